"""Sideways buckling of welded track in the heat, where the ballast has been disturbed. Metres and kilonewtons."""

from matplotlib import pyplot

import ritz

E, area, expansion = 210e6, 2 * 76.7e-4, 1.15e-5  # two rails
sound = ritz.Beam(length=60, E=E, I=2 * 512e-8, k=900, ends="fixed")
disturbed = sound.replace(k=ritz.PiecewiseConstant([26, 34], [900, 150, 900]))

for name, track in (("Sound", sound), ("Disturbed", disturbed)):
    critical = ritz.buckling(track, count=3)
    rise = critical.loads[0] / (E * area * expansion)
    print(f"{name} ballast: buckles at {critical.loads[0]:.0f} kN, a rise of {rise:.0f} K")

# Below that load, compression magnifies the effect of a small kink at a weld.
for share in (0, 0.5, 0.9):
    solution = ritz.solve(disturbed.replace(axial=share * critical.loads[0]), ritz.Kink(-0.002, at=30))
    print(f"At {share:.0%} of the buckling load the track moves {1000 * solution.deflection(30):.1f} mm")

critical.plot()
pyplot.savefig("rail_buckling.png", dpi=90)
