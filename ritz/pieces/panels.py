"""Hill's accelerated sine series on short panels: the default for a uniform beam of any length, with any ends.

The beam is cut at its loads and wherever λh would pass 1.5. On a panel, let y₀ be the bare beam under the load and
the end deflections and moments, bₙ its sine coefficients, H the bare hinged beam's response to a load, and
β = k h⁴/EI. The split y = y_P − y_R, made m times over, is

    y = Σ_{j<m} (−β)ʲ Hʲ y₀ + (−β)ᵐ Σₙ bₙ sin nπξ / ((nπ)^(4m−4) ((nπ)⁴ + β)).

y₀ is a polynomial, so every Hʲ y₀ and every sine is tabulated once, and a panel costs a weighted sum.
"""

import math
from functools import cache
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from numpy.polynomial import chebyshev, legendre
from numpy.polynomial import polynomial as powers

from ritz.beam import characteristic
from ritz.numerics import roots
from ritz.numerics.polynomial import ORDER, Piecewise
from ritz.numerics.precision import EPSILON
from ritz.numerics.values import Array
from ritz.pieces.joints import Chain, Joints, Units
from ritz.problem.loading import Loading
from ritz.results.fields import ConvergedFields, Evaluator, distance
from ritz.series import bare

PANEL = 1.5
SPLITS = 4
FEW_BREAKS = 200
_MOST_TERMS = 12
_POWERS = np.array([0, 1, 2, 3, 2, *range(4, ORDER + 4)])
"""The sources y₀ = tᵖ/p!: the four unknowns, a thermal curvature, and then the load, power by power."""
_THERMAL = 4
_SOURCES, _DEGREES = len(_POWERS), ORDER + 4
_EXPONENTS = _POWERS[:, None] - np.tile(np.arange(4), 2)
_FACTORIALS = np.array([math.factorial(n) for n in range(_DEGREES)], float)
_SIGNS = np.array([1.0, 1, -1, -1])
"""The moment and the shear are −y″ and −y‴."""
_SOURCE_SIGNS = np.r_[_SIGNS, np.ones(_SOURCES - 4)]


class _Tables(NamedTuple):
    """Term j of the series has the weight (−β)^exponent[j] / (1 + β softening[j])."""

    exponent: Array
    softening: Array
    sines: Array
    """bₙ, by source and n."""
    fields: Array
    """By power of t and field, then by source and term."""
    ends: Array
    """By term, then by source, end and field; for an unknown, only what the field gains from mid-panel."""


@cache
def _tables(terms: int) -> _Tables:
    waves = np.pi * np.arange(1, terms + 1)
    t, weights = legendre.leggauss(64)
    bent = np.diag(1 / _FACTORIALS)[:, _POWERS] * _SOURCE_SIGNS
    sines = powers.polyval(t, bent) * weights @ np.sin(np.outer(t + 1, waves / 2))
    fields = np.zeros((ORDER, 4, _SOURCES, SPLITS + terms))
    size = _DEGREES + 4 * SPLITS
    to_powers = np.column_stack(
        [np.pad(chebyshev.cheb2poly(row[: n + 1]), (0, size - 1 - n)) for n, row in enumerate(np.eye(size))]
    )
    shorten = to_powers[:ORDER, :ORDER] @ np.linalg.inv(to_powers)[:ORDER]
    shorten[:, :ORDER] = np.eye(ORDER)
    for split in range(SPLITS):
        for order in range(4):
            derivative = powers.polyder(bent, order)
            fields[:, order, :, split] = shorten[:, : len(derivative)] @ derivative
        bent = _hinged_response(bent)
    for order in range(4):
        values = (waves / 2) ** order * np.sin(np.outer(t + 1, waves / 2) + order * np.pi / 2)
        shapes = to_powers[:ORDER, :ORDER] @ chebyshev.chebfit(t, values, ORDER - 1)
        fields[:, order, :, SPLITS:] = shapes[:, None, :] * sines / waves ** (4 * SPLITS)
    fields[:, 2, _THERMAL, 0] = 0  # A free curvature bends the bare beam without a moment.
    fields *= _SIGNS[:, None, None]
    ends = np.tensordot(np.vander([-1.0, 1.0], ORDER, increasing=True), fields, 1).transpose(3, 2, 0, 1)
    ends[0, :4] -= np.eye(4)[:, None, :]
    exponent, softening = np.minimum(np.arange(SPLITS + terms), SPLITS), np.r_[np.zeros(SPLITS), waves**-4]
    return _Tables(exponent, softening, sines, fields.reshape(4 * ORDER, -1), ends.reshape(SPLITS + terms, -1))


