"""Measured deflections from a CSV file, as a spreadsheet or a person saves it."""

import csv
import difflib
import math
import os
import re
from typing import NamedTuple

import numpy as np

from ritz.errors import InputError
from ritz.files.text import located, read_text
from ritz.numerics.values import Array
from ritz.output.writing import as_path

_COLUMNS = ("x", "deflection", "sigma")
_DELIMITERS = ",;\t| "
_NUMBER = re.compile(r"[+-]?(\d+[.,]?\d*|[.,]\d+)([eE][+-]?\d+)?", re.ASCII)
_COULD_BE_GROUPED = re.compile(r"[+-]?[1-9]\d{0,2}[.,]\d{3}")
_HEADER_WITHIN = 50


class Readings(NamedTuple):
    x: Array
    deflection: Array
    sigma: Array | None


class _Cell(NamedTuple):
    line: int
    column: str
    text: str


def read_readings(path: str | os.PathLike[str]) -> Readings:
    """The columns x, deflection and, if it is there, sigma. Other columns are left alone."""
    file = as_path(path)
    with located(str(file)):
        lines = read_text(file).replace("\xa0", " ").replace("−", "-").split("\n")
        try:
            start, delimiter, names = _header(lines)
            cells = _cells(lines, start, delimiter, names)
        except csv.Error as problem:
            raise InputError(f"is not valid CSV: {problem}.") from None
        if not cells:
            raise InputError(f"has no readings below its header on line {start}.")
        numbers = _numbers(cells, delimiter)
    columns = {name: numbers[[cell.column == name for cell in cells]] for name in _COLUMNS}
    return Readings(columns["x"], columns["deflection"], columns["sigma"] if "sigma" in names else None)


def _split(line: str, delimiter: str) -> list[str]:
    return [
        cell.strip() for cell in next(csv.reader([line.strip(" ")], delimiter=delimiter, skipinitialspace=True), [])
    ]


def _header(lines: list[str]) -> tuple[int, str, list[str]]:
    """The header's line number, the delimiter and the column names. Whatever stands above it is a title."""
    filled = [(number, line) for number, line in enumerate(lines, 1) if line.strip(_DELIMITERS)][:_HEADER_WITHIN]
    for delimiter in _DELIMITERS:
        for number, line in filled:
            labels = _split(line, delimiter)
            names = [re.sub(r"\s*[(\[].*", "", label).lower() for label in labels]
            if "x" in names and "deflection" in names and (delimiter != " " or set(names) <= set(_COLUMNS)):
                for name in names:
                    if name in _COLUMNS and names.count(name) > 1:
                        raise InputError(f"line {number}: there are two columns named {name!r}.")
                    if (
                        name not in _COLUMNS
                        and "sigma" not in names
                        and difflib.get_close_matches(name, ["sigma"], cutoff=0.75)
                    ):
                        raise InputError(f"line {number}: unknown column {name!r}. Did you mean 'sigma'?")
                _require_one_unit(number, labels, names)
                return number, delimiter, names
    first = f"; line {filled[0][0]} is {filled[0][1][:60]!r}" if filled else ""
    raise InputError(f"has no header row that names the columns x and deflection (and sigma, if known){first}.")


def _require_one_unit(line: int, labels: list[str], names: list[str]) -> None:
    units = {
        label[len(name) :].strip(" ()[]").lower() for label, name in zip(labels, names, strict=True) if name in _COLUMNS
    } - {""}
    if len(units) > 1:
        raise InputError(
            f"line {line}: the columns are in different units ({', '.join(sorted(units))}). ritz converts nothing, so "
            "give them all in the case's unit of length."
        )


def _cells(lines: list[str], start: int, delimiter: str, names: list[str]) -> list[_Cell]:
    cells = []
    reader = csv.reader(
        (line.strip(" ") + "\n" for line in lines[start:]), delimiter=delimiter, skipinitialspace=True, strict=False
    )
    for found in reader:
        row, number = [cell.strip() for cell in found], start + reader.line_num
        if not any(row) or row[0].startswith("# "):
            continue
        if any(
            text and (i >= len(names) or not names[i])
            for i, text in enumerate(row)
            if i > max(map(names.index, _COLUMNS[:2]))
        ):
            raise InputError(
                f"line {number} has more cells than the header has names. If its commas are decimal commas, separate "
                "the columns with semicolons."
            )
        row += [""] * len(names)
        cells += [_Cell(number, name, text) for name, text in zip(names, row, strict=False) if name in _COLUMNS]
    return cells


def _numbers(cells: list[_Cell], delimiter: str) -> Array:
    """One decimal mark serves the whole file. A number such as 1,234 is read only if another shows which it is."""
    for line, column, text in cells:
        if not _NUMBER.fullmatch(text) or not math.isfinite(float(text.replace(",", "."))):
            shown = f"is {text[:40]!r}, which is not a plain number" if text else "is empty"
            raise InputError(f"line {line}: {column} {shown}. Write it without units or thousands separators.")
    points, commas = ([cell for cell in cells if mark in cell.text] for mark in ".,")
    if points and commas:
        raise InputError(
            f"line {commas[0].line} has {commas[0].text!r} and line {points[0].line} has {points[0].text!r}, so it is "
            "ambiguous which mark is the decimal one. Use one, and no thousands separators."
        )
    doubtful = commas or (points if delimiter == ";" else [])
    if doubtful and all(_COULD_BE_GROUPED.fullmatch(cell.text) for cell in doubtful):
        raise InputError(
            f"line {doubtful[0].line}: {doubtful[0].text!r} is ambiguous, since its mark could be a decimal one or "
            "separate thousands. Add a trailing zero to one decimal, or remove the separators."
        )
    return np.array([float(cell.text.replace(",", ".")) for cell in cells])
