"""The steady response to harmonic loads: (K + iω C − ω² M) u = f, at any number of frequencies.

A few frequencies are each solved on the whole space. Many are solved in a small basis, which grows by the corrections
at the frequency whose residual is largest, until every residual is negligible (the greedy reduced basis method).
"""

import logging
import math
from typing import NamedTuple

import numpy as np

from ritz.analyses.accuracy import FieldSizes, Refinement, first_pieces
from ritz.analyses.reduced import Dynamics
from ritz.discrete.problem import Problem
from ritz.discrete.system import System
from ritz.discrete.tangent import SingularError, Tangent
from ritz.errors import ConvergenceError, InputError
from ritz.inputs import limits
from ritz.numerics.precision import EPSILON
from ritz.numerics.progress import Progress
from ritz.numerics.values import Array

_log = logging.getLogger(__name__)

_FEW = 16
"""Up to so many frequencies are each solved by themselves."""
_WATCHED = 64
"""The basis is first grown for so many of the frequencies, and then checked at all."""
_MOMENTS = 6
"""States that one factorisation adds to the basis: the correction, and its derivatives by the frequency."""
_MOST_STATES = 360
"""Past this size of the basis, the frequencies that are left are quicker to solve by themselves."""
_POINTWISE = 30.0
"""The error of a derivative at a point may be this many times the error in the norm."""
_LEAST_ERROR = 5e-13
_ROUNDINGS = 10
"""How many times the float's precision a stiffness or a mass may be off by."""
_MOST_STEPS = 8
"""The most steps of iterative refinement."""
_RESONANT = 1e-3
"""A response whose round-off is this large lies on a resonance."""
_MEASURED = 5
"""The truncation error is measured at no fewer than so many frequencies, where the last terms are largest."""
_MOST_UNKNOWNS = 60_000
"""The most unknowns that waves may call for, which is some five thousand half waves of one field."""
_CHUNK = 2e6
"""Entries of the small matrices that are held at once."""


class Amplitudes(NamedTuple):
    """The complex coefficients, with a row for each frequency, and the error of each row as a share of its peaks."""

    system: System
    coefficients: Array
    errors: Array


def converged_amplitudes(problem: Problem, omega: Array, tol: float) -> Amplitudes:
    system = problem.system(first_pieces(problem))
    first_size = system.space.size
    # The extreme frequencies alone lay most of the pieces.
    for frequencies in (np.unique(omega[[omega.argmin(), omega.argmax()]]), omega)[len(omega) <= 2 :]:
        refinement = Refinement(tol / 4)
        while True:
            response = amplitudes(system, frequencies, tol)
            on_pieces, truncation = _truncation(response, tol / 4)
            marked = refinement.marked(on_pieces, float(response.errors.max()), system.damping(system.at_rest()))
            if not marked.any():
                break
            if system.space.size + marked.sum() * system.space.width > max(_MOST_UNKNOWNS, 4 * first_size):
                raise ConvergenceError(
                    f"At {frequencies.max() / (2 * math.pi):.6g} Hz the waves are too short to be followed with "
                    f"{_MOST_UNKNOWNS:,} unknowns. Take a lower frequency or a shorter span."
                )
            system = system.on(system.space.refined(marked))
    return response._replace(errors=response.errors + truncation)


def _truncation(response: Amplitudes, tol: float) -> tuple[Array, Array]:
    """The largest error on each piece, and the error at each frequency.

    Where that is well within `tol` it is not measured, but taken in proportion to the size of the last terms.
    """
    system, coefficients, _ = response
    stiffness = system.stiffness(system.at_rest())
    scaled = coefficients * np.sqrt(np.einsum("bii->bi", stiffness.norm.blocks)).ravel()
    shares = np.linalg.norm(system.space.tail(scaled), axis=1) / np.linalg.norm(scaled, axis=1).clip(
        np.finfo(float).tiny
    )
    errors = np.zeros(len(shares))
    on_pieces = np.zeros(len(system.space.x))
    factor = 0.0
    for number, row in enumerate(np.argsort(-shares).tolist()):
        errors[row] = factor * shares[row]
        if number < _MEASURED or errors[row] > max(tol, on_pieces.max()):
            measured = FieldSizes(stiffness, coefficients[row], system.prestress).truncation(coefficients[row])
            on_pieces = np.maximum(on_pieces, measured)
            errors[row] = measured.max()
            factor = max(factor, errors[row] / (shares[row] or 1.0))
    return on_pieces, errors


