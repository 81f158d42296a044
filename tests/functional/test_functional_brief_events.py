"""What lasts far less than a step of `transient`: pulses, contacts and barriers, against closed forms."""

import numpy as np
import pytest
import sympy
from scipy.integrate import quad
from scipy.linalg import eigh
from sympy import Heaviside, Max, Piecewise, exp, pi, sin

import ritz
from ritz.inputs import limits

x, t = sympy.symbols("x t")
w, v, z = sympy.symbols("w v z", cls=sympy.Function)
W, V = w(x, t), v(x, t)
HINGED = (w(0, t), w(1, t))
OMEGA = np.pi**2


def span(density):
    return sympy.Integral(density, (x, 0, 1))


def beam(more=0, held=HINGED):
    return ritz.Functional(span(W.diff(x, 2) ** 2 / 2) + more, kinetic=span(W.diff(t) ** 2 / 2), held=list(held))


def driven(history, more=0):
    """Only the first sine moves, with q̈ + π⁴ q = history."""
    return beam(more - history * span(sin(pi * x) * W))


@pytest.mark.parametrize("is_linear", [True, False])
@pytest.mark.parametrize(
    ("start", "pulse"),
    [
        (0, exp(-t / 1e-6) / 1e-6),
        (0.3123, Heaviside(t - 0.3123) * exp(-(t - 0.3123) / 1e-6) / 1e-6),
        (0.3123, Piecewise((0, t < 0.3123), (exp(-(t - 0.3123) / 1e-6) / 1e-6, True))),
        (0.3123, Heaviside(t - 0.3123) * exp(-Max(t - 0.3123, 0) / 1e-6) / 1e-6),
        (0.3123, exp(-(((t - 0.312301) / 1e-7) ** 2)) / 1e-7 / sympy.sqrt(pi)),
        (0.3123, (sympy.tanh((t - 0.3123) / 1e-7) - sympy.tanh((t - 0.312302) / 1e-7)) / 4e-6),
    ],
)
def test_a_unit_impulse_in_any_spelling(start, pulse, is_linear):
    # Each pulse has its centroid 1e-6 after its start. The quartic term is too weak to show.
    motion = driven(1 + pulse, 0 if is_linear else span(1e-9 * W**4)).transient([0.5, 1])
    true = np.sin(OMEGA * (motion.times - start - 1e-6)) / OMEGA + (1 - np.cos(OMEGA * motion.times)) / OMEGA**2
    assert motion(W, 0.5) == pytest.approx(true, abs=1e-6)


def test_the_balance_holds_across_a_blast():
    motion = driven(1 + Heaviside(t - 0.3) * exp(-(t - 0.3) / 1e-5) / 1e-5).transient([0.5, 1])
    assert motion.balance.kinetic.min() > 0.01
    assert np.abs(motion.balance.imbalance).max() < 1e-4


@pytest.mark.parametrize(
    "pulse", [Heaviside(t - 0.3) - Heaviside(t - 0.3 - 3e-10), 1 - Heaviside(t - 1e-12), exp(-t / 1e-15)]
)
def test_a_pulse_that_is_too_short_for_floats_is_refused(pulse):
    with pytest.raises(ritz.InputError, match="too short beside the duration"):
        driven(1e10 * pulse).transient(1)


def test_a_graze_of_a_stiff_stop():
    # q̈ = −100 q − 1e8 max(q − gap, 0) is harmonic on either side of the gap.
    gap, in_contact = 1 - 1e-4, np.sqrt(100 + 1e8)
    touch = np.arcsin(gap) / 10
    lasting = 2 * np.arctan2(10 * np.cos(10 * touch) / in_contact, 100 * gap / in_contact**2) / in_contact
    motion = beam(span(50 * W**2 + 1e8 * Max(W - gap, 0) ** 2 / 2), ()).transient(0.3, initial={W.diff(t): 10})
    assert abs(motion(W, 0.5) - np.sin(10 * (2 * touch + lasting - 0.3))) <= motion.error <= 1e-5


@pytest.mark.parametrize("width", [1e-3, 1e-6])
def test_a_mass_bounces_off_a_narrow_barrier_at_a_point(width):
    # Its energy of ½ turns it back where the barrier is as high, and the time to there is ∫ dz / speed.
    height = 0.6 * exp(-(((z(t) - 0.4321) / width) ** 2))
    model = ritz.Functional(
        span(W.diff(x, 2) ** 2 / 2) + height, kinetic=span(W.diff(t) ** 2 / 2) + z(t).diff(t) ** 2 / 2, held=HINGED
    )
    turn = np.sqrt(np.log(1.2))
    delay = quad(lambda s: 2 * s * ((1 - 1.2 * np.exp(-((turn + s**2) ** 2))) ** -0.5 - 1), 0, 3)[0] - turn
    motion = model.transient(1, initial={z(t).diff(t): 1}, tol=1e-4)
    assert motion(z(t)) == pytest.approx(2 * (0.4321 + width * delay) - 1, abs=max(motion.error, 1e-8))
    assert motion.error < 1e-3


