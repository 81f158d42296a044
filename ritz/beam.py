"""The beam, its soil and what holds it."""

import math
import reprlib
from collections.abc import Iterable
from typing import Any

import numpy as np

from ritz import profiles
from ritz.errors import InputError
from ritz.inputs import checks, limits
from ritz.inputs.checks import SNAP, Frozen, vectorised
from ritz.numerics import roots
from ritz.numerics.polynomial import Piecewise
from ritz.profiles import Profile, Tabulated
from ritz.supports import Restraint, Support, checked_supports, end_name, end_pair, restraints

KEYWORDS = (
    "length", "EI", "E", "I", "k", "modulus", "width", "ends", "supports", "shear_layer", "axial", "mass",
    "tensionless",
)  # fmt: skip
_UNBOUNDED_KEYWORDS = ("EI", "E", "I", "k", "modulus", "width")
_ALTERNATIVES = {"EI": ("E", "I"), "E": ("EI",), "I": ("EI",), "k": ("modulus",), "modulus": ("k",)}
_UNITS = (
    "k is per unit length of beam (force/length²). A subgrade modulus is per unit area (force/length³), and "
    "k = modulus × width."
)


class Beam(Frozen):
    """A beam on an elastic foundation: (EI y″)″ + (axial − shear_layer) y″ + k y = q, in any consistent units.

    Give `EI`, or `E` and `I`; and `k`, or `modulus` and `width`. These and `mass` (per length) may each be a
    number, a `PiecewiseConstant`, a `PiecewiseLinear` or a function of x. `ends` is one name, or a (left, right)
    pair, of free, guided, hinged and fixed. `axial` is positive in compression. `tensionless` soil cannot pull.
    """

    length: float
    EI: Any
    E: Any
    I: Any
    k: Any
    modulus: Any
    width: float | None
    ends: tuple[Any, Any]
    supports: tuple[Support, ...]
    shear_layer: float
    axial: float
    mass: Any
    tensionless: bool
    _restraints: list[Restraint]
    _pieces: dict[str, Piecewise]

    def __init__(
        self,
        *,
        length: float | None = None,
        EI: Profile | None = None,
        E: Profile | None = None,
        I: Profile | None = None,
        k: Profile | None = None,
        modulus: Profile | None = None,
        width: float | None = None,
        ends: str | tuple[str, str] | list[str] = "free",
        supports: Support | Iterable[Support] = (),
        shear_layer: float = 0.0,
        axial: float = 0.0,
        mass: Profile | None = None,
        tensionless: bool = False,
    ) -> None:
        length, pair, supports = checks.positive(length, "length"), end_pair(ends), checked_supports(supports)
        width = None if width is None else checks.positive(width, "width")
        self.__dict__.update(
            _bending(EI, E, I),
            **_soil(k, modulus, width),
            length=length,
            width=width,
            ends=pair,
            supports=supports,
            shear_layer=checks.non_negative(shear_layer, "shear_layer"),
            axial=checks.number(axial, "axial"),
            mass=None if mass is None else _profile(mass, "mass"),
            tensionless=checks.flag(tensionless, "tensionless"),
            _restraints=restraints(pair, supports, length),
            _pieces={},
        )
        for name in ("EI", "k", "mass"):
            if callable(profile := getattr(self, name)):
                self._pieces[name] = _checked_pieces(profile, length, name)
        EI = self._pieces["EI"].bound() if callable(self.EI) else self.EI
        if not (1 / limits.LENGTH <= length <= limits.LENGTH and 1 / limits.MAGNITUDE <= EI <= limits.MAGNITUDE):
            raise InputError(
                f"With length = {length:g} and EI = {EI:g} the results would not fit in floats. Change the units."
            )
        if self.tensionless and self.shear_layer:
            raise InputError(
                "tensionless soil cannot be combined with a shear_layer: the layer would have to part from the beam, "
                "which ritz does not model."
            )

    @classmethod
    def semi_infinite(cls, *, end: str = "free", **stiffness: float) -> "Beam":
        """A uniform beam from its `end` at x = 0 to infinity. Takes `EI` and `k`, or their alternatives."""
        return cls._unbounded(end_name(end), stiffness)

    @classmethod
    def infinite(cls, **stiffness: float) -> "Beam":
        """A uniform beam without ends. Takes `EI` and `k`, or their alternatives."""
        return cls._unbounded(None, stiffness)

    @classmethod
    def _unbounded(cls, end: str | None, stiffness: dict[str, Any]) -> "Beam":
        for name, value in stiffness.items():
            if name not in _UNBOUNDED_KEYWORDS or callable(value):
                raise InputError(
                    f"An infinite or semi-infinite beam takes numbers for {', '.join(_UNBOUNDED_KEYWORDS)} only, not "
                    f"{name} = {reprlib.repr(value)}. Use a long finite Beam and solve."
                )
        beam = cls(length=1.0, **stiffness)
        if not beam.k:
            raise InputError("An infinite or semi-infinite beam needs soil to carry it: k must be positive, not 0.")
        beam.__dict__.update(length=math.inf, ends=(end, None), _restraints=restraints((end, None), (), math.inf))
        return beam

    def replace(self, **changes: Any) -> "Beam":
        """A copy with some keywords changed. A new `k` replaces `modulus`, a new `EI` replaces `E` and `I`."""
        kept = self._keywords()
        for name in changes:
            if name not in KEYWORDS and name not in kept:
                raise InputError(f"A Beam has no keyword {name!r}. {checks.suggestion(name, KEYWORDS)}")
            for other in _ALTERNATIVES.get(name, ()):
                kept.pop(other, None)
        build: Any = Beam if "length" in kept else Beam.semi_infinite if "end" in kept else Beam.infinite
        return build(**kept | changes)  # type: ignore[no-any-return]

    def _keywords(self) -> dict[str, Any]:
        """The keywords that build this beam, less those at their defaults."""
        derived = {"EI": self.E is not None, "k": self.modulus is not None}
        names = KEYWORDS if self.length < math.inf else _UNBOUNDED_KEYWORDS
        found = {name: getattr(self, name) for name in names if not derived.get(name)}
        if self.length == math.inf:
            found["end"] = self.ends[0]
        return {
            name: value
            for name, value in found.items()
            if value is not None and (callable(value) or value or name in ("k", "modulus"))
        }

    def __repr__(self) -> str:
        keywords = self._keywords()
        maker = "" if "length" in keywords else ".semi_infinite" if "end" in keywords else ".infinite"
        shown = {name: repr(value) for name, value in keywords.items()}
        if len(self.supports) > 6:
            shown["supports"] = f"<{len(self.supports)} supports>"
        return f"Beam{maker}({', '.join(f'{name}={value}' for name, value in shown.items())})"

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Beam) and self._keywords() == other._keywords()

    def __hash__(self) -> int:
        return hash(tuple(self._keywords().items()))


