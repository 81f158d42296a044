"""Take an integral apart into what the assembly can handle: densities, values at points, and kernels."""

from collections.abc import Collection

import sympy

from ritz.errors import InputError
from ritz.functional.symbolic.names import Expression, S, X, is_parameter, shown
from ritz.functional.symbolic.structure import degree, separated
from ritz.functional.symbolic.table import Integral, Jump, Kernel, PointValue, SymbolTable
from ritz.functional.symbolic.vocabulary import Within

Limits = tuple[Expression, Expression, Expression]
"""A variable of integration, and where it starts and ends."""


def across(table: SymbolTable, integrand: Expression, limits: Limits, source: Expression) -> Expression:
    """An integral over a variable that no field depends on, such as the thickness. It is left for a quadrature.

    The fields are taken out of it where they can be, so that it is done once for each coefficient.
    """
    variable = limits[0]
    if any(delta.has(variable) for delta in integrand.atoms(sympy.DiracDelta)):
        raise InputError(f"{shown(source)} has a delta across the section. Write out that layer's term instead.")
    crossed = {
        symbol
        for symbol in integrand.free_symbols & table.integrals.keys()
        if table.integrals[symbol].density.has(variable)
    }
    total = sympy.S.Zero
    for symbol, factor in _linear_parts(integrand, crossed, source).items():
        if symbol == 1:
            total += _with_fields_outside(table, factor, limits)
        else:  # The integral along the span was written inside, and the order is exchanged.
            inner = table.integrals[symbol]
            density = _with_fields_outside(table, factor * inner.density, limits)
            total += along(table, inner._replace(density=density))
    return total


def _with_fields_outside(table: SymbolTable, integrand: Expression, limits: Limits) -> Expression:
    parts = separated(integrand, table.unknowns_in(integrand), {limits[0]})
    if parts is None:
        return sympy.Integral(integrand, limits)
    thickness = limits[2] - limits[1]
    return sympy.Add(
        *(
            fields * (sympy.Integral(rest, limits) if rest.has(limits[0]) else rest * thickness)
            for fields, rest in parts.items()
            if rest != 0
        )
    )


def along(table: SymbolTable, integral: Integral) -> Expression:
    """An integral over X, as a sum of plain symbols times factors."""
    density = integral.density
    numbers = {
        symbol: table.variable(table.points[symbol].variable)
        for symbol in density.free_symbols & table.points.keys()
        if table.is_number(table.points[symbol].variable)
    }
    density = _without_jumps(table, density, integral.source)
    deltas = density.atoms(sympy.DiracDelta)
    inner = density.free_symbols & table.inner_integrals.keys()
    total = sympy.S.Zero
    for symbol, factor in _linear_parts(density, deltas | inner, integral.source).items():
        if symbol in deltas:
            total += _point_term(table, factor, symbol, integral)
        elif symbol in inner:
            total += _nonlocal(table, factor, table.inner_integrals[symbol], integral)
        else:
            total += _single(table, integral._replace(density=factor.xreplace(numbers)))
    return total


def _linear_parts(
    expression: Expression, atoms: Collection[Expression], source: Expression
) -> dict[Expression, Expression]:
    """The factor of each atom, and under the key 1 the rest."""
    if not atoms:
        return {sympy.S.One: expression}
    symbols = {atom: sympy.Dummy(real=True) for atom in sorted(atoms, key=sympy.default_sort_key)}
    masked = expression.xreplace(symbols)
    if degree(masked, dict.fromkeys(symbols.values(), 1)) > 1:
        raise InputError(f"{shown(source)} must be linear in each delta or inner integral that it holds.")
    rest = masked.xreplace(dict.fromkeys(symbols.values(), sympy.S.Zero))
    return {sympy.S.One: rest} | {atom: masked.diff(symbol) for atom, symbol in symbols.items()}


def _single(table: SymbolTable, integral: Integral) -> Expression:
    """Values at points, and other integrals, are constants, and are taken out as factors."""
    density = integral.density
    constants = table.unknowns_in(density) - table.variables.keys()
    parts = separated(density, {X, *table.variables}, constants)
    if parts is None:
        raise InputError(
            f"In {shown(integral.source)}, a value at a point cannot be taken out of the integral. Make it one of the "
            "unknowns, and hold the two equal."
        )
    by_factor: dict[Expression, Expression] = {}
    for part, factor in parts.items():
        by_factor[factor] = by_factor.get(factor, 0) + part
    return sympy.Add(*(factor * table.integral(integral._replace(density=part)) for factor, part in by_factor.items()))


