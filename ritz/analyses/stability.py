"""The first value of a symbol at which some motion grows: by flutter, or by divergence.

1. Reduce the model to its lowest modes, and find all their eigenvalues at values across the range.
2. Put a further value wherever a parabola through three of them shows that a real part may reach zero in between, or
   that two frequencies may meet. So a narrow window of instability is not stepped over.
3. In the first bracket, solve for the crossing: Re s = 0, or where two undamped eigenvalues meet, (s₁ − s₂)² = 0.
4. Add the corrections of the critical motion to the basis, and solve again until the crossing stays where it is.
"""

import logging
import math
from bisect import insort
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy.optimize import brentq, linear_sum_assignment

from ritz.analyses.damped import corrections
from ritz.analyses.reduced import Dynamics, ReducedBasis, Roots, projected, quadratic_eigenvalues, upper_half
from ritz.discrete.tangent import Tangent
from ritz.errors import ConvergenceError, UnstableError
from ritz.numerics.precision import EPSILON
from ritz.numerics.progress import Progress
from ritz.numerics.values import Array

_log = logging.getLogger(__name__)

FLUTTER = "flutter"
DIVERGENCE = "divergence"

_FIRST_SAMPLES = 20
_MOST_SAMPLES = 3000
_LARGEST_MOVE = 0.25
"""Between two samples, an eigenvalue may move by this share of its size."""
_NARROWEST = 1e-7
"""A window of instability that is narrower than this share of the way covered may be stepped over."""
_BRACKET = 2e-3
"""The crossing is solved for once it is known to this share of the way covered."""
_CLOSE = 0.5
"""A margin is looked at again if a parabola takes it below this share of its least sample."""
_PARABOLA_ERROR = 0.1
"""A parabola may be off by this share of its largest sample, so a lower minimum may hide a zero."""
_STEADY = 1e-11
"""A crossing that moves by less than this share has converged."""
_NOISE_MARGIN = 10.0
"""A factor on the round-off that a few samples show."""
_MOST_WIDENING = 8.0
"""The most widening of a bracket whose crossing a better basis has moved.

Past that, the crossing is taken to be gone.
"""
_FROM_INFINITY = 3.0
"""An eigenvalue that turns unstable at this multiple of the highest at the start has come from infinity."""
_UNREFINED = 6e-9
"""The relative error of a crossing that is found by bisection, where an eigenvalue is too large to be seen."""
_MOST_ROUNDS = 8
_SYMMETRIC = 1e-12
"""The round-off in a small matrix that is symmetric."""


class Sample(NamedTuple):
    """The eigenvalues with Im s ≥ 0 at one value. `is_passive` says that no motion can gain energy there."""

    parameter: float
    values: Array
    is_unstable: bool
    is_passive: bool


class Onset(NamedTuple):
    """`shapes` are the critical motion, and the next of its chain where two eigenvalues meet."""

    parameter: float
    error: float
    kind: str
    omega: float
    shapes: Array


