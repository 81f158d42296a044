"""Arithmetic in floats or in mpmath behind one interface, so that a formula is written once for both."""

import math
import numbers
from fractions import Fraction
from functools import cache
from typing import Any

import numpy as np

from ritz.errors import ConvergenceError
from ritz.numerics.values import Array

Number = Any
"""A float or an mpmath number, real or complex."""


class ExactFloat(float):
    """The float nearest to an mpmath number or a fraction. It keeps that value, for work with `digits`."""

    exact: Fraction

    def __reduce__(self) -> tuple[Any, ...]:
        return keep_exact, (self.exact,)


def as_fraction(value: Any) -> Fraction:
    if isinstance(value, ExactFloat):
        return value.exact
    if hasattr(value, "_mpf_"):
        negative, mantissa, exponent, _ = value._mpf_
        return Fraction(-int(mantissa) if negative else int(mantissa)) * Fraction(2) ** int(exponent)
    if isinstance(value, numbers.Rational):
        return Fraction(int(value.numerator), int(value.denominator))
    return Fraction(*value.as_integer_ratio()) if hasattr(value, "as_integer_ratio") else Fraction(float(value))


def keep_exact(value: Any) -> float:
    """A float, which is a `ExactFloat` if rounding would change the value."""
    if isinstance(value, float) and not isinstance(value, ExactFloat):
        return float(value)
    exact = as_fraction(value)
    if float(exact) == exact:
        return float(exact)
    nearest = ExactFloat(exact)
    nearest.exact = exact
    return nearest


keep_whole = keep_exact  # Pickles of earlier releases name it so.


def product(first: float, second: float) -> float:
    if isinstance(first, ExactFloat) or isinstance(second, ExactFloat):
        return keep_exact(as_fraction(first) * as_fraction(second))
    return first * second


class Arithmetic:
    """Double precision."""

    digits = 16
    dtype: type = float
    pi: Number = math.pi

    def number(self, value: Number) -> Number:
        return value

    def array(self, values: Any) -> Array:
        return np.asarray(values, float)

    def zeros(self, *shape: int) -> Array:
        return np.zeros(shape)

    def counting(self, last: int) -> Array:
        """1, 2, … last."""
        return np.arange(1, last + 1).astype(self.dtype)

    def exp(self, values: Any) -> Any:
        return np.exp(values)

    def real(self, values: Any) -> Any:
        return np.real(values)

    def solve(self, matrix: Array, right: Array) -> Array:
        return np.linalg.solve(matrix, right)

    def export(self, values: Array) -> Array:
        """The values as a caller receives them."""
        return values


class MultiplePrecision(Arithmetic):
    """Object arrays of mpmath numbers, in a private context that leaves mpmath's global precision alone."""

    dtype = object

    def __init__(self, digits: int) -> None:
        import mpmath

        self.digits = digits
        self._context = mpmath.MPContext()
        self._context.dps = digits
        self.pi = +self._context.pi

    def number(self, value: Number) -> Number:
        if isinstance(value, ExactFloat | Fraction):
            exact = as_fraction(value)
            return self._context.mpf(exact.numerator) / exact.denominator
        return self._context.convert(value)

    def sqrt(self, value: Number) -> Number:
        """Complex where the value is negative."""
        return self._context.sqrt(value)

    def array(self, values: Any) -> Array:
        return np.asarray(np.frompyfunc(self.number, 1, 1)(np.asarray(values, object)), object)

    def zeros(self, *shape: int) -> Array:
        return np.full(shape, self._context.zero, object)

    def exp(self, values: Any) -> Any:
        return np.frompyfunc(self._context.exp, 1, 1)(values)

    def real(self, values: Any) -> Any:
        return np.frompyfunc(self._context.re, 1, 1)(values)

    def solve(self, matrix: Array, right: Array) -> Array:
        rows = [{j: value for j, value in enumerate(row) if value} for row in self.array(matrix).tolist()]
        return self.array(eliminate(rows, self.array(right).tolist()))

    def export(self, values: Array) -> Array:
        return np.asarray(np.frompyfunc(lambda value: _exported(*self.number(value)._mpf_), 1, 1)(values), object)


def eliminate(rows: list[dict[int, Number]], right: list[Number]) -> list[Number]:
    """Gaussian elimination with row pivoting, on rows given as {column: entry}. It overwrites both arguments.

    Zeros cost nothing, so a banded system takes O(n).
    """
    waiting: list[list[int]] = [[] for _ in range(len(rows) + 1)]  # The rows, by their first column.
    for i, row in enumerate(rows):
        waiting[min(row, default=-1)].append(i)
    pivots = []
    for column, candidates in enumerate(waiting[:-1]):
        pivot = max(candidates, key=lambda i: abs(rows[i][column]), default=None)
        if pivot is None or not rows[pivot][column]:
            raise ConvergenceError("The beam is a mechanism, or at a buckling load: its equations are singular.")
        pivots.append(pivot)
        for i in set(candidates) - {pivot}:
            row = rows[i]
            factor = row.pop(column) / rows[pivot][column]
            for j, value in rows[pivot].items():
                if j != column:
                    row[j] = row.get(j, 0) - factor * value
            right[i] -= factor * right[pivot]
            waiting[min(row, default=-1)].append(i)
    unknowns: list[Number] = [0] * len(rows)
    for column, pivot in reversed(list(enumerate(pivots))):
        known = sum(value * unknowns[j] for j, value in rows[pivot].items() if j != column)
        unknowns[column] = (right[pivot] - known) / rows[pivot][column]
    return unknowns


@cache
def _exported_type() -> Any:
    import mpmath

    class mpf(mpmath.mpf):  # type: ignore[misc]
        """mpmath 1.4 rounds its own numbers to the global precision when they are pickled or copied."""

        __slots__ = ()

        def __reduce_ex__(self, protocol: Any) -> tuple[Any, ...]:
            return _exported, tuple(map(int, self._mpf_))

    return mpf


def _exported(negative: int, mantissa: int, exponent: int, bits: int) -> Any:
    """A number of mpmath's global context with every digit, where mpf() would round to the global precision."""
    from mpmath.libmp import MPZ

    number = object.__new__(_exported_type())
    number._mpf_ = (negative, MPZ(mantissa), exponent, bits)
    return number


def relative_precision(digits: int) -> float:
    """10 to the minus `digits`, but not so small that it would underflow when it is multiplied."""
    return 10.0 ** -min(digits, 290)


FLOATS = Arithmetic()
EPSILON = float(np.finfo(float).eps)
FLOAT_DIGITS = 17
"""Decimal digits that tell every float from the next."""
