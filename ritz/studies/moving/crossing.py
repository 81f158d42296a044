"""The extremes of a field as a group of loads crosses the beam, for many stations at once.

With the group at the position p, the field at a station is the sum S(p) = Σ force × I(p + offset), where I is that
station's influence line. Its extremes over all p are found by branch and bound:

1. Cut the range of p wherever a load meets a corner of the line, so that S is smooth on each interval.
2. Screen: sample each interval at five points, from the loads nearby only. That gives S with a known uncertainty.
3. Search: on the few intervals that may hold the extreme, fit S by a polynomial to round-off and find its maximum.
4. Try the positions with a load exactly on an end of the beam, where S may differ from both of its limits.

Arrays with a first axis of length 2 hold the largest value of S, and the largest value of −S.
"""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ritz.numerics import roots
from ritz.numerics.polynomial import NODES, Piecewise, merge, subdivide
from ritz.numerics.values import Array
from ritz.problem.loading import Patch
from ritz.studies.moving.lines import Lines, values_at

SIGNS = np.array([[1], [-1]])

_SAMPLES = np.cos(np.pi * (np.arange(5) + 0.5) / 5)
_INTERPOLATE = np.linalg.solve(np.vander(_SAMPLES).T, np.vander(np.linspace(-1, 1, 17), len(_SAMPLES)).T)
"""Takes the samples to 17 even points, ends included."""
_INTERPOLATION_ERROR = 1e-2
"""Those points follow a wave over one piece of the mesh more closely than this share of its size."""
_NEGLIGIBLE = 1e-3
"""Screening leaves out the parts of a line that are below this share of its peak."""
_SAME_SPACING = 1000
"""In rounding distances. Screening cannot tell spacings apart that differ by so little."""
_FEWEST_FLOATS = 2048
"""On an interval narrower than this many floats, a point might round to the wrong side of a jump."""


class Group(NamedTuple):
    """Point `forces` at `offsets`, which are in order, and straight `patches`."""

    offsets: Array
    forces: Array
    patches: list[Patch]

    @property
    def marks(self) -> Array:
        """The offsets at which a load stands, starts or ends."""
        return merge([self.offsets, *((patch.start, patch.end) for patch in self.patches)])

    def heaviest(self, length: float) -> float:
        """The largest sum of |force| within any stretch of this length."""
        running = np.concatenate([[0], np.abs(self.forces).cumsum()])
        within = running[self.offsets.searchsorted(self.offsets + length, "right")] - running[:-1]
        return float(within.max(initial=0))

    def is_first_of_its_kind(self, reach: float, rounding: float) -> Array:
        """For each force, whether no earlier one has the same forces at the same distances within `reach` of it."""
        if self.patches:
            return np.ones(len(self.offsets), bool)
        firsts: dict[bytes, int] = {}
        starts = self.offsets.searchsorted(self.offsets - reach)
        ends = self.offsets.searchsorted(self.offsets + reach, "right")
        for i, (start, end) in enumerate(zip(starts, ends, strict=True)):
            distances = np.round((self.offsets[start:end] - self.offsets[i]) / rounding)
            firsts.setdefault(distances.tobytes() + self.forces[start:end].tobytes(), i)
        return np.isin(np.arange(len(self.offsets)), list(firsts.values()))


class Intervals(NamedTuple):
    """Ranges of the group's position, each for one `line`. They are in order of line, and then of position."""

    line: Array
    start: Array
    end: Array

    def where(self, kept: Array) -> "Intervals":
        return Intervals(self.line[kept], self.start[kept], self.end[kept])


class Screening(NamedTuple):
    intervals: Intervals
    on_intervals: Array
    """The extremes on each interval: shape (2, intervals)."""
    extremes: Array
    """The extremes for each line: shape (2, lines)."""
    uncertainty: Array
    """How far those may be from the truth: shape (lines,)."""


