"""Quantities that vary along the beam: EI, k, mass, and the intensity of a distributed load."""

import reprlib
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from itertools import pairwise
from typing import Any

import numpy as np

from ritz.errors import InputError
from ritz.inputs import checks, limits
from ritz.inputs.checks import SNAP, vectorised
from ritz.numerics.polynomial import Piecewise, merge
from ritz.numerics.precision import EPSILON, FLOATS, Arithmetic
from ritz.numerics.sampling import RANGE, resolve
from ritz.numerics.values import Array

Profile = float | Callable[..., Any]
"""A number, a table or a function of x."""

_LEAST = {"EI": 0.0, "k": 1e-12}
"""The share of its largest value down to which a stiffness matters. The beam bends most where EI is least."""


@dataclass(frozen=True, init=False)
class Tabulated:
    """A profile given by positions, which must increase, and values."""

    x: tuple[float, ...]
    values: tuple[float, ...]

    def __init__(self, x: Any, values: Any) -> None:
        kind = type(self).__name__
        for name, given in (("x", x), ("values", values)):
            found = checks.array(given, f"{kind} {name}")
            if found.ndim != 1:
                raise InputError(f"{kind} {name} must be a flat list of numbers, not {reprlib.repr(given)}.")
            limits.require(len(found), limits.PIECES, f"The length of {kind} {name}", "Thin the table.")
            object.__setattr__(self, name, tuple(found.tolist()))
        for i in np.flatnonzero(np.diff(self.x) <= 0)[:1]:
            raise InputError(f"{kind} x must increase, but {self.x[i]} is followed by {self.x[i + 1]}.")
        self._check_counts()

    def __repr__(self) -> str:
        return f"{type(self).__name__}(x={reprlib.repr(list(self.x))}, values={reprlib.repr(list(self.values))})"

    def _check_counts(self) -> None:
        raise NotImplementedError

    def _pieces(self, start: float, end: float, name: str, arithmetic: Arithmetic) -> Piecewise:
        raise NotImplementedError


class PiecewiseConstant(Tabulated):
    """Steps: `values[i]` holds up to the break `x[i]`, and the last value from the last break on."""

    def _check_counts(self) -> None:
        if len(self.values) != len(self.x) + 1:
            raise InputError(
                f"PiecewiseConstant takes the inner breaks and one value more: {len(self.x)} breaks need "
                f"{len(self.x) + 1} values, not {len(self.values)}."
            )

    def __call__(self, x: Any) -> Any:
        return np.array(self.values)[np.searchsorted(self.x, checks.array(x, "x"), "right")]

    def _pieces(self, start: float, end: float, name: str, arithmetic: Arithmetic) -> Piecewise:
        slack = SNAP * (end - start)
        for at in self.x[:1] + self.x[-1:]:
            if not start - slack <= at <= end + slack:
                raise InputError(f"{name} has a break at x = {at}, outside its range from {start} to {end}.")
        edges = np.array([start, *(at for at in self.x if start + slack < at < end - slack), end])
        return Piecewise(arithmetic.array(edges), arithmetic.array(self((edges[:-1] + edges[1:]) / 2))[None])


class PiecewiseLinear(Tabulated):
    """Straight lines through the points (`x[i]`, `values[i]`). Nothing is extrapolated."""

    def _check_counts(self) -> None:
        if len(self.x) < 2 or len(self.values) != len(self.x):
            raise InputError(
                f"PiecewiseLinear takes two or more points, each with a value, not {len(self.x)} positions and "
                f"{len(self.values)} values."
            )

    def __call__(self, x: Any) -> Any:
        x = checks.array(x, "x")
        if x.size:
            self._require_cover(x.min(), x.max(), "PiecewiseLinear")
        return np.interp(x, self.x, self.values)

    def _require_cover(self, start: float, end: float, name: str) -> None:
        slack = SNAP * (self.x[-1] - self.x[0])
        if start < self.x[0] - slack or end > self.x[-1] + slack:
            raise InputError(
                f"{name} is given from x = {self.x[0]} to {self.x[-1]}, but is needed from {start} to {end}. "
                "Extend the table."
            )

    def _pieces(self, start: float, end: float, name: str, arithmetic: Arithmetic) -> Piecewise:
        self._require_cover(start, end, name)
        x, values = arithmetic.array(self.x), arithmetic.array(self.values)
        inner = [at for at in (*self.x[1:-1], *(self._grading() if name in _LEAST else ())) if start < at < end]
        edges = arithmetic.array(merge([[start, end], inner]))
        i = x[1:-1].searchsorted(edges)
        at_edges = (values[i] * (x[i + 1] - edges) + values[i + 1] * (edges - x[i])) / (x[i + 1] - x[i])
        return Piecewise(edges, np.array([at_edges[1:] + at_edges[:-1], at_edges[1:] - at_edges[:-1]]) / 2)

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
    """factor × function(x), in a form that pickles."""

    function: Callable[..., Any]
    factor: float

    def __call__(self, x: Array) -> Any:
        return self.function(x) * self.factor


def scaled(profile: Profile, factor: float) -> Profile:
    if isinstance(profile, Tabulated):
        return type(profile)(profile.x, np.multiply(profile.values, factor))
    return Scaled(profile, factor) if callable(profile) else profile * factor


def pieces(profile: Profile, start: float, end: float, name: str, arithmetic: Arithmetic = FLOATS) -> Piecewise:
    """The profile from `start` to `end` as polynomial pieces."""
    if isinstance(profile, Tabulated):
        return profile._pieces(start, end, name, arithmetic)
    if not callable(profile):
        return Piecewise.constant(arithmetic.array([start, end]), arithmetic.number(profile))
    found = resolve(vectorised(profile, name), start, end, name, least=_LEAST.get(name, 1.0))
    return Piecewise(arithmetic.array(found.edges), arithmetic.array(found.coefficients))


def is_function(profile: object) -> bool:
    return callable(profile) and not isinstance(profile, Tabulated)
