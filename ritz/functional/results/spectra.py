"""The frequencies or buckling loads of a `Functional`, as the solution behind a `Spectrum`."""

import math
from collections.abc import Callable
from functools import cached_property, partial
from typing import TYPE_CHECKING, Any

import numpy as np

from ritz.analyses.critical import Critical, Criticals
from ritz.analyses.shapes import leading_field, upright
from ritz.analyses.spectrum import TOLERANCE, AccumulationError, Solver, converged_values
from ritz.bases import Basis, OneMinusCosine
from ritz.discrete.space import NO_PLACES
from ritz.errors import ConvergenceError, InputError, RitzError
from ritz.functional.assembly.bases import basis_names, chosen_bases, studied_terms
from ritz.functional.assembly.problem import EnergyProblem
from ritz.functional.assembly.series import Series
from ritz.functional.assembly.statics import largest_error, on_common_pieces, require_symmetry
from ritz.functional.results.state import State
from ritz.functional.symbolic.names import Role
from ritz.inputs import checks, limits
from ritz.numerics.values import Array
from ritz.series.admissible import DependentBasisError
from ritz.tabulated.spectrum import Eigensolution
from ritz.tabulated.spectrum_study import ConvergedValues

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_LOOSEST = 1e-4
"""Without a tol, a value with a larger error is refused."""


