"""Turn M q̈ + C q̇ + K q = F into separate equations of the first order.

1. Find the undamped modes, scaled so that K is the identity. M is then diagonal, with μ = 1 / ω² for each mode. Since M
   is never inverted, parts without mass do no harm. Keep the lowest, and those mixtures of the rest that damping moves.
2. With p = √μ q̇ the motion is E ż + z = (F, 0), where z = (q, p) and E = [[C, √μ], [−√μ, 0]].
3. In the eigenvectors of E, each coordinate obeys τ ż + z = g. It follows its load g with the complex time constant τ.
   Where C is diagonal too, each mode has two such τ in closed form.
"""

import math
from typing import Any, NamedTuple

import numpy as np
from scipy import linalg, sparse

from ritz.numerics.precision import EPSILON
from ritz.numerics.values import Array

_LEAST_SPLIT = 1e-5
"""The two τ of a critically damped mode are moved this share apart, which changes its motion by the square of that."""
_INSTANT = 1e-9
"""A coordinate whose τ is below this share of the longest follows its load at once."""
MASSLESS = 1e-13
"""A mode whose μ is below this share of the largest has none."""
_DAMPED_SHARE = 1e-2
"""When modes are chosen, damping counts as this much mass, so that a dashpot without mass keeps its motion."""
_COUPLED_SHARE = 0.25
_LEAST_COUPLING = 1e-9
"""A mixture of omitted modes is not added if its share in C is below this."""


class Decoupled(NamedTuple):
    """`shapes` has the coefficients of each mode in a column, and `time_constants` are the τ.

    The loads on the coordinates are f @ `inputs` for the modal forces f, and the modal amplitudes are the real part of
    z @ `outputs`. Of two conjugate coordinates only one is kept. `round_off` is that of this transformation.
    `frequencies` are those of all the undamped modes, kept or not, from the lowest up. One without mass is infinite.
    The shapes may be mixtures of those modes, so `undamped` has a row for each kept mode, with its share of each shape.
    """

    shapes: Array
    time_constants: Array
    inputs: Any
    outputs: Any
    round_off: float
    frequencies: Array
    undamped: Array

    def dynamic(self, lags: Array) -> Array:
        """What the modal amplitudes have beyond their static ones, from z − g for each coordinate."""
        return np.asarray(lags.real.copy() @ self.outputs.real.copy() - lags.imag.copy() @ self.outputs.imag.copy())


def decouple(
    stiffness: Array,
    mass: Array,
    damping: Array | float,
    most: int | None = None,
    forces: Array | None = None,
    massless: float = MASSLESS,
) -> Decoupled:
    """All the modes of these symmetric matrices, or the lowest `most`. K must be positive definite.

    `damping` is C, or the number by which M is multiplied to give it. The static responses to the columns of `forces`
    are kept too, such as those to a force at each dashpot. `massless` is the share of the largest μ below which a mode
    has none.
    """
    is_proportional = not isinstance(damping, np.ndarray)
    weight = mass
    if isinstance(damping, np.ndarray):
        weight = mass + _DAMPED_SHARE * damping * ((abs(mass.trace()) or 1.0) / (damping.trace() or 1.0))
    inertias, shapes = linalg.eigh(weight, stiffness, driver="gvd", check_finite=False)
    with np.errstate(divide="ignore"):
        frequencies = np.where(inertias > massless * inertias.max(), inertias, 0.0)[::-1] ** -0.5
    if most and most < len(inertias):
        omitted, kept = shapes[:, :-most], shapes[:, -most:]
        mixtures = np.zeros((omitted.shape[1], 0)) if forces is None else linalg.orth(omitted.T @ forces)
        if isinstance(damping, np.ndarray):
            mixtures = _with_strongest_coupling(mixtures, omitted, kept, damping)
        inertias = np.r_[np.full(mixtures.shape[1], inertias[-1]), inertias[-most:]]
        shapes = np.hstack([omitted @ mixtures, kept])
    # The others have neither mass nor damping. They stay among the shapes, and follow their loads at once.
    moving = np.flatnonzero(inertias > massless * inertias.max())
    undamped = np.eye(len(inertias))[::-1][:most]
    if is_proportional:
        parts = _in_closed_form(inertias[moving], inertias[moving] * damping)
    else:
        inertias, mixing = linalg.eigh(shapes[:, moving].T @ mass @ shapes[:, moving], driver="evd")
        shapes[:, moving] = shapes[:, moving] @ mixing
        undamped[:, moving] = undamped[:, moving] @ mixing
        parts = _diagonalised(inertias.clip(0), shapes[:, moving].T @ damping @ shapes[:, moving])
    time_constants, inputs, outputs, round_off = parts
    among_all = sparse.eye_array(shapes.shape[1], format="csr")[:, moving]
    inputs = among_all @ inputs
    outputs = outputs @ among_all.T
    slow = np.flatnonzero(np.abs(time_constants) > _INSTANT * np.abs(time_constants).max(initial=0))
    return Decoupled(shapes, time_constants[slow], inputs[:, slow], outputs[slow], round_off, frequencies, undamped)


