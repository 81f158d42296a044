"""Beams without a closed form, against Taylor-series shooting in mpmath and against published values."""

import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from problems import SEVEN_LOADS, X, close, gap, random_varied, true_errors, unit_beam, values
from shooting import shoot

import ritz
from ritz import Beam, Couple, PiecewiseConstant, PiecewiseLinear, PointLoad, Support, UniformLoad, UnstableError

EVERYTHING = Beam(
    length=1,
    EI=PiecewiseLinear([0, 0.4, 1], [1, 3, 0.5]),
    k=PiecewiseConstant([0.3, 0.5], [200, 0, 900]),
    ends=("free", "guided"),
    supports=[Support(0, 50, 2), Support(0.45, settlement=0.01), Support(0.8, 300, 5, -0.02)],
    shear_layer=4,
    axial=9,
)


@settings(max_examples=30)
@given(st.integers(0, 2**32))
def test_random_beams_never_understate_their_error(seed):
    beam, loads, x = random_varied(seed)
    solution = ritz.solve(beam, loads, tol=1e-3)
    assert (true_errors(solution, shoot(beam, loads, x)[0], x) <= list(solution.error.values())).all()


def test_every_effect_and_load_at_once():
    solution, (fields, reactions) = ritz.solve(EVERYTHING, SEVEN_LOADS), shoot(EVERYTHING, SEVEN_LOADS, X)
    assert gap(solution, fields) < 1e-13
    assert np.array(solution.reactions)[:, 1:] == pytest.approx(reactions, abs=1e-12)
    assert max(solution.equilibrium) < 1e-14
    assert "Legendre" in solution.method


def test_every_effect_works_with_a_global_series():
    study = ritz.study(EVERYTHING, SEVEN_LOADS, terms=[64, 128, 256])
    assert "converged solution" in str(study)
    # The rotational spring puts a jump in the moment, which a smooth series follows only like 1/N.
    assert list(study.order.values()) == pytest.approx([1] * 4, abs=0.2)
    potentials = [ritz.solve(EVERYTHING, SEVEN_LOADS, terms=n, split=False).energy.potential for n in (4, 16, 64)]
    assert (np.diff([*potentials, ritz.solve(EVERYTHING, SEVEN_LOADS).energy.potential]) < 0).all()


@pytest.mark.parametrize(
    "more",
    [{"shear_layer": 30}, {"axial": 8}, {"k": 0, "axial": -8, "ends": ("hinged", "free")}, {"tensionless": True}],
)
def test_the_split_converges_with_each_effect(more):
    beam, loads = unit_beam(4).replace(**more), [PointLoad(1, 0.8), UniformLoad(0.1)]
    assert gap(ritz.solve(beam, loads, terms=120), ritz.solve(beam, loads)) < 1e-2
    errors = [ritz.solve(beam, loads, terms=n).error["deflection"] for n in (8, 64)]
    assert errors[1] < errors[0] / 7


def test_the_long_pile_of_matlock_and_reese():
    for k in (PiecewiseLinear([0, 10], [0, 10]), lambda x: x):
        solution = ritz.solve(Beam(length=10, EI=1, k=k), PointLoad(1, 0))
        assert (solution.deflection(0), solution.slope(0)) == pytest.approx((2.42918, -1.61940), abs=5e-6)


def test_razaqpur_and_shahs_second_example():
    beam = Beam(length=15, EI=2000, k=64, ends=("fixed", "hinged"), shear_layer=800, supports=[Support(5), Support(10)])
    solution = ritz.solve(beam, [PointLoad(80, 7.5), Couple(100, 2), ritz.LinearLoad((0, 18), 10, 15)])
    assert solution.slope([5, 10, 15]) == pytest.approx([0.004249, -0.006096, -0.007157], abs=5e-7)
    assert solution.moment(2) == pytest.approx(52.18, abs=0.005)


def test_a_manufactured_solution_with_smooth_profiles():
    """y = sin πx on a hinged beam with EI = eˣ, k = 50 (2 + cos 9x) and a shear layer of 3."""
    pi = np.pi

    def k(x):
        return 50 * (2 + np.cos(9 * x))

    def load(x):
        bending = -(pi**2) * np.exp(x) * ((1 - pi**2) * np.sin(pi * x) + 2 * pi * np.cos(pi * x))
        return bending + (k(x) + 3 * pi**2) * np.sin(pi * x)

    solution = ritz.solve(Beam(length=1, EI=math.exp, k=k, shear_layer=3, ends="hinged"), ritz.DistributedLoad(load))
    assert solution.deflection(X) == pytest.approx(np.sin(pi * X), abs=1e-13)
    assert solution.soil_reaction(X) == pytest.approx((k(X) + 3 * pi**2) * np.sin(pi * X), abs=1e-10)


