"""`Functional.transient` against closed forms, against `ritz.transient` and `harmonic`, and against `solve_ivp`."""

import pickle

import numpy as np
import pytest
import sympy
from matplotlib import pyplot
from scipy.integrate import solve_ivp
from scipy.special import ellipj, ellipk
from sympy import Heaviside, Max, Piecewise, pi, sin

import ritz
from ritz.inputs import limits

x, t, P = sympy.symbols("x t P")
w, v, z = (sympy.Function(name) for name in "wvz")
W, V, Z = w(x, t), v(x, t), z(t)
L, EI, K, MASS, DAMPING, SPEED = 8, 6400, 2500, 0.5, 6, 60
TIMES, STATIONS = np.linspace(0, 0.16, 9), np.linspace(0, L, 17)
WHEEL, SHAPE = w(SPEED * t, t), sin(pi * x / L)
HINGED = [w(0, t), w(L, t)]
STIFFNESS = EI * (np.pi / L) ** 4 + K
"""Of the first sine."""
OMEGA = np.sqrt(STIFFNESS / MASS)


def over(density, start=0, end=L):
    return sympy.Integral(density, (x, start, end))


def track(more=0, *, kinetic=0, dissipation=0, damping=DAMPING, held=HINGED, **others):
    return ritz.Functional(
        over(EI * W.diff(x, 2) ** 2 / 2 + K * W**2 / 2) + more,
        kinetic=over(MASS * W.diff(t) ** 2 / 2) + kinetic,
        dissipation=over(damping * W.diff(t) ** 2 / 2) + dissipation if damping else None,
        held=held,
        **others,
    )


def beam(ends):
    return ritz.Beam(length=L, EI=EI, k=K, mass=MASS, damping=DAMPING, ends=ends)


def gap(found, true):
    return np.abs(found - true).max() / np.abs(true).max()


def integrated(accelerations, count, times=TIMES, start=None):
    """The values of some coordinates by DOP853, with a row for each time."""
    start = np.zeros(2 * count) if start is None else start

    def rates(time, y):
        return np.r_[y[count:], accelerations(time, y[:count], y[count:])]

    return solve_ivp(rates, (0, times[-1]), start, "DOP853", times, rtol=1e-10, atol=1e-13).y[:count].T


@pytest.fixture(scope="module")
def clamped():
    slopes = [W.diff(x).subs(x, at) for at in (0, L)]
    return track(-110 * WHEEL, held=HINGED + slopes).transient(TIMES)


@pytest.fixture(scope="module")
def clamped_beam():
    return ritz.transient(beam("fixed"), ritz.PointLoad(110, at=0), TIMES, speed=SPEED, tol=1e-7)


def test_a_moving_force_and_the_estimates_of_its_errors(clamped, clamped_beam):
    assert gap(clamped(W, STATIONS), clamped_beam.deflection(STATIONS)) < clamped.error < 1e-5
    for expression, true in ((-EI * W.diff(x, 2), clamped_beam.moment), (W.diff(t), clamped_beam.velocity)):
        assert gap(clamped(expression, STATIONS), true(STATIONS)) < clamped.error_of(expression) < 5e-3
    assert not clamped.notes
    assert not clamped(W, STATIONS)[0].any()


def test_the_shear_jumps_by_the_force_under_it(clamped):
    left, right = (clamped(EI * W.diff(x, 3), SPEED * TIMES[3], side)[3] for side in ("left", "right"))
    assert right - left == pytest.approx(110, rel=1e-6)


def test_peaks_between_the_times(clamped, clamped_beam):
    for expression, field, tol in ((W, "deflection", 1e-5), (-EI * W.diff(x, 2), "moment", 1e-3)):
        found, true = clamped.extremes(expression).max, clamped_beam.extremes(field, continuous=True).max
        assert found.value == pytest.approx(true.value, rel=tol, abs=0)
        assert (found.x, found.time) == pytest.approx((true.x, true.time), rel=2e-2)
        assert found.value > 1.001 * clamped(expression, STATIONS).max()


