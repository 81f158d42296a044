"""A record in time, such as an earthquake's, from a PEER AT2 file or from two columns."""

import math
import re

import numpy as np

from ritz.errors import InputError
from ritz.files.delimited import NUMBER, TextRow, split_cells
from ritz.files.readings import TextCell, as_numbers
from ritz.files.text import located, read_text
from ritz.inputs import limits
from ritz.numerics.values import Array
from ritz.output.tables import FilePath
from ritz.output.writing import as_path

_DELIMITERS = ";\t|, "
"""The delimiters, in the order in which they are believed: a comma may be a decimal one, and a space may only pad."""
_SAMPLED_LINES = 200
"""The form of a file and its delimiter are told from its first lines."""
_COMMENT = re.compile(r'(^|\s)"?(#(?![A-Z/#]\S*\s*$)|%|//).*')
"""A spreadsheet's error, such as #N/A, is no comment."""
_FORTRAN_EXPONENT = re.compile(r"(?<=[\d.])[dD](?=[+-]?\d)")
_RUN_TOGETHER = re.compile(r"(?<=\d)(?=[+-]\d*\.\d)")
_COUNT_AND_STEP = (
    re.compile(r"\bNPTS\s*[=:]\s*(?P<count>[^\s,;]*).*?\bDT\s*[=:]\s*(?P<step>[^\s;]*?),?(?:SEC|S\b|[\s;]|$)", re.I),
    re.compile(r"^\W*(?P<count>\d\S*?)[\s,]+(?P<step>\S+?)[\s,]+NPTS\W+DT\b", re.I),
)
"""PEER's two layouts: "NPTS= 4000, DT= .0100 SEC" and "4000 0.0100 NPTS, DT"."""


def read_history(path: FilePath) -> Array:
    """The rows of (t, value) in a record, for the `history` of `transient`. No unit is converted.

    Args:
        path: A PEER AT2 file, whose first value is at t = 0, or a text file with two columns.

    >>> _ = open("pulse.csv", "w").write("time;force\\n0;0\\n0,01;2,5\\n0,02;0\\n")
    >>> ritz.read_history("pulse.csv").tolist()
    [[0.0, 0.0], [0.01, 2.5], [0.02, 0.0]]
    """
    file = as_path(path)
    with located(str(file)):
        text = read_text(file).replace("\xa0", " ").replace("−", "-")
        lines = _FORTRAN_EXPONENT.sub("E", text).split("\n")
        for number, line in enumerate(lines[:_SAMPLED_LINES], 1):
            stated = next(filter(None, (layout.search(line[:500]) for layout in _COUNT_AND_STEP)), None)
            if stated and not _has_times(lines[number:], stated["count"]):
                return _evenly_spaced(lines, number, stated["count"], stated["step"])
        return _two_columns(lines)


def _has_times(lines: list[str], count: str) -> bool:
    """Whether a record under a PEER header has been rewritten as two columns, with a row for each of its values."""
    delimiter = _delimiter(lines)
    pairs = [row for row in _rows(lines, delimiter) if _is_pair(row.cells)] if delimiter else []
    return count.isdecimal() and len(pairs) > int(count[:20]) / 2 + 1


def _evenly_spaced(lines: list[str], header: int, stated_count: str, stated_step: str) -> Array:
    """The values below the line `header` of a PEER file, with their times."""
    if not re.fullmatch(r"[0-9]{1,20}", stated_count) or int(stated_count) < 2:
        raise InputError(f"line {header}: NPTS must be a whole number of 2 or more, not {stated_count[:40]!r}.")
    step = float(stated_step.replace(",", ".")) if NUMBER.fullmatch(stated_step) else 0.0
    if not 0 < step < limits.MAGNITUDE:
        raise InputError(f"line {header}: DT must be a positive number, not {stated_step[:40]!r}.")
    count = int(stated_count)
    _require_few(count, header)
    values = list[float]()
    last = header
    for number, line in enumerate(lines[header:], header + 1):
        words = _RUN_TOGETHER.sub(" ", _COMMENT.sub("", line)).replace(",", " ").split()
        if len(values) >= count and not any(map(NUMBER.fullmatch, words)):
            continue  # Some files close with a remark.
        for word in words:
            if not NUMBER.fullmatch(word) or not math.isfinite(float(word)):
                raise InputError(f"line {number}: {word[:40]!r} is not a number.")
            if len(values) >= count and float(word):  # The last line may be padded with zeros.
                raise InputError(f"line {number}: there are more values than the NPTS = {count} of line {header}.")
            values.append(float(word))
            last = number
    if len(values) < count:
        raise InputError(
            f"line {last}: the record ends after {len(values)} values, but line {header} has NPTS = {count}."
        )
    return np.column_stack([np.arange(count) * step, values[:count]])


