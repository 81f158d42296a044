"""What happens within one step of a path: its critical points, and where the symbol has a given value.

Newton's method would fail at a bifurcation. So the step is interpolated by a Chebyshev series, in a `place` that runs
from −1 at its start to 1 at its end, and those points are found on the series. The stiffness is singular at a critical
point. That is a limit point if the symbol turns back there, and otherwise a bifurcation.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.polynomial import chebyshev
from scipy.optimize import brentq

from ritz.analyses import eigenvalues
from ritz.analyses.corrector import Corrector, PathPoint
from ritz.analyses.eigenvalues import Count, StiffnessCurve
from ritz.analyses.equilibrium import SMALL_STEP, StaticState
from ritz.analyses.shapes import leading_field, upright
from ritz.discrete.forms import Form
from ritz.errors import ConvergenceError
from ritz.numerics.values import Array

LIMIT = "limit point"
BIFURCATION = "bifurcation"

_INTERPOLATION_POINTS = 12
_SMOOTH = 1e-10
"""The last Chebyshev term of a step, as a share of the state. A larger one shows a jump between two paths."""
_LEVEL = 1e-5
"""At a limit point, the symbol's share of the path's direction is below this."""
_MOST_MISS = 0.1
"""A point that Newton's method moves by more than this share of the step belongs to another path."""
_OFFSET = 6.0
"""The parameter of a `StiffnessCurve` must be positive, so it is the place plus this."""


