"""The quadrature of a nonlocal term, ∫∫ kernel(x, s) a(x) b(s) ds dx, whose kernel may have a corner at x = s."""

from collections.abc import Callable, Sequence
from functools import cache
from typing import Any

import numpy as np
from numpy.polynomial import legendre

from ritz.errors import InputError
from ritz.inputs import limits
from ritz.numerics.polynomial import merge
from ritz.numerics.precision import EPSILON
from ritz.numerics.values import Array

KernelFunction = Callable[[Array, Array], list[Any]]
POINTS = 32
"""The points of Gauss's rule on each cell."""
_TOLERANCE = 1e-11
"""The misfit that is allowed in a polynomial through the Gauss points, as a share of the kernel's peak."""
_INSIDE = 1 - 1e-9
"""The rim of a cell, in its own coordinate. A kernel that is narrower than the nodes' spacing shows there."""


@cache
def _rule(points: int) -> tuple[Array, Array, Array]:
    """Gauss's nodes and weights, and the matrix that takes values at the nodes to a Legendre series."""
    nodes, weights = legendre.leggauss(points)
    return nodes, weights, np.linalg.inv(legendre.legvander(nodes, points - 1))


def on_cells(edges: Array, t: Array) -> Array:
    return np.asarray(edges[:-1, None] + np.diff(edges)[:, None] / 2 * (t + 1))


def _values(function: KernelFunction, ends: Sequence[Any], x: Array, s: Array) -> Array:
    """The kernel, times the sense of each integral, and zero outside their limits."""
    senses = [
        np.sign(end - start) * ((at > min(start, end)) & (at < max(start, end)))
        for at, (start, end) in zip((x, s), np.reshape(np.real(ends), (2, 2)), strict=True)
    ]
    values = np.where(senses[0] * senses[1], senses[0] * senses[1] * function(x, s)[0], 0.0)
    if not np.isfinite(values).all():
        raise InputError("A kernel must be finite, at x = s too.")
    return values


def resolving(function: KernelFunction, ends: Sequence[Any], edges: Array) -> Array:
    """Halve the cells until the kernel is a polynomial on each, in either variable, with the other at any edge."""
    nodes, _, to_series = _rule(POINTS)
    at_rims = legendre.legvander(np.array([-_INSIDE, _INSIDE]), POINTS - 1) @ to_series
    while True:
        if (len(edges) - 1) * POINTS > limits.FUNCTIONAL_KERNEL_NODES:
            raise InputError(
                f"The kernel needs more than the limit of {limits.FUNCTIONAL_KERNEL_NODES // POINTS} pieces. It must "
                "reach over a two-thousandth of the span or more, and may have a corner only at x = s."
            )
        running = on_cells(edges, np.r_[nodes, -_INSIDE, _INSIDE])
        beside = EPSILON * np.abs(edges).max() * np.array([[-2], [2]])
        fixed = (edges + beside).reshape(-1, 1, 1)
        values = np.concatenate([_values(function, ends, fixed, running), _values(function, ends, running, fixed)])
        misfit = np.abs(values[..., :POINTS] @ at_rims.T - values[..., POINTS:]).max(axis=(0, 2))
        rough = misfit > _TOLERANCE * np.abs(values).max()
        if not rough.any():
            return edges
        edges = merge([edges, on_cells(edges, np.zeros(1))[rough, 0]])


def matrix(function: KernelFunction, ends: Sequence[Any], edges: Array, points: int) -> Array:
    """W, for which (W b)ᵢ = ∫ kernel(xᵢ, s) b(s) ds, where b is given at the Gauss points of the cells.

    On the cell that holds xᵢ, the integral is taken in two parts, with b interpolated.
    """
    nodes, weights, to_series = _rule(points)
    x = on_cells(edges, nodes)
    if x.size > limits.FUNCTIONAL_KERNEL_NODES:
        raise InputError(
            f"A model with a kernel may have {limits.FUNCTIONAL_KERNEL_NODES:,} points of quadrature, and this one "
            f"needs {x.size:,}. Use fewer terms or modes, or a wider kernel."
        )
    halves = np.diff(edges) / 2
    whole = _values(function, ends, x[:, :, None, None], x) * (halves[:, None] * weights)
    own = np.zeros((len(x), points, points), whole.dtype)
    for side in (-1, 1):
        reach = (side - nodes)[:, None] / 2
        t = nodes[:, None] + reach * (nodes + 1)
        kernel = _values(function, ends, x[:, :, None], on_cells(edges, t.ravel()).reshape(own.shape))
        interpolation = legendre.legvander(t, points - 1) @ to_series
        own += np.einsum("cij,ijk->cik", kernel * np.abs(reach) * weights, interpolation) * halves[:, None, None]
    cells = np.arange(len(x))
    whole[cells, :, cells] = own
    return np.asarray(whole.reshape(x.size, x.size))
