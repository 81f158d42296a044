"""The stability of periodic motions, against multipliers that are integrated apart on the equations of the sines."""

import numpy as np
import pytest
import sympy
from scipy import special
from scipy.integrate import solve_ivp
from scipy.optimize import brentq
from sympy import cos, pi, sin

import ritz

x, t, Omega = sympy.symbols("x t Omega")
w = sympy.Function("w")
W = w(x, t)
HINGED = [w(0, t), w(1, t)]


def span(density):
    return sympy.Integral(density, (x, 0, 1))


INERTIA = span(W.diff(t) ** 2 / 2)
SHORTENING = span(W.diff(x) ** 2 / 2)


def beam(more, damping, start, **others):
    parts = {"kinetic": INERTIA, "dissipation": damping * INERTIA, "held": HINGED} | others
    return ritz.Functional(span(W.diff(x, 2) ** 2 / 2) + more, values={Omega: start}, **parts)


def largest_multiplier(stiffness, damping, omega):
    """Of ÿ + damping ẏ + stiffness(phase) y = 0."""
    size = len(damping)

    def rates(time, states):
        values, velocities = states.reshape(2, size, -1)
        return np.ravel([velocities, -stiffness(omega * time) @ values - damping @ velocities])

    found = solve_ivp(rates, (0, 2 * np.pi / omega), np.eye(2 * size).ravel(), "DOP853", rtol=1e-10, atol=1e-12)
    return np.abs(np.linalg.eigvals(found.y[:, -1].reshape(2 * size, -1))).max()


def test_a_high_harmonic_of_an_axial_force_drives_a_high_mode():
    def square_wave(sine, phase):
        return 1.6 * np.pi * sum(sine(number * phase) / number for number in (1, 3, 5, 7))

    def second_mode(phase):
        return np.array([[16 * np.pi**4 - 4 * np.pi**2 * square_wave(np.sin, phase)]])

    response = beam(-square_wave(sin, Omega * t) * SHORTENING, 0.1, 11).periodic(Omega, 14)
    assert response.bifurcations == pytest.approx([11.2226, 11.3079, 13.1166, 13.1688], abs=1e-4)
    for omega in response.bifurcations:
        assert largest_multiplier(second_mode, np.array([[0.1]]), omega) == pytest.approx(1, abs=1e-7)
    assert "or 7 Omega if that is more" in str(response)


def test_a_disturbance_has_the_modes_that_are_coupled_to_those_watched():
    waves = np.arange(1, 10) * np.pi
    is_odd = np.add.outer(range(9), range(9)) % 2
    coriolis = 24 * is_odd * np.outer(waves, waves) / (np.subtract.outer(waves**2, waves**2) + 1 - is_odd)
    model = beam(-3 * cos(Omega * t) * SHORTENING, 0.1, 16, kinetic=INERTIA + span(3 * W.diff(t) * W.diff(x)))
    edges = model.periodic(Omega, 24, terms=9, basis=ritz.Sine()).bifurcations
    assert len(edges) == 2
    for omega in edges:
        stiffness = lambda phase: np.diag(waves**4 - 3 * np.cos(phase) * waves**2)  # noqa: E731
        assert largest_multiplier(stiffness, 0.1 * np.eye(9) + coriolis, omega) == pytest.approx(1, abs=1e-6)


def test_a_mode_that_grows_by_itself_is_seen_above_the_driving_frequency():
    # The dashpot is negative, and only the even modes feel it: the second has s = 0.75 ± 39.5 i.
    twist = w(0.25, t) - w(0.75, t)
    model = beam(-span(cos(Omega * t) * W), 0.1, 5, virtual_work=0.2 * twist.diff(t) * ritz.variation(twist))
    assert not model.periodic(Omega, 6, tol=1e-4).stable.any()


def test_multipliers_that_are_huge_leave_no_false_bifurcation():
    # The coefficients are constant, so the growth cannot depend on Ω. Over one period it is e^35 or more.
    flow = -span(400 * W.diff(x) * ritz.variation(W))
    response = beam(-span(cos(Omega * t) * W), 0.5, 0.75, virtual_work=flow).periodic(Omega, 1.1, tol=1e-4)
    assert not response.stable.any()
    assert not len(response.bifurcations)


