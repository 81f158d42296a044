"""Hinged ends: y = Σ aₙ sin nπs. The sines are orthogonal in both energies, so the system is diagonal.

Here and in the other structured methods s = x/L, `bending` is EI/L³, `foundation` is kL, `frequencies` are per unit
of s, and `work` is the load vector.
"""

from ritz.numerics.precision import Number
from ritz.numerics.values import Array


def diagonal(bending: Number, foundation: Number, frequencies: Array) -> Array:
    """Kₙₙ = (EI ωₙ⁴/L³ + kL) / 2, from Hill's equation 39."""
    return (frequencies**4 * bending + foundation) / 2  # type: ignore[no-any-return]


def coefficients(bending: Number, foundation: Number, frequencies: Array, work: Array) -> Array:
    """aₙ = fₙ / Kₙₙ, Hill's equation 40."""
    return work / diagonal(bending, foundation, frequencies)
