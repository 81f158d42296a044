"""A motion as far as its error lets it be followed, and the value of any expression in it."""

from collections.abc import Sequence

import numpy as np
import sympy

from ritz.analyses.history import CHUNK, LOST, IntegratedMotion, converged
from ritz.bases import Basis
from ritz.functional.assembly.evaluation import Quantity
from ritz.functional.in_time.model import EnergyModel
from ritz.functional.in_time.timeline import Timeline
from ritz.functional.symbolic.names import Role, X
from ritz.numerics.crossings import level_crossings
from ritz.numerics.polynomial import merge
from ritz.numerics.values import Array
from ritz.output.tables import rough

_SLOW_FACTOR = 2.0
"""The last change in an expression counts at least so many times, since derivatives converge slowly."""


class Followed:
    """`error` is that of the fields up to the time that was `reached`. For a series it is that of the steps alone."""

    def __init__(self, model: EnergyModel, times: Array, tol: float) -> None:
        self.model = model
        self.problem = model.problem
        self.times = times
        self.tol = tol
        self.motion, self.before, factor, self.instants, self._errors, self._unreached = converged(model, times, tol)
        self.factor = max(factor, _SLOW_FACTOR)
        """This factor turns the change in an expression since the motion `before` into its error."""
        self.reached = float(self.instants[self._errors < LOST].max(initial=0))
        self.error = float(self._errors[self.instants <= self.reached].max(initial=0))

    def with_series(self, series: tuple[Sequence[Basis], int] | None) -> "Followed":
        """The same motion by so many terms of these bases, or with None converged."""
        model = EnergyModel(self.problem, self.model.start, float(self.times.max()), series)
        return Followed(model, self.times, self.tol)

    @property
    def notes(self) -> list[str]:
        t = self.problem.names.t
        notes = []
        if self.reached < self.times.max():
            reason = f"Its error then passes {LOST:.0%}: it may be chaotic, or need more modes than the limit allows."
            for motion in (each for each in (self.before, self.motion) if each.trajectory.stopped):
                reason = f"At {t} = {motion.reached:.6g} {motion.trajectory.stopped}."
            notes.append(f"The motion is followed only to {t} = {self.reached:.6g}, and is NaN after that. {reason}")
        if self.error > self.tol:
            within = self.instants[self._errors <= self.tol].max(initial=0)
            cause = " A corner in a law, as at contact, slows the convergence." * self.problem.has_corners
            notes.append(
                f"The error is within tol = {self.tol:g} only up to {t} = {within:.6g}, and rises to "
                f"{rough(self.error)}.{cause}"
            )
        if self._unreached:
            notes.append(
                f"A load has the frequency ω = {self._unreached:.4g}, which the limit on modes does not let them pass. "
                "The error leaves out any resonance there."
            )
        return notes

    def stations(self, wanted: Quantity) -> Array:
        """Stations that are close enough to show the shortest wave along the span."""
        space = self.motion.space
        return merge([space.x[:, 1::2].ravel(), space.edges]) if wanted.varies else space.edges[:1]

    def samples(self, per_step: int, wanted: Quantity) -> Array:
        """Even instants in each step. The steps are divided further where the expression itself varies in time."""
        timeline = Timeline(self.problem.time, self.problem.values, self.reached)
        pieces = self.motion.space.edges
        # A coefficient that varies along the span too is followed at one station that is nothing special.
        station = {X: sympy.Float(self.problem.start + self.problem.length / np.e)}
        moving = [at for at in wanted.places if at.has(timeline.time)]
        crossings = [level_crossings(timeline.function(at), timeline.samples, pieces) for at in moving]
        own = timeline.smooth_between([*(each.xreplace(station) for each in wanted.parts), *moving])
        edges = merge([self.motion.trajectory.edges, own, *crossings])
        instants = (edges[:-1, None] + np.diff(edges)[:, None] * np.arange(per_step) / per_step).ravel()
        return np.append(instants[instants < self.reached], self.reached)

    def moving_places(self, times: Array) -> Array:
        """Where any moving force is at any of the times, or the end of the span that is nearest to it."""
        return np.unique(self.model.places(times, 0).clip(self.problem.start, self.problem.end))


def values_of(wanted: Quantity, motion: IntegratedMotion, times: Array, x: Array, left: bool = False) -> Array:
    """With a row for each time, and a column for each station."""
    assert isinstance(motion.model, EnergyModel)
    values = np.empty((len(times), len(x)))
    for first in range(0, len(times), CHUNK):
        part = times[first : first + CHUNK]
        states = {role: motion.states(part, role) for role in wanted.roles | {Role.VALUE}}
        values[first : first + CHUNK] = wanted(motion.space, motion.model.problem.at(part[:, None]), states, x, left)
    return values
