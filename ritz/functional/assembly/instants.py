"""The forces of a model, and their derivatives, at many instants at once and in a small basis."""

from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

import numpy as np

from ritz.discrete.problem import Derivative, Values
from ritz.discrete.system import Instants, NotFiniteError
from ritz.functional.assembly.terms import point_rows
from ritz.functional.symbolic.compiling import Compiled
from ritz.functional.symbolic.energy import Density, SymbolicEnergy
from ritz.functional.symbolic.names import Role
from ritz.numerics.values import Array

if TYPE_CHECKING:
    from ritz.functional.assembly.system import EnergySystem

_ROLES = (Role.VALUE, Role.RATE, Role.ACCELERATION)


class EnergyInstants(Instants):
    def __init__(self, system: "EnergySystem", base: Array, vectors: Array) -> None:
        space = system.space
        self.problem = problem = system.problem
        self.x = space.x.ravel()
        self.weights = space.weights.ravel()
        states = np.vstack([base, vectors])
        derivatives = {
            each.derivative for energy in problem.energies for density in energy.densities for each in density.variables
        }
        self.tables = {each: space.at_nodes(states, each).reshape(len(states), -1) for each in derivatives}
        """The base state's strains, and then those of each vector."""
        self.rows = {
            energy: (point_rows(space, tuple(problem.points[energy])) @ states.T).T for energy in problem.energies
        }

    def forces(self, values: Values, times: Array, motion: Array, tests: Any = None) -> Array:
        tests = tests or self
        total = np.zeros((len(times), len(next(iter(tests.tables.values()))) - 1))
        for terms in self._terms(values, times, motion):
            for test, factor in terms.factors.items():
                total += factor * terms.gradient(tests, test, terms.energy.test)
        if not np.isfinite(total).all():
            raise NotFiniteError("The energy is not finite somewhere in the motion.")
        return total

    def matrices(self, values: Values, times: Array, motion: Array, means_in: Any = None) -> Array:
        basis = means_in or self
        size = len(next(iter(basis.tables.values()))) - 1
        matrices = np.zeros((len(_ROLES), 1 if means_in else len(times), size, size))
        for terms in self._terms(values, times, motion):
            for role in _ROLES:
                for tested, tried, weighted, inside in terms.coefficients(role):
                    weighted = np.atleast_2d(weighted)
                    weighted = weighted.mean(axis=0, keepdims=True) if means_in else weighted
                    matrices[role] += (basis.tables[tested][1:, inside] * weighted[:, None]) @ basis.tables[tried][
                        1:, inside
                    ].T
                pairs, entries = terms.energy.hessian(role)
                for (test, trial), entry in zip(pairs, terms.outer(entries), strict=True):
                    left = entry * terms.gradient(basis, test, terms.energy.test)
                    left, right = np.broadcast_arrays(left, terms.gradient(basis, trial, role))
                    matrices[role] += left.T @ right / len(left) if means_in else left[:, :, None] * right[:, None, :]
        return matrices

    def _terms(self, values: Values, times: Array, motion: Array) -> list["_TermsInTime"]:
        name = self.problem.names.time
        in_time: Any = {**values, **({name: times[:, None]} if name else {})}
        amounts = np.concatenate([np.zeros((*motion.shape[:2], 1)), motion], axis=2)
        amounts[Role.VALUE, :, 0] = 1
        return [_TermsInTime(self, energy, in_time, amounts) for energy in self.problem.energies]


class _TermsInTime:
    """One energy, with a row for each instant.

    `amounts` are those of the base state and of each vector, in each role.
    """

    def __init__(self, owner: EnergyInstants, energy: SymbolicEnergy, values: Values, amounts: Array) -> None:
        self.owner = owner
        self.energy = energy
        self.values = values
        self.amounts = amounts
        self._arguments: dict[Density, tuple[slice, list[Any]]] = {}
        self.coupled = [self._value_of(number) for number in energy.coupled]
        self.factors = dict(zip(energy.tests, self.outer(energy.gradient), strict=True))

    def outer(self, function: Compiled) -> list[Any]:
        return function(self.values, *self.coupled)

    def gradient(self, basis: EnergyInstants, number: int, role: Role) -> Array:
        """The gradient of an integral or a value at a point, by the amounts of a basis in one role."""
        densities = self.energy.densities
        if number >= len(densities):
            return np.asarray(basis.rows[self.energy][None, 1:, number - len(densities)])
        density = densities[number]
        inside, results = self._weighted(density, density.gradient_by(role))
        derivatives = [variable.derivative for variable in density.variables if variable.role == role]
        parts = [result @ basis.tables[each][1:, inside].T for each, result in zip(derivatives, results, strict=True)]
        return np.atleast_2d(np.asarray(sum(parts)))

    def coefficients(self, role: Role) -> Iterator[tuple[Derivative, Derivative, Array, slice]]:
        """Each pair of derivatives with its coefficient times the weights, and the nodes that those are at."""
        for test, factor in self.factors.items():
            if test < len(self.energy.densities):
                density = self.energy.densities[test]
                pairs, entries = density.hessian(role)
                inside, results = self._weighted(density, entries)
                for (i, j), result in zip(pairs, results, strict=True):
                    yield density.variables[i].derivative, density.variables[j].derivative, factor * result, inside

    def _value_of(self, number: int) -> Any:
        energy = self.energy
        if number < len(energy.densities):
            return self._weighted(energy.densities[number], energy.densities[number].value)[1][0].sum(
                axis=-1, keepdims=True
            )
        point = number - len(energy.densities)
        role = energy.points[point].variable.role
        return 0.0 if role == Role.VARIATION else self.amounts[role] @ self.owner.rows[energy][:, point, None]

    def _weighted(self, density: Density, function: Compiled) -> tuple[slice, list[Array]]:
        """The nodes within an integral, and each result of a function there times the weights."""
        owner = self.owner
        start, end = owner.problem.limits(density)
        if density not in self._arguments:
            inside = slice(*owner.x.searchsorted(sorted((start, end))))
            fields = [
                0.0 if role == Role.VARIATION else self.amounts[role] @ owner.tables[each][:, inside]
                for each, role in density.variables
            ]
            self._arguments[density] = inside, [owner.x[inside], *fields]
        inside, arguments = self._arguments[density]
        weights = owner.weights[inside] * (1 if start < end else -1)
        return inside, [result * weights for result in function(self.values, *arguments)]