class Search:
    """Watches the eigenvalues whose size is below `limit`, as the symbol goes from `start` toward `end`."""

    def __init__(
        self, dynamics_at: Callable[[float], Dynamics], basis: ReducedBasis, limit: float, start: float, end: float
    ) -> None:
        self.dynamics_at = dynamics_at
        self.basis = basis
        self.limit = limit
        self.start = start
        self.end = end
        self._sign = self._sign_of(self._stiffness(start))
        self.samples = [self._sample(start)]
        if self.samples[0].is_unstable:
            raise UnstableError("The model is unstable already. Start from a value at which it is stable.")
        sizes = np.abs(self.samples[0].values)
        self.least_size = float(sizes[sizes > 0][:2].max(initial=0.0))
        self._cleared = set[tuple[float, ...]]()

    def first_crossing(self, landmarks: Array) -> Onset | None:
        even = np.linspace(self.start, self.end, _FIRST_SAMPLES + 1)[1:]
        planned = sorted({*even.tolist(), *landmarks[: _FIRST_SAMPLES * 5].tolist()}, key=self._distance)
        for _ in range(_MOST_ROUNDS):
            self._scan(planned)
            if not self.samples[-1].is_unstable:
                return None
            if crossing := self._converged(self.samples[-2].parameter, self.samples[-1].parameter):
                return crossing
            _log.debug("The loss of stability near %.10g is gone in a better basis", self.samples[-1].parameter)
            self.samples.pop()
        raise ConvergenceError(f"Round-off hides whether stability is lost near {self.samples[-1].parameter:.6g}.")

    def _scan(self, planned: list[float]) -> None:
        """Take samples up to the end, or until the first loss of stability lies in a narrow bracket."""
        with Progress("Watching the eigenvalues", self._distance(self.end)) as progress:
            while len(self.samples) <= _MOST_SAMPLES:
                covered = self._distance(self.samples[-1].parameter)
                progress.advance(covered - progress.done)
                parameter = self._doubtful_value()
                if parameter is None and not self.samples[-1].is_unstable:
                    parameter = next((each for each in planned if self._distance(each) > covered), None)
                if parameter is None:
                    return
                self._insert(parameter)
        raise ConvergenceError(
            f"No loss of stability was found up to {self.samples[-2].parameter:.6g}, but the eigenvalues change too "
            "often to be followed further. Take a shorter range."
        )

    def _distance(self, parameter: float) -> float:
        return abs(parameter - self.start)

    def _roots(self, parameter: float, with_vectors: bool = False) -> Roots:
        return quadratic_eigenvalues(*self.basis.matrices(self.dynamics_at(parameter)), with_vectors)

    def _sample(self, parameter: float) -> Sample:
        stiffness, damping, mass = self.basis.matrices(self.dynamics_at(parameter))
        values = upper_half(quadratic_eigenvalues(stiffness, damping, mass, False)).values
        # A part without mass has no eigenvalue, and shows its divergence in the stiffness alone.
        is_unstable = bool(len(self._growing(values))) or self._sign_of(stiffness) * self._sign < 0
        is_passive = all(np.abs(each - each.T).max() <= _SYMMETRIC * np.abs(each).max() for each in (stiffness, mass))
        is_passive = is_passive and np.linalg.eigvalsh(damping + damping.T)[0] >= -_SYMMETRIC * np.abs(damping).max()
        _log.debug("At %.10g the model is %s", parameter, "unstable" if is_unstable else "stable")
        return Sample(parameter, values, is_unstable, is_passive)

    def _growing(self, values: Array) -> Array:
        """A real eigenvalue counts however large it is, since a light part diverges as readily as a heavy one."""
        return np.asarray(values[(values.real > 0) & ((np.abs(values) <= self.limit) | (values.imag == 0))])

    @staticmethod
    def _sign_of(stiffness: Array) -> float:
        """The sign of the determinant, or zero if that is lost in round-off, as it is with a rigid motion."""
        is_singular = np.linalg.svd(stiffness, compute_uv=False)[-1] < _SYMMETRIC * 10
        return 0.0 if is_singular else float(np.linalg.slogdet(stiffness)[0])

    def _insert(self, parameter: float) -> None:
        """The samples end with the first that is unstable."""
        sample = self._sample(parameter)
        insort(self.samples, sample, key=lambda each: self._distance(each.parameter))
        if sample.is_unstable:
            self.samples = [
                each for each in self.samples if self._distance(each.parameter) <= self._distance(parameter)
            ]

    def _doubtful_value(self) -> float | None:
        """The first value between the samples that must be looked at too."""
        stable = [each for each in self.samples if not each.is_unstable]
        for index in range(1, len(stable)):
            neighbours = stable[max(index - 2, 0) : index + 1]
            key = tuple(each.parameter for each in neighbours)
            if key not in self._cleared:
                if (parameter := self._doubt_among(neighbours)) is not None:
                    return parameter
                self._cleared.add(key)
        if len(stable) == len(self.samples):
            return None
        low, high = stable[-1].parameter, self.samples[-1].parameter
        is_narrow = abs(high - low) <= max(_BRACKET * self._distance(high), _NARROWEST**2 * self._distance(self.end))
        return None if is_narrow else (low + high) / 2

    def _doubt_among(self, samples: list[Sample]) -> float | None:
        """A value between two or three samples in a row at which stability may be lost, or None."""
        places = np.array([each.parameter for each in samples])
        least = _NARROWEST * self._distance(places[-1])
        watched = samples[-2].values[np.abs(samples[-2].values) <= self.limit]
        paths = np.array([matched(watched, each.values) for each in samples])
        moves = np.abs(paths[-1] - paths[-2]) / np.maximum(np.abs(watched), self.least_size or math.inf)
        if (moves > _LARGEST_MOVE).any() and abs(places[-1] - places[-2]) > max(
            least, _NARROWEST**2 * self._distance(self.end)
        ):
            return float(places[-2:].mean())
        if len(samples) < 3:
            return None
        margins = [np.abs(paths) ** 2]
        if not all(each.is_passive for each in samples):
            first, second = np.triu_indices(len(watched), 1)
            gaps = np.abs(paths[:, first] - paths[:, second])
            # Two eigenvalues that meet can part by no more than they were apart.
            may_reach_zero = -np.maximum(paths.real[:, first], paths.real[:, second]).max(axis=0) < gaps.max(axis=0)
            is_oscillating = (paths.imag[:, first] * paths.imag[:, second]).all(axis=0)
            is_apart = gaps.min(axis=0) > _NARROWEST * np.abs(watched[first])
            margins += [-paths.real, gaps[:, may_reach_zero & is_oscillating & is_apart] ** 2]
        found = dips(places, np.hstack(margins))
        found = found[np.abs(found[:, None] - places).min(axis=1) > least]
        return min(found.tolist(), key=self._distance, default=None)

    def _converged(self, low: float, high: float) -> Onset | None:
        """The crossing near a bracket whose `high` end is unstable. None if a better basis does not have it."""
        if self._sign_of(self._stiffness(high)) * self._sign < 0:
            return self._where_singular(low, high)
        growing = self._growing(upper_half(self._roots(high)).values)
        if not len(growing) or np.abs(growing).min() > _FROM_INFINITY * np.abs(self.samples[0].values).max(initial=0):
            return self._by_bisection(low, high)
        found = [self._crossing_of(value, low, high) for value in growing[np.argsort(-growing.real)[:4]]]
        return min(filter(None, found), key=lambda each: self._distance(each.parameter), default=None)

    def _stiffness(self, parameter: float) -> Array:
        return projected(self.dynamics_at(parameter).stiffness, self.basis.vectors)

    def _where_singular(self, low: float, high: float) -> Onset | None:
        """A divergence at which the stiffness changes the sign of its determinant, whatever the masses are."""

        def softening(parameter: float) -> float:
            stiffness = self._stiffness(parameter)
            return float(-self._sign * np.linalg.slogdet(stiffness)[0] * np.linalg.svd(stiffness, compute_uv=False)[-1])

        previous = math.nan
        for _ in range(_MOST_ROUNDS):
            if not (zero := self._zero_of(softening, low, high)):
                return None
            parameter, slope = zero
            shape = np.linalg.svd(self._stiffness(parameter))[2][-1:] @ self.basis.vectors
            change = 0.0 if self.basis.is_complete else abs(parameter - previous)
            if change <= _STEADY * abs(parameter):
                break
            previous = parameter
            beside = Tangent(self.dynamics_at(parameter - (high - low) / 2).stiffness)
            self.basis.add(beside.solve(self.dynamics_at(parameter).stiffness.times(shape))[:, : shape.shape[1]])
        error = (change + _NOISE_MARGIN**2 * EPSILON / slope) / (abs(parameter) or 1.0) + _STEADY
        return Onset(parameter, error, DIVERGENCE, 0.0, shape)

    def _by_bisection(self, low: float, high: float) -> Onset:
        """A divergence that no eigenvalue leads up to: one through an infinite frequency."""
        while abs(high - low) > _STEADY * abs(high) and (middle := (low + high) / 2) not in (low, high):
            low, high = (low, middle) if self._sample(middle).is_unstable else (middle, high)
        stiffness, _, mass = self.basis.matrices(self.dynamics_at(high))
        shape = np.linalg.solve(stiffness, mass @ np.ones(len(mass)) + _STEADY) @ self.basis.vectors
        return Onset(high, _UNREFINED, DIVERGENCE, 0.0, shape[None])

    def _crossing_of(self, unstable: complex, low: float, high: float) -> Onset | None:
        """The crossing of the eigenvalue that has this value at `high`."""
        mirrored = np.abs(self._roots(high).values + unstable.conjugate()).min()
        meets = mirrored < _BRACKET * unstable.real * _NARROWEST**0.5 + math.sqrt(EPSILON) * abs(unstable) * _BRACKET
        centre = 1j * unstable.imag if meets else unstable

        def nearest(parameter: float, with_vectors: bool = False) -> Roots:
            roots = self._roots(parameter, with_vectors)
            # Rigid motions stay at zero, and take no part.
            order = np.argsort(np.abs(roots.values - centre))
            order = order[order >= min(self._rigid_motions, (roots.values == 0).sum())]
            return Roots(*(part[order[: 1 + meets]] for part in roots))

        def growth(parameter: float) -> float:
            values = nearest(parameter).values
            return float(
                (values[0] - values[1]).real ** 2 - (values[0] - values[1]).imag ** 2
                if meets and values[0]
                else values[0].real
            )

        previous = math.nan
        for _ in range(_MOST_ROUNDS):
            if not (zero := self._zero_of(growth, low, high)):
                return None
            parameter, slope = zero
            roots = nearest(parameter, with_vectors=True)
            value = roots.values.mean()
            shapes = self._chain(parameter, value, roots.vectors[0] @ self.basis.vectors, meets)
            change = 0.0 if self.basis.is_complete else abs(parameter - previous)
            _log.debug("With %d states in the basis, the crossing is at %.14g", len(self.basis.vectors), parameter)
            if change <= _STEADY * abs(parameter):
                break
            previous = parameter
            dynamics = self.dynamics_at(parameter)
            self.basis.add(corrections(dynamics, self.basis, np.array([value]), shapes[:1])[0])
            self.basis.add(shapes[1:])
        # Over steps too short to show its shape, the differences of the growth are its round-off.
        beside = [growth(parameter + (high - low) * _NARROWEST * each) for each in range(4)]
        noise = _NOISE_MARGIN * float(np.abs(np.diff(beside, 2)).max())
        error = (change + noise / slope) / (abs(parameter) or 1.0) + _STEADY
        kind = FLUTTER if unstable.imag else DIVERGENCE
        return Onset(parameter, error, kind, float(value.imag) * (kind == FLUTTER), shapes)

    @property
    def _rigid_motions(self) -> int:
        return int((self.samples[0].values == 0).sum())

    def _zero_of(self, growth: Callable[[float], float], low: float, high: float) -> tuple[float, float] | None:
        """Where the growth turns positive, and its slope. The bracket is widened if a better basis has moved that."""
        width = high - low
        first_width = abs(width)
        at_low, at_high = growth(low), growth(high)
        for _ in range(60):
            if at_low >= 0 and low != self.start:
                high, at_high = low, at_low
                low = self.start if abs(width) >= self._distance(low) else low - width
                at_low = growth(low)
            elif at_high <= 0 and abs(width) > _MOST_WIDENING * first_width:
                break
            elif at_high <= 0:
                low, at_low = high, at_high
                high += width
                at_high = growth(high)
            else:
                slope = abs((at_high - at_low) / (high - low))
                return (
                    low if at_low >= 0 else brentq(growth, low, high, xtol=abs(high) * EPSILON * 100 + 1e-300)
                ), slope
            width *= 2
        return None

    def _chain(self, parameter: float, value: complex, shape: Array, meets: bool) -> Array:
        """The critical motion. Where two meet, also its rate of change with s, which the pair has in common."""
        if not meets or self.basis.is_complete:
            return shape[None]
        dynamics = self.dynamics_at(parameter)
        # The factorisation is taken so far from the double root that round-off does not hide the second motion.
        beside = complex(value + _BRACKET * max(abs(value), self.least_size))
        tangent = Tangent(dynamics.at(beside))
        chain = [shape]
        for _ in range(4):
            force = dynamics.damping.times(chain[-1]) + 2 * beside * dynamics.mass.times(chain[-1])
            outside = tangent.solve(force)[: len(shape)]
            chain.append(outside / self.basis.sizes(outside[None])[0])
        return np.array(chain)


