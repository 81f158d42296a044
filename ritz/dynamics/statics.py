"""The exact static response to loads that move, at many instants at once, and fields at such instants.

The beam is cut into short cells, and its equations are factorised once. On a cell the state is Φ(x) u, where Φ holds
the four solutions without load. A jump j at ξ adds Φ(ξ)⁻¹ j to u from there on, and a distributed load adds the
integral of such terms. So a cell that no load is on differs from one instant to the next only in its u.
"""

import math
from collections.abc import Iterator, Sequence
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from ritz.beam import Beam
from ritz.dynamics.forcing import Excitation, MovingLoads, base_field
from ritz.numerics.nodal import interpolation, shares
from ritz.numerics.polynomial import NODES, ORDER, WEIGHTS, Piecewise, merge, nodes, power_sum
from ritz.numerics.progress import Progress
from ritz.numerics.values import Array
from ritz.pieces.equations import INTEGRAL
from ritz.pieces.joints import END, UNCHANGED
from ritz.pieces.legendre import JoinedPieces, PieceResponse
from ritz.problem.loading import Component
from ritz.problem.scales import SLOPE, STACKED
from ritz.problem.sections import Sections, mesh
from ritz.problem.stations import Jumps, rounding_distance
from ritz.problem.structure import Structure
from ritz.results.statics import reactions

_CHUNK = 20_000
"""Pairs of an instant and a cell that are solved at once."""
_COST_OF_A_CUT = 8
"""A cell that a load cuts takes as long as so many whole ones."""


class CutPieces(NamedTuple):
    """The pieces into which loads cut their cells, in the order of the instants and then along the beam.

    `rows` numbers each piece's instant. `shares` takes the values at its cell's nodes to those at its own.
    """

    rows: Array
    cells: Array
    starts: Array
    ends: Array
    shares: Array


NO_CUTS = CutPieces(np.zeros(0, int), np.zeros(0, int), np.zeros(0), np.zeros(0), np.zeros((0, ORDER, ORDER)))


class Snapshots(NamedTuple):
    """A field at some instants: `whole`, of shape (instants, cells, nodes), plus `added` at the nodes of the `cuts`."""

    edges: Array
    whole: Array
    cuts: CutPieces = NO_CUTS
    added: Array = np.zeros((0, ORDER))

    def on_cuts(self) -> Array:
        """The whole field at the nodes of the cut pieces."""
        cuts = self.cuts
        return np.asarray(self.added + (cuts.shares @ self.whole[cuts.rows, cuts.cells, :, None])[..., 0])

    def at(self, x: Array, left: bool, rounding: float) -> Array:
        """Shape (instants, stations). A station within `rounding` of a load counts as being under it."""
        values = self.whole.reshape(len(self.whole), -1) @ interpolation(self.edges, x, left).T
        cuts = self.cuts
        order = np.argsort(x)
        # A station that is on a cell's edge belongs to the same cell here as above.
        cells = self.edges[1:-1].searchsorted(x[order], "left" if left else "right")
        inside = np.where(left, x[order] - rounding, x[order] + rounding)
        inside = inside.clip(self.edges[cells], np.nextafter(self.edges[cells + 1], -np.inf))
        first, last = inside.searchsorted(cuts.starts), inside.searchsorted(cuts.ends)
        piece = np.repeat(np.arange(len(first)), last - first)
        station = order[np.arange(len(piece)) + (last - np.cumsum(last - first))[piece]]
        bounds = np.column_stack([cuts.starts, cuts.ends]).ravel()
        values[cuts.rows[piece], station] += (shares(bounds, 2 * piece, x[station]) * self.added[piece]).sum(axis=-1)
        return np.asarray(values)

    def curve(self, row: int) -> Piecewise:
        """The field at one of the instants."""
        own = self.cuts.rows == row
        whole = np.setdiff1d(np.arange(len(self.edges) - 1), self.cuts.cells[own])
        starts = np.r_[self.edges[whole], self.cuts.starts[own]]
        values = np.concatenate([self.whole[row, whole], self.on_cuts()[own]])
        return Piecewise.from_nodes(np.r_[np.sort(starts), self.edges[-1]], values[starts.argsort()])


class StaticStates(NamedTuple):
    """The u of each cell at each instant, what the loads add to it on the `cuts`, and the states at the cells' ends."""

    unknowns: Array
    cuts: CutPieces
    added: Array
    end_states: Array


