"""How a series converges on a user's energy."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from ritz.analyses.equilibrium import StaticState
from ritz.bases import Basis
from ritz.errors import InputError
from ritz.functional.assembly.bases import basis_names, chosen_bases, studied_terms
from ritz.functional.assembly.evaluation import Quantity
from ritz.functional.assembly.problem import EnergyProblem
from ritz.functional.assembly.statics import Statics
from ritz.functional.symbolic.names import Role, shown
from ritz.inputs import checks
from ritz.numerics.progress import Progress
from ritz.numerics.values import Array, read_only
from ritz.output.tables import Columns
from ritz.series.admissible import DependentBasisError
from ritz.tabulated.errors import ErrorTable, TermStudy
from ritz.tabulated.values import SeriesValues, ValueArray

if TYPE_CHECKING:
    from collections.abc import Callable

    from matplotlib.axes import Axes

_TERMS = (1, 2, 4, 8, 16, 32, 64)


class StudyRow(NamedTuple):
    """One series: its value at the station, its errors, and the level below which those may be round-off."""

    unknowns: int = 0
    value: Any = math.nan
    error: float = math.nan
    energy_error: float = math.nan
    round_off: float = math.nan


@dataclass(frozen=True, eq=False, repr=False)
class ExpressionStudy(TermStudy):
    """How one expression converges with the number of terms. A row is NaN where its series cannot be solved with."""

    terms: Array
    """The numbers of terms."""
    unknowns: Array
    """The size of the system for each."""
    errors: Array
    """The largest error over the span, or that at the one station, as a share of the expression's peak."""
    energy_error: Array
    """The relative error in the energy norm, or NaN where a study has none."""
    values: ValueArray | None
    """Each series' own value at the station. It is None if the expression varies and there is no station."""
    reference: Any
    """The converged value there, or None."""
    basis: dict[Any, Basis]
    """The basis of each field as it was fitted to the ends."""
    notes: Sequence[str]
    """Why any row is NaN."""
    _errors: ErrorTable
    _series: str
    _subject: str

    @classmethod
    def of(
        cls,
        problem: EnergyProblem,
        row: "Callable[[Sequence[Basis], int], StudyRow]",
        terms: Any,
        basis: Any,
        subject: str,
        reference: Any,
        notes: Sequence[str] = (),
    ) -> "ExpressionStudy":
        """`row` solves one series. `reference` is the converged value, or None if the study is of no one value."""
        bases = chosen_bases(problem, basis)
        counts = read_only(np.array(studied_terms(terms, bases, _TERMS)))
        rows = []
        with Progress("Studying convergence", counts.sum()) as progress:
            for count in counts.tolist():
                try:
                    rows.append(row(bases, count))
                except DependentBasisError:
                    rows.append(StudyRow())
                progress.advance(count)
        unknowns, values, errors, energy_errors, round_off = map(read_only, map(np.array, zip(*rows, strict=True)))
        series = basis_names(problem, bases)
        columns = {"error": errors} | ({} if np.isnan(energy_errors).all() else {"energy": energy_errors})
        table = ErrorTable(counts, columns, dict.fromkeys(columns, round_off), bases)
        printed = SeriesValues(counts, {"value": reference}, {"value": values}, f"{subject} by the {series} series")
        value_array = None if reference is None else ValueArray.of(values, printed)
        by_field = dict(zip(problem.names.fields, bases, strict=True))
        return cls(
            counts, unknowns, errors, energy_errors, value_array, reference, by_field, notes, table, series, subject
        )

    @property
    def error_table(self) -> ErrorTable:
        return self._errors

    @property
    def order(self) -> float:
        """p in error ∝ N⁻ᵖ, fitted to the last errors above round-off. NaN if the errors do not fall."""
        return self.error_table.rates["error"].converging_order

    @property
    def kind(self) -> str:
        """Whether the convergence is "algebraic", "exponential" or "none"."""
        return self.error_table.rates["error"].kind

    def to_dict(self) -> dict[str, Any]:
        values = {} if self.values is None else {"value": np.asarray(self.values)}
        return {
            "terms": self.terms,
            "unknowns": self.unknowns,
            **values,
            "error": self.errors,
            "energy_error": self.energy_error,
        }

    def plot(self, ax: Any = None, *, title: str | None = None, label: str | None = None, **line_style: Any) -> "Axes":
        """Draw the error against the terms on log-log axes.

        Args:
            ax: The matplotlib axes to draw on, which are returned. By default they are new.
            title: A title for the plot.
            label: A name for the legend.
            **line_style: Keywords for matplotlib's lines, such as `color`.
        """
        from ritz.output import charts

        order = self.error_table.rates["error"].algebraic_order
        curve = charts.ErrorCurve(label or self._series, self.terms, self.errors, order)
        return charts.convergence([curve], ax, title, "terms", self.curve_to_compare(None)[2], line_style)

    def table(self) -> dict[str, list[Any]]:
        values = {} if self.values is None else {"value": self.values.tolist()}
        return self.error_table.printed({"unknowns": map(str, self.unknowns), **values})

    def curve_to_compare(self, field: Any) -> tuple[Array, Array, str]:
        if field is not None:
            raise InputError("field does not apply here: this study is of one expression.")
        return self.unknowns, self.errors, f"error in {self._subject} / peak"

    def _report(self) -> list[str | Columns]:
        is_known = self.reference is not None and not np.isnan(self.reference)
        converged = [f"The converged value is {self.reference:.10g}."] if is_known else []
        heading = f"Error of the {self._series} series in {self._subject}, as a share of its peak"
        return [heading, self.table(), *self.error_table.footnotes, *converged, *self.notes]


