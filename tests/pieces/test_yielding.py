"""Soil that yields, against values from shooting and collocation, and against limit analysis."""

import math

import numpy as np
import pytest
from problems import SEVEN_LOADS, close, gap, unit_beam
from scipy.integrate import solve_ivp

import ritz
from ritz import Beam, GroundMovement, InputError, PiecewiseLinear, PointLoad, Support, UniformLoad, UnstableError
from ritz.soil import ApiClay, ApiSand, Curve, Layer, MatlockClay, Plastic

SAND, CLAY, MATLOCK = ApiSand(35, 10, 21000), ApiClay(30, 0.01, 7), MatlockClay(30, 0.01, 7)


def pile(soil, **more):
    return Beam(**{"length": 20, "EI": 1912134.66375, "width": 1, "soil": soil} | more)


class Bilinear(Layer):
    def reaction(self, x, y):
        return np.clip(2e4 * y, -100, 100)


@pytest.mark.parametrize(
    ("soil", "force", "deflection", "moment", "digits"),
    [
        (SAND, 1000, 33.122918081, 2673.9777119, 1e-10),
        (CLAY, 200, 10.674388237, 502.76952924, 1e-10),
        (MATLOCK, 200, 9.41773465, 511.189046, 2e-9),
    ],
)
def test_three_piles(soil, force, deflection, moment, digits):
    solution = ritz.solve(pile(soil), PointLoad(force, 0))
    assert (1e3 * solution.deflection(0), -solution.extremes("moment").min.value) == close((deflection, moment), digits)
    assert 0 < max(solution.error.values()) < digits
    assert solution.soil_force == close(force, digits)


@pytest.mark.parametrize(
    ("soil", "capacity"), [(SAND, 14945.303), (CLAY, 1641.099), (MATLOCK, 1641.099), (Bilinear(), 2000 * (2**0.5 - 1))]
)
def test_just_short_of_the_capacity_and_just_past_it(soil, capacity):
    assert ritz.solve(pile(soil), PointLoad(0.99 * capacity, 0)).soil_force == close(0.99 * capacity, 1e-9)
    with pytest.raises(UnstableError, match=r"load factor that can be carried is 0\.8\b"):
        ritz.solve(pile(soil), PointLoad(1.25 * capacity, 0))


def test_the_curves_follow_their_formulas():
    def layer(soil):
        return pile(soil).soil[0]

    def at(soil, x, y):
        return layer(soil).reaction(np.full(len(y), x), np.array(y))

    limit = 1.4 * 20 * (2.9704475179 * 2 + 3.4191822780)
    assert at(SAND, 2, [0.003]) == close([limit * math.tanh(42000 * 0.003 / limit)], 1e-9)
    assert at(SAND, 19, [9]) == close([0.9 * 190 * 53.793453315], 1e-9)
    assert at(ApiSand(35, 10, 21000, cyclic=True), 2, [9]) == close([limit / 1.4 * 0.9], 1e-9)
    y = 0.025 * np.array([0.1, 0.3, 1, 3, 8, -20])
    assert at(CLAY, 2, y) == close(134 * np.array([0.23, 0.33, 0.5, 0.72, 1, -1]), 1e-13)
    assert at(MATLOCK, 15, y[[2, 5]] / 8) == close([270 / 4, -135 * 2.5 ** (1 / 3)], 1e-13)
    # The wedge reaches 9 s D at z_R = 180 / 22.
    cyclic = at(ApiClay(30, 0.01, 7, cyclic=True), 2, 0.025 * np.array([3, 9, 15, 30]))
    assert cyclic == close(0.72 * 134 * np.array([1, (1 + 44 / 180) / 2, 44 / 180, 44 / 180]), 1e-13)


def test_cyclic_clay_under_another_layer():
    """3s + σ + J s z reaches 9s where 90 + 20 + 7 (z − 2) + 15 z = 270, at z_R = 174 / 22."""
    _, clay = pile([ApiSand(35, 10, 21000, start=1, end=3), ApiClay(30, 0.01, 7, cyclic=True, start=3)]).soil
    assert clay.reaction(np.array([5.0]), np.array([9.0])) == close([0.72 * 184 * 4 * 22 / 174], 1e-13)


