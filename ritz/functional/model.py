"""`Functional`: a model that is given by its energy."""

import reprlib
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from functools import cached_property, partial
from types import MappingProxyType
from typing import Any

import sympy

from ritz.bases import Basis
from ritz.beam import Beam
from ritz.errors import ConvergenceError, InputError
from ritz.functional import convergence, critical
from ritz.functional.compiling import require_values
from ritz.functional.convergence import BasisComparison, Study
from ritz.functional.energy import Energy, Held, held_conditions
from ritz.functional.equations import Equations, equations
from ritz.functional.equilibrium import CONVERGED, Equilibrium
from ritz.functional.evaluation import Quantity, quantity
from ritz.functional.matrices import Matrices
from ritz.functional.of_beam import energy_of
from ritz.functional.path import Path, follow
from ritz.functional.problem import Problem
from ritz.functional.reading import Expression, as_expression, names_in, shown, symbol_name
from ritz.functional.series import Series, chosen_bases
from ritz.functional.spectra import Buckling, Modes
from ritz.functional.state import State
from ritz.functional.statics import TOLERANCE, Statics
from ritz.inputs import checks, limits
from ritz.numerics.values import store
from ritz.problem.loading import Loads

Bases = Basis | Mapping[Any, Basis] | None
_ARGUMENTS = ("potential", "held", "kinetic", "values")
_SOME_VALUE = 0.37
"""For a load that is to be varied, so that its terms are seen to be there."""
_LEAST_TOL = 10 * CONVERGED


