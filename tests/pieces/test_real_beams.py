"""GA, hinges, moving ground and profiles, against shooting in mpmath, derivations and published values."""

import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from problems import SEVEN_LOADS, X, close, gap, random_real, true_errors, unit_beam, values
from shooting import shoot

import ritz
from ritz import (
    Beam,
    Couple,
    GroundMovement,
    Hinge,
    InputError,
    PiecewiseConstant,
    PiecewiseLinear,
    PointLoad,
    Support,
    UniformLoad,
    UnstableError,
)


@settings(max_examples=25)
@given(st.integers(0, 2**32))
def test_random_beams_never_understate_their_error(seed):
    beam, loads, x = random_real(seed)
    solution, (fields, reactions) = ritz.solve(beam, loads, tol=1e-6), shoot(beam, loads, x, 5)
    assert (true_errors(solution, fields[:4], x) <= solution.outcome.errors[:4]).all()
    assert solution.rotation(x) == pytest.approx(fields[4], abs=1e-9 * np.abs(fields[[1, 4]]).max())
    found, size = np.reshape(solution.reactions, (-1, 3))[:, 1:], solution.outcome.scales[3] * max(beam.length, 1)
    assert found == pytest.approx(reactions, abs=1e-9 * size)
    assert max(solution.equilibrium) < 1e-10


@pytest.mark.parametrize("method", [ritz.solve, ritz.exact])
def test_two_timoshenko_beams(method):
    """Both values are from shooting at 60 digits."""
    pile = Beam(length=20, EI=1912134.66375, k=1e5, GA=3499451.48)
    assert method(pile, PointLoad(1000, 0)).deflection(0) == close(6.9710129227e-3, 1e-10)
    assert method(pile.replace(GA=None), PointLoad(1000, 0)).deflection(0) == close(6.7629486e-3, 1e-8)
    spans = Beam(length=10, EI=2876.8, GA=26640, k=0, supports=[Support(x) for x in (0, 2, 7, 10)])
    loads = [UniformLoad(10, 0, 2), UniformLoad(10, 7, 10), PointLoad(25, 4.5)]
    assert method(spans, loads).deflection(4.5) == close(8.9510423170e-3, 1e-10)


@pytest.mark.parametrize("GA", [0.1, 1e3, 1e18])
@pytest.mark.parametrize("options", [{}, {"terms": 3, "basis": ritz.Polynomials(), "split": False}])
def test_a_cantilever_shears_by_PL_over_GA_and_never_locks(GA, options):
    solution = ritz.solve(unit_beam(0, ("fixed", "free"), GA=GA), PointLoad(1, 1), **options)
    found = solution.deflection(1), solution.rotation(1), solution.slope(1), solution.energy.bending
    assert found == close((1 / 3 + 1 / GA, 0.5, 0.5 + 1 / GA, 1 / 6), 1e-12)
    assert solution.energy.shear == pytest.approx(0.5 / GA, abs=1e-13)


def test_only_a_beam_with_GA_tabulates_its_rotation():
    assert "rotation" in ritz.solve(unit_beam(3, GA=50), SEVEN_LOADS).to_dict()
    plain = ritz.solve(unit_beam(3), SEVEN_LOADS)
    assert "rotation" not in plain.to_dict()
    assert plain.rotation(X).tolist() == plain.slope(X).tolist()


def test_a_flexible_hinge_opens_by_the_moment_over_its_stiffness():
    solution = ritz.solve(unit_beam(0, ("fixed", "free"), hinges=Hinge(0.25, 6)), PointLoad(4, 1))
    assert solution.rotation(0.25) - solution.rotation(0.25, "left") == close(3 / 6, 1e-13)
    assert solution.energy.supports == close(3**2 / 6 / 2, 1e-13)


