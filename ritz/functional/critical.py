"""The lowest frequencies and buckling loads of a problem, on one space or converged."""

import math
from collections.abc import Callable
from itertools import islice
from typing import NamedTuple

import numpy as np
from scipy import linalg

from ritz.errors import ConvergenceError, InputError, UnstableError
from ritz.functional import eigenvalues
from ritz.functional.accuracy import Peaks, Refinement, first_pieces, halved
from ritz.functional.continuation import PathEndError, Tracer
from ritz.functional.eigenvalues import Eigenpair, Pencil
from ritz.functional.equilibrium import CONVERGED, Equilibrium, instability, minimise, truncation_errors
from ritz.functional.forms import Form
from ritz.functional.pieces import Pieces
from ritz.functional.problem import Problem
from ritz.functional.space import Space
from ritz.functional.system import System
from ritz.functional.tangent import NEUTRAL, Tangent
from ritz.numerics.values import Array

_SHAPE_TOLERANCE = 1e-9
"""On the truncation error of a shape. That of its value is about the square of this."""
_EQUILIBRIUM_TOLERANCE = 5e-11
_AMPLIFICATION = 100.0
"""A margin on that square, for a shape whose energy is the small difference of large terms."""
_MOST_PIECES = 1_500
_VALUES_PER_PIECE = 3
"""On the first pieces, which must have at least as many values as are wanted."""
_GUESS = math.sqrt(math.e)
"""Where a search starts. A round number would too often be the value itself."""
_GROWTH = 4.0
"""Of the search, where the stiffness is linear in its parameter."""
_CAUTIOUS_GROWTH = 1.3
"""Where it is not, and may be regained. The search then starts far below the first loss of stiffness that it sees."""
_FAR_BELOW = 1e-4
_MASSLESS = 1e-12
"""A rigid motion with less than this share of the others' kinetic energy has none."""
_MOST_STATIONS = 600
"""Of a path that is followed in search of buckling loads."""
_FURTHEST = 1e8
"""That path ends at this multiple of the value at which the symbol first doubles some stiffness, or cancels it."""
_WIDEST_RANGE = 1e30
"""Of a symbol whose critical value is not yet known."""


class Critical(NamedTuple):
    """A value with its relative error, its shape, and the stiffness whose singularity they are."""

    value: float
    error: float
    shape: Array
    stiffness: Form
    """At rest, or in the equilibrium: what the shape's error is measured with."""
    singular: Form
    shape_error: float = 0.0


Solver = Callable[[Space, int], tuple[list[Critical], Equilibrium | None]]
"""Gives up to so many values on a space, and any equilibrium that they depend on."""


def vibration(space: Space, count: int) -> tuple[list[Critical], Equilibrium | None]:
    """The values are ω²."""
    system = System(space, space.problem.values)
    equilibrium = None if space.problem.potential.is_quadratic or _rests(system) else minimise(system, system.at_rest())
    stiffness = equilibrium.stiffness if equilibrium else system.stiffness(system.at_rest())
    mass = system.mass()
    pairs = _rigid_motions(stiffness, mass)
    pencil = Pencil(lambda t: stiffness.plus(mass, -t), lambda _: mass, stiffness.norm)
    pairs += eigenvalues.lowest(pencil, count - len(pairs), _GUESS, _GROWTH, len(pairs))
    inherited = equilibrium.round_off if equilibrium else 0.0
    return _criticals(pairs[:count], pencil, stiffness, inherited), equilibrium


def _rigid_motions(stiffness: Form, mass: Form) -> list[Eigenpair]:
    if Tangent(mass, mass.norm, NEUTRAL).negatives:
        raise InputError("The kinetic energy is negative for some motion. Check the signs of its terms and values.")
    count = Tangent(stiffness, stiffness.norm, -NEUTRAL).negatives
    if not count:
        return []
    tangent = Tangent(stiffness, stiffness.norm, NEUTRAL)
    if tangent.negatives:
        raise instability(stiffness)
    shapes = eigenvalues.inverse_iteration(tangent, stiffness.norm, count)
    inertias, mixing = linalg.eigh(eigenvalues.projected(mass, shapes), eigenvalues.projected(mass.norm, shapes))
    if inertias[0] <= _MASSLESS:
        raise instability(stiffness)
    return [Eigenpair(0.0, CONVERGED, shape) for shape in mixing.T @ shapes]


