"""Newton's method on the energy, for a beam that is not linear. For the soil, each step does this:

1. Linearise the law about the present deflection u₀, as r = p(u₀) + k (u − u₀).
2. Solve the beam on those springs. It is then in equilibrium with r, so p(u) − r is all that is out of balance. The
   residual is ∫ |p − r| dx, as a share of the forces.
3. If the energy rises again before the end of that step δ, stop short. Its slope along the step is ∫ (p − r) δ dx.

A section that cracks and a support with a gap each add a like term to the residual and to that slope: see `laws`. The
section's term is the slope of its complementary energy, and the sum still rises along the step from below zero.

See Crisfield, "Non-linear Finite Element Analysis of Solids and Structures", on Newton's method with line searches.
Arrays have the shape (pieces, nodes).
"""

import logging
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from ritz.errors import ConvergenceError
from ritz.numerics.polynomial import Piecewise
from ritz.pieces.nonlinear.laws import Line, Pair
from ritz.pieces.nonlinear.linearisation import Linearisation, Lineariser
from ritz.pieces.nonlinear.problem import BeamState, values_on
from ritz.problem.regularisation import COARSEST, Regularisation, log_growth

_log = logging.getLogger(__name__)

ROUND_OFF = 2e-14
"""The residual at which the iteration has nothing left to give."""
MOST_STEPS = 150
"""Five to ten are usual. Contact that creeps along a long beam takes more."""

_SINGULAR_ROUND_OFF = 1e-11
"""The least residual for a law of infinite slope, which magnifies the round-off in u."""
_NEARLY_CONVERGED = 1e-2
"""The residual below which each step squares it."""
_TWO_STEPS = 3.5
"""The power to which two steps raise the residual: 4, less a little for steps that fall short."""
_MESH_MARGIN = 10
"""The mesh holds the reaction this much more closely than the residual that is aimed at."""
_NO_LINE_SEARCH = 1e-9
"""Below this residual the slope of the energy is mostly round-off."""
_MOST_BISECTIONS = 40
"""Enough to cut back a step that is far too long, as on soil that has all but yielded."""
_STALLED_BELOW = 1e-6
"""A residual that stops falling below this is put down to round-off, and goes into the error estimate."""
_NEAR_TOLERANCE, _PATIENCE_NEAR, _PATIENCE_FAR = 1e3, 2, 8
"""The steps without progress that show a stall: within that factor of the tolerance, and beyond it."""
_SUSPICIOUS_STEPS, _SUSPICIOUS_DEFLECTION = 12, 1e3
"""After so many steps, or past so many lengths of the beam, there may be no equilibrium to find."""

Solver = Callable[[Linearisation], tuple[Piecewise, list[Pair], Any]]
"""Solves the beam on the lines. It gives u, the state of each other law, and whatever else the linear solve gave."""


class NotConverged(ConvergenceError):
    """The iteration did not find an equilibrium from where it started. `state` is how far it came."""

    state: BeamState


class Iterate(NamedTuple):
    """A state, its linearisation, and the line of each law in that, the soil's first."""

    state: BeamState
    line: Linearisation
    lines: list[Line]


class _Outlook(NamedTuple):
    """All that one step hands to the next, by which that picks its mesh and its ε, and knows when to stop."""

    residual: float
    force: float
    regularisation: float
    log_growth: Piecewise | None = None
    step_size: float = 1.0
    best_residual: float = np.inf
    idle_steps: int = 0
    """Steps since the best residual was last halved."""

    @property
    def next_residual(self) -> float:
        """What the coming step may reach, from the residual before the last step and from the size of that step."""
        if self.regularisation:
            return min(self.residual, _NEARLY_CONVERGED) ** 2
        return float(min(self.residual, self.step_size, _NEARLY_CONVERGED) ** _TWO_STEPS)


