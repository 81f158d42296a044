"""The lowest eigenvalues of a pencil, with none missed.

One dense Ritz solve gives a shift for each value, inverse iteration converges from there, and one count (see
`stability`) confirms that they are the lowest. Any value that this leaves in doubt, as in a cluster, is bracketed by
counting alone.
"""

import math
from contextlib import suppress

import numpy as np
from numpy.polynomial import legendre

from ritz.energy import AXIAL
from ritz.errors import ConvergenceError, InputError
from ritz.numerics.polynomial import ORDER, Piecewise
from ritz.numerics.precision import EPSILON
from ritz.numerics.progress import Progress
from ritz.numerics.values import Array
from ritz.pieces.legendre import Pieces
from ritz.pieces.shifted import Pair, Shifted
from ritz.pieces.stability import buckles_in_shear
from ritz.problem.motions import moved
from ritz.problem.pencil import Pencil
from ritz.problem.sections import WAVE

TOLERANCE = 1e-9

_ISOLATED = 0.02
_COINCIDENT = 1e-13
_DISTINCT = 1e-8
_CLOSE = 1e-5
_BATCH = 3000
"""Pieces that are solved at once."""


def lowest(pencil: Pencil, count: int, estimate: bool = True) -> list[Pair]:
    limit = _shear_limit(pencil)
    ceiling = _first_ceiling(pencil, count, limit)
    shifted, found = Shifted.up_to(pencil, ceiling), []
    with Progress("Finding eigenvalues", count) as progress:
        for _ in range(3 if estimate and count > len(pencil.rigid) else 0):
            values, shapes = _estimates(shifted, count)
            if len(values) < count or values[-1] > limit:
                break
            if values[-1] <= ceiling:
                found = _converge(shifted, values[len(pencil.rigid) :], shapes[len(pencil.rigid) :], progress)
                break
            ceiling = min(1.02 * values[-1], 16 * ceiling, limit)
            shifted = Shifted.up_to(pencil, ceiling)
        if len(found) + len(pencil.rigid) >= count and (
            not found or shifted.count_below(found[-1].value * (1 + _DISTINCT)) == count
        ):
            return _rigid_pairs(shifted)[:count] + found
        return _by_counting(*_enough(shifted, ceiling, count, limit), count, found, progress)


def _first_ceiling(pencil: Pencil, count: int, limit: float) -> float:
    structure = pencil.structure
    on_soil = 2 * math.sqrt(structure.softest * structure.k.bound()) if pencil.is_buckling else pencil.floor
    return min(1.0137 * (on_soil + pencil.typical(count + 1)), 0.9 * limit)


def _shear_limit(pencil: Pencil) -> float:
    """Just short of the compression at which a beam with GA has no stiffness left in shear."""
    structure = pencil.structure
    if not (pencil.is_buckling and structure.GA):
        return math.inf
    low, high = 0.0, structure.GA.bound() + (structure.tension.bound() if structure.tension else 0.0)
    while high - low > 1e-7 * high:
        middle = (low + high) / 2
        sheared = buckles_in_shear(structure.with_effect(AXIAL, pencil.weights[AXIAL] * middle))
        low, high = (low, middle) if sheared else (middle, high)
    return low


