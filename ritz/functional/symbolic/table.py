"""The plain symbols of one expression, what each stands for, and derivatives that see through them."""

from collections.abc import Callable
from typing import NamedTuple

import sympy

from ritz.errors import InputError
from ritz.functional.symbolic.names import Expression, Names, Role, S, Variable, X, parameter
from ritz.functional.symbolic.vocabulary import Coefficient, Within
from ritz.inputs import limits


class PointValue(NamedTuple):
    """`side` is −1 or 1 for a value beside a jump.

    A point that is `optional` may be off the span, and is zero there.
    """

    variable: Variable
    at: Expression
    optional: bool = False
    side: int = 0


class Integral(NamedTuple):
    """The integral of a density over X. `source` is the integral that the user wrote."""

    density: Expression
    start: Expression
    end: Expression
    source: Expression


class Kernel(NamedTuple):
    """∫∫ function(X, S) × first(X) × second(S), with the limits of X and then those of S."""

    function: Expression
    first: Variable
    second: Variable
    limits: tuple[Expression, Expression, Expression, Expression]


class Jump(NamedTuple):
    """A derivative is larger by `size` to the right of a place than to the left."""

    variable: Variable
    at: Expression
    size: Expression


Change = Callable[[Variable], Variable | None]
"""What a variable becomes under some derivative, or None if that is zero."""


