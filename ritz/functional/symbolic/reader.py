"""Rewrite a user's SymPy expression in plain symbols: one for each integral, value at a point and derivative.

For example, `Integral(EI w″(x)², (x, 0, L)) − P w(4)` becomes `i0 − P v0`, where i0 is the integral of `EI z0_2_0²` and
v0 is field 0 at the point 4. Each such symbol can then be differentiated by, as an ordinary variable.
"""

from collections.abc import Mapping

import sympy
from sympy.core.function import AppliedUndef

from ritz.discrete.problem import Derivative
from ritz.errors import InputError
from ritz.functional.symbolic import integrals
from ritz.functional.symbolic.names import (
    Expression,
    Names,
    Role,
    S,
    Variable,
    X,
    is_parameter,
    parameter,
    shown,
    unknown_name,
)
from ritz.functional.symbolic.recorded import Interpolated
from ritz.functional.symbolic.table import Integral, PointValue, SymbolTable
from ritz.functional.symbolic.virtual import variation
from ritz.functional.symbolic.vocabulary import Coefficient, require_understood
from ritz.inputs import limits

Scope = Mapping[str, Expression]
"""What stands for each variable of integration, summation or substitution, by name."""
_LARGEST_EXPONENT = 100
"""A factor beyond e to this power, beside an exponential, is taken to have come out of that."""
_EXTRA_DIGITS = 25
"""The logarithm of a factor is taken to so many digits, so that the factor loses none."""
_EXACT = 1024
"""Whole numbers up to this, and their halves, quarters and so on, multiply out without round-off."""


