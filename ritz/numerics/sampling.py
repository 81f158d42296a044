"""Replace a function of x by polynomial pieces that match it to round-off, finding its jumps on the way."""

from collections.abc import Callable

import numpy as np

from ritz.errors import ConvergenceError
from ritz.numerics.polynomial import NODES, TO_LEGENDRE, Piecewise, merge, nodes
from ritz.numerics.precision import EPSILON
from ritz.numerics.values import Array

TOLERANCE = 5e-14
_PROBES = 8192
_MOST_PIECES = 50_000
_SMOOTH_DEPTH = 7
RANGE = 100
"""A stiffness may vary this much on one piece, since round-off in its largest value is felt in its smallest."""

Function = Callable[[Array], Array]


def resolve(
    function: Function, start: float, end: float, name: str, tolerance: float = TOLERANCE, least: float = 1.0
) -> Piecewise:
    """Halve pieces until each interpolant meets the function at its ends and at every probe between them.

    A jump draws the halving down to a few floats. It is then located, and the fit is made again with it as an edge.
    Values keep their own digits down to the share `least` of the largest.
    """
    probes = np.linspace(start, end, _PROBES + 1)[1:-1]
    fit = _Fit(function, probes, name, tolerance, least)
    edges, slivers = fit.refine(np.array([start, end]))
    if len(slivers):
        jumps = _locate_jumps(function, slivers[:, 0], slivers[:, 1])
        margin = 8 * EPSILON * max(abs(start), abs(end))
        edges, _ = fit.refine(merge([[start, end], jumps[(jumps > start + margin) & (jumps < end - margin)]]))
    series = fit.series(edges[:-1], edges[1:])[0]
    # Coefficients at the level of round-off are dropped, so that a constant stays a constant.
    series[np.abs(series) <= 4 * EPSILON * np.abs(series).sum(axis=1, keepdims=True)] = 0
    powers = Piecewise.from_legendre(edges, series).coefficients
    return Piecewise(edges, powers[: 1 + np.flatnonzero(powers.any(axis=1)).max(initial=0)])


class _Fit:
    def __init__(self, function: Function, probes: Array, name: str, tolerance: float, least: float) -> None:
        self.function, self.probes, self.name, self.tolerance, self.least = function, probes, name, tolerance, least
        self.probed = function(probes)
        self.size = float(np.abs(self.probed).max())

    def series(self, start: Array, end: Array) -> tuple[Array, Array]:
        """Legendre coefficients on each stretch, and the values that they came from."""
        x = nodes(np.column_stack([start, end]).ravel())[::2]
        values = self.function(np.minimum(x, np.nextafter(end, -np.inf)[:, None]).ravel()).reshape(x.shape)
        return values @ TO_LEGENDRE.T, values

    def misfit(self, start: Array, end: Array, inset: float) -> tuple[Array, Array]:
        """The largest misfit on each stretch, and the function's values at its nodes and then at its two ends."""
        series, values = self.series(start, end)
        every = np.arange(len(start))
        owner = start.searchsorted(self.probes, "right") - 1
        probed = (owner >= 0) & (self.probes > start[owner] + inset) & (self.probes < end[owner] - inset)
        rim = np.r_[start + inset, end - inset]
        x, true = np.r_[rim, self.probes[probed]], np.r_[self.function(rim), self.probed[probed]]
        piece = np.r_[every, every, owner[probed]]
        t = ((x - start[piece]) - (end[piece] - x)) / (end - start)[piece]
        # The tail is weighted so that the polynomial is also well conditioned in powers of t.
        misfit = np.abs(series[:, -3:]) @ [0.01, 0.1, 1.0]
        np.maximum.at(misfit, piece, np.abs(np.polynomial.legendre.legval(t, series[piece].T, tensor=False) - true))
        return misfit, np.hstack([values, true[: len(rim)].reshape(2, -1).T])

    def refine(self, edges: Array) -> tuple[Array, Array]:
        """Edges that resolve the function, and the (start, end) of the slivers on which it still jumps."""
        start, end, found, slivers = edges[:-1], edges[1:], [edges], [np.empty((0, 2))]
        spacing = EPSILON * np.abs(edges).max()
        # A function that passes through zero may be a difference, with the round-off of its larger parts.
        depth, noisy = 0, self.size / 4 * (self.least > 0)
        while len(start):
            misfit, values = self.misfit(start, end, 2 * spacing)
            size = np.abs(values).max(axis=1)
            if size.max() > 1e9 * self.size > 0:
                raise ConvergenceError(f"{self.name} grows without bound near x = {start[size.argmax()]:g}.")
            # Rounding x shakes a steep function; the median slope is blind to a jump.
            slope = np.median(np.abs(np.diff(values[:, : len(NODES)]) / np.diff(NODES)), axis=1) * 2 / (end - start)
            allowed = self.tolerance * (size + (depth >= _SMOOTH_DEPTH) * noisy) + 16 * spacing * slope
            failed, narrow = misfit > allowed, end - start <= 16 * spacing
            slivers.append(np.column_stack([start, end])[failed & narrow])
            failed |= (size > RANGE * np.abs(values).min(axis=1)) & (size > RANGE * self.least * self.size)
            start, end = start[failed & ~narrow], end[failed & ~narrow]
            middle = (start + end) / 2
            found.append(middle)
            start, end, depth = np.sort(np.r_[start, middle]), np.sort(np.r_[middle, end]), depth + 1
            if sum(map(len, found)) > _MOST_PIECES:
                raise ConvergenceError(
                    f"{self.name} is too rough or noisy to resolve to ten digits, as near x = {start[0]:g}. Give it "
                    "as a PiecewiseConstant or PiecewiseLinear table."
                )
        return merge(found), np.concatenate(slivers)


def _locate_jumps(function: Function, low: Array, high: Array) -> Array:
    before, after = function(low), function(high)
    for _ in range(6):
        middle = (low + high) / 2
        value = function(middle)
        passed = np.abs(value - before) > np.abs(value - after)
        low, high = np.where(passed, low, middle), np.where(passed, middle, high)
    return high
