"""The linear solve within each step of Newton's method: the beam with a straight line for each law.

The unknown is y, or else u = y − g itself. The second matters where the beam goes along with the ground, since u is
then far below the round-off in y. Seen from the ground, each step or corner in g is an offset or a kink the other way,
its curvature is locked in, and the feet of the supports move.
"""

from dataclasses import dataclass, replace

import numpy as np

from ritz.energy import BENDING, FOUNDATION, Strain
from ritz.numerics.polynomial import Piecewise
from ritz.pieces.legendre import JoinedPieces, PieceResponse
from ritz.pieces.nonlinear.laws import Pair
from ritz.pieces.nonlinear.linearisation import Linearisation, Lineariser
from ritz.pieces.nonlinear.problem import NonlinearProblem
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
        if movement is None or not problem.soil_yields:
            return cls(problem)
        if problem.soil.has_infinite_slope:
            return cls(problem, True)
        if any(patch.misfit for patch in problem.loading.ground):  # The curvature of a sampled g has too few digits.
            return cls(problem)
        deflection = cls(problem.without_axial_force())(Lineariser(problem).on_springs())[2].deflection()
        return cls(problem, deflection.bound() >= _LEAST_FOLLOWING * movement.bound())

    def __call__(self, line: Linearisation) -> tuple[Piecewise, list[Pair], PieceResponse]:
        """u, the state of each other law at its points, and the whole response."""
        pieces, loads = self.assemble(line)
        forcing = self.with_intercepts(loads, line)
        response = pieces.respond(forcing, refinements=1)
        return self.relative_deflection(response), self.read(response, forcing, line), response

    def assemble(self, line: Linearisation) -> tuple[JoinedPieces, Forcing]:
        """The beam with the slopes of the lines, and its loads."""
        problem = self.problem
        sections = Sections.of(problem.structure, line.edges).with_effects({FOUNDATION: line.k})
        for law, each in zip(problem.laws, line.lines, strict=True):
            sections = law.stiffened(sections, each)
        if self.from_the_ground and problem.ground_movement:
            sections, forcing = _seen_from_the_ground(problem.loading, sections, problem.ground_movement)
        else:
            forcing = Forcing.of(problem.loading, sections)
        return JoinedPieces(sections), forcing

    def with_intercepts(self, forcing: Forcing, line: Linearisation) -> Forcing:
        """These loads, and those by which the lines miss the origin."""
        if (load := line.k * line.u - line.p).any():
            forcing = forcing.plus({Strain.DEFLECTION: load})
        for law, each in zip(self.problem.laws, line.lines, strict=True):
            forcing = law.loaded(forcing, each)
        return forcing

    def read(self, response: PieceResponse, forcing: Forcing, line: Linearisation, is_rate: bool = False) -> list[Pair]:
        """The state of each law but the soil's, at its points."""
        laws = zip(self.problem.laws, line.lines, strict=True)
        return [law.read(response, forcing, each, is_rate) for law, each in laws]

    def relative_deflection(self, response: PieceResponse) -> Piecewise:
        movement = None if self.from_the_ground else self.problem.ground_movement
        return response.deflection() - movement if movement else response.deflection()


@dataclass(frozen=True, eq=False)
class LoadPattern:
    """What λ multiplies: the settlements of the supports alone, or the loads on top of the whole settlements."""

    solver: LinearSolver
    of_settlements: bool

    def rate(self, line: Linearisation, pieces: JoinedPieces, loads: Forcing) -> tuple[Piecewise, list[Pair]]:
        """The derivatives by λ of u and of the other laws' states, on the assembled lines."""
        if self.of_settlements:
            forcing = Forcing.distributed(line.edges, {})._replace(settlement_share=1.0)
        else:  # Seen from the ground the supports' feet move with it, and there are no other settlements.
            forcing = loads._replace(settlement_share=float(self.solver.from_the_ground))
        response = pieces.respond(forcing, refinements=1)
        u = response.deflection() if self.of_settlements else self.solver.relative_deflection(response)
        return u, self.solver.read(response, forcing, line, is_rate=True)

    def at_zero(self, line: Linearisation, pieces: JoinedPieces) -> tuple[Piecewise, list[Pair]]:
        """u and the other laws' states at λ = 0, on the assembled lines."""
        settled = float(not (self.of_settlements or self.solver.from_the_ground))
        forcing = Forcing.distributed(line.edges, {})._replace(settlement_share=settled)
        forcing = self.solver.with_intercepts(forcing, line)
        response = pieces.respond(forcing, refinements=1)
        return response.deflection(), self.solver.read(response, forcing, line)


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
