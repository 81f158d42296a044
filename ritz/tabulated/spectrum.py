"""Buckling loads and natural frequencies, of a `Beam` or of a `Functional`: converged, or from a series of N terms."""

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass
from functools import partial
from typing import TYPE_CHECKING, Any, ClassVar, Generic, TypeVar

import numpy as np

from ritz.numerics.values import Array, read_only
from ritz.output.tables import Columns, Tabular, rough
from ritz.tabulated.comparison import BasisComparison, studies_in
from ritz.tabulated.errors import Terms, doubling, listed_terms
from ritz.tabulated.spectrum_study import ConvergedValues, SpectrumStudy

if TYPE_CHECKING:
    from matplotlib.axes import Axes

ShapeType = TypeVar("ShapeType", covariant=True)
"""What each shape is: the `Curves` of a `Beam`, or a `State` of a `Functional`."""

_STUDIED_TERMS = 64
"""Where a study stops by default, unless many values are wanted."""


class Eigensolution(ABC):
    """One solved eigenvalue problem, which can be solved again in any series.

    Its `values` are loads, or frequencies ω, or where those are not real the s of eˢᵗ. With `terms` they are the Ritz
    values in `basis`.
    """

    values: Array
    terms: int | None
    basis: Any
    most_terms: int
    beam: Any = None
    symbol: str | None = None

    @property
    @abstractmethod
    def subject(self) -> str: ...

    @property
    @abstractmethod
    def converged(self) -> ConvergedValues: ...

    @property
    @abstractmethod
    def shapes(self) -> tuple[Any, ...]: ...

    @abstractmethod
    def fitted(self, basis: Any) -> Any:
        """A basis as it suits the problem. None stands for the solution's own, or else the default."""

    @abstractmethod
    def name_of(self, basis: Any) -> str: ...

    @abstractmethod
    def ritz_values(self, basis: Any, terms: int) -> tuple[Array, int]:
        """The values of one series, with NaN for those that it does not have, and its number of unknowns."""

    @abstractmethod
    def plot(self, ax: Any, expression: Any, labels: list[str], title: str) -> "Axes": ...

    def default_terms(self, basis: Any) -> list[int]:
        return doubling(len(self.values), _STUDIED_TERMS)

    def further_columns(self) -> dict[str, Any]:
        return {}

    def with_units(self, columns: Columns) -> dict[str, Any]:
        return dict(columns)


