"""Rewrite a user's SymPy expression in plain symbols: one for each integral, value at a point and derivative.

For example, `Integral(EI w″(x)², (x, 0, L)) − P w(4)` becomes `i0 − P v0`, where i0 is the integral of `EI z0_2²` and
v0 is field 0 at the point 4. Each such symbol can then be differentiated by, as an ordinary variable.
"""

import reprlib
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import sympy
from sympy.core.function import AppliedUndef

from ritz.errors import InputError
from ritz.inputs import limits

Expression = Any
X = sympy.Symbol("x", real=True)
"""The coordinate along the span, whatever the user calls it."""

_PARAMETER = "p_"
_USUAL_DEFLECTIONS = ("w", "y")


class Derivative(NamedTuple):
    """A field, by its number, differentiated `order` times."""

    field: int
    order: int

    @property
    def symbol(self) -> Expression:
        return sympy.Symbol(f"z{self.field}_{self.order}", real=True)


class PointValue(NamedTuple):
    derivative: Derivative
    at: Expression
    written: Expression


class Integral(NamedTuple):
    density: Expression
    start: Expression
    end: Expression
    written: Expression


class Names(NamedTuple):
    """The user's own coordinate, and their fields as functions of it."""

    x: Expression
    fields: tuple[Expression, ...]

    def of(self, derivative: Derivative) -> Expression:
        return self.fields[derivative.field].diff(self.x, derivative.order)


def as_expression(given: Any, name: str) -> Expression:
    """SymPy would run text as Python, so text is never passed to it."""
    if isinstance(given, str | bytes):
        raise InputError(
            f"{name} must be a SymPy expression, not the text {reprlib.repr(given)}. Build it from sympy.symbols and "
            "sympy.Function."
        )
    if isinstance(given, int | float) and not isinstance(given, bool):
        return sympy.sympify(given)
    if not isinstance(given, sympy.Expr) or given.is_Matrix:
        raise InputError(f"{name} must be one SymPy expression, such as w(x), not {reprlib.repr(given)}.")
    return given


def symbol_name(given: Any, purpose: str) -> str:
    """Symbols are told apart by name alone, so their assumptions do not matter."""
    if isinstance(given, sympy.Symbol | str):
        return str(given)
    raise InputError(f"{purpose} must be a SymPy symbol or its name, not {reprlib.repr(given)}.")


def parameter(name: str) -> Expression:
    """The plain symbol for one of the user's. Their name is spelled in hexadecimal, since it goes into Python code."""
    return sympy.Symbol(_PARAMETER + name.encode().hex(), real=True)


def parameters_in(expressions: Sequence[Expression]) -> list[str]:
    """The user's names of the parameters that these plain expressions hold."""
    plain = {symbol.name for expression in expressions for symbol in expression.free_symbols}
    spelled = [name.removeprefix(_PARAMETER) for name in plain if name.startswith(_PARAMETER)]
    return sorted(bytes.fromhex(name).decode() for name in spelled)


def names_in(potential: Expression) -> Names:
    """A field called w or y comes first, and the others follow in alphabetical order."""
    integrals = sorted(potential.atoms(sympy.Integral), key=sympy.default_sort_key)
    functions = {applied.func.__name__: applied.func for applied in potential.atoms(AppliedUndef)}
    if not integrals or not functions:
        raise InputError(
            "The potential needs an integral of an unknown function, such as Integral(k*w(x)**2/2, (x, 0, L)), "
            f"but is {shown(potential)}."
        )
    limits.require(len(functions), limits.FUNCTIONAL_FIELDS, "The number of fields", "Eliminate some of them.")
    x = integrals[0].limits[0][0]
    x = next((each.limits[0][0] for each in integrals if str(each.limits[0][0]) == "x"), x)
    ordered = sorted(functions, key=lambda name: (name not in _USUAL_DEFLECTIONS, name))
    return Names(x, tuple(functions[name](x) for name in ordered))


def shown(expression: Expression, most: int = 120) -> str:
    text = str(expression)
    return text if len(text) <= most else text[: most - 3] + "..."


