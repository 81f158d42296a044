"""A periodic motion at one frequency, followed through its folds as the loads rise from zero."""

import numpy as np

from ritz.analyses.arclength import Continuation, Corrected, bordered_step
from ritz.analyses.balance import Balance
from ritz.discrete.problem import Values
from ritz.discrete.system import NotFiniteError
from ritz.numerics.values import Array

_MOST_STEPS = 400
_MOST_NEWTON_STEPS = 8
_CONVERGED = 1e-6
"""The points only lead the way, so they need few digits."""


class Ramp(Continuation[None]):
    """A vector is the unknowns of the balance in a row, and then the share of the loads that is applied."""

    name = "the share of the loads"
    shortest_step, longest_step = 1e-8, 0.2

    def __init__(self, balance: Balance, omega: float, values: Values, start: Array) -> None:
        self.balance, self.omega, self.values = balance, omega, values
        self.loads = balance.residual(np.zeros(balance.shape), omega, values)
        self._vector = start
        self.step = self.longest_step

    @property
    def vector(self) -> Array:
        return self._vector

    def normal(self, vector: Array) -> Array:
        return np.append(vector[:-1] / np.linalg.norm(self.vector[:-1]) ** 2, vector[-1])

    def corrected(self, predicted: Array, normal: Array) -> Corrected[None] | None:
        vector = predicted
        for _ in range(_MOST_NEWTON_STEPS):
            arguments = vector[:-1].reshape(self.balance.shape), self.omega, self.values
            try:
                residual = self.balance.residual(*arguments) - (1 - vector[-1]) * self.loads
                derivatives = np.column_stack([self.balance.jacobian(*arguments), self.loads])
                step, direction = bordered_step(residual, derivatives, normal)
            except (NotFiniteError, np.linalg.LinAlgError):
                return None
            vector = vector + step
            if self.length(step) <= _CONVERGED:
                return Corrected(vector, direction, None)
        return None

    def to_the_whole_load(self) -> Array | None:
        """Roughly the unknowns where the share first passes 1. None if it never does."""
        found = self.corrected(self.vector, np.r_[0 * self.loads, 1])
        for _ in range(_MOST_STEPS):
            if found is None or found.vector[-1] < 0:
                break
            if found.vector[-1] >= 1:
                chord = found.vector - self.vector
                return np.asarray(self.vector + chord * (1 - self.vector[-1]) / chord[-1])[:-1]
            self._vector, self.direction, _ = found
            found = self.first_accepted(lambda: self.stepped(self.step))
        return None
