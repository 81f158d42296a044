"""Factored combinations of load cases, each solved for itself, since lift-off and yielding do not superpose."""

import dataclasses
import warnings
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any, NamedTuple, overload

import numpy as np
from numpy.typing import ArrayLike

from ritz.beam import Beam, require_beam
from ritz.errors import ConvergenceError, InputError, UnstableError
from ritz.inputs import checks
from ritz.inputs.units import LENGTH, Units, labelled
from ritz.loads import AxialLoad, Load
from ritz.numerics.polynomial import merge
from ritz.numerics.progress import Progress
from ritz.numerics.values import Array
from ritz.output.tables import Columns, FilePath, Tabular, as_csv, columns_of, rough, saved
from ritz.problem.load_cases import checked_factors, factored, groups_of
from ritz.problem.loading import Loading, Loads, as_tuple
from ritz.problem.stations import lengths, stations
from ritz.reports import summary
from ritz.results.functions import Extremes, Quantity, Side, is_left
from ritz.results.outcome import QUANTITIES
from ritz.results.table_rows import Rows, rows_at, table_stations, with_both_sides
from ritz.solution import Solution
from ritz.solver import solve
from ritz.studies.sweeps.results import Bounds

if TYPE_CHECKING:
    from matplotlib.axes import Axes


class NamedExtreme(NamedTuple):
    """The largest or the smallest value of a field in any combination."""

    value: float
    """The value, with its sign."""
    x: float
    """Where it is."""
    name: str
    """The combination that gives it."""


class NamedExtremes(NamedTuple):
    """The two extremes of a field over all combinations."""

    max: NamedExtreme
    """The largest value."""
    min: NamedExtreme
    """The smallest value."""


