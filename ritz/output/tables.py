"""Results as tables: text, HTML for notebooks, a dict of columns, and CSV."""

import csv
import html
import io
import math
import os
import unicodedata
from collections.abc import Mapping
from typing import Any

from ritz.inputs.checks import Frozen
from ritz.output.writing import write_whole

Columns = Mapping[str, Any]
_SHOWN_ROWS = 40


class Tabular(Frozen):
    """A result that is a table with a heading and notes."""

    def to_dict(self) -> dict[str, Any]:
        """The table as a dict of columns, which `pandas.DataFrame` accepts."""
        raise NotImplementedError

    def to_csv(self, path: str | os.PathLike[str] | None = None) -> str:
        """The table as CSV at full precision. With a `path` it is also written there, whole or not at all."""
        text = as_csv(self.to_dict())
        if path is not None:
            write_whole({path: text.encode()})
        return text

    def _report(self) -> list[str | Columns]:
        """Lines of text and tables, in the order in which they are shown."""
        raise NotImplementedError

    def __str__(self) -> str:
        return "\n".join(part if isinstance(part, str) else as_text(part) for part in self._report())

    def __repr__(self) -> str:
        return f"<{type(self).__name__}: {self._report()[0]}>"

    def _repr_html_(self) -> str:
        # Notebooks typeset text between dollar signs unless it is marked.
        parts = (f"<p>{html.escape(part)}</p>" if isinstance(part, str) else as_html(part) for part in self._report())
        return f'<div class="tex2jax_ignore mathjax_ignore">{"".join(parts)}</div>'


def plain_text(text: str) -> str:
    """Text on one line, with spaces for the control characters that a terminal or an SVG file would act on."""
    return "".join(" " if unicodedata.category(letter) in ("Cc", "Cs", "Cn") else letter for letter in text)


def _shown(value: Any) -> str:
    if isinstance(value, float):
        return "-" if math.isnan(value) else f"{value + 0.0:.10g}"
    return str(value)


def rough(value: float) -> str:
    """An error, to the two digits that it deserves."""
    return "-" if math.isnan(value) else f"{value:.1e}"


def _rows(columns: Columns) -> list[list[str]]:
    count = len(next(iter(columns.values())))
    half = _SHOWN_ROWS // 2
    picked = [*range(count)] if count <= _SHOWN_ROWS else [*range(half), None, *range(count - half, count)]
    return [["..." if i is None else _shown(column[i]) for column in columns.values()] for i in picked]


def as_text(columns: Columns) -> str:
    rows = [list(columns), *_rows(columns)]
    widths = [max(map(len, cells)) for cells in zip(*rows, strict=True)]
    wordy = [2 * sum(cell[:1].isalpha() for cell in cells[1:]) >= len(cells) for cells in zip(*rows, strict=True)]
    return "\n".join(
        "  ".join(
            cell.ljust(width) if left else cell.rjust(width)
            for cell, width, left in zip(row, widths, wordy, strict=True)
        ).rstrip()
        for row in rows
    )


def as_html(columns: Columns) -> str:
    def row(cells: Any, tag: str) -> str:
        return "<tr>" + "".join(f"<{tag}>{html.escape(cell)}</{tag}>" for cell in cells) + "</tr>"

    body = "".join(row(cells, "td") for cells in _rows(columns))
    return f"<table><thead>{row(columns, 'th')}</thead><tbody>{body}</tbody></table>"


def _cell(value: Any) -> str:
    if isinstance(value, str):
        # A spreadsheet would run such a cell as a formula.
        return "'" + value if value.startswith(("=", "+", "-", "@", "\t", "\r")) else value
    if hasattr(value, "_mpf_"):
        return str(value.context.nstr(value, max(17, math.ceil(value._mpf_[3] * math.log10(2)))))
    if isinstance(value, float):
        return "" if math.isnan(value) else repr(float(value))
    return str(value)


def as_csv(columns: Columns) -> str:
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow(columns)
    writer.writerows(map(_cell, row) for row in zip(*columns.values(), strict=True))
    return text.getvalue()
