"""The load at which a beam fails, by its soil, by its section or at a limit point, and the solution short of that.

A section fails where its moment reaches the end of its table. The solvers carry on along the table's last stretch, so
the factor at which that happens is a root of the section's utilisation. Each trial is a converged solution.
"""

import logging
import math
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from typing import Literal, NamedTuple

from ritz.errors import ConvergenceError, UnstableError
from ritz.numerics.polynomial import Piecewise
from ritz.pieces.legendre import LegendreFields
from ritz.pieces.nonlinear import capacity, solver
from ritz.pieces.nonlinear.corrector import LoadPoint
from ritz.pieces.nonlinear.path import FURTHEST_DEFLECTION, LoadPath
from ritz.pieces.nonlinear.problem import NonlinearProblem
from ritz.problem.loading import Loading
from ritz.problem.scales import M, Y

_log = logging.getLogger(__name__)

ENDLESS = 1e15
"""A load factor that stands for no limit."""
_TOLERANCE = 1e-11
"""The share of a factor to which it is found, and by which a moment may pass the end of its table."""
_ROUGH_MARGIN = 0.01
"""The utilisation at a rough point of a path is off by far less than this."""
_NEAREST, _NEAR = 1e-7, 1e-3
"""A search comes within the first share of its ceiling. Within the second, a solve that fails ends it."""
_LEAST_GROWTH, _MOST_GROWTH = 1.3, 1e3
"""The bounds on the ratio of one trial factor to the last, while a root is not yet bracketed."""


class Failure(NamedTuple):
    """The largest factor on the loads, what gives way there, and where: a section, or the pivot of a beam in soil."""

    factor: float = math.inf
    cause: Literal["soil", "section", "limit point", None] = None
    at: float | None = None


def solve(loading: Loading, contact: Piecewise | None = None) -> LegendreFields:
    """The converged fields of a beam that is not linear, or an `UnstableError` that says what gives way first."""
    problem = NonlinearProblem.of(loading)
    if not problem.cracking:
        return solver.solve(problem, contact)
    if problem.may_have_limit_point:
        path = solver.stable_path(problem)
        _require_section(_section_on_path(path, 1.0))
        return solver.solve_on(path)
    try:
        fields = solver.solve(problem, contact)
    except (UnstableError, ConvergenceError):
        _require_section(_section_by_solves(problem, min(capacity.collapse(problem)[0], 1.0)))
        raise
    share, at = problem.cracking.section.utilisation(fields.pieces(M))
    if share > 1 + _TOLERANCE:
        _require_section(min(_section_by_solves(problem, math.inf), Failure(1 - _TOLERANCE, "section", at)))
    return fields


def _require_section(failure: Failure) -> None:
    if failure.factor < 1 - _TOLERANCE / 2:
        raise solver.past(failure.factor, f"is past the capacity of the section, which fails at x = {failure.at:.6g}")


def first_failure(problem: NonlinearProblem) -> tuple[Failure, LoadPath | None, float]:
    """What gives way first. Also the path if one was needed, and the factor that its own loads stand for."""
    factor, pivots = capacity.collapse(problem)
    if factor <= solver.NO_CAPACITY:
        solver.require_capacity(problem)
    failures = [Failure(factor, "soil", float(pivots[0]) if len(pivots) == 1 else None)]
    unit = factor if factor < math.inf else 1.0
    path = None
    if problem.may_have_limit_point or not problem.laws:
        path = solver.stable_path(problem.scaled(unit))  # It is meshed for loads of the size that it will meet.
    if path and problem.may_have_limit_point:
        if problem.cracking:
            section = _section_on_path(path, ENDLESS)
            failures.append(section._replace(factor=unit * section.factor))
        else:
            path.advance(ENDLESS)
        failures.append(Failure(unit * path.limit, "limit point" if path.ends_in_limit_point else "soil"))
    elif problem.cracking:
        failures.append(_section_by_solves(problem, factor))
    first = min(failures, key=lambda failure: failure.factor)
    return first if first.factor < math.inf else Failure(), path, unit


