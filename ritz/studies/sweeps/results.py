"""The fields of one beam for whole arrays of EI and k."""

import math
import warnings
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, Generic, overload

import numpy as np
from numpy.typing import ArrayLike

from ritz._properties import PROFILES
from ritz.beam import Beam
from ritz.errors import InputError, UnstableError
from ritz.inputs import checks, limits
from ritz.inputs.units import Units
from ritz.numerics.polynomial import merge
from ritz.numerics.progress import Progress
from ritz.numerics.values import Array, read_only
from ritz.output.tables import Columns, Tabular
from ritz.problem.capabilities import require_supported
from ritz.problem.loading import Loads
from ritz.problem.stations import Jumps, lengths, stations
from ritz.results.functions import Extreme, Extremes, Quantity, QuantityFunctions, Side, Value, is_left
from ritz.results.outcome import checked_quantity
from ritz.studies.sweeps.cells import Cell, largest_of
from ritz.studies.sweeps.interpolation import Planner

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MOST_PLOTTED_EDGES = 400
"""More edges would not show in a plot."""
_PLOTTED_STATIONS = 301
"""The even stations that a plot has beside the edges of the pieces."""
_MOST_PRINTED_PEAKS = 10_000
"""A larger sweep prints without its peaks, which would keep the user waiting."""


@dataclass(frozen=True, eq=False)
class Bounds(Generic[Value]):
    """The largest and the smallest value at each station."""

    max: Value
    """The largest value."""
    min: Value
    """The smallest value."""


@dataclass(frozen=True, eq=False, repr=False)
class Sweep(QuantityFunctions[Array], Tabular):
    """Fields of shape `parameters + x`. A pair that is `unstable` gives NaN, never a number."""

    beam: Beam
    """The beam as it was given."""
    unstable: Array
    """True for each pair that buckles, is a mechanism or lifts off."""
    _pairs: Mapping[str, Array]
    _cells: Sequence[Cell]

    @property
    def shape(self) -> tuple[int, ...]:
        """The shape to which the parameters were broadcast."""
        return tuple(self.unstable.shape)

    def peak(self, field: Quantity) -> Array:
        """Each pair's largest absolute value of a field, anywhere along the beam.

        Args:
            field: The name of a field, such as "moment" or "pressure".
        """
        return self._largest(field, 0).value

    def extremes(self, field: Quantity) -> Extremes[Array]:
        """Each pair's largest and smallest value of a field, and their positions, as arrays.

        Args:
            field: The name of a field, such as "moment" or "pressure".
        """
        return Extremes(self._largest(field, 1), self._largest(field, -1))

    @overload
    def envelope(self, field: Quantity, x: float | str, side: Side = "right") -> Bounds[float]: ...  # type: ignore[overload-overlap]
    @overload
    def envelope(self, field: Quantity, x: ArrayLike, side: Side = "right") -> Bounds[Array]: ...
    def envelope(self, field: Quantity, x: ArrayLike, side: Side = "right") -> Bounds[Any]:
        """The largest and smallest value of a field over all pairs, at each station.

        Args:
            field: The name of a field, such as "moment" or "pressure".
            x: A station, or an array of them.
            side: At a jump, whether to give the value on its "right" or its "left".
        """
        if self.unstable.any():
            raise UnstableError(f"There is no envelope: {_instability(self.unstable, self._pairs)} Leave them out.")
        given = lengths(self.beam, x)
        high = np.full(given.size, -np.inf)
        low = np.full(given.size, np.inf)
        for _, values in self._at(checked_quantity(self.beam, field), given, side):
            high = np.maximum(high, values.max(axis=0))
            low = np.minimum(low, values.min(axis=0))
        return Bounds(high.reshape(given.shape)[()], low.reshape(given.shape)[()])

    def to_dict(self) -> dict[str, Any]:
        """A row for each pair: its parameters, its peak deflection and moment, and whether it is unstable."""
        peaks = {f"peak_{field}": np.ravel(self.peak(field)) for field in ("deflection", "moment")}
        return {
            **{name: read_only(values) for name, values in self._pairs.items()},
            **peaks,
            "unstable": self.unstable.ravel(),
        }

    def plot(self, field: Quantity = "moment", ax: Any = None, *, title: str | None = None) -> "Axes":
        """Draw the envelope of a field over all pairs.

        Args:
            field: The name of a field, such as "moment" or "pressure".
            ax: The matplotlib axes to draw on, which are returned. By default they are new.
            title: A title for the plot.
        """
        from ritz.output import charts

        name = checked_quantity(self.beam, field)
        edges = max((cell.curves[name].edges for cell in self._cells), key=len, default=np.array([0.0, 1]))
        x = merge(
            [edges if len(edges) < _MOST_PLOTTED_EDGES else [], np.linspace(edges[0], edges[-1], _PLOTTED_STATIONS)]
        )
        before = self.envelope(field, x, "left")
        after = self.envelope(field, x)
        high = np.column_stack([before.max, after.max]).ravel()
        low = np.column_stack([before.min, after.min]).ravel()
        heading = title or f"Envelope over {self.unstable.size:,} pairs of EI and k"
        return charts.band(x.repeat(2), high, low, name, self._units(), ax, heading)

    def _field(self, name: str, x: Any, side: str) -> Any:
        given = lengths(self.beam, x)
        size = self.unstable.size * given.size
        limits.require(size, limits.RESULT_VALUES, "pairs × stations", "Use envelope or peak.")
        table = np.full((self.unstable.size, given.size), np.nan)
        for members, values in self._at(checked_quantity(self.beam, name), given, side):
            table[members] = values
        return table.reshape(self.shape + given.shape)[()]

    def _at(self, name: str, given: Array, side: str) -> Iterator[tuple[Array, Array]]:
        x = stations(self.beam, given.ravel())
        left = is_left(side)
        EI, k = self._pairs.values()
        with Progress("Evaluating the sweep", self.unstable.size) as progress:
            for cell in self._cells:
                curve = cell.curves[name]
                at = Jumps(self.beam, curve.edges).snap(x.clip(*curve.edges[[0, -1]]), left)
                for members, values in cell.rows(name, EI, k, curve(at, left)):
                    yield members, values
                    progress.advance(len(members))

    def _largest(self, field: str, sign: int) -> Extreme[Array]:
        """With a `sign` of 0, the largest in size."""
        name = checked_quantity(self.beam, field)
        extremes = np.full((2, self.unstable.size), np.nan)
        EI, k = self._pairs.values()
        with Progress(f"Finding each pair's extreme {field}", self.unstable.size) as progress:
            for members, values, x in largest_of(self._cells, name, sign, EI, k):
                extremes[0, members] = values
                extremes[1, members] = x
                progress.advance(len(members))
        value, x = extremes.reshape(2, *self.shape)
        return Extreme(value * (sign or 1), x)

    def _units(self) -> Units | None:
        return self.beam.prepared.units

    def _report(self) -> list[str | Columns]:
        shown = self.to_dict() if self.unstable.size <= _MOST_PRINTED_PEAKS else self._pairs
        rows = self._with_units({name: values for name, values in shown.items() if name != "unstable"})
        notes = [_instability(self.unstable, self._pairs)] if self.unstable.any() else []
        return [repr(self)[1:-1], repr(self.beam), rows, *notes]

    def __repr__(self) -> str:
        return f"<Sweep over {self.unstable.size:,} pairs of EI and k, of shape {self.shape}>"


