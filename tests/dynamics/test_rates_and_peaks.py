"""What is derived from a time history: rates, reactions, the soil's reaction and peaks."""

import math

import numpy as np
import pytest

import ritz
from ritz import Beam, Couple, PointLoad, PointMass, Support, UniformLoad

RAIL = {"EI": 6400, "k": 2e4, "mass": 0.5}
X = np.linspace(0, 8, 17)


def gap(found, expected):
    return np.abs(np.subtract(found, expected)).max() / np.abs(expected).max()


HELD = {
    "parts": {
        "ends": ("fixed", "free"),
        "supports": [Support(3), Support(5, 3e4, 2e3, damping=40), Support(6.5, 1e4, math.inf)],
        "masses": [PointMass(0.3, 5, 0.01), PointMass(0.2, 3, 0.02), PointMass(0.2, 6.5, 0.02)],
    },
    "Timoshenko": {"GA": 3e5, "rotary_inertia": 0.02, "axial": 2000, "ends": ("hinged", "fixed")},
}


@pytest.mark.parametrize("name", HELD)
def test_rates_and_reactions_settle_into_those_of_harmonic(name):
    beam = Beam(length=8, damping=130, **RAIL, **HELD[name])
    loads = [PointLoad(20, 3), Couple(9, 4.6), ritz.BodyForce(7), ritz.GroundMovement([(0, 0), (5, 1e-3), (8, 4e-4)])]
    times = np.array([3.7, 3.71, 3.723])
    motion = ritz.transient(beam, loads, times, history=lambda t: np.sin(150 * t) * np.tanh((t / 0.1) ** 4))
    steady = ritz.harmonic(beam, loads, 150 / 2 / math.pi)

    def in_time(amplitudes):
        return np.multiply.outer(np.exp(150j * times), amplitudes).imag

    assert gap(motion.velocity(X), in_time(150j * steady.deflection(X))) <= motion.error["velocity"] < 1e-3
    assert gap(motion.acceleration(X), in_time(-(150**2) * steady.deflection(X))) <= motion.error["acceleration"] < 0.1
    assert gap(motion.soil_reaction(X), in_time(steady.soil_reaction(X))) < 1e-4
    for part in ("force", "moment"):
        found, true = ([getattr(each, part) for each in result.reactions] for result in (motion, steady))
        assert gap(np.transpose(found), in_time(true)) < 1e-4


@pytest.mark.parametrize("speed", [120, -120])
def test_rates_under_moving_loads_are_gradients_of_the_travelling_shape(speed):
    """With y = Y(x − vt), the velocity is −v Y′ and the acceleration v² Y″ = −v² M / EI."""
    properties = RAIL | {"damping": 150}
    forward = [PointLoad(50, -1), Couple(20, -2), ritz.LinearLoad((10, 30), -5, -3)]
    backward = [PointLoad(50, 51), Couple(-20, 52), ritz.LinearLoad((30, 10), 53, 55)]
    beam = Beam(length=50, ends=("hinged", "fixed"), **properties)
    motion = ritz.transient(beam, forward if speed > 0 else backward, 0.23, speed=speed)
    x = np.linspace(20, 30, 12)
    steady = ritz.travelling(Beam.infinite(**properties), forward, 120)
    at = x if speed > 0 else 50 - x
    assert gap(motion.velocity(at), -120 * steady.slope(x - 27.6)) <= motion.error["velocity"] < 1e-3
    missed = gap(motion.acceleration(at), -(120**2) / 6400 * steady.moment(x - 27.6))
    assert missed <= min(motion.error["acceleration"], 0.01)


def test_a_crawling_train_gives_the_static_fields_and_reactions():
    beam = Beam(length=8, ends=("fixed", "free"), supports=[Support(3), Support(6, 2e4)], damping=50, **RAIL)

    def train(shift):
        return [PointLoad(50, 1 + shift), Couple(20, 2 + shift), ritz.LinearLoad((10, 30), 0.5 + shift, 2.5 + shift)]

    motion = ritz.transient(beam, train(0), np.array([1, 2, 3.3]) * 1e7, speed=1e-7)
    for row, shift in enumerate([1, 2, 3.3]):
        static = ritz.solve(beam, train(shift))
        for side in ("left", "right"):
            assert gap(motion.shear(X, side)[row], static.shear(X, side)) < 1e-6
            assert gap(motion.moment(X, side)[row], static.moment(X, side)) < 1e-6
        found = [(each.at, each.force[row], each.moment[row]) for each in motion.reactions]
        assert gap(found, static.reactions) < 1e-6


