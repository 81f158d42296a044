"""Count the eigenvalues below a trial value, so that buckling is always noticed and no mode is missed.

The count is the number of negative pivots of the beam's stiffness matrix (Wittrick and Williams, "A general algorithm
for computing natural frequencies of elastic structures"). The pivots come from carrying the stiffness of everything
to the left along the beam, through each piece's transfer matrix, which very short pieces do not disturb.
"""

import math
from bisect import bisect_left
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ritz.beam import Beam
from ritz.energy import AXIAL, SHEAR_LAYER
from ritz.errors import UnstableError
from ritz.numerics import roots
from ritz.numerics.values import Array
from ritz.pieces.joints import END, UNCHANGED
from ritz.pieces.legendre import JoinedPieces
from ritz.problem import unbounded
from ritz.problem.loading import Component
from ritz.problem.motions import require_restraint
from ritz.problem.sections import Sections, mesh
from ritz.problem.structure import Structure

MARGIN = 1e-10
"""An axial force this close to the buckling load, as a share of it, counts as being at it."""

_SHEAR_MARGIN = 1e-6
"""Toward axial = GA the buckling waves grow ever shorter, so that limit is approached no closer than this."""
_PLAINLY_STABLE = 0.7
_TINY = 1e-300
"""Stands for a pivot of exactly zero."""

Transfer = Sequence[Sequence[float]]
"""Row i is the state at the end of a piece that starts with a unit value of state i."""
_FIXED_BEAM_LOAD = 160
"""Four times the 4π² of a fixed beam, in EI / L²."""
_LEAST_SHARE = 1e-60
"""The search for a stable force gives up below this."""
_REPORTED_TOLERANCE = 1e-9
"""The relative error of the buckling load in a message, which shows eight digits."""


class Resistance(NamedTuple):
    """All that lies left of a section resists y and θ with Q = sinking y + coupled θ and −M = coupled y + turning θ.

    `translation` or `rotation` is inf where that motion is held.
    """

    translation: float
    coupling: float
    rotation: float


def negative_pivots(pieces: JoinedPieces) -> Array:
    """How many independent shapes have negative energy, for each beam in `pieces`."""
    scale = pieces.scale
    edges = pieces.edges.tolist()
    joints = np.zeros((*pieces.batch, len(edges), 3))
    joints[..., 2] = math.inf
    for restraint in pieces.sections.restraints:
        joint = bisect_left(edges, restraint.at)
        joints[..., joint, 0] = restraint.stiffness / scale.force
        joints[..., joint, 1] = restraint.rotational_stiffness / scale.turning
    for hinge in pieces.sections.hinges:
        joints[..., bisect_left(edges, hinge.at), 2] = hinge.rotational_stiffness / scale.turning
    transfers = (pieces.increments + UNCHANGED)[..., END:].reshape(-1, len(edges) - 1, 4, 4)
    beams = zip(transfers, joints.reshape(-1, len(edges), 3), strict=True)
    return np.reshape([_count(beam.tolist(), springs.tolist()) for beam, springs in beams], pieces.batch)


def _count(transfers: list[Transfer], joints: list[list[float]]) -> int:
    """`joints` has the (spring, rotational spring, hinge stiffness) at each edge."""
    translation = coupling = rotation = 0.0
    count = 0
    for transfer, (spring, rotational_spring, hinge) in zip([*transfers, None], joints, strict=True):
        translation = translation + spring
        rotation = rotation + rotational_spring
        if hinge < math.inf:  # The rotation left of the hinge is eliminated, with a pivot of its own.
            pivot = (rotation + hinge) or _TINY
            count += pivot < 0
            translation = translation - coupling**2 / pivot
            coupling = coupling * hinge / pivot
            rotation = rotation * hinge / pivot
        if transfer is not None:
            (translation, coupling, rotation), negative = _carry(translation, coupling, rotation, transfer)
            count += negative
    if math.isinf(translation) or math.isinf(rotation):
        return count + (translation < 0) + (rotation < 0)
    return count + (1 if translation * rotation < coupling**2 else 2 * (translation + rotation < 0))


