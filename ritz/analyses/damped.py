"""The lowest eigenvalues s of (K + s C + s² M) q = 0, for any real forms, on one space.

1. Reduce the problem to a small basis: the whole space if that is small, and otherwise the lowest undamped modes with
   what the dampers add to them.
2. Find every eigenvalue of the small problem, so that none is skipped.
3. Add to the basis the correction of each wanted vector on the whole space, until none is left (Davidson's method).
"""

import logging
import math

import numpy as np

from ritz.analyses.accuracy import principal_parts
from ritz.analyses.critical import Critical, Criticals, equilibrium_to_vibrate_about, require_off_corners, typical_ratio
from ritz.analyses.equilibrium import StaticState
from ritz.analyses.reduced import Dynamics, ReducedBasis, Roots, quadratic_eigenvalues, upper_half
from ritz.analyses.subspace import LEAST_ERROR
from ritz.discrete.system import System
from ritz.discrete.tangent import Tangent
from ritz.errors import UnstableError
from ritz.numerics.values import Array

_log = logging.getLogger(__name__)

SMALL_SPACE = 160
"""A space of up to so many unknowns is taken whole."""
_SPARE_MODES = 10
"""The first basis has twice as many undamped modes as eigenvalues are wanted, and so many more."""
_SPARE_VALUES = 3
"""So many eigenvalues past the last are corrected too, since a correction may change their order."""
_DAMPER_STEPS = 3
"""Steps of inverse iteration with the damping in place of the mass, which finds motions that are slow for their
dampers.
"""
_BESIDE = 1e-6
"""A factorisation is taken at this relative distance from an eigenvalue, where it is not yet singular."""
_CONVERGED = 1e-12
_MOST_ROUNDS = 10
_FAR_PAST = 1e20
"""A multiple of the lowest ω² that is past every finite one."""


def damped_modes(system: System, count: int, start: StaticState | None = None) -> Criticals:
    """One of each conjugate pair, by rising |s|, about the equilibrium that is reached from rest or from `start`."""
    equilibrium = equilibrium_to_vibrate_about(system, start)
    system = equilibrium.system if equilibrium else system
    unknowns = equilibrium.unknowns if equilibrium else system.at_rest()
    dynamics = Dynamics.of(system, unknowns)
    has_waves = system.space.problem.orders.max(axis=1) > 0
    principal = np.einsum("...ii->...i", principal_parts(dynamics.stiffness))[..., has_waves]
    if system.space.is_adaptive and (principal < 0).any():
        raise UnstableError(
            "The highest derivative has a negative stiffness, as in a string past its critical speed, so the modes "
            "have no lowest. Add some bending stiffness, or give terms."
        )
    basis = first_basis(dynamics, 2 * count + _SPARE_MODES)
    roots, corrections = _corrected(dynamics, basis, count + _SPARE_VALUES)
    found = []
    for value, error, vector, correction in zip(*roots, corrections[:count], strict=False):
        shape = vector @ basis.vectors
        # Waves that are hidden from the pieces are looked for at a frequency of this size.
        singular = (
            dynamics.at(value.real).symmetric_part()
            if not value.imag
            else basis.symmetric.plus(basis.mass, -(abs(value) ** 2))
        )
        relative = LEAST_ERROR + correction + (error / abs(value) if value else 0.0)
        found.append(
            Critical(
                complex(value), relative, shape if value.imag else shape.real, basis.reference, singular, basis.mass
            )
        )
    require_off_corners(system, unknowns, [each.shape for each in found])
    if len(found) == count:
        return Criticals(found, equilibrium)
    beyond = basis.reference.plus(basis.mass, -_FAR_PAST * typical_ratio(basis.reference.norm, basis.mass))
    return Criticals(found, equilibrium, beyond=beyond)


def first_basis(dynamics: Dynamics, modes: int) -> ReducedBasis:
    basis = ReducedBasis(dynamics.stiffness, dynamics.mass)
    if basis.dimension <= max(SMALL_SPACE, 3 * modes):
        return basis.complete()
    basis.add_modes(modes)
    if not dynamics.damping.is_zero:
        states = np.random.default_rng(0).standard_normal((modes // 2, basis.space.size)) * basis.tangent.scales
        for _ in range(_DAMPER_STEPS):
            states = basis.add_responses(dynamics.damping.times(states))
    return basis


def _corrected(dynamics: Dynamics, basis: ReducedBasis, count: int) -> tuple[Roots, Array]:
    """The lowest eigenvalues, and for each the share of its vector that is still missing from the basis."""
    previous = math.inf
    for number in range(_MOST_ROUNDS):
        roots = upper_half(quadratic_eigenvalues(*basis.matrices(dynamics)))
        roots = Roots(*(part[:count] for part in roots))
        if basis.is_complete or not len(roots.values):
            return roots, np.zeros(len(roots.values))
        states, shares = corrections(dynamics, basis, roots.values, roots.vectors @ basis.vectors)
        _log.debug("With %d states in the basis, the largest correction is %.1e", len(basis.vectors), shares.max())
        if shares.max() <= _CONVERGED or previous / 2 < shares.max() < _BESIDE or number == _MOST_ROUNDS - 1:
            break
        previous = shares.max()
        basis.add(states[shares > _CONVERGED / 10])
    return roots, shares


def corrections(dynamics: Dynamics, basis: ReducedBasis, values: Array, shapes: Array) -> tuple[Array, Array]:
    """What each approximate eigenvector lacks outside the basis, and the size of that as a share of the vector."""
    residuals = dynamics.times(values, shapes)
    typical = np.abs(values).max() or math.sqrt(basis.offset)
    states = []
    for value, residual in zip(values, residuals, strict=True):
        tangent = Tangent(dynamics.at(complex(value + _BESIDE * (abs(value) or typical) * (1 + 1j))))
        states.append(tangent.solve(residual)[: basis.space.size])
    outside = basis.outside(np.array(states))
    return outside, basis.sizes(outside) / basis.sizes(shapes)