def station_of(problem: EnergyProblem, wanted: Quantity, at: Any) -> tuple[Array | None, str]:
    """The one station that a study is of, or None for the whole span, and the study's subject."""
    subject = shown(wanted.written, 60)
    if at is None:
        return None if wanted.varies else np.array([problem.start]), subject
    if not wanted.varies:
        raise InputError(f"{shown(wanted.written)} does not vary with {problem.coordinate}, so leave at out.")
    problem.require_inside(checks.number(at, "at"), "at")
    return problem.snapped(np.array([float(at)])), f"{subject} at {problem.coordinate} = {float(at):g}"


def study(statics: Statics, wanted: Quantity, at: Any, terms: Any, basis: Any) -> ExpressionStudy:
    problem = statics.problem
    station, subject = station_of(problem, wanted, at)
    reference = statics.reference_if_any
    if reference is None and station is None:
        raise InputError(f"{statics.notes[0]} Give at, for a table of the series' own values.")

    def evaluate(state: StaticState, x: Array, left: bool = False) -> Array:
        return wanted(state.system.space, state.system.values, {Role.VALUE: state.coefficients}, x, left)

    def along(state: StaticState, x: Array) -> Array:
        return np.append(evaluate(state, x), evaluate(state, x[np.isin(x, problem.breaks)], True))

    def row(bases: Sequence[Basis], count: int) -> StudyRow:
        series = statics.by_series(bases, count)
        value = math.nan if station is None else float(evaluate(series, station)[0])
        if reference is None:
            return StudyRow(series.system.space.size, value)
        x = statics.stations_to_compare(series) if wanted.varies else problem.breaks[:1]
        true = along(reference, x)
        error = np.abs(along(series, x) - true).max() if station is None else abs(value - converged)
        peak = float(np.abs(true).max()) or 1.0
        round_off = reference.error + series.round_off
        return StudyRow(series.system.space.size, value, float(error) / peak, statics.errors(series)[1], round_off)

    converged: Any = None if station is None else float(evaluate(reference, station)[0]) if reference else math.nan
    return ExpressionStudy.of(problem, row, terms, basis, subject, converged, statics.notes)
