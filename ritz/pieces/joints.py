"""Join pieces of beam end to end, in one banded system.

Each piece has four unknowns, and its state (y, θ, M, Q) at both of its ends is linear in them. A joint gives four
equations: the state jumps by what the loads, the support and the hinge there put in. The rigid motion of a piece is
among its unknowns and nothing is divided by its length, so very short pieces and nearly rigid beams keep their digits,
which a stiffness matrix would not.

"End states" below have the shape (..., pieces, 8): the state at the start of each piece, and then at its end.
"""

from bisect import bisect_left
from collections.abc import Sequence
from functools import cache
from typing import Any, NamedTuple

import numpy as np

from ritz.errors import ConvergenceError
from ritz.numerics.precision import EPSILON
from ritz.numerics.values import Array
from ritz.problem.loading import Component
from ritz.supports import Hinge, Restraint, is_rigid

UNCHANGED = np.hstack([np.eye(4), np.eye(4)])
"""The end states of a piece over which nothing changes, for each unknown."""
END = 4
"""Where the state at the end of a piece begins, and likewise the equations of the joint there."""

_BAND = 5
"""The diagonals of the joints' matrix on either side of the main one."""
_ACROSS = np.diag([1.0, 1, 1, 1, -1, -1, -1, -1])
# An end has only its two equations of force. At the last, they move up so that the band stays closed.
_FIRST_END = np.diag([0.0, 0, 1, 1])
_LAST_END = np.diag([-1.0, -1], -2)
_REFINEMENTS = 2
"""Steps of iterative refinement, by default."""
_SAFETY = 3
"""The factor on the largest change that the trial perturbations make."""
_MOST_CACHED = 256
"""PieceThe largest number of equations for which the patterns of signs are kept."""
_PATTERNS = 10
"""The number of patterns of signs by which the equations are perturbed."""
_PATTERN_LENGTH = 4096
"""A pattern repeats after this many equations."""


@cache
def _lapack() -> Any:
    from scipy.linalg import lapack  # Imported late: it is more than half of the time that importing ritz would take.

    return lapack


class Scale:
    """What makes a state dimensionless, from one length and one bending stiffness."""

    def __init__(self, length: float, EI: float) -> None:
        self.length = length
        self.EI = EI
        self.moment = EI / length / length
        self.force = self.moment / length
        self.turning = EI / length
        self.state = np.array([1.0, 1 / length, self.moment, self.force])


def spring_law(stiffness: Any) -> tuple[Any, Any]:
    """(a, b), such that a × force = b × displacement, for a rigid spring too."""
    return (0.0, 1.0) if is_rigid(stiffness) else (1 / (1 + abs(stiffness)), stiffness / (1 + abs(stiffness)))


class Joints(NamedTuple):
    """End states @ `matrix` is each piece's share of the equations at its two joints."""

    matrix: Array
    settlements: list[tuple[int, Any]]
    """(equation, right-hand side) for each foot of a spring that has moved."""


def join(
    edges: Sequence[float],
    restraints: list[Restraint],
    hinges: list[Hinge],
    scale: Scale,
    batch: tuple[int, ...] = (),
    dtype: type = float,
) -> Joints:
    """Each state is continuous, except that across a support ΔQ = stiffness × y and ΔM = −rotational_stiffness × θ,
    and across a hinge M = −rotational_stiffness × Δθ.
    """
    pieces = len(edges) - 1
    settlements = []
    matrix: Array = np.empty((*batch, pieces, 8, 8), dtype)
    matrix[...] = _ACROSS
    matrix[..., 0, :END, :END] = _FIRST_END
    matrix[..., -1, END:, END:] = _LAST_END
    for at, stiffness, rotational_stiffness, settlement, tilt in restraints:
        joint = bisect_left(edges, at)
        for action, motion, spring, sign, foot in (
            (Component.FORCE, Component.DEFLECTION, stiffness / scale.force, -1, settlement),
            (Component.MOMENT, Component.ROTATION, rotational_stiffness / scale.turning, 1, tilt * scale.length),
        ):
            if type(spring) is float and not spring:
                continue
            on_force, on_displacement = spring_law(spring)
            if joint < pieces:
                equation = action
                matrix[..., joint, action, equation] = on_force
                matrix[..., joint, motion, equation] = sign * on_displacement
                if joint:
                    matrix[..., joint - 1, END + action, END + equation] = -on_force
            else:
                equation = action - 2
                matrix[..., -1, END + action, END + equation] = -on_force
                matrix[..., -1, END + motion, END + equation] = sign * on_displacement
            if type(foot) is not float or foot:
                settlements.append((4 * joint + equation - 2, sign * on_displacement * foot))
    for hinge in hinges:
        joint = bisect_left(edges, hinge.at)
        on_force, on_displacement = spring_law(hinge.rotational_stiffness / scale.turning)
        matrix[..., joint, Component.ROTATION, Component.ROTATION] = on_displacement
        matrix[..., joint, Component.MOMENT, Component.ROTATION] = on_force
        matrix[..., joint - 1, END + Component.ROTATION, END + Component.ROTATION] = -on_displacement
    return Joints(matrix, settlements)


def _times(vectors: Array, matrices: Array) -> Array:
    return (vectors[..., None, :] @ matrices)[..., 0, :]


