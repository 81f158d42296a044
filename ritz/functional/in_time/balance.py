"""The balance of energy in a motion, worked out from the energies as they were written."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
import sympy
from numpy.polynomial import legendre

from ritz.analyses.history import CHUNK, IntegratedMotion
from ritz.analyses.radau import STAGES
from ritz.errors import InputError
from ritz.functional.in_time.integrals import weighted
from ritz.functional.in_time.problem import MOVING_ROLES, MovingProblem
from ritz.functional.symbolic.compiling import Compiled
from ritz.functional.symbolic.energy import SymbolicEnergy
from ritz.functional.symbolic.names import Expression, Role, Variable
from ritz.functional.symbolic.structure import without_deltas
from ritz.numerics.values import Array

_NODES, _WEIGHTS = legendre.leggauss(STAGES + 2)
"""Gauss's rule for a step. It avoids the stages, at which the equations hold by construction."""
_BESIDE = 1e-10
"""The energies on either side of a break are read this share of the duration from it."""


class EnergyBalance(NamedTuple):
    """At each time: `kinetic` + `potential` + `dissipated` − `supplied` stays as it was at the start."""

    kinetic: Array
    """The kinetic energy."""
    potential: Array
    """The whole potential as it was written, loads included."""
    dissipated: Array
    """What `dissipation` has taken away so far."""
    supplied: Array
    """The work of `virtual_work`, of supports that move, and of whatever makes an energy vary in time."""
    imbalance: Array
    """What the sum has gained, as a share of the largest of the four."""


class _Total:
    """The value of an expression in a part's symbols, in many states at once."""

    def __init__(self, problem: MovingProblem, part: SymbolicEnergy, expression: Expression) -> None:
        self.problem = problem
        expression = without_deltas(expression)
        for symbol in expression.free_symbols & part.table.integrals.keys():
            integral = part.table.integrals[symbol]
            if integral.density.has(sympy.DiracDelta):
                smooth = part.table.integral(integral._replace(density=without_deltas(integral.density)))
                expression = expression.xreplace({symbol: smooth})
        self.energy = SymbolicEnergy(part.table, expression, part.label)
        self.outer = Compiled([expression], self.energy.symbols)

    def __call__(self, motion: IntegratedMotion, states: Mapping[Role, Array], times: Array) -> Array:
        problem, space = self.problem, motion.space
        values = problem.at(times[:, None])
        arguments = []
        for density in self.energy.densities:
            start, end = density.limits(problem.values)
            x, weights = space.x.ravel(), space.weights.ravel()
            fields = [space.evaluate(states[role], derivative, x) for derivative, role in density.variables]
            inside = np.sign(end - start) * ((x > min(start, end)) & (x < max(start, end)))
            arguments.append(weighted(density.value(values, x, *fields)[0], weights * inside).sum(axis=-1))
        for point, at in zip(self.energy.points, self.energy.places(problem.at(times)), strict=True):
            arguments.append(
                self._at_place(motion, states, point.variable, np.broadcast_to(at, times.shape), point.side)
            )
        return np.asarray(self.outer(problem.at(times), *arguments)[0] + np.zeros(len(times)))

    def _at_place(
        self, motion: IntegratedMotion, states: Mapping[Role, Array], variable: Variable, at: Array, side: int
    ) -> Array:
        is_number = variable.derivative.field >= self.problem.field_count
        at = np.full(len(at), self.problem.start) if is_number else self.problem.snapped(at)
        return motion.space.along_path(states[variable.role], variable.derivative, at, side < 0)


