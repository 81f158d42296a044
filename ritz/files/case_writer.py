"""Write a case file."""

import dataclasses
import json
import math
import re
from collections.abc import Mapping, Sequence
from typing import Any

from ritz.beam import Beam, keywords, require_beam
from ritz.bending import MomentCurvature
from ritz.errors import InputError
from ritz.files.casefile import parse_case
from ritz.files.schema import LAYERS, LOADS, PARTS, TABLES, VERSION, is_json
from ritz.inputs import limits
from ritz.numerics.precision import ExactFloat
from ritz.output.tables import FilePath, saved
from ritz.output.writing import as_path
from ritz.problem.load_cases import checked_factors, groups_of
from ritz.problem.loading import Loading, Loads

_TAGS: dict[type, dict[str, str]] = {
    **{kind: {} for kind in (*PARTS.values(), MomentCurvature)},
    **{kind: {"type": name} for kinds in (LOADS, LAYERS) for name, kind in kinds.items()},
    **{kind: {"kind": name} for name, kind in TABLES.items()},
}


def write_case(
    path: FilePath,
    beam: Beam,
    loads: Loads | Mapping[str, Any] = (),
    *,
    factors: Mapping[str, Any] | None = None,
    title: str | None = None,
    groups: Mapping[str, Sequence[str]] | None = None,
) -> None:
    """Save a problem, so that `read_case` or `read_combinations` reads it back equal. A Python function cannot be
    saved.

    Args:
        path: The file. It is JSON if the name ends in .json, and else TOML.
        beam: The beam.
        loads: One load or several. With `factors`, it is the loads of each case, by name.
        factors: For each combination, by its name, the factor on each case that it has.
        title: The heading of the problem's sheets and plots.
        groups: Lists of combinations, by name.

    >>> beam = ritz.Beam(length=10, EI=1, k=ritz.PiecewiseConstant([4], [0, 9]))
    >>> ritz.write_case("beam.json", beam, ritz.PointLoad(1, at=5))
    >>> ritz.read_case("beam.json")[0] == beam
    True
    """
    require_beam(beam)
    document = {"version": VERSION, **({} if title is None else {"title": title}), **keywords(beam)}
    if factors is None and not isinstance(loads, Mapping):
        document["loads"] = Loading.with_axial(beam, loads).given
    else:
        cases: Any = loads
        document["combinations"] = checked_factors(cases, factors)
        document["cases"] = {name: Loading.with_axial(beam, each).given for name, each in cases.items()}
    if groups := groups_of(factors, groups):
        document["groups"] = groups
    as_json = is_json(as_path(path))
    data = {key: _plain(value, key, as_json) for key, value in document.items()}
    text = json.dumps(data, indent=1) + "\n" if as_json else _as_toml(data)
    limits.require(len(text.encode(errors="replace")), limits.FILE_BYTES, "The size of the file", "Thin its tables.")
    parse_case(text, as_json)  # Nothing is written that could not be opened.
    saved(text, path, "TOML or JSON")


def _plain(value: Any, name: str, as_json: bool) -> Any:
    if isinstance(value, ExactFloat):  # A float would lose the digits that `digits` works with.
        return f"{value.exact.numerator}/{value.exact.denominator}"
    if isinstance(value, float):
        return str(float(value)) if as_json and math.isinf(value) else float(value)
    if isinstance(value, str | int):
        return value
    if isinstance(value, list | tuple):
        return [_plain(item, name, as_json) for item in value]
    if isinstance(value, dict):
        return {key: _plain(item, name, as_json) for key, item in value.items()}
    if type(value) not in _TAGS:
        kind = "a Python function" if callable(value) else f"the Python class {type(value).__name__}"
        raise InputError(f"{name} holds {kind}, which a case file cannot. Give it as a table.")
    return _TAGS[type(value)] | {
        field.name: _plain(given, f"The {type(value).__name__}", as_json)
        for field in dataclasses.fields(value)
        if field.init and ((given := getattr(value, field.name)) != field.default or isinstance(given, ExactFloat))
    }


def _as_toml(data: dict[str, Any]) -> str:
    def lines(table: Mapping[str, Any]) -> list[str]:
        return [f"{_key(key)} = {_inline(value)}" for key, value in table.items()]

    lists = {key: data.pop(key) for key in ("bending", "soil", *PARTS, "loads") if data.get(key)}
    cases = data.pop("cases", {})
    combinations = data.pop("combinations", None)
    groups = data.pop("groups", None)
    blocks = [lines(data), *([f"[[{key}]]", *lines(item)] for key, items in lists.items() for item in items)]
    if combinations:
        listed = [
            f"{_key(name)} = [{''.join(f'{chr(10)}    {_inline(load)},' for load in each)}\n]"
            for name, each in cases.items()
        ]
        blocks += [["[cases]", *listed], ["[combinations]", *lines(combinations)]]
    if groups:
        blocks.append(["[groups]", *lines(groups)])
    return "\n\n".join("\n".join(block) for block in blocks) + "\n"


def _key(key: str) -> str:
    return key if re.fullmatch(r"[A-Za-z0-9_-]+", key) else _inline(key)


def _inline(value: Any) -> str:
    if isinstance(value, dict):
        return "{" + ", ".join(f"{_key(key)} = {_inline(item)}" for key, item in value.items()) + "}"
    if isinstance(value, list):
        return f"[{', '.join(map(_inline, value))}]"
    # JSON's text and booleans are TOML's too, but for the one control character that JSON lets through.
    return repr(value) if isinstance(value, float) else json.dumps(value, ensure_ascii=False).replace("\x7f", r"\u007f")
