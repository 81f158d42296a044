"""A shortcut through the first steps of Newton's method on a short beam.

The beam on its first springs k₀ is solved once for a few smooth loads Xⱼ, which gives the shapes Zⱼ. Newton's method
then runs on the amounts of those alone: u = u₀ + Σ aⱼZⱼ is in equilibrium with the reaction r = k₀u − Σ aⱼXⱼ.
Arrays have a column for each node of the mesh, and a row for each j if they have rows.
"""

import numpy as np

from ritz.energy import FOUNDATION, Strain
from ritz.numerics.polynomial import Piecewise, nodes, weights
from ritz.pieces.nonlinear.problem import BeamState, NonlinearProblem
from ritz.problem.loading import Component
from ritz.problem.sections import Forcing

_LOADS = 18
"""So many Chebyshev polynomials, as loads over the beam, give a pile's reaction to about a thousandth."""
_MOST_PIECES = 16
"""A longer beam has shapes that so few smooth loads cannot make."""
_MOST_STEPS = 8
"""A start that needs more steps is not worth having."""
_CLOSE = 0.03
"""After a step of this share, what is left is its square, which is as near as so few shapes come."""


def improved(problem: NonlinearProblem, first: BeamState) -> BeamState:
    """A state far nearer to equilibrium than `first`, or that itself if the steps do not converge."""
    pieces = first.linear_solution.pieces
    edges = pieces.edges
    soil = problem.soil
    is_smooth = problem.soil_yields and not (soil.has_infinite_slope or problem.laws)
    if len(edges) > _MOST_PIECES or not is_smooth or len(first.u.edges) != len(edges):
        return first
    x = nodes(edges)
    chebyshev = np.cos(np.arange(_LOADS)[:, None, None] * np.arccos(2 * x / problem.length - 1))
    response = pieces.respond(Forcing.distributed(edges, {Strain.DEFLECTION: chebyshev}), refinements=0)
    shapes = response.state(Component.DEFLECTION).reshape(_LOADS, -1)
    reactions = pieces.sections.coefficients[FOUNDATION].ravel() * shapes - chebyshev.reshape(_LOADS, -1)
    weighted_shapes = shapes * weights(edges).ravel()
    u = first.u.at_nodes().ravel()
    r = first.r.at_nodes().ravel()
    for _ in range(_MOST_STEPS):
        p, k = map(np.ravel, soil.reaction_and_tangent(x, u.reshape(x.shape)))
        try:
            amounts = np.linalg.solve(weighted_shapes @ (k * shapes - reactions).T, weighted_shapes @ (r - p))
        except np.linalg.LinAlgError:
            break
        step = amounts @ shapes
        u = u + step
        r = r + amounts @ reactions
        size = np.abs(u).max()
        if not size < problem.length:
            break
        if np.abs(step).max() <= _CLOSE * size:
            deflection, reaction = (Piecewise.from_nodes(edges, each.reshape(x.shape)) for each in (u, r))
            return BeamState(deflection, reaction, first.corners)
    return first
