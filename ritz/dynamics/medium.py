"""The equations of a steady state, for the state (y, θ, M, Q) of `pieces.equations`.

Under loads that vary as e^{iωt}, or that move at the speed v with x moving along, the beam obeys

    y′ = θ + V / GA,    θ′ = κ − M / EI,    M′ = V − rotary θ,    Q′ = k y + drift y′ − q,    V = Q − tension y′ + t.

Here k = k_soil (1 + i loss_factor) + iω damping − mass ω², rotary = −rotary_inertia ω², drift = −damping v, and
tension = shear_layer − axial − mass v². At speed, EI is less rotary_inertia v².
"""

from typing import Any, NamedTuple

import numpy as np

from ritz.beam import profile
from ritz.numerics.polynomial import Piecewise
from ritz.numerics.precision import EPSILON
from ritz.numerics.values import Array
from ritz.pieces.equations import INTEGRAL
from ritz.problem.loading import Loading

_MOST_SWEEPS = 60
"""Far more than a piece of the mesh needs."""
_CONVERGED = 1e-15
"""Picard's iteration ends once a sweep changes the state by this share. The next would be a hundred times less."""


class PropertiesAndLoads(NamedTuple):
    """The beam and its distributed loads: as curves, or as their values at some points."""

    EI: Any
    GA: Any
    k: Any
    shear_layer: Any
    axial: Any
    mass: Any
    rotary_inertia: Any
    damping: Any
    loss_factor: Any
    load: Any
    ground: Any
    ground_slope: Any
    curvature: Any

    @classmethod
    def curves(cls, loading: Loading) -> "PropertiesAndLoads":
        span = np.array([loading.breaks[0], loading.breaks[-1]])
        of_beam: list[Any] = [profile(loading.beam, name, span) for name in cls._fields[: cls._fields.index("load")]]
        ground = loading.movement(loading.breaks)
        thermal = Piecewise.constant(span, float(loading.curvature))
        return cls._make([*of_beam, loading.intensity(loading.breaks), ground, ground.derivative(), thermal])


class Medium(NamedTuple):
    """The coefficients and the loads of the equations. They broadcast against each other."""

    EI: Array
    shear_flexibility: Array
    tension: Array
    rotary: Array
    k: Array
    drift: Array
    load: Array
    layer_force: Array
    """t, the force that a shear layer has from the slope of the ground."""
    curvature: Array

    @classmethod
    def of(cls, at: PropertiesAndLoads, omega: Any, speed: float, stiffening: float = 0.0) -> "Medium":
        """At a frequency and a speed. `stiffening` adds that share of each term's size to it, as round-off might."""
        soil = soil_stiffness(at, omega)
        inertia = at.mass * omega**2
        convected = at.mass * speed**2
        shear_flexibility = np.divide(1 - stiffening, at.GA, out=np.zeros_like(at.GA), where=at.GA > 0)
        rotary = -at.rotary_inertia * omega**2 * (1 - stiffening)
        # Exactly at the cut-off frequency two waves have no shape, so it is taken from just below.
        rotary = np.where(shear_flexibility * rotary == -1, rotary * (1 - 2 * EPSILON), rotary)
        return cls(
            (at.EI - at.rotary_inertia * speed**2) * (1 + stiffening),
            shear_flexibility,
            at.shear_layer - at.axial - convected + stiffening * (at.shear_layer + np.abs(at.axial) + convected),
            rotary,
            soil - inertia + stiffening * (np.abs(soil) + inertia),
            -at.damping * speed,
            at.load + soil * at.ground,
            at.shear_layer * at.ground_slope,
            at.curvature,
        )

    def unloaded(self) -> "Medium":
        return self._replace(load=np.zeros(1), layer_force=np.zeros(1), curvature=np.zeros(1))

    def slope(self, rotation: Array, force: Array) -> Array:
        if not self.shear_flexibility.any():
            return rotation
        return np.asarray((rotation + self.shear_flexibility * (force + self.layer_force)) / self._softening)

    def shear(self, rotation: Array, force: Array) -> Array:
        """dM/dx."""
        across = (force + self.layer_force - self.tension * rotation) / self._softening
        return np.asarray(across - self.rotary * rotation)

    def rates(self, y: Array, rotation: Array, moment: Array, force: Array) -> list[Array]:
        slope = self.slope(rotation, force)
        return [slope, self.curvature - moment / self.EI, self.shear(rotation, force), self._pressure(y, slope)]

    def _pressure(self, y: Array, slope: Array) -> Array:
        return np.asarray(self.k * y - self.load + (self.drift * slope if self.drift.any() else 0.0))

    @property
    def _softening(self) -> Array:
        return np.asarray(1 + self.shear_flexibility * self.tension)

    def wave_shapes(self) -> list[list[Any]]:
        """For the solution e^{rx}, each of the four states as coefficients of 1, r, r² and r³."""
        plain = 1 + self.shear_flexibility * self.rotary
        return [
            [plain, 0.0, -self.shear_flexibility * self.EI, 0.0],
            [0.0, 1.0, 0.0, 0.0],
            [0.0, 0.0, -self.EI, 0.0],
            [0.0, self.rotary + self.tension * plain, 0.0, -self.EI * self._softening],
        ]

    def characteristic(self) -> list[Array]:
        """The coefficients of 1 to r⁴ in r Q − (k + drift r) y, which is zero for a solution e^{rx}."""
        y, _, _, force = self.wave_shapes()
        terms = [-self.k * y[0], -self.drift * y[0], force[1] - self.k * y[2], -self.drift * y[2], force[3]]
        return list(np.broadcast_arrays(*terms))

    def fastest_rate(self) -> Array:
        """A bound on |r| in the solutions e^{rx}, to within the factor that the mesh allows for."""
        *lower, leading = map(np.abs, self.characteristic())
        return np.asarray(np.max([(term / leading) ** (1 / (4 - power)) for power, term in enumerate(lower)], axis=0))

    def integrate(self, start: Array, half: Array) -> Array:
        """The states at the nodes of short pieces, by Picard's iteration from the states at their `start`.

        The first axis is the state's, and the last is the nodes'. `half` is half of each piece's width.
        """
        shape = np.broadcast_shapes(start.shape[1:], *(part.shape for part in self))
        y, rotation, moment, force = (np.broadcast_to(each, shape) + 0j for each in start)

        def integrated(rate: Array) -> Array:
            return np.asarray((np.broadcast_to(rate, shape).reshape(-1, shape[-1]) @ _INTEGRAL).reshape(shape) * half)

        for sweep in range(_MOST_SWEEPS):
            before = y[..., -1], moment[..., -1]
            rotation = start[1] + integrated(self.curvature - moment / self.EI)
            slope = self.slope(rotation, force)
            y = start[0] + integrated(slope)
            force = start[3] + integrated(self._pressure(y, slope))
            moment = start[2] + integrated(self.shear(rotation, force))
            pairs = zip((y, moment), before, strict=True)
            if sweep and all(
                (np.abs(new[..., -1] - old) <= _CONVERGED * np.abs(new).max(axis=-1)).all() for new, old in pairs
            ):
                break
        return np.array([y, rotation, moment, force])


_INTEGRAL = INTEGRAL.astype(complex)


def soil_stiffness(at: PropertiesAndLoads, omega: Any) -> Array:
    return np.asarray(at.k * (1 + 1j * at.loss_factor) + 1j * omega * at.damping)