class StaticBeam:
    """A beam's static equations on cells whose edges include these `breaks`."""

    def __init__(self, beam: Beam, breaks: Array) -> None:
        structure = Structure.over(beam, 0.0, beam.length)
        self.edges = mesh(structure, breaks)
        self.rounding = rounding_distance(beam)
        self.jumps = Jumps(beam, self.edges)
        self.pieces = JoinedPieces(Sections.of(structure, self.edges))
        each_state = np.broadcast_to(np.eye(4)[:, None], (4, len(self.edges) - 1, 4))
        unloaded = PieceResponse(self.pieces, {}, None, 0.0, np.zeros(0), each_state)
        # Both have the shape (cells, unknowns, ...).
        self._fields = unloaded.curves().at_nodes().transpose(1, 2, 0, 3)
        states = np.array([unloaded.state(which) for which in range(4)]).transpose(2, 3, 0, 1)
        self._inverses = np.linalg.inv(states / self.pieces.scale.state[:, None]) / self.pieces.scale.state

    @cached_property
    def _derivatives_of_inverses(self) -> tuple[Array, Array]:
        """With Φ′ = A Φ, they are −Φ⁻¹ A and Φ⁻¹ (A² − A′).

        Differences of Φ⁻¹ on a very short cell would be round-off.
        """
        scale = self.pieces.scale
        slopes = self.pieces.unit_rates.transpose(2, 3, 0, 1) * scale.state[:, None] / scale.length
        system = slopes @ self._inverses
        cells = np.arange(len(system))[:, None]
        changes = np.einsum("cmn,cnij->cmij", shares(self.edges, cells, nodes(self.edges), 1), system - system[:, :1])
        return -self._inverses @ system, self._inverses @ (system @ system - changes)

    def solve(self, terms: list[tuple[Array, MovingLoads]], times: Array) -> StaticStates:
        """Under a sum of factors × loads, with a factor for each of the times. The loads share their places."""
        cuts, place, is_at_place = self._cut([loads for _, loads in terms], times)
        halves = (cuts.ends - cuts.starts)[:, None] / 2
        at_start, rates = np.zeros((len(place), 4)), np.zeros((len(place), 4, ORDER))
        for factors, loads in terms:
            for order, jumps in enumerate(loads.jumps):
                own = np.flatnonzero(is_at_place & jumps[place].any(axis=1))
                weights = shares(self.edges, cuts.cells[own], cuts.starts[own])
                table = self._derivatives_of_inverses[order - 1] if order else self._inverses
                inverses = np.einsum("pn,pnuj->puj", weights, table[cuts.cells[own]])
                at_start[own] += factors[cuts.rows[own], None] * np.einsum("puj,pj->pu", inverses, jumps[place[own]])
            if loads.patches:
                own = np.flatnonzero((place >= 0) & (place < len(loads.places) - 1))
                x = (cuts.starts - loads.speed * times[cuts.rows])[own, None] + halves[own] * (NODES + 1)
                start, end = loads.places[place[own], None], loads.places[place[own] + 1, None]
                coefficients = loads.intensity.coefficients[:, place[own], None]
                intensity = power_sum(coefficients, (2 * x - start - end) / (end - start))
                inverses = cuts.shares[own] @ self._inverses[cuts.cells[own], :, :, Component.FORCE]
                rates[own] -= (factors[cuts.rows[own], None] * intensity)[:, None] * inverses.swapaxes(1, 2)
        gains = at_start + rates @ WEIGHTS * halves
        group = cuts.rows * len(self.edges) + cuts.cells
        before = np.cumsum(gains, axis=0) - gains
        before -= before[group.searchsorted(group)]
        added = (before + at_start)[..., None] + rates @ INTEGRAL * halves[..., None]
        transfers = UNCHANGED + self.pieces.increments
        loaded = np.zeros((len(times), len(transfers), 2 * END))
        np.add.at(loaded[..., END:], (cuts.rows, cuts.cells), (gains[:, None] @ transfers[cuts.cells, :, END:])[:, 0])
        system = self.pieces.system
        unknowns = system.solve(system.right_side(loaded, np.zeros((len(self.edges), 4)), 0.0), refinements=1)
        end_states = loaded + (unknowns.swapaxes(0, 1) @ transfers).swapaxes(0, 1)
        is_kept = cuts.ends > cuts.starts
        return StaticStates(unknowns, CutPieces(*(part[is_kept] for part in cuts)), added[is_kept], end_states)

    def _cut(self, all_loads: list[MovingLoads], times: Array) -> tuple[CutPieces, Array, Array]:
        """The cut pieces; for each, the last of the loads' places that it has passed; and whether it starts there."""
        loads = all_loads[0]
        count = len(self.edges) - 1
        x = loads.places + loads.speed * times[:, None]
        on_beam = self.jumps.onto(x.clip(0, loads.length).ravel()).reshape(x.shape)
        starts = np.hstack([np.broadcast_to(self.edges[:-1], (len(times), count)), on_beam])
        order = starts.argsort(axis=1, kind="stable")
        starts = np.take_along_axis(starts, order, axis=1)
        ends = np.column_stack([starts[:, 1:], np.full(len(times), self.edges[-1])])
        cells = np.cumsum(order < count, axis=1) - 1
        place = np.cumsum(order >= count, axis=1) - 1
        rows = np.arange(len(times))[:, None] + 0 * cells
        is_at_place = (order >= count) & loads.is_on(x)[rows, place]
        has_intensity = np.r_[np.any([each.intensity.coefficients.any(axis=0) for each in all_loads], axis=0), False]
        acts = is_at_place | (has_intensity[place] & (ends > starts))
        is_loaded = np.zeros((len(times), count), bool)
        is_loaded[rows[acts], cells[acts]] = True
        kept = is_loaded[rows, cells] & (is_at_place | (ends > starts))
        at = starts[kept, None] + (ends - starts)[kept, None] * (NODES + 1) / 2
        cuts = CutPieces(rows[kept], cells[kept], starts[kept], ends[kept], shares(self.edges, cells[kept, None], at))
        return cuts, place[kept], is_at_place[kept]

    def snapshots(self, states: StaticStates, field: str) -> Snapshots:
        """One of the fields of those states."""
        index = STACKED.index(field)
        fields = self._fields[index if index < len(self._fields) else SLOPE]
        whole = (states.unknowns.swapaxes(0, 1) @ fields).swapaxes(0, 1)
        on_cuts = fields[states.cuts.cells] @ states.cuts.shares.swapaxes(1, 2)
        return Snapshots(self.edges, np.ascontiguousarray(whole), states.cuts, (on_cuts * states.added).sum(axis=1))

    def reactions(self, end_states: Array, at: Array) -> Array:
        """The jumps in M and in Q across the edges `at`, from the states at the cells' ends: shape (..., at, 2)."""
        jumps = np.zeros((*end_states.shape[:-2], len(self.edges), 4))
        jumps[..., :-1, :] += end_states[..., :END]
        jumps[..., 1:, :] -= end_states[..., END:]
        return np.asarray(
            (jumps[..., self.edges.searchsorted(at), :] * self.pieces.scale.state)[..., Component.MOMENT :]
        )


