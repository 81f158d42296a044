"""Replace a function of x by polynomial pieces that match it to round-off, finding its jumps on the way."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.polynomial import legendre

from ritz.errors import ConvergenceError
from ritz.numerics.polynomial import NODES, ORDER, TO_LEGENDRE, Piecewise, merge
from ritz.numerics.precision import EPSILON
from ritz.numerics.values import Array

TOLERANCE = 5e-14
"""The tolerance on the misfit of a piece, as a share of the function there: some hundreds of times round-off."""
RANGE = 100
"""A stiffness may vary this much on one piece, since round-off in its largest value is felt in its smallest."""

_PROBES = 8192
"""Even points at which every fit is checked. A narrower feature may be missed."""
_MOST_PIECES = 200_000
_MOST_AT_ONCE = 30_000
"""Past this many open pieces, or past the most in all, the function is taken for noise."""
_FINE = 1 / 127
"""On a piece shorter than this share of the range, a misfit may be put down to the function's own round-off."""
_LOUDEST_NOISE = 1e-9
"""A function may carry this share of its size as round-off of its own."""
_DIFFERENTIATE = (legendre.legvander(NODES, ORDER - 2) @ legendre.legder(np.eye(ORDER)) @ TO_LEGENDRE).T

Function = Callable[[Array], Array]
_UNRESOLVED = 1e-3
"""A piece that misses by this share has not been fitted at all."""
_NOISE_STEP = 1e-9
"""Round-off is measured over steps of this share of the range, which are too short to show a function's shape."""
_NOISE_PLACES = 64
"""Where the function's round-off is measured. They are offset by the golden ratio, to miss round numbers."""
_NOISE_SAMPLES = 12
"""The samples at each place where a function's round-off is measured."""
_FEWEST_FLOATS = 500
"""On a piece narrower than this many floats, a derivative is no guide."""
_UNBOUNDED = 1e9
"""A function that passes all its probes by this factor has a pole."""
_BISECTIONS = 60
"""More bisections than a float has bits."""
_CROWDING = 20
"""Edges within this many floats of a jump only led to it."""


class Sampled(NamedTuple):
    """Polynomial pieces, and on each a bound on how far they are from the function. A table has no misfit."""

    curve: Piecewise
    misfit: Piecewise | None = None

    def times(self, other: "Sampled | float") -> "Sampled":
        if not isinstance(other, Sampled):
            return Sampled(self.curve * other, self.misfit and self.misfit * abs(other))
        misfit = None
        for first, second in ((self, other), (other, self)):
            if first.misfit:
                part = first.misfit * second.curve.ceiling()
                misfit = misfit + part if misfit else part
        return Sampled(self.curve * other.curve, misfit)


def resolve(
    function: Function,
    start: float,
    end: float,
    name: str,
    tolerance: float = TOLERANCE,
    least: float = 1.0,
    probes: Array | None = None,
    coordinate: str = "x",
) -> Sampled:
    """Halve pieces until each interpolant meets the function at its ends and at every probe between them.

    A jump or a corner draws the halving down toward it. A jump is then located and made an edge, and the pieces that
    led there are joined again. Values keep their own digits down to the share `least` of the largest. `probes` are
    further points at which the fit is checked, and `coordinate` is what a message calls x.
    """
    fit = _Fit(function, start, end, name, tolerance, least)
    fit.coordinate = coordinate
    if probes is not None:
        fit.probes, fit.probed = np.r_[fit.probes, probes], np.r_[fit.probed, function(probes)]
        fit.size = float(np.abs(fit.probed).max())
    edges, slivers = fit.halve()
    if len(slivers):
        edges = _with_jumps(edges, _locate_jumps(function, slivers[:, 0], slivers[:, 1]), fit.spacing)
    if np.diff(edges).min() < (end - start) / _PROBES:
        edges = fit.join(edges)
    trial = fit.try_on(edges[:-1], edges[1:])
    series = trial.series
    # Coefficients at the level of round-off are dropped, so that a constant stays a constant.
    series[np.abs(series) <= 4 * EPSILON * np.abs(series).sum(axis=1, keepdims=True)] = 0
    powers = Piecewise.from_legendre(edges, series).coefficients
    # Where halving gave up, as at a singularity, nothing is known of the function but its size.
    misfit = np.where(trial.misfit > _UNRESOLVED * trial.size, 4 * np.maximum(trial.misfit, trial.size), trial.misfit)
    curve = Piecewise(edges, powers[: 1 + np.flatnonzero(powers.any(axis=1)).max(initial=0)])
    return Sampled(curve, Piecewise(edges, misfit[None]))