@pytest.mark.parametrize(
    ("potential", "ends", "load"),
    [
        (-110 * w(SPEED * t - 1, t), "free", ritz.PointLoad(110, at=-1)),
        (-over(50 * W, SPEED * t - 2, SPEED * t), "hinged", ritz.UniformLoad(50, start=-2, end=0)),
        (-over(50 * W * Heaviside(SPEED * t - x)), "hinged", ritz.UniformLoad(50, start=-20, end=0)),
    ],
    ids=["onto a free end", "moving limits", "a moving step"],
)
def test_loads_that_enter_and_leave(potential, ends, load):
    motion = track(potential, held=HINGED if ends == "hinged" else []).transient(TIMES, tol=1e-3)
    true = ritz.transient(beam(ends), load, TIMES, speed=SPEED).deflection(STATIONS)
    assert gap(motion(W, STATIONS), true) < motion.error < 1e-3


WAVES = np.arange(1, 5) * np.pi / L


def modal_forces(q, rate):
    """Per unit of modal mass."""
    return -((EI * WAVES**4 + K) * q + DAMPING * rate) / MASS


def test_a_mass_that_speeds_up_in_four_sines():
    def accelerations(time, q, rate):
        at, speed = 20 * time + 150 * time**2, 20 + 300 * time
        sines, slopes = np.sin(WAVES * at), WAVES * np.cos(WAVES * at)
        convected = 2 * speed * slopes @ rate + (300 * slopes - speed**2 * WAVES**2 * sines) @ q
        forces = modal_forces(q, rate) + sines * (110 - 1.7 * convected) / (MASS * L / 2)
        return np.linalg.solve(np.eye(4) + 1.7 * np.outer(sines, sines) / (MASS * L / 2), forces)

    wheel = w(20 * t + 150 * t**2, t)
    motion = track(-110 * wheel, kinetic=1.7 * wheel.diff(t) ** 2 / 2).transient(TIMES, terms=4, basis=ritz.Sine())
    assert gap(motion(W, STATIONS), integrated(accelerations, 4) @ np.sin(np.outer(WAVES, STATIONS))) < 1e-8
    assert np.abs(motion.balance.imbalance).max() < 1e-7 < np.abs(motion.balance.supplied).max()


def test_a_wheel_that_loses_contact_in_four_sines():
    def accelerations(time, q, rate):
        sines = np.sin(WAVES * (1 + 40 * time))
        force = 1e6 * max(q[4] - sines @ q[:4] - 0.003 * np.sin(300 * time), 0) ** 1.5
        return np.r_[modal_forces(q[:4], rate[:4]) + sines * force / (MASS * L / 2), 20 - force]

    squeeze = Max(Z - w(1 + 40 * t, t) - 0.003 * sin(300 * t), 0)
    motion = track(4e5 * squeeze**2.5 - 20 * Z, kinetic=Z.diff(t) ** 2 / 2).transient(TIMES, terms=4, basis=ritz.Sine())
    assert gap(motion(Z), integrated(accelerations, 5)[:, 4]) < 1e-6
    assert motion(squeeze)[1:].min() == 0 < motion(squeeze).max()


@pytest.fixture(scope="module")
def vehicle():
    return track(4000 * (Z - WHEEL) ** 2 - 110 * WHEEL, kinetic=1.4 * Z.diff(t) ** 2).transient(TIMES, tol=1e-4)


def test_the_force_under_a_wheel_is_the_inertia_of_the_body(vehicle):
    assert gap(vehicle(-2.8 * Z.diff(t, 2)), vehicle(8000 * (Z - WHEEL))) < 1e-4
    balance = vehicle.balance
    assert np.abs(balance.imbalance).max() < 1e-3
    assert (np.diff(balance.dissipated) > 0).all()
    assert gap(balance.kinetic, vehicle(over(MASS * W.diff(t) ** 2 / 2) + 1.4 * Z.diff(t) ** 2)) < 1e-6


def test_a_vehicle_against_many_sines(vehicle):
    waves = np.arange(1, 61) * np.pi / L

    def rates(time, y):
        sines = np.sin(waves * SPEED * time) * (SPEED * time < L)
        force = 8000 * (y[60] - sines @ y[:60])
        of_sines = (-(EI * waves**4 + K) * y[:60] - DAMPING * y[61:-1] + sines * (110 + force) * 2 / L) / MASS
        return np.concatenate([y[61:], of_sines, [-force / 2.8]])

    true = solve_ivp(rates, (0, TIMES[-1]), np.zeros(122), "DOP853", TIMES, rtol=1e-6, atol=1e-7).y
    assert gap(vehicle(Z), true[60]) < 1e-4
    assert gap(vehicle(W, STATIONS), true[:60].T @ np.sin(np.outer(waves, STATIONS))) < 1e-4


