"""The frequencies and buckling loads of a `Functional`, as results."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property, partial
from typing import TYPE_CHECKING, Any, ClassVar, Self

import numpy as np

from ritz.bases import Basis
from ritz.convergence import listed_terms
from ritz.errors import InputError
from ritz.analyses.critical import Critical, Solver, converged_values
from ritz.functional.assembly.problem import Problem
from ritz.functional.assembly.series import Series, basis_names, chosen_bases
from ritz.analyses.shapes import upright
from ritz.functional.results.state import State
from ritz.functional.assembly.statics import largest_error, on_common_pieces, require_symmetry
from ritz.functional.assembly.system import System
from ritz.inputs import checks, limits
from ritz.numerics.values import Array, read_only
from ritz.output.tables import Columns, Tabular, rough
from ritz.series.admissible import DependentBasisError
from ritz.studies.eigen.convergence import SpectrumStudy

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_STUDIED_TERMS = 64
"""Where a study stops by default, unless many values are wanted."""


@dataclass(frozen=True, eq=False, repr=False)
class Spectrum(Tabular):
    """What frequencies and buckling loads share. With `terms` they are the Ritz values of that series."""

    _problem: Problem
    _solver: Solver
    _symbol: str | None
    _true: Sequence[Critical]
    _criticals: Sequence[Critical]
    terms: int | None
    _bases: Sequence[Basis] | None

    HEADING: ClassVar[str]
    COLUMN: ClassVar[str]

    @classmethod
    def of(
        cls, problem: Problem, solver: Solver, symbol: str | None, count: Any, terms: int | None, basis: Any
    ) -> Self:
        count = checks.whole(count, "count", limits.FUNCTIONAL_EIGENVALUES)
        bases = None if terms is None else chosen_bases(problem, basis)
        series = Series(problem, bases, terms) if bases and terms else None
        true = converged_values(problem, solver, count)
        if len(true) < count:
            what = f"positive values of {symbol} make the stiffness singular" if symbol else "modes have kinetic energy"
            raise InputError(f"count is {count}, but {f'only {len(true)}' if true else 'no'} {what}.")
        criticals = true
        if series and bases:
            require_symmetry(bases, true[0].stiffness.space, [each.shape for each in true])
            criticals = solver(series, count)[0]
            if len(criticals) < count:
                raise InputError(
                    f"count is {count}, but with terms={terms} the series has only {len(criticals)}. Use more terms."
                )
        return cls(problem, solver, symbol, true, criticals, terms, bases)

    @property
    def basis(self) -> dict[Any, Basis] | None:
        """With `terms`, the basis of each field as it was fitted to the ends."""
        return dict(zip(self._problem.names.fields, self._bases, strict=True)) if self._bases else None

    @property
    def error(self) -> Array:
        """The relative error of each value: estimated, or for a series measured against the converged value."""
        return read_only(self._excess(self._values(self._criticals)) + [each.error for each in self._true])

    @cached_property
    def shapes(self) -> tuple[State, ...]:
        """States, scaled so that the first field that moves has a peak of +1."""
        shapes = []
        for number, (critical, true) in enumerate(zip(self._criticals, self._true, strict=True), 1):
            shape = upright(critical.stiffness.norm, critical.shape)
            error: float | Callable[[], float] = (
                partial(_shape_error, critical, shape, true) if self.terms else true.shape_error
            )
            values = {**self._problem.values, **({self._symbol: critical.value} if self._symbol else {})}
            shapes.append(State(critical.stiffness.space, values, shape, error, f"Shape {number}"))
        return tuple(shapes)

    def study(self, terms: Any = None, basis: Any = None) -> SpectrumStudy:
        """How the Ritz values fall toward the converged ones. By default N doubles up to 64 or more."""
        count = len(self._true)
        bases = self._bases if basis is None and self._bases else chosen_bases(self._problem, basis)
        require_symmetry(bases, self._true[0].stiffness.space, [each.shape for each in self._true])
        first = math.ceil(math.log2(count))
        doubling = [1 << n for n in range(first, max(_STUDIED_TERMS.bit_length(), first + 3))]
        counts = listed_terms(doubling if terms is None else terms, limits.FUNCTIONAL_SERIES_UNKNOWNS)

        def series(size: int) -> tuple[Array, Array]:
            values = np.full(count, np.nan)
            try:
                criticals = self._solver(Series(self._problem, bases, size), count)[0]
            except DependentBasisError:
                criticals = []
            values[: len(criticals)] = self._values(criticals)
            return values, self._excess(values)

        heading = f"{self.HEADING} by the {basis_names(self._problem, bases)} series"
        return SpectrumStudy.of(
            series, counts, np.array([each.error for each in self._true]), bases[0], heading, self._subject
        )

    def plot(self, ax: Any = None, expression: Any = None, *, title: str | None = None) -> "Axes":
        """Draw an expression in each shape, by default the first field. Takes and returns matplotlib axes."""
        from ritz.output import charts

        names = self._problem.names
        drawn = names.fields[0] if expression is None else expression
        values = self.to_dict()[self.COLUMN]
        labels = [f"{n}: {self._symbol or self.COLUMN} = {value:.6g}" for n, value in enumerate(values, 1)]
        curves = {label: shape.curve(drawn) for label, shape in zip(labels, self.shapes, strict=True)}
        return charts.along(curves, ax, title or self.HEADING, str(names.x), str(drawn), {})

    @property
    def _subject(self) -> str:
        problem = self._problem
        return f"{', '.join(map(str, problem.names.fields))} from {problem.start:g} to {problem.end:g}"

    def _values(self, criticals: Sequence[Critical]) -> Array:
        values = np.array([each.value for each in criticals])
        return values if self._symbol else np.sqrt(values)

    def _excess(self, values: Array) -> Array:
        """A frequency of zero is measured against the highest."""
        true = self._values(self._true)
        return np.asarray(np.abs(values - true) / np.where(true > 0, true, true.max() or 1.0))

    def _report(self) -> list[str | Columns]:
        series = (
            f", by {self.terms} terms of the {basis_names(self._problem, self._bases)} series" if self._bases else ""
        )
        return [self.HEADING + series, self._subject, self.to_dict() | {"error": list(map(rough, self.error))}]


def _shape_error(critical: Critical, shape: Array, true: Critical) -> float:
    exact = upright(true.stiffness.norm, true.shape)
    common, exact, shape = on_common_pieces(true.stiffness.space, exact, critical.stiffness.space, shape)
    system = System(common, common.problem.values)
    stiffness = system.stiffness(system.at_rest())
    return min(largest_error(stiffness, exact, sign * shape) for sign in (1, -1)) + true.shape_error


class Buckling(Spectrum):
    HEADING = "Buckling loads"
    COLUMN = "load"

    @property
    def loads(self) -> Array:
        """The lowest positive values of the symbol at which the stiffness is singular, ascending."""
        return read_only(self._values(self._criticals))

    def to_dict(self) -> dict[str, Any]:
        return {"mode": np.arange(1, len(self.loads) + 1), "load": self.loads, "error": self.error}


class Modes(Spectrum):
    HEADING = "Natural frequencies"
    COLUMN = "hertz"

    @property
    def omega(self) -> Array:
        """The lowest natural frequencies, ascending, in radians per unit of time."""
        return read_only(self._values(self._criticals))

    @property
    def hertz(self) -> Array:
        """The same in cycles."""
        return read_only(self.omega / (2 * math.pi))

    def to_dict(self) -> dict[str, Any]:
        return {
            "mode": np.arange(1, len(self.omega) + 1),
            "omega": self.omega,
            "hertz": self.hertz,
            "error": self.error,
        }