def test_the_peaks_of_an_expression_that_varies_in_time_itself():
    motion, times = driven(1).transient(5), np.linspace(0, 5, 3_000_000)
    q = (1 - np.cos(OMEGA * times)) / OMEGA**2
    rippled = motion.extremes(W + 0.01 * sin(300 * t), 0.5).max.value
    assert rippled == pytest.approx((q + 0.01 * np.sin(300 * times)).max(), rel=1e-7, abs=0)
    window = motion.extremes(W * Heaviside(t - 2.2) * Heaviside(2.201 - t), 0.5).max.value
    assert window == pytest.approx((1 - np.cos(OMEGA * 2.201)) / OMEGA**2, rel=1e-7, abs=0)


@pytest.mark.parametrize("more", [0, 1e-9 * W**4])
def test_a_layer_without_mass_is_in_balance_from_the_start(more):
    motion = beam(span(100 * (W - V) ** 2 + 50 * V**2 + more)).transient([0, 0.1], initial={W: sin(pi * x)})
    assert motion(V, 0.4) == pytest.approx(2 / 3 * motion(W, 0.4), rel=1e-5, abs=0)


def test_only_a_field_without_mass_may_be_held_to_a_jump():
    with pytest.raises(ritz.InputError, match=r"A held value jumps at t = 0\.11"):
        beam(held=[w(0, t), sympy.Eq(w(1, t), Heaviside(t - 0.11))]).transient(0.6)
    base = beam(span((W - z(t) * sin(pi * x)) ** 2 / 2), [*HINGED, sympy.Eq(z(t), Heaviside(t - 0.11))])
    true = (1 - np.cos(np.sqrt(OMEGA**2 + 1) * 0.49)) / (OMEGA**2 + 1)
    assert base.transient(0.6)(W, 0.5) == pytest.approx(true, rel=1e-4, abs=0)


def with_a_mass():
    return beam().replace(kinetic=span(W.diff(t) ** 2 / 2) + w(0.3, t).diff(t) ** 2 / 2)


@pytest.mark.parametrize("where", [sympy.Eq(x, 0.3), x <= 0.3, x < 0.3])
def test_a_rate_that_jumps_at_a_mass_is_refused(where):
    with pytest.raises(ritz.InputError, match=r"jumps at the mass at x = 0\.3"):
        with_a_mass().transient(0.1, initial={W.diff(t): Piecewise((1, where), (0, True))})


def test_a_mass_is_struck_through_a_short_stretch():
    # The reference is 600 sines, with the mass's momentum as their only one.
    waves = np.arange(1, 601) * np.pi
    at_mass = np.sin(0.3 * waves)
    inverse_squares, modes = eigh(np.eye(600) / 2 + np.outer(at_mass, at_mass), np.diag(waves**4 / 2))
    omega, times = inverse_squares**-0.5, np.array([0.05, 0.1])
    true = np.sin(np.outer(times, omega)) @ ((at_mass @ modes) ** 2 * omega)
    rate = Piecewise((1, abs(x - 0.3) < 1e-6), (0, True))
    assert with_a_mass().transient(times, initial={W.diff(t): rate}, tol=1e-3)(W, 0.3) == pytest.approx(true, rel=1e-4)


def test_a_rate_may_not_jump_where_its_slope_has_inertia():
    model = beam().replace(kinetic=span(W.diff(t) ** 2 / 2 + 0.01 * W.diff(x, t) ** 2 / 2))
    with pytest.raises(ritz.InputError, match=r"jumps at x = 0\.4. The kinetic energy holds its slope"):
        model.transient(0.1, initial={W.diff(t): Piecewise((1, x < 0.4), (0, True))})


def test_a_rate_from_a_table():
    # A triangle with its peak at a has the sine series 2 sin(nπa) / (n² π² a (1 − a)).
    waves = np.arange(1, 2001) * np.pi
    true = 2 * np.sin(0.3 * waves) / (0.21 * waves**4) * np.sin(0.1 * waves**2) @ np.sin(0.6 * waves)
    rate = ritz.interpolated([(0, 0), (0.3, 1), (1, 0)], x)
    assert beam().transient(0.1, initial={W.diff(t): rate})(W, 0.6) == pytest.approx(true, rel=1e-5)


