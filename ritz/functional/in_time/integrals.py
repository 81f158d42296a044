"""One integral of an energy in a few shapes, at several times at once."""

from collections.abc import Iterator, Sequence
from functools import cached_property, partial
from typing import Any, NamedTuple

import numpy as np

from ritz.discrete.moving import PieceFunctions
from ritz.discrete.problem import Derivative
from ritz.discrete.space import Space
from ritz.functional.in_time.between_stages import hidden_forces
from ritz.functional.in_time.problem import MOVING_ROLES, MovingProblem
from ritz.functional.symbolic.compiling import Compiled
from ritz.functional.symbolic.energy import Density
from ritz.numerics.crossings import zeros_of_each
from ritz.numerics.values import Array


class Shapes:
    """Some states on pieces. Their tables have a row for each station and a column for each state."""

    def __init__(self, functions: PieceFunctions, states: Array) -> None:
        self.functions = functions
        self.states = states
        self.by_piece = functions.by_piece(states)
        self._tables: dict[Derivative, Array] = {}

    def __len__(self) -> int:
        return len(self.states)

    def table(self, derivative: Derivative, x: Array | None = None) -> Array:
        """At the nodes of the space, or at stations x that have a row for each time."""
        space = self.functions.space
        if x is not None:
            return self.functions.read(self.by_piece, derivative, x.ravel()).reshape(*x.shape, len(self))
        if derivative not in self._tables:
            table = space.table(derivative) @ self.by_piece[:, space.columns[derivative.field]]
            self._tables[derivative] = table.reshape(space.x.size, len(self))
        return self._tables[derivative]


class Rule(NamedTuple):
    """A quadrature. Its `stations` have a row for each time if it `moves`, and else are the nodes of the space."""

    stations: Array
    weights: Array
    moves: bool = False


def rules_for(problem: MovingProblem, space: Space, density: Density, times: Array) -> list[Rule]:
    """A piece that holds a moving limit or a moving step is integrated in parts."""
    x, weights = space.x.ravel(), space.weights.ravel()
    values = problem.at(times)
    if not problem.has_moving_breaks(density):
        return [Rule(x, weights * _within(x, *problem.limits(density)))]
    start, end = (np.broadcast_to(each, times.shape) for each in density.limits(values))
    places = [start, end, *(np.broadcast_to(each, times.shape) for each in density.landmarks.places(values))]
    for switch in density.landmarks.switches:
        function = partial(lambda at, switch: switch(values, at)[0], switch=switch)
        places += list(zeros_of_each(function, problem.start, problem.end, [*places, *space.edges], times.shape))
    cuts = np.clip(places, problem.start, problem.end).T
    rows = np.arange(len(times))[:, None]
    is_cut = np.zeros((len(times), len(space.x)), bool)
    is_cut[rows, space.edges[1:-1].searchsorted(cuts)] = True
    edges = np.sort(np.hstack([cuts, np.tile(space.edges, (len(times), 1))]))
    lengths = np.diff(edges) * is_cut[rows, space.edges[1:-1].searchsorted((edges[:, 1:] + edges[:, :-1]) / 2)]
    parts = np.argsort(-lengths)[:, : (lengths > 0).sum(axis=1).max()]
    shares = (space.x[0] - space.edges[0]) / space.lengths[0], space.weights[0] / space.lengths[0]
    stations = (edges[rows, parts, None] + lengths[rows, parts, None] * shares[0]).reshape(len(times), -1)
    amounts = (lengths[rows, parts, None] * shares[1]).reshape(len(times), -1)
    ends = start[:, None], end[:, None]
    whole = weights * ~is_cut.repeat(space.x.shape[1], axis=1)
    return [Rule(x, whole * _within(x, *ends)), Rule(stations, amounts * _within(stations, *ends), True)]


def _within(x: Array, start: Any, end: Any) -> Array:
    return np.asarray(np.sign(end - start) * ((x > np.minimum(start, end)) & (x < np.maximum(start, end))))


def weighted(result: Any, weights: Array) -> Array:
    """Outside its limits a density need not be finite."""
    return np.asarray(result * weights if weights.all() else np.where(weights != 0, result, 0.0) * weights)


class ReducedIntegral:
    """A density whose fields are sums of the `trials`, and whose forces do work on the `tests`."""

    def __init__(self, problem: MovingProblem, density: Density, trials: Shapes, tests: Shapes) -> None:
        self.problem = problem
        self.density = density
        self.trials = trials
        self.tests = tests
        entries = [each for role in MOVING_ROLES for each in density.hessian(role).entries.expressions]
        is_varying = any(each.has(problem.time, *density.symbols) for each in entries)
        self.is_load = not entries
        self.has_constant_matrices = self.is_load or not (is_varying or problem.has_moving_breaks(density))
        self.varies_in_time = density.expression.has(problem.time) or problem.has_moving_limits(density)

    def at(self, times: Array) -> "IntegralAtTimes":
        return IntegralAtTimes(self, times) if self.varies_in_time else self._at_any_time

    @cached_property
    def _at_any_time(self) -> "IntegralAtTimes":
        return IntegralAtTimes(self, np.zeros(1))

    @cached_property
    def constant_matrices(self) -> Array:
        return self._at_any_time.matrices(np.zeros((3, 1, len(self.trials))))


