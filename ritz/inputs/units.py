"""Units: a beam's force and length, and pint quantities converted to them. pint is imported only to read text."""

import math
import re
import reprlib
from contextlib import suppress
from dataclasses import dataclass
from functools import cache
from typing import Any, NamedTuple, SupportsFloat

import numpy as np

from ritz.errors import InputError

Measure = SupportsFloat | str
"""A number, or for a beam with `units` a pint quantity or text such as "30 GPa".

A part stores plain numbers, so its class declares to type checkers an `__init__` that takes these.
"""

_LONGEST_TEXT = 100
"""No unit is longer, and a bound keeps a bad file quick to refuse."""


class Dimension(NamedTuple):
    """Powers of force, length and time. An angle or a percentage has none, and names its `unit`."""

    force: int = 0
    length: int = 0
    time: int = 0
    unit: str = ""

    def spelled(self, force: str = "force", length: str = "length", time: str = "time") -> str:
        """A unit as text, such as "kN/m²"."""
        powers = list(zip((force, length, time), self[:3], strict=True))
        above = " ".join(name + _RAISED[power] for name, power in powers if power > 0)
        below = " ".join(name + _RAISED[-power] for name, power in powers if power < 0)
        return f"{above or 1}/{below}" if below else above


PURE = Dimension()
ANGLE = Dimension(unit="radian")
DEGREES = Dimension(unit="degree")
LENGTH = Dimension(0, 1)
FORCE = Dimension(1)
MOMENT = Dimension(1, 1)
PER_LENGTH = Dimension(1, -1)
STRESS = Dimension(1, -2)
PER_VOLUME = Dimension(1, -3)
BENDING = Dimension(1, 2)
TIME = Dimension(0, 0, 1)
SPEED = Dimension(0, 1, -1)
ACCELERATION = Dimension(0, 1, -2)
FREQUENCY = Dimension(0, 0, -1)

RESULTS = {
    "x": LENGTH, "deflection": LENGTH, "slope": ANGLE, "rotation": ANGLE, "moment": MOMENT, "shear": FORCE,
    "soil_reaction": PER_LENGTH, "pressure": STRESS, "force": FORCE, "load": FORCE, "EI": BENDING, "k": STRESS,
    "position": LENGTH, "measured": LENGTH, "fitted": LENGTH, "residual": LENGTH, "time": TIME,
    "velocity": SPEED, "acceleration": ACCELERATION,
}  # fmt: skip
"""The dimension of each kind of result."""

K_AND_MODULUS = (
    "k is per unit length of beam (force/length²). A subgrade modulus is per unit area (force/length³), and "
    "k = modulus × width."
)

_RAISED = {1: "", 2: "²", 3: "³", 4: "⁴"}
_FORCES = ("N", "kN", "MN", "lbf", "kip", "kgf")
_LENGTHS = ("mm", "cm", "m", "in", "ft")
_SHORTHAND = {
    "kNm": "kN m", "kNmm": "kN mm", "MNm": "MN m", "Nm": "N m", "Nmm": "N mm", "kips": "kip",
    "psf": "lbf/ft^2", "ksf": "kip/ft^2", "pcf": "lbf/ft^3", "kcf": "kip/ft^3", "pci": "lbf/in^3",
    "plf": "lbf/ft", "klf": "kip/ft", "tsf": "ton_force/ft^2", "tcf": "ton_force/ft^3",
}  # fmt: skip
_ANY_CASE = {
    spelled.lower(): spelled
    for spelled in (
        "kN", "kNm", "kNmm", "Pa", "kPa", "MPa", "GPa", "lbf", "kgf", "ft", "Hz",
        "kip", "kips", "psi", "ksi", "psf", "ksf", "pcf", "kcf", "pci", "plf", "klf", "tsf", "tcf",
    )
}  # fmt: skip
"""Units that mean the same to an engineer in any letter case."""
_MISREAD = {
    "boltzmann_constant": 'A lone "k" is read as Boltzmann\'s constant. Write "kip" or "kN".',
    "kelvin": '"K" is the kelvin. For a force, write "kip" or "kN".',
    "kilogram": '"kg" is a mass. For its weight, write "kgf".',
    "metric_ton": '"t" is a mass. For its weight, write "tf".',
    "ton": '"ton" is a mass. For its weight, write "ton_force", which is 2 kip, or "tf" for the metric one.',
    "molar": '"M" is not the metre. Write "m".',
}
_NUMBER = re.compile(r"\s*([+-]?(?:\d+\.?\d*|\.\d+)(?:[eE][+-]?\d{1,3})?)[\s\xa0\u202f]*(?:1(?=\s*/))?", re.ASCII)
_FACTOR = re.compile(r"\s*([*/·.-]?)\s*([A-Za-zµμ°_%]{1,30})(?:\s*(?:\^|\*\*)\s*(-?[1-9])|(-?[1-9]))?\s*")
_SUPERSCRIPTS = str.maketrans("⁻¹²³⁴", "-1234")


