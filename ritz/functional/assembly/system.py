"""The Ritz equations of a model on a space: its forces, and their derivatives by the coefficients.

For Π = F(q), where each q is an integral or a value at a point, the chain rule gives

    ∇Π = Σ F_q ∇q,        ∇²Π = Σ F_q ∇²q + Σ Σ F_qr ∇q ∇rᵀ.
"""

from dataclasses import dataclass
from functools import cached_property, partial
from typing import TYPE_CHECKING, Any

import numpy as np
from scipy import sparse

from ritz.discrete.forms import Conjugates, Form, Pair
from ritz.discrete.problem import ABSENT, Derivative, Point
from ritz.discrete.system import System
from ritz.functional.assembly.instants import EnergyInstants
from ritz.functional.assembly.terms import Terms, point_rows
from ritz.functional.symbolic.compiling import Compiled
from ritz.functional.symbolic.energy import Density
from ritz.functional.symbolic.names import Role
from ritz.numerics.crossings import Function, zeros_and_turns
from ritz.numerics.polynomial import merge
from ritz.numerics.precision import EPSILON
from ritz.numerics.values import Array

if TYPE_CHECKING:
    from ritz.functional.assembly.problem import EnergyProblem

_DISTORTION = 1e-9
"""Large enough to stand above round-off, and small enough for the response to be linear."""
_ROUNDINGS = 40
"""How many times the float's precision a term is off by, with its trial functions and quadrature weights."""
_SCATTER = 4
"""How many times the float's precision a stress is off by from one node to the next."""
_RESOLVED_CHANGE = 1.0
"""The nodes see an exponential whose argument changes by less than this from one to the next."""
_LEVELLED_OFF = 40.0
"""Past this size of its argument, such a function is constant in floats."""
_AT_THE_CORNER = 2e-12
"""A function whose zero makes a corner counts as zero below this share of its peak."""


