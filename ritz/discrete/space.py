"""What the analyses need to know of a set of trial functions."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from functools import cached_property
from typing import Any

import numpy as np

from ritz.discrete.problem import Derivative, Point, Problem, Values
from ritz.inputs.checks import SNAP
from ritz.numerics.values import Array

Sparse = Any
"""A SciPy array in compressed rows."""
NO_PLACES: Array = np.empty(0)


class Space(ABC):
    """Trial functions in blocks that share none: a block for each piece, or one for a whole series.

    `x` and `weights` are the quadrature, of shape (blocks, points). The coefficients of a state are a flat array of
    blocks × `width`, in which field f has the places `columns[f]` of each block. Several states are the rows of an
    array. `orders` has the shape (fields, blocks). The `constraints` tie the pieces together and hold what is held.

    A space of a fixed number of terms has no `tail` and nothing that is `divisible`, so it is never refined.
    """

    problem: Problem
    edges: Array
    x: Array
    weights: Array
    columns: Sequence[slice]
    orders: Array
    constraints: Sparse
    is_adaptive = False

    def __init__(self) -> None:
        self._tables: dict[Derivative, Array] = {}
        self.kept: dict[object, Any] = {}
        """What a system has worked out for this space alone, and needs for every value of its parameters."""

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
        """One derivative of a state, or of several, at any stations."""

    @abstractmethod
    def refined(self, marked: Array, corners: Array = NO_PLACES) -> "Space":
        """With the `marked` blocks divided, and with an edge of the quadrature at each of the `corners`."""

    def adopt(self, other: "Space", coefficients: Array) -> Array:
        """The coefficients here of a state in the space that this one was refined from."""
        return coefficients

    def tail(self, coefficients: Array) -> Array:
        """A state with only its last terms, whose size estimates the truncation error."""
        return np.zeros_like(coefficients)

    @property
    def divisible(self) -> Array:
        """For each block, whether it can be divided."""
        return np.zeros(len(self.x), bool)

    @property
    def width(self) -> int:
        return int(self.columns[-1].stop)

    @property
    def size(self) -> int:
        return len(self.x) * self.width

    @cached_property
    def lengths(self) -> Array:
        return np.asarray(self.weights.sum(axis=1))

    @cached_property
    def at_singularities(self) -> Array:
        """For each block, whether it lies at a break and has been made as short as the breaks can be told apart."""
        if not self.is_adaptive:
            return np.zeros(len(self.x), bool)
        is_break = np.isin(self.edges, self.problem.breaks)
        is_short = (self.lengths < 4 * SNAP * self.problem.length) | ~self.divisible
        return np.asarray(is_short & (is_break[1:] | is_break[:-1]))

    @cached_property
    def constraints_transposed(self) -> Sparse:
        return self.constraints.T

    def table(self, derivative: Derivative) -> Array:
        """That derivative of the field's functions, of shape (blocks, points, functions)."""
        if derivative not in self._tables:
            self._tables[derivative] = self._table(derivative)
        return self._tables[derivative]

    def at_nodes(self, coefficients: Array, derivative: Derivative) -> Array:
        """One derivative of a state, or of several, at `x`."""
        own = coefficients.reshape(-1, len(self.x), self.width)[..., self.columns[derivative.field]]
        values = own.swapaxes(0, 1) @ self.table(derivative).swapaxes(1, 2)
        return np.asarray(values.swapaxes(0, 1).reshape(*coefficients.shape[:-1], *self.x.shape))

    def work(self, forces: dict[Derivative, Array], states: tuple[int, ...] = ()) -> Array:
        """Σ ∫ force × that derivative of each trial function.

        `states` is the shape of any leading axes of the forces.
        """
        count = int(np.prod(states))
        total = np.zeros((len(self.x), count, self.width), np.result_type(float, *forces.values()))
        for derivative, force in forces.items():
            weighted = (force * self.weights).reshape(-1, *self.x.shape).swapaxes(0, 1)
            total[..., self.columns[derivative.field]] += weighted @ self.table(derivative)
        return total.swapaxes(0, 1).reshape(*states, self.size)

    def held_integral_rows(self) -> Array:
        """A row for each of the problem's held integrals."""
        rows = [self.work(weights(self.x)) for weights in self.problem.held_integrals]
        return np.reshape(rows, (-1, self.size))
