"""Beams on soil that lifts off or yields: where Newton's method starts, how the load is followed, and when it fails.

Without compression or a falling curve the energy is convex, and its one minimum is sought directly. Otherwise the load
is raised from zero along the branch of stable states, which may end at a limit point.
"""

import math
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from ritz.energy import AXIAL, FOUNDATION, Strain
from ritz.errors import ConvergenceError, UnstableError
from ritz.numerics import roots
from ritz.numerics.polynomial import Piecewise, merge, nodes
from ritz.numerics.precision import EPSILON
from ritz.numerics.progress import Progress
from ritz.numerics.values import Array
from ritz.pieces import capacity
from ritz.pieces.first_guess import improved
from ritz.pieces.legendre import LegendreFields, Pieces, Response, sampling_doubt
from ritz.pieces.newton import Problem, Settled, State, Unsettled, settle
from ritz.pieces.relative import from_the_ground
from ritz.pieces.stability import negative_pivots, require_stable, shears_off
from ritz.problem.ground import Ground
from ritz.problem.loading import FORCE, Loading
from ritz.problem.motions import mechanisms, moved, require_restraint, rigid_motions
from ritz.problem.scales import scales
from ritz.problem.sections import Forcing, Sections
from ritz.problem.stations import rounding_distance
from ritz.problem.structure import Structure
from ritz.results.fields import Bearing

_STIFFENING = 16
_FURTHEST = 1e6
_SHARP_ENOUGH = 4e-8
_MANY_PIECES = 15_000
_ROUGHLY = 1e-3
_LIMIT_DIGITS = 1e-7
_STEPS_ON_A_PATH = 40
_STEPS_IN_A_STAGE = 20


def solve(loading: Loading, contact: Piecewise | None = None) -> LegendreFields:
    """The converged solution on tensionless or yielding soil."""
    problem = pose(loading)
    if problem.ground.is_tensionless:
        _require_bearing(loading, problem.structure)
    if follows_a_path(problem):
        factor, settled = follow(problem, 1.0)
        if settled is None or factor < 1:
            raise _gives_way(factor, "passes a limit point")
    else:
        settled = _minimise(problem, contact)
    blunting: Any = 0.0
    if problem.sharpness:
        settled, blunting = _sharpened(replace(problem, may_fall=follows_a_path(problem)), settled)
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
    if problem.movement and problem.sharpness:
        fields.curves = moved(fields.curves, problem.movement)
        blunting += 4 * EPSILON * fields.curves.bounds()
    fields.method += ", with lift-off" if problem.ground.is_tensionless else ", with Newton's method for the soil"
    fields.bearing, fields.estimate = found, fields.errors() + blunting
    return fields


def _sharpened(problem: Problem, settled: Settled) -> tuple[Settled, Array]:
    """Narrow the straight part of a law of infinite slope a hundredfold at a time, and see what that still changes.

    For a cube root the error falls at least tenfold each time. What is left is taken as thrice the next change, going
    by the last two.
    """
    curves, change, left = settled.state.solved.curves(), np.inf, np.array(np.inf)
    while problem.sharpness > 1e-18:
        problem = replace(problem, sharpness=problem.sharpness / 100)
        try:
            settled = settle(problem, settled.state, residual=math.sqrt(problem.sharpness))
        except ConvergenceError:
            break
        before, curves = curves, settled.state.solved.curves()
        changes, sizes = (
            roots.near_peaks(curves - before),
            scales(roots.near_peaks(curves), problem.loading, problem.structure),
        )
        last, change = change, (changes / sizes).max()
        left = changes * (1 / 3 if last == np.inf else np.clip(3 * change / (last or 1), 0.03, 1))
        if (left <= _SHARP_ENOUGH * sizes).all() or len(curves.edges) > _MANY_PIECES:
            break
    return settled, left


def pose(loading: Loading, structure: Structure | None = None, stable_only: bool = False) -> Problem:
    structure = structure or Structure.of(loading)
    if shears_off(structure):
        raise UnstableError("The beam buckles in shear: its axial force reaches GA.")
    ground = Ground.of(loading.beam)
    deflect = partial(_deflect, loading, structure, stable_only, ground.is_singular)
    # With GA, stiff springs need a far finer mesh, and matter far less.
    sharpness = (1e-5 if structure.GA else 1e-11) * ground.is_singular
    problem = Problem(loading, structure, ground, deflect, may_fall=stable_only, sharpness=sharpness)
    require_restraint(structure.with_effect(FOUNDATION, problem.typical_stiffness))
    _ = problem.wave_edges  # A beam that is too long is refused here, before any work.
    return problem


def _deflect(
    loading: Loading, structure: Structure, stable_only: bool, singular: bool, edges: Array, k: Array, load: Array
) -> tuple[Piecewise, Response]:
    sections = Sections.of(structure, edges).with_effects({FOUNDATION: k})
    movement = loading.movement(loading.breaks) if loading.ground else None
    if movement and singular:
        sections, forcing = from_the_ground(loading, sections, movement)
    else:
        forcing = Forcing.of(loading, sections)
    pieces = Pieces(sections)
    if stable_only and negative_pivots(pieces):
        raise Unsettled("The state is not stable.")
    response = pieces.respond(forcing.plus({Strain.DEFLECTION: load}) if load.any() else forcing, refinements=1)
    return response.deflection() - movement if movement and not singular else response.deflection(), response


