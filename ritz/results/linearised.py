"""The linear beam whose springs are the secant or the tangent of a solution's soil."""

from dataclasses import dataclass

import numpy as np

from ritz.beam import Beam
from ritz.errors import InputError
from ritz.inputs import checks
from ritz.numerics.polynomial import TO_LEGENDRE, Piecewise, merge, nodes, subdivide
from ritz.numerics.sampling import RANGE, Sampled
from ritz.numerics.values import Array
from ritz.profiles import PiecewiseConstant, Remembered
from ritz.results.fields import SoilState
from ritz.results.outcome import Outcome

_REGULARISATION = 1e-6
"""A law of infinite slope is taken as straight below this share of the largest deflection, so that k is finite."""
_AT_REST = 1e-3
"""In lengths of the beam: stands for the largest deflection of a beam that has none."""
_TOLERANCE = 1e-10
"""On ∫ k dx over each piece, as a share of the whole."""
_MOST_HALVINGS = 40
"""Enough to close in on a jump of the tangent."""


@dataclass(frozen=True, eq=False)
class Stiffness:
    """k as a function of x."""

    kind: str
    curve: Piecewise

    def __call__(self, x: Array) -> Array:
        given = checks.array(x, "x")
        return np.asarray(self.curve(given.ravel()).reshape(given.shape).clip(0)[()])

    def __repr__(self) -> str:
        return f"<the soil's {self.kind} stiffness>"


def linearised(outcome: Outcome, kind: str) -> Beam:
    beam = outcome.beam
    state = outcome.fields.soil_state
    if state is None:
        return beam
    k = state.stiffness if beam.tensionless else _of_yielding_soil(state, kind)
    if len(k.coefficients) == 1:
        return beam.replace(k=PiecewiseConstant(k.edges[1:-1], k.coefficients[0]), tensionless=False)
    return beam.replace(k=Remembered(Stiffness(kind, k), Sampled(k)), tensionless=False)


def _of_yielding_soil(state: SoilState, kind: str) -> Piecewise:
    """Pieces are halved until k is a polynomial on each, and has no wide range there."""
    law = state.law
    deflection = state.relative_deflection
    epsilon = law.has_infinite_slope * _REGULARISATION * (deflection.bound() or _AT_REST * law.beam.length)
    edges = merge([law.breaks, state.reaction.edges])
    for halvings_left in reversed(range(_MOST_HALVINGS)):
        x = nodes(edges)
        u = deflection(x.ravel()).reshape(x.shape)
        p, k = law.regularised_with_tangent(x, u, epsilon)
        if kind == "secant":
            k = np.divide(p, u, k, where=u != 0)
        widths = np.diff(edges)
        misfit = np.abs(k @ TO_LEGENDRE[-2:].T).sum(axis=1) * widths
        sizes = np.abs(k).max(axis=1)
        # The stiffest spots of a law of infinite slope must not set the scale for the rest.
        rough = misfit > _TOLERANCE * np.minimum(sizes @ widths, RANGE * sizes * law.beam.length)
        rough &= widths > checks.SNAP * law.beam.length
        if not rough.any() or not halvings_left:
            break
        edges = subdivide(edges, 1 + rough)
    falling = x[(k < 0) & (widths > checks.SNAP * law.beam.length)[:, None]]
    if len(falling):
        raise InputError(
            f"The soil is past its peak between x = {falling.min():.4g} and {falling.max():.4g}, where its tangent is "
            'negative, and k cannot be. Use linearised("secant").'
        )
    if (k == k[:, :1]).all():
        return Piecewise(edges, k[None, :, 0].clip(0))
    return Piecewise.from_nodes(edges, k)
