"""Sections that crack, against statics, limit analysis, and scipy's integration of the beam's equations."""

import math
import pickle

import numpy as np
import pytest
from problems import close, gap, values
from scipy import integrate, optimize
from shooting import shoot_on_soil

import ritz
from ritz import Beam, MomentCurvature, PointLoad, Support, UniformLoad, UnstableError
from ritz.soil import ApiSand, Plastic

CRACKING = MomentCurvature([0, 2e-4, 1.9e-3, 4.1e-3, 1.1e-2], [0, 260, 930, 1540, 1800])
PLATEAU = MomentCurvature([0, 2e-4, 9e-4, 4.1e-3, 3e-2], [0, 260, 260.01, 1540, 1541])
UNEVEN = MomentCurvature([-9e-3, -3e-4, 0, 2e-4, 6e-3], [-700, -200, 0, 260, 1800])
LONG = MomentCurvature(np.linspace(0, 0.01, 2000), 1800 * np.tanh(np.linspace(0, 3, 2000)))


def curvature(table, moment):
    if table.moment[0] == 0:
        return np.sign(moment) * np.interp(abs(moment), table.moment, table.curvature)
    return np.interp(moment, table.moment, table.curvature)


@pytest.mark.parametrize("table", [CRACKING, PLATEAU, UNEVEN, LONG])
@pytest.mark.parametrize("share", [0.1, 0.6, 0.99999, -0.99])
def test_a_cantilever_by_the_moment_area_theorems(table, share):
    """The moment is −P s at s from the tip, so Simpson's rule between the table's points is exact."""
    failing = table.moment[-1] if share > 0 or not table.moment[0] else -table.moment[0]
    force = -share * failing / 3
    s = np.unique(np.r_[0, 3, np.abs(np.array(table.moment) / force)].clip(0, 3))
    at = np.array([s[:-1], (s[:-1] + s[1:]) / 2, s[1:]])
    bent = -curvature(table, -force * at) * np.diff(s) * np.array([[1], [4], [1]]) / 6
    solution = ritz.solve(Beam(length=3, bending=table, k=0, ends=("fixed", "free")), PointLoad(force, 3))
    for field, true in (("slope", bent.sum()), ("deflection", (bent * at).sum())):
        missed = abs(getattr(solution, field)(3) / true - 1)
        assert missed <= solution.error[field] + 1e-14 < 1e-8
    # The complementary energy is ∫ κ dM, and the two energies add up to the work of the load.
    complementary = force * (bent * (3 - at)).sum()
    assert solution.energy.bending == close(force * solution.deflection(3) - complementary, 1e-8)


@pytest.mark.parametrize("table", [CRACKING, MomentCurvature([0, 2e-4, 9e-4, 4.1e-3], [0, 260, 280, 1540])])
@pytest.mark.parametrize(
    ("soil", "limits"),
    [
        ({"k": 2e4}, (-np.inf, np.inf)),
        ({"k": 2e4, "tensionless": True}, (0, np.inf)),
        ({"soil": Plastic(2e4, 170)}, (-170, 170)),
    ],
)
def test_each_kind_of_soil_against_shooting(table, soil, limits):
    beam = Beam(length=9, bending=table, ends=("hinged", "free"), **soil)
    loads, x = [PointLoad(900, 3.3), UniformLoad(12, 0, 5)], [0, 1, 3.3, 4.4, 7, 9]
    solution = ritz.solve(beam, loads)
    assert solution.extremes("moment").max.value > 600
    assert gap(solution, shoot_on_soil(beam, loads, x, limits, 2e4), x) < 1e-9
    assert max(solution.error.values()) < 1e-10


def test_two_tables_and_a_free_curvature():
    """Held ends leave an even moment, at which the two curvatures add up to the free one."""
    soft = MomentCurvature([0, 1e-3, 1e-2], [0, 300, 700], start=2)
    beam = Beam(
        length=4,
        bending=[soft, MomentCurvature(CRACKING.curvature, CRACKING.moment, end=2)],
        k=0,
        ends="guided",
        supports=Support(0),
    )
    moment = optimize.brentq(lambda M: (curvature(soft, M) + curvature(CRACKING, M)) / 2 - 2e-3, 0, 700, xtol=1e-13)
    assert ritz.solve(beam, ritz.Thermal(1e-5, 100, 0, 0.5)).moment([1, 3]) == close([moment] * 2, 1e-11)


@pytest.mark.parametrize(
    ("length", "capacity", "failure", "at"),
    [(30, 600, "section", 6), (4, 400 * (2**0.5 - 1), "soil", 4 / 2**0.5)],
)
def test_broms_long_and_short_piles(length, capacity, failure, at):
    """In soil that has yielded the moment peaks at H / p, with H² / 2p. A short pile turns about L / √2 first."""
    pile = Beam(length=length, bending=CRACKING, width=0.9, soil=Plastic(1e6, 100))
    found = ritz.pushover(pile, PointLoad(2, 0))
    assert (2 * found.capacity, found.failure, found.failure_at) == (close(capacity, 1e-9), failure, close(at, 1e-4))
    assert f"x = {at:.4g}" in str(found)
    with pytest.raises(UnstableError, match=rf"capacity of the {failure}.* {capacity / 9000:.6g}"):
        ritz.solve(pile, PointLoad(9000, 0))
    with pytest.raises(UnstableError, match=f"capacity of the {failure}"):
        ritz.solve(pile, PointLoad(capacity * (1 + 1e-7), 0))


