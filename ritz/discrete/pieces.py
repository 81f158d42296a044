"""Piecewise polynomials as trial functions: the default, which converges whatever the energy.

On a piece, with t from −1 to 1, a field of order m is its Taylor polynomial at the start, of degree m − 1, plus
Legendre polynomials that are integrated m times from the start. The highest derivative is thus a Legendre series with
unknowns of its own, and keeps its digits on the shortest piece. Constraints make the lower derivatives continuous.
"""

import math
from collections.abc import Callable, Sequence
from functools import cache

import numpy as np
from numpy.polynomial import legendre
from scipy import sparse

from ritz.discrete.problem import Derivative, Point, Problem, Values, apart
from ritz.discrete.space import NO_PLACES, Space, Sparse
from ritz.errors import ConvergenceError
from ritz.inputs import limits
from ritz.inputs.checks import SNAP
from ritz.numerics.polynomial import Piecewise, merge
from ritz.numerics.values import Array

TERMS = 24
"""The terms of each field on each piece. They follow e⁻ˣ over ten decay lengths to round-off."""
TAIL = 4
"""The last of them, whose size is the estimate of the truncation error."""

_NODES, _WEIGHTS = legendre.leggauss(32)
"""Exact for a product of two trial functions and a coefficient of degree 17."""
_TO_LEGENDRE = (legendre.legvander(_NODES, len(_NODES) - 1) * _WEIGHTS[:, None] * (np.arange(len(_NODES)) + 0.5)).T
"""Takes the values at the nodes to Legendre coefficients."""
_ROUND_OFF = 1e-14
"""The round-off in a trial function's value at the end of its piece, where most are exactly zero."""
_CHUNK = 100_000
"""Values that are worked out at once, so that the temporaries stay small."""
_SHORTEST = 1e-30
"""The shortest piece, as a share of the span.

Floats allow so short a piece beside x = 0, and √x needs 1e-20 for ten digits.
"""
_NEAR_SINGULARITY = 1e-4
"""A piece beside a break that is shorter than this share of the span, and still too long, is at a singularity."""
_GRADING = 3.0 ** -np.arange(1, 7)
"""A piece at a singularity is cut at these shares from it. Each part then follows a power of x to 1e-12."""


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
    """An unknown number has one constant on each piece, and constraints make those equal."""

    is_adaptive = True

    def __init__(self, problem: Problem, edges: Array) -> None:
        super().__init__()
        self._counts = np.array([TERMS] * problem.field_count + [1] * problem.number_count)
        if (len(edges) - 1) * self._counts.sum() > limits.FUNCTIONAL_UNKNOWNS:
            raise ConvergenceError(
                f"This energy needs more unknowns than the limit of {limits.FUNCTIONAL_UNKNOWNS:,}. Shorten the span, "
                "or loosen tol."
            )
        self.problem = problem
        self.edges = edges
        self.halves = np.diff(edges) / 2
        self.x = edges[:-1, None] + self.halves[:, None] * (_NODES + 1)
        self.weights = self.halves[:, None] * _WEIGHTS
        self._firsts = np.cumsum(self._counts) - self._counts
        self.columns = [slice(first, first + count) for first, count in zip(self._firsts, self._counts, strict=True)]
        self.orders = problem.orders[:, problem.edges.searchsorted(edges[:-1], "right") - 1]
        self.constraints = self._constraints()

    def _table(self, derivative: Derivative) -> Array:
        field, order = derivative
        unit = _at_nodes(order)[self.orders[field].clip(0), :, : self._counts[field]]
        return np.asarray(unit / self.halves[:, None, None] ** order)

    def _end_rows(self, pieces: Array, at_end: Array, fields: Array, orders: Array) -> Sparse:
        """The rows for values at the start or the end of pieces."""
        values = _at_ends()[at_end, self.orders[fields, pieces], orders] / (self.halves[pieces] ** orders)[:, None]
        is_kept = (values != 0) & (np.arange(TERMS) < self._counts[fields, None])
        row, term = np.nonzero(is_kept)
        unknowns = (pieces * self.width + self._firsts[fields])[row] + term
        return sparse.csr_array(
            (values[row, term], unknowns, np.r_[0, is_kept.sum(axis=1).cumsum()]), (len(pieces), self.size)
        )

    def rows(self, points: Sequence[Point]) -> Sparse:
        """The points are on edges."""
        left = np.array([point.left for point in points], int)
        fields, orders = np.array([point.derivative for point in points], int).reshape(-1, 2).T
        return self._end_rows(self.edges.searchsorted([point.at for point in points]) - left, left, fields, orders)

    def _constraints(self) -> Sparse:
        """The held conditions, and then the continuity of each derivative below the order on both sides of an edge."""
        problem = self.problem
        held = self.rows(problem.held_points)
        if problem.held_integrals:
            held = sparse.vstack([held, sparse.csr_array(self.held_integral_rows())], format="csr")
        shared = np.minimum(self.orders[:, :-1], self.orders[:, 1:]) + (self._counts == 1)[:, None]
        is_continuous = shared[..., None] > np.arange(limits.FUNCTIONAL_ORDER)
        for at, (field, order) in problem.jumps:
            is_continuous[field, self.edges.searchsorted(at) - 1, order] = False
        fields, before, orders = np.nonzero(is_continuous)
        ends = self._end_rows(before, np.ones_like(before), fields, orders)
        starts = self._end_rows(before + 1, np.zeros_like(before), fields, orders)
        return sparse.vstack([sparse.csr_array(problem.held_rows) @ held, ends - starts], format="csr")

    def targets(self, values: Values) -> Array:
        held = self.problem.targets(values)
        return np.concatenate([held, np.zeros(self.constraints.shape[0] - len(held))])

    def evaluate(self, coefficients: Array, derivative: Derivative, x: Array, left: bool = False) -> Array:
        field, order = derivative
        own = coefficients.reshape(-1, len(self.x), self.width)[..., self.columns[field]]
        series = np.zeros((len(own), len(self.x), TERMS), own.dtype)
        for top in np.unique(self.orders[field].clip(0)).tolist():
            chosen = self.orders[field].clip(0) == top
            series[:, chosen] = own[:, chosen] @ _series(top, order)[:, : own.shape[2]].T
        piece = self.edges[1:-1].searchsorted(x, "left" if left else "right")
        # Where a field stops, its value there is that of the side which has it.
        other = self.edges[1:-1].searchsorted(x, "right" if left else "left")
        piece = np.where(self.orders[field, piece] < 0, other, piece)
        t = ((x - self.edges[piece]) - (self.edges[piece + 1] - x)) / (2 * self.halves[piece])
        values = np.empty((len(own), len(x)), own.dtype)
        for part in np.array_split(np.arange(len(x)), 1 + values.size // _CHUNK):
            polynomials = legendre.legvander(t[part], TERMS - 1)
            values[:, part] = np.einsum("sxn,xn->sx", series[:, piece[part]], polynomials)
        return np.asarray(values.reshape(*coefficients.shape[:-1], len(x)) / self.halves[piece] ** order)

    def tail(self, coefficients: Array) -> Array:
        is_last = np.concatenate([np.arange(count) >= TERMS - TAIL for count in self._counts])
        return np.asarray((coefficients.reshape(-1, self.width) * is_last).reshape(coefficients.shape))

    @property
    def divisible(self) -> Array:
        return np.asarray(self.halves > np.maximum(SNAP * np.abs(self.x[:, 0]), _SHORTEST * self.problem.length))

    def refined(self, marked: Array, corners: Array = NO_PLACES) -> "Pieces":
        """A marked piece is cut at its corners if it has any.

        Otherwise it is halved, or graded toward a singularity.
        """
        problem = self.problem
        starts, ends = self.edges[:-1], self.edges[1:]
        marked = marked & (corners.searchsorted(starts) == corners.searchsorted(ends))
        is_short = self.lengths < _NEAR_SINGULARITY * problem.length
        cuts = [(starts + self.halves)[marked]]
        for side, inward in ((starts, 1), (ends, -1)):
            graded = marked & is_short & np.isin(side, problem.breaks)
            depths = self.lengths[graded, None] * _GRADING
            least = np.maximum(SNAP * np.abs(side[graded, None]), _SHORTEST * problem.length)
            cuts.append((side[graded, None] + inward * depths)[depths > least])
        return Pieces(problem, apart(merge([self.edges, *cuts]), np.sort(corners), SNAP * problem.length))

    def adopt(self, other: Space, coefficients: Array) -> Array:
        """The coefficients here of a state in any space whose edges are among these."""
        return self.projection(lambda derivative, x: other.evaluate(coefficients, derivative, x))

    def projection(self, values: Callable[[Derivative, Array], Array]) -> Array:
        """The coefficients of any states that are smooth on each piece, from their derivatives at stations."""
        parts = []
        for field, orders in enumerate(self.orders):
            for top in np.unique(orders[orders >= 0]).tolist():
                chosen = np.flatnonzero(orders == top)
                highest = values(Derivative(field, top), self.x[chosen].ravel())
                states = highest.shape[:-1]
                own = np.empty((*states, len(chosen), self._counts[field]), highest.dtype)
                halves = self.halves[chosen]
                for order in range(top):
                    own[..., order] = values(Derivative(field, order), self.edges[chosen]) * halves**order
                series = highest.reshape(*states, len(chosen), -1) @ _TO_LEGENDRE[: own.shape[-1] - top].T
                own[..., top:] = series * halves[:, None] ** top
                parts.append((chosen, self.columns[field], own))
        coefficients = np.zeros((*states, len(self.x), self.width), own.dtype)
        for chosen, columns, own in parts:
            coefficients[..., chosen, columns] = own
        return coefficients.reshape(*states, self.size)

    def on_each_piece(self, coefficients: Array, derivative: Derivative, t: Array) -> Array:
        """A derivative of the states in the columns, at the places t of every piece, with a row for each place."""
        field, order = derivative
        polynomials = legendre.legvander(t, TERMS - 1)
        tables = np.array([polynomials @ _series(top, order) for top in range(limits.FUNCTIONAL_ORDER + 1)])
        own = coefficients.reshape(len(self.x), self.width, -1)[:, self.columns[field]]
        table = tables[self.orders[field].clip(0), :, : own.shape[1]] / self.halves[:, None, None] ** order
        return np.asarray((table @ own).reshape(len(self.x) * len(t), -1))

    def equivalent_coefficient(self, curve: Piecewise) -> Array:
        """Values at the nodes that integrate as the curve does against any polynomial of degree 31 or less.

        So a coefficient may have breaks inside a piece.
        """
        edges = merge([self.edges, curve.edges])
        if len(edges) == len(self.edges):
            return np.asarray(curve(self.x.ravel()).reshape(self.x.shape))
        halves = np.diff(edges)[:, None] / 2
        x = edges[:-1, None] + halves * (_NODES + 1)
        piece = self.edges[1:-1].searchsorted(edges[:-1], "right")
        t = (x - self.edges[piece, None]) / self.halves[piece, None] - 1
        weighted = curve(x.ravel()).reshape(x.shape) * halves * _WEIGHTS
        moments = np.einsum("cn,cnk->ck", weighted, legendre.legvander(t, len(_NODES) - 1))
        by_piece = np.add.reduceat(moments, edges.searchsorted(self.edges[:-1]))
        return np.asarray(by_piece @ _TO_LEGENDRE / self.weights)
