"""The problem as a calculation sheet states it: the beam, its soil, its loads and the assumptions."""

import dataclasses
import math
import re
from collections.abc import Mapping, Sequence
from functools import partial
from itertools import groupby
from typing import Any

import numpy as np

from ritz._properties import PROFILES
from ritz.beam import Beam
from ritz.inputs import checks
from ritz.inputs.units import LENGTH, MOMENT, PER_LENGTH, PURE, Dimension, Units, labelled
from ritz.loads import Load, Shaped
from ritz.output.tables import Columns, columns_of
from ritz.problem.loading import as_tuple
from ritz.profiles import PiecewiseConstant, Tabulated
from ritz.reports import inputs, summary
from ritz.reports.inputs import given_figure
from ritz.results.outcome import Outcome
from ritz.soil.layers import SHARED_DIMENSIONS
from ritz.soil.tables import Curve

_SIGNS = (
    "x runs from the left end. Loads, deflections and ground movements are positive downward; couples and slopes "
    "clockwise.",
    "A sagging moment is positive, and the shear is dM/dx. An axial force is positive in compression.",
    "Support forces and the soil's reaction are positive upward on the beam; support moments clockwise.",
)
_UPRIGHT_SIGNS = (
    "x runs down from the head. Loads, deflections and ground movements are positive to the right, as drawn. Couples "
    "and slopes are positive anticlockwise, so a force to the right above the head gives a negative couple on it.",
    "A moment that stretches the right face is positive, and the shear is dM/dx. An axial force is positive in "
    "compression.",
    "Support forces and the soil's reaction are positive to the left on the beam; support moments anticlockwise.",
)
_STATIONS = 11
"""The stations at which a function of x is listed."""
_MOST_ROWS = 200
"""A longer table is thinned to so many rows."""
_BLOCKS, _BLOCK_ROWS = 3, 8
"""A narrow table is set in up to so many blocks, with a further one for each so many rows."""
_PROPERTIES = {
    "EI": "bending stiffness EI", "E": "Young's modulus E", "I": "second moment of area I", "GA": "shear stiffness GA",
    "k": "foundation stiffness k", "modulus": "subgrade modulus", "width": "width", "shear_layer": "shear layer",
    "axial": "axial compression", "mass": "mass per length", "rotary_inertia": "rotary inertia",
    "damping": "damping (no effect in statics)", "loss_factor": "loss factor (no effect in statics)",
}  # fmt: skip
_LAYERS = {
    "Plastic": "elastic-plastic", "Curve": "tabulated p-y curve", "ApiSand": "sand (API)", "ApiClay": "soft clay (API)",
    "MatlockClay": "soft clay (Matlock)", "StiffClay": "stiff clay (Welch and Reese)", "WeakRock": "weak rock (Reese)",
}  # fmt: skip
_UNSAID = {"p_multiplier": 1.0, "unit_weight": 0.0}
"""The parameters of a layer that are not worth stating at these values."""
_PARAMETERS = {"strain_50": "strain at half the strength", "p_multiplier": "p-multiplier", "rqd": "RQD"}


class Caption(str):
    """A line that stays on the page of the table after it."""


def loads(given: Sequence[Load], beam: Beam) -> list[str | Columns]:
    """Each load from what was typed to what was applied. A column that would say nothing is left out."""
    if not given:
        return ["No loads."]
    units = beam.prepared.units
    unfactored = [load.trace.unfactored or load for load in given]
    unfactored = list(as_tuple(unfactored, beam))
    is_factored = any(load.trace.factor != 1 for load in given)
    table = {
        "name": [load.name or "" for load in given],
        "case": [load.trace.case for load in given],
        "load": [re.sub(r"(?<=[a-z])(?=[A-Z])", " ", type(load).__name__).lower() for load in given],
        labelled("where", units, LENGTH): [rounded(inputs.place_of(load)) for load in given],
        "as typed": [_typed(load) for load in unfactored],
        "value": [inputs.size_of(load, units, whole=True) for load in unfactored],
        "factor": [given_figure(load.trace.factor) * is_factored for load in given],
        "factored value": [inputs.size_of(load, units, whole=True) * is_factored for load in given],
    }
    parts: list[str | Columns] = [{name: cells for name, cells in table.items() if any(cells)}]
    for number, load in enumerate(unfactored, 1):
        if isinstance(load, Shaped) and _needs_table(load.function):
            start = max(load.start or 0.0, 0.0) if beam.ends[0] else load.start
            end = beam.length if load.end is None else min(load.end, beam.length)
            words = f"load {number}" + f", {load.name}" * bool(load.name) + ", before its factor" * is_factored
            parts += _profile_table(words, load.function, (start or 0.0, end), load.DIMENSIONS["function"], units)
    return parts


def _needs_table(value: object) -> bool:
    return len(value.values) > inputs.IN_WORDS if isinstance(value, Tabulated) else callable(value)


