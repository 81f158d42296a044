"""The results of a sweep: a few snapshots, from which the fields of many pairs (EI, k) follow by a weighted sum."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.polynomial import chebyshev

from ritz.numerics import roots
from ritz.numerics.polynomial import Piecewise
from ritz.numerics.values import Array
from ritz.problem.similarity import MOTIONS

_CHUNK = 1 << 18
"""Values that are worked out at once."""
_STRETCHES = 256
_POINTS = 6
_DECAY = 25
"""The Chebyshev coefficients fall to e to the minus this, which is 1e-11."""
_SMOOTH = 1e-10
"""The last terms of an extreme's own series, as a share of it."""


@dataclass(frozen=True)
class Axis:
    """A range of a logarithm, and its Chebyshev points."""

    low: float
    high: float
    count: int

    @classmethod
    def over(cls, values: Array, spare: int = 0) -> "Axis":
        """An axis over these values, with points enough for a pole π away."""
        low, high = (math.log(value) if value else -math.inf for value in (values.min(), values.max()))
        if low == high:
            return cls(low, high, 1)
        return cls(low, high, max(math.ceil(_DECAY / math.asinh(2 * math.pi / (high - low))), 3) + spare)

    def values(self) -> Array:
        if self.count == 1:
            return np.exp([self.low])
        return np.asarray(np.exp(self.low + (chebyshev.chebpts1(self.count) + 1) / 2 * (self.high - self.low)))

    def grid(self, steps: int) -> Array:
        return np.exp(np.linspace(self.low, self.high, steps + 1) if self.count > 1 else [self.low])

    def places(self, values: Array, steps: int) -> Array:
        """The first point of that grid at or above each value."""
        if self.count == 1:
            return np.zeros(len(values), int)
        return np.asarray(np.ceil((np.log(values) - self.low) * (steps / (self.high - self.low))).clip(0, steps), int)

    def to_series(self) -> Array:
        return np.linalg.inv(chebyshev.chebvander(chebyshev.chebpts1(self.count), self.count - 1))

    def polynomials(self, values: Array) -> Array:
        """Tⱼ at each of `values`, a row for each j."""
        if self.count == 1:
            return np.ones((1, len(values)))
        t = (np.log(values) - self.low) * (2 / (self.high - self.low)) - 1
        return np.asarray(chebyshev.chebvander(t, self.count - 1).T)


