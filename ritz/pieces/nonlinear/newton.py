"""Newton's method on the energy, for soil that is not linear. Each step does this:

1. Linearise the law about the present deflection u₀, as r = p(u₀) + k (u − u₀).
2. Solve the beam on those springs. It is then in equilibrium with r, so p(u) − r is all that is out of balance. The
   residual is ∫ |p − r| dx, as a share of the forces.
3. If the energy rises again before the end of that step δ, stop short. Its slope along the step is ∫ (p − r) δ dx.

See Crisfield, "Non-linear Finite Element Analysis of Solids and Structures", on Newton's method with line searches.
Arrays have the shape (pieces, nodes).
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from ritz.errors import ConvergenceError
from ritz.numerics.polynomial import Piecewise, nodes, weights
from ritz.numerics.values import Array
from ritz.pieces.nonlinear.linearisation import Linearisation, Lineariser
from ritz.pieces.nonlinear.problem import BeamState, values_on
from ritz.problem.regularisation import COARSEST, Regularisation, log_growth

ROUND_OFF = 2e-14
"""The residual at which the iteration has nothing left to give."""
MOST_STEPS = 150
"""Five to ten are usual. Contact that creeps along a long beam takes more."""

_SINGULAR_ROUND_OFF = 1e-11
"""The same for a law of infinite slope, which magnifies the round-off in u."""
_NEARLY_CONVERGED = 1e-2
"""The residual below which each step squares it."""
_MESH_MARGIN = 10
"""The mesh holds the reaction this much more closely than the residual that is aimed at."""
_NO_LINE_SEARCH = 1e-9
"""Below this residual the slope of the energy is mostly round-off."""
_MOST_BISECTIONS = 40
"""Of a step that is far too long, as on soil that has all but yielded."""
_STALLED_BELOW = 1e-6
"""A residual that stops falling below this is put down to round-off, and goes into the error estimate."""
_SUSPICIOUS_STEPS = 12
_SUSPICIOUS_DEFLECTION = 1e3
"""After so many steps, or past so many lengths of the beam, there may be no equilibrium to find."""

Solver = Callable[[Array, Array, Array], tuple[Piecewise, Any]]
"""(edges, k and a further load at their nodes) → u, and whatever else the linear solve gave."""
_TWO_STEPS = 3.5
"""The power to which two steps raise the residual: 4, less a little for steps that fall short."""


class NotConverged(ConvergenceError):
    """The iteration did not find an equilibrium from where it started. `state` is how far it came."""

    state: BeamState


class Iterate(NamedTuple):
    state: BeamState
    line: Linearisation
    """The law about that state."""
    unbalanced: Array
    """∫ |p − r| over each piece of that line's mesh."""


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
        return self.step(self.law.on_springs(springs))

    def step(self, line: Linearisation) -> BeamState:
        """The equilibrium on the linearised law."""
        return self._step(line)[0]

    def _step(self, line: Linearisation) -> tuple[BeamState, Array, Array]:
        """That state, and its u and r at the nodes."""
        load = line.k * line.u - line.p
        deflection, linear_solution = self.solver(line.edges, line.k, load)
        u = values_on(deflection, line.edges)
        r = line.k * u - load
        return BeamState(deflection, Piecewise.from_nodes(line.edges, r), line.corners, linear_solution), u, r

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
        problem = self.law.problem
        least_force = problem.typical_force if self.least_force is None else self.least_force
        force = max(least_force, float(np.abs(state.r.areas()).sum())) or 1.0
        regularisation = COARSEST if self.regularisation else 0.0
        growth = None
        tolerance = max(self.tolerance, _SINGULAR_ROUND_OFF if self.regularisation else 0.0)
        history = _History(tolerance, self.good_enough)
        step_size = 1.0
        for count in range(most_steps):
            # ε falls with the square of the residual. Once it is final, the law must stay as it is.
            finer = max(_NEARLY_CONVERGED * residual**2, self.regularisation)
            size = state.u.bound() or problem.length
            if finer < regularisation:
                regularisation = finer
                growth = log_growth(
                    problem.structure, problem.soil, state.r, finer * size, COARSEST * size, self.law.typical_edges
                )
            epsilon = Regularisation(regularisation * size, growth)
            mesh_tolerance = max(self._next_residual(residual, step_size), tolerance) / _MESH_MARGIN
            line = self.law.about(state, force * mesh_tolerance, epsilon, chord=True)

            r = values_on(state.r, line.edges)
            dx = weights(line.edges)
            unbalanced = (np.abs(line.p - r) * dx).sum(axis=1)
            force = max(least_force, float(np.vdot(np.abs(line.p), dx))) or 1.0
            residual = float(unbalanced.sum()) / force
            history.add(residual)
            mesh_is_fine = problem.is_tensionless or not residual or mesh_tolerance <= tolerance
            is_final = state.linear_solution is not None and regularisation == self.regularisation
            if is_final and ((residual <= tolerance and mesh_is_fine) or history.has_stalled):
                return Iterate(state, line, unbalanced)
            if history.idle_steps >= self.patience:
                break
            if on_suspicion and (
                count == _SUSPICIOUS_STEPS or state.u.bound() > _SUSPICIOUS_DEFLECTION * problem.length
            ):
                on_suspicion()
                on_suspicion = None

            state, new_u, new_r = self._step(self.law.nonsingular(line, residual, self.keep_negative))
            step_size = float(np.abs(new_u - line.u).max() / (np.abs(new_u).max() or 1.0))
            share = 1.0 if residual < _NO_LINE_SEARCH else self._line_search(line, r, new_u, new_r)
            if share < 1:
                shortened_u = Piecewise.from_nodes(line.edges, line.u + share * (new_u - line.u))
                state = BeamState(shortened_u, Piecewise.from_nodes(line.edges, r + share * (new_r - r)), line.corners)
        failure = NotConverged(
            f"The soil's reaction did not converge in {count + 1} steps: {residual:.1e} of it is still out of "
            "balance. The beam may be on the point of lifting off, overturning or failing."
        )
        failure.state = state
        raise failure

    def _next_residual(self, residual: float, step_size: float) -> float:
        """What the coming step may reach, from the residual before the last step and from the size of that step."""
        if self.regularisation:
            return min(residual, _NEARLY_CONVERGED) ** 2
        return float(min(residual, step_size, _NEARLY_CONVERGED) ** _TWO_STEPS)

    def _line_search(self, line: Linearisation, r: Array, new_u: Array, new_r: Array) -> float:
        """The share of the step at which the slope of the energy is down to a quarter, by bisection."""
        x = nodes(line.edges)
        step = new_u - line.u
        weighted_step = weights(line.edges) * step

        def slope(share: float) -> float:
            p = self.law.reaction(x, line.u + share * step, line.epsilon)
            return float(np.vdot(p - r - share * (new_r - r), weighted_step))

        descent = -float(np.vdot(line.p - r, weighted_step))
        if descent <= 0 or slope(1.0) <= descent / 2:
            return 1.0
        low = 0.0
        high = 1.0
        for _ in range(_MOST_BISECTIONS):
            share = (low + high) / 2 if low else high / 4
            at_share = slope(share)
            if abs(at_share) <= descent / 4:
                break
            if at_share < 0:
                low = share
            else:
                high = share
        return share


class _History:
    """The residuals so far, to tell when round-off keeps them from falling."""

    _NEAR_TOLERANCE = 1e3
    _PATIENCE_NEAR = 2
    _PATIENCE_FAR = 8
    """Steps without progress that are allowed within that factor of the tolerance, and beyond it."""

    def __init__(self, tolerance: float, good_enough: float) -> None:
        self.near = min(self._NEAR_TOLERANCE * tolerance, good_enough)
        self.best = self.last = np.inf
        self.idle_steps = 0

    def add(self, residual: float) -> None:
        self.idle_steps = 0 if residual < self.best / 2 else self.idle_steps + 1
        self.best = min(self.best, residual)
        self.last = residual

    @property
    def has_stalled(self) -> bool:
        """Whether to stop at the last state. The longer the wait, the further that may be from the best."""
        patience = self._PATIENCE_NEAR if self.best < self.near else self._PATIENCE_FAR
        near_the_best = self.last < 4 * self.best * (1 + self.idle_steps // 4) ** 2
        return bool(self.best < _STALLED_BELOW and self.idle_steps >= patience and near_the_best)
