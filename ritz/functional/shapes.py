"""The scale and the sign of a mode or a buckled shape."""

import numpy as np
from scipy.optimize import minimize_scalar

from ritz.functional.forms import Form
from ritz.functional.reading import Derivative
from ritz.functional.space import Space
from ritz.numerics.polynomial import merge
from ritz.numerics.values import Array

_STILL = 1e-8
"""A field whose size in the norm is below this share of another's takes no part in a shape."""
_TIE = 1e-9
"""Peaks up and down that differ by less are equal, and the positive one is taken."""


def highest(space: Space, coefficients: Array, field: int) -> float:
    """The largest value of a field."""
    value = Derivative(field, 0)
    x = merge([space.x.ravel(), space.edges])
    sampled = space.evaluate(coefficients, value, x)
    best = int(sampled.argmax())
    start = x[max(best - 1, 0)]
    width = x[min(best + 1, len(x) - 1)] - start

    def depth(share: float) -> float:
        return -float(space.evaluate(coefficients, value, np.array([start + share * width]))[0])

    return float(max(sampled[best], -minimize_scalar(depth, bounds=(0, 1), method="bounded").fun))


def upright(norm: Form, shape: Array) -> Array:
    """Scaled so that the first field that moves has a peak of +1."""
    space = norm.space
    values = [Derivative(field, 0) for field in range(len(space.columns))]
    sizes = np.array(
        [np.abs(space.at_nodes(shape, value) * norm.coefficients[value, value] ** 0.5).max() for value in values]
    )
    field = int((sizes > _STILL * sizes.max()).argmax())
    up = highest(space, shape, field)
    down = highest(space, -shape, field)
    return np.asarray(shape / (up if up >= down * (1 - _TIE) else -down))
