"""A model with numbers in it: its span and breaks, the order of each field, and its points and held conditions."""

from collections.abc import Sequence
from functools import partial
from typing import Any

import numpy as np

from ritz.discrete.problem import ABSENT, CANCELLED, Derivative, Point, Problem, Values, apart, echelon
from ritz.discrete.space import Space
from ritz.errors import InputError
from ritz.functional.assembly import coefficients, kernels, laws
from ritz.functional.assembly.system import EnergySystem
from ritz.functional.symbolic.compiling import Landmarks, require_values
from ritz.functional.symbolic.energy import Density, SymbolicEnergy
from ritz.functional.symbolic.held import Held
from ritz.functional.symbolic.names import Role, parameter, shown
from ritz.functional.symbolic.principle import Principle
from ritz.functional.symbolic.table import PointValue
from ritz.inputs.checks import SNAP
from ritz.numerics.crossings import PROBES
from ritz.numerics.polynomial import nodes
from ritz.numerics.values import Array


class EnergyProblem(Problem):
    """`energies` are the parts of the model that count: all of them if it `moves`, and else those that act at rest.

    `other_values` are further values that the problem will be solved for, which may bring in a term that is zero at
    `values`. `points` has, for each energy and for the held conditions, where each of its values is read; one that is
    off the span is None.
    """

    def __init__(self, principle: Principle, values: Values, *other_values: Values, moves: bool = False) -> None:
        self.principle = principle
        self.names = names = principle.names
        self.coordinate = str(names.x)
        self.number_count = len(names.numbers)
        at_the_start = {names.time: 0.0} if names.time else {}
        self.value_sets = [at_the_start | dict(each) for each in (values, *other_values)]
        self.values = self.value_sets[0]
        self.energies = principle.in_motion if moves else principle.at_rest
        self.is_linear = all(energy.is_quadratic for energy in self.energies)
        self.has_corners = any(energy.has_corners for energy in self.energies)
        self.is_conservative = principle.is_conservative
        owners: list[SymbolicEnergy | Held] = [*self.energies, principle.held]
        require_values(sorted(set().union(*(owner.parameters for owner in owners))), self.values)
        self._limits = {density: self._given_limits(density) for owner in owners for density in owner.densities}
        self._find_span()
        self._features: dict[Density, Array] = {}
        self.breaks = self._breaks(owners)
        self.axes: set[float] = set()
        self.edges = self._edges(owners)
        self.orders = np.maximum.reduce([self._orders(principle.potential, each) for each in self.value_sets])
        self._require_orders()
        self.points = {owner: self._points(owner) for owner in owners}
        self._hold(principle.held)
        for energy in self.energies:
            laws.require_continuous_forces(self, energy)
            laws.require_finite_at_axes(self, energy)

    def system(self, space: Space) -> EnergySystem:
        return EnergySystem(space, self.values, self)

    @property
    def subject(self) -> str:
        return f"{self.field_names} from {self.start:g} to {self.end:g}"

    def name_of(self, derivative: Derivative) -> str:
        return str(self.names.of(derivative))

    def limits(self, density: Density) -> tuple[float, float]:
        start, end = self.snapped(np.array(self._limits[density])).tolist()
        return start, end

    def targets(self, values: Values) -> Array:
        held = self.principle.held
        given = np.array(held.targets(values))
        _require_finite(given, held.written)
        combined = self._combinations @ given
        count = len(self.held_rows)
        for weights, left_over in zip(self._combinations[count:], combined[count:], strict=True):
            if abs(left_over) > CANCELLED * np.abs(weights * given).sum():
                involved = [f"{shown(held.written[i])} = 0" for i in np.flatnonzero(weights).tolist()]
                raise InputError(f"These held conditions contradict each other: {', '.join(involved)}.")
        return np.asarray(combined[:count])

    def landmarks(self, name: str, low: float, high: float) -> Array:
        """The corners, zeros and turning points of those factors that depend on parameters alone."""
        shares = np.r_[np.linspace(0, 1, PROBES), np.geomspace(SNAP, 1, PROBES)]
        samples = np.unique(low + (high - low) * shares)
        parts = [part.expression for energy in self.energies for part in (energy, *energy.densities)]
        parts += self.principle.held.targets.expressions
        found = [places for part in parts for places in Landmarks(part, parameter(name))(self.values, samples)]
        return np.unique(np.concatenate(found))

    def point(self, at: float, derivative: Derivative) -> Point | None:
        """A value at an edge, read on a side where the energy has a higher derivative.

        None if there is no such side.
        """
        if derivative.field >= self.field_count:
            # At the far end, a constraint on a number comes after those that keep it the same along the span.
            return Point(self.end, derivative, True)
        left, right = self._orders_beside(at, derivative.field) > derivative.order
        return Point(at, derivative, not right) if left or right else None

    def _orders_beside(self, at: float, field: int) -> Array:
        edge = int(self.edges.searchsorted(at))
        return np.asarray(np.r_[ABSENT, self.orders[field], ABSENT][edge : edge + 2])

    def _given_limits(self, density: Density) -> tuple[float, float]:
        start, end = map(_real, density.limits(self.values))
        if not np.isfinite([start, end]).all():
            raise InputError(f"{shown(density.integral.source)} needs finite limits. Take a long span instead.")
        return start, end

    def _find_span(self) -> None:
        potential = self.principle.potential
        covered = [at for density in potential.densities for at in self._limits[density]]
        covered += [_real(at) for limits in potential.kernel_limits for at in limits(self.values)]
        if not covered:
            raise InputError("The potential needs an integral of a field that does not vanish.")
        self.start, self.end = min(covered), max(covered)
        if not self.length:
            raise InputError(f"The integrals have no length: they start and end at {self.start:g}.")

    def _breaks(self, owners: Sequence[SymbolicEnergy | Held]) -> Array:
        places = list[float]()
        for density, ends in self._limits.items():
            for at in ends:
                if not self.contains(at):
                    self.require_inside(at, shown(density.integral.source))
            inside, self._features[density] = coefficients.landmarks(self, density, *sorted(ends))
            places += [*ends, *inside]
        for energy in self.energies:
            self._require_clear_deltas(energy)
            for at in (_real(at) for limits in energy.kernel_limits for at in limits(self.values)):
                self.require_inside(at, "A limit of a double integral")
                places.append(at)
        for owner in owners:
            for point, at in zip(owner.points, map(_real, owner.places(self.values)), strict=True):
                if not (self.contains(at) or point.optional):
                    self.require_inside(at, self._written(owner, point))
                places += [at] if self.contains(at) and not owner.table.is_number(point.variable) else []
        return apart(np.array([self.start, self.end]), np.array(places, float), SNAP * self.length)

    def _require_clear_deltas(self, energy: SymbolicEnergy) -> None:
        for at, *ends in np.reshape(energy.deltas(self.values), (-1, 3)).real.tolist():
            is_on_limit = min(abs(at - end) for end in ends) <= SNAP * self.length
            if is_on_limit and min(at - self.start, self.end - at) > SNAP * self.length:
                raise InputError(
                    f"A delta at {self.coordinate} = {at:g} lies on a limit of its integral, inside the span. Whether "
                    "half of it counts is a convention, so write the value at the point instead, as in P*w(4)."
                )

    def _edges(self, owners: Sequence[SymbolicEnergy | Held]) -> Array:
        found = [np.empty(0)]
        for owner in owners:
            for density in owner.densities:
                start, end = sorted(self.limits(density))
                for coefficient in density.coefficients if start < end else ():
                    name = partial(owner.table.written, coefficient.expressions[0])
                    found.append(coefficients.resolving(self, coefficient, start, end, self._features[density], name))
        edges = coefficients.graded_from_axes(apart(self.breaks, np.concatenate(found), SNAP * self.length), self.axes)
        for energy in self.energies:
            for function, limits in zip(energy.kernel_functions, energy.kernel_limits, strict=True):
                for values in self.value_sets:
                    edges = kernels.resolving(partial(function, values), limits(values), edges)
        return edges

    def _orders(self, energy: SymbolicEnergy, values: Values) -> Array:
        """A derivative counts where the energy changes with it, in a state that is nothing special."""
        orders = np.full((len(self.names.unknowns), len(self.edges) - 1), ABSENT)
        orders[len(self.names.fields) :] = 0
        x = nodes(self.edges)

        def count(derivative: Derivative, ends: Any, entry: Array) -> None:
            inside = (x[:, 0] > min(ends)) & (x[:, 0] < max(ends))
            counts = inside & np.broadcast_to(entry != 0, x.shape).any(axis=1)
            orders[derivative.field, counts] = np.maximum(orders[derivative.field, counts], derivative.order)

        factors = energy.gradient(values, *laws.generic(len(energy.coupled)))
        for test, factor in zip(energy.tests, factors, strict=True):
            if test < len(energy.densities) and (factor != 0 or energy.corners):
                density = energy.densities[test]
                state = laws.generic(len(density.variables))
                for number, entry in zip(density.tests, density.gradient(values, x, *state), strict=True):
                    count(
                        density.variables[number].derivative,
                        self.limits(density),
                        np.abs(entry) + len(density.corners),
                    )
        for kernel, function, limits in zip(energy.kernels, energy.kernel_functions, energy.kernel_limits, strict=True):
            ends = np.real(limits(values))
            is_there = np.any(function(values, x[..., None], x[:, None])[0])
            count(kernel.first.derivative, ends[:2], np.asarray(is_there))
            count(kernel.second.derivative, ends[2:], np.asarray(is_there))
        return orders

    def _require_orders(self) -> None:
        """The potential sets how smooth each field is, so no other part may have a higher derivative."""
        for energy in self.energies[1:]:
            if (self._orders(energy, self.values) > self.orders).any() or self._reads_above_orders(energy):
                raise InputError(
                    f"The {energy.label} has a field or a derivative where the potential does not have it."
                )

    def _reads_above_orders(self, energy: SymbolicEnergy) -> bool:
        """Whether the forces change with some derivative above the highest of its field in the potential."""
        highest = self.orders.max(axis=1)
        x = nodes(self.edges)
        for density in energy.densities:
            state = laws.generic(len(density.variables))
            without = state * [order <= highest[field] for (field, order), _ in density.variables]
            pairs = zip(*(density.gradient(self.values, x, *each) for each in (state, without)), strict=True)
            if not all(np.array_equal(first, second, equal_nan=True) for first, second in pairs):
                return True
        return False

    def _points(self, owner: SymbolicEnergy | Held) -> list[Point | None]:
        places = self.snapped(np.real(owner.places(self.values)).astype(float)).tolist()
        return [self._controlled(owner, point, at) for point, at in zip(owner.points, places, strict=True)]

    def _controlled(self, owner: SymbolicEnergy | Held, value: PointValue, at: float) -> Point | None:
        """A value at a point can be loaded or held only if the energy has a higher derivative beside it."""
        derivative, role = value.variable
        if not (self.contains(at) or owner.table.is_number(value.variable)):
            return None
        point = self.point(at, derivative)
        if value.side and point and (self._orders_beside(at, derivative.field) > derivative.order).all():
            return point._replace(left=value.side < 0)
        if point and not value.side:
            return point
        left, right = self._orders_beside(at, derivative.field) == derivative.order
        if isinstance(owner, SymbolicEnergy) and owner.test == Role.VARIATION != role and (left or right):
            return Point(at, derivative, not right)  # A force may depend on the highest derivative.
        needed = self.names.of(Derivative(derivative.field, derivative.order + 1))
        raise InputError(
            f"The energy does not control {self._written(owner, value)}: that would take {needed}, or a higher "
            "derivative, in the integral there. Such a value can be neither held nor loaded."
        )

    @staticmethod
    def _written(owner: SymbolicEnergy | Held, value: PointValue) -> str:
        return shown(owner.table.written(owner.table.point(value)))

    def _hold(self, held: Held) -> None:
        """Bring the held conditions to echelon form. The `_combinations` that follow those give rows of zeros."""
        points = self.points[held]
        if None in points:
            raise InputError("A held condition is at a place that is off the span.")
        self.held_points = sorted({point for point in points if point})
        self.jumps = {point[:2] for point, value in zip(points, held.points, strict=True) if point and value.side}
        self.held_integrals = [partial(self._weights, density) for density in held.densities]
        numbers = {point: column for column, point in enumerate(self.held_points)}
        columns = [numbers[point] for point in points if point] + [len(numbers) + n for n in range(len(held.densities))]
        rows = np.zeros((len(held.written), len(numbers) + len(held.densities)))
        for (row, value), coefficient in zip(held.entries, held.coefficients(self.values), strict=True):
            rows[row, columns[value]] += _real(coefficient)
        _require_finite(rows.sum(axis=1), held.written)
        orders = [point.derivative.order for point in self.held_points] + [-1] * len(held.densities)
        sizes = self.length ** -np.array(orders, float)
        reduced, self._combinations = echelon(rows * sizes)
        self.held_rows = reduced / sizes
        for values in self.value_sets:
            self.targets(values)

    def _weights(self, density: Density, x: Array) -> dict[Derivative, Array]:
        start, end = self.limits(density)
        inside = np.sign(end - start) * ((x > min(start, end)) & (x < max(start, end)))
        gradient = density.gradient(self.values, x, *np.zeros(len(density.variables)))
        pairs = zip(density.variables, gradient, strict=True)
        weights = {variable.derivative: np.where(inside, inside * weight, 0.0) for variable, weight in pairs}
        if any(order > self.orders[field].max() for field, order in weights):
            raise InputError(f"The held {shown(density.integral.source)} has a derivative that the potential has not.")
        return weights


def _real(value: complex) -> float:
    if np.imag(value):
        raise InputError(f"A place, a limit or a held coefficient must be real, and one is {value:g}.")
    return float(np.real(value))


def _require_finite(numbers: Array, conditions: Sequence[object]) -> None:
    for number, condition in zip(numbers, conditions, strict=True):
        if not np.isfinite(number):
            raise InputError(f"The held condition {shown(condition)} is not finite with these values.")
