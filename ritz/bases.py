"""Trial functions for the Ritz method: the `Basis` contract, Hill's bases, and those that papers compare them with."""

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass, field, replace
from functools import cache, lru_cache
from typing import ClassVar

import numpy as np
from numpy.polynomial import legendre
from numpy.polynomial import polynomial as powers

from ritz.errors import InputError
from ritz.inputs import checks
from ritz.numerics.precision import FLOATS, Arithmetic
from ritz.numerics.values import Array
from ritz.supports import HOLDS


class Basis(ABC):
    """A family of trial functions φ(s) on s = x/L from 0 to 1.

    Every function must meet the beam's geometric end conditions (no deflection at a hinged or fixed end, no slope at
    a guided or fixed one), and have a continuous slope. The family must leave free whatever the ends leave free.

    >>> class Cantilever(ritz.Basis):
    ...     def evaluate(self, s, terms, derivative):
    ...         powers = [np.polynomial.Polynomial.basis(n + 2) for n in range(terms)]
    ...         return np.column_stack([power.deriv(derivative)(s) for power in powers])
    >>> beam = ritz.Beam(length=1, EI=1, k=0, ends=("fixed", "free"))
    >>> round(ritz.solve(beam, ritz.PointLoad(12, at=1), terms=1, basis=Cantilever(), split=False).deflection(1), 9)
    3.0
    """

    @abstractmethod
    def evaluate(self, s: Array, terms: int, derivative: int) -> Array:
        """The functions' derivatives by s, with a row for each point and a column for each function.

        Args:
            s: The points, as x/L.
            terms: The length of the series. There may be more columns than this, as for rigid motions.
            derivative: The order of the derivative, from 0 to 3.
        """

    def for_ends(self, ends: tuple[str, str]) -> "Basis":
        """The basis to use on a beam with these ends. Override it to fit a family to any ends.

        Args:
            ends: The names of the left end and the right one.
        """
        return self

    def __repr__(self) -> str:
        return f"{type(self).__name__}()"


_CUBIC_DERIVATIVES = [powers.polyder(np.eye(4), derivative) for derivative in range(4)]


def _monomials(s: Array, derivative: int) -> Array:
    """That derivative of 1, s, s² and s³, with a row for each point."""
    return np.asarray(np.vander(s, 4 - derivative, increasing=True) @ _CUBIC_DERIVATIVES[derivative])


class Harmonics(Basis):
    """A few polynomials, then the harmonics Re(phase · e^{i n half_waves π s}), each plus a cubic of its own."""

    phase: ClassVar[complex] = -1j
    half_waves: ClassVar[int] = 1

    def polynomials(self) -> Array:
        """The coefficients of 1, s, s² and s³, with a row for each polynomial."""
        return np.zeros((0, 4))

    def corrections(self, frequencies: Array) -> Array | None:
        """The cubic that makes each harmonic meet the end conditions, or None if none is needed."""
        return None

    def evaluate(self, s: Array, terms: int, derivative: int) -> Array:
        frequencies = self.half_waves * np.pi * np.arange(1, terms + 1)
        turn = self.phase * 1j**derivative
        wave = np.cos if turn.real else np.sin
        harmonics = wave(np.outer(s, frequencies)) * ((turn.real or -turn.imag) * frequencies**derivative)
        monomials = _monomials(s, derivative)
        if (cubics := self.corrections(frequencies)) is not None:
            harmonics += monomials @ cubics.T
        return np.hstack([monomials @ self.polynomials().T, harmonics])


@dataclass(frozen=True)
class Sine(Harmonics):
    """sin nπs, for hinged ends.

    >>> ritz.Sine().evaluate(np.array([0.5]), 2, 0).round(9).tolist()
    [[1.0, 0.0]]
    """


