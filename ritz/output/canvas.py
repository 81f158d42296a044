"""What every plot shares: its axes, colours, text and traced curves. Nothing here changes a global style."""

import io
import math
import re
import textwrap
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

import numpy as np
from matplotlib import rc_context, rcParams, rcParamsDefault
from matplotlib.axes import Axes
from matplotlib.cbook import normalize_kwargs
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.mathtext import MathTextParser
from matplotlib.style import context as default_style
from matplotlib.ticker import FuncFormatter, MaxNLocator

from ritz.errors import InputError
from ritz.inputs.units import Units, labelled
from ritz.numerics import roots
from ritz.numerics.polynomial import Piecewise, power_sum
from ritz.numerics.values import Array
from ritz.output.tables import plain_text

COLOURS = {
    "deflection": "#0b66a3",
    "slope": "#7a4fa3",
    "rotation": "#a34f86",
    "moment": "#c4461b",
    "shear": "#15855d",
    "soil_reaction": "#8c6a32",
    "pressure": "#8c6a32",
    "energy": "#444444",
}
INK = "#222222"
PANELS = 5
BESIDE: dict[str, Any] = {"loc": "center left", "bbox_to_anchor": (1.0, 0.5), "frameon": False}

_CYCLE = ("#0b66a3", "#c4461b", "#15855d", "#7a4fa3", "#b8860b", "#17a2b8", "#d6479b", "#444444")
_DASHES = ("-", "--", ":", "-.")
_LAYOUTS: dict[str, tuple[tuple[float, float], dict[str, Any]]] = {
    "single": ((7.5, 4.6), {}),
    "pair": ((7.5, 6), {"nrows": 2, "sharex": True, "height_ratios": [2, 1]}),
    "three": ((7.5, 8), {"nrows": 3, "sharex": True}),
    "stacked": ((7.5, 9.5), {"nrows": PANELS, "sharex": True, "height_ratios": [1.15, 1, 1, 1, 1]}),
    "low": ((7.5, 2.6), {}),
    "upright on a page": ((10.5, 9), {"ncols": PANELS, "sharey": True}),
    "sketch": ((7.5, 1.7), {}),
    "upright sketch": ((2.2, 4.2), {}),
    "upright alone": ((3.9, 4.6), {}),
    "upright": ((11, 6.5), {"ncols": PANELS, "sharey": True}),
}
_LETTERS_PER_INCH = 11
"""Letters that fit in an inch at 10 pt."""
_ROOM_BESIDE = 6.0
"""Inches that a plot needs across to have its legend beside it."""
_POINTS = 1200
_FORMULA = re.compile(r"\$(?=\S)[^$]*\S\$(?!\d)")


class Verbatim(str):
    """Text from a file, which is never read as mathtext."""


def detached(layout: str = "single") -> Any:
    """Axes on a figure that pyplot does not manage, for saving to a file."""
    size, grid = _LAYOUTS[layout]
    return Figure(figsize=size, layout="constrained").subplots(**grid)


@contextmanager
def own_style() -> Iterator[None]:
    """Matplotlib's defaults in place of the user's settings, and the same names inside every SVG file."""
    with default_style("default"), rc_context({"svg.hashsalt": "ritz"}):
        yield


def as_svg(figure: Any) -> bytes:
    """The figure as SVG, with the same bytes for the same drawing.

    The automatic layout differs in its last bits, so it is rounded.
    """
    figure.draw_without_rendering()
    figure.set_layout_engine("none")
    for ax in figure.axes:
        ax.set_position(np.round(ax.get_position(original=True).bounds, 4))
    picture = io.BytesIO()
    figure.savefig(picture, format="svg", metadata={"Date": None, "Creator": None})
    return picture.getvalue()


def axes_for(given: Any, layout: str = "single") -> Any:
    """The caller's axes, checked, or new ones."""
    size, grid = _LAYOUTS[layout]
    if given is None:
        from matplotlib import pyplot

        return pyplot.figure(figsize=size, layout="constrained").subplots(**grid)
    axes = np.ravel(np.array(given, object))
    count = grid.get("nrows") or grid.get("ncols", 1)
    if len(axes) != count or not all(isinstance(ax, Axes) for ax in axes):
        wanted = {
            1: "one matplotlib Axes",
            2: "two matplotlib axes",
            3: "three matplotlib axes",
            PANELS: "five matplotlib axes",
        }[count]
        raise InputError(f"This plot takes {wanted}, not {given!r}.")
    return axes if grid else axes[0]


def axes_in_a_row(given: Any, count: int, upright: bool) -> Any:
    """So many axes that share x: the caller's, checked, or new ones."""
    if given is None:
        from matplotlib import pyplot

        size = (2 + 2.2 * count, 6.5) if upright else (7.5, 1.6 + 1.8 * count)
        grid: dict[str, Any] = {"ncols": count, "sharey": True} if upright else {"nrows": count, "sharex": True}
        return np.ravel(pyplot.figure(figsize=size, layout="constrained").subplots(**grid))
    axes = np.ravel(np.array(given, object))
    if len(axes) != count or not all(isinstance(ax, Axes) for ax in axes):
        raise InputError(f"This plot takes one matplotlib Axes for each of its {count} fields, not {given!r}.")
    return axes


