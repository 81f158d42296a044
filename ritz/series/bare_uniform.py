"""The bare uniform beam (k = 0), by integrating four times: both halves of the split y = y_P − y_R.

Where the ends let the bare beam move as a rigid body, a linear pressure balances the load, as under a rigid footing,
and the bent shape is taken orthogonal to the rigid motions. Those then follow from equilibrium alone.
"""

import math
from collections.abc import Sequence

import numpy as np

from ritz.numerics.harmonics import Curve
from ritz.numerics.polynomial import Piecewise
from ritz.numerics.precision import Number
from ritz.numerics.values import Array
from ritz.problem.loading import Loading
from ritz.supports import HOLDS

_LEVELS = 5
"""A load, then −V, −M, EI y′ and EI y. Rigid motions need two more integrals, for ∫ y dx and ∫ x y dx."""
_HALVES = np.array([[math.comb(j, i) / 2**j for i in range(6)] for j in range(6)])
"""Row j is sʲ in powers of t = 2s − 1."""


def polynomial(loading: Loading, coefficients: Sequence[Number] | Array) -> Piecewise:
    """Σ coefficients[j] (x/L)ʲ over the beam."""
    arithmetic = loading.arithmetic
    edges = arithmetic.array([0.0, loading.beam.length])
    return Piecewise(
        edges, (arithmetic.array(coefficients) @ _HALVES[: len(coefficients), : len(coefficients)])[:, None]
    )


def rigid_motions(ends: tuple[str, str]) -> list[tuple[int, int]]:
    """(a, b) for each motion a + b x/L that the ends allow."""
    (left_held, left_clamped), (right_held, right_clamped) = HOLDS[ends[0]], HOLDS[ends[1]]
    motions = [] if left_held or right_held else [(1, 0)]
    if not (left_clamped or right_clamped or (left_held and right_held)):
        motions.append((0, 1) if left_held else (1, -1) if right_held else (1, -2))
    return motions


def respond(loading: Loading, load: Curve, steps: Array, curvature: Number = 0) -> tuple[list[Curve], Piecewise]:
    """The four fields under `load`, the `steps` at its edges and a free curvature; and the balancing pressure."""
    beam, arithmetic = loading.beam, loading.arithmetic
    EI, length = loading.number("EI"), loading.number("length")
    jumps = (steps * np.array([EI, EI, -1, -1]))[:, ::-1]
    levels, motions = [load], rigid_motions(beam.ends)
    count = _LEVELS + 2 * bool(motions)
    for level in range(1, count):
        integrand = levels[-1] + polynomial(loading, [EI * curvature]) if level == 3 and curvature else levels[-1]
        levels.append(integrand.integral(jumps[:-1, level - 1] if level <= 4 else 0))
    ends = np.array([level.at_ends() for level in levels])
    del levels[_LEVELS:]  # With a million terms, each is large.
    # The end conditions hold just outside the beam, beyond any load on the end itself.
    ends[1:5, 0] -= jumps[0]
    ends[1:5, 1] += jumps[-1]
    ends *= np.array([length**-level for level in range(count)])[:, None]
    # Unknowns, as polynomials in x/L at the level of EI y: a cubic, and the response to each balancing pressure.
    shapes = [[0] * power + [1] + [0] * (5 - power) for power in range(4)] + [[0, 0, 0, 0, -a, -b] for a, b in motions]
    basis = arithmetic.array(shapes)
    reach = arithmetic.array(
        [[_taylor(power + level - 4, arithmetic.number) for power in range(6)] for level in range(count)]
    )
    origin = arithmetic.array([[power + level == 4 for power in range(6)] for level in range(count)]) * 1
    columns = np.stack([origin @ basis.T, reach @ basis.T], axis=1)
    matrix = np.array(_conditions(columns, beam.ends, motions))
    found = arithmetic.solve(matrix, -np.array(_conditions(ends, beam.ends, motions))) @ basis

    def correction(level: int) -> Piecewise:
        return polynomial(loading, (found * reach[level])[4 - level :] * length**level)

    factors = (1 / EI, 1 / EI, -1, -1)
    return [(levels.pop() + correction(4 - order)) * factors[order] for order in range(4)], correction(0) * -1


def _taylor(power: int, number: Number) -> Number:
    return number(1) / math.factorial(power) if power >= 0 else 0


def _conditions(ends: Array, names: tuple[str, str], motions: list[tuple[int, int]]) -> list[Number]:
    """What must vanish, given `ends[level, end]`: two values at each end, and ∫ y (a + b s) ds for each motion."""
    rows = []
    for end, name in enumerate(names):
        held, clamped = HOLDS[name]
        rows += [ends[4 if held else 1, end], ends[3 if clamped else 2, end]]
    if not motions:
        return rows
    area, moment = ends[5, 1] - ends[5, 0], ends[5, 1] - ends[6, 1] + ends[6, 0]
    return rows + [area * a + moment * b for a, b in motions]


def under_loads(loading: Loading) -> list[Curve]:
    """y_P and its slope, moment and shear, with the settlement of the rigid footing where there is one."""
    load = Curve.of(loading.intensity(loading.breaks), loading.arithmetic)
    fields, pressure = respond(loading, load, loading.steps(loading.breaks), loading.curvature)
    if rigid_motions(loading.beam.ends):
        settlement = pressure * (1 / loading.number("k"))
        fields[:2] = fields[0] + settlement, fields[1] + settlement.derivative()
    return fields


def under_imposed(loading: Loading) -> list[Curve]:
    """The fields under the kinks and offsets alone: the explicit piece that a smooth series cannot hold."""
    nothing = Curve.of(
        Piecewise.constant(loading.arithmetic.array(loading.breaks), loading.arithmetic.number(0)), loading.arithmetic
    )
    return respond(loading, nothing, loading.steps(loading.breaks) * [1, 1, 0, 0])[0]


def under_pressure(loading: Loading, pressure: Curve) -> list[Curve]:
    """y_R and its slope, moment and shear."""
    return respond(loading, pressure, loading.arithmetic.zeros(len(pressure.polynomial.edges), 4))[0]
