"""One series over the whole span: choose its basis, and the structured or the dense path."""

from functools import cached_property

import numpy as np

from ritz.bases import Basis, OneMinusCosine, RigidSine, Sine, SineCubic, Trigonometric
from ritz.beam import complications, require_finite
from ritz.energy import GalerkinSystem
from ritz.errors import InputError
from ritz.inputs import checks, limits
from ritz.numerics import roots
from ritz.numerics.polynomial import Piecewise, nodes
from ritz.numerics.precision import MultiplePrecision
from ritz.numerics.values import Array
from ritz.pieces import contact, default
from ritz.problem.loading import Loading
from ritz.problem.structure import Structure, scales
from ritz.results.fields import Approximation, Fields
from ritz.series.dense import DenseSeries, galerkin_system
from ritz.series.trial import Trial, is_built_in, require_ends
from ritz.series.trigonometric import StructuredSeries

_HILL = {("hinged", "hinged"): Sine, ("free", "free"): RigidSine, ("fixed", "fixed"): OneMinusCosine}


class Family:
    """The series of one problem in one basis, for any number of terms."""

    def __init__(self, loading: Loading, basis: Basis | None) -> None:
        require_finite(loading.beam, "A series with terms, basis or split")
        default.require_solvable(loading)
        self.loading, beam = loading, loading.beam
        if basis is None:
            hill = _HILL.get(beam.ends)
            fits = hill is not OneMinusCosine or self._is_symmetric()
            self.basis: Basis = hill() if hill and fits else SineCubic(beam.ends)
        else:
            require_ends(basis, beam, 1)
            self.basis = basis
            if isinstance(basis, OneMinusCosine) and not self._is_symmetric():
                raise InputError(
                    "The basis OneMinusCosine is symmetric about mid-span, and this beam or its loads are not "
                    "symmetric. Leave basis out to get sines with end cubics."
                )
        self.structured = is_built_in(self.basis) and not complications(beam)
        self.most_terms = limits.STRUCTURED_TERMS if self.structured else limits.DENSE_TERMS

    @cached_property
    def _converged(self) -> Fields:
        return default.solve(self.loading)

    def converged(self) -> Fields:
        return self._converged

    def _is_symmetric(self) -> bool:
        """Judged by the deflection and the moment, so that any way of writing a symmetric load passes."""
        structure, length = Structure.of(self.loading), self.loading.beam.length
        curves = [self._converged.pieces(order) for order in range(4)]
        sizes = scales(np.array([roots.near_peak(curve) for curve in curves]), self.loading, structure)
        edges = curves[0].edges
        x = nodes(edges)[np.diff(edges) > 1e-11 * length].ravel()
        allowed = 1e-11 + 1e-14 * length / structure.decay_length()
        return all(np.abs(curves[i](x) - curves[i](length - x)).max() <= allowed * sizes[i] for i in (0, 2))

    def solve(self, terms: int, split: bool, digits: int | None = None) -> Approximation:
        terms = checks.whole(terms, "terms", self.most_terms)
        fields = (
            self._dense(terms, split) if not self.structured and not digits else self._structured(terms, split, digits)
        )
        fields.find_converged = self.converged
        return fields

    def system(self, terms: int) -> GalerkinSystem:
        trial, cells = self._trial(checks.whole(terms, "terms", limits.DENSE_TERMS))
        return galerkin_system(self.loading, Structure.of(self.loading), trial, cells[1])

    def _structured(self, terms: int, split: bool, digits: int | None) -> Approximation:
        loading, beam = self.loading, self.loading.beam
        if not self.structured:
            reason = ", ".join(complications(beam)) or f"the basis {type(self.basis).__name__}"
            raise InputError(f"digits needs a uniform beam and a built-in basis, and cannot be combined with {reason}.")
        if digits:
            loading.require_exact()
            limits.require(terms, limits.MPMATH_TERMS, "terms, with digits,", "Use fewer terms, or floats.")
            # The split cancels like (λL)⁴ on a long beam; a short one has a rigid motion larger by (λL)⁻⁴.
            spread = abs(np.log10(beam.k) + 4 * np.log10(beam.length) - np.log10(beam.EI)) if beam.k else 0
            loading = Loading(beam, loading.loads, MultiplePrecision(digits + 25 + int(2 * spread)))
        assert isinstance(self.basis, Trigonometric)
        fields = StructuredSeries(loading, self.basis, terms, split)
        fields.digits = digits
        return fields

    def _trial(self, terms: int) -> tuple[Trial, tuple[Array, Array]]:
        trial = Trial(self.basis, terms, self.loading.beam.length)
        if is_built_in(self.basis):
            return trial, trial.cells()
        require_ends(self.basis, self.loading.beam, terms)
        cells = trial.cells()
        trial.require_consistent(cells[1])
        return trial, cells

    def _dense(self, terms: int, split: bool) -> Approximation:
        loading, structure = self.loading, Structure.of(self.loading)
        trial, cells = self._trial(terms)
        if not loading.beam.tensionless:
            return DenseSeries(loading, structure, trial, cells, split)

        def deflect(bearing: Structure) -> Piecewise:
            return DenseSeries(loading, bearing, trial, cells, False).pieces(0)

        zones = contact.settle(structure, contact.touching(self._converged.pieces(0)), deflect)
        fields = DenseSeries(loading, structure.bearing_on(zones), trial, cells, split)
        fields.contact = zones
        return fields