def test_a_section_fails_in_hogging_at_its_own_limit_and_not_at_all_without_a_moment():
    span = Beam(length=6, bending=UNEVEN, k=0, ends="hinged")
    assert [ritz.pushover(span, PointLoad(sign, 2)).capacity for sign in (1, -1)] == close([1350, 525], 1e-10)
    assert ritz.pushover(span.replace(k=1e4, ends="free"), UniformLoad(1)).capacity == math.inf
    with pytest.raises(UnstableError, match="fails at x = 0 as the supports settle"):
        ritz.solve(span.replace(ends=("fixed", "free"), supports=Support(6, settlement=1)))


def lateral_force(table, axial, base_moment):
    """Of a cantilever 6 long. With m = −M, m″ = −axial κ(m); the base has m′ = −H, and the tip has no moment."""

    def at_tip(force):
        def rates(x, m):
            return m[1], -axial * curvature(table, m[0])

        return integrate.solve_ivp(rates, (0, 6), [base_moment, -force], "DOP853", rtol=1e-12, atol=1e-10).y[0, -1]

    return optimize.brentq(at_tip, -base_moment, base_moment / 6, xtol=1e-11)


@pytest.mark.parametrize(
    ("table", "axial", "bracket"),
    [
        (CRACKING, 500, None),
        (CRACKING, 12000, (1540, 1800)),
        (MomentCurvature([0, 2e-4, 2e-3, 3e-3], [0, 260, 270, 1500]), 9000, (260, 270)),
    ],
)
def test_a_column_fails_or_peaks(table, axial, bracket):
    """The last load dips as the section cracks and then recovers, and its first peak is the capacity."""
    column = Beam(length=6, bending=table, k=0, ends=("fixed", "free"), axial=axial)
    found = ritz.pushover(column, PointLoad(1, 6), [0])
    if bracket:
        peak = optimize.minimize_scalar(
            lambda M: -lateral_force(table, axial, M), bounds=bracket, options={"xatol": 1e-2}
        )
        assert (found.capacity, found.failure) == (close(-peak.fun, 1e-5), "limit point")
    else:
        assert (found.capacity, found.failure) == (close(lateral_force(table, axial, 1800), 1e-8), "section")
    with pytest.raises(UnstableError, match=found.failure):
        ritz.solve(column, PointLoad(1.5 * found.capacity, 6))


def test_the_secant_gives_the_state_again_and_the_tangent_a_little_more_load():
    pile = Beam(length=17, bending=CRACKING, width=0.9, soil=ApiSand(33, 9, 16e3), axial=1500, GA=4e6)
    x = np.array([0, 1.3, 4, 9])

    def loads(force):
        return [PointLoad(force, 0), ritz.Thermal(1e-5, 9, 0, 0.9), ritz.GroundMovement(0.004, 6, 11)]

    solution = ritz.solve(pile, loads(450))
    secant, tangent = (pickle.loads(pickle.dumps(solution.linearised(kind))) for kind in ("secant", "tangent"))
    assert gap(ritz.solve(secant, loads(450)), solution, x) < 1e-9
    more, less = (values(ritz.solve(pile, loads(450 + step)), x) for step in (0.01, -0.01))
    assert gap(ritz.solve(tangent, PointLoad(0.02, 0)), more - less, x) < 1e-6


def test_a_shear_layer_reads_the_cracked_curvature():
    """The soil's reaction is k y − G y″, and y″ is minus the curvature of the table."""
    solution = ritz.solve(Beam(length=12, bending=CRACKING, k=2e4, shear_layer=3e4), PointLoad(1500, 5))
    true = 2e4 * solution.deflection(4.5) + 3e4 * curvature(CRACKING, solution.moment(4.5))
    assert solution.moment(4.5) > 260
    assert solution.soil_reaction(4.5) == close(true, 1e-10)


@pytest.mark.parametrize(
    ("table", "words"),
    [
        (([0, 1, 2], [0, 5, 5]), "5 is followed by 5.*hinge of no length"),
        (([0, 1, 2, 3], [0, 5, 4, 9]), "5 is followed by 4"),
        (([0, 1, 1], [0, 5, 6]), "curvature must rise"),
        (([1, 2], [5, 6]), "must pass through"),
        (([0, 2], [5, 6]), "must pass through"),
        (([-1, 0], [-5, 0]), "positive moment"),
        (([0, 1], [0, 1, 2]), "2 curvatures and 3 moments"),
        (([0, 1, 2], [0, 1, 1 + 1e-9]), "steepest stretch"),
        (([0, 1], [0, 1], 3, 2), "start before it ends"),
    ],
)
def test_a_bad_table(table, words):
    with pytest.raises(ritz.InputError, match=words):
        MomentCurvature(*table)


@pytest.mark.parametrize(
    ("keywords", "words"),
    [
        ({"bending": CRACKING, "EI": 1}, "stiffness once"),
        ({"bending": []}, "no table from x = 0 to 5"),
        ({"bending": MomentCurvature([0, 1], [0, 1], end=3)}, "no table from x = 3 to 5"),
        ({"bending": [CRACKING, UNEVEN]}, "overlap"),
        ({"bending": ([0, 1], [0, 1])}, "must be MomentCurvature"),
    ],
)
def test_tables_cover_the_beam_once(keywords, words):
    with pytest.raises(ritz.InputError, match=words):
        Beam(length=5, k=1, **keywords)


def test_a_table_takes_units_and_gives_way_to_an_EI():
    beam = Beam(length=5, k=1, units="kN m", bending=MomentCurvature([0, "2e-6 /mm"], [0, "0.5 MN m"]))
    assert close(2.5e5, 1e-14) == beam.EI
    assert pickle.loads(pickle.dumps(beam)) == beam == beam.replace(EI=3).replace(bending=beam.bending)
