"""A few hundred states that stand for a whole space, and the small quadratic eigenvalue problem in them."""

from typing import NamedTuple

import numpy as np
from scipy import linalg

from ritz.analyses import subspace
from ritz.analyses.critical import require_positive_mass, typical_ratio
from ritz.discrete.forms import Form
from ritz.discrete.system import System
from ritz.discrete.tangent import NEUTRAL, Tangent
from ritz.errors import UnstableError
from ritz.numerics.precision import EPSILON
from ritz.numerics.values import Array

_GROWTH = 8.0
"""The growth of the multiple of the mass that is added to a stiffness until it is positive definite."""
_MOST_OFFSETS = 40
_NEW_DIRECTION = 1e-9
"""A state adds to a basis if more than this share of it lies outside."""
_SINGULAR = 1e-11
"""A singular value below this share of the largest shows a rigid motion."""
_ILL_CONDITIONED = 1e-6
"""A stiffness whose singular values span more than this is shifted before it is inverted."""
_SHIFTS = (0.371, -0.613, 1.279)
"""As multiples of a typical frequency. One of them is far from every eigenvalue."""
_INFINITE = 1e-13
"""A reciprocal below this share of the largest belongs to a motion without mass."""
_MASSLESS = 1e-9
"""A state whose frequency is above the lowest over this has no mass but round-off."""
_ROUNDINGS = 30
"""How many times the float's precision the small matrices may be off by."""


class Dynamics(NamedTuple):
    """The forms of M q̈ + C q̇ + K q."""

    stiffness: Form
    damping: Form
    mass: Form

    @classmethod
    def of(cls, system: System, unknowns: Array) -> "Dynamics":
        return cls(system.stiffness(unknowns), system.damping(unknowns), system.mass(unknowns))

    def at(self, s: complex) -> Form:
        """K + s C + s² M."""
        return self.stiffness.plus(self.damping, s).plus(self.mass, s**2)

    def times(self, s: complex | Array, states: Array) -> Array:
        """K + s C + s² M times each of the states, with all the digits of each term. There may be an s for each."""
        s = np.asarray(s)[..., None]
        return np.asarray(
            self.stiffness.times(states) + s * self.damping.times(states) + s**2 * self.mass.times(states)
        )


