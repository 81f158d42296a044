"""The one-panel plots: convergence, comparisons, envelopes, influence lines, fits, shapes and soil curves."""

import math
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.ticker import FuncFormatter, LogLocator, NullLocator

from ritz.inputs.units import LENGTH, PER_LENGTH, Units, labelled
from ritz.numerics.polynomial import Piecewise
from ritz.numerics.values import Array
from ritz.output import canvas
from ritz.output.canvas import BESIDE, COLOURS, INK, Panel

ERROR = "largest error / peak"
_LEAST = 1e-17
_MARKERS = "os^Dv<>p"
_MOST_NAMED = 44
_CRITICAL_MARKERS = {"limit point": "o", "bifurcation": "D"}


def _start(given: Any, title: str | None, x_label: str) -> Axes:
    ax: Axes = canvas.axes_for(given)
    canvas.set_title(ax, title)
    ax.set_xlabel(x_label)
    return ax


class ErrorCurve(NamedTuple):
    """`order` brings a slope guide. Without a `look`, the curve takes the next colour on its axes."""

    label: str
    counts: Array
    errors: Array
    order: float = math.nan
    look: Mapping[str, Any] | None = None


def convergence(
    curves: Sequence[ErrorCurve],
    given: Any,
    title: str | None,
    x_label: str,
    y_label: str = ERROR,
    line_style: Mapping[str, Any] | None = None,
) -> Axes:
    """Log-log axes, which further calls add to."""
    ax = _start(given, title, x_label)
    for label, counts, errors, order, look in curves:
        index = len(canvas.named_lines(ax))
        look = look or {"marker": _MARKERS[index % len(_MARKERS)], **canvas.style(index)}
        look = canvas.styled(line_style or {}, **{"markersize": 4, "linewidth": 1.2, **look})
        shown = np.where(errors == 0, min(_LEAST, errors[errors > 0].min(initial=1.0)), errors)
        canvas.name_line(canvas.draw_line(ax, counts, shown, look), label)
        if order > 0:
            _slope_guide(ax, counts, shown, order, look["color"])
    ax.set_xscale("log", base=2)
    ax.set_yscale("log")
    ax.xaxis.set_major_locator(LogLocator(2, numticks=max(min(canvas.letters_across(ax) // 5, 12), 4)))
    ax.xaxis.set_major_formatter(FuncFormatter(lambda count, _: f"{count:,.0f}" if count >= 1 else ""))
    for axis in (ax.xaxis, ax.yaxis):
        axis.set_minor_locator(NullLocator())
    ax.autoscale()
    ax.set_ylabel(y_label)
    ax.grid(alpha=0.25)
    canvas.legend(ax, **BESIDE)
    return ax


def _slope_guide(ax: Any, counts: Array, errors: Array, order: float, colour: str) -> None:
    """A short line of the nearest half-integer slope, just above the last stretch of the curve that has it."""
    order = max(round(2 * order) / 2, 0.5)
    slopes = -np.diff(np.log(errors)) / np.diff(np.log(counts))
    fitting = np.flatnonzero(np.abs(slopes - order) < 0.25 * order + 0.3)
    if not len(fitting):
        return
    last = fitting[-1] + 1
    x = counts[last] * np.array([0.45, 1.0])
    y = 3 * errors[last] * (x / counts[last]) ** -order
    ax.add_collection(LineCollection([np.column_stack([x, y])], colors=colour, linewidths=0.8, linestyles=":"))
    middle = math.sqrt(x[0] * x[1]), math.sqrt(y[0]) * math.sqrt(y[1])
    ax.annotate(f"$N^{{-{order:g}}}$", middle, (1, 1), textcoords="offset points", fontsize="small", color=colour)


def methods(errors: Mapping[str, Mapping[str, float]], given: Any, title: str) -> Axes:
    ax = _start(given, title, ERROR)
    rows = np.arange(len(errors))
    for i, (field, marker) in enumerate(zip(next(iter(errors.values())), "os^D", strict=True)):
        values = [max(of_method[field], _LEAST) for of_method in errors.values()]
        canvas.name_line(
            ax.semilogx(values, rows + 0.13 * (i - 1.5), marker, color=COLOURS[field], markersize=5)[0], field
        )
    ax.set_yticks(rows, list(errors))
    ax.yaxis.set_inverted(True)
    ax.grid(alpha=0.25)
    canvas.legend(ax, **BESIDE)
    return ax


def band(x: Array, high: Array, low: Array, field: str, units: Units | None, given: Any, title: str) -> Axes:
    ax = _start(given, title, labelled("x", units))
    panel = Panel(ax)
    size = max(np.abs(high).max(), np.abs(low).max())
    panel.dress(field, units)
    panel.fill(x, low, high, color=COLOURS[field], alpha=0.2)
    ax.plot(x, high, x, low, color=COLOURS[field], linewidth=1.4)
    for values, i in ((high, high.argmax()), (low, low.argmin())):
        if abs(values[i]) > 1e-9 * size:
            panel.mark(x[i], values[i], size, COLOURS[field])
    return ax


def named_band(
    x: Array,
    curves: Mapping[str, Array],
    extremes: Sequence[tuple[float, float, str]],
    field: str,
    units: Units | None,
    given: Any,
    title: str,
    upright: bool = False,
) -> Axes:
    """Named curves within their envelope, with each (value, x, name) of `extremes` marked."""
    ax = _start(given, title, "")
    panel = Panel(ax, upright)
    panel.along.set_label_text(labelled("x", units))
    if upright:
        panel.show(x[0], x[-1])
    stacked = np.array(list(curves.values()))
    size = np.abs(stacked).max()
    panel.dress(field, units)
    panel.fill(x, stacked.min(axis=0), stacked.max(axis=0), color="0.5", alpha=0.15)
    for i, (name, values) in enumerate(curves.items()):
        canvas.name_line(panel.line(x, values, **{"linewidth": 1.2} | canvas.style(i)), canvas.Verbatim(name))
    for value, at, name in extremes:
        if abs(value) > 1e-9 * size:
            panel.mark(at, value, size, INK, f", {name}")
    canvas.legend(ax, canvas.named_lines(ax)[:_MOST_NAMED], **BESIDE)
    return ax


def influence(
    curve: Piecewise, field: str, at: float, length: float, units: Units | None, given: Any, title: str
) -> Axes:
    panel = Panel(ax := _start(given, title, labelled("position of the unit load", units)))
    panel.dress(field, units, labelled(field.replace("_", " "), units) + f" per {units.force}" if units else None)
    panel.frame(curve, length, [at])
    ax.axvline(at, color=INK, linewidth=0.8, linestyle=":")
    panel.draw(curve, field)
    return ax


def readings(
    curve: Piecewise,
    measured: tuple[Array, Array, Array | None],
    label: str,
    length: float,
    units: Units | None,
    given: Any,
    title: str | None,
) -> Axes:
    """`measured` is (x, deflection, sigma)."""
    panel = Panel(ax := _start(given, title, labelled("x", units)))
    panel.dress("deflection", units)
    panel.frame(curve, length, measured[0])
    ax.plot(*canvas.trace(curve), color=COLOURS["deflection"], label=f"fitted: {label}")
    ax.errorbar(*measured, fmt="o", color=INK, markersize=4, capsize=2, label="measured")
    ax.legend(fontsize="small")
    return ax


def shapes(curves: Mapping[str, Piecewise], units: Units | None, given: Any, title: str) -> Axes:
    """Up to four shapes share a baseline. More are stacked, each named on the axis."""
    panel = Panel(ax := _start(given, title, labelled("x", units)))
    if len(curves) <= 4:
        panel.dress("deflection", None, "deflection, scaled to a peak of 1")
        ax.margins(y=0.05)
        for i, (label, curve) in enumerate(curves.items()):
            canvas.name_line(panel.line(*canvas.trace(curve), **{"linewidth": 1.4} | canvas.style(i)), label)
        canvas.legend(ax, **BESIDE)
        return ax
    for i, (label, curve) in enumerate(curves.items()):
        x, values = canvas.trace(curve)
        panel.line(x, i + 0.45 * values, label=label, **{"linewidth": 1.2} | canvas.style(i))
    step = math.ceil(len(curves) / 24)
    ax.set_yticks(range(0, len(curves), step), list(curves)[::step], fontsize="small")
    ax.set_ylim(len(curves) - 0.4, -0.6)
    ax.grid(alpha=0.4, axis="y")
    return ax


def soil_curves(y: Array, curves: Mapping[str, Array], units: Units | None, given: Any, title: str) -> Axes:
    ax = _start(given, title, labelled("deflection y", units, LENGTH))
    for i, (label, p) in enumerate(curves.items()):
        canvas.name_line(canvas.draw_line(ax, y, p, {"linewidth": 1.4} | canvas.style(i)), label)
    ax.set_ylabel(labelled("reaction p, per length of beam", units, PER_LENGTH))
    ax.grid(alpha=0.25)
    canvas.legend(ax, **BESIDE)
    return ax


def load_path(
    deflections: Array,
    factors: Array,
    capacity: float,
    at: float,
    useful: tuple[float, float] | None,
    units: Units | None,
    given: Any,
    title: str,
) -> Axes:
    """`useful` is a tenth of the width with its factor. The axes stop soon after it, however far the curve runs."""
    ax = _start(given, title, labelled(f"deflection at x = {at:g}", units, LENGTH))
    ax.plot(deflections, factors, "o-", color=COLOURS["deflection"], markersize=4)
    is_cut = useful is not None and np.abs(deflections).max() > 2 * abs(useful[0])
    if useful:
        ax.plot(*useful, "D", color=INK, label=f"a tenth of the width at {useful[1]:.5g}")
    if useful and is_cut:
        ax.set(xlim=sorted(useful[0] * np.array([-0.03, 1.1])), ylim=useful[1] * np.array([-0.03, 1.2]))
    if capacity < math.inf:
        label = f"capacity {capacity:.6g}" + ", off the plot" * bool(is_cut and capacity > ax.get_ylim()[1])
        ax.axhline(capacity, color=COLOURS["moment"], linestyle="--", linewidth=1, label=label)
    if useful or capacity < math.inf:
        ax.legend(fontsize="small", loc="lower right" if deflections[-1] >= 0 else "lower left")
    ax.set_ylabel("load factor")
    ax.grid(alpha=0.25)
    return ax


def along(
    curves: Mapping[str, Piecewise],
    given: Any,
    title: str | None,
    x_label: str,
    y_label: str,
    line_style: Mapping[str, Any],
) -> Axes:
    """Named curves, which further calls add to."""
    ax = _start(given, title, canvas.literal(x_label))
    for label, curve in curves.items():
        look = canvas.styled(line_style, **{"linewidth": 1.4} | canvas.style(len(canvas.named_lines(ax))))
        canvas.name_line(canvas.draw_line(ax, *canvas.trace(curve), look), label)
    ax.set_ylabel(canvas.literal(y_label))
    ax.grid(alpha=0.25)
    canvas.legend(ax)
    return ax


def _with_gaps(x: Array, y: Array, drawn: Array) -> Array:
    """The points of a line, with NaN in place of each segment that is not `drawn`."""
    points = np.array([x, y])
    points[:, ~(np.r_[drawn, False] | np.r_[False, drawn])] = np.nan
    return np.insert(points, np.flatnonzero(~drawn) + 1, np.nan, axis=1)


def equilibrium_path(
    values: Array,
    parameter: Array,
    stable: Array,
    kinds: Sequence[str],
    given: Any,
    title: str | None,
    axis_labels: tuple[str, str],
    label: str | None,
    line_style: Mapping[str, Any],
) -> Axes:
    """Solid where it is stable and dashed where it is not, with each kind of critical point marked."""
    ax = _start(given, title, canvas.literal(axis_labels[0]))
    named = {line.get_label() for line in canvas.named_lines(ax)}
    colour = canvas.style(len(named - {"unstable", *_CRITICAL_MARKERS}))["color"]
    look = canvas.styled(line_style, color=colour, linewidth=1.6)
    is_stable = stable[1:] | stable[:-1]
    for name, chosen, dashes in ((label or "stable", is_stable, {}), ("unstable", ~is_stable, {"linestyle": "--"})):
        if chosen.any():
            x, y = _with_gaps(values, parameter, chosen)
            line = canvas.draw_line(ax, x, y, look | dashes)
            if name not in named:
                canvas.name_line(line, name)
    for kind, marker in _CRITICAL_MARKERS.items():
        if (chosen := np.array(kinds) == kind).any():
            line = ax.plot(values[chosen], parameter[chosen], marker, color=INK, markerfacecolor="white", markersize=5)[
                0
            ]
            if kind not in named:
                canvas.name_line(line, kind)
    ax.set_ylabel(canvas.literal(axis_labels[1]))
    ax.grid(alpha=0.25)
    canvas.legend(ax)
    return ax
