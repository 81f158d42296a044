"""How a series converges on a user's energy, in one basis or in several."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from ritz.bases import Basis, FiniteElements, Splines
from ritz.convergence import listed_terms
from ritz.errors import InputError
from ritz.analyses.equilibrium import Equilibrium
from ritz.functional.assembly.evaluation import Quantity
from ritz.functional.symbolic.reading import shown
from ritz.functional.assembly.series import UnsuitableBasisError, basis_names, chosen_bases
from ritz.functional.assembly.statics import Statics
from ritz.inputs import checks, limits
from ritz.numerics.convergence_rate import Rate, fit_rate, order_text
from ritz.numerics.polynomial import merge, nodes
from ritz.numerics.progress import Progress
from ritz.numerics.values import Array, read_only
from ritz.output.tables import Columns, Tabular, rough
from ritz.series.admissible import DependentBasisError
from ritz.studies.comparison.of_bases import named_bases

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_TERMS = (1, 2, 4, 8, 16, 32, 64)
_ABOVE_ROUND_OFF = 2.0
"""An error counts as truncation where it is this many times the error of the reference and of the solve."""


@dataclass(frozen=True, eq=False, repr=False)
class Study(Tabular):
    """`errors` are the largest over the span, or those at the one station, as shares of the expression's peak.

    `values` are the series' own at that station, and `reference` is the converged one. They are None without a station.
    A row is NaN where the series cannot be solved with.
    """

    terms: Array
    unknowns: Array
    errors: Array
    energy_error: Array
    values: Array | None
    reference: float | None
    basis: dict[Any, Basis]
    _round_off: Array
    _series: str
    _subject: str

    @property
    def order(self) -> float:
        """p in error ∝ N⁻ᵖ, fitted to the last errors above round-off. NaN if the errors do not fall."""
        return self._rate.converging_order

    @property
    def kind(self) -> str:
        """Whether the convergence is "algebraic", "exponential" or "none"."""
        return self._rate.kind

    def to_dict(self) -> dict[str, Any]:
        values = {} if self.values is None else {"value": self.values}
        return {
            "terms": self.terms,
            "unknowns": self.unknowns,
            **values,
            "error": self.errors,
            "energy_error": self.energy_error,
        }

    def plot(self, ax: Any = None, *, title: str | None = None, label: str | None = None, **line_style: Any) -> "Axes":
        """Draw the error against the terms on log-log axes. Takes and returns matplotlib axes."""
        from ritz.output import charts

        curve = charts.ErrorCurve(label or self._series, self.terms, self.errors, self._rate.algebraic_order)
        return charts.convergence([curve], ax, title, "terms", f"error in {self._subject} / peak", line_style)

    @cached_property
    def _rate(self) -> Rate:
        return self._fitted(self.errors)

    def _fitted(self, errors: Array) -> Rate:
        clear = errors > _ABOVE_ROUND_OFF * self._round_off
        rate = fit_rate(self.terms[clear], errors[clear])
        # Pieces of one degree converge as a power of their number, however high that power is.
        return (
            Rate(rate.order)
            if any(isinstance(each, Splines | FiniteElements) for each in self.basis.values())
            else rate
        )

    def table(self) -> dict[str, list[Any]]:
        """As it is printed, with a last row for the order of each error."""
        table: dict[str, list[Any]] = {
            "terms": [*map(str, self.terms), "order"],
            "unknowns": [*map(str, self.unknowns), ""],
        }
        if self.values is not None:
            table["value"] = [*self.values.tolist(), ""]
        for name, errors in (("error", self.errors), ("energy", self.energy_error)):
            rate = self._fitted(errors)
            table[name] = [*map(rough, errors), order_text(rate.kind, rate.order)]
        return table

    def _report(self) -> list[str | Columns]:
        converged = [] if self.reference is None else [f"The converged value is {self.reference:.10g}."]
        return [
            f"Error of the {self._series} series in {self._subject}, as a share of its peak",
            self.table(),
            *converged,
        ]


def study(statics: Statics, wanted: Quantity, at: Any, terms: Any, basis: Any) -> Study:
    problem = statics.problem
    counts = listed_terms(_TERMS if terms is None else terms, limits.FUNCTIONAL_SERIES_UNKNOWNS)
    bases = chosen_bases(problem, basis)
    station = None
    if at is not None:
        if not wanted.varies:
            raise InputError(f"{shown(wanted.written)} does not vary with {problem.names.x}, so leave at out.")
        problem.require_inside(checks.number(at, "at"), "at")
        station = problem.snapped(np.array([float(at)]))
    elif not wanted.varies:
        station = np.array([problem.start])
    rows = []
    with Progress("Studying convergence", sum(counts)) as progress:
        for count in counts:
            try:
                rows.append(_row(statics, wanted, station, statics.by_series(bases, count)))
            except DependentBasisError:
                rows.append((0, math.nan, math.nan, math.nan, math.nan))
            progress.advance(count)
    unknowns, values, errors, energy_errors, round_off = map(read_only, map(np.array, zip(*rows, strict=True)))
    return Study(
        read_only(np.array(counts)),
        unknowns,
        errors,
        energy_errors,
        None if station is None else values,
        None if station is None else float(_evaluate(wanted, statics.reference, station)[0]),
        dict(zip(problem.names.fields, bases, strict=True)),
        round_off,
        basis_names(problem, bases),
        shown(wanted.written, 60) + ("" if at is None else f" at {problem.names.x} = {float(at):g}"),
    )


def _evaluate(wanted: Quantity, state: Equilibrium, x: Array, left: bool = False) -> Array:
    return wanted(state.system.space, state.system.values, state.coefficients, x, left)


def _row(
    statics: Statics, wanted: Quantity, station: Array | None, series: Equilibrium
) -> tuple[int, float, float, float, float]:
    """The unknowns, the value, its error, the error in the energy norm, and the level of round-off."""
    reference = statics.reference
    edges = merge([reference.system.space.edges, series.system.space.edges])
    everywhere = merge([nodes(edges).ravel(), edges]) if wanted.varies else edges[:1]

    def along(state: Equilibrium) -> Array:
        return np.append(_evaluate(wanted, state, everywhere), _evaluate(wanted, state, statics.problem.breaks, True))

    true = along(reference)
    peak = float(np.abs(true).max()) or 1.0
    if station is None:
        value = math.nan
        error = np.abs(along(series) - true).max()
    else:
        value = float(_evaluate(wanted, series, station)[0])
        error = abs(value - _evaluate(wanted, reference, station)[0])
    round_off = reference.error + series.round_off
    return series.system.space.size, value, float(error) / peak, statics.errors(series)[1], round_off


@dataclass(frozen=True, eq=False, repr=False)
class BasisComparison(Tabular, Mapping[str, Study]):
    """A `Study` for each name. `notes` say why any of the default bases is left out."""

    _studies: Mapping[str, Study]
    _subject: str
    notes: Sequence[str]

    SHOWN_ROWS = None

    def __getitem__(self, name: str) -> Study:
        return self._studies[name]

    def __iter__(self) -> Iterator[str]:
        return iter(self._studies)

    def __len__(self) -> int:
        return len(self._studies)

    def to_dict(self) -> dict[str, Any]:
        """A row for each basis and number of terms."""
        return self._stacked([each.to_dict() for each in self.values()])

    def plot(self, ax: Any = None, *, title: str | None = None) -> "Axes":
        """Draw the error against the unknowns, with a named line for each basis. Takes and returns matplotlib axes."""
        from ritz.output import charts

        curves = [
            charts.ErrorCurve(name, np.where(each.unknowns > 0, each.unknowns, math.nan), each.errors)
            for name, each in self.items()
        ]
        return charts.convergence(curves, ax, title, "unknowns", f"error in {self._subject} / peak")

    def _stacked(self, tables: list[dict[str, Any]]) -> dict[str, Any]:
        names = [name for name, table in zip(self, tables, strict=True) for _ in table["terms"]]
        return {
            "basis": names,
            **{column: [cell for table in tables for cell in table[column]] for column in tables[0]},
        }

    def _report(self) -> list[str | Columns]:
        table = self._stacked([each.table() for each in self.values()])
        return [f"Error of each series in {self._subject}, as a share of its peak", table, *self.notes]


def compare_bases(statics: Statics, wanted: Quantity, bases: Any, terms: Any) -> BasisComparison:
    counts = listed_terms(_TERMS[1:] if terms is None else terms, limits.FUNCTIONAL_SERIES_UNKNOWNS)
    named: Mapping[str, Any] = (
        {str(name): each for name, each in bases.items()}
        if isinstance(bases, Mapping) and bases
        else named_bases(bases)
    )
    studies = {}
    notes = []
    for name, basis in named.items():
        try:
            studies[name] = study(statics, wanted, None, counts, basis)
        except UnsuitableBasisError as problem:
            if bases is not None:
                raise
            notes.append(f"{name} is left out. {problem}")
    if not studies:
        raise InputError(f"No basis suits this energy. {notes[0]}")
    return BasisComparison(studies, shown(wanted.written, 60), notes)
