"""The terms of one energy in one state: its stresses, its forces at points, and their derivatives."""

from collections.abc import Iterator, Mapping, Sequence
from functools import cached_property, partial
from typing import TYPE_CHECKING, Any

import numpy as np
from scipy import sparse

from ritz.discrete.forms import Pair
from ritz.discrete.problem import Derivative, Point
from ritz.discrete.space import Space, Sparse
from ritz.discrete.system import NotFiniteError
from ritz.functional.assembly import kernels
from ritz.functional.symbolic.compiling import Compiled
from ritz.functional.symbolic.energy import Density, SymbolicEnergy
from ritz.functional.symbolic.names import Role, shown
from ritz.numerics.values import Array

if TYPE_CHECKING:
    from ritz.functional.assembly.system import EnergySystem


def point_rows(space: Space, points: tuple[Point | None, ...]) -> Sparse:
    """The rows for values at points. That of a point which is off the span is zero."""
    if points not in space.kept:
        present = np.array([number for number, point in enumerate(points) if point], int)
        placing = sparse.csr_array(
            (np.ones(len(present)), (present, np.arange(len(present)))), (len(points), len(present))
        )
        space.kept[points] = placing @ space.rows([point for point in points if point])
    return space.kept[points]


class Terms:
    """Nothing moves in the `state`. `bias` multiplies each derivative, to show what its round-off would do."""

    def __init__(
        self,
        system: "EnergySystem",
        energy: SymbolicEnergy,
        state: Array,
        bias: Mapping[Derivative, float] | None = None,
    ) -> None:
        self.space = system.space
        self.problem = system.problem
        self.values = system.values
        self.energy = energy
        self.state = state
        self.bias = bias or {}
        self.points = self.problem.points[energy]
        self._strains: dict[Derivative, Array] = {}
        count = len(energy.densities)
        at_points = self._point_rows @ state if energy.coupled and energy.coupled[-1] >= count else []
        self.coupled = [
            self._integral(energy.densities[i])
            if i < count
            else at_points[i - count] * (energy.points[i - count].variable.role == Role.VALUE)
            for i in energy.coupled
        ]
        self.factors = dict(zip(energy.tests, self._outer(energy.gradient), strict=True))
        self._densities = [(energy.densities[test], test) for test in energy.tests if test < count]

    @cached_property
    def _point_rows(self) -> Sparse:
        if self.energy not in self.space.kept:
            self.space.kept[self.energy] = point_rows(self.space, tuple(self.points))
        return self.space.kept[self.energy]

    def forces(self) -> Array:
        """The forces on each trial function, all but the `fixed_forces`."""
        energy = self.energy
        total = self.space.work(self.stresses())
        count = len(energy.densities)
        varying = [test for test in energy.tests if test >= count and test not in energy.fixed_tests]
        if varying:
            forces = np.zeros(len(self.points), np.result_type(*{type(each) for each in self.factors.values()}))
            forces[np.subtract(varying, count)] = [self.factors[test] for test in varying]
            total = total + forces @ self._point_rows
        return total

    def stresses(self) -> dict[Derivative, Array]:
        stresses: dict[Any, Array] = {}
        for density, test in self._densities:
            gradient = density.gradient_less_uniform_prestress if self._is_split(test) else density.gradient
            self._add(stresses, _tested(density), density, gradient, self.factors[test])
        for (test_derivative, trial), matrix in self.kernels(Role.VALUE).items():
            stress = (matrix @ self._strain(trial)).reshape(self.space.x.shape)
            stresses[test_derivative] = stresses.get(test_derivative, 0.0) + stress
        return stresses

    def _is_split(self, test: int) -> bool:
        """Whether an integral's uniform prestress is taken as forces at its limits. A jump would add to those."""
        return test in self.energy.fixed_tests and not self.problem.jumps

    def fixed_forces(self) -> Iterator[tuple[Point, complex]]:
        """The forces at points that do not depend on the state: loads, and ∫ c v⁽ⁿ⁾ dx = c [v⁽ⁿ⁻¹⁾]."""
        count = len(self.energy.densities)
        for test in self.energy.fixed_tests:
            if test >= count and (point := self.points[test - count]):
                yield point, self.factors[test]
            elif test < count and self._is_split(test):
                density = self.energy.densities[test]
                for (field, order), stress in zip(
                    _tested(density), density.uniform_prestress(self.values), strict=True
                ):
                    if not np.isfinite(stress):
                        raise NotFiniteError(f"In {shown(density.integral.source)}, a stress is not finite at rest.")
                    for at, sign in zip(self.problem.limits(density), (-1, 1), strict=True) if stress else ():
                        if point := self.problem.point(at, Derivative(field, order - 1)):
                            yield point, sign * stress * self.factors[test]

    def coefficients(self, role: Role) -> dict[Pair, Array]:
        coefficients: dict[Any, Array] = {}
        for density, test in self._densities:
            pairs, entries = density.hessian(role)
            keys = [(density.variables[i].derivative, density.variables[j].derivative) for i, j in pairs]
            self._add(coefficients, keys, density, entries, self.factors[test])
        return coefficients

    def kernels(self, role: Role) -> dict[Pair, Array]:
        energy = self.energy
        matrices: dict[Pair, Array] = {}
        for kernel, function, limits in zip(energy.kernels, energy.kernel_functions, energy.kernel_limits, strict=True):
            for test, trial, is_swapped in ((kernel.first, kernel.second, False), (kernel.second, kernel.first, True)):
                if (test.role, trial.role) == (energy.test, role):
                    pair = test.derivative, trial.derivative
                    matrices[pair] = matrices.get(pair, 0.0) + self._kernel(function, limits, is_swapped)
        return matrices

    def _kernel(self, function: Compiled, limits: Compiled, is_swapped: bool) -> Array:
        """Kept with the space, for the values that it was last needed with."""
        space = self.space
        numbers = [self.values[name] for name in function.parameters]
        if space.kept.get((function, is_swapped), (None,))[0] != numbers:
            kernel, ends = partial(function, self.values), limits(self.values)
            points = space.x.size // (len(space.edges) - 1)
            if is_swapped:
                matrix = kernels.matrix(lambda x, s: kernel(s, x), [*ends[2:], *ends[:2]], space.edges, points)
            else:
                matrix = kernels.matrix(kernel, ends, space.edges, points)
            space.kept[function, is_swapped] = numbers, matrix
        return np.asarray(space.kept[function, is_swapped][1])

    def coupling(self, role: Role) -> list[tuple[Any, Any, complex]]:
        """F's second derivatives, each with the keys of its two rows: a point, or (these terms, a density, a role)."""
        pairs, entries = self.energy.hessian(role)
        keys = [(self._key(test, self.energy.test), self._key(trial, role)) for test, trial in pairs]
        found = zip(keys, self._outer(entries), strict=True)
        return [(test, trial, entry) for (test, trial), entry in found if test and trial]

    def _key(self, number: int, role: Role) -> Any:
        densities = self.energy.densities
        return (self, densities[number], role) if number < len(densities) else self.points[number - len(densities)]

    def gradient_of(self, density: Density, role: Role) -> Array:
        """The gradient of one integral, by the coefficients in this role."""
        forces: dict[Any, Array] = {}
        derivatives = [variable.derivative for variable in density.variables if variable.role == role]
        self._add(forces, derivatives, density, density.gradient_by(role), 1.0)
        return self.space.work(forces)

    def stress_changes(self, strains: Mapping[Derivative, Array]) -> dict[Derivative, Array]:
        """The change of each stress for a small change of the strains."""
        stresses: dict[Any, Array] = {}
        for density, test in self._densities:
            changing = [strains[density.variables[number].derivative] for number in density.changing(Role.VALUE)]
            if changing:
                self._add(stresses, _tested(density), density, density.change(Role.VALUE), self.factors[test], changing)
        return {derivative: stress for derivative, stress in stresses.items() if derivative in strains}

    def force_changes(self, numbers: Mapping[Any, int], stretches: Array) -> Iterator[tuple[int, Array]]:
        """The change of the force on each row of a form, for a small change of the values on its rows."""
        energy = self.energy
        rows = [numbers.get(self._key(number, Role.VALUE)) for number in energy.changing(Role.VALUE)]
        if rows:
            changes = [0.0 if row is None else stretches[..., row] for row in rows]
            forces = energy.change(Role.VALUE)(self.values, *self.coupled, *changes)
            for test, force in zip(energy.tests, forces, strict=True):
                if (row := numbers.get(self._key(test, energy.test))) is not None:
                    yield row, force

    def _strain(self, derivative: Derivative) -> Array:
        if derivative not in self._strains:
            strain = self.space.at_nodes(self.state, derivative).ravel()
            self._strains[derivative] = strain * self.bias[derivative] if derivative in self.bias else strain
        return self._strains[derivative]

    def _integral(self, density: Density) -> Any:
        totals: dict[str, Array] = {}
        self._add(totals, ["density"], density, density.value, 1.0)
        return (totals["density"] * self.space.weights).sum()

    def _outer(self, function: Compiled) -> Array:
        results: Array = np.array(function(self.values, *self.coupled)) * 1.0
        if not np.isfinite(results).all():
            culprit = self.energy.table.written(function.expressions[int(np.isfinite(results).argmin())])
            raise NotFiniteError(f"In the {self.energy.label}, the factor {shown(culprit)} is not finite.")
        return results

    def _add(
        self,
        totals: dict[Any, Array],
        keys: Sequence[Any],
        density: Density,
        function: Compiled,
        factor: complex,
        changes: Sequence[Array] = (),
    ) -> None:
        """Add factor × each result of the function to the total of its key, at the nodes within the integral."""
        x = self.space.x
        start, end = self.problem.limits(density)
        inside = slice(*x.ravel().searchsorted(sorted((start, end))))
        stations = x.ravel()[inside]
        states = changes[0].shape[:-2] if changes else ()
        fields = [
            self._strain(derivative)[inside] if role == Role.VALUE else np.float64(0)
            for derivative, role in density.variables
        ]
        results = function(
            self.values, stations, *fields, *(each.reshape(*states, -1)[..., inside] for each in changes)
        )
        for key, result, expression in zip(keys, results, function.expressions, strict=True):
            if not np.isfinite(result).all():
                at = stations[np.isfinite(result).argmin() % len(stations)] if len(stations) else start
                raise NotFiniteError(
                    f"In the {self.energy.label}, {shown(self.energy.table.written(expression))} is not finite at "
                    f"{self.problem.coordinate} = {at:g}. The energy must be smooth, and finite where the fields are "
                    "zero. A power below 2 may be rounded, as in (w**2 + e**2)**(n/2)."
                )
            term = result * (factor if start < end else -factor)
            if key not in totals:
                totals[key] = np.zeros((*states, *x.shape))
            if np.iscomplexobj(term):
                totals[key] = totals[key].astype(complex)
            totals[key].reshape(*states, -1)[..., inside] += term


def _tested(density: Density) -> list[Derivative]:
    return [density.variables[number].derivative for number in density.tests]
