"""Fixed ends: y = Σ aₙ (1 − cos 2nπs). Every pair of terms shares the constant, so the soil couples them all."""

from ritz import hinged
from ritz.numerics.precision import Number
from ritz.numerics.values import Array


def coefficients(bending: Number, foundation: Number, frequencies: Array, work: Array) -> Array:
    """Solve (D + kL 11ᵀ) a = f in O(N): aₙ = (fₙ − kL ȳ) / Dₙ, with the mean deflection ȳ = Σ aₙ."""
    flexibility = 1 / hinged.diagonal(bending, foundation, frequencies)
    mean = (flexibility * work).sum() / (1 + foundation * flexibility.sum())
    return flexibility * (work - foundation * mean)  # type: ignore[no-any-return]


def uncoupled_coefficients(bending: Number, foundation: Number, frequencies: Array, work: Array) -> Array:
    """aₙ = fₙ / (Dₙ + kL), Hill's Table 16. It keeps only the diagonal, and converges to a wrong value."""
    return work / (hinged.diagonal(bending, foundation, frequencies) + foundation)  # type: ignore[no-any-return]
