"""A truncated series in mpmath, and its error however small that is."""

import math
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from ritz.bases import Basis, BeamModes, Harmonics, Polynomials
from ritz.closed_form.choice import closed_form
from ritz.errors import InputError
from ritz.inputs import limits
from ritz.numerics import roots
from ritz.numerics.polynomial import Piecewise, merge
from ritz.numerics.precision import EPSILON, MultiplePrecision, relative_precision
from ritz.numerics.values import Array
from ritz.problem.capabilities import require_supported
from ritz.problem.loading import Loading
from ritz.problem.scales import Y
from ritz.results.fields import Fields
from ritz.series import power_series, trigonometric
from ritz.series.bare_uniform import BareUniformBeam
from ritz.series.trial import FINE, Functions, is_built_in
from ritz.series.uniform import UniformSeries, plain_sum, series_name
from ritz.split import split

_GUARD_DIGITS = 25
"""To spare, beyond those that are known to be lost."""
_DIGITS_PER_DECADE = 8
"""The split cancels like (λL)³ or (λL)⁴ on a long beam, and a short one has a rigid motion that is larger by (λL)⁻⁴."""
_RESOLVED_IN_FLOATS = 1e-11
"""An error above this share of the peak is measured well enough against a solution in floats."""
_LONG_SERIES = 4000
"""The reference has eight times the terms up to here, and three times beyond, to bound its cost."""
_CLEAR_OF_UNCERTAINTY = 100
"""A difference must be so many times its uncertainty, and then has two digits of its own."""


class PreciseSeries(UniformSeries):
    """`in_floats` is the same problem in double precision."""

    digits: int

    def __init__(
        self, in_floats: Loading, basis: Any, terms: int, is_split: bool, digits: int, converged: Callable[[], Fields]
    ) -> None:
        beam = in_floats.beam
        is_trigonometric = isinstance(basis, Harmonics)
        spare = _GUARD_DIGITS + int(_DIGITS_PER_DECADE * abs(math.log10(beam.relative_length or 1)))
        spare += 0 if is_trigonometric else power_series.spare_digits(terms)
        super().__init__(
            BareUniformBeam(Loading(beam, in_floats.loads, MultiplePrecision(digits + spare))),
            partial(trigonometric.solve if is_trigonometric else power_series.solve, basis, terms),
            name=series_name(basis, is_split),
            terms=terms,
            is_split=is_split,
            find_converged=converged,
            cells=None if is_trigonometric else Functions(basis, terms, beam.length).cells(FINE),
        )
        self.digits = digits
        self._basis = basis
        self._in_floats = in_floats

    def differences(self, reference: Fields) -> tuple[list[Piecewise], Array]:
        """Where floats cannot tell a field from the true one, that is worked out in mpmath too."""
        converged = self.converged()
        peaks = converged.peaks()
        differences = [self.pieces(order) - converged.pieces(order) for order in range(4)]
        uncertainty = converged.errors() + 4 * EPSILON * peaks
        unresolved = [
            order
            for order in range(4)
            if roots.near_peak(differences[order])
            <= _RESOLVED_IN_FLOATS * peaks[order] + _CLEAR_OF_UNCERTAINTY * uncertainty[order]
        ]
        if unresolved:
            measure = self._less_a_longer_series if self.cells is None else self._less_the_closed_form
            for order, difference in zip(unresolved, measure(unresolved), strict=True):
                differences[order] = difference
            uncertainty[unresolved] = relative_precision(self.digits) * peaks[unresolved]
        return differences, uncertainty

    def _less_a_longer_series(self, orders: list[int]) -> list[Piecewise]:
        """A trigonometric series costs O(N), so a far longer one stands for the truth."""
        terms = max(8 * self.terms, 64) if self.terms <= _LONG_SERIES else 3 * self.terms
        _, longer = plain_sum(self.bare_beam, partial(trigonometric.solve, self._basis, terms))
        longer = split(self.bare_beam, longer).y if self.is_split else longer
        return [(self.shape[order] - longer[order]).pieces() for order in orders]

    def _less_the_closed_form(self, orders: list[int]) -> list[Piecewise]:
        truth = closed_form(self._in_floats, digits=self.digits + 5)
        edges = merge([self.cells, self.converged().pieces(Y).edges])

        def difference(order: int, x: Array) -> Array:
            return np.asarray(self.values(order, x) - self.arithmetic.array(truth.values(order, x)))

        return [Piecewise.sample(edges, partial(difference, order)) for order in orders]


def solve(
    loading: Loading, basis: Basis, terms: int, is_split: bool, digits: int, converged: Callable[[], Fields]
) -> PreciseSeries:
    require_supported("digits", loading.beam, loading.loads)
    if not (is_built_in(basis) and isinstance(basis, Harmonics | Polynomials | BeamModes)):
        raise InputError(
            "digits needs a trigonometric basis, Polynomials or BeamModes. It cannot be combined with the basis "
            f"{type(basis).__name__}."
        )
    loading.require_exact()
    most = limits.MPMATH_TERMS if isinstance(basis, Harmonics) else limits.MPMATH_DENSE_TERMS
    limits.require(terms, most, "terms, with digits,", "Use fewer terms, or floats.")
    return PreciseSeries(loading, basis, terms, is_split, digits, converged)
