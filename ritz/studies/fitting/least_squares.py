"""The fit itself, by least squares, and its standard errors."""

import math
import warnings
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, Literal, cast

import numpy as np
from numpy.typing import ArrayLike

from ritz._properties import PROFILES
from ritz.beam import Beam
from ritz.errors import ConvergenceError, InputError
from ritz.inputs.units import Units, labelled
from ritz.numerics.progress import Progress
from ritz.numerics.values import Array, read_only
from ritz.output.tables import Columns, Tabular
from ritz.problem.loading import Loads
from ritz.problem.readings import Readings
from ritz.solution import Solution
from ritz.studies.fitting.misfit import BOUND, Misfit, starts

if TYPE_CHECKING:
    from matplotlib.axes import Axes

Unknown = Literal["k", "EI"]

_EXACT = 1e-9
"""A residual below this share of the readings cannot be bettered from another start."""
_FLAT = 1e-15
"""A gradient this small ends the search. With none, a gradient of exactly zero would be divided by itself."""
_POOR = 0.1
_HOPELESS = 0.5
_OPTIONS = {"ftol": 1e-14, "xtol": 1e-12, "gtol": _FLAT, "max_nfev": 200}
"""The search runs to round-off, so that exact readings give their stiffness to many digits."""
_IMPLAUSIBLE = 1e-6
"""The probability of a χ² at which the readings are refused."""
_UNMET = 1e-6
"""With no reading to spare, the fit must meet them all within this share."""
_UNFELT = 1e-7
"""A change of the unknowns that moves the readings by less than this share is not determined."""
_AT_BOUND = 0.99
"""A value that passes this share of its bound has reached it."""


@dataclass(frozen=True, eq=False, repr=False)
class Fit(Tabular):
    """The beam that fits the readings best."""

    solution: Solution
    """The solution of that beam under the loads."""
    _readings: Readings
    _values: Mapping[str, float]
    _stderr: Mapping[str, float]

    @property
    def residuals(self) -> Array:
        """Measured less fitted deflections."""
        return read_only(self._readings.deflection - self.solution.deflection(self._readings.x))

    @property
    def k(self) -> float:
        """The fitted k. If the first guess was a profile, this is that profile scaled, and not a number."""
        return cast(float, self.solution.beam.k)

    @property
    def EI(self) -> float:
        """The fitted EI. If the first guess was a profile, this is that profile scaled, and not a number."""
        return cast(float, self.solution.beam.EI)

    @property
    def values(self) -> dict[str, float]:
        """Each unknown; for a profile, the factor on the first guess."""
        return dict(self._values)

    @property
    def stderr(self) -> dict[str, float]:
        """The standard error of each of `values`. NaN if there is no `sigma` and no reading to spare."""
        return dict(self._stderr)

    def to_dict(self) -> dict[str, Any]:
        x, measured, _ = self._readings
        fitted = self.solution.deflection(x)
        return {"x": read_only(x), "measured": read_only(measured), "fitted": fitted, "residual": self.residuals}

    def plot(self, ax: Any = None, *, title: str | None = None) -> "Axes":
        """Draw the readings and the fitted deflection.

        Args:
            ax: The matplotlib axes to draw on, which are returned. By default they are new.
            title: A title for the plot.
        """
        from ritz.output import charts

        label = ", ".join(
            f"{self._label(name)} = {value:.5g} ± {self._stderr[name]:.3g}" for name, value in self._values.items()
        )
        curve = self.solution.outcome.curve("deflection")
        length = self.solution.beam.length
        return charts.readings(curve, self._readings, label, length, self._units(), ax, title)

    def _units(self) -> Units | None:
        return self.solution.beam.prepared.units

    def _label(self, name: str) -> str:
        return (
            f"factor on {name}" if callable(getattr(self, name)) else labelled(name, self._units(), PROFILES[name][0])
        )

    def _report(self) -> list[str | Columns]:
        unknowns = {
            "unknown": [self._label(name) for name in self._values],
            "value": list(self._values.values()),
            "standard error": [
                f"{error:.3g}" if math.isfinite(error) else "needs sigma or more readings"
                for error in self._stderr.values()
            ],
        }
        return [
            f"Fit to {len(self.residuals)} readings, rms residual {np.sqrt(np.mean(self.residuals**2)):.3g}",
            unknowns,
            self._with_units(self.to_dict()),
        ]


