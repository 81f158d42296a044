"""Free ends: y = y₀ + α (½ − s) + Σ aₙ sin nπs, solved as a symmetric and an antisymmetric part."""

import numpy as np

from ritz import hinged
from ritz.numerics.precision import Number
from ritz.numerics.values import Array


def coefficients(bending: Number, foundation: Number, frequencies: Array, work: Array) -> Array:
    """(y₀, α, a₁, a₂, …). The translation goes with odd n and the rotation with even n: Hill's equations 47 and 51."""
    diagonal = hinged.diagonal(bending, foundation, frequencies)
    amounts = np.empty_like(work)
    # The soil couples a rigid motion r to itself by kL ∫r² ds, and to a sine by kL ∫r sin nπs ds.
    for part, own, overlap in ((0, foundation, 2 * foundation), (1, foundation / 12, foundation)):
        coupling = (1 / frequencies[part::2]) * overlap
        amounts[part], amounts[2 + part :: 2] = _part(own, work[part], coupling, diagonal[part::2], work[2 + part :: 2])
    return amounts


def _part(own: Number, rigid_work: Number, coupling: Array, diagonal: Array, work: Array) -> tuple[Number, Array]:
    """One rigid motion and its sines, in O(N) by eliminating the sines."""
    rigid = (rigid_work - (coupling * work / diagonal).sum()) / (own - (coupling**2 / diagonal).sum())
    return rigid, (work - coupling * rigid) / diagonal
