"""Envelopes under a moving group of loads."""

import math
from dataclasses import dataclass, field
from functools import cached_property
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ritz.beam import Beam, profile
from ritz.energy import POTENTIAL
from ritz.errors import InputError
from ritz.inputs.units import Units, labelled
from ritz.loads import GroundMovement, Load, PointLoad, Spread
from ritz.numerics.polynomial import merge, subdivide
from ritz.numerics.progress import Progress
from ritz.numerics.values import Array
from ritz.output.tables import Columns, Tabular, columns_of
from ritz.problem.capabilities import require_supported
from ritz.problem.loading import FORCE, Loading, Loads, as_tuple
from ritz.problem.stations import anchors, lengths, rounding_distance, station, stations
from ritz.problem.structure import Structure
from ritz.problem.unbounded import buckling_load, slowest_decay
from ritz.results.functions import Quantity
from ritz.results.outcome import checked_quantity
from ritz.solution import Solution
from ritz.solver import solve
from ritz.studies.moving.crossing import Crossing, Group, Rivals
from ritz.studies.moving.lines import FADING, influence_lines

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_LOCAL = (*(effect.coefficient for effect in POTENTIAL), "width")
_ROUNDS = 30
_PARTS = 6
_SIGNS = np.array([[1], [-1]])


class Governing(NamedTuple):
    """An extreme at the station `x`, with each moving load at its own place plus `position`."""

    value: Any
    x: Any
    position: Any


@dataclass(frozen=True, eq=False)
class Governed:
    max: Governing
    min: Governing


