"""A sketch of the beam with its soil, supports and loads. The beam lies at height 0, and the loads come from above."""

import math
import textwrap
from collections import defaultdict
from typing import Any

import numpy as np
from matplotlib.markers import MarkerStyle
from matplotlib.transforms import Affine2D

from ritz.beam import Beam, profile
from ritz.loads import Concentrated, Couple, PointLoad
from ritz.output import canvas
from ritz.output.canvas import COLOURS, INK, Panel
from ritz.output.tables import plain_text
from ritz.problem.loading import Loading, as_forces
from ritz.problem.structure import Structure
from ritz.supports import Restraint

_LOAD = "#a3222b"
_SOILS = ("#eadfc8", "#cfdccb", "#e6c9b4", "#d5d5e3")
_LABELLED = 10
_MOST_ARROWS = 200
_HALF_DEPTH = 0.08
_LAYER_LETTERS = 10
"""The width of a layer's name beside an upright pile."""
_GAP = 0.14
"""The clear height at which a support with a gap is drawn."""


def sketch(panel: Panel, loading: Loading, on_half_space: bool) -> None:
    beam = loading.beam
    ax = panel.ax
    structure = Structure.of(loading)
    if panel.upright:
        ax.set_xlim(1.7, -1.3)
        ax.set_xticks([])
        ax.spines[["top", "right", "bottom"]].set_visible(False)
    else:
        ax.set_ylim(-1.0, 1.6)
        ax.set_axis_off()
    _soil(panel, beam, structure, on_half_space)
    x, EI = canvas.trace(structure.EI)
    half = _HALF_DEPTH * np.cbrt(EI / EI.max())
    panel.fill(x, -half, half, color="0.3", zorder=3)
    for restraint in beam.prepared.restraints:
        _restraint(panel, restraint, beam.prepared.gaps.get(restraint.at), len(beam.prepared.restraints) <= _LABELLED)
    for hinge in beam.prepared.hinges:
        face = "0.7" if hinge.rotational_stiffness else "white"
        panel.line(hinge.at, 0, "o", color=INK, markerfacecolor=face, markersize=8, zorder=5)
    for mass in beam.prepared.masses:
        panel.line(mass.at, 0, "s", color="#35506b", markersize=12, zorder=4, clip_on=False)
    _distributed(panel, loading)
    _concentrated(panel, loading)
    ax.text(
        0.5,
        0,
        _remarks(loading, "\n" if panel.upright else ",  "),
        transform=ax.transAxes,
        ha="center",
        va="top",
        fontsize=8.5,
    )


def _remarks(loading: Loading, separator: str) -> str:
    beam = loading.beam
    named = {
        "GA": beam.GA,
        "axial": beam.axial,
        "shear layer": beam.shear_layer,
        "thermal curvature": float(loading.curvature),
    }
    remarks = [f"{name} varies" if callable(value) else f"{name} {value:.4g}" for name, value in named.items() if value]
    return separator.join(remarks + ["ground moves"] * bool(loading.ground) + [f"in {beam.units}"] * bool(beam.units))


def _text(panel: Panel, x: float, height: float, text: str, **look: Any) -> None:
    panel.ax.text(*panel.point(x, height), text, **{"ha": "center", "va": "bottom", "fontsize": 8.5} | look)


