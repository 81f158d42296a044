"""Follow equilibria as one symbol varies, by the pseudo-arclength method (Keller, 1977; Riks, 1979).

1. Step along the path's direction. Newton's method then returns to the path at right angles to that direction.
2. Halve a step that fails, or that turns too far. Halve the pieces where the state has outgrown them.
3. Where the number of unstable directions changes within a step, interpolate the path across it, and find where the
   stiffness is singular. That is a limit point if the symbol turns back there, and otherwise a bifurcation.

A point of the path is one array: the system's unknowns, and then the symbol's value.
"""

import math
from collections import deque
from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np
from numpy.polynomial import chebyshev
from scipy.optimize import brentq

from ritz.errors import ConvergenceError, InputError
from ritz.functional import eigenvalues
from ritz.functional.accuracy import Peaks, Refinement, halved
from ritz.functional.eigenvalues import Count, Pencil
from ritz.functional.equilibrium import CONVERGED, SMALL_STEP, Equilibrium, carried_over, round_off
from ritz.functional.forms import Form
from ritz.functional.pieces import Pieces
from ritz.functional.shapes import upright
from ritz.functional.system import NotFiniteError, System
from ritz.functional.tangent import Tangent
from ritz.numerics.values import Array

LIMIT = "limit point"
BIFURCATION = "bifurcation"

_TOLERANCE = 5e-11
"""On the truncation error of each state."""
_SHAPE_TOLERANCE = 1e-7
"""On that of a buckled shape. The error of its critical value is about the square of this."""
_LONGEST_STEP = 0.05
"""As a share of the range of the symbol, which gives a smooth plot."""
_SHORTEST_STEP = 1e-13
_REACH = 6.0
"""Lengths along the path are measured against this many times the way covered, so a step adds up to 30% to it."""
_MOST_DRIFT = 0.1
"""Newton's method may move a point by this share of the step. The path then turns by about 0.2 radians."""
_LEAST_COSINE = 0.95
"""Of the angle between the directions at the two ends of a step."""
_MOST_CORRECTIONS = 12
_DIFFERENCE_STEP = 1e-6
"""For the derivative of the residual by the symbol, as a share of its scale."""
_INTERPOLATION_POINTS = 12
_SMOOTH = 1e-10
"""The last Chebyshev term of a step, as a share of the state. A larger one shows a jump between two paths."""
_LEVEL = 1e-5
"""At a limit point, the symbol's share of the path's direction is below this."""
_AT_REST = 1e-2
"""A state this much smaller than the one before it has come back to rest."""
_LEVEL_STEPS = 8
_NO_PROGRESS = 1e-9
"""A path has met an asymptote if so many steps move the symbol by less than this share of the way covered."""
_FIRST_DEPARTURE = 1e-3
"""The first step off a bifurcation changes the stiffness as much as this share of the symbol's value would."""
_WIDEST_AMPLITUDE = 1e40
"""That step is searched for from here downward, since nothing gives the scale of a buckled shape."""


class PathEndError(ConvergenceError):
    """The path cannot be followed further. The message says why."""


class Station(NamedTuple):
    """An equilibrium on the path. A critical one has a `kind`, a buckled `shape` and the `error` of its parameter."""

    equilibrium: Equilibrium
    parameter: float
    negatives: int
    kind: str = ""
    shape: Array | None = None
    error: float = 0.0
    softening: float = 0.0
    """How fast the energy of the buckled shape changes with the symbol, along the path."""

    @property
    def point(self) -> Array:
        return np.append(self.equilibrium.unknowns, self.parameter)