@pytest.mark.parametrize(("load", "damping"), [(6, 0.3), (20, 0.2)])
def test_one_harmonic_is_unstable_between_its_folds_and_nowhere_else(load, damping):
    model = beam(SHORTENING**2 / 2 - span(load * cos(Omega * t) * sin(pi * x) * W), damping, 8)
    response = model.periodic(Omega, 32, terms=1, harmonics=1)
    first, last = np.flatnonzero(np.isin(response.parameter, response.limits))
    assert list(np.flatnonzero(~response.stable)) == list(range(first, last + 1))
    assert not len(response.bifurcations)


def test_a_load_that_has_only_a_high_harmonic_on_a_high_mode():
    response = beam(-span(cos(4 * Omega * t) * sin(2 * pi * x) * W), 1, 9).periodic(Omega, 10.5)
    rate = 4 * response.parameter
    assert response.amplitude(W, 0.25) == pytest.approx(1 / abs(16 * np.pi**4 - rate**2 + 1j * rate), rel=1e-6)


def test_a_weak_and_narrow_resonance_is_not_stepped_over():
    load = cos(Omega * t) * (sin(pi * x) + 1e-4 * sin(2 * pi * x))
    response = beam(-span(load * W), 1e-3, 25).periodic(Omega, 70, terms=2)
    peak = 1e-4 / (1e-3 * 4 * np.pi**2)
    assert response.amplitude(w(0.25, t) - w(0.75, t)).max() / 2 == pytest.approx(peak, rel=0.01)


def test_a_bent_superharmonic_resonance_is_passed_once():
    # The third harmonic of z drives y with a force f. By one harmonic, the lower fold is where ω² − 100 = 3 (30 f² /
    # 4)^⅓.
    y, z = (each(t) for each in sympy.symbols("y z", cls=sympy.Function))
    lumped = z**2 / 2 + 50 * y**2 + 1e-4 * y * z**3 + 10 * y**4 - 8 * cos(Omega * t) * z
    rates = {"kinetic": INERTIA + (z.diff(t) ** 2 + y.diff(t) ** 2) / 2}
    rates["dissipation"] = (0.1 * z.diff(t) ** 2 + 1e-5 * y.diff(t) ** 2) / 2
    response = beam(lumped + span(500 * W.diff(x, 2) ** 2), 0, 2, **rates).periodic(Omega, 5, terms=1)
    force = 1e-4 * (8 / abs(1 - 100 / 9 + 1j / 3)) ** 3 / 4
    assert len(response.limits) == 2
    assert (3 * response.limits[1]) ** 2 - 100 == pytest.approx(3 * (7.5 * force**2) ** (1 / 3), rel=0.01)
    assert response.parameter[-1] == 5


def test_a_curve_goes_on_through_a_branch():
    # The motion has period π / Ω, so at the edges of Bolotin's first region a multiplier is +1.
    pulsing = cos(2 * Omega * t)
    response = beam(-3 * pulsing * SHORTENING - span(pulsing * sin(pi * x) * W), 0.2, 8).periodic(Omega, 12)
    assert response.parameter[-1] == 12
    assert len(response.bifurcations) == 2
    for omega in response.bifurcations:
        stiffness = lambda phase: np.array([[np.pi**4 - 3 * np.pi**2 * np.cos(2 * phase)]])  # noqa: E731
        assert largest_multiplier(stiffness, np.array([[0.2]]), omega) == pytest.approx(1, abs=1e-6)


def test_the_error_of_one_harmonic_sees_a_superharmonic_peak():
    # Shooting gives an amplitude of 1.1507 at Ω = 3.899, where one harmonic has 0.9944. The largest is about 1.3.
    model = beam(SHORTENING**2 / 2 - span(100 * cos(Omega * t) * sin(pi * x) * W), 2, 3)
    assert 0.1 < model.periodic(Omega, 7, terms=1, harmonics=1).error < 0.2


