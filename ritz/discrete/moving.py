"""Points that move along polynomial pieces: the values there, and the kink that a force makes inside a piece."""

import math
from collections.abc import Sequence

import numpy as np
from scipy import sparse
from scipy.special import eval_legendre

from ritz.discrete.forms import Form
from ritz.discrete.pieces import TERMS, Pieces
from ritz.discrete.problem import Derivative, Point, Values
from ritz.discrete.space import NO_PLACES, Space, Sparse
from ritz.numerics.values import Array

_DEGREES = np.arange(TERMS)


class PieceFunctions:
    """The trial functions of each piece, at places that need not be edges. A place off a field reads zero."""

    def __init__(self, space: Pieces) -> None:
        self.space = space
        self._series: dict[Derivative, Array] = {}

    def piece_of(self, x: Array, left: bool = False) -> Array:
        return np.asarray(self.space.edges[1:-1].searchsorted(x, "left" if left else "right"))

    def is_on_span(self, x: Array) -> Array:
        return np.asarray((x >= self.space.edges[0]) & (x <= self.space.edges[-1]))

    def __call__(self, derivative: Derivative, x: Array, left: bool = False) -> Array:
        """That derivative of the field's functions on the piece that holds each x, along a last axis."""
        space = self.space
        piece = self.piece_of(x, left)
        is_on = self.is_on_span(x) & (space.orders[derivative.field, piece] >= 0)
        t = ((x - space.edges[piece]) / space.halves[piece] - 1) * is_on
        polynomials = eval_legendre(_DEGREES, t[..., None]) * is_on[..., None]
        return np.asarray((polynomials[..., None, :] @ self._legendre_series(derivative)[piece])[..., 0, :])

    def rows(self, derivative: Derivative, x: Array, left: bool = False) -> Sparse:
        """They take the coefficients to the values at x, which is the quickest way to read many states."""
        space = self.space
        values = self(derivative, x, left)
        own = np.arange(space.width)[space.columns[derivative.field]]
        unknowns = self.piece_of(x, left)[:, None] * space.width + own
        return sparse.csr_array(
            (values.ravel(), unknowns.ravel(), np.arange(len(x) + 1) * len(own)), (len(x), space.size)
        )

    def _legendre_series(self, derivative: Derivative) -> Array:
        """The Legendre coefficients, of shape (pieces, degrees, functions)."""
        if derivative not in self._series:
            space = self.space
            units = np.tile(np.eye(space.width)[space.columns[derivative.field]], len(space.x))
            values = space.evaluate(units, derivative, space.x.ravel()).T.reshape(*space.x.shape, -1)
            nodes, weights = np.polynomial.legendre.leggauss(space.x.shape[1])
            projection = eval_legendre(_DEGREES[:, None], nodes) * weights * (_DEGREES[:, None] + 0.5)
            self._series[derivative] = projection @ values
        return self._series[derivative]

    def by_piece(self, states: Array) -> Array:
        """Several states in the shape (pieces, width, states), as `read` takes them."""
        return np.ascontiguousarray(states.T.reshape(len(self.space.x), self.space.width, len(states)))

    def read(self, by_piece: Array, derivative: Derivative, x: Array) -> Array:
        """With a row for each place, and a column for each state."""
        own = by_piece[self.piece_of(x), self.space.columns[derivative.field]]
        return np.asarray((self(derivative, x)[:, None] @ own)[:, 0])


