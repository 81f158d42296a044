"""An energy Π = F(integrals, values at points) and the held conditions, differentiated once and for all."""

from collections.abc import Iterable, Mapping, Sequence
from functools import cached_property
from typing import Any

import sympy

from ritz.errors import InputError
from ritz.functional.compiling import Compiled, corner_in, degree, switches_in, varying_parts
from ritz.functional.reading import Derivative, Expression, Integral, Names, Reader, X, as_expression, parameter, shown
from ritz.inputs import limits


class Density:
    """The integrand of one integral. Its functions take x, and then the `derivatives`."""

    def __init__(self, integral: Integral, known: Mapping[Expression, Derivative]) -> None:
        density = integral.density
        self.integral = integral
        self.derivatives = sorted(known[symbol] for symbol in density.free_symbols if symbol in known)
        symbols = [derivative.symbol for derivative in self.derivatives]
        self.degree = degree(density, dict.fromkeys(symbols, 1))
        first = _first_derivatives(density, symbols)
        second = _second_derivatives(first, symbols)
        self.pairs = [(self.derivatives[i], self.derivatives[j]) for i, j in second]
        """The entries of the Hessian that are not zero, on and above its diagonal."""
        self.value = Compiled([density], [X, *symbols])
        self.gradient = Compiled(first, [X, *symbols])
        self.hessian = Compiled(list(second.values()), [X, *symbols])
        self.limits = Compiled([integral.start, integral.end])
        places, others = switches_in(density)
        self.breaks = Compiled(places)
        varying = varying_parts(density, symbols) | {sympy.sign(zero) for zero in others}
        self.coefficients = [Compiled([part], [X]) for part in sorted(varying, key=sympy.default_sort_key)]


class Energy:
    """The arguments of F are its integrals and then its values at points. `gradient` and `hessian` are F's."""

    def __init__(self, expression: Expression, names: Names, label: str) -> None:
        self.label = label
        self.reader = reader = Reader(names)
        self.outer = reader.read(expression)
        self._require_meaning()
        self.densities = [Density(integral, reader.derivatives) for integral in reader.integrals.values()]
        self.points = list(reader.points.values())
        self.places = Compiled([point.at for point in self.points])
        arguments = [*reader.integrals, *reader.points]
        first = _first_derivatives(self.outer, arguments)
        second = _second_derivatives(first, arguments)
        self.coupled = sorted({i for pair in second for i in pair})
        """The arguments in which F is not linear. Its derivatives depend on these alone."""
        self.pairs = [(self.coupled.index(i), self.coupled.index(j)) for i, j in second]
        self.gradient = Compiled(first, [arguments[i] for i in self.coupled])
        self.hessian = Compiled(list(second.values()), self.gradient.arguments)
        degrees = [density.degree for density in self.densities] + [1] * len(self.points)
        self.is_quadratic = degree(self.outer, dict(zip(arguments, degrees, strict=True))) <= 2

    def _require_meaning(self) -> None:
        reader = self.reader
        if not self.outer.free_symbols.isdisjoint({X, *reader.derivatives}):
            raise InputError(
                f"The {self.label} has {reader.names.x} outside an integral. Put that term in an Integral, or take it "
                f"at a point, as in .subs({reader.names.x}, 0)."
            )
        limits.require(len(reader.points), limits.FUNCTIONAL_POINTS, "The number of points", "Spread them out.")
        unknowns = {*reader.integrals, *reader.points, *reader.derivatives}
        for expression in (self.outer, *(integral.density for integral in reader.integrals.values())):
            if (corner := corner_in(expression, unknowns)) is not None:
                raise InputError(
                    f"The {self.label} has {type(corner).__name__} of a field, in "
                    f"{shown(corner.xreplace(reader.originals))}, and ritz needs a smooth energy. Round the corner, as "
                    "in sqrt(w(x)**2 + e**2), or use a Beam with tensionless or yielding soil."
                )
        for derivative in reader.derivatives.values():
            what = f"The order of {reader.names.of(derivative)}"
            limits.require(derivative.order, limits.FUNCTIONAL_ORDER, what, "Make a lower derivative a field.")

    def is_linear_in(self, name: str) -> bool:
        own = {parameter(name): 1.0}
        integrals = {symbol: degree(integral.density, own) for symbol, integral in self.reader.integrals.items()}
        return degree(self.outer, own | integrals) <= 1

    @cached_property
    def parameters(self) -> set[str]:
        inside = [density.value for density in self.densities]
        return {name for compiled in (self.gradient, *inside) for name in compiled.parameters} | self.geometry

    @cached_property
    def geometry(self) -> set[str]:
        """The parameters that place a limit, a break or a point."""
        placing = [self.places, *(part for density in self.densities for part in (density.limits, density.breaks))]
        return {name for compiled in placing for name in compiled.parameters}


