"""Beams on soil that lifts off or yields: where Newton's method starts, how the load is followed, and when it fails.

Without compression or a falling curve the energy is convex, and its one minimum is sought directly. Otherwise the load
is raised from zero along the branch of stable states, which may end at a limit point.
"""

import math
from dataclasses import replace
from functools import partial

import numpy as np

from ritz.energy import AXIAL, FOUNDATION, Strain
from ritz.errors import ConvergenceError, UnstableError
from ritz.numerics import roots
from ritz.numerics.polynomial import Piecewise, merge, nodes
from ritz.numerics.progress import Progress
from ritz.numerics.values import Array
from ritz.pieces import capacity
from ritz.pieces.legendre import LegendreFields, Pieces, Response, sampling_doubt
from ritz.pieces.newton import Problem, Settled, State, Unsettled, settle
from ritz.pieces.stability import negative_pivots, require_stable, shears_off
from ritz.problem.ground import Ground
from ritz.problem.loading import FORCE, Loading, slack
from ritz.problem.motions import mechanisms, require_restraint, rigid_motions
from ritz.problem.sections import Forcing, Sections, mesh
from ritz.problem.structure import Structure
from ritz.results.fields import Bearing

_STIFFENING = 16
_ROUGHLY = 1e-3
_LIMIT_DIGITS = 1e-7
_STEPS_ON_A_PATH = 40


def solve(loading: Loading) -> LegendreFields:
    """The converged solution on tensionless or yielding soil."""
    problem = pose(loading)
    if problem.ground.is_tensionless:
        _require_bearing(loading, problem.structure)
    if follows_a_path(problem):
        factor, settled = follow(problem, 1.0)
        if settled is None or factor < 1:
            raise _gives_way(factor, "passes a limit point")
    else:
        settled = _minimise(problem)
    found = bearing(problem, settled)
    if problem.ground.is_tensionless:
        require_stable(problem.structure.with_effect(FOUNDATION, found.stiffness))
    response: Response = settled.state.solved
    edges = response.pieces.edges
    doubt = sampling_doubt(loading, response)
    doubt = np.zeros((len(edges) - 1, 4)) if doubt is None else doubt
    owner = edges[1:-1].searchsorted(settled.law.edges[:-1], "right")
    doubt[:, FORCE] += np.bincount(owner, settled.unbalanced, len(doubt))
    fields = LegendreFields(response, doubt)
    fields.method += ", with lift-off" if problem.ground.is_tensionless else ", with Newton's method for the soil"
    fields.bearing = found
    return fields


def pose(loading: Loading, structure: Structure | None = None, stable_only: bool = False) -> Problem:
    structure = structure or Structure.of(loading)
    if shears_off(structure):
        raise UnstableError("The beam buckles in shear: its axial force reaches GA.")
    deflect = partial(_deflect, loading, structure, stable_only)
    problem = Problem(loading, structure, Ground.of(loading.beam), deflect, may_fall=stable_only)
    typical = structure.with_effect(FOUNDATION, problem.typical_stiffness)
    require_restraint(typical)
    mesh(typical)  # A beam that is too long is refused here, before any work.
    return problem


def _deflect(
    loading: Loading, structure: Structure, stable_only: bool, edges: Array, k: Array, load: Array
) -> tuple[Piecewise, Response]:
    sections = Sections.of(structure, edges).with_effects({FOUNDATION: k})
    pieces = Pieces(sections)
    if stable_only and negative_pivots(pieces):
        raise Unsettled("The state is not stable.")
    forcing = Forcing.of(loading, sections)
    response = pieces.respond(forcing.plus({Strain.DEFLECTION: load}) if load.any() else forcing, refinements=1)
    return response.deflection(), response


def follows_a_path(problem: Problem) -> bool:
    return not problem.ground.is_tensionless and (problem.structure.is_compressed or problem.ground.falls)


def _minimise(problem: Problem) -> Settled:
    """Contact moves about 1/λ a step, so a long beam that can lift off starts on soft soil, stiffened in stages."""
    structure, ground, stages = problem.structure, problem.ground, 0
    if ground.is_tensionless or (np.diff(np.sign(ground.limits(nodes(ground.breaks))), axis=0)).any():
        waves = structure.length / structure.with_effect(FOUNDATION, problem.typical_stiffness).decay_length
        stages = max(math.ceil(math.log2(waves / 6)), 0)
    # Compression waits for the last stage, since it could buckle the beam on soft soil.
    relaxed = pose(problem.loading, structure.with_effect(AXIAL, None)) if structure.is_compressed else problem
    check = partial(_require_capacity, problem)
    state: State | None = None
    with Progress("Finding lift-off", 2 ** (stages + 2)) as progress:
        for stage in range(stages, 0 - structure.is_compressed, -1):
            soft = replace(relaxed, softness=_STIFFENING**-stage)
            state = settle(soft, state or soft.start(), _ROUGHLY, check=check).state._replace(solved=None)
            progress.advance(2 ** (stages - stage + 1))
        try:
            return settle(problem, state or problem.start(), check=check)
        except ConvergenceError:
            check()
            if structure.is_compressed:
                raise UnstableError(
                    "The beam buckles as it lifts off: it has no stable state under this axial force."
                ) from None
            raise


def _require_capacity(problem: Problem) -> None:
    factor = capacity.collapse(problem.loading, problem.structure, problem.ground).factor
    if factor <= 1:
        raise (
            _gives_way(factor, "is past the capacity of the soil")
            if factor > 1e-9
            else UnstableError(
                "The beam lifts off or overturns, since the soil cannot pull: the load factor that it can carry is 0. "
                "Add its self-weight, or hold it with a support."
            )
        )


