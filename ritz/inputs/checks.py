"""Turn what a caller passes into plain numbers, or say why not."""

import difflib
import math
import numbers
import reprlib
from collections.abc import Callable, Collection
from typing import Any

import numpy as np

from ritz.errors import InputError, RitzError
from ritz.inputs.limits import MAGNITUDE
from ritz.inputs.units import is_quantity, is_quantity_text
from ritz.numerics.precision import keep_exact
from ritz.numerics.values import Array

_WHOLE = 2**53
"""Floats hold every whole number up to this."""

_ALSO_CALLED = {
    "at": "x position location pos a",
    "value": "p q w m f force load magnitude moment intensity",
    "values": "value q",
    "start": "from x1 x0 a",
    "end": "to x2 b",
    "length": "l span",
    "width": "b d diameter",
    "stiffness": "k spring",
    "ends": "bc boundary",
    "damping": "c",
    "modulus": "ks k_s subgrade",
}
"""What other programs and books call our keywords."""

SNAP = 1e-12
"""Positions this close to an end or a support, as a share of the length, are taken to be on it."""


class QuantityError(InputError):
    """A pint quantity stands where only a plain number will do."""


def _refuse_units(value: object, name: str) -> None:
    if is_quantity_text(value):
        raise QuantityError(f'{name} = {value!r} has units attached. Give the beam its units, as in units="kN m".')
    if is_quantity(value):
        raise QuantityError(
            f"{name} = {format(value, 'D')[:40]} has units attached. Give the beam its units, as in "
            'units="kN m", or pass the plain number.'
        )
    if hasattr(value, "units") or hasattr(value, "unit"):
        raise InputError(
            f"{name} = {reprlib.repr(value)} has units attached, and is not a pint quantity. Convert it to your own "
            "consistent units and pass the plain number."
        )


def number(value: Any, name: str, *, infinite: bool = False) -> float:
    """`value` as a float. It must be real, and finite unless `infinite` allows otherwise."""
    kind = type(value)
    if kind is float and -MAGNITUDE <= value <= MAGNITUDE:
        return value  # type: ignore[no-any-return]
    if kind is int and -_WHOLE <= value <= _WHOLE:
        return float(value)
    _refuse_units(value, name)
    if kind is np.ndarray and value.ndim == 0:
        value = value.item()
    if getattr(value, "is_number", False) is True and value.is_extended_real and not value.is_Rational:
        value = float(value)  # A constant of SymPy's, such as sqrt(2).
    if isinstance(value, bool) or not (isinstance(value, numbers.Real) or hasattr(value, "_mpf_")):
        raise InputError(f"{name} must be a real number, not {reprlib.repr(value)}.")
    try:
        result = float(value)
    except OverflowError:
        raise InputError(f"{name} is too large for a float.") from None
    if not abs(result) <= (math.inf if infinite else MAGNITUDE):
        raise InputError(f"{name} must be a finite number, no larger than {MAGNITUDE:g}, not {result}.")
    return keep_exact(value) if result and math.isfinite(result) else result


def row(values: Any, name: str) -> tuple[float, ...]:
    """A flat list of numbers, each kept as `number` keeps it."""
    if isinstance(values, list | tuple) and all(type(item) in (float, int) for item in values):
        return tuple([number(item, name) for item in values])
    floats = array(values, name)
    if floats.ndim != 1:
        raise InputError(f"{name} must be a flat list of numbers, not {reprlib.repr(values)}.")
    return tuple(floats.tolist() if np.asarray(values).dtype != object else (number(item, name) for item in values))


def positive(value: Any, name: str) -> float:
    result = number(value, name)
    if result <= 0:
        raise InputError(f"{name} must be positive, not {value}.")
    return result


def non_negative(value: Any, name: str, *, infinite: bool = False) -> float:
    result = number(value, name, infinite=infinite)
    if result < 0:
        raise InputError(f"{name} must be zero or positive, not {value}.")
    return result


def whole(value: Any, name: str, limit: int) -> int:
    """A count from 1 to `limit`."""
    if isinstance(value, bool) or not isinstance(value, numbers.Integral) or value < 1:
        raise InputError(f"{name} must be a whole number of at least 1, not {reprlib.repr(value)}.")
    if int(value) > limit:
        raise InputError(f"{name} = {value} is past the limit of {limit:,}.")
    return int(value)


