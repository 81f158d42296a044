"""The first loss of stability of a `Functional`, as a result."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from ritz.analyses.flutter import Loss, converged_loss, on_one_space
from ritz.analyses.stability import FLUTTER, matched
from ritz.bases import Basis, OneMinusCosine
from ritz.errors import InputError, RitzError, UnstableError
from ritz.functional.assembly.bases import basis_names, chosen_bases, studied_terms
from ritz.functional.assembly.problem import EnergyProblem
from ritz.functional.assembly.series import Series
from ritz.numerics.values import Array, read_only
from ritz.output.tables import Columns, Tabular, rough
from ritz.series.admissible import DependentBasisError
from ritz.tabulated.comparison import UnsuitableBasisError
from ritz.tabulated.errors import Terms
from ritz.tabulated.spectrum_study import ConvergedValues, SpectrumStudy

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_STUDIED_TERMS = (2, 4, 8, 16, 32)
_PLOTTED = 4
"""Eigenvalues whose paths are drawn, unless the critical one is higher."""


@dataclass(frozen=True, eq=False, repr=False)
class Stability(Tabular):
    """Where `symbol` first makes a motion grow, on its way from its present value toward `to`."""

    symbol: str
    """The name of the symbol that is varied."""
    to: float
    """The value at which the search was to stop."""
    terms: int | None
    """The length of the series, or None if the result is converged."""
    _problem: EnergyProblem
    _bases: list[Basis] | None
    _loss: Loss

    @classmethod
    def of(cls, problem: EnergyProblem, symbol: str, to: float, terms: int | None, basis: Any) -> "Stability":
        if to == problem.values[symbol]:
            raise InputError(f"to must differ from the present value of {symbol}.")
        if problem.has_corners:
            raise InputError(
                "stability cannot follow a corner of the energy. Round the corner, or sweep modes instead."
            )
        try:
            if terms is None:
                return cls(symbol, to, None, problem, None, converged_loss(problem, symbol, to))
            bases = _bases_for_any_motion(problem, basis)
            return cls(
                symbol,
                to,
                terms,
                problem,
                bases,
                on_one_space(problem.system(Series(problem, bases, terms)), symbol, to),
            )
        except UnstableError as error:
            raise UnstableError(f"At {symbol} = {problem.values[symbol]:.10g}: {error}") from error

    @property
    def critical(self) -> float | None:
        """The symbol's value at the loss of stability, or None if none was found."""
        return self._loss.crossing.parameter if self._loss.crossing else None

    @property
    def kind(self) -> str | None:
        """ "flutter" if the growing motion oscillates, "divergence" if it does not, and None if there is none."""
        return self._loss.crossing.kind if self._loss.crossing else None

    @property
    def omega(self) -> float | None:
        """The frequency of the critical motion, in radians per unit of time."""
        return self._loss.crossing.omega if self._loss.crossing else None

    @property
    def error(self) -> float:
        """The relative error of `critical`: estimated, or for a series measured against the converged value."""
        if self.critical is None:
            return math.nan
        return float((self._converged.errors_of(np.array([self.critical])) + self._converged.errors)[0])

    @property
    def watched(self) -> int:
        """How many of the lowest modes were watched."""
        return self._loss.watched

    @property
    def basis(self) -> dict[Any, Basis] | None:
        """With `terms`, the basis of each field as it was fitted to the ends."""
        return dict(zip(self._problem.names.fields, self._bases, strict=True)) if self._bases else None

    @property
    def parameter(self) -> Array:
        """The values of the symbol at which the eigenvalues were found."""
        return read_only(np.array([sample.parameter for sample in self._loss.samples]))

    @cached_property
    def eigenvalues(self) -> Array:
        """A row for each of `parameter`, and a column for the path of each watched eigenvalue."""
        first, *others = (sample.values for sample in self._loss.samples)
        rows = [first[np.abs(first) <= self._loss.limit]]
        for values in others:
            rows.append(matched(rows[-1], values))
        return read_only(np.array(rows))

    @cached_property
    def _converged(self) -> ConvergedValues:
        try:
            crossing = (converged_loss(self._problem, self.symbol, self.to) if self.terms else self._loss).crossing
            reason = "The converged model does not lose its stability in this range."
        except RitzError as problem:
            crossing, reason = None, str(problem)
        if crossing is None:
            unknown = np.full(1, math.nan)
            return ConvergedValues(
                unknown, unknown, unknown, [f"There is no converged value to measure against. {reason}"]
            )
        value = np.array([crossing.parameter])
        return ConvergedValues(value, np.array([crossing.error]), np.where(value, np.abs(value), abs(self.to)))

    def study(self, terms: Terms = None, basis: Any = None) -> SpectrumStudy:
        """The critical value of a series, against its number of terms.

        Args:
            terms: The numbers of terms, by default 2, 4, … 32.
            basis: The functions of the series, as for `Functional.solve`.
        """
        problem = self._problem
        bases = self._bases if basis is None and self._bases else _bases_for_any_motion(problem, basis)

        def series(count: int) -> tuple[Array, int]:
            try:
                loss = on_one_space(problem.system(Series(problem, bases, count)), self.symbol, self.to)
            except (DependentBasisError, UnstableError):
                return np.full(1, math.nan), 0
            return np.array([loss.crossing.parameter if loss.crossing else math.nan]), loss.unknowns

        heading = f"The critical {self.symbol} by the {basis_names(problem, bases)} series"
        by_field = dict(zip(problem.names.fields, bases, strict=True))
        counts = studied_terms(terms, bases, _STUDIED_TERMS)
        return SpectrumStudy.of(series, counts, self._converged, by_field, heading, problem.subject, [self.symbol])

    def to_dict(self) -> dict[str, Any]:
        """The paths of the eigenvalues: the real part and the frequency of each, at each value of the symbol."""
        columns = {self.symbol: self.parameter}
        for number, path in enumerate(self.eigenvalues.T, 1):
            columns |= {f"real part {number}": path.real, f"omega {number}": path.imag}
        return columns

    def plot(self, ax: Any = None, *, title: str | None = None) -> "Axes":
        """Draw the paths of the lowest eigenvalues.

        They are drawn in the complex plane, or as frequencies against the symbol if none of them has any damping.

        Args:
            ax: The matplotlib axes to draw on, which are returned. By default they are new.
            title: A title for the plot.
        """
        from ritz.output import curves

        paths = self.eigenvalues
        critical = int(paths[-1].real.argmax()) if self.critical is not None and paths.size else 0
        paths = paths[:, sorted({*range(min(_PLOTTED, paths.shape[1])), critical} if paths.size else ())]
        loss = (
            None
            if self.critical is None
            else (self.critical, self.omega or 0.0, f"{self.kind} at {self.symbol} = {self.critical:.6g}")
        )
        return curves.eigenvalue_paths(self.parameter, paths, loss, self.symbol, ax, title)

    def _report(self) -> list[str | Columns]:
        start, loss = self._problem.values[self.symbol], self._loss
        series = (
            f", by {self.terms} terms of the {basis_names(self._problem, self._bases)} series" if self._bases else ""
        )
        watched = (
            f"The lowest {loss.watched} modes were watched, with every eigenvalue up to |s| = {loss.limit:.4g}."
            if math.isfinite(loss.limit)
            else "Every mode was watched."
        )
        if self.critical is None:
            return [
                f"No loss of stability was found from {self.symbol} = {start:.10g} to {self.to:.10g}{series}",
                watched,
            ]
        table = {
            "kind": [self.kind],
            self.symbol + " " * (self.symbol in ("kind", "omega", "error")): [self.critical],
            "omega": [self.omega],
            "error": [rough(self.error)],
        }
        name = "Flutter" if self.kind == FLUTTER else "Divergence"
        return [f"{name} at {self.symbol} = {self.critical:.10g}{series}", table, watched, *self._converged.notes]


def _bases_for_any_motion(problem: EnergyProblem, basis: Any) -> list[Basis]:
    bases = chosen_bases(problem, basis)
    if any(isinstance(each, OneMinusCosine) for each in bases):
        raise UnsuitableBasisError("The basis OneMinusCosine has only symmetric shapes, and would miss the others.")
    return bases
