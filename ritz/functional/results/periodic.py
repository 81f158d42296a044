"""The periodic response to a periodic load as its frequency varies, as a result."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property, partial
from typing import TYPE_CHECKING, Any

import numpy as np

from ritz.analyses.arc import BIFURCATION, LIMIT
from ritz.analyses.disturbances import Watched
from ritz.analyses.resonance import CurvePoint, resonance_curve
from ritz.errors import InputError, RitzError
from ritz.functional.assembly.problem import EnergyProblem
from ritz.functional.in_time.driving import highest_driven_harmonic
from ritz.functional.results.cycle import Cycle, Truncation, on_fine_enough_modes, require_smooth_and_fixed, study_of
from ritz.functional.symbolic.names import Expression, shown
from ritz.numerics.values import Array, read_only
from ritz.output.tables import Columns, Tabular, rough
from ritz.tabulated.errors import Terms
from ritz.tabulated.spectrum_study import ConvergedValues, SpectrumStudy

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_FIRST_MODES = 3
"""The number of modes that the first pieces are laid for."""
_CHORD_ERROR = 5e-3
"""The straight lines between the points of a curve miss it by less than this, so a smaller gap shows nothing."""


def _furthest_from(curve: Array, points: Array) -> float:
    """The largest distance of any point from the straight lines along a curve. Both are in the complex plane."""
    chords, offsets = np.diff(curve, append=curve[-1]), points[:, None] - curve
    shares = (offsets * chords.conj()).real / np.maximum(np.abs(chords) ** 2, np.finfo(float).tiny)
    return float(np.abs(offsets - shares.clip(0, 1) * chords).min(axis=1).max())


@dataclass(frozen=True, eq=False, repr=False)
class PeriodicResponse(Tabular):
    """Periodic motions in the order in which they are passed."""

    symbol: str
    """The name of the driving frequency."""
    to: float
    """The value that it was to go to."""
    ending: str
    """Where the curve ends and why, in words."""
    _points: Sequence[CurvePoint]
    _watched: Watched
    _problem: EnergyProblem
    _tol: float
    _truncation: Truncation

    @classmethod
    def of(
        cls, problem: EnergyProblem, symbol: str, to: float, tol: float, truncation: Truncation
    ) -> "PeriodicResponse":
        require_smooth_and_fixed(problem, "periodic")
        start = problem.values[symbol]
        if min(start, to) <= 0 or start == to:
            raise InputError(f"{symbol} is a frequency, so its present value and to must be positive, and must differ.")
        if not any(map(problem.principle.varies_in_time, problem.principle.parts)):
            raise InputError(f"periodic needs a load or a coefficient that varies in time, such as P*cos({symbol}*t).")
        frequencies = (start, to + (start - to) / math.e, to)
        driven = max(highest_driven_harmonic(problem, symbol, each, tol) for each in frequencies)
        solve = partial(resonance_curve, name=symbol, to=to, tol=tol, harmonics=truncation.harmonics)
        points, reason, watched = on_fine_enough_modes(problem, truncation, _FIRST_MODES, solve, driven)
        last = points[-1].orbit.omega
        if reason:
            ending = f"The curve stops short at {symbol} = {last:.10g}: {reason}."
        else:
            ending = (
                f"The curve ends at {symbol} = {to:.10g}."
                if last == to
                else f"The curve has turned back to {symbol} = {start:.10g}."
            )
        return cls(symbol, to, ending, points, watched, problem, tol, truncation)

    @property
    def parameter(self) -> Array:
        """The driving frequency of each motion."""
        return read_only(np.array([point.orbit.omega for point in self._points]))

    @cached_property
    def states(self) -> tuple[Cycle, ...]:
        """The motion at each of `parameter`."""
        return tuple(
            Cycle(orbit.balance.modes.system.space, {**self._problem.values, self.symbol: orbit.omega}, orbit)
            for _, orbit, *_ in self._points
        )

    @property
    def stable(self) -> Array:
        """Whether no small disturbance of each motion grows. A limit point or a bifurcation is not stable."""
        return read_only(np.array([not point.growing and not point.kind for point in self._points]))

    @property
    def limits(self) -> Array:
        """The frequency wherever the curve turns back, and the response jumps."""
        return read_only(self.parameter[[point.kind == LIMIT for point in self._points]])

    @property
    def bifurcations(self) -> Array:
        """The frequency at each other place where the number of growing disturbances changes."""
        return read_only(self.parameter[[point.kind == BIFURCATION for point in self._points]])

    @property
    def error(self) -> float:
        """The largest estimated error of a motion.

        With `terms` or `harmonics`, the largest of the values in `study`, or the widest gap from the converged curve if
        that is more.
        """
        if self._truncation.is_converged:
            return max(state.error for state in self.states)
        measure = self._reference.states[-1].liveliest()
        values = self.landmarks(measure)
        if values.shape != self._converged.values.shape:
            return math.nan
        errors = self._converged.errors_of(values) + self._converged.errors
        peak = self._reference.amplitude(*measure).max() or 1.0
        own, true = (np.log(each.parameter) + 1j * each.amplitude(*measure) / peak for each in (self, self._reference))
        gap = max(_furthest_from(own, true), _furthest_from(true, own))
        return float(np.max([*errors, gap if gap > _CHORD_ERROR else 0.0]))

    def amplitude(self, expression: Expression, at: float | None = None) -> Array:
        """Half the range of an expression in a cycle, for each motion.

        Args:
            expression: An expression in the fields.
            at: The station, if the expression varies along the span.
        """
        return read_only(np.array([state.amplitude(expression, at) for state in self.states]))

    def landmarks(self, measure: tuple[Expression, float]) -> Array:
        """The limits, the bifurcations, and the last amplitude of an (expression, station): what a study compares."""
        return np.concatenate([self.limits, self.bifurcations, [self.states[-1].amplitude(*measure)]])

    def _by(self, truncation: Truncation) -> "PeriodicResponse":
        return PeriodicResponse.of(self._problem, self.symbol, self.to, self._tol, truncation)

    @cached_property
    def _reference(self) -> "PeriodicResponse":
        """The converged curve, or this one if there is none."""
        try:
            return self if self._truncation.is_converged else self._by(Truncation())
        except RitzError:
            return self

    @cached_property
    def _converged(self) -> ConvergedValues:
        values = self._reference.landmarks(self._reference.states[-1].liveliest())
        if self._reference is self and not self._truncation.is_converged:
            unknown = np.full(len(values), math.nan)
            return ConvergedValues(unknown, unknown, unknown, ["There is no converged curve to measure against."])
        return ConvergedValues(values, np.full(len(values), self._reference.error), np.where(values > 0, values, 1.0))

    def study(self, terms: Terms = None, basis: Any = None, *, harmonics: Terms = None) -> SpectrumStudy:
        """The limits, the bifurcations and the last amplitude of a series, against its number of terms or of harmonics.

        A row is NaN where the truncated curve has another number of critical points than the converged one.

        Args:
            terms: The numbers of terms in space.
            basis: The functions of the series, as for `Functional.solve`.
            harmonics: Numbers of harmonics, to study the series in time instead.
        """
        true = self._reference
        names = [f"limit {n + 1}" for n in range(len(true.limits))]
        names += [*(f"bifurcation {n + 1}" for n in range(len(true.bifurcations))), "last amplitude"]
        measure = true.states[-1].liveliest()

        def values(truncation: Truncation) -> Array:
            return self._by(truncation).landmarks(measure)

        return study_of(
            self._problem, self._truncation, values, self._converged, names, "The response", terms, basis, harmonics
        )

    def _measure(self, expression: Expression, at: float | None) -> tuple[str, Array]:
        if expression is None:
            largest = max(
                range(len(self._points)), key=lambda index: float(np.linalg.norm(self._points[index].orbit.series[1:]))
            )
            expression, place = self.states[largest].liveliest()
            at = place if at is None else at
        label = f"amplitude of {shown(expression, 60)}" + (
            "" if at is None else f" at {self._problem.coordinate} = {at:.6g}"
        )
        return label, self.amplitude(expression, at)

    def to_dict(self, expression: Expression = None, at: float | None = None) -> dict[str, Any]:
        """A row for each motion, with the amplitude of an expression.

        Args:
            expression: By default, the first field where it moves most.
            at: The station, if the expression varies along the span.
        """
        label, values = self._measure(expression, at)
        kinds = [point.kind for point in self._points]
        errors = np.array([state.error for state in self.states])
        return {self.symbol: self.parameter, label: values, "stable": self.stable, "point": kinds, "error": errors}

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
        """Draw an amplitude against the frequency, solid where the motion is stable.

        Args:
            ax: The matplotlib axes to draw on, which are returned. By default they are new.
            expression: By default, the first field where it moves most.
            at: The station, if the expression varies along the span.
            title: A title for the plot.
            label: A name for the legend.
            **line_style: Keywords for matplotlib's lines, such as `color`.
        """
        from ritz.output import charts

        text, values = self._measure(expression, at)
        kinds = [point.kind for point in self._points]
        return charts.equilibrium_path(
            self.parameter, values, self.stable, kinds, ax, title, (self.symbol, text), label, line_style
        )

    def _report(self) -> list[str | Columns]:
        table = self.to_dict()
        table |= {
            "stable": ["yes" if each else "no" for each in self.stable],
            "error": list(map(rough, table["error"])),
        }
        critical = [
            f"There is a {point.kind} at {self.symbol} = {point.orbit.omega:.8g}."
            for point in self._points
            if point.kind
        ]
        frequency, multiple = self._watched
        further = f", or {multiple:g} {self.symbol} if that is more" * bool(multiple * self.parameter.max() > frequency)
        watched = f"Stability is judged for the modes up to ω = {frequency:.4g}{further}."
        truncated = [
            "The errors are those of solving the truncated model. Its distance from the true one is .error. "
            "Disturbances keep all their harmonics."
        ] * (not self._truncation.is_converged)
        heading = f"Periodic response in {self.symbol}{self._truncation.words(self._problem)}"
        return [heading, table, *critical, self.ending, watched, *truncated]
