"""The problem as a calculation sheet states it: the beam, its soil, its loads and the assumptions."""

import dataclasses
import re
from collections.abc import Sequence

from ritz._properties import PROFILES
from ritz.beam import Beam
from ritz.inputs.units import LENGTH, MOMENT, PURE, Dimension, Units, labelled
from ritz.loads import Load
from ritz.output.tables import Columns, columns_of
from ritz.reports import inputs
from ritz.reports.inputs import given_figure
from ritz.results.outcome import Outcome

_SIGNS = (
    "x runs from the left end. Loads, deflections and ground movements are positive downward; couples and slopes "
    "clockwise.",
    "A sagging moment is positive, and the shear is dM/dx. An axial force is positive in compression.",
    "Support forces and the soil's reaction are positive upward on the beam; support moments clockwise.",
)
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
_PARAMETERS = {"strain_50": "strain at half the strength", "p_multiplier": "p-multiplier", "rqd": "RQD"}


def loads(given: Sequence[Load], units: Units | None) -> list[str | Columns]:
    """Each load from what was typed to what was applied. A column that would say nothing is left out."""
    if not given:
        return ["No loads."]
    unfactored = [(load.trace.unfactored or load).in_units(units) for load in given]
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
    return [{name: cells for name, cells in table.items() if any(cells)}]


def _typed(load: Load) -> str:
    words = {"value": "", "values": "", "function": "", "acceleration": "", "start": "from ", "end": "to "}
    return ", ".join(words.get(name, f"{name} ") + text for name, text in load.trace.typed.items())


def rounded(sentence: str) -> str:
    """One of our own sentences, with each number cut to the figures of a sheet."""
    return re.sub(r"\d+\.\d{5,}(e[+-]\d+)?|\d{2,}\.\d{3,}", lambda number: inputs.figure(float(number[0])), sentence)


def properties(outcome: Outcome) -> list[str | Columns]:
    beam = outcome.beam
    soil = outcome.described_soil
    units = beam.prepared.units

    def shown(value: object, dimension: Dimension) -> str:
        return inputs.amount(value, dimension, units, whole=True)

    rows = [("length", shown(beam.length, LENGTH)), ("ends", ", ".join(end or "none" for end in beam.ends))]
    rows += [
        (_PROPERTIES[name], shown(value, dimension))
        for name, (dimension, _) in PROFILES.items()
        if ((value := getattr(beam, name)) or (name == "k" and value is not None)) and not (soil and name == "k")
    ]
    rows += [
        (f"support at {given_figure(held.at)}", inputs.holds(held, units, whole=True))
        for held in beam.prepared.restraints
    ]
    rows += [
        (
            f"hinge at {given_figure(hinge.at)}",
            f"spring {shown(spring, MOMENT)}" if (spring := hinge.rotational_stiffness) else "free",
        )
        for hinge in beam.hinges
    ]
    rows += [(f"mass at {given_figure(mass.at)}", shown(mass.value, mass.DIMENSIONS["value"])) for mass in beam.masses]
    rows += [("soil", soil.name)] if soil else []
    tables: list[str | Columns] = [columns_of(("property", "value"), rows)]
    layers = []
    for site, layer in beam.prepared.layers:
        names = (
            [field.name for field in dataclasses.fields(layer) if field.init]
            if dataclasses.is_dataclass(layer)
            else vars(layer)
        )
        values = [(name, getattr(layer, name)) for name in names if name not in ("start", "end")]
        described = [
            _parameter(name, value, layer.DIMENSIONS.get(name, PURE), beam)
            for name, value in values
            if value is not None and (name, value) != ("p_multiplier", 1.0)
        ]
        layers.append(
            (
                _LAYERS.get(type(layer).__name__, type(layer).__name__),
                f"{given_figure(site.start)} to {given_figure(site.end)}",
                "; ".join(described),
            )
        )
    if layers:
        tables.append(columns_of(("layer", labelled("x", units), "parameters"), layers))
    return (
        tables
        if soil
        else [*tables, *([rounded(line) for line in inputs.relative_length(beam)] or [_no_single_length(beam)])]
    )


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


def assumptions(outcome: Outcome) -> list[str]:
    beam = outcome.beam
    bending = "with shear deformation (Timoshenko)" if beam.GA else "without shear deformation (Euler–Bernoulli)"
    lines = [
        f"The beam is linear elastic, {bending}. Deflections are small. "
        "Its own weight counts only if it is among the loads."
    ]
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
    if beam.axial:
        lines.append("The axial force keeps its direction, and acts on the deflected beam.")
    if outcome.loading.ground:
        lines.append("The soil acts on the deflection less the ground's own movement.")
    return [*lines, *_SIGNS]
