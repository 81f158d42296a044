"""Buckling loads and frequencies from one series over the whole span: the plain Ritz values, which are upper bounds."""

import numpy as np

from ritz.bases import Basis
from ritz.errors import InputError
from ritz.numerics.polynomial import Piecewise
from ritz.numerics.values import Array
from ritz.problem.loading import Loading
from ritz.problem.pencil import Pencil
from ritz.problem.structure import Structure
from ritz.series.meshing import meshed
from ritz.series.system import RitzSystem, plain_fields

_BELOW_FLOOR = 1e-6
"""The shift stays this share below the lowest possible value, clear of its round-off."""
_NO_INERTIA = 1e-15
"""An inverse value below this share of the largest belongs to a shape that moves no mass."""
_RIGID = 1e-20
"""A value this close to the floor, as a share of a typical one, is that of a rigid motion."""


class TooFewTermsError(InputError):
    """The series has fewer values than were asked for."""


def ritz_values(pencil: Pencil, basis: Basis, terms: int, count: int) -> tuple[Array, list[Piecewise], Array]:
    """The stationary values of σ = aᵀKa / aᵀBa, their shapes as stacked fields, and a row of coefficients for each."""
    from scipy import linalg

    beam = pencil.beam
    trial, fine, coarse = meshed(Loading(beam, ()), Structure.over(beam, 0.0, beam.length), basis, terms)
    system = RitzSystem(pencil.structure, trial, coarse)
    weights = {effect.strain: curve.values_on(coarse) for effect, curve in pencil.weights.items()}
    masses = [] if pencil.is_buckling else system.point_masses
    stiffness = system.reduced(system.stiffness)
    inertia = system.reduced(system.gram(weights, masses))
    # Solved for 1 / (σ − σ₀), since the lowest values then keep their digits.
    base = 0.0 if pencil.is_buckling else pencil.floor - pencil.typical(1) - _BELOW_FLOOR * pencil.floor
    try:
        inverses, vectors = linalg.eigh(inertia, stiffness - base * inertia) if len(inertia) else (np.empty(0), inertia)
    except linalg.LinAlgError:
        raise system.dependent() from None
    positive = np.flatnonzero(inverses > _NO_INERTIA * inverses.max(initial=0))[::-1]
    if len(positive) < count:
        raise TooFewTermsError(f"terms={terms} gives only {len(positive)} of the {count} values. Use more terms.")
    columns = system.expanded(vectors[:, positive[:count]])
    stored = system.quadratic(columns, system.potential, system.elastic_springs)
    values = stored / system.quadratic(columns, weights, masses)
    values[values < pencil.floor + _RIGID * pencil.typical(1)] = pencil.floor
    shapes = plain_fields(pencil.structure, trial, fine, columns).coefficients
    order = values.argsort(kind="stable")
    return values[order], [Piecewise(fine, shapes[:, i]) for i in order], columns.T[order]
