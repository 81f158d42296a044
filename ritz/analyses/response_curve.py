"""The solutions of one harmonic balance as the driving frequency varies, through their folds."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ritz.analyses.arclength import Continuation, Corrected, RejectedStepError, bordered_step
from ritz.analyses.backbone import Orbit
from ritz.analyses.balance import Balance
from ritz.analyses.ramp import Ramp
from ritz.discrete.problem import Values
from ritz.discrete.system import NotFiniteError
from ritz.errors import ConvergenceError
from ritz.numerics.values import Array

MOST_POINTS = 3000
CONVERGED = 1e-7
"""A step of Newton's method this small leaves about its square."""
_LONGEST_STEP = 0.12
"""A step changes the motion by at most this share of its size."""
_SHORTEST_STEP = 1e-8
_RANGE_IN_STEPS = 4.0
"""The range of frequencies counts as this length, so that it takes some thirty steps."""
_MOST_GROWTH = 1e8
"""A motion that grows by this factor has no bound."""
_MOST_NEWTON_STEPS = 8
_DIFFERENCE_STEP = 2e-8
"""About the root of round-off, and well inside the narrowest resonance."""
_AT_REST = 1e-2
_RECENT = 8
"""A motion that passes through rest is measured against that share of the largest of so many before it."""
_CLOSER = 64
"""Beside a resonance that was stepped over, the steps become so many times shorter."""
_MOST_MISS = 0.1
"""A point between two others lies within this share of their distance from Hermite's cubic."""
_THROUGH_ZERO = 1e-4
"""Beside such a resonance, only so short a step may take a harmonic through zero."""
_NUDGE = 1e-7
"""Newton's method fails at the very place where a branch leaves, but not this share of a step from it."""


class NarrowResonance(NamedTuple):
    """A step as long as `width` has passed over something near the frequency `omega`."""

    omega: float
    width: float


class SteppedOverError(Exception):
    def __init__(self, resonance: NarrowResonance) -> None:
        self.resonance = resonance


