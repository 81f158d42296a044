"""A state of a `Functional`: an equilibrium, a mode or a buckled shape."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any, overload

import numpy as np
from numpy.typing import ArrayLike

from ritz.analyses.equilibrium import CONVERGED, StaticState
from ritz.analyses.shapes import highest
from ritz.bases import Basis
from ritz.discrete.problem import Derivative, Values
from ritz.discrete.space import Space
from ritz.errors import InputError
from ritz.functional.assembly.bases import basis_names
from ritz.functional.assembly.evaluation import Motion, Quantity, quantity, unbounded
from ritz.functional.assembly.problem import EnergyProblem
from ritz.functional.assembly.series import Series
from ritz.functional.symbolic.names import Expression, Role, as_expression, require_no_constant_given, shown
from ritz.inputs import checks, limits
from ritz.numerics.polynomial import Piecewise
from ritz.numerics.values import Array, read_only
from ritz.output.tables import Columns, Tabular, rough

if TYPE_CHECKING:
    from matplotlib.axes import Axes

    from ritz.tabulated.spectrum import Modes

_STATIONS = 101
"""The stations of a table, unless others are given."""


class OnSpace:
    """What every result has that lives on one space of trial functions."""

    space: Space
    values: Values

    @property
    def terms(self) -> int | None:
        """The length of the series for each field, or None if the result is converged in space."""
        return self.space.terms if isinstance(self.space, Series) else None

    @property
    def basis(self) -> dict[Expression, Basis] | None:
        """With `terms`, the basis of each field as it was fitted to the ends."""
        space = self.space
        return dict(zip(self.problem.names.fields, space.bases, strict=True)) if isinstance(space, Series) else None

    @property
    def problem(self) -> EnergyProblem:
        assert isinstance(self.space.problem, EnergyProblem)
        return self.space.problem

    @property
    def _method(self) -> str:
        space = self.space
        if isinstance(space, Series):
            return f"{space.terms} terms of the {basis_names(space.problem, space.bases)} series"
        return f"{len(space.x)} polynomial pieces"

    def _quantity(self, expression: Expression) -> Quantity:
        expression = as_expression(expression, "The expression")
        require_no_constant_given([expression], self.values)
        return quantity(expression, self.problem.names)

    def _stations(self, wanted: Quantity, x: Any) -> Array:
        """The stations that a user gave, checked, in their own shape."""
        problem = self.problem
        if x is None and wanted.varies:
            raise InputError(f"{shown(wanted.written)} varies with {problem.coordinate}. Give the stations as well.")
        stations = checks.array(problem.start if x is None else x, "x")
        limits.require(stations.size, limits.PAIRS, "The number of stations", "Ask for fewer at once.")
        for at in (stations.min(), stations.max()) if stations.size else ():
            problem.require_inside(at, "A station")
        return problem.snapped(stations)


@dataclass(frozen=True, eq=False, repr=False)
class State(Tabular, OnSpace):
    """An equilibrium, or the shape of a mode. Call it with any expression in the fields."""

    space: Space
    values: Values
    """The number for each symbol that it was solved with, by name."""
    _motion: Motion
    _error: float | Callable[[], float]
    _heading: str = "Equilibrium"
    _equilibrium: StaticState | None = None

    @classmethod
    def of(cls, state: StaticState, heading: str = "Equilibrium", error: Callable[[], float] | None = None) -> "State":
        motion = {Role.VALUE: state.coefficients}
        return cls(state.system.space, state.system.values, motion, error or state.error, heading, state)

    @overload
    def __call__(
        self, expression: Expression, x: float | None = None, side: str = "right", **symbols: float
    ) -> float: ...
    @overload
    def __call__(
        self, expression: Expression, x: ArrayLike | None = None, side: str = "right", **symbols: ArrayLike
    ) -> Array: ...
    def __call__(self, expression: Expression, x: ArrayLike | None = None, side: str = "right", **symbols: Any) -> Any:
        """The value of an expression in this state.

        Args:
            expression: An expression in the fields.
            x: The stations. An expression that does not vary, such as w(4) or an integral, needs none.
            side: At a jump, whether to give the value on its "right" or its "left".
            **symbols: A number or an array for any further symbol, such as the z of a stress. It is broadcast with `x`.
        """
        wanted = self._quantity(expression)
        left = checks.choice(side, "side", ("right", "left")) == "left"
        stations = self._stations(wanted, x)
        given = self._further_values(wanted, symbols)
        try:
            stations, *arrays = np.broadcast_arrays(stations, *given.values())
        except ValueError:
            raise InputError(f"The shapes of x and of {', '.join(given)} cannot be broadcast together.") from None
        result = np.zeros(stations.size, complex)
        columns = np.reshape(arrays, (len(given), stations.size)).T
        parts = []
        for column in np.unique(columns, axis=0) if given else columns[:1]:
            chosen = (columns == column).all(axis=1)
            values = {**self.values, **dict(zip(given, column.tolist(), strict=True))}
            parts.append(wanted(self.space, values, self._motion, stations.ravel()[chosen], left))
            result[chosen] = parts[-1]
        result = result if any(map(np.iscomplexobj, parts)) else result.real.copy()
        return result.reshape(stations.shape) if stations.ndim else result.item()

    def _further_values(self, wanted: Quantity, symbols: Mapping[str, Any]) -> dict[str, Array]:
        known = sorted(map(str, wanted.written.free_symbols))
        for name in symbols:
            if name in self.problem.principle.parameters or name == self.problem.names.time:
                raise InputError(
                    f"{name} is a value of the model, and this state was solved with its own. Use replace."
                )
            if name not in known or name in map(str, (self.problem.names.x, *self.problem.names.numbers)):
                raise InputError(f"{shown(wanted.written)} has no free symbol {name}. {checks.suggestion(name, known)}")
        return {name: checks.array(value, name) for name, value in symbols.items()}

    @cached_property
    def error(self) -> float:
        """The largest error of any field, or of any derivative in the energy, as a share of its own peak.

        It is an estimate. For a series it is measured against the converged state, and is NaN if there is none.
        """
        return self._error() if callable(self._error) else self._error

    @property
    def coefficients(self) -> Array:
        """With `terms`, the amount of each function, field after field. Otherwise those of the polynomial pieces."""
        return read_only(self._motion[Role.VALUE])

    @property
    def notes(self) -> list[str]:
        """What a reader of this state should know, such as where a derivative has no bound."""
        space, problem = self.space, self.problem
        notes = []
        for derivative, at in unbounded(space, self.coefficients):
            notes.append(
                f"{problem.name_of(derivative)} has no bound at {problem.coordinate} = {at:g}, and the error leaves "
                "it out there."
            )
        if self._equilibrium and not problem.is_conservative:
            notes.append(
                "Some forces have no potential, so the stability of this state is not judged. Use modes for that."
            )
        return notes + ["There is no converged state to measure its error against."] * bool(np.isnan(self.error))

    def modes(self, count: int = 1, *, tol: float | None = None) -> "Modes[State]":
        """The lowest small vibrations about this equilibrium, such as a buckled one on a path.

        A series has the modes of its own terms.

        Args:
            count: How many.
            tol: The relative error that is allowed in each value. By default it is 1e-10 where round-off allows.
        """
        from ritz.functional.results.vibration import modes_about

        if self._equilibrium is None:
            raise InputError("modes are vibrations about an equilibrium, and this state is not one.")
        return modes_about(self.problem, self._equilibrium, count, tol)

    def to_dict(self, x: ArrayLike | None = None) -> dict[str, Any]:
        """The fields and any unknown numbers, as a dict of columns.

        Args:
            x: The stations, by default 101 even ones.
        """
        problem = self.problem
        stations = np.linspace(problem.start, problem.end, _STATIONS) if x is None else checks.array(x, "x").ravel()
        return {problem.coordinate: stations, **{str(each): self(each, stations) for each in problem.names.unknowns}}

    def curve(self, expression: Expression) -> Piecewise:
        """The real part of the expression as polynomial pieces, for a plot."""
        wanted = self._quantity(expression)
        space = self.space
        # The pieces at a singularity are far too short to be seen.
        is_kept = np.r_[space.divisible, False] | np.r_[False, space.divisible] if space.is_adaptive else slice(None)
        return Piecewise.sample(space.edges[is_kept], lambda x: wanted(space, self.values, self._motion, x).real)

    def plot(
        self,
        ax: Any = None,
        expression: Any = None,
        *,
        title: str | None = None,
        label: str | None = None,
        **line_style: Any,
    ) -> "Axes":
        """Draw expressions along the span.

        Args:
            ax: The matplotlib axes to draw on, which are returned. By default they are new.
            expression: One expression or a list of them, by default the fields.
            title: A title for the plot.
            label: A name for the legend.
            **line_style: Keywords for matplotlib's lines, such as `color`.
        """
        from ritz.output import charts

        names = self.problem.names
        given = names.fields if expression is None else expression
        expressions = list(given) if isinstance(given, Iterable) and not isinstance(given, str) else [given]
        texts = [shown(each, 60) for each in expressions]
        labels = texts if label is None else [label] if len(texts) == 1 else [f"{label}: {text}" for text in texts]
        curves = {text: self.curve(each) for text, each in zip(labels, expressions, strict=True)}
        return charts.along(curves, ax, title, str(names.x), texts[0] if len(texts) == 1 else "", line_style)

    def _report(self) -> list[str | Columns]:
        space, problem = self.space, self.problem
        state = self.coefficients.real
        fields = range(len(problem.names.unknowns))
        ends = np.array([problem.start, problem.end])
        at_ends = np.array([space.evaluate(state, Derivative(field, 0), ends) for field in fields])
        table: dict[str, Any] = {
            "field": list(map(str, problem.names.unknowns)),
            "least": [-highest(space, -state, field)[0] for field in fields],
            "greatest": [highest(space, state, field)[0] for field in fields],
            f"at {problem.start:g}": at_ends[:, 0].tolist(),
            f"at {problem.end:g}": at_ends[:, 1].tolist(),
        }
        for column in list(table)[1:]:
            sizes = np.maximum(np.abs(table["least"]), np.abs(table["greatest"]))
            table[column] = np.where(np.abs(table[column]) > CONVERGED * sizes, table[column], 0.0).tolist()
        complex_note = ["The shape is complex, and these are its real parts."] * np.iscomplexobj(self.coefficients)
        return [
            f"{self._heading} by {self._method}, with an error of {rough(self.error)}",
            table,
            *complex_note,
            *self.notes,
        ]
