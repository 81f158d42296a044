"""The beam, its soil and what holds it."""

import math
import reprlib
from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from ritz import profiles
from ritz._properties import PROFILES, checked_properties, require_each_once
from ritz.bending import MomentCurvature, initial_stiffness, placed_tables
from ritz.errors import InputError, UnstableError
from ritz.inputs import checks, limits
from ritz.inputs.keywords import ChecksKeywords
from ritz.inputs.units import LENGTH, Measure, Units
from ritz.numerics.polynomial import Piecewise
from ritz.numerics.sampling import Sampled
from ritz.numerics.values import store
from ritz.profiles import Profile, Remembered
from ritz.soil.layers import Layer, Site
from ritz.soil.placing import placed_layers
from ritz.supports import (
    Hinge,
    PointMass,
    Restraint,
    Support,
    checked,
    end_name,
    end_pair,
    gaps,
    placed_hinges,
    placed_masses,
    restraints,
)

KEYWORDS = (
    "length",
    *PROFILES,
    "bending",
    "soil",
    "ends",
    "supports",
    "hinges",
    "masses",
    "tensionless",
    "soil_continues",
    "units",
)
_UNBOUNDED_KEYWORDS = (*PROFILES, "soil_continues", "units")
_BISECTIONS = 60
"""More bisections than a float has bits."""
_ALTERNATIVES = {
    "EI": ("E", "I", "bending"), "E": ("EI", "bending"), "I": ("EI", "bending"), "bending": ("EI", "E", "I"),
    "k": ("modulus", "soil"), "modulus": ("k", "soil"), "soil": ("k", "modulus"),
}  # fmt: skip


class Prepared(NamedTuple):
    """A beam as the methods read it. This is not part of the public interface."""

    samples: dict[str, Sampled]
    """Each property that varies, as polynomial pieces."""
    restraints: list[Restraint]
    hinges: list[Hinge]
    masses: list[PointMass]
    layers: list[tuple[Site, Layer]]
    units: Units | None
    tables: list[tuple[float, MomentCurvature]]
    """Each table of `bending` with its start."""
    gaps: dict[float, float]
    """The gap of each support that has one, by the position of its restraint."""