def test_the_reactions_of_a_series_hold_at_a_support_where_its_shear_cannot_jump():
    beam = Beam(length=8, ends="hinged", supports=Support(3), **RAIL)
    problem = beam, PointLoad(50, 5), np.linspace(0, 0.03, 7)
    series, converged = (ritz.transient(*problem, history=[(0, 0), (0.01, 1)], terms=terms) for terms in (60, None))
    assert gap(series.reactions[1].force, converged.reactions[1].force) < 1e-2


def test_a_far_support_feels_nothing_as_a_load_meets_a_damped_part_without_mass():
    mass, damping = ritz.PiecewiseConstant([3.07], [0.5, 0]), ritz.PiecewiseConstant([4.6], [0, 200])
    beam = Beam(length=9.2, EI=6400, k=2e4, mass=mass, damping=damping, ends="fixed")
    for speed in (0, 60):
        motion = ritz.transient(beam, PointLoad(50, 6.04), np.linspace(0, 0.05, 11), speed=speed, tol=1e-3)
        assert abs(motion.reactions[0].force[0]) < 2
        assert gap(motion.reactions[0].force[1:], motion.shear(0)[1:]) < 0.02


def crossing_by_sines(times, x):
    """The moment in a simple span of 30 that 10 crosses at 40: the static triangle, and the modes' share in motion."""
    waves = np.arange(1, 300)[:, None] * math.pi / 30
    omega, passing = waves**2 * math.sqrt(2e6 / 3), 40 * waves
    ratio = passing / omega
    lag = (ratio**2 * np.sin(passing * times) - ratio * np.sin(omega * times)) / (1 - ratio**2)
    load = 40 * times[:, None]
    return 10 * np.minimum(x, load) * (30 - np.maximum(x, load)) / 30 + (2 / 3 / waves**2 * lag).T @ np.sin(waves * x)


def test_peaks_between_the_times_and_over_a_part():
    beam = Beam(length=30, EI=2e6, k=0, mass=3, ends="hinged")
    motion = ritz.transient(beam, PointLoad(10, 0), [0, 0.3, 0.75], speed=40, tol=1e-7)
    for start, end in ((None, None), (20, 26), (7.7, 7.7)):
        x = np.linspace(start or 0, end or 30, 301)
        true = crossing_by_sines(np.r_[x / 40, np.linspace(0, 0.75, 700)], x)
        value, at, time = motion.extremes("moment", start=start, end=end, continuous=True).max
        assert true.max() * (1 - 2e-4) < value < true.max() * 1.002
        assert value == pytest.approx(crossing_by_sines(np.array([time]), np.array([at]))[0, 0], rel=5e-4)
        at_the_times = motion.extremes("moment", start=start, end=end).max
        assert at_the_times.value == pytest.approx(crossing_by_sines(motion.times, x).max(), rel=5e-4)
    printed = next(line for line in str(motion).splitlines() if line.startswith("moment"))
    assert float(printed.split()[1]) == pytest.approx(motion.extremes("moment", continuous=True).max.value, rel=1e-3)


def test_the_first_swing_is_found_long_before_the_only_time():
    """One damped spring overshoots by exp(−πζ / √(1 − ζ²)), at half a period."""
    motion = ritz.transient(Beam(length=8, damping=20, **RAIL), UniformLoad(30), 50)
    value, _, time = motion.extremes("deflection", continuous=True).max
    assert value == pytest.approx(30 / 2e4 * (1 + math.exp(-math.pi * 0.1 / math.sqrt(0.99))), rel=1e-6)
    assert time == pytest.approx(math.pi / 200 / math.sqrt(0.99), rel=1e-2)
    assert motion.extremes("acceleration", continuous=True).max.value == pytest.approx(60, rel=1e-6)


