"""The motion of a `Functional` in time, as a result."""

import math
import warnings
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from ritz.analyses.history import CHUNK, differences
from ritz.analyses.radau import STAGES
from ritz.bases import Basis, OneMinusCosine
from ritz.discrete.problem import Derivative, Values
from ritz.discrete.space import Space
from ritz.errors import ConvergenceError, InputError
from ritz.functional.assembly.bases import chosen_bases
from ritz.functional.assembly.evaluation import Quantity
from ritz.functional.assembly.statics import require_symmetry
from ritz.functional.in_time.balance import EnergyBalance, balance_of
from ritz.functional.in_time.extremes import Peaks, peaks_of
from ritz.functional.in_time.followed import Followed, values_of
from ritz.functional.in_time.model import EnergyModel
from ritz.functional.in_time.problem import MovingProblem
from ritz.functional.in_time.start import Start
from ritz.functional.results.convergence import ExpressionStudy, StudyRow, station_of
from ritz.functional.results.state import OnSpace
from ritz.functional.symbolic.names import Expression, shown
from ritz.functional.symbolic.principle import Principle
from ritz.inputs import checks, limits
from ritz.numerics.polynomial import merge
from ritz.numerics.values import Array, read_only
from ritz.output.tables import Columns, Tabular, rough
from ritz.tabulated.errors import Terms

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_PLOTTED = 50_000
"""The most instants in the plot of a history."""


