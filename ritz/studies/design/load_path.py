"""The load–deflection curve of a beam whose soil or section yields, and the load at which either gives way."""

import math
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any, Literal

import numpy as np
from numpy.typing import ArrayLike

from ritz.beam import Beam, profile, require_beam
from ritz.errors import ConvergenceError, InputError, UnstableError
from ritz.inputs import checks
from ritz.inputs.units import LENGTH, Units
from ritz.loads import Load
from ritz.numerics import roots
from ritz.numerics.polynomial import Piecewise
from ritz.numerics.progress import Progress
from ritz.numerics.values import Array, read_only
from ritz.output.tables import Columns, Tabular, rough
from ritz.pieces.nonlinear import solver as nonlinear
from ritz.pieces.nonlinear.corrector import LoadPoint
from ritz.pieces.nonlinear.failure import ENDLESS, Failure, factor_reaching, first_failure
from ritz.pieces.nonlinear.problem import NonlinearProblem
from ritz.problem.loading import Component, Loading, Loads
from ritz.reports import summary
from ritz.reports.inputs import amount
from ritz.solution import Solution
from ritz.solver import accepted, solve

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_SHARES = (0, 0.05, 0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 0.85, 0.9, 0.95, 0.99)
"""The default factors as shares of the capacity, for a beam without a width."""
_USEFUL_DEFLECTION = 0.1
"""A pile is commonly taken to have failed at a deflection of this share of its width."""
_USEFUL_SHARES = np.linspace(0, 1.02, 11)
"""Shares of the factor that gives that deflection. They run just past it, so that the curve can be read there."""
_FURTHER_SHARES = (0.5, 1.0)
"""Shares of the rest of the way to `_LAST_SHARE` of the capacity."""
_LAST_SHARE = _SHARES[-1]
_MOST_FACTORS = 10_000
_ROUGH_TOLERANCE, _USEFUL_TOLERANCE = 1e-3, 1e-8
"""The share to which the factor at a tenth of the width is found: to place the default factors, and to be reported."""


@dataclass(frozen=True, eq=False, repr=False)
class Pushover(Tabular):
    """A beam under growing loads. Settlements of supports are not scaled."""

    capacity: float
    """The load factor at which the soil or a section gives way, or the load peaks. It is inf if none of them does."""
    factors: Array
    """The load factors that were solved for."""
    solutions: tuple[Solution, ...]
    """The solution under each of `factors`."""
    at: float
    """Where the curve is read: under the largest force, or else where the beam moves most."""
    failure: Literal["soil", "section", "limit point", None] = None
    """What sets the capacity."""
    failure_at: float | None = None
    """Where the section fails, or the point about which the beam turns as the soil gives way, if there is one."""
    _loads: tuple[Load, ...] = ()

    @cached_property
    def useful_factor(self) -> float | None:
        """The load factor that deflects a pile by a tenth of its width at `at`, where it is commonly said to fail.

        It is None if the capacity comes first, or if the beam has no width or no layers of soil.
        """
        useful = _useful_deflection(self._beam, self.at)
        if useful is None:
            return None
        shares = dict(zip(self.factors.tolist(), np.abs(self.to_dict()["deflection"]) / useful, strict=True))

        def share(factor: float) -> float:
            return float(shares[factor] if factor in shares else abs(self._solve(factor).deflection(self.at)) / useful)

        high = min((factor for factor in shares if shares[factor] >= 1), default=2 * max(shares) or 1.0)
        low = max((factor for factor in shares if factor < high), default=0.0)
        found = 0.0 if share(low) >= 1 else factor_reaching(share, low, high, self.capacity, _USEFUL_TOLERANCE)
        return found if found < math.inf else None

    @property
    def _beam(self) -> Beam:
        return self.solutions[0].beam

    def _solve(self, factor: float) -> Solution:
        return solve(self._beam, [load * factor for load in self._loads])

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
        """Draw the load factor against the deflection, over the useful range.

        Args:
            ax: The matplotlib axes to draw on, which are returned. By default they are new.
            title: A title for the plot.
        """
        from ritz.output import charts

        order = self.factors.argsort()
        deflections = self.to_dict()["deflection"][order]
        useful = None
        if self.useful_factor and self.useful_factor <= self.factors.max():
            useful = math.copysign(_useful_deflection(self._beam, self.at) or 0.0, deflections[-1]), self.useful_factor
        title = title or "Load and deflection"
        return charts.load_path(
            deflections, self.factors[order], self.capacity, self.at, useful, self._units(), ax, title
        )

    def _units(self) -> Units | None:
        return self._beam.prepared.units

    def __repr__(self) -> str:
        return f"<Pushover, with the deflection at x = {self.at:g}. {self._capacity()}>"

    def _report(self) -> list[str | Columns]:
        table = self.to_dict()
        return [
            f"Pushover, with the deflection at x = {self.at:g}.{self._useful_range()}",
            self._capacity(),
            *self._large_deflections(),
            *summary.idle_loads(self.solutions[int(self.factors.argmax())].outcome),
            *summary.soil_gaps(self._beam),
            repr(self._beam),
            self._with_units(table | {"error": [rough(error) for error in table["error"]]}),
        ]

    def _useful_range(self) -> str:
        useful = _useful_deflection(self._beam, self.at)
        if useful is None:
            return ""
        tenth = f"a tenth of the width, {amount(useful, LENGTH, self._units())}"
        if self.useful_factor is None:
            return f" It does not reach {tenth}{', before the capacity' * (self.capacity < math.inf)}."
        return f" It reaches {tenth}, at a load factor of {self.useful_factor:.6g}."

    def _capacity(self) -> str:
        if self.capacity == math.inf:
            return "The capacity is unlimited."
        place = "" if self.failure_at is None else f" x = {self.failure_at:.4g}"
        cause = {
            "section": f"the section fails at{place}",
            "limit point": "the load peaks at a limit point",
        }.get(self.failure or "", f"the soil gives way{f' as the beam turns about{place}' * bool(place)}")
        elastic = "" if self._beam.bending else " The section is taken to stay elastic, so check its moment."
        return f"The capacity is a load factor of {self.capacity:.7g}, where {cause}.{elastic}"

    def _large_deflections(self) -> list[str]:
        """A remark if the beam has left the theory by the time that it nears its capacity."""
        factor, last = max(zip(self.factors.tolist(), self.solutions, strict=True), key=lambda pair: pair[0])
        if factor < _SHARES[-2] * self.capacity < math.inf:
            with suppress(ConvergenceError, UnstableError):
                factor, last = _LAST_SHARE * self.capacity, self._solve(_LAST_SHARE * self.capacity)
        deflection, slope = (roots.peak(last.outcome.curve(name)) for name in ("deflection", "slope"))
        if slope <= summary.SMALL_SLOPE:
            return []
        reached = f"deflects by {amount(float(f'{deflection:.3g}'), LENGTH, self._units())} with a slope of {slope:.3g}"
        if self.capacity == math.inf:
            return [f"At a factor of {factor:.6g} the beam {reached}, which is outside small deflections."]
        return [
            f"That capacity lies outside small deflections, and is no design value: at {factor / self.capacity:.0%} of "
            f"it the beam {reached}."
        ]


