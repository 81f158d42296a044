"""Buckling loads and natural frequencies: converged, or from a series of N terms."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property, partial
from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np

from ritz.bases import Basis, BeamModes
from ritz.beam import Beam, profile
from ritz.convergence import listed_terms
from ritz.errors import InputError
from ritz.inputs import checks, limits
from ritz.inputs.units import Units
from ritz.numerics import roots
from ritz.numerics.polynomial import Piecewise
from ritz.numerics.values import Array, read_only
from ritz.output.tables import Columns, Tabular, rough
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
from ritz.studies.eigen.convergence import SpectrumStudy

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_NO_DEFLECTION = 1e-10
"""As a share of the rotation times the length."""
_CLOSED_FORM_ERROR = 2e-15
"""Round-off in a wavenumber, to the fourth power."""
_TIE = 1e-9
"""Peaks up and down that differ by less are equal, and the downward one is taken."""


@dataclass(frozen=True, eq=False, repr=False)
class Spectrum(Tabular):
    """What buckling loads and frequencies share."""

    _pencil: Pencil
    _eigenvalues: Array
    _known_curves: Sequence[Piecewise] | None
    """None where the values have a closed form. The shapes are then found when they are first read."""
    _errors: Array | None
    terms: int | None = None
    basis: Basis | None = None
    _coefficients: Array | None = None

    HEADING: ClassVar[str]
    COLUMN: ClassVar[str]

    @property
    def beam(self) -> Beam:
        return self._pencil.beam

    @cached_property
    def shapes(self) -> tuple[Curves, ...]:
        """Each has the fields, scaled to a largest deflection of +1. Calling one gives its deflection.

        With `terms`, each also has its `coefficients`.
        """
        if self._coefficients is None:
            return tuple(Curves(self.beam, curves) for curves in self._scaled)
        rows = read_only(self._coefficients / np.array(self._peaks)[:, None])
        return tuple(Curves(self.beam, curves, row) for curves, row in zip(self._scaled, rows, strict=True))

    @property
    def error(self) -> Array:
        """The relative error of each value: estimated, or for a series measured against the converged value."""
        return read_only(self._errors if self._errors is not None else self._excess(self._eigenvalues) + self._true[1])

    def study(self, terms: Any = None, basis: Basis | None = None) -> "SpectrumStudy":
        """How the Ritz values fall toward the converged ones. By default N doubles up to 64 or more.

        >>> beam = ritz.Beam(length=1, EI=1, k=100, mass=1, ends="hinged")
        >>> ritz.modes(beam, 2).study([8, 16, 32], ritz.FiniteElements()).order.round().tolist()
        [4.0, 4.0]
        """
        chosen = fitted(self.basis if basis is None else basis, self.beam)
        count = len(self._eigenvalues)
        doubling = [1 << n for n in range(math.ceil(math.log2(count)), max(7, math.ceil(math.log2(count)) + 3))]
        counts = listed_terms(doubling if terms is None else terms, limits.DENSE_TERMS)
        heading = f"{self.HEADING} by the {type(chosen).__name__} series"
        return SpectrumStudy.of(
            partial(self._ritz_values, chosen), counts, self._true[1], chosen, heading, repr(self.beam)
        )

    def _ritz_values(self, basis: Basis, terms: int) -> tuple[Array, Array]:
        """The values of one series and their errors, with NaN for those that it does not have."""
        values = np.full(len(self._eigenvalues), np.nan)
        for available in range(len(values), 0, -1):
            try:
                values[:available] = ritz_values(self._pencil, basis, terms, available)[0]
            except TooFewTermsError:
                continue
            except DependentBasisError:
                pass
            break
        return self._shown(values), self._excess(values)

    def plot(self, ax: Any = None, *, title: str | None = None) -> "Axes":
        """Draw the shapes. Takes and returns matplotlib axes."""
        from ritz.output import charts

        labels = [f"{n}: {self.COLUMN} = {value:.6g}" for n, value in enumerate(self.to_dict()[self.COLUMN], 1)]
        curves = {label: select(shape, Y) for label, shape in zip(labels, self._scaled, strict=True)}
        return charts.shapes(curves, self._units(), ax, title or self.HEADING)

    def _shown(self, eigenvalues: Array) -> Array:
        return eigenvalues if self._pencil.is_buckling else np.sqrt(eigenvalues)

    @cached_property
    def _true(self) -> tuple[Array, Array]:
        if self._errors is not None:
            return self._eigenvalues, self._errors
        pairs = spectrum.lowest(self._pencil, len(self._eigenvalues))
        return np.array([pair.value for pair in pairs]), np.array([pair.error for pair in pairs])

    def _excess(self, eigenvalues: Array) -> Array:
        """A frequency of zero is measured against that of one half wave."""
        true = self._true[0]
        size = self._shown(np.where(true > 0, true, self._pencil.typical(1)))
        return np.asarray(np.abs(self._shown(eigenvalues) - self._shown(true)) / size)

    @cached_property
    def _curves(self) -> Sequence[Piecewise]:
        return self._known_curves or [pair.curves for pair in spectrum.lowest(self._pencil, len(self._eigenvalues))]

    @cached_property
    def _scaled(self) -> list[Piecewise]:
        return [curves * (1 / peak) for curves, peak in zip(self._curves, self._peaks, strict=True)]

    @cached_property
    def _peaks(self) -> list[float]:
        return list(map(_signed_peak, self._curves))

    def _units(self) -> Units | None:
        return self.beam.prepared.units

    def _report(self) -> list[str | Columns]:
        series = f", upper bounds by {self.terms} terms of the {type(self.basis).__name__} series" * bool(self.terms)
        table = self.to_dict() | {"error": [rough(error) for error in self.error]}
        return [self.HEADING + series, repr(self.beam), self._with_units(table)]


class Buckling(Spectrum):
    HEADING = "Buckling loads"
    COLUMN = "load"

    @property
    def loads(self) -> Array:
        """The lowest critical axial forces, ascending. For a profile, each is its largest compression."""
        return read_only(self._eigenvalues)

    def to_dict(self) -> dict[str, Any]:
        own = -roots.least(profile(self.beam, "axial") * -1)
        factor = {"load / axial": self.loads / own} if own else {}
        return {"mode": np.arange(1, len(self.loads) + 1), "load": self.loads, **factor, "error": self.error}


class Modes(Spectrum):
    HEADING = "Natural frequencies"
    COLUMN = "hertz"

    @property
    def omega(self) -> Array:
        """The lowest natural frequencies, ascending, in radians per unit of time."""
        return read_only(np.sqrt(self._eigenvalues))

    @property
    def hertz(self) -> Array:
        """The same in cycles."""
        return read_only(self.omega / (2 * math.pi))

    def to_dict(self) -> dict[str, Any]:
        return {
            "mode": np.arange(1, len(self.omega) + 1),
            "omega": self.omega,
            "hertz": self.hertz,
            "error": self.error,
        }


def buckling(beam: Beam, count: int = 1, *, terms: int | None = None, basis: Basis | None = None) -> Buckling:
    """The lowest values of `axial` at which the beam buckles. They are whole forces, not additions to its own.

    An `axial` profile is scaled as a whole. With `terms`, these are the Ritz values of that series: upper bounds.

    >>> ritz.buckling(ritz.Beam(length=np.pi, EI=1, k=8, ends="hinged"), 2).loads.round(9).tolist()
    [6.0, 9.0]
    """
    require_supported("buckling", beam)
    return Buckling(*_solved(for_buckling(beam), count, terms, basis))


def modes(beam: Beam, count: int = 1, *, terms: int | None = None, basis: Basis | None = None) -> Modes:
    """The lowest free vibrations of the beam on its soil and supports, under its axial force.

    With `terms`, these are the Ritz values of that series: upper bounds.

    >>> ritz.modes(ritz.Beam(length=np.pi, EI=1, k=48, mass=1, ends="hinged"), 2).omega.round(9).tolist()
    [7.0, 8.0]
    """
    require_supported("modes", beam)
    pencil = for_vibration(beam)
    if (structure := pencil.structure).is_compressed:
        # A beam that is free to drift still vibrates, and holding one point does not change whether it buckles.
        require_stable(structure if structure.has_soil or structure.held else structure.pinned_at([0.0]))
    return Modes(*_solved(pencil, count, terms, basis))


def _solved(
    pencil: Pencil, count: int, terms: int | None, basis: Basis | None
) -> tuple[Pencil, Array, list[Piecewise] | None, Array | None, int | None, Basis | None, Array | None]:
    count = checks.whole(count, "count", limits.EIGENVALUES)
    if count > pencil.size:
        raise InputError(
            f"count is {count}, but point masses alone give this beam only {pencil.size} modes. Give it mass."
        )
    if terms is not None:
        terms = checks.whole(terms, "terms", limits.DENSE_TERMS)
        basis = fitted(basis, pencil.beam)
        eigenvalues, shapes, coefficients = ritz_values(pencil, basis, terms, count)
        return pencil, eigenvalues, shapes, None, terms, basis, coefficients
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
        return (
            pencil,
            (beam.EI * wavenumbers**4 + beam.k) / beam.mass,
            None,
            np.full(count, _CLOSED_FORM_ERROR),
            None,
            None,
            None,
        )
    values, errors, curves, _ = zip(*spectrum.lowest(pencil, count), strict=True)
    return pencil, np.array(values), list(curves), np.array(errors), None, None, None


def _signed_peak(shape: Piecewise) -> float:
    """A mode of pure shear has no deflection, and is scaled to a largest rotation of +1."""
    deflection = select(shape, Y)
    rotation = select(shape, THETA)
    curve = deflection if deflection.bound() > _NO_DEFLECTION * rotation.bound() * shape.edges[-1] else rotation
    up, down = map(float, roots.highest_and_lowest(curve)[0])
    return up if up >= -down * (1 - _TIE) else down
