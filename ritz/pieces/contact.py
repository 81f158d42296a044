"""Soil that cannot pull: find where the beam bears on it.

Solve with soil under the zones of contact, take the new zones to be where the deflection is downward, and repeat.
This is Newton's method on the energy, and it converges quadratically since the soil carries nothing at a lift-off
point. A zone moves about 1/λ a step, so a long beam starts on soft soil, which is stiffened in stages.
"""

import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from ritz.energy import integrate
from ritz.errors import ConvergenceError, UnstableError
from ritz.inputs.checks import SNAP
from ritz.numerics import roots
from ritz.numerics.polynomial import Piecewise, merge
from ritz.numerics.progress import Progress
from ritz.numerics.values import Array
from ritz.pieces.legendre import Forcing, LegendrePieces, Pieces, mesh
from ritz.pieces.stability import require_stable
from ritz.problem.loading import Loading
from ritz.problem.structure import Structure
from ritz.results.fields import select

_STEPS = 400
_SETTLED = 1e-9
_ROUGHLY = 0.05
_STIFFENING = 16

Deflect = Callable[[Structure], Piecewise]


def touching(deflection: Piecewise) -> Piecewise:
    """1 where the beam presses down and 0 where it has lifted."""
    sign = roots.signs(deflection, 1e-13 * deflection.bound())
    return Piecewise(sign.edges, (sign.coefficients + 1) / 2)


def settle(structure: Structure, zones: Piecewise, deflect: Deflect, tolerance: float = _SETTLED) -> Piecewise:
    """Iterate from `zones` until their edges move less than `tolerance` decay lengths on average."""
    length, soil = structure.decay_length(), structure.soil
    for _ in range(_STEPS):
        found = touching(deflect(structure.bearing_on(zones)))
        change = found - zones
        moved, zones = integrate(change, change, soil) / len(found.edges), found
        if moved <= max(tolerance * length, 1e-14 * np.ptp(structure.span)):
            return zones
    raise ConvergenceError(
        f"The zones of contact did not settle in {_STEPS} steps. The beam may be on the point of lifting off or "
        "overturning; add its self-weight."
    )


def solve(loading: Loading, structure: Structure) -> LegendrePieces:
    """The converged solution on tensionless soil."""
    _require_bearing(loading, structure)

    def deflect(bearing: Structure) -> Piecewise:
        bearing.require_restraint()
        edges = mesh(bearing, loading.breaks)
        return select(Pieces.of(bearing, edges).respond(Forcing.of(loading, edges)).curves(), 0)

    zones = Piecewise.constant(structure.span, 1.0)
    stages = max(math.ceil(math.log2(np.ptp(structure.span) / structure.decay_length() / 6)), 0)
    with Progress("Finding lift-off", 2 ** (stages + 2)) as progress:
        for stage in range(stages, 0, -1):
            # Compression waits for the last stage, since it could buckle the beam on soft soil.
            soft = replace(structure, k=structure.k * _STIFFENING**-stage, tension=max(structure.tension, 0.0))
            zones = settle(soft, zones, deflect, _ROUGHLY)
            progress.advance(2 ** (stages - stage + 1))
        if structure.tension < 0:
            zones = settle(replace(structure, tension=0.0), zones, deflect, _ROUGHLY)

        def checked(bearing: Structure) -> Piecewise:
            require_stable(bearing, loading.beam.axial, 0.0)
            return deflect(bearing)

        zones = _snapped(settle(structure, zones, checked), merge([loading.breaks, structure.breaks]))
    bearing = structure.bearing_on(zones)
    require_stable(bearing, loading.beam.axial, 0.0)
    fields = LegendrePieces(loading, bearing)
    fields.method += ", with lift-off"
    fields.contact = zones
    return fields


def _snapped(zones: Piecewise, breaks: Array) -> Piecewise:
    """Move edges that miss a support or a load by rounding onto it."""
    slack = SNAP * np.ptp(breaks)
    near = breaks[breaks.searchsorted(zones.edges - slack).clip(max=len(breaks) - 1)]
    return zones.with_edges(np.where(np.abs(near - zones.edges) <= slack, near, zones.edges))


def _require_bearing(loading: Loading, structure: Structure) -> None:
    """Every rigid motion that lifts the beam clear of the soil must be resisted by the loads."""
    motions, soil = structure.rigid_motions(), np.flatnonzero(structure.soil.coefficients[0])
    steps, intensity = loading.steps(loading.breaks), loading.intensity(loading.breaks)
    settles = any(restraint.settlement for restraint in structure.restraints)
    if not len(soil) or not (steps.any() or intensity.bound() or loading.curvature or settles):
        return
    at, span = np.array(loading.breaks), structure.span
    first, last = structure.k.edges[soil[0]], structure.k.edges[soil[-1] + 1]
    held = structure.held

    def work(motion: Piecewise) -> float:
        parts = np.r_[-steps[:, 3] * motion(at), steps[:, 2] * motion.derivative()(at), integrate(intensity, motion)]
        return float(parts.sum() - 1e-13 * np.abs(parts).sum())

    if not held and work(motions[0]) <= 0:
        raise UnstableError(
            f"The beam lifts off: its net downward load is {work(motions[0]):.6g}, and the soil cannot pull. Add its "
            "self-weight, or hold it with a support."
        )
    if structure.turns and structure.tension <= 0:
        for sign, edge in ((1, first), (-1, last)):
            pivot = held[0] if held else edge
            turn = Piecewise(span, np.array([[span.mean() - pivot], [np.ptp(span) / 2]]) * sign)
            if sign * (edge - pivot) >= 0 and work(turn) <= 0:
                raise UnstableError(
                    f"The beam overturns about x = {pivot:g}: the loads' moment that holds it on the soil is "
                    f"{work(turn):.6g}, and the soil cannot pull. Add weight, or lengthen the beam."
                )
