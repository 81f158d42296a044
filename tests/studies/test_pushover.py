"""Capacities by limit analysis, and load–deflection curves."""

import math

import numpy as np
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


class Weaker(ApiClay):
    def reaction(self, x, y):
        return 0.4 * super().reaction(x, y)


class Lens(ritz.soil.Layer):
    def reaction(self, x, y):
        return np.tanh(y / 0.01) * np.where((x > 3.05) & (x < 3.35), 2000, 100)


def test_a_subclass_has_the_capacity_of_its_own_reaction():
    """Every force on the pile is 0.4 of the parent's, and `p_multiplier` says the same."""
    weaker, multiplied = (
        Beam(length=20, EI=1.9e6, width=1, soil=soil)
        for soil in (Weaker(30, 0.01, 7), ApiClay(30, 0.01, 7, p_multiplier=0.4))
    )
    assert ritz.pushover(weaker, PointLoad(1, 0), [1]).capacity == close(0.4 * 1641.099, 1e-6)
    assert ritz.solve(weaker, PointLoad(250, 0)).moment(4) == close(
        ritz.solve(multiplied, PointLoad(250, 0)).moment(4), 1e-9
    )


def test_a_users_layer_that_jumps_along_the_beam():
    """The pivot c balances moments about the head: 100 c² − 100 L² / 2 + 570 × 3.2 = 0."""
    pivot = (200 - 18.24) ** 0.5
    capacity = ritz.pushover(Beam(length=20, EI=1e6, soil=Lens()), PointLoad(1, 0), [1]).capacity
    assert capacity == close(100 * (2 * pivot - 20) + 570, 1e-9)


@pytest.mark.parametrize("limit", [3e2, 1e5, 1e8, 1e13, 1e60])
@pytest.mark.parametrize("unit", [1, 1e-6])
def test_limits_that_are_orders_apart(limit, unit):
    """The soil pulls up to a pivot c and pushes beyond it, and the moments of the two about the load balance."""
    pull, ratio = 100 * unit, 100 / limit
    beyond = 7 - ((49 + 9 * ratio) / (1 + ratio)) ** 0.5
    pushed = 40 / (1 + ratio) / (14 - beyond)  # limit × beyond / pull, in a form that does not cancel
    beam = PLASTIC.replace(soil=Plastic(1e4, limit * unit, pull_limit=pull))
    assert ritz.pushover(beam, PointLoad(-1, 3), [unit]).capacity == close(pull * (10 - beyond - pushed), 1e-8)


def test_a_failed_programme_is_not_an_endless_capacity(monkeypatch):
    from scipy import optimize

    monkeypatch.setattr(
        optimize, "linprog", lambda *given, **more: optimize.OptimizeResult(status=4, message="trouble")
    )
    with pytest.raises(ritz.ConvergenceError, match="trouble"):
        ritz.pushover(PLASTIC, PointLoad(1, 0))


@pytest.mark.parametrize("soil", [ApiSand(33, 9, 2e4), ApiClay(40, 0.01, 8, cyclic=True)])
def test_the_default_factors_show_the_curve_up_to_a_tenth_of_the_width(soil):
    beam = Beam(length=18, EI=1.5e6, width=0.9, soil=soil)
    found = ritz.pushover(beam, PointLoad(3, 0))
    deflections = found.to_dict()["deflection"]
    assert (deflections <= 0.09).sum() == 10
    assert 0.09 < deflections[10] < 0.1
    assert found.factors[-1] == close(0.99 * found.capacity, 1e-12)
    assert deflections[5] == close(ritz.solve(beam, PointLoad(3 * found.factors[5], 0)).deflection(0), 1e-10)
