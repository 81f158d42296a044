"""Back-calculate k, or k and EI, from measured deflections."""

import math
import warnings
from itertools import islice
from typing import Any

import numpy as np

from ritz import profiles
from ritz.beam import Beam
from ritz.errors import ConvergenceError, InputError, UnstableError
from ritz.inputs import checks
from ritz.numerics.progress import Progress
from ritz.numerics.values import Array, read_only
from ritz.output.tables import Columns, Tabular
from ritz.problem.loading import Loading, Loads, stations
from ritz.solution import Solution
from ritz.solver import solve
from ritz.studies.sweeps import quiet_sweep

_SCANNED_DECADES = 2.5
_BOUND = math.log(1e5)
_STARTS = 3
_FLAT = 1e-15
"""A gradient this small ends the search. With none, a gradient of exactly zero would be divided by itself."""
_POOR, _HOPELESS = 0.1, 0.5


class Fit(Tabular):
    """The beam that fits the readings best. `residuals` are measured less fitted deflections."""

    solution: Solution
    residuals: Array
    _x: Array
    _measured: Array
    _sigma: Array | None
    _values: dict[str, float]
    _stderr: dict[str, float]

    def __init__(
        self,
        solution: Solution,
        x: Array,
        measured: Array,
        sigma: Array | None,
        values: dict[str, float],
        stderr: dict[str, float],
    ) -> None:
        residuals = read_only(measured - solution.deflection(x))
        self.__dict__.update(solution=solution, residuals=residuals, _x=read_only(x), _measured=read_only(measured))
        self.__dict__.update(_sigma=sigma, _values=values, _stderr=stderr)

    @property
    def k(self) -> Any:
        return self.solution.beam.k

    @property
    def EI(self) -> Any:
        return self.solution.beam.EI

    @property
    def values(self) -> dict[str, float]:
        """Each unknown; for a profile, the factor on the first guess."""
        return dict(self._values)

    @property
    def stderr(self) -> dict[str, float]:
        """The standard error of each of `values`. NaN if there is no `sigma` and no reading to spare."""
        return dict(self._stderr)

    def to_dict(self) -> dict[str, Any]:
        return {
            "x": self._x,
            "measured": self._measured,
            "fitted": self.solution.deflection(self._x),
            "residual": self.residuals,
        }

    def plot(self, ax: Any = None, *, title: str | None = None) -> Any:
        """Draw the readings and the fitted deflection. Takes and returns matplotlib axes."""
        from ritz.output import charts

        label = ", ".join(
            f"{self._label(name)} = {value:.5g} ± {self._stderr[name]:.3g}" for name, value in self._values.items()
        )
        return charts.readings(
            self.solution._curve("deflection"),
            self._x,
            self._measured,
            self._sigma,
            label,
            self.solution.beam.length,
            ax,
            title,
        )

    def _label(self, name: str) -> str:
        return f"factor on {name}" if callable(getattr(self, name)) else name

    def _report(self) -> list[str | Columns]:
        found = {
            "unknown": [self._label(name) for name in self._values],
            "value": list(self._values.values()),
            "standard error": [
                f"{error:.3g}" if math.isfinite(error) else "needs sigma or more readings"
                for error in self._stderr.values()
            ],
        }
        return [
            f"Fit to {len(self._x)} readings, rms residual {np.sqrt(np.mean(self.residuals**2)):.3g}",
            found,
            self.to_dict(),
        ]