@pytest.mark.parametrize(
    ("share", "start", "to", "region"), [(0.3, 6, 100, 3), (0.4, 3, 40, 6), (0.1942, 4.9108, 32, 4)]
)
def test_a_wide_sweep_steps_over_no_region(share, start, to, region):
    def edge(characteristic):
        def excess(omega):
            return characteristic(region, 2 * share * np.pi**4 / omega**2) - 4 * np.pi**4 / omega**2

        return brentq(excess, 19 / region, 20.5 / region, xtol=1e-12)

    found = beam(-share * pi**2 * cos(Omega * t) * SHORTENING, 0, start).periodic(Omega, to, terms=1).bifurcations
    for omega in (edge(special.mathieu_a), edge(special.mathieu_b)):
        assert np.abs(found - omega).min() < 1e-6


def test_a_gyroscopic_mode_moves_what_its_standing_one_does_not():
    kinetic = span((W.diff(t) + 1.5 * W.diff(x)) ** 2 / 2)
    model = ritz.Functional(span(W.diff(x, 2) ** 2 / 2) + SHORTENING**2, kinetic=kinetic, held=HINGED)
    assert model.backbone(w(0.5, t), 1e-4, mode=2).omega == pytest.approx(model.modes(2).omega[1], rel=1e-5)


def test_too_few_harmonics_for_the_load_are_refused():
    with pytest.raises(ritz.InputError, match="none of the loads' own harmonics"):
        beam(-span(cos(2 * Omega * t) * W), 1, 3).periodic(Omega, 7, harmonics=1)


@pytest.mark.parametrize("sign", [1, -1])
def test_the_regions_of_a_string_do_not_depend_on_the_phase_of_its_tension(sign):
    # With the plus sign, the third mode starts above the frequencies that are watched.
    taut = (1 + sign * 0.6 * cos(Omega * t)) * SHORTENING / pi**2
    model = ritz.Functional(taut, kinetic=INERTIA, dissipation=0.01 * INERTIA, held=HINGED, values={Omega: 1.4})
    edges = model.periodic(Omega, 1.5, terms=3).bifurcations
    assert len(edges) == 2
    for omega in edges:
        found = largest_multiplier(lambda phase: np.array([[9 + 5.4 * np.cos(phase)]]), np.array([[0.01]]), omega)
        assert found == pytest.approx(1, abs=1e-7)


def test_a_start_beyond_a_fold_in_the_load():
    # q̈ + 0.2 q̇ + q + q³ = 3 cos 0.6t settles from rest to this state, by solve_ivp.
    potential = (span(W.diff(x, 2) ** 2 / 2) + 2 * SHORTENING**2) / pi**4 - span(3 * cos(Omega * t) * sin(pi * x) * W)
    cycle = beam(0, 0.2, 0.6).replace(potential=potential).periodic(Omega, 0.601, terms=1).states[0]
    state = [cycle(each, 0.5, times=0) for each in (W, W.diff(t))]
    assert state == pytest.approx([0.850109257, -0.682153313], abs=1e-5)


def test_the_amplitude_of_an_expression_with_a_fast_factor_of_its_own():
    cycle = beam(-span(cos(Omega * t) * sin(pi * x) * W), 1, 14).periodic(Omega, 14.1).states[0]
    phases = np.linspace(0, 2 * np.pi, 2_000_001)
    true = (np.exp(1j * phases) / (np.pi**4 - 14**2 + 14j)).real * np.sin(64 * phases)
    assert cycle.amplitude(W * sin(64 * Omega * t), 0.5) == pytest.approx(np.ptp(true) / 2, rel=1e-7)


def test_the_regions_do_not_depend_on_how_the_frequency_is_counted():
    # Both ranges hold the sixth region of the second mode, at a third of its frequency of 4π².
    once, twice = (
        count
        * beam(-15 * cos(count * Omega * t) * SHORTENING, 0, 12.5 / count).periodic(Omega, 17 / count).bifurcations
        for count in (1, 2)
    )
    assert twice == pytest.approx(once, rel=1e-7)
    assert (np.abs(twice - 1.3208 * np.pi**2) < 0.02).sum() == 2


def test_an_undamped_sweep_may_start_at_half_a_natural_frequency():
    response = beam(-span(cos(Omega * t) * sin(pi * x) * W), 0, np.pi**2 / 2).periodic(Omega, 6)
    assert response.parameter[0] == pytest.approx(np.pi**2 / 2, rel=1e-6)
    assert response.amplitude(W, 0.5) == pytest.approx(1 / (np.pi**4 - response.parameter**2), rel=1e-6)