class Held:
    """Conditions Σ coefficient × value at a point = target. `entries` has the (condition, point) of a coefficient."""

    def __init__(self, conditions: Sequence[Expression], names: Names) -> None:
        self.written = conditions
        self.reader = reader = Reader(names)
        rows = [reader.read(condition) for condition in conditions]
        limits.require(len(rows), limits.FUNCTIONAL_POINTS, "The number of held conditions", "Hold fewer points.")
        numbers = {symbol: number for number, symbol in enumerate(reader.points)}
        self.entries = list[tuple[int, int]]()
        coefficients = []
        targets = []
        for number, (row, written) in enumerate(zip(rows, conditions, strict=True)):
            points = row.free_symbols & numbers.keys()
            is_at_points = row.free_symbols.isdisjoint({X, *reader.derivatives, *reader.integrals})
            if not is_at_points or degree(row, dict.fromkeys(points, 1)) != 1 or corner_in(row, points):
                raise InputError(
                    f"The held condition {shown(written)} must be linear in values at points, as w(0) and "
                    "w(x).diff(x).subs(x, 0) - 0.01 are."
                )
            for point in sorted(points, key=numbers.__getitem__):
                self.entries.append((number, numbers[point]))
                coefficients.append(row.diff(point))
            targets.append(-row.xreplace(dict.fromkeys(points, sympy.S.Zero)))
        self.points = list(reader.points.values())
        self.places = Compiled([point.at for point in self.points])
        self.coefficients = Compiled(coefficients)
        self.targets = Compiled(targets)
        self.geometry = {*self.places.parameters, *self.coefficients.parameters}
        self.parameters = self.geometry | set(self.targets.parameters)


def held_conditions(given: Any) -> tuple[Expression, ...]:
    """One condition or many, each as an expression that is zero."""
    if isinstance(given, Mapping):
        raise InputError("held must be a list, such as [w(0), Eq(w(4), 0.01)], not a dict.")
    conditions = []
    for condition in given if isinstance(given, Iterable) and not isinstance(given, str | bytes) else [given]:
        if isinstance(condition, bool):
            raise InputError(f"A held condition is {condition}. Write Eq(w(0), 0) or w(0), since == only compares.")
        if condition is sympy.false:
            raise InputError("A held condition contradicts itself: SymPy has reduced it to False.")
        if isinstance(condition, sympy.Eq):
            conditions.append(condition.lhs - condition.rhs)
        elif condition is not sympy.true:
            conditions.append(as_expression(condition, "A held condition"))
    return tuple(conditions)


def _first_derivatives(expression: Expression, symbols: Sequence[Expression]) -> list[Expression]:
    """Term by term, so that a sum over many points takes no longer than its terms do."""
    terms: dict[Expression, list[Expression]] = {symbol: [] for symbol in symbols}
    for term in sympy.Add.make_args(expression):
        for symbol in term.free_symbols & terms.keys():
            derivative = term.diff(symbol)
            terms[symbol].append(_with_tanh(derivative) if term.has(sympy.cosh) else derivative)
    return [sympy.Add(*terms[symbol]) for symbol in symbols]


def _with_tanh(expression: Expression) -> Expression:
    """log cosh is the energy of a tanh law. SymPy writes its derivative as sinh / cosh, and both overflow."""
    return expression.replace(sympy.sinh, lambda u: sympy.tanh(u) * sympy.cosh(u))


def _second_derivatives(first: list[Expression], symbols: Sequence[Expression]) -> dict[tuple[int, int], Expression]:
    numbers = {symbol: number for number, symbol in enumerate(symbols)}
    second = {}
    for i, entry in enumerate(first):
        for j in sorted(numbers[symbol] for symbol in entry.free_symbols if symbol in numbers):
            if j >= i and (derivative := entry.diff(symbols[j])) != 0:
                second[i, j] = derivative
    return second