class Kinks:
    """The static response to a unit force inside a piece, less the part of it that the polynomials hold.

    At so short a scale only the highest derivative counts, as in ∫ EI w″² / 2. The response is then Green's function
    of the piece as a cantilever, less the first terms of its series in the integrated Legendre polynomials. It
    vanishes outside the piece.
    """

    def __init__(self, functions: PieceFunctions, stiffness: Form) -> None:
        self.functions = functions
        self._orders = functions.space.orders.max(axis=1).clip(0).tolist()
        self._compliances = []
        for field, order in enumerate(self._orders):
            rigidity = stiffness.mean_diagonal(Derivative(field, order))
            has_it = (functions.space.orders[field] == order) & (rigidity > 0)
            self._compliances.append(np.divide(1, rigidity, out=np.zeros_like(rigidity), where=has_it))

    def __call__(self, read: Derivative, x: Array, loaded: Derivative, at: Array, left: bool = False) -> Array:
        """`read` at x, for a force that does work on `loaded` at `at`. The two arrays are broadcast together."""
        functions, space = self.functions, self.functions.space
        order = self._orders[loaded.field]
        piece = functions.piece_of(at)
        is_near = (functions.piece_of(x, left) == piece) & functions.is_on_span(x) & functions.is_on_span(at)
        response = np.zeros(is_near.shape)
        if read.field != loaded.field or not is_near.any():
            return response

        def near(values: Array, last_axes: tuple[int, ...] = ()) -> Array:
            return np.asarray(np.broadcast_to(values, is_near.shape + last_axes)[is_near])

        under, beside = (near(each, (TERMS,))[:, order:] for each in (functions(loaded, at), functions(read, x, left)))
        x, at, piece = near(x), near(at), near(piece)
        station, place = x - space.edges[piece], at - space.edges[piece]
        whole = np.where(
            x <= at if left else x < at,
            _cantilever(order, station, read.order, place, loaded.order),
            _cantilever(order, place, loaded.order, station, read.order),
        )
        first_terms = (under * beside) @ (_DEGREES[: TERMS - order] + 0.5) * space.halves[piece] ** (2 * order - 1)
        response[is_near] = (whole - first_terms) * self._compliances[loaded.field][piece]
        return response


def _cantilever(order: int, nearer: Array, by_nearer: int, farther: Array, by_farther: int) -> Array:
    """Green's function of ∫ (w⁽ᵒʳᵈᵉʳ⁾)² / 2 for two distances from the clamp, differentiated so often by each."""
    total = np.zeros(np.broadcast_shapes(nearer.shape, farther.shape))
    for term in range(order):
        near, far = order + term - by_nearer, order - 1 - term - by_farther
        if min(near, far) >= 0:
            total += (-1) ** term / math.factorial(near) / math.factorial(far) * nearer**near * farther**far
    return total


class KinkedPieces(Space):
    """Pieces, and a kink for each of the `loaded` derivatives. It serves to read states, and not to solve for them.

    A state has the coefficients of the pieces, then the place of each kink, and then the force on each.
    """

    def __init__(self, kinks: Kinks, loaded: Sequence[Derivative]) -> None:
        super().__init__()
        self.kinks = kinks
        self.loaded = loaded
        self.pieces = pieces = kinks.functions.space
        self.problem, self.edges, self.orders = pieces.problem, pieces.edges, pieces.orders
        self.x, self.weights, self.columns = pieces.x, pieces.weights, pieces.columns

    def evaluate(self, coefficients: Array, derivative: Derivative, x: Array, left: bool = False) -> Array:
        size, count = self.pieces.size, len(self.loaded)
        if coefficients.ndim == 1 or (self.orders[derivative.field] < 0).any():
            values = self.pieces.evaluate(coefficients[..., :size], derivative, x, left)
        else:
            values = (self.kinks.functions.rows(derivative, x, left) @ coefficients[:, :size].T).T
        for number, loaded in enumerate(self.loaded):
            place, force = coefficients[..., size + number, None], coefficients[..., size + count + number, None]
            if force.any():
                values = values + force * self.kinks(derivative, x, loaded, place, left)
        return values

    def along_path(self, states: Array, derivative: Derivative, x: Array, left: bool = False) -> Array:
        """Each state at a place of its own."""
        functions, pieces, count = self.kinks.functions, self.pieces, len(self.loaded)
        by_piece = states[:, : pieces.size].reshape(len(x), len(pieces.x), pieces.width)
        own = by_piece[np.arange(len(x)), functions.piece_of(x, left), pieces.columns[derivative.field]]
        values = (own * functions(derivative, x, left)).sum(axis=1)
        for number, loaded in enumerate(self.loaded, pieces.size):
            if states[:, number + count].any():
                values += states[:, number + count] * self.kinks(derivative, x, loaded, states[:, number], left)
        return np.asarray(values)

    def _table(self, derivative: Derivative) -> Array:
        return self.pieces.table(derivative)

    def rows(self, points: Sequence[Point]) -> Sparse:
        return self.pieces.rows(points)

    def targets(self, values: Values) -> Array:
        return self.pieces.targets(values)

    def refined(self, marked: Array, corners: Array = NO_PLACES) -> Space:
        return self.pieces.refined(marked, corners)
