"""Reactions, the check of equilibrium and the energies, each read off a solution by the declared effects."""

import math
from typing import Generic, NamedTuple

import numpy as np

from ritz.energy import BENDING, FOUNDATION, OWN_STRAINS, POTENTIAL, Energy, Strain
from ritz.errors import InputError
from ritz.numerics.polynomial import Piecewise, integrate, nodes, weights
from ritz.problem.loading import Component
from ritz.problem.scales import SHEAR, M, load_sizes
from ritz.results.functions import Value
from ritz.results.outcome import Outcome


class Reaction(NamedTuple, Generic[Value]):
    """What a held end or a support does to the beam."""

    at: float
    """Where it stands."""
    force: Value
    """Its force, positive upward."""
    moment: Value
    """Its couple, positive clockwise."""


class Equilibrium(NamedTuple):
    """What the loads, reactions and soil leave unbalanced, as a share of their sizes."""

    force: float
    """The vertical force."""
    moment: float
    """The moment."""


def reactions(outcome: Outcome) -> list[Reaction]:
    """The jumps in moment and in transverse force that neither the loads nor the soil beyond the ends explain."""
    beam = outcome.beam
    fields = outcome.fields
    restraints = fields.supports or beam.prepared.restraints
    loading = fields.loading if fields.digits else outcome.loading
    if not restraints:
        return []
    at = np.array([restraint.at for restraint in restraints], object if fields.digits else float)
    force = moment = fields.arithmetic.zeros(len(at))
    for left, sign in ((False, 1 * (at < beam.length)), (True, -1 * (at > 0))):
        force = force + outcome.transverse_force(at, left) * sign
        moment = moment + fields.balanced().values(M, at, left) * sign
    beyond = dict(zip((0.0, beam.length), outcome.soil_end_forces.tolist(), strict=True)) if beam.soil_continues else {}
    for i, restraint in enumerate(restraints):
        jump = loading.jumps.get(restraint.at, (0, 0, 0, 0))
        force[i] = force[i] - jump[Component.FORCE] - beyond.get(restraint.at, 0) if restraint.stiffness else 0
        moment[i] = moment[i] - jump[Component.MOMENT] if restraint.rotational_stiffness else 0
    return list(map(Reaction, at.astype(float).tolist(), fields.export(force).tolist(), fields.export(moment).tolist()))


def soil_force(outcome: Outcome) -> float:
    if outcome.loading.is_infinite:
        raise InputError("soil_force is infinite, since the load has no end.")
    return float(outcome.spring_reaction.areas().sum() + outcome.soil_end_forces.sum())


def equilibrium(outcome: Outcome, held: list[Reaction]) -> Equilibrium:
    """Downward forces, and their clockwise moments about the left end."""
    loading = outcome.loading
    structure = outcome.structure
    start = structure.span[0]
    length = structure.length
    steps = loading.steps(loading.breaks).astype(float)
    at, force, moment = np.array(held, float).reshape(-1, 3).T
    at_points = np.concatenate([-steps[:, Component.FORCE], -force, -outcome.soil_end_forces])
    arms = np.concatenate([loading.breaks, at, structure.span]) - start
    spread = [loading.intensity(loading.breaks), outcome.spring_reaction * -1]
    forces = np.concatenate([at_points, [curve.areas().sum() for curve in spread]])
    couples = [*steps[:, Component.MOMENT], *moment, *(_first_moment(curve, start) for curve in spread)]
    if outcome.beam.length == math.inf:  # The moments where the beam is cut.
        couples += list(
            np.array([end is None for end in outcome.beam.ends]) * outcome.curve("moment")(structure.span) * [1, -1]
        )
    for effect, coefficient in structure.coefficients.items():
        if effect.strain not in (Strain.DEFLECTION, *OWN_STRAINS):
            edges = outcome.edges
            couples.append(
                -effect.sign
                * np.vdot(coefficient.values_on(edges) * outcome.elastic_strain(effect, edges), weights(edges))
            )
    moments = np.concatenate([at_points * arms, couples])
    size = max(np.abs(forces).sum(), np.abs(moments).sum() / length, load_sizes(loading, structure)[SHEAR]) or 1.0
    return Equilibrium(float(abs(forces.sum()) / size), float(abs(moments.sum()) / (size * length)))


def _first_moment(curve: Piecewise, about: float) -> float:
    return float(np.vdot(curve.at_nodes() * weights(curve.edges), nodes(curve.edges - about)))


def energies(outcome: Outcome) -> Energy:
    """Each functional, evaluated on a solution."""
    loading = outcome.loading
    structure = outcome.structure
    edges = outcome.edges
    soil_state = outcome.fields.soil_state
    if loading.is_infinite or (loading.curvature and outcome.beam.length == math.inf):
        raise InputError("The energy is infinite, since the load has no end.")
    stored = {effect.energy: 0.0 for effect in POTENTIAL}
    for effect, coefficient in structure.coefficients.items():
        if effect == FOUNDATION and soil_state and outcome.beam.soil:
            fine = soil_state.reaction.edges
            x = nodes(fine)
            density = soil_state.law.energy(x, outcome.relative_deflection(x.ravel()).reshape(x.shape)) * weights(fine)
        elif effect == BENDING and outcome.section:
            density = outcome.section.energy(edges, outcome.curve("moment").values_on(edges)) * weights(edges)
        else:
            density = (
                effect.sign
                * coefficient.values_on(edges)
                * outcome.elastic_strain(effect, edges) ** 2
                * weights(edges)
                / 2
            )
        stored[effect.energy] += float(density.sum())
    for spring, force in zip(structure.soil_springs, outcome.soil_end_forces.tolist(), strict=True):
        stored[FOUNDATION.energy] += force**2 / spring / 2 if spring else 0.0
    in_springs, work = _at_points(outcome)
    work += integrate(loading.intensity(loading.breaks), outcome.curve("deflection"))
    return Energy(**stored, supports=in_springs, work=work, potential=sum(stored.values()) + in_springs - work)


def _at_points(outcome: Outcome) -> tuple[float, float]:
    """The energy of the springs and flexible hinges, and the work of the forces and couples."""
    loading = outcome.loading
    structure = outcome.structure
    at = np.array(loading.breaks)
    steps = loading.steps(loading.breaks).astype(float)
    imposed = steps[:, [Component.DEFLECTION, Component.ROTATION]].T
    # A support holds the left side of a kink or offset, and a load on one moves with the middle of it.
    held = np.array([outcome.curve(name)(at, True) for name in ("deflection", "rotation")])
    held[:, 0] -= imposed[:, 0]
    moved = held + imposed / 2
    held[:, -1] += imposed[:, -1]
    moved[:, [0, -1]] = held[:, [0, -1]]
    in_springs = 0.0
    for support in structure.supports:
        y, theta = held[:, at.searchsorted(support.at)]
        for stiffness, extension in (
            (support.stiffness, y - support.settlement),
            (support.rotational_stiffness, theta),
        ):
            in_springs += stiffness * extension**2 / 2 if stiffness < math.inf else 0.0
    for hinge in structure.hinges:
        i = at.searchsorted(hinge.at)
        opening = outcome.curve("rotation")(at[[i]])[0] - held[Component.ROTATION, i] - imposed[Component.ROTATION, i]
        in_springs += hinge.rotational_stiffness * opening**2 / 2
    return float(in_springs), float(
        moved[Component.ROTATION] @ steps[:, Component.MOMENT] - moved[Component.DEFLECTION] @ steps[:, Component.FORCE]
    )