class StaticResponse:
    """The exact static response to the loads of each instant. Its snapshots have edges at these `breaks` too."""

    def __init__(self, excitation: Excitation, breaks: Any = ()) -> None:
        self.excitation = excitation
        self.breaks = merge([breaks, excitation.standing.possible_jumps])

    @cached_property
    def cells(self) -> StaticBeam:
        return StaticBeam(self.excitation.beam, self.breaks)

    def in_chunks(self, times: Array) -> list[Array]:
        """The times in parts that are small enough to be solved at once."""
        moving = self.excitation.moving
        pieces = len(self.cells.edges) + (_COST_OF_A_CUT * len(moving.places) if moving else 0)
        return np.array_split(times, min(math.ceil(len(times) * pieces / _CHUNK), len(times)))

    def _standing(self, name: str, times: Array, x: Array, left: bool = False) -> Array:
        field, order = base_field(name)
        if not self.excitation.standing.loads:
            return np.zeros((len(times), len(x)))
        return np.outer(self.excitation.factors(times, order), self.excitation.static.values(field, x, left))

    def _moving(self, times: Array, order: int) -> StaticStates | None:
        terms = self.excitation.moving_terms(times, order)
        return self.cells.solve(terms, times) if terms else None

    def values(self, name: str, times: Array, x: Array, left: bool = False) -> Array:
        """A field or a rate, of shape (times, stations)."""
        values = self._standing(name, times, x, left)
        if not self.excitation.moving:
            return values
        field, order = base_field(name)
        x = self.cells.jumps.snap(x, left)
        with Progress("Solving each instant statically", len(times)) as progress:
            for rows in self.in_chunks(np.arange(len(times))):
                if states := self._moving(times[rows], order):
                    values[rows] += self.cells.snapshots(states, field).at(x, left, self.cells.rounding)
                progress.advance(len(rows))
        return values

    def snapshots(self, names: Sequence[str], times: Array, edges: Array) -> Iterator[Snapshots]:
        """Each of these fields along the beam. Where loads move, the `edges` must be those of `cells`."""
        x = nodes(edges)
        solved = {order: self._moving(times, order) for order in {base_field(name)[1] for name in names}}
        for name in names:
            field, order = base_field(name)
            shape = len(times), len(edges) - 1, ORDER
            states = solved[order]
            snapshots = self.cells.snapshots(states, field) if states else Snapshots(edges, np.zeros(shape))
            if self.excitation.standing.loads:
                # On a very short cell a node is within rounding of a jump, and must be read on the cell's own side.
                for half, left in ((slice(ORDER // 2), False), (slice(ORDER // 2, None), True)):
                    values = self._standing(name, times, x[:, half].ravel(), left)
                    snapshots.whole[..., half] += values.reshape(*shape[:2], -1)
            yield snapshots

    def reactions(self, times: Array) -> Array:
        """The moment and the force of each restraint that is rigid, of shape (times, restraints, 2)."""
        excitation = self.excitation
        standing = np.array([(each.moment, each.force) for each in reactions(excitation.static)])
        total = excitation.factors(times)[:, None, None] * standing
        at = np.array([restraint.at for restraint in excitation.beam.prepared.restraints])
        for rows in self.in_chunks(np.arange(len(times))):
            if states := self._moving(times[rows], 0):
                total[rows] += self.cells.reactions(states.end_states, at)
        return np.asarray(total)