def is_quantity(value: object) -> bool:
    """Whether it comes from pint, in any registry."""
    return hasattr(value, "dimensionality") and hasattr(value, "magnitude")


def is_quantity_text(value: object) -> bool:
    """Whether it is text such as "30 GPa"."""
    number = _NUMBER.match(value) if isinstance(value, str) and len(value) <= _LONGEST_TEXT else None
    return bool(number and re.match(r"[A-Za-zµμ°%/]", number.string[number.end() :]))


def as_typed(value: Any) -> str:
    """A value with units, or a list of them, as the user gave it. It is empty for anything else."""
    if isinstance(value, list | tuple) and any(map(as_typed, value)):
        return ", ".join(as_typed(item) or str(item) for item in value)
    if is_quantity(value):
        return vars(value).get("typed") or f"{value:~D}"
    return value.strip() if is_quantity_text(value) else ""


@cache
def _registry() -> Any:
    import pint

    return pint.UnitRegistry()


@dataclass(frozen=True)
class Units:
    """A unit of force and one of length. Time is in seconds."""

    force: str
    length: str

    @classmethod
    def named(cls, text: Any) -> "Units":
        names = re.split(r"[\s,*·-]+", _in_proper_case(text.strip())) if isinstance(text, str) else []
        names = [{"lb": "lbf", "lbs": "lbf", "kips": "kip"}.get(name, name) for name in names]
        if len(names) == 2 and all(re.fullmatch(r"[A-Za-zµ_]{1,30}", name) for name in names):
            for force, length in (names, names[::-1]):
                if force in _FORCES and length in _LENGTHS:
                    return cls(force, length)
            for force, length in (names, names[::-1]):
                if _measures(force, "[force]") and _measures(length, "[length]"):
                    return cls(force, length)
        raise InputError(
            f'units must name a force and a length, such as "kN m", "N mm" or "lbf in", not {reprlib.repr(text)}.'
        )

    def __str__(self) -> str:
        return f"{self.force} {self.length}"

    def label(self, dimension: Dimension) -> str:
        return {"radian": "rad", "degree": "°", "percent": "%"}.get(dimension.unit) or dimension.spelled(
            self.force, self.length, "s"
        )

    def convert(self, value: Any, dimension: Dimension, name: str) -> Any:
        """`value`, or each item of it, as a plain number in these units. Plain numbers are already in them."""
        if isinstance(value, list | tuple) or (isinstance(value, np.ndarray) and value.dtype == object and value.ndim):
            return [self.convert(item, dimension, name) for item in value]
        if type(value) is str and is_quantity_text(value):
            value = read_quantity(value)
        if not is_quantity(value):
            return value
        # pint takes a radian for 1 and a turn for 2π, and so would read 50 cycle/s as 314 Hz.
        if dimension in (FREQUENCY, TIME) and "radian" in dict(
            type(value)(1.0, value.units).to_root_units().unit_items()
        ):
            raise InputError(
                f"{name} is given in {value.units:D}, which holds an angle. Give times in s, and cycles per second in "
                "Hz: that is rpm / 60, or ω / 2π."
            )
        powers = zip((self.force, self.length, "second"), dimension[:3], strict=True)
        target = dimension.unit or " * ".join(f"{unit} ** {power}" for unit, power in powers if power)
        try:
            return value.to(target or "dimensionless").magnitude
        except (TypeError, AttributeError):  # pint's errors for a wrong dimension and for an unknown unit.
            pass
        names = dict(value.unit_items())
        if names.get("pound") == 1:  # Where a mass does not fit and a force does, "lb" can only be the force.
            as_force = value * (type(value)(1, "force_pound") / type(value)(1, "pound"))
            with suppress(TypeError):
                return as_force.to(target or "dimensionless").magnitude
        if names == {"gram": 1} and dimension == ACCELERATION:  # Where an acceleration is wanted, "g" is gravity.
            return type(value)(value.magnitude, "standard_gravity").to(target).magnitude
        wanted = f"{dimension.spelled()}, such as {self.label(dimension)}" if any(dimension[:3]) else "no dimension"
        hints = [hint for unit, hint in _MISREAD.items() if unit in names]
        hints += [K_AND_MODULUS] * (name.split()[-1] in ("k", "modulus"))
        raise InputError(" ".join([f"{name} is given in {value.units:D}, but must have {wanted}.", *hints]))


