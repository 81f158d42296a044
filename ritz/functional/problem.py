"""An energy with numbers in it: its span and breaks, the order of each field, and its points and held conditions."""

from collections.abc import Callable, Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ritz.errors import ConvergenceError, InputError
from ritz.functional.compiling import Compiled, Values, require_values
from ritz.functional.energy import Density, Energy, Held
from ritz.functional.reading import Derivative, PointValue, shown
from ritz.inputs.checks import SNAP
from ritz.numerics.polynomial import merge, nodes
from ritz.numerics.sampling import resolve
from ritz.numerics.values import Array

ABSENT = -1
"""The order of a field on a stretch where the energy does not hold it at all."""

_PROBES = 8192
"""Even points at which a coefficient is looked at. A narrower feature is missed, unless a Piecewise marks it."""
_CANCELLED = 1e-11
"""In a sum of held conditions, a term below this share of its parts is round-off."""
_COEFFICIENT_TOLERANCE = 1e-11
"""For a fit of 16 terms. The pieces are integrated with twice as many points, which takes that to round-off."""


class Point(NamedTuple):
    """A derivative at a place, read from the piece on the `left` or from the one on the right."""

    at: float
    derivative: Derivative
    left: bool


class Problem:
    """`orders[field, i]` is the highest derivative in the potential between `edges[i]` and `edges[i + 1]`.

    `breaks` are the places that the user named. `edges` also follow the coefficients that vary. `other_values` are
    further values that the problem will be solved for, which may bring in a term that is zero at `values`.
    """

    def __init__(
        self, potential: Energy, held: Held, values: Values, kinetic: Energy | None = None, *other_values: Values
    ) -> None:
        self.potential = potential
        self.kinetic = kinetic
        self.held = held
        self.values = values
        self.names = potential.reader.names
        energies = [potential, kinetic] if kinetic else [potential]
        require_values(sorted(held.parameters.union(*(energy.parameters for energy in energies))), values)
        self._limits = {density: _limits(density, values) for energy in energies for density in energy.densities}
        covered = np.array([self._limits[density] for density in potential.densities])
        self.start = float(covered.min())
        self.end = float(covered.max())
        self.length = self.end - self.start
        if not self.length:
            raise InputError(f"The integrals have no length: they start and end at {self.start:g}.")
        owners: list[Energy | Held] = [*energies, held]
        self.breaks = self._breaks(owners)
        self.value_sets = [values, *other_values]
        self.edges = self._edges()
        self.orders = np.maximum.reduce([self._orders(potential, each) for each in self.value_sets])
        if kinetic and (self._orders(kinetic, values) > self.orders).any():
            raise InputError("The kinetic energy has a field or a derivative where the potential does not have it.")
        self.points = {owner: self._points(owner) for owner in owners}
        self.held_points = sorted(set(self.points[held]))
        self.held_rows, self._combinations = self._independent_conditions()
        for each in self.value_sets:
            self.targets(each)

    def with_edges(self, more: Array) -> Array:
        return _apart(self.edges, more[(more > self.start) & (more < self.end)], SNAP * self.length)

    def limits(self, density: Density) -> tuple[float, float]:
        start, end = self.snapped(np.array(self._limits[density])).tolist()
        return start, end

    def snapped(self, x: Array) -> Array:
        """x, moved onto any break that it misses by rounding only."""
        nearest = self.breaks[((self.breaks[1:] + self.breaks[:-1]) / 2).searchsorted(x)]
        return np.where(np.abs(nearest - x) <= SNAP * self.length, nearest, x)

    def require_inside(self, x: float, what: object) -> None:
        if not self.start - SNAP * self.length <= x <= self.end + SNAP * self.length:
            raise InputError(
                f"{shown(what)} is at {x:g}, outside the span, which runs from {self.start:g} to {self.end:g}."
            )

    def targets(self, values: Values) -> Array:
        """What each of `held_rows` equals."""
        given = np.array(self.held.targets(values), float)
        _require_finite(given, self.held.written)
        combined = self._combinations @ given
        count = len(self.held_rows)
        for weights, left_over in zip(self._combinations[count:], combined[count:], strict=True):
            if abs(left_over) > _CANCELLED * np.abs(weights * given).sum():
                involved = [f"{shown(self.held.written[i])} = 0" for i in np.flatnonzero(weights).tolist()]
                raise InputError(f"These held conditions contradict each other: {', '.join(involved)}.")
        return np.asarray(combined[:count])

    @cached_property
    def derivatives(self) -> list[Derivative]:
        """Every field, and its derivatives up to the highest in the potential."""
        highest = self.orders.max(axis=1).clip(0).tolist()
        return [Derivative(field, order) for field, top in enumerate(highest) for order in range(top + 1)]

    def _breaks(self, owners: Sequence[Energy | Held]) -> Array:
        places = list[float]()
        for density, ends in self._limits.items():
            for at in ends:
                self.require_inside(at, density.integral.written)
            places += [*ends, *(at for at in density.breaks(self.values) if min(ends) < at < max(ends))]
        for owner in owners:
            for point, at in zip(owner.points, owner.places(self.values), strict=True):
                self.require_inside(at, point.written)
                places.append(at)
        return _apart(np.array([self.start, self.end]), np.array(places, float), SNAP * self.length)

    def _edges(self) -> Array:
        found = [np.empty(0)]
        for density in self._limits:
            start, end = sorted(self.limits(density))
            for coefficient in density.coefficients if start < end else ():
                for values in self.value_sets:
                    found.append(self._resolving(coefficient, values, start, end))
        return _apart(self.breaks, np.concatenate(found), SNAP * self.length)

    def _resolving(self, coefficient: Compiled, values: Values, start: float, end: float) -> Array:
        """Edges between which a coefficient is a polynomial, as nearly as matters."""
        written = coefficient.expressions[0].xreplace(self.potential.reader.originals)
        name = f"The coefficient {shown(written)}"

        def checked(x: Array) -> Array:
            result = np.broadcast_to(coefficient(values, x)[0], x.shape).astype(float)
            if not np.isfinite(result).all():
                raise InputError(f"{name} is not finite at {self.names.x} = {x[~np.isfinite(result)][0]:g}.")
            return result

        inside = self.breaks[(self.breaks >= start) & (self.breaks <= end)]
        if _is_polynomial_between(checked, inside):
            return np.empty(0)
        try:
            return resolve(checked, start, end, name, _COEFFICIENT_TOLERANCE).curve.edges
        except ConvergenceError as problem:
            if "without bound" in str(problem):
                raise InputError(f"{problem} It must be finite.") from problem
            raise ConvergenceError(f"{name} is too rough to resolve to ten digits.") from problem

    def _orders(self, energy: Energy, values: Values) -> Array:
        """A derivative counts where the energy changes with it, in a state that is nothing special."""
        orders = np.full((len(self.names.fields), len(self.edges) - 1), ABSENT)
        x = nodes(self.edges)
        factors = energy.gradient(values, *_generic(len(energy.coupled)))
        for density, factor in zip(energy.densities, factors, strict=False):
            start, end = sorted(self.limits(density))
            inside = (self.edges[:-1] >= start) & (self.edges[1:] <= end) & (factor != 0)
            gradient = density.gradient(values, x, *_generic(len(density.derivatives)))
            for (field, order), entry in zip(density.derivatives, gradient, strict=True):
                counts = inside & np.broadcast_to(entry != 0, x.shape).any(axis=1)
                orders[field, counts] = np.maximum(orders[field, counts], order)
        return orders

    def _points(self, owner: Energy | Held) -> list[Point]:
        places = self.snapped(np.array(owner.places(self.values), float)).tolist()
        return [self._controlled(point, at) for point, at in zip(owner.points, places, strict=True)]

    def _controlled(self, point: PointValue, at: float) -> Point:
        """A value at a point means something only if the energy has a higher derivative beside it."""
        field, order = point.derivative
        edge = int(self.edges.searchsorted(at))
        left, right = np.r_[ABSENT, self.orders[field], ABSENT][edge : edge + 2] > order
        if not (left or right):
            needed = self.names.of(Derivative(field, order + 1))
            raise InputError(
                f"The energy does not control {point.written}: that would take {needed}, or a higher derivative, in "
                "the integral there. Such a value can be neither held nor loaded."
            )
        return Point(at, point.derivative, not right)

    def _independent_conditions(self) -> tuple[Array, Array]:
        """The held conditions in echelon form on `held_points`, and the combinations of the given ones that make them.

        The combinations that follow those give rows of zeros.
        """
        held = self.held
        columns = {point: column for column, point in enumerate(self.held_points)}
        rows = np.zeros((len(held.written), len(columns)))
        for (row, point), coefficient in zip(held.entries, held.coefficients(self.values), strict=True):
            rows[row, columns[self.points[held][point]]] += coefficient
        _require_finite(rows.sum(axis=1), held.written)
        sizes = self.length ** -np.array([point.derivative.order for point in self.held_points], float)
        reduced, combinations = echelon(rows * sizes)
        return reduced / sizes, combinations


