"""Errors against the number of terms, with the one rule for what is round-off and how fast the rest falls."""

import math
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from functools import cached_property, partial
from itertools import islice
from typing import Any

import numpy as np

from ritz.bases import FiniteElements, Splines
from ritz.errors import InputError
from ritz.inputs import checks
from ritz.numerics.convergence_rate import Rate, fit_eigenvalue_rate, fit_rate, order_text
from ritz.numerics.values import Array
from ritz.output.tables import Tabular, rough

_ABOVE_ROUND_OFF = 1.5
"""An error counts as truncation where it is this many times the round-off and the error of the reference."""
_MOST_ROWS = 10_000
"""The most rows of one study."""

Terms = int | Iterable[int] | None
"""The numbers of terms that a study runs over. None is the study's own default."""


@dataclass(frozen=True, eq=False)
class ErrorTable:
    """A column of `errors` for each name, and the `round_off` in it. An error is NaN where a series was not solved.

    `bases` are those of the series. For eigenvalues, `error_at` gives a column's error for any further number of terms.
    """

    terms: Array
    errors: Mapping[str, Array]
    round_off: Mapping[str, Array | float]
    bases: Iterable[object]
    error_at: Callable[[str, int], float] | None = None

    def __getstate__(self) -> dict[str, Any]:
        """The rates are kept, so that no further solve is needed."""
        return vars(self) | {"rates": self.rates, "error_at": None}

    def is_clear(self, name: str) -> Array:
        """Which errors stand above round-off."""
        return np.asarray(self.errors[name] > _ABOVE_ROUND_OFF * self.round_off[name])

    @cached_property
    def rates(self) -> dict[str, Rate]:
        return {name: self._rate(name) for name in self.errors}

    def _rate(self, name: str) -> Rate:
        floor = np.broadcast_to(_ABOVE_ROUND_OFF * self.round_off[name], self.terms.shape)
        if self.error_at:
            rate = fit_eigenvalue_rate(self.terms, self.errors[name], float(floor.max()), partial(self.error_at, name))
        else:
            rate = fit_rate(self.terms, self.errors[name], floor)
        # Pieces of one degree converge as a power of their number, however high that power is.
        return Rate(rate.order) if any(isinstance(each, Splines | FiniteElements) for each in self.bases) else rate

    def printed(self, leading: Mapping[str, Iterable[Any]] | None = None) -> dict[str, list[Any]]:
        """With any `leading` columns, a star on each error that may be round-off, and a last row of orders."""
        table: dict[str, list[Any]] = {"terms": [*map(str, self.terms), "order"]}
        table |= {name: [*column, ""] for name, column in (leading or {}).items()}
        for name, errors in self.errors.items():
            marks = np.where(self.is_clear(name) | np.isnan(errors), " ", "*")
            rate = self.rates[name]
            table[name] = [
                *map(str.__add__, map(rough, errors), marks.tolist()),
                order_text(rate.kind, rate.order) + " ",
            ]
        return table

    @property
    def footnotes(self) -> list[str]:
        is_starred = any((~self.is_clear(name) & ~np.isnan(errors)).any() for name, errors in self.errors.items())
        return ["* may be mostly round-off or the reference's own error, and is left out of the order."] * is_starred


class TermStudy(Tabular):
    """What every study of convergence has, so that several can be compared."""

    terms: Array

    @property
    def error_table(self) -> ErrorTable:
        raise NotImplementedError

    def table(self) -> dict[str, list[Any]]:
        """As it is printed, with a last row for the order of each error."""
        raise NotImplementedError

    def curve_to_compare(self, field: Any) -> tuple[Array, Array, str]:
        """The unknowns, the errors that stand for this study in a comparison, and what those errors are."""
        raise NotImplementedError


def listed_terms(terms: Any, most: int) -> list[int]:
    is_several = hasattr(terms, "__iter__") and not isinstance(terms, str)
    listed = list(islice(terms, _MOST_ROWS + 1)) if is_several else [terms]
    counts = sorted({checks.whole(count, "terms", most) for count in listed})
    if not 0 < len(listed) <= _MOST_ROWS:
        raise InputError("terms must list from 1 to 10,000 numbers of terms, such as [1, 2, 4, 8].")
    return counts


def doubling(least: int, most: int) -> list[int]:
    """Powers of two from the first that is at least `least`: up to `most`, and at least three."""
    first = math.ceil(math.log2(least))
    return [1 << n for n in range(first, max(most.bit_length(), first + 3))]
