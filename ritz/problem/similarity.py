"""When a beam depends on EI and k through their ratio alone.

Then, at a fixed k/EI, forces give moments that do not change and deflections in proportion to 1/EI. Imposed
deformations give deflections that do not change and moments in proportion to EI.
"""

from collections.abc import Iterable
from dataclasses import replace

from ritz.beam import Beam
from ritz.loads import GroundMovement, Kink, Load, Offset, Thermal
from ritz.problem.capabilities import SCALED_APART, present

MOTIONS = ("deflection", "slope", "rotation")
"""The fields that scale as the deflection does. The others scale as the moment."""


def depends_on_ratio(beam: Beam) -> bool:
    return not present(SCALED_APART, beam)


def is_imposed(load: Load) -> bool:
    return isinstance(load, Kink | Offset | Thermal | GroundMovement)


def imposes(beam: Beam, loads: Iterable[Load]) -> bool:
    return any(support.settlement for support in beam.supports) or any(map(is_imposed, loads))


def without_settlements(beam: Beam) -> Beam:
    """The beam with the feet of its supports at rest."""
    if not any(support.settlement for support in beam.supports):
        return beam
    return beam.replace(supports=[replace(support, settlement=0.0) for support in beam.supports])
