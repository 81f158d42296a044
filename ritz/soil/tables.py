"""Laws made of straight lines, with numbers that the user gives."""

import math
from dataclasses import dataclass, field
from functools import cached_property
from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np
from numpy.typing import ArrayLike

from ritz.errors import InputError
from ritz.inputs import checks
from ritz.inputs.units import LENGTH, PER_LENGTH, STRESS, Measure
from ritz.numerics.values import Array
from ritz.soil.layers import SHARED_DIMENSIONS, MeasureOrPair, Pair, Standard, checked_pair

_THROUGH_ORIGIN = 1e-14
"""A curve passes through the origin if its p there is below this share of its largest."""


@dataclass(frozen=True, repr=False)
class Plastic(Standard):
    """Springs that yield: p = k y, up to a limit each way.

    Args:
        k: The stiffness per length of beam. It may be a pair.
        limit: The largest push per length. It may be a pair.
        pull_limit: The largest pull, as a positive number or a pair. By default it is `limit`.
        start: Where it starts, by default the left end of the beam.
        end: Where it ends, by default the right end.
        p_multiplier: A factor on p, as for a pile in a group. It may be a pair.
        name: A name for summaries and calculation sheets.
        unit_weight: The effective weight per volume, which bears on the layers below too.

    >>> ritz.soil.Plastic(k=100, limit=5, pull_limit=0).reaction(0, [-1, 0.01, 1]).tolist()
    [0.0, 1.0, 5.0]
    """

    k: Pair
    limit: Pair
    pull_limit: Pair | None = None
    start: float | None = None
    end: float | None = None
    unit_weight: float = field(default=0.0, kw_only=True)

    DIMENSIONS: ClassVar = {"k": STRESS, "limit": PER_LENGTH, "pull_limit": PER_LENGTH, **SHARED_DIMENSIONS}

    if TYPE_CHECKING:

        def __init__(
            self,
            k: MeasureOrPair,
            limit: MeasureOrPair,
            pull_limit: MeasureOrPair | None = None,
            start: Measure | None = None,
            end: Measure | None = None,
            *,
            p_multiplier: MeasureOrPair = 1.0,
            name: str | None = None,
            unit_weight: Measure = 0.0,
        ) -> None: ...

    def _check(self) -> None:
        pull = None if self.pull_limit is None else checked_pair(self.pull_limit, "Plastic pull_limit", infinite=True)
        limit = checked_pair(self.limit, "Plastic limit", infinite=True)
        self._store_checked(k=checked_pair(self.k, "Plastic k"), limit=limit, pull_limit=pull)

    def _caps(self, x: Array) -> tuple[Any, Any]:
        return self._along(self.limit, x), self._along(self.limit if self.pull_limit is None else self.pull_limit, x)

    def _curve(self, x: Array, y: Array) -> Array:
        push, pull = self._caps(x)
        return np.asarray(np.clip(self._along(self.k, x) * y, 0.0 - pull, push))

    def _slope(self, x: Array, y: Array) -> Array:
        push, pull = self._caps(x)
        k = self._along(self.k, x)
        return np.asarray(k * ((k * y <= push) & (k * y >= -pull)))

    def _limits(self, x: Array) -> tuple[Array, Array]:
        push, pull = (np.full(x.shape, cap if np.any(self.k) else 0.0) for cap in self._caps(x))
        return push, pull

    def corner_functions(self, x: Array, y: Array) -> list[Array]:
        push, pull = self._caps(x)
        elastic = self._along(self.k, x) * y
        return [elastic - cap for cap in (push, -pull) if np.all(np.isfinite(cap))]

    def plotted_deflection(self, x: Array) -> float | None:
        twice_yield = 2 * np.max(self.limit) / (np.max(self.k) or 1)
        return float(twice_yield) if twice_yield < math.inf else None


@dataclass(frozen=True, repr=False)
class Curve(Standard):
    """A table of p against y, level beyond its ends. One that starts at y = 0 is mirrored for negative y.

    Args:
        y: Rising deflections, through 0.
        p: The reaction per length at each, which has the sign of y.
        start: Where it starts, by default the left end of the beam.
        end: Where it ends, by default the right end.
        p_multiplier: A factor on p, as for a pile in a group. It may be a pair.
        name: A name for summaries and calculation sheets.
        unit_weight: The effective weight per volume, which bears on the layers below too.

    >>> ritz.soil.Curve(y=[0, 0.01, 0.05], p=[0, 60, 100]).reaction(0, [-0.005, 1]).tolist()
    [-30.0, 100.0]
    """

    y: Any
    p: Any
    start: float | None = None
    end: float | None = None
    unit_weight: float = field(default=0.0, kw_only=True)

    DIMENSIONS: ClassVar = {"y": LENGTH, "p": PER_LENGTH, **SHARED_DIMENSIONS}

    if TYPE_CHECKING:

        def __init__(
            self,
            y: ArrayLike,
            p: ArrayLike,
            start: Measure | None = None,
            end: Measure | None = None,
            *,
            p_multiplier: MeasureOrPair = 1.0,
            name: str | None = None,
            unit_weight: Measure = 0.0,
        ) -> None: ...

    def _check(self) -> None:
        y = checks.row(self.y, "Curve y")
        p = checks.row(self.p, "Curve p")
        if len(y) < 2 or len(y) != len(p):
            raise InputError(f"Curve takes two or more points, each with a p, not {len(y)} of y and {len(p)} of p.")
        for i in np.flatnonzero(np.diff(y) <= 0)[:1]:
            raise InputError(f"Curve y is out of order: it must increase, but {y[i]} is followed by {y[i + 1]}.")
        if abs(np.interp(0, y, p)) > _THROUGH_ORIGIN * max(map(abs, p)) or (np.multiply(y, p) < 0).any():
            raise InputError("Curve must pass through y = 0, p = 0, and its p must have the sign of y.")
        self._store_checked(y=y, p=p)

    @cached_property
    def _table(self) -> tuple[Array, Array]:
        """Both halves of the curve, with the origin among the points."""
        y, p = np.array([self.y, self.p])
        if y[0] == 0:
            return np.r_[-y[:0:-1], y], np.r_[-p[:0:-1], p]
        return np.r_[y[y < 0], 0, y[y > 0]], np.r_[p[y < 0], 0, p[y > 0]]

    def _curve(self, x: Array, y: Array) -> Array:
        # Each half is read from the origin outward, so that a small reaction keeps its digits.
        levels, p = self._table
        return np.where(y < 0, -np.interp(-y, -levels[::-1], -p[::-1]), np.interp(y, levels, p))

    def _slope(self, x: Array, y: Array) -> Array:
        levels, p = self._table
        slopes = np.concatenate([[0], np.diff(p) / np.diff(levels), [0]])
        return np.asarray(slopes[levels.searchsorted(y, "right")])

    def _limits(self, x: Array) -> tuple[Array, Array]:
        _, p = self._table
        return np.full(x.shape, p.max()), np.full(x.shape, -p.min())

    def corner_functions(self, x: Array, y: Array) -> list[Array]:
        levels, _ = self._table
        is_mirrored = self.y[0] == 0
        return [y - level for level in levels if level or not is_mirrored]

    def falling_deflections(self, x: Array) -> Array:
        levels, p = self._table
        middles = (levels[1:] + levels[:-1]) / 2
        return np.asarray(np.multiply.outer(middles[np.diff(p) < 0], np.ones(x.shape)))

    def plotted_deflection(self, x: Array) -> float:
        return 1.2 * float(self.y[-1] or -self.y[0])
