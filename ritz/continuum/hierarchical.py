"""Solve equations in which every piece of a beam settles every other, in a time nearly in proportion to their number.

Cut the pieces into two halves. What one half does to the other is smooth, and so has a low rank: U₁V₂ᵀ one way, and
U₂V₁ᵀ the other. With A₁ and A₂ the halves' own matrices, Woodbury's identity then needs only solves with those, and one
small system. Each half is cut in the same way, until it is small enough for a dense factorisation.
"""

from typing import Any

import numpy as np
from scipy.linalg import blas, lapack

from ritz.continuum.kernel import Soil, across, gauss, point_rule
from ritz.numerics.values import Array

_MOST_DENSE = 26
"""Pieces that are factorised as one dense matrix."""


class HierarchicalMatrix:
    """`local` + the soil's flexibility by `point_rule`, for the pieces between some `edges`.

    `local` is sparse, and has the same number of rows and of columns for each piece. The last `count` of those belong
    to its Gauss points. Vectors have the shape (pieces, rows of a piece, vectors). If it `is_dense`, it is not cut.
    """

    def __init__(self, local: Any, soil: Soil, edges: Array, count: int, is_dense: bool = False) -> None:
        self.count = count
        pieces = len(edges) - 1
        own = local.shape[0] // pieces
        self.halves: list[HierarchicalMatrix] = []
        if is_dense or pieces <= _MOST_DENSE:
            self._flexibility = point_rule(soil, edges, count)
            dense = local.toarray().reshape(pieces, own, pieces, own)
            dense[:, -count:, :, -count:] += self._flexibility.reshape(pieces, count, pieces, count)
            dense = dense.reshape(local.shape)
            self._factors = _DenseFactors(dense)
            return
        self.middle = middle = _middle(edges)
        parts = slice(middle * own), slice(middle * own, None)
        self.halves = [
            HierarchicalMatrix(local[part, part], soil, each, count)
            for part, each in zip(parts, (edges[: middle + 1], edges[middle:]), strict=True)
        ]
        self._smooth = across(soil, edges, middle, count)
        weighted = np.zeros((pieces, own, self._smooth[0].shape[1]))
        weighted[:, -count:] = np.vstack(self._smooth).reshape(pieces, count, -1)
        weighted[:, -count:] *= (np.diff(edges)[:, None] / 2 * gauss(count)[1])[..., None]
        self._weighted = [weighted.reshape(pieces * own, -1)[part].T for part in parts]
        # For each half: the few rows of `local` by which it acts on the other, and its own response to the other.
        crossing = local[parts[0], parts[1]], local[parts[1], parts[0]]
        touched = [np.flatnonzero(np.diff(each.indptr)) for each in crossing]
        self._near = [crossing[side][touched[side]] for side in (1, 0)]
        self._responses = []
        for half, smooth, rows in zip(self.halves, self._smooth, touched, strict=True):
            rank = smooth.shape[1]
            loads = np.zeros((len(smooth) // count, own, rank + len(rows)))
            loads[:, -count:, :rank] = smooth.reshape(len(loads), count, rank)
            loads[rows // own, rows % own, rank + np.arange(len(rows))] = 1.0
            self._responses.append(half.solve(loads))
        first, second = (self._effects(side, self._responses[side]) for side in (0, 1))
        coupling = np.block([[np.eye(len(second)), second], [first, np.eye(len(first))]])
        self._factors = _DenseFactors(coupling)

    def _effects(self, side: int, unknowns: Array) -> Array:
        """Vᵀ × the unknowns of one half: all that the other half feels of them."""
        columns = unknowns.reshape(-1, unknowns.shape[-1])
        return np.vstack([self._weighted[side] @ columns, self._near[side] @ columns])

    def solve(self, right: Array) -> Array:
        if not self.halves:
            return self._factors.solve(right.reshape(-1, right.shape[-1])).reshape(right.shape)
        alone = [half.solve(part) for half, part in zip(self.halves, np.split(right, [self.middle]), strict=True)]
        from_first, from_second = (self._effects(side, alone[side]) for side in (0, 1))
        amounts = self._factors.solve(np.vstack([from_second, from_first]))
        for unknowns, responses, each in zip(
            alone, self._responses, np.split(amounts, [len(from_second)]), strict=True
        ):
            unknowns -= (responses.reshape(-1, len(each)) @ each).reshape(unknowns.shape)
        return np.concatenate(alone)

    def by_point_rule(self, unknowns: Array) -> Array:
        """The flexibility alone times one vector, of shape (pieces, rows of a piece): the settlement at each point."""
        if not self.halves:
            return np.asarray(self._flexibility @ unknowns[:, -self.count :].ravel())
        parts = unknowns[: self.middle], unknowns[self.middle :]
        across_it = [self._smooth[side] @ (self._weighted[1 - side] @ parts[1 - side].ravel()) for side in (0, 1)]
        return np.concatenate([self.halves[side].by_point_rule(parts[side]) + across_it[side] for side in (0, 1)])


class _DenseFactors:
    """The LU factors of a small matrix whose rows are scaled alike."""

    def __init__(self, matrix: Array) -> None:
        sizes = np.abs(matrix).max(axis=1, keepdims=True)
        self.factors, swaps, _ = lapack.dgetrf(matrix / sizes)
        self.order = lapack.dlaswp(np.arange(len(matrix), dtype=float)[:, None], swaps)[:, 0].astype(int)
        self.sizes = sizes[self.order]

    def solve(self, right: Array) -> Array:
        """The transposed equations are solved, which spares LAPACK two copies and half of its time."""
        rows = (right[self.order] / self.sizes).T
        rows = blas.dtrsm(1.0, self.factors, rows, side=1, lower=1, trans_a=1, diag=1, overwrite_b=1)
        return np.asarray(blas.dtrsm(1.0, self.factors, rows, side=1, trans_a=1, overwrite_b=1).T)


def _middle(edges: Array) -> int:
    """The edge near the middle that has the widest pieces on both sides, since the rank is lowest there."""
    widths = np.diff(edges)
    candidates = np.arange(2 * len(widths) // 5, 3 * len(widths) // 5 + 1)
    return int(candidates[np.minimum(widths[candidates - 1], widths[candidates]).argmax()])
