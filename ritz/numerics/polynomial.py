"""Piecewise polynomials: how ritz holds profiles, distributed loads and results as functions of x."""

import math
from collections.abc import Callable, Iterable
from functools import cache
from typing import Any

import numpy as np
from numpy.polynomial import legendre

from ritz.numerics.precision import Number
from ritz.numerics.values import Array

ORDER = 16
"""Coefficients, and Gauss points, on one piece."""

NODES, WEIGHTS = legendre.leggauss(ORDER)
TO_LEGENDRE = np.linalg.inv(legendre.legvander(NODES, ORDER - 1))
# Kept apart from TO_LEGENDRE: their product has entries of 1e5, and would lose as many digits.
LEGENDRE_TO_POWERS = np.column_stack(
    [np.pad(legendre.leg2poly(np.eye(ORDER)[n, : n + 1]), (0, ORDER - 1 - n)) for n in range(ORDER)]
)
_UNIT_NODES = (NODES + 1) / 2
_UNIT_WEIGHTS = WEIGHTS / 2
"""Gauss's rule from 0 to 1."""
_CHUNK = 1 << 13
"""Stations or pieces that are worked on at once, so that the temporaries stay in the cache."""
_FEW = 400
"""Below this many coefficients, numpy's calls cost more than the arithmetic."""
_SCATTERED_POINTS = 200
"""Enough points to come near the peak of any smooth basis function."""


