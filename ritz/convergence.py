"""How a series converges: its true error for each number of terms, the order, and the terms that a tolerance needs."""

import math
from functools import cached_property
from itertools import islice
from typing import Any

import numpy as np

from ritz.bases import Basis
from ritz.beam import Beam, complications
from ritz.closed_form.choice import closed_form
from ritz.errors import ConvergenceError, InputError
from ritz.inputs import checks
from ritz.numerics import roots
from ritz.numerics.progress import Progress
from ritz.numerics.values import Array, read_only
from ritz.output.tables import Columns, Tabular, rough
from ritz.problem.loading import Loading, Loads
from ritz.problem.structure import FIELDS, Structure, scales
from ritz.results.fields import Sampled, distance
from ritz.series.family import Family
from ritz.series.trial import DependentBasisError
from ritz.series.trigonometric import series_name

_CLEAR = 1.5
"""An error counts as truncation where it is this many times the estimated round-off."""
_LEAST_ORDER = 0.25


class _Gauge:
    """Measures a family of series against the closed form, or against a converged solution where there is none."""

    def __init__(self, family: Family) -> None:
        loading = family.loading
        self.family, self.has_closed_form = family, not complications(loading.beam)
        self.reference = Sampled(closed_form(loading) if self.has_closed_form else family.converged())
        peaks = np.array([roots.peak(self.reference.pieces(order)) for order in range(4)])
        self.scales = scales(peaks, loading, Structure.of(loading))

    def measure(self, terms: int, split: bool) -> Array:
        """Two rows: each field's largest error, and the round-off in it and in the reference."""
        fields = self.family.solve(terms, split)
        return np.asarray(
            np.array([distance(fields, self.reference), fields.round_off() + self.reference.errors()]) / self.scales
        )


