"""The load–deflection curve of a beam on soil that yields, and the load at which the soil gives way."""

import math
from contextlib import suppress
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from ritz.beam import Beam, profile, require_beam
from ritz.errors import ConvergenceError, InputError, UnstableError
from ritz.inputs import checks
from ritz.inputs.units import Units
from ritz.numerics import roots
from ritz.numerics.progress import Progress
from ritz.numerics.values import Array, read_only
from ritz.output.tables import Columns, Tabular, rough
from ritz.pieces.nonlinear import solver as nonlinear
from ritz.pieces.nonlinear.capacity import collapse_factor
from ritz.pieces.nonlinear.corrector import PathPoint
from ritz.pieces.nonlinear.problem import NonlinearProblem
from ritz.problem.loading import Component, Loading, Loads
from ritz.solution import Solution
from ritz.solver import accepted, solve

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_SHARES = (0, 0.05, 0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 0.85, 0.9, 0.95, 0.99)
"""The default factors as shares of the capacity, for a beam without a width."""
_USEFUL_DEFLECTION = 0.1
"""In widths. A pile is commonly taken to have failed there."""
_USEFUL_SHARES = np.linspace(0, 1.02, 11)
"""Shares of the factor that gives that deflection. They run just past it, so that the curve can be read there."""
_FURTHER_SHARES = (0.5, 1.0)
"""Shares of the rest of the way to `_LAST_SHARE` of the capacity."""
_LAST_SHARE = _SHARES[-1]
_MOST_FACTORS = 10_000
_ENDLESS = 1e15
"""A factor that stands for no limit."""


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

        beam = self.solutions[0].beam
        order = self.factors.argsort()
        curve = self.to_dict()["deflection"][order], self.factors[order]
        return charts.load_path(
            *curve,
            self.capacity,
            self.at,
            _useful_deflection(beam, self.at),
            self._units(),
            ax,
            title or "Load and deflection",
        )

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


def _useful_deflection(beam: Beam, at: float) -> float | None:
    if beam.width is None or not beam.soil:
        return None
    return _USEFUL_DEFLECTION * float(profile(beam, "width")(np.array([at]))[0])


class _YieldingBeam:
    """The capacity and the solutions of one beam, which share one path of equilibria."""

    def __init__(self, loading: Loading) -> None:
        self.problem = NonlinearProblem.of(loading)
        self.capacity = collapse_factor(self.problem)
        if self.capacity <= nonlinear.NO_CAPACITY:
            nonlinear.require_capacity(self.problem)
        # The path is meshed for loads of the size that it will meet.
        self._unit = self.capacity if self.capacity < math.inf else 1.0
        self.path = nonlinear.stable_path(self.problem.scaled(self._unit))
        if self.problem.may_have_limit_point:
            self.path.advance(_ENDLESS)
            self.capacity = min(self.capacity, self._unit * self.path.limit)

    def factor_for(self, deflection: float, at: float | None) -> float:
        """About the factor at which the beam deflects so far, at the station or else anywhere. It may be inf."""

        def reached(point: PathPoint) -> float:
            movement = self.path.problem.ground_movement
            y = point.state.u + movement * point.factor if movement else point.state.u
            return roots.near_peak(y) if at is None else abs(float(y(np.array([at]))[0]))

        last = _LAST_SHARE * self.capacity / self._unit
        self.path.advance(_ENDLESS, lambda point: reached(point) >= deflection or point.factor >= last)
        return self._unit * self.path.factor_where(reached, deflection)

    def solve(self, factor: float, last: Solution | None) -> Solution:
        """From the path where it has come so far, and else from the `last` solution, at a lower factor."""
        problem = self.problem.scaled(factor)
        on_path = factor <= self._unit * self.path.points[-1].factor or self.problem.may_have_limit_point
        if factor and (on_path or last) and not problem.soil.may_lift_off:
            start = (
                self.path.state_near(factor / self._unit)
                if on_path or not last
                else nonlinear.state_of(last.outcome.fields)
            )
            with suppress(ConvergenceError, UnstableError):  # The whole search then decides.
                return accepted(problem.loading, nonlinear.solve_from(problem, start))
        return solve(problem.loading.beam, problem.loading.loads)


def _default_factors(beam: Beam, yielding: _YieldingBeam | None, at: float | None) -> Array:
    capacity = yielding.capacity if yielding else math.inf
    useful = _useful_deflection(beam, at or 0.0)
    if capacity == math.inf:
        return np.linspace(0, 1, 11)
    last = _LAST_SHARE * capacity
    useful_factor = yielding.factor_for(useful, at) if yielding and useful else math.inf
    if useful_factor * _USEFUL_SHARES[-1] < _LAST_SHARE * last:
        near = _USEFUL_SHARES * useful_factor
        return np.concatenate([near, near[-1] + (last - near[-1]) * np.array(_FURTHER_SHARES)])
    return np.multiply(capacity, _SHARES)


def pushover(beam: Beam, loads: Loads, factors: ArrayLike | None = None) -> Pushover:
    """Solve under each of the load `factors`, and find the capacity.

    By default ten factors lead to a deflection of a tenth of the beam's width, and two more to 99% of the capacity.
    Where there is no capacity, they run from 0 to 1.

    >>> pile = ritz.Beam(length=20, EI=1912134.66375, width=1, soil=ritz.soil.ApiClay(30, 0.01, 7))
    >>> round(ritz.pushover(pile, ritz.PointLoad(1, at=0), [200]).capacity, 3)
    1641.099
    """
    require_beam(beam)
    loading = Loading(beam, loads)
    if not loading.loads:
        raise InputError("pushover needs loads to scale.")
    given = None if factors is None else checks.array(factors, "factors").flatten()
    if given is not None and (not 0 < len(given) <= _MOST_FACTORS or given.min() < 0):
        raise InputError(
            "factors must be from 1 to 10,000 numbers, none negative. To push the other way, negate the loads."
        )
    forces = {at: abs(jump[Component.FORCE]) for at, jump in loading.jumps.items() if jump[Component.FORCE]}
    at = max(forces, key=forces.__getitem__, default=None)
    yielding = _YieldingBeam(loading) if beam.soil else None
    capacity = yielding.capacity if yielding else math.inf
    if given is None:
        given = _default_factors(beam, yielding, at)
    if given.max() >= capacity:
        raise UnstableError(
            f"The factor {given.max():g} is past the capacity: the largest that can be carried is {capacity:.7g}."
        )
    solutions: dict[float, Solution] = {}
    last = None
    with Progress("Pushing over", len(given)) as progress:
        for factor in sorted(set(given.tolist())):
            last = yielding.solve(factor, last) if yielding else solve(beam, [load * factor for load in loading.loads])
            solutions[factor] = last
            last = last if factor else None
            progress.advance()
    if at is None:
        at = float(roots.maximum(solutions[given.max()].outcome.curve("deflection"), absolute=True)[1])
    return Pushover(capacity, read_only(given), tuple(solutions[factor] for factor in given.tolist()), at)
