"""Read a case file: a beam and its loads as TOML or JSON. It holds data only, and nothing in it is evaluated."""

import dataclasses
import json
import math
import re
import reprlib
import tomllib
from collections.abc import Callable, Collection
from fractions import Fraction
from functools import partial
from typing import Any, NamedTuple

from ritz._properties import PROFILES
from ritz.beam import KEYWORDS, Beam, build
from ritz.bending import MomentCurvature
from ritz.errors import InputError
from ritz.files.schema import ALSO_CALLED, LAYERS, LOADS, PARTS, TABLES, VERSION, is_json
from ritz.files.text import located, read_text
from ritz.inputs import checks, limits
from ritz.inputs.units import read_quantity
from ritz.loads import Load
from ritz.output.tables import FilePath
from ritz.output.writing import as_path
from ritz.problem.load_cases import GroupedFactors, checked_factors, checked_groups
from ritz.problem.loading import Loading, as_tuple

_KEYS = (*KEYWORDS, "end", "loads", "cases", "combinations", "groups", "title", "version")
_WORDS = ("ends", "end", "units")
_INFINITE = {"inf": math.inf, "-inf": -math.inf}
_FRACTION = re.compile(r" *[+-]?\d{1,4000} */ *[1-9]\d{0,3999} *", re.ASCII)
_TOML_TEXT_OR_BRACKET = re.compile(
    r'"""(?s:\\.|[^\\])*?"""|\'\'\'(?s:.)*?\'\'\'|"(?:\\.|[^"\\\n])*+"?|\'[^\'\n]*+\'?|#.*|([\[\]{}])'
)
_JSON_TEXT_OR_BRACKET = re.compile(r'"(?s:\\.|[^"\\])*+"?|([\[\]{}])')
_UNQUOTED_VALUE = re.compile(
    r"""([\w"]+ *[=:] *)((?:[+-]?[\d.]+(?:[eE][+-]?\d+)? *(?![eE][+-]?\d)|(?!true|false|inf|nan|null))"""
    r"""[A-Za-z][^,}\]#"]*)"""
)
_UNQUOTED_NAME = re.compile(r"""\s*(?:\[\w+\.)?([^="\[\]]*[^\w\s=."\[\]-][^="\]]*|[\w.]+(?: +[\w.]+)+)\s*[=\]]""")
_FENCE = re.compile(r"\s*(?:```|~~~)[`~]*\s*\w*\s*")
_ODD_SPACE = re.compile("[\xa0\u2002-\u200a\u202f]")
_LONG_DOTTED_KEY = re.compile(rf"""(?:\.[ \t]*+(?:[\w-]++|\0)[ \t]*+){{{limits.FILE_NESTING}}}""")


class Case(NamedTuple):
    """A file has either `loads`, or load `cases` with the `factors` of their combinations."""

    beam: Beam
    loads: list[Load]
    title: str | None
    cases: dict[str, list[Load]]
    factors: dict[str, dict[str, float]]
    groups: dict[str, list[str]] | None = None


def read_case(path: FilePath) -> tuple[Beam, list[Load]]:
    """The (beam, loads) in a case file.

    Args:
        path: A TOML or JSON file.

    >>> ritz.write_case("rail.toml", ritz.Beam.infinite(EI=6400, k=4e4), ritz.PointLoad(110, at=0))
    >>> ritz.read_case("rail.toml")
    (Beam.infinite(EI=6400.0, k=40000.0), [PointLoad(value=110.0, at=0.0)])
    """
    case = load_case(path)
    if case.cases:
        raise InputError(f"{path}: holds load cases and their combinations. Open it with read_combinations.")
    return case.beam, case.loads


