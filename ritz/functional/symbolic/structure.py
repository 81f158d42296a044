"""What can be told from the form of a plain expression: its degree, its corners, and the parts that vary."""

import math
from collections.abc import Collection, Iterator, Mapping, Set
from functools import reduce

import sympy
from sympy.core.relational import Relational

from ritz.functional.symbolic.names import Expression, X
from ritz.functional.symbolic.vocabulary import Within

Parts = dict[Expression, Expression]
"""A sum of key × value."""
_STEPS = (sympy.floor, sympy.ceiling, sympy.frac)
EXPONENTIALS = (sympy.exp, sympy.tanh, sympy.cosh, sympy.sech, sympy.erf, sympy.erfc)
"""Functions that level off so fast that nothing shows of their change a little way from it."""
_STEEP = (*EXPONENTIALS, sympy.atan, sympy.log, sympy.sinc)
"""Functions that make a narrow peak or a steep step where their argument is zero or turns."""
_HIGHEST_EXPANDED = 12
"""A higher power of a sum is not multiplied out."""


def degree(expression: Expression, degrees: Mapping[Expression, float]) -> float:
    """The degree as a polynomial in symbols that have these degrees themselves.

    It is infinite for any other function of them.
    """
    if expression in degrees:
        return degrees[expression]
    if isinstance(expression, sympy.Piecewise):
        is_switched = any(degree(condition, degrees) for _, condition in expression.args)
        return math.inf if is_switched else max(degree(branch, degrees) for branch, _ in expression.args)
    if isinstance(expression, sympy.Integral):
        has_moving_limit = any(degree(end, degrees) for limit in expression.limits for end in limit[1:])
        return math.inf if has_moving_limit else degree(expression.function, degrees)
    parts = [degree(part, degrees) for part in expression.args]
    if not any(parts):
        return 0
    if expression.is_Add:
        return max(parts)
    if expression.is_Mul:
        return sum(parts)
    power = expression.exp if expression.is_Pow else sympy.nan
    is_whole = power.is_Number and power.is_positive and float(power).is_integer()
    return parts[0] * float(power) if is_whole else math.inf


def separated(expression: Expression, left: Set[Expression], right: Set[Expression]) -> Parts | None:
    """The expression as a sum of key × value, with no `right` symbol in a key and no `left` one in a value.

    None if there is none.
    """
    symbols = expression.free_symbols
    if symbols.isdisjoint(right):
        return {expression: sympy.S.One}
    if symbols.isdisjoint(left):
        return {sympy.S.One: expression}
    if isinstance(expression, sympy.Piecewise):
        return _separated_branches(expression, left, right)
    if expression.is_Pow and expression.exp.is_Number and float(expression.exp) in range(2, _HIGHEST_EXPANDED + 1):
        operands = [expression.base] * int(expression.exp)
    elif expression.is_Add or expression.is_Mul:
        operands = list(expression.args)
    else:
        return None
    parts = [part for operand in operands if (part := separated(operand, left, right)) is not None]
    if len(parts) < len(operands):
        return None
    if expression.is_Add:
        return _collected(pair for part in parts for pair in part.items())
    return reduce(lambda a, b: _collected((i * j, p * q) for i, p in a.items() for j, q in b.items()), parts)


def _collected(pairs: Iterator[tuple[Expression, Expression]]) -> Parts:
    parts: Parts = {}
    for key, value in pairs:
        parts[key] = parts.get(key, 0) + value
    return parts


def _separated_branches(piecewise: Expression, left: Set[Expression], right: Set[Expression]) -> Parts | None:
    """Each branch is multiplied by a factor that is 1 where it holds, and 0 elsewhere."""
    conditions = [condition for _, condition in piecewise.args]
    if all(any(condition.has(*side) for condition in conditions) for side in (left, right)):
        return None
    terms = []
    for number, (branch, _) in enumerate(piecewise.args):
        holds = sympy.Piecewise(*((int(other == number), each) for other, each in enumerate(conditions)))
        terms.append(holds * branch)
    return separated(sympy.Add(*terms), left, right)


