"""The path of equilibria of a `Functional`, as a result."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from ritz.analyses.arc import BIFURCATION, LIMIT
from ritz.analyses.continuation import PathEndError, Tracer
from ritz.analyses.corrector import PathPoint
from ritz.analyses.equilibrium import StaticState
from ritz.discrete.problem import Derivative
from ritz.errors import InputError
from ritz.functional.results.state import State
from ritz.functional.symbolic.names import Expression, shown
from ritz.numerics.progress import Progress
from ritz.numerics.values import Array, read_only
from ritz.output.tables import Columns, Tabular, rough

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MOST_POINTS = 1000
_LOOSEST = 1e-7
"""The path stops where round-off has left a state no more accurate than this."""
_FURTHEST = 1e6
"""The search for a bifurcation goes up to this many times the range that was asked for."""


@dataclass(frozen=True, eq=False, repr=False)
class Path(Tabular):
    """Equilibria in the order in which they are passed."""

    symbol: str
    """The name of the symbol that is varied."""
    _points: Sequence[PathPoint]
    ending: str
    """Where the path ends and why, in words."""

    @property
    def parameter(self) -> Array:
        """The symbol's value in each state."""
        return read_only(np.array([point.parameter for point in self._points]))

    @cached_property
    def states(self) -> tuple[State, ...]:
        """The equilibrium at each of `parameter`."""
        return tuple(State.of(each, f"Equilibrium at {self.symbol} = {value:.10g}") for each, value, *_ in self._points)

    @property
    def stable(self) -> Array:
        """Whether each state is a strict minimum of the energy. A limit point or a bifurcation is not."""
        if not self._is_judged:
            raise InputError("Some forces have no potential, so stability is not judged on this path. Use stability.")
        return read_only(np.array([not point.negatives and not point.kind for point in self._points]))

    @property
    def limits(self) -> Array:
        """The symbol's value wherever it turns back."""
        return read_only(self.parameter[[point.kind == LIMIT for point in self._points]])

    @property
    def bifurcations(self) -> Array:
        """Its value wherever another path crosses this one."""
        return read_only(self.parameter[[point.kind == BIFURCATION for point in self._points]])

    def to_dict(self, expression: Expression = None, at: float | None = None) -> dict[str, Any]:
        """A row for each state, with the value of an expression in it.

        Args:
            expression: By default, a field where it moves most.
            at: The station, if the expression varies along the span.
        """
        label, values = self._measure(expression, at)
        return {
            self.symbol: self.parameter,
            label: values,
            **({"stable": self.stable} if self._is_judged else {}),
            "point": [point.kind for point in self._points],
            "error": np.array([state.error for state in self.states]),
        }

    def plot(
        self,
        ax: Any = None,
        expression: Expression = None,
        *,
        at: float | None = None,
        title: str | None = None,
        label: str | None = None,
        **line_style: Any,
    ) -> "Axes":
        """Draw the symbol against an expression, solid where the path is stable.

        Args:
            ax: The matplotlib axes to draw on, which are returned. By default they are new.
            expression: By default, a field where it moves most.
            at: The station, if the expression varies along the span.
            title: A title for the plot.
            label: A name for the legend.
            **line_style: Keywords for matplotlib's lines, such as `color`.
        """
        from ritz.output import charts

        text, values = self._measure(expression, at)
        kinds = [point.kind for point in self._points]
        stable = self.stable if self._is_judged else np.ones(len(values), bool)
        label = label if self._is_judged else label or "stability not judged"
        return charts.equilibrium_path(
            values, self.parameter, stable, kinds, ax, title, (text, self.symbol), label, line_style
        )

    @property
    def _is_judged(self) -> bool:
        return self._points[0].equilibrium.system.space.problem.is_conservative

    def _measure(self, expression: Expression, at: float | None) -> tuple[str, Array]:
        names = self.states[0].problem.names
        if expression is None:
            field, place = self._liveliest()
            expression = names.fields[field]
            at = place if at is None else at
        label = shown(expression, 60) + ("" if at is None else f" at {names.x} = {at:.6g}")
        return label, np.array([state(expression, at) for state in self.states])

    def _liveliest(self) -> tuple[int, float]:
        """The first field that moves, and where it moves most."""
        problem = self.states[0].problem
        x = np.linspace(problem.start, problem.end, 201)
        for field in range(len(problem.names.fields)):
            sizes = np.array(
                [np.abs(state.space.evaluate(state.coefficients, Derivative(field, 0), x)) for state in self.states]
            )
            if sizes.any():
                return field, float(x[sizes.max(axis=0).argmax()])
        return 0, problem.end

    def _report(self) -> list[str | Columns]:
        table = self.to_dict()
        table["error"] = list(map(rough, table["error"]))
        if self._is_judged:
            table["stable"] = ["yes" if stable else "no" for stable in self.stable]
        critical = [
            f"There is a {each.kind} at {self.symbol} = {each.parameter:.10g}." for each in self._points if each.kind
        ]
        unjudged = ["Some forces have no potential, so neither stability nor bifurcations are sought."] * (
            not self._is_judged
        )
        return [f"Path of equilibria in {self.symbol}", table, *critical, self.ending, *unjudged]


