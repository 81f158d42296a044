"""The influence line of a field at one station."""

import math
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, overload

import numpy as np
from numpy.typing import ArrayLike

from ritz.beam import Beam
from ritz.closed_form.choice import closed_form
from ritz.errors import ConvergenceError
from ritz.inputs import checks
from ritz.inputs.units import Measure, Units
from ritz.numerics.values import Array
from ritz.output.tables import Columns, Tabular
from ritz.pieces import default
from ritz.problem.capabilities import require_supported
from ritz.problem.duals import dual_jumps, state_weights
from ritz.problem.loading import Component, Loading, StateJump
from ritz.problem.scales import Y
from ritz.problem.similarity import without_settlements
from ritz.problem.stations import lengths, station
from ritz.problem.structure import Structure
from ritz.results.fields import StoredFields
from ritz.results.functions import Extreme, Extremes, Quantity, shaped
from ritz.results.outcome import QUANTITIES, Outcome
from ritz.solution import Solution

if TYPE_CHECKING:
    from matplotlib.axes import Axes


@dataclass(frozen=True, eq=False, repr=False)
class Influence(Tabular):
    """A field at the station `at`, as a function of where a unit downward load stands."""

    field: str
    """The field's name."""
    at: float
    """The station."""
    _dual: Solution
    _on_station: float
    """As in `solve`, a load on the station is to its left, except at the right end."""

    @overload
    def __call__(self, position: float | str) -> float: ...  # type: ignore[overload-overlap]
    @overload
    def __call__(self, position: ArrayLike) -> Array: ...
    def __call__(self, position: ArrayLike) -> Any:
        """The field at the station under a unit load.

        Args:
            position: Where the load stands, as a number or an array.
        """
        beam = self._dual.beam
        given = lengths(beam, position, "position")
        x = given.ravel()
        on_station = np.abs(x - self.at) <= self._dual.outcome.jumps.distance
        return shaped(np.where(on_station, self._on_station, self._dual.deflection(x)), given)

    def extremes(self) -> Extremes:
        """The largest and smallest influence, with the load's positions as `x`."""
        candidates = [*self._dual.extremes("deflection"), Extreme(self._on_station, self.at)]
        return Extremes(max(candidates, key=lambda each: each.value), min(candidates, key=lambda each: each.value))

    def to_dict(self) -> dict[str, Any]:
        table = self._dual.to_dict()
        end = self._dual.beam.length
        x, values = table["x"], table["deflection"]
        if self.at in (x[0], end) and self._on_station != values[place := -1 if self.at == end else 0]:
            x, values = (
                np.insert(row, len(x) * -place, new) for row, new in ((x, self.at), (values, self._on_station))
            )
        return {"position": x, self.field: values}

    def plot(self, ax: Any = None, *, title: str | None = None) -> "Axes":
        """Draw the line.

        Args:
            ax: The matplotlib axes to draw on, which are returned. By default they are new.
            title: A title for the plot.
        """
        from ritz.output import charts

        curve = self._dual.outcome.curve("deflection")
        beam = self._dual.beam
        return charts.influence(curve, self.field, self.at, beam.length, self._units(), ax, title or self._heading)

    def _units(self) -> Units | None:
        return self._dual.beam.prepared.units

    @property
    def _heading(self) -> str:
        return f"Influence line for the {self.field.replace('_', ' ')} at x = {self.at:g}"

    def _report(self) -> list[str | Columns]:
        value, position = zip(*self.extremes(), strict=True)
        unit = f", under 1 {units.force}" if (units := self._units()) else ""
        table = {"extreme": ("max", "min"), self.field: value, "position": position}
        return [self._heading + unit, self._with_units(table)]


def influence(beam: Beam, field: Quantity, at: Measure) -> Influence:
    """The influence line of a field at one station, from one solve by reciprocity.

    It is the deflection under the load that does work on that field: a unit force, couple, kink or offset. Settlements
    do not scale with the load, and are no part of it.

    Args:
        beam: The beam.
        field: The name of a field, such as "moment" or "pressure".
        at: The station.

    >>> line = ritz.influence(ritz.Beam(length=4, EI=1, k=0, ends="hinged"), "moment", at=2)
    >>> line([1, 2]).round(9).tolist()
    [0.5, 1.0]
    """
    require_supported("influence", beam)
    name = checks.choice(field, "field", QUANTITIES)
    at = station(beam, at)
    beam = without_settlements(beam)
    structure = Structure.over(beam, 0.0, beam.length if beam.length < math.inf else 1.0)
    jump = dual_jumps(state_weights(beam, structure, name, np.array([at])))[0].tolist()
    loading = Loading(beam, StateJump(at, tuple(jump)))
    default.require_solvable(loading)
    dual = Solution(
        Outcome(loading, default.solve(loading) if beam.length < math.inf else StoredFields(closed_form(loading)))
    )
    # Only the deflection is used. The moment and shear may be all round-off, as where a part just swings.
    if not (error := dual.outcome.errors[Y]) <= default.TOLERANCE:
        raise ConvergenceError(
            f"This influence line is good to {error:.1e} only: the beam is close to a mechanism or to buckling."
        )
    return Influence(
        name, at, dual, dual.deflection(at) + jump[Component.DEFLECTION] * (1 if at == beam.length else -1)
    )
