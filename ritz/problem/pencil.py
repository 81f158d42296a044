"""Buckling and vibration as one eigenproblem, (K − σB) y = 0.

For vibration σ = ω², and B is the kinetic energy. For buckling σ is the largest compression, and B is ∫ y′² weighted
by the shape of the axial force.
"""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ritz.beam import Beam
from ritz.energy import AXIAL, KINETIC, Effect, Strain
from ritz.errors import InputError, UnstableError
from ritz.numerics import roots
from ritz.numerics.polynomial import Piecewise, integrate
from ritz.numerics.precision import EPSILON
from ritz.problem.motions import linked_motions, require_restraint, rigid_motions
from ritz.problem.structure import Structure, coefficients
from ritz.supports import PointMass, Restraint

_LEAST_COMPRESSION = 1e-12
"""A compression below this share of the largest force is round-off."""
_SINGULAR = 1e-14
"""The ratio of eigenvalues below which a mass matrix is singular."""


@dataclass(frozen=True, eq=False)
class Pencil:
    """`structure` is K. `weights` and `masses` are B."""

    beam: Beam
    structure: Structure
    weights: Mapping[Effect, Piecewise]
    masses: Sequence[PointMass] = ()
    floor: float = 0.0
    """No value is lower."""
    rigid: Sequence[Piecewise] = ()
    """The motions that bend nothing and have the value `floor`."""

    @property
    def is_buckling(self) -> bool:
        return AXIAL in self.weights

    def typical(self, half_waves: float) -> float:
        """Roughly how far above the floor a shape of this many half waves lies, on a bare span."""
        structure = self.structure
        wave = math.pi * half_waves / structure.length
        bending = structure.least_EI * wave**2
        if structure.GA:
            bending /= 1 + bending / roots.least(structure.GA)
        if self.is_buckling:
            return bending
        spread = sum(
            curve.bound() * (1 if effect.strain == Strain.DEFLECTION else structure.length**-2)
            for effect, curve in self.weights.items()
        )
        lumped = sum(mass.value + mass.rotary_inertia / structure.length**2 for mass in self.masses)
        return bending * wave**2 / (spread or lumped / structure.length)

    @cached_property
    def size(self) -> float:
        """How many values there are: point masses alone have one for each motion that is not held."""
        if any(curve.bound() for curve in self.weights.values()):
            return math.inf
        held = {restraint.at: restraint for restraint in self.structure.restraints}
        return len(
            {
                (mass.at, motion)
                for mass in self.masses
                for motion, inertia in ((1, mass.value), (2, mass.rotary_inertia))
                if inertia and held.get(mass.at, Restraint(mass.at))[motion] < math.inf
            }
        )


def _unloaded(beam: Beam) -> Structure:
    structure = Structure.over(beam, 0.0, beam.length)
    return replace(structure, supports=[support._replace(settlement=0.0) for support in structure.supports])


def for_buckling(beam: Beam) -> Pencil:
    structure = _unloaded(beam)
    shape = Piecewise.constant(structure.span, 1.0)
    if callable(beam.axial):
        shape = structure.coefficients[AXIAL]
        if (largest := -roots.least(shape * -1)) <= _LEAST_COMPRESSION * shape.bound():
            raise InputError(
                "buckling scales the axial profile, which is nowhere in compression. Compression is positive."
            )
        shape *= 1 / largest
    structure = structure.with_effect(AXIAL, None)
    require_restraint(structure)
    return Pencil(beam, structure, {AXIAL: shape})


def for_vibration(beam: Beam) -> Pencil:
    structure = _unloaded(beam)
    masses = beam.prepared.masses
    weights = coefficients(beam, KINETIC, structure.span)
    if not beam.mass and not masses:
        raise InputError("modes needs the beam's mass per unit length, or point masses: give mass or masses.")
    floor = 0.0
    soil = structure.k
    if len(weights) == 1 and not masses and not structure.is_compressed:
        # Where the soil is in proportion to the mass, the beam bounces and rocks on it without bending.
        (mass,) = weights.values()
        ratio = float(structure.k.areas().sum() / mass.areas().sum())
        if (structure.k - mass * ratio).bound() <= 4 * EPSILON * structure.k.bound():
            floor = ratio
            soil = structure.k * 0
    pencil = Pencil(beam, structure, weights, masses, floor, _unresisted(structure, soil))
    _require_inertia(pencil)
    return pencil


def _unresisted(structure: Structure, soil: Piecewise) -> list[Piecewise]:
    tension = structure.tension.ceiling() if structure.tension and structure.tension.bound() else None
    if any(not hinge.rotational_stiffness for hinge in structure.hinges):
        return linked_motions(structure, soil, tension)
    if soil.bound():
        return []
    return [motion for motion in rigid_motions(structure) if not (tension and len(motion.coefficients) > 1)]


def _require_inertia(pencil: Pencil) -> None:
    """A motion with neither stiffness nor mass has no frequency."""
    if not pencil.rigid or (pencil.beam.mass and not callable(pencil.beam.mass)):
        return

    def product(first: Piecewise, second: Piecewise) -> float:
        shapes = {Strain.DEFLECTION: (first, second), Strain.ROTATION: (first.derivative(), second.derivative())}
        total = sum(integrate(curve, *shapes[effect.strain]) for effect, curve in pencil.weights.items())
        for mass in pencil.masses:
            for inertia, pair in zip((mass.value, mass.rotary_inertia), shapes.values(), strict=True):
                total += inertia * math.prod(shape(np.array([mass.at]))[0] for shape in pair)
        return total

    spectrum = np.linalg.eigvalsh([[product(first, second) for first in pencil.rigid] for second in pencil.rigid])
    if spectrum[0] <= _SINGULAR * spectrum[-1]:
        raise UnstableError("The beam is a mechanism in a motion that moves no mass. Give it mass, soil or a support.")
