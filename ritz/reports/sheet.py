"""The calculation sheet: one HTML file that needs nothing else, and prints on A4."""

import base64
import html
import re
from collections.abc import Callable, Iterable, Sequence
from functools import partial
from importlib import import_module
from typing import Any

from ritz.beam import Beam
from ritz.inputs.units import PER_LENGTH, labelled
from ritz.loads import Load
from ritz.output import canvas, charts
from ritz.output.tables import Columns, plain_text
from ritz.reports import diagrams, sheet_inputs, sheet_results
from ritz.reports.inputs import given_figure
from ritz.reports.sheet_results import Solved
from ritz.results.outcome import Outcome

_STYLE = """
@page { size: A4; margin: 16mm 16mm 18mm;
  @bottom-right { content: "Page " counter(page) " of " counter(pages); font: 8pt sans-serif; } }
body { font: 9.5pt/1.4 system-ui, sans-serif; color: #111; max-width: 178mm; margin: 2em auto; padding: 0 1em;
  overflow-wrap: anywhere; }
@media print { body { margin: 0; padding: 0; max-width: none; } }
h1 { font-size: 16pt; margin: 0; }
h2 { font-size: 11pt; margin: 1.3em 0 .4em; border-bottom: 1px solid #111; break-after: avoid; }
p, ul { margin: .4em 0; }
p:has(+ table) { break-after: avoid; }
table { border-collapse: collapse; width: 100%; margin: .5em 0; font-variant-numeric: tabular-nums; }
th, td { text-align: left; vertical-align: top; padding: 1.5pt 8pt 1.5pt 0; border-bottom: 1px solid #ccc;
  overflow-wrap: break-word; }
.number { text-align: right; padding-right: calc(10pt + var(--pad, 0ch)); }
.wide { font-size: 7.8pt; }
.wide .number { padding-right: calc(4pt + var(--pad, 0ch)); }
.blocks td:nth-child(2n+3), .blocks th:nth-child(2n+3) { border-left: 1px solid #111; }
td.number { white-space: nowrap; }
.abreast { display: flex; justify-content: space-around; margin-top: 1em; }
.abreast img { margin: 0; min-width: 0; }
td:empty::after { content: '-'; color: #999; }
thead { display: table-header-group; }
th { font-weight: 600; vertical-align: bottom; }
tr, .together { break-inside: avoid; }
img { display: block; max-width: 100%; max-height: 215mm; margin: auto; }
.signatures td { height: 9mm; vertical-align: bottom; border-bottom: 1px solid #111; }
"""
_SHORT_TABLE = 32
"""A table with no more rows than this is kept on one page, with its heading."""
_WIDE_TABLE = 8
"""A table of so many columns needs smaller type to fit the page."""
_RUNNING_LETTERS = 110
"""The longest title that fits in the margin of a page."""
_NUMBER = re.compile(r"-?\d+((?:\.\d+)?(?:e[+-]?\d+)?)")
_BLANKS = ("", "-", "infinite", "the start")
"""What may stand among the numbers of a column."""
_NAMING = ("layer", "name", "case", "combination")
"""Columns of names, which stay to the left even if they are all numbers."""


class Markup(str):
    """A part of the page that is HTML already."""


Parts = Iterable[str | Columns]


def of_solution(solved: Solved, title: str | None, vertical: bool) -> str:
    outcome = solved.outcome
    beam = outcome.beam
    loads = outcome.loading.given
    sections = [
        *problem_sections([outcome], sheet_inputs.loads(loads, beam), vertical),
        section("Extremes" if beam.soil else "Extremes and bearing pressure", sheet_results.peaks(solved)),
    ]
    if sheet_results.is_a_pile(outcome, vertical):
        head = sheet_results.at_the_head(outcome, bool(beam.axial))
        sections.append(section("At the head of the pile", [stacked([head])]))
    sections += [
        section("Reactions", sheet_results.reactions(solved)),
        section("Equilibrium and error", [stacked([sheet_results.totals(solved)]), *sheet_results.accuracy([solved])]),
        section("Along the beam", sheet_results.along_the_beam(outcome)),
        *curve_sections(beam),
        section("Diagrams", [Markup(_picture(outcome, vertical))]),
    ]
    return page(beam, loads, title, sections)


def page(beam: Beam, loads: Sequence[Load], title: str | None, sections: Sequence[str]) -> str:
    title = plain_text(str(title or "") or "Beam on an elastic foundation")
    name = html.escape(title)
    files = ", ".join(dict.fromkeys(load.trace.source for load in loads if load.trace.source))
    facts = [
        f"Calculation sheet by ritz {import_module('ritz').__version__}.",
        *[f"Case file: {files}."] * bool(files),
        f"Units: {beam.units}, and seconds."
        if beam.units
        else "No units are named: all values are in one consistent set.",
    ]
    signatures = "".join(
        f"<tr><td>{role}</td><td>Signature</td><td>Date</td></tr>" for role in ("Prepared by", "Checked by")
    )
    return (
        f'<!DOCTYPE html>\n<html lang="en"><head><meta charset="utf-8"><title>{name}</title>'
        '<meta name="viewport" content="width=device-width">'
        f"<style>{_STYLE}{_running_title(title)}</style></head><body>\n"
        f"<h1>{name}</h1><p>{html.escape(plain_text(' '.join(facts)))}</p>"
        f'<table class="signatures">{signatures}</table>\n' + "\n".join(sections) + "\n</body></html>\n"
    )


