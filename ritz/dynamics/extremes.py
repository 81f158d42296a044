"""A time history along the whole beam at any instant, and where and when its fields are largest."""

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
from numpy.polynomial import legendre

from ritz.analyses import peaks
from ritz.bases import Basis
from ritz.dynamics.convergence import Converged, Target, converge
from ritz.dynamics.forcing import base_field
from ritz.dynamics.motion import Motion
from ritz.dynamics.statics import Snapshots, StaticResponse
from ritz.dynamics.trial import with_some
from ritz.numerics import roots
from ritz.numerics.polynomial import ORDER, TO_LEGENDRE, Piecewise, merge, nodes, subdivide
from ritz.numerics.progress import Progress
from ritz.numerics.values import Array
from ritz.problem.structure import Structure

_TO_GRID = (legendre.legvander(np.linspace(-1, 1, 49), ORDER - 1) @ TO_LEGENDRE).T
"""Takes a piece's values at its nodes to those at even points, through whose highest three a parabola is laid."""
_BETWEEN_NODES = 0.15
"""How far a piece may rise above its nodes, as a share of their range."""
_MOST_CELLS = 400
"""For the search, which takes only some of the breaks of a beam that has thousands."""
_STEPS_PER_LENGTH = 4
"""At least so many instants are tried while a load travels the length over which the beam carries it."""
_STEPS_PER_PIECE = 12
"""So many instants are tried on each curved piece of the history."""
_BESIDE = 2e-10
"""The two sides of a jump are read this share of the last time before and after it."""
_WORK_FOR_DIGITS = 120_000
_MOST_WORK = 30_000_000
"""Limits on the instants that a search adds, times the number of coordinates and cells."""
_FINER = 0.3
"""A peak between the times is sought to this share of the field's error."""
_COARSEST = 0.1
"""An error that is larger counts as this."""
_AS_GOOD = 3.0
"""A beam that settled for what it could reach adds no modes for a peak whose error is within this factor of that."""
_SERIES_TOLERANCE = 1e-6
"""Stands for the error of a truncated series, whose own peaks are sought."""
_RIVALS = 4
"""Of the given times, so many with the highest estimates are searched exactly."""


class ExtremeInTime(NamedTuple):
    """The largest or the smallest value of a field in a motion."""

    value: float
    """The value, with its sign."""
    x: float
    """Where it is."""
    time: float
    """When it is."""


class ExtremesInTime(NamedTuple):
    """The two extremes of a field in a motion."""

    max: ExtremeInTime
    """The largest value."""
    min: ExtremeInTime
    """The smallest value."""


