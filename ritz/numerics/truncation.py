"""Two estimates of what a sum of modes leaves out. Each sees what the other misses, so the larger one counts.

The changes between successive sums show how fast they converge, but only where the modes that were added lie, and only
at their frequencies. The static response that the kept modes do not carry shows all the others, wherever they are.
Times the most that their motion can differ from their static response, it bounds what they add.
"""

import math

import numpy as np

from ritz.numerics.polynomial import Piecewise, merge
from ritz.numerics.values import Array

_SLOWEST_FALL = 0.85
"""Changes that fall more slowly than this, or that rise, are taken to fall by this."""
_SAFETY = 4.0
"""Two solutions may be close by chance. On some hundreds of random beams, half of this was now and then too little."""
_MOST_DERIVATIVES = 8
"""Higher derivatives of a sampled history are mostly its round-off."""


def changes_to_come(before: float, last: float, fastest_fall: float) -> float:
    """If two successive changes go on falling by their ratio r, those to come add up to r / (1 − r) of the `last`."""
    fall = min(max(last / before if before else 0.0, fastest_fall), _SLOWEST_FALL)
    return _SAFETY * last * fall / (1 - fall)


def amplification(history: Piecewise, times: Array, omega: float, decay: float = 0.0, order: int = 0) -> float:
    """A bound on |q − f| at the `times`, for any oscillator q whose static response is the `history` f, from rest.

    It holds for every frequency from `omega` up, if free vibration fades at least as e^{−decay t}. Integrating
    Duhamel's integral by parts n times gives

        |q − f| ≤ Σ (the jumps of f⁽ʲ⁾) / ωʲ + ∫ |f⁽ⁿ⁺¹⁾| dt / ωⁿ,    j from 0 to n,

    in which each jump and each dt has faded since its time. The least over n is taken. So it is small for a history
    that is smooth beside `omega`, and large for one that could resonate above it. With an `order`, it is for that
    derivative of q − f, at the frequency `omega` itself.
    """
    if math.isinf(omega) or not len(times):
        return 0.0
    edges = merge([history.edges, times])
    spans = np.minimum(np.diff(edges), 1 / decay if decay else math.inf)
    jumps = np.zeros(len(edges))
    at_jumps, at_times = edges.searchsorted(history.edges[:-1]), edges.searchsorted(times)
    least = np.full(len(times), math.inf)
    derivative = history
    for _ in range(min(len(history.coefficients), _MOST_DERIVATIVES)):
        start, end = derivative.at_ends()
        jumps[at_jumps] += np.abs(start - np.r_[0, end[:-1]])
        derivative = derivative.derivative() * (1 / omega)
        sizes = jumps + np.r_[0, np.abs(derivative.values_on(edges)).max(axis=1) * spans * omega]
        with np.errstate(divide="ignore"):
            faded = np.logaddexp.accumulate(np.log(sizes) + decay * edges) - decay * edges
        least = np.minimum(least, np.exp(faded[at_times]))
    return float(least.max() * omega**order)
