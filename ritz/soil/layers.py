"""What every layer shares, and the placing of layers along a beam."""

import math
import reprlib
from dataclasses import dataclass, field
from typing import Any, ClassVar, NamedTuple

import numpy as np

from ritz.errors import InputError
from ritz.inputs import checks
from ritz.inputs.parts import Part
from ritz.inputs.units import LENGTH
from ritz.numerics import roots
from ritz.numerics.polynomial import Piecewise, nodes
from ritz.numerics.values import Array, store

Pair = float | tuple[float, float]
"""A number, or two that run linearly from the start of the layer to its end."""

EXTENT = {"start": LENGTH, "end": LENGTH}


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
            name: checks.number(at, f"{kind} {name}") for name in EXTENT if (at := getattr(self, name)) is not None
        }
        if extent.get("start", -math.inf) >= extent.get("end", math.inf):
            raise InputError(f"{kind} must start before it ends, but has start = {self.start} and end = {self.end}.")
        store(self, **values, **extent)


def checked_pair(value: Any, name: str, *, infinite: bool = False) -> Pair:
    if not isinstance(value, list | tuple) and not getattr(value, "ndim", 0):
        return checks.non_negative(value, name, infinite=infinite)
    if len(value) != 2:
        raise InputError(f"{name} must be a number or a pair (at start, at end), not {reprlib.repr(value)}.")
    return checks.non_negative(value[0], name), checks.non_negative(value[1], name)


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
