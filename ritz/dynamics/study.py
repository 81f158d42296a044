"""How a time history converges with the number of terms, plain and split."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from ritz.bases import Basis
from ritz.inputs import checks
from ritz.numerics.convergence_rate import Rate, fit_rate, order_text
from ritz.numerics.values import Array
from ritz.output.tables import Columns, Tabular, rough

if TYPE_CHECKING:
    from matplotlib.axes import Axes


@dataclass(frozen=True, eq=False, repr=False)
class TransientStudy(Tabular):
    """`plain_errors` and `split_errors` have, for each field, its largest error over its peak at each of `terms`.

    `errors`, `order` and `kind` are those of the kind of series that the time history itself has.
    """

    terms: Array
    basis: Basis
    split: bool
    plain_errors: dict[str, Array]
    split_errors: dict[str, Array]
    _reference_errors: dict[str, float]
    _at: float | None

    @property
    def errors(self) -> dict[str, Array]:
        return self.split_errors if self.split else self.plain_errors

    @property
    def order(self) -> dict[str, float]:
        """p in error ∝ N⁻ᵖ, fitted to the last errors that stand above that of the reference."""
        return {field: self._rate(field, errors).converging_order for field, errors in self.errors.items()}

    @property
    def kind(self) -> dict[str, str]:
        return {field: self._rate(field, errors).kind for field, errors in self.errors.items()}

    def _rate(self, field: str, errors: Array) -> Rate:
        clear = errors > self._reference_errors[field]
        return fit_rate(self.terms[clear], errors[clear])

    def _columns(self) -> list[tuple[str, str, Array]]:
        kinds = {"plain": self.plain_errors, "split": self.split_errors}
        return [(field, kind, errors[field]) for field in self.errors for kind, errors in kinds.items()]

    def to_dict(self) -> dict[str, Any]:
        return {"terms": self.terms, **{f"{field}_{kind}": errors for field, kind, errors in self._columns()}}

    def plot(self, ax: Any = None, *, title: str | None = None, field: str | None = None) -> "Axes":
        """Draw the errors against the terms, by default for the deflection and the moment. Takes and returns axes."""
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
        table = {"terms": [*map(str, self.terms), "order"]}
        for field, kind, errors in self._columns():
            rate = self._rate(field, errors)
            cells = [rough(error) + (" " if error > self._reference_errors[field] else "*") for error in errors]
            table[f"{field} {kind}"] = [*cells, order_text(rate.kind, rate.order) + " "]
        place = "" if self._at is None else f" at x = {self._at:g}"
        starred = any(cell.endswith("*") for column in table.values() for cell in column)
        return [
            f"Largest error in time of the {type(self.basis).__name__} series{place}, as a share of each field's peak",
            table,
            *["* is within the error of the converged solution, and is left out of the order."] * starred,
        ]