def _instability(unstable: Array, pairs: Mapping[str, Array]) -> str:
    first = ", ".join(f"{name} = {values[unstable.argmax()]:g}" for name, values in pairs.items())
    return f"{unstable.sum():,} of {unstable.size:,} pairs buckle or are unstable, such as {first}."


def sweep(
    beam: Beam,
    loads: Loads = (),
    *,
    EI: ArrayLike | None = None,
    k: ArrayLike | None = None,
    EI_factor: ArrayLike | None = None,
    k_factor: ArrayLike | None = None,
) -> Sweep:
    """Solve a beam for broadcast arrays of EI and k, to 1e-8 of each field's peak.

    The pairs share their work, except on tensionless soil where both EI and k vary. Pairs that are unstable bring a
    warning, and are marked in `unstable`.

    Args:
        beam: The beam.
        loads: One load or several.
        EI: Bending stiffnesses, in place of the beam's own.
        k: Stiffnesses of the soil, in place of the beam's own.
        EI_factor: Factors on the beam's own EI, which may be a profile.
        k_factor: Factors on the beam's own k, which may be a profile.

    >>> ritz.sweep(ritz.Beam(length=10, EI=1, k=4), ritz.UniformLoad(8), k=[1, 2, 4]).deflection(3).round(7).tolist()
    [8.0, 4.0, 2.0]
    """
    require_supported("sweep", beam)
    if all(value is None for value in (EI, k, EI_factor, k_factor)):
        raise InputError("sweep needs values to sweep over: give EI, k, EI_factor or k_factor.")
    named = dict([_parameter(beam, "EI", EI, EI_factor), _parameter(beam, "k", k, k_factor)])
    try:
        shape = np.broadcast_shapes(*(values.shape for values in named.values()))
    except ValueError:
        shapes = " and ".join(str(values.shape) for values in named.values())
        raise InputError(
            f"EI and k have the shapes {shapes}, which do not broadcast. For a grid use EI[:, None]."
        ) from None
    limits.require(math.prod(shape), limits.PAIRS, "The number of pairs", "Sweep in several calls.")
    if not math.prod(shape):
        raise InputError("sweep was given an empty array.")
    pairs = {name: np.broadcast_to(values, shape).flatten() for name, values in named.items()}
    planner = Planner.of(beam, loads, *pairs.values())
    cells = []
    unstable = np.ones(math.prod(shape), bool)
    with Progress("Sweeping", unstable.size) as progress:
        for group in planner.groups():
            covered = 0
            for cell in planner.cover(group):
                cells.append(cell)
                unstable[cell.members] = False
                covered += len(cell.members)
                progress.advance(len(cell.members))
            progress.advance(len(group) - covered)
    if unstable.any():
        warnings.warn(f"{_instability(unstable, pairs)} Their fields are NaN; see .unstable.", stacklevel=2)
    return Sweep(beam, read_only(unstable.reshape(shape)), pairs, cells)


def _parameter(beam: Beam, name: str, values: Any, factors: Any) -> tuple[str, Array]:
    """The values of a uniform EI or k, or the factors on a profile, under the name that says which."""
    own = getattr(beam, name)
    if values is not None and factors is not None:
        raise InputError(f"Give {name} or {name}_factor, not both.")
    if values is not None and callable(own):
        raise InputError(f"This beam's {name} varies along it, so one value cannot replace it. Use {name}_factor.")
    if beam.prepared.units:
        values = beam.prepared.units.convert(values, PROFILES[name][0], name)
    label = name if factors is None else f"{name}_factor"
    numbers = checks.array(values if values is not None else 1.0 if factors is None else factors, label)
    may_vanish = name == "k" and beam.length < math.inf
    if numbers.size and (numbers.min() < 0 or (numbers.min() == 0 and not may_vanish)):
        raise InputError(f"{label} must be {'zero or ' * may_vanish}positive, but holds {numbers.min():g}.")
    return (f"{name}_factor", numbers) if callable(own) else (name, numbers if values is not None else numbers * own)
