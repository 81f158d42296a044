"""Factorise a stiffness under its constraints, to solve with it and to count the directions in which it is unstable.

With A for the constraints, and G and C for the form's rows and coupling, the system is

    ⎡ K  Aᵀ  Gᵀ  0 ⎤ ⎡u⎤
    ⎢ A  0   0   0 ⎥ ⎢λ⎥      s = G u are the values at springs and of integrals, and f = C s their forces.
    ⎢ G  0   0  −I ⎥ ⎢f⎥      Keeping them apart leaves the matrix sparse, and lets a spring be as stiff as it likes.
    ⎣ 0  0  −I   C ⎦ ⎣s⎦

Each row of A and of G adds one negative eigenvalue. The others are those of the constrained stiffness (Gould, "On
practical conditions for the existence and uniqueness of solutions to the general equality quadratic programming
problem", 1985). A form that is not real and symmetric is factorised by SuperLU instead, and nothing is counted.
"""

from typing import Any

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from ritz.discrete.forms import Form
from ritz.discrete.space import Space, Sparse
from ritz.errors import UnstableError
from ritz.numerics.frontal import Factorisation
from ritz.numerics.values import Array

NEUTRAL = 1e-14
"""A stiffness below this share of the norm cannot be told from zero in floats."""
_FRONTAL_BLOCK = 100
"""Unknowns that are eliminated at once: enough to make a call to LAPACK worth its overhead."""


class SingularError(UnstableError):
    """A matrix that is not symmetric has a pivot of exactly zero."""


class Tangent:
    """`form + shift × norm`. `negatives` is its number of negative eigenvalues among the states that are allowed.

    The norm also scales the unknowns. By default it is the form's own.
    """

    def __init__(self, form: Form, norm: Form | None = None, shift: float = 0.0) -> None:
        self.space = space = form.space
        norm = norm or form.norm
        scales = 1 / np.sqrt(np.einsum("bii->bi", norm.blocks))
        self.scales = scales.ravel()
        blocks = (form.blocks + shift * norm.blocks) * scales[:, :, None] * scales[:, None, :]
        numbers = np.arange(space.size).reshape(scales.shape)
        entries = [(np.repeat(numbers, space.width), np.tile(numbers, space.width).ravel(), blocks.ravel())]
        if form.kernels:
            full = form.nonlocal_matrix * self.scales * self.scales[:, None]
            full = (full + full.T) / 2 if form.is_symmetric else full
            entries.append((np.repeat(numbers, space.size), np.tile(numbers.ravel(), space.size), full.ravel()))
        constraints = _ScaledRows(space.constraints, scales, space.size, is_constraint=True)
        entries += constraints.entries
        homes = [np.arange(space.size) // space.width, constraints.homes]
        self._all_scales = np.concatenate([self.scales, constraints.scales])
        expected = len(constraints.homes)
        if form.coupling is not None:
            springs = _ScaledRows(form.rows, scales, len(self._all_scales), is_constraint=False)
            coupling = (form.coupling + form.coupling.T) / 2 if form.is_symmetric else form.coupling
            entries += springs.entries + _coupling_entries(coupling, springs)
            homes += [springs.homes] * 2
            expected += len(springs.homes)
        order = np.concatenate(homes)
        self._places = np.argsort(np.argsort(order, kind="stable"))
        rows, columns, values = map(np.concatenate, zip(*entries, strict=True))
        matrix = sparse.csr_array((values, (self._places[rows], self._places[columns])), (len(order), len(order)))
        self._is_complex = np.iscomplexobj(values)
        self.negatives = 0
        if form.is_symmetric:
            ends = np.cumsum(np.bincount(order))
            cuts = np.r_[0, len(order)] if form.kernels else np.r_[0, ends[_last_blocks(space)]]
            self._factors: Any = Factorisation(matrix, cuts)
            self.negatives = self._factors.negatives - expected
        else:
            try:
                self._factors = splu(matrix.tocsc())
            except RuntimeError as problem:
                raise SingularError(f"Some motion of {space.problem.field_names} meets no force.") from problem

    def solve(self, right_sides: Array) -> Array:
        """For the coefficients and the multipliers, with a row for each of several right sides.

        The constraints' part of a right side may be left off.
        """
        if np.iscomplexobj(right_sides) and not self._is_complex:
            return np.asarray(self.solve(right_sides.real) + 1j * self.solve(right_sides.imag))
        given = right_sides.shape[-1]
        places = self._places[: len(self._all_scales)]
        columns = (right_sides * self._all_scales[:given]).reshape(-1, given).T
        scaled = np.zeros((len(self._places), columns.shape[1]), complex if self._is_complex else float)
        scaled[places[:given]] = columns
        solutions = self._factors.solve(scaled)[places].T * self._all_scales
        return np.asarray(solutions.reshape(*right_sides.shape[:-1], len(places)))


class _ScaledRows:
    """Rows that border the matrix from the place `first` on, each scaled to a largest entry of 1."""

    def __init__(self, rows: Sparse, column_scales: Array, first: int, is_constraint: bool) -> None:
        count = rows.shape[0]
        owner = np.repeat(np.arange(count), np.diff(rows.indptr))
        values = rows.data * column_scales.ravel()[rows.indices]
        largest = np.zeros(count)
        np.maximum.at(largest, owner, np.abs(values))
        self.scales = 1 / np.where(largest > 0, largest, 1.0)
        self.numbers = first + np.arange(count)
        blocks = rows.indices // column_scales.shape[1]
        self.homes = np.zeros(count, int)
        np.maximum.at(self.homes, owner, blocks)
        if is_constraint:
            # A constraint is eliminated with the first block that it touches, so no part of the span is left unheld.
            # An integral would fill the matrix in that way, and waits for its last block as a spring does.
            is_local = np.diff(rows.indptr) <= 2 * column_scales.shape[1]
            np.minimum.at(self.homes, owner[is_local[owner]], blocks[is_local[owner]])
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
    lengths = space.lengths
    count = max(_FRONTAL_BLOCK // space.width, 2)
    starts = range(0, len(lengths) - count, count)
    return [start + int(lengths[start : start + count].argmax()) for start in starts] + [len(lengths) - 1]
