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

from ritz.beam import Beam, profile
from ritz.dynamics.forcing import interpolation
from ritz.dynamics.trial import Trial
from ritz.energy import KINETIC, Strain
from ritz.errors import ConvergenceError
from ritz.numerics.polynomial import weights
from ritz.numerics.precision import EPSILON
from ritz.numerics.values import Array
from ritz.problem.structure import Structure, coefficients
from ritz.series.admissible import DependentBasisError
from ritz.supports import HOLDS

_MET = 1e-7
"""A constraint that is this nearly met by the functions, or implied by the others, is left out."""
_LEAST_SPLIT = 1e-5
"""The two τ of a critically damped mode are moved this share apart, which changes its motion by the square of that."""
_INSTANT = 1e-9
"""A coordinate whose τ is below this share of the longest follows its load at once."""
_MASSLESS = 1e-13
_WEIGHTLESS = 1e-10
"""A mode whose μ is below this share of the largest has none. The second is for a beam with point masses alone."""
_DAMPED_SHARE = 1e-2
"""When modes are chosen, damping counts as this much mass, so that a dashpot without mass keeps its motion."""
_COUPLED_SHARE = 0.25
_LEAST_COUPLING = 1e-9
"""So many mixtures of omitted modes are added for each mode that is kept, unless they have so small a share in C."""


class Modes(NamedTuple):
    """`shapes` has the coefficients of each mode in a column, and `time_constants` are the τ.

    The loads on the coordinates are f @ `inputs` for the modal forces f, and the modal amplitudes are the real part of
    z @ `outputs`. Of two conjugate coordinates only one is kept. `round_off` is that of this transformation.
    """

    shapes: Array
    time_constants: Array
    inputs: Any
    outputs: Any
    round_off: float


def modes_of(beam: Beam, trial: Trial, most: int | None = None) -> Modes:
    """All the modes that the trial functions have, or the lowest `most`."""
    stiffness, mass, damping, allowed = _matrices(beam, trial)
    if not len(stiffness):
        raise DependentBasisError("The supports leave this series no freedom. Use more terms.")
    is_proportional = _is_proportional(beam)
    weight = (
        mass
        if is_proportional
        else mass + _DAMPED_SHARE * damping * ((abs(mass.trace()) or 1.0) / (damping.trace() or 1.0))
    )
    try:
        inertias, shapes = linalg.eigh(weight, stiffness, driver="gvd", check_finite=False)
    except linalg.LinAlgError:
        raise ConvergenceError("The beam is too close to a mechanism or to buckling to be solved in floats.") from None
    if most and most < len(inertias):
        omitted, kept = shapes[:, :-most], shapes[:, -most:]
        mixtures = _at_dashpots(beam, trial, allowed[: trial.size], omitted)
        if not is_proportional:
            mixtures = _with_strongest_coupling(mixtures, omitted, kept, damping)
        corrections = omitted @ mixtures
        inertias = np.r_[np.full(corrections.shape[1], inertias[-1]), inertias[-most:]]
        shapes = np.hstack([corrections, kept])
    # The others have neither mass nor damping. They stay among the shapes, and follow their loads at once.
    moving = np.flatnonzero(inertias > (_MASSLESS if beam.mass else _WEIGHTLESS) * inertias.max())
    if is_proportional:
        damping_per_mass = beam.damping / beam.mass if beam.damping else 0.0
        parts = _in_closed_form(inertias[moving], inertias[moving] * damping_per_mass)
    else:
        inertias, mixing = linalg.eigh(shapes[:, moving].T @ mass @ shapes[:, moving], driver="evd")
        shapes[:, moving] = shapes[:, moving] @ mixing
        parts = _diagonalised(inertias.clip(0), shapes[:, moving].T @ damping @ shapes[:, moving])
    time_constants, inputs, outputs, round_off = parts
    among_all = sparse.eye_array(shapes.shape[1], format="csr")[:, moving]
    inputs = among_all @ inputs
    outputs = outputs @ among_all.T
    slow = np.flatnonzero(np.abs(time_constants) > _INSTANT * np.abs(time_constants).max(initial=0))
    return Modes((allowed @ shapes)[: trial.size], time_constants[slow], inputs[:, slow], outputs[slow], round_off)


def _at_dashpots(beam: Beam, trial: Trial, allowed: Array, omitted: Array) -> Array:
    """The mixtures of omitted modes that a force at each dashpot brings, so that the shear can jump there."""
    at = np.array([support.at for support in beam.supports if support.damping])
    if not len(at):
        return np.zeros((omitted.shape[1], 0))
    forces = interpolation(trial.edges, at) @ trial.tables[Strain.DEFLECTION] @ allowed
    return np.asarray(linalg.orth((forces @ omitted).T))


def _with_strongest_coupling(mixtures: Array, omitted: Array, kept: Array, damping: Array) -> Array:
    """Those mixtures, and the ones that the damping couples most strongly to the modes that are kept.

    That coupling need not fall from one mode to the next, so adding modes in their order could miss it for a long time.
    """
    forces = damping @ kept
    coupling = omitted.T @ forces
    coupling -= mixtures @ (mixtures.T @ coupling)
    directions, sizes, _ = linalg.svd(coupling, full_matrices=False, check_finite=False)
    is_felt = sizes > _LEAST_COUPLING * np.abs(kept.T @ forces).max()
    strongest = directions[:, is_felt][:, : math.ceil(_COUPLED_SHARE * kept.shape[1])]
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
    count = len(inertias)
    root = np.diag(np.sqrt(inertias))[:, inertias > _MASSLESS * inertias.max(initial=0)]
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


