"""What the solvers need to know of a set of trial functions."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from functools import cached_property
from typing import Any

import numpy as np

from ritz.functional.compiling import Values
from ritz.functional.problem import Point, Problem
from ritz.functional.reading import Derivative
from ritz.numerics.values import Array

Sparse = Any
"""A SciPy array in compressed rows."""


class Space(ABC):
    """Trial functions in blocks that share none: a block for each piece, or one for a whole series.

    `x` and `weights` are the quadrature, of shape (blocks, points). The coefficients of a state are a flat array of
    blocks × `width`, in which field f has the places `columns[f]` of each block. `orders` has the shape (fields,
    blocks). The `constraints` tie the pieces together and hold what is held.
    """

    problem: Problem
    edges: Array
    x: Array
    weights: Array
    columns: Sequence[slice]
    orders: Array
    constraints: Sparse

    def __init__(self) -> None:
        self._tables: dict[Derivative, Array] = {}

    @abstractmethod
    def _table(self, derivative: Derivative) -> Array: ...

    @abstractmethod
    def rows(self, points: Sequence[Point]) -> Sparse:
        """The rows that take the coefficients to the values at these points."""

    @abstractmethod
    def targets(self, values: Values) -> Array:
        """What each of the constraints equals."""

    @abstractmethod
    def evaluate(self, coefficients: Array, derivative: Derivative, x: Array, left: bool = False) -> Array:
        """One derivative of a state at any stations."""

    @property
    def width(self) -> int:
        return int(self.columns[-1].stop)

    @property
    def size(self) -> int:
        return len(self.x) * self.width

    def table(self, derivative: Derivative) -> Array:
        """That derivative of the field's functions, of shape (blocks, points, functions)."""
        if derivative not in self._tables:
            self._tables[derivative] = self._table(derivative)
        return self._tables[derivative]

    def at_nodes(self, coefficients: Array, derivative: Derivative) -> Array:
        """One derivative of a state at `x`."""
        own = coefficients.reshape(len(self.x), -1)[:, self.columns[derivative.field], None]
        return np.asarray((self.table(derivative) @ own)[..., 0])

    def work(self, forces: dict[Derivative, Array]) -> Array:
        """Σ ∫ force × that derivative of each trial function."""
        total = np.zeros((len(self.x), self.width))
        for derivative, force in forces.items():
            total[:, self.columns[derivative.field]] += ((force * self.weights)[:, None] @ self.table(derivative))[:, 0]
        return total.ravel()

    @cached_property
    def point_rows(self) -> dict[object, Sparse]:
        """For the potential, and for the kinetic energy if there is one."""
        energies = (self.problem.potential, self.problem.kinetic)
        return {energy: self.rows(self.problem.points[energy]) for energy in energies if energy}

    @cached_property
    def constraints_transposed(self) -> Sparse:
        return self.constraints.T
