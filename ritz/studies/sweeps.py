"""The fields of one beam for whole arrays of EI and k."""

import math
import warnings
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from ritz.beam import Beam
from ritz.errors import InputError, UnstableError
from ritz.inputs import checks, limits
from ritz.numerics import roots
from ritz.numerics.polynomial import Piecewise, merge
from ritz.numerics.progress import Progress
from ritz.numerics.values import Array, read_only
from ritz.output.tables import Columns, Tabular
from ritz.problem.loading import Loading, Loads, stations
from ritz.problem.structure import FIELDS
from ritz.results.fields import select
from ritz.solution import Extreme, Extremes, FieldFunctions, is_left
from ritz.studies.surrogate import Cell, Planner

_CHUNK = 1 << 18


@dataclass(frozen=True, eq=False)
class Bounds:
    """The largest and the smallest value at each station."""

    max: Any
    min: Any


class Sweep(FieldFunctions, Tabular):
    """Fields of shape `parameters + x`. A pair that is `unstable` gives NaN, never a number."""

    beam: Beam
    unstable: Array
    """True for each pair that buckles, is a mechanism or lifts off."""
    _pairs: dict[str, Array]
    _cells: list[Cell]

    def __init__(self, beam: Beam, pairs: dict[str, Array], cells: list[Cell], unstable: Array) -> None:
        self.__dict__.update(beam=beam, _pairs=pairs, _cells=cells, unstable=read_only(unstable))

    @property
    def shape(self) -> tuple[int, ...]:
        """The shape to which the parameters were broadcast."""
        return tuple(self.unstable.shape)

    def peak(self, field: str) -> Any:
        """Each pair's largest absolute value of a field, anywhere along the beam."""
        return self._largest(field, 1, absolute=True).value

    def extremes(self, field: str) -> Extremes:
        """Each pair's largest and smallest value of a field, and their positions, as arrays."""
        return Extremes(self._largest(field, 1), self._largest(field, -1))

    def envelope(self, field: str, x: Any, side: str = "right") -> Bounds:
        """The largest and smallest value of a field over all pairs, at each station."""
        if self.unstable.any():
            raise UnstableError(f"There is no envelope: {self._instability()} Leave them out.")
        given = checks.array(x, "x")
        high, low = np.full(given.size, -np.inf), np.full(given.size, np.inf)
        for _, values in self._at(_order(field), given, side):
            high, low = np.maximum(high, values.max(axis=0)), np.minimum(low, values.min(axis=0))
        return Bounds(high.reshape(given.shape)[()], low.reshape(given.shape)[()])

    def to_dict(self) -> dict[str, Any]:
        """A row for each pair: its parameters, its peak deflection and moment, and whether it is unstable."""
        peaks = {f"peak_{field}": np.ravel(self.peak(field)) for field in ("deflection", "moment")}
        return {
            **{name: read_only(values) for name, values in self._pairs.items()},
            **peaks,
            "unstable": self.unstable.ravel(),
        }

    def plot(self, field: str = "moment", ax: Any = None, *, title: str | None = None) -> Any:
        """Draw the envelope of a field over all pairs. Takes and returns matplotlib axes."""
        from ritz.output import charts

        field, edges = (
            FIELDS[_order(field)],
            max((cell.curves.edges for cell in self._cells), key=len, default=np.array([0.0, 1])),
        )
        x = merge([edges if len(edges) < 400 else [], np.linspace(edges[0], edges[-1], 301)])
        before, after = self.envelope(field, x, "left"), self.envelope(field, x)
        high, low = np.column_stack([before.max, after.max]).ravel(), np.column_stack([before.min, after.min]).ravel()
        return charts.band(
            x.repeat(2), high, low, field, ax, title or f"Envelope over {self.unstable.size:,} pairs of EI and k"
        )

    def _field(self, order: int, x: Any, side: str) -> Any:
        given = checks.array(x, "x")
        limits.require(
            self.unstable.size * given.size, limits.RESULT_VALUES, "pairs × stations", "Use envelope or peak."
        )
        found = np.full((self.unstable.size, given.size), np.nan)
        for members, values in self._at(order, given, side):
            found[members] = values
        return found.reshape(self.shape + given.shape)[()]

    def _at(self, order: int, given: Array, side: str) -> Iterator[tuple[Array, Array]]:
        x, left = stations(self.beam, given.ravel()), is_left(side)
        with Progress("Evaluating the sweep", self.unstable.size) as progress:
            for cell in self._cells:
                snapshots = select(cell.curves, order)(x.clip(*cell.curves.edges[[0, -1]]), left)
                yield from self._combined(cell, order, snapshots, progress)

    def _combined(self, cell: Cell, order: int, snapshots: Array, progress: Progress) -> Iterator[tuple[Array, Array]]:
        (EI, k), step = self._pairs.values(), max(_CHUNK // (snapshots.shape[1] + 32), 1)
        for first in range(0, len(cell.members), step):
            part = slice(first, first + step)
            yield cell.members[part], cell.combine(order, part, EI, k, snapshots)
            progress.advance(len(cell.members[part]))

    def _largest(self, field: str, sign: int, absolute: bool = False) -> Extreme:
        order, found = _order(field), np.full((2, self.unstable.size), np.nan)
        with Progress(f"Finding each pair's extreme {field}", self.unstable.size) as progress:
            for cell in self._cells:
                coefficients = select(cell.curves, order).coefficients
                snapshots = np.moveaxis(coefficients, 1, 0).reshape(coefficients.shape[1], -1) * sign
                for members, rows in self._combined(cell, order, snapshots, progress):
                    curves = np.moveaxis(rows.reshape(len(rows), len(coefficients), -1), 1, 0)
                    found[:, members] = roots.maximum(
                        Piecewise(cell.curves.edges, np.ascontiguousarray(curves)), absolute=absolute
                    )
        value, x = found.reshape(2, *self.shape)
        return Extreme(value * sign, x)

    def _instability(self) -> str:
        first = ", ".join(f"{name} = {values[self.unstable.argmax()]:g}" for name, values in self._pairs.items())
        return f"{self.unstable.sum():,} of {self.unstable.size:,} pairs buckle or are unstable, such as {first}."

    def _report(self) -> list[str | Columns]:
        shown = self.to_dict() if self.unstable.size <= 10_000 else self._pairs
        rows = {name: values for name, values in shown.items() if name != "unstable"}
        return [repr(self)[1:-1], repr(self.beam), rows, *([self._instability()] if self.unstable.any() else [])]

    def __repr__(self) -> str:
        return f"<Sweep over {self.unstable.size:,} pairs of EI and k, of shape {self.shape}>"


def sweep(
    beam: Beam, loads: Loads = (), *, EI: Any = None, k: Any = None, EI_factor: Any = None, k_factor: Any = None
) -> Sweep:
    """Solve a beam for broadcast arrays of EI and k, to 1e-8 of each field's peak.

    A factor multiplies the beam's own value or profile. A linear beam shares its work among the pairs; one on
    tensionless soil is solved case by case. Pairs that are unstable bring a warning, and are marked in `unstable`.
    """
    found = quiet_sweep(beam, loads, {"EI": EI, "k": k, "EI_factor": EI_factor, "k_factor": k_factor})
    if found.unstable.any():
        warnings.warn(f"{found._instability()} Their fields are NaN; see .unstable.", stacklevel=2)
    return found


def quiet_sweep(beam: Beam, loads: Loads, given: dict[str, Any]) -> Sweep:
    loading = Loading(beam, loads)
    if all(value is None for value in given.values()):
        raise InputError("sweep needs values to sweep over: give EI, k, EI_factor or k_factor.")
    named = dict(_parameter(beam, name, given.get(name), given.get(f"{name}_factor")) for name in ("EI", "k"))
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
    planner, cells, unstable = Planner(beam, loading.loads, *pairs.values()), [], np.ones(math.prod(shape), bool)
    with Progress("Sweeping", unstable.size) as progress:
        for group in planner.groups():
            covered = 0
            for cell in planner.cover(group):
                cells.append(cell)
                unstable[cell.members] = False
                covered += len(cell.members)
                progress.advance(len(cell.members))
            progress.advance(len(group) - covered)
    return Sweep(beam, pairs, cells, unstable.reshape(shape))


def _parameter(beam: Beam, name: str, values: Any, factors: Any) -> tuple[str, Array]:
    """The values of a uniform EI or k, or the factors on a profile, under the name that says which."""
    own = getattr(beam, name)
    if values is not None and factors is not None:
        raise InputError(f"Give {name} or {name}_factor, not both.")
    if values is not None and callable(own):
        raise InputError(f"This beam's {name} varies along it, so one value cannot replace it. Use {name}_factor.")
    label = name if factors is None else f"{name}_factor"
    found = checks.array(values if values is not None else 1.0 if factors is None else factors, label)
    may_vanish = name == "k" and beam.length < math.inf
    if found.size and (found.min() < 0 or (found.min() == 0 and not may_vanish)):
        raise InputError(f"{label} must be {'zero or ' * may_vanish}positive, but holds {found.min():g}.")
    return (f"{name}_factor", found) if callable(own) else (name, found if values is not None else found * own)


def _order(field: str) -> int:
    return FIELDS.index(checks.choice(field, "field", FIELDS))
