"""Edges between which the coefficients of a density are smooth enough for the quadrature."""

import math
from collections.abc import Callable, Collection
from typing import TYPE_CHECKING

import numpy as np

from ritz.errors import ConvergenceError, InputError
from ritz.functional.symbolic.compiling import Compiled
from ritz.functional.symbolic.energy import Density
from ritz.functional.symbolic.names import Expression, shown
from ritz.inputs.checks import SNAP
from ritz.numerics.crossings import PROBES, Function, probes_about
from ritz.numerics.polynomial import merge
from ritz.numerics.sampling import resolve
from ritz.numerics.values import Array

if TYPE_CHECKING:
    from ritz.functional.assembly.problem import EnergyProblem

_TOLERANCE = 1e-11
"""For a fit of 16 terms. The pieces are integrated with twice as many points, which takes that to round-off."""
_NEAR_A_POLE = np.array([1e-6, 1e-7])
"""The order of a pole is read from a coefficient at these shares of the span from it."""
_WHOLE = 1e-3
"""The order of a pole must be so close to a whole number."""
_GRADING = 3.0
"""The two ends of a piece are at most this many times as far from an axis as each other, for 1/x to be resolved."""


def landmarks(problem: "EnergyProblem", density: Density, start: float, end: float) -> tuple[Array, Array]:
    """The corners and jumps of a density between its limits, and the middles of its narrow smooth features."""
    found = density.landmarks
    samples = np.linspace(start, end, PROBES if found.switches or found.steep else 2)
    breaks = found(problem.values, samples)[0]
    for switch in found.switches:
        _require_wide_enough(problem, switch, breaks)
    return breaks, np.concatenate([found(values, samples)[1] for values in problem.value_sets])


def _require_wide_enough(problem: "EnergyProblem", switch: Compiled, breaks: Array) -> None:
    """Two breaks within rounding of each other become one, which would lose whatever acts between them."""
    rounding = SNAP * problem.length
    for first in np.flatnonzero(np.diff(breaks) <= rounding).tolist():
        at = (breaks[first] + breaks[first + 1]) / 2 + np.array([-2, 0, 2]) * rounding
        before, between, after = np.sign(switch(problem.values, at)[0])
        if before == after == -between != 0:
            raise InputError(
                f"A stretch near {problem.coordinate} = {at[1]:g} is too narrow for floats. Write it as a point term."
            )


def resolving(
    problem: "EnergyProblem",
    coefficient: Compiled,
    start: float,
    end: float,
    features: Array,
    written: Callable[[], Expression],
) -> Array:
    """Edges between which a coefficient is a polynomial, as nearly as matters. An end with a pole becomes an axis."""
    inside = problem.breaks[(problem.breaks >= start) & (problem.breaks <= end)]
    probes = np.r_[(inside[1:] + inside[:-1]) / 2, probes_about(inside[[0, -1]], features)]
    probes = probes[(probes > start) & (probes < end)]
    found = [np.empty(0)]
    for values in problem.value_sets:

        def function(x: Array) -> Array:
            result = np.broadcast_to(coefficient(values, x)[0], x.shape)  # noqa: B023
            return np.asarray(result.real + math.e * result.imag, float)  # Resolving a mixture resolves both parts.

        poles = {
            at: order for at in {start, end} & {problem.start, problem.end} if (order := _pole(problem, function, at))
        }
        problem.axes.update(poles)

        def bounded(x: Array) -> Array:
            result = function(x) * math.prod((x - at) ** order for at, order in poles.items())  # noqa: B023
            if not np.isfinite(result).all():
                at = x[~np.isfinite(result)][0]
                raise InputError(f"The coefficient {shown(written())} is not finite at {problem.coordinate} = {at:g}.")
            return result

        if len(features) or not _is_cubic_between(bounded, inside):
            try:
                fit = resolve(bounded, start, end, "", _TOLERANCE, probes=probes, coordinate=problem.coordinate)
            except ConvergenceError as failure:
                if "without bound" in str(failure):
                    raise InputError(f"The coefficient {shown(written())}{failure} It must be finite.") from failure
                raise ConvergenceError(
                    f"The coefficient {shown(written())} is too rough to resolve to ten digits."
                ) from failure
            found.append(fit.curve.edges)
    return np.concatenate(found)


def _pole(problem: "EnergyProblem", function: Function, at: float) -> int:
    """The order of a function's pole at an end of the span, or 0."""
    inward = 1 if at == problem.start else -1
    at_end, farther, nearer = np.abs(function(at + inward * problem.length * np.r_[0, _NEAR_A_POLE]))
    if at_end <= 2 * nearer or not 0 < farther < nearer < math.inf:
        return 0
    order = math.log10(nearer / farther)
    return round(order) if abs(order - round(order)) < _WHOLE else 0


def graded_from_axes(edges: Array, axes: Collection[float]) -> Array:
    for axis in axes:
        distances = np.sort(np.abs(edges - axis))[1:]
        counts = np.ceil(np.log(distances[1:] / distances[:-1]) / np.log(_GRADING)).astype(int)
        between = [
            np.geomspace(distances[i], distances[i + 1], counts[i] + 1)[1:-1] for i in np.flatnonzero(counts > 1)
        ]
        edges = merge([edges, *(axis + each if axis == edges[0] else axis - each for each in between)])
    return edges


def _is_cubic_between(function: Function, edges: Array) -> bool:
    """Whether it is a cubic on each piece, at close probes. That spares steps and tapers a search for their breaks."""
    count = max(PROBES // len(edges), 16)
    share = (np.arange(count) + 0.5) / count
    x = edges[:-1, None] + np.diff(edges)[:, None] * share
    values = function(x.ravel()).reshape(x.shape).T
    cubics = np.polynomial.legendre.legvander(2 * share - 1, 3)
    misfit = np.abs(cubics @ np.linalg.lstsq(cubics, values, rcond=None)[0] - values).max(axis=0)
    return bool((misfit <= _TOLERANCE / 100 * np.abs(values).max(axis=0)).all())
