"""The result of every method, and what an engineer reads off it."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Generic, Literal, NamedTuple, overload

import numpy as np
from numpy.typing import ArrayLike

from ritz.beam import Beam
from ritz.energy import Energy
from ritz.errors import ConvergenceError, InputError
from ritz.inputs import checks
from ritz.inputs.units import Units
from ritz.loads import Load
from ritz.numerics import roots
from ritz.numerics.polynomial import Piecewise
from ritz.numerics.values import Array, read_only
from ritz.output.tables import Columns, FilePath, Tabular, as_csv, saved
from ritz.problem.capabilities import require_supported
from ritz.problem.stations import is_row_on, lengths, stations
from ritz.problem.structure import Structure
from ritz.reports import inputs, summary
from ritz.results import statics
from ritz.results.fields import Evaluator
from ritz.results.functions import (
    Curves,
    Extreme,
    Extremes,
    Quantity,
    QuantityFunctions,
    Side,
    Value,
    along_the_beam,
    extremes_of,
    is_left,
    shaped,
)
from ritz.results.linearised import linearised
from ritz.results.outcome import QUANTITIES, Outcome, checked_quantity
from ritz.results.statics import Equilibrium, Reaction
from ritz.results.table_rows import Rows, rows_at, table_stations

__all__ = ["Curves", "Enclosure", "Equilibrium", "Extreme", "Extremes", "Reaction", "Solution"]
_NO_SIGN = 1e-13
"""A deflection below this share of the largest is round-off."""


class Enclosure(NamedTuple, Generic[Value]):
    """The true value lies between these."""

    lower: Value
    """The true value is at least this."""
    upper: Value
    """The true value is at most this."""


class Extensions(NamedTuple):
    """What the method that made a solution can do further. It passes these in, so that imports run one way."""

    differentiate: Callable[[Outcome, str], Piecewise] | None = None
    enclose: Callable[[Outcome, str, Array, bool], Array] | None = None
    rebuild: "Callable[[], Solution] | None" = None


@dataclass(frozen=True, eq=False, repr=False)
class Solution(QuantityFunctions[float], Tabular):
    """A solved beam: its fields as functions of x, its reactions and energies, and how large its error is.

    >>> solution = ritz.solve(ritz.Beam(length=4, EI=1, k=0, ends="hinged"), ritz.PointLoad(8, at=1))
    >>> round(solution.extremes("moment").max.value, 9), round(solution.reactions[0].force, 9)
    (6.0, 6.0)
    """

    outcome: Outcome
    """The solution as the package's own code reads it. It is not part of the public interface."""
    _extensions: Extensions = Extensions()  # noqa: RUF009

    def __reduce__(self) -> tuple[Any, ...]:
        # Numbers in a private mpmath context do not pickle, so such a solution is worked out again.
        if self._extensions.rebuild and self.outcome.fields.arithmetic.dtype is object:
            return self._extensions.rebuild, ()
        return Solution, (Outcome(self.outcome.loading, self.outcome.fields), self._extensions)

    @property
    def beam(self) -> Beam:
        """The beam that was solved."""
        return self.outcome.loading.given_beam

    @property
    def loads(self) -> tuple[Load, ...]:
        """Its loads, in plain numbers."""
        return self.outcome.loading.given

    @property
    def method(self) -> str:
        """The method that was used, in words."""
        return self.outcome.fields.method

    @property
    def terms(self) -> int | None:
        """Terms in the series, on each panel or piece if there are several. None for a closed form."""
        return self.outcome.fields.terms

    @property
    def coefficients(self) -> Array | None:
        """The Ritz coefficients in the order of the basis, with a row for each panel or piece if there are several."""
        coefficients = self.outcome.fields.coefficients()
        return None if coefficients is None else read_only(self.outcome.fields.export(coefficients))

    @property
    def working(self) -> Any:
        """A closed form's end-conditioning forces, initial values or constants. None for other methods."""
        return self.outcome.fields.working()

    @property
    def lift_off(self) -> tuple[float, ...]:
        """The inner points where contact starts or stops, with soil that cannot pull."""
        soil_state = self.outcome.fields.soil_state
        if soil_state and soil_state.contact:
            x = soil_state.contact.edges[1:-1]
            soil = Structure.of(self.outcome.loading).soil
            return tuple(x[soil(x) + soil(x, True) > 0].tolist())
        if soil_state:
            x = roots.signs(
                self.outcome.relative_deflection, _NO_SIGN * self.outcome.relative_deflection.bound()
            ).edges[1:-1]
            push, pull = soil_state.law.limits(x[:, None])[..., 0]
            return tuple(x[(push > 0) & (pull == 0)].tolist())
        return ()

    @along_the_beam
    def y_P(self, x: ArrayLike, side: Side = "right") -> Any:
        """The deflection of the bare beam under the loads.

        Args:
            x: A station, or an array of them.
            side: At a jump, whether to give the value on its "right" or its "left".
        """
        return self._half(0, x, side)

    @along_the_beam
    def y_R(self, x: ArrayLike, side: Side = "right") -> Any:
        """The deflection of the bare beam under the soil reaction, so that y = y_P − y_R.

        Args:
            x: A station, or an array of them.
            side: At a jump, whether to give the value on its "right" or its "left".
        """
        return self._half(1, x, side)

    def extremes(self, field: Quantity) -> Extremes:
        """The largest and smallest values of a field, and where they are.

        Args:
            field: The name of a field, such as "moment" or "pressure".
        """
        return extremes_of(self.outcome.shown_curve(checks.choice(field, "field", QUANTITIES)))

    @property
    def error(self) -> dict[str, float]:
        """For each field, an estimate of its largest error divided by its peak, round-off included."""
        return dict(zip(self.outcome.field_names, self.outcome.errors.tolist(), strict=True))

    @property
    def reactions(self) -> list[Reaction]:
        """One for each held end and support, left to right."""
        return list(self._reactions)

    @cached_property
    def soil_force(self) -> float:
        """The soil's resultant, upward, with that of any soil beyond the ends. A shear layer only spreads it."""
        return statics.soil_force(self.outcome)

    @cached_property
    def energy(self) -> Energy:
        """The total potential energy and its parts."""
        return statics.energies(self.outcome)

    @cached_property
    def equilibrium(self) -> Equilibrium:
        """The force and the moment that are out of balance, as a check."""
        return statics.equilibrium(self.outcome, self._reactions)

    def sensitivity(self, parameter: Literal["EI", "k"]) -> Curves:
        """The derivatives of the fields by a property of the beam.

        Args:
            parameter: "EI" or "k". For a profile, the derivative is by a factor that scales it.

        >>> solution = ritz.solve(ritz.Beam(length=10, EI=1, k=4), ritz.UniformLoad(8))
        >>> round(solution.sensitivity("k").deflection(3), 9)
        -0.5
        """
        name = checks.choice(parameter, "parameter", ("EI", "k"))
        require_supported("sensitivity", self.beam)
        if self._extensions.differentiate is None:
            raise InputError(
                f"sensitivity is not available for a truncated series or an approximation ({self.method}). Call "
                "solve without terms, basis or split."
            )
        return Curves(self.beam, self._extensions.differentiate(self.outcome, name))

    def linearised(self, kind: Literal["secant", "tangent"]) -> Beam:
        """The linear beam whose k and EI are the secants or the tangents of the soil and the section in this state.

        It is for `modes`, `buckling`, `stiffness` and `harmonic`. Soil that has lifted off has no stiffness, and a
        support whose gap is open is left out. Any `AxialLoad` is part of this beam's `axial`, so do not apply it again.

        Args:
            kind: "secant" gives this solution again, and "tangent" the response to a small further load.

        >>> beam = ritz.Beam(length=10, EI=1e5, soil=ritz.soil.Curve([0, 0.01, 0.05], [0, 60, 100]))
        >>> solution = ritz.solve(beam, ritz.UniformLoad(80))
        >>> [round(float(solution.linearised(kind).k(5))) for kind in ("secant", "tangent")]
        [2667, 1000]
        """
        return linearised(self.outcome, checks.choice(kind, "kind", ("secant", "tangent")))

    @overload
    def bounds(  # type: ignore[overload-overlap]
        self, field: Quantity | Literal["potential"], x: float | str | None = None, side: Side = "right"
    ) -> Enclosure[float]: ...
    @overload
    def bounds(self, field: Quantity, x: ArrayLike, side: Side = "right") -> Enclosure[Array]: ...
    def bounds(
        self, field: Quantity | Literal["potential"], x: ArrayLike | None = None, side: Side = "right"
    ) -> Enclosure[Any]:
        """Bounds on the true value of a field at `x`, or on the true potential energy, from a split series alone.

        They are proved for exact arithmetic, and widened by an estimate of the round-off.

        Args:
            field: The name of a field, or "potential".
            x: The stations of a field. The potential energy takes none.
            side: At a jump, whether to give the value on its "right" or its "left".

        >>> beam = ritz.Beam(length=100, E=3e6, I=422, k=4100, ends="hinged")
        >>> lower, upper = ritz.solve(beam, ritz.PointLoad(20_000, at=60), terms=4).bounds("moment", 60)
        >>> round(lower), round(upper)
        (191217, 191217)
        """
        name = checks.choice(field, "field", (*QUANTITIES, "potential"))
        if self._extensions.enclose is None:
            raise InputError(f"bounds needs a split series, and this solution is by {self.method}. Give solve terms.")
        if (x is None) != (name == "potential"):
            raise InputError("bounds takes stations x for a field, and none for the potential energy.")
        given = lengths(self.beam, 0.0 if x is None else x)
        at = self.outcome.jumps.snap(stations(self.beam, given.ravel()), is_left(side))
        lower, upper = self._extensions.enclose(self.outcome, name, at, is_left(side))
        return Enclosure(shaped(lower, given), shaped(upper, given))

    def to_dict(self, x: ArrayLike | Rows | None = None) -> dict[str, Any]:
        """The fields as a dict of columns.

        Args:
            x: The stations. By default they run along the beam, with a row for each side of each jump.
        """
        at, left = table_stations(self.outcome) if x is None else rows_at(self.beam, x)
        columns = {"x": at}
        for name in self.outcome.quantities:
            columns[name] = self._field(name, at, "right")
            if left.any():
                columns[name][left] = self._field(name, at[left], "left")
        return columns

    def to_csv(self, path: FilePath | None = None, x: ArrayLike | None = None) -> str:
        """`to_dict(x)` as CSV at full precision.

        Args:
            path: A file to write it to as well, whole or not at all.
            x: The stations, by default those of `to_dict`.
        """
        return saved(as_csv(self._with_units(self.to_dict(x))), path, "CSV")

    def to_html(self, path: FilePath | None = None, *, title: str | None = None, vertical: bool = False) -> str:
        """A calculation sheet, as one HTML file that prints on A4.

        Args:
            path: A file to write it to as well, whole or not at all.
            title: The sheet's heading.
            vertical: Whether to draw the beam upright, as a pile.

        >>> "Equilibrium" in ritz.solve(ritz.Beam(length=10, EI=1, k=4), ritz.PointLoad(1, at=5)).to_html()
        True
        """
        from ritz.reports import sheet, sheet_results

        solved = sheet_results.Solved(self.outcome, self._reactions, self.lift_off, self.equilibrium)
        return saved(sheet.of_solution(solved, title, checks.flag(vertical, "vertical")), path, "HTML")

    def plot(
        self,
        ax: Any = None,
        fields: Quantity | Sequence[Quantity] | None = None,
        *,
        title: str | None = None,
        label: str | None = None,
        vertical: bool = False,
        **line_style: Any,
    ) -> Any:
        """Draw the beam with its deflection, moment, shear and soil reaction or pressure, and return the five axes.

        Args:
            ax: The matplotlib axes to draw on, one for each diagram. By default they are new. If they hold another
                solution, this one is laid over it.
            fields: The only diagrams to draw. One name takes and returns one axes, and a list one for each name.
            title: A title for the plot.
            label: A name for the legend.
            vertical: Whether to draw the beam upright, as a pile.
            **line_style: Keywords for matplotlib's lines, such as `color`.
        """
        from ritz.reports import diagrams

        vertical = checks.flag(vertical, "vertical")
        if fields is None:
            return diagrams.draw(self.outcome, ax, title, label, vertical, line_style)
        listed = fields if isinstance(fields, list | tuple) and fields else [fields]
        names = [checked_quantity(self.beam, name) for name in listed]  # type: ignore[arg-type, unused-ignore]
        axes = diagrams.draw_fields(self.outcome, names, ax, title, label, vertical, line_style)
        return axes[0] if isinstance(fields, str) else axes

    def _field(self, name: str, x: Any, side: str) -> Any:
        outcome = self.outcome
        if not outcome.fields.digits and is_row_on(outcome.loading.beam, x):
            return np.asarray(outcome.values(name, x, is_left(side)), float)
        given, at = self._stations(x)
        return shaped(outcome.fields.export(outcome.values(name, at, is_left(side))), given)

    def _half(self, which: int, x: Any, side: str) -> Any:
        """y_P or y_R. Only an offset makes them jump."""
        given, at = self._stations(x)
        outcome = self.outcome
        if outcome.loading.imposes:
            rounded = at.astype(float)
            snapped = outcome.jumps.snap(rounded, is_left(side))
            at = np.where(snapped == rounded, at, snapped)
        return shaped(outcome.fields.export(self._parts[which](at, is_left(side))), given)

    def _stations(self, x: Any) -> tuple[Array, Array]:
        """The stations as given, and flat on the beam. With `digits`, one that is more than a float is kept exact."""
        beam = self.outcome.loading.beam
        given = lengths(beam, x)
        at = stations(beam, given.ravel())
        if self.outcome.fields.digits and not beam.units:
            at = np.where(at == given.ravel(), np.asarray(x, object).ravel(), at)
        return given, at

    @cached_property
    def _parts(self) -> tuple[Evaluator, Evaluator]:
        parts = self.outcome.fields.parts()
        if parts is None:
            raise InputError(f"y_P and y_R belong to a split series, and this solution is by {self.method}.")
        return parts

    @cached_property
    def _reactions(self) -> list[Reaction]:
        return statics.reactions(self.outcome)

    def _units(self) -> Units | None:
        return self.beam.prepared.units

    def _extremes(self) -> list[str | Columns]:
        extremes = self.outcome.all_extremes()
        return [summary.extremes(self.outcome, extremes), *summary.large_slopes(extremes)]

    def _balance(self) -> str:
        return summary.balance(
            self.outcome, math.inf if self.outcome.loading.is_infinite else self.soil_force, max(self.equilibrium)
        )

    def _report(self) -> list[str | Columns]:
        return [
            summary.heading(self.outcome),
            *summary.beam(self.outcome),
            *inputs.loads(self.loads, self._units()),
            *self._extremes(),
            *summary.reactions(self.outcome, self._reactions),
            self._balance(),
            *summary.soil(self.outcome, self.lift_off),
            *summary.soil_gaps(self.beam),
            *summary.of_the_beam(self.outcome),
        ]

    def __repr__(self) -> str:
        return f"<Solution of {self.beam!r} by {self.method}>"


def require_accuracy(solution: Solution, tol: float, remedy: str) -> Solution:
    field, error = max(solution.error.items(), key=lambda item: math.inf if math.isnan(item[1]) else item[1])
    if not error <= tol:
        raise ConvergenceError(
            f"tol = {tol:g} cannot be met: the error in the {field} is about {error:.1e} by {solution.method}. {remedy}"
        )
    return solution