class EnergyEigensolution(Eigensolution):
    """The `solver` gives values of the `symbol`, or with none ω² or the complex s.

    `edges` gives any that the first pieces should have. `tol` is None for as many of ten digits as round-off allows.
    """

    most_terms = limits.FUNCTIONAL_SERIES_UNKNOWNS

    def __init__(
        self,
        problem: EnergyProblem,
        solver: Solver,
        symbol: str | None,
        count: Any,
        tol: float | None,
        terms: int | None,
        basis: Any,
        edges: Callable[[], Array] | None = None,
    ) -> None:
        self.problem = problem
        self.solver = solver
        self.symbol = symbol
        self.count = checks.whole(count, "count", limits.FUNCTIONAL_EIGENVALUES)
        self.tol = tol
        self.terms = terms
        self.basis = None
        self._edges = edges
        if terms is None:
            self._criticals = self._true
        else:
            self.basis = self.fitted(basis)
            self._criticals = self._enough(self._by_series(self.basis, terms), f"with terms={terms} the series has")
        self.values = self._shown(self._criticals)

    @property
    def subject(self) -> str:
        return self.problem.subject

    @cached_property
    def _true(self) -> list[Critical]:
        try:
            criticals = converged_values(
                self.problem,
                self.solver,
                self.count,
                self.tol or TOLERANCE,
                self._edges() if self._edges else NO_PLACES,
            )
        except AccumulationError as accumulation:
            is_in_time = accumulation.limit < 0
            what = "loads" if self.symbol else "eigenvalues" if is_in_time else "frequencies"
            limit = accumulation.limit if self.symbol or is_in_time else math.sqrt(accumulation.limit)
            first = f"Past the first {accumulation.count_below}, the" if accumulation.count_below else "The"
            raise ConvergenceError(
                f"{first} {what} {'crowd' if is_in_time else 'fall'} toward {limit:.6g} as the waves get shorter, so "
                "there is no lowest value among them. Give terms for the Ritz values of a series."
            ) from None
        found = self._enough(criticals, "")
        error = max(each.error for each in found)
        if not error <= (self.tol or _LOOSEST):
            raise ConvergenceError(
                f"Round-off leaves an error of {error:.1e}, which is above tol = {self.tol or _LOOSEST:g}. The model "
                "is close to buckling or to a mechanism, or its stiffnesses differ very widely. Raise tol to accept "
                "that."
            )
        return found

    def _enough(self, criticals: Criticals, owner: str) -> list[Critical]:
        found = criticals.found
        if len(found) >= self.count:
            return found
        number = f"only {len(found)}" if found else "no"
        if math.isfinite(criticals.searched):
            result = f"{number.replace('no', 'none')} was found up to {self.symbol} = {criticals.searched:.6g}"
            raise InputError(f"count is {self.count}, but {result}. There may be a buckling load beyond that.")
        if owner:
            raise InputError(f"count is {self.count}, but {owner} only {len(found)}. Use more terms.")
        what = (
            f"positive values of {self.symbol} make the stiffness singular"
            if self.symbol
            else "modes have kinetic energy"
        )
        raise InputError(f"count is {self.count}, but {number} {what}.")

    @cached_property
    def converged(self) -> ConvergedValues:
        try:
            values = self._shown(self._true)
        except RitzError as problem:
            unknown = np.full(self.count, math.nan)
            return ConvergedValues(
                unknown, unknown, unknown, [f"There is no converged value to measure against. {problem}"]
            )
        sizes = np.abs(values)
        errors = np.array([each.error for each in self._true])
        return ConvergedValues(values, errors, np.where(sizes > 0, sizes, sizes.max() or 1.0))

    @cached_property
    def shapes(self) -> tuple[State, ...]:
        shapes = []
        for number, (critical, field) in enumerate(zip(self._criticals, self._leading_fields, strict=True)):
            space = critical.stiffness.space
            shape = upright(critical.shape, space, field)
            error = partial(self._shape_error, number, shape) if self.terms else critical.shape_error
            values = {**self.problem.values, **({self.symbol: critical.value.real} if self.symbol else {})}
            motion = {Role.VALUE: shape}
            if not self.symbol and self.problem.names.t is not None:
                s = self.values[number] if np.iscomplexobj(self.values) else 1j * self.values[number]
                motion |= {Role.RATE: s * shape, Role.ACCELERATION: (s**2 if s.real else -(s.imag**2)) * shape}
            shapes.append(State(space, values, motion, error, f"Shape {number + 1}"))
        return tuple(shapes)

    @cached_property
    def _leading_fields(self) -> list[int]:
        return [leading_field(each.weight, each.shape) for each in self._criticals]

    def _shape_error(self, number: int, shape: Array) -> float:
        if self.converged.notes:
            return math.nan
        true = self._true[number]
        exact = upright(true.shape, true.stiffness.space, self._leading_fields[number])
        common, exact, shape = on_common_pieces(
            true.stiffness.space, exact, self._criticals[number].stiffness.space, shape
        )
        system = self.problem.system(common)
        stiffness = system.stiffness(system.at_rest())
        return min(largest_error(stiffness, exact, sign * shape) for sign in (1, -1)) + true.shape_error

    def fitted(self, basis: Any) -> dict[Any, Basis]:
        if basis is None and self.basis:
            return dict(self.basis)
        bases = chosen_bases(self.problem, basis)
        if any(isinstance(each, OneMinusCosine) for each in bases) and not self.converged.notes:
            require_symmetry(bases, self._true[0].stiffness.space, [each.shape for each in self._true])
        return dict(zip(self.problem.names.fields, bases, strict=True))

    def name_of(self, basis: dict[Any, Basis]) -> str:
        return basis_names(self.problem, list(basis.values()))

    def default_terms(self, basis: dict[Any, Basis]) -> list[int]:
        return studied_terms(None, list(basis.values()), super().default_terms(basis))

    def _by_series(self, basis: dict[Any, Basis], terms: int) -> Criticals:
        return self.solver(self.problem.system(Series(self.problem, list(basis.values()), terms)), self.count)

    def ritz_values(self, basis: dict[Any, Basis], terms: int) -> tuple[Array, int]:
        values = np.full(self.count, np.nan, self.values.dtype)
        try:
            found = self._by_series(basis, terms).found
        except DependentBasisError:
            found = []
        values[: len(found)] = self._shown(found)
        return values, len(found[0].shape) if found else 0

    def plot(self, ax: Any, expression: Any, labels: list[str], title: str) -> "Axes":
        """Each shape is drawn by the field that it is scaled by, unless an expression is given."""
        from ritz.output import charts

        names = self.problem.names
        drawn = [names.unknowns[field] if expression is None else expression for field in self._leading_fields]
        is_mixed = len(set(drawn)) > 1
        labels = [f"{label}, {each}" if is_mixed else label for label, each in zip(labels, drawn, strict=True)]
        curves = {label: shape.curve(each) for label, shape, each in zip(labels, self.shapes, drawn, strict=True)}
        axis = "the field that moves most" if is_mixed else str(drawn[0])
        is_complex = any(np.iscomplexobj(shape.coefficients) for shape in self.shapes)
        return charts.along(curves, ax, title, str(names.x), f"real part of {axis}" if is_complex else axis, {})

    def _shown(self, criticals: list[Critical]) -> Array:
        values = np.array([each.value for each in criticals])
        return values if self.symbol or np.iscomplexobj(values) else np.sqrt(values)
