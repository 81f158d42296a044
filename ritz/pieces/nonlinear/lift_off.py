"""Soil that cannot pull: whether the beam stays on it, where it touches, and how a long beam finds its contact."""

import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from ritz.energy import FOUNDATION
from ritz.errors import UnstableError
from ritz.numerics import roots
from ritz.numerics.polynomial import Piecewise, merge
from ritz.numerics.progress import Progress
from ritz.numerics.values import Array
from ritz.pieces.nonlinear import capacity
from ritz.pieces.nonlinear.linear_solver import LinearSolver
from ritz.pieces.nonlinear.linearisation import Lineariser
from ritz.pieces.nonlinear.newton import Iterate, Newton, NotConverged
from ritz.pieces.nonlinear.problem import BeamState, NonlinearProblem
from ritz.problem.motions import mechanisms, rigid_motions
from ritz.problem.stations import rounding_distance

ROUGH = 1e-3
"""The residual of a state that is only a start for another."""

_SHORT = 6
"""On a beam of so few decay lengths, Newton's method finds the contact by itself."""
_STIFFENING = 16
"""The factor on k from stage to stage, which halves the decay length."""
_GAP_STAGES = range(-3, 6)
"""The powers of `_STIFFENING` that lead from supports far softer than the beam to all but rigid ones."""
_STEPS_IN_A_STAGE = 20
"""These steps suffice, since contact moves only a decay length or two from stage to stage."""
_LIGHT_PARTS = (1e-3, 1e-5, 1e-7, 1e-9)
"""Shares of the largest reaction below which a part of the beam counts as light, round by round."""
_FINEST_STAGE = 2e-11
"""The least residual that a stage aims at."""
_ROUND_OFF = 1e-12
"""A deflection below this share of its piece's size has no sign."""
_LEAST_PIECE_SIZE = 1e-6
"""A piece's round-off is at least that of this share of the largest deflection."""
_LIGHT_MARGIN = 1e-2
"""The light parts are converged this much further than the heavy ones were."""
_WORK_ROUND_OFF = 1e-13
"""A net work below this share of the loads' work is round-off."""


def stages_needed(problem: NonlinearProblem) -> int:
    """How often the decay length must be doubled for a beam that can lift off to be short."""
    structure = problem.on_typical_springs
    if not (problem.soil.may_lift_off or (problem.gaps and not structure.has_soil)):
        return 0
    decay_lengths = max(problem.length / structure.decay_length, len(problem.loading.beam.prepared.gaps))
    return max(math.ceil(math.log2(decay_lengths / _SHORT)), 0)


def converge_by_stages(newton: Newton, stages: int, on_suspicion: Callable[[], None]) -> Iterate:
    """Contact moves about 1/λ a step, so a long beam starts on soft soil, which is stiffened in stages.

    A light part may touch down only once the heavy loads are on stiff soil. Its contact is then found by stages of its
    own, while the soil under the heavy parts stays stiff.
    """
    heavy = Piecewise.constant(newton.law.problem.structure.span, 0.0)
    state = _through_stages(newton, stages, heavy, None, ROUGH, on_suspicion)
    for light in _LIGHT_PARTS:
        try:
            return newton.converge(state, most_steps=_STEPS_IN_A_STAGE, on_suspicion=on_suspicion)
        except NotConverged as failure:
            heavy, light_share = _heavy_parts(failure.state.r, light)
            tolerance = max(_LIGHT_MARGIN * ROUGH * light_share, _FINEST_STAGE)
            state = _through_stages(newton, stages, heavy, failure.state, tolerance, on_suspicion)
    return newton.converge(state, on_suspicion=on_suspicion)


def converge_by_firmer_gaps(newton: Newton, on_suspicion: Callable[[], None]) -> Iterate:
    """Rigid supports may open and close in a circle. Springs cannot, so the gaps are found on ever stiffer ones."""
    state = None
    for stage in _GAP_STAGES:
        on_springs = replace(newton, law=Lineariser(newton.law.problem, None, _STIFFENING**stage))
        state = roughly(on_springs, state or on_springs.start(), ROUGH**2, on_suspicion)
    assert state
    return newton.converge(state, on_suspicion=on_suspicion)


def _through_stages(
    newton: Newton,
    stages: int,
    heavy: Piecewise,
    state: BeamState | None,
    tolerance: float,
    on_suspicion: Callable[[], None],
) -> BeamState:
    """A rough state on ever stiffer soil. Compression is left out, since a wrong contact could buckle the beam."""
    is_compressed = newton.law.problem.structure.is_compressed
    if is_compressed:
        newton = without_axial_force(newton)
    with Progress("Finding lift-off", 2 ** (stages + 2)) as progress:
        for stage in range(stages, -1 if is_compressed else 0, -1):
            softening = Piecewise(heavy.edges, np.maximum(heavy.coefficients, _STIFFENING**-stage))
            softened = replace(newton, law=Lineariser(newton.law.problem, softening, _STIFFENING**-stage))
            state = roughly(softened, state or softened.start(), tolerance, on_suspicion)
            progress.advance(2 ** (stages - stage + 1))
    assert state
    return state


