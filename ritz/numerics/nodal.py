"""Functions that are held by their values at the Gauss points of some cells."""

from functools import cache
from typing import Any

import numpy as np
from numpy.polynomial import legendre
from scipy import sparse

from ritz.numerics.polynomial import ORDER, TO_LEGENDRE
from ritz.numerics.values import Array

_BLOCK = 96
"""Sums that are taken at once."""


def shares(edges: Array, cells: Array, x: Array, order: int = 0) -> Array:
    """The share of each node of the `cells` in a value at x, or in its derivative of that `order`."""
    widths = edges[cells + 1] - edges[cells]
    t = ((x - edges[cells]) - (edges[cells + 1] - x)) / widths
    values = legendre.legvander(t.clip(-1, 1), ORDER - 1 - order) @ _derivatives(order)
    return np.asarray(values * (2 / widths[..., None]) ** order if order else values)


@cache
def _derivatives(order: int) -> Array:
    return np.asarray(legendre.legder(TO_LEGENDRE, order))


def interpolation(edges: Array, x: Array, left: bool = False) -> Any:
    """The sparse matrix that takes values at the nodes to values at x."""
    cells = edges[1:-1].searchsorted(x, "left" if left else "right")
    columns = cells[:, None] * ORDER + np.arange(ORDER)
    entries = shares(edges, cells, x).ravel(), columns.ravel(), ORDER * np.arange(len(x) + 1)
    return sparse.csr_array(entries, (len(x), (len(edges) - 1) * ORDER))


def weighted_sums(count: int, rows: Array, cells: Array, weights: Array, table: Array) -> Array:
    """So many sums of the rows of a `table`, which has one for each node. Sum `rows[i]` has `weights[i]` on `cells[i]`.

    Neighbouring sums touch few cells, so blocks of them are dense products, several times quicker than a sparse one.
    """
    if not table.size:
        return np.zeros((count, table.shape[1]), table.dtype)
    by_cell = table.view(float).reshape(len(table) // ORDER, ORDER, -1)
    sums = np.zeros((count, by_cell.shape[-1]))
    order = rows.argsort(kind="stable")
    for block in np.split(order, rows[order].searchsorted(np.arange(_BLOCK, count, _BLOCK))):
        if len(block):
            first, last = rows[block[[0, -1]]]
            touched, places = np.unique(cells[block], return_inverse=True)
            entries = ((rows[block] - first) * len(touched) + places)[:, None] * ORDER + np.arange(ORDER)
            dense = np.bincount(entries.ravel(), weights[block].ravel(), (last + 1 - first) * len(touched) * ORDER)
            values = by_cell[touched].reshape(len(touched) * ORDER, -1)
            np.matmul(dense.reshape(last + 1 - first, -1), values, out=sums[first : last + 1])
    return sums.view(table.dtype)
