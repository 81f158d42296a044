"""The few shapes in which a motion is integrated, and the static response of all the others: Hill's split in time."""

import math
from collections.abc import Sequence
from functools import cached_property

import numpy as np
from scipy import linalg

from ritz.analyses.reduced import ReducedBasis, projected
from ritz.discrete.forms import Form
from ritz.discrete.moving import Kinks, PieceFunctions
from ritz.discrete.pieces import Pieces
from ritz.discrete.problem import Derivative, apart
from ritz.discrete.space import NO_PLACES, Space
from ritz.discrete.system import System
from ritz.errors import InputError
from ritz.inputs.checks import SNAP
from ritz.numerics.values import Array

_DAMPED_SHARE = 1e-3
"""When modes are chosen, damping counts as this much mass, so that a dashpot without mass keeps its motion."""
_MASSLESS = 1e-15
"""A mode whose mass is below this share of the largest has none."""
_NEW_DIRECTION = 1e-7
"""A static response adds a shape if more than this share of it lies outside the others."""


class Coordinates:
    """Every row is a state on the pieces `space`, whatever the `trial` functions were.

    The `free` shapes and the `omitted` ones meet the constraints, and are orthonormal in a positive stiffness.
    Each of the `lifts` gives one held condition a unit value. At first no shape is omitted. The pieces of a series
    end at the further `edges` too.
    """

    def __init__(self, trial: Space, held_count: int, edges: Array = NO_PLACES) -> None:
        problem = trial.problem
        self.trial = trial
        self.space = (
            trial if isinstance(trial, Pieces) else Pieces(problem, apart(trial.edges, edges, SNAP * problem.length))
        )
        basis = _basis_of(problem.system(trial))
        conditions = np.eye(trial.constraints.shape[0])[:held_count]
        lifts = basis.tangent.solve(np.hstack([np.zeros((len(conditions), trial.size)), conditions]))[:, : trial.size]
        self.free, self.lifts = _all_modes(basis), lifts
        if trial is not self.space:
            self.free, self.lifts = (
                self.space.adopt(trial, each) if len(each) else np.zeros((0, self.space.size))
                for each in (self.free, lifts)
            )
            basis = _basis_of(problem.system(self.space))
        self.reference, self._weight = basis.reference, basis.mass
        self.omitted = self.free[:0]
        self.wave_number = 0.0
        """Roughly the wave number of the highest mode that is kept."""
        self.frequencies = np.array([math.inf])
        """Those of the modes that are kept, rising. The last is infinite if no mode with mass is omitted."""
        self.functions = PieceFunctions(self.space)
        self.kinks = Kinks(self.functions, self.reference)

    def keep(self, count: int, loads: Sequence[Array]) -> None:
        """Omit all but the lowest modes and the static responses to some loads.

        Each array of `loads` has a row for each, with its work on the present shapes. Its first few singular vectors
        are taken if it has too many.
        """
        mass = projected(self._weight, self.free)
        order = np.argsort(-mass.diagonal())
        with_mass = int((mass.diagonal() > _MASSLESS * mass.diagonal().max()).sum())
        count = min(count, with_mass)
        self.frequencies = np.r_[mass.diagonal()[order[:count]] ** -0.5, [math.inf] * (count == with_mass)]
        self.wave_number = math.pi * count / self.space.problem.length
        kept, others = order[:count], order[count:]
        directions = [np.zeros((0, len(others)))]
        for rows in loads:
            sizes = np.linalg.norm(rows, axis=1)
            directions.append(_leading(rows[sizes > 0][:, others] / sizes[sizes > 0, None])[:count])
        added = _leading(np.vstack(directions))
        rotation = linalg.qr(added.T)[0].T if len(added) else np.eye(len(others))
        added, omitted = rotation[: len(added)], rotation[len(added) :]
        added = np.linalg.eigh(added @ mass[np.ix_(others, others)] @ added.T)[1].T @ added
        self.omitted = omitted @ self.free[others]
        self.free = np.vstack([self.free[kept], added @ self.free[others]])

    @cached_property
    def shapes(self) -> Array:
        """The free ones and then the lifts."""
        return np.vstack([self.free, self.lifts])

    @cached_property
    def omitted_by_piece(self) -> Array:
        return self.functions.by_piece(self.omitted)

    def inertia_of(self, states: Array) -> Array:
        """The work on the free shapes of the inertia of each state."""
        return np.asarray(self._weight.times(states) @ self.free.T) if len(states) else np.zeros((0, len(self.free)))

    def amplitudes(self, states: Array) -> Array:
        """The peak of each field in each state, with a row for each field."""
        fields = range(len(self.space.orders))
        return np.array([np.abs(self.space.at_nodes(states, Derivative(each, 0))).max(axis=(1, 2)) for each in fields])

    def start(self, value: Array, rate: Array, held: Array) -> Array:
        """The coordinates of `shapes` that are nearest to a state in its energy, and to a rate in its momentum."""
        forces = self.free @ self.reference.times(value - held @ self.lifts)
        values = np.linalg.solve(projected(self.reference, self.free), forces) if forces.any() else forces
        mass = projected(self._weight, self.free) if rate.any() else np.eye(len(self.free))
        scales = np.sqrt(mass.diagonal().clip(_MASSLESS * mass.max()))
        momenta = self.free @ self._weight.times(rate)
        rates = np.linalg.lstsq(mass / scales / scales[:, None], momenta / scales, rcond=_NEW_DIRECTION)[0] / scales
        return np.array([np.r_[values, held], np.r_[rates, 0 * held]])

    def flexibility(self, loaded: Sequence[Derivative], places: Array) -> Array:
        """Between some moving points, of all that the free shapes leave out. Its shape is (times, points, points)."""
        points = list(zip(loaded, places, strict=True))
        rows = np.stack([self.functions.read(self.omitted_by_piece, *point) for point in points], axis=1)
        flexibility = rows @ rows.swapaxes(1, 2)
        for derivative in set(loaded):
            own = np.flatnonzero([each == derivative for each in loaded])
            at = places[own].T
            flexibility[:, own[:, None], own] += self.kinks(derivative, at[:, :, None], derivative, at[:, None])
        return np.asarray(flexibility)


