"""The equations of a problem on a space: M q̈ + C q̇ + K q = f once they are linearised."""

from abc import ABC, abstractmethod
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self, cast

import numpy as np

from ritz.discrete.forms import Form
from ritz.discrete.problem import Derivative, Values
from ritz.discrete.space import NO_PLACES, Space
from ritz.errors import InputError
from ritz.numerics.precision import EPSILON
from ritz.numerics.values import Array


class NotFiniteError(InputError):
    """The energy has no finite real value in some state. At rest that is the input's fault, and later a step's."""


class Instants(ABC):
    """A system at many instants at once, for the motions base + Σ amount × vector.

    A `motion` has the amounts, their rates and their accelerations, in the shape (3, instants, vectors).
    """

    @abstractmethod
    def forces(self, values: Values, times: Array, motion: Array, tests: "Instants | None" = None) -> Array:
        """The forces that are out of balance, on each of its own vectors or on those of `tests`."""

    @abstractmethod
    def matrices(self, values: Values, times: Array, motion: Array, means_in: "Instants | None" = None) -> Array:
        """K, C and M at each instant, or their means over the instants in the vectors of `means_in`."""


@dataclass(frozen=True, eq=False)
class System(ABC):
    """A problem on a space. Its `unknowns` are the coefficients, and then a Lagrange multiplier for each constraint.

    The forces and the forms are those of a state that does not move, at the time zero.
    """

    space: Space
    values: Values

    @abstractmethod
    def forces(self, state: Array) -> Array:
        """The internal forces less the loads, on each trial function. Forces that the supports take may be left out."""

    @abstractmethod
    def rounding_forces(self, state: Array) -> Array:
        """Forces as large as the round-off in `forces` can be, which show how much of a state it can account for."""

    @abstractmethod
    def stiffness(self, unknowns: Array) -> Form: ...

    @abstractmethod
    def damping(self, unknowns: Array) -> Form:
        """Every force that is proportional to the velocities, gyroscopic ones included."""

    @abstractmethod
    def mass(self, unknowns: Array) -> Form: ...

    def instants(self, base: Array, vectors: Array) -> Instants:
        """For the motions about a `base` state that the rows of `vectors` span."""
        raise NotImplementedError

    def corners(self, state: Array) -> Array:
        """The places at which a law passes a corner in this state."""
        return NO_PLACES

    @property
    def prestress(self) -> dict[Derivative, float]:
        """The largest stress on each derivative at rest, where it may go into the supports and leave only round-off."""
        return {}

    def at_rest(self) -> Array:
        return np.zeros(self.space.size + self.space.constraints.shape[0])

    def with_value(self, name: str, value: float) -> Self:
        return replace(self, values={**self.values, name: value})

    def on(self, space: Space) -> Self:
        return replace(self, space=space)

    def residual(self, unknowns: Array) -> Array:
        """The forces that are out of balance, and then what is left of each constraint."""
        space = self.space
        state = unknowns[: space.size]
        forces = self.forces(state) + space.constraints_transposed @ unknowns[space.size :]
        return np.concatenate([forces, space.constraints @ state - self._targets])

    def carried_over(self, coarser: "System", unknowns: Array) -> Array:
        """The unknowns here for a state of a coarser system. The next step of Newton's method finds the multipliers."""
        state = self.space.adopt(coarser.space, unknowns[: coarser.space.size])
        return np.concatenate([state, np.zeros(self.space.constraints.shape[0])])

    @cached_property
    def _targets(self) -> Array:
        return self.space.targets(self.values)


@dataclass(frozen=True, eq=False)
class LinearSystem(System):
    """M q̈ + C q̇ + K q = 0, with forms that are given outright."""

    stiffness_form: Form
    damping_form: Form
    mass_form: Form

    def forces(self, state: Array) -> Array:
        return self.stiffness_form.times(state)

    def rounding_forces(self, state: Array) -> Array:
        return EPSILON * self.stiffness_form.absolute.times(np.abs(state))

    def stiffness(self, unknowns: Array) -> Form:
        return self.stiffness_form

    def damping(self, unknowns: Array) -> Form:
        return self.damping_form

    def mass(self, unknowns: Array) -> Form:
        return self.mass_form

    def on(self, space: Space) -> Self:
        return cast(Self, space.problem.system(space))