def follows_a_path(problem: Problem) -> bool:
    return not problem.ground.is_tensionless and (problem.structure.is_compressed or problem.ground.falls)


def _minimise(problem: Problem, contact: Piecewise | None) -> Settled:
    structure, check = problem.structure, partial(_require_capacity, problem)
    try:
        if stages := _stages(problem):
            return _by_stages(problem, stages, check)
        if structure.is_compressed:  # It waits, since it could buckle the beam on a wrong contact.
            relaxed = pose(problem.loading, structure.with_effect(AXIAL, None))
            return settle(problem, _roughly(relaxed, relaxed.start(), _ROUGHLY, check), check=check)
        first = problem.start(structure.k * contact if contact else None)
        better = improved(problem, first)
        return settle(problem, better, check=check, residual=1.0 if better is first else 3e-3)
    except ConvergenceError:
        check()
        if structure.is_compressed:
            raise UnstableError(
                "The beam buckles as it lifts off: it has no stable state under this axial force."
            ) from None
        raise


def _stages(problem: Problem) -> int:
    """How often the decay length must be doubled for a beam that can lift off to be short."""
    ground, structure = problem.ground, problem.structure
    if not (ground.is_tensionless or np.diff(np.sign(ground.limits(nodes(ground.breaks))), axis=0).any()):
        return 0
    waves = structure.length / structure.with_effect(FOUNDATION, problem.typical_stiffness).decay_length
    return max(math.ceil(math.log2(waves / 6)), 0)


def _by_stages(problem: Problem, stages: int, check: Callable[[], None]) -> Settled:
    """Contact moves about 1/λ a step, so a long beam starts on soft soil, which is stiffened in stages.

    A light part may touch down only once the heavy loads are on stiff soil. Its contact is then found by stages of its
    own, while the soil that bears hard stays stiff.
    """
    structure, state, tolerance = problem.structure, None, _ROUGHLY
    relaxed = pose(problem.loading, structure.with_effect(AXIAL, None)) if structure.is_compressed else problem
    heavy = Piecewise.constant(structure.span, 0.0)
    lightest = 1e-3
    while True:
        with Progress("Finding lift-off", 2 ** (stages + 2)) as progress:
            for stage in range(stages, -structure.is_compressed, -1):
                softness = Piecewise(heavy.edges, np.maximum(heavy.coefficients, _STIFFENING**-stage))
                soft = replace(relaxed, softness=softness)
                state = _roughly(soft, state or soft.start(), tolerance, check)
                progress.advance(2 ** (stages - stage + 1))
        assert state
        try:
            return settle(problem, state, steps=_STEPS_IN_A_STAGE * (1 if lightest > 1e-10 else 8), check=check)
        except Unsettled as failure:
            if lightest < 1e-10:
                raise
            state = failure.state or state
        sizes = state.r.ceiling().coefficients[0]
        hard = np.convolve(sizes > lightest * sizes.max(), np.ones(5), "full")[2:-2] > 0
        changes = np.r_[True, hard[1:] != hard[:-1]]
        heavy = Piecewise(np.r_[state.r.edges[:-1][changes], structure.span[1]], 1.0 * hard[changes][None])
        forces = np.abs(state.r.areas())
        tolerance = max(1e-2 * _ROUGHLY * forces[~hard].sum() / forces.sum(), 2e-11)
        lightest /= 100


def _roughly(problem: Problem, state: State, tolerance: float, check: Callable[[], None]) -> State:
    try:
        state = settle(problem, state, tolerance, _STEPS_IN_A_STAGE, check).state
    except Unsettled as failure:
        state = failure.state or state
    return state._replace(solved=None)


def _require_capacity(problem: Problem) -> None:
    factor = capacity.collapse_factor(problem.loading, problem.structure, problem.ground)
    if factor <= 1:
        raise (
            _gives_way(factor, "is past the capacity of the soil")
            if factor > 1e-9
            else UnstableError(
                "The beam lifts off or overturns, since the soil cannot pull: the load factor that it can carry is 0. "
                "Add its self-weight, or hold it with a support."
            )
        )


def largest_factor(loading: Loading) -> float:
    """That of the rigid collapse, or of a limit point on the way to it."""
    problem = pose(loading)
    factor = capacity.collapse_factor(loading, problem.structure, problem.ground)
    if follows_a_path(problem) and factor > 1e-9:
        reached, _ = follow(problem, min(factor, _FURTHEST))
        return reached if reached < _FURTHEST else factor
    return factor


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
        return Bearing(problem.ground, reaction, problem.typical_stiffness, settled.state.u, None, settled.least)
    structure, loading = problem.structure, problem.loading
    zones = _snapped(
        _touching(settled.state.u), merge([loading.breaks, structure.breaks]), rounding_distance(loading.beam)
    )
    k = structure.k * zones
    if structure.hinges and mechanisms(structure.with_effect(FOUNDATION, k)):
        raise UnstableError("The beam is a mechanism: a link between its hinges lifts clear. Add its self-weight.")
    return Bearing(problem.ground, k * settled.state.u, k, settled.state.u, zones)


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