def _estimates(shifted: Shifted, count: int) -> tuple[Array, Array]:
    """Upper bounds and shapes, by the Ritz method for the flexibility (K − σ₀B)⁻¹ B with polynomials as trial loads."""
    pencil, measure, pieces = shifted.pencil, shifted.measure, len(shifted.edges) - 1
    degree = math.ceil(max(WAVE * pieces / 2, math.pi * count / 2)) + 6
    if degree > 2 * count + 150 or measure.min() < 0:
        return np.empty(0), np.empty(0)
    stations = list(shifted.stations())
    strains = list({strain for strain, _ in stations})
    blocks, first = np.zeros((len(strains), degree + 1, len(measure))), 0
    for strain, x in stations:
        blocks[strains.index(strain), :, first : first + len(x)] = legendre.legvander(
            2 * x / shifted.edges[-1] - 1, degree
        ).T
        first += len(x)
    trial = blocks.reshape(-1, len(measure))
    norms = np.sqrt(trial**2 @ measure)
    trial = trial[norms > 0] / norms[norms > 0, None]
    sizes, directions = np.linalg.eigh((trial * measure) @ trial.T)
    trial = (directions[:, sizes > 1e-9] / np.sqrt(sizes[sizes > 1e-9])).T @ trial
    base = 0.0 if pencil.is_buckling else pencil.floor - pencil.typical(1) - 1e-9 * pencil.floor
    solver, step = Pieces(shifted.sections_at(base)), max(4 * _BATCH // pieces, 1)
    responses = np.concatenate(
        [shifted.sampled(solver.respond(shifted.forcing(trial[i : i + step]), 0)) for i in range(0, len(trial), step)]
    )
    flexibilities, amounts = np.linalg.eigh((trial * measure) @ responses.T)
    kept = np.flatnonzero(flexibilities > 0)[::-1][:count]
    return base + 1 / flexibilities[kept], amounts[:, kept].T @ trial


def _converge(shifted: Shifted, values: Array, shapes: Array, progress: Progress) -> list[Pair]:
    """The pairs that settle from these estimates and stand apart from each other, in order."""
    found, step = [], max(_BATCH // len(shifted.edges), 1)
    for first in range(0, len(values), step):
        shifts, start = values[first : first + step], shapes[first : first + step]
        with suppress(ConvergenceError):
            for _ in range(3):
                # A shift that is the eigenvalue to the last bit could not be solved with.
                pairs = shifted.iterate(shifts * (1 + 1e-10), start, 4)
                found += [pair for pair in pairs if pair.error <= TOLERANCE]
                if not (again := [pair for pair in pairs if not pair.error <= TOLERANCE]):
                    break
                shifts, start = np.array([pair.value for pair in again]), np.array([pair.samples for pair in again])
        progress.advance(len(values[first : first + step]))
    found.sort(key=lambda pair: pair.value)
    beside = [shifted.pencil.floor, *(pair.value for pair in found), math.inf]
    return [
        pair
        for i, pair in enumerate(found)
        if beside[i] * (1 + 2 * _DISTINCT) < pair.value < beside[i + 2] * (1 - 2 * _DISTINCT)
        and pair.value <= values[-1] * 1.001
    ]


def _rigid_pairs(shifted: Shifted) -> list[Pair]:
    """Made orthogonal in B, one after another."""
    pencil, measure, found = shifted.pencil, shifted.measure, list[Pair]()
    still = Piecewise(shifted.edges, np.zeros((ORDER, 5 if pencil.structure.GA else 4, len(shifted.edges) - 1)))
    for motion in pencil.rigid:
        curves, samples = moved(still, motion), shifted.sampled_motion(motion)
        for other in found:
            share = float(samples @ (measure * other.samples))
            curves, samples = curves - other.curves * share, samples - other.samples * share
        norm = math.sqrt(samples**2 @ measure)
        found.append(Pair(pencil.floor, 2 * EPSILON, curves * (1 / norm), samples / norm))
    return found


def _enough(shifted: Shifted, ceiling: float, count: int, limit: float) -> tuple[Shifted, dict[float, int]]:
    """A mesh that reaches past `count` values, and the counts that were made on the way."""
    pencil = shifted.pencil
    counts = {pencil.floor: len(pencil.rigid), ceiling: shifted.count_below(ceiling)}
    while counts[ceiling] < count:
        if ceiling > limit * (1 - 1e-4):
            raise InputError(
                f"Only {counts[ceiling]} buckling loads lie clear below {limit:.5g}, where the compression reaches GA "
                "and the beam buckles in shear with ever shorter waves. Ask for no more than those."
            )
        ceiling = min(4 * ceiling, limit - (limit - ceiling) / 8) if limit < math.inf else 4 * ceiling
        shifted = Shifted.up_to(pencil, ceiling)
        counts[ceiling] = shifted.count_below(ceiling)
    return shifted, counts


def _by_counting(
    shifted: Shifted, counts: dict[float, int], count: int, known: list[Pair], progress: Progress
) -> list[Pair]:
    """A `known` pair on this mesh is kept where the counts on either side show that it is alone."""
    known = [pair for pair in known if pair.curves.edges is shifted.edges]
    by_index = {}
    for pair in known:
        low, high = pair.value * (1 - _DISTINCT), pair.value * (1 + _DISTINCT)
        counts.update({low: shifted.count_below(low), high: shifted.count_below(high)})
        if counts[high] == counts[low] + 1:
            by_index[counts[low]] = pair
    found = _rigid_pairs(shifted)[:count]
    for index in range(len(found), count):
        if index not in by_index:
            low, high = _bracket(shifted, counts, index)
            by_index[index] = _refine(shifted, index, low, high, [p for p in found if p.value >= low * (1 - _CLOSE)])
            progress.advance()
        found.append(by_index[index])
    return sorted(found, key=lambda pair: pair.value)


def _bracket(shifted: Shifted, counts: dict[float, int], index: int) -> tuple[float, float]:
    """Bisect until the bracket is narrow beside the gaps to its neighbours, or holds values that coincide."""
    floor = shifted.pencil.floor
    while True:
        value, count = np.array(list(counts)), np.array(list(counts.values()))
        low, high = value[count <= index].max(), value[count > index].min()
        below = low - value[count >= index].min() if index else high
        gap = min(below, value[count <= index + 1].max() - high, high)
        if high - low <= max(_ISOLATED * gap, _COINCIDENT * high):
            return float(low), float(high)
        near, far = low - floor, high - floor
        middle = floor + (far / 64 if not near else math.sqrt(near * far) if far > 4 * near else (near + far) / 2)
        counts[float(middle)] = shifted.count_below(float(middle))


def _refine(shifted: Shifted, index: int, low: float, high: float, neighbours: list[Pair]) -> Pair:
    start = np.random.default_rng(index).normal(size=(1, math.ceil(len(shifted.measure) / 4))).repeat(4, axis=1)
    for shift in ((low + high) / 2, high, high * (1 + _COINCIDENT)):
        with suppress(ConvergenceError):  # The shift is the eigenvalue to the last bit.
            (pair,) = shifted.iterate(np.array([shift]), start[:, : len(shifted.measure)], 16, neighbours)
            if pair.error <= TOLERANCE and low * (1 - 1e-6) <= pair.value <= high * (1 + 1e-6):
                return pair
    raise ConvergenceError(
        f"Eigenvalue {index + 1}, near {high:.6g}, cannot be found to {TOLERANCE:g} in floats. The beam may be very "
        "close to buckling or to a mechanism."
    )
