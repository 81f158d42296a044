"""The problem in words and tables: its loads, and what holds the beam."""

import math
import re
from typing import Any

import numpy as np

from ritz import profiles
from ritz.beam import Beam
from ritz.inputs.units import LENGTH, MOMENT, PER_LENGTH, Dimension, Units, labelled
from ritz.loads import BodyForce, Concentrated, LinearLoad, Load, Shaped, Thermal, UniformLoad
from ritz.output.tables import Columns, columns_of
from ritz.profiles import PiecewiseConstant, Scaled, Tabulated
from ritz.supports import Restraint

IN_WORDS = 4
"""A table of no more values than this reads well in a sentence."""
_FIGURES = 5
_TYPED_FIGURES = 7
_LEAST_POSITIONAL = 1e-4
_MOST_POSITIONAL = 1e7


def figure(value: float, noise: float = 0.0) -> str:
    """Five significant figures, for a calculation sheet. An exponent is used only where the zeros would be many."""
    if not math.isfinite(value):
        return "-" if math.isnan(value) else "infinite"
    if abs(value) <= noise:
        return "0"
    rounded = float(f"{value:.{_FIGURES}g}")
    if _LEAST_POSITIONAL <= abs(rounded) < _MOST_POSITIONAL:
        return str(np.format_float_positional(rounded, trim="-"))
    return re.sub(r"e\+?(-?)0*", r"e\1", np.format_float_scientific(rounded, trim="-"))


def given_figure(value: float) -> str:
    """An input is shown whole if it was typed with few figures, and is rounded if it was worked out."""
    return (
        f"{value:.{_TYPED_FIGURES}g}"
        if float(f"{value:.{_TYPED_FIGURES}g}") == value != float(f"{value:.{_FIGURES}g}")
        else figure(value)
    )


def amount(value: Any, dimension: Dimension, units: Units | None, whole: bool = False) -> str:
    """A number or a profile, with its unit. With `whole` its numbers have the figures of a sheet."""
    unit = f" {units.label(dimension)}".rstrip() if units else ""
    shown = given_figure if whole else "{:.10g}".format
    value = profiles.as_given(value)
    if isinstance(value, Tabulated) and len(value.values) <= IN_WORDS:
        x, values = (", ".join(map(shown, row)) for row in (value.x, value.values))
        kind = "stepping" if isinstance(value, PiecewiseConstant) else "linear between points"
        return f"{values}{unit}, {kind} at x = {x}"
    if isinstance(value, Tabulated):
        return f"a table of {len(value.values)} values, {_range(value, whole)}{unit}"
    if isinstance(value, Scaled):
        return " × ".join(f"({amount(part, dimension, None, whole)})" for part in (value.function, value.factor)) + unit
    if callable(value):
        name = getattr(value, "__name__", "")
        return (f"the function {name}" if name.isidentifier() else "a function of x") + (f", in{unit}" if unit else "")
    if isinstance(value, tuple):
        return " to ".join(map(shown, value)) + unit
    return f"{shown(value)}{unit}"


def _range(table: Tabulated, whole: bool) -> str:
    return " to ".join(map(given_figure if whole else "{:.6g}".format, (min(table.values), max(table.values))))


def loads(given: tuple[Load, ...], units: Units | None) -> list[str | Columns]:
    if not given:
        return ["No loads."]
    rows = [(type(load).__name__, size_of(load, units, False), place_of(load)) for load in given]
    names = {"name": [load.name or "" for load in given]} if any(load.name for load in given) else {}
    return [names | columns_of(("load", "value", labelled("where", units, LENGTH)), rows)]


def size_of(load: Load, units: Units | None, whole: bool) -> str:
    if isinstance(load, Thermal):
        depth = amount(load.depth, LENGTH, units, whole)
        return f"alpha {load.alpha:.6g}, top {load.top:.6g}, bottom {load.bottom:.6g}, depth {depth}"
    if isinstance(load, BodyForce):
        return f"mass × {amount(load.acceleration, load.DIMENSIONS['acceleration'], units, whole)}"
    name = "function" if isinstance(load, Shaped) else "values" if isinstance(load, LinearLoad) else "value"
    return amount(getattr(load, name), load.DIMENSIONS[name], units, whole)


def place_of(load: Load) -> str:
    if isinstance(load, Concentrated):
        return f"at {load.at:.10g}"
    start, end = (load.start, load.end) if isinstance(load, UniformLoad | LinearLoad | Shaped) else (None, None)
    ends = [f"{word} {at:.10g}" for word, at in (("from", start), ("to", end)) if at is not None]
    return " ".join(ends) or "whole beam"


def holds(restraint: Restraint, beam: Beam, whole: bool = False) -> str:
    """What a support holds, such as "deflection rigid, rotation spring 10000"."""
    units = beam.prepared.units
    springs = [
        f"{motion} rigid" if stiffness == math.inf else f"{motion} spring {amount(stiffness, dimension, units, whole)}"
        for motion, stiffness, dimension in (
            ("deflection", restraint.stiffness, PER_LENGTH),
            ("rotation", restraint.rotational_stiffness, MOMENT),
        )
        if stiffness
    ]
    settles = [f"settles {amount(restraint.settlement, LENGTH, units, whole)}"] if restraint.settlement else []
    gap = beam.prepared.gaps.get(restraint.at)
    pushes = [] if gap is None else ["pushes only" + f", past a gap of {amount(gap, LENGTH, units, whole)}" * bool(gap)]
    return ", ".join(springs + pushes + settles) or "nothing"


def relative_length(beam: Beam) -> list[str]:
    if callable(beam.EI) or callable(beam.k) or not beam.k or beam.bending:
        return []
    unit = f" per {beam.prepared.units.length}" if beam.prepared.units else ""
    return [
        f"λ = {beam.characteristic:.6g}{unit}"
        + (f", λL = {beam.relative_length:.6g}." if beam.length < math.inf else ".")
    ]
