"""Load cases, and the factors that combine them."""

import reprlib
from collections.abc import Mapping
from typing import Any

from ritz.errors import InputError
from ritz.inputs import checks
from ritz.loads import Load


def checked_factors(cases: Mapping[str, Any], factors: Any, called: str = "factors") -> dict[str, dict[str, float]]:
    for label, given in (("cases", cases), (called, factors)):
        if not isinstance(given, Mapping) or not given or not all(isinstance(name, str) for name in given):
            kind = "their loads" if label == "cases" else "the factor on each case"
            raise InputError(f"{label} must map one or more names to {kind}, not {reprlib.repr(given)}.")
    for name, row in factors.items():
        if not isinstance(row, Mapping):
            raise InputError(f"The combination {name!r} must map cases to factors, not {reprlib.repr(row)}.")
        for case in row:
            if case not in cases:
                raise InputError(
                    f"The combination {name!r} names the unknown case {case!r}. {checks.suggestion(case, cases)}"
                )
    return {
        name: {case: checks.number(factor, f"The factor on {case!r} in {name!r}") for case, factor in row.items()}
        for name, row in factors.items()
    }


def factored(cases: Mapping[str, Any], row: Mapping[str, float]) -> list[Load]:
    return [(load * factor).traced(case=case) for case, factor in row.items() if factor for load in cases[case]]
