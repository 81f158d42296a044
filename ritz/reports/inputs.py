"""The problem in words and tables: its loads, and what holds the beam."""

import math
from typing import Any

from ritz import profiles
from ritz.beam import Beam
from ritz.inputs.units import LENGTH, MOMENT, PER_LENGTH, Dimension, Units, labelled
from ritz.loads import Concentrated, LinearLoad, Load, Shaped, Thermal, UniformLoad
from ritz.output.tables import Columns, columns_of
from ritz.profiles import PiecewiseConstant, Scaled, Tabulated
from ritz.supports import Restraint


def amount(value: Any, dimension: Dimension, units: Units | None, whole: bool = False) -> str:
    """A number or a profile, with its unit. Unless `whole`, a long table is only summed up."""
    unit = f" {units.label(dimension)}".rstrip() if units else ""
    value = profiles.as_given(value)
    if isinstance(value, Tabulated) and (whole or len(value.values) <= 4):
        x, values = (", ".join(f"{item:.10g}" for item in row) for row in (value.x, value.values))
        kind = "stepping" if isinstance(value, PiecewiseConstant) else "linear between points"
        return f"{values}{unit}, {kind} at x = {x}"
    if isinstance(value, Tabulated):
        return f"a table of {len(value.values)} values, {min(value.values):.6g} to {max(value.values):.6g}{unit}"
    if isinstance(value, Scaled):
        return " × ".join(f"({amount(part, dimension, None, whole)})" for part in (value.function, value.factor)) + unit
    if callable(value):
        return f"the function {getattr(value, '__name__', type(value).__name__)}" + (f", in{unit}" if unit else "")
    if isinstance(value, tuple):
        return " to ".join(f"{item:.10g}" for item in value) + unit
    return f"{value:.10g}{unit}"


def loads(given: tuple[Load, ...], units: Units | None, whole: bool = False) -> list[str | Columns]:
    if not given:
        return ["No loads."]
    rows = [(type(load).__name__, _size(load, units, whole), _place(load)) for load in given]
    return [columns_of(("load", "value", labelled("where", units, LENGTH)), rows)]


def _size(load: Load, units: Units | None, whole: bool) -> str:
    if isinstance(load, Thermal):
        depth = amount(load.depth, LENGTH, units)
        return f"alpha {load.alpha:.6g}, top {load.top:.6g}, bottom {load.bottom:.6g}, depth {depth}"
    name = "function" if isinstance(load, Shaped) else "values" if isinstance(load, LinearLoad) else "value"
    return amount(getattr(load, name), load.DIMENSIONS[name], units, whole)


def _place(load: Load) -> str:
    if isinstance(load, Concentrated):
        return f"at {load.at:.10g}"
    start, end = (load.start, load.end) if isinstance(load, UniformLoad | LinearLoad | Shaped) else (None, None)
    ends = [f"{word} {at:.10g}" for word, at in (("from", start), ("to", end)) if at is not None]
    return " ".join(ends) or "whole beam"


def holds(restraint: Restraint, units: Units | None) -> str:
    """Such as "deflection rigid, rotation spring 10000"."""
    springs = [
        f"{motion} rigid" if stiffness == math.inf else f"{motion} spring {amount(stiffness, dimension, units)}"
        for motion, stiffness, dimension in (
            ("deflection", restraint.stiffness, PER_LENGTH),
            ("rotation", restraint.rotational_stiffness, MOMENT),
        )
        if stiffness
    ]
    settles = [f"settles {amount(restraint.settlement, LENGTH, units)}"] if restraint.settlement else []
    return ", ".join(springs + settles) or "nothing"


def relative_length(beam: Beam) -> list[str]:
    if callable(beam.EI) or callable(beam.k) or not beam.k:
        return []
    unit = f" per {beam.prepared.units.length}" if beam.prepared.units else ""
    return [
        f"λ = {beam.characteristic:.6g}{unit}"
        + (f", λL = {beam.relative_length:.6g}." if beam.length < math.inf else ".")
    ]