@dataclass(frozen=True, eq=False, repr=False)
class EnergyHistory(Tabular, OnSpace):
    """Call it with any expression in the fields, their rates and their accelerations, for its value at the `times`."""

    space: Space
    values: Values
    """The number for each symbol that it was solved with, by name."""
    times: Array
    """The instants at which the motion is read."""
    _followed: Followed

    @classmethod
    def of(
        cls, principle: Principle, values: Values, times: Any, initial: Any, tol: float, terms: int | None, basis: Any
    ) -> "EnergyHistory":
        times = read_only(checks.array(times, "times"))
        limits.require(times.size, limits.TIMES, "The number of times", "Ask for fewer.")
        if not times.size or times.min() < 0 or not times.max():
            raise InputError("times must be one or more instants, none of them negative and one of them after 0.")
        problem = MovingProblem(principle, values)
        series = None if terms is None else (chosen_bases(problem, basis), terms)
        model = EnergyModel(problem, Start(problem, initial), float(times.max()), series)
        followed = Followed(model, times.ravel(), tol)
        history = cls(followed.motion.coordinates.trial, problem.values, times, followed)
        history._require_symmetry(series[0] if series else ())
        if not history.reached:
            raise ConvergenceError(f"The motion cannot be followed at all. {' '.join(history.notes)}")
        for note in history.notes:
            warnings.warn(note, stacklevel=3)
        return history

    @property
    def reached(self) -> float:
        """The time up to which the motion could be followed. Every value after it is NaN."""
        return self._followed.reached

    @property
    def notes(self) -> list[str]:
        """Where the motion falls short of the last time or of `tol`, and why."""
        return self._followed.notes

    def __call__(self, expression: Expression, x: ArrayLike | None = None, side: str = "right") -> Array:
        """The value of an expression, in the shape `times.shape + x.shape`.

        Args:
            expression: It may hold the fields, their rates and accelerations, moving places and time.
            x: The stations. An expression that does not vary along the span needs none.
            side: At a jump, whether to give the value on its "right" or its "left".
        """
        wanted = self._quantity(expression)
        stations = self._stations(wanted, x)
        limits.require(stations.size * self.times.size, limits.PAIRS, "The number of values", "Ask for fewer at once.")
        left = checks.choice(side, "side", ("right", "left")) == "left"
        times = self.times.ravel()
        values = np.full((len(times), stations.size), math.nan)
        is_reached = times <= self.reached
        if stations.size:
            values[is_reached] = values_of(wanted, self._followed.motion, times[is_reached], stations.ravel(), left)
        shape = self.times.shape + stations.shape
        return values.reshape(shape) if shape else values.item()

    @cached_property
    def _converged(self) -> Followed:
        converged = self._followed.with_series(None) if self.terms else self._followed
        if not converged.reached:
            raise ConvergenceError(f"There is no converged motion to measure against. {' '.join(converged.notes)}")
        return converged

    def _require_symmetry(self, bases: Sequence[Basis]) -> None:
        if any(isinstance(each, OneMinusCosine) for each in bases):
            motion = self._converged.motion
            states = motion.states(np.linspace(0, motion.reached, STAGES)[1:])
            require_symmetry(bases, motion.space, list(states))

    @property
    def _instants(self) -> Array:
        """Where two motions are compared."""
        instants = self._followed.instants
        return np.asarray(instants[instants <= min(self.reached, self._converged.reached)])

    @cached_property
    def error(self) -> float:
        """The largest error of any field at any time, as a share of its own peak. For derivatives see `error_of`.

        It is an estimate. For a series it is measured against the converged motion.
        """
        if not self.terms:
            return self._followed.error
        true = self._converged
        return float(differences(true.motion, self._followed.motion, self._instants)[0][-1]) + true.error

    def error_of(self, expression: Expression, x: ArrayLike | None = None) -> float:
        """An estimate of the largest error of any expression, as a share of its peak.

        Each derivative, along the span or in time, converges more slowly than the field itself.

        Args:
            expression: An expression in the fields.
            x: The stations, by default along the whole span.
        """
        wanted = self._quantity(expression)
        stations = self._followed.stations(wanted) if x is None else self._stations(wanted, x).ravel()
        converged, instants = self._converged, self._instants
        true, before = (values_of(wanted, each, instants, stations) for each in (converged.motion, converged.before))
        error = converged.factor * np.abs(true - before).max()
        if self.terms:
            error += np.abs(values_of(wanted, self._followed.motion, instants, stations) - true).max()
        return max(float(error / (np.abs(true).max() or 1.0)), converged.error)

    def extremes(self, expression: Expression, x: float | None = None) -> Peaks:
        """The largest and the smallest value over every instant.

        Args:
            expression: An expression in the fields.
            x: One station, or by default the whole span.
        """
        wanted = self._quantity(expression)
        given = None if x is None else self._stations(wanted, checks.number(x, "x")).ravel()
        return peaks_of(wanted, self._followed, given)

    @cached_property
    def balance(self) -> EnergyBalance:
        """The `kinetic` and `potential` energy, what was `dissipated` and `supplied`, and the `imbalance` of those."""
        times = self.times.ravel()
        is_reached = times <= self.reached
        columns = np.full((len(EnergyBalance._fields), len(times)), math.nan)
        if is_reached.any():
            columns[:, is_reached] = balance_of(self._followed.problem, self._followed.motion, times[is_reached])
        return EnergyBalance(*(read_only(each.reshape(self.times.shape)) for each in columns))

    def study(
        self, expression: Expression, *, at: float | None = None, terms: Terms = None, basis: Any = None
    ) -> ExpressionStudy:
        """The error of an expression in a series: the largest at any time, as a share of its peak.

        Args:
            expression: An expression in the fields.
            at: Measures the errors at this one station. `values` then has the value there, at that one of the `times`
                at which the converged one is largest.
            terms: The numbers of terms. By default they double.
            basis: The functions of the series, as for `Functional.solve`.
        """
        problem, converged = self._followed.problem, self._converged
        wanted = self._quantity(expression)
        station, subject = station_of(problem, wanted, at)
        instants, everywhere = self._instants, converged.stations(wanted)
        x = everywhere if station is None else station
        peak = np.abs(values_of(wanted, converged.motion, instants, everywhere)).max() or 1.0
        true = values_of(wanted, converged.motion, instants, x)
        largest = int(np.where(np.isin(instants, self.times), np.abs(true[:, 0]), -1).argmax())
        noise = converged.error

        def row(bases: Sequence[Basis], count: int) -> StudyRow:
            self._require_symmetry(bases)
            series = converged.with_series((bases, count)).motion
            if series.reached < instants[-1]:
                return StudyRow(series.coordinates.trial.size)
            found = values_of(wanted, series, instants, x)
            error = np.abs(found - true).max() / peak
            return StudyRow(series.coordinates.trial.size, found[largest, 0], error, math.nan, noise)

        reference = None if station is None else float(true[largest, 0])
        notes = [] if station is None else [f"The values are those at {problem.names.t} = {instants[largest]:.6g}."]
        basis = self.basis if basis is None else basis
        return ExpressionStudy.of(problem, row, terms, basis, subject, reference, notes + converged.notes)

    def _station(self, wanted: Quantity, at: Any) -> Any:
        """As it was given, or by default where the first field moves most."""
        if at is not None or not wanted.varies:
            return at
        problem, motion = self.problem, self._followed.motion
        x = np.union1d(problem.breaks, np.linspace(problem.start, problem.end, 41))
        sizes = motion.space.evaluate(motion.states(np.linspace(0, self.reached, CHUNK)), Derivative(0, 0), x)
        return float(x[np.abs(sizes).max(axis=0).argmax()])

    def _labels(self, wanted: Quantity, x: Array) -> list[str]:
        name = shown(wanted.written, 60)
        return [f"{name} at {self.problem.coordinate} = {each:.6g}" if wanted.varies else name for each in x]

    def to_dict(self, expression: Expression = None, at: ArrayLike | None = None) -> dict[str, Any]:
        """A row for each time, with an expression at some stations.

        Args:
            expression: By default, every field and unknown number.
            at: The stations, if the expression varies along the span.
        """
        columns = {"time": self.times.ravel()}
        for each in self.problem.names.unknowns if expression is None else [expression]:
            wanted = self._quantity(each)
            x = self._stations(wanted, self._station(wanted, at)).ravel()
            columns |= dict(zip(self._labels(wanted, x), self(each, x).reshape(-1, len(x)).T, strict=True))
        return columns

    def plot(
        self,
        ax: Any = None,
        expression: Expression = None,
        *,
        at: ArrayLike | None = None,
        times: ArrayLike | None = None,
        title: str | None = None,
        label: str | None = None,
        **line_style: Any,
    ) -> "Axes":
        """Draw an expression against time, or along the span.

        Args:
            ax: The matplotlib axes to draw on, which are returned. By default they are new.
            expression: By default, the first field.
            at: Stations whose history is drawn.
            times: Draws the span instead, at these instants.
            title: A title for the plot.
            label: A name for the legend.
            **line_style: Keywords for matplotlib's lines, such as `color`.
        """
        from ritz.output import curves

        problem, motion = self.problem, self._followed.motion
        wanted = self._quantity(problem.names.fields[0] if expression is None else expression)
        if times is None:
            x = self._stations(wanted, self._station(wanted, at)).ravel()
            across = self._followed.samples(STAGES, wanted)
            across = across if len(across) <= _PLOTTED else np.linspace(0, self.reached, _PLOTTED)
            names, lines, axis = (
                self._labels(wanted, x),
                values_of(wanted, motion, across, x).T,
                str(problem.names.t),
            )
        else:
            times = checks.array(times, "times").ravel()
            if at is not None or not wanted.varies:
                raise InputError("With times the plot runs along the span. Leave at out, and give what varies there.")
            if not times.size or times.min() < 0 or times.max() > self.reached:
                raise InputError(f"times must be from 0 to {self.reached:g}, which is as far as the motion is known.")
            across = merge([motion.space.x.ravel(), motion.space.edges, self._followed.moving_places(times)])
            names, axis = [f"{problem.names.t} = {each:.6g}" for each in times], problem.coordinate
            lines = values_of(wanted, motion, times, across)
        names = names if label is None else [label] if len(names) == 1 else [f"{label}: {each}" for each in names]
        by_name = dict(zip(names, lines, strict=True))
        return curves.lines(across, by_name, ax, title, (axis, shown(wanted.written, 60)), line_style)

    def _report(self) -> list[str | Columns]:
        motion = self._followed.motion
        method = self._method if self.terms else f"{len(motion.coordinates.free)} shapes"
        error = "" if self.terms else f", with an error of {rough(self.error)}"
        return [f"Motion by {method}{error}", self.to_dict(), *self.notes]
