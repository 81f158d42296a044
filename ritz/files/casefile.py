"""Case files: a beam and its loads as TOML or JSON. They hold data only, and nothing in them is evaluated."""

import dataclasses
import json
import os
import re
import reprlib
import tomllib
from collections.abc import Callable, Collection
from typing import Any, NamedTuple

from ritz.beam import KEYWORDS, Beam
from ritz.errors import InputError
from ritz.files.text import located, read_text
from ritz.inputs import checks, limits
from ritz.loads import Couple, DistributedLoad, Kink, LinearLoad, Load, Offset, PointLoad, Thermal, UniformLoad
from ritz.output.writing import as_path
from ritz.problem.loading import Loading
from ritz.profiles import PiecewiseConstant, PiecewiseLinear
from ritz.supports import Support

VERSION = 1

_LOADS: dict[str, Any] = {
    "point": PointLoad,
    "couple": Couple,
    "kink": Kink,
    "offset": Offset,
    "uniform": UniformLoad,
    "linear": LinearLoad,
    "distributed": DistributedLoad,
    "thermal": Thermal,
}
_PROFILES: dict[str, Any] = {"steps": PiecewiseConstant, "linear": PiecewiseLinear}
_MAY_VARY = ("EI", "E", "I", "k", "modulus", "mass", "function")
_KEYS = (*KEYWORDS, "end", "loads", "title", "version")
_TEXT_OR_BRACKET = re.compile(
    r'"""(?s:\\.|[^\\])*?"""|\'\'\'(?s:.)*?\'\'\'|"(?:\\.|[^"\\\n])*+"?|\'[^\'\n]*+\'?|#.*|([\[\]{}])'
)
_LONG_DOTTED_KEY = re.compile(rf"""(?:\.[ \t]*+(?:[\w-]++|\0)[ \t]*+){{{limits.FILE_NESTING}}}""")


class Case(NamedTuple):
    beam: Beam
    loads: list[Load]
    title: str | None


def read_case(path: str | os.PathLike[str]) -> tuple[Beam, list[Load]]:
    """The (beam, loads) in a TOML or JSON case file."""
    case = load_case(path)
    return case.beam, case.loads


def load_case(path: str | os.PathLike[str]) -> Case:
    file = as_path(path)
    with located(str(file)):
        return _build(_parse(read_text(file), file.suffix.lower()))


def _parse(text: str, suffix: str) -> Any:
    _require_shallow(text)
    is_json = suffix == ".json" or (suffix != ".toml" and text.lstrip().startswith("{"))
    try:
        return json.loads(text, object_pairs_hook=_without_repeats, strict=False) if is_json else tomllib.loads(text)
    except InputError:
        raise
    except ValueError as problem:
        raise InputError(f"is not valid {'JSON' if is_json else 'TOML'}: {problem}.") from None


def _require_shallow(text: str) -> None:
    """The parsers recurse, so depth is checked first, on the text without its strings and comments."""
    plain = _TEXT_OR_BRACKET.sub(lambda match: match[1] or "\0", text)
    depth = deepest = 0
    for bracket in re.finditer(r"[\[\]{}]", plain):
        depth += 1 if bracket[0] in "[{" else -1
        if (deepest := max(deepest, depth)) > limits.FILE_NESTING:
            break
    if deepest > limits.FILE_NESTING or _LONG_DOTTED_KEY.search(plain):
        raise InputError(f"is nested deeper than the limit of {limits.FILE_NESTING} levels.")


def _without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    found: dict[str, Any] = {}
    for key, value in pairs:
        if key in found:
            raise InputError(f"The key {key!r} is given twice.")
        found[key] = value
    return found


def _table(given: Any, keys: Collection[str]) -> dict[str, Any]:
    """The table with its keys spelled as in `keys`, and its profiles built."""
    if not isinstance(given, dict):
        raise InputError(f"Expected a table of keys and values, not {reprlib.repr(given)}.")
    found = _without_repeats([(checks.choice(key, "key", keys), value) for key, value in given.items()])
    for key, value in found.items():
        if key in _MAY_VARY and isinstance(value, dict):
            with located(key):
                found[key] = _tagged(value, "kind", _PROFILES)
    return found


def _record(kind: Any, given: Any) -> Any:
    fields = dataclasses.fields(kind)
    found = _table(given, [field.name for field in fields])
    for field in fields:
        if field.default is dataclasses.MISSING and field.name not in found:
            raise InputError(f"The key {field.name!r} is missing.")
    return kind(**found)


def _tagged(given: Any, tag: str, kinds: dict[str, Any]) -> Any:
    """A record whose key `tag` says which of `kinds` it is."""
    tags = [key for key in given if key.strip().lower() == tag] if isinstance(given, dict) else []
    if len(tags) != 1:
        raise InputError(f"Expected a table with one key {tag!r} ({', '.join(kinds)}), not {reprlib.repr(given)}.")
    rest = {key: value for key, value in given.items() if key != tags[0]}
    return _record(kinds[checks.choice(given[tags[0]], tag, kinds)], rest)


def _each(given: Any, key: str, build: Callable[[Any], Any]) -> list[Any]:
    if not isinstance(given, list):
        raise InputError(f"{key} must be a list of tables (in TOML, [[{key}]]), not {reprlib.repr(given)}.")
    limits.require(len(given), limits.LOADS, f"The number of {key}", "Spread them out as a table or a stiffness.")
    found = []
    for number, item in enumerate(given, 1):
        with located(f"{key}, entry {number}"):
            found.append(build(item))
    return found


def _build(document: Any) -> Case:
    # The version comes first, since a later format may have keys that this one does not know.
    for key, version in document.items() if isinstance(document, dict) else ():
        if key.strip().lower() == "version" and (isinstance(version, bool) or version != VERSION):
            raise InputError(f"version is {reprlib.repr(version)}, but this ritz reads version {VERSION} only.")
    keys = _table(document, _KEYS)
    keys.pop("version", None)
    title = keys.pop("title", None)
    if title is not None and not isinstance(title, str):
        raise InputError(f"title must be text, not {reprlib.repr(title)}.")
    loads = _each(keys.pop("loads", []), "loads", lambda given: _tagged(given, "type", _LOADS))
    if "supports" in keys:
        keys["supports"] = _each(keys["supports"], "supports", lambda given: _record(Support, given))
    beam = _beam(keys)
    with located("loads"):
        Loading(beam, loads)
    return Case(beam, loads, title)


def _beam(keys: dict[str, Any]) -> Beam:
    if "length" in keys and "end" in keys:
        raise InputError("The key 'end' is for a semi-infinite beam, which has no length. Did you mean 'ends'?")
    if ("length" in keys) != ("ends" in keys):
        raise InputError(
            f"The key {'ends' if 'length' in keys else 'length'!r} is missing: a finite beam needs length and ends."
        )
    build: Callable[..., Beam] = Beam if "length" in keys else Beam.semi_infinite if "end" in keys else Beam.infinite
    return build(**keys)
