"""The results as a calculation sheet states them: to five figures, and in an engineer's words."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ritz.beam import Beam
from ritz.inputs.units import FORCE, LENGTH, PER_LENGTH, RESULTS, Units, labelled
from ritz.numerics.polynomial import merge
from ritz.numerics.values import Array
from ritz.output.tables import Columns, columns_of, rough
from ritz.problem.loading import Component
from ritz.reports import inputs, summary
from ritz.reports.inputs import figure
from ritz.reports.sheet_inputs import Caption, layer_label, rounded
from ritz.results.outcome import Outcome
from ritz.results.statics import Equilibrium, Reaction, soil_force
from ritz.results.table_rows import Rows, table_stations, with_both_sides
from ritz.soil.layers import sampled_curves

WORDS = {
    "deflection": "deflection", "slope": "slope", "rotation": "rotation of the section", "moment": "bending moment",
    "shear": "shear force", "soil_reaction": "soil reaction", "pressure": "bearing pressure",
}  # fmt: skip
ZERO = 1e-9
"""A value below this share of its field's peak is shown as 0."""

_INTERVALS = 20
_MOST_JUMPS = 20
"""Stations are evenly spaced, with both sides of each jump unless there are more than this."""
_CURVE_DEPTHS = np.array([0, 0.1, 0.25, 0.5, 1])
"""Shares of a layer at which its curves are given. A pile uses the upper ones most."""
_SAME_STATION = 1e-4
"""Stations that are closer than this share of the length would print alike."""
_CURVE_POINTS = (0.1, 0.2, 0.3, 0.45, 0.6, 0.8, 1.0)
"""Rows of a table of p-y curves, as shares of the points that are plotted."""


class Solved(NamedTuple):
    outcome: Outcome
    reactions: Sequence[Reaction]
    lift_off: Sequence[float]
    equilibrium: Equilibrium


def heading(field: str, beam: Beam) -> str:
    """The pressure on a pile's face is no bearing pressure."""
    words = "soil pressure" if field == "pressure" and beam.soil else WORDS[field]
    return labelled(words, beam.prepared.units, RESULTS[field])


def noise(outcome: Outcome, field: str) -> float:
    size = (
        outcome.scales[outcome.field_names.index(field)]
        if field in outcome.field_names
        else outcome.shown_curve(field).bound()
    )
    return float(max(ZERO, outcome.errors.max() if outcome.described_soil else 0) * size)


def peaks(solved: Solved) -> list[str | Columns]:
    outcome = solved.outcome
    beam = outcome.beam
    extremes = outcome.all_extremes()
    rows = []
    for field, (high, low) in extremes.items():
        zero = noise(outcome, field)
        rows.append(
            (
                heading(field, beam),
                figure(high.value, zero),
                position(high.x, outcome),
                figure(low.value, zero),
                position(low.x, outcome),
            )
        )
    at = labelled("at x", beam.prepared.units, LENGTH)
    remarks = [*summary.large_slopes(extremes), *summary.soil(outcome, solved.lift_off), *contact(solved)]
    remarks += summary.of_the_beam(outcome)
    remarks += [] if beam.width else ["The beam has no width, so no bearing pressure is given."]
    plain = [rounded(remark).replace(summary.TENSIONLESS_ADVICE, "") for remark in remarks]
    return [columns_of(("quantity", "largest", at, "smallest", at + " "), rows), *plain]


def position(x: float, outcome: Outcome) -> str:
    return figure(x, ZERO * outcome.structure.length)


def length_in_contact(outcome: Outcome) -> float | None:
    """The length that presses on soil that cannot pull."""
    contact = outcome.contact
    return None if contact is None else float((contact * outcome.structure.soil).areas().sum())


def contact(solved: Solved) -> list[str]:
    beam = solved.outcome.beam
    length = length_in_contact(solved.outcome)
    if length is None:
        return []
    amount = inputs.amount(float(figure(length)), LENGTH, beam.prepared.units, whole=True)
    return [f"The length in contact is {amount}, which is {length / beam.length:.1%} of the beam."]


def is_a_pile(outcome: Outcome, vertical: bool) -> bool:
    return outcome.beam.ends[0] is not None and bool(vertical or outcome.beam.soil)


def at_the_head(outcome: Outcome, has_axial_force: bool) -> dict[str, str]:
    fields = ("deflection", "rotation" if outcome.beam.GA else "slope", "moment", "shear")
    head = np.zeros(1)
    row = {
        heading(field, outcome.beam): figure(float(outcome.values(field, head, False)[0]), noise(outcome, field))
        for field in fields
    }
    if has_axial_force:
        units = outcome.beam.prepared.units
        axial = float(outcome.property_at("axial", head, False)[0])
        share = axial * float(outcome.values("slope", head, False)[0])
        row[labelled("of which axial force × slope", units, FORCE)] = figure(share, noise(outcome, "shear"))
    return row


