"""Soil that yields: layers, each with a law p(x, y) for its reaction per length of beam.

y is the deflection relative to the ground. The laws are elastic: they unload along the curve that they loaded on.
"""

import math
import reprlib
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, ClassVar, NamedTuple

import numpy as np

from ritz.errors import InputError
from ritz.inputs import checks
from ritz.inputs.parts import Part
from ritz.inputs.units import DEGREES, LENGTH, PER_LENGTH, PER_VOLUME, PURE, STRESS
from ritz.numerics import roots
from ritz.numerics.polynomial import Piecewise, nodes
from ritz.numerics.values import Array, store

__all__ = ["ApiClay", "ApiSand", "Curve", "Layer", "MatlockClay", "Plastic"]

Pair = float | tuple[float, float]
"""A number, or two that run linearly from the start of the layer to its end."""

_EXTENT = {"start": LENGTH, "end": LENGTH}


class Layer(Part):
    """Soil from `start` to `end`, by default along the whole beam. Subclass it, and give `reaction`.

    >>> class Hyperbola(ritz.soil.Layer):
    ...     def reaction(self, x, y):
    ...         return y / (1 / 2e4 + abs(y) / 150)
    >>> beam = ritz.Beam(length=10, EI=1e5, soil=Hyperbola())
    >>> round(ritz.solve(beam, ritz.UniformLoad(100)).deflection(5), 9)
    0.015
    """

    start: float | None = None
    end: float | None = None

    def __init__(self, start: float | None = None, end: float | None = None) -> None:
        store(self, start=start, end=end)

    def reaction(self, x: Array, y: Array) -> Any:
        """p at the stations x, which run from the left end of the beam, for the deflections y of the same shape."""
        raise NotImplementedError

    def __repr__(self) -> str:
        return f"{type(self).__name__}(start={self.start}, end={self.end})"

    def plot(self, ax: Any = None, *, x: Any = None, y: Any = None, title: str | None = None) -> Any:
        """Draw p against y at the stations `x`, by default five through the layer. Takes and returns matplotlib axes.

        A layer of `beam.soil` knows the beam's width and the soil above it. Any other is drawn at the surface, for
        a unit width.
        """
        from ritz.output import charts

        layer = self.in_units(None)
        start = layer.start or 0.0
        end = start + 10 if layer.end is None else layer.end
        if isinstance(layer, Standard) and layer.site:
            start, end = layer.site.start, layer.site.end
        elif isinstance(layer, Standard):
            width = Piecewise.constant(np.array([start, end]), 1.0)
            layer, title = layer.placed(Site(start, end, start, 0.0, width)), title or f"{layer!r}, unit width"
        stations = np.linspace(start, end, 5) if x is None else checks.array(x, "x").ravel()
        reach = layer.reach(stations) if isinstance(layer, Standard) else 0.1
        moved = np.linspace(0, 1, 400) ** 2 * reach if y is None else checks.array(y, "y").ravel()
        law = checks.vectorised_law(layer.reaction, f"{type(self).__name__}.reaction")
        curves = {f"x = {at:.4g}": law(np.full_like(moved, at), moved) for at in stations}
        return charts.soil_curves(moved, curves, ax, title or type(self).__name__)


class Site(NamedTuple):
    """Where a layer lies: its extent, the ground's surface, the effective stress at its start, and the beam's width."""

    start: float
    end: float
    surface: float
    overburden: float
    width: Piecewise | None


