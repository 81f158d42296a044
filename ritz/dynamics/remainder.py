"""What the modes that a time history of a beam leaves out may add to it, from the static response that they carry."""

import math
from functools import cached_property

import numpy as np

from ritz.beam import profile
from ritz.dynamics.forcing import MovingLoads, base_field
from ritz.dynamics.motion import Motion
from ritz.dynamics.statics import StaticResponse
from ritz.numerics.polynomial import Piecewise, merge, weights
from ritz.numerics.truncation import amplification
from ritz.numerics.values import Array
from ritz.problem.loading import Component
from ritz.problem.structure import Structure

_SAFETY = 1.5
"""Modes that cancel in the static response need not cancel in motion."""
_FASTER = 3.0
"""Each derivative by time weighs the omitted modes by about so many times the lowest of their frequencies."""
_UNREACHED = 0.8
"""Where more modes leave this share of the remainder, none of the added ones lies."""


class Remainder:
    """The exact static response, less that of the lowest `trusted` modes, at the stations x that have inertia.

    A part with neither mass nor damping follows its load at once, so what the modes lack there is no error.
    """

    def __init__(self, motion: Motion, static: StaticResponse, trusted: int, x: Array) -> None:
        self.motion = motion
        self.static = static
        self.excitation = motion.excitation
        self.beam = beam = motion.excitation.beam
        self._largest: dict[str, tuple[float, Array]] = {}
        self.trusted = motion.modes.undamped[:trusted]
        self.points = np.array([mass.at for mass in beam.prepared.masses if mass.value])
        self.x = x[(profile(beam, "mass")(x) > 0) | (profile(beam, "damping")(x) > 0)]
        frequencies = motion.modes.frequencies
        self.omega = float(frequencies[min(trusted, len(frequencies) - 1)])

    def bound(self, name: str, coarser: "Remainder", times: Array) -> float:
        """A bound on what the omitted modes add to a field at the times."""
        field, order = base_field(name)
        history = self.excitation.history
        if math.isinf(self.omega):
            return 0.0
        at_start, under_unit_loads = self.largest(field)
        times = times[self.excitation.has_started(times, order)]
        if not self.excitation.moving:
            total = at_start * self._amplification(history, times, order)
        else:
            first = Piecewise.constant(history.edges[[0, -1]], float(history(np.zeros(1))[0]))
            remainders = self._load_sizes * under_unit_loads
            total = at_start * self._amplification(first, times, order)
            total += remainders.max(initial=0) * self._amplification(history - first, times, order)
            # Elsewhere the changes between solutions show how a passing load moves the omitted modes.
            is_unreached = self.largest("deflection")[1] > _UNREACHED * coarser.largest("deflection")[1]
            passing = (remainders * self._suddenness)[is_unreached].max(initial=0)
            total += passing * history.bound() * self.omega**order
        return float(_SAFETY * _FASTER**order * total)

    def largest(self, field: str) -> tuple[float, Array]:
        """The remainder under the loads at t = 0, and if they move, under a unit force at each of some places."""
        if field not in self._largest:
            passing = self._under_unit_loads(field) if self.excitation.moving else np.zeros(0)
            self._largest[field] = self._at_start(field), passing
        return self._largest[field]

    def _stations(self, field: str) -> Array:
        return np.r_[self.x, self.points] if field == "deflection" else self.x

    def _at_start(self, field: str, x: Array | None = None) -> float:
        """The largest remainder under the loads where they stand at t = 0, for a factor of 1."""
        motion, excitation = self.motion, self.excitation
        x = self._stations(field) if x is None else x
        start = np.zeros(1)
        exact = excitation.static.values(field, x, False) - motion.locked_in(field, x)
        if excitation.moving:
            cells = self.static.cells
            states = cells.solve([(np.ones(1), excitation.moving)], start)
            exact += cells.snapshots(states, field).at(x, False, cells.rounding)[0]
        carried = motion.summed(field, motion.static_at_start()[None] @ self.trusted.T @ self.trusted, x)
        return float(np.abs(exact - carried).max(initial=0))

    def _amplification(self, history: Piecewise, times: Array, order: int) -> float:
        """The soil's damping makes every mode of the beam fade, but not one that belongs to a point mass."""
        fading = amplification(history, times, self.omega, self._decay, order)
        if not self._decay or not len(self.points):
            return fading
        share = self._at_start("deflection", self.points) / (self.largest("deflection")[0] or 1.0)
        return max(fading, share * amplification(history, times, self.omega, 0.0, order))

    @cached_property
    def _decay(self) -> float:
        """The least rate at which a mode fades: c / 2m, or ω² m / c if it is overdamped."""
        curves = [profile(self.beam, name) for name in ("mass", "damping")]
        edges = merge(curve.edges for curve in curves)
        mass, damping = (curve.values_on(edges).clip(0) for curve in curves)
        if not damping.any() or not mass.any():
            return self.omega * bool(damping.any())
        creeping = self.omega**2 * np.vdot(mass, weights(edges)) / np.vdot(damping, weights(edges))
        return float(min((damping[mass > 0] / mass[mass > 0]).min() / 2, creeping))

    @cached_property
    def _places(self) -> tuple[Array, Array]:
        """Where a moving load is tried, and the length of the stretch there. At an end, that is zero."""
        own = Structure.of(self.excitation.standing).bare().breaks
        return np.r_[(own[1:] + own[:-1]) / 2, own[[0, -1]]], np.r_[np.diff(own), 0, 0]

    @cached_property
    def _suddenness(self) -> Array:
        """How far an omitted mode may lag a load that passes each place: twice the load's frequency over its own."""
        rate = math.pi * abs(self.excitation.speed)
        return np.asarray(2 * rate / np.maximum(self._places[1] * self.omega, rate))

    @cached_property
    def _load_sizes(self) -> Array:
        """For each place, the force of the heaviest load that reaches it."""
        moving = self.excitation.moving
        assert moving
        x, stretches = self._places
        reach = np.minimum(np.where(stretches, stretches, math.inf), self.beam.length / self.motion.count)
        jumps = np.abs(moving.jumps[0])
        spread = np.r_[0, moving.intensity.ceiling().coefficients[0], 0]
        sizes = jumps[:, Component.FORCE] + np.outer(math.pi / reach, jumps[:, Component.MOMENT])
        sizes += np.outer(reach * (stretches > 0), np.maximum(spread[1:], spread[:-1]))
        passes = moving.crossings(x).reshape(len(x), -1)
        margin = stretches[:, None] / 2 / abs(moving.speed)
        return np.asarray((sizes * ((passes > -margin) & (passes <= self.motion.times.max() + margin))).max(axis=1))

    def _under_unit_loads(self, field: str) -> Array:
        """The largest remainder under a unit force at each of the places."""
        places = self._places[0]
        is_inert = (profile(self.beam, "mass")(places) > 0) | (profile(self.beam, "damping")(places) > 0)
        x = np.r_[self._stations(field), places[is_inert]]
        cells = self.static.cells
        states = cells.solve([(np.ones(len(places)), MovingLoads.unit_force(self.beam.length))], places)
        exact = cells.snapshots(states, field).at(x, False, cells.rounding)
        amplitudes = self.motion.shapes("deflection", places) @ self.trusted.T @ self.trusted
        carried = self.motion.summed(field, amplitudes, x)
        return np.asarray(np.abs(exact - carried).max(axis=1, initial=0))