def fit(
    beam: Beam,
    loads: Loads,
    x: ArrayLike,
    deflection: ArrayLike,
    *,
    unknown: Unknown | Sequence[Unknown] = ("k",),
    sigma: ArrayLike | None = None,
) -> Fit:
    """Find k, EI or both by least squares, from measured deflections.

    Args:
        beam: The first guess, which may be a hundred times off. A profile keeps its shape and is scaled.
        loads: One load or several.
        x: Where the deflections were measured.
        deflection: The reading at each of those places.
        unknown: "k", "EI", or both in a list.
        sigma: The standard deviation of each reading. Without it, that is estimated from the residuals.

    >>> found = ritz.fit(ritz.Beam.infinite(EI=1, k=100), ritz.PointLoad(8, at=0), x=[0], deflection=[1.0])
    >>> round(found.k, 6)
    4.0
    """
    from scipy import optimize

    misfit = Misfit.of(beam, loads, x, deflection, unknown, sigma)
    results = []
    first_guesses = starts(misfit)
    with Progress("Fitting", len(first_guesses)) as progress:
        for start in first_guesses:
            options = _OPTIONS
            results.append(optimize.least_squares(misfit.residuals, start, misfit.jacobian, (-BOUND, BOUND), **options))
            progress.advance()
            if np.linalg.norm(results[-1].fun) <= _EXACT * misfit.size:
                break
    best = min(results, key=lambda result: result.cost)
    _require_match(misfit, best.fun)
    relative = _relative_errors(misfit, best.x, best.fun)
    if not best.status:
        raise ConvergenceError("The fit did not converge. Start from a better guess, or fit one unknown at a time.")
    values = {
        name: math.exp(log) * (1.0 if callable(getattr(beam, name)) else getattr(beam, name))
        for name, log in zip(misfit.names, best.x, strict=True)
    }
    stderr = {name: float(value * share) for (name, value), share in zip(values.items(), relative, strict=True)}
    return Fit(misfit.solve(best.x), misfit.readings, values, stderr)


def _require_match(misfit: Misfit, residuals: Array) -> None:
    from scipy import special

    share = float(np.linalg.norm(residuals) / misfit.size)
    sigma = misfit.readings.sigma
    advice = "Check the loads, the ends, the units and that deflections are positive downward."
    message = f"The readings do not fit this beam: at best {share:.1%} of their size is left unexplained"
    if sigma is not None and special.chdtrc(max(misfit.spare, 1), residuals @ residuals) < _IMPLAUSIBLE:
        raise ConvergenceError(f"{message}, {np.sqrt(np.mean(residuals**2)):.3g} times sigma. {advice}")
    if sigma is None and share > (_HOPELESS if misfit.spare else _UNMET):
        raise ConvergenceError(f"{message}. {advice}")
    if sigma is None and share > _POOR:
        warnings.warn(f"The fit is poor: {share:.0%} of the readings' size is unexplained. {advice}", stacklevel=3)


def _relative_errors(misfit: Misfit, logs: Array, residuals: Array) -> Array:
    """Standard errors of the logarithms: √diag (JᵀJ)⁻¹, times the scatter if no sigma is given."""
    _, strengths, directions = np.linalg.svd(misfit.jacobian(logs), full_matrices=False)
    scatter = 1.0
    if misfit.readings.sigma is None:
        scatter = math.sqrt(residuals @ residuals / misfit.spare) if misfit.spare else math.nan
    errors = np.full(len(logs), np.inf)
    if strengths[-1] > _UNFELT * misfit.size:
        errors = np.linalg.norm(directions / strengths[:, None], axis=0) * scatter
    if (errors > 1).any() or np.abs(logs).max() > _AT_BOUND * BOUND:
        problem = "tell k from EI" if len(logs) > 1 else f"determine {misfit.names[0]}"
        raise InputError(
            f"The readings cannot {problem}: values that differ severalfold fit them about as well, or the best "
            "lies over 100,000 times from the guess. Measure at more places along the beam"
            + (", or fit one unknown only." if len(logs) > 1 else ", and check the units.")
        )
    return errors