def test_an_undeclared_jump_is_found():
    found = ritz.solve(Beam(length=1, EI=lambda x: 1 if x < 0.61 else 9, k=lambda x: 300 * (x >= 1 / 3)), SEVEN_LOADS)
    declared = Beam(length=1, EI=PiecewiseConstant([0.61], [1, 9]), k=PiecewiseConstant([1 / 3], [0, 300]))
    assert gap(found, shoot(declared, SEVEN_LOADS, X)[0]) < 1e-12
    assert found.soil_reaction(1 / 3, side="left") == 0
    assert found.soil_reaction(1 / 3) == pytest.approx(300 * found.deflection(1 / 3))


def test_a_thousand_supports_and_layers():
    """Far from its ends a continuous beam has the fixed-end moment wL²/12, and equal layers are one layer."""
    beam = Beam(length=1000, EI=1, k=0, supports=[Support(x) for x in range(1001)])
    solution = ritz.solve(beam, UniformLoad(12))
    assert (solution.moment(500), solution.reactions[500].force) == pytest.approx((-1, 12), rel=1e-12, abs=0)
    layered = unit_beam(3).replace(k=PiecewiseConstant(np.arange(1, 1000) / 1000, [324] * 1000))
    assert gap(ritz.solve(layered, SEVEN_LOADS), ritz.exact(unit_beam(3), SEVEN_LOADS)) < 1e-13


def test_loads_on_supports_and_supports_that_all_but_touch():
    solution = ritz.solve(
        unit_beam(3, supports=[Support(0.3, rotational_stiffness=math.inf)]), [PointLoad(4, 0.1 + 0.2), Couple(2, 0.3)]
    )
    assert solution.reactions[0] == pytest.approx((0.3, 4, -2))
    assert solution.extremes("shear").max.value == 0
    beam = unit_beam(3, supports=[Support(0.55), Support(0.55 + 1e-9)])
    assert gap(ritz.solve(beam, SEVEN_LOADS), shoot(beam, SEVEN_LOADS, X)[0]) < 1e-12


def test_a_held_end_can_settle():
    """A fixed-ended bare beam: M = 6 EI Δ / L²."""
    solution = ritz.solve(unit_beam(0, "fixed", supports=Support(1, settlement=0.5)))
    assert (solution.deflection(1), solution.moment(0)) == pytest.approx((0.5, -3))


@pytest.mark.parametrize("options", [{}, {"terms": 4}])
@pytest.mark.parametrize("excess", [1, 1.5, 1e30])
def test_at_or_past_buckling_the_load_is_given(excess, options):
    critical = np.pi**2 + 4 / np.pi**2 + 2
    with pytest.raises(UnstableError, match=r"buckling load, 12\.27488"):
        ritz.solve(unit_beam(1, "hinged", shear_layer=2, axial=critical * excess), PointLoad(1, 0.5), **options)


@pytest.mark.parametrize("relative_length", [4, 30, 300])
def test_a_weightless_beam_keeps_contact_over_pi_by_lambda(relative_length):
    solution = ritz.solve(unit_beam(relative_length, tensionless=True), PointLoad(1, 0.5))
    assert solution.lift_off == pytest.approx(0.5 + np.array([-0.5, 0.5]) * np.pi / relative_length, abs=1e-12)
    assert solution.soil_force == pytest.approx(1)
    assert solution.soil_reaction(0) == 0


def test_a_rigid_footing_bears_on_three_times_the_edge_distance():
    solution = ritz.solve(unit_beam(1e-3, tensionless=True), PointLoad(1, 0.99))
    assert solution.lift_off == pytest.approx([0.97], abs=1e-10)
    assert "0.97" in str(solution)


@pytest.mark.parametrize("more", [{}, {"ends": ("fixed", "free")}, {"axial": 2}, {"supports": Support(0.5, 1e3)}])
def test_several_zones_satisfy_the_linear_problem_on_them(more):
    beam, loads = unit_beam(14, tensionless=True, **more), [PointLoad(1, 0.2), PointLoad(2, 0.8), UniformLoad(0.02)]
    solution = ritz.solve(beam, loads)
    edges = np.r_[0, solution.lift_off, 1]
    touching = solution.deflection((edges[1:] + edges[:-1]) / 2) > 0
    fixed = beam.replace(tensionless=False, k=PiecewiseConstant(solution.lift_off, beam.k * touching))
    fields = shoot(fixed, loads, np.r_[X, solution.lift_off])[0]
    assert len(solution.lift_off) >= 3
    assert gap(values(solution), fields[:, : len(X)]) < 1e-11
    assert np.abs(fields[0, len(X) :] / fields[1, len(X) :]).max() < 1e-11


