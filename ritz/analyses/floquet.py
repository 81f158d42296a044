"""The stability of a periodic motion, from the multipliers that a small disturbance takes on over one period.

The disturbance obeys M(t) ÿ + C(t) ẏ + K(t) y = 0. It is carried over the period by the Radau IIA method, which copes
with parts that have no mass and damps away only the modes that are far too fast to matter (Hairer and Wanner, Solving
Ordinary Differential Equations II, section IV.5).
"""

import math
from functools import cache, reduce
from typing import NamedTuple

import numpy as np
from numpy.polynomial import legendre

from ritz.analyses.backbone import Orbit
from ritz.analyses.radau import radau_points
from ritz.discrete.problem import Values
from ritz.numerics.values import Array

UNSTABLE = 1 + 1e-7
"""A multiplier above this size grows. Round-off stays below it even where two multipliers meet."""
_STAGES = 6
_PHASE_PER_STEP = 2.0
"""A watched mode turns by at most so many radians in a step, which loses 1e-9 of it."""
_LEAST_STEPS = 8


class Multipliers(NamedTuple):
    """The multipliers of the `watched` modes, and the number of all that grow."""

    watched: Array
    growing: int
    sizes: Array
    """The sizes of all the multipliers, descending."""


@cache
def _radau() -> tuple[Array, Array]:
    """The nodes from 0 to 1, and the matrix that integrates from 0 to each."""
    roots = radau_points(_STAGES)
    integrals = legendre.legval(roots, legendre.legint(np.eye(_STAGES), lbnd=-1)).T
    return (roots + 1) / 2, integrals @ np.linalg.inv(legendre.legvander(roots, _STAGES - 1)) / 2


def multipliers(orbit: Orbit, values: Values, highest: float) -> Multipliers:
    """Modes up to the frequency `highest` are watched."""
    balance, series, omega, _ = orbit
    nodes, once = _radau()
    turns = max(highest / omega, balance.modes.driven)
    steps = max(_LEAST_STEPS, math.ceil(2 * math.pi * turns / _PHASE_PER_STEP), balance.harmonics)
    phases = 2 * math.pi * (np.arange(steps)[:, None] + nodes).ravel() / steps
    matrices = balance.instants.matrices(values, phases / omega, balance.motion(series, omega, phases))
    size = balance.shape[1]
    length = 2 * math.pi / omega / steps
    # The unknowns are the accelerations at the stages, and time is measured in steps.
    stiffness, damping, mass = (
        each.reshape(steps, _STAGES, size, size) / length**power for power, each in enumerate(matrices)
    )
    rules = (once @ once, once, np.eye(_STAGES))
    system = sum(
        each[:, :, :, None] * rule[:, None, :, None]
        for each, rule in zip((stiffness, damping, mass), rules, strict=True)
    )
    forces = np.concatenate([stiffness, damping + nodes[:, None, None] * stiffness], axis=3)
    accelerations = -np.linalg.solve(
        np.reshape(system, (steps, _STAGES * size, -1)), forces.reshape(steps, -1, 2 * size)
    )
    changes = [
        np.einsum("s,nsij->nij", rule[-1], accelerations.reshape(steps, _STAGES, size, -1)) for rule in rules[:2]
    ]
    transitions = np.kron([[1, 1], [0, 1]], np.eye(size)) + np.concatenate(changes, axis=1)
    found, vectors = np.linalg.eig(reduce(lambda product, each: each @ product, transitions))
    is_low = balance.modes.frequencies <= highest
    energies = (
        np.abs(vectors[:size].T @ balance.mixtures) ** 2
        + np.abs(vectors[size:].T @ balance.mixtures / _PHASE_PER_STEP) ** 2
    )
    is_watched = energies[:, is_low].sum(axis=1) > energies.sum(axis=1) / 2
    return Multipliers(
        found[is_watched].astype(complex), int((np.abs(found) > UNSTABLE).sum()), np.sort(np.abs(found))[::-1]
    )
