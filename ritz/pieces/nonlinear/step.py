"""The way between two points of a path: whether it is stable throughout, and where the load peaks on it.

Where curves fall, the load may peak and recover within one step of a path, and both ends then look sound. A "front"
below is a place along the beam at which the soil is just falling. Arrays have the shape (pieces, nodes).
"""

import math
from functools import cached_property

import numpy as np

from ritz.numerics.polynomial import merge, nodes, weights
from ritz.numerics.values import Array
from ritz.pieces.nonlinear.corrector import FINE, ROUGH, LoadPoint, PathCorrector
from ritz.pieces.nonlinear.laws import Line
from ritz.pieces.nonlinear.linearisation import Linearisation
from ritz.pieces.nonlinear.problem import mixed, values_on
from ritz.pieces.stability import negative_pivots

_GROWTH, _GROWTH_WHILE_FALLING = 3.0, 0.5
"""The multiple of the deflection so far that one step may add."""
_LEEWAY = 1.2
"""A corrected step may be this much longer than was planned."""
_LEVEL = 1e-3
"""A step that adds less than this share to the factor cannot hide much, and may be long."""
_SHORT_STEP = 0.02
"""A step that may hide a dip is halved until it adds no more than this share to the deflection."""
_LEAST_COSINE = 0.8
"""The least cosine of the angle between the tangent and a step that leads ahead."""
_PROBES, _CHECKED_PEAKS = 24, 3
"""Places within a step at which the soil's fall is measured, and how many of the worst are checked for stability."""
_DEEPER = 3
"""A front that only moves takes about the same stiffness all the way. This many times as much is suspect."""
_LONGEST_RETRY = 0.75
"""The longest retry as a share of the step that failed, so that retries come to an end."""


