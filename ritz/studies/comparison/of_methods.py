"""Every method on one problem, each timed and measured against the best solution that there is."""

import math
import time
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from ritz import fixed
from ritz.bases import OneMinusCosine
from ritz.beam import Beam
from ritz.closed_form import handbook
from ritz.closed_form.choice import METHODS, closed_form
from ritz.errors import ConvergenceError, InputError
from ritz.inputs import checks, limits
from ritz.numerics.polynomial import merge, subdivide
from ritz.numerics.precision import EPSILON
from ritz.numerics.progress import Progress
from ritz.numerics.values import Array
from ritz.output.tables import Columns, Tabular, rough
from ritz.problem.capabilities import is_classical, require_classical, require_supported, supports
from ritz.problem.loading import Loading, Loads
from ritz.problem.scales import FIELDS
from ritz.results.fields import select
from ritz.series import trigonometric
from ritz.series.bare_uniform import BareUniformBeam
from ritz.series.family import Family
from ritz.series.uniform import plain_sum
from ritz.solution import Solution
from ritz.solver import exact, solve
from ritz.studies.comparison.finite_differences import finite_differences

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_STRIPS = 10
"""The number of strips, as in Hill's first example."""
_INTERVALS = 200
"""The intervals of the finite differences: a grid that a spreadsheet would have."""
_DIGITS = 30
"""The digits of the reference, so that it adds nothing to any error."""
_STATIONS = 160
"""About this many along the beam, and as many at its breaks."""

Values = Callable[[int, Array, bool], Array]


class _RowFields(NamedTuple):
    method: str
    """The method's name."""
    errors: dict[str, float] | None
    """For each field, its largest error over its peak. It is None if the method does not apply."""
    note: str
    """Why the method does not apply, or a remark on it."""


class Row(_RowFields):
    """One method of a comparison."""

    seconds: float = math.nan
    """The time from the problem to the fields at the stations."""


@dataclass(frozen=True, eq=False, repr=False)
class Comparison(Tabular):
    """`comparison["split series"].errors["moment"]` is that method's largest error over the field's peak."""

    beam: Beam
    """The beam as it was given."""
    rows: tuple[Row, ...]
    """A row for each method."""
    reference: str
    """What the errors are measured against."""

    def __getitem__(self, method: str) -> Row:
        rows = {row.method: row for row in self.rows}
        return rows[checks.choice(method, "method", rows)]

    def __iter__(self) -> Iterator[Row]:
        return iter(self.rows)

    def to_dict(self) -> dict[str, Any]:
        return {
            "method": [row.method for row in self.rows],
            **{name: np.array([row.errors[name] if row.errors else math.nan for row in self.rows]) for name in FIELDS},
            "note": [row.note for row in self.rows],
            "seconds": np.array([row.seconds for row in self.rows]),
        }

    def plot(self, ax: Any = None, *, title: str | None = None) -> "Axes":
        """Draw each method's errors on a log scale.

        Args:
            ax: The matplotlib axes to draw on, which are returned. By default they are new.
            title: A title for the plot.
        """
        from ritz.output import charts

        errors = {row.method: row.errors for row in self.rows if row.errors}
        return charts.methods(errors, ax, title or f"Against {self.reference}")

    def _report(self) -> list[str | Columns]:
        table = self.to_dict()
        rounded = {name: [rough(value) for value in table[name]] for name in (*FIELDS, "seconds")}
        return [
            f"Error of each method against {self.reference}, as a share of each field's peak",
            repr(self.beam),
            {"method": table["method"], **rounded, "note": table["note"]},
        ]


