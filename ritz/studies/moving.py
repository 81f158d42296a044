"""Influence lines, and envelopes under a moving group of axles."""

from dataclasses import dataclass, replace
from functools import cached_property, reduce
from operator import add
from typing import Any, NamedTuple

import numpy as np

from ritz.beam import Beam, bearing_width, require_finite, require_linear
from ritz.errors import InputError
from ritz.inputs import checks
from ritz.inputs.checks import SNAP
from ritz.loads import Couple, Kink, Load, Offset, PointLoad
from ritz.numerics import roots
from ritz.numerics.polynomial import Piecewise, merge, subdivide
from ritz.numerics.progress import Progress
from ritz.numerics.values import Array
from ritz.output.tables import Columns, Tabular
from ritz.problem.loading import Loading, Loads, as_tuple, stations
from ritz.problem.structure import FIELDS, Structure, profile
from ritz.solution import QUANTITIES, Extremes, Solution
from ritz.solver import solve

_ROUNDS = 40


class Influence(Tabular):
    """A field at the station `at`, as a function of where a unit downward load stands."""

    field: str
    at: float
    _solution: Solution

    def __init__(self, field: str, at: float, solution: Solution) -> None:
        self.__dict__.update(field=field, at=at, _solution=solution)

    def __call__(self, position: Any) -> Any:
        given, beam = checks.array(position, "position"), self._solution.beam
        found = self._solution.deflection(given)
        if self.field != "shear":
            return found
        # A load on the station is to its left, as in `solve`, except at the right end.
        on_station = stations(beam, given.ravel()).reshape(given.shape) == self.at
        found = found + on_station * (1 if self.at == beam.length else -1)
        return found if given.ndim else float(found)

    def extremes(self) -> Extremes:
        """The largest and smallest influence, with the load's positions as `x`."""
        return self._solution.extremes("deflection")

    def to_dict(self) -> dict[str, Any]:
        table = self._solution.to_dict()
        return {"position": table["x"], self.field: table["deflection"]}

    def plot(self, ax: Any = None, *, title: str | None = None) -> Any:
        """Draw the line. Takes and returns matplotlib axes."""
        from ritz.output import charts

        curve, length = self._solution._curve("deflection"), self._solution.beam.length
        return charts.influence(curve, self.field, self.at, length, ax, title or self._heading)

    @property
    def _heading(self) -> str:
        return f"Influence line for the {self.field.replace('_', ' ')} at x = {self.at:g}"

    def _report(self) -> list[str | Columns]:
        value, position = zip(*self.extremes(), strict=True)
        return [self._heading, {"extreme": ("max", "min"), "value": value, "load at": position}]


def influence(beam: Beam, field: str, at: float) -> Influence:
    """The influence line of a field, `soil_reaction` or `pressure` at `at`, from one solve by reciprocity.

    It is the deflection under the load that does work on that field: a unit force, couple, kink or offset.
    Settlements do not scale with the load, and are no part of it.
    """
    require_linear(beam, "influence")
    field = checks.choice(field, "field", QUANTITIES)
    at = next(iter(Loading(beam, PointLoad(1.0, stations(beam, np.array([checks.number(at, "at")]))[0])).jumps))
    if any(support.settlement for support in beam.supports):
        beam = beam.replace(supports=[replace(support, settlement=0.0) for support in beam.supports])
    return Influence(field, at, solve(beam, _dual(beam, field, at)))


def _dual(beam: Beam, field: str, at: float) -> list[Load]:
    if field in FIELDS:
        return [(PointLoad(1, at), Couple(1, at), Kink(-1, at), Offset(1, at))[FIELDS.index(field)]]
    EI, k = (profile(beam, name, np.array([at - 1, at + 1]))(np.array([at]))[0] for name in ("EI", "k"))
    width = bearing_width(beam) if field == "pressure" else 1.0
    return [PointLoad(k / width, at), Kink(-beam.shear_layer / EI / width, at)]


class Governing(NamedTuple):
    """An extreme at the station `x`, with each axle at its own `at` plus `position`."""

    value: Any
    x: Any
    position: Any


@dataclass(frozen=True, eq=False)
class Governed:
    max: Governing
    min: Governing


