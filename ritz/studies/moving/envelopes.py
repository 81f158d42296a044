"""Envelopes under a moving group of loads."""

import math
from dataclasses import dataclass, field
from functools import cached_property
from typing import TYPE_CHECKING, Any, Generic, NamedTuple, overload

import numpy as np
from numpy.typing import ArrayLike

from ritz.beam import Beam, profile
from ritz.energy import POTENTIAL
from ritz.errors import InputError
from ritz.inputs.units import Measure, Units, labelled
from ritz.loads import GroundMovement, Load, PointLoad, Spread
from ritz.numerics.polynomial import merge, subdivide
from ritz.numerics.progress import Progress
from ritz.numerics.values import Array
from ritz.output.tables import Columns, Tabular, columns_of
from ritz.problem.capabilities import require_supported
from ritz.problem.loading import Component, Loading, Loads, as_tuple
from ritz.problem.stations import anchors, lengths, rounding_distance, station, stations
from ritz.problem.structure import Structure
from ritz.problem.unbounded import buckling_load, slowest_decay
from ritz.results.functions import Quantity, Value
from ritz.results.outcome import checked_quantity
from ritz.solution import Solution
from ritz.solver import solve
from ritz.studies.moving.crossing import SIGNS, Crossing, Group
from ritz.studies.moving.lines import FADING, influence_lines

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_LOCAL_PROPERTIES = (*(effect.coefficient for effect in POTENTIAL), "width")
_MOST_ROUNDS = 30
"""The most rounds, of which about eight are usual."""
_PARTS = 6
"""Into which an interval between two stations is cut in each round of the search."""
_TOLERANCE = 1e-11
"""An interval that could add less than this share of the extreme is not cut."""
_CURVATURE_MARGIN = 3
"""The envelope may be this many times more curved within an interval than beside it."""
_NEARLY_GOVERNING = 0.05
"""New stations are searched exactly within this share of the extreme, so that the curvature there is true."""
_STATIONS_IN_A_BLOCK = 48
_LOADS_IN_A_BLOCK = 4000
_BLOCK_LENGTH = 40
"""Stations share one solve up to this many of them, this many times the loads, and this many decay lengths."""
_NUDGE = 4
"""Stations beside a jump stand this many rounding distances from it."""
_ROOM_TO_CUT = 8
"""An interval that is no wider than this many of those is left whole."""
_CLOSED_IN_ON = 4
_CLOSING_IN = float(_PARTS) ** -np.arange(1, 6)
"""For each extreme, so many sides of breaks get further stations, at these shares of the interval beside them."""
_LEAST_SHARE_OF_BUCKLING = 0.1
"""Nearer than this to buckling, a disturbance dies out too slowly for any stretch to count as far from all."""
_NARROWEST_LOAD = 1e-4
"""(width / decay length) to the power of the load's degree plus one. Integrating by parts divides by that."""
_PLOTTED_STATIONS = 400
"""A plot with fewer gets a station between each two."""
_FEWEST_STATIONS = 40
"""The stations on a beam that is short beside its decay length."""


class _Extremes(NamedTuple):
    """At each station, the largest value of a field and the largest of its negative: shape (2, stations)."""

    values: Array
    positions: Array
    uncertainty: Array
    """Zero where the value was searched for exactly, and not only screened."""


class Governing(NamedTuple, Generic[Value]):
    """An extreme under a moving group of loads."""

    value: Value
    """The value, with its sign."""
    x: Value
    """The station."""
    position: Value
    """Each moving load then stands at its own place plus this."""


@dataclass(frozen=True, eq=False)
class Governed(Generic[Value]):
    """The two extremes of a field over every position of the loads."""

    max: Governing[Value]
    """The largest value."""
    min: Governing[Value]
    """The smallest value."""


