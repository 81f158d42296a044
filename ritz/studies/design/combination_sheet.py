"""One calculation sheet for a set of load combinations."""

from collections.abc import Callable, Mapping, Sequence
from functools import partial
from typing import Any

import numpy as np

from ritz.inputs.units import LENGTH, labelled
from ritz.loads import Load
from ritz.output.tables import Columns, columns_of
from ritz.reports import sheet, sheet_inputs, sheet_results, summary
from ritz.reports.diagrams import draw_loads
from ritz.reports.inputs import figure, given_figure
from ritz.reports.sheet_results import Solved, heading, position
from ritz.results.outcome import Outcome


def render(
    solved: Mapping[str, Solved],
    cases: Mapping[str, Sequence[Load]],
    factors: Mapping[str, Mapping[str, float]],
    groups: Mapping[str, Sequence[str]],
    draw_envelope: Callable[[Sequence[str], str, Any], object],
    title: str | None,
    vertical: bool,
) -> str:
    """`groups` has the combinations under each label. `draw_envelope` takes some of them, a field and axes."""
    outcomes = [each.outcome for each in solved.values()]
    first = outcomes[0]
    beam = first.beam
    loads = [load.traced(case=case) for case, each in cases.items() for load in each]
    by_case = {f"{case} ": [given_figure(row.get(case, 0.0)) for row in factors.values()] for case in cases}
    enveloped = ["deflection", "moment", "shear", "pressure" if beam.width and not beam.soil else "soil_reaction"]

    def by_group(heading: str, parts: Callable[[dict[str, Solved]], sheet.Parts]) -> list[str]:
        return [
            sheet.section(heading + f" of {label}" * bool(label), parts({name: solved[name] for name in members}))
            for label, members in groups.items()
        ]

    def diagrams(group: Mapping[str, Solved]) -> list[sheet.Markup]:
        layout = "upright alone" if vertical else "low"
        drawings = (partial(draw_envelope, list(group), field) for field in enveloped)
        return _in_rows([sheet.picture(draw, layout, "An envelope") for draw in drawings], 2 if vertical else 1)

    sections = [
        *sheet.problem_sections(
            outcomes, [*sheet_inputs.loads(loads, beam), *_sketches(first, cases, vertical)], vertical
        ),
        sheet.section("Combinations, and the factor on each case", [{"combination": list(factors), **by_case}]),
        *by_group("Governing extremes", _peaks),
        sheet.section("The peaks of each combination", _own_peaks(solved, enveloped)),
    ]
    if sheet_results.is_a_pile(first, vertical):
        has_axial_force = any(outcome.beam.axial for outcome in outcomes)
        heads = [
            {"combination": name, **sheet_results.at_the_head(each.outcome, has_axial_force)}
            for name, each in solved.items()
        ]
        sections.append(sheet.section("At the head of the pile", [sheet.stacked(heads)]))
    sections += [
        *(by_group("Governing reactions", _reactions) if beam.prepared.restraints else ()),
        sheet.section("Equilibrium and error", [_totals(solved), *sheet_results.accuracy(list(solved.values()))]),
        *by_group("Envelopes along the beam", partial(_envelopes, fields=enveloped)),
        *sheet.curve_sections(beam),
        *by_group("Diagrams", diagrams),
    ]
    return sheet.page(beam, loads, title, sections)


def _sketches(outcome: Outcome, cases: Mapping[str, Sequence[Load]], vertical: bool) -> list[sheet.Markup]:
    """The beam under each case, before its factor. Upright sketches stand three abreast."""
    layout, abreast = ("upright sketch", 3) if vertical else ("sketch", 1)
    pictures = [
        sheet.picture(partial(draw_loads, outcome=outcome, loads=loads, title=name, upright=vertical), layout, "A case")
        for name, loads in cases.items()
    ]
    return _in_rows(pictures, abreast)


def _in_rows(pictures: Sequence[str], abreast: int) -> list[sheet.Markup]:
    rows = ("".join(pictures[first : first + abreast]) for first in range(0, len(pictures), abreast))
    return [sheet.Markup(f'<div class="abreast">{row}</div>') for row in rows]