class _Trial(NamedTuple):
    """For each stretch: its Legendre series, and how well that does."""

    series: Array
    misfit: Array
    size: Array
    unresolved: Array
    too_wide_a_range: Array


class _Fit:
    coordinate = "x"

    def __init__(self, function: Function, start: float, end: float, name: str, tolerance: float, least: float) -> None:
        self.function = function
        self.name = name
        self.tolerance = tolerance
        self.least = least
        self.start = start
        self.end = end
        self.spacing = EPSILON * max(abs(start), abs(end))
        self.probes = np.linspace(start, end, _PROBES + 1)[1:-1]
        self.probed = function(self.probes)
        self.size = float(np.abs(self.probed).max())
        self.noise = self._measure_noise()

    def _measure_noise(self) -> tuple[Array, Array]:
        """(x, the function's own round-off there), from fourth differences over steps too short to show its shape."""
        length = self.end - self.start
        step = 2.0 ** np.ceil(np.log2(max(_NOISE_STEP * length, 4 * self.spacing)))
        x = np.round((self.start + length * (np.arange(_NOISE_PLACES) + 0.381966) / _NOISE_PLACES) / step) * step
        values = self.function(
            (x[:, None] + step * np.arange(_NOISE_SAMPLES)).clip(self.start, self.end).ravel()
        ).reshape(_NOISE_PLACES, -1)
        noise = np.abs(np.diff(values, 4)).max(axis=1)
        noise[(noise < 32 * EPSILON * np.abs(values).max(axis=1)) | (noise > _LOUDEST_NOISE * self.size)] = 0
        return x, 4 * np.maximum.reduce([noise, np.r_[noise[1:], 0], np.r_[0, noise[:-1]]])

    def _at_nodes(self, start: Array, end: Array) -> Array:
        half = (end - start)[:, None] / 2
        x = np.minimum(start[:, None] + half * (NODES + 1), np.nextafter(end, -np.inf)[:, None])
        values = self.function(x.ravel()).reshape(x.shape)
        # The nodes are rounded, most of all far from the origin, and the values are moved back to where they belong.
        misplaced = ((x - start[:, None]) / half - (NODES + 1)) * (half > _FEWEST_FLOATS * self.spacing)
        return np.asarray(values - ((values - values[:, :1]) @ _DIFFERENTIATE) * misplaced)

    def try_on(self, start: Array, end: Array) -> _Trial:
        values = self._at_nodes(start, end)
        width = end - start
        series = values @ TO_LEGENDRE.T
        inset = np.minimum(2 * self.spacing, width / 4)
        owner = start.searchsorted(self.probes, "right") - 1
        probed = (owner >= 0) & (self.probes > (start + inset)[owner]) & (self.probes < (end - inset)[owner])
        rim = np.r_[start + inset, end - inset]
        x, true = np.r_[rim, self.probes[probed]], np.r_[self.function(rim), self.probed[probed]]
        piece = np.r_[np.tile(np.arange(len(start)), 2), owner[probed]]
        t = ((x - start[piece]) - (end[piece] - x)) / width[piece]
        # The tail is weighted so that the polynomial is also well conditioned in powers of t.
        misfit = np.abs(series[:, -3:]) @ [0.01, 0.1, 1.0]
        np.maximum.at(misfit, piece, np.abs(legendre.legval(t, series[piece].T, tensor=False) - true))
        sizes = np.abs(np.hstack([values, true[: len(rim)].reshape(2, -1).T]))
        size = sizes.max(axis=1)
        # Rounding x perturbs a steep function; the median slope is blind to a jump.
        slope = np.median(np.abs(np.diff(values) / np.diff(NODES)), axis=1) * 2 / width
        # A function that passes through zero may be a difference, with the round-off of its larger parts.
        round_off = self.tolerance * self.size / 4 * (self.least > 0) + 16 * self.spacing * slope
        round_off += np.interp(start + width / 2, *self.noise)
        allowed = self.tolerance * size + round_off * (width < _FINE * (self.end - self.start))
        too_wide = (size > RANGE * sizes.min(axis=1)) & (size > RANGE * self.least * self.size)
        return _Trial(series, misfit, size, misfit > allowed, too_wide)

    def halve(self) -> tuple[Array, Array]:
        """Edges that resolve the function, and the (start, end) of the slivers on which it still jumps."""
        start = np.array([self.start])
        end = np.array([self.end])
        edge_sets = [start, end]
        slivers = [np.empty((0, 2))]
        while len(start):
            trial = self.try_on(start, end)
            narrow = end - start <= 16 * self.spacing
            if trial.size.max() > _UNBOUNDED * self.size > 0:
                raise ConvergenceError(
                    f"{self.name} grows without bound near {self.coordinate} = {start[trial.size.argmax()]:g}."
                )
            slivers.append(np.column_stack([start, end])[trial.unresolved & narrow])
            halved = (trial.unresolved | trial.too_wide_a_range) & ~narrow
            start = start[halved]
            end = end[halved]
            middle = (start + end) / 2
            edge_sets.append(middle)
            start = np.sort(np.r_[start, middle])
            end = np.sort(np.r_[middle, end])
            if len(start) > _MOST_AT_ONCE or sum(map(len, edge_sets)) > _MOST_PIECES:
                raise ConvergenceError(
                    f"{self.name} is too rough or noisy to resolve to ten digits, as near x = {start[0]:g}. Give it "
                    "as a PiecewiseConstant or PiecewiseLinear table."
                )
        return merge(edge_sets), np.concatenate(slivers)

    def join(self, edges: Array) -> Array:
        """Drop every other edge wherever one polynomial does for both pieces, until none can go."""
        middles = (edges[1:] + edges[:-1]) / 2  # Probed too, so that nothing that halving found is lost again.
        self.probes, self.probed = np.r_[self.probes, middles], np.r_[self.probed, self.function(middles)]
        idle_passes = 0
        first = 1
        while idle_passes < 2 and len(edges) > 2:
            inner = np.arange(first, len(edges) - 1, 2)
            dropped = np.empty(0, int)
            if len(inner):
                trial = self.try_on(edges[inner - 1], edges[inner + 1])
                dropped = inner[~(trial.unresolved | trial.too_wide_a_range)]
            edges = np.delete(edges, dropped)
            idle_passes = 0 if len(dropped) else idle_passes + 1
            first = 3 - first
        return edges


def _locate_jumps(function: Function, low: Array, high: Array) -> Array:
    before = function(low)
    after = function(high)
    for _ in range(_BISECTIONS):
        middle = (low + high) / 2
        if ((middle == low) | (middle == high)).all():
            break
        value = function(middle)
        passed = np.abs(value - before) > np.abs(value - after)
        low = np.where(passed, low, middle)
        high = np.where(passed, middle, high)
    # Of the two floats beside a jump, the one with fewer digits is the one that was typed.
    return np.array([min(pair, key=lambda x: len(repr(x))) for pair in zip(high.tolist(), low.tolist(), strict=True)])


def _with_jumps(edges: Array, jumps: Array, spacing: float) -> Array:
    """Each inner jump takes the place of the edges that crowd about it."""
    crowding = _CROWDING * spacing
    jumps = np.sort(jumps[(jumps > edges[0] + crowding) & (jumps < edges[-1] - crowding)])
    apart = jumps.searchsorted(edges - crowding) == jumps.searchsorted(edges + crowding)
    return merge([edges[apart], edges[[0, -1]], jumps])
