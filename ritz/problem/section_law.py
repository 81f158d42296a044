"""A section that cracks, as one law κ(x, M) along the whole beam, where κ = κ_T − θ′ is positive in sagging.

The tables' straight stretches are numbered in one row, table after table. The first and the last of each table run on
without end, so that a solver may pass the failure of a section and come back. Arrays have a row for each piece, and no
piece straddles two tables.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ritz.beam import Beam
from ritz.bending import both_ways
from ritz.numerics import roots
from ritz.numerics.polynomial import Piecewise, merge
from ritz.numerics.values import Array


@dataclass(frozen=True, eq=False)
class SectionLaw:
    breaks: Array
    """Where each table starts, and the end of the beam."""
    curvatures: list[Array]
    moments: list[Array]
    """The points of each table, from hogging to sagging."""

    @classmethod
    def of(cls, beam: Beam) -> "SectionLaw":
        starts, tables = zip(*beam.prepared.tables, strict=True)
        curvatures, moments = zip(*map(both_ways, tables), strict=True)
        return cls(np.array([*starts, beam.length]), list(curvatures), list(moments))

    @cached_property
    def slopes(self) -> Array:
        """The tangent EI of each stretch."""
        return np.concatenate([np.diff(M) / np.diff(k) for k, M in zip(self.curvatures, self.moments, strict=True)])

    @cached_property
    def intercepts(self) -> Array:
        """The moment of each stretch at κ = 0. It is reckoned from the end nearer to zero, which keeps digits."""
        curvature, moment = (
            np.concatenate([_nearer_zero(row, row) for row in rows]) for rows in (self.curvatures, self.moments)
        )
        return np.asarray(moment - self.slopes * curvature)

    @cached_property
    def starts_at_zero(self) -> Array:
        """Whether each stretch is the first of its table, in sagging or in hogging."""
        return np.concatenate([_nearer_zero(points, points) == 0 for points in self.moments])

    @cached_property
    def _straight_through_zero(self) -> Array:
        """Each stretch's number, or the next one's where both are one straight line through the origin."""
        ends_at_zero = np.concatenate([points[1:] == 0 for points in self.moments])
        return np.asarray(np.arange(len(self.slopes)) + (ends_at_zero & (self.slopes == np.roll(self.slopes, -1))))

    def _tables(self, edges: Array) -> Array:
        return np.asarray(self.breaks[1:-1].searchsorted(edges[:-1], "right"))

    def stretches(self, edges: Array, moment: Array) -> Array:
        """The number of the stretch on which each moment lies."""
        tables = self._tables(edges)
        numbers = np.empty(moment.shape, int)
        first = 0
        for table, points in enumerate(self.moments):
            numbers[tables == table] = first + points[1:-1].searchsorted(moment[tables == table], "right")
            first += len(points) - 1
        return np.asarray(self._straight_through_zero[numbers])

    def curvature(self, edges: Array, moment: Array) -> Array:
        stretch = self.stretches(edges, moment)
        return np.asarray((moment - self.intercepts[stretch]) / self.slopes[stretch])

    def energy(self, edges: Array, moment: Array) -> Array:
        """∫ M dκ from zero to each moment. Each stretch adds the rise in M² on it, over twice its slope."""
        stretch = self.stretches(edges, moment)
        constants = []
        for curvatures, moments in zip(self.curvatures, self.moments, strict=True):
            halves = np.diff(curvatures) / np.diff(moments) / 2
            from_hogging = np.r_[0, np.cumsum(np.diff(moments**2) * halves)]
            constants.append(_nearer_zero(from_hogging - from_hogging[moments == 0], moments))
        near = np.concatenate([_nearer_zero(moments, moments) for moments in self.moments])[stretch]
        return np.asarray(np.concatenate(constants)[stretch] + (moment**2 - near**2) / self.slopes[stretch] / 2)

    def zones(self, moment: Piecewise) -> Piecewise:
        """The number of the stretch along the beam, in steps."""
        moment = moment.on(merge([moment.edges, self.breaks]))
        cuts, coefficients = moment.edges, moment.coefficients
        swing = np.abs(coefficients[1:]).sum(axis=0)
        low, high = self.stretches(cuts, (coefficients[0] + [[-1], [1]] * swing).T).T
        if most := (high - low).max():
            # Row j holds the moment less the j-th level that it may cross on each piece, or else a constant.
            stretch = low + np.arange(most)[:, None]
            shifted = coefficients[:, None] * (stretch < high)
            shifted[0] -= np.concatenate([points[1:] for points in self.moments])[np.minimum(stretch, high)]
            cuts = merge([cuts, roots.zeros(Piecewise(cuts, shifted))])
        numbers = self.stretches(cuts, moment((cuts[:-1] + cuts[1:]) / 2))
        changes = np.r_[True, numbers[1:] != numbers[:-1]]
        return Piecewise(np.r_[cuts[:-1][changes], cuts[-1]], numbers[changes][None])

    def least_slopes(self, first: Array, second: Array) -> Array:
        """The least tangent EI on the way from each stretch to another of the same table."""
        bounds = np.stack([np.minimum(first, second), np.maximum(first, second) + 1], axis=-1)
        return np.asarray(np.minimum.reduceat(np.r_[self.slopes, np.inf], bounds.ravel())[::2].reshape(first.shape))

    def limits(self, edges: Array) -> Array:
        """The moments at which the section fails on each piece, in sagging and in hogging: shape (2, pieces)."""
        return np.array([[points[-1], points[0]] for points in self.moments])[self._tables(edges)].T

    def utilisation(self, moment: Piecewise) -> tuple[float, float]:
        """The largest ratio of the moment to that at which the section fails, and where it is."""
        moment = moment.on(merge([moment.edges, self.breaks]))
        shares, x = roots.maximum(Piecewise(moment.edges, moment.coefficients[:, None] / self.limits(moment.edges)))
        return float(shares.max()), float(x[shares.argmax()])


def _nearer_zero(values: Array, points: Array) -> Array:
    """For each stretch of a table, the value at whichever of its two `points` is nearer to zero."""
    return np.where(points[1:] > 0, values[:-1], values[1:])
