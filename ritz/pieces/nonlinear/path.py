"""Follow the stable equilibria as a factor λ on the loads rises from zero, up to the first limit point.

This is the arc-length method (Riks, "An incremental approach to the solution of snapping and buckling problems").
`corrector` finds a trial point, and `step` tells whether the load may have dipped on the way to it. This module accepts
or rejects the point, and plans the next step. An unstable point brackets the limit point, and further steps close in.
"""

import logging
import math
from collections.abc import Callable
from dataclasses import replace
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from ritz.errors import ConvergenceError
from ritz.numerics.progress import Progress
from ritz.pieces.nonlinear.corrector import FINE, ROUGH, LoadPoint, PathCorrector
from ritz.pieces.nonlinear.linear_solver import LinearSolver, LoadPattern
from ritz.pieces.nonlinear.linearisation import Lineariser
from ritz.pieces.nonlinear.problem import BeamState, NonlinearProblem, mixed
from ritz.pieces.nonlinear.step import PathStep

_log = logging.getLogger(__name__)

_LIMIT_TOLERANCE = 1e-7
"""The share of the factor to which a limit point is found, and of the deflection below which no step is taken."""
_MOST_STEPS = 3000
"""Some tens of steps are usual, and a long crack takes hundreds."""
_FIRST_DEFLECTION, _FIRST_UTILISATION = 1e-2, 0.2
"""The most that the first step deflects the beam, in its lengths, and uses of the strength of a section."""
FURTHEST_DEFLECTION = 1e3
"""At a deflection of so many lengths of the beam, all the soil has yielded and any asymptote is reached."""
_FINE_STEP = 2e-3
"""A step below this share of the deflection would be lost in the error of a rough point."""
_SHORT_OF_PEAK = 0.999
"""A step toward the limit point aims at this share of the way, so as to land on the stable side."""


class _Plan(NamedTuple):
    """All that one step hands to the next."""

    length: float
    may_grow: bool = True
    """False after a rejected step, so that a length that has just failed is not tried again at once."""
    unstable: LoadPoint | None = None
    """A point beyond the limit point, once one has been met."""
    aims_at_corner: bool = False
    """Steps toward the limit point take it for a smooth peak and for a corner in turn."""


