"""The Ritz equations of an energy on a space: its gradient and its Hessian by the coefficients.

For Π = F(q), where each q is an integral or a value at a point, the chain rule gives

    ∇Π = Σ F_q ∇q,        ∇²Π = Σ F_q ∇²q + Σ Σ F_qr ∇q ∇rᵀ.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from scipy import sparse

from ritz.errors import InputError
from ritz.functional.compiling import Compiled, Values
from ritz.functional.energy import Density, Energy
from ritz.functional.forms import Form, Pair
from ritz.functional.problem import ABSENT
from ritz.functional.reading import Derivative, shown
from ritz.functional.space import Space
from ritz.numerics.values import Array


class NotFiniteError(InputError):
    """The energy has no finite real value in some state. At rest that is the input's fault, and later a step's."""


@dataclass(frozen=True, eq=False)
class System:
    """Its `unknowns` are the coefficients, and then a Lagrange multiplier for each constraint."""

    space: Space
    values: Values

    def at_rest(self) -> Array:
        return np.zeros(self.space.size + self.space.constraints.shape[0])

    def with_value(self, name: str, value: float) -> "System":
        return System(self.space, {**self.values, name: value})

    def residual(self, unknowns: Array, distortion: Mapping[Derivative, float] | None = None) -> Array:
        """The forces that are out of balance, and then what is left of each constraint."""
        space = self.space
        state = unknowns[: space.size]
        forces = self.gradient(state, distortion) + space.constraints_transposed @ unknowns[space.size :]
        return np.concatenate([forces, space.constraints @ state - self._targets])

    def gradient(self, state: Array, distortion: Mapping[Derivative, float] | None = None) -> Array:
        """`distortion` multiplies each derivative, to show what its round-off would do."""
        return _Evaluation(self, self.space.problem.potential, state, distortion or {}).gradient()

    def stiffness(self, unknowns: Array) -> Form:
        space = self.space
        form = _Evaluation(self, space.problem.potential, unknowns[: space.size], {}).hessian()
        for field in np.flatnonzero((space.orders == ABSENT).any(axis=1)).tolist():
            # Where the energy does not hold a field, a spring keeps it at zero.
            value = Derivative(field, 0)
            form = form.plus(Form(space, {(value, value): space.orders[field, :, None] == ABSENT}), 1.0)
        return form

    def mass(self) -> Form:
        kinetic = self.space.problem.kinetic
        assert kinetic
        return _Evaluation(self, kinetic, np.zeros(self.space.size), {}).hessian()

    @cached_property
    def _targets(self) -> Array:
        return self.space.targets(self.values)


class _Evaluation:
    """One energy in one state."""

    def __init__(self, system: System, energy: Energy, state: Array, distortion: Mapping[Derivative, float]) -> None:
        self.space = space = system.space
        self.values = system.values
        self.energy = energy
        self.strains = {
            derivative: space.at_nodes(state, derivative).ravel() * distortion.get(derivative, 1.0)
            for derivative in energy.reader.derivatives.values()
        }
        self.point_rows = space.point_rows[energy]
        count = len(energy.densities)
        at_points = self.point_rows @ state if energy.coupled else []
        self.coupled = [
            self._integral(energy.densities[i]) if i < count else at_points[i - count] for i in energy.coupled
        ]
        self.factors = self._outer(energy.gradient)

    def gradient(self) -> Array:
        forces: dict[Derivative, Array] = {}
        for density, factor in zip(self.energy.densities, self.factors, strict=False):
            self._add(forces, density.derivatives, density, density.gradient, factor)
        gradient = self.space.work(forces)
        rows = self.point_rows
        point_forces = np.repeat(self.factors[len(self.energy.densities) :], np.diff(rows.indptr))
        np.add.at(gradient, rows.indices, rows.data * point_forces)
        return gradient

    def hessian(self) -> Form:
        energy = self.energy
        coefficients: dict[Pair, Array] = {}
        for density, factor in zip(energy.densities, self.factors, strict=False):
            self._add(coefficients, density.pairs, density, density.hessian, factor)
        if not energy.coupled:
            return Form(self.space, coefficients)
        coupling = np.zeros((len(energy.coupled), len(energy.coupled)))
        for (i, j), entry in zip(energy.pairs, self._outer(energy.hessian), strict=True):
            coupling[i, j] = coupling[j, i] = entry
        count = len(energy.densities)
        rows = [sparse.csr_array(self._gradient_of(energy.densities[i])[None]) for i in energy.coupled if i < count]
        rows.append(self.point_rows[np.array([i - count for i in energy.coupled if i >= count], int)])
        return Form(self.space, coefficients, sparse.vstack(rows, format="csr"), coupling)

    def _gradient_of(self, density: Density) -> Array:
        forces: dict[Derivative, Array] = {}
        self._add(forces, density.derivatives, density, density.gradient, 1.0)
        return self.space.work(forces)

    def _integral(self, density: Density) -> np.float64:
        totals: dict[str, Array] = {}
        self._add(totals, ["density"], density, density.value, 1.0)
        return np.float64((totals["density"] * self.space.weights).sum())

    def _outer(self, function: Compiled) -> Array:
        results = np.array(function(self.values, *self.coupled), float)
        if not np.isfinite(results).all():
            culprit = function.expressions[int(np.isfinite(results).argmin())].xreplace(self.energy.reader.originals)
            raise NotFiniteError(f"In the {self.energy.label}, the factor {shown(culprit)} is not finite.")
        return results

    def _add(
        self, totals: dict[Any, Array], keys: list[Any], density: Density, function: Compiled, factor: float
    ) -> None:
        """Add factor × each result of the function to the total of its key, at the nodes within the integral."""
        x = self.space.x
        start, end = self.space.problem.limits(density)
        inside = slice(*x.ravel().searchsorted(sorted((start, end))))
        stations = x.ravel()[inside]
        results = function(self.values, stations, *[self.strains[each][inside] for each in density.derivatives])
        for key, result, expression in zip(keys, results, function.expressions, strict=True):
            if not np.isfinite(result).all():
                names = self.energy.reader.names
                at = stations[np.isfinite(result).argmin()] if len(stations) else start
                raise NotFiniteError(
                    f"In the {self.energy.label}, {shown(expression.xreplace(self.energy.reader.originals))} is not "
                    f"finite at {names.x} = {at:g}. The energy must be smooth, and finite where the fields are zero."
                )
            if key not in totals:
                totals[key] = np.zeros(x.shape)
            totals[key].ravel()[inside] += result * (factor if start < end else -factor)