@dataclass(frozen=True, eq=False)
class Crossing:
    group: Group
    lines: Lines
    rounding: float
    """Positions closer than this are the same."""

    def screen(self) -> tuple[Array, Array]:
        """Steps 1 and 2: the extremes for each line, of shape (2, lines), and how far they may be from the truth.

        A train repeats itself, so the positions near an axle that is like an earlier one are passed over.
        """
        if self._distinct_intervals is None:
            return self._screening.extremes, self._screening.uncertainty
        screening = self._screened(self._distinct_intervals)
        return screening.extremes, 2 * screening.uncertainty

    @cached_property
    def _screening(self) -> Screening:
        return self._screened(self._intervals)

    @cached_property
    def _distinct_intervals(self) -> Intervals | None:
        """None if they are most of them."""
        _, low, high, _ = self._main_parts
        offsets = self.group.offsets
        reach = float(np.maximum(self.lines.x - low, high - self.lines.x).max()) + self._longest_piece
        is_first = self.group.is_first_of_its_kind(2 * reach, _SAME_SPACING * self.rounding)
        if 2 * is_first.sum() >= len(offsets):
            return None
        intervals = self._intervals
        at_the_station = self.lines.x[intervals.line] - (intervals.start + intervals.end) / 2
        nearest = ((offsets[1:] + offsets[:-1]) / 2).searchsorted(at_the_station)
        # An interval may reach from one axle to the next, so the neighbours of each are kept too.
        return intervals.where((np.convolve(is_first, np.ones(3), "same") > 0)[nearest])

    def _screened(self, intervals: Intervals) -> Screening:
        curves, low, high, left_out = self._main_parts
        samples, sizes = self._sums(curves, intervals, _SAMPLES, low[intervals.line], high[intervals.line])
        sums = _INTERPOLATE.T @ samples
        on_intervals = np.array([sums.max(axis=0), -sums.min(axis=0)])
        firsts = np.flatnonzero(np.diff(intervals.line, prepend=-1))
        extremes = np.zeros((2, len(left_out)))
        uncertainty = left_out.copy()
        extremes[:, intervals.line[firsts]] = np.maximum.reduceat(on_intervals, firsts, axis=1)
        uncertainty[intervals.line[firsts]] += _INTERPOLATION_ERROR * np.maximum.reduceat(sizes, firsts)
        return Screening(intervals, on_intervals, extremes, uncertainty)

    def search(self, side: int, wanted: Array) -> tuple[Array, Array]:
        """Steps 3 and 4: the largest of S (side 0) or of −S (side 1), and its position, for the `wanted` lines."""
        sign = SIGNS[side, 0]
        if self._distinct_intervals is None or wanted.all():
            intervals, on_intervals, extremes, uncertainty = self._screening
        else:
            of_the_wanted = self._intervals.where(wanted[self._intervals.line])
            intervals, on_intervals, extremes, uncertainty = self._screened(of_the_wanted)
        threshold = extremes[side] - 2 * uncertainty
        may_hold_it = wanted[intervals.line] & (on_intervals[side] >= threshold[intervals.line])
        candidates = self._cut_at_breaks(intervals.where(may_hold_it))

        sums, _ = self._sums(self.lines.curves, candidates, NODES, *self._span)
        peaks, share = roots.maximum(Piecewise.from_nodes(np.array([0.0, 1.0]), sign * sums.T[:, None, :]))
        peak_positions = candidates.start * (1 - share) + candidates.end * share

        end_lines, end_positions, end_sums = self._with_a_force_on_an_end(wanted)
        line = np.concatenate([candidates.line, end_lines])
        values, winners = _largest_by_line(line, np.concatenate([peaks, sign * end_sums]), len(wanted))
        return values[wanted], np.concatenate([peak_positions, end_positions])[winners[wanted]]

    @cached_property
    def _span(self) -> tuple[float, float]:
        """Where the lines are not zero."""
        return float(self.lines.curves.edges[0]), float(self.lines.curves.edges[-1])

    @cached_property
    def _longest_piece(self) -> float:
        return float(np.diff(self.lines.curves.edges).max())

    @cached_property
    def _intervals(self) -> Intervals:
        """Step 1. An interval that is a rounding error wide stands for no real position, and is left out."""
        marks = self.group.marks
        first, last = self._span
        # Where two marks are further apart than the lines are long, S stays the same while neither is on them.
        apart = np.flatnonzero(np.diff(marks) > last - first)
        arriving = first - marks[np.r_[apart, -1]]
        leaving = last - marks[np.r_[0, apart + 1]]
        shared = merge([arriving, leaving, (self.lines.corners[:, None] - marks).ravel()])
        middles = (shared[1:] + shared[:-1]) / 2
        is_crossed = marks.searchsorted(first - middles) < marks.searchsorted(last - middles)
        shared = subdivide(shared, is_crossed * np.diff(shared) / self._longest_piece)
        on_the_station = self.lines.x[:, None] - marks
        cuts = np.sort(np.hstack([np.broadcast_to(shared, (len(self.lines.x), len(shared))), on_the_station]), axis=1)
        line, place = np.nonzero(np.diff(cuts, axis=1) > self.rounding)
        return Intervals(line, cuts[line, place], cuts[line, place + 1])

    def _cut_at_breaks(self, intervals: Intervals) -> Intervals:
        """Also cut where a load meets a break that is too faint for screening to see."""
        faint = np.setdiff1d(self.lines.breaks, self.lines.corners)
        cuts = merge([(faint[:, None] - self.group.marks).ravel(), [-math.inf, math.inf]])
        first = cuts.searchsorted(intervals.start + self.rounding)
        whole, after = _ranges(first, np.maximum(cuts.searchsorted(intervals.end - self.rounding), first) + 1)
        is_first = np.diff(whole, prepend=-1) > 0
        is_last = np.diff(whole, append=len(intervals.line)) > 0
        start = np.where(is_first, intervals.start[whole], cuts[after - 1])
        end = np.where(is_last, intervals.end[whole], cuts[after])
        return Intervals(intervals.line[whole], start, end)

    @cached_property
    def _main_parts(self) -> tuple[Piecewise, Array, Array, Array]:
        """The lines without their highest powers, from where to where each counts, and what the rest may add to S."""
        curves = self.lines.curves
        edges = curves.edges
        sizes = curves.ceiling().coefficients[0]
        peaks = sizes.max(axis=1)
        counts = sizes >= _NEGLIGIBLE * peaks[:, None]
        margin = self._longest_piece / 2
        low = np.maximum(edges[counts.argmax(axis=1)] - margin, self._span[0])
        high = np.minimum(edges[::-1][counts[:, ::-1].argmax(axis=1)] + margin, self._span[1])
        from_power_on = np.abs(curves.coefficients[::-1]).cumsum(axis=0)[::-1]
        powers = max(int((from_power_on.max(axis=-1) > _NEGLIGIBLE / 10 * peaks).any(axis=1).sum()), 1)
        dropped = np.where(counts, from_power_on[powers] if powers < len(from_power_on) else 0.0, sizes)
        # The pieces that start within one stretch add no more than their worst, times the forces that fit on them.
        stretch = ((edges[:-1] - edges[0]) // self._longest_piece).astype(int)
        worst = np.maximum.reduceat(dropped, np.flatnonzero(np.diff(stretch, prepend=-1)), axis=1)
        left_out = worst.sum(axis=1) * self.group.heaviest(2 * self._longest_piece)
        return Piecewise(edges, curves.coefficients[:powers]), low, high, left_out

    def _sums(
        self, curves: Piecewise, intervals: Intervals, t: Array, low: Array | float, high: Array | float
    ) -> tuple[Array, Array]:
        """S at the points `t` of each interval, of shape (points, intervals), and the size of its terms.

        Only the forces between `low` and `high` count.
        """
        offsets = self.group.offsets
        count = len(intervals.line)
        middle = (intervals.start + intervals.end) / 2
        half = (intervals.end - intervals.start) / 2
        half *= half > _FEWEST_FLOATS * np.spacing(np.abs(middle) + np.abs(self.group.marks).max())
        positions = middle + half * t[:, None]

        interval, axle = _ranges(offsets.searchsorted(low - middle), offsets.searchsorted(high - middle))
        influence = values_at(curves, intervals.line[interval], positions[:, interval] + offsets[axle])
        terms = influence * self.group.forces[axle]
        sums = np.array([np.bincount(interval, row, count) for row in terms], float)
        sizes = np.bincount(interval, np.abs(terms).max(axis=0, initial=0), count).astype(float)
        for patch in self.group.patches:
            under_patch = self._under(patch, intervals.line, positions)
            sums += under_patch
            sizes += np.abs(under_patch).max(axis=0)
        return sums, sizes

    @cached_property
    def _integrals(self) -> tuple[Piecewise, Piecewise]:
        once = self.lines.curves.integral()
        return once, once.integral()

    def _under(self, patch: Patch, line: Array, positions: Array) -> Array:
        """∫ q I dx = [q I₁] − q′ [I₂], by parts, where I₁ and I₂ are the line's first and second integrals."""
        once, twice = self._integrals
        middle = (patch.start + patch.end) / 2
        gradient = sum(patch.coefficients[1:]) * 2 / (patch.end - patch.start)
        total = np.zeros(positions.shape)
        for sign, offset in ((-1, patch.start), (1, patch.end)):
            x = (positions + offset).clip(*self._span)
            intensity = patch.coefficients[0] + gradient * (x - positions - middle)
            total += sign * intensity * values_at(once, line, x)
            if gradient:
                total -= sign * gradient * values_at(twice, line, x)
        return total

    def _with_a_force_on_an_end(self, wanted: Array) -> tuple[Array, Array, Array]:
        """Step 4: (line, position, S). A line jumps at a station on an end, and another force may be on a jump too."""
        lines = self.lines
        offsets = self.group.offsets
        on_ends = (lines.ends[:, None] - offsets).ravel()
        line = np.flatnonzero(wanted).repeat(len(on_ends))
        positions = np.tile(on_ends, int(wanted.sum()))
        first = offsets.searchsorted(self._span[0] - self.rounding - positions)
        last = offsets.searchsorted(self._span[1] + self.rounding - positions, "right")
        case, axle = _ranges(first, last)
        x = positions[case] + offsets[axle]
        own = line[case]
        on_station = np.abs(x - lines.x[own]) <= self.rounding
        influence = np.where(on_station, lines.on_station[own], values_at(lines.curves, own, x))
        sums = np.bincount(case, influence * self.group.forces[axle], len(positions)).astype(float)
        for patch in self.group.patches:
            sums += self._under(patch, line, positions)
        return line, positions, sums


def _ranges(first: Array, last: Array) -> tuple[Array, Array]:
    """Each pair (i, j) with first[i] ≤ j < last[i]."""
    counts = (last - first).clip(0)
    i = np.repeat(np.arange(len(counts)), counts)
    return i, np.arange(len(i)) + (first + counts - counts.cumsum())[i]


def _largest_by_line(line: Array, values: Array, count: int) -> tuple[Array, Array]:
    """The largest of the values for each line, and the index of the first that has it."""
    largest = np.full(count, -math.inf)
    np.maximum.at(largest, line, values)
    winners = np.flatnonzero(values == largest[line])[::-1]
    index = np.zeros(count, int)
    index[line[winners]] = winners
    return largest, index
