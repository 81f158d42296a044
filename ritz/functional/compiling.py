"""Plain SymPy expressions as numpy functions, and what can be told from their form."""

import math
from collections.abc import Callable, Collection, Mapping, Sequence
from functools import cached_property
from typing import Any

import numpy as np
import sympy
from sympy.printing.numpy import SciPyPrinter

from ritz.errors import InputError
from ritz.functional.reading import Expression, X, parameter, parameters_in

Values = Mapping[str, float]
"""The number for each of the user's symbols, by name."""

CORNERS = (sympy.Abs, sympy.Max, sympy.Min, sympy.sign, sympy.Heaviside, sympy.floor, sympy.ceiling, sympy.Mod)


class _Printer(SciPyPrinter):  # type: ignore[misc]
    def _print_Float(self, number: Expression) -> str:
        """SymPy's own prints 15 digits, and a float has 17."""
        return repr(float(number))

    def _print_Integer(self, number: Expression) -> str:
        """numpy cannot take the root of a whole number past 2⁶³."""
        return repr(int(number) if abs(number) < 2**53 else float(number))


class Compiled:
    """Several expressions as one function of the values and of the `arguments`. It compiles on its first call."""

    def __init__(self, expressions: Sequence[Expression], arguments: Sequence[Expression] = ()) -> None:
        self.expressions = list(expressions)
        self.arguments = list(arguments)
        self.parameters = parameters_in(self.expressions)

    def __reduce__(self) -> tuple[Any, ...]:
        return Compiled, (self.expressions, self.arguments)

    @cached_property
    def _function(self) -> Callable[..., list[Any]]:
        symbols = [*map(parameter, self.parameters), *self.arguments]
        # With no module named, only the functions that are used get imported, which is many times quicker.
        printer = _Printer({"fully_qualified_modules": False, "strict": True})
        try:
            return sympy.lambdify(symbols, self.expressions, [{}], printer, docstring_limit=0)  # type: ignore[no-any-return]
        except NotImplementedError as problem:
            unknown = str(problem).splitlines()[0].rpartition(": ")[2]
            raise InputError(f"ritz cannot evaluate {unknown}. Write it in elementary functions.") from problem

    def __call__(self, values: Values, *arguments: Any) -> list[Any]:
        """A result is a single number where its expression is constant. NaN stands for what is not real."""
        require_values(self.parameters, values)
        with np.errstate(all="ignore"):
            results = self._function(*[np.float64(values[name]) for name in self.parameters], *arguments)
        return [np.where(np.imag(each), np.nan, np.real(each)) if np.iscomplexobj(each) else each for each in results]


def require_values(names: Collection[str], values: Values) -> None:
    missing = [name for name in names if name not in values]
    if missing:
        raise InputError(f"There is no value for {', '.join(missing)}. Give it in values, as in {{{missing[0]}: 1}}.")


def degree(expression: Expression, degrees: Mapping[Expression, float]) -> float:
    """As a polynomial in symbols that have these degrees themselves. It is infinite for any other function of them."""
    if expression in degrees:
        return degrees[expression]
    if isinstance(expression, sympy.Piecewise):
        return max(degree(branch, degrees) for branch, _ in expression.args)
    parts = [degree(part, degrees) for part in expression.args]
    if not any(parts):
        return 0
    if expression.is_Add:
        return max(parts)
    if expression.is_Mul:
        return sum(parts)
    power = expression.exp if expression.is_Pow else sympy.nan
    is_whole = power.is_number and power.is_positive and float(power).is_integer()
    return parts[0] * float(power) if is_whole else math.inf


def corner_in(expression: Expression, unknowns: Collection[Expression]) -> Expression | None:
    """A part that has a corner or a jump as one of the unknowns varies."""
    for part in sympy.preorder_traversal(expression):
        switches = [condition for _, condition in part.args] if isinstance(part, sympy.Piecewise) else []
        switches = [part] if isinstance(part, CORNERS) else switches
        if any(not switch.free_symbols.isdisjoint(unknowns) for switch in switches):
            return part
    return None


def switches_in(expression: Expression) -> tuple[list[Expression], list[Expression]]:
    """The places x at which a Piecewise or a corner switches, and the functions of x whose zeros give the others."""
    zeros = [relation.lhs - relation.rhs for relation in expression.atoms(sympy.core.relational.Relational)]
    zeros += [part.args[0] for part in expression.atoms(sympy.Abs, sympy.sign, sympy.Heaviside)]
    zeros += [part.args[0] - other for part in expression.atoms(sympy.Max, sympy.Min) for other in part.args[1:]]
    zeros += [X - part.args[1] for part in expression.atoms(sympy.SingularityFunction)]
    places = []
    others = []
    for zero in zeros:
        if X not in zero.free_symbols or len(zero.free_symbols) > 1 + len(parameters_in([zero])):
            continue
        if degree(zero, {X: 1}) == 1 and not zero.has(sympy.Piecewise):
            places.append(-zero.xreplace({X: sympy.S.Zero}) / zero.diff(X))
        else:
            others.append(zero)
    return places, others


def varying_parts(expression: Expression, unknowns: Collection[Expression]) -> set[Expression]:
    """The largest parts that depend on x but on none of the unknowns: the coefficients that the pieces must follow."""
    if X not in expression.free_symbols:
        return set()
    if isinstance(expression, sympy.Piecewise):
        parts = set[Expression]()
        for branch, _ in expression.args:
            for part in varying_parts(branch, unknowns):
                # Each branch counts only where it holds.
                masked = [(part if each == branch else 0, condition) for each, condition in expression.args]
                parts.add(sympy.Piecewise(*masked))
        return parts
    if expression.free_symbols.isdisjoint(unknowns):
        return set() if degree(expression, {X: 1}) <= 1 and not expression.has(sympy.Piecewise) else {expression}
    return {part for argument in expression.args for part in varying_parts(argument, unknowns)}