def _useful_deflection(beam: Beam, at: float) -> float | None:
    if beam.width is None or not beam.soil:
        return None
    return _USEFUL_DEFLECTION * float(profile(beam, "width")(np.array([at]))[0])


class _YieldingBeam:
    """The capacity and the solutions of one beam, which share one path of equilibria."""

    def __init__(self, loading: Loading) -> None:
        self.problem = NonlinearProblem.of(loading)
        self.failure, self.path, self._unit = first_failure(self.problem)
        self.capacity = self.failure.factor

    def factor_for(self, deflection: float, at: float | None) -> float:
        """About the factor at which the beam deflects so far, at the station or else anywhere. It may be inf."""

        def reached(y: Piecewise) -> float:
            return roots.near_peak(y) if at is None else abs(float(y(np.array([at]))[0]))

        last = _LAST_SHARE * self.capacity
        if not (path := self.path):

            def share(factor: float) -> float:
                return reached(self.solve(factor, None).outcome.curve("deflection")) / deflection

            if share(0.0) >= 1 or share(last) < 1:
                return math.inf
            return factor_reaching(share, 0.0, last, math.inf, _ROUGH_TOLERANCE)

        def on_path(point: LoadPoint) -> float:
            movement = path.problem.ground_movement
            return reached(point.state.u + movement * point.factor if movement else point.state.u)

        path.advance(ENDLESS, lambda point: on_path(point) >= deflection or self._unit * point.factor >= last)
        return self._unit * path.factor_where(on_path, deflection)

    def solve(self, factor: float, last: Solution | None) -> Solution:
        """From the path where it has come so far, and else from the `last` solution, at a lower factor."""
        problem = self.problem.scaled(factor)
        start = None
        if self.path and (factor <= self._unit * self.path.points[-1].factor or problem.may_have_limit_point):
            start = self.path.state_near(factor / self._unit)
        elif last and not problem.laws:
            start = nonlinear.state_of(last.outcome.fields)
        if factor and start and not problem.soil.may_lift_off:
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
    """Solve under growing loads, and find the capacity. No factor scales the beam's axial force.

    Args:
        beam: The beam.
        loads: One load or several.
        factors: The factors on the loads. By default ten lead to a deflection of a tenth of the beam's width, and two
            more to 99% of the capacity. Where there is no capacity, they run from 0 to 1.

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
    yielding = _YieldingBeam(loading) if beam.soil or beam.bending else None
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
    _, cause, place = yielding.failure if yielding else Failure()
    listed = tuple(solutions[factor] for factor in given.tolist())
    return Pushover(capacity, read_only(given), listed, at, cause, place, loading.loads)
