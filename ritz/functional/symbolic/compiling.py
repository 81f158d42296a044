"""Plain SymPy expressions as numpy functions."""

from collections.abc import Callable, Collection, Iterator, Sequence
from functools import cached_property, lru_cache, partial
from typing import Any

import numpy as np
import sympy
from sympy.printing.numpy import SciPyPrinter

from ritz.discrete.problem import Values
from ritz.errors import ConvergenceError, InputError
from ritz.functional.symbolic.names import Expression, parameter, parameters_in
from ritz.functional.symbolic.recorded import Interpolated, look_up
from ritz.functional.symbolic.structure import linear_zero, steep_arguments, switches_in
from ritz.functional.symbolic.vocabulary import within
from ritz.numerics import crossings
from ritz.numerics.quadrature import double_exponential
from ritz.numerics.values import Array


def _switched(switch: Any, factor: Any) -> Any:
    """Their product, which is zero where the switch is off, even if the factor overflows there."""
    return np.where(switch == 0, 0.0, switch * factor)


_OWN_FUNCTIONS = {"within": within, "look_up": look_up, "switched": _switched}


class _Printer(SciPyPrinter):  # type: ignore[misc]
    def _print_Float(self, number: Expression) -> str:
        """SymPy's own prints 15 digits, and a float has 17."""
        return repr(float(number))

    def _print_Integer(self, number: Expression) -> str:
        """numpy cannot take the root of a whole number past 2⁶³."""
        return repr(int(number) if abs(number) < 2**53 else float(number))

    def _print_Mul(self, node: Expression) -> str:
        switches = [
            each for each in node.args if each.has(sympy.Heaviside, sympy.Piecewise) and not each.has(sympy.exp)
        ]
        if not (switches and node.has(sympy.exp)):
            return str(super()._print_Mul(node))
        others = sympy.Mul(*(each for each in node.args if each not in switches))
        return f"switched({self._print(sympy.Mul(*switches))}, {self._print(others)})"

    def _print_Pow(self, node: Expression, rational: bool = False) -> str:
        """numpy is many times slower with a cube than with a square and a product."""
        if node.base.is_Symbol and node.exp in (3, 4):
            base = self._print(node.base)
            return f"({base}**2*{base})" if node.exp == 3 else f"(({base}**2)**2)"
        return str(super()._print_Pow(node, rational))

    def _print_Coefficient(self, node: Expression) -> str:
        return repr(float(node.args[0]))

    def _print_Within(self, node: Expression) -> str:
        return f"within({', '.join(map(self._print, node.args))})"

    def _print_Interpolated(self, node: Expression) -> str:
        record, argument, order = node.args
        return f"look_up({record.digest!r}, {self._print(argument)}, {int(order)})"

    def _print_frac(self, node: Expression) -> str:
        return f"(({self._print(node.args[0])}) % 1)"

    def _print_And(self, node: Expression) -> str:
        """SymPy's own cannot join a condition on a number with one on an array."""
        return f"({' & '.join(map(self._condition, node.args))})"

    def _print_Or(self, node: Expression) -> str:
        return f"({' | '.join(map(self._condition, node.args))})"

    def _condition(self, node: Expression) -> str:
        return f"({self._print(node)})"