def _with_strongest_coupling(mixtures: Array, omitted: Array, kept: Array, damping: Array) -> Array:
    """The `mixtures` of omitted modes, and the further ones that the damping couples most strongly to the kept modes.

    That coupling need not fall from one mode to the next, so adding modes in their order could miss it for a long time.
    """
    forces = damping @ kept
    coupling = omitted.T @ forces
    coupling -= mixtures @ (mixtures.T @ coupling)
    least = _LEAST_COUPLING * np.abs(kept.T @ forces).max()
    if np.linalg.norm(coupling) <= least:
        return mixtures
    directions, sizes, _ = linalg.svd(coupling, full_matrices=False, check_finite=False)
    strongest = directions[:, sizes > least][:, : math.ceil(_COUPLED_SHARE * kept.shape[1])]
    return np.asarray(np.linalg.qr(np.hstack([mixtures, strongest]))[0])


def _in_closed_form(inertias: Array, dampings: Array) -> tuple[Array, Any, Any, float]:
    """1 / (μ s² + c s + 1) is Σ w / (τ s + 1), over the two roots of τ² − c τ + μ = 0, with w = τ / (τ − τ_other)."""
    split = np.sqrt(dampings**2 - 4 * inertias + 0j)
    split = np.where(np.abs(split) > _LEAST_SPLIT * dampings, split, 1j * _LEAST_SPLIT * dampings)
    moving = np.flatnonzero(split)
    first = (dampings + split)[moving] / 2
    split = split[moving]
    is_overdamped = split.imag == 0
    second = (inertias[moving] / first)[is_overdamped]
    shares = np.r_[first / split * np.where(is_overdamped, 1, 2), -second / split[is_overdamped]]
    owners = np.r_[moving, moving[is_overdamped]]
    inputs = sparse.csr_array((np.ones(len(owners)), (owners, np.arange(len(owners)))), (len(inertias), len(owners)))
    return np.r_[first, second], inputs, sparse.csr_array(inputs.T * shares[:, None]), _LEAST_SPLIT**2


def _diagonalised(inertias: Array, damping: Array) -> tuple[Array, Array, Array, float]:
    """The τ, inputs, outputs and round-off of `Decoupled`, from the eigenvectors of E."""
    count = len(inertias)
    root = np.diag(np.sqrt(inertias))[:, inertias > MASSLESS * inertias.max(initial=0)]
    values, vectors = linalg.eig(
        np.block([[damping, root], [-root.T, np.zeros((root.shape[1],) * 2)]]), check_finite=False
    )
    # Conjugate vectors are replaced by their real and imaginary parts, which are inverted in a quarter of the time.
    upper = np.flatnonzero(values.imag > 0)
    real_basis = vectors.real.copy()
    real_basis[:, upper + 1] = vectors[:, upper].imag
    inverse = linalg.solve(real_basis, np.eye(len(values), count), check_finite=False).astype(complex)
    inverse[upper] -= 1j * inverse[upper + 1]
    kept = values.imag >= 0
    # Near critical damping two vectors all but coincide, and their large shares cancel.
    round_off = 100 * EPSILON * float(np.abs(inverse).max())
    return values[kept], inverse[kept].T, vectors[:count, kept].T, round_off
