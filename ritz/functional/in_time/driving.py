"""The loads and coefficients that vary in time: whether they have a period, and how many harmonics they have."""

import math
from collections.abc import Iterator

import numpy as np
import sympy
from sympy.core.relational import Relational

from ritz.errors import InputError
from ritz.functional.assembly.problem import EnergyProblem
from ritz.functional.in_time.timeline import Timeline
from ritz.functional.symbolic.names import Expression, X, parameter, parameters_in, shown
from ritz.inputs import limits
from ritz.numerics.crossings import Function, uneven_shares

_INSTANTS = (8191, 6007)
"""In one period. A harmonic that is too high for both primes looks like a different one to each."""
_MOST_HARMONICS = 4 * limits.FUNCTIONAL_HARMONICS
"""In a load or a coefficient. The response to the highest may be small enough to be left out."""
_NEGLIGIBLE = 0.1
"""A harmonic does not count if its share of the largest is below this share of the tolerance."""
_PERIODS = np.array([1, 2, 3, 1009, 100_003])
_SAME = 1e-9
"""A function may change by this share of its peak in each period that passes, from the rounding of the time."""
_STATIONS = np.array([0.137, 0.368, 0.816])
"""Shares of the span that are nothing special."""
_REPEATING = (sympy.sin, sympy.cos, sympy.tan, sympy.Mod, sympy.frac)


def highest_driven_harmonic(problem: EnergyProblem, symbol: str, omega: float, tol: float) -> int:
    """Of any load or coefficient at this frequency. It refuses one that lacks the period, or is not smooth in time."""
    time = parameter(problem.names.time or "")
    timeline = Timeline(time, {**problem.values, symbol: omega}, 2 * math.pi / omega)
    highest = 0
    for part, written in _coefficients(problem, time):
        function = timeline.function(part)
        if not (_only_repeats(part, time) and _has_period(function, timeline.duration)):
            raise InputError(
                f"The loads and coefficients must have the period 2π / {symbol}, as cos({symbol}*{problem.names.t}) "
                f"and its harmonics have, and {shown(written)} has not."
            )
        found = {_last_harmonic(function, timeline.duration, count, tol) for count in _INSTANTS}
        is_narrow = len(timeline.narrow_features(part, timeline.duration / _INSTANTS[0])) > 0
        if is_narrow or max(found) > min(_MOST_HARMONICS, 2 * min(found)):
            raise InputError(
                f"{shown(written)} changes too abruptly in time: its harmonics have not faded by number "
                f"{_MOST_HARMONICS}. Write it as the sum of its first harmonics, or use transient."
            )
        highest = max(highest, *found)
    return highest


def factors_in_time(problem: EnergyProblem) -> set[Expression]:
    """The loads, coefficients and held values that vary, as expressions in time alone."""
    time = parameter(problem.names.time or "")
    held = {each for each in problem.principle.held.targets.expressions if each.has(time)}
    return held | {part for part, _ in _coefficients(problem, time)}


def _coefficients(problem: EnergyProblem, time: Expression) -> Iterator[tuple[Expression, Expression]]:
    """Each part that depends on time but on no unknown, at a few stations, and as the user wrote it."""
    for energy in problem.energies:
        for expression in (each.expression for each in (energy, *energy.densities)):
            unknowns = expression.free_symbols - {X, *map(parameter, parameters_in([expression]))}
            for part in dict.fromkeys(_parts_in_time(expression, unknowns, time)):
                for at in (problem.start + problem.length * _STATIONS).tolist() if part.has(X) else [0.0]:
                    yield part.xreplace({X: sympy.Float(at)}), energy.table.written(part)


def _parts_in_time(expression: Expression, unknowns: set[Expression], time: Expression) -> Iterator[Expression]:
    """The largest that hold no unknown. Factors are kept together, since only their product may have the period."""
    if not expression.has(time):
        return
    # A load on a short stretch would be missed at a few stations, so its factors in x are set apart.
    is_separable = expression.has(X) and isinstance(expression, sympy.Add | sympy.Mul | sympy.Piecewise)
    if isinstance(expression, sympy.Expr) and expression.free_symbols.isdisjoint(unknowns) and not is_separable:
        yield expression
        return
    if isinstance(expression, Relational):
        yield from _parts_in_time(sympy.Heaviside(expression.lhs - expression.rhs), unknowns, time)
        return
    if isinstance(expression, sympy.sin | sympy.cos) and expression.args[0].is_Add:
        expression = sympy.expand_trig(expression, deep=False)
    operands = expression.args
    if expression.is_Mul or expression.is_Add:
        known, rest = expression.as_independent(X, *unknowns)
        operands = (known, *expression.func.make_args(rest))
    for operand in operands:
        yield from _parts_in_time(operand, unknowns, time)


def _only_repeats(part: Expression, time: Expression) -> bool:
    """Whether time stands only inside periodic functions. Otherwise the part may change after any number of periods."""
    if isinstance(part, _REPEATING) or (part.is_Add and part.has(sympy.floor, sympy.ceiling)):
        return True
    return part != time and all(_only_repeats(each, time) for each in part.args)


def _has_period(function: Function, period: float) -> bool:
    shares = uneven_shares(200)
    first = function(shares * period)
    changes = np.abs(function((_PERIODS[:, None] + shares) * period) - first).max(axis=1)
    return bool((changes <= _SAME * _PERIODS * np.abs(first).max()).all())


def _last_harmonic(function: Function, period: float, count: int, tol: float) -> int:
    sizes = np.abs(np.fft.rfft(function(period * np.arange(count) / count)))
    least = max(_NEGLIGIBLE * tol * sizes[1:].max(), _SAME**1.5 * sizes.max())
    return int(np.flatnonzero(sizes > least).max(initial=0))
