"""The API's curves for sand."""

import math
from dataclasses import dataclass
from functools import lru_cache
from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np

from ritz.errors import InputError
from ritz.inputs import checks
from ritz.inputs.units import DEGREES, PER_VOLUME, Measure
from ritz.numerics.values import Array
from ritz.soil.layers import SHARED_DIMENSIONS, MeasureOrPair, Pair, Standard, positive_pair

_AT_REST = 0.4
"""K₀, the coefficient of earth pressure at rest."""
_LEAST_FACTOR = 0.9
"""The API's factor A for cyclic loads, and for static ones at depth."""
_LARGEST_ANGLE = 60
"""A friction angle, in degrees, that no sand comes near."""
_TINY_LIMIT = 1e-150
"""Keeps the curve defined at the surface, where the sand has no strength."""


@dataclass(frozen=True, repr=False)
class ApiSand(Standard):
    """The API's curve for sand, p = A p_u tanh(modulus z y / A p_u), with p_u = σ min(C₁z + C₂D, C₃D).

    Args:
        friction_angle: In degrees. It may be a pair.
        unit_weight: The effective weight per volume, which bears on the layers below too.
        modulus: The initial modulus of subgrade reaction, a force per length³. It may be a pair.
        cyclic: Whether A = 0.9. Otherwise A = max(3 − 0.8 z/D, 0.9).
        start: Where it starts, by default the left end of the beam.
        end: Where it ends, by default the right end.
        p_multiplier: A factor on p, as for a pile in a group. It may be a pair.
        name: A name for summaries and calculation sheets.

    >>> pile = ritz.Beam(length=20, EI=1912134.66375, width=1, soil=ritz.soil.ApiSand(35, 10, 21000))
    >>> round(ritz.solve(pile, ritz.PointLoad(1000, at=0)).deflection(0), 9)
    0.033122918
    """

    friction_angle: Pair
    unit_weight: float
    modulus: Pair
    cyclic: bool = False
    start: float | None = None
    end: float | None = None

    NEEDS_WIDTH: ClassVar = True
    DIMENSIONS: ClassVar = {"friction_angle": DEGREES, "modulus": PER_VOLUME, **SHARED_DIMENSIONS}

    if TYPE_CHECKING:

        def __init__(
            self,
            friction_angle: MeasureOrPair,
            unit_weight: Measure,
            modulus: MeasureOrPair,
            cyclic: bool = False,
            start: Measure | None = None,
            end: Measure | None = None,
            *,
            p_multiplier: MeasureOrPair = 1.0,
            name: str | None = None,
        ) -> None: ...

    def _check(self) -> None:
        angles = positive_pair(self.friction_angle, "ApiSand friction_angle")
        for angle in np.ravel(angles):
            if not math.pi / 2 < angle < _LARGEST_ANGLE:
                fault = "looks like radians" if angle < _LARGEST_ANGLE else "is too large"
                raise InputError(f"ApiSand friction_angle = {angle:g} {fault}. Give it in degrees, such as 35.")
        self._store_checked(
            friction_angle=angles,
            unit_weight=checks.positive(self.unit_weight, "ApiSand unit_weight"),
            modulus=positive_pair(self.modulus, "ApiSand modulus", at_both_ends=False),
            cyclic=checks.flag(self.cyclic, "ApiSand cyclic"),
        )

    def _wedge_and_flow(self, x: Array) -> tuple[Array, Any]:
        """p_u / σ where a wedge fails near the surface, and where the sand flows round the pile."""
        angle = self._along(self.friction_angle, x)
        C1, C2, C3 = _coefficients(angle) if isinstance(self.friction_angle, tuple) else _of_one_angle(angle)
        width = self._width(x)
        return C1 * self._depth(x) + C2 * width, C3 * width

    def _static_factor(self, x: Array) -> Array:
        return np.asarray(3 - 0.8 * self._depth(x) / self._width(x))

    def _limit_and_slope(self, x: Array) -> tuple[Array, Array]:
        A = _LEAST_FACTOR if self.cyclic else np.maximum(self._static_factor(x), _LEAST_FACTOR)
        limit = A * self._stress(x, self.unit_weight) * np.minimum(*self._wedge_and_flow(x))
        return np.maximum(limit, _TINY_LIMIT), self._along(self.modulus, x) * self._depth(x)

    def _curve(self, x: Array, y: Array) -> Array:
        limit, slope = self._limit_and_slope(x)
        return np.asarray(limit * np.tanh(slope * y / limit))

    def _slope(self, x: Array, y: Array) -> Array:
        return self._curve_and_slope(x, y)[1]

    def _curve_and_slope(self, x: Array, y: Array) -> tuple[Array, Array]:
        limit, slope = self._limit_and_slope(x)
        share = np.tanh(slope * y / limit)
        return np.asarray(limit * share), np.asarray(slope * (1 - share**2))

    def resistance_and_tangent(self, x: Array, y: Array) -> tuple[Array, Array]:
        p, tangent = self._curve_and_slope(x, y)
        return self._multiplied(p, x), self._multiplied(tangent, x)

    def _limits(self, x: Array) -> tuple[Array, Array]:
        limit, _ = self._limit_and_slope(x)
        return limit, limit

    def breaks(self) -> list[float]:
        return self._zeros(
            lambda x: self._static_factor(x) - _LEAST_FACTOR, lambda x: np.subtract(*self._wedge_and_flow(x))
        )

    def plotted_deflection(self, x: Array) -> float:
        limit, slope = self._limit_and_slope(x)
        return 3 * float(limit.max() / (slope.max() or 1))


def _coefficients(friction_angle: Any) -> tuple[Any, Any, Any]:
    """C₁ and C₂ for a wedge near the surface, and C₃ for flow round the pile."""
    tan = np.tan
    sin = np.sin
    cos = np.cos
    phi = np.radians(friction_angle)
    alpha = phi / 2
    beta = np.pi / 4 + phi / 2
    active = tan(np.pi / 4 - alpha) ** 2
    wedge = tan(beta - phi)
    sides = tan(phi) * sin(beta) / (cos(alpha) * wedge) + tan(beta) * (tan(phi) * sin(beta) - tan(alpha))
    C1 = tan(beta) ** 2 * tan(alpha) / wedge + _AT_REST * sides
    C2 = tan(beta) / wedge - active
    C3 = active * (tan(beta) ** 8 - 1) + _AT_REST * tan(phi) * tan(beta) ** 4
    return C1, C2, C3


_of_one_angle = lru_cache(maxsize=256)(_coefficients)
