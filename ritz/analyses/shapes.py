"""The scale and the sign of a mode or a buckled shape."""

import numpy as np
from scipy.optimize import minimize_scalar

from ritz.discrete.forms import Form
from ritz.discrete.problem import Derivative
from ritz.discrete.space import Space
from ritz.numerics.polynomial import merge
from ritz.numerics.values import Array

_MINOR = 0.1
"""A field takes little part in a shape if its size, weighted by the mass or the stiffness, is below this share of
another's."""
_TIE = 1e-9
"""Peaks up and down that differ by less are equal, and the positive one is taken."""


def highest(space: Space, coefficients: Array, field: int) -> tuple[float, float]:
    """The largest value of a field, and its place."""
    value = Derivative(field, 0)
    x = merge([space.x.ravel(), space.edges])
    sampled = space.evaluate(coefficients, value, x)
    best = int(sampled.argmax())
    start = x[max(best - 1, 0)]
    width = x[min(best + 1, len(x) - 1)] - start

    def depth(share: float) -> float:
        return -float(space.evaluate(coefficients, value, np.array([start + share * width]))[0])

    between = minimize_scalar(depth, bounds=(0, 1), method="bounded")
    return max((float(sampled[best]), float(x[best])), (-float(between.fun), float(start + between.x * width)))


def leading_field(weight: Form, shape: Array) -> int:
    """The first field that takes a real part in a shape. The `weight` makes fields of different units comparable."""
    space = weight.space
    sizes = []
    for field in range(len(space.columns)):
        own = np.zeros((len(space.x), space.width))
        own[:, space.columns[field]] = 1
        sizes.append(float(weight.magnitude(shape * own.ravel())))
    if not any(sizes):
        return 0
    return int((np.sqrt(sizes) > _MINOR * np.sqrt(max(sizes))).argmax())


def upright(shape: Array, space: Space, field: int) -> Array:
    """Scaled so that this field has a peak of +1. A complex shape is turned so that the peak is real."""
    if np.iscomplexobj(shape):
        values = space.evaluate(shape, Derivative(field, 0), merge([space.x.ravel(), space.edges]))
        shape = shape / values[np.abs(values).argmax()]
        for _ in range(2):  # The real part's peak lies between the nodes, and draws nearer to that of the modulus.
            at = highest(space, shape.real, field)[1]
            shape = shape / space.evaluate(shape, Derivative(field, 0), np.array([at]))[0]
        return np.asarray(shape)
    up = highest(space, shape, field)[0]
    down = highest(space, -shape, field)[0]
    return np.asarray(shape / (up if up >= down * (1 - _TIE) else -down))