class IntegralAtTimes:
    """A `motion` has the values, the rates and the accelerations of the trial shapes, with a row for each time."""

    def __init__(self, integral: ReducedIntegral, times: Array) -> None:
        self.integral = integral
        self.density = integral.density
        self.values = integral.problem.at(times[:, None])
        self.rules = rules_for(integral.problem, integral.trials.functions.space, self.density, times)
        self._tables: dict[tuple[Shapes, Derivative, bool], Array] = {}

    def _table(self, shapes: Shapes, number: int, rule: Rule) -> Array:
        derivative = self.density.variables[number].derivative
        if (shapes, derivative, rule.moves) not in self._tables:
            self._tables[shapes, derivative, rule.moves] = shapes.table(
                derivative, rule.stations if rule.moves else None
            )
        return self._tables[shapes, derivative, rule.moves]

    def _results(self, function: Compiled, motion: Array | None) -> Iterator[tuple[Rule, list[Array]]]:
        """For each rule, the function's results times the weights. With no motion, they are those at rest."""
        for rule in self.rules:
            fields: list[Any] = [np.float64(0)] * len(self.density.variables)
            for number, (_, role) in enumerate(self.density.variables):
                if motion is not None and role in MOVING_ROLES:
                    table = self._table(self.integral.trials, number, rule)
                    fields[number] = (table @ motion[role, ..., None])[..., 0] if rule.moves else motion[role] @ table.T
            results = function(self.values, rule.stations, *fields)
            yield rule, [np.atleast_2d(weighted(each, rule.weights)) for each in results]

    def _work(self, function: Compiled, numbers: Sequence[int], shapes: Shapes, motion: Array | None) -> Array:
        total = np.zeros((1, len(shapes)))
        for rule, results in self._results(function, motion):
            for number, result in zip(numbers, results, strict=True):
                table = self._table(shapes, number, rule)
                total = total + ((result[:, None] @ table)[:, 0] if rule.moves else result @ table)
        return total

    def hidden_forces(self, times: Array, motion: Array) -> Array:
        """The work on the tests of the mean forces that act only between these stages of a step."""
        rule, integral = self.rules[0], self.integral
        fields = [
            motion[role] @ self._table(integral.trials, number, rule).T if role in MOVING_ROLES else 0.0
            for number, (_, role) in enumerate(self.density.variables)
        ]
        hidden = hidden_forces(self.density, integral.problem.at, times, [rule.stations, *fields])
        if hidden is None:
            return np.zeros(len(integral.tests))
        weights = np.abs(np.atleast_2d(rule.weights)).max(axis=0)
        tables = (self._table(integral.tests, number, rule) for number in self.density.tests)
        return np.asarray(sum(weighted(force, weights) @ table for force, table in zip(hidden, tables, strict=True)))

    def value(self, motion: Array) -> Array:
        return np.asarray(sum(results[0].sum(axis=1) for _, results in self._results(self.density.value, motion)))

    @cached_property
    def forces_at_rest(self) -> Array:
        return self._work(self.density.gradient, self.density.tests, self.integral.tests, None)

    def forces(self, motion: Array) -> Array:
        integral = self.integral
        if integral.is_load:
            return self.forces_at_rest
        if integral.has_constant_matrices:
            return np.asarray(self.forces_at_rest + (motion @ integral.constant_matrices.swapaxes(1, 2)).sum(axis=0))
        return self._work(self.density.gradient, self.density.tests, integral.tests, motion)

    def gradient(self, role: Any, motion: Array) -> Array:
        """The gradient of the integral, by the amounts of the trial shapes in one role."""
        numbers = [number for number, variable in enumerate(self.density.variables) if variable.role == role]
        return self._work(self.density.gradient_by(role), numbers, self.integral.trials, motion)

    def matrices(self, motion: Array) -> Array:
        """The derivatives of the forces by the values, the rates and the accelerations, at one time."""
        tests, trials = self.integral.tests, self.integral.trials
        matrices = np.zeros((3, len(tests), len(trials)))
        for role in MOVING_ROLES:
            pairs, entries = self.density.hessian(role)
            for rule, results in self._results(entries, motion) if pairs else ():
                for (test, trial), result in zip(pairs, results, strict=True):
                    left, right = self._table(tests, test, rule), self._table(trials, trial, rule)
                    left, right = (left[0], right[0]) if rule.moves else (left, right)
                    matrices[role] += (left.T * result[0]) @ right
        return matrices