class PathStep:
    def __init__(self, corrector: PathCorrector, first: LoadPoint, second: LoadPoint) -> None:
        self._corrector, self._first, self._second = corrector, first, second
        self._law = corrector.law
        self._soil = corrector.law.problem.soil
        self._distance = corrector.distance(first, second)
        self.length = abs(self._distance)
        self._edges = merge([first.state.r.edges, second.state.r.edges])
        self._x = nodes(self._edges)
        self._before, self._after = (values_on(point.state.u, self._edges) for point in (first, second))
        self._is_level = second.factor - first.factor <= _LEVEL * second.factor

    @cached_property
    def _falls(self) -> Array:
        return self._soil.falls_between(self._x, self._before, self._after)

    @cached_property
    def _softest_lines(self) -> tuple[Line, ...]:
        laws = zip(self._law.problem.laws, self._first.state.pairs, self._second.state.pairs, strict=True)
        return tuple(law.softest(first, second, self._edges) for law, first, second in laws)

    @property
    def leads_ahead(self) -> bool:
        """Whether the step roughly follows the tangent. If not, the path may have folded back on the way."""
        return self._distance > _LEAST_COSINE * self._corrector.norm(self._second.state.u - self._first.state.u)

    def stays_on_path(self, reach: float) -> bool:
        """Whether a step at a fixed λ ends stable and not behind, and is within `reach` or meets no falling soil."""
        if not self._second.is_stable or self._distance < -ROUGH.residual * self._corrector.norm(self._first.state.u):
            return False
        return self._distance <= reach or not (self._second.has_falling_soil or len(self._falls))

    def next_length(self, planned: float) -> float:
        """The length of the step after this one, which was accepted."""
        growth = _GROWTH_WHILE_FALLING if self._second.has_falling_soil and not self._is_level else _GROWTH
        return min(max(2, 1 + growth) * max(self.length, planned), growth * self._corrector.norm(self._second.state.u))

    def peak(self, at_corner: bool) -> tuple[float, float]:
        """Between a stable point and an unstable one: the distance to the limit point, and about its factor.

        A smooth peak is that of the cubic through both points. A corner is where their tangents cross.
        """
        rising, falling = self._corrector.slopes(self._first, self._second)
        gain = self._second.factor - self._first.factor
        crossing = (gain - falling * self._distance) / (rising - falling) if falling < 0 else math.nan
        if not 0 <= crossing <= self._distance:  # The load has no peak here, as at a bifurcation.
            return self._distance / 2, self._first.factor + rising * self._distance
        cubic = self._corrector.cubic(self._first, self._second)
        share = min((root for root in np.real(cubic.deriv().roots()).tolist() if 0 <= root <= 1), default=0.5)
        highest = self._first.factor + min(float(cubic(share)), rising * crossing)
        return crossing if at_corner else share * self._distance, highest

    def share_before_dip(self) -> float:
        """1 if the way between two stable points is stable too, and else the share of it to try next."""
        first = self._first
        meets_fall = len(self._falls) or first.has_falling_soil or self._second.has_falling_soil
        may_buckle = self._law.problem.structure.is_compressed and (first.factor or self._softest_lines)
        if not (meets_fall or may_buckle) or self._is_surely_stable():
            return 1.0
        if self._softest_lines and not self._is_short():  # A section may snap as it cracks, or a gap as it opens.
            return 0.5
        growth = self._distance / (self._corrector.norm(first.state.u) or math.nan)
        if meets_fall and not self._is_level and not growth <= _LEEWAY * _GROWTH_WHILE_FALLING:
            return _GROWTH_WHILE_FALLING / growth if first.factor else 0.5
        # Brittle soil snaps when a front is born, ends, or meets another.
        changes_fronts = self._soil.fronts(self._x, self._before) != self._soil.fronts(self._x, self._after)
        if growth > _SHORT_STEP and (changes_fronts or self._sags()):
            return 0.5
        return self._unstable_share(every_peak=changes_fronts) if len(self._falls) else 1.0

    def _is_short(self) -> bool:
        """Whether the step adds only a small share to both the factor and the deflection."""
        first, second, norm = self._first, self._second, self._corrector.norm
        moves_little = norm(second.state.u - first.state.u) <= _SHORT_STEP * norm(first.state.u)
        return moves_little and abs(second.factor - first.factor) <= _SHORT_STEP * first.factor

    def _is_surely_stable(self) -> bool:
        """Whether the beam is stable even with each law at its softest, so that the energy is convex throughout."""
        least = self._soil.least_tangent(self._x, self._before, self._after)
        p = self._soil.reaction(self._x, self._after)
        line = Linearisation(self._edges, np.empty(0), self._after, p, least, lines=self._softest_lines)
        return self._is_stable(self._law.resolved(self._law.nonsingular(line, FINE.residual, keep_negative=True)))

    def _sags(self) -> bool:
        """Whether the cubic through both points is somewhere less than half as steep as at its flatter end."""
        slopes = self._corrector.cubic(self._first, self._second).deriv()(np.linspace(0, 1, 21))
        return bool(slopes.min() < min(slopes[0], slopes[-1]) / 2 - ROUGH.residual * self._second.factor)

    def _unstable_share(self, every_peak: bool) -> float:
        """A share of the way at which the interpolated state is unstable, or else 1.

        The states that are tried are those at which falling soil takes most stiffness from the step.
        """
        first, second = self._first.state, self._second.state
        change = self._after - self._before
        probes = np.unique(np.r_[0, np.quantile(self._falls, np.linspace(0, 1, _PROBES), method="nearest"), 1])
        tangents = self._soil.tangent(self._x, self._before + probes[:, None, None] * change)
        lost = _lost_stiffness(tangents, change, self._edges)
        threshold = 0.0 if every_peak else _DEEPER * max(lost[0], lost[-1])
        peaks = 1 + np.flatnonzero((lost[1:-1] > lost[:-2].clip(threshold)) & (lost[1:-1] >= lost[2:]))
        for share in sorted(probes[peaks[np.argsort(-lost[peaks])[:_CHECKED_PEAKS]]].tolist()):
            line = self._corrector.tangent(mixed(first, 1 - share, second, share))
            change = values_on(second.u - first.u, line.edges)
            if _lost_stiffness(line.k, change, line.edges) > threshold and not self._is_stable(line):
                return float(min(share, _LONGEST_RETRY))
        return 1.0

    def _is_stable(self, line: Linearisation) -> bool:
        return not negative_pivots(self._corrector.pattern.solver.assemble(line)[0])


def _lost_stiffness(k: Array, change: Array, edges: Array) -> Array:
    """−∫ k δ² dx over the soil whose k is negative."""
    return np.asarray(-(k.clip(max=0) * (change**2 * weights(edges))).sum(axis=(-2, -1)))
