"""Check a basis against a beam, and find the cells on which a user's functions are smooth."""

import math

import numpy as np

from ritz import energy
from ritz.bases import Basis
from ritz.beam import Beam
from ritz.energy import Strain
from ritz.errors import InputError
from ritz.numerics.polynomial import NODES, TO_LEGENDRE, merge, nodes, weights
from ritz.numerics.sampling import resolve
from ritz.numerics.values import Array
from ritz.series.trial import Functions
from ritz.supports import HOLDS

_DEPENDENT = 1e-14
"""The ratio of the eigenvalues of their Gram matrix at which functions are dependent in floats."""
NEGLIGIBLE = 1e-8
"""A function that moves an end by less than this share of its peak holds it."""
_ENOUGH_TO_MOVE = 8
"""Terms within which a family must free every end that the beam leaves free."""
_RIM = np.array([-1, 1]) * (1 - 1e-7)
_AT_RIM = np.polynomial.legendre.legvander(_RIM, len(NODES) - 1) @ TO_LEGENDRE
_SLIVER = 1e-8
"""A piece shorter than this share of the length shows only round-off."""
_RIM_WEIGHT = 0.01
"""The share of a piece that lies outside its outer nodes."""
_LOUDEST_ROUND_OFF = 1e-7
"""The most round-off of a user's function, as a share of its peak."""
_RESOLVED = 1e-11
"""The misfit of a function on a piece, as a share of its peak."""


class DependentBasisError(InputError):
    """The functions of a basis are linearly dependent, at least in floats."""


def require_basis(basis: object) -> None:
    if not isinstance(basis, Basis):
        raise InputError(f"basis must be an instance of ritz.Basis, such as ritz.Sine(), not {basis!r}.")


def guessed_cells(terms: int, length: float) -> Array:
    """Cells that suit sines, polynomials, and `terms` equal elements."""
    near_ends = 0.5 / terms * 0.5 ** np.arange(1, math.ceil(math.log2(terms)) + 2)
    return merge([np.linspace(0, 1, 2 * terms + 1), near_ends, 1 - near_ends]) * length


def rims(edges: Array) -> Array:
    """Points just inside each piece's edges."""
    return np.asarray((edges[1:] + edges[:-1])[:, None] / 2 + np.diff(edges)[:, None] / 2 * _RIM)


def is_resolved(functions: Functions, edges: Array) -> bool:
    """Whether every function is a polynomial on every piece, to eleven digits or to its own round-off."""
    wide = np.diff(edges) > _SLIVER * functions.length
    for derivative in (0, 2, 3):
        values, at_rims = (functions(x.ravel(), derivative).reshape(*x.shape, -1) for x in (nodes(edges), rims(edges)))
        misfit = np.maximum(
            np.abs(TO_LEGENDRE[-1] @ values), _RIM_WEIGHT * np.abs(_AT_RIM @ values - at_rims).max(axis=1)
        )
        # Round-off shows on most pieces alike, and a jump or a corner on few.
        round_off = np.minimum(100 * np.quantile(misfit, 0.9, axis=0), _LOUDEST_ROUND_OFF * functions.sizes(derivative))
        if (misfit[wide] > np.maximum(_RESOLVED * functions.sizes(derivative), round_off)).any():
            return False
    return True


def searched_cells(functions: Functions) -> Array:
    """From a fixed mixture of the functions and their derivatives, halved until it is resolved."""
    amounts = {}
    for derivative in (0, 2, 3):
        sizes = functions.sizes(derivative)
        amounts[derivative] = np.cos(np.arange(len(sizes)) + derivative) / np.where(sizes > 0, sizes, np.inf)

    def mixture(x: Array) -> Array:
        return np.asarray(sum(functions.sum(x, derivative, each) for derivative, each in amounts.items()))

    return resolve(mixture, 0.0, functions.length, f"The basis {functions.name}", _RESOLVED).curve.edges


def require_consistent(functions: Functions, edges: Array, highest: int = 2) -> None:
    """Refuse functions that kink, or whose derivatives up to the `highest` are not theirs."""
    for derivative in range(1, highest + 1):
        values = functions(nodes(edges).ravel(), derivative).reshape(len(edges) - 1, len(NODES), -1)
        gained = np.cumsum((weights(edges)[:, None, :] @ values)[:, 0], axis=0)
        lower = functions(edges, derivative - 1)
        sizes = functions.sizes(derivative) * functions.length + functions.sizes(derivative - 1)
        mismatch = np.abs(gained - (lower[1:] - lower[0])).max(axis=0) / np.where(sizes > 0, sizes, 1)
        if mismatch.max() > _LOUDEST_ROUND_OFF:
            raise InputError(
                f"In the basis {functions.name}, derivative {derivative} does not integrate to derivative "
                f"{derivative - 1}: function {mismatch.argmax() + 1} is off by {mismatch.max():.1e} of its size. "
                f"Differentiate by s = x/L. The basis is smooth enough only if its derivatives below order {highest} "
                "are continuous."
            )


def require_independent(functions: Functions, edges: Array) -> None:
    def gram(strain: Strain) -> Array:
        return energy.matrix(np.ones(1), strain, lambda x, order: functions(x, int(order)), edges)

    matrix = gram(Strain.DEFLECTION) + gram(Strain.CURVATURE) * functions.length**4
    norms = np.sqrt(matrix.diagonal())
    spectrum = np.linalg.eigvalsh(matrix / norms / norms[:, None]) if norms.all() else np.zeros(1)
    if spectrum[0] <= _DEPENDENT * spectrum[-1]:
        raise DependentBasisError(
            f"The basis {functions.name} is linearly dependent with terms={functions.terms}, at least in floats. Use "
            "fewer terms, or functions that are closer to orthogonal."
        )


def require_ends(functions: Functions, beam: Beam) -> None:
    """Refuse a basis that moves what an end holds, or holds what an end leaves free."""
    supports = {restraint.at: restraint for restraint in beam.prepared.restraints}
    for derivative, quantity in enumerate(("deflection", "slope")):
        for at, end, side in zip((0.0, beam.length), beam.ends, ("left", "right"), strict=True):
            moves = end_movement(functions, at, derivative)
            if HOLDS[end][derivative] and moves.max() > NEGLIGIBLE:
                raise InputError(
                    f"The basis {functions.name} breaks the end conditions: function {moves.argmax() + 1} has a "
                    f"{quantity} of {moves.max():.1e} of its peak at the {side} end, which is {end}. Leave basis out, "
                    "or choose one that fits these ends."
                )
            rigid = at in supports and supports[at][1 + derivative] == math.inf
            if not rigid and moves.max() <= NEGLIGIBLE and not later_ones_move(functions, at, derivative):
                raise InputError(
                    f"The basis {functions.name} breaks the end conditions: it allows no {quantity} at the {side} "
                    f"end, which is {end}, and would converge to a wrong answer. Choose one that fits these ends."
                )


def end_movement(functions: Functions, at: float, derivative: int) -> Array:
    sizes = functions.sizes(derivative)
    return np.asarray(np.abs(functions(np.array([at]), derivative)[0]) / np.where(sizes > 0, sizes, 1))


def later_ones_move(functions: Functions, at: float, derivative: int) -> bool:
    """The few functions that were asked for need not free every end, if the family goes on to."""
    for terms in range(functions.terms + 1, _ENOUGH_TO_MOVE + 1):
        try:
            if end_movement(Functions(functions.basis, terms, functions.length), at, derivative).max() > NEGLIGIBLE:
                return True
        except InputError:
            return False
    return False