def _running_title(title: str) -> str:
    """A rule that heads each printed page after the first. Signs are escaped, so that the title stays text."""
    short = title if len(title) <= _RUNNING_LETTERS else title[: _RUNNING_LETTERS - 1] + "…"
    escaped = re.sub(r"[^A-Za-z0-9 ]", lambda sign: f"\\{ord(sign[0]):06x} ", short)
    return (
        f'@page {{ @top-left {{ content: "{escaped}"; font: 8pt sans-serif; }} }}\n'
        "@page :first { @top-left { content: none; } }"
    )


def problem_sections(outcomes: Sequence[Outcome], loads: Parts, vertical: bool) -> list[str]:
    assumptions = "".join(f"<li>{html.escape(line)}</li>" for line in sheet_inputs.assumptions(outcomes, vertical))
    return [
        section("Beam and soil", sheet_inputs.properties(outcomes[0], vertical)),
        section("Loads", loads),
        section("Assumptions and signs", [Markup(f"<ul>{assumptions}</ul>")]),
    ]


def curve_sections(beam: Beam) -> list[str]:
    """The law of each section that cracks, and of each layer of soil, as a plot and a table."""
    units = beam.prepared.units
    sections = []
    ends = [start for start, _ in beam.prepared.tables[1:]] + [beam.length]
    for (start, table), end in zip(beam.prepared.tables, ends, strict=False):
        names = labelled("curvature", units, table.DIMENSIONS["curvature"]), labelled("moment", units)
        columns = dict(zip(names, (table.curvature, table.moment), strict=True))
        figures = {name: list(map(given_figure, values)) for name, values in columns.items()}
        caption = "The section fails at the end of its table" + ", which is mirrored" * (table.curvature[0] == 0)
        caption, points = sheet_inputs.listed(caption, figures)
        drawn = picture(partial(_draw_table, columns), "low", "The moment against the curvature")
        extent = f" from x = {given_figure(start)} to {given_figure(end)}" * (len(ends) > 1)
        sections.append(section(f"The moment-curvature table{extent}", [Markup(drawn), caption, points]))
    for label, (y, by_place) in sheet_results.soil_curves(beam).items():

        def draw(ax: Any, y: Any = y, by_place: Any = by_place) -> None:
            charts.soil_curves(y, by_place, units, ax, "").set_ylabel(labelled("reaction p", units, PER_LENGTH))

        parts = picture(draw, "low", "The p-y curves") + aligned(sheet_results.curve_table(y, by_place, units))
        sections.append(section(f"The p-y curves of {label}", [Markup(parts)]))
    return sections


def _draw_table(columns: Columns, ax: Any) -> None:
    (x_label, x), (y_label, y) = columns.items()
    ax.plot(x, y, "o-", color=canvas.COLOURS["moment"], markersize=3)
    ax.set(xlabel=x_label, ylabel=y_label)
    ax.grid(alpha=0.25)


def stacked(rows: Sequence[dict[str, str]]) -> Columns:
    return {name: [row[name] for row in rows] for name in rows[0]}


def section(heading: str, parts: Parts) -> str:
    """The heading stays with the first part, and a caption with its table. A long table may break across pages."""
    blocks = []
    opening = f"<h2>{html.escape(plain_text(heading))}</h2>"
    for part in parts:
        if isinstance(part, str):
            opening += part if isinstance(part, Markup) else f"<p>{html.escape(plain_text(part))}</p>"
            if isinstance(part, sheet_inputs.Caption):
                continue
        else:
            opening += aligned(part)
        is_short = isinstance(part, str) or len(next(iter(part.values()))) <= _SHORT_TABLE
        blocks.append(f'<div class="together">{opening}</div>' if is_short else opening)
        opening = ""
    return "".join(blocks)


def aligned(columns: Columns) -> str:
    """A table of text as HTML, with each column of numbers aligned on the decimal point."""
    rendered = []
    for name, cells in columns.items():
        numbers = [_NUMBER.fullmatch(cell) for cell in cells]
        is_numeric = any(numbers) and all(
            number or cell.strip() in _BLANKS for number, cell in zip(numbers, cells, strict=True)
        )
        is_numeric &= name not in _NAMING and not name.startswith("governed by")
        # In digits' widths. The point is half as wide.
        tails = [len(number[1]) - 0.5 * ("." in number[1]) if number else 0 for number in numbers]
        longest = max(tails, default=0)
        marks = [f' class="number" style="--pad:{longest - tail:g}ch"' * is_numeric for tail in tails]
        head = f"<th{' class=number' * is_numeric}>{html.escape(plain_text(name))}</th>"
        body = (f"<td{mark}>{html.escape(plain_text(cell))}</td>" for mark, cell in zip(marks, cells, strict=True))
        rendered.append([head, *body])
    head, *rows = (f"<tr>{''.join(cells)}</tr>" for cells in zip(*rendered, strict=True))
    first, *others = map(str.strip, columns)
    kind = "blocks" if first in others else "wide" if len(columns) >= _WIDE_TABLE else "plain"
    return f"<table class={kind}><thead>{head}</thead><tbody>{''.join(rows)}</tbody></table>"


def picture(draw: Callable[[Any], object], layout: str, description: str) -> str:
    with canvas.own_style():
        axes = canvas.detached(layout)
        draw(axes)
        figure = (axes[0] if hasattr(axes, "__len__") else axes).figure
        source = base64.b64encode(canvas.as_svg(figure)).decode()
    return f'<img alt="{description}" src="data:image/svg+xml;base64,{source}">'


def _picture(outcome: Outcome, vertical: bool) -> str:
    layout = "upright on a page" if vertical else "stacked"
    return picture(lambda axes: diagrams.draw(outcome, axes, None, None, vertical), layout, "The beam and its diagrams")
