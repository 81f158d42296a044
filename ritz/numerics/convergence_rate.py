"""How fast a sequence of errors falls: as a power of N, or exponentially."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ritz.numerics.values import Array

LEAST_ORDER = 0.25
"""Errors that fall more slowly than this power of N count as not converging."""

_STEEPEST_POWER = 7.5
"""No series here has a higher algebraic order in a field: the split sine series has 7."""
_STEEP_POWER = 2.0
"""Errors that fall more slowly than this power and then vanish have met an exact solution by chance."""
_LEAST_FALL = 1e3
"""Errors must fall by this factor before an exponential can be told from a power."""
_BETTER_FIT = 0.6
"""The exponential must then leave no more than this share of the power's misfit."""


class Rate(NamedTuple):
    """`order` is p in error ∝ N⁻ᵖ. `factor` is by how much each term multiplies the error, if that fits far better."""

    order: float = math.nan
    factor: float = math.nan

    @property
    def kind(self) -> str:
        return "exponential" if self.factor < 1 else "algebraic" if self.order >= LEAST_ORDER else "none"

    @property
    def converging_order(self) -> float:
        """NaN where the errors do not fall."""
        return self.order if self.order >= LEAST_ORDER else math.nan

    @property
    def algebraic_order(self) -> float:
        """NaN unless the errors fall as a power, which a plot shows by a slope guide."""
        return self.order if self.kind == "algebraic" else math.nan


def order_text(kind: str, order: float) -> str:
    return {"exponential": "exp", "none": "-"}.get(kind) or f"{order:.1f}"


def fit_rate(counts: Array, errors: Array, round_off: Array | float = 0.0) -> Rate:
    """From the errors that stand above round-off. A plunge from the last of them into round-off counts too."""
    is_clear = errors > round_off
    rate = _fit_clear(counts[is_clear], errors[is_clear])
    after = np.flatnonzero(is_clear).max(initial=len(counts) * (not is_clear.any())) + 1
    if rate.kind == "exponential" or not rate.order >= _STEEP_POWER or after >= len(counts) or np.isnan(errors[after]):
        return rate
    bound = np.broadcast_to(round_off, errors.shape)[after]
    return Rate(rate.order, _fit_clear(np.r_[counts[is_clear], counts[after]], np.r_[errors[is_clear], bound]).factor)


def _fit_clear(counts: Array, errors: Array) -> Rate:
    if len(counts) < 2:
        return Rate()

    def fitted(x: Array, first: int) -> tuple[float, float]:
        line = np.polyfit(x[first:], np.log(errors[first:]), 1)
        return -float(line[0]), float(np.linalg.norm(np.polyval(line, x[first:]) - np.log(errors[first:])))

    # The last eightfold range of N is wide enough to even out the ripple from a load's position.
    order, _ = fitted(np.log(counts), min(int(counts.searchsorted(counts[-1] / 8)), len(counts) - 2))
    first = min(int(counts.searchsorted(counts[-1] / 4)), len(counts) - 3)
    if first >= 0 and errors[first] > _LEAST_FALL * errors[-1]:
        steepness, as_power = fitted(np.log(counts), first)
        decay, as_exponential = fitted(counts, first)
        if as_exponential < _BETTER_FIT * as_power and steepness > _STEEPEST_POWER:
            return Rate(order, math.exp(-decay))
    return Rate(order)


def fit_eigenvalue_rate(counts: Array, errors: Array, round_off: float, error_at: Callable[[int], float]) -> Rate:
    """The rate of an eigenvalue, whose error is the square of its shape's and so soon reaches round-off.

    A steep fall is therefore looked at more closely, with `error_at` for further numbers of terms.
    """
    clear = errors > round_off
    order = fit_rate(counts[clear], errors[clear]).order
    if order <= _STEEPEST_POWER or not clear.any():
        return Rate(order)
    last = counts[clear][-1]
    closer = np.unique(np.ceil(last * 2.0 ** np.linspace(-1, 1, 9)).astype(int))
    closer = closer[closer <= counts[-1]]
    closer_errors = np.array([error_at(count) for count in closer.tolist()])
    clear = closer_errors > round_off
    if clear.sum() < 3:
        return Rate(order)
    tail = clear & (closer >= closer[clear][-1] / 2)
    logs = np.log(closer_errors[tail])
    if tail.sum() < 2 or (steepness := -np.polyfit(np.log(closer[tail]), logs, 1)[0]) <= 2 * _STEEPEST_POWER:
        return Rate(order)
    return Rate(steepness if math.isnan(order) else order, math.exp(np.polyfit(closer[tail], logs, 1)[0]))