@dataclass(frozen=True, init=False, repr=False, eq=False)
class Functional:
    """A model of your own, given by its total potential energy as a SymPy expression.

    `potential` is any smooth function of integrals over x and of values at points, such as `w(4)`. Its undefined
    functions are the fields, and its integrals cover the span. `held` lists expressions that are zero, or equations,
    linear in values at points. In `kinetic`, each field stands for its velocity. `values` gives a number for each
    symbol, by symbol or by name.

    >>> import sympy
    >>> x, EI, P = sympy.symbols("x EI P")
    >>> w = sympy.Function("w")
    >>> bending = sympy.Integral(EI * w(x).diff(x, 2) ** 2 / 2, (x, 0, 2))
    >>> beam = ritz.Functional(bending - P * w(1), held=[w(0), w(2)], values={EI: 1, P: 6})
    >>> round(beam.solve()(w(1)), 9)
    1.0
    """

    potential: Expression
    held: tuple[Expression, ...]
    kinetic: Expression | None
    values: Mapping[str, float]
    _energy: Energy
    _held: Held
    _kinetic: Energy | None

    def __init__(
        self,
        potential: Expression,
        *,
        held: Iterable[Expression] | Expression = (),
        kinetic: Expression | None = None,
        values: Mapping[Any, Any] | None = None,
    ) -> None:
        potential = as_expression(potential, "potential")
        store(self, potential=potential, values=MappingProxyType(_numbers(values)))
        store(self, _energy=Energy(potential, names_in(potential), "potential"))
        self._hold(held)
        self._move(kinetic)

    def _hold(self, held: Any) -> None:
        conditions = held_conditions(held)
        store(self, held=conditions, _held=Held(conditions, self._energy.reader.names))

    def _move(self, kinetic: Any) -> None:
        kinetic = None if kinetic is None else as_expression(kinetic, "kinetic")
        energy = None if kinetic is None else Energy(kinetic, self._energy.reader.names, "kinetic energy")
        if energy and not energy.is_quadratic:
            raise InputError(
                f"kinetic must be quadratic in the fields, which stand for velocities, and {shown(kinetic)} is not."
            )
        store(self, kinetic=kinetic, _kinetic=energy)

    @classmethod
    def of(cls, beam: Beam, loads: Loads = ()) -> "Functional":
        """The energy of a finite, linear beam, in the symbols x, EI and k, to start a model of your own from.

        The deflection is w(x). With `GA`, the rotation is a second field, phi(x).

        >>> beam = ritz.Beam(length=2, EI=1, k=0, ends="hinged")
        >>> ritz.Functional.of(beam, ritz.PointLoad(6, at=1)).potential
        -6*w(1) + Integral(EI*Derivative(w(x), (x, 2))**2/2 + k*w(x)**2/2, (x, 0, 2))
        """
        return cls(**energy_of(beam, loads))

    @property
    def fields(self) -> tuple[Expression, ...]:
        """The unknowns, as w(x). One that is called w or y comes first, and the others are in alphabetical order."""
        return self._energy.reader.names.fields

    @cached_property
    def equations(self) -> Equations:
        """The Euler–Lagrange equations in `.field`, and the natural conditions in `.ends` and `.points`."""
        return equations(self._energy, self._held, self.values)

    def replace(self, **changes: Any) -> "Functional":
        """A copy with some arguments changed. New `values` are merged with the old, and cost no symbolic work."""
        for name in changes.keys() - _ARGUMENTS:
            remedy = (
                f"Give it in values, as in values={{{name!r}: 1}}."
                if name in self.values
                else checks.suggestion(name, _ARGUMENTS)
            )
            raise InputError(f"A Functional has no argument {name!r}. {remedy}")
        values = {**self.values, **_numbers(changes.get("values"))}
        if "potential" in changes:
            return type(self)(**self.__getstate__() | changes | {"values": values})
        copy = object.__new__(type(self))
        store(
            copy,
            **{name: vars(self)[name] for name in self.__dataclass_fields__} | {"values": MappingProxyType(values)},
        )
        if "held" in changes:
            copy._hold(changes["held"])
        if "kinetic" in changes:
            copy._move(changes["kinetic"])
        return copy

    def solve(self, *, tol: float = TOLERANCE, terms: int | None = None, basis: Bases = None) -> State:
        """The stable equilibrium that is reached from rest. Call it as `state(expression, x)`.

        With `terms` it is the plain Ritz sum in `basis`, which is one basis or a dict by field. `tol` then applies to
        the converged state that its error is measured against.
        """
        tol = checks.positive(tol, "tol")
        if not _LEAST_TOL <= tol < 1:
            raise InputError(f"tol must be from {_LEAST_TOL:.0e} to below 1, not {tol:g}.")
        terms = _terms(terms, basis)
        statics = Statics(self._problem(), tol)
        if terms is not None:
            series = statics.by_series(chosen_bases(statics.problem, basis), terms)
            return State(
                series.system.space,
                statics.problem.values,
                series.coefficients,
                partial(_series_error, statics, series),
            )
        equilibrium = statics.reference
        if not equilibrium.error <= tol:
            raise ConvergenceError(
                f"Round-off leaves an error of {equilibrium.error:.1e}, which is above tol = {tol:g}. The model is "
                "close to buckling or to a mechanism, or its stiffnesses differ very widely. Raise tol to accept that."
            )
        return State(equilibrium.system.space, statics.problem.values, equilibrium.coefficients, equilibrium.error)

    def modes(self, count: int = 1, *, terms: int | None = None, basis: Bases = None) -> Modes:
        """The lowest free vibrations about the equilibrium. With `terms`, the Ritz values of that series."""
        if not self._kinetic:
            raise InputError("modes needs a kinetic energy, such as kinetic=Integral(m*w(x)**2/2, (x, 0, L)).")
        problem = Problem(self._energy, self._held, dict(self.values), self._kinetic)
        return Modes.of(problem, critical.vibration, None, count, _terms(terms, basis), basis)

    def buckling(self, symbol: Any, count: int = 1, *, terms: int | None = None, basis: Bases = None) -> Buckling:
        """The lowest positive values of `symbol` at which the stiffness is singular, whatever its present value."""
        name = self._varied(symbol)
        problem = Problem(
            self._energy, self._held, {**self.values, name: 0.0}, None, {**self.values, name: _SOME_VALUE}
        )
        return Buckling.of(problem, partial(critical.buckling, name), name, count, _terms(terms, basis), basis)

    def path(self, symbol: Any, to: float, *, mode: int | None = None) -> Path:
        """The equilibria as `symbol` goes from its present value toward `to`, through any limit points.

        With `mode=n` the path leaves along the branch at its nth bifurcation.
        """
        name = self._varied(symbol)
        require_values([name], self.values)
        to = checks.number(to, "to")
        mode = None if mode is None else checks.whole(mode, "mode", limits.FUNCTIONAL_EIGENVALUES)
        if mode and self._energy.is_quadratic:
            raise InputError("mode needs a nonlinear energy: a quadratic one has no path after buckling. Use buckling.")
        problem = Problem(self._energy, self._held, dict(self.values), None, {**self.values, name: to})
        return follow(Statics(problem).reference, name, to, mode)

    def study(
        self, expression: Expression, *, at: float | None = None, terms: Any = None, basis: Bases = None
    ) -> Study:
        """The error of `expression` in `solve(terms=N, basis=basis)` for each N, by default 1, 2, 4, … 64.

        With `at`, the errors are those at that station, and `.values` has the expression itself for each N.
        """
        return convergence.study(Statics(self._problem()), self._quantity(expression), at, terms, basis)

    def compare_bases(self, expression: Expression, bases: Any = None, *, terms: Any = None) -> BasisComparison:
        """A `study` in each of the `bases`, a list or a dict by name. By default, those of the five that suit."""
        return convergence.compare_bases(Statics(self._problem()), self._quantity(expression), bases, terms)

    def galerkin(self, *, terms: int, basis: Bases = None) -> Matrices:
        """The matrices of a quadratic energy in a series, with `stiffness_of(symbol)` to keep EI and k apart."""
        terms = checks.whole(terms, "terms", limits.FUNCTIONAL_SERIES_UNKNOWNS)
        if not self._energy.is_quadratic:
            raise InputError(
                "galerkin needs a quadratic energy: a nonlinear one has no one stiffness. Leave those terms out."
            )
        problem = Problem(self._energy, self._held, dict(self.values), self._kinetic)
        return Matrices(Series(problem, chosen_bases(problem, basis), terms))

    def _problem(self) -> Problem:
        return Problem(self._energy, self._held, dict(self.values))

    def _quantity(self, expression: Expression) -> Quantity:
        return quantity(as_expression(expression, "The expression"), self._energy.reader.names)

    def _varied(self, symbol: Any) -> str:
        name = symbol_name(symbol, "symbol")
        known = self._energy.parameters | self._held.parameters
        if name not in known:
            raise InputError(f"The model has no symbol {name}. {checks.suggestion(name, sorted(known))}")
        if name in self._energy.geometry | self._held.geometry:
            raise InputError(
                f"{name} cannot be varied along a path, since it sets a point, a limit or a held coefficient. Scale "
                "the coordinate so that it stands in the density, or solve for each value with replace."
            )
        return name

    def __getstate__(self) -> dict[str, Any]:
        return {"potential": self.potential, "held": self.held, "kinetic": self.kinetic, "values": dict(self.values)}

    def __setstate__(self, state: dict[str, Any]) -> None:
        store(self, **vars(Functional(**state)))

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Functional) and self.__getstate__() == other.__getstate__()

    def __hash__(self) -> int:
        return hash((self.potential, self.held, self.kinetic, frozenset(self.values.items())))

    def __repr__(self) -> str:
        given = self.__getstate__() | {"held": list(self.held)}
        keywords = [f"{name}={given[name]}" for name in _ARGUMENTS[1:] if given[name]]
        return f"Functional({', '.join([str(self.potential), *keywords])})"

    def _repr_latex_(self) -> str:
        rows = [f"\\Pi &= {sympy.latex(self.potential)}", *(f"0 &= {sympy.latex(each)}" for each in self.held)]
        rows += [] if self.kinetic is None else [f"T &= {sympy.latex(self.kinetic)}"]
        return "$\\displaystyle \\begin{aligned}" + " \\\\ ".join(rows) + "\\end{aligned}$"


def _series_error(statics: Statics, series: Equilibrium) -> float:
    return statics.errors(series)[0]


def _numbers(values: Any) -> dict[str, float]:
    if values is not None and not isinstance(values, Mapping):
        raise InputError(f"values must be a dict of numbers, by symbol or by name, not {reprlib.repr(values)}.")
    numbers: dict[str, float] = {}
    for key, value in (values or {}).items():
        name = symbol_name(key, "A key of values")
        number = float(checks.number(value, f"The value of {name}"))
        if numbers.setdefault(name, number) != number:
            raise InputError(f"values gives {name} twice, as {numbers[name]:g} and as {number:g}.")
    return numbers


def _terms(terms: Any, basis: Bases) -> int | None:
    if terms is None and basis is not None:
        raise InputError("basis needs terms: without them the result is converged, and depends on no basis.")
    return None if terms is None else checks.whole(terms, "terms", limits.FUNCTIONAL_SERIES_UNKNOWNS)
