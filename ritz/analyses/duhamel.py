"""Solve τ ż + z = g(t) exactly, for many coordinates z with complex time constants τ.

Over a step h, with a = h / τ and the load g = Σ gₙ Pₙ(t) in Legendre polynomials,

    z(h) = e⁻ᵃ z(0) + (a/2) ∫ e^{−a(1 − t)/2} g dt,    t from −1 to 1.

For a small a, Gauss's rule gives the integral. For a large one, integration by parts does, in 16 terms and no more.
"""

import math
from collections.abc import Callable, Sequence
from functools import cache

import numpy as np
from numpy.polynomial import legendre

from ritz.numerics.polynomial import NODES, ORDER, TO_LEGENDRE, WEIGHTS, merge
from ritz.numerics.progress import Progress
from ritz.numerics.values import Array

_SMALL = 5.0
"""The a/2 up to which Gauss's rule is the more accurate. Both ways keep eight digits there, or more."""
_CHUNK = 8_000
"""Pairs of a step and a coordinate that are integrated at once."""
_MOST_KEPT = 4_000_000
"""Pairs of a break and a coordinate that are kept to restart from."""


class Integrator:
    """The coordinates at any time from 0 to the last of the `breaks`, which are in order. At 0 they are `start`.

    `load(t)` gives g with a row for each time, and a column for each coordinate or one for all. Between breaks it must
    be a polynomial of degree 15 or less, or as smooth as one.
    """

    def __init__(
        self, time_constants: Array, load: Callable[[Array], Array], breaks: Array, start: Array | complex = 0
    ) -> None:
        self.time_constants = time_constants
        self.load = load
        self.breaks = breaks
        self._known_times = breaks[:1]
        self._known = np.zeros((1, len(time_constants)), complex) + start
        restarts = breaks[:: max(math.ceil(len(breaks) * len(time_constants) / _MOST_KEPT), 1)]
        self._known, self._known_times = self.at(restarts), restarts

    def at(self, times: Array) -> Array:
        """z, of shape (times, coordinates). Each time is reached from the last one before it at which z is known."""
        wanted, order = np.unique(times, return_inverse=True)
        restart = self._known_times.searchsorted(wanted, "right") - 1
        states = self._known[restart]
        instants = merge([self.breaks[self.breaks < wanted[-1]], wanted])
        goals = wanted.searchsorted(instants[1:])
        is_needed = instants[:-1] >= self._known_times[restart[goals]]
        starts, ends, goals = instants[:-1][is_needed], instants[1:][is_needed], goals[is_needed]
        is_restart = starts == self._known_times[restart[goals]]
        state = self._known[0]
        size = max(_CHUNK // max(len(state), 1), 1)
        with Progress("Integrating in time", len(starts)) as progress:
            for first in range(0, len(starts), size):
                part = slice(first, first + size)
                halves = (ends[part] - starts[part]) / 2
                loads = self.load((starts[part, None] + halves[:, None] * (NODES + 1)).ravel())
                steps = step_responses(loads.reshape(len(halves), ORDER, loads.shape[-1]), halves, self.time_constants)
                for decay, response, goal, restarts in zip(*steps, goals[part], is_restart[part], strict=True):
                    state = decay * (self._known[restart[goal]] if restarts else state) + response
                    states[goal] = state
                progress.advance(len(halves))
        return np.asarray(states[order])


def lags(states: Array, loads: Sequence[Array], time_constants: Array) -> list[Array]:
    """z − g and its derivatives by time, from z and from g and its derivatives, by τ ż = −(z − g)."""
    found = [states - loads[0]]
    for load in loads[1:]:
        found.append(-found[-1] / time_constants - load)
    return found


@cache
def _derivatives_at_ends() -> Array:
    """Takes the values at the nodes to (−1)ʲ times the jth derivative at t = 1 and then at t = −1, for each j."""
    series = [legendre.legder(np.eye(ORDER), order) * (-1) ** order for order in range(ORDER)]
    return np.array([legendre.legval(end, each) @ TO_LEGENDRE for end in (1.0, -1.0) for each in series])


def step_responses(loads: Array, halves: Array, time_constants: Array) -> tuple[Array, Array]:
    """e⁻ᵃ, and z(h) from rest. `loads` has the shape (steps, nodes, coordinates or 1), and `halves` are h / 2."""
    rate = halves[:, None] / time_constants
    half_decay = np.exp(-rate)
    decay = half_decay**2
    is_small = np.abs(rate) < _SMALL
    response = np.empty_like(rate)
    if not is_small.all():
        derivatives = (_derivatives_at_ends() @ loads.view(float)).view(loads.dtype)
        inverse = 1 / np.where(is_small, 1.0, rate)
        at_end, at_start = np.zeros((2, *rate.shape), complex)
        for order in reversed(range(ORDER)):
            for total, term in ((at_end, derivatives[:, order]), (at_start, derivatives[:, ORDER + order])):
                total *= inverse
                total += term
        response = at_end - decay * at_start
    step, coordinate = np.nonzero(is_small)
    weighted = loads[step, :, coordinate % loads.shape[-1]] * WEIGHTS
    # The nodes are symmetric, so half of the exponentials are the inverses of the others.
    half = ORDER // 2
    kernel = np.exp(rate[is_small][:, None] * NODES[half:])
    sums = (weighted[:, half:] * kernel + weighted[:, half - 1 :: -1] / kernel).sum(axis=1)
    response[is_small] = (rate * half_decay)[is_small] * sums
    return decay, response
