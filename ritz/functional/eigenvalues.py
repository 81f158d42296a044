"""The values of t at which a stiffness K(t) is singular. For vibration, K(t) = K − t M and t = ω².

1. The number of negative eigenvalues of K(t) changes at each such value (Wittrick and Williams, "A general algorithm
   for computing natural frequencies of elastic structures", 1971). Bisect until each bracket holds one of them.
2. In a bracket, iterate v ← K(t)⁻¹ D v and t ← t + vᵀK(t)v / vᵀDv, where D = −dK/dt. That is Rayleigh quotient
   iteration. Values that bisection cannot part are iterated together, with a vector for each.
"""

import math
from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np
from scipy import linalg

from ritz.errors import ConvergenceError
from ritz.functional.forms import Form
from ritz.functional.tangent import Tangent
from ritz.numerics.precision import EPSILON
from ritz.numerics.values import Array

_NARROW = 1e-10
"""A bracket of this relative width is not divided further."""
_WIDEST = 1.5
"""The ratio of a bracket's ends at which iteration takes over from bisection."""
_CONVERGED = 1e-13
"""A relative change this small ends the iteration. It is also the least error that is claimed."""
_SMALL_CHANGE = 1e-7
"""Below this, a change that fails to shrink is round-off."""
_MOST_ITERATIONS = 60
_SPURIOUS = 1e-3
"""A value with a larger relative error has been made by round-off."""
_RANGE = 1e60
"""The search goes this far up and down from its first guess."""
_DOWNWARD = 16.0
_DIFFERENCE_STEP = 1e-4
"""For D, as a share of t. An error in D slows the iteration, but does not move its limit."""


class Pencil(NamedTuple):
    """K(t), D(t), and the norm that scales them."""

    stiffness: Callable[[float], Form]
    rate: Callable[[float], Form]
    norm: Form

    @classmethod
    def of(cls, stiffness: Callable[[float], Form], norm: Form) -> "Pencil":
        """With D from a finite difference."""

        def rate(t: float) -> Form:
            step = _DIFFERENCE_STEP * t
            return stiffness(t - step).plus(stiffness(t), -1.0).scaled(1 / step)

        return cls(stiffness, rate, norm)

    def count_at(self, t: float) -> "Count":
        return Count(t, Tangent(self.stiffness(t), self.norm).negatives)


class Count(NamedTuple):
    at: float
    negatives: int


class Eigenpair(NamedTuple):
    """`error` is relative."""

    value: float
    error: float
    shape: Array


def lowest(pencil: Pencil, count: int, guess: float, growth: float, zeros: int = 0) -> list[Eigenpair]:
    """Up to `count` positive values, after the `zeros` at t = 0. The search rises by the factor `growth`."""
    low = pencil.count_at(guess)
    while low.negatives > zeros and low.at > guess / _RANGE:
        low = pencil.count_at(low.at / _DOWNWARD)
    low = Count(low.at, zeros)
    pairs = list[Eigenpair]()
    while len(pairs) < count and low.at < guess * _RANGE:
        high = pencil.count_at(low.at * growth)
        for pair in between(pencil, low, high):
            if pair.error > _SPURIOUS:
                return pairs
            pairs.append(pair)
            if len(pairs) == count:
                break
        low = high
    return pairs


def between(pencil: Pencil, low: Count, high: Count) -> Iterator[Eigenpair]:
    """The values in a bracket of positive t, ascending."""
    multiplicity = abs(high.negatives - low.negatives)
    is_narrow = high.at - low.at <= _NARROW * high.at
    if multiplicity and (is_narrow or (multiplicity == 1 and high.at <= _WIDEST * low.at)):
        yield from _iterate(pencil, low, high)
    elif multiplicity:
        middle = pencil.count_at(math.sqrt(low.at) * math.sqrt(high.at))
        yield from between(pencil, low, middle)
        yield from between(pencil, middle, high)


def _iterate(pencil: Pencil, low: Count, high: Count) -> list[Eigenpair]:
    sign = 1 if high.negatives > low.negatives else -1
    lower = low.at
    upper = high.at
    t = (lower + upper) / 2
    shapes = None
    previous_value = previous_change = math.inf
    for _ in range(_MOST_ITERATIONS):
        stiffness = pencil.stiffness(t)
        rate = pencil.rate(t)
        tangent = Tangent(stiffness, pencil.norm)
        lower, upper = (t, upper) if tangent.negatives == low.negatives else (lower, t)
        shapes = inverse_iteration(tangent, rate, abs(high.negatives - low.negatives), shapes)
        try:
            steps, mixing = linalg.eigh(sign * projected(stiffness, shapes), sign * projected(rate, shapes))
        except linalg.LinAlgError:  # The vectors are still far from the right ones.
            t = (lower + upper) / 2
            shapes = None
            continue
        shapes = mixing.T @ shapes
        value = t + float(steps.mean())
        change = abs(value - previous_value) / t
        is_inside = low.at <= value <= high.at
        is_steady = change <= _CONVERGED or previous_change / 2 < change < _SMALL_CHANGE
        if (is_inside and is_steady) or (not is_inside and upper - lower <= _NARROW * upper and change < math.inf):
            # The shapes are scaled to vᵀDv = ±1.
            round_off = [2 * EPSILON * (stiffness.magnitude(shape) / t + rate.magnitude(shape)) for shape in shapes]
            errors = _CONVERGED + 2 * change + np.array(round_off)
            return list(map(Eigenpair, (t + steps).tolist(), errors.tolist(), shapes))
        previous_value = value
        previous_change = change
        t = value if is_inside else (lower + upper) / 2
    raise ConvergenceError(f"The critical value near {t:g} does not converge.")


def inverse_iteration(tangent: Tangent, weight: Form, count: int, shapes: Array | None = None) -> Array:
    """Two steps of v ← K⁻¹ weight v, with a row for each vector. They start from noise that is always the same."""
    scales = tangent.scales.ravel()
    if shapes is None:
        shapes = np.random.default_rng(0).standard_normal((count, len(scales))) * scales
    for _ in range(2):
        solved = np.array([tangent.solve(weight.times(shape))[: len(scales)] for shape in shapes])
        shapes = np.linalg.qr((solved / scales).T)[0].T * scales
    return np.asarray(shapes)


def projected(form: Form, shapes: Array) -> Array:
    return np.asarray(shapes @ np.array([form.times(shape) for shape in shapes]).T)
