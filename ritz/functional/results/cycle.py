"""One periodic motion of a `Functional`, and what its backbones and resonance curves share."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, NamedTuple, TypeVar

import numpy as np
from numpy.typing import ArrayLike

from ritz.analyses.accuracy import first_pieces
from ritz.analyses.backbone import CoarseSpaceError, Orbit
from ritz.analyses.balance import ModalSpace
from ritz.analyses.critical import rests
from ritz.analyses.equilibrium import refined
from ritz.bases import Basis
from ritz.discrete.problem import Values
from ritz.discrete.space import Space
from ritz.errors import InputError, RitzError
from ritz.functional.assembly.bases import basis_names, chosen_bases, studied_terms
from ritz.functional.assembly.evaluation import Quantity
from ritz.functional.assembly.problem import EnergyProblem
from ritz.functional.assembly.series import Series
from ritz.functional.results.state import OnSpace
from ritz.functional.symbolic.names import Expression, Role, shown
from ritz.inputs import checks, limits
from ritz.numerics.periodic import periodic_maximum
from ritz.numerics.values import Array, read_only
from ritz.output.tables import Columns, Tabular, rough
from ritz.tabulated.errors import listed_terms
from ritz.tabulated.spectrum_study import ConvergedValues, SpectrumStudy

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_INSTANTS = 64
"""Into which a cycle is divided, unless times are given."""
_STUDIED = (1, 2, 4, 8)
Result = TypeVar("Result")
_FOR_OWN_HARMONICS = 4001
"""An expression that holds time itself gets so many more samples, which is ten for each of 400 harmonics."""


class Truncation(NamedTuple):
    """How a periodic motion is cut short: by `terms` of the `bases` in space, and by `harmonics` in time.

    None is converged.
    """

    terms: int | None = None
    bases: Sequence[Basis] | None = None
    harmonics: int | None = None

    @classmethod
    def of(cls, problem: EnergyProblem, terms: int | None, basis: Any, harmonics: Any) -> "Truncation":
        harmonics = None if harmonics is None else checks.whole(harmonics, "harmonics", limits.FUNCTIONAL_HARMONICS)
        return cls(terms, None if terms is None else chosen_bases(problem, basis), harmonics)

    @property
    def is_converged(self) -> bool:
        return self.terms is None and self.harmonics is None

    def words(self, problem: EnergyProblem) -> str:
        parts = [f"{self.terms} terms of the {basis_names(problem, self.bases)} series"] if self.bases else []
        parts += [f"{self.harmonics} harmonics"] if self.harmonics else []
        return f", by {' and '.join(parts)}" if parts else ""


def require_smooth_and_fixed(problem: EnergyProblem, call: str) -> None:
    principle = problem.principle
    if not principle.kinetic:
        raise InputError(f"{call} needs a kinetic energy.")
    if problem.has_corners or any(energy.kernels for energy in problem.energies):
        raise InputError(f"{call} takes neither a corner of the energy nor a double integral. Round a corner off.")
    if any(problem.names.time in part.geometry for part in principle.parts) or principle.varies_in_time(principle.held):
        raise InputError(
            f"{call} cannot take a place, a limit, a switch or a held value that varies in time. For a support that "
            "shakes, let the field be the motion relative to it, and write the inertia as a load."
        )


def on_fine_enough_modes(
    problem: EnergyProblem,
    truncation: Truncation,
    least_modes: float,
    solve: Callable[[ModalSpace], Result],
    driven: int = 0,
) -> Result:
    """Solve on the modes about the equilibrium, and again on finer pieces for as long as those are too coarse."""
    space: Space
    if truncation.bases and truncation.terms:
        space = Series(problem, truncation.bases, truncation.terms)
    else:
        space = first_pieces(problem, 1 + least_modes / 2.5)
    while True:
        system = problem.system(space)
        base = system.at_rest()
        if not rests(system):
            equilibrium = refined(system, base, 1e-10)
            system, base = equilibrium.system, equilibrium.unknowns  # type: ignore[assignment]
        try:
            return solve(ModalSpace(system, base, driven))
        except CoarseSpaceError as coarse:
            space = system.space.refined(coarse.marked)


def sampled(orbit: Orbit, wanted: Quantity, values: Values, phases: Array, x: Array, left: bool = False) -> Array:
    """An expression with a row for each phase of the motion."""
    space = orbit.balance.modes.system.space
    states = orbit.balance.states(orbit.series, orbit.omega, phases)
    time = wanted.table.names.time
    in_time: Any = {**values, **({time: phases[:, None] / orbit.omega} if time else {})}
    return wanted(space, in_time, {role: states[role] for role in wanted.roles | {Role.VALUE}}, x, left)


def highest_in_cycle(
    orbit: Orbit, wanted: Quantity, values: Values, x: Array, signs: Sequence[int] = (1,)
) -> list[float]:
    """The largest value of the expression times each sign, at one station."""

    def at(phases: Array) -> Array:
        return sampled(orbit, wanted, values, phases, x)[:, 0]

    count = len(orbit.balance.phases)
    if wanted.has_time:
        count += _FOR_OWN_HARMONICS
    samples = at(2 * math.pi * np.arange(count) / count)
    return [periodic_maximum(lambda phases: sign * at(phases), sign * samples) for sign in signs]  # noqa: B023


@dataclass(frozen=True, eq=False, repr=False)
class Cycle(Tabular, OnSpace):
    """A periodic motion. Call it with any expression in the fields, their rates and their accelerations."""

    space: Space
    values: Values
    """The number for each symbol that it was solved with, by name."""
    _orbit: Orbit

    @property
    def omega(self) -> float:
        """The frequency, in radians per unit of time."""
        return self._orbit.omega

    @property
    def error(self) -> float:
        """The estimated error as a share of the motion.

        With `terms` or `harmonics`, that of solving the truncated model.
        """
        return self._orbit.error

    @property
    def times(self) -> Array:
        """Even instants from 0 to the period."""
        return read_only(np.linspace(0, 2 * math.pi / self.omega, _INSTANTS + 1))

    def __call__(
        self,
        expression: Expression,
        x: ArrayLike | None = None,
        side: str = "right",
        *,
        times: ArrayLike | None = None,
    ) -> Array:
        """The value of an expression, in the shape `times.shape + x.shape`.

        Args:
            expression: It may hold the fields, their rates and their accelerations.
            x: The stations. An expression that does not vary along the span needs none.
            side: At a jump, whether to give the value on its "right" or its "left".
            times: The instants, by default this cycle's own `times`.
        """
        wanted = self._quantity(expression)
        stations = self._stations(wanted, x)
        instants = checks.array(self.times if times is None else times, "times")
        limits.require(
            instants.size * max(stations.size, self.space.size), limits.PAIRS, "The number of values", "Ask for fewer."
        )
        left = checks.choice(side, "side", ("right", "left")) == "left"
        values = sampled(self._orbit, wanted, self.values, instants.ravel() * self.omega, stations.ravel(), left)
        return values.reshape(instants.shape + stations.shape)[()]

    def amplitude(self, expression: Expression, at: float | None = None) -> float:
        """Half the range of an expression over the cycle.

        Args:
            expression: An expression in the fields.
            at: The station, if the expression varies along the span.
        """
        wanted = self._quantity(expression)
        station = self._stations(wanted, at if at is None else checks.number(at, "at")).ravel()
        return sum(highest_in_cycle(self._orbit, wanted, self.values, station, (1, -1))) / 2

    def liveliest(self) -> tuple[Expression, float]:
        """The first field, and the station at which it moves most, or the middle if it is at rest."""
        problem = self.problem
        x = np.linspace(problem.start, problem.end, 101)
        ranges = np.ptp(self(problem.names.fields[0], x), axis=0)
        return problem.names.fields[0], float(x[ranges.argmax() if ranges.any() else len(x) // 2])

    def _measure(self, expression: Expression, at: float | None) -> tuple[str, Array]:
        if expression is None:
            expression, place = self.liveliest()
            at = place if at is None else at
        return shown(expression, 60) + ("" if at is None else f" at {self.problem.coordinate} = {at:.6g}"), self(
            expression, at
        )

    def to_dict(self, expression: Expression = None, at: float | None = None) -> dict[str, Any]:
        """A row for each instant, with the value of an expression.

        Args:
            expression: By default, the first field where it moves most.
            at: The station, if the expression varies along the span.
        """
        label, values = self._measure(expression, at)
        return {"time": self.times, label: values}

    def plot(
        self,
        ax: Any = None,
        expression: Expression = None,
        *,
        at: float | None = None,
        title: str | None = None,
        **line_style: Any,
    ) -> "Axes":
        """Draw an expression over the cycle.

        Args:
            ax: The matplotlib axes to draw on, which are returned. By default they are new.
            expression: By default, the first field where it moves most.
            at: The station, if the expression varies along the span.
            title: A title for the plot.
            **line_style: Keywords for matplotlib's lines, such as `color`.
        """
        from ritz.output import curves

        label, values = self._measure(expression, at)
        return curves.lines(self.times, {label: values}, ax, title, ("time", ""), line_style)

    def _report(self) -> list[str | Columns]:
        return [f"One cycle at ω = {self.omega:.10g}, with an error of {rough(self.error)}", self.to_dict()]


def study_of(
    problem: EnergyProblem,
    own: Truncation,
    solve: Callable[[Truncation], Array],
    converged: ConvergedValues,
    names: Sequence[str],
    heading: str,
    terms: Any,
    basis: Any,
    harmonics: Any,
) -> SpectrumStudy:
    """A study in `harmonics` if those are given, and otherwise in `terms`.

    The other truncation is the result's `own`.
    """
    if harmonics is not None and (terms is not None or basis is not None):
        raise InputError("A study is in terms or in harmonics, and not in both at once.")
    if harmonics is None:
        bases = list(own.bases) if basis is None and own.bases else chosen_bases(problem, basis)
        counts = studied_terms(terms, bases, _STUDIED)
        heading += f" by the {basis_names(problem, bases)} series"
    else:
        bases, counts = list(own.bases or ()), listed_terms(harmonics, limits.FUNCTIONAL_HARMONICS)
        heading += " against the number of harmonics"

    def series(count: int) -> tuple[Array, int]:
        truncation = own._replace(terms=count, bases=bases) if harmonics is None else own._replace(harmonics=count)
        try:
            values = solve(truncation)
        except RitzError:
            values = np.empty(0)
        return values if len(values) == len(names) else np.full(len(names), math.nan), count

    by_field = dict(zip(problem.names.fields, bases, strict=False))
    return SpectrumStudy.of(series, counts, converged, by_field, heading, problem.subject, names)
