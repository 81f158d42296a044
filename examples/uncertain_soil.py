"""A strip footing's moment when the soil's stiffness is uncertain. Metres and kilonewtons."""

import numpy as np
from matplotlib import pyplot

import ritz

footing = ritz.Beam(length=12, EI=1.2e6, modulus=30e3, width=1.5, ends="free")
columns = [ritz.PointLoad(600, at=1), ritz.PointLoad(1000, at=6), ritz.PointLoad(700, at=11)]

# What if k is anywhere from half to double?
cases = ritz.sweep(footing, columns, k_factor=np.geomspace(0.5, 2, 41))
moment = cases.envelope("moment", 6)
print(f"Moment under the middle column: {moment.min:.0f} to {moment.max:.0f} kN m")
cases.plot("moment", title="Moment for k from half to double (m, kN)")
pyplot.savefig("uncertain_soil.png", dpi=90)

# Monte Carlo, with scatter in the soil and in the cracked section.
random = np.random.default_rng(1)
trials = ritz.sweep(
    footing, columns, k_factor=random.lognormal(0, 0.4, 20_000), EI_factor=random.uniform(0.5, 1, 20_000)
)
print(f"95% of the peak moments are below {np.quantile(trials.peak('moment'), 0.95):.0f} kN m")
print(f"95% of the peak deflections are below {1000 * np.quantile(trials.peak('deflection'), 0.95):.1f} mm")
