"""Fields as functions that a user calls, and the small values that they give."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, Generic, Literal, NamedTuple, Protocol, TypeVar, cast, overload

from numpy.typing import ArrayLike

from ritz.beam import Beam
from ritz.inputs import checks
from ritz.numerics import roots
from ritz.numerics.polynomial import Piecewise
from ritz.numerics.values import Array
from ritz.problem.scales import STACKED
from ritz.problem.stations import Jumps, lengths, stations
from ritz.results.fields import select

Side = Literal["left", "right"]
Quantity = Literal["deflection", "slope", "moment", "shear", "rotation", "soil_reaction", "pressure"]

Single = TypeVar("Single", covariant=True)
"""What one station gives: a number, or for a sweep an array."""

# What a small result holds: a number unless it says otherwise. Python's own TypeVar has no default before 3.13.
if TYPE_CHECKING:
    import typing_extensions

    Value = typing_extensions.TypeVar("Value", covariant=True, default=float)
else:
    Value = TypeVar("Value", covariant=True)


class Along(Protocol[Single]):
    @overload
    def __call__(self, x: float | str, side: Side = "right") -> Single: ...  # type: ignore[overload-overlap]
    @overload
    def __call__(self, x: ArrayLike, side: Side = "right") -> Array: ...


class _Method(Protocol):
    def __get__(self, instance: "FieldFunctions[Single]", owner: type) -> Along[Single]: ...


def along_the_beam(method: Callable[..., Any]) -> _Method:
    """Tells type checkers that a number gives a number, and an array an array."""
    return cast(_Method, method)


class Extreme(NamedTuple, Generic[Value]):
    """The largest or the smallest value of a field."""

    value: Value
    """The value, with its sign."""
    x: Value
    """Where it is."""


class Extremes(NamedTuple, Generic[Value]):
    """The two extremes of a field."""

    max: Extreme[Value]
    """The largest value."""
    min: Extreme[Value]
    """The smallest value, which is the most negative."""


class FieldFunctions(Generic[Single]):
    """The fields as functions of a number, or of an array of any shape.

    At a jump a field gives its right-hand value, unless `side="left"`. At an end it gives the value inside the beam.
    """

    @along_the_beam
    def deflection(self, x: ArrayLike, side: Side = "right") -> Any:
        """y, positive downward.

        Args:
            x: A station, or an array of them.
            side: At a jump, whether to give the value on its "right" or its "left".
        """
        return self._field("deflection", x, side)

    @along_the_beam
    def slope(self, x: ArrayLike, side: Side = "right") -> Any:
        """dy/dx, positive clockwise.

        Args:
            x: A station, or an array of them.
            side: At a jump, whether to give the value on its "right" or its "left".
        """
        return self._field("slope", x, side)

    @along_the_beam
    def rotation(self, x: ArrayLike, side: Side = "right") -> Any:
        """θ, the rotation of the section. Without GA it is the slope.

        Args:
            x: A station, or an array of them.
            side: At a jump, whether to give the value on its "right" or its "left".
        """
        return self._field("rotation", x, side)

    @along_the_beam
    def moment(self, x: ArrayLike, side: Side = "right") -> Any:
        """M = −EI (θ′ − thermal curvature), positive sagging.

        Args:
            x: A station, or an array of them.
            side: At a jump, whether to give the value on its "right" or its "left".
        """
        return self._field("moment", x, side)

    @along_the_beam
    def shear(self, x: ArrayLike, side: Side = "right") -> Any:
        """dM/dx.

        Args:
            x: A station, or an array of them.
            side: At a jump, whether to give the value on its "right" or its "left".
        """
        return self._field("shear", x, side)

    def _field(self, name: str, x: Any, side: str) -> Any:
        raise NotImplementedError


class QuantityFunctions(FieldFunctions[Single]):
    """The fields, and what the soil does."""

    @along_the_beam
    def soil_reaction(self, x: ArrayLike, side: Side = "right") -> Any:
        """k (y − g) − (shear_layer (y − g)′)′, or a layer's p: per unit length, and upward on the beam.

        Args:
            x: A station, or an array of them.
            side: At a jump, whether to give the value on its "right" or its "left".
        """
        return self._field("soil_reaction", x, side)

    @along_the_beam
    def pressure(self, x: ArrayLike, side: Side = "right") -> Any:
        """The soil reaction divided by the beam's width.

        Args:
            x: A station, or an array of them.
            side: At a jump, whether to give the value on its "right" or its "left".
        """
        return self._field("pressure", x, side)


class TypedFields(QuantityFunctions[Single]):
    """As a result's first base, it tells type checkers what one station gives, which the other base leaves open."""


def is_left(side: str) -> bool:
    return side != "right" and checks.choice(side, "side", ("left", "right")) == "left"


def shaped(values: Array, like: Array) -> Any:
    """A number for a number, and else an array of the stations' shape."""
    return values.reshape(like.shape) if like.ndim else values.item()


def extremes_of(curve: Piecewise) -> Extremes:
    (high, low), (high_at, low_at) = (part.tolist() for part in roots.highest_and_lowest(curve))
    return Extremes(Extreme(high, high_at), Extreme(low, low_at))


@dataclass(frozen=True, eq=False, repr=False)
class Curves(FieldFunctions[float]):
    """Fields and nothing more: the derivatives of a solution, or a buckling or vibration shape."""

    _beam: Beam
    _curves: Piecewise
    coefficients: Array | None = None
    """For a shape from a series, the amount of each function, in the order of `galerkin`."""

    def _field(self, name: str, x: Any, side: str) -> Any:
        given = lengths(self._beam, x)
        edges = self._curves.edges
        at = Jumps(self._beam, edges).snap(stations(self._beam, given.ravel()).clip(edges[0], edges[-1]), is_left(side))
        return shaped(select(self._curves, STACKED.index(name))(at, is_left(side)), given)

    @along_the_beam
    def __call__(self, x: ArrayLike) -> Any:
        """The deflection.

        Args:
            x: A station, or an array of them.
        """
        return self.deflection(x)

    def __repr__(self) -> str:
        peaks = zip(STACKED, roots.maximum(self._curves, absolute=True)[0], strict=False)
        return f"<Curves with the peaks {', '.join(f'{name} {peak:.6g}' for name, peak in peaks)}>"
