"""The shapes and the rates from which a motion starts."""

import reprlib
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
import sympy

from ritz.discrete.pieces import Pieces
from ritz.discrete.problem import Derivative
from ritz.discrete.space import Space
from ritz.errors import InputError
from ritz.functional.in_time.problem import MovingProblem
from ritz.functional.symbolic.compiling import Compiled, Landmarks
from ritz.functional.symbolic.names import Expression, Role, X, as_expression, shown, unknown_name
from ritz.functional.symbolic.reader import Reader
from ritz.functional.symbolic.recorded import Interpolated
from ritz.functional.symbolic.structure import without_deltas
from ritz.inputs.checks import SNAP
from ritz.numerics.crossings import PROBES, probes_about
from ritz.numerics.sampling import resolve
from ritz.numerics.values import Array

_RESOLVED = 1e-9
"""The pieces follow a shape that is written out to this share of its peak."""
_MET = 1e-6
"""A start meets a condition if it misses it by less than this share of its own size."""
_FURTHER = 100.0
"""A jump is as large across so many times the distance, and a steep slope is not."""


def _slope_between_corners(shape: Expression) -> Expression:
    constants = {each: sympy.Dummy(real=True) for each in shape.atoms(Interpolated) if each.is_stepped}
    slope = shape.xreplace(constants).diff(X).xreplace({symbol: each for each, symbol in constants.items()})
    return without_deltas(slope)


class _Written:
    """Some fields as expressions in x, which `Pieces.adopt` reads as it would a space. The others are zero."""

    def __init__(self, problem: MovingProblem, shapes: Mapping[int, Expression]) -> None:
        self.problem = problem
        self.shapes = shapes
        self._functions: dict[Derivative, Compiled] = {}

    def _values(self, derivative: Derivative, x: Array) -> Array:
        field, order = derivative
        if derivative not in self._functions:
            shape = self.shapes.get(field, sympy.S.Zero)
            for _ in range(order):
                shape = _slope_between_corners(shape)
            self._functions[derivative] = Compiled([shape], [X])
        inside = x.clip(self.problem.start, self.problem.end)
        return np.broadcast_to(self._functions[derivative](self.problem.values, inside)[0], x.shape)

    def evaluate(self, _: Array, derivative: Derivative, x: Array) -> Array:
        # At a corner, a piece starts with the value on its own side. The offset is extrapolated away, since every
        # repetition of an unstable motion would share its error.
        near, far = (self._values(derivative, x + each * SNAP * self.problem.length) for each in (1, 2))
        with np.errstate(invalid="ignore"):
            values = np.asarray(near + (near - far))
        if not np.isfinite(values).all():
            raise InputError(f"In initial, {self.problem.name_of(derivative)} is not finite along the whole span.")
        return values

    def jumps_among(self, derivative: Derivative, x: Array) -> Array:
        """Those stations at which the derivative jumps, or has a value of its own."""
        offsets = np.array([[-1], [0], [1]]) * SNAP * self.problem.length
        near, far = (np.ptp(self._values(derivative, x + each * offsets), axis=0) for each in (1, _FURTHER))
        peak = np.nanmax(np.abs(self._values(derivative, np.linspace(self.problem.start, self.problem.end, PROBES))))
        return np.asarray(x[(near > far / 2) & (near > _MET * peak)])

    def edges(self) -> Array:
        problem = self.problem
        found = [np.empty(0)]
        samples = np.linspace(problem.start, problem.end, PROBES)
        for field, shape in self.shapes.items():
            breaks, features = Landmarks(shape, X)(problem.values, samples)
            function = Compiled([shape], [X])
            self.evaluate(samples, Derivative(field, 0), samples)
            probes = probes_about(samples[[0, -1]], features)[1:-1]
            for ends in zip(np.r_[problem.start, breaks], np.r_[breaks, problem.end], strict=True):
                inside = probes[(probes > ends[0]) & (probes < ends[1])]
                along = lambda x: np.broadcast_to(function(problem.values, x)[0], x.shape)  # noqa: B023, E731
                found.append(resolve(along, *ends, "The initial shape", _RESOLVED, probes=inside).curve.edges)
        return np.concatenate(found)


class _Solved(NamedTuple):
    """A state of another model, in which the fields may have other `numbers`."""

    space: Space
    coefficients: Array
    numbers: list[int | None]

    def evaluate(self, _: Array, derivative: Derivative, x: Array) -> Array:
        number = self.numbers[derivative.field]
        if number is None:
            return np.zeros(len(x))
        return self.space.evaluate(self.coefficients, Derivative(number, derivative.order), x)

    def edges(self) -> Array:
        return self.space.edges


