"""The stages of a step of the Radau IIA method, and Newton's matrix for them.

That matrix has a part that is kept for many steps, which falls apart in the
eigenvectors of the differentiation matrix. The forces at moving points, and any others at points that change, are a
term of low rank. That is taken exactly at every stage, by Woodbury's formula.
"""

from collections.abc import Callable

import numpy as np
from numpy.polynomial import legendre

from ritz.numerics.values import Array

STAGES = 12
"""A step covers about a period and a half. With more, the eigenvectors of the differentiation matrix lose digits."""
_UNCOUPLED = 1e-6
"""Newton's matrix is taken as diagonal if the rest is below this share of the diagonal."""


def radau_points(count: int) -> Array:
    """Between −1 and 1, of which the last is 1."""
    return np.append(np.sort(legendre.legroots([0] * (count - 1) + [-1, 1]))[:-1], 1.0)


def _collocation() -> tuple[Array, Array]:
    """The stages as shares of a step, and the matrix that takes the changes since its start to the rates there."""
    roots = radau_points(STAGES)
    slopes = legendre.legvander(roots, STAGES - 1) @ legendre.legder(np.eye(STAGES + 1))
    return (roots + 1) / 2, 2 * (slopes @ np.linalg.inv(legendre.legvander(np.r_[-1, roots], STAGES)))[:, 1:]


SHARES, DIFFERENTIATION = _collocation()
TO_LEGENDRE = np.linalg.inv(legendre.legvander(2 * SHARES - 1, STAGES - 1))
BY_ORDER = np.array([np.eye(STAGES), DIFFERENTIATION, DIFFERENTIATION @ DIFFERENTIATION])


def _eigenvectors() -> tuple[Array, Array, Array]:
    """One of each conjugate pair of eigenvalues of the differentiation matrix, and the maps to and from them."""
    values, vectors = np.linalg.eig(DIFFERENTIATION)
    is_upper = values.imag > 0
    return values[is_upper], np.linalg.inv(vectors)[is_upper], 2 * vectors[:, is_upper]


_EIGENVALUES, _INTO, _OUT_OF = _eigenvectors()


class StageMatrix:
    """The inverse of K + C D + M D² over the stages of a step, where D differentiates by time."""

    def __init__(self, matrices: Array, length: float) -> None:
        self.length = length
        powers = (_EIGENVALUES[:, None] / length) ** np.arange(3)
        diagonals = np.einsum("rii->ri", matrices)
        sizes = np.sqrt(np.abs(powers[0]) @ np.abs(diagonals))
        coupled = np.tensordot(np.abs(powers[0]), np.abs(matrices), 1) - np.diag(sizes**2)
        self._is_diagonal = bool((coupled <= _UNCOUPLED * np.outer(sizes, sizes)).all())
        if self._is_diagonal:
            self._inverses = 1 / (powers @ diagonals)[:, None]
        else:
            self._inverses = np.linalg.inv(np.tensordot(powers, matrices, 1)).swapaxes(1, 2)

    def _divided(self, rows: Array) -> Array:
        """Rows of forces, divided by the matrix of each eigenvalue."""
        return np.asarray(rows * self._inverses if self._is_diagonal else rows @ self._inverses)

    def solve(self, forces: Array) -> Array:
        return np.asarray((_OUT_OF @ self._divided((_INTO @ forces)[:, None])[:, 0]).real)

    def with_coupling(self, rows: Array, derivatives: Array) -> Callable[[Array], Array]:
        """A solver for the matrix with the term of low rank added."""
        _, count, size = rows.shape
        if not count:
            return self.solve
        responses = self._divided(rows.reshape(1, -1, size)) * _INTO.repeat(count, axis=1)[..., None]
        # Differentiating by time multiplies each eigenvector by its eigenvalue.
        powers = (_EIGENVALUES[:, None] / self.length) ** np.arange(3)
        readings = np.tensordot(powers, derivatives, 1) * _OUT_OF.T[..., None, None]
        flexibility = (readings.reshape(len(powers), -1, size) @ responses.swapaxes(1, 2)).sum(axis=0).real
        inverse = np.linalg.inv(np.eye(len(flexibility)) + flexibility)
        by_order = BY_ORDER / self.length ** np.arange(3)[:, None, None]

        def solve(forces: Array) -> Array:
            plain = self.solve(forces)
            at_points = inverse @ (derivatives @ (by_order @ plain)[..., None]).sum(axis=0).ravel()
            return np.asarray(plain - self.solve((at_points.reshape(STAGES, 1, count) @ rows)[:, 0]))

        return solve
