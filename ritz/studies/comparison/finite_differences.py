"""Plain central differences on an even grid: the baseline in a comparison, and nothing more."""

import numpy as np

from ritz.errors import InputError
from ritz.numerics.polynomial import Piecewise, merge, nodes, weights
from ritz.numerics.values import Array
from ritz.problem.capabilities import require_classical, require_finite
from ritz.problem.loading import Component, Loading
from ritz.supports import HOLDS


def finite_differences(loading: Loading, intervals: int) -> Piecewise:
    """The four fields, straight between the nodes, from EI δ⁴y/h⁴ + k y = q with two ghost nodes beyond each end."""
    from scipy import sparse
    from scipy.sparse.linalg import splu

    beam = loading.beam
    require_finite(beam, "A grid")
    require_classical(beam, "This baseline")
    if loading.imposes:
        raise InputError("Plain differences cannot hold a kink or an offset.")
    x, h = np.linspace(0, beam.length, intervals + 1, retstep=True)
    stencils = np.array(
        [[0, 0, 1, 0, 0], [0, -0.5, 0, 0.5, 0], [0, 1, -2, 1, 0], [-0.5, 1, 0, -1, 0.5], [1, -4, 6, -4, 1]]
    )
    differences = [
        sparse.diags(list(row), list(range(5)), (intervals + 1, intervals + 5), "csr", float) for row in stencils
    ]
    rows = [differences[4] + differences[0] * (beam.k * h**4 / beam.EI)]
    right = list(_nodal_forces(loading, x) * np.r_[2, np.ones(intervals - 1), 2] * h**3 / beam.EI)
    for node, end in zip((0, intervals), beam.ends, strict=True):
        held, clamped = HOLDS[end]
        rows += [differences[0 if held else 3][[node]], differences[1 if clamped else 2][[node]]]
        right += [0.0, 0.0 if clamped else loading.curvature * h**2]
    try:
        y = splu(sparse.vstack(rows, "csc")).solve(np.array(right))
    except RuntimeError:
        raise InputError("The soil is lost in round-off beside the bending, so the matrix is singular.") from None
    deflection, slope, curvature, third = (differences[order] @ y / h**order for order in range(4))
    values = np.array([deflection, slope, beam.EI * (loading.curvature - curvature), -beam.EI * third])
    return Piecewise(x, np.array([values[:, 1:] + values[:, :-1], values[:, 1:] - values[:, :-1]]) / 2)


def _nodal_forces(loading: Loading, x: Array) -> Array:
    """Each force shared between the two nodes beside it, by statics. A couple is two forces one interval apart."""
    load = loading.intensity(loading.breaks)
    steps = loading.steps(loading.breaks)
    h = x[1]
    if loading.ground:
        load += loading.movement(loading.breaks) * loading.beam.k
    edges = merge([x, load.edges])
    middle = load.edges.clip(h / 2, x[-1] - h / 2)
    spread = load.on(edges).at_nodes() * weights(edges)
    at = np.r_[load.edges, middle - h / 2, middle + h / 2, nodes(edges).ravel()]
    force = np.r_[
        -steps[:, Component.FORCE], -steps[:, Component.MOMENT] / h, steps[:, Component.MOMENT] / h, spread.ravel()
    ]
    before = x[1:-1].searchsorted(at)
    onward = force * (at - x[before]) / h
    return np.asarray(np.bincount(before, force - onward, len(x)) + np.bincount(before + 1, onward, len(x)))