def test_cyclic_clay_that_strengthens_with_depth():
    """With s = 20 + 2z, the wedge less the flow is z² + 5z − 120."""
    (clay,) = pile(ApiClay((20, 60), 0.01, 7, cyclic=True)).soil
    assert clay.reaction(np.array([4.0]), np.array([9.0])) == close([0.72 * 168 * 8 / (505**0.5 - 5)], 1e-13)


def test_depth_and_stress_run_through_the_layers_from_the_first_one():
    layers = [ApiClay((20, 40), 0.01, 7, start=3, end=9), ApiSand(35, 9, 21000, start=9)]
    clay, sand = pile(layers, width=2).soil
    assert clay.reaction(np.array([6.0]), np.array([9.0])) == close([(90 + 21) * 2 + 45], 1e-13)
    assert sand.reaction(np.array([11.0]), np.array([9.0])) == close(
        [0.9 * 60 * (2.9704475179 * 8 + 3.4191822780 * 2)], 1e-9
    )
    solution = ritz.solve(pile(layers), PointLoad(100, 0))
    assert (solution.soil_reaction(2), solution.moment(3)) == (0, close(-300, 1e-11))


@pytest.mark.parametrize("soil", [SAND, CLAY, MATLOCK, ApiClay(30, 0.01, 7, cyclic=True)])
def test_with_everything_else_it_satisfies_the_equations(soil):
    """Integrated by scipy from the head's own state, through a hinge."""
    EI, ground = PiecewiseLinear([0, 20], [1e6, 2e6]), PiecewiseLinear([0, 20], [-0.05, 0.01])
    beam = pile(soil, EI=EI, GA=3e6, axial=500, hinges=ritz.Hinge(2, 1e5), supports=Support(0, 0, 1e5))
    solution, law = ritz.solve(beam, [PointLoad(400, 0), GroundMovement(ground)]), beam.soil[0].reaction

    def rates(x, state):
        y, theta, moment, force = state
        slope = (theta + force / 3e6) / (1 - 500 / 3e6)
        return slope, -moment / EI(x), force + 500 * slope, law(np.array([x]), np.array([y - ground(x)]))[0]

    state = [solution.deflection(0), solution.rotation(0), -1e5 * solution.rotation(0), -400]
    for span in ((0, 2), (2, 3.5)):
        state = solve_ivp(rates, span, state, "DOP853", rtol=1e-11, atol=1e-12).y[:, -1]
        state[1] -= state[2] / 1e5 * (span[1] == 2)
    assert state[:3] == close([solution.deflection(3.5), solution.rotation(3.5), solution.moment(3.5)], 1e-7)


def test_one_law_written_three_ways():
    first, *others = (
        ritz.solve(pile(soil), PointLoad(600, 0))
        for soil in (Plastic(2e4, 100), Curve([0, 0.005], [0, 100]), Bilinear())
    )
    for other in others:
        assert gap(other, first, np.linspace(0, 20, 9)) < 1e-11
        assert other.energy.foundation == close(first.energy.foundation, 1e-10)


def test_lift_off_is_a_plastic_soil_that_cannot_pull():
    loads = [PointLoad(1, 0.2), PointLoad(2, 0.8), UniformLoad(0.02)]
    lifting = ritz.solve(unit_beam(14, tensionless=True), loads)
    plastic = ritz.solve(Beam(length=1, EI=1, soil=Plastic(4 * 14**4, math.inf, pull_limit=0)), loads)
    assert gap(plastic, lifting) < 1e-11
    assert plastic.lift_off == close(lifting.lift_off, 1e-10)
    assert (
        gap(
            ritz.solve(Beam(length=1, EI=1, soil=Plastic(324, math.inf)), SEVEN_LOADS),
            ritz.exact(unit_beam(3), SEVEN_LOADS),
        )
        < 1e-12
    )


def test_a_falling_curve_is_followed_to_its_peak():
    """An even load sinks a free beam evenly, so the beam's curve is the soil's."""
    beam = pile(Curve([0, 0.01, 0.05, 0.1], [0, 100, 150, 60]))
    solution = ritz.solve(beam, UniformLoad(125))
    assert (solution.deflection(7), solution.energy.foundation) == close((0.03, 20 * (0.5 + 2.25)), 1e-11)
    with pytest.raises(UnstableError, match=r"limit point.* 0\.75\b"):
        ritz.solve(beam, UniformLoad(200))