def test_a_mass_in_steady_motion_presses_with_its_weight():
    """Its path is level, though the three terms of its acceleration are large."""
    wheel = w(3 + SPEED * t - 0.6 * sympy.tanh(t / 0.01), t)
    stored = over(EI * W.diff(x, 2) ** 2 / 2 + 4e4 * W**2, 0, 14) - 110 * wheel
    kinetic = over(MASS * W.diff(t) ** 2 / 2, 0, 14) + 0.9 * wheel.diff(t) ** 2 / 2
    model = ritz.Functional(stored, kinetic=kinetic, dissipation=over(400 * W.diff(t) ** 2, 0, 14))
    motion = model.transient(np.linspace(0.06, 0.08, 41), initial=model.solve(), tol=1e-4)
    assert not motion.notes
    convected = motion(0.9 * SPEED**2 * W.diff(x, 2).subs(x, wheel.args[0]))
    assert np.abs(motion(0.9 * wheel.diff(t, 2))).max() < 0.02 * np.abs(convected).min()


def test_becks_column_grows_as_its_eigenvalue_says():
    column = ritz.Functional(
        over(W.diff(x, 2) ** 2 / 2 - 25 * W.diff(x) ** 2 / 2, 0, 1),
        kinetic=over(W.diff(t) ** 2 / 2, 0, 1),
        virtual_work=-25 * W.diff(x).subs(x, 1) * ritz.variation(w(1, t)),
        held=[w(0, t), W.diff(x).subs(x, 0)],
    )
    s = max(column.modes(2).eigenvalues, key=np.real)
    motion = column.transient(2 * np.pi / s.imag * np.array([5, 6]), initial={W: x**2 * (6 - 4 * x + x**2)})
    assert motion(W, 1)[1] / motion(W, 1)[0] == pytest.approx(np.exp(2 * np.pi * s.real / s.imag), rel=1e-5)
    assert np.abs(motion.balance.imbalance).max() < 1e-5


def test_a_nonlocal_foundation_settles_to_its_harmonic_response():
    s = sympy.Symbol("s")
    soil = sympy.Integral(450 * sympy.exp(-abs(x - s)) * W * w(s, t), (s, 0, L), (x, 0, L))
    amplitude = track(soil - over(x * W), damping=80).harmonic(90 / (2 * np.pi))(W, STATIONS)
    motion = track(soil - over(x * W * sin(90 * t)), damping=80).transient(0.4, tol=1e-4)
    assert gap(motion(W, STATIONS), (amplitude * np.exp(36j)).imag) < 1e-4
    with pytest.raises(ritz.InputError, match="double integral"):
        _ = motion.balance


def test_a_load_in_resonance_with_a_high_mode():
    omega, times = np.sqrt((EI * (45 * np.pi / L) ** 4 + K) / MASS), np.linspace(0, 0.003, 5)
    motion = track(-110 * sin(omega * t) * w(3, t)).transient(times, tol=1e-3)
    true = ritz.transient(beam("hinged"), ritz.PointLoad(110, at=3), times, history=lambda at: np.sin(omega * at))
    assert gap(motion(W, STATIONS), true.deflection(STATIONS)) < motion.error < 1e-3


def test_a_study_and_the_error_of_a_series(vehicle):
    study = vehicle.study(W, at=3, terms=[2, 8], basis=ritz.Sine())
    model = track(4000 * (Z - WHEEL) ** 2 - 110 * WHEEL, kinetic=1.4 * Z.diff(t) ** 2)
    series = model.transient(TIMES, tol=1e-4, terms=8, basis=ritz.Sine())
    largest = np.abs(vehicle(W, 3)).argmax()
    assert (study.values[1], study.reference) == pytest.approx((series(W, 3)[largest], vehicle(W, 3)[largest]))
    assert study.errors[0] > 10 * study.errors[1] > 0
    assert series.error / 3 < gap(series(W, STATIONS), vehicle(W, STATIONS)) < series.error


def test_tables_and_plots(vehicle):
    assert list(vehicle.to_dict(W, [2, 3])) == ["time", "w(x, t) at x = 2", "w(x, t) at x = 3"]
    assert "z(t)" in str(vehicle)
    history = vehicle.plot(expression=Z).lines[-1]
    assert np.interp(TIMES, *history.get_data()) == pytest.approx(vehicle(Z), abs=1e-4)
    along = vehicle.plot(pyplot.subplots()[1], times=TIMES[4]).lines[-1]
    assert np.interp(3, *along.get_data()) == pytest.approx(vehicle(W, 3)[4], rel=1e-3)
    pyplot.close("all")