def flag(value: Any, name: str) -> bool:
    if not isinstance(value, bool | np.bool_):
        raise InputError(f"{name} must be True or False, not {reprlib.repr(value)}.")
    return bool(value)


def array(values: Any, name: str) -> Array:
    """`values`, of any shape, as finite floats."""
    if type(values) is np.ndarray and values.dtype.kind in "fiu":
        floats = values.astype(float, copy=False)
    elif isinstance(values, list | tuple | range):
        # Item by item, since numpy would quietly convert a boolean, a string or a quantity.
        items = [number(item, name) if type(item) in (float, int) else array(item, name) for item in values]
        if len({getattr(item, "shape", ()) for item in items}) > 1:
            raise InputError(f"{name} has rows of different lengths: {reprlib.repr(values)}.")
        return np.array(items, float)
    elif hasattr(values, "__array__"):
        _refuse_units(values, name)
        if np.ma.isMaskedArray(values) and values.mask.any():
            raise InputError(f"{name} has masked entries. Remove them first.")
        plain = np.asarray(values)
        return array(plain if plain.dtype.kind in "fiu" else _items(plain, name), name)
    else:
        return np.array(number(values, name))
    if not np.isfinite(floats).all():
        raise InputError(f"{name} must be finite, but holds {floats[~np.isfinite(floats)].flat[0]}.")
    return floats


def _items(values: Array, name: str) -> Any:
    if values.dtype.kind != "O":
        raise InputError(f"{name} must be real numbers, not {reprlib.repr(values.tolist())}.")
    return values.tolist()


def choice(value: Any, name: str, options: Collection[str]) -> str:
    """The one of `options` that `value` spells, in any letter case."""
    if isinstance(value, str):
        if value in options:
            return value
        for option in options:
            if option.lower() == value.strip().lower():
                return option
    raise InputError(f"Unknown {name} {reprlib.repr(value)}. {suggestion(value, options)}")


def suggestion(value: object, options: Collection[str]) -> str:
    lowered = {option.lower(): option for option in options}
    spelled = str(value)[:80].lower()
    near = [name for name, others in _ALSO_CALLED.items() if spelled in others.split() and name in lowered]
    near += difflib.get_close_matches(spelled, lowered, n=1, cutoff=0.6)
    choices = f"The choices are {', '.join(options)}." if options else "There is none to choose."
    return (f"Did you mean {lowered[near[0]]!r}? " if near else "") + choices


def vectorised(
    function: Callable[..., Any], name: str, convert: Callable[[Any], Any] | None = None, variable: str = "x"
) -> Callable[[Array], Array]:
    """A caller's function, whether it takes arrays or only single numbers, with its values checked."""

    def at(x: float) -> float:
        try:
            value = function(x)
        except RitzError:
            raise
        except (ArithmeticError, TypeError, ValueError) as problem:
            raise InputError(f"{name} failed at {variable} = {x:g}: {problem!r}.") from problem
        return number(convert(value) if convert else value, f"{name} at {variable} = {x:g}")

    def values(x: Array) -> Array:
        with np.errstate(all="ignore"):
            try:
                result = function(x.copy())
                result = array(convert(result) if convert else result, name)
                if result.shape == x.shape:
                    return np.asarray(result)
            except Exception:  # Any failure on an array comes again below, at a named x, if it is a real one.
                pass
            return np.array([at(point) for point in x.tolist()])

    return values


def vectorised_law(law: Callable[..., Any], name: str) -> Callable[[Array, Array], Array]:
    """A user's function of x and y, as one that takes arrays."""

    def values(x: Array, y: Array) -> Array:
        stations = x.ravel()
        moved = y.ravel()
        with np.errstate(all="ignore"):
            try:
                return np.broadcast_to(array(law(stations.copy(), moved.copy()), name), moved.shape).reshape(y.shape)
            except Exception:  # It comes again below, at a named point, if it is a real one.
                pass
            reactions = []
            for at, by in zip(stations.tolist(), moved.tolist(), strict=True):
                try:
                    p = law(at, by)
                    reactions.append(p if type(p) is float and abs(p) <= MAGNITUDE else number(p, _at(name, at, by)))
                except RitzError:
                    raise
                except (ArithmeticError, TypeError, ValueError) as problem:
                    raise InputError(f"{name} failed at x = {at:g}, y = {by:g}: {problem!r}.") from problem
        return np.reshape(reactions, y.shape)

    return values


def _at(name: str, x: float, y: float) -> str:
    return f"{name} at x = {x:g}, y = {y:g}"