def test_a_support_on_a_hinge_gives_two_simple_spans():
    solution = ritz.solve(
        unit_beam(0, "hinged", hinges=Hinge(0.4), supports=Support(0.4)), [UniformLoad(10), PointLoad(1, 0.4)]
    )
    assert [reaction.force for reaction in solution.reactions] == close([2, 6, 3], 1e-13)


@pytest.mark.parametrize(
    ("changes", "load", "error", "message"),
    [
        ({"k": 0, "ends": "hinged"}, PointLoad(1, 0.2), UnstableError, "mechanism"),
        ({"k": PiecewiseConstant([0.5], [9, 0])}, PointLoad(1, 0.2), UnstableError, "from x = 0.5 to 1"),
        ({}, Couple(1, 0.5), InputError, "hinge.*ambiguous"),
        ({"supports": Support(0.5, 0, 5)}, (), InputError, "hinge.*ambiguous"),
        ({"hinges": Hinge(1)}, (), InputError, "not inside"),
        ({"k": 0, "ends": "fixed"}, GroundMovement(1), InputError, "k is 0"),
        ({"shear_layer": 1}, GroundMovement(1, 0.2), InputError, "jumps at x = 0.2"),
        ({"soil_continues": True}, (), InputError, "needs a shear_layer"),
    ],
)
def test_what_has_no_meaning_is_refused(changes, load, error, message):
    with pytest.raises(error, match=message):
        ritz.solve(unit_beam(3, hinges=Hinge(0.5)).replace(**changes), load)


def test_a_pile_in_spreading_ground():
    """The head's deflection is from shooting at 60 digits."""
    beam, movement = Beam(length=20, EI=2e5, k=lambda x: 1e4 * x), PiecewiseLinear([0, 6], [0.05, 0])
    solution = ritz.solve(beam, GroundMovement(movement))
    assert solution.deflection(0) == close(0.048001252074, 1e-10)
    assert solution.soil_reaction(3) == close(3e4 * (solution.deflection(3) - 0.025), 1e-12)
    assert solution.soil_force == pytest.approx(0, abs=1e-9)


def test_a_sine_of_ground_movement_under_a_shear_layer():
    """y = (k + Tπ²) / (π⁴ + k + Tπ²) × g, and the soil gives what bending needs."""
    solution = ritz.solve(unit_beam(2, "hinged", shear_layer=3), GroundMovement(lambda x: np.sin(np.pi * x)))
    soil = 64 + 3 * np.pi**2
    amplitude = soil / (np.pi**4 + soil)
    assert (solution.deflection(0.5), solution.soil_reaction(0.5)) == close((amplitude, -amplitude * np.pi**4), 1e-11)
    assert solution.energy.foundation == close(soil * (1 - amplitude) ** 2 / 4, 1e-11)


def test_heaving_ground_lifts_a_footing_off_its_ends():
    """A rigid footing on the dome g = x′² − 1 bears where y > g: over ±a, with 4 k a³ / 3 equal to its weight."""
    beam = Beam(length=2, EI=1e13, k=3, tensionless=True)
    solution = ritz.solve(beam, [GroundMovement(lambda x: (x - 1) ** 2 - 1), PointLoad(0.5, 1)], tol=1e-9)
    assert solution.lift_off == close((0.5, 1.5), 1e-9)


def test_a_trapezoidal_footing_loaded_at_its_centroid_has_an_even_pressure():
    beam = Beam(length=3, E=1e16, I=1, modulus=10, width=PiecewiseLinear([0, 3], [1, 3]))
    solution = ritz.solve(beam, PointLoad(60, 1.75))
    assert solution.pressure([0, 1, 3]) == close([10] * 3, 1e-11)
    assert [extreme.value for extreme in solution.extremes("pressure")] == close([10, 10], 1e-11)
    assert solution.soil_reaction(3) == close(30, 1e-11)