def labelled(name: str, units: Units | None, dimension: Dimension | None = None) -> str:
    """A result's name with its unit, if there is one: "peak_moment [kN m]"."""
    dimension = dimension or RESULTS.get(re.sub(r"^peak_|_(max|min|amplitude)$| of .*", "", name).replace(" ", "_"))
    return f"{name} [{units.label(dimension) or '-'}]" if units and dimension else name


def _measures(name: str, dimension: str) -> bool:
    return name in _registry() and bool(_registry().Quantity(1, name).check(dimension))


def read_quantity(text: str) -> Any:
    """A pint quantity from a number followed by unit names with small powers, such as "422 in^4".

    pint's own parser evaluates arithmetic, so it is given nothing but single names.
    """
    number = _NUMBER.match(text) if len(text) <= _LONGEST_TEXT else None
    if not number or number.end() == len(text):
        raise InputError(f'{reprlib.repr(text)} is not a number followed by its unit, such as "30 GPa".')
    quantity = _registry().Quantity(float(number[1]), read_unit(text[number.end() :]))
    vars(quantity)["typed"] = text.strip()
    return quantity


def length_unit(text: str) -> Any:
    """One of the lengths that `text` names, in any letter case, as a pint quantity; or None."""
    name = text.strip().lower().replace("μ", "µ")
    return (
        _registry().Quantity(1.0, name)
        if re.fullmatch(r"[a-zµ_]{1,30}", name) and _measures(name, "[length]")
        else None
    )


def read_unit(text: str) -> Any:
    """A unit from text such as "kN m^2", "kN/m²" or "in4"."""
    text = _in_proper_case(text)
    plain = re.sub(r"[A-Za-z]+", lambda word: _SHORTHAND.get(word[0], word[0]), text).translate(_SUPERSCRIPTS)
    factors = []
    place = 0
    while place < len(plain):
        factor = _FACTOR.match(plain, place) if len(plain) <= _LONGEST_TEXT else None
        if not factor:
            raise InputError(f'{reprlib.repr(text)} is not a unit: write names with small powers, such as "kN/m^2".')
        factors.append((factor[2], int(factor[3] or factor[4] or 1) * (-1 if factor[1] == "/" else 1)))
        place = factor.end()
    if any(word in _SHORTHAND for word in re.findall(r"/\s*([A-Za-z]+)", text)):
        raise InputError(f"Spell out the unit that divides in {text!r}.")
    unit = _registry().Unit("")
    is_compound = len(factors) > 1 or any(power != 1 for _, power in factors)
    for name, power in factors:
        try:
            named = _registry().Unit(name)
            unit *= (_as_difference(named) if is_compound else named) ** power
        except (AttributeError, TypeError, ValueError):
            raise InputError(f"Unknown unit {name!r} in {text!r}.") from None
    return unit


def _in_proper_case(text: str) -> str:
    return re.sub(
        r"[A-Za-z]+", lambda word: word[0] if word[0] == "mPa" else _ANY_CASE.get(word[0].lower(), word[0]), text
    )


def _as_difference(unit: Any) -> Any:
    """°C and °F have an offset, so only their differences can be multiplied or divided."""
    one = _registry().Quantity(1.0, unit)
    return (one - one).units


def per_degree(alpha: Any, temperature: Any) -> float:
    """A coefficient of expansion, per degree of the scale that `temperature` is given in. Any registries will do."""
    if not alpha.check("1/[temperature]"):
        raise InputError(f"Thermal alpha is given in {alpha.units:D}, but must be per degree, such as 1/K.")
    factors = (_size_in_base_units(alpha, name) ** power for name, power in alpha.unit_items())
    ((scale, _),) = temperature.unit_items()
    return alpha.magnitude * math.prod(factors) * _size_in_base_units(temperature, scale)  # type: ignore[no-any-return]


def _size_in_base_units(quantity: Any, unit: str) -> float:
    """The size of a step of one `unit`, in the registry of `quantity`."""
    step = type(quantity)(1.0, unit) - type(quantity)(0.0, unit)
    return float(step.to_root_units().magnitude)