class ReducedBasis:
    """The rows of `vectors` meet the constraints, and are orthonormal in a positive `reference` stiffness.

    The reference is the symmetric part of the stiffness plus `offset` × the mass. The basis starts empty.
    """

    def __init__(self, stiffness: Form, mass: Form) -> None:
        self.space = stiffness.space
        self.mass = _positive_weight(mass)
        self.symmetric = stiffness.symmetric_part()
        self.offset = 0.0
        self.reference = self.symmetric
        self.tangent = Tangent(self.reference, shift=-NEUTRAL)
        for attempt in range(_MOST_OFFSETS):
            if not self.tangent.negatives:
                break
            self.offset = self.offset * _GROWTH or typical_ratio(stiffness.norm, self.mass)
            # A part without mass is given some of the norm instead.
            share = _GROWTH ** (attempt - _MOST_OFFSETS // 4) * (attempt > 2)
            self.reference = self.symmetric.plus(self.mass, self.offset).plus(stiffness.norm, share)
            self.tangent = Tangent(self.reference, shift=-NEUTRAL)
        else:
            raise UnstableError(f"Some motion of {self.space.problem.field_names} has no stiffness that is positive.")
        self.vectors = np.zeros((0, self.space.size))

    @property
    def dimension(self) -> int:
        """The size of the whole space, less its constraints."""
        return int(self.space.size - self.space.constraints.shape[0])

    @property
    def is_complete(self) -> bool:
        return len(self.vectors) >= self.dimension

    def complete(self) -> "ReducedBasis":
        """Take every state that the constraints allow, as the modes of the reference."""
        scales = self.tangent.scales
        rows = self.space.constraints.toarray() * scales
        rows /= np.linalg.norm(rows, axis=1, keepdims=True)
        vectors = np.linalg.qr(rows.T, "complete")[0].T[len(rows) :] * scales
        for _ in range(2):  # The second pass has matrices that are nearly diagonal, and keeps their small entries.
            mixing = subspace.ritz_vectors(projected(self.reference, vectors), projected(self.mass, vectors), 0.0)
            vectors = self._admissible(mixing.T @ vectors)
        self.vectors = vectors
        return self

    def add_modes(self, count: int) -> Array:
        """Add the lowest modes of the reference, and give their frequencies."""
        pairs = subspace.lowest(self.reference, self.mass, count, self.tangent)
        self.add(np.reshape([pair.shape for pair in pairs], (-1, self.space.size)))
        return np.sqrt([pair.value for pair in pairs])

    def add_responses(self, forces: Array) -> Array:
        """Add the static responses to these forces, and give them."""
        responses = self.tangent.solve(forces)[:, : self.space.size]
        self.add(responses)
        return responses

    def outside(self, states: Array) -> Array:
        """What is left of the states once their part in the basis is taken away."""
        for _ in range(2):
            states = states - self.reference.times(states) @ self.vectors.T @ self.vectors
        return states

    def sizes(self, states: Array) -> Array:
        return np.asarray(np.sqrt(np.abs(np.einsum("ij,ij->i", states.conj(), self.reference.times(states)))))

    def add(self, states: Array) -> None:
        """Add the real and imaginary parts of the states, as far as they are new."""
        if self.is_complete or not len(states):
            return
        sizes = self.sizes(states)
        states = states[sizes > 0] / sizes[sizes > 0, None]
        states = np.vstack([states.real, states.imag]) if np.iscomplexobj(states) else states
        for least in (_NEW_DIRECTION, 0.5):
            states = self._admissible(self.outside(states)) if len(states) else states
            if not len(states):
                return
            sizes = self.sizes(states)
            states = states[sizes > least] / sizes[sizes > least, None]
            gram = projected(self.reference, states)
            # Pivoted Cholesky keeps the vectors that are already orthogonal as they are.
            factor, pivots, rank, _ = (
                linalg.lapack.dpstrf((gram + gram.T) / 2, tol=np.sqrt(EPSILON)) if len(gram) else (gram, gram, 0, 0)
            )
            states = (
                linalg.solve_triangular(factor[:rank, :rank], states[pivots[:rank] - 1], trans="T")
                if rank
                else states[:0]
            )
        self.vectors = np.vstack([self.vectors, states])[: self.dimension]

    def _admissible(self, states: Array) -> Array:
        misfit = (self.space.constraints @ states.T).T
        return np.asarray(states - self.tangent.solve(np.hstack([0 * states, misfit]))[:, : self.space.size])

    def matrices(self, dynamics: Dynamics) -> tuple[Array, Array, Array]:
        stiffness, damping, mass = (projected(form, self.vectors) for form in dynamics)
        return stiffness, damping, mass


def _positive_weight(mass: Form) -> Form:
    """The mass, made symmetric. If an inertia without a kinetic energy makes that indefinite, its squares alone."""
    weight = mass.symmetric_part()
    if not mass.is_symmetric and Tangent(weight, shift=NEUTRAL).negatives:
        squares = {(test, trial): each for (test, trial), each in mass.coefficients.items() if test == trial}
        weight = Form(
            mass.space, squares, mass.rows, None if mass.coupling is None else np.diag(mass.coupling.diagonal())
        )
    require_positive_mass(weight)
    return weight


def projected(form: Form, vectors: Array) -> Array:
    """The matrix of a form in a real basis."""
    return np.asarray(vectors @ form.times(vectors).T) if len(vectors) else np.zeros((0, 0))


class Roots(NamedTuple):
    """Eigenvalues by rising size, with their absolute errors from round-off, and their vectors as rows if wanted."""

    values: Array
    errors: Array
    vectors: Array


def quadratic_eigenvalues(stiffness: Array, damping: Array, mass: Array, with_vectors: bool = True) -> Roots:
    """Every finite s for which K + s C + s² M is singular, in a basis in which K is about the identity.

    With θ = 1 / (s − σ) and M = L M̂ L for a diagonal L, the vector (q, (s − σ) L q) is an eigenvector of

        ⎡ −K(σ)⁻¹ C(σ)   −K(σ)⁻¹ L M̂ ⎤
        ⎣      L              0      ⎦,

    whose largest eigenvalues are the lowest modes and keep their digits (Tisseur and Meerbergen, "The quadratic
    eigenvalue problem", 2001). A rigid motion is listed once, as exactly zero.
    """
    size = len(stiffness)
    scales = np.sqrt(np.abs(mass.diagonal()))
    scales = np.where(scales > _MASSLESS * scales.max(initial=0), scales, 0.0)
    mass = mass * np.outer(scales > 0, scales > 0)
    unit_mass = np.divide(mass, scales, out=np.zeros_like(mass), where=scales > 0)
    _, singular_values, directions = np.linalg.svd(stiffness)
    rigid = directions[singular_values < _SINGULAR * max(singular_values.max(initial=0), 1)]
    shift, condition = 0.0, singular_values[0] / max(singular_values[-1], EPSILON**2) if size else 1.0
    if condition > 1 / _ILL_CONDITIONED or len(rigid):
        shifts = np.array(_SHIFTS) / (scales.max() or np.abs(damping).max() or 1.0)
        conditions = [np.linalg.cond(stiffness + each * damping + each**2 * mass) for each in shifts]
        shift, condition = shifts[np.argmin(conditions)], min(conditions)
        if not condition < 1 / _SINGULAR:
            raise UnstableError("The model has a mechanism: some motion meets no stiffness, no damping and no inertia.")
    upper = -np.linalg.solve(
        stiffness + shift * damping + shift**2 * mass, np.hstack([damping + 2 * shift * mass, unit_mass])
    )
    matrix = np.vstack([upper, np.hstack([np.diag(scales), np.zeros((size, size))])])
    if with_vectors:
        reciprocals, left, right = linalg.eig(matrix, left=True)
        sensitivities = 1 / np.abs(np.einsum("ij,ij->j", left.conj(), right)).clip(EPSILON)
        # Two eigenvalues that have met move by the root of a perturbation, and not in proportion to it.
        has_met = _sensitivities_from_gaps(reciprocals) > 1 / _ILL_CONDITIONED**0.5
        sensitivities = np.where(has_met, np.minimum(sensitivities, 1 / np.sqrt(EPSILON)), sensitivities)
    else:
        reciprocals, right = np.linalg.eigvals(matrix).astype(complex), np.zeros((size, 2 * size))
        sensitivities = _sensitivities_from_gaps(reciprocals)
    sizes = np.abs(reciprocals)
    is_kept = sizes > _INFINITE * sizes.max(initial=0)
    noise = _ROUNDINGS * EPSILON * sensitivities * (sizes.max(initial=0) + condition * sizes)
    is_kept &= (noise < sizes / 2) | (sizes > _ILL_CONDITIONED * sizes.max(initial=0))
    values, errors = shift + 1 / reciprocals[is_kept], noise[is_kept] / sizes[is_kept] ** 2
    order = np.argsort(np.abs(values), kind="stable")
    order = order[_multiplicity(matrix, -1 / shift) if len(rigid) else 0 :]
    zeros = np.zeros(len(rigid))
    vectors = np.vstack([rigid, right[:size, is_kept].T[order]])
    return Roots(np.r_[zeros, values[order]], np.r_[zeros, errors[order]], vectors)


def _sensitivities_from_gaps(values: Array) -> Array:
    """An eigenvalue that is about to meet another is the more sensitive to round-off, the nearer that is."""
    gaps = np.abs(values[:, None] - values) + np.diag(np.full(len(values), np.inf))
    sizes = np.abs(values)
    return np.asarray(1 + sizes / (gaps.min(axis=1, initial=np.inf) + np.sqrt(EPSILON) * sizes + np.finfo(float).tiny))


def _multiplicity(matrix: Array, value: float) -> int:
    """The algebraic multiplicity of an eigenvalue, by Kublanovskaya's staircase of null spaces."""
    rest = matrix - value * np.eye(len(matrix))
    least = _SINGULAR * np.linalg.norm(rest, 2)
    while len(rest):
        _, singular_values, directions = np.linalg.svd(rest)
        kept = directions[singular_values > least]
        if len(kept) == len(rest):
            break
        rest = kept @ rest @ kept.T
    return len(matrix) - len(rest)


def upper_half(roots: Roots) -> Roots:
    """One of each conjugate pair.

    A part that is within round-off of zero is made zero, so such a pair is two real roots.
    """
    values, errors, vectors = roots
    # An eigenvalue that is mostly round-off keeps its parts, and its error then shows that.
    errors, whole_errors = np.where(errors < np.abs(values) / 100, errors, np.abs(values) / 100), errors
    is_real = np.abs(values.imag) <= errors
    vectors = np.where(is_real[:, None], np.where(values.imag[:, None] < 0, vectors.imag, vectors.real), vectors)
    values = np.where(np.abs(values.real) <= errors, 0.0, values.real) + 1j * np.where(is_real, 0.0, values.imag)
    is_kept = values.imag >= 0
    return Roots(values[is_kept], whole_errors[is_kept], vectors[is_kept])
