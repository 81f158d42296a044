"""Eigenvalues at the extremes of count and stiffness, and searches that must not step over anything."""

import math
import os

import numpy as np
import pytest
import sympy
from energies import BENDING, EI, GA, HINGED, WINKLER, F, L, c, clamp, curvature, k, mu, over, phi, q, slope, u, v, w, x
from scipy.optimize import brentq

import ritz

T, V, t = sympy.symbols("T V t")
UNIT = {EI: 1, L: 1}
INERTIA = over(w(x) ** 2 / 2)
COUNTS = range(1, 201) if os.environ.get("RITZ_AT_LENGTH") else (2, 5, 18, 28, 30, 35, 60, 70, 200)


def within_estimate(spectrum, values, true, most=1e-10):
    assert (np.abs(values / np.array(true) - 1) <= spectrum.error).all()
    assert (spectrum.error < most).all()


@pytest.mark.parametrize("count", COUNTS)
def test_every_count_of_modes(count):
    modes = ritz.Functional(over(BENDING), held=HINGED, kinetic=INERTIA, values={EI: 3, L: 2}).modes(count)
    within_estimate(modes, modes.omega, math.sqrt(3) * (np.arange(1, count + 1) * math.pi / 2) ** 2)


@pytest.mark.parametrize("count", COUNTS if len(COUNTS) > 9 else (18, 70))
def test_every_count_of_buckling_loads(count):
    model = ritz.Functional(over(WINKLER - F * slope**2 / 2), held=HINGED, values={EI: 3, k: 5e4, L: 2})
    waves = np.arange(1, 300) * math.pi / 2
    buckling = model.buckling(F, count)
    within_estimate(buckling, buckling.loads, np.sort(3 * waves**2 + 5e4 / waves**2)[:count])


def test_a_mass_on_a_short_stretch_has_any_number_of_modes():
    beam = ritz.Beam(length=1, EI=1, k=0, mass=ritz.PiecewiseConstant([0.4, 0.41], [0, 2, 0]), ends="hinged")
    assert ritz.Functional.of(beam).modes(30).omega == pytest.approx(ritz.modes(beam, 30).omega, rel=1e-9, abs=0)


def test_a_long_rail_has_one_low_mode_below_a_cluster():
    beam = ritz.Beam(length=300, EI=1, k=4, mass=1, masses=ritz.PointMass(5, 140), ends="hinged")
    assert ritz.Functional.of(beam).modes(4).omega == pytest.approx(ritz.modes(beam, 4).omega, rel=1e-11, abs=0)


@pytest.mark.parametrize("stiffness", [1e8, 1e12, 1e14, 1e17])
def test_a_very_stiff_bar_on_a_spring(stiffness):
    model = ritz.Functional(
        over(BENDING) + w(1) ** 2 / 2 - w(0.5), held=w(0), kinetic=INERTIA, values={EI: stiffness, L: 1}
    )
    # Bending lowers the rigid bar's ω = √3 by a share of less than 0.1 / EI.
    modes = model.modes(2)
    assert abs(modes.omega[0] / math.sqrt(3) - 1) <= modes.error[0] + 0.1 / stiffness
    assert modes.error[0] < 1e-10
    assert modes.omega[1] == pytest.approx(3.9266023120479**2 * math.sqrt(stiffness), rel=1e-9, abs=0)
    assert model.solve()(w(1)) == pytest.approx(0.5, rel=1e-10, abs=0)


def test_a_spring_that_is_lost_in_round_off_is_not_called_rigid():
    with pytest.raises(ritz.ConvergenceError, match="round-off"):
        ritz.Functional(over(BENDING) + w(1) ** 2 / 2, held=w(0), kinetic=INERTIA, values={EI: 1e40, L: 1}).modes()


