"""The lowest frequencies and buckling loads of a conservative problem, on one space."""

import math
from itertools import islice
from typing import NamedTuple

import numpy as np

from ritz.analyses import eigenvalues, subspace
from ritz.analyses.continuation import PathEndError, Tracer
from ritz.analyses.eigenvalues import StiffnessCurve
from ritz.analyses.equilibrium import StaticState, instability, minimise, positive_definite, refined
from ritz.analyses.subspace import LEAST_ERROR, Eigenpair
from ritz.discrete.forms import Form
from ritz.discrete.system import System
from ritz.discrete.tangent import NEUTRAL, Tangent
from ritz.errors import ConvergenceError, InputError, UnstableError
from ritz.numerics.values import Array

_SOME_VALUE = math.sqrt(math.e)
"""A value of a symbol, where any will do. A round number would too often be a special one."""
_DOMINANT = 2.0**100
"""A value at which a symbol's own terms leave all the others below round-off. Dividing by it is exact."""
_FELT = 0.01
"""A symbol is felt once it has changed the stiffness of some motion by this share."""
_STRIDE = 8.0
"""The factor between the values that are tried in search of the first that is felt."""
_WIDEST_RANGE = 1e30
"""The widest range the widest range of a symbol whose critical value is not yet known."""
_FURTHEST = 1e10
"""A search for buckling loads ends at this multiple of the value that is first felt."""
_MOST_POINTS = 600
"""The most points of a path that is followed in search of buckling loads."""
_UNSTRAINED = 1e-8
"""A motion is rigid if each of its stresses is below this share of what its size could cause."""
_NUDGE = 1e-9
"""A state is moved by this share of its size, to see whether it lies on a corner."""
_SAME_STIFFNESS = 1e-6
"""The stiffness on the two sides of such a move may differ by this share."""


class Critical(NamedTuple):
    """A value with its relative error, and its shape."""

    value: complex
    error: float
    shape: Array
    stiffness: Form
    """At rest, or in the equilibrium: what the shape's error is measured with."""
    singular: Form
    """The form that is singular at this value."""
    weight: Form
    """What makes the fields of the shape comparable."""
    shape_error: float = 0.0


class Criticals(NamedTuple):
    """What was found on one space, and any equilibrium that it depends on.

    Where values were searched for, `searched` is how far. Where they were counted and are too few, `beyond` is the
    stiffness far past the last, which shows whether a finer space would have more.
    """

    found: list[Critical]
    equilibrium: StaticState | None = None
    searched: float = math.inf
    beyond: Form | None = None


def equilibrium_to_vibrate_about(system: System, start: StaticState | None) -> StaticState | None:
    """The equilibrium on the system's space, with edges at any corners. None if the stiffness is that at rest."""
    if system.space.problem.is_linear or (start is None and rests(system)):
        return None
    return refined(system, system.carried_over(start.system, start.unknowns) if start else system.at_rest(), math.inf)


def vibration(system: System, count: int, start: StaticState | None = None) -> Criticals:
    """The values are ω², about the equilibrium that is reached from rest or from `start`."""
    equilibrium = equilibrium_to_vibrate_about(system, start)
    system = equilibrium.system if equilibrium else system
    unknowns = equilibrium.unknowns if equilibrium else system.at_rest()
    stiffness, mass = system.stiffness(unknowns), system.mass(unknowns)
    pairs = natural_modes(stiffness, mass, count)
    if pairs and pairs[0].value < 0:
        raise instability(stiffness)
    require_off_corners(system, unknowns, [pair.shape for pair in pairs])
    return _counted(pairs, stiffness, mass, mass, count)._replace(equilibrium=equilibrium)


def natural_modes(stiffness: Form, mass: Form, count: int) -> list[Eigenpair]:
    """Up to `count` values of ω², of a stiffness that is stable or neutral. That of a rigid motion is exactly zero."""
    require_positive_mass(mass)
    tangent = Tangent(stiffness, shift=-NEUTRAL)
    offset = 0.0
    if tangent.negatives:
        offset = typical_ratio(stiffness.norm, mass)
        shifted = positive_definite(stiffness.plus(mass, offset))
        if shifted is None or Tangent(stiffness, shift=NEUTRAL).negatives:
            raise instability(stiffness)
        tangent = shifted
    return [_zero_if_neutral(pair, stiffness) for pair in subspace.lowest(stiffness, mass, count, tangent, offset)]


