"""Less travelled paths, each against a value from outside."""

import pickle

import numpy as np
import pytest
from problems import HILL, HILL_LOAD, X, close, gap, unit_beam
from scipy.interpolate import BSpline

import ritz
from ritz import Beam, GroundMovement, InputError, PiecewiseConstant, PointLoad, Support, UniformLoad
from ritz.soil import ApiSand, MatlockClay


def test_a_users_splines_with_a_knot_under_the_load_are_exact():
    class Knotted(ritz.Basis):
        def evaluate(self, s, terms, derivative):
            return BSpline(np.r_[[0] * 4, 0.37, [1] * 4], np.eye(5)[:, 2:], 3)(s, derivative)

    beam = unit_beam(0, ("fixed", "free"))
    assert ritz.solve(beam, PointLoad(3, 0.37), terms=3, basis=Knotted(), split=False).deflection(0.37) == close(
        0.37**3, 1e-11
    )
    assert ritz.galerkin(beam, terms=3, basis=Knotted()).bending[0, 0] == close(
        np.mean(Knotted().evaluate((np.arange(10**5) + 0.5) / 10**5, 3, 2)[:, 0] ** 2), 1e-8
    )


def test_the_condition_of_a_long_trigonometric_series():
    stiffness = ritz.galerkin(unit_beam(3), terms=320).stiffness
    scale = stiffness.diagonal() ** -0.5
    assert ritz.study(unit_beam(3), PointLoad(1, 0.3), terms=320).condition == close(
        [np.linalg.cond(stiffness * scale * scale[:, None])], 1e-4
    )


def test_loads_and_ground_in_steps():
    steps = PiecewiseConstant([0.3, 0.6], [2, 0, -1])
    parts = [UniformLoad(2, 0, 0.3), UniformLoad(-1, 0.6)]
    assert gap(ritz.solve(unit_beam(3), ritz.DistributedLoad(steps)), ritz.exact(unit_beam(3), parts)) < 1e-13
    moved, loaded = (
        ritz.solve(unit_beam(3), GroundMovement(steps)),
        ritz.exact(unit_beam(3), [324 * part for part in parts]),
    )
    assert gap(moved, loaded) < 1e-13
    assert moved.soil_reaction(X) == pytest.approx(324 * (loaded.deflection(X) - steps(X)), abs=1e-10)


def test_a_load_of_no_length_carries_nothing_and_says_so():
    with pytest.warns(UserWarning, match="carries nothing"):
        empty = ritz.LinearLoad((5, 9), 30, 30)
    assert ritz.solve(HILL, [HILL_LOAD, empty]).deflection(60) == close(0.0764964168240, 1e-11)


def test_curved_ground_in_matlocks_clay_acts_as_the_opposite_heat():
    """Seen from the ground, a free beam has the free curvature −g″."""
    pile = Beam(length=20, EI=2e6, width=1, soil=MatlockClay(30, 0.01, 7))
    moved, heated = (
        ritz.solve(pile, load) for load in (GroundMovement(lambda x: 1e-3 * x**2), ritz.Thermal(2e-3, 0, 1, 1))
    )
    assert (moved.moment(9), moved.deflection(9) - 0.081, moved.slope(9) - 0.018) == close(
        (heated.moment(9), heated.deflection(9), heated.slope(9)), 1e-8
    )


def test_compression_on_tensionless_soil_can_buckle_a_beam_that_lifts():
    beam = unit_beam(6, "hinged", tensionless=True, axial=30)
    assert ritz.solve(beam.replace(tensionless=False), PointLoad(-1, 0.5)).deflection(0.5) < 0
    with pytest.raises(ritz.UnstableError, match="buckles"):
        ritz.solve(beam, PointLoad(-1, 0.5))


def test_a_beam_with_functions_and_layers_pickles_and_replaces():
    beam = Beam(length=20, E=np.poly1d([1e3, 2e6]).__call__, I=2, width=1, soil=ApiSand(35, 10, 21000))
    twin = pickle.loads(pickle.dumps(beam))
    assert ritz.solve(twin, PointLoad(500, 0)).deflection(0) == close(
        ritz.solve(beam.replace(I=2), PointLoad(500, 0)).deflection(0), 1e-12
    )


def test_the_sheet_of_a_pile_names_its_layers_and_its_parts():
    layer = ApiSand(35, 10, 21000, start=6)
    pile = Beam(
        length=20,
        EI=2e6,
        GA=3e6,
        width=1,
        soil=layer,
        axial=100,
        supports=Support(0, 5),
        hinges=ritz.Hinge(3, 1e6),
    )
    solution = ritz.solve(pile, PointLoad(100, 0))
    for fact in ("sand (API)", "friction angle", "hinge at 3", "Timoshenko", "resistance"):
        assert fact in solution.to_html()
    table = solution.to_dict()
    assert (table["x"] == 6).sum() == 2


@pytest.mark.parametrize(
    ("arguments", "options", "message"),
    [
        (([1, 2], [1]), {}, "a reading at each"),
        (([1], [0]), {}, "zero"),
        (([1], [1]), {"unknown": ("k", "EI")}, "a reading for each"),
        (([1, 2], [1, 1]), {"sigma": [1, 0]}, "sigma"),
    ],
)
def test_bad_fits(arguments, options, message):
    with pytest.raises(InputError, match=message):
        ritz.fit(HILL, HILL_LOAD, *arguments, **options)


def test_a_fit_under_heat_over_a_void():
    beam = Beam(length=10, EI=1, k=PiecewiseConstant([4, 5], [4, 0, 4]), ends="fixed")
    loads, x = [ritz.Thermal(0.1, 3, 0, 1), PointLoad(1, 4.5)], np.arange(1, 10)
    found = ritz.fit(ritz.beam.scaled(beam, k=9), loads, x, ritz.exact(beam, loads).deflection(x))
    assert found.values["k"] == close(1 / 9, 1e-8)
