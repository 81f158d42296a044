"""Measured deflections from a CSV file. What can be read in two ways is refused, with both ways named."""

import difflib
import math
import re
import warnings
from typing import NamedTuple

import numpy as np

from ritz.errors import InputError
from ritz.files.delimited import NEEDED, NUMBER, Header, TextRow, find_header, rows
from ritz.files.text import located, read_text
from ritz.inputs.units import LENGTH, Units, length_unit
from ritz.numerics.values import Array
from ritz.output.tables import FilePath
from ritz.output.writing import as_path
from ritz.problem.readings import Readings

_COLUMNS = (*NEEDED, "sigma")
_COULD_BE_GROUPED = re.compile(r"[+-]?[1-9]\d{0,2}[.,]\d{3}")
_WHOLE = re.compile(r"[+-]?\d+")
_UNIT = re.compile(r"[(\[]?\s*(?:[kcdmuµμn]?m|in|inch|inches|ft|feet|mils?)\.?\s*[)\]]?|[(\[]\D*[)\]]|-?", re.I)


class TextCell(NamedTuple):
    line: int
    column: str
    text: str


def read_readings(path: FilePath, units: str | None = None) -> Readings:
    """The columns x, deflection and, if it is there, sigma; converted to the beam's `units`, if it has them."""
    file = as_path(path)
    with located(str(file)):
        lines = read_text(file).replace("\xa0", " ").replace("−", "-").split("\n")
        header = find_header(lines)
        data_rows = list(rows(lines, header))
        places = _places(header)
        named = {name: header.labels[i][len(name) :].strip(" \n/()[]") for name, i in places.items()}
        if data_rows and all(_UNIT.fullmatch(cell) for cell in _picked(data_rows[0], places).values()):
            named = {
                name: named[name] or cell.strip(" ()[].-") for name, cell in _picked(data_rows.pop(0), places).items()
            }
        _require_whole_rows(data_rows, header, places)
        cells = _cells(data_rows, places)
        if not cells:
            raise InputError(f"has no readings below its header on line {header.line}.")
        numbers = as_numbers(cells, header.delimiter)
        used = {cell.column for cell in cells}
        factors = _factors({name: named[name] for name in places if name in used}, units, f"{file}: ", header.line)
    columns = {name: numbers[[cell.column == name for cell in cells]] * factor for name, factor in factors.items()}
    return Readings(columns["x"], columns["deflection"], columns.get("sigma"))


def _places(header: Header) -> dict[str, int]:
    names = header.names
    for name in names:
        if name in _COLUMNS and names.count(name) > 1:
            raise InputError(f"line {header.line}: there are two columns named {name!r}.")
        if "sigma" not in names and difflib.get_close_matches(name, ["sigma"], cutoff=0.75):
            raise InputError(f"line {header.line}: unknown column {name!r}. Did you mean 'sigma'?")
    return {name: names.index(name) for name in _COLUMNS if name in names}


def _picked(row: TextRow, places: dict[str, int]) -> dict[str, str]:
    return {name: row.cells[i] if i < len(row.cells) else "" for name, i in places.items()}


def _require_whole_rows(data_rows: list[TextRow], header: Header, places: dict[str, int]) -> None:
    """Refuse a row whose cells may have slipped into other columns."""
    names = header.names
    last = max(places[name] for name in NEEDED)
    following = next((i for i in range(last + 1, len(names)) if names[i] not in _COLUMNS), len(names))

    def has_number(cells: list[str]) -> bool:
        return following < len(cells) and bool(NUMBER.fullmatch(cells[following]))

    # A further column is one of numbers if it has a number beside a reading that is written with a point.
    is_numeric = any(has_number(cells) and "." in cells[places["deflection"]] for _, cells in data_rows)
    has_numbers = any(has_number(cells) for _, cells in data_rows)
    for line, cells in data_rows:
        wordy = header.delimiter == " " and names[-1] not in _COLUMNS
        if not wordy and any(text and (i >= len(names) or not names[i]) for i, text in enumerate(cells) if i > last):
            raise InputError(
                f"line {line} has more cells than the header has names. If its commas are decimal commas, separate "
                "the columns with semicolons."
            )
        if header.delimiter == " " and 1 < len(cells) < len(names) and (has_numbers or len(cells) <= last):
            raise InputError(f"line {line} is short of a cell, and with spaces between columns it is ambiguous which.")
        for i in reversed(range(following)) if header.delimiter == "," and has_number(cells) and not is_numeric else ():
            if (
                i in places.values()
                and _WHOLE.fullmatch(cells[i])
                and cells[i + 1].isdigit()
                and (i >= last or "." in cells[following] or cells[last] == "0")
            ):
                raise InputError(
                    f"line {line} is ambiguous: {cells[i]},{cells[i + 1]} could be one number with a decimal comma, or "
                    f"two cells. Write the {names[i]} with a decimal point, or separate the columns with semicolons."
                )


