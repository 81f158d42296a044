"""A solution's plot: a sketch of the problem beside the diagrams of its fields."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from ritz.inputs.units import labelled
from ritz.loads import Load
from ritz.numerics.polynomial import subdivide
from ritz.output import canvas
from ritz.output.canvas import INK, Panel
from ritz.problem.loading import Loading
from ritz.reports.sketch import sketch
from ritz.reports.summary import cracked_zones
from ritz.results.outcome import Outcome

_TITLE_WIDTH = 80
_NOISE = 1e-11
"""A field below this share of its scale is drawn as zero."""


def draw(
    outcome: Outcome,
    given: Any,
    title: str | None,
    label: str | None,
    upright: bool,
    line_style: Mapping[str, Any] | None = None,
) -> Any:
    """On axes that already hold a solution, this one is laid over it, with a legend."""
    beam = outcome.beam
    units = outcome.beam.prepared.units
    axes = canvas.axes_for(given, "upright" if upright else "stacked")
    top, *panels = (Panel(ax, upright) for ax in axes)
    earlier = len(canvas.named_lines(panels[0].ax))
    names = ("deflection", "moment", "shear", "pressure" if beam.width and not beam.soil else "soil_reaction")
    if earlier:
        names = (
            *names[:3],
            "pressure" if panels[-1].across.get_label_text().startswith("pressure") else "soil_reaction",
        )
    for panel in (top, *panels):
        _frame(panel, outcome, bool(earlier))
    if not earlier:
        sketch(top, outcome.loading, bool(outcome.described_soil))
    canvas.set_title(axes[2 if upright else 0], title, _TITLE_WIDTH)
    for panel, name in zip(panels, names, strict=True):
        _field(panel, outcome, name, label, line_style or {})
    if earlier or label is not None:
        canvas.legend(panels[0].ax, loc="best")
    if not earlier:
        _show_soil(panels, outcome, label is None)
        for start, end in cracked_zones(outcome):
            shaded = panels[1].shade(start, end, color="0.55", alpha=0.22)
            panels[1].ax.legend([shaded], ["cracked"], fontsize=8, loc="best")
    (top if upright else panels[-1]).along.set_label_text(labelled("x", units))
    return axes


def draw_fields(
    outcome: Outcome,
    names: Sequence[str],
    given: Any,
    title: str | None,
    label: str | None,
    upright: bool,
    line_style: Mapping[str, Any],
) -> Any:
    """These fields alone, each on its own axes."""
    axes = canvas.axes_in_a_row(given, len(names), upright)
    panels = [Panel(ax, upright) for ax in axes]
    canvas.set_title(axes[0], title)
    for panel, name in zip(panels, names, strict=True):
        _frame(panel, outcome, bool(canvas.named_lines(panel.ax)))
        _field(panel, outcome, name, label, line_style)
        panel.along.set_label_text(labelled("x", outcome.beam.prepared.units))
        if (panel.ax.get_shared_y_axes() if upright else panel.ax.get_shared_x_axes()).get_siblings(panel.ax) != [
            panel.ax
        ]:
            panel.along.label.set_visible(panel is panels[0 if upright else -1])
    if label is not None or len(canvas.named_lines(axes[0])) > 1:
        canvas.legend(axes[0], loc="best")
    return axes


def draw_loads(ax: Any, outcome: Outcome, loads: Sequence[Load], title: str, upright: bool) -> None:
    """The sketch alone, of a solution's beam under other loads."""
    panel = Panel(ax, upright)
    loading = Loading.with_axial(outcome.loading.given_beam, loads)
    panel.frame(outcome.shown_curve("deflection"), outcome.beam.length, list(loading.jumps))
    sketch(panel, loading, False)
    canvas.set_title(ax, canvas.Verbatim(title))


