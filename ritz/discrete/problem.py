"""A problem before it is made finite: its span, the order of each field, and what is held."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Collection, Mapping, Sequence
from functools import cached_property
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from ritz.errors import InputError
from ritz.inputs.checks import SNAP
from ritz.numerics.polynomial import merge
from ritz.numerics.values import Array

if TYPE_CHECKING:
    from ritz.discrete.space import Space
    from ritz.discrete.system import System

Values = Mapping[str, float]
"""The number for each parameter, by name."""
ABSENT = -1
"""The order of a field on a stretch where the energy does not hold it at all."""
CANCELLED = 1e-11
"""In a sum of held conditions, a term below this share of its parts is round-off."""


class Derivative(NamedTuple):
    """A field, by its number, differentiated `order` times along the span."""

    field: int
    order: int


class Point(NamedTuple):
    """A derivative at a place, read from the piece on the `left` or from the one on the right."""

    at: float
    derivative: Derivative
    left: bool


WeightedIntegral = Callable[[Array], dict[Derivative, Array]]
"""Σ ∫ weight × derivative, as a function that gives the weights at any stations."""


class Problem(ABC):
    """`orders[field, i]` is the highest derivative in the energy between `edges[i]` and `edges[i + 1]`.

    `breaks` are the places where something acts or changes abruptly. `edges` also follow the coefficients that vary.
    The last `number_count` fields are unknown numbers: they are constant along the span. `value_sets` are the `values`
    and any others that the problem will be solved for.

    `held_rows` are independent conditions, with a column for each of `held_points` and then of `held_integrals`. A
    derivative below the order is continuous, except at the `jumps`, where a held row takes the place of that.
    """

    coordinate: str
    start: float
    end: float
    breaks: Array
    edges: Array
    orders: Array
    number_count: int = 0
    values: Values
    value_sets: Sequence[Values]
    held_points: Sequence[Point]
    held_integrals: Sequence[WeightedIntegral] = ()
    held_rows: Array
    jumps: Collection[tuple[float, Derivative]] = ()
    axes: Collection[float] = ()
    """The ends at which a coefficient has a pole, as 1/r has at the centre of a disc."""
    is_linear: bool = True
    has_corners: bool = False
    is_conservative: bool = True
    """Whether the forces at rest have a potential, so that the stiffness is symmetric."""

    @abstractmethod
    def system(self, space: "Space") -> "System":
        """The equations in these trial functions, with the problem's own values."""

    @abstractmethod
    def targets(self, values: Values) -> Array:
        """What each of `held_rows` equals."""

    @abstractmethod
    def name_of(self, derivative: Derivative) -> str:
        """A derivative as a message shows it."""

    def landmarks(self, name: str, low: float, high: float) -> Array:
        """The values of a parameter, in a range, near which the equations may change abruptly."""
        return np.empty(0)

    @property
    def length(self) -> float:
        return self.end - self.start

    @property
    def field_count(self) -> int:
        """The fields that vary along the span."""
        return len(self.orders) - self.number_count

    @property
    def field_names(self) -> str:
        return ", ".join(self.name_of(Derivative(field, 0)) for field in range(len(self.orders)))

    @cached_property
    def derivatives(self) -> list[Derivative]:
        """Every field, and its derivatives up to the highest in the energy."""
        highest = self.orders.max(axis=1).clip(0).tolist()
        return [Derivative(field, order) for field, top in enumerate(highest) for order in range(top + 1)]

    def with_edges(self, more: Array) -> Array:
        return apart(self.edges, more[(more > self.start) & (more < self.end)], SNAP * self.length)

    def snapped(self, x: Array) -> Array:
        """x, moved onto any break that it misses by rounding only."""
        nearest = self.breaks[((self.breaks[1:] + self.breaks[:-1]) / 2).searchsorted(x)]
        return np.where(np.abs(nearest - x) <= SNAP * self.length, nearest, x)

    def contains(self, x: float) -> bool:
        return self.start - SNAP * self.length <= x <= self.end + SNAP * self.length

    def require_inside(self, x: float, what: str) -> None:
        if not self.contains(x):
            raise InputError(f"{what} is at {x:g}, outside the span, which runs from {self.start:g} to {self.end:g}.")


def apart(kept: Array, more: Array, rounding: float) -> Array:
    """The edges in `kept`, and those of `more` that are not within rounding of another."""
    more = np.unique(more)
    more = more[kept.searchsorted(more - rounding) == kept.searchsorted(more + rounding, "right")]
    return merge([kept, more[np.diff(more, prepend=-np.inf) > rounding]])


def echelon(rows: Array) -> tuple[Array, Array]:
    """By Gaussian elimination: the independent rows, and the matrix that turns the given rows into them and zeros."""
    rows = rows.copy()
    combinations = np.eye(len(rows))
    rank = 0
    for column in range(rows.shape[1]):
        candidates = rank + np.flatnonzero(rows[rank:, column])
        if not len(candidates):
            continue
        shares = np.abs(rows[candidates, column]) / np.abs(rows[candidates]).max(axis=1)
        pivot = candidates[shares.argmax()]
        for other in candidates[candidates != pivot]:
            factor = rows[other, column] / rows[pivot, column]
            remainder = rows[other] - factor * rows[pivot]
            rows[other] = remainder * (np.abs(remainder) > CANCELLED * np.abs(rows[other]))
            combinations[other] -= factor * combinations[pivot]
        rows[[rank, pivot]] = rows[[pivot, rank]]
        combinations[[rank, pivot]] = combinations[[pivot, rank]]
        rank += 1
    return rows[:rank], combinations
