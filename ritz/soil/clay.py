"""Soft clay, by the API's table and by Matlock's curve."""

from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np

from ritz.errors import InputError
from ritz.inputs import checks
from ritz.inputs.units import PER_VOLUME, PURE, STRESS
from ritz.numerics.values import Array
from ritz.soil.layers import EXTENT, Pair, Standard, checked_pair


@dataclass(frozen=True)
class Clay(Standard):
    """p = p_u × a backbone in y / y₅₀, with p_u = min((3s + σ) D + J s z, 9 s D) and y₅₀ = 2.5 strain_50 D.

    Cyclic clay stops at 0.72 p_u. Above the depth z_R at which p_u reaches 9 s D, it falls from 3 y₅₀ on, to
    0.72 p_u z / z_R at 15 y₅₀.
    """

    strength: Pair
    strain_50: float
    unit_weight: float
    J: float = 0.5
    cyclic: bool = False
    start: float | None = None
    end: float | None = None

    NEEDS_WIDTH: ClassVar = True
    DIMENSIONS: ClassVar = {"strength": STRESS, "strain_50": PURE, "unit_weight": PER_VOLUME, "J": PURE, **EXTENT}
    CORNERS: ClassVar[tuple[float, ...]]

    def _check(self) -> None:
        kind = type(self).__name__
        strain, strength = (
            checks.positive(self.strain_50, f"{kind} strain_50"),
            checked_pair(self.strength, f"{kind} strength"),
        )
        if strain >= 0.25:
            raise InputError(f"{kind} strain_50 = {strain:g} looks like a percentage. Give a strain, such as 0.01.")
        if not np.any(strength):
            raise InputError(f"{kind} strength must be positive, not {self.strength}.")
        self._store_checked(
            strength=strength,
            strain_50=strain,
            unit_weight=checks.non_negative(self.unit_weight, f"{kind} unit_weight"),
            J=checks.non_negative(self.J, f"{kind} J"),
            cyclic=checks.flag(self.cyclic, f"{kind} cyclic"),
        )

    def _backbone(self, ratio: Array) -> Array:
        raise NotImplementedError

    def _backbone_slope(self, ratio: Array) -> Array:
        raise NotImplementedError

    def _wedge_and_flow(self, x: Array) -> tuple[Array, Array, Any]:
        """The two forms of p_u, and y₅₀."""
        (z, stress, D), s = self._depth_stress_width(x, self.unit_weight), self._along(self.strength, x)
        return (3 * s + stress) * D + self.J * s * z, 9 * s * D, 2.5 * self.strain_50 * D

    def _loss(self, x: Array) -> Array:
        """1 − z / z_R, the share of its resistance that cyclic clay loses, with the layer run on to find z_R."""
        site = self._site
        z, _, D = self._depth_stress_width(x, self.unit_weight)
        at_surface = self._along(self.strength, np.array(site.surface))
        gain = self._along(self.strength, np.array(site.surface + 1.0)) - at_surface
        # The wedge's resistance less the flow's is a z² + b z + c.
        a, b = self.J * gain, (self.unit_weight - 6 * gain) * D + self.J * at_surface
        c = (site.overburden - self.unit_weight * (site.start - site.surface) - 6 * at_surface) * D
        root = np.sqrt(np.maximum(b * b - 4 * a * c, 0))
        with np.errstate(divide="ignore", invalid="ignore"):
            depth = np.where(b > 0, -2 * c / (b + root), (root - b) / (2 * a))
            share = np.where(depth > 0, z / depth, 0.0)
        wedge, flow, _ = self._wedge_and_flow(x)
        return np.asarray(np.where(wedge < flow, 1 - share, 0.0).clip(0, 1))

    def reaction(self, x: Array, y: Array) -> Any:
        wedge, flow, y50 = self._wedge_and_flow(x)
        ratio = np.abs(y) / y50
        share = self._backbone(ratio)
        if self.cyclic:
            share = np.minimum(share, 0.72) * (1 - self._loss(x) * np.clip((ratio - 3) / 12, 0, 1))
        return np.copysign(np.minimum(wedge, flow) * share, y)

    def tangent(self, x: Array, y: Array) -> Array:
        wedge, flow, y50 = self._wedge_and_flow(x)
        ratio = np.abs(y) / y50
        slope = self._backbone_slope(ratio)
        if self.cyclic:
            slope = slope * (self._backbone(ratio) < 0.72) - 0.06 * self._loss(x) * ((ratio > 3) & (ratio < 15))
        return np.asarray(np.minimum(wedge, flow) * slope / y50)

    def limits(self, x: Array) -> tuple[Array, Array]:
        limit = np.minimum(*self._wedge_and_flow(x)[:2]) * (0.72 if self.cyclic else 1)
        return limit, limit

    def switches(self, x: Array, y: Array) -> list[Array]:
        ratio, corners = y / self._wedge_and_flow(x)[2], self.CORNERS[:-1] + ((3, 15) if self.cyclic else (8,))
        return [ratio - corner for corner in {*corners, *(-corner for corner in corners)}]

    def breaks(self) -> list[float]:
        return self._zeros(lambda x: np.subtract(*self._wedge_and_flow(x)[:2]))

    def reach(self, x: Array) -> float:
        return float(np.max(self._wedge_and_flow(x)[2])) * (18 if self.cyclic else 10)

    @property
    def falls(self) -> bool:
        return self.cyclic


class ApiClay(Clay):
    """The API's table for soft clay: p / p_u = 0.23, 0.33, 0.5, 0.72, 1 at y / y₅₀ = 0.1, 0.3, 1, 3, 8.

    `strength` is the undrained shear strength, and may be a pair. `unit_weight` is effective.

    >>> pile = ritz.Beam(length=20, EI=1912134.66375, width=1, soil=ritz.soil.ApiClay(30, 0.01, 7))
    >>> round(ritz.solve(pile, ritz.PointLoad(200, at=0)).deflection(0), 9)
    0.010674388
    """

    CORNERS = (0.1, 0.3, 1, 3, 8)
    _RATIOS = np.array([0, *CORNERS])
    _SHARES = np.array([0, 0.23, 0.33, 0.5, 0.72, 1])
    _SLOPES = np.r_[np.diff(_SHARES) / np.diff(_RATIOS), 0]

    def _backbone(self, ratio: Array) -> Array:
        return np.asarray(np.interp(ratio, self._RATIOS, self._SHARES))

    def _backbone_slope(self, ratio: Array) -> Array:
        return np.asarray(self._SLOPES[self._RATIOS[1:].searchsorted(ratio, "right")])


class MatlockClay(Clay):
    """Matlock's curve for soft clay, p = ½ p_u (y / y₅₀)^⅓ up to p_u. It takes the arguments of `ApiClay`.

    >>> pile = ritz.Beam(length=20, EI=1912134.66375, width=1, soil=ritz.soil.MatlockClay(30, 0.01, 7))
    >>> round(ritz.solve(pile, ritz.PointLoad(200, at=0)).deflection(0), 8)
    0.00941773
    """

    CORNERS = (0, 8)

    def _backbone(self, ratio: Array) -> Array:
        return np.asarray(np.cbrt(np.minimum(ratio, 8)) / 2)

    def _backbone_slope(self, ratio: Array) -> Array:
        return np.asarray((ratio < 8) / 6 / np.cbrt(np.maximum(ratio, 1e-100)) ** 2)