@dataclass(frozen=True)
class OneMinusCosine(Harmonics):
    """1 − cos 2nπs, for fixed ends. Every function is symmetric, so the beam and its loads must be.

    >>> ritz.OneMinusCosine().evaluate(np.array([0.5]), 2, 0).round(9).tolist()
    [[2.0, 0.0]]
    """

    phase = -1 + 0j
    half_waves = 2

    def corrections(self, frequencies: Array) -> Array:
        return np.broadcast_to([1, 0, 0, 0], (len(frequencies), 4))


@dataclass(frozen=True)
class RigidSine(Harmonics):
    """1, ½ − s and then sin nπs, for free ends.

    >>> ritz.RigidSine().evaluate(np.array([0.5]), 2, 0).round(9).tolist()
    [[1.0, 0.0, 1.0, 0.0]]
    """

    def polynomials(self) -> Array:
        return np.array([[1, 0, 0, 0], [0.5, -1, 0, 0]])


HERMITE = np.array([[1.0, 0, -3, 2], [0, 1, -2, 1], [0, 0, 3, -2], [0, 0, -1, 1]])
"""The cubics with unit y(0), y′(0), y(1) and y′(1), and zero for the other three."""
END_VALUES = np.array([[1.0, 0, 0, 0], [0, 1, 0, 0], [1, 1, 1, 1], [0, 1, 2, 3]])
"""Rows that take the coefficients of 1, s, s² and s³ to those four values."""


def held_by(ends: tuple[str, str]) -> Array:
    """Whether y(0), y′(0), y(1) and y′(1) are held."""
    return np.array([*HOLDS[ends[0]], *HOLDS[ends[1]]])


@dataclass(frozen=True)
class SineCubic(Harmonics):
    """The cubics that the ends allow, then sin nπs less the cubics that cancel its slope at a guided or fixed end."""

    ends: tuple[str, str]

    def polynomials(self) -> Array:
        held = held_by(self.ends)
        cubics = HERMITE.copy()
        free = np.flatnonzero(~held)
        # Rigid motions get columns of their own, with no bending at all, or a stiff beam would lose them in round-off.
        if not held[0] and not held[2]:
            cubics[0] = [1, 0, 0, 0]
        if not held[1] and not held[3] and not (held[0] and held[2]):
            cubics[1] = [1, -1, 0, 0] if held[2] else [0, 1, 0, 0]
        return np.asarray(cubics[free])

    def clamps(self) -> list[int]:
        """The ends, 0 or 1, that hold their slope."""
        return [end for end in (0, 1) if HOLDS[self.ends[end]][1]]

    def slopes(self, frequencies: Array) -> Array:
        """The slope of each sine at each of those ends."""
        alternating = 1 - 2 * (np.arange(1, len(frequencies) + 1) % 2)
        return np.column_stack([frequencies, frequencies * alternating])[:, self.clamps()]

    def corrections(self, frequencies: Array) -> Array | None:
        return -self.slopes(frequencies) @ HERMITE[1::2][self.clamps()] if self.clamps() else None


@dataclass(frozen=True, repr=False)
class Fitted(Basis):
    """A family for any pair of ends. Until it is fitted to a beam, its ends are free."""

    ends: tuple[str, str] = field(default=("free", "free"), kw_only=True)

    def for_ends(self, ends: tuple[str, str]) -> Basis:
        return replace(self, ends=ends)

    @property
    def held(self) -> Array:
        """Whether y(0), y′(0), y(1) and y′(1) are held."""
        return held_by(self.ends)

    def cells(self, terms: int, half_waves: float) -> Array:
        """Edges in s, between which each function is smooth and has at most this many half waves."""
        return np.linspace(0, 1, terms + 1)


class Trigonometric(Fitted):
    """The series that `basis=None` picks: Hill's for hinged, free or symmetric fixed ends, else sines with end cubics.

    Args:
        ends: The (left, right) ends that it fits. A beam sets these itself.

    >>> ritz.Trigonometric().for_ends(("hinged", "hinged"))
    Sine()
    """

    def for_ends(self, ends: tuple[str, str]) -> Basis:
        return {("hinged", "hinged"): Sine(), ("free", "free"): RigidSine()}.get(ends) or SineCubic(ends)

    def evaluate(self, s: Array, terms: int, derivative: int) -> Array:
        return self.for_ends(self.ends).evaluate(s, terms, derivative)


