"""The modes of a model about its equilibrium, or about a state that was found before."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

from ritz.analyses import critical
from ritz.analyses.critical import Criticals
from ritz.analyses.damped import damped_modes
from ritz.analyses.equilibrium import StaticState, converged, instability
from ritz.discrete.space import NO_PLACES
from ritz.discrete.system import System
from ritz.discrete.tangent import NEUTRAL, Tangent
from ritz.errors import InputError
from ritz.functional.assembly.problem import EnergyProblem
from ritz.functional.assembly.series import Series
from ritz.functional.assembly.statics import TOLERANCE
from ritz.functional.results.spectra import EnergyEigensolution
from ritz.functional.results.state import State
from ritz.functional.symbolic.principle import Principle
from ritz.inputs import checks
from ritz.numerics.values import Array
from ritz.tabulated.spectrum import Modes

_LEAST_TOL = 1e-12


def checked_tol(tol: Any) -> float:
    tol = checks.positive(tol, "tol")
    if not _LEAST_TOL <= tol < 1:
        raise InputError(f"tol must be from {_LEAST_TOL:.0e} to below 1, not {tol:g}.")
    return float(tol)


def require_free_vibration(principle: Principle, call: str) -> None:
    if not (principle.kinetic or principle.dissipation or principle.virtual_work):
        raise InputError(f"{call} needs a kinetic energy, such as kinetic=Integral(m*w(x)**2/2, (x, 0, L)).")
    principle.require_constant_coefficients(call)


@dataclass(eq=False)
class _FreeVibration:
    """About the equilibrium that is reached from rest, or about a given one."""

    problem: EnergyProblem
    start: StaticState | None

    @cached_property
    def _converged(self) -> StaticState | None:
        """The equilibrium on pieces, where it has to be known before the pieces of the modes are laid."""
        if self.start and self.start.system.space.is_adaptive:
            return self.start
        return converged(self.problem, TOLERANCE) if self.problem.has_corners and not self.start else self.start

    def edges(self) -> Array:
        known = self._converged
        return known.system.space.edges if known and known.system.space.is_adaptive else NO_PLACES

    def __call__(self, system: System, count: int) -> Criticals:
        vibration = critical.vibration if self.problem.principle.has_real_modes else damped_modes
        space = system.space
        if not isinstance(space, Series):
            return vibration(system, count, self._converged)
        own = self.start.system.space if self.start else space
        if not (isinstance(own, Series) and (own.terms, repr(own.bases)) == (space.terms, repr(space.bases))):
            raise InputError("The modes of a given state cannot be found in another series. Use Functional.modes.")
        return vibration(system, count, self.start)


def modes_of(
    problem: EnergyProblem, count: Any, tol: Any, terms: int | None, basis: Any, start: StaticState | None = None
) -> Modes[State]:
    tol = None if tol is None else checked_tol(tol)
    solver = _FreeVibration(problem, start)
    return Modes(EnergyEigensolution(problem, solver, None, count, tol, terms, basis, solver.edges))


def modes_about(at_rest: EnergyProblem, state: StaticState, count: Any, tol: Any) -> Modes[State]:
    require_free_vibration(at_rest.principle, "modes")
    if state.stiffness.is_symmetric and Tangent(state.stiffness, shift=NEUTRAL).negatives:
        raise instability(state.stiffness)
    problem = EnergyProblem(at_rest.principle, state.system.values, *at_rest.value_sets, moves=True)
    space = state.system.space
    if isinstance(space, Series):
        return modes_of(
            problem, count, tol, space.terms, dict(zip(problem.names.fields, space.bases, strict=True)), state
        )
    return modes_of(problem, count, tol, None, None, state)
