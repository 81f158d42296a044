"""What every layer of soil shares, and what a solver may ask of one."""

import dataclasses
import math
import reprlib
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, ClassVar, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ritz.errors import InputError
from ritz.inputs import checks
from ritz.inputs.parts import Part
from ritz.inputs.units import LENGTH, PER_LENGTH, PER_VOLUME, PURE, Measure, Units
from ritz.numerics import roots
from ritz.numerics.polynomial import Piecewise, nodes
from ritz.numerics.values import Array, store

if TYPE_CHECKING:
    from matplotlib.axes import Axes

Pair = float | tuple[float, float]
"""A number, or two that run linearly from the start of the layer to its end."""
MeasureOrPair = Measure | Sequence[Measure]

SHARED_DIMENSIONS = {"start": LENGTH, "end": LENGTH, "p_multiplier": PURE, "unit_weight": PER_VOLUME}

_PLOTTED_DEPTH = 10.0
_PLOTTED_DEFLECTION = 0.1
"""The depth and the deflection of a plot, where a layer does not say how deep it runs or how far its curve does."""
_PLOTTED_POINTS = 400
"""The points of a plotted curve. They crowd toward zero, where it is steepest."""


class Site(NamedTuple):
    """Where a layer lies: its extent, the ground's surface, the effective stress at its start, and the beam's width."""

    start: float
    end: float
    surface: float
    overburden: float
    width: Piecewise | None
    units: Units | None = None
    top_of_kind: float | None = None
    """The start of the unbroken run of layers of its own kind that it belongs to."""


class Layer(Part):
    """Soil with a law of your own. Subclass it, and give `reaction`.

    Args:
        start: Where it starts, by default the left end of the beam.
        end: Where it ends, by default the right end.
        unit_weight: The effective weight per volume, which bears on the layers below too.
        name: A name for summaries and calculation sheets.

    >>> class Hyperbola(ritz.soil.Layer):
    ...     def reaction(self, x, y):
    ...         return y / (1 / 2e4 + abs(y) / 150)
    >>> beam = ritz.Beam(length=10, EI=1e5, soil=Hyperbola())
    >>> round(ritz.solve(beam, ritz.UniformLoad(100)).deflection(5), 9)
    0.015
    """

    start: float | None = None
    end: float | None = None

    NEEDS_WIDTH: ClassVar[bool] = False
    KIND: ClassVar[str] = "soil"

    def __init__(
        self,
        start: Measure | None = None,
        end: Measure | None = None,
        *,
        unit_weight: Measure | None = None,
        name: str | None = None,
    ) -> None:
        given = {"unit_weight": unit_weight, "name": name}  # A subclass may have its own, which then stand.
        store(self, start=start, end=end, **{key: value for key, value in given.items() if value is not None})

    def reaction(self, x: Array, y: Array) -> Any:
        """The soil's reaction p per length of beam. It is zero at y = 0, and else has the sign of y.

        Args:
            x: Stations, from the left end of the beam.
            y: The deflection at each, relative to the ground.
        """
        raise NotImplementedError

    def __repr__(self) -> str:
        return f"{type(self).__name__}(start={self.start}, end={self.end})"

    def plot(
        self, ax: Any = None, *, x: ArrayLike | None = None, y: ArrayLike | None = None, title: str | None = None
    ) -> "Axes":
        """Draw p against y.

        A layer of `beam.soil` knows the beam's width and the soil above it. Any other is drawn at the surface, for a
        unit width.

        Args:
            ax: The matplotlib axes to draw on, which are returned. By default they are new.
            x: The stations, by default five through the layer.
            y: The deflections, by default enough to show the whole curve.
            title: A title for the plot.
        """
        from ritz.output import charts

        layer = self.in_units(None)
        site = layer.site if isinstance(layer, Standard) else None
        if site is None:
            start = checks.number(layer.start or 0.0, "start")
            end = start + _PLOTTED_DEPTH if layer.end is None else checks.number(layer.end, "end")
            site = Site(start, end, start, 0.0, Piecewise.constant(np.array([start, end]), 1.0))
            if isinstance(layer, Standard):
                title = title or f"{layer!r}, unit width"
                layer = layer.placed(site)
        stations = np.linspace(site.start, site.end, 5) if x is None else as_lengths(x, "x", site.units).ravel()
        deflections = None if y is None else as_lengths(y, "y", site.units).ravel()
        deflections, curves = sampled_curves(layer, stations, deflections, site.units)
        return charts.soil_curves(deflections, curves, site.units, ax, title or type(self).__name__)


