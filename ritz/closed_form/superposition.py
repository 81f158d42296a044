"""Hetényi's superposition: an infinite beam under the loads, plus a force and a couple just outside each end.

On an infinite beam every jump sends the wave e^{μ|x − c|}, μ = λ(−1 + i), both ways. Its real and imaginary parts are
the functions A to D, so this one rule gives all the tables for infinite and semi-infinite beams.
"""

import math
from dataclasses import dataclass
from itertools import accumulate
from typing import Any

import numpy as np

from ritz.closed_form import functions
from ritz.closed_form.base import WithParticular, amplitude
from ritz.numerics.values import Array
from ritz.output.tables import as_text, columns_of


@dataclass(frozen=True)
class EndConditioning:
    """Hill's end-conditioning elements at the left end A and the right end B; None where the beam has no such end."""

    V_A: Any = None
    """The downward force at A, V_SY + V_AS."""
    M_A: Any = None
    """The clockwise couple at A, M_SY + M_AS."""
    V_B: Any = None
    """The downward force at B, V_SY − V_AS."""
    M_B: Any = None
    """The anticlockwise couple at B, M_SY − M_AS."""
    V_SY: Any = None
    """The symmetric part of the forces."""
    M_SY: Any = None
    """The symmetric part of the couples."""
    V_AS: Any = None
    """The antisymmetric part of the forces."""
    M_AS: Any = None
    """The antisymmetric part of the couples."""
    E_I: Any = None
    """The function E_I at λL."""
    E_II: Any = None
    """The function E_II at λL."""
    F_I: Any = None
    """The function F_I at λL."""
    F_II: Any = None
    """The function F_II at λL."""

    def __str__(self) -> str:
        rows = [(name, value) for name, value in vars(self).items() if value is not None]
        return as_text(columns_of(("element", "value"), rows)) if rows else "An infinite beam has no ends to condition."


class InfiniteBeam(WithParticular):
    """The loads on a beam that goes on for ever, whatever its ends."""

    method = "the closed form for an infinite beam"

    def fit(self) -> None:
        self.root = root = self.rate * (-1 + 1j)
        decay = self.arithmetic.exp(np.diff(self.edges) * root).tolist()
        rightward = amplitude(self.wave_jumps, root).tolist()
        leftward = (-amplitude(self.wave_jumps, -root)).tolist()
        # What has arrived at the start of each segment from the left, and at its end from the right.
        self.rightward = _carry(rightward[:-1], decay[:-1])
        self.leftward = _carry(leftward[:0:-1], decay[:0:-1])[::-1]

    def derivative(self, order: int, x: Array, segment: Array) -> Array:
        root = self.root
        exp = self.arithmetic.exp
        behind = np.maximum(x - self.edges[segment], 0)
        ahead = np.maximum(self.edges[segment + 1] - x, 0)
        waves = (
            self.rightward[segment] * exp(behind * root) * root**order
            + self.leftward[segment] * exp(ahead * root) * (-root) ** order
        )
        return np.asarray(self.particular_at(order, x, segment) + self.arithmetic.real(waves))


class Superposition(InfiniteBeam):
    """The end-conditioning elements are those that make the end conditions hold."""

    def fit(self) -> None:
        super().fit()
        conditions = self.conditions()
        root = self.root
        rate = self.rate
        exp = self.arithmetic.exp
        self.elements = self.arithmetic.zeros(0)
        if not conditions:
            return
        finite = self.beam.length < math.inf
        self.method = "the closed form (superposition)" if finite else "the closed form for a semi-infinite beam"
        # A force of EI λ³ and a couple of EI λ²; by symmetry each sends the same wave in from either end.
        waves = amplitude(np.array([[0, 0, 0, rate**3], [0, 0, -(rate**2), 0]]), root)
        across = exp(root * self.edges[-1])
        matrix = []
        right = []
        for end, order, value in conditions:
            from_left = waves * ((root / rate) ** order * (across if end else 1))
            from_right = waves * ((-root / rate) ** order * (1 if end else across))
            matrix.append(self.arithmetic.real(np.concatenate([from_left, from_right]))[: len(conditions)])
            right.append((value - self.at_end(end, order)) / rate**order)
        amounts = self.arithmetic.solve(np.array(matrix), np.array(right))
        self.rightward = self.rightward + exp(self.edges[:-1] * root) * (amounts[:2] @ waves)
        if finite:
            self.leftward = self.leftward + exp((self.edges[-1:] - self.edges[1:]) * root) * (amounts[2:] @ waves)
        self.elements = amounts * np.array([rate**3, rate**2] * 2)[: len(amounts)] * self.EI

    def working(self) -> EndConditioning:
        if len(self.elements) < 4:
            return EndConditioning(*self.exported(self.elements))
        left, right = self.elements[:2], self.elements[2:]
        z = self.exported([self.rate * self.edges[-1]])[0]
        factors = [f(z, digits=self.digits) for f in (functions.E_I, functions.E_II, functions.F_I, functions.F_II)]
        return EndConditioning(*self.exported([*left, *right, *(left + right) / 2, *(left - right) / 2]), *factors)


def _carry(sent: list[Any], decay: list[Any]) -> Array:
    steps = zip(sent[1:], decay, strict=True)
    return np.array(list(accumulate(steps, lambda wave, step: wave * step[1] + step[0], initial=sent[0])))