class Tracer:
    """Stands at `station`, facing along `direction`. `extent` is the signed range that the symbol is to cover.

    Where that range is open, `first_extent` sets the size of the first step.
    """

    def __init__(
        self, start: Equilibrium, name: str, extent: float, *, first_extent: float | None = None, refines: bool = True
    ) -> None:
        self.name = name
        self.refines = refines
        self.extent = abs(extent)
        self.system = start.system
        self.station = Station(start, start.system.values[name], 0)
        self._set_origin()
        self.parameter_scale = first_extent or self.extent
        tangent = Tangent(start.stiffness, start.stiffness.norm)
        self.direction = np.append(self._rate(self.station.point, tangent), 1.0) * (first_extent or extent)
        self.state_scale = self._length(self.direction) or 1.0

    def stations(self, stops: Callable[[], list[float]]) -> Iterator[Station]:
        """The stations that follow, up to the first at which the symbol has one of the values that `stops` gives."""
        recent: deque[float] = deque(maxlen=_LEVEL_STEPS)
        while True:
            for station in self._advance(stops()):
                yield station
                if station.parameter in stops():
                    return
            if self._has_closed:
                raise PathEndError(f"it is a closed loop, and has come back to {self.name} = {self.origin[-1]:.10g}")
            recent.append(self.station.parameter)
            if len(recent) == _LEVEL_STEPS and max(recent) - min(recent) < _NO_PROGRESS * self.parameter_covered:
                raise PathEndError(f"the fields grow without bound as {self.name} tends to {recent[-1]:.8g}")

    def leave(self, bifurcation: Station, toward: float) -> Station:
        """Step onto the branch that crosses here. Of its two sides, take one that heads `toward` that value."""
        assert bifurcation.shape is not None
        self.system = bifurcation.equilibrium.system
        self.station = bifurcation
        self._set_origin()
        shape = np.zeros_like(bifurcation.point)
        shape[: self.system.space.size] = bifurcation.shape
        shape *= self._first_amplitude(shape)
        self.state_scale = self._length(shape)
        self.parameter_scale = self.extent
        sides = [self._correct(bifurcation.point + sign * shape, self._normal(shape)) for sign in (1, -1)]
        reached = [side for side in sides if side]
        if not reached:
            raise PathEndError(
                f"no single branch was found at the bifurcation, {self.name} = {bifurcation.parameter:.10g}. If the "
                "buckled shape can shift, as between periodic ends, hold its slope at one point"
            )
        heading = [
            side
            for side in reached
            if (side[0].parameter - bifurcation.parameter) * (toward - bifurcation.parameter) > 0
        ]
        station, tangent = (heading or reached)[0]
        self.direction = self._direction(station, tangent, station.point - bifurcation.point)
        self._move_to(station)
        return self.station

    def _set_origin(self) -> None:
        self.origin = self.station.point
        self.norm = self.station.equilibrium.stiffness.norm
        self.state_covered = self.parameter_covered = 0.0
        self._has_closed = False
        self.step = _LONGEST_STEP

    def _at(self, point: Array) -> System:
        return self.system.with_value(self.name, float(point[-1]))

    def _stiffness(self, point: Array) -> Form:
        return self._at(point).stiffness(point[:-1])

    def _peaks(self, stiffness: Form, point: Array) -> Peaks:
        """Where the path passes through rest, a state is measured against the one before it."""
        is_at_rest = self._length(point) < _AT_REST * self._length(self.station.point)
        return Peaks(stiffness, self.station.point if is_at_rest else point)

    def _length(self, vector: Array) -> float:
        return math.sqrt(self.norm.of(vector[: self.system.space.size]))

    def _normal(self, vector: Array) -> Array:
        """The row whose product with another vector is their inner product."""
        size = self.system.space.size
        row = np.zeros_like(vector)
        row[:size] = self.norm.times(vector[:size]) / self.state_scale**2
        row[-1] = vector[-1] / self.parameter_scale**2
        return row

    def _arc(self, vector: Array) -> float:
        return math.sqrt(self._normal(vector) @ vector)

    def _rate(self, point: Array, tangent: Tangent) -> Array:
        """How the unknowns change with the symbol."""
        step = _DIFFERENCE_STEP * max(self.parameter_scale, abs(point[-1]))
        ahead = self.system.with_value(self.name, point[-1] + step)
        return tangent.solve((self._at(point).residual(point[:-1]) - ahead.residual(point[:-1])) / step)

    def _direction(self, station: Station, tangent: Tangent, onward: Array) -> Array:
        direction = np.append(self._rate(station.point, tangent), 1.0)
        return np.asarray(direction * math.copysign(1 / self._arc(direction), self._normal(onward) @ direction))

    def _correct(self, point: Array, normal: Array | None) -> tuple[Station, Tangent] | None:
        """Newton's method in the plane with this `normal`, or with none at a fixed value of the symbol."""
        previous = math.inf
        for count in range(_MOST_CORRECTIONS):
            try:
                stiffness = self._stiffness(point)
                tangent = Tangent(stiffness, stiffness.norm)
                step = np.append(tangent.solve(-self._at(point).residual(point[:-1])), 0.0)
                if normal is not None:
                    along = np.append(self._rate(point, tangent), 1.0)
                    step -= along * (normal @ step) / (normal @ along)
            except NotFiniteError:
                return None
            point = point + step
            peaks = self._peaks(stiffness, point)
            size = max(peaks.share(step), abs(step[-1]) / max(self.parameter_scale, abs(point[-1])))
            if size <= CONVERGED or previous / 2 < size < SMALL_STEP:
                system = self._at(point)
                noise = round_off(system, point[:-1], tangent, peaks, size) if normal is None else CONVERGED + 2 * size
                return Station(
                    Equilibrium(system, point[:-1], stiffness, noise), float(point[-1]), tangent.negatives
                ), tangent
            if not size < previous and count > 1:
                return None
            previous = size
        return None

    def _advance(self, stops: list[float]) -> list[Station]:
        """One step: its critical points and its end, cut short at a stop."""
        while self.step > _SHORTEST_STEP:
            direction = self.direction / self._arc(self.direction)
            predicted = self.station.point + self.step * direction
            corrected = self._correct(predicted, self._normal(direction))
            if corrected and self._arc(corrected[0].point - predicted) <= _MOST_DRIFT * self.step:
                end, tangent = corrected
                if self._refine_for(end):
                    continue
                try:
                    onward = self._direction(end, tangent, direction)
                    stations = self._within(end, direction, onward, stops)
                except NotFiniteError:  # The step ends on the very edge of where the energy is defined.
                    stations = []
                if self._refine_for_shapes(stations):
                    continue
                if stations:
                    self._has_closed = self._passes_origin(end, direction)
                    self.direction = onward
                    stations = [self._with_truncation(station) for station in stations]
                    self._move_to(end)
                    return stations
            self.step /= 2
        raise PathEndError(
            f"no further equilibrium was found past {self.name} = {self.station.parameter:.10g}, where the fields may "
            "grow without bound, or the energy may cease to be smooth"
        )

    def _passes_origin(self, end: Station, direction: Array) -> bool:
        """Whether this step goes through the point from which the path set out."""
        way = self.origin - self.station.point
        share = self._normal(direction) @ way / self.step
        if not 0 < share <= 1 or self._arc(way) > 2 * self.step:
            return False
        curve = self._interpolated(end, direction)
        return curve is not None and self._arc(_on(curve, 2 * share - 1) - self.origin) < SMALL_STEP * self.step

    def _move_to(self, station: Station) -> None:
        is_first = not self.parameter_covered and not self.state_covered
        self.station = station
        self.state_covered = max(self.state_covered, self._length(station.point - self.origin))
        self.parameter_covered = max(self.parameter_covered, abs(station.parameter - self.origin[-1]))
        # The floors keep round-off from counting as movement, where only the state or only the symbol changes.
        self.state_scale = _REACH * max(self.state_covered, SMALL_STEP * self._length(self.origin)) or 1.0
        self.parameter_scale = min(self.extent, _REACH * max(self.parameter_covered, SMALL_STEP * abs(self.origin[-1])))
        self.step = _LONGEST_STEP if is_first else min(2 * self.step, _LONGEST_STEP)

    def _with_truncation(self, station: Station) -> Station:
        if not isinstance(self.system.space, Pieces):
            return station
        state = station.equilibrium
        truncation = self._peaks(state.stiffness, station.point).share(self.system.space.tail(state.coefficients))
        return station._replace(equilibrium=station.equilibrium._replace(truncation=truncation))

    def _refine_for(self, end: Station) -> bool:
        """Halve the pieces that are too long for the state at the end of a step, and say whether there were any."""
        space = self.system.space
        if not (self.refines and isinstance(space, Pieces)):
            return False
        state = end.equilibrium
        truncation = self._peaks(state.stiffness, end.point).on_each_block(space.tail(state.coefficients))
        marked = Refinement(_TOLERANCE).marked(truncation, 10 * state.round_off, state.stiffness)
        if marked.any():
            self._refine(marked)
        return bool(marked.any())

    def _refine_for_shapes(self, stations: list[Station]) -> bool:
        """Likewise for the buckled shapes, of which the states before them may show nothing."""
        space = self.system.space
        shapes = [station.shape for station in stations if station.shape is not None]
        if not (shapes and self.refines and isinstance(space, Pieces)):
            return False
        tails = np.max([Peaks(self.norm, shape).on_each_block(space.tail(shape)) for shape in shapes], axis=0)
        if tails.max() > _SHAPE_TOLERANCE:
            self._refine(tails > _SHAPE_TOLERANCE)
        return bool(tails.max() > _SHAPE_TOLERANCE)

    def _refine(self, marked: Array) -> None:
        assert isinstance(self.system.space, Pieces)
        try:
            finer = System(halved(self.system.space, marked), self.system.values)
        except ConvergenceError as problem:
            raise PathEndError(
                f"past {self.name} = {self.station.parameter:.10g} the fields cannot be resolved"
            ) from problem

        def carried(point: Array) -> Array:
            return np.append(carried_over(self.station.equilibrium._replace(unknowns=point), finer), point[-1])

        point, self.origin, self.direction = map(carried, (self.station.point, self.origin, self.direction))
        self.system = finer
        self.norm = self._stiffness(self.origin).norm
        self.station = self.station._replace(equilibrium=self.station.equilibrium._replace(unknowns=point[:-1]))
        corrected = self._correct(point, self._normal(self.direction))
        if not corrected:
            raise PathEndError(f"past {self.name} = {self.station.parameter:.10g} the fields cannot be resolved")
        self.station = corrected[0]

    def _within(self, end: Station, direction: Array, onward: Array, stops: list[float]) -> list[Station]:
        """The stations of a step that has reached `end` facing `onward`, or none if it must be shorter."""
        if not self._normal(direction) @ onward > _LEAST_COSINE:
            return []
        start = self.station
        passed = [
            stop for stop in stops if (start.parameter - stop) * (end.parameter - stop) <= 0 and stop != start.parameter
        ]
        # A turn with no change of stability is a branch that crosses its bifurcation, or a jump between two paths.
        has_turned = direction[-1] * onward[-1] < 0
        if end.negatives == start.negatives and not passed and not has_turned:
            return [end]
        curve = self._interpolated(end, direction)
        if curve is None:
            return []
        try:
            critical = list(self._critical_points(curve, end))
        except ConvergenceError:
            return []
        stations = list[Station]()
        before = (-1.0, start)
        for share, station in [*critical, (1.0, end)]:
            for stop in sorted(stops, key=lambda stop: abs(stop - start.parameter)):
                if (before[1].parameter - stop) * (station.parameter - stop) <= 0 and stop != before[1].parameter:
                    last = self._stop(curve, before[0], share, stop)
                    return [*stations, last] if last else []
            stations.append(station)
            before = (share, station)
        return stations

    def _interpolated(self, end: Station, direction: Array) -> Array | None:
        """The step as a Chebyshev series on −1 to 1. Newton's method would fail at a bifurcation, and this does not."""
        start = self.station.point
        shares = chebyshev.chebpts1(_INTERPOLATION_POINTS)
        bend = end.point - start - self.step * direction
        points = []
        noise = _SMOOTH
        for part in (shares + 1) / 2:
            corrected = self._correct(start + part * self.step * direction + part**2 * bend, self._normal(direction))
            if not corrected:
                return None
            points.append(corrected[0].point)
            noise = max(noise, corrected[0].equilibrium.round_off)
        curve = chebyshev.chebfit(shares, np.array(points), len(shares) - 1)
        return curve if self._misfit(curve, end) <= noise else None

    def _misfit(self, curve: Array, end: Station) -> float:
        """The last two terms, as a share of the state and of the symbol."""
        peaks = self._peaks(end.equilibrium.stiffness, end.point)
        scale = max(self.parameter_scale, abs(end.parameter))
        return float(max(max(peaks.share(term), abs(term[-1]) / scale) for term in curve[-2:]))

    def _critical_points(self, curve: Array, end: Station) -> Iterator[tuple[float, Station]]:
        """Each with its place on the curve. The pencil's own t, which must be positive, is that place plus 6."""
        offset = 6.0
        pencil = Pencil.of(lambda t: self._stiffness(_on(curve, t - offset)), end.equilibrium.stiffness.norm)
        counts = Count(offset - 1, self.station.negatives), Count(offset + 1, end.negatives)
        error = end.equilibrium.round_off + self._misfit(curve, end)
        for pair in eigenvalues.between(pencil, *counts):
            point = _on(curve, pair.value - offset)
            slope = _on(chebyshev.chebder(curve), pair.value - offset)
            is_level = abs(slope[-1]) / self.parameter_scale < _LEVEL * self._arc(slope)
            state = Equilibrium(self._at(point), point[:-1], self._stiffness(point), error)
            parameter_error = error + abs(slope[-1] * pair.error * pair.value / (point[-1] or 1.0))
            kind = LIMIT if is_level else BIFURCATION
            shape = upright(pencil.norm, pair.shape)
            softening = 0.0 if is_level else abs(pencil.rate(pair.value).of(shape) / slope[-1])
            yield pair.value - offset, Station(state, float(point[-1]), 0, kind, shape, parameter_error, softening)

    def _stop(self, curve: Array, low: float, high: float, stop: float) -> Station | None:
        def gap(share: float) -> float:
            return float(chebyshev.chebval(share, curve[:, -1]) - stop)

        share = (
            brentq(gap, low, high, xtol=1e-15)
            if gap(low) * gap(high) < 0
            else min(low, high, key=lambda each: abs(gap(each)))
        )
        point = _on(curve, share)
        point[-1] = stop
        corrected = self._correct(point, None)
        return corrected[0] if corrected else None

    def _first_amplitude(self, shape: Array) -> float:
        point = self.station.point
        buckled = shape[: self.system.space.size]
        wanted = _FIRST_DEPARTURE * self.station.softening * abs(point[-1] or self.extent)

        def is_gentle(amplitude: float) -> bool:
            with np.errstate(all="ignore"):
                try:
                    return abs(self._stiffness(point + amplitude * shape).of(buckled)) <= wanted
                except NotFiniteError:
                    return False

        amplitude = _WIDEST_AMPLITUDE
        if is_gentle(amplitude):
            raise InputError("mode needs an energy that is nonlinear in the buckled shape. Use buckling for this one.")
        while not (is_gentle(amplitude) and is_gentle(amplitude / 3)) and amplitude > 1 / _WIDEST_AMPLITUDE:
            amplitude /= 2
        return amplitude


def _on(curve: Array, share: float) -> Array:
    return np.asarray(chebyshev.chebval(share, curve))
