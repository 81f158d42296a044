"""The loads. Forces are positive downward, couples clockwise. Each can be scaled and negated."""

import numbers
import reprlib
import warnings
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Any, ClassVar, Self

from numpy.typing import ArrayLike

from ritz import profiles
from ritz.errors import InputError
from ritz.inputs import checks
from ritz.inputs.parts import Part
from ritz.inputs.units import (
    ACCELERATION,
    ANGLE,
    FORCE,
    LENGTH,
    MOMENT,
    PER_LENGTH,
    Measure,
    Units,
    is_quantity,
    is_quantity_text,
    per_degree,
    read_quantity,
)
from ritz.numerics.values import store
from ritz.profiles import PiecewiseLinear, Tabulated


class Load(Part):
    """Anything that can be put on a beam. `1.2 * load` and `-load` are scaled copies.

    Every load takes a `name`, which summaries and calculation sheets show.
    """

    name: str | None = None
    awaits_beam = False
    """Whether the load can be read only once the beam is known."""
    __array_ufunc__ = None  # So that a numpy number times a load is a load.

    def __post_init__(self) -> None:
        if self.name is not None and not isinstance(self.name, str):
            raise InputError(f"The name of a {type(self).__name__} must be text, not {reprlib.repr(self.name)}.")
        super().__post_init__()

    def on_beam(self, length: float, units: Units | None) -> Self:
        """This load as it reads on a beam of this length. It is not part of the public interface."""
        return self

    def __mul__(self, factor: float) -> Self:
        if not isinstance(factor, numbers.Real):
            return NotImplemented
        number = checks.number(factor, "A load's factor")
        scaled = self._scaled(number)
        store(
            scaled,
            trace=self.trace._replace(factor=self.trace.factor * number, unfactored=self.trace.unfactored or self),
        )
        return scaled

    __rmul__ = __mul__

    def __neg__(self) -> Self:
        return self * -1.0

    def _scaled(self, factor: float) -> Self:
        return replace(self, value=profiles.scaled(self.value, factor))  # type: ignore[type-var, attr-defined]


@dataclass(frozen=True, repr=False)
class Concentrated(Load):
    """A load at a point, across which (deflection, rotation, moment, transverse force) jump by `value` × `JUMP`."""

    value: float
    at: float
    name: str | None = field(default=None, kw_only=True, repr=False)

    JUMP: ClassVar[tuple[int, int, int, int]]

    if TYPE_CHECKING:

        def __init__(self, value: Measure, at: Measure, *, name: str | None = None) -> None: ...

    def _check(self) -> None:
        kind = type(self).__name__
        store(self, value=checks.number(self.value, kind + " value"), at=checks.number(self.at, kind + " at"))


class Offset(Concentrated):
    """An imposed step: the deflection jumps by +value going right.

    Args:
        value: The step.
        at: Where it is.
        name: A name for summaries and calculation sheets.

    >>> round(ritz.solve(ritz.Beam.infinite(EI=1, k=4), ritz.Offset(0.02, at=0)).deflection(0), 9)
    0.01
    """

    JUMP = (1, 0, 0, 0)
    DIMENSIONS: ClassVar = {"value": LENGTH, "at": LENGTH}


class Kink(Concentrated):
    """An imposed angle, in radians: the rotation jumps by +value going right.

    Args:
        value: The angle.
        at: Where it is.
        name: A name for summaries and calculation sheets.

    >>> round(ritz.solve(ritz.Beam.infinite(EI=1, k=4), ritz.Kink(0.02, at=0)).slope(0), 9)
    0.01
    """

    JUMP = (0, 1, 0, 0)
    DIMENSIONS: ClassVar = {"value": ANGLE, "at": LENGTH}


class Couple(Concentrated):
    """A clockwise couple: the moment jumps by +value going right.

    Args:
        value: The couple.
        at: Where it acts.
        name: A name for summaries and calculation sheets.

    >>> round(ritz.solve(ritz.Beam.infinite(EI=1, k=4), ritz.Couple(10, at=0)).moment(0), 9)
    5.0
    """

    JUMP = (0, 0, 1, 0)
    DIMENSIONS: ClassVar = {"value": MOMENT, "at": LENGTH}


class PointLoad(Concentrated):
    """A downward force: the transverse force jumps by −value going right.

    Args:
        value: The force.
        at: Where it acts.
        name: A name for summaries and calculation sheets.

    >>> 1.5 * ritz.PointLoad(10, at=2)
    PointLoad(value=15.0, at=2.0)
    """

    JUMP = (0, 0, 0, -1)
    DIMENSIONS: ClassVar = {"value": FORCE, "at": LENGTH}


