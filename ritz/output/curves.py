"""Named lines through given points: the plots of tables, responses and eigenvalues."""

from collections.abc import Mapping
from typing import Any

from matplotlib.axes import Axes

from ritz.numerics.values import Array
from ritz.output import canvas


def lines(
    x: Array,
    curves: Mapping[str, Array],
    given: Any,
    title: str | None,
    axis_labels: tuple[str, str],
    line_style: Mapping[str, Any],
) -> Axes:
    """Further calls add to the same axes. A curve with two axes has a line for each column, under one name."""
    ax: Axes = canvas.axes_for(given)
    canvas.set_title(ax, title)
    for label, values in curves.items():
        look = canvas.styled(line_style, **{"linewidth": 1.4} | canvas.style(len(canvas.named_lines(ax))))
        drawn = [canvas.draw_line(ax, x, column, look) for column in values.reshape(len(x), -1).T]
        canvas.name_line(drawn[0], canvas.Verbatim(label))
    ax.set_xlabel(canvas.literal(axis_labels[0]))
    ax.set_ylabel(canvas.literal(axis_labels[1]))
    ax.grid(alpha=0.25)
    canvas.legend(ax, **canvas.BESIDE)
    return ax


def eigenvalue_paths(
    parameter: Array, paths: Array, loss: tuple[float, float, str] | None, symbol: str, given: Any, title: str | None
) -> Axes:
    """`paths` has a column for each eigenvalue. `loss` is the critical value, its frequency, and its name."""
    is_damped = bool(paths[:-1].real.any())
    labels = ("Re s", "Im s") if is_damped else (symbol, "frequency ω")
    ax = canvas.axes_for(given)
    for number, path in enumerate(paths.T, 1):
        style = {"marker": "o", "markevery": [0], "markersize": 4} if is_damped else {}
        lines(path.real if is_damped else parameter, {f"mode {number}": path.imag}, ax, title, labels, style)
    if is_damped:
        ax.axvline(0, color=canvas.INK, linewidth=0.8)
    if loss:
        critical, omega, name = loss
        mark = ax.plot([0 if is_damped else critical], [omega], "D", color=canvas.INK, markerfacecolor="white")[0]
        canvas.name_line(mark, canvas.Verbatim(name))
        canvas.legend(ax, **canvas.BESIDE)
    return ax  # type: ignore[no-any-return]
