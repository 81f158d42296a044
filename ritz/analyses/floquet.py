"""The stability of a periodic motion, from the multipliers that a small disturbance takes on over one period.

The disturbance obeys M(t) ÿ + C(t) ẏ + K(t) y = 0. It is carried over the period by the Radau IIA method, which copes
with parts that have no mass and damps away only the modes that are far too fast to matter (Hairer and Wanner, Solving
Ordinary Differential Equations II, section IV.5).
"""

import math
from functools import cache
from typing import NamedTuple

import numpy as np
from numpy.polynomial import legendre
from scipy.linalg import block_diag

from ritz.analyses.backbone import Orbit
from ritz.analyses.disturbances import Disturbances
from ritz.analyses.radau import radau_points
from ritz.discrete.problem import Values
from ritz.numerics.values import Array

UNSTABLE = 1 + 1e-7
"""A multiplier above this size grows. Round-off stays below it even where two multipliers meet."""
_STAGES = 6
_PHASE_PER_STEP = 2.0
"""A watched mode turns by at most so many radians in a step, which loses 1e-9 of it."""
_LEAST_STEPS = 8
_MOST_GROWTH = 1e5
"""A product of matrices that grows by more would hide its small eigenvalues in round-off."""
_LARGEST = 1e50
"""A larger multiplier is given this size, so that its square is finite."""


class Multipliers(NamedTuple):
    """The multipliers of the `watched` modes, and the number of all that grow."""

    watched: Array
    growing: int
    sizes: Array
    """The sizes of all the multipliers, descending."""
    is_saddle: bool
    """Whether an odd number of them are real and above 1."""


@cache
def _radau() -> tuple[Array, Array]:
    """The nodes from 0 to 1, and the matrix that integrates from 0 to each."""
    roots = radau_points(_STAGES)
    integrals = legendre.legval(roots, legendre.legint(np.eye(_STAGES), lbnd=-1)).T
    return (roots + 1) / 2, integrals @ np.linalg.inv(legendre.legvander(roots, _STAGES - 1)) / 2


def multipliers(orbit: Orbit, values: Values, disturbances: Disturbances) -> Multipliers:
    balance = disturbances.balance
    is_low = disturbances.mean <= disturbances.watched.at(orbit.omega)
    highest = max(disturbances.highest[is_low].max(), disturbances.unstable, disturbances.watched.at(orbit.omega))
    series, omega = balance.adopt(orbit.balance, orbit.series), orbit.omega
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
    found, vectors = _eigenvalues_of_product(transitions)
    energies = (
        np.abs(vectors[:size].T @ balance.mixtures) ** 2
        + np.abs(vectors[size:].T @ balance.mixtures / _PHASE_PER_STEP) ** 2
    )
    is_watched = energies[:, is_low].sum(axis=1) > energies.sum(axis=1) / 2
    growing = found[np.abs(found) > UNSTABLE]
    is_saddle = bool((growing.real > 0).sum() % 2)
    return Multipliers(found[is_watched].astype(complex), len(growing), np.sort(np.abs(found))[::-1], is_saddle)


def _eigenvalues_of_product(factors: Array) -> tuple[Array, Array]:
    """With the vectors. The first factor acts first.

    A product that grows too much is kept as n parts in a cyclic matrix, whose eigenvalues are the nth roots.
    """
    parts = [factors[0]]
    most = _MOST_GROWTH * np.abs(factors).max()
    for factor in factors[1:]:
        if np.abs(parts[-1]).max() < most:
            parts[-1] = factor @ parts[-1]
        else:
            parts.append(factor)
    count, size = len(parts), factors.shape[1]
    roots, vectors = np.linalg.eig(np.roll(block_diag(*parts), size, axis=0))
    # This sector has one root of each, and no root of a real number lies on its edges.
    is_chosen = np.abs(np.angle(roots * np.exp(-1j / count))) <= math.pi / count
    roots = roots[is_chosen]
    roots = roots / np.maximum(np.abs(roots) / _LARGEST ** (1 / count), 1)
    return roots**count, vectors[:size, is_chosen]
