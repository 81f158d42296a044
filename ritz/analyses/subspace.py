"""The lowest eigenvalues of K v = λ D v, for symmetric forms, by subspace iteration with shifts.

1. Correct each vector of a block by its residual, v ← v − (K − σ D)⁻¹ (K v − λ D v). The residual comes from the
   stresses, so the result keeps digits that the factorisation has lost.
2. Take the best combinations of the block by the Rayleigh–Ritz method.
3. Move the shift σ up to the lowest value that has not converged.
4. The number of negative eigenvalues of K − σ D is the number of values below σ, which shows that none was skipped.

See Bathe, Finite Element Procedures, sections 11.4.3 and 11.6.
"""

import logging
import math
from typing import NamedTuple

import numpy as np
from scipy.linalg import lapack

from ritz.discrete.forms import Form
from ritz.discrete.tangent import Tangent
from ritz.errors import ConvergenceError
from ritz.numerics.precision import EPSILON
from ritz.numerics.values import Array

_log = logging.getLogger(__name__)

LEAST_ERROR = 1e-13
"""The least relative error that is claimed for a value."""

_SPARE_VECTORS = 6
"""The block has twice the vectors that are wanted, and so many more."""
_SHAPE_CORRECTION = 1e-12
"""A vector has converged when a correction turns it by less than this."""
_STALLED_CORRECTION = 1e-6
"""Below this, a correction that fails to shrink as fast as it should is round-off."""
_FAST_RATE = 0.3
"""With a predicted factor below this for each iteration, a correction must at least halve."""
_MOST_ITERATIONS = 150
_SHIFT_DISTANCE = 1e-3
"""The shift stays this share of the block's range below the lowest value that has not converged."""
_MOST_RETREATS = 12
"""The most retreats of a shift that has passed a value which is not in the block yet."""
_INFINITE = 1e22
"""A value this many times the lowest belongs to a motion without weight, and is round-off."""
_FURTHEST = 1e12
"""A count at this multiple of the lowest value shows whether any are left. Further up, round-off would decide it."""
_SMALL_VALUES = 1e-4
"""Eigenvalues of a small matrix below this share of the largest have lost digits, and are solved for again."""
_DEPENDENT = 1e-14
"""An eigenvalue of the block's Gram matrix, with a unit diagonal, that shows dependent vectors."""
_CANCELLATION = 1e-3
"""A vector that shrinks to this share as it is made orthogonal to the others must meet the constraints anew."""
_ROUNDINGS = 20
"""How many times the float's precision a coefficient of a vector, or a sum over the nodes, may be off by."""


class Eigenpair(NamedTuple):
    """`error` is that of the value, and is absolute. `noise` is the part of it that the shape's round-off causes."""

    value: float
    error: float
    shape: Array
    noise: float = 0.0


def lowest(stiffness: Form, weight: Form, count: int, tangent: Tangent, offset: float = 0.0) -> list[Eigenpair]:
    """Up to `count` values above −`offset`, ascending.

    `stiffness + offset × weight` is positive definite, and `tangent` is its factorisation or a close one.
    """
    block = _Subspace(stiffness, weight, count, tangent, offset)
    for iteration in range(_MOST_ITERATIONS):
        block.iterate()
        _log.debug("Iteration %d at the shift %g: %d values have converged", iteration, block.shift, block.converged)
        if block.move_shift():
            continue
        if block.converged >= min(count, len(block.values)) and block.is_complete():
            return block.pairs()
    raise ConvergenceError(
        "The eigenvalues do not converge. The stiffnesses may differ too widely for floats: hold what is nearly rigid."
    )


