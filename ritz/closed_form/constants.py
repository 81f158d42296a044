"""Hayashi's method: fit the general solution y = p + e^{λx}(C₁ cos λx + C₂ sin λx) + e^{−λx}(C₃ cos λx + C₄ sin λx).

The constants change at each load by what its jump requires, and the four end conditions fix those that they start from.
"""

from typing import Any, NamedTuple

import numpy as np

from ritz.closed_form.base import WithParticular, amplitude
from ritz.numerics.values import Array
from ritz.output.tables import as_text, columns_of


class Constants(NamedTuple):
    """The constants of the general solution on one stretch between loads, with x from the left end of the beam."""

    start: float
    """Where the stretch starts."""
    end: float
    """Where it ends."""
    C1: Any
    """The factor of e^{λx} cos λx."""
    C2: Any
    """The factor of e^{λx} sin λx."""
    C3: Any
    """The factor of e^{−λx} cos λx."""
    C4: Any
    """The factor of e^{−λx} sin λx."""


class ConstantsTable(tuple[Constants, ...]):
    def __str__(self) -> str:
        return as_text(columns_of(Constants._fields, self))


class GeneralSolution(WithParticular):
    """Held as y = p + Re Σ constants · e^{root x}, with the complex constants C₁ − iC₂ and C₃ − iC₄."""

    method = "the closed form (constants)"

    def fit(self) -> None:
        arithmetic = self.arithmetic
        self.roots = np.array([self.rate * (1 + 1j), self.rate * (-1 + 1j)])
        changes = [amplitude(self.wave_jumps, root) * arithmetic.exp(self.edges * -root) for root in self.roots]
        self.constants = np.cumsum(np.array(changes).T[:-1], axis=0)
        matrix = []
        right = []
        for end, order, value in self.conditions():
            waves = arithmetic.exp(self.roots * self.edges[end]) * (self.roots / self.rate) ** order
            matrix.append(arithmetic.real(np.concatenate([waves, waves * 1j])))
            right.append((value - self.at_end(end, order)) / self.rate**order)
        amounts = arithmetic.solve(np.array(matrix), np.array(right))
        self.constants += amounts[:2] + amounts[2:] * 1j

    def derivative(self, order: int, x: Array, segment: Array) -> Array:
        waves = self.constants[segment] * self.arithmetic.exp(x[:, None] * self.roots) * self.roots**order
        return np.asarray(self.particular_at(order, x, segment) + self.arithmetic.real(waves.sum(axis=1)))

    def working(self) -> tuple[Constants, ...]:
        rows = self.exported(self.arithmetic.real(self.constants.repeat(2, axis=1) * np.array([1, 1j, 1, 1j])))
        breaks = self.loading.breaks
        return ConstantsTable(Constants(breaks[i], breaks[i + 1], *row) for i, row in enumerate(rows))
