"""How large an error is, and where the pieces must be shorter."""

import numpy as np

from ritz.errors import ConvergenceError
from ritz.functional.forms import Form
from ritz.functional.pieces import Pieces
from ritz.functional.problem import Problem
from ritz.functional.reading import Derivative
from ritz.functional.system import System
from ritz.inputs.checks import SNAP
from ritz.numerics.polynomial import merge, subdivide
from ritz.numerics.precision import EPSILON
from ritz.numerics.values import Array

_LAYER = np.r_[6.0, 20.0, 50.0 * 4 ** np.arange(4)]
"""Edges at these numbers of decay lengths from a break follow a boundary layer to ten digits, and a slower one too."""
_NEGLIGIBLE = 1e-4
"""A derivative is measured against at least this share of the size at which it would hold the state's energy."""
_RIGID = 1e-18
"""A state whose energy is below this share of its norm is not strained at all."""
_WAVENUMBERS = 8 * 2 ** (np.arange(40) / 2)
"""Times the length of a piece: from waves that a piece follows with ease, to far shorter ones."""
_DIP = 0.7
"""A determinant that falls to this share as waves get shorter shows a wave that is close to unstable."""
_ROUND_OFF = 1e3 * EPSILON
"""In an eigenvalue of a small matrix with a unit diagonal."""


class Peaks:
    """The size of each field and derivative in a state, which errors are measured against."""

    def __init__(self, stiffness: Form, state: Array) -> None:
        self.space = space = stiffness.space
        state = state[: space.size]
        strains = stiffness.strains(state)
        density = sum(stress * strains[derivative] for derivative, stress in stiffness.stresses(strains).items())
        energy = float(np.max(np.abs(density)))
        weights = {first: float(size.max()) for (first, _), size in stiffness.norm.coefficients.items()}
        peaks = {
            each: np.abs(strains[each] if each in strains else space.at_nodes(state, each)).max() for each in weights
        }
        norm = max(weights[each] * peak**2 for each, peak in peaks.items())
        energy = energy if energy > _RIGID * norm else norm
        self.sizes = {each: max(peak, _NEGLIGIBLE * np.sqrt(energy / weights[each])) for each, peak in peaks.items()}

    def on_each_block(self, error: Array) -> Array:
        """The largest share of its peak that any field or derivative has in the state `error`."""
        space = self.space
        shares = [
            np.abs(space.at_nodes(error[: space.size], derivative)).max(axis=1) / (size or 1.0)
            for derivative, size in self.sizes.items()
        ]
        return np.asarray(np.max(shares, axis=0))

    def share(self, error: Array) -> float:
        return float(self.on_each_block(error).max())


def first_pieces(problem: Problem, least_count: float = 1) -> Pieces:
    """Graded toward each break, for the thinnest boundary layer that the stiffness at rest can have.

    Where a derivative of order m has the stiffness bₘ, and a lower one b, it decays at about (b / bₘ)^(1 / 2(m − d)).
    """
    coarse = Pieces(problem, subdivide(problem.edges, np.diff(problem.edges) / problem.length * least_count))
    system = System(coarse, problem.values)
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


def halved(space: Pieces, marked: Array) -> Pieces:
    too_short = marked & (space.halves < SNAP * space.problem.length)
    if too_short.any():
        raise ConvergenceError(
            f"The solution does not converge near {space.problem.names.x} = {space.edges[too_short.argmax()]:g}. A "
            "field or a derivative may be infinite there, or may jump."
        )
    return Pieces(space.problem, merge([space.edges, (space.edges[:-1] + space.halves)[marked]]))


def may_hide_waves(stiffness: Form) -> Array:
    """Which pieces are too long to show a wave that is unstable, or nearly so. They would overstate the stability.

    For fields a e^{iκx} the energy is aᴴ S(κ) a, with S = Σ coefficient × (−iκ)ᵈ (iκ)ᵉ. If no wave is near to unstable,
    S is positive definite and its determinant grows with κ. That is tried at the ends and the middle of each piece.
    """
    space = stiffness.space
    picked = [0, space.x.shape[1] // 2, -1]
    numbers = {derivative: number for number, derivative in enumerate(space.problem.derivatives)}
    hessians = np.zeros((len(space.x), len(picked), len(numbers), len(numbers)))
    for (first, second), coefficient in stiffness.coefficients.items():
        if first in numbers and second in numbers:
            entry = np.broadcast_to(coefficient, space.x.shape)[:, picked]
            hessians[..., numbers[first], numbers[second]] = hessians[..., numbers[second], numbers[first]] = entry
    diagonal = np.abs(np.einsum("...ii->...i", hessians))
    piece, place = np.nonzero(_eigenvalues(hessians, diagonal)[..., 0] < -_ROUND_OFF)
    marked = np.zeros(len(space.x), bool)
    if not len(piece):
        return marked
    fields, orders = np.array(list(numbers)).T
    wavenumbers = _WAVENUMBERS / space.weights.sum(axis=1)[piece, None]
    waves = ((1j * wavenumbers[..., None]) ** orders)[..., None] * (fields[:, None] == np.arange(len(space.columns)))
    symbols = waves.conj().swapaxes(2, 3) @ hessians[piece, place][:, None] @ waves
    sizes = (np.abs(waves) ** 2 * diagonal[piece, place][:, None, :, None]).sum(axis=2)
    eigenvalues = _eigenvalues(symbols, sizes)
    clear = eigenvalues[..., 0] > _ROUND_OFF
    logarithms = np.log(np.where(clear[..., None], eigenvalues * sizes, 1.0)).sum(axis=2)
    dips = clear[:, 1:] & clear[:, :-1] & (np.diff(logarithms) < np.log(_DIP))
    marked[piece[dips.any(axis=1) | (eigenvalues[..., 0] < -_ROUND_OFF).any(axis=1)]] = True
    return marked


def _eigenvalues(matrices: Array, sizes: Array) -> Array:
    """Ascending, once rows and columns are scaled by the roots of their `sizes`."""
    scales = 1 / np.sqrt(np.where(sizes > 0, sizes, 1.0))
    return np.asarray(np.linalg.eigvalsh(matrices * scales[..., None] * scales[..., None, :]))


class Refinement:
    """Decides, from one solution to the next, which pieces to halve."""

    _STALLED_ROUNDS = 4
    """An error is round-off if it is small, and over so many rounds spreads to ever more pieces and does not halve."""
    _SMALL = 1e-7

    def __init__(self, tol: float) -> None:
        self.tol = tol
        self._rounds = list[tuple[float, int]]()

    def marked(self, truncation: Array, round_off: float, stiffness: Form) -> Array:
        """`truncation` is the error on each piece."""
        marked = truncation > max(self.tol, round_off)
        self._rounds.append((float(truncation.max()), int(marked.sum())))
        if len(self._rounds) > self._STALLED_ROUNDS:
            earlier_error, earlier_count = self._rounds[-1 - self._STALLED_ROUNDS]
            has_spread = marked.sum() > self._STALLED_ROUNDS * earlier_count
            if has_spread and self._SMALL > truncation.max() > earlier_error / 2:
                marked[:] = False
        return np.asarray(marked | may_hide_waves(stiffness))