def read_combinations(path: FilePath) -> tuple[Beam, dict[str, list[Load]], dict[str, dict[str, float]]]:
    """The (beam, cases, factors) in a case file, as `combinations` takes them. The factors carry any groups along.

    Args:
        path: A TOML or JSON file.

    >>> beam = ritz.Beam(length=10, EI=1, k=4)
    >>> ritz.write_case("slab.toml", beam, {"dead": ritz.UniformLoad(2)}, factors={"ultimate": {"dead": 1.35}})
    >>> list(ritz.combinations(*ritz.read_combinations("slab.toml")))
    ['ultimate']
    """
    case = load_case(path)
    if not case.cases:
        raise InputError(f"{path}: has no cases and combinations. Open it with read_case.")
    return case.beam, case.cases, GroupedFactors(case.factors, case.groups) if case.groups else case.factors


def load_case(path: FilePath, places_loads: bool = True) -> Case:
    """Unless it `places_loads`, they are not checked against the beam: they may move, or its soil be replaced."""
    file = as_path(path)
    with located(str(file)):
        text = _unfenced(read_text(file))
        case = parse_case(text, is_json(file, text), places_loads)

    def from_the_file(loads: list[Load]) -> list[Load]:
        return [load.traced(source=file.name) for load in loads]

    return case._replace(
        loads=from_the_file(case.loads), cases={name: from_the_file(each) for name, each in case.cases.items()}
    )


def _unfenced(text: str) -> str:
    """The text without a Markdown fence around the whole of it. Its lines keep their numbers."""
    lines = text.rstrip().split("\n")
    first = next(number for number, line in enumerate(lines) if line.strip())
    if first == len(lines) - 1 or not (_FENCE.fullmatch(lines[first]) and _FENCE.fullmatch(lines[-1])):
        return text
    return "\n".join([""] * (first + 1) + lines[first + 1 : -1])


def _with_plain_spaces(text: str, as_json: bool) -> str:
    """The text with plain spaces for the no-break ones of a pasted file. Those inside its strings are kept."""
    if not _ODD_SPACE.search(text):
        return text
    strings = (_JSON_TEXT_OR_BRACKET if as_json else _TOML_TEXT_OR_BRACKET).pattern
    return re.sub(f"{strings}|{_ODD_SPACE.pattern}", lambda found: found[0] if found[0].strip() else " ", text)


def parse_case(text: str, as_json: bool, places_loads: bool = True) -> Case:
    text = _with_plain_spaces(text, as_json)
    _require_shallow(text, as_json)
    try:
        document = (
            json.loads(text, object_pairs_hook=_without_repeats, strict=False) if as_json else tomllib.loads(text)
        )
    except InputError:
        raise
    except ValueError as problem:
        raise InputError(
            f"is not valid {'JSON' if as_json else 'TOML'}: {problem}.{_remedy(text, str(problem), as_json)}"
        ) from None
    return _case(document, places_loads)


def _remedy(text: str, complaint: str, as_json: bool) -> str:
    """For the usual slip on the line that the parser stopped at: text without its quotes."""
    place = re.search(r"line (\d+)", complaint)
    lines = text.split("\n")
    line = lines[min(int(place[1]), len(lines)) - 1 if place else -1][:200] if text.strip() else ""
    line = line or text.rstrip().rpartition("\n")[2][:200]
    if any(map(_FENCE.fullmatch, lines)):
        return " It holds a Markdown fence. Keep only the lines between the two fences."
    if re.search("[“”‘’]", line):
        return ' Text needs plain quotes, as in "free", and not those of a word processor.'
    if bare := _UNQUOTED_VALUE.search(line):
        return f' Text, and a number with its unit, need quotes: {bare[1]}"{bare[2].strip()}".'
    if not as_json and (name := _UNQUOTED_NAME.match(line)):
        return f' A name with signs or spaces needs quotes: "{name[1].strip()}".'
    if re.search(r"= *[+-]?\d+,\d+ *$", line):
        return " Write a number with a decimal point, and without commas."
    return ""


