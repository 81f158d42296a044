"""What stands at a point of the beam: its ends, supports, hinges and point masses."""

import math
import re
import reprlib
from bisect import bisect_left
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from itertools import islice, pairwise
from typing import TYPE_CHECKING, Any, ClassVar, NamedTuple

import numpy as np

from ritz.errors import InputError
from ritz.inputs import checks, limits
from ritz.inputs.checks import SNAP
from ritz.inputs.parts import Part
from ritz.inputs.units import LENGTH, MOMENT, PER_LENGTH, Dimension, Measure, Units
from ritz.numerics.values import store

HOLDS = {"free": (False, False), "guided": (False, True), "hinged": (True, False), "fixed": (True, True)}
"""Whether an end holds (its deflection, its slope)."""

_END_NAMES = {name: name for name in HOLDS} | {"pinned": "hinged", "simply supported": "hinged", "clamped": "fixed"}


@dataclass(frozen=True, repr=False)
class Support(Part):
    """A spring in translation and one in rotation, either of which may be rigid.

    Args:
        at: Where it stands.
        stiffness: The force per deflection. The default, inf, is rigid, so a spring in rotation alone needs 0 here.
        rotational_stiffness: The moment per radian. inf is rigid.
        settlement: How far the foot of the spring in translation moves downward.
        damping: In dynamics that spring's force is stiffness (1 + i loss_factor) y + damping ∂y/∂t.
        loss_factor: Its hysteretic damping, which only `harmonic` takes.
        gap: With one, the support only pushes, and only once the deflection passes the gap and any settlement, as a
            hanging sleeper or a bearing does. A gap of 0 is a one-way support.

    >>> beam = ritz.Beam(length=4, EI=1, k=0, supports=[ritz.Support(0), ritz.Support(4, stiffness=2)])
    >>> round(ritz.solve(beam, ritz.PointLoad(6, at=2)).deflection(4), 9)
    1.5
    """

    at: float
    stiffness: float = math.inf
    rotational_stiffness: float = 0.0
    settlement: float = 0.0
    damping: float = field(default=0.0, repr=False)
    loss_factor: float = field(default=0.0, repr=False)
    gap: float | None = field(default=None, repr=False)

    DIMENSIONS: ClassVar = {
        "at": LENGTH, "stiffness": PER_LENGTH, "rotational_stiffness": MOMENT, "settlement": LENGTH,
        "damping": Dimension(1, -1, 1), "loss_factor": Dimension(), "gap": LENGTH,
    }  # fmt: skip

    if TYPE_CHECKING:

        def __init__(
            self,
            at: Measure,
            stiffness: Measure = math.inf,
            rotational_stiffness: Measure = 0.0,
            settlement: Measure = 0.0,
            damping: Measure = 0.0,
            loss_factor: Measure = 0.0,
            gap: Measure | None = None,
        ) -> None: ...

    def _check(self) -> None:
        store(
            self,
            at=checks.number(self.at, "Support at"),
            stiffness=checks.non_negative(self.stiffness, "Support stiffness", infinite=True),
            rotational_stiffness=checks.non_negative(
                self.rotational_stiffness, "Support rotational_stiffness", infinite=True
            ),
            settlement=checks.number(self.settlement, "Support settlement"),
            damping=checks.non_negative(self.damping, "Support damping"),
            loss_factor=checks.non_negative(self.loss_factor, "Support loss_factor"),
            gap=None if self.gap is None else checks.non_negative(self.gap, "Support gap"),
        )
        if (self.damping or self.loss_factor) and self.stiffness == math.inf:
            raise InputError(f"{self} is rigid, so it cannot be damped. Give it a stiffness, or 0 for a dashpot alone.")
        if self.loss_factor and not self.stiffness:
            raise InputError(f"{self} has no stiffness for its loss_factor to act on.")
        if self.settlement and not self.stiffness:
            raise InputError(f"{self} settles, but with no stiffness it cannot move the beam.")
        if self.gap is not None and not self.stiffness:
            raise InputError(f"{self} has a gap, but with no stiffness it cannot push once that has closed.")
        if self.gap is not None and self.rotational_stiffness:
            raise InputError(f"{self} has a gap, so it only pushes. It cannot have a rotational_stiffness too.")


