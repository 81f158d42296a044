"""The motions that bend nothing: of the whole beam, and of the links between its free hinges."""

from itertools import pairwise

import numpy as np

from ritz.errors import UnstableError
from ritz.numerics.polynomial import Piecewise
from ritz.numerics.values import Array
from ritz.problem.scales import SLOPE, Y
from ritz.problem.structure import Structure


def rigid_motions(structure: Structure) -> list[Piecewise]:
    """The rigid motions that the restraints allow. Without hinges they are the translation and then the rotation."""
    span = structure.span
    held = structure.held
    if any(not hinge.rotational_stiffness for hinge in structure.hinges):
        return linked_motions(structure)
    motions = [] if held else [Piecewise.constant(span, 1.0)]
    if structure.turns:
        pivot = held[0] if held else span.mean()
        motions.append(Piecewise(span, np.array([[(span.mean() - pivot) / structure.length], [0.5]])))
    return motions


def joints(structure: Structure) -> Array:
    """The ends of the links."""
    start, end = structure.span
    return np.array([start, *(hinge.at for hinge in structure.hinges if not hinge.rotational_stiffness), end])


def linked_motions(
    structure: Structure, soil: Piecewise | None = None, tension: Piecewise | None = None
) -> list[Piecewise]:
    """Found link by link from the left. `soil` holds any link that it touches, and `tension` keeps a link level."""
    edges = joints(structure)
    held = np.array(structure.held)
    clamps = np.array([restraint.at for restraint in structure.restraints if restraint.rotational_stiffness])
    on_soil, in_tension = (_links_with(curve, edges) for curve in (soil, tension))
    # A motion is {joint: deflection}; `moving` is the one that reaches this link.
    finished = list[dict[int, float]]()
    moving = {0: 1.0}
    for link, (start, end) in enumerate(pairwise(edges.tolist())):
        pins = held[held.searchsorted(start) : held.searchsorted(end, "right")]
        level = in_tension[link] or clamps.searchsorted(start) < clamps.searchsorted(end, "right")
        if on_soil[link] or len(pins) + level > 1:
            moving = {}
        elif len(pins) and pins[0] == start:
            moving = {link + 1: 1.0}
        elif len(pins) or level:
            ratio = 1.0 if level else (end - pins[0]) / (start - pins[0])
            if moving and ratio:
                moving[link + 1] = moving[link] * ratio
            else:
                finished = [*finished, moving]
                moving = {}
        else:
            finished.append(moving)
            moving = {link + 1: 1.0}
    return [_motion(edges, motion) for motion in (*finished, moving) if motion]


def _links_with(curve: Piecewise | None, edges: Array) -> Array:
    """The links over which the curve has a positive integral."""
    if curve is None:
        return np.zeros(len(edges) - 1, bool)
    fine = curve + Piecewise.constant(edges, 0.0)
    return np.asarray(np.add.reduceat(fine.areas(), fine.edges.searchsorted(edges[:-1])) > 0)


def _motion(edges: Array, deflections: dict[int, float]) -> Piecewise:
    y = np.zeros(len(edges))
    y[list(deflections)] = list(deflections.values())
    return Piecewise(edges, np.array([y[1:] + y[:-1], y[1:] - y[:-1]]) / (2 * np.abs(y).max()))


def moved(curves: Piecewise, motion: Piecewise) -> Piecewise:
    """Stacked fields with a motion added to the deflection, the slope and any rotation."""
    coefficients = curves.coefficients.copy()
    coefficients[: len(motion.coefficients), ..., Y, :] += motion.on(curves.edges).coefficients
    slope = motion.derivative().on(curves.edges).coefficients
    coefficients[: len(slope), ..., SLOPE::3, :] += slope[..., None, :]
    return Piecewise(curves.edges, coefficients)


def combined(motions: list[Piecewise], amounts: Array) -> Piecewise:
    """Σ amounts × motions. Further axes of `amounts` give several motions."""
    padded = np.zeros((2, len(motions), len(motions[0].edges) - 1))
    for i, motion in enumerate(motions):
        padded[: len(motion.coefficients), i] = motion.coefficients
    return Piecewise(motions[0].edges, np.asarray(amounts).T @ padded)


def mechanisms(structure: Structure) -> list[Piecewise]:
    """The motions that nothing resists. Tension holds a link against turning, but not against sinking."""
    if structure.has_soil and not structure.hinges:
        return []
    return linked_motions(structure, structure.k, structure.tension)


def require_restraint(structure: Structure) -> None:
    """Refuse a mechanism."""
    if not (motions := mechanisms(structure)):
        return
    if len(motions[0].edges) == 2:
        raise UnstableError(
            f"The beam is a mechanism: with no soil under it nothing keeps it from "
            f"{'turning' if structure.held else 'sinking'}. Give it soil, a support or a firmer end."
        )
    loose = np.flatnonzero(motions[0].coefficients.any(axis=0))
    raise UnstableError(
        f"The beam is a mechanism: its hinges let it move freely from x = {motions[0].edges[loose[0]]:g} to "
        f"{motions[0].edges[loose[-1] + 1]:g}. Give that part soil or a support, or give a hinge some stiffness."
    )