class Study(Tabular):
    """Errors are the largest over the beam, both sides of every load included, divided by the field's peak."""

    terms: Array
    split: bool
    _gauge: _Gauge
    _measured: Array
    _remarks: list[str]

    def __init__(self, gauge: _Gauge, terms: list[int], split: bool, stop_if_dependent: bool = False) -> None:
        rows, remarks = [], []
        with Progress("Studying convergence", sum(terms)) as progress:
            for count in terms:
                try:
                    rows.append(gauge.measure(count, split))
                except DependentBasisError:
                    if not stop_if_dependent or len(rows) < 3:
                        raise
                    remarks.append(
                        f"The study stops here: with {count} terms the basis is linearly dependent in floats."
                    )
                    break
                progress.advance(count)
        self.__dict__.update(terms=read_only(np.array(terms[: len(rows)])), split=split, _gauge=gauge)
        self.__dict__.update(_measured=read_only(np.array(rows)), _remarks=remarks)

    @property
    def errors(self) -> dict[str, Array]:
        """For each field, the error at each of `terms`."""
        return dict(zip(FIELDS, self._measured[:, 0].T, strict=True))

    @property
    def round_off(self) -> dict[str, Array]:
        """For each field, how much of each error round-off may account for."""
        return dict(zip(FIELDS, self._measured.min(axis=1).T, strict=True))

    @property
    def order(self) -> dict[str, float]:
        """p in error ∝ N⁻ᵖ, fitted to the last errors above round-off. NaN if there is none, as `notes` explains."""
        return {field: slope if slope >= _LEAST_ORDER else math.nan for field, slope in self._slopes.items()}

    @property
    def reference(self) -> str:
        """What the errors are measured against."""
        return "the closed form" if self._gauge.has_closed_form else "a converged solution (there is no closed form)"

    @property
    def notes(self) -> list[str]:
        found = list(self._remarks)
        for field, slope in self._slopes.items():
            if slope < _LEAST_ORDER:
                found.append(
                    f"The {field} does not converge over these terms: its error stays near "
                    f"{self.errors[field][-1]:.2g}. "
                    "A smooth series cannot follow a jump, and a long beam needs more than λL terms."
                )
            elif math.isnan(slope):
                found.append(f"No order is fitted to the {field}: fewer than two of its errors stand above round-off.")
        return found

    def terms_for(self, tol: float, field: str = "deflection") -> int:
        """The number of terms at which the error in `field` falls to `tol`, found by further solves and bisection."""
        tol, order = checks.positive(tol, "tol"), FIELDS.index(checks.choice(field, "field", FIELDS))
        errors, most = self._measured[:, 0, order], self._gauge.family.most_terms
        met = np.flatnonzero(errors <= tol)
        low, high = (
            (int(self.terms[met[0] - 1]) if met[0] else 0, int(self.terms[met[0]]))
            if len(met)
            else (int(self.terms[-1]), 0)
        )
        error, round_off = self._measured[-1, :, order]
        while not high:
            rate = self.order[FIELDS[order]]
            guess = low * max(1.1 * (error / tol) ** (1 / rate), 1.3) if rate > 0 else math.inf
            if error <= round_off or guess > most:
                reason = (
                    "round-off takes over"
                    if error <= round_off
                    else f"it would take over {most:,} terms"
                    if rate > 0
                    else "it does not converge"
                )
                raise ConvergenceError(
                    f"The {FIELDS[order]} cannot reach {tol:g}: {reason}, with an error of {error:.1e} at {low} terms."
                )
            error, round_off = self._gauge.measure(math.ceil(guess), self.split)[:, order]
            low, high = (low, math.ceil(guess)) if error <= tol else (math.ceil(guess), 0)
        while high - low > max(1, high // 200):
            middle = (low + high) // 2
            low, high = (low, middle) if self._gauge.measure(middle, self.split)[0, order] <= tol else (middle, high)
        return high

    def to_dict(self) -> dict[str, Any]:
        return {
            "terms": self.terms,
            **self.errors,
            **{f"{name}_round_off": found for name, found in self.round_off.items()},
        }

    def plot(self, ax: Any = None, *, title: str | None = None) -> Any:
        """Draw the plain and the split series' errors on log-log axes. Takes and returns matplotlib axes."""
        from ritz.output import charts

        studies = {"split" if study.split else "plain": (study.terms, study.errors) for study in (self, self._other)}
        return charts.convergence(
            studies, ax, title or f"{type(self._gauge.family.basis).__name__} series against {self.reference}"
        )

    @cached_property
    def _other(self) -> "Study":
        return Study(self._gauge, self.terms.tolist(), not self.split)

    @cached_property
    def _clear(self) -> Array:
        return np.asarray(self._measured[:, 0] > _CLEAR * self._measured[:, 1])

    @cached_property
    def _slopes(self) -> dict[str, float]:
        found = {}
        for field, errors, clear in zip(FIELDS, self._measured[:, 0].T, self._clear.T, strict=True):
            terms, errors = self.terms[clear], errors[clear]
            # The last eightfold range of N, which is wide enough to even out the ripple from a load's position.
            first = min(int(terms.searchsorted(terms.max(initial=0) / 8)), len(terms) - 2)
            found[field] = (
                -float(np.polyfit(np.log(terms[first:]), np.log(errors[first:]), 1)[0]) if first >= 0 else math.nan
            )
        return found

    def _report(self) -> list[str | Columns]:
        table: dict[str, list[str]] = {"terms": [*map(str, self.terms), "order"]}
        for field, clear in zip(FIELDS, self._clear.T, strict=True):
            cells = [rough(error) + " *"[not above] for error, above in zip(self.errors[field], clear, strict=True)]
            table[field] = [*cells, "- " if math.isnan(self.order[field]) else f"{self.order[field]:.1f} "]
        table["round-off"] = [*map(rough, self._measured.min(axis=1).max(axis=1)), ""]
        return [
            f"Error of {series_name(self._gauge.family.basis, self.split)} against {self.reference}, "
            "as a share of each field's peak",
            repr(self._gauge.family.loading.beam),
            table,
            *(["* may be mostly round-off, and is left out of the order."] if not self._clear.all() else []),
            *self.notes,
        ]


def study(beam: Beam, loads: Loads = (), *, terms: Any = None, basis: Basis | None = None, split: bool = True) -> Study:
    """Measure the error of `solve(beam, loads, terms=N, basis=basis, split=split)` for each N in `terms`.

    By default N doubles from 1 to 256, further on a long beam, and to 128 where the system is dense.
    """
    loading, split = Loading(beam, loads), checks.flag(split, "split")
    family = Family(loading, basis)
    if terms is None:
        waves = beam.length / Structure.of(loading).decay_length()
        most = min(max(256, 32 * waves), 1 << 15) if family.structured else 128
        return Study(_Gauge(family), [1 << n for n in range(int(math.log2(most)) + 1)], split, stop_if_dependent=True)
    listed = list(islice(terms, 10_001)) if hasattr(terms, "__iter__") and not isinstance(terms, str) else [terms]
    counts = sorted({checks.whole(count, "terms", family.most_terms) for count in listed})
    if not 0 < len(listed) <= 10_000:
        raise InputError("terms must list from 1 to 10,000 numbers of terms, such as [1, 2, 4, 8].")
    return Study(_Gauge(family), counts, split)
