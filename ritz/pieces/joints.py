"""Join pieces of beam end to end, in one banded system.

Each piece has four unknowns, and its state (deflection, slope, moment, transverse force) at both of its ends is
linear in them. A joint gives four equations: the state jumps by what the loads and the support there put in. The
rigid motion of a piece is among its unknowns and nothing is divided by its length, so very short pieces and nearly
rigid beams keep their digits, which a stiffness matrix would not.
"""

import math
from bisect import bisect_left
from collections.abc import Sequence
from functools import cache
from typing import Any

import numpy as np

from ritz.errors import ConvergenceError
from ritz.numerics.precision import EPSILON
from ritz.numerics.values import Array
from ritz.supports import Restraint

UNCHANGED = np.hstack([np.eye(4), np.eye(4)])

_BAND = 5
_ACROSS = np.diag([1.0, 1, 1, 1, -1, -1, -1, -1])
_REFINEMENTS = 2
_SAFETY = 3


@cache
def _lapack() -> Any:
    from scipy.linalg import lapack  # Imported late: it is more than half of the time that importing ritz would take.

    return lapack


class Units:
    """Scales that make a state dimensionless, from one length and one bending stiffness."""

    def __init__(self, length: float, EI: float) -> None:
        self.length, self.EI = length, EI
        self.moment = EI / length / length
        self.force = self.moment / length
        self.state = np.array([1.0, 1 / length, self.moment, self.force])


def share(stiffness: float) -> tuple[float, float]:
    """(a, b) such that a · force = b · displacement is the law of a spring, a rigid one included."""
    return (0.0, 1.0) if stiffness == math.inf else (1 / (1 + stiffness), stiffness / (1 + stiffness))


class Joints:
    """The equations at the joints, as a matrix for each piece: its two end states → its share of eight equations."""

    def __init__(self, edges: Sequence[float], restraints: list[Restraint], units: Units) -> None:
        pieces = len(edges) - 1
        self.matrix = matrix = _ACROSS[None].repeat(pieces, axis=0)
        # An end has only its two equations of force; the last pair moves up so that the band stays closed.
        matrix[0, 0, 0] = matrix[0, 1, 1] = 0
        matrix[-1, 4:, 4:] = 0
        matrix[-1, 6, 4] = matrix[-1, 7, 5] = -1
        self.settlements: list[tuple[int, float]] = []
        for at, stiffness, rotational_stiffness, settlement in restraints:
            joint = bisect_left(edges, at)
            yields, holds = share(stiffness / units.force)
            turns, clamps = share(rotational_stiffness / units.length / units.moment)
            if joint < pieces:
                block = matrix[joint]
                block[2, 2], block[1, 2], block[3, 3], block[0, 3] = turns, clamps, yields, -holds
                if joint:
                    matrix[joint - 1, 6, 6], matrix[joint - 1, 7, 7] = -turns, -yields
            else:
                block = matrix[-1]
                block[6, 4], block[5, 4], block[7, 5], block[4, 5] = -turns, clamps, -yields, -holds
            if settlement:
                self.settlements.append((min(4 * joint + 1, 4 * pieces - 1), -holds * settlement))


def _times(vectors: Array, matrices: Array) -> Array:
    return np.asarray((vectors[..., None, :] @ matrices)[..., 0, :])


def _equations(states: Array, matrix: Array) -> Array:
    """The joints' equations for these end states: (..., pieces, 8) → (..., 4 × pieces)."""
    rows = _times(states, matrix)
    *batch, pieces, _ = rows.shape
    total = np.zeros((*batch, pieces + 1, 4))
    total[..., :-1, :] = rows[..., :4]
    total[..., 1:, :] += rows[..., 4:]
    return total.reshape(*batch, -1)[..., 2:-2]


class Chain:
    """When unknown j of piece i is 1, its two end states are `UNCHANGED[j] + gains[..., i, j]`.

    Leading axes are separate beams. The gains are kept apart, so that round-off is in proportion to them and does not
    pile up over many short pieces.
    """

    def __init__(self, joints: Joints, gains: Array) -> None:
        self.joints, self.gains = joints, gains
        rows = (gains + UNCHANGED) @ joints.matrix
        band = np.zeros((gains.size // 32, 64))
        # LAPACK stores entry (i, j) in row 2 × _BAND + i − j of column j, which shears each block by one.
        band[:, 4:].reshape(-1, 4, 15)[:, :, 4:12] = rows.reshape(-1, 4, 8)
        self.factors, self.pivots, singular = _lapack().dgbtrf(band.reshape(-1, 16).T, _BAND, _BAND, overwrite_ab=True)
        if singular:
            raise ConvergenceError("The beam is too close to a mechanism or to buckling to be solved in floats.")

    def right_side(self, loaded: Array, steps: Array, settled: Any = 1.0) -> Array:
        """From the end states that the loads on each piece cause, which it overwrites, and the jumps at the joints."""
        loaded[..., :4] -= steps[..., :-1, :]
        loaded[..., -1, 4:] += steps[..., -1, :]
        right = -_equations(loaded, self.joints.matrix)
        for row, value in self.joints.settlements:
            right[..., row] += value * settled
        return right

    def solve(self, right: Array, refine: bool = True) -> Array:
        """The unknowns, of shape (..., pieces, 4).

        Refinement makes each equation hold relative to its own terms, even beside a rigid motion 1e12 times larger.
        """
        unknowns = self._substitute(right)
        for _ in range(_REFINEMENTS * refine):
            unknowns += self._substitute(self._residual(right, unknowns))
        return unknowns

    def noise(self, right: Array, unknowns: Array, slack: Array) -> Array:
        """How far each field of each piece may be off, of shape (pieces, 4), for a single beam.

        Every equation is shaken by the round-off in its terms and by the `slack` in the end states, with signs that
        are alike, slowly varying or random. What the residual would still change is added.
        """
        matrix, sizes = np.abs(self.joints.matrix), np.abs(self.gains)
        terms = _times(np.abs(unknowns), sizes)
        sprung = _equations(np.tile(np.abs(unknowns), 2), matrix * (matrix < 1))
        shake = _equations(EPSILON * terms + slack, matrix) + EPSILON * (np.abs(right) + sprung)
        signs = np.random.default_rng(0).uniform(-1.5, 1.5, (9, len(right)))
        signs[0], signs[1, 0::2], signs[1, 1::2] = 0.5, 0.5, -0.5
        signs[2:5] = np.cos(np.outer([1, 2, 3], np.linspace(0, np.pi, len(right))))
        moved = np.abs(self._substitute(np.vstack([self._residual(right, unknowns), shake * signs])))
        moved = moved[0] + moved[1:].max(axis=0) + EPSILON * np.abs(unknowns)
        ends = _times(moved, sizes + UNCHANGED) + slack
        return np.asarray(_SAFETY * np.maximum(ends[:, :4], ends[:, 4:]))

    def _residual(self, right: Array, unknowns: Array) -> Array:
        matrix = self.joints.matrix
        return np.asarray(
            right - _equations(unknowns @ UNCHANGED, matrix) - _equations(_times(unknowns, self.gains), matrix)
        )

    def _substitute(self, right: Array) -> Array:
        columns = right.reshape(-1, len(self.pivots)).T
        found, _ = _lapack().dgbtrs(self.factors, _BAND, _BAND, columns, self.pivots)
        return np.asarray(found).T.reshape(*right.shape[:-1], -1, 4)