def _leading(rows: Array) -> Array:
    """Orthonormal rows that span these, the most important first."""
    if not rows.size:
        return rows[:0]
    _, sizes, directions = np.linalg.svd(rows, full_matrices=False)
    return np.asarray(directions[sizes > _NEW_DIRECTION])


def _basis_of(system: System) -> ReducedBasis:
    rest = system.at_rest()
    mass, damping = system.mass(rest), system.damping(rest)
    dashpots = {pair: np.abs(each) for pair, each in damping.coefficients.items() if pair[0] == pair[1]}
    # Only a field without mass of its own is weighted by its damping.
    with_mass = {test.field for (test, _), each in mass.coefficients.items() if np.any(each)}
    viscous = Form(system.space, {pair: each for pair, each in dashpots.items() if pair[0].field not in with_mass})
    if not viscous.is_zero:
        totals = [np.einsum("bii", each.blocks).sum() for each in (mass, viscous)]
        mass = mass.plus(viscous, _DAMPED_SHARE * (totals[0] or 1.0) / totals[1])
    if mass.is_zero:
        raise InputError(
            "transient needs a mass, or damping along the span, at t = 0. Give the model a kinetic energy."
        )
    return ReducedBasis(system.stiffness(rest), mass)


def _all_modes(basis: ReducedBasis) -> Array:
    """By one dense eigenvalue problem, which is several times quicker than `complete` and has digits enough."""
    scales = basis.tangent.scales
    rows = basis.space.constraints.toarray() * scales
    allowed = linalg.qr((rows / np.linalg.norm(rows, axis=1, keepdims=True)).T)[0].T[len(rows) :] * scales
    try:
        mixing = linalg.eigh(projected(basis.mass, allowed), projected(basis.reference, allowed), driver="gvd")[1]
    except linalg.LinAlgError:
        return basis.complete().vectors
    return np.asarray(mixing.T @ allowed)


def decay_lengths(system: System) -> Array:
    """For each block, its length over that in which a load at a point fades: (k / EI)^¼ L for a beam."""
    space = system.space
    stiffness = system.stiffness(system.at_rest())
    counts = np.zeros(len(space.x))
    for field in range(space.problem.field_count):
        if order := int(space.orders[field].max()):
            springs, rigidity = (stiffness.mean_diagonal(Derivative(field, each)) for each in (0, order))
            ratios = np.divide(springs, rigidity, out=np.zeros_like(springs), where=rigidity > 0)
            counts = np.maximum(counts, ratios ** (0.5 / order) * space.lengths)
    return counts


def smooth_loads(space: Space, count: int) -> Array:
    """The work of loads along each field, as the first so many of Chebyshev's polynomials."""
    problem = space.problem
    angles = np.arccos(2 * (space.x - problem.start) / problem.length - 1)
    cosines = np.cos(np.arange(count)[:, None, None] * angles)
    return np.vstack([space.work({Derivative(field, 0): cosines}, (count,)) for field in range(problem.field_count)])
