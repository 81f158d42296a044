"""How fast a sequence of errors falls: as a power of N, or exponentially."""

import math
from typing import NamedTuple

import numpy as np

from ritz.numerics.values import Array

LEAST_ORDER = 0.25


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


def fit_rate(counts: Array, errors: Array) -> Rate:
    """From errors that stand above round-off."""
    if len(counts) < 2:
        return Rate()

    def fitted(x: Array, first: int) -> tuple[float, float]:
        line = np.polyfit(x[first:], np.log(errors[first:]), 1)
        return -float(line[0]), float(np.linalg.norm(np.polyval(line, x[first:]) - np.log(errors[first:])))

    # The last eightfold range of N is wide enough to even out the ripple from a load's position.
    order, _ = fitted(np.log(counts), min(int(counts.searchsorted(counts[-1] / 8)), len(counts) - 2))
    first = min(int(counts.searchsorted(counts[-1] / 4)), len(counts) - 3)
    if first >= 0 and errors[first] > 1e3 * errors[-1]:
        (steepness, as_power), (decay, as_exponential) = fitted(np.log(counts), first), fitted(counts, first)
        if as_exponential < 0.6 * as_power and steepness > 7.5:
            return Rate(order, math.exp(-decay))
    return Rate(order)
