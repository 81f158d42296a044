"""The closed forms and handbook rules, against the printed literature and against each other."""

import math
import pickle

import mpmath
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from problems import (
    END_PAIRS,
    ENDS,
    FIELDS,
    HILL,
    HILL_LOAD,
    SEVEN_LOADS,
    X,
    gap,
    random_uniform,
    true_errors,
    unit_beam,
    values,
)

import ritz
from ritz import Beam, Couple, InputError, PointLoad, UniformLoad
from ritz import closed_form as cf

METHODS = ("superposition", "initial_parameters", "constants")
INFINITE, SEMI_INFINITE = Beam.infinite(EI=1, k=4), Beam.semi_infinite(EI=1, k=4)


@pytest.mark.parametrize(
    ("ends", "relative_length"),
    [*((ends, 2.5) for ends in END_PAIRS), ("free", 1e-3), ("fixed", 1e-3), (("free", "hinged"), 150)],
)
def test_the_three_methods_agree_to_forty_digits(ends, relative_length):
    before = mpmath.mp.prec
    solutions = [ritz.exact(unit_beam(relative_length, ends), SEVEN_LOADS, method=name, digits=40) for name in METHODS]
    for field in FIELDS:
        first, *others = (getattr(solution, field)([0, 0.37, 0.8]) for solution in solutions)
        assert isinstance(first[0], mpmath.mpf)
        assert max(abs(other - first).max() for other in others) < 1e-40 * abs(first).max()
    assert mpmath.mp.prec == before


@given(st.integers(0, 2**32), st.sampled_from([None, None, *METHODS]))
def test_floats_hold_their_error_at_any_length(seed, method):
    beam, loads, x = random_uniform(seed, (-3, 2 if method else 3))
    solution = ritz.exact(beam, loads, method=method)
    errors = true_errors(solution, values(ritz.exact(beam, loads, digits=25), x), x)
    assert (errors <= list(solution.error.values())).all()
    assert max(solution.error.values()) < 1e-10


def test_a_named_method_does_not_overflow():
    beam = unit_beam(1000)
    for method in METHODS[1:]:
        assert ritz.exact(beam, PointLoad(1, 0.6), method=method).deflection(0.6) == pytest.approx(
            1000 / 8e12, rel=1e-14, abs=0
        )


def test_digits_reach_stations_and_reactions():
    with mpmath.workdps(60):
        third = mpmath.mpf(1) / 3
        solution = ritz.exact(unit_beam(0, "fixed"), UniformLoad(1), digits=50)
        assert abs(solution.deflection(third) - third**2 * (1 - third) ** 2 / 24) < 1e-52
        assert abs(pickle.loads(pickle.dumps(solution)).reactions[1].moment - third / 4) < 1e-51


def test_hills_examples_recomputed():
    ramps = [ritz.LinearLoad((0, 500), 0, 100), ritz.LinearLoad((500, 0), 100, 130)]
    first = ritz.solve(Beam.infinite(E=3e6, I=422, k=4100), ramps)
    assert "closed form" in first.method
    assert (first.deflection(80), first.moment(80), first.shear(80)) == pytest.approx(
        (0.08294834, 58_274.78, 919.752), rel=1e-7, abs=0
    )
    second = ritz.exact(HILL, HILL_LOAD)
    assert (second.deflection(60), second.moment(60)) == pytest.approx(
        (0.0764964168240, 191_216.868290), rel=1e-11, abs=0
    )
    short, long = (HILL.replace(length=length, ends="free") for length in (20, 200))
    assert ritz.exact(short, PointLoad(20_000, 10)).deflection([10, 0]) == pytest.approx(
        [0.244296997259, 0.243310655895], abs=1e-12
    )
    assert cf.rigid_footing(short, PointLoad(20_000, 10)).deflection(3) == pytest.approx(20_000 / 20 / 4100)
    assert ritz.exact(long, PointLoad(50_000, 100)).deflection(100) == pytest.approx(0.185852589739, abs=1e-12)
    assert cf.as_infinite(long, PointLoad(50_000, 100)).deflection(100) == pytest.approx(0.182906311525, abs=1e-12)


def test_end_conditioning_follows_hills_hand_calculation():
    """His example 2, worked by slide rule; and the same forces, put on an infinite beam, give the finite one."""
    w = ritz.exact(HILL, HILL_LOAD, method="superposition").working
    assert pytest.approx((154_000, -38_800, -5550, 2540), rel=0.025, abs=0) == (w.M_SY, w.M_AS, w.V_SY, w.V_AS)
    assert pytest.approx((1.1063, 0.9082), abs=1e-4) == (w.F_I, w.F_II)
    ends = [PointLoad(w.V_A, 0), Couple(w.M_A, 0), PointLoad(w.V_B, 100), Couple(-w.M_B, 100)]
    assert (
        gap(ritz.exact(Beam.infinite(EI=HILL.EI, k=HILL.k), [HILL_LOAD, *ends]), ritz.exact(HILL, HILL_LOAD), 99 * X)
        < 1e-13
    )