def echelon(rows: Array) -> tuple[Array, Array]:
    """By Gaussian elimination: the independent rows, and the matrix that turns the given rows into them and zeros."""
    rows = rows.copy()
    combinations = np.eye(len(rows))
    rank = 0
    for column in range(rows.shape[1]):
        candidates = rank + np.flatnonzero(rows[rank:, column])
        if not len(candidates):
            continue
        shares = np.abs(rows[candidates, column]) / np.abs(rows[candidates]).max(axis=1)
        pivot = candidates[shares.argmax()]
        for other in candidates[candidates != pivot]:
            factor = rows[other, column] / rows[pivot, column]
            remainder = rows[other] - factor * rows[pivot]
            rows[other] = remainder * (np.abs(remainder) > _CANCELLED * np.abs(rows[other]))
            combinations[other] -= factor * combinations[pivot]
        rows[[rank, pivot]] = rows[[pivot, rank]]
        combinations[[rank, pivot]] = combinations[[pivot, rank]]
        rank += 1
    return rows[:rank], combinations


def _limits(density: Density, values: Values) -> tuple[float, float]:
    start, end = map(float, density.limits(values))
    if not np.isfinite([start, end]).all():
        raise InputError(f"{shown(density.integral.written)} needs finite limits. Take a long span instead.")
    return start, end


