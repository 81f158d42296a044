"""The extremes of Σ load × influence over every position p of a moving group, for many stations at once.

The range of p is cut wherever a load meets a break in the line, so that the sum is smooth on each interval. A few
samples of the nearest loads screen the intervals. Those that may hold an extreme are then searched as polynomials.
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

_FEW = np.cos(np.pi * (np.arange(5) + 0.5) / 5)
_TO_MANY = np.linalg.solve(np.vander(_FEW).T, np.vander(np.linspace(-1, 1, 17), 5).T)
_NEAR = 1e-3
_RIVALS = 0.05
"""In the search for an extreme, stations that fall short by this share of it are not worked out exactly."""
_SCREENING = 1e-2
"""Five samples follow a wave over one piece of the mesh more closely than this."""


class Group(NamedTuple):
    """Point `forces` at `offsets`, which are in order, and straight `patches`."""

    offsets: Array
    forces: Array
    patches: list[Patch]

    @property
    def marks(self) -> Array:
        return merge([self.offsets, *(patch[:2] for patch in self.patches)])


class Rivals(NamedTuple):
    """The `best` so far, and what `standing` loads add at each station. Rows are the max, and minus the min."""

    best: Array
    standing: Array

    def contenders(self, rough: Array, doubt: Array) -> Array:
        """Which of the extremes, each within `doubt` of its `rough` value, may come near to the best."""
        totals = rough + self.standing
        best = np.maximum(self.best, (totals - doubt).max(axis=1))
        return np.asarray(totals + doubt >= best[:, None] - _RIVALS * np.abs(best).max())


@dataclass(frozen=True, eq=False)
class Crossing:
    group: Group
    lines: Lines
    slack: float

    def extremes(self, rivals: Rivals | None = None) -> Array:
        """Shape (2, 2, stations): the largest and the smallest, each as (value, position).

        An extreme that falls well short of its `rivals`, or of another station's, is found only roughly.
        """
        line, start, end = self._intervals()
        samples, doubt = self._screen(line, start, end)
        screened = np.array([samples.max(axis=1), -samples.min(axis=1)])
        rough, places = zip(*(_largest(line, hopes, len(doubt)) for hopes in screened), strict=True)
        contenders = rivals.contenders(np.array(rough), doubt) if rivals else np.ones((2, len(doubt)), bool)
        found = np.empty((2, 2, len(self.lines.x)))
        for side, sign in enumerate((1, -1)):
            hopes, values, wanted = screened[side], rough[side], contenders[side]
            positions = (start[places[side]] + end[places[side]]) / 2
            searched = wanted[line] & (hopes >= (values - 2 * doubt)[line])
            if searched.any():
                owners, exact, at = self._search(line[searched], start[searched], end[searched], sign)
                owners, exact, at = (
                    np.r_[a, b] for a, b in zip((owners, exact, at), self._on_jumps(wanted, sign), strict=True)
                )
                exact, best = _largest(owners, exact, len(doubt))
                values, positions = np.where(wanted, exact, values), np.where(wanted, at[best], positions)
            found[side] = sign * values, positions
        return found

    @cached_property
    def _span(self) -> tuple[float, float]:
        return float(self.lines.curves.edges[0]), float(self.lines.curves.edges[-1])

    @cached_property
    def _step(self) -> float:
        return float(np.diff(self.lines.curves.edges).max())

    def _intervals(self) -> tuple[Array, Array, Array]:
        """(line, start, end). One that is a rounding error wide stands for no real position, and is left out."""
        marks = self.group.marks
        common = merge([(self.lines.breaks[:, None] - marks).ravel()])
        common = subdivide(common, np.minimum(np.diff(common) / self._step, 4 * len(self.lines.curves.edges) + 1e4))
        own = self.lines.x[:, None] - marks
        cuts = np.sort(np.hstack([np.broadcast_to(common, (len(own), len(common))), own]), axis=1)
        line, place = np.nonzero(np.diff(cuts, axis=1) > self.slack)
        return line, cuts[line, place], cuts[line, place + 1]

    def _screen(self, line: Array, start: Array, end: Array) -> tuple[Array, Array]:
        """The sum at 17 points of each interval, and for each line how far these may be from its extremes."""
        edges, sizes = self.lines.curves.edges, self.lines.curves.ceiling().coefficients[0]
        peaks = sizes.max(axis=1)
        near = sizes >= _NEAR * peaks[:, None]
        low = np.maximum(edges[near.argmax(axis=1)] - self._step / 2, self._span[0])
        high = np.minimum(edges[::-1][near[:, ::-1].argmax(axis=1)] + self._step / 2, self._span[1])
        # The highest powers are dropped too, as far as they add up to little.
        tails = np.abs(self.lines.curves.coefficients).max(axis=-1)[::-1].cumsum(axis=0)[::-1]
        powers = max(int((tails > _NEAR / 10 * peaks).any(axis=1).sum()), 1)
        rough = Piecewise(edges, self.lines.curves.coefficients[:powers])
        values, magnitudes = self._sum(rough, line, start, end, _FEW, low[line], high[line])
        offsets, weight = self.group.offsets, np.r_[0, np.abs(self.group.forces).cumsum()]
        heaviest = (weight[offsets.searchsorted(offsets + self._span[1] - self._span[0], "right")] - weight[:-1]).max(
            initial=0
        )
        left_out = np.maximum(np.where(near, 0, sizes).max(axis=1), tails[powers:].max(axis=0, initial=0)) * heaviest
        return values @ _TO_MANY, _SCREENING * _largest(line, magnitudes, len(peaks))[0] + left_out

    def _search(self, line: Array, start: Array, end: Array, sign: int) -> tuple[Array, Array, Array]:
        values, _ = self._sum(self.lines.curves, line, start, end, NODES, *self._span)
        best, t = roots.maximum(Piecewise.from_nodes(np.array([0.0, 1.0]), sign * values[:, None, :]))
        return line, best, start * (1 - t) + end * t

    def _sum(
        self,
        curves: Piecewise,
        line: Array,
        start: Array,
        end: Array,
        t: Array,
        low: Array | float,
        high: Array | float,
    ) -> tuple[Array, Array]:
        """At the points `t` of each interval, from the forces between `low` and `high`; and the size of its terms."""
        offsets, middle, half = self.group.offsets, (start + end) / 2, (end - start) / 2
        # On an interval a few floats wide, a point might round to the wrong side of a jump.
        half = half * (half > 2048 * np.spacing(np.abs(middle) + np.abs(self.group.marks).max()))
        p = middle[:, None] + half[:, None] * t
        interval, axle = _pairs(offsets.searchsorted(low - middle), offsets.searchsorted(high - middle))
        terms = values_at(curves, line[interval], p.T[:, interval] + offsets[axle]) * self.group.forces[axle]
        total = np.column_stack([np.bincount(interval, row, len(line)) for row in terms]).astype(float)
        sizes = np.bincount(interval, np.abs(terms).max(axis=0, initial=0), len(line)).astype(float)
        for patch in self.group.patches:
            spread = self._under(patch, line.repeat(len(t)), p.ravel()).reshape(p.shape)
            total, sizes = total + spread, sizes + np.abs(spread).max(axis=1)
        return total, sizes

    @cached_property
    def _integrals(self) -> tuple[Piecewise, Piecewise]:
        once = self.lines.curves.integral()
        return once, once.integral()

    def _under(self, patch: Patch, line: Array, p: Array) -> Array:
        """∫ q I = [q S] − q′ [S₂], where S and S₂ are the line's integrals."""
        mean, gradient = patch.coefficients[0], sum(patch.coefficients[1:]) * 2 / (patch.end - patch.start)
        total = np.zeros(len(p))
        for sign, offset in ((-1, patch.start), (1, patch.end)):
            x = (p + offset).clip(*self._span)
            total += (
                sign
                * (mean + gradient * (x - p - (patch.start + patch.end) / 2))
                * values_at(self._integrals[0], line, x)
            )
            if gradient:
                total -= sign * gradient * values_at(self._integrals[1], line, x)
        return total

    def _on_jumps(self, wanted: Array, sign: int) -> tuple[Array, Array, Array]:
        """(line, sign × sum, position) with a force exactly on an end, where another may be on a jump too."""
        lines, offsets = self.lines, self.group.offsets
        positions = (lines.ends[:, None] - offsets).ravel()
        line, p = np.flatnonzero(wanted).repeat(len(positions)), np.tile(positions, int(wanted.sum()))
        # A line jumps at a station on an end, and its value there is no limit of those beside it.
        reach = (self._span[0] - self.slack - p, self._span[1] + self.slack - p)
        position, axle = _pairs(offsets.searchsorted(reach[0]), offsets.searchsorted(reach[1], "right"))
        x, owner = p[position] + offsets[axle], line[position]
        terms = np.where(
            np.abs(x - lines.x[owner]) <= self.slack, lines.on_station[owner], values_at(lines.curves, owner, x)
        )
        total = np.bincount(position, terms * self.group.forces[axle], len(p)).astype(float)
        for patch in self.group.patches:
            total += self._under(patch, line, p)
        return line, sign * total, p


def _pairs(first: Array, last: Array) -> tuple[Array, Array]:
    """Each (i, j) with first[i] ≤ j < last[i]."""
    counts = last - first
    i = np.repeat(np.arange(len(counts)), counts)
    return i, np.arange(len(i)) + (first + counts - counts.cumsum())[i]


def _largest(line: Array, values: Array, count: int) -> tuple[Array, Array]:
    """The largest of the values for each line, and its index."""
    best, index = np.full(count, -math.inf), np.zeros(count, int)
    np.maximum.at(best, line, values)
    winners = np.flatnonzero(values == best[line])[::-1]
    index[line[winners]] = winners
    return best, index
