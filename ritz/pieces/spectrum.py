"""The lowest eigenvalues of a pencil, with none missed.

One dense Ritz solve gives a shift for each value, inverse iteration converges from there, and one count (see
`stability`) confirms that they are the lowest. Any value that this leaves uncertain, as in a cluster, is bracketed by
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
from ritz.pieces.legendre import JoinedPieces
from ritz.pieces.shifted import PencilEigenpair, ShiftedPencil
from ritz.pieces.stability import buckles_in_shear
from ritz.problem.motions import moved
from ritz.problem.pencil import Pencil
from ritz.problem.sections import WAVE

TOLERANCE = 1e-9
"""The relative error that is allowed in an eigenvalue."""

_ISOLATED = 0.02
"""A bracket this narrow, beside the gaps to its neighbours, makes inverse iteration converge in a few steps."""
_COINCIDENT = 1e-13
"""Values this close, as a share of either, are one multiple value."""
_DISTINCT = 1e-8
"""Values this far apart can be told from each other by counting."""
_CLOSE = 1e-5
"""A shape is kept orthogonal to those whose values are this close."""
_BATCH = 3000
"""The number of pieces that are solved at once."""
_HEADROOM = 1.02
"""The mesh reaches this far past the highest estimate."""
_OFF_ROUND = 1.0137
"""Keeps the first ceiling off the eigenvalues of textbook beams, where a count would be singular."""
_SHORT_OF_SHEAR_LIMIT = 0.9
"""The first mesh stops at this share of the load that buckles a beam in shear, where it would grow without bound."""
_SHEAR_LIMIT_TOLERANCE = 1e-7
"""The relative error to which the load that buckles a beam in shear is found."""
_MOST_SPARE_DEGREES = 150
"""A long beam would need so many trial loads that counting is cheaper."""
_DEPENDENT = 1e-9
"""Combinations of the trial loads with a smaller norm are dropped."""
_BELOW_FLOOR = 1e-9
"""The first shift stays this share below the lowest possible value, clear of its round-off."""
_OFF_THE_VALUE = 1e-10
"""A shift is kept off an eigenvalue by this share of itself, so that K − σB is not singular."""
_ABOVE_ESTIMATES = 1.001
"""The estimates are upper bounds, so a higher value is that of another mode."""
_AT_SHEAR_LIMIT = 1e-4
"""A value within this share of the load that buckles a beam in shear counts as that load."""
_OUTSIDE_BRACKET = 1e-6
"""By this share a count may misplace a value, from round-off."""


def lowest(pencil: Pencil, count: int, estimate: bool = True) -> list[PencilEigenpair]:
    limit = _shear_limit(pencil)
    ceiling = _first_ceiling(pencil, count, limit)
    shifted = ShiftedPencil.up_to(pencil, ceiling)
    pairs = []
    with Progress("Finding eigenvalues", count) as progress:
        for _ in range(3 if estimate and count > len(pencil.rigid) else 0):
            values, shapes = _estimates(shifted, count)
            if len(values) < count or values[-1] > limit:
                break
            if values[-1] <= ceiling:
                pairs = _converge(shifted, values[len(pencil.rigid) :], shapes[len(pencil.rigid) :], progress)
                break
            ceiling = min(_HEADROOM * values[-1], 16 * ceiling, limit)
            shifted = ShiftedPencil.up_to(pencil, ceiling)
        if len(pairs) + len(pencil.rigid) >= count and (
            not pairs or shifted.count_below(pairs[-1].value * (1 + _DISTINCT)) == count
        ):
            return _rigid_pairs(shifted)[:count] + pairs
        return _by_counting(*_mesh_for(shifted, ceiling, count, limit), count, pairs, progress)


def _first_ceiling(pencil: Pencil, count: int, limit: float) -> float:
    structure = pencil.structure
    on_soil = 2 * math.sqrt(structure.least_EI * structure.k.bound()) if pencil.is_buckling else pencil.floor
    return min(_OFF_ROUND * (on_soil + pencil.typical(count + 1)), _SHORT_OF_SHEAR_LIMIT * limit)


def _shear_limit(pencil: Pencil) -> float:
    """Just short of the compression at which a beam with GA has no stiffness left in shear."""
    structure = pencil.structure
    if not (pencil.is_buckling and structure.GA):
        return math.inf
    low = 0.0
    high = structure.GA.bound() + (structure.tension.bound() if structure.tension else 0.0)
    while high - low > _SHEAR_LIMIT_TOLERANCE * high:
        middle = (low + high) / 2
        sheared = buckles_in_shear(structure.with_effect(AXIAL, pencil.weights[AXIAL] * middle))
        low, high = (low, middle) if sheared else (middle, high)
    return low


def _estimates(shifted: ShiftedPencil, count: int) -> tuple[Array, Array]:
    """Upper bounds and shapes, by the Ritz method for the flexibility (K − σ₀B)⁻¹ B with polynomials as trial loads."""
    pencil = shifted.pencil
    measure = shifted.measure
    pieces = len(shifted.edges) - 1
    degree = math.ceil(max(WAVE * pieces / 2, math.pi * count / 2)) + 6
    if degree > 2 * count + _MOST_SPARE_DEGREES or measure.min() < 0:
        return np.empty(0), np.empty(0)
    stations = list(shifted.stations())
    strains = list({strain for strain, _ in stations})
    blocks = np.zeros((len(strains), degree + 1, len(measure)))
    first = 0
    for strain, x in stations:
        blocks[strains.index(strain), :, first : first + len(x)] = legendre.legvander(
            2 * x / shifted.edges[-1] - 1, degree
        ).T
        first += len(x)
    trial = blocks.reshape(-1, len(measure))
    norms = np.sqrt(trial**2 @ measure)
    trial = trial[norms > 0] / norms[norms > 0, None]
    sizes, directions = np.linalg.eigh((trial * measure) @ trial.T)
    trial = (directions[:, sizes > _DEPENDENT] / np.sqrt(sizes[sizes > _DEPENDENT])).T @ trial
    base = 0.0 if pencil.is_buckling else pencil.floor - pencil.typical(1) - _BELOW_FLOOR * pencil.floor
    solver = JoinedPieces(shifted.sections_at(base))
    step = max(4 * _BATCH // pieces, 1)
    responses = np.concatenate(
        [shifted.sampled(solver.respond(shifted.forcing(trial[i : i + step]), 0)) for i in range(0, len(trial), step)]
    )
    flexibilities, amounts = np.linalg.eigh((trial * measure) @ responses.T)
    kept = np.flatnonzero(flexibilities > 0)[::-1][:count]
    return base + 1 / flexibilities[kept], amounts[:, kept].T @ trial


def _converge(shifted: ShiftedPencil, values: Array, shapes: Array, progress: Progress) -> list[PencilEigenpair]:
    """The pairs that converge from these estimates and stand apart from each other, in order."""
    converged = []
    step = max(_BATCH // len(shifted.edges), 1)
    for first in range(0, len(values), step):
        shifts = values[first : first + step]
        start = shapes[first : first + step]
        with suppress(ConvergenceError):
            for _ in range(3):
                # A shift that is the eigenvalue to the last bit could not be solved with.
                pairs = shifted.iterate(shifts * (1 + _OFF_THE_VALUE), start, 4)
                converged += [pair for pair in pairs if pair.error <= TOLERANCE]
                if not (again := [pair for pair in pairs if not pair.error <= TOLERANCE]):
                    break
                shifts = np.array([pair.value for pair in again])
                start = np.array([pair.samples for pair in again])
        progress.advance(len(values[first : first + step]))
    converged.sort(key=lambda pair: pair.value)
    neighbours = [shifted.pencil.floor, *(pair.value for pair in converged), math.inf]
    return [
        pair
        for i, pair in enumerate(converged)
        if neighbours[i] * (1 + 2 * _DISTINCT) < pair.value < neighbours[i + 2] * (1 - 2 * _DISTINCT)
        and pair.value <= values[-1] * _ABOVE_ESTIMATES
    ]


def _rigid_pairs(shifted: ShiftedPencil) -> list[PencilEigenpair]:
    """The rigid motions as eigenpairs, made orthogonal in B one after another."""
    pencil = shifted.pencil
    measure = shifted.measure
    pairs = list[PencilEigenpair]()
    at_rest = Piecewise(shifted.edges, np.zeros((ORDER, 5 if pencil.structure.GA else 4, len(shifted.edges) - 1)))
    for motion in pencil.rigid:
        curves = moved(at_rest, motion)
        samples = shifted.sampled_motion(motion)
        for other in pairs:
            share = float(samples @ (measure * other.samples))
            curves = curves - other.curves * share
            samples = samples - other.samples * share
        norm = math.sqrt(samples**2 @ measure)
        pairs.append(PencilEigenpair(pencil.floor, 2 * EPSILON, curves * (1 / norm), samples / norm))
    return pairs


def _mesh_for(
    shifted: ShiftedPencil, ceiling: float, count: int, limit: float
) -> tuple[ShiftedPencil, dict[float, int]]:
    """A mesh that reaches past `count` values, and the counts that were made on the way."""
    pencil = shifted.pencil
    counts = {pencil.floor: len(pencil.rigid), ceiling: shifted.count_below(ceiling)}
    while counts[ceiling] < count:
        if ceiling > limit * (1 - _AT_SHEAR_LIMIT):
            raise InputError(
                f"Only {counts[ceiling]} buckling loads lie clear below {limit:.5g}, where the compression reaches GA "
                "and the beam buckles in shear with ever shorter waves. Ask for no more than those."
            )
        ceiling = min(4 * ceiling, limit - (limit - ceiling) / 8) if limit < math.inf else 4 * ceiling
        shifted = ShiftedPencil.up_to(pencil, ceiling)
        counts[ceiling] = shifted.count_below(ceiling)
    return shifted, counts


def _by_counting(
    shifted: ShiftedPencil, counts: dict[float, int], count: int, known: list[PencilEigenpair], progress: Progress
) -> list[PencilEigenpair]:
    """A `known` pair on this mesh is kept where the counts on either side show that it is alone."""
    known = [pair for pair in known if pair.curves.edges is shifted.edges]
    by_index = {}
    for pair in known:
        low = pair.value * (1 - _DISTINCT)
        high = pair.value * (1 + _DISTINCT)
        counts.update({low: shifted.count_below(low), high: shifted.count_below(high)})
        if counts[high] == counts[low] + 1:
            by_index[counts[low]] = pair
    pairs = _rigid_pairs(shifted)[:count]
    for index in range(len(pairs), count):
        if index not in by_index:
            low, high = _bracket(shifted, counts, index)
            by_index[index] = _refine(shifted, index, low, high, [p for p in pairs if p.value >= low * (1 - _CLOSE)])
            progress.advance()
        pairs.append(by_index[index])
    return sorted(pairs, key=lambda pair: pair.value)


def _bracket(shifted: ShiftedPencil, counts: dict[float, int], index: int) -> tuple[float, float]:
    """Bisect until the bracket is narrow beside the gaps to its neighbours, or holds values that coincide."""
    floor = shifted.pencil.floor
    while True:
        value = np.array(list(counts))
        count = np.array(list(counts.values()))
        low = value[count <= index].max()
        high = value[count > index].min()
        below = low - value[count >= index].min() if index else high
        gap = min(below, value[count <= index + 1].max() - high, high)
        if high - low <= max(_ISOLATED * gap, _COINCIDENT * high):
            return float(low), float(high)
        near = low - floor
        far = high - floor
        middle = floor + (far / 64 if not near else math.sqrt(near * far) if far > 4 * near else (near + far) / 2)
        counts[float(middle)] = shifted.count_below(float(middle))


def _refine(
    shifted: ShiftedPencil, index: int, low: float, high: float, neighbours: list[PencilEigenpair]
) -> PencilEigenpair:
    start = np.random.default_rng(index).normal(size=(1, math.ceil(len(shifted.measure) / 4))).repeat(4, axis=1)
    for shift in ((low + high) / 2, high, high * (1 + _COINCIDENT)):
        with suppress(ConvergenceError):  # The shift is the eigenvalue to the last bit.
            (pair,) = shifted.iterate(np.array([shift]), start[:, : len(shifted.measure)], 16, neighbours)
            if pair.error <= TOLERANCE and low * (1 - _OUTSIDE_BRACKET) <= pair.value <= high * (1 + _OUTSIDE_BRACKET):
                return pair
    raise ConvergenceError(
        f"Eigenvalue {index + 1}, near {high:.6g}, cannot be found to {TOLERANCE:g} in floats. The beam may be very "
        "close to buckling or to a mechanism."
    )
