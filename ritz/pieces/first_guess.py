"""A shortcut through the first steps of Newton's method on a short beam.

The beam on its first springs k₀ is solved once for a few smooth loads Xⱼ, which gives the shapes Zⱼ. Newton's method
then runs on the amounts of those alone: u = u₀ + Σ aⱼZⱼ is in equilibrium with the reaction r = k₀u − Σ aⱼXⱼ.
"""

import numpy as np

from ritz.energy import FOUNDATION, Strain
from ritz.numerics.polynomial import Piecewise, nodes, weights
from ritz.pieces.legendre import Response
from ritz.pieces.newton import Problem, State
from ritz.problem.loading import DEFLECTION
from ritz.problem.sections import Forcing

_LOADS = 18
_MOST_PIECES = 16
_STEPS = 8
_CLOSE = 0.03
"""After a step of this share, what is left is its square, which is as near as so few shapes come."""


def improved(problem: Problem, first: State) -> State:
    """A state far nearer to equilibrium than `first`, or that itself if the steps do not settle."""
    response: Response = first.solved
    edges, ground = response.pieces.edges, problem.ground
    if len(edges) > _MOST_PIECES or ground.is_tensionless or ground.is_singular or len(first.u.edges) != len(edges):
        return first
    x, dx = nodes(edges), weights(edges).ravel()
    loads = np.cos(np.arange(_LOADS)[:, None, None] * np.arccos(2 * x / ground.length - 1))
    shapes = response.pieces.respond(Forcing.distributed(edges, {Strain.DEFLECTION: loads}), 0).state(DEFLECTION)
    loads, shapes = loads.reshape(_LOADS, -1), shapes.reshape(_LOADS, -1)
    springs, tested = response.pieces.sections.coefficients[FOUNDATION].ravel(), shapes * dx
    u, r, reactions = first.u.at_nodes().ravel(), first.r.at_nodes().ravel(), springs * shapes - loads
    for _ in range(_STEPS):
        p, k = (law(x, u.reshape(x.shape)).ravel() for law in (ground.reaction, ground.tangent))
        try:
            amounts = np.linalg.solve(tested @ (k * shapes - reactions).T, tested @ (r - p))
        except np.linalg.LinAlgError:
            break
        step = amounts @ shapes
        u, r = u + step, r + amounts @ reactions
        if not (size := np.abs(u).max()) < ground.length:
            break
        if np.abs(step).max() <= _CLOSE * size:
            moved, reaction = (Piecewise.from_nodes(edges, each.reshape(x.shape)) for each in (u, r))
            return State(moved, reaction, first.corners)
    return first