def _carry(translation: float, coupling: float, rotation: float, transfer: Transfer) -> tuple[Resistance, int]:
    """The resistance at the end of a piece from that at its start, and the negative pivots met on the way."""
    held = translation == math.inf
    clamped = rotation == math.inf
    coupling *= not (held or clamped)
    # Two states span what the left part allows: a unit y or else a reaction, and a unit θ or else a fixing moment.
    columns = list(zip(*transfer, strict=True))
    translated = [force if held else y - coupling * moment + translation * force for y, _, moment, force in columns]
    rotated = [
        -moment if clamped else theta - rotation * moment + coupling * force for _, theta, moment, force in columns
    ]
    y_translated, theta_translated, moment_translated, force_translated = translated
    y_rotated, theta_rotated, moment_rotated, force_rotated = rotated
    determinant = (y_translated * theta_rotated - y_rotated * theta_translated) or _TINY
    # The pivot is the inverse of the piece's flexibility, whose determinant is positive, times these (y, θ).
    first_entry = (
        transfer[Component.MOMENT][Component.ROTATION] * y_translated
        - transfer[Component.MOMENT][Component.DEFLECTION] * theta_translated
    )
    negative = 1 if determinant < 0 else 2 * (not (held or clamped) and first_entry > 0)
    return Resistance(
        (force_translated * theta_rotated - force_rotated * theta_translated) / determinant,
        (force_rotated * y_translated - force_translated * y_rotated) / determinant,
        (moment_translated * y_rotated - moment_rotated * y_translated) / determinant,
    ), negative


def with_axial_times(structure: Structure, factor: float) -> Structure:
    return structure.with_effect(AXIAL, structure.coefficients[AXIAL] * factor)


def buckles_in_shear(structure: Structure) -> bool:
    """Whether the compression somewhere reaches GA, where Engesser's beam has no stiffness left in shear."""
    if not (structure.GA and structure.tension):
        return False
    return roots.least(structure.GA * (1 - _SHEAR_MARGIN) + structure.tension) <= 0


def is_plainly_stable(structure: Structure) -> bool:
    """Whether the beam is stable without a count of pivots. Even a free one takes 0.8 √(k EI) if it is long enough.

    That is the least of Hetényi's curves from 4 (EI / k)^¼ on (Beams on Elastic Foundation, 1946, chapter VII).
    """
    if structure.hinges or structure.GA or structure.tension is None:
        return False
    k = max(roots.least(structure.k), 0.0)
    is_long = structure.length * (k / structure.least_EI) ** 0.25 >= 4
    return is_long and -roots.least(structure.tension) < _PLAINLY_STABLE * math.sqrt(k * structure.least_EI)


def is_stable(structure: Structure, margin: float = MARGIN) -> bool:
    if not structure.is_compressed:
        return True
    with_margin = with_axial_times(structure, 1 + margin)
    if buckles_in_shear(with_margin):
        return False
    return not negative_pivots(JoinedPieces(Sections.of(with_margin, mesh(with_margin))))


def first_share_to_try(structure: Structure) -> float:
    """The share of the axial force that a fixed beam could about stand. It spares a huge force a huge mesh."""
    if not structure.is_compressed:
        return 1.0
    EI = structure.EI.bound()
    layer = structure.coefficients.get(SHEAR_LAYER)
    typical_load = (
        (layer.bound() if layer else 0.0)
        + _FIXED_BEAM_LOAD * EI / structure.length**2
        + 8 * math.sqrt(EI * structure.k.bound())
    )
    return min(1.0, typical_load / structure.coefficients[AXIAL].bound())


def require_stable(structure: Structure) -> None:
    """Refuse a mechanism, and a beam at or past its buckling load."""
    require_restraint(structure)
    if not structure.is_compressed:
        return
    axial = -roots.least(structure.coefficients[AXIAL] * -1)
    high = first_share_to_try(structure)
    while is_stable(with_axial_times(structure, high) if high < 1 else structure):
        if high == 1:
            return
        high = min(1.0, 4 * high)
    low = high / 16
    while not is_stable(with_axial_times(structure, low)) and low > _LEAST_SHARE * high:
        low /= 16
    while high - low > _REPORTED_TOLERANCE * high:
        middle = math.sqrt(low * high)
        low, high = (middle, high) if is_stable(with_axial_times(structure, middle)) else (low, middle)
    raise _buckled(axial, axial * high)


def require_stable_endless(beam: Beam) -> None:
    if beam.axial > 0 and beam.axial * (1 + MARGIN) >= (critical := unbounded.buckling_load(beam)):
        raise _buckled(beam.axial, critical)


def _buckled(axial: float, critical: float) -> UnstableError:
    return UnstableError(
        f"The beam buckles: axial = {axial:.8g} is at or past its buckling load, {critical:.8g}. Lower the force, or "
        "stiffen the beam, the soil or the supports."
    )