def _place_of(delta: Expression, source: Expression) -> tuple[Expression, Expression]:
    """The a and the c of δ(c (X − a))."""
    argument = delta.args[0]
    slope = argument.diff(X)
    if slope == 0 or not all(map(is_parameter, (argument.free_symbols - {X}) | slope.free_symbols)):
        raise InputError(f"In {shown(source)}, the argument of a delta must be linear in the coordinate, as in x - 4.")
    return -argument.xreplace({X: sympy.S.Zero}) / slope, slope


def _point_term(table: SymbolTable, factor: Expression, delta: Expression, integral: Integral) -> Expression:
    """∫ f δ⁽ⁿ⁾(c (x − a)) dx = (−1/c)ⁿ f⁽ⁿ⁾(a) / |c|."""
    at, slope = _place_of(delta, integral.source)
    order = int(delta.args[1]) if len(delta.args) > 1 else 0
    for _ in range(order):
        factor = table.along(factor)
    values = {
        symbol: table.point(PointValue(table.variables[symbol], at, optional=True))
        for symbol in sorted(factor.free_symbols & table.variables.keys(), key=str)
    }
    share = Within(at, integral.start, integral.end)
    return share * (-1 / slope) ** order / abs(slope) * factor.xreplace({X: at, **values})


def _without_jumps(table: SymbolTable, density: Expression, source: Expression) -> Expression:
    """A strain w″ − θ δ(x − a) is finite only if w′ jumps by θ at a. That jump is noted, and the delta taken out."""
    replacements = {}
    for power in density.atoms(sympy.Pow) if density.has(sympy.DiracDelta) else ():
        strain = power.base
        deltas = strain.atoms(sympy.DiracDelta)
        variables = list(strain.free_symbols & table.variables.keys())
        if not deltas or len(variables) != 1 or degree(strain, {variables[0]: 1}) != 1:
            continue
        variable = table.variables[variables[0]]
        parts = _linear_parts(strain, deltas, source)
        replacements[strain] = parts.pop(sympy.S.One)
        for delta, factor in parts.items():
            at, slope = _place_of(delta, source)
            size = -factor / abs(slope) / strain.diff(variables[0])
            if len(delta.args) > 1 or size.has(X, *variables) or not variable.derivative.order or variable.role:
                raise InputError(f"In {shown(source)}, a delta is squared. Only a strain such as w″ − θ δ may be.")
            table.jumps.append(Jump(variable.higher(-1), at, size))
    return density.xreplace(replacements)


def _nonlocal(table: SymbolTable, factor: Expression, inner: Integral, outer: Integral) -> Expression:
    """∫ factor × (∫ inner dS) dX.

    A term with fields at one of the two places is a density with a varying coefficient.
    """
    integrand = factor * inner.density
    unknowns = table.unknowns_in(integrand)
    at_x, at_s = unknowns & table.variables.keys(), unknowns & table.inner_variables.keys()
    if unknowns != at_x | at_s or degree(integrand, dict.fromkeys(unknowns, 1)) > 2:
        raise InputError(f"{shown(outer.source)} is a double integral, and must be quadratic in the fields.")
    zeros_at_x, zeros_at_s = dict.fromkeys(at_x, sympy.S.Zero), dict.fromkeys(at_s, sympy.S.Zero)
    total = sympy.S.Zero
    for first in sorted(at_x, key=str):
        for second in sorted(at_s, key=str):
            if (function := integrand.diff(first, second)) != 0:
                ends = (outer.start, outer.end, inner.start, inner.end)
                total += table.kernel(Kernel(function, table.variables[first], table.inner_variables[second], ends))
    across = sympy.Symbol(f"u{len(table.originals)}", real=True)
    table.originals[across] = table.originals[S]
    only_at_x = integrand.xreplace(zeros_at_s).xreplace({S: across})
    moved = {X: across, S: X} | {symbol: table.variable(table.inner_variables[symbol]) for symbol in at_s}
    only_at_s = (integrand.xreplace(zeros_at_x) - integrand.xreplace(zeros_at_x | zeros_at_s)).xreplace(moved)
    for part, own, other in ((only_at_x, outer, inner), (only_at_s, inner, outer)):
        if part != 0:
            density = _with_fields_outside(table, part, (across, other.start, other.end))
            total += table.integral(Integral(density, own.start, own.end, outer.source))
    return total