@pytest.mark.parametrize(
    "path", [Piecewise((0, t < 0.23), (t - 0.23, True)), Piecewise((sin(pi * t / 0.23), t < 0.23), (0, True))]
)
@pytest.mark.parametrize("is_a_wheel", [True, False])
def test_an_impact_from_a_prescribed_movement_is_refused(path, is_a_wheel):
    wheel = span(W.diff(t) ** 2 / 2) + (w(t, t) + path).diff(t) ** 2 / 2
    kinetic = wheel if is_a_wheel else span((W + x * (1 - x) * path).diff(t) ** 2 / 2)
    with pytest.raises(ritz.InputError, match=r"jumps at t = 0\.23, as at a kink"):
        beam().replace(kinetic=kinetic).transient(0.5)


def test_a_prescribed_movement_whose_acceleration_jumps_is_no_impact():
    path = Piecewise((0, t < 0.23), ((t - 0.23) ** 2 / 2, True))
    motion = beam().replace(kinetic=span((W + sin(pi * x) * path).diff(t) ** 2 / 2)).transient(0.5)
    assert motion(W, 0.5) == pytest.approx((np.cos(OMEGA * 0.27) - 1) / OMEGA**2, rel=1e-5)


def test_a_delta_that_passes_through_part_of_the_span():
    # Each sine is driven from t = 0.125 to 0.325, and Duhamel's integral is elementary.
    waves, time = np.arange(1, 401) * np.pi, 0.37
    omega, passing = waves**2, 2 * waves

    def primitive(at):
        phases = [(sign * passing * at + omega * (time - at), sign * passing - omega, sign) for sign in (-1, 1)]
        return sum(-sign * np.sin(phase) / rate for phase, rate, sign in phases) / omega

    true = (primitive(0.325) - primitive(0.125)) @ np.sin(0.6 * waves)
    motion = beam(-sympy.Integral(W * sympy.DiracDelta(x - 2 * t), (x, 0.25, 0.65))).transient(time)
    assert motion(W, 0.6) == pytest.approx(true, rel=1e-5)


def test_the_peak_of_a_series_claims_no_error():
    assert np.isnan(beam(-w(0.1, t)).transient(1.0, terms=1).extremes(W, 0.1).max.error)


def test_a_load_in_resonance_with_a_high_mode():
    # The load is at mode 31, and the reference is the modal sum.
    waves, times, driving = np.arange(1, 2001, 2) * np.pi, np.linspace(0, 0.1, 6), 9484.0
    omega, column = waves**2, times[:, None]
    forced = (np.sin(driving * column) - driving / omega * np.sin(omega * column)) / (omega**2 - driving**2)
    amplitudes = ((1 - np.cos(omega * column)) / omega**2 + forced) * 4 / waves * np.sin(waves / 2)
    motion = beam(-(1 + sin(driving * t)) * span(W)).transient(times, tol=1e-3)
    true = amplitudes @ omega
    missed = np.abs(motion(-W.diff(x, 2), 0.5) - true).max() / true.max()
    assert missed <= min(motion.error_of(W.diff(x, 2), 0.5), 1e-3)


def test_a_load_beyond_every_mode_that_is_allowed_is_noted(monkeypatch):
    monkeypatch.setattr(limits, "FUNCTIONAL_TRANSIENT_UNKNOWNS", 80)
    with pytest.warns(UserWarning, match="The error leaves out any resonance there"):
        beam(-(1 + sin(9484 * t)) * span(W)).transient(0.1, tol=1e-3)


def test_round_off_that_grows_is_measured_against_the_true_motion(monkeypatch):
    # The column has buckled in two modes, and starts in the third, which is stable.
    monkeypatch.setattr(limits, "FUNCTIONAL_TRANSIENT_UNKNOWNS", 300)
    times = np.linspace(0, 2.5, 51)
    with pytest.warns(UserWarning, match="followed only to|within tol"):
        motion = beam(-span(25 * W.diff(x) ** 2)).transient(times, initial={W: sin(3 * pi * x)}, tol=1e-2)
    true = -np.cos(np.sqrt(81 * np.pi**4 - 450 * np.pi**2) * times)
    assert 0.5 < motion.reached < 2
    # The round-off of two motions may be alike by chance, so the estimate is only rough.
    assert np.nanmax(np.abs(motion(W, 0.5) - true)) < 0.5


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda: driven(sympy.DiracDelta(t - 0.3)), "an impulse in time"),
        (lambda: beam(-sympy.SingularityFunction(t, 0.3, -1) * w(0.5, t)), "an impulse in time|outside an integral"),
        (lambda: driven(sympy.Derivative(Piecewise((0, t < 0.3), (t - 0.3, True)), t, 2)), "would lose the impulse"),
        (lambda: beam().transient(1, initial={W.diff(t): sympy.DiracDelta(x - 0.5)}), "has a delta. Spread it"),
        (
            lambda: ritz.Functional(
                span(W.diff(x, 2) ** 2) + (sympy.Symbol("a") - w(0.5, t)) ** 2,
                kinetic=span(W.diff(t) ** 2) + sympy.Symbol("a") ** 2,
                unknowns=[sympy.Symbol("a")],
            ),
            r"Write it as a\(t\)",
        ),
    ],
)
def test_a_term_that_would_be_lost_is_refused(call, words):
    with pytest.raises(ritz.InputError, match=words):
        call()


