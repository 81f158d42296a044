"""The closed form of any linear beam whose properties are constant or in steps, with its supports and hinges.

Each segment has its general solution, and the conditions at the joints fix the constants. It all runs in mpmath.
"""

import math
from bisect import bisect_left
from itertools import accumulate
from typing import Any

import numpy as np

from ritz import profiles
from ritz.beam import with_samples
from ritz.closed_form.base import VANISHING, sampling_error
from ritz.closed_form.segment import REACTION, TRANSVERSE_FORCE, Properties, Segment
from ritz.numerics.polynomial import Piecewise, merge
from ritz.numerics.precision import EPSILON, FLOAT_DIGITS, MultiplePrecision, Number, eliminate, relative_precision
from ritz.numerics.progress import Progress
from ritz.numerics.values import Array
from ritz.problem.loading import Component, Loading
from ritz.problem.scales import THETA, M, Y, load_sizes
from ritz.problem.structure import Structure
from ritz.results.fields import PolynomialFields
from ritz.supports import Restraint

_STATE = [Y, THETA, M, TRANSVERSE_FORCE]
_GUARD = 45
"""Digits to spare."""
_SHORT = 0.1
"""The exponentials of a segment that is shorter than so many radians are nearly alike."""


class Stepped(PolynomialFields):
    """In floats the fields are kept as pieces. With `digits`, values come from the segments themselves."""

    method = "the closed form, segment by segment"
    solved: list[tuple[Segment, Array]]

    def values(self, order: int, x: Array, left: bool = False) -> Array:
        if not self.digits:
            return super().values(order, x.clip(*self.curves.edges[[0, -1]]), left)
        x, values = self.arithmetic.array(x), self.arithmetic.zeros(len(x))
        owner = np.array([segment.start for segment, _ in self.solved[1:]], object).searchsorted(
            x, "left" if left else "right"
        )
        for i in np.unique(owner):
            segment, amounts = self.solved[i]
            values[owner == i] = segment.values(amounts, order, x[owner == i])
        return values

    def soil_reaction(self, x: Array, left: bool) -> Array | None:
        return self.values(REACTION, x, left) if self.digits else None


def solve(loading: Loading, digits: int | None) -> Stepped:
    if digits:
        loading.require_exact()
    # Roots that coincide cost a third of the digits, and short segments cost more.
    working = 2 * (digits or FLOAT_DIGITS) + _GUARD
    precise, segments = _segments(loading, working)
    if lost := max(map(_digits_lost, segments)):
        precise, segments = _segments(loading, working + lost)
    amounts = _constants(precise, segments)
    fields = Stepped()
    parts = []
    with Progress("Sampling the closed form", len(segments)) as progress:
        for segment, each in zip(segments, amounts, strict=True):
            parts.append(segment.pieces(each))
            progress.advance()
    edges = np.concatenate([part.edges[:-1] for part in parts] + [parts[-1].edges[-1:]])
    size = max(len(part.coefficients) for part in parts)
    stacked = np.concatenate(
        [np.pad(part.coefficients, ((0, size - len(part.coefficients)), (0, 0), (0, 0))) for part in parts], axis=-1
    )
    fields.curves = Piecewise(edges, stacked[:, : 5 if loading.beam.GA else 4]).with_edges(edges)
    structure = Structure.of(loading)
    rounding = relative_precision(digits) if digits else 4 * EPSILON
    sizes = 8 * fields.curves.bounds() + VANISHING * load_sizes(loading, structure)
    fields.estimate = rounding * sizes + sampling_error(loading, structure)
    if digits:
        fields.digits = digits
        fields.arithmetic = precise.arithmetic
        fields.loading = precise
        fields.solved = list(zip(segments, amounts, strict=True))
    return fields


def _segments(loading: Loading, digits: int) -> tuple[Loading, list[Segment]]:
    beam = loading.beam
    arithmetic = MultiplePrecision(digits)
    precise = Loading(beam, loading.loads, arithmetic)
    load = precise.intensity(precise.breaks)
    ground = precise.movement(precise.breaks)
    curves = [
        profiles.sample(with_samples(beam, name) or 0.0, precise.breaks[0], precise.breaks[-1], name, arithmetic).curve
        for name in ("EI", "k", "GA", "shear_layer", "axial")
    ]
    edges = merge([load.edges, *(curve.edges for curve in curves)])
    loads = load.on(edges).coefficients.T
    grounds = ground.on(edges).coefficients.T
    segments = []
    for i, (EI, k, GA, layer, axial) in enumerate(
        zip(*(curve.on(edges).coefficients[0] for curve in curves), strict=True)
    ):
        open_ends = i == 0 and beam.ends[0] is None, i == len(loads) - 1 and beam.ends[1] is None
        properties = Properties(EI, k, GA and 1 / GA, layer, axial)
        segments.append(
            Segment(edges[i], edges[i + 1], properties, loads[i], grounds[i], precise.curvature, open_ends, arithmetic)
        )
    return precise, segments


