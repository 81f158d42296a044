"""A series on a uniform beam, plain or split, once a method has given its coefficients. It runs in floats or mpmath."""

from collections.abc import Callable
from copy import copy
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ritz.numerics import roots
from ritz.numerics.harmonics import HarmonicSum, with_harmonics
from ritz.numerics.polynomial import ORDER, Piecewise, merge, stack
from ritz.numerics.precision import relative_precision
from ritz.numerics.values import Array
from ritz.problem.loading import Component, Loading
from ritz.problem.scales import SHEAR, SLOPE, M, Y
from ritz.results.fields import Approximation, Evaluator, Fields, select
from ritz.series.bare_uniform import BareUniformBeam, Shape, polynomial
from ritz.split import Split, split

_SHORT_SERIES = 2000
"""Up to this many terms, all four fields are sampled together, which is quicker but takes more memory."""
_OTHER_STIFFNESS = 0.7
_OTHER_LOAD = 1.3
"""Factors that put a problem in other units. Any will do that are not powers of two."""


class PlainLoads(NamedTuple):
    """What does work on the smooth part of the series: an intensity, and the forces and couples at its edges."""

    intensity: Piecewise
    forces: Array
    couples: Array


RitzSolver = Callable[[Loading, PlainLoads], tuple[Array, HarmonicSum]]
"""Gives the coefficients and their sum."""


def series_name(basis: object, is_split: bool) -> str:
    return f"the {'split' if is_split else 'plain'} {type(basis).__name__} series"


def plain_sum(bare_beam: BareUniformBeam, solver: RitzSolver) -> tuple[Array, Shape]:
    """The coefficients, and y_N = w + Σ aₙφₙ, where w carries the kinks and offsets."""
    loading = bare_beam.loading
    EI = loading.number("EI")
    intensity = loading.intensity(loading.breaks)
    steps = loading.steps(loading.breaks)
    imposed = bare_beam.under_kinks_and_offsets() if loading.imposes else None
    if imposed:
        intensity -= imposed[Y].polynomial * loading.number("k")
    # ∫ EI κ_T φ″ dx is the work of two opposite couples at the ends.
    thermal_moment = loading.curvature * EI
    steps[0, Component.MOMENT] -= thermal_moment
    steps[-1, Component.MOMENT] += thermal_moment
    coefficients, deflection = solver(
        loading, PlainLoads(intensity, -steps[:, Component.FORCE], steps[:, Component.MOMENT])
    )
    slope = deflection.derivative()
    moment = slope.derivative() * -EI
    fields = [deflection, slope, moment + polynomial(loading, [thermal_moment]), moment.derivative()]
    return coefficients, Shape([field + imposed[i] for i, field in enumerate(fields)] if imposed else fields)