@dataclass(frozen=True, eq=False)
class Cell:
    """Some of the pairs, and for each quantity its snapshots, of shape (powers, snapshots, pieces).

    Here each member is a snapshot. `EI` and `k` below are those of the whole sweep.
    """

    members: Array
    curves: Mapping[str, Piecewise]

    def combine(self, name: str, part: slice | Array, EI: Array, k: Array, snapshots: Array) -> Array:
        """A row for each of `members[part]`, from a row for each snapshot."""
        return snapshots[part]

    def rows(self, name: str, EI: Array, k: Array, snapshots: Array) -> Iterator[tuple[Array, Array]]:
        """(members, their rows), a chunk at a time."""
        step = max(_CHUNK // (snapshots.shape[1] + 32), 1)
        for first in range(0, len(self.members), step):
            part = slice(first, first + step)
            yield self.members[part], self.combine(name, part, EI, k, snapshots)

    def largest(self, name: str, sign: int, EI: Array, k: Array) -> Iterator[tuple[Array, Array, Array]]:
        """(members, the largest of sign × field, or with a sign of 0 the largest in size, and where)."""
        curve = self.curves[name]
        powers, count, _ = curve.coefficients.shape
        snapshots = np.moveaxis(curve.coefficients, 1, 0).reshape(count, -1) * (sign or 1)
        for members, rows in self.rows(name, EI, k, snapshots):
            curves = np.ascontiguousarray(np.moveaxis(rows.reshape(len(rows), powers, -1), 1, 0))
            yield members, *roots.maximum(Piecewise(curve.edges, curves), absolute=not sign)


def largest_of(
    cells: Sequence[Cell], name: str, sign: int, EI: Array, k: Array
) -> Iterator[tuple[Array, Array, Array]]:
    """`Cell.largest` for them all. Single pairs with as many pieces are searched together, each on its own edges."""
    alike: dict[tuple[int, ...], list[Cell]] = {}
    for cell in cells:
        if type(cell) is Cell and len(cell.members) == 1:
            alike.setdefault(cell.curves[name].coefficients.shape, []).append(cell)
        else:
            yield from cell.largest(name, sign, EI, k)
    for (_, _, pieces), group in alike.items():
        stacked = np.concatenate([cell.curves[name].coefficients for cell in group], axis=1) * (sign or 1)
        counted = np.arange(pieces + 1.0)
        values, places = roots.maximum(Piecewise(counted, stacked), absolute=not sign)
        x = [np.interp(place, counted, cell.curves[name].edges) for place, cell in zip(places, group, strict=True)]
        yield np.concatenate([cell.members for cell in group]), values, np.array(x)


@dataclass(frozen=True, eq=False)
class PlaneCell(Cell):
    """The snapshots are Chebyshev coefficients in log EI and log k, of the fields times `margin` if there is one."""

    axes: tuple[Axis, Axis]
    margin: Array | None = None
    """The Chebyshev coefficients of Π (1 − axial / buckling load), which cancels the fields' poles."""

    def interpolate(self, EI: Array, k: Array, series: Array) -> Array:
        across = self.axes[0].polynomials(EI)
        along = self.axes[1].polynomials(k)
        if series.shape[1] > len(along):
            return np.asarray((across[:, None] * along).reshape(len(series), -1).T @ series)
        blocks = series.reshape(len(across), len(along), -1).transpose(0, 2, 1).reshape(-1, len(along))
        return np.asarray(np.einsum("icp,ip->pc", (blocks @ along).reshape(len(across), -1, len(k)), across))

    def combine(self, name: str, part: slice | Array, EI: Array, k: Array, snapshots: Array) -> Array:
        members = self.members[part]
        if self.margin is None:
            return self.interpolate(EI[members], k[members], snapshots)
        combined = self.interpolate(EI[members], k[members], np.column_stack([snapshots, self.margin]))
        return np.asarray(combined[:, :-1] / combined[:, -1:])


@dataclass(frozen=True, eq=False)
class RatioCell(Cell):
    """Chebyshev coefficients in log k/EI at one `EI`: under the forces, and then under any imposed deformations."""

    axis: Axis
    EI: float

    def combine(self, name: str, part: slice | Array, EI: Array, k: Array, snapshots: Array) -> Array:
        members = self.members[part]
        stiffness = EI[members]
        polynomials = self.axis.polynomials(k[members] / stiffness)
        combined = snapshots[: len(polynomials)].T @ polynomials
        stiffer = stiffness / self.EI
        if len(snapshots) > len(polynomials):
            combined += (snapshots[len(polynomials) :].T @ polynomials) * stiffer
        return np.asarray((combined / stiffer if name in MOTIONS else combined).T)

    def largest(self, name: str, sign: int, EI: Array, k: Array) -> Iterator[tuple[Array, Array, Array]]:
        forces_only = self.curves[name].coefficients.shape[1] == self.axis.count > 1
        if forces_only and len(self.members) > 4 * _STRETCHES * _POINTS:
            return self._tabulated_largest(name, sign, EI, k)
        return super().largest(name, sign, EI, k)

    def _tabulated_largest(self, name: str, sign: int, EI: Array, k: Array) -> Iterator[tuple[Array, Array, Array]]:
        """Under forces alone the extreme depends on k/EI only.

        It is interpolated on each short stretch of the axis where it is smooth, and found pair by pair where it changes
        from one place to another.
        """
        axis = self.axis
        points = chebyshev.chebpts2(_POINTS)
        width = (axis.high - axis.low) / _STRETCHES
        ratios = np.exp(axis.low + width * (np.arange(_STRETCHES)[:, None] + (points + 1) / 2)).ravel()
        samples = RatioCell(np.arange(len(ratios)), self.curves, axis, self.EI)
        _, values, x = zip(*samples.largest(name, sign, np.full(len(ratios), self.EI), ratios * self.EI), strict=True)
        table = np.array([np.concatenate(values), np.concatenate(x)]).reshape(2, _STRETCHES, _POINTS)
        series = np.moveaxis(table @ np.linalg.inv(chebyshev.chebvander(points, _POINTS - 1)).T, -1, 0)
        sizes = np.array([[np.abs(table[0]).max()], [np.ptp(self.curves[name].edges) * bool(sign) * 10 or np.inf]])
        smooth = (np.abs(series[-2:]).sum(axis=0) <= _SMOOTH * sizes).all(axis=0)
        for first in range(0, len(self.members), _CHUNK // 8):
            members = self.members[first : first + _CHUNK // 8]
            place = (np.log(k[members] / EI[members]) - axis.low) / width
            stretch = place.astype(int).clip(0, _STRETCHES - 1)
            value, at = chebyshev.chebval(2 * (place - stretch) - 1, series.take(stretch, axis=-1), tensor=False)
            yield members, value * self.EI / EI[members] if name in MOTIONS else value, at
            rest = RatioCell(members[~smooth[stretch]], self.curves, axis, self.EI)
            yield from Cell.largest(rest, name, sign, EI, k)
