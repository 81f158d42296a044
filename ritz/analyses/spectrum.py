"""Eigenvalues on pieces that are divided until every shape has converged."""

from collections.abc import Callable

import numpy as np

from ritz.analyses.accuracy import FieldSizes, Refinement, first_pieces, may_hide_waves, principal_parts
from ritz.analyses.critical import Critical, Criticals
from ritz.analyses.equilibrium import truncation_errors
from ritz.discrete.problem import Problem
from ritz.discrete.space import NO_PLACES, Space
from ritz.discrete.system import System
from ritz.errors import ConvergenceError
from ritz.numerics.values import Array

TOLERANCE = 1e-10
_SHAPE_OVER_VALUE = 10.0
"""A shape may have this many times the error that is allowed in its value, whose own is about the square of it."""
_AMPLIFICATION = 100.0
"""A margin on that square, for a shape whose energy is the small difference of large terms."""
_LEFT_SHAPE = 1e-4
"""The left eigenvector is not found. It has the same waves as the right one, and is taken to be this well resolved."""
_AT_THE_LIMIT = 1e-9
"""A value this close to the limit of short waves counts as past it."""
_MOST_PIECES = 1_500
_VALUES_PER_PIECE = 2.5
"""A first piece is laid for so many eigenvalues, since so many half waves of a beam converge on one."""
_ROUNDS_PAST_THE_LIMIT = 3
"""Values that stay above the limit of short waves for so many refinements are taken to fall toward it."""

Solver = Callable[[System, int], Criticals]
"""Gives up to so many values on the space of a system."""


def converged_values(
    problem: Problem, solver: Solver, count: int, tol: float = TOLERANCE, edges: Array = NO_PLACES
) -> Criticals:
    """Up to `count` values. The first pieces have these `edges` too."""
    space: Space = first_pieces(problem, count / _VALUES_PER_PIECE)
    space = space.refined(np.zeros(len(space.x), bool), edges) if len(edges) else space
    shape_tol = min(_SHAPE_OVER_VALUE * tol, np.sqrt(tol / _AMPLIFICATION / 2))
    refinement = Refinement(shape_tol)
    rounds_past_the_limit = 0
    while True:
        criticals = solver(problem.system(space), count)
        found, equilibrium = criticals.found, criticals.equilibrium
        space = found[0].stiffness.space if found else space
        tails = [FieldSizes(each.stiffness, each.shape).truncation(each.shape) for each in found]
        of_equilibrium = truncation_errors(equilibrium) if equilibrium and found else np.zeros(len(space.x))
        marked = (
            may_hide_waves(criticals.beyond) & space.divisible if criticals.beyond else np.zeros(len(space.x), bool)
        )
        if found:
            # The equilibrium's error goes into the values whole, and not squared.
            truncation = np.max([*tails, of_equilibrium * shape_tol / (tol / 2)], axis=0)
            marked |= refinement.marked(truncation, max(each.error for each in found), found[-1].singular)
        if not marked.any():
            break
        limit = next(filter(None, map(_limit_of_short_waves, found[::-1])), None)
        rounds_past_the_limit = rounds_past_the_limit + 1 if limit else 0
        if limit and rounds_past_the_limit > _ROUNDS_PAST_THE_LIMIT:
            raise AccumulationError(limit, sum(abs(each.value) < abs(limit) for each in found), found[-1].value.real)
        space = _finer(space, marked)
    inherited = float(of_equilibrium.max()) + (equilibrium.round_off if equilibrium else 0.0)
    return criticals._replace(
        found=[
            each._replace(
                error=each.error + _of_value(each, tail.max()) + _singular_share(each) + inherited,
                shape_error=tail.max() + _gap_error(each, found),
            )
            for each, tail in zip(found, tails, strict=True)
        ]
    )


def _of_value(critical: Critical, truncation: float) -> float:
    """The error of a value from that of its shape.

    Without symmetry, the other factor is the error of the left shape.
    """
    is_hermitian = not isinstance(critical.value, complex)
    return float(_AMPLIFICATION * truncation * (truncation if is_hermitian else max(truncation, _LEFT_SHAPE)))


class AccumulationError(ConvergenceError):
    """Past the first few, the values fall toward a `limit` as their waves get shorter, so that none is the next
    lowest."""

    def __init__(self, limit: float, count_below: int, last: float) -> None:
        super().__init__(f"Ever shorter waves become critical toward about {limit:.6g}, so that none is the first.")
        self.last = last
        self.limit = limit
        self.count_below = count_below


def _limit_of_short_waves(critical: Critical) -> float | None:
    """The value at which the shortest waves lose their stiffness, if this one is past it.

    Those waves feel only the highest derivative of each field. The limit is exact where the value enters linearly.
    """
    if critical.value.imag:
        return None
    stable, singular = map(principal_parts, (critical.stiffness, critical.singular))
    least = np.linalg.eigvals(np.linalg.pinv(stable, 0.0, hermitian=True) @ singular).real.min()
    return float(critical.value.real / (1 - least)) if least < max(critical.error, _AT_THE_LIMIT) else None


def _singular_share(critical: Critical) -> float:
    """The share of a shape's energies that lies in the pieces at singularities, where it has not converged."""
    space = critical.stiffness.space
    share = 0.0
    for form in (critical.stiffness, critical.weight) if space.at_singularities.any() else ():
        strains = form.strains(critical.shape)
        stresses = form.plain.stresses(strains).along
        energies = sum(
            (np.abs(stress * strains.along[each]) * space.weights).sum(axis=1) for each, stress in stresses.items()
        )
        share += float(np.sum(energies * space.at_singularities) / (np.sum(energies) or 1.0))
    return share


def _finer(space: Space, marked: Array) -> Space:
    if len(space.x) + marked.sum() > _MOST_PIECES:
        raise ConvergenceError(
            f"The shapes have not converged on {_MOST_PIECES:,} pieces. Ask for fewer, or shorten the span."
        )
    return space.refined(marked)


def _gap_error(critical: Critical, criticals: list[Critical]) -> float:
    """Round-off mixes a shape with its neighbours, the more the closer their values. Equal ones may mix freely."""
    gaps = [abs(other.value / critical.value - 1) for other in criticals if critical.value]
    return critical.error / min([gap for gap in gaps if gap > critical.error] + [1.0])