def buckling(name: str, space: Space, count: int) -> tuple[list[Critical], Equilibrium | None]:
    """The values are those of the symbol, which the problem has at zero."""
    system = System(space, space.problem.values)
    rest = system.at_rest()
    if not (space.problem.potential.is_quadratic or (_rests(system) and _rests(system.with_value(name, _GUESS)))):
        return _along_the_path(minimise(system, rest), name, count)
    stiffness = system.stiffness(rest)
    if Tangent(stiffness, stiffness.norm, -NEUTRAL).negatives:
        raise UnstableError(f"With {name} = 0 already: {instability(stiffness)}")
    pencil = Pencil.of(lambda t: system.with_value(name, t).stiffness(rest), stiffness.norm)
    is_linear = space.problem.potential.is_linear_in(name)
    pairs = eigenvalues.lowest(pencil, count if is_linear else 1, _GUESS, _GROWTH)
    if not is_linear:
        start = _FAR_BELOW * (pairs[0].value if pairs else _FAR_BELOW)
        pairs = eigenvalues.lowest(pencil, count, start, _CAUTIOUS_GROWTH)
    return _criticals(pairs, pencil, stiffness, 0.0), None


def _rests(system: System) -> bool:
    """Whether the state of rest is an equilibrium."""
    try:
        return not system.residual(system.at_rest()).any()
    except InputError:
        return False


def _criticals(pairs: list[Eigenpair], pencil: Pencil, stiffness: Form, inherited: float) -> list[Critical]:
    return [
        Critical(value, error + inherited, shape, stiffness, pencil.stiffness(value)) for value, error, shape in pairs
    ]


def _along_the_path(start: Equilibrium, name: str, count: int) -> tuple[list[Critical], Equilibrium | None]:
    """Where the symbol strains the structure before it buckles, the stiffness is that on the path of equilibria."""
    felt_value = _felt_value(start, name)
    furthest = _FURTHEST * felt_value
    tracer = Tracer(start, name, furthest, first_extent=felt_value, refines=False)
    criticals = list[Critical]()
    last = start
    try:
        for station in islice(tracer.stations(lambda: [0.0, furthest]), _MOST_STATIONS):
            if station.shape is not None:
                last = station.equilibrium
                criticals.append(
                    Critical(station.parameter, station.error, station.shape, start.stiffness, last.stiffness)
                )
            if len(criticals) == count:
                break
    except PathEndError:
        last = last if criticals else tracer.station.equilibrium
    return sorted(criticals, key=lambda critical: critical.value), last


def _felt_value(start: Equilibrium, name: str) -> float:
    """About the largest value of the symbol at which the stiffness is still stable, by a linear extrapolation."""
    tangent = Tangent(start.stiffness, start.stiffness.norm)

    def is_stable(value: float) -> bool:
        system = start.system.with_value(name, value)
        try:
            moved = start.unknowns - tangent.solve(system.residual(start.unknowns))
            change = system.stiffness(moved).plus(start.stiffness, -1.0)
        except InputError:
            return False
        return not any(Tangent(start.stiffness.plus(change, sign), start.stiffness.norm).negatives for sign in (1, -1))

    value = _GUESS
    while is_stable(value) and value < _WIDEST_RANGE:
        value *= _GROWTH
    while not is_stable(value) and value > 1 / _WIDEST_RANGE:
        value /= _GROWTH
    return value * _GROWTH


def converged_values(problem: Problem, solver: Solver, count: int) -> list[Critical]:
    """Up to `count` values, on pieces that are halved until every shape has converged."""
    space = first_pieces(problem, count / _VALUES_PER_PIECE)
    refinement = Refinement(_SHAPE_TOLERANCE)
    while True:
        criticals, equilibrium = solver(space, count)
        tails = [Peaks(each.stiffness, each.shape).on_each_block(space.tail(each.shape)) for each in criticals]
        of_equilibrium = truncation_errors(equilibrium) if equilibrium else np.zeros(len(space.x))
        if not criticals:
            return []
        # The equilibrium's error goes into the values whole, and not squared.
        truncation = np.max([*tails, of_equilibrium * _SHAPE_TOLERANCE / _EQUILIBRIUM_TOLERANCE], axis=0)
        marked = refinement.marked(truncation, max(each.error for each in criticals), criticals[-1].singular)
        if not marked.any():
            break
        space = _finer(space, marked)
    return [
        each._replace(
            error=each.error + _AMPLIFICATION * tail.max() ** 2 + of_equilibrium.max(),
            shape_error=tail.max() + _gap_error(each, criticals),
        )
        for each, tail in zip(criticals, tails, strict=True)
    ]


def _finer(space: Pieces, marked: Array) -> Pieces:
    if len(space.x) + marked.sum() > _MOST_PIECES:
        raise ConvergenceError(
            f"The shapes have not converged on {_MOST_PIECES:,} pieces. Ever shorter waves may be critical, as in "
            "shear buckling, so that there is no lowest value. Otherwise ask for fewer values, or shorten the span."
        )
    return halved(space, marked)


def _gap_error(critical: Critical, criticals: list[Critical]) -> float:
    """Round-off mixes a shape with its neighbours, the more the closer their values. Equal ones may mix freely."""
    gaps = [abs(other.value / critical.value - 1) for other in criticals if critical.value]
    return critical.error / min([gap for gap in gaps if gap > critical.error] + [1.0])