@dataclass(frozen=True, init=False, repr=False, eq=False)
class Beam(ChecksKeywords):
    """A beam on an elastic foundation: (EI y″)″ + ((axial − shear_layer) y′)′ + k y = q.

    Give `EI`, or `E` and `I`, or `bending`. Give `k`, or `modulus` and `width`, or `soil`. Every property may be a
    number, a `PiecewiseConstant`, a `PiecewiseLinear` or a function of x. Each argument can be read back as an
    attribute.

    Args:
        length: The beam runs from x = 0 to x = `length`.
        EI: The bending stiffness.
        E: Young's modulus.
        I: The second moment of area.
        GA: The shear stiffness, with its correction factor. It makes this a Timoshenko beam.
        k: The soil's reaction per length of beam, for a unit deflection. It may be 0.
        modulus: The subgrade modulus, which is per area: k = modulus × width.
        width: The width in contact with the soil, or a pile's diameter.
        soil: One or more layers of soil that yields.
        ends: One name, or a (left, right) pair, of "free", "guided", "hinged" and "fixed".
        supports: Rigid supports and springs, anywhere along the beam.
        hinges: Inner hinges and flexible joints.
        shear_layer: The stiffness of Pasternak's layer over the springs, which is a force.
        axial: The axial force, positive in compression.
        mass: The mass per length.
        rotary_inertia: The sections' moment of inertia per length.
        masses: Masses at points.
        tensionless: Whether the soil cannot pull, so that the beam may lift off.
        soil_continues: Whether the shear layer and its springs go on past the ends.
        units: A force and a length, such as "kN m", in which results come. Inputs may then be pint quantities, or text
            such as "30 GPa". Without it, any consistent units will do.
        damping: In dynamics the soil's reaction is k (1 + i loss_factor) y + damping ∂y/∂t. Statics and `modes` are
            undamped.
        loss_factor: The soil's hysteretic damping, which only `harmonic` takes.
        bending: One or more tables of a section that cracks.

    >>> beam = ritz.Beam(length=100, E=3e6, I=422, k=4100, ends="hinged")
    >>> round(beam.relative_length, 4)
    2.9997
    """

    length: float
    EI: Any
    E: Any
    I: Any
    GA: Any
    k: Any
    modulus: Any
    width: Any
    shear_layer: Any
    axial: Any
    mass: Any
    rotary_inertia: Any
    damping: Any
    loss_factor: Any
    bending: tuple[MomentCurvature, ...]
    soil: tuple[Layer, ...]
    ends: tuple[Any, Any]
    supports: tuple[Support, ...]
    hinges: tuple[Hinge, ...]
    masses: tuple[PointMass, ...]
    tensionless: bool
    soil_continues: bool
    units: str | None
    prepared: Prepared = field(init=False)

    def __init__(
        self,
        *,
        length: Measure | None = None,
        EI: Profile | None = None,
        E: Profile | None = None,
        I: Profile | None = None,
        GA: Profile | None = None,
        k: Profile | None = None,
        modulus: Profile | None = None,
        width: Profile | None = None,
        soil: Layer | Iterable[Layer] | None = None,
        ends: str | tuple[str, str] | list[str] = "free",
        supports: Support | Iterable[Support] = (),
        hinges: Hinge | Iterable[Hinge] = (),
        shear_layer: Profile = 0.0,
        axial: Profile = 0.0,
        mass: Profile | None = None,
        rotary_inertia: Profile | None = None,
        masses: PointMass | Iterable[PointMass] = (),
        tensionless: bool = False,
        soil_continues: bool = False,
        units: str | None = None,
        damping: Profile | None = None,
        loss_factor: Profile | None = None,
        bending: MomentCurvature | Iterable[MomentCurvature] | None = None,
    ) -> None:
        system = None if units is None else Units.named(units)
        length = checks.positive(system.convert(length, LENGTH, "length") if system else length, "length")
        given = {
            "EI": EI, "E": E, "I": I, "GA": GA, "k": k, "modulus": modulus, "width": width,
            "shear_layer": shear_layer, "axial": axial, "mass": mass, "rotary_inertia": rotary_inertia,
            "damping": damping, "loss_factor": loss_factor,
        }  # fmt: skip
        require_each_once(given, soil, bending)
        tables = []
        if bending is not None:
            bending = checked(bending, MomentCurvature, "bending", system)
            tables = placed_tables(bending, length)
            given["EI"] = initial_stiffness(tables)
        properties, samples = checked_properties(given, length, system)
        store(
            self,
            **properties,
            length=length,
            ends=end_pair(ends),
            bending=bending or (),
            soil=(),
            supports=checked(supports, Support, "supports", system),
            hinges=checked(hinges, Hinge, "hinges", system),
            masses=checked(masses, PointMass, "masses", system),
            tensionless=checks.flag(tensionless, "tensionless"),
            soil_continues=checks.flag(soil_continues, "soil_continues"),
            units=str(system) if system else None,
        )
        self._prepare(samples, None if soil is None else checked(soil, Layer, "soil", system), tables, system)
        self._require_meaning()

    def _prepare(
        self, samples: dict[str, Sampled], soil: tuple[Layer, ...] | None, tables: list[Any], units: Units | None
    ) -> None:
        held = restraints(self.ends, self.supports, self.length)
        hinges = placed_hinges(self.hinges, held, self.length) if self.hinges else []
        prepared = Prepared(
            samples, held, hinges, [], [], units, tables, gaps(self.supports, self.length) if self.supports else {}
        )
        store(self, prepared=prepared)
        if self.masses:
            anchors = sorted({0.0, self.length, *(part.at for part in (*held, *hinges))})  # type: ignore[attr-defined]
            prepared.masses.extend(placed_masses(self.masses, anchors, hinges))
        if soil is not None:
            prepared.layers.extend(placed_layers(soil, self.length, self.width and profile(self, "width"), units))
            store(self, soil=tuple(layer for _, layer in prepared.layers))

    def _require_meaning(self) -> None:
        EI = profile(self, "EI").bound() if callable(self.EI) else self.EI
        if not (1 / limits.LENGTH <= self.length <= limits.LENGTH and 1 / limits.MAGNITUDE <= EI <= limits.MAGNITUDE):
            raise InputError(
                f"With length = {self.length:g} and EI = {EI:g} the results would not fit in floats. Change the units."
            )
        if self.shear_layer and (self.tensionless or self.soil):
            raise InputError(
                f"{'tensionless' if self.tensionless else 'Yielding'} soil cannot be combined with a shear_layer: the "
                "layer would have to part from the beam, or to yield, which ritz does not model."
            )
        if self.soil and self.tensionless:
            raise InputError("soil cannot be combined with tensionless. Give its layers no pull, as in pull_limit=0.")
        if self.soil_continues and not self.shear_layer:
            raise InputError("soil_continues needs a shear_layer: springs alone feel nothing past the ends.")
        if self.mass is not None and not self.masses and not profile(self, "mass").bound():
            raise InputError("mass must be positive somewhere, unless there are point masses.")

    @classmethod
    def semi_infinite(cls, *, end: str = "free", **stiffness: Any) -> "Beam":
        """A uniform beam from x = 0 to infinity.

        Args:
            end: The name of the end at x = 0.
            **stiffness: `EI`, `k` and the other properties of a `Beam`, each as one number, and `units` and
                `soil_continues`.

        >>> round(ritz.solve(ritz.Beam.semi_infinite(EI=1, k=4), ritz.PointLoad(1, at=0)).deflection(0), 9)
        0.5
        """
        return cls._unbounded(end_name(end), stiffness)

    @classmethod
    def infinite(cls, **stiffness: Any) -> "Beam":
        """A uniform beam without ends.

        Args:
            **stiffness: `EI`, `k` and the other properties of a `Beam`, each as one number, and `units`.

        >>> round(ritz.solve(ritz.Beam.infinite(EI=1, k=4), ritz.PointLoad(1, at=0)).moment(0), 9)
        0.25
        """
        return cls._unbounded(None, stiffness)

    @classmethod
    def _unbounded(cls, end: str | None, stiffness: dict[str, Any]) -> "Beam":
        for name, value in stiffness.items():
            if name not in _UNBOUNDED_KEYWORDS or callable(value):
                raise InputError(
                    f"An infinite or semi-infinite beam takes single values for {', '.join(_UNBOUNDED_KEYWORDS)} "
                    f"only, not {name} = {reprlib.repr(value)}. Use a long finite Beam and solve."
                )
        beam = cls(length=1.0, **stiffness)
        if not beam.k:
            raise InputError("An infinite or semi-infinite beam needs soil to carry it: k must be positive, not 0.")
        if beam.soil_continues and end is None:
            raise InputError("soil_continues acts at an end, and an infinite beam has none.")
        prepared = beam.prepared._replace(restraints=restraints((end, None), (), math.inf))
        store(beam, length=math.inf, ends=(end, None), prepared=prepared)
        return beam

    @property
    def characteristic(self) -> float:
        """λ = (k / 4EI)^¼ of a uniform beam."""
        if callable(self.EI) or callable(self.k) or self.soil or self.bending:
            raise InputError("λ needs one EI and one k, and this beam's vary, or its soil or its section yields.")
        return float((self.k / 4) ** 0.25 / self.EI**0.25)

    @property
    def relative_length(self) -> float:
        """λL of a uniform beam."""
        return self.characteristic * self.length

    @property
    def critical_speed(self) -> float:
        """The speed of a load at which a uniform beam resonates, as if it were infinite and undamped.

        Moving at the speed v, the beam's inertia acts as a compression mass × v², which at this speed buckles it. On
        springs alone that gives (4 k EI / mass²)^¼ (Kenney, "Steady-state vibrations of beam on elastic foundation for
        moving load", 1954).

        >>> round(ritz.Beam.infinite(EI=1, k=4, mass=0.25).critical_speed, 9)
        4.0
        """
        varying = [
            f"a varying {name}" for name in self.prepared.samples if name not in ("width", "damping", "loss_factor")
        ]
        names = ("supports", "hinges", "masses", "soil", "tensionless", "bending")
        parts = [name for name in names if getattr(self, name)]
        if varying or parts:
            remedy = " For a beam that is not linear, start from solution.linearised." * is_nonlinear(self)
            raise InputError(
                f"critical_speed is for a uniform beam, and not for one with {', '.join(varying + parts)}.{remedy}"
            )
        if not (self.mass and self.k):
            raise InputError("critical_speed needs a beam with mass, on soil whose k is positive.")

        def spare_compression(speed_squared: float) -> float:
            bending = max(self.EI - (self.rotary_inertia or 0.0) * speed_squared, 0.0)
            return float(
                endless_buckling_load(bending, self.k, self.GA)
                + self.shear_layer
                - self.axial
                - self.mass * speed_squared
            )

        low = 0.0
        high = spare_compression(0.0) / self.mass
        if high <= 0:
            raise UnstableError(f"The beam buckles at rest under axial = {self.axial:g}, so it has no critical speed.")
        if self.rotary_inertia:
            high = min(high, self.EI / self.rotary_inertia)
            for _ in range(_BISECTIONS):
                middle = (low + high) / 2
                low, high = (middle, high) if spare_compression(middle) > 0 else (low, middle)
        return math.sqrt(high)

    def replace(self, **changes: Any) -> "Beam":
        """A copy with some keywords changed. A new `k` or `EI` replaces whatever stood in its place, as `soil` may.

        Args:
            **changes: Keywords of `Beam`, with their new values.

        >>> ritz.Beam(length=5, E=2, I=3, k=7).replace(E=4).EI
        12.0
        """
        kept = self.__getstate__()
        for name, value in changes.items():
            if name not in KEYWORDS and name not in kept:
                raise InputError(f"A Beam has no keyword {name!r}. {checks.suggestion(name, KEYWORDS)}")
            for other in _ALTERNATIVES.get(name, ()) if value is not None else ():
                kept.pop(other, None)
        if self.units and changes.get("units") and Units.named(changes["units"]) != self.prepared.units:
            raise InputError(f"This beam's numbers are in {self.units}, and replace does not convert them.")
        return build(kept | changes)

    def __getstate__(self) -> dict[str, Any]:
        return {name: with_samples(self, name) for name in keywords(self)}

    def __setstate__(self, state: dict[str, Any]) -> None:
        if "_pieces" in state:  # Version 0.1.0 pickled its attributes.
            store(self, **dict.fromkeys(KEYWORDS) | state)
            state = keywords(self)
            vars(self).clear()
        store(self, **vars(build(state)))

    def __repr__(self) -> str:
        given = keywords(self)
        maker = "" if "length" in given else ".semi_infinite" if "end" in given else ".infinite"
        shown = {
            name: f"<{len(value)} {name}>" if isinstance(value, tuple) and len(value) > 6 else repr(value)
            for name, value in given.items()
        }
        return f"Beam{maker}({', '.join(f'{name}={value}' for name, value in shown.items())})"

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Beam) and keywords(self) == keywords(other)

    def __hash__(self) -> int:
        return hash(tuple(keywords(self).items()))


