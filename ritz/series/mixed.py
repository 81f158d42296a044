"""Any other ends: sines plus end cubics. The system is diagonal with a border of at most six rows, so O(N)."""

import numpy as np

from ritz import hinged
from ritz.bases import HERMITE, SineCubic
from ritz.numerics.precision import Arithmetic, Number
from ritz.numerics.values import Array


def coefficients(
    basis: SineCubic,
    bending: Number,
    foundation: Number,
    frequencies: Array,
    sine_work: Array,
    monomial_work: Array,
    arithmetic: Arithmetic,
) -> Array:
    """The coefficients of the cubics, then of the sines.

    The sines are taken without their corrections. The cubic that carries the slope at a clamped end is one more
    unknown, and a multiplier makes it cancel the sines' slope there.
    """
    clamps = basis.clamps()
    free = len(basis.polynomials())
    cubics = arithmetic.array(np.vstack([basis.polynomials(), HERMITE[1::2][clamps]]))
    size = len(cubics)
    power = arithmetic.counting(4) - 1
    gram = 1 / arithmetic.array(power[:, None] + power + 1)
    curvatures = np.hstack([cubics[:, 2:] * [2, 6], cubics[:, :2] * 0])
    own = curvatures @ gram @ curvatures.T * bending + cubics @ gram @ cubics.T * foundation
    # By parts, ∫ c sin ωs = [−c cos ωs]/ω + [c″ cos ωs]/ω³, and ∫ c″ (sin ωs)″ = ω [c″ cos ωs].
    far = 1 - 2 * (np.arange(1, len(frequencies) + 1)[:, None] % 2)
    omega = frequencies[:, None]
    values, bends = (far * shapes.sum(axis=1) - shapes[:, 0] for shapes in (cubics, curvatures))
    coupling = bends * omega * bending + (bends / omega**3 - values / omega) * foundation
    border = np.hstack([coupling, basis.slopes(frequencies) * bending])
    corner = arithmetic.zeros(size + len(clamps), size + len(clamps))
    corner[:size, :size] = own
    for i in range(len(clamps)):
        corner[free + i, size + i] = corner[size + i, free + i] = bending
    diagonal = hinged.diagonal(bending, foundation, frequencies)
    flexible = border.T / diagonal
    reduced = corner - flexible @ border
    right = np.concatenate([cubics @ monomial_work, arithmetic.zeros(len(clamps))]) - flexible @ sine_work
    scale = np.concatenate([own.diagonal(), [bending] * len(clamps)]) ** -0.5
    amounts = arithmetic.solve(reduced * scale * scale[:, None], right * scale) * scale
    return np.concatenate([amounts[:free], (sine_work - border @ amounts) / diagonal])
