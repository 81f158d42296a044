"""A pencil on one mesh: K − σB as pieces, and inverse iteration on them.

A shape is seen by B only through its "samples": each weighted strain at every node, and the motions of the point
masses. Arrays of samples have the shape (..., samples), and (u, v) = Σ measure u v.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ritz.energy import Effect, Strain
from ritz.numerics.polynomial import ORDER, Piecewise, nodes, weights
from ritz.numerics.precision import EPSILON
from ritz.numerics.values import Array
from ritz.pieces.legendre import JoinedPieces, PieceResponse
from ritz.pieces.stability import negative_pivots
from ritz.problem.loading import Component
from ritz.problem.pencil import Pencil
from ritz.problem.sections import Forcing, Sections, mesh
from ritz.supports import Restraint

_CONVERGED = 3e-13
"""The change in a shape of unit norm at which the iteration stops."""
_NEARLY = 1e3
"""A shape whose change is within this many times `_CONVERGED` is still used, with its error."""
_EXACT_SHIFT = 1e-11
"""A shift this close to the eigenvalue gives it, whatever the shape still does."""
_OPERATIONS = 32
"""Roundings in a Rayleigh quotient, beside those of its sum over the pieces."""


class PencilEigenpair(NamedTuple):
    """An eigenvalue with its relative error, and its shape as stacked fields and as samples of unit norm."""

    value: float
    error: float
    curves: Piecewise
    samples: Array


@dataclass(frozen=True, eq=False)
class ShiftedPencil:
    pencil: Pencil
    edges: Array

    @classmethod
    def up_to(cls, pencil: Pencil, ceiling: float) -> "ShiftedPencil":
        """The problem on a mesh that is fine enough for every σ up to `ceiling`."""
        loaded = {effect: curve * ceiling for effect, curve in pencil.weights.items()}
        structure = replace(pencil.structure, coefficients={**pencil.structure.coefficients, **loaded})
        return cls(pencil, mesh(structure, [mass.at for mass in pencil.masses]))

    @cached_property
    def _sections(self) -> Sections:
        return Sections.of(self.pencil.structure, self.edges)

    @cached_property
    def _densities(self) -> dict[Effect, Array]:
        return {effect: curve.values_on(self.edges) for effect, curve in self.pencil.weights.items()}

    @cached_property
    def _joints(self) -> Array:
        return self.edges.searchsorted([mass.at for mass in self.pencil.masses])

    @cached_property
    def measure(self) -> Array:
        spread = [(density * weights(self.edges)).ravel() for density in self._densities.values()]
        masses = self.pencil.masses
        return np.concatenate([*spread, [mass.value for mass in masses], [mass.rotary_inertia for mass in masses]])

    def stations(self) -> Iterator[tuple[Strain, Array]]:
        """The strain and the positions of each stretch of samples."""
        for effect in self._densities:
            yield effect.strain, nodes(self.edges).ravel()
        if self.pencil.masses:
            yield from ((strain, self.edges[self._joints]) for strain in (Strain.DEFLECTION, Strain.ROTATION))

    def sections_at(self, value: float | Array) -> Sections:
        """K − σB, with a beam for each σ if there are several."""
        factor = np.asarray(value)[..., None, None]
        sections = self._sections.with_effects(
            {e: -e.sign * factor * density for e, density in self._densities.items()}
        )
        supports = {support.at: support for support in sections.supports}
        for mass in self.pencil.masses:
            held = supports.get(mass.at, Restraint(mass.at))
            supports[mass.at] = held.with_springs(-value * mass.value, -value * mass.rotary_inertia)
        return replace(sections, supports=[supports[at] for at in sorted(supports)]) if self.pencil.masses else sections

    def count_below(self, value: float) -> int:
        return int(negative_pivots(JoinedPieces(self.sections_at(value))))

    def forcing(self, samples: Array) -> Forcing:
        """The loads B x of a sampled shape x."""
        batch = samples.shape[:-1]
        size = ORDER * (len(self.edges) - 1)
        spread = {
            effect.strain: density * samples[..., i * size : (i + 1) * size].reshape(*batch, -1, ORDER)
            for i, (effect, density) in enumerate(self._densities.items())
        }
        steps = np.zeros((*batch, len(self.edges), 4))
        if len(self._joints):
            forces, couples = np.split((samples * self.measure)[..., len(spread) * size :], 2, axis=-1)
            for i, joint in enumerate(self._joints):
                steps[..., joint, Component.FORCE] -= forces[..., i]
                steps[..., joint, Component.MOMENT] += couples[..., i]
        return Forcing(steps, spread)

    def sampled(self, response: PieceResponse) -> Array:
        batch = response.unknowns.shape[:-2]
        parts = [response.strain(effect.strain).reshape(*batch, -1) for effect in self._densities]
        if len(self._joints):
            parts += [
                response.at_edges(state)[..., self._joints] for state in (Component.DEFLECTION, Component.ROTATION)
            ]
        return np.concatenate(parts, axis=-1)

    def sampled_motion(self, motion: Piecewise) -> Array:
        return np.concatenate(
            [(motion if strain == Strain.DEFLECTION else motion.derivative())(x) for strain, x in self.stations()]
        )

    def iterate(
        self, shifts: Array, start: Array, steps: int, others: Sequence[PencilEigenpair] = ()
    ) -> list[PencilEigenpair]:
        """Repeat z = (K − σB)⁻¹ B x for each shift σ, keeping z apart from the `others`.

        The value is σ + (x, z) / (z, z). A shape that has not converged has an infinite error.
        """
        pieces = JoinedPieces(self.sections_at(shifts))
        size = np.abs(self.measure)
        last = start / np.sqrt(start**2 @ size)[:, None]
        change = np.zeros(len(shifts))
        for _ in range(steps):
            response = pieces.respond(self.forcing(last), refinements=1)
            new = self.sampled(response)
            deflated = np.zeros((len(shifts), len(others)))
            for i, other in [*enumerate(others)] * 2:
                share = new @ (self.measure * other.samples) / (self.measure @ other.samples**2)
                new = new - share[:, None] * other.samples
                deflated[:, i] = deflated[:, i] + share
            overlap = (last * new) @ self.measure
            square = new**2 @ self.measure
            norm = np.copysign(np.sqrt(new**2 @ size), overlap)
            new /= norm[:, None]
            before = change
            change = np.sqrt((new - last) ** 2 @ size)
            last = new
            # Each step shrinks what is left by the same factor as the last one did, unless that was the first.
            remaining = change * np.where(before > change, np.sqrt(change / np.maximum(before, 1e-300)), 1.0)
            if (remaining <= _CONVERGED).all():
                break
        values = shifts + overlap / square
        errors = self._errors(response, norm, np.abs(values * square) / norm**2)
        errors += (remaining * np.abs(overlap / square) + EPSILON * np.abs(shifts)) / np.maximum(np.abs(values), 1e-300)
        errors[
            (remaining > _NEARLY * _CONVERGED) & (np.abs(overlap / square) > _EXACT_SHIFT * np.abs(shifts))
            | (values <= 0)
        ] = math.inf
        stacked = response.curves().coefficients
        pairs = []
        for i, (value, error) in enumerate(zip(values.tolist(), errors.tolist(), strict=True)):
            curves = Piecewise(self.edges, stacked[:, i] / norm[i])
            for other, share in zip(others, deflated[i], strict=True):
                curves -= other.curves * (share / norm[i])
            pairs.append(PencilEigenpair(value, error, curves, last[i]))
        return pairs

    def _errors(self, response: PieceResponse, norm: Array, energy: Array) -> Array:
        """Truncation, round-off and the misfit of any function, as shares of each shape's `energy`."""
        dx = weights(self.edges)
        pencil = self.pencil
        energy = np.maximum(energy, 1e-300)

        def stored(values: Array, strain: Strain) -> Array:
            return np.asarray((values * dx * response.strain(strain) ** 2).sum(axis=(-2, -1)) / norm**2)

        states = np.abs(response.unknowns).max(axis=(-2, -1))
        tails = response.tails()[Component.DEFLECTION].max(axis=-1) / states
        errors = tails + EPSILON * (_OPERATIONS + len(dx) ** 0.5)
        # Compression takes energy away, so a frequency near buckling is a small difference of large terms.
        if pencil.structure.is_compressed:
            errors *= 1 + 2 * stored((-self._sections.resisting(Strain.SLOPE)).clip(0), Strain.SLOPE) / energy
        for effect in (*pencil.structure.coefficients, *pencil.weights):
            sampled = pencil.beam.prepared.samples.get(effect.coefficient)
            if sampled and sampled.misfit:
                misfit_energy = stored(sampled.misfit.values_on(self.edges), effect.strain)
                own = stored(sampled.curve.values_on(self.edges), effect.strain) if effect in pencil.weights else energy
                errors += misfit_energy / np.maximum(np.abs(own), 1e-300)
        return np.asarray(errors)