def _noise(solved: Mapping[str, Solved], field: str) -> float:
    return max(sheet_results.noise(each.outcome, field) for each in solved.values())


def _peaks(solved: Mapping[str, Solved]) -> list[Columns]:
    first = next(iter(solved.values())).outcome
    extremes = {name: each.outcome.all_extremes() for name, each in solved.items()}
    rows = []
    for field in first.quantities:
        for side, words, pick in ((0, "largest", max), (1, "smallest", min)):
            candidates = {name: each[field][side] for name, each in extremes.items()}
            name = pick(candidates, key=lambda each: candidates[each].value)
            value, x = candidates[name]
            rows.append(
                (heading(field, first.beam), words, figure(value, _noise(solved, field)), position(x, first), name)
            )
    names = ("quantity", "extreme", "value", labelled("at x", first.beam.prepared.units, LENGTH), "governed by")
    return [columns_of(names, rows)]


def _own_peaks(solved: Mapping[str, Solved], fields: Sequence[str]) -> list[str | Columns]:
    """A row for each combination, and then what there is to remark on each."""
    rows = []
    remarks = []
    for name, (outcome, _, lift_off, _) in solved.items():
        extremes = outcome.all_extremes()
        row = {"combination": name}
        for field in fields:
            for words, extreme in zip(("largest", "smallest"), extremes[field], strict=True):
                row[f"{words} {heading(field, outcome.beam)}"] = figure(
                    extreme.value, sheet_results.noise(outcome, field)
                )
        rows.append(row)
        own = [*summary.large_slopes(extremes), *summary.soil(outcome, lift_off), *summary.of_the_beam(outcome)]
        text = sheet_inputs.rounded(" ".join(own)).replace(summary.TENSIONLESS_ADVICE, "")
        remarks += [f"{name}: {text}"] * bool(text)
    return [sheet.stacked(rows), *remarks]


def _reactions(solved: Mapping[str, Solved]) -> list[str | Columns]:
    first = next(iter(solved.values())).outcome
    units = first.beam.prepared.units
    names = list(solved)
    rows = []
    for number, held in enumerate(first.beam.prepared.restraints):
        for place, kind, field in ((1, "force", "shear"), (2, "moment", "moment")):
            if held[place]:
                values = np.array([each.reactions[number][place] for each in solved.values()])
                zero = _noise(solved, field)
                governing = [
                    text for i in (values.argmax(), values.argmin()) for text in (figure(values[i], zero), names[i])
                ]
                rows.append((position(held.at, first), labelled(kind, units), *governing))
    heads = (labelled("support at x", units, LENGTH), "reaction", "largest", "governed by", "smallest", "governed by ")
    return [columns_of(heads, rows)]


def _totals(solved: Mapping[str, Solved]) -> Columns:
    rows = []
    for name, each in solved.items():
        row = {"combination": name, **sheet_results.totals(each)}
        if (length := sheet_results.length_in_contact(each.outcome)) is not None:
            row[labelled("length in contact", each.outcome.beam.prepared.units, LENGTH)] = figure(length)
        rows.append(row)
    return sheet.stacked(rows)


def _envelopes(solved: Mapping[str, Solved], fields: Sequence[str]) -> list[str | Columns]:
    outcomes = [each.outcome for each in solved.values()]
    beam = outcomes[0].beam
    rows = sheet_results.stations(outcomes)
    table = {labelled("x", beam.prepared.units): [position(x, outcomes[0]) for x in rows.x]}
    for field in fields:
        values = np.array([sheet_results.values_at(outcome, field, rows) for outcome in outcomes])
        zero = _noise(solved, field)
        for words, bound in (("largest", values.max(axis=0)), ("smallest", values.min(axis=0))):
            table[f"{words} {heading(field, beam)}"] = [figure(value, zero) for value in bound]
    return [sheet_results.station_note(rows), table]
