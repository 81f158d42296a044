"""The shared work behind a sweep: cover the pairs (EI, k) with cells, each of which takes a few solves.

The fields are analytic in log EI and log k, with their nearest poles π away, so Chebyshev interpolation over a decade
converges like 5.6⁻ⁿ. Where only k/EI matters, one axis is enough. Buckling puts poles among the pairs. These are
cancelled by the determinant, and the few pairs that lie close to one are solved directly.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from ritz.beam import Beam, profile, scaled
from ritz.energy import BENDING, FOUNDATION
from ritz.errors import UnstableError
from ritz.loads import GroundMovement, Load
from ritz.numerics.polynomial import Piecewise
from ritz.numerics.roots import near_peaks
from ritz.numerics.values import Array
from ritz.pieces.legendre import JoinedPieces
from ritz.pieces.stability import is_stable, negative_pivots, with_axial_times
from ritz.problem import unbounded
from ritz.problem.loading import Loading, Loads
from ritz.problem.motions import mechanisms
from ritz.problem.scales import FIELDS, FLOOR, SHEAR, SLOPE, STACKED, M, Y, load_sizes
from ritz.problem.sections import Forcing, Sections, mesh
from ritz.problem.similarity import depends_on_ratio, imposes, is_imposed
from ritz.problem.structure import Structure
from ritz.results.fields import select
from ritz.results.outcome import Outcome, layer_reaction, quotient
from ritz.solution import Solution
from ritz.solver import converged
from ritz.studies.sweeps import lift_off
from ritz.studies.sweeps.cells import Axis, Cell, PlaneCell, RatioCell

TOLERANCE = 1e-8
NEAR_BUCKLING = 1e-6
"""A pair whose buckling load is this close above the axial force cannot be held to the tolerance, and is reported."""

_DECADE = math.log(10)
_BATCH = 8192
"""Pieces that are solved at once."""
_CHUNK = 1 << 14
"""Pairs that are sorted or interpolated at once."""
_CLEAR_OF_POLES = 1e-5
"""A pair whose margin is below this share of the largest is solved directly."""
_GRID = 512
"""Steps along each axis of the map of stability."""

Snapshots = dict[str, Piecewise]
_MOST_DECADES = 254
"""With no more decades than this, those of EI and of k each fit in a byte."""
_NEAR_INFINITE_BUCKLING = 0.99
"""Nearer to buckling, the loads of an infinite beam reach too far for one mesh."""
_MOST_DIRECT = 1000
"""More pairs than this are cheaper in smaller cells."""
_LOOSER = 1e4
"""The check allows for the error that this solve states, so it need not be refused for it."""


@dataclass(frozen=True, eq=False)
class Batches:
    """Many beams on one mesh, each with `unit`'s EI and k times factors of its own."""

    unit: Structure
    edges: Array

    def each(self, EI: Array, k: Array, axial: float = 1.0) -> Iterator[JoinedPieces]:
        structure = self.unit if axial == 1 else with_axial_times(self.unit, axial)
        sections = Sections.of(structure, self.edges)
        step = max(_BATCH // len(self.edges), 1)
        for first in range(0, len(k), step):
            yield JoinedPieces(sections.scaled(EI[first : first + step], k[first : first + step]))

    def buckled_shapes(self, EI: Array, k: Array) -> Array:
        return np.concatenate([negative_pivots(pieces) for pieces in self.each(EI, k, 1 + NEAR_BUCKLING)])

    def margins(self, EI: Array, k: Array) -> Array:
        """The determinant over that without the axial force, which is Π (1 − axial / buckling load)."""
        margins = []
        for loaded, free in zip(self.each(EI, k), self.each(EI, k, 0.0), strict=True):
            sign, size = loaded.system.determinants()
            free_sign, free_size = free.system.determinants()
            margins.append(sign * free_sign * np.exp(size - free_size))
        return np.concatenate(margins)

    def solve(self, EI: Array, k: Array, loadings: Sequence[tuple[Loading, float]]) -> Snapshots:
        """Every beam under the first (loading, share of the settlements), and then under any other."""
        by_loading: list[list[Array]] = [[] for _ in loadings]
        for pieces in self.each(EI, k):
            for stacks, (loading, settlement_share) in zip(by_loading, loadings, strict=True):
                curves = pieces.respond(
                    Forcing.of(loading, pieces.sections)._replace(settlement_share=settlement_share)
                ).curves()
                fields = [select(curves, order).coefficients for order in range(len(STACKED))]
                stacks.append(np.array([*fields, self._reaction(pieces.sections, loading, curves).coefficients]))
        stacked = np.concatenate([stack for stacks in by_loading for stack in stacks], axis=2)
        return {
            name: Piecewise(self.edges, each) for name, each in zip((*STACKED, "soil_reaction"), stacked, strict=True)
        }

    def _reaction(self, sections: Sections, loading: Loading, curves: Piecewise) -> Piecewise:
        relative_deflection = select(curves, Y).at_nodes()
        if loading.ground:
            relative_deflection -= loading.movement(self.edges.tolist()).at_nodes()
        reaction = sections.coefficients[FOUNDATION] * relative_deflection
        if loading.beam.shear_layer:
            fields = (select(curves, order).at_nodes() for order in (SLOPE, M, SHEAR))
            reaction += layer_reaction(
                self.unit, loading, self.edges, sections.coefficients[BENDING], reaction, *fields
            )
        return Piecewise.from_nodes(self.edges, reaction)


@dataclass(frozen=True, eq=False)
class Planner:
    """Covers the stable pairs with cells. `EI` and `k` are the factors on `unit`, whose uniform properties are 1."""

    unit: Beam
    loads: tuple[Load, ...]
    EI: Array
    k: Array

    @classmethod
    def of(cls, beam: Beam, loads: Loads, EI: Array, k: Array) -> "Planner":
        unit = beam.replace(**{name: 1.0 for name in ("EI", "k") if not callable(getattr(beam, name))})
        return cls(unit, Loading(unit, loads).loads, EI, k)

    def groups(self) -> list[Array]:
        """The pairs, sorted into decades. Those without soil stand apart."""
        if self.unit.tensionless:
            return [np.lexsort((self.EI, self.k / self.EI))]
        keys = np.zeros(len(self.k), np.uint16)
        for values in [self.k / self.EI] if depends_on_ratio(self.unit) else [self.EI, self.k]:
            low = math.log(values.min(where=values > 0, initial=1e300))
            high = math.log(values.max() or 1e300)
            count = min(math.ceil((high - low) / _DECADE) or 1, _MOST_DECADES)
            keys *= 256
            for first in range(0, len(keys), _CHUNK):
                part = values[first : first + _CHUNK]
                place = (np.log(np.maximum(part, 1e-300)) - low) * (count / ((high - low) or 1))
                keys[first : first + _CHUNK] += ((place + 1).clip(1, count) * (part > 0)).astype(np.uint16)
        order = keys.argsort(kind="stable").astype(np.int32)
        keys = keys[order]
        return np.split(order, np.flatnonzero(keys[1:] != keys[:-1]) + 1)

    def cover(self, members: Array) -> Iterator[Cell]:
        if self.unit.tensionless:
            yield from self._with_lift_off(members)
            return
        cells, rest = self._attempt(members)
        for cell in cells:
            yield from [cell] if self._agrees(cell) else self._one_by_one(cell.members)
        if len(rest):
            EI = self.EI[rest]
            k = self.k[rest]
            quadrant = 2 * (_middle(EI) < EI) + (_middle(k) < k)
            for part in (rest[quadrant == i] for i in np.unique(quadrant)):
                yield from self.cover(part) if len(part) < len(members) else self._one_by_one(part)

    def _with_lift_off(self, members: Array) -> Iterator[Cell]:
        """Where only EI or only k varies, the pairs are interpolated."""
        EI = self.EI[members]
        k = self.k[members]
        if not k.all() or (np.ptp(EI) and np.ptp(k)):
            return self._one_by_one(members)
        values = k if np.ptp(k) else EI
        last: list[Solution | None] = [None]

        def solve(value: float) -> Outcome:
            beam = self._beam_at(*((EI[0], value) if values is k else (value, k[0])))
            last[0] = solution = converged(Loading(beam, self.loads), TOLERANCE / 100, last[0])
            return solution.outcome

        order = values.argsort()
        return lift_off.cover(members[order], values[order], solve, self._one_by_one)

    def _attempt(self, members: Array) -> tuple[list[Cell], Array]:
        """Cells, and the members that need smaller ones. Any other member is unstable."""
        EI = self.EI[members]
        k = self.k[members]
        none = members[:0]
        loading = Loading(self.unit, self.loads)
        if self.unit.length == math.inf:
            corners = [self._beam_at(i, j) for i in (EI.min(), EI.max()) for j in (k.min(), k.max())]
            if self.unit.axial > _NEAR_INFINITE_BUCKLING * unbounded.buckling_load(corners[0]):
                return [], members if self.unit.axial < unbounded.buckling_load(corners[-1]) else none
            softest = self._beam_at(1.0, (k / EI).min())
            loading = Loading(
                softest if depends_on_ratio(softest) else min(corners, key=unbounded.slowest_decay), self.loads
            )
        unit = Structure.over(self.unit, loading.breaks[0], loading.breaks[-1])
        best = unit.scaled(EI.max(), k.max())
        if mechanisms(best) or not is_stable(best, NEAR_BUCKLING):
            return [], none
        if depends_on_ratio(self.unit):
            return [self._ratio_cell(members, loading, unit)], none
        batches = Batches(unit, mesh(unit.scaled(EI.min(), k.max()), loading.breaks))
        axes = Axis.over(EI, 6 * unit.is_compressed), Axis.over(k, 6 * unit.is_compressed)
        if len(members) <= 2 * axes[0].count * axes[1].count and axes[0].count * axes[1].count > 1:
            return self._direct(members, loading, batches), none
        return self._plane_cells(members, loading, batches, axes)

    def _beam_at(self, EI: float, k: float) -> Beam:
        return scaled(self.unit, EI=float(EI), k=float(k))

    def _with_pressure(self, curves: Snapshots) -> Snapshots:
        width = self.unit.width
        reaction = curves["soil_reaction"]
        if callable(width):
            return curves | {"pressure": quotient(reaction, profile(self.unit, "width"))}
        return curves | {"pressure": reaction * (1 / width)} if width else curves

    def _direct(self, members: Array, loading: Loading, batches: Batches) -> list[Cell]:
        if batches.unit.is_compressed and len(members):
            members = members[batches.buckled_shapes(self.EI[members], self.k[members]) == 0]
        if not len(members):
            return []
        return [Cell(members, self._with_pressure(batches.solve(self.EI[members], self.k[members], [(loading, 1.0)])))]

    def _ratio_cell(self, members: Array, loading: Loading, unit: Structure) -> Cell:
        axis = Axis.over(self.k[members] / self.EI[members])
        middle = _middle(self.EI[members])
        edges = mesh(unit.scaled(middle, middle * math.exp(axis.high)), loading.breaks)
        loadings = [(loading.only(lambda load: not is_imposed(load)), 0.0)]
        if imposes(self.unit, self.loads):
            loadings.append((loading.only(is_imposed), 1.0))
        curves = Batches(unit, edges).solve(np.full(axis.count, middle), middle * axis.values(), loadings)
        series = _transformed(curves, np.kron(np.eye(len(loadings)), axis.to_series()))
        return RatioCell(members, self._with_pressure(series), axis, middle)

    def _plane_cells(
        self, members: Array, loading: Loading, batches: Batches, axes: tuple[Axis, Axis]
    ) -> tuple[list[Cell], Array]:
        EI, k = (grid.ravel() for grid in np.meshgrid(axes[0].values(), axes[1].values(), indexing="ij"))
        to_series = np.kron(axes[0].to_series(), axes[1].to_series())
        unit = batches.unit
        margins = batches.margins(EI, k) if unit.is_compressed else np.ones(len(k))
        curves = batches.solve(EI, k, [(loading, 1.0)])
        series = _transformed(curves, to_series * margins)
        floors = FLOOR * load_sizes(loading, unit.scaled(EI.max(), k.max()))
        floors[SLOPE] = max(floors[SLOPE], FLOOR * curves["deflection"].bounds().min() / unit.length)
        # What the series leave out is divided by the margin, so this is the least margin that keeps the tolerance.
        least_margin = max(
            _tail(near_peaks(series[name]), axes) / (TOLERANCE / 10 * max(near_peaks(curves[name]).min(), floor) or 1.0)
            for name, floor in zip(FIELDS, floors, strict=False)
        )
        if not unit.is_compressed:
            return (
                ([PlaneCell(members, self._with_pressure(series), axes)], members[:0])
                if least_margin <= 1
                else ([], members)
            )
        margin = to_series @ margins
        least_margin = max(
            least_margin,
            _CLEAR_OF_POLES * np.abs(margins).max(),
            _tail(np.abs(margin), axes) / TOLERANCE,
            10 * NEAR_BUCKLING,
        )
        return self._beside_poles(
            PlaneCell(members, self._with_pressure(series), axes, margin), loading, batches, least_margin
        )

    def _beside_poles(
        self, cell: PlaneCell, loading: Loading, batches: Batches, least_margin: float
    ) -> tuple[list[Cell], Array]:
        """Pairs whose margin is too small to be interpolated are solved directly, or if many in smaller cells."""
        assert cell.margin is not None
        EI = self.EI[cell.members]
        k = self.k[cell.members]
        parts = (slice(first, first + _CHUNK) for first in range(0, len(k), _CHUNK))
        margins = np.concatenate([cell.interpolate(EI[part], k[part], cell.margin[:, None])[:, 0] for part in parts])
        rounded_up = cell.axes[0].places(EI, _GRID), cell.axes[1].places(k, _GRID)
        stable, unstable = (table[rounded_up] for table in _stability_map(cell, least_margin))
        clear = (margins > least_margin) & stable
        close = cell.members[~(clear | unstable | (margins < -least_margin))]
        cells: list[Cell] = [replace(cell, members=cell.members[clear])] if clear.any() else []
        return (
            (cells, close) if len(close) > _MOST_DIRECT else (cells + self._direct(close, loading, batches), close[:0])
        )

    def _solve(self, pair: int, tol: float, near: Solution | None = None) -> Solution:
        beam = self._beam_at(self.EI[pair], self.k[pair])
        has_soil = self.k[pair] or beam.shear_layer
        return converged(
            Loading(beam, [load for load in self.loads if has_soil or not isinstance(load, GroundMovement)]), tol, near
        )

    def _agrees(self, cell: Cell) -> bool:
        """Check the pair on the softest soil, where round-off counts most, against `solve`."""
        softest = int((self.k[cell.members] / self.EI[cell.members]).argmin())
        outcome = self._solve(cell.members[softest], _LOOSER * TOLERANCE).outcome
        edges = cell.curves["deflection"].edges
        x = (edges[1:] + edges[:-1]) / 2
        for name, error, scale in zip(FIELDS, outcome.errors, outcome.scales, strict=False):
            interpolated = cell.combine(name, slice(softest, softest + 1), self.EI, self.k, cell.curves[name](x))[0]
            if not np.abs(interpolated - outcome.values(name, x, False)).max() <= (TOLERANCE / 4 + error) * scale:
                return False
        return True

    def _one_by_one(self, members: Array) -> Iterator[Cell]:
        solution = None
        for pair in members:
            try:
                solution = self._solve(pair, TOLERANCE, solution)
            except UnstableError:
                continue
            curves = {name: solution.outcome.curve(name) for name in ("rotation", *solution.outcome.quantities)}
            yield Cell(
                np.array([pair]), {name: Piecewise(c.edges, c.coefficients[:, None]) for name, c in curves.items()}
            )


def _stability_map(cell: PlaneCell, least_margin: float) -> tuple[Array, Array]:
    """On a grid over the cell, where the beam surely holds and where it surely fails.

    Past a second buckling load the margin is positive again. But a softer beam is never more stable, so each verdict
    takes in all the stiffer points, up to the stiffest corner, which is known to hold.
    """
    assert cell.margin is not None
    across, along = (axis.polynomials(axis.grid(_GRID)) for axis in cell.axes)
    margins = across.T @ cell.margin.reshape(len(across), len(along)) @ along
    least = np.minimum.accumulate(np.minimum.accumulate(margins[::-1, ::-1], axis=0), axis=1)[::-1, ::-1]
    return least > least_margin, least < -least_margin


def _middle(values: Array) -> float:
    return math.sqrt(values.min()) * math.sqrt(values.max())


def _tail(sizes: Array, axes: tuple[Axis, Axis]) -> float:
    """The last terms of a double series, in each direction."""
    table = sizes.reshape(axes[0].count, axes[1].count)
    return float(table[-1].sum() * (axes[0].count > 1) + table[:, -1].sum() * (axes[1].count > 1))


def _transformed(curves: Snapshots, matrix: Array) -> Snapshots:
    return {name: Piecewise(curve.edges, matrix @ curve.coefficients) for name, curve in curves.items()}
