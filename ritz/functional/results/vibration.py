"""The modes of a model about its equilibrium, or about a state that was found before."""

from functools import cache
from typing import Any

from ritz.analyses import critical
from ritz.analyses.critical import Criticals
from ritz.analyses.equilibrium import Equilibrium, converged, instability
from ritz.discrete.space import NO_PLACES
from ritz.discrete.system import System
from ritz.discrete.tangent import NEUTRAL, Tangent
from ritz.errors import InputError
from ritz.functional.assembly.problem import EnergyProblem
from ritz.functional.assembly.series import Series
from ritz.functional.assembly.statics import TOLERANCE
from ritz.functional.results.spectra import EnergyEigensolution
from ritz.functional.symbolic.principle import Principle
from ritz.inputs import checks
from ritz.tabulated.spectrum import Modes

_LEAST_TOL = 1e-12


def checked_tol(tol: Any) -> float:
    tol = checks.positive(tol, "tol")
    if not _LEAST_TOL <= tol < 1:
        raise InputError(f"tol must be from {_LEAST_TOL:.0e} to below 1, not {tol:g}.")
    return float(tol)


def require_free_vibration(principle: Principle, call: str) -> None:
    if not principle.kinetic:
        raise InputError(f"{call} needs a kinetic energy, such as kinetic=Integral(m*w(x)**2/2, (x, 0, L)).")


def modes_of(
    problem: EnergyProblem, count: Any, tol: Any, terms: int | None, basis: Any, start: Equilibrium | None = None
) -> Modes:
    tol = None if tol is None else checked_tol(tol)

    @cache
    def equilibrium() -> Equilibrium | None:
        """The converged one, where its corners have to be known before the pieces are laid."""
        if start is not None and start.system.space.is_adaptive:
            return start
        return converged(problem, TOLERANCE) if problem.has_corners else start

    def solver(system: System, count: int) -> Criticals:
        if system.space.is_adaptive:
            return critical.vibration(system, count, equilibrium())
        is_own = start is not None and getattr(start.system.space, "terms", None) == getattr(system.space, "terms", 0)
        if start is not None and not is_own:
            raise InputError("The modes of a given state cannot be found in another series. Use Functional.modes.")
        return critical.vibration(system, count, start)

    def edges() -> Any:
        known = equilibrium()
        return known.system.space.edges if known and known.system.space.is_adaptive else NO_PLACES

    return Modes(EnergyEigensolution(problem, solver, None, count, tol, terms, basis, edges))


def modes_about(at_rest: EnergyProblem, state: Equilibrium, count: Any, tol: Any) -> Modes:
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