class Compiled:
    """Several expressions as one function of the values and of the `arguments`. It compiles on its first call.

    An integral in an expression is found by quadrature.
    """

    def __init__(self, expressions: Sequence[Expression], arguments: Sequence[Expression] = ()) -> None:
        self.expressions = list(expressions)
        self.arguments = list(arguments)
        self.parameters = [name for name in parameters_in(self.expressions) if parameter(name) not in self.arguments]

    def __reduce__(self) -> tuple[Any, ...]:
        return Compiled, (self.expressions, self.arguments)

    @cached_property
    def _quadratures(self) -> dict[Expression, "_Quadrature"]:
        found = dict.fromkeys(integral for each in self.expressions for integral in _outermost_integrals(each))
        return {integral: _quadrature(integral) for integral in found}

    @cached_property
    def _function(self) -> Callable[..., list[Any]]:
        integrals = {each: sympy.Symbol(f"q{number}", real=True) for number, each in enumerate(self._quadratures)}
        expressions = [each.xreplace(integrals) for each in self.expressions]
        if all(each.is_Number and each.is_finite for each in expressions):
            numbers = list(map(float, expressions))
            return lambda *_: numbers
        symbols = [*map(parameter, self.parameters), *self.arguments, *integrals.values()]
        # With no module named, only the functions that are used get imported, which is many times quicker.
        printer = _Printer({"fully_qualified_modules": False, "strict": True})
        try:
            return sympy.lambdify(symbols, expressions, [_OWN_FUNCTIONS], printer, docstring_limit=0)  # type: ignore[no-any-return]
        except NotImplementedError as problem:
            unknown = str(problem).splitlines()[0].rpartition(": ")[2]
            raise InputError(f"ritz cannot evaluate {unknown}. Write it in elementary functions.") from problem

    def __call__(self, values: Values, *arguments: Any) -> list[Any]:
        """A result is a single number where its expression is constant. From real input, what is not real is NaN."""
        require_values(self.parameters, values)
        given = [np.multiply(values[name], 1.0) for name in self.parameters]
        by_symbol = dict(zip(self.arguments, arguments, strict=True)) if self._quadratures else {}
        with np.errstate(all="ignore"):
            integrals = [quadrature(values, by_symbol) for quadrature in self._quadratures.values()]
            try:
                results = self._function(*given, *arguments, *integrals)
            except (TypeError, NameError, ValueError) as problem:
                raise InputError(
                    f"ritz cannot evaluate one of the functions in the expression: {problem}."
                ) from problem
        if not any(map(np.iscomplexobj, results)) or any(map(np.iscomplexobj, (*given, *arguments))):
            return results
        return [np.where(np.imag(each), np.nan, np.real(each)) for each in results]


def require_values(names: Collection[str], values: Values) -> None:
    missing = [name for name in names if name not in values]
    if missing:
        raise InputError(f"There is no value for {', '.join(missing)}. Give it in values, as in {{{missing[0]}: 1}}.")


class Landmarks:
    """Where an expression changes abruptly as one `variable` runs. Its other symbols are parameters or `arguments`."""

    def __init__(self, expression: Expression, variable: Expression, arguments: Sequence[Expression] = ()) -> None:
        known = {variable, *arguments, *map(parameter, parameters_in([expression]))}

        def depending(functions: list[Expression]) -> list[Expression]:
            return [each for each in functions if variable in each.free_symbols and each.free_symbols <= known]

        zeros = {each: linear_zero(each, variable) for each in depending(switches_in(expression))}
        self.places = Compiled([zero for zero in zeros.values() if zero is not None], arguments)
        self.switches = [Compiled([each], [variable, *arguments]) for each, zero in zeros.items() if zero is None]
        tables = {each.args[:2] for each in expression.atoms(Interpolated) if depending([each.args[1]])}
        self.tables = [(Compiled([at], [variable, *arguments]), record.rows[:, 0]) for record, at in tables]
        """Where each table is read, and the arguments of its rows."""
        centres = {each: linear_zero(each, variable) for each in depending(steep_arguments(expression))}
        self.centres = Compiled([zero for zero in centres.values() if zero is not None], arguments)
        self.steep = [Compiled([each], [variable, *arguments]) for each, zero in centres.items() if zero is None]
        self.parameters = {name for each in (self.places, *self.switches) for name in each.parameters}
        self.parameters |= {name for compiled, _ in self.tables for name in compiled.parameters}
        """Those that place a corner or a jump."""

    def __call__(self, values: Values, samples: Array, *arguments: Any) -> tuple[Array, Array]:
        """The corners and jumps within the ascending `samples`, and the middles of any narrow features that are
        smooth."""

        def function(compiled: Compiled) -> Callable[[Array], Array]:
            return lambda at: np.broadcast_to(np.real(compiled(values, at, *arguments)[0]), at.shape)

        def inside(places: Array) -> Array:
            return np.unique(places[(places > samples[0]) & (places < samples[-1])])

        breaks = inside(np.real(self.places(values, *arguments)))
        for compiled, rows in self.tables:
            breaks = inside(np.r_[breaks, crossings.level_crossings(function(compiled), samples, rows)])
        features = inside(np.real(self.centres(values, *arguments)))
        for compiled in self.steep:
            probes = crossings.probes_about(samples, np.r_[breaks, features])
            features = inside(np.r_[features, *crossings.zeros_and_turns(function(compiled), probes)])
        for compiled in self.switches:
            probes = crossings.probes_about(samples, np.r_[breaks, features])
            breaks = inside(np.r_[breaks, crossings.zeros_and_turns(function(compiled), probes)[0]])
        return breaks, features