def _hinged_response(load: Array) -> Array:
    """H: solve d⁴y/dξ⁴ = load with y = y″ = 0 at both ends, for the polynomials in t = 2ξ − 1 in the columns."""
    for _ in range(2):
        load = powers.polyint(load, 2) / 4
        load[0] -= load[0::2].sum(axis=0)
        load[1] -= load[1::2].sum(axis=0)
    return load


def terms_for(tol: float) -> int:
    """The shear's tail falls like N^(3 − 4m); it is kept well below `tol` even for a field at its floor."""
    return min(max(math.ceil((500 / tol) ** (1 / (4 * SPLITS - 3))) - 1, 1), _MOST_TERMS)


class Panels(ConvergedFields):
    """The series on every panel, joined into one beam."""

    method = "the accelerated sine series on panels"
    terms: int

    def __init__(self, loading: Loading, terms: int) -> None:
        beam, tables = loading.beam, _tables(terms)
        self.loading, self.terms = loading, terms
        rate = characteristic(beam)
        cuts = _cut(loading.breaks, rate / PANEL)
        self.units = units = Units(min(beam.length, 1 / rate) if rate else beam.length, beam.EI)
        load = loading.intensity(cuts)
        edges, sources = load.edges, _THERMAL + 1 + len(load.coefficients)
        widths = (edges[1:] - edges[:-1])[:, None]
        minus_beta = (widths * rate) ** 4 * -4
        self.weights = weights = minus_beta**tables.exponent / (1 - minus_beta * tables.softening)
        half = widths / (2 * units.length)
        stretch = half[:, :, None] ** _EXPONENTS[:sources]
        gains = (weights @ tables.ends[:, : 8 * sources]).reshape(-1, sources, 8) * stretch
        # The amounts of the sources are the state of y₀ at mid-panel, and its higher derivatives there.
        amounts = np.empty((len(half), sources))
        amounts[:, _THERMAL] = loading.curvature * units.length**2
        amounts[:, _THERMAL + 1 :] = load.coefficients.T * (units.length / units.force)
        if (degrees := len(load.coefficients)) > 1:
            amounts[:, _THERMAL + 1 :] *= _FACTORIALS[:degrees] / half ** np.arange(degrees)
        self.chain = chain = Chain(Joints(cuts, beam._restraints, units), gains[:, :4])
        self.loaded = (amounts[:, None, 4:] @ gains[:, 4:])[:, 0]
        self.right = chain.right_side(self.loaded, loading.steps(cuts) / units.state)
        self.unknowns = amounts[:, :4] = chain.solve(
            self.right, refine=rate * beam.length < 1 or len(loading.breaks) > FEW_BREAKS
        )
        self.sources = amounts * stretch[:, :, 0]
        mixture = (self.sources[:, :, None] * weights[:, None, :]).reshape(len(half), -1)
        coefficients = (tables.fields[:, : mixture.shape[1]] @ mixture.T).reshape(ORDER, 4, -1)
        coefficients *= (stretch[:, 0, :4] * units.state).T
        self.curves = Piecewise(edges, coefficients)

    def coefficients(self) -> Array:
        """aₙ = bₙ (nπ)⁴ / ((nπ)⁴ + β), the Ritz coefficients of sin nπξ on each panel."""
        tables = _tables(self.terms)
        return np.asarray(
            self.sources
            @ tables.sines[: self.sources.shape[1]]
            / (1 - self.weights[:, 1:2] * tables.softening[SPLITS:])
        )

    def estimate_errors(self) -> Array:
        """Twice the change when the terms are doubled, plus round-off."""
        truncation = distance(Panels(self.loading, 2 * self.terms + 4), self, roots.near_peak)
        noise = (
            self.chain.noise(self.right, self.unknowns, EPSILON * np.abs(self.loaded)).max(axis=0) * self.units.state
        )
        return np.asarray(2 * truncation + noise + 4 * EPSILON * self.curves.bounds())

    def parts(self) -> tuple[Evaluator, Evaluator]:
        loaded = bare.under_loads(self.loading)[0].polynomial
        return loaded, loaded - self.pieces(0)


def _cut(breaks: list[float], density: float) -> list[float]:
    cuts = breaks[:1]
    for start, end in pairwise(breaks):
        count = math.ceil((end - start) * density)
        if count > 1:
            step = (end - start) / count
            cuts += [start + step * i for i in range(1, count)]
        cuts.append(end)
    return cuts
