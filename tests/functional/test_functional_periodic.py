"""Backbones, resonance curves and parametric instability, against elliptic integrals, Mathieu's functions and
shooting."""

import math
import pickle

import numpy as np
import pytest
import sympy
from energies import F, P, c, k3, u, w, x
from scipy import special
from scipy.integrate import quad, solve_ivp
from scipy.optimize import brentq
from sympy import cos, pi, sin

import ritz

t, Omega = sympy.symbols("t Omega")
W, U = w(x, t), u(x, t)
MIDDLE = w(0.5, t)
HINGED = [w(0, t), w(1, t)]
CLAMPED = [*HINGED, W.diff(x).subs(x, 0), W.diff(x).subs(x, 1)]


def span(density):
    return sympy.Integral(density, (x, 0, 1))


BENDING = span(W.diff(x, 2) ** 2 / 2)
INERTIA = span(W.diff(t) ** 2 / 2)
STRETCHING = span(W.diff(x) ** 2) ** 2 / 8
"""Between immovable hinges, with w in radii of gyration, one sine is exact: ä + π⁴ (a + a³/4) = 0."""


def beam(potential, held=HINGED, **values):
    dissipation = c * INERTIA if "c" in values else None
    return ritz.Functional(BENDING + potential, kinetic=INERTIA, dissipation=dissipation, held=held, values=values)


def duffing_ratio(hardening):
    """For ä + a + hardening a³ = 0 at a unit amplitude."""
    return math.pi * np.sqrt(1 + hardening) / 2 / special.ellipk(hardening / 2 / (1 + hardening))


def test_the_backbone_between_immovable_hinges():
    amplitudes = np.array([2, 0, 1, 3, 30])
    curve = beam(STRETCHING).backbone(MIDDLE, amplitudes)
    assert (np.abs(curve.ratio / duffing_ratio(amplitudes**2 / 4) - 1) <= curve.error).all()
    assert curve.error.max() < 1.1e-6
    assert curve.ratio[[2, 0, 3]] == pytest.approx([1.0892, 1.3178, 1.6257], abs=5e-5)
    assert curve.hertz[1] == pytest.approx(math.pi / 2, rel=1e-10)
    assert not curve.notes
    one = beam(STRETCHING).backbone(MIDDLE, [1, 2, 3], harmonics=1)
    assert one.ratio == pytest.approx([1.0897, 1.3229, 1.6394], abs=5e-5)
    assert one.error == pytest.approx(one.ratio / curve.ratio[[2, 0, 3]] - 1, abs=2e-6)
    study = one.study(harmonics=[1, 3, 5])
    assert study.errors[0, 2] > 10 * study.errors[1, 2] > 100 * study.errors[2, 2] > 0
    assert pickle.loads(pickle.dumps(curve)).states[0](MIDDLE).max() == pytest.approx(2, rel=1e-7)


def test_a_higher_mode_by_its_slope_and_its_cycle():
    # The second mode obeys ä + 16π⁴ (a + a³/4) = 0.
    curve = beam(STRETCHING).backbone(W.diff(x).subs(x, 0), 2 * math.pi * 1.5, mode=2, tol=1e-8)
    assert curve.omega == pytest.approx(4 * math.pi**2 * duffing_ratio(1.5**2 / 4), rel=1e-8, abs=0)
    cycle = curve.states[0]
    energy = cycle(BENDING + STRETCHING + INERTIA, times=cycle.times[:9:2])
    assert energy == pytest.approx(4 * math.pi**4 * (1.5**2 + 1.5**4 / 8), rel=1e-7, abs=0)
    assert cycle(W, [0.25, 0.5]).shape == (65, 2)
    assert cycle.amplitude(W, 0.25) == pytest.approx(1.5, rel=1e-7)


def test_an_axial_field_without_mass_gives_the_same_stretching():
    model = beam(span((U.diff(x) + W.diff(x) ** 2 / 2) ** 2 / 2), [*HINGED, u(0, t), u(1, t)])
    curve = model.backbone(MIDDLE, [1, 3])
    assert (np.abs(curve.ratio / duffing_ratio(np.array([1, 9]) / 4) - 1) <= curve.error).all()