@pytest.mark.parametrize("coupling", [c, 1e12])
def test_two_beams_with_a_very_stiff_coupling(coupling):
    potential = over(
        (curvature**2 + 2 * v(x).diff(x, 2) ** 2 + 0.37 * w(x) ** 2 + coupling * (w(x) - 0.7 * v(x)) ** 2) / 2
    )
    model = ritz.Functional(
        potential, held=[*HINGED, v(0), v(L)], kinetic=over((w(x) ** 2 + 3 * v(x) ** 2) / 2), values={L: 1, c: 1e12}
    )
    true = []
    for wave in np.arange(1, 4) * math.pi:  # Sines are exact. This is the lower root of their 2 × 2 problem.
        first, second = wave**4 + 0.37, 2 * wave**4
        determinant = first * second + 1e12 * (0.49 * first + second)
        trace = 3 * (first + 1e12) + second + 0.49e12
        true.append(math.sqrt(2 * determinant / (trace + math.sqrt(trace**2 - 12 * determinant))))
    modes = model.modes(3)
    within_estimate(modes, modes.omega, true)


@pytest.mark.parametrize("shear", [1e9, 1e13])
def test_a_beam_that_is_very_stiff_in_shear(shear):
    potential = over(phi(x).diff(x) ** 2 / 2 + GA * (slope - phi(x)) ** 2 / 2 - F * slope**2 / 2 - w(x))
    model = ritz.Functional(potential, held=HINGED, kinetic=INERTIA, values={GA: shear, L: 1, F: 0})
    waves = np.arange(1, 4) * math.pi
    modes, buckling = model.modes(3), model.buckling(F, 3)
    within_estimate(modes, modes.omega, waves**2 / np.sqrt(1 + waves**2 / shear))
    within_estimate(buckling, buckling.loads, waves**2 / (1 + waves**2 / shear))
    assert model.solve()(w(0.5)) == pytest.approx(5 / 384 + 1 / 8 / shear, rel=1e-10, abs=0)


def test_a_wedge_has_ritz_values_and_a_table():
    model = ritz.Functional(
        over(((1 - x) ** 3 * curvature**2 + 10 * w(x) ** 2) / 2),
        held=clamp(0),
        kinetic=over((1 - x) * w(x) ** 2 / 2),
        values={L: 1},
    )
    modes = model.modes(terms=10, basis=ritz.Polynomials())
    assert modes.omega == pytest.approx([9.1061], abs=5e-5)
    values = modes.study([6, 10, 14]).values
    assert values[0, 0] > values[1, 0] == modes.omega[0] > values[2, 0]


def test_eringens_beam_has_no_lowest_load_but_has_ritz_values():
    density = BENDING + k * (w(x) ** 2 + mu * slope**2) / 2 - F * (slope**2 + mu * curvature**2) / 2
    model = ritz.Functional(over(density), held=HINGED, values={**UNIT, mu: 0.04, k: 1000})
    waves = np.arange(1, 9) * math.pi
    loads = waves**2 / (1 + 0.04 * waves**2) + 1000 / waves**2
    series = model.buckling(F, terms=3)
    assert series.loads == pytest.approx([loads[2]], rel=1e-12, abs=0)
    assert np.isnan(series.error).all()
    assert "no converged value" in str(series)
    assert series.study([2, 4, 8]).values[:, 0] == pytest.approx(loads[[1, 3, 7]], rel=1e-12, abs=0)
    with pytest.raises(ritz.ConvergenceError, match="fall toward 25 "):
        model.buckling(F)
    assert model.replace(values={k: 300}).buckling(F).loads == pytest.approx(
        [(loads - 700 / waves**2).min()], rel=1e-10
    )


def test_tol_sets_the_error_of_an_eigenvalue():
    model = ritz.Functional(
        over(BENDING - F * slope**2 / 2), held=HINGED, kinetic=INERTIA, values={**UNIT, F: math.pi**2 - 1e-7}
    )
    with pytest.raises(ritz.ConvergenceError, match="above tol"):
        model.modes(tol=1e-10)
    modes = model.modes(tol=1e-4)
    within_estimate(modes, modes.omega, [math.pi * math.sqrt(1e-7)], 1e-4)
    assert model.buckling(F, tol=1e-6).loads == pytest.approx([math.pi**2], rel=1e-6, abs=0)