def test_a_rigid_mass_may_cross_a_support_but_not_a_hinge():
    def crossing(**parts):
        model = ritz.Functional.of(ritz.Beam(length=1, EI=1, k=0, mass=1, ends="fixed", **parts), [], time=t)
        wheel = w(2 * t, t)
        return model.replace(potential=model.potential - wheel, kinetic=model.kinetic + 0.1 * wheel.diff(t) ** 2)

    cracked = crossing(hinges=[ritz.Hinge(0.4, 5)])
    with pytest.raises(ritz.InputError, match=r"A moving mass passes x = 0\.4"):
        cracked.transient(0.3, tol=1e-2)
    assert cracked.transient(0.1, tol=1e-2)(W, 0.2) > 0
    assert crossing(supports=[ritz.Support(0.4, 50)]).transient(0.3, tol=1e-2)(W, 0.6) > 0


def test_the_acceleration_of_a_table_that_ends_on_a_slope():
    def shaken(times):
        rows = np.column_stack([times, times**2 / 2])
        return driven(ritz.interpolated(rows, t, degree=3).diff(t, 2)).transient(0.4)

    with pytest.raises(ritz.InputError, match=r"ends on a slope at t = 0\.3"):
        shaken(np.linspace(0, 0.3, 5))
    assert shaken(np.linspace(0, 0.4, 5))(W, 0.5) == pytest.approx((1 - np.cos(0.4 * OMEGA)) / OMEGA**2, rel=1e-5)


def test_a_mass_that_heaviside_switches_on_is_refused_by_name():
    with pytest.raises(ritz.InputError, match="The kinetic energy jumps in time"):
        beam().replace(kinetic=span((1 + Heaviside(t - 0.3)) * W.diff(t) ** 2)).transient(1)


def test_a_force_crosses_two_spans_that_are_two_fields():
    def span_from(start, time):
        """A force at the speed 2 enters a hinged span at this time, by the modal sum."""
        waves = np.arange(1, 401) * np.pi
        omega, passing = waves**2, 2 * waves

        def since(elapsed):
            swing = np.sin(passing * elapsed) - passing / omega * np.sin(omega * elapsed)
            return 2 * swing / (omega**2 - passing**2) * (elapsed > 0)

        return (since(time - start) - np.cos(waves) * since(time - start - 0.5)) @ np.sin(0.4 * waves)

    second = sympy.Integral(V.diff(x, 2) ** 2 / 2, (x, 1, 2))
    model = beam(second - w(2 * t, t) - v(2 * t, t), held=[*HINGED, v(1, t), v(2, t)])
    model = model.replace(kinetic=model.kinetic + sympy.Integral(V.diff(t) ** 2 / 2, (x, 1, 2)))
    motion = model.transient([0.3, 0.5, 0.8, 1.1])
    assert motion(W, 0.4) == pytest.approx([span_from(0, each) for each in motion.times], abs=3e-7)
    assert motion(V, 1.4) == pytest.approx([span_from(0.5, each) for each in motion.times], abs=3e-7)


def test_two_numbers_with_a_dashpot_between_them_start_in_balance():
    # At first the dashpot is rigid, so the unit force meets both springs.
    Z, Y = z(t), v(t)
    model = beam(10 * (Z - w(0.5, t)) ** 2 + 15 * Y**2 - Z).replace(dissipation=1.5 * (Z - Y).diff(t) ** 2)
    motion = model.transient([0, 0.5], tol=1e-4)
    assert [motion(Z)[0], motion(Y)[0]] == pytest.approx([1 / 50, 1 / 50], rel=1e-4)


def test_a_foundation_of_spring_dashpot_and_spring_starts_in_balance():
    # At first the dashpot is rigid, so the springs of 200 and 100 share the deflection.
    U = sympy.Function("u")(x, t)
    model = beam(span(100 * (W - V) ** 2 + 50 * U**2)).replace(dissipation=span(2.5 * (V - U).diff(t) ** 2))
    motion = model.transient([0, 0.1], initial={W: sin(pi * x)})
    assert [motion(each, 0.5)[0] for each in (W, V, U)] == pytest.approx([1, 2 / 3, 2 / 3], rel=1e-5)
