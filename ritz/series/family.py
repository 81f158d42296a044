"""The series of one problem in one basis, for any number of terms. This picks the code that solves it.

- A trigonometric basis on a uniform beam on springs takes O(N): see `trigonometric`, and then `uniform`.
- With `digits` it runs in mpmath: see `with_digits`.
- Any other linear beam or basis has dense matrices: see `dense`.
- Soil that lifts off or yields needs Newton's method on those: see `on_nonlinear_soil`.
"""

from functools import cached_property, partial

from ritz.bases import Basis, Harmonics
from ritz.energy import GalerkinSystem
from ritz.inputs import checks, limits
from ritz.pieces import default
from ritz.problem.capabilities import is_classical
from ritz.problem.loading import Loading
from ritz.problem.structure import Structure
from ritz.results.fields import Approximation, Fields
from ritz.results.outcome import Outcome
from ritz.series import choice, on_nonlinear_soil, trigonometric, with_digits
from ritz.series.bare_uniform import BareUniformBeam
from ritz.series.dense import DenseProblem, DenseSeries
from ritz.series.meshing import meshed
from ritz.series.trial import is_built_in
from ritz.series.uniform import UniformSeries, series_name


class Family:
    def __init__(self, loading: Loading, basis: Basis | None) -> None:
        self.loading = loading
        self.basis = choice.for_statics(basis, loading, lambda: Outcome(loading, self.converged()))

    @property
    def trigonometric_basis(self) -> Harmonics | None:
        """The basis, if its system on this beam is diagonal or nearly so, and can be solved in O(N)."""
        is_plain = is_classical(self.loading.beam) and not self.loading.ground
        return self.basis if is_plain and isinstance(self.basis, Harmonics) and is_built_in(self.basis) else None

    @property
    def most_terms(self) -> int:
        return limits.STRUCTURED_TERMS if self.trigonometric_basis else limits.DENSE_TERMS

    def solve(self, terms: int, is_split: bool, digits: int | None = None) -> Approximation:
        terms = checks.whole(terms, "terms", self.most_terms)
        if digits:
            return with_digits.solve(self.loading, self.basis, terms, is_split, digits, self.converged)
        if basis := self.trigonometric_basis:
            return UniformSeries(
                self._bare_beam,
                partial(trigonometric.solve, basis, terms),
                name=series_name(basis, is_split),
                terms=terms,
                is_split=is_split,
                find_converged=self.converged,
            )
        if self._is_nonlinear:
            return on_nonlinear_soil.solve(Outcome(self.loading, self.converged()), self.basis, terms, is_split)
        return DenseSeries(self.dense(terms), is_split, self.converged)

    def dense(self, terms: int, require_independent: bool = True) -> DenseProblem:
        """The system by quadrature, which any basis has."""
        terms = checks.whole(terms, "terms", limits.DENSE_TERMS)
        mesh = meshed(self.loading, self.structure, self.basis, terms, require_independent)
        return DenseProblem(self.loading, self.structure, mesh)

    def system(self, terms: int) -> GalerkinSystem:
        problem = self.dense(terms)
        return problem.system.public(problem.load, self.basis)

    def size_and_condition(self, terms: int) -> tuple[int, float]:
        """The number of unknowns, and the condition number of the stiffness scaled to a unit diagonal."""
        if basis := self.trigonometric_basis:
            beam = self.loading.beam
            condition = trigonometric.condition(basis, terms, beam.EI / beam.length**3, beam.k * beam.length)
            return terms + len(basis.polynomials()), condition
        system = self.dense(terms, require_independent=False).system
        return system.size, system.condition()

    def converged(self) -> Fields:
        """The solution that the series tends to. It is found only if an error or a symmetry is asked about."""
        return self._converged

    @cached_property
    def _converged(self) -> Fields:
        return default.solve(self.loading)

    @cached_property
    def structure(self) -> Structure:
        """With any nonlinear soil as stiff as it is in the converged solution."""
        return Outcome(self.loading, self._converged).structure if self._is_nonlinear else Structure.of(self.loading)

    @cached_property
    def _bare_beam(self) -> BareUniformBeam:
        """Shared, since y_P is the same for any number of terms."""
        return BareUniformBeam(self.loading)

    @property
    def _is_nonlinear(self) -> bool:
        return bool(self.loading.beam.soil or self.loading.beam.tensionless)