class UniformSeries(Approximation):
    """The plain sum y_N, or its split. `cells` say where to sample a basis that is a polynomial of high degree."""

    terms: int

    def __init__(
        self,
        bare_beam: BareUniformBeam,
        solver: RitzSolver,
        *,
        name: str,
        terms: int,
        is_split: bool,
        find_converged: Callable[[], Fields],
        cells: Array | None = None,
    ) -> None:
        super().__init__(find_converged)
        self.bare_beam = bare_beam
        self.loading = bare_beam.loading
        self.arithmetic = bare_beam.loading.arithmetic
        self.solver = solver
        self.method = name
        self.terms = terms
        self.is_split = is_split
        self.cells = cells
        self._coefficients, self._plain_sum = plain_sum(bare_beam, solver)

    @cached_property
    def _split(self) -> Split[Shape]:
        return split(self.bare_beam, self._plain_sum)

    @property
    def shape(self) -> Shape:
        return self._split.y if self.is_split else self._plain_sum

    def values(self, order: int, x: Array, left: bool = False) -> Array:
        return self.shape.values(order, x, left)

    def pieces(self, order: int) -> Piecewise:
        field = self.shape[order]
        if self.cells is None or len(field.polynomial.coefficients) <= ORDER:
            return field.pieces()
        return Piecewise.sample(merge([self.cells, self.loading.breaks]), field)

    def differences(self, reference: Fields) -> tuple[list[Piecewise], Array]:
        if self.cells is not None or self.terms > _SHORT_SERIES:
            return super().differences(reference)
        series = self._split.y_R if self.is_split else self._plain_sum
        sign = -1 if self.is_split else 1
        polynomials = stack([field.polynomial for field in series.fields]) * sign
        if self.is_split:
            polynomials += stack([field.polynomial for field in self._split.y_P.fields])
        polynomials -= stack([reference.pieces(order) for order in range(4)])
        amplitudes = sign * np.array([field.amplitudes for field in series.fields])
        differences = with_harmonics(polynomials, amplitudes, series[Y].half_waves)
        return [select(differences, order) for order in range(4)], reference.errors()

    def coefficients(self) -> Array:
        return self._coefficients

    def parts(self) -> tuple[Evaluator, Evaluator] | None:
        return (self._split.y_P[Y], self._split.y_R[Y]) if self.is_split else None

    def _other_form(self, is_split: bool) -> "UniformSeries":
        other = copy(self)
        other.is_split = is_split
        return other

    def plain(self) -> Fields | None:
        return self._other_form(False) if self.is_split else None

    def balanced(self) -> Fields:
        return self._balanced

    @cached_property
    def _balanced(self) -> Fields:
        return self._other_form(True)

    def round_off(self) -> Array:
        """Measured: the same problem with its stiffnesses and loads in other units rounds differently."""
        beam = self.loading.beam
        if self.digits or beam.ends == ("hinged", "hinged"):  # A diagonal system adds none of its own.
            return self.summation_error()
        factors = _OTHER_LOAD * np.array([1, 1, _OTHER_STIFFNESS, _OTHER_STIFFNESS])
        loading = copy(self.loading)
        loading.beam = beam.replace(EI=beam.EI * _OTHER_STIFFNESS, k=beam.k * _OTHER_STIFFNESS)
        loading.structure = None
        loading.curvature = loading.curvature * _OTHER_LOAD
        loading.jumps = {at: list(factors * jump) for at, jump in loading.jumps.items()}
        loading.patches = [
            patch._replace(coefficients=np.multiply(patch.coefficients, factors[SHEAR])) for patch in loading.patches
        ]
        bare_beam = BareUniformBeam(loading)
        other = plain_sum(bare_beam, self.solver)[1]
        other = split(bare_beam, other).y if self.is_split else other
        changes = [(other[order] * (1 / factors[order]) - self.shape[order]).pieces() for order in range(4)]
        return np.asarray(self.summation_error() / 2 + [4 * roots.near_peak(change) for change in changes])

    def summation_error(self) -> Array:
        """The round-off of the sum.

        It is in proportion to the terms that are added, and for the split to the shear that is integrated along L.
        """
        beam = self.loading.beam
        length = beam.length
        if self.is_split:
            halves = self._split.y_P, self._split.y_R
            sizes = np.array([[field.size() for field in half.fields] for half in halves]).sum(axis=0)
            per_shear = np.array([length**3 / beam.EI / 6, length**2 / beam.EI / 2, length, 1])
            sizes = sizes + (sizes[SHEAR] + sizes[M] / length) * per_shear
        else:
            sizes = np.array([field.size() for field in self._plain_sum.fields])
        if self.bare_beam.rigid_motions:  # A couple on a rigid footing moves its end by up to 12 M / k L².
            sizes[Y] += 12 * (sizes[SHEAR] + sizes[M] / length) / (beam.k * length)
        sizes[SLOPE] += sizes[Y] / length
        return np.asarray(4 * relative_precision(self.arithmetic.digits) * sizes)