def test_two_fields_settle_to_their_harmonic_response():
    """Kerr's lower layer has damping and no mass."""
    stored = over(EI * W.diff(x, 2) ** 2 / 2 + 4000 * (W - V) ** 2 + 1000 * V**2 + 900 * V.diff(x) ** 2)
    parts = {"kinetic": over(W.diff(t) ** 2 / 4), "dissipation": over(30 * W.diff(t) ** 2 + 5 * V.diff(t) ** 2)}
    amplitude = ritz.Functional(stored - 70 * w(3, t), held=w(0, t), **parts).harmonic(90 / (2 * np.pi))(V, STATIONS)
    times = np.array([0.47, 0.5])
    motion = ritz.Functional(stored - 70 * sin(90 * t) * w(3, t), held=w(0, t), **parts).transient(times, tol=1e-4)
    assert gap(motion(V, STATIONS), np.outer(np.exp(90j * times), amplitude).imag) < 1e-4


def test_supports_that_move_are_a_load_on_the_relative_motion():
    ground = 0.01 * sin(90 * t) ** 2
    held = track(held=[each - ground for each in HINGED]).transient(TIMES, tol=1e-4)
    load = MASS * ground.diff(t, 2) + DAMPING * ground.diff(t) + K * ground
    history = sympy.lambdify(t, -load)
    relative = ritz.transient(beam("hinged"), ritz.UniformLoad(1), TIMES, history=history).deflection(STATIONS)
    assert gap(held(W - ground, STATIONS), relative) < 1e-4
    assert np.abs(held.balance.imbalance).max() < 1e-4


def test_a_start_from_a_shape_and_a_rate():
    motion = track(damping=0).transient(TIMES, initial={W: 0.01 * SHAPE, W.diff(t): 0.3 * SHAPE})
    true = 0.01 * np.cos(OMEGA * TIMES) + 0.3 / OMEGA * np.sin(OMEGA * TIMES)
    assert gap(motion(W, L / 2), true) < motion.error < 1e-5
    assert gap(motion(W.diff(t, 2), L / 2)[1:], -(OMEGA**2) * true[1:]) < 1e-4
    assert motion.extremes(W, L / 2).min.value == pytest.approx(-np.hypot(0.01, 0.3 / OMEGA), rel=1e-5)
    assert motion.balance.kinetic + motion.balance.potential == pytest.approx(2e-4 * STIFFNESS + 0.09, rel=1e-5)


def test_a_load_that_is_let_go():
    model = track(-P * w(3, t), held=[], values={P: 110})
    state = model.solve()
    motion = model.replace(values={P: 0}).transient(TIMES, initial=state, tol=1e-3)
    put_on = ritz.transient(beam("free"), ritz.PointLoad(110, at=3), TIMES).deflection(STATIONS)
    assert gap(motion(W, STATIONS), state(W, STATIONS) - put_on) < motion.error < 1e-3


def test_stretching_gives_jacobis_cn():
    motion = track(4e7 * over(W.diff(x) ** 2) ** 2, damping=0).transient(TIMES, initial={W: 0.02 * SHAPE})
    cubic = 4e7 * 4 * (np.pi / L) ** 4 * (L / 2) / MASS * 0.02**2
    rate = np.sqrt(OMEGA**2 + cubic)
    assert gap(motion(W, L / 2), 0.02 * ellipj(rate * TIMES, cubic / (2 * rate**2))[1]) < motion.error < 1e-5


def test_a_stiffness_that_varies_in_time_and_a_short_pulse():
    pulse = Piecewise((900, (t > 0.05) & (t < 0.0501)), (0, True))
    motion = track(over(700 * sin(150 * t) * W**2 - pulse * SHAPE * W)).transient(TIMES)

    def free(time, q, rate):
        return -((STIFFNESS + 1400 * np.sin(150 * (time + 0.05))) * q + DAMPING * rate) / MASS

    def rates(time, y):
        return [y[1], free(time, *y) + 900 / MASS]

    kicked = solve_ivp(rates, (0, 1e-4), [0, 0], rtol=1e-12, atol=1e-15).y[:, -1]
    true = integrated(lambda time, q, rate: free(time + 1e-4, q, rate), 1, TIMES[3:] - 0.0501, kicked)
    assert gap(motion(W, L / 2)[3:], true[:, 0]) < 1e-5