def _require_finite(numbers: Array, conditions: Sequence[object]) -> None:
    for number, condition in zip(numbers, conditions, strict=True):
        if not np.isfinite(number):
            raise InputError(f"The held condition {shown(condition)} is not finite with these values.")


def _generic(count: int) -> Array:
    """Numbers between 0.2 and 0.4 with no simple ratio."""
    return np.asarray(0.3 + 0.1 * np.sin(1.0 + np.arange(count) ** 2))


def _apart(kept: Array, more: Array, rounding: float) -> Array:
    """The edges in `kept`, and those of `more` that are not within rounding of another."""
    more = np.unique(more)
    more = more[kept.searchsorted(more - rounding) == kept.searchsorted(more + rounding, "right")]
    return merge([kept, more[np.diff(more, prepend=-np.inf) > rounding]])


def _is_polynomial_between(function: Callable[[Array], Array], edges: Array) -> bool:
    """Whether it is a cubic on each piece, at close probes. That spares steps and tapers a search for their breaks."""
    share = (np.arange(max(_PROBES // len(edges), 16)) + 0.5) / max(_PROBES // len(edges), 16)
    x = edges[:-1, None] + np.diff(edges)[:, None] * share
    values = function(x.ravel()).reshape(x.shape).T
    cubics = np.polynomial.legendre.legvander(2 * share - 1, 3)
    misfit = np.abs(cubics @ np.linalg.lstsq(cubics, values, rcond=None)[0] - values).max(axis=0)
    return bool((misfit <= _COEFFICIENT_TOLERANCE / 100 * np.abs(values).max(axis=0)).all())
