"""Problems and measures that the tests share."""

import itertools
import math

import numpy as np
import pytest

import ritz

FIELDS = ("deflection", "slope", "moment", "shear")
ENDS = ("free", "guided", "hinged", "fixed")
END_PAIRS = list(itertools.product(ENDS, ENDS))

HILL = ritz.Beam(length=100, E=3e6, I=422, k=4100, ends="hinged")
HILL_LOAD = ritz.PointLoad(20_000, at=60)

SEVEN_LOADS = [
    ritz.PointLoad(3, 0.37),
    ritz.UniformLoad(5, 0.1, 0.55),
    ritz.LinearLoad((4, -7), 0.3, 0.9),
    ritz.Couple(0.6, 0.71),
    ritz.Kink(0.05, 0.23),
    ritz.Offset(0.01, 0.64),
    ritz.Thermal(0.01, 12, 3, 0.4),
]
X = np.array([0, 0.07, 0.1, 0.23, 0.37, 0.5, 0.64, 0.71, 0.83, 1])


def close(expected, rel):
    """Relative only: `approx(rel=...)` alone would also allow 1e-12."""
    return pytest.approx(expected, rel=rel, abs=0)


def unit_beam(relative_length, ends="free", **more):
    """L = EI = 1, with the given λL."""
    return ritz.Beam(length=1, EI=1, k=4 * relative_length**4, ends=ends, **more)


def values(solution, x=X):
    return np.array([getattr(solution, field)(x) for field in FIELDS], float)


def gap(found, expected, x=X):
    """The largest difference in any field over that field's peak at the stations. Takes solutions or arrays."""
    found, expected = (given if isinstance(given, np.ndarray) else values(given, x) for given in (found, expected))
    return (np.abs(found - expected).max(axis=1) / np.abs(expected).max(axis=1)).max()


def true_errors(solution, expected, x):
    """Each field's error as `solution.error` defines it, with the floor for a field that vanishes."""
    return np.abs(values(solution, x) - expected).max(axis=1) / solution.outcome.scales[:4]


def random_loads(rng, length, EI, reach):
    """One to four loads of like effect. Some stand on an end, all but touch, or balance each other."""
    placed = [0.3 * length]

    def position():
        near = min(length, placed[-1] + length * 10 ** rng.uniform(-10, -3))
        choices = [0.0, length, near, length * rng.random()]
        placed.append(choices[rng.choice(4, p=[0.08, 0.08, 0.14, 0.7])])
        return placed[-1]

    loads = []
    for _ in range(rng.integers(1, 5)):
        angle, (start, end) = 1e-3 * rng.normal(), sorted((position(), position()))
        start, end = (start, end) if end - start > 1e-11 * length else (0.0, length)
        force = angle * EI / reach**2
        spread = force / min(reach, end - start)
        loads += [
            [ritz.PointLoad(force, start)],
            [ritz.Couple(force * reach, end)],
            [ritz.Kink(angle, start)],
            [ritz.Offset(angle * reach, end)],
            [ritz.UniformLoad(spread, start, end)],
            [ritz.UniformLoad(force / reach)],
            [ritz.LinearLoad((spread, spread * rng.normal()), start, end)],
            [ritz.Thermal(angle, 1, 0, reach)],
            [ritz.Couple(force * reach, start), ritz.Couple(-force * reach, end)],
            [ritz.PointLoad(force, start), ritz.PointLoad(-force, end)],
        ][rng.integers(10)]
    return loads


def random_uniform(seed, decades=(-3, 3)):
    """(beam, loads, stations) with random ends, units and λL."""
    rng = np.random.default_rng(seed)
    length, EI, z = 10 ** rng.uniform(-3, 4), 10 ** rng.uniform(-3, 13), 10 ** rng.uniform(*decades)
    beam = ritz.Beam(length=length, EI=EI, k=4 * EI * (z / length) ** 4, ends=END_PAIRS[rng.integers(16)])
    reach = length / max(z, 1)
    loads = random_loads(rng, length, EI, reach)
    places = [0, length, *(getattr(load, name, None) or 0 for load in loads for name in ("at", "start", "end"))]
    places = np.unique(places)
    beside = (places[:, None] + reach * rng.normal(size=(len(places), 2))).ravel().clip(0, length)
    return beam, loads, np.r_[places, beside, rng.uniform(0, length, 4)]


