"""Bases with a constant and cosines: Navier's for an axial displacement or a rotation, and Fourier's for a ring."""

from dataclasses import dataclass

import numpy as np

from ritz.bases import Basis
from ritz.errors import InputError
from ritz.numerics.values import Array


def _waves(s: Array, frequencies: Array, phases: Array | float, derivative: int) -> Array:
    """That derivative of 1, and of cos(frequency × s − phase × π/2) for each frequency."""
    turns = 1j ** ((derivative - np.asarray(phases)) % 4)
    angles = np.outer(s, frequencies)
    waves = (turns.real.round() * np.cos(angles) - turns.imag.round() * np.sin(angles)) * frequencies**derivative
    return np.column_stack([np.full(len(s), float(derivative == 0)), waves])


@dataclass(frozen=True)
class Cosine(Basis):
    """1, and then cos nπs for n up to `terms`: for guided ends, or for a field that goes with a sine's slope.

    >>> ritz.Cosine().evaluate(np.array([1.0]), 2, 0).round(9).tolist()
    [[1.0, -1.0, 1.0]]
    """

    def evaluate(self, s: Array, terms: int, derivative: int) -> Array:
        return _waves(s, np.pi * np.arange(1, terms + 1), 0, derivative)


@dataclass(frozen=True)
class Fourier(Basis):
    """1, and then cos 2nπs and sin 2nπs for n up to `terms`: for a `Functional` whose two ends are held together.

    >>> ritz.Fourier().evaluate(np.array([0.25]), 1, 0).round(9).tolist()
    [[1.0, 0.0, 1.0]]
    """

    def evaluate(self, s: Array, terms: int, derivative: int) -> Array:
        return _waves(s, 2 * np.pi * np.arange(1, terms + 1).repeat(2), np.tile([0, 1], terms), derivative)

    def for_ends(self, ends: tuple[str, str]) -> Basis:
        raise InputError("The basis Fourier is periodic, and the ends of a Beam are not. Use it with a Functional.")