def _profile_table(
    words: str, value: Any, extent: tuple[float, float], dimension: Dimension, units: Units | None
) -> list[str | Columns]:
    """A table's own points, or else a function's values at even stations, under a line that says which."""
    if isinstance(value, PiecewiseConstant):
        kind, x, values = "which steps at each x", ["the start", *map(given_figure, value.x)], value.values
    elif isinstance(value, Tabulated):
        kind, x, values = "which is straight between its points", list(map(given_figure, value.x)), value.values
    else:
        convert = partial(units.convert, dimension=dimension, name=words) if units else None
        stations = np.linspace(*extent, _STATIONS)
        kind, x = "which is a function of x, at even stations", list(map(inputs.figure, stations))
        values = checks.vectorised(value, words, convert)(stations)
    heads = labelled("from x" if isinstance(value, PiecewiseConstant) else "x", units, LENGTH)
    columns = {heads: x, labelled("value", units, dimension): list(map(given_figure, values))}
    return listed(f"The values of {words}, {kind}", columns)


def listed(caption: str, columns: Mapping[str, Sequence[str]]) -> list[str | Columns]:
    """A narrow table under its caption, set in several blocks side by side so that it does not run on for pages."""
    count = len(next(iter(columns.values())))
    rows = np.linspace(0, count - 1, min(count, _MOST_ROWS)).round().astype(int)
    height = math.ceil(len(rows) / min(math.ceil(len(rows) / _BLOCK_ROWS), _BLOCKS))
    table = {}
    for block, first in enumerate(range(0, len(rows), height)):
        for name, cells in columns.items():
            shown = [cells[row] for row in rows[first : first + height]]
            table[name + " " * block] = shown + [" "] * (height - len(shown))
    return [Caption(caption + f", in {len(rows)} of its {count} rows" * (len(rows) < count) + ":"), table]


def _typed(load: Load) -> str:
    words = {"value": "", "values": "", "function": "", "acceleration": "", "start": "from ", "end": "to "}
    return ", ".join(words.get(name, f"{name} ") + text for name, text in load.trace.typed.items())


def rounded(sentence: str) -> str:
    """One of our own sentences, with each number cut to the figures of a sheet."""
    return re.sub(r"\d+\.\d{5,}(e[+-]\d+)?|\d{2,}\.\d{3,}", lambda number: inputs.figure(float(number[0])), sentence)


def properties(outcome: Outcome, upright: bool) -> list[str | Columns]:
    beam = outcome.loading.given_beam
    soil = outcome.described_soil
    units = beam.prepared.units

    def shown(value: object, dimension: Dimension) -> str:
        return inputs.amount(value, dimension, units, whole=True)

    given = {
        name: value
        for name in PROFILES
        if ((value := getattr(beam, name)) or (name == "k" and value is not None)) and not (soil and name == "k")
    }
    words = _PROPERTIES | {"EI": "bending stiffness EI before cracking"} if beam.bending else _PROPERTIES
    ends = zip(("head", "toe") if upright else ("left", "right"), beam.ends, strict=True)
    rows = [
        ("length", shown(beam.length, LENGTH)),
        ("ends", ", ".join(f"{side} {end or 'none'}" for side, end in ends)),
    ]
    rows += [(words[name], shown(value, PROFILES[name][0])) for name, value in given.items()]
    rows += _points(beam)
    rows += [("soil", soil.name)] if soil else []
    parts: list[str | Columns] = [columns_of(("property", "value"), rows)]
    for name, value in given.items():
        if _needs_table(value):
            parts += _profile_table(f"the {words[name]}", value, (0.0, beam.length), PROFILES[name][0], units)
    parts += _layers(beam)
    if soil:
        return parts
    return [*parts, *([rounded(line) for line in inputs.relative_length(beam)] or [_no_single_length(beam)])]


def _points(beam: Beam) -> list[tuple[str, str]]:
    """A row for each hinge and mass, and for each support or run of supports that are alike and evenly spaced."""

    def shown(value: object, dimension: Dimension) -> str:
        return inputs.amount(value, dimension, beam.prepared.units, whole=True)

    rows = []
    for holds, alike in groupby(beam.prepared.restraints, partial(inputs.holds, beam=beam, whole=True)):
        x = [held.at for held in alike]
        if len(x) > inputs.IN_WORDS and np.ptp(np.diff(x)) <= checks.SNAP * beam.length:
            place = f"from {given_figure(x[0])} to {given_figure(x[-1])}, {given_figure(x[1] - x[0])} apart"
            rows.append((f"{len(x)} supports {place}", holds))
        else:
            rows += [(f"support at {given_figure(at)}", holds) for at in x]
    for hinge in beam.hinges:
        spring = hinge.rotational_stiffness
        rows.append((f"hinge at {given_figure(hinge.at)}", f"spring {shown(spring, MOMENT)}" if spring else "free"))
    for mass in beam.masses:
        inertia = f", rotary inertia {shown(mass.rotary_inertia, mass.DIMENSIONS['rotary_inertia'])}"
        value = shown(mass.value, mass.DIMENSIONS["value"]) + inertia * bool(mass.rotary_inertia)
        rows.append((f"mass at {given_figure(mass.at)}", value))
    return rows


