"""Handbook rules and approximations, from NAVFAC DM-7.2 and from Hill, "Beams on Elastic Foundations"."""

import math
from functools import partial

import numpy as np

from ritz.beam import Beam, require_beam
from ritz.closed_form.choice import closed_form, precisely
from ritz.closed_form.superposition import InfiniteBeam
from ritz.errors import InputError
from ritz.inputs import checks, limits
from ritz.loads import GroundMovement, Load, PointLoad, Spread
from ritz.numerics.polynomial import Piecewise
from ritz.numerics.values import Array
from ritz.problem.capabilities import require_classical, require_finite
from ritz.problem.loading import Component, Loading, Loads, as_forces
from ritz.results.fields import Approximation
from ritz.results.outcome import Outcome
from ritz.solution import Extensions, Solution

_BOUNDS = {"navfac": (math.pi / 4, math.pi), "hill": (0.6, 5.0)}


def classify(beam: Beam, rule: str = "navfac") -> str:
    """Whether λL makes the beam "short", "medium" or "long".

    Args:
        beam: A uniform beam on springs.
        rule: "navfac" has the bounds π/4 and π, and "hill" has 0.6 and 5.

    >>> ritz.closed_form.classify(ritz.Beam(length=2, EI=1, k=4))
    'medium'
    """
    require_beam(beam)
    if callable(beam.EI) or callable(beam.k) or beam.soil:
        raise InputError("classify needs one λ, and a varying EI or k, or soil that yields, has none. Use solve.")
    short, long = _BOUNDS[checks.choice(rule, "rule", _BOUNDS)]
    z = beam.relative_length
    return "short" if z < short else "long" if z > long else "medium"


def modulus_from_plate_test(*, one_foot_plate_modulus: float, width_in_feet: float) -> float:
    """NAVFAC's subgrade modulus under a beam, K_b = K_v1 / b. The rule holds only with the width b in FEET.

    Args:
        one_foot_plate_modulus: K_v1, which is measured with a plate of one square foot. The result has its units
            (force/length³).
        width_in_feet: The beam's width b.

    >>> ritz.closed_form.modulus_from_plate_test(one_foot_plate_modulus=120, width_in_feet=4)
    30.0
    """
    return checks.positive(one_foot_plate_modulus, "one_foot_plate_modulus") / checks.positive(
        width_in_feet, "width_in_feet"
    )


def track_modulus(load: float, deflection: float, spacing: float) -> float:
    """Hill's k from a tie test: load / (deflection × tie spacing), in consistent units.

    Args:
        load: The force on one tie.
        deflection: How far the tie settles under it.
        spacing: The distance between ties.

    >>> ritz.closed_form.track_modulus(20_000, 0.4, 25)
    2000.0
    """
    return (
        checks.positive(load, "load") / checks.positive(deflection, "deflection") / checks.positive(spacing, "spacing")
    )


def strips(beam: Beam, loads: Loads, count: int = 10) -> list[Load]:
    """Hill's strips: the loads, with each distributed one cut into `count` strips that act as point loads.

    Args:
        beam: The beam.
        loads: One load or several.
        count: The number of strips in each distributed load.

    >>> ritz.closed_form.strips(ritz.Beam(length=2, EI=1, k=4), ritz.UniformLoad(3), count=2)
    [PointLoad(value=3.0, at=0.5), PointLoad(value=3.0, at=1.5)]
    """
    count = checks.whole(count, "count", limits.LOADS)
    point_loads = []
    for load in as_forces(Loading(beam, loads).given, beam):
        if not isinstance(load, Spread) or isinstance(load, GroundMovement):
            point_loads.append(load)
            continue
        alone = Loading(beam, load)
        if alone.is_infinite:
            raise InputError(f"{load} has no end, so it cannot be cut into strips.")
        if not alone.patches:
            continue
        start = alone.patches[0].start
        end = alone.patches[-1].end
        width = (end - start) / count
        middles = start + width * (np.arange(count) + 0.5)
        point_loads += map(PointLoad, alone.intensity(alone.breaks)(middles) * width, middles)
        limits.require(len(point_loads), limits.LOADS, "The number of strips", "Use a smaller count.")
    return point_loads


def rigid_footing(beam: Beam, loads: Loads = ()) -> Solution:
    """The short-beam rule: a linear soil pressure that balances the loads, and moment and shear by statics.

    Args:
        beam: A uniform beam with free ends.
        loads: One load or several.

    >>> ritz.closed_form.rigid_footing(ritz.Beam(length=2, EI=100, k=4), ritz.PointLoad(8, at=1)).moment(1)
    2.0
    """
    loading = _uniform(beam, loads, "The rigid footing")
    if beam.ends != ("free", "free"):
        raise InputError("The rigid footing needs free ends.")
    if loading.curvature or loading.imposes or loading.ground:
        raise InputError("The rigid footing takes no kink, offset, thermal load or GroundMovement.")
    return Solution(Outcome(loading, _RigidFooting(loading)))


def as_infinite(beam: Beam, loads: Loads = ()) -> Solution:
    """The long-beam rule: the same loads on an infinite beam, with the ends ignored.

    Args:
        beam: A uniform beam.
        loads: One load or several.

    >>> round(ritz.closed_form.as_infinite(ritz.Beam(length=20, EI=1, k=4), ritz.PointLoad(8, at=10)).moment(10), 9)
    2.0
    """
    loading = _uniform(beam, loads, "The infinite-beam approximation")
    return Solution(
        Outcome(loading, _AsInfinite(loading)), Extensions(rebuild=partial(as_infinite, beam, loading.given))
    )


def _uniform(beam: Beam, loads: Loads, purpose: str) -> Loading:
    require_finite(beam, purpose)
    require_classical(beam, purpose)
    if not beam.k:
        raise InputError(f"{purpose} needs soil, and k is 0.")
    return Loading(beam, loads)


class _RigidFooting(Approximation):
    method = "the rigid-footing approximation"

    def __init__(self, loading: Loading) -> None:
        super().__init__(partial(closed_form, loading))
        load = loading.intensity(loading.breaks)
        steps = loading.steps(loading.breaks)
        length = loading.beam.length
        span = np.array([0.0, length])
        arm = np.array([[0.0], [length / 2]])
        force = load.areas().sum() - steps[:, Component.FORCE].sum()
        moment = (
            (load * Piecewise(span, arm)).areas().sum()
            + steps[:, Component.MOMENT].sum()
            - steps[:, Component.FORCE] @ (load.edges - length / 2)
        )
        pressure = Piecewise(span, np.array([[force / length], [6 * moment / length**2]]))
        shear = (pressure - load).integral(steps[:-1, Component.FORCE])
        deflection = pressure * (1 / loading.beam.k)
        self.curves = deflection, deflection.derivative(), shear.integral(steps[:-1, Component.MOMENT]), shear

    def values(self, order: int, x: Array, left: bool = False) -> Array:
        return self.curves[order](x, left)

    def pieces(self, order: int) -> Piecewise:
        return self.curves[order]


class _AsInfinite(Approximation):
    method = "the infinite-beam approximation"

    def __init__(self, loading: Loading) -> None:
        super().__init__(partial(closed_form, loading))
        self.infinite = precisely(InfiniteBeam, loading)
        self.arithmetic = self.infinite.arithmetic

    def values(self, order: int, x: Array, left: bool = False) -> Array:
        return self.infinite.values(order, x, left)

    def pieces(self, order: int) -> Piecewise:
        return self.infinite.pieces(order)
