"""The periodic response of a driven system as the driving frequency varies, through its folds.

1. Follow the solutions of a harmonic balance along their `response_curve`.
2. If any point lacks vectors or harmonics, enlarge the balance and follow the curve again.
3. Find Floquet's multipliers at each point, and between them wherever one may pass the unit circle unseen.
4. Solve for each place where the curve turns, or where the number of multipliers outside that circle changes.
"""

import math
from bisect import insort
from collections.abc import Callable
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from scipy.optimize import brentq

from ritz.analyses.arc import BIFURCATION, LIMIT
from ritz.analyses.backbone import CoarseSpaceError, Orbit
from ritz.analyses.balance import Balance, ModalSpace, extended
from ritz.analyses.disturbances import WATCHED, Disturbances, Watched
from ritz.analyses.floquet import UNSTABLE, Multipliers, multipliers
from ritz.analyses.response_curve import CONVERGED, MOST_POINTS, NarrowResonance, ResponseCurve, SteppedOverError
from ritz.analyses.stability import dips, matched
from ritz.discrete.problem import Values
from ritz.errors import ConvergenceError, InputError
from ritz.inputs import limits
from ritz.numerics.progress import Progress
from ritz.numerics.values import Array

_FIRST_HARMONICS = 3
_FIRST_LOADS = 4
_STRONG = 0.1
"""The first balance has the static responses to so many loads, and each harmonic with this share of the largest."""
_NO_LOAD = 1e-9
"""A static response that is below this share of the base state is round-off."""
_CHECKED = 10
"""While the balance still grows, so many points are checked first."""
_LARGEST_TURN = 0.6
"""Between two points, a multiplier may move by this much."""
_DAMPED_AWAY = 0.1
"""A multiplier below this size is too far inside the circle for its turning to matter."""
_NARROWEST = 1e-6
"""A change of stability that is undone within this share of a step may be missed."""
_BESIDE_AN_END = 0.01
"""A further point this share of a step from each end lets a parabola see a dip in the first step and in the last."""
_AT_ONE = 1e-3
"""A multiplier this close to 1 belongs to a fold or a branching."""
_CRITICAL_ERROR = 2e-8
"""What the integration of the multipliers may add to the error of a critical frequency."""
_MOST_ROUNDS = 30
_TOO_MANY_POINTS = f"its stability has taken the limit of {MOST_POINTS:,} points. Go on from there in another call"


class CurvePoint(NamedTuple):
    """`place` counts the steps of the continuation. `slope` is the rate of the frequency along the curve.

    `growing` counts the disturbances that grow. It differs from the multipliers' own count only in a truncated motion.
    """

    place: float
    orbit: Orbit
    slope: float
    multipliers: Multipliers
    growing: int
    kind: str = ""


def resonance_curve(
    modes: ModalSpace, name: str, to: float, tol: float, harmonics: int | None
) -> tuple[list[CurvePoint], str, Watched]:
    """The points in their order, any reason why the curve stops short, and the modes that are watched."""
    balance = _first_balance(modes, name, to, harmonics)
    narrow = list[NarrowResonance]()
    with Progress("Following the response", _MOST_ROUNDS / 4) as progress:
        for _ in range(_MOST_ROUNDS):
            curve = ResponseCurve(balance, name, to, narrow)
            curve.follow()
            errors, balance = _checked(curve, tol)
            progress.advance()
            if errors is None:
                continue
            disturbances = _disturbances_of(curve, tol)
            try:
                points, is_whole = _with_stability(curve, errors, disturbances)
            except SteppedOverError as problem:
                narrow.append(problem.resonance)
            else:
                return points, curve.ending if is_whole else _TOO_MANY_POINTS, disturbances.watched
    if narrow:
        raise ConvergenceError(
            f"The periodic motion near {name} = {narrow[-1].omega:.8g} cannot be resolved. Its resonance may be too "
            "narrow: add some damping, or leave that frequency out of the range."
        )
    raise ConvergenceError("The periodic motion does not converge. Raise tol, or give terms and harmonics.")


def _first_balance(modes: ModalSpace, name: str, to: float, harmonics: int | None) -> Balance:
    """The modes that the range may drive, and the static responses to the loads."""
    values, size = modes.system.values, len(modes.frequencies)
    highest = max(WATCHED * max(values[name], to), modes.frequencies[0])
    mixtures = np.eye(size)[modes.frequencies <= highest]
    count = 4 * (modes.driven + 1)
    times = 2 * math.pi / values[name] * np.arange(count) / count
    loads = np.fft.rfft(modes.instants.forces(values, times, np.zeros((3, count, size))), axis=0) / count
    sizes = np.linalg.norm(loads, axis=1)
    least = max(_STRONG * sizes.max(), _NO_LOAD * float(modes.basis.sizes(modes.base[None])[0]))
    mixtures = extended(mixtures, np.vstack([loads.real, loads.imag]), least, _FIRST_LOADS)
    if harmonics and sizes[1:].max() > least and not (sizes[1 : harmonics + 1] > _NO_LOAD * sizes.max()).any():
        raise InputError(f"With harmonics = {harmonics}, none of the loads' own harmonics is kept. Give more.")
    needed = min(int(np.flatnonzero(sizes > least).max(initial=0)), limits.FUNCTIONAL_HARMONICS)
    return Balance(modes, mixtures, harmonics or max(needed, _FIRST_HARMONICS), harmonics is not None)


