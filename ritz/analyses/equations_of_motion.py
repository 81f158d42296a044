"""What an integrator in time needs to know of the equations R(q, q̇, q̈, t) = 0, in a few coordinates."""

from abc import ABC, abstractmethod
from functools import cached_property

import numpy as np

from ritz.numerics.values import Array

_NEGLIGIBLE_FIELD = 1e-6
"""A field is measured against at least this share of the size that the motion's whole energy could give it."""
_MASSLESS = 1e-15
"""A coordinate whose mass or damping is below this share of the largest has none."""
_UNDAMPED = 1e-9
"""A motion has neither mass nor damping if it has less than this share of what its parts have."""
_TINY = 1e-150
"""Stands for a size of zero. Its square is still a float."""
_JUST_AFTER = 1e-10
"""The start is looked at this share of the duration late, so that a jump at t = 0 has been made."""


class Stages(ABC):
    """The equations at some times. A `motion` has the shape (3, times, coordinates): values, rates, accelerations."""

    phase = 0.0
    """The radians of the shortest kept wave that pass under a moving mass or spring in these times."""

    @abstractmethod
    def residual(self, motion: Array) -> Array:
        """The forces that are out of balance, with a row for each time."""

    @abstractmethod
    def matrices(self, motion: Array) -> Array:
        """The stiffness, the damping and the mass at the middle time, without the `coupling`."""

    @abstractmethod
    def coupling(self, motion: Array) -> tuple[Array, Array]:
        """The rows on which some forces at points act, of shape (times, forces, coordinates), and the derivatives of
        those forces by the motion, with three such arrays."""

    def hidden_forces(self, motion: Array) -> Array | None:
        """The mean of any forces that act only between the stages of a step, as those of a brief contact may."""
        return None

    @abstractmethod
    def moving_forces(self, motion: Array) -> Array:
        """The loads at the moving points, with a row for each time."""


class EquationsOfMotion(ABC):
    """`amplitudes` has a row for each field, with the peak that a unit of each coordinate gives it.

    The first `free` coordinates are orthonormal in a stiffness.
    """

    amplitudes: Array
    free: int
    is_linear: bool
    has_constant_matrices: bool
    has_linear_coupling: bool
    may_hide_forces = False
    """Whether a force has a corner or is steep in the motion, so that it may act between two stages alone."""
    is_time_invariant = False
    """Whether they are M q̈ + C q̇ + K q = f(t) with constant matrices, and every coordinate is free."""

    @abstractmethod
    def at(self, times: Array) -> Stages: ...

    def sizes(self, states: Array) -> Array:
        """The size of each field, in the largest of these states."""
        return np.asarray(np.sqrt((states**2 @ self._squared_amplitudes).max(axis=0)))

    def scales(self, states: Array) -> Array:
        """What the error of each field is measured against: its size, unless that is negligible beside the others."""
        energy = np.linalg.norm(states[:, : self.free], axis=1).max()
        return np.asarray(np.maximum(self.sizes(states), self._negligible_sizes * energy) + _TINY)

    @cached_property
    def _squared_amplitudes(self) -> Array:
        return np.asarray(self.amplitudes.T**2)

    @cached_property
    def _negligible_sizes(self) -> Array:
        return np.asarray(_NEGLIGIBLE_FIELD * self.amplitudes[:, : self.free].max(axis=1, initial=0))


def keeping_start(equations: EquationsOfMotion, start: Array, duration: float) -> Array:
    """Which coordinates begin with their given values, and which with their given rates.

    One without mass takes at once the rate that balances its forces, and without damping the value too.
    """
    with np.errstate(all="ignore"):
        matrices = equations.at(np.array([_JUST_AFTER * duration])).matrices(np.vstack([start, 0 * start[0]])[:, None])
    sizes = np.abs(np.einsum("rii->ri", matrices[1:]))
    is_prescribed = np.arange(start.shape[1]) >= equations.free
    has_damping, has_mass = (sizes > _MASSLESS * sizes.max(axis=1, keepdims=True)) | is_prescribed
    keeps_value = has_damping | has_mass
    # A dashpot between two parts without mass does not keep them from jumping together.
    (resisted,) = np.nonzero(keeps_value & ~is_prescribed)
    if has_damping[resisted].any():
        damping, mass = matrices[1:][:, resisted[:, None], resisted]
        resistance = mass + duration * (damping + damping.T) / 2
        scales = np.sqrt(np.abs(resistance.diagonal()).clip(_TINY))
        if np.linalg.matrix_rank(resistance / np.outer(scales, scales), _UNDAMPED, hermitian=True) < len(resisted):
            keeps_value[resisted] = False
    return np.array([keeps_value, has_mass])
