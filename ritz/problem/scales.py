"""The names of the fields, and the sizes against which their errors are measured."""

import numpy as np

from ritz.numerics.values import Array
from ritz.problem.loading import Loading
from ritz.problem.structure import Structure

FIELDS = ("deflection", "slope", "moment", "shear")
STACKED = (*FIELDS, "rotation")
"""The order in which methods stack the fields. The rotation is there only if the beam has a GA."""
Y, SLOPE, M, SHEAR, THETA = range(5)

FLOOR = 1e-3
"""A field that all but vanishes is measured against this share of the size that the loads suggest."""
_OVERLAP = 1e-9
"""A margin so that a load on the right end falls in the last stretch, and not in one of its own."""


def per_force(structure: Structure) -> Array:
    """The size of each field under a unit force: ℓ³/EI, ℓ²/EI, ℓ and 1, where ℓ is the decay length."""
    length = structure.decay_length
    EI = structure.EI.bound()
    if structure.GA is None:
        return np.array([length**3 / EI, length**2 / EI, length, 1])
    return np.array([length**3 / EI, length**2 / EI, length, 1, length**2 / EI])


def load_sizes(loading: Loading, structure: Structure) -> Array:
    """The size of each field that the loads suggest, from the largest sum of forces within one decay length."""
    length = structure.decay_length
    least_EI = structure.least_EI
    force_per_offset = least_EI / length**3
    force_per_kink = least_EI / length**2
    forces = [
        (at, float(abs(offset) * force_per_offset + abs(kink) * force_per_kink + abs(couple) / length + abs(force)))
        for at, (offset, kink, couple, force) in loading.jumps.items()
    ]
    for patches, stiffness in (
        (loading.patches, 1.0),
        (loading.ground, structure.k.bound() if loading.ground else 0.0),
    ):
        forces += [(a, stiffness * float(sum(map(abs, values))) * min(b - a, length)) for a, b, values, _ in patches]
    forces += [(support.at, abs(support.settlement) * force_per_offset) for support in structure.supports]
    forces.append((0.0, abs(float(loading.curvature)) * least_EI / length))
    totals: dict[float, float] = {}
    for at, force in forces:
        stretch = at // (length * (1 + _OVERLAP))
        totals[stretch] = totals.get(stretch, 0.0) + force
    return max(totals.values()) * per_force(structure)


def scales(peaks: Array, loading: Loading, structure: Structure) -> Array:
    """What an error in each field is divided by: its peak, but no less than the floor."""
    divisors = np.maximum(peaks, FLOOR * load_sizes(loading, structure))
    divisors[SLOPE::3] = np.maximum(divisors[SLOPE::3], FLOOR * peaks[Y] / structure.decay_length)
    divisors[divisors == 0] = 1.0
    return np.asarray(divisors)
