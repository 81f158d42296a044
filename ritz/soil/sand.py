"""The API's curves for sand."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Any, ClassVar

import numpy as np

from ritz.errors import InputError
from ritz.inputs import checks
from ritz.inputs.units import DEGREES, PER_VOLUME
from ritz.numerics.values import Array
from ritz.soil.layers import EXTENT, Standard


@dataclass(frozen=True)
class ApiSand(Standard):
    """p = A p_u tanh(modulus z y / A p_u), with p_u = σ min(C₁z + C₂D, C₃D) and A = max(3 − 0.8 z/D, 0.9).

    `friction_angle` is in degrees, and `unit_weight` is effective. Cyclic sand has A = 0.9.

    >>> pile = ritz.Beam(length=20, EI=1912134.66375, width=1, soil=ritz.soil.ApiSand(35, 10, 21000))
    >>> round(ritz.solve(pile, ritz.PointLoad(1000, at=0)).deflection(0), 9)
    0.033122918
    """

    friction_angle: float
    unit_weight: float
    modulus: float
    cyclic: bool = False
    start: float | None = None
    end: float | None = None

    NEEDS_WIDTH: ClassVar = True
    DIMENSIONS: ClassVar = {"friction_angle": DEGREES, "unit_weight": PER_VOLUME, "modulus": PER_VOLUME, **EXTENT}

    def _check(self) -> None:
        angle = checks.positive(self.friction_angle, "ApiSand friction_angle")
        if not math.pi / 2 < angle < 60:
            doubt = "looks like radians" if angle < 60 else "is too large"
            raise InputError(f"ApiSand friction_angle = {angle:g} {doubt}. Give it in degrees, such as 35.")
        self._store_checked(
            friction_angle=angle,
            unit_weight=checks.positive(self.unit_weight, "ApiSand unit_weight"),
            modulus=checks.positive(self.modulus, "ApiSand modulus"),
            cyclic=checks.flag(self.cyclic, "ApiSand cyclic"),
        )

    @cached_property
    def _factors(self) -> tuple[float, float, float]:
        """C₁ and C₂ for a wedge near the surface, and C₃ for flow around the pile."""
        tan, sin = math.tan, math.sin
        phi = math.radians(self.friction_angle)
        alpha, beta = phi / 2, math.pi / 4 + phi / 2
        active, wedge = tan(math.pi / 4 - alpha) ** 2, tan(beta - phi)
        sides = tan(phi) * sin(beta) / (math.cos(alpha) * wedge) + tan(beta) * (tan(phi) * sin(beta) - tan(alpha))
        flow = active * (tan(beta) ** 8 - 1) + 0.4 * tan(phi) * tan(beta) ** 4
        return tan(beta) ** 2 * tan(alpha) / wedge + 0.4 * sides, tan(beta) / wedge - active, flow

    def _limit_and_slope(self, x: Array) -> tuple[Array, Array]:
        (z, stress, D), (C1, C2, C3) = self._depth_stress_width(x, self.unit_weight), self._factors
        A = 0.9 if self.cyclic else np.maximum(3 - 0.8 * z / D, 0.9)
        return np.maximum(A * stress * np.minimum(C1 * z + C2 * D, C3 * D), 1e-150), self.modulus * z

    def reaction(self, x: Array, y: Array) -> Any:
        limit, slope = self._limit_and_slope(x)
        return limit * np.tanh(slope * np.asarray(y) / limit)

    def tangent(self, x: Array, y: Array) -> Array:
        limit, slope = self._limit_and_slope(x)
        return np.asarray(slope * (1 - np.tanh(slope * y / limit) ** 2))

    def limits(self, x: Array) -> tuple[Array, Array]:
        limit, _ = self._limit_and_slope(x)
        return limit, limit

    def breaks(self) -> list[float]:
        C1, C2, C3 = self._factors

        def below(widths: float, x: Array) -> Array:
            z, _, D = self._depth_stress_width(x, 0)
            return np.asarray(z - widths * D)

        return self._zeros(lambda x: below(2.625, x), lambda x: below((C3 - C2) / C1, x))

    def reach(self, x: Array) -> float:
        limit, slope = self._limit_and_slope(x)
        return 3 * float(limit.max() / (slope.max() or 1))
