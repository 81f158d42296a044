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
