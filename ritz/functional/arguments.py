"""Checks on the arguments of a `Functional` and of its calls."""

import reprlib
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
import sympy

from ritz.errors import InputError
from ritz.functional.assembly.bases import written_count
from ritz.functional.symbolic.names import Expression, symbol_name
from ritz.functional.symbolic.principle import Principle
from ritz.inputs import checks, limits

_LEAST_PERIODIC_TOL = 1e-9


def numbers(values: Any) -> dict[str, Any]:
    """A value may be complex, for a loss factor."""
    if values is not None and not isinstance(values, Mapping):
        raise InputError(f"values must be a dict of numbers, by symbol or by name, not {reprlib.repr(values)}.")
    found: dict[str, complex] = {}
    for key, value in (values or {}).items():
        name = symbol_name(key, "A key of values")
        is_complex = isinstance(value, complex | np.complexfloating) or (
            isinstance(value, sympy.Expr) and value.is_number and value.has(sympy.I)
        )
        parts = (complex(value).real, complex(value).imag) if is_complex else (value, 0.0)
        real, imaginary = (float(checks.number(part, f"The value of {name}")) for part in parts)
        number = complex(real, imaginary) if imaginary else real
        if found.setdefault(name, number) != number:
            raise InputError(f"values gives {name} twice, as {found[name]:g} and as {number:g}.")
    return found


def unknown_numbers(given: Any) -> tuple[Expression, ...]:
    listed = list(given) if isinstance(given, Iterable) and not isinstance(given, str) else [given]
    for each in listed:
        if not isinstance(each, sympy.Symbol):
            raise InputError(f"unknowns must list SymPy symbols, not {reprlib.repr(each)}. Functions need no listing.")
    return tuple(listed)


def terms(given: Any, basis: Any) -> int | None:
    """By default, the number of trial functions if they are written out."""
    written = written_count(basis)
    if given is None and basis is not None and written is None:
        raise InputError("basis needs terms: without them the result is converged, and depends on no basis.")
    if given is None:
        return None if written is None else max(written, 1)
    return checks.whole(given, "terms", limits.FUNCTIONAL_SERIES_UNKNOWNS)


def periodic_tol(given: Any) -> float:
    tol = float(checks.positive(given, "tol"))
    if not _LEAST_PERIODIC_TOL <= tol < 1:
        raise InputError(f"tol must be from {_LEAST_PERIODIC_TOL:.0e} to below 1, not {tol:g}.")
    return tol


def varied(symbol: Any, principle: Principle) -> str:
    """The name of a symbol that can be varied continuously."""
    name = symbol_name(symbol, "symbol")
    if name not in principle.parameters:
        raise InputError(f"The model has no symbol {name}. {checks.suggestion(name, sorted(principle.parameters))}")
    if name in principle.held.geometry or any(name in part.geometry for part in principle.parts):
        raise InputError(
            f"{name} cannot be varied along a path, since it sets a point, a limit or a held coefficient. Scale "
            "the coordinate so that it stands in the density, or solve for each value with replace."
        )
    return name


def require_linear_and_constant(principle: Principle, call: str) -> None:
    for part in principle.in_motion:
        if not part.is_quadratic:
            raise InputError(f"{call} needs a linear model, and the {part.label} gives forces that are not linear.")
    if principle.varies_in_time(principle.held) or any(map(principle.varies_in_time, principle.in_motion)):
        raise InputError(
            f"{call} needs a model with no {principle.names.t} outside its fields. Write each load as its amplitude "
            "alone, as in P*w(4, t), and give P a complex value for a phase."
        )
