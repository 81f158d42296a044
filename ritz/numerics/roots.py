"""Roots, extremes and signs of piecewise polynomials, found by bounds and never from a grid."""

import math
from functools import cache

import numpy as np

from ritz.numerics.polynomial import NODES, Piecewise, differentiate, merge, power_sum, restrict
from ritz.numerics.precision import EPSILON
from ritz.numerics.values import Array

_NARROWEST = 4.0**-24
"""A stretch this short, in t, is a few floats wide."""
_MANY = 8
"""With more pieces than this, a sharper test pays for itself."""
_FEW_COLUMNS = 24
"""With no more polynomials than this, the time goes to numpy's calls."""
_NEWTON_STEPS = 8
"""On a monotonic stretch each step doubles the digits, so these are more than enough."""
_LAST_STEP = 1e-9
"""A step of Newton's method below this leaves only round-off."""
_BETWEEN_POINTS = 0.07
"""Half of sec(15π/96) − 1: how far a polynomial may pass its samples, as a share of their range."""
_SAMPLE_POINTS = 48
"""Three for each coefficient."""


@cache
def _cutting(size: int, parts: int) -> tuple[Array, Array]:
    """The middles of a piece's equal parts, and matrices of shape (size, parts, size) that re-expand it on them."""
    cuts = np.linspace(-1, 1, parts + 1)[:, None]
    unit = np.broadcast_to(np.eye(size)[:, None, :], (size, parts, size))
    return cuts[:-1] + 1 / parts, restrict(unit, -1.0, 1.0, cuts[:-1], cuts[1:])


@cache
def _weighing(size: int) -> Array:
    """Rows that take a polynomial's |coefficients| to bounds on its swing, and on twice that of its slope."""
    powers = np.arange(size)
    return np.array([powers > 0, 2.0 * powers * (powers > 1)])


def _candidates(coefficients: Array) -> tuple[Array, Array]:
    """(column, t) of every root in [−1, 1] of the polynomials in the columns, and perhaps of a few near misses.

    A stretch has no root where its constant outweighs the other coefficients, and at most one where its linear
    coefficient outweighs the higher derivatives. Any other stretch is cut up, unless it is all round-off.
    """
    size, count = coefficients.shape
    if size == 1 or not count:
        return np.zeros(0, int), np.zeros(0)
    column = np.arange(count)
    middle = np.zeros(count)
    half = 1.0
    noise = 8 * EPSILON * np.abs(coefficients).sum(axis=0)
    stretches = []
    while half > _NARROWEST:
        sizes = np.abs(coefficients)
        floor = noise[column]
        variation, slope_variation = _weighing(size) @ sizes
        possible = (sizes[0] <= variation + floor) & (variation > 0)
        monotonic = sizes[1] > slope_variation
        decided = monotonic | (variation <= floor)
        (kept,) = (possible & decided).nonzero()
        (undecided,) = (possible & ~decided).nonzero()
        stretches.append((column[kept], middle[kept], half * monotonic[kept], coefficients[:, kept]))
        if not len(undecided):
            break
        # With few columns the time goes to numpy's calls, so fewer and finer cuts are quicker.
        parts = 32 if len(undecided) <= _FEW_COLUMNS else 4
        middles, matrices = _cutting(size, parts)
        coefficients = (matrices @ coefficients[:, undecided]).reshape(size, -1)
        middle = (middle[undecided] + half * middles).ravel()
        column = column[undecided][None].repeat(parts, axis=0).ravel()
        half = half / parts
    column, middle, reach, coefficients = (np.concatenate(part, axis=-1) for part in zip(*stretches, strict=True))
    (single,) = reach.nonzero()
    middle[single] += reach[single] * _newton(coefficients[:, single])
    return column, middle


def _newton(coefficients: Array) -> Array:
    t: Array = np.zeros(coefficients.shape[1])
    if not len(t):
        return t
    both = np.zeros((len(coefficients), 2, len(t)))
    both[:, 0] = coefficients
    both[:-1, 1] = differentiate(coefficients)
    value, slope = both[0]
    for _ in range(_NEWTON_STEPS):
        last = t
        t = np.minimum(np.maximum(t - value / slope, -1), 1)
        if np.abs(t - last).max() < _LAST_STEP:  # The next step would be its square.
            break
        value, slope = power_sum(both, t)
    return t


def _positions(edges: Array, piece: Array, t: Array) -> Array:
    start, end = edges[piece], edges[piece + 1]
    return np.asarray(np.where(t < 0, start + (end - start) * (1 + t) / 2, end - (end - start) * (1 - t) / 2))


def zeros(curve: Piecewise) -> Array:
    """Where any function in `curve` is zero inside a piece, with perhaps a few near misses."""
    columns = curve.coefficients.reshape(len(curve.coefficients), -1)
    column, t = _candidates(columns)
    inside = np.abs(t) < 1
    return _positions(curve.edges, column[inside] % (len(curve.edges) - 1), t[inside])