def reactions(solved: Solved) -> list[str | Columns]:
    outcome = solved.outcome
    units = outcome.beam.prepared.units
    rows = [
        (
            position(at, outcome),
            figure(float(force), noise(outcome, "shear")),
            figure(float(moment), noise(outcome, "moment")),
            inputs.holds(held, outcome.beam, whole=True),
        )
        for (at, force, moment), held in zip(solved.reactions, outcome.beam.prepared.restraints, strict=True)
    ]
    names = labelled("support at x", units, LENGTH), labelled("force", units), labelled("moment", units), "holds"
    return [columns_of(names, rows)] if rows else ["The soil alone carries the beam."]


def totals(solved: Solved) -> dict[str, str]:
    """The whole lateral load, and what resists it."""
    outcome = solved.outcome
    loading = outcome.loading
    forces = [-float(jump[Component.FORCE]) for jump in loading.jumps.values()]
    forces += loading.intensity(loading.breaks).in_floats().areas().tolist()
    supports = [float(reaction.force) for reaction in solved.reactions]
    applied, soil = (math.inf, math.inf) if loading.is_infinite else (sum(forces), soil_force(outcome))
    zero = max(noise(outcome, "shear"), ZERO * sum(map(abs, forces + supports)))
    named = {
        "total applied load": applied,
        "soil": soil,
        "supports": sum(supports),
        "total reaction": soil + sum(supports),
    }
    return {labelled(name, outcome.beam.prepared.units, FORCE): figure(value, zero) for name, value in named.items()}


def accuracy(solved: Sequence[Solved]) -> list[str]:
    force, moment = np.max([each.equilibrium for each in solved], axis=0)
    error = max(each.outcome.errors.max() for each in solved)
    return [
        summary.heading(solved[0].outcome),
        f"Of the loads' size, {rough(force)} is out of balance in force and {rough(moment)} in moment.",
        f"The error is at most {rough(error)} of a quantity's peak. It is that of the calculation, not of the model or "
        "its inputs.",
    ]


def stations(outcomes: Sequence[Outcome]) -> Rows:
    """Even stations, with both sides of each jump, and the place where each quantity peaks in any of the outcomes."""
    tables = [table_stations(outcome) for outcome in outcomes]
    jumps = merge(x[left] for x, left in tables)
    widest = max((x for x, _ in tables), key=np.ptp)
    same = _SAME_STATION * np.ptp(widest)

    def clear_of(x: Array, taken: Array) -> Array:
        return np.asarray(np.abs(x[:, None] - taken).min(axis=1, initial=math.inf) > same)

    peaks = _peak_stations(outcomes)
    if len(jumps) > _MOST_JUMPS:
        jumps = jumps[~clear_of(jumps, peaks)]
    taken = np.r_[jumps, widest[[0, -1]]]
    for at in peaks:
        taken = np.r_[taken, [at] * int(clear_of(np.array([at]), taken)[0])]
    grid = np.linspace(widest[0], widest[-1], _INTERVALS + 1)
    return with_both_sides(np.r_[grid[clear_of(grid, taken)], taken], jumps)


def _peak_stations(outcomes: Sequence[Outcome]) -> Array:
    """Where the moment, and then each other quantity, is largest and smallest, unless that value is zero."""
    extremes = [outcome.all_extremes() for outcome in outcomes]
    places = []
    for field in ("moment", "deflection", "shear", *outcomes[0].quantities[-1:], "soil_reaction"):
        zero = max(noise(outcome, field) for outcome in outcomes)
        both = max(each[field].max for each in extremes), min(each[field].min for each in extremes)
        places += [x for value, x in both if abs(value) > zero]
    return np.array(places)


def values_at(outcome: Outcome, field: str, rows: Rows) -> Array:
    return np.where(rows.left, *(np.asarray(outcome.values(field, rows.x, left), float) for left in (True, False)))


def along_the_beam(outcome: Outcome) -> list[str | Columns]:
    rows = stations([outcome])
    table = {labelled("x", outcome.beam.prepared.units): [position(x, outcome) for x in rows.x]}
    for field in outcome.quantities:
        zero = noise(outcome, field)
        table[heading(field, outcome.beam)] = [figure(value, zero) for value in values_at(outcome, field, rows)]
    return [station_note(rows), table]


def station_note(rows: Rows) -> str:
    at_jumps = " Where a quantity jumps, the first row is just before that station and the second just after."
    return Caption("The stations include the peaks." + at_jumps * bool(rows.left.any()))


def soil_curves(beam: Beam) -> dict[str, tuple[Array, dict[str, Array]]]:
    """For each layer that touches the beam, by its label, deflections and the reaction at some depths."""
    curves = {}
    for number, (site, layer) in enumerate(beam.prepared.layers, 1):
        start, end = np.clip([site.start, site.end], 0, beam.length)
        if start < end:
            depths = start + (end - start) * _CURVE_DEPTHS
            curves[layer_label(number, layer)] = sampled_curves(layer, depths, None, beam.prepared.units)
    return curves


def curve_table(y: Array, curves: dict[str, Array], units: Units | None) -> Columns:
    rows = np.round(np.array(_CURVE_POINTS) * (len(y) - 1)).astype(int)
    columns = {labelled(f"p at {place}", units, PER_LENGTH): list(map(figure, p[rows])) for place, p in curves.items()}
    return {labelled("deflection y", units, LENGTH): list(map(figure, y[rows])), **columns}