def test_vibration_about_a_static_deflection_up_to_the_escape():
    # A free beam moves as a whole on soil whose force is w − w², under a load of 0.09. It rests at 0.1, and escapes at
    # 0.9.
    model = beam(span(W**2 / 2 - W**3 / 3 - 0.09 * W), [W.diff(x).subs(x, 0), W.diff(x).subs(x, 1)])
    energy = np.polynomial.Polynomial([0, -0.09, 0.5, -1 / 3])
    for highest in (0.3, 0.88):
        lowest, _, beyond = np.sort((energy - energy(highest)).roots().real)
        half_period = quad(
            lambda y, far=beyond: (2 * (far - y) / 3) ** -0.5, lowest, highest, weight="alg", wvar=(-0.5, -0.5)
        )[0]
        curve = model.backbone(MIDDLE, highest)
        assert abs(curve.omega * half_period / math.pi - 1) <= curve.error < 1.1e-6
    with pytest.raises(ritz.ConvergenceError, match=r"past the amplitude 0\.(89|9).*escape"):
        model.backbone(MIDDLE, 1)
    with pytest.raises(ritz.InputError, match=r"at rest, 0\.1"):
        model.backbone(MIDDLE, 0.05)


def modal_motion(cycle, count, forces):
    """The sine amplitudes of a cycle, and the same after one period of `forces` by DOP853."""
    waves = math.pi * np.arange(1, count + 1)
    nodes, weights = np.polynomial.legendre.leggauss(8 * count)
    sines = np.sin(np.outer(waves, (nodes + 1) / 2))
    start = np.concatenate([sines @ (weights * cycle(each, (nodes + 1) / 2, times=0)) for each in (W, W.diff(t))])

    def rates(time, state):
        loads = sines @ (weights * forces(time, state[:count] @ sines, state[count:] @ sines, (nodes + 1) / 2))
        return np.r_[state[count:], loads - waves**4 * state[:count]]

    return start, solve_ivp(rates, (0, cycle.times[-1]), start, "DOP853", rtol=1e-10, atol=1e-13).y[:, -1]


def test_a_backbone_on_cubic_soil_is_periodic_and_passes_a_resonance():
    # The fifth harmonic meets the third mode where ω = 9π² / 5.
    curve = beam(span(k3 * W**4 / 4), k3=100).backbone(MIDDLE, [1, 2.6])
    for cycle in curve.states:
        start, end = modal_motion(cycle, 13, lambda _, y, __, ___: -100 * y**3)
        assert np.abs(end - start)[:13].max() < 1e-6 * np.abs(start[:13]).max()
    assert any("harmonic 5 meets mode 3" in note for note in curve.notes)
    assert curve.study([1, 3], ritz.Sine()).errors[0, 1] > 1e-3


def test_a_linear_response_has_its_closed_form():
    model = beam(-P * sin(Omega * t) * w(0.3, t), c=0.7, P=2, Omega=5)
    response = model.periodic(Omega, 45)
    true = beam(-P * w(0.3, t), c=0.7, P=2).harmonic(response.parameter / 2 / math.pi)
    moments = np.abs(true(W.diff(x, 2), 0.3))
    assert (
        np.abs(response.amplitude(W.diff(x, 2), 0.3) - moments)
        <= 1e-6 * np.abs(true(W.diff(x, 2), np.linspace(0, 1, 11))).max(axis=1)
    ).all()
    assert response.stable.all()
    assert not len(response.limits) + len(response.bifurcations)


def duffing(**values):
    return beam(STRETCHING - span(P * sin(pi * x) * cos(Omega * t) * W), **{"c": 0.6, "P": 12, "Omega": 8} | values)


