"""Solve a sparse symmetric system that need not be definite, and count its negative eigenvalues.

The unknowns are eliminated a block at a time (Irons, "A frontal solution program for finite element analysis", 1970).
Each block is factorised as L D Lᵀ with Bunch and Kaufman's pivoting. By Sylvester's law of inertia, the blocks' D
together have as many negative eigenvalues as the matrix. The work is proportional to the number of blocks.
"""

from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
from scipy.linalg import lapack

from ritz.numerics.precision import EPSILON
from ritz.numerics.values import Array

_PANEL = 32
"""Columns that LAPACK factorises at once."""


class _Block(NamedTuple):
    own: slice
    front: Array
    """The later unknowns that the block is coupled to."""
    factors: Array
    pivots: Array
    response: Array
    """The block's inverse times its coupling to the front."""


class Factorisation:
    """`matrix` is in compressed rows, with entries scaled to about 1. The blocks lie between the `cuts`.

    The part of the matrix before each cut must not be singular.
    """

    def __init__(self, matrix: Any, cuts: Array) -> None:
        self.negatives = 0
        self._blocks = list[_Block]()
        front = np.empty(0, int)
        carried = np.empty((0, 0))
        for start, end in pairwise(cuts.tolist()):
            size = end - start
            dense, front = _gather(matrix, start, end, front, carried)
            factors, pivots, _ = lapack.dsytrf(dense[:size, :size], lower=1, lwork=_PANEL * size)
            self.negatives += _count_negatives(factors, pivots)
            coupling = dense[:size, size:]
            response = lapack.dsytrs(factors, pivots, coupling, lower=1)[0] if len(front) else coupling
            carried = dense[size:, size:] - coupling.T @ response
            carried = (carried + carried.T) / 2
            self._blocks.append(_Block(slice(start, end), front, factors, pivots, response))

    def solve(self, right_sides: Array) -> Array:
        """A column for each right-hand side."""
        solution = right_sides.copy()
        for own, front, factors, pivots, response in self._blocks:
            solution[front] -= response.T @ solution[own]
            solution[own] = lapack.dsytrs(factors, pivots, solution[own], lower=1)[0]
        for own, front, _, _, response in reversed(self._blocks):
            solution[own] -= response @ solution[front]
        return solution


def _gather(matrix: Any, start: int, end: int, front: Array, carried: Array) -> tuple[Array, Array]:
    """A block's rows, with what the earlier blocks have `carried` to their front, and the block's own front."""
    stored = slice(matrix.indptr[start], matrix.indptr[end])
    columns = matrix.indices[stored]
    rows = np.repeat(np.arange(end - start), np.diff(matrix.indptr[start : end + 1]))
    new_front = np.union1d(columns[columns >= end], front[front >= end])
    unknowns = np.concatenate([np.arange(start, end), new_front])
    dense = np.zeros((len(unknowns), len(unknowns)))
    remaining = columns >= start
    places = columns[remaining] - start
    later = places >= end - start
    places[later] = unknowns.searchsorted(places[later] + start)
    dense[rows[remaining], places] = matrix.data[stored][remaining]
    old_places = unknowns.searchsorted(front)
    dense[old_places[:, None], old_places] += carried
    return dense, new_front


def _count_negatives(factors: Array, pivots: Array) -> int:
    """A 2 × 2 pivot has one eigenvalue of each sign. A zero pivot is made just negative, so that solves stay finite."""
    single = np.flatnonzero(pivots > 0)
    zero = single[factors[single, single] == 0]
    factors[zero, zero] = -(EPSILON**2)
    return int((factors[single, single] < 0).sum()) + (len(pivots) - len(single)) // 2
