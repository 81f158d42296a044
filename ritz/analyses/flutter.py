"""The first loss of stability of a problem, on one space or converged. `stability` has the search itself."""

import math
from collections.abc import Callable
from functools import lru_cache, partial
from typing import NamedTuple

import numpy as np

from ritz.analyses.accuracy import FieldSizes, Refinement, first_pieces
from ritz.analyses.continuation import PathEndError, Tracer
from ritz.analyses.corrector import PathPoint
from ritz.analyses.critical import Critical, Criticals, rests
from ritz.analyses.eigenvalues import StiffnessCurve, may_hide_a_change
from ritz.analyses.eigenvalues import search as search_for_values
from ritz.analyses.equilibrium import minimise, positive_definite, refined
from ritz.analyses.reduced import Dynamics, ReducedBasis
from ritz.analyses.spectrum import AccumulationError, converged_values
from ritz.analyses.stability import DIVERGENCE, Onset, Sample, Search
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
"""The eigenvalues are watched up to this share short of a divergence."""
_LOOSEST = 1e-5
"""A critical value with a larger error is refused."""
_FIRST_STEP = 16.0
"""The search for divergence starts at the range over this, or over a power of it."""
_ALL_AT_ONCE = 2e-9
"""Waves of every length diverge together, as on a moving string, if the longest does so this close to the shortest."""
_SOFTENING_STEPS = 9
_SHARES_TRIED = (0.0, 1 / math.e, 1.0)
"""A model that rests at these shares of the range is taken to rest all along."""


class Loss(NamedTuple):
    """The `crossing` is None if there is none.

    `limit` is the size of the highest of the eigenvalues that were `watched`.
    """

    crossing: Onset | None
    samples: list[Sample]
    watched: int
    limit: float
    unknowns: int


def on_one_space(system: System, name: str, to: float) -> Loss:
    """Every eigenvalue is watched."""
    path = _path(system, name, to)
    start = system.values[name]
    divergence = _divergence_of(path) if path else _crossing_at(_first_singular(name, to, system, 1), start, to)
    dynamics_at = _dynamics_along(system, name, path)
    dynamics = dynamics_at(start)
    basis = ReducedBasis(dynamics.stiffness, dynamics.mass).complete()
    search = Search(dynamics_at, basis, math.inf, start, _short_of(divergence, start, to))
    crossing = search.first_crossing(system.space.problem.landmarks(name, start, search.end))
    return Loss(_checked(crossing or divergence, name), search.samples, len(basis.vectors), math.inf, system.space.size)


def converged_loss(problem: Problem, name: str, to: float) -> Loss:
    """Divergence is sought first, by the signs of the stiffness, and flutter only up to there."""
    start = problem.values[name]
    path = _path(problem.system(first_pieces(problem)), name, to)
    if path:
        divergence, edges = _divergence_of(path), path[-1].equilibrium.system.space.edges
    else:
        divergence, edges = _converged_divergence(problem, name, to), problem.edges
    end = _short_of(divergence, start, to)
    watched = _LEAST_WATCHED
    while True:
        space: Space = first_pieces(problem, watched / _MODES_PER_PIECE)
        space = space.refined(np.zeros(len(space.x), bool), edges)
        search, in_cluster = _search_on(problem.system(space), name, end, path, watched)
        if in_cluster <= watched:
            crossing = search.first_crossing(problem.landmarks(name, start, end))
            if not _checked(crossing, name) or (crossing and crossing.omega <= _NEAR_THE_LIMIT * search.limit):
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
        truncation = FieldSizes(reference, shape).truncation(shape)
        marked = refinement.marked(truncation, crossing.error, reference)
        if not marked.any():
            crossing = crossing._replace(error=crossing.error + float(truncation.max()))
            break
        space = space.refined(marked)
        search = _search_on(problem.system(space), name, end, path, watched)[0]
        crossing = search.first_crossing(np.array([each.parameter for each in samples[-2:]]))
    return Loss(_checked(crossing or divergence, name), samples, watched, search.limit, space.size)


def _converged_divergence(problem: Problem, name: str, to: float) -> Onset | None:
    start = problem.values[name]
    try:
        return _crossing_at(converged_values(problem, partial(_first_singular, name, to), 1), start, to)
    except AccumulationError as accumulation:
        value = start + math.copysign(accumulation.limit, to - start)
        if abs(accumulation.last / accumulation.limit - 1) > _ALL_AT_ONCE:
            raise ConvergenceError(
                f"Ever shorter waves diverge toward about {name} = {value:.6g}, and none is the first."
            ) from None
        return Onset(value, _ALL_AT_ONCE, DIVERGENCE, 0.0, np.empty(0))