def _two_columns(lines: list[str]) -> Array:
    delimiter = _delimiter(lines)
    rows = _rows(lines, delimiter or " ")
    if not delimiter:
        numeric = [row for row in rows if re.match(r'["\s+-]*[.,]?\d', lines[row.line - 1])]
        shown = [row for row in numeric if not re.search("[A-DF-Za-df-z]", lines[row.line - 1])] or numeric or rows
        line = shown[0].line if shown else 1
        raise InputError(
            f"line {line}: {lines[line - 1].strip()[:60]!r} is not a time and a value. A record has two columns, or "
            "is a PEER AT2 file with a line that gives NPTS and DT."
        )
    first = next(i for i, row in enumerate(rows) if _is_pair(row.cells))
    while first and _is_spoiled_pair(rows[first - 1].cells, len(rows) - first):
        first -= 1
    rows = rows[first:]
    _require_few(len(rows), rows[-1].line)
    cells = []
    for line, texts in rows:
        if len(texts) > 2:
            hint = " If its commas are decimal commas, separate the columns with semicolons." * (delimiter == ",")
            raise InputError(f"line {line} has {len(texts)} cells, and a record has only a time and a value.{hint}")
        cells += [TextCell(line, "the time", texts[0]), TextCell(line, "the value", "".join(texts[1:]))]
    table = as_numbers(cells, delimiter).reshape(-1, 2)
    _require_rising(table[:, 0], rows)
    return table


def _rows(lines: list[str], delimiter: str) -> list[TextRow]:
    """Less comments and empty rows, and less the empty columns that a spreadsheet leaves on either side."""
    split = [TextRow(number, split_cells(_COMMENT.sub("", line), delimiter)) for number, line in enumerate(lines, 1)]
    rows = [row for row in split if any(row.cells)]
    for _, cells in rows:
        while not cells[-1]:
            cells.pop()
    numeric = [cells for _, cells in rows if NUMBER.fullmatch(cells[-1])]
    margin = min((next(i for i, cell in enumerate(cells) if cell) for cells in numeric), default=0)
    return [TextRow(line, cells if any(cells[:margin]) else cells[margin:]) for line, cells in rows]


def _delimiter(lines: list[str]) -> str | None:
    """The one that parts the most lines into two numbers, if any does."""
    sample = [line for line in lines if line.strip()][:_SAMPLED_LINES]
    pairs = {each: sum(_is_pair(row.cells) for row in _rows(sample, each)) for each in _DELIMITERS}
    return max(pairs, key=pairs.__getitem__) if any(pairs.values()) else None


def _is_pair(cells: list[str]) -> bool:
    return len(cells) == 2 and all(map(NUMBER.fullmatch, cells))


def _is_spoiled_pair(cells: list[str], rows_below: int) -> bool:
    """Whether a line just above the rows is one of them gone wrong, and not a title, a header or their count."""
    if cells == [str(rows_below)]:
        return False
    if all(NUMBER.fullmatch(cell) or not cell for cell in cells):
        return True
    mistyped_time = re.search(r"\d|^\W*(nan|inf|infinity|n/?a|null|none|)$", cells[0], re.I) and NUMBER.fullmatch(
        cells[-1]
    )
    return len(cells) == 2 and bool(NUMBER.fullmatch(cells[0]) or mistyped_time)


def _require_few(count: int, line: int) -> None:
    limits.require(count, limits.PIECES - 2, f"line {line}: the number of values", "Thin the record.")


def _require_rising(times: Array, rows: list[TextRow]) -> None:
    for i in np.flatnonzero(np.diff(times) < 0)[:1]:
        raise InputError(
            f"line {rows[i + 1].line}: the time goes back from {times[i]:g} to {times[i + 1]:g}. The first column "
            "must be the time."
        )
    for i in np.flatnonzero(times[2:] == times[:-2])[:1]:
        raise InputError(
            f"line {rows[i + 2].line}: the time {times[i]:g} is given a third time, and twice makes a jump. Write "
            "the times with more digits."
        )
    if times[0] == times[-1]:
        raise InputError(f"line {rows[-1].line}: a record needs two or more times, and this has only {times[0]:g}.")