@dataclass(frozen=True)
class Standard(Layer):
    """A built-in layer. It tells the solver its slope, its corners and its limits, which are else found numerically."""

    site: Site | None = field(default=None, init=False, repr=False, compare=False)

    NEEDS_WIDTH: ClassVar = False

    def placed(self, site: Site) -> Any:
        twin = object.__new__(type(self))
        store(twin, **vars(self) | {"site": site})
        return twin

    def tangent(self, x: Array, y: Array) -> Array:
        """dp/dy."""
        raise NotImplementedError

    def limits(self, x: Array) -> tuple[Array, Array]:
        """The largest push and the largest pull, both positive."""
        raise NotImplementedError

    def reach(self, x: Array) -> float:
        """A deflection that shows the whole curve."""
        raise NotImplementedError

    def switches(self, x: Array, y: Array) -> list[Array]:
        """Smooth functions that are zero where y is at a corner of the curve."""
        return []

    def breaks(self) -> list[float]:
        """Where the law has a corner in x."""
        return []

    @property
    def falls(self) -> bool:
        """Whether p ever drops as y grows."""
        return False

    @property
    def _site(self) -> Site:
        if self.site is None and not self.NEEDS_WIDTH and self.start is not None and self.end is not None:
            return Site(self.start, self.end, self.start, 0.0, None)
        if self.site is None:
            raise InputError(f"This {type(self).__name__} depends on its place on a beam. Take it from beam.soil.")
        return self.site

    def _along(self, value: Pair, x: Array) -> Any:
        if not isinstance(value, tuple):
            return value
        return value[0] + (value[1] - value[0]) * (x - self._site.start) / (self._site.end - self._site.start)

    def _depth_stress_width(self, x: Array, unit_weight: float) -> tuple[Array, Array, Any]:
        site, x = self._site, np.asarray(x, float)
        assert site.width is not None
        uniform = site.width.coefficients.size == 1
        width = site.width.coefficients[0, 0] if uniform else site.width(x.ravel()).reshape(x.shape)
        return x - site.surface, site.overburden + unit_weight * (x - site.start), width

    def _zeros(self, *functions: Any) -> list[float]:
        """Where each of these smooth functions of x changes sign in the layer."""
        start, end, _, _, width = self._site
        edges = np.array([start, *(at for at in (width.edges if width else ()) if start < at < end), end])
        curve = Piecewise.from_nodes(edges, np.array([function(nodes(edges)) for function in functions]))
        return list(roots.zeros(curve).tolist())

    def _store_checked(self, **values: Any) -> None:
        kind = type(self).__name__
        extent = {
            name: checks.number(at, f"{kind} {name}") for name in _EXTENT if (at := getattr(self, name)) is not None
        }
        if extent.get("start", -math.inf) >= extent.get("end", math.inf):
            raise InputError(f"{kind} must start before it ends, but has start = {self.start} and end = {self.end}.")
        store(self, **values, **extent)


def _pair(value: Any, name: str, *, infinite: bool = False) -> Pair:
    if not isinstance(value, list | tuple) and not getattr(value, "ndim", 0):
        return checks.non_negative(value, name, infinite=infinite)
    if len(value) != 2:
        raise InputError(f"{name} must be a number or a pair (at start, at end), not {reprlib.repr(value)}.")
    return checks.non_negative(value[0], name), checks.non_negative(value[1], name)


@dataclass(frozen=True)
class Plastic(Standard):
    """p = k y, capped at `limit` and at −`pull_limit`, which is by default the same. Each may be a pair.

    >>> ritz.soil.Plastic(k=100, limit=5, pull_limit=0).reaction(0, [-1, 0.01, 1]).tolist()
    [0.0, 1.0, 5.0]
    """

    k: Pair
    limit: Pair
    pull_limit: Pair | None = None
    start: float | None = None
    end: float | None = None

    DIMENSIONS: ClassVar = {"k": STRESS, "limit": PER_LENGTH, "pull_limit": PER_LENGTH, **_EXTENT}

    def _check(self) -> None:
        pull = None if self.pull_limit is None else _pair(self.pull_limit, "Plastic pull_limit", infinite=True)
        limit = _pair(self.limit, "Plastic limit", infinite=True)
        self._store_checked(k=_pair(self.k, "Plastic k"), limit=limit, pull_limit=pull)

    def _caps(self, x: Array) -> tuple[Any, Any]:
        return self._along(self.limit, x), self._along(self.limit if self.pull_limit is None else self.pull_limit, x)

    def reaction(self, x: Array, y: Array) -> Any:
        push, pull = self._caps(x)
        return np.clip(self._along(self.k, x) * np.asarray(y), 0.0 - pull, push)

    def tangent(self, x: Array, y: Array) -> Array:
        (push, pull), k = self._caps(x), self._along(self.k, x)
        return np.asarray(k * ((k * y <= push) & (k * y >= -pull)))

    def limits(self, x: Array) -> tuple[Array, Array]:
        push, pull = (np.full(x.shape, cap if np.any(self.k) else 0.0) for cap in self._caps(x))
        return push, pull

    def switches(self, x: Array, y: Array) -> list[Array]:
        (push, pull), elastic = self._caps(x), self._along(self.k, x) * y
        return [elastic - cap for cap in (push, -pull) if np.all(np.isfinite(cap))]

    def reach(self, x: Array) -> float:
        found = 2 * np.max(self.limit) / (np.max(self.k) or 1)
        return float(found) if 0 < found < math.inf else 0.1


