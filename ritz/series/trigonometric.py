"""The coefficients of a trigonometric series on a uniform beam, in O(N), in floats or mpmath."""

from collections.abc import Callable

import numpy as np

from ritz import fixed, free, hinged
from ritz.bases import Harmonics, OneMinusCosine, RigidSine, SineCubic
from ritz.inputs import limits
from ritz.numerics.harmonics import HarmonicSum, point_transform, transform
from ritz.numerics.polynomial import Piecewise
from ritz.numerics.precision import FLOATS, Number
from ritz.numerics.values import Array
from ritz.problem.loading import Loading
from ritz.series import mixed
from ritz.series.bare_uniform import polynomial
from ritz.series.uniform import PlainLoads

Coefficients = Callable[[Number, Number, Array, Array], Array]

_DENSE_SPECTRUM = 300
"""Up to this size all the eigenvalues are cheaper than Lanczos's method for two."""
_CONDITION_TOLERANCE = 1e-5
"""A condition number is shown to two digits."""
_LANCZOS_VECTORS = 40
"""More vectors than the default, since the eigenvalues cluster."""


def solve(
    basis: Harmonics, terms: int, loading: Loading, loads: PlainLoads, system: Coefficients | None = None
) -> tuple[Array, HarmonicSum]:
    """The coefficients, and their sum. `system` may stand in for that of fixed ends."""
    count = len(loading.jumps) + len(loading.patches)
    limits.require(terms * count, limits.TERMS_TIMES_LOADS, "terms × loads", "Use fewer terms.")
    arithmetic = loading.arithmetic
    length = loading.number("length")
    frequencies = arithmetic.counting(terms) * (basis.half_waves * arithmetic.pi)
    stiffness = loading.number("EI") / length**3, loading.number("k") * length, frequencies
    harmonic, monomial = _work(basis, frequencies, loading, loads)
    if isinstance(basis, SineCubic):
        coefficients = mixed.coefficients(basis, *stiffness, harmonic, monomial, arithmetic)
    elif isinstance(basis, RigidSine):
        coefficients = free.coefficients(*stiffness, np.concatenate([basis.polynomials() @ monomial, harmonic]))
    elif isinstance(basis, OneMinusCosine):
        coefficients = (system or fixed.coefficients)(*stiffness, harmonic + monomial[0])
    else:
        coefficients = hinged.coefficients(*stiffness, harmonic)
    cubic = coefficients[:-terms] @ basis.polynomials()
    waves = coefficients[-terms:]
    if (corrections := basis.corrections(frequencies)) is not None:
        cubic = cubic + waves @ corrections
    return coefficients, HarmonicSum(polynomial(loading, cubic), waves * basis.phase, basis.half_waves, arithmetic)


def _work(basis: Harmonics, frequencies: Array, loading: Loading, loads: PlainLoads) -> tuple[Array, Array]:
    """The work of the loads on each harmonic, and on 1, s, s² and s³."""
    arithmetic = loading.arithmetic
    length = loading.number("length")
    intensity, forces, couples = loads
    s = intensity.edges / length
    couples = couples / length
    angles = s * frequencies[0]
    terms = len(frequencies)
    harmonic = point_transform(angles, forces, terms, arithmetic)
    if (couples != 0).any():
        harmonic += point_transform(angles, couples * 1j, terms, arithmetic) * frequencies
    monomial = np.array([forces @ s**power + power * (couples @ s ** max(power - 1, 0)) for power in range(4)])
    if (intensity.coefficients != 0).any():
        harmonic += transform(intensity, frequencies / length, arithmetic)
        monomial += [(intensity * polynomial(loading, [0] * power + [1])).areas().sum() for power in range(4)]
    return arithmetic.real(harmonic * basis.phase), monomial


def condition(basis: Harmonics, terms: int, bending: float, foundation: float) -> float:
    """The condition number of the stiffness scaled to a unit diagonal, from its form: a diagonal bordered by 1, s, s²
    and s³.
    """
    from scipy.sparse import linalg

    omega = basis.half_waves * np.pi * np.arange(1, terms + 1)
    power = np.arange(4)
    corrections = basis.corrections(omega)
    polynomials = basis.polynomials()
    if corrections is None and not len(polynomials):
        return 1.0
    corrections = np.zeros((terms, 4)) if corrections is None else corrections
    on_unit = Piecewise(np.array([0.0, 1]), np.array([[0.5], [0.5]]))
    monomials = [Piecewise.constant(on_unit.edges, 1.0), on_unit, on_unit * on_unit, on_unit * on_unit * on_unit]
    overlap = np.array([(transform(each, omega, FLOATS) * basis.phase).real for each in monomials]).T
    curvature = np.diag([2.0, 6.0], 2)
    gram = 1 / (power[:, None] + power + 1)
    own = bending * curvature.T @ gram @ curvature + foundation * gram
    coupling = foundation * overlap - bending * omega[:, None] ** 2 * (overlap @ curvature)
    diagonal = np.r_[np.zeros(len(polynomials)), hinged.diagonal(bending, foundation, omega)]
    cubics = np.vstack([polynomials, corrections])
    border = np.vstack([0 * polynomials, coupling])
    border = border + cubics @ own / 2
    scale = (diagonal + 2 * (cubics * border).sum(axis=1)) ** -0.5
    diagonal = diagonal * scale**2
    cubics = cubics * scale[:, None]
    border = border * scale[:, None]
    if len(scale) <= _DENSE_SPECTRUM:
        spectrum = np.linalg.eigvalsh(np.diag(diagonal) + cubics @ border.T + border @ cubics.T)
    else:
        operator = linalg.LinearOperator(
            (len(scale),) * 2, lambda a: diagonal * a + cubics @ (a @ border) + border @ (a @ cubics), dtype=float
        )
        start = np.cos(np.arange(len(scale)) ** 2)
        spectrum = np.sort(
            [
                linalg.eigsh(operator, 1, which=end, v0=start, tol=_CONDITION_TOLERANCE, ncv=_LANCZOS_VECTORS)[0][0]
                for end in ("SA", "LA")
            ]
        )
    return float(spectrum[-1] / spectrum[0]) if spectrum[0] > 0 else np.inf
