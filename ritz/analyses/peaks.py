"""Find the highest values of some functions of time, by sampling them more closely wherever they might be higher."""

import logging
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ritz.numerics.values import Array

_log = logging.getLogger(__name__)

ROUGH = 0.01
"""Every interval that might rise by this share of the peak is searched, as far as the limit allows."""
_PARTS = 4
"""An interval is cut into so many."""
_FEWEST_CUT = 3
"""Of the intervals that might rise by less than `ROUGH`, at least so many are cut in a round, for each function."""
_ROUNDS = 24
_FINE_ROUNDS = 5
"""The search ends so many rounds after the last in which an interval might rise by more than `ROUGH`."""
_NARROWEST = 1e-9
"""Two instants within this share of the last time lie on the two sides of a jump."""
_MOST_BULGE = 0.1
"""A rise between samples is taken as at most this share of the peak, since corners make the slopes suggest more."""


class Samples(NamedTuple):
    """`heights` has a row for each instant and a column for each function.

    `vibrations` has a row for each instant too, with the amplitude of the free vibration of each coordinate.
    """

    heights: Array
    vibrations: Array


class Highest(NamedTuple):
    """For each function: when it is highest, and how much higher it might still be, as a share of its peak."""

    times: Array
    doubts: Array


def highest(
    sample: Callable[[Array], Samples],
    instants: Array,
    frequencies: Array,
    reaches: Array,
    tolerances: Array,
    limits: tuple[int, int],
) -> Highest:
    """Search from these `instants`, which are in order and resolve everything but free vibration.

    The coordinates vibrate at the `frequencies`, and `reaches` has a row for each, with how much a unit amplitude adds
    to each function. The functions come in pairs, which share a peak: a field's highest value and minus its lowest.
    `tolerances` are the shares of the peaks that matter. The `limits` are on the further samples that go to the last
    digits, and on those in all.
    """
    heights, vibrations = sample(instants)
    ringing = _ringing(instants, vibrations, frequencies, reaches)
    amplitudes = vibrations.astype(np.float32)
    most = len(instants) + limits[1]
    fine_cuts = max(limits[0] // (_PARTS * len(tolerances) * _FINE_ROUNDS), _FEWEST_CUT)
    fine_rounds = 0
    for rounds_left in reversed(range(_ROUNDS)):
        peaks = np.abs(heights).max(axis=0).reshape(-1, 2).max(axis=1).repeat(2)
        peaks[peaks == 0] = 1.0
        is_open = np.diff(instants) > _NARROWEST * instants[-1]
        bulges = np.minimum(_bulges(instants, heights, is_open), _MOST_BULGE * peaks)
        ceilings = np.maximum(heights[:-1], heights[1:]) + ringing + bulges
        excess = (ceilings - heights.max(axis=0)) / peaks * is_open[:, None]
        is_cut = (excess > np.maximum(tolerances, ROUGH)).any(axis=1)
        fine_rounds = 0 if is_cut.any() and len(instants) < most else fine_rounds + 1
        for column, rows in enumerate(np.argsort(-excess, axis=0)[:fine_cuts].T):
            is_cut[rows] |= excess[rows, column] > tolerances[column]
        room = max((most - len(instants)) // (2 * _PARTS), _FEWEST_CUT)
        cut = np.flatnonzero(is_cut)
        cut = np.sort(cut[np.argsort(-excess[cut].max(axis=1))[:room]])
        _log.debug("Of %s intervals, %s might hold a peak, and %s are cut.", len(is_cut), is_cut.sum(), len(cut))
        if not len(cut) or not rounds_left or fine_rounds > _FINE_ROUNDS:
            break
        inner = (instants[cut, None] + np.diff(instants)[cut, None] * np.arange(1, _PARTS) / _PARTS).ravel()
        places = np.repeat(cut + 1, _PARTS - 1)
        added = sample(inner)
        instants = np.insert(instants, places, inner)
        heights = np.insert(heights, places, added.heights, axis=0)
        amplitudes = np.insert(amplitudes, places, added.vibrations, axis=0)
        ringing = np.insert(ringing, places, 0.0, axis=0)
        # The instants of the intervals that were cut, with a row for each of those.
        changed = (cut + (_PARTS - 1) * np.arange(len(cut)))[:, None] + np.arange(_PARTS + 1)
        ringing[changed[:, :-1]] = _ringing(instants[changed], amplitudes[changed], frequencies, reaches)
    return Highest(instants[heights.argmax(axis=0)], excess.max(axis=0, initial=0.0))


def _ringing(instants: Array, amplitudes: Array, frequencies: Array, reaches: Array) -> Array:
    """How far free vibration may rise between instants: (ωh)² / 8 of each amplitude, added as independent waves."""
    shares = np.minimum((np.diff(instants)[..., None] * frequencies) ** 2 / 8, 1.5)
    rises = shares * np.maximum(amplitudes[..., :-1, :], amplitudes[..., 1:, :])
    return np.asarray(np.sqrt(rises**2 @ reaches**2))


def _bulges(instants: Array, heights: Array, is_open: Array) -> Array:
    """How far a concave function may rise above each chord, by the fall in slope to the chords on either side."""
    widths = np.diff(instants)[:, None]
    falls = -np.diff(np.diff(heights, axis=0) / widths, axis=0) * (is_open[:-1] & is_open[1:])[:, None]
    falls = np.pad(falls.clip(0), ((1, 1), (0, 0)))[: len(widths) + 1]
    return np.asarray(widths * np.maximum(falls[:-1], falls[1:]) / 4)
