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
from ritz.analyses.floquet import UNSTABLE, Multipliers, multipliers
from ritz.analyses.response_curve import CONVERGED, MOST_POINTS, ResponseCurve
from ritz.analyses.stability import dips, matched
from ritz.errors import ConvergenceError
from ritz.numerics.progress import Progress
from ritz.numerics.values import Array

_FIRST_HARMONICS = 3
_WATCHED = 2.5
"""The stability of every mode is watched whose frequency is within this multiple of the highest driving one."""
_CHECKED = 10
"""While the balance still grows, so many points are checked first."""
_LARGEST_TURN = 0.6
"""Between two points, a multiplier may move by this much."""
_NARROWEST = 1e-6
"""A change of stability that is undone within this share of a step may be missed."""
_AT_ONE = 1e-3
"""A multiplier this close to 1 belongs to a fold or a branching."""
_CRITICAL_ERROR = 2e-8
"""What the integration of the multipliers may add to the error of a critical frequency."""
_MOST_ROUNDS = 30
_TOO_MANY_POINTS = f"its stability has taken the limit of {MOST_POINTS:,} points. Go on from there in another call"


class CurvePoint(NamedTuple):
    """`place` counts the steps of the continuation. `slope` is the rate of the frequency along the curve."""

    place: float
    orbit: Orbit
    slope: float
    multipliers: Multipliers
    kind: str = ""


def resonance_curve(
    modes: ModalSpace, name: str, to: float, tol: float, harmonics: int | None
) -> tuple[list[CurvePoint], str, float]:
    """The points in their order, any reason why the curve stops short, and the highest frequency that is watched."""
    highest = max(_WATCHED * max(modes.system.values[name], to), float(modes.frequencies[0]))
    balance = _first_balance(modes, name, highest, tol, harmonics)
    with Progress("Following the response", _MOST_ROUNDS / 4) as progress:
        for _ in range(_MOST_ROUNDS):
            curve = ResponseCurve(balance, name, to)
            curve.follow()
            errors, balance = _checked(curve, tol)
            progress.advance()
            if errors is not None:
                points, is_whole = _with_stability(curve, errors, highest)
                return points, curve.ending if is_whole else _TOO_MANY_POINTS, highest
    raise ConvergenceError("The periodic motion does not converge. Raise tol, or give terms and harmonics.")


def _first_balance(modes: ModalSpace, name: str, highest: float, tol: float, harmonics: int | None) -> Balance:
    """The watched modes, and what a stiffness that varies in time adds to them, since a state of rest does not show
    that."""
    size = len(modes.frequencies)
    mixtures = np.eye(size)[modes.frequencies <= highest]
    values = modes.system.values
    times = np.arange(3) * 2 * math.pi / values[name] / math.e
    stiffness = modes.instants.matrices(values, times, np.zeros((3, len(times), size)))[0]
    changes = stiffness[1:] - stiffness[0]
    added = mixtures
    while len(added):
        # Each round is a further order of perturbation, and an eigenvalue's error is the square of its vector's.
        candidates = (added @ changes.swapaxes(1, 2)).reshape(-1, size)
        larger = extended(mixtures, candidates, math.sqrt(tol) / 100, 2 * len(added))
        added, mixtures = (
            candidates @ larger[len(mixtures) :].T @ larger[len(mixtures) :]
            if len(larger) > len(mixtures)
            else candidates[:0],
            larger,
        )
    return Balance(modes, mixtures, harmonics or _FIRST_HARMONICS, harmonics is not None)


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


