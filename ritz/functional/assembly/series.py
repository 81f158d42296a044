"""A series for each field over the whole span, as trial functions: the plain Ritz sum."""

from collections.abc import Sequence

import numpy as np
from scipy import sparse

from ritz.bases import Basis, BeamModes, FiniteElements, Harmonics, Polynomials, Splines
from ritz.discrete.problem import Derivative, Point, Values, apart, echelon
from ritz.discrete.space import NO_PLACES, Space, Sparse
from ritz.errors import InputError
from ritz.functional.assembly.bases import HIGHEST_DERIVATIVE, MET, Expressions, basis_names, is_held, stretch_of
from ritz.functional.assembly.problem import EnergyProblem
from ritz.inputs import limits
from ritz.inputs.checks import SNAP
from ritz.numerics.polynomial import merge, nodes, subdivide, weights
from ritz.numerics.values import Array
from ritz.series import admissible
from ritz.series.cosines import Cosine, Fourier
from ritz.series.trial import FINE, Functions, blocks, is_built_in
from ritz.tabulated.comparison import UnsuitableBasisError

_LEAST_CELLS = 12
"""The fewest cells of the quadrature.

Sines raised to a power by a nonlinear energy need more points than the sines do.
"""
_DEPENDENT = 1e-14
"""The ratio of the eigenvalues of their Gram matrix at which functions are dependent in floats."""
_SMOOTH = (Harmonics, Polynomials, BeamModes, Cosine, Fourier)
_BESIDE = 1e-15
"""A derivative that may jump is read this share of the length to one side, which is a few floats."""
_CELLS_FOR_A_KERNEL = 3
"""A kernel is resolved by the 32 points of a piece, and a cell has 16."""


