"""Integrate R(q, q̇, q̈, t) = 0 in time, by collocation at Radau's points with steps that follow the error.

The method is Radau IIA (Hairer and Wanner, Solving Ordinary Differential Equations II, sections IV.5 and IV.8).
It allows parts without mass, and a vibration that is too small to matter fades instead of setting the step.
"""

import logging
import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.polynomial import legendre

from ritz.analyses.equations_of_motion import EquationsOfMotion, Stages, keeping_start
from ritz.analyses.radau import BY_ORDER, DIFFERENTIATION, SHARES, STAGES, TO_LEGENDRE, StageMatrix
from ritz.inputs import limits
from ritz.numerics.progress import Progress
from ritz.numerics.values import Array

_log = logging.getLogger(__name__)

BESIDE_A_BREAK = 1e-13
"""The last stage before a break is taken this share of the duration early, so that it does not see the jump."""
FEWEST_STEPS = 8
SHORTEST_STEP = 1e-10
"""The shortest step, as a share of the duration."""
_ITERATION_ERROR = 1e-3
"""Newton's method may leave this share of a step's own error.

It is small, since these errors add up from step to step.
"""
_ROUND_OFF = 1e-13
"""A correction below this share of the peak is as small as it gets."""
_MOST_ITERATIONS = 12
_MOST_PHASE = 5.0
"""The radians that may pass under a moving mass in one step.

A short wave that is too small to show in the deflection still shakes a mass that runs over it.
"""
_ROOM_TO_DOUBLE = 0.05
"""A longer step is tried if the error is below this share of what is allowed."""
_LONGEST_WAIT = 32
"""After a step is rejected, at most so many are taken before a longer one is tried."""
_LARGEST = 1e100
"""A motion that passes this has no bound."""
_KEPT_INVERSES = 6
_HIDDEN_MARGIN = 30.0
"""A force that the stages miss counts so many times, since it is only roughly known."""
_REGULARISATION = 1e-9
"""This share of the reference stiffness is added to Newton's matrix.

It then has an inverse even if a part hangs on moving springs alone.
"""


@dataclass(frozen=True)
class Trajectory:
    """Step i runs from `edges[i]` to `edges[i + 1]`. `starts` has the values and the rates at the start of each.

    `changes` and `forces` are given at the stages. `peaks` are those of the fields up to the end of each step. If the
    last time was not reached, `stopped` says why.
    """

    edges: Array
    follows_a_break: Array
    starts: Array
    changes: Array
    forces: Array
    peaks: Array
    keeps_start: Array
    stopped: str

    @property
    def reached(self) -> float:
        return float(self.edges[-1])

    def motion(self, times: Array, order: int) -> Array:
        """That derivative of the coordinates by time."""
        step, lengths = self._steps_of(times)
        starts = self.starts[step]
        weights = self._weights(times, 0)
        # A jump at a break leaves an impulse in the stages' own rates, but not in the slope through their values.
        is_smooth = ~self.follows_a_break[step, None]
        by_change = np.where(is_smooth, weights @ BY_ORDER[order] / lengths**order, self._weights(times, order))
        result = (by_change[:, None] @ self.changes[step])[:, 0]
        if order == 0:
            result += starts[:, 0]
        elif order == 2:
            result -= is_smooth * (weights @ DIFFERENTIATION.sum(axis=1))[:, None] / lengths * starts[:, 1]
        if order < 2:
            result[np.ix_(times == 0, self.keeps_start[order])] = self.starts[0, order, self.keeps_start[order]]
        return np.asarray(result)

    def moving_forces(self, times: Array, order: int) -> Array:
        return np.asarray((self._weights(times, order)[:, None] @ self.forces[self._steps_of(times)[0]])[:, 0])

    def _steps_of(self, times: Array) -> tuple[Array, Array]:
        step = self.edges[1:-1].searchsorted(times)
        return step, (self.edges[step + 1] - self.edges[step])[:, None]

    def _weights(self, times: Array, order: int) -> Array:
        """They take values at the stages to a derivative of the polynomial through them."""
        step, lengths = self._steps_of(times)
        t = 2 * (times - self.edges[step]) / lengths[:, 0] - 1
        series = legendre.legder(TO_LEGENDRE, order)
        return np.asarray(legendre.legvander(t, len(series) - 1) @ series * (2 / lengths) ** order)


class _Step(NamedTuple):
    """`error` is a share of what is allowed."""

    changes: Array
    end: Array
    forces: Array
    peaks: Array
    error: float