@pytest.mark.parametrize("heat", [T, T * 2 * x, T * 3 * x**2], ids=str)
def test_thermal_buckling(heat):
    potential = over((curvature**2 + (u(x).diff(x) + slope**2 / 2 - heat) ** 2) / 2)
    model = ritz.Functional(potential, held=[*HINGED, u(0), u(L)], values={L: 1, T: 0})
    buckling = model.buckling(T, 2)
    within_estimate(buckling, buckling.loads, [math.pi**2, 4 * math.pi**2], 1e-9)
    # After buckling the thrust stays at π², and the shortening π² a² / 4 takes up the rest.
    last = model.path(T, 12, mode=1).states[-1]
    assert abs(last(w(0.5))) == pytest.approx(2 * math.sqrt(12 - math.pi**2) / math.pi, rel=1e-9, abs=0)
    assert model.path(T, 12).bifurcations == pytest.approx([math.pi**2], rel=1e-9, abs=0)


def test_thermal_buckling_with_a_stiffness_that_varies():
    stiffness = 1 + x
    potential = over((curvature**2 + stiffness * (u(x).diff(x) + slope**2 / 2 - T / stiffness) ** 2) / 2)
    model = ritz.Functional(potential, held=[*HINGED, u(0), u(L)], values={L: 1, T: 0})
    assert model.buckling(T).loads == pytest.approx([math.pi**2], rel=1e-9, abs=0)
    assert model.path(T, 12).bifurcations == pytest.approx([math.pi**2], rel=1e-9, abs=0)


@pytest.mark.parametrize("power", [2, 3])
def test_a_load_whose_rate_is_zero_at_the_start(power):
    potential = over(BENDING + 50 * (u(x).diff(x) + slope**2 / 2) ** 2 / 2) + V**power * u(L)
    strut = ritz.Functional(potential, held=[*HINGED, u(0)], values={**UNIT, V: 0})
    assert strut.buckling(V).loads == pytest.approx([math.pi ** (2 / power)], rel=1e-9, abs=0)
    assert strut.path(V, 4).bifurcations[0] == pytest.approx(math.pi ** (2 / power), rel=1e-9, abs=0)


def test_pull_in():
    # The pull-in parameter of a cantilever without fringing is published as V² = 1.6808.
    model = ritz.Functional(over(BENDING - V**2 / (1 - w(x))), held=clamp(0), values={**UNIT, V: 1.2})
    load = model.buckling(V).loads[0]
    assert load == pytest.approx(1.29647, abs=5e-6)
    assert model.path(V, 2).limits[0] == pytest.approx(load, rel=1e-9, abs=0)
    assert model.replace(values={V: load * 0.999}).solve()(w(1)) < 0.5
    with pytest.raises(ritz.UnstableError):
        model.replace(values={V: load * 1.001}).solve()


@pytest.mark.parametrize("excess", [1.01, 1.000001])
@pytest.mark.parametrize(
    ("shape", "peak"),
    [
        (sympy.sin(t), math.pi / 2),
        (sympy.sin(3000 * t), math.pi / 6000),
        (4 * t * (1 - t), 0.5),
        (sympy.exp(-400 * (t - 7) ** 2), 7),
    ],
    ids=str,
)
def test_a_narrow_window_of_instability(shape, peak, excess):
    force = excess * sympy.pi**2 * shape
    model = ritz.Functional(over(BENDING - force * slope**2 / 2), held=HINGED, values={**UNIT, t: 0})
    true = brentq(sympy.lambdify(t, excess * shape - 1), 0, peak, xtol=1e-18)
    assert model.buckling(t).loads == pytest.approx([true], rel=1e-9, abs=0)
    if excess > 1.001:
        assert model.path(t, 1.7 * peak).bifurcations == pytest.approx([true, 2 * peak - true], rel=1e-8, abs=0)


def test_a_search_that_finds_nothing_says_how_far_it_went():
    model = ritz.Functional(over(BENDING - 9 * sympy.tanh(t) * slope**2 / 2), held=HINGED, values=UNIT)
    with pytest.raises(ritz.InputError, match="none was found up to t = "):
        model.buckling(t)