def _gives_way(factor: float, how: str) -> UnstableError:
    return UnstableError(f"The load {how}: the largest load factor that can be carried is {factor:.6g}.")


def follow(problem: Problem, target: float) -> tuple[float, Settled | None]:
    """Raise the load factor toward `target`. Gives the factor that was reached, and the state there."""
    beam, loads = problem.loading.beam, problem.loading.loads
    factor, step, reached = 0.0, target, None
    with Progress("Following the load", 1.0) as progress:
        while factor < target and step > _LIMIT_DIGITS * (factor or 1e-3 * target):
            trial = min(factor + step, target)
            loaded = pose(Loading(beam, [load * trial for load in loads]), problem.structure, stable_only=True)
            found = _advance(loaded, reached, trial / (factor or 1.0))
            if found:
                progress.advance((trial - factor) / target)
                factor, reached = trial, found
                step *= 1.5
            else:
                step = (trial - factor) / 3
    return factor, reached


def _advance(problem: Problem, last: Settled | None, growth: float) -> Settled | None:
    """The next stable state, unless it lies so far from the last one that the beam may have snapped through."""
    try:
        if last is None:
            found = settle(problem, _first_state(problem), steps=2 * _STEPS_ON_A_PATH)
            return None if problem.ground.has_fallen(nodes(found.law.edges), found.law.u) else found
        law = problem.linearise(
            last.state,
            1e-8 * (problem.force or 1.0),
            1e-6 * last.state.u.bound() * problem.ground.is_singular,
            last.state.u,
        )
        found = settle(problem, problem.step(problem.steadied(law, 1e-6))[0], steps=_STEPS_ON_A_PATH)
    except ConvergenceError:
        return None
    strayed = roots.near_peak(found.state.u - last.state.u * growth)
    return found if strayed <= 0.15 * roots.near_peak(found.state.u) else None


def _first_state(problem: Problem) -> State:
    """On the springs of a much smaller load, which are stiffer, if those of this load would let the beam buckle."""
    try:
        return problem.start()
    except Unsettled:
        lighter = pose(
            Loading(problem.loading.beam, [load * 1e-6 for load in problem.loading.loads]), problem.structure
        )
        return problem.start(lighter.typical_stiffness)


def bearing(problem: Problem, settled: Settled) -> Bearing:
    reaction = Piecewise.from_nodes(settled.law.edges, settled.law.p)
    if not problem.ground.is_tensionless:
        return Bearing(problem.ground, reaction, problem.typical_stiffness, None)
    structure, loading = problem.structure, problem.loading
    zones = _snapped(_touching(settled.state.u), merge([loading.breaks, structure.breaks]), slack(loading.beam))
    k = structure.k * zones
    if structure.hinges and mechanisms(structure.with_effect(FOUNDATION, k)):
        raise UnstableError("The beam is a mechanism: a link between its hinges lifts clear. Add its self-weight.")
    return Bearing(problem.ground, k * settled.state.u, k, zones)


def _touching(u: Piecewise) -> Piecewise:
    """1 where the beam presses down and 0 where it has lifted. Each piece is judged against its own round-off."""
    sizes = np.maximum(u.ceiling().coefficients, 1e-6 * u.bound() or 1.0)
    sign = roots.signs(Piecewise(u.edges, u.coefficients / sizes), 1e-12)
    return Piecewise(sign.edges, (sign.coefficients + 1) / 2)


def _snapped(zones: Piecewise, breaks: Array, slack: float) -> Piecewise:
    """Move edges that miss a support or a load by rounding onto it."""
    near = breaks[breaks.searchsorted(zones.edges - slack).clip(max=len(breaks) - 1)]
    return zones.with_edges(np.where(np.abs(near - zones.edges) <= slack, near, zones.edges))


def _require_bearing(loading: Loading, structure: Structure) -> None:
    """Every rigid motion that lifts the whole beam clear of tensionless soil must be resisted by the loads."""
    soil, held, span = np.flatnonzero(structure.soil.coefficients[0]), structure.held, structure.span
    settles = any(restraint.settlement for restraint in structure.restraints)
    loaded = any(map(any, loading.jumps.values())) or any(any(patch.coefficients) for patch in loading.patches)
    if not len(soil) or not (loaded or loading.curvature or settles or loading.ground) or not rigid_motions(structure):
        return

    def work(motion: Piecewise) -> float:
        parts = capacity.work(loading, motion)
        return float(parts.sum() - 1e-13 * np.abs(parts).sum())

    if not held and (net := work(Piecewise.constant(span, 1.0))) <= 0:
        raise UnstableError(
            f"The beam lifts off: its net downward load is {net:.6g}, and the soil cannot pull. Add its self-weight, "
            "or hold it with a support."
        )
    if structure.turns and (structure.tension is None or structure.tension.areas().sum() <= 0):
        for sign, edge in ((1, structure.k.edges[soil[0]]), (-1, structure.k.edges[soil[-1] + 1])):
            pivot = held[0] if held else edge
            turn = Piecewise(span, np.array([[span.mean() - pivot], [structure.length / 2]]) * sign)
            if sign * (edge - pivot) >= 0 and (moment := work(turn)) <= 0:
                raise UnstableError(
                    f"The beam overturns about x = {pivot:g}: the loads' moment that holds it on the soil is "
                    f"{moment:.6g}, and the soil cannot pull. Add weight, or lengthen the beam."
                )