class Stretch:
    """The fields of a motion from `start` to `end`: the split if `split`, and else the plain sum.

    If it `is_at_rest`, they are zero at t = 0, which a truncated sum is not of itself.
    """

    def __init__(self, motion: Motion, split: bool, is_at_rest: bool, start: float, end: float) -> None:
        self.motion = motion
        self.split = split
        self.is_at_rest = is_at_rest
        self.start = start
        self.end = end
        self.static = StaticResponse(motion.excitation, merge([motion.edges, [start, end]]))
        self.decay_length = Structure.of(motion.excitation.standing).decay_length
        self.exact_edges = self.search_edges = self.static.cells.edges
        if not motion.excitation.moving:
            spacing = min(motion.edges[-1] / _MOST_CELLS, self.decay_length / 2)
            self.search_edges = with_some(merge([motion.edges, [start, end]]), self.exact_edges, spacing)
        self._shapes: dict[tuple[str, int], Array] = {}

    def _shapes_on(self, field: str, edges: Array) -> Array:
        if (field, len(edges)) not in self._shapes:
            self._shapes[field, len(edges)] = self.motion.shapes(field, nodes(edges).ravel())
        return self._shapes[field, len(edges)]

    def _snapshots(self, names: Sequence[str], times: Array, edges: Array, lags: list[Array]) -> Iterator[Snapshots]:
        motion = self.motion
        orders = {base_field(name)[1] for name in names}
        amplitudes = {order: motion.modes.dynamic(lags[order]) for order in orders}
        statics = self.static.snapshots(names, times, edges)
        for name in names:
            field, order = base_field(name)
            shapes = self._shapes_on(field, edges)
            if self.split:
                snapshots = next(statics)
                snapshots.whole[...] += (amplitudes[order] @ shapes.T).reshape(snapshots.whole.shape)
            else:
                locked_in = np.outer(motion.excitation.history(times), motion.locked_in(field, nodes(edges).ravel()))
                whole = (amplitudes[order] + motion.static(times, order)) @ shapes.T + locked_in
                snapshots = Snapshots(edges, whole.reshape(len(times), -1, ORDER))
            if self.is_at_rest:
                is_still = ~motion.excitation.has_started(times, order)
                snapshots.whole[is_still] = snapshots.added[is_still[snapshots.cuts.rows]] = 0.0
            yield snapshots

    def curves(self, name: str, times: Array) -> list[Piecewise]:
        """A field along the stretch at each of the times."""
        lags = self.motion.lags(times, base_field(name)[1])
        (snapshots,) = self._snapshots([name], times, self.exact_edges, lags)
        curves = [snapshots.curve(row) for row in range(len(times))]
        return [curve.on(curve.edges[(curve.edges >= self.start) & (curve.edges <= self.end)]) for curve in curves]

    def _sample(self, names: Sequence[str], times: Array) -> peaks.Samples:
        """The largest value of each field along the stretch and then of its negative, at each of the times."""
        heights, vibrations = [], []
        order = max(1, *(base_field(name)[1] for name in names))
        with Progress("Searching each instant", len(times)) as progress:
            for part in self.static.in_chunks(times):
                lags = self.motion.lags(part, order)
                heights.append(
                    np.hstack(list(map(self._heights, self._snapshots(names, part, self.search_edges, lags))))
                )
                vibrations.append(np.abs(lags[1] * self.motion.modes.time_constants).astype(np.float32))
                progress.advance(len(part))
        return peaks.Samples(np.concatenate(heights), np.concatenate(vibrations))

    def _heights(self, snapshots: Snapshots) -> Array:
        """Shape (instants, 2), to about seven digits."""
        edges, whole, cuts, _ = snapshots
        count, cells, _ = whole.shape
        is_within = (edges[:-1] >= self.start) & (edges[1:] <= self.end)
        is_whole = np.tile(is_within, (count, 1))
        is_whole[cuts.rows, cuts.cells] = False
        values = np.concatenate([whole.reshape(-1, ORDER), snapshots.on_cuts()])
        rows = np.r_[np.repeat(np.arange(count), cells), cuts.rows]
        counts = np.r_[is_whole.ravel(), is_within[cuts.cells]]
        by_node = np.ascontiguousarray(values.T)
        high, low = by_node.max(axis=0), by_node.min(axis=0)
        heights = np.full((2, count), -math.inf)
        for best, sign, reached in zip(heights, (1, -1), (high, -low), strict=True):
            np.maximum.at(best, rows, np.where(counts, reached, -math.inf))
            (promising,) = np.nonzero(counts & (reached + _BETWEEN_NODES * (high - low) > best[rows]))
            np.maximum.at(best, rows[promising], _summits(sign * values[promising] @ _TO_GRID))
        return heights.T

    def _exactly(self, name: str, times: Array) -> ExtremesInTime:
        """The extremes over a few times."""
        values, x = np.array([roots.highest_and_lowest(curve) for curve in self.curves(name, times)]).swapaxes(0, 1)
        rows = values[:, 0].argmax(), values[:, 1].argmin()
        return ExtremesInTime(
            *(ExtremeInTime(float(values[row, i]), float(x[row, i]), float(times[row])) for i, row in enumerate(rows))
        )

    def at_the_times(self, name: str) -> ExtremesInTime:
        """The extremes over the motion's own times."""
        times = np.unique(self.motion.times)
        heights = self._sample([name], times).heights
        return self._exactly(name, times[np.unique(np.argsort(-heights, axis=0, kind="stable")[:_RIVALS])])

    def at_any_time(self, tolerances: dict[str, float]) -> dict[str, tuple[ExtremesInTime, float]]:
        """The extremes of some fields over every instant, each with the share of its peak that a search left in doubt.

        `tolerances` has, for each field, the share of its peak that matters.
        """
        names = list(tolerances)
        modes = self.motion.modes
        frequencies = 1 / np.abs(modes.time_constants)
        x = nodes(self.search_edges).ravel()
        is_within = (x > self.start) & (x < self.end)
        reaches = []
        for field, order in map(base_field, names):
            mode_peaks = np.abs(self._shapes_on(field, self.search_edges)[is_within]).max(axis=0, initial=0)
            reaches += [np.sqrt(abs(modes.outputs) ** 2 @ mode_peaks**2) * frequencies**order] * 2
        work = len(frequencies) + len(self.search_edges)
        found = peaks.highest(
            lambda times: self._sample(names, times),
            self._first_instants(),
            frequencies,
            np.transpose(reaches),
            np.repeat(list(tolerances.values()), 2),
            (_WORK_FOR_DIGITS // work, _MOST_WORK // work),
        )
        pairs = zip(names, found.times.reshape(-1, 2), found.doubts.reshape(-1, 2), strict=True)
        return {name: (self._exactly(name, times), float(doubts.max())) for name, times, doubts in pairs}

    def _first_instants(self) -> Array:
        """The motion's own times, both sides of each jump, and enough between them to follow the loads."""
        excitation = self.motion.excitation
        history = excitation.history
        last = self.motion.times.max()
        jumps = excitation.sudden_instants
        if moving := excitation.moving:
            held = [restraint.at for restraint in excitation.beam.prepared.restraints]
            jumps = np.r_[jumps, moving.crossings(np.unique([*held, 0.0, moving.length, self.start, self.end]))]
        curved = subdivide(history.edges, _STEPS_PER_PIECE * (len(history.coefficients) > 2))
        # A load is taken to be on a support while it is within rounding of it.
        beside = max(_BESIDE * last, 2 * self.static.cells.rounding / abs(excitation.speed or math.inf))
        instants = merge([[0.0], self.motion.times, curved, jumps - beside, jumps + beside])
        instants = instants[(instants >= 0) & (instants <= last)]
        if moving and len(instants) > 1:
            crossings = moving.crossings(np.array([0.0, moving.length]))
            is_loaded = (instants[1:] > crossings.min()) & (instants[:-1] < crossings.max())
            travel = np.diff(instants) * abs(moving.speed) * is_loaded
            return subdivide(instants, _STEPS_PER_LENGTH * travel / self.decay_length)
        return np.asarray(instants)


class TruePeaks(NamedTuple):
    """By field, the `extremes` over every instant and their `errors`. `doubts` are sentences for the reader."""

    extremes: dict[str, ExtremesInTime]
    errors: dict[str, float]
    doubts: list[str]


def true_peaks(
    stretch: Stretch, names: Sequence[str], converged: Converged | None, basis: Basis | None, target: Target
) -> TruePeaks:
    """Modes that do for the given times may be too few for a peak between them, so more are added if need be.

    A truncated series, which has not `converged`, is searched as it is.
    """
    last = stretch.motion.times.max()

    def search(stretch: Stretch) -> tuple[dict[str, tuple[ExtremesInTime, float]], Array]:
        errors = {name: converged[name].error if converged else _SERIES_TOLERANCE for name in names}
        found = stretch.at_any_time({name: _FINER * min(error, _COARSEST) for name, error in errors.items()})
        return found, np.unique([last, *(each.time for extremes, _ in found.values() for each in extremes)])

    found, times = search(stretch)
    errors = dict.fromkeys(names, 0.0)
    doubts = []
    if converged:
        # The errors are shares of the peaks, so the time of the largest deflection so far is kept among them.
        sizes = np.linalg.norm(np.add(*converged.motion.amplitudes()), axis=1)
        typical = converged.motion.times[[sizes.argmax()]]
        at_peaks = converged.at_peaks(np.r_[times, typical])
        allowed = max(target.tol, _AS_GOOD * converged["deflection"].error * bool(target.tolerable))
        if at_peaks["deflection"].error > allowed:
            finer = converge(converged.static, at_peaks.motion.times, target, basis, converged.split, at_peaks=True)
            if finer.motion.count > converged.motion.count:
                found, times = search(Stretch(finer.motion, stretch.split, True, stretch.start, stretch.end))
                at_peaks = finer.at_peaks(np.r_[times, typical])
        errors = {name: at_peaks[name].error for name in names}
        if at_peaks["deflection"].error > max(*target, peaks.ROUGH):
            doubts.append(
                "A peak between the times needs more modes than are allowed. The deflection there may be off by "
                f"{at_peaks['deflection'].error:.0%} of its peak."
            )
    doubts += [
        f"The {name} vibrates too often to follow every swing, and may peak {doubt:.0%} higher between the times."
        for name, (_, doubt) in found.items()
        if doubt > max(2 * peaks.ROUGH, errors[name])
    ]
    return TruePeaks({name: extremes for name, (extremes, _) in found.items()}, errors, doubts)


def _summits(values: Array) -> Array:
    """The largest of each row of evenly spaced values, raised to the top of the parabola through it and two beside."""
    middle = values.argmax(axis=1).clip(1, values.shape[1] - 2)
    before, at, after = np.take_along_axis(values, middle[:, None] + [-1, 0, 1], axis=1).T
    slope, bend = (after - before) / 2, 2 * at - before - after
    rise = np.divide(slope**2, 2 * bend, out=np.zeros_like(bend), where=np.abs(slope) < bend)
    return np.asarray(np.maximum(at + rise, np.maximum(before, after)))