def without_axial_force(newton: Newton) -> Newton:
    problem = newton.law.problem.without_axial_force()
    return replace(newton, law=Lineariser(problem), solver=LinearSolver(problem))


def roughly(newton: Newton, state: BeamState, tolerance: float, on_suspicion: Callable[[], None]) -> BeamState:
    """A start for a neighbouring problem, whether or not this one converges."""
    try:
        state = replace(newton, tolerance=tolerance).converge(state, _STEPS_IN_A_STAGE, on_suspicion=on_suspicion).state
    except NotConverged as failure:
        state = failure.state
    return state._replace(linear_solution=None)


def _heavy_parts(reaction: Piecewise, light: float) -> tuple[Piecewise, float]:
    """1 within two pieces of a reaction that is not light and else 0, and the share of the force on the rest."""
    sizes = reaction.ceiling().coefficients[0]
    heavy = np.convolve(sizes > light * sizes.max(), np.ones(5), "full")[2:-2] > 0
    changes = np.r_[True, heavy[1:] != heavy[:-1]]
    forces = np.abs(reaction.areas())
    zones = Piecewise(np.r_[reaction.edges[:-1][changes], reaction.edges[-1]], 1.0 * heavy[changes][None])
    return zones, float(forces[~heavy].sum() / (forces.sum() or 1.0))


def contact_zones(problem: NonlinearProblem, u: Piecewise) -> Piecewise:
    """1 where the beam presses down and 0 where it has lifted. Each piece is judged against its own round-off."""
    sizes = np.maximum(u.ceiling().coefficients, _LEAST_PIECE_SIZE * u.bound() or 1.0)
    sign = roots.signs(Piecewise(u.edges, u.coefficients / sizes), _ROUND_OFF)
    structure = problem.structure
    edges = _snapped(sign.edges, merge([problem.loading.breaks, structure.breaks]), problem)
    zones = Piecewise(sign.edges, (sign.coefficients + 1) / 2).with_edges(edges)
    if structure.hinges and mechanisms(structure.with_effect(FOUNDATION, structure.k * zones)):
        raise UnstableError("The beam is a mechanism: a link between its hinges lifts clear. Add its self-weight.")
    return zones


def _snapped(edges: Array, breaks: Array, problem: NonlinearProblem) -> Array:
    """Move edges that miss a support or a load by rounding onto it."""
    distance = rounding_distance(problem.loading.beam)
    nearest = breaks[breaks.searchsorted(edges - distance).clip(max=len(breaks) - 1)]
    return np.where(np.abs(nearest - edges) <= distance, nearest, edges)


def require_contact(problem: NonlinearProblem) -> None:
    """Every rigid motion that lifts the whole beam clear of tensionless soil must be resisted by the loads."""
    loading = problem.loading
    one_way = problem.gaps.at if problem.gaps else np.empty(0)
    structure = problem.with_gaps(0 * one_way) if problem.gaps else problem.structure
    soil = np.flatnonzero(structure.soil.coefficients[0])
    has_forces = any(map(any, loading.jumps.values())) or any(any(patch.coefficients) for patch in loading.patches)
    is_moved = loading.curvature or loading.ground or any(support.settlement for support in structure.restraints)
    if not len(soil) or not (has_forces or is_moved) or not rigid_motions(structure):
        return

    def work(motion: Piecewise) -> float:
        """The loads' work less its round-off, so that loads which just balance do not hold the beam down."""
        parts = capacity.work(loading, motion)
        return float(parts.sum() - _WORK_ROUND_OFF * np.abs(parts).sum())

    span = structure.span
    if not structure.held and (net := work(Piecewise.constant(span, 1.0))) <= 0:
        raise UnstableError(
            f"The beam lifts off: its net downward load is {net:.6g}, and the soil cannot pull. Add its self-weight, "
            "or hold it with a support."
        )
    if structure.turns and (structure.tension is None or structure.tension.areas().sum() <= 0):
        for sign, edge in ((1, structure.k.edges[soil[0]]), (-1, structure.k.edges[soil[-1] + 1])):
            pivot = structure.held[0] if structure.held else edge
            turn = Piecewise(span, np.array([[span.mean() - pivot], [structure.length / 2]]) * sign)
            if sign * (edge - pivot) >= 0 and (sign * (one_way - pivot) > 0).all() and (moment := work(turn)) <= 0:
                raise UnstableError(
                    f"The beam overturns about x = {pivot:g}: the loads' moment that holds it on the soil is "
                    f"{moment:.6g}, and the soil cannot pull. Add weight, or lengthen the beam."
                )
