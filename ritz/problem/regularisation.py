"""The ε with which a law of infinite slope is read: as p(b) u / b, with b = √(u² + ε²).

Below |u| = ε the soil is then a very stiff spring, which needs a fine mesh. Without GA, that is a short stretch before
the beam comes wholly to rest. With GA it is the whole lower part of a pile: y is all but zero there, but the sections
still turn, and the reaction fades only as exp(−x √(GA / EI)). A small reaction moves even a softer spring by less than
ε, so ε may grow as the reaction fades.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np

from ritz.numerics.polynomial import Piecewise, merge
from ritz.numerics.values import Array
from ritz.problem.soil_law import SoilLaw
from ritz.problem.structure import Structure

COARSEST = 1e-5
"""The largest ε, as a share of the largest |u|."""
_POWER = 4 / 3
"""ε grows as this power of p(ε) over the reaction. On a fourth root, the steepest curve in use, u then stays near ε."""
_NO_GROWTH = -10.0
_TINY = 1e-300
"""Stands for zero, to keep a logarithm finite."""


@dataclass(frozen=True, eq=False)
class Regularisation:
    """ε, which is `least` where the soil is at work. Elsewhere it is 1 + exp(`log_growth`) times that."""

    least: float = 0.0
    log_growth: Piecewise | None = None

    def __bool__(self) -> bool:
        return bool(self.least)

    def __call__(self, x: Array) -> Any:
        if self.log_growth is None:
            return self.least
        return self.least * (1 + np.exp(self.log_growth(x.ravel()).reshape(x.shape)))


NONE = Regularisation()


def log_growth(
    structure: Structure, soil: SoilLaw, reaction: Piecewise, least: float, most: float, knots: Array
) -> Piecewise | None:
    """For an ε between `least` and `most`. It is straight between the `knots`, which every mesh must have."""
    if not structure.GA:
        return None
    x = np.column_stack([np.nextafter(knots[:-1], np.inf), (knots[:-1] + knots[1:]) / 2, np.nextafter(knots[1:], 0)])
    at_least = soil.reaction(x, np.full(x.shape, least))[:, ::2]
    envelope = _log_envelope(structure, reaction, knots)
    start, end = _POWER * (np.log(at_least.T.clip(_TINY)) - [envelope[:-1], envelope[1:]])
    start, end = np.clip([start, end], _NO_GROWTH, np.log(most / least))
    return Piecewise(knots, np.array([end + start, end - start]) / 2)


def _log_envelope(structure: Structure, reaction: Piecewise, knots: Array) -> Array:
    """A wave passes through zero, so each knot takes the largest |reaction| elsewhere, less the decay on the way."""
    assert structure.GA
    edges = merge([knots, reaction.edges])
    log_sizes = np.log(reaction.ceiling().on(edges).coefficients[0].clip(_TINY))
    rates = np.sqrt(structure.GA.values_on(edges) / structure.EI.values_on(edges)).min(axis=1)
    decay = np.r_[0, (rates * np.diff(edges)).cumsum()]
    from_the_left = np.r_[-np.inf, np.maximum.accumulate(log_sizes + decay[1:])] - decay
    from_the_right = np.r_[np.maximum.accumulate((log_sizes - decay[:-1])[::-1])[::-1], -np.inf] + decay
    return np.asarray(np.maximum(from_the_left, from_the_right)[edges.searchsorted(knots)])
