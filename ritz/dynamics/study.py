"""How a time history converges with the number of terms, plain and split."""

from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any

from ritz.bases import Basis
from ritz.inputs import checks
from ritz.numerics.convergence_rate import Rate
from ritz.numerics.values import Array
from ritz.output.tables import Columns
from ritz.tabulated.errors import ErrorTable, TermStudy
from ritz.tabulated.values import SeriesValues

if TYPE_CHECKING:
    from matplotlib.axes import Axes


@dataclass(frozen=True, eq=False, repr=False)
class TransientStudy(TermStudy):
    """How a time history converges. Each error is a field's largest over its peak, at each of `terms`."""

    terms: Array
    """The numbers of terms."""
    basis: Basis
    """The basis as it was fitted to the ends."""
    split: bool
    """Whether the time history itself has the split."""
    plain_errors: dict[str, Array]
    """The errors of the plain sum, by field."""
    split_errors: dict[str, Array]
    """The errors of the split, by field."""
    values: SeriesValues
    """Each field's largest size at any of the times, anywhere or at the study's station."""
    _reference_errors: dict[str, float]
    _at: float | None

    @property
    def errors(self) -> dict[str, Array]:
        """`split_errors` or `plain_errors`, as the time history has it. `values`, `order` and `kind` go with these."""
        return self.split_errors if self.split else self.plain_errors

    @property
    def order(self) -> dict[str, float]:
        """p in error ∝ N⁻ᵖ, fitted to the last errors that stand above that of the reference."""
        return {field: self._rate(field).converging_order for field in self.errors}

    @property
    def kind(self) -> dict[str, str]:
        """For each field, whether the convergence is "algebraic", "exponential" or "none"."""
        return {field: self._rate(field).kind for field in self.errors}

    def _rate(self, field: str) -> Rate:
        return self.error_table.rates[f"{field} {'split' if self.split else 'plain'}"]

    @cached_property
    def error_table(self) -> ErrorTable:
        errors = {f"{field} {kind}": errors for field, kind, errors in self._columns()}
        round_off = {f"{field} {kind}": self._reference_errors[field] for field, kind, _ in self._columns()}
        return ErrorTable(self.terms, errors, round_off, [self.basis])

    def table(self) -> dict[str, list[Any]]:
        return self.error_table.printed()

    def _columns(self) -> list[tuple[str, str, Array]]:
        kinds = {"plain": self.plain_errors, "split": self.split_errors}
        return [(field, kind, errors[field]) for field in self.errors for kind, errors in kinds.items()]

    def to_dict(self) -> dict[str, Any]:
        return {"terms": self.terms, **{f"{field}_{kind}": errors for field, kind, errors in self._columns()}}

    def plot(self, ax: Any = None, *, title: str | None = None, field: str | None = None) -> "Axes":
        """Draw the errors against the terms.

        Args:
            ax: The matplotlib axes to draw on, which are returned. By default they are new.
            title: A title for the plot.
            field: The field to draw, by default the deflection and the moment.
        """
        from ritz.output import canvas, charts

        drawn = ("deflection", "moment") if field is None else [checks.choice(field, "field", self.errors)]
        dashes = {"split": {"marker": "o"}, "plain": {"marker": "x", "linestyle": "--"}}
        curves = [
            charts.ErrorCurve(
                f"{name}, {kind}", self.terms, errors, look={"color": canvas.COLOURS[name], **dashes[kind]}
            )
            for name, kind, errors in self._columns()
            if name in drawn
        ]
        return charts.convergence(curves, ax, title or f"{type(self.basis).__name__} series in time", "terms")

    def _report(self) -> list[str | Columns]:
        place = "" if self._at is None else f" at x = {self._at:g}"
        return [
            f"Largest error in time of the {type(self.basis).__name__} series{place}, as a share of each field's peak",
            self.table(),
            *self.error_table.footnotes,
        ]
