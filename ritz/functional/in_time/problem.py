"""A model whose places may move: which of its terms do, and the times at which it changes abruptly."""

from collections.abc import Iterator
from functools import cached_property, lru_cache
from typing import NamedTuple

import numpy as np
import sympy

from ritz.discrete.problem import Derivative, Point, Values, apart
from ritz.errors import InputError
from ritz.functional.assembly.problem import EnergyProblem
from ritz.functional.in_time.timeline import SAME_INSTANT, Timeline
from ritz.functional.symbolic.compiling import Compiled
from ritz.functional.symbolic.energy import Density, SymbolicEnergy
from ritz.functional.symbolic.held import Held
from ritz.functional.symbolic.names import Expression, Role, X, parameter, shown
from ritz.functional.symbolic.principle import Principle
from ritz.functional.symbolic.recorded import Interpolated
from ritz.functional.symbolic.table import PointValue
from ritz.numerics.crossings import level_crossings
from ritz.numerics.polynomial import merge
from ritz.numerics.values import Array

MOVING_ROLES = (Role.VALUE, Role.RATE, Role.ACCELERATION)
_BESIDE = np.array([1e-13, 1e-11])
"""Shares of the duration on either side of a break. A jump is as large across the one as across the other."""
_SLIGHT = 1e-5
"""A jump in a velocity below this share of its peak is no impact, as where a spline has settled at its end."""
_STATIONS = 37
"""A velocity that is prescribed along the span is looked at in so many places, besides the edges."""


class MovingPoint(NamedTuple):
    derivative: Derivative
    at: Expression


@lru_cache(maxsize=256)
def compiled(*expressions: Expression) -> Compiled:
    return Compiled(expressions)


@lru_cache(maxsize=256)
def _vanishes(force: Expression) -> bool:
    """The forces on the slope under a moving mass cancel, but only once they are multiplied out."""
    return bool(sympy.expand_mul(force) == 0)


