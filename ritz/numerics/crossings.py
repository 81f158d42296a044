"""The zeros and turning points of a function that can only be evaluated."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from ritz.numerics.polynomial import merge
from ritz.numerics.values import Array

Function = Callable[[Array], Array]
PROBES = 8193
"""Even points at which a function is first looked at."""

_BISECTIONS = 64
"""More bisections than a float has bits."""
_ZOOMS = 22
"""Each narrows the bracket of a turning point fourfold, which takes the spacing of the probes down to round-off."""
_OFFSETS = 10.0 ** np.arange(-12, -3, 0.5)
"""As shares of the range. Probes at these distances from a known place see a feature of any width beside it."""
_PROBES_OF_EACH = 65
"""Where many functions are searched at once."""


def probes_about(samples: Array, places: Array) -> Array:
    """The ascending samples, with more at and beside each of the places."""
    offsets = np.r_[-_OFFSETS, 0, _OFFSETS] * (samples[-1] - samples[0])
    return merge([samples, (places[:, None] + offsets).ravel().clip(samples[0], samples[-1])])


def zeros_and_turns(function: Function, samples: Array, noise: float = 0.0) -> tuple[Array, Array]:
    """Where a function changes sign, and where it has an extreme, between the ascending samples.

    The extremes are found first, so that a dip through zero between two samples is seen too. Values no larger than the
    share `noise` of the largest have no sign.
    """
    turns = _turning_points(function, samples)
    x = merge([samples, turns])
    values = np.nan_to_num(function(x))
    if noise:
        is_clear = np.abs(values) > noise * np.abs(values).max()
        x, values = x[is_clear], values[is_clear]
    before = np.flatnonzero(np.sign(values[1:]) != np.sign(values[:-1]))
    return _bisected(function, x[before], x[before + 1]), turns


def zeros_of_each(function: Function, start: Any, end: Any, known: Sequence[Any], shape: tuple[int, ...]) -> Array:
    """The zeros of an array of functions, along a first axis. One that has fewer than the others repeats its start.

    `known` are places at which the functions may turn sharply.
    """
    even = start + np.linspace(0, 1, _PROBES_OF_EACH).reshape(-1, *[1] * len(shape)) * (end - start)
    corners = [np.clip(np.nan_to_num(each), np.minimum(start, end), np.maximum(start, end)) for each in known]
    x = np.sort([np.broadcast_to(each, shape) for each in (*even, *corners)], axis=0)
    signs = np.sign(np.broadcast_to(function(x), x.shape))
    changes = signs[1:] != signs[:-1]
    before = np.argsort(~changes, axis=0, kind="stable")[: changes.sum(axis=0).max()]
    zeros = _bisected(function, np.take_along_axis(x, before, 0), np.take_along_axis(x, before + 1, 0))
    return np.where(np.take_along_axis(changes, before, 0), zeros, start)


def _bisected(function: Function, low: Array, high: Array) -> Array:
    if not low.size:
        return low
    sign = np.sign(np.nan_to_num(function(low)))
    for _ in range(_BISECTIONS):
        middle = (low + high) / 2
        if ((middle == low) | (middle == high)).all():
            break
        is_before = np.sign(np.nan_to_num(function(middle))) == sign
        low, high = np.where(is_before, middle, low), np.where(is_before, high, middle)
    return np.where(np.abs(function(low)) <= np.abs(function(high)), low, high)


def _turning_points(function: Function, samples: Array) -> Array:
    with np.errstate(all="ignore"):
        rises = np.sign(np.nan_to_num(np.diff(function(samples))))
    sloping = np.flatnonzero(rises)
    turning = np.flatnonzero(rises[sloping[1:]] != rises[sloping[:-1]])
    low, high = samples[sloping[turning]], samples[sloping[turning + 1] + 1]
    sense = rises[sloping[turning], None]
    rows = np.arange(len(low))
    for _ in range(_ZOOMS if len(low) else 0):
        grid = np.linspace(low, high, 9, axis=1)
        best = np.nan_to_num(sense * function(grid.ravel()).reshape(grid.shape)).argmax(axis=1).clip(1, 7)
        low, high = grid[rows, best - 1], grid[rows, best + 1]
    return np.asarray((low + high) / 2)


def level_crossings(function: Function, samples: Array, levels: Array) -> Array:
    """Where a function passes any of the ascending levels, between the ascending samples."""
    x = merge([samples, _turning_points(function, samples)])
    below = levels.searchsorted(function(x))
    counts = np.abs(np.diff(below))
    before = np.repeat(np.arange(len(counts)), counts)
    passed = np.minimum(below[:-1], below[1:])[before] + np.arange(len(before)) - (counts.cumsum() - counts)[before]
    return np.sort(_bisected(lambda at: np.where(function(at) > levels[passed], 1.0, -1.0), x[before], x[before + 1]))


def uneven_shares(stop: int) -> Array:
    """The fractional parts of 1 to `stop` − 1 times the golden ratio. They keep step with no period."""
    return np.asarray(np.arange(1, stop) * (np.sqrt(5) - 1) / 2 % 1)
