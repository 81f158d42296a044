"""The parts of a solution's printed summary."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from ritz.beam import Beam
from ritz.numerics import roots
from ritz.numerics.polynomial import Piecewise
from ritz.numerics.values import Array
from ritz.output.tables import Columns, rough

_LISTED = 4


def heading(method: str, terms: int | None) -> str:
    return f"Solved by {method}" + (f", {terms} term{'s' * (terms > 1)}." if terms else ".")


def extremes(found: Mapping[str, Any], error: Mapping[str, float], scales: Array) -> Columns:
    rows = []
    for i, (name, (high, low)) in enumerate(found.items()):
        noise = 1e-13 * (scales[i] if i < 4 else max(abs(high.value), abs(low.value)))
        high_value, low_value = (0.0 if abs(value) < noise else value for value in (high.value, low.value))
        rows.append((name, high_value, f"{high.x:.6g}", low_value, f"{low.x:.6g}", rough(error.get(name, np.nan))))
    return dict(zip(("field", "max", "x of max", "min", "x of min", "error"), zip(*rows, strict=True), strict=True))


def reactions(found: Sequence[Any]) -> list[Columns]:
    columns = np.array(found, float).T
    return [dict(zip(("reaction at", "force", "moment"), columns, strict=True))] if found else []


def balance(soil_force: float, residual: float) -> str:
    return f"Soil force {soil_force:.10g}; equilibrium residual {rough(residual)}."


def contact(beam: Beam, reaction: Piecewise, lift_off: Sequence[float]) -> list[str]:
    if beam.tensionless:
        if not lift_off:
            return ["No lift-off points: contact neither starts nor stops inside the beam."]
        return [f"Lift-off: contact starts or stops at x = {_listed([f'{x:.8g}' for x in lift_off])}."]
    sign = roots.signs(reaction + Piecewise.constant(reaction.edges[[0, -1]], 1e-11 * reaction.bound()), 0.0)
    pulled = np.flatnonzero(sign.coefficients[0] < 0)
    if not len(pulled):
        return []
    edges = np.where(np.abs(sign.edges) < 1e-5 * np.ptp(sign.edges), 0.0, sign.edges)
    pull = -reaction((sign.edges[pulled] + sign.edges[pulled + 1]) / 2)
    hardest = np.sort(pulled[np.argsort(-pull)[:_LISTED]])
    zones = ", ".join(f"{edges[i]:.5g} to {edges[i + 1]:.5g}" for i in hardest)
    more = f", and less so in {len(pulled) - _LISTED} more zones" if len(pulled) > _LISTED else ""
    return [f"The soil is in tension from x = {zones}{more}. If it cannot pull, use tensionless=True on a finite beam."]


def _listed(items: list[str]) -> str:
    return ", ".join(items[:_LISTED]) + (f" and {len(items) - _LISTED} more" if len(items) > _LISTED else "")
