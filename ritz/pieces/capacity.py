"""The load factor at which the soil gives way: that of a rigid beam on soil that has yielded everywhere.

It is the least, over the rigid motions v that the loads do unit work on, of ∫ (push v⁺ + pull v⁻) dx. A linear
programme finds it with a share of the limit for each cell, and the cells close in on the points where v changes sign.
"""

import math

import numpy as np

from ritz.numerics import roots
from ritz.numerics.polynomial import Piecewise, integrate, merge, nodes, subdivide, weights
from ritz.numerics.values import Array
from ritz.problem.ground import Ground
from ritz.problem.loading import FORCE, MOMENT, Loading
from ritz.problem.motions import combined, linked_motions
from ritz.problem.structure import Structure

_ROUNDS = 12


def work(loading: Loading, motion: Piecewise) -> Array:
    """What each load does on a rigid motion."""
    at, steps = np.array(loading.breaks), loading.steps(loading.breaks)
    spread = integrate(loading.intensity(loading.breaks), motion)
    return np.concatenate([-steps[:, FORCE] * motion(at), steps[:, MOMENT] * motion.derivative()(at), [spread]])


def collapse_factor(loading: Loading, structure: Structure, ground: Ground) -> float:
    """Springs and the beam itself never yield, so the factor is inf where they can carry the loads."""
    motions = linked_motions(structure, None, structure.tension)
    loads = np.array([work(loading, motion).sum() for motion in motions])
    if not loads.any():
        return math.inf
    edges = merge([ground.breaks, motions[0].edges, np.linspace(0, ground.length, 17)])
    best = math.inf
    for _ in range(_ROUNDS):
        amounts = _weakest_motion(ground, edges, motions, loads)
        if amounts is None:
            return math.inf
        motion = combined(motions, amounts / (amounts @ loads))
        pivots = roots.zeros(motion)
        best = min(best, _dissipation(ground, merge([edges, pivots]), motion))
        beside = np.unique(edges[1:-1].searchsorted(np.r_[pivots * (1 - 1e-9), pivots * (1 + 1e-9)]))
        if not len(beside) or np.diff(edges)[beside].max() < 1e-5 * ground.length:
            break
        edges = subdivide(edges, 1 + 7 * np.isin(np.arange(len(edges) - 1), beside))
    return best


def _dissipation(ground: Ground, edges: Array, motion: Piecewise) -> float:
    v, (push, pull) = motion.values_on(edges), ground.limits(nodes(edges))
    resisting = np.where(np.abs(v) <= 1e-9 * motion.bound(), 0.0, np.where(v > 0, push, pull))
    tiny = (np.diff(edges) < 1e-9 * ground.length)[:, None]
    return float(np.sum(np.where(tiny, 0.0, resisting) * np.abs(v) * weights(edges)))


def _weakest_motion(ground: Ground, edges: Array, motions: list[Piecewise], loads: Array) -> Array | None:
    """The amounts of the motions, which are the multipliers of their equations of equilibrium."""
    from scipy import optimize

    shapes = np.array([motion.values_on(edges) for motion in motions])
    at_edges = np.array([motion(edges) for motion in motions])
    columns, ceilings = [], []
    for sign, limit in zip((1, -1), ground.limits(nodes(edges)), strict=True):
        endless = np.isinf(limit).any(axis=1)
        columns.append(sign * (shapes * np.where(endless[:, None], 0.0, limit) * weights(edges)).sum(axis=-1))
        # Soil without a limit can put any force on either edge of its cell.
        columns.append(sign * at_edges[:, np.r_[endless, False] | np.r_[False, endless]])
        ceilings += [1.0] * columns[-2].shape[1] + [None] * columns[-1].shape[1]
    size = max(np.abs(columns[0]).sum(), np.abs(columns[2]).sum()) or 1.0
    matrix = np.hstack(
        [columns[0] / size, columns[1], columns[2] / size, columns[3], -loads[:, None] / np.abs(loads).max()]
    )
    cost = np.r_[np.zeros(len(ceilings)), -1.0]
    bounds = [(0, ceiling) for ceiling in (*ceilings, None)]
    found = optimize.linprog(cost, A_eq=matrix * 1e4, b_eq=np.zeros(len(loads)), bounds=bounds)
    return np.asarray(found.eqlin.marginals) if found.status == 0 else None
