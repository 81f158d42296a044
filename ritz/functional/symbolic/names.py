"""The user's names for the coordinate, time and the unknowns, and the plain symbols that stand for them."""

import reprlib
from collections.abc import Iterable, Mapping, Sequence
from enum import IntEnum
from typing import Any, NamedTuple

import sympy
from sympy.core.function import AppliedUndef

from ritz.discrete.problem import Derivative
from ritz.errors import InputError
from ritz.functional.symbolic.virtual import variation
from ritz.inputs import limits

Expression = Any
X = sympy.Symbol("x", real=True)
"""The coordinate along the span, whatever the user calls it."""
S = sympy.Symbol("s", real=True)
"""The coordinate along the span, where it is the inner variable of a nonlocal integral."""

_PARAMETER = "p_"
_USUAL_DEFLECTIONS = ("w", "y")
_TWO_COORDINATES = (
    "A field is a function of one coordinate, and perhaps of time, and {} is not. For a plate that is simply supported "
    "on two opposite edges, write it as w(x) sin(nπy/b) and solve each of these strips of Lévy's."
)


class Role(IntEnum):
    """What is taken of a field. The first three count derivatives by time."""

    VALUE = 0
    RATE = 1
    ACCELERATION = 2
    VARIATION = 3


class Variable(NamedTuple):
    """A derivative of a field along the span, in one role."""

    derivative: Derivative
    role: Role = Role.VALUE

    def higher(self, by: int = 1) -> "Variable":
        field, order = self.derivative
        return Variable(Derivative(field, order + by), self.role)


class Names(NamedTuple):
    """The user's own coordinate, their fields as functions of it, their unknown numbers, and time if they use it."""

    x: Expression
    fields: tuple[Expression, ...]
    numbers: tuple[Expression, ...] = ()
    t: Expression | None = None

    @property
    def unknowns(self) -> tuple[Expression, ...]:
        return self.fields + self.numbers

    @property
    def time(self) -> str | None:
        """Time is held as a parameter of this name."""
        return None if self.t is None else str(self.t)

    def of(self, derivative: Derivative, role: Role = Role.VALUE) -> Expression:
        written = self.unknowns[derivative.field].diff(self.x, derivative.order)
        if role == Role.VARIATION:
            return variation(written)
        return written if self.t is None else written.diff(self.t, int(role))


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


def require_no_constant_given(
    expressions: Sequence[Expression], values: Mapping[str, Any], is_model: bool = False
) -> None:
    """SymPy's E is 2.718…, and easily mistaken for a modulus.

    In a model, its powers such as exp(2) are looked for too.
    """
    if "E" not in values or any(str(symbol) == "E" for each in expressions for symbol in each.free_symbols):
        return
    has_power = is_model and any(power.args[0].is_Rational for each in expressions for power in each.atoms(sympy.exp))
    if has_power or any(sympy.E in each.atoms(sympy.NumberSymbol) for each in expressions):
        raise InputError(
            "values gives E, but the expression has SymPy's constant E = 2.718, which no value changes. Make the "
            "symbol with sympy.Symbol('E')."
        )


def unknown_name(given: Any) -> str:
    """The name of a field or an unknown number, however it is referred to: as w, w(x) or "w"."""
    return str(given.func.__name__ if isinstance(given, AppliedUndef) else given)


def parameter(name: str) -> Expression:
    """The plain symbol for one of the user's. Their name is spelled in hexadecimal, since it goes into Python code."""
    return sympy.Symbol(_PARAMETER + name.encode().hex(), real=True)


def is_parameter(symbol: Expression) -> bool:
    return bool(symbol.name.startswith(_PARAMETER))


def parameters_in(expressions: Iterable[Expression]) -> list[str]:
    """The user's names of the parameters that these plain expressions hold."""
    plain = {symbol for expression in expressions for symbol in expression.free_symbols if is_parameter(symbol)}
    return sorted(bytes.fromhex(symbol.name.removeprefix(_PARAMETER)).decode() for symbol in plain)


