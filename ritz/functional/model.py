"""`Functional`: a model that is given by its energy."""

import warnings
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property, partial
from types import MappingProxyType
from typing import Any

from numpy.typing import ArrayLike

from ritz.analyses import critical
from ritz.bases import Basis
from ritz.beam import Beam
from ritz.errors import ConvergenceError, InputError
from ritz.functional import arguments
from ritz.functional.assembly.bases import chosen_bases
from ritz.functional.assembly.evaluation import Quantity, quantity
from ritz.functional.assembly.problem import EnergyProblem
from ritz.functional.assembly.series import Series
from ritz.functional.assembly.statics import TOLERANCE, Statics
from ritz.functional.of_beam import energy_of
from ritz.functional.results import convergence, vibration
from ritz.functional.results.backbone import Backbone
from ritz.functional.results.convergence import ExpressionStudy
from ritz.functional.results.cycle import Truncation
from ritz.functional.results.dispersion import Dispersion
from ritz.functional.results.equations import Equations, equations
from ritz.functional.results.harmonic import HarmonicResponse
from ritz.functional.results.history import EnergyHistory
from ritz.functional.results.matrices import Matrices
from ritz.functional.results.path import Path, follow
from ritz.functional.results.periodic import PeriodicResponse
from ritz.functional.results.spectra import EnergyEigensolution
from ritz.functional.results.stability import Stability
from ritz.functional.results.state import State
from ritz.functional.results.sweep import ParameterTable, sweep
from ritz.functional.symbolic.compiling import require_values
from ritz.functional.symbolic.held import held_conditions
from ritz.functional.symbolic.names import (
    Expression,
    Role,
    as_expression,
    names_in,
    require_no_constant_given,
    shown,
    symbol_name,
)
from ritz.functional.symbolic.principle import Principle, read
from ritz.inputs import checks, limits
from ritz.numerics.values import store
from ritz.output.latex_text import expression as latex_of
from ritz.problem.loading import Loads
from ritz.tabulated.comparison import COMPARED_TERMS, BasisComparison, studies_in
from ritz.tabulated.errors import Terms, listed_terms
from ritz.tabulated.spectrum import Buckling, Modes

Bases = Basis | Sequence[Expression] | Mapping[Any, Basis | Sequence[Expression]] | None
_ARGUMENTS = ("potential", "held", "kinetic", "dissipation", "virtual_work", "unknowns", "values")
_SOME_VALUE = 0.37
"""For a load that is to be varied, so that its terms are seen to be there."""