def _outermost_integrals(expression: Expression) -> Iterator[Expression]:
    if isinstance(expression, sympy.Integral):
        yield expression
    else:
        for part in expression.args:
            yield from _outermost_integrals(part)


class _Quadrature:
    """One integral, as a function of the values and of the other symbols that it holds."""

    def __init__(self, integral: Expression) -> None:
        *inner, (variable, start, end) = integral.limits
        integrand = sympy.Integral(integral.function, *inner) if inner else integral.function
        self.parameters = parameters_in([integral])
        self.symbols = sorted(integral.free_symbols - set(map(parameter, self.parameters)), key=str)
        self.integrand = Compiled([integrand], [variable, *self.symbols])
        self.limits = Compiled([start, end], self.symbols)
        self.landmarks = Landmarks(integrand, variable, self.symbols)
        self._constant = lru_cache(maxsize=16)(lambda *numbers: self._value(dict(zip(self.parameters, numbers)), []))  # noqa: B905

    def __call__(self, values: Values, by_symbol: dict[Expression, Any]) -> Any:
        numbers = [values[name] for name in self.parameters]
        if self.symbols or any(map(np.ndim, numbers)):
            return self._value(values, [by_symbol[symbol] for symbol in self.symbols])
        return self._constant(*numbers)

    def _value(self, values: Values, arguments: list[Any]) -> Any:
        start, end = self.limits(values, *arguments)
        shape = np.broadcast_shapes(*map(np.shape, [*arguments, *(values[name] for name in self.parameters)]))
        breaks = self.landmarks.places(values, *arguments)
        if not shape and np.isfinite([start, end]).all():
            samples = np.linspace(min(start, end), max(start, end), crossings.PROBES)
            breaks = [*breaks, *np.concatenate(self.landmarks(values, samples, *arguments))]
        elif self.landmarks.switches:
            breaks = [*breaks, *self._breaks_at_each_place(values, arguments, shape, start, end)]
        try:
            return double_exponential(
                partial(_first_result, self.integrand, values, arguments), start, end, breaks, shape
            )
        except ConvergenceError as problem:
            raise InputError(
                "An integral through the thickness, or of a force, does not converge. It may be infinite, or too rough."
            ) from problem

    def _breaks_at_each_place(
        self, values: Values, arguments: list[Any], shape: tuple[int, ...], start: Any, end: Any
    ) -> list[Array]:
        """The zeros of the switches that are not linear, where those differ from place to place."""
        if not (np.isfinite(start).all() and np.isfinite(end).all()):
            raise InputError("In an integral to infinity, each condition must be linear in its variable, as z < h is.")
        breaks = self.landmarks.places(values, *arguments)
        for switch in self.landmarks.switches:
            function = partial(_first_result, switch, values, arguments)
            breaks = [*breaks, *crossings.zeros_of_each(function, start, end, breaks, shape)]
        return breaks


def _first_result(compiled: Compiled, values: Values, arguments: Sequence[Any], at: Array) -> Any:
    return compiled(values, at, *arguments)[0]


_quadrature = lru_cache(maxsize=256)(_Quadrature)
