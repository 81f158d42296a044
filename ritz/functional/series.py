"""A series for each field over the whole span, as trial functions: the plain Ritz sum."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import sympy
from scipy import sparse

from ritz.bases import Basis, BeamModes, FiniteElements, Harmonics, Polynomials, Splines, Trigonometric
from ritz.errors import InputError
from ritz.functional.compiling import Values
from ritz.functional.problem import ABSENT, Point, Problem, echelon
from ritz.functional.reading import Derivative, Names
from ritz.functional.space import Space, Sparse
from ritz.inputs import checks, limits
from ritz.numerics.polynomial import merge, nodes, subdivide, weights
from ritz.numerics.values import Array
from ritz.series import admissible
from ritz.series.trial import FINE, Functions, is_built_in
from ritz.supports import HOLDS

_HIGHEST_DERIVATIVE = 3
"""That a `Basis` gives."""
_END_NAMES = {holds: name for name, holds in HOLDS.items()}
_LEAST_CELLS = 12
"""Of the quadrature. Sines raised to a power by a nonlinear energy need more points than the sines do."""
_DEPENDENT = 1e-14
"""The ratio of the eigenvalues of their Gram matrix at which functions are dependent in floats."""
_SMOOTH = (Harmonics, Polynomials, BeamModes)
_BESIDE = 1e-15
"""As a share of the length: a few floats."""
_MET = 1e-10
"""A function meets a held condition if it misses by less than this share of its own peak."""


class UnsuitableBasisError(InputError):
    """The basis cannot converge to the solution of this energy."""


def chosen_bases(problem: Problem, basis: Any) -> list[Basis]:
    """A basis for each field, fitted to what is held at the ends."""
    given = _by_field(problem.names, basis) if isinstance(basis, Mapping) else [basis] * len(problem.orders)
    chosen = []
    for field, each in enumerate(given):
        if each is None:
            # A sine has no curvature at the ends, which an energy of the third order would feel as a restraint.
            each = Trigonometric() if problem.orders[field].max() < _HIGHEST_DERIVATIVE else Polynomials()
        admissible.require_basis(each)
        left, right = (
            _END_NAMES[_is_held(problem, field, 0, at), _is_held(problem, field, 1, at)]
            for at in (problem.start, problem.end)
        )
        chosen.append(each.for_ends((left, right)))
        admissible.require_basis(chosen[-1])
    return chosen


def basis_names(problem: Problem, bases: Sequence[Basis]) -> str:
    kinds = [type(basis).__name__ for basis in bases]
    if len(set(kinds)) == 1:
        return kinds[0]
    return " and ".join(f"{kind} ({field.func})" for kind, field in zip(kinds, problem.names.fields, strict=True))


def _by_field(names: Names, bases: Mapping[Any, Any]) -> list[Any]:
    known = [field.func.__name__ for field in names.fields]
    by_name = {}
    for key, basis in bases.items():
        name = key.func.__name__ if isinstance(key, sympy.Basic) and key.is_Function else str(key)
        if name not in known:
            raise InputError(f"basis names {key}, which is not a field. {checks.suggestion(name, known)}")
        by_name[name] = basis
    return [by_name.get(name) for name in known]


def _is_held(problem: Problem, field: int, order: int, at: float) -> bool:
    """Whether the held conditions make this value zero."""
    unit = np.array([point[:2] == (at, Derivative(field, order)) for point in problem.held_points], float)
    if not unit.any():
        return False
    rows = problem.held_rows
    sizes = problem.length ** -np.array([point.derivative.order for point in problem.held_points], float)
    amounts = np.linalg.lstsq((rows * sizes).T, unit, rcond=None)[0]
    is_implied = np.abs(amounts @ (rows * sizes) - unit).max() < _MET
    amounts[np.abs(amounts) < _MET * np.abs(amounts).max(initial=0)] = 0
    return bool(is_implied and not any(amounts @ problem.targets(values) for values in problem.value_sets))


class Series(Space):
    def __init__(self, problem: Problem, bases: Sequence[Basis], terms: int) -> None:
        super().__init__()
        self.problem = problem
        self.bases = bases
        self.terms = terms
        self.orders = problem.orders.max(axis=1, keepdims=True)
        self.functions = [Functions(basis, terms, problem.length) for basis in bases]
        counts = [functions(np.zeros(1), 0).shape[1] for functions in self.functions]
        limits.require(sum(counts), limits.FUNCTIONAL_SERIES_UNKNOWNS, "The number of unknowns", "Use fewer terms.")
        self.columns = [slice(end - count, end) for count, end in zip(counts, np.cumsum(counts).tolist(), strict=True)]
        cells = [self._checked_cells(field, count) for field, count in enumerate(counts)]
        self.edges = problem.with_edges(problem.start + merge(cells))
        lengths = np.diff(self.edges) / problem.length
        self.edges = subdivide(
            self.edges, np.maximum(lengths * _LEAST_CELLS, 1 if problem.potential.is_quadratic else 2)
        )
        self.x = nodes(self.edges).reshape(1, -1)
        self.weights = weights(self.edges).reshape(1, -1)
        for field in range(len(bases)):
            self._require_independent(field)
        self.constraints = self._constraints()

    def _checked_cells(self, field: int, count: int) -> Array:
        """Edges from 0 to the length, between which the field's functions are smooth."""
        functions = self.functions[field]
        basis = functions.basis
        order = int(self.orders[field, 0])
        name = self.problem.names.fields[field]
        if (self.problem.orders[field] == ABSENT).any():
            raise UnsuitableBasisError(f"A series runs over the whole span, and {name} does not. Leave terms out.")
        if order > _HIGHEST_DERIVATIVE:
            raise UnsuitableBasisError(
                f"A basis has three derivatives, and the energy has {order} of {name}. Leave terms out."
            )
        smoothness = basis.degree if isinstance(basis, Splines) else 2 if isinstance(basis, FiniteElements) else order
        if smoothness < order:
            raise UnsuitableBasisError(
                f"The basis {basis!r} is not smooth enough for this energy, which has derivative {order} of {name}: "
                f"its derivative {smoothness} jumps. Use Polynomials(), or Splines(degree={order}) or higher."
            )
        if not count:
            raise admissible.DependentBasisError(
                f"With terms={self.terms}, {functions.name} has no function for {name}."
            )
        if is_built_in(basis):
            cells = functions.cells(FINE)
        else:
            cells = admissible.guessed_cells(self.terms, functions.length)
            cells = cells if admissible.is_resolved(functions, cells) else admissible.searched_cells(functions)
            admissible.require_consistent(functions, cells, order)
        self._require_free_ends(field)
        return cells

    def _require_free_ends(self, field: int) -> None:
        problem = self.problem
        functions = self.functions[field]
        for piece, at, offset in ((0, problem.start, 0.0), (-1, problem.end, problem.length)):
            for order in range(problem.orders[field, piece]):
                moves = admissible.end_movement(functions, offset, order).max() > admissible.NEGLIGIBLE
                if not (
                    moves or _is_held(problem, field, order, at) or admissible.later_ones_move(functions, offset, order)
                ):
                    raise UnsuitableBasisError(
                        f"The basis {functions.name} holds {problem.names.of(Derivative(field, order))} to zero at "
                        f"{problem.names.x} = {at:g}, where the model does not, and would converge to a wrong answer. "
                        "Choose a basis that leaves it free, such as Polynomials()."
                    )

    def _require_independent(self, field: int) -> None:
        order = int(self.orders[field, 0])
        tables = [self.table(Derivative(field, each))[0] * self.problem.length**each for each in (0, order)]
        gram = sum((table.T * self.weights) @ table for table in tables)
        norms = np.sqrt(np.diagonal(gram))
        spectrum = np.linalg.eigvalsh(gram / norms / norms[:, None]) if norms.all() else np.zeros(1)
        if spectrum[0] <= _DEPENDENT * spectrum[-1]:
            raise admissible.DependentBasisError(
                f"The basis {self.functions[field].name} is linearly dependent with terms={self.terms}, at least in "
                "floats. Use fewer terms, or functions that are closer to orthogonal."
            )

    def _table(self, derivative: Derivative) -> Array:
        field, order = derivative
        table = self.functions[field](self.x[0] - self.problem.start, min(order, _HIGHEST_DERIVATIVE))
        return np.asarray(table[None] * (order <= self.orders[field, 0]))

    def _dense_rows(self, points: Sequence[Point]) -> tuple[Array, Array]:
        """The functions' values at the points, and their peaks."""
        values = np.zeros((len(points), self.size))
        peaks = np.zeros_like(values)
        for row, (at, derivative, _) in enumerate(points):
            field, order = derivative
            values[row, self.columns[field]] = self.functions[field](np.array([at - self.problem.start]), order)
            peaks[row, self.columns[field]] = np.abs(self.table(derivative)[0]).max(axis=0)
        return values, peaks

    def rows(self, points: Sequence[Point]) -> Sparse:
        return sparse.csr_array(self._dense_rows(points)[0])

    def _constraints(self) -> Sparse:
        """The held conditions that the functions do not meet of themselves, less any that follow from the others."""
        values, peaks = self._dense_rows(self.problem.held_points)
        held = self.problem.held_rows
        rows = held @ values
        rows[np.abs(rows) <= _MET * (np.abs(held) @ peaks)] = 0
        reduced, combinations = echelon(rows)
        rank = len(reduced)
        # The rows that were pivots are kept as they are, so that a user who takes them away can tell what they hold.
        self._left_over = combinations[rank:]
        self._kept = np.flatnonzero(combinations[:rank].any(axis=0))
        return sparse.csr_array(rows[self._kept])

    def targets(self, values: Values) -> Array:
        targets = self.problem.targets(values)
        if (np.abs(self._left_over @ targets) > _MET * (np.abs(self._left_over) @ np.abs(targets))).any():
            raise admissible.DependentBasisError(
                f"With terms={self.terms}, the {basis_names(self.problem, self.bases)} series cannot meet the held "
                "conditions. Use more terms, or another basis."
            )
        return np.asarray(targets[self._kept])

    def evaluate(self, coefficients: Array, derivative: Derivative, x: Array, left: bool = False) -> Array:
        field, order = derivative
        functions = self.functions[field]
        if order > _HIGHEST_DERIVATIVE:
            raise InputError(f"A basis has three derivatives, so a series has no {self.problem.names.of(derivative)}.")
        along = (x - self.problem.start).clip(0, functions.length)
        if order >= self.orders[field, 0] and not isinstance(functions.basis, _SMOOTH):
            # The derivative may jump between elements, and is read just to one side.
            along = (along + (-1 if left else 1) * _BESIDE * functions.length).clip(0, functions.length)
        return functions.sum(along, order, coefficients[self.columns[field]])