def random_varied(seed):
    """(beam, loads, stations) with random profiles, supports, shear layer and an axial force below buckling."""
    beam, loads, x = random_uniform(seed, (-2, 1.2))
    rng, length, EI, k = np.random.default_rng([seed, 1]), beam.length, beam.EI, beam.k

    def profile(value, may_vanish):
        breaks = np.sort(rng.uniform(0, length, rng.integers(1, 3)))
        factors = 10 ** rng.uniform(-1, 1, len(breaks) + 2)
        factors[0] *= not may_vanish or rng.random() < 0.6
        steps = ritz.PiecewiseConstant(breaks, value * factors[:-1])
        return [value, steps, ritz.PiecewiseLinear([0, *breaks, length], value * factors)][rng.integers(3)]

    supports, first = [], rng.uniform(0.1, 0.6) * length
    for at in (first, first + length * 10 ** rng.uniform(-4, -0.5))[: rng.integers(3)]:
        stiffness = [math.inf, 0, EI / length**3 * 10 ** rng.uniform(-1, 6)][rng.integers(3)]
        turning = [0, 0, math.inf, EI / length * 10 ** rng.uniform(-1, 3)][rng.integers(4)]
        supports.append(ritz.Support(at, stiffness, turning, 1e-4 * length * rng.integers(2) * (stiffness > 0)))
    layer = (rng.random() < 0.3) * math.sqrt(k * EI) * 10 ** rng.uniform(-1, 0.5)
    beam = beam.replace(EI=profile(EI, False), k=profile(k, True), supports=supports, shear_layer=layer)
    if rng.random() < 0.5:
        beam = beam.replace(axial=rng.uniform(-1, 0.95) * ritz.buckling(beam).loads[0])
    return beam, loads, x


def random_real(seed, steps=False, compressed=True):
    """(beam, loads, stations) with any of GA, hinges, moving ground and soil beyond the ends, and any profiles."""
    rng = np.random.default_rng([seed, 2])
    length, EI, z = 10 ** rng.uniform(-1, 3), 10 ** rng.uniform(0, 9), 10 ** rng.uniform(-0.5, 1)
    k, reach = 4 * EI * (z / length) ** 4, length / max(z, 1)

    def sometimes(chance, value):
        breaks, values = np.sort(rng.uniform(0, length, 2)), value * 10 ** rng.uniform(-0.5, 0.5, 4)
        kinds = [
            value,
            value,
            ritz.PiecewiseConstant(breaks, values[:3]),
            ritz.PiecewiseLinear([0, *breaks, length], values),
        ]
        return kinds[rng.integers(4 - steps)] if rng.random() < chance else None

    at = np.sort(rng.uniform(0.1, 0.9, 3)) * length
    hinges = [ritz.Hinge(x, rng.integers(2) * EI / reach * 10 ** rng.uniform(-1, 1)) for x in at[: rng.integers(3)]]
    springs = [math.inf, EI / reach**3][rng.integers(2)], 0, 1e-3 * reach * rng.integers(2)
    layer = sometimes(0.4, math.sqrt(k * EI))
    beam = ritz.Beam(
        length=length,
        EI=sometimes(1, EI),
        k=sometimes(1, k),
        GA=sometimes(0.6, EI / reach**2 * 10 ** rng.uniform(0, 3)),
        shear_layer=layer or 0,
        soil_continues=bool(layer and rng.integers(2)),
        axial=sometimes(0.4, EI / reach**2) or 0,
        ends=END_PAIRS[rng.integers(16)],
        hinges=hinges,
        supports=[ritz.Support(x, *springs) for x in rng.choice(at, rng.integers(2))],
        width=sometimes(1, 2.0),
    )
    if beam.axial:
        factor = -1.0
        if compressed and rng.random() < 0.6:
            own, weakest = np.max(getattr(beam.axial, "values", beam.axial)), beam.replace(GA=None)
            factor = (
                0.3
                / own
                / (1 / ritz.buckling(weakest).loads[0] + 1 / np.min(getattr(beam.GA, "values", beam.GA or np.inf)))
            )
        beam = beam.replace(axial=ritz.profiles.scaled(beam.axial, factor))
    loads = [*random_loads(rng, length, EI, reach), ritz.PointLoad(1e-3 * EI / reach**2, at[0])]
    if rng.random() < 0.5:
        loads.append(ritz.GroundMovement(ritz.PiecewiseLinear([0, at[1], length], 1e-3 * reach * rng.normal(size=3))))
    return beam, loads, np.r_[0, at, rng.uniform(0, length, 4), length]
