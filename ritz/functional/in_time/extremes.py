"""The highest and the lowest value of an expression at any instant: samples in every step, and then closer looks."""

import math
from typing import NamedTuple

import numpy as np
from numpy.polynomial import Polynomial

from ritz.analyses.history import CHUNK
from ritz.analyses.peaks import Samples, highest
from ritz.analyses.radau import STAGES
from ritz.functional.assembly.evaluation import Quantity
from ritz.functional.in_time.followed import Followed, values_of
from ritz.numerics.crossings import uneven_shares
from ritz.numerics.values import Array

_CANDIDATES = 4
"""Besides the highest crest at the stations, so many more are looked at closely, since one may peak between those."""
_FURTHER_SAMPLES = (10_000, 100_000)
"""The limits on the samples that go to the last digits of the crests, and on those in all."""
_ZOOMS = 9
_AROUND = np.linspace(-1, 1, 9)
"""Each closer look is at these shares of a window, which then shrinks to their spacing."""
_SHRINKING = _AROUND[1] - _AROUND[0]
_ALONG = np.linspace(-2, 2, 33)
"""A closer look along the span is at these shares of a window, which is wide since the peak moves in time."""
_BESIDE = uneven_shares(49)
"""Shares of the spacing of the samples that cannot keep step with a vibration."""
_LEAST_ERROR = 1e-7
"""What the last look may miss of a peak that is a corner."""
_NEARBY = 0.02
"""Two motions are compared within this share of the duration from a peak."""
_SMOOTH_DEGREE = 5
"""A polynomial of this degree follows, between two samples, whatever the steps resolve."""


class Peak(NamedTuple):
    """The largest or the smallest value of an expression in a motion."""

    value: float
    """The value, with its sign."""
    x: float | None
    """Where it is, or None for an expression that does not vary along the span."""
    time: float
    """When it is."""
    error: float
    """The value's estimated error, as a share of it. It is NaN for a series, whose error `error_of` measures."""


class Peaks(NamedTuple):
    """The two extremes of an expression in a motion."""

    max: Peak
    """The largest value."""
    min: Peak
    """The smallest value."""


def peaks_of(wanted: Quantity, followed: Followed, station: Array | None) -> Peaks:
    """The peaks at one station, or with None along the whole span."""
    is_free = wanted.varies and station is None
    stations = followed.stations(wanted) if station is None else station
    times = followed.samples(2 * STAGES, wanted)

    def heights_at(instants: Array) -> Array:
        """The highest value along the span, and minus the lowest, with a row for each instant."""
        heights = []
        for part in np.array_split(instants, 1 + len(instants) // CHUNK):
            # A moment has its kink under a moving force.
            x = np.r_[stations, followed.moving_places(part)] if is_free else stations
            values = values_of(wanted, followed.motion, part, x)
            heights.append(np.column_stack([values.max(axis=1), -values.min(axis=1)]))
        return np.vstack(heights)

    def sample(instants: Array) -> Samples:
        return Samples(sampled if instants is times else heights_at(instants), np.zeros((len(instants), 0)))

    sampled = heights_at(times)
    crests = highest(sample, times, np.zeros(0), np.zeros((0, 2)), np.full(2, followed.tol), _FURTHER_SAMPLES)
    windows = np.maximum(np.diff(times, prepend=0), np.diff(times, append=times[-1]))
    peaks = []
    for sign, heights, crest, doubt in zip((1, -1), sampled.T, *crests, strict=True):
        is_local = (heights >= np.r_[-math.inf, heights[:-1]]) & (heights >= np.r_[heights[1:], -math.inf])
        best = np.r_[crest, times[is_local][np.argsort(-heights[is_local])[:_CANDIDATES]]]
        window = windows[times.searchsorted(best)]
        value, at, time = max(
            _zoomed(wanted, followed, sign, *each, stations, is_free) for each in zip(best, window, strict=True)
        )
        instant, place = np.array([time]), np.array([at])
        before = max(sign * values_of(wanted, followed.before, instant, place, left).item() for left in (False, True))
        ripple = _ripple(wanted, followed, time, float(window[0]), place)
        change = max(abs(value - before), _change_near(wanted, followed, time, place))
        missed = ripple + doubt * np.abs(sampled).max() * (doubt > followed.tol)
        error = max(float(followed.factor * change + missed) / (abs(value) or 1.0), followed.error, _LEAST_ERROR)
        error = error if followed.model.is_refined else math.nan
        peaks.append(Peak(sign * value, at if wanted.varies else None, time, error))
    return Peaks(*peaks)


def _change_near(wanted: Quantity, followed: Followed, time: float, place: Array) -> float:
    """The largest change since the motion before, at instants about a peak.

    At the peak itself it may vanish by chance.
    """
    times = (time + _NEARBY * followed.reached * (2 * _BESIDE - 1)).clip(0, followed.reached)
    now, before = (values_of(wanted, each, times, place) for each in (followed.motion, followed.before))
    return float(np.abs(now - before).max())


def _ripple(wanted: Quantity, followed: Followed, time: float, window: float, place: Array) -> float:
    """The height of any vibration that is too fast for the samples, whose crests may therefore have been missed.

    It is what a smooth curve leaves, on the smoother side of the peak, since the peak itself may be a corner.
    """
    heights = []
    for times in (time + window * _BESIDE, time - window * _BESIDE):
        if times.min() > 0 and times.max() <= followed.reached:
            values = values_of(wanted, followed.motion, times, place)[:, 0]
            heights.append(np.ptp(values - Polynomial.fit(_BESIDE, values, _SMOOTH_DEGREE)(_BESIDE)))
    return float(min(heights, default=0.0))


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
