"""The held conditions of a model, as linear equations in values at points and in integrals."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import sympy

from ritz.errors import InputError
from ritz.functional.symbolic.compiling import Compiled
from ritz.functional.symbolic.energy import Density
from ritz.functional.symbolic.names import Expression, Role, X, as_expression, parameters_in, shown
from ritz.functional.symbolic.reader import Reader
from ritz.functional.symbolic.structure import degree
from ritz.functional.symbolic.table import PointValue, SymbolTable
from ritz.inputs import limits


class Held:
    """Conditions Σ coefficient × value = target.

    The values are the `points`, and then the integrals of the `densities`.

    `entries` has the (condition, value) of each coefficient. Each jump in the potential's table is one more condition.
    """

    label = "held conditions"

    def __init__(self, conditions: Sequence[Expression], potential: SymbolTable) -> None:
        limits.require(len(conditions), limits.FUNCTIONAL_POINTS, "The number of held conditions", "Hold fewer points.")
        reader = Reader(potential.names)
        self.table = table = reader.table
        self.written = list(conditions)
        rows = [reader.read(condition) for condition in conditions]
        for variable, at, size in dict.fromkeys(potential.jumps):
            self.written.append(f"The jump of {table.names.of(*variable)} at {potential.written(at)}")
            left, right = (table.point(PointValue(variable, at, side=side)) for side in (-1, 1))
            rows.append(right - left - reader.read(potential.written(size)))
            table.originals |= potential.originals
        rows = [self._with_linear_integrals(row, written) for row, written in zip(rows, self.written, strict=True)]
        used = set().union(*(row.free_symbols for row in rows))
        integrals = [symbol for symbol in table.integrals if symbol in used]
        numbers = {symbol: number for number, symbol in enumerate([*table.points, *integrals])}
        self.entries = list[tuple[int, int]]()
        coefficients = []
        targets = []
        for number, row in enumerate(rows):
            symbols = row.free_symbols & numbers.keys()
            for symbol in sorted(symbols, key=numbers.__getitem__):
                self.entries.append((number, numbers[symbol]))
                coefficients.append(row.diff(symbol))
            targets.append(-row.xreplace(dict.fromkeys(symbols, sympy.S.Zero)))
        self.points = list(table.points.values())
        self.densities = [Density(table.integrals[symbol], table.variables, Role.VALUE) for symbol in integrals]
        self.places = Compiled([point.at for point in self.points])
        self.coefficients = Compiled(coefficients)
        self.targets = Compiled(targets)
        in_integrals = [part for density in self.densities for part in density.integral[:3]]
        self.geometry = {*self.places.parameters, *self.coefficients.parameters, *parameters_in(in_integrals)}
        self.parameters = self.geometry | set(self.targets.parameters)

    def _with_linear_integrals(self, row: Expression, written: Expression) -> Expression:
        """The row, with any part of an integral that holds no field left to a quadrature of its own."""
        table = self.table
        unknowns = table.unknowns_in(row)
        integrals = {symbol: table.integrals[symbol] for symbol in unknowns if symbol in table.integrals}
        own = dict.fromkeys(table.variables, 1.0)
        degrees = dict.fromkeys(unknowns, 1.0) | {
            symbol: degree(each.density, own) for symbol, each in integrals.items()
        }
        variables = [
            *table.variables.values(),
            *(table.points[each].variable for each in unknowns if each in table.points),
        ]
        is_plain = X not in row.free_symbols and all(each in table.points or each in integrals for each in unknowns)
        if not is_plain or degree(row, degrees) != 1 or any(variable.role for variable in variables):
            raise InputError(
                f"The held condition {shown(written)} must be linear in values at points or in integrals, as w(0), "
                "w(x).diff(x).subs(x, 0) - 0.01 and Integral(u(x), (x, 0, L)) are. It can hold no rate."
            )
        parts = {}
        for symbol, (density, start, end, _) in integrals.items():
            at_rest = density.xreplace(dict.fromkeys(own, sympy.S.Zero))
            if at_rest != 0:
                along = sympy.Symbol("u", real=True)
                parts[symbol] = (symbol if degrees[symbol] else 0) + sympy.Integral(
                    at_rest.xreplace({X: along}), (along, start, end)
                )
        return row.xreplace(parts)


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
