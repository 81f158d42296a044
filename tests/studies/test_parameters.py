"""Sweeps, sensitivities and fits, against `solve` and against mpmath derivatives of the closed form."""

import io
import multiprocessing
import tracemalloc
from concurrent.futures import ProcessPoolExecutor

import mpmath
import numpy as np
import pytest
from problems import FIELDS, HILL, HILL_LOAD, SEVEN_LOADS, X, close, gap, random_real, true_errors, unit_beam, values

import ritz
from ritz import Beam, InputError, PiecewiseConstant, PiecewiseLinear, PointLoad, Support
from ritz.profiles import scaled
from ritz.studies.sweeps.cells import Axis

LAYERED = Beam(
    length=1,
    EI=PiecewiseLinear([0, 1], [1, 2]),
    k=PiecewiseConstant([0.4], [0, 300]),
    supports=Support(0.2, settlement=0.01),
)


def scale(beam, EI=1.0, k=1.0):
    return beam.replace(EI=scaled(beam.EI, EI), k=scaled(beam.k, k))


@pytest.mark.parametrize(
    ("beam", "count", "decades"),
    [
        (unit_beam(1), 2000, 6),
        (unit_beam(10, "fixed"), 2000, 6),
        (LAYERED, 2000, 6),
        (Beam.semi_infinite(EI=1, k=300, end="hinged"), 500, 3),
        (unit_beam(2, supports=Support(0.5, 40, 3), shear_layer=0.05), 300, 6),
        (unit_beam(3, supports=Support(0.5, 40), axial=1), 5000, 1.2),
        (unit_beam(4, tensionless=True), 6, 0.5),
    ],
)
def test_a_sweep_agrees_with_solve(beam, count, decades):
    EI, k = 10 ** (decades * np.random.default_rng(0).uniform(-0.5, 0.5, (2, count)))
    sweep = ritz.sweep(beam, SEVEN_LOADS, EI_factor=EI, k_factor=k)
    fields, peaks, extremes = values(sweep), sweep.peak("moment"), sweep.extremes("deflection")
    for i in {*range(6), (k / EI).argmin(), (k / EI).argmax()}:
        solution = ritz.solve(scale(beam, EI[i], k[i]), SEVEN_LOADS)
        assert true_errors(solution, fields[:, i], X).max() < 1e-9
        assert peaks[i] == pytest.approx(max(abs(value) for value, _ in solution.extremes("moment")), rel=1e-8, abs=0)
        assert extremes.max.value[i] == pytest.approx(solution.extremes("deflection").max.value, rel=1e-8, abs=0)
    assert sweep.envelope("shear", X).min == pytest.approx(fields[3].min(axis=0))


def test_sweep_shapes_and_no_soil():
    sweep = ritz.sweep(HILL, HILL_LOAD, EI=np.array([[1e9], [HILL.EI]]), k=[0, 10, 4100])
    assert sweep.moment(np.ones((4, 5))).shape == (2, 3, 4, 5)
    assert sweep.deflection(60)[1, [0, 2]] == pytest.approx([0.303317535545, 0.0764964168240], rel=1e-9, abs=0)
    assert ritz.sweep(HILL, HILL_LOAD, k=4100).deflection(60) == pytest.approx(0.0764964168240, rel=1e-9, abs=0)


def test_balanced_loads_on_a_nearly_rigid_beam():
    sweep = ritz.sweep(
        unit_beam(1e-3), [ritz.Couple(1, 0), ritz.Couple(-1, 0.9999), ritz.Couple(0, 0.3)], k_factor=[1, 2]
    )
    assert sweep.deflection(0.5) == pytest.approx(1 / 24, rel=1e-6, abs=0)


