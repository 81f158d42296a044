"""What a type checker must accept and infer in a user's program. mypy reads this file, and nothing runs it."""

from fractions import Fraction
from typing import assert_type

import numpy as np
import pint
import sympy

import ritz
from ritz.numerics.values import Array

metre = pint.UnitRegistry().Quantity(1.0, "m")
layers = [ritz.soil.ApiSand("33 deg", "9 kN/m^3", ("8 MN/m^3", 2e4), end="4 m"), ritz.soil.Plastic(1e4, 80, start=4)]
pile = ritz.Beam(length=18 * metre, E="30 GPa", I=Fraction(1, 20), width="900 mm", soil=layers, units="kN m")
beam = ritz.Beam(length="12 m", EI=1e6, k=5e4, mass=1, supports=ritz.Support("2 m", gap="3 mm"), units="kN m")
loads = [ritz.PointLoad("120 kip", at=3 * metre), 1.2 * ritz.LinearLoad(("1 kN/m", 0), end="6 m")]
solution = ritz.solve(beam, loads)

assert_type(ritz.PointLoad("1 kN", at=3).at, float)
assert_type(solution.deflection("3 m"), float)
assert_type(solution.deflection([1, 2]), Array)
assert_type(solution.reactions[0].force, float)
assert_type(solution.extremes("moment").max.value, float)
assert_type(solution.bounds("moment", 3).lower, float)
assert_type(solution.bounds("moment", [3, 4]).lower, Array)
assert_type(ritz.fit(beam, loads, [1, 2], [0.1, 0.2]).k, float)
assert_type(ritz.vlasov(beam, loads, E="20 MPa", poisson=0.3, depth="5 m").k, float)
assert_type(ritz.formula(beam, loads, "moment", "3 m")(k=4e4), float)
assert_type(ritz.modes(beam).shapes[0].moment(1), float)
assert_type(ritz.envelope(beam, loads).extremes("moment").max.position, float)
assert_type(ritz.envelope(beam, loads).at("moment", [1, 2]).max.value, Array)

assert_type(ritz.harmonic(beam, loads, "50 Hz").deflection(3), complex)
assert_type(ritz.harmonic(beam, loads, [10, 50]).deflection(3), Array)
assert_type(ritz.travelling(beam, loads, "80 m/s").moment(0), float)
motion = ritz.transient(beam, loads, np.linspace(0, 1, 5), history=[(0, 0), (1, 1)])
assert_type(motion.velocity(3), Array)
assert_type(motion.reactions[0].force, Array)
swept = ritz.sweep(beam, loads, k=[1e4, 2e4])
assert_type(swept.moment(3), Array)
assert_type(swept.extremes("moment").max.value, Array)
assert_type(swept.envelope("moment", 3).max, float)

w = sympy.Function("w")
model = ritz.Functional.of(beam, loads)
assert_type(model.solve()(w(3)), float)
assert_type(model.modes().shapes[0](w(sympy.Symbol("x")), [1, 2]), Array)
assert_type(model.transient([0, 1])(w(3)), Array)

# Strict mypy reports an ignore that is not needed, so these slips must stay errors.
ritz.PointLoad([1, 2], at=3)  # type: ignore[arg-type]
ritz.Support(0, stifness=1)  # type: ignore[call-arg]
solution.extremes("bending")  # type: ignore[arg-type]