def _soil(panel: Panel, beam: Beam, structure: Structure, on_half_space: bool) -> None:
    look = {"edgecolor": COLOURS["soil_reaction"], "hatch": "////"}
    corner = {"ha": "right", "va": "top"} if panel.upright else {"ha": "left", "va": "center"}
    for i, (site, layer) in enumerate(beam.prepared.layers):
        start = max(site.start, 0)
        end = min(site.end, beam.length)
        if start < end:
            panel.fill([start, end], -_HALF_DEPTH, -1.3 if panel.upright else -0.7, color=_SOILS[i % len(_SOILS)])
            _text(panel, start, -1.22 if panel.upright else -0.6, f" {i + 1}", fontsize=6.5, **corner)
            name = plain_text(str(getattr(layer, "name", None) or type(layer).__name__))
            if end - start > (0.04 if panel.upright else 0.1) * beam.length:
                _text(
                    panel,
                    (start + end) / 2,
                    -0.7 if panel.upright else -0.42,
                    textwrap.fill(name, _LAYER_LETTERS * (1 if panel.upright else 2), max_lines=3, placeholder="…"),
                    parse_math=False,
                    va="center",
                    fontsize=7.5,
                )
    x, k = canvas.trace(structure.k)
    if on_half_space:
        panel.fill(panel.extent(), -_HALF_DEPTH, -1.3 if panel.upright else -0.8, color=_SOILS[0])
        _text(panel, np.mean(panel.extent()).item(), -0.5, "half-space", va="center", fontsize=8)
    elif k.any():
        depth = -_HALF_DEPTH - 0.45 * np.sqrt(k.clip(0) / k.max())
        if beam.soil_continues:
            x, depth = np.r_[panel.extent()[0], x, panel.extent()[1]], np.r_[depth[0], depth, depth[-1]]
        panel.fill(x, -_HALF_DEPTH, depth, facecolor=_SOILS[0], **look)
    if beam.shear_layer:
        x, membrane = canvas.trace(profile(beam, "shear_layer", structure.span))
        panel.fill(x, -_HALF_DEPTH, -_HALF_DEPTH - 0.08 * (membrane > 0), color=COLOURS["soil_reaction"])


def _restraint(panel: Panel, restraint: Restraint, gap: float | None, labelled: bool) -> None:
    at, stiffness, rotational_stiffness = restraint[:3]
    look = {"color": INK, "zorder": 4, "clip_on": False}
    top = -_HALF_DEPTH - _GAP * bool(gap)
    step = 0.008 * np.ptp(panel.extent())
    if rotational_stiffness == math.inf:
        panel.line([at, at], [-0.45, 0.45], linewidth=4, solid_capstyle="butt", **look)
        if stiffness < math.inf:
            panel.line([at, at], [-0.28, 0.28], "o", markerfacecolor="white", markersize=6, **look)
    elif rotational_stiffness:
        panel.line(at, 0, "o", markerfacecolor="none", markersize=13, **look)
    if stiffness == math.inf and (rotational_stiffness < math.inf or gap is not None):
        wide, base = (2 * step, top - 0.37) if labelled else (step, top - 0.2)
        x = at + wide * np.array([0, -1, 1])
        height = [top, base, base]
        panel.ax.fill(*panel.point(x, height), facecolor="white", edgecolor=INK, zorder=4, clip_on=False)
        panel.line(at + wide * np.array([-1.7, 1.7]), [base, base], linewidth=2, **look)
    elif 0 < stiffness < math.inf:
        zigzag = at + step * np.array([0, 0, 1, -1, 1, -1, 0, 0, -1.5, 1.5])
        panel.line(zigzag, np.r_[np.linspace(top, -0.7, 8), -0.7, -0.7], linewidth=1, **look)
    notes = [f"settles {restraint.settlement:.4g}"] * bool(restraint.settlement and labelled)
    if gap is not None and labelled:
        notes.append(f"gap {gap:.4g}" if gap else "pushes only")
    if notes:
        _text(panel, at, -0.75, ", ".join(notes), va="top", fontsize=8)


def _distributed(panel: Panel, loading: Loading) -> None:
    x, intensity = canvas.trace(loading.intensity(loading.breaks).in_floats())
    if not intensity.any():
        return
    largest = intensity[np.abs(intensity).argmax()]
    height = _HALF_DEPTH + 0.5 * np.abs(intensity / largest)
    panel.fill(x, _HALF_DEPTH, height, color=_LOAD, alpha=0.18)
    start, end = panel.extent()
    for at in np.linspace(max(start, x[0]), min(end, x[-1]), 81)[1::2]:
        if (top := np.interp(at, x, height)) > 0.2:
            _arrow(panel, at, top, np.interp(at, x, intensity), 0.6)
    peaks = x[np.abs(intensity) >= abs(largest) * (1 - 1e-9)].clip(start, end)
    taken = np.r_[start, end, list(loading.jumps)[:_LABELLED]]
    clearest = peaks[np.abs(peaks[:, None] - taken).min(axis=1).argmax()]
    _text(
        panel,
        clearest,
        1.1 if panel.upright else 0.6,
        f"{canvas.figure_text(largest, abs(largest))} per length",
        color=_LOAD,
    )


