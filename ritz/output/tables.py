"""Results as tables: text, HTML for notebooks, LaTeX, a dict of columns, and CSV."""

import csv
import html
import io
import math
import os
import re
import unicodedata
from collections.abc import Callable, Iterable, Mapping, Sequence
from functools import partial
from typing import Any, ClassVar

from ritz.errors import InputError
from ritz.inputs import checks, limits
from ritz.inputs.units import Units, labelled
from ritz.output import latex
from ritz.output.writing import require_text_name, write_whole

Columns = Mapping[str, Any]
FilePath = str | os.PathLike[str]
SHOWN_ROWS = 40
_FLOAT_FIGURES = 17


class Printable:
    """A result that prints as lines and tables, as text or in a notebook."""

    SHOWN_ROWS: ClassVar[int | None] = SHOWN_ROWS

    def _report(self) -> list[str | Columns]:
        """Lines of text and tables, in the order in which they are shown."""
        raise NotImplementedError

    def __str__(self) -> str:
        return as_report(self._report(), self.SHOWN_ROWS)

    def __repr__(self) -> str:
        return f"<{type(self).__name__}: {self._report()[0]}>"

    def _repr_html_(self) -> str:
        # Notebooks typeset text between dollar signs unless it is marked.
        parts = (
            f"<p>{html.escape(part)}</p>" if isinstance(part, str) else as_html(part, self.SHOWN_ROWS)
            for part in self._report()
        )
        return f'<div class="tex2jax_ignore mathjax_ignore">{"".join(parts)}</div>'

    def to_latex(
        self,
        path: FilePath | None = None,
        *,
        digits: int | None = None,
        columns: Sequence[str] | None = None,
        caption: str | None = None,
        label: str | None = None,
    ) -> str:
        """The tables that the result prints, as LaTeX that needs no package.

        Args:
            path: A file to write it to as well, whole or not at all.
            digits: The number of significant figures.
            columns: The columns to keep, in order, from those that are printed or those of `to_dict`.
            caption: Plain text, which makes it a floating table.
            label: A LaTeX label, which also makes it a floating table.
        """
        digits = None if digits is None else checks.whole(digits, "digits", limits.DIGITS)
        tables = [part for part in self._report() if not isinstance(part, str)]
        if columns is not None:
            tables = _picked([columns] if isinstance(columns, str) else list(columns), tables, self._whole_table)
        tabulars = [tabular for table in tables for tabular in latex.as_latex(list(table), _rows(table, None, digits))]
        return saved(
            latex.assembled(tabulars, None if caption is None else plain_text(str(caption)), label), path, "LaTeX"
        )

    def _whole_table(self) -> Columns:
        return {}


class Tabular(Printable):
    """A result that is a table with a heading and notes."""

    def to_dict(self) -> dict[str, Any]:
        """The table as a dict of columns, which `pandas.DataFrame` accepts."""
        raise NotImplementedError

    def to_csv(self, path: FilePath | None = None) -> str:
        """The table as CSV at full precision.

        Args:
            path: A file to write it to as well, whole or not at all.
        """
        return saved(as_csv(self._with_units(self.to_dict())), path, "CSV")

    def _whole_table(self) -> Columns:
        return self._with_units(self.to_dict())

    def _units(self) -> Units | None:
        return None

    def _with_units(self, columns: Columns) -> dict[str, Any]:
        return {labelled(name, self._units()): values for name, values in columns.items()}


def _picked(wanted: list[str], printed: list[Columns], whole_table: Callable[[], Columns]) -> list[Columns]:
    """Those columns of each printed table that has them all, or else of the whole table. A unit need not be named."""

    def key(name: object) -> str:
        return re.sub(r" *\[.*", "", str(name)).replace("_", " ").strip()

    def having_all(tables: list[Columns]) -> list[Columns]:
        names = [{key(name): name for name in reversed(list(table))} for table in tables]
        pairs = [(table, own) for table, own in zip(tables, names, strict=True) if own.keys() >= set(map(key, wanted))]
        return [{own[key(name)]: table[own[key(name)]] for name in wanted} for table, own in pairs]

    if wanted and (tables := having_all(printed) or having_all([whole_table()])):
        return tables
    known = list(dict.fromkeys(key(name) for table in (*printed, whole_table()) for name in table))
    unknown = [name for name in wanted if key(name) not in known]
    problem = f"There is no column {unknown[0]!r}." if unknown else "columns must name columns of one table."
    raise InputError(f"{problem} {checks.suggestion(unknown[0] if unknown else '', known)}")