def test_hayashis_constants_give_the_deflection():
    solution = ritz.exact(unit_beam(3, "hinged"), PointLoad(1, 0.6), method="constants")
    for start, end, c1, c2, c3, c4 in solution.working:
        z = 3 * (start + end) / 2
        y = math.exp(z) * (c1 * math.cos(z) + c2 * math.sin(z)) + math.exp(-z) * (c3 * math.cos(z) + c4 * math.sin(z))
        assert y == pytest.approx(solution.deflection(z / 3), rel=1e-12, abs=0)


TABLE_17 = {
    0.0: (1.0000, 0.0000, 1.0000, 1.0000),
    0.1: (0.9907, 0.0903, 0.8100, 0.9003),
    0.5: (0.8231, 0.2908, 0.2415, 0.5323),
    0.8: (0.6354, 0.3223, -0.0093, 0.3131),
    1.0: (0.5083, 0.3096, -0.1108, 0.1988),
    1.6: (0.1959, 0.2018, -0.2077, -0.0059),
    2.4: (-0.0056, 0.0613, -0.1282, -0.0669),
    3.0: (-0.0423, 0.0070, -0.0563, -0.0493),
    4.5: (-0.0132, -0.0108, 0.0085, -0.0023),
    7.0: (0.0013, 0.0006, 0.0001, 0.0007),
}
TABLE_18 = {
    0.7: (0.7177, 8.8028, 0.4985, 2.0534),
    1.0: (0.6739, 4.0740, 0.6524, 1.3551),
    1.5: (0.7166, 1.9802, 0.9247, 0.9821),
    2.0: (0.8145, 1.3593, 1.1051, 0.8842),
    2.5: (0.9160, 1.1175, 1.1427, 0.8785),
    4.0: (1.0290, 0.9733, 1.0242, 0.9762),
    5.0: (1.0132, 0.9872, 0.9962, 1.0038),
}


def test_hills_tables_17_and_18():
    found = np.array([function(list(TABLE_17)) for function in (cf.A, cf.B, cf.C, cf.D)]).T
    assert found == pytest.approx(np.array(list(TABLE_17.values())), abs=1.5e-4)
    found = np.array([function(list(TABLE_18)) for function in (cf.E_I, cf.E_II, cf.F_I, cf.F_II)]).T
    assert found == pytest.approx(np.array(list(TABLE_18.values())), rel=1e-3, abs=0)


@pytest.mark.parametrize("z", [1e-6, 0.1, 0.2, 2.75, 3.0, 900])
def test_end_factors_against_their_definitions(z):
    with mpmath.workdps(80):
        sinh, sin, cosh, cos = (function(z) for function in (mpmath.sinh, mpmath.sin, mpmath.cosh, mpmath.cos))
        for function, divisor in zip(
            (cf.E_I, cf.E_II, cf.F_I, cf.F_II), (sinh + sin, sinh - sin, cosh + cos, cosh - cos), strict=True
        ):
            assert abs(function(z) * 2 * divisor / mpmath.exp(z) - 1) < 1e-14
            assert abs(function(z, digits=40) * 2 * divisor / mpmath.exp(z) - 1) < 1e-40
    assert (cf.E_I(0), cf.F_I(0)) == (math.inf, 0.25)


def test_roarks_selected_maxima():
    """Table 8.6, cases 8 to 11. His deflections and slopes are positive upward."""
    for beam, load, field, side, value in (
        (SEMI_INFINITE, PointLoad(1, 0), "moment", "min", -0.3224),
        (SEMI_INFINITE, Couple(1, 0), "shear", "min", -0.6448),
        (INFINITE, PointLoad(1, 0), "slope", "min", -0.0806),
        (INFINITE, Couple(1, 0), "deflection", "max", 0.0806),
    ):
        extreme = getattr(ritz.solve(beam, load).extremes(field), side)
        assert extreme.value == pytest.approx(value, abs=5e-5)
        assert extreme.x == pytest.approx(math.pi / 4, abs=1e-12)


def roark_functions(z):
    ch, sh, c, s = math.cosh(z), math.sinh(z), math.cos(z), math.sin(z)
    return None, ch * c, ch * s + sh * c, sh * s, ch * s - sh * c