def compare(beam: Beam, loads: Loads = (), *, terms: int = 20) -> Comparison:
    """Solve a beam by every method that applies, against its closed form or else the converged solution.

    Args:
        beam: The beam.
        loads: One load or several.
        terms: The length of each series.

    >>> beam = ritz.Beam(length=100, E=3e6, I=422, k=4100, ends="hinged")
    >>> comparison = ritz.compare(beam, ritz.PointLoad(20_000, at=60))
    >>> [f"{comparison[name].errors['moment']:.0e}" for name in ("plain series", "split series")]
    ['5e-02', '2e-07']
    """
    require_supported("compare", beam)
    loading = Loading(beam, loads)
    terms = checks.whole(terms, "terms", limits.STRUCTURED_TERMS)
    if not supports("exact", beam):
        truth = solve(beam, loading.loads)
        reference = "the converged solution"
    elif loading.is_sampled:
        truth = exact(beam, loading.loads)
        reference = "the closed form"
    else:
        truth = exact(beam, loading.loads, digits=_DIGITS)
        reference = f"the closed form at {_DIGITS} digits"
    x, left = _stations(truth)

    def sample(values: Values) -> Array:
        return np.array([np.r_[values(order, x, False), values(order, left, True)] for order in range(4)]).astype(float)

    # No method in floats can be shown to be closer than rounding, or than the reference itself is.
    least = np.maximum(truth.outcome.errors[:4], EPSILON / 2)
    true = sample(truth.outcome.fields.values)
    methods = _methods(loading, terms)
    rows = []
    with Progress("Comparing methods", len(methods)) as progress:
        for name, note, method in methods:
            try:
                sampled, seconds = _timed(lambda: sample(method()))  # noqa: B023
                errors = np.maximum(np.abs(sampled - true).max(axis=1) / truth.outcome.scales[:4], least)
                rows.append(Row(name, dict(zip(FIELDS, errors.tolist(), strict=True)), note))
                rows[-1].seconds = seconds
            except (InputError, ConvergenceError) as reason:
                rows.append(Row(name, None, f"does not apply: {reason}"))
            progress.advance()
    return Comparison(beam, tuple(rows), reference)


def _timed(run: Callable[[], Array]) -> tuple[Array, float]:
    """A short run is made twice, since the first may pay for imports and tables."""
    seconds = math.inf
    for _ in range(2):
        start = time.perf_counter()
        result = run()
        if (seconds := min(seconds, time.perf_counter() - start)) > 0.5:
            break
    return result, seconds


def _methods(loading: Loading, terms: int) -> list[tuple[str, str, Callable[[], Values]]]:
    def of(solver: Callable[..., Solution], **options: Any) -> Callable[[], Values]:
        return lambda: solver(loading.beam, loading.loads, **options).outcome.fields.values

    table_16 = f"approximation as printed, without the coupling; {terms} terms"
    series = f"{terms} terms"
    if loading.beam.length < math.inf:
        series += f" of {type(Family(loading, None).basis).__name__}"
    return [
        ("plain series", series, of(solve, terms=terms, split=False)),
        ("split series", series, of(solve, terms=terms)),
        ("default solver", "solve(beam, loads)", of(solve)),
        *[("segment by segment", "closed form", of(exact))] * (not is_classical(loading.beam)),
        *((name.replace("_", " "), "closed form", of(exact, method=name)) for name in METHODS),
        ("rigid footing", "approximation for short beams", of(handbook.rigid_footing)),
        ("infinite beam", "approximation for long beams", of(handbook.as_infinite)),
        ("Hill's strips", f"approximation, {_STRIPS} strips to a load", partial(_strips, loading)),
        ("Hill's Table 16", table_16, partial(_table_16, loading, terms)),
        ("finite differences", f"baseline, {_INTERVALS} intervals", partial(_differences, loading)),
    ]


def _stations(truth: Solution) -> tuple[Array, Array]:
    """Stations that gather where the beam responds, with the peaks; and the breaks, for their left-hand values."""

    def thinned(x: Array) -> Array:
        return x[:: math.ceil(len(x) / _STATIONS)]

    breaks = np.array(truth.outcome.loading.breaks)
    edges = truth.outcome.curve("deflection").edges
    peaks = [extreme.x for extremes in truth.outcome.all_extremes().values() for extreme in extremes]
    grid = subdivide(edges, max(_STATIONS // len(edges), 1))
    return merge([thinned(grid), thinned(breaks), breaks[-1:], peaks]), thinned(breaks)


def _strips(loading: Loading) -> Values:
    if not loading.patches:
        raise InputError("There is no distributed load to cut into strips.")
    return closed_form(Loading(loading.beam, handbook.strips(loading.beam, loading.loads, _STRIPS))).values


def _table_16(loading: Loading, terms: int) -> Values:
    if loading.beam.ends != ("fixed", "fixed"):
        raise InputError("It needs fixed ends.")
    require_classical(loading.beam, "The table")
    if loading.ground:
        raise InputError("It takes no GroundMovement.")
    if not isinstance(Family(loading, None).basis, OneMinusCosine):
        raise InputError("It needs symmetric loads.")
    method = partial(trigonometric.solve, OneMinusCosine(), terms, system=fixed.uncoupled_coefficients)
    return plain_sum(BareUniformBeam(loading), method)[1].values


def _differences(loading: Loading) -> Values:
    curves = finite_differences(loading, _INTERVALS)
    return lambda order, x, left: select(curves, order)(x, left)