def test_a_search_that_is_cut_short_says_so(monkeypatch):
    monkeypatch.setattr("ritz.dynamics.extremes._MOST_WORK", 1)
    motion = ritz.transient(Beam(length=8, ends="hinged", **RAIL), PointLoad(30, 3), 50, tol=1e-3)
    with pytest.warns(UserWarning, match="too often to follow"):
        motion.extremes("deflection", continuous=True)


@pytest.mark.parametrize("options", [{"start": 5, "end": 3}, {"start": -1}, {"end": [1, 2]}, {"continuous": "yes"}])
def test_a_bad_stretch_is_refused(options):
    with pytest.raises(ritz.InputError):
        ritz.transient(Beam(length=8, **RAIL), UniformLoad(30), 0.1).extremes("moment", **options)


def test_a_reaction_at_the_start_of_a_fast_load():
    # One mass on a bare beam. The load deflects its place by 11/768, where the stiffness is 48.
    beam = Beam(length=1, EI=1, k=0, ends="hinged", masses=PointMass(1, at=0.5))
    times, omega = np.linspace(0, 1, 6), math.sqrt(48)
    motion = ritz.transient(beam, PointLoad(1, at=0.25), times, history=lambda t: np.sin(300 * t))
    deflection = 48 * 11 / 768 / (48 - 300**2) * (np.sin(300 * times) - 300 / omega * np.sin(omega * times))
    true = 0.75 * np.sin(300 * times) - 24 * (11 / 768 * np.sin(300 * times) - deflection)
    assert motion.reactions[0].force == pytest.approx(true, abs=1e-8)


@pytest.mark.parametrize("rate", ["velocity", "acceleration"])
@pytest.mark.parametrize("length", [0, 1e-7])
@pytest.mark.parametrize("parts", [{"k": 0}, {"k": lambda x: 300 * (1 + x), "GA": 3e7}])
def test_the_peak_rate_at_a_station_that_a_load_stands_on(rate, length, parts):
    beam = Beam(length=20, EI=2e7, mass=15, damping=60, ends="hinged", **parts)
    motion = ritz.transient(beam, PointLoad(170, 0), np.linspace(0, 0.4, 41), speed=50, terms=6, split=True)
    history = getattr(motion, rate)(10)
    peaks = motion.extremes(rate, start=10, end=10 + length)
    assert [peaks.min.value, peaks.max.value] == pytest.approx([history.min(), history.max()], rel=1e-4)


@pytest.mark.parametrize(
    "parts", [{"k": lambda x: 100 * x}, {"k": lambda x: 100 * x**0.5}, {"EI": ritz.PiecewiseConstant([1e-9], [2, 1])}]
)
def test_the_shear_on_a_very_short_cell_balances_the_reaction(parts):
    beam = Beam(**{"length": 1, "EI": 1, "k": 0, "mass": 1, "ends": "fixed-free"} | parts)
    motion = ritz.transient(beam, UniformLoad(2), np.linspace(0, 1, 21), history=lambda t: np.sin(4 * t) ** 4)
    reaction = motion.reactions[0].force
    assert gap(motion.shear(0), reaction) < 1e-4
    assert motion.extremes("shear").max.value == pytest.approx(reaction.max(), rel=1e-4)
    assert motion.error["shear"] < 1e-3


def test_the_peak_shear_between_a_support_and_a_load_just_beside_it():
    beam = Beam(length=1, EI=1, k=0, mass=1, ends="fixed-free", supports=Support(0.3))
    loads = [PointLoad(1, 0.8), PointLoad(1, 0.3 + 1e-11)]
    motion = ritz.transient(beam, loads, np.linspace(0, 1, 21), history=lambda t: np.sin(4 * t) ** 4)
    true = motion.shear(0.3 + 1e-5) + np.sin(4 * motion.times) ** 4
    assert motion.extremes("shear").max.value == pytest.approx(true.max(), rel=1e-4)