def _digits_lost(segment: Segment) -> int:
    """Where a root is small beside 1/length, its exponentials are all but alike, and the polynomial is huge."""
    shortest = min([abs(root) * (segment.end - segment.start) for root in segment.roots], default=1)
    degree = max(len(segment.load), len(segment.ground))
    return math.ceil((degree + 7) * -math.log10(max(float(shortest), 1e-300))) if shortest < _SHORT else 0


def _constants(loading: Loading, segments: list[Segment]) -> list[Array]:
    """A joint's states are rows over the unknowns of the two segments that meet there, with a last entry for loads."""
    arithmetic = loading.arithmetic
    prepared = loading.beam.prepared
    first = [0, *accumulate(segment.unknowns for segment in segments)]
    edges = [segment.start for segment in segments] + [segments[-1].end]
    jumps = {bisect_left(edges, arithmetic.number(at)): jump for at, jump in loading.jumps.items()}
    supports = {bisect_left(edges, arithmetic.number(held.at)): held for held in prepared.restraints}
    hinges = {bisect_left(edges, arithmetic.number(hinge.at)): hinge.rotational_stiffness for hinge in prepared.hinges}
    rows: list[dict[int, Number]] = []
    right: list[Number] = []
    for joint in range(len(edges)):
        before = segments[joint - 1] if joint else None
        after = segments[joint] if joint < len(segments) else None
        if (not before and loading.beam.ends[0] is None) or (not after and loading.beam.ends[1] is None):
            continue
        offset = first[max(joint - 1, 0)]
        states = arithmetic.zeros(2, 4, first[min(joint + 1, len(segments))] - offset + 1)
        for side, segment in enumerate((before, after)):
            if segment:
                columns = segment.at_end(1 - side)[_STATE]
                start = first[joint - 1 + side] - offset
                states[side, :, start : start + segment.unknowns], states[side, :, -1] = columns[:, :-1], columns[:, -1]
        # A support acts to the left of a load's jump, but at the right end to the right of it.
        states[int(bool(after)), :, -1] += arithmetic.array(jumps.get(joint, [0] * 4)) * (-1 if after else 1)
        support = supports.get(joint, Restraint(0.0))
        for equation in _conditions(loading, (before, after), states, support, hinges.get(joint)):
            size = max(map(abs, equation[:-1]), default=0) or 1
            rows.append({offset + j: value / size for j, value in enumerate(equation[:-1]) if value})
            right.append(-equation[-1] / size)
    amounts = np.array(eliminate(rows, right), object)
    return [amounts[first[i] : first[i + 1]] for i in range(len(segments))]


def _conditions(
    loading: Loading, beside: tuple[Any, Any], states: Array, support: Restraint, hinge: float | None
) -> list[Array]:
    """Rows that must vanish."""
    number = loading.arithmetic.number
    before, after = beside
    left, right = states
    unit = (np.arange(left.shape[1]) == left.shape[1] - 1).astype(int).astype(object)
    change = right - left
    held = left if before else right
    rows = []
    if before and after:
        rows += [
            change[Component.DEFLECTION],
            change[Component.ROTATION]
            if hinge is None
            else change[Component.ROTATION] * number(hinge) + left[Component.MOMENT],
        ]
    elif loading.beam.soil_continues:
        segment = before or after
        ground = sum(value * (1 if before else -1) ** j for j, value in enumerate(segment.ground))
        spring = (segment.properties.k * segment.properties.shear_layer) ** 0.5
        change[Component.FORCE] -= (held[Component.DEFLECTION] - unit * ground) * spring
    for stiffness, motion, reaction in (
        (support.stiffness, held[Component.DEFLECTION] - unit * number(support.settlement), change[Component.FORCE]),
        (support.rotational_stiffness, held[Component.ROTATION], -change[Component.MOMENT]),
    ):
        rows.append(motion if stiffness == math.inf else reaction - motion * number(stiffness))
    return rows
