"""A state of a `Functional`: an equilibrium, a mode or a buckled shape."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from ritz.bases import Basis
from ritz.errors import InputError
from ritz.functional.symbolic.compiling import Values
from ritz.analyses.equilibrium import CONVERGED
from ritz.functional.assembly.evaluation import Quantity, quantity
from ritz.functional.symbolic.reading import Derivative, Expression, as_expression, shown
from ritz.functional.assembly.series import Series, basis_names
from ritz.analyses.shapes import highest
from ritz.discrete.space import Space
from ritz.inputs import checks, limits
from ritz.numerics.polynomial import Piecewise
from ritz.numerics.values import Array, read_only
from ritz.output.tables import Columns, Tabular, rough

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_STATIONS = 101
"""Of a table, unless others are given."""


@dataclass(frozen=True, eq=False, repr=False)
class State(Tabular):
    """Call it with any expression in the fields. `values` are the numbers that it was solved with."""

    space: Space
    values: Values
    _coefficients: Array
    _error: float | Callable[[], float]
    _heading: str = "Equilibrium"

    def __call__(self, expression: Expression, x: Any = None, side: str = "right") -> Any:
        """The expression at the stations `x`, or with no `x` one that does not vary, such as w(4) or an integral.

        At a jump, `side` picks the "right" or the "left" value.
        """
        problem = self.space.problem
        wanted = self._quantity(expression)
        left = checks.choice(side, "side", ("right", "left")) == "left"
        if x is None and wanted.varies:
            raise InputError(f"{shown(expression)} varies with {problem.names.x}. Give the stations as well.")
        stations = checks.array(problem.start if x is None else x, "x")
        limits.require(stations.size, limits.PAIRS, "The number of stations", "Ask for fewer at once.")
        for at in (stations.min(), stations.max()) if stations.size else ():
            problem.require_inside(at, "A station")
        result = wanted(self.space, self.values, self._coefficients, problem.snapped(stations.ravel()), left)
        return result.reshape(stations.shape) if stations.ndim else float(result[0])

    @cached_property
    def error(self) -> float:
        """The largest error of any field, or of any derivative in the energy, as a share of its own peak.

        It is an estimate. For a series it is measured against the converged state.
        """
        return self._error() if callable(self._error) else self._error

    @property
    def coefficients(self) -> Array:
        """With `terms`, the amount of each function, field after field. Otherwise those of the polynomial pieces."""
        return read_only(self._coefficients)

    @property
    def terms(self) -> int | None:
        return self.space.terms if isinstance(self.space, Series) else None

    @property
    def basis(self) -> dict[Expression, Basis] | None:
        """With `terms`, the basis of each field as it was fitted to the ends."""
        space = self.space
        return dict(zip(space.problem.names.fields, space.bases, strict=True)) if isinstance(space, Series) else None

    def to_dict(self, x: Any = None) -> dict[str, Any]:
        """The fields at the stations `x`, by default 101 even ones."""
        problem = self.space.problem
        stations = np.linspace(problem.start, problem.end, _STATIONS) if x is None else checks.array(x, "x").ravel()
        return {str(problem.names.x): stations, **{str(field): self(field, stations) for field in problem.names.fields}}

    def curve(self, expression: Expression) -> Piecewise:
        """The expression as polynomial pieces, for a plot."""
        wanted = self._quantity(expression)
        return Piecewise.sample(self.space.edges, lambda x: wanted(self.space, self.values, self._coefficients, x))

    def plot(
        self,
        ax: Any = None,
        expression: Any = None,
        *,
        title: str | None = None,
        label: str | None = None,
        **line_style: Any,
    ) -> "Axes":
        """Draw an expression or several, by default the fields. Takes and returns matplotlib axes."""
        from ritz.output import charts

        names = self.space.problem.names
        given = names.fields if expression is None else expression
        expressions = list(given) if isinstance(given, Iterable) and not isinstance(given, str) else [given]
        texts = [shown(each, 60) for each in expressions]
        labels = texts if label is None else [label] if len(texts) == 1 else [f"{label}: {text}" for text in texts]
        curves = {text: self.curve(each) for text, each in zip(labels, expressions, strict=True)}
        return charts.along(curves, ax, title, str(names.x), texts[0] if len(texts) == 1 else "", line_style)

    def _quantity(self, expression: Expression) -> Quantity:
        return quantity(as_expression(expression, "The expression"), self.space.problem.names)

    def _report(self) -> list[str | Columns]:
        space = self.space
        problem = space.problem
        method = (
            f"{space.terms} terms of the {basis_names(problem, space.bases)} series"
            if isinstance(space, Series)
            else f"{len(space.x)} polynomial pieces"
        )
        fields = range(len(problem.names.fields))
        ends = np.array([problem.start, problem.end])
        at_ends = np.array([space.evaluate(self._coefficients, Derivative(field, 0), ends) for field in fields])
        table: dict[str, Any] = {
            "field": list(map(str, problem.names.fields)),
            "least": [-highest(space, -self._coefficients, field) for field in fields],
            "greatest": [highest(space, self._coefficients, field) for field in fields],
            f"at {problem.start:g}": at_ends[:, 0].tolist(),
            f"at {problem.end:g}": at_ends[:, 1].tolist(),
        }
        for column in list(table)[1:]:
            sizes = np.maximum(np.abs(table["least"]), np.abs(table["greatest"]))
            table[column] = np.where(np.abs(table[column]) > CONVERGED * sizes, table[column], 0.0).tolist()
        return [f"{self._heading} by {method}, with an error of {rough(self.error)}", table]
