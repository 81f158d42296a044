"""Each law against its formula worked by hand, with a width of 0.8 and two layers above it."""

import math

import numpy as np
import pint
import pytest
from problems import close, gap

import ritz
from ritz import Beam, InputError, PointLoad
from ritz.soil import ApiClay, ApiSand, Curve, Layer, MatlockClay, Plastic, StiffClay, WeakRock

u = pint.UnitRegistry()
ABOVE = [ApiSand(32, 9, 1e4, start=1, end=1.4), ApiClay(20, 0.02, 6, start=1.4, end=2)]
"""At x = 2.5 in a third layer of unit weight 8: z = 1.5, and σ = 9 × 0.4 + 6 × 0.6 + 8 × 0.5 = 11.2."""
CLAY_LIMIT = (3 * 45 + 11.2) * 0.8 + 0.5 * 45 * 1.5


def pile(*soil, **more):
    return Beam(**{"length": 14, "EI": 6e5, "width": 0.8, "soil": soil} | more)


def third(layer, y, x=2.5):
    return pile(*ABOVE, layer).soil[2].reaction(x, y)


def test_sand():
    """C₁ and C₂ at 35° are from the API's chart formulas, and A = 3 − 0.8 × 1.5 / 0.8."""
    limit = 1.5 * 11.2 * (2.9704475179 * 1.5 + 3.4191822780 * 0.8)
    expected = limit * math.tanh(21000 * 1.5 * 0.003 / limit)
    assert third(ApiSand(35, 8, 21000, start=2), 0.003) == close(expected, 1e-9)
    assert third(ApiSand((34, 38), 8, (2e4, 2.4e4), start=2, end=4), -0.003) == close(-expected, 1e-9)
    assert third(ApiSand(35, 8, 21000, start=2), 9, x=4) == close(0.9 * 23.2 * (2.9704475179 * 3 + 2.7353458224), 1e-9)


@pytest.mark.parametrize(
    ("kind", "ratios", "shares"),
    [
        (ApiClay, [0.3, 2, -5.5, 9], [0.33, 0.61, -0.86, 1]),
        (MatlockClay, [0.027, 1.728, -9], [0.15, 0.6, -1]),
        (StiffClay, [0.0081, 5.0625, -17], [0.15, 0.75, -1]),
    ],
)
def test_clay(kind, ratios, shares):
    y = 2.5 * 0.012 * 0.8 * np.array(ratios)
    assert third(kind(45, 0.012, 8, start=2), y) == close(CLAY_LIMIT * np.array(shares), 1e-13)
    paired = kind((40, 60), (0.014, 0.006), 8, start=2, end=4, p_multiplier=(0.5, 0.9))
    assert third(paired, y) == close(0.6 * CLAY_LIMIT * np.array(shares), 1e-13)
    assert third(kind(45, 0.012, 8, start=2), 9, x=12) == close(9 * 45 * 0.8, 1e-13)


@pytest.mark.parametrize("kind", [ApiClay, MatlockClay])
def test_cyclic_clay(kind):
    """(135 + 7.2 + 8 (z − 1)) 0.8 + 22.5 z reaches 324 at z_R = 216.64 / 28.9."""
    residual = 1.5 * 28.9 / 216.64
    y = 0.024 * np.array([3, 9, 40])
    assert third(kind(45, 0.012, 8, cyclic=True, start=2), y) == close(
        0.72 * CLAY_LIMIT * np.array([1, (1 + residual) / 2, residual]), 1e-13
    )


def test_z_R_is_at_least_two_and_a_half_widths():
    """With s = z, the wedge's resistance passes the flow's at the surface."""
    (clay,) = Beam(length=30, EI=1e9, width=6, soil=ApiClay((0, 30), 0.01, 7, cyclic=True)).soil
    assert clay.reaction([6, 20], 9) == close([0.72 * 9 * 6 * 6 * 6 / 15, 0.72 * 9 * 20 * 6], 1e-13)


def test_weak_rock_takes_its_depth_from_the_top_of_the_rock():
    limit, stiffness = 0.8 * 3000 * 0.8 * (1 + 1.4 * 0.625), (100 + 400 * 0.625 / 3) * 4e5
    y, expected = [1e-6, -4e-4 * 1.2**4, 0.01], [1e-6 * stiffness, -0.6 * limit, limit]
    assert third(WeakRock(3000, 4e5, 30, start=2), y) == close(expected, 1e-13)
    two = pile(*ABOVE, WeakRock(900, 1e5, 0, start=2, end=2.2), WeakRock(3000, 4e5, 30, start=2.2))
    assert two.soil[3].reaction(2.5, y) == close(expected, 1e-13)
    assert two.soil[3].reaction(9, 1) == close(0.8 * 3000 * 0.8 * 5.2, 1e-13)