def _require_shallow(text: str, as_json: bool) -> None:
    """The parsers recurse, so depth is checked first, on the text without its strings and comments."""
    plain = (_JSON_TEXT_OR_BRACKET if as_json else _TOML_TEXT_OR_BRACKET).sub(lambda match: match[1] or "\0", text)
    depth = deepest = 0
    for bracket in re.finditer(r"[\[\]{}]", plain):
        depth += 1 if bracket[0] in "[{" else -1
        if (deepest := max(deepest, depth)) > limits.FILE_NESTING:
            break
    if deepest > limits.FILE_NESTING or _LONG_DOTTED_KEY.search(plain):
        raise InputError(f"is nested deeper than the limit of {limits.FILE_NESTING} levels.")


def _without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    table: dict[str, Any] = {}
    for key, value in pairs:
        if key in table:
            raise InputError(f"The key {key!r} is given twice.")
        table[key] = value
    return table


def _table(given: Any, keys: Collection[str]) -> dict[str, Any]:
    """The table with its keys spelled as in `keys`."""
    if not isinstance(given, dict):
        raise InputError(f"Expected a table of keys and values, not {reprlib.repr(given)}.")
    return _without_repeats([(checks.choice(key, "key", keys), value) for key, value in given.items()])


def _value(key: str, given: Any, may_be_a_pair: bool = False) -> Any:
    """With its profile built, and text such as "30 GPa" read as a quantity."""
    if key == "name":
        return given
    with located(key):
        if key in PROFILES and isinstance(given, list) and not may_be_a_pair:
            raise InputError(
                'A property that varies needs its kind, as in {kind = "steps", x = [4], values = [1, 2]} or {kind = '
                f'"linear", x = [0, 10], values = [1, 2]}}, not the bare list {reprlib.repr(given)}.'
            )
        if isinstance(given, dict) and (key in PROFILES or key == "function"):
            return _tagged("kind", TABLES, given)
        return _quantities(given)


def _quantities(given: Any) -> Any:
    if isinstance(given, list):
        return [_quantities(item) for item in given]
    given = _ODD_SPACE.sub(" ", given) if isinstance(given, str) else given
    if isinstance(given, str) and _FRACTION.fullmatch(given):
        return Fraction(given.replace(" ", ""))
    if isinstance(given, str) and re.match(r"\s*[+-]?\.?\d", given):
        return read_quantity(given)
    return _INFINITE.get(given, given) if isinstance(given, str) else given


def _record(kind: Any, given: Any) -> Any:
    fields = [field for field in dataclasses.fields(kind) if field.init]
    names = [field.name for field in fields]
    for key in given if isinstance(given, dict) else ():
        if (
            key in _KEYS
            and key.lower() not in map(str.lower, names)
            and key != "end"
            and not (key == "k" and kind is PARTS["supports"])
        ):
            raise InputError(
                f"The key {key!r} belongs to the beam. In TOML, all that follows a [[heading]] belongs to that entry, "
                "so move the line above the first heading."
            )
    table = _table(given, names)
    for field in fields:
        if field.default is dataclasses.MISSING and field.name not in table:
            raise InputError(f"The key {field.name!r} is missing.")
    return kind(**{key: _value(key, value, may_be_a_pair=True) for key, value in table.items()})


def _tagged(tag: str, kinds: dict[str, Any], given: Any) -> Any:
    """A record whose key `tag` says which of `kinds` it is."""
    tags = [key for key in given if key.strip().lower() == tag] if isinstance(given, dict) else []
    if len(tags) != 1:
        raise InputError(f"Expected a table with one key {tag!r} ({', '.join(kinds)}), not {reprlib.repr(given)}.")
    rest = {key: value for key, value in given.items() if key != tags[0]}
    return _record(kinds[checks.choice(_known_name(given[tags[0]], kinds), tag, kinds)], rest)


def _known_name(given: Any, kinds: dict[str, Any]) -> Any:
    """The name of the kind that is meant by such as "API sand", "PointLoad" or "moment", or else what was given."""

    def letters(text: str) -> str:
        return re.sub(r"[\W_]", "", text).lower()

    spellings = {letters(text): name for name, kind in kinds.items() for text in (name, kind.__name__)}
    spellings |= {other: name for other, name in ALSO_CALLED.items() if name in kinds}
    return spellings.get(letters(given), given) if isinstance(given, str) else given


