"""The equations of motion of a model in a few shapes.

The coordinates are the amounts of the free shapes, then the held values, and then one for each moving point that
yields: the deflection δ that the omitted modes add under it. Its equation is δ = ε f, where ε is their flexibility
there and f the load. That is Hill's split, inside the equations.
"""

from collections.abc import Iterator
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from ritz.analyses.coordinates import Coordinates
from ritz.analyses.equations_of_motion import EquationsOfMotion, Stages
from ritz.discrete.forms import Form
from ritz.functional.assembly.terms import Terms, point_rows
from ritz.functional.in_time.between_stages import hidden_forces, watched
from ritz.functional.in_time.integrals import ReducedIntegral, Shapes
from ritz.functional.in_time.problem import MOVING_ROLES, MovingProblem
from ritz.functional.symbolic.energy import SymbolicEnergy
from ritz.functional.symbolic.names import Role
from ritz.numerics.values import Array


class _Entry(NamedTuple):
    """A second derivative of an energy's outer function, with the numbers of its test and its trial symbol."""

    role: Role
    position: int
    test: int
    trial: int


class _Part:
    """One energy. `points` has the number of each of its symbols among the problem's fixed and moving points."""

    def __init__(self, problem: MovingProblem, energy: SymbolicEnergy, trials: Shapes, tests: Shapes) -> None:
        self.energy = energy
        self.integrals = [ReducedIntegral(problem, density, trials, tests) for density in energy.densities]
        numbers: dict[Any, int] = {point: number for number, point in enumerate([*problem.fixed, *problem.moving])}
        found = {symbol: problem.point_of(energy, symbol) for symbol in range(len(energy.symbols))}
        self.points = {symbol: numbers[point] for symbol, point in found.items() if point in numbers}
        loaded = len(problem.fixed) + len(problem.loaded)
        self.tests = {test: self.points[test] for test in energy.tests if self.points.get(test, loaded) < loaded}
        factors = [force for test, force in zip(energy.tests, energy.forces, strict=True) if test < len(self.integrals)]
        self.has_constant_matrices = all(
            each.has_constant_matrices and (each.is_load or not factor.has(problem.time, *energy.symbols))
            for each, factor in zip(
                (self.integrals[test] for test in energy.tests[: len(factors)]), factors, strict=True
            )
        )
        self.has_linear_coupling = True
        self.changing, self.lasting = list[_Entry](), list[_Entry]()
        """The entries between points that are taken anew at each stage, and all the others."""
        for role in MOVING_ROLES:
            pairs, entries = energy.hessian(role)
            for position, (pair, expression) in enumerate(zip(pairs, entries.expressions, strict=True)):
                is_between_points = min(pair) >= len(self.integrals)
                if is_between_points and not (pair[0] in self.tests and pair[1] in self.points):
                    continue
                is_linear = not expression.has(*energy.symbols)
                moves = any(self.points.get(each, -1) >= len(problem.fixed) for each in pair)
                is_constant = is_linear and not moves and not expression.has(problem.time)
                if is_between_points and not is_constant:
                    self.changing.append(_Entry(role, position, *pair))
                    self.has_linear_coupling &= is_linear
                else:
                    self.lasting.append(_Entry(role, position, *pair))
                    self.has_constant_matrices &= is_between_points

    def role_of(self, symbol: int) -> Role:
        return self.energy.points[symbol - len(self.integrals)].variable.role


class Forces:
    """The forces on the `tests` in a motion of the `trials`. Those at moving points are left out."""

    def __init__(self, problem: MovingProblem, coordinates: Coordinates, trials: Array, tests: Array) -> None:
        self.problem = problem
        self.coordinates = coordinates
        space = coordinates.space
        self.trials, self.tests = (Shapes(coordinates.functions, each) for each in (trials, tests))
        self.parts = [_Part(problem, energy, self.trials, self.tests) for energy in problem.energies]
        rows = point_rows(space, tuple(problem.fixed)) if problem.fixed else np.zeros((0, space.size))
        self.fixed_trials, self.fixed_tests = rows @ trials.T, rows @ tests.T
        self.yielding = problem.yielding if len(coordinates.omitted) and len(trials) else []
        self.kernels = None
        for energy in (each for each in problem.energies if each.kernels):
            terms = Terms(problem.system(space), energy, np.zeros(space.size))
            forms = [Form(space, {}, kernels=terms.kernels(role)) for role in MOVING_ROLES]
            matrices = np.array(
                [tests @ form.nonlocal_matrix @ trials.T if form.kernels else 0 * tests @ trials.T for form in forms]
            )
            self.kernels = matrices if self.kernels is None else self.kernels + matrices

    def at(self, times: Array) -> "ForcesAtTimes":
        return ForcesAtTimes(self, times)