class ResponseCurve(Continuation[None]):
    """A vector is the unknowns of the balance in a row, and then the frequency. `ending` says why it stops short.

    The steps close in on each of the `narrow` resonances.
    """

    shortest_step, longest_step = _SHORTEST_STEP, _LONGEST_STEP

    def __init__(self, balance: Balance, name: str, to: float, narrow: Sequence[NarrowResonance] = ()) -> None:
        self.narrow = narrow
        self.balance = balance
        self.name = name
        self.start = balance.modes.system.values[name]
        self.to = to
        self.vectors = list[Array]()
        self.directions = list[Array]()
        self.step = _LONGEST_STEP / 2
        self.ending = ""

    def values(self, omega: float) -> Values:
        return {**self.balance.modes.system.values, self.name: float(omega)}

    def orbit(self, vector: Array) -> Orbit:
        return Orbit(self.balance, vector[:-1].reshape(self.balance.shape), float(vector[-1]))

    def scales(self, vector: Array) -> Array:
        """What each entry of a change near this point is measured against."""
        recent = max((np.linalg.norm(each[:-1]) for each in self.vectors[-_RECENT:]), default=0.0)
        size = max(np.linalg.norm(vector[:-1]), _AT_REST * recent)
        frequency = min(abs(self.to - self.start) / _RANGE_IN_STEPS, vector[-1])
        return np.append(np.full(len(vector) - 1, size or 1.0), frequency)

    @property
    def vector(self) -> Array:
        return self.vectors[-1]

    def normal(self, vector: Array) -> Array:
        return np.asarray(vector / self.scales(self.vector) ** 2)

    def corrected(self, predicted: Array, normal: Array, offset: Array | float = 0.0) -> Corrected[None] | None:
        """The forces that are out of balance are made equal to the `offset`."""
        vector = predicted
        for _ in range(_MOST_NEWTON_STEPS):
            if not vector[-1] > 0:
                return None
            try:
                residual, derivatives = self._linearised(vector)
                step, direction = bordered_step(residual - offset, derivatives, normal)
            except (NotFiniteError, np.linalg.LinAlgError):
                return None
            vector = vector + step
            if np.linalg.norm(step / self.scales(vector)) <= CONVERGED:
                return Corrected(vector, direction, None)
        return None

    def _linearised(self, vector: Array) -> tuple[Array, Array]:
        """The residual, and its derivatives by the entries of the vector."""
        _, series, omega, _ = self.orbit(vector)
        residual, faster = (
            self.balance.residual(series, each, self.values(each)) for each in (omega, omega * (1 + _DIFFERENCE_STEP))
        )
        rate = (faster - residual) / (omega * _DIFFERENCE_STEP)
        return residual, np.column_stack([self.balance.jacobian(series, omega, self.values(omega)), rate])

    def follow(self) -> None:
        """From the first frequency until the curve leaves the range, at either end."""
        found: Corrected[None] | None
        try:
            found = self._first()
        except ConvergenceError:
            # Without damping, a harmonic that nothing drives is undetermined at the very frequency of a mode.
            if not self._is_at_a_subharmonic():
                raise
            self.start *= 1 + math.copysign(_NUDGE, self.to - self.start)
            found = self._first()
        while found:
            self.direction = found.direction
            self.vectors.append(found.vector)
            self.directions.append(found.direction)
            if len(self.vectors) > 1 and self.vector[-1] in (self.start, self.to):
                return
            first_size, size = (np.linalg.norm(each[:-1]) for each in (self.vectors[0], self.vector))
            is_endless = len(self.vectors) >= MOST_POINTS or size > _MOST_GROWTH * first_size > 0
            found = None if is_endless else self.first_accepted(self._attempt)
        self.ending = "the motion grows without bound, or cannot be followed further"

    def _is_at_a_subharmonic(self) -> bool:
        """Whether a higher harmonic of the first frequency is that of a mode, and the first harmonic is not."""
        harmonics = self.start * np.arange(1, self.balance.harmonics + 1)[:, None]
        meets = (np.abs(harmonics / self.balance.modes.frequencies.clip(_NUDGE * self.start) - 1) < _NUDGE).any(axis=1)
        return bool(meets[1:].any() and not meets[0])

    def _first(self) -> Corrected[None]:
        """The motion that is reached as the unbalanced forces of the base state are applied by degrees."""
        vector = np.r_[np.zeros(np.prod(self.balance.shape)), self.start]
        onward = np.r_[0 * vector[:-1], math.copysign(1, self.to - self.start)]
        forces = self.balance.residual(self.orbit(vector).series, self.start, self.values(self.start))
        applied, step, passed = 0.0, 1.0, list[Array]()
        while step > _SHORTEST_STEP:
            found = self.corrected(vector, onward, forces * (1 - min(applied + step, 1)))
            if found and applied + step >= 1:
                return found
            if found:
                passed.append(np.append(found.vector[:-1], applied + step))
            vector, applied, step = (found.vector, applied + step, 2 * step) if found else (vector, applied, step / 4)
        # The motion has a fold in the loads, which only steps along the arc can pass.
        unknowns = (
            Ramp(self.balance, self.start, self.values(self.start), passed[0]).to_the_whole_load() if passed else None
        )
        if unknowns is not None and (found := self.corrected(np.append(unknowns, self.start), onward)):
            return found
        raise ConvergenceError(
            f"No periodic motion is reached from rest at {self.name} = {self.start:.10g}. Start further from a "
            "resonance."
        )

    def _attempt(self) -> Corrected[None]:
        """The next point, or the one at the end of the range if the step passes that."""
        here, ahead = self.vector, self.stepped(self.step)
        for omega, width in self.narrow:
            if abs(ahead.vector[-1] - here[-1]) > max(abs(omega - here[-1]) / 2, width / _CLOSER):
                raise RejectedStepError("a narrow resonance is near")
            if abs(omega - here[-1]) < width and self.step > _THROUGH_ZERO and self._reverses(here, ahead.vector):
                raise RejectedStepError("it has jumped to the other flank of a resonance")
        low, high = sorted((self.start, self.to))
        if low < ahead.vector[-1] < high:
            return ahead
        end = low if ahead.vector[-1] <= low else high
        if here[-1] == end:
            raise RejectedStepError("the curve turns back at its start")
        chord = ahead.vector - here
        guess = here + chord * (end - here[-1]) / chord[-1]
        at_end = self.corrected(guess, np.r_[0 * here[:-1], np.sign(chord[-1])])
        if not at_end or self.length(at_end.vector - guess) > self.length(guess - here):
            raise RejectedStepError("the end of the range is missed")
        return at_end._replace(vector=np.r_[at_end.vector[:-1], end])

    def _reverses(self, first: Array, last: Array) -> bool:
        """Whether the harmonic that changes most has passed through zero."""
        before, after = (self.orbit(each).series[1:].reshape(self.balance.harmonics, -1) for each in (first, last))
        harmonic = np.linalg.norm(after - before, axis=1).argmax()
        change = after[harmonic] - before[harmonic]
        return bool((before[harmonic] @ change) * (after[harmonic] @ change) < 0)

    def at(self, place: float) -> tuple[Array, Array]:
        """The solution at any place between the points, from Hermite's cubic, and the direction there."""
        index = min(int(place), len(self.vectors) - 2)
        share = place - index
        if share in (0, 1):
            return self.vectors[int(place)], self.directions[int(place)]
        first, last = self.vectors[index : index + 2]
        chord = last - first
        normal = chord / self.scales(first) ** 2
        start, end = (each * (normal @ chord) / (normal @ each) for each in self.directions[index : index + 2])
        for each in (share, share + _NUDGE):
            bend = (1 - each) * (start - chord) - each * (end - chord)
            guess = first + each * chord + each * (1 - each) * bend
            found = self.corrected(guess, normal)
            if found and np.linalg.norm((found.vector - guess) / self.scales(first)) < _MOST_MISS * math.sqrt(
                normal @ chord
            ):
                return found.vector, found.direction
        raise SteppedOverError(NarrowResonance(float(guess[-1]), float(abs(chord[-1]))))
