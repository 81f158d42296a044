"""The motion of linear equations with constant symmetric matrices, by superposing modes that are integrated exactly.

This is the integrator that a `Beam` has too. Only the loads set its steps, however fast the modes vibrate.
"""

import logging
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ritz.analyses import duhamel
from ritz.analyses.equations_of_motion import EquationsOfMotion, keeping_start
from ritz.analyses.modal import Decoupled, decouple
from ritz.analyses.stepping import BESIDE_A_BREAK, FEWEST_STEPS, SHORTEST_STEP
from ritz.inputs import limits
from ritz.numerics.nodal import shares, weighted_sums
from ritz.numerics.polynomial import ORDER, TO_LEGENDRE, nodes, subdivide
from ritz.numerics.precision import EPSILON
from ritz.numerics.values import Array

_log = logging.getLogger(__name__)

_SYMMETRIC = 1e-11
"""The round-off in a small matrix that is symmetric, or that is a multiple of another."""
_MASSLESS = 1e-15
"""A mode whose mass is below this share of the largest has none."""
_SLOWEST = 10.0
"""A mode whose time constant is so many durations long barely moves, and its static and dynamic parts would cancel."""
_MOST_ROUND_OFF = 1e-9
"""The round-off that is allowed in the decoupling. Near critical damping there may be more."""
_LOAD_SHARE = 0.01
"""The loads are followed to this share of the error that is allowed in a step."""
_FINEST_LOADS = 1e-13
_STRONG = 1e-3
"""A vibration is strong if it is above this share of the peak, and weak if it is only above the tolerance."""
_RADIANS_IF_STRONG = 9.0
"""The radians of a strong vibration in one step, which are as many as in a step of collocation."""
_RADIANS_IF_WEAK = 30.0
"""The radians of a weak vibration in one step. A search for peaks then samples each cycle five times."""
_MOST_STEPS_IF_WEAK = 600
"""A faster weak vibration is in every value, but is not resolved by a search for peaks, whose error shows that."""
_CHUNK = 128
"""Intervals whose loads are worked out at once."""


class _Loads(NamedTuple):
    """The loads on each coordinate and at each moving point, with a row for each node of the intervals between the
    `edges`.
    """

    edges: Array
    on_coordinates: Array
    moving: Array