class _Subspace:
    """The vectors are the rows of `shapes`.

    The first of them have the finite `values`, of which some are `converged`.
    """

    def __init__(self, stiffness: Form, weight: Form, count: int, tangent: Tangent, offset: float) -> None:
        self.stiffness = stiffness
        self.weight = weight
        self.count = count
        self.offset = offset
        self.shift = -offset
        self.tangent = tangent
        self.space = space = stiffness.space
        self.scales = tangent.scales
        self.converged = 0
        size = min(2 * count + _SPARE_VECTORS, space.size - space.constraints.shape[0])
        self.corrections = np.full(size, math.inf)
        self.changes = np.full(size, math.inf)
        noise = np.random.default_rng(0).standard_normal((size, space.size)) * self.scales
        self._project(
            self._solve(weight.times(noise), noise * 0)[:, : space.size] if size else noise,
            np.zeros((size, space.constraints.shape[0])),
        )

    def _solve(self, forces: Array, states: Array) -> Array:
        """The coefficients and multipliers that answer the forces, and the misfit of the states in the constraints."""
        misfit = (self.space.constraints @ states.T).T
        return self.tangent.solve(np.hstack([forces, misfit]))

    def _project(self, vectors: Array, multipliers: Array) -> None:
        """The Rayleigh–Ritz method on these vectors. Their multipliers go along, which keeps the residuals small."""
        independent = self._independent(vectors)
        self._combine(independent, multipliers)
        if independent is not vectors:
            # New directions are far from orthogonal in the stiffness, and one pass leaves them a false weight.
            self._combine(self.shapes, self.multipliers)

    def _combine(self, vectors: Array, multipliers: Array) -> None:
        forces, weights = self.stiffness.times(vectors), self.weight.times(vectors)
        mixing = ritz_vectors(vectors @ forces.T, vectors @ weights.T, self.offset).T
        self.shapes, self.forces, self.weights = mixing @ vectors, mixing @ forces, mixing @ weights
        self.multipliers = mixing @ multipliers
        # The shapes are scaled to vᵀ(K + offset D)v = 1, so this is 1 / (λ + offset).
        self.inertias = np.einsum("ij,ij->i", self.shapes, self.weights)
        finite = int((self.inertias > np.abs(self.inertias).max(initial=0) / _INFINITE).sum())
        self.values = np.einsum("ij,ij->i", self.shapes, self.forces)[:finite] / self.inertias[:finite]

    def _independent(self, vectors: Array) -> Array:
        """The vectors, made orthogonal from the first one on that nearly depends on those before it.

        The others are left alone, since the round-off of that would break the constraints of a high mode.
        """
        scaled = (vectors / self.scales).T
        lengths = np.linalg.norm(scaled, axis=0)
        scaled = scaled / np.where(lengths > 0, lengths, 1.0)
        factor, failure = lapack.dpotrf(scaled.T @ scaled) if len(vectors) else (scaled, 0)
        is_sound = np.abs(factor.diagonal()[: failure - 1 if failure else None]) > _CANCELLATION
        kept = int(np.cumprod(is_sound).sum())
        if kept == len(vectors):
            return vectors
        # A vector that vanishes, as for a motion without weight, starts afresh.
        noise = np.random.default_rng(1).standard_normal(vectors[kept:].shape) * EPSILON * _ROUNDINGS
        vectors = np.vstack([vectors[:kept], (scaled.T[kept:] + noise) * self.scales])
        for is_admissible in (False, True):
            rest = np.linalg.qr((vectors / self.scales).T)[0].T[kept:] * self.scales
            vectors = np.vstack(
                [vectors[:kept], rest if is_admissible else rest - self._solve(rest * 0, rest)[:, : self.space.size]]
            )
        return vectors

    def iterate(self) -> None:
        if not len(self.shapes):
            return
        first, finite = min(self.converged, len(self.values)), len(self.values)
        active = slice(first, finite)
        residuals = self.forces[active] - self.values[active, None] * self.weights[active]
        residuals += (self.space.constraints_transposed @ self.multipliers[active].T).T
        size = self.space.size
        unknowns = np.hstack([self.shapes, self.multipliers])
        steps = self._solve(residuals, self.shapes[active]) if first < finite else unknowns[active]
        unknowns[active] -= steps
        # A vector with a negative weight is iterated plainly. One with none would become round-off, and is left.
        negative = np.flatnonzero(self.inertias < -np.abs(self.inertias).max() / _INFINITE)
        if len(negative):
            unknowns[negative] = self._solve(self.weights[negative], self.shapes[negative] * 0)
        self._measure(slice(first, min(finite, self.count)), steps[:, :size])
        self._project(unknowns[:, :size], unknowns[:, size:])
        self.converged = min(self.converged, len(self.values))

    def _measure(self, wanted: slice, steps: Array) -> None:
        """Count the vectors that these steps hardly change. A step within the block is only a change of combination."""
        shapes = self.shapes[wanted]
        steps = steps[: len(shapes)]
        steps = steps - steps @ (self.forces + self.offset * self.weights).T @ self.shapes
        corrections = np.linalg.norm(steps / self.scales, axis=1) / np.linalg.norm(shapes / self.scales, axis=1)
        changes = self.stiffness.gross_work(steps) / self.inertias[wanted] if len(steps) else corrections
        distances = np.abs(self.values[wanted] - self.shift)
        round_off, noise = self._round_off(wanted)
        is_small = (corrections - _SHAPE_CORRECTION) * distances <= round_off
        is_small &= changes <= round_off + noise
        is_fast = distances < _FAST_RATE * (self._top - self.shift)
        is_stalled = is_fast & (self.corrections[wanted] / 2 < corrections) & (corrections < _STALLED_CORRECTION)
        self.corrections[wanted] = corrections
        self.changes[wanted] = changes
        self.converged += int(np.cumprod(is_small | is_stalled).sum())

    def _round_off(self, wanted: slice) -> tuple[Array, Array]:
        """The round-off in the values: from the sums that they are the quotients of, and from the last bits of the
        shapes.
        """
        shapes, inertias = self.shapes[wanted], self.inertias[wanted]
        if not len(shapes):
            return inertias, inertias
        sums = self.stiffness.gross_work(shapes) + np.abs(self.values[wanted]) * self.weight.gross_work(shapes)
        norms = ((shapes / self.scales) ** 2).sum(axis=1)
        return _ROUNDINGS * EPSILON * sums / inertias, (_ROUNDINGS * EPSILON) ** 2 * norms / inertias

    @property
    def _top(self) -> float:
        """About the lowest value that is not in the block, which sets the rate of convergence."""
        if not len(self.values):
            return math.inf
        highest = float(self.values[-1])
        return highest if len(self.values) > self.count else highest + (highest + self.offset) / _FAST_RATE**2

    def move_shift(self) -> bool:
        """Move it if that at least halves the factor by which the errors fall, and say whether it has moved."""
        if self.converged >= min(self.count, len(self.values)):
            return False
        top = self._top
        lowest_open = self.values[self.converged]
        last = self.values[: self.count][-1]
        target = lowest_open - max(_SHIFT_DISTANCE * (top - lowest_open), _SHAPE_CORRECTION * abs(lowest_open))
        gain = (last - target) * (top - self.shift) < (last - self.shift) * (top - target) / 2
        gain |= (lowest_open - self.shift) > _FAST_RATE * (top - self.shift)
        return bool(target > self.shift and gain and self._shift_toward(target))

    def _shift_toward(self, target: float) -> bool:
        """Go as far toward the target as can be done without passing a value that has not converged."""
        below_zero = -_SHIFT_DISTANCE * self._top
        for _ in range(_MOST_RETREATS):
            tangent = Tangent(self.stiffness.plus(self.weight, -target))
            if tangent.negatives <= self.converged:
                self.shift, self.tangent = target, tangent
                self.corrections[self.converged :] = math.inf
                return True
            _log.debug("The shift %g is rejected: it has %d values below it", target, tangent.negatives)
            if self.shift < 2 * below_zero < 2 * target:
                target = below_zero
            elif self.shift >= 0:
                target = math.sqrt(max(self.shift, target / _FURTHEST ** (1 / 3)) * target)
            else:
                target = (self.shift + target) / 2
        return False

    def is_complete(self) -> bool:
        """Whether no value was skipped. If one was, the shift moves toward it and the iteration must go on."""
        if len(self.values) >= self.count:
            last = slice(self.count - 1, self.count)
            shape = self.shapes[last]
            value = self.values[last][0]
            sizes = self.stiffness.magnitude(shape) + self.stiffness.norm.gross_work(shape)
            sizes += abs(value) * self.weight.magnitude(shape)
            # The factorisation rounds each entry, and a shape of large coefficients that cancel feels that.
            sizes += ((shape / self.scales) ** 2).sum(axis=1)
            limit = value - _ROUNDINGS**2 * EPSILON * sizes[0] / self.inertias[last][0]
        elif self.inertias.any():
            limit = _FURTHEST / np.abs(self.inertias).max()
        else:
            return True
        known = int((self.values[: self.count] < limit).sum())
        if limit <= self.shift and not known:
            return True
        if Tangent(self.stiffness.plus(self.weight, -limit)).negatives <= known:
            return True
        _log.debug("A value below %g has been skipped", limit)
        self.converged = min(known, int((self.values < self.shift).sum()))
        self._shift_toward(limit)
        return False

    def pairs(self) -> list[Eigenpair]:
        wanted = slice(min(self.count, len(self.values)))
        values = self.values[wanted]
        round_off, noise = self._round_off(wanted)
        errors = LEAST_ERROR * np.abs(values) + self.changes[wanted] + round_off + noise
        return list(map(Eigenpair, values.tolist(), errors.tolist(), self.shapes[wanted], noise.tolist()))


