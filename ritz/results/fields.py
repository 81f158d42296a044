"""What a method hands to a `Solution`: four fields as functions of x, and the evidence for them."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from functools import cached_property
from typing import Any

import numpy as np

from ritz.numerics import roots
from ritz.numerics.polynomial import Piecewise
from ritz.numerics.precision import FLOATS
from ritz.numerics.values import Array

_MARGIN = 1.5

Evaluator = Callable[[Array, bool], Array]
"""(stations, take the left-hand value) → values."""


class Fields(ABC):
    """Deflection, slope, moment and shear, numbered 0 to 3 by `order`."""

    method: str
    terms: int | None = None
    digits: int | None = None
    arithmetic = FLOATS
    contact: Piecewise | None = None
    """On tensionless soil, 1 where the beam presses down and 0 where it has lifted."""

    @abstractmethod
    def values(self, order: int, x: Array, left: bool = False) -> Array:
        """One field at the stations, in the method's own arithmetic."""

    @abstractmethod
    def pieces(self, order: int) -> Piecewise:
        """One field as polynomial pieces in floats, for its extremes and integrals."""

    @abstractmethod
    def errors(self) -> Array:
        """An estimate of the largest absolute error in each field."""

    def coefficients(self) -> Array | None:
        return None

    def parts(self) -> tuple[Evaluator, Evaluator] | None:
        """y_P and y_R, if the method is a split series."""
        return None

    def working(self) -> Any:
        """The intermediate values of a hand method."""
        return None

    def balanced(self) -> "Fields":
        """Fields whose moment and shear are in equilibrium with the loads, from which reactions are read."""
        return self

    def converged(self) -> "Fields":
        """Fields with the true peaks, by which errors are divided."""
        return self

    def export(self, values: Array) -> Array:
        """mpmath numbers if digits were asked for, and floats otherwise."""
        return self.arithmetic.export(values) if self.digits else np.asarray(values, float)


class PolynomialFields(Fields):
    """Fields held as one `Piecewise` with coefficients of shape (powers, 4, pieces)."""

    curves: Piecewise

    def values(self, order: int, x: Array, left: bool = False) -> Array:
        return self.pieces(order)(x, left)

    def pieces(self, order: int) -> Piecewise:
        return select(self.curves, order)


class ConvergedFields(PolynomialFields):
    """Fields that estimate their own error."""

    estimate: Array | None = None

    @abstractmethod
    def estimate_errors(self) -> Array: ...

    def errors(self) -> Array:
        if self.estimate is None:
            self.estimate = self.estimate_errors()
        return self.estimate


class Approximation(Fields):
    """Fields whose error is measured against a converged solution, found only when it is needed."""

    find_converged: Callable[[], Fields]

    def converged(self) -> Fields:
        return self._converged

    @cached_property
    def _converged(self) -> Fields:
        return Sampled(self.find_converged())

    def summing_noise(self) -> Array:
        """How far `values` may differ from `pieces` by round-off, in each field."""
        return np.zeros(4)

    def round_off(self) -> Array:
        """An estimate of all the round-off in each field."""
        return self.summing_noise()

    def errors(self) -> Array:
        return np.asarray(
            _MARGIN * distance(self, self._converged, roots.near_peak) + self._converged.errors() + self.summing_noise()
        )


class Sampled(Fields):
    """Other fields, kept as polynomial pieces in floats. These pickle, which a closed form in mpmath does not."""

    def __init__(self, fields: Fields) -> None:
        self._pieces, self._errors = [fields.pieces(order) for order in range(4)], fields.errors()

    def values(self, order: int, x: Array, left: bool = False) -> Array:
        return self._pieces[order](x, left)

    def pieces(self, order: int) -> Piecewise:
        return self._pieces[order]

    def errors(self) -> Array:
        return self._errors


def distance(first: Fields, second: Fields, peak: Callable[[Piecewise], float] = roots.peak) -> Array:
    """The largest difference in each field, over the whole beam."""
    return np.array([peak(first.pieces(order) - second.pieces(order)) for order in range(4)])


def select(curves: Piecewise, order: int) -> Piecewise:
    """One of four stacked fields."""
    return Piecewise(curves.edges, curves.coefficients[..., order, :])
