"""What the closed forms share. Their state is u = (y, y′, y″ − κ_T, y‴), on the segments between the loads' breaks."""

import math
from abc import abstractmethod
from collections.abc import Callable
from functools import cached_property, partial
from typing import Any

import numpy as np

from ritz.numerics.polynomial import Piecewise, merge, power_sum, subdivide
from ritz.numerics.precision import EPSILON, Number, relative_precision
from ritz.numerics.values import Array
from ritz.problem.loading import REACH, Loading
from ritz.problem.scales import load_sizes, per_force
from ritz.problem.structure import Structure
from ritz.results.fields import Fields
from ritz.supports import HOLDS

_LONG_GAP = 2.5
"""A gap between breaks that is longer than so many reaches of a load has a middle that neither break disturbs."""
_SAMPLED_WAVE = 1.5
"""λ times the length of a piece on which a polynomial follows the waves to round-off."""
VANISHING = 1e-6
"""In mpmath, a field that vanishes keeps the round-off of this share of the size that the loads suggest."""


class ClosedForm(Fields):
    """A subclass finds its unknowns in `fit`, and gives the state in `derivative`."""

    cheaper_equivalent: Callable[[], Fields] | None = None
    """Gives the same solution more cheaply, for sampling it densely in floats."""
    amplification = 1.0
    """How much larger the terms are than the loads suggest."""

    rigid_motion_size = 0.0
    """The rigid motion that the loads would cause if none balanced another."""

    def __init__(self, loading: Loading) -> None:
        self.loading = loading
        self.beam = loading.beam
        self.arithmetic = loading.arithmetic
        self.EI, self.k = self.arithmetic.number(self.beam.EI), self.arithmetic.number(self.beam.k)
        self.rate = (self.k / 4) ** 0.25 / self.EI**0.25
        self.load = loading.intensity(loading.breaks)
        if loading.ground:
            self.load += loading.movement(loading.breaks) * self.k
        self.edges = self.load.edges
        self.jumps = loading.steps(loading.breaks) / np.array([1, 1, -self.EI, -self.EI])
        self.fit()

    @abstractmethod
    def fit(self) -> None: ...

    @abstractmethod
    def derivative(self, order: int, x: Array, segment: Array) -> Array: ...

    def conditions(self) -> list[tuple[int, int, Number]]:
        """(end, order, value): at end 0 or −1, just inside any load there, u[order] has that value."""
        conditions = []
        for end, name, sign in ((0, self.beam.ends[0], 1), (-1, self.beam.ends[1], -1)):
            held, clamped = HOLDS.get(name, (None, None))
            for order in (0 if held else 3, 1 if clamped else 2) if name else ():
                conditions.append((end, order, self.jumps[end, order] * sign))
        return conditions

    def at_end(self, end: int, order: int) -> Number:
        return self.derivative(order, self.edges[[end]], np.array([end % (len(self.edges) - 1)]))[0]

    def values(self, order: int, x: Array, left: bool = False) -> Array:
        x = self.arithmetic.array(x)
        derivative = self.derivative(order, x, self.edges[1:-1].searchsorted(x, "left" if left else "right"))
        return derivative if order < 2 else np.asarray(derivative * -self.EI)

    def exported(self, values: Any) -> list[Any]:
        return list(self.export(np.array(values)).tolist())

    def pieces(self, order: int) -> Piecewise:
        return self._sampled[order]

    @cached_property
    def _sampled(self) -> list[Piecewise]:
        if self.cheaper_equivalent:
            return list(map(self.cheaper_equivalent().pieces, range(4)))
        # Beyond the reach of every break only the particular solution is left, and that needs no more edges.
        rate = self.beam.characteristic
        breaks = np.array(self.loading.breaks)
        far = np.flatnonzero(np.diff(breaks) * rate > _LONG_GAP * REACH)
        edges = merge([breaks, breaks[far] + REACH / (rate or 1), breaks[far + 1] - REACH / (rate or 1)])
        counts = np.diff(edges) * rate / _SAMPLED_WAVE
        counts[edges.searchsorted(breaks[far]) + 1] = 1
        edges = subdivide(edges, counts)
        return [Piecewise.sample(edges, partial(self.values, order)) for order in range(4)]

    def errors(self) -> Array:
        """Round-off, in proportion to the terms that are added."""
        peaks = np.array([self.pieces(order).bound() for order in range(4)])
        structure = Structure.of(self.loading)
        suggested = load_sizes(self.loading, structure)
        suggested[1] += peaks[0] / structure.decay_length
        if self.arithmetic.dtype is object:
            rounding = relative_precision(self.digits) if self.digits else EPSILON
            return np.asarray(rounding * (8 * peaks + VANISHING * suggested) + sampling_error(self.loading, structure))
        sizes = peaks + suggested * self.amplification
        sizes[:2] += self.rigid_motion_size * np.array([1, structure.turns / self.beam.length])
        breaks = np.array(self.loading.breaks)
        loads_nearby = (breaks.searchsorted(breaks + structure.decay_length) - np.arange(len(breaks))).max()
        return np.asarray(EPSILON * (7 + math.sqrt(loads_nearby)) * sizes + sampling_error(self.loading, structure))


def sampling_error(loading: Loading, structure: Structure) -> Any:
    """What the misfit of a load function may do to each field, taken as one force at the worst place."""
    if not loading.has_function:
        return 0.0
    in_load, in_ground = loading.misfits(loading.breaks)
    force = (in_load + structure.k.bound() * in_ground) @ np.minimum(
        np.diff(loading.breaks), 4 * structure.decay_length
    )
    sizes = per_force(structure) * (structure.EI.bound() / structure.least_EI)
    if len(structure.held) < 2 and structure.has_soil:
        settlement_per_force = 4 / min(structure.k.areas().sum(), structure.k.bound() * structure.decay_length)
        sizes[:2] += settlement_per_force * np.array([1, 2 / structure.decay_length])
    return force * sizes


class WithParticular(ClosedForm):
    """y = p + waves, where p = Σ (−EI/k)ʲ q⁽⁴ʲ⁾ / k solves the equation on each segment."""

    @cached_property
    def particular(self) -> list[Piecewise]:
        """p and its first three derivatives."""
        derivatives = [self.load * (1 / self.k)]
        for _ in range(len(self.load.coefficients) + 2):
            derivatives.append(derivatives[-1].derivative())
        for order in range(len(derivatives) - 5, -1, -1):
            derivatives[order] = derivatives[order] + derivatives[order + 4] * (-self.EI / self.k)
        return derivatives[:4]

    def particular_at(self, order: int, x: Array, segment: Array) -> Array:
        start, end = self.edges[segment], self.edges[segment + 1]
        t = np.minimum(np.maximum(((x - start) - (end - x)) / (end - start), -1), 1)
        return np.asarray(
            power_sum(self.particular[order].coefficients[:, segment], t) - (order == 2) * self.loading.curvature
        )

    @cached_property
    def wave_jumps(self) -> Array:
        """What the waves must jump by at each break, to make up the loads' jumps and undo those of p."""
        jumps = self.jumps.copy()
        for order, curve in enumerate(self.particular):
            start, end = curve.at_ends()
            jumps[:-1, order] -= start
            jumps[1:, order] += end
        for edge, name in zip((0, -1), self.beam.ends, strict=True):
            jumps[edge] *= name is not None
        return np.asarray(jumps)


def amplitude(jumps: Array, root: Number) -> Any:
    """½ Σ jumps[d] / rootᵈ: how much of the complex wave e^{root x} a jump in u holds."""
    return jumps @ np.array([root**-order / 2 for order in range(4)])
