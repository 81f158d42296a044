"""Time histories in which successive solutions, or the samples of a history, could all miss the same thing."""

import math

import numpy as np
import pytest
from scipy.integrate import solve_ivp

import ritz
from ritz import Beam, Hinge, PointLoad, Support
from ritz.numerics.polynomial import Piecewise
from ritz.numerics.truncation import amplification


def gap(found, expected):
    return np.abs(np.subtract(found, expected)).max() / np.abs(expected).max()


def chain(first, length=246):
    """Simple spans that share nothing: a short one, and then some of 40."""
    at = np.arange(first, length - 1, 40)
    return Beam(length=length, EI=2e7, k=0, mass=12, ends="hinged", supports=map(Support, at), hinges=map(Hinge, at))


def simple_span(length, times, speed=0):
    """The deflection at mid-span under 100, which comes on there at once, or crosses: the textbook sums of sines."""
    waves = np.arange(1, 400, 2)[:, None] * math.pi / length
    omega, passing = waves**2 * math.sqrt(2e7 / 12), waves * speed
    if not speed:
        return (200 / (12 * length * omega**2) * (1 - np.cos(omega * times))).sum(axis=0)
    swing = np.sin(passing * times) - passing / omega * np.sin(omega * times)
    return (200 / (12 * length * (omega**2 - passing**2)) * swing * np.sin(waves * length / 2)).sum(axis=0)


def test_a_short_span_whose_modes_come_after_those_of_long_ones():
    times = np.linspace(0, 0.02, 41)
    motion = ritz.transient(chain(6), PointLoad(100, 3), times, tol=5e-3)
    assert motion.deflection(3).max() == pytest.approx(4.5e-5, rel=0.01)
    assert gap(motion.deflection(3), simple_span(6, times)) <= motion.error["deflection"]


def test_its_first_swing_is_found_although_the_only_time_is_long_after():
    motion = ritz.transient(chain(6).replace(damping=24), PointLoad(100, 3), 40, tol=5e-3)
    assert motion.deflection(3) == pytest.approx(2.25e-5, rel=1e-6)
    assert motion.extremes("deflection", continuous=True).max.value == pytest.approx(4.5e-5, rel=0.01)


def test_a_load_that_crosses_such_a_span():
    times = np.linspace(0, 0.019, 20)
    motion = ritz.transient(chain(6), PointLoad(100, 0), times, speed=300, tol=5e-3)
    assert gap(motion.deflection(3), simple_span(6, times, 300)) <= motion.error["deflection"]


def test_a_span_too_short_for_any_mode_that_is_allowed_is_refused(monkeypatch):
    monkeypatch.setattr("ritz.inputs.limits.TRANSIENT_TERMS", 60)
    with pytest.raises(ritz.ConvergenceError, match="cannot be met"):
        ritz.transient(chain(2), PointLoad(100, 1), [0.001, 0.002])


def test_a_history_in_resonance_with_a_high_mode():
    waves = np.arange(1, 2000)[:, None] * math.pi / 10
    omega = waves**2
    forcing, times = 1.0001 * omega[40, 0], np.linspace(0.5, 3, 7)
    swing = (np.sin(forcing * times) - forcing / omega * np.sin(omega * times)) / (omega**2 - forcing**2)
    x = np.linspace(0, 10, 201)
    moment = (waves**2 * 4 / (waves * 10) * (np.arange(1, 2000)[:, None] % 2) * swing).T @ np.sin(waves * x)
    beam = Beam(length=10, EI=1, k=0, mass=1, ends="hinged")
    motion = ritz.transient(beam, ritz.UniformLoad(1), times, history=lambda t: np.sin(forcing * t), tol=1e-2)
    assert gap(motion.moment(x), moment) <= motion.error["moment"] < 0.5


@pytest.mark.parametrize("decay", [0, 0.5])
def test_the_bound_on_an_oscillator_holds_at_every_higher_frequency(decay):
    history = Piecewise.sample(np.linspace(0, 4, 21), lambda t: np.sin(9 * t) * (t < 3))
    times = np.linspace(0.1, 4, 40)

    def lag(omega):
        def rates(t, q):
            return [q[1], omega**2 * (np.sin(9 * t) * (t < 3) - q[0]) - 2 * decay * q[1]]

        q = solve_ivp(rates, (0, 4), [0, 0], "DOP853", times, rtol=1e-5, atol=1e-7).y[0]
        return np.abs(q - history(times)).max()

    for lowest, higher in ((5, 9), (40, 45)):
        assert max(lag(lowest), lag(higher)) <= amplification(history, times, lowest, decay)
    assert amplification(history, times, 40, decay) < 2 * lag(40)


@pytest.mark.parametrize(("start", "background"), [(0, 0), (7.3001, 0), (7.3001, 1e-4)])
def test_a_millisecond_pulse_in_thirty_seconds(start, background):
    beam, times = Beam(length=8, EI=1, k=4, mass=1), np.linspace(0, 30, 31)
    motion = ritz.transient(
        beam, ritz.UniformLoad(4), times, history=lambda t: background + ((t > start) & (t < start + 1e-3))
    )
    # The free beam moves as one spring, whose ω is 2.
    on, off = (1 - np.cos(2 * (times - at).clip(0)) for at in (start, start + 1e-3))
    assert gap(motion.deflection(3), on - off + background * (1 - np.cos(2 * times))) < 1e-6


