"""The tabulated functions of z = λx (Hill's Tables 17 and 18). Each takes a number or an array, and `digits`."""

import math
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ritz.errors import InputError
from ritz.inputs import checks, limits
from ritz.numerics.precision import FLOATS, Arithmetic, MultiplePrecision
from ritz.numerics.values import Array

_GUARD_DIGITS = 25
"""The functions cancel near their zeros."""


def A(z: ArrayLike, *, digits: int | None = None) -> Any:
    """e⁻ᶻ (cos z + sin z).

    Args:
        z: λx, as a number or an array.
        digits: Gives mpmath numbers that are good to so many digits.

    >>> round(ritz.closed_form.A(1), 4)
    0.5083
    """
    return _wave(z, 1 - 1j, digits)


def B(z: ArrayLike, *, digits: int | None = None) -> Any:
    """e⁻ᶻ sin z.

    Args:
        z: λx, as a number or an array.
        digits: Gives mpmath numbers that are good to so many digits.

    >>> round(ritz.closed_form.B(1), 4)
    0.3096
    """
    return _wave(z, -1j, digits)


def C(z: ArrayLike, *, digits: int | None = None) -> Any:
    """e⁻ᶻ (cos z − sin z).

    Args:
        z: λx, as a number or an array.
        digits: Gives mpmath numbers that are good to so many digits.

    >>> round(ritz.closed_form.C(1), 4)
    -0.1108
    """
    return _wave(z, 1 + 1j, digits)


def D(z: ArrayLike, *, digits: int | None = None) -> Any:
    """e⁻ᶻ cos z.

    Args:
        z: λx, as a number or an array.
        digits: Gives mpmath numbers that are good to so many digits.

    >>> round(ritz.closed_form.D(1), 4)
    0.1988
    """
    return _wave(z, 1, digits)


def E_I(z: ArrayLike, *, digits: int | None = None) -> Any:
    """eᶻ / 2(sinh z + sin z).

    Args:
        z: λx, as a number or an array.
        digits: Gives mpmath numbers that are good to so many digits.

    >>> round(ritz.closed_form.E_I(1), 3)
    0.674
    """
    return _end_factor(z, 1, digits)


def E_II(z: ArrayLike, *, digits: int | None = None) -> Any:
    """eᶻ / 2(sinh z − sin z).

    Args:
        z: λx, as a number or an array.
        digits: Gives mpmath numbers that are good to so many digits.

    >>> round(ritz.closed_form.E_II(1), 3)
    4.073
    """
    return _end_factor(z, 3, digits)


def F_I(z: ArrayLike, *, digits: int | None = None) -> Any:
    """eᶻ / 2(cosh z + cos z).

    Args:
        z: λx, as a number or an array.
        digits: Gives mpmath numbers that are good to so many digits.

    >>> round(ritz.closed_form.F_I(1), 3)
    0.652
    """
    return _end_factor(z, 0, digits)


def F_II(z: ArrayLike, *, digits: int | None = None) -> Any:
    """eᶻ / 2(cosh z − cos z).

    Args:
        z: λx, as a number or an array.
        digits: Gives mpmath numbers that are good to so many digits.

    >>> round(ritz.closed_form.F_II(1), 3)
    1.355
    """
    return _end_factor(z, 2, digits)


def _argument(z: Any, digits: int | None) -> tuple[Array, tuple[int, ...], Arithmetic]:
    floats = checks.array(z, "z")
    if (floats < 0).any():
        raise InputError(
            f"z = λx is a distance and cannot be negative, but is {floats.min()}. Pass its absolute value."
        )
    if digits is None:
        return floats.ravel(), floats.shape, FLOATS
    arithmetic = MultiplePrecision(checks.whole(digits, "digits", limits.DIGITS) + _GUARD_DIGITS)
    return arithmetic.array(np.asarray(z, object).ravel()), floats.shape, arithmetic


def _shaped(values: Array, shape: tuple[int, ...], arithmetic: Arithmetic) -> Any:
    return arithmetic.export(values).reshape(shape) if shape else arithmetic.export(values).item()


def _wave(given: Any, phase: complex, digits: int | None) -> Any:
    z, shape, arithmetic = _argument(given, digits)
    return _shaped(arithmetic.real(arithmetic.exp(z * (-1 + 1j)) * phase), shape, arithmetic)


def _end_factor(given: Any, power: int, digits: int | None) -> Any:
    """eᶻ / 4S, with S = Σ z^(4m + power) / (4m + power)!. Below z = 1 that series is summed, as the formula cancels."""
    z, shape, arithmetic = _argument(given, digits)
    decay = arithmetic.exp(-z)
    near = z < 1
    scaled = 1 + decay**2 * (-1) ** power + 2 * arithmetic.real(arithmetic.exp(z * (-1 + 1j)) * (-1j) ** power)
    powers = range(power, arithmetic.digits + 12, 4)
    scaled[near] = 4 * decay[near] * sum(z[near] ** n / (arithmetic.number(1.0) * math.factorial(n)) for n in powers)
    factor = scaled * 0 + math.inf
    factor[scaled != 0] = 1 / scaled[scaled != 0]
    return _shaped(factor, shape, arithmetic)
