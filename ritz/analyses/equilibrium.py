"""The stable equilibrium of an energy, by Newton's method from rest.

1. Factorise the tangent stiffness. If it is not positive definite, add enough of the norm to make it so (Nocedal and
   Wright, Numerical Optimization, section 3.4), so that the step lowers the energy.
2. Shorten the step until the tangent still describes the energy along it. The iterates then stay near the path of
   proportional loading, and do not leap to a distant minimum.
3. Repeat until the step is round-off. On a quadratic energy this is iterative refinement, with one factorisation.
4. Divide the pieces whose last terms are large, end one at each corner of a law, and go on from the state that was
   found.

Where the forces have no potential, the same steps find an equilibrium, and its stability is not judged.
"""

import logging
import math
from typing import NamedTuple

import numpy as np

from ritz.analyses import subspace
from ritz.analyses.accuracy import FieldSizes, Refinement, first_pieces
from ritz.discrete.forms import Form
from ritz.discrete.problem import Problem
from ritz.discrete.system import NotFiniteError, System
from ritz.discrete.tangent import NEUTRAL, Tangent
from ritz.errors import ConvergenceError, UnstableError
from ritz.numerics.precision import EPSILON
from ritz.numerics.values import Array

_log = logging.getLogger(__name__)

CONVERGED = 1e-13
"""A step this small, as a share of the state, ends the iteration."""
SMALL_STEP = 1e-6
"""Below this, a step is taken whole, and one that fails to shrink is round-off."""

_CONVERGED_IF_LINEAR = 2e-12
"""On a linear problem a correction this small is round-off, and another would only repeat it."""
_LEAST_ERROR = 5e-13
"""Gauss's weights are a few roundings off, by more in some versions of numpy, and a moment may show 4e-13 of it."""
_MOST_STEPS = 300
_MOST_UNSTABLE_STEPS = 80
"""Each such step about doubles the state, so an energy that is still falling has no minimum."""
_LEAST_SHIFT = 1e-10
_SHIFT_GROWTH = 4.0
_MOST_SHIFT = 1e30
_MODEL_ERROR = 0.5
"""The slope of the energy along a step may miss the tangent's prediction by this share of its first value."""
_SHORTEST_STEP = 1e-60
"""A step from a state with no stiffness can be too long by any factor."""
_ROUNDINGS = 40
"""How many times the float's precision an energy may be off by."""
_SOFT = 1e-12
"""A motion whose stiffness is below this share of the norm loses too many digits in the factorisation."""
_MOST_SOFT_MOTIONS = 100
_SLOW_REFINEMENT = 1e-3
"""On a linear problem, a second step this large shows such a motion."""
_MOST_CORNER_ROUNDS = 60
"""Each round about doubles the digits of a corner's place, once the corners have all been found."""
_CORNER_ERROR = 4e-12
"""From a corner that is too close to an edge to be given one of its own."""


class StaticState(NamedTuple):
    """`round_off` and `truncation` are shares of the peak of any field or derivative."""

    system: System
    unknowns: Array
    stiffness: Form
    round_off: float
    truncation: float = 0.0

    @property
    def coefficients(self) -> Array:
        return self.unknowns[: self.system.space.size]

    @property
    def error(self) -> float:
        return self.round_off + self.truncation


def converged(problem: Problem, tol: float) -> StaticState:
    """The equilibrium on pieces, with a truncation error within `tol` unless round-off prevents it."""
    system = problem.system(first_pieces(problem))
    return refined(system, system.at_rest(), tol)


def refined(system: System, unknowns: Array, tol: float) -> StaticState:
    """From these unknowns, on the system's space or on one that it refines itself to."""
    refinement = Refinement(tol / 2)
    corner_rounds = 0
    while True:
        equilibrium = minimise(system, unknowns)
        truncation = truncation_errors(equilibrium)
        marked = refinement.marked(truncation, equilibrium.round_off, equilibrium.stiffness)
        corners = system.corners(equilibrium.coefficients)
        finer = system.on(system.space.refined(marked, corners)) if marked.any() or len(corners) else system
        if len(finer.space.edges) == len(system.space.edges):
            return equilibrium._replace(truncation=float(truncation.max()) + _CORNER_ERROR * bool(corner_rounds))
        corner_rounds += bool(len(corners))
        if corner_rounds > _MOST_CORNER_ROUNDS:
            raise ConvergenceError(
                f"The corner near {system.space.problem.coordinate} = {corners[0]:g} does not settle."
            )
        unknowns = (
            finer.at_rest() if system.space.problem.is_linear else finer.carried_over(system, equilibrium.unknowns)
        )
        system = finer


def truncation_errors(equilibrium: StaticState) -> Array:
    """The error on each piece from the terms that are left out."""
    peaks = FieldSizes(equilibrium.stiffness, equilibrium.unknowns, equilibrium.system.prestress)
    return peaks.truncation(equilibrium.coefficients)


