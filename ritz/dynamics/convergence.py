"""Add modes until a time history has converged, and say how large its error is."""

import logging
import math
from dataclasses import dataclass, field
from functools import cached_property
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from ritz.bases import Basis, Sine
from ritz.beam import profile
from ritz.dynamics import trial
from ritz.dynamics.forcing import Excitation, base_field
from ritz.dynamics.motion import Motion
from ritz.dynamics.remainder import Remainder
from ritz.dynamics.statics import StaticResponse
from ritz.energy import FOUNDATION
from ritz.inputs import limits
from ritz.numerics.polynomial import Piecewise, nodes, weights
from ritz.numerics.truncation import changes_to_come
from ritz.numerics.values import Array
from ritz.problem.scales import FLOOR, SLOPE, STACKED
from ritz.problem.structure import Structure

_log = logging.getLogger(__name__)

_GROWTH = 1.6
"""The growth of the number of modes from one solution to the next."""
_FEWEST_MODES = 12
_ORDERS = {
    "deflection": 4.0, "slope": 3.0, "rotation": 3.0, "moment": 1.5, "shear": 1.0, "velocity": 2.0, "acceleration": 1.0,
}  # fmt: skip
"""No faster convergence than this is relied on, whatever two changes suggest."""
_NO_FALL = 0.7
_NOTICEABLE = 1e-3
_USELESS = 0.1
"""A field does not converge if its error is noticeable and its changes hardly fall, or if its error is useless."""
_LEAST_ERROR = 1e-9
"""What the static solutions and the integration in time may add."""
_HOPELESS = 30.0
"""The search gives up if even its largest size would miss the tolerance by this factor, at order 5."""
_ORDER_WITH_SHEAR = 2.5
"""A point load kinks a beam with GA, whose deflection then converges no faster than this."""
_PROBES_PER_MODE = 3
_COARSER = 3
"""Every so many of the probes are enough to tell when a field peaks."""
_PATIENCE = 350
"""Past so many modes, a beam with GA settles for a larger error."""
_CHUNK = 2_000_000
"""Pairs of a time and a station that are compared at once."""


class FieldError(NamedTuple):
    """An estimate of a field's largest error, as a share of its `peak`, and whether it fails to converge.

    On a beam that has barely begun to move, that peak is a share of the static response. `own_error` is then larger: it
    is the share of the deflection so far.
    """

    error: float
    peak: float
    is_stalled: bool
    own_error: float


@dataclass(frozen=True, eq=False)
class Converged:
    """The last three solutions, each with what it leaves out. A field's error is worked out when it is first read.

    The errors are at the motion's own times. With `peak_times` they are at those, and what the modes leave out is
    bounded at every instant, since a peak may lie in just that.
    """

    remainders: list[Remainder]
    static: StaticResponse
    split: bool
    peak_times: Array | None = None
    _errors: dict[str, FieldError] = field(default_factory=dict)

    @cached_property
    def motions(self) -> list[Motion]:
        motions = [remainder.motion for remainder in self.remainders]
        return motions if self.peak_times is None else [motion.at(self.peak_times) for motion in motions]

    @property
    def motion(self) -> Motion:
        return self.motions[-1]

    def at_peaks(self, times: Array) -> "Converged":
        return Converged(self.remainders, self.static, self.split, times)

    def __getitem__(self, name: str) -> FieldError:
        if name not in self._errors:
            self._errors[name] = self._estimate(name)
        return self._errors[name]

    def _estimate(self, name: str) -> FieldError:
        motion = self.motion
        x = probes(motion)
        (before, last), rows = self._changes(name, x)
        own_peak, static_peak = self._peaks(name, x, rows)
        peak = max(own_peak, FLOOR * static_peak, self._floor(name)) or 1.0
        to_come = changes_to_come(before, last, _GROWTH ** -_ORDERS[name])
        times = motion.times
        if self.peak_times is not None:
            last_time = self.remainders[-1].motion.times.max()
            times = np.r_[times, np.minimum(np.nextafter(motion.excitation.history.edges, math.inf), last_time)]
        left_out = self.remainders[-1].bound(name, self.remainders[-2], times)
        error = max(to_come, left_out) / peak + _LEAST_ERROR + motion.modes.round_off
        _log.debug("%s modes: the %s may change by %.1e, and lacks %.1e.", motion.count, name, to_come, left_out)
        own_error = error
        has_moved = own_peak > 0 and motion.excitation.has_started(motion.times, 0).any()
        if name == "deflection" and has_moved and FLOOR * static_peak > max(own_peak, self._floor(name)):
            own_error = error * peak / max(own_peak - error * peak, _NOTICEABLE * own_peak)
        return FieldError(
            error, peak, (last > _NO_FALL * before and error > _NOTICEABLE) or own_error > _USELESS, own_error
        )

    def _changes(self, name: str, x: Array) -> tuple[list[float], Array]:
        """The largest change from each solution to the next, and the rows at which the field and its statics peak."""
        field, order = base_field(name)
        fine = self.motion
        has_started = fine.excitation.has_started(fine.times, order)
        changes = np.zeros(2)
        sizes = np.empty((2, len(has_started)))
        for rows in in_chunks(len(has_started), len(x)):
            values = [motion.values(name, x, False, not self.split, rows) for motion in self.motions]
            for i, (before, after) in enumerate(pairwise(values)):
                changes[i] = np.abs(after - before).max(axis=1)[has_started[rows]].max(initial=changes[i])
            static = fine.summed(field, fine.amplitudes(order)[0][rows], x[::_COARSER])
            sizes[:, rows] = (
                np.abs(values[-1][:, ::_COARSER] + static * self.split).max(axis=1),
                np.abs(static).max(axis=1),
            )
        return changes.tolist(), sizes.argmax(axis=1)

    def _peaks(self, name: str, x: Array, rows: Array) -> tuple[float, float]:
        """The peak of the split at these rows, since the plain sum may overshoot at a jump, and of the static
        response."""
        static = self.static.values(name, self.motion.times[rows], x)
        return float(np.abs(static + self.motion.values(name, x, False, False, rows)).max()), float(
            np.abs(static).max()
        )

    def _floor(self, name: str) -> float:
        """A field that all but vanishes is measured against what the loads suggest, or what the deflection does."""
        excitation = self.motion.excitation
        field, order = base_field(name)
        if order:
            slowest = np.abs(self.motion.modes.time_constants).max(initial=0) or math.inf
            return float(FLOOR * self["deflection"].peak / slowest**order)
        factor = np.abs(excitation.factors(self.motion.times)).max()
        # Loads that go straight into the supports leave only round-off.
        of_loads = FLOOR**2 * factor * excitation.load_sizes[SLOPE if field == "rotation" else STACKED.index(field)]
        if field == "deflection":
            return float(of_loads)
        structure = Structure.of(excitation.standing)
        length = structure.decay_length
        bending = min(structure.least_EI / length**2, (structure.k.bound() or math.inf) * length**2)
        per_deflection = {"moment": bending, "shear": bending / length}.get(field, 1 / length)
        return float(max(of_loads, FLOOR * self["deflection"].peak * per_deflection))


