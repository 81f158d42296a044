"""How large an error is, and where the pieces must be shorter."""

import logging
from collections.abc import Mapping

import numpy as np

from ritz.discrete.forms import Form
from ritz.discrete.pieces import Pieces
from ritz.discrete.problem import Derivative, Problem
from ritz.errors import ConvergenceError
from ritz.inputs.checks import SNAP
from ritz.numerics.polynomial import merge, subdivide
from ritz.numerics.precision import EPSILON
from ritz.numerics.values import Array

_log = logging.getLogger(__name__)

_LAYER = np.r_[6.0, 20.0, 50.0 * 4 ** np.arange(4)]
"""Edges at these numbers of decay lengths from a break follow a boundary layer to ten digits, and a slower one too."""
_NEGLIGIBLE = 1e-4
"""A derivative is measured against at least this share of the size at which it would hold the state's energy."""
_RIGID = 1e-18
"""A state whose energy is below this share of its norm is not strained at all."""
_ONLY_ROUND_OFF = 1e-12
"""A field is nothing but round-off below this share of what its prestress would cause if it were not restrained."""
_SHORT_PIECE = 1e-6
"""On a piece shorter than this share of the span a derivative may be near a singularity, and sets no peak."""
_WAVENUMBERS = 8 * 2 ** (np.arange(40) / 2)
"""Times the length of a piece: from waves that a piece follows with ease, to far shorter ones."""
_DIP = 0.7
"""A determinant that falls to this share as waves get shorter shows a wave that is close to unstable."""
_ROUND_OFF = 1e3 * EPSILON
"""The round-off in an eigenvalue of a small matrix with a unit diagonal."""


class FieldSizes:
    """The size of each field and derivative in a state, which errors are measured against.

    A field whose `prestress` goes straight into the supports, as when a bar between walls is heated, has no size of its
    own. It is one of the `still_fields`, and is measured against the strain that is restrained.
    """

    def __init__(self, stiffness: Form, state: Array, prestress: Mapping[Derivative, float] | None = None) -> None:
        self.space = space = stiffness.space
        state = state[: space.size]
        is_long = space.lengths > _SHORT_PIECE * space.problem.length
        strains = stiffness.strains(state)
        stresses = stiffness.plain.stresses(strains).along
        density = sum(
            (stress * strains.along[each].conj() for each, stress in stresses.items()), np.zeros(space.x.shape)
        )
        energy = float(np.abs(density)[is_long].max())
        weights = {first: float(size[is_long].max()) for (first, _), size in stiffness.norm.coefficients.items()}
        on_blocks = {
            each: np.abs(strains.along[each] if each in strains.along else space.at_nodes(state, each)).max(axis=1)
            for each in weights
        }
        peaks = {each: float(values[is_long].max()) for each, values in on_blocks.items()}
        self.still_fields = set[int]()
        for (field, order), stress in (prestress or {}).items():
            strain = stress / weights.get(Derivative(field, order), np.inf)
            free = {
                each: strain * space.problem.length ** (order - each.order) for each in peaks if each.field == field
            }
            if all(peaks[each] <= _ONLY_ROUND_OFF * size for each, size in free.items()):
                self.still_fields.add(field)
                on_blocks |= {each: np.full(len(space.x), size) for each, size in free.items()}
        norm = max(weights[each] * peak**2 for each, peak in peaks.items())
        energy = energy if energy > _RIGID * norm else norm
        self.sizes = {
            each: np.maximum(on_blocks[each], max(peak, _NEGLIGIBLE * np.sqrt(energy / weights[each])))
            for each, peak in peaks.items()
        }

    def on_each_block(self, error: Array) -> Array:
        """The largest share of its peak that any field or derivative has in the state `error`."""
        return np.asarray(np.max([self._shares(error, derivative) for derivative in self.sizes], axis=0))

    def share(self, error: Array) -> float:
        return float(self.on_each_block(error).max())

    def truncation(self, state: Array) -> Array:
        """The error on each block from the terms that are left out.

        A piece that is too short to divide lies at a singularity, where the highest derivative need not converge. The
        error there is the whole change of the next lower derivative across the piece.
        """
        space = self.space
        errors = self.on_each_block(space.tail(state[: space.size]))
        if space.is_adaptive and not space.divisible.all():
            changes = [
                np.abs(space.at_nodes(state[: space.size], each)).max(axis=1) * space.lengths / lower
                for each in self.sizes
                if each.order and (lower := self.sizes[each._replace(order=each.order - 1)].min())
            ]
            errors = np.where(space.divisible, errors, np.minimum(errors, np.max([0 * errors, *changes], axis=0)))
        return errors

    def without_still_fields(self, unknowns: Array) -> Array:
        space = self.space
        cleared = unknowns.copy()
        for field in self.still_fields:
            cleared[: space.size].reshape(-1, space.width)[:, space.columns[field]] = 0
        return cleared

    def _shares(self, error: Array, derivative: Derivative) -> Array:
        sizes = self.sizes[derivative]
        largest = np.abs(self.space.at_nodes(error[: self.space.size], derivative)).max(axis=1)
        return np.asarray(largest / np.where(sizes > 0, sizes, 1.0))


