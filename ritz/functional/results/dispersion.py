"""The frequencies of the free waves in an endless chain of cells, as a result."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from ritz.analyses.dispersion import PeriodicCell, converged_cell
from ritz.bases import Basis
from ritz.errors import InputError
from ritz.functional.assembly.bases import basis_names, chosen_bases, studied_terms
from ritz.functional.assembly.problem import EnergyProblem
from ritz.functional.assembly.series import Series
from ritz.inputs import checks, limits
from ritz.numerics.values import Array, read_only
from ritz.output.tables import Columns, Tabular, rough
from ritz.series.admissible import DependentBasisError
from ritz.tabulated.errors import Terms
from ritz.tabulated.spectrum_study import ConvergedValues, SpectrumStudy

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_STUDIED_TERMS = (4, 8, 16, 32, 64)
_STUDIED_PHASES = 8
"""A study has a column for each band at each phase, so it takes no more phases than this."""


@dataclass(frozen=True, eq=False, repr=False)
class Dispersion(Tabular):
    """The free waves of an endless periodic structure."""

    phases: Array
    """The changes of phase over one cell, in radians."""
    omega: Array
    """The frequencies in radians per unit of time, with a row for each phase and a column for each band."""
    terms: int | None
    """The length of the series, or None if the result is converged."""
    _problem: EnergyProblem
    _bases: list[Basis] | None
    _cell: PeriodicCell
    _errors: Array

    @classmethod
    def of(cls, problem: EnergyProblem, phases: Any, count: Any, terms: int | None, basis: Any) -> "Dispersion":
        phases = read_only(checks.array(phases, "phases"))
        count = checks.whole(count, "count", limits.FUNCTIONAL_EIGENVALUES)
        limits.require(phases.size, limits.FUNCTIONAL_PHASES, "The number of phases", "Ask for fewer at once.")
        if not phases.size:
            raise InputError("phases must be one or more angles in radians, such as np.linspace(0, np.pi, 41).")
        if (
            any(
                len(
                    {point.at for point, amount in zip(problem.held_points, row, strict=False) if amount}
                    & {problem.start, problem.end}
                )
                == 2
                for row in problem.held_rows
            )
            or problem.held_integrals
        ):
            raise InputError(
                "dispersion joins the two ends of the cell itself, so held may neither join them nor hold an integral."
            )
        bases = None if terms is None else chosen_bases(problem, basis)
        cell = (
            PeriodicCell(problem.system(Series(problem, bases, terms)), count)
            if bases and terms
            else converged_cell(problem, count)
        )
        omega, errors = cell.bands(phases.ravel())
        if np.isnan(omega).any():
            fewest = int((~np.isnan(omega)).sum(axis=1).min())
            owner = f"with terms={terms} the series" if terms else "the cell"
            raise InputError(f"count is {count}, but {owner} has only {fewest} bands.")
        return cls(phases, read_only(omega.reshape(*phases.shape, count)), terms, problem, bases, cell, errors)

    @property
    def hertz(self) -> Array:
        """The frequencies in cycles per unit of time."""
        return read_only(self.omega / (2 * math.pi))

    @cached_property
    def gaps(self) -> list[tuple[float, float]]:
        """The stop bands below the last band, as (lowest, highest) in radians per unit of time.

        They hold for every phase, and not only for those that were given. One from zero is listed too.
        """
        return self._cell.gaps()

    @property
    def error(self) -> Array:
        """The relative error of each frequency: estimated, or for a series measured against the converged one."""
        errors = self._converged.errors_of(self.omega.ravel()) + self._converged.errors
        return read_only(errors.reshape(self.omega.shape))

    @property
    def basis(self) -> dict[Any, Basis] | None:
        """With `terms`, the basis of each field as it was fitted to the ends."""
        return dict(zip(self._problem.names.fields, self._bases, strict=True)) if self._bases else None

    @cached_property
    def _converged(self) -> ConvergedValues:
        omega, errors = self.omega, self._errors
        if self.terms:
            omega, errors = converged_cell(self._problem, omega.shape[-1]).bands(self.phases.ravel())
        return ConvergedValues(omega.ravel(), errors.ravel(), np.where(omega > 0, omega, omega.max() or 1.0).ravel())

    def study(self, terms: Terms = None, basis: Any = None) -> SpectrumStudy:
        """The frequencies of a series, against its number of terms.

        Args:
            terms: The numbers of terms, by default 4, 8, … 64.
            basis: The functions of the series, as for `Functional.solve`.
        """
        problem, phases, count = self._problem, self.phases.ravel(), self.omega.shape[-1]
        limits.require(len(phases), _STUDIED_PHASES, "The number of phases in a study", "Take the dispersion at fewer.")
        bases = self._bases if basis is None and self._bases else chosen_bases(problem, basis)

        def series(size: int) -> tuple[Array, int]:
            try:
                space = Series(problem, bases, size)
            except DependentBasisError:
                return np.full(self.omega.size, math.nan), 0
            return PeriodicCell(problem.system(space), count).bands(phases)[0].ravel(), space.size

        names = [
            f"band {band} at phase {number}" for number in range(1, len(phases) + 1) for band in range(1, count + 1)
        ]
        heading = f"Frequencies of waves by the {basis_names(problem, bases)} series"
        by_field = dict(zip(problem.names.fields, bases, strict=True))
        counts = studied_terms(terms, bases, _STUDIED_TERMS)
        return SpectrumStudy.of(series, counts, self._converged, by_field, heading, problem.subject, names)

    def to_dict(self) -> dict[str, Any]:
        """A row for each phase, with the frequency of each band and the largest of their errors."""
        rows = self.omega.reshape(self.phases.size, -1)
        bands = {f"omega {number}": column for number, column in enumerate(rows.T, 1)}
        return {"phase": self.phases.ravel(), **bands, "error": self.error.reshape(rows.shape).max(axis=1)}

    def plot(self, ax: Any = None, *, title: str | None = None, label: str = "pass bands", **line_style: Any) -> "Axes":
        """Draw the bands in hertz against the phase, with the stop bands shaded.

        Args:
            ax: The matplotlib axes to draw on, which are returned. By default they are new.
            title: A title for the plot.
            label: A name for the legend.
            **line_style: Keywords for matplotlib's lines, such as `color`.
        """
        from ritz.output import curves

        order = np.argsort(self.phases.ravel())
        bands = self.hertz.reshape(len(order), -1)[order]
        axes = curves.lines(
            self.phases.ravel()[order], {label: bands}, ax, title, ("phase over one cell", "frequency [Hz]"), line_style
        )
        for low, high in self.gaps:
            axes.axhspan(low / (2 * math.pi), high / (2 * math.pi), color="0.5", alpha=0.2, linewidth=0)
        return axes

    def _report(self) -> list[str | Columns]:
        series = (
            f", by {self.terms} terms of the {basis_names(self._problem, self._bases)} series" if self._bases else ""
        )
        table = self.to_dict()
        gaps = [f"No wave travels between ω = {low:.10g} and {high:.10g}." for low, high in self.gaps]
        return [
            f"Free waves in an endless chain of cells{series}",
            table | {"error": list(map(rough, table["error"]))},
            *gaps,
        ]