class Reader:
    """Reads expressions into its `table`. In a model without time, a field has the `role` that is given here."""

    def __init__(self, names: Names, role: Role = Role.VALUE) -> None:
        self.names = names
        self.table = SymbolTable(names)
        self._role = role if names.t is None else Role.VALUE
        self._numbers = {unknown_name(unknown): number for number, unknown in enumerate(names.unknowns)}
        self._plain_numbers = {str(each) for each in names.numbers if each.is_Symbol}
        self._summands = 0
        self._fields_read = 0

    def read(self, expression: Expression) -> Expression:
        return self._read(expression, {str(self.names.x): X})

    def _read(self, node: Expression, scope: Scope) -> Expression:
        if type(node) in (sympy.Symbol, sympy.Dummy):
            return self._symbol(node, scope)
        if isinstance(node, AppliedUndef):
            return self._field(node, {}, scope)
        if isinstance(node, sympy.Derivative):
            return self._derivative(node, scope)
        if isinstance(node, sympy.Subs):
            places = {str(name): self._read(at, scope) for name, at in zip(node.variables, node.point, strict=True)}
            return self._read(node.expr, {**scope, **places})
        if isinstance(node, sympy.Integral):
            return self._integral(node, len(node.limits), scope)
        if isinstance(node, sympy.Sum | sympy.Product):
            return self._sum(node, len(node.limits), scope)
        if isinstance(node, sympy.UnevaluatedExpr):
            return self._read(node.args[0], scope)
        if isinstance(node, variation):
            return self.table.varied(self._read(node.args[0], scope))
        if isinstance(node, Interpolated):
            at = self._read(node.args[1], scope)
            if self.table.unknowns_in(at):
                raise InputError(f"{shown(node)} is read at a field. Write a law as a Piecewise instead.")
            return Interpolated(node.args[0], at, node.args[2])
        require_understood(node)
        fields_before = self._fields_read
        parts = [self._read(part, scope) for part in node.args]
        if isinstance(node, sympy.Piecewise):  # SymPy has simplified it once, and would be slow to do so again.
            return sympy.Piecewise(*parts, evaluate=False)
        if isinstance(node, sympy.SingularityFunction):
            return _bracket(node, *parts)
        if isinstance(node, sympy.DiracDelta) and self.names.t and parts[0].free_symbols.isdisjoint({X, S}):
            self._require_no_impulse(node, parts[0])
        if node.is_Mul:
            parts = _with_exponent_restored(parts)
        if node.is_Mul and self._fields_read > fields_before:
            parts[0] = _protected(parts[0])
        return node.func(*parts) if parts else node

    def _require_no_impulse(self, delta: Expression, argument: Expression) -> None:
        if argument.has(self.table.time):
            raise InputError(
                f"{shown(delta)} is an impulse in time. Write it as a short pulse, or start from the rates that it "
                "gives."
            )

    def _symbol(self, node: Expression, scope: Scope) -> Expression:
        name = str(node)
        if name in scope:
            return scope[name]
        if name in self._plain_numbers:
            self._fields_read += 1
            return self.table.point(PointValue(Variable(Derivative(self._numbers[name], 0), self._role), X))
        known = self.table.originals.setdefault(parameter(name), node)
        if isinstance(node, sympy.Dummy) and known != node:
            raise InputError(f"Two different Dummy symbols are called {name}. Symbols are told apart by name.")
        return parameter(name)

    def _derivative(self, node: Expression, scope: Scope) -> Expression:
        if not all(count.is_Integer for _, count in node.variable_count):
            raise InputError(f"The order of {shown(node)} must be a whole number, and not a symbol.")
        counts: dict[Expression, int] = {}
        for symbol, count in node.variable_count:
            counts[symbol] = counts.get(symbol, 0) + int(count)
        arguments = node.expr.args if isinstance(node.expr, AppliedUndef) else ()
        if all(each in arguments and sum(argument.has(each) for argument in arguments) == 1 for each in counts):
            return self._field(node.expr, counts, scope)
        if self.names.t in counts and any(each.has(self.names.t) for each in node.expr.atoms(sympy.Piecewise)):
            raise InputError(
                f"{shown(node)} would lose the impulse at any jump of its Piecewise. If that has none, write the "
                "derivative with .diff. Otherwise round the jump."
            )
        result = node.doit(deep=False)
        return self._read(_require_changed(node, result if result != node else node.doit()), scope)

    def _field(self, applied: Expression, counts: Mapping[Expression, int], scope: Scope) -> Expression:
        """`counts` says how often it is differentiated by each of its arguments."""
        name = unknown_name(applied)
        if hasattr(applied, "_imp_"):
            raise InputError(f"{name} is a Python function. Write it as a SymPy expression, or as a Piecewise.")
        if name not in self._numbers or name in self._plain_numbers:
            raise InputError(f"{applied} is not a field of the potential, whose fields are {self.names.fields}.")
        model = self.names.unknowns[self._numbers[name]]
        if len(applied.args) != len(model.args):
            raise InputError(f"{applied} must have the arguments that {model} has in the potential.")
        self._fields_read += 1
        at, order, role = X, 0, int(self._role)
        for argument, meaning in zip(applied.args, model.args, strict=True):
            if meaning != self.names.t:
                at, order = self._read(argument, scope), counts.get(argument, 0)
            elif self._read(argument, scope) == self.table.time:
                role = counts.get(argument, 0)
            else:
                raise InputError(f"{applied} must be taken at the time {meaning} itself, as in {model}.")
        if role > Role.ACCELERATION:
            raise InputError(f"ritz has no third derivative by time, as of {applied}.")
        variable = Variable(Derivative(self._numbers[name], order), Role(role))
        if at in (X, S) and not self.table.is_number(variable):
            return self.table.variable(variable, at)
        if not self.table.is_number(variable):
            self._require_fixed(at, applied)
        return self.table.point(PointValue(variable, at, optional=at.has(self.table.time)))

    def _require_fixed(self, place: Expression, written: Expression) -> None:
        if not all(map(is_parameter, place.free_symbols)):
            raise InputError(
                f"{shown(written)} is taken at a place that moves with {self.names.x} or with a field. Take fields "
                f"at {self.names.x} itself or at fixed points, and integrate between fixed points."
            )

    def _sum(self, node: Expression, depth: int, scope: Scope) -> Expression:
        """A sum or a product over its first `depth` indices, of which the last is the outermost."""
        if not depth:
            return self._read(node.function, scope)
        index, *ends = node.limits[depth - 1]
        first, last = (self._read(each, scope) for each in ends)
        if not (first.is_Integer and last.is_Integer and last >= first - 1):
            rest = node.func(node.function, *node.limits[:depth])
            return self._read(_require_changed(rest, rest.doit(deep=False)), scope)
        self._summands += int(last - first) + 1
        what = f"With {shown(node, 60)}, the number of terms"
        limits.require(self._summands, limits.FUNCTIONAL_SUMMANDS, what, "Write it as an integral.")
        terms = [self._sum(node, depth - 1, {**scope, str(index): sympy.Integer(n)}) for n in range(first, last + 1)]
        return sympy.Add(*terms) if isinstance(node, sympy.Sum) else sympy.Mul(*terms)

    def _integral(self, node: Expression, depth: int, scope: Scope) -> Expression:
        """An integral over its first `depth` variables, of which the last is the outermost."""
        if not depth:
            return self._read(node.function, scope)
        if len(node.limits[depth - 1]) != 3:
            raise InputError(f"{shown(node)} needs both its limits, as in Integral(density, (x, 0, L)).")
        variable, *ends = node.limits[depth - 1]
        start, end = (self._read(each, scope) for each in ends)
        name = str(variable)
        inside = sympy.Tuple(node.function, *(limit[1:] for limit in node.limits[: depth - 1]))
        if not self._is_along_the_span(name, inside):
            across = sympy.Symbol(f"u{len(self.table.originals)}", real=True)
            self.table.originals[across] = variable
            integrand = self._integral(node, depth - 1, {**scope, name: across})
            return integrals.across(self.table, integrand, (across, start, end), node)
        self._require_fixed(start, node)
        self._require_fixed(end, node)
        inner = {str(limit[0]) for limit in node.limits[:depth]}
        outside = {scope.get(str(each)) for each in inside.free_symbols if str(each) not in inner}
        if S in outside:
            raise InputError(f"{shown(node)} is the third of three integrals along the span, and ritz takes two.")
        coordinate = S if X in outside else X
        if coordinate == S and name != str(self.names.x):
            self.table.originals[S] = variable
        density = self._integral(node, depth - 1, {**scope, name: coordinate})
        integral = Integral(density, start, end, node)
        return self.table.integral(integral, S) if coordinate == S else integrals.along(self.table, integral)

    def _is_along_the_span(self, name: str, integrand: Expression) -> bool:
        """Whether a field depends on the variable. An integral of a delta over the coordinate counts as well."""
        parts = [*integrand.atoms(AppliedUndef), *(each.point for each in integrand.atoms(sympy.Subs))]
        if any(name in map(str, part.free_symbols) for part in parts):
            return True
        return name == str(self.names.x) and bool(integrand.has(sympy.DiracDelta, sympy.SingularityFunction))