class Start:
    """`initial` is None, the space and the coefficients of a state, or a dict from fields and rates to expressions."""

    def __init__(self, problem: MovingProblem, initial: Any) -> None:
        self.problem = problem
        self._sources: list[Any]
        if isinstance(initial, Mapping) or initial is None:
            self._sources = [_Written(problem, each) for each in _shapes_and_rates(problem, initial or {})]
        else:
            self._sources = [_solved(problem, initial), _Written(problem, {})]
        self.edges = np.concatenate([source.edges() for source in self._sources])

    def on(self, space: Pieces) -> Array:
        """The coefficients of the shape and of the rate."""
        return np.array([space.adopt(source, np.zeros(0)) for source in self._sources])

    def require_admissible(self, space: Pieces) -> None:
        """A shape that is not admissible has infinite energy. A rate that is not is a blow, and is allowed."""
        shape = self.on(space)[0]
        targets = space.targets(self.problem.values)
        by_piece = np.abs(shape).reshape(len(space.x), -1)
        sizes = np.zeros(space.width)
        for columns in space.columns:
            sizes[columns] = by_piece[:, columns].max()
        misfits = np.abs(space.constraints @ shape - targets)
        is_missed = misfits > _MET * (abs(space.constraints) @ np.tile(sizes, len(space.x)) + np.abs(targets))
        if is_missed[: len(self.problem.held_rows)].any():
            raise InputError(
                "The start does not meet the held conditions at t = 0. Give an initial shape that does, such as "
                "initial=model.solve(), or let the held values rise from zero."
            )
        if is_missed.any():
            raise InputError("The initial shape has a jump or a kink that would take infinite energy. Round it.")
        self._require_momentum(space)

    def _require_momentum(self, space: Pieces) -> None:
        """The rate may jump, unless the kinetic energy holds its slope, or reads it at that very place."""
        problem, rate, kinetic = self.problem, self._sources[1], self.problem.principle.kinetic
        if not (kinetic and rate.shapes):
            return
        system = problem.system(space)
        for (derivative, _), inertia in system.mass(system.at_rest()).coefficients.items():
            has_inertia = np.abs(np.broadcast_to(inertia, space.x.shape)).max(axis=1) > 0
            edges = space.edges[1:-1][has_inertia[1:] & has_inertia[:-1]]
            for lower in (Derivative(derivative.field, order) for order in range(derivative.order)):
                for at in rate.jumps_among(lower, edges):
                    raise InputError(
                        f"The initial {problem.names.of(lower, Role.RATE)} jumps at {problem.coordinate} = {at:g}. The "
                        "kinetic energy holds its slope, and would be infinite. Let it rise over a short stretch."
                    )
        for point, at in zip(kinetic.points, kinetic.places(problem.values), strict=True):
            derivative, role = point.variable
            if role == Role.RATE and problem.contains(at) and rate.jumps_among(derivative, np.array([at])).size:
                raise InputError(
                    f"The initial {problem.names.of(derivative, role)} jumps at the mass at {problem.coordinate} = "
                    f"{at:g}. To strike a mass, give the rate over a short stretch about it, as with "
                    f"Piecewise((1, Abs({problem.coordinate} - {at:g}) < {_MET * problem.length:g}), (0, True))."
                )


def _shapes_and_rates(problem: MovingProblem, initial: Mapping[Any, Any]) -> list[dict[int, Expression]]:
    names = problem.names
    keys = {
        str(names.of(Derivative(field, 0), role)): (field, role)
        for field in range(len(names.unknowns))
        for role in (Role.VALUE, Role.RATE)
    }
    keys.pop("0", None)
    found: list[dict[int, Expression]] = [{}, {}]
    for key, given in initial.items():
        if str(key) not in keys:
            raise InputError(f"initial has {shown(key)}, and its keys can only be these: {', '.join(keys)}.")
        field, role = keys[str(key)]
        reader = Reader(names)
        shape = reader.read(as_expression(given, f"The initial {key}"))
        if reader.table.unknowns_in(shape) or (field >= problem.field_count and shape.has(X)):
            allowed = "the model's symbols" if field >= problem.field_count else f"{names.x} and the model's symbols"
            raise InputError(f"The initial {key} is {shown(given)}, and may hold only {allowed}.")
        if shape.has(sympy.DiracDelta):
            raise InputError(f"The initial {key} has a delta. Spread it over a short stretch, and keep its integral.")
        found[role][field] = shape
    return found


def _solved(problem: MovingProblem, state: Any) -> _Solved:
    space, coefficients = getattr(state, "space", None), getattr(state, "coefficients", None)
    if not isinstance(space, Space) or coefficients is None:
        raise InputError(
            f"initial must be a state, such as model.solve(), or a dict such as {{{problem.names.fields[0]}: "
            f"sin(pi*x)}}, not {reprlib.repr(state)}."
        )
    other: Any = space.problem
    if np.iscomplexobj(coefficients):
        raise InputError("initial is a complex shape. Give a real one.")
    if max(abs(other.start - problem.start), abs(other.end - problem.end)) > SNAP * problem.length:
        raise InputError(f"initial runs from {other.start:g} to {other.end:g}, which is not the span of this model.")
    own, given = (list(map(unknown_name, each.names.unknowns)) for each in (problem, other))
    for name in sorted(set(given) - set(own)):
        raise InputError(f"initial has the unknown {name}, which this model has not.")
    return _Solved(space, coefficients, [given.index(name) if name in given else None for name in own])
