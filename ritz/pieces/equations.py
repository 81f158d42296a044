"""Integrate the beam's equations over each piece, from a given state at its start.

Let k, T, r, EI and GA be the stiffnesses against y, y′, θ, θ′ and y′ − θ, and q, t, c, m and s the loads that do work
on them. With Gauss quadrature, the energy is stationary when, at each Gauss point,

    y′ = θ + (V + s) / GA,    θ′ = (m − M) / EI,    M′ = V − r θ + c,    Q′ = k y − q,    where V = Q − T y′ + t.

Picard's iteration integrates these one after another, over and over.
That converges like a Taylor series, since the mesh keeps each piece short beside the wavelength.
Everything is dimensionless, and of shape (..., pieces, nodes).
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cache, cached_property
from typing import Any

import numpy as np
from numpy.polynomial import legendre

from ritz.energy import Strain
from ritz.numerics.polynomial import NODES, ORDER, TO_LEGENDRE
from ritz.numerics.values import Array
from ritz.problem.loading import Component

LEGENDRE_INTEGRAL = np.ascontiguousarray((legendre.legint(np.eye(ORDER), lbnd=-1) @ TO_LEGENDRE).T)
"""values @ this is the Legendre series of their integral from t = −1, with ORDER + 1 terms."""
INTEGRAL = LEGENDRE_INTEGRAL @ legendre.legvander(NODES, ORDER).T
"""values @ this is their integral from t = −1, at the nodes."""

_TWICE = INTEGRAL @ INTEGRAL
_STRAINS = tuple(Strain)
_TINY = 1e-30
"""Keeps the logarithm of a stiffness of zero finite."""
_MOST_ITERATIONS = 40
"""Far more of Picard's iterations than a piece of the mesh needs."""
_NEGLIGIBLE = 1e-17
"""A term of the iteration below this, a tenth of round-off, is left out."""


@dataclass(frozen=True, eq=False)
class PieceEquations:
    """`half` is half of each piece's width. A stiffness is None where the beam has no such effect."""

    half: Array
    bending_flexibility: Array
    k: Array
    tension: Array | None
    rotary: Array | None
    shear_flexibility: Array | None

    @property
    def parts(self) -> tuple[Any, ...]:
        return self.half, self.bending_flexibility, self.k, self.tension, self.rotary, self.shear_flexibility

    def rates(self, start: Array, spread: Mapping[Strain, Any], shape: tuple[int, ...], shortcut: bool = True) -> Array:
        """(y′, θ′, M′, Q′), each of this `shape`, from the states `start` of shape (4, ..., pieces, 1)."""
        rates = np.zeros((4, *shape))
        loads = [spread.get(strain) for strain in _STRAINS]
        transverse_force = self._iterate(rates, start, loads, None)
        if shortcut and self.shear_flexibility is None:
            self._converge_bending(rates[Component.ROTATION])
        for _ in range(1 if shortcut and self.shear_flexibility is None else self._iterations + 2):
            transverse_force = self._iterate(rates, start, loads, transverse_force)
        return rates

    def _iterate(self, rates: Array, start: Array, loads: list[Any], transverse_force: Array | None) -> Array:
        """Improve `rates` in place. Takes and gives Q + t, which is None before the first iteration."""
        slope, curvature, shear, pressure = rates
        q, t, m, c, s = loads

        def integrated(rate: Array) -> Array:
            integral = (rate.reshape(-1, ORDER) @ INTEGRAL).reshape(rate.shape)
            integral *= self.half
            return integral  # type: ignore[no-any-return]

        force = start[Component.FORCE] if t is None else start[Component.FORCE] + t
        slope[...] = rotation = (
            start[Component.ROTATION] if transverse_force is None else start[Component.ROTATION] + integrated(curvature)
        )
        if self.shear_flexibility is not None:
            slope += self.shear_flexibility * (
                (force if transverse_force is None else transverse_force) + (0.0 if s is None else s)
            )
            if self.tension is not None:
                slope /= 1 + self.shear_flexibility * self.tension
        np.multiply(self.k, start[Component.DEFLECTION] + integrated(slope), out=pressure)
        if q is not None:
            pressure -= q
        shear[...] = transverse_force = force + integrated(pressure)
        if self.tension is not None:
            shear -= self.tension * slope
        if self.rotary is not None:
            shear -= self.rotary * rotation
        if c is not None:
            shear += c
        # The locked-in moment is taken from the start's first, so that they cancel exactly where they are equal.
        free_moment = -start[Component.MOMENT] if m is None else m - start[Component.MOMENT]
        np.multiply(self.bending_flexibility, free_moment - integrated(shear), out=curvature)
        return np.asarray(transverse_force)

    def _converge_bending(self, curvature: Array) -> None:
        """Without GA, an iteration adds a linear function of the last change in θ′. Sum those changes in place."""
        soil, turning = self._feedback
        change = curvature
        for _ in range(self._iterations - 1):
            flat = change.reshape(-1, ORDER)
            pressure = (flat @ _TWICE).reshape(curvature.shape) * soil
            moment = (pressure.reshape(-1, ORDER) @ _TWICE).reshape(curvature.shape)
            if turning is not None:
                turning_part = (flat @ INTEGRAL).reshape(curvature.shape) * turning
                moment += (turning_part.reshape(-1, ORDER) @ INTEGRAL).reshape(curvature.shape)
            moment *= self.bending_flexibility
            curvature += moment
            change = moment

    @cached_property
    def _feedback(self) -> tuple[Array, Array | None]:
        resisting = [values for values in (self.tension, self.rotary) if values is not None]
        squared = self.half * self.half
        return self.k * -(squared * squared), sum(resisting) * squared if resisting else None

    @cached_property
    def _iterations(self) -> int:
        soil, turning = self._feedback
        fourth = np.abs(soil) * self.bending_flexibility
        second = np.zeros(1) if turning is None else np.abs(turning) * self.bending_flexibility
        if self.shear_flexibility is not None:
            softening = 1 / (1 + self.shear_flexibility * (0 if self.tension is None else self.tension))
            rotary = 0.0 if self.rotary is None else np.abs(self.rotary)
            fourth = fourth * softening * (1 + rotary * self.shear_flexibility)
            tension_part = 0.0 if self.tension is None else np.abs(self.tension) * softening
            second = (
                (tension_part + rotary) * self.bending_flexibility + np.abs(self.k) * self.shear_flexibility * softening
            ) * self.half**2
        return _terms_needed(*(math.ceil(2 * math.log2(_TINY + values.max())) for values in (fourth, second)))


@cache
def _terms_needed(fourth: int, second: int) -> int:
    """An iteration integrates four times against k and twice against T, whose sizes are √2 to these powers.

    The slope lags one iteration behind the curvature, so they run up to the first term that is below round-off. On
    very soft soil the term before that is still large.
    """
    soil = 16 * 2 * 2 ** (fourth / 2)
    tension = 4 * 2 * 2 ** (second / 2)
    for n in range(1, _MOST_ITERATIONS):
        term = sum(math.comb(n, j) * soil**j * tension ** (n - j) / math.factorial(2 * n + 2 * j) for j in range(n + 1))
        if term < _NEGLIGIBLE:
            break
    return n
