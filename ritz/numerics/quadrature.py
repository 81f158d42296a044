"""Many integrals at once by the double exponential rule, which copes with a power such as z^0.3 at either end."""

from collections.abc import Callable, Sequence
from itertools import pairwise
from typing import Any

import numpy as np

from ritz.errors import ConvergenceError
from ritz.numerics.precision import EPSILON
from ritz.numerics.values import Array

_REACH = 4.0
"""The range of the rule's own variable.

The last node is 1e-37 of the range from its end, or at 4e18 on an endless range.
"""
_FIRST_STEP = 1 / 8
_MOST_HALVINGS = 8
_AGREEMENT = 1e-11
"""Each halving of the step doubles the digits, so after a change this small only round-off is left."""
_UNBOUNDED = 10.0
"""A function that is this much larger at an end than inside is taken to have no bound there."""
_ROUNDINGS = 8
"""A node is kept this many floats away from an end, and a sum that cancels to this many roundings is zero."""


def double_exponential(
    function: Callable[[Array], Any], start: Any, end: Any, breaks: Sequence[Any], shape: tuple[int, ...]
) -> Any:
    """The integrals of an array of functions of this `shape`, which are smooth between their breaks.

    `function` is given nodes with one more axis, in front. With z = tanh(π/2 sinh t), the trapezoidal rule in t
    converges exponentially (Takahasi and Mori, "Double exponential formulas for numerical integration", 1974).
    """
    low, high = np.minimum(start, end), np.maximum(start, end)
    inner = [np.clip(np.nan_to_num(np.real(each)), low, high) for each in breaks]
    inner += [np.zeros(())] if np.isinf(low).any() and np.isinf(high).any() else []
    edges = np.sort([np.broadcast_to(each, shape) for each in (low, high, *inner)], axis=0)
    stretches = [(first, last) for first, last in pairwise(edges) if (last > first).any()]
    total = gross = doubtful = np.zeros(shape)
    step = _FIRST_STEP
    t = np.arange(-_REACH, _REACH + step / 2, step)
    for halving in range(_MOST_HALVINGS):
        previous = total
        total, gross, doubtful = total / 2, gross / 2, doubtful / 2
        for first, last in stretches:
            nodes, weights, is_moved = _nodes(t.reshape(-1, *[1] * len(shape)), first, last)
            values = np.where(weights > 0, function(nodes), 0.0)
            terms = values * weights * step
            # Moving a node matters only where the function grows without bound toward the end.
            is_moved = is_moved & (np.abs(values) > _UNBOUNDED * np.abs(values[np.abs(t) < 1.5]).max(axis=0))
            total, gross = total + terms.sum(axis=0), gross + np.abs(terms).sum(axis=0)
            doubtful = doubtful + np.abs(terms * is_moved).sum(axis=0)
        if halving and not (np.abs(total - previous) + doubtful > _AGREEMENT * gross.max()).any():
            return np.where(np.abs(total) <= _ROUNDINGS * EPSILON * gross, 0.0, total) * np.where(end < start, -1, 1)
        t = np.arange(-_REACH + step / 2, _REACH, step)
        step /= 2
    raise ConvergenceError("An integral does not converge.")


def _nodes(t: Array, first: Array, last: Array) -> tuple[Array, Array, Any]:
    """The nodes, their weights, and which nodes had to be moved away from an end."""
    angle = np.pi / 2 * np.sinh(t)
    if np.isinf(first).any() or np.isinf(last).any():
        distances = np.exp(angle)
        nodes = np.where(np.isinf(last), first + distances, last - distances)
        return nodes, np.broadcast_to(np.pi / 2 * np.cosh(t) * distances, nodes.shape), False
    length = last - first
    near, inward = np.where(t < 0, first, last), np.where(t < 0, 1, -1)
    # A node that rounds onto an end could fall outside the function's domain, or past its jump.
    least = np.minimum(_ROUNDINGS * EPSILON * np.abs(near), length / 2)
    distances = np.maximum(length / (1 + np.exp(2 * np.abs(angle))), least)
    return near + inward * distances, length * np.pi / 4 * np.cosh(t) / np.cosh(angle) ** 2, distances == least
