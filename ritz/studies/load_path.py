"""The load–deflection curve of a beam on soil that yields, and the load at which the soil gives way."""

import math
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from ritz.beam import Beam, require_beam
from ritz.errors import InputError, UnstableError
from ritz.inputs import checks
from ritz.inputs.units import Units
from ritz.numerics import roots
from ritz.numerics.progress import Progress
from ritz.numerics.values import Array, read_only
from ritz.output.tables import Columns, Tabular, rough
from ritz.pieces import nonlinear
from ritz.problem.loading import FORCE, Loading, Loads
from ritz.solution import Solution
from ritz.solver import solve

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_SHARES = (0, 0.05, 0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 0.85, 0.9, 0.95, 0.99)


@dataclass(frozen=True, eq=False, repr=False)
class Pushover(Tabular):
    """`solutions[i]` is under `factors[i]` times the loads. Settlements of supports are not scaled."""

    capacity: float
    """The load factor at which the soil gives way, or the beam passes a limit point. It is inf if neither happens."""
    factors: Array
    solutions: tuple[Solution, ...]
    at: float
    """Where the curve is read: under the largest force, or else where the beam moves most."""

    def to_dict(self) -> dict[str, Any]:
        peaks = {
            f"peak_{name}": np.array([roots.peak(solution.outcome.curve(name)) for solution in self.solutions])
            for name in ("deflection", "moment")
        }
        return {
            "factor": self.factors,
            "deflection": np.array([solution.deflection(self.at) for solution in self.solutions]),
            **peaks,
            "error": np.array([max(solution.error.values()) for solution in self.solutions]),
        }

    def plot(self, ax: Any = None, *, title: str | None = None) -> "Axes":
        """Draw the load factor against the deflection, with the capacity. Takes and returns matplotlib axes."""
        from ritz.output import charts

        order = self.factors.argsort()
        curve = self.to_dict()["deflection"][order], self.factors[order]
        return charts.load_path(*curve, self.capacity, self.at, self._units(), ax, title or "Load and deflection")

    def _units(self) -> Units | None:
        return self.solutions[0].beam.prepared.units

    def _report(self) -> list[str | Columns]:
        table = self.to_dict()
        limit = f"is a load factor of {self.capacity:.7g}" if self.capacity < math.inf else "is unlimited"
        return [
            f"Pushover, with the deflection at x = {self.at:g}. The capacity {limit}.",
            repr(self.solutions[0].beam),
            self._with_units(table | {"error": [rough(error) for error in table["error"]]}),
        ]


def pushover(beam: Beam, loads: Loads, factors: ArrayLike | None = None) -> Pushover:
    """Solve under each of the load `factors`: by default from zero to 99% of the capacity, or to 1 if there is none.

    >>> pile = ritz.Beam(length=20, EI=1912134.66375, width=1, soil=ritz.soil.ApiClay(30, 0.01, 7))
    >>> round(ritz.pushover(pile, ritz.PointLoad(1, at=0), [200]).capacity, 3)
    1641.099
    """
    require_beam(beam)
    loading = Loading(beam, loads)
    if not loading.loads:
        raise InputError("pushover needs loads to scale.")
    given = None if factors is None else checks.array(factors, "factors").flatten()
    if given is not None and (not 0 < len(given) <= 10_000 or given.min() < 0):
        raise InputError(
            "factors must be from 1 to 10,000 numbers, none negative. To push the other way, negate the loads."
        )
    capacity = nonlinear.largest_factor(loading) if beam.soil else math.inf
    if given is None:
        given = capacity * np.array(_SHARES) if capacity < math.inf else np.linspace(0, 1, 11)
    if given.max() >= capacity:
        raise UnstableError(
            f"The factor {given.max():g} is past the capacity: the largest that can be carried is {capacity:.7g}."
        )
    solutions = []
    with Progress("Pushing over", len(given)) as progress:
        for factor in given.tolist():
            solutions.append(solve(beam, [load * factor for load in loading.loads]))
            progress.advance()
    forces = {at: abs(jump[FORCE]) for at, jump in loading.jumps.items() if jump[FORCE]}
    moves_most = float(roots.maximum(solutions[given.argmax()].outcome.curve("deflection"), absolute=True)[1])
    return Pushover(
        capacity, read_only(given), tuple(solutions), max(forces, key=forces.__getitem__, default=moves_most)
    )