def test_an_earthquake_from_a_table():
    rows = np.c_[np.linspace(0, 0.15, 301), np.random.default_rng(1).normal(size=301)]
    model = pickle.loads(pickle.dumps(track(-over(ritz.interpolated(rows, t) * W))))
    true = ritz.transient(beam("hinged"), ritz.UniformLoad(1), TIMES, history=rows).deflection(STATIONS)
    motion = model.transient(TIMES, tol=1e-3)
    assert gap(motion(W, STATIONS), true) < motion.error < 1e-3


def test_a_rigid_wheel_on_a_tabulated_profile():
    def crossing(profile):
        model = track(-110 * WHEEL, kinetic=(WHEEL + profile).diff(t) ** 2 / 2)
        return model.transient(TIMES[:5], terms=3)(W, STATIONS)

    along = np.linspace(-1, 9, 201)
    rows = np.c_[along, 0.002 * np.sin(2 * along)]
    assert gap(crossing(ritz.interpolated(rows, SPEED * t, degree=3)), crossing(0.002 * sin(2 * SPEED * t))) < 1e-6
    with pytest.raises(ritz.InputError, match="degree=3"):
        crossing(ritz.interpolated(rows, SPEED * t))


def test_a_table_along_the_span_has_corners_at_its_rows():
    peak = ritz.interpolated([(3, 0), (3.001, 1000), (3.002, 0)], x)
    assert track(-over(peak * W)).solve()(W, 5) == pytest.approx(track(-w(3.001, t)).solve()(W, 5), rel=1e-6, abs=0)


@pytest.mark.parametrize(
    ("rows", "degree", "message"),
    [([1, 2], 1, "pairs"), ([(0, 0), (0, 1)], 1, "must rise"), ([(0, 0), (1, 1)], 2, "1 or 3")],
)
def test_tables_that_are_refused(rows, degree, message):
    with pytest.raises(ritz.InputError, match=message):
        ritz.interpolated(rows, t, degree=degree)


def test_a_load_that_only_a_high_mode_feels():
    wave = 29 * np.pi / L
    omega = np.sqrt((EI * wave**4 + K) / MASS)
    times = np.array([1e-4, 3e-4])
    motion = track(-over(sin(wave * x) * W), damping=0).transient(times, tol=1e-4)
    assert gap(motion(W, L / 2), (1 - np.cos(omega * times)) / (MASS * omega**2)) < 1e-4


def test_a_motion_without_bound_is_followed_until_then():
    """ÿ = y³ from rest at y = 1 is infinite at K(½)."""
    model = track(-(Z**4) / 4, kinetic=Z.diff(t) ** 2 / 2)
    with pytest.warns(UserWarning, match="without bound"):
        motion = model.transient([1, 2], initial={Z: 1}, tol=1e-3)
    assert motion.reached == pytest.approx(ellipk(0.5), rel=1e-2)
    assert motion(Z)[0] == pytest.approx(1 / ellipj(1, 0.5)[1], rel=1e-4)
    assert np.isnan(motion(Z)[1])


def test_a_motion_that_hangs_on_its_last_digits_says_so():
    """A particle on the separatrix of a double well never comes back, but any error sends it round again."""
    model = track(Z**4 / 2 - Z**2 / 2, kinetic=Z.diff(t) ** 2 / 2)
    with pytest.warns(UserWarning, match="error"):
        motion = model.transient([3, 80], initial={Z: 1}, terms=1, tol=1e-3)
    assert motion(Z)[0] == pytest.approx(1 / np.cosh(3), rel=1e-5)
    assert 5 < motion.reached < 40
    assert np.isnan(motion(Z)[1])


def test_the_most_moving_forces():
    starts = [0.01 * n for n in range(limits.FUNCTIONAL_MOVING_POINTS + 1)]
    forces = [-w(SPEED * t + start, t) for start in starts]
    motion = track(sympy.Add(*forces[1:])).transient(0.09, terms=3, tol=1e-2)
    loads = [ritz.PointLoad(1, at=start) for start in starts[1:]]
    true = ritz.transient(beam("hinged"), loads, [0.09], speed=SPEED, terms=3, basis=ritz.Sine(), split=False)
    assert gap(motion(W, STATIONS), true.deflection(STATIONS)[0]) < 1e-6
    with pytest.raises(ritz.InputError, match="moving forces"):
        track(sympy.Add(*forces)).transient(0.1)


