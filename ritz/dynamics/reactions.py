"""The reactions in time of the restraints that are rigid.

They are the static reactions to the loads of the instant, together with the forces of inertia and of damping. That is
more accurate than the jump in the shear of a sum of modes, and holds for a series whose functions have no such jump.
"""

import numpy as np

from ritz.beam import profile
from ritz.dynamics.motion import Motion
from ritz.dynamics.statics import StaticBeam, StaticResponse
from ritz.energy import Strain
from ritz.numerics.polynomial import ORDER, merge, nodes
from ritz.numerics.values import Array
from ritz.pieces.joints import UNCHANGED
from ritz.problem.loading import Component
from ritz.problem.sections import Forcing

_DELAY = 1e-5
"""The instant of a jump is read later by this share of the longest time constant."""
_CHUNK = 20_000
"""Pairs of a mode and a cell that are solved at once."""


def rigid_reactions(motion: Motion, static: StaticResponse) -> Array:
    """The moment and the force of each restraint at the motion's times, of shape (times, restraints, 2)."""
    excitation = motion.excitation
    beam = excitation.beam
    cells = StaticBeam(beam, merge([motion.edges, excitation.standing.possible_jumps]))
    edges = cells.edges
    at = np.array([restraint.at for restraint in beam.prepared.restraints])

    def reactions_to(steps: Array, spread: dict[Strain, Array]) -> Array:
        """For a load in each row, given as jumps at the edges and as values at the nodes."""
        parts = []
        for first in range(0, len(steps), size := max(_CHUNK // len(edges), 1)):
            rows = slice(first, first + size)
            response = cells.pieces.respond(Forcing(steps[rows], {key: each[rows] for key, each in spread.items()}))
            states = response.unknowns @ UNCHANGED + cells.pieces.end_states(response.rates)
            parts.append(cells.reactions(states, at) - steps[rows, edges.searchsorted(at), Component.MOMENT :])
        return np.concatenate(parts)

    def times_modes(name: str, field: str) -> Array:
        shapes = motion.shapes(field, nodes(edges).ravel()).T.reshape(motion.count, -1, ORDER)
        return np.asarray(profile(beam, name).values_on(edges) * shapes)

    inertia, damping = np.zeros((2, motion.count, len(edges), 4))
    deflections, rotations = (motion.shapes(field, edges).T for field in ("deflection", "rotation"))
    for mass in beam.prepared.masses:
        edge = edges.searchsorted(mass.at)
        inertia[:, edge, Component.FORCE] -= mass.value * deflections[:, edge]
        inertia[:, edge, Component.MOMENT] += mass.rotary_inertia * rotations[:, edge]
    for support in beam.supports:
        edge = np.abs(edges - support.at).argmin()
        damping[:, edge, Component.FORCE] -= support.damping * deflections[:, edge]
    inertias = {Strain.DEFLECTION: ("mass", "deflection"), Strain.ROTATION: ("rotary_inertia", "rotation")}
    per_acceleration = reactions_to(inertia, {strain: times_modes(*names) for strain, names in inertias.items()})
    per_velocity = reactions_to(damping, {Strain.DEFLECTION: times_modes("damping", "deflection")})
    total = static.reactions(motion.times)
    is_damped = beam.damping or any(support.damping for support in beam.supports)
    if is_damped and not profile(beam, "mass").values_on(edges).all():
        motion = _just_after_jumps(motion)
    for order, per_unit in ((1, per_velocity), (2, per_acceleration)):
        total -= np.tensordot(np.add(*motion.amplitudes(order)), per_unit, 1)
    if beam.damping and excitation.standing.ground:
        drag = profile(beam, "damping").values_on(edges) * excitation.standing.movement(edges.tolist()).at_nodes()
        per_rate = reactions_to(np.zeros((1, len(edges), 4)), {Strain.DEFLECTION: drag[None]})
        total += excitation.factors(motion.times, 1)[:, None, None] * per_rate
    return total


def _just_after_jumps(motion: Motion) -> Motion:
    """A damped part without mass starts with an infinite acceleration, so a jump's instant is read a little late."""
    is_on_a_jump = np.isin(motion.times, motion.excitation.sudden_instants)
    if not is_on_a_jump.any():
        return motion
    return motion.at(motion.times + is_on_a_jump * _DELAY * np.abs(motion.modes.time_constants).max(initial=0))