def is_math(text: str) -> bool:
    """Whether the caller asks for mathtext, by writing a valid formula between dollar signs."""
    if isinstance(text, Verbatim) or not _FORMULA.search(text):
        return False
    try:
        MathTextParser("path").parse(plain_text(text))
    except ValueError:
        return False
    return True


def set_title(ax: Any, title: str | None, width: int | None = None) -> None:
    if title is not None:
        math_ = is_math(title if isinstance(title, str) else "")
        text = plain_text(str(title))
        shown = text if math_ else textwrap.fill(text, width or letters_across(ax), max_lines=4)
        ax.set_title(shown, parse_math=math_, usetex=False, fontsize="medium")


def _inches_across(ax: Any) -> float:
    """Before the layout has made room for anything."""
    place = ax.get_subplotspec()
    share = len(place.colspan) / place.get_gridspec().ncols if place else ax.get_position().width
    return float(share * ax.figure.bbox.width / ax.figure.dpi)


def letters_across(ax: Any) -> int:
    return max(int(_inches_across(ax) * _LETTERS_PER_INCH * 10 / rcParams["font.size"]), 12)


def name_line(line: Any, label: str) -> None:
    """Put a line in the legend. Its label is kept as given, so that a leading underscore does not hide it."""
    line.set_label(plain_text(str(label)))
    line.set_gid("named math" if is_math(label if isinstance(label, str) else "") else "named")


def named_lines(ax: Any) -> list[Any]:
    return [line for line in ax.lines if str(line.get_gid()).startswith("named")]


def legend(ax: Any, lines: list[Any] | None = None, **place: Any) -> None:
    lines = named_lines(ax) if lines is None else lines
    if place == BESIDE and (_inches_across(ax) < _ROOM_BESIDE or ax.figure.get_layout_engine() is None):
        # It would run into a neighbour, or off the figure.
        place = {"loc": "best", "framealpha": 0.7, "labelspacing": 0.25, "handlelength": 1.8}
    drawn = ax.legend(lines, ["-"] * len(lines), fontsize="small", ncols=math.ceil(len(lines) / 22) or 1, **place)
    for text, line in zip(drawn.get_texts(), lines, strict=True):
        text.set(text=line.get_label(), parse_math=line.get_gid() == "named math", usetex=False)