class LoadPath:
    """The stable `points` so far. `limit` is the factor past which there are none, once that has been met."""

    def __init__(self, problem: NonlinearProblem, pattern: LoadPattern, start: BeamState | None = None) -> None:
        self.problem = problem
        self.corrector = PathCorrector(Lineariser(problem), pattern)
        self.points = [self.corrector.origin(start)]
        self.limit = math.inf
        self.ends_in_limit_point = False
        self._plan = _Plan(self._first_length())

    def advance(self, target: float, is_far_enough: Callable[[LoadPoint], bool] | None = None) -> None:
        """Go on until the factor is `target`, or the limit is met, or the last point `is_far_enough`."""
        with Progress("Following the load", 1.0) as progress:
            for _ in range(_MOST_STEPS):
                last = self.points[-1]
                if last.factor >= target or self.limit < math.inf or (is_far_enough and is_far_enough(last)):
                    return
                if last.state.u.bound() > FURTHEST_DEFLECTION * self.problem.length and self._ends_far_out(target):
                    return
                self._plan = self._step(last, self._plan, target)
                progress.advance((self.points[-1].factor - last.factor) / target)
        raise ConvergenceError(
            f"The load could not be followed past a factor of {self.points[-1].factor:.6g} in {_MOST_STEPS} steps."
        )

    def state_near(self, factor: float) -> BeamState:
        """The state that is interpolated between the two points on either side of this factor."""
        after = min(max(int(np.searchsorted([point.factor for point in self.points], factor)), 1), len(self.points) - 1)
        first, second = self.points[after - 1], self.points[after]
        share = min((factor - first.factor) / (second.factor - first.factor or 1.0), 1.0)
        return mixed(first.state, 1 - share, second.state, share)

    def factor_where(self, measure: Callable[[LoadPoint], float], value: float) -> float:
        """About the factor at which a measure that is linear in u first reaches a value, or inf. It adds that point."""
        for index, (first, second) in enumerate(pairwise(self.points), 1):
            low, high = measure(first), measure(second)
            if low < value <= high:
                share = (value - low) / (high - low)
                gain = share * (second.factor - first.factor)
                between = self.corrector.corrected(first, gain, share * self.corrector.distance(first, second), ROUGH)
                if between is None or not first.factor < between.factor < second.factor:
                    return first.factor + gain
                self.points.insert(index, between)
                return between.factor
        return math.inf

    def _first_length(self) -> float:
        """The length of a step from the origin that stops short of where any soil falls."""
        _, state, rate, *_ = self.points[0]
        deflection = min(_FIRST_DEFLECTION * self.problem.length, self.problem.soil.first_fall / 2)
        by_shape = deflection * self.corrector.norm(rate.u) / (rate.u.bound() or 1.0)
        if cracking := self.problem.cracking:
            used, _ = cracking.section.utilisation(rate.pairs[0].argument)
            by_shape = min(by_shape, self.corrector.norm(rate.u) * _FIRST_UTILISATION / used if used else math.inf)
        return max(by_shape, self.corrector.norm(state.u) / 4)

    def _step(self, last: LoadPoint, plan: _Plan, target: float) -> _Plan:
        """Add a point, or set the limit, or do neither. Gives the plan for the next step."""
        if not self.corrector.norm(last.rate.u):  # The loads press nothing into the soil, at any factor.
            self.points.append(last._replace(factor=target))
            return plan
        length = plan.length
        if plan.unstable and not PathStep(self.corrector, last, plan.unstable).leads_ahead:
            plan = plan._replace(unstable=None)
        if plan.unstable:
            distance, peak = PathStep(self.corrector, last, plan.unstable).peak(plan.aims_at_corner)
            if peak - last.factor <= _LIMIT_TOLERANCE * peak and peak < target:
                self._end_at_limit_point(peak, "the load peaks")
                return plan
            length = min(_SHORT_OF_PEAK * distance, length)
            plan = plan._replace(aims_at_corner=not plan.aims_at_corner)
        size = max(self.corrector.norm(last.state.u), 0.0 if last.factor else self._first_length())
        if length <= _LIMIT_TOLERANCE * size:
            self._end_at_limit_point(last.factor, "the path turns sharply back, as where brittle soil breaks")
            return plan
        return self._judge(last, *self._trial(last, length, target, bool(plan.unstable)), plan)

    def _trial(self, last: LoadPoint, length: float, target: float, near_limit: bool) -> tuple[LoadPoint | None, float]:
        """The next point if one is found, and the length tried. A step that can reach the target holds λ there."""
        corrector = self.corrector
        speed = corrector.norm(last.rate.u)
        to_target = (target - last.factor) * speed
        if to_target <= length:
            landed = corrector.corrected(last, target - last.factor, None, FINE if near_limit else ROUGH)
            if landed and PathStep(corrector, last, landed).stays_on_path(2 * length):
                return landed, to_target
            _log.debug("Rejected the step to the target %.9g: it found no stable point near the path", target)
            length = min(length, 2 * to_target)
        is_fine = near_limit or length < _FINE_STEP * corrector.norm(last.state.u)
        gain, accuracy = length / speed, FINE if is_fine else ROUGH
        trial = corrector.corrected(last, gain, length, accuracy)
        if self.problem.gaps and (not trial or (trial.is_stable and not 0 < trial.factor - last.factor < 2 * gain)):
            _log.debug("Holding the factor at %.9g: a gap may have stopped the beam or turned it", last.factor + gain)
            trial = corrector.corrected(last, gain, None, accuracy)
        return trial, length

    def _judge(self, last: LoadPoint, trial: LoadPoint | None, tried: float, plan: _Plan) -> _Plan:
        """Accept the trial point or reject it, and give the plan for the next step."""
        if trial is None and self.problem.laws and not last.factor and tried < self._first_length() / 4:
            raise ConvergenceError(
                "No equilibrium was found under even a small share of the loads. A part without weight may lift off, "
                "and buckle under the axial force. Add its self-weight, or hold it with a support."
            )
        if trial is None:
            _log.debug("Rejected a step of %.3g from the factor %.9g: the corrector failed", tried, last.factor)
            return plan._replace(length=tried / 3, may_grow=False)
        step = PathStep(self.corrector, last, trial)
        if not trial.is_stable:
            _log.debug("Rejected the point at the factor %.9g: it is unstable", trial.factor)
            brackets = step.leads_ahead and step.length < tried * (1 + ROUGH.residual)
            length = step.length if brackets else min(step.length, tried) / 2
            return plan._replace(length=length, may_grow=False, unstable=trial)
        if (share := step.share_before_dip()) < 1:
            _log.debug("Rejected the point at the factor %.9g: the load may dip on the way to it", trial.factor)
            return plan._replace(length=share * min(step.length, tried), may_grow=False)
        _log.debug("Accepted the point at the factor %.9g: it is stable, and so is the way to it", trial.factor)
        self.points.append(trial)
        return plan._replace(length=step.next_length(plan.length) if plan.may_grow else plan.length, may_grow=True)

    def _end_at_limit_point(self, factor: float, reason: str) -> None:
        if not self.problem.may_have_limit_point or (self.problem.laws and not factor):
            raise ConvergenceError(f"The load could not be followed past a factor of {factor:.6g}.")
        _log.debug("The path ends at the factor %.9g: %s", factor, reason)
        self.limit = factor
        self.ends_in_limit_point = True

    def _ends_far_out(self, target: float) -> bool:
        """Whether the factor has levelled off, which sets the limit, or will grow without one."""
        before, last = self.points[-2:]
        if last.factor - before.factor <= ROUGH.residual * last.factor:
            self.limit = (self.corrector.corrected(last, 0.0, 0.0, FINE) or last).factor
            _log.debug("The path ends at the factor %.9g: the load has levelled off", self.limit)
        return self.limit < math.inf or target > FURTHEST_DEFLECTION * last.factor


def settlement_path(problem: NonlinearProblem) -> LoadPath | None:
    """The path as the supports settle, if any do. That comes first, since the loads' factor does not scale them."""
    if not any(support.settlement for support in problem.structure.supports):
        return None
    path = LoadPath(problem, LoadPattern(LinearSolver(problem), of_settlements=True))
    path.advance(1.0)
    return path


def load_path(problem: NonlinearProblem, settled: LoadPath | None) -> LoadPath:
    if settled is None:
        return LoadPath(problem, LoadPattern(LinearSolver.suited_to(problem), of_settlements=False))
    return LoadPath(problem, replace(settled.corrector.pattern, of_settlements=False), settled.state_near(1.0))
