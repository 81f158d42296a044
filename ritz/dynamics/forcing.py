"""Loads that move and vary in time: where they stand at an instant, and the work that they do on the modes."""

import math
import reprlib
from functools import cached_property
from typing import Any

import numpy as np
from numpy.polynomial import legendre
from scipy import sparse

from ritz.beam import Beam, profile
from ritz.energy import Strain
from ritz.errors import InputError
from ritz.inputs import checks
from ritz.inputs.checks import SNAP
from ritz.inputs.units import TIME
from ritz.loads import BodyForce, GroundMovement, Load, Spread, Thermal
from ritz.numerics import roots
from ritz.numerics.polynomial import NODES, ORDER, TO_LEGENDRE, WEIGHTS, Piecewise, merge, power_sum, restrict, weights
from ritz.numerics.precision import FLOATS
from ritz.numerics.sampling import resolve
from ritz.numerics.values import Array
from ritz.pieces import default
from ritz.problem.loading import Component, Loading, Patch, PolynomialLoad, StateJump
from ritz.problem.sections import Forcing, Sections
from ritz.problem.structure import Structure
from ritz.profiles import PiecewiseLinear, Tabulated
from ritz.results.outcome import Outcome

_HISTORY_TOLERANCE = 1e-10
_JUST_PAST = 1 + 1e-12
"""So that a jump at the last time is seen, as one at any other time is."""
_MOST_PIECES_KEPT = 100_000
"""Of the static solutions of all instants: some 200 MB. Those of further instants are solved whenever they are read."""
_DENSE = 0.05
"""A matrix with this share of its entries filled multiplies more quickly as a dense one."""


def history_curve(beam: Beam, history: Any, end: float) -> Piecewise:
    """The factor on the loads, from t = 0 to `end`. A table keeps its last value after its last row."""
    last = end
    end = end * _JUST_PAST or _JUST_PAST - 1
    if history is None:
        return Piecewise.constant(np.array([0.0, end]), 1.0)
    if callable(history) and not isinstance(history, Tabulated):
        function = checks.vectorised(history, "history")
        if not last:
            return Piecewise.constant(np.array([0.0, end]), function(np.zeros(1))[0])
        return resolve(function, 0.0, last, "history", _HISTORY_TOLERANCE).curve
    table = history.in_units(None) if isinstance(history, Tabulated) else _table(beam, history)
    if isinstance(table, PiecewiseLinear):
        if table.x[0] > 0 and table.values[0]:
            raise InputError(
                f"history starts at t = {table.x[0]:g} with a factor that is not zero. Give a row for t = 0."
            )
        reach = 2 * max(end, abs(table.x[0]), abs(table.x[-1]))
        table = PiecewiseLinear([-reach, *table.x, reach], [table.values[0], *table.values, table.values[-1]])
    return table.pieces(0.0, end, "history", FLOATS)


def _table(beam: Beam, rows: Any) -> PiecewiseLinear:
    units = beam.prepared.units
    if (
        units
        and isinstance(rows, list | tuple)
        and all(isinstance(row, list | tuple) and len(row) == 2 for row in rows)
    ):
        rows = [(units.convert(time, TIME, "A time of history"), factor) for time, factor in rows]
    table = checks.array(rows, "history") if hasattr(rows, "__len__") and not isinstance(rows, str) else np.empty(0)
    if table.ndim != 2 or table.shape[1] != 2 or len(table) < 2:
        raise InputError(
            f"history must be a function of t, or two or more rows of (t, factor), not {reprlib.repr(rows)}."
        )
    if (np.diff(table[:, 0]) < 0).any():
        raise InputError("The times of history must increase. A time that is given twice makes a jump.")
    return PiecewiseLinear(table[:, 0], table[:, 1])