@pytest.mark.parametrize("rise", [1.01, 1.0001])
def test_an_arch_that_only_just_snaps(rise):
    # It keeps to a sine, with q = a + a (a − h)(a − 2h).
    potential = (
        over(curvature**2 / 2 - q * sympy.sin(x) * w(x))
        + over(slope**2 - 2 * rise * sympy.cos(x) * slope) ** 2 / 2 / sympy.pi
    )
    model = ritz.Functional(potential, held=HINGED, values={q: 0, L: sympy.pi})
    amplitudes = rise + np.array([-1, 1]) * math.sqrt((rise**2 - 1) / 3)
    limits = amplitudes + amplitudes * (amplitudes - rise) * (amplitudes - 2 * rise)
    assert model.path(q, 5).limits == pytest.approx(limits, rel=1e-10, abs=0)
    assert model.buckling(q).loads == pytest.approx(limits[:1], rel=1e-10, abs=0)


def test_a_mode_that_is_mostly_axial_is_scaled_and_drawn_by_that_field():
    potential = over(BENDING + 4 * u(x).diff(x) ** 2 / 2 + 0.01 * u(x).diff(x) * curvature)
    model = ritz.Functional(potential, held=[*HINGED, u(0)], kinetic=over((w(x) ** 2 + u(x) ** 2) / 2), values=UNIT)
    modes = model.modes(3)
    assert modes.shapes[0](u(1)) == pytest.approx(1, abs=1e-6)
    assert modes.shapes[2](w(0.5)) == pytest.approx(1, abs=1e-2)
    assert [line.get_label()[-4:] for line in modes.plot().lines] == ["u(x)", "u(x)", "w(x)"]


@pytest.mark.parametrize("seed", range(300 if len(COUNTS) > 9 else 6))
def test_random_beams_agree_with_the_built_in_one(seed):
    rng = np.random.default_rng(seed)
    length, stiffness = 10 ** rng.uniform(-2, 3), 10 ** rng.uniform(-3, 9)
    at = np.sort(rng.uniform(0.05, 0.95, 4)) * length
    beam = ritz.Beam(
        length=length,
        EI=ritz.PiecewiseLinear([0, at[1], length], stiffness * 10 ** rng.uniform(-1, 1, 3)),
        k=ritz.PiecewiseConstant([at[2]], stiffness / length**4 * 10 ** rng.uniform(-1, 5, 2)),
        GA=stiffness / length**2 * 10 ** rng.uniform(4, 7) if rng.random() < 0.3 else None,
        mass=10 ** rng.uniform(-3, 3),
        ends=tuple(rng.choice(["free", "hinged", "fixed", "guided"], 2)),
        supports=ritz.Support(at[0], stiffness / length**3 * 10 ** rng.uniform(0, 8)),
        masses=ritz.PointMass(length * 10 ** rng.uniform(-3, 2), at[3]),
    )
    plain = ritz.Functional.of(beam)
    model = plain.replace(potential=plain.potential - over(F * slope**2 / 2, 0, length), values={F: 0})
    count = int(rng.integers(1, 12))
    assert model.modes(count).omega == pytest.approx(ritz.modes(beam, count).omega, rel=1e-10, abs=0)
    loads = model.buckling(F, 3).loads
    assert loads == pytest.approx(ritz.buckling(beam, 3).loads, rel=1e-10, abs=0)
    model.replace(values={F: loads[0] * 0.99}).solve()
    with pytest.raises(ritz.UnstableError):
        model.replace(values={F: loads[0] * 1.0001}).solve()
    if seed % 3 == 0:
        assert model.path(F, loads[0] * 1.001).bifurcations[0] == pytest.approx(loads[0], rel=1e-9, abs=0)


@pytest.mark.parametrize("count", [2, 18, 60])
def test_a_point_mass_has_no_second_mode_however_many_are_asked_for(count):
    with pytest.raises(ritz.InputError, match="only 1 modes"):
        ritz.Functional(over(BENDING), held=clamp(0), kinetic=w(1) ** 2 / 2, values=UNIT).modes(count)


@pytest.mark.parametrize("terms", [8, 31, 32, 33, 100])
def test_a_tip_mass_in_any_number_of_splines(terms):
    # The roots of 1 + cos β cosh β = β (sin β cosh β − cos β sinh β).
    model = ritz.Functional(over(BENDING), held=clamp(0), kinetic=INERTIA + w(1) ** 2 / 2, values=UNIT)
    assert model.modes(2, terms=terms, basis=ritz.Splines()).omega == pytest.approx(
        [1.5572979, 16.250085], rel=1e-7 + terms**-4.0
    )
