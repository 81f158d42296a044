"""Harmonic balance: the Ritz method in time, with a Fourier series over one period.

A motion is base + Σ (c₀ + Σ cₖ cos kωt + sₖ sin kωt) × vector, for a few vectors. Its forces are evaluated at even
instants, and their lowest harmonics are made zero (Cameron and Griffin, "An alternating frequency/time domain method",
1989).

The forces that are left, on the other states and in the higher harmonics, are divided by the mean dynamic stiffness at
their own frequency. That estimates the error, sees a resonance with what was left out, and gives the next vectors.
"""

import logging
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ritz.analyses.accuracy import FieldSizes
from ritz.analyses.reduced import ReducedBasis
from ritz.discrete.problem import Values
from ritz.discrete.system import Instants, System
from ritz.errors import ConvergenceError
from ritz.inputs import limits
from ritz.numerics.values import Array

_log = logging.getLogger(__name__)

_INSTANTS_PER_HARMONIC = 8
"""With so many, a force of up to the seventh power leaves no alias among the harmonics that are kept."""
_POINTWISE = 4.0
"""The error of a derivative at a point may be this many times the error in the energy norm."""
_MOST_NEW_VECTORS = 4
_MARGIN = 0.1
"""Vectors and harmonics are added for corrections down to this share of the tolerance."""


class ModalSpace:
    """Every state of a system's space, as the modes about the `base` state. They are orthonormal in its stiffness.

    `driven` is the highest harmonic of the system's own loads and coefficients.
    """

    def __init__(self, system: System, base: Array, driven: int = 0) -> None:
        self.driven = driven
        space = system.space
        what = "The number of unknowns in space"
        limits.require(space.size, limits.FUNCTIONAL_SERIES_UNKNOWNS, what, "Use terms, or fewer points and breaks.")
        self.system = system
        self.base = base[: space.size]
        self.basis = ReducedBasis(system.stiffness(base), system.mass(base)).complete()
        self.vectors = self.basis.vectors
        inertias = np.einsum("ij,ij->i", self.vectors, self.basis.mass.times(self.vectors))
        with np.errstate(divide="ignore"):
            self.frequencies = np.sqrt((1 / inertias.clip(0) - self.basis.offset).clip(0))
        self.instants = system.instants(self.base, self.vectors)


def fourier_matrices(phases: Array, harmonics: int) -> Array:
    """1, cos τ, sin τ, cos 2τ, … and their first two derivatives, of shape (3, phases, functions)."""
    numbers = np.r_[0, np.arange(1, harmonics + 1).repeat(2)]
    shifts = np.r_[0, np.tile([0, -np.pi / 2], harmonics)]
    return np.array(
        [numbers**order * np.cos(np.outer(phases, numbers) + shifts + order * np.pi / 2) for order in range(3)]
    )


class Omitted(NamedTuple):
    """The complex amplitude that each harmonic of each mode still lacks, as a share of the motion, with a row for
    each harmonic."""

    corrections: Array
    truncation: Array
    """The error on each block of the space."""

    @property
    def error(self) -> float:
        return _POINTWISE * float(np.linalg.norm(self.corrections, axis=1).sum()) + float(self.truncation.max())