@dataclass(frozen=True, eq=False)
class Newton:
    law: Lineariser
    solver: Solver
    regularisation: float = 0.0
    """The final ε for a law of infinite slope, as a share of the largest |u|."""
    keep_negative: bool = False
    """Whether a falling tangent is used as it is. If not, every step lowers the energy."""
    least_force: float | None = None
    """The least that the residual is divided by. By default it is the size of the loads."""
    tolerance: float = ROUND_OFF
    patience: int = MOST_STEPS
    """Steps in which the residual fails to halve, after which the iteration is given up."""
    good_enough: float = np.inf
    """A residual above this is not soon put down to round-off, however near the tolerance it is."""

    def start(self, springs: Piecewise | None = None) -> BeamState:
        """The beam on linear springs."""
        return self._step(self.law.on_springs(springs))[0]

    def _step(self, line: Linearisation) -> tuple[BeamState, list[Pair]]:
        """The equilibrium on the lines, and the state of each law at its points, the soil's first."""
        deflection, others, linear_solution = self.solver(line)
        u = values_on(deflection, line.edges)
        values = [Pair(u, line.k * u - (line.k * line.u - line.p)), *others]
        return self._state(line, values, deflection, linear_solution), values

    def _state(self, line: Linearisation, values: list[Pair], u: Piecewise | None, linear_solution: Any) -> BeamState:
        soil, *others = values
        pairs = tuple(law.kept(each, line.edges) for law, each in zip(self.law.problem.laws, others, strict=True))
        u = u or Piecewise.from_nodes(line.edges, soil.argument)
        return BeamState(u, Piecewise.from_nodes(line.edges, soil.value), line.corners, pairs, linear_solution)

    def converge(
        self,
        state: BeamState,
        most_steps: int = MOST_STEPS,
        residual: float = 1.0,
        on_suspicion: Callable[[], None] | None = None,
    ) -> Iterate:
        """Iterate until the residual is below the tolerance, or has stalled near round-off.

        `residual` is a guess at that of `state`. `on_suspicion` is called once if convergence is slow to come, and
        may raise an error that tells why.
        """
        outlook = _Outlook(residual, self._force(state.force), COARSEST if self.regularisation else 0.0)
        for count in range(most_steps):
            iterate, outlook, verdict = self._examine(state, outlook)
            if verdict:
                _log.debug("Accepted iterate %d: its residual of %.1e %s", count, outlook.residual, verdict)
                return iterate
            if outlook.idle_steps >= self.patience:
                break
            is_far_out = state.u.bound() > _SUSPICIOUS_DEFLECTION * self.law.problem.length
            if on_suspicion and (count == _SUSPICIOUS_STEPS or is_far_out):
                on_suspicion()
                on_suspicion = None
            state, outlook = self._improve(iterate, outlook)
        _log.debug("Gave up after %d steps: the residual is still %.1e", count + 1, outlook.residual)
        failure = NotConverged(
            f"The solution did not converge in {count + 1} steps: {outlook.residual:.1e} of the forces is still out of "
            "balance. The beam may be on the point of lifting off, overturning or failing."
        )
        failure.state = state
        raise failure

    def _force(self, reaction: float) -> float:
        """What the residual is divided by, where the soil's whole reaction has this size."""
        return max(self.law.problem.typical_force if self.least_force is None else self.least_force, reaction) or 1.0

    def _examine(self, state: BeamState, outlook: _Outlook) -> tuple[Iterate, _Outlook, str]:
        """Linearise about a state and measure its residual. The text is the reason to accept it, if any."""
        problem = self.law.problem
        size = state.u.bound() or problem.length
        # ε falls with the square of the residual. Once it is final, the law must stay as it is.
        finer = max(_NEARLY_CONVERGED * outlook.residual**2, self.regularisation)
        if finer < outlook.regularisation:
            edges = self.law.typical_edges
            growth = log_growth(problem.structure, problem.soil, state.r, finer * size, COARSEST * size, edges)
            outlook = outlook._replace(regularisation=finer, log_growth=growth)
        epsilon = Regularisation(outlook.regularisation * size, outlook.log_growth)
        tolerance = max(self.tolerance, _SINGULAR_ROUND_OFF if self.regularisation else 0.0)
        mesh_tolerance = max(outlook.next_residual, tolerance) / _MESH_MARGIN
        line = self.law.about(state, outlook.force * mesh_tolerance, epsilon, chord=True)

        lines = [self.law.soil_line(line, values_on(state.r, line.edges)), *line.lines]
        force = self._force(lines[0].size)
        residual = sum(float(each.unbalanced.sum()) / max(each.size, force * each.least_size) for each in lines)
        idle = 0 if residual < outlook.best_residual / 2 else outlook.idle_steps + 1
        best = min(outlook.best_residual, residual)
        verdict = ""
        if state.linear_solution is not None and outlook.regularisation == self.regularisation:
            if residual <= tolerance and (not problem.soil_yields or not residual or mesh_tolerance <= tolerance):
                verdict = "meets the tolerance"
            # The longer the wait, the further from the best may be the residual at which the iteration stops.
            elif best < _STALLED_BELOW and residual < 4 * best * (1 + idle // 4) ** 2:
                is_near = best < min(_NEAR_TOLERANCE * tolerance, self.good_enough)
                verdict = "has stalled near round-off" * (idle >= (_PATIENCE_NEAR if is_near else _PATIENCE_FAR))
        outlook = outlook._replace(residual=residual, force=force, best_residual=best, idle_steps=idle)
        return Iterate(state, line, lines), outlook, verdict

    def _improve(self, iterate: Iterate, outlook: _Outlook) -> tuple[BeamState, _Outlook]:
        """Take one step, or as much of it as lowers the energy."""
        _, line, lines = iterate
        state, values = self._step(self.law.nonsingular(line, outlook.residual, self.keep_negative))
        steps = [Pair(*map(np.subtract, new, old.state)) for old, new in zip(lines, values, strict=True)]
        share = 1.0 if outlook.residual < _NO_LINE_SEARCH else _line_search(lines, steps)
        reason = "the energy rises beyond that" if share < 1 else "the energy allows it"
        _log.debug("Took %.3g of the step from a residual of %.1e: %s", share, outlook.residual, reason)
        if share < 1:
            state = self._state(line, _part_way(lines, steps, share), None, None)
        step_size = np.abs(steps[0].argument).max() / (np.abs(values[0].argument).max() or 1.0)
        return state, outlook._replace(step_size=float(step_size))


def _part_way(lines: list[Line], steps: list[Pair], share: float) -> list[Pair]:
    return [
        Pair(line.state.argument + share * step.argument, line.state.value + share * step.value)
        for line, step in zip(lines, steps, strict=True)
    ]


def _line_search(lines: list[Line], steps: list[Pair]) -> float:
    """The share of the step at which the slope of the energy is down to a quarter, by bisection."""
    weighted = [line.weights * step.argument for line, step in zip(lines, steps, strict=True)]

    def slope(share: float) -> float:
        states = zip(lines, _part_way(lines, steps, share), weighted, strict=True)
        return sum(float(np.vdot(line.law(*state) - state.value, step)) for line, state, step in states)

    descent = sum(np.vdot(line.state.value - line.value, step) for line, step in zip(lines, weighted, strict=True))
    if descent <= 0 or slope(1.0) <= descent / 2:
        return 1.0
    low, high = 0.0, 1.0
    for _ in range(_MOST_BISECTIONS):
        share = (low + high) / 2 if low else high / 4
        at_share = slope(share)
        if abs(at_share) <= descent / 4:
            break
        low, high = (share, high) if at_share < 0 else (low, share)
    return share