class Series(Space):
    """Each field has its series on the stretch where the energy holds it. An unknown number has one constant."""

    problem: EnergyProblem

    def __init__(self, problem: EnergyProblem, bases: Sequence[Basis], terms: int, corners: Array = NO_PLACES) -> None:
        super().__init__()
        if problem.jumps:
            raise UnsuitableBasisError(
                "A series cannot follow a jump, as at a hinge. Leave terms out, or give each side a field of its own."
            )
        written = [len(basis.functions) for basis in bases if isinstance(basis, Expressions)]
        if len(written) == len(bases) and terms > max(written):
            raise InputError(f"terms is {terms}, but basis has only {max(written)} functions.")
        self.problem = problem
        self.bases = bases
        self.terms = terms
        self.orders = problem.orders.max(axis=1, keepdims=True)
        self.stretches = [stretch_of(problem, field) for field in range(len(bases))]
        self.functions = [
            Functions(basis, terms, end - start) for basis, (start, end) in zip(bases, self.stretches, strict=True)
        ]
        counts = [functions(np.zeros(1), 0).shape[1] for functions in self.functions]
        limits.require(sum(counts), limits.FUNCTIONAL_SERIES_UNKNOWNS, "The number of unknowns", "Use fewer terms.")
        cells = [self.stretches[field][0] + self._checked_cells(field, count) for field, count in enumerate(counts)]
        counts += [1] * problem.number_count
        self.columns = [slice(end - count, end) for count, end in zip(counts, np.cumsum(counts).tolist(), strict=True)]
        has_kernel = any(energy.kernels for energy in problem.energies)
        edges = merge(
            [
                *cells,
                subdivide(problem.edges, np.full(len(problem.edges) - 1, _CELLS_FOR_A_KERNEL if has_kernel else 1)),
            ]
        )
        edges = problem.with_edges(edges)
        edges = subdivide(
            edges, np.maximum(np.diff(edges) / problem.length * _LEAST_CELLS, 1 if problem.is_linear else 2)
        )
        self._corners = corners
        self.edges = apart(edges, corners, SNAP * problem.length)
        self.x = nodes(self.edges).reshape(1, -1)
        self.weights = weights(self.edges).reshape(1, -1)
        for field in range(len(bases)):
            self._require_independent(field)
        self.constraints = self._constraints()

    def refined(self, marked: Array, corners: Array = NO_PLACES) -> "Series":
        return Series(self.problem, self.bases, self.terms, np.r_[self._corners, corners])

    def _checked_cells(self, field: int, count: int) -> Array:
        """Edges from 0 to the length, between which the field's functions are smooth."""
        functions = self.functions[field]
        basis = functions.basis
        order = int(self.orders[field, 0])
        name = self.problem.names.fields[field]
        if order > HIGHEST_DERIVATIVE and not isinstance(basis, Expressions):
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
        if not isinstance(basis, Expressions):  # A list of functions makes no claim to converge.
            self._require_free_ends(field)
        return cells

    def _require_free_ends(self, field: int) -> None:
        problem = self.problem
        functions = self.functions[field]
        for at, offset in zip(self.stretches[field], (0.0, functions.length), strict=True):
            orders = range(int(self.orders[field, 0]))
            for order in (each for each in orders if problem.point(at, Derivative(field, each))):
                moves = admissible.end_movement(functions, offset, order).max() > admissible.NEGLIGIBLE
                if not (
                    moves or is_held(problem, field, order, at) or admissible.later_ones_move(functions, offset, order)
                ):
                    raise UnsuitableBasisError(
                        f"The basis {functions.name} holds {problem.names.of(Derivative(field, order))} to zero at "
                        f"{problem.names.x} = {at:g}, where the model does not, and would converge to a wrong answer. "
                        "Choose a basis that leaves it free, such as Polynomials()."
                    )

    def _require_independent(self, field: int) -> None:
        order = int(self.orders[field, 0])
        tables = [self.table(Derivative(field, each))[0] * self.functions[field].length ** each for each in (0, order)]
        gram = sum((table.T * self.weights) @ table for table in tables)
        norms = np.sqrt(np.diagonal(gram))
        spectrum = np.linalg.eigvalsh(gram / norms / norms[:, None]) if norms.all() else np.zeros(1)
        if spectrum[0] <= _DEPENDENT * spectrum[-1]:
            raise admissible.DependentBasisError(
                f"The basis {self.functions[field].name} is linearly dependent with terms={self.terms}, at least in "
                "floats. Use fewer terms, or functions that are closer to orthogonal."
            )

    def _values(self, derivative: Derivative, x: Array) -> Array:
        """A row for each station and a column for each function of the field. They are zero off its stretch."""
        field, order = derivative
        if field >= len(self.functions):
            return np.ones((len(x), 1))
        start, end = self.stretches[field]
        values = self.functions[field]((x - start).clip(0, end - start), order)
        return np.asarray(values * ((x >= start) & (x <= end))[:, None])

    def _table(self, derivative: Derivative) -> Array:
        field, order = derivative
        if order > self.orders[field, 0]:
            return np.zeros_like(self.table(Derivative(field, 0)))
        return self._values(derivative, self.x[0])[None]

    def _dense_rows(self, points: Sequence[Point]) -> tuple[Array, Array]:
        """The functions' values at the points, and their peaks."""
        values = np.zeros((len(points), self.size))
        peaks = np.zeros_like(values)
        for row, (at, derivative, _) in enumerate(points):
            values[row, self.columns[derivative.field]] = self._values(derivative, np.array([at]))
            peaks[row, self.columns[derivative.field]] = np.abs(self.table(derivative)[0]).max(axis=0)
        return values, peaks

    def rows(self, points: Sequence[Point]) -> Sparse:
        return sparse.csr_array(self._dense_rows(points)[0])

    def _constraints(self) -> Sparse:
        """The held conditions that the functions do not meet of themselves, less any that follow from the others."""
        values, peaks = self._dense_rows(self.problem.held_points)
        values = np.vstack([values, self.held_integral_rows()])
        for integral in self.problem.held_integrals:
            gross = np.zeros(self.size)
            for derivative, weight in integral(self.x).items():
                gross[self.columns[derivative.field]] += np.abs(weight * self.weights)[0] @ np.abs(
                    self.table(derivative)[0]
                )
            peaks = np.vstack([peaks, gross])
        held = self.problem.held_rows
        rows = held @ values
        rows[np.abs(rows) <= MET * (np.abs(held) @ peaks)] = 0
        reduced, combinations = echelon(rows)
        rank = len(reduced)
        # The rows that were pivots are kept as they are, so that a user who takes them away can tell what they hold.
        self._left_over = combinations[rank:]
        self._kept = np.flatnonzero(combinations[:rank].any(axis=0))
        return sparse.csr_array(rows[self._kept])

    def targets(self, values: Values) -> Array:
        targets = self.problem.targets(values)
        if (np.abs(self._left_over @ targets) > MET * (np.abs(self._left_over) @ np.abs(targets))).any():
            raise admissible.DependentBasisError(
                f"With terms={self.terms}, the {basis_names(self.problem, self.bases)} series cannot meet the held "
                "conditions. Use more terms, or another basis."
            )
        return np.asarray(targets[self._kept])

    def evaluate(self, coefficients: Array, derivative: Derivative, x: Array, left: bool = False) -> Array:
        field, order = derivative
        own = coefficients[..., self.columns[field]]
        basis = self.bases[field] if field < len(self.bases) else None
        if order > HIGHEST_DERIVATIVE and not isinstance(basis, Expressions):
            raise InputError(f"A basis has three derivatives, so a series has no {self.problem.name_of(derivative)}.")
        if basis and order >= self.orders[field, 0] and not isinstance(basis, _SMOOTH):
            # The derivative may jump between elements, and is read just to one side.
            start, end = self.stretches[field]
            beside = (x + (-1 if left else 1) * _BESIDE * max(end - start, abs(start), abs(end))).clip(start, end)
            x = np.where((x >= start) & (x <= end), beside, x)
        return np.concatenate([own @ self._values(derivative, part).T for part in blocks(x, own.shape[-1])], axis=-1)
