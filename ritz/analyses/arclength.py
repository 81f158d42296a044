"""One step along a curve of solutions, by the pseudo-arclength method (Keller, 1977; Riks, 1979).

Step along the curve's direction, and return to the curve at right angles to that direction. Halve a step that fails, or
over which the curve bends too far. Paths of equilibria and resonance curves are both followed so.
"""

import logging
from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import Generic, NamedTuple, TypeVar

import numpy as np

from ritz.numerics.values import Array

_log = logging.getLogger(__name__)

_MOST_DRIFT = 0.1
"""Newton's method may move a point by this share of the step. The curve then turns by about 0.2 radians."""
_LEAST_COSINE = 0.95
"""The least cosine of the angle between the directions at the two ends of a step."""

Solution = TypeVar("Solution")
Result = TypeVar("Result")


class RejectedStepError(Exception):
    """The step is too long. The message says why."""


class Corrected(NamedTuple, Generic[Solution]):
    """A point of the curve as a `vector`, the `direction` there, and the `solution` as its own analysis keeps it."""

    vector: Array
    direction: Array
    solution: Solution


def bordered_step(residual: Array, derivatives: Array, normal: Array) -> tuple[Array, Array]:
    """Newton's step in the plane with this normal, and the direction of the curve, from dense derivatives."""
    right_sides = np.column_stack([np.r_[-residual, 0], np.r_[0 * residual, 1]])
    step, direction = np.linalg.solve(np.vstack([derivatives, normal]), right_sides).T
    return step, direction


class Continuation(ABC, Generic[Solution]):
    """Stands at a point of a curve, facing along `direction`. A vector is the unknowns, and then the parameter `name`.

    `step` is the length that is tried next, and stays between `shortest_step` and `longest_step`.
    """

    name: str
    direction: Array
    step: float
    shortest_step: float
    longest_step: float

    @property
    @abstractmethod
    def vector(self) -> Array:
        """The point at which it stands."""

    @abstractmethod
    def normal(self, vector: Array) -> Array:
        """The row whose product with another vector is their inner product."""

    @abstractmethod
    def corrected(self, predicted: Array, normal: Array) -> Corrected[Solution] | None:
        """By Newton's method in the plane with this normal, facing the way that the normal does. None if it fails."""

    def length(self, vector: Array) -> float:
        return float(np.sqrt(self.normal(vector) @ vector))

    @property
    def unit_direction(self) -> Array:
        return self.direction / self.length(self.direction)

    def stepped(self, length: float) -> Corrected[Solution]:
        """The point so far ahead. It raises `RejectedStepError` if that may not be on the same curve."""
        direction = self.unit_direction
        predicted = self.vector + length * direction
        normal = self.normal(direction)
        found = self.corrected(predicted, normal)
        if found is None:
            raise RejectedStepError("Newton's method does not converge")
        if self.length(found.vector - predicted) > _MOST_DRIFT * length:
            raise RejectedStepError("the corrector moves too far")
        if normal @ found.direction <= _LEAST_COSINE * self.length(found.direction):
            raise RejectedStepError("the curve turns too far")
        return found

    def first_accepted(self, attempt: Callable[[], Result]) -> Result | None:
        """Make the attempt with ever shorter steps until it is not rejected. None if even the shortest is."""
        while self.step > self.shortest_step:
            try:
                result = attempt()
            except RejectedStepError as reason:
                _log.debug(
                    "A step of %.2g from %s = %.10g is rejected: %s", self.step, self.name, self.vector[-1], reason
                )
                self.step /= 2
            else:
                _log.debug("A step of %.2g from %s = %.10g is taken", self.step, self.name, self.vector[-1])
                self.step = min(2 * self.step, self.longest_step)
                return result
        return None