@pytest.mark.parametrize(("load", "start", "to"), [(12, 8, 16), (12, 16, 8), (4.8, 8, 16)])
def test_the_folds_of_one_harmonic(load, start, to):
    # The amplitude a obeys ((π⁴ (1 + 3a²/16) − Ω²)² + c²Ω²) a² = P², and a fold is a double root in a².
    def discriminant(omega):
        detuning, slope = math.pi**4 - omega**2, 3 * math.pi**4 / 16
        a, b, e, d = slope**2, 2 * slope * detuning, detuning**2 + 0.36 * omega**2, -(load**2)
        return 18 * a * b * e * d - 4 * b**3 * d + b**2 * e**2 - 4 * a * e**3 - 27 * a**2 * d**2

    grid = np.linspace(8, 16, 80001)
    signs = np.flatnonzero(np.diff(np.sign(discriminant(grid))))
    folds = [brentq(discriminant, grid[i], grid[i + 1]) for i in signs]
    assert len(folds) == 2
    assert sorted(duffing(P=load, Omega=start).periodic(Omega, to, harmonics=1).limits) == pytest.approx(
        folds, rel=1e-8
    )


def test_a_resonance_curve_is_unstable_between_its_folds_and_its_states_are_periodic():
    response = duffing().periodic(Omega, 16)
    first, last = np.flatnonzero(np.isin(response.parameter, response.limits))
    assert list(np.flatnonzero(~response.stable)) == list(range(first, last + 1))
    assert not len(response.bifurcations)
    for cycle in (response.states[first - 3], response.states[(first + last) // 2]):

        def forces(time, y, rate, at, omega=cycle.omega):
            return (
                12 * np.sin(math.pi * at) * math.cos(omega * time)
                - 0.6 * rate
                - math.pi**4 / 4 * y * (y[0] / math.sin(math.pi * at[0])) ** 2
            )

        start, end = modal_motion(cycle, 1, forces)
        assert end == pytest.approx(start, abs=2e-5)
    ax = duffing(c=0, P=0).replace(potential=BENDING + STRETCHING).backbone(MIDDLE, [0.5, 1]).plot(response.plot())
    assert {"stable", "unstable", "limit point", "backbone"} <= {line.get_label() for line in ax.lines}
    study = response.study(harmonics=[1, 3])
    assert study.errors[0, 0] > 30 * study.errors[1, 0]


def test_bolotins_regions_are_those_of_mathieus_equation():
    # The first mode obeys ä + (π⁴ − π² F cos Ωt) a = 0, which has a = 4π⁴/Ω² and q = 2π²F/Ω².
    def boundary(characteristic, order):
        return brentq(
            lambda omega: characteristic(order, 4 * math.pi**2 / omega**2) - 4 * math.pi**4 / omega**2,
            17 / order,
            23 / order,
        )

    response = beam(-span(F * cos(Omega * t) * W.diff(x) ** 2 / 2), F=2, Omega=6).periodic(Omega, 24, terms=1)
    true = sorted(boundary(each, order) for order in (1, 2, 3) for each in (special.mathieu_a, special.mathieu_b))
    assert response.bifurcations == pytest.approx(true, rel=1e-7, abs=0)
    assert not response.amplitude(MIDDLE).any()


def test_the_regions_of_a_clamped_column_have_converged():
    model = beam(-span(F * cos(Omega * t) * W.diff(x) ** 2 / 2), CLAMPED, F=12, Omega=36, c=0.5)
    # Bolotin's determinant in 14 polynomials, for a motion of twice the period.
    matrices = ritz.Functional(BENDING - span(F * W.diff(x) ** 2 / 2), kinetic=INERTIA, held=CLAMPED, values={F: 0})
    matrices = matrices.galerkin(terms=14, basis=ritz.Polynomials())
    orders = np.arange(-11, 12, 2)

    def least(omega):
        own = [matrices.stiffness + (0.25j * n * omega - (n * omega / 2) ** 2) * matrices.mass for n in orders]
        whole = np.kron(np.eye(12, k=1) + np.eye(12, k=-1), 6 * matrices.stiffness_of(F)).astype(complex)
        for i, block in enumerate(own):
            whole[14 * i : 14 * i + 14, 14 * i : 14 * i + 14] = block
        sign, size = np.linalg.slogdet(
            whole / np.abs(whole.diagonal())[:, None] ** 0.5 / np.abs(whole.diagonal()) ** 0.5
        )
        return sign.real * math.exp(min(size, 5))

    true = [brentq(least, 38, 44.7, xtol=1e-10), brentq(least, 44.8, 52, xtol=1e-10)]
    assert model.periodic(Omega, 54).bifurcations == pytest.approx(true, rel=1e-6, abs=0)


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda: beam(STRETCHING, c=1).backbone(MIDDLE, 1), "neither damped nor driven"),
        (lambda: duffing(c=0).backbone(MIDDLE, 1), "neither damped nor driven"),
        (lambda: beam(STRETCHING).backbone(MIDDLE, 1, mode=2), "does not move"),
        (lambda: beam(STRETCHING).backbone(w(0, t), 1, terms=1), "does not move"),
        (lambda: beam(STRETCHING).backbone(W, 1), "varies with x"),
        (lambda: beam(span(sympy.Max(W, 0) ** 2)).backbone(MIDDLE, 1), "corner"),
        (lambda: beam(STRETCHING).backbone(MIDDLE, 1, harmonics=101), "limit|at most|100"),
        (lambda: beam(-cos(Omega * t / 2) * MIDDLE, Omega=3).periodic(Omega, 5), "must have the period"),
        (lambda: beam(-Omega * cos(3 * t) * MIDDLE, Omega=3).periodic(Omega, 5), "must have the period"),
        (lambda: beam(-Omega * MIDDLE, Omega=3).periodic(Omega, 5), "varies in time"),
        (lambda: beam(-w(sin(Omega * t) ** 2, t), Omega=3).periodic(Omega, 5), "a point|a place"),
        (lambda: duffing().periodic(Omega, -1), "positive"),
    ],
)
def test_bad_input_is_refused(call, words):
    with pytest.raises(ritz.InputError, match=words):
        call()


