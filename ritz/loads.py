"""The loads. Forces are positive downward, couples clockwise."""

import reprlib
from dataclasses import dataclass
from typing import Any, ClassVar

from ritz.errors import InputError
from ritz.inputs import checks
from ritz.profiles import PiecewiseLinear


class Load:
    """Anything that can be put on a beam."""


@dataclass(frozen=True)
class Concentrated(Load):
    """A jump of `_sign` × `value` in one of deflection, slope, moment and shear, numbered by `_field`."""

    value: float
    at: float
    _field: ClassVar[int]
    _sign: ClassVar[int] = 1

    def __post_init__(self) -> None:
        kind = type(self).__name__
        self.__dict__.update(value=checks.number(self.value, f"{kind} value"), at=checks.number(self.at, f"{kind} at"))


class Offset(Concentrated):
    """An imposed step: the deflection jumps by +value going right."""

    _field = 0


class Kink(Concentrated):
    """An imposed angle, in radians: the slope jumps by +value going right."""

    _field = 1


class Couple(Concentrated):
    """A clockwise couple: the moment jumps by +value going right."""

    _field = 2


class PointLoad(Concentrated):
    """A downward force: the shear jumps by −value going right."""

    _field = 3
    _sign = -1


class Spread(Load):
    """A force per length from `start` to `end`; None is the end of the beam."""

    start: float | None
    end: float | None

    def _check_extent(self) -> None:
        kind = type(self).__name__
        for name in ("start", "end"):
            if (given := getattr(self, name)) is not None:
                self.__dict__[name] = checks.number(given, f"{kind} {name}", infinite=True)
        if self.start is not None and self.end is not None and self.start >= self.end:
            raise InputError(f"{kind} must start before it ends, but has start = {self.start} and end = {self.end}.")


@dataclass(frozen=True)
class UniformLoad(Spread):
    """A constant force per length from `start` to `end`, by default over the whole beam."""

    value: float
    start: float | None = None
    end: float | None = None

    def __post_init__(self) -> None:
        self.__dict__["value"] = checks.number(self.value, "UniformLoad value")
        self._check_extent()


@dataclass(frozen=True)
class LinearLoad(Spread):
    """A force per length that runs straight from `values[0]` at `start` to `values[1]` at `end`."""

    values: tuple[float, float]
    start: float | None = None
    end: float | None = None

    def __post_init__(self) -> None:
        values = checks.array(self.values, "LinearLoad values")
        if values.shape != (2,):
            raise InputError(f"LinearLoad values must be a pair (at start, at end), not {reprlib.repr(self.values)}.")
        self.__dict__["values"] = tuple(values.tolist())
        self._check_extent()


@dataclass(frozen=True)
class DistributedLoad(Spread):
    """Any force per length: a function of x, a `PiecewiseLinear`, a `PiecewiseConstant`, or rows of (x, intensity).

    x runs from the left end of the beam. A table of points acts over its own range unless `start` or `end` say less.
    """

    function: Any
    start: float | None = None
    end: float | None = None

    def __post_init__(self) -> None:
        if not callable(self.function):
            self.__dict__["function"] = _table(self.function)
        if isinstance(self.function, PiecewiseLinear):
            for name, index in (("start", 0), ("end", -1)):
                if getattr(self, name) is None:
                    self.__dict__[name] = self.function.x[index]
        self._check_extent()


@dataclass(frozen=True)
class Thermal(Load):
    """A temperature difference over the whole beam. Its free curvature is y″ = alpha (top − bottom) / depth."""

    alpha: float
    top: float
    bottom: float
    depth: float

    def __post_init__(self) -> None:
        for name in ("alpha", "top", "bottom"):
            self.__dict__[name] = checks.number(getattr(self, name), f"Thermal {name}")
        self.__dict__["depth"] = checks.positive(self.depth, "Thermal depth")


def _table(points: Any) -> PiecewiseLinear:
    table = checks.array(points, "A DistributedLoad's function or table")
    if table.ndim != 2 or 2 not in table.shape:
        raise InputError(
            f"DistributedLoad takes a function of x or rows of (x, intensity), not {reprlib.repr(points)}."
        )
    if table.shape == (2, 2):
        raise InputError(
            f"The table {table.tolist()} could be two points or two columns. Write PiecewiseLinear(x, values), or use "
            "a LinearLoad."
        )
    return PiecewiseLinear(*(table.T if table.shape[1] == 2 else table))
