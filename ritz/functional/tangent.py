"""Factorise a stiffness under its constraints, to solve with it and to count the directions in which it is unstable.

With A for the constraints, and G and C for the form's rows and coupling, the system is

    ⎡ K  Aᵀ  Gᵀ  0 ⎤ ⎡u⎤
    ⎢ A  0   0   0 ⎥ ⎢λ⎥      s = G u are the values at springs and of integrals, and f = C s their forces.
    ⎢ G  0   0  −I ⎥ ⎢f⎥      Keeping them apart leaves the matrix sparse, and lets a spring be as stiff as it likes.
    ⎣ 0  0  −I   C ⎦ ⎣s⎦

Each row of A and of G adds one negative eigenvalue. The others are those of the constrained stiffness (Gould, "On
practical conditions for the existence and uniqueness of solutions to the general equality quadratic programming
problem", 1985).
"""

import numpy as np
from scipy import sparse

from ritz.functional.forms import Form
from ritz.functional.space import Space, Sparse
from ritz.numerics.frontal import Factorisation
from ritz.numerics.values import Array

NEUTRAL = 1e-14
"""A stiffness below this share of the norm cannot be told from zero in floats."""
_FRONTAL_BLOCK = 100
"""Unknowns that are eliminated at once: enough to make a call to LAPACK worth its overhead."""


class Tangent:
    """`form + shift × norm`. `negatives` is its number of negative eigenvalues among the states that are allowed."""

    def __init__(self, form: Form, norm: Form, shift: float = 0.0) -> None:
        self.space = space = form.space
        self.scales = 1 / np.sqrt(np.einsum("bii->bi", norm.blocks))
        blocks = (form.blocks + shift * norm.blocks) * self.scales[:, :, None] * self.scales[:, None, :]
        # A constraint is eliminated with the first block that it touches, so no part of the span is left unheld.
        constraints = _ScaledRows(space.constraints, self.scales, space.size, np.minimum)
        numbers = np.arange(space.size).reshape(self.scales.shape)
        entries = [(np.repeat(numbers, space.width), np.tile(numbers, space.width).ravel(), blocks.ravel())]
        entries += constraints.entries
        homes = [np.arange(space.size) // space.width, constraints.homes]
        self._all_scales = np.concatenate([self.scales.ravel(), constraints.scales])
        expected = len(constraints.homes)
        if form.coupling is not None:
            springs = _ScaledRows(form.rows, self.scales, len(self._all_scales), np.maximum)
            entries += springs.entries + _coupling_entries(form.coupling, springs)
            homes += [springs.homes] * 2
            expected += len(springs.homes)
        order = np.concatenate(homes)
        self._places = np.argsort(np.argsort(order, kind="stable"))
        rows, columns, values = map(np.concatenate, zip(*entries, strict=True))
        matrix = sparse.csr_array((values, (self._places[rows], self._places[columns])), (len(order), len(order)))
        ends = np.cumsum(np.bincount(order))
        self._factors = Factorisation(matrix, np.r_[0, ends[_last_blocks(space)]])
        self.negatives = self._factors.negatives - expected

    def solve(self, right_side: Array) -> Array:
        """For the coefficients and the multipliers. The constraints' part of the right side may be left off."""
        places = self._places[: len(self._all_scales)]
        scaled = np.zeros((len(self._places), 1))
        scaled[places[: len(right_side)], 0] = right_side * self._all_scales[: len(right_side)]
        return np.asarray(self._factors.solve(scaled)[places, 0] * self._all_scales)


class _ScaledRows:
    """Rows that border the matrix from the place `first` on, each scaled to a largest entry of 1."""

    def __init__(self, rows: Sparse, column_scales: Array, first: int, pick_home: np.ufunc) -> None:
        count = rows.shape[0]
        owner = np.repeat(np.arange(count), np.diff(rows.indptr))
        values = rows.data * column_scales.ravel()[rows.indices]
        largest = np.zeros(count)
        np.maximum.at(largest, owner, np.abs(values))
        self.scales = 1 / np.where(largest > 0, largest, 1.0)
        self.numbers = first + np.arange(count)
        self.homes = np.full(count, len(column_scales) - 1 if pick_home is np.minimum else 0)
        pick_home.at(self.homes, owner, rows.indices // column_scales.shape[1])
        values = values * self.scales[owner]
        self.entries = [(first + owner, rows.indices, values), (rows.indices, first + owner, values)]


def _coupling_entries(coupling: Array, springs: _ScaledRows) -> list[tuple[Array, Array, Array]]:
    forces = springs.numbers
    stretches = forces + len(forces)
    minus_one = np.full(len(forces), -1.0)
    i, j = np.nonzero(coupling)
    scaled = coupling[i, j] / springs.scales[i] / springs.scales[j]
    return [(forces, stretches, minus_one), (stretches, forces, minus_one), (stretches[i], stretches[j], scaled)]


def _last_blocks(space: Space) -> list[int]:
    """Where to cut for the frontal method. A cut acts as a clamp, which is best conditioned after a long piece."""
    lengths = space.weights.sum(axis=1)
    count = max(_FRONTAL_BLOCK // space.width, 2)
    starts = range(0, len(lengths) - count, count)
    return [start + int(lengths[start : start + count].argmax()) for start in starts] + [len(lengths) - 1]
