"""The front doors, `solve`, `exact` and `galerkin`. They check their arguments and choose a method."""

import math
from functools import partial
from typing import Literal

from ritz.bases import Basis
from ritz.beam import Beam
from ritz.closed_form.choice import closed_form
from ritz.energy import GalerkinSystem
from ritz.errors import ConvergenceError, InputError, UnstableError
from ritz.inputs import checks, limits
from ritz.pieces import default
from ritz.pieces.sensitivity import differentiate
from ritz.problem.capabilities import require_supported
from ritz.problem.loading import Loading, Loads
from ritz.results.fields import Fields, SoilState
from ritz.results.outcome import Outcome
from ritz.series.admissible import DependentBasisError
from ritz.series.bounds import enclose
from ritz.series.choice import fitted
from ritz.series.family import Family
from ritz.solution import Extensions, Solution, require_accuracy

_SEARCHED_TERMS = {True: 1 << 16, False: 1 << 10}
_FLOATS = "Double precision allows no better here, so ask for a larger tol."
_INFINITE_SLOPE = "A curve that starts infinitely steep allows no better here, so ask for a larger tol."
_SAMPLED = "A function of x is singular or noisy, or double precision allows no better. Give a table, or a larger tol."
_CONVERGED = Extensions(differentiate)
_ASYMPTOTIC_TERMS = 4096
"""By then an error that has not halved in three doublings never will."""


def solve(
    beam: Beam,
    loads: Loads = (),
    *,
    tol: float | None = None,
    terms: int | None = None,
    basis: Basis | None = None,
    split: bool = True,
    digits: int | None = None,
) -> Solution:
    """Solve a beam under one load or many.

    With `basis` or `split=False` but no `terms`, the terms are doubled until `tol` is met.

    Args:
        beam: The beam.
        loads: One load or several.
        tol: The error that is allowed in each field, as a share of its peak. The default is 1e-10, or 1e-8 for a
            section that cracks and 1e-7 on a p-y curve that starts infinitely steep. With `terms` it is checked only if
            it is given.
        terms: Gives one series of so many terms over the whole span.
        basis: The functions of the series, by default the trigonometric ones that fit the ends.
        split: Whether to use Hill's split. False gives the plain Ritz sum.
        digits: Runs the truncated series in mpmath, with so many digits.

    >>> beam = ritz.Beam(length=100, E=3e6, I=422, k=4100, ends="hinged")
    >>> [round(ritz.solve(beam, ritz.PointLoad(20_000, at=60), terms=n).deflection(60), 6) for n in (1, 4, None)]
    [0.077771, 0.076497, 0.076496]
    """
    loading = Loading.with_axial(beam, loads)
    split = checks.flag(split, "split")
    tol = None if tol is None else checks.positive(tol, "tol")
    digits = None if digits is None else checks.whole(digits, "digits", limits.DIGITS)
    whole_span = terms is not None or basis is not None or not split
    if not (whole_span or digits):
        try:
            return converged(loading, tol)
        except UnstableError as problem:
            if loading.given_beam is loading.beam or "load factor" not in str(problem):
                raise
            raise UnstableError(f"With the AxialLoad at its full value: {problem}") from None
    if beam.length == math.inf and not whole_span:
        return require_accuracy(_exact(loading, None, digits), tol or default.TOLERANCE, _remedy(loading))
    if digits and terms is None:
        raise InputError("digits runs a truncated series and needs terms. For a converged value use exact(digits=...).")
    family = Family(loading, basis)
    if terms is None:
        return _search(family, split, tol or default.TOLERANCE)
    again = partial(solve, beam, loading.given, terms=terms, basis=basis, split=split, digits=digits)
    solution = _series(family, terms, split, digits, again)
    return solution if tol is None else require_accuracy(solution, tol, "Use more terms, or leave terms out.")


