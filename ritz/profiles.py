"""Quantities that vary along the beam, such as EI, k, or the intensity of a distributed load."""

import reprlib
from bisect import bisect_right
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from itertools import pairwise
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from ritz.errors import InputError
from ritz.inputs import checks, limits
from ritz.inputs.checks import SNAP
from ritz.inputs.parts import Part
from ritz.inputs.units import LENGTH, Dimension, Measure, Units, read_quantity
from ritz.numerics.polynomial import Piecewise
from ritz.numerics.precision import EPSILON, FLOATS, Arithmetic, product
from ritz.numerics.sampling import RANGE, Sampled, resolve
from ritz.numerics.values import store

Profile = Measure | Callable[..., Any]
"""A number, a table or a function of x."""

_LEAST = {"EI": 0.0, "E": 0.0, "I": 0.0, "GA": 0.0, "width": 0.0, "k": 1e-12, "modulus": 1e-12}
"""The share of its largest value down to which a stiffness matters. The beam bends most where EI is least."""


@dataclass(frozen=True)
class Tabulated(Part):
    """A profile given by positions, in order, and values. A position that is given twice is a jump."""

    x: Any
    values: Any

    def _check(self) -> None:
        kind = type(self).__name__
        x = checks.row(self.x, f"{kind} x")
        values = checks.row(self.values, f"{kind} values")
        limits.require(len(values), limits.PIECES, f"The length of a {kind}", "Thin the table.")
        for before, after in pairwise(x):
            if after < before:
                raise InputError(f"{kind} x must increase, but {before} is followed by {after}.")
        for first, third in zip(x, x[2:], strict=False):
            if first == third:
                raise InputError(f"{kind} gives x = {first} three times. Twice makes a jump.")
        store(self, x=x, values=values)
        self._check_counts()

    def __repr__(self) -> str:
        x, values = (reprlib.repr(list(row) if isinstance(row, tuple) else row) for row in (self.x, self.values))
        return f"{type(self).__name__}(x={x}, values={values})"

    def converted(self, units: Units | None, dimension: Dimension, name: str) -> Self:
        """The table in plain numbers, where its values have this dimension."""
        if units is None or not self.awaits_units:
            return self.in_units(None)
        return type(self)(
            units.convert(self.x, LENGTH, f"The x of {name}"), units.convert(self.values, dimension, name)
        )

    def _check_counts(self) -> None:
        raise NotImplementedError

    def pieces(self, start: float, end: float, name: str, arithmetic: Arithmetic) -> Piecewise:
        raise NotImplementedError


class PiecewiseConstant(Tabulated):
    """Steps: `values[i]` holds up to the break `x[i]`, and the last value from the last break on.

    The table may run past the beam, as a soil log runs deeper than a pile.

    Args:
        x: The places where the value steps, in order.
        values: The value on each stretch, so one more than there are places.

    >>> float(ritz.PiecewiseConstant([4, 15], [1e4, 2e4, 5e4])(6))
    20000.0
    """

    def _check_counts(self) -> None:
        if len(self.values) != len(self.x) + 1:
            raise InputError(
                f"PiecewiseConstant takes the inner breaks and one value more: {len(self.x)} breaks need "
                f"{len(self.x) + 1} values, not {len(self.values)}."
            )

    def __call__(self, x: ArrayLike) -> Any:
        """The table's values.

        Args:
            x: A station, or an array of them.
        """
        return np.array(self.in_units(None).values)[np.searchsorted(self.x, checks.array(x, "x"), "right")]

    def pieces(self, start: float, end: float, name: str, arithmetic: Arithmetic) -> Piecewise:
        rounding = SNAP * (end - start)
        edges = [start, *dict.fromkeys(at for at in self.x if start + rounding < at < end - rounding), end]
        values = [self.values[bisect_right(self.x, at)] for at in (start + rounding, *edges[1:-1])]
        return Piecewise(arithmetic.array(edges), arithmetic.array([values]))


class PiecewiseLinear(Tabulated):
    """Straight lines through the points (`x[i]`, `values[i]`). A repeated x is a jump. Nothing is extrapolated.

    Args:
        x: The places of the points, in order.
        values: The value at each.

    >>> ritz.PiecewiseLinear([0, 4, 4, 10], [0, 40, 10, 22])([2, 7]).tolist()
    [20.0, 16.0]
    """

    def _check_counts(self) -> None:
        if len(self.values) != len(self.x) or len(set(self.x)) < 2:
            raise InputError(
                f"PiecewiseLinear takes two or more points, each with a value, not {len(set(self.x))} positions and "
                f"{len(self.values)} values."
            )

    def __call__(self, x: ArrayLike) -> Any:
        """The table's values.

        Args:
            x: A station, or an array of them.
        """
        x = checks.array(x, "x")
        if x.size:
            self.in_units(None)._require_cover(x.min(), x.max(), "PiecewiseLinear")  # noqa: SLF001
        return np.interp(x, self.x, self.values)

    def _require_cover(self, start: float, end: float, name: str) -> None:
        rounding = SNAP * (self.x[-1] - self.x[0])
        if start < self.x[0] - rounding or end > self.x[-1] + rounding:
            raise InputError(
                f"{name} is given from x = {self.x[0]} to {self.x[-1]}, but is needed from {start} to {end}. "
                "Extend the table."
            )

    def pieces(self, start: float, end: float, name: str, arithmetic: Arithmetic) -> Piecewise:
        self._require_cover(start, end, name)
        inner = {at for at in (*self.x, *(self._grading() if name in _LEAST else ())) if self.x[0] < at < self.x[-1]}
        edges = arithmetic.array([start, *sorted(at for at in inner if start < at < end), end])
        x = arithmetic.array(self.x)
        values = arithmetic.array(self.values)
        lines = np.flatnonzero(x[1:] > x[:-1])
        i = lines[x[lines[1:]].searchsorted(edges[:-1], "right")]
        first, last = (
            (values[i] * (x[i + 1] - at) + values[i + 1] * (at - x[i])) / (x[i + 1] - x[i])
            for at in (edges[:-1], edges[1:])
        )
        if (values[i] == values[i + 1]).all():
            return Piecewise(edges, values[i][None])
        return Piecewise(edges, np.array([last + first, last - first]) / 2)

    def _grading(self) -> Iterator[float]:
        """Points that close in on the small end of each steep line, so that its small values keep their digits."""
        for ends in pairwise(zip(self.values, self.x, strict=True)):
            (small, near), (large, far) = sorted(ends)
            share = 1 / RANGE
            while small > 0 and large * share > small and share > EPSILON:
                yield near + (far - near) * share
                share /= RANGE


