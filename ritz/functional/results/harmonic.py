"""The steady response of a `Functional` to harmonic loads, as a result."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from ritz.analyses.harmonic import Amplitudes, amplitudes, converged_amplitudes
from ritz.bases import Basis, OneMinusCosine
from ritz.discrete.problem import Derivative, Values
from ritz.discrete.space import Space
from ritz.errors import ConvergenceError, InputError
from ritz.functional.assembly.bases import chosen_bases
from ritz.functional.assembly.evaluation import Quantity
from ritz.functional.assembly.problem import EnergyProblem
from ritz.functional.assembly.series import Series
from ritz.functional.assembly.statics import largest_error, on_common_pieces, require_symmetry, stations_to_compare
from ritz.functional.results.convergence import ExpressionStudy, StudyRow, station_of
from ritz.functional.results.state import OnSpace
from ritz.functional.symbolic.names import Expression, Role, shown
from ritz.inputs import checks, limits
from ritz.numerics.values import Array, read_only
from ritz.output.tables import Columns, Tabular, rough
from ritz.tabulated.errors import Terms

if TYPE_CHECKING:
    from matplotlib.axes import Axes


@dataclass(frozen=True, eq=False, repr=False)
class HarmonicResponse(Tabular, OnSpace):
    """Call it with an expression that is linear in the fields, for its complex amplitude at each of `hertz`."""

    space: Space
    values: Values
    """The number for each symbol that it was solved with, by name."""
    hertz: Array
    """The frequencies, in cycles per unit of time."""
    _response: Amplitudes
    _tol: float

    @classmethod
    def of(cls, problem: EnergyProblem, hertz: Any, tol: float, terms: int | None, basis: Any) -> "HarmonicResponse":
        hertz = read_only(checks.array(hertz, "hertz"))
        limits.require(hertz.size, limits.FREQUENCIES, "The number of frequencies", "Ask for fewer at once.")
        if not hertz.size or (hertz < 0).any():
            raise InputError("hertz must be one or more frequencies, none of them negative.")
        omega = 2 * math.pi * hertz.ravel()
        if terms is None:
            response = converged_amplitudes(problem, omega, tol)
            worst = int(response.errors.argmax())
            if not response.errors[worst] <= tol:
                raise ConvergenceError(
                    f"At {hertz.flat[worst]:.10g} Hz round-off leaves an error of {response.errors[worst]:.1e}, which "
                    f"is above tol = {tol:g}. That is close to a resonance without damping. Raise tol to accept that."
                )
        else:
            response = amplitudes(problem.system(Series(problem, chosen_bases(problem, basis), terms)), omega, tol)
        return cls(response.system.space, problem.values, hertz, response, tol)

    def __post_init__(self) -> None:
        self._require_symmetry(list((self.basis or {}).values()))

    def __call__(self, expression: Expression, x: ArrayLike | None = None, side: str = "right") -> Array:
        """The complex amplitude of e^{iωt}, in the shape `hertz.shape + x.shape`.

        Args:
            expression: Linear in the fields. It may hold their rates and accelerations.
            x: The stations. An expression that does not vary along the span needs none.
            side: At a jump, whether to give the value on its "right" or its "left".
        """
        wanted = self._quantity(expression)
        stations = self._stations(wanted, x)
        limits.require(stations.size * self.hertz.size, limits.PAIRS, "The number of values", "Ask for fewer at once.")
        left = checks.choice(side, "side", ("right", "left")) == "left"
        values = self._evaluate(wanted, self._response, stations.ravel(), left).reshape(
            self.hertz.shape + stations.shape
        )
        return values if values.ndim else complex(values)  # type: ignore[return-value]

    def _evaluate(self, wanted: Quantity, response: Amplitudes, x: Array, left: bool = False) -> Array:
        if self.problem.names.time in wanted.parameters:
            raise InputError(f"{shown(wanted.written)} has time outside a field, and so has no one amplitude.")
        rate = 2j * math.pi * self.hertz.reshape(-1, 1)
        roles = wanted.roles | {Role.VALUE}
        motion = {role: response.coefficients * rate ** int(role) for role in roles}
        return wanted(response.system.space, self.values, motion, x, left)

    @cached_property
    def error(self) -> Array:
        """At each frequency, the largest error of any field or derivative as a share of its own peak.

        It is an estimate. For a series it is measured against the converged response.
        """
        errors = self._converged.errors
        if self.terms:
            space = self._converged.system.space
            common, true, series = on_common_pieces(
                space, self._converged.coefficients, self.space, self._response.coefficients
            )
            stiffness = self.problem.system(common).stiffness(np.zeros(common.size))
            errors = errors + [largest_error(stiffness, *pair) for pair in zip(true, series, strict=True)]
        return read_only(errors.reshape(self.hertz.shape))

    @cached_property
    def _converged(self) -> Amplitudes:
        return (
            converged_amplitudes(self.problem, 2 * math.pi * self.hertz.ravel(), self._tol)
            if self.terms
            else self._response
        )

    def _require_symmetry(self, bases: Sequence[Basis]) -> None:
        if any(isinstance(each, OneMinusCosine) for each in bases):
            require_symmetry(bases, self._converged.system.space, list(self._converged.coefficients))

    def study(
        self, expression: Expression, *, at: float | None = None, terms: Terms = None, basis: Any = None
    ) -> ExpressionStudy:
        """The error of an expression in a series: the largest at any frequency, as a share of its peak there.

        Args:
            expression: An expression in the fields.
            at: Measures the errors at this one station. `values` then has the amplitude at the last frequency.
            terms: The numbers of terms. By default they double.
            basis: The functions of the series, as for `Functional.solve`.
        """
        problem, converged = self.problem, self._converged
        wanted = self._quantity(expression)
        station, subject = station_of(problem, wanted, at)

        def row(bases: Sequence[Basis], count: int) -> StudyRow:
            self._require_symmetry(bases)
            series = amplitudes(
                problem.system(Series(problem, bases, count)), 2 * math.pi * self.hertz.ravel(), self._tol
            )
            x = (
                stations_to_compare(converged.system.space, series.system.space)
                if wanted.varies
                else problem.breaks[:1]
            )
            peaks = np.abs(self._evaluate(wanted, converged, x)).max(axis=1, keepdims=True)
            true, found = (
                self._evaluate(wanted, each, x if station is None else station) for each in (converged, series)
            )
            error = (np.abs(found - true) / np.where(peaks > 0, peaks, 1.0)).max()
            return StudyRow(
                series.system.space.size, found[-1, 0], error, math.nan, (converged.errors + series.errors).max()
            )

        reference = None if station is None else complex(self._evaluate(wanted, converged, station)[-1, 0])
        return ExpressionStudy.of(problem, row, terms, self.basis if basis is None else basis, subject, reference)

    def _measure(self, expression: Expression, at: Any) -> tuple[str, Array]:
        """An expression at one station, by default the first field where it moves most."""
        problem = self.problem
        if expression is None:
            expression = problem.names.fields[0]
            x = np.union1d(problem.breaks, np.linspace(problem.start, problem.end, 41))
            sizes = np.abs(
                self.space.evaluate(self._response.coefficients[:: 1 + self.hertz.size // 50], Derivative(0, 0), x)
            )
            at = float(x[sizes.max(axis=0).argmax()]) if at is None else at
        label = shown(expression, 60) + (
            "" if at is None else f" at {problem.coordinate} = {checks.number(at, 'at'):.6g}"
        )
        return label, np.ravel(self(expression, at))

    def to_dict(self, expression: Expression = None, at: float | None = None) -> dict[str, Any]:
        """A row for each frequency, with the amplitude and the phase in degrees of an expression at one station.

        Args:
            expression: By default, a field where it moves most.
            at: The station, if the expression varies along the span.
        """
        values = self._measure(expression, at)[1]
        return {
            "hertz": self.hertz.ravel(),
            "amplitude": np.abs(values),
            "phase": np.angle(values, deg=True),
            "error": self.error.ravel(),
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
        """Draw the amplitude of an expression at one station against the frequency.

        Args:
            ax: The matplotlib axes to draw on, which are returned. By default they are new.
            expression: By default, a field where it moves most.
            at: The station, if the expression varies along the span.
            title: A title for the plot.
            label: A name for the legend.
            **line_style: Keywords for matplotlib's lines, such as `color`.
        """
        from ritz.output import curves

        text, values = self._measure(expression, at)
        order = np.argsort(self.hertz.ravel())
        style = ({"marker": "o"} if len(order) == 1 else {}) | line_style
        ax = curves.lines(
            self.hertz.ravel()[order],
            {label or text: np.abs(values[order])},
            ax,
            title,
            ("frequency [Hz]", "amplitude"),
            style,
        )
        ax.set_yscale("log" if values.all() else "linear")
        return ax  # type: ignore[no-any-return]

    def _report(self) -> list[str | Columns]:
        table = self.to_dict()
        heading = f"Harmonic response of {self._measure(None, None)[0]}, by {self._method}"
        return [heading, table | {"error": list(map(rough, table["error"]))}]