@dataclass(frozen=True)
class Curve(Standard):
    """A table of p against y, level beyond its ends. One that starts at y = 0 is mirrored for negative y.

    >>> ritz.soil.Curve(y=[0, 0.01, 0.05], p=[0, 60, 100]).reaction(0, [-0.005, 1]).tolist()
    [-30.0, 100.0]
    """

    y: Any
    p: Any
    start: float | None = None
    end: float | None = None

    DIMENSIONS: ClassVar = {"y": LENGTH, "p": PER_LENGTH, **_EXTENT}

    def _check(self) -> None:
        y, p = checks.row(self.y, "Curve y"), checks.row(self.p, "Curve p")
        if len(y) < 2 or len(y) != len(p):
            raise InputError(f"Curve takes two or more points, each with a p, not {len(y)} of y and {len(p)} of p.")
        for i in np.flatnonzero(np.diff(y) <= 0)[:1]:
            raise InputError(f"Curve y is out of order: it must increase, but {y[i]} is followed by {y[i + 1]}.")
        if abs(np.interp(0, y, p)) > 1e-14 * max(map(abs, p)) or (np.multiply(y, p) < 0).any():
            raise InputError("Curve must pass through y = 0, p = 0, and its p must have the sign of y.")
        self._store_checked(y=y, p=p)

    @cached_property
    def _table(self) -> tuple[Array, Array]:
        y, p = np.array(self.y), np.array(self.p)
        if y[0] == 0:
            return np.r_[-y[:0:-1], y], np.r_[-p[:0:-1], p]
        return np.r_[y[y < 0], 0, y[y > 0]], np.r_[p[y < 0], 0, p[y > 0]]

    def reaction(self, x: Array, y: Array) -> Any:
        # Each half is read from the origin outward, so that a small reaction keeps its digits.
        levels, p = self._table
        return np.where(np.less(y, 0), -np.interp(np.negative(y), -levels[::-1], -p[::-1]), np.interp(y, levels, p))

    def tangent(self, x: Array, y: Array) -> Array:
        levels, p = self._table
        return np.asarray(np.r_[0, np.diff(p) / np.diff(levels), 0][levels.searchsorted(y, "right")])

    def limits(self, x: Array) -> tuple[Array, Array]:
        return np.full(x.shape, self._table[1].max()), np.full(x.shape, -self._table[1].min())

    def switches(self, x: Array, y: Array) -> list[Array]:
        levels = self._table[0]
        return [y - level for level in levels[(levels != 0) | (self.y[0] != 0)]]

    def reach(self, x: Array) -> float:
        return 1.2 * float(self.y[-1] or -self.y[0])

    @property
    def falls(self) -> bool:
        return bool((np.diff(self.p) < 0).any())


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
    DIMENSIONS: ClassVar = {"friction_angle": DEGREES, "unit_weight": PER_VOLUME, "modulus": PER_VOLUME, **_EXTENT}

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
    DIMENSIONS: ClassVar = {"strength": STRESS, "strain_50": PURE, "unit_weight": PER_VOLUME, "J": PURE, **_EXTENT}
    CORNERS: ClassVar[tuple[float, ...]]

    def _check(self) -> None:
        kind = type(self).__name__
        strain, strength = (
            checks.positive(self.strain_50, f"{kind} strain_50"),
            _pair(self.strength, f"{kind} strength"),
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


def placed_layers(layers: tuple[Layer, ...], length: float, width: Piecewise | None) -> list[tuple[Site, Layer]]:
    """Each layer with its site, in the order given. A layer may run past the beam, as a soil log does."""
    if not layers:
        raise InputError("soil must hold at least one layer. For no soil, give k = 0.")
    extents = []
    for layer in layers:
        kind = type(layer).__name__
        if type(layer).reaction is Layer.reaction:
            raise InputError(f"The layer {kind} must define reaction(x, y).")
        if isinstance(layer, Standard) and layer.NEEDS_WIDTH and width is None:
            raise InputError(f"{kind} needs the beam's width, which is the pile's diameter. Give width.")
        start = 0.0 if layer.start is None else checks.number(layer.start, f"{kind} start")
        end = max(length, start) if layer.end is None else checks.number(layer.end, f"{kind} end")
        if end < start or (end == start and layer.end is not None):
            raise InputError(f"{kind} must start before it ends, but has start = {start} and end = {end}.")
        extents.append((start, end))
    if not any(start < length and end > 0 for start, end in extents):
        raise InputError(f"No layer of soil touches the beam, which runs from 0 to {length}.")
    found, surface = {}, min(extents)[0]
    stress, reached = 0.0, surface
    for i in sorted(range(len(layers)), key=extents.__getitem__):
        (start, end), layer = extents[i], layers[i]
        if start < reached - checks.SNAP * length:
            raise InputError(
                f"The layers of soil overlap from x = {start} to {min(end, reached)}. Give each its start and end."
            )
        site = Site(reached if start <= reached + checks.SNAP * length else start, end, surface, stress, width)
        found[i] = site, layer.placed(site) if isinstance(layer, Standard) else layer
        stress, reached = stress + getattr(layer, "unit_weight", 0.0) * (end - start), end
    return [found[i] for i in range(len(layers))]
