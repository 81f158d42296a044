"""The bare uniform beam of Hill's split, solved by integrating EI y⁗ = q four times, in floats or mpmath.

1. Integrate the load from the left end, and add each jump on the way. That gives one solution.
2. Add the cubic that makes it meet the four end conditions.
3. If the ends let the beam move as a rigid body, add a linear pressure that balances the load, as under a rigid
   footing, and take the bent shape orthogonal to the rigid motions. Those then follow from equilibrium alone.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ritz.numerics.harmonics import HarmonicSum
from ritz.numerics.polynomial import Piecewise
from ritz.numerics.precision import Number
from ritz.numerics.values import Array
from ritz.problem.loading import Loading
from ritz.supports import HOLDS

# The repeated integrals of the load q, by how often it has been integrated.
_LOAD, _MINUS_SHEAR, _MINUS_MOMENT, _EI_SLOPE, _EI_DEFLECTION = range(5)
_AREA = 5
_AREA_INTEGRAL = 6
"""Two more give ∫ y dx and ∫ x y dx, which only a beam with rigid motions needs."""

_POWERS = 6
"""A cubic, and the response to a linear pressure, need the powers of s = x/L from 0 to 5."""
_S_IN_POWERS_OF_T = np.array([[math.comb(j, i) / 2**j for i in range(_POWERS)] for j in range(_POWERS)])
"""Row j is sʲ in powers of t = 2s − 1."""


class RigidMotion(NamedTuple):
    """constant + slope × x/L."""

    constant: int
    slope: int


@dataclass(frozen=True, eq=False)
class Shape:
    """The deflection, slope, moment and shear: `fields`, less those of `minus` if there is one.

    A difference is worked out field by field as it is read, since with a million terms each is large.
    """

    fields: Sequence[HarmonicSum]
    minus: "Shape | None" = None

    def __sub__(self, other: "Shape") -> "Shape":
        return Shape(self.fields, other) if self.minus is None else Shape([self[i] for i in range(4)], other)

    def __getitem__(self, field: int) -> HarmonicSum:
        return self.fields[field] - self.minus[field] if self.minus else self.fields[field]

    def values(self, field: int, x: Array, left: bool) -> Array:
        own = self.fields[field](x, left)
        return np.asarray(own - self.minus.values(field, x, left)) if self.minus else own


@dataclass(frozen=True, eq=False)
class BareUniformBeam:
    loading: Loading

    def under_loads(self) -> Shape:
        """The deflection under the loads, with the settlement of the rigid footing, where there is one."""
        return self._under_loads

    def under_soil_reaction(self, deflection: Shape) -> Shape:
        reaction = deflection[0] * self.loading.number("k")
        no_jumps = self.loading.arithmetic.zeros(len(reaction.polynomial.edges), 4)
        return Shape(self._solve(reaction, no_jumps)[0])

    def under_kinks_and_offsets(self) -> Shape:
        """The part of a solution that a smooth series cannot hold."""
        loading = self.loading
        arithmetic = loading.arithmetic
        no_load = Piecewise.constant(arithmetic.array(loading.breaks), arithmetic.number(0))
        imposed = loading.steps(loading.breaks) * [1, 1, 0, 0]
        return Shape(self._solve(HarmonicSum.of(no_load, arithmetic), imposed)[0])

    @cached_property
    def rigid_motions(self) -> list[RigidMotion]:
        left_held, left_clamped = HOLDS[self.loading.beam.ends[0]]
        right_held, right_clamped = HOLDS[self.loading.beam.ends[1]]
        motions = [] if left_held or right_held else [RigidMotion(1, 0)]
        if not (left_clamped or right_clamped or (left_held and right_held)):
            motions.append(RigidMotion(0, 1) if left_held else RigidMotion(1, -1 if right_held else -2))
        return motions

    @cached_property
    def _under_loads(self) -> Shape:
        loading = self.loading
        load = HarmonicSum.of(loading.intensity(loading.breaks), loading.arithmetic)
        fields, pressure = self._solve(load, loading.steps(loading.breaks), loading.curvature)
        if self.rigid_motions:
            settlement = pressure * (1 / loading.number("k"))
            fields[0] += settlement
            fields[1] += settlement.derivative()
        return Shape(fields)

    def _solve(self, load: HarmonicSum, steps: Array, curvature: Number = 0) -> tuple[list[HarmonicSum], Piecewise]:
        """The four fields under `load`, the jumps in the state at its edges, and a free curvature; and the pressure."""
        EI = self.loading.number("EI")
        integrals, at_ends = self._integrate(load, steps, curvature)
        corrections = self._corrections(at_ends)
        fields = []
        for factor in (1 / EI, 1 / EI, -1, -1):
            correction = corrections[len(integrals) - 1]
            fields.append((integrals.pop() + correction) * factor)  # Each is let go at once, since it may be large.
        return fields, corrections[_LOAD] * -1

    def _integrate(self, load: HarmonicSum, steps: Array, curvature: Number) -> tuple[list[HarmonicSum], Array]:
        """The integrals up to EI y, and the values of all of them just outside each end: shape (integrals, 2).

        Those values are for a beam of unit length.
        """
        EI = self.loading.number("EI")
        length = self.loading.number("length")
        # Column n is the jump in the nth integral.
        jumps = self.loading.arithmetic.zeros(len(steps), self._integral_count)
        jumps[:, _MINUS_SHEAR : _EI_DEFLECTION + 1] = (steps * np.array([EI, EI, -1, -1]))[:, ::-1]
        integrals = [load]
        for n in range(1, self._integral_count):
            integrand = integrals[-1]
            if n == _EI_SLOPE and curvature:
                integrand += polynomial(self.loading, [EI * curvature])
            integrals.append(integrand.integral(jumps[:-1, n]))
        at_ends = np.array([integral.at_ends() for integral in integrals])
        # The end conditions hold beyond any load on the end itself.
        at_ends[:, 0] -= jumps[0]
        at_ends[:, 1] += jumps[-1]
        at_ends *= np.array([length**-n for n in range(self._integral_count)])[:, None]
        return integrals[: _EI_DEFLECTION + 1], at_ends

    @property
    def _integral_count(self) -> int:
        return 1 + (_AREA_INTEGRAL if self.rigid_motions else _EI_DEFLECTION)

    def _corrections(self, at_ends: Array) -> list[Piecewise]:
        """For each integral, the polynomial that must be added for the end conditions to hold."""
        unknown_shapes, at_right_end, matrix = self._end_equations
        amounts = self.loading.arithmetic.solve(matrix, -np.array(self._conditions(at_ends)))
        in_deflection = amounts @ unknown_shapes
        length = self.loading.number("length")
        return [
            polynomial(self.loading, (in_deflection * at_right_end[n])[_EI_DEFLECTION - n :] * length**n)
            for n in range(_EI_DEFLECTION + 1)
        ]

    @cached_property
    def _end_equations(self) -> tuple[Array, Array, Array]:
        """The unknown shapes, the value of each integral of sᵖ/p! at s = 1, and the conditions on those shapes.

        A shape is a row of coefficients of sᵖ/p! in EI y: four for the cubic, and one for each balancing pressure.
        """
        arithmetic = self.loading.arithmetic
        cubic = np.eye(4, _POWERS, dtype=int).tolist()
        pressures = [[0, 0, 0, 0, -motion.constant, -motion.slope] for motion in self.rigid_motions]
        shapes = arithmetic.array(cubic + pressures)
        # The nth integral of the load holds sᵖ/p! of EI y as the power p + n − 4.
        powers = np.arange(_POWERS) + np.arange(self._integral_count)[:, None] - _EI_DEFLECTION
        one = arithmetic.number(1)
        at_left = arithmetic.array((powers == 0) * 1)
        at_right = arithmetic.array(
            [[one / math.factorial(p) if p >= 0 else 0 for p in row] for row in powers.tolist()]
        )
        at_ends = np.stack([at_left @ shapes.T, at_right @ shapes.T], axis=1)
        return shapes, at_right, np.array(self._conditions(at_ends))

    def _conditions(self, at_ends: Array) -> list[Number]:
        """What must vanish, given `at_ends[integral, end]`: two values at each end, and ∫ y × each rigid motion."""
        rows = []
        for end, name in enumerate(self.loading.beam.ends):
            held, clamped = HOLDS[name]
            rows.append(at_ends[_EI_DEFLECTION if held else _MINUS_SHEAR, end])
            rows.append(at_ends[_EI_SLOPE if clamped else _MINUS_MOMENT, end])
        if not self.rigid_motions:
            return rows
        area = at_ends[_AREA, 1] - at_ends[_AREA, 0]
        first_moment = at_ends[_AREA, 1] - at_ends[_AREA_INTEGRAL, 1] + at_ends[_AREA_INTEGRAL, 0]  # By parts.
        return rows + [area * motion.constant + first_moment * motion.slope for motion in self.rigid_motions]


def polynomial(loading: Loading, coefficients: Sequence[Number] | Array) -> Piecewise:
    """Σ coefficients[j] (x/L)ʲ over the beam."""
    arithmetic = loading.arithmetic
    count = len(coefficients)
    in_powers_of_t = arithmetic.array(coefficients) @ _S_IN_POWERS_OF_T[:count, :count]
    return Piecewise(arithmetic.array([0.0, loading.beam.length]), in_powers_of_t[:, None])
