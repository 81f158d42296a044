"""Buckling loads and natural frequencies: converged, or from a series of N terms."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from ritz.bases import Basis, BeamModes
from ritz.beam import Beam, profile
from ritz.errors import InputError
from ritz.inputs import checks, limits
from ritz.inputs.units import labelled
from ritz.numerics import roots
from ritz.numerics.polynomial import Piecewise
from ritz.numerics.values import Array, read_only
from ritz.output.tables import Columns
from ritz.pieces import spectrum
from ritz.pieces.stability import require_stable
from ritz.problem.capabilities import is_classical, require_supported
from ritz.problem.pencil import Pencil, for_buckling, for_vibration
from ritz.problem.scales import THETA, Y
from ritz.results.fields import select
from ritz.results.functions import Curves
from ritz.series.admissible import DependentBasisError
from ritz.series.choice import fitted
from ritz.series.ritz_values import TooFewTermsError, ritz_values
from ritz.tabulated.spectrum import Buckling, Eigensolution, Modes
from ritz.tabulated.spectrum_study import ConvergedValues

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_NO_DEFLECTION = 1e-10
"""A deflection below this share of the rotation times the length is none."""
_CLOSED_FORM_ERROR = 2e-15
"""Round-off in a wavenumber, to the fourth power."""
_TIE = 1e-9
"""Peaks up and down that differ by less are equal, and the downward one is taken."""


@dataclass(eq=False)
class _BeamEigensolution(Eigensolution):
    pencil: Pencil
    eigenvalues: Array
    """Loads, or ω²."""
    known_curves: Sequence[Piecewise] | None
    """None where the values have a closed form. The shapes are then found when they are first read."""
    errors: Array | None
    terms: int | None = None
    basis: Basis | None = None
    coefficients: Array | None = None

    most_terms = limits.DENSE_TERMS

    def __post_init__(self) -> None:
        self.beam = self.pencil.beam
        self.values = self._shown(self.eigenvalues)

    @property
    def subject(self) -> str:
        return repr(self.beam)

    @cached_property
    def converged(self) -> ConvergedValues:
        """A frequency of zero is measured against that of one half wave."""
        values, errors = self.eigenvalues, self.errors
        if errors is None:
            pairs = spectrum.lowest(self.pencil, len(values))
            values, errors = np.array([pair.value for pair in pairs]), np.array([pair.error for pair in pairs])
        return ConvergedValues(
            self._shown(values), errors, self._shown(np.where(values > 0, values, self.pencil.typical(1)))
        )

    @cached_property
    def shapes(self) -> tuple[Curves, ...]:
        """Calling one gives its deflection. With `terms`, each also has its `coefficients`."""
        if self.coefficients is None:
            return tuple(Curves(self.beam, curves) for curves in self._scaled)
        rows = read_only(self.coefficients / np.array(self._peaks)[:, None])
        return tuple(Curves(self.beam, curves, row) for curves, row in zip(self._scaled, rows, strict=True))

    def fitted(self, basis: Any) -> Basis:
        return fitted(self.basis if basis is None else basis, self.beam)

    def name_of(self, basis: Any) -> str:
        return type(basis).__name__

    def ritz_values(self, basis: Any, terms: int) -> tuple[Array, int]:
        values = np.full(len(self.values), np.nan)
        unknowns = 0
        for available in range(len(values), 0, -1):
            try:
                values[:available], _, coefficients = ritz_values(self.pencil, basis, terms, available)
                unknowns = coefficients.shape[1]
            except TooFewTermsError:
                continue
            except DependentBasisError:
                pass
            break
        return self._shown(values), unknowns

    def plot(self, ax: Any, expression: Any, labels: list[str], title: str) -> "Axes":
        from ritz.output import charts

        if expression is not None:
            raise InputError(
                "expression is for the shapes of a Functional. Those of a Beam are drawn by their deflection."
            )
        curves = {label: select(shape, Y) for label, shape in zip(labels, self._scaled, strict=True)}
        return charts.shapes(curves, self.beam.prepared.units, ax, title)

    def further_columns(self) -> dict[str, Any]:
        own = -roots.least(profile(self.beam, "axial") * -1) if self.pencil.is_buckling else 0
        return {"load / axial": self.values / own} if own else {}

    def with_units(self, columns: Columns) -> dict[str, Any]:
        return {labelled(name, self.beam.prepared.units): values for name, values in columns.items()}

    def _shown(self, eigenvalues: Array) -> Array:
        return eigenvalues if self.pencil.is_buckling else np.sqrt(eigenvalues)

    @cached_property
    def _curves(self) -> Sequence[Piecewise]:
        return self.known_curves or [pair.curves for pair in spectrum.lowest(self.pencil, len(self.values))]

    @cached_property
    def _scaled(self) -> list[Piecewise]:
        return [curves * (1 / peak) for curves, peak in zip(self._curves, self._peaks, strict=True)]

    @cached_property
    def _peaks(self) -> list[float]:
        return list(map(_signed_peak, self._curves))


def buckling(beam: Beam, count: int = 1, *, terms: int | None = None, basis: Basis | None = None) -> Buckling[Curves]:
    """The lowest values of `axial` at which the beam buckles. They are whole forces, not additions to its own.

    An `axial` profile is scaled as a whole.

    Args:
        beam: The beam.
        count: How many.
        terms: Gives the Ritz values of a series of so many terms, which are upper bounds.
        basis: The functions of the series, by default the trigonometric ones that fit the ends.

    >>> ritz.buckling(ritz.Beam(length=np.pi, EI=1, k=8, ends="hinged"), 2).loads.round(9).tolist()
    [6.0, 9.0]
    """
    require_supported("buckling", beam)
    return Buckling(_solved(for_buckling(beam), count, terms, basis))


def modes(beam: Beam, count: int = 1, *, terms: int | None = None, basis: Basis | None = None) -> Modes[Curves]:
    """The lowest free vibrations of the beam on its soil and supports, under its axial force.

    Args:
        beam: The beam.
        count: How many.
        terms: Gives the Ritz values of a series of so many terms, which are upper bounds.
        basis: The functions of the series, by default the trigonometric ones that fit the ends.

    >>> ritz.modes(ritz.Beam(length=np.pi, EI=1, k=48, mass=1, ends="hinged"), 2).omega.round(9).tolist()
    [7.0, 8.0]
    """
    require_supported("modes", beam)
    pencil = for_vibration(beam)
    if (structure := pencil.structure).is_compressed:
        # A beam that is free to drift still vibrates, and holding one point does not change whether it buckles.
        require_stable(structure if structure.has_soil or structure.held else structure.pinned_at([0.0]))
    return Modes(_solved(pencil, count, terms, basis))


def _solved(pencil: Pencil, count: int, terms: int | None, basis: Basis | None) -> _BeamEigensolution:
    count = checks.whole(count, "count", limits.EIGENVALUES)
    if count > pencil.size:
        raise InputError(
            f"count is {count}, but point masses alone give this beam only {pencil.size} modes. Give it mass."
        )
    if terms is not None:
        terms = checks.whole(terms, "terms", limits.DENSE_TERMS)
        basis = fitted(basis, pencil.beam)
        eigenvalues, shapes, coefficients = ritz_values(pencil, basis, terms, count)
        return _BeamEigensolution(pencil, eigenvalues, shapes, None, terms, basis, coefficients)
    if basis is not None:
        raise InputError("basis needs terms: without them the values are converged, and depend on no basis.")
    beam = pencil.beam
    if (
        not pencil.is_buckling
        and is_classical(beam)
        and not (callable(beam.mass) or beam.masses or beam.rotary_inertia)
    ):
        # Uniform springs add k / mass to each ω² of the bare beam, and leave its shapes as they are.
        wavenumbers = BeamModes(ends=beam.ends).wavenumbers(count) / beam.length
        eigenvalues = (beam.EI * wavenumbers**4 + beam.k) / beam.mass
        return _BeamEigensolution(pencil, eigenvalues, None, np.full(count, _CLOSED_FORM_ERROR))
    values, errors, curves, _ = zip(*spectrum.lowest(pencil, count), strict=True)
    return _BeamEigensolution(pencil, np.array(values), list(curves), np.array(errors))


def _signed_peak(shape: Piecewise) -> float:
    """A mode of pure shear has no deflection, and is scaled to a largest rotation of +1."""
    deflection = select(shape, Y)
    rotation = select(shape, THETA)
    curve = deflection if deflection.bound() > _NO_DEFLECTION * rotation.bound() * shape.edges[-1] else rotation
    up, down = map(float, roots.highest_and_lowest(curve)[0])
    return up if up >= -down * (1 - _TIE) else down