class Reader:
    """Reads expressions, and collects the symbols that it has put in them."""

    def __init__(self, names: Names) -> None:
        self.names = names
        self.integrals: dict[Expression, Integral] = {}
        self.points: dict[Expression, PointValue] = {}
        self.derivatives: dict[Expression, Derivative] = {}
        self.originals: dict[Expression, Expression] = {X: names.x}
        """What each plain symbol stands for."""
        self._fields = {field.func.__name__: number for number, field in enumerate(names.fields)}
        self._point_symbols: dict[tuple[Derivative, Expression], Expression] = {}

    def read(self, expression: Expression) -> Expression:
        return self._read(expression, {str(self.names.x): X})

    def _read(self, node: Expression, bound: Mapping[str, Expression]) -> Expression:
        """`bound` gives what stands for a variable of integration or of substitution."""
        if isinstance(node, sympy.Symbol):
            if str(node) in bound:
                return bound[str(node)]
            self.originals[parameter(str(node))] = node
            return parameter(str(node))
        if isinstance(node, AppliedUndef):
            return self._field(node, 0, node, bound)
        if isinstance(node, sympy.Derivative):
            if isinstance(node.expr, AppliedUndef) and set(node.variables) == set(node.expr.args):
                return self._field(node.expr, int(node.derivative_count), node, bound)
            return self._read(_worked_out(node), bound)
        if isinstance(node, sympy.Subs):
            places = {str(name): self._read(at, bound) for name, at in zip(node.variables, node.point, strict=True)}
            return self._read(node.expr, {**bound, **places})
        if isinstance(node, sympy.Integral):
            return self._integral(node, bound)
        if isinstance(node, sympy.Sum | sympy.Product):
            return self._read(_worked_out(node), bound)
        if isinstance(node, sympy.DiracDelta):
            raise InputError(f"{shown(node)} cannot be integrated here. Write the value at the point, as in P*w(4).")
        if node in (sympy.I, sympy.nan, sympy.zoo):
            raise InputError(f"An expression holds {node}, which is not a finite real number.")
        parts = [self._read(part, bound) for part in node.args]
        if isinstance(node, sympy.Piecewise):  # SymPy has simplified it once, and would be slow to do so again.
            return sympy.Piecewise(*parts, evaluate=False)
        return node.func(*parts) if parts else node

    def _field(self, applied: Expression, order: int, written: Expression, bound: Mapping[str, Any]) -> Expression:
        name = applied.func.__name__
        if hasattr(applied, "_imp_"):
            raise InputError(f"{name} is a Python function. Write it as a SymPy expression, or as a Piecewise.")
        if name not in self._fields:
            raise InputError(f"{applied} is not a field of the potential, whose fields are {self.names.fields}.")
        if len(applied.args) != 1:
            raise InputError(f"A field is a function of one coordinate, and {applied} is not.")
        derivative = Derivative(self._fields[name], order)
        at = self._read(applied.args[0], bound)
        if at == X:
            self.derivatives[derivative.symbol] = derivative
            self.originals[derivative.symbol] = self.names.of(derivative)
            return derivative.symbol
        self._require_fixed(at, written)
        if (derivative, at) not in self._point_symbols:
            symbol = sympy.Symbol(f"v{len(self.points)}", real=True)
            self._point_symbols[derivative, at] = symbol
            self.originals[symbol] = self.names.of(derivative).subs(self.names.x, at.xreplace(self.originals))
            self.points[symbol] = PointValue(derivative, at, self.originals[symbol])
        return self._point_symbols[derivative, at]

    def _require_fixed(self, place: Expression, written: Expression) -> None:
        if any(not symbol.name.startswith(_PARAMETER) for symbol in place.free_symbols):
            raise InputError(
                f"{shown(written)} is taken at a place that moves with {self.names.x} or with a field. Take fields "
                f"at {self.names.x} itself or at fixed points, and integrate between fixed points."
            )

    def _integral(self, node: Expression, bound: Mapping[str, Expression]) -> Expression:
        if len(node.limits) > 1 or node.function.has(sympy.Integral):
            raise InputError(
                f"{shown(node)} is a double integral, which ritz cannot take. A product of single integrals is fine."
            )
        if len(node.limits[0]) != 3:
            raise InputError(f"{shown(node)} needs both its limits, as in Integral(density, (x, 0, L)).")
        variable, *ends = node.limits[0]
        start, end = (self._read(each, bound) for each in ends)
        self._require_fixed(start, node)
        self._require_fixed(end, node)
        if variable != self.names.x and str(self.names.x) in map(str, node.free_symbols):
            raise InputError(f"{shown(node)} is taken over {variable}, but also depends on {self.names.x}.")
        density = self._read(node.function, {**bound, str(variable): X})
        total = sympy.S.Zero
        for factor, part in self._without_points(density, node).items():
            symbol = sympy.Symbol(f"i{len(self.integrals)}", real=True)
            self.integrals[symbol] = Integral(part, start, end, node)
            self.originals[symbol] = sympy.Integral(part, (X, start, end)).xreplace(self.originals)
            total += factor * symbol
        return total

    def _without_points(self, density: Expression, written: Expression) -> dict[Expression, Expression]:
        """The density as a sum of factor × part, where only the factors hold values at points."""
        points = density.free_symbols & self.points.keys()
        if not points:
            return {sympy.S.One: density}
        parts: dict[Expression, Expression] = {}
        for term in sympy.Add.make_args(sympy.expand(density)):
            part, factor = term.as_independent(*points, as_Add=False)
            if factor.has(X, *self.derivatives):
                raise InputError(f"In {shown(written)}, a value at a point cannot be taken out of the integral.")
            parts[factor] = parts.get(factor, 0) + part
        return parts


def _worked_out(node: Expression) -> Expression:
    result = node.doit() if isinstance(node, sympy.Derivative) else node.doit(deep=False)
    if result == node:
        raise InputError(f"ritz cannot work out {shown(node)}. Write it out in the fields and their derivatives.")
    return result