@dataclass(frozen=True, eq=False)
class EnergySystem(System):
    problem: "EnergyProblem"

    def forces(self, state: Array) -> Array:
        return sum((terms.forces() for terms in self._at_rest(state)), self._point_loads)

    def loads(self) -> Array:
        """The loads on each trial function at rest, with those that go straight into the supports."""
        rest = np.zeros(self.space.size)
        return np.asarray(
            0.0 - sum((terms.forces() for terms in self._at_rest(rest)), self._work_of(self._fixed_forces))
        )

    def rounding_forces(self, state: Array) -> Array:
        """From a bias in each strain, from scatter in each stress, and from the rounding of the pieces' own lengths."""
        space = self.space
        derivatives = self.problem.derivatives
        bias = {
            each: 1 + _DISTORTION * (-1) ** each.order * (1 + each.field) / (1 + each.order) for each in derivatives
        }
        scatter = np.random.default_rng(0).uniform(-_SCATTER, _SCATTER, space.x.shape)
        # A load on a narrow stretch is as uncertain as the stretch's length is.
        lengths = np.abs(space.x).max(axis=1, keepdims=True) / space.lengths[:, None] / 2
        # A load may have no bound at a break, and the quadrature of the last piece there is then worthless.
        unbounded = space.at_singularities[:, None] / EPSILON
        total = np.zeros(space.size)
        for plain, biased in zip(self._at_rest(state), self._at_rest(state, bias), strict=True):
            errors = {
                each: stress
                * (
                    scatter
                    + lengths * (each.order < space.orders[each.field, :, None]) * self._is_narrow
                    + unbounded * (not each.order)
                )
                for each, stress in plain.stresses().items()
            }
            total = total + space.work(errors) + (biased.forces() - plain.forces()) * _ROUNDINGS / _DISTORTION
        return EPSILON * total

    @property
    def _is_narrow(self) -> Array:
        """Which blocks are a whole stretch between two breaks. Other edges are exact, since any place will do."""
        is_break = np.isin(self.space.edges, self.problem.breaks)
        return (is_break[1:] & is_break[:-1])[:, None] if self.space.is_adaptive else np.zeros((1, 1))

    def stiffness(self, unknowns: Array) -> Form:
        return self._form(self._at_rest(unknowns), Role.VALUE, self.problem.is_conservative)

    def damping(self, unknowns: Array) -> Form:
        return self._form(self._in_motion(unknowns), Role.RATE, False)

    def mass(self, unknowns: Array) -> Form:
        work = self.problem.principle.virtual_work
        return self._form(self._in_motion(unknowns), Role.ACCELERATION, not (work and work.has(Role.ACCELERATION)))

    def instants(self, base: Array, vectors: Array) -> EnergyInstants:
        return EnergyInstants(self, base, vectors)

    def corners(self, state: Array) -> Array:
        """The corners that are not on an edge already, and places about any narrow feature of a law that the nodes
        miss.
        """
        densities = [density for energy in self.problem.principle.at_rest for density in energy.densities]
        found = [self._zeros(density, switch, state) for density in densities for switch in density.corners]
        found += [self._about_features(density, argument, state) for density in densities for argument in density.steep]
        return np.unique(np.concatenate([np.empty(0), *found]))

    def _along(self, density: Density, switch: Compiled, state: Array) -> tuple[Function, Array]:
        """A function of the fields as one of x in this state, and samples of x within the integral."""
        space = self.space
        used = switch.expressions[0].free_symbols

        def function(x: Array) -> Array:
            fields = [
                space.evaluate(state, derivative, x) if symbol in used and role == Role.VALUE else 0.0
                for symbol, (derivative, role) in zip(density.symbols, density.variables, strict=True)
            ]
            return np.broadcast_to(switch(self.values, x, *fields)[0], x.shape)

        start, end = sorted(self.problem.limits(density))
        samples = merge([space.x.ravel(), space.edges[:-1], np.nextafter(space.edges[1:], -np.inf)])
        return function, samples[(samples >= start) & (samples < end)]

    def _about_features(self, density: Density, argument: Compiled, state: Array) -> Array:
        function, samples = self._along(density, argument, state)
        if len(samples) < 2 or np.abs(np.diff(function(samples))).max() < _RESOLVED_CHANGE:
            return np.empty(0)
        features = np.concatenate(zeros_and_turns(function, samples))
        features = features[np.abs(function(features)) < _LEVELLED_OFF]
        nodes = self.space.x.ravel()
        after = nodes.searchsorted(features).clip(1, len(nodes) - 1)
        changes = np.abs([function(nodes[each]) - function(features) for each in (after - 1, after)]).max(axis=0)
        is_missed = changes > _RESOLVED_CHANGE
        widths = (nodes[after] - nodes[after - 1])[is_missed, None]
        return np.asarray((features[is_missed, None] + widths * [-1, 1]).clip(samples[0], samples[-1]).ravel())

    def _zeros(self, density: Density, switch: Compiled, state: Array) -> Array:
        space = self.space
        function, samples = self._along(density, switch, state)
        if not len(samples):
            return samples
        zeros = zeros_and_turns(function, samples, _AT_THE_CORNER)[0]
        after = space.edges.searchsorted(zeros).clip(1, len(space.edges) - 1)
        edges = space.edges[np.where(space.edges[after] - zeros < zeros - space.edges[after - 1], after, after - 1)]
        between = np.maximum(*(np.abs(function(edges + share * (zeros - edges))) for share in (0.01, 0.5)))
        return np.asarray(zeros[between > _AT_THE_CORNER * np.abs(function(samples)).max()])

    @cached_property
    def prestress(self) -> dict[Derivative, float]:
        largest: dict[Derivative, float] = {}
        for terms in self._at_rest(np.zeros(self.space.size)):
            for derivative, stress in terms.stresses().items():
                largest[derivative] = max(largest.get(derivative, 0.0), float(np.abs(stress).max()))
        return {derivative: stress for derivative, stress in largest.items() if stress and derivative.order}

    def _at_rest(self, unknowns: Array, bias: dict[Derivative, float] | None = None) -> list[Terms]:
        return [Terms(self, energy, unknowns[: self.space.size], bias) for energy in self.problem.principle.at_rest]

    def _in_motion(self, unknowns: Array) -> list[Terms]:
        return [Terms(self, energy, unknowns[: self.space.size]) for energy in self.problem.energies[1:]]

    @cached_property
    def _fixed_forces(self) -> dict[Point, complex]:
        """The forces at points that do not depend on the state. Sums that cancel are left out."""
        forces: dict[Point, complex] = {}
        for terms in self._at_rest(np.zeros(self.space.size)):
            for point, force in terms.fixed_forces():
                total = forces.get(point, 0.0) + force
                forces[point] = total if abs(total) > _SCATTER * EPSILON * abs(force) else 0.0
        return forces

    @cached_property
    def _point_loads(self) -> Array:
        """Their work, less that of the forces which go straight into a support. A large one would leave round-off."""
        forces = dict(self._fixed_forces)
        problem = self.problem
        held = np.array([forces.get(point, 0.0) for point in problem.held_points] + [0.0] * len(problem.held_integrals))
        for row in problem.held_rows[(problem.held_rows != 0) @ (held != 0)] if held.any() else ():
            columns = np.flatnonzero(row)
            shares = held[columns] / row[columns]
            if np.abs(shares - shares[0]).max() <= _SCATTER * EPSILON * abs(shares[0]) > 0:
                forces.update((problem.held_points[column], 0.0) for column in columns.tolist())
        return self._work_of(forces)

    def _work_of(self, forces: dict[Point, complex]) -> Array:
        if not any(forces.values()):
            return np.zeros(self.space.size)
        return np.asarray(np.array(list(forces.values())) @ point_rows(self.space, tuple(forces)))

    def _form(self, parts: list[Terms], role: Role, is_symmetric: bool) -> Form:
        space = self.space
        coefficients: dict[Pair, Array] = {}
        kernels: dict[Pair, Array] = {}
        for terms in parts:
            _add(coefficients, terms.coefficients(role))
            _add(kernels, terms.kernels(role))
        # Where the energy does not hold a field, a spring keeps it at zero.
        absent = np.flatnonzero((space.orders == ABSENT).any(axis=1)).tolist() if role == Role.VALUE else []
        springs = {Derivative(field, 0): 1.0 * (space.orders[field, :, None] == ABSENT) for field in absent}
        _add(coefficients, {(value, value): spring for value, spring in springs.items()})
        entries = [entry for terms in parts for entry in terms.coupling(role)]
        keys = dict.fromkeys(key for test, trial, _ in entries for key in (test, trial))
        points = tuple(key for key in keys if isinstance(key, Point))
        integrals = [key for key in keys if not isinstance(key, Point)]
        numbers = {key: number for number, key in enumerate([*points, *integrals])}
        rows = coupling = None
        if entries:
            rows = point_rows(space, points)
            if integrals:
                gradients = [terms.gradient_of(density, own_role) for terms, density, own_role in integrals]
                rows = sparse.vstack([rows, sparse.csr_array(np.array(gradients))], format="csr")
            coupling = np.zeros((len(keys), len(keys)), np.result_type(float, *{type(each) for *_, each in entries}))
            for test, trial, entry in entries:
                coupling[numbers[test], numbers[trial]] += entry
        is_coupled = any(test != trial for test, trial, *_ in (*coefficients, *entries))
        law = partial(_stresses, parts, numbers, springs) if role == Role.VALUE and is_coupled else None
        numbers_in_it: list[Any] = [*coefficients.values(), *kernels.values(), coupling]
        is_real = not any(map(np.iscomplexobj, numbers_in_it))
        return Form(space, coefficients, rows, coupling, kernels, is_symmetric and is_real, law)


def _stresses(
    parts: list[Terms], numbers: dict[object, int], springs: dict[Derivative, Array], strains: Conjugates
) -> Conjugates:
    """The stiffness times these strains, term by term as the energy was written."""
    along = {value: spring * strains.along[value] for value, spring in springs.items()}
    at_rows = np.zeros_like(strains.at_rows)
    for terms in parts:
        _add(along, terms.stress_changes(strains.along))
        for row, force in terms.force_changes(numbers, strains.at_rows):
            at_rows = at_rows.astype(np.result_type(at_rows, force), copy=False)
            at_rows[..., row] += force
    return Conjugates(along, at_rows)


def _add(totals: dict, more: dict) -> None:  # type: ignore[type-arg]
    for key, value in more.items():
        totals[key] = totals[key] + value if key in totals else value
