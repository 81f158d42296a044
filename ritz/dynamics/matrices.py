"""The stiffness, mass and damping of a beam among some trial functions, and the modes that they give."""

import math
from typing import Any

import numpy as np
from scipy import linalg, sparse

from ritz.beam import Beam, profile
from ritz.dynamics.modal import MASSLESS, Decoupled, decouple
from ritz.dynamics.trial import TrialFunctions, interpolation
from ritz.energy import KINETIC, Strain
from ritz.errors import ConvergenceError
from ritz.numerics.polynomial import Piecewise, merge, nodes, weights
from ritz.numerics.precision import EPSILON
from ritz.numerics.values import Array
from ritz.problem.structure import Structure, coefficients
from ritz.series.admissible import DependentBasisError
from ritz.supports import HOLDS

_MET = 1e-7
"""A constraint that is this nearly met by the functions, or implied by the others, is left out."""
_NO_PART = 1e-14
"""A function with so small a share in every constraint has none, but for round-off."""
_WEIGHTLESS = 1e-10
"""On a beam with point masses alone, a mode whose 1 / ω² is below this share of the largest has no mass."""
_MOTIONS = (Strain.DEFLECTION, Strain.ROTATION)


def modes_of(beam: Beam, trial: TrialFunctions, most: int | None = None) -> Decoupled:
    """All the modes that the trial functions have, or the lowest `most`.

    Each spring has its extension as a further unknown, scaled to unit energy, so that a very stiff one costs no digits.
    """
    structure = Structure.over(beam, 0.0, beam.length)
    stiffness: Any = sum(
        _integral(trial, effect.strain, curve * effect.sign) for effect, curve in structure.coefficients.items()
    )
    scales = np.ones(trial.size)
    if trial.is_joined:
        scales = 1 / np.sqrt(np.abs(stiffness.diagonal()).clip(EPSILON * stiffness.diagonal().max()))
    allowed = _AllowedMotions(*_links(beam, structure, trial), scales, trial)
    if not allowed.count:
        raise DependentBasisError("The supports leave this series no freedom. Use more terms.")
    inertias = coefficients(beam, KINETIC, structure.span)
    mass = sum(_integral(trial, effect.strain, curve) for effect, curve in inertias.items())
    for strain, name in zip(_MOTIONS, ("value", "rotary_inertia"), strict=True):
        points = [(point.at, getattr(point, name)) for point in beam.prepared.masses]
        mass = mass + _at_points(trial, strain, points)
    dashpots = [(support.at, support.damping) for support in beam.supports if support.damping]
    damping: Any = beam.damping / beam.mass if beam.damping and _is_proportional(beam) else 0.0
    if not _is_proportional(beam):
        spread = _integral(trial, Strain.DEFLECTION, profile(beam, "damping"))
        damping = allowed.reduced(spread + _at_points(trial, Strain.DEFLECTION, dashpots))
    # The static response to a force at each dashpot is kept, so that the shear can jump there.
    forces = allowed.rows(trial.at(Strain.DEFLECTION, [at for at, _ in dashpots])).T if dashpots else None
    massless = MASSLESS if beam.mass else _WEIGHTLESS
    try:
        modes = decouple(allowed.reduced(stiffness, True), allowed.reduced(mass), damping, most, forces, massless)
    except linalg.LinAlgError:
        raise ConvergenceError("The beam is too close to a mechanism or to buckling to be solved in floats.") from None
    return modes._replace(shapes=allowed.expanded(modes.shapes))


def _integral(trial: TrialFunctions, strain: Strain, coefficient: Piecewise) -> Any:
    """∫ coefficient φᵢ φⱼ dx for that strain of the functions. The coefficient may have edges inside their cells."""
    edges = merge([trial.edges, coefficient.edges])
    weight = sparse.diags_array((coefficient.values_on(edges) * weights(edges)).ravel())
    if len(edges) > len(trial.edges):
        to_finer = interpolation(trial.edges, nodes(edges).ravel())
        weight = to_finer.T @ weight @ to_finer
    table = trial.tables[strain]
    return table.T @ (weight @ table)


def _at_points(trial: TrialFunctions, strain: Strain, points: list[tuple[float, float]]) -> Any:
    """Σ size φᵢ φⱼ over the (place, size) of the points."""
    rows = trial.at(strain, [at for at, _ in points])
    return rows.T @ (sparse.diags_array(np.array([size for _, size in points], float)) @ rows)