def saved(text: str, path: FilePath | None, kind: str) -> str:
    if path is not None:
        require_text_name(path, kind)
        write_whole({path: text.encode(errors="replace")})
    return text


def columns_of(names: Sequence[str], rows: Iterable[Sequence[Any]]) -> dict[str, Any]:
    listed = list(rows)
    return {name: [row[i] for row in listed] for i, name in enumerate(names)}


def as_report(parts: Iterable[str | Columns], most: int | None = SHOWN_ROWS) -> str:
    return "\n".join(part if isinstance(part, str) else as_text(part, most) for part in parts)


def plain_text(text: str) -> str:
    """Text on one line, with spaces for the control characters that a terminal or an SVG file would act on."""
    if text.isprintable():
        return text
    return "".join(" " if unicodedata.category(letter) in ("Cc", "Cs", "Cn") else letter for letter in text)


def _shown(value: Any) -> str:
    if isinstance(value, float):
        return "-" if math.isnan(value) else f"{value + 0.0:.10g}"
    return _cell(value) if hasattr(value, "_mpf_") else plain_text(str(value))


def _rounded(value: Any, digits: int) -> str:
    """To so many significant figures. A count stays whole, and text that has fewer figures is left as it is."""
    if isinstance(value, str) and latex.is_number(value) and "." in value:
        number, star, _ = value.strip().partition("*")
        figures = len(number.partition("e")[0].replace(".", "").lstrip("-0"))
        return value if figures <= digits else _rounded(float(number), digits) + star
    if hasattr(value, "_mpf_"):
        return str(value.context.nstr(value, digits, strip_zeros=False))
    if isinstance(value, float) and math.isfinite(value) and value:
        return re.sub(r"\.(?=e|$)", "", f"{value:#.{min(digits, _FLOAT_FIGURES)}g}")
    return _shown(value)


def rough(value: float) -> str:
    """An error, to the two digits that it deserves."""
    return "-" if math.isnan(value) else f"{value:.1e}"


def _rows(columns: Columns, most: int | None = SHOWN_ROWS, digits: int | None = None) -> list[list[str]]:
    count = len(next(iter(columns.values())))
    picked: list[int | None] = [*range(count)]
    if most and count > most:
        picked = [*range(most // 2), None, *range(count - most // 2, count)]
    shown: Callable[[Any], str] = _shown if digits is None else partial(_rounded, digits=digits)
    return [["..." if i is None else shown(column[i]) for column in columns.values()] for i in picked]


def as_text(columns: Columns, most: int | None = SHOWN_ROWS) -> str:
    rows = [list(columns), *_rows(columns, most)]
    widths = [max(map(len, cells)) for cells in zip(*rows, strict=True)]
    wordy = [2 * sum(cell[:1].isalpha() for cell in cells[1:]) >= len(cells) for cells in zip(*rows, strict=True)]
    return "\n".join(
        "  ".join(
            cell.ljust(width) if left else cell.rjust(width)
            for cell, width, left in zip(row, widths, wordy, strict=True)
        ).rstrip()
        for row in rows
    )


def as_html(columns: Columns, most: int | None = SHOWN_ROWS) -> str:
    def row(cells: Any, tag: str) -> str:
        return "<tr>" + "".join(f"<{tag}>{html.escape(cell)}</{tag}>" for cell in cells) + "</tr>"

    body = "".join(row(cells, "td") for cells in _rows(columns, most))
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
    writer.writerow(map(_cell, columns))
    writer.writerows(map(_cell, row) for row in zip(*columns.values(), strict=True))
    return text.getvalue()
