"""A combined footing under two columns and a wind moment, which lifts one end. Metres and kilonewtons."""

from matplotlib import pyplot

import ritz

width, depth = 1.8, 0.7
footing = ritz.Beam(length=8, E=30e6, I=width * depth**3 / 12, modulus=40e3, width=width, ends="free", tensionless=True)
loads = [
    ritz.UniformLoad(25 * width * depth),  # self-weight
    ritz.PointLoad(150, at=1.5),
    ritz.PointLoad(1200, at=6.5),
    ritz.Couple(1100, at=6.5),
]

solution = ritz.solve(footing, loads)
print(solution)

bonded = ritz.solve(footing.replace(tensionless=False), loads)
for name, result in (("with lift-off", solution), ("if the soil could pull", bonded)):
    print(f"Peak pressure {name}: {result.extremes('pressure').max.value:.1f} kPa")

solution.plot(title="Combined footing with lift-off (m, kN)")
pyplot.savefig("combined_footing.png", dpi=90)