def test_a_history_that_is_zero_at_every_probe_is_not_believed():
    with pytest.raises(ritz.InputError, match=r"zero at each of .* give it as a table"):
        ritz.transient(chain(6), PointLoad(1, 3), 30, history=lambda t: 1.0 * (np.abs(t - 7.3) < 1e-9))


def test_a_record_that_starts_one_step_after_zero_rises_from_rest():
    beam, record = Beam(length=8, EI=1, k=4, mass=1), [(0.02 * i, math.cos(i)) for i in range(1, 30)]
    found, expected = (
        ritz.transient(beam, ritz.BodyForce(1), 0.5, history=rows) for rows in (record, [(0, 0), *record])
    )
    assert found.deflection(3) == pytest.approx(expected.deflection(3), rel=1e-12, abs=0)


def test_too_many_modes_are_refused_before_they_are_built():
    with pytest.raises(ritz.InputError, match="number of modes"):
        ritz.transient(Beam(length=9e4, EI=1, k=4, mass=1, ends="hinged"), PointLoad(1, 3), 1)


def test_damped_parts_without_mass_are_not_taken_for_what_is_left_out():
    beam = Beam(length=5, EI=6400, k=2e4, mass=ritz.PiecewiseConstant([1.7], [0.5, 0]), damping=150, hinges=Hinge(2.4))
    motion = ritz.transient(beam, ritz.UniformLoad(30, 1, 4), [0.01, 2])
    assert motion.deflection(4)[-1] == pytest.approx(ritz.solve(beam, motion.loads).deflection(4), rel=1e-5)


def test_a_timoshenko_rail_gives_what_it_can_reach():
    rail = {"EI": 6400, "GA": 2.5e5, "k": 4e4, "mass": 0.3, "damping": 150}
    motion = ritz.transient(
        Beam(length=30, ends="hinged", **rail), PointLoad(100, 0), np.linspace(0, 0.25, 6), speed=60
    )
    x = np.linspace(12, 18, 25)
    true = ritz.travelling(Beam.infinite(**rail), PointLoad(100, 0), 60).deflection(x - 15)
    assert gap(motion.deflection(x)[-1], true) <= motion.error["deflection"] <= 1e-3


@pytest.mark.filterwarnings("ignore:The soil's curve is infinitely steep")
def test_a_linearised_pile_with_thousands_of_breaks_follows_a_slow_load():
    pile = Beam(length=18, EI=1.5e6, width=0.9, mass=1.2, soil=ritz.soil.StiffClay(40, 0.01, 8))
    beam = ritz.solve(pile, PointLoad(200, 0)).linearised("secant").replace(damping=300)
    times, x = np.array([1.0, 1.03]), np.linspace(0, 18, 19)
    motion = ritz.transient(beam, PointLoad(20, 0), times, history=lambda t: np.sin(50 * t) * np.tanh((t / 0.1) ** 4))
    true = (np.exp(50j * times)[:, None] * ritz.harmonic(beam, PointLoad(20, 0), 25 / math.pi).deflection(x)).imag
    assert gap(motion.deflection(x), true) <= motion.error["deflection"] <= 1e-5


@pytest.mark.parametrize("time", [1e-6, 1e-5, 1e-4, 5e-4])
def test_the_error_of_a_beam_that_has_barely_moved_is_a_share_of_that_movement(time):
    # Against 20,000 sines.
    motion = ritz.transient(ritz.Beam(length=20, EI=4e6, k=0, mass=8, ends="hinged"), ritz.UniformLoad(10), [0, time])
    n = np.arange(1, 40001, 2)[:, None]
    omega = (n * np.pi / 20) ** 2 * np.sqrt(4e6 / 8)
    x = np.linspace(0, 20, 101)
    true = (10 / (n * np.pi) * (np.sin(omega * time / 2) / omega) ** 2 * np.sin(n * np.pi * x / 20)).sum(axis=0)
    assert 0 < np.abs(motion.deflection(x)[1] - true).max() / true.max() <= motion.error["deflection"]


def test_a_peak_between_the_times_that_has_few_digits_is_warned_of():
    beam = ritz.Beam(length=20, EI=4e6, k=0, mass=8, damping=320, ends="hinged")
    with pytest.warns(UserWarning, match="peak of the moment between the times may be off"):
        ritz.transient(beam, PointLoad(100, at=7), [0, 5, 10]).extremes("moment", continuous=True)


def test_a_study_in_time_has_the_values_of_its_series():
    # A sudden load doubles the static deflection of the one sine, 2 P L³ / π⁴ EI, after half its period.
    beam = ritz.Beam(length=2, EI=3, k=0, mass=5, ends="hinged")
    half_period = 4 / np.pi * np.sqrt(5 / 3)
    motion = ritz.transient(beam, PointLoad(7, 1), [0, half_period], terms=1, split=False)
    values = motion.study([1, 9], at=1).values
    assert values["deflection"][0] == pytest.approx(4 * 7 * 8 / np.pi**4 / 3, rel=1e-9, abs=0)
    assert values.reference["deflection"] == pytest.approx(2 * 7 * 8 / 48 / 3, rel=1e-5, abs=0)