class ExactTrajectory:
    """The coordinates from a start, as `stepping.Trajectory` gives them. It never stops short."""

    stopped = ""

    def __init__(
        self, equations: EquationsOfMotion, matrices: Array, modes: Decoupled, loads: _Loads, start: Array, tol: float
    ) -> None:
        self._equations, self._modes, self._loads, self._start, self._tolerance = equations, modes, loads, start, tol
        self._keeps_start = keeping_start(equations, start, self.reached)
        stiffness, _, mass = matrices
        # The motion is measured from the first shape, and the first rates are those of an impulse.
        self._static = (loads.on_coordinates - stiffness @ start[0]) @ modes.shapes
        self._inputs = np.ascontiguousarray(self._static @ modes.inputs, complex)
        impulses = (mass @ start[1] @ modes.shapes) @ modes.inputs
        self._integrator = duhamel.Integrator(
            modes.time_constants, self._modal_loads, loads.edges, impulses / modes.time_constants
        )

    @property
    def reached(self) -> float:
        return float(self._loads.edges[-1])

    def _interpolated(self, table: Array, times: Array, order: int) -> Array:
        edges = self._loads.edges
        steps = edges[1:-1].searchsorted(times)
        return weighted_sums(len(times), np.arange(len(times)), steps, shares(edges, steps, times, order), table)

    def _modal_loads(self, times: Array, order: int = 0) -> Array:
        return self._interpolated(self._inputs, times, order)

    def _lags(self, times: Array, order: int) -> Array:
        loads = [self._modal_loads(times, each) for each in range(order + 1)]
        return duhamel.lags(self._integrator.at(times), loads, self._modes.time_constants)[-1]

    def motion(self, times: Array, order: int) -> Array:
        """That derivative of the coordinates by time."""
        if not len(times):
            return np.zeros((0, self._start.shape[1]))
        amplitudes = self._interpolated(self._static, times, order) + self._modes.dynamic(self._lags(times, order))
        result = amplitudes @ self._modes.shapes.T + self._start[0] * (order == 0)
        if order < 2:
            result[np.ix_(times == 0, self._keeps_start[order])] = self._start[order, self._keeps_start[order]]
        return np.asarray(result)

    def moving_forces(self, times: Array, order: int) -> Array:
        return self._interpolated(self._loads.moving, times, order)

    @cached_property
    def edges(self) -> Array:
        """The edges of steps that resolve both the loads and the free vibration, for a search or a quadrature over
        time.
        """
        modes, edges = self._modes, self._loads.edges
        just_after = edges[:-1] + SHORTEST_STEP * np.diff(edges)
        vibrations = np.abs(self._lags(just_after, 1) * modes.time_constants)
        shapes = np.abs(modes.outputs @ modes.shapes.T)
        peaks = self._equations.scales(self.motion(nodes(edges)[:, :: ORDER // 3].ravel(), 0))
        reaches = (shapes**2 @ self._equations.amplitudes.T**2 / peaks**2).max(axis=1, initial=0)
        frequencies = np.abs((1 / modes.time_constants).imag)
        fastest_first = np.argsort(-frequencies)
        sizes = np.sqrt(np.cumsum((vibrations**2 * reaches)[:, fastest_first], axis=1))

        def counts(least_size: float, radians_per_step: float, most: int) -> Array:
            fastest = ((sizes > least_size) * frequencies[fastest_first]).max(axis=1, initial=0)
            needed = fastest * np.diff(edges) / radians_per_step
            return np.asarray(needed / max(needed.sum() / most, 1))

        for_strong = counts(_STRONG, _RADIANS_IF_STRONG, limits.FUNCTIONAL_STEPS)
        return subdivide(edges, np.maximum(for_strong, counts(self._tolerance, _RADIANS_IF_WEAK, _MOST_STEPS_IF_WEAK)))


def superposed(
    equations: EquationsOfMotion, start: Array, breaks: Array, tolerance: float, parts: int = 1
) -> ExactTrajectory | None:
    """With the arguments of `stepping.integrate`. None if the equations do not separate into stable modes."""
    if not equations.is_time_invariant:
        return None
    matrices = equations.at(breaks[-1:] / 2).matrices(np.zeros((3, 1, equations.free)))
    modes = _modes(matrices, float(breaks[-1]))
    loads = modes and _sampled_loads(equations, modes, breaks, max(_LOAD_SHARE * tolerance, _FINEST_LOADS), parts)
    _log.debug("The modes are %s", "integrated exactly" if loads else "not separated")
    return ExactTrajectory(equations, matrices, modes, loads, start, tolerance) if modes and loads else None


def _modes(matrices: Array, duration: float) -> Decoupled | None:
    stiffness, damping, mass = matrices
    if not all(_is_same(each, each.T) and np.linalg.eigvalsh(each)[0] >= -_size_of_noise(each) for each in matrices):
        return None
    ratio = float(damping.trace() / (mass.trace() or 1.0))
    try:
        modes = decouple(stiffness, mass, ratio if _is_same(damping, ratio * mass) else damping, massless=_MASSLESS)
    except np.linalg.LinAlgError:
        return None
    times = modes.time_constants
    is_sound = len(times) and np.abs(times).max() <= _SLOWEST * duration and modes.round_off <= _MOST_ROUND_OFF
    return modes if is_sound else None


def _size_of_noise(matrix: Array) -> float:
    return float(len(matrix) * EPSILON * np.abs(matrix).max())


def _is_same(first: Array, second: Array) -> bool:
    """Each entry is measured against the diagonal entries in its row and its column."""
    sizes = np.sqrt(np.abs(first.diagonal()))
    return bool((np.abs(first - second) <= _SYMMETRIC * np.outer(sizes, sizes) + _size_of_noise(first)).all())


def _sampled_loads(
    equations: EquationsOfMotion, modes: Decoupled, breaks: Array, tolerance: float, parts: int
) -> _Loads | None:
    """Halve each interval until a polynomial follows the static response on it. None if that fails."""
    duration = float(breaks[-1])
    edges = subdivide(breaks, parts * np.ceil(np.diff(breaks) / duration * FEWEST_STEPS))
    starts, ends = edges[:-1], edges[1:]
    flexibility = modes.shapes @ modes.shapes.T
    most = min(limits.FUNCTIONAL_STEPS, limits.FUNCTIONAL_STORED // (4 * ORDER * equations.free))
    kept = list[tuple[Array, Array, Array]]()
    scales = np.zeros(len(equations.amplitudes))
    while len(starts):
        if len(starts) + sum(len(each[0]) for each in kept) > most:
            return None
        loads, moving = _loads_on(equations, starts, ends, duration)
        static = loads @ flexibility
        if not np.isfinite(static).all():
            return None
        scales = np.maximum(scales, equations.scales(static.reshape(-1, equations.free)))
        tails = np.sqrt((TO_LEGENDRE[-2:] @ static) ** 2 @ equations.amplitudes.T**2)
        is_resolved = (tails <= tolerance * scales).all(axis=(1, 2))
        if ((ends - starts)[~is_resolved] < SHORTEST_STEP * duration).any():
            return None
        kept.append((starts[is_resolved], loads[is_resolved], moving[is_resolved]))
        middles = (starts + ends)[~is_resolved] / 2
        starts, ends = np.r_[starts[~is_resolved], middles], np.r_[middles, ends[~is_resolved]]
    starts, loads, moving = map(np.concatenate, zip(*kept, strict=True))
    order = starts.argsort()
    rows = len(starts) * ORDER
    return _Loads(np.r_[starts[order], duration], loads[order].reshape(rows, -1), moving[order].reshape(rows, -1))


def _loads_on(equations: EquationsOfMotion, starts: Array, ends: Array, duration: float) -> tuple[Array, Array]:
    """At the nodes of these intervals: the loads on the coordinates, and those at the moving points."""
    loads, moving = [], []
    for first in range(0, len(starts), _CHUNK):
        bounds = np.column_stack([starts, ends])[first : first + _CHUNK]
        times = np.minimum(nodes(bounds.ravel())[::2], bounds[:, 1:] - BESIDE_A_BREAK * duration)
        stages, rest = equations.at(times.ravel()), np.zeros((3, times.size, equations.free))
        with np.errstate(all="ignore"):
            loads.append(-stages.residual(rest).reshape(*times.shape, equations.free))
            forces = stages.moving_forces(rest)
        moving.append(forces.reshape(*times.shape, forces.shape[1]))
    return np.concatenate(loads), np.concatenate(moving)
