"""The trial functions of one series on one beam: the basis, a function for each hinge, and a series for the shear."""

import math
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
from numpy.polynomial import polynomial as powers

from ritz import bases
from ritz.bases import END_VALUES, Basis, Fitted, Harmonics, Sine, held_by
from ritz.beam import Beam
from ritz.energy import Strain
from ritz.errors import InputError, RitzError
from ritz.inputs import checks
from ritz.numerics.polynomial import merge, nodes, scattered, subdivide
from ritz.numerics.values import Array
from ritz.supports import HOLDS

MOST_CACHED = 5_000_000
"""Values of the functions that are kept for each derivative, which is 40 MB."""
FINE = 0.8
COARSE = 2.5
"""Half waves on a cell on which the functions can be interpolated, and on one on which their products integrate."""
_BLOCK = 2e6
"""Values of the functions that are worked out at once."""
_ROUND_OFF = 1e-14
"""The round-off in an end condition on a cubic whose coefficients are near one."""


def is_built_in(basis: Basis) -> bool:
    """A subclass does not count, since it may have changed the functions."""
    return getattr(bases, type(basis).__name__, None) is type(basis)


@dataclass(eq=False)
class Functions:
    """The first `terms` functions of a basis, as functions of x."""

    basis: Basis
    terms: int
    length: float
    _points: Array = field(default_factory=lambda: np.empty(0))
    _order: Array = field(default_factory=lambda: np.empty(0, int))
    _tables: dict[int, Array] = field(default_factory=dict)

    @property
    def name(self) -> str:
        return type(self.basis).__name__

    def cache_on(self, edges: Array, *further: Array) -> None:
        """Evaluate each derivative just once at the nodes of these pieces, at their edges, and at further points."""
        points = np.concatenate([nodes(edges).ravel(), edges, *further])
        self._points = points if len(points) * self.terms <= MOST_CACHED else points[:0]
        self._order = self._points.argsort(kind="stable")
        self._tables = {}

    def __call__(self, x: Array, derivative: int) -> Array:
        """A row for each station and a column for each function. It must not be written to."""
        if len(self._points):
            if np.array_equal(x, self._points[: len(x)]):  # The nodes, which need no copy.
                return self._table(derivative)[: len(x)]
            rows = self._order.take(self._points.searchsorted(x, sorter=self._order), mode="clip")
            if (self._points[rows] == x).all():
                return self._table(derivative).take(rows, axis=0)
        return self._evaluate(x, derivative)

    def _table(self, derivative: int) -> Array:
        if derivative not in self._tables:
            self._tables[derivative] = self._evaluate(self._points, derivative)
            self._tables[derivative].flags.writeable = False
        return self._tables[derivative]

    def _evaluate(self, x: Array, derivative: int) -> Array:
        try:
            values = self.basis.evaluate(x / self.length, self.terms, derivative)
        except RitzError:
            raise
        except LookupError as problem:
            raise InputError(
                f"{self.name}.evaluate failed for terms={self.terms}: {problem!r}. Has it so many?"
            ) from problem
        if not is_built_in(self.basis):
            values = checks.array(values, f"{self.name}.evaluate")
            if values.ndim != 2 or len(values) != len(x) or not values.shape[1]:
                raise InputError(
                    f"{self.name}.evaluate must return a row for each point and a column for each function, but for "
                    f"{len(x)} points it gave the shape {values.shape}."
                )
        return values / self.length**derivative

    def sum(self, x: Array, derivative: int, coefficients: Array) -> Array:
        return np.concatenate([self(block, derivative) @ coefficients for block in blocks(x, len(coefficients))])

    def sizes(self, derivative: int) -> Array:
        """Each function's peak, from enough points to land on the narrowest element."""
        if len(self._points):
            return np.asarray(np.abs(self._table(derivative)).max(axis=0))
        x = merge([scattered(self.length), self.length * (np.arange(4 * self.terms) + 0.382) / (4 * self.terms)])
        return np.asarray(
            np.max([np.abs(self(part, derivative)).max(axis=0) for part in blocks(x, self.terms)], axis=0)
        )

    def cells(self, half_waves: float) -> Array:
        """Edges between which the functions of a built-in basis are smooth."""
        if isinstance(self.basis, Harmonics):
            return subdivide(np.array([0.0, self.length]), self.terms * self.basis.half_waves / half_waves)
        assert isinstance(self.basis, Fitted)
        return self.basis.cells(self.terms, half_waves) * self.length