def lowest_cubics(held: Array) -> Array:
    """A row of whole coefficients of 1, s, s² and s³ for each degree at which a polynomial meets the end conditions."""
    return _lowest_cubics(tuple(held.tolist())).copy()


@cache
def _lowest_cubics(held: tuple[bool, ...]) -> Array:
    conditions = END_VALUES[list(held)]
    cubics = list[Array]()
    for degree in range(4):
        lower = np.linalg.lstsq(conditions[:, :degree], -conditions[:, degree], rcond=None)[0]
        # Take the solution that leaves out the degrees already found. Its coefficients are whole or halves.
        cubic = np.r_[lower, 1, np.zeros(3 - degree)]
        for earlier in reversed(cubics):
            cubic -= earlier * (cubic[(top := np.flatnonzero(earlier)[-1])] / earlier[top])
        if np.abs(conditions @ cubic).max(initial=0) < 1e-9:
            cubics.append(np.round(2 * cubic))
    return np.reshape(cubics, (-1, 4))


class Polynomials(Fitted):
    """The `terms` polynomials of lowest degree that meet the end conditions.

    Past the cubics, the nth has the Legendre polynomial Pₙ(2s − 1) for its curvature, and no deflection or slope at
    either end. So their bending matrix is diagonal, and they stay well conditioned to any degree.

    Args:
        ends: The (left, right) ends that it fits. A beam sets these itself.

    >>> beam = ritz.Beam(length=1, EI=1, k=0, ends="fixed")
    >>> solution = ritz.solve(beam, ritz.UniformLoad(384), terms=1, basis=ritz.Polynomials(), split=False)
    >>> round(solution.deflection(0.5), 9)
    1.0
    """

    def series(self, terms: int, arithmetic: Arithmetic = FLOATS) -> Array:
        """Legendre coefficients in t = 2s − 1, with a column for each function."""
        cubics = lowest_cubics(self.held)[:terms]
        coefficients = arithmetic.zeros(4 + terms - len(cubics), terms)
        sixtieths = np.array([[60, 30, 20, 15], [0, 30, 30, 27], [0, 0, 10, 15], [0, 0, 0, 3]])
        coefficients[:4, : len(cubics)] = arithmetic.array(sixtieths @ cubics.T) / 60
        for column, n in enumerate(range(2, 2 + terms - len(cubics)), len(cubics)):
            coefficients[[n - 2, n, n + 2], column] = arithmetic.array([2 * n + 3, -4 * n - 2, 2 * n - 1])
            coefficients[:, column] /= (2 * n - 1) * (2 * n + 1) * (2 * n + 3)
        return coefficients

    def evaluate(self, s: Array, terms: int, derivative: int) -> Array:
        cubics = lowest_cubics(self.held)[:terms]
        low = _monomials(s, derivative) @ cubics.T
        n = np.arange(2, 2 + terms - len(cubics))
        t = 2 * s - 1
        P = legendre.legvander(t, len(n) + 3)
        if derivative == 3:  # Pₙ′ = Σ (2j + 1) Pⱼ over j = n − 1, n − 3, …
            P *= 2 * np.arange(P.shape[1]) + 1
            for parity in (0, 1):
                P[:, parity::2].cumsum(axis=1, out=P[:, parity::2])
            high = P[:, 1:-3]
        elif derivative == 2:
            high = P[:, 2:-2]
        else:  # ∫Pₙ = (Pₙ₊₁ − Pₙ₋₁) / (2n + 1), once or twice.
            once = (P[:, 2:] - P[:, :-2]) / (2 * np.arange(1, len(n) + 3) + 1)
            high = once[:, 1:-1] if derivative else (once[:, 2:] - once[:, :-2]) / (2 * n + 1)
        return np.hstack([low, high * 2**derivative])

    def cells(self, terms: int, half_waves: float) -> Array:
        return np.sin(np.linspace(0, np.pi / 2, 1 + math.ceil((terms + 4) / half_waves * (terms > 6) or 1))) ** 2


