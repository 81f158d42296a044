"""Two-sided bounds from the split, after Prager and Synge. docs/theory.md has the proof.

Let y_s be the split series, y_N the plain sum whose reaction it is in equilibrium with, d = y_N − y_s, and
b(u, v) = ∫ k u v + T u′ v′. For a field J, let z_s and d* be the same for the load that does work on J. Then

    Π(y_s) − ½ b(d, d) ≤ Π ≤ Π(y_s),    |J − J(y_s) − b(d, z_s) − ½ b(d, d*)| ≤ ½ √(b(d, d) b(d*, d*)).
"""

import math
from typing import NamedTuple

import numpy as np

from ritz.bases import Basis, OneMinusCosine, SineCubic
from ritz.beam import require_width
from ritz.errors import InputError
from ritz.numerics.polynomial import Piecewise, integrate
from ritz.numerics.precision import EPSILON
from ritz.numerics.progress import Progress
from ritz.numerics.values import Array
from ritz.problem.capabilities import require_supported
from ritz.problem.duals import dual_jumps, state_weights
from ritz.problem.loading import Component, Loading, StateJump
from ritz.problem.scales import SLOPE, Y
from ritz.problem.similarity import without_settlements
from ritz.problem.stations import anchors, rounding_distance
from ritz.problem.structure import Structure
from ritz.results import statics
from ritz.results.fields import Approximation
from ritz.results.outcome import Outcome
from ritz.series.family import Family
from ritz.supports import snapped

_SAFETY = 4
"""The factor on the estimated round-off, by which the bounds are widened."""

Shape = tuple[Piecewise, Piecewise]
"""A deflection and its slope."""
_CLEAR_OF_ROUNDING = 2.5
"""A shift in rounding distances, so that the dual load is not moved back onto what it stands beside."""


class SplitAndGap(NamedTuple):
    """y_s and d, and the round-off in each field."""

    shape: Shape
    gap: Shape
    round_off: Array


def _split_of(fields: Approximation) -> SplitAndGap:
    plain = fields.plain()
    assert plain
    shape = fields.pieces(Y), fields.pieces(SLOPE)
    round_off = _SAFETY * (fields.round_off() + 4 * EPSILON * fields.peaks())
    return SplitAndGap(shape, (plain.pieces(Y) - shape[Y], plain.pieces(SLOPE) - shape[SLOPE]), round_off)


def _product(structure: Structure, first: Shape, second: Shape) -> float:
    """b."""
    sloping = integrate(structure.tension, first[SLOPE], second[SLOPE]) if structure.tension else 0.0
    return integrate(structure.k, first[Y], second[Y]) + sloping


def _norm(structure: Structure, shape: Shape) -> float:
    return math.sqrt(max(_product(structure, shape, shape), 0.0))


def _round_off_norm(structure: Structure, round_off: Array) -> float:
    return _norm(
        structure,
        (Piecewise.constant(structure.span, round_off[Y]), Piecewise.constant(structure.span, round_off[SLOPE])),
    )


def enclose(basis: Basis, outcome: Outcome, name: str, x: Array, left: bool) -> Array:
    """The lower and the upper bound at each station."""
    beam = outcome.beam
    structure = outcome.structure
    fields = outcome.fields
    require_supported("bounds", beam)
    assert isinstance(fields, Approximation)
    primal = _split_of(fields)
    if name == "potential":
        return _potential(outcome, primal)
    if name in ("soil_reaction", "pressure"):
        if beam.shear_layer:
            raise InputError(
                f"bounds on the {name} cannot be combined with a shear_layer. Bound the deflection and the moment."
            )
        if name == "pressure":
            require_width(beam)
        k = structure.k(x, left) / (outcome.property_at("width", x, left).astype(float) if name == "pressure" else 1)
        return np.asarray(
            k * (enclose(basis, outcome, "deflection", x, left) - outcome.ground_at(x, left).astype(float))
        )
    dual_basis = SineCubic(beam.ends) if isinstance(basis, OneMinusCosine) else basis
    enclosures = []
    with Progress("Bounding", len(x)) as progress:
        for at in x.tolist():
            enclosures.append(_field(outcome, dual_basis, primal, name, at, left))
            progress.advance()
    return np.reshape(enclosures, (-1, 2)).T


def _potential(outcome: Outcome, primal: SplitAndGap) -> Array:
    energy = statics.energies(outcome)
    structure = outcome.structure
    gap = _norm(structure, primal.gap) + _round_off_norm(structure, primal.round_off)
    size = sum(abs(value) for value in vars(energy).values())
    peaks = outcome.fields.peaks()
    round_off = (
        2
        * size
        * float((primal.round_off / np.maximum(peaks, primal.round_off + math.ulp(0)))[[0, 1, 2]].max() + 8 * EPSILON)
    )
    return np.array([[energy.potential - gap**2 / 2 - round_off], [energy.potential + round_off]])


def _field(
    outcome: Outcome, basis: Basis, primal: SplitAndGap, name: str, at: float, left: bool
) -> tuple[float, float]:
    structure = outcome.structure
    order = outcome.order(name)
    beam = without_settlements(outcome.beam)
    station = np.array([at])
    # A dual load acts just to the right of whatever stands at its place, so it is moved off any that is not meant.
    place = at
    step = _CLEAR_OF_ROUNDING * rounding_distance(beam)
    if (left and at > 0) or snapped(at, anchors(beam), rounding_distance(beam)) > at:
        place = max(at - step, 0.0)
    weights = state_weights(beam, structure, name, np.array([place]))[0]
    dual_loading = Loading(beam, StateJump(place, tuple(dual_jumps(weights).tolist())))
    dual = _split_of(Family(dual_loading, basis).solve(outcome.fields.terms or 1, True))
    # The split's shear and slope hold T y_N′ where the true ones hold T y′.
    tension_term = (
        structure.tension(station, left)[0] * primal.gap[SLOPE](station, left)[0] if structure.tension else 0.0
    )
    centre = float(outcome.fields.values(order, station, left)[0]) + weights[Component.FORCE] * tension_term
    centre += _product(structure, primal.gap, dual.shape) + _product(structure, primal.gap, dual.gap) / 2
    gap, dual_gap, round_off_norm, dual_round_off_norm = (
        *(_norm(structure, each.gap) for each in (primal, dual)),
        *(_round_off_norm(structure, each.round_off) for each in (primal, dual)),
    )
    round_off = (
        primal.round_off[order]
        + round_off_norm * (_norm(structure, dual.shape) + dual_gap)
        + 2 * gap * dual_round_off_norm
    )
    if structure.tension:
        round_off += abs(weights[Component.FORCE]) * structure.tension.bound() * primal.round_off[SLOPE]
    if place != at:
        round_off += 4 * step / structure.decay_length * gap * (_norm(structure, dual.shape) + dual_gap)
    half_width = gap * dual_gap / 2 + round_off
    return centre - half_width, centre + half_width