def matched(values: Array, others: Array) -> Array:
    """For each of the values, the one of the others that it has moved to. One without a partner stays as it is."""
    rows, columns = linear_sum_assignment(np.abs(values[:, None] - others) ** 2)
    result = values.copy()
    result[rows] = others[columns]
    return result


def dips(places: Array, margins: Array) -> Array:
    """Where to look next, for each column of three positive margins whose parabola may come close to zero."""
    slopes = np.diff(margins, axis=0) / np.diff(places)[:, None]
    curvatures = (slopes[1] - slopes[0]) / (places[2] - places[0])
    with np.errstate(all="ignore"):
        vertices = (places[0] + places[1] - slopes[0] / curvatures) / 2
        least = margins[0] + (vertices - places[0]) * (slopes[0] + curvatures * (vertices - places[1]))
        is_inside = (vertices - places[0]) * (vertices - places[2]) < 0
        is_dip = (curvatures > 0) & is_inside & (margins.min(axis=0) > 0)
        is_close = least < _CLOSE * margins.min(axis=0)
        is_uncertain = ~is_close & (least < _PARABOLA_ERROR * margins.max(axis=0))
    # The vertex of an uncertain parabola may lie beside a sample, so its higher side is shortened instead.
    higher = np.where(margins[0] > margins[2], places[0], places[2])
    shortened = places[1] + (higher - places[1]) / 4
    return np.asarray(np.r_[vertices[is_dip & is_close], shortened[is_dip & is_uncertain]])
