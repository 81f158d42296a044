"""When a beam depends on EI and k through their ratio alone.

Then, at a fixed k/EI, forces give moments that do not change and deflections in proportion to 1/EI. Imposed
deformations give deflections that do not change and moments in proportion to EI.
"""

import math
from collections.abc import Iterable
from dataclasses import replace

from ritz.beam import Beam
from ritz.energy import BEYOND_WINKLER
from ritz.loads import GroundMovement, Kink, Load, Offset, Thermal

MOTIONS = ("deflection", "slope", "rotation")
"""The fields that scale as the deflection does. The others scale as the moment."""


def other_stiffnesses(beam: Beam) -> list[str]:
    """What resists the beam beside EI and k, in words."""
    springs = [
        stiffness for held in beam.prepared.restraints for stiffness in (held.stiffness, held.rotational_stiffness)
    ]
    return [
        *(name for name in BEYOND_WINKLER if getattr(beam, name)),
        *["supports with springs"] * any(0 < stiffness < math.inf for stiffness in springs),
        *["hinges with springs"] * any(hinge.rotational_stiffness for hinge in beam.prepared.hinges),
    ]


def depends_on_ratio(beam: Beam) -> bool:
    return not other_stiffnesses(beam)


def is_imposed(load: Load) -> bool:
    return isinstance(load, Kink | Offset | Thermal | GroundMovement)


def imposes(beam: Beam, loads: Iterable[Load]) -> bool:
    return any(support.settlement for support in beam.supports) or any(map(is_imposed, loads))


def unsettled(beam: Beam) -> Beam:
    """The beam with the feet of its supports at rest."""
    if not any(support.settlement for support in beam.supports):
        return beam
    return beam.replace(supports=[replace(support, settlement=0.0) for support in beam.supports])