@pytest.mark.parametrize(("amplitude", "tol"), [(0.99, 1e-6), (0.9999, 1e-6), (0.999, 1e-3)])
def test_the_error_of_a_frequency_beside_the_separatrix(amplitude, tol):
    model = beam(span(W**2 / 2 - W**4 / 4), [W.diff(x).subs(x, 0), W.diff(x).subs(x, 1)])
    curve = model.backbone(MIDDLE, amplitude, tol=tol)
    assert abs(curve.ratio / duffing_ratio(-(amplitude**2)) - 1) <= curve.error < 1.1 * tol


@pytest.mark.parametrize("first", [5.3, 5.77, 6.1, 6.5])
def test_a_narrow_region_of_bolotins_is_found_wherever_the_steps_fall(first):
    # The third region of Mathieu's equation, whose limits the test of all three derives.
    pulsating = beam(-span(F * cos(Omega * t) * W.diff(x) ** 2 / 2), F=2, Omega=first)
    found = pulsating.periodic(Omega, 9.3, terms=1).bifurcations
    assert len(found) == 2
    assert found == pytest.approx([6.557, 6.566], abs=5e-3)


def one_mode(load):
    """With w = q sin πx, it is q̈ + 0.1 q̇ + q = load."""
    return ritz.Functional(
        span(W.diff(x, 2) ** 2 / 2 / sympy.pi**4 - load * sympy.sin(sympy.pi * x) * W),
        kinetic=span(W.diff(t) ** 2 / 2),
        dissipation=span(W.diff(t) ** 2 / 20),
        held=[w(0, t), w(1, t)],
        values={Omega: 2},
    )


@pytest.mark.parametrize("number", [20, 39, 40])
def test_a_high_harmonic_of_the_load_is_not_taken_for_a_low_one(number):
    state = one_mode(cos(Omega * t) + cos(number * Omega * t)).periodic(Omega, 2.001, terms=1).states[0]
    times = np.linspace(0, math.pi, 200)
    true = sum(np.exp(1j * each * times) / (1 - each**2 + 0.1j * each) for each in (2, 2 * number)).real
    assert state(W, 0.5, times=times) == pytest.approx(true, abs=1e-9)


