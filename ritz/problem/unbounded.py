"""How fast a disturbance dies out along an endless beam, and when such a beam buckles.

With T = shear_layer − axial and f = 1/GA, its solutions are e^{−μx}, where EI (1 + fT) μ⁴ − (T + k f EI) μ² + k = 0.
"""

import cmath
import math

import numpy as np

from ritz.beam import Beam, endless_buckling_load

_AT_BUCKLING = 1e-10
"""A force this close to the buckling load counts as being at it."""
_BISECTION_TOLERANCE = 1e-14
"""Near round-off."""


def decay_rates(beam: Beam, axial: float) -> tuple[complex, complex]:
    """The two μ with a positive real part, below the buckling load."""
    tension = beam.shear_layer - axial
    flexibility = 1 / beam.GA if beam.GA else 0.0
    leading = beam.EI * (1 + flexibility * tension)
    product = math.sqrt(beam.k / leading)
    mean = (tension + beam.k * flexibility * beam.EI) / leading / 2
    first = cmath.sqrt(mean + cmath.sqrt((mean - product) * (mean + product)))
    return first, product / first


def slowest_decay(beam: Beam) -> float:
    """The least real part of μ, which is λ on springs alone. A beam that has buckled has none, and is given λ."""
    if not (beam.GA or beam.axial or beam.shear_layer) or beam.axial >= _infinite_beam_load(beam) * (1 - _AT_BUCKLING):
        return beam.characteristic
    return min(rate.real for rate in decay_rates(beam, beam.axial))


def buckling_load(beam: Beam) -> float:
    """A free end buckles first, where its 2 × 2 stiffness turns singular. Any other end does not weaken the beam."""
    low = 0.0
    high = _infinite_beam_load(beam)
    while beam.ends[0] == "free" and high - low > _BISECTION_TOLERANCE * high:
        middle = (low + high) / 2
        low, high = (middle, high) if _free_end_is_stable(beam, middle) else (low, middle)
    return high


def _infinite_beam_load(beam: Beam) -> float:
    return float(beam.shear_layer + endless_buckling_load(beam.EI, beam.k, beam.GA))


def _free_end_is_stable(beam: Beam, axial: float) -> bool:
    EI = beam.EI
    tension = beam.shear_layer - axial
    flexibility = 1 / beam.GA if beam.GA else 0.0
    first, second = decay_rates(beam, axial)
    # The states (y, θ, −Q, M) of e^{−μx} are polynomials in μ. Their mean and their divided difference over the two
    # roots are real, and stay independent where the roots meet.
    states = np.array(
        [
            [1, 0, -flexibility * EI, 0],
            [0, -1, 0, 0],
            [0, tension, 0, -EI * (1 + flexibility * tension)],
            [0, 0, -EI, 0],
        ]
    )
    mean = [(first**power + second**power) / 2 for power in range(4)]
    difference = [0, 1, first + second, first**2 + first * second + second**2]
    columns = states @ np.array([mean, difference]).real.T
    (translation, coupling), (_, rotation) = columns[2:] @ np.linalg.inv(columns[:2])
    spring = math.sqrt(beam.k * beam.shear_layer) if beam.soil_continues else 0.0
    return bool((translation + spring) * rotation > coupling**2)