class _Accounts:
    def __init__(self, problem: MovingProblem, motion: IntegratedMotion) -> None:
        self.motion = motion
        principle = problem.principle
        for part in principle.parts:
            if part.kernels or any(map(problem.has_moving_breaks, part.densities)):
                raise InputError(
                    f"The balance of energy is not worked out for the {part.label}, which has a double integral or a "
                    "stretch that moves."
                )

        def total(part: SymbolicEnergy | None, expression: Any = None) -> _Total | None:
            return _Total(problem, part, expression(part) if expression else part.whole) if part else None

        def work(part: SymbolicEnergy) -> Expression:
            return part.whole if part.test == Role.VARIATION else part.table.varied(part.whole, part.test)

        self.stored = [total(part) for part in (principle.kinetic, principle.potential)]
        parts = (principle.inertia, principle.potential, principle.dissipation, principle.virtual_work)
        self.works = [total(part, work) for part in parts]
        self.rates = [
            total(part, lambda each: each.table.rate(each.whole)) for part in (principle.kinetic, principle.potential)
        ]

    def _values(self, totals: list[_Total | None], states: Mapping[Role, Array], times: Array) -> Array:
        return np.array([each(self.motion, states, times) if each else np.zeros(len(times)) for each in totals])

    def energies(self, times: Array) -> Array:
        """The kinetic and the potential one."""
        states = {role: self.motion.states(times, role) for role in MOVING_ROLES[:2]}
        return self._values(self.stored, states, times)

    def powers(self, times: Array) -> Array:
        """The power that is dissipated, and that which is supplied."""
        motion, coordinates = self.motion, self.motion.coordinates
        states = {role: motion.states(times, role) for role in MOVING_ROLES}
        inertia, potential, dissipation, others = self._values(
            self.works, states | {Role.VARIATION: states[Role.RATE]}, times
        )
        supplied = self._values(self.rates, states, times).sum(axis=0) - inertia - potential - others
        if len(coordinates.lifts):
            held = motion.trajectory.motion(times, 1)[:, len(coordinates.free) : len(coordinates.shapes)]
            supports = np.zeros_like(states[Role.RATE])
            supports[:, : coordinates.space.size] = held @ coordinates.lifts
            supplied += self._values(self.works, states | {Role.VARIATION: supports}, times).sum(axis=0)
        return np.array([dissipation, supplied])


def _in_chunks(function: Any, times: Array) -> Array:
    return np.hstack([function(each) for each in np.array_split(times, 1 + len(times) // (4 * CHUNK))])


def balance_of(problem: MovingProblem, motion: IntegratedMotion, times: Array) -> EnergyBalance:
    """The balance of energy, at times that the motion has reached."""
    accounts = _Accounts(problem, motion)
    edges, breaks = motion.trajectory.edges, motion.model.breaks
    halves = np.diff(edges)[:, None] / 2
    powers = _in_chunks(accounts.powers, (edges[:-1, None] + halves * (_NODES + 1)).ravel()).reshape(2, len(halves), -1)
    in_steps = (powers * halves) @ _WEIGHTS
    step = edges[1:-1].searchsorted(times)
    series = (powers * halves * _WEIGHTS) @ legendre.legvander(_NODES, len(_NODES) - 1) * (np.arange(len(_NODES)) + 0.5)
    within = legendre.legvander((times - edges[step]) / halves[step, 0] - 1, len(_NODES))
    dissipated, supplied = (in_steps.cumsum(axis=1) - in_steps)[:, step] + (
        legendre.legint(series[:, step], lbnd=-1, axis=2) * within
    ).sum(axis=2)
    # A load that is put on at once changes the potential at once.
    breaks = breaks[(breaks > 0) & (breaks < motion.reached)]
    beside = _BESIDE * motion.model.breaks[-1]
    if len(breaks):
        # A smooth change is twice as large across twice the distance, and drops out.
        around = [_in_chunks(accounts.energies, breaks + each * beside).sum(axis=0) for each in (-2, -1, 1, 2)]
        jumps = np.array([1, -2, 2, -1]) @ around
        supplied += np.r_[0, np.cumsum(jumps)][breaks.searchsorted(times - beside)]
    inside = np.r_[beside, np.maximum(times - beside, beside)]
    energies = _in_chunks(accounts.energies, inside)
    kinetic, potential = energies[:, 1:]
    gained = kinetic + potential + dissipated - supplied - energies[:, 0].sum()
    largest = np.abs([kinetic, potential, dissipated, supplied]).max() or 1.0
    return EnergyBalance(kinetic, potential, dissipated, supplied, gained / largest)
