"""The value of any expression in the fields, in one state or in several."""

from collections.abc import Mapping, Sequence
from functools import lru_cache, partial
from typing import Any

import numpy as np
import sympy
from numpy.polynomial import legendre

from ritz.discrete.moving import KinkedPieces
from ritz.discrete.problem import Derivative, Values
from ritz.discrete.space import Space
from ritz.errors import ConvergenceError, InputError
from ritz.functional.assembly import kernels
from ritz.functional.symbolic.compiling import Compiled, Landmarks
from ritz.functional.symbolic.names import Expression, Names, Role, S, Variable, X, parameters_in, shown
from ritz.functional.symbolic.reader import Reader
from ritz.functional.symbolic.structure import steep_arguments, switches_in
from ritz.functional.symbolic.table import Integral, Kernel, SymbolTable
from ritz.inputs.checks import SNAP
from ritz.numerics.crossings import PROBES, probes_about, zeros_and_turns
from ritz.numerics.polynomial import NODES, TO_LEGENDRE, merge, nodes, weights
from ritz.numerics.values import Array

Motion = Mapping[Role, Array]
"""The coefficients of the fields, and of any rates and accelerations that are not zero. Several states are rows."""

_BESIDE = 2e-15
"""A coefficient is read this share of x to one side, so that its step is taken on that side."""
_LOOSEST = 1e-6
"""The error that is allowed in a derivative which the state's own error does not cover, as a share of its peak."""
_QUADRATURE_TOLERANCE = 1e-13
_MOST_HALVINGS = 40
_MOST_CELLS = 20_000
"""What is left unresolved with this many is round-off, unless it lies in short cells."""
_SHORT_CELL = 1e-6
"""Halving makes a cell shorter than this share of the span only toward a singularity."""
_UNRESOLVED = 1e-9
"""An integral is refused if its short cells still change by this share of the whole."""
_NEAR_AN_AXIS = 1e-3
"""Within this share of the first piece, an expression such as w′/x is extrapolated and not divided out."""
_STATION = sympy.Symbol("at", real=True)
"""The outer coordinate, while an inner integral is taken."""


class _Function:
    """A plain expression, compiled for x, then the variables that it holds, then any `constants`."""

    def __init__(self, expression: Expression, table: SymbolTable, constants: Sequence[Expression] = ()) -> None:
        symbols = sorted(expression.free_symbols & table.variables.keys(), key=str)
        self.variables = [table.variables[symbol] for symbol in symbols]
        self.compiled = Compiled([expression], [X, *symbols, *constants])
        self.landmarks = Landmarks(expression, X)


class _Integrand:
    """A density, with the functions at whose zeros it has a corner and those near whose zeros it may be steep."""

    def __init__(self, integral: Integral, table: SymbolTable, constants: Sequence[Expression] = ()) -> None:
        def varying(parts: list[Expression]) -> list[_Function]:
            return [_Function(each, table, constants) for each in parts if each.has(X, *table.variables)]

        self.source = integral.source
        self.density = _Function(integral.density, table, constants)
        self.limits = Compiled([integral.start, integral.end])
        self.switches = varying(switches_in(integral.density))
        self.steep = varying(steep_arguments(integral.density))


