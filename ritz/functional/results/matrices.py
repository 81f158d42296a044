"""The Galerkin system of a quadratic energy, for a user to take away."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

from ritz.bases import Basis
from ritz.errors import InputError
from ritz.functional.assembly.bases import basis_names
from ritz.functional.assembly.problem import EnergyProblem
from ritz.functional.assembly.series import Series
from ritz.functional.assembly.system import EnergySystem
from ritz.functional.symbolic.names import symbol_name
from ritz.inputs import checks
from ritz.numerics.values import Array, read_only
from ritz.output.tables import Columns, Tabular

_WIDEST_PRINTED = 6
"""Columns of a matrix that fit on a line."""
_DOMINANT = 2.0**200
"""A value at which a symbol's own terms leave all the others below round-off. Dividing by it is exact."""


@dataclass(frozen=True, eq=False, repr=False)
class Matrices(Tabular):
    """mass ä + (damping + gyroscopic) ȧ + stiffness a = load, with `constraints` a = `constraint_values`, at t = 0.

    The coefficients a are those of `solve(terms=...).coefficients`: field after field, and then any unknown numbers.
    """

    _space: Series

    @cached_property
    def stiffness(self) -> Array:
        """The stiffness matrix."""
        return read_only(self._stiffness(self._system))

    @cached_property
    def mass(self) -> Array | None:
        """None if there is no kinetic energy."""
        return (
            read_only(self._system.mass(self._system.at_rest()).matrix())
            if self._space.problem.principle.kinetic
            else None
        )

    @cached_property
    def damping(self) -> Array:
        """The symmetric part of the matrix of the velocities, which takes energy away."""
        return read_only((self._of_velocities + self._of_velocities.T) / 2)

    @cached_property
    def gyroscopic(self) -> Array:
        """The antisymmetric part of the matrix of the velocities, which does no work."""
        return read_only((self._of_velocities - self._of_velocities.T) / 2)

    @cached_property
    def _of_velocities(self) -> Array:
        return self._system.damping(self._system.at_rest()).matrix()

    @cached_property
    def load(self) -> Array:
        """The load vector."""
        return read_only(self._system.loads())

    @property
    def constraints(self) -> Array:
        """A row for each independent held condition that the basis does not meet of itself."""
        return read_only(self._space.constraints.toarray())

    @property
    def constraint_values(self) -> Array:
        """The value at which each row of `constraints` is held."""
        return read_only(self._space.targets(self._system.values))

    @property
    def basis(self) -> dict[Any, Basis]:
        """The basis of each field, as it was fitted to the ends."""
        return dict(zip(self._space.problem.names.fields, self._space.bases, strict=True))

    def stiffness_of(self, symbol: Any) -> Array:
        """The matrix that this symbol multiplies in `stiffness`, such as the bending matrix for EI.

        Args:
            symbol: The symbol, or its name.
        """
        name = symbol_name(symbol, "symbol")
        problem = self._space.problem
        parts = problem.principle.at_rest
        known = sorted(set().union(*(part.parameters for part in parts)) - {problem.names.time})
        if name not in known:
            raise InputError(f"The potential has no symbol {name}. {checks.suggestion(name, known)}")
        if any(name in part.geometry or not part.is_linear_in(name) for part in parts):
            raise InputError(f"The potential is not linear in {name}, so no one matrix goes with it.")
        present = EnergyProblem(problem.principle, problem.values, {**problem.values, name: 1.0}, moves=True)
        space = self._space
        if problem.values[name] == 0:  # Its terms may have a higher derivative, or a coefficient that needs more cells.
            space = Series(present, space.bases, space.terms)
        with_it, without = (
            self._stiffness(space.problem.system(space).with_value(name, value)) for value in (_DOMINANT, 0.0)
        )
        return read_only((with_it - without) / _DOMINANT)

    def to_dict(self) -> dict[str, Any]:
        """A row for each equation: the field, the row of the stiffness, and the load."""
        space = self._space
        fields = [
            str(field)
            for field, own in zip(space.problem.names.unknowns, space.columns, strict=True)
            for _ in range(own.start, own.stop)
        ]
        return {"field": fields, **{f"a{n}": column for n, column in enumerate(self.stiffness.T, 1)}, "load": self.load}

    @property
    def _system(self) -> EnergySystem:
        return self._space.problem.system(self._space)

    @staticmethod
    def _stiffness(system: EnergySystem) -> Array:
        return system.stiffness(system.at_rest()).matrix()

    def _report(self) -> list[str | Columns]:
        space = self._space
        table = self.to_dict()
        shown = (
            table
            if space.size <= _WIDEST_PRINTED
            else {"field": table["field"], "diagonal": self.stiffness.diagonal(), "load": self.load}
        )
        series = f"{space.terms} terms of the {basis_names(space.problem, space.bases)} series"
        return [f"Galerkin system by {series}: {space.size} unknowns and {len(self.constraints)} constraints", shown]
