"""Follow equilibria as one symbol varies, by the pseudo-arclength method (Keller, 1977; Riks, 1979).

1. Step along the path's direction. The `corrector` then returns to the path at right angles to that direction.
2. Halve a step that fails, or that turns too far. Halve the pieces where the state has outgrown them.
3. Where the number of unstable directions changes within a step, find its critical points: see `arc`.
"""

from collections import deque
from collections.abc import Callable, Iterator
from dataclasses import replace

import numpy as np

from ritz.errors import ConvergenceError, InputError
from ritz.functional.accuracy import Peaks, Refinement, halved
from ritz.functional.arc import Arc
from ritz.functional.corrector import Corrector, Station
from ritz.functional.equilibrium import SMALL_STEP, Equilibrium, carried_over
from ritz.functional.pieces import Pieces
from ritz.functional.space import Space
from ritz.functional.system import NotFiniteError, System
from ritz.functional.tangent import Tangent
from ritz.numerics.values import Array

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
_LEVEL_STEPS = 8
_NO_PROGRESS = 1e-9
"""A path has met an asymptote if so many steps move the symbol by less than this share of the way covered."""
_FIRST_DEPARTURE = 1e-3
"""The first step off a bifurcation changes the stiffness as much as this share of the symbol's value would."""
_WIDEST_AMPLITUDE = 1e40
"""That step is searched for from here downward, since nothing gives the scale of a buckled shape."""


class PathEndError(ConvergenceError):
    """The path cannot be followed further. The message says why."""