def complications(beam: Beam) -> list[str]:
    """What sets the beam apart from a uniform one on Winkler springs, in words."""
    found = [f"a varying {name}" for name in ("EI", "k") if name in beam._pieces]
    return found + [name for name in ("supports", "shear_layer", "axial", "tensionless") if getattr(beam, name)]


def characteristic(beam: Beam) -> float:
    """λ = (k / 4EI)^¼ of a uniform beam."""
    return float((beam.k / 4) ** 0.25 / beam.EI**0.25)


def bearing_width(beam: Beam) -> float:
    if beam.width is None:
        raise InputError("pressure needs the beam's width. Give Beam(width=...), or use soil_reaction.")
    return beam.width


def require_beam(beam: object) -> None:
    if not isinstance(beam, Beam):
        raise InputError(f"beam must be a ritz.Beam, not {reprlib.repr(beam)}.")


def require_finite(beam: Beam, purpose: str) -> None:
    require_beam(beam)
    if beam.length == math.inf:
        raise InputError(f"{purpose} needs a finite beam, not an infinite or semi-infinite one. Give it a length.")


def require_linear(beam: Beam, purpose: str) -> None:
    require_beam(beam)
    if beam.tensionless:
        raise InputError(f"{purpose} needs a linear beam, and tensionless soil is not linear. Use solve case by case.")


def _profile(value: Any, name: str) -> Profile:
    if callable(value):
        return value  # type: ignore[no-any-return]
    return checks.non_negative(value, name) if name in ("k", "modulus") else checks.positive(value, name)


def _bending(EI: Any, E: Any, I: Any) -> dict[str, Any]:
    if EI is not None and E is None and I is None:
        return {"EI": _profile(EI, "EI"), "E": None, "I": None}
    if EI is not None or E is None or I is None:
        raise InputError("Give the bending stiffness once: either EI, or both E and I.")
    E, I = _profile(E, "E"), _profile(I, "I")
    if callable(E) and callable(I):
        raise InputError("E and I cannot both vary. Give their product as EI.")
    return {"EI": _profile(profiles.scaled(E, I) if callable(E) else profiles.scaled(I, E), "EI"), "E": E, "I": I}


def _soil(k: Any, modulus: Any, width: float | None) -> dict[str, Any]:
    if (k is None) == (modulus is None):
        raise InputError(f"Give the soil once: either k (0 for no soil), or modulus and width. {_UNITS}")
    if modulus is None:
        return {"k": _profile(k, "k"), "modulus": None}
    if width is None:
        raise InputError(f"modulus needs the width of the beam. {_UNITS}")
    modulus = _profile(modulus, "modulus")
    return {"k": _profile(profiles.scaled(modulus, width), "k"), "modulus": modulus}


def _checked_pieces(profile: Any, length: float, name: str) -> Piecewise:
    found = profiles.pieces(profile, 0.0, length, name)
    # The pieces show where the lowest value is. The profile itself gives it, free of their round-off.
    depth, x = (part.reshape(1) for part in roots.maximum(found * -1))
    beside = np.r_[x, x - SNAP * length, x + SNAP * length].clip(0, length)
    lowest = float(vectorised(profile, name)(beside).min())
    if name != "k" and profiles.is_function(profile) and -depth[0] <= 1e-20 * found.bound():
        lowest = min(lowest, 0.0)
    if lowest < -1e-13 * found.bound() if name == "k" else lowest <= 0:
        least = "zero or positive" if name == "k" else "positive"
        raise InputError(f"{name} must be {least} all along the beam, but is {lowest:g} at x = {x[0]:g}.")
    if isinstance(profile, Tabulated) and min(profile.values) < 0:
        raise InputError(f"{name} cannot be negative, but its table holds {min(profile.values):g}.")
    return found
