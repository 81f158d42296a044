"""The stiffness of a beam and its soil at one point, as a structure above would feel it."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from ritz.beam import Beam
from ritz.errors import ConvergenceError, InputError
from ritz.inputs.units import Measure
from ritz.loads import Couple, PointLoad
from ritz.numerics.precision import EPSILON
from ritz.numerics.values import Array
from ritz.output.tables import Columns, Tabular
from ritz.problem.capabilities import require_supported
from ritz.problem.scales import Y
from ritz.problem.similarity import without_settlements
from ritz.problem.stations import station
from ritz.solver import solve
from ritz.supports import is_rigid

_TOLERANCE = 1e-9
"""The tolerance on the entries of the matrix."""


@dataclass(frozen=True, eq=False, repr=False)
class StiffnessTable(Tabular):
    """The matrix that `stiffness` gives, with its rows and columns named."""

    beam: Beam
    at: float
    matrix: Array

    def to_dict(self) -> dict[str, Any]:
        return {"action": ["force", "couple"], "per_deflection": self.matrix[:, 0], "per_rotation": self.matrix[:, 1]}

    def _report(self) -> list[str | Columns]:
        units = f", in {self.beam.units} and radians" * bool(self.beam.units)
        heading = f"The force and the couple at x = {self.at:g}, for a unit deflection and a unit rotation there{units}"
        return [heading, repr(self.beam), self.to_dict()]


def stiffness(beam: Beam, at: Measure = 0) -> Array:
    """The 2 × 2 matrix that takes (deflection, rotation) at the station `at` to the (force, couple) applied there.

    For a long pile it is [[k/λ, k/2λ²], [k/2λ², k/2λ³]].

    Args:
        beam: The beam.
        at: The station, by default the left end, which is a pile's head.

    >>> ritz.stiffness(ritz.Beam.semi_infinite(EI=1, k=4)).round(9).tolist()
    [[4.0, 2.0], [2.0, 2.0]]
    """
    require_supported("stiffness", beam)
    at = station(beam, at)
    beam = without_settlements(beam)
    if any(
        held.at == at and (is_rigid(held.stiffness) or is_rigid(held.rotational_stiffness))
        for held in beam.prepared.restraints
    ):
        raise InputError(
            f"The stiffness at x = {at:g} is infinite, since an end or a support holds it rigidly. Free it."
        )
    if any(hinge.at == at for hinge in beam.prepared.hinges):
        raise InputError(f"The stiffness on the hinge at x = {at:g} is ambiguous: take it on the side that is turned.")
    pushed = solve(beam, PointLoad(1.0, at))
    turned = solve(beam, Couple(1.0, at))
    coupled = pushed.rotation(at)
    flexibility = np.array([[pushed.deflection(at), coupled], [coupled, turned.rotation(at)]])
    matrix = np.linalg.inv(flexibility)
    # Inverting magnifies the error where one motion is far softer than the other.
    magnified = flexibility[0, 0] * matrix[0, 0]
    if not magnified * max(pushed.outcome.errors[Y], EPSILON / 2) <= _TOLERANCE:
        raise ConvergenceError(f"The stiffness at x = {at:g} would lose its digits: the beam is all but a mechanism.")
    return np.asarray((matrix + matrix.T) / 2)
