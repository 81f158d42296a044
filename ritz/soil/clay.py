"""Soft clay, by the API's table and by Matlock's curve, and stiff clay above the water table."""

from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np

from ritz.errors import InputError
from ritz.inputs import checks
from ritz.inputs.units import PER_VOLUME, PURE, STRESS, Measure
from ritz.numerics.values import Array
from ritz.soil.layers import SHARED_DIMENSIONS, MeasureOrPair, Pair, Standard, positive_pair

_CYCLIC_PEAK = 0.72
"""The share of p_u at which cyclic clay stops."""
_FALLS_FROM = 3.0
_FALLS_TO = 15.0
"""The y / y₅₀ between which cyclic clay loses its strength near the surface."""
_LEAST_TRANSITION_DEPTH = 2.5
"""The API's floor on z_R, in widths."""
_LARGEST_STRAIN = 0.25
"""No clay strains this much at half its strength, so a larger number is a percentage."""
_TINY_RATIO = 1e-100
"""Keeps an infinite slope finite at y = 0."""


@dataclass(frozen=True, repr=False)
class Clay(Standard):
    """p = p_u × a backbone curve in y / y₅₀, with p_u = min((3s + σ) D + J s z, 9 s D) and y₅₀ = 2.5 strain_50 D.

    Cyclic clay stops at 0.72 p_u. Above the depth z_R at which p_u reaches 9 s D, which is taken as at least 2.5 D,
    it falls from 3 y₅₀ on, to 0.72 p_u z / z_R at 15 y₅₀.
    """

    strength: Pair
    strain_50: Pair
    unit_weight: float
    J: float = 0.5
    cyclic: bool = False
    start: float | None = None
    end: float | None = None

    NEEDS_WIDTH: ClassVar = True
    DIMENSIONS: ClassVar = {
        "strength": STRESS, "strain_50": PURE, "unit_weight": PER_VOLUME, "J": PURE, **SHARED_DIMENSIONS
    }  # fmt: skip
    CORNERS: ClassVar[tuple[float, ...]]
    """The y / y₅₀ at which the backbone has a corner. It reaches 1 at the last."""

    if TYPE_CHECKING:

        def __init__(
            self,
            strength: MeasureOrPair,
            strain_50: MeasureOrPair,
            unit_weight: Measure,
            J: Measure = 0.5,
            cyclic: bool = False,
            start: Measure | None = None,
            end: Measure | None = None,
            *,
            p_multiplier: MeasureOrPair = 1.0,
            name: str | None = None,
        ) -> None: ...

    def _check(self) -> None:
        kind = type(self).__name__
        strain = positive_pair(self.strain_50, f"{kind} strain_50")
        if np.max(strain) >= _LARGEST_STRAIN:
            raise InputError(
                f"{kind} strain_50 = {np.max(strain):g} looks like a percentage. Give a strain, such as 0.01."
            )
        self._store_checked(
            strength=positive_pair(self.strength, f"{kind} strength", at_both_ends=False),
            strain_50=strain,
            unit_weight=checks.non_negative(self.unit_weight, f"{kind} unit_weight"),
            J=checks.non_negative(self.J, f"{kind} J"),
            cyclic=checks.flag(self.cyclic, f"{kind} cyclic"),
        )

    def _backbone(self, ratio: Array) -> Array:
        """p / p_u, from y / y₅₀."""
        raise NotImplementedError

    def _backbone_slope(self, ratio: Array) -> Array:
        raise NotImplementedError

    def _wedge_and_flow(self, x: Array) -> tuple[Array, Any]:
        """p_u where a wedge fails near the surface, and where the clay flows round the pile."""
        strength = self._along(self.strength, x)
        width = self._width(x)
        wedge = (3 * strength + self._stress(x, self.unit_weight)) * width + self.J * strength * self._depth(x)
        return wedge, 9 * strength * width

    def _y50(self, x: Array) -> Any:
        return 2.5 * self._along(self.strain_50, x) * self._width(x)

    def _transition_depth(self, x: Array) -> Array:
        """z_R, with the layer run on as far as need be. It is inf where the wedge governs at every depth."""
        site = self._site
        width = self._width(x)
        at_surface = self._along(self.strength, site.surface)
        gradient = self._along(self.strength, site.surface + 1.0) - at_surface
        # The wedge's resistance less the flow's is a z² + b z + c.
        a = self.J * gradient
        b = (self.unit_weight - 6 * gradient) * width + self.J * at_surface
        c = (site.overburden - self.unit_weight * (site.start - site.surface) - 6 * at_surface) * width
        root = np.sqrt(np.maximum(b * b - 4 * a * c, 0))
        with np.errstate(divide="ignore", invalid="ignore"):
            depth = np.where(b > 0, -2 * c / (b + root), (root - b) / (2 * a))
        wedge, flow = self._wedge_and_flow(x)
        depth = np.where(wedge < flow, np.where(depth > 0, depth, np.inf), 0.0)
        return np.asarray(np.maximum(depth, _LEAST_TRANSITION_DEPTH * width))

    def _loss(self, x: Array) -> Array:
        """1 − z / z_R, the share of its resistance that cyclic clay loses."""
        return np.asarray((1 - self._depth(x) / self._transition_depth(x)).clip(0, 1))

    def _curve(self, x: Array, y: Array) -> Array:
        ratio = np.abs(y) / self._y50(x)
        share = self._backbone(ratio)
        if self.cyclic:
            share = np.minimum(share, _CYCLIC_PEAK)
            if np.any(ratio > _FALLS_FROM):
                fallen = np.clip((ratio - _FALLS_FROM) / (_FALLS_TO - _FALLS_FROM), 0, 1)
                share = share * (1 - self._loss(x) * fallen)
        return np.asarray(np.copysign(np.minimum(*self._wedge_and_flow(x)) * share, y))

    def _slope(self, x: Array, y: Array) -> Array:
        y50 = self._y50(x)
        ratio = np.abs(y) / y50
        slope = self._backbone_slope(ratio)
        if self.cyclic:
            falling = (ratio > _FALLS_FROM) & (ratio < _FALLS_TO)
            slope = slope * (self._backbone(ratio) < _CYCLIC_PEAK)
            if np.any(falling):
                slope = slope - falling * self._loss(x) * (_CYCLIC_PEAK / (_FALLS_TO - _FALLS_FROM))
        return np.asarray(np.minimum(*self._wedge_and_flow(x)) * slope / y50)

    def _limits(self, x: Array) -> tuple[Array, Array]:
        limit = np.minimum(*self._wedge_and_flow(x)) * (_CYCLIC_PEAK if self.cyclic else 1)
        return limit, limit

    def corner_functions(self, x: Array, y: Array) -> list[Array]:
        corners = self._cyclic_corners() if self.cyclic else self.CORNERS
        ratio = y / self._y50(x)
        return [ratio - corner for corner in {*corners, *(-corner for corner in corners)}]

    def _cyclic_corners(self) -> tuple[float, ...]:
        return (*self.CORNERS[:-1], _FALLS_FROM, _FALLS_TO)

    def breaks(self) -> list[float]:
        functions = [lambda x: np.subtract(*self._wedge_and_flow(x))]
        if self.cyclic:
            functions.append(lambda x: self._depth(x) - _LEAST_TRANSITION_DEPTH * self._width(x))
        return self._zeros(*functions)

    def falling_deflections(self, x: Array) -> Array:
        if not self.cyclic:
            return super().falling_deflections(x)
        middle = (_FALLS_FROM + _FALLS_TO) / 2 * self._y50(x) + 0 * x
        return np.array([middle, -middle])

    def plotted_deflection(self, x: Array) -> float:
        return float(np.max(self._y50(x))) * 1.2 * (_FALLS_TO if self.cyclic else self.CORNERS[-1])


