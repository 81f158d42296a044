"""A model with its start and its duration, as the analysis in time sees it."""

import itertools
import math
from collections.abc import Sequence
from functools import cached_property

import numpy as np

from ritz.analyses.coordinates import Coordinates, decay_lengths, smooth_loads
from ritz.analyses.equations_of_motion import EquationsOfMotion
from ritz.analyses.history import Model
from ritz.bases import Basis
from ritz.discrete.pieces import TERMS, Pieces
from ritz.errors import InputError
from ritz.functional.assembly.series import Series
from ritz.functional.in_time.driving import factors_in_time
from ritz.functional.in_time.forces import Forces, ReducedEquations, padded
from ritz.functional.in_time.problem import MovingProblem
from ritz.functional.in_time.start import Start
from ritz.functional.in_time.timeline import Timeline
from ritz.functional.symbolic.names import Role
from ritz.functional.symbolic.structure import without_deltas
from ritz.inputs import limits
from ritz.numerics.crossings import PROBES, uneven_shares
from ritz.numerics.polynomial import subdivide
from ritz.numerics.values import Array

_FIRST_MODES = 10
_MODES_PER_DECAY_LENGTH = 1.2
"""The first motion has so many modes of each field, and at least so many for each length over which a load is felt."""
_MODES_PER_PIECE = 7
"""A piece follows so many half waves to about six digits."""
_LEVELS_OF_A_SERIES = 4
_KINKED_MODES = 5
_KINK = 1e-3
"""A field has a kink where the slope in any of so many modes jumps by this share of the largest."""
_SNAPSHOTS = 64
"""The loads are looked at so many times, and in as many of the intervals between breaks."""


