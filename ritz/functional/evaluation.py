"""The value of any expression in the fields, in one state."""

from functools import lru_cache

import numpy as np

from ritz.errors import ConvergenceError, InputError
from ritz.functional.compiling import Compiled, Values, switches_in
from ritz.functional.pieces import Pieces
from ritz.functional.reading import Derivative, Expression, Names, Reader, X, shown
from ritz.functional.space import Space
from ritz.inputs.checks import SNAP
from ritz.numerics.polynomial import merge, nodes, weights
from ritz.numerics.values import Array

_BESIDE = 4e-16
"""A coefficient is read this share of x to one side, so that its step is taken on that side."""
_LOOSEST = 1e-6
"""The error that is allowed in a derivative above the energy's own, as a share of its peak."""
_QUADRATURE_TOLERANCE = 1e-13
_MOST_HALVINGS = 40
_MOST_CELLS = 20_000
"""What is left unresolved with this many is round-off."""


class _Function:
    """A plain expression, compiled for x, then the derivatives that it holds, then any `constants`."""

    def __init__(self, expression: Expression, reader: Reader, constants: list[Expression]) -> None:
        self.derivatives = sorted(
            reader.derivatives[each] for each in expression.free_symbols if each in reader.derivatives
        )
        self.compiled = Compiled([expression], [X, *(each.symbol for each in self.derivatives), *constants])
        self.breaks = Compiled(switches_in(expression)[0])


class Quantity:
    """An expression of the user's, ready to be evaluated."""

    def __init__(self, expression: Expression, names: Names) -> None:
        self.written = expression
        reader = Reader(names)
        plain = reader.read(expression)
        self.varies = not plain.free_symbols.isdisjoint({X, *reader.derivatives})
        self._outer = _Function(plain, reader, [*reader.integrals, *reader.points])
        self._integrals = [
            (_Function(each.density, reader, []), Compiled([each.start, each.end]))
            for each in reader.integrals.values()
        ]
        self._points = list(reader.points.values())
        self._places = Compiled([point.at for point in self._points])

    def __call__(self, space: Space, values: Values, state: Array, x: Array, left: bool = False) -> Array:
        """At the stations `x`, which are in the span."""
        fields = _Fields(space, values, state)
        constants = [fields.integral(density, *limits(values)) for density, limits in self._integrals]
        for point, at in zip(self._points, self._places(values), strict=True):
            space.problem.require_inside(at, point.written)
            constants.append(fields.derivative(point.derivative, space.problem.snapped(np.array([at], float)), left)[0])
        result = fields.function(self._outer, x, left, constants)
        if not np.isfinite(result).all():
            place = f" at {space.problem.names.x} = {x[np.isfinite(result).argmin()]:g}" * self.varies
            raise InputError(f"{shown(self.written)} is not finite{place}.")
        return result


@lru_cache(maxsize=256)
def quantity(expression: Expression, names: Names) -> Quantity:
    return Quantity(expression, names)


class _Fields:
    def __init__(self, space: Space, values: Values, state: Array) -> None:
        self.space = space
        self.values = values
        self.state = state

    def derivative(self, derivative: Derivative, x: Array, left: bool) -> Array:
        space = self.space
        if isinstance(space, Pieces) and derivative.order > space.orders[derivative.field].max():
            self._require_accuracy(space, derivative, x, left)
        return space.evaluate(self.state, derivative, x, left)

    def _require_accuracy(self, space: Pieces, derivative: Derivative, x: Array, left: bool) -> None:
        """The state's error covers the derivatives in the energy. Each further one loses digits."""
        field, order = derivative
        lower = [
            space.evaluate(self.state, Derivative(field, each), space.x[:, ::4].ravel()) for each in range(order + 1)
        ]
        peak = max(np.abs(each).max() / space.problem.length ** (order - number) for number, each in enumerate(lower))
        errors = np.abs(space.evaluate(space.tail(self.state), derivative, x, left))
        if (errors > _LOOSEST * peak).any():
            names = space.problem.names
            raise ConvergenceError(
                f"{names.of(derivative)} is above the energy's own derivatives, and has fewer than six digits at "
                f"{names.x} = {x[errors.argmax()]:g}. Find it from equilibrium instead, or lower tol."
            )

    def function(self, function: _Function, x: Array, left: bool, constants: list[float]) -> Array:
        problem = self.space.problem
        derivatives = [self.derivative(each, x, left) for each in function.derivatives]
        beside = x
        for at in function.breaks(self.values):
            from_left = (left and at > problem.start) or at >= problem.end
            shift = (-1 if from_left else 1) * _BESIDE * max(abs(at), problem.length)
            beside = np.where(np.abs(x - at) <= SNAP * problem.length, at + shift, beside)
        return np.array(
            np.broadcast_to(function.compiled(self.values, beside, *derivatives, *constants)[0], x.shape), float
        )

    def integral(self, density: _Function, start: float, end: float) -> float:
        """By Gauss's rule on cells that are halved until that makes no difference."""
        for at in (start, end):
            self.space.problem.require_inside(at, "A limit of the integral")
        low, high = sorted((start, end))
        edges = merge([self.space.edges, np.array([low, high, *density.breaks(self.values)], float)])
        edges = edges[(edges >= low) & (edges <= high)]
        for _ in range(_MOST_HALVINGS if low < high else 0):
            middles = (edges[1:] + edges[:-1]) / 2
            whole = self._areas(density, edges)
            halves = self._areas(density, np.sort(np.r_[edges, middles]))
            rough = np.abs(halves[::2] + halves[1::2] - whole) > _QUADRATURE_TOLERANCE * np.abs(halves).sum()
            if not rough.any() or len(edges) > _MOST_CELLS:
                break
            edges = merge([edges, middles[rough]])
        return 0.0 if low == high else float(halves.sum() if start < end else -halves.sum())

    def _areas(self, density: _Function, edges: Array) -> Array:
        x = nodes(edges)
        return np.asarray((self.function(density, x.ravel(), False, []).reshape(x.shape) * weights(edges)).sum(axis=1))