def without_constant(expression: Expression, unknowns: Set[Expression]) -> tuple[Expression, Expression]:
    """The expression less the terms that hold no unknown, and those terms. Sums of unknowns are not multiplied out."""
    if expression.free_symbols.isdisjoint(unknowns):
        return sympy.S.Zero, expression
    if expression.is_Add:
        varying, constant = zip(*(without_constant(term, unknowns) for term in expression.args), strict=True)
        return sympy.Add(*varying), sympy.Add(*constant)
    factor, rest = expression.as_independent(*unknowns, as_Add=False) if expression.is_Mul else (1, expression)
    if not rest.is_Add:
        return expression, sympy.S.Zero
    varying, constant = without_constant(rest, unknowns)
    return (expression, constant) if constant == 0 else (factor * varying, factor * constant)


def switches_in(expression: Expression) -> list[Expression]:
    """The functions at whose zeros the expression has a corner or a jump, with inner ones before those that hold
    them."""
    zeros = []
    for part in sympy.postorder_traversal(expression):
        if isinstance(part, Relational):
            zeros.append(part.lhs - part.rhs)
        elif isinstance(part, sympy.Abs | sympy.sign | sympy.Heaviside):
            zeros.append(part.args[0])
        elif isinstance(part, sympy.Max | sympy.Min):
            zeros += [each - other for number, each in enumerate(part.args) for other in part.args[:number]]
        elif isinstance(part, Within):
            zeros += [part.args[0] - limit for limit in part.args[1:]]
        elif isinstance(part, (*_STEPS, sympy.Mod)):
            zeros.append(sympy.sin(sympy.pi * part.args[0] / (part.args[1] if len(part.args) > 1 else 1)))
    return _outside_quadratures(zeros, expression)


def without_deltas(expression: Expression) -> Expression:
    """A derivative as it is between the jumps of what was differentiated."""
    return expression.xreplace(dict.fromkeys(expression.atoms(sympy.DiracDelta), sympy.S.Zero))


def steep_parts(expression: Expression) -> list[Expression]:
    """The functions and the powers in an expression that may change very fast."""
    return [
        part
        for part in dict.fromkeys(sympy.postorder_traversal(expression))
        if isinstance(part, _STEEP) or (part.is_Pow and not (part.exp.is_Integer and 0 < part.exp <= _HIGHEST_EXPANDED))
    ]


def steep_arguments(expression: Expression) -> list[Expression]:
    """The functions near whose zeros and turning points the expression may change very fast."""
    return _outside_quadratures([argument for part in steep_parts(expression) for argument in part.args], expression)


def _outside_quadratures(parts: list[Expression], expression: Expression) -> list[Expression]:
    """Each part once, if it does not depend on a variable that an integral in the expression runs over."""
    free = expression.free_symbols
    return [part for part in dict.fromkeys(parts) if part.free_symbols <= free]


def linear_zero(function: Expression, variable: Expression) -> Expression | None:
    """Where a function is zero, if it is linear in the variable."""
    if degree(function, {variable: 1}) != 1:
        return None
    return -function.xreplace({variable: sympy.S.Zero}) / function.diff(variable)


def varying_parts(
    expression: Expression, unknowns: Collection[Expression], variable: Expression = X
) -> set[Expression]:
    """The largest parts that depend on the variable but on none of the unknowns: the coefficients to be followed."""
    if variable not in expression.free_symbols:
        return set()
    if isinstance(expression, sympy.Piecewise):
        parts = set[Expression]()
        is_plain = all(condition.free_symbols.isdisjoint(unknowns) for _, condition in expression.args)
        for branch, _ in expression.args:
            for part in varying_parts(branch, unknowns, variable):
                # Each branch counts only where it holds.
                masked = [(part if each == branch else 0, condition) for each, condition in expression.args]
                parts.add(sympy.Piecewise(*masked) if is_plain else part)
        return parts
    if expression.free_symbols.isdisjoint(unknowns):
        return set() if degree(expression, {variable: 1}) <= 1 else {expression}
    if isinstance(expression, sympy.Integral):
        return varying_parts(expression.function, {*unknowns, *expression.variables}, variable)
    return {part for argument in expression.args for part in varying_parts(argument, unknowns, variable)}
