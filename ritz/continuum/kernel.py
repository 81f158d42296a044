"""The settlement of a half-space under a strip of pressure that is a polynomial on each of some pieces.

Boussinesq's (1 − ν²) / (π E r), averaged across the width b for both the load and the settlement, is

    (1 − ν²) / (π E) × (2 / b²) [b asinh(b / |r|) − √(r² + b²) + |r|].

It grows as −ln |r| near the load. So a piece is integrated by its own Gauss points only from afar. Close by, it is cut
into panels that shrink geometrically toward the point where the settlement is wanted.
"""

import math
from functools import cache
from typing import Any, NamedTuple

import numpy as np
from numpy.polynomial import legendre
from scipy import linalg, sparse

from ritz.numerics.values import Array

_PANELS = 12
_PANEL_RATIO = 0.2
_PANEL_POINTS = 9
"""With these, the panels reach to 2e-8 of a piece, and integrate the logarithm to nine digits."""
_NEAR = 1.6
"""A point is near a piece if it is within so many half widths of its middle."""
_SAME_WIDTH = 11
"""Pieces whose widths agree to so many digits settle alike under their own load."""
_GRID_PER_DECADE = 30
_SKELETON_ERROR = 1e-11
"""Several times more distances are tried than are chosen, and the choice ends at this share of the settlement."""


class Soil(NamedTuple):
    """A half-space with the modulus `E` and the ratio `poisson`, under a beam of this `width`."""

    E: float
    poisson: float
    width: float

    @property
    def modulus(self) -> float:
        """E / (1 − ν²), which is all that the settlement depends on."""
        return self.E / (1 - self.poisson**2)

    def settlement(self, distance: Array) -> Array:
        """The settlement under a unit force, at a distance that is positive."""
        r = distance / self.width
        root = np.sqrt(r * r + 1)
        # This is arcsinh(1 / r), in a form that shares the root and is several times quicker.
        logarithm = np.log1p((1 + 1 / (root + r)) / r)
        return np.asarray((logarithm - 1 / (root + r)) * (2 / (math.pi * self.modulus * self.width)))


@cache
def gauss(count: int) -> tuple[Array, Array]:
    """The points and the weights of Gauss's rule from −1 to 1."""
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
    """Quadrature rules near a piece, in half widths.

    They are the distances and the weights for its own points, and the weights for a point before its start.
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


def point_rule(soil: Soil, edges: Array, count: int) -> Array:
    """The settlement at the `count` Gauss points of each piece, for a unit reaction per length at each of them.

    This is Gauss's rule alone, with nothing for a point's own reaction. `near_corrections` has the rest.
    """
    points, weights = gauss(count)
    halves = np.diff(edges)[:, None] / 2
    along = halves * (points + 1)
    # Edges are subtracted first, so that the tiny pieces at the far end keep their digits.
    past_start = (edges[:-1, None] - edges[:-1])[:, None] + along[..., None]
    return np.asarray((_apart(soil, past_start[..., None] - along) * (halves * weights)).reshape(along.size, -1))


def _apart(soil: Soil, offsets: Array) -> Array:
    """The settlement at these signed distances from a unit force, or zero under the force itself."""
    return np.asarray(soil.settlement(np.where(offsets != 0, np.abs(offsets), 1.0)) * (offsets != 0))


def near_corrections(soil: Soil, edges: Array, count: int) -> Any:
    """The sparse matrix that `point_rule` lacks, for each piece's own points and for the points near it."""
    points, weights = gauss(count)
    halves = np.diff(edges) / 2
    along = halves[:, None] * (points + 1)
    reach = (_NEAR - 1) * halves
    first = edges[1:].searchsorted(edges[:-1] - reach)
    counts = count * (edges[:-1].searchsorted(edges[1:] + reach, "right") - first)
    piece = np.repeat(np.arange(len(halves)), counts)
    row = np.arange(len(piece)) + (count * first + counts - counts.cumsum())[piece]
    past_start, past_end = ((edges[row // count] - edges[at]) + along.ravel()[row] for at in (piece, piece + 1))
    outside = np.maximum(-past_start, past_end)
    row, piece, past_start, outside = (each[outside < reach[piece]] for each in (row, piece, past_start, outside))
    is_own = row // count == piece
    own_distances, own_weights, before_weights = _near_rules(count)
    exact = np.empty((len(row), count))
    _, examples, kinds = np.unique(np.log(halves).round(_SAME_WIDTH), return_index=True, return_inverse=True)
    own = soil.settlement(halves[examples, None] * own_distances[:, None]) @ own_weights
    exact[is_own] = own.swapaxes(0, 1)[kinds].reshape(-1, count)
    near = soil.settlement(outside[~is_own, None] + 2 * halves[piece[~is_own], None] * _graded()[0]) @ before_weights
    exact[~is_own] = np.where(past_start[~is_own, None] < 0, near, near[:, ::-1])
    values = (exact - _apart(soil, past_start[:, None] - along[piece]) * weights) * halves[piece, None]
    columns = piece[:, None] * count + np.arange(count)
    return sparse.coo_array((values.ravel(), (np.repeat(row, count), columns.ravel())), (along.size, along.size))


def across(soil: Soil, edges: Array, middle: int, count: int) -> tuple[Array, Array]:
    """Factors L and R with few columns, for the Gauss points before the edge `middle` and for those after it.

    L Rᵀ is the settlement at the first from a unit force at the second, to about eleven digits.
    """
    along = np.diff(edges)[:, None] / 2 * (gauss(count)[0] + 1)
    distances = np.abs((edges[:-1, None] - edges[middle]) + along).ravel()
    decades = np.log10(np.array([distances.min(), distances.max()]) / soil.width)
    rows, columns, lower, upper = _skeleton(math.floor(decades[0]), math.ceil(decades[1]))
    before, after = np.split(distances, [middle * count])
    left = linalg.solve_triangular(
        upper, soil.settlement(before + soil.width * columns[:, None]), "T", check_finite=False
    )
    right = linalg.solve_triangular(
        lower, soil.settlement(after + soil.width * rows[:, None]), lower=True, check_finite=False
    )
    return left.T, right.T / soil.settlement(np.array(soil.width))


@cache
def _skeleton(first: int, last: int) -> tuple[Array, Array, Array, Array]:
    """A few distances u and v from which the settlement at any u + v follows, and its LU factors at those.

    They are in widths, from 10 to the `first` to 10 to the `last`, and the settlement is 1 at one width. They are the
    pivots of Gaussian elimination on a fine grid, which is stopped when nothing is left.
    """
    soil = Soil(1.0, 0.0, 1.0)
    grid = np.logspace(first, last, _GRID_PER_DECADE * (last - first + 1))
    rest = soil.settlement(grid[:, None] + grid) / soil.settlement(np.ones(1))
    sizes = np.sqrt(np.outer(rest.diagonal(), rest.diagonal()))
    rows, columns, lower, upper = [], [], [], []
    while (shares := np.abs(rest) / sizes).max() > _SKELETON_ERROR:
        row, column = np.unravel_index(shares.argmax(), shares.shape)
        rows.append(row)
        columns.append(column)
        root = math.sqrt(abs(rest[row, column]))
        lower.append(rest[:, column] / root)
        upper.append(rest[row] / math.copysign(root, rest[row, column]))
        rest -= np.outer(lower[-1], upper[-1])
    return grid[rows], grid[columns], np.transpose(lower)[rows], np.array(upper)[:, columns]
