"""How the Ritz values of buckling loads or frequencies fall toward the converged ones."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cache
from typing import TYPE_CHECKING, Any

import numpy as np

from ritz.bases import FiniteElements, Splines
from ritz.numerics.convergence_rate import Rate, fit_eigenvalue_rate, order_text
from ritz.numerics.progress import Progress
from ritz.numerics.values import Array, read_only
from ritz.output.tables import Columns, Tabular, rough

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_SERIES_ROUND_OFF = 1e-13
"""What a dense eigenvalue solve adds to the relative error of a value."""


@dataclass(frozen=True, eq=False, repr=False)
class SpectrumStudy(Tabular):
    """`values` and their relative `errors` have a row for each of `terms`, with NaN where a series has too few."""

    terms: Array
    values: Array
    errors: Array
    _rates: Sequence[Rate]
    _heading: str
    _subject: str

    @classmethod
    def of(
        cls,
        series: Callable[[int], tuple[Array, Array]],
        counts: list[int],
        reference_errors: Array,
        basis: object,
        heading: str,
        subject: str,
    ) -> "SpectrumStudy":
        """`series` gives the values and their errors for a number of terms."""
        solved = cache(series)
        with Progress("Studying convergence", sum(counts)) as progress:
            for count in counts:
                solved(count)
                progress.advance(count)
        terms = np.array(counts)
        values, errors = (np.array(part) for part in zip(*map(solved, counts), strict=True))

        def rate(mode: int) -> Rate:
            round_off = 2 * (reference_errors[mode] + _SERIES_ROUND_OFF)
            fitted = fit_eigenvalue_rate(terms, errors[:, mode], round_off, lambda count: solved(count)[1][mode])
            # Pieces of one degree converge as a power of their number, however high that power is.
            return Rate(fitted.order) if isinstance(basis, Splines | FiniteElements) else fitted

        rates = [rate(mode) for mode in range(len(reference_errors))]
        return cls(read_only(terms), read_only(values), read_only(errors), rates, heading, subject)

    @property
    def order(self) -> Array:
        """For each value, p in error ∝ N⁻ᵖ. NaN where fewer than two errors stand above round-off."""
        return np.array([rate.converging_order for rate in self._rates])

    @property
    def kind(self) -> list[str]:
        """For each value, whether the convergence is "algebraic", "exponential" or "none"."""
        return [rate.kind for rate in self._rates]

    def to_dict(self) -> dict[str, Any]:
        """The errors, as "mode 1" and so on, and then the values themselves, as "value 1"."""
        errors = {f"mode {n}": column for n, column in enumerate(self.errors.T, 1)}
        return {"terms": self.terms, **errors, **{f"value {n}": column for n, column in enumerate(self.values.T, 1)}}

    def plot(self, ax: Any = None, *, title: str | None = None, label: str | None = None, **line_style: Any) -> "Axes":
        """Draw the errors against the terms on log-log axes. Takes and returns matplotlib axes."""
        from ritz.output import charts

        curves = []
        for n, (errors, rate) in enumerate(zip(self.errors.T, self._rates, strict=True), 1):
            text = f"mode {n}" if label is None else label if self.errors.shape[1] == 1 else f"{label}: mode {n}"
            curves.append(charts.ErrorCurve(text, self.terms, errors, rate.algebraic_order))
        heading = self._heading if label is None else None
        return charts.convergence(curves, ax, title or heading, "terms", "relative error", line_style)

    def _report(self) -> list[str | Columns]:
        table = {"terms": [*map(str, self.terms), "order"]}
        for n, (errors, rate) in enumerate(zip(self.errors.T, self._rates, strict=True), 1):
            table[f"mode {n}"] = [*map(rough, errors), order_text(rate.kind, rate.order)]
        return [f"{self._heading}: the relative error of each", self._subject, table]
