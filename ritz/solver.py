"""The front doors, `solve`, `exact` and `galerkin`. They check their arguments and choose a method."""

import math
from functools import partial

from ritz.bases import Basis
from ritz.beam import Beam, require_linear
from ritz.closed_form.choice import closed_form
from ritz.energy import GalerkinSystem
from ritz.errors import ConvergenceError, InputError
from ritz.inputs import checks, limits
from ritz.pieces import default
from ritz.pieces.sensitivity import differentiate
from ritz.problem.loading import Loading, Loads
from ritz.series.family import Family
from ritz.series.trial import DependentBasisError
from ritz.solution import Solution, require_accuracy

_SEARCHED_TERMS = {True: 1 << 16, False: 1 << 10}
_FLOATS = "Double precision allows no better here, so ask for a larger tol."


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
    """Solve a beam under one load or many, to within `tol` of each field's peak (by default 1e-10).

    With `terms`, use one series of that many terms over the whole span, in `basis` or else in the one that fits the
    ends; `tol` is then checked only if it is given. `split=False` is the plain Ritz sum, and `digits` runs the same
    truncated series in mpmath. With `basis` or `split=False` but no `terms`, terms are doubled until `tol` is met.
    """
    loading, split = Loading(beam, loads), checks.flag(split, "split")
    target = default.TOLERANCE if tol is None else checks.positive(tol, "tol")
    digits = None if digits is None else checks.whole(digits, "digits", limits.DIGITS)
    whole_span = terms is not None or basis is not None or not split
    if beam.length == math.inf and not whole_span:
        return require_accuracy(exact(beam, loading.loads, digits=digits), target, _FLOATS)
    if digits and terms is None:
        raise InputError("digits runs a truncated series and needs terms. For a converged value use exact(digits=...).")
    if not whole_span:
        return _converged(loading, target)
    family = Family(loading, basis)
    if terms is None:
        return _search(family, split, target)
    again = partial(solve, beam, loading.loads, terms=terms, basis=basis, split=split, digits=digits)
    solution = Solution(loading, family.solve(terms, split, digits), rebuild=again)
    return solution if tol is None else require_accuracy(solution, target, "Use more terms, or leave terms out.")


def exact(beam: Beam, loads: Loads = (), *, method: str | None = None, digits: int | None = None) -> Solution:
    """The closed form of a uniform beam: finite, semi-infinite or infinite.

    `method` is "superposition" (Hetényi), "initial_parameters" (Umansky) or "constants" (Hayashi); its intermediate
    values are in `solution.working`. With `digits`, fields and reactions are mpmath numbers good to that many digits.
    """
    loading = Loading(beam, loads)
    digits = None if digits is None else checks.whole(digits, "digits", limits.DIGITS)
    again = partial(exact, beam, loading.loads, method=method, digits=digits)
    return Solution(loading, closed_form(loading, method, digits), differentiate, again)


def galerkin(beam: Beam, loads: Loads = (), *, terms: int, basis: Basis | None = None) -> GalerkinSystem:
    """The matrices and load vector whose solution is `solve(beam, loads, terms=terms, basis=basis).coefficients`."""
    require_linear(beam, "galerkin")
    return Family(Loading(beam, loads), basis).system(terms)


def _converged(loading: Loading, tol: float) -> Solution:
    fields = default.solve(loading, tol)
    solution = Solution(loading, fields, differentiate)
    return solution if default.surely_meets(fields, loading, tol) else require_accuracy(solution, tol, _FLOATS)


def _search(family: Family, split: bool, tol: float) -> Solution:
    terms = 4
    history: list[float] = []
    while True:
        try:
            solution = Solution(family.loading, family.solve(terms, split))
        except DependentBasisError as problem:
            if not history:
                raise
            raise ConvergenceError(
                f"tol = {tol:g} cannot be met: the error came to {min(history):.1e}. {problem}"
            ) from None
        history.append(max(solution.error.values()))
        stalled = terms >= 4096 and history[-1] > history[-4] / 2
        if history[-1] <= tol or stalled or terms >= _SEARCHED_TERMS[family.structured]:
            return require_accuracy(solution, tol, f"That is with {terms} terms. Give terms, or a larger tol.")
        terms *= 2
