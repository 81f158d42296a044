"""A series on a uniform beam, plain or split, once a method has given its coefficients. It runs in floats or mpmath."""

from collections.abc import Callable
from copy import copy
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ritz.numerics import roots
from ritz.numerics.harmonics import Curve, with_harmonics
from ritz.numerics.polynomial import ORDER, Piecewise, merge, stack
from ritz.numerics.values import Array
from ritz.problem.loading import FORCE, MOMENT, Loading
from ritz.problem.scales import SHEAR, SLOPE, M, Y
from ritz.results.fields import Approximation, Evaluator, Fields, select
from ritz.series import bare_uniform as bare

_SHORT = 2000


class PlainLoads(NamedTuple):
    """What does work on the smooth part of the series: an intensity, and the forces and couples at its edges."""

    intensity: Piecewise
    forces: Array
    couples: Array


Method = Callable[[Loading, PlainLoads], tuple[Array, Curve]]
"""Gives the coefficients and their sum."""


def series_name(basis: object, split: bool) -> str:
    return f"the {'split' if split else 'plain'} {type(basis).__name__} series"


def sum_series(loading: Loading, method: Method) -> tuple[Array, list[Curve]]:
    """The coefficients, and the four fields of y_N = w + Σ aₙφₙ, where w carries the kinks and offsets."""
    EI, imposed = loading.number("EI"), bare.under_imposed(loading) if loading.imposes else None
    intensity, steps = loading.intensity(loading.breaks), loading.steps(loading.breaks)
    if imposed:
        intensity -= imposed[Y].polynomial * loading.number("k")
    # ∫ EI κ_T φ″ dx is the work of two opposite couples at the ends.
    steps[0, MOMENT] -= loading.curvature * EI
    steps[-1, MOMENT] += loading.curvature * EI
    coefficients, smooth = method(loading, PlainLoads(intensity, -steps[:, FORCE], steps[:, MOMENT]))
    slope = smooth.derivative()
    bent = slope.derivative() * -EI
    curves = [smooth, slope, bent + bare.polynomial(loading, [loading.curvature * EI]), bent.derivative()]
    return coefficients, [curve + piece for curve, piece in zip(curves, imposed, strict=True)] if imposed else curves


class UniformSeries(Approximation):
    """The plain sum y_N; or, split, y = y_P − y_R with y_R loaded by k y_N."""

    terms: int
    cells: Array | None = None
    """Where to sample a polynomial of high degree."""
    under_loads: list[Curve] | None = None
    """y_P, if it is known already. It is the same for any number of terms."""

    def __init__(self, loading: Loading, method: Method, name: str, terms: int, split: bool) -> None:
        self.loading, self.solver, self.method, self.terms, self.split = loading, method, name, terms, split
        self.arithmetic = loading.arithmetic
        self._coefficients, self._plain_sum = sum_series(loading, method)

    @property
    def curves(self) -> list[Curve]:
        return self._split_sum if self.split else self._plain_sum

    @cached_property
    def _halves(self) -> tuple[list[Curve], list[Curve]]:
        """y_P and −y_R."""
        reaction = self._plain_sum[Y] * -self.loading.number("k")
        return self.under_loads or bare.under_loads(self.loading), bare.under_pressure(self.loading, reaction)

    @cached_property
    def _split_sum(self) -> list[Curve]:
        return [loaded + reacted for loaded, reacted in zip(*self._halves, strict=True)]

    def values(self, order: int, x: Array, left: bool = False) -> Array:
        return self.curves[order](x, left)

    def pieces(self, order: int) -> Piecewise:
        curve = self.curves[order]
        if self.cells is None or len(curve.polynomial.coefficients) <= ORDER:
            return curve.pieces()
        return Piecewise.sample(merge([self.cells, self.loading.breaks]), curve)

    def differences(self, reference: Fields) -> tuple[list[Piecewise], Array]:
        """A short series has all four fields sampled together, which is quicker."""
        if self.find_differences or self.cells is not None or self.terms > _SHORT:
            return super().differences(reference)
        summed = self._halves[1] if self.split else self._plain_sum
        smooth = stack([curve.polynomial for curve in summed])
        if self.split:
            smooth += stack([curve.polynomial for curve in self._halves[0]])
        smooth -= stack([reference.pieces(order) for order in range(4)])
        found = with_harmonics(smooth, np.array([curve.amplitudes for curve in summed]), summed[Y].half_waves)
        return [select(found, order) for order in range(4)], reference.errors()

    def coefficients(self) -> Array:
        return self._coefficients

    def parts(self) -> tuple[Evaluator, Evaluator] | None:
        return (self._halves[0][Y], self._halves[1][Y] * -1) if self.split else None

    def _twin(self, split: bool) -> "UniformSeries":
        twin = copy(self)
        twin.split = split
        return twin

    def plain(self) -> Fields | None:
        return self._twin(False) if self.split else None

    def balanced(self) -> Fields:
        return self._balanced

    @cached_property
    def _balanced(self) -> Fields:
        return self._twin(True)

    def round_off(self) -> Array:
        """Measured: the same problem with its stiffnesses and loads in other units rounds differently."""
        if self.digits or self.loading.beam.ends == ("hinged", "hinged"):  # A diagonal system adds none of its own.
            return self.summing_noise()
        loading, beam, stiffer, heavier = copy(self.loading), self.loading.beam, 0.7, 1.3
        factors = heavier * np.array([1, 1, stiffer, stiffer])
        loading.beam = beam.replace(EI=beam.EI * stiffer, k=beam.k * stiffer)
        loading.curvature, loading.structure = loading.curvature * heavier, None
        loading.jumps = {at: list(factors * jump) for at, jump in loading.jumps.items()}
        loading.patches = [
            patch._replace(coefficients=np.multiply(patch.coefficients, factors[SHEAR])) for patch in loading.patches
        ]
        twin = UniformSeries(loading, self.solver, self.method, self.terms, self.split)
        changes = [(twin.curves[order] * (1 / factors[order]) + self.curves[order] * -1).pieces() for order in range(4)]
        return np.asarray(self.summing_noise() / 2 + [4 * roots.near_peak(change) for change in changes])

    def summing_noise(self) -> Array:
        """In proportion to the terms that are added, and for the split to the shear that is integrated along L."""
        beam = self.loading.beam
        if self.split:
            halves = np.array([[curve.size() for curve in half] for half in self._halves]).sum(axis=0)
            per_shear = np.array([beam.length**3 / beam.EI / 6, beam.length**2 / beam.EI / 2, beam.length, 1])
            sizes = halves + (halves[SHEAR] + halves[M] / beam.length) * per_shear
        else:
            sizes = np.array([curve.size() for curve in self.curves])
        if bare.rigid_motions(beam.ends):
            sizes[Y] += 12 * (sizes[SHEAR] + sizes[M] / beam.length) / (beam.k * beam.length)
        sizes[SLOPE] += sizes[Y] / beam.length
        return np.asarray(4 * 10.0 ** -min(self.arithmetic.digits, 300) * sizes)
