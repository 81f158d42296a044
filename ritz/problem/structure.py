"""The stiffness of a problem as the methods see it: a polynomial coefficient for each effect, springs and hinges."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from functools import cached_property, reduce
from itertools import pairwise
from operator import add
from typing import Any

import numpy as np

from ritz.beam import Beam, profile
from ritz.energy import BENDING, FOUNDATION, OWN_STRAINS, POTENTIAL, SHEAR_LAYER, SHEARING, Effect, Strain
from ritz.numerics import roots
from ritz.numerics.polynomial import Piecewise, merge
from ritz.numerics.values import Array
from ritz.problem.loading import Loading
from ritz.supports import Hinge, Restraint


@dataclass(frozen=True, eq=False)
class Structure:
    """`coefficients` holds EI and k, and each other effect that the beam has."""

    coefficients: Mapping[Effect, Piecewise]
    supports: list[Restraint]
    hinges: list[Hinge]
    soil_springs: tuple[float, float] = (0.0, 0.0)
    """√(k shear_layer) at each end that the soil goes on past."""

    @classmethod
    def of(cls, loading: Loading) -> "Structure":
        """A beam without an end is cut where its loads have died out."""
        if loading.structure is None:
            loading.structure = cls.over(loading.beam, loading.breaks[0], loading.breaks[-1])
        return loading.structure  # type: ignore[no-any-return]

    @classmethod
    def over(cls, beam: Beam, start: float, end: float) -> "Structure":
        """A cut end is guided. Soil that yields is left out: its solver supplies a k at each step."""
        span = np.array([start, end])
        supports = beam.prepared.restraints
        springs = [0.0, 0.0]
        by_effect = coefficients(beam, POTENTIAL, span)
        if FOUNDATION not in by_effect:
            by_effect[FOUNDATION] = Piecewise.constant(span, 0.0)
        if beam.soil_continues:
            at_ends = np.sqrt((by_effect[FOUNDATION](span) * by_effect[SHEAR_LAYER](span)).clip(0))
            springs = (at_ends * [name is not None for name in beam.ends]).tolist()
        if beam.length == math.inf:
            cuts = [Restraint(at, 0.0, math.inf) for at, name in zip((start, end), beam.ends, strict=True) if not name]
            supports = sorted(supports + cuts)
        return cls(by_effect, supports, beam.prepared.hinges, (springs[0], springs[1]))

    @property
    def EI(self) -> Piecewise:
        return self.coefficients[BENDING]

    @property
    def k(self) -> Piecewise:
        return self.coefficients[FOUNDATION]

    @property
    def GA(self) -> Piecewise | None:
        return self.coefficients.get(SHEARING)

    @cached_property
    def tension(self) -> Piecewise | None:
        """T = shear_layer − axial, the sum of all that resists slope."""
        return self.resisting(Strain.SLOPE)

    def resisting(self, strain: Strain) -> Piecewise | None:
        """The whole stiffness against one strain."""
        parts = [curve * effect.sign for effect, curve in self.coefficients.items() if effect.strain == strain]
        return reduce(add, parts) if parts else None

    @cached_property
    def restraints(self) -> list[Restraint]:
        """The supports together with the soil's springs."""
        return with_soil_springs(self.supports, self.span.tolist(), self.soil_springs)

    @property
    def span(self) -> Array:
        return self.EI.edges[:: len(self.EI.edges) - 1]

    @property
    def length(self) -> float:
        return float(self.EI.edges[-1] - self.EI.edges[0])

    @cached_property
    def breaks(self) -> Array:
        points = [restraint.at for restraint in self.supports] + [hinge.at for hinge in self.hinges]
        return merge([points, *(curve.edges for curve in self.coefficients.values())])

    @property
    def has_soil(self) -> bool:
        return bool(self.k.coefficients.any())

    @property
    def soil(self) -> Piecewise:
        """1 where there is soil, and 0 over a void."""
        return Piecewise(self.k.edges, np.sign(self.k.ceiling().coefficients))

    @cached_property
    def least_EI(self) -> float:
        """The least EI."""
        return roots.least(self.EI)

    @cached_property
    def is_compressed(self) -> bool:
        return self.tension is not None and roots.least(self.tension) < 0

    @property
    def held(self) -> list[float]:
        """Where a restraint resists deflection."""
        return [restraint.at for restraint in self.restraints if restraint.stiffness]

    @property
    def turns(self) -> bool:
        """Whether the restraints let the whole beam rotate as a rigid body."""
        return len(self.held) < 2 and not any(restraint.rotational_stiffness for restraint in self.restraints)

    def with_effect(self, effect: Effect, coefficient: Piecewise | None) -> "Structure":
        """The structure with one effect replaced, or with none of it."""
        changed = {**self.coefficients, effect: coefficient}
        return replace(self, coefficients={each: curve for each, curve in changed.items() if curve is not None})

    def scaled(self, EI: float = 1.0, k: float = 1.0) -> "Structure":
        left, right = self.soil_springs
        changed = {**self.coefficients, BENDING: self.EI * EI, FOUNDATION: self.k * k}
        return replace(self, coefficients=changed, soil_springs=(left * math.sqrt(k), right * math.sqrt(k)))

    def bare(self) -> "Structure":
        """The beam on its supports and springs alone."""
        own = {effect: curve for effect, curve in self.coefficients.items() if effect.strain in OWN_STRAINS}
        return replace(self, coefficients={**own, FOUNDATION: Piecewise.constant(self.span, 0.0)})

    def pinned_at(self, points: Iterable[float]) -> "Structure":
        supports = {support.at: support for support in self.supports}
        for at in points:
            supports[at] = supports.get(at, Restraint(at))._replace(stiffness=math.inf)
        return replace(self, supports=sorted(supports.values()))

    @cached_property
    def decay_length(self) -> float:
        """The shortest distance over which the beam carries a load: at most 1/λ and its longest span."""
        EI = self.least_EI
        first, last = self.span.tolist()
        held = [first, *self.held, last]
        rates = [(self.k.bound() / 4) ** 0.25 / EI**0.25, math.sqrt(self.tension.bound() / EI) if self.tension else 0]
        return float(1 / max(*rates, 1 / max(end - start for start, end in pairwise(held))))


def coefficients(beam: Beam, effects: Iterable[Effect], span: Array) -> dict[Effect, Piecewise]:
    """The coefficients of the effects that the beam has."""
    return {effect: profile(beam, effect.coefficient, span) for effect in effects if getattr(beam, effect.coefficient)}


def with_soil_springs(supports: list[Restraint], ends: list[float], springs: tuple[Any, Any]) -> list[Restraint]:
    if type(springs[0]) is float and not (springs[0] or springs[1]):
        return supports
    by_position = {support.at: support for support in supports}
    for at, spring in zip(ends, springs, strict=True):
        if np.any(spring):
            by_position[at] = by_position.get(at, Restraint(at)).with_springs(spring)
    return [by_position[at] for at in sorted(by_position)]