@dataclass(frozen=True, eq=False, repr=False)
class Envelope(Tabular):
    """The extremes over every position of a group of loads, from the first one's arrival to the last one's leaving."""

    beam: Beam
    axles: tuple[Load, ...]
    start: float
    end: float
    _group: Group
    _standing: Solution
    _found: dict[str, Governed] = field(default_factory=dict)

    def at(self, field: Quantity, x: ArrayLike) -> Governed:
        """The extremes of a field at each of the stations `x`, exact over all positions of the group."""
        given = lengths(self.beam, x)
        at = stations(self.beam, given.ravel())
        high, low = self._rows(self._name(field), at).reshape(2, 2, *given.shape)
        at = at.reshape(given.shape)[()]
        return Governed(Governing(high[0], at, high[1]), Governing(low[0], at, low[1]))

    def extremes(self, field: Quantity) -> Governed:
        """The extremes of a field anywhere from `start` to `end`, with their stations and the governing positions."""
        if (name := self._name(field)) not in self._found:
            self._found[name] = self._search(name)
        return self._found[name]

    def to_dict(self, x: ArrayLike | None = None) -> dict[str, Any]:
        """The envelope of the fields, at `x` or else from `start` to `end`."""
        columns = {"x": self._grid.copy() if x is None else stations(self.beam, lengths(self.beam, x).ravel())}
        for name in self._standing.outcome.field_names:
            columns[f"{name}_max"], columns[f"{name}_min"] = self._rows(name, columns["x"])[:, 0]
        return columns

    def plot(self, field: Quantity = "moment", ax: Any = None, *, title: str | None = None) -> "Axes":
        """Draw the envelope of a field. Takes and returns matplotlib axes."""
        from ritz.output import charts

        name, found = self._name(field), self.extremes(field)
        x = merge([subdivide(self._grid, 2 if len(self._grid) < 400 else 1), [found.max.x, found.min.x]])
        high, low = self._rows(name, x)[:, 0]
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
        structure, nudge = self._structure, 4 * rounding_distance(self.beam)
        breaks = merge([self._breaks, self._standing.outcome.loading.breaks])
        breaks = merge([breaks[(breaks > self.start) & (breaks < self.end)], [self.start, self.end]])
        widths, step = np.diff(breaks), min(structure.decay_length / 4, (self.end - self.start) / 40)
        # The search reads the envelope's curvature from the stations between two breaks.
        grid = subdivide(breaks, np.maximum(widths / step, 3 * (widths > 16 * nudge)))
        return merge([grid, (breaks - nudge).clip(self.start), [min(self.start + nudge, self.end)]])

    @cached_property
    def _quiet_stretches(self) -> list[tuple[float, float]]:
        """Where the beam is uniform, with no end, support or step within reach."""
        beam, breaks, found = self.beam, self._breaks.copy(), []
        curves = {name: profile(beam, name, self._structure.span) for name in _LOCAL if getattr(beam, name)}
        if any(len(curve.coefficients) > 1 for curve in curves.values()):
            return []
        if beam.length == math.inf:
            breaks[[0, -1]] = anchors(beam)[0], math.inf
        for i in np.flatnonzero(np.diff(breaks) > 2 * FADING * self._structure.decay_length):
            local = {name: float(curve(self._breaks[[i]])[0]) for name, curve in curves.items()}
            if local.get("k") and (endless := Beam.infinite(**local)).axial < 0.9 * buckling_load(endless):
                reach = FADING / slowest_decay(endless)
                found.append((breaks[i] + reach, breaks[i + 1] - reach))
        return found

    def _twins(self, x: Array) -> Array:
        """All the stations on a quiet stretch have the envelope of the first."""
        twins = x.copy()
        for start, end in self._quiet_stretches:
            quiet = (x > start) & (x < end)
            twins[quiet] = x[quiet][:1]
        return twins

    def _rows(self, name: str, x: Array, best: Array | None = None) -> Array:
        """Shape (2, 2, stations): (max, its position) and (min, its position).

        With the `best` (max, −min) so far, which it updates, stations that cannot rival those are only screened.
        """
        beam = self.beam
        x = self._standing.outcome.jumps.onto(x)
        twins, standing = self._twins(x), self._standing.outcome.values(name, x, False).astype(float)
        own, index = np.unique(twins, return_inverse=True)
        added, found = np.full((2, len(own)), -np.inf), np.empty((2, 2, len(own)))
        for row, values in zip(added, _SIGNS * standing, strict=True):
            np.maximum.at(row, index, values)
        with Progress(f"Moving the loads for the {name}", len(own)) as progress:
            for block in self._blocks(own):
                crossing = Crossing(
                    self._group, influence_lines(beam, self._structure, name, own[block]), rounding_distance(beam)
                )
                found[..., block] = crossing.extremes(None if best is None else Rivals(best, added[:, block]))
                if best is not None:
                    np.maximum(best, (_SIGNS * found[:, 0, block] + added[:, block]).max(axis=1), out=best)
                progress.advance(len(own[block]))
        return np.asarray(found[..., index] + np.array([standing, x - twins]))

    def _blocks(self, x: Array) -> list[slice]:
        """Runs of stations that are few and close enough to share one solve."""
        size, width = max(min(48, 4000 // len(self._group.marks)), 1), 40 * self._structure.decay_length
        first, found = 0, []
        while first < len(x):
            last = min(first + size, int(x.searchsorted(x[first] + width, "right")))
            found.append(slice(first, last))
            first = last
        return found

    def _search(self, name: str) -> Governed:
        """Cut up every interval that, by the envelope's curvature beside it, could hold more than the best so far."""
        x, best = self._grid, np.full(2, -np.inf)
        rows, nudge = self._rows(name, x, best), rounding_distance(self.beam)
        for _ in range(_ROUNDS):
            values, widths = _SIGNS * rows[:, 0], np.diff(x)
            slopes = np.where(widths > 8 * nudge, np.diff(values) / widths, np.nan)
            bend = np.pad(np.nan_to_num(-2 * np.diff(slopes) / (widths[1:] + widths[:-1])).clip(0), ((0, 0), (1, 1)))
            # The top of a parabola through the interval's ends, with three times that curvature.
            hump, rise = 3 * np.maximum(bend[:, 1:], bend[:, :-1]) * widths**2 / 2, np.abs(np.diff(values))
            hope = (
                np.maximum(values[:, 1:], values[:, :-1]) + hump / 4 * (1 - rise / np.maximum(hump, rise + 1e-300)) ** 2
            )
            promising = (hope > values.max(axis=1, keepdims=True) + 1e-11 * np.abs(values).max()).any(axis=0)
            new = np.setdiff1d(subdivide(x, np.where(promising & (widths > 32 * nudge), _PARTS, 1)), x)
            if not len(new):
                break
            order = np.r_[x, new].argsort()
            x, rows = np.r_[x, new][order], np.concatenate([rows, self._rows(name, new, best)], axis=-1)[..., order]
        winners = (_SIGNS * rows[:, 0]).argmax(axis=1)
        return Governed(
            *(Governing(float(row[0, i]), float(x[i]), float(row[1, i])) for row, i in zip(rows, winners, strict=True))
        )

    def _units(self) -> Units | None:
        return self.beam.prepared.units

    @property
    def _heading(self) -> str:
        kind = "load" if self._group.patches else "axle"
        return f"Envelope under {len(self.axles)} moving {kind}{'s' * (len(self.axles) > 1)}"

    def _report(self) -> list[str | Columns]:
        rows = [
            (labelled(name, self._units()), side, *found)
            for name in ("deflection", "moment", "shear")
            for side, found in vars(self.extremes(name)).items()
        ]
        table = self._with_units(columns_of(("field", "extreme", "value", "x", "position"), rows))
        return [f"{self._heading}, from x = {self.start:g} to {self.end:g}", table]

    def __repr__(self) -> str:
        return f"<{self._heading}>"


def envelope(
    beam: Beam, axles: Loads, *, standing: Loads = (), start: float | None = None, end: float | None = None
) -> Envelope:
    """The extremes as a group of point, uniform and linear loads crosses the beam, on top of any `standing` loads.

    The loads' own positions are their places in the group. `start` and `end` limit the stretch that is reported on.

    >>> span = ritz.Beam(length=8, EI=1, k=0, ends="hinged")
    >>> found = ritz.envelope(span, ritz.PointLoad(10, at=0), standing=ritz.UniformLoad(1))
    >>> round(found.extremes("moment").max.value, 9)
    28.0
    """
    require_supported("envelope", beam)
    moving, resting = as_tuple(axles, beam), solve(beam, standing)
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
        if ((patch.end - patch.start) / decay_length) ** len(patch.coefficients) < 1e-4:
            raise InputError(
                f"The moving load from {patch.start} to {patch.end} is too narrow to keep its digits. Give a PointLoad."
            )
    offsets = sorted(loading.jumps)
    if not offsets and not loading.patches:
        raise InputError("The moving loads have no length.")
    return Group(np.array(offsets), np.array([-loading.jumps[at][FORCE] for at in offsets]), loading.patches)
