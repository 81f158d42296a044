"""What every plot shares: its axes, colours, titles and traced curves. Nothing here changes a global style."""

import textwrap
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ritz.errors import InputError
from ritz.numerics import roots
from ritz.numerics.polynomial import Piecewise, power_sum
from ritz.numerics.values import Array
from ritz.output.tables import plain_text

COLOURS = {
    "deflection": "#0b66a3",
    "slope": "#7a4fa3",
    "moment": "#c4461b",
    "shear": "#15855d",
    "soil_reaction": "#8c6a32",
    "pressure": "#8c6a32",
}
INK = "#222222"
PANELS = 5
_STACKED: dict[str, Any] = {"nrows": PANELS, "sharex": True, "height_ratios": [1.15, 1, 1, 1, 1]}
_SIZES = {True: (7.5, 9.5), False: (7.5, 4.6)}
_POINTS = 1200


def detached(stacked: bool) -> Any:
    """Axes on a figure that pyplot does not manage, for saving to a file."""
    return Figure(figsize=_SIZES[stacked], layout="constrained").subplots(**(_STACKED if stacked else {}))


def axes_for(given: Any, stacked: bool = False) -> Any:
    """The caller's axes, checked, or new ones."""
    if given is None:
        from matplotlib import pyplot

        return pyplot.figure(figsize=_SIZES[stacked], layout="constrained").subplots(**(_STACKED if stacked else {}))
    found = np.ravel(np.array(given, object))
    if len(found) != (PANELS if stacked else 1) or not all(isinstance(ax, Axes) for ax in found):
        raise InputError(
            f"This plot takes {'five matplotlib axes' if stacked else 'one matplotlib Axes'}, not {given!r}."
        )
    return found if stacked else found[0]


def set_title(ax: Any, title: str | None) -> None:
    if title is not None:
        ax.set_title(
            textwrap.fill(plain_text(str(title)), 80, max_lines=4), parse_math=False, usetex=False, fontsize=11
        )


def dress(ax: Any, name: str, label: str | None = None) -> None:
    """Label an axis for a field. Deflection, and the soil reaction that follows it, point down."""
    ax.set_ylabel(label or name.replace("_", " "))
    ax.axhline(0, color=INK, linewidth=0.8)
    ax.grid(alpha=0.25)
    ax.margins(y=0.22)
    if name in ("deflection", "soil_reaction", "pressure"):
        ax.yaxis.set_inverted(True)


def trace(curve: Piecewise) -> tuple[Array, Array]:
    """Points along a curve. Each piece has both of its ends, so a jump is drawn vertical."""
    widths = np.diff(curve.edges)
    counts = np.maximum(np.ceil(widths / widths.sum() * _POINTS).astype(int), 10 if len(widths) < 5000 else 1) + 1
    piece = np.repeat(np.arange(len(widths)), counts)
    share = (np.arange(len(piece)) - (np.cumsum(counts) - counts)[piece]) / (counts - 1)[piece]
    x = curve.edges[piece] * (1 - share) + curve.edges[piece + 1] * share
    return x, power_sum(curve.coefficients[:, piece], 2 * share - 1)


def draw_curve(ax: Any, curve: Piecewise, name: str, noise: float = 0.0) -> None:
    """A filled curve with its peaks marked. One that is all `noise` is drawn as zero."""
    x, values = trace(curve)
    size = np.abs(values).max()
    values = values * (size > noise)
    ax.plot(x, values, color=COLOURS[name], linewidth=1.6)
    ax.fill_between(x, values, color=COLOURS[name], alpha=0.13, linewidth=0)
    for sign in (1, -1) if size > noise else ():
        value, at = map(float, roots.maximum(curve * sign))
        if value > 1e-6 * size:
            mark(ax, at, sign * value, COLOURS[name])


def mark(ax: Any, x: float, value: float, colour: str) -> None:
    start, end = ax.get_xlim()
    above, place = (value > 0) != ax.yaxis_inverted(), (x - start) / (end - start)
    ax.plot(x, value, "o", color=colour, markersize=4)
    ax.annotate(
        f"{value:.5g}",
        (x, value),
        (0, 4 if above else -4),
        textcoords="offset points",
        ha="left" if place < 0.1 else "right" if place > 0.9 else "center",
        va="bottom" if above else "top",
        fontsize=8.5,
    )


def frame(ax: Any, curve: Piecewise, length: float, include: Any = ()) -> None:
    """Show a finite beam whole, and of an endless one the part that responds."""
    start, end = curve.edges[[0, -1]]
    if length == np.inf:
        x, values = trace(curve)
        change = np.abs(values - values[-1])
        active = np.r_[x[change > 2e-3 * change.max()], include, [0.0] * int(start == 0)]
        start, end = (active.min(), active.max()) if len(active) > 1 else (start, end)
    ax.set_xlim(start - 0.04 * (end - start), end + 0.04 * (end - start))
