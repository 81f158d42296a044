"""What may vary along a beam: the dimension and the sign of each property, and their checks."""

from functools import partial
from typing import Any

import numpy as np

from ritz import profiles
from ritz.errors import InputError
from ritz.inputs import checks
from ritz.inputs.checks import SNAP
from ritz.inputs.units import BENDING, FORCE, K_AND_MODULUS, LENGTH, PER_VOLUME, STRESS, Dimension, Units
from ritz.numerics import roots
from ritz.numerics.polynomial import Piecewise
from ritz.numerics.sampling import Sampled
from ritz.profiles import Remembered, Tabulated

PROFILES = {
    "EI": (BENDING, "positive"),
    "E": (STRESS, "positive"),
    "I": (Dimension(0, 4), "positive"),
    "GA": (FORCE, "positive"),
    "k": (STRESS, "zero or positive"),
    "modulus": (PER_VOLUME, "zero or positive"),
    "width": (LENGTH, "positive"),
    "shear_layer": (FORCE, "zero or positive"),
    "axial": (FORCE, "any"),
    "mass": (Dimension(1, -2, 2), "zero or positive"),
    "rotary_inertia": (Dimension(1, 0, 2), "zero or positive"),
    "damping": (Dimension(1, -2, 1), "zero or positive"),
    "loss_factor": (Dimension(), "zero or positive"),
}
"""What may vary along the beam, with its dimension and its sign."""

_PRODUCTS = {"EI": ("E", "I"), "k": ("modulus", "width")}
_DEFAULTS: dict[str, Any] = dict.fromkeys(PROFILES) | {"shear_layer": 0.0, "axial": 0.0}
_AS_GOOD_AS_ZERO = 1e-20
"""A sampled property that falls to this share of its largest value has reached zero between the samples."""
_ROUND_OFF = 1e-13
"""A property may dip below zero by this share of its largest value."""


def require_each_once(given: dict[str, Any], soil: Any, bending: Any) -> None:
    is_product = given["E"] is not None
    if (given["EI"] is not None) + is_product + (bending is not None) != 1 or is_product != (given["I"] is not None):
        raise InputError("Give the bending stiffness once: either EI, or both E and I, or tables in bending.")
    if (given["k"] is not None) + (given["modulus"] is not None) + (soil is not None) != 1:
        raise InputError(
            f"Give the soil once: either k (0 for no soil), or modulus and width, or layers in soil. {K_AND_MODULUS}"
        )
    if given["modulus"] is not None and given["width"] is None:
        raise InputError(f"modulus needs the width of the beam. {K_AND_MODULUS}")


def checked_properties(
    given: dict[str, Any], length: float, units: Units | None
) -> tuple[dict[str, Any], dict[str, Sampled]]:
    """Each property checked and in plain numbers, EI and k among them; and the samples of those that vary."""
    properties = _DEFAULTS.copy()
    samples = {}
    for name, value in given.items():
        if value is properties[name] or (type(value) is float and value == 0.0 == properties[name]):
            continue
        dimension, sign = PROFILES[name]
        if units or callable(value):
            value = profiles.converted(value, units, dimension, name)
        if callable(value):
            convert = partial(units.convert, dimension=dimension, name=name) if units else None
            samples[name] = profiles.sample(value, 0.0, length, name, convert=convert)
            _require_sign(value, samples[name].curve, name, sign, convert)
            properties[name] = profiles.as_given(value)
        else:
            check = checks.positive if sign == "positive" else checks.number if sign == "any" else checks.non_negative
            properties[name] = check(value, name)
    for name, (first, second) in _PRODUCTS.items():
        if properties[first] is not None:
            properties[name] = profiles.scaled(properties[first], properties[second])
            if callable(properties[name]):
                varying, other = (first, second) if first in samples else (second, first)
                samples[name] = samples[varying].times(samples.get(other, properties[other]))
            else:
                checks.number(properties[name], name)
    return properties, samples


def _require_sign(given: Any, curve: Piecewise, name: str, sign: str, convert: Any) -> None:
    if sign == "any" or isinstance(given, Remembered) or (isinstance(given, Tabulated) and min(given.values) > 0):
        return
    length = curve.edges[-1]
    size = curve.bound()
    depth, x = (part.reshape(1) for part in roots.maximum(curve * -1))
    lowest = 0 - float(depth[0])
    if not isinstance(given, Tabulated):
        # The pieces show where the lowest value is. The function itself gives it, free of their round-off.
        beside = np.r_[x, x - SNAP * length, x + SNAP * length].clip(0, length)
        sampled = lowest
        lowest = float(checks.vectorised(given, name, convert)(beside).min())
        if sign == "positive" and sampled <= _AS_GOOD_AS_ZERO * size:
            lowest = min(lowest, 0.0)
    if lowest <= 0 if sign == "positive" else lowest < -_ROUND_OFF * size:
        raise InputError(f"{name} must be {sign} all along the beam, but is {lowest:g} at x = {x[0]:g}.")
    if isinstance(given, Tabulated) and min(given.values) < 0:
        raise InputError(f"{name} cannot be negative, but its table holds {min(given.values):g}.")
