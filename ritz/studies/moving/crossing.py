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
from itertools import pairwise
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
"""The interpolated points follow a wave over one piece of the mesh more closely than this share of its size."""
_NEGLIGIBLE = 1e-3
"""Screening leaves out the parts of a line that are below this share of its peak."""
_NEGLIGIBLE_POWERS = 1e-4
"""Screening leaves out the highest powers, where together they are below this share of the peak."""
_ROUND_OFF = 1e-14
"""The search leaves out the parts of a line that are below this share of its peak."""
_FEW_FLOATS = 64
"""The search takes spacings that differ by so many floats for the same."""
_SAME_SPACING = 1000
"""Screening cannot tell spacings apart that differ by so few rounding distances."""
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
        starts = self.offsets.searchsorted(self.offsets - reach)
        ends = self.offsets.searchsorted(self.offsets + reach, "right")
        axle, neighbour = _ranges(starts, ends)
        distances = np.round((self.offsets[neighbour] - self.offsets[axle]) / rounding)
        surroundings = np.column_stack([distances, self.forces[neighbour]])
        firsts: dict[bytes, int] = {}
        for i, (start, end) in enumerate(pairwise([0, *np.cumsum(ends - starts).tolist()])):
            firsts.setdefault(surroundings[start:end].tobytes(), i)
        return np.isin(np.arange(len(self.offsets)), list(firsts.values()))


class Intervals(NamedTuple):
    """Ranges of the group's position, each for one `line`. They are in order of line, and then of position."""

    line: Array
    start: Array
    end: Array

    def where(self, kept: Array) -> "Intervals":
        return Intervals(self.line[kept], self.start[kept], self.end[kept])


class Extent(NamedTuple):
    """From where to where each line counts."""

    low: Array
    high: Array


