"""Checks that the dynamic calls share."""

import math
from typing import Any

from ritz.beam import Beam
from ritz.errors import InputError
from ritz.inputs import checks, limits
from ritz.inputs.units import SPEED, Dimension
from ritz.loads import Load
from ritz.numerics.values import Array
from ritz.pieces.stability import require_stable, require_stable_endless
from ritz.problem.capabilities import require_supported
from ritz.problem.loading import Loads, as_tuple
from ritz.problem.structure import Structure


def checked_loads(call: str, beam: Beam, loads: Loads) -> tuple[Load, ...]:
    """The loads in the beam's units, once the beam is known to be one that this call takes."""
    require_supported(call, beam)
    given = as_tuple(loads, beam)
    require_supported(call, beam, given)
    if not (beam.mass or any(mass.value or mass.rotary_inertia for mass in beam.masses)):
        raise InputError(f"{call} needs a beam with mass. Give it a mass per length, or point masses.")
    if beam.length == math.inf:
        require_stable_endless(beam)
    elif (structure := Structure.over(beam, 0.0, beam.length)).is_compressed:
        # A beam that is free to drift still vibrates, and holding one point does not change whether it buckles.
        require_stable(structure if structure.has_soil or structure.held else structure.pinned_at([0.0]))
    return given


def non_negative(beam: Beam, given: Any, dimension: Dimension, name: str, most: int) -> Array:
    """Times or frequencies of any shape, as plain numbers."""
    if hasattr(given, "__len__") and getattr(given, "ndim", None) != 0:
        limits.require(len(given), most, f"The length of {name}", "Ask for fewer at once.")
    units = beam.prepared.units
    values = checks.array(units.convert(given, dimension, name) if units else given, name)
    limits.require(values.size, most, f"The size of {name}", "Ask for fewer at once.")
    if not values.size or values.min() < 0:
        raise InputError(
            f"{name} must be one or more numbers that are zero or positive"
            + (f", not {values.min():g}." if values.size else ".")
        )
    return values.copy()


def checked_speed(beam: Beam, speed: Any) -> float:
    units = beam.prepared.units
    return float(checks.number(units.convert(speed, SPEED, "speed") if units else speed, "speed"))
