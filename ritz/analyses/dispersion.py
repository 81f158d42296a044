"""Free waves in an endless periodic structure, of which the span is one cell.

By Bloch's theorem a wave has u(x + L) = e^{i phase} u(x). Imposed on each derivative that is continuous, that leaves a
Hermitian eigenvalue problem for each phase (Mead, "Wave propagation in continuous periodic structures", 1996).
"""

import math

import numpy as np
from scipy import linalg
from scipy.optimize import minimize_scalar

from ritz.analyses.accuracy import FieldSizes, Refinement, first_pieces
from ritz.analyses.critical import typical_ratio
from ritz.analyses.reduced import ReducedBasis, projected
from ritz.analyses.subspace import LEAST_ERROR
from ritz.discrete.problem import Derivative, Point, Problem
from ritz.discrete.system import System
from ritz.errors import InputError, UnstableError
from ritz.inputs import limits
from ritz.numerics.precision import EPSILON
from ritz.numerics.values import Array

_SHAPE_TOLERANCE = 1e-8
"""The error of a frequency is about the square of this."""
_AMPLIFICATION = 100.0
"""A margin on that square."""
_BANDS_PER_PIECE = 2.5
_REDUNDANT = 1e-10
"""A Bloch condition follows from what is held if it moves no state by more than this share."""
_MASSLESS = 1e-14
"""A wave whose 1/ω² is below this share of the largest has no mass."""
_ROUNDINGS = 20
_NARROWEST_GAP = 1e-6
"""The narrowest stop band that counts, as a share of its frequency.

Where two bands cross, their extremes are found to about a tenth of this.
"""
_SCANNED = np.linspace(0, math.pi, 17)
"""The phases at which the edges of the bands are first looked for."""


