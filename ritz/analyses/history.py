"""A motion that is converged in space and in time, and the estimate of its error.

The motion is integrated again and again, each time with twice the modes, on twice the pieces, and with closer steps.
The changes from one to the next show how fast it converges. Two motions may agree and yet both miss a load that only
omitted modes feel, so the static response to the forces that are left out of balance counts as well. Neither shows a
resonance with an omitted mode, so the modes are also doubled until they pass the frequencies of the loads.
"""

import logging
from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ritz.analyses.coordinates import Coordinates
from ritz.analyses.equations_of_motion import EquationsOfMotion
from ritz.analyses.stepping import Trajectory, integrate
from ritz.analyses.superposition import ExactTrajectory, superposed
from ritz.discrete.moving import KinkedPieces
from ritz.discrete.problem import Derivative
from ritz.errors import ConvergenceError
from ritz.numerics.crossings import uneven_shares
from ritz.numerics.polynomial import merge
from ritz.numerics.truncation import changes_to_come
from ritz.numerics.values import Array

_log = logging.getLogger(__name__)

LOST = 0.03
"""A motion is not reported past the time at which its error reaches this share of its peak."""
_FASTEST_FALL = 1 / 6
"""The fastest fall of the error from one motion to the next. A faster one may be chance."""
_FIRST_SAFETY = 4.0
"""The first change shows no rate of convergence, and counts so many times."""
_STALLED = 0.6
"""A motion may be chaotic if the change has twice in a row failed to fall to this share."""
_USEFUL = 1e-3
"""If `tol` is out of reach, refinement ends at this error, since the last levels take the longest."""
_FIRST_STEPS = 30.0
_FIRST_STEPS_OF_A_SERIES = 0.01
"""The error that is allowed in a step of the first motion, as a multiple of `tol`."""
_TIGHTENING = 4.0
"""From each motion to the next, that error is divided by at least this."""
_FOR_CONTACT = 30.0
"""With a nonlinear force at a point, steps start so much closer: one across a corner hides most of its error."""
_FINEST_STEPS = 1e-12
_COARSEST_STEPS = 1e-3
"""The error that is allowed in a step stays between these, as a share of the peak."""
_INSTANTS = 256
"""Two motions are compared at so many instants, besides the times that were asked for."""
_NEGLIGIBLE_FIELD = 1e-5
"""A field is measured against at least this share of the size that the motion's whole energy could give it."""
_PAST_RESONANCE = 1.2
"""The modes that are kept reach this multiple of a load's frequency."""
CHUNK = 256
"""Instants that are worked out at once."""


class Model(ABC):
    """`breaks` run from 0 to the last time. `loaded` has the derivative on which each moving force does work."""

    breaks: Array
    loaded: Sequence[Derivative]
    levels: int
    """How many the limits allow. There are at least two."""
    is_refined: bool
    """If not, every level has the same coordinates, and only the steps get closer."""

    @abstractmethod
    def coordinates(self, level: int) -> Coordinates:
        """The coordinates of a level, with twice the modes at each level from 0 on."""

    @abstractmethod
    def equations(self, coordinates: Coordinates) -> tuple[EquationsOfMotion, Array]:
        """With the values and the rates of the coordinates at the start."""

    @abstractmethod
    def omitted_forces(self, coordinates: Coordinates, times: Array, motion: Array) -> Array:
        """The forces on the omitted shapes, but for those at moving points."""

    @abstractmethod
    def amplifications(self) -> tuple[Array, Array]:
        """The frequencies at which the loads resonate, and by what factor over the static response if undamped."""

    @abstractmethod
    def places(self, times: Array, order: int) -> Array:
        """That derivative by time of the place of each moving force, with a row for each time."""