def probes(motion: Motion) -> Array:
    """Stations that show the peaks of the highest mode."""
    x = nodes(motion.edges).ravel()
    stride = max(len(x) // (_PROBES_PER_MODE * motion.count), 1) | 1
    jumps = np.intersect1d(motion.excitation.standing.possible_jumps, motion.edges)
    middles = (jumps[1:] + jumps[:-1]) / 2
    return np.unique(np.r_[x[::stride], jumps, np.nextafter(jumps[1:], 0), middles])


def in_chunks(times: int, stations: int) -> list[slice]:
    rows = max(_CHUNK // stations, 1)
    return [slice(first, first + rows) for first in range(0, times, rows)]


class Target(NamedTuple):
    """The error in the deflection that is sought. If it is out of reach, the first that is `enough` will do, or after
    many modes the first that is `tolerable`.
    """

    tol: float
    enough: float = 0.0
    tolerable: float = 0.0


def converge(
    static: StaticResponse,
    times: Array,
    target: Target,
    basis: Basis | None = None,
    split: bool = True,
    at_peaks: bool = False,
) -> Converged:
    """Add modes in the `basis`, or else on pieces. It stops at the limit on size, and the caller must check the error.

    If the times are those of peaks, `at_peaks` makes it bound what is left out between them too.
    """
    tol = target.tol
    excitation = static.excitation
    has_sines = _has_sines_for_modes(excitation)
    basis = Sine() if basis is None and has_sines else basis
    count = _first_count(excitation)
    most = math.ceil(math.ceil(count * _GROWTH) * _GROWTH)
    limits.require(most, limits.TRANSIENT_TERMS, "The number of modes that this beam needs", "Model a shorter length.")
    remainders = list[Remainder]()
    result = None
    errors = list[float]()
    while count <= limits.TRANSIENT_TERMS:
        loading = excitation.standing
        functions = trial.series(loading, basis, count) if basis else trial.pieces(loading, count)
        if result and functions.size > limits.TRANSIENT_UNKNOWNS:
            break
        remedy = "Model a shorter length, with fewer breaks."
        limits.require(functions.size, limits.TRANSIENT_UNKNOWNS, "The number of unknowns", remedy)
        motion = Motion(excitation, functions, times, None if basis else count)
        # The upper half of the modes of a series are not those of the beam, unless they are its sines.
        trusted = min(count, motion.count) if not basis or (has_sines and type(basis) is Sine) else motion.count // 2
        remainders = [*remainders[-2:], Remainder(motion, static, max(trusted, 1), probes(motion))]
        if len(remainders) == 3:
            result = Converged(remainders, static, split, times if at_peaks else None)
            enough = target.tolerable if count > _PATIENCE else target.enough
            errors.append(error := result["deflection"].error)
            room = min(limits.TRANSIENT_UNKNOWNS / functions.size, limits.TRANSIENT_TERMS / count)
            order = math.log(errors[-2] / error, _GROWTH) if len(errors) > 1 else _ORDER_WITH_SHEAR
            is_out_of_reach = error > tol * max(room, 1) ** min(order, _ORDER_WITH_SHEAR)
            is_hopeless = len(errors) > 2 and error > _HOPELESS * max(target) * (room * _GROWTH) ** 5
            if error <= tol or is_hopeless or (is_out_of_reach and error <= enough):
                break
        count = math.ceil(count * _GROWTH)
    assert result is not None
    return result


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
    # A soil that was linearised is far stiffer at a few spots than any wave feels, so the rate is averaged.
    edges = structure.k.edges
    on_soil = np.vdot((structure.k.at_nodes().clip(0) / (4 * structure.least_EI)) ** 0.25, weights(edges)) / beam.length
    rate = max(on_soil, 1 / structure.with_effect(FOUNDATION, Piecewise.constant(structure.span, 0.0)).decay_length)
    return max(_FEWEST_MODES, spans, math.ceil(beam.length / math.pi * max(2 * rate, in_step)))
