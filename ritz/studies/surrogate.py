"""The shared work behind a sweep: a few solves, from which every pair (EI, k) nearby follows by a weighted sum.

The fields are analytic in log EI and log k, with their nearest poles π away, so Chebyshev interpolation over a decade
converges like 5.6⁻ⁿ. Without springs or an axial force only k/EI matters and one axis is enough. Buckling brings a
pole closer; there cells are halved until they converge, or until they hold so few pairs that those are solved directly.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
from numpy.polynomial import chebyshev

from ritz import profiles
from ritz.beam import Beam
from ritz.errors import UnstableError
from ritz.loads import Load
from ritz.numerics.polynomial import Piecewise
from ritz.numerics.values import Array
from ritz.pieces.legendre import Forcing, Pieces, mesh
from ritz.pieces.stability import is_stable, negative_pivots
from ritz.problem.loading import Loading
from ritz.problem.structure import FIELDS, FLOOR, Structure, load_sizes
from ritz.solver import solve

TOLERANCE = 1e-8
NEAR_BUCKLING = 1e-6
"""A pair whose buckling load is this close above the axial force cannot be held to the tolerance, and is reported."""

_DECADE = math.log(10)
_BATCH = 8192
_CHUNK = 1 << 14


@dataclass(frozen=True)
class Axis:
    """A range of a logarithm, and its Chebyshev points."""

    low: float
    high: float
    count: int

    @classmethod
    def over(cls, values: Array, near_pole: bool = False) -> "Axis":
        """With points enough for a pole π away; or, `near_pole`, for one about two widths away."""
        low, high = (math.log(value) if value else -math.inf for value in (values.min(), values.max()))
        if low == high:
            return cls(low, high, 1)
        return cls(low, high, max(math.ceil(25 / math.asinh(2 * math.pi / (high - low))), 13 if near_pole else 3))

    def values(self) -> Array:
        if self.count == 1:
            return np.exp([self.low])
        return np.asarray(np.exp(self.low + (chebyshev.chebpts1(self.count) + 1) / 2 * (self.high - self.low)))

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
    """Some of the pairs, and fields of shape (powers, snapshots, 4, pieces) from which theirs are made."""

    members: Array
    curves: Piecewise

    def combine(self, order: int, part: slice, EI: Array, k: Array, snapshots: Array) -> Array:
        """A row for each of `members[part]` from a row for each snapshot. Here each member is a snapshot."""
        return snapshots[part]


@dataclass(frozen=True, eq=False)
class PlaneCell(Cell):
    """The snapshots are Chebyshev coefficients in log EI and log k."""

    axes: tuple[Axis, Axis]

    def combine(self, order: int, part: slice, EI: Array, k: Array, snapshots: Array) -> Array:
        members = self.members[part]
        across, along = self.axes[0].polynomials(EI[members]), self.axes[1].polynomials(k[members])
        blocks = snapshots.reshape(len(across), len(along), -1)
        return np.asarray(
            sum((along.T @ block) * weight[:, None] for weight, block in zip(across, blocks, strict=True))
        )


@dataclass(frozen=True, eq=False)
class RatioCell(Cell):
    """Chebyshev coefficients in log k/EI at one `EI`: under the forces, and then under any imposed deformations.

    At a fixed ratio, forces give moments that do not change and deflections in proportion to 1/EI. Imposed
    deformations give deflections that do not change and moments in proportion to EI.
    """

    axis: Axis
    EI: float

    def combine(self, order: int, part: slice, EI: Array, k: Array, snapshots: Array) -> Array:
        members = self.members[part]
        stiffness = EI[members]
        polynomials = self.axis.polynomials(k[members] / stiffness)
        found, stiffer = snapshots[: len(polynomials)].T @ polynomials, stiffness / self.EI
        if len(snapshots) > len(polynomials):
            found += (snapshots[len(polynomials) :].T @ polynomials) * stiffer
        return np.asarray((found / stiffer if order < 2 else found).T)


class Planner:
    """Covers the stable pairs with cells. `EI` and `k` are values, or factors where the beam has a profile."""

    def __init__(self, beam: Beam, loads: tuple[Load, ...], EI: Array, k: Array) -> None:
        self.beam, self.loads, self.EI, self.k = beam, loads, EI, k
        self.unit = beam.replace(**{name: 1.0 for name in ("EI", "k") if not callable(getattr(beam, name))})
        elastic = any(0 < stiffness < math.inf for restraint in beam._restraints for stiffness in restraint[1:3])
        self.by_ratio = not elastic and beam.axial == beam.shear_layer

    def beam_at(self, EI: float, k: float) -> Beam:
        return self.unit.replace(EI=profiles.scaled(self.unit.EI, EI), k=profiles.scaled(self.unit.k, k))

    def groups(self) -> list[Array]:
        """The pairs, sorted into decades. Those without soil stand apart."""
        if self.beam.tensionless:
            return list(np.arange(len(self.k))[:, None])
        keys = np.zeros(len(self.k), np.uint16)
        for values in [self.k / self.EI] if self.by_ratio else [self.EI, self.k]:
            low, high = math.log(values.min(where=values > 0, initial=1e300)), math.log(values.max() or 1e300)
            count = min(math.ceil((high - low) / _DECADE) or 1, 254)
            keys *= 256
            for first in range(0, len(keys), _CHUNK):
                part = values[first : first + _CHUNK]
                place = (np.log(np.maximum(part, 1e-300)) - low) * (count / ((high - low) or 1))
                keys[first : first + _CHUNK] += ((place + 1).clip(1, count) * (part > 0)).astype(np.uint16)
        order = keys.argsort(kind="stable").astype(np.int32)
        keys = keys[order]
        return np.split(order, np.flatnonzero(keys[1:] != keys[:-1]) + 1)

    def cover(self, members: Array) -> Iterator[Cell]:
        if self.beam.tensionless:
            yield from self._one_by_one(members)
            return
        EI, k = self.EI[members], self.k[members]
        softest = int((k / EI).argmin())
        loading = Loading(
            self.beam_at(EI[softest], k[softest]) if self.beam.length == math.inf else self.unit, self.loads
        )
        unit = Structure.of(loading)
        if self.beam.length == math.inf:
            unit = replace(unit, EI=Piecewise.constant(unit.span, 1.0), k=Piecewise.constant(unit.span, 1.0))
        best, worst = _scaled(unit, EI.max(), k.max()), _scaled(unit, EI.min(), k.min())
        try:
            best.require_restraint()
        except UnstableError:
            return
        if not is_stable(best, NEAR_BUCKLING):
            return
        if self.by_ratio:
            cell: Cell | None = self._ratio_cell(members, loading, unit, EI, k)
        else:
            axes = Axis.over(EI, unit.tension < 0), Axis.over(k, unit.tension < 0)
            safe = is_stable(worst, NEAR_BUCKLING)
            edges = mesh(_scaled(unit, EI.min(), k.max()), loading.breaks)
            if len(members) <= 2 * axes[0].count * axes[1].count and axes[0].count * axes[1].count > 1:
                stable = np.ones(len(members), bool) if safe else _stable(unit, edges, EI, k)
                if not stable.any():
                    return
                cell = Cell(
                    members[stable], _solve_many(unit, edges, EI[stable], k[stable], [Forcing.of(loading, edges)])
                )
            else:
                cell = self._plane_cell(members, loading, unit, edges, axes) if safe else None
        if cell is None:
            quadrant = 2 * (_middle(EI) < EI) + (_middle(k) < k)
            for part in (members[quadrant == i] for i in np.unique(quadrant)):
                yield from self.cover(part) if len(part) < len(members) else self._one_by_one(part)
        else:
            yield from [cell] if self._agrees(cell) else self._one_by_one(cell.members)

    def _ratio_cell(self, members: Array, loading: Loading, unit: Structure, EI: Array, k: Array) -> Cell:
        axis, middle = Axis.over(k / EI), _middle(EI)
        edges = mesh(_scaled(unit, middle, middle * math.exp(axis.high)), loading.breaks)
        whole = Forcing.of(loading, edges)
        forcings = [Forcing(whole.steps * [0, 0, 1, 1], whole.intensity)]
        if whole.steps[:, :2].any() or whole.curvature or any(restraint.settlement for restraint in unit.restraints):
            forcings.append(whole._replace(steps=whole.steps * [1, 1, 0, 0], intensity=0.0))
        curves = _solve_many(unit, edges, np.full(axis.count, middle), middle * axis.values(), forcings)
        return RatioCell(members, _transformed(curves, np.kron(np.eye(len(forcings)), axis.to_series())), axis, middle)

    def _plane_cell(
        self, members: Array, loading: Loading, unit: Structure, edges: Array, axes: tuple[Axis, Axis]
    ) -> Cell | None:
        EI, k = (grid.ravel() for grid in np.meshgrid(axes[0].values(), axes[1].values(), indexing="ij"))
        curves = _solve_many(unit, edges, EI, k, [Forcing.of(loading, edges)])
        series = _transformed(curves, np.kron(axes[0].to_series(), axes[1].to_series()))
        smallest = curves.bounds().min(axis=0)
        floor = FLOOR * load_sizes(loading, _scaled(unit, EI.max(), k.max()))
        floor[1] = max(floor[1], FLOOR * smallest[0] / np.ptp(unit.span))
        sizes = series.bounds().reshape(axes[0].count, axes[1].count, 4)
        tail = sizes[-1].sum(axis=0) * (axes[0].count > 1) + sizes[:, -1].sum(axis=0) * (axes[1].count > 1)
        return (
            PlaneCell(members, series, axes) if (tail <= TOLERANCE / 10 * np.maximum(smallest, floor)).all() else None
        )

    def _agrees(self, cell: Cell) -> bool:
        """Check the pair on the softest soil, where round-off counts most, against `solve`."""
        softest = int((self.k[cell.members] / self.EI[cell.members]).argmin())
        pair = cell.members[softest]
        solution = solve(self.beam_at(self.EI[pair], self.k[pair]), self.loads, tol=100 * TOLERANCE)
        x = (cell.curves.edges[1:] + cell.curves.edges[:-1]) / 2
        values = cell.curves(x)
        for order, field in enumerate(FIELDS):
            found = cell.combine(order, slice(softest, softest + 1), self.EI, self.k, values[:, order])[0]
            allowed = (TOLERANCE / 4 + solution.error[field]) * solution._scales[order]
            if not np.abs(found - getattr(solution, field)(x)).max() <= allowed:
                return False
        return True

    def _one_by_one(self, members: Array) -> Iterator[Cell]:
        for pair in members:
            try:
                solution = solve(self.beam_at(self.EI[pair], self.k[pair]), self.loads, tol=TOLERANCE)
            except UnstableError:
                continue
            curves = [solution._curve(field) for field in FIELDS]
            stacked = np.stack([curve.coefficients for curve in curves], axis=1)
            yield Cell(np.array([pair]), Piecewise(curves[0].edges, stacked[:, None]))


def _middle(values: Array) -> float:
    return math.sqrt(values.min()) * math.sqrt(values.max())


def _scaled(unit: Structure, EI: float, k: float) -> Structure:
    return replace(unit, EI=unit.EI * EI, k=unit.k * k)


def _batches(unit: Structure, edges: Array, EI: Array, k: Array, tension: float) -> Iterator[Pieces]:
    sections, soil, step = unit.EI.on(edges).at_nodes(), unit.k.on(edges).at_nodes(), max(_BATCH // len(edges), 1)
    for first in range(0, len(k), step):
        yield Pieces(
            unit,
            edges,
            EI[first : first + step, None, None] * sections,
            k[first : first + step, None, None] * soil,
            tension,
        )


def _stable(unit: Structure, edges: Array, EI: Array, k: Array) -> Array:
    batches = _batches(unit, edges, EI, k, unit.tension * (1 + NEAR_BUCKLING))
    return np.asarray(np.concatenate([negative_pivots(pieces) for pieces in batches]) == 0)


def _solve_many(unit: Structure, edges: Array, EI: Array, k: Array, forcings: list[Forcing]) -> Piecewise:
    """All the beams in one banded system, for one forcing after another."""
    found = [
        [pieces.respond(forcing).curves().coefficients for forcing in forcings]
        for pieces in _batches(unit, edges, EI, k, unit.tension)
    ]
    return Piecewise(edges, np.concatenate([batch[i] for i in range(len(forcings)) for batch in found], axis=1))


def _transformed(curves: Piecewise, matrix: Array) -> Piecewise:
    shape = curves.coefficients.shape
    return Piecewise(curves.edges, (matrix @ curves.coefficients.reshape(*shape[:2], -1)).reshape(shape))