class EnergyModel(Model):
    """With `series`, a basis for each field and a number of terms, it is the plain sum. Nothing is then omitted."""

    def __init__(
        self, problem: MovingProblem, start: Start, duration: float, series: tuple[Sequence[Basis], int] | None = None
    ) -> None:
        self.problem = problem
        self.start = start
        self.series = series
        self.breaks = problem.breaks_in_time(duration)
        self.loaded = [point.derivative for point in problem.loaded]
        remedy = "Ask for an earlier last time, or thin out the table."
        limits.require(len(self.breaks) - 1, limits.FUNCTIONAL_STEPS // 2, "The number of breaks in time", remedy)
        remedy = "Let one point stand for several that are close."
        limits.require(len(self.loaded), limits.FUNCTIONAL_MOVING_POINTS, "The number of moving forces", remedy)
        self._edges = problem.with_edges(start.edges)
        self._coarsest = Pieces(problem, self._edges)
        start.require_admissible(self._coarsest)
        is_held_at_zero = all(each == 0 for each in problem.principle.held.targets.expressions)
        self._held_count = 0 if is_held_at_zero else len(problem.held_rows)
        self.is_refined = series is None
        self.levels = _LEVELS_OF_A_SERIES if series else self._most_levels()

    def _most_levels(self) -> int:
        def unknowns(level: int) -> int:
            return (len(self._edges_of(level)) - 1) * TERMS * self.problem.field_count

        what, most = "The number of unknowns that this motion needs", limits.FUNCTIONAL_TRANSIENT_UNKNOWNS
        limits.require(unknowns(1), most, what, "Shorten the span, or give terms.")
        return next(level for level in itertools.count(2) if unknowns(level) > most)

    def _edges_of(self, level: int) -> Array:
        pieces = self._first_modes * 2**level / _MODES_PER_PIECE
        # Where the soil is far stiffer than elsewhere, the response is also far shorter.
        for_the_soil = self._decay_lengths * _MODES_PER_DECAY_LENGTH * 2**level / _MODES_PER_PIECE
        counts = np.maximum(np.diff(self._edges) / self.problem.length * pieces, for_the_soil)
        return subdivide(self._edges, counts.clip(max=limits.FUNCTIONAL_TRANSIENT_UNKNOWNS))

    def coordinates(self, level: int) -> Coordinates:
        if self.series:
            return self._of_the_series
        problem, count = self.problem, self._first_modes * 2**level
        coordinates = Coordinates(Pieces(problem, self._edges_of(level)), self._held_count)
        coordinates.keep(count * problem.field_count + problem.number_count, self._loads(coordinates, count))
        if not level:
            self._require_no_kink_under_a_mass(coordinates)
        return coordinates

    def _require_no_kink_under_a_mass(self, coordinates: Coordinates) -> None:
        """The velocity of a moving mass holds the slope under it, so a kink in a field would be an impact."""
        problem, space, kinetic = self.problem, coordinates.space, self.problem.principle.kinetic
        shapes, times = coordinates.free[:_KINKED_MODES], np.linspace(0, self.breaks[-1], PROBES)
        for point in kinetic.points if kinetic else ():
            slope, role = point.variable
            if role != Role.VALUE or not point.at.has(problem.time):
                continue
            way = problem.evaluate((point.at,), times)
            x = problem.breaks[1:-1]
            x = x[(x > way.min()) & (x < way.max())]
            jumps = np.abs(space.evaluate(shapes, slope, x) - space.evaluate(shapes, slope, x, True))
            is_kinked = (jumps > _KINK * np.abs(space.at_nodes(shapes, slope)).max()).any(axis=0)
            if space.orders[slope.field].max() <= slope.order:  # As on a string, any point force then makes a kink.
                is_kinked |= np.isin(x, [each.at for each in problem.fixed if each.derivative.field == slope.field])
            for at in x[is_kinked]:
                raise InputError(
                    f"A moving mass passes {problem.coordinate} = {at:g}, where {problem.name_of(slope)} jumps. That "
                    "is an impact, which transient does not follow. Put a stiff spring under the mass."
                )

    @cached_property
    def _decay_lengths(self) -> Array:
        return decay_lengths(self.problem.system(self._coarsest))

    @property
    def _first_modes(self) -> int:
        return max(_FIRST_MODES, math.ceil(_MODES_PER_DECAY_LENGTH * self._decay_lengths.sum()))

    @cached_property
    def _of_the_series(self) -> Coordinates:
        assert self.series
        series = Series(self.problem, *self.series)
        limits.require(series.size, limits.FUNCTIONAL_TRANSIENT_TERMS, "The number of unknowns", "Use fewer terms.")
        return Coordinates(series, self._held_count, self.start.edges)

    def _loads(self, coordinates: Coordinates, count: int) -> list[Array]:
        """The work on every shape of those loads whose static responses are kept beside the modes."""
        problem, free = self.problem, coordinates.free
        forces = Forces(problem, coordinates, free[:0], free)
        middles = (self.breaks[1:] + self.breaks[:-1]) / 2
        shares = uneven_shares(_SNAPSHOTS)
        times = np.r_[middles[:: 1 + len(middles) // _SNAPSHOTS], shares * self.breaks[-1]]
        with np.errstate(all="ignore"):
            snapshots = forces.at(times).residual(np.zeros((3, len(times), 0)))
        if not np.isfinite(snapshots).all():
            time = times[~np.isfinite(snapshots).all(axis=1)].min()
            raise InputError(f"The forces on the model at rest are not finite at {problem.names.t} = {time:g}.")
        states = np.vstack([self.start.on(coordinates.space), coordinates.lifts])
        at_the_start = coordinates.reference.times(states[:2]) @ free.T
        loads = [snapshots, forces.fixed_tests, at_the_start, coordinates.inertia_of(states[2:])]
        kinetic = problem.principle.kinetic
        without_mass = (
            set(range(problem.field_count)) - {each.derivative.field for each in kinetic.variables}
            if kinetic
            else set()
        )
        is_constant = all(part.has_constant_matrices for part in forces.parts)
        if len(without_mass) > 1 or (problem.field_count > 1 and not is_constant):
            # A field with little mass or none has no low modes, and yet the others may drive it.
            loads += [each @ free.T for each in np.split(smooth_loads(coordinates.space, count), problem.field_count)]
        return loads

    def equations(self, coordinates: Coordinates) -> tuple[EquationsOfMotion, Array]:
        equations = ReducedEquations(self.problem, coordinates)
        shape, rate = self.start.on(coordinates.space)
        start = coordinates.start(shape, rate, equations.held(np.zeros(1))[0])
        return equations, np.hstack([start, np.zeros((2, len(equations.yielding)))])

    def omitted_forces(self, coordinates: Coordinates, times: Array, motion: Array) -> Array:
        forces = Forces(
            self.problem, coordinates, padded(self.problem, coordinates, coordinates.shapes), coordinates.omitted
        )
        return forces.at(times).residual(motion)

    def amplifications(self) -> tuple[Array, Array]:
        problem = self.problem
        varying = factors_in_time(problem) | {point.at for point in problem.moving}
        return Timeline(problem.time, problem.values, float(self.breaks[-1])).amplifications(varying)

    def places(self, times: Array, order: int) -> Array:
        places = (point.at.diff(self.problem.time, order) for point in self.problem.loaded)
        smooth = map(without_deltas, places)
        return self.problem.evaluate(tuple(smooth), times)