def fit(beam: Beam, loads: Loads, x: Any, deflection: Any, *, unknown: Any = ("k",), sigma: Any = None) -> Fit:
    """Find the `unknown` ones of "k" and "EI" by least squares, from deflections measured at `x`.

    `beam` is the first guess, and may be a hundred times off. A profile keeps its shape and is scaled. `sigma` is the
    standard deviation of each reading; without it, that is estimated from the residuals. A beam on tensionless soil
    is solved case by case, which is slower.
    """
    from scipy import optimize

    problem = _Problem(beam, loads, x, deflection, unknown, sigma)
    starts = problem.starts()
    results = []
    with Progress("Fitting", len(starts)) as progress:
        for start in starts:
            results.append(
                optimize.least_squares(
                    problem.residuals,
                    start,
                    problem.jacobian,
                    (-_BOUND, _BOUND),
                    ftol=1e-14,
                    xtol=1e-13,
                    gtol=_FLAT,
                    max_nfev=200,
                )
            )
            progress.advance()
    best = min(results, key=lambda result: result.cost)
    problem.require_match(best.x)
    relative = problem.relative_errors(best.x)
    if not best.status:
        raise ConvergenceError("The fit did not settle. Start from a better guess, or fit one unknown at a time.")
    values = {
        name: math.exp(log) * (1.0 if callable(getattr(beam, name)) else getattr(beam, name))
        for name, log in zip(problem.names, best.x, strict=True)
    }
    stderr = {name: float(value * share) for (name, value), share in zip(values.items(), relative, strict=True)}
    return Fit(problem.solve(best.x), problem.x, problem.measured, problem.sigma, values, stderr)