@dataclass(frozen=True, eq=False)
class IntegratedMotion:
    """The kept shapes as they were integrated, and the static response of all others to the moving forces."""

    model: Model
    coordinates: Coordinates
    trajectory: Trajectory | ExactTrajectory

    @property
    def reached(self) -> float:
        return self.trajectory.reached

    @cached_property
    def space(self) -> KinkedPieces:
        """A force that moves changes the response as a force on the next derivative would, so each has three kinks."""
        loaded = self.model.loaded if len(self.coordinates.omitted) else ()
        kinks = [Derivative(field, order + more) for more in range(3) for field, order in loaded]
        return KinkedPieces(self.coordinates.kinks, kinks)

    def states(self, times: Array, order: int = 0) -> Array:
        """That derivative by time of the motion, as a row of coefficients in `space` for each time."""
        coordinates = self.coordinates
        states = self.trajectory.motion(times, order)[:, : len(coordinates.shapes)] @ coordinates.shapes
        if not self.space.loaded:
            return np.asarray(states)
        places, forces = np.tile(self.model.places(times, 0), 3), self._forces_on_kinks(times, order)
        amounts = np.zeros((len(times), len(coordinates.omitted)))
        for derivative, at, force in zip(self.space.loaded, places.T, forces.T, strict=True):
            if force.any():
                amounts += force[:, None] * coordinates.functions.read(coordinates.omitted_by_piece, derivative, at)
        return np.hstack([states + amounts @ coordinates.omitted, places, forces])

    def _forces_on_kinks(self, times: Array, order: int) -> Array:
        """By the chain rule on f(t) G(x, a(t)): the factors of G, and of its first two derivatives by a."""
        force = [self.trajectory.moving_forces(times, each) for each in range(order + 1)]
        place = [self.model.places(times, each) for each in range(order + 1)]
        none = np.zeros_like(force[0])
        if order == 2:
            return np.hstack([force[2], 2 * force[1] * place[1] + force[0] * place[2], force[0] * place[1] ** 2])
        factors = [force[1], force[0] * place[1], none] if order else [force[0], none, none]
        return np.asarray(np.hstack(factors) * (times > 0)[:, None])

    def fields(self, times: Array, x: Array) -> Array:
        """The fields, of shape (times, fields, stations)."""
        states = self.states(times)
        fields = range(len(self.space.orders))
        return np.stack([self.space.evaluate(states, Derivative(field, 0), x) for field in fields], axis=1)

    def left_out(self, times: Array) -> Array:
        """The peak of each field in the static response to what is out of balance, with a row for each time."""
        coordinates = self.coordinates
        if not len(coordinates.omitted):
            return np.zeros((len(times), len(self.space.orders)))
        motion = np.array([self.trajectory.motion(times, order) for order in range(3)])
        return coordinates.amplitudes(self.model.omitted_forces(coordinates, times, motion) @ coordinates.omitted).T

    def least_peaks(self, times: Array) -> Array:
        """For each time and field, the size below which the field is negligible beside the others."""
        free = self.coordinates.free
        energies = np.linalg.norm(self.trajectory.motion(times, 0)[:, : len(free)], axis=1)
        return np.asarray(_NEGLIGIBLE_FIELD * np.outer(energies, self._largest_amplitudes))

    @cached_property
    def _largest_amplitudes(self) -> Array:
        return np.asarray(self.coordinates.amplitudes(self.coordinates.free).max(axis=1))


class ConvergedMotion(NamedTuple):
    """`errors` has, for each of the `instants`, the largest error of any field up to then as a share of its peak.

    `before` is the motion of the level before, and `factor` turns a difference between the two into an error.
    `unreached` is the frequency of a load that the modes fall short of, or zero.
    """

    motion: IntegratedMotion
    before: IntegratedMotion
    factor: float
    instants: Array
    errors: Array
    unreached: float


