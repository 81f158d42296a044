"""Follow equilibria as one symbol varies.

1. Take a step of `arclength`, with the `corrector` for Newton's method.
2. Halve a step within which stability may be lost and regained. Divide the pieces where the state has outgrown them.
3. Where the number of unstable directions changes within a step, find its critical points: see `arc`.
"""

from collections import deque
from collections.abc import Callable, Iterator
from dataclasses import replace

import numpy as np

from ritz.analyses.accuracy import FieldSizes, Refinement
from ritz.analyses.arc import Arc
from ritz.analyses.arclength import Continuation, Corrected, RejectedStepError
from ritz.analyses.corrector import Corrector, PathPoint
from ritz.analyses.equilibrium import SMALL_STEP, StaticState
from ritz.discrete.space import Space
from ritz.discrete.system import NotFiniteError, System
from ritz.discrete.tangent import Tangent
from ritz.errors import ConvergenceError, InputError
from ritz.numerics.values import Array

_TOLERANCE = 5e-11
"""The tolerance on the truncation error of each state."""
_SHAPE_TOLERANCE = 1e-7
"""The tolerance on the truncation error of a buckled shape.

The error of its critical value is about the square of this.
"""
_LONGEST_STEP = 0.05
"""The longest step, as a share of the range of the symbol, which gives a smooth plot."""
_SHORTEST_STEP = 1e-13
_NARROWEST_WINDOW = 1e-6
"""A step this short is taken even if stability may be lost and regained within it."""
_REACH = 6.0
"""Lengths along the path are measured against this many times the way covered, so a step adds up to 30% to it."""
_LEVEL_STEPS = 8
_NO_PROGRESS = 1e-9
"""A path has met an asymptote if so many steps move the symbol by less than this share of the way covered."""
_FIRST_DEPARTURE = 1e-3
"""The first step off a bifurcation changes the stiffness as much as this share of the symbol's value would."""
_WIDEST_AMPLITUDE = 1e40
"""The size of that first step is searched for from here downward, since nothing gives the scale of a buckled shape."""


class PathEndError(ConvergenceError):
    """The path cannot be followed further. The message says why."""