@dataclass(frozen=True, eq=False)
class Arc:
    """From the corrector's start, `step` along `direction`, to the point `end`, where the path faces `onward`."""

    corrector: Corrector
    direction: Array
    step: float
    end: PathPoint
    onward: Array

    def points(self, stops: list[float]) -> list[PathPoint]:
        """The step's critical points and its end, cut short where the symbol meets a stop.

        Empty if the step is too long.
        """
        start = self.corrector.start
        # A turn with no change of stability is a branch that crosses its bifurcation, or a jump between two paths.
        if self.end.negatives == start.negatives and not self._has_turned and not _passed(stops, start, self.end):
            return [self.end]
        if self._series is None:
            return []
        try:
            is_symmetric = self.end.equilibrium.stiffness.is_symmetric
            critical = list(self._critical_points(self._series) if is_symmetric else self._turns(self._series))
        except ConvergenceError:
            return []
        points = list[PathPoint]()
        last_place = -1.0
        for place, each in [*critical, (1.0, self.end)]:
            if passed := _passed(stops, points[-1] if points else start, each):
                first = min(passed, key=lambda stop: abs(stop - start.parameter))
                at_stop = self._at_value(self._series, last_place, place, first)
                return [*points, at_stop] if at_stop else []
            points.append(each)
            last_place = place
        return points

    @property
    def _has_turned(self) -> bool:
        return bool(self.direction[-1] * self.onward[-1] < 0)

    def may_hide_a_change(self) -> bool:
        """Whether stability may be lost and regained within the step. Its states are taken from Hermite's cubic."""
        corrector = self.corrector
        start, end = corrector.start, self.end
        # Where the symbol turns, the stiffness is singular in any case, and the step is looked at closely.
        if not end.equilibrium.stiffness.is_symmetric or self._has_turned:
            return False
        chord = end.vector - start.vector
        length = corrector.length(chord)

        def stiffness(share: float) -> Form:
            bend = (1 - share) * (length * self.direction - chord) - share * (length * self.onward - chord)
            return corrector.stiffness(start.vector + share * chord + share * (1 - share) * bend)

        first, last = start.equilibrium.stiffness, end.equilibrium.stiffness
        return eigenvalues.may_hide_a_change(stiffness, first, last, (start.negatives, end.negatives))

    def passes_through(self, point: Array) -> bool:
        corrector = self.corrector
        way = point - corrector.start.vector
        share = corrector.normal(self.direction) @ way / self.step
        if not 0 < share <= 1 or corrector.length(way) > 2 * self.step or self._series is None:
            return False
        return corrector.length(_on(self._series, 2 * share - 1) - point) < SMALL_STEP * self.step

    @cached_property
    def _series(self) -> Array | None:
        """None if the step does not stay on one smooth path."""
        corrector = self.corrector
        start = corrector.start.vector
        normal = corrector.normal(self.direction)
        places = chebyshev.chebpts1(_INTERPOLATION_POINTS)
        bend = self.end.vector - start - self.step * self.direction
        vectors = []
        noise = _SMOOTH
        for share in (places + 1) / 2:
            corrected = corrector.correct(start + share * self.step * self.direction + share**2 * bend, normal)
            if not corrected:
                return None
            vectors.append(corrected[0].vector)
            noise = max(noise, corrected[0].equilibrium.round_off)
        series = chebyshev.chebfit(places, np.array(vectors), len(places) - 1)
        return series if self._misfit(series) <= noise else None

    def _misfit(self, series: Array) -> float:
        """The last two terms, as a share of the state and of the symbol."""
        peaks = self.corrector.peaks(self.end.equilibrium.stiffness, self.end.vector)
        scale = max(self.corrector.parameter_scale, abs(self.end.parameter))
        return float(max(max(peaks.share(term), abs(term[-1]) / scale) for term in series[-2:]))

    def _critical_points(self, series: Array) -> Iterator[tuple[float, PathPoint]]:
        """Each with its place."""
        corrector = self.corrector
        curve = StiffnessCurve(
            lambda t: corrector.stiffness(_on(series, t - _OFFSET)), self.end.equilibrium.stiffness.norm
        )
        counts = Count(_OFFSET - 1, corrector.start.negatives), Count(_OFFSET + 1, self.end.negatives)
        error = self.end.equilibrium.round_off + self._misfit(series)
        for pair in eigenvalues.between(curve, *counts):
            place = pair.value - _OFFSET
            point = _on(series, place)
            slope = _on(chebyshev.chebder(series), place)
            is_level = abs(slope[-1]) / corrector.parameter_scale < _LEVEL * corrector.length(slope)
            state = StaticState(corrector.system_at(point), point[:-1], corrector.stiffness(point), error)
            parameter_error = error + abs(slope[-1] * pair.error / (point[-1] or 1.0))
            kind = LIMIT if is_level else BIFURCATION
            shape = upright(pair.shape, curve.norm.space, leading_field(curve.norm, pair.shape))
            softening = 0.0 if is_level else abs(curve.rate(pair.value).of(shape) / slope[-1])
            yield place, PathPoint(state, float(point[-1]), 0, kind, shape, parameter_error, softening)

    def _turns(self, series: Array) -> Iterator[tuple[float, PathPoint]]:
        """The limit points alone, each with its place, for a stiffness that is not symmetric and so has no count."""
        error = self.end.equilibrium.round_off + self._misfit(series)
        roots = chebyshev.chebroots(
            chebyshev.chebtrim(chebyshev.chebder(series[:, -1]), _SMOOTH * np.abs(series[1:, -1]).max())
        )
        for place in np.sort(roots[(roots.imag == 0) & (np.abs(roots) < 1)].real).tolist():
            point = _on(series, place)
            state = StaticState(self.corrector.system_at(point), point[:-1], self.corrector.stiffness(point), error)
            yield place, PathPoint(state, float(point[-1]), 0, LIMIT, error=error)

    def _at_value(self, series: Array, low: float, high: float, value: float) -> PathPoint | None:
        """The point between two places at which the symbol has exactly this value."""

        def gap(place: float) -> float:
            return float(chebyshev.chebval(place, series[:, -1]) - value)

        if gap(low) * gap(high) < 0:
            place = brentq(gap, low, high, xtol=1e-15)
        else:
            place = min(low, high, key=lambda each: abs(gap(each)))
        point = _on(series, place)
        point[-1] = value
        corrected = self.corrector.correct(point, None)
        is_on_this_path = corrected and self.corrector.length(corrected[0].vector - point) <= _MOST_MISS * self.step
        return corrected[0] if corrected and is_on_this_path else None


def _passed(stops: list[float], first: PathPoint, last: PathPoint) -> list[float]:
    return [
        stop for stop in stops if (first.parameter - stop) * (last.parameter - stop) <= 0 and stop != first.parameter
    ]


def _on(series: Array, place: float) -> Array:
    return np.asarray(chebyshev.chebval(place, series))