@dataclass(frozen=True)
class Hinge(Part):
    """An inner hinge or a flexible joint: M = −rotational_stiffness × the jump in the rotation.

    Args:
        at: Where it stands, inside the beam.
        rotational_stiffness: The moment per radian. 0 is a true hinge.

    >>> beam = ritz.Beam(length=4, EI=1, k=0, ends=("fixed", "hinged"), hinges=ritz.Hinge(1))
    >>> round(ritz.solve(beam, ritz.PointLoad(6, at=1)).moment(0), 9)
    -6.0
    """

    at: float
    rotational_stiffness: float = 0.0

    DIMENSIONS: ClassVar = {"at": LENGTH, "rotational_stiffness": MOMENT}

    if TYPE_CHECKING:

        def __init__(self, at: Measure, rotational_stiffness: Measure = 0.0) -> None: ...

    def _check(self) -> None:
        stiffness = checks.non_negative(self.rotational_stiffness, "Hinge rotational_stiffness", infinite=True)
        store(self, at=checks.number(self.at, "Hinge at"), rotational_stiffness=stiffness)


@dataclass(frozen=True)
class PointMass(Part):
    """A mass at a point. It has no weight unless the loads have a `BodyForce`.

    Args:
        value: The mass.
        at: Where it stands.
        rotary_inertia: Its own moment of inertia.

    >>> tower = ritz.Beam(length=1, EI=3, k=0, ends=("fixed", "free"), masses=ritz.PointMass(1, at=1))
    >>> ritz.modes(tower).omega.round(9).tolist()
    [3.0]
    """

    value: float
    at: float
    rotary_inertia: float = 0.0

    DIMENSIONS: ClassVar = {"value": Dimension(1, -1, 2), "at": LENGTH, "rotary_inertia": Dimension(1, 1, 2)}

    if TYPE_CHECKING:

        def __init__(self, value: Measure, at: Measure, rotary_inertia: Measure = 0.0) -> None: ...

    def _check(self) -> None:
        store(
            self,
            value=checks.non_negative(self.value, "PointMass value"),
            at=checks.number(self.at, "PointMass at"),
            rotary_inertia=checks.non_negative(self.rotary_inertia, "PointMass rotary_inertia"),
        )


class Restraint(NamedTuple):
    """A held end or a support, as the methods see both. For a batch of beams a finite stiffness may be an array."""

    at: float
    stiffness: Any = 0.0
    rotational_stiffness: Any = 0.0
    settlement: Any = 0.0
    tilt: float = 0.0
    """A rotation of the foot of the rotational spring."""

    def with_springs(self, stiffness: Any, rotational_stiffness: Any = 0.0) -> "Restraint":
        """With further springs beside its own, whose feet stay at rest. What is rigid stays so."""
        combined = self
        if not is_rigid(self.stiffness):
            total = self.stiffness + stiffness
            settlement = self.settlement * self.stiffness / total if np.any(self.settlement) else 0.0
            combined = combined._replace(stiffness=total, settlement=settlement)
        if not is_rigid(self.rotational_stiffness):
            combined = combined._replace(rotational_stiffness=self.rotational_stiffness + rotational_stiffness)
        return combined


def is_rigid(stiffness: Any) -> bool:
    return isinstance(stiffness, float) and stiffness == math.inf


def end_name(value: Any) -> str:
    if isinstance(value, str) and value in HOLDS:
        return value
    spelled = value.replace("_", " ").replace("-", " ") if isinstance(value, str) else value
    if isinstance(spelled, str) and re.search("head|cap|restrained", spelled.lower()):
        raise InputError(
            f"Unknown end {reprlib.repr(value)}. A pile's fixed head, which a cap keeps from turning while it sways, "
            'is "guided", as in ends=("guided", "free"). A "fixed" end can neither turn nor move, so a load on it '
            'does nothing. A free or pinned head, which both turns and sways, is "free".'
        )
    return _END_NAMES[checks.choice(spelled, "end", _END_NAMES)]


def end_pair(ends: Any) -> tuple[str, str]:
    words = re.split(r"[\s,/_–-]+", ends.strip().lower()) if isinstance(ends, str) and ends not in HOLDS else []
    if len(words) == 2 and all(word in _END_NAMES for word in words):
        return _END_NAMES[words[0]], _END_NAMES[words[1]]
    if words == ["cantilever"]:
        raise InputError('For a cantilever, say which end is fixed, as in ends=("fixed", "free").')
    if isinstance(ends, str):
        name = end_name(ends)
        return name, name
    if not isinstance(ends, list | tuple) or len(ends) != 2:
        raise InputError(f"ends must be one name or a pair of names, not {reprlib.repr(ends)}.")
    return end_name(ends[0]), end_name(ends[1])