def _disturbances_of(curve: ResponseCurve, tol: float) -> Disturbances:
    orbits = [curve.orbit(vector) for vector in curve.vectors]
    frequencies, sizes = np.transpose([(orbit.omega, np.linalg.norm(orbit.series)) for orbit in orbits])
    chosen = sorted({frequencies.argmin(), frequencies.argmax(), sizes.argmax()})
    return Disturbances.of([(orbits[index], curve.values(orbits[index].omega)) for index in chosen], tol)


def _checked(curve: ResponseCurve, tol: float) -> tuple[Array | None, Balance]:
    """The error of each point, or None and a larger balance."""
    orbits = [curve.orbit(vector) for vector in curve.vectors]
    largest = np.argsort([-np.linalg.norm(orbit.series) for orbit in orbits])
    first = largest[np.unique(np.geomspace(1, len(orbits), _CHECKED).astype(int)) - 1].tolist()
    omitted = {}
    for group in (first, range(len(orbits))):
        for index in (each for each in group if each not in omitted):
            _, series, omega, _ = orbits[index]
            omitted[index] = curve.balance.omitted(series, omega, curve.values(omega))
        if (marked := np.max([each.truncation for each in omitted.values()], axis=0) > tol / 4).any():
            raise CoarseSpaceError(marked)
        if lacking := [each for each in omitted.values() if not each.error <= tol]:
            return None, curve.balance.enlarged(lacking, tol)
    return np.array([omitted[index].error for index in range(len(orbits))]) + CONVERGED**2 * 1e3, curve.balance


def _with_stability(curve: ResponseCurve, errors: Array, disturbances: Disturbances) -> tuple[list[CurvePoint], bool]:
    """The points with their critical ones, as far as the limit on points allows, and whether that is to the end."""

    def point(place: float) -> CurvePoint:
        vector, direction = curve.at(place) if len(curve.vectors) > 1 else (curve.vectors[0], curve.directions[0])
        orbit = curve.orbit(vector)._replace(error=float(errors[math.floor(place) : math.ceil(place) + 1].max()))
        slope = direction[-1] / curve.scales(vector)[-1] / np.linalg.norm(direction / curve.scales(vector))
        values = curve.values(orbit.omega)
        found = multipliers(orbit, values, disturbances)
        is_missed = not found.is_saddle and _is_a_truncated_saddle(orbit, values)
        return CurvePoint(place, orbit, float(slope), found, found.growing + is_missed)

    steps = len(curve.vectors) - 1
    beside_the_ends = [_BESIDE_AN_END, steps - _BESIDE_AN_END] if steps else []
    points = [point(place) for place in sorted([*range(steps + 1), *beside_the_ends])]
    index = 1
    while index < min(len(points), MOST_POINTS):
        place = _doubt_among(points[max(index - 2, 0) : index + 1], disturbances.highest)
        if place is None:
            index += 1
        else:
            insort(points, point(place), key=lambda each: each.place)
            index = max(index - 1, 1)
    is_whole, points = index == len(points), points[:index]
    critical = list[CurvePoint]()
    unmatched_folds = list[CurvePoint]()
    for first, last in pairwise(points):
        found = _critical_points(first, last, point, lambda place: float(curve.at(place)[1][-1]))
        critical += found
        unmatched_folds += found[:1] if first.growing == last.growing else []
    # With few harmonics, a fold's own multiplier passes 1 a little way from it. That is no further bifurcation.
    for fold in unmatched_folds:
        at_one = [
            each
            for each in critical
            if each.kind == BIFURCATION and (np.abs(each.multipliers.watched - 1) < _AT_ONE).any()
        ]
        own = min(at_one, key=lambda each: abs(each.place - fold.place), default=None)
        if own:
            critical = [each for each in critical if each is not own]
            low, high = sorted((fold.place, own.place))
            points = [
                each._replace(growing=max(each.growing - 1, 0)) if low < each.place < high else each for each in points
            ]
    critical = [each._replace(orbit=each.orbit._replace(error=each.orbit.error + _CRITICAL_ERROR)) for each in critical]
    return sorted([*points, *critical], key=lambda each: each.place), is_whole