def maximum(curve: Piecewise, *, absolute: bool = False) -> tuple[Array, Array]:
    """The largest value, or absolute value, of each function in `curve` and its position, both sides of jumps seen."""
    size, *shape, pieces = curve.coefficients.shape
    flat = Piecewise(curve.edges, curve.coefficients.reshape(size, math.prod(shape), pieces))
    measure = np.abs if absolute else np.asarray
    ends = measure(np.stack(flat.at_ends(), axis=-1).reshape(-1, 2 * pieces))
    best = ends.max(axis=1)
    x = curve.edges[(ends.argmax(axis=1) + 1) // 2]
    ceiling = measure(flat.coefficients[0]) + np.abs(flat.coefficients[1:]).sum(axis=0)
    function, piece = np.nonzero(ceiling >= np.maximum(best, measure(flat.coefficients[0]).max(axis=1))[:, None])
    promising = flat.coefficients[:, function, piece]
    if len(piece) > _MANY and size <= 16:
        kept = _may_hold_maximum(promising, function, best, absolute)
        function = function[kept]
        piece = piece[kept]
        promising = promising[:, kept]
    column, t = _candidates(differentiate(promising))
    values = measure(power_sum(promising[:, column], t))
    function = function[column]
    piece = piece[column]
    beats_ends = values > best[function] + 4 * EPSILON * np.abs(best[function])
    np.maximum.at(best, function[beats_ends], values[beats_ends])
    wins = beats_ends & (values == best[function])
    x[function[wins]] = _positions(curve.edges, piece[wins], t[wins])
    return best.reshape(shape), x.reshape(shape)


def _may_hold_maximum(coefficients: Array, function: Array, best: Array, absolute: bool) -> Array:
    """A sharper test. A polynomial of degree 15 swings at most sec(15π/96) = 1.14 times as far as at 48 points."""
    values = _powers_at_chebyshev_points(len(coefficients)) @ coefficients
    high = values.max(axis=0)
    low = values.min(axis=0)
    reached = np.maximum(high, -low) if absolute else high
    floor = best.copy()
    np.maximum.at(floor, function, reached)
    return np.asarray(reached + _BETWEEN_POINTS * (high - low) >= floor[function])


@cache
def _powers_at_chebyshev_points(size: int) -> Array:
    return np.vander(np.polynomial.chebyshev.chebpts1(_SAMPLE_POINTS), size, increasing=True)


def peak(curve: Piecewise) -> float:
    """The largest absolute value."""
    return float(maximum(curve, absolute=True)[0].max())


def near_peak(curve: Piecewise) -> float:
    """The largest absolute value at the nodes and ends: quick, and never above `peak`."""
    return float(near_peaks(curve).max())


def near_peaks(curves: Piecewise) -> Array:
    """The largest absolute value at the nodes and ends, for each of several functions."""
    size, *shape, _ = curves.coefficients.shape
    values = curves.coefficients.reshape(size, -1).T @ _powers_at_probes(size)
    return np.asarray(np.abs(values).reshape(*shape, -1).max(axis=-1))


@cache
def _powers_at_probes(size: int) -> Array:
    return np.vander(np.r_[-1, NODES, 1], size, increasing=True).T.copy()


def signs(curve: Piecewise, noise: float) -> Piecewise:
    """+1 where `curve` is positive and −1 where it is negative, with an edge at each change of sign.

    A stretch that stays within `noise` of zero takes the sign of the stretch before it. All zeros count as +1.
    """
    cuts = merge([curve.edges, _positions(curve.edges, *_candidates(curve.coefficients))])
    halves = np.diff(cuts) / 2
    middle = np.where(cuts[:-1] + halves < cuts[1:], cuts[:-1] + halves, cuts[:-1])
    values = curve(middle)
    starts = np.flatnonzero(np.concatenate([[True], (values[1:] < 0) != (values[:-1] < 0)]))
    clear = starts[np.maximum.reduceat(np.abs(values), starts) > noise]
    if not len(clear):
        return Piecewise.constant(cuts[[0, -1]], 1.0)
    sign = np.sign(values[clear] + (values[clear] == 0))
    changes = np.concatenate([[True], sign[1:] != sign[:-1]])
    return Piecewise(np.concatenate([cuts[:1], cuts[clear[changes][1:]], cuts[-1:]]), sign[changes][None])


def least(curve: Piecewise) -> float:
    """The smallest value."""
    if len(curve.coefficients) == 1:
        return float(min(curve.coefficients.ravel().tolist()))
    if len(curve.coefficients) == 2:
        return float((curve.coefficients[0] - np.abs(curve.coefficients[1])).min())
    return -float(maximum(curve * -1)[0].max())


def highest_and_lowest(curve: Piecewise) -> tuple[Array, Array]:
    """(values, positions), each with a first axis for the largest and the smallest."""
    values, x = maximum(Piecewise(curve.edges, np.stack([curve.coefficients, -curve.coefficients], axis=1)))
    values[1] = 0 - values[1]
    return values, x