class ForcesAtTimes:
    def __init__(self, forces: Forces, times: Array) -> None:
        self.forces = forces
        self.times = times
        problem = forces.problem
        self.values = problem.at(times)
        self.integrals = {part: [each.at(times) for each in part.integrals] for part in forces.parts}
        self.places = problem.evaluate(tuple(point.at for point in problem.moving), times).T
        self.moving_trials = np.zeros((len(times), len(problem.moving), len(forces.trials)))
        for number, (point, at) in enumerate(zip(problem.moving, self.places, strict=True)):
            self.moving_trials[:, number] = forces.trials.table(point.derivative, at)
        self.moving_tests = np.zeros((len(times), len(problem.loaded), len(forces.tests)))

    def _arguments(self, motion: Array) -> Iterator[tuple[_Part, list[Any]]]:
        """Each part, with the integrals and the values at points that its forces depend on."""
        at_moving = (self.moving_trials @ motion[..., None])[..., 0]
        readings = np.concatenate([motion @ self.forces.fixed_trials.T, at_moving], axis=2)
        for part, integrals in self.integrals.items():
            arguments = []
            for symbol in part.energy.coupled:
                if symbol < len(integrals):
                    arguments.append(integrals[symbol].value(motion))
                elif symbol in part.points and part.role_of(symbol) in MOVING_ROLES:
                    arguments.append(readings[part.role_of(symbol), :, part.points[symbol]])
                else:
                    arguments.append(np.zeros(len(self.times)))
            yield part, arguments

    def _at_points(self, motion: Array, along: Array | None = None) -> Array:
        """The forces at the fixed and the loaded points. Those of the integrals are added to `along`."""
        problem = self.forces.problem
        at_points = np.zeros((len(self.times), len(problem.fixed) + len(problem.loaded)))
        for part, arguments in self._arguments(motion):
            for test, factor in zip(part.energy.tests, part.energy.gradient(self.values, *arguments), strict=True):
                if test in part.tests:
                    at_points[:, part.tests[test]] += factor
                elif test < len(part.integrals) and along is not None:
                    along += np.reshape(factor, (-1, 1)) * self.integrals[part][test].forces(motion)
        return at_points

    def residual(self, motion: Array) -> Array:
        forces = self.forces
        along = np.zeros((len(self.times), len(forces.tests)))
        at_points, count = self._at_points(motion, along), len(forces.fixed_tests)
        if forces.kernels is not None:
            along += (motion @ forces.kernels.swapaxes(1, 2)).sum(axis=0)
        at_moving = (at_points[:, None, count:] @ self.moving_tests)[:, 0]
        return np.asarray(along + at_points[:, :count] @ forces.fixed_tests + at_moving)


def padded(problem: MovingProblem, coordinates: Coordinates, states: Array) -> Array:
    """The states, with a row of zeros for each further coordinate."""
    count = len(coordinates.shapes) + len(problem.yielding) * bool(len(coordinates.omitted))
    return np.vstack([states, np.zeros((count - len(states), states.shape[1]))])


class ReducedEquations(Forces, EquationsOfMotion):
    def __init__(self, problem: MovingProblem, coordinates: Coordinates) -> None:
        trials, tests = (padded(problem, coordinates, each) for each in (coordinates.shapes, coordinates.free))
        super().__init__(problem, coordinates, trials, tests)
        self.free = len(coordinates.free)
        self.is_linear = problem.is_linear
        self.amplitudes = coordinates.amplitudes(trials)
        for column, number in enumerate(self.yielding, len(coordinates.shapes)):
            field, order = problem.loaded[number].derivative
            self.amplitudes[field, column] = (problem.length / self.free) ** order
        self.has_constant_matrices = all(part.has_constant_matrices for part in self.parts)
        self.has_linear_coupling = all(part.has_linear_coupling for part in self.parts)
        self.coupled = sorted({part.tests[entry.test] for part in self.parts for entry in part.changing})
        """The points whose forces are in the term of low rank."""
        self.may_hide_forces = any(watched(law) for each in problem.energies for law in (each, *each.densities))
        is_all_free = len(trials) == self.free
        self.is_time_invariant = self.is_linear and self.has_constant_matrices and is_all_free and not self.coupled

    def at(self, times: Array) -> "_EquationsAtTimes":
        return _EquationsAtTimes(self, times)

    def held(self, times: Array) -> Array:
        """The amount of each lift, with a row for each time."""
        trial, count = self.coordinates.trial, len(self.coordinates.lifts)
        if not (count and self.problem.principle.varies_in_time(self.problem.principle.held)):
            return np.tile(self._held_at_the_start, (len(times), 1))
        return np.array([trial.targets(self.problem.at(time))[:count] for time in times])

    @cached_property
    def _held_at_the_start(self) -> Array:
        return self.coordinates.trial.targets(self.problem.values)[: len(self.coordinates.lifts)]