@pytest.mark.parametrize("count", [50, 4000])
def test_pairs_that_buckle_are_reported(count):
    EI, k = np.random.default_rng(1).uniform([[0.5], [10]], [[2], [100]], (2, count))
    with pytest.warns(UserWarning, match="buckle"):
        sweep = ritz.sweep(unit_beam(1, "hinged", axial=18), PointLoad(1, 0.5), EI=EI, k=k)
    margin = EI * np.pi**2 + k / np.pi**2 - 18
    assert (sweep.unstable == (margin < 0)).all()
    assert (np.isnan(sweep.deflection(0.5)) == sweep.unstable).all()
    assert (np.isnan(sweep.peak("moment")) == sweep.unstable).all()
    n = np.pi * np.arange(1, 3001, 2)[:, None]
    series = (2 / (EI * n**4 - 18 * n**2 + k)).sum(axis=0)
    assert sweep.deflection(0.5)[margin > 0] == pytest.approx(series[margin > 0], rel=1e-8, abs=0)
    with pytest.raises(ritz.UnstableError):
        sweep.envelope("moment", X)


@pytest.mark.parametrize("k", [(10, 3000), (380, 400)])
def test_a_sweep_past_several_buckling_loads(k):
    """Near k = 4π⁴ EI one and two half waves buckle together."""
    EI, k = np.random.default_rng(1).uniform([[0.3], [k[0]]], [[2], [k[1]]], (2, 20_000))
    with pytest.warns(UserWarning, match="buckle"):
        sweep = ritz.sweep(unit_beam(1, "hinged", axial=50), PointLoad(1, 0.3), EI=EI, k=k)
    n = np.pi * np.arange(1, 401)[:, None]
    stiffness = EI * n**4 - 50 * n**2 + k
    assert (sweep.unstable == (stiffness.min(axis=0) < 0)).all()
    series = (2 * np.sin(0.3 * n) ** 2 / stiffness).sum(axis=0) + 1 / (3 * EI * np.pi**4 * 400.5**3)
    assert sweep.deflection(0.3)[~sweep.unstable] == close(series[~sweep.unstable], 1e-8)


def test_a_sweeps_memory_is_near_the_size_of_its_result():
    EI, k = np.random.default_rng(0).uniform(0.1, 10, (2, 1_000_000))
    tracemalloc.start()
    result = ritz.sweep(unit_beam(3), SEVEN_LOADS, EI=EI, k=k).deflection([0, 0.5, 1])
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 2.5 * result.nbytes


@pytest.mark.parametrize(
    ("beam", "given", "message"),
    [
        (HILL, {}, "values to sweep"),
        (HILL, {"k": [1, -2]}, "-2"),
        (HILL, {"k": []}, "empty"),
        (HILL, {"k": 1, "k_factor": 1}, "not both"),
        (HILL, {"k": [1, 2], "EI": [1, 2, 3]}, "broadcast"),
        (HILL, {"k": np.ones(10**4), "EI": np.ones((10**4, 1))}, "limit"),
        (LAYERED, {"k": [1, 2]}, "k_factor"),
    ],
)
def test_bad_sweeps(beam, given, message):
    with pytest.raises(InputError, match=message):
        ritz.sweep(beam, [], **given)


@pytest.mark.parametrize("name", ["EI", "k"])
@pytest.mark.parametrize(
    "beam", [unit_beam(0.5), unit_beam(3, ("fixed", "guided")), unit_beam(64, "hinged"), Beam.infinite(EI=2, k=512)]
)
def test_sensitivities_against_mpmath(beam, name):
    """A central difference of the closed form at 40 digits, over a step of 2⁻³⁰ that floats hold exactly."""
    step = getattr(beam, name) * 2.0**-30
    up, down = (
        ritz.exact(beam.replace(**{name: getattr(beam, name) + sign * step}), SEVEN_LOADS, digits=40)
        for sign in (1, -1)
    )
    with mpmath.workdps(40):
        expected = np.array([(getattr(up, field)(X) - getattr(down, field)(X)) / (2 * step) for field in FIELDS], float)
    for method in (ritz.solve, ritz.exact):
        assert gap(method(beam, SEVEN_LOADS).sensitivity(name), expected) < 1e-10


@pytest.mark.parametrize("name", ["EI", "k"])
@pytest.mark.parametrize(
    "beam", [LAYERED.replace(axial=2, shear_layer=1), LAYERED.replace(tensionless=True, supports=())]
)
def test_sensitivity_to_a_factor_on_a_profile(beam, name):
    loads = [*SEVEN_LOADS, PointLoad(9, 0.9)]
    up, down = (values(ritz.solve(scale(beam, **{name: 1 + step}), loads)) for step in (1e-5, -1e-5))
    assert gap(ritz.solve(beam, loads).sensitivity(name), (up - down) / 2e-5) < 1e-7


