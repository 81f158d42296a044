"""The parts of a solution's printed summary."""

import math
import re
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from ritz.beam import Beam
from ritz.inputs.checks import SNAP
from ritz.inputs.units import FORCE, LENGTH, labelled
from ritz.numerics import roots
from ritz.numerics.polynomial import Piecewise, nodes, weights
from ritz.output.tables import SHOWN_ROWS, Columns, columns_of, rough
from ritz.problem.loading import Component
from ritz.reports import inputs
from ritz.results.outcome import Outcome
from ritz.results.statics import Reaction
from ritz.supports import is_rigid

SMALL_SLOPE = 0.1
"""At this slope, y″ overstates the curvature by 1.5%."""

TENSIONLESS_ADVICE = " If it cannot pull, set tensionless on a finite beam."

_LISTED = 4
"""Zones or points that a sentence names."""
_LISTED_REACTIONS = 16
"""Rows of a table of reactions that is too long to print."""
_YIELDED = 0.99
"""A smooth curve never reaches its limit, and counts as yielded from this share of it."""
PRINTED_AS_ZERO = 1e-13
"""A value below this share of its field's peak is round-off."""
_LEAST_TENSION = 1e-11
"""A tension below this share of the largest reaction is round-off."""
_PRINTED_RESOLUTION = 1e-5
"""A position of five digits is exact to this share of the length."""
_POINTS_ON_A_CURVE = 65
"""At which a falling curve is searched for the peak that it has passed."""


def heading(outcome: Outcome) -> str:
    terms = outcome.fields.terms
    return f"Solved by {outcome.fields.method}" + (f", {terms} term{'s' * (terms > 1)}." if terms else ".")


def beam(outcome: Outcome) -> list[str]:
    if soil := outcome.described_soil:
        return [re.sub(r", k=[^,)]*", "", repr(outcome.beam)) + f", on {soil.name}"]
    return [repr(outcome.loading.given_beam), *inputs.relative_length(outcome.beam)]


def extremes(outcome: Outcome, by_name: Mapping[str, Any]) -> Columns:
    rows = []
    units = outcome.beam.prepared.units
    for i, (name, (high, low)) in enumerate(by_name.items()):
        is_field = name in outcome.field_names
        noise = PRINTED_AS_ZERO * (outcome.scales[i] if is_field else max(abs(high.value), abs(low.value)))
        high_value, low_value = (0.0 if abs(value) < noise else value for value in (high.value, low.value))
        error = rough(outcome.errors[i] if is_field else math.nan)
        rows.append((labelled(name, units), high_value, f"{high.x:.6g}", low_value, f"{low.x:.6g}", error))
    return columns_of(("field", "max", labelled("x of max", units), "min", labelled("x of min", units), "error"), rows)


def reactions(outcome: Outcome, listed: Sequence[Reaction]) -> list[str | Columns]:
    """A table that is too long to print keeps the reactions of greatest size, and the extremes of each sign."""
    if not listed:
        return []
    units = outcome.beam.prepared.units
    values = np.array(listed, float)
    shown = list(range(len(listed)))
    notes = []
    if len(listed) > SHOWN_ROWS:
        actions = [column for column in values[:, 1:].T if column.any()] or [values[:, 1]]
        greatest = np.argsort(-np.abs(actions[0]), kind="stable")[:_LISTED_REACTIONS]
        shown = sorted({*greatest.tolist(), *(int(pick(each)) for each in actions for pick in (np.argmax, np.argmin))})
        notes = [f"These are {len(shown)} of {len(listed)} reactions: the greatest in size, and the extremes."]
    rows = [(*values[i].tolist(), inputs.holds(outcome.beam.prepared.restraints[i], outcome.beam)) for i in shown]
    names = labelled("reaction at", units, LENGTH), labelled("force", units), labelled("moment", units), "holds"
    return [columns_of(names, rows), *notes]


def balance(outcome: Outcome, soil_force: float, residual: float) -> str:
    force = inputs.amount(soil_force, FORCE, outcome.beam.prepared.units)
    return f"Soil force {force}; equilibrium residual {rough(residual)}."