def test_E_and_I_may_both_vary():
    """A cantilever under an end couple turns by ∫ dx / (1 + x)² = ½."""
    beam = Beam(length=1, E=lambda x: 1 + x, I=PiecewiseLinear([0, 1], [1, 2]), k=0, ends=("fixed", "free"))
    assert ritz.solve(beam, Couple(1, 1)).slope(1) == close(0.5, 1e-12)


def test_soil_beyond_the_ends_is_a_spring_that_counts_as_soil():
    beam = unit_beam(2, shear_layer=4, soil_continues=True)
    sprung = ritz.solve(unit_beam(2, shear_layer=4, supports=[Support(0, 16), Support(1, 16)]), SEVEN_LOADS[:4])
    solution = ritz.solve(beam, SEVEN_LOADS[:4])
    assert gap(solution, sprung) < 1e-12
    assert (solution.reactions, solution.soil_force) == ([], close(3 + 2.25 - 0.9, 1e-12))
    assert solution.energy.foundation == close(sprung.energy.foundation + sprung.energy.supports, 1e-12)


def test_lambda():
    beam = Beam(length=10, EI=1, k=64)
    assert (beam.characteristic, beam.relative_length) == close((2, 20), 1e-15)
    assert "λ = 2, λL = 20" in str(ritz.solve(beam))
    with pytest.raises(InputError, match="one EI and one k"):
        _ = beam.replace(k=lambda x: x).characteristic


@pytest.mark.parametrize("name", ["EI", "k"])
@pytest.mark.parametrize("seed", range(8))
def test_sensitivities_against_central_differences(seed, name):
    beam, loads, x = random_real(seed)
    up, down = (values(ritz.solve(ritz.beam.scaled(beam, **{name: 1 + h}), loads), x) for h in (1e-5, -1e-5))
    solution, own = ritz.solve(beam, loads), getattr(beam, name)
    found = values(solution.sensitivity(name), x) * (1 if callable(own) else own)
    assert (np.abs(found - (up - down) / 2e-5).max(axis=1) < 1e-7 * solution.outcome.scales[:4]).all()


@pytest.mark.parametrize(
    "more", [{"k": PiecewiseConstant([4, 5], [4, 0, 4])}, {"k": lambda x: x}, {"tensionless": True}]
)
def test_a_fixed_beam_under_heat_stays_straight(more):
    solution = ritz.solve(Beam(length=10, EI=1, k=4, ends="fixed").replace(**more), ritz.Thermal(0.1, 3, 0, 1))
    assert solution.moment([0, 4.5, 10]) == close([0.3] * 3, 1e-13)
    assert np.abs(solution.deflection(10 * X)).max() < 1e-15


def test_a_determinate_beam_under_heat_keeps_its_digits():
    beam = unit_beam(0.3, ("fixed", "hinged"), hinges=[Hinge(0.7), Hinge(0.73)])
    assert gap(ritz.solve(beam, SEVEN_LOADS[6:]), shoot(beam, SEVEN_LOADS[6:], X)[0]) < 1e-10


@pytest.mark.parametrize("at", [500, 10])
def test_lift_off_on_a_very_long_beam(at):
    """The load bears over about π/λ. The lifted beam carries only its weight, so M″ = −q there."""
    solution = ritz.solve(Beam(length=1000, EI=1, k=4, tensionless=True), [PointLoad(1, at), UniformLoad(1e-8)])
    assert solution.soil_force == close(1 + 1e-5, 1e-11)
    assert np.abs(np.subtract(solution.lift_off, at + math.pi / 2)).min() < 0.01
    assert np.diff(solution.moment([200, 300, 400]), 2) == close([-1e-4], 1e-7)
    x = np.linspace(0, 1000, 10_001)
    assert solution.soil_reaction(x) == pytest.approx(4 * solution.deflection(x).clip(0), abs=1e-14)


def test_lift_off_on_too_long_a_beam_is_refused_at_once():
    with pytest.raises(InputError, match="pieces"):
        ritz.solve(Beam(length=1e6, EI=1, k=4, tensionless=True), PointLoad(1, 5e5))
