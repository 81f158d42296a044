"""The general solution on a segment whose properties are constant, in mpmath.

With T = shear_layer − axial, f = 1/GA and D = d/dx, every field follows from one function w:

    θ = Dw,    M = EI (κ_T − D²w),    y = w − f EI D²w,
    where EI (1 + fT) D⁴w − (T + k f EI) D²w + k w = q + k g − shear_layer D²g.

w is a polynomial plus an exponential for each root that is not zero. Each exponential is 1 at the end that it decays
from, so none overflows.
"""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from ritz.numerics.polynomial import ORDER, Piecewise, differentiate, merge, power_sum, subdivide
from ritz.numerics.precision import MultiplePrecision, Number
from ritz.numerics.values import Array
from ritz.problem.loading import REACH
from ritz.problem.scales import STACKED, M
from ritz.problem.sections import require_few_pieces

TRANSVERSE_FORCE = len(STACKED)
REACTION = len(STACKED) + 1
"""What a segment gives after the stacked fields."""

_STEP = 1.0
"""Radians on a piece whose Taylor series is kept in floats."""


class Properties(NamedTuple):
    EI: Number
    k: Number
    flexibility: Number
    shear_layer: Number
    axial: Number


@dataclass(frozen=True, eq=False)
class Segment:
    """`load` and `ground` are polynomials in t, which runs from −1 to 1. An open end goes on for ever."""

    start: Number
    end: Number
    properties: Properties
    load: Array
    ground: Array
    curvature: Number
    open_ends: tuple[bool, bool]
    arithmetic: MultiplePrecision

    @cached_property
    def _equation(self) -> list[Number]:
        """The coefficients of w, D²w and D⁴w."""
        EI, k, f, layer, axial = self.properties
        return [k, -(layer - axial + k * f * EI), EI * (1 + f * (layer - axial))]

    @cached_property
    def roots(self) -> list[Number]:
        k, second, fourth = self._equation
        sqrt = self.arithmetic.sqrt
        squares = [-second / fourth] if second else []
        if k:
            # Roots that coincide are parted by a change in k that is far below the digits asked for.
            root_of_discriminant = sqrt(
                (second**2 - 4 * k * fourth)
                or second**2 * self.arithmetic.number(10) ** -(self.arithmetic.digits * 2 // 3)
            )
            larger = (-second + (root_of_discriminant if second <= 0 else -root_of_discriminant)) / (2 * fourth)
            squares = [larger, k / fourth / larger]
        both_signs = [sign * sqrt(square) for square in squares for sign in (1, -1)]
        return [root for root in both_signs if not self.open_ends[int(root.real > 0)]]

    @cached_property
    def _operators(self) -> Array:
        """Each quantity as a polynomial in D, of shape (7, 5)."""
        EI, k, f, layer, axial = self.properties
        rows = [[1, 0, -f * EI, 0, 0], [0, 1, 0, -f * EI, 0], [0, 0, -EI, 0, 0], [0, 0, 0, -EI, 0], [0, 1, 0, 0, 0]]
        y, slope, _, shear, _ = of_fields = self.arithmetic.array(rows)
        return np.vstack([of_fields, shear + slope * (layer - axial), y * k - np.roll(slope, 1) * layer])

    def _derivatives(self, polynomial: Array) -> Array:
        """A polynomial in t and its first four derivatives by x, of shape (5, powers)."""
        derivatives = self.arithmetic.zeros(5, len(polynomial))
        for order in range(5):
            derivatives[order, : len(polynomial)] = polynomial
            polynomial = differentiate(polynomial) * (2 / (self.end - self.start))
        return derivatives

    @cached_property
    def _particular(self) -> Array:
        """Each quantity under the loads, of shape (7, powers)."""
        EI, k, _, layer, _ = self.properties
        size = max(len(self.load), len(self.ground)) + 4
        ground = self._derivatives(np.r_[self.ground, self.arithmetic.zeros(size - len(self.ground))])
        right_side = ground[0] * k - ground[2] * layer
        right_side[: len(self.load)] += self.load
        # From the highest power down, each power of the equation gives one coefficient of w.
        lowest = next(i for i, value in enumerate(self._equation) if value)
        per_t = [value * (2 / (self.end - self.start)) ** (2 * i) for i, value in enumerate(self._equation)]
        w = self.arithmetic.zeros(size + 8)
        for j in reversed(range(size - 4)):
            terms = [per_t[i] * math.perm(j + 2 * i, 2 * i) for i in range(3)]
            w[j + 2 * lowest] = (right_side[j] - sum(terms[i] * w[j + 2 * i] for i in range(lowest + 1, 3))) / terms[
                lowest
            ]
        quantities = self._operators @ self._derivatives(w[:size])
        quantities[M, 0] += EI * self.curvature
        quantities[TRANSVERSE_FORCE] -= ground[1] * layer
        quantities[REACTION] -= ground[0] * k - ground[2] * layer
        return np.asarray(quantities)

    @cached_property
    def _powers(self) -> list[Array]:
        """The derivatives of each power of t that solves the unloaded equation."""
        count = 2 * next(i for i, value in enumerate(self._equation) if value)
        return [self._operators @ self._derivatives(unit) for unit in self.arithmetic.array(np.eye(4))[:count]]

    @cached_property
    def _waves(self) -> Array:
        """Each quantity for each exponential, where that is 1: shape (7, roots)."""
        return np.asarray(
            self._operators @ np.array([[root**order for root in self.roots] for order in range(5)], object)
        )

    def _exponentials(self, x: Array) -> Array:
        """Shape (roots, stations)."""
        exponentials = [
            self.arithmetic.exp((x - (self.end if root.real > 0 else self.start)) * root) for root in self.roots
        ]
        return np.array(exponentials, object).reshape(len(self.roots), len(x))

    @property
    def unknowns(self) -> int:
        return len(self.roots) + len(self._powers)

    def at_end(self, side: int) -> Array:
        """At the start (0) or the end (1): a column for each unknown, and a last one for the loads."""
        waves = self._waves * self._exponentials(np.array([self.end if side else self.start])).T
        signs = (2 * side - 1) ** np.arange(self._particular.shape[1]).astype(object)
        return np.column_stack([waves, *(each @ signs[: each.shape[1]] for each in (*self._powers, self._particular))])

    def _polynomial(self, amounts: Array) -> Array:
        total = self._particular.copy()
        for amount, power in zip(amounts[len(self.roots) :], self._powers, strict=True):
            total[:, :4] += power * amount.real
        return np.asarray(total[:, : 1 + np.flatnonzero((total != 0).any(axis=0)).max(initial=0)])

    def values(self, amounts: Array, quantity: int, x: Array) -> Array:
        waves = (self._waves[quantity] * amounts[: len(self.roots)]) @ self._exponentials(x)
        t = (2 * x - self.start - self.end) / (self.end - self.start)
        return np.asarray(self.arithmetic.real(waves) + power_sum(self._polynomial(amounts)[quantity][:, None], t))

    def _edges(self) -> Array:
        """Close together wherever an exponential has not died out."""
        start = float(self.start)
        end = float(self.end)
        edge_sets = [np.array([start, end])]
        for size, decay in {(abs(complex(root)), complex(root).real) for root in self.roots}:
            reach = REACH / abs(decay) if decay else math.inf
            zone = (
                (start, end)
                if 2 * reach >= end - start
                else (end - reach, end)
                if decay > 0
                else (start, start + reach)
            )
            require_few_pieces((zone[1] - zone[0]) * size / _STEP)
            edge_sets.append(subdivide(np.array(zone), (zone[1] - zone[0]) * size / _STEP))
        return merge(edge_sets)

    def pieces(self, amounts: Array) -> Piecewise:
        """The stacked fields in floats, by Taylor's series about the middle of each piece."""
        edges = self.arithmetic.array(self._edges())
        edges[[0, -1]] = self.start, self.end
        polynomial = (
            Piecewise(edges[[0, -1]], self._polynomial(amounts)[:TRANSVERSE_FORCE].T[:, :, None]).on(edges).coefficients
        )
        steps = np.outer(np.array(self.roots, object), np.diff(edges) / 2)
        not_decayed = np.abs(steps.astype(complex)) <= _STEP
        at_middle = self._exponentials((edges[1:] + edges[:-1]) / 2) * amounts[: len(self.roots), None] * not_decayed

        def expanded(kind: Any) -> tuple[Array, Array]:
            total = np.zeros((max(ORDER, len(polynomial)), TRANSVERSE_FORCE, len(edges) - 1), kind)
            total[: len(polynomial)] = polynomial.astype(kind)
            waves = self._waves[:TRANSVERSE_FORCE].astype(kind)
            term = at_middle.astype(kind)
            step = steps.astype(kind)
            for power in range(ORDER if self.roots else 0):
                total[power] += waves @ term
                term = term * step / (power + 1)
            return total.astype(complex).real, np.abs(waves.astype(complex)) @ np.abs(at_middle.astype(complex))

        coefficients, sizes = expanded(complex)
        if (sizes.max(axis=-1) > 8 * np.abs(coefficients).sum(axis=0).max(axis=-1)).any():  # The terms cancel.
            coefficients, _ = expanded(object)
        return Piecewise(edges.astype(float), coefficients)