def amplitudes(system: System, omega: Array, tol: float) -> Amplitudes:
    """The amplitudes on the system's own space."""
    space = system.space
    what = "The number of frequencies times the unknowns"
    limits.require(len(omega) * space.size, limits.FUNCTIONAL_STORED, what, "Ask for fewer frequencies at once.")
    dynamics = Dynamics.of(system, system.at_rest())
    loads = -system.residual(system.at_rest())
    coefficients = np.zeros((len(omega), space.size), complex)
    errors = np.full(len(omega), math.inf)
    if len(omega) > _FEW and loads.any():
        coefficients, errors = _ReducedResponse(dynamics, loads, omega).solved(tol)
    unsolved = np.flatnonzero(~(errors <= tol / 2))
    with Progress("Solving each frequency", len(unsolved)) as progress:
        for row in unsolved.tolist():
            coefficients[row], errors[row] = _directly(system, dynamics, loads, float(omega[row]))
            progress.advance()
    return Amplitudes(system, coefficients, errors)


def _factorised(dynamics: Dynamics, omega: float) -> Tangent:
    try:
        return Tangent(dynamics.at(1j * omega))
    except SingularError:
        raise _resonance(omega) from None


def _resonance(omega: float) -> InputError:
    if not omega:
        return InputError("At 0 Hz the model is a mechanism, or is at its buckling load, and has no bounded response.")
    return InputError(
        f"{omega / (2 * math.pi):.10g} Hz is a resonance without damping, or too high for floats to tell from one. "
        "Add some dissipation, or take another frequency."
    )


def _directly(system: System, dynamics: Dynamics, loads: Array, omega: float) -> tuple[Array, float]:
    """Solve at one frequency, by iterative refinement."""
    space = system.space
    tangent = _factorised(dynamics, omega)
    unknowns = tangent.solve(loads)
    peaks = FieldSizes(dynamics.stiffness, unknowns, system.prestress)
    previous = math.inf
    for _ in range(_MOST_STEPS):
        state = unknowns[: space.size]
        forces = dynamics.times(1j * omega, state) + space.constraints_transposed @ unknowns[space.size :]
        step = tangent.solve(loads - np.concatenate([forces, space.constraints @ state]))
        unknowns = unknowns + step
        size = peaks.share(step)
        if size <= _LEAST_ERROR / 5 or size > previous / 2:
            break
        previous = size
    # Near a resonance, the rounding of the mass against the stiffness matters more than the noise of a step.
    state = unknowns[: space.size]
    bias = tangent.solve(_ROUNDINGS * EPSILON * omega**2 * dynamics.mass.times(state))
    error = _LEAST_ERROR + 2 * size + peaks.share(bias)
    if not error < _RESONANT:
        raise _resonance(omega)
    return peaks.without_still_fields(state), error