@dataclass(frozen=True, eq=False, repr=False)
class Combinations(Tabular, Mapping[str, Solution]):
    """A mapping from the name of each combination to its `Solution`, with their envelope."""

    beam: Beam
    """The beam as it was given."""
    _solutions: Mapping[str, Solution]
    _factors: Mapping[str, Mapping[str, float]]
    _cases: Mapping[str, Sequence[Load]]
    groups: Mapping[str, Sequence[str]] = dataclasses.field(default_factory=dict)
    """The names of the combinations in each group."""

    SHOWN_ROWS = None

    def __getitem__(self, name: str) -> Solution:
        return self._solutions[name]

    def __iter__(self) -> Iterator[str]:
        return iter(self._solutions)

    def __len__(self) -> int:
        return len(self._solutions)

    def group(self, name: str) -> "Combinations":
        """The result for one group of combinations alone, such as the service ones, which govern the settlement.

        Args:
            name: The group's name.
        """
        if not self.groups:
            raise InputError('There are no groups. Give combinations some, as in groups={"SLS": ["service"]}.')
        name = checks.choice(name, "group", self.groups)
        return self._only(self.groups[name], {name: self.groups[name]})

    def _only(self, members: Sequence[str], groups: Mapping[str, Sequence[str]]) -> "Combinations":
        factors = {member: self._factors[member] for member in members}
        cases = {case: each for case, each in self._cases.items() if any(case in row for row in factors.values())}
        return Combinations(self.beam, {member: self[member] for member in members}, factors, cases, groups)

    def extremes(self, field: Quantity) -> NamedExtremes:
        """The largest and the smallest value in any combination, where each is, and which combination gives it.

        Args:
            field: The name of a field, such as "moment" or "pressure".
        """
        return _governing({name: solution.extremes(field) for name, solution in self.items()})

    @overload
    def envelope(self, field: Quantity, x: float | str, side: Side = "right") -> Bounds[float]: ...  # type: ignore[overload-overlap]
    @overload
    def envelope(self, field: Quantity, x: ArrayLike, side: Side = "right") -> Bounds[Array]: ...
    def envelope(self, field: Quantity, x: ArrayLike, side: Side = "right") -> Bounds[Any]:
        """The largest and the smallest value over all combinations, at each station.

        Args:
            field: The name of a field, such as "moment" or "pressure".
            x: A station, or an array of them.
            side: At a jump, whether to give the value on its "right" or its "left".
        """
        given = lengths(self.beam, x)
        values = self._values(
            checks.choice(field, "field", QUANTITIES), stations(self.beam, given.ravel()), np.array(is_left(side))
        )
        return Bounds(values.max(axis=0).reshape(given.shape)[()], values.min(axis=0).reshape(given.shape)[()])

    def to_dict(self, x: ArrayLike | Rows | None = None) -> dict[str, Any]:
        """The envelope with its governing names, as a dict of columns.

        Args:
            x: The stations. By default they run along the beam, with a row for each side of each jump.
        """
        given, left = self._stations if x is None else rows_at(self.beam, x)
        at = stations(self.beam, given)
        columns = {"x": at.copy()}
        names = np.array(list(self), object)
        for field in self._first.outcome.quantities:
            values = self._values(field, at, left)
            columns[f"{field}_max"] = values.max(axis=0)
            columns[f"{field}_max_by"] = names[values.argmax(axis=0)]
            columns[f"{field}_min"] = values.min(axis=0)
            columns[f"{field}_min_by"] = names[values.argmin(axis=0)]
        return columns

    def to_csv(self, path: FilePath | None = None, x: ArrayLike | None = None) -> str:
        """`to_dict(x)` as CSV at full precision.

        Args:
            path: A file to write it to as well, whole or not at all.
            x: The stations, by default those of `to_dict`.
        """
        return saved(as_csv(self._with_units(self.to_dict(x))), path, "CSV")

    def plot(self, field: Quantity = "moment", ax: Any = None, *, title: str | None = None) -> "Axes":
        """Draw a field for every combination, within the envelope.

        Args:
            field: The name of a field, such as "moment" or "pressure".
            ax: The matplotlib axes to draw on, which are returned. By default they are new.
            title: A title for the plot.
        """
        return self._draw(checks.choice(field, "field", QUANTITIES), ax, title or self._heading, False)

    def to_html(self, path: FilePath | None = None, *, title: str | None = None, vertical: bool = False) -> str:
        """One calculation sheet, with the cases, the factors, the envelopes, and what governs each peak and reaction.

        Args:
            path: A file to write it to as well, whole or not at all.
            title: The sheet's heading.
            vertical: Whether to draw the beam upright, as a pile.
        """
        from ritz.reports.sheet_results import Solved
        from ritz.studies.design import combination_sheet

        vertical = checks.flag(vertical, "vertical")
        solved = {
            name: Solved(each.outcome, each.reactions, each.lift_off, each.equilibrium) for name, each in self.items()
        }
        page = combination_sheet.render(
            solved,
            self._cases,
            self._factors,
            self._reported_groups,
            lambda members, field, ax: Combinations._draw(self._only(members, {}), field, ax, "", vertical),
            title,
            vertical,
        )
        return saved(page, path, "HTML")

    def _draw(self, field: Any, ax: Any, title: str, upright: bool) -> "Axes":
        from ritz.output import charts

        x, left = self._stations
        curves = dict(zip(self, self._values(field, x, left), strict=True))
        return charts.named_band(x, curves, self.extremes(field), field, self._units(), ax, title, upright)

    @property
    def _reported_groups(self) -> dict[str, Sequence[str]]:
        """The combinations under the label of each table of extremes, so that none is left out of every table."""
        grouped = {name for members in self.groups.values() for name in members}
        tables = {f"group {name}": members for name, members in self.groups.items()}
        if others := [name for name in self if name not in grouped]:
            tables["the combinations in no group" * bool(tables)] = others
        return tables

    @property
    def _first(self) -> Solution:
        return next(iter(self.values()))

    @cached_property
    def _stations(self) -> Rows:
        tables = [table_stations(solution.outcome) for solution in self.values()]
        jumps = merge(x[left] for x, left in tables)
        grid = max((x for x, _ in tables), key=np.ptp)
        return with_both_sides(grid, jumps)

    def _values(self, field: str, x: Array, left: Array) -> Array:
        values = np.empty((len(self), len(x)))
        left = np.broadcast_to(left, x.shape)
        for side in np.unique(left).tolist():
            values[:, left == side] = [each.outcome.values(field, x[left == side], side) for each in self.values()]
        return values

    def _units(self) -> Units | None:
        return self.beam.prepared.units

    @property
    def _heading(self) -> str:
        return f"Envelope of {len(self)} load combination{'s' * (len(self) > 1)}"

    def _report(self) -> list[str | Columns]:
        units = self._units()
        extremes = {name: solution.outcome.all_extremes() for name, solution in self.items()}
        tables: list[str | Columns] = []
        for label, members in self._reported_groups.items():
            tables += [f"Extremes of {label}: {', '.join(members)}."] * bool(label)
            tables.append(self._governing_table({name: extremes[name] for name in members}))
        each = [
            (
                name,
                " + ".join(f"{factor:g} {case}" for case, factor in self._factors[name].items()).replace("+ -", "- "),
                ", ".join(f"{x:.6g}" for x in solution.lift_off[:4]) + ", ..." * (len(solution.lift_off) > 4) or "none",
                rough(max(solution.error.values())),
            )
            for name, solution in self.items()
        ]
        listed = columns_of(("combination", "factors", labelled("lift-off", units, LENGTH), "error"), each)
        if not (self.beam.tensionless or self.beam.soil):
            del listed[labelled("lift-off", units, LENGTH)]
        remarks = summary.large_slopes({"slope": self.extremes("slope")})
        remarks += [f"{name}: {line}" for name, each in self.items() for line in summary.of_the_beam(each.outcome)]
        remarks += summary.soil_gaps(self.beam)
        return [self._heading, repr(self.beam), listed, *tables, *remarks, *self._reactions()]

    def _governing_table(self, extremes: Mapping[str, Mapping[str, Extremes]]) -> Columns:
        units = self._units()
        rows = []
        for field in self._first.outcome.quantities:
            both = _governing({name: each[field] for name, each in extremes.items()})
            noise = summary.PRINTED_AS_ZERO * max(abs(both.max.value), abs(both.min.value))
            for side, (value, x, name) in both._asdict().items():
                rows.append((labelled(field, units), side, value * (abs(value) > noise), f"{x:.6g}", name))
        return columns_of(("field", "extreme", "value", labelled("x", units), "governed by"), rows)

    def _reactions(self) -> list[Columns]:
        if not self._first.reactions:
            return []
        names = list(self)
        units = self._units()
        forces = np.array([[reaction.force for reaction in solution.reactions] for solution in self.values()]).T
        rows = [
            (held.at, row.max(), names[row.argmax()], row.min(), names[row.argmin()])
            for held, row in zip(self._first.reactions, forces, strict=True)
        ]
        heads = (
            labelled("reaction at", units, LENGTH),
            labelled("force_max", units),
            "max by",
            labelled("force_min", units),
            "min by",
        )
        return [columns_of(heads, rows)]


