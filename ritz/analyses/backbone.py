"""Free periodic vibration of a conservative system: one nonlinear normal mode, followed as its amplitude grows.

The parameter is the size of the linear mode's own part, so a narrow internal resonance is stepped over. Its sine is
held at zero to fix the phase. Since the energy is conserved, one equation is redundant, and an unknown damping that
comes out as zero makes the system square (Muñoz-Almaraz and others, "Continuation of periodic orbits in conservative
and Hamiltonian systems", 2003).
"""

import logging
import math
from collections.abc import Callable
from contextlib import suppress
from typing import NamedTuple

import numpy as np
from scipy.optimize import brentq

from ritz.analyses.balance import Balance, ModalSpace, Omitted, extended
from ritz.analyses.reduced import quadratic_eigenvalues, upper_half
from ritz.discrete.system import NotFiniteError
from ritz.errors import ConvergenceError, InputError, UnstableError
from ritz.numerics.values import Array

_log = logging.getLogger(__name__)

_FIRST_HARMONICS = 3
_MOST_NEWTON_STEPS = 10
_CONVERGED = 1e-11
_MOST_DRIFT = 0.05
"""Newton's method may change the shape or the frequency of a predicted motion by this share."""
_SHORTEST_STEP = 1e-4
"""The shortest step that is tried, as a share of the amplitude."""
_MOST_STEPS = 600
_MOST_DOUBLINGS = 200
_NEAR_RESONANCE = 0.03
"""A harmonic is near resonance if its frequency is within this share of a mode's."""
_JUMPS = (0.02, 0.05, 0.12)
"""A resonance is jumped from these shares of the size before it to as far past it."""
_MOST_JUMPS = 3
_DRIFT_IN_A_JUMP = 0.25
"""The part that the other mode takes changes its sign in a jump, so Newton's method may move further."""
_STILL = 1e-9
"""A mode does not move an expression that changes by less than this share of what its neighbours would cause."""
_SAME_FREQUENCY = 1e-6
_COUPLED = 1e-10
"""A harmonic of a mode takes part in the motion if it has this share of it."""
_STRONG = 0.1
"""A higher harmonic of another mode that has this share of the motion shows a resonance that is not narrow."""
_DISTINCT = 3.0
"""Two points give a slope if their amplitudes differ by so many times their errors."""
_DIFFERENCE_STEP = 1e-6


class Orbit(NamedTuple):
    """A periodic motion: the unknowns of a balance, its frequency, and its relative error."""

    balance: Balance
    series: Array
    omega: float
    error: float = 0.0


class CoarseSpaceError(Exception):
    """The `marked` blocks of the space are too long for a motion."""

    def __init__(self, marked: Array) -> None:
        self.marked = marked


Measure = Callable[[Orbit], float]
"""The amplitude of a motion, in the user's sense."""