class _ReducedResponse:
    """The first of the `states` meets the held amplitudes, and is taken whole. The others are an orthonormal basis."""

    def __init__(self, dynamics: Dynamics, loads: Array, omega: Array) -> None:
        self.dynamics = dynamics
        self.omega = omega
        self.space = space = dynamics.stiffness.space
        self.loads = loads[: space.size]
        self.norm = Tangent(dynamics.stiffness.norm)
        self.scales = self.norm.scales
        self.states = np.zeros((0, space.size), complex)
        self.forces = np.zeros((3, 0, space.size), complex)
        self.responses = self.forces.copy()
        """What each force would move if it met the norm alone, which leaves out what the constraints take."""
        self.load_response = self.norm.solve(self.loads)[: space.size] / self.scales
        self._append(self.norm.solve(np.r_[0 * self.loads, loads[space.size :]])[None, : space.size])

    def _append(self, states: Array) -> None:
        forces = np.array([form.times(states) for form in self.dynamics])
        responses = self.norm.solve(forces.reshape(-1, self.space.size))[:, : self.space.size] / self.scales
        self.states = np.vstack([self.states, states])
        self.forces = np.concatenate([self.forces, forces], axis=1)
        self.responses = np.concatenate([self.responses, responses.reshape(forces.shape)], axis=1)

    def solved(self, tol: float) -> tuple[Array, Array]:
        """The coefficients and the errors. Any frequency that has not converged has a large error."""
        omega = self.omega
        watched = np.argsort(omega)[np.unique(np.linspace(0, len(omega) - 1, _WATCHED).astype(int))]
        used = np.zeros(len(omega), bool)
        while True:
            while len(self.states) < min(_MOST_STATES, len(omega) * _MOMENTS // 2) and len(
                watched := watched[~used[watched]]
            ):
                amounts, errors = self._solve(omega[watched])
                _log.debug("With %d states, the largest error is %.1e", len(self.states), errors.max())
                if errors.max() <= tol / 8:
                    break
                worst = int(errors.argmax())
                used[watched[worst]] = True
                self._enrich(float(omega[watched[worst]]), amounts[worst] @ self.states)
            amounts, errors = self._solve(omega)
            left = np.flatnonzero(~(errors <= tol / 2) & ~used)
            if len(left) <= _FEW // 2 or len(self.states) >= min(_MOST_STATES, len(omega) * _MOMENTS // 2):
                return amounts @ self.states, errors
            watched = left[np.argsort(-errors[left])[:_WATCHED]]

    def _solve(self, omega: Array) -> tuple[Array, Array]:
        size = len(self.states) - 1
        if not size:
            return np.ones((len(omega), 1), complex), np.arange(len(omega)) + 1.0
        tests = self.states[1:].conj()
        matrices = tests @ self.forces.swapaxes(1, 2)
        probe = np.random.default_rng(0).choice([-1.0, 1.0], size)
        parts = []
        for some in np.array_split(omega, 1 + int(len(omega) * size**2 // _CHUNK)):
            powers = (1j * some[:, None]) ** np.arange(3)
            matrix = (powers @ matrices.reshape(3, -1)).reshape(len(some), size, size + 1)
            right_sides = np.stack(
                [tests @ self.loads - matrix[..., 0], np.broadcast_to(probe, (len(some), size))], axis=-1
            )
            try:
                solutions = np.linalg.solve(matrix[..., 1:], right_sides)
            except np.linalg.LinAlgError:
                solutions = np.full(right_sides.shape, np.nan)
            amounts = np.column_stack([np.ones(len(some)), solutions[..., 0]])
            terms = (powers[:, :, None] * amounts[:, None]).reshape(len(some), -1)
            residuals = np.linalg.norm(self.load_response - terms @ self.responses.reshape(-1, self.space.size), axis=1)
            sizes = np.linalg.norm(amounts @ (self.states / self.scales), axis=1)
            # The response to the probe shows by how much the nearest resonance amplifies a residual.
            amplification = np.maximum(1, np.abs(solutions[..., 1]).max(axis=1))
            errors = _LEAST_ERROR + _POINTWISE * amplification * (residuals / sizes + EPSILON)
            parts.append((amounts, np.nan_to_num(errors, nan=1.0)))
        return np.nan_to_num(np.vstack([amounts for amounts, _ in parts])), np.concatenate(
            [errors for _, errors in parts]
        )

    def _enrich(self, omega: float, state: Array) -> None:
        dynamics, size = self.dynamics, self.space.size
        tangent = _factorised(dynamics, omega)
        force = self.loads - dynamics.times(1j * omega, state)
        basis = self.states[1:] / self.scales
        for _ in range(_MOMENTS):
            new = tangent.solve(force)[:size]
            whole = np.linalg.norm(new / self.scales)
            for is_admissible in (False, True):
                new = new - (basis.conj() @ (new / self.scales)) @ basis * self.scales
                if not is_admissible:
                    new = new - self.norm.solve(np.r_[0 * new, self.space.constraints @ new])[:size]
            length = np.linalg.norm(new / self.scales)
            if not length > _LEAST_ERROR * whole:
                break
            new = new / length
            basis = np.vstack([basis, new / self.scales])
            force = dynamics.damping.times(new) + 2j * (omega or self.omega.max()) * dynamics.mass.times(new)
        if len(basis) >= len(self.states):
            self._append(basis[len(self.states) - 1 :] * self.scales)
