"""The stiffness of a problem as the methods see it: polynomial EI and k, a tension, and restraints."""

import math
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import pairwise

import numpy as np

from ritz.beam import Beam
from ritz.errors import UnstableError
from ritz.numerics import roots
from ritz.numerics.polynomial import Piecewise, merge
from ritz.numerics.values import Array
from ritz.problem.loading import Loading
from ritz.supports import Restraint

FIELDS = ("deflection", "slope", "moment", "shear")
FLOOR = 1e-3
"""A field that all but vanishes is measured against this share of the size that the loads suggest."""


@dataclass(frozen=True)
class Structure:
    """`tension` is shear_layer − axial: both resist slope, and only their difference enters the equation."""

    EI: Piecewise
    k: Piecewise
    tension: float
    restraints: list[Restraint]

    @classmethod
    def of(cls, loading: Loading) -> "Structure":
        """A beam without an end is cut, and guided, where its loads have died out."""
        beam, span = loading.beam, np.array([loading.breaks[0], loading.breaks[-1]])
        cuts = [Restraint(at, 0.0, math.inf, 0.0) for at, end in zip(span, beam.ends, strict=True) if end is None]
        EI, k = (profile(beam, name, span) for name in ("EI", "k"))
        return cls(EI, k, beam.shear_layer - beam.axial, sorted(beam._restraints + cuts))

    @property
    def span(self) -> Array:
        return self.EI.edges[[0, -1]]

    @property
    def breaks(self) -> Array:
        return merge([self.EI.edges, self.k.edges, [restraint.at for restraint in self.restraints]])

    @property
    def has_soil(self) -> bool:
        return bool(self.k.coefficients.any())

    @cached_property
    def softest(self) -> float:
        """The least EI."""
        return -float(roots.maximum(self.EI * -1)[0])

    @property
    def held(self) -> list[float]:
        """Where a restraint resists deflection."""
        return [restraint.at for restraint in self.restraints if restraint.stiffness]

    @property
    def turns(self) -> bool:
        """Whether the restraints let the beam rotate as a rigid body."""
        return len(self.held) < 2 and not any(restraint.rotational_stiffness for restraint in self.restraints)

    def held_at_start(self, spring: str) -> "Structure":
        """With the left end made rigid in "stiffness" or "rotational_stiffness"."""
        restraints = {restraint.at: restraint for restraint in self.restraints}
        restraints[0.0] = restraints.get(0.0, Restraint(0.0, 0.0, 0.0, 0.0))._replace(**{spring: math.inf})
        return replace(self, restraints=sorted(restraints.values()))

    @property
    def soil(self) -> Piecewise:
        """1 where there is soil, and 0 over a void."""
        return Piecewise(self.k.edges, np.sign(np.abs(self.k.coefficients).sum(axis=0, keepdims=True)))

    def bearing_on(self, contact: Piecewise) -> "Structure":
        """With soil only where `contact` is 1."""
        return replace(self, k=self.k * contact)

    def moved(self, curves: Piecewise, amounts: Array) -> Piecewise:
        """Four stacked fields with these amounts of the rigid motions added."""
        coefficients = curves.coefficients.copy()
        for motion, amount in zip(self.rigid_motions(), amounts, strict=True):
            for order, curve in enumerate((motion, motion.derivative())):
                coefficients[: len(curve.coefficients), order] += curve.on(curves.edges).coefficients * amount
        return Piecewise(curves.edges, coefficients)

    def rigid_motions(self) -> list[Piecewise]:
        """The translation and the rotation that the restraints allow, the rotation last."""
        span, held = self.span, self.held
        motions = [] if held else [Piecewise.constant(span, 1.0)]
        if self.turns:
            pivot = held[0] if held else span.mean()
            motions.append(Piecewise(span, np.array([[(span.mean() - pivot) / np.ptp(span)], [0.5]])))
        return motions

    def require_restraint(self) -> None:
        """Refuse a mechanism. Tension holds a beam against turning, but not against sinking."""
        if self.has_soil:
            return
        sinks = not self.held
        if sinks or (self.rigid_motions() and self.tension <= 0):
            raise UnstableError(
                f"The beam is a mechanism: with k = 0 nothing keeps it from {'sinking' if sinks else 'turning'}. "
                "Give it soil, a support or a firmer end."
            )

    def decay_length(self) -> float:
        """The shortest distance over which the beam carries a load: at most 1/λ and its longest span."""
        EI, k = self.softest, self.k.bound()
        held = [self.span[0], *self.held, self.span[1]]
        rates = [(k / 4) ** 0.25 / EI**0.25, math.sqrt(abs(self.tension) / EI)]
        return float(1 / max(*rates, 1 / max(end - start for start, end in pairwise(held))))


def profile(beam: Beam, name: str, span: Array) -> Piecewise:
    """EI, k or mass as polynomial pieces."""
    return beam._pieces[name] if name in beam._pieces else Piecewise.constant(span, getattr(beam, name))


def load_sizes(loading: Loading, structure: Structure) -> Array:
    """The size of each field that the loads suggest: F ℓ³/EI, F ℓ²/EI, F ℓ and F.

    ℓ is the decay length, and F the largest sum of equivalent forces on one stretch of that length.
    """
    length = structure.decay_length()
    softest, stiffest = structure.softest, structure.EI.bound()
    as_force = np.array([softest / length**3, softest / length**2, 1 / length, 1])
    forces = [(at, np.abs(np.array(jump, float)) @ as_force) for at, jump in loading.jumps.items()]
    forces += [(a, float(sum(map(abs, values))) * min(b - a, length)) for a, b, values in loading.patches]
    forces += [(restraint.at, abs(restraint.settlement) * as_force[0]) for restraint in structure.restraints]
    forces.append((0.0, abs(float(loading.curvature)) * softest / length))
    at, force = np.array(forces).T
    largest = np.bincount(np.unique(at // (length * (1 + 1e-9)), return_inverse=True)[1], force).max()
    return np.asarray(largest * np.array([length**3 / stiffest, length**2 / stiffest, length, 1]))


def scales(peaks: Array, loading: Loading, structure: Structure) -> Array:
    """What an error in each field is divided by: its peak, but no less than the floor."""
    found = np.maximum(peaks, FLOOR * load_sizes(loading, structure))
    found[1] = max(found[1], FLOOR * peaks[0] / structure.decay_length())
    return np.where(found > 0, found, 1.0)