@dataclass(frozen=True, eq=False, repr=False)
class Envelope(Tabular):
    """The extremes over every position of a group of loads, from the first one's arrival to the last one's leaving."""

    beam: Beam
    """The beam as it was given."""
    axles: tuple[Load, ...]
    """The loads that move."""
    start: float
    """Where the stretch that is reported on starts."""
    end: float
    """Where it ends."""
    _group: Group
    _standing: Solution
    _by_field: dict[str, Governed] = field(default_factory=dict)

    @overload
    def at(self, field: Quantity, x: float | str) -> Governed[float]: ...  # type: ignore[overload-overlap]
    @overload
    def at(self, field: Quantity, x: ArrayLike) -> Governed[Array]: ...
    def at(self, field: Quantity, x: ArrayLike) -> Governed[Any]:
        """The extremes of a field at each of the stations `x`, exact over all positions of the group.

        Args:
            field: The name of a field, such as "moment" or "pressure".
            x: A station, or an array of them.
        """
        given = lengths(self.beam, x)
        at = stations(self.beam, given.ravel())
        values, positions, _ = self._at(self._name(field), at)
        high, low = (
            Governing(*(each.reshape(given.shape)[()] for each in (value, at, position)))
            for value, position in zip(SIGNS * values, positions, strict=True)
        )
        return Governed(high, low)

    def extremes(self, field: Quantity) -> Governed:
        """The extremes of a field anywhere from `start` to `end`, with their stations and the governing positions.

        Args:
            field: The name of a field, such as "moment" or "pressure".
        """
        if (name := self._name(field)) not in self._by_field:
            self._by_field[name] = self._search(name)
        return self._by_field[name]

    def to_dict(self, x: ArrayLike | None = None) -> dict[str, Any]:
        """The envelope of the fields, as a dict of columns.

        Args:
            x: The stations, by default from `start` to `end`.
        """
        columns = {"x": self._grid.copy() if x is None else stations(self.beam, lengths(self.beam, x).ravel())}
        for name in self._standing.outcome.field_names:
            columns[f"{name}_max"], columns[f"{name}_min"] = SIGNS * self._at(name, columns["x"]).values
        return columns

    def plot(self, field: Quantity = "moment", ax: Any = None, *, title: str | None = None) -> "Axes":
        """Draw the envelope of a field.

        Args:
            field: The name of a field, such as "moment" or "pressure".
            ax: The matplotlib axes to draw on, which are returned. By default they are new.
            title: A title for the plot.
        """
        from ritz.output import charts

        name = self._name(field)
        extremes = self.extremes(field)
        x = merge(
            [subdivide(self._grid, 2 if len(self._grid) < _PLOTTED_STATIONS else 1), [extremes.max.x, extremes.min.x]]
        )
        high, low = SIGNS * self._at(name, x).values
        return charts.band(x, high, low, name, self._units(), ax, title or self._heading)

    def _name(self, field: str) -> str:
        name = checked_quantity(self.beam, field)
        if name in ("soil_reaction", "pressure") and self.beam.GA and self.beam.shear_layer:
            raise InputError(
                f"The envelope of the {name} cannot be combined with both GA and a shear_layer, which then takes a "
                "part of each load directly, at a point."
            )
        return name

    @cached_property
    def _structure(self) -> Structure:
        return Structure.of(self._standing.outcome.loading)

    @cached_property
    def _breaks(self) -> Array:
        return merge([self._structure.breaks, profile(self.beam, "width", self._structure.span).edges])

    @cached_property
    def _grid(self) -> Array:
        """Stations a quarter of the decay length apart, and just either side of each end, support, step and load."""
        structure = self._structure
        nudge = _NUDGE * rounding_distance(self.beam)
        breaks = merge([self._breaks, self._standing.outcome.loading.breaks])
        breaks = merge([breaks[(breaks > self.start) & (breaks < self.end)], [self.start, self.end]])
        widths = np.diff(breaks)
        step = min(structure.decay_length / 4, (self.end - self.start) / _FEWEST_STATIONS)
        # The search reads the envelope's curvature from the stations between two breaks.
        grid = subdivide(breaks, np.maximum(widths / step, 3 * (widths > 16 * nudge)))
        return merge([grid, (breaks - nudge).clip(self.start), [min(self.start + nudge, self.end)]])

    @cached_property
    def _uniform_stretches(self) -> list[tuple[float, float]]:
        """Where the beam is uniform, with no end, support or step within reach."""
        beam = self.beam
        breaks = self._breaks.copy()
        stretches = []
        curves = {name: profile(beam, name, self._structure.span) for name in _LOCAL_PROPERTIES if getattr(beam, name)}
        if any(len(curve.coefficients) > 1 for curve in curves.values()):
            return []
        if beam.length == math.inf:
            breaks[[0, -1]] = anchors(beam)[0], math.inf
        for i in np.flatnonzero(np.diff(breaks) > 2 * FADING * self._structure.decay_length):
            local = {name: float(curve(self._breaks[[i]])[0]) for name, curve in curves.items()}
            if local.get("k") and (local_beam := Beam.infinite(**local)).axial < (
                1 - _LEAST_SHARE_OF_BUCKLING
            ) * buckling_load(local_beam):
                reach = FADING / slowest_decay(local_beam)
                stretches.append((breaks[i] + reach, breaks[i + 1] - reach))
        return stretches

    def _representatives(self, x: Array) -> Array:
        """All the stations on a uniform stretch have the envelope of the first."""
        representatives = x.copy()
        for start, end in self._uniform_stretches:
            inside = (x > start) & (x < end)
            representatives[inside] = x[inside][:1]
        return representatives

    def _at(self, name: str, x: Array, best: Array | None = None, margin: float = 0.0) -> _Extremes:
        """With the `best` values so far, which it raises, a station is only screened unless it comes near those."""
        x = self._standing.outcome.jumps.onto(x)
        representatives = self._representatives(x)
        standing = SIGNS * self._standing.outcome.values(name, x, False).astype(float)
        distinct, index = np.unique(representatives, return_inverse=True)
        most_standing = np.full((2, len(distinct)), -np.inf)
        for side in (0, 1):
            np.maximum.at(most_standing[side], index, standing[side])

        values, positions, uncertainty = np.zeros((3, 2, len(distinct)))
        reach = 0.0
        with Progress(f"Moving the loads for the {name}", len(distinct)) as progress:
            for block in self._blocks(distinct):
                lines = influence_lines(self.beam, self._structure, name, distinct[block], reach)
                crossing = Crossing(self._group, lines, rounding_distance(self.beam))
                reach = lines.reach
                wanted = np.ones((2, len(block)), bool)
                if best is not None:
                    values[:, block], uncertainty[:, block] = crossing.screen()
                    totals = values[:, block] + most_standing[:, block]
                    np.maximum(best, (totals - uncertainty[:, block]).max(axis=1), out=best)
                    wanted = totals + uncertainty[:, block] >= best[:, None] - margin * np.abs(best).max()
                for side in np.flatnonzero(wanted.any(axis=1)).tolist():
                    searched = block[wanted[side]]
                    values[side, searched], positions[side, searched] = crossing.search(side, wanted[side])
                    uncertainty[side, searched] = 0
                    if best is not None:
                        best[side] = max(best[side], (values[side, searched] + most_standing[side, searched]).max())
                progress.advance(len(block))
        return _Extremes(
            values[:, index] + standing, positions[:, index] + (x - representatives), uncertainty[:, index]
        )

    def _blocks(self, x: Array) -> list[Array]:
        """The indices of stations that share one solve. The ends often govern, so those come first."""
        size = max(min(_STATIONS_IN_A_BLOCK, _LOADS_IN_A_BLOCK // len(self._group.marks)), 1)
        length = _BLOCK_LENGTH * self._structure.decay_length
        blocks = []
        first = 0
        while first < len(x):
            last = min(first + size, int(x.searchsorted(x[first] + length, "right")))
            blocks.append(np.arange(first, last))
            first = last
        return blocks[-1:] + blocks[:-1]

    def _search(self, name: str) -> Governed:
        """Cut up every interval between stations that could hold more than the best so far, until none is left."""
        x = self._grid
        best = np.full(2, -np.inf)
        extremes = self._at(name, x, best)
        revisited = np.empty(0)
        narrowest = _ROOM_TO_CUT * _NUDGE * rounding_distance(self.beam)
        beside_breaks = self._beside_governing_breaks(extremes.values + extremes.uncertainty, narrowest)
        for _ in range(_MOST_ROUNDS):
            exact_best = np.where(extremes.uncertainty > 0, -np.inf, extremes.values).max(axis=1, keepdims=True)
            upper = _upper_estimates(x, extremes.values + extremes.uncertainty, narrowest / 4)
            promising = upper > exact_best + _TOLERANCE * np.abs(extremes.values).max()
            # The curvature beside a promising interval must come from exact values before it is cut.
            beside = np.array([np.convolve(row, np.ones(4))[1:-1] > 0 for row in promising])
            new = np.setdiff1d(x[(beside & (extremes.uncertainty > 0)).any(axis=0)], revisited)
            if not len(new):
                parts = np.where(promising.any(axis=0) & (np.diff(x) > narrowest), _PARTS, 1)
                new = np.setdiff1d(merge([subdivide(x, parts), beside_breaks]), x)
            if not len(new):
                break
            revisited = np.concatenate([revisited, new])
            further = self._at(name, new, best, _NEARLY_GOVERNING)
            x, order = np.unique(np.concatenate([new, x]), return_index=True)
            extremes = _Extremes(*np.concatenate([further, extremes], axis=-1)[..., order])
        winners = np.where(extremes.uncertainty > 0, -np.inf, extremes.values).argmax(axis=1)
        high, low = (
            Governing(float(SIGNS[side, 0] * extremes.values[side, i]), float(x[i]), float(extremes.positions[side, i]))
            for side, i in enumerate(winners)
        )
        return Governed(high, low)

    def _beside_governing_breaks(self, values: Array, narrowest: float) -> Array:
        """Stations that close in on the breaks where the `values` on the grid are nearest to governing.

        Another position of the group may take over just beside a break, which the curvature further off does not show.
        """
        x = self._grid
        widths = np.diff(x)
        # The grid has a very narrow interval at each break, so a break is where wide and narrow ones meet.
        change = np.diff(np.r_[0, widths > narrowest, 0])
        sides = np.flatnonzero(change)
        away = change[sides] * widths[sides - (change[sides] < 0)]
        ranked = np.argsort(-values[:, sides], axis=1)[:, :_CLOSED_IN_ON]
        least = values.max(axis=1, keepdims=True) - _NEARLY_GOVERNING * np.abs(values).max()
        chosen = ranked[np.take_along_axis(values[:, sides], ranked, axis=1) >= least]
        distances = away[chosen, None] * _CLOSING_IN
        return np.asarray((x[sides[chosen], None] + distances)[np.abs(distances) > narrowest])

    def _units(self) -> Units | None:
        return self.beam.prepared.units

    @property
    def _heading(self) -> str:
        kind = "load" if self._group.patches else "axle"
        return f"Envelope under {len(self.axles)} moving {kind}{'s' * (len(self.axles) > 1)}"

    def _report(self) -> list[str | Columns]:
        rows = [
            (labelled(name, self._units()), side, *governing)
            for name in ("deflection", "moment", "shear")
            for side, governing in vars(self.extremes(name)).items()
        ]
        table = self._with_units(columns_of(("field", "extreme", "value", "x", "position"), rows))
        return [f"{self._heading}, from x = {self.start:g} to {self.end:g}", table]

    def __repr__(self) -> str:
        return f"<{self._heading}>"


def _upper_estimates(x: Array, values: Array, narrowest: float) -> Array:
    """On each interval, the top of a parabola through its ends that is more curved than the values beside it."""
    widths = np.diff(x)
    slopes = np.where(widths > narrowest, np.diff(values) / widths, np.nan)  # A narrow one is a jump.
    curvatures = np.nan_to_num(-2 * np.diff(slopes) / (widths[1:] + widths[:-1])).clip(0)
    curvatures = np.pad(curvatures, ((0, 0), (1, 1)))
    rise_at_middle = _CURVATURE_MARGIN * np.maximum(curvatures[:, 1:], curvatures[:, :-1]) * widths**2 / 8
    tilt = np.abs(np.diff(values))
    # The steeper the chord, the nearer the top is to its higher end.
    share = 1 - tilt / np.maximum(4 * rise_at_middle, tilt + np.finfo(float).tiny)
    return np.asarray(np.maximum(values[:, 1:], values[:, :-1]) + rise_at_middle * share**2)


def envelope(
    beam: Beam, axles: Loads, *, standing: Loads = (), start: Measure | None = None, end: Measure | None = None
) -> Envelope:
    """The extremes as a group of loads slowly crosses the beam.

    Args:
        beam: The beam.
        axles: The point, uniform and linear loads that move. Their own positions are their places in the group.
        standing: Loads that stay where they are.
        start: Where the stretch that is reported on starts, by default the left end.
        end: Where it ends, by default the right end.

    >>> span = ritz.Beam(length=8, EI=1, k=0, ends="hinged")
    >>> found = ritz.envelope(span, ritz.PointLoad(10, at=0), standing=ritz.UniformLoad(1))
    >>> round(found.extremes("moment").max.value, 9)
    28.0
    """
    require_supported("envelope", beam)
    moving = as_tuple(axles, beam)
    resting = solve(beam, standing)
    breaks = resting.outcome.loading.breaks
    first, last = (
        default if at is None else station(beam, at, name, breaks)
        for at, default, name in ((start, breaks[0], "start"), (end, breaks[-1], "end"))
    )
    if first >= last:
        raise InputError(f"The stretch must start before it ends, but has start = {first} and end = {last}.")
    return Envelope(beam, moving, first, last, _group(moving, resting.outcome.structure.decay_length), resting)


def _group(loads: tuple[Load, ...], decay_length: float) -> Group:
    for load in loads or [None]:
        if not isinstance(load, PointLoad | Spread) or isinstance(load, GroundMovement):
            raise InputError(f"axles must be one or more PointLoads, or distributed loads, not {load!r}.")
        if isinstance(load, Spread) and (load.start is None or load.end is None or math.isinf(load.end - load.start)):
            raise InputError(f"A moving {load} needs a start and an end. Give a load that stays as standing.")
    loading = Loading(Beam.infinite(EI=1, k=4), loads)
    for patch in loading.patches:
        if len(patch.coefficients) > 2:
            raise InputError("A moving DistributedLoad must be straight between its points. Give it as a table.")
        if ((patch.end - patch.start) / decay_length) ** len(patch.coefficients) < _NARROWEST_LOAD:
            raise InputError(
                f"The moving load from {patch.start} to {patch.end} is too narrow to keep its digits. Give a PointLoad."
            )
    offsets = sorted(loading.jumps)
    if not offsets and not loading.patches:
        raise InputError("The moving loads have no length.")
    return Group(np.array(offsets), np.array([-loading.jumps[at][Component.FORCE] for at in offsets]), loading.patches)