def exact(
    beam: Beam,
    loads: Loads = (),
    *,
    method: Literal["superposition", "initial_parameters", "constants"] | None = None,
    digits: int | None = None,
) -> Solution:
    """The closed form of a linear beam whose properties are constant or in steps: finite, semi-infinite or infinite.

    Args:
        beam: The beam.
        loads: One load or several.
        method: For a uniform beam on springs alone, "superposition" (Hetényi), "initial_parameters" (Umansky) or
            "constants" (Hayashi). Its intermediate values are then in `solution.working`.
        digits: Gives the fields and the reactions as mpmath numbers that are good to so many digits.

    >>> beam = ritz.Beam(length=100, E=3e6, I=422, k=4100, ends="hinged")
    >>> round(ritz.exact(beam, ritz.PointLoad(20_000, at=60)).deflection(60), 12)
    0.076496416824
    """
    return _exact(
        Loading.with_axial(beam, loads),
        method,
        None if digits is None else checks.whole(digits, "digits", limits.DIGITS),
    )


def galerkin(beam: Beam, loads: Loads = (), *, terms: int, basis: Basis | None = None) -> GalerkinSystem:
    """The matrices and load vector of a series, whose solution is the `coefficients` of `solve` in the same basis.

    Args:
        beam: The beam.
        loads: One load or several.
        terms: The length of the series.
        basis: Its functions. The default is complete for the beam's ends, so that the matrices hold for any load.

    >>> system = ritz.galerkin(ritz.Beam(length=2, EI=1, k=4, mass=3, ends="hinged"), terms=2)
    >>> system.foundation.diagonal().round(9).tolist(), system.mass.diagonal().round(9).tolist()
    ([4.0, 4.0], [3.0, 3.0])
    """
    require_supported("galerkin", beam)
    return Family(Loading(beam, loads), fitted(basis, beam)).system(terms)


def _exact(loading: Loading, method: str | None, digits: int | None) -> Solution:
    require_supported("exact", loading.beam)
    if loading.beam.axial:
        default.require_solvable(loading)
    again = partial(exact, loading.given_beam, loading.given, method=method, digits=digits)  # type: ignore[arg-type]
    return Solution(Outcome(loading, closed_form(loading, method, digits)), Extensions(differentiate, None, again))


def _remedy(loading: Loading, soil_state: SoilState | None = None) -> str:
    if loading.is_sampled:
        return _SAMPLED
    return _INFINITE_SLOPE if soil_state and soil_state.epsilon else _FLOATS


def converged(loading: Loading, tol: float | None = None, near: Solution | None = None) -> Solution:
    """Lift-off is sought from the contact of a solution `near` by, if there is one."""
    if loading.beam.length == math.inf:
        return require_accuracy(_exact(loading, None, None), tol or default.TOLERANCE, _remedy(loading))
    return accepted(
        loading, default.solve(loading, tol or default.TOLERANCE, near.outcome.contact if near else None), tol
    )


def accepted(loading: Loading, fields: Fields, tol: float | None = None) -> Solution:
    """The solution with these fields, if they meet the tolerance."""
    solution = Solution(Outcome(loading, fields), _CONVERGED)
    tol = tol or default.tolerance(fields, loading.beam)
    if default.is_known_to_meet(fields, loading, tol):
        return solution
    return require_accuracy(solution, tol, _remedy(loading, fields.soil_state))


def _series(
    family: Family, terms: int, split: bool, digits: int | None = None, again: "partial[Solution] | None" = None
) -> Solution:
    extensions = Extensions(None, partial(enclose, family.basis) if split else None, again)
    return Solution(Outcome(family.loading, family.solve(terms, split, digits)), extensions)


def _search(family: Family, split: bool, tol: float) -> Solution:
    terms = 4
    history: list[float] = []
    while True:
        try:
            solution = _series(family, terms, split)
        except DependentBasisError as problem:
            if not history:
                raise
            raise ConvergenceError(
                f"tol = {tol:g} cannot be met: the error came to {min(history):.1e}. {problem}"
            ) from None
        history.append(max(solution.error.values()))
        stalled = terms >= _ASYMPTOTIC_TERMS and history[-1] > history[-4] / 2
        if history[-1] <= tol or stalled or terms >= _SEARCHED_TERMS[bool(family.trigonometric_basis)]:
            return require_accuracy(solution, tol, f"That is with {terms} terms. Give terms, or a larger tol.")
        terms *= 2