def _cells(data_rows: list[TextRow], places: dict[str, int]) -> list[TextCell]:
    """Less the stations that were not read, and less a sigma column that is empty throughout."""
    read = [
        (row.line, picked)
        for row in data_rows
        if (picked := _picked(row, places))["deflection"] or (picked["x"] and not NUMBER.fullmatch(picked["x"]))
    ]
    has_sigma = any(picked.get("sigma") for _, picked in read)
    return [
        TextCell(line, name, text)
        for line, picked in read
        for name, text in picked.items()
        if has_sigma or name in NEEDED
    ]


def as_numbers(cells: list[TextCell], delimiter: str) -> Array:
    """One decimal mark serves the whole file. A number such as 1,234 is read only if another shows which it is."""
    for line, column, text in cells:
        if not NUMBER.fullmatch(text) or not math.isfinite(float(text.replace(",", "."))):
            shown = f"is {text[:40]!r}, which is not a plain number" if text else "is empty"
            raise InputError(f"line {line}: {column} {shown}. Write it without units or thousands separators.")
    points, commas = ([cell for cell in cells if mark in cell.text] for mark in ".,")
    if points and commas:
        raise InputError(
            f"line {commas[0].line} has {commas[0].text!r} and line {points[0].line} has {points[0].text!r}, so it is "
            "ambiguous which mark is the decimal one. Use one, and no thousands separators."
        )
    ambiguous = commas or (points if delimiter == ";" else [])
    if ambiguous and all(_COULD_BE_GROUPED.fullmatch(cell.text) for cell in ambiguous):
        raise _grouped(ambiguous[0])
    for name in dict.fromkeys(cell.column for cell in cells) if delimiter != "," else ():
        # 500 beside 1.000 and 1.500: whatever wrote three decimals for these would have written 500.000.
        marked = [cell for cell in points + commas if cell.column == name]
        bare = any(cell.column == name and re.fullmatch(r"[+-]?[1-9]\d\d", cell.text) for cell in cells)
        few = any(cell.column == name and _WHOLE.fullmatch(cell.text) and int(cell.text) for cell in cells)
        witnesses = marked if bare else points + commas
        if marked and few and all(_COULD_BE_GROUPED.fullmatch(cell.text) for cell in witnesses):
            raise _grouped(marked[0])
    return np.array([float(cell.text.replace(",", ".")) for cell in cells])


def _grouped(cell: TextCell) -> InputError:
    return InputError(
        f"line {cell.line}: {cell.text!r} is ambiguous, since its mark could be a decimal one or separate thousands. "
        "Add a trailing zero to one decimal, or remove the separators."
    )


def _factors(named: dict[str, str], units: str | None, place: str, line: int) -> dict[str, float]:
    """What takes each column from the unit that its header names to the beam's."""
    given = {unit.lower() for unit in named.values()} - {""}
    factors = dict.fromkeys(named, 1.0)
    if units is None and len(given) > 1:
        raise InputError(
            f"line {line}: the columns are in different units ({', '.join(sorted(given))}). Give the case its units, "
            'as in units = "kN m", and they are converted.'
        )
    for name, unit in named.items() if units else ():
        if unit and (length := length_unit(unit)) is None:
            raise InputError(f"line {line}: the unit of {name}, {unit!r}, is not a length.")
        factors[name] = Units.named(units).convert(length, LENGTH, name) if unit else 1.0
    bare = [name for name, unit in named.items() if not unit]
    if bare and given and (units is None or set(factors.values()) != {1.0}):
        taken = (
            f"taken to be in {Units.named(units).length}"
            if units
            else "nothing is converted, since the case has no units"
        )
        warnings.warn(
            f"{place}one column is in {given.pop()}, but {' and '.join(bare)} has no unit: {taken}.", stacklevel=3
        )
    return factors