def test_the_limit_on_steps(monkeypatch):
    monkeypatch.setattr(limits, "FUNCTIONAL_STEPS", 20)
    with pytest.warns(UserWarning, match="limit of 20 steps"):
        motion = track(damping=0).transient([0.05, 5], initial={W: SHAPE}, terms=1)
    assert motion(W, L / 2)[0] == pytest.approx(np.cos(0.05 * OMEGA))
    assert np.isnan(motion(W, L / 2)[1])


@pytest.mark.parametrize(
    ("model", "options", "message"),
    [
        (lambda: ritz.Functional(over(w(x).diff(x) ** 2), kinetic=over(w(x) ** 2)), {}, "second argument"),
        (lambda: ritz.Functional(over(W.diff(x) ** 2 + W**2)), {}, "needs a mass"),
        (lambda: track(held=[WHEEL]), {}, "held condition whose place"),
        (lambda: track(held=[w(0, t) - 1]), {}, "does not meet the held"),
        (lambda: track(kinetic=over(Heaviside(x - t) * W.diff(t) ** 2)), {}, "whose edge moves"),
        (lambda: track(P * WHEEL, values={P: 1j}), {}, "complex"),
        (lambda: track(-W.diff(x, 2).subs(x, t + 1)), {}, "does not control"),
        (lambda: track(over(W * sympy.sqrt(0.1 - t))), {}, "not finite"),
        (lambda: track(over(1e15 * W**2)), {}, "past the limit"),
        (lambda: track(ritz.interpolated([(0, 0), (1, 1)], WHEEL)), {}, "read at a field"),
        (lambda: track(over(W * ritz.interpolated([(0, 0), (1, 1)], x - t))), {}, "table that moves"),
        (track, {"initial": {V: 1}}, "keys can only be"),
        (track, {"initial": {W: x}}, "does not meet the held"),
        (track, {"initial": {W: 4 - abs(x - 4)}}, "kink"),
        (track, {"initial": {W: W}}, "may hold only"),
        (track, {"initial": 3}, "must be a state"),
        (track, {"times": [-1, 1]}, "negative"),
        (track, {"terms": 501}, "past the limit"),
    ],
)
def test_what_is_refused(model, options, message):
    with pytest.raises(ritz.InputError, match=message):
        model().transient(**{"times": TIMES} | options)


def test_a_sudden_force_on_an_undamped_beam_is_followed_for_a_hundred_cycles():
    """By the sines: w(½) = Σ 2 (1 − cos n²π²t) / (nπ)⁴ over odd n. All are in phase at t = 1/π, at twice 1/48."""
    model = ritz.Functional(
        over(W.diff(x, 2) ** 2 / 2, 0, 1) - w(0.5, t),
        kinetic=over(W.diff(t) ** 2 / 2, 0, 1),
        held=[w(0, t), w(1, t)],
    )
    times, waves = np.linspace(0, 64, 50), np.pi * np.arange(1, 400, 2)
    motion = model.transient(times)
    exact = (1 - np.cos(np.outer(times, waves**2))) @ (2 / waves**4)
    assert np.abs(motion(W, 0.5) - exact).max() * 24 <= motion.error <= 1e-5
    peak = motion.extremes(W, 0.5).max
    assert abs(peak.value * 24 - 1) <= peak.error < 1e-2


def test_the_highest_of_many_nearly_equal_crests_is_found():
    """Two sines that beat: w(¼) = sin(π/4) cos π²t − 0.003 cos 4.007π²t, sampled two million times."""
    soil = (16 - 4.007**2) / (4.007**2 - 1) * np.pi**4
    model = ritz.Functional(
        over(W.diff(x, 2) ** 2 / 2 + soil * W**2 / 2, 0, 1),
        kinetic=over(W.diff(t) ** 2 / 2, 0, 1),
        held=[w(0, t), w(1, t)],
    )
    first = sympy.sin(sympy.pi * x) - 0.003 * sympy.sin(2 * sympy.pi * x)
    times, (low, high) = np.linspace(0, 50, 2_000_000), np.sqrt(np.pi**4 * np.array([1, 16]) + soil)
    exact = (np.sqrt(0.5) * np.cos(low * times) - 0.003 * np.cos(high * times)).max()
    assert model.transient(50, initial={W: first}).extremes(W, 0.25).max.value == pytest.approx(exact, rel=1e-6, abs=0)
