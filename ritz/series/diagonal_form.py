"""A series of N terms for every EI and k at once.

One generalised eigendecomposition makes the bending and the foundation matrices diagonal together, with entries αᵢ and
βᵢ. For the eigenvectors vᵢ, the coefficients are then Σ vᵢ (vᵢ · f) / (αᵢ EI/EI₀ + βᵢ k/k₀).
"""

from typing import NamedTuple

import numpy as np

from ritz.energy import BENDING, FOUNDATION, Strain
from ritz.numerics.polynomial import Piecewise
from ritz.numerics.values import Array
from ritz.problem import motions
from ritz.problem.scales import Y
from ritz.problem.sections import Forcing
from ritz.results.fields import select
from ritz.series.dense import DenseProblem
from ritz.series.system import plain_fields

_RIGID = 1e-18
"""A shape with a smaller share of bending in its energy is a rigid motion."""


class SimpleFraction(NamedTuple):
    """value / (a EI/EI₀ + b k/k₀). A moment or a shear is EI/EI₀ times this."""

    value: float
    a: float
    b: float


class Diagonalisation(NamedTuple):
    vectors: Array
    bending: Array
    foundation: Array
    fields: Piecewise
    """The fields of each eigenvector."""


def diagonalise(problem: DenseProblem) -> Diagonalisation:
    from scipy import linalg

    system = problem.system
    trial, fine, _ = problem.meshed
    bending = system.reduced(system.matrices[BENDING.matrix])
    whole = system.reduced(system.stiffness)
    try:
        vectors = system.expanded(linalg.eigh(whole - bending, whole)[1] if len(whole) else whole)
    except linalg.LinAlgError:
        raise system.dependent() from None
    alpha, beta = (
        system.quadratic(vectors, {e.strain: system.sections.coefficients[e]}, []) for e in (BENDING, FOUNDATION)
    )
    return Diagonalisation(
        vectors, np.where(alpha > _RIGID, alpha, 0.0), beta, plain_fields(problem.structure, trial, fine, vectors)
    )


def fractions(
    problem: DenseProblem, diagonalisation: Diagonalisation, forcing: Forcing, order: int, at: float, split: bool
) -> list[SimpleFraction]:
    """One field at one station, under a forcing on the fine mesh that depends on neither EI nor k."""
    bare = problem.bare

    def value(curves: Piecewise) -> Array:
        return select(curves, order)(np.array([at]))[..., 0]

    amounts = problem.fine_system.load(forcing, {}) @ diagonalisation.vectors
    modes = diagonalisation.bending, diagonalisation.foundation
    if not split:
        return list(map(SimpleFraction, amounts * value(diagonalisation.fields), *modes))
    # y_R is (k/k₀) / (EI/EI₀) × Σ hᵢ / (αᵢ EI/EI₀ + βᵢ k/k₀), and each term parts into two simple fractions.
    loaded = bare.under_loads(forcing)
    elastic = diagonalisation.bending > 0
    rigid = 0.0
    if bare.motions:
        rigid = float(value(motions.moved(loaded * 0, motions.combined(bare.motions, bare.rigid_settlement(forcing)))))
    in_y_R = np.zeros(len(amounts))
    if elastic.any():
        shapes = {Strain.DEFLECTION: select(diagonalisation.fields, Y).at_nodes()}
        in_y_R = elastic * amounts * value(bare.under_soil(shapes)) / diagonalisation.foundation
    first = [SimpleFraction(rigid, 0.0, 1.0), SimpleFraction(float(value(loaded)) - rigid - in_y_R.sum(), 1.0, 0.0)]
    return first + list(map(SimpleFraction, in_y_R * diagonalisation.bending, *modes))