def require_positive_mass(mass: Form) -> None:
    is_sum_of_squares = mass.coupling is None and not mass.kernels
    is_sum_of_squares &= all(test == trial and (each >= 0).all() for (test, trial), each in mass.coefficients.items())
    if not is_sum_of_squares and Tangent(mass, shift=NEUTRAL).negatives:
        raise InputError("The kinetic energy is negative for some motion. Check the signs of its terms and values.")


def typical_ratio(norm: Form, weight: Form) -> float:
    """About the lowest eigenvalue of a norm against a weight, or 1 if nothing has any weight."""
    shape = eigenvalues.inverse_iteration(Tangent(norm), weight, 1)[0]
    return norm.of(shape) / (abs(weight.of(shape)) or norm.of(shape))


def _zero_if_neutral(pair: Eigenpair, stiffness: Form) -> Eigenpair:
    if abs(pair.value) > pair.error:
        return pair
    if pair.noise > pair.error / 2 and _is_strained(stiffness, pair.shape):
        raise ConvergenceError(
            "A frequency is lost in the round-off of a far stiffer part. Make that part less stiff, or hold it rigid."
        )
    return Eigenpair(0.0, 0.0, pair.shape)


def _is_strained(stiffness: Form, shape: Array) -> bool:
    space = stiffness.space
    strains = stiffness.strains(shape)
    largest = np.tile(np.abs(shape).reshape(-1, space.width).max(axis=0), len(space.x))
    sizes = {
        each: max(
            np.abs(space.at_nodes(shape, each._replace(order=0))).max() / space.problem.length**each.order,
            np.abs(strain).max(),
        )
        for each, strain in strains.along.items()
    }
    at_rows = strains.at_rows if stiffness.rows is None else abs(stiffness.rows) @ largest
    possible = stiffness.absolute.stresses(
        strains._replace(along={each: np.full(space.x.shape, size) for each, size in sizes.items()}, at_rows=at_rows)
    )
    actual = stiffness.stresses(strains)
    along = any((np.abs(stress) > _UNSTRAINED * possible.along[each]).any() for each, stress in actual.along.items())
    return along or bool((np.abs(actual.at_rows) > _UNSTRAINED * possible.at_rows).any())


def require_off_corners(system: System, unknowns: Array, shapes: list[Array]) -> None:
    """Where a law has a corner at the very equilibrium, the stiffness depends on which way the structure moves."""
    if not system.space.problem.has_corners:
        return
    state = unknowns[: system.space.size]
    stiffness = system.stiffness(state).plain
    for shape in map(np.real, shapes):
        nudge = shape * _NUDGE * math.sqrt((stiffness.norm.of(state) or _NUDGE**4) / stiffness.norm.of(shape))
        changes = [system.stiffness(state + side * nudge).plus(stiffness, -1.0).of(shape) for side in (-1, 1)]
        if np.abs(changes).max() > _SAME_STIFFNESS * stiffness.magnitude(shape):
            raise InputError(
                "The equilibrium lies on a corner of the energy, as an unloaded beam on tensionless soil does, so it "
                "has no one stiffness. Add the load that keeps it in contact, such as its own weight."
            )


def _counted(pairs: list[Eigenpair], stiffness: Form, rate: Form, weight: Form, count: int) -> Criticals:
    """The critical values, from the eigenpairs of stiffness − value × rate."""
    found = [
        Critical(value, error / value if value else LEAST_ERROR, shape, stiffness, stiffness.plus(rate, -value), weight)
        for value, error, shape, _ in pairs
    ]
    if len(found) == count:
        return Criticals(found)
    return Criticals(found, beyond=stiffness.plus(rate, -(_FURTHEST**2) * typical_ratio(stiffness.norm, rate.absolute)))