@pytest.mark.parametrize(
    ("ends", "loads", "message"),
    [
        ("free", PointLoad(-1, 0.5), "lifts off"),
        ("guided", ritz.Kink(0.1, 0.5), "lifts off"),
        ("free", PointLoad(1, 1), "overturns about x = 1"),
        ("free", [PointLoad(1, 0.5), Couple(-0.6, 0.5)], "overturns about x = 0"),
        (("hinged", "free"), PointLoad(-1, 0.5), "overturns about x = 0"),
    ],
)
def test_a_beam_that_leaves_the_soil_is_unstable(ends, loads, message):
    with pytest.raises(UnstableError, match=message):
        ritz.solve(unit_beam(3, ends, tensionless=True), loads)


def test_a_held_beam_may_lift_clear_of_the_soil():
    solution = ritz.solve(unit_beam(3, ("fixed", "free"), tensionless=True), PointLoad(-3, 1))
    assert (solution.deflection(1), solution.soil_force, solution.lift_off) == (pytest.approx(-1), 0, ())


def test_an_EI_with_a_pole_near_the_beam():
    """A bare cantilever with EI = 1 + 400 (x − ½)² under an end couple turns by ∫ dx/EI."""
    beam = Beam(length=1, EI=lambda x: 1 + 400 * (x - 0.5) ** 2, k=0, ends=("fixed", "free"))
    assert ritz.solve(beam, Couple(1, 1)).slope(1) == pytest.approx(math.atan(10) / 10, rel=1e-13, abs=0)


@pytest.mark.parametrize(
    ("EI", "turn"),
    [
        (lambda x: (x + 0.001) ** 4, (0.001**-3 - 1.001**-3) / 3),
        (lambda x: (x + 0.001) ** 4.5, (0.001**-3.5 - 1.001**-3.5) / 3.5),
        (PiecewiseLinear([0, 1], [1e-10, 1]), math.log(1e10) / (1 - 1e-10)),
        (PiecewiseLinear([0, 1], [1, 1e-10]), math.log(1e10) / (1 - 1e-10)),
    ],
)
def test_a_steep_taper_keeps_the_digits_of_its_thin_end(EI, turn):
    """A bare cantilever under an end couple turns by ∫ dx/EI."""
    solution = ritz.solve(Beam(length=1, EI=EI, k=0, ends=("fixed", "free")), Couple(1, 1))
    assert solution.slope(1) == pytest.approx(turn, rel=solution.error["slope"], abs=0)


def test_soil_that_grows_steeply_keeps_its_digits_near_the_head():
    """The head of a long pile does not feel how far down it goes."""
    short, long = (ritz.solve(Beam(length=length, EI=1, k=lambda x: x**4), PointLoad(1, 0)) for length in (12, 150))
    assert long.deflection(0) == pytest.approx(short.deflection(0), rel=1e-12, abs=0)


@pytest.mark.parametrize("relative_length", [1e-3, 4e-3, 0.012, 0.03, 0.04, 0.07, 0.15, 0.4, 1])
@pytest.mark.parametrize(
    "changes",
    [
        {"ends": "hinged"},
        {"ends": "free"},
        {"ends": ("fixed", "guided"), "GA": 7e5},
        {"ends": ("hinged", "free"), "axial": -3},
    ],
    ids=str,
)
def test_a_taper_on_very_soft_soil_states_its_error(relative_length, changes):
    """Against shooting."""
    k = 4e6 * (relative_length / 10) ** 4
    beam = ritz.Beam(
        length=10,
        EI=ritz.PiecewiseLinear([0, 10], [1e6, 4e6]),
        k=ritz.PiecewiseLinear([0, 10], [k, 1.7 * k]),
        **changes,
    )
    loads, x = [ritz.PointLoad(100, 5.3)], np.array([0, 2.1, 5.3, 8, 10])
    solution = ritz.solve(beam, loads)
    assert (true_errors(solution, shoot(beam, loads, x)[0], x) <= solution.outcome.errors[:4]).all()


def test_a_hinged_taper_on_very_soft_soil():
    """The value is from shooting at 70 digits."""
    beam = ritz.Beam(length=10, EI=ritz.PiecewiseLinear([0, 10], [1e6, 4e6]), k=0.01, ends="hinged")
    assert ritz.solve(beam, ritz.PointLoad(100, 5)).deflection(5) == close(8.669892590327193e-4, 1e-14)