class ApiClay(Clay):
    """The API's table for soft clay: p / p_u = 0.23, 0.33, 0.5, 0.72, 1 at y / y₅₀ = 0.1, 0.3, 1, 3, 8.

    Args:
        strength: The undrained shear strength s. It may be a pair.
        strain_50: The strain at half of that strength, so that y₅₀ = 2.5 strain_50 D. It may be a pair.
        unit_weight: The effective weight per volume, which bears on the layers below too.
        J: The factor in p_u = min((3s + σ) D + J s z, 9 s D).
        cyclic: Whether to take the cyclic curve, which stops at 0.72 p_u and falls near the surface.
        start: Where it starts, by default the left end of the beam.
        end: Where it ends, by default the right end.
        p_multiplier: A factor on p, as for a pile in a group. It may be a pair.
        name: A name for summaries and calculation sheets.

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
    """Matlock's curve for soft clay, p = ½ p_u (y / y₅₀)^⅓ up to p_u.

    Args:
        strength: The undrained shear strength s. It may be a pair.
        strain_50: The strain at half of that strength, so that y₅₀ = 2.5 strain_50 D. It may be a pair.
        unit_weight: The effective weight per volume, which bears on the layers below too.
        J: The factor in p_u = min((3s + σ) D + J s z, 9 s D).
        cyclic: Whether to take the cyclic curve, which stops at 0.72 p_u and falls near the surface.
        start: Where it starts, by default the left end of the beam.
        end: Where it ends, by default the right end.
        p_multiplier: A factor on p, as for a pile in a group. It may be a pair.
        name: A name for summaries and calculation sheets.

    >>> pile = ritz.Beam(length=20, EI=1912134.66375, width=1, soil=ritz.soil.MatlockClay(30, 0.01, 7))
    >>> round(ritz.solve(pile, ritz.PointLoad(200, at=0)).deflection(0), 8)
    0.00941773
    """

    CORNERS = (0, 8)

    def _backbone(self, ratio: Array) -> Array:
        return np.asarray(np.cbrt(np.minimum(ratio, 8)) / 2)

    def _backbone_slope(self, ratio: Array) -> Array:
        return np.asarray((ratio < 8) / 6 / np.cbrt(np.maximum(ratio, _TINY_RATIO)) ** 2)

    def _cyclic_corners(self) -> tuple[float, ...]:
        return (*super()._cyclic_corners(), (2 * _CYCLIC_PEAK) ** 3)

    @property
    def has_infinite_slope(self) -> bool:
        return True


@dataclass(frozen=True, repr=False)
class StiffClay(Clay):
    """Welch and Reese's static curve for stiff clay above the water table, p = ½ p_u (y / y₅₀)^¼ up to p_u.

    Args:
        strength: The undrained shear strength s. It may be a pair.
        strain_50: The strain at half of that strength, so that y₅₀ = 2.5 strain_50 D. It may be a pair.
        unit_weight: The effective weight per volume, which bears on the layers below too.
        J: The factor in p_u = min((3s + σ) D + J s z, 9 s D).
        start: Where it starts, by default the left end of the beam.
        end: Where it ends, by default the right end.
        p_multiplier: A factor on p, as for a pile in a group. It may be a pair.
        name: A name for summaries and calculation sheets.

    >>> pile = ritz.Beam(length=12, EI=4e5, width=0.8, soil=ritz.soil.StiffClay(100, 0.005, 19))
    >>> round(float(pile.soil[0].reaction(0, 0.01)), 9)
    120.0
    """

    cyclic: bool = field(default=False, init=False, repr=False)

    CORNERS = (0, 16)

    if TYPE_CHECKING:

        def __init__(
            self,
            strength: MeasureOrPair,
            strain_50: MeasureOrPair,
            unit_weight: Measure,
            J: Measure = 0.5,
            start: Measure | None = None,
            end: Measure | None = None,
            *,
            p_multiplier: MeasureOrPair = 1.0,
            name: str | None = None,
        ) -> None: ...

    def _backbone(self, ratio: Array) -> Array:
        return np.asarray(np.sqrt(np.sqrt(np.minimum(ratio, 16))) / 2)

    def _backbone_slope(self, ratio: Array) -> Array:
        return np.asarray((ratio < 16) / 8 * np.maximum(ratio, _TINY_RATIO) ** -0.75)

    @property
    def has_infinite_slope(self) -> bool:
        return True