def layer_label(number: int, layer: object) -> str:
    """The name of a layer, such as "layer 2, London clay". Layers are numbered from 1, in the order given."""
    name = getattr(layer, "name", None)
    return f"layer {number}" + f", {name}" * isinstance(name, str)


def _layers(beam: Beam) -> list[str | Columns]:
    units = beam.prepared.units
    rows = []
    curves = []
    for number, (site, layer) in enumerate(beam.prepared.layers, 1):
        is_record = dataclasses.is_dataclass(layer)
        names = [field.name for field in dataclasses.fields(layer) if field.init] if is_record else vars(layer)  # type: ignore[arg-type, unused-ignore]
        values = {name: getattr(layer, name) for name in names if name not in ("start", "end", "name")}
        described = []
        if isinstance(layer, Curve) and len(layer.y) > inputs.IN_WORDS:
            columns = {labelled("y", units, LENGTH): values.pop("y"), labelled("p", units, PER_LENGTH): values.pop("p")}
            figures = {name: list(map(given_figure, column)) for name, column in columns.items()}
            curves += listed(f"The curve of {layer_label(number, layer)}", figures)
            described.append(f"a table of {len(layer.y)} points")
        described += [
            _parameter(name, value, (SHARED_DIMENSIONS | dict(layer.DIMENSIONS)).get(name, PURE), beam)
            for name, value in values.items()
            if value is not None and not (isinstance(value, float) and _UNSAID.get(name) == value)
        ]
        kind = _LAYERS.get(type(layer).__name__, type(layer).__name__)
        extent = given_figure(site.start), given_figure(site.end)
        rows.append((layer_label(number, layer).removeprefix("layer "), kind, *extent, "; ".join(described)))
    table = columns_of(
        ("layer", "kind", labelled("from x", units, LENGTH), labelled("to x", units, LENGTH), "parameters"), rows
    )
    return [table, *summary.soil_gaps(beam), *curves] if rows else []


def _parameter(name: str, value: object, dimension: Dimension, beam: Beam) -> str:
    words = _PARAMETERS.get(name, name.replace("_", " "))
    if isinstance(value, bool):
        return f"{words}: {'yes' if value else 'no'}"
    if not isinstance(value, float) and not (
        isinstance(value, tuple) and all(isinstance(item, float) for item in value)
    ):
        return f"{words} {value}"
    text = inputs.amount(value, dimension, beam.prepared.units, whole=True)
    return f"{words} {text.replace(' to ', ', ') if name in ('y', 'p') else text}"


def _no_single_length(beam: Beam) -> str:
    return (
        "There is no soil, so λL = 0."
        if beam.k == 0
        else "The beam or its soil varies or yields, so there is no single λL."
    )


def assumptions(outcomes: Sequence[Outcome], upright: bool) -> list[str]:
    outcome = outcomes[0]
    beam = outcome.beam
    law = "follows its moment-curvature table, with no unloading" if beam.bending else "is linear elastic"
    bending = "with shear deformation (Timoshenko)" if beam.GA else "without shear deformation (Euler–Bernoulli)"
    lines = [f"The beam {law}, {bending}. Deflections are small. Its own weight counts only if it is among the loads."]
    if outcome.described_soil:
        lines.append(f"The soil is {outcome.described_soil.name}. {outcome.described_soil.assumption}")
    elif beam.soil:
        lines.append(
            "The soil follows its p-y curves, with no unloading, no group effects and no correction for layering."
        )
    elif beam.k:
        pulls = "cannot pull" if beam.tensionless else "pulls as well as it pushes"
        lines.append(f"The soil is a bed of linear springs (Winkler) that {pulls}. k is per unit length of beam.")
    if beam.shear_layer:
        lines.append(
            f"A shear layer joins the springs, and {'goes on past' if beam.soil_continues else 'stops at'} the ends."
        )
    if any(each.beam.axial for each in outcomes):
        lines.append(
            "The axial force keeps its direction, and acts on the deflected beam. The shear is across the deflected "
            "axis, so it holds axial force × slope besides the lateral force, and at an end differs from the load."
        )
        lines += ["The moment-curvature table is taken as given, whatever the axial force."] * bool(beam.bending)
    if any(each.loading.ground for each in outcomes):
        lines.append("The soil acts on the deflection less the ground's own movement.")
    return [*lines, *(_UPRIGHT_SIGNS if upright else _SIGNS)]