def _checked(crossing: Onset | None, name: str) -> Onset | None:
    if crossing and not crossing.error <= _LOOSEST:
        raise ConvergenceError(
            f"The model is stable up to about {name} = {crossing.parameter:.4g}. From there its eigenvalues are too "
            "sensitive to round-off to tell whether any grows."
        )
    return crossing


def _first_singular(name: str, to: float, system: System, count: int) -> Criticals:
    """How far toward `to` the stiffness at rest is first singular.

    It is sought only if that is symmetric and stable.
    """
    start, rest = system.values[name], system.at_rest()
    stiffness = system.stiffness(rest)
    if not stiffness.is_symmetric or positive_definite(stiffness) is None:
        return Criticals([])
    reach = abs(to - start)
    curve = StiffnessCurve(
        lambda way: system.with_value(name, start + math.copysign(min(way, reach), to - start)).stiffness(rest),
        stiffness.norm,
    )
    first = reach / _FIRST_STEP

    def may_be_lost_before(way: float) -> bool:
        return may_hide_a_change(lambda share: curve.at(share * way), stiffness, curve.at(way), (0, 0))

    while curve.count_at(first).negatives or may_be_lost_before(first):
        first /= _FIRST_STEP
    landmarks = np.abs(system.space.problem.landmarks(name, start, to) - start)
    pairs = search_for_values(curve, count, first, reach, np.append(landmarks, reach))[0]
    if pairs and _is_gyroscopic_pair(
        system.with_value(name, start + math.copysign(pairs[0].value, to - start)), curve, pairs[0].value
    ):
        return Criticals([])
    found = [
        Critical(value, error / value, shape, stiffness, curve.at(value), stiffness.norm)
        for value, error, shape, _ in pairs
    ]
    return Criticals(found, beyond=None if found else curve.at(reach))


def _is_gyroscopic_pair(system: System, curve: StiffnessCurve, way: float) -> bool:
    """Two motions that lose their stiffness together may stay stable under gyroscopic forces alone, as a round shaft
    does."""
    damping = system.damping(system.at_rest())
    lost = curve.count_at(way * (1 + _SHORT_OF_A_LIMIT)).negatives
    is_every_motion = lost >= system.space.size - system.space.constraints.shape[0]
    if damping.is_zero or lost % 2 or is_every_motion:
        return False
    state = np.random.default_rng(0).standard_normal(system.space.size)
    return bool(abs(damping.of(state)) <= _ALL_AT_ONCE * damping.magnitude(state))


def _crossing_at(singular: Criticals, start: float, to: float) -> Onset | None:
    if not singular.found:
        return None
    way, error = singular.found[0].value.real, singular.found[0].error
    value = start + math.copysign(way, to - start)
    return Onset(value, error * max(way / (abs(value) or way), 1), DIVERGENCE, 0.0, np.empty(0))


def _search_on(system: System, name: str, end: float, path: list[PathPoint], watched: int) -> tuple[Search, int]:
    """The search, and the number of modes that lie close above the lowest."""
    dynamics_at = _dynamics_along(system, name, path)
    start = system.values[name]
    dynamics = dynamics_at(start)
    basis = ReducedBasis(dynamics.stiffness, dynamics.mass)
    frequencies = basis.add_modes(3 * watched // 2)
    modes = basis.vectors[:watched]
    # The static responses to the forces that the symbol brings in stand for the modes that are left out.
    for other in (dynamics, dynamics_at(start + (end - start) / math.e)):
        basis.add_responses(
            np.vstack([other.stiffness.times(modes[: watched // 2]), other.damping.times(modes[: watched // 2])])
        )
    # Inverse iteration finds the motions whose stiffness the symbol changes most, however light they are.
    change = other.stiffness.plus(dynamics.stiffness, -1.0)
    states = np.random.default_rng(0).standard_normal((2, system.space.size)) * basis.tangent.scales
    for step in range(_SOFTENING_STEPS):
        states = basis.tangent.solve(change.times(states))[:, : system.space.size]
        states /= np.abs(states).max(axis=1, keepdims=True).clip(np.finfo(float).tiny)
        basis.add(states if step >= _SOFTENING_STEPS // 3 else states[:0])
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


def _short_of(divergence: Onset | None, start: float, to: float) -> float:
    return divergence.parameter - _SHORT_OF_A_LIMIT * (divergence.parameter - start) if divergence else to


def _divergence_of(path: list[PathPoint]) -> Onset | None:
    return Onset(path[-1].parameter, path[-1].error, DIVERGENCE, 0.0, np.empty(0)) if path and path[-1].kind else None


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
