"""The highest and the lowest value of an expression at any instant: samples in every step, and then closer looks."""

import math
from typing import NamedTuple

import numpy as np

from ritz.analyses.history import CHUNK
from ritz.analyses.stepping import STAGES
from ritz.functional.assembly.evaluation import Quantity
from ritz.functional.in_time.followed import Followed, values_of
from ritz.numerics.values import Array

_CANDIDATES = 6
"""So many of the highest samples in time, each a local peak, are looked at more closely."""
_ZOOMS = 9
_AROUND = np.linspace(-1, 1, 9)
"""Each closer look is at these shares of a window, which then shrinks to their spacing."""
_SHRINKING = _AROUND[1] - _AROUND[0]
_ALONG = np.linspace(-2, 2, 33)
"""Likewise along the span, with a wider window, since the peak moves as the instant does."""


class Peak(NamedTuple):
    """`x` is None for an expression that does not vary along the span. `error` is the value's, as a share of it."""

    value: float
    x: float | None
    time: float
    error: float


class Peaks(NamedTuple):
    max: Peak
    min: Peak


def peaks_of(wanted: Quantity, followed: Followed, station: Array | None) -> Peaks:
    """At one station, or with None along the whole span."""
    is_free = wanted.varies and station is None
    stations = followed.stations(wanted) if station is None else station
    times = followed.samples(2 * STAGES)
    highest = []
    for part in np.array_split(times, 1 + len(times) // CHUNK):
        # A moment has its kink under a moving force.
        x = np.r_[stations, followed.moving_places(part)] if is_free else stations
        values = values_of(wanted, followed.motion, part, x)
        highest.append([values.max(axis=1), -values.min(axis=1)])
    windows = np.maximum(np.diff(times, prepend=0), np.diff(times, append=times[-1]))
    peaks = []
    for sign, heights in zip((1, -1), np.hstack(highest), strict=True):
        is_local = (heights >= np.r_[-math.inf, heights[:-1]]) & (heights >= np.r_[heights[1:], -math.inf])
        best = np.flatnonzero(is_local)[np.argsort(-heights[is_local])[:_CANDIDATES]]
        value, at, time = max(_zoomed(wanted, followed, sign, times[n], windows[n], stations, is_free) for n in best)
        instant, place = np.array([time]), np.array([at])
        before = max(sign * values_of(wanted, followed.before, instant, place, left).item() for left in (False, True))
        error = max(followed.factor * abs(value - before) / (abs(value) or 1.0), followed.error)
        peaks.append(Peak(sign * value, at if wanted.varies else None, time, error))
    return Peaks(*peaks)


def _zoomed(
    wanted: Quantity, followed: Followed, sign: int, time: float, window: float, stations: Array, is_free: bool
) -> tuple[float, float, float]:
    """The highest value near a time, with its station and its instant."""
    problem = followed.problem
    spacing = float(np.diff(stations).max(initial=0))
    for _ in range(_ZOOMS):
        times = (time + window * _AROUND).clip(0, followed.reached)
        x = np.r_[stations, followed.moving_places(times)] if is_free else stations
        sides = (False, True) if is_free else (False,)
        values = np.max([sign * values_of(wanted, followed.motion, times, x, left) for left in sides], axis=0)
        row, column = np.unravel_index(values.argmax(), values.shape)
        time, window = float(times[row]), window * _SHRINKING
        if is_free:
            stations = (x[column] + spacing * _ALONG).clip(problem.start, problem.end)
            spacing *= _SHRINKING
    return float(values[row, column]), float(x[column]), time
