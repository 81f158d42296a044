"""One series over the whole span in any basis, on any beam, plain or split."""

import math
from collections.abc import Mapping
from copy import copy
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ritz.energy import Strain
from ritz.numerics.polynomial import Piecewise
from ritz.numerics.precision import EPSILON
from ritz.numerics.values import Array
from ritz.pieces.bare import BareBeam
from ritz.problem import motions
from ritz.problem.loading import Loading
from ritz.problem.scales import SLOPE, THETA, Y
from ritz.problem.sections import Forcing, Sections
from ritz.problem.structure import Structure
from ritz.results.fields import Approximation, Evaluator, Fields, PolynomialFields, select
from ritz.series.system import RitzSystem, plain_fields
from ritz.series.trial import Trial
from ritz.series.uniform import series_name


class Meshed(NamedTuple):
    """Trial functions, with edges on which they can be interpolated, and edges on which their products integrate."""

    trial: Trial
    fine: Array
    coarse: Array


def strains(curves: Piecewise, edges: Array) -> dict[Strain, Array]:
    """Of stacked fields, at the nodes: those that the soil and the axial force may resist."""
    orders = {Strain.DEFLECTION: Y, Strain.SLOPE: SLOPE, Strain.ROTATION: THETA}
    return {strain: select(curves, order).values_on(edges) for strain, order in orders.items()}


@dataclass(frozen=True, eq=False)
class DenseProblem:
    """`offset` is a further distributed load: what linearised soil gives at no deflection."""

    loading: Loading
    structure: Structure
    meshed: Meshed
    offset: Piecewise | None = None

    @cached_property
    def system(self) -> RitzSystem:
        return RitzSystem(self.structure, self.meshed.trial, self.meshed.coarse)

    @property
    def fine_system(self) -> RitzSystem:
        return RitzSystem(self.structure, self.meshed.trial, self.meshed.fine)

    @cached_property
    def bare(self) -> BareBeam:
        return BareBeam(self.structure, self.meshed.fine)

    @cached_property
    def imposed(self) -> Piecewise | None:
        """The explicit piece w in y_N = w + Σ aᵢφᵢ."""
        settles = any(restraint.settlement for restraint in self.structure.restraints)
        return self.bare.under_imposed(self.loading) if self.loading.imposes or settles else None

    def forcing(self, sections: Sections) -> Forcing:
        forcing = Forcing.of(self.loading, sections)
        return forcing.plus({Strain.DEFLECTION: self.offset.values_on(sections.edges)}) if self.offset else forcing

    @cached_property
    def load(self) -> Array:
        explicit: Mapping[Strain, Array] = {}
        if self.imposed and len(self.meshed.coarse) == len(self.meshed.fine):
            explicit = strains(self.imposed, self.meshed.coarse)
        elif self.imposed:
            explicit = strains(
                BareBeam(self.structure, self.meshed.coarse).under_imposed(self.loading), self.meshed.coarse
            )
        return self.system.load(self.forcing(self.system.sections), explicit)

    @cached_property
    def coefficients(self) -> Array:
        """Two columns: the coefficients, and how far round-off may have moved them."""
        return self.system.minimise(self.load)

    @cached_property
    def sums(self) -> tuple[Piecewise, Piecewise]:
        """The fields of y_N, and their round-off."""
        curvature = np.array([self.loading.curvature, 0.0])[:, None, None]
        both = plain_fields(self.structure, self.meshed.trial, self.meshed.fine, self.coefficients, curvature)
        plain, shaken = (Piecewise(both.edges, both.coefficients[:, i]) for i in (0, 1))
        return plain + self.imposed if self.imposed else plain, shaken


class DenseSeries(Approximation, PolynomialFields):
    """y_N = w + Σ aᵢφᵢ; split, y = y_P − y_R, where y_R is loaded by the soil and the axial force acting on y_N."""

    def __init__(self, problem: DenseProblem, split: bool) -> None:
        functions = problem.meshed.trial.bending
        self.problem, self.split = problem, split
        self.terms, self.method = functions.terms, series_name(functions.basis, split)
        self.curves = self._split_sum if split else problem.sums[0]

    @cached_property
    def _forcing(self) -> Forcing:
        return self.problem.forcing(self.problem.bare.sections)

    @cached_property
    def _split_sum(self) -> Piecewise:
        return self.problem.bare.split(self._forcing, strains(self.problem.sums[0], self.problem.meshed.fine))

    @cached_property
    def _under_loads(self) -> Piecewise:
        bare = self.problem.bare
        return bare.split(Forcing.of(self.problem.loading, bare.sections, ground=False))

    def coefficients(self) -> Array:
        return np.asarray(self.problem.coefficients[:, 0])

    def parts(self) -> tuple[Evaluator, Evaluator] | None:
        return (select(self._under_loads, Y), select(self._under_loads - self._split_sum, Y)) if self.split else None

    def _twin(self, curves: Piecewise) -> Fields:
        twin = copy(self)
        twin.curves = curves
        return twin

    def plain(self) -> Fields | None:
        """With the rigid motion that balances the loads, which a basis may lack."""
        bare, plain = self.problem.bare, self.problem.sums[0]
        if self.split and bare.motions:
            missing = bare.rigid_settlement(self._forcing) - bare.rigid_part(strains(plain, bare.edges))
            plain = motions.moved(plain, motions.combined(bare.motions, missing))
        return self._twin(plain) if self.split else None

    def balanced(self) -> Fields:
        return self._twin(self._split_sum)

    def summing_noise(self) -> Array:
        (plain, shaken), bare = self.problem.sums, self.problem.bare
        if not self.split:
            return np.asarray(shaken.bounds() + 16 * EPSILON * plain.bounds() * math.sqrt(len(self.problem.load)))
        # The split is a difference of two responses, each as large as that to the loads or to the whole reaction.
        halves = bare.split(self._forcing).bounds() + self.curves.bounds()
        return np.asarray(bare.under_soil(strains(shaken, bare.edges)).bounds() + 32 * EPSILON * halves)