@dataclass(frozen=True)
class Scaled:
    """function(x) × factor, in a form that pickles. The factor is a number or another profile."""

    function: Callable[..., Any]
    factor: float | Callable[..., Any]

    def __call__(self, x: Any) -> Any:
        return self.function(x) * (self.factor(x) if callable(self.factor) else self.factor)


@dataclass(frozen=True)
class Raised:
    """function(x) + amount, in a form that pickles."""

    function: Callable[..., Any]
    amount: float

    def __call__(self, x: Any) -> Any:
        return self.function(x) + self.amount


@dataclass(frozen=True, eq=False)
class Remembered:
    """A function with the pieces that it gave when it was sampled, so that it is never asked twice."""

    function: Callable[..., Any]
    sampled: Sampled

    def __call__(self, x: Any) -> Any:
        return self.function(x)

    def __repr__(self) -> str:
        return repr(self.function)

    def __eq__(self, other: object) -> bool:
        return self.function == as_given(other)  # type: ignore[no-any-return]

    def __hash__(self) -> int:
        return hash(self.function)


def as_given(profile: Any) -> Any:
    return profile.function if isinstance(profile, Remembered) else profile


def scaled(profile: Any, factor: Any) -> Any:
    """The product of a profile and a number, or of two profiles."""
    if type(profile) is str:
        profile = read_quantity(profile)
    if callable(factor):
        return Scaled(profile, factor) if callable(profile) else scaled(factor, profile)
    if isinstance(profile, Tabulated):
        if not isinstance(profile.values, list | tuple):
            return type(profile)(profile.x, profile.values * factor)
        return type(profile)(profile.x, [scaled(value, factor) for value in profile.values])
    if isinstance(profile, Remembered):
        return Remembered(Scaled(profile.function, factor), profile.sampled.times(factor))
    return Scaled(profile, factor) if callable(profile) else product(profile, factor)


def raised(profile: Any, amount: float) -> Any:
    """A number, a table or a function with its samples, plus a number."""
    if isinstance(profile, Tabulated):
        return type(profile)(profile.x, [value + amount for value in profile.values])
    if isinstance(profile, Remembered):
        curve, misfit = profile.sampled
        return Remembered(
            Raised(profile.function, amount), Sampled(curve + Piecewise.constant(curve.edges, amount), misfit)
        )
    return Raised(profile, amount) if callable(profile) else profile + amount


def sample(
    profile: float | Callable[..., Any],
    start: float,
    end: float,
    name: str,
    arithmetic: Arithmetic = FLOATS,
    convert: Callable[[Any], Any] | None = None,
) -> Sampled:
    """The profile from `start` to `end` as polynomial pieces. `convert` takes the units off a function's values."""
    if isinstance(profile, Tabulated):
        return Sampled(profile.pieces(start, end, name, arithmetic))
    if not callable(profile):
        return Sampled(Piecewise.constant(arithmetic.array([start, end]), arithmetic.number(profile)))
    if isinstance(profile, Scaled) and not is_function(profile):
        first, second = (sample(part, start, end, name, arithmetic) for part in (profile.function, profile.factor))
        return first.times(second)
    if isinstance(profile, Remembered) and profile.sampled.curve.edges[[0, -1]].tolist() == [start, end]:
        curve, misfit = profile.sampled
    else:
        curve, misfit = resolve(checks.vectorised(profile, name, convert), start, end, name, least=_LEAST.get(name, 1))
    return Sampled(Piecewise(arithmetic.array(curve.edges), arithmetic.array(curve.coefficients)), misfit)


def is_function(profile: object) -> bool:
    """Whether it is known only by sampling."""
    if isinstance(profile, Scaled):
        return is_function(profile.function) or is_function(profile.factor)
    return callable(profile) and not isinstance(profile, Tabulated)


def converted(profile: Any, units: Units | None, dimension: Dimension, name: str) -> Any:
    """A number or a table without its units."""
    if isinstance(profile, Tabulated):
        return profile.converted(units, dimension, name)
    return profile if units is None else units.convert(profile, dimension, name)
