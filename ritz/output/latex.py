"""Tables as LaTeX that needs no package, and that fits the page of a standard article."""

import re
from collections.abc import Sequence

from ritz.errors import InputError
from ritz.output.latex_text import text

_NUMBER = re.compile(r"(-?\d+\.?\d*)(?:e([+-]\d+))?(\*?)")
_TEXT_WIDTH = 330.0
"""The width in points of an indented line at 10 pt.

A larger type size comes with a page that is wider in proportion.
"""
_LETTER = 4.8
_CAPITAL = 7.5
_FIGURE = 5.0
_POWER_OF_TEN = 24.0
_EXPONENT_FIGURE = 5.0
_GAP = 12.0
"""The widths of these in Computer Modern, and that of the space between two columns."""
_LONGEST_CELL = 36
"""Text of more characters than this is wrapped in its cell."""
_ROWS_ON_A_PAGE = 40


def number(mantissa: str, exponent: str | None) -> str:
    """A number in mathematics mode, with a power of ten where there is an exponent."""
    return mantissa + (rf" \times 10^{{{int(exponent)}}}" if exponent and int(exponent) else "")


def is_number(cell: str) -> bool:
    return bool(_NUMBER.fullmatch(cell.strip()))


def _cell(plain: str) -> str:
    plain = plain.strip()
    if numeric := _NUMBER.fullmatch(plain):
        return f"${number(numeric[1], numeric[2])}{'{}^{*}' * bool(numeric[3])}$"
    return {"-": "--", "inf": r"$\infty$"}.get(plain) or text(plain)


def _width(cell: str) -> float:
    cell = cell.strip()
    if numeric := _NUMBER.fullmatch(cell):
        exponent = _POWER_OF_TEN + _EXPONENT_FIGURE * len(str(int(numeric[2]))) if numeric[2] else 0.0
        return _FIGURE * len(numeric[1] + numeric[3]) + exponent
    return sum(_CAPITAL if letter.isupper() else _LETTER for letter in cell[:_LONGEST_CELL])


def as_latex(names: list[str], rows: list[list[str]]) -> list[str]:
    """One tabular, or several. The columns of a wide table are dealt into tabulars that each repeat the first column.

    A long table is cut into pages.
    """
    widths = [max(map(_width, column)) + _GAP for column in zip(names, *rows, strict=True)]
    return [
        _tabular([[row[i] for i in group] for row in (names, *rows[first : first + _ROWS_ON_A_PAGE])])
        for group in _dealt(widths, 1 if len({row[0] for row in rows}) == len(rows) else 2)
        for first in range(0, max(len(rows), 1), _ROWS_ON_A_PAGE)
    ]


def _dealt(widths: list[float], keys: int) -> list[list[int]]:
    """Into the fewest groups that fit, and as evenly as may be. Each starts with the `keys` that name a row."""
    groups = [list(range(len(widths)))]
    for count in range(2, len(widths) - keys + 1):
        if all(sum(widths[i] for i in group) <= _TEXT_WIDTH for group in groups):
            break
        size = -(-(len(widths) - keys) // count)
        groups = [[*range(keys), *range(len(widths))[first : first + size]] for first in range(keys, len(widths), size)]
    return groups


def _tabular(rows: list[list[str]]) -> str:
    kinds = [
        "r"
        if any(map(is_number, column[1:]))
        else f"p{{{_LONGEST_CELL // 2}em}}"
        if max(map(len, column)) > _LONGEST_CELL
        else "l"
        for column in zip(*rows, strict=True)
    ]
    header, *body = (" & ".join(map(_cell, row)) + r" \\" for row in rows)
    return "\n".join(
        [
            rf"\begin{{tabular}}{{{''.join(kinds)}}}",
            r"\hline",
            header,
            r"\hline",
            *body,
            r"\hline",
            r"\end{tabular}",
            "",
        ]
    )


def labelled(label: str | None) -> str:
    if label is None:
        return ""
    if not isinstance(label, str) or not re.fullmatch(r"[A-Za-z0-9:._/+-]+", label):
        raise InputError(f'label is a key for \\ref, such as "tab:rail", in letters, digits and :._/+-, not {label!r}.')
    return f"\\label{{{label}}}\n"


def assembled(tabulars: Sequence[str], caption: str | None, label: str | None) -> str:
    """With a caption or a label they go in a float, and in further floats where one page would not hold them."""
    if caption is None and label is None:
        return "\n\\medskip\n".join(tabulars)
    floats = [list[str]()]
    for tabular in tabulars:
        if floats[-1] and sum(each.count("\\\\\n") for each in (*floats[-1], tabular)) > _ROWS_ON_A_PAGE + 1:
            floats.append([])
        floats[-1].append(tabular)
    headings = [f"\\caption{{{text(caption or '')}}}\n{labelled(label)}"] + [""] * (len(floats) - 1)
    bodies = ["\n\\medskip\n".join(each) for each in floats]
    return "".join(
        f"\\begin{{table}}[htbp]\n\\centering\n{heading}{body}\\end{{table}}\n"
        for heading, body in zip(headings, bodies, strict=True)
    )