class NormalMode:
    """`resonances` collects (amplitude, harmonic, mode, is_strong) for each internal resonance that is met.

    The `measure` holds derivatives by time up to the order `rate_order`.
    """

    def __init__(
        self, modes: ModalSpace, number: int, measure: Measure, tol: float, harmonics: int | None, rate_order: int = 0
    ) -> None:
        self.rate_order = rate_order
        self.values = modes.system.values
        self.measure = measure
        self.tol = self._asked_tol = tol
        self.number = number
        self.resonances = list[tuple[float, int, int, bool]]()
        self.linear_frequency, shape = linear_mode(modes, number)
        mixtures = extended(np.zeros((0, len(shape))), np.array([shape.real, shape.imag]), _STILL, 2)
        balance = Balance(modes, mixtures, harmonics or _FIRST_HARMONICS, harmonics is not None)
        self.first = np.zeros(balance.shape)
        self.first[1:3] = np.array([shape.real, -shape.imag]) @ mixtures.T
        """The linear mode, of unit size."""
        self.rest = Orbit(balance, 0 * self.first, self.linear_frequency)
        self.at_rest = measure(self.rest)
        self.passed = [(0.0, self.at_rest, self.rest)]
        """The size, the amplitude and the motion of each point so far."""

    def at(self, amplitude: float) -> Orbit:
        """The amplitudes must be asked for in rising order."""
        if amplitude == self.at_rest:
            return self.rest._replace(error=_CONVERGED)
        step = math.inf
        reason = ""
        jumps = 0
        resonance = None
        for _ in range(_MOST_STEPS):
            size, reached, orbit = self.passed[-1]
            # Near a separatrix the frequency is far more sensitive than the motion, which must then be more accurate.
            sensitivity = self._sensitivity()
            # A rate weighs the omitted harmonics by their numbers.
            sensitivity *= (orbit.balance.harmonics / 2 + 1) ** self.rate_order
            self.tol = max(min(self.tol, self._asked_tol / sensitivity), _CONVERGED * 10)
            miss = abs(reached - amplitude) / abs(amplitude - self.at_rest)
            if miss <= self.tol * _MOST_DRIFT and orbit.error <= self.tol:
                return orbit._replace(error=(orbit.error + miss) * sensitivity)
            wanted = self._size_for(amplitude) - size
            step = math.copysign(min(abs(wanted), step), wanted)
            try:
                found = self._solved(size + step, is_last=abs(step) == abs(wanted))
            except ConvergenceError as problem:
                found, step, reason = None, 0.0, f" {problem}"
            _log.debug("The step to the size %.6g is %s", size + step, "taken" if found else "rejected")
            if found:
                self.passed.append((size + step, self.measure(found), found))
                step = max(2 * abs(step), _MOST_DRIFT * size)
            elif abs(step := abs(step) / 2) < _SHORTEST_STEP * size:
                jumps += 1
                nearby = self._nearby_resonance()
                resonance = nearby or resonance
                if jumps > _MOST_JUMPS or not nearby or not self._jump_over_resonance():
                    break
                step = math.inf
        if resonance := self._nearby_resonance() or resonance:
            reason += (
                " Harmonic {} meets mode {} there, and may leave a gap in the amplitudes. Leave those out.".format(
                    *resonance
                )
            )
        if abs(self.passed[-1][1] - self.at_rest) > abs(amplitude - self.at_rest):
            raise ConvergenceError(
                f"The mode cannot be followed to the amplitude {amplitude:.6g}, though it goes on at "
                f"{self.passed[-1][1]:.6g}.{reason}"
            )
        raise ConvergenceError(
            f"The mode cannot be followed past the amplitude {self.passed[-1][1]:.6g}, where its frequency is "
            f"{self.passed[-1][2].omega:.6g}. The structure may snap through or escape there, or be caught in a strong "
            f"internal resonance.{reason}"
        )

    def _nearby_resonance(self) -> tuple[int, int] | None:
        """The harmonic and the number of the mode that are nearest to resonance at the last point, if any are near."""
        balance, series, omega, _ = self.passed[-1][2]
        numbers = np.arange(2, balance.harmonics + 1)[:, None]
        amounts = series @ balance.mixtures
        is_near = np.abs(numbers * omega / balance.modes.frequencies - 1) < _NEAR_RESONANCE
        is_near[:, self.number - 1] = False
        shares = np.hypot(amounts[3::2], amounts[4::2]) * is_near
        if not shares.max(initial=0) > _COUPLED * np.linalg.norm(series):
            return None
        harmonic, mode = np.unravel_index(shares.argmax(), shares.shape)
        return int(harmonic) + 2, int(mode) + 1

    def _jump_over_resonance(self) -> bool:
        """Steps that were halved have led into a resonance. Go back to before it, and try for a point past it."""
        passed, stuck = self.passed, self.passed[-1][0]
        for jump in _JUMPS:
            self.passed = [each for each in passed if each[0] < stuck * (1 - jump)]
            with suppress(ConvergenceError):
                for size in (stuck * (1 - jump), stuck * (1 + jump), stuck * (1 + 1.2 * jump)):
                    if not (found := self._solved(size, is_last=False, drift=_DRIFT_IN_A_JUMP)):
                        break
                    self.passed.append((size, self.measure(found), found))
                else:
                    return True
        self.passed = passed
        return False

    def _sensitivity(self) -> float:
        """Twice d ln ω / d ln amplitude at the last point, and at least 1."""
        _, amplitude, orbit = self.passed[-1]
        for _, earlier_amplitude, earlier in self.passed[-2::-1] if len(self.passed) > 1 else ():
            change = abs(amplitude - earlier_amplitude) / (abs(amplitude - self.at_rest) or 1.0)
            if change > _DISTINCT * max(orbit.error, earlier.error):
                return max(1.0, 2 * abs(earlier.omega / orbit.omega - 1) / change)
        return 1.0

    def _size_for(self, amplitude: float) -> float:
        """By the secant through the last two points, or at first from the linear mode."""
        if len(self.passed) == 1:
            return self._first_size(amplitude - self.at_rest)
        (first, at_first, _), (last, at_last, _) = self.passed[-2:]
        if last == first:  # The last point was only made more accurate.
            first, at_first, _ = next(each for each in self.passed[::-1] if each[0] != last)
        slope = (at_last - at_first) / (last - first)
        return float(np.clip(last + (amplitude - at_last) / slope, last / 2, 4 * last)) if slope > 0 else 1.2 * last

    def _first_size(self, wanted: float) -> float:
        """The size at which the linear mode has this amplitude."""

        def excess(exponent: float) -> float:
            return self.measure(self.rest._replace(series=2**exponent * self.first)) - self.at_rest - wanted

        exponent = 0.0
        sense = -1.0 if excess(exponent) > 0 else 1.0
        while sense * excess(exponent + sense) < 0:
            exponent += sense
            if abs(exponent) > _MOST_DOUBLINGS:
                raise InputError(f"The linear mode never has the amplitude {wanted + self.at_rest:.6g}.")
        return float(2 ** brentq(excess, exponent, exponent + sense, xtol=_MOST_DRIFT))

    def _solved(self, size: float, is_last: bool, drift: float = _MOST_DRIFT) -> Orbit | None:
        """The motion of this size. Only one that may be the answer must meet the tolerance in full."""
        last_size, _, last = self.passed[-1]
        balance = last.balance
        series, omega = size * self.first, last.omega
        if len(self.passed) > 1:
            earlier_size, _, earlier = self.passed[-2]
            share = (size - last_size) / ((last_size - earlier_size) or math.inf)
            share = share if abs(share) <= 4 else 0.0  # Two points that nearly coincide give no direction.
            series = (
                last.series * size / last_size
                if not share
                else last.series + share * (last.series - balance.adopt(earlier.balance, earlier.series))
            )
            omega = math.sqrt(
                max(
                    omega**2 + share * (size + last_size) / (last_size + earlier_size) * (omega**2 - earlier.omega**2),
                    omega**2 / 4,
                )
            )
        orbit = Orbit(balance, series, omega)
        tol = self.tol if is_last else math.sqrt(self.tol)
        while True:
            corrected = self._newton(orbit, size, drift)
            if corrected is None:
                return None
            omitted = corrected.balance.omitted(corrected.series, corrected.omega, self.values)
            if (marked := omitted.truncation > tol / 4).any():
                raise CoarseSpaceError(marked)
            if omitted.error + _CONVERGED <= tol:
                self._note_resonances(corrected, omitted)
                return corrected._replace(error=omitted.error + _CONVERGED)
            larger = corrected.balance.enlarged([omitted], tol)
            orbit = Orbit(larger, larger.adopt(corrected.balance, corrected.series), corrected.omega)

    def _newton(self, guess: Orbit, size: float, drift: float) -> Orbit | None:
        balance, series, omega, _ = guess
        mode = balance.adopt(self.rest.balance, self.first)
        turned = np.zeros_like(mode)
        turned[1], turned[2] = -mode[2], mode[1]
        for _ in range(_MOST_NEWTON_STEPS):
            try:
                residual = balance.residual(series, omega, self.values)
                faster = balance.residual(series, omega * (1 + _DIFFERENCE_STEP), self.values)
            except NotFiniteError:
                return None
            columns = np.column_stack([(faster - residual) / _DIFFERENCE_STEP / size, turned.ravel()])
            own = series * (np.arange(series.shape[1]) < self.first.shape[1])
            rows = np.array([own.ravel() / np.linalg.norm(own), turned.ravel()])
            matrix = np.block([[balance.jacobian(series, omega, self.values), columns], [rows, np.zeros((2, 2))]])
            try:
                step = np.linalg.solve(matrix, -np.r_[residual, rows @ series.ravel() - [size, 0]]) / size
            except np.linalg.LinAlgError:
                return None
            series, omega = series + size * step[:-2].reshape(series.shape), omega * (1 + step[-2])
            if not max(np.linalg.norm(series - guess.series) / size, abs(omega / guess.omega - 1)) <= drift:
                return None
            if np.abs(step[:-1]).max() <= math.sqrt(_CONVERGED) / 100:
                return Orbit(balance, series, float(omega))
        return None

    def _note_resonances(self, orbit: Orbit, omitted: Omitted) -> None:
        """A harmonic that takes part in the motion, and whose frequency has passed that of a mode since the last
        point."""
        balance, series, omega, _ = orbit
        amounts = series @ balance.mixtures / np.linalg.norm(series[1:])
        shares = np.abs(omitted.corrections)
        shares[1 : balance.harmonics + 1] += np.hypot(amounts[1::2], amounts[2::2])
        _, amplitude, last = self.passed[-1]
        numbers = np.arange(len(shares))[:, None]
        frequencies = balance.modes.frequencies
        has_passed = (numbers * last.omega < frequencies) != (numbers * omega < frequencies)
        is_other = (numbers > 1) & (np.arange(len(frequencies)) != self.number - 1)
        is_strong = (shares > _STRONG) & (np.abs(numbers * omega - frequencies) < omega)
        for harmonic, mode in zip(
            *np.nonzero(is_other & ((has_passed & (shares > max(_COUPLED, self.tol))) | is_strong)), strict=True
        ):
            if not any(each[1:] == (harmonic, mode + 1, is_strong[harmonic, mode]) for each in self.resonances):
                # The square of the frequency is nearly linear in that of the amplitude.
                share = 1.0
                if has_passed[harmonic, mode]:
                    share = ((frequencies[mode] / harmonic) ** 2 - last.omega**2) / (omega**2 - last.omega**2)
                before, after = amplitude - self.at_rest, self.measure(orbit) - self.at_rest
                place = self.at_rest + math.sqrt(before**2 + share * (after**2 - before**2))
                self.resonances.append((float(place), int(harmonic), int(mode) + 1, bool(is_strong[harmonic, mode])))


def linear_mode(modes: ModalSpace, number: int) -> tuple[float, Array]:
    """The frequency of a mode, and its complex amounts of unit size."""
    at_rest = np.zeros((3, 1, len(modes.vectors)))
    stiffness, gyroscopic, mass = modes.instants.matrices(modes.system.values, np.zeros(1), at_rest)[:, 0]
    if gyroscopic.any():
        values, _, vectors = upper_half(quadratic_eigenvalues(stiffness, gyroscopic, mass))
    else:
        values, vectors = 1j * modes.frequencies[np.isfinite(modes.frequencies)], np.eye(len(mass))
    if number > len(values):
        raise InputError(f"mode is {number}, but the model has only {len(values)} here.")
    if modes.basis.offset or values[number - 1].real:
        raise UnstableError("backbone needs a stable equilibrium to vibrate about, and no rigid motion.")
    if (np.abs(values - values[number - 1]) < _SAME_FREQUENCY * abs(values[number - 1])).sum() > 1:
        raise InputError(f"Mode {number} has the frequency of another, so it has no one backbone. Hold the other one.")
    shape = vectors[number - 1].astype(complex)
    return float(values[number - 1].imag), shape / np.linalg.norm(shape)
