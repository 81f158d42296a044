"""Umansky's method of initial parameters, which is Roark's Table 8.5.

From a state u, y(x) = Σ uⱼ Fⱼ(x) + Σ q⁽ⁿ⁾ F₄₊ₙ(x) / EI + κ_T F₂(x), with Fⱼ = Σₘ (−k/EI)ᵐ x^(4m+j) / (4m+j)!.
The left end leaves two initial values unknown, and the right end fixes them.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from ritz.closed_form.base import ClosedForm
from ritz.numerics.values import Array
from ritz.output.tables import as_text

SERIES_REACH = 2.0
"""Up to this λx the functions are summed as series, which do not cancel."""
_MARGIN = 1.01
"""A factor on the reach of the series, so that a beam just at that reach is not tipped over it by rounding."""


class InitialValues(NamedTuple):
    """The state at the left end, before any load on the end itself."""

    deflection: Any
    """Roark's −y_A."""
    slope: Any
    """Roark's −θ_A."""
    moment: Any
    """Roark's M_A."""
    shear: Any
    """Roark's R_A."""

    def __str__(self) -> str:
        return as_text({"initial": self._fields, "value": self})


class InitialParameters(ClosedForm):
    method = "the closed form (initial parameters)"

    def fit(self) -> None:
        arithmetic = self.arithmetic
        intensities = [self.load * (1 / self.EI)]
        for _ in range(len(self.load.coefficients) - 1):
            intensities.append(intensities[-1].derivative())
        self.states = arithmetic.zeros(len(self.edges) - 1, 5 + len(intensities))
        self.states[:, 4:-1] = np.array([curve.at_ends()[0] for curve in intensities]).T
        self.states[:, -1] += self.loading.curvature
        conditions = self.conditions()
        initial = self.jumps[0].copy()
        for _, order, value in conditions[:2]:
            initial[order] = value
        unknown = sorted({0, 1, 2, 3} - {order for _, order, _ in conditions[:2]})
        self.states[0, :4] = initial
        for i, transfer in enumerate(self._transfers(np.diff(self.edges)[:-1])):
            self.states[i + 1, :4] = transfer @ self.states[i] + self.jumps[i + 1]
        carried = self._transfers(self.edges)[:, :, unknown]
        length = self.edges[-1] if self.rate * self.edges[-1] < 1 else 1 / self.rate
        units = np.array([length**-order for order in unknown])
        matrix = [carried[-1, order] * units * length**order for _, order, _ in conditions[2:]]
        right = [(value - self.at_end(-1, order)) * length**order for _, order, value in conditions[2:]]
        self.states[:, :4] += carried[:-1] @ (arithmetic.solve(np.array(matrix), np.array(right)) * units)

    def _functions(self, x: Array) -> Array:
        """F₋₃, F₋₂, … in columns, where Fⱼ′ = Fⱼ₋₁ throughout, so that F₋ⱼ = −(k/EI) F₄₋ⱼ."""
        arithmetic = self.arithmetic
        count = self.states.shape[1] - 1
        ratio = self.k / self.EI
        functions = arithmetic.zeros(len(x), count)
        near = x * self.rate <= SERIES_REACH * _MARGIN
        close = x[near]
        far = x[~near]
        root = self.rate * (1 + 1j)
        step = close**4 * -ratio
        growing = arithmetic.exp(far * root)
        for j in range(count):
            series = close * 0 + 1
            for n in range(j + 4 * (arithmetic.digits // 4 + 5), j, -4):
                series = series * step / math.perm(n, 4) + 1
            functions[near, j] = series * close**j / math.factorial(j)
            if len(far) and j < 4:
                functions[~near, j] = arithmetic.real((growing + (-1) ** j / growing) / root**j) / 2
            elif len(far):
                functions[~near, j] = (far ** (j - 4) / math.factorial(j - 4) - functions[~near, j - 4]) / ratio
        return np.hstack([functions[:, 1:4] * -ratio, functions])

    def _transfers(self, x: Array) -> Array:
        """The matrices that carry a state and its load over each distance x."""
        functions = self._functions(x)
        count = self.states.shape[1] - 1
        # The thermal moment is F₀ − 1, written as −(k/EI) F₄ so that it does not cancel.
        thermal = functions[:, 5], functions[:, 4], functions[:, 7] * (-self.k / self.EI), functions[:, 2]
        return np.stack(
            [np.column_stack([functions[:, 3 - order : 3 - order + count], thermal[order]]) for order in range(4)],
            axis=1,
        )

    def derivative(self, order: int, x: Array, segment: Array) -> Array:
        return np.asarray((self._transfers(x - self.edges[segment])[:, order] * self.states[segment]).sum(axis=1))

    def working(self) -> InitialValues:
        y, slope, curvature, third = self.states[0, :4] - self.jumps[0]
        return InitialValues(*self.exported([y, slope, -self.EI * curvature, -self.EI * third]))