def _frame(panel: Panel, outcome: Outcome, keeps_earlier: bool) -> None:
    before = panel.extent()
    # A half-space settles far beyond where the beam bends.
    panel.frame(
        outcome.shown_curve("moment" if outcome.described_soil else "deflection"),
        outcome.beam.length,
        list(outcome.loading.jumps),
    )
    if keeps_earlier:
        start = min(before[0], panel.extent()[0])
        end = max(before[1], panel.extent()[1])
        # Both have their margins already, which `show` adds again.
        panel.show(start + (end - start) / 27, end - (end - start) / 27)


def _field(panel: Panel, outcome: Outcome, name: str, label: str | None, line_style: Mapping[str, Any]) -> None:
    """A first solution without a label is filled, and has its peaks marked."""
    earlier = len(canvas.named_lines(panel.ax))
    curve = outcome.shown_curve(name)
    panel.dress(name, outcome.beam.prepared.units)
    if earlier or label is not None:
        line = panel.line(
            *canvas.trace(curve),
            **canvas.styled(
                line_style, **{"linewidth": 1.5} | (canvas.style(earlier) if line_style else _overlay_style(earlier))
            ),
        )
    else:
        noise = dict(zip(outcome.field_names, _NOISE * outcome.scales, strict=True))
        line = panel.draw(curve, name, noise.get(name, 0.0), line_style)
    terms = outcome.fields.terms
    canvas.name_line(line, outcome.fields.method + f", {terms} terms" * bool(terms) if label is None else label)


def _overlay_style(index: int) -> dict[str, Any]:
    return {**canvas.style(index), "linestyle": ("-", "--", "-.", ":")[index % 4]}


def _show_soil(panels: list[Panel], outcome: Outcome, with_legend: bool) -> None:
    """The ground's movement beside the deflection, the zones that have lifted, and the limits beside the reaction."""
    loading = outcome.loading
    contact = outcome.contact
    soil_state = outcome.fields.soil_state
    if loading.ground:
        movement = loading.movement(loading.breaks).in_floats()
        line = panels[0].line(*canvas.trace(movement), "--", color=canvas.COLOURS["soil_reaction"], label="ground")
        if with_legend:
            canvas.legend(panels[0].ax, [line], loc="best")
    if contact:
        for i in np.flatnonzero(contact.coefficients[0] == 0):
            shaded = [
                panel.shade(*contact.edges[i : i + 2], color="0.55", alpha=0.22, label="lift-off") for panel in panels
            ]
            panels[-1].ax.legend(shaded[-1:], ["lift-off"], fontsize=8, loc="best")
    elif soil_state:
        _show_limits(panels[-1], outcome)


def _show_limits(panel: Panel, outcome: Outcome) -> None:
    assert outcome.fields.soil_state
    ground = outcome.fields.soil_state.law
    width = outcome.beam.width
    edges = subdivide(ground.breaks, np.diff(ground.breaks) * 100 / outcome.beam.length)
    x = edges[:-1, None] + np.diff(edges)[:, None] * np.array([1e-9, 0.5, 1 - 1e-9])
    values = canvas.trace(outcome.curve("soil_reaction"))[1]
    size = np.abs(values).max() or 1.0
    for sign, limit in zip((1, -1), ground.limits(x), strict=True):
        line = panel.line(
            x.ravel(),
            sign * np.where(np.isinf(limit), np.nan, limit).ravel(),
            "--",
            color=INK,
            linewidth=0.9,
            label="limit",
        )
    # The limit grows with depth far beyond what is used, so the axis keeps to the reaction.
    low = min(values.min(), 0) - 0.6 * size
    high = max(values.max(), 0) + 0.6 * size
    panel.ax.set(**{"xlim": (low, high)} if panel.upright else {"ylim": (high, low)})
    canvas.legend(panel.ax, [line], loc="lower right")
    if width and not callable(width):
        second = panel.ax.secondary_xaxis if panel.upright else panel.ax.secondary_yaxis
        twin = second("top" if panel.upright else "right", functions=(lambda p: p / width, lambda p: p * width))
        (twin.set_xlabel if panel.upright else twin.set_ylabel)(labelled("pressure", outcome.beam.prepared.units))
