"""Trial functions for the Ritz method: the `Basis` contract, Hill's three bases, and sines with end cubics."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import ClassVar

import numpy as np
from numpy.polynomial import polynomial as powers

from ritz.numerics.values import Array
from ritz.supports import HOLDS


class Basis(ABC):
    """A family of trial functions φ(s) on s = x/L from 0 to 1.

    Every function must meet the beam's geometric end conditions (no deflection at a hinged or fixed end, no slope at
    a guided or fixed one), and have a continuous slope. The family must leave free whatever the ends leave free.
    """

    @abstractmethod
    def evaluate(self, s: Array, terms: int, derivative: int) -> Array:
        """dᵈφ/dsᵈ for d = `derivative`, 0 to 3: a row for each of the points `s`, a column for each function."""

    def __repr__(self) -> str:
        return f"{type(self).__name__}()"


class Trigonometric(Basis):
    """A few polynomials, then the harmonics Re(phase · e^{i n half_waves π s}), each plus a cubic of its own."""

    _phase: ClassVar[complex] = -1j
    _half_waves: ClassVar[int] = 1

    def _polynomials(self) -> Array:
        """The coefficients of 1, s, s² and s³, with a row for each polynomial."""
        return np.zeros((0, 4))

    def _corrections(self, frequencies: Array) -> Array | None:
        """Likewise for the cubic that makes each harmonic meet the end conditions."""
        return None

    def evaluate(self, s: Array, terms: int, derivative: int) -> Array:
        frequencies = self._half_waves * np.pi * np.arange(1, terms + 1)
        turn = self._phase * 1j**derivative
        wave = np.cos if turn.real else np.sin
        harmonics = wave(np.outer(s, frequencies)) * ((turn.real or -turn.imag) * frequencies**derivative)
        monomials = powers.polyval(s, powers.polyder(np.eye(4), derivative)).T
        if (corrections := self._corrections(frequencies)) is not None:
            harmonics += monomials @ corrections.T
        return np.hstack([monomials @ self._polynomials().T, harmonics])


@dataclass(frozen=True)
class Sine(Trigonometric):
    """sin nπs, for hinged ends."""


@dataclass(frozen=True)
class OneMinusCosine(Trigonometric):
    """1 − cos 2nπs, for fixed ends. Every function is symmetric, so the beam and its loads must be."""

    _phase = -1 + 0j
    _half_waves = 2

    def _corrections(self, frequencies: Array) -> Array:
        return np.broadcast_to([1, 0, 0, 0], (len(frequencies), 4))


@dataclass(frozen=True)
class RigidSine(Trigonometric):
    """1, ½ − s and then sin nπs, for free ends."""

    def _polynomials(self) -> Array:
        return np.array([[1, 0, 0, 0], [0.5, -1, 0, 0]])


HERMITE = np.array([[1.0, 0, -3, 2], [0, 1, -2, 1], [0, 0, 3, -2], [0, 0, -1, 1]])
"""The cubics with unit y(0), y′(0), y(1) and y′(1), and zero for the other three."""


@dataclass(frozen=True)
class SineCubic(Trigonometric):
    """The cubics that the ends allow, then sin nπs less the cubics that cancel its slope at a guided or fixed end."""

    ends: tuple[str, str]

    def _polynomials(self) -> Array:
        held = np.array([*HOLDS[self.ends[0]], *HOLDS[self.ends[1]]])
        cubics, free = HERMITE.copy(), np.flatnonzero(~held)
        # Rigid motions get columns of their own, with no bending at all, or a stiff beam would lose them in round-off.
        if not held[0] and not held[2]:
            cubics[0] = [1, 0, 0, 0]
        if not held[1] and not held[3] and not (held[0] and held[2]):
            cubics[1] = [1, -1, 0, 0] if held[2] else [0, 1, 0, 0]
        return np.asarray(cubics[free])

    def _clamps(self) -> list[int]:
        """The ends, 0 or 1, that hold their slope."""
        return [end for end in (0, 1) if HOLDS[self.ends[end]][1]]

    def _slopes(self, frequencies: Array) -> Array:
        """The slope of each sine at each of those ends."""
        alternating = 1 - 2 * (np.arange(1, len(frequencies) + 1) % 2)
        return np.column_stack([frequencies, frequencies * alternating])[:, self._clamps()]

    def _corrections(self, frequencies: Array) -> Array | None:
        return -self._slopes(frequencies) @ HERMITE[1::2][self._clamps()] if self._clamps() else None