class Envelope(Tabular):
    """The extremes over every position of a group of axles, from the first one's arrival to the last one's leaving."""

    beam: Beam
    axles: tuple[PointLoad, ...]
    _resting: Solution

    def __init__(self, beam: Beam, axles: tuple[PointLoad, ...]) -> None:
        self.__dict__.update(beam=beam, axles=axles, _resting=solve(beam))

    def at(self, field: str, x: Any) -> Governed:
        """The extremes of a field at each of the stations `x`, exact over all positions of the group."""
        field, given = checks.choice(field, "field", QUANTITIES), checks.array(x, "x")
        at = stations(self.beam, given.ravel())
        high, high_at, low, low_at = (column.reshape(given.shape)[()] for column in self._rows(field, at).T)
        at = at.reshape(given.shape)[()]
        return Governed(Governing(high, at, high_at), Governing(low, at, low_at))

    def extremes(self, field: str) -> Governed:
        """The extremes of a field anywhere on the beam, with their stations and the governing positions."""
        field = checks.choice(field, "field", QUANTITIES)
        return Governed(self._search(field, 1), self._search(field, -1))

    def to_dict(self) -> dict[str, Any]:
        """The envelope of the four fields along the beam."""
        columns = {"x": self._grid.copy()}
        for field in FIELDS:
            columns[f"{field}_max"], _, columns[f"{field}_min"], _ = self._rows(field, self._grid).T
        return columns

    def plot(self, field: str = "moment", ax: Any = None, *, title: str | None = None) -> Any:
        """Draw the envelope of a field. Takes and returns matplotlib axes."""
        from ritz.output import charts

        field = checks.choice(field, "field", QUANTITIES)
        x = merge([subdivide(self._grid, 2), [extreme.x for extreme in vars(self.extremes(field)).values()]])
        high, _, low, _ = self._rows(field, x).T
        return charts.band(x, high, low, field, ax, title or self._heading)

    @cached_property
    def _known(self) -> dict[tuple[str, float], list[float]]:
        return {}

    @cached_property
    def _grid(self) -> Array:
        """Stations a quarter of the decay length apart, and just either side of each end, support and step."""
        structure, length = Structure.of(Loading(self.beam, ())), self.beam.length
        breaks = structure.breaks
        grid = subdivide(breaks, np.diff(breaks) / min(structure.decay_length() / 4, length / 40))
        return merge([grid, (breaks - 4 * SNAP * length).clip(0), [4 * SNAP * length]])

    def _rows(self, field: str, x: Array) -> Array:
        """(max, its position, min, its position) at each station."""
        with Progress(f"Moving the axles for the {field}", len(x)) as progress:
            for at in x.tolist():
                if (field, at) not in self._known:
                    self._known[field, at] = self._cross(field, at)
                progress.advance()
        return np.reshape([self._known[field, at] for at in x.tolist()], (-1, 4))

    def _cross(self, field: str, at: float) -> list[float]:
        line = influence(self.beam, field, at)._solution._curve("deflection")
        total = reduce(add, (line.with_edges(line.edges - axle.at) * axle.value for axle in self.axles))
        both = Piecewise(total.edges, np.stack([total.coefficients, -total.coefficients], axis=1))
        (high, low), (high_at, low_at) = roots.maximum(both)
        resting = getattr(self._resting, field)(at)
        return [resting + high, high_at, resting - low, low_at]

    def _search(self, field: str, sign: int) -> Governing:
        """Halve every interval that, by the envelope's curvature beside it, could hold more than the best so far."""
        x = self._grid
        for _ in range(_ROUNDS):
            rows = self._rows(field, x)
            values, positions = sign * rows[:, 1 - sign], rows[:, 2 - sign]
            widths = np.diff(x)
            slopes = np.where(widths > 8 * SNAP * self.beam.length, np.diff(values) / widths, np.nan)
            bend = np.r_[0, np.nan_to_num(-2 * np.diff(slopes) / (widths[1:] + widths[:-1])).clip(0), 0]
            hope = np.maximum(values[1:], values[:-1]) + np.maximum(bend[1:], bend[:-1]) * widths**2 / 2
            promising = (hope > values.max() + 1e-11 * np.abs(rows[:, ::2]).max()) & (
                widths > 32 * SNAP * self.beam.length
            )
            best = Governing(float(sign * values.max()), float(x[values.argmax()]), float(positions[values.argmax()]))
            if not promising.any():
                break
            x = subdivide(x, 1 + promising)
        return best

    @property
    def _heading(self) -> str:
        return f"Envelope under {len(self.axles)} moving axle{'s' * (len(self.axles) > 1)}"

    def _report(self) -> list[str | Columns]:
        fields = ("deflection", "moment", "shear")
        rows = [(field, name, *found) for field in fields for name, found in vars(self.extremes(field)).items()]
        return [
            self._heading,
            dict(zip(("field", "extreme", "value", "x", "position"), zip(*rows, strict=True), strict=True)),
        ]

    def __repr__(self) -> str:
        return f"<{self._heading}>"


def envelope(beam: Beam, axles: Loads) -> Envelope:
    """The extremes as a group of `PointLoad`s crosses a finite beam. Their `at` gives their places in the group."""
    require_finite(beam, "envelope")
    require_linear(beam, "envelope")
    found = as_tuple(axles)
    if not found or not all(isinstance(axle, PointLoad) for axle in found):
        raise InputError(f"axles must be one or more PointLoads, not {found!r}.")
    return Envelope(beam, found)  # type: ignore[arg-type]
