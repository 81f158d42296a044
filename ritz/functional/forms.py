"""Quadratic forms on a space: stiffness, mass, and the norm that gives the unknowns their scale."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import linalg, sparse

from ritz.functional.reading import Derivative
from ritz.functional.space import Space, Sparse
from ritz.numerics.values import Array

Pair = tuple[Derivative, Derivative]


@dataclass(frozen=True, eq=False)
class Form:
    """a(u, v) = Σ ∫ coefficient × uᵢ vⱼ + (rows u)ᵀ coupling (rows v), for derivatives i and j of the fields.

    `coefficients` holds each pair i ≤ j once, at the space's nodes. The second part is of low rank: it comes from
    springs at points and from functions of integrals.
    """

    space: Space
    coefficients: dict[Pair, Array]
    rows: Sparse | None = None
    coupling: Array | None = None

    @cached_property
    def blocks(self) -> Array:
        """The matrix of the integrals, of shape (blocks, width, width)."""
        space = self.space
        blocks = np.zeros((len(space.x), space.width, space.width))
        for (first, second), coefficient in self.coefficients.items():
            weighted = space.table(first) * (coefficient * space.weights)[..., None]
            part = weighted.swapaxes(1, 2) @ space.table(second)
            blocks[:, space.columns[first.field], space.columns[second.field]] += part
            if first != second:
                blocks[:, space.columns[second.field], space.columns[first.field]] += part.swapaxes(1, 2)
        return blocks

    def matrix(self) -> Array:
        matrix = linalg.block_diag(*self.blocks)
        if self.rows is not None:
            matrix += self.rows.T @ (self.coupling @ self.rows)
        return np.asarray((matrix + matrix.T) / 2)

    def plus(self, other: "Form", factor: float) -> "Form":
        """self + factor × other."""
        coefficients = dict(self.coefficients)
        for pair, coefficient in other.coefficients.items():
            coefficients[pair] = coefficients.get(pair, 0.0) + factor * coefficient
        if other.coupling is None:
            return Form(self.space, coefficients, self.rows, self.coupling)
        if self.coupling is None:
            return Form(self.space, coefficients, other.rows, factor * other.coupling)
        rows = sparse.vstack([self.rows, other.rows], format="csr")
        return Form(self.space, coefficients, rows, linalg.block_diag(self.coupling, factor * other.coupling))

    def scaled(self, factor: float) -> "Form":
        return Form(self.space, {}).plus(self, factor)

    def stresses(self, strains: dict[Derivative, Array]) -> dict[Derivative, Array]:
        """What does work on each derivative, in a state whose derivatives at the nodes are `strains`."""
        stresses: dict[Derivative, Array] = {}
        for (first, second), coefficient in self.coefficients.items():
            stresses[first] = stresses.get(first, 0.0) + coefficient * strains[second]
            if first != second:
                stresses[second] = stresses.get(second, 0.0) + coefficient * strains[first]
        return stresses

    def strains(self, state: Array) -> dict[Derivative, Array]:
        used = {derivative for pair in self.coefficients for derivative in pair}
        return {derivative: self.space.at_nodes(state, derivative) for derivative in sorted(used)}

    def times(self, state: Array) -> Array:
        """The matrix times a state. By way of the stresses, it keeps digits that the matrix has lost."""
        product = self.space.work(self.stresses(self.strains(state)))
        if self.rows is not None:
            product += (self.coupling @ (self.rows @ state)) @ self.rows
        return product

    def of(self, state: Array) -> float:
        """a(u, u)."""
        return float(state @ self.times(state))

    def magnitude(self, state: Array) -> float:
        """a(u, u) with every term taken as positive, which is what its round-off is proportional to."""
        strains = self.strains(state)
        total = 0.0
        for (first, second), coefficient in self.coefficients.items():
            term = np.abs(coefficient * strains[first] * strains[second] * self.space.weights).sum()
            total += term if first == second else 2 * term
        if self.rows is not None and self.coupling is not None:
            values = np.abs(self.rows @ state)
            total += values @ np.abs(self.coupling) @ values
        return float(total)

    def mean_diagonal(self, derivative: Derivative) -> Array:
        """The mean size on each block of the coefficient of one derivative squared."""
        weights = self.space.weights
        sizes = np.abs(self.coefficients.get((derivative, derivative), 0.0))
        return np.asarray((sizes * weights).sum(axis=1) / weights.sum(axis=1))

    @cached_property
    def norm(self) -> "Form":
        """A positive form of the same size, Σ ∫ bᵢ uᵢ². With it, results do not depend on the units of a field.

        bᵢ is the mean size of the diagonal coefficient, and at least the next higher derivative's over length².
        """
        space = self.space
        sizes: dict[Derivative, Array] = {}
        for derivative in reversed(space.problem.derivatives):
            field, order = derivative
            higher = sizes.get(Derivative(field, order + 1), 0.0)
            size = np.maximum(self.mean_diagonal(derivative), higher / space.problem.length**2)
            # A term such as w′⁴ has no stiffness at rest, and any size will do until the first step is taken.
            is_highest = space.orders[field].clip(0) == order
            sizes[derivative] = np.where(is_highest & (size == 0), size.max() or 1.0, size)
        return Form(space, {(derivative, derivative): size[:, None] for derivative, size in sizes.items()})
