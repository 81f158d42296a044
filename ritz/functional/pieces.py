"""Piecewise polynomials as trial functions: the default, which converges whatever the energy.

On a piece, with t from −1 to 1, a field of order m is its Taylor polynomial at the start, of degree m − 1, plus
Legendre polynomials that are integrated m times from the start. The highest derivative is thus a Legendre series with
unknowns of its own, and keeps its digits on the shortest piece. Constraints make the lower derivatives continuous.
"""

import math
from collections.abc import Sequence
from functools import cache

import numpy as np
from numpy.polynomial import legendre
from scipy import sparse

from ritz.errors import ConvergenceError
from ritz.functional.compiling import Values
from ritz.functional.problem import Point, Problem
from ritz.functional.reading import Derivative
from ritz.functional.space import Space, Sparse
from ritz.inputs import limits
from ritz.numerics.values import Array

TERMS = 24
"""Of each field on each piece. They follow e⁻ˣ over ten decay lengths to round-off."""
TAIL = 4
"""The last of them, whose size is the estimate of the truncation error."""

_NODES, _WEIGHTS = legendre.leggauss(32)
"""Exact for a product of two trial functions and a coefficient of degree 17."""
_ROUND_OFF = 1e-14
"""In a trial function's value at the end of its piece, where most are exactly zero."""


@cache
def _series(order: int, derivative: int) -> Array:
    """dᵈ/dtᵈ of the functions for a field of this order, as Legendre coefficients with a column for each."""
    series = np.zeros((TERMS, TERMS))
    for power in range(derivative, order):
        taylor = legendre.legpow([1, 1], power - derivative) / math.factorial(power - derivative)
        series[: len(taylor), power] = taylor
    highest = np.eye(TERMS - order)
    times = order - derivative
    rest = legendre.legint(highest, times, lbnd=-1) if times >= 0 else legendre.legder(highest, -times)
    series[: len(rest), order:] = rest
    return series


@cache
def _at_nodes(derivative: int) -> Array:
    """Shape (orders, nodes, functions). A derivative above the order is not in the energy, and is left as zero."""
    polynomials = legendre.legvander(_NODES, TERMS - 1)
    orders = range(limits.FUNCTIONAL_ORDER + 1)
    return np.array([polynomials @ _series(order, derivative) * (derivative <= order) for order in orders])


@cache
def _at_ends() -> Array:
    """Shape (start or end, orders, derivatives, functions)."""
    orders = range(limits.FUNCTIONAL_ORDER + 1)
    series = np.array([[_series(order, derivative) for derivative in orders] for order in orders])
    values = np.array([(-1.0) ** np.arange(TERMS) @ series, series.sum(axis=2)])
    return np.asarray(values * (np.abs(values) > _ROUND_OFF))