def converged(model: Model, times: Array, tol: float) -> ConvergedMotion:
    """The best motion that the limits allow, which need not be within `tol`."""
    shares = uneven_shares(_INSTANTS)
    middles = (model.breaks[1:] + model.breaks[:-1]) / 2
    instants = merge([times, shares * model.breaks[-1], middles[:: 1 + len(middles) // _INSTANTS]])
    motion: IntegratedMotion | None = None
    result = None
    changes = list[float]()
    tolerance = driving = 0.0
    for level in range(model.levels):
        before, coordinates = motion, model.coordinates(level)
        equations, start = model.equations(coordinates)
        if level:
            tolerance = _closer(tolerance, model, equations, changes, tol)
        else:
            tolerance = _first_tolerance(model, equations, tol)
            driving = _highest_driving_frequency(model, coordinates, tol)
        # Two motions with the same steps would share their error. The rows of a long table are not cut for that,
        # since their steps are far closer than they need be, and the shapes differ.
        is_tabulated = model.is_refined and len(model.breaks) > _INSTANTS
        parts = 1 if is_tabulated or level % 2 else 3
        foreseen = before.trajectory if before and isinstance(before.trajectory, Trajectory) else None
        trajectory = superposed(equations, start, model.breaks, tolerance, parts) or integrate(
            equations, start, model.breaks, tolerance, foreseen, parts
        )
        if not trajectory.reached:
            raise ConvergenceError(f"The motion cannot be started: {trajectory.stopped}.")
        motion = IntegratedMotion(model, coordinates, trajectory)
        if before is None:
            continue
        if result and "limit" in trajectory.stopped and motion.reached < before.reached and result.errors[-1] < LOST:
            break
        common = instants[instants <= min(motion.reached, before.reached)]
        if not len(common):
            raise ConvergenceError(f"The motion ends at t = {motion.reached:.6g}: {trajectory.stopped}.")
        change, left_out = differences(motion, before, common)
        changes.append(float(change[-1]))
        factor = _FIRST_SAFETY
        if len(changes) > 1 and changes[-1]:
            factor = changes_to_come(changes[-2], changes[-1], _FASTEST_FALL) / changes[-1]
        if equations.may_hide_forces:  # The errors of the steps at a corner are erratic, so a fast fall may be chance.
            factor = max(factor, _FIRST_SAFETY)
        unreached = driving if _PAST_RESONANCE * driving > coordinates.frequencies[-1] else 0.0
        result = ConvergedMotion(motion, before, factor, common, np.maximum(factor * change, left_out), unreached)
        _log.debug(
            "%d shapes change the motion by %.1e, and leave out %.1e",
            *(len(coordinates.free), change[-1], left_out[-1]),
        )
        if (result.errors[-1] <= tol and not unreached) or "limit" in trajectory.stopped:
            break
        if len(changes) > 2 and all(changes[-3:]) and not unreached:
            fall = min(changes[-1] / changes[-2], changes[-2] / changes[-3])
            at_best = result.errors[-1] * fall ** (model.levels - 1 - level)
            # Until the modes reach the frequency of a load, the changes need not fall. In chaos they never do.
            may_be_chaotic = not equations.is_linear and left_out[-1] < _USEFUL * change[-1]
            if (at_best > tol and result.errors[-1] < _USEFUL) or (fall > _STALLED and may_be_chaotic):
                _log.debug("The changes fall by %.2g, which is too slowly to reach tol", fall)
                break
    assert result
    return _up_to_its_loss(result)


def _highest_driving_frequency(model: Model, coordinates: Coordinates, tol: float) -> float:
    """Of those that matter. A mode's static response falls with the square of its frequency, from the lowest few on."""
    typical = float(np.median(coordinates.frequencies))
    if not np.isfinite(coordinates.frequencies[-1]):
        return 0.0
    frequencies, amplifications = model.amplifications()
    return float(frequencies[amplifications * typical**2 > tol * frequencies**2].max(initial=0))


def _up_to_its_loss(result: ConvergedMotion) -> ConvergedMotion:
    """The errors again, as shares of the peaks that come before the motion is lost, since later ones may be false."""
    while result.errors[-1] >= LOST > result.errors[0]:
        instants = result.instants[result.errors < LOST]
        change, left_out = differences(result.motion, result.before, instants)
        result = result._replace(instants=instants, errors=np.maximum(result.factor * change, left_out))
    return result


def _first_tolerance(model: Model, equations: EquationsOfMotion, tol: float) -> float:
    """The error that is allowed in a step of the first motion."""
    multiple = _FIRST_STEPS if model.is_refined else _FIRST_STEPS_OF_A_SERIES
    # The last motion but one must be able to come within tol.
    multiple = min(multiple, _TIGHTENING ** (model.levels - 2) / 2)
    tolerance = min(multiple * tol, _COARSEST_STEPS) / (1.0 if equations.has_linear_coupling else _FOR_CONTACT)
    return max(tolerance, _FINEST_STEPS)


def _closer(
    tolerance: float, model: Model, equations: EquationsOfMotion, changes: Sequence[float], tol: float
) -> float:
    """The error that is allowed in a step of the next motion, after these `changes`."""
    tolerance /= _TIGHTENING if model.is_refined else _TIGHTENING**2
    if len(changes) > 1 and not equations.is_linear and changes[-1] > changes[-2] / _TIGHTENING:
        _log.debug("The change falls slowly, as it does where the errors of the steps grow")
        tolerance /= _TIGHTENING**2
    if changes:
        tolerance = min(tolerance, max(changes[-1] * _FASTEST_FALL**3, tol / 2))
    return max(tolerance, _FINEST_STEPS)


def differences(motion: IntegratedMotion, other: IntegratedMotion, instants: Array) -> tuple[Array, Array]:
    """Up to each instant, as shares of each field's peak: the largest difference, and the most that is left out."""
    pieces = max(motion.space, other.space, key=lambda each: len(each.x))
    x = merge([pieces.x[:, 1::2].ravel(), pieces.edges])
    peaks, changes, left_out = np.zeros((3, len(instants), len(pieces.orders)))
    for first in range(0, len(instants), CHUNK):
        part = slice(first, first + CHUNK)
        fields = motion.fields(instants[part], x)
        peaks[part] = np.maximum(np.abs(fields).max(axis=2), motion.least_peaks(instants[part]))
        changes[part] = np.abs(fields - other.fields(instants[part], x)).max(axis=2)
        left_out[part] = motion.left_out(instants[part]) * (instants[part, None] > 0)
    peaks = np.maximum.accumulate(peaks)
    # The peak of a motion that has no bound would hide every error before it.
    has_no_bound = motion.trajectory.stopped or other.trajectory.stopped
    scales = np.maximum(peaks, peaks[len(peaks) // 2 if has_no_bound else -1]) + np.finfo(float).tiny
    change, omitted = (np.maximum.accumulate((each / scales).max(axis=1)) for each in (changes, left_out))
    return change, omitted