def test_tables_take_a_multiplier():
    assert Plastic(2e4, 150, p_multiplier=0.7).reaction(3, [0.002, -1]) == close([28, -105], 1e-14)
    assert Curve([0, 0.01], [0, 90], 2, 6, p_multiplier=(1, 0.2)).reaction(3, 0.005) == close(36, 1e-14)


LAYERS = [
    ApiSand((31, 39), 8, (9e3, 3e4), start=2, p_multiplier=(0.5, 0.8)),
    ApiClay((30, 70), (0.02, 0.008), 8, cyclic=True, start=2, p_multiplier=0.6),
    MatlockClay((30, 70), (0.02, 0.008), 8, cyclic=True, start=2),
    StiffClay(90, (0.007, 0.004), 19, start=2, p_multiplier=0.7),
    WeakRock((800, 2000), 9e4, 40, start=2, p_multiplier=0.6),
    WeakRock(2000, 300, 40, start=2),
    Plastic((1e4, 3e4), 200, 90, start=2, p_multiplier=0.6),
    Curve([0, 0.01, 0.03], [0, 150, 90], start=2, p_multiplier=(0.5, 0.8)),
]


@pytest.mark.parametrize("layer", LAYERS, ids=repr)
def test_what_a_law_tells_the_solver_agrees_with_its_reaction(layer):
    law, x = pile(*ABOVE, layer).soil[2], np.array([[2.3], [4.1], [11.0]])
    y = np.geomspace(1.1e-6, 37, 61) * (-1) ** np.arange(61) + 0 * x
    differences = (law.reaction(x, y * (1 + 1e-7)) - law.reaction(x, y * (1 - 1e-7))) / (2e-7 * y)
    assert law.tangent(x, y) == pytest.approx(differences, rel=1e-6, abs=1e-4)
    many = np.r_[0.01, np.geomspace(1e-6, 1e3, 4000)]
    for limit, sign in zip(law.limits(x), (1, -1), strict=True):
        assert limit.ravel() == close((sign * law.reaction(x, sign * many)).max(axis=1), 1e-3)


@pytest.mark.parametrize("layer", LAYERS[:2] + LAYERS[3:5], ids=repr)
def test_a_pile_in_it_against_cubic_elements(layer, tmp_path):
    from finite_elements import head_forces

    beam = pile(*ABOVE, layer)
    solution = ritz.solve(beam.replace(supports=ritz.Support(0, settlement=0.04)))
    if not layer.has_infinite_slope:
        assert -solution.reactions[0].force == close(head_forces(beam, [0.005, 0.02, 0.04], 140)[-1], 2e-4)
    assert solution.soil_force == close(-solution.reactions[0].force, 1e-7)
    ritz.write_case(tmp_path / "pile.toml", beam)
    assert ritz.read_case(tmp_path / "pile.toml")[0] == beam


def test_a_layer_drops_no_unit():
    with pytest.raises(InputError, match="units attached"):
        Plastic(1e4, 100).reaction(1, 5 * u.mm)
    with pytest.raises(InputError, match="units attached"):
        Plastic(10 * u.MPa, 100).reaction(1, 0.005)
    (placed,) = pile(Plastic((1e4, 2.4e4), 100), units="kN m").soil
    assert placed.reaction(2000 * u.mm, 5 * u.mm) == close(60, 1e-13)
    assert pile(WeakRock(3 * u.MPa, 4e5, 30 * u.percent), units="kN m") == pile(WeakRock(3000, 4e5, 30), units="kN m")


class InNewtons(Layer):
    def reaction(self, x, y):
        return np.clip(2e7 * y, -1e5, 1e5) * u("N/m")


def test_a_users_layer_may_give_quantities():
    own, plain = (
        ritz.solve(pile(soil, units="kN m"), PointLoad(300, 0))
        for soil in (InNewtons(start=500 * u.mm), Plastic(2e4, 100, start=0.5))
    )
    assert gap(own, plain, np.linspace(0, 14, 8)) < 1e-10
    with pytest.raises(InputError, match="Give the beam its units"):
        ritz.solve(pile(InNewtons()), PointLoad(300, 0))


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: Plastic(1, 1, p_multiplier=-0.5), "p_multiplier"),
        (lambda: ApiSand((35, 0.6), 9, 2e4), "radians"),
        (lambda: ApiClay(30, (0.01, 2), 7), "percentage"),
        (lambda: WeakRock(3000, 4e5, 130), "0 to 100"),
        (lambda: WeakRock(3000, 0, 30), "modulus must be positive"),
        (lambda: pile(WeakRock(3000, 4e5, 30), width=None), "width"),
    ],
)
def test_bad_parameters_are_refused_by_name(call, message):
    with pytest.raises(InputError, match=message):
        call()
