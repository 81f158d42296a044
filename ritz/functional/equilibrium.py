"""The stable equilibrium of an energy, by Newton's method from rest.

1. Factorise the tangent stiffness. If it is not positive definite, add enough of the norm to make it so (Nocedal and
   Wright, Numerical Optimization, section 3.4), so that the step lowers the energy.
2. Shorten the step until the tangent still describes the energy along it. The iterates then stay near the path of
   proportional loading, and do not leap to a distant minimum.
3. Repeat until the step is round-off. On a quadratic energy this is iterative refinement, with one factorisation.
4. Halve the pieces whose last terms are large, and go on from the state that was found.
"""

import math
from typing import NamedTuple

import numpy as np

from ritz.errors import ConvergenceError, UnstableError
from ritz.functional.accuracy import Peaks, Refinement, first_pieces, halved
from ritz.functional.forms import Form
from ritz.functional.pieces import Pieces
from ritz.functional.problem import Problem
from ritz.functional.system import NotFiniteError, System
from ritz.functional.tangent import NEUTRAL, Tangent
from ritz.numerics.precision import EPSILON
from ritz.numerics.values import Array

CONVERGED = 1e-13
"""A step this small, as a share of the state, ends the iteration."""
SMALL_STEP = 1e-6
"""Below this, a step is taken whole, and one that fails to shrink is round-off."""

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
_DISTORTION = 1e-9
"""Large enough to stand above round-off, and small enough for the response to be linear."""
_ROUNDINGS = 40
"""How many times the float's precision a term is off by, with its trial functions and quadrature weights."""
_AT_REST = 1e-12
"""A state is round-off if it is this share of what the reactions would cause on one piece."""


class Equilibrium(NamedTuple):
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


def converged(problem: Problem, tol: float) -> Equilibrium:
    """On pieces, with a truncation error within `tol` unless round-off prevents it."""
    system = System(first_pieces(problem), problem.values)
    unknowns = system.at_rest()
    refinement = Refinement(tol / 2)
    while True:
        equilibrium = minimise(system, unknowns)
        truncation = truncation_errors(equilibrium)
        marked = refinement.marked(truncation, equilibrium.round_off, equilibrium.stiffness)
        if not marked.any():
            return equilibrium._replace(truncation=float(truncation.max()))
        assert isinstance(system.space, Pieces)
        finer = System(halved(system.space, marked), problem.values)
        unknowns = finer.at_rest() if problem.potential.is_quadratic else carried_over(equilibrium, finer)
        system = finer


def truncation_errors(equilibrium: Equilibrium) -> Array:
    """On each piece."""
    space = equilibrium.system.space
    assert isinstance(space, Pieces)
    return Peaks(equilibrium.stiffness, equilibrium.unknowns).on_each_block(space.tail(equilibrium.coefficients))


def carried_over(equilibrium: Equilibrium, finer: System) -> Array:
    assert isinstance(finer.space, Pieces)
    unknowns = finer.at_rest()
    unknowns[: finer.space.size] = finer.space.adopt(equilibrium.system.space, equilibrium.coefficients)
    return unknowns


def minimise(system: System, unknowns: Array) -> Equilibrium:
    is_quadratic = system.space.problem.potential.is_quadratic
    previous = math.inf
    unstable_steps = 0
    shift = 0.0
    for count in range(_MOST_STEPS):
        if not (is_quadratic and count):
            stiffness = system.stiffness(unknowns)
            tangent, shift = _positive_tangent(stiffness, shift, may_shift=not is_quadratic)
        step = tangent.solve(-system.residual(unknowns))
        if not is_quadratic or not count:
            peaks = Peaks(stiffness, unknowns + step)
        size = peaks.share(step)
        unstable_steps += shift > 0
        if shift > 0 and (size <= CONVERGED or unstable_steps > _MOST_UNSTABLE_STEPS):
            raise instability(stiffness)
        if not is_quadratic and size > SMALL_STEP:
            step = _shortened(system, unknowns, step, shift * stiffness.norm.of(step[: system.space.size]))
        unknowns = unknowns + step
        is_stalled = previous / 2 < size and (size < SMALL_STEP or (is_quadratic and count > 1))
        if count == 1 and not shift and _is_at_rest(stiffness, unknowns):
            unknowns[: system.space.size] = 0
            return Equilibrium(system, unknowns, stiffness, _LEAST_ERROR)
        if not shift and (size <= CONVERGED or is_stalled):
            return Equilibrium(system, unknowns, stiffness, round_off(system, unknowns, tangent, peaks, size))
        previous = size
    raise ConvergenceError(
        f"Newton's method has not converged in {_MOST_STEPS} steps. The energy may have no minimum. Try path, which "
        "applies a load in steps."
    )


def _is_at_rest(stiffness: Form, unknowns: Array) -> bool:
    """Whether the loads go straight into the supports, as when a beam with fixed ends is heated on one side.

    The state is then round-off alone, and has no peak against which an error could be measured.
    """
    space = stiffness.space
    reactions = abs(space.constraints_transposed) @ np.abs(unknowns[space.size :])
    diagonal = np.einsum("bii->bi", stiffness.norm.blocks).ravel()
    energy_of_reactions = (reactions**2 / np.where(diagonal > 0, diagonal, np.inf)).sum()
    return bool(stiffness.norm.of(unknowns[: space.size]) < _AT_REST**2 * energy_of_reactions)


def round_off(system: System, unknowns: Array, tangent: Tangent, peaks: Peaks, last_step: float) -> float:
    """The last step shows the noise in the residual. Near buckling, a steady bias of the terms matters more."""
    derivatives = system.space.problem.derivatives
    distortion = {
        each: 1 + _DISTORTION * (-1) ** each.order * (1 + each.field) / (1 + each.order) for each in derivatives
    }
    bias = tangent.solve(system.residual(unknowns, distortion) - system.residual(unknowns))
    return _LEAST_ERROR + 2 * last_step + peaks.share(bias) * _ROUNDINGS * EPSILON / _DISTORTION


def _positive_tangent(stiffness: Form, last_shift: float, may_shift: bool) -> tuple[Tangent, float]:
    """The tangent, and the share of the norm that was added to it. A mechanism does not pass as positive."""
    tangent = Tangent(stiffness, stiffness.norm, -NEUTRAL)
    shift = 0.0
    while tangent.negatives:
        if not may_shift or shift > _MOST_SHIFT:
            raise instability(stiffness)
        shift = shift * _SHIFT_GROWTH or max(last_shift / _SHIFT_GROWTH**2, _LEAST_SHIFT)
        tangent = Tangent(stiffness, stiffness.norm, shift)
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
    allowed = max(_MODEL_ERROR * abs(first), _ROUNDINGS * EPSILON * system.stiffness(unknowns).magnitude(step[:size]))
    while not all(abs(slope(part) - first - part * curvature) <= allowed for part in (share, share / 2)):
        share /= 2
        if share < _SHORTEST_STEP:
            raise UnstableError("The energy has no minimum: it falls toward a state in which it is not finite.")
    return np.asarray(share * step)


def instability(stiffness: Form) -> UnstableError:
    fields = ", ".join(map(str, stiffness.space.problem.names.fields))
    if Tangent(stiffness, stiffness.norm, NEUTRAL).negatives:
        return UnstableError(
            f"The energy has no stable equilibrium in {fields} that can be reached from rest: a load is past buckling "
            "or past its limit, or the energy has no minimum. Use buckling or path to find the critical value."
        )
    return UnstableError(
        f"The energy describes a mechanism: some motion of {fields} meets no stiffness, or none that floats can tell "
        "from zero. Add a held condition or a spring."
    )