class _Stepper:
    def __init__(self, equations: EquationsOfMotion, tolerance: float, duration: float) -> None:
        self.equations = equations
        self.duration = duration
        self.tolerance = tolerance
        self._matrices: Array | None = None
        self._tangents: dict[str, StageMatrix] = {}

    def step(self, times: Array, length: float, start: Array, peaks: Array) -> _Step | None:
        """None if Newton's method fails, even with new matrices."""
        instants = self.equations.at(times)
        too_fast = (instants.phase / _MOST_PHASE) ** 5
        if too_fast > 1:
            return _Step(start, start, start, peaks, too_fast)
        may_be_stale = self._matrices is not None and not self.equations.has_constant_matrices
        step = self._iterate(instants, length, start, peaks)
        if step is None and not self.equations.has_constant_matrices:
            self._matrices = None
            step = self._iterate(instants, length, start, peaks) if may_be_stale else None
        return step and step._replace(error=max(step.error, too_fast))

    def _errors(
        self,
        stages: Stages,
        motion: Array,
        changes: Array,
        solve: Callable[[Array], Array],
        length: float,
        scales: Array,
    ) -> Array:
        """The error of each field in a step, from the last terms of its polynomial and from any force that the stages
        miss.
        """
        equations, tails = self.equations, TO_LEGENDRE[-2:] @ changes
        if not equations.may_hide_forces:
            return equations.sizes(tails)
        # In an impact the steps are short, and an error in the rate goes on to act for a radian of its mode.
        assert self._matrices is not None
        growth = np.maximum(np.minimum(np.sqrt(np.abs(self._matrices[2].diagonal())), self.duration) / length, 1)
        errors = equations.sizes(tails * growth)
        if (errors <= self.tolerance * scales).all() and (hidden := stages.hidden_forces(motion)) is not None:
            errors += _HIDDEN_MARGIN * equations.sizes(solve(np.tile(hidden, (STAGES, 1))) * growth)
        return errors

    def _tangent(self, instants: Stages, start: Array, length: float) -> StageMatrix:
        if self._matrices is None:
            at_the_start = np.vstack([start, 0 * start[0]])[:, None].repeat(STAGES, axis=1)
            self._matrices, self._tangents = instants.matrices(at_the_start), {}
            free = np.arange(self.equations.free)
            self._matrices[0, free, free] += _REGULARISATION
        key = f"{length:.8e}"
        self._tangents[key] = self._tangents.pop(key) if key in self._tangents else StageMatrix(self._matrices, length)
        if len(self._tangents) > _KEPT_INVERSES:
            del self._tangents[next(iter(self._tangents))]
        return self._tangents[key]

    def _iterate(self, instants: Stages, length: float, start: Array, peaks: Array) -> _Step | None:
        def motion_of(changes: Array) -> Array:
            rates = DIFFERENTIATION @ changes / length
            return np.array([start[0] + changes, rates, DIFFERENTIATION @ (rates - start[1]) / length])

        changes = np.zeros((STAGES, start.shape[1]))
        motion = motion_of(changes)
        before = math.inf
        try:
            tangent = self._tangent(instants, start, length)
            for iteration in range(_MOST_ITERATIONS):
                if not iteration or not self.equations.has_linear_coupling:
                    solve = tangent.with_coupling(*instants.coupling(motion))
                correction = solve(instants.residual(motion))
                changes = changes - correction
                motion = motion_of(changes)
                scales = np.maximum(peaks, self.equations.scales(motion[0]))
                size = float((self.equations.sizes(correction) / scales).max())
                if not math.isfinite(size) or (iteration > 2 and size > before):
                    return None
                to_come = size * min(size / before, 1.0) if iteration > 1 else size
                if to_come <= max(_ITERATION_ERROR * self.tolerance, _ROUND_OFF):
                    errors = self._errors(instants, motion, changes, solve, length, scales)
                    error = float((errors / scales).max()) / self.tolerance
                    return _Step(
                        changes, motion[:2, -1], instants.moving_forces(motion), self.equations.sizes(motion[0]), error
                    )
                before = size
        except np.linalg.LinAlgError:
            _log.debug("The matrix of a step is singular")
        return None