def shown(expression: Expression, most: int = 120) -> str:
    text = str(expression)
    return text if len(text) <= most else text[: most - 3] + "..."


def names_in(potential: Expression, others: Sequence[Expression] = (), numbers: Sequence[Expression] = ()) -> Names:
    """A field called w or y comes first, and the others follow in alphabetical order.

    `others` are the model's further expressions, in which a number that moves may stand alone.
    """
    x, sample = _coordinate(potential)
    t = next((argument for argument in sample.args if str(argument) != str(x)), None) if len(sample.args) == 2 else None
    if len(sample.args) > 2 or not (t is None or t.is_Symbol):
        raise InputError(_TWO_COORDINATES.format(sample))
    arguments = sample.args if t is not None else (x,)
    fields = {}
    moving = {}
    for expression in (potential, *others):
        for applied in sorted(expression.atoms(AppliedUndef), key=unknown_name):
            if t is not None and len(applied.args) == 1 and _is_time(applied.args[0], t, expression):
                moving[unknown_name(applied)] = applied.func(t)
            elif len(applied.args) != len(arguments):
                raise InputError(
                    f"The model has both {sample} and {applied}. Write every field with time as a second argument, or "
                    "none. A coefficient is an expression or a Piecewise, and not an undefined function."
                )
            elif expression is potential:
                fields[unknown_name(applied)] = applied.func(*arguments)
    limits.require(len(fields), limits.FUNCTIONAL_FIELDS, "The number of fields", "Eliminate some of them.")
    numbers = [*numbers, *(moving[name] for name in sorted(moving))]
    limits.require(len(numbers), limits.FUNCTIONAL_NUMBERS, "The count of unknown numbers", "Eliminate some of them.")
    ordered = sorted(fields, key=lambda name: (name not in _USUAL_DEFLECTIONS, name))
    names = Names(x, tuple(fields[name] for name in ordered), tuple(numbers), t)
    spelled = [*map(unknown_name, names.unknowns), str(x), *([] if t is None else [str(t)])]
    if repeated := [name for name in map(unknown_name, numbers) if spelled.count(name) > 1]:
        raise InputError(f"The name {repeated[0]} is used for an unknown number and for something else.")
    return names


def _is_time(argument: Expression, t: Expression, expression: Expression) -> bool:
    """Time may stand behind the variable of a substitution, as SymPy writes it in a chain rule."""
    if str(argument) == str(t):
        return True
    pairs = (zip(each.variables, each.point, strict=True) for each in expression.atoms(sympy.Subs))
    return any(variable == argument and str(point) == str(t) for pair in pairs for variable, point in pair)


def _coordinate(potential: Expression) -> tuple[Expression, Expression]:
    """The variable that the fields are integrated over, and one field as it stands in such an integral."""
    found = []
    for integral in potential.atoms(sympy.Integral):
        variables = {str(limit[0]): limit[0] for limit in integral.limits}
        for applied in integral.atoms(AppliedUndef):
            own = [variables[str(each)] for each in applied.args if each.is_Symbol and str(each) in variables]
            if len(own) > 1:
                raise InputError(_TWO_COORDINATES.format(applied))
            if own:
                preference = (str(own[0]) != "x", len(variables), str(own[0]), -len(applied.args), str(applied))
                found.append((preference, own[0], applied))
    if not found:
        raise InputError(
            "The potential needs an integral of an unknown function, such as Integral(k*w(x)**2/2, (x, 0, L)), "
            f"but is {shown(potential)}."
        )
    _, x, sample = min(found, key=lambda each: each[0])
    over = {str(limit[0]) for integral in potential.atoms(sympy.Integral) for limit in integral.limits}
    if len(sample.args) == 2 and all(str(argument) in over for argument in sample.args):
        raise InputError(_TWO_COORDINATES.format(sample))
    return x, sample