class Piecewise:
    """Σ coefficients[j, ..., i] tʲ on piece i, where t runs from −1 at edges[i] to 1 at edges[i + 1].

    Middle axes of `coefficients` hold several functions on the same pieces. Entries are floats or mpmath numbers.
    """

    def __init__(self, edges: Array, coefficients: Array) -> None:
        self.edges = edges
        self.coefficients = coefficients

    @classmethod
    def constant(cls, edges: Array, value: Number) -> "Piecewise":
        return cls(edges, np.full((1, len(edges) - 1), value, edges.dtype))

    @classmethod
    def from_legendre(cls, edges: Array, series: Array) -> "Piecewise":
        """A curve from Legendre coefficients of shape (..., pieces, ORDER)."""
        return cls(edges, (LEGENDRE_TO_POWERS @ series.reshape(-1, ORDER).T).reshape(ORDER, *series.shape[:-1]))

    @classmethod
    def from_nodes(cls, edges: Array, values: Array) -> "Piecewise":
        """Through `values`, of shape (..., pieces, ORDER), at `nodes(edges)`."""
        return cls.from_legendre(edges, values @ TO_LEGENDRE.T)

    @classmethod
    def sample(cls, edges: Array, function: Callable[[Array], Array]) -> "Piecewise":
        """Interpolate a function that is continuous from the right and smooth between the edges."""
        # On a piece a few floats wide a node may round onto the next edge.
        x = np.minimum(nodes(edges), np.nextafter(edges[1:], -np.inf)[:, None])
        values = np.asarray(function(x.ravel()), float).reshape(x.shape)
        # Far from the origin the nodes are rounded, and the values are moved back to where they belong.
        misplaced = (x - edges[:-1, None]) - (edges[1:] - edges[:-1])[:, None] * _UNIT_NODES
        return cls.from_nodes(edges, values - cls.from_nodes(edges, values).derivative().at_nodes() * misplaced)

    @property
    def halves(self) -> Array:
        return np.asarray((self.edges[1:] - self.edges[:-1]) / 2)

    def __call__(self, x: Array, left: bool = False) -> Array:
        """Values at the stations `x`, one-dimensional. On an edge, the right-hand one unless `left`."""
        if len(x) > _CHUNK:
            return np.concatenate([self(x[i : i + _CHUNK], left) for i in range(0, len(x), _CHUNK)], axis=-1)
        piece = self.edges[1:-1].searchsorted(x, "left" if left else "right")
        before = x - self.edges.take(piece)
        after = self.edges[1:].take(piece) - x
        return power_sum(self.coefficients.take(piece, axis=-1), (before - after) / (before + after))

    def at_nodes(self) -> Array:
        """Values at `nodes(edges)`, of shape (..., pieces, ORDER)."""
        size, *shape = self.coefficients.shape
        return np.asarray(self.coefficients.reshape(size, -1).T @ _powers_at_nodes(size)).reshape(*shape, ORDER)

    def values_on(self, edges: Array) -> Array:
        """Values at `nodes(edges)`, for finer `edges` within its own."""
        if len(edges) == len(self.edges):
            return self.at_nodes()
        if self.coefficients.shape == (1, 1):
            return np.full((len(edges) - 1, ORDER), self.coefficients[0, 0])
        piece = self.edges[1:-1].searchsorted(edges[:-1], "right")
        if len(self.coefficients) == 1:
            return np.repeat(self.coefficients[0].take(piece, axis=-1)[..., None], ORDER, axis=-1)
        if self.coefficients.size * len(edges) > _CHUNK * 64 * len(self.edges):
            return self.on(edges).at_nodes()
        start, end = self.edges[piece], self.edges[piece + 1]
        # Positions are taken from the pieces' own ends, so that they keep their digits far from the origin.
        middle = ((edges[:-1] - start) + (edges[1:] - end)) / (end - start)
        half = (edges[1:] - edges[:-1]) / (end - start)
        t = middle[:, None] + half[:, None] * NODES
        return power_sum(self.coefficients.take(piece, axis=-1)[..., None], t)

    def at_ends(self) -> tuple[Array, Array]:
        """Values at the start and at the end of each piece."""
        even = self.coefficients[0::2].sum(axis=0)
        odd = self.coefficients[1::2].sum(axis=0)
        return even - odd, even + odd

    def on(self, edges: Array) -> "Piecewise":
        """The same function on finer `edges`, and zero outside its own."""
        if len(edges) == len(self.edges) and (edges == self.edges).all():
            return self
        piece = self.edges[1:-1].searchsorted(edges[:-1], "right")
        start, end = self.edges[piece], self.edges[piece + 1]
        inside = (edges[:-1] >= start) & (edges[1:] <= end)
        coefficients = self.coefficients.take(piece, axis=-1) * inside
        if len(coefficients) == 1:
            return Piecewise(edges, coefficients)
        cut = np.flatnonzero(inside & ((edges[:-1] > start) | (edges[1:] < end)))
        if 0 < coefficients.size < _FEW and coefficients.dtype == float == edges.dtype:
            shift = ((edges[:-1] - start) + (edges[1:] - end)) / (end - start)
            stretch = (edges[1:] - edges[:-1]) / (end - start)
            return Piecewise(
                edges, _restrict_few(coefficients, shift * inside, stretch * inside) if len(cut) else coefficients
            )
        for first in range(0, len(cut), _CHUNK):
            part = cut[first : first + _CHUNK]
            coefficients[..., part] = restrict(
                coefficients[..., part], start[part], end[part], edges[part], edges[part + 1]
            )
        return Piecewise(edges, coefficients)

    def with_edges(self, edges: Array) -> "Piecewise":
        """The same pieces on shifted `edges`, less any that the shift has closed up."""
        kept = (edges[1:] - edges[:-1]) > 0
        return Piecewise(np.r_[edges[:-1][kept], edges[-1]], self.coefficients[..., kept])

    def derivative(self) -> "Piecewise":
        return Piecewise(self.edges, differentiate(self.coefficients) / self.halves)

    def integral(self, steps: Number = 0) -> "Piecewise":
        """∫ from the first edge to x, with `steps[i]` added from the start of piece i on."""
        powers = np.arange(1, len(self.coefficients) + 1).astype(self.coefficients.dtype)
        rising = ((self.coefficients * self.halves).T / powers).T
        antiderivative = Piecewise(self.edges, np.concatenate([rising[:1] * 0, rising]))
        start, end = antiderivative.at_ends()
        antiderivative.coefficients[0] = np.cumsum(end - start + steps, axis=-1) - end
        return antiderivative

    def areas(self) -> Array:
        """∫ over each piece."""
        return np.asarray(sum(row * 2 / (2 * j + 1) for j, row in enumerate(self.coefficients[::2])) * self.halves)

    def ceiling(self) -> "Piecewise":
        """An upper bound on the absolute value, constant on each piece."""
        return Piecewise(self.edges, np.abs(self.coefficients).sum(axis=0, keepdims=True))

    def in_floats(self) -> "Piecewise":
        return Piecewise(self.edges.astype(float, copy=False), self.coefficients.astype(float, copy=False))

    def bounds(self) -> Array:
        """An upper bound on the absolute value of each function."""
        return np.asarray(np.abs(self.coefficients).sum(axis=0).max(axis=-1))

    def bound(self) -> float:
        if self.coefficients.size == 1:
            return abs(float(self.coefficients.item()))
        return float(np.abs(self.coefficients).sum(axis=0).max())

    def __add__(self, other: "Piecewise") -> "Piecewise":
        edges = merge([self.edges, other.edges])
        short, long = sorted((self.on(edges).coefficients, other.on(edges).coefficients), key=len)
        total = long.copy()
        total[: len(short)] += short
        return Piecewise(edges, total)

    def __sub__(self, other: "Piecewise") -> "Piecewise":
        return self + other * -1

    def __mul__(self, other: "Piecewise | Number") -> "Piecewise":
        if not isinstance(other, Piecewise):
            return Piecewise(self.edges, self.coefficients * other)
        if self.coefficients.shape == (1, 1) and self.edges[0] == other.edges[0] and self.edges[1] == other.edges[-1]:
            return Piecewise(other.edges, other.coefficients * self.coefficients[0, 0])
        edges = merge([self.edges, other.edges])
        short, long = sorted((self.on(edges).coefficients, other.on(edges).coefficients), key=len)
        product = np.zeros((len(short) + len(long) - 1, *long.shape[1:]), long.dtype)
        for j, row in enumerate(short):
            product[j : j + len(long)] += long * row
        return Piecewise(edges, product)


