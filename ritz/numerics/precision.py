"""Arithmetic in floats or in mpmath behind one interface, so that a formula is written once for both."""

import math
from typing import Any

import numpy as np

from ritz.numerics.values import Array

Number = Any
"""A float or an mpmath number, real or complex."""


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
        self._shared = mpmath.mp
        self._context = mpmath.MPContext()
        self._context.dps = digits
        self.pi = +self._context.pi

    def number(self, value: Number) -> Number:
        return self._context.convert(value)

    def array(self, values: Any) -> Array:
        return np.asarray(np.frompyfunc(self.number, 1, 1)(np.asarray(values, object)), object)

    def zeros(self, *shape: int) -> Array:
        return np.full(shape, self._context.zero, object)

    def exp(self, values: Any) -> Any:
        return np.frompyfunc(self._context.exp, 1, 1)(values)

    def real(self, values: Any) -> Any:
        return np.frompyfunc(self._context.re, 1, 1)(values)

    def solve(self, matrix: Array, right: Array) -> Array:
        return self.array(list(self._context.lu_solve(self._context.matrix(matrix.tolist()), right.tolist())))

    def export(self, values: Array) -> Array:
        # make_mpf keeps every digit, where mpf() would round to the global precision.
        shared = np.frompyfunc(lambda value: self._shared.make_mpf(self.number(value)._mpf_), 1, 1)
        return np.asarray(shared(values), object)


FLOATS = Arithmetic()
EPSILON = float(np.finfo(float).eps)
