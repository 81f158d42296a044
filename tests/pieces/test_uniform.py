"""The default solver on uniform beams, against the closed form in mpmath and against statics."""

import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from problems import (
    END_PAIRS,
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
from scipy.integrate import quad

import ritz
from ritz import Couple, DistributedLoad, PointLoad, UniformLoad


@settings(max_examples=120)
@given(st.integers(0, 2**32), st.sampled_from([1e-10, 1e-10, 1e-4]))
def test_solve_meets_its_tolerance_and_never_understates_its_error(seed, tol):
    beam, loads, x = random_uniform(seed)
    solution = ritz.solve(beam, loads, tol=tol)
    errors = true_errors(solution, values(ritz.exact(beam, loads, digits=25), x), x)
    estimates = np.array(list(solution.error.values()))
    assert (errors <= estimates).all()
    assert (estimates <= tol).all()
    assert max(solution.equilibrium) < tol


def test_the_estimate_is_typically_within_a_hundred_times_the_error():
    ratios = []
    for seed in range(30):
        beam, loads, x = random_uniform(seed)
        solution = ritz.solve(beam, loads)
        errors = true_errors(solution, values(ritz.exact(beam, loads, digits=25), x), x)
        ratios.append(max(solution.error.values()) / max(errors.max(), 1e-17))
    assert 1 < np.median(ratios) < 100


@pytest.mark.parametrize("relative_length", [0, 1e-3, 0.3, 6, 1e3])
@pytest.mark.parametrize("ends", END_PAIRS)
def test_every_pair_of_ends_under_all_seven_loads(ends, relative_length):
    beam = unit_beam(relative_length, ends)
    if not relative_length and "fixed" not in ends and sorted(ends) not in (["hinged"] * 2, ["guided", "hinged"]):
        for method in (ritz.solve, ritz.exact):
            with pytest.raises(ritz.UnstableError, match="mechanism"):
                method(beam, SEVEN_LOADS)
        return
    solution = ritz.solve(beam, SEVEN_LOADS)
    assert true_errors(solution, values(ritz.exact(beam, SEVEN_LOADS)), X).max() < 1e-11


def test_the_series_does_not_call_the_closed_form(monkeypatch):
    monkeypatch.setattr(ritz.closed_form.base.ClosedForm, "__init__", None)
    assert ritz.solve(HILL, HILL_LOAD).moment(60) == pytest.approx(191_216.868290, abs=1e-6)
    assert ritz.solve(HILL, HILL_LOAD, terms=2).error["moment"] > 1e-3


def test_pure_bending_of_a_nearly_rigid_free_beam():
    """The soil all but vanishes, so y = −(x − ½)²/2 + 1/24, which has no mean and no tilt."""
    for method in (ritz.solve, ritz.exact):
        solution = method(unit_beam(1e-3), [Couple(1, 0), PointLoad(0, 0.3), Couple(-1, 1)])
        assert solution.deflection(X) == pytest.approx(1 / 24 - (X - 0.5) ** 2 / 2, abs=1e-13)


@pytest.mark.parametrize("method", [ritz.solve, ritz.exact, lambda *case: ritz.solve(*case, terms=5, split=False)])
def test_a_load_on_a_held_end_goes_into_its_reaction(method):
    solution = method(unit_beam(3, ("hinged", "fixed")), [PointLoad(7, 0), PointLoad(2, 1), Couple(5, 1)])
    assert np.array(solution.reactions) == pytest.approx(np.array([[0, 7, 0], [1, 2, -5]]), abs=1e-12)
    assert np.abs(values(solution)).max() < 1e-12


def test_reactions_of_a_propped_cantilever():
    """From statics: 5wL/8 and wL²/8, anticlockwise, at the fixed end."""
    solution = ritz.solve(unit_beam(0, ("fixed", "hinged")), UniformLoad(8))
    assert np.array(solution.reactions) == pytest.approx(np.array([[0, 5, -1], [1, 3, 0]]), abs=1e-13)
    assert solution.extremes("moment").max == pytest.approx((9 / 16, 5 / 8), abs=1e-13)


def test_close_and_narrow_loads_act_as_their_resultant():
    beam, width = unit_beam(3), 2.0**-30
    expected = ritz.exact(beam, PointLoad(2, 0.25 + width / 2))
    for loads in (
        [PointLoad(1, 0.25), PointLoad(1, 0.25 + width)],
        UniformLoad(2 / width, 0.25, 0.25 + width),
        [ritz.LinearLoad(ends, 0.25, 0.25 + width) for ends in ((0, 2 / width), (2 / width, 0))],
    ):
        assert gap(ritz.solve(beam, loads), expected) < 1e-13
        assert gap(ritz.exact(beam, loads), expected) < 1e-13


def test_positions_snap_by_rounding_only():
    beam = ritz.Beam(length=0.3, EI=1, k=5, ends="hinged")
    for at in (0.1 + 0.2, 0.7 - 0.4):
        solution = ritz.solve(beam, PointLoad(1, at))
        assert solution.reactions[1].force == 1
        assert solution.shear(at) == 0
    with pytest.raises(ritz.InputError):
        ritz.solve(beam, PointLoad(1, 0.3 * (1 + 1e-11)))


def test_both_sides_of_every_jump():
    solution = ritz.solve(unit_beam(3), SEVEN_LOADS)
    for field, at, jump in zip(FIELDS, (0.64, 0.23, 0.71, 0.37), (0.01, 0.05, 0.6, -3), strict=True):
        evaluate = getattr(solution, field)
        assert evaluate(at) - evaluate(at, side="left") == pytest.approx(jump, abs=1e-13)
        assert evaluate(X).tolist() == [evaluate(x) for x in X]
    assert solution.shear(0.71) == pytest.approx(solution.shear(0.71, side="left"), abs=1e-12)


@pytest.mark.parametrize("options", [{}, {"terms": 40}, {"terms": 40, "split": False}])
@pytest.mark.parametrize("field", [*FIELDS, "soil_reaction", "pressure"])
def test_extremes_are_attained_and_beat_a_fine_grid(field, options):
    solution = ritz.solve(unit_beam(9, ("free", "fixed"), width=2), SEVEN_LOADS, **options)
    evaluate, extremes = getattr(solution, field), solution.extremes(field)
    grid = evaluate(np.linspace(0, 1, 5001))
    slack = 1e-12 * np.abs(grid).max()
    assert extremes.min.value - slack <= grid.min() < grid.max() <= extremes.max.value + slack
    for value, x in extremes:
        assert min(abs(evaluate(x, side) - value) for side in ("left", "right")) < slack


def test_a_sine_load_gives_a_sine():
    solution = ritz.solve(unit_beam(3, "hinged"), DistributedLoad(lambda x: math.sin(5 * math.pi * x)))
    expected = np.sin(5 * np.pi * X) / ((5 * np.pi) ** 4 + 324)
    assert solution.deflection(X) == pytest.approx(expected, abs=1e-11 * expected.max())


@pytest.mark.parametrize(
    ("function", "breaks"),
    [(math.sqrt, []), (lambda x: abs(x - 0.3), [0.3]), (lambda x: np.exp(-(((x - 0.4) * 500) ** 2)), [0.39, 0.41])],
)
def test_awkward_functions_against_quadrature(function, breaks):
    beam = unit_beam(3, ("fixed", "free"))
    line = ritz.exact(beam, PointLoad(1, 1)).deflection
    expected, _ = quad(lambda x: function(x) * line(x), 0, 1, points=breaks or None, epsabs=0, epsrel=1e-12)
    for method in (ritz.solve, ritz.exact):
        assert method(beam, DistributedLoad(function)).deflection(1) == pytest.approx(expected, rel=1e-10, abs=0)


def test_tables_and_undeclared_jumps_equal_their_pieces():
    beam, ramps = unit_beam(3), [ritz.LinearLoad((0, 4), 0.2, 0.5), ritz.LinearLoad((4, 1), 0.5, 0.9)]
    x, intensity = [0.2, 0.5, 0.9], [0, 4, 1]
    for table in (ritz.PiecewiseLinear(x, intensity), list(zip(x, intensity, strict=True)), (x, intensity)):
        assert gap(ritz.solve(beam, DistributedLoad(table)), ritz.exact(beam, ramps)) < 1e-13
    step = DistributedLoad(lambda x: 2 if x < 1 / 3 else 0)
    assert gap(ritz.solve(beam, step), ritz.exact(beam, UniformLoad(2, 0, 1 / 3))) < 1e-13


def test_a_function_that_cannot_be_resolved_raises():
    with pytest.raises(ritz.ConvergenceError, match="without bound"):
        ritz.solve(unit_beam(3), DistributedLoad(lambda x: (x - 1 / 3) ** -2))
    with pytest.raises(ritz.ConvergenceError, match="rough or noisy"):
        ritz.solve(unit_beam(3), DistributedLoad(np.float32))


def test_many_loads_keep_their_digits():
    """Equal loads at the middles of n strips: by symmetry each strip is a guided beam of its own."""
    count = 20_000
    solution = ritz.solve(unit_beam(3, "guided"), [PointLoad(1, (i + 0.5) / count) for i in range(count)])
    assert solution.deflection(X) == pytest.approx(count / 324, rel=1e-13, abs=0)
    assert solution.shear(0.5 / count) == pytest.approx(-0.5, rel=1e-10, abs=0)


def test_many_overlapping_patches():
    beam, cuts = unit_beam(3), np.linspace(0.01, 0.99, 150)
    halves = [load for x in cuts for load in (ritz.LinearLoad((0, x), 0, x), ritz.LinearLoad((x, 1), x, 1))]
    assert (
        gap(
            ritz.solve(beam, [*halves, PointLoad(9, 0.4)]),
            ritz.exact(beam, [ritz.LinearLoad((0, 150)), PointLoad(9, 0.4)]),
        )
        < 1e-12
    )


def test_no_loads_give_zeros():
    for solution in (
        ritz.solve(HILL, []),
        ritz.exact(HILL),
        ritz.solve(HILL, terms=3),
        ritz.solve(HILL.replace(tensionless=True)),
    ):
        assert not values(solution).any()
        assert max(solution.error.values()) == solution.soil_force == solution.extremes("moment").max.value == 0
        assert "tension" not in str(solution).replace("tensionless", "")


def test_the_summary_says_where_the_soil_is_in_tension():
    """A rigid footing under an end load pulls over the far third."""
    assert "tension from x = 0.66667 to 1." in str(ritz.solve(unit_beam(0.01), PointLoad(1, 0)))
    assert "tension" not in str(ritz.solve(HILL, HILL_LOAD))


def test_the_default_solution_has_a_split_and_sine_coefficients():
    solution = ritz.solve(unit_beam(1, "hinged"), UniformLoad(1))
    n = np.pi * np.arange(1, solution.terms + 1)
    assert solution.coefficients[0] == pytest.approx(2 * (1 - np.cos(n)) / n / (n**4 + 4), abs=1e-15)
    assert solution.y_P(0.5) == pytest.approx(5 / 384)
    with pytest.raises(AttributeError):
        solution.method = "other"