class RoughLines(NamedTuple):
    """Lines that are quick to read. `left_out` bounds, for each, what the rest of it may add to S."""

    curves: Piecewise
    extent: Extent
    left_out: Array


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
        """Steps 1 and 2: the extremes for each line, of shape (2, lines), and how far they may be from the truth."""
        rough = self._rough_lines
        distinct = self._without_repeats(self._intervals, rough.extent, _SAME_SPACING * self.rounding)
        screening = self._screened(distinct)
        # A position that was passed over differs from its like in the parts that screening leaves out.
        return screening.extremes, screening.uncertainty * (1 if distinct is self._intervals else 2)

    def _without_repeats(self, intervals: Intervals, extent: Extent, rounding: float) -> Intervals:
        """A train repeats itself, so the positions near an axle that is like an earlier one are passed over.

        Axles are alike if the same forces stand around them, to within `rounding`, as far as the lines' `extent`.
        """
        offsets = self.group.offsets
        reach = float(np.maximum(self.lines.x - extent.low, extent.high - self.lines.x).max()) + self._longest_piece
        to_the_nearest_axle = min(np.diff(offsets).max(initial=0) / 2 + self._longest_piece, reach)
        is_first = self.group.is_first_of_its_kind(reach + to_the_nearest_axle, rounding)
        if is_first.all():
            return intervals
        at_the_station = self.lines.x[intervals.line] - (intervals.start + intervals.end) / 2
        nearest = ((offsets[1:] + offsets[:-1]) / 2).searchsorted(at_the_station)
        # An interval may reach from one axle to the next, so the neighbours of each are kept too.
        return intervals.where((np.convolve(is_first, np.ones(3))[1:-1] > 0)[nearest])

    def _screened(self, intervals: Intervals) -> Screening:
        rough = self._rough_lines
        samples, sizes = self._sums(rough.curves, intervals, _SAMPLES, rough.extent)
        sums = _INTERPOLATE.T @ samples
        on_intervals = np.array([sums.max(axis=0), -sums.min(axis=0)])
        firsts = np.flatnonzero(np.diff(intervals.line, prepend=-1))
        extremes = np.zeros((2, len(self.lines.x)))
        uncertainty = rough.left_out.copy()
        extremes[:, intervals.line[firsts]] = np.maximum.reduceat(on_intervals, firsts, axis=1)
        uncertainty[intervals.line[firsts]] += _INTERPOLATION_ERROR * np.maximum.reduceat(sizes, firsts)
        return Screening(intervals, on_intervals, extremes, uncertainty)

    def search(self, side: int, wanted: Array) -> tuple[Array, Array]:
        """Steps 3 and 4: the largest of S (side 0) or of −S (side 1), and its position, for the `wanted` lines."""
        sign = SIGNS[side, 0]
        extent = self._extent(_ROUND_OFF)
        same_spacing = _FEW_FLOATS * np.spacing(np.abs(self.group.marks).max() + self._longest_piece)
        distinct = self._without_repeats(self._intervals.where(wanted[self._intervals.line]), extent, same_spacing)
        intervals, on_intervals, extremes, uncertainty = self._screened(distinct)
        threshold = extremes[side] - 2 * uncertainty
        may_hold_it = on_intervals[side] >= threshold[intervals.line]
        candidates = self._cut_at_breaks(intervals.where(may_hold_it))

        sums, _ = self._sums(self.lines.curves, candidates, NODES, extent)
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
    def _sizes(self) -> Array:
        """A bound on each line on each piece, of shape (lines, pieces)."""
        return np.asarray(self.lines.curves.ceiling().coefficients[0])

    def _exceeds(self, share: float) -> Array:
        """On which pieces each line reaches this share of its peak."""
        return np.asarray(self._sizes >= share * self._sizes.max(axis=1, keepdims=True))

    def _extent(self, share: float) -> Extent:
        """Outside it, each line stays below this share of its peak. It has a margin of half an interval."""
        edges = self.lines.curves.edges
        exceeds = self._exceeds(share)
        first_piece = exceeds.argmax(axis=1)
        last_piece = exceeds.shape[1] - 1 - exceeds[:, ::-1].argmax(axis=1)
        margin = self._longest_piece / 2
        low = edges[first_piece] - margin
        high = edges[last_piece + 1] + margin
        return Extent(low.clip(*self._span), high.clip(*self._span))

    @cached_property
    def _rough_lines(self) -> RoughLines:
        """The lines as screening reads them, without their highest powers and their faint tails."""
        curves = self.lines.curves
        terms = np.abs(curves.coefficients)
        from_each_power_on = terms[::-1].cumsum(axis=0)[::-1]
        peaks = self._sizes.max(axis=1)
        is_needed = (from_each_power_on.max(axis=-1) > _NEGLIGIBLE_POWERS * peaks).any(axis=1)
        powers = max(int(is_needed.sum()), 1)
        dropped = np.where(self._exceeds(_NEGLIGIBLE), terms[powers:].sum(axis=0), self._sizes)
        rough = Piecewise(curves.edges, curves.coefficients[:powers])
        return RoughLines(rough, self._extent(_NEGLIGIBLE), self._most_added_by(dropped))

    def _most_added_by(self, errors: Array) -> Array:
        """A bound on the error in S for each line, from the `errors` of that line on each piece.

        The pieces that start within one stretch add no more than their worst, times the forces that fit on them.
        """
        edges = self.lines.curves.edges
        stretch = (edges[:-1] - edges[0]) // self._longest_piece
        first_pieces = np.flatnonzero(np.diff(stretch, prepend=-1))
        worst = np.maximum.reduceat(errors, first_pieces, axis=1)
        return np.asarray(worst.sum(axis=1) * self.group.heaviest(2 * self._longest_piece))

    def _sums(self, curves: Piecewise, intervals: Intervals, t: Array, extent: Extent) -> tuple[Array, Array]:
        """S at the points `t` of each interval, of shape (points, intervals), and the size of its terms.

        Only the forces within the `extent` count.
        """
        low, high = extent.low[intervals.line], extent.high[intervals.line]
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
