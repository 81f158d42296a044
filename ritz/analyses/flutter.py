"""The first loss of stability of a problem, on one space or converged. `stability` has the search itself."""

import math
from collections.abc import Callable
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from ritz.analyses.accuracy import Peaks, Refinement, first_pieces
from ritz.analyses.continuation import PathEndError, Tracer
from ritz.analyses.corrector import PathPoint
from ritz.analyses.critical import rests
from ritz.analyses.equilibrium import minimise, refined
from ritz.analyses.reduced import Dynamics, ReducedBasis
from ritz.analyses.stability import DIVERGENCE, Crossing, Sample, Search
from ritz.discrete.problem import Problem
from ritz.discrete.space import Space
from ritz.discrete.system import System
from ritz.discrete.tangent import Tangent
from ritz.errors import ConvergenceError
from ritz.inputs import limits
from ritz.numerics.values import Array

_LEAST_WATCHED = 12
_CLUSTER = 9.0
"""Every mode is watched whose ω² is within this factor of the sixth one's, as the many on a stiff foundation are."""
_MODES_PER_PIECE = 3.0
_SHAPE_TOLERANCE = 1e-9
_EQUILIBRIUM_TOLERANCE = 1e-10
_NEAR_THE_LIMIT = 0.6
"""If the critical motion's |s| is above this share of the highest that was watched, twice as many are watched."""
_SHORT_OF_A_LIMIT = 1e-6
"""The eigenvalues are watched up to this share short of a critical point of the path of equilibria."""
_SHARES_TRIED = (0.0, 1 / math.e, 1.0)
"""A model that rests at these shares of the range is taken to rest all along."""


class Loss(NamedTuple):
    """The `crossing` is None if there is none.

    `limit` is the size of the highest of the eigenvalues that were `watched`.
    """

    crossing: Crossing | None
    samples: list[Sample]
    watched: int
    limit: float
    unknowns: int


def on_one_space(system: System, name: str, to: float) -> Loss:
    """Every eigenvalue is watched."""
    path = _path(system, name, to)
    dynamics_at = _dynamics_along(system, name, path)
    start = system.values[name]
    dynamics = dynamics_at(start)
    basis = ReducedBasis(dynamics.stiffness, dynamics.mass).complete()
    search = Search(dynamics_at, basis, math.inf, start, _end_of(path, to))
    crossing = search.first_crossing(system.space.problem.landmarks(name, start, search.end)) or _divergence_of(path)
    return Loss(crossing, search.samples, len(basis.vectors), math.inf, system.space.size)


def converged_loss(problem: Problem, name: str, to: float) -> Loss:
    path = _path(problem.system(first_pieces(problem)), name, to)
    edges = path[-1].equilibrium.system.space.edges if path else problem.edges
    watched = _LEAST_WATCHED
    while True:
        space: Space = first_pieces(problem, watched / _MODES_PER_PIECE)
        space = space.refined(np.zeros(len(space.x), bool), edges)
        search, in_cluster = _search_on(problem.system(space), name, to, path, watched)
        if in_cluster <= watched:
            crossing = search.first_crossing(problem.landmarks(name, search.start, search.end))
            if not crossing or crossing.omega <= _NEAR_THE_LIMIT * search.limit:
                break
        if watched == limits.FUNCTIONAL_EIGENVALUES:
            raise ConvergenceError(
                f"More than {watched} modes would have to be watched. The span may be too long for its foundation, or "
                "ever higher modes may flutter for want of internal damping. Give terms for the value of a series."
            )
        watched = min(max(in_cluster, 2 * watched), limits.FUNCTIONAL_EIGENVALUES)
    samples = search.samples
    refinement = Refinement(_SHAPE_TOLERANCE)
    while crossing:
        shape, reference = crossing.shapes[0], search.basis.reference
        truncation = Peaks(reference, shape).truncation(shape)
        marked = refinement.marked(truncation, crossing.error, reference)
        if not marked.any():
            crossing = crossing._replace(error=crossing.error + float(truncation.max()))
            break
        space = space.refined(marked)
        search = _search_on(problem.system(space), name, to, path, watched)[0]
        crossing = search.first_crossing(np.array([each.parameter for each in samples[-2:]]))
    return Loss(crossing or _divergence_of(path), samples, watched, search.limit, space.size)


def _search_on(system: System, name: str, to: float, path: list[PathPoint], watched: int) -> tuple[Search, int]:
    """The search, and the number of modes that lie close above the lowest."""
    dynamics_at = _dynamics_along(system, name, path)
    start, end = system.values[name], _end_of(path, to)
    dynamics = dynamics_at(start)
    basis = ReducedBasis(dynamics.stiffness, dynamics.mass)
    frequencies = basis.add_modes(3 * watched // 2)
    modes = basis.vectors[:watched]
    # The static responses to the forces that the symbol brings in stand for the modes that are left out.
    for other in (dynamics, dynamics_at(start + (end - start) / math.e)):
        basis.add_responses(
            np.vstack([other.stiffness.times(modes[: watched // 2]), other.damping.times(modes[: watched // 2])])
        )
    if len(frequencies) <= watched:
        return Search(dynamics_at, basis, math.inf, start, end), 0
    in_cluster = Tangent(basis.reference.plus(basis.mass, -_CLUSTER * frequencies[5] ** 2)).negatives
    return Search(dynamics_at, basis, float(frequencies[watched - 1 : watched + 1].mean()), start, end), in_cluster


def _path(system: System, name: str, to: float) -> list[PathPoint]:
    """The equilibria up to the first critical point. Empty if the motion does not depend on them."""
    start = system.values[name]
    if system.space.problem.is_linear or all(
        rests(system.with_value(name, start + (to - start) * each)) for each in _SHARES_TRIED
    ):
        return []
    equilibrium = refined(system, system.at_rest(), _EQUILIBRIUM_TOLERANCE)
    points = [PathPoint(equilibrium, start, 0)]
    try:
        for point in Tracer(equilibrium, name, to - start).points(lambda: [start, to]):
            points.append(point)
            if point.kind:
                break
    except PathEndError as reason:
        raise ConvergenceError(f"The equilibrium cannot be followed to {name} = {to:.10g}: {reason}.") from reason
    return points


def _end_of(path: list[PathPoint], to: float) -> float:
    if not (path and path[-1].kind):
        return to
    return path[-1].parameter - _SHORT_OF_A_LIMIT * (path[-1].parameter - path[0].parameter)


def _divergence_of(path: list[PathPoint]) -> Crossing | None:
    return (
        Crossing(path[-1].parameter, path[-1].error, DIVERGENCE, 0.0, np.empty(0)) if path and path[-1].kind else None
    )


def _dynamics_along(system: System, name: str, path: list[PathPoint]) -> Callable[[float], Dynamics]:
    @lru_cache(maxsize=4)
    def dynamics_at(parameter: float) -> Dynamics:
        moved = system.with_value(name, parameter)
        unknowns: Array = moved.at_rest()
        if path:
            nearest = min((each for each in path if not each.kind), key=lambda each: abs(each.parameter - parameter))
            unknowns = minimise(
                moved, moved.carried_over(nearest.equilibrium.system, nearest.equilibrium.unknowns)
            ).unknowns
        return Dynamics.of(moved, unknowns)

    return dynamics_at
