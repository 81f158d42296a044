"""The one-panel plots: convergence, comparisons, envelopes, influence lines, fits and shapes."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from ritz.numerics.polynomial import Piecewise
from ritz.numerics.values import Array
from ritz.output import canvas
from ritz.output.canvas import COLOURS, INK

_ERROR = "largest error / peak"
_LEAST = 1e-17
_BESIDE = {"fontsize": 8.5, "loc": "center left", "bbox_to_anchor": (1.0, 0.5), "frameon": False}


def _start(given: Any, title: str | None, x_label: str) -> Any:
    ax = canvas.axes_for(given)
    canvas.set_title(ax, title)
    ax.set_xlabel(x_label)
    return ax


def convergence(studies: Mapping[str, tuple[Array, Mapping[str, Array]]], given: Any, title: str) -> Any:
    ax = _start(given, title, "terms")
    for kind, (terms, errors) in studies.items():
        line = "o-" if kind == "split" else "x--"
        for field, error in errors.items():
            ax.loglog(
                terms,
                np.maximum(error, _LEAST),
                line,
                color=COLOURS[field],
                markersize=4,
                linewidth=1.2,
                label=f"{field}, {kind}",
            )
    ax.set_ylabel(_ERROR)
    ax.grid(alpha=0.25)
    ax.legend(**_BESIDE)
    return ax


def methods(errors: Mapping[str, Mapping[str, float]], given: Any, title: str) -> Any:
    ax = _start(given, title, _ERROR)
    rows = np.arange(len(errors))
    for i, (field, marker) in enumerate(zip(next(iter(errors.values())), "os^D", strict=True)):
        values = [max(found[field], _LEAST) for found in errors.values()]
        ax.semilogx(values, rows + 0.13 * (i - 1.5), marker, color=COLOURS[field], markersize=5, label=field)
    ax.set_yticks(rows, list(errors))
    ax.yaxis.set_inverted(True)
    ax.grid(alpha=0.25)
    ax.legend(**_BESIDE)
    return ax


def band(x: Array, high: Array, low: Array, field: str, given: Any, title: str) -> Any:
    ax = _start(given, title, "x")
    canvas.dress(ax, field)
    ax.fill_between(x, low, high, color=COLOURS[field], alpha=0.2, linewidth=0)
    ax.plot(x, high, x, low, color=COLOURS[field], linewidth=1.4)
    for values, i in ((high, high.argmax()), (low, low.argmin())):
        if abs(values[i]) > 1e-9 * max(high.max(), -low.min()):
            canvas.mark(ax, x[i], values[i], COLOURS[field])
    return ax


def influence(curve: Piecewise, field: str, at: float, length: float, given: Any, title: str) -> Any:
    ax = _start(given, title, "position of the unit load")
    canvas.dress(ax, field)
    canvas.frame(ax, curve, length, [at])
    ax.axvline(at, color=INK, linewidth=0.8, linestyle=":")
    canvas.draw_curve(ax, curve, field)
    return ax


def readings(
    curve: Piecewise,
    x: Array,
    measured: Array,
    sigma: Array | None,
    label: str,
    length: float,
    given: Any,
    title: str | None,
) -> Any:
    ax = _start(given, title, "x")
    canvas.dress(ax, "deflection")
    canvas.frame(ax, curve, length, x)
    ax.plot(*canvas.trace(curve), color=COLOURS["deflection"], label=f"fitted: {label}")
    ax.errorbar(x, measured, sigma, fmt="o", color=INK, markersize=4, capsize=2, label="measured")
    ax.legend(fontsize=8.5)
    return ax


def shapes(curves: Mapping[str, Piecewise], given: Any, title: str) -> Any:
    ax = _start(given, title, "x")
    canvas.dress(ax, "deflection", "deflection, scaled to a peak of 1")
    ax.margins(y=0.05)
    for label, curve in curves.items():
        ax.plot(*canvas.trace(curve), label=label, linewidth=1.4)
    ax.legend(ax.lines[-len(curves) :][:20], list(curves)[:20], **_BESIDE)
    return ax
