"""End conditions and supports."""

import math
import reprlib
from dataclasses import dataclass
from itertools import pairwise
from typing import Any, NamedTuple

from ritz.errors import InputError
from ritz.inputs import checks, limits
from ritz.inputs.checks import SNAP

HOLDS = {"free": (False, False), "guided": (False, True), "hinged": (True, False), "fixed": (True, True)}
"""Whether an end holds (its deflection, its slope)."""

_END_NAMES = {name: name for name in HOLDS} | {"pinned": "hinged", "simply supported": "hinged", "clamped": "fixed"}


@dataclass(frozen=True)
class Support:
    """A spring in translation (force per deflection) and one in rotation (moment per radian); inf is rigid.

    `settlement` moves the foot of the first spring downward.
    """

    at: float
    stiffness: float = math.inf
    rotational_stiffness: float = 0.0
    settlement: float = 0.0

    def __post_init__(self) -> None:
        for name in ("at", "settlement"):
            self.__dict__[name] = checks.number(getattr(self, name), f"Support {name}")
        for name in ("stiffness", "rotational_stiffness"):
            self.__dict__[name] = checks.non_negative(getattr(self, name), f"Support {name}", infinite=True)
        if self.settlement and not self.stiffness:
            raise InputError(f"{self} settles, but with no stiffness it cannot move the beam.")


class Restraint(NamedTuple):
    """A held end or a support, as the methods see both."""

    at: float
    stiffness: float
    rotational_stiffness: float
    settlement: float


def end_name(value: Any) -> str:
    if isinstance(value, str) and value in HOLDS:
        return value
    spelled = value.replace("_", " ").replace("-", " ") if isinstance(value, str) else value
    return _END_NAMES[checks.choice(spelled, "end", _END_NAMES)]


def end_pair(ends: Any) -> tuple[str, str]:
    if isinstance(ends, str):
        name = end_name(ends)
        return name, name
    if not isinstance(ends, list | tuple) or len(ends) != 2:
        raise InputError(f"ends must be one name or a pair of names, not {reprlib.repr(ends)}.")
    return end_name(ends[0]), end_name(ends[1])


def checked_supports(supports: Any) -> tuple[Support, ...]:
    found = tuple(supports) if hasattr(supports, "__iter__") else (supports,)
    limits.require(len(found), limits.LOADS, "The number of supports", "Spread them as a stiffness k.")
    for support in found:
        if not isinstance(support, Support):
            raise InputError(f"supports must be Support objects, such as Support(at=2.5), not {reprlib.repr(support)}.")
    return found


def restraints(ends: tuple[Any, Any], supports: tuple[Support, ...], length: float) -> list[Restraint]:
    """Held ends and supports, left to right. A support at a held end acts together with it."""
    found = {}
    for at, end in zip((0.0, length), ends, strict=True):
        if end is not None and end != "free":
            deflection, slope = HOLDS[end]
            found[at] = Restraint(at, math.inf if deflection else 0.0, math.inf if slope else 0.0, 0.0)
    if not supports:
        return list(found.values())
    slack = SNAP * length
    for first, second in pairwise(sorted(support.at for support in supports)):
        if second - first <= slack:
            raise InputError(f"Two supports stand at x = {first}. Give one Support with both stiffnesses.")
    for support in supports:
        if not -slack <= support.at <= length + slack:
            raise InputError(f"The support at x = {support.at} is off the beam, which runs from 0 to {length}.")
        at = 0.0 if support.at <= slack else length if support.at >= length - slack else support.at
        held = found.get(at, Restraint(at, 0.0, 0.0, 0.0))
        if held.stiffness and support.settlement and support.stiffness < math.inf:
            raise InputError(f"{support} cannot settle, since the end itself is held. Make that end free or guided.")
        rotational = held.rotational_stiffness + support.rotational_stiffness
        found[at] = Restraint(at, held.stiffness + support.stiffness, rotational, support.settlement)
    return sorted(found.values())
