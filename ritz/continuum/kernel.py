"""The settlement of a half-space under a strip of pressure that is a polynomial on each of some pieces.

Boussinesq's (1 − ν²) / (π E r), averaged across the width b for both the load and the settlement, is

    (1 − ν²) / (π E) × (2 / b²) [b asinh(b / |r|) − √(r² + b²) + |r|].

It grows as −ln |r| near the load. So a piece is integrated by its own Gauss points only from afar. Close by, it is cut
into panels that shrink geometrically toward the point where the settlement is wanted.
"""

import math
from functools import cache
from typing import NamedTuple

import numpy as np
from numpy.polynomial import legendre

from ritz.numerics.values import Array

_PANELS = 12
_PANEL_RATIO = 0.2
_PANEL_POINTS = 9
"""With these, the panels reach to 2e-8 of a piece, and integrate the logarithm to nine digits."""
_NEAR = 1.6
"""A point is near a piece if it is within so many half widths of its middle."""


class Soil(NamedTuple):
    E: float
    poisson: float
    width: float

    @property
    def modulus(self) -> float:
        """E / (1 − ν²), which is all that the settlement depends on."""
        return self.E / (1 - self.poisson**2)

    def settlement(self, distance: Array) -> Array:
        """Under a unit force, at a distance that is positive."""
        r = distance / self.width
        return np.asarray(
            (np.arcsinh(1 / r) - 1 / (np.sqrt(r * r + 1) + r)) * (2 / (math.pi * self.modulus * self.width))
        )


@cache
def gauss(count: int) -> tuple[Array, Array]:
    points, weights = legendre.leggauss(count)
    return points, weights


def lagrange(count: int, t: Array) -> Array:
    """The share of the value at each of `count` Gauss points in a polynomial's value at t, along a last axis."""
    return np.asarray(legendre.legvander(t, count - 1) @ np.linalg.inv(legendre.legvander(gauss(count)[0], count - 1)))


@cache
def _graded() -> tuple[Array, Array]:
    """Points and weights on 0 to 1 that crowd toward 0."""
    edges = np.r_[0.0, _PANEL_RATIO ** np.arange(_PANELS)[::-1]]
    points, weights = gauss(_PANEL_POINTS)
    halves = np.diff(edges)[:, None] / 2
    return (edges[:-1, None] + halves * (points + 1)).ravel(), (halves * weights).ravel()


@cache
def _near_rules(count: int) -> tuple[Array, Array, Array]:
    """In half widths. For a piece's own points: distances, and weights for each of its values. And the weights for a
    point before its start.
    """
    along, weights = _graded()
    own = gauss(count)[0][:, None]
    offsets = np.hstack([(-1 - own) * along, (1 - own) * along])
    lengths = np.hstack([(1 + own) * weights, (1 - own) * weights])
    return (
        np.abs(offsets),
        lagrange(count, own + offsets) * lengths[..., None],
        lagrange(count, 2 * along - 1) * 2 * weights[:, None],
    )


def flexibility(soil: Soil, edges: Array, count: int) -> Array:
    """The settlement at the `count` Gauss points of each piece, for a unit reaction per length at each of them."""
    points, weights = gauss(count)
    halves = np.diff(edges) / 2
    pieces = len(halves)
    along = halves[:, None] * (points + 1)
    # Edges are subtracted first, so that the tiny pieces at the far end keep their digits.
    past_start = ((edges[:-1, None] - edges[:-1])[:, None] + along[..., None]).reshape(-1, pieces)
    distances = np.abs(past_start[..., None] - along)
    matrix = soil.settlement(np.where(distances > 0, distances, 1.0)) * (halves[:, None] * weights)
    own_distances, own_weights, before_weights = _near_rules(count)
    own = (
        np.einsum("pnq,nqm->pnm", soil.settlement(halves[:, None, None] * own_distances), own_weights)
        * halves[:, None, None]
    )
    matrix[np.arange(pieces * count), np.repeat(np.arange(pieces), count)] = own.reshape(-1, count)
    past_end = ((edges[:-1, None] - edges[1:])[:, None] + along[..., None]).reshape(-1, pieces)
    outside = np.maximum(-past_start, past_end)
    row, piece = np.nonzero((outside > 0) & (outside < (_NEAR - 1) * halves))
    near = (
        soil.settlement(outside[row, piece, None] + 2 * halves[piece, None] * _graded()[0])
        @ before_weights
        * halves[piece, None]
    )
    matrix[row, piece] = np.where((past_start[row, piece] < 0)[:, None], near, near[:, ::-1])
    return np.asarray(matrix.reshape(pieces * count, -1))