@pytest.mark.parametrize(
    ("load", "words"),
    [
        (cos(Omega * t) * sympy.Heaviside(t - 100), "must have the period"),
        (cos(Omega * t) * sympy.Heaviside(sympy.sin(t / 300)), "must have the period"),
        (cos(Omega * t) + sympy.exp(-((t - 1e3) ** 2)), "must have the period"),
        (cos(Omega * t) + t, "must have the period"),
        (sympy.sign(sympy.sin(Omega * t)), "too abruptly"),
        (sympy.Piecewise((cos(Omega * t / 2), abs(x - 0.6) < 0.01), (0, True)), "must have the period"),
        (cos(8191 * Omega * t), "too abruptly"),
        (sympy.exp(-1e12 * sympy.sin(Omega * t / 2 - 0.3) ** 2), "too abruptly"),
    ],
)
def test_a_load_that_harmonics_cannot_follow_is_refused(load, words):
    with pytest.raises(ritz.InputError, match=words):
        one_mode(load).periodic(Omega, 3)


def test_a_periodic_load_in_other_spellings():
    half = Omega * t / 2
    amplitude = 1 / abs(1 - 2.001**2 + 0.2001j)
    for load in (2 * sin(half) * cos(half), 2 * cos(half) ** 2):
        assert one_mode(load).periodic(Omega, 2.001, terms=1).amplitude(MIDDLE)[-1] == pytest.approx(
            amplitude, rel=1e-8
        )
    travelling = beam(span(1e-6 * sin(W - Omega * t)), Omega=2).periodic(Omega, 2.001, terms=1)
    assert travelling.amplitude(MIDDLE)[0] == pytest.approx(4e-6 / math.pi / (math.pi**4 - 4), rel=1e-5, abs=0)


def test_an_amplitude_may_have_a_corner_in_time():
    # The stretched beam at two radii of gyration, by its elliptic integral.
    stretched = beam(span(W.diff(x) ** 2) ** 2 / 8)
    true = math.pi**3 * math.sqrt(2) / 2 / special.ellipk(0.25)
    for expression, amplitude in [(abs(w(0.5, t)), 2), (sympy.Max(w(0.5, t), 0), 2), (w(0.5, t) ** 9, 512)]:
        assert stretched.backbone(expression, amplitude).omega == pytest.approx(true, rel=1e-6, abs=0)
    with pytest.raises(ritz.InputError, match="does not move"):
        stretched.backbone(w(0, t), 1)


def test_bolotins_limits_do_not_depend_on_which_harmonic_pulsates():
    def limits(number):
        pulsating = beam(-span(4 * cos(number * Omega * t) * W.diff(x) ** 2 / 2), Omega=17 / number)
        return number * pulsating.periodic(Omega, 23 / number, terms=1).bifurcations

    assert len(limits(1)) == 2
    assert limits(15) == pytest.approx(limits(1), rel=1e-7, abs=0)


def test_a_curve_says_where_its_points_run_out(monkeypatch):
    monkeypatch.setattr("ritz.analyses.resonance.MOST_POINTS", 20)
    response = beam(-span(cos(Omega * t) * W.diff(x) ** 2), Omega=6).periodic(Omega, 24, terms=1)
    assert response.parameter.max() < 24
    assert "stops short" in response.ending


def test_a_wide_internal_resonance_is_jumped_and_named():
    cubic = beam(span(25 * W**4))
    assert any("harmonic 5 meets mode 3" in note for note in cubic.backbone(w(0.5, t), 2.1).notes)


def test_a_motion_from_rest_settles_into_the_stable_periodic_state():
    # After 25 periods, free vibration has faded to e⁻¹⁹.
    model = beam(STRETCHING - span(80 * x * cos(Omega * t) * W), c=2, Omega=8)
    response = model.periodic(Omega, 8.01, terms=3)
    times = 2 * math.pi / 8 * np.linspace(25, 26, 9)
    true = response.states[0](W, 0.3, times=times)
    assert response.stable[0]
    assert np.abs(true).max() > 0.5
    assert model.transient(times, terms=3)(W, 0.3) == pytest.approx(true, abs=1e-5)