def test_compression_brings_a_limit_point_before_the_capacity():
    with pytest.raises(UnstableError, match="limit point") as caught:
        ritz.solve(pile(CLAY, axial=5000), PointLoad(1500, 0))
    factor = float(str(caught.value).split()[-1].rstrip("."))
    near, nearer = (
        ritz.solve(pile(CLAY, axial=5000), PointLoad(1500 * factor * share, 0)).deflection(0)
        for share in (0.99, 0.9999)
    )
    assert nearer > 1.05 * near  # The curve is all but level there.


def test_a_cube_root_comes_to_rest_and_scales():
    """On p ∝ y^⅓ a long beam has no length of its own, so y ∝ ℓ⁶, P ∝ ℓ³ and y ∝ P²."""

    class CubeRoot(Layer):
        def reaction(self, x, y):
            return 200 * np.cbrt(y)

    light, heavy = (ritz.solve(pile(CubeRoot(), length=60), PointLoad(force, 0)) for force in (10, 30))
    assert heavy.deflection(0) == close(9 * light.deflection(0), 1e-8)
    assert 1e-10 < max(light.error.values()) < 1e-7


def test_a_pipe_across_a_fault_in_matlocks_clay():
    """With the same strength all along, the pipe crosses the fault at half its throw, and with no moment."""
    beam = pile(MatlockClay(30, 0.01, 7, start=-50, end=100), length=100, EI=1e5)
    solution = ritz.solve(beam, GroundMovement(0.1, start=50))
    assert solution.deflection([0, 50, 100]) == pytest.approx([0, 0.05, 0.1], abs=1e-9)
    assert abs(solution.moment(50)) < 1e-7 * solution.extremes("moment").max.value


def test_the_series_can_be_studied_on_it():
    study = ritz.study(pile(SAND), PointLoad(1000, 0), terms=[4, 8, 16, 32])
    assert study.errors["deflection"][-1] < 1e-4 < study.errors["deflection"][0]
    potentials = [ritz.solve(pile(SAND), PointLoad(1000, 0), terms=n, split=False).energy.potential for n in (2, 4, 8)]
    assert (np.diff([*potentials, ritz.solve(pile(SAND), PointLoad(1000, 0)).energy.potential]) < 0).all()


def test_the_series_on_matlocks_clay_closes_in_on_the_pile():
    assert ritz.solve(pile(MATLOCK), PointLoad(200, 0), terms=24).deflection(0) == close(9.41773465e-3, 1e-5)


def test_the_summary_says_what_is_used_and_what_has_yielded():
    """An even load uses its share of the limit, and the soil yields where y passes limit / k."""
    assert "uses 60.0% of its resistance" in str(ritz.solve(pile(Plastic(2e4, 100)), UniformLoad(60)))
    solution = ritz.solve(pile(Plastic(2e4, 100)), PointLoad(400, 0))
    x = np.linspace(0, 20, 2001)
    depth = float(str(solution).rpartition("from x = 0 to ")[2].rstrip("."))
    assert depth == pytest.approx(x[solution.deflection(x) > 0.99 * 0.005].max(), abs=0.2)
    for beam in (pile(SAND), Beam(length=20, EI=2e5, k=lambda x: 1e4 * x), Beam(length=20, EI=2e5, k=1e4)):
        assert "tensionless" not in str(ritz.solve(beam, PointLoad(100, 0)))


class Backwards(Layer):
    def reaction(self, x, y):
        return -y


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: pile([Plastic(1, 1, end=5), Plastic(1, 1, start=4)]), "overlap from x = 4"),
        (lambda: pile(SAND, width=None), "ApiSand needs the beam's width"),
        (lambda: Curve([0, 2, 1], [0, 1, 2]), "out of order"),
        (lambda: Curve([0, 1], [1, 2]), "pass through"),
        (lambda: ApiSand(0.61, 10, 21000), "radians"),
        (lambda: pile(SAND, k=1), "soil once"),
        (lambda: pile(SAND, tensionless=True), "tensionless"),
        (lambda: pile(Layer()), "must define reaction"),
        (lambda: pile(Plastic(1, 1, start=30, end=40)), "No layer"),
        (lambda: ritz.solve(pile(Backwards()), PointLoad(1, 0)), "sign of y"),
    ],
)
def test_bad_soil_is_refused_by_name(call, message):
    with pytest.raises(InputError, match=message):
        call()