class PeriodicCell:
    """One cell on one space, in a basis of every state that its own conditions allow."""

    def __init__(self, system: System, count: int) -> None:
        self.system = system
        self.count = count
        space, problem = system.space, system.space.problem
        self.stiffness, self.mass = system.stiffness(system.at_rest()), system.mass(system.at_rest())
        limits.require(
            space.size, limits.FUNCTIONAL_SERIES_UNKNOWNS, "The number of unknowns in the cell", "Take a shorter cell."
        )
        # Some mass is added in any case, since a cell alone may be a mechanism or nearly so.
        self.offset = typical_ratio(self.stiffness.norm, self.mass)
        self.basis = ReducedBasis(self.stiffness.plus(self.mass, self.offset), self.mass).complete()
        vectors = self.basis.vectors
        self.offset += self.basis.offset
        self._matrices = projected(self.stiffness, vectors), projected(self.mass, vectors)
        shared = problem.orders[: problem.field_count, [0, -1]].min(axis=1).tolist()
        joined = [Derivative(field, order) for field, top in enumerate(shared) for order in range(top)]
        if not joined:
            raise InputError("No field joins one cell to the next: that takes a derivative in the energy at both ends.")
        ends = [[Point(at, each, at == problem.end) for each in joined] for at in (problem.start, problem.end)]
        sizes = np.array([np.abs(space.at_nodes(vectors, each)).max(initial=0) or 1.0 for each in joined])
        self._at_start, self._at_end = (space.rows(points) @ vectors.T / sizes[:, None] for points in ends)
        self.truncation = 0.0

    def waves(self, phase: float) -> tuple[Array, Array, Array]:
        """Up to `count` frequencies, their absolute errors from round-off, and their shapes as rows."""
        _, singular_values, directions = np.linalg.svd(self._at_end - np.exp(1j * phase) * self._at_start)
        allowed = directions[(singular_values > _REDUNDANT).sum() :].conj()
        stiffness, mass = (allowed.conj() @ matrix @ allowed.T for matrix in self._matrices)
        if not len(allowed):
            return np.empty(0), np.empty(0), allowed @ self.basis.vectors
        reciprocals, mixing = linalg.eigh(mass, stiffness + self.offset * mass)
        count = min(self.count, int((reciprocals > _MASSLESS * reciprocals[-1]).sum()))
        shapes = mixing.T[::-1][:count] @ allowed @ self.basis.vectors
        # Rayleigh's quotient from the stresses has the digits that a low or a high band loses in the small problem.
        energies, inertias = (
            np.einsum("ij,ij->i", shapes.conj(), form.times(shapes)).real for form in (self.stiffness, self.mass)
        )
        mixed = (_ROUNDINGS * EPSILON * reciprocals[-1] / reciprocals[::-1][:count]) ** 2 * len(allowed)
        noise = (_ROUNDINGS * EPSILON * self.stiffness.gross_work(shapes) + mixed) / inertias
        squares = energies / inertias
        # Near the phase zero, a long wave's Bloch condition is a small difference of nearly equal values.
        noise += (
            np.abs(squares) * (squares < self.offset) * 4 * _ROUNDINGS * EPSILON / (abs(np.exp(1j * phase) - 1) or 1.0)
        )
        if (squares < -noise).any():
            raise UnstableError(f"The endless structure buckles in a wave of the phase {phase:.6g}.")
        omega = np.sqrt(np.where(squares > noise, squares, 0.0))
        order = np.argsort(omega)
        return omega[order], (noise / np.maximum(2 * omega, np.sqrt(noise)))[order], shapes[order]

    def bands(self, phases: Array) -> tuple[Array, Array]:
        """The frequencies, with a row for each phase and NaN where there are too few, and their relative errors."""
        omega, errors = np.full((2, len(phases), self.count), np.nan)
        for row, phase in enumerate(phases.tolist()):
            found, noise, _ = self.waves(phase)
            omega[row, : len(found)] = found
            errors[row, : len(found)] = LEAST_ERROR + self.truncation + noise / np.where(found > 0, found, np.inf)
        return omega, errors

    def gaps(self) -> list[tuple[float, float]]:
        """The ranges of frequency below the last band in which no wave travels, at any phase."""
        omega, errors = self.bands(_SCANNED)
        lows, highs = (
            [sign * self._least(sign, band, sign * omega[:, band]) for band in range(self.count)] for sign in (1, -1)
        )
        least_width = max(4 * float(errors.max()), _NARROWEST_GAP)
        return [(high, low) for high, low in zip([0.0, *highs], lows, strict=False) if low - high > least_width * low]

    def _least(self, sign: int, band: int, scanned: Array) -> float:
        """The least of sign × a band's frequency. It may lie between the scanned phases."""
        least = float(scanned.min())
        padded = np.r_[np.inf, scanned, np.inf]
        for index in np.flatnonzero((scanned < padded[:-2]) & (scanned <= padded[2:])).tolist():
            bounds = _SCANNED[max(index - 1, 0)], _SCANNED[min(index + 1, len(_SCANNED) - 1)]
            found = minimize_scalar(
                lambda phase: sign * self.waves(phase)[0][band],
                bounds=bounds,
                method="bounded",
                options={"xatol": 1e-9},
            )
            least = min(least, float(found.fun))
        return least


def converged_cell(problem: Problem, count: int) -> PeriodicCell:
    system = problem.system(first_pieces(problem, count / _BANDS_PER_PIECE))
    refinement = Refinement(_SHAPE_TOLERANCE)
    while True:
        cell = PeriodicCell(system, count)
        waves = [cell.waves(phase) for phase in _SCANNED[::4].tolist()]
        reference = cell.basis.reference
        tails = [FieldSizes(reference, shape).truncation(shape) for _, _, shapes in waves for shape in shapes]
        if not tails:
            return cell
        highest = max(float(omega.max(initial=0)) for omega, _, _ in waves)
        marked = refinement.marked(np.max(tails, axis=0), 0.0, cell.stiffness.plus(cell.mass, -(highest**2)))
        if not marked.any():
            cell.truncation = _AMPLIFICATION * float(np.max(tails)) ** 2
            return cell
        system = system.on(system.space.refined(marked))
