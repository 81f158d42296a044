"""Every method on one problem, each against the closed form in high precision."""

import math
from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from ritz import fixed
from ritz.bases import OneMinusCosine
from ritz.beam import Beam, require_finite
from ritz.closed_form import handbook
from ritz.closed_form.choice import METHODS, closed_form
from ritz.errors import ConvergenceError, InputError
from ritz.inputs import checks, limits
from ritz.numerics.polynomial import merge, subdivide
from ritz.numerics.progress import Progress
from ritz.numerics.values import Array
from ritz.output.tables import Columns, Tabular, rough
from ritz.problem.loading import Loading, Loads
from ritz.problem.structure import FIELDS
from ritz.results.fields import select
from ritz.series.family import Family
from ritz.series.trigonometric import StructuredSeries
from ritz.solution import Solution
from ritz.solver import exact, solve
from ritz.studies.differences import finite_differences

_STRIPS = 10
_INTERVALS = 200
_DIGITS = 30
_STATIONS = 160

Values = Callable[[int, Array, bool], Array]


class Row(NamedTuple):
    """`errors` is None for a method that does not apply, and `note` then says why."""

    method: str
    errors: dict[str, float] | None
    note: str


class Comparison(Tabular):
    """`comparison["split series"].errors["moment"]` is that method's largest error over the field's peak."""

    beam: Beam
    rows: tuple[Row, ...]
    _reference: str

    def __init__(self, beam: Beam, rows: list[Row], reference: str) -> None:
        self.__dict__.update(beam=beam, rows=tuple(rows), _reference=reference)

    def __getitem__(self, method: str) -> Row:
        rows = {row.method: row for row in self.rows}
        return rows[checks.choice(method, "method", rows)]

    def __iter__(self) -> Any:
        return iter(self.rows)

    def to_dict(self) -> dict[str, Any]:
        errors = {
            field: np.array([row.errors[field] if row.errors else math.nan for row in self.rows]) for field in FIELDS
        }
        return {"method": [row.method for row in self.rows], **errors, "note": [row.note for row in self.rows]}

    def plot(self, ax: Any = None, *, title: str | None = None) -> Any:
        """Draw each method's errors on a log scale. Takes and returns matplotlib axes."""
        from ritz.output import charts

        return charts.methods(
            {row.method: row.errors for row in self.rows if row.errors}, ax, title or f"Against {self._reference}"
        )

    def _report(self) -> list[str | Columns]:
        table = self.to_dict()
        table |= {field: [rough(error) for error in table[field]] for field in FIELDS}
        return [
            f"Error of each method against {self._reference}, as a share of each field's peak",
            repr(self.beam),
            table,
        ]


def compare(beam: Beam, loads: Loads = (), *, terms: int = 20) -> Comparison:
    """Solve a uniform beam by every method that applies. The series have `terms` terms."""
    loading, terms = Loading(beam, loads), checks.whole(terms, "terms", limits.STRUCTURED_TERMS)
    loads, digits = loading.loads, None if loading.has_function else _DIGITS
    truth = exact(beam, loads, digits=digits)
    x, left = _stations(truth)

    def sample(values: Values) -> Array:
        return np.array([np.r_[values(order, x, False), values(order, left, True)] for order in range(4)]).astype(float)

    def of(solver: Callable[..., Solution], **options: Any) -> Callable[[], Values]:
        return lambda: solver(beam, loads, **options)._fields.values

    methods: list[tuple[str, str, Callable[[], Values]]] = [
        ("plain series", f"{terms} terms", of(solve, terms=terms, split=False)),
        ("split series", f"{terms} terms", of(solve, terms=terms)),
        ("default solver", "solve(beam, loads)", of(solve)),
        *((name.replace("_", " "), "closed form", of(exact, method=name)) for name in METHODS),
        ("rigid footing", "approximation for short beams", of(handbook.rigid_footing)),
        ("infinite beam", "approximation for long beams", of(handbook.as_infinite)),
        ("Hill's strips", f"approximation, {_STRIPS} strips to a load", partial(_strips, loading)),
        (
            "Hill's Table 16",
            f"approximation as printed, without the coupling; {terms} terms",
            partial(_table_16, loading, terms),
        ),
        ("finite differences", f"baseline, {_INTERVALS} intervals", partial(_differences, loading)),
    ]
    true, rows = sample(truth._fields.values), []
    with Progress("Comparing methods", len(methods)) as progress:
        for name, note, method in methods:
            try:
                errors = np.abs(sample(method()) - true).max(axis=1) / truth._scales
                rows.append(Row(name, dict(zip(FIELDS, errors.tolist(), strict=True)), note))
            except (InputError, ConvergenceError) as reason:
                rows.append(Row(name, None, f"does not apply: {reason}"))
            progress.advance()
    return Comparison(beam, rows, f"the closed form at {digits} digits" if digits else "the closed form")


def _stations(truth: Solution) -> tuple[Array, Array]:
    """Stations that gather where the beam responds, with the peaks; and the breaks, for their left-hand values."""

    def thinned(x: Array) -> Array:
        return x[:: math.ceil(len(x) / _STATIONS)]

    breaks, edges = np.array(truth._loading.breaks), truth._curve("deflection").edges
    peaks = [extreme.x for field in FIELDS for extreme in truth.extremes(field)]
    grid = subdivide(edges, max(_STATIONS // len(edges), 1))
    return merge([thinned(grid), thinned(breaks), breaks[-1:], peaks]), thinned(breaks)


def _strips(loading: Loading) -> Values:
    if not loading.patches:
        raise InputError("There is no distributed load to cut into strips.")
    return closed_form(Loading(loading.beam, handbook.strips(loading.beam, loading.loads, _STRIPS))).values


def _table_16(loading: Loading, terms: int) -> Values:
    if loading.beam.ends != ("fixed", "fixed"):
        raise InputError("It needs fixed ends.")
    if not isinstance(Family(loading, None).basis, OneMinusCosine):
        raise InputError("It needs symmetric loads.")
    return StructuredSeries(loading, OneMinusCosine(), terms, False, fixed.uncoupled_coefficients).values


def _differences(loading: Loading) -> Values:
    require_finite(loading.beam, "A grid")
    curves = finite_differences(loading, _INTERVALS)
    return lambda order, x, left: select(curves, order)(x, left)