class Spread(Load):
    """A load from `start` to `end`; None is the end of the beam."""

    start: float | None
    end: float | None

    def _check_extent(self) -> None:
        kind = type(self).__name__
        start = None if self.start is None else checks.number(self.start, kind + " start", infinite=True)
        end = None if self.end is None else checks.number(self.end, kind + " end", infinite=True)
        if start is not None and start == end and isinstance(self, UniformLoad | LinearLoad):
            warnings.warn(f"This {kind} starts and ends at x = {start}, so it carries nothing.", stacklevel=5)
        elif start is not None and end is not None and start >= end:
            raise InputError(f"{kind} must start before it ends, but has start = {start} and end = {end}.")
        store(self, start=start, end=end)


@dataclass(frozen=True, repr=False)
class UniformLoad(Spread):
    """A constant force per length, positive downward.

    Args:
        value: The force per length.
        start: Where it starts, by default the left end of the beam.
        end: Where it ends, by default the right end.
        name: A name for summaries and calculation sheets.

    >>> round(ritz.solve(ritz.Beam(length=10, EI=1, k=4), ritz.UniformLoad(2)).deflection(3), 9)
    0.5
    """

    value: float
    start: float | None = None
    end: float | None = None
    name: str | None = field(default=None, kw_only=True, repr=False)

    DIMENSIONS: ClassVar = {"value": PER_LENGTH, "start": LENGTH, "end": LENGTH}

    if TYPE_CHECKING:

        def __init__(
            self, value: Measure, start: Measure | None = None, end: Measure | None = None, *, name: str | None = None
        ) -> None: ...

    def _check(self) -> None:
        store(self, value=checks.number(self.value, "UniformLoad value"))
        self._check_extent()


@dataclass(frozen=True, repr=False)
class LinearLoad(Spread):
    """A force per length that runs straight from one value to another, positive downward.

    Args:
        values: The force per length at `start` and at `end`.
        start: Where it starts, by default the left end of the beam.
        end: Where it ends, by default the right end.
        name: A name for summaries and calculation sheets.

    >>> round(ritz.solve(ritz.Beam(length=10, EI=1, k=4), ritz.LinearLoad((0, 6), 2, 5)).soil_force, 9)
    9.0
    """

    values: tuple[float, float]
    start: float | None = None
    end: float | None = None
    name: str | None = field(default=None, kw_only=True, repr=False)

    DIMENSIONS: ClassVar = {"values": PER_LENGTH, "start": LENGTH, "end": LENGTH}

    if TYPE_CHECKING:

        def __init__(
            self,
            values: Sequence[Measure] | ArrayLike,
            start: Measure | None = None,
            end: Measure | None = None,
            *,
            name: str | None = None,
        ) -> None: ...

    def _check(self) -> None:
        if checks.array(self.values, "LinearLoad values").shape != (2,):
            raise InputError(f"LinearLoad values must be a pair (at start, at end), not {reprlib.repr(self.values)}.")
        store(self, values=checks.row(self.values, "LinearLoad values"))
        self._check_extent()

    def _scaled(self, factor: float) -> Self:
        first, last = self.values
        return replace(self, values=(profiles.scaled(first, factor), profiles.scaled(last, factor)))


def _two_ways(points: Any) -> InputError:
    return InputError(
        f"{reprlib.repr(points)} could be two points or two columns. Write PiecewiseLinear(x, values), or in a case "
        'file {kind = "linear", x = [...], values = [...]}.'
    )


@dataclass(frozen=True, repr=False)
class Shaped(Spread):
    """A load that is given by a function of x, a profile, or rows of (x, value)."""

    function: Any
    start: float | None = None
    end: float | None = None
    name: str | None = field(default=None, kw_only=True, repr=False)

    if TYPE_CHECKING:

        def __init__(
            self,
            function: Callable[..., Any] | ArrayLike,
            start: Measure | None = None,
            end: Measure | None = None,
            *,
            name: str | None = None,
        ) -> None: ...

    def _check(self) -> None:
        if not callable(self.function):
            store(self, function=self._as_profile())
        if isinstance(self.function, Tabulated):
            self.function.in_units(None)
        if isinstance(self.function, PiecewiseLinear):
            first, last = self.function.x[0], self.function.x[-1]
            store(self, start=first if self.start is None else self.start, end=last if self.end is None else self.end)
        self._check_extent()

    def _as_profile(self) -> Any:
        kind = type(self).__name__
        points = self.function
        try:
            shape = checks.array(points, f"A {kind}'s function or table").shape
        except checks.QuantityError:
            if not isinstance(points, list | tuple):
                raise
            shape = len(points), len(points[0]) if hasattr(points[0], "__len__") else 0
        if len(shape) != 2 or 2 not in shape:
            raise InputError(f"{kind} takes a function of x or rows of (x, value), not {reprlib.repr(points)}.")
        if shape == (2, 2):
            raise _two_ways(points)
        rows = points if isinstance(points, list | tuple) else checks.array(points, kind)
        return PiecewiseLinear(*(zip(*rows, strict=True) if shape[1] == 2 else rows))

    def _converted(self, units: Units) -> Self:
        kind = type(self).__name__
        start, end = units.convert([self.start, self.end], LENGTH, f"The extent of a {kind}")
        return type(self)(
            profiles.converted(self.function, units, self.DIMENSIONS["function"], kind), start, end, name=self.name
        )

    def _scaled(self, factor: float) -> Self:
        return replace(self, function=profiles.scaled(self.function, factor))


