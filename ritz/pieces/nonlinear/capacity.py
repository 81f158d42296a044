"""The load factor at which the soil gives way: that of a rigid beam on soil that has yielded everywhere.

By the kinematic theorem of limit analysis it is the least ∫ (push v⁺ + pull v⁻) dx, over the rigid motions v on which
the loads do unit work. The static theorem gives the same factor from a linear programme:

1. Cut the beam into cells, and give each a share of its limit in either direction.
2. Find the largest load factor that those shares can balance. The programme's multipliers are the weakest motion.
3. Integrate the soil's work on that motion, cut the cells about its pivots finer, and repeat.
"""

import math

import numpy as np

from ritz.errors import ConvergenceError
from ritz.numerics import roots
from ritz.numerics.polynomial import Piecewise, integrate, merge, nodes, subdivide, weights
from ritz.numerics.values import Array
from ritz.pieces.nonlinear.problem import NonlinearProblem
from ritz.problem.loading import Component, Loading
from ritz.problem.motions import combined, linked_motions
from ritz.problem.soil_law import SoilLaw

_FIRST_CELLS = 16
"""Enough cells for the first programme to find the kind of collapse."""
_PARTS = 8
"""The parts into which a cell beside a pivot is cut."""
_MOST_ROUNDS = 16
"""Rounds of cutting, each of which brings a pivot eight times closer."""
_FINEST_CELL = 1e-5
"""The finest cell as a share of the length, in soil of even strength. The factor is off by its square."""
_ROUND_OFF = 1e-9
"""A motion or a cell below this share of the largest counts as none."""
_RANGE = 1e4
"""A cell that is this much stronger than the scale of the programme counts as having no limit."""
_TIGHTENING = 1e4
"""A factor on the equations, since the solver's tolerance on them is absolute."""
_UNBOUNDED = 3
"""The status with which `linprog` reports an unbounded programme."""


def work(loading: Loading, motion: Piecewise) -> Array:
    """What each load does on a rigid motion."""
    at = np.array(loading.breaks)
    steps = loading.steps(loading.breaks)
    spread = integrate(loading.intensity(loading.breaks), motion)
    return np.concatenate(
        [-steps[:, Component.FORCE] * motion(at), steps[:, Component.MOMENT] * motion.derivative()(at), [spread]]
    )


def collapse(problem: NonlinearProblem) -> tuple[float, Array]:
    """The load factor at which the soil gives way, and the points about which the beam then turns.

    The factor is inf where the supports can carry the loads. A support with a gap can push with any force.
    """
    soil = problem.soil
    one_way = problem.gaps.at if problem.gaps else np.empty(0)
    structure = problem.with_gaps(0 * one_way) if problem.gaps else problem.structure
    motions = linked_motions(structure, None, structure.tension)
    pivots = np.empty(0)
    loads = np.array([work(problem.loading, motion).sum() for motion in motions])
    if not loads.any():
        return math.inf, pivots
    edges = merge([soil.breaks, motions[0].edges, np.linspace(0, problem.length, _FIRST_CELLS + 1)])
    # Limits may differ by many orders. The weakest soil sets the scale, unless the collapse needs stronger soil.
    strengths = _strengths(soil)
    scale = strengths.min()
    least = math.inf
    for _ in range(_MOST_ROUNDS + len(strengths)):
        balanced, amounts = _static_programme(soil, one_way, edges, motions, loads, scale)
        if balanced == math.inf:
            if scale >= strengths.max():
                break
            scale = strengths[strengths > scale].min()
            continue
        motion = combined(motions, amounts / (amounts @ loads))
        at_rest = np.abs(motion(motion.edges)) <= _ROUND_OFF * motion.bound()
        pivots = merge([roots.zeros(motion), motion.edges[at_rest]])
        least = min(least, _soil_work(soil, merge([edges, pivots]), motion))
        margin = _ROUND_OFF * problem.length
        beside = np.unique(edges[1:-1].searchsorted(np.r_[pivots - margin, pivots + margin]))
        finest = max(_FINEST_CELL * math.sqrt(scale / strengths.max()), _ROUND_OFF * _PARTS) * problem.length
        beside = beside[np.diff(edges)[beside] > finest]
        if not len(beside):
            break
        edges = subdivide(edges, np.where(np.isin(np.arange(len(edges) - 1), beside), _PARTS, 1))
    return least if balanced > 0 else 0.0, pivots


def _strengths(soil: SoilLaw) -> Array:
    """The whole resistance of each layer in each direction, where that is neither zero nor endless."""
    forces = (soil.limits(nodes(soil.breaks)) * weights(soil.breaks)).sum(axis=-1)
    starts = soil.breaks[:-1].searchsorted([stratum.start for stratum in soil.strata])
    totals = np.add.reduceat(forces, starts, axis=1).ravel()
    totals = totals[(totals > 0) & (totals < math.inf)]
    return np.unique(totals) if len(totals) else np.ones(1)


def _soil_work(soil: SoilLaw, edges: Array, motion: Piecewise) -> float:
    v = motion.values_on(edges)
    push, pull = soil.limits(nodes(edges))
    is_sliver = np.diff(edges) < _ROUND_OFF * edges[-1]
    moves = (np.abs(v) > _ROUND_OFF * motion.bound()) & ~is_sliver[:, None]
    resistance = np.where(moves, np.where(v > 0, push, pull), 0.0)
    return float(np.sum(resistance * np.abs(v) * weights(edges)))


def _static_programme(
    soil: SoilLaw, one_way: Array, edges: Array, motions: list[Piecewise], loads: Array, scale: float
) -> tuple[float, Array]:
    """The largest load that the cells can balance, over the `scale` of force, and the amounts of the weakest motion.

    The programme has a row for each motion's equation of equilibrium, and a column for each force and for the loads.
    """
    from scipy import optimize

    at_nodes = np.array([motion.values_on(edges) for motion in motions])
    at_edges = np.array([motion(edges) for motion in motions])
    limited = []
    unlimited = [np.array([motion(one_way) for motion in motions])]
    for sign, limit in zip((1, -1), soil.limits(nodes(edges)), strict=True):
        forces = limit * weights(edges) / scale
        is_endless = forces.sum(axis=1) > _RANGE
        limited.append(sign * (at_nodes[:, ~is_endless] * forces[~is_endless]).sum(axis=-1))
        # Soil without a limit can put any force on either edge of its cell.
        unlimited.append(sign * at_edges[:, np.r_[is_endless, False] | np.r_[False, is_endless]])
    matrix = np.hstack([*limited, *unlimited, -loads[:, None] / np.abs(loads).max()])
    shares = sum(columns.shape[1] for columns in limited)
    bounds = [(0, 1)] * shares + [(0, None)] * (matrix.shape[1] - shares)
    cost = np.r_[np.zeros(matrix.shape[1] - 1), -1.0]
    result = optimize.linprog(cost, A_eq=matrix * _TIGHTENING, b_eq=np.zeros(len(loads)), bounds=bounds)
    if result.status == _UNBOUNDED:
        return math.inf, np.zeros(len(loads))
    if result.status:
        raise ConvergenceError(f"The capacity of the soil could not be found: {result.message}")
    return float(-result.fun), np.asarray(result.eqlin.marginals)
