"""Capacities by limit analysis, and load–deflection curves."""

import math

import pytest
from problems import close, unit_beam

import ritz
from ritz import Beam, PointLoad, Support
from ritz.soil import ApiClay, ApiSand, Curve, MatlockClay, Plastic

PLASTIC = Beam(length=10, EI=1e6, soil=Plastic(1e4, 100))


@pytest.mark.parametrize(
    ("changes", "at", "capacity"),
    [
        ({}, 0, 1000 * (2**0.5 - 1)),
        ({"ends": ("guided", "free")}, 0, 1000),
        ({"ends": ("free", "hinged")}, 0, 500),
        ({"hinges": ritz.Hinge(4)}, 0, 200),
        ({"soil": Plastic(1e4, 100, pull_limit=0)}, 2, 400),
        ({"soil": Plastic(1e4, (0, 100))}, 0, 500 * (2 ** (1 / 3) - 1)),
        ({"supports": [Support(3, 10), Support(7, 10)]}, 0, math.inf),
    ],
)
def test_the_capacity_of_a_rigid_beam_on_yielded_soil(changes, at, capacity):
    assert ritz.pushover(PLASTIC.replace(**changes), PointLoad(1, at), [1]).capacity == close(capacity, 1e-9)


@pytest.mark.parametrize(
    ("soil", "capacity"),
    [(ApiSand(35, 10, 21000), 14_945.303), (ApiClay(30, 0.01, 7), 1641.099), (MatlockClay(30, 0.01, 7), 1641.099)],
)
def test_the_capacity_of_three_piles(soil, capacity):
    found = ritz.pushover(Beam(length=20, EI=1912134.66375, width=1, soil=soil), PointLoad(200, 0), [1])
    assert 200 * found.capacity == pytest.approx(capacity, abs=5e-4)


def test_the_curve_of_an_even_load_is_the_soils_own():
    found = ritz.pushover(PLASTIC.replace(soil=Curve([0, 0.01, 0.05, 0.1], [0, 100, 150, 60])), ritz.UniformLoad(10))
    assert (found.capacity, found.factors[-1]) == close((15, 14.85), 1e-6)
    table = found.to_dict()
    assert table["deflection"][[3, -1]] == close([0.003, 0.0488], 1e-5)
    assert found.solutions[3].soil_force == close(300, 1e-6)


def test_a_linear_beam_has_no_limit_and_a_factor_past_one_is_refused():
    assert ritz.pushover(unit_beam(3), PointLoad(1, 0.5)).capacity == math.inf
    with pytest.raises(ritz.UnstableError, match=r"414\.21"):
        ritz.pushover(PLASTIC, PointLoad(1, 0), [100, 500])
    with pytest.raises(ritz.InputError, match="negative"):
        ritz.pushover(PLASTIC, PointLoad(1, 0), [-1])