def _placed(beam: Beam, loads: Loads) -> tuple[Load, ...]:
    """The loads checked against the beam, with each function sampled once for all the combinations."""
    given = as_tuple(loads, beam)
    sampled = iter(Loading(beam, [load for load in given if not isinstance(load, AxialLoad)]).loads)
    return tuple(load if isinstance(load, AxialLoad) else next(sampled) for load in given)


def _governing(extremes: Mapping[str, Extremes]) -> NamedExtremes:
    highest = max(extremes, key=lambda name: extremes[name].max.value)
    lowest = min(extremes, key=lambda name: extremes[name].min.value)
    return NamedExtremes(NamedExtreme(*extremes[highest].max, highest), NamedExtreme(*extremes[lowest].min, lowest))


def combinations(
    beam: Beam,
    cases: Mapping[str, Any],  # Type checkers infer `object` for a dict whose lists or numbers differ in kind.
    factors: Mapping[str, Any],
    *,
    groups: Mapping[str, Sequence[str]] | None = None,
) -> Combinations:
    """Solve each combination of some load cases.

    If any combinations are unstable, `UnstableError` names every one. Settlements of supports are not factored.

    Args:
        beam: The beam.
        cases: The loads of each case, by its name.
        factors: For each combination, by its name, the factor on each case that it has.
        groups: Lists of combinations by name, as in {"SLS": [...], "ULS": [...]}. The extremes are then reported for
            each group.

    >>> cases = {"dead": ritz.UniformLoad(2), "live": ritz.PointLoad(10, at=2)}
    >>> factors = {"service": {"dead": 1, "live": 1}, "ultimate": {"dead": 1.35, "live": 1.5}}
    >>> span = ritz.Beam(length=4, EI=1, k=0, ends="hinged")
    >>> largest = ritz.combinations(span, cases, factors).extremes("moment").max
    >>> round(largest.value, 9), largest.name
    (20.4, 'ultimate')
    """
    require_beam(beam)
    rows = checked_factors(cases, factors)
    grouped = groups_of(factors, groups)
    placed = {}
    for name, loads in cases.items():
        try:
            placed[name] = _placed(beam, loads)
        except InputError as problem:
            raise InputError(f"The case {name!r}: {problem}") from None
    if unused := [name for name in cases if not any(name in row for row in rows.values())]:
        warnings.warn(f"No combination uses the case {', '.join(map(repr, unused))}.", stacklevel=2)
    solutions = {}
    failures = {}
    with Progress("Solving combinations", len(rows)) as progress:
        for name, row in rows.items():
            try:
                solutions[name] = solve(beam, factored(placed, row))
            except (UnstableError, ConvergenceError, InputError) as problem:
                failures[name] = problem
            progress.advance()
    if failures:
        kind = (
            UnstableError
            if any(isinstance(each, UnstableError) for each in failures.values())
            else type(next(iter(failures.values())))
        )
        reasons = " ".join(f"{name!r}: {problem}" for name, problem in failures.items())
        raise kind(f"{len(failures)} of {len(rows)} combinations cannot be solved. {reasons}")
    return Combinations(beam, solutions, rows, placed, grouped)
