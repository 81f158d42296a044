"""What a method hands to a `Solution`: its fields as functions of x, and the evidence for them."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from ritz.numerics import roots
from ritz.numerics.polynomial import Piecewise, stack
from ritz.numerics.precision import FLOATS
from ritz.numerics.values import Array
from ritz.problem.loading import Loading
from ritz.problem.regularisation import NONE, Regularisation
from ritz.problem.scales import SLOPE
from ritz.problem.soil_law import SoilLaw
from ritz.supports import Restraint

_MARGIN = 1.5
"""A factor on a difference from the converged solution, whose peak is only sampled."""

Evaluator = Callable[[Array, bool], Array]
"""(stations, take the left-hand value) → values."""


class SoilState(NamedTuple):
    """The state of soil that is not linear."""

    law: SoilLaw
    reaction: Piecewise
    stiffness: Piecewise
    """A k that is typical of this state. On tensionless soil it is exact."""
    relative_deflection: Piecewise
    """y − g."""
    contact: Piecewise | None
    """On tensionless soil, 1 where the beam presses down and 0 where it has lifted."""
    epsilon: Regularisation = NONE
    """The regularisation of a law of infinite slope."""


class Fields(ABC):
    """Deflection, slope, moment, shear and, if there are five, the rotation; numbered from 0 by `order`."""

    method: str
    terms: int | None = None
    digits: int | None = None
    arithmetic = FLOATS
    soil_state: SoilState | None = None
    supports: list[Restraint] | None = None
    """The supports as they bear, if any has a gap. An open one has no stiffness, and a closed one has settled by it."""
    loading: Loading
    """The loads in the method's own arithmetic. Fields with `digits` have it."""

    @property
    def count(self) -> int:
        return 4

    @abstractmethod
    def values(self, order: int, x: Array, left: bool = False) -> Array:
        """One field at the stations, in the method's own arithmetic."""

    @abstractmethod
    def pieces(self, order: int) -> Piecewise:
        """One field as polynomial pieces in floats, for its extremes and integrals."""

    @abstractmethod
    def errors(self) -> Array:
        """An estimate of the largest absolute error in each field."""

    def peaks(self) -> Array:
        """Nearly each field's largest absolute value."""
        return np.array([roots.near_peak(self.pieces(order)) for order in range(self.count)])

    def coefficients(self) -> Array | None:
        return None

    def parts(self) -> tuple[Evaluator, Evaluator] | None:
        """y_P and y_R, if the method is a split series."""
        return None

    def working(self) -> Any:
        """The intermediate values of a hand method."""
        return None

    def soil_reaction(self, x: Array, left: bool) -> Array | None:
        """With its shear layer, if the method knows it better than the fields tell it."""
        return None

    def plain(self) -> "Fields | None":
        """The plain sum whose soil reaction a split series is in equilibrium with."""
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
    """Fields held as one `Piecewise` with coefficients of shape (powers, fields, pieces)."""

    curves: Piecewise
    estimate: Array | None = None
    _measure: tuple[Piecewise, Array] | None = None

    @property
    def count(self) -> int:
        return int(self.curves.coefficients.shape[1])

    def values(self, order: int, x: Array, left: bool = False) -> Array:
        return self.pieces(order)(x, left)

    def pieces(self, order: int) -> Piecewise:
        return select(self.curves, order)

    def estimate_errors(self) -> Array:
        raise NotImplementedError

    def errors(self) -> Array:
        if self.estimate is None:
            self.estimate = self.estimate_errors()
        return self.estimate

    def peaks(self) -> Array:
        if self._measure is None or self._measure[0] is not self.curves:
            self._measure = self.curves, roots.near_peaks(self.curves)
        return self._measure[1]


class Approximation(Fields):
    """Fields whose error is measured against a converged solution, found only when it is needed."""

    def __init__(self, find_converged: Callable[[], Fields]) -> None:
        self.find_converged = find_converged

    def converged(self) -> Fields:
        return self._converged

    @cached_property
    def _converged(self) -> Fields:
        return StoredFields(self.find_converged())

    def summation_error(self) -> Array:
        """How far `values` may differ from `pieces` by round-off, in each field."""
        return np.zeros(self.count)

    def round_off(self) -> Array:
        """An estimate of all the round-off in each field."""
        return self.summation_error()

    def errors(self) -> Array:
        differences, uncertainty = self.differences(self._converged)
        return np.asarray(
            _MARGIN * np.array(list(map(roots.near_peak, differences))) + uncertainty + self.summation_error()
        )

    def differences(self, reference: Fields) -> tuple[list[Piecewise], Array]:
        """Each field less the reference's, and how far the reference may be off."""
        own, true = (stack([each.pieces(order) for order in range(self.count)]) for each in (self, reference))
        differences = own - true
        return [select(differences, order) for order in range(self.count)], reference.errors()


class StoredFields(Fields):
    """Other fields, kept as polynomial pieces in floats. These pickle, which a closed form in mpmath does not."""

    def __init__(self, fields: Fields) -> None:
        self._pieces = [fields.pieces(order) for order in range(fields.count)]
        self._errors = fields.errors()
        self.soil_state = fields.soil_state

    @property
    def count(self) -> int:
        return len(self._pieces)

    def values(self, order: int, x: Array, left: bool = False) -> Array:
        return self._pieces[order](x, left)

    def pieces(self, order: int) -> Piecewise:
        return self._pieces[order]

    def errors(self) -> Array:
        return self._errors


def select(curves: Piecewise, order: int) -> Piecewise:
    """One of the stacked fields. Where there is no rotation among them, it is the slope."""
    return Piecewise(
        curves.edges, curves.coefficients[..., order if order < curves.coefficients.shape[-2] else SLOPE, :]
    )
