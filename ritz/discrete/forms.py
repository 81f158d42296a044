"""Bilinear forms on a space: stiffness, damping, mass, and the norm that gives the unknowns their scale."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from scipy import linalg, sparse

from ritz.discrete.problem import Derivative
from ritz.discrete.space import Space, Sparse
from ritz.numerics.values import Array

Pair = tuple[Derivative, Derivative]
"""A derivative of the test function, and one of the trial function."""


class Conjugates(NamedTuple):
    """Strains, or the stresses that do work on them: at the nodes for each derivative, and for each of a form's
    rows."""

    along: dict[Derivative, Array]
    at_rows: Array


@dataclass(frozen=True, eq=False)
class Form:
    """a(v, u) = Σ ∫ coefficient × vᵢ uⱼ + (rows v)ᵀ coupling (rows u) + Σ ∫∫ kernel × vᵢ(x) uⱼ(s).

    v is the test function and u the trial function, and i and j are derivatives of the fields. `coefficients` are
    given at the space's nodes. The second part is of low rank: it comes from springs at points and from functions of
    integrals. Each of `kernels` is a matrix that takes a strain at all the nodes to its stress there.

    `law` takes strains to stresses, as the coefficients do. It keeps the digits that they lose where a stiff term, such
    as c (w − v)², is added to a soft one.
    """

    space: Space
    coefficients: dict[Pair, Array]
    rows: Sparse | None = None
    coupling: Array | None = None
    kernels: dict[Pair, Array] = field(default_factory=dict)
    is_symmetric: bool = True
    law: Callable[[Conjugates], Conjugates] | None = None

    @cached_property
    def blocks(self) -> Array:
        """The matrix of the single integrals, of shape (blocks, width, width)."""
        space = self.space
        blocks = np.zeros((len(space.x), space.width, space.width), np.result_type(float, *self.coefficients.values()))
        for (test, trial), coefficient in self.coefficients.items():
            weighted = space.table(test) * (coefficient * space.weights)[..., None]
            part = weighted.swapaxes(1, 2) @ space.table(trial)
            blocks[:, space.columns[test.field], space.columns[trial.field]] += part
        return blocks

    @cached_property
    def nonlocal_matrix(self) -> Array:
        """The matrix of the double integrals, which is full."""
        space = self.space
        identity = np.eye(space.size)
        matrix: Any = 0.0
        for (test, trial), kernel in self.kernels.items():
            by_block = kernel.reshape(-1, *space.x.shape).swapaxes(0, 1) @ space.table(trial)
            placed = by_block @ identity[space.columns[trial.field], : space.width]
            stresses = placed.swapaxes(1, 2).reshape(space.size, *space.x.shape)
            matrix = matrix + space.work({test: stresses}, (space.size,)).T
        return np.asarray(matrix)

    def matrix(self) -> Array:
        matrix = linalg.block_diag(*self.blocks) + self.nonlocal_matrix
        if self.rows is not None:
            matrix = matrix + self.rows.T @ (self.coupling @ self.rows)
        return np.asarray((matrix + matrix.T) / 2 if self.is_symmetric else matrix)

    def plus(self, other: "Form", factor: complex) -> "Form":
        """self + factor × other."""
        rows, coupling = self.rows, self.coupling
        if other.coupling is not None and coupling is None:
            rows, coupling = other.rows, factor * other.coupling
        elif other.coupling is not None and coupling is not None and other.rows is rows:
            coupling = coupling + factor * other.coupling
        elif other.coupling is not None:
            rows = sparse.vstack([rows, other.rows], format="csr")
            coupling = linalg.block_diag(coupling, factor * other.coupling)
        coefficients = _sum(self.coefficients, other.coefficients, factor)
        kernels = _sum(self.kernels, other.kernels, factor)
        is_symmetric = self.is_symmetric and other.is_symmetric and not np.iscomplexobj(factor)
        return Form(self.space, coefficients, rows, coupling, kernels, is_symmetric)

    def scaled(self, factor: float) -> "Form":
        return Form(self.space, {}).plus(self, factor)

    def symmetric_part(self) -> "Form":
        """(a(v, u) + a(u, v)) / 2, for a real form."""
        if self.is_symmetric:
            return self
        mirrored = {(trial, test): coefficient for (test, trial), coefficient in self.coefficients.items()}
        coefficients = {pair: entry / 2 for pair, entry in _sum(self.coefficients, mirrored, 1.0).items()}
        coupling = None if self.coupling is None else (self.coupling + self.coupling.T) / 2
        weights = self.space.weights.ravel()
        transposed = {
            (trial, test): kernel.T * weights / weights[:, None] for (test, trial), kernel in self.kernels.items()
        }
        kernels = {pair: entry / 2 for pair, entry in _sum(self.kernels, transposed, 1.0).items()}
        return Form(self.space, coefficients, self.rows, coupling, kernels)

    @property
    def is_zero(self) -> bool:
        parts = [*self.coefficients.values(), *self.kernels.values(), 0 if self.coupling is None else self.coupling]
        return not any(map(np.any, parts))

    def strains(self, state: Array) -> Conjugates:
        used = {derivative for pair in (*self.coefficients, *self.kernels) for derivative in pair}
        along = {derivative: self.space.at_nodes(state, derivative) for derivative in sorted(used)}
        return Conjugates(along, state[..., :0] if self.rows is None else (self.rows @ state.T).T)

    def stresses(self, strains: Conjugates) -> Conjugates:
        along: dict[Derivative, Array] = {}
        if self.law:
            along, at_rows = self.law(strains)
        else:
            for (test, trial), coefficient in self.coefficients.items():
                along[test] = along.get(test, 0.0) + coefficient * strains.along[trial]
            at_rows = strains.at_rows if self.coupling is None else strains.at_rows @ self.coupling.T
        for (test, trial), kernel in self.kernels.items():
            strain = strains.along[trial]
            stress = strain.reshape(-1, len(kernel)) @ kernel.T
            along[test] = along.get(test, 0.0) + stress.reshape(strain.shape)
        return Conjugates(along, at_rows)

    def times(self, state: Array) -> Array:
        """The matrix times a state, or times each of several. The stresses keep digits that the matrix has lost."""
        along, at_rows = self.stresses(self.strains(state))
        product = self.space.work(along, state.shape[:-1])
        return product if self.rows is None else np.asarray(product + (self.rows.T @ at_rows.T).T)

    def of(self, state: Array) -> float:
        """a(u, u), for a real state."""
        return float(state @ self.times(state))

    def gross_work(self, state: Array) -> Array:
        """a(u, u) with the work of every stress taken as positive. The round-off of `times` is proportional to it."""
        strains = self.strains(state)
        return self._absolute_work(self.stresses(strains), strains)

    def magnitude(self, state: Array) -> Array:
        """a(u, u) with every single term taken as positive. The round-off of the matrix is proportional to it."""
        along, at_rows = self.strains(state)
        strains = Conjugates({derivative: np.abs(strain) for derivative, strain in along.items()}, np.abs(at_rows))
        return self._absolute_work(self.absolute.stresses(strains), strains)

    def _absolute_work(self, stresses: Conjugates, strains: Conjugates) -> Array:
        total = np.abs(stresses.at_rows * strains.at_rows).sum(axis=-1)
        for derivative, stress in stresses.along.items():
            total = total + (np.abs(stress * strains.along[derivative]) * self.space.weights).sum(axis=(-2, -1))
        return np.asarray(total)

    @cached_property
    def plain(self) -> "Form":
        """The form by its coefficients alone, which is quicker where few digits are needed."""
        return replace(self, law=None) if self.law else self

    @cached_property
    def absolute(self) -> "Form":
        """The form with the absolute value of each coefficient."""
        coefficients = {pair: np.abs(coefficient) for pair, coefficient in self.coefficients.items()}
        kernels = {pair: np.abs(kernel) for pair, kernel in self.kernels.items()}
        coupling = None if self.coupling is None else np.abs(self.coupling)
        return Form(self.space, coefficients, self.rows, coupling, kernels)

    def mean_diagonal(self, derivative: Derivative) -> Array:
        """The mean size on each block of the coefficient of one derivative squared."""
        space = self.space
        sizes = np.abs(self.coefficients.get((derivative, derivative), 0.0))
        if (derivative, derivative) in self.kernels:
            sizes = sizes + np.abs(self.kernels[derivative, derivative]).sum(axis=1).reshape(space.x.shape)
        return np.asarray((sizes * space.weights).sum(axis=1) / space.lengths)

    @cached_property
    def norm(self) -> "Form":
        """A positive form of the same size, Σ ∫ bᵢ uᵢ². With it, results do not depend on the units of a field.

        bᵢ is the mean size of the diagonal coefficient, and at least the next higher derivative's over length².
        """
        space = self.space
        problem = space.problem
        sizes: dict[Derivative, Array] = {}
        for derivative in reversed(problem.derivatives):
            field, order = derivative
            higher = sizes.get(Derivative(field, order + 1), 0.0)
            size = np.maximum(self.mean_diagonal(derivative), higher / problem.length**2)
            if field >= problem.field_count:
                size = size + self._springs_on(field) / problem.length
            # A term such as w′⁴ has no stiffness at rest, and any size will do until the first step is taken.
            is_highest = space.orders[field].clip(0) == order
            sizes[derivative] = np.where(is_highest & (size == 0), size.max() or 1.0, size)
        return Form(space, {(derivative, derivative): size[:, None] for derivative, size in sizes.items()})

    def _springs_on(self, number: int) -> float:
        """The size of the stiffness that the part of low rank gives to an unknown number."""
        if self.rows is None or self.coupling is None:
            return 0.0
        unit = np.zeros((len(self.space.x), self.space.width))
        unit[:, self.space.columns[number]] = 1
        stretches = np.abs(self.rows @ unit.ravel())
        return float(stretches @ np.abs(self.coupling) @ stretches)


def _sum(first: dict[Pair, Array], second: dict[Pair, Array], factor: complex) -> dict[Pair, Array]:
    return first | {pair: first.get(pair, 0.0) + factor * entry for pair, entry in second.items()}