class SymbolTable:
    """`variables` are taken at X, and `inner_variables` at S. `inner_integrals` are over S, and vary with X."""

    def __init__(self, names: Names) -> None:
        self.names = names
        self.variables: dict[Expression, Variable] = {}
        self.inner_variables: dict[Expression, Variable] = {}
        self.points: dict[Expression, PointValue] = {}
        self.integrals: dict[Expression, Integral] = {}
        self.inner_integrals: dict[Expression, Integral] = {}
        self.kernels: dict[Expression, Kernel] = {}
        self.jumps: list[Jump] = []
        self.originals: dict[Expression, Expression] = {X: names.x, S: sympy.Symbol("s")}
        """The user's own symbol for each parameter and each variable of integration."""
        self._point_symbols: dict[PointValue, Expression] = {}
        self._places = set[object]()

    @property
    def time(self) -> Expression:
        return parameter(self.names.time or "")

    def unknowns_in(self, expression: Expression) -> set[Expression]:
        """The symbols that depend on the fields."""
        tables = (self.variables, self.inner_variables, self.points, self.integrals, self.inner_integrals, self.kernels)
        return {symbol for symbol in expression.free_symbols if any(symbol in table for table in tables)}

    def is_number(self, variable: Variable) -> bool:
        return variable.derivative.field >= len(self.names.fields)

    def variable(self, variable: Variable, coordinate: Expression = X) -> Expression:
        (field, order), role = variable
        if order and self.is_number(variable):
            return sympy.S.Zero
        letter, table = ("z", self.variables) if coordinate == X else ("y", self.inner_variables)
        symbol = sympy.Symbol(f"{letter}{field}_{order}_{int(role)}", real=True)
        table[symbol] = variable
        return symbol

    def point(self, point: PointValue) -> Expression:
        if self.is_number(point.variable):
            point = PointValue(point.variable, sympy.S.Zero, optional=True)
        if point not in self._point_symbols:
            self._point_symbols[point] = _added(self.points, "v", point)
            self._places.add((point.variable.derivative, point.at))
            if len(self._places) > limits.FUNCTIONAL_POINTS:
                raise InputError(
                    f"The number of points is past the limit of {limits.FUNCTIONAL_POINTS:,}. Spread them out."
                )
        return self._point_symbols[point]

    def integral(self, integral: Integral, coordinate: Expression = X) -> Expression:
        if integral.density == 0:
            return sympy.S.Zero
        return _added(self.integrals, "i", integral) if coordinate == X else _added(self.inner_integrals, "j", integral)

    def kernel(self, kernel: Kernel) -> Expression:
        return _added(self.kernels, "k", kernel)

    def written(self, plain: Expression) -> Expression:
        """An expression in the user's own symbols."""
        plain = sympy.sympify(plain).replace(Coefficient, lambda number: number).replace(Within, _within_as_piecewise)
        meanings = {symbol: self._meaning(symbol) for symbol in self.unknowns_in(plain)}
        return plain.xreplace(self.originals | meanings)

    def _meaning(self, symbol: Expression) -> Expression:
        x, s = self.names.x, self.originals[S]
        if symbol in self.variables:
            return self.names.of(*self.variables[symbol])
        if symbol in self.inner_variables:
            return self.names.of(*self.inner_variables[symbol]).subs(x, s)
        if symbol in self.points:
            return self.names.of(*self.points[symbol].variable).subs(x, self.written(self.points[symbol].at))
        if symbol in self.kernels:
            function, first, second, ends = self.kernels[symbol]
            product = self.written(function * self.variable(first) * self.variable(second, S))
            return sympy.Integral(product, (s, *map(self.written, ends[2:])), (x, *map(self.written, ends[:2])))
        density, start, end, _ = (self.integrals | self.inner_integrals)[symbol]
        over = x if symbol in self.integrals else s
        return sympy.Integral(self.written(density), (over, self.written(start), self.written(end)))

    def along(self, density: Expression) -> Expression:
        """The whole derivative of a density by X."""
        slopes = (
            density.diff(each) * self.variable(self.variables[each].higher()) for each in self._variables_in(density)
        )
        return sympy.Add(density.diff(X), *slopes)

    def rate(self, expression: Expression) -> Expression:
        """The whole derivative by time. A value at a moving place also changes as the place does."""

        def faster(variable: Variable) -> Variable | None:
            if variable.role == Role.ACCELERATION:
                raise InputError(f"ritz has no third derivative by time, as of {self.names.of(variable.derivative)}.")
            return None if variable.role == Role.VARIATION else variable._replace(role=Role(variable.role + 1))

        return self._derivative(expression, faster, self.names.t is not None)

    def varied(self, expression: Expression, role: Role = Role.VALUE) -> Expression:
        """Σ ∂expression/∂variable × δ, over the variables in this role."""
        return self._derivative(
            expression, lambda each: each._replace(role=Role.VARIATION) if each.role == role else None, False
        )

    def _variables_in(self, expression: Expression) -> list[Expression]:
        return sorted(expression.free_symbols & self.variables.keys(), key=str)

    def _derivative(self, expression: Expression, change: Change, is_by_time: bool) -> Expression:
        terms = []
        for term in sympy.Add.make_args(expression):
            terms += [term.diff(self.time)] if is_by_time else []
            for symbol in sorted(self.unknowns_in(term), key=str):
                if (changed := self._changed(symbol, change, is_by_time)) != 0:
                    terms.append(term.diff(symbol) * changed)
        return sympy.Add(*terms)

    def _changed(self, symbol: Expression, change: Change, is_by_time: bool) -> Expression:
        if symbol in self.variables:
            variable = change(self.variables[symbol])
            return self.variable(variable) if variable else sympy.S.Zero
        if symbol in self.points:
            point = self.points[symbol]
            variable = change(point.variable)
            local = self.point(point._replace(variable=variable)) if variable else sympy.S.Zero
            speed = point.at.diff(self.time) if is_by_time else 0
            return local if speed == 0 else local + speed * self.point(point._replace(variable=point.variable.higher()))
        if symbol in self.integrals:
            integral = self.integrals[symbol]
            if is_by_time and (integral.start.has(self.time) or integral.end.has(self.time)):
                raise InputError(f"The limits of {integral.source} move, and ritz cannot take its rate.")
            return self.integral(integral._replace(density=self._derivative(integral.density, change, is_by_time)))
        kernel = self.kernels[symbol]
        if is_by_time and kernel.function.has(self.time):
            raise InputError("A kernel that varies in time cannot be in the kinetic energy.")
        first, second = change(kernel.first), change(kernel.second)
        parts = [kernel._replace(first=first)] if first else []
        return sympy.Add(*map(self.kernel, parts + ([kernel._replace(second=second)] if second else [])))


def _added(table: dict[Expression, Expression], letter: str, meaning: object) -> Expression:
    symbol = sympy.Symbol(f"{letter}{len(table)}", real=True)
    table[symbol] = meaning
    return symbol


def _within_as_piecewise(at: Expression, start: Expression, end: Expression) -> Expression:
    return sympy.Piecewise((1, (start <= at) & (at <= end)), (-1, (end <= at) & (at <= start)), (0, True))