def factor_reaching(
    measure: Callable[[float], float], low: float, high: float, ceiling: float, tolerance: float = _TOLERANCE
) -> float:
    """The factor above `low` at which a measure rises through 1, or inf if none is found below the `ceiling`.

    `high` is the first guess. The measure is NaN where the search is to stop.
    """
    from scipy.optimize import brentq

    measure = cache(measure)
    while ceiling - low > _NEAREST * low and low < ENDLESS:
        high = high if high < ceiling else ceiling - (ceiling - low) / 10
        try:
            reached = measure(high)
        except (ConvergenceError, UnstableError):
            if high < (1 - _NEAR) * ceiling:
                raise
            break
        _log.debug("The factor %.9g reaches %.6g of what is sought", high, reached)
        if reached >= 1:
            return float(brentq(lambda factor: measure(factor) - 1, low, high, xtol=math.ulp(0), rtol=tolerance))
        if math.isnan(reached):
            break
        low, high = high, high * max(_LEAST_GROWTH / max(reached, 1 / _MOST_GROWTH), _LEAST_GROWTH)
    return math.inf


def _section_by_solves(problem: NonlinearProblem, ceiling: float) -> Failure:
    """Where the energy is convex, so that each factor has one solution. `ceiling` is the capacity of the soil."""
    assert problem.cracking
    section = problem.cracking.section
    if ceiling <= solver.NO_CAPACITY:
        return Failure()

    @cache
    def utilisation(factor: float) -> tuple[float, float]:
        if not factor and not any(support.settlement for support in problem.structure.supports):
            return 0.0, 0.0
        fields = solver.solve(problem.scaled(factor))
        share, at = section.utilisation(fields.pieces(M))
        is_far_out = fields.pieces(Y).bound() > FURTHEST_DEFLECTION * problem.length
        return math.nan if is_far_out and share < 1 else share, at

    _require_sound(*utilisation(0.0))
    guess = ceiling / 2 if ceiling < math.inf else 1.0
    factor = factor_reaching(lambda factor: utilisation(factor)[0], 0.0, guess, ceiling)
    return Failure(factor, "section", utilisation(factor)[1]) if factor < math.inf else Failure()


def _section_on_path(path: LoadPath, target: float) -> Failure:
    """Follow the path to the `target` factor, or to where its section fails on the way."""
    problem = path.problem
    assert problem.cracking
    section = problem.cracking.section

    def roughly(point: LoadPoint) -> float:
        return section.utilisation(point.state.pairs[0].argument)[0]

    @cache
    def utilisation(factor: float) -> tuple[float, float]:
        state = path.state_near(factor) if factor else path.points[0].state
        with suppress(ConvergenceError, UnstableError):  # Beside a limit point the path's own points are fine enough.
            return section.utilisation(solver.solve_from(problem.scaled(factor), state).pieces(M))
        return section.utilisation(state.pairs[0].argument)

    path.advance(target, lambda point: roughly(point) > 1 + _ROUGH_MARGIN)
    if roughly(path.points[-1]) < 1 - _ROUGH_MARGIN:
        return Failure()
    sound = [point.factor for point in path.points if roughly(point) < 1 - _ROUGH_MARGIN]
    if not sound:
        _require_sound(*utilisation(0.0))
    last = path.points[-1].factor
    if utilisation(last)[0] < 1:
        return Failure()
    factor = factor_reaching(lambda factor: utilisation(factor)[0], max(sound, default=0.0), last, math.inf)
    return Failure(factor, "section", utilisation(factor)[1])


def _require_sound(share: float, at: float) -> None:
    if share >= 1:
        raise UnstableError(f"The section fails at x = {at:.6g} as the supports settle, before any load is applied.")