def buckling(name: str, is_linear_in_it: bool, system: System, count: int) -> Criticals:
    """The values are those of the symbol, which the system has at zero."""
    problem = system.space.problem
    if problem.is_linear or (rests(system) and rests(system.with_value(name, _SOME_VALUE))):
        criticals = _from_rest(system, name, is_linear_in_it, count)
        if problem.is_linear or all(rests(system.with_value(name, each.value.real)) for each in criticals.found):
            require_off_corners(system, system.at_rest(), [each.shape for each in criticals.found])
            return criticals
    if problem.has_corners:
        raise InputError(
            "buckling cannot follow a load through a corner of the energy. Round the corner, or use modes."
        )
    return _along_the_path(minimise(system, system.at_rest()), name, count)


def rests(system: System) -> bool:
    """Whether the state of rest is an equilibrium."""
    try:
        return not system.residual(system.at_rest()).any()
    except InputError:
        return False


def _from_rest(system: System, name: str, is_linear_in_it: bool, count: int) -> Criticals:
    rest = system.at_rest()
    stiffness = system.stiffness(rest)
    if positive_definite(stiffness) is None:
        raise UnstableError(f"With {name} = 0 already: {instability(stiffness)}")
    curve = StiffnessCurve(lambda value: system.with_value(name, value).stiffness(rest), stiffness.norm)
    if is_linear_in_it:
        rate = stiffness.plus(curve.at(_DOMINANT), -1.0).scaled(1 / _DOMINANT)
        pairs = subspace.lowest(stiffness, rate, count, Tangent(stiffness, shift=NEUTRAL))
        return _counted(pairs, stiffness, rate, stiffness.norm, count)
    first, landmarks = _first_felt(StaticState(system, rest, stiffness, 0.0), name, moves=False)
    pairs, searched = eigenvalues.search(curve, count, first, _FURTHEST * first, landmarks)
    found = [
        Critical(value, error / value, shape, stiffness, curve.at(value), stiffness.norm)
        for value, error, shape, _ in pairs
    ]
    return Criticals(found, searched=searched)


def _along_the_path(start: StaticState, name: str, count: int) -> Criticals:
    """Where the symbol strains the structure before it buckles, the stiffness is that on the path of equilibria."""
    first, _ = _first_felt(start, name, moves=True)
    furthest = _FURTHEST * first
    tracer = Tracer(start, name, furthest, first_extent=first / _FELT, refines=False)
    found = list[Critical]()
    last = start
    searched = 0.0
    try:
        for point in islice(tracer.points(lambda: [0.0, furthest]), _MOST_POINTS):
            searched = max(searched, point.parameter)
            if point.shape is not None:
                last = point.equilibrium
                norm = start.stiffness.norm
                found.append(Critical(point.parameter, point.error, point.shape, start.stiffness, last.stiffness, norm))
            if len(found) == count:
                break
    except PathEndError:
        last = last if found else tracer.point.equilibrium
    return Criticals(sorted(found, key=lambda each: each.value.real), last, searched)


def _first_felt(start: StaticState, name: str, moves: bool) -> tuple[float, Array]:
    """A value of the symbol just below the first that changes the stiffness, and the landmarks from there on.

    If the state `moves` with the symbol, it is taken from one step of Newton's method.
    """
    stiffness = start.stiffness
    tangent = Tangent(stiffness)

    def is_felt(value: float) -> bool:
        system = start.system.with_value(name, value)
        try:
            moved = start.unknowns - tangent.solve(system.residual(start.unknowns)) if moves else start.unknowns
            change = system.stiffness(moved).plus(stiffness, -1.0)
        except InputError:
            return True
        changed = (stiffness.plus(change, sign / _FELT) for sign in (1, -1))
        return not change.is_zero and any(Tangent(each, stiffness.norm).negatives for each in changed)

    problem = start.system.space.problem
    ranges = _SOME_VALUE * _FURTHEST ** np.arange(-2.0, 4)
    landmarks = np.concatenate([problem.landmarks(name, 0.0, high) for high in ranges])
    value = _SOME_VALUE / _WIDEST_RANGE
    while value < _WIDEST_RANGE and not is_felt(value * _STRIDE):
        if any(map(is_felt, landmarks[(landmarks > value) & (landmarks < value * _STRIDE)][:10].tolist())):
            break
        value *= _STRIDE
    return value, problem.landmarks(name, 0.0, _FURTHEST * value)