def minimise(system: System, unknowns: Array) -> StaticState:
    """The equilibrium on the system's own space."""
    is_linear = system.space.problem.is_linear
    previous = math.inf
    unstable_steps = 0
    shift = 0.0
    for count in range(_MOST_STEPS):
        if not (is_linear and count):
            stiffness = system.stiffness(unknowns)
            tangent, shift = _positive_tangent(stiffness, shift, may_shift=not is_linear)
        elif count == 2 and previous > _SLOW_REFINEMENT and stiffness.is_symmetric:
            tangent = _with_soft_motions(stiffness) or tangent
            previous = math.inf
        step = tangent.solve(-system.residual(unknowns))
        if not is_linear or count != 1:
            peaks = FieldSizes(stiffness, unknowns + step, system.prestress)
        size = peaks.share(step)
        _log.debug("Newton's step %d has the size %.1e, with the shift %.1e", count, size, shift)
        unstable_steps += shift > 0
        if shift > 0 and (size <= CONVERGED or unstable_steps > _MOST_UNSTABLE_STEPS):
            raise instability(stiffness)
        if not is_linear and size > SMALL_STEP:
            step = _shortened(system, unknowns, step, shift * stiffness.norm.of(step[: system.space.size]))
        unknowns = unknowns + step
        # The first step finds the multipliers too, and the second may only take back its round-off.
        is_stalled = count > 1 and previous / 2 < size and (size < SMALL_STEP or is_linear)
        if not shift and (size <= (_CONVERGED_IF_LINEAR if is_linear else CONVERGED) or is_stalled):
            noise = round_off(system, unknowns, tangent, peaks, size)
            return StaticState(system, peaks.without_still_fields(unknowns), stiffness, noise)
        previous = size
    raise ConvergenceError(
        f"Newton's method has not converged in {_MOST_STEPS} steps. The energy may have no minimum. Try path, which "
        "applies a load in steps."
    )


def round_off(system: System, unknowns: Array, tangent: Tangent, peaks: FieldSizes, last_step: float) -> float:
    """The last step shows the noise in the residual. Near buckling, a steady bias of the terms matters more."""
    bias = tangent.solve(system.rounding_forces(unknowns[: system.space.size]))
    return _LEAST_ERROR + 2 * last_step + peaks.share(bias)


class _DeflatedTangent(Tangent):
    """A stiffness with a few motions far softer than the rest, such as a very stiff bar on a spring.

    The factorisation is that of K + s N, for the norm N. A solve then adds v vᵀ (1/λ − 1/(λ + s)) for each soft motion
    K v = λ N v, whose λ comes from the stresses and has all its digits.
    """

    def __init__(self, stiffness: Form) -> None:
        super().__init__(stiffness, shift=NEUTRAL)
        self.soft = list[subspace.Eigenpair]()

    def solve(self, right_sides: Array) -> Array:
        solutions = super().solve(right_sides)
        size = self.space.size
        for value, _, shape, _ in self.soft:
            amounts = right_sides[..., :size] @ shape * (1 / value - 1 / (value + NEUTRAL))
            solutions[..., :size] += np.multiply.outer(amounts, shape)
        return solutions


def _with_soft_motions(stiffness: Form) -> Tangent | None:
    """None if the stiffness is not positive definite, as far as floats can tell."""
    tangent = _DeflatedTangent(stiffness)
    count = 0 if tangent.negatives else Tangent(stiffness, shift=-_SOFT).negatives
    if not 0 < count <= _MOST_SOFT_MOTIONS:
        return None
    try:
        pairs = subspace.lowest(stiffness, stiffness.norm, count, Tangent(stiffness, shift=_SOFT), _SOFT)
    except ConvergenceError:
        return None
    if len(pairs) < count or any(pair.value <= pair.error / _SLOW_REFINEMENT for pair in pairs):
        return None
    tangent.soft = [pair._replace(shape=pair.shape / math.sqrt(stiffness.norm.of(pair.shape))) for pair in pairs]
    return tangent


def positive_definite(stiffness: Form) -> Tangent | None:
    """A factorisation to solve with, or None if the stiffness is unstable or a mechanism."""
    tangent = Tangent(stiffness, shift=-NEUTRAL if stiffness.is_symmetric else 0.0)
    return _with_soft_motions(stiffness) if tangent.negatives else tangent


def _positive_tangent(stiffness: Form, last_shift: float, may_shift: bool) -> tuple[Tangent, float]:
    """The tangent, and the share of the norm that was added to it. A mechanism does not pass as positive."""
    tangent = positive_definite(stiffness)
    shift = 0.0
    while tangent is None or tangent.negatives:
        if not may_shift or shift > _MOST_SHIFT:
            raise instability(stiffness)
        shift = shift * _SHIFT_GROWTH or max(last_shift / _SHIFT_GROWTH**2, _LEAST_SHIFT)
        tangent = Tangent(stiffness, shift=shift)
    return tangent, shift


def _shortened(system: System, unknowns: Array, step: Array, shift_energy: float) -> Array:
    """`shift_energy` is the part of the tangent's curvature along the step that the shift has added."""
    size = system.space.size
    direction = np.r_[step[:size], np.zeros(len(step) - size)]
    start = unknowns + (step - direction)

    def slope(share: float) -> float:
        with np.errstate(all="ignore"):
            try:
                return float(system.residual(start + share * direction) @ direction)
            except NotFiniteError:
                return math.nan

    first = slope(0.0)
    curvature = -first - shift_energy
    share = 1.0
    # A step that strains nothing, as when a support settles, has no slope to compare with.
    allowed = max(
        _MODEL_ERROR * abs(first), _ROUNDINGS * EPSILON * float(system.stiffness(unknowns).magnitude(step[:size]))
    )
    while not all(abs(slope(part) - first - part * curvature) <= allowed for part in (share, share / 2)):
        share /= 2
        if share < _SHORTEST_STEP:
            raise UnstableError("The energy has no minimum: it falls toward a state in which it is not finite.")
    return np.asarray(share * step)


def instability(stiffness: Form) -> UnstableError:
    fields = stiffness.space.problem.field_names
    if Tangent(stiffness, shift=NEUTRAL).negatives:
        return UnstableError(
            f"The energy has no stable equilibrium in {fields} that can be reached from rest: a load is past buckling "
            "or past its limit, or the energy has no minimum. Use buckling or path to find the critical value."
        )
    return UnstableError(
        f"The energy describes a mechanism: some motion of {fields} meets no stiffness, or none that floats can tell "
        "from zero. Add a held condition or a spring."
    )
