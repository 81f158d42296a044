"""Sums of harmonics, and the work of loads on them, in floats or mpmath and in O(N) for each point."""

import math
from dataclasses import dataclass

import numpy as np

from ritz.numerics.polynomial import NODES, Piecewise, differentiate
from ritz.numerics.precision import EPSILON, Arithmetic, Number
from ritz.numerics.values import Array

_BLOCK = 1 << 20
"""Entries in one temporary array."""


def _phases(angles: Array, terms: int, arithmetic: Arithmetic) -> tuple[Array, Array]:
    """e^{inθ} = coarse[a] · fine[b] for n − 1 = a B + b, so that N harmonics cost 2√N exponentials."""
    size = math.isqrt(terms - 1) + 1
    turns = angles[:, None] * 1j
    coarse = (arithmetic.counting(math.ceil(terms / size)) - 1) * size
    fine = arithmetic.counting(size)
    return arithmetic.exp(turns * coarse), arithmetic.exp(turns * fine)


def _blocks(count: int, width: int) -> list[slice]:
    step = max(_BLOCK // width, 1)
    return [slice(first, first + step) for first in range(0, max(count, 1), step)]


def point_transform(angles: Array, amounts: Array, terms: int, arithmetic: Arithmetic) -> Array:
    """Σⱼ amounts[j] e^{inθⱼ} for n = 1 … terms."""
    total = arithmetic.zeros(terms) * 1j
    angles = angles[amounts != 0]
    amounts = amounts[amounts != 0]
    for part in _blocks(len(angles), math.isqrt(terms)) if len(angles) else []:
        coarse, fine = _phases(angles[part], terms, arithmetic)
        total += ((coarse.T * amounts[part]) @ fine).ravel()[:terms]
    return total


def transform(curve: Piecewise, frequencies: Array, arithmetic: Arithmetic) -> Array:
    """∫ curve(x) e^{iωx} dx for each ω.

    On a piece, z = ω × half its width. Integration by parts is exact but cancels for small z, as under a narrow load;
    there the Taylor series of e^{izt} is integrated instead.
    """
    total = arithmetic.zeros(len(frequencies)) * 1j
    for piece in np.flatnonzero((curve.coefficients != 0).any(axis=0)):
        coefficients = curve.coefficients[:, piece]
        start, end = curve.edges[piece : piece + 2]
        half = (end - start) / 2
        z = frequencies * half
        small = int(z.searchsorted(2))
        on_the_piece = np.concatenate(
            [_by_taylor(coefficients, z[:small], arithmetic), _by_parts(coefficients, z[small:], arithmetic)]
        )
        total += on_the_piece * arithmetic.exp(frequencies * (1j * (start + half))) * half
    return total


def _by_taylor(coefficients: Array, z: Array, arithmetic: Arithmetic) -> Array:
    total = z * 0j
    values = coefficients.tolist()
    for m in range(arithmetic.digits + 10 if len(z) else 0, -1, -1):
        moment = sum(2 * values[j] / (j + m + 1) for j in range(m % 2, len(values), 2))
        total = total * z * 1j / (m + 1) + moment
    return total


def _by_parts(coefficients: Array, z: Array, arithmetic: Arithmetic) -> Array:
    turn = arithmetic.exp(z * 1j)
    factor = -1j / z
    total = z * 0j
    for _ in range(len(coefficients)):
        even = coefficients[0::2].sum()
        odd = coefficients[1::2].sum()
        total += factor * (turn * (even + odd) - (1 / turn) * (even - odd))
        coefficients = differentiate(coefficients)
        factor = factor * 1j / z
    return total


@dataclass(frozen=True, eq=False)
class HarmonicSum:
    """polynomial(x) + Re Σ amplitudes[n − 1] e^{inωx}, where ω = `half_waves` π / L."""

    polynomial: Piecewise
    amplitudes: Array
    half_waves: int
    arithmetic: Arithmetic

    @classmethod
    def of(cls, polynomial: Piecewise, arithmetic: Arithmetic) -> "HarmonicSum":
        return cls(polynomial, arithmetic.zeros(0), 1, arithmetic)

    @property
    def fundamental(self) -> Number:
        return self.half_waves * self.arithmetic.pi / self.polynomial.edges[-1]

    def __call__(self, x: Array, left: bool = False) -> Array:
        x = self.arithmetic.array(x)
        values = self.polynomial(x, left)
        terms = len(self.amplitudes)
        for part in _blocks(len(x), math.isqrt(terms)) if terms else []:
            coarse, fine = _phases(x[part] * self.fundamental, terms, self.arithmetic)
            table = np.concatenate([self.amplitudes, self.amplitudes[: coarse.shape[1] * fine.shape[1] - terms] * 0])
            sums = ((coarse @ table.reshape(coarse.shape[1], -1)) * fine).sum(axis=1)
            values[part] += self.arithmetic.real(sums)
        return values

    def at_ends(self) -> Array:
        start, end = self.polynomial.at_ends()
        real = self.arithmetic.real(self.amplitudes)
        odd = real[0::2].sum()
        even = real[1::2].sum()
        return np.array([start[0] + even + odd, end[-1] + even + odd * (-1) ** self.half_waves])

    def derivative(self) -> "HarmonicSum":
        amplitudes = self.amplitudes * (1j * self.fundamental)
        amplitudes *= self.arithmetic.counting(len(amplitudes))
        return self._with(self.polynomial.derivative(), amplitudes)

    def integral(self, steps: Number = 0) -> "HarmonicSum":
        """An antiderivative, with `steps` at the start of each piece."""
        amplitudes = self.amplitudes * (-1j / self.fundamental)
        amplitudes *= np.divide(self.arithmetic.number(1), self.arithmetic.counting(len(amplitudes)))
        return self._with(self.polynomial.integral(steps), amplitudes)

    def __add__(self, other: "HarmonicSum | Piecewise") -> "HarmonicSum":
        if isinstance(other, Piecewise):
            return self._with(self.polynomial + other, self.amplitudes)
        if len(self.amplitudes) and len(other.amplitudes):
            short, long = sorted((self.amplitudes, other.amplitudes), key=len)
            total = long.copy()
            total[: len(short)] += short
            return self._with(self.polynomial + other.polynomial, total)
        return self + other.polynomial if len(self.amplitudes) else other + self.polynomial

    def __sub__(self, other: "HarmonicSum") -> "HarmonicSum":
        return self + other * -1

    def __mul__(self, factor: Number) -> "HarmonicSum":
        return self._with(self.polynomial * factor, self.amplitudes * factor)

    def _with(self, polynomial: Piecewise, amplitudes: Array) -> "HarmonicSum":
        return HarmonicSum(polynomial, amplitudes, self.half_waves, self.arithmetic)

    def size(self) -> float:
        """What round-off is proportional to: the terms, and the slope by which a rounded phase is felt."""
        sizes = np.abs(self.amplitudes).astype(float)
        return float(
            self.polynomial.bound()
            + sizes.sum()
            + np.linalg.norm(sizes * np.arange(1, len(sizes) + 1)) * 3 * self.half_waves
        )

    def pieces(self) -> Piecewise:
        return with_harmonics(self.polynomial.in_floats(), self.amplitudes.astype(complex), self.half_waves)


def with_harmonics(polynomial: Piecewise, amplitudes: Array, half_waves: int) -> Piecewise:
    """Their sum, with a piece for each half wave of the last harmonic that matters, sampled by FFT.

    `amplitudes` has a row for each function, if there are several.
    """
    tails = np.cumsum(np.abs(amplitudes[..., ::-1]), axis=-1)
    terms = int((tails > EPSILON / 8 * tails[..., -1:]).sum(axis=-1).max())
    if not terms:
        return polynomial
    from scipy import fft

    cells = half_waves * fft.next_fast_len(terms + 1)
    rows = amplitudes.shape[:-1]
    period = 2 * cells // half_waves
    n = np.arange(terms + 1)
    values = np.empty((*rows, cells, len(NODES)))
    spectrum = np.zeros((*rows, 1, terms + 1), complex)
    spectrum[..., 0, 1:] = amplitudes[..., :terms] * (period / 2)
    for part in _blocks(len(NODES), terms):
        shifts = np.exp(1j * np.pi / period * np.outer(NODES[part] + 1, n))
        values[..., part] = fft.irfft(spectrum * shifts, period)[..., :cells].swapaxes(-1, -2)
    return polynomial + Piecewise.from_nodes(np.linspace(0, polynomial.edges[-1], cells + 1), values)
