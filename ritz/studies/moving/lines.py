"""Many influence lines at once, each solved on the stretch of beam where it has not died out."""

import math
from typing import NamedTuple

import numpy as np

from ritz.beam import Beam
from ritz.numerics.polynomial import Piecewise, merge
from ritz.numerics.values import Array
from ritz.pieces.legendre import JoinedPieces
from ritz.problem.duals import dual_jumps, state_weights
from ritz.problem.loading import Component
from ritz.problem.sections import Forcing, Sections, mesh
from ritz.problem.structure import Structure
from ritz.problem.unbounded import slowest_decay
from ritz.supports import Restraint

_RUN = 8192
"""Points that are evaluated at once."""
_OUTER_SHARE = 0.15
"""The share of the reach, beside each clamp, over which a line must already have faded."""
_FIRST_GROWTH = 1.3
"""The decay length is that of the stiffest soil, so a little more reach is often enough."""
_FAINT = 1e-6
"""A jump below this share of a property is no corner."""
_SEAMLESS = 1e-11
"""A break below this share is no break at all, but only where the sampling of a smooth function was cut."""
FADED = 1e-13
"""A line is taken as zero below this share of its peak."""
FADING = 32
"""Decay lengths in which a line falls below FADED."""
_WORTH_CUTTING = 1.5
"""An end of the beam within so many reaches is kept, since a clamp would save little."""


class Lines(NamedTuple):
    """A line for each of the stations `x`, as `curves` of shape (powers, stations, pieces). They are zero elsewhere."""

    x: Array
    curves: Piecewise
    on_station: Array
    """The influence of a load that stands exactly on the station, as `solve` gives it."""
    breaks: Array
    """Where the lines are not smooth, apart from their own stations."""
    corners: Array
    """The breaks that show to the eye: ends, supports, hinges, and steps or corners of a property."""
    ends: Array
    """The ends of the beam that they reach."""
    reach: float
    """How far from the stations they were solved."""


def values_at(curves: Piecewise, line: Array, x: Array) -> Array:
    """The value of line[i] at x[..., i]."""
    edges = curves.edges
    pieces = len(curves.edges) - 1
    run = _RUN // math.prod(x.shape[:-1])
    flat = curves.coefficients.reshape(len(curves.coefficients), -1)
    values = np.zeros(x.shape)
    # Horner's rule in short runs keeps its temporaries in the cache, which for this many points is what counts.
    for first in range(0, len(line), run):
        at = x[..., first : first + run]
        piece = edges[1:-1].searchsorted(at, "right")
        before = at - edges.take(piece)
        after = edges[1:].take(piece) - at
        t = ((before - after) / (before + after)).clip(-1, 1)
        column = line[first : first + run] * pieces + piece
        total = flat[-1].take(column)
        for row in flat[-2::-1]:
            total *= t
            total += row.take(column)
        values[..., first : first + run] = total
    return values


def influence_lines(beam: Beam, whole: Structure, field: str, x: Array, least_reach: float = 0.0) -> Lines:
    """For stations in order. The beam is clamped where the lines should have faded, or further out if need be."""
    ends = np.array([at for at, name in zip((0.0, beam.length), beam.ends, strict=True) if name])
    decay_length = whole.decay_length if beam.length < math.inf else 1 / slowest_decay(beam)
    reach = max(FADING * decay_length / (1 - _OUTER_SHARE), least_reach)
    growth = _FIRST_GROWTH
    if beam.length == math.inf:
        whole = Structure.over(beam, 0.0 if len(ends) else x[0] - 9 * reach, x[-1] + 9 * reach)
    jumps = dual_jumps(state_weights(beam, whole, field, x))
    while True:
        first, last = whole.span.tolist()
        start = first if x[0] - first < _WORTH_CUTTING * reach else x[0] - reach
        end = last if last - x[-1] < _WORTH_CUTTING * reach else x[-1] + reach
        window = _clamped(whole, start, end)
        edges = mesh(window, x)
        steps = np.zeros((len(x), len(edges), 4))
        steps[np.arange(len(x)), edges.searchsorted(x)] = jumps
        # A stretch that is clamped at both ends has no soft rigid motion, and needs no refinement.
        refinements = int(start == first or end == last)
        curves = JoinedPieces(Sections.of(window, edges)).respond(Forcing(steps, {}), refinements).deflection()
        sizes = curves.ceiling().coefficients[0]
        outer = (edges[:-1] < start + _OUTER_SHARE * reach) & (start > first) | (
            edges[1:] > end - _OUTER_SHARE * reach
        ) & (end < last)
        if (sizes[:, outer].max(axis=1, initial=0) <= FADED * sizes.max(axis=1)).all():
            break
        reach *= growth
        growth = 2
    # A load on the station is to the left of it, except at the right end.
    on_station = values_at(curves, np.arange(len(x)), x) + jumps[:, Component.DEFLECTION] * np.where(
        x == beam.length, 1, -1
    )
    ends = ends[(ends >= start) & (ends <= end)]
    points = [at for at, *_ in window.supports if start < at < end] + [hinge.at for hinge in window.hinges]
    corners = merge([ends, points, *map(_corners, window.coefficients.values())])
    longest = float(np.diff(edges).max())
    breaks = merge([corners, window.span, *(_breaks(curve, longest) for curve in window.coefficients.values())])
    return Lines(x, curves, on_station, breaks, corners, ends, reach)


def _corners(curve: Piecewise) -> Array:
    """Where a property or its gradient jumps. The pieces of a sampled function mostly meet smoothly."""
    start, end = curve.at_ends()
    first_slope, last_slope = curve.derivative().at_ends()
    jumps = np.abs(start[1:] - end[:-1]) + np.abs(first_slope[1:] - last_slope[:-1]) * np.ptp(curve.edges)
    return np.asarray(curve.edges[1:-1][jumps > _FAINT * curve.bound()])


def _breaks(curve: Piecewise, length: float) -> Array:
    """Where a property's two pieces differ by more than round-off, if each is continued over this `length`."""
    differences = np.zeros(len(curve.edges) - 2)
    derivative = curve
    for order in range(len(curve.coefficients)):
        start, end = derivative.at_ends()
        # A line is at least two integrals smoother than the property.
        differences += np.abs(start[1:] - end[:-1]) * (length / 2) ** order / math.factorial(order + 2)
        derivative = derivative.derivative()
    return np.asarray(curve.edges[1:-1][differences > _SEAMLESS * np.abs(curve.coefficients[0]).min()])


def _clamped(whole: Structure, start: float, end: float) -> Structure:
    cuts = [at for at, own in zip((start, end), whole.span.tolist(), strict=True) if at != own]
    if not cuts:
        return whole
    coefficients = {
        effect: curve.on(merge([[start, end], curve.edges[(curve.edges > start) & (curve.edges < end)]]))
        for effect, curve in whole.coefficients.items()
    }
    supports = [support for support in whole.supports if start <= support.at <= end and support.at not in cuts]
    left, right = whole.soil_springs
    return Structure(
        coefficients,
        sorted(supports + [Restraint(at, math.inf, math.inf) for at in cuts]),
        [hinge for hinge in whole.hinges if start < hinge.at < end],
        (left * (start not in cuts), right * (end not in cuts)),
    )
