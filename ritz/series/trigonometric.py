"""One trigonometric series over a whole uniform beam, in O(N), plain or split, in floats or mpmath."""

from collections.abc import Callable
from copy import copy
from functools import cached_property

import numpy as np

from ritz import fixed, free, hinged
from ritz.bases import OneMinusCosine, RigidSine, SineCubic, Trigonometric
from ritz.inputs import limits
from ritz.numerics import roots
from ritz.numerics.polynomial import Piecewise
from ritz.numerics.precision import Number
from ritz.numerics.values import Array
from ritz.problem.loading import Loading, Patch
from ritz.results.fields import Approximation, Evaluator, Fields
from ritz.series import bare, mixed
from ritz.series.harmonics import Curve, point_transform, transform

Coefficients = Callable[[Number, Number, Array, Array], Array]


def series_name(basis: object, split: bool) -> str:
    return f"the {'split' if split else 'plain'} {type(basis).__name__} series"


class StructuredSeries(Approximation):
    """y_N = w + Σ aₙφₙ, where w carries the kinks and offsets; split, y = y_P − y_R with y_R loaded by k y_N."""

    terms: int

    def __init__(
        self, loading: Loading, basis: Trigonometric, terms: int, split: bool, system: Coefficients | None = None
    ) -> None:
        count = len(loading.jumps) + len(loading.patches)
        limits.require(terms * count, limits.TERMS_TIMES_LOADS, "terms × loads", "Use fewer terms.")
        self.loading, self.basis, self.terms, self.split = loading, basis, terms, split
        self.arithmetic, self.method = loading.arithmetic, series_name(basis, split)
        self.frequencies = self.arithmetic.counting(terms) * (basis._half_waves * self.arithmetic.pi)
        self.imposed = bare.under_imposed(loading) if any(any(jump[:2]) for jump in loading.jumps.values()) else None
        self._coefficients = self._solve(system)
        self.smooth = self._sum(self._coefficients)
        self.curves = self._split_sum if split else self._plain_sum()

    def _work(self) -> tuple[Array, Array]:
        """The work of the loads on each harmonic, and on 1, s, s² and s³."""
        loading, arithmetic, beam = self.loading, self.arithmetic, self.loading.beam
        load, steps = loading.intensity(loading.breaks), loading.steps(loading.breaks)
        s, forces, couples = load.edges / beam.length, -steps[:, 3], steps[:, 2] / beam.length
        # ∫ EI κ_T φ″ dx is the work of two opposite couples at the ends.
        couples[0] -= loading.curvature * beam.EI / beam.length
        couples[-1] += loading.curvature * beam.EI / beam.length
        if self.imposed:
            load -= self.imposed[0].polynomial * beam.k
        angles = s * self.frequencies[0]
        harmonic = (
            transform(load, self.frequencies / beam.length, arithmetic)
            + point_transform(angles, forces, self.terms, arithmetic)
            + point_transform(angles, couples, self.terms, arithmetic) * self.frequencies * 1j
        )
        monomial = [
            (load * bare.polynomial(loading, [0] * power + [1])).areas().sum()
            + forces @ s**power
            + power * (couples @ s ** max(power - 1, 0))
            for power in range(4)
        ]
        return arithmetic.real(harmonic * self.basis._phase), np.array(monomial)

    def _solve(self, system: Coefficients | None) -> Array:
        basis, beam, number = self.basis, self.loading.beam, self.arithmetic.number
        stiffness = number(beam.EI) / number(beam.length) ** 3, number(beam.k) * beam.length, self.frequencies
        harmonic, monomial = self._work()
        if isinstance(basis, SineCubic):
            return mixed.coefficients(basis, *stiffness, harmonic, monomial, self.arithmetic)
        if isinstance(basis, RigidSine):
            return free.coefficients(*stiffness, np.concatenate([basis._polynomials() @ monomial, harmonic]))
        if isinstance(basis, OneMinusCosine):
            return (system or fixed.coefficients)(*stiffness, harmonic + monomial[0])
        return hinged.coefficients(*stiffness, harmonic)

    def _sum(self, coefficients: Array) -> Curve:
        polynomials = self.basis._polynomials()
        cubic, harmonic = coefficients[: len(polynomials)] @ polynomials, coefficients[len(polynomials) :]
        if (corrections := self.basis._corrections(self.frequencies)) is not None:
            cubic = cubic + harmonic @ corrections
        return Curve(
            bare.polynomial(self.loading, cubic), harmonic * self.basis._phase, self.basis._half_waves, self.arithmetic
        )

    def _plain_sum(self) -> list[Curve]:
        EI = self.loading.beam.EI
        derivatives = [self.smooth]
        for _ in range(3):
            derivatives.append(derivatives[-1].derivative())
        locked = bare.polynomial(self.loading, [self.loading.curvature * EI])
        curves = [*derivatives[:2], derivatives[2] * -EI + locked, derivatives[3] * -EI]
        return [curve + piece for curve, piece in zip(curves, self.imposed, strict=True)] if self.imposed else curves

    @cached_property
    def _halves(self) -> tuple[list[Curve], list[Curve]]:
        plain = self.smooth + self.imposed[0] if self.imposed else self.smooth
        return bare.under_loads(self.loading), bare.under_pressure(self.loading, plain * self.loading.beam.k)

    @cached_property
    def _split_sum(self) -> list[Curve]:
        return [loaded + reacted * -1 for loaded, reacted in zip(*self._halves, strict=True)]

    def values(self, order: int, x: Array, left: bool = False) -> Array:
        return self.curves[order](x, left)

    def pieces(self, order: int) -> Piecewise:
        return self.curves[order].pieces()

    def coefficients(self) -> Array:
        return self._coefficients

    def parts(self) -> tuple[Evaluator, Evaluator] | None:
        return (self._halves[0][0], self._halves[1][0]) if self.split else None

    def balanced(self) -> Fields:
        twin = copy(self)
        twin.curves = self._split_sum
        return twin

    def round_off(self) -> Array:
        """Measured: the same problem with its stiffnesses and loads in other units rounds differently."""
        loading, beam, stiffer, heavier = copy(self.loading), self.loading.beam, 0.7, 1.3
        factors = heavier * np.array([1, 1, stiffer, stiffer])
        loading.beam, loading.curvature = (
            beam.replace(EI=beam.EI * stiffer, k=beam.k * stiffer),
            loading.curvature * heavier,
        )
        loading.jumps = {at: list(factors * jump) for at, jump in loading.jumps.items()}
        loading.patches = [
            Patch(start, end, [value * factors[3] for value in values]) for start, end, values in loading.patches
        ]
        twin = StructuredSeries(loading, self.basis, self.terms, self.split)
        changes = [(twin.curves[order] * (1 / factors[order]) + self.curves[order] * -1).pieces() for order in range(4)]
        return np.asarray(self.summing_noise() / 2 + [4 * roots.near_peak(change) for change in changes])

    def summing_noise(self) -> Array:
        """In proportion to the terms that are added, and for the split to the shear that is integrated along L."""
        beam, sizes = self.loading.beam, np.array([curve.size() for curve in self.curves])
        if self.split:
            halves = np.array([[curve.size() for curve in half] for half in self._halves]).sum(axis=0)
            shear = halves[3] + halves[2] / beam.length
            sizes = halves + shear * np.array(
                [beam.length**3 / beam.EI / 6, beam.length**2 / beam.EI / 2, beam.length, 1]
            )
        if bare.rigid_motions(beam.ends):
            sizes[0] += 12 * (sizes[3] + sizes[2] / beam.length) / (beam.k * beam.length)
        sizes[1] += sizes[0] / beam.length
        return np.asarray(4 * 10.0 ** -min(self.arithmetic.digits, 300) * sizes)