def checked(given: Any, kind: Any, name: str, units: Units | None) -> tuple[Any, ...]:
    """One part of this `kind` or many, in plain numbers."""
    if type(given) is tuple and not given:
        return given
    parts = tuple(islice(given, limits.LOADS + 1)) if hasattr(given, "__iter__") else (given,)
    limits.require(len(parts), limits.LOADS, f"The number of {name}", "Spread them along the beam as a profile.")
    for part in parts:
        if not isinstance(part, kind):
            raise InputError(f"{name} must be {kind.__name__} objects, not {reprlib.repr(part)}.")
    return tuple(part.in_units(units) for part in parts)


def snapped(x: float, anchors: Sequence[float], rounding: float) -> float:
    """x, moved onto one of the sorted `anchors` that it misses by rounding only."""
    after = bisect_left(anchors, x - rounding)
    return anchors[after] if after < len(anchors) and anchors[after] <= x + rounding else x


def placed_hinges(hinges: tuple[Hinge, ...], restraints: list[Restraint], length: float) -> list[Hinge]:
    """Left to right, less any that are rigid."""
    rounding = SNAP * length
    anchors = [restraint.at for restraint in restraints]
    clamps = {restraint.at for restraint in restraints if restraint.rotational_stiffness}
    placed = sorted((replace(hinge, at=snapped(hinge.at, anchors, rounding)) for hinge in hinges), key=lambda h: h.at)
    for hinge in placed:
        if not rounding < hinge.at < length - rounding:
            raise InputError(f"The hinge at x = {hinge.at} is not inside the beam. For a hinged end, use ends.")
        if hinge.at in clamps:
            raise InputError(
                f"A rotational support on the hinge at x = {hinge.at} is ambiguous: it could hold either side. Move "
                "it to the side that it holds."
            )
    for first, second in pairwise(placed):
        if second.at - first.at <= rounding:
            raise InputError(f"Two hinges stand at x = {first.at}.")
    return [hinge for hinge in placed if hinge.rotational_stiffness < math.inf]


def placed_masses(masses: tuple[PointMass, ...], anchors: list[float], hinges: list[Hinge]) -> list[PointMass]:
    length = anchors[-1]
    placed = [replace(mass, at=snapped(mass.at, anchors, SNAP * length)) for mass in masses]
    for mass in placed:
        if not 0 <= mass.at <= length:
            raise InputError(f"The point mass at x = {mass.at} is off the beam, which runs from 0 to {length}.")
        if mass.rotary_inertia and any(hinge.at == mass.at for hinge in hinges):
            raise InputError(
                f"A rotary inertia on the hinge at x = {mass.at} is ambiguous: it could turn with either side. Move "
                "it to one of them."
            )
    return placed


def restraints(ends: tuple[Any, Any], supports: tuple[Support, ...], length: float) -> list[Restraint]:
    """Held ends and supports, left to right. A support at a held end acts together with it."""
    by_position = {}
    for at, end in zip((0.0, length), ends, strict=True):
        if end is not None and end != "free":
            deflection, slope = HOLDS[end]
            by_position[at] = Restraint(at, math.inf if deflection else 0.0, math.inf if slope else 0.0, 0.0)
    if not supports:
        return list(by_position.values())
    rounding = SNAP * length
    for first, second in pairwise(sorted(support.at for support in supports)):
        if second - first <= rounding:
            raise InputError(f"Two supports stand at x = {first}. Give one Support with both stiffnesses.")
    for support in supports:
        if not -rounding <= support.at <= length + rounding:
            raise InputError(f"The support at x = {support.at} is off the beam, which runs from 0 to {length}.")
        at = 0.0 if support.at <= rounding else length if support.at >= length - rounding else support.at
        held = by_position.get(at, Restraint(at))
        if held.stiffness and support.settlement and support.stiffness < math.inf:
            raise InputError(f"{support} cannot settle, since the end itself is held. Make that end free or guided.")
        if held.stiffness and support.gap is not None:
            raise InputError(
                f"{support} cannot have a gap, since the end itself is held. Make that end free or guided."
            )
        # An end is either rigid or free in each motion.
        springs = held.stiffness or support.stiffness, held.rotational_stiffness or support.rotational_stiffness
        by_position[at] = Restraint(at, *springs, support.settlement)
    return sorted(by_position.values())


def gaps(supports: tuple[Support, ...], length: float) -> dict[float, float]:
    """The gap of each support that has one, by the position of its restraint, left to right."""
    with_gaps = sorted((support.at, support.gap) for support in supports if support.gap is not None)
    return {snapped(at, (0.0, length), SNAP * length): gap for at, gap in with_gaps}
