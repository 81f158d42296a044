"""Sums of simple fractions in EI and k: their text and values, and the shortest sum that fits a sampled function."""

import math
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from ritz.numerics.values import Array
from ritz.output import latex

_FAR = 12.0
"""A pole this far outside the range, in its logarithm, is put at zero or at infinity."""
_DEPENDENT = 1e-13
"""The ratio of singular values at which two poles are one."""
_EVALUATIONS = 30
"""The most evaluations for each pole. A rough optimum will do, since the error is measured afterward."""
_COST_TOLERANCE = 1e-4
"""The search for the poles ends when its cost changes by less than this share."""
_FLAT = 1e-15
"""A gradient this small ends the search."""
_OFF_CENTRE = 0.37
"""A new pole does not start at the very middle, where an earlier one may be."""
_LEAST_WEIGHT = 0.02
"""A floor, so that Lawson's reweighting drops no point for good."""


class Term(NamedTuple):
    """value × EIᵐ kⁿ / (EI + b k), with m = `EI_power` and n = `k_power`. Where b is None there is no denominator."""

    value: float
    b: float | None = None
    EI_power: int = 0
    k_power: int = 0

    @classmethod
    def fraction(cls, value: float, a: float, b: float) -> "Term":
        """value / (a EI + b k)."""
        return cls(value / b, k_power=-1) if not a else cls(value / a, b / a) if b else cls(value / a, EI_power=-1)

    def times(self, factor: float, EI_power: int = 0, k_power: int = 0) -> "Term":
        return Term(self.value * factor, self.b, self.EI_power + EI_power, self.k_power + k_power)

    def rounded(self, digits: int) -> "Term":
        return self._replace(value=float(f"{self.value:.{digits}g}"), b=self.b and float(f"{self.b:.{digits}g}"))


def evaluate(terms: Sequence[Term], EI: Any, k: Any) -> Array:
    total = np.zeros(np.broadcast_shapes(np.shape(EI), np.shape(k)))
    for value, b, EI_power, k_power in terms:
        total += value * EI**EI_power * k**k_power / (1.0 if b is None else EI + b * k)
    return total


def collected(terms: Sequence[Term]) -> list[Term]:
    """The sum, with like terms added."""
    totals: dict[tuple[float | None, int, int], float] = {}
    for value, b, EI_power, k_power in terms:
        totals[b, EI_power, k_power] = totals.get((b, EI_power, k_power), 0.0) + value
    return [Term(value, *kind) for kind, value in totals.items() if value]


def as_text(terms: Sequence[Term]) -> str:
    def written(term: Term) -> str:
        above, below = _symbols(term)
        denominator = [] if term.b is None else [f"(EI + {float(term.b)!r}*k)"]
        return "/".join(["*".join([repr(abs(float(term.value))), *above]), *below, *denominator])

    return _summed(terms, list(map(written, terms)))


def as_latex(terms: Sequence[Term]) -> str:
    def number(value: float) -> str:
        mantissa, _, exponent = repr(abs(float(value))).partition("e")
        return latex.number(mantissa.removesuffix(".0"), exponent)

    def written(term: Term) -> str:
        above, below = _symbols(term)
        if term.b is not None:
            pole = rf"EI + {number(term.b)}\,k"
            below.append(f"({pole})" if below else pole)
        top, bottom = (r"\,".join(part) for part in ([number(term.value), *above], below))
        return rf"\frac{{{top}}}{{{bottom}}}" if below else top

    return _summed(terms, list(map(written, terms)))


def _symbols(term: Term) -> tuple[list[str], list[str]]:
    return ["EI"] * term.EI_power + ["k"] * term.k_power, ["EI"] * -term.EI_power + ["k"] * -term.k_power


def _summed(terms: Sequence[Term], texts: list[str]) -> str:
    signed = " ".join(f"{'-' if term.value < 0 else '+'} {text}" for term, text in zip(terms, texts, strict=True))
    return "-" + signed[2:] if signed.startswith("-") else signed[2:] or "0"


def fits(ratios: Array, values: Array, sizes: Array) -> Iterator[list[Term]]:
    """With 0, 1, 2, … fractions c / (EI + b k), sums that come closest to `values` at EI = 1 and k = `ratios`.

    The misfit counts as a share of `sizes`. Every b is held at zero or above, so no formula has a pole at any real EI
    and k. The poles are found by least squares on what the best amounts leave, reweighted toward the least maximum.
    """
    from scipy import optimize

    middle = math.sqrt(ratios[0] * ratios[-1])
    reach = math.log(ratios[-1] / ratios[0]) / 2
    r = ratios / middle
    target = values / sizes
    smallest = sizes.min()

    def solved(logs: Array, weights: Array) -> tuple[Array, Array]:
        poles = np.exp(logs.clip(-reach - 2 * _FAR, reach + 2 * _FAR))
        columns = (1 + poles) / (r[:, None] + poles) * (smallest / sizes)[:, None]
        amounts = np.linalg.lstsq(columns * weights[:, None], target * weights, rcond=_DEPENDENT)[0]
        return amounts * (1 + poles) * smallest, columns @ amounts - target

    def moved(logs: Array, weights: Array) -> Array:
        result = optimize.least_squares(
            lambda at: solved(at, weights)[1] * weights,
            logs,
            method="lm",
            max_nfev=_EVALUATIONS * len(logs) + _EVALUATIONS,
            ftol=_COST_TOLERANCE,
            gtol=_FLAT,
        )
        return np.asarray(result.x.clip(-reach - 2 * _FAR, reach + 2 * _FAR))

    def worst(logs: Array, weights: Array) -> float:
        return float(np.abs(solved(logs, weights)[1]).max())

    yield []
    logs = np.empty(0)
    even = np.ones(len(r))
    while True:
        starts = [np.append(logs, new) for new in (-reach - 3, -_OFF_CENTRE, reach + 1, reach + 5)]
        starts.append(np.linspace(-reach - 1, reach + 2, len(logs) + 1))
        logs = min((moved(start, even) for start in starts), key=lambda result: worst(result, even))
        tried = [(logs, even)]
        for _ in range(6):
            weights = tried[-1][1] * np.sqrt(np.abs(solved(*tried[-1])[1]) / (worst(*tried[-1]) or 1) + _LEAST_WEIGHT)
            tried.append((moved(tried[-1][0], weights / weights.max()), weights / weights.max()))
        best, weights = min(tried, key=lambda result: worst(*result))
        amounts, _ = solved(best, weights)
        yield [
            Term.fraction(amount, math.exp(log) * (log > -reach - _FAR), (log < reach + _FAR) / middle)
            for log, amount in sorted(zip(best.tolist(), amounts.tolist(), strict=True))
        ]