def endless_buckling_load(EI: float, k: float, GA: float | None) -> float:
    """The buckling load of an infinite beam on springs: 2√(k EI) − k EI / GA, or GA itself where ever shorter waves
    buckle first.
    """
    root = math.sqrt(k) * math.sqrt(EI)
    GA = GA or math.inf
    return root * (2 - root / GA) if root < GA else GA


def build(given: dict[str, Any]) -> Beam:
    """A finite beam if there is a length, a semi-infinite one if there is an end, and else an infinite one."""
    maker: Any = Beam if "length" in given else Beam.semi_infinite if "end" in given else Beam.infinite
    return maker(**given)  # type: ignore[no-any-return]


def keywords(beam: Beam) -> dict[str, Any]:
    """The keywords that build this beam, less those at their defaults."""
    derived = {"EI": beam.E is not None or bool(beam.bending), "k": beam.modulus is not None}
    names = KEYWORDS if beam.length < math.inf else _UNBOUNDED_KEYWORDS
    given = {name: getattr(beam, name) for name in names if not derived.get(name)}
    if beam.length == math.inf:
        given["end"] = beam.ends[0]
    return {
        name: value
        for name, value in given.items()
        if value is not None and (callable(value) or value or name in ("k", "modulus"))
    }


def with_samples(beam: Beam, name: str) -> Any:
    """A keyword's value. A function comes with its samples, so that another beam need not sample it again."""
    value = beam.ends[0] if name == "end" else getattr(beam, name)
    return Remembered(value, beam.prepared.samples[name]) if profiles.is_function(value) else value


def scaled(beam: Beam, **factors: float) -> Beam:
    """The beam with these properties multiplied."""
    return beam.replace(**{name: profiles.scaled(with_samples(beam, name), by) for name, by in factors.items()})


def profile(beam: Beam, name: str, span: Any = None) -> Piecewise:
    """A property as polynomial pieces, by default from 0 to the beam's length."""
    if name in beam.prepared.samples:
        return beam.prepared.samples[name].curve
    return Piecewise(np.array([0.0, beam.length]) if span is None else span, np.array([[getattr(beam, name) or 0.0]]))


def is_nonlinear(beam: Beam) -> bool:
    """Whether its soil lifts off or yields, its section cracks, or a support has a gap."""
    return bool(beam.tensionless or beam.soil or beam.bending or beam.prepared.gaps)


def require_width(beam: Beam) -> None:
    if beam.width is None:
        raise InputError("pressure needs the beam's width. Give it a width, or use soil_reaction.")


def require_beam(beam: object) -> None:
    if not isinstance(beam, Beam):
        raise InputError(f"beam must be a ritz.Beam, not {reprlib.repr(beam)}.")