class BeamModes(Fitted):
    """The first `terms` bending modes of the bare uniform beam, after any rigid motions.

    Each is a cos βs + b sin βs + c e^(−βs) + d e^(−β(1 − s)), which unlike cosh and sinh neither overflows nor cancels.

    Args:
        ends: The (left, right) ends that it fits. A beam sets these itself.

    >>> beam = ritz.Beam(length=1, EI=1, k=0, mass=1, ends=("fixed", "free"))
    >>> ritz.modes(beam, terms=1, basis=ritz.BeamModes()).omega.round(6).tolist()
    [3.516015]
    """

    @property
    def rigid(self) -> Array:
        """A row of coefficients of 1, s, s² and s³ for each rigid motion."""
        cubics = lowest_cubics(self.held)
        straight = cubics[~cubics[:, 2:].any(axis=1)]
        return np.array([[1.0, 0, 0, 0], [-1, 2, 0, 0]]) if len(straight) == 2 else straight

    def modes(self, terms: int, arithmetic: Arithmetic = FLOATS) -> tuple[Array, Array]:
        """Each β, and a row (a, b, c, d) for each."""
        # Each end shifts the waves by a phase of its own, which gives β but for the other end's fading exponential.
        quarter_waves = sum({"hinged": 0, "guided": -2, "fixed": 1, "free": -3}[end] for end in self.ends)
        beta = (arithmetic.counting(terms) + len(self.rigid) + quarter_waves / 4) * arithmetic.pi
        for _ in range(3 + int(math.log2(arithmetic.digits))):
            step = arithmetic.number(10.0) ** -(arithmetic.digits // 2)
            at, ahead = (self._shapes(each, arithmetic)[1] for each in (beta, beta + step))
            beta = beta - at * step / (ahead - at)
        return beta, self._shapes(beta, arithmetic)[0]

    def _shapes(self, beta: Array, arithmetic: Arithmetic) -> tuple[Array, Array]:
        """The rows (a, b, c, d) that meet three of the end conditions, and what they leave of the fourth."""
        rows = []
        for s, end in zip((0, 1), self.ends, strict=True):
            held, clamped = HOLDS[end]
            rows += [self.waves(beta * s, beta, order, arithmetic) for order in (0 if held else 3, 1 if clamped else 2)]
        matrices: Array = np.moveaxis(np.array(rows), -1, 0)
        # The size is set by a ± b = 1, with the sign that the left end's phase does not make zero.
        size = arithmetic.array([[1, 1 if self.ends[0] in ("hinged", "guided") else -1, 0, 0]])
        unit = arithmetic.array([0, 0, 0, 1])
        systems = np.concatenate([matrices[:, :3], np.broadcast_to(size, (len(beta), 1, 4))], axis=1)
        if arithmetic is FLOATS:
            shapes = np.linalg.solve(systems, unit[None, :, None])[..., 0]
        else:
            shapes = np.array([arithmetic.solve(system, unit) for system in systems])
        return shapes, (shapes * matrices[:, 3]).sum(axis=1)

    @staticmethod
    def waves(angle: Array, beta: Array, order: int, arithmetic: Arithmetic) -> list[Array]:
        """The four functions' derivatives of this order at βs = `angle`, over βᵒʳᵈᵉʳ."""
        turn = arithmetic.exp(angle * 1j) * 1j**order
        fading = arithmetic.exp(-angle) * (-1) ** order, arithmetic.exp(angle - beta)
        return [arithmetic.real(turn), arithmetic.real(turn * -1j), *fading]

    def wavenumbers(self, count: int) -> Array:
        """The β of the lowest modes, with 0 for each rigid motion."""
        return np.concatenate([np.zeros(len(self.rigid)), _modes_in_floats(self.ends, count)[0]])[:count]

    def evaluate(self, s: Array, terms: int, derivative: int) -> Array:
        beta, shapes = _modes_in_floats(self.ends, terms)
        # a cos βs + b sin βs is one cosine with a phase, which is quicker than the four `waves`.
        a, b, c, d = shapes.T * beta**derivative
        bending = np.cos(np.outer(s, beta) + (derivative * np.pi / 2 - np.arctan2(b, a)))
        bending *= np.hypot(a, b)
        bending += np.exp(np.outer(s, -beta)) * ((-1) ** derivative * c)
        bending += np.exp(np.outer(s - 1, beta)) * d
        return np.hstack([_monomials(s, derivative) @ self.rigid.T, bending])

    def cells(self, terms: int, half_waves: float) -> Array:
        return np.linspace(0, 1, 1 + math.ceil((terms + 1) / half_waves))


@lru_cache(maxsize=64)
def _modes_in_floats(ends: tuple[str, str], terms: int) -> tuple[Array, Array]:
    return BeamModes(ends=ends).modes(terms)


@dataclass(frozen=True, repr=False)
class Splines(Fitted):
    """B-splines on `terms` equal spans.

    Args:
        degree: From 2 to 9.
        ends: The (left, right) ends that it fits. A beam sets these itself.

    >>> beam = ritz.Beam(length=1, EI=1, k=0, ends="hinged")
    >>> solution = ritz.solve(beam, ritz.PointLoad(48, at=0.5), terms=2, basis=ritz.Splines(), split=False)
    >>> round(solution.deflection(0.5), 9)
    1.0
    """

    degree: int = 3

    def __post_init__(self) -> None:
        if checks.whole(self.degree, "The degree of Splines", 9) < 2:
            raise InputError("Splines need a degree of at least 2, for a continuous slope.")

    def __repr__(self) -> str:
        return f"Splines(degree={self.degree})"

    def evaluate(self, s: Array, terms: int, derivative: int) -> Array:
        from scipy.interpolate import BSpline

        knots = np.r_[np.zeros(self.degree), np.linspace(0, 1, terms + 1), np.ones(self.degree)]
        # Only the outer spline has a deflection at an end, and only the outer two a slope, equal and opposite.
        groups = [{i} for i in range(terms + self.degree)]
        for outer, inner, clamped in ((0, 1, self.held[1]), (len(groups) - 1, len(groups) - 2, self.held[3])):
            if clamped:
                joined = [group for group in groups if group & {outer, inner}]
                groups = [group for group in groups if group not in joined] + [set().union(*joined)]
        dropped = {i for i, held in ((0, self.held[0]), (terms + self.degree - 1, self.held[2])) if held}
        kept = sorted((group for group in groups if not group & dropped), key=min)
        amounts = np.zeros((terms + self.degree, len(kept)))
        for column, group in enumerate(kept):
            amounts[list(group), column] = 1
        return np.asarray(BSpline(knots, amounts, self.degree)(s, derivative)) if kept else np.zeros((len(s), 0))


class FiniteElements(Fitted):
    """`terms` equal cubic Hermite elements: a deflection and a slope at each node, less those that the ends hold.

    Args:
        ends: The (left, right) ends that it fits. A beam sets these itself.

    >>> beam = ritz.Beam(length=1, EI=1, k=0, ends=("fixed", "free"))
    >>> ritz.galerkin(beam, terms=1, basis=ritz.FiniteElements()).bending.round(9).tolist()
    [[12.0, -6.0], [-6.0, 4.0]]
    """

    def evaluate(self, s: Array, terms: int, derivative: int) -> Array:
        element = np.minimum((s * terms).astype(int), terms - 1)
        local = _monomials(s * terms - element, derivative) @ HERMITE.T
        local *= np.array([1, 1 / terms, 1, 1 / terms]) * terms**derivative
        values = np.zeros((len(s), 2 * terms + 2))
        np.put_along_axis(values, 2 * element[:, None] + np.arange(4), local, axis=1)
        return np.delete(values, np.array([0, 1, -2, -1])[self.held], axis=1) if self.held.any() else values