def as_lengths(given: Any, name: str, units: Units | None) -> Array:
    return checks.array(units.convert(given, LENGTH, name) if units else given, name)


def checked_reaction(layer: Layer, units: Units | None) -> Callable[[Array, Array], Array]:
    """A layer's `reaction` for arrays, whatever it takes itself, with its values checked and in plain numbers."""
    name = f"{type(layer).__name__}.reaction"

    def converted(x: Array, y: Array) -> Any:
        p = layer.reaction(x, y)
        return units.convert(p, PER_LENGTH, name) if units else p

    return checks.vectorised_law(converted, name)


def sampled_curves(
    layer: Layer, stations: Array, y: Array | None, units: Units | None
) -> tuple[Array, dict[str, Array]]:
    """Deflections that show the whole of a layer's curves, and the p at each station, by its label."""
    if y is None:
        largest = layer.plotted_deflection(stations) if isinstance(layer, Standard) else None
        y = np.linspace(0, 1, _PLOTTED_POINTS) ** 2 * (largest or _PLOTTED_DEFLECTION)
    reaction = checked_reaction(layer, units)
    return y, {f"x = {at:.4g}": reaction(np.full_like(y, at), y) for at in stations}


class Law:
    """What a solver asks of a p-y curve. The arrays x and y broadcast against each other."""

    def resistance(self, x: Array, y: Array) -> Array:
        """The reaction p per length of beam."""
        raise NotImplementedError

    def tangent(self, x: Array, y: Array) -> Array:
        """The slope dp/dy of the curve."""
        raise NotImplementedError

    def limits(self, x: Array) -> tuple[Array, Array]:
        """The largest push and the largest pull, both positive."""
        raise NotImplementedError

    def resistance_and_tangent(self, x: Array, y: Array) -> tuple[Array, Array]:
        """p and dp/dy. Newton's method needs both, and a law may share work between them."""
        return self.resistance(x, y), self.tangent(x, y)

    def corner_functions(self, x: Array, y: Array) -> list[Array]:
        """Smooth functions that are zero where y is at a corner of the curve."""
        return []

    def breaks(self) -> list[float]:
        """Where the law has a jump or a corner in x."""
        return []

    def falling_deflections(self, x: Array) -> Array:
        """A y within each stretch over which `|p|` drops as `|y|` grows: shape `(stretches, *x.shape)`."""
        return np.empty((0, *x.shape))

    @property
    def has_infinite_slope(self) -> bool:
        """Whether the tangent grows without bound toward y = 0."""
        return False

    @property
    def lists_its_corners(self) -> bool:
        """Whether `corner_functions` finds every corner of the curve."""
        return True