@dataclass(frozen=True, eq=False, repr=False)
class Spectrum(Tabular, Generic[ShapeType]):
    """What buckling loads and frequencies share."""

    _solution: Eigensolution

    HEADING: ClassVar[str]
    COLUMN: ClassVar[str]

    @property
    def beam(self) -> Any:
        """The `Beam`, or None for a `Functional`."""
        return self._solution.beam

    @property
    def terms(self) -> int | None:
        """The length of the series, or None if the values are converged."""
        return self._solution.terms

    @property
    def basis(self) -> Any:
        """With `terms`, the basis as it was fitted to the ends. A `Functional` has a dict of them, by field."""
        return self._solution.basis

    @property
    def shapes(self) -> tuple[ShapeType, ...]:
        """Each is scaled to a peak of +1 in the deflection, or in the first field that takes a real part in it."""
        return self._solution.shapes

    @property
    def error(self) -> Array:
        """The relative error of each value: estimated, or for a series measured against the converged value.

        It is NaN where a series has no converged value to be measured against, and `notes` then says why.
        """
        converged = self._solution.converged
        return read_only(converged.errors_of(self._solution.values) + converged.errors)

    @property
    def notes(self) -> list[str]:
        """Why any `error` is NaN."""
        return list(self._solution.converged.notes)

    def study(self, terms: Terms = None, basis: Any = None) -> SpectrumStudy:
        """How the Ritz values approach the converged ones.

        Args:
            terms: The numbers of terms. By default they double up to 64 or more.
            basis: The functions of the series, by default this result's own or the ones that fit the ends.

        >>> beam = ritz.Beam(length=1, EI=1, k=100, mass=1, ends="hinged")
        >>> ritz.modes(beam, 2).study([8, 16, 32], ritz.FiniteElements()).order.round().tolist()
        [4.0, 4.0]
        """
        solution = self._solution
        chosen = solution.fitted(basis)
        counts = listed_terms(solution.default_terms(chosen) if terms is None else terms, solution.most_terms)
        heading = f"{self.HEADING} by the {solution.name_of(chosen)} series"
        series = partial(solution.ritz_values, chosen)
        return SpectrumStudy.of(series, counts, solution.converged, chosen, heading, solution.subject)

    def compare_bases(self, bases: Any = None, *, terms: Terms = None) -> BasisComparison[SpectrumStudy]:
        """A `study` in each of several bases.

        Args:
            bases: A list, whose members are named by their class, or a dict by name. By default, those that suit of the
                five that fit any ends.
            terms: The numbers of terms. By default they double up to 64.

        >>> beam = ritz.Beam(length=1, EI=1, k=100, mass=1, ends="fixed")
        >>> ritz.modes(beam).compare_bases(terms=[8, 16])["FiniteElements"].order.round().tolist()
        [4.0]
        """
        counts = None if terms is None else listed_terms(terms, self._solution.most_terms)
        studies, notes = studies_in(bases, partial(self.study, counts))
        heading = [f"{self.HEADING} in each basis: the relative error of each", self._solution.subject]
        return BasisComparison(studies, heading, [*notes, *self.notes], self.beam)

    def plot(self, ax: Any = None, expression: Any = None, *, title: str | None = None) -> "Axes":
        """Draw the shapes.

        Args:
            ax: The matplotlib axes to draw on, which are returned. By default they are new.
            expression: For a `Functional`, what to draw of each shape. By default it is the field that the shape is
                scaled by.
            title: A title for the plot.
        """
        name = self._solution.symbol or self.COLUMN
        labels = [f"{n}: {name} = {value:.6g}" for n, value in enumerate(self._columns()[self.COLUMN], 1)]
        return self._solution.plot(ax, expression, labels, title or self.HEADING)

    def to_dict(self) -> dict[str, Any]:
        numbers = np.arange(1, len(self._solution.values) + 1)
        return {"mode": numbers, **self._columns(), **self._solution.further_columns(), "error": self.error}

    def _columns(self) -> dict[str, Any]:
        raise NotImplementedError

    def _with_units(self, columns: Columns) -> dict[str, Any]:
        return self._solution.with_units(columns)

    def _report(self) -> list[str | Columns]:
        solution = self._solution
        bounds = "upper bounds " * bool(self.beam)
        series = f", {bounds}by {self.terms} terms of the {solution.name_of(self.basis)} series" if self.terms else ""
        table = self.to_dict() | {"error": list(map(rough, self.error))}
        return [self.HEADING + series, solution.subject, self._with_units(table), *self.notes]


class Buckling(Spectrum[ShapeType]):
    """The lowest buckling loads, with their shapes."""

    HEADING = "Buckling loads"
    COLUMN = "load"

    @property
    def loads(self) -> Array:
        """The lowest critical values, ascending: of a `Beam`'s largest axial force, or of a `Functional`'s symbol."""
        return read_only(self._solution.values)

    def _columns(self) -> dict[str, Any]:
        return {"load": self.loads}


class Modes(Spectrum[ShapeType]):
    """The lowest free vibrations, with their shapes."""

    HEADING = "Natural frequencies"
    COLUMN = "hertz"

    @property
    def eigenvalues(self) -> Array:
        """The s of eˢᵗ, by rising modulus: one of each conjugate pair, with Im s ≥ 0."""
        values = self._solution.values
        return read_only(values if np.iscomplexobj(values) else 1j * values)

    @property
    def omega(self) -> Array:
        """The frequencies Im s, in radians per unit of time. That of an overdamped mode is zero."""
        return read_only(self.eigenvalues.imag.copy())

    @property
    def hertz(self) -> Array:
        """The frequencies in cycles per unit of time."""
        return read_only(self.omega / (2 * math.pi))

    @property
    def damping_ratio(self) -> Array:
        """−Re s over the modulus of s. It is 1 for an overdamped mode, and negative for one that grows."""
        sizes = np.abs(self.eigenvalues)
        return read_only(0.0 - self.eigenvalues.real / np.where(sizes > 0, sizes, 1.0))

    @property
    def stable(self) -> Array:
        """Whether each mode keeps from growing. Undamped vibration counts as stable."""
        return read_only(self.eigenvalues.real <= 0)

    def _columns(self) -> dict[str, Any]:
        columns = {"omega": self.omega, "hertz": self.hertz}
        if np.iscomplexobj(self._solution.values):
            columns |= {"real part": self.eigenvalues.real, "damping ratio": self.damping_ratio}
        return columns
