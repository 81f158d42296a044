"""How the Ritz values of an eigenvalue problem approach the converged ones."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import cache
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from ritz.inputs import checks
from ritz.numerics.progress import Progress
from ritz.numerics.values import Array, read_only
from ritz.output.tables import Columns
from ritz.tabulated.errors import ErrorTable, TermStudy
from ritz.tabulated.values import SeriesValues, ValueArray

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_SERIES_ROUND_OFF = 2e-13
"""What the solve of a series adds to the relative error of a value."""


class ConvergedValues(NamedTuple):
    """The `values` that Ritz values are measured against, with their relative `errors`, or NaN and a note on why.

    An error is a share of the value's entry in `sizes`, which is the value itself unless that is zero.
    """

    values: Array
    errors: Array
    sizes: Array
    notes: Sequence[str] = ()

    def errors_of(self, values: Array) -> Array:
        return np.asarray(np.abs(values - self.values) / self.sizes)


@dataclass(frozen=True, eq=False, repr=False)
class SpectrumStudy(TermStudy):
    """How some frequencies or critical values converge with the number of terms."""

    terms: Array
    """The numbers of terms."""
    unknowns: Array
    """The size of the system for each."""
    values: ValueArray
    """A row for each of `terms`, with NaN where a series has too few values."""
    errors: Array
    """The relative error of each of `values`."""
    reference: Array
    """The converged values."""
    basis: Any
    """The basis as it was fitted to the ends. A `Functional` has a dict of them, by field."""
    notes: Sequence[str]
    """Why any value or error is NaN."""
    _errors: ErrorTable
    _heading: str
    _subject: str

    @classmethod
    def of(
        cls,
        series: Callable[[int], tuple[Array, int]],
        counts: list[int],
        converged: ConvergedValues,
        basis: Any,
        heading: str,
        subject: str,
        names: Sequence[str] | None = None,
    ) -> "SpectrumStudy":
        """`series` gives the values and the number of unknowns for a number of terms.

        `names` are those of the values.
        """
        solved = cache(series)
        with Progress("Studying convergence", sum(counts)) as progress:
            for count in counts:
                solved(count)
                progress.advance(count)
        terms = read_only(np.array(counts))
        values, unknowns = (read_only(np.array(part)) for part in zip(*map(solved, counts), strict=True))
        errors = read_only(converged.errors_of(values))
        names = list(names or (f"mode {n}" for n in range(1, len(converged.values) + 1)))
        table = ErrorTable(
            terms,
            dict(zip(names, errors.T, strict=True)),
            dict(zip(names, converged.errors + _SERIES_ROUND_OFF, strict=True)),
            list(basis.values()) if isinstance(basis, Mapping) else [basis],
            lambda name, count: converged.errors_of(solved(count)[0])[names.index(name)],
        )
        table.rates  # noqa: B018  They may need further solves, whose errors belong to this call.
        columns = dict(zip(names, values.T, strict=True))
        printed = SeriesValues(terms, dict(zip(names, converged.values.tolist(), strict=True)), columns, heading)
        reference = read_only(converged.values)
        return cls(
            terms,
            unknowns,
            ValueArray.of(values, printed),
            errors,
            reference,
            basis,
            converged.notes,
            table,
            heading,
            subject,
        )

    @property
    def error_table(self) -> ErrorTable:
        return self._errors

    @property
    def order(self) -> Array:
        """For each value, p in error ∝ N⁻ᵖ. NaN where fewer than two errors stand above round-off."""
        return np.array([rate.converging_order for rate in self.error_table.rates.values()])

    @property
    def kind(self) -> list[str]:
        """For each value, whether the convergence is "algebraic", "exponential" or "none"."""
        return [rate.kind for rate in self.error_table.rates.values()]

    def to_dict(self) -> dict[str, Any]:
        """The errors, as "mode 1" and so on, and then the values themselves, as "value 1"."""
        values = {f"value {n}": column for n, column in enumerate(np.asarray(self.values).T, 1)}
        return {"terms": self.terms, **self.error_table.errors, **values}

    def table(self) -> dict[str, list[Any]]:
        return self.error_table.printed({"unknowns": map(str, self.unknowns)})

    def plot(self, ax: Any = None, *, title: str | None = None, label: str | None = None, **line_style: Any) -> "Axes":
        """Draw the errors against the terms on log-log axes.

        Args:
            ax: The matplotlib axes to draw on, which are returned. By default they are new.
            title: A title for the plot.
            label: A name for the legend.
            **line_style: Keywords for matplotlib's lines, such as `color`.
        """
        from ritz.output import charts

        curves = []
        for name, errors in self.error_table.errors.items():
            text = name if label is None else label if self.errors.shape[1] == 1 else f"{label}: {name}"
            curves.append(charts.ErrorCurve(text, self.terms, errors, self.error_table.rates[name].algebraic_order))
        heading = self._heading if label is None else None
        return charts.convergence(curves, ax, title or heading, "terms", "relative error", line_style)

    def curve_to_compare(self, field: Any) -> tuple[Array, Array, str]:
        number = 1 if field is None else checks.whole(field, "field", self.errors.shape[1])
        return (
            self.unknowns,
            self.errors[:, number - 1],
            f"relative error of {list(self.error_table.errors)[number - 1]}",
        )

    def _report(self) -> list[str | Columns]:
        if np.isnan(self.reference).all():
            return [self._heading, self._subject, self.values.to_dict(), *self.notes]
        table = self.error_table.printed()
        return [
            f"{self._heading}: the relative error of each",
            self._subject,
            *self.error_table.footnotes,
            table,
            *self.notes,
        ]
