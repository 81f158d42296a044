"""`Polynomials` and `BeamModes` on a uniform beam in mpmath. Each function is one power series in t = 2s − 1.

Such a series cancels, which the digits to spare make up for.
"""

import math
from typing import NamedTuple

import numpy as np

from ritz.bases import BeamModes, Polynomials
from ritz.numerics.harmonics import HarmonicSum
from ritz.numerics.polynomial import Piecewise, restrict
from ritz.numerics.precision import Arithmetic
from ritz.numerics.values import Array
from ritz.problem.loading import Loading
from ritz.series.uniform import PlainLoads


class PowerSeries(NamedTuple):
    """A column of `powers` for each function, and the matrices ∫ φᵢ″φⱼ″ ds and ∫ φᵢφⱼ ds."""

    powers: Array
    bending: Array
    overlap: Array


def spare_digits(terms: int) -> int:
    return 10 + terms


def solve(basis: Polynomials | BeamModes, terms: int, loading: Loading, loads: PlainLoads) -> tuple[Array, HarmonicSum]:
    arithmetic = loading.arithmetic
    length = loading.number("length")
    functions = (
        _polynomials(basis, terms, arithmetic) if isinstance(basis, Polynomials) else _modes(basis, terms, arithmetic)
    )
    stiffness = functions.bending * (loading.number("EI") / length**3) + functions.overlap * (
        loading.number("k") * length
    )
    coefficients = arithmetic.solve(stiffness, _work(loads, len(functions.powers), arithmetic) @ functions.powers)
    total = Piecewise(loads.intensity.edges[[0, -1]], (functions.powers @ coefficients)[:, None])
    return coefficients, HarmonicSum.of(total, arithmetic)


def _work(loads: PlainLoads, count: int, arithmetic: Arithmetic) -> Array:
    """The work of the loads on each of 1, t, t², …"""
    intensity = loads.intensity
    half = loads.intensity.edges[-1] / 2
    t = intensity.edges / half - 1
    j = arithmetic.counting(count) - 1
    size = len(intensity.coefficients)
    raised = t[:, None] ** (arithmetic.counting(count + size + 1) - 1)
    work = loads.forces @ raised[:, :count] + j * np.r_[0, loads.couples @ raised[:, : count - 1]] / half
    # Each piece's intensity is expanded over the whole span, and its powers are integrated between its own edges.
    whole = restrict(intensity.coefficients, t[:-1], t[1:], t[:-1] * 0 - 1, t[1:] * 0 + 1)
    for power, row in enumerate(whole):
        work = work + row @ np.diff(raised[:, power + 1 : power + 1 + count], axis=0) / (j + power + 1) * half
    return np.asarray(work)


def _polynomials(basis: Polynomials, terms: int, arithmetic: Arithmetic) -> PowerSeries:
    series = basis.series(terms, arithmetic)
    size = len(series)
    powers = arithmetic.zeros(size, terms)
    overlap = arithmetic.zeros(terms, terms)
    for n, row in enumerate(series):
        present = np.flatnonzero(row != 0)
        legendre = [(-1) ** j * math.comb(n, j) * math.comb(2 * n - 2 * j, n) for j in range(n // 2 + 1)]
        powers[n::-2, present] += np.outer(arithmetic.array(legendre) / 2**n, row[present])
        overlap[np.ix_(present, present)] += np.outer(row[present], row[present]) / (2 * n + 1)
    # φ″ is 4Pₙ past the cubics, and for a cubic 4 (3 c₂ P₀ + 15 c₃ P₁).
    cubics = terms - (size - 4)
    bending = arithmetic.zeros(terms, terms)
    second = series[2, :cubics]
    third = series[3, :cubics]
    bending[:cubics, :cubics] = np.outer(second, second) * 144 + np.outer(third, third) * 1200
    for n, column in enumerate(range(cubics, terms), 2):
        bending[column, column] = arithmetic.number(16) / (2 * n + 1)
    return PowerSeries(powers, bending, overlap)


def _modes(basis: BeamModes, terms: int, arithmetic: Arithmetic) -> PowerSeries:
    """The modes are orthogonal in both energies, and φ⁗ = β⁴φ."""
    beta, shapes = basis.modes(terms, arithmetic)
    size = 4
    while size * math.log10(float(beta[-1]) / 2) - math.lgamma(size + 1) / math.log(10) > -arithmetic.digits:
        size += 1

    def derivatives(angle: Array) -> list[Array]:
        return [(np.array(basis.waves(angle, beta, order, arithmetic)).T * shapes).sum(axis=1) for order in range(4)]

    at_middle = derivatives(beta / 2)
    factor = beta**0
    rows = []
    for j in range(size):
        rows.append(at_middle[j % 4] * factor)
        factor = factor * beta / (2 * (j + 1))
    # Rayleigh's identity gives ∫φ² ds from the values at one end.
    y, slope, curvature, third = derivatives(beta)
    norms = (y**2 - 2 * slope * third + curvature**2) / 4
    rigid = arithmetic.zeros(size, len(basis.rigid))
    rigid[:2] = arithmetic.array([basis.rigid[:, 0] + basis.rigid[:, 1] / 2, basis.rigid[:, 1] / 2])
    rigid_norms = rigid[0] ** 2 + rigid[1] ** 2 / 3
    bending = np.diag(np.r_[0 * rigid_norms, norms * beta**4])
    return PowerSeries(np.hstack([rigid, np.array(rows)]), bending, np.diag(np.r_[rigid_norms, norms]))