class Quantity:
    """An expression of the user's, ready to be evaluated."""

    def __init__(self, expression: Expression, names: Names) -> None:
        self.written = expression
        reader = Reader(names)
        plain = reader.read(expression)
        self.table = table = reader.table
        used = table.unknowns_in(plain)
        inner = [symbol for symbol in table.inner_integrals if symbol in used]
        self.varies = X in plain.free_symbols or bool(inner) or not used.isdisjoint(table.variables)
        self.roles = {
            each.role for each in (*table.variables.values(), *(point.variable for point in table.points.values()))
        }
        if Role.VARIATION in self.roles:
            raise InputError(f"{shown(expression)} has a variation, which belongs in virtual_work alone.")
        if plain.has(sympy.DiracDelta):
            raise InputError(f"{shown(expression)} has a delta, which has a value only inside an integral.")
        self._integrals = {
            symbol: _Integrand(each, table) for symbol, each in table.integrals.items() if symbol in used
        }
        self._kernels = {symbol: each for symbol, each in table.kernels.items() if symbol in used}
        self._points = {symbol: each for symbol, each in table.points.items() if symbol in used}
        self._places = Compiled([point.at for point in self._points.values()])
        self._inner = [self._about_a_station(table.inner_integrals[symbol]) for symbol in inner]
        self.parameters = parameters_in(
            [plain, *(each.density for each in table.integrals.values()), *self._places.expressions]
        )
        self.parts = [plain, *(each.density for each in table.integrals.values())]
        """The plain expressions that it is made of."""
        self.has_time = bool(table.names.time) and any(part.has(table.time) for part in self.parts)
        """Whether time stands in it outside its fields."""
        self.places = [
            *self._places.expressions,
            *(at for each in table.integrals.values() for at in (each.start, each.end)),
        ]
        """Where it reads a field, and the limits of its integrals."""
        self._outer = _Function(plain, table, [*self._integrals, *self._kernels, *self._points, *inner])

    def _about_a_station(self, integral: Integral) -> tuple[_Integrand, list[Variable]]:
        """An inner integral as one over X, with the station and the fields there as constants. And those fields."""
        table = self.table
        at_station = {symbol: sympy.Symbol(f"at_{symbol}", real=True) for symbol in sorted(table.variables, key=str)}
        outside = [table.variables[symbol] for symbol in at_station]
        moved = {symbol: table.variable(variable) for symbol, variable in table.inner_variables.items()}
        if not table.unknowns_in(integral.density) <= at_station.keys() | moved.keys():
            raise InputError(f"In {shown(integral.source)}, take each value at a point out of the integral.")
        density = integral.density.xreplace({X: _STATION, S: X} | at_station | moved)
        return _Integrand(integral._replace(density=density), table, [_STATION, *at_station.values()]), outside

    def __call__(self, space: Space, values: Values, motion: Motion, x: Array, left: bool = False) -> Array:
        """At the stations `x`, which are in the span, along a last axis.

        A value may be a column, with a row for each state.
        """
        fields = _Fields(space, values, motion)
        constants = [
            fields.of_each_state(partial(_Fields.integral, integrand=each)) for each in self._integrals.values()
        ]
        constants += [fields.of_each_state(partial(_Fields.kernel, kernel=each)) for each in self._kernels.values()]
        for (symbol, point), at in zip(self._points.items(), self._places(values), strict=True):
            if not (point.optional or space.problem.contains(at)):
                space.problem.require_inside(at, shown(self.table.written(symbol)))
            constants.append(fields.at_place(point.variable, at, left))

        def at_stations(stations: Array) -> Array:
            inner = [fields.inner_integral(*each, stations, left) for each in self._inner]
            return fields.function(self._outer, stations, left, [*constants, *inner])

        result = at_stations(x)
        for axis in space.problem.axes if self.varies else ():
            result = _with_limit_at(axis, space, at_stations, x, result)
        if not np.isfinite(result).all():
            at = x[np.isfinite(result).reshape(-1, len(x)).all(axis=0).argmin()]
            place = f" at {space.problem.coordinate} = {at:g}" * self.varies
            raise InputError(f"{shown(self.written)} is not finite{place}.")
        return result


def unbounded(space: Space, state: Array) -> list[tuple[Derivative, float]]:
    """The highest derivatives that have not converged at a singularity, each with its place."""
    problem = space.problem
    found = []
    singular = np.flatnonzero(~space.divisible) if space.is_adaptive else np.zeros(0, int)
    for field in range(problem.field_count) if len(singular) else ():
        derivative = Derivative(field, int(space.orders[field].max()))
        peak = np.abs(space.at_nodes(state, derivative))[space.lengths > _SHORT_CELL * problem.length].max()
        errors = np.abs(space.at_nodes(space.tail(state), derivative)[singular]).max(axis=1)
        places = problem.snapped(space.edges[singular[errors > _LOOSEST * peak]])
        found += [(derivative, at) for at in np.unique(places[np.isin(places, problem.breaks)]).tolist()]
    return found


@lru_cache(maxsize=256)
def quantity(expression: Expression, names: Names) -> Quantity:
    return Quantity(expression, names)


def _with_limit_at(axis: float, space: Space, function: Any, x: Array, result: Array) -> Array:
    """The result, with its values beside an axis taken from a polynomial if the expression is 0/0 there."""
    reach = (space.edges[1] if axis == space.edges[0] else space.edges[-2]) - axis
    near = np.abs(x - axis) <= _NEAR_AN_AXIS * abs(reach)
    if not near.any() or np.isfinite(function(np.array([axis]))).all():
        return result
    for width in reach / 4.0 ** np.arange(4):
        series = function(axis + width * (NODES + 1) / 2) @ TO_LEGENDRE.T
        if np.abs(series[..., -2:]).max() <= _UNRESOLVED / 100 * np.abs(series).max():
            result[..., near] = series @ legendre.legvander(2 * (x[near] - axis) / width - 1, len(NODES) - 1).T
            break
    return result