@dataclass(frozen=True, init=False, repr=False, eq=False)
class Functional:
    """A model of your own, given by its total potential energy as a SymPy expression.

    Args:
        potential: Any function of integrals over x and of values at points, such as `w(4)`. Its undefined functions are
            the fields, and its integrals cover the span. A field may have time as a second argument.
        held: Expressions that are zero, or equations, linear in values at points and in integrals.
        kinetic: The kinetic energy. In a model without time, each field in it stands for its rate.
        dissipation: Rayleigh's function, which is written as the kinetic energy is.
        virtual_work: The work of forces without a potential, linear in `ritz.variation`.
        unknowns: Symbols that are unknown numbers, such as the settlement of a rigid cap.
        values: A number for each other symbol, by symbol or by name.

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
    dissipation: Expression | None
    virtual_work: Expression | None
    unknowns: tuple[Expression, ...]
    values: Mapping[str, float]
    _principle: Principle

    def __init__(
        self,
        potential: Expression,
        *,
        held: Iterable[Expression] | Expression = (),
        kinetic: Expression | None = None,
        dissipation: Expression | None = None,
        virtual_work: Expression | None = None,
        unknowns: Iterable[Expression] | Expression = (),
        values: Mapping[Any, Any] | None = None,
    ) -> None:
        in_motion = {"kinetic": kinetic, "dissipation": dissipation, "virtual_work": virtual_work}
        store(self, **{name: None if each is None else as_expression(each, name) for name, each in in_motion.items()})
        store(self, potential=as_expression(potential, "potential"), held=held_conditions(held))
        store(self, unknowns=arguments.unknown_numbers(unknowns))
        names = names_in(self.potential, self._expressions[1:], self.unknowns)
        energy = read(self.potential, names, "potential", Role.VALUE)
        principle = Principle(names, energy, self.held, self.kinetic, self.dissipation, self.virtual_work)
        store(self, _principle=principle)
        self._take(arguments.numbers(values))

    @property
    def _expressions(self) -> list[Expression]:
        others = (self.kinetic, self.dissipation, self.virtual_work)
        return [self.potential, *self.held, *(each for each in others if each is not None)]

    def _take(self, values: dict[str, float]) -> None:
        require_no_constant_given(self._expressions, values, is_model=True)
        names = self._principle.names
        for name in values.keys() & {names.time, *map(str, self.unknowns)}:
            raise InputError(
                f"values gives a number for {name}, which is {'time' if name == names.time else 'an unknown'}."
            )
        store(self, values=MappingProxyType(values))

    @classmethod
    def of(cls, beam: Beam, loads: Loads = (), *, time: Expression | None = None) -> "Functional":
        """The energy of a finite beam, in the symbols x, EI and k, to start a model of your own from.

        The deflection is w(x). With `GA`, the rotation is a second field, phi(x).

        Args:
            beam: The beam.
            loads: One load or several.
            time: A symbol for time. The fields then depend on it too, and the model has the beam's damping.

        >>> beam = ritz.Beam(length=2, EI=1, k=0, ends="hinged")
        >>> ritz.Functional.of(beam, ritz.PointLoad(6, at=1)).potential
        -6*w(1) + Integral(EI*Derivative(w(x), (x, 2))**2/2 + k*w(x)**2/2, (x, 0, 2))
        """
        return cls(**energy_of(beam, loads, time))

    @property
    def fields(self) -> tuple[Expression, ...]:
        """The unknown functions, as w(x). One called w or y comes first, and the others are in alphabetical order."""
        return self._principle.names.fields

    @cached_property
    def equations(self) -> Equations:
        """The Euler–Lagrange equations and their natural conditions."""
        return equations(self._principle, self.values)

    def replace(self, **changes: Any) -> "Functional":
        """A copy with some arguments changed. New `values` are merged with the old, and cost no symbolic work.

        Args:
            **changes: Arguments of `Functional`, with their new values.
        """
        for name in changes.keys() - _ARGUMENTS:
            remedy = (
                f"Give it in values, as in values={{{name!r}: 1}}."
                if name in self.values
                else checks.suggestion(name, _ARGUMENTS)
            )
            raise InputError(f"A Functional has no argument {name!r}. {remedy}")
        given = arguments.numbers(changes.pop("values", None))
        if changes:
            kept = {
                name: value
                for name, value in self.values.items()
                if name not in map(str, arguments.unknown_numbers(changes.get("unknowns", ())))
            }
            copy = type(self)(**self.__getstate__() | changes | {"values": kept | given})
        else:
            copy = object.__new__(type(self))
            store(copy, **{name: vars(self)[name] for name in self.__dataclass_fields__})
            copy._take({**self.values, **given})
        for name in sorted(given.keys() - self.values.keys() - copy._principle.parameters):
            hint = checks.suggestion(name, sorted(copy._principle.parameters))
            warnings.warn(f"The model has no symbol {name}, so that value changes nothing in it. {hint}", stacklevel=2)
        return copy

    def solve(self, *, tol: float = TOLERANCE, terms: int | None = None, basis: Bases = None) -> State:
        """The stable equilibrium that is reached from rest. Call it as `state(expression, x)`.

        Args:
            tol: The error that is allowed in any field or derivative, as a share of its peak. With `terms`, it applies
                to the converged state that the series is measured against.
            terms: Gives the plain Ritz sum of so many terms for each field.
            basis: The functions of that sum: a `Basis` or a list of expressions, or a dict of those by field.
        """
        tol = vibration.checked_tol(tol)
        terms = arguments.terms(terms, basis)
        statics = Statics(self._problem(), tol)
        if terms is not None:
            series = statics.by_series(chosen_bases(statics.problem, basis), terms)
            return State.of(series, error=partial(statics.largest_error, series))
        equilibrium = statics.reference
        if not equilibrium.error <= tol:
            raise ConvergenceError(
                f"Round-off leaves an error of {equilibrium.error:.1e}, which is above tol = {tol:g}. The model is "
                "close to buckling or to a mechanism, its stiffnesses differ very widely, or a load has no bound. "
                "Raise tol to accept that."
            )
        return State.of(equilibrium)

    def modes(
        self, count: int = 1, *, tol: float | None = None, terms: int | None = None, basis: Bases = None
    ) -> Modes[State]:
        """The lowest free vibrations about the equilibrium.

        Args:
            count: How many.
            tol: The relative error that is allowed in each value. By default it is 1e-10 where round-off allows.
            terms: Gives the Ritz values of a series, as for `Functional.solve`.
            basis: The functions of that series.
        """
        vibration.require_free_vibration(self._principle, "modes")
        return vibration.modes_of(self._problem(moves=True), count, tol, arguments.terms(terms, basis), basis)

    def buckling(
        self,
        symbol: Expression,
        count: int = 1,
        *,
        tol: float | None = None,
        terms: int | None = None,
        basis: Bases = None,
    ) -> Buckling[State]:
        """The lowest positive values of `symbol` at which the stiffness is singular, whatever its present value.

        Args:
            symbol: The symbol that is varied, or its name.
            count: How many.
            tol: The relative error that is allowed in each value. By default it is 1e-10 where round-off allows.
            terms: Gives the Ritz values of a series, as for `Functional.solve`.
            basis: The functions of that series.
        """
        name = self._varied(symbol)
        tol = None if tol is None else vibration.checked_tol(tol)
        if not self._principle.is_conservative:
            raise InputError(
                "buckling needs forces that have a potential, and misses flutter otherwise. Use stability."
            )
        problem = self._problem({name: 0.0}, {name: _SOME_VALUE})
        is_linear = all(energy.is_linear_in(name) for energy in problem.energies)
        solver = partial(critical.buckling, name, is_linear)
        return Buckling(EnergyEigensolution(problem, solver, name, count, tol, arguments.terms(terms, basis), basis))

    def path(self, symbol: Expression, to: float, *, mode: int | None = None) -> Path:
        """The equilibria as `symbol` goes from its present value toward `to`, through any limit points.

        Args:
            symbol: The symbol that is varied, or its name.
            to: The value to go to.
            mode: With n, the path leaves along the branch at its nth bifurcation.
        """
        name = self._varied(symbol)
        require_values([name], self.values)
        to = checks.number(to, "to")
        mode = None if mode is None else checks.whole(mode, "mode", limits.FUNCTIONAL_EIGENVALUES)
        problem = self._problem({}, {name: to})
        if mode and problem.is_linear:
            raise InputError("mode needs a nonlinear energy: a quadratic one has no path after buckling. Use buckling.")
        if mode and not problem.is_conservative:
            raise InputError("mode needs forces that have a potential: bifurcations are not sought otherwise.")
        if problem.has_corners:
            raise InputError(
                "path cannot follow a corner of the energy. Round the corner, or sweep solve over the values."
            )
        return follow(Statics(problem).reference, name, to, mode)

    def stability(self, symbol: Expression, to: float, *, terms: int | None = None, basis: Bases = None) -> Stability:
        """The first flutter or divergence as a symbol changes. Undamped vibration counts as stable.

        Args:
            symbol: The symbol that is varied from its present value, or its name.
            to: The value at which the search stops.
            terms: Gives the plain Ritz sum, as for `Functional.solve`.
            basis: The functions of that sum.
        """
        name = self._varied(symbol)
        require_values([name], self.values)
        vibration.require_free_vibration(self._principle, "stability")
        to = checks.number(to, "to")
        problem = self._problem({}, {name: to}, {name: to + (self.values[name] - to) * _SOME_VALUE}, moves=True)
        return Stability.of(problem, name, to, arguments.terms(terms, basis), basis)

    def harmonic(
        self, hertz: ArrayLike, *, tol: float = 1e-9, terms: int | None = None, basis: Bases = None
    ) -> HarmonicResponse:
        """The steady response of a linear model whose loads and held values are the amplitudes of e^{iωt}.

        Args:
            hertz: The frequencies, as a number or an array.
            tol: The error that is allowed in any field or derivative, as a share of its peak at that frequency.
            terms: Gives the plain Ritz sum, as for `Functional.solve`.
            basis: The functions of that sum.
        """
        arguments.require_linear_and_constant(self._principle, "harmonic")
        problem = EnergyProblem(self._principle, self.values, moves=True)
        return HarmonicResponse.of(problem, hertz, vibration.checked_tol(tol), arguments.terms(terms, basis), basis)

    def transient(
        self,
        times: ArrayLike,
        *,
        initial: State | Mapping[Expression, Expression] | None = None,
        tol: float = 1e-5,
        terms: int | None = None,
        basis: Bases = None,
    ) -> EnergyHistory:
        """The motion from t = 0. Call it as `motion(expression, x)`.

        Args:
            times: The instants at which it is read, as a number or an array. They do not set the steps.
            initial: A state, or a dict from fields and their rates to expressions in x. By default all are zero.
            tol: The error that is allowed in any field, as a share of its peak.
            terms: Gives the plain Ritz sum, as for `Functional.solve`.
            basis: The functions of that sum.
        """
        tol, terms = vibration.checked_tol(tol), arguments.terms(terms, basis)
        return EnergyHistory.of(self._principle, self.values, times, initial, tol, terms, basis)

    def dispersion(
        self, phases: ArrayLike, count: int = 1, *, terms: int | None = None, basis: Bases = None
    ) -> Dispersion:
        """The free waves of an endless structure, of which the span is one cell: u(x + L) = e^{i phase} u(x).

        Args:
            phases: The changes of phase over one cell, in radians. From 0 to π covers every wave.
            count: How many bands.
            terms: Gives the Ritz values of a series, as for `Functional.solve`.
            basis: The functions of that series.
        """
        vibration.require_free_vibration(self._principle, "dispersion")
        problem = self._problem(moves=True)
        if not (problem.is_linear and self._principle.has_real_modes):
            raise InputError(
                "dispersion needs a quadratic energy, with no dissipation, virtual work or gyroscopic term."
            )
        return Dispersion.of(problem, phases, count, arguments.terms(terms, basis), basis)

    def backbone(
        self,
        expression: Expression,
        amplitudes: ArrayLike,
        *,
        mode: int = 1,
        tol: float = 1e-6,
        terms: int | None = None,
        basis: Bases = None,
        harmonics: int | None = None,
    ) -> Backbone:
        """The frequency of free periodic vibration against its amplitude, for a model that is neither damped nor
        driven.

        Args:
            expression: What the amplitude is measured by, such as `w(0.5, t)`.
            amplitudes: The largest values of that expression in a cycle.
            mode: The number of the linear mode that the motion starts as.
            tol: The error that is allowed, as a share of the motion.
            terms: Cuts the series in space short, as for `Functional.solve`.
            basis: The functions of that series.
            harmonics: Cuts the series in time short.
        """
        problem = self._problem(moves=True)
        truncation = Truncation.of(problem, arguments.terms(terms, basis), basis, harmonics)
        return Backbone.of(
            problem, self._quantity(expression), amplitudes, mode, arguments.periodic_tol(tol), truncation
        )

    def periodic(
        self,
        symbol: Expression,
        to: float,
        *,
        tol: float = 1e-6,
        terms: int | None = None,
        basis: Bases = None,
        harmonics: int | None = None,
    ) -> PeriodicResponse:
        """The response of period 2π / `symbol`, followed through any folds.

        Args:
            symbol: The driving frequency, which is varied from its present value.
            to: The value to go to.
            tol: The error that is allowed, as a share of the motion.
            terms: Cuts the series in space short, as for `Functional.solve`.
            basis: The functions of that series.
            harmonics: Cuts the series in time short.
        """
        name = self._varied(symbol)
        require_values([name], self.values)
        to = checks.number(to, "to")
        problem = self._problem({}, {name: to}, moves=True)
        truncation = Truncation.of(problem, arguments.terms(terms, basis), basis, harmonics)
        return PeriodicResponse.of(problem, name, to, arguments.periodic_tol(tol), truncation)

    def study(
        self, expression: Expression, *, at: float | None = None, terms: Terms = None, basis: Bases = None
    ) -> ExpressionStudy:
        """The error of `expression` in `solve(terms=N, basis=basis)` for each N.

        Args:
            expression: An expression in the fields.
            at: Measures the errors at this one station, and gives the `values` there.
            terms: The values of N, by default 1, 2, 4, … 64.
            basis: The functions of the series, as for `Functional.solve`.
        """
        return convergence.study(Statics(self._problem()), self._quantity(expression), at, terms, basis)

    def compare_bases(
        self, expression: Expression, bases: Any = None, *, terms: Terms = None
    ) -> BasisComparison[ExpressionStudy]:
        """A `Functional.study` in each of several bases.

        Args:
            expression: An expression in the fields.
            bases: A list, whose members are named by their class, or a dict by name. By default, those that suit of the
                five that fit any ends.
            terms: The numbers of terms. By default they double up to 64.
        """
        counts = listed_terms(COMPARED_TERMS if terms is None else terms, limits.FUNCTIONAL_SERIES_UNKNOWNS)
        study = partial(convergence.study, Statics(self._problem()), self._quantity(expression), None, counts)
        studies, notes = studies_in(bases, study)
        heading = f"Error of each series in {shown(expression, 60)}, as a share of its peak"
        return BasisComparison(studies, [heading], notes)

    def galerkin(self, *, terms: int | None = None, basis: Bases = None) -> Matrices:
        """The matrices of a quadratic energy in a series, with `stiffness_of(symbol)` to keep EI and k apart.

        Args:
            terms: The length of the series for each field.
            basis: Its functions, as for `Functional.solve`.
        """
        terms = checks.whole(arguments.terms(terms, basis), "terms", limits.FUNCTIONAL_SERIES_UNKNOWNS)
        problem = self._problem(moves=True)
        if not problem.is_linear:
            raise InputError(
                "galerkin needs a quadratic energy: a nonlinear one has no one stiffness. Leave those terms out."
            )
        return Matrices(Series(problem, chosen_bases(problem, basis), terms))

    def sweep(self, function: "Callable[[Functional], Any]", values: Mapping[Any, Any]) -> ParameterTable:
        """A table of `function(model)`, for the model with every combination of some values.

        Args:
            function: Takes a model, and returns a number, an array, or a dict of them. A cell in which it raises a
                `RitzError` is NaN.
            values: A list of numbers for each symbol. The first symbol runs down the table, and the second across.
        """
        if not (callable(function) and isinstance(values, Mapping) and values):
            raise InputError("sweep takes a function and a dict, as in sweep(lambda m: m.modes().omega, {K: [0, 10]}).")
        grid = {symbol_name(key, "A key of values"): each for key, each in values.items()}
        known = self._principle.parameters | self.values.keys()
        for name in grid.keys() - known:
            raise InputError(f"The model has no symbol {name}. {checks.suggestion(name, sorted(known))}")
        if len(grid) < len(values):
            raise InputError("values gives one symbol twice.")
        return sweep(lambda setting: function(self.replace(values=setting)), grid)

    def _problem(self, *changes: Mapping[str, float], moves: bool = False) -> EnergyProblem:
        """With the values changed by the first of `changes`, and fit for those of the others too."""
        value_sets = [{**self.values, **each} for each in changes or [{}]]
        for name in (
            name for name in sorted(self._principle.parameters) if isinstance(value_sets[0].get(name), complex)
        ):
            raise InputError(
                f"The value of {name} is complex, as for a loss factor. That has a meaning only in harmonic."
            )
        return EnergyProblem(self._principle, *value_sets, moves=moves)

    def _quantity(self, expression: Expression) -> Quantity:
        expression = as_expression(expression, "The expression")
        require_no_constant_given([expression], self.values)
        return quantity(expression, self._principle.names)

    def _varied(self, symbol: Any) -> str:
        return arguments.varied(symbol, self._principle)

    def __getstate__(self) -> dict[str, Any]:
        return {name: getattr(self, name) for name in _ARGUMENTS} | {"values": dict(self.values)}

    def __setstate__(self, state: dict[str, Any]) -> None:
        store(self, **vars(Functional(**state)))

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Functional) and self.__getstate__() == other.__getstate__()

    def __hash__(self) -> int:
        return hash((*self._expressions, self.unknowns, frozenset(self.values.items())))

    def __repr__(self) -> str:
        given = self.__getstate__() | {"held": list(self.held), "unknowns": list(self.unknowns)}
        keywords = [f"{name}={given[name]}" for name in _ARGUMENTS[1:] if given[name]]
        return f"Functional({', '.join([str(self.potential), *keywords])})"

    def _repr_latex_(self) -> str:
        rows = [f"\\Pi &= {latex_of(self.potential)}", *(f"0 &= {latex_of(each)}" for each in self.held)]
        in_motion = {"T": self.kinetic, "D": self.dissipation, "\\delta W": self.virtual_work}
        rows += [f"{name} &= {latex_of(each)}" for name, each in in_motion.items() if each is not None]
        return "$\\displaystyle \\begin{aligned}" + " \\\\ ".join(rows) + "\\end{aligned}$"