def first_pieces(problem: Problem, least_count: float = 1) -> Pieces:
    """Graded toward each break, for the thinnest boundary layer that the stiffness at rest can have.

    Where a derivative of order m has the stiffness bₘ, and a lower one b, it decays at about (b / bₘ)^(1 / 2(m − d)).
    """
    coarse = Pieces(problem, subdivide(problem.edges, np.diff(problem.edges) / problem.length * least_count))
    system = problem.system(coarse)
    stiffness = system.stiffness(system.at_rest())
    rates = np.zeros(len(coarse.x))
    sizes = {derivative: stiffness.mean_diagonal(derivative) for derivative in problem.derivatives}
    for (field, top), highest in sizes.items():
        chosen = (coarse.orders[field] == top) & (highest > 0)
        for order in range(top):
            ratio = sizes[Derivative(field, order)][chosen] / highest[chosen]
            rates[chosen] = np.maximum(rates[chosen], ratio ** (0.5 / (top - order)))
    graded = [coarse.edges]
    halves = coarse.halves[:, None]
    depths = _LAYER / np.maximum(rates, 1 / problem.length)[:, None]
    fitting = (depths < halves) & (depths > SNAP * problem.length)
    for ends, inward in ((coarse.edges[:-1], 1), (coarse.edges[1:], -1)):
        graded.append((ends[:, None] + inward * depths)[fitting & np.isin(ends, problem.breaks)[:, None]])
    edges = merge(graded)
    return coarse if len(edges) == len(coarse.edges) else Pieces(problem, edges)


def may_hide_waves(stiffness: Form) -> Array:
    """For each piece, whether it is too long to show a wave that is unstable or nearly so, and overstates the
    stability.

    For fields a e^{iκx} the energy is aᴴ S(κ) a, with S = Σ coefficient × (−iκ)ᵈ (iκ)ᵉ. If no wave is near to unstable,
    S is positive definite and its determinant grows with κ. That is tried at the ends and the middle of each piece.
    """
    space = stiffness.space
    hessians = local_matrices(stiffness)
    diagonal = np.abs(np.einsum("...ii->...i", hessians))
    piece, place = np.nonzero(_eigenvalues(hessians, diagonal)[..., 0] < -_ROUND_OFF)
    marked = np.zeros(len(space.x), bool)
    if not len(piece):
        return marked
    fields, orders = np.array(space.problem.derivatives).T
    wavenumbers = _WAVENUMBERS / space.lengths[piece, None]
    waves = ((1j * wavenumbers[..., None]) ** orders)[..., None] * (fields[:, None] == np.arange(len(space.columns)))
    symbols = waves.conj().swapaxes(2, 3) @ hessians[piece, place][:, None] @ waves
    sizes = (np.abs(waves) ** 2 * diagonal[piece, place][:, None, :, None]).sum(axis=2)
    eigenvalues = _eigenvalues(symbols, sizes)
    clear = eigenvalues[..., 0] > _ROUND_OFF
    logarithms = np.log(np.where(clear[..., None], eigenvalues * sizes, 1.0)).sum(axis=2)
    dips = clear[:, 1:] & clear[:, :-1] & (np.diff(logarithms) < np.log(_DIP))
    marked[piece[dips.any(axis=1) | (eigenvalues[..., 0] < -_ROUND_OFF).any(axis=1)]] = True
    return marked


def local_matrices(form: Form) -> Array:
    """The coefficients as a matrix over the problem's derivatives, at the ends and the middle of each block."""
    space = form.space
    picked = [0, space.x.shape[1] // 2, -1]
    numbers = {derivative: number for number, derivative in enumerate(space.problem.derivatives)}
    matrices = np.zeros((len(space.x), len(picked), len(numbers), len(numbers)))
    for (test, trial), coefficient in form.coefficients.items():
        if test in numbers and trial in numbers:
            matrices[..., numbers[test], numbers[trial]] = np.broadcast_to(coefficient, space.x.shape)[:, picked]
    return matrices


def principal_parts(form: Form) -> Array:
    """The local matrices of the highest derivative of each field, which alone the shortest waves feel."""
    problem = form.space.problem
    highest = problem.orders.max(axis=1)
    tops = [number for number, (field, order) in enumerate(problem.derivatives) if order == highest[field]]
    return local_matrices(form)[..., tops, :][..., tops]


def _eigenvalues(matrices: Array, sizes: Array) -> Array:
    """Ascending, once rows and columns are scaled by the roots of their `sizes`."""
    scales = 1 / np.sqrt(np.where(sizes > 0, sizes, 1.0))
    return np.asarray(np.linalg.eigvalsh(matrices * scales[..., None] * scales[..., None, :]))


class Refinement:
    """Decides, from one solution to the next, which pieces to divide."""

    _STALLED_ROUNDS = 4
    """An error is round-off if it is small, and over so many rounds spreads to ever more pieces and does not halve."""
    _SMALL = 1e-7

    def __init__(self, tol: float) -> None:
        self.tol = tol
        self._rounds = list[tuple[float, int]]()

    def marked(self, truncation: Array, round_off: float, stiffness: Form) -> Array:
        """`truncation` is the error on each piece. The `stiffness` shows where unstable waves may be hidden."""
        space = stiffness.space
        if not space.is_adaptive:
            return space.divisible
        marked = truncation > max(self.tol, round_off)
        self._rounds.append((float(truncation.max()), int(marked.sum())))
        _log.debug("On %d pieces the error is %.1e, and %d are too long", len(marked), *self._rounds[-1])
        if (stuck := marked & ~space.divisible).any():
            raise ConvergenceError(
                f"The solution does not converge near {space.problem.coordinate} = {space.edges[stuck.argmax()]:g}. A "
                "field or a derivative may be infinite there, or may jump."
            )
        if len(self._rounds) > self._STALLED_ROUNDS:
            earlier_error, earlier_count = self._rounds[-1 - self._STALLED_ROUNDS]
            has_spread = marked.sum() > self._STALLED_ROUNDS * max(earlier_count, 2)
            if has_spread and self._SMALL > truncation.max() > earlier_error / 2:
                marked[:] = False
        return np.asarray(marked | (may_hide_waves(stiffness) & space.divisible)) if stiffness.is_symmetric else marked
