"""A solution's plot: a sketch of the problem above the diagrams of its fields."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from ritz.loads import Couple, Kink, Offset, PointLoad
from ritz.numerics.polynomial import Piecewise
from ritz.output import canvas
from ritz.output.canvas import COLOURS, INK
from ritz.problem.loading import Loading
from ritz.problem.structure import Structure
from ritz.supports import Restraint

_LOAD = "#a3222b"
_LABELLED = 10


def draw(
    loading: Loading,
    curves: Mapping[str, tuple[Piecewise, float]],
    contact: Piecewise | None,
    given: Any,
    title: str | None,
) -> Any:
    """`curves` gives each field with its noise, and `contact` is 0 where the beam has left the soil."""
    axes = canvas.axes_for(given, stacked=True)
    for ax in axes:
        canvas.frame(ax, curves["deflection"][0], loading.beam.length, list(loading.jumps))
    lifted = [contact.edges[i : i + 2] for i in np.flatnonzero(contact.coefficients[0] == 0)] if contact else []
    _sketch(axes[0], loading)
    canvas.set_title(axes[0], title)
    for ax, (name, (curve, noise)) in zip(axes[1:], curves.items(), strict=True):
        canvas.dress(ax, name)
        canvas.draw_curve(ax, curve, name, noise)
        for zone in lifted:
            ax.axvspan(*zone, color="0.55", alpha=0.22, linewidth=0, label="lift-off")
    if lifted:
        axes[-1].legend(axes[-1].patches[-1:], ["lift-off"], fontsize=8, loc="best")
    axes[-1].set_xlabel("x")
    return axes


def _sketch(ax: Any, loading: Loading) -> None:
    beam, structure = loading.beam, Structure.of(loading)
    ax.set_ylim(-1.0, 1.6)
    ax.set_axis_off()
    x, k = canvas.trace(structure.k)
    if k.any():
        depth = -0.08 - 0.45 * np.sqrt(k.clip(0) / k.max())
        ax.fill_between(
            x, -0.08, depth, facecolor="#eadfc8", edgecolor=COLOURS["soil_reaction"], hatch="////", linewidth=0
        )
    x, EI = canvas.trace(structure.EI)
    half = 0.08 * np.cbrt(EI / EI.max())
    ax.fill_between(x, -half, half, color="0.3", linewidth=0, zorder=3)
    for restraint in beam._restraints:
        _restraint(ax, restraint, len(beam._restraints) <= _LABELLED)
    _distributed(ax, loading)
    _concentrated(ax, loading)
    remarks = {"axial": beam.axial, "shear layer": beam.shear_layer, "thermal curvature": float(loading.curvature)}
    text = ",  ".join(f"{name} {value:.4g}" for name, value in remarks.items() if value)
    ax.text(0.5, 0, text, transform=ax.transAxes, ha="center", va="top", fontsize=8.5)


def _restraint(ax: Any, restraint: Restraint, labelled: bool) -> None:
    at, stiffness, rotational_stiffness, settlement = restraint
    style = {"color": INK, "zorder": 4, "clip_on": False}
    if rotational_stiffness == math.inf:
        ax.plot([at, at], [-0.45, 0.45], linewidth=4, solid_capstyle="butt", **style)
        if stiffness < math.inf:
            ax.plot([at, at], [-0.28, 0.28], "o", markerfacecolor="white", markersize=6, **style)
    elif rotational_stiffness:
        ax.plot(at, 0, "o", markerfacecolor="none", markersize=13, **style)
    if stiffness == math.inf and rotational_stiffness < math.inf:
        ax.plot(at, -0.08, marker=6, markerfacecolor="white", markersize=13 if labelled else 6, **style)
    elif 0 < stiffness < math.inf:
        width = 0.008 * np.ptp(ax.get_xlim())
        ax.plot(
            at + width * np.array([0, 0, 1, -1, 1, -1, 0, 0, -1.5, 1.5]),
            np.r_[np.linspace(-0.08, -0.7, 8), -0.7, -0.7],
            linewidth=1,
            **style,
        )
    if settlement and labelled:
        ax.text(at, -0.75, f"settles {settlement:.4g}", ha="center", va="top", fontsize=8)


def _distributed(ax: Any, loading: Loading) -> None:
    load = loading.intensity(loading.breaks)
    x, intensity = canvas.trace(Piecewise(load.edges.astype(float), load.coefficients.astype(float)))
    if not intensity.any():
        return
    largest = np.abs(intensity).argmax()
    height = 0.08 + 0.5 * np.abs(intensity / intensity[largest])
    ax.fill_between(x, 0.08, height, color=_LOAD, alpha=0.18, linewidth=0)
    start, end = ax.get_xlim()
    for at in np.linspace(max(start, x[0]), min(end, x[-1]), 81)[1::2]:
        top, value = np.interp(at, x, height), np.interp(at, x, intensity)
        if top > 0.2:
            _arrow(ax, at, top, value, 0.6)
    peaks = x[np.abs(intensity) >= np.abs(intensity[largest]) * (1 - 1e-9)].clip(start, end)
    taken = np.r_[start, end, list(loading.jumps)[:_LABELLED]]
    ax.text(
        peaks[np.abs(peaks[:, None] - taken).min(axis=1).argmax()],
        0.6,
        f"{intensity[largest]:.4g} per length",
        ha="center",
        va="bottom",
        fontsize=8.5,
        color=_LOAD,
    )


def _concentrated(ax: Any, loading: Loading) -> None:
    loads = [load for load in loading.loads if isinstance(load, PointLoad | Couple | Kink | Offset)]
    if len(loads) > 200:
        ax.vlines([load.at for load in loads], 0.08, 1.1, color=_LOAD, linewidth=0.4)
        return
    for load in loads:
        label, height = f"{load.value:.5g}", 1.15
        if isinstance(load, PointLoad):
            _arrow(ax, load.at, 1.12, load.value, 1.6)
        elif isinstance(load, Couple):
            turn = r"$\circlearrowright$" if load.value > 0 else r"$\circlearrowleft$"
            ax.plot(load.at, 0, marker=turn, markersize=24, color=_LOAD, markeredgewidth=0, zorder=5, clip_on=False)
            label, height = f"couple {label}", -0.98
        else:
            ax.plot(load.at, 0, "D", markersize=6, color=_LOAD, zorder=5)
            label, height = f"{type(load).__name__.lower()} {label}", 0.85
        if len(loads) <= _LABELLED:
            ax.text(load.at, height, label, ha="center", va="bottom", fontsize=8.5, color=_LOAD)


def _arrow(ax: Any, at: float, top: float, value: float, width: float) -> None:
    style = {
        "arrowstyle": "-|>" if value >= 0 else "<|-",
        "color": _LOAD,
        "linewidth": width,
        "shrinkA": 0,
        "shrinkB": 0,
    }
    ax.annotate("", (at, 0.08), (at, top), arrowprops=style | {"mutation_scale": 3 + 6 * width})