class _Fields:
    def __init__(self, space: Space, values: Values, motion: Motion) -> None:
        self.space = space
        self.problem = space.problem
        self.values = values
        self.motion = motion
        self.states = motion[Role.VALUE].shape[:-1]

    def of_each_state(self, function: Any) -> Any:
        """A number that is worked out for one state at a time, as a column."""
        return np.array([function(each) for each in self._single_states()]).reshape(*self.states, 1)

    def _single_states(self) -> list["_Fields"]:
        if not self.states:
            return [self]
        return [
            _Fields(
                self.space,
                {name: np.ravel(value)[row] if np.ndim(value) else value for name, value in self.values.items()},
                {role: coefficients[row] for role, coefficients in self.motion.items()},
            )
            for row in range(self.states[0])
        ]

    def at_place(self, variable: Variable, at: Any, left: bool) -> Array:
        """The value at a place, as a column.

        The place may differ from state to state, and one that is off the span reads zero.
        """
        problem = self.problem
        at = np.real(np.ravel(at))
        inside = at.clip(problem.start, problem.end)
        is_inside = (np.abs(at - inside) <= SNAP * problem.length) | (variable.derivative.field >= problem.field_count)
        if len(at) == 1:
            return np.asarray(self.variable(variable, problem.snapped(inside), left) * is_inside)
        if isinstance(self.space, KinkedPieces):
            read = self.space.along_path(self.motion[variable.role], variable.derivative, problem.snapped(inside), left)
            return np.asarray(read * is_inside)[:, None]
        pairs = zip(self._single_states(), problem.snapped(inside)[:, None], strict=True)
        return np.asarray(np.array([each.variable(variable, x, left) for each, x in pairs]) * is_inside[:, None])

    def variable(self, variable: Variable, x: Array, left: bool) -> Array:
        if variable.role not in self.motion:
            return np.zeros(len(x))
        space = self.space
        field, order = variable.derivative
        top = space.orders[field].max()
        if space.is_adaptive and (order > top or (order == top and not space.divisible.all())):
            self._require_accuracy(variable, x, left, order > top)
        return space.evaluate(self.motion[variable.role], variable.derivative, x, left)

    def _require_accuracy(self, variable: Variable, x: Array, left: bool, is_above: bool) -> None:
        """The state's error covers the derivatives in the energy, except the highest at a singularity."""
        space, problem = self.space, self.problem
        state = self.motion[variable.role]
        derivative = variable.derivative
        order = derivative.order
        regular = space.x[space.lengths > _SHORT_CELL * problem.length, ::4].ravel()
        lower = [space.evaluate(state, derivative._replace(order=each), regular) for each in range(order + 1)]
        peak = max(np.abs(each).max() / problem.length ** (order - number) for number, each in enumerate(lower))
        errors = (
            np.abs(space.evaluate(space.tail(state), derivative, x, left)).reshape(-1, len(x)).max(axis=0, initial=0)
        )
        is_singular = ~space.divisible[space.edges[1:-1].searchsorted(x, "left" if left else "right")]
        is_wrong = (errors > _LOOSEST * peak) & (is_above | is_singular)
        if is_wrong.any():
            place = f"{problem.coordinate} = {x[is_wrong.argmax()]:g}"
            if is_singular[is_wrong.argmax()]:
                raise ConvergenceError(
                    f"{problem.name_of(derivative)} has no bound at {place}, or none that floats can reach."
                )
            raise ConvergenceError(
                f"{problem.name_of(derivative)} is above the energy's own derivatives, and has fewer than six digits "
                f"at {place}. Find it from equilibrium instead, or lower tol."
            )

    def function(self, function: _Function, x: Array, left: bool, constants: Sequence[Any]) -> Array:
        """At a step of a coefficient, it is taken on the side that the fields are."""
        problem = self.problem
        landmarks = function.landmarks
        is_fixed = not any(np.ndim(self.values.get(name, 0)) for name in landmarks.parameters)
        breaks = np.real(landmarks.places(self.values)) if is_fixed else np.empty(0)
        if landmarks.switches and is_fixed:
            margin = SNAP * problem.length
            breaks = landmarks(self.values, np.linspace(problem.start - margin, problem.end + margin, PROBES))[0]
        beside = x
        for at in breaks:
            from_left = (
                left and at > problem.start + SNAP * problem.length
            ) or at >= problem.end - SNAP * problem.length
            shift = (-1 if from_left else 1) * _BESIDE * max(abs(at), problem.length)
            beside = np.where(np.abs(x - at) <= SNAP * problem.length, at + shift, beside)
        return self._plain(function, x, constants, left, beside)

    def _plain(
        self, function: _Function, x: Array, constants: Sequence[Any], left: bool = False, beside: Array | None = None
    ) -> Array:
        variables = [self.variable(each, x, left) for each in function.variables]
        result = function.compiled(self.values, x if beside is None else beside, *variables, *constants)[0]
        return np.asarray(result + np.zeros((*self.states, len(x))))

    def inner_integral(self, integrand: _Integrand, outside: list[Variable], x: Array, left: bool) -> Array:
        def at_stations(fields: _Fields) -> list[complex]:
            constants = np.array([x, *(fields.variable(variable, x, left) for variable in outside)])
            return [fields.integral(integrand, column) for column in constants.T]

        return np.array([at_stations(each) for each in self._single_states()]).reshape(*self.states, len(x))

    def kernel(self, kernel: Kernel) -> complex:
        function = partial(Compiled([kernel.function], [X, S]), self.values)
        ends = Compiled(kernel.limits)(self.values)
        for at in ends:
            self.problem.require_inside(at, "A limit of the integral")
        edges = kernels.resolving(
            function, ends, merge([self.space.edges, self.problem.snapped(np.array(ends, float))])
        )
        t, amounts = legendre.leggauss(kernels.POINTS)
        x = kernels.on_cells(edges, t).ravel()
        first = self.variable(kernel.first, x, False) * np.outer(np.diff(edges) / 2, amounts).ravel()
        return (first @ kernels.matrix(function, ends, edges, len(t)) @ self.variable(kernel.second, x, False)).item()

    def integral(self, integrand: _Integrand, constants: Any = ()) -> complex:
        """By Gauss's rule on cells that end at every corner, and are halved until that makes no difference."""
        start, end = np.real(integrand.limits(self.values))
        for at in (start, end):
            self.problem.require_inside(at, "A limit of the integral")
        if start == end:
            return 0.0
        edges = self._cells(integrand, min(start, end), max(start, end), constants)

        def areas(cells: Array) -> Array:
            x = nodes(cells)
            return np.asarray(
                (self._plain(integrand.density, x.ravel(), constants).reshape(x.shape) * weights(cells)).sum(axis=1)
            )

        with np.errstate(all="ignore"):
            for _ in range(_MOST_HALVINGS):
                middles = (edges[1:] + edges[:-1]) / 2
                halves = areas(np.sort(np.r_[edges, middles]))
                changes = np.abs(halves[::2] + halves[1::2] - areas(edges))
                gross = np.abs(halves).sum()
                lengths = np.diff(edges) / self.problem.length
                rough = (changes > _QUADRATURE_TOLERANCE * gross) & (lengths > SNAP)
                if not rough.any() or len(edges) > _MOST_CELLS:
                    break
                edges = merge([edges, middles[rough]])
        unresolved = np.where(lengths < _SHORT_CELL, changes, 0.0)
        if unresolved.sum() > _UNRESOLVED * gross:
            raise ConvergenceError(
                f"{shown(integrand.source)} does not converge near {self.problem.coordinate} = "
                f"{middles[unresolved.argmax()]:.6g}. It may be infinite."
            )
        return (halves.sum() if start < end else -halves.sum()).item()  # type: ignore[no-any-return]

    def _cells(self, integrand: _Integrand, low: float, high: float, constants: Any) -> Array:
        """The edges of the space, with more at the density's corners and about its narrow features."""
        edges = merge([self.space.edges.clip(low, high), np.array([low, high])])
        samples = merge([np.linspace(low, high, PROBES), nodes(edges).ravel()])
        places = np.empty(0)
        for function in (*integrand.steep, *integrand.switches):
            probes = probes_about(samples, places)
            zeros, turns = zeros_and_turns(lambda x: self._plain(function, x, constants).real, probes)  # noqa: B023
            found = np.r_[zeros, turns] if function in integrand.steep else zeros
            if len(found) > PROBES // 4:  # The function is nothing but round-off.
                continue
            places = np.r_[places, found]
            edges = merge([edges, probes_about(edges, found) if function in integrand.steep else found])
        return edges