def blocks(x: Array, width: int) -> list[Array]:
    count = math.ceil(len(x) * width / _BLOCK)
    return np.array_split(x, count) if count > 1 else [x]


@dataclass(frozen=True, eq=False)
class Trial:
    """The unknowns, in order:

    - the basis, with y = φ and θ = φ′;
    - for each hinge at a, y = (s − a)₊ plus the lowest polynomial that restores the end conditions, and θ = y′;
    - with GA, a second series that vanishes at both ends, with y = ψ and θ = 0, and one more function that lets the
      shear strain have a mean. So the rotation has a series of its own, and as pure bending is there, nothing locks.
    """

    beam: Beam
    bending: Functions
    shearing: Functions | None

    @classmethod
    def of(cls, beam: Beam, basis: Basis, terms: int) -> "Trial":
        second = basis.for_ends(("hinged", "hinged")) if is_built_in(basis) and isinstance(basis, Fitted) else Sine()
        return cls(
            beam, Functions(basis, terms, beam.length), Functions(second, terms, beam.length) if beam.GA else None
        )

    @cached_property
    def first_hinge(self) -> int:
        return int(self.bending(np.zeros(1), 0).shape[1])

    def __call__(self, x: Array, strain: Strain) -> Array:
        if strain == Strain.SHEAR:
            unsheared = np.zeros((len(x), self.first_hinge + len(self.beam.prepared.hinges)))
            return np.hstack([unsheared, self._shear_deflection(x, 1) - self._shear_rotation(x, 0)])
        if strain in (Strain.DEFLECTION, Strain.SLOPE):
            return self.deflection(x, int(strain))
        return self.rotation(x, int(strain == Strain.CURVATURE))

    def deflection(self, x: Array, derivative: int) -> Array:
        bent = self._bent(x, derivative)
        return np.hstack([bent, self._shear_deflection(x, derivative)]) if self.shearing else bent

    def rotation(self, x: Array, derivative: int) -> Array:
        bent = self._bent(x, derivative + 1)
        return np.hstack([bent, self._shear_rotation(x, derivative)]) if self.shearing else bent

    def _bent(self, x: Array, derivative: int) -> Array:
        of_basis = self.bending(x, derivative)
        length = self.beam.length
        if not self.beam.prepared.hinges:
            return of_basis
        past = x[:, None] - [hinge.at for hinge in self.beam.prepared.hinges]
        ramps = (past >= 0) * (past / length, 1, 0, 0)[derivative]
        restoring = powers.polyval(x / length, powers.polyder(self._hinge_cubics, derivative)).T
        return np.hstack([of_basis, (ramps + restoring) / length**derivative])

    @cached_property
    def _hinge_cubics(self) -> Array:
        held = held_by(self.beam.ends)
        columns = []
        conditions = END_VALUES[held]
        for hinge in self.beam.prepared.hinges:
            wanted = -np.array([0, 0, 1 - hinge.at / self.beam.length, 1])[held]
            for size in range(1, 5):
                cubic = np.linalg.lstsq(conditions[:, :size], wanted, rcond=None)[0]
                if np.abs(conditions[:, :size] @ cubic - wanted).max(initial=0) < _ROUND_OFF:
                    break
            columns.append(np.r_[cubic, np.zeros(4 - len(cubic))])
        return np.array(columns).T

    @cached_property
    def _mean_shear(self) -> tuple[Array, Array]:
        """Powers of s in the y and in the θ of the last function."""
        (left_held, left_clamped), (right_held, right_clamped) = (HOLDS[end] for end in self.beam.ends)
        if not (left_held and right_held):
            return np.array([1.0, -1] if right_held else [0.0, 1]), np.zeros(1)
        rotation = powers.polymul([0.0, 1] if left_clamped else [1.0], [1.0, -1] if right_clamped else [1.0])
        return np.zeros(1), rotation / self.beam.length

    def _polynomial(self, coefficients: Array, x: Array, derivative: int) -> Array:
        length = self.beam.length
        return np.asarray(powers.polyval(x / length, powers.polyder(coefficients, derivative)) / length**derivative)[
            :, None
        ]

    def _shear_deflection(self, x: Array, derivative: int) -> Array:
        assert self.shearing
        return np.hstack([self.shearing(x, derivative), self._polynomial(self._mean_shear[0], x, derivative)])

    def _shear_rotation(self, x: Array, derivative: int) -> Array:
        assert self.shearing
        count = self.shearing(np.zeros(1), 0).shape[1]
        return np.hstack([np.zeros((len(x), count)), self._polynomial(self._mean_shear[1], x, derivative)])