def test_sensitivity_without_soil_and_of_a_truncated_series():
    """At k = 0, a sine load gives y = sin πx / (π⁴ + k)."""
    solution = ritz.solve(unit_beam(0, "hinged"), ritz.DistributedLoad(lambda x: np.sin(np.pi * x)))
    assert solution.sensitivity("k").deflection(0.5) == pytest.approx(-(np.pi**-8), rel=1e-12, abs=0)
    with pytest.raises(InputError, match="truncated series"):
        ritz.solve(HILL, terms=3).sensitivity("k")


@pytest.mark.parametrize(("EI", "k"), [(1, 100), (1, 0.01), (100, 0.01), (0.01, 100), (100, 100)])
@pytest.mark.parametrize("beam", [unit_beam(4), Beam.infinite(EI=1, k=900), unit_beam(5, "hinged", axial=3)])
def test_fit_from_a_guess_a_hundred_times_off(beam, EI, k):
    loads, x = [PointLoad(1, 0.6), ritz.UniformLoad(1, 0, 0.3)], np.linspace(0.05, 0.95, 8)
    unknown = ("k",) if EI == 1 else ("k", "EI")
    found = ritz.fit(scale(beam, EI, k), loads, x, ritz.solve(beam, loads).deflection(x), unknown=unknown)
    assert pytest.approx((beam.k, beam.EI), rel=1e-8, abs=0) == (found.k, found.EI)
    assert np.abs(found.residuals).max() < 1e-12


@pytest.mark.parametrize("beam", [LAYERED, unit_beam(5, tensionless=True)])
def test_fit_scales_a_profile_and_follows_lift_off(beam):
    measured = ritz.solve(beam, PointLoad(1, 0.7)).deflection(X)
    found = ritz.fit(scale(beam, k=30), PointLoad(1, 0.7), X, measured)
    assert gap(found.solution, ritz.solve(beam, PointLoad(1, 0.7))) < 1e-8


def test_standard_errors_cover_the_truth():
    """One standard error should cover 68% of 120 trials, ± 4.3%; and two 95%, ± 2%. Three deviations are allowed."""
    x, rng, scores = np.linspace(5, 95, 30), np.random.default_rng(0), []
    true = ritz.exact(HILL, HILL_LOAD).deflection(x)
    for trial in range(120):
        sigma = 1e-3 if trial % 2 else None
        found = ritz.fit(HILL, HILL_LOAD, x, true + rng.normal(0, 1e-3, len(x)), unknown=("k", "EI"), sigma=sigma)
        scores.append([abs(getattr(found, name) - getattr(HILL, name)) / found.stderr[name] for name in ("k", "EI")])
    assert np.mean(np.less(scores, 1), axis=0) == pytest.approx(0.68, abs=0.13)
    assert np.mean(np.less(scores, 2), axis=0) == pytest.approx(0.95, abs=0.06)


def test_data_that_cannot_decide_or_do_not_fit():
    x = np.linspace(10, 90, 9)
    true = ritz.exact(HILL, HILL_LOAD).deflection(x)
    with pytest.raises(InputError, match="cannot tell k from EI"):
        ritz.fit(HILL.replace(ends="free"), ritz.UniformLoad(41), x, np.full(9, 0.01), unknown=("k", "EI"))
    with pytest.raises(InputError, match="cannot tell k from EI"):
        ritz.fit(HILL, HILL_LOAD, [60, 60], [0.07, 0.07], unknown=("k", "EI"))
    with pytest.raises(ritz.ConvergenceError, match="do not fit"):
        ritz.fit(HILL, HILL_LOAD, x, -true)
    with pytest.raises(ritz.ConvergenceError, match="times sigma"):
        ritz.fit(HILL, HILL_LOAD, x, true[::-1], sigma=1e-4)
    with pytest.warns(UserWarning, match="poor"):
        ritz.fit(HILL, HILL_LOAD, x, true[::-1])