class _Division:
    """An interval between breaks in `count` equal steps, of which some are `done`.

    The count is only ever halved or doubled, so that few matrices are needed.
    """

    def __init__(self, duration: float, parts: int) -> None:
        self.parts = parts
        self._longest = self._wanted = duration / FEWEST_STEPS
        self._wait, self._patience = 0, 1
        self.first = self.last = 0.0
        self.count = self.done = 0

    def begin(self, first: float, last: float) -> None:
        ratio = (last - first) / self._wanted
        self.first, self.last, self.done = first, last, 0
        self.count = self.parts * 2 ** max(round(math.log2(ratio / self.parts)), 0)

    @property
    def length(self) -> float:
        return (self.last - self.first) / self.count

    @property
    def time(self) -> float:
        return self.last if self.done == self.count else self.first + self.done * self.length

    def reject(self) -> None:
        self.count, self.done = 2 * self.count, 2 * self.done
        self._wanted = self.length
        self._wait, self._patience = self._patience, min(2 * self._patience, _LONGEST_WAIT)

    def accept(self, error: float) -> None:
        self.done += 1
        self._wait -= 1
        if error < _ROOM_TO_DOUBLE and self._wait <= 0:
            self._wanted = min(max(self._wanted, 2 * self.length), self._longest)
            if self.done % 2 == self.count % 2 == 0 and self.length < self._longest / math.sqrt(2):
                self.count, self.done = self.count // 2, self.done // 2
            if self._wait < -2 or error < _ROOM_TO_DOUBLE**3:
                self._patience = max(self._patience // 2, 1)


def integrate(
    equations: EquationsOfMotion,
    start: Array,
    breaks: Array,
    tolerance: float,
    foreseen: Trajectory | None = None,
    parts: int = 1,
) -> Trajectory:
    """From the values and rates in `start`, through the `breaks`, which run from 0 to the last time.

    The error of each field in each step is within `tolerance` of its peak so far. A `foreseen` trajectory of the same
    motion gives the peaks that are soon to come, so that the first small movements need not be followed so closely.
    Each interval is cut into so many `parts`, times a power of two.
    """
    duration = float(breaks[-1])
    stepper = _Stepper(equations, tolerance, duration)
    division = _Division(duration, parts)
    most_steps = min(limits.FUNCTIONAL_STEPS, limits.FUNCTIONAL_STORED // (STAGES * start.shape[1]))
    peaks = np.zeros(len(equations.amplitudes))
    edges, taken = [0.0], list[tuple[bool, Array, Array, Array, Array]]()
    intervals = zip(breaks[:-1].tolist(), breaks[1:].tolist(), strict=True)
    stopped = ""
    keeps_start = keeping_start(equations, start, duration)
    with Progress("Integrating in time", duration) as progress, np.errstate(all="ignore"):
        while edges[-1] < duration and not stopped:
            if division.done == division.count:
                division.begin(*next(intervals))
            length = division.length
            times = np.minimum(edges[-1] + length * SHARES, division.last - BESIDE_A_BREAK * duration)
            step = stepper.step(times, length, start, _peaks_in_view(peaks, foreseen, times[-1]))
            if step is None or step.error > 1:
                reason = "Newton's method failed" if step is None else "its error is too large"
                _log.debug("The step of %g from %g is rejected: %s", length, edges[-1], reason)
                division.reject()
                if length < SHORTEST_STEP * duration:
                    stopped = "the motion grows without bound, or its equations cease to have a solution"
                continue
            _log.debug("The step of %g from %g is accepted, with %.2g of its error", length, edges[-1], step.error)
            peaks = np.maximum(peaks, step.peaks)
            taken.append((not division.done, start, step.changes, step.forces, peaks))
            start = step.end
            division.accept(step.error)
            edges.append(division.time)
            progress.advance(length)
            if peaks.max() > _LARGEST:
                stopped = "the motion grows without bound"
            elif len(taken) >= most_steps and edges[-1] < duration:
                stopped = f"it has taken the limit of {most_steps:,} steps"
    columns = [np.array([each[column] for each in taken]) for column in range(5)]
    return Trajectory(np.array(edges), columns[0], columns[1], columns[2], columns[3], columns[4], keeps_start, stopped)


def _peaks_in_view(peaks: Array, foreseen: Trajectory | None, time: float) -> Array:
    if foreseen is None or foreseen.stopped:
        return peaks
    ahead = foreseen.edges[1:-1].searchsorted(time + foreseen.edges[-1] / FEWEST_STEPS)
    return np.asarray(np.maximum(peaks, foreseen.peaks[ahead]))
