"""One approximation of a time history: the motion of some modes, less their own static response."""

import copy
import math
from functools import cached_property, reduce
from operator import add
from typing import Any

import numpy as np
from numpy.polynomial import legendre

from ritz.analyses.duhamel import Integrator, lags
from ritz.analyses.free_vibration import NoFreedomError, TrialFunctions, modes_of
from ritz.analyses.modal import Decoupled
from ritz.beam import profile
from ritz.dynamics.forcing import Excitation, base_field
from ritz.dynamics.system import BeamProblem
from ritz.energy import Strain
from ritz.errors import ConvergenceError
from ritz.inputs import limits
from ritz.numerics.nodal import interpolation, shares, weighted_sums
from ritz.numerics.polynomial import NODES, ORDER, TO_LEGENDRE, merge
from ritz.numerics.values import Array
from ritz.problem.loading import Component
from ritz.series.admissible import DependentBasisError

_CHUNK = 300_000
"""Pairs of a time and a mode that are worked on at once."""
_SHORT_CELL = 1e-6
"""On a cell that is shorter than this share of the beam, the change in a moment is mostly round-off."""
_DIFFERENTIATE = legendre.legvander(NODES, ORDER - 2) @ legendre.legder(np.eye(ORDER)) @ TO_LEGENDRE
_STRAIN_OF = {"deflection": Strain.DEFLECTION, "slope": Strain.SLOPE, "rotation": Strain.ROTATION}


def _modes(trial: TrialFunctions, most: int | None) -> Decoupled:
    try:
        return modes_of(trial.space.problem.system(trial.space), trial, most)
    except NoFreedomError:
        raise DependentBasisError("The supports leave this series no freedom. Use more terms.") from None
    except np.linalg.LinAlgError:
        raise ConvergenceError("The beam is too close to a mechanism or to buckling to be solved in floats.") from None


def _strains_at_nodes(trial: TrialFunctions, shapes: Array) -> dict[Strain, Array]:
    """Each with a row for each node, and a column for each of the shapes."""
    problem = trial.space.problem
    assert isinstance(problem, BeamProblem)
    values = {each: trial.space.on_each_piece(shapes, each, NODES) for each in problem.derivatives}
    return {
        strain: reduce(add, map(values.__getitem__, parts)) for strain in Strain if (parts := problem.parts(strain))
    }


