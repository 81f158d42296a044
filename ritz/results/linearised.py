"""The linear beam that has the secant or the tangent of a solution's soil and section, and the supports that bear."""

import warnings
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ritz.beam import Beam
from ritz.errors import InputError
from ritz.inputs import checks
from ritz.numerics.polynomial import TO_LEGENDRE, Piecewise, merge, nodes, subdivide
from ritz.numerics.sampling import RANGE, Sampled
from ritz.numerics.values import Array
from ritz.problem.section_law import SectionLaw
from ritz.profiles import PiecewiseConstant, Remembered
from ritz.results.fields import SoilState
from ritz.results.outcome import Outcome
from ritz.supports import Restraint, Support, snapped

_REGULARISATION = 1e-6
"""A law of infinite slope is taken as straight below this share of the largest deflection, so that k is finite."""
_NOTICEABLE = 1e-4
"""A stiffness that changes by this share when the cut-off is halved depends on the cut-off."""
_ROUND_OFF = 1e-13
"""A beam that follows the ground to this share of its deflection presses nothing into it."""
_TOLERANCE = 1e-10
"""The error that is allowed in ∫ k dx over each piece, as a share of the whole."""
_MOST_HALVINGS = 40
"""Enough halvings to close in on a jump of the tangent."""


@dataclass(frozen=True, eq=False)
class Stiffness:
    """k or EI as a function of x."""

    kind: str
    curve: Piecewise
    of: str = "soil"
    cut_off: float = 0.0
    """The deflection below which an infinite slope was taken as straight, if that changes the stiffness."""

    def __call__(self, x: Array) -> Array:
        given = checks.array(x, "x")
        return np.asarray(self.curve(given.ravel()).reshape(given.shape).clip(0)[()])

    def __repr__(self) -> str:
        remark = f", which depends on a cut-off of its infinite slope at y = {self.cut_off:.2g}" * bool(self.cut_off)
        return f"<the {self.of}'s {self.kind} stiffness{remark}>"


def linearised(outcome: Outcome, kind: str) -> Beam:
    beam = outcome.beam
    changes: dict[str, Any] = {}
    if state := outcome.fields.soil_state:
        k = Stiffness(kind, state.stiffness) if beam.tensionless else _of_yielding_soil(outcome, state, kind)
        changes |= {"k": _profile(k), "tensionless": False}
    if outcome.section:
        changes["EI"] = _profile(Stiffness(kind, _of_section(outcome, outcome.section, kind), "section"))
    if outcome.fields.supports:
        changes["supports"] = _bearing(beam, outcome.fields.supports, kind)
    return beam.replace(**changes) if changes else beam


def _profile(stiffness: Stiffness) -> Any:
    curve = stiffness.curve
    if len(curve.coefficients) == 1:
        return PiecewiseConstant(curve.edges[1:-1], curve.coefficients[0])
    return Remembered(stiffness, Sampled(curve))


def _bearing(beam: Beam, restraints: list[Restraint], kind: str) -> list[Support]:
    """The supports without those whose gap is open. For the secant, a gap that has closed is a settlement."""
    closed = {restraint.at for restraint in restraints if restraint.stiffness}
    return [
        support
        if support.gap is None
        else replace(support, gap=None, settlement=support.settlement + support.gap * (kind == "secant"))
        for support in beam.supports
        if support.gap is None or snapped(support.at, (0.0, beam.length), checks.SNAP * beam.length) in closed
    ]


def _of_section(outcome: Outcome, section: SectionLaw, kind: str) -> Piecewise:
    moment = outcome.curve("moment")
    zones = section.zones(moment)
    if kind == "tangent":
        return Piecewise(zones.edges, section.slopes[zones.coefficients])

    def secant(edges: Array) -> Array:
        stretch = zones.on(edges).coefficients.T
        slope, intercept, M = section.slopes[stretch], section.intercepts[stretch], moment.values_on(edges)
        return np.asarray(slope * np.divide(M, M - intercept, np.ones_like(M), where=intercept != 0))

    return _as_curve(*_resolved(secant, merge([moment.edges, zones.edges])))


def _of_yielding_soil(outcome: Outcome, state: SoilState, kind: str) -> Stiffness:
    law = state.law
    deflection = state.relative_deflection
    if law.has_infinite_slope and deflection.bound() <= _ROUND_OFF * outcome.curve("deflection").bound():
        raise InputError(
            "The soil's curve is infinitely steep at y = 0, so a beam that presses nothing into it has no "
            f"{kind} stiffness. Solve it under its working load, or use a curve with a finite slope, such as ApiClay."
        )
    epsilon = law.has_infinite_slope * _REGULARISATION * deflection.bound()

    def stiffness(edges: Array, epsilon: float = epsilon) -> Array:
        x = nodes(edges)
        u = deflection(x.ravel()).reshape(x.shape)
        p, k = law.regularised_with_tangent(x, u, epsilon)
        return np.divide(p, u, k, where=u != 0) if kind == "secant" else k

    edges, k = _resolved(stiffness, merge([law.breaks, state.reaction.edges]))
    falling = nodes(edges)[(k < 0) & (np.diff(edges) > checks.SNAP * law.beam.length)[:, None]]
    if len(falling):
        raise InputError(
            f"The soil is past its peak between x = {falling.min():.4g} and {falling.max():.4g}, where its tangent is "
            'negative, and k cannot be. Use linearised("secant").'
        )
    is_cut_off = bool(epsilon) and bool((np.abs(stiffness(edges, epsilon / 2) - k) > _NOTICEABLE * k).any())
    if is_cut_off:
        warnings.warn(
            f"The soil's curve is infinitely steep at y = 0, and is taken as straight below y = {epsilon:.2g}, a "
            "millionth of the largest deflection. What this linear beam gives depends on the size of the load, and "
            "where the beam hardly moves on that cut-off too. No error estimate covers either.",
            stacklevel=4,
        )
    return Stiffness(kind, _as_curve(edges, k), cut_off=epsilon * is_cut_off)


def _resolved(stiffness: Callable[[Array], Array], edges: Array) -> tuple[Array, Array]:
    """Edges that are halved until a stiffness is a polynomial on each piece, and its values at their nodes."""
    length = edges[-1]
    for halvings_left in reversed(range(_MOST_HALVINGS)):
        k = stiffness(edges)
        widths = np.diff(edges)
        misfit = np.abs(k @ TO_LEGENDRE[-2:].T).sum(axis=1) * widths
        sizes = np.abs(k).max(axis=1)
        # The stiffest spots of a law of infinite slope must not set the scale for the rest.
        rough = misfit > _TOLERANCE * np.minimum(sizes @ widths, RANGE * sizes * length)
        rough &= widths > checks.SNAP * length
        if not rough.any() or not halvings_left:
            break
        edges = subdivide(edges, 1 + rough)
    return edges, k


def _as_curve(edges: Array, values: Array) -> Piecewise:
    if (values == values[:, :1]).all():
        return Piecewise(edges, values[None, :, 0].clip(0))
    return Piecewise.from_nodes(edges, values)