@dataclass(frozen=True)
class Standard(Layer, Law):
    """A built-in layer: `p_multiplier` times a curve whose slope, corners and limits are known as formulas."""

    site: Site | None = field(default=None, init=False, repr=False, compare=False)
    p_multiplier: Pair = field(default=1.0, kw_only=True)
    name: str | None = field(default=None, kw_only=True)

    def __init_subclass__(cls) -> None:
        cls.__repr__ = Standard._text  # type: ignore[method-assign, assignment]

    def _text(self) -> str:
        fields = sorted(dataclasses.fields(self), key=lambda each: bool(each.kw_only))
        names = [
            each.name
            for each in fields
            if each.repr and not (each.kw_only and getattr(self, each.name) == each.default)
        ]
        return f"{type(self).__name__}({', '.join(f'{name}={getattr(self, name)!r}' for name in names)})"

    def placed(self, site: Site) -> Any:
        """A copy that knows where it lies."""
        copy = object.__new__(type(self))
        store(copy, **vars(self) | {"site": site})
        return copy

    @property
    def is_unchanged(self) -> bool:
        """Whether its formulas still describe it, which they do not if a subclass has its own `reaction`."""
        return getattr(self.reaction, "__func__", None) is Standard.reaction

    def reaction(self, x: Array, y: Array) -> Any:
        """p at the stations x for the deflections y. A layer of a beam with `units` also takes quantities."""
        units = self.site.units if self.site else None
        return self.in_units(None).resistance(as_lengths(x, "x", units), as_lengths(y, "y", units))

    def resistance(self, x: Array, y: Array) -> Array:
        return self._multiplied(self._curve(x, y), x)

    def tangent(self, x: Array, y: Array) -> Array:
        return self._multiplied(self._slope(x, y), x)

    def limits(self, x: Array) -> tuple[Array, Array]:
        push, pull = self._limits(x)
        return self._multiplied(push, x), self._multiplied(pull, x)

    def plotted_deflection(self, x: Array) -> float | None:
        """A deflection that shows the whole curve."""
        return None

    def _curve(self, x: Array, y: Array) -> Array:
        raise NotImplementedError

    def _slope(self, x: Array, y: Array) -> Array:
        raise NotImplementedError

    def _limits(self, x: Array) -> tuple[Array, Array]:
        raise NotImplementedError

    def _multiplied(self, values: Array, x: Array) -> Array:
        return values if self.p_multiplier == 1 else values * self._along(self.p_multiplier, x)

    @property
    def _site(self) -> Site:
        if self.site is None and not self.NEEDS_WIDTH and self.start is not None and self.end is not None:
            return Site(self.start, self.end, self.start, 0.0, None)
        if self.site is None:
            raise InputError(f"This {type(self).__name__} depends on its place on a beam. Take it from beam.soil.")
        return self.site

    def _along(self, value: Pair, x: Any) -> Any:
        """A parameter at the stations x."""
        if not isinstance(value, tuple):
            return value
        first, last = value
        return first + (last - first) * (x - self._site.start) / (self._site.end - self._site.start)

    def _depth(self, x: Array) -> Array:
        return x - self._site.surface

    def _stress(self, x: Array, unit_weight: float) -> Array:
        """The effective vertical stress."""
        return self._site.overburden + unit_weight * (x - self._site.start)

    def _width(self, x: Array) -> Any:
        width = self._site.width
        assert width is not None
        return width.coefficients[0, 0] if width.coefficients.size == 1 else width(x.ravel()).reshape(x.shape)

    def _zeros(self, *functions: Callable[[Array], Array]) -> list[float]:
        """Where each of these smooth functions of x changes sign in the layer."""
        site = self._site
        inner = [at for at in (site.width.edges if site.width else ()) if site.start < at < site.end]
        edges = np.array([site.start, *inner, site.end])
        curve = Piecewise.from_nodes(edges, np.array([function(nodes(edges)) for function in functions]))
        return list(roots.zeros(curve).tolist())

    def _store_checked(self, **values: Any) -> None:
        """Store a layer's own checked parameters, after checking those that every layer has."""
        kind = type(self).__name__
        given = {"start": self.start, "end": self.end}
        extent = {name: checks.number(at, f"{kind} {name}") for name, at in given.items() if at is not None}
        if extent.get("start", -math.inf) >= extent.get("end", math.inf):
            raise InputError(f"{kind} must start before it ends, but has start = {self.start} and end = {self.end}.")
        if self.name is not None and not isinstance(self.name, str):
            raise InputError(f"The name of a {kind} must be text, not {reprlib.repr(self.name)}.")
        if "unit_weight" not in values and hasattr(self, "unit_weight"):
            values["unit_weight"] = checks.non_negative(self.unit_weight, f"{kind} unit_weight")
        store(self, **values, **extent, p_multiplier=positive_pair(self.p_multiplier, f"{kind} p_multiplier", False))


def checked_pair(value: Any, name: str, *, infinite: bool = False) -> Pair:
    """A number or a pair, with nothing negative."""
    if not isinstance(value, list | tuple) and not getattr(value, "ndim", 0):
        return checks.non_negative(value, name, infinite=infinite)
    if len(value) != 2:
        raise InputError(f"{name} must be a number or a pair (at start, at end), not {reprlib.repr(value)}.")
    return checks.non_negative(value[0], name), checks.non_negative(value[1], name)


def positive_pair(value: Any, name: str, at_both_ends: bool = True) -> Pair:
    """A number or a pair that is above zero at both ends of the layer, or without `at_both_ends` at one at least."""
    pair = checked_pair(value, name)
    if not (np.all(pair) if at_both_ends else np.any(pair)):
        raise InputError(f"{name} must be positive, not {value}.")
    return pair