def _matrices(beam: Beam, trial: Trial) -> tuple[Array, Array, Array, Array]:
    """K, M and C among the motions that the constraints allow, and those motions in columns. C is left at zero if it is
    a multiple of M.

    Each spring has its extension as a further unknown, scaled to unit energy, so that a very stiff one costs no digits.
    """
    structure = Structure.over(beam, 0.0, beam.length)
    edges = trial.edges

    def integral(strain: Strain, values: Array) -> Any:
        table = trial.tables[strain]
        return table.T @ (sparse.diags_array((values * weights(edges)).ravel()) @ table)

    ends = {strain: trial.at_ends(strain) for strain in (Strain.DEFLECTION, Strain.ROTATION)}

    def row(strain: Strain, at: float) -> Any:
        cell = int(np.abs(edges - at).argmin())
        return ends[strain][0][[cell]] if cell < len(edges) - 1 else ends[strain][1][[cell - 1]]

    def at_point(strain: Strain, at: float, size: float) -> Any:
        return row(strain, at).T @ row(strain, at) * size

    stiffness: Any = sum(
        integral(effect.strain, effect.sign * curve.values_on(edges))
        for effect, curve in structure.coefficients.items()
    )
    inertia = [
        integral(effect.strain, curve.values_on(edges))
        for effect, curve in coefficients(beam, KINETIC, structure.span).items()
    ]
    for point in beam.prepared.masses:
        inertia += [
            at_point(Strain.DEFLECTION, point.at, point.value),
            at_point(Strain.ROTATION, point.at, point.rotary_inertia),
        ]
    dashpots = [
        at_point(Strain.DEFLECTION, support.at, support.damping) for support in beam.supports if support.damping
    ]
    if beam.damping and not _is_proportional(beam):
        dashpots.append(integral(Strain.DEFLECTION, profile(beam, "damping").values_on(edges)))
    # A basis meets the end conditions of itself.
    met = dict(zip((0.0, beam.length), (HOLDS[end] for end in beam.ends), strict=True)) if trial.is_joined else {}
    links = [
        (row(strain, restraint.at), spring)
        for restraint in structure.restraints
        for strain, spring, is_met in zip(ends, restraint[1:3], met.get(restraint.at, (False, False)), strict=True)
        if not is_met
    ]
    hinges = {hinge.at: hinge.rotational_stiffness for hinge in structure.hinges}
    for strain, (starts, finishes) in ends.items():
        jumps = starts[1:] - finishes[:-1]
        springs = hinges if strain == Strain.ROTATION else {}
        for joint, at in enumerate(edges[1:-1].tolist()):
            if at in springs or not trial.is_joined:
                links.append((jumps[[joint]], springs.get(at, math.inf)))
    scales = (
        1 / np.sqrt(np.abs(stiffness.diagonal()).clip(EPSILON * stiffness.diagonal().max()))
        if trial.is_joined
        else np.ones(trial.size)
    )
    allowed = _allowed([link for link in links if link[1]], scales, trial)
    own, extensions = allowed[: trial.size], allowed[trial.size :]

    def reduced(parts: list[Any]) -> Array:
        return np.asarray(own.T @ sum(part @ own for part in parts)) if parts else np.zeros((own.shape[1],) * 2)

    total_inertia = [sum(inertia[1:], start=inertia[0])]
    total_damping = [sum(dashpots[1:], start=dashpots[0])] if dashpots else []
    return reduced([stiffness]) + extensions.T @ extensions, reduced(total_inertia), reduced(total_damping), allowed


def _allowed(links: list[tuple[Any, float]], scales: Array, trial: Trial) -> Array:
    """A basis of the unknowns for which each link's row equals its spring's extension, or zero if it is rigid."""
    if not links:
        return np.diag(scales)
    rows = sparse.vstack([row for row, _ in links]).toarray() * scales
    flexibilities = np.array([spring for _, spring in links]) ** -0.5
    rows = np.hstack([rows, -np.diag(flexibilities)[:, flexibilities > 0]])
    sizes = np.linalg.norm(rows, axis=1)
    if trial.is_joined:  # Every function may vanish at a support, and leave only noise in its row.
        sizes[sizes < _MET * np.abs(trial.tables[Strain.DEFLECTION] * scales).max()] = math.inf
    basis, triangle, _ = linalg.qr((rows / sizes[:, None]).T, pivoting=True, check_finite=False)
    rank = int((np.abs(triangle.diagonal()) > (_MET if trial.is_joined else 0)).sum())
    return np.asarray(basis[:, rank:] * np.r_[scales, np.ones(len(basis) - len(scales))][:, None])


def _is_proportional(beam: Beam) -> bool:
    """Whether C is a multiple of M."""
    has_other_mass = callable(beam.mass) or beam.masses or beam.rotary_inertia
    return not any(support.damping for support in beam.supports) and not (
        beam.damping and (callable(beam.damping) or has_other_mass)
    )