class Tracer(Continuation[PathPoint]):
    """Stands at `point`, facing along `direction`. `extent` is the signed range that the symbol is to cover.

    Where that range is open, `first_extent` sets the size of the first step. Unless it `refines`, it keeps its space.
    """

    corrector: Corrector
    origin: Array
    shortest_step, longest_step = _SHORTEST_STEP, _LONGEST_STEP

    def __init__(
        self, start: StaticState, name: str, extent: float, *, first_extent: float | None = None, refines: bool = True
    ) -> None:
        self.name = name
        self.refines = refines
        self.extent = abs(extent)
        value = start.system.values[name]
        self.landmarks = start.system.space.problem.landmarks(name, value, value + extent)
        self._set_out_from(PathPoint(start, value, 0), first_extent or self.extent)
        tangent = Tangent(start.stiffness)
        self.direction = self.corrector.rate(self.origin, tangent) * (first_extent or extent)
        self.corrector = replace(self.corrector, state_scale=self._first_state_scale(tangent))

    @property
    def point(self) -> PathPoint:
        return self.corrector.start

    @property
    def vector(self) -> Array:
        return self.point.vector

    def normal(self, vector: Array) -> Array:
        return self.corrector.normal(vector)

    def corrected(self, predicted: Array, normal: Array) -> Corrected[PathPoint] | None:
        if not (found := self.corrector.correct(predicted, normal)):
            return None
        point, tangent = found
        return Corrected(point.vector, self.corrector.direction(point, tangent, self.direction), point)

    @property
    def _space(self) -> Space:
        return self.point.equilibrium.system.space

    def points(self, stops: Callable[[], list[float]]) -> Iterator[PathPoint]:
        """The points that follow, up to the first at which the symbol has one of the values that `stops` gives."""
        recent: deque[float] = deque(maxlen=_LEVEL_STEPS)
        while True:
            arc, points = self._advance(stops())
            for point in points:
                yield point
                if point.parameter in stops():
                    return
            if arc.passes_through(self.origin):
                raise PathEndError(f"it is a closed loop, and has come back to {self.name} = {self.origin[-1]:.10g}")
            recent.append(self.point.parameter)
            if len(recent) == _LEVEL_STEPS and max(recent) - min(recent) < _NO_PROGRESS * self.parameter_covered:
                raise PathEndError(
                    f"the fields or the energy grow without bound as {self.name} tends to {recent[-1]:.8g}"
                )

    def leave(self, bifurcation: PathPoint, toward: float) -> PathPoint:
        """Step onto the branch that crosses here. Of its two sides, take one that heads `toward` that value."""
        self._set_out_from(bifurcation, self.extent)
        shape = np.zeros_like(bifurcation.vector)
        shape[: self._space.size] = bifurcation.shape
        shape *= self._first_amplitude(shape)
        self.corrector = corrector = replace(self.corrector, state_scale=self.corrector.state_size(shape))
        sides = [corrector.correct(bifurcation.vector + sign * shape, corrector.normal(shape)) for sign in (1, -1)]
        reached = [side for side in sides if side]
        if not reached:
            raise PathEndError(
                f"no single branch was found at the bifurcation, {self.name} = {bifurcation.parameter:.10g}. If the "
                "buckled shape can shift, as between periodic ends, hold its slope at one point"
            )
        sense = toward - bifurcation.parameter
        heading = [side for side in reached if (side[0].parameter - bifurcation.parameter) * sense > 0]
        point, tangent = (heading or reached)[0]
        self.direction = corrector.direction(point, tangent, point.vector - bifurcation.vector)
        self._move_to(point)
        return point

    def _set_out_from(self, point: PathPoint, parameter_scale: float) -> None:
        self.corrector = Corrector(point, self.name, point.equilibrium.stiffness.norm, 1.0, parameter_scale)
        self.origin = point.vector
        self.state_covered = self.parameter_covered = 0.0
        self.step = _LONGEST_STEP

    def _first_state_scale(self, tangent: Tangent) -> float:
        """About how far the state would move over the range.

        A secant sees a load, such as V², whose rate is zero here.
        """
        corrector = self.corrector
        share = _LONGEST_STEP
        while True:
            ahead = corrector.system_at(self.origin + share * self.direction)
            try:
                secant = tangent.solve(ahead.residual(self.origin[:-1]))
                secant = FieldSizes(corrector.norm, secant, ahead.prestress).without_still_fields(secant)
                return max(corrector.state_size(self.direction), corrector.state_size(secant) / share) or 1.0
            except NotFiniteError:
                share /= 2

    def _advance(self, stops: list[float]) -> tuple[Arc, list[PathPoint]]:
        """One step, and its points."""
        if not (accepted := self.first_accepted(lambda: self._attempt(stops))):
            raise PathEndError(
                f"no further equilibrium was found past {self.name} = {self.point.parameter:.10g}, where the fields "
                "may grow without bound, or the energy may cease to be smooth"
            )
        arc, points = accepted
        points = [self._with_truncation(point) for point in points]
        self.direction = arc.onward
        self._move_to(arc.end)
        return arc, points

    def _attempt(self, stops: list[float]) -> tuple[Arc, list[PathPoint]]:
        """The next step and its points, on pieces that suit their states and their buckled shapes."""
        while True:
            try:
                arc = self._next_arc()
                points = arc.points(stops)
            except NotFiniteError:  # The step ends on the very edge of where the energy is defined.
                raise RejectedStepError("the energy is not finite") from None
            if not points:
                raise RejectedStepError("it does not stay on one smooth path")
            if not self._refine(self._too_long_for_shapes(points)):
                return arc, points

    def _next_arc(self) -> Arc:
        while True:
            direction = self.unit_direction
            step = self._short_of_landmarks(direction[-1])
            _, onward, end = self.stepped(step)
            if not self._refine(self._too_long_for_state(end)):
                break
        arc = Arc(self.corrector, direction, step, end, onward)
        if step > _NARROWEST_WINDOW and arc.may_hide_a_change():
            raise RejectedStepError("stability may be lost and regained")
        return arc

    def _short_of_landmarks(self, rate: float) -> float:
        """The step, cut where it would pass a value of the symbol near which the energy changes abruptly."""
        distances = (self.landmarks - self.point.parameter) / rate if rate else self.landmarks[:0]
        return float(distances[distances > _NARROWEST_WINDOW].min(initial=self.step))

    def _move_to(self, point: PathPoint) -> None:
        is_first = not self.parameter_covered and not self.state_covered
        state_size = self.corrector.state_size
        self.state_covered = max(self.state_covered, state_size(point.vector - self.origin))
        self.parameter_covered = max(self.parameter_covered, abs(point.parameter - self.origin[-1]))
        # The floors keep round-off from counting as movement, where only the state or only the symbol changes.
        state_scale = _REACH * max(self.state_covered, SMALL_STEP * state_size(self.origin)) or 1.0
        parameter_scale = min(self.extent, _REACH * max(self.parameter_covered, SMALL_STEP * abs(self.origin[-1])))
        self.corrector = Corrector(point, self.name, self.corrector.norm, state_scale, parameter_scale)
        if is_first:
            self.step = _LONGEST_STEP

    def _truncation(self, point: PathPoint) -> Array:
        """The error of the state on each piece."""
        return self.corrector.peaks(point.equilibrium.stiffness, point.vector).truncation(point.vector)

    def _with_truncation(self, point: PathPoint) -> PathPoint:
        return point._replace(equilibrium=point.equilibrium._replace(truncation=float(self._truncation(point).max())))

    def _too_long_for_state(self, point: PathPoint) -> Array:
        """For each piece, whether it must be divided for this state to have converged."""
        if not self.refines:
            return np.zeros(0, bool)
        state = point.equilibrium
        try:
            return Refinement(_TOLERANCE).marked(self._truncation(point), 10 * state.round_off, state.stiffness)
        except ConvergenceError as problem:
            raise self._unresolved() from problem

    def _too_long_for_shapes(self, points: list[PathPoint]) -> Array:
        """For each piece, whether it must be divided for the buckled shapes, of which the states may show nothing."""
        shapes = [point.shape for point in points if point.shape is not None]
        if not (shapes and self.refines):
            return np.zeros(0, bool)
        errors = np.max([FieldSizes(self.corrector.norm, shape).truncation(shape) for shape in shapes], axis=0)
        return np.asarray((errors > _SHAPE_TOLERANCE) & self._space.divisible)

    def _refine(self, marked: Array) -> bool:
        """Divide the marked pieces and find the present point again on the new ones. Say whether any was marked."""
        if not marked.any():
            return False
        coarse = self.point.equilibrium.system
        try:
            finer = coarse.on(self._space.refined(marked))
        except ConvergenceError as problem:
            raise self._unresolved() from problem
        self.origin = _carried_over(self.origin, coarse, finer)
        self.direction = _carried_over(self.direction, coarse, finer)
        self._restart_on(finer, _carried_over(self.point.vector, coarse, finer))
        return True

    def _restart_on(self, finer: System, guess: Array) -> None:
        start = self.point._replace(equilibrium=self.point.equilibrium._replace(system=finer, unknowns=guess[:-1]))
        norm = finer.with_value(self.name, float(self.origin[-1])).stiffness(self.origin[:-1]).norm
        corrector = replace(self.corrector, start=start, norm=norm)
        corrected = corrector.correct(guess, corrector.normal(self.direction))
        if not corrected:
            raise self._unresolved()
        self.corrector = replace(corrector, start=corrected[0])

    def _unresolved(self) -> PathEndError:
        return PathEndError(f"past {self.name} = {self.point.parameter:.10g} the fields cannot be resolved")

    def _first_amplitude(self, shape: Array) -> float:
        vector = self.point.vector
        buckled = shape[: self._space.size]
        wanted = _FIRST_DEPARTURE * self.point.softening * abs(vector[-1] or self.extent)

        def is_gentle(amplitude: float) -> bool:
            with np.errstate(all="ignore"):
                try:
                    return abs(self.corrector.stiffness(vector + amplitude * shape).plain.of(buckled)) <= wanted
                except NotFiniteError:
                    return False

        amplitude = _WIDEST_AMPLITUDE
        if is_gentle(amplitude):
            raise InputError("mode needs an energy that is nonlinear in the buckled shape. Use buckling for this one.")
        while not (is_gentle(amplitude) and is_gentle(amplitude / 3)) and amplitude > 1 / _WIDEST_AMPLITUDE:
            amplitude /= 2
        return amplitude


def _carried_over(vector: Array, coarse: System, finer: System) -> Array:
    return np.append(finer.carried_over(coarse, vector), vector[-1])
