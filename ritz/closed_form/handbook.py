"""Handbook rules and approximations, from NAVFAC DM-7.2 and from Hill, "Beams on Elastic Foundations"."""

import math
from functools import partial

import numpy as np

from ritz.beam import Beam, characteristic, require_beam, require_finite
from ritz.closed_form.choice import closed_form, precisely, require_closed_form
from ritz.closed_form.superposition import InfiniteBeam
from ritz.errors import InputError
from ritz.inputs import checks, limits
from ritz.loads import Load, PointLoad, Spread
from ritz.numerics.polynomial import Piecewise
from ritz.numerics.values import Array
from ritz.problem.loading import Loading, Loads
from ritz.results.fields import Approximation
from ritz.solution import Solution

_BOUNDS = {"navfac": (math.pi / 4, math.pi), "hill": (0.6, 5.0)}


def classify(beam: Beam, rule: str = "navfac") -> str:
    """Whether λL makes the beam "short", "medium" or "long": bounds π/4 and π by "navfac", 0.6 and 5 by "hill"."""
    require_beam(beam)
    if callable(beam.EI) or callable(beam.k):
        raise InputError("classify needs one λ, and a varying EI or k has none. Use solve, which takes any length.")
    short, long = _BOUNDS[checks.choice(rule, "rule", _BOUNDS)]
    z = characteristic(beam) * beam.length
    return "short" if z < short else "long" if z > long else "medium"


def modulus_from_plate_test(*, one_foot_plate_modulus: float, width_in_feet: float) -> float:
    """NAVFAC's subgrade modulus under a beam, K_b = K_v1 / b. The rule holds only with the width b in FEET.

    K_v1 is measured with a plate of one square foot, and the result has its units (force/length³).
    """
    return checks.positive(one_foot_plate_modulus, "one_foot_plate_modulus") / checks.positive(
        width_in_feet, "width_in_feet"
    )


def track_modulus(load: float, deflection: float, spacing: float) -> float:
    """Hill's k from a tie test: load / (deflection × tie spacing), in consistent units."""
    return (
        checks.positive(load, "load") / checks.positive(deflection, "deflection") / checks.positive(spacing, "spacing")
    )


def strips(beam: Beam, loads: Loads, count: int = 10) -> list[Load]:
    """Hill's strips: the loads, with each distributed one cut into `count` strips that act as point loads."""
    count, found = checks.whole(count, "count", limits.LOADS), []
    for load in Loading(beam, loads).loads:
        if not isinstance(load, Spread):
            found.append(load)
            continue
        alone = Loading(beam, load)
        if alone.endless:
            raise InputError(f"{load} has no end, so it cannot be cut into strips.")
        start, end = alone.patches[0].start, alone.patches[-1].end
        width = (end - start) / count
        middles = start + width * (np.arange(count) + 0.5)
        found += map(PointLoad, alone.intensity(alone.breaks)(middles) * width, middles)
        limits.require(len(found), limits.LOADS, "The number of strips", "Use a smaller count.")
    return found


def rigid_footing(beam: Beam, loads: Loads = ()) -> Solution:
    """The short-beam rule: a linear soil pressure that balances the loads, and moment and shear by statics."""
    loading = _uniform(beam, loads, "The rigid footing")
    if beam.ends != ("free", "free"):
        raise InputError("The rigid footing needs free ends.")
    if loading.curvature or any(any(jump[:2]) for jump in loading.jumps.values()):
        raise InputError("The rigid footing takes no kink, offset or thermal load.")
    return Solution(loading, _RigidFooting(loading))


def as_infinite(beam: Beam, loads: Loads = ()) -> Solution:
    """The long-beam rule: the same loads on an infinite beam, with the ends ignored."""
    loading = _uniform(beam, loads, "The infinite-beam approximation")
    return Solution(loading, _AsInfinite(loading), rebuild=partial(as_infinite, beam, loading.loads))


def _uniform(beam: Beam, loads: Loads, purpose: str) -> Loading:
    require_finite(beam, purpose)
    require_closed_form(beam)
    if not beam.k:
        raise InputError(f"{purpose} needs soil, and k is 0.")
    return Loading(beam, loads)


class _RigidFooting(Approximation):
    method = "the rigid-footing approximation"

    def __init__(self, loading: Loading) -> None:
        self.find_converged = partial(closed_form, loading)
        load, steps, length = loading.intensity(loading.breaks), loading.steps(loading.breaks), loading.beam.length
        span, arm = np.array([0.0, length]), np.array([[0.0], [length / 2]])
        force = load.areas().sum() - steps[:, 3].sum()
        moment = (
            (load * Piecewise(span, arm)).areas().sum() + steps[:, 2].sum() - steps[:, 3] @ (load.edges - length / 2)
        )
        pressure = Piecewise(span, np.array([[force / length], [6 * moment / length**2]]))
        shear, deflection = (pressure - load).integral(steps[:-1, 3]), pressure * (1 / loading.beam.k)
        self.curves = deflection, deflection.derivative(), shear.integral(steps[:-1, 2]), shear

    def values(self, order: int, x: Array, left: bool = False) -> Array:
        return self.curves[order](x, left)

    def pieces(self, order: int) -> Piecewise:
        return self.curves[order]


class _AsInfinite(Approximation):
    method = "the infinite-beam approximation"

    def __init__(self, loading: Loading) -> None:
        self.find_converged = partial(closed_form, loading)
        self.infinite = precisely(InfiniteBeam, loading)
        self.arithmetic = self.infinite.arithmetic

    def values(self, order: int, x: Array, left: bool = False) -> Array:
        return self.infinite.values(order, x, left)

    def pieces(self, order: int) -> Piecewise:
        return self.infinite.pieces(order)