class _Problem:
    """The unknowns are the logarithms of the factors on the first guess, which keeps them positive."""

    def __init__(self, beam: Beam, loads: Loads, x: Any, deflection: Any, unknown: Any, sigma: Any) -> None:
        self.beam, self.loads = beam, Loading(beam, loads).loads
        names = unknown if isinstance(unknown, list | tuple | set) else [unknown]
        self.names = list(dict.fromkeys(checks.choice(name, "unknown", ("k", "EI")) for name in names))
        x, measured = checks.array(x, "x"), checks.array(deflection, "deflection")
        if x.shape != measured.shape:
            raise InputError(
                f"x has the shape {x.shape}, but deflection has {measured.shape}. Give a reading at each x."
            )
        self.x, self.measured, self.sigma = stations(beam, x.flatten()), measured.flatten(), None
        if not self.names or len(self.x) < len(self.names):
            raise InputError(f"fit needs an unknown and a reading for each, not {len(self.names)} and {len(self.x)}.")
        if not self.measured.any():
            raise InputError("Every reading is zero, which no finite stiffness fits.")
        if "k" in self.names and not (callable(beam.k) or beam.k):
            raise InputError("The first guess for k must be positive, not 0.")
        if sigma is not None:
            given = checks.array(sigma, "sigma")
            if given.shape not in ((), x.shape) or (given <= 0).any():
                raise InputError(f"sigma must be one positive number, or one for each reading, not {given.tolist()}.")
            self.sigma = np.broadcast_to(given, x.shape).flatten()
        self.weights = np.full(len(self.x), 1 / np.abs(self.measured).max()) if self.sigma is None else 1 / self.sigma
        self._last: tuple[tuple[float, ...], Solution] | None = None

    def solve(self, logs: Array) -> Solution:
        if self._last is None or self._last[0] != tuple(logs):
            changes = {
                name: profiles.scaled(getattr(self.beam, name), math.exp(log))
                for name, log in zip(self.names, logs, strict=True)
            }
            self._last = tuple(logs), solve(self.beam.replace(**changes), self.loads)
        return self._last[1]

    def residuals(self, logs: Array) -> Array:
        try:
            return np.asarray((self.solve(logs).deflection(self.x) - self.measured) * self.weights)
        except (UnstableError, ConvergenceError):  # The optimiser then shortens its step.
            return np.full(len(self.x), np.inf)

    def jacobian(self, logs: Array) -> Array:
        solution, columns = self.solve(logs), []
        for name in self.names:
            value = getattr(solution.beam, name)
            columns.append(solution.sensitivity(name).deflection(self.x) * (1 if callable(value) else value))
        return np.asarray(np.column_stack(columns) * self.weights[:, None])

    def starts(self) -> list[Array]:
        """The best local minima on a grid about the guess: deflections oscillate, so least squares can be trapped."""
        size = len(self.names)
        count = (11 if size == 1 else 5) if self.beam.tensionless else 41
        logs = np.log(10) * np.linspace(-_SCANNED_DECADES, _SCANNED_DECADES, count)
        grid = np.stack(np.meshgrid(*[logs] * size, indexing="ij"), axis=-1).reshape(-1, size)
        found = quiet_sweep(
            self.beam, self.loads, {f"{name}_factor": np.exp(grid[:, i]) for i, name in enumerate(self.names)}
        )
        if found.unstable.all():
            solve(self.beam, self.loads)
        cost = np.nan_to_num((((found.deflection(self.x) - self.measured) * self.weights) ** 2).sum(axis=1), nan=np.inf)
        # With two unknowns the valley is narrow across the size of the deflection, so minima are sought along k/EI.
        line = (
            np.arange(count)
            if size == 1
            else (np.subtract.outer(np.arange(count), np.arange(count)) + count - 1).ravel()
        )
        best = np.array([np.flatnonzero(line == i)[cost[line == i].argmin()] for i in range(line.max() + 1)])
        padded = np.r_[np.inf, cost[best], np.inf]
        minima = best[(cost[best] <= padded[:-2]) & (cost[best] <= padded[2:]) & np.isfinite(cost[best])]
        starts = [grid[i] for i in minima[cost[minima].argsort()]]
        usable = list(islice((start for start in starts if np.isfinite(self.residuals(start)).all()), _STARTS))
        if not usable:
            raise ConvergenceError("No stiffness near the first guess can be solved. Start from a better guess.")
        return usable

    def require_match(self, logs: Array) -> None:
        from scipy import special

        misfit, spare = self.residuals(logs), len(self.x) - len(self.names)
        share = float(np.linalg.norm(misfit) / np.linalg.norm(self.measured * self.weights))
        advice = "Check the loads, the ends, the units and that deflections are positive downward."
        message = f"The readings do not fit this beam: at best {share:.1%} of their size is left unexplained"
        if self.sigma is not None and special.chdtrc(max(spare, 1), misfit @ misfit) < 1e-6:
            raise ConvergenceError(f"{message}, {np.sqrt(np.mean(misfit**2)):.3g} times sigma. {advice}")
        if self.sigma is None and share > (_HOPELESS if spare else 1e-6):
            raise ConvergenceError(f"{message}. {advice}")
        if self.sigma is None and share > _POOR:
            warnings.warn(f"The fit is poor: {share:.0%} of the readings' size is unexplained. {advice}", stacklevel=3)

    def relative_errors(self, logs: Array) -> Array:
        """Standard errors of the logarithms: √diag (JᵀJ)⁻¹, times the scatter if no sigma is given."""
        misfit, spare = self.residuals(logs), len(self.x) - len(self.names)
        _, strengths, directions = np.linalg.svd(self.jacobian(logs), full_matrices=False)
        blind = strengths[-1] <= 1e-7 * np.linalg.norm(self.measured * self.weights)
        scatter = 1.0 if self.sigma is not None else math.sqrt(misfit @ misfit / spare) if spare else math.nan
        errors = (
            np.full(len(logs), np.inf) if blind else np.linalg.norm(directions / strengths[:, None], axis=0) * scatter
        )
        if (errors > 1).any() or np.abs(logs).max() > 0.99 * _BOUND:
            problem = "tell k from EI" if len(logs) > 1 else f"determine {self.names[0]}"
            raise InputError(
                f"The readings cannot {problem}: values that differ severalfold fit them about as well, or the best "
                "lies over 100,000 times from the guess. Measure at more places along the beam"
                + (", or fit one unknown only." if len(logs) > 1 else ", and check the units.")
            )
        return errors