def style(index: int) -> dict[str, Any]:
    """A colour and a dash that tell 32 lines apart. A cycle that the user has set, as for grey, comes first."""
    if rcParams["axes.prop_cycle"] != rcParamsDefault["axes.prop_cycle"]:
        looks = list(rcParams["axes.prop_cycle"])
        return {"color": INK, "linestyle": _DASHES[index // len(looks) % len(_DASHES)]} | normalize_kwargs(
            looks[index % len(looks)], Line2D
        )
    return {"color": _CYCLE[index % len(_CYCLE)], "linestyle": _DASHES[index // len(_CYCLE) % len(_DASHES)]}


def styled(line_style: Mapping[str, Any], **defaults: Any) -> dict[str, Any]:
    """The caller's keywords for a line, by their full names, over the defaults."""
    try:
        return defaults | normalize_kwargs(dict(line_style), Line2D)
    except TypeError as problem:
        raise InputError(f"The style of a line names one thing twice: {problem}.") from problem


def draw_line(ax: Any, x: Any, y: Any, look: Mapping[str, Any], *form: str) -> Any:
    try:
        return ax.plot(x, y, *form, **look)[0]
    except (AttributeError, ValueError, TypeError) as problem:
        raise InputError(f"matplotlib cannot draw a line in this style: {problem}") from problem


def literal(text: str) -> str:
    """For a label that holds a user's names, and must not be read as mathtext."""
    return plain_text(text).replace("$", r"\$")


def figure_text(value: float, size: float) -> str:
    """Five digits, in the notation that suits an axis whose values reach `size`."""
    if abs(value) < 1e-12 * size or not value:
        return "0"
    power = 0 if 1e-3 <= size < 1e7 else math.floor(math.log10(size))
    digits = np.format_float_positional(value / 10.0**power, 5, fractional=False, trim="-")
    return (digits + (f"e{power}" if power else "")).replace("-", "−")


@dataclass(frozen=True)
class Panel:
    """Axes with x along the beam: across the page, or down it if `upright`."""

    ax: Any
    upright: bool = False

    @property
    def along(self) -> Any:
        return self.ax.yaxis if self.upright else self.ax.xaxis

    @property
    def across(self) -> Any:
        return self.ax.xaxis if self.upright else self.ax.yaxis

    def point(self, x: Any, value: Any) -> tuple[Any, Any]:
        return (value, x) if self.upright else (x, value)

    def line(self, x: Any, values: Any, *form: str, **look: Any) -> Any:
        across, up = self.point(x, values)
        return draw_line(self.ax, across, up, look, *form)

    def fill(self, x: Any, first: Any, second: Any = 0, **look: Any) -> Any:
        return (self.ax.fill_betweenx if self.upright else self.ax.fill_between)(x, first, second, linewidth=0, **look)

    def shade(self, start: float, end: float, **look: Any) -> Any:
        return (self.ax.axhspan if self.upright else self.ax.axvspan)(start, end, linewidth=0, **look)

    def extent(self) -> tuple[float, float]:
        start, end = sorted(self.along.get_view_interval())
        return start, end

    def show(self, start: float, end: float) -> None:
        start, end = start - 0.04 * (end - start), end + 0.04 * (end - start)
        if self.upright:
            self.ax.set_ylim(end, start)
        else:
            self.ax.set_xlim(start, end)

    def dress(self, name: str, units: Units | None, label: str | None = None) -> None:
        """Label the axis of a field. Deflection, and the soil reaction that follows it, point down."""
        self.across.set_label_text(label or labelled(name.replace("_", " "), units))
        if not self.ax.lines:
            (self.ax.axvline if self.upright else self.ax.axhline)(0, color=INK, linewidth=0.8)
        self.ax.grid(alpha=0.25)
        self.ax.margins(**{"x" if self.upright else "y": 0.22})
        if self.upright:
            self.across.set_major_locator(MaxNLocator(3))
        elif name in ("deflection", "soil_reaction", "pressure"):
            self.across.set_inverted(True)

    def write_ticks_for(self, size: float) -> None:
        self.across.set_major_formatter(FuncFormatter(lambda value, _: figure_text(value, size)))

    def draw(self, curve: Piecewise, name: str, noise: float = 0.0, line_style: Mapping[str, Any] | None = None) -> Any:
        """A filled curve with its peaks marked. One that is all `noise` is drawn as zero."""
        x, values = trace(curve)
        size = np.abs(values).max()
        values = values * (size > noise)
        line = self.line(x, values, **styled(line_style or {}, color=COLOURS[name], linewidth=1.6))
        self.fill(x, values, color=line.get_color(), alpha=0.13)
        for sign in (1, -1) if size > noise else ():
            value, at = map(float, roots.maximum(curve * sign))
            if value > 1e-6 * size:
                self.mark(at, sign * value, size, line.get_color())
        return line

    def mark(self, x: float, value: float, size: float, colour: str, note: str = "") -> None:
        """A dot with its value, written as the ticks are."""
        self.write_ticks_for(size)
        start, end = self.extent()
        outward = (value > 0) != self.across.get_inverted()
        place = (x - start) / (end - start)
        self.line(x, value, "o", color=colour, markersize=4)
        if self.upright:
            offset = (0, 5)
            sideways = "center"
            up = "bottom"
        else:
            offset = (0, 4 if outward else -4)
            up = "bottom" if outward else "top"
            sideways = "left" if place < 0.1 else "right" if place > 0.9 else "center"
        self.ax.annotate(
            figure_text(value, size) + plain_text(note),
            self.point(x, value),
            offset,
            textcoords="offset points",
            ha=sideways,
            va=up,
            fontsize="small",
            parse_math=False,
            bbox={"facecolor": "white", "alpha": 0.7, "linewidth": 0, "pad": 0.5} if self.upright else None,
        )

    def frame(self, curve: Piecewise, length: float, include: Any = ()) -> None:
        """Show a finite beam whole, and of an endless one the part that responds."""
        start, end = curve.edges[[0, -1]]
        if length == np.inf:
            x, values = trace(curve)
            from_left = np.abs(values - values[0])
            from_right = np.abs(values - values[-1])
            active = (from_right > 2e-3 * from_right.max()) & ((from_left > 2e-3 * from_left.max()) | (start == 0))
            shown = np.r_[x[active], include, [0.0] * int(start == 0)]
            start, end = (shown.min(), shown.max()) if len(shown) and np.ptp(shown) else (start, end)
        self.show(start, end)


def trace(curve: Piecewise) -> tuple[Array, Array]:
    """Points along a curve. Each piece has both of its ends, so a jump is drawn vertical."""
    widths = np.diff(curve.edges)
    counts = np.maximum(np.ceil(widths / widths.sum() * _POINTS).astype(int), 10 if len(widths) < 5000 else 1) + 1
    piece = np.repeat(np.arange(len(widths)), counts)
    share = (np.arange(len(piece)) - (np.cumsum(counts) - counts)[piece]) / (counts - 1)[piece]
    x = curve.edges[piece] * (1 - share) + curve.edges[piece + 1] * share
    return x, power_sum(curve.coefficients[:, piece], 2 * share - 1)