class DistributedLoad(Shaped):
    """Any force per length, positive downward. A table of points acts over its own range unless `start` or `end` say
    less.

    Args:
        function: A function of x, a `PiecewiseLinear`, a `PiecewiseConstant`, or rows of (x, intensity). x runs from
            the left end of the beam.
        start: Where it starts, by default the left end of the beam.
        end: Where it ends, by default the right end.
        name: A name for summaries and calculation sheets.

    >>> round(ritz.solve(ritz.Beam(length=3, EI=1, k=4), ritz.DistributedLoad(lambda x: x**2)).soil_force, 9)
    9.0
    """

    DIMENSIONS: ClassVar = {"function": PER_LENGTH, "start": LENGTH, "end": LENGTH}


@dataclass(frozen=True)
class _TwoRows:
    """Two rows of two lengths, which could be two points or two columns, times a factor. Only the beam can tell."""

    rows: Any
    factor: float = 1.0

    def __call__(self, x: Any) -> Any:
        raise _two_ways(self.rows)

    def covering(self, length: float, units: Units | None) -> PiecewiseLinear:
        """The one reading whose x covers the beam. The other would move the ground by about the beam's length."""
        rows = checks.array(
            units.convert(self.rows, LENGTH, "GroundMovement") if units else self.rows, "GroundMovement"
        )
        readings = {(*x, *g) for x, g in (rows, rows.T) if x[0] <= 0 and x[1] >= length * (1 - checks.SNAP)}
        if len(readings) != 1:
            raise _two_ways(self.rows)
        start, end, first, last = readings.pop()
        return PiecewiseLinear([start, end], [self.factor * first, self.factor * last])


class GroundMovement(Shaped):
    """The movement g that the ground would make without the beam, positive downward. The soil then acts on y − g.

    Args:
        function: A number, a table, rows of (x, g) or a function of x. The ground stays still outside `start` and
            `end`.
        start: Where it starts, by default the left end of the beam.
        end: Where it ends, by default the right end.
        name: A name for summaries and calculation sheets.

    >>> solution = ritz.solve(ritz.Beam(length=10, EI=1, k=4), ritz.GroundMovement(lambda x: 0.01 * x))
    >>> round(solution.deflection(3), 9), abs(round(solution.soil_reaction(3), 9))
    (0.03, 0.0)
    """

    DIMENSIONS: ClassVar = {"function": LENGTH, "start": LENGTH, "end": LENGTH}

    def _as_profile(self) -> Any:
        if isinstance(self.function, numbers.Real) or getattr(self.function, "ndim", 1) == 0:
            return checks.number(self.function, "GroundMovement function")
        rows = self.function.tolist() if hasattr(self.function, "tolist") else self.function
        if isinstance(rows, list | tuple) and [len(row) if isinstance(row, list | tuple) else 0 for row in rows] == [
            2,
            2,
        ]:
            return _TwoRows(tuple(map(tuple, rows)))
        return super()._as_profile()

    def _check(self) -> None:
        if not callable(self.function):
            store(self, function=self._as_profile())
        store(self, awaits_beam=isinstance(self.function, _TwoRows))
        super()._check()

    def on_beam(self, length: float, units: Units | None) -> Self:
        return replace(self, function=self.function.covering(length, units)).traced(**self.trace._asdict())

    def _scaled(self, factor: float) -> Self:
        if self.awaits_beam:
            return replace(self, function=replace(self.function, factor=self.function.factor * factor))
        return super()._scaled(factor)


