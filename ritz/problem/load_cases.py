"""Load cases, and the factors that combine them."""

import reprlib
from collections.abc import Collection, Iterable, Mapping
from typing import Any

from ritz.errors import InputError
from ritz.inputs import checks
from ritz.loads import Load


class GroupedFactors(dict[str, dict[str, float]]):
    """The factors of a case file with its `groups`, so that both pass through calls that take the factors alone."""

    def __init__(self, factors: dict[str, dict[str, float]], groups: dict[str, list[str]]) -> None:
        super().__init__(factors)
        self.groups = groups


def groups_of(factors: Any, groups: Any) -> dict[str, list[str]]:
    """The groups that are given, or else those that came with the factors, less any combinations since removed."""
    if groups is not None:
        return checked_groups(factors or (), groups)
    carried = factors.groups if isinstance(factors, GroupedFactors) else {}
    kept = {name: [member for member in members if member in factors] for name, members in carried.items()}
    return {name: members for name, members in kept.items() if members}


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


def checked_groups(combinations: Collection[str], groups: Any) -> dict[str, list[str]]:
    """The names of the combinations in each group."""
    if not isinstance(groups, Mapping) or not all(isinstance(name, str) for name in groups):
        raise InputError(f"groups must map names to lists of combinations, not {reprlib.repr(groups)}.")
    checked = {}
    for name, given in groups.items():
        members = [given] if isinstance(given, str) else list(given) if isinstance(given, Iterable) else []
        if not members or not all(isinstance(member, str) for member in members):
            raise InputError(f"The group {name!r} must list one or more combinations, not {reprlib.repr(given)}.")
        for member in members:
            if member not in combinations:
                advice = checks.suggestion(member, combinations) if combinations else "There are no combinations."
                raise InputError(f"The group {name!r} names the unknown combination {member!r}. {advice}")
        checked[name] = list(dict.fromkeys(members))
    return checked


def factored(cases: Mapping[str, Any], row: Mapping[str, float]) -> list[Load]:
    return [(load * factor).traced(case=case) for case, factor in row.items() if factor for load in cases[case]]