class Pieces(Space):
    def __init__(self, problem: Problem, edges: Array) -> None:
        super().__init__()
        fields = len(problem.orders)
        if (len(edges) - 1) * fields * TERMS > limits.FUNCTIONAL_UNKNOWNS:
            raise ConvergenceError(
                f"This energy needs more unknowns than the limit of {limits.FUNCTIONAL_UNKNOWNS:,}. Shorten the span, "
                "or loosen tol."
            )
        self.problem = problem
        self.edges = edges
        self.halves = np.diff(edges) / 2
        self.x = edges[:-1, None] + self.halves[:, None] * (_NODES + 1)
        self.weights = self.halves[:, None] * _WEIGHTS
        self.columns = [slice(field * TERMS, (field + 1) * TERMS) for field in range(fields)]
        self.orders = problem.orders[:, problem.edges.searchsorted(edges[:-1], "right") - 1]
        self.constraints = self._constraints()

    def _table(self, derivative: Derivative) -> Array:
        field, order = derivative
        return np.asarray(_at_nodes(order)[self.orders[field].clip(0)] / self.halves[:, None, None] ** order)

    def _end_values(self, pieces: Array, at_end: Array, fields: Array, orders: Array) -> tuple[Array, Array]:
        """Rows of values at the start or the end of pieces, and the unknowns that they multiply."""
        values = _at_ends()[at_end, self.orders[fields, pieces], orders] / (self.halves[pieces] ** orders)[:, None]
        return values, (pieces * self.width + fields * TERMS)[:, None] + np.arange(TERMS)

    def _point_values(self, points: Sequence[Point]) -> tuple[Array, Array]:
        left = np.array([point.left for point in points], int)
        fields, orders = np.array([point.derivative for point in points], int).reshape(-1, 2).T
        return self._end_values(self.edges.searchsorted([point.at for point in points]) - left, left, fields, orders)

    def rows(self, points: Sequence[Point]) -> Sparse:
        values, unknowns = self._point_values(points)
        return self._sparse([(np.arange(len(points)), values, unknowns)], len(points))

    def _sparse(self, parts: list[tuple[Array, Array, Array]], count: int) -> Sparse:
        """From (row numbers, values, unknowns)."""
        rows, values, unknowns = (np.concatenate(each) for each in zip(*parts, strict=True))
        entry, term = np.nonzero(values)
        return sparse.csr_array((values[entry, term], (rows[entry], unknowns[entry, term])), (count, self.size))

    def _constraints(self) -> Sparse:
        """The held conditions, and then the continuity of each derivative below the order on both sides of an edge."""
        held = self.problem.held_rows
        row, point = np.nonzero(held)
        values, unknowns = self._point_values(self.problem.held_points)
        parts = [(row, values[point] * held[row, point, None], unknowns[point])]
        shared = np.minimum(self.orders[:, :-1], self.orders[:, 1:])
        fields, before, orders = np.nonzero(shared[..., None] > np.arange(limits.FUNCTIONAL_ORDER))
        joints = len(held) + np.arange(len(before))
        for piece, at_end, sign in ((before, 1, 1), (before + 1, 0, -1)):
            values, unknowns = self._end_values(piece, np.full(len(piece), at_end), fields, orders)
            parts.append((joints, sign * values, unknowns))
        return self._sparse(parts, len(held) + len(joints))

    def targets(self, values: Values) -> Array:
        targets = np.zeros(self.constraints.shape[0])
        targets[: len(self.problem.held_rows)] = self.problem.targets(values)
        return targets

    def evaluate(self, coefficients: Array, derivative: Derivative, x: Array, left: bool = False) -> Array:
        field, order = derivative
        own = coefficients.reshape(len(self.x), -1)[:, self.columns[field]]
        series = np.zeros_like(own)
        for top in np.unique(self.orders[field].clip(0)).tolist():
            chosen = self.orders[field].clip(0) == top
            series[chosen] = own[chosen] @ _series(top, order).T
        piece = self.edges[1:-1].searchsorted(x, "left" if left else "right")
        # Where a field stops, its value there is that of the side which has it.
        other = self.edges[1:-1].searchsorted(x, "right" if left else "left")
        piece = np.where(self.orders[field, piece] < 0, other, piece)
        t = ((x - self.edges[piece]) - (self.edges[piece + 1] - x)) / (2 * self.halves[piece])
        return np.asarray(legendre.legval(t, series[piece].T, tensor=False) / self.halves[piece] ** order)

    def tail(self, coefficients: Array) -> Array:
        """The state with only the last terms of each field."""
        return np.asarray((coefficients.reshape(-1, TERMS) * (np.arange(TERMS) >= TERMS - TAIL)).ravel())

    def adopt(self, other: Space, coefficients: Array) -> Array:
        """The coefficients here of a state in another space, whose edges are among these."""
        adopted = np.zeros((len(self.x), len(self.columns), TERMS))
        projection = legendre.legvander(_NODES, TERMS - 1) * _WEIGHTS[:, None] * (np.arange(TERMS) + 0.5)
        for field, orders in enumerate(self.orders):
            for top in np.unique(orders[orders >= 0]).tolist():
                chosen = np.flatnonzero(orders == top)
                halves = self.halves[chosen]
                for order in range(top):
                    at_start = other.evaluate(coefficients, Derivative(field, order), self.edges[chosen])
                    adopted[chosen, field, order] = at_start * halves**order
                highest = other.evaluate(coefficients, Derivative(field, top), self.x[chosen].ravel())
                series = highest.reshape(len(chosen), -1) @ projection[:, : TERMS - top]
                adopted[chosen, field, top:] = series * halves[:, None] ** top
        return adopted.ravel()