def large_slopes(extremes: Mapping[str, Any]) -> list[str]:
    """A remark if the result is outside the theory. It is no warning, since a beam in scaled units may be right."""
    largest = max(abs(each.value) for name in ("slope", "rotation") for each in extremes.get(name, ()))
    if largest <= SMALL_SLOPE:
        return []
    return [
        f"The slope reaches {largest:.3g}, which is no longer small, and the theory holds for small slopes only. "
        "Unless the units are scaled, check them."
    ]


def of_the_beam(outcome: Outcome) -> list[str]:
    """Remarks on loads that do nothing, on a section that cracks, and on supports with gaps."""
    return [*idle_loads(outcome), *_cracking(outcome), *_gaps(outcome)]


def idle_loads(outcome: Outcome) -> list[str]:
    """A remark if every load goes straight into a rigid support."""
    loading = outcome.loading
    rigid = {}
    for at, stiffness, rotational_stiffness, *_ in outcome.structure.supports:
        rigid[at, Component.FORCE], rigid[at, Component.MOMENT] = is_rigid(stiffness), is_rigid(rotational_stiffness)
    acting = [(at, kind) for at, jump in loading.jumps.items() for kind, size in enumerate(jump) if size]
    is_spread = loading.curvature or any(any(patch.coefficients) for patch in (*loading.patches, *loading.ground))
    if is_spread or not acting or not all(map(rigid.get, acting)):
        return []
    on_end = [end for at, end in zip((0, outcome.beam.length), outcome.beam.ends, strict=True) if at in loading.jumps]
    advice = {
        "fixed": ' A "fixed" end can neither turn nor move. A pile\'s fixed head, which sways, is "guided".',
        "hinged": ' A "hinged" end cannot move. A pile\'s pinned head, which sways, is "free".',
    }.get(on_end[0] if on_end else "", "")
    return [f"Every load goes straight into a rigid support, so the loads do not bend the beam.{advice}"]


def cracked_zones(outcome: Outcome) -> list[tuple[float, float]]:
    """The stretches of the beam whose moment is past the first point of its table."""
    if not (section := outcome.section):
        return []
    zones = section.zones(outcome.curve("moment"))
    is_cracked = np.r_[False, ~section.starts_at_zero[zones.coefficients[0]], False]
    return list(map(tuple, zones.edges[np.flatnonzero(np.diff(is_cracked))].reshape(-1, 2).tolist()))


def _cracking(outcome: Outcome) -> list[str]:
    if not outcome.section:
        return []
    share, at = outcome.section.utilisation(outcome.curve("moment"))
    zones = _listed([f"{start:.4g} to {end:.4g}" for start, end in cracked_zones(outcome)])
    cracked = f"past the first point of its table, from x = {zones}" if zones else ""
    return [
        f"The section uses {share:.1%} of the moment at which it fails, at x = {at:.4g}. "
        + (f"It has cracked, {cracked}." if zones else "It is nowhere past the first point of its table.")
    ]


def _gaps(outcome: Outcome) -> list[str]:
    gaps = outcome.beam.prepared.gaps
    clear = [f"{held.at:.6g}" for held in outcome.fields.supports or () if held.at in gaps and not held.stiffness]
    if not clear:
        return ["Every support with a gap bears."] * bool(gaps)
    return [f"The beam stands clear of the support{'s' * (len(clear) > 1)} at x = {_listed(clear)}."]


def soil_gaps(beam: Beam) -> list[str]:
    """A remark if the layers leave a stretch without soil between them or below them, which is nearly always a slip."""
    sites = sorted((site.start, site.end) for site, _ in beam.prepared.layers)
    starts = [start for start, _ in sites[1:]] + [beam.length] * bool(sites)
    voids = [(max(end, 0), min(start, beam.length)) for (_, end), start in zip(sites, starts, strict=True)]
    zones = [f"{start:.6g} to {end:.6g}" for start, end in voids if end - start > SNAP * beam.length]
    if not zones:
        return []
    return [
        f"The layers leave a gap, with no soil from x = {_listed(zones)}. Unless that is meant, check the start and "
        "the end of each."
    ]