def test_a_process_pool_takes_problems_and_returns_solutions():
    beams = [unit_beam(3), LAYERED, unit_beam(4, tensionless=True), Beam.infinite(EI=1, k=9)]
    with ProcessPoolExecutor(2, multiprocessing.get_context("spawn")) as pool:
        solutions = list(pool.map(ritz.solve, beams, [SEVEN_LOADS] * 4))
        series = pool.submit(ritz.solve, HILL, HILL_LOAD, terms=1).result()
    for beam, solution in zip(beams, solutions, strict=True):
        assert gap(solution.sensitivity("k"), ritz.solve(beam, SEVEN_LOADS).sensitivity("k")) < 1e-13
    assert series.error == ritz.solve(HILL, HILL_LOAD, terms=1).error


@pytest.mark.parametrize("terminal", [True, False])
def test_progress_shows_on_a_terminal_only(monkeypatch, terminal):
    stream = io.StringIO()
    stream.isatty = lambda: terminal
    monkeypatch.setattr("sys.stderr", stream)
    monkeypatch.setattr("ritz.numerics.progress.PATIENCE", 0)
    ritz.sweep(HILL, HILL_LOAD, k=[1, 2])
    assert ("Sweeping: 100%" in stream.getvalue()) == terminal == bool(stream.getvalue())


def test_a_fit_without_loads_says_that_the_readings_do_not_fit():
    with pytest.raises(ritz.ConvergenceError, match="do not fit"):
        ritz.fit(HILL, [], [10, 50, 90], [0.01, 0.02, 0.01])


@pytest.mark.filterwarnings("ignore:.*buckle")
@pytest.mark.parametrize("seed", range(8))
def test_a_sweep_of_a_real_beam_gives_every_quantity(seed):
    beam, loads, x = random_real(seed)
    EI, k = 10 ** np.random.default_rng(seed).uniform(-0.5, 0.4, (2, 900 if seed % 2 else 9))
    sweep = ritz.sweep(beam, loads, EI_factor=EI, k_factor=k)
    for i in np.flatnonzero(~sweep.unstable)[:2]:
        solution = ritz.solve(scale(beam, EI[i], k[i]), loads, tol=1e-8)
        for name in ("moment", "rotation", "soil_reaction", "pressure"):
            peak = max(abs(value) for value, _ in solution.extremes(name))
            assert getattr(sweep, name)(x)[i] == pytest.approx(getattr(solution, name)(x), abs=1e-8 * peak)
            assert sweep.peak(name)[i] == close(peak, 1e-8)


@pytest.mark.filterwarnings("ignore:.*buckle")
def test_a_sweep_of_an_infinite_beam_across_buckling():
    """y(0) = P / (2 √k √(2√(k EI) − axial))."""
    k = np.array([0.1, 0.2, 1, 2, 3, 9])
    found = ritz.sweep(Beam.infinite(EI=1, k=1, axial=1), PointLoad(1, 0), k=k)
    assert found.unstable.tolist() == [True, True, False, False, False, False]
    assert found.deflection(0)[2:] == close(0.5 / np.sqrt(k[2:] * (2 * np.sqrt(k[2:]) - 1)), 1e-9)


def test_tabulated_extremes_agree_with_those_found_pair_by_pair():
    EI, k = 10 ** np.random.default_rng(0).uniform(-0.2, 0.2, (2, 20_000))
    many, few = (ritz.sweep(unit_beam(4), SEVEN_LOADS[:4], EI_factor=EI[:n], k_factor=k[:n]) for n in (None, 3000))
    for name in ("deflection", "moment"):
        assert many.peak(name)[:3000] == close(few.peak(name), 1e-9)
        assert np.array(many.extremes(name))[..., :3000] == pytest.approx(
            np.array(few.extremes(name)), rel=1e-7, abs=1e-11
        )


def test_a_cell_that_is_off_by_its_tolerance_is_solved_pair_by_pair(monkeypatch):
    series = Axis.to_series
    monkeypatch.setattr(Axis, "to_series", lambda axis: series(axis) * (1 + 1.5e-8))
    assert ritz.sweep(unit_beam(1), ritz.UniformLoad(8), k=[1, 2, 4]).deflection(0.3) == close([8, 4, 2], 1e-10)