class Balance:
    """The equations for so many `harmonics` of the `mixtures`, which are orthonormal rows of amounts of the modes.

    The unknowns are an array with a row for each function of time and a column for each mixture. If the harmonics are
    `fixed`, those above them are not counted as an error.
    """

    def __init__(self, modes: ModalSpace, mixtures: Array, harmonics: int, is_fixed: bool) -> None:
        self.shape = (2 * harmonics + 1, len(mixtures))
        if np.prod(self.shape) > limits.FUNCTIONAL_BALANCE_UNKNOWNS or harmonics > limits.FUNCTIONAL_HARMONICS:
            raise ConvergenceError(
                f"This motion needs more than {limits.FUNCTIONAL_HARMONICS} harmonics, or more than "
                f"{limits.FUNCTIONAL_BALANCE_UNKNOWNS:,} shapes times functions of time. Raise tol, or give terms or "
                "harmonics."
            )
        self.modes = modes
        self.mixtures = mixtures
        self.harmonics = harmonics
        self.is_fixed = is_fixed
        self.vectors = mixtures @ modes.vectors
        count = _INSTANTS_PER_HARMONIC * (harmonics + 2 + modes.driven // 2)
        self.phases = 2 * np.pi * np.arange(count) / count
        self.functions = fourier_matrices(self.phases, harmonics)

    def __reduce__(self) -> tuple[object, ...]:
        return Balance, (self.modes, self.mixtures, self.harmonics, self.is_fixed)

    @cached_property
    def instants(self) -> Instants:
        return self.modes.system.instants(self.modes.base, self.vectors)

    def motion(self, series: Array, omega: float, phases: Array | None = None) -> Array:
        """The amounts of the mixtures, their rates and their accelerations, of shape (3, phases, mixtures)."""
        functions = self.functions if phases is None else fourier_matrices(phases, self.harmonics)
        return np.asarray(functions @ series * omega ** np.arange(3)[:, None, None])

    def states(self, series: Array, omega: float, phases: Array) -> Array:
        """The coefficients on the space of a motion, of its rates and of its accelerations, at these phases."""
        states = self.motion(series, omega, phases) @ self.vectors
        states[0] += self.modes.base
        return np.asarray(states)

    def residual(self, series: Array, omega: float, values: Values) -> Array:
        forces = self.instants.forces(values, self.phases / omega, self.motion(series, omega))
        return np.asarray((self.functions[0].T @ forces).ravel() / len(self.phases))

    def jacobian(self, series: Array, omega: float, values: Values) -> Array:
        matrices = self.instants.matrices(values, self.phases / omega, self.motion(series, omega))
        functions, mixtures = self.shape
        products = (
            self.functions[0][:, :, None] * (self.functions * omega ** np.arange(3)[:, None, None])[:, :, None, :]
        )
        blocks = products.reshape(-1, functions**2).T @ matrices.reshape(-1, mixtures**2) / len(self.phases)
        return np.asarray(
            blocks.reshape(functions, functions, mixtures, mixtures).swapaxes(1, 2).reshape(series.size, -1)
        )

    def omitted(self, series: Array, omega: float, values: Values) -> Omitted:
        modes = self.modes
        size = float(np.linalg.norm(series[1:])) or float(np.linalg.norm(series)) or 1.0
        arguments = values, self.phases / omega, self.motion(series, omega)
        spectrum = np.fft.rfft(self.instants.forces(*arguments, modes.instants), axis=0) * 2 / len(self.phases)
        stiffness, damping, mass = self.instants.matrices(*arguments, modes.instants)[:, 0]
        corrections = np.zeros((self.harmonics + 1 if self.is_fixed else len(spectrum) - 1, spectrum.shape[1]), complex)
        inside = self.mixtures.T @ self.mixtures
        outside = np.eye(len(inside)) - inside
        noise = _POINTWISE * np.finfo(float).eps * max(np.abs(arguments[2][0]).max(), np.abs(spectrum).max())
        for number in np.flatnonzero(np.abs(spectrum[: len(corrections)]).max(axis=1) > noise).tolist():
            matrix = stiffness + 1j * number * omega * damping - (number * omega) ** 2 * mass
            force = spectrum[number]
            if number <= self.harmonics:
                matrix, force = outside @ matrix @ outside + inside, outside @ force
            corrections[number] = np.linalg.solve(matrix, -force) / size
        extremes = self.states(series, omega, self.phases[:: len(self.phases) // 4])[0]
        peak = extremes[np.argmax(modes.basis.sizes(extremes))]
        peaks = FieldSizes(modes.basis.reference, peak)
        return Omitted(corrections, np.max([peaks.truncation(state) for state in extremes], axis=0))

    def enlarged(self, omitted: list[Omitted], tol: float) -> "Balance":
        """A balance with the vectors and the harmonics that these corrections call for."""
        least = _MARGIN * tol / _POINTWISE
        corrections = np.array([each.corrections for each in omitted])
        needed = np.flatnonzero(np.linalg.norm(corrections, axis=2).max(axis=0) > least / 2).max(initial=0)
        harmonics = max(self.harmonics, min(int(needed), 2 * self.harmonics + 1))
        rows = corrections.reshape(-1, corrections.shape[2])
        mixtures = extended(self.mixtures, np.vstack([rows.real, rows.imag]), least, _MOST_NEW_VECTORS)
        if (len(mixtures), harmonics) == (len(self.mixtures), self.harmonics):
            harmonics += not self.is_fixed
            mixtures = extended(self.mixtures, np.vstack([rows.real, rows.imag]), 0.0, 1)
        _log.debug("The balance grows to %d shapes and %d harmonics", len(mixtures), harmonics)
        return Balance(self.modes, mixtures, harmonics, self.is_fixed)

    def adopt(self, other: "Balance", series: Array) -> Array:
        """The unknowns here of a motion of a smaller balance on the same modes."""
        adopted = np.zeros(self.shape)
        adopted[: len(series)] = series @ other.mixtures @ self.mixtures.T
        return adopted


def extended(mixtures: Array, candidates: Array, least: float, most: int) -> Array:
    """The orthonormal mixtures, and up to `most` more: the principal directions of the candidates that exceed
    `least`."""
    for _ in range(2):
        candidates = candidates - candidates @ mixtures.T @ mixtures
    _, sizes, directions = np.linalg.svd(candidates, full_matrices=False)
    new = directions[sizes > max(least, 1e-12 * sizes.max(initial=0))][: min(most, mixtures.shape[1] - len(mixtures))]
    return np.asarray(np.vstack([mixtures, np.linalg.qr((new - new @ mixtures.T @ mixtures).T)[0].T]))