def follow(start: StaticState, name: str, to: float, mode: int | None) -> Path:
    first = start.system.values[name]
    points = [PathPoint(start, first, 0)]
    if to == first and mode is None:
        return Path(name, points, f"The path ends where it starts, at {name} = {to:.10g}.")
    if to == first:
        raise InputError(f"to must differ from the present value of {name}, to show which way the bifurcation lies.")
    tracer = Tracer(start, name, to - first)
    try:
        if mode is not None:
            points += _to_bifurcation(tracer, first, to, mode)
            points.append(tracer.leave(points[-1], to))
        with Progress("Following the path", abs(to - first)) as progress:
            for point in tracer.points(lambda: [first, to]):
                _require_accuracy(point, name, len(points))
                progress.advance(point.parameter * np.sign(to - first) - points[-1].parameter * np.sign(to - first))
                points.append(point)
    except PathEndError as reason:
        return Path(name, points, f"The path stops short of {name} = {to:.10g}: {reason}.")
    if points[-1].parameter == to:
        return Path(name, points, f"The path ends at {name} = {to:.10g}.")
    return Path(name, points, f"The path has turned back to {name} = {first:.10g} without reaching {to:.10g}.")


def _require_accuracy(point: PathPoint, name: str, count: int) -> None:
    if point.equilibrium.error > _LOOSEST:
        raise PathEndError(
            f"near {name} = {point.parameter:.10g} the fields grow without bound, or round-off takes over, as where a "
            "path just touches a bifurcation"
        )
    if count >= _MOST_POINTS:
        raise PathEndError(f"it has taken {_MOST_POINTS:,} steps, and may be a closed loop or run to infinity")


def _to_bifurcation(tracer: Tracer, first: float, to: float, mode: int) -> list[PathPoint]:
    """The bifurcation may lie past `to`, since its branch may fall back from there."""
    points = list[PathPoint]()
    passed = 0
    wanted = tracer.extent
    for point in tracer.points(lambda: [first, first + (to - first) * _FURTHEST]):
        points.append(point)
        passed += point.kind == BIFURCATION
        if passed == mode:
            tracer.extent = max(wanted, abs(point.parameter - first))
            return points
        if len(points) > _MOST_POINTS:
            break
        tracer.extent = max(wanted, 2 * abs(point.parameter - first))
    raise InputError(
        f"mode is {mode}, but the path has {passed} bifurcation{'s' * (passed != 1)} up to {tracer.name} = "
        f"{points[-1].parameter:.6g}. A crooked or laterally loaded structure may have none: leave mode out."
    )
