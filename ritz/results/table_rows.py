"""The stations at which a solution is tabulated."""

import math
from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np

from ritz.beam import Beam, profile
from ritz.inputs.checks import SNAP
from ritz.numerics.polynomial import Piecewise, merge
from ritz.numerics.values import Array
from ritz.problem.loading import REACH
from ritz.problem.stations import Jumps, lengths, stations
from ritz.problem.structure import Structure
from ritz.results.outcome import Outcome

_ROWS = 200
"""The rows of a table, for each stretch of the beam."""
_STRETCH = 40
"""The length of a stretch in decay lengths, which gives five rows to each."""
_MOST_STRETCHES = 50
"""With no more stretches than this, a table stays near ten thousand rows."""
_LEAST_JUMP = 1e-12
"""A step below this share of the curve is round-off."""


class Rows(NamedTuple):
    """The stations of a table, and which of them take the left-hand value."""

    x: Array
    left: Array


def rows_at(beam: Beam, x: Any) -> Rows:
    """One row for each station that a user gives."""
    if isinstance(x, Rows):
        return x
    at = lengths(beam, x).ravel()
    stations(beam, at)
    return Rows(at, np.zeros(len(at), bool))


def rows_with_both_sides(outcomes: Iterable[Outcome], x: Any) -> Rows:
    """The rows of a table, with two rows for a station on which any of these solutions jumps."""
    listed = list(outcomes)
    beam = listed[0].beam
    at = rows_at(beam, x).x
    jumps = Jumps(beam, merge(map(_jumps, listed)))
    counts = 1 + (np.abs(jumps.nearest(at, False) - at) <= jumps.distance)
    left = np.ones(counts.sum(), bool)
    left[counts.cumsum() - 1] = False
    return Rows(at.repeat(counts), left)


def _jumps(outcome: Outcome) -> Array:
    """Where something that a table shows jumps, inside the beam."""
    structure = outcome.structure
    loading = outcome.loading
    beam = outcome.beam
    curves = [
        *structure.coefficients.values(),
        profile(beam, "width", structure.span),
        loading.movement(loading.breaks),
    ]
    points = [*loading.jumps, *(part.at for part in (*structure.supports, *structure.hinges))]  # type: ignore[attr-defined]
    if beam.soil:
        curves.remove(structure.k)
        points += [at for site, _ in beam.prepared.layers for at in (site.start, site.end)]
    jumps = merge([points, *map(_steps, curves)])
    return np.asarray(jumps[(jumps > structure.span[0]) & (jumps < structure.span[1])])


def table_stations(outcome: Outcome) -> Rows:
    """Stations along the beam, with two at each jump."""
    structure = Structure.of(outcome.loading) if outcome.described_soil else outcome.structure
    loading = outcome.loading
    beam = outcome.beam
    start, end = structure.span
    if beam.length == math.inf:  # The table stops where the loads' effect is down to e⁻¹⁰.
        start += (loading.breaks[1] - start) * (1 - 10 / REACH) * (beam.ends[0] is None)
        end -= (end - loading.breaks[-2]) * (1 - 10 / REACH)
    jumps = _jumps(outcome)
    grid = np.linspace(
        start, end, 1 + _ROWS * min(math.ceil((end - start) / structure.decay_length / _STRETCH), _MOST_STRETCHES)
    )
    # A grid point that misses a jump by rounding alone would be a third row for it.
    rounding = SNAP * (end - start)
    grid = grid[jumps.searchsorted(grid - rounding) == jumps.searchsorted(grid + rounding)]
    return with_both_sides(np.r_[grid, start, end], jumps)


def with_both_sides(grid: Array, jumps: Array) -> Rows:
    """The grid with each jump twice, and which of these stations take the left-hand value."""
    at = np.sort(np.r_[merge([grid, jumps]), jumps])
    return Rows(at, np.r_[at[1:] == at[:-1], False])


def _steps(curve: Piecewise) -> Array:
    start, end = curve.at_ends()
    return np.asarray(curve.edges[1:-1][np.abs(start[1:] - end[:-1]) > _LEAST_JUMP * curve.bound()])