def _each(given: Any, key: str, make: Callable[[Any], Any]) -> list[Any]:
    if not isinstance(given, list):
        raise InputError(f"{key} must be a list of tables (in TOML, [[{key}]]), not {reprlib.repr(given)}.")
    limits.require(len(given), limits.LOADS, f"The number of {key}", "Spread them out as a table or a stiffness.")
    items = []
    for number, item in enumerate(given, 1):
        with located(f"{key}, entry {number}"):
            items.append(make(item))
    return items


def _case(document: Any, places_loads: bool) -> Case:
    # The version comes first, since a later format may have keys that this one does not know.
    for key, version in document.items() if isinstance(document, dict) else ():
        if key.strip().lower() == "version" and (
            isinstance(version, bool) or version not in (VERSION, str(VERSION), f"{VERSION}.0")
        ):
            raise InputError(f"version is {reprlib.repr(version)}, but this ritz reads only version = {VERSION}.")
    keys = _table(document, _KEYS)
    keys.pop("version", None)
    title, loads, cases, factors = (keys.pop(key, None) for key in ("title", "loads", "cases", "combinations"))
    if title is not None and not isinstance(title, str):
        raise InputError(f"title must be text, not {reprlib.repr(title)}.")
    groups = keys.pop("groups", None)
    beam = _beam(keys)
    if groups is not None and factors is None:
        raise InputError("groups lists combinations, and the file has none.")
    if cases is None and factors is None:
        return Case(beam, _loads(beam, [] if loads is None else loads, "loads", places_loads), title, {}, {})
    if loads or cases is None or factors is None:
        raise InputError("A file has either loads, or both cases and combinations. Put every load in a case.")
    factors = checked_factors(cases, _factors(_undotted(factors)), "combinations")
    return Case(
        beam,
        [],
        title,
        {name: _loads(beam, each, f"cases.{name}", places_loads) for name, each in cases.items()},
        factors,
        None if groups is None else checked_groups(factors, groups),
    )


def _undotted(combinations: Any) -> Any:
    """TOML reads an unquoted 1.4D as the table "4D" inside the table "1". Such names are joined again."""
    if not isinstance(combinations, dict):
        return combinations
    rows = list[tuple[str, Any]]()
    for name, row in combinations.items():
        is_dotted = isinstance(row, dict) and row and all(isinstance(inner, dict) for inner in row.values())
        rows += [(f"{name}.{rest}", inner) for rest, inner in _undotted(row).items()] if is_dotted else [(name, row)]
    return _without_repeats(rows)


def _factors(given: Any) -> Any:
    """The factors of a combination, with any fractions among them read."""
    if isinstance(given, dict):
        return {name: _factors(item) for name, item in given.items()}
    return _quantities(given) if isinstance(given, str) and _FRACTION.fullmatch(given) else given


def _loads(beam: Beam, given: Any, key: str, places_loads: bool) -> list[Load]:
    loads = _each(given, key, partial(_tagged, "type", LOADS))
    with located(key):
        return list(Loading.with_axial(beam, loads).given if places_loads else as_tuple(loads, beam))


def _beam(keys: dict[str, Any]) -> Beam:
    if "length" in keys and "end" in keys:
        raise InputError("The key 'end' is for a semi-infinite beam, which has no length. Did you mean 'ends'?")
    if ("length" in keys) != ("ends" in keys):
        missing = "ends" if "length" in keys else "length"
        raise InputError(f"The key {missing!r} is missing: a finite beam needs length and ends.")
    makers = {key: partial(_record, kind) for key, kind in PARTS.items()} | {"soil": partial(_tagged, "type", LAYERS)}
    makers["bending"] = partial(_record, MomentCurvature)
    if isinstance(keys.get("bending"), dict):
        keys["bending"] = [keys["bending"]]
    return build(
        {
            key: _each(value, key, makers[key]) if key in makers else value if key in _WORDS else _value(key, value)
            for key, value in keys.items()
        }
    )