class Motion:
    """The modes of some trial functions under an excitation, from t = 0 to the last of the `times`.

    A mode's static amplitude follows its load at once, and its dynamic amplitude is the rest.
    """

    def __init__(self, excitation: Excitation, trial: TrialFunctions, times: Array, most: int | None = None) -> None:
        self.excitation = excitation
        self.edges = trial.space.edges
        self.times = times
        limits.require(
            len(times) * min(most or trial.size, trial.size),
            limits.FREQUENCIES_TIMES_PIECES,
            "The number of times × modes",
            "Ask for fewer times.",
        )
        self.modes = modes = _modes(trial, most)
        self.count = modes.shapes.shape[1]
        self._strains = _strains_at_nodes(trial, modes.shapes)
        self._standing, drag = excitation.standing_work(self.edges, self._strains)
        # The response to the rate of a load is that load's own z − g, over −τ.
        self._standing_inputs = self._standing @ modes.inputs - drag @ modes.inputs / modes.time_constants
        self._strain_inputs = {}
        if moving := excitation.moving:
            needed = [Strain.DEFLECTION] + [Strain.ROTATION] * bool(moving.jumps[..., Component.MOMENT].any())
            self._strain_inputs = {each: np.ascontiguousarray(self._strains[each] @ modes.inputs) for each in needed}
        breaks = merge([excitation.breaks(self.edges, times.max()), times])
        self._integrator = Integrator(modes.time_constants, self._loads if moving else self._unit_load, breaks)
        self._kept: dict[int, tuple[Array, Array]] = {}

    def at(self, times: Array) -> "Motion":
        """The same motion with other times for its own, which must not go far past its last."""
        other = copy.copy(self)
        vars(other).update(times=times, _kept={})
        return other

    def _unit_load(self, times: Array) -> Array:
        """Loads that stand still differ between the coordinates only by a factor, so one column serves for all."""
        return self.excitation.history(times)[:, None]

    def _loads(self, times: Array, order: int = 0) -> Array:
        """The load g on each coordinate, or its derivative of that order by time."""
        return self._work(self._standing_inputs, self._strain_inputs, times, order)

    def _work(self, standing: Array, strains: dict[Strain, Array], times: Array, order: int) -> Array:
        terms = self.excitation.moving_terms(times, order)
        parts = [(factors, loads.work(self.edges, strains, times)) for factors, loads in terms]
        if not parts or standing.any():
            parts.append((self.excitation.factors(times, order), standing))
        first, *others = (work if work.ndim > 1 and (each == 1).all() else each[:, None] * work for each, work in parts)
        return np.asarray(sum(others, start=first))

    def lags(self, times: Array, order: int) -> list[Array]:
        """z − g for each coordinate, and its derivatives by time up to that order."""
        states = self._integrator.at(times)
        loads = [self._loads(times, each) for each in range(order + 1)]
        return lags(
            states if self.excitation.moving else states * self._standing_inputs, loads, self.modes.time_constants
        )

    def static(self, times: Array, order: int = 0) -> Array:
        """The static amplitudes of the modes, or their derivatives of that order."""
        return self._work(self._standing, self._strains, times, order)

    def static_at_start(self) -> Array:
        """The static amplitudes under the loads where they stand at t = 0, for a factor of 1."""
        moving = self.excitation.moving
        return np.asarray(self._standing + (moving.work(self.edges, self._strains, np.zeros(1))[0] if moving else 0.0))

    def amplitudes(self, order: int = 0) -> tuple[Array, Array]:
        """The static and the dynamic amplitudes at the motion's own times, or their derivatives of that order."""
        if order not in self._kept:
            parts = np.array_split(self.times, min(math.ceil(len(self.times) * self.count / _CHUNK), len(self.times)))
            static = np.concatenate([self.static(part, order) for part in parts])
            self._kept[order] = (
                static,
                np.concatenate([self.modes.dynamic(self.lags(part, order)[-1]) for part in parts]),
            )
        return self._kept[order]

    def shapes(self, field: str, x: Array, left: bool = False, amplitudes: Array | None = None) -> Array:
        """A field of each mode, of shape (stations, modes); or of their sum for each column of `amplitudes`."""
        values = self._strains[_STRAIN_OF.get(field, Strain.CURVATURE)]
        values = values if amplitudes is None else values @ amplitudes
        if field not in _STRAIN_OF:
            values = self._as_shear(-self._EI * values, field)
        cells = self.edges[1:-1].searchsorted(x, "left" if left else "right")
        return weighted_sums(len(x), np.arange(len(x)), cells, shares(self.edges, cells, x), values)

    def summed(self, field: str, amplitudes: Array, x: Array, left: bool = False) -> Array:
        """A field for each row of modal `amplitudes`, of shape (rows, stations)."""
        if len(amplitudes) < min(len(x), self.count) / 2:
            return self.shapes(field, x, left, amplitudes.T).T
        return np.asarray(amplitudes @ self.shapes(field, x, left).T)

    def locked_in(self, field: str, x: Array, left: bool = False) -> Array:
        """What a thermal curvature adds to that field of the plain sum, for a factor of 1."""
        moment = self._EI * float(self.excitation.standing.curvature) * (field not in _STRAIN_OF)
        return np.asarray(interpolation(self.edges, x, left) @ self._as_shear(moment, field)[:, 0])

    def _as_shear(self, values: Array, field: str) -> Array:
        """For the shear, the derivative of these moments at the nodes. For any other field, the values themselves."""
        if field != "shear":
            return values
        by_cell = values.reshape(len(self.edges) - 1, ORDER, -1)
        shears = _DIFFERENTIATE @ by_cell / np.diff(self.edges)[:, None, None] * 2
        short, beside, weights = self._stand_ins
        shears[short] = weights[:, None] @ shears[beside]
        return np.asarray(shears.reshape(values.shape))

    @cached_property
    def _stand_ins(self) -> tuple[Array, Array, Array]:
        """The cells that are too short to differentiate on, the nearest long one for each, and the shares of its end.

        A mode's shear is continuous up to the next restraint, hinge or point mass.
        """
        beam, edges = self.excitation.beam, self.edges
        middles = (edges[1:] + edges[:-1]) / 2
        parts: list[Any] = [*beam.prepared.restraints, *beam.prepared.masses, *beam.hinges]
        jumps = np.sort([each.at for each in parts])
        stretches = jumps.searchsorted(middles)
        is_short = np.diff(edges) < _SHORT_CELL * beam.length
        pairs = []
        for cell in np.flatnonzero(is_short):
            others = np.flatnonzero(~is_short & (stretches == stretches[cell]))
            pairs += [(cell, others[np.abs(others - cell).argmin()])] if len(others) else []
        short, beside = np.array(pairs, int).reshape(-1, 2).T
        return short, beside, shares(edges, beside, middles[short])

    @cached_property
    def _EI(self) -> Array:
        return profile(self.excitation.beam, "EI").values_on(self.edges).reshape(-1, 1)

    def values(self, name: str, x: Array, left: bool, plain: bool, rows: slice | Array = slice(None)) -> Array:
        """A field at the motion's own times, of shape (times, stations): the `plain` sum, or its dynamic part alone."""
        field, order = base_field(name)
        static, dynamic = self.amplitudes(order)
        if not plain:
            return self.summed(field, dynamic[rows], x, left)
        locked_in = self.excitation.history(self.times[rows])[:, None] * self.locked_in(field, x, left)
        return np.asarray(self.summed(field, dynamic[rows] + static[rows], x, left) + locked_in)