def test_a_sweeps_envelope_and_table():
    """A free beam under an even load sinks by q / k."""
    sweep = ritz.sweep(unit_beam(1, width=4), ritz.UniformLoad(8), k=[1, 2, 4])
    assert vars(sweep.envelope("deflection", 0.3)) == close({"max": 8, "min": 2}, 1e-9)
    assert sweep.to_dict()["peak_deflection"] == close([8, 4, 2], 1e-9)
    assert sweep.pressure(0.3) == close([2, 2, 2], 1e-9)


def test_a_fit_weighs_its_readings_and_gives_their_residuals():
    """A free beam under an even load sinks by 1 / k, so the fit is the weighted mean."""
    found = ritz.fit(unit_beam(1), ritz.UniformLoad(1), [0.2, 0.8], [0.10, 0.15], sigma=[0.01, 0.02])
    assert (found.k, *found.residuals) == close((1 / 0.11, -0.01, 0.04), 1e-7)
    assert found.stderr["k"] == close(found.k**2 / np.hypot(100, 50), 1e-7)
    assert found.to_dict()["fitted"] == close([0.11, 0.11], 1e-7)


@pytest.mark.parametrize("seed", range(4))
def test_a_fit_of_a_real_beam(seed):
    beam, loads, _ = random_real(seed)
    x = np.linspace(0.03, 0.97, 12) * beam.length
    found = ritz.fit(scale(beam, 20, 0.3), loads, x, ritz.solve(beam, loads).deflection(x), unknown=("k", "EI"))
    assert gap(found.solution, ritz.solve(beam, loads), x) < 1e-6


def test_a_fit_with_lift_off_takes_few_solves(monkeypatch):
    beam, loads, calls = unit_beam(4, tensionless=True), [PointLoad(1, 0.3), ritz.UniformLoad(0.05)], []
    measured, solve = ritz.solve(beam, loads).deflection(X), ritz.solver.converged
    monkeypatch.setattr("ritz.studies.fitting.misfit.converged", lambda *problem: calls.append(1) or solve(*problem))
    found = ritz.fit(scale(beam, 7, 0.1), loads, X, measured, unknown=("k", "EI"))
    assert close((beam.k, beam.EI), 1e-8) == (found.k, found.EI)
    assert 19 < len(calls) < 45


@pytest.mark.parametrize("name", ["k", "EI"])
def test_a_long_sweep_with_lift_off_agrees_with_single_solves(name):
    # The edge of contact passes the first column on the way.
    beam = ritz.Beam(length=8, EI=1.5e6, k=7e4, width=1.8, tensionless=True)
    loads = [ritz.UniformLoad(31), ritz.PointLoad(150, 2.8), ritz.PointLoad(1200, 6.5), ritz.Couple(1100, 6.5)]
    swept = np.geomspace(30, 0.1, 300) * getattr(beam, name)
    result = ritz.sweep(beam, loads, **{name: swept})
    x = np.array([0, 2.8, 3.5, 6.5, 8])
    for i in range(0, 300, 23):
        true = ritz.solve(beam.replace(**{name: swept[i]}), loads)
        for field in ("deflection", "shear", "pressure"):
            assert np.abs(getattr(result, field)(x)[i] - getattr(true, field)(x)).max() < 1e-9 * result.peak(field)[i]
        value, at = result.extremes("moment").min
        assert (value[i], at[i]) == close(tuple(true.extremes("moment").min), 1e-7)


@pytest.mark.parametrize("spacing", [1.001, 1.01, 1.04])
def test_a_sweep_that_starts_from_a_contact_all_but_right(spacing):
    """The last pair's edge is then nearer to the true one than any Gauss point. Against solves that start afresh."""
    beam = ritz.Beam(length=36, EI=9e11, k=1.8e6, ends=("guided", "fixed"), tensionless=True)
    loads = [ritz.GroundMovement([(0, 0), (24, 0.036), (36, 0.011)]), ritz.UniformLoad(3600)]
    EI = 5e11 * spacing ** np.arange(4)
    expected = [ritz.solve(beam.replace(EI=each), loads).deflection(7) for each in EI]
    assert ritz.sweep(beam, loads, EI=EI).deflection(7) == pytest.approx(expected, rel=1e-9, abs=0)
