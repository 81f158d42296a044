"""Stations as a user gives them: converted, checked against the beam, and put on the right side of each jump."""

import math
import reprlib
from collections.abc import Sequence
from typing import Any

import numpy as np

from ritz.beam import Beam
from ritz.errors import InputError
from ritz.inputs import checks
from ritz.inputs.checks import SNAP
from ritz.inputs.units import LENGTH
from ritz.numerics.precision import EPSILON
from ritz.numerics.values import Array

_CONVERSION_ERROR = 8 * EPSILON
"""What a sum or a change of units may add to a position, as a share of it."""


def anchors(beam: Beam) -> list[float]:
    """The ends, restraints and hinges, in order."""
    inner = [restraint.at for restraint in beam.prepared.restraints]
    if beam.prepared.hinges:
        inner = sorted(inner + [hinge.at for hinge in beam.prepared.hinges])
    return [-math.inf if beam.ends[0] is None else 0.0, *inner, beam.length]


def beam_jumps(beam: Beam) -> list[float]:
    """Where a property may step, a layer of soil begins or ends, or a point mass stands."""
    prepared = beam.prepared
    places = [at for sampled in prepared.samples.values() for at in sampled.curve.edges.tolist()]
    places += [at for site, _ in prepared.layers for at in (site.start, site.end) if 0 < at < beam.length]
    return places + [mass.at for mass in prepared.masses]


def rounding_distance(beam: Beam) -> float:
    """How far a position may be off by rounding."""
    return SNAP * (beam.length if beam.length < math.inf else 1 / beam.characteristic)


class Jumps:
    """The places where fields may jump. A station within rounding of one counts as being on it."""

    def __init__(self, beam: Beam, places: Sequence[float] | Array) -> None:
        """`places` are in order."""
        self._places = np.array([-math.inf, *places, math.inf])
        self.distance = rounding_distance(beam)
        if beam.length == math.inf:  # Its loads may stand so far out that their own rounding counts.
            self.distance += _CONVERSION_ERROR * np.abs(self._places[np.isfinite(self._places)]).max(initial=0)

    def nearest(self, x: Array, left: bool) -> Array:
        """For each station, the last jump that it has reached, or from the left the first that it has not passed."""
        if left:
            return self._places.take(self._places.searchsorted(x - self.distance))
        return self._places.take(self._places[1:].searchsorted(x + self.distance, "right"))

    def snap(self, x: Array, left: bool = False) -> Array:
        """The stations, with each that rounding has put on the wrong side of a jump moved onto it."""
        return np.minimum(x, self.nearest(x, True)) if left else np.maximum(x, self.nearest(x, False))

    def onto(self, x: Array) -> Array:
        """The stations, with each that is within rounding of a jump, on either side, moved onto it."""
        nearest = self.nearest(x, False)
        return np.where(np.abs(x - nearest) <= self.distance, nearest, x)


def stations(beam: Beam, x: Array) -> Array:
    """The stations `x`, refused where they are off the beam by more than rounding."""
    start = -math.inf if beam.ends[0] is None else 0.0
    if x.size and (np.minimum.reduce(x) < start or np.maximum.reduce(x) > beam.length):
        distance = rounding_distance(beam)
        for at in x[(x < start - distance) | (x > beam.length + distance)][:1]:
            raise InputError(f"x = {at} is off the beam, which runs from {start} to {beam.length}.")
        return np.minimum(np.maximum(x, start), beam.length)
    return x


def is_row_on(beam: Beam, x: Any) -> bool:
    """Whether x is a plain row of floats on a finite beam, as most stations are, and so needs no other check."""
    plain = type(x) is np.ndarray and x.ndim == 1 and x.dtype == float and len(x)
    return bool(plain and np.minimum.reduce(x) >= 0 and np.maximum.reduce(x) <= beam.length < math.inf)


def lengths(beam: Beam, x: Any, name: str = "x") -> Array:
    """Lengths of any shape, as floats in the beam's units."""
    units = beam.prepared.units
    return checks.array(units.convert(x, LENGTH, name) if units else x, name)


def station(beam: Beam, at: Any, name: str = "at", loads: Sequence[float] = ()) -> float:
    """One station, moved onto an end, a support, a hinge, a step or one of the `loads` that it misses by rounding."""
    x = lengths(beam, at, name)
    if x.ndim:
        raise InputError(f"{name} must be one station, not {reprlib.repr(at)}.")
    jumps = Jumps(beam, sorted([*anchors(beam), *beam_jumps(beam), *loads]))
    return float(jumps.onto(stations(beam, x.reshape(1)))[0])