class MovingProblem(EnergyProblem):
    """A problem in time, whose own forms leave out the points that move and the integrals whose limits do."""

    def __init__(self, principle: Principle, values: Values) -> None:
        self.time = parameter(principle.names.time or "")
        _require_supported(principle, values)
        super().__init__(principle, values, moves=True)

    def at(self, times: Array) -> Values:
        """The values, with an array for the time."""
        return {**self.values, self.names.time or "": times}  # type: ignore[dict-item]

    def evaluate(self, expressions: tuple[Expression, ...], times: Array) -> Array:
        """Expressions in the parameters alone, with a row for each time."""
        results = np.empty((len(times), len(expressions)))
        for column, result in enumerate(compiled(*expressions)(self.at(times))):
            results[:, column] = result
        return results

    def has_moving_limits(self, density: Density) -> bool:
        return self.names.time in density.limits.parameters

    def has_moving_breaks(self, density: Density) -> bool:
        return self.has_moving_limits(density) or self.names.time in density.landmarks.parameters

    def _given_limits(self, density: Density) -> tuple[float, float]:
        if not self.has_moving_limits(density):
            return super()._given_limits(density)
        for fixed in self.principle.potential.densities:
            if not self.has_moving_limits(fixed):
                return (super()._given_limits(fixed)[0],) * 2
        raise InputError("transient needs a span that is fixed, and the limits of every integral move.")

    def _controlled(self, owner: SymbolicEnergy | Held, value: PointValue, at: float) -> Point | None:
        return None if value.at.has(self.time) else super()._controlled(owner, value, at)

    def point_of(self, energy: SymbolicEnergy, number: int) -> Point | MovingPoint | None:
        """Where one of an energy's symbols is read. None for an integral, and for a fixed point off the span."""
        number -= len(energy.densities)
        if number < 0:
            return None
        value = energy.points[number]
        is_moving = value.at.has(self.time)
        return MovingPoint(value.variable.derivative, value.at) if is_moving else self.points[energy][number]

    def _points_of(self, is_loaded: bool) -> Iterator[Point | MovingPoint | None]:
        for energy in self.energies:
            pairs = zip(energy.tests, energy.forces, strict=True)
            numbers = [test for test, force in pairs if not _vanishes(force)] if is_loaded else energy.coupled
            yield from (self.point_of(energy, number) for number in numbers)

    @cached_property
    def loaded(self) -> list[MovingPoint]:
        """The moving points at which forces do work."""
        points = [each for each in dict.fromkeys(self._points_of(True)) if isinstance(each, MovingPoint)]
        for derivative, at in points:
            if derivative.order >= self.orders[derivative.field].max():
                written = self.name_of(derivative)
                raise InputError(
                    f"The energy does not control {written} at {shown(self.principle.potential.table.written(at))}: "
                    "that would take a higher derivative in the integral. No force can act on it."
                )
        return points

    @cached_property
    def moving(self) -> list[MovingPoint]:
        """The moving points that are `loaded`, and then those that are only read."""
        read = [each for each in self._points_of(False) if isinstance(each, MovingPoint)]
        return list(dict.fromkeys([*self.loaded, *read]))

    @cached_property
    def fixed(self) -> list[Point]:
        points = dict.fromkeys([*self._points_of(True), *self._points_of(False)])
        return [each for each in points if isinstance(each, Point)]

    @cached_property
    def yielding(self) -> list[int]:
        """Which of the `loaded` points feel the static response of the omitted modes.

        It is added to the lowest derivative at each place, and its own rates to the rates of that. A sum such as
        ẇ + U w′ then has the whole rate of that response.
        """
        read = set(self._points_of(False))
        return [
            number
            for number, ((field, order), at) in enumerate(self.loaded)
            if self.loaded[number] in read
            and not any(MovingPoint(Derivative(field, lower), at) in read for lower in range(order))
        ]

    def breaks_in_time(self, duration: float) -> Array:
        """0, the duration, and between them each jump, corner and narrow pulse, and each crossing of a break."""
        timeline = Timeline(self.time, self.values, duration)
        densities = [density for energy in self.energies for density in energy.densities]
        places = {point.at for point in self.moving}
        places |= {at for each in densities for at in (*each.limits.expressions, *each.landmarks.places.expressions)}
        parts = [*places, *(each.expression for each in (*self.energies, *densities))]
        found = [timeline.breaks([*parts, *self.principle.held.targets.expressions])]
        for at in (each for each in places if each.has(self.time)):
            found.append(level_crossings(timeline.function(at), timeline.samples, self.breaks))
        breaks = apart(np.array([0, duration]), np.concatenate(found), SAME_INSTANT * duration)
        self._require_continuous_held_values(timeline, breaks[1:-1])
        self._require_no_impact(timeline)
        self._require_level_tables(timeline)
        return breaks

    def _require_no_impact(self, timeline: Timeline) -> None:
        """Velocities are carried across a break, which is wrong if the momentum at rest jumps under the same mass."""
        kinetic = self.principle.kinetic
        if not (kinetic and self.principle.varies_in_time(kinetic)):
            return
        # The forces of inertia may have lost a break, since a step has no slope on either side.
        laws = (kinetic, *kinetic.densities)
        breaks = np.unique(timeline.breaks(law.expression for law in laws))
        if not len(breaks):
            return
        stations = merge([self.edges, np.linspace(self.start, self.end, _STATIONS)])
        times = _beside(breaks, timeline.duration)
        for law in laws:
            arguments = [stations if each == X else np.float64(0) for each in law.arguments]
            pairs, masses = law.hessian(Role.RATE)
            with np.errstate(all="ignore"):
                momenta = dict(zip(law.tests, law.gradient(self.at(times), *arguments), strict=True))
                for (test, trial), mass in zip(pairs, masses(self.at(times), *arguments), strict=True):
                    is_impact = (test == trial) & _jumps(momenta[test], times) & ~_jumps(mass, times)
                    for at in breaks[is_impact.any(axis=1)]:
                        raise InputError(
                            f"A velocity that is prescribed in the kinetic energy jumps at {self.names.t} = {at:g}, as "
                            "at a kink in the ground's movement or in a rail, or where a table ends. That is an "
                            "impact, which transient does not follow. Round the kink, or put a stiff spring under the "
                            "mass."
                        )

    def _require_level_tables(self, timeline: Timeline) -> None:
        """A table is constant beyond its rows, so its second derivative has an impulse where it ends on a slope."""
        laws = [law for part in self.principle.parts for law in (part, *part.densities)]
        tables = {each for law in laws for each in law.expression.atoms(Interpolated)}
        for record, at, _ in (each.args for each in tables if each.args[2] > 1 and each.has(self.time)):
            slope = Interpolated(record, at, 1)
            breaks = np.unique(timeline.breaks([slope]))
            times = _beside(breaks, timeline.duration)
            for time in breaks[_jumps(timeline.function(slope)(times), times)[:, 0]] if len(breaks) else ():
                raise InputError(
                    f"A table ends on a slope at {self.names.t} = {time:g}, so its second derivative has an impulse "
                    "there. Add rows that level it off, or let it cover the whole motion."
                )

    def _require_continuous_held_values(self, timeline: Timeline, breaks: Array) -> None:
        """Only a field without mass can follow a jump."""
        kinetic = self.principle.kinetic
        with_mass = {variable.derivative.field for variable in kinetic.variables} if kinetic else set()
        has_mass = [point.derivative.field in with_mass for point in self.held_points] + [True] * len(
            self.held_integrals
        )
        rows = np.abs(self.held_rows) @ np.array(has_mass, float) > 0
        for target in (each for each in self.principle.held.targets.expressions if each.has(self.time)):
            value = timeline.function(target)
            near, far = (np.abs(value(breaks + each) - value(breaks - each)) for each in _BESIDE * timeline.duration)
            for at in breaks[(near > far / 2) & (near > SAME_INSTANT * np.abs(value(timeline.samples)).max())]:
                before, after = (self.targets(self.at(at + side * _BESIDE[0] * timeline.duration)) for side in (-1, 1))
                if np.abs(after - before)[rows].max(initial=0) < np.abs(after - before).max() * SAME_INSTANT:
                    continue
                raise InputError(
                    f"A held value jumps at {self.names.t} = {at:g}, which would take infinite energy. Let it rise "
                    "over some time."
                )