def _is_a_truncated_saddle(orbit: Orbit, values: Values) -> bool:
    """Whether the Jacobian of a truncated balance has a negative determinant, as it has between two folds.

    Such a motion is unstable in its own equations. It does not solve the true ones, so its multipliers may not show
    that.
    """
    balance, series, omega, _ = orbit
    return bool(
        balance.is_fixed and series.any() and np.linalg.slogdet(balance.jacobian(series, omega, values)).sign < 0
    )


def _doubt_among(points: list[CurvePoint], frequencies: Array) -> float | None:
    """A place between two or three points at which a multiplier may have passed the unit circle and come back."""
    places = np.array([each.place for each in points])
    watched = points[-2].multipliers.watched
    paths = np.array([matched(watched, each.multipliers.watched) for each in points])
    sizes = np.abs(paths)
    has_moved = (np.abs(paths[-1] - paths[-2]) > _LARGEST_TURN * np.maximum(sizes[-2], 1)).any()
    # If one region ends and another begins, the count of growing disturbances does not show it.
    crossings = np.diff((sizes[-2:] > UNSTABLE).astype(int), axis=0)
    has_swapped = crossings.max(initial=0) > 0 > crossings.min(initial=0)
    may_have_turned = _foreseen_turn(points[-2], points[-1], frequencies) > _LARGEST_TURN
    if (has_moved or has_swapped or may_have_turned) and places[-1] - places[-2] > _NARROWEST:
        return float(places[-2:].mean())
    if len(points) < 3:
        return None
    first, second = np.triu_indices(len(watched), 1)
    gaps = np.abs(paths[:, first] - paths[:, second])
    # Two multipliers that meet can part by no more than they were apart.
    may_pass = np.abs(1 - np.maximum(sizes[:, first], sizes[:, second])).min(axis=0) < gaps.max(axis=0)
    may_pass &= (gaps.min(axis=0) > _NARROWEST) & (sizes[:, first] * sizes[:, second]).all(axis=0)
    margins = _margins_of_pairs(paths[:, first[may_pass]], paths[:, second[may_pass]])
    off_circle = np.where(np.abs(sizes - 1) > _NARROWEST, sizes - 1, 0.0)
    found = dips(places, np.hstack([off_circle, -off_circle, margins]))
    return min(found[np.abs(found[:, None] - places).min(axis=1) > _NARROWEST].tolist(), default=None)


def _foreseen_turn(first: CurvePoint, last: CurvePoint, frequencies: Array) -> float:
    """The most that a multiplier turns between two points, by the `frequencies` of the modes.

    A multiplier that has gone round, or to its conjugate's place, seems not to have moved.
    """
    count = math.ceil((np.abs(first.multipliers.watched) > _DAMPED_AWAY).sum() / 2)
    frequencies = frequencies[:count]
    highest = frequencies[np.isfinite(frequencies)].max(initial=0)
    return float(2 * math.pi * highest * abs(1 / first.orbit.omega - 1 / last.orbit.omega))


def _margins_of_pairs(first: Array, second: Array) -> Array:
    """How far two multipliers are from meeting, or if they have met, from parting as far as the unit circle.

    Re (μ₁ − μ₂)² / μ₁μ₂ is zero at the one, and (1 − ρ)² / ρ at the other, with ρ = |μ₁μ₂|. It is smooth, and their
    sizes are not.
    """
    product = first * second
    parting = ((first - second) ** 2 / product).real
    has_met = (parting >= 0).any(axis=0)
    return np.asarray(has_met * (1 - np.abs(product)) ** 2 / np.abs(product) - parting)


def _critical_points(
    first: CurvePoint, last: CurvePoint, point: Callable[[float], CurvePoint], slope: Callable[[float], float]
) -> list[CurvePoint]:
    """Between two neighbours. A fold takes one multiplier through 1, and any further change is a bifurcation."""
    found = []
    low, high = sorted((first.growing, last.growing))
    if first.slope * last.slope < 0:
        found.append(point(brentq(slope, first.place, last.place, xtol=CONVERGED))._replace(kind=LIMIT))
        if high - low <= 1:
            return found
    for rank in range(low, high):
        # Without damping a stable multiplier has the size 1, and only a threshold above that shows the change.
        least, most = sorted(each.multipliers.sizes[rank] for each in (first, last))
        threshold = 1.0 if least < 1 / UNSTABLE < UNSTABLE < most else UNSTABLE

        def excess(place: float) -> float:
            found = point(place)
            if any(each.growing != each.multipliers.growing for each in (first, last)):
                return found.growing - rank - 0.5  # noqa: B023
            return float(found.multipliers.sizes[rank] - threshold)  # noqa: B023

        place = brentq(excess, first.place, last.place, xtol=CONVERGED / 100)
        if all(abs(place - each.place) > math.sqrt(_NARROWEST) for each in found):
            found.append(point(place)._replace(kind=BIFURCATION))
    return found
