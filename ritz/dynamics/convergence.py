"""Add modes until a time history has converged, and say how large its error is."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ritz.bases import Basis, Sine
from ritz.beam import profile
from ritz.dynamics import trial
from ritz.dynamics.forcing import Excitation, interpolation
from ritz.dynamics.history import Motion
from ritz.inputs import limits
from ritz.numerics.polynomial import nodes
from ritz.numerics.values import Array
from ritz.problem.loading import Loading
from ritz.problem.scales import FLOOR, load_sizes
from ritz.problem.structure import Structure

_GROWTH = 1.6
"""Of the number of modes from one solution to the next."""
_FEWEST_MODES = 12
_ORDERS = {"deflection": 4.0, "slope": 3.0, "rotation": 3.0, "moment": 1.5, "shear": 1.0}
"""No faster convergence than this is relied on, whatever two changes suggest."""
_SLOWEST_FALL = 0.85
_NO_FALL = 0.7
"""A field whose changes fall by less than this does not converge to any use."""
_NOTICEABLE = 1e-3
_USELESS = 0.1
_SAFETY = 4.0
"""Two solutions may be close by chance. On some hundreds of random beams, half of this was now and then too little."""
_LEAST_ERROR = 1e-9
"""What the static solutions and the integration in time may add."""
_HOPELESS = 30.0
"""The search gives up if even its largest size would miss the tolerance by this factor, at order 5."""
_PROBES_PER_MODE = 3
_CHUNK = 2_000_000
"""Pairs of a time and a station that are compared at once."""


class Converged(NamedTuple):
    """`errors` and `peaks` are by field. `stalled` are the fields that do not converge."""

    motion: Motion
    errors: dict[str, float]
    peaks: dict[str, float]
    stalled: list[str]


def probes(motion: Motion) -> Array:
    """Stations that show the peaks of the highest mode."""
    x = nodes(motion.edges).ravel()
    stride = max(len(x) // (_PROBES_PER_MODE * motion.count), 1) | 1
    jumps = np.array(motion.excitation.standing.possible_jumps)
    return np.unique(np.r_[x[::stride], jumps, np.nextafter(jumps[1:], 0)])


def in_chunks(times: int, stations: int) -> list[slice]:
    rows = max(_CHUNK // stations, 1)
    return [slice(first, first + rows) for first in range(0, times, rows)]


def converge(
    excitation: Excitation, times: Array, fields: Sequence[str], tol: float, basis: Basis | None, split: bool
) -> Converged:
    """In the `basis`, or else on pieces. It stops at the limit on size, and the caller must check the error."""
    start = excitation.loading_at(0.0)
    if basis is None and _has_sines_for_modes(excitation):
        basis = Sine()
    count = _first_count(excitation)
    motions = list[Motion]()
    changes = list[dict[str, float]]()
    result = None
    while True:
        functions = trial.series(excitation.standing, basis, count) if basis else trial.pieces(start, count)
        if result and (functions.size > limits.TRANSIENT_UNKNOWNS or count > limits.TRANSIENT_TERMS):
            return result
        limits.require(
            functions.size,
            limits.TRANSIENT_UNKNOWNS,
            "The number of unknowns",
            "Model a shorter length, with fewer breaks.",
        )
        limits.require(
            count, limits.TRANSIENT_TERMS, "The number of modes that this beam needs", "Model a shorter length."
        )
        motions = [*motions[-1:], Motion(excitation, functions, times, None if basis else count)]
        if len(motions) > 1:
            peaks, change = _compare(motions[0], motions[1], fields, not split)
            changes.append(change)
        if len(changes) > 1:
            result = _estimate(motions[-1], peaks, changes[-2], changes[-1])
            room = min(limits.TRANSIENT_UNKNOWNS / functions.size * _GROWTH, limits.TRANSIENT_TERMS / count)
            if result.errors["deflection"] <= tol or (
                len(changes) > 3 and result.errors["deflection"] > _HOPELESS * tol * room**5
            ):
                return result
        count = math.ceil(count * _GROWTH)


def _has_sines_for_modes(excitation: Excitation) -> bool:
    beam = excitation.beam
    return beam.ends == ("hinged", "hinged") and not (
        beam.prepared.samples or beam.supports or beam.hinges or beam.masses or beam.GA
    )


def _first_count(excitation: Excitation) -> int:
    """Enough for the waves of the static solution, and for those that keep pace with the loads."""
    beam = excitation.beam
    structure = Structure.over(beam, 0.0, beam.length)
    in_step = abs(excitation.speed) * math.sqrt(profile(beam, "mass").bound() / structure.least_EI)
    spans = len(structure.restraints)
    return max(_FEWEST_MODES, spans, math.ceil(beam.length / math.pi * max(2 / structure.decay_length, in_step)))


def _compare(
    coarse: Motion, fine: Motion, fields: Sequence[str], plain: bool
) -> tuple[dict[str, float], dict[str, float]]:
    """The peak of each field in the finer motion, and how far the two differ."""
    x = probes(fine)
    has_started = (fine.times > 0) | (not fine.excitation.starts_at_rest)
    to_probes = {each: interpolation(each.edges, x) for each in (fine, coarse)}
    peaks = {}
    changes = dict.fromkeys(fields, 0.0)
    for field in fields:
        fine_shapes, coarse_shapes = (to_probes[each] @ each.shapes(field) for each in (fine, coarse))
        sizes = np.empty((2, len(fine.times)))
        for rows in in_chunks(len(fine.times), len(x)):
            static = fine.static[rows] @ fine_shapes.T
            dynamic = fine.dynamic[rows] @ fine_shapes.T
            change = dynamic - coarse.dynamic[rows] @ coarse_shapes.T
            if plain:
                change += static - coarse.static[rows] @ coarse_shapes.T
            sizes[:, rows] = np.abs(static + dynamic).max(axis=1), np.abs(static).max(axis=1)
            changes[field] = max(changes[field], np.abs(change[has_started[rows]]).max(initial=0))
        # The plain sum shows when the peak is. It may overshoot at a jump, so the peak itself is taken from the split.
        peaks[field] = max(_split_peak(fine, field, x, fine_shapes, row) for row in sizes.argmax(axis=1).tolist())
    return peaks, changes


def _split_peak(motion: Motion, field: str, x: Array, shapes_at_x: Array, row: int) -> float:
    """At one time, but no less than a share of the static response, for a beam that has barely begun to move."""
    outcome = motion.excitation.static_at(motion.times[row])
    static = motion.factors[row] * outcome.values(field, x, False)
    dynamic = shapes_at_x @ motion.dynamic[row]
    # Loads that go straight into the supports leave only round-off, which is measured against their own size.
    suggested = abs(motion.factors[row]) * load_sizes(outcome.loading, outcome.structure)[outcome.order(field)]
    floor = FLOOR * max(np.abs(static).max(), FLOOR * suggested)
    return float(max(np.abs(static + dynamic).max(), floor))


def _estimate(motion: Motion, peaks: dict[str, float], before: dict[str, float], last: dict[str, float]) -> Converged:
    """If the changes go on falling by the ratio r, those still to come add up to r / (1 − r) of the last."""
    peaks = _with_floors(peaks, motion.excitation.standing)
    errors = {}
    stalled = []
    for field, peak in peaks.items():
        ratio = last[field] / before[field] if before[field] else 0.0
        fall = min(max(ratio, _GROWTH ** -_ORDERS[field]), _SLOWEST_FALL)
        to_come = last[field] * fall / (1 - fall) / (peak or 1.0)
        errors[field] = float(_SAFETY * to_come + _LEAST_ERROR + motion.modes.round_off)
        if (ratio > _NO_FALL and errors[field] > _NOTICEABLE) or errors[field] > _USELESS:
            stalled.append(field)
    return Converged(motion, errors, peaks, stalled)


def _with_floors(peaks: dict[str, float], loading: Loading) -> dict[str, float]:
    """A field that all but vanishes, as in a rigid motion, is measured against what the deflection suggests."""
    structure = Structure.of(loading)
    length = structure.decay_length
    bending = min(structure.least_EI / length**2, (structure.k.bound() or math.inf) * length**2)
    per_deflection = {
        "deflection": 1.0,
        "slope": 1 / length,
        "rotation": 1 / length,
        "moment": bending,
        "shear": bending / length,
    }
    return {field: max(peak, FLOOR * peaks["deflection"] * per_deflection[field]) for field, peak in peaks.items()}
