"""Plots of a beam in motion: against frequency, against time, and along the beam."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from ritz.inputs.units import Units, labelled
from ritz.numerics.polynomial import Piecewise
from ritz.numerics.values import Array
from ritz.output import canvas

_WIDE_RANGE = 30
"""Frequencies that span more than this ratio have a logarithmic axis."""


def _look(ax: Any, line_style: Mapping[str, Any], points: int) -> dict[str, Any]:
    marker = {"marker": "o"} if points == 1 else {}
    return canvas.styled(line_style, **{"linewidth": 1.3} | marker | canvas.style(len(canvas.named_lines(ax))))


def amplitude_and_phase(
    hertz: Array, values: Array, name: str, given: Any, title: str | None, label: str, line_style: Mapping[str, Any]
) -> Sequence[Axes]:
    axes = [given] if isinstance(given, Axes) else canvas.axes_for(given, "pair")
    look = _look(axes[0], line_style, len(hertz))
    canvas.set_title(axes[0], title)
    canvas.name_line(canvas.draw_line(axes[0], hertz, np.abs(values), look), label)
    axes[0].set(ylabel=f"amplitude of {name}", yscale="log" if values.any() else "linear")
    canvas.legend(axes[0])
    for ax in axes[1:]:
        # A passive beam lags by 0 to 180 degrees under its load, so the cut is put a quarter turn clear of both.
        canvas.draw_line(ax, hertz, np.degrees(np.angle(values * 1j)) - 90, look)
        ax.set(ylabel="phase, degrees")
        ax.yaxis.set_major_locator(MaxNLocator(5, steps=[1, 3, 4.5, 9, 10]))
    for ax in axes:
        if hertz[-1] > _WIDE_RANGE * hertz[0] > 0:
            ax.set_xscale("log")
        ax.grid(alpha=0.25)
    axes[-1].set_xlabel("frequency, hertz")
    return list(axes)


def _lines(
    lines: Mapping[str, tuple[Array, Array]],
    x_name: str,
    field: str,
    units: Units | None,
    given: Any,
    title: str | None,
    line_style: Mapping[str, Any],
) -> Axes:
    ax: Axes = canvas.axes_for(given)
    canvas.set_title(ax, title)
    canvas.Panel(ax).dress(field, units)
    ax.margins(y=0.06)
    for label, (x, values) in lines.items():
        canvas.name_line(canvas.draw_line(ax, x, values, _look(ax, line_style, len(x))), label)
    ax.set_xlabel(labelled(x_name, units))
    canvas.legend(ax)
    return ax


def along_the_beam(
    curves: Mapping[str, Piecewise],
    field: str,
    units: Units | None,
    given: Any,
    title: str | None,
    line_style: Mapping[str, Any],
) -> Axes:
    return _lines(
        {label: canvas.trace(curve) for label, curve in curves.items()}, "x", field, units, given, title, line_style
    )


def histories(
    times: Array,
    values: Mapping[str, Array],
    field: str,
    units: Units | None,
    given: Any,
    title: str | None,
    line_style: Mapping[str, Any],
) -> Axes:
    return _lines(
        {label: (times, each) for label, each in values.items()}, "time", field, units, given, title, line_style
    )