def ritz_vectors(stiffness: Array, weight: Array, offset: float) -> Array:
    """The eigenvectors of a small problem, as columns, by falling 1 / (λ + offset)."""
    definite = stiffness + offset * weight
    scales = 1 / np.sqrt(np.abs(definite.diagonal()).clip(np.finfo(float).tiny))
    sizes, directions = np.linalg.eigh(definite * scales * scales[:, None])
    if (sizes > _DEPENDENT).all():
        # Cholesky's factor adds only earlier vectors to later ones, so a soft shape takes no round-off from a stiff
        # one.
        basis = scales[:, None] * np.linalg.inv(np.linalg.cholesky(definite * scales * scales[:, None])).T
    else:
        basis = scales[:, None] * directions[:, sizes > _DEPENDENT] / np.sqrt(sizes[sizes > _DEPENDENT])
    vectors = _diagonalising(weight, basis)[:, ::-1]
    is_soft = np.einsum("ij,ij->j", vectors, stiffness @ vectors) < _SMALL_VALUES
    vectors[:, is_soft] = _diagonalising(stiffness, vectors[:, is_soft])
    return np.asarray(vectors)


def _diagonalising(matrix: Array, basis: Array) -> Array:
    """The rotation of a basis that makes a matrix diagonal and ascending, to the digits of its small entries too."""
    values, rotation = np.linalg.eigh(basis.T @ matrix @ basis)
    basis = basis @ rotation
    is_small = np.abs(values) < _SMALL_VALUES * np.abs(values).max(initial=0)
    if is_small.sum() > 1:
        basis[:, is_small] = _diagonalising(matrix, basis[:, is_small])
    return np.asarray(basis)
