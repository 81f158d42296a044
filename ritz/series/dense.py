"""One series over the whole span in any basis, on any linear beam, plain or split."""

import math
from collections.abc import Callable, Mapping
from copy import copy
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ritz.energy import Strain
from ritz.numerics.polynomial import Piecewise
from ritz.numerics.precision import EPSILON
from ritz.numerics.values import Array
from ritz.pieces.bare import BareStructure, strains
from ritz.problem import motions
from ritz.problem.loading import Loading
from ritz.problem.scales import Y
from ritz.problem.sections import Forcing, Sections
from ritz.problem.structure import Structure
from ritz.results.fields import Approximation, Evaluator, Fields, PolynomialFields, SoilState, select
from ritz.series.meshing import Meshed
from ritz.series.system import RitzSystem, plain_fields
from ritz.series.uniform import series_name
from ritz.split import Split, split


@dataclass(frozen=True, eq=False)
class DenseProblem:
    """`further_load` is what linearised soil gives at no deflection."""

    loading: Loading
    structure: Structure
    meshed: Meshed
    further_load: Piecewise | None = None

    @cached_property
    def system(self) -> RitzSystem:
        return RitzSystem(self.structure, self.meshed.trial, self.meshed.coarse)

    @property
    def fine_system(self) -> RitzSystem:
        return RitzSystem(self.structure, self.meshed.trial, self.meshed.fine)

    @cached_property
    def bare(self) -> BareStructure:
        return BareStructure(self.structure, self.meshed.fine)

    @cached_property
    def imposed(self) -> Piecewise | None:
        """The explicit piece w in y_N = w + Σ aᵢφᵢ."""
        settles = any(restraint.settlement for restraint in self.structure.restraints)
        return self.bare.under_imposed(self.loading) if self.loading.imposes or settles else None

    def forcing(self, sections: Sections) -> Forcing:
        forcing = Forcing.of(self.loading, sections)
        if self.further_load:
            return forcing.plus({Strain.DEFLECTION: self.further_load.values_on(sections.edges)})
        return forcing

    @cached_property
    def load(self) -> Array:
        _, fine, coarse = self.meshed
        explicit: Mapping[Strain, Array] = {}
        if self.imposed:
            same_mesh = len(coarse) == len(fine)
            imposed = self.imposed if same_mesh else BareStructure(self.structure, coarse).under_imposed(self.loading)
            explicit = strains(imposed, coarse)
        return self.system.load(self.forcing(self.system.sections), explicit)

    @cached_property
    def coefficients(self) -> Array:
        """Two columns: the coefficients, and how far round-off may have moved them."""
        return self.system.minimise(self.load)

    @property
    def plain_sum(self) -> Piecewise:
        """The fields of y_N."""
        return self._sums[0]

    @property
    def perturbation(self) -> Piecewise:
        """What the round-off in the coefficients adds to those."""
        return self._sums[1]

    @cached_property
    def _sums(self) -> tuple[Piecewise, Piecewise]:
        curvature = np.array([self.loading.curvature, 0.0])[:, None, None]
        both = plain_fields(self.structure, self.meshed.trial, self.meshed.fine, self.coefficients, curvature)
        smooth, perturbation = (Piecewise(both.edges, both.coefficients[:, i]) for i in (0, 1))
        return smooth + self.imposed if self.imposed else smooth, perturbation


@dataclass(frozen=True, eq=False)
class _LoadedBareBeam:
    """The bare beam as `split` takes it. What the soil gives at no deflection counts among the loads."""

    bare: BareStructure
    forcing: Forcing

    def under_loads(self) -> Piecewise:
        return self.bare.under_loads(self.forcing)

    def under_soil_reaction(self, deflection: Piecewise) -> Piecewise:
        return self.bare.under_soil(strains(deflection, self.bare.edges))


class DenseSeries(Approximation, PolynomialFields):
    """y_N = w + Σ aᵢφᵢ, or its split, in which y_R is loaded by the soil and the axial force acting on y_N."""

    def __init__(
        self,
        problem: DenseProblem,
        is_split: bool,
        find_converged: Callable[[], Fields],
        soil_state: SoilState | None = None,
    ) -> None:
        super().__init__(find_converged)
        functions = problem.meshed.trial.bending
        self.problem = problem
        self.is_split = is_split
        self.soil_state = soil_state
        self.terms = functions.terms
        self.method = series_name(functions.basis, is_split)
        self.curves = self._split.y if is_split else problem.plain_sum

    @cached_property
    def _forcing(self) -> Forcing:
        return self.problem.forcing(self.problem.bare.sections)

    @cached_property
    def _split(self) -> Split[Piecewise]:
        return split(_LoadedBareBeam(self.problem.bare, self._forcing), self.problem.plain_sum)

    def coefficients(self) -> Array:
        return np.asarray(self.problem.coefficients[:, 0])

    def parts(self) -> tuple[Evaluator, Evaluator] | None:
        """As a user reads them, all that the soil gives is in y_R, even where the ground moves."""
        if not self.is_split:
            return None
        bare = self.problem.bare
        y_P = bare.under_loads(Forcing.of(self.problem.loading, bare.sections, ground=False))
        return select(y_P, Y), select(y_P - self._split.y, Y)

    def _with_curves(self, curves: Piecewise) -> Fields:
        other = copy(self)
        other.curves = curves
        return other

    def plain(self) -> Fields | None:
        """With the rigid motion that balances the loads, which a basis may lack."""
        if not self.is_split:
            return None
        bare = self.problem.bare
        plain = self.problem.plain_sum
        if bare.motions:
            missing = bare.rigid_settlement(self._forcing) - bare.rigid_part(strains(plain, bare.edges))
            plain = motions.moved(plain, motions.combined(bare.motions, missing))
        return self._with_curves(plain)

    def balanced(self) -> Fields:
        return self._with_curves(self._split.y)

    def summation_error(self) -> Array:
        problem = self.problem
        if not self.is_split:
            in_the_sum = 16 * EPSILON * problem.plain_sum.bounds() * math.sqrt(len(problem.load))
            return np.asarray(problem.perturbation.bounds() + in_the_sum)
        # The split is a difference of two responses, which may each be far larger than it.
        halves = self._split.y_P.bounds() + self.curves.bounds()
        perturbed = problem.bare.under_soil(strains(problem.perturbation, problem.bare.edges))
        return np.asarray(perturbed.bounds() + 32 * EPSILON * halves)
