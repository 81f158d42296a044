"""Count the eigenvalues below a trial value, so that buckling is always noticed and no mode is missed.

The count is the number of negative pivots of the beam's stiffness matrix (Wittrick and Williams, "A general algorithm
for computing natural frequencies of elastic structures"). The pivots come from carrying the stiffness of everything
to the left along the beam, through each piece's transfer matrix, which very short pieces do not disturb.
"""

import math
from bisect import bisect_left
from dataclasses import replace

import numpy as np

from ritz.errors import UnstableError
from ritz.numerics.values import Array
from ritz.pieces.joints import UNCHANGED
from ritz.pieces.legendre import Pieces, mesh
from ritz.problem.structure import Structure

MARGIN = 1e-10
"""An axial force this close to the buckling load, as a share of it, counts as being at it."""


def negative_pivots(pieces: Pieces) -> Array:
    """How many independent shapes have negative energy, for each beam in `pieces`."""
    units, edges = pieces.units, pieces.edges.tolist()
    springs = [(0.0, 0.0)] * len(edges)
    for at, stiffness, rotational_stiffness, _ in pieces.restraints:
        springs[bisect_left(edges, at)] = stiffness / units.force, rotational_stiffness / units.length / units.moment
    transfers = (pieces.gains + UNCHANGED)[..., 4:]
    counts = [_sweep(beam.tolist(), springs) for beam in transfers.reshape(-1, len(edges) - 1, 16)]
    return np.reshape(counts, transfers.shape[:-3])


def _sweep(transfers: list[list[float]], springs: list[tuple[float, float]]) -> int:
    """The left part resists a deflection y and a slope θ with Q = a y + b θ and −M = b y + c θ."""
    a = b = c = 0.0
    count = 0
    for (yy, yt, ym, yq, ty, tt, tm, tq, my, mt, mm, mq, qy, qt, qm, qq), (spring, turn) in zip(transfers, springs):  # noqa: B905
        held, clamped = spring == math.inf, turn == math.inf
        # Two states (y, θ, M, Q) span what the left part allows: unit y or a reaction force, unit θ or a moment.
        y, m1, q1 = (0.0, 0.0, 1.0) if held else (1.0, -b, a + spring)
        t, m2, q2 = (0.0, -1.0, 0.0) if clamped else (1.0, -c - turn, b)
        if held:
            q2 = 0.0
        if clamped:
            m1 = 0.0
        y1, t1 = y * yy + m1 * my + q1 * qy, y * yt + m1 * mt + q1 * qt
        y2, t2 = t * ty + m2 * my + q2 * qy, t * tt + m2 * mt + q2 * qt
        m1, q1 = y * ym + m1 * mm + q1 * qm, y * yq + m1 * mq + q1 * qq
        m2, q2 = t * tm + m2 * mm + q2 * qm, t * tq + m2 * mq + q2 * qq
        determinant = (y1 * t2 - y2 * t1) or 1e-300
        # The pivot is B⁻¹ [y1 y2; θ1 θ2], where B is the piece's flexibility, whose determinant is positive.
        if determinant < 0:
            count += 1
        elif not (held or clamped) and mt * y1 - my * t1 > 0:
            count += 2
        a, b = (q1 * t2 - q2 * t1) / determinant, (q2 * y1 - q1 * y2) / determinant
        c = (m1 * y2 - m2 * y1) / determinant
    spring, turn = springs[-1]
    a, c = a + spring, c + turn
    if math.isinf(a) or math.isinf(c):
        return count + (a < 0) + (c < 0)
    return count + (1 if a * c < b * b else 2 * (a + c < 0))


def is_stable(structure: Structure, margin: float = MARGIN) -> bool:
    if structure.tension >= 0:
        return True
    nudged = replace(structure, tension=structure.tension * (1 + margin))
    return not negative_pivots(Pieces.of(nudged, mesh(nudged)))


def require_stable(structure: Structure, axial: float, shear_layer: float) -> None:
    """Refuse a mechanism, and a beam at or past its buckling load."""
    structure.require_restraint()
    if structure.tension >= 0:
        return
    # No beam stands more than a fixed one, of its stiffest section and soil; this spares a huge force a huge mesh.
    EI, length = structure.EI.bound(), np.ptp(structure.span)
    high = min(-structure.tension, 160 * EI / length**2 + 8 * math.sqrt(EI * structure.k.bound()))
    while is_stable(replace(structure, tension=-high)):
        if high == -structure.tension:
            return
        high = min(-structure.tension, 4 * high)
    low = high / 16
    while not is_stable(replace(structure, tension=-low)) and low > 1e-60 * high:
        low /= 16
    while high - low > 1e-9 * high:
        middle = math.sqrt(low * high)
        low, high = (middle, high) if is_stable(replace(structure, tension=-middle)) else (low, middle)
    raise UnstableError(
        f"The beam buckles: axial = {axial:.8g} is at or past its buckling load, {high + shear_layer:.8g}. Lower the "
        "force, or stiffen the beam, the soil or the supports."
    )