class Tracer:
    """Stands at `station`, facing along `direction`. `extent` is the signed range that the symbol is to cover.

    Where that range is open, `first_extent` sets the size of the first step.
    """

    corrector: Corrector
    origin: Array
    direction: Array

    def __init__(
        self, start: Equilibrium, name: str, extent: float, *, first_extent: float | None = None, refines: bool = True
    ) -> None:
        self.name = name
        self.refines = refines
        self.extent = abs(extent)
        self._set_out_from(Station(start, start.system.values[name], 0), first_extent or self.extent)
        tangent = Tangent(start.stiffness, start.stiffness.norm)
        self.direction = self.corrector.rate(self.origin, tangent) * (first_extent or extent)
        self.corrector = replace(self.corrector, state_scale=self.corrector.state_size(self.direction) or 1.0)

    @property
    def station(self) -> Station:
        return self.corrector.start

    @property
    def _space(self) -> Space:
        return self.station.equilibrium.system.space

    def stations(self, stops: Callable[[], list[float]]) -> Iterator[Station]:
        """The stations that follow, up to the first at which the symbol has one of the values that `stops` gives."""
        recent: deque[float] = deque(maxlen=_LEVEL_STEPS)
        while True:
            arc, stations = self._advance(stops())
            for station in stations:
                yield station
                if station.parameter in stops():
                    return
            if arc.passes_through(self.origin):
                raise PathEndError(f"it is a closed loop, and has come back to {self.name} = {self.origin[-1]:.10g}")
            recent.append(self.station.parameter)
            if len(recent) == _LEVEL_STEPS and max(recent) - min(recent) < _NO_PROGRESS * self.parameter_covered:
                raise PathEndError(f"the fields grow without bound as {self.name} tends to {recent[-1]:.8g}")

    def leave(self, bifurcation: Station, toward: float) -> Station:
        """Step onto the branch that crosses here. Of its two sides, take one that heads `toward` that value."""
        self._set_out_from(bifurcation, self.extent)
        shape = np.zeros_like(bifurcation.point)
        shape[: self._space.size] = bifurcation.shape
        shape *= self._first_amplitude(shape)
        self.corrector = corrector = replace(self.corrector, state_scale=self.corrector.state_size(shape))
        sides = [corrector.correct(bifurcation.point + sign * shape, corrector.normal(shape)) for sign in (1, -1)]
        reached = [side for side in sides if side]
        if not reached:
            raise PathEndError(
                f"no single branch was found at the bifurcation, {self.name} = {bifurcation.parameter:.10g}. If the "
                "buckled shape can shift, as between periodic ends, hold its slope at one point"
            )
        sense = toward - bifurcation.parameter
        heading = [side for side in reached if (side[0].parameter - bifurcation.parameter) * sense > 0]
        station, tangent = (heading or reached)[0]
        self.direction = corrector.direction(station, tangent, station.point - bifurcation.point)
        self._move_to(station)
        return station

    def _set_out_from(self, station: Station, parameter_scale: float) -> None:
        self.corrector = Corrector(station, self.name, station.equilibrium.stiffness.norm, 1.0, parameter_scale)
        self.origin = station.point
        self.state_covered = self.parameter_covered = 0.0
        self.step = _LONGEST_STEP

    def _advance(self, stops: list[float]) -> tuple[Arc, list[Station]]:
        """One step, and its stations."""
        while self.step > _SHORTEST_STEP:
            try:
                arc = self._next_arc()
                stations = arc.stations(stops) if arc else []
            except NotFiniteError:  # The step ends on the very edge of where the energy is defined.
                arc = None
            if not (arc and stations):
                self.step /= 2
            elif not self._refine(self._too_long_for_shapes(stations)):
                stations = [self._with_truncation(station) for station in stations]
                self.direction = arc.onward
                self._move_to(arc.end)
                return arc, stations
        raise PathEndError(
            f"no further equilibrium was found past {self.name} = {self.station.parameter:.10g}, where the fields may "
            "grow without bound, or the energy may cease to be smooth"
        )

    def _next_arc(self) -> Arc | None:
        """Predict and correct, on pieces that suit the new state. None if the step is too long."""
        while True:
            corrector = self.corrector
            direction = self.direction / corrector.length(self.direction)
            predicted = self.station.point + self.step * direction
            corrected = corrector.correct(predicted, corrector.normal(direction))
            if not (corrected and corrector.length(corrected[0].point - predicted) <= _MOST_DRIFT * self.step):
                return None
            end, tangent = corrected
            if not self._refine(self._too_long_for_state(end)):
                onward = corrector.direction(end, tangent, direction)
                is_straight = corrector.normal(direction) @ onward > _LEAST_COSINE
                return Arc(corrector, direction, self.step, end, onward) if is_straight else None

    def _move_to(self, station: Station) -> None:
        is_first = not self.parameter_covered and not self.state_covered
        state_size = self.corrector.state_size
        self.state_covered = max(self.state_covered, state_size(station.point - self.origin))
        self.parameter_covered = max(self.parameter_covered, abs(station.parameter - self.origin[-1]))
        # The floors keep round-off from counting as movement, where only the state or only the symbol changes.
        state_scale = _REACH * max(self.state_covered, SMALL_STEP * state_size(self.origin)) or 1.0
        parameter_scale = min(self.extent, _REACH * max(self.parameter_covered, SMALL_STEP * abs(self.origin[-1])))
        self.corrector = Corrector(station, self.name, self.corrector.norm, state_scale, parameter_scale)
        self.step = _LONGEST_STEP if is_first else min(2 * self.step, _LONGEST_STEP)

    def _truncation(self, station: Station) -> Array:
        """On each piece."""
        state = station.equilibrium
        assert isinstance(self._space, Pieces)
        return self.corrector.peaks(state.stiffness, station.point).on_each_block(self._space.tail(state.coefficients))

    def _with_truncation(self, station: Station) -> Station:
        if not isinstance(self._space, Pieces):
            return station
        truncation = float(self._truncation(station).max())
        return station._replace(equilibrium=station.equilibrium._replace(truncation=truncation))

    def _too_long_for_state(self, station: Station) -> Array:
        """Which pieces are."""
        if not (self.refines and isinstance(self._space, Pieces)):
            return np.zeros(0, bool)
        state = station.equilibrium
        return Refinement(_TOLERANCE).marked(self._truncation(station), 10 * state.round_off, state.stiffness)

    def _too_long_for_shapes(self, stations: list[Station]) -> Array:
        """Likewise for the buckled shapes, of which the states before them may show nothing."""
        space = self._space
        shapes = [station.shape for station in stations if station.shape is not None]
        if not (shapes and self.refines and isinstance(space, Pieces)):
            return np.zeros(0, bool)
        tails = [Peaks(self.corrector.norm, shape).on_each_block(space.tail(shape)) for shape in shapes]
        return np.asarray(np.max(tails, axis=0) > _SHAPE_TOLERANCE)

    def _refine(self, marked: Array) -> bool:
        """Halve the marked pieces, and say whether there were any."""
        if not marked.any():
            return False
        unresolved = PathEndError(f"past {self.name} = {self.station.parameter:.10g} the fields cannot be resolved")
        coarse = self.station.equilibrium
        assert isinstance(self._space, Pieces)
        try:
            finer = System(halved(self._space, marked), coarse.system.values)
        except ConvergenceError as problem:
            raise unresolved from problem

        def carried(point: Array) -> Array:
            return np.append(carried_over(coarse._replace(unknowns=point), finer), point[-1])

        point, origin, direction = map(carried, (self.station.point, self.origin, self.direction))
        start = self.station._replace(equilibrium=coarse._replace(system=finer, unknowns=point[:-1]))
        norm = finer.with_value(self.name, float(origin[-1])).stiffness(origin[:-1]).norm
        corrector = replace(self.corrector, start=start, norm=norm)
        corrected = corrector.correct(point, corrector.normal(direction))
        if not corrected:
            raise unresolved
        self.corrector = replace(corrector, start=corrected[0])
        self.origin = origin
        self.direction = direction
        return True

    def _first_amplitude(self, shape: Array) -> float:
        point = self.station.point
        buckled = shape[: self._space.size]
        wanted = _FIRST_DEPARTURE * self.station.softening * abs(point[-1] or self.extent)

        def is_gentle(amplitude: float) -> bool:
            with np.errstate(all="ignore"):
                try:
                    return abs(self.corrector.stiffness(point + amplitude * shape).of(buckled)) <= wanted
                except NotFiniteError:
                    return False

        amplitude = _WIDEST_AMPLITUDE
        if is_gentle(amplitude):
            raise InputError("mode needs an energy that is nonlinear in the buckled shape. Use buckling for this one.")
        while not (is_gentle(amplitude) and is_gentle(amplitude / 3)) and amplitude > 1 / _WIDEST_AMPLITUDE:
            amplitude /= 2
        return amplitude
