"""Find the header and the rows of a table of readings, as a spreadsheet, a program or a person saves it."""

import csv
import re
from collections.abc import Iterator
from typing import NamedTuple

from ritz.errors import InputError

NEEDED = ("x", "deflection")
NUMBER = re.compile(r"[+-]?(\d+[.,]?\d*|[.,]\d+)([eE][+-]?\d+)?", re.ASCII)

_DELIMITERS = ",;\t| "
_HEADER_WITHIN = 50
"""Lines of title that may stand above the header."""
_LONGEST_CELL = 20
"""Lines that one quoted cell may run over."""
_SPREADSHEET_ERROR = re.compile(r"#(N/A|NV|[A-Z/0]+[!?]|#+)(\W|$)")


class TextRow(NamedTuple):
    line: int
    cells: list[str]


class Header(NamedTuple):
    line: int
    delimiter: str
    labels: list[str]

    @property
    def names(self) -> list[str]:
        return [re.sub(r"\s*[(\[].*|\s*[/\n]\s*\w+$", "", label, flags=re.S).lower() for label in self.labels]

    def is_reading(self, cells: list[str]) -> bool:
        return all(i < len(cells) and NUMBER.fullmatch(cells[i]) for i in map(self.names.index, NEEDED))


def find_header(lines: list[str]) -> Header:
    """Whatever stands above it is a title. Of several lines that could be it, the one with readings below is taken."""
    filled = [i for i, line in enumerate(lines) if line.strip(_DELIMITERS)][:_HEADER_WITHIN]
    candidates = []
    for delimiter in _DELIMITERS:
        for i in filled:
            for text, last in ((lines[i], i), _joined(lines, i, delimiter)):
                text = re.sub(r"^\s*[#%]\s*(?=[\w\"])", "", text)
                header = Header(last + 1, delimiter, _labels(text, delimiter))
                if set(NEEDED) <= set(header.names):
                    candidates.append(header)

    def distance(header: Header) -> int:
        below = [i for i in filled if i >= header.line and header.is_reading(split_cells(lines[i], header.delimiter))]
        return below[0] - header.line if below else len(lines)

    # Words with spaces between them are a sentence, unless readings follow.
    candidates = [
        each for each in candidates if each.delimiter != " " or distance(each) < len(lines) or len(each.labels) <= 3
    ]
    if not candidates:
        first = f"; line {filled[0] + 1} is {lines[filled[0]][:60]!r}" if filled else ""
        raise InputError(f"has no header row that names the columns x and deflection (and sigma, if known){first}.")
    return min(
        candidates,
        key=lambda each: (
            each.delimiter == " ",
            distance(each) == len(lines),
            each.line if each.delimiter != " " else distance(each),
        ),
    )


def _labels(text: str, delimiter: str) -> list[str]:
    labels: list[str] = []
    for cell in split_cells(text, delimiter):
        if delimiter == " " and labels and cell.startswith(("(", "[")):
            labels[-1] += " " + cell
        else:
            labels.append(cell)
    return labels


def rows(lines: list[str], header: Header) -> Iterator[TextRow]:
    """A quote never swallows a line that is a reading, and one that is left open is just a character."""
    i = header.line
    delimiter = header.delimiter
    while i < len(lines):
        line = lines[i]
        first = i
        cells = split_cells(line, delimiter)
        plain = split_cells(line, delimiter, quoted=False)
        if _is_comment(line, header):
            cells = []
        elif '"' in line:
            text, last = _joined(lines, i, delimiter)
            swallowed = [split_cells(each, delimiter, quoted=False) for each in lines[i + 1 : last + 1]]
            # A cell in front of the readings may end on their line.
            if swallowed and not any(
                map(
                    header.is_reading,
                    swallowed[:-1] + swallowed[-1:] * (header.is_reading(plain) or header.is_reading(cells)),
                )
            ):
                cells = split_cells(text, delimiter)
                i = last
            elif not header.is_reading(cells) and header.is_reading(plain):
                cells = plain
        i += 1
        if any(cells):
            yield TextRow(first + 1, cells)


def _is_comment(line: str, header: Header) -> bool:
    """A gauge may be called "#3", and a spreadsheet's errors begin alike."""
    text = line.lstrip(' "')
    if not text.startswith("#") or _SPREADSHEET_ERROR.match(text):
        return False
    return header.names[0] in (*NEEDED, "sigma") or not header.is_reading(split_cells(line, header.delimiter))


def _joined(lines: list[str], first: int, delimiter: str) -> tuple[str, int]:
    """The record that starts here and its last line, if a quoted cell with a line break closes properly."""
    for last in range(first, min(first + _LONGEST_CELL, len(lines))) if lines[first].count('"') % 2 else ():
        text = "\n".join(lines[first : last + 1])
        if text.count('"') % 2 == 0:
            try:
                (_,) = csv.reader([text.strip(" ")], delimiter=delimiter, skipinitialspace=True, strict=True)
            except (csv.Error, ValueError):
                break
            return text, last
    return lines[first], first


def split_cells(text: str, delimiter: str, quoted: bool = True) -> list[str]:
    text = text.replace("\t", " ").strip() if delimiter == " " else text.strip(" ")
    try:
        reader = csv.reader([text], delimiter=delimiter, skipinitialspace=True, quoting=0 if quoted else csv.QUOTE_NONE)
        return [cell.strip() for cell in next(reader, [])]
    except csv.Error:
        return [cell.strip() for cell in text.split(delimiter)]