def _beside(breaks: Array, duration: float) -> Array:
    """Instants of shape (near and far, before and after, breaks, 1)."""
    return np.asarray(breaks[:, None] + np.outer(_BESIDE, [-1, 1])[..., None, None] * duration)


def _jumps(values: Array, times: Array) -> Array:
    """For each break and station, whether the values jump. The `times` are those `_beside` the breaks."""
    values = values + np.zeros(times.shape)
    near, far = np.abs(values[:, 1] - values[:, 0])
    return np.asarray((near > far / 2) & (near > _SLIGHT * np.nanmax(np.abs(values))))


def _require_supported(principle: Principle, values: Values) -> None:
    time = principle.names.time
    if time is None:
        raise InputError("transient needs fields that have time as a second argument, as w(x, t) has.")
    for name in sorted(principle.parameters):
        if isinstance(values.get(name), complex):
            raise InputError(
                f"The value of {name} is complex, as for a loss factor. That has a meaning only in harmonic."
            )
    if time in principle.held.geometry:
        raise InputError(
            f"transient cannot follow a held condition whose place or coefficients vary with {time}. Put a stiff "
            "spring there instead."
        )
    for part in principle.parts:
        if any(time in each.parameters for each in (*part.kernel_functions, *part.kernel_limits)):
            raise InputError(f"transient cannot follow the double integral in the {part.label}, which varies in time.")
        for density in part.densities:
            if any(time in at.parameters for at, _ in density.landmarks.tables):
                raise InputError(
                    f"transient cannot follow a table that moves along the span, as in "
                    f"{shown(density.integral.source)}. Write that load as an expression."
                )
    for density in principle.kinetic.densities if principle.kinetic else ():
        if time in density.landmarks.parameters and X in density.expression.free_symbols:
            raise InputError(
                f"transient cannot follow the mass in {shown(density.integral.source)}, whose edge moves. Write it as "
                "masses at moving points, or write its inertia in virtual_work."
            )