@cache
def _powers_at_nodes(size: int) -> Array:
    return np.vander(NODES, size, increasing=True).T.copy()


def stack(curves: list[Piecewise]) -> Piecewise:
    """Several functions as one, on all their edges."""
    edges = merge(curve.edges for curve in curves)
    coefficients = np.zeros((max(len(curve.coefficients) for curve in curves), len(curves), len(edges) - 1))
    for i, curve in enumerate(curves):
        coefficients[: len(curve.coefficients), i] = curve.on(edges).coefficients
    return Piecewise(edges, coefficients)


def integrate(*factors: Piecewise) -> float:
    """∫ of a product."""
    if not all(factor.coefficients.any() for factor in factors):
        return 0.0
    factors = tuple(factor.in_floats() for factor in factors)
    edges = merge(factor.edges for factor in factors)
    return float(np.sum(math.prod((factor.on(edges).at_nodes() for factor in factors), start=weights(edges))))


def nodes(edges: Array) -> Array:
    """The Gauss points of each piece."""
    return np.asarray(edges[:-1, None] + (edges[1:] - edges[:-1])[:, None] * _UNIT_NODES)


def weights(edges: Array) -> Array:
    """The quadrature weights that go with `nodes`."""
    return np.asarray((edges[1:] - edges[:-1])[:, None] * _UNIT_WEIGHTS)


def scattered(length: float) -> Array:
    """Both ends and irregular points between them: a regular grid would fall on the zeros of some harmonic."""
    return np.asarray(length * np.r_[0, 1, np.arange(1, _SCATTERED_POINTS) * (5**0.5 - 1) / 2 % 1])


def merge(edge_sets: Iterable[Any]) -> Array:
    """All the edges in order, each once."""
    edges = np.concatenate(list(edge_sets))
    edges.sort()
    keep = np.ones(len(edges), bool)
    keep[1:] = edges[1:] != edges[:-1]
    return np.asarray(edges[keep])


def subdivide(edges: Array, counts: Any) -> Array:
    """Cut piece i into counts[i] equal parts, rounded up."""
    counts = np.maximum(np.ceil(counts), np.ones(len(edges) - 1)).astype(int)
    if counts.max() == 1:
        return edges
    piece = np.repeat(np.arange(len(counts)), counts)
    step = np.arange(len(piece)) - (np.cumsum(counts) - counts)[piece]
    return merge([edges[piece] + ((edges[1:] - edges[:-1]) / counts)[piece] * step, edges[-1:]])


def power_sum(coefficients: Array, t: Array) -> Array:
    """Σ coefficients[j] tʲ, with the upper half of the powers folded onto the lower until one is left.

    That takes few array operations, and rounds the same for any number of t.
    """
    half = 1
    powers = [t]
    while 2 * half < len(coefficients):
        half *= 2
        powers.append(powers[-1] * powers[-1])
    while len(coefficients) > 1:
        folded = coefficients[half:] * powers.pop()
        if len(folded) == half:
            folded += coefficients[:half]
        else:
            lower = coefficients[:half] + 0 * folded[:1]
            lower[: len(folded)] += folded
            folded = lower
        coefficients = folded
        half = half // 2
    return np.asarray(coefficients[0])


def differentiate(coefficients: Array) -> Array:
    """Coefficients of d/dt."""
    if len(coefficients) == 1:
        return coefficients * 0
    return np.asarray((coefficients[1:].T * np.arange(1, len(coefficients)).astype(coefficients.dtype)).T)


def restrict(coefficients: Any, start: Number, end: Number, new_start: Array, new_end: Array) -> Array:
    """Re-expand polynomials that run from `start` to `end` on the shorter stretches `new_start` to `new_end`."""
    width = end - start
    shift = ((new_start - start) + (new_end - end)) / width
    stretch = (new_end - new_start) / width
    top = shift * 0 + coefficients[-1]
    expanded = np.zeros((len(coefficients), *top.shape), top.dtype)
    expanded[0] = top
    for degree in range(1, len(coefficients)):
        raised = expanded[:degree] * stretch
        expanded[:degree] *= shift
        expanded[1 : degree + 1] += raised
        expanded[0] += coefficients[-1 - degree]
    return expanded


def _restrict_few(coefficients: Array, shift: Array, stretch: Array) -> Array:
    """By the binomial theorem, which takes more arithmetic but fewer array operations."""
    binomials, gaps = _binomials(len(coefficients))
    powers = np.arange(len(coefficients))[:, None]
    flat = coefficients.reshape(len(coefficients), -1, coefficients.shape[-1])
    expanded = np.einsum("ijp,jfp->ifp", binomials * (shift**powers)[gaps] * (stretch**powers)[:, None], flat)
    return np.asarray(expanded.reshape(coefficients.shape))


@cache
def _binomials(size: int) -> tuple[Array, Array]:
    i, j = np.indices((size, size))
    return np.vectorize(math.comb, otypes=[float])(j, i)[..., None], np.maximum(j - i, 0)
