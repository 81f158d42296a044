"""Lengths along a path of equilibria, and Newton's method for returning to that path.

As a vector, a point of the path is one array: the system's unknowns, and then the value of the symbol that varies.
"""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ritz.analyses.accuracy import FieldSizes
from ritz.analyses.equilibrium import CONVERGED, SMALL_STEP, StaticState, round_off
from ritz.discrete.forms import Form
from ritz.discrete.system import NotFiniteError, System
from ritz.discrete.tangent import SingularError, Tangent
from ritz.numerics.values import Array

_MOST_CORRECTIONS = 12
_DIFFERENCE_STEP = 1e-6
"""For the derivative of the residual by the symbol, as a share of its scale."""
_AT_REST = 1e-2
"""A state this much smaller than the one before it has come back to rest."""


class PathPoint(NamedTuple):
    """An equilibrium on the path. A critical one has a `kind`, a buckled `shape` and the `error` of its parameter."""

    equilibrium: StaticState
    parameter: float
    negatives: int
    kind: str = ""
    shape: Array | None = None
    error: float = 0.0
    softening: float = 0.0
    """How fast the energy of the buckled shape changes with the symbol, along the path."""

    @property
    def vector(self) -> Array:
        return np.append(self.equilibrium.unknowns, self.parameter)


@dataclass(frozen=True, eq=False)
class Corrector:
    """Lengths and corrections for points near the point `start`, as the symbol `name` varies.

    The square of a length is (‖u‖ / `state_scale`)² + (change in the symbol / `parameter_scale`)², in this `norm`.
    """

    start: PathPoint
    name: str
    norm: Form
    state_scale: float
    parameter_scale: float

    def system_at(self, point: Array) -> System:
        return self.start.equilibrium.system.with_value(self.name, float(point[-1]))

    def stiffness(self, point: Array) -> Form:
        return self.system_at(point).stiffness(point[:-1])

    def peaks(self, stiffness: Form, point: Array) -> FieldSizes:
        """Where the path passes through rest, a state is measured against the one before it."""
        is_at_rest = self.state_size(point) < _AT_REST * self.state_size(self.start.vector)
        return FieldSizes(stiffness, self.start.vector if is_at_rest else point, self.system_at(point).prestress)

    def state_size(self, vector: Array) -> float:
        return math.sqrt(self.norm.of(vector[: self.norm.space.size]))

    def normal(self, vector: Array) -> Array:
        """The row whose product with another vector is their inner product."""
        size = self.norm.space.size
        row = np.zeros_like(vector)
        row[:size] = self.norm.times(vector[:size]) / self.state_scale**2
        row[-1] = vector[-1] / self.parameter_scale**2
        return row

    def length(self, vector: Array) -> float:
        return math.sqrt(self.normal(vector) @ vector)

    def rate(self, point: Array, tangent: Tangent) -> Array:
        """How a point of the path changes with the symbol."""
        step = _DIFFERENCE_STEP * max(self.parameter_scale, abs(point[-1]))
        system = self.system_at(point)
        ahead = system.with_value(self.name, point[-1] + step)
        change = tangent.solve(system.residual(point[:-1]) - ahead.residual(point[:-1]))
        if ahead.prestress:
            change = FieldSizes(self.norm, point[:-1] + change, ahead.prestress).without_still_fields(change)
        return np.append(change / step, 1.0)

    def direction(self, start: PathPoint, tangent: Tangent, onward: Array) -> Array:
        """The direction of the path at one of its points, with a length of 1, in the sense that is nearer to
        `onward`."""
        rate = self.rate(start.vector, tangent)
        return np.asarray(rate * math.copysign(1 / self.length(rate), self.normal(onward) @ rate))

    def correct(self, point: Array, normal: Array | None) -> tuple[PathPoint, Tangent] | None:
        """Newton's method in the plane with this `normal`, or with none at a fixed value of the symbol."""
        previous = math.inf
        for count in range(_MOST_CORRECTIONS):
            try:
                stiffness = self.stiffness(point)
                tangent = Tangent(stiffness)
                step = np.append(tangent.solve(-self.system_at(point).residual(point[:-1])), 0.0)
                if normal is not None:
                    rate = self.rate(point, tangent)
                    step -= rate * (normal @ step) / (normal @ rate)
            except (NotFiniteError, SingularError):
                return None
            point = point + step
            peaks = self.peaks(stiffness, point)
            size = max(peaks.share(step), abs(step[-1]) / max(self.parameter_scale, abs(point[-1])))
            if size <= CONVERGED or (count > 1 and previous / 2 < size < SMALL_STEP):
                system = self.system_at(point)
                noise = round_off(system, point[:-1], tangent, peaks, size) if normal is None else CONVERGED + 2 * size
                equilibrium = StaticState(system, peaks.without_still_fields(point[:-1]), stiffness, noise)
                return PathPoint(equilibrium, float(point[-1]), tangent.negatives), tangent
            if not size < previous and count > 1:
                return None
            previous = size
        return None