def _require_changed(node: Expression, result: Expression) -> Expression:
    if result == node:
        raise InputError(f"ritz cannot work out {shown(node)}. Write it out in the fields and their derivatives.")
    return result


def _with_exponent_restored(factors: list[Expression]) -> list[Expression]:
    """SymPy writes exp(800.0 − 100 t) as a number beyond the range of floats, times exp(−100 t). Put it back."""
    number = factors[0]
    exponentials = [each for each in factors if isinstance(each, sympy.exp)]
    if not (number.is_Float and exponentials and abs(sympy.log(abs(number))) > _LARGEST_EXPONENT):
        return factors
    fastest = max(exponentials, key=lambda each: max(map(abs, each.exp.atoms(sympy.Number)), default=0))
    restored = sympy.exp(fastest.exp + sympy.Rational(sympy.log(abs(number).evalf(_EXTRA_DIGITS))))
    return [sympy.sign(number), *(restored if each is fastest else each for each in factors[1:])]


def _protected(factor: Expression) -> Expression:
    if not (factor.is_Number and factor.is_finite):
        return factor
    is_exact = factor.is_Rational and abs(factor.p) <= _EXACT and _EXACT % factor.q == 0
    return factor if is_exact else sympy.sign(factor) * Coefficient(abs(factor))


def _bracket(written: Expression, variable: Expression, offset: Expression, power: Expression) -> Expression:
    """Macaulay's bracket. A negative power is a delta or one of its derivatives."""
    if power.is_Number and power < 0 and float(power).is_integer():
        return sympy.DiracDelta(variable - offset, -int(power) - 1)
    if not written.args[2].is_nonnegative:
        raise InputError(f"The order of {shown(written)} must be a number, and a whole one if it is negative.")
    return sympy.Piecewise(((variable - offset) ** power, variable - offset >= 0), (0, True))
