"""Back-calculate a track modulus from rail deflections under a bogie. Metres and kilonewtons."""

from pathlib import Path

import numpy as np
from matplotlib import pyplot

import ritz

# The readings are simulated, with k = 35,000 and noise of 0.02 mm.
x, deflection, sigma = np.loadtxt(Path(__file__).with_name("rail_readings.csv"), delimiter=",", skiprows=2).T

rail = ritz.Beam.infinite(EI=6400, k=1000)  # k is only a first guess
wheels = [ritz.PointLoad(110, at=0), ritz.PointLoad(110, at=1.8)]

found = ritz.fit(rail, wheels, x, deflection, sigma=sigma)
print(f"Track modulus {found.k:.0f} +- {found.stderr['k']:.0f} kN/m per m")
print(f"Largest rail moment {found.solution.extremes('moment').max.value:.2f} kN m")

found.plot()
pyplot.savefig("track_modulus.png", dpi=90)