class Excitation:
    """`standing` are the loads that stay where they are. `jumps` and `patches` are those that move, at t = 0."""

    def __init__(self, beam: Beam, loads: tuple[Load, ...], speed: float, history: Piecewise) -> None:
        self.beam = beam
        self.speed = speed
        self.history = history
        self._statics: dict[float, Outcome] = {}
        self._pieces_kept = 0
        moving = [load for load in loads if speed and not isinstance(load, Thermal)]
        for load in moving:
            if isinstance(load, GroundMovement):
                raise InputError("In transient, GroundMovement cannot be combined with a speed. Give it a history.")
            if isinstance(load, BodyForce):
                raise InputError(
                    "In transient, BodyForce cannot be combined with a speed. Solve for it apart, statically if it is "
                    "the self-weight, and add that solution."
                )
            if isinstance(load, Spread) and None in (load.start, load.end):
                raise InputError(
                    f"{load} needs a start and an end to move with a speed. They may be infinite. For a load that "
                    "stays, such as self-weight, add its static solution."
                )
        self.standing = Loading(beam, [load for load in loads if not speed or isinstance(load, Thermal)])
        # The loads may start off the beam, so they are read on a line that is longer than their journey.
        journey = beam.length + abs(speed) * history.edges[-1]
        line = Loading(Beam.infinite(EI=journey**2, k=4 / journey**2, units=beam.units), moving)
        self.jumps = line.jumps
        self.patches = line.patches
        self.places = np.array(sorted({*self.jumps, *(at for patch in self.patches for at in patch[:2])}))
        swept = np.array([[at, at] for at in self.jumps] + [patch[:2] for patch in self.patches]).reshape(-1, 2)
        swept += sorted((0.0, speed * history.edges[-1]))
        if moving and not ((swept[:, 0] <= beam.length * (1 + SNAP)) & (swept[:, 1] >= -SNAP * beam.length)).any():
            raise InputError(f"No load reaches the beam by t = {history.edges[-1]:g}, at a speed of {speed:g}.")

    @cached_property
    def starts_at_rest(self) -> bool:
        """Whether every field is zero at t = 0. A part without mass moves at once, and heat strains at once."""
        return roots.least(profile(self.beam, "mass")) > 0 and not self.standing.curvature and not self._turns_at_once

    @property
    def _turns_at_once(self) -> bool:
        has_couples = any(jump[Component.MOMENT] for jump in (*self.jumps.values(), *self.standing.jumps.values()))
        return bool(has_couples and self.beam.GA and not self.beam.rotary_inertia)

    def loading_at(self, time: float) -> Loading:
        """The loads that are on the beam at an instant, without the history's factor."""
        if not self.speed:
            return self.standing
        length = self.beam.length
        shift = self.speed * time
        loads = list(self.standing.loads)
        loads += [StateJump(at + shift, tuple(jump)) for at, jump in self.jumps.items() if self._is_on(at + shift)]
        for start, end, coefficients, _ in self.patches:
            low, high = np.clip([start + shift, end + shift], 0, length)
            if high - low > SNAP * length:
                cut = restrict(np.array(coefficients), start + shift, end + shift, low, high)
                loads.append(PolynomialLoad(Patch(float(low), float(high), cut.tolist())))
        return Loading(self.beam, loads)

    def static_at(self, time: float) -> Outcome:
        """The exact static response to those loads."""
        instant = float(time) if self.speed else 0.0
        if instant in self._statics:
            return self._statics[instant]
        loading = self.loading_at(instant)
        outcome = Outcome(loading, default.solve(loading))
        if self._pieces_kept < _MOST_PIECES_KEPT:
            self._statics[instant] = outcome
            self._pieces_kept += len(outcome.curve("deflection").edges)
        return outcome

    def _is_on(self, x: Any) -> Any:
        return (x >= -SNAP * self.beam.length) & (x <= self.beam.length * (1 + SNAP))

    def instants(self, edges: Array, times: Array) -> Array:
        """From 0 to the last of the `times`: between them the work on functions with these edges is a polynomial."""
        crossings = (edges[:, None] - self.places).ravel() / (self.speed or 1.0)
        instants = merge([[0.0], times, self.history.edges, crossings])
        return np.asarray(instants[(instants >= 0) & (instants <= times.max())])

    def standing_work(self, edges: Array, strains: dict[Strain, Array]) -> tuple[Array, Array]:
        """On each of some shapes, given at the nodes: that of the loads, and that of the dashpots per unit of the
        history's rate, which moving ground drags along.
        """
        loading = self.standing
        forcing = Forcing.of(loading, Sections.of(Structure.of(loading), edges))
        work = np.zeros(strains[Strain.DEFLECTION].shape[1])
        for strain, values in forcing.spread.items():
            work = work + (values * weights(edges)).ravel() @ strains[strain]
        for strain, sizes in (
            (Strain.DEFLECTION, -forcing.steps[:, Component.FORCE]),
            (Strain.ROTATION, forcing.steps[:, Component.MOMENT]),
        ):
            loaded = np.flatnonzero(sizes)
            work = work + sizes[loaded] @ (interpolation(edges, edges[loaded]) @ strains[strain])
        drag = profile(self.beam, "damping").values_on(edges) * loading.movement(edges.tolist()).at_nodes()
        return work, (drag * weights(edges)).ravel() @ strains[Strain.DEFLECTION]

    def moving_work(self, edges: Array, strains: dict[Strain, Array], times: Array) -> Any:
        """That of the moving loads, of shape (times, shapes)."""
        work: Any = 0.0
        for strain, component, sign in (
            (Strain.DEFLECTION, Component.FORCE, -1),
            (Strain.ROTATION, Component.MOMENT, 1),
        ):
            parts = [
                self._of_point(edges, times, at, sign * jump[component])
                for at, jump in self.jumps.items()
                if jump[component]
            ]
            if strain == Strain.DEFLECTION:
                parts += [self._of_patch(edges, times, patch) for patch in self.patches]
            if parts:
                rows, cells, values = map(np.concatenate, zip(*parts, strict=True))
                matrix = _by_nodes(rows, cells, values, (len(times), len(edges) - 1))
                matrix = matrix.toarray() if matrix.nnz > _DENSE * math.prod(matrix.shape) else matrix
                shapes = strains[strain]
                work = work + (matrix @ shapes.view(float)).view(shapes.dtype)
        return work

    def _of_point(self, edges: Array, times: Array, at: float, size: float) -> tuple[Array, Array, Array]:
        x = at + self.speed * times
        rows = np.flatnonzero(self._is_on(x))
        cells, values = _lagrange(edges, x[rows] + SNAP * edges[-1], x[rows])
        return rows, cells, size * values

    def _of_patch(self, edges: Array, times: Array, patch: Patch) -> tuple[Array, Array, Array]:
        start, end = patch.start + self.speed * times, patch.end + self.speed * times
        rows, cells = np.nonzero((start[:, None] < edges[1:]) & (end[:, None] > edges[:-1]))
        low = np.maximum(start[rows], edges[cells])
        high = np.minimum(end[rows], edges[cells + 1])
        x = low[:, None] + (high - low)[:, None] * (NODES + 1) / 2
        t = (2 * x - (start + end)[rows, None]) / (patch.end - patch.start)
        values = power_sum(np.array(patch.coefficients)[:, None, None], t) * (high - low)[:, None] * WEIGHTS / 2
        # On a cell that is wholly covered, these Gauss points are the nodes themselves.
        cut = np.flatnonzero((low > edges[cells]) | (high < edges[cells + 1]))
        shares = _lagrange(edges, np.repeat((low + high)[cut] / 2, ORDER), x[cut].ravel())[1]
        values[cut] = np.einsum("pq,pqn->pn", values[cut], shares.reshape(len(cut), ORDER, ORDER))
        return rows, cells, values


def _lagrange(edges: Array, inside: Array, x: Array, left: bool = False) -> tuple[Array, Array]:
    """The cells that hold the points `inside`, and the share of each of their nodes in a value at x."""
    cells = edges[1:-1].searchsorted(inside, "left" if left else "right")
    t = ((x - edges[cells]) - (edges[cells + 1] - x)) / (edges[cells + 1] - edges[cells])
    return cells, legendre.legvander(t.clip(-1, 1), ORDER - 1) @ TO_LEGENDRE


def _by_nodes(rows: Array, cells: Array, values: Array, shape: tuple[int, int]) -> Any:
    columns = cells[:, None] * ORDER + np.arange(ORDER)
    return sparse.csr_array((values.ravel(), (np.repeat(rows, ORDER), columns.ravel())), (shape[0], shape[1] * ORDER))


def interpolation(edges: Array, x: Array, left: bool = False) -> Any:
    """The sparse matrix that takes values at the nodes to values at x."""
    return _by_nodes(np.arange(len(x)), *_lagrange(edges, x, x, left), (len(x), len(edges) - 1))
