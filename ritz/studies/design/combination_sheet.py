"""One calculation sheet for a set of load combinations."""

from collections.abc import Callable, Mapping, Sequence
from functools import partial
from typing import Any

import numpy as np

from ritz.inputs.units import LENGTH, labelled
from ritz.loads import Load
from ritz.output.tables import Columns, columns_of
from ritz.reports import sheet, sheet_inputs, sheet_results, summary
from ritz.reports.inputs import figure, given_figure
from ritz.reports.sheet_results import Solved, heading, position


def render(
    solved: Mapping[str, Solved],
    cases: Mapping[str, Sequence[Load]],
    factors: Mapping[str, Mapping[str, float]],
    draw_envelope: Callable[[str, Any], object],
    title: str | None,
    vertical: bool,
) -> str:
    """`draw_envelope` takes a field and axes."""
    first = next(iter(solved.values())).outcome
    beam = first.beam
    loads = [load.traced(case=case) for case, each in cases.items() for load in each]
    by_case = {f"{case} ": [given_figure(row.get(case, 0.0)) for row in factors.values()] for case in cases}
    enveloped = ["deflection", "moment", "shear", "pressure" if beam.width and not beam.soil else "soil_reaction"]
    layout = "upright alone" if vertical else "low"
    pictures = [
        sheet.Markup(sheet.picture(partial(draw_envelope, field), layout, "An envelope")) for field in enveloped
    ]
    sections = [
        *sheet.problem_sections(first, sheet_inputs.loads(loads, beam.prepared.units)),
        sheet.section("Combinations, and the factor on each case", [{"combination": list(factors), **by_case}]),
        sheet.section("Governing extremes", _peaks(solved)),
    ]
    if sheet_results.is_a_pile(first, vertical):
        heads = sheet.stacked(
            [{"combination": name, **sheet_results.at_the_head(each.outcome)} for name, each in solved.items()]
        )
        sections.append(sheet.section("At the head of the pile", [heads]))
    sections += [
        sheet.section("Governing reactions", _reactions(solved)),
        sheet.section("Equilibrium and error", [_totals(solved), *sheet_results.accuracy(list(solved.values()))]),
        sheet.section("Envelopes along the beam", [_envelopes(solved, enveloped)]),
        *sheet.soil_curve_sections(beam),
        sheet.section("Diagrams", pictures),
    ]
    return sheet.page(beam, loads, title, sections)


def _noise(solved: Mapping[str, Solved], field: str) -> float:
    return max(sheet_results.noise(each.outcome, field) for each in solved.values())


def _peaks(solved: Mapping[str, Solved]) -> list[str | Columns]:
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
    remarks = [
        f"{name}: {sheet_inputs.rounded(remark).replace(summary.TENSIONLESS_ADVICE, '')}"
        for name, each in solved.items()
        for remark in (*summary.large_slopes(extremes[name]), *summary.soil(each.outcome, each.lift_off))
    ]
    return [columns_of(names, rows), *remarks]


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
    return [columns_of(heads, rows)] if rows else ["The soil alone carries the beam."]


def _totals(solved: Mapping[str, Solved]) -> Columns:
    rows = []
    for name, each in solved.items():
        row = {"combination": name, **sheet_results.totals(each)}
        if (length := sheet_results.length_in_contact(each.outcome)) is not None:
            row[labelled("length in contact", each.outcome.beam.prepared.units, LENGTH)] = figure(length)
        rows.append(row)
    return sheet.stacked(rows)


def _envelopes(solved: Mapping[str, Solved], fields: Sequence[str]) -> Columns:
    outcomes = [each.outcome for each in solved.values()]
    beam = outcomes[0].beam
    rows = sheet_results.stations(outcomes)
    table = {labelled("x", beam.prepared.units): [position(x, outcomes[0]) for x in rows.x]}
    for field in fields:
        values = np.array([sheet_results.values_at(outcome, field, rows) for outcome in outcomes])
        zero = _noise(solved, field)
        for words, bound in (("largest", values.max(axis=0)), ("smallest", values.min(axis=0))):
            table[f"{words} {heading(field, beam)}"] = [figure(value, zero) for value in bound]
    return table