def test_a_cell_of_roarks_table_8_5_for_each_load():
    """The upward deflection at A of a free beam, with β = EI = 1."""
    length, a = 2.3, 0.9
    C, Ca, C11 = roark_functions(length), roark_functions(length - a), math.sinh(length) ** 2 - math.sin(length) ** 2
    for load, y_A in (
        (PointLoad(1, a), (C[4] * Ca[1] - C[3] * Ca[2]) / 2),
        (UniformLoad(1, a), (C[4] * Ca[2] - 2 * C[3] * Ca[3]) / 4),
        (ritz.LinearLoad((0, 1), a), (C[4] * Ca[3] - C[3] * Ca[4]) / 4 / (length - a)),
        (Couple(1, a), (2 * C[3] * Ca[1] + C[4] * Ca[4]) / 2),
        (ritz.Kink(-1, a), C[4] * Ca[3] - C[3] * Ca[4]),
        (ritz.Offset(-1, a), C[4] * Ca[2] - 2 * C[3] * Ca[3]),
        (ritz.Thermal(1, 1, 0, 1), -(C[4] ** 2 + 2 * C[1] * C[3] - 2 * C[3]) / 2),
    ):
        initial = ritz.exact(Beam(length=length, EI=1, k=4), load, method="initial_parameters").working
        assert (initial.deflection, initial.moment, initial.shear) == pytest.approx((-y_A / C11, 0, 0), abs=1e-13)


def test_a_cell_of_roarks_table_8_6_for_each_load():
    """The reaction at a hinged end, with β = EI = 1."""

    def functions(z):
        half, c, s = math.exp(-z) / 2, math.cos(z), math.sin(z)
        return None, half * c, half * (s - c), -half * s, half * (s + c)

    A, B = functions(0.7), functions(1.9)
    for load, R_A in (
        (PointLoad(1, 0.7), 2 * A[1]),
        (UniformLoad(1, 0.7, 1.9), B[2] - A[2]),
        (ritz.LinearLoad((0, 1), 0.7, 1.9), B[2] - (B[3] - A[3]) / 1.2),
        (Couple(1, 0.7), -2 * A[4]),
        (ritz.Kink(-1, 0.7), 4 * A[3]),
        (ritz.Offset(-1, 0.7), -4 * A[2]),
        (ritz.Thermal(1, 1, 0, 1), 1),
    ):
        assert ritz.solve(SEMI_INFINITE.replace(end="hinged"), load).reactions[0].force == pytest.approx(
            R_A, rel=1e-13, abs=0
        )


@pytest.mark.parametrize("end", ENDS)
def test_a_semi_infinite_beam_is_a_long_one(end):
    loads = [*SEVEN_LOADS, UniformLoad(2, start=0.5)]
    solution = ritz.solve(Beam.semi_infinite(EI=1, k=324, end=end), loads)
    long = ritz.solve(Beam(length=20, EI=1, k=324, ends=(end, "guided")), loads)
    assert gap(solution, long) < 1e-12
    assert solution.extremes("moment").min == pytest.approx(long.extremes("moment").min)
    assert solution.deflection(1e9) == pytest.approx(2 / 324)
    assert max(solution.equilibrium) < 1e-12
    with pytest.raises(InputError, match="infinite"):
        _ = solution.soil_force


def test_slips_in_the_literature():
    """The formulas that docs/literature.md gives as correct, with λ = 1 and k = 4."""
    patch = ritz.exact(INFINITE, UniformLoad(1, 1, 3))
    assert patch.slope(0) == pytest.approx((cf.A(1) - cf.A(3)) / 8)
    assert patch.moment(0) == pytest.approx(-(cf.B(1) - cf.B(3)) / 4)
    assert ritz.solve(unit_beam(0, "hinged"), PointLoad(1, 0.6)).deflection(0.2) == pytest.approx(
        0.4 * (1.4 * 0.6 * 0.2 - 0.2**3) / 6
    )
    assert [cf.E_II(z) for z in (0.1, 0.2, 2.75, 3)] == pytest.approx(
        [1657.76, 229.01, 1.0558, 1.0168], rel=5e-5, abs=0
    )
    assert cf.E_I(3) == pytest.approx(0.9886, abs=5e-5)
    # NAVFAC's load near a free end, with β = C + D in the deflection too.
    alpha, beta = cf.C(0.7) + 2 * cf.D(0.7), cf.C(0.7) + cf.D(0.7)
    near_end = (alpha * cf.A(0.4) - 2 * beta * cf.B(0.4) + cf.A(0.3)) / 8
    assert ritz.exact(SEMI_INFINITE, PointLoad(1, 0.7)).deflection(0.4) == pytest.approx(near_end)
    # Roark's Table 8.6, case 7, with β = 1: a fixed end holds the whole thermal moment, and nothing moves.
    assert ritz.exact(SEMI_INFINITE.replace(end="fixed"), ritz.Thermal(1, 1, 0, 1)).moment([0, 5]) == pytest.approx(1)


