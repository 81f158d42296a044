"""The calculation sheet: one HTML file that needs nothing else, and prints on A4."""

import base64
import html
from collections.abc import Callable, Iterable, Sequence
from importlib import import_module
from typing import Any

from ritz.beam import Beam
from ritz.inputs.units import PER_LENGTH, labelled
from ritz.loads import Load
from ritz.output import canvas, charts
from ritz.output.tables import Columns, as_html, plain_text
from ritz.reports import diagrams, sheet_inputs, sheet_results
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
table { border-collapse: collapse; width: 100%; margin: .5em 0; font-variant-numeric: tabular-nums; }
th, td { text-align: left; vertical-align: top; padding: 1.5pt 8pt 1.5pt 0; border-bottom: 1px solid #ccc;
  overflow-wrap: break-word; }
td:empty::after { content: '-'; color: #999; }
thead { display: table-header-group; }
th { font-weight: 600; vertical-align: bottom; }
tr, .together { break-inside: avoid; }
img { display: block; max-width: 100%; max-height: 215mm; margin: auto; }
.signatures td { height: 9mm; vertical-align: bottom; border-bottom: 1px solid #111; }
"""
_SHORT_TABLE = 32
"""A table with no more rows than this is kept on one page, with its heading."""


class Markup(str):
    """A part of the page that is HTML already."""


Parts = Iterable[str | Columns]


def of_solution(solved: Solved, title: str | None, vertical: bool) -> str:
    outcome = solved.outcome
    beam = outcome.beam
    loads = outcome.loading.given
    sections = [
        *problem_sections(outcome, sheet_inputs.loads(loads, beam.prepared.units)),
        section("Extremes" if beam.soil else "Extremes and bearing pressure", sheet_results.peaks(solved)),
    ]
    if sheet_results.is_a_pile(outcome, vertical):
        sections.append(section("At the head of the pile", [stacked([sheet_results.at_the_head(outcome)])]))
    sections += [
        section("Reactions", sheet_results.reactions(solved)),
        section("Equilibrium and error", [stacked([sheet_results.totals(solved)]), *sheet_results.accuracy([solved])]),
        section("Along the beam", sheet_results.along_the_beam(outcome)),
        *soil_curve_sections(beam),
        section("Diagrams", [Markup(_picture(outcome, vertical))]),
    ]
    return page(beam, loads, title, sections)


def page(beam: Beam, loads: Sequence[Load], title: str | None, sections: Sequence[str]) -> str:
    name = html.escape(plain_text(str(title or "") or "Beam on an elastic foundation"))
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
        f'<meta name="viewport" content="width=device-width"><style>{_STYLE}</style></head><body>\n'
        f"<h1>{name}</h1><p>{html.escape(plain_text(' '.join(facts)))}</p>"
        f'<table class="signatures">{signatures}</table>\n' + "\n".join(sections) + "\n</body></html>\n"
    )


def problem_sections(outcome: Outcome, loads: Parts) -> list[str]:
    assumptions = "".join(f"<li>{html.escape(line)}</li>" for line in sheet_inputs.assumptions(outcome))
    return [
        section("Beam and soil", sheet_inputs.properties(outcome)),
        section("Loads", loads),
        section("Assumptions and signs", [Markup(f"<ul>{assumptions}</ul>")]),
    ]


def soil_curve_sections(beam: Beam) -> list[str]:
    curves = sheet_results.soil_curves(beam)
    units = beam.prepared.units
    sections = []
    for number, (y, by_place) in enumerate(curves, 1):

        def draw(ax: Any, y: Any = y, by_place: Any = by_place) -> None:
            charts.soil_curves(y, by_place, units, ax, "").set_ylabel(labelled("reaction p", units, PER_LENGTH))

        table = sheet_results.curve_table(y, by_place, units)
        parts = f"{picture(draw, 'low', 'The p-y curves')}{as_html(table, None)}"
        sections.append(section(f"The p-y curves of layer {number}", [Markup(parts)]))
    return sections


def stacked(rows: Sequence[dict[str, str]]) -> Columns:
    return {name: [row[name] for row in rows] for name in rows[0]}


def section(heading: str, parts: Parts) -> str:
    """The heading stays with the first part. A long table may break, and repeats its own heading."""
    blocks = list[str]()
    for part in parts:
        opening = "" if blocks else f"<h2>{html.escape(heading)}</h2>"
        if isinstance(part, str):
            body = part if isinstance(part, Markup) else f"<p>{html.escape(plain_text(part))}</p>"
            blocks.append(f'<div class="together">{opening}{body}</div>')
        elif len(next(iter(part.values()))) <= _SHORT_TABLE:
            blocks.append(f'<div class="together">{opening}{as_html(part, None)}</div>')
        else:
            blocks.append(opening + as_html(part, None))
    return "".join(blocks)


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