def _with_stability(curve: ResponseCurve, errors: Array, highest: float) -> tuple[list[CurvePoint], bool]:
    """The points with their critical ones, as far as the limit on points allows, and whether that is to the end."""

    def point(place: float) -> CurvePoint:
        vector, direction = curve.at(place) if len(curve.vectors) > 1 else (curve.vectors[0], curve.directions[0])
        orbit = curve.orbit(vector)._replace(error=float(errors[math.floor(place) : math.ceil(place) + 1].max()))
        slope = direction[-1] / curve.scales(vector)[-1] / np.linalg.norm(direction / curve.scales(vector))
        return CurvePoint(place, orbit, float(slope), multipliers(orbit, curve.values(orbit.omega), highest))

    points = [point(place) for place in range(len(curve.vectors))]
    index = 1
    while index < min(len(points), MOST_POINTS):
        place = _doubt_among(points[max(index - 2, 0) : index + 1])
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
        unmatched_folds += found[:1] if first.multipliers.growing == last.multipliers.growing else []
    # With few harmonics, a fold's own multiplier passes 1 a little way from it. That is no further bifurcation.
    for fold in unmatched_folds:
        at_one = [
            each
            for each in critical
            if each.kind == BIFURCATION and (np.abs(each.multipliers.watched - 1) < _AT_ONE).any()
        ]
        own = min(at_one, key=lambda each: abs(each.place - fold.place), default=None)
        critical = [each for each in critical if each is not own]
    critical = [each._replace(orbit=each.orbit._replace(error=each.orbit.error + _CRITICAL_ERROR)) for each in critical]
    return sorted([*points, *critical], key=lambda each: each.place), is_whole


def _doubt_among(points: list[CurvePoint]) -> float | None:
    """A place between two or three points at which a multiplier may have passed the unit circle and come back."""
    places = np.array([each.place for each in points])
    watched = points[-2].multipliers.watched
    paths = np.array([matched(watched, each.multipliers.watched) for each in points])
    sizes = np.abs(paths)
    if (np.abs(paths[-1] - paths[-2]) > _LARGEST_TURN * np.maximum(sizes[-2], 1)).any() and places[-1] - places[
        -2
    ] > _NARROWEST:
        return float(places[-2:].mean())
    if len(points) < 3:
        return None
    first, second = np.triu_indices(len(watched), 1)
    gaps = np.abs(paths[:, first] - paths[:, second])
    # Two multipliers that meet can part by no more than they were apart.
    may_pass = np.abs(1 - np.maximum(sizes[:, first], sizes[:, second])).min(axis=0) < gaps.max(axis=0)
    is_turning = (paths.imag[:, first] * paths.imag[:, second]).all(axis=0) & (gaps.min(axis=0) > _NARROWEST)
    off_circle = np.where(np.abs(sizes - 1) > _NARROWEST, sizes - 1, 0.0)
    found = dips(places, np.hstack([off_circle, -off_circle, gaps[:, may_pass & is_turning] ** 2]))
    return min(found[np.abs(found[:, None] - places).min(axis=1) > _NARROWEST].tolist(), default=None)


def _critical_points(
    first: CurvePoint, last: CurvePoint, point: Callable[[float], CurvePoint], slope: Callable[[float], float]
) -> list[CurvePoint]:
    """Between two neighbours. A fold takes one multiplier through 1, and any further change is a bifurcation."""
    found = []
    low, high = sorted((first.multipliers.growing, last.multipliers.growing))
    if first.slope * last.slope < 0:
        found.append(point(brentq(slope, first.place, last.place, xtol=CONVERGED))._replace(kind=LIMIT))
        if high - low <= 1:
            return found
    for rank in range(low, high):
        # Without damping a stable multiplier has the size 1, and only a threshold above that shows the change.
        least, most = sorted(each.multipliers.sizes[rank] for each in (first, last))
        threshold = 1.0 if least < 1 / UNSTABLE < UNSTABLE < most else UNSTABLE

        def excess(place: float) -> float:
            return float(point(place).multipliers.sizes[rank] - threshold)  # noqa: B023

        place = brentq(excess, first.place, last.place, xtol=CONVERGED / 100)
        if all(abs(place - each.place) > math.sqrt(_NARROWEST) for each in found):
            found.append(point(place)._replace(kind=BIFURCATION))
    return found