@pytest.mark.parametrize(("relative_length", "percent"), [(1, 0.09), (3, 5.9), (5, 27), (10, 40)])
def test_table_16_converges_to_a_wrong_value(relative_length, percent):
    """The table's formula, summed here, against the closed form and against its row in `compare`."""
    beam, loads, n = unit_beam(relative_length, "fixed"), [PointLoad(1, 0.3), PointLoad(1, 0.7)], np.arange(1, 2001)
    x = np.linspace(0, 1, 201)
    shape = (1 - np.cos(0.6 * np.pi * n)) / (4 * np.pi**4 * n**4 + 0.75 * beam.k)
    printed, true = (1 - np.cos(2 * np.pi * np.outer(x, n))) @ shape, ritz.exact(beam, loads).deflection(x)
    assert 100 * (printed[60] / true[60] - 1) == pytest.approx(percent, rel=0.05, abs=0)
    row = ritz.compare(beam, loads, terms=200)["Hill's Table 16"]
    assert row.errors["deflection"] == pytest.approx(np.abs(printed - true).max() / true.max(), rel=0.01, abs=0)


def test_handbook_rules():
    assert [cf.classify(unit_beam(z)) for z in (0.7, 0.8, 3.1, 3.2)] == ["short", "medium", "medium", "long"]
    assert [cf.classify(unit_beam(z), "Hill") for z in (0.5, 0.7, 4.9, 5.1)] == ["short", "medium", "medium", "long"]
    assert cf.track_modulus(20_000, 0.4, 25) == pytest.approx(2000)
    assert cf.modulus_from_plate_test(one_foot_plate_modulus=120, width_in_feet=4) == 30
    assert cf.strips(unit_beam(1), ritz.LinearLoad((0, 8)), 2) == [PointLoad(1, 0.25), PointLoad(3, 0.75)]
    footing = cf.rigid_footing(unit_beam(0.01), SEVEN_LOADS[:4])
    assert gap(footing, ritz.exact(unit_beam(0.01), SEVEN_LOADS[:4])) < max(footing.error.values()) < 1e-8


def test_compare_gives_every_method_or_a_reason():
    comparison = ritz.compare(unit_beam(3, ("fixed", "free")), SEVEN_LOADS[:4] + SEVEN_LOADS[6:])
    errors = {row.method: row.errors and row.errors["deflection"] for row in comparison}
    assert max(errors[name] for name in ("default solver", "superposition", "initial parameters", "constants")) < 1e-14
    assert errors["split series"] < errors["plain series"] < errors["infinite beam"]
    assert errors["finite differences"] < 1e-3
    assert 1e-6 < errors["Hill's strips"] < 1e-2
    assert "free ends" in comparison["rigid footing"].note
    assert "fixed ends" in comparison["Hill's Table 16"].note
    assert ritz.compare(INFINITE, PointLoad(1, 0))["superposition"].errors["moment"] < 1e-15


@pytest.mark.parametrize("call", [ritz.exact, cf.rigid_footing, cf.as_infinite])
def test_a_beam_without_a_closed_form_is_sent_to_solve(call):
    with pytest.raises(InputError, match=r"tensionless.*solve"):
        call(unit_beam(3, tensionless=True), [])


def test_a_method_that_does_not_apply_says_why():
    with pytest.raises(InputError, match="needs soil"):
        ritz.exact(unit_beam(0, "fixed"), method="superposition")
    with pytest.raises(InputError, match="two ends"):
        ritz.exact(INFINITE, method="constants")
    with pytest.raises(InputError, match="digits that this method would lose"):
        ritz.exact(unit_beam(1e5), method="constants")


def test_extremes_far_from_the_origin():
    """P/4λ under the load, as at the origin."""
    solution = ritz.solve(INFINITE, [PointLoad(1, 0), PointLoad(2, 1e8)])
    assert solution.extremes("moment").max == pytest.approx((0.5, 1e8), rel=1e-13, abs=0)
    assert solution.soil_force == pytest.approx(3, rel=1e-13, abs=0)


@pytest.mark.parametrize("rule", [cf.rigid_footing, cf.as_infinite])
def test_an_approximation_pickles_after_its_error_is_read(rule):
    """The closed form that measures it runs in mpmath here, since the loads balance on a nearly rigid beam."""
    solution = rule(unit_beam(1e-3), [Couple(1, 0.2), Couple(-1, 0.7)])
    assert solution.error == pickle.loads(pickle.dumps(solution)).error