def soil(outcome: Outcome, lift_off: Sequence[float]) -> list[str]:
    if outcome.described_soil:
        return outcome.described_soil.remarks
    if outcome.beam.soil:
        return _yielding(outcome)
    if outcome.beam.tensionless:
        if not lift_off:
            return ["No lift-off points: contact neither starts nor stops inside the beam."]
        return [f"Lift-off: contact starts or stops at x = {_listed([f'{x:.8g}' for x in lift_off])}."]
    reaction = outcome.curve("soil_reaction")
    noise = _LEAST_TENSION * max(
        reaction.bound(), outcome.structure.k.bound() * outcome.scales[0] * bool(outcome.loading.ground)
    )
    sign = roots.signs(reaction + Piecewise.constant(reaction.edges[[0, -1]], noise), 0.0)
    pulled = np.flatnonzero(sign.coefficients[0] < 0)
    if not len(pulled):
        return []
    edges = np.where(np.abs(sign.edges) < _PRINTED_RESOLUTION * np.ptp(sign.edges), 0.0, sign.edges)
    pull = -reaction((sign.edges[pulled] + sign.edges[pulled + 1]) / 2)
    hardest = np.sort(pulled[np.argsort(-pull)[:_LISTED]])
    zones = ", ".join(f"{edges[i]:.5g} to {edges[i + 1]:.5g}" for i in hardest)
    more = f", and less so in {len(pulled) - _LISTED} more zones" if len(pulled) > _LISTED else ""
    if _looks_like_a_pile(outcome):
        return [f"The soil reaction is negative from x = {zones}{more}: in tension, or on the other face of a pile."]
    advice = "" if outcome.beam.shear_layer else TENSIONLESS_ADVICE
    return [f"The soil is in tension from x = {zones}{more}.{advice}"]


def _looks_like_a_pile(outcome: Outcome) -> bool:
    """Slender, and loaded only at its head or where there is no soil; or in soil that varies along it."""
    loading = outcome.loading
    structure = outcome.structure
    soil = np.flatnonzero(structure.soil.coefficients[0])
    surface = structure.k.edges[soil[0]] if len(soil) else 0.0
    at_head = all(at <= surface for at in (*loading.jumps, *(patch.end for patch in loading.patches)))
    return at_head and (callable(outcome.beam.k) or structure.length > 2 * structure.decay_length)


def _yielding(outcome: Outcome) -> list[str]:
    assert outcome.fields.soil_state
    ground = outcome.fields.soil_state.law
    reaction = outcome.fields.soil_state.reaction
    x = nodes(reaction.edges)
    dx = weights(reaction.edges)
    p = reaction.at_nodes()
    u = outcome.relative_deflection(x.ravel()).reshape(x.shape)
    push, pull = ground.limits(x)
    limit = np.where(u >= 0, push, pull)
    total = float(np.vdot(limit, dx))
    lines = []
    if 0 < total < math.inf:
        lines.append(f"The soil uses {np.vdot(np.abs(p), dx) / total:.1%} of its resistance, summed along the beam.")
    # A point past the peak of a falling curve has yielded too.
    largest = (
        np.abs(ground.reaction(x, u * np.linspace(0, 1, _POINTS_ON_A_CURVE)[1:, None, None])).max(axis=0)
        if ground.falls
        else np.abs(p)
    )
    used = np.divide(largest, limit, np.zeros_like(p), where=limit > 0)
    yielded = _zones(x, reaction.edges, used >= _YIELDED)
    lines.append(
        f"It has yielded ({_YIELDED:.0%} of its limit or more) from x = {yielded}."
        if yielded
        else f"It has yielded nowhere: the most that a point uses is {used.max():.1%} of its limit, "
        f"at x = {x.flat[used.argmax()]:.3g}."
    )
    if parted := _zones(x, reaction.edges, (limit == 0) & (push + pull > 0)):
        lines.append(f"It has parted from the beam from x = {parted}.")
    return lines


def _zones(x: Any, edges: Any, inside: Any) -> str:
    """The stretches of nodes that are `inside`. They end at an edge, or else halfway between two nodes."""
    bounds = np.column_stack([edges[:-1], (x[:, 1:] + x[:, :-1]) / 2]).ravel()
    changes = np.r_[bounds, edges[-1]][np.flatnonzero(np.diff(np.r_[False, inside.ravel(), False]))]
    return _listed([f"{start:.3g} to {end:.3g}" for start, end in changes.reshape(-1, 2)])


def _listed(items: list[str]) -> str:
    return ", ".join(items[:_LISTED]) + (f" and {len(items) - _LISTED} more" if len(items) > _LISTED else "")
