"""Measure a family of series against the closed form, or against a converged solution where there is none."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ritz.closed_form.choice import closed_form
from ritz.energy import BENDING, SHEARING, Strain
from ritz.numerics import roots
from ritz.numerics.polynomial import Piecewise, merge, weights
from ritz.numerics.values import Array
from ritz.problem.capabilities import supports
from ritz.problem.scales import FLOOR, SLOPE, THETA, M, Y, scales
from ritz.problem.structure import Structure
from ritz.results.fields import Fields, StoredFields
from ritz.series.family import Family

_CLEAR_OF_ROUND_OFF = 1e5
"""An error this many times the round-off of the sum owes nothing to that of the solve either."""


class SeriesError(NamedTuple):
    """Each of the four fields' error and the round-off in it, as shares of its peak; and the error in energy."""

    errors: Array
    round_off: Array
    energy: float
    values: Array = np.full(4, np.nan)
    """The values of the four fields at the station, if there is one."""


UNSOLVED = SeriesError(np.full(4, np.nan), np.full(4, np.nan), math.nan)


@dataclass(frozen=True, eq=False)
class Reference:
    """What the series of a family are measured against. It is the same in any basis, so several may share it."""

    family: Family

    @property
    def is_closed_form(self) -> bool:
        return supports("exact", self.family.loading.beam)

    @cached_property
    def fields(self) -> StoredFields:
        return StoredFields(closed_form(self.family.loading) if self.is_closed_form else self.family.converged())

    @cached_property
    def _curves(self) -> list[Piecewise]:
        return [self.fields.pieces(order) for order in range(self.fields.count)]

    @cached_property
    def scales(self) -> Array:
        return scales(np.array(list(map(roots.peak, self._curves))), self.family.loading, self.family.structure)[:4]

    @cached_property
    def energy_scale(self) -> float:
        """‖y‖, but no less than that of a deflection at its floor."""
        structure = self.family.structure
        floor = self.scales[Y] * FLOOR * math.sqrt(structure.least_EI / structure.length**3)
        return energy_norm(structure, self._curves) or floor


@dataclass(frozen=True, eq=False)
class TrueError:
    family: Family
    reference: Reference
    digits: int | None = None
    at: float | None = None

    def measure(self, terms: int, split: bool) -> SeriesError:
        fields = self.family.solve(terms, split, self.digits)
        differences, uncertainty = fields.differences(self.reference.fields)
        if self.at is None:
            errors = _peaks(differences[:4])
        else:
            errors = np.abs([difference(np.array([self.at]))[0] for difference in differences[:4]])
        # Round-off is worth measuring only where it might be a part of the error.
        in_summing = fields.summation_error()
        is_clear = (errors > _CLEAR_OF_ROUND_OFF * in_summing[:4]).all()
        round_off = ((in_summing if is_clear else fields.round_off()) + uncertainty)[:4]
        energy = energy_norm(self.family.structure, differences) / self.reference.energy_scale
        values = UNSOLVED.values if self.at is None else self.at_the_station(fields)
        return SeriesError(errors / self.reference.scales, round_off / self.reference.scales, energy, values)

    def at_the_station(self, fields: Fields) -> Array:
        return np.array([float(fields.values(order, np.array([self.at]))[0]) for order in range(4)])


def _peaks(curves: list[Piecewise]) -> Array:
    """Curves that share their edges are searched together, which is quicker."""
    first = curves[0]
    if any(
        curve.coefficients.shape != first.coefficients.shape or (curve.edges != first.edges).any() for curve in curves
    ):
        return np.array(list(map(roots.peak, curves)))
    return roots.maximum(
        Piecewise(first.edges, np.stack([curve.coefficients for curve in curves], axis=1)), absolute=True
    )[0]


def energy_norm(structure: Structure, fields: list[Piecewise]) -> float:
    """√(2 × the energy that these fields store), with the bending read from the moment.

    For a difference of two solutions this keeps its digits, where a difference of their energies would lose half.
    """
    edges = merge([structure.breaks, *(curve.edges for curve in fields)])
    rotation = fields[THETA] if len(fields) > THETA else fields[SLOPE]
    curves = {
        Strain.DEFLECTION: fields[Y],
        Strain.SLOPE: fields[SLOPE],
        Strain.ROTATION: rotation,
        Strain.CURVATURE: fields[M],
    }
    size = max(curve.bound() for curve in fields) or 1.0  # Taken out, since the square of a tiny error underflows.
    total = 0.0
    for effect, coefficient in structure.coefficients.items():
        strain = (fields[SLOPE] - rotation if effect == SHEARING else curves[effect.strain]).values_on(edges) / size
        weight = coefficient.values_on(edges) ** (-1 if effect == BENDING else 1)
        total += effect.sign * float(np.vdot(weight * strain**2, weights(edges)))
    for restraint in structure.restraints:
        for stiffness, curve in ((restraint.stiffness, fields[Y]), (restraint.rotational_stiffness, rotation)):
            if 0 < stiffness < math.inf:
                total += stiffness * (curve(np.array([restraint.at]), True)[0] / size) ** 2
    for hinge in structure.hinges:
        at = np.array([hinge.at])
        total += hinge.rotational_stiffness * ((rotation(at) - rotation(at, True))[0] / size) ** 2
    return size * math.sqrt(max(total, 0.0))
