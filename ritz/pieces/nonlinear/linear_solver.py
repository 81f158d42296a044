"""The linear solve within each step of Newton's method: the beam on springs k, under its loads and a further one.

The unknown is y, or else u = y − g itself. The second matters where the beam goes along with the ground, since u is
then far below the round-off in y. Seen from the ground, each step or corner in g is an offset or a kink the other way,
its curvature is locked in, and the feet of the supports move.
"""

from dataclasses import dataclass, replace

import numpy as np

from ritz.energy import BENDING, FOUNDATION, Strain
from ritz.numerics.polynomial import Piecewise
from ritz.numerics.values import Array
from ritz.pieces.legendre import JoinedPieces, PieceResponse
from ritz.pieces.nonlinear.problem import NonlinearProblem
from ritz.pieces.stability import negative_pivots
from ritz.problem.loading import Component, Loading
from ritz.problem.sections import Forcing, Sections

_LEAST_FOLLOWING = 1e-2
"""A beam that moves less than this share of the ground's movement keeps more digits in y than in g + u."""


@dataclass(frozen=True, eq=False)
class LinearSolver:
    problem: NonlinearProblem
    from_the_ground: bool = False
    """Whether the unknown is u."""

    @classmethod
    def suited_to(cls, problem: NonlinearProblem) -> "LinearSolver":
        movement = problem.ground_movement
        if movement is None or problem.is_tensionless:
            return cls(problem)
        if problem.soil.has_infinite_slope:
            return cls(problem, True)
        if any(patch.misfit for patch in problem.loading.ground):  # The curvature of a sampled g has too few digits.
            return cls(problem)
        edges = problem.typical_edges
        k = problem.typical_stiffness.values_on(edges)
        _, response = cls(problem.without_axial_force())(edges, k, 0 * k)
        return cls(problem, response.deflection().bound() >= _LEAST_FOLLOWING * movement.bound())

    def __call__(self, edges: Array, k: Array, load: Array) -> tuple[Piecewise, PieceResponse]:
        """u and the whole response, for `k` and the further `load` at the nodes of `edges`."""
        pieces, forcing = self.assemble(edges, k)
        response = pieces.respond(forcing.plus({Strain.DEFLECTION: load}) if load.any() else forcing, refinements=1)
        return self.relative_deflection(response), response

    def assemble(self, edges: Array, k: Array) -> tuple[JoinedPieces, Forcing]:
        problem = self.problem
        sections = Sections.of(problem.structure, edges).with_effects({FOUNDATION: k})
        if self.from_the_ground and problem.ground_movement:
            sections, forcing = _seen_from_the_ground(problem.loading, sections, problem.ground_movement)
        else:
            forcing = Forcing.of(problem.loading, sections)
        return JoinedPieces(sections), forcing

    def relative_deflection(self, response: PieceResponse) -> Piecewise:
        movement = None if self.from_the_ground else self.problem.ground_movement
        return response.deflection() - movement if movement else response.deflection()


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


def _seen_from_the_ground(loading: Loading, sections: Sections, movement: Piecewise) -> tuple[Sections, Forcing]:
    edges = sections.edges
    forcing = Forcing.of(loading, sections, ground=False)
    joints = edges.searchsorted(movement.edges)
    gradient = movement.derivative()
    for state, curve in ((Component.DEFLECTION, movement), (Component.ROTATION, gradient)):
        start, end = curve.at_ends()
        forcing.steps[joints[:-1], state] -= start
        forcing.steps[joints[1:], state] += end
    if len(gradient.coefficients) > 1:
        locked_moment = sections.coefficients[BENDING] * gradient.derivative().values_on(edges)
        forcing = forcing.plus({Strain.CURVATURE: -locked_moment})
    if (tension := sections.resisting(Strain.SLOPE)) is not None:
        forcing = forcing.plus({Strain.SLOPE: -tension * gradient.values_on(edges)})
    supports = []
    for support in sections.supports:
        # An end acts outside the jump there, where the ground is taken to be at rest.
        inside = edges[0] < support.at < edges[-1]
        sunk, tilted = (float(curve(np.array([support.at]), True)[0]) * inside for curve in (movement, gradient))
        supports.append(support._replace(settlement=support.settlement - sunk, tilt=-tilted))
    return replace(sections, supports=supports), forcing