def _links(beam: Beam, structure: Structure, trial: TrialFunctions) -> tuple[Array, Array]:
    """A row for each motion that a support, a hinge or a joint between cells resists, and the stiffness against it."""
    # A basis meets the end conditions of itself.
    met = dict(zip((0.0, beam.length), (HOLDS[end] for end in beam.ends), strict=True)) if trial.is_joined else {}
    hinges = {hinge.at: hinge.rotational_stiffness for hinge in structure.hinges}
    rigid = 0.0 if trial.is_joined else math.inf
    rows, springs = [], []
    for i, strain in enumerate(_MOTIONS):
        held = [each for each in structure.restraints if not met.get(each.at, (False, False))[i]]
        starts, ends = trial.at_ends(strain)
        rows += [sparse.csr_array(trial.at(strain, [each.at for each in held])), starts[1:] - ends[:-1]]
        springs += [each[1 + i] for each in held]
        springs += [hinges.get(at, rigid) if strain == Strain.ROTATION else rigid for at in trial.edges[1:-1].tolist()]
    resisting = np.flatnonzero(springs)
    return sparse.vstack(rows, "csr")[resisting].toarray(), np.array(springs)[resisting]


class _AllowedMotions:
    """A basis of the unknowns for which each link's row equals its spring's extension, or zero if it is rigid.

    Most functions vanish at the ends of their cells. Those have no part in any link, and stay as they are.
    """

    def __init__(self, rows: Array, springs: Array, scales: Array, trial: TrialFunctions) -> None:
        flexibilities = springs**-0.5
        rows = np.hstack([rows * scales, -np.diag(flexibilities)[:, flexibilities > 0]])
        sizes = np.linalg.norm(rows, axis=1)
        if trial.is_joined:  # Every function may vanish at a support, and leave only noise in its row.
            sizes[sizes < _MET * np.abs(trial.tables[Strain.DEFLECTION] * scales).max()] = math.inf
        rows /= sizes[:, None]
        is_linked = np.abs(rows[:, : trial.size]).max(axis=0, initial=0) > _NO_PART
        self.linked, self.free = np.flatnonzero(is_linked), np.flatnonzero(~is_linked)
        columns = np.r_[self.linked, trial.size : rows.shape[1]]
        basis, triangle, _ = linalg.qr(rows[:, columns].T, pivoting=True, check_finite=False)
        rank = int((np.abs(triangle.diagonal()) > (_MET if trial.is_joined else 0)).sum())
        self.mixtures = basis[: len(self.linked), rank:] * scales[self.linked, None]
        self.extensions = basis[len(self.linked) :, rank:]
        self.scales = scales[self.free]
        self.count = self.mixtures.shape[1] + len(self.free)

    def rows(self, matrix: Any) -> Array:
        """The matrix, with a column for each allowed motion in place of each function."""
        free = matrix[:, self.free]
        dense = free.toarray() if sparse.issparse(free) else free
        return np.hstack([matrix[:, self.linked] @ self.mixtures, dense * self.scales])

    def reduced(self, matrix: Any, with_springs: bool = False) -> Array:
        """A symmetric matrix among the allowed motions."""
        lower = self.rows(matrix[self.free]) * self.scales[:, None]
        count = self.mixtures.shape[1]
        corner = self.mixtures.T @ (matrix[self.linked][:, self.linked] @ self.mixtures)
        if with_springs:
            corner += self.extensions.T @ self.extensions
        return np.vstack([np.hstack([corner, lower[:, :count].T]), lower])

    def expanded(self, amounts: Array) -> Array:
        """The coefficients of the functions, for the amounts of the allowed motions in each column."""
        count = self.mixtures.shape[1]
        shapes = np.empty((len(self.linked) + len(self.free), amounts.shape[1]))
        shapes[self.linked] = self.mixtures @ amounts[:count]
        shapes[self.free] = self.scales[:, None] * amounts[count:]
        return shapes


def _is_proportional(beam: Beam) -> bool:
    """Whether the damping matrix is a multiple of the mass matrix."""
    has_other_mass = callable(beam.mass) or beam.masses or beam.rotary_inertia
    return not any(support.damping for support in beam.supports) and not (
        beam.damping and (callable(beam.damping) or has_other_mass)
    )