class _EquationsAtTimes(ForcesAtTimes, Stages):
    forces: ReducedEquations

    def __init__(self, equations: ReducedEquations, times: Array) -> None:
        super().__init__(equations, times)
        loaded, yielding, coordinates = equations.problem.loaded, equations.yielding, equations.coordinates
        self.moving_tests[..., : equations.free] = self.moving_trials[:, : len(loaded), : equations.free]
        self.targets = np.hstack([equations.held(times), np.zeros((len(times), len(yielding)))])
        if yielding:
            first = len(coordinates.shapes)
            flexibility = coordinates.flexibility([each.derivative for each in loaded], self.places[: len(loaded)])
            self.moving_tests[..., first:] = flexibility[..., yielding]
            is_on_span = coordinates.functions.is_on_span(self.places[yielding])
            self.moving_trials[:, yielding, first + np.arange(len(yielding))] = is_on_span.T
            on_span = self.places[yielding].clip(equations.problem.start, equations.problem.end)
            self.phase = float(np.abs(np.diff(on_span)).sum(axis=1).max()) * coordinates.wave_number

    def residual(self, motion: Array) -> Array:
        residual = super().residual(motion)
        residual[:, self.forces.free :] += motion[0, :, self.forces.free :] - self.targets
        return residual

    def hidden_forces(self, motion: Array) -> Array | None:
        total = np.zeros(motion.shape[2])
        for part, arguments in self._arguments(motion):
            energy, integrals = part.energy, self.integrals[part]
            columns = [each[:, None] for each in arguments]
            hidden = hidden_forces(energy, self.forces.problem.at, self.times, columns) if watched(energy) else None
            for number, (test, factor) in enumerate(
                zip(energy.tests, energy.gradient(self.values, *arguments), strict=True)
            ):
                if test < len(integrals) and watched(energy.densities[test]):
                    total += np.abs(factor).max() * integrals[test].hidden_forces(self.times, motion)
                if hidden is not None and (test < len(integrals) or test in part.tests):
                    rows = (
                        integrals[test].forces(motion) if test < len(integrals) else self._row(part.tests[test], True)
                    )
                    total += hidden[number] * rows[len(rows) // 2]
        return total if total.any() else None

    def moving_forces(self, motion: Array) -> Array:
        if not (self.forces.problem.loaded and len(self.forces.coordinates.omitted)):
            return np.zeros((len(self.times), 0))
        return -self._at_points(motion)[:, len(self.forces.fixed_tests) :]

    def _row(self, point: int, is_test: bool) -> Array:
        """The values of the shapes at a point, with a row for each time."""
        fixed = self.forces.fixed_tests if is_test else self.forces.fixed_trials
        if point < len(fixed):
            return np.asarray(fixed[None, point])
        return (self.moving_tests if is_test else self.moving_trials)[:, point - len(fixed)]

    def _entries(self, part: _Part, arguments: list[Any], entries: list[_Entry]) -> Iterator[tuple[_Entry, Array]]:
        roles = {entry.role for entry in entries}
        results = {role: part.energy.hessian(role).entries(self.values, *arguments) for role in roles}
        return ((entry, np.reshape(results[entry.role][entry.position], (-1, 1))) for entry in entries)

    def coupling(self, motion: Array) -> tuple[Array, Array]:
        coupled = self.forces.coupled
        rows, *_ = derivatives = np.zeros((4, len(self.times), len(coupled), motion.shape[2]))
        for number, point in enumerate(coupled):
            rows[:, number] = self._row(point, True)
        for part, arguments in self._arguments(motion) if coupled else ():
            for (role, _, test, trial), entry in self._entries(part, arguments, part.changing):
                derivatives[1 + role, :, coupled.index(part.tests[test])] += entry * self._row(
                    part.points[trial], False
                )
        return rows, derivatives[1:]

    def matrices(self, motion: Array) -> Array:
        middle = slice(len(self.times) // 2, len(self.times) // 2 + 1)
        return self.forces.at(self.times[middle]).matrices_at_one_time(motion[:, middle])

    def matrices_at_one_time(self, motion: Array) -> Array:
        equations = self.forces
        size = motion.shape[2]
        matrices = np.zeros((3, size, size)) if equations.kernels is None else equations.kernels.copy()
        matrices[0] += np.diag(np.arange(size) >= equations.free)
        for part, arguments in self._arguments(motion):
            integrals = self.integrals[part]
            for test, factor in zip(part.energy.tests, part.energy.gradient(self.values, *arguments), strict=True):
                if test < len(integrals) and not (own := part.integrals[test]).is_load:
                    is_constant = own.has_constant_matrices
                    matrices += factor * (own.constant_matrices if is_constant else integrals[test].matrices(motion))
            for (role, _, test, trial), entry in self._entries(part, arguments, part.lasting):
                if (test < len(integrals) or test in part.tests) and (trial < len(integrals) or trial in part.points):
                    left = (
                        integrals[test].forces(motion) if test < len(integrals) else self._row(part.tests[test], True)
                    )
                    is_integral = trial < len(integrals)
                    right = (
                        integrals[trial].gradient(role, motion) if is_integral else self._row(part.points[trial], False)
                    )
                    matrices[role] += entry * left.T * right
        return matrices