def _equations(states: Array, matrix: Array) -> Array:
    """The joints' equations for these end states: (..., pieces, 8) → (..., 4 × pieces)."""
    rows = _times(states, matrix)
    *batch, pieces, _ = rows.shape
    total = np.zeros((*batch, pieces + 1, 4), rows.dtype)
    total[..., :-1, :] = rows[..., :END]
    total[..., 1:, :] += rows[..., END:]
    return total.reshape(*batch, -1)[..., 2:-2]


class JointSystem(NamedTuple):
    """When unknown j of piece i is 1, its end states are `UNCHANGED[j] + increments[..., i, j]`.

    Leading axes are separate beams. The increments are kept apart, so that round-off is in proportion to them and does
    not pile up over many short pieces.
    """

    joints: Joints
    increments: Array
    factors: Array
    pivots: Array

    def right_side(self, loaded: Array, steps: Array, settlement_share: Any = 1.0) -> Array:
        """The right-hand side, from the end states under the loads, which it overwrites, and the joints' jumps.

        A support or a hinge thus acts on the state to the left of a jump, but at the last joint to the right of it.
        """
        loaded[..., :END] -= steps[..., :-1, :]
        loaded[..., -1, END:] += steps[..., -1, :]
        right = -_equations(loaded, self.joints.matrix)
        for equation, value in self.joints.settlements:
            right[..., equation] += value * settlement_share
        return right

    def solve(self, right: Array, refinements: int = _REFINEMENTS) -> Array:
        """The unknowns, of shape (..., pieces, 4).

        Refinement makes each equation hold relative to its own terms, even beside a rigid motion 1e12 times larger.
        """
        unknowns = self._substitute(right)
        for _ in range(refinements):
            unknowns += self._substitute(self._residual(right, unknowns))
        return unknowns

    def error_bound(self, right: Array, unknowns: Array, uncertainty: Array) -> Array:
        """How far each of (y, θ, M, Q) may be off anywhere, for a single beam.

        Every equation is perturbed by the round-off in its terms and by the `uncertainty` in the end states, with
        signs that are alike, slowly varying or random. What the residual would still change is added.
        """
        matrix = np.abs(self.joints.matrix)
        sizes = np.abs(self.increments)
        amounts = np.abs(unknowns)
        perturbation = _equations(EPSILON * _times(amounts, sizes) + uncertainty, matrix) + EPSILON * np.abs(right)
        if (at_springs := matrix * (matrix < 1)).any():
            perturbation += EPSILON * _equations(amounts @ UNCHANGED, at_springs)
        right_sides = (_few_signs if len(right) <= _MOST_CACHED else _signs)(len(right)) * perturbation
        right_sides[0] = self._residual(right, unknowns)
        changes = np.abs(self._substitute(right_sides))
        changes = changes[0] + changes[1:].max(axis=0) + EPSILON * amounts
        ends = (_times(changes, sizes + UNCHANGED) + uncertainty).reshape(-1, 4)
        return _SAFETY * ends.max(axis=0)  # type: ignore[no-any-return]

    def determinants(self) -> tuple[Array, Array]:
        """The sign and the logarithm of the size of each beam's determinant."""
        beams = self.increments.shape[:-3]
        diagonal = self.factors[2 * _BAND].reshape(*beams, -1)
        swaps = (self.pivots != np.arange(len(self.pivots))).reshape(diagonal.shape)
        return 1 - 2 * ((swaps ^ (diagonal < 0)).sum(axis=-1) % 2), np.log(np.abs(diagonal)).sum(axis=-1)

    def _residual(self, right: Array, unknowns: Array) -> Array:
        matrix = self.joints.matrix
        return np.asarray(
            right - _equations(unknowns @ UNCHANGED, matrix) - _equations(_times(unknowns, self.increments), matrix)
        )

    def _substitute(self, right: Array) -> Array:
        columns = right.reshape(-1, len(self.pivots)).T
        substitute = _lapack().dgbtrs if self.factors.dtype == float else _lapack().zgbtrs
        solved, _ = substitute(self.factors, _BAND, _BAND, columns, self.pivots)
        return solved.T.reshape(*right.shape[:-1], -1, 4)  # type: ignore[no-any-return]


def factorise(joints: Joints, increments: Array) -> JointSystem:
    rows = (increments + UNCHANGED) @ joints.matrix
    band = np.zeros((increments.size // 32, 64), rows.dtype)
    # LAPACK stores entry (i, j) in row 2 × _BAND + i − j of column j, which shears each block by one.
    band[:, 4:].reshape(-1, 4, 15)[:, :, 4:12] = rows.reshape(-1, 4, 8)
    decompose = _lapack().dgbtrf if rows.dtype == float else _lapack().zgbtrf
    factors, pivots, singular = decompose(band.reshape(-1, 16).T, _BAND, _BAND, overwrite_ab=True)
    if singular:
        raise ConvergenceError("The beam is too close to a mechanism or to buckling to be solved in floats.")
    return JointSystem(joints, increments, factors, pivots)


@cache
def _sign_table() -> Array:
    table = np.random.default_rng(0).uniform(-1.5, 1.5, (_PATTERNS, _PATTERN_LENGTH))
    table[1] = 0.5
    table[2, 0::2] = 0.5
    table[2, 1::2] = -0.5
    return table


def _signs(count: int) -> Array:
    """Patterns by which to perturb `count` equations. The first row is spare."""
    signs = _sign_table().take(np.arange(count), axis=1, mode="wrap")
    signs[3:6] = np.cos(np.arange(1, 4)[:, None] * (np.arange(count) * (np.pi / (count - 1))))
    return signs


_few_signs = cache(_signs)
