"""The values of t at which a stiffness K(t) is singular, where it depends on t in any way.

1. The number of negative eigenvalues of K(t) changes at each such value (Wittrick and Williams, "A general algorithm
   for computing natural frequencies of elastic structures", 1971). Bisect until each bracket holds one of them.
2. In a bracket, iterate v ← K(t)⁻¹ D v and t ← t + vᵀK(t)v / vᵀDv, where D = −dK/dt. That is Rayleigh quotient
   iteration. Values that bisection cannot part are iterated together, with a vector for each.
"""

import logging
import math
from collections.abc import Callable, Iterator
from itertools import islice
from typing import NamedTuple

import numpy as np
from scipy import linalg

from ritz.analyses.subspace import Eigenpair
from ritz.discrete.forms import Form
from ritz.discrete.system import NotFiniteError
from ritz.discrete.tangent import Tangent
from ritz.errors import ConvergenceError
from ritz.numerics.precision import EPSILON
from ritz.numerics.values import Array

_log = logging.getLogger(__name__)

_NARROW = 1e-10
"""A bracket of this relative width is not divided further."""
_WIDEST = 1.5
"""The ratio of a bracket's ends at which iteration takes over from bisection."""
_CONVERGED = 1e-13
"""A relative change this small ends the iteration. It is also the least error that is claimed."""
_SMALL_CHANGE = 1e-7
"""Below this, a change that fails to shrink is round-off."""
_MOST_ITERATIONS = 60
_ROUNDINGS = 4
"""How many times the float's precision the work of a stress may be off by."""
_GROWTH = 0.3
"""A search goes on by at most this share of the way covered."""
_MOST_STEPS = 500
_SHORTEST_STEP = 1e-7
"""The shortest step, as a share of t. A loss of stiffness that is over within so short a range may be stepped over."""
INNER_PLACES = (0.382, 0.764)
"""The shares of a step at which the stiffness is compared with its chord. No period divides both."""
_MARGIN = 2.0
"""The stiffness may leave its chord by this many times what a parabola through such a place does."""
_DIFFERENCE_STEP = 1e-4
"""For D, as a share of t or of its bracket. An error in D slows the iteration, but does not move its limit."""


class StiffnessCurve(NamedTuple):
    """K(t), and the norm that scales it."""

    at: Callable[[float], Form]
    norm: Form

    def rate(self, t: float, bracket: float = math.inf) -> Form:
        """D = −dK/dt, by a finite difference that is short beside the `bracket` in which the value lies."""
        step = max(_DIFFERENCE_STEP * min(t, bracket), _NARROW * t)
        return self.at(t - step).plus(self.at(t), -1.0).scaled(1 / step)

    def count_at(self, t: float) -> "Count":
        return Count(t, Tangent(self.at(t), self.norm).negatives)


class Count(NamedTuple):
    at: float
    negatives: int


def may_hide_a_change(stiffness: Callable[[float], Form], first: Form, last: Form, negatives: tuple[int, int]) -> bool:
    """Whether stability may be lost and regained within a step. `stiffness` takes a share of the step.

    A parabola lies within the triangle of its ends and its control point, and the positive definite forms are a convex
    set. So if those three are stable, then so is the least eigenvalue all along the step, however close it comes to
    zero.
    """
    for share in INNER_PLACES:
        chord = first.scaled(1 - share).plus(last, share)
        reach = _MARGIN / (2 * share * (1 - share))
        control = first.scaled(0.5).plus(last, 0.5).plus(stiffness(share).plus(chord, -1.0), reach)
        if not min(negatives) <= Tangent(control, first.norm).negatives <= max(negatives):
            return True
    return False


def search(
    curve: StiffnessCurve, count: int, first: float, last: float, landmarks: Array
) -> tuple[list[Eigenpair], float]:
    """Up to `count` values between `first` and `last`, and how far the search came.

    No step passes one of the landmarks.
    """
    low = curve.count_at(first)
    step = _GROWTH
    pairs = list[Eigenpair]()
    for _ in range(_MOST_STEPS + count):
        if len(pairs) >= count or low.at >= last:
            break
        ahead = landmarks[landmarks > low.at * (1 + _SHORTEST_STEP)]
        end = float(ahead.min(initial=low.at * (1 + step)))
        try:
            high = curve.count_at(end)
            is_too_long = step > _SHORTEST_STEP and _may_hide_a_value(curve, low, high)
            pairs += [] if is_too_long else list(islice(between(curve, low, high), count - len(pairs)))
        except (NotFiniteError, ConvergenceError):
            if step <= _SHORTEST_STEP:
                break
            is_too_long = True
        _log.debug("The step from %g to %g is %s", low.at, end, "too long" if is_too_long else "taken")
        low, step = (low, (end / low.at - 1) / 2) if is_too_long else (high, min(2 * step, _GROWTH))
    return pairs, low.at


def _may_hide_a_value(curve: StiffnessCurve, low: Count, high: Count) -> bool:
    def inside(share: float) -> Form:
        return curve.at(low.at + share * (high.at - low.at))

    return may_hide_a_change(inside, curve.at(low.at), curve.at(high.at), (low.negatives, high.negatives))


def between(curve: StiffnessCurve, low: Count, high: Count) -> Iterator[Eigenpair]:
    """The values in a bracket of positive t, ascending."""
    multiplicity = abs(high.negatives - low.negatives)
    is_narrow = high.at - low.at <= _NARROW * high.at
    if multiplicity and (is_narrow or (multiplicity == 1 and high.at <= _WIDEST * low.at)):
        yield from _iterate(curve, low, high)
    elif multiplicity:
        middle = curve.count_at(math.sqrt(low.at) * math.sqrt(high.at))
        yield from between(curve, low, middle)
        yield from between(curve, middle, high)


def _iterate(curve: StiffnessCurve, low: Count, high: Count) -> list[Eigenpair]:
    sign = 1 if high.negatives > low.negatives else -1
    lower = low.at
    upper = high.at
    t = (lower + upper) / 2
    shapes = None
    previous_value = previous_change = math.inf
    for _ in range(_MOST_ITERATIONS):
        stiffness = curve.at(t)
        rate = curve.rate(t, high.at - low.at)
        tangent = Tangent(stiffness, curve.norm)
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
            round_off = _ROUNDINGS * EPSILON * (stiffness.gross_work(shapes) + t * rate.gross_work(shapes))
            errors = (_CONVERGED + 2 * change if is_inside else _NARROW) * t + round_off
            return list(map(Eigenpair, (t + steps * is_inside).tolist(), errors.tolist(), shapes))
        previous_value = value
        previous_change = change
        t = value if is_inside else (lower + upper) / 2
    raise ConvergenceError(f"The critical value near {t:g} does not converge.")


def inverse_iteration(tangent: Tangent, weight: Form, count: int, shapes: Array | None = None) -> Array:
    """Two steps of v ← K⁻¹ weight v, with a row for each vector. They start from noise that is always the same."""
    scales = tangent.scales
    if shapes is None:
        shapes = np.random.default_rng(0).standard_normal((count, len(scales))) * scales
    for _ in range(2):
        solved = tangent.solve(weight.times(shapes))[:, : len(scales)]
        shapes = np.linalg.qr((solved / scales).T)[0].T * scales
    return np.asarray(shapes)


def projected(form: Form, shapes: Array) -> Array:
    return np.asarray(shapes @ form.times(shapes).T)
