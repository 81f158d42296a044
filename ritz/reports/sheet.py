"""The calculation sheet: one HTML file that needs nothing else, and prints on A4."""

import base64
import dataclasses
import html
from collections.abc import Iterable
from importlib import import_module

from ritz._properties import PROFILES
from ritz.beam import Beam
from ritz.inputs.units import LENGTH, MOMENT, PURE, Dimension, labelled
from ritz.output import canvas
from ritz.output.tables import Columns, as_html, columns_of, plain_text
from ritz.reports import diagrams, inputs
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
tr, .together { break-inside: avoid; }
img { display: block; max-width: 100%; max-height: 225mm; margin: auto; }
.signatures td { height: 9mm; vertical-align: bottom; border-bottom: 1px solid #111; }
"""
_SIGNS = (
    "x runs from the left end. Loads, deflections and ground movements are positive downward; couples and slopes "
    "clockwise.",
    "A sagging moment is positive, and the shear is dM/dx. An axial force is positive in compression.",
    "Support forces and the soil's reaction are positive upward on the beam; support moments clockwise.",
)

Parts = Iterable[str | Columns]


def render(outcome: Outcome, title: str | None, results: dict[str, Parts]) -> str:
    """`results` gives the sections that follow the diagrams."""
    beam = outcome.beam
    version = import_module("ritz").__version__
    name = html.escape(plain_text(title or "Beam on an elastic foundation"))
    units = (
        f"Units: {beam.units}, and seconds."
        if beam.units
        else "No units are named: all values are in one consistent set."
    )
    assumptions = "".join(f"<li>{html.escape(line)}</li>" for line in (*_assumptions(outcome), *_SIGNS))
    sections = [
        _section("Beam and soil", [*_properties(beam), *(inputs.relative_length(beam) or [_no_single_length(beam)])]),
        _section("Loads", inputs.loads(outcome.loading.given, beam.prepared.units, whole=True)),
        f"<h2>Assumptions and signs</h2><ul>{assumptions}</ul>",
        *(_section(heading, parts) for heading, parts in results.items()),
        f'<div class="together"><h2>Diagrams</h2>{_picture(outcome)}</div>',
    ]
    signatures = "".join(
        f"<tr><td>{role}</td><td>Signature</td><td>Date</td></tr>" for role in ("Prepared by", "Checked by")
    )
    return (
        f'<!DOCTYPE html>\n<html lang="en"><head><meta charset="utf-8"><title>{name}</title>'
        f'<meta name="viewport" content="width=device-width"><style>{_STYLE}</style></head><body>\n'
        f"<h1>{name}</h1><p>Calculation sheet by ritz {version}. {html.escape(units)}</p>"
        f'<table class="signatures">{signatures}</table>\n' + "\n".join(sections) + "\n</body></html>\n"
    )


def _section(heading: str, parts: Parts) -> str:
    body = (
        f"<p>{html.escape(plain_text(part))}</p>" if isinstance(part, str) else as_html(part, None) for part in parts
    )
    return f"<h2>{heading}</h2>{''.join(body)}"


def _properties(beam: Beam) -> list[Columns]:
    units = beam.prepared.units

    def shown(value: object, dimension: Dimension) -> str:
        return inputs.amount(value, dimension, units, whole=True)

    rows = [("length", shown(beam.length, LENGTH)), ("ends", ", ".join(end or "none" for end in beam.ends))]
    rows += [
        (name.replace("_", " "), shown(value, dimension))
        for name, (dimension, _) in PROFILES.items()
        if (value := getattr(beam, name)) or (name == "k" and value is not None)
    ]
    rows += [(f"support at {held.at:.10g}", inputs.holds(held, units)) for held in beam.prepared.restraints]
    rows += [
        (
            f"hinge at {hinge.at:.10g}",
            f"spring {shown(spring, MOMENT)}" if (spring := hinge.rotational_stiffness) else "free",
        )
        for hinge in beam.hinges
    ]
    rows += [(f"mass at {mass.at:.10g}", shown(mass.value, mass.DIMENSIONS["value"])) for mass in beam.masses]
    tables: list[Columns] = [columns_of(("property", "value"), rows)]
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
            if value is not None
        ]
        layers.append((type(layer).__name__, f"{site.start:.10g} to {site.end:.10g}", "; ".join(described)))
    return tables + [columns_of(("layer", labelled("x", units), "parameters"), layers)] * bool(layers)


def _parameter(name: str, value: object, dimension: Dimension, beam: Beam) -> str:
    if not isinstance(value, float) and not (
        isinstance(value, tuple) and all(isinstance(item, float) for item in value)
    ):
        return f"{name} {value}"
    text = inputs.amount(value, dimension, beam.prepared.units)
    return f"{name} {text.replace(' to ', ', ') if name in ('y', 'p') else text}"


def _no_single_length(beam: Beam) -> str:
    return (
        "There is no soil, so λL = 0."
        if beam.k == 0
        else "The beam or its soil varies or yields, so there is no single λL."
    )


def _assumptions(outcome: Outcome) -> list[str]:
    beam = outcome.beam
    bending = "with shear deformation (Timoshenko)" if beam.GA else "without shear deformation (Euler–Bernoulli)"
    assumptions = [
        f"The beam is linear elastic, {bending}. Deflections are small. "
        "Its own weight counts only if it is among the loads."
    ]
    if beam.soil:
        assumptions.append(
            "The soil follows its p-y curves, with no unloading, no group effects and no correction for layering."
        )
    elif beam.k:
        pulls = "cannot pull" if beam.tensionless else "pulls as well as it pushes"
        assumptions.append(f"The soil is a bed of linear springs (Winkler) that {pulls}. k is per unit length of beam.")
    if beam.shear_layer:
        assumptions.append(
            f"A shear layer joins the springs, and {'goes on past' if beam.soil_continues else 'stops at'} the ends."
        )
    if beam.axial:
        assumptions.append("The axial force keeps its direction, and acts on the deflected beam.")
    if outcome.loading.ground:
        assumptions.append("The soil acts on the deflection less the ground's own movement.")
    return assumptions


def _picture(outcome: Outcome) -> str:
    with canvas.own_style():
        axes = canvas.detached("stacked")
        diagrams.draw(outcome, axes, None, None, upright=False)
        source = base64.b64encode(canvas.as_svg(axes[0].figure)).decode()
    return f'<img alt="The beam and its diagrams" src="data:image/svg+xml;base64,{source}">'
