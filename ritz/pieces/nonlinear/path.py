"""Follow the stable equilibria as a factor λ on the loads rises from zero, up to the first limit point.

This is the arc-length method (Riks, "An incremental approach to the solution of snapping and buckling problems"), with
length measured by the root mean square of u. Each step does this:

1. Predict along the tangent du/dλ of the last point.
2. Correct by Newton's method, with λ as an unknown, on the plane normal to that tangent. So a step has a solution even
   where the load has peaked. The step that reaches the target holds λ there instead.
3. Accept the new point if its tangent stiffness has no negative pivot, and if the load cannot have dipped and
   recovered on the way (see `step`). An unstable point brackets the limit point, and further steps close in.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from ritz.energy import FOUNDATION, Strain
from ritz.errors import ConvergenceError
from ritz.numerics.polynomial import Piecewise, weights
from ritz.numerics.progress import Progress
from ritz.numerics.values import Array
from ritz.pieces.nonlinear.linear_solver import LinearSolver
from ritz.pieces.nonlinear.linearisation import Linearisation, Lineariser
from ritz.pieces.nonlinear.newton import Newton
from ritz.pieces.nonlinear.problem import BeamState, NonlinearProblem, mixed, values_on
from ritz.pieces.nonlinear.step import PathStep
from ritz.pieces.stability import negative_pivots, require_stable
from ritz.problem.regularisation import Regularisation
from ritz.problem.sections import Forcing

_ROUGH = 1e-4
_FINE = 1e-8
"""The residual of a point on the way, and of one near the limit point."""
_REGULARISATION = {_ROUGH: 1e-5, _FINE: 1e-7}
_CORRECTOR_STEPS = 14
_CORRECTOR_PATIENCE = 3
"""A shorter step is cheaper than a slow corrector. That does not hold for the first, which must find the contact."""
_LIMIT_TOLERANCE = 1e-7
"""As a share of the factor."""
_MOST_STEPS = 3000
"""Some tens are usual, and a long crack takes hundreds."""

_FIRST_DEFLECTION = 1e-2
"""In lengths of the beam, for the first step where no curve falls."""
_FURTHEST_DEFLECTION = 1e3
"""In lengths of the beam. So far out all the soil has yielded, and the factor has reached any asymptote."""
_GROWTH_WHILE_FALLING = 0.5
_GROWTH = 3.0
"""A step may add this multiple of the deflection so far."""
_OVERSHOOT = 2.0
"""A step to the target may turn out this much longer than was allowed."""
_LEVEL = 1e-3
"""A step that adds less than this share to the factor cannot hide much, and may be long."""
_LEAST_SLOPE = 0.5
"""A step that is somewhere flatter than this share of its flatter end may hide a dip, and is halved."""
_SHORT_STEP = 0.02
"""So is one in which a front is born or ends, but neither below this share of the deflection."""
_LEAST_COSINE = 0.8
"""Of the angle between the tangent and the way to a point that counts as lying ahead."""
_SHORT_OF_PEAK = 0.999
"""A step toward the limit point aims at this share of the way, so as to land on the stable side."""
_LEEWAY = 1.2
"""A corrected step may be this much longer than was planned."""


class PathPoint(NamedTuple):
    factor: float
    state: BeamState
    rate: BeamState
    """du/dλ and dr/dλ."""
    is_stable: bool
    is_falling: bool
    """Whether any soil is on a falling stretch of its curve."""


class _Solved(NamedTuple):
    """What the linear solve of a corrector gives beside u."""

    factor: float


@dataclass(frozen=True, eq=False)
class LoadPattern:
    """What λ multiplies: the settlements of the supports alone, or the loads on top of the whole settlements."""

    solver: LinearSolver
    of_settlements: bool

    def respond(self, edges: Array, k: Array, load: Array | None) -> tuple[Piecewise | None, Piecewise, bool]:
        """(u at λ = 0 under the further `load`, du/dλ, and without a `load` whether the springs are stable)."""
        pieces, loads = self.solver.assemble(edges, k)
        nothing = Forcing.distributed(edges, {})
        feet_follow_ground = self.solver.from_the_ground  # There are then no settlements.
        if self.of_settlements:
            rate = pieces.respond(nothing._replace(settlement_share=1.0), refinements=1).deflection()
        else:
            response = pieces.respond(loads._replace(settlement_share=float(feet_follow_ground)), refinements=1)
            rate = self.solver.relative_deflection(response)
        if load is None:
            return None, rate, not negative_pivots(pieces)
        settlement_share = float(not (self.of_settlements or feet_follow_ground))
        fixed = pieces.respond(Forcing(nothing.steps, {Strain.DEFLECTION: load}, settlement_share), refinements=1)
        return fixed.deflection(), rate, True


class LoadPath:
    """The stable `points` so far. `limit` is the factor past which there are none, once that has been met."""

    def __init__(self, problem: NonlinearProblem, pattern: LoadPattern, start: BeamState | None = None) -> None:
        self.problem = problem
        self.pattern = pattern
        self.limit = math.inf
        self.ends_in_limit_point = False
        self._law = Lineariser(problem)
        self._edges = problem.typical_edges
        self._weights = weights(self._edges) / problem.length
        self.points = [self._origin() if start is None else self._point(0.0, start, _ROUGH)]
        self._step_length = self._first_step_length()
        self._shortest_step = _LIMIT_TOLERANCE * self._step_length
        self._may_grow = True
        self._beyond: PathPoint | None = None
        self._trials_in_bracket = 0

    def advance(self, target: float, is_far_enough: Callable[[PathPoint], bool] | None = None) -> None:
        """Go on until the factor is `target`, or the limit is met, or the last point `is_far_enough`."""
        with Progress("Following the load", 1.0) as progress:
            for _ in range(_MOST_STEPS):
                last = self.points[-1]
                if last.factor >= target or self.limit < math.inf or (is_far_enough and is_far_enough(last)):
                    return
                if last.state.u.bound() > _FURTHEST_DEFLECTION * self.problem.length and self._ends_far_out(target):
                    return
                self._try_step(last, target)
                progress.advance((self.points[-1].factor - last.factor) / target)
        raise ConvergenceError(
            f"The load could not be followed past a factor of {self.points[-1].factor:.6g} in {_MOST_STEPS} steps."
        )

    def state_near(self, factor: float) -> BeamState:
        """Between the two points on either side of this factor."""
        after = min(max(int(np.searchsorted([point.factor for point in self.points], factor)), 1), len(self.points) - 1)
        first, second = self.points[after - 1], self.points[after]
        share = min((factor - first.factor) / (second.factor - first.factor or 1.0), 1.0)
        return mixed(first.state, 1 - share, second.state, share)

    def factor_where(self, measure: Callable[[PathPoint], float], value: float) -> float:
        """The factor at which a measure of the state first reaches a value, or inf. The measure is linear in u."""
        for index, (first, second) in enumerate(pairwise(self.points), 1):
            low = measure(first)
            high = measure(second)
            if low < value <= high:
                share = (value - low) / (high - low)
                gain = share * (second.factor - first.factor)
                self._beyond = None
                between = self._corrected(first, gain, share * self._distance(first, second))
                if between is None or not first.factor < between.factor < second.factor:
                    return first.factor + gain
                self.points.insert(index, between)
                return between.factor
        return math.inf

    def _try_step(self, last: PathPoint, target: float) -> None:
        """Add a point, or shorten the step, or set the limit."""
        speed = self._norm(last.rate.u)
        if not speed:  # The loads press nothing into the soil, at any factor.
            self.points.append(last._replace(factor=target))
            return
        length = self._step_length
        if self._beyond is not None and not self._lies_ahead(last, self._beyond):
            self._beyond = None
        if self._beyond is not None:
            length, peak = self._toward_limit(last, self._beyond)
            if peak - last.factor <= _LIMIT_TOLERANCE * peak and peak < target:
                self._end_at_limit_point(peak)
                return
            length = min(length, self._step_length)
        if length <= max(_LIMIT_TOLERANCE * self._norm(last.state.u), self._shortest_step * (not last.factor)):
            self._end_where_stuck(last)
            return

        trial = None
        if (target - last.factor) * speed <= length:
            trial = self._corrected(last, target - last.factor, None)
            if trial is None or not self._is_acceptable_landing(last, trial, length):
                trial = None
                length = min(length, _OVERSHOOT * (target - last.factor) * speed)
            else:
                length = (target - last.factor) * speed
        if trial is None:
            trial = self._corrected(last, length / speed, length)
        self._judge(last, trial, length)

    def _judge(self, last: PathPoint, trial: PathPoint | None, length: float) -> None:
        may_grow = self._may_grow
        self._may_grow = False
        if trial is None:
            self._step_length = length / 3
            return
        planned = length
        length = abs(self._distance(last, trial))
        if not trial.is_stable:
            self._beyond = trial
            self._step_length = length if self._lies_ahead(last, trial) else length / 2
        elif (share := self._share_before_dip(last, trial)) < 1:
            self._step_length = share * min(length, planned)
        else:
            self.points.append(trial)
            self._may_grow = True
            if may_grow:
                is_rising = trial.factor - last.factor > _LEVEL * trial.factor
                growth = _GROWTH_WHILE_FALLING if trial.is_falling and is_rising else _GROWTH
                longer = max(2, 1 + growth) * max(length, self._step_length)
                self._step_length = min(longer, growth * self._norm(trial.state.u))

    def _is_acceptable_landing(self, last: PathPoint, trial: PathPoint, allowed: float) -> bool:
        """Whether a step that held λ at the target stayed near, or else met no falling soil."""
        if not trial.is_stable or self._distance(last, trial) < -_ROUGH * self._norm(last.state.u):
            return False
        if self._distance(last, trial) <= _OVERSHOOT * allowed:
            return True
        return not (trial.is_falling or PathStep(self._law, self.pattern.solver, last.state, trial.state).passes_a_fall)

    def _corrected(self, last: PathPoint, gain: float, length: float | None) -> PathPoint | None:
        """The point at this `length` along the tangent, or without one at this `gain` in λ. None if none is found."""
        direction = self._weights * self._sampled(last.rate.u) / (self._norm(last.rate.u) or 1.0)
        along_last = np.vdot(direction, self._sampled(last.state.u))

        def solver(edges: Array, k: Array, load: Array) -> tuple[Piecewise, _Solved]:
            fixed, rate, _ = self.pattern.respond(edges, k, load)
            assert fixed
            factor = last.factor + gain
            if length is not None:
                missing = along_last + length - np.vdot(direction, self._sampled(fixed))
                factor = float(missing / np.vdot(direction, self._sampled(rate)))
            return fixed + rate * factor, _Solved(factor)

        is_short = length is not None and length < _SHORT_STEP / 10 * self._norm(last.state.u)
        tolerance = _FINE if self._beyond or is_short else _ROUGH
        least_force = self.problem.typical_force * min(last.factor + gain, 1.0)
        newton = Newton(self._law, solver, self._regularisation(tolerance), True, least_force, tolerance)
        most_steps = 4 * _CORRECTOR_STEPS
        if last.factor:
            newton = replace(newton, patience=_CORRECTOR_PATIENCE)
            most_steps = _CORRECTOR_STEPS
        try:
            converged = newton.converge(mixed(last.state, 1.0, last.rate, gain), most_steps)
            return self._point(converged.state.linear_solution.factor, converged.state, tolerance, converged.line)
        except ConvergenceError:
            return None

    def _regularisation(self, tolerance: float) -> float:
        return _REGULARISATION[tolerance] * self.problem.soil.has_infinite_slope

    def _tangent(self, state: BeamState, tolerance: float) -> Linearisation:
        force = float(np.abs(state.r.areas()).sum()) or 1.0
        epsilon = Regularisation(self._regularisation(tolerance) * state.u.bound())
        return self._law.about(state, tolerance * force, epsilon)

    def _point(self, factor: float, state: BeamState, tolerance: float, line: Linearisation | None = None) -> PathPoint:
        return self._on_springs(
            factor, state, self._law.nonsingular(line or self._tangent(state, tolerance), _FINE, True)
        )

    def _on_springs(self, factor: float, state: BeamState, line: Linearisation) -> PathPoint:
        _, rate, is_stable = self.pattern.respond(line.edges, line.k, None)
        reaction_rate = Piecewise.from_nodes(line.edges, line.k * values_on(rate, line.edges))
        return PathPoint(factor, state, BeamState(rate, reaction_rate, line.corners), is_stable, bool(line.k.min() < 0))

    def _origin(self) -> PathPoint:
        """The typical springs give the first direction, unless the axial force needs those of a light load."""
        zero = Piecewise.constant(self.problem.structure.span, 0.0)
        at_rest = BeamState(zero, zero, np.empty(0))
        origin = self._on_springs(0.0, at_rest, self._law.on_springs())
        if origin.is_stable:
            return origin
        light = self.problem.secant_stiffness(_ROUGH**2 * self.problem.length)
        require_stable(self.problem.structure.with_effect(FOUNDATION, light))
        return self._on_springs(0.0, at_rest, self._law.on_springs(light))

    def _first_step_length(self) -> float:
        """To where the soil is about to fall."""
        origin = self.points[0]
        deflection = min(_FIRST_DEFLECTION * self.problem.length, self.problem.soil.first_fall / 2)
        by_shape = deflection * self._norm(origin.rate.u) / (origin.rate.u.bound() or 1.0)
        return max(by_shape, self._norm(origin.state.u) / 4)

    def _sampled(self, curve: Piecewise) -> Array:
        return values_on(curve, self._edges)

    def _norm(self, curve: Piecewise) -> float:
        return math.sqrt(np.vdot(self._weights, self._sampled(curve) ** 2))

    def _along(self, point: PathPoint, values: Array) -> float:
        """Their component along the tangent at a point."""
        return float(np.vdot(self._weights * self._sampled(point.rate.u), values)) / (self._norm(point.rate.u) or 1.0)

    def _distance(self, first: PathPoint, second: PathPoint) -> float:
        """Along the tangent at the first."""
        return self._along(first, self._sampled(second.state.u) - self._sampled(first.state.u))

    def _lies_ahead(self, first: PathPoint, second: PathPoint) -> bool:
        """If not, the second may be on a part of the path that has folded back."""
        return self._distance(first, second) > _LEAST_COSINE * self._norm(second.state.u - first.state.u)

    def _share_before_dip(self, first: PathPoint, second: PathPoint) -> float:
        """1 if the way between two stable points is stable too, and else the share of it to try next."""
        step = PathStep(self._law, self.pattern.solver, first.state, second.state)
        meets_fall = step.passes_a_fall or first.is_falling or second.is_falling
        if not meets_fall and not (self.problem.structure.is_compressed and first.factor):
            return 1.0
        if step.is_surely_stable():
            return 1.0
        growth = self._distance(first, second) / (self._norm(first.state.u) or math.nan)
        is_level = second.factor - first.factor <= _LEVEL * second.factor
        if meets_fall and not is_level and not growth <= _LEEWAY * _GROWTH_WHILE_FALLING:
            return _GROWTH_WHILE_FALLING / growth if first.factor else 0.5
        changes_fronts = step.changes_fronts()
        if growth > _SHORT_STEP and (changes_fronts or self._sags(first, second)):
            return 0.5
        return step.unstable_share(self._regularisation(_ROUGH), every_peak=changes_fronts)

    def _sags(self, first: PathPoint, second: PathPoint) -> bool:
        """Whether the cubic through two points is much flatter somewhere between them than at either."""
        distance = self._distance(first, second)
        start = distance / self._norm(first.rate.u)
        end = distance / (self._along(first, self._sampled(second.rate.u)) or math.inf)
        slope = _cubic(second.factor - first.factor, start, end).deriv()
        return bool(slope(np.linspace(0, 1, 21)).min() < _LEAST_SLOPE * min(start, end) - _ROUGH * second.factor)

    def _toward_limit(self, stable: PathPoint, unstable: PathPoint) -> tuple[float, float]:
        """The length of the next step between two points, and an estimate of the highest stable factor."""
        distance = self._distance(stable, unstable)
        rising = 1 / self._norm(stable.rate.u)
        falling = 1 / (self._along(stable, self._sampled(unstable.rate.u)) or math.inf)
        gain = unstable.factor - stable.factor
        crossing = (gain - falling * distance) / (rising - falling) if falling < 0 else math.nan
        if not 0 <= crossing <= distance:  # The load has no peak here, as at a bifurcation.
            return distance / 2, stable.factor + rising * distance
        # A smooth peak is that of the cubic through both points. A corner is where their tangents cross.
        cubic = _cubic(gain, rising * distance, falling * distance)
        s = min((root for root in np.real(cubic.deriv().roots()).tolist() if 0 <= root <= 1), default=0.5)
        self._trials_in_bracket += 1
        aim = s * distance if self._trials_in_bracket % 2 else crossing
        return _SHORT_OF_PEAK * aim, stable.factor + min(float(cubic(s)), rising * crossing)

    def _end_at_limit_point(self, factor: float) -> None:
        self.limit = factor
        self.ends_in_limit_point = True

    def _end_where_stuck(self, last: PathPoint) -> None:
        """No step, however short, stays on the path: it turns sharply back, as where brittle soil breaks."""
        if not self.problem.may_have_limit_point:
            raise ConvergenceError(f"The load could not be followed past a factor of {last.factor:.6g}.")
        self._end_at_limit_point(last.factor)

    def _ends_far_out(self, target: float) -> bool:
        """Whether the factor has levelled off, which sets the limit, or will grow without one."""
        before, last = self.points[-2:]
        if last.factor - before.factor <= _ROUGH * last.factor:
            self.limit = (self._refined(last) or last).factor
        return self.limit < math.inf or target > _FURTHEST_DEFLECTION * last.factor

    def _refined(self, point: PathPoint) -> PathPoint | None:
        return self._corrected(point, 0.0, 0.0)


def _cubic(gain: float, first_slope: float, last_slope: float) -> np.polynomial.Polynomial:
    """Hermite's, from 0 at 0 to `gain` at 1."""
    return np.polynomial.Polynomial(
        [0, first_slope, 3 * gain - 2 * first_slope - last_slope, first_slope + last_slope - 2 * gain]
    )


def settlement_path(problem: NonlinearProblem) -> LoadPath | None:
    """The settlements of the supports are imposed first, since the loads' factor does not scale them."""
    if not any(support.settlement for support in problem.structure.supports):
        return None
    path = LoadPath(problem, LoadPattern(LinearSolver(problem), of_settlements=True))
    path.advance(1.0)
    return path


def load_path(problem: NonlinearProblem, of_settlements: LoadPath | None) -> LoadPath:
    if of_settlements is None:
        return LoadPath(problem, LoadPattern(LinearSolver.suited_to(problem), of_settlements=False))
    return LoadPath(problem, replace(of_settlements.pattern, of_settlements=False), of_settlements.state_near(1.0))