@dataclass(frozen=True, repr=False)
class BodyForce(Load):
    """A downward load of mass × `acceleration`, on the beam's mass per length and on its point masses.

    With the acceleration of gravity it is the self-weight. With minus the ground's acceleration it is an earthquake,
    and deflections are then measured from the moving ground.

    Args:
        acceleration: Positive downward. On a beam with `units` it may be text such as "0.3 g".
        name: A name for summaries and calculation sheets.

    >>> beam = ritz.Beam(length=10, EI=1, k=4, mass=0.2, masses=ritz.PointMass(3, at=2))
    >>> round(ritz.solve(beam, ritz.BodyForce(9.81)).soil_force, 9)
    49.05
    """

    acceleration: float
    name: str | None = field(default=None, kw_only=True, repr=False)

    DIMENSIONS: ClassVar = {"acceleration": ACCELERATION}

    if TYPE_CHECKING:

        def __init__(self, acceleration: Measure, *, name: str | None = None) -> None: ...

    def _check(self) -> None:
        store(self, acceleration=checks.number(self.acceleration, "BodyForce acceleration"))

    def _scaled(self, factor: float) -> Self:
        return replace(self, acceleration=profiles.scaled(self.acceleration, factor))


@dataclass(frozen=True, repr=False)
class Thermal(Load):
    """A temperature difference over the whole beam. Its free curvature is y″ = alpha (top − bottom) / depth.

    Args:
        alpha: The coefficient of thermal expansion.
        top: The temperature of the top face.
        bottom: The temperature of the bottom face.
        depth: The distance between those faces.
        name: A name for summaries and calculation sheets.

    >>> beam = ritz.Beam(length=10, EI=2e4, k=0, ends="fixed")
    >>> round(ritz.solve(beam, ritz.Thermal(alpha=1e-5, top=20, bottom=0, depth=0.5)).moment(3), 9)
    8.0
    """

    alpha: float
    top: float
    bottom: float
    depth: float
    name: str | None = field(default=None, kw_only=True, repr=False)

    if TYPE_CHECKING:

        def __init__(
            self, alpha: Measure, top: Measure, bottom: Measure, depth: Measure, *, name: str | None = None
        ) -> None: ...

    def _check(self) -> None:
        store(
            self,
            alpha=checks.number(self.alpha, "Thermal alpha"),
            top=checks.number(self.top, "Thermal top"),
            bottom=checks.number(self.bottom, "Thermal bottom"),
            depth=checks.positive(self.depth, "Thermal depth"),
        )

    def _converted(self, units: Units) -> Self:
        depth = units.convert(self.depth, LENGTH, "Thermal depth")
        given: list[Any] = [
            read_quantity(str(each)) if is_quantity_text(each) else each for each in (self.alpha, self.top, self.bottom)
        ]
        if not any(map(is_quantity, given)):
            return replace(self, depth=depth)
        alpha, top, bottom = given
        # Only a difference of temperatures matters, and only one between like units is unambiguous.
        alike = all(map(is_quantity, given)) and dict(top.unit_items()) == dict(bottom.unit_items())
        if not alike or not top.check("[temperature]") or len(top.unit_items()) != 1:
            raise InputError("Thermal takes units on all of alpha, top and bottom, the last two alike, or on none.")
        return replace(self, alpha=per_degree(alpha, top), top=top.magnitude, bottom=bottom.magnitude, depth=depth)

    def _scaled(self, factor: float) -> Self:
        if self.awaits_units:  # A temperature in °C cannot be multiplied.
            alpha: Any = read_quantity(str(self.alpha)) if is_quantity_text(self.alpha) else self.alpha
            scaled = type(alpha)(alpha.magnitude * factor, alpha.units) if is_quantity(alpha) else alpha * factor
            return replace(self, alpha=scaled)
        return replace(self, top=profiles.scaled(self.top, factor), bottom=profiles.scaled(self.bottom, factor))


@dataclass(frozen=True, repr=False)
class AxialLoad(Load):
    """A compression of `value` all along the beam. It adds to the beam's `axial`, and a combination can factor it.

    Args:
        value: The force, positive in compression.
        name: A name for summaries and calculation sheets.

    >>> strut = ritz.Beam(length=np.pi, EI=1, k=0, ends="hinged")
    >>> loads = [ritz.DistributedLoad(np.sin), ritz.AxialLoad(0.5)]
    >>> round(ritz.solve(strut, loads).deflection(np.pi / 2), 9)
    2.0
    """

    value: float
    name: str | None = field(default=None, kw_only=True, repr=False)

    DIMENSIONS: ClassVar = {"value": FORCE}

    if TYPE_CHECKING:

        def __init__(self, value: Measure, *, name: str | None = None) -> None: ...

    def _check(self) -> None:
        store(self, value=checks.number(self.value, "AxialLoad value"))
