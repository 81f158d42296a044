"""How a series converges: its true error for each number of terms, the order, and the terms that a tolerance needs."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any, Literal

import numpy as np

from ritz.bases import Basis
from ritz.beam import Beam
from ritz.errors import ConvergenceError, InputError
from ritz.inputs import checks, limits
from ritz.inputs.units import Measure
from ritz.numerics.convergence_rate import LEAST_ORDER
from ritz.numerics.progress import Progress
from ritz.numerics.values import Array, read_only
from ritz.output.tables import Columns, rough
from ritz.problem.capabilities import require_supported
from ritz.problem.loading import Loading, Loads
from ritz.problem.scales import FIELDS
from ritz.problem.stations import station
from ritz.series.admissible import DependentBasisError
from ritz.series.family import Family
from ritz.series.true_error import UNSOLVED, Reference, SeriesError, TrueError
from ritz.series.uniform import series_name
from ritz.tabulated.errors import ErrorTable, Terms, TermStudy, listed_terms
from ritz.tabulated.values import SeriesValues

if TYPE_CHECKING:
    from matplotlib.axes import Axes

Norm = Literal["deflection", "slope", "moment", "shear", "energy"]
NORMS = (*FIELDS, "energy")

_TRIED = 200
"""`terms_for` tries every number of terms up to this, and as many steps beyond."""
_RIPPLE = 0.8
"""An error that ripples may meet the tolerance this share of the terms early."""
_OVERSHOOT = 1.1
"""A guess at the terms that a tolerance needs aims this much past it."""
_LEAST_GROWTH = 1.3
"""The least growth of the terms from one guess to the next."""
_DEFAULT_TERMS = 256
"""Where a study of a trigonometric series stops by default."""
_TERMS_PER_WAVE = 32
"""A long beam goes on to this many terms for each decay length."""
_MOST_DEFAULT_TERMS = 1 << 15
"""A study of so many terms takes a second or so."""
_DEFAULT_MPMATH_TERMS = 32
"""For a dense system in mpmath, whose cost grows as the cube."""
_DEFAULT_DENSE_TERMS = 128
"""The most terms by default for a dense system in floats."""


@dataclass(frozen=True, eq=False, repr=False)
class Study(TermStudy):
    """Errors are the largest over the beam, both sides of every load included, divided by the field's peak."""

    terms: Array
    """The numbers of terms, in rising order."""
    split: bool
    """Whether the series has Hill's split."""
    _true_error: TrueError
    _rows: Sequence[SeriesError]
    _remarks: Sequence[str] = ()

    @property
    def basis(self) -> Basis:
        """The basis as it was fitted to the beam's ends."""
        return self._true_error.family.basis

    @property
    def errors(self) -> dict[str, Array]:
        """For each field, the error at each of `terms`. It is NaN where the basis cannot be solved with."""
        return dict(zip(FIELDS, read_only(np.array([row.errors for row in self._rows]).T), strict=True))

    @property
    def values(self) -> SeriesValues:
        """With `at`, a table of the fields there against the terms, and the reference. `values[field]` is an array."""
        true_error = self._true_error
        if true_error.at is None:
            raise InputError("values are those at one station. Give study a station, as in at=60.")
        return SeriesValues(
            self.terms,
            dict(zip(FIELDS, true_error.at_the_station(true_error.reference.fields).tolist(), strict=True)),
            dict(zip(FIELDS, read_only(np.array([row.values for row in self._rows]).T), strict=True)),
            f"Values of {series_name(self.basis, self.split)} at x = {true_error.at:g}, and of {self.reference}",
            "exact" if true_error.reference.is_closed_form else "converged",
            true_error.family.loading.beam.prepared.units,
        )

    @property
    def round_off(self) -> dict[str, Array]:
        """For each field, how much of each error round-off may account for."""
        round_off = np.array([np.minimum(row.errors, row.round_off) for row in self._rows])
        return dict(zip(FIELDS, read_only(round_off.T), strict=True))

    @property
    def energy_error(self) -> Array:
        """‖y − y_N‖ / ‖y‖ in the energy norm."""
        return read_only(np.array([row.energy for row in self._rows]))

    @property
    def unknowns(self) -> Array:
        """The size of the system at each of `terms`."""
        return read_only(np.array([size for size, _ in self._systems]))

    @property
    def condition(self) -> Array:
        """The condition number of the stiffness, scaled to a unit diagonal."""
        return read_only(np.array([condition for _, condition in self._systems]))

    @property
    def order(self) -> dict[str, float]:
        """p in error ∝ N⁻ᵖ, fitted to the last errors above round-off. NaN if there is none, as `notes` explains."""
        return {field: self.error_table.rates[field].converging_order for field in FIELDS}

    @property
    def kind(self) -> dict[str, str]:
        """For each field and for "energy", whether the convergence is "algebraic", "exponential" or "none"."""
        return {name: rate.kind for name, rate in self.error_table.rates.items()}

    @property
    def energy_order(self) -> float:
        """p in `energy_error` ∝ N⁻ᵖ, or NaN if there is none."""
        return self.error_table.rates["energy"].converging_order

    @property
    def reference(self) -> str:
        """What the errors are measured against."""
        return (
            "the closed form"
            if self._true_error.reference.is_closed_form
            else "a converged solution (there is no closed form)"
        )

    @property
    def notes(self) -> list[str]:
        """Why any order or any error is NaN."""
        notes = list(self._remarks)
        for field in FIELDS:
            order, factor = self.error_table.rates[field]
            if factor < 1:
                notes.append(
                    f"The {field} converges exponentially: each term multiplies its error by about {factor:.2g}."
                )
            elif order < LEAST_ORDER:
                notes.append(
                    f"The {field} does not converge over these terms: its error stays near "
                    f"{self.errors[field][self.error_table.is_clear(field)][-1]:.2g}. A smooth series cannot follow a "
                    "jump, and a long beam needs more than λL terms."
                )
            elif math.isnan(order):
                notes.append(f"No order is fitted to the {field}: fewer than two of its errors stand above round-off.")
        return notes

    def terms_for(self, tol: float, field: Norm = "deflection") -> int:
        """The fewest terms whose error in `field` is within `tol`, found by further solves.

        The error need not fall steadily, so every smaller number is tried; past 200 terms, in steps of half a percent.

        Args:
            tol: The error that is allowed, as a share of the field's peak.
            field: "deflection", "slope", "moment", "shear" or "energy".
        """
        tol = checks.positive(tol, "tol")
        name = checks.choice(field, "field", NORMS)
        known = dict(zip(self.terms.tolist(), self._rows, strict=True))

        def error(terms: int) -> float:
            if terms not in known:
                known[terms] = _measure(self._true_error, terms, self.split)
            return _error(known[terms], name)

        low, high = self._bracket(tol, name, known)
        while high - low > max(1, high // _TRIED):
            middle = (low + high) // 2
            low, high = (low, middle) if error(middle) <= tol else (middle, high)
        smaller = range(1, high) if high <= _TRIED else range(int(_RIPPLE * high), high, high // _TRIED)
        with Progress("Trying fewer terms", len(smaller)) as progress:
            for terms in smaller:
                if error(terms) <= tol:
                    return terms
                progress.advance()
        return high

    def _bracket(self, tol: float, name: str, known: dict[int, SeriesError]) -> tuple[int, int]:
        """Numbers of terms that do not and that do meet the tolerance."""
        low = 0
        rate = self.error_table.rates[name].converging_order
        for terms, row in known.items():
            if _error(row, name) <= tol:
                return low, terms
            low = terms
        most = self._true_error.family.most_terms
        while True:
            error = _error(known[low], name)
            guess = low * max(_OVERSHOOT * (error / tol) ** (1 / rate), _LEAST_GROWTH) if rate > 0 else math.inf
            if (is_round_off := not error > _round_off(known[low], name)) or not guess <= most:
                reason = (
                    "round-off takes over"
                    if is_round_off
                    else f"it would take over {most:,} terms"
                    if rate > 0
                    else "it does not converge"
                )
                raise ConvergenceError(
                    f"The {name} cannot reach {tol:g}: {reason}, with an error of {error:.1e} at {low} terms."
                )
            high = math.ceil(guess)
            known[high] = _measure(self._true_error, high, self.split)
            if _error(known[high], name) <= tol:
                return low, high
            low = high

    def to_dict(self) -> dict[str, Any]:
        return {
            "terms": self.terms,
            **self.errors,
            **{f"{name}_round_off": round_off for name, round_off in self.round_off.items()},
            "unknowns": self.unknowns,
            "energy_error": self.energy_error,
            "condition": self.condition,
        }

    def plot(
        self,
        ax: Any = None,
        *,
        title: str | None = None,
        field: Norm | Sequence[Norm] | None = None,
        label: str | None = None,
        **line_style: Any,
    ) -> "Axes":
        """Draw the errors against the terms on log-log axes, with slope guides.

        With a `field` or a `label`, only this study's own curves are drawn, so that several stack on one axes. With
        neither, all four fields are drawn both plain and split.

        Args:
            ax: The matplotlib axes to draw on, which are returned. By default they are new.
            title: A title for the plot.
            field: One or more of the four fields and "energy".
            label: A name for the legend.
            **line_style: Keywords for matplotlib's lines, such as `color`.
        """
        from ritz.output import canvas, charts

        basis = type(self._true_error.family.basis).__name__
        curves = []
        asked = FIELDS if field is None else [field] if isinstance(field, str) else field
        names = [checks.choice(name, "field", NORMS) for name in asked]
        if field is None and label is None:
            for study in (self, self._other):
                kind, dash = (
                    ("split", {"marker": "o"}) if study.split else ("plain", {"marker": "x", "linestyle": "--"})
                )
                for name in names:
                    look = {"color": canvas.COLOURS[name], **dash}
                    guide = self.error_table.rates[name].algebraic_order if study is self else math.nan
                    curves.append(charts.ErrorCurve(f"{name}, {kind}", study.terms, study.errors[name], guide, look))
            return charts.convergence(
                curves, ax, title or f"{basis} series against {self.reference}", "terms", line_style=line_style
            )
        for name in names:
            text = f"{basis}, {'split' if self.split else 'plain'}" if label is None else label
            text = text if label is not None and len(names) == 1 else f"{text}: {name}"
            errors = self.energy_error if name == "energy" else self.errors[name]
            curves.append(charts.ErrorCurve(text, self.terms, errors, self.error_table.rates[name].algebraic_order))
        return charts.convergence(curves, ax, title, "terms", axis_label(names, self._true_error.at), line_style)

    @cached_property
    def _other(self) -> "Study":
        rows = [_measure(self._true_error, terms, not self.split) for terms in self.terms.tolist()]
        return replace(self, split=not self.split, _rows=rows)

    @cached_property
    def _systems(self) -> list[tuple[int, float]]:
        return [self._true_error.family.size_and_condition(terms) for terms in self.terms.tolist()]

    @cached_property
    def error_table(self) -> ErrorTable:
        round_off = {name: np.array([_round_off(row, name) for row in self._rows]) for name in NORMS}
        return ErrorTable(self.terms, self.errors | {"energy": self.energy_error}, round_off, [self.basis])

    def table(self) -> dict[str, list[Any]]:
        table = self.error_table.printed({"unknowns": map(str, self.unknowns)})
        table["round-off"] = [*map(rough, np.max(list(self.round_off.values()), axis=0)), ""]
        return table | {"condition": [*map(rough, self.condition), ""]}

    def curve_to_compare(self, field: Any) -> tuple[Array, Array, str]:
        norm = checks.choice("energy" if field is None else field, "field", NORMS)
        return self.unknowns, self.error_table.errors[norm], axis_label([norm], None)

    def _report(self) -> list[str | Columns]:
        place = "" if self._true_error.at is None else f" at x = {self._true_error.at:g}"
        return [
            f"Error of {series_name(self._true_error.family.basis, self.split)}{place} against {self.reference}, "
            "as a share of each field's peak",
            repr(self._true_error.family.loading.beam),
            self.table(),
            *self.error_table.footnotes,
            *self.notes,
        ]


def _error(row: SeriesError, name: str) -> float:
    return row.energy if name == "energy" else float(row.errors[FIELDS.index(name)])


def _round_off(row: SeriesError, name: str) -> float:
    """The energy norm is made of the deflection, the slope and the moment."""
    return float(row.round_off[:3].max() if name == "energy" else row.round_off[FIELDS.index(name)])


def axis_label(names: Sequence[str], at: float | None) -> str:
    if list(names) == ["energy"]:
        return "relative error in the energy norm"
    what = f"error in the {names[0]}" if len(names) == 1 else "error"
    return f"largest {what} / peak" if at is None else f"{what} at x = {at:g} / peak"


def _measure(true_error: TrueError, terms: int, split: bool) -> SeriesError:
    try:
        return true_error.measure(terms, split)
    except DependentBasisError:
        return UNSOLVED


def _default_terms(family: Family, digits: int | None) -> list[int]:
    waves = family.structure.length / family.structure.decay_length
    most = (
        min(max(_DEFAULT_TERMS, _TERMS_PER_WAVE * waves), _MOST_DEFAULT_TERMS)
        if family.trigonometric_basis
        else _DEFAULT_MPMATH_TERMS
        if digits
        else _DEFAULT_DENSE_TERMS
    )
    return [1 << n for n in range(int(math.log2(most)) + 1)]


def study(
    beam: Beam,
    loads: Loads = (),
    *,
    terms: Terms = None,
    basis: Basis | None = None,
    split: bool = True,
    digits: int | None = None,
    at: Measure | None = None,
) -> Study:
    """Measure the error of `solve(beam, loads, terms=N, basis=basis, split=split, digits=digits)` for each N.

    Args:
        beam: The beam.
        loads: One load or several.
        terms: The values of N. By default N doubles from 1 to 256, further on a long beam, and to 128 where the system
            is dense.
        basis: The functions of the series, by default the trigonometric ones that fit the ends.
        split: Whether to use Hill's split. False gives the plain Ritz sum.
        digits: Runs each series in mpmath with so many digits, to see past round-off.
        at: Measures the errors at this one station, and gives the `values` there.

    >>> beam = ritz.Beam(length=100, E=3e6, I=422, k=4100, ends="hinged")
    >>> round(ritz.study(beam, ritz.PointLoad(20_000, at=60)).order["deflection"])
    7
    """
    require_supported("study", beam)
    family = Family(Loading(beam, loads), basis)
    split = checks.flag(split, "split")
    digits = None if digits is None else checks.whole(digits, "digits", limits.DIGITS)
    x = None if at is None else station(beam, at, loads=family.loading.breaks)
    return study_of(TrueError(family, Reference(family), digits, x), terms, split)


def study_of(true_error: TrueError, terms: Any, split: bool) -> Study:
    family = true_error.family
    counts = _default_terms(family, true_error.digits) if terms is None else listed_terms(terms, family.most_terms)
    rows = list[SeriesError]()
    remarks = list[str]()
    with Progress("Studying convergence", sum(counts)) as progress:
        for count in counts:
            row = _measure(true_error, count, split)
            if row is UNSOLVED and terms is None and len(rows) >= 3:
                remarks.append(
                    f"The study stops here: with {count} terms the basis is linearly dependent in floats, with a "
                    f"condition number of {family.size_and_condition(count)[1]:.1e}."
                )
                break
            if row is UNSOLVED:
                remarks.append(f"With {count} terms the basis is linearly dependent in floats, and is not solved with.")
            rows.append(row)
            progress.advance(count)
    return Study(read_only(np.array(counts[: len(rows)])), split, true_error, rows, remarks)