def _concentrated(panel: Panel, loading: Loading) -> None:
    """Loads of one kind at one place are drawn as their sum."""
    totals: dict[tuple[type, float], float] = defaultdict(float)
    for load in as_forces(loading.loads, loading.beam):
        if isinstance(load, Concentrated):
            totals[type(load), load.at] += load.value
    forces = sorted((at, value) for (kind, at), value in totals.items() if issubclass(kind, PointLoad))
    if len(totals) > _MOST_ARROWS:
        places = np.repeat([at for _, at in totals], 3)
        panel.line(places, np.tile([_HALF_DEPTH, 1.1, np.nan], len(totals)), color=_LOAD, linewidth=0.4)
    for (kind, at), value in totals.items() if len(totals) <= _MOST_ARROWS else ():
        label = f"{kind.__name__.lower()} {canvas.figure_text(value, abs(value))}"
        height = 0.85
        if issubclass(kind, PointLoad):
            _arrow(panel, at, 1.12, value, 1.6 if len(forces) <= 20 else 0.7)
            continue
        if issubclass(kind, Couple):
            turn = MarkerStyle(r"$\circlearrowright$" if value > 0 else r"$\circlearrowleft$")
            # Upright, the picture is the mirror image of the beam lying down.
            turn = turn.transformed(Affine2D().scale(-1 if panel.upright else 1, 1))
            height = -0.98
            label = label.replace(" ", "\n") if panel.upright else label
            panel.line(at, 0, marker=turn, markersize=24, color=_LOAD, markeredgewidth=0, zorder=5, clip_on=False)
        else:
            panel.line(at, 0, "D", markersize=6, color=_LOAD, zorder=5)
        if len(totals) - len(forces) <= _LABELLED:
            _text(panel, at, height, label, color=_LOAD)
    _label_forces(panel, forces)


def _label_forces(panel: Panel, forces: list[tuple[float, float]]) -> None:
    """Forces that stand too close for a label each share one, such as "16 × 110"."""
    room = np.ptp(panel.extent()) * (0.03 if panel.upright else 0.012)
    groups: list[list[tuple[float, float]]] = []
    if len(forces) > _MOST_ARROWS:
        groups = [forces]
        forces = []
    for force in forces:
        groups.append([force])
        while len(groups) > 1:
            letters = 1 if panel.upright else (len(_group_label(groups[-2])) + len(_group_label(groups[-1]))) / 2 + 1
            if _middle(groups[-1]) - _middle(groups[-2]) > room * letters:
                break
            groups[-2:] = [groups[-2] + groups[-1]]
    for group in groups:
        _text(panel, _middle(group), 1.15, _group_label(group), color=_LOAD)


def _middle(group: list[tuple[float, float]]) -> float:
    return (group[0][0] + group[-1][0]) / 2


def _group_label(group: list[tuple[float, float]]) -> str:
    values = [value for _, value in group]
    low, high = (canvas.figure_text(value, abs(value)) for value in (min(values), max(values)))
    if low == high:
        return low if len(group) == 1 else f"{len(group)} × {low}"
    if len(group) == 2:
        return ", ".join(canvas.figure_text(value, abs(value)) for value in values)
    return f"{len(group)} of {low} to {high}"


def _arrow(panel: Panel, at: float, top: float, value: float, width: float) -> None:
    look = {
        "arrowstyle": "-|>" if value >= 0 else "<|-",
        "color": _LOAD,
        "linewidth": width,
        "shrinkA": 0,
        "shrinkB": 0,
    }
    panel.ax.annotate(
        "", panel.point(at, _HALF_DEPTH), panel.point(at, top), arrowprops=look | {"mutation_scale": 3 + 6 * width}
    )
