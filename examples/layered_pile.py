"""A laterally loaded pile in layered soil. Metres and kilonewtons; x is the depth below the head.

The sign of the head moment. The pile literature calls a head moment positive when it pushes the head the same way as
the force. Here a positive couple turns the beam toward a positive slope dy/dx, which moves the head (x = 0) backward.
So a force H that acts at a height e above the ground is PointLoad(H) with Couple(-H * e). The bending moments then
have the opposite sign to that literature's too, since M = -EI y''.
"""

from matplotlib import pyplot

import ritz

soil = ritz.PiecewiseConstant([3, 8], [4e3, 1.5e4, 6e4])  # soft clay, stiff clay, dense sand
pile = ritz.Beam(length=15, EI=1.9e5, k=soil, ends="free")

force, height = 100, 1.5
solution = ritz.solve(pile, [ritz.PointLoad(force, at=0), ritz.Couple(-force * height, at=0)])
capped = ritz.solve(pile.replace(ends=("guided", "free")), ritz.PointLoad(force, at=0))

largest = solution.extremes("moment").min
print(f"Free head: deflection {1000 * solution.deflection(0):.2f} mm")
print(f"Largest moment {largest.value:.1f} kN m at a depth of {largest.x:.2f} m")
print(
    f"Soil reaction at 3 m: {solution.soil_reaction(3, side='left'):.1f} above, {solution.soil_reaction(3):.1f} below"
)
print(f"Head held by a cap: deflection {1000 * capped.deflection(0):.2f} mm, moment {capped.moment(0):.1f} kN m")

solution.plot(title="Pile in layered soil (m, kN)")
pyplot.savefig("layered_pile.png", dpi=90)
