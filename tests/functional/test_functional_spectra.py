"""Frequencies, buckling loads and paths of users' energies, against closed forms and the built-in beam."""

import math

import numpy as np
import pytest
import sympy
from energies import (
    BENDING,
    EA,
    EI,
    HINGED,
    WINKLER,
    F,
    L,
    P,
    clamp,
    curvature,
    k,
    k3,
    m,
    mu,
    over,
    phi,
    q,
    slope,
    u,
    w,
    x,
)
from scipy.optimize import brentq
from scipy.special import ellipk

import ritz

INERTIA = over(m * w(x) ** 2 / 2)


def within_estimate(spectrum, values, true, most=1e-10):
    assert (np.abs(values / np.array(true) - 1) <= spectrum.error).all()
    assert (spectrum.error < most).all()


@pytest.mark.parametrize(("length", "mass"), [(3, 2), (1e-7, 1e-13), (400, 50)])
def test_nonlocal_frequencies(length, mass):
    kinetic = over(m * (w(x) ** 2 + mu * slope**2) / 2)
    values = {EI: 5 * length**2, k: 700 / length**2, m: mass, mu: 0.01 * length**2, L: length}
    modes = ritz.Functional(over(WINKLER), held=HINGED, kinetic=kinetic, values=values).modes(12)
    waves = np.arange(1, 13) * math.pi
    within_estimate(modes, modes.omega, np.sort(np.sqrt((5 * waves**4 + 700) / (1 + 0.01 * waves**2) / mass)) / length)
    assert modes.hertz == pytest.approx(modes.omega / 2 / math.pi, rel=1e-14, abs=0)
    at = np.linspace(0, length, 9)
    assert np.abs(modes.shapes[0](w(x), at) - np.sin(math.pi * at / length)).max() <= modes.shapes[0].error < 1e-8


@pytest.mark.parametrize("soil", [0, 60])
def test_a_free_beam_has_two_equal_rigid_modes(soil):
    beam = ritz.Beam(length=2, EI=3, k=soil, mass=5)
    modes = ritz.Functional.of(beam).modes(4)
    assert modes.omega == pytest.approx(ritz.modes(beam, 4).omega, rel=1e-11, abs=0)
    ends = np.array([shape(w(x), [0, 2]) for shape in modes.shapes[:2]])
    assert abs(np.linalg.det(ends)) > 0.1


def test_the_built_in_beam_agrees_with_every_feature():
    beam = ritz.Beam(
        length=6, EI=ritz.PiecewiseConstant([2.2], [300, 120]), k=90, GA=2e3, mass=3, rotary_inertia=0.2, axial=20,
        ends=("fixed", "free"), supports=ritz.Support(4, 500, 80), masses=ritz.PointMass(7, 5.5, 0.4),
    )  # fmt: skip
    assert ritz.Functional.of(beam).modes(8).omega == pytest.approx(ritz.modes(beam, 8).omega, rel=1e-10, abs=0)


def test_a_point_mass_alone_has_one_mode():
    model = ritz.Functional(over(BENDING), held=clamp(0), kinetic=m * w(L) ** 2 / 2, values={EI: 8, m: 3, L: 2})
    assert model.modes().omega == pytest.approx([1], rel=1e-12, abs=0)
    with pytest.raises(ritz.InputError, match="only 1 modes"):
        model.modes(2)


def test_modes_are_about_the_equilibrium():
    # The beam settles by 1, where the soil's tangent is k + 3 k3.
    potential = over(WINKLER + k3 * w(x) ** 4 / 4 - q * w(x))
    modes = ritz.Functional(potential, kinetic=INERTIA, values={EI: 9, k: 2, k3: 5, q: 7, m: 4, L: 1}).modes()
    within_estimate(modes, modes.omega, [math.sqrt(17 / 4)])


@pytest.mark.parametrize("length", [2, 300])
def test_buckling_finds_the_critical_wave_on_any_length(length):
    model = ritz.Functional(over(WINKLER - F * slope**2 / 2), held=HINGED, values={EI: 3, k: 50, L: length})
    waves = np.arange(1, 1000) * math.pi / length
    buckling = model.buckling("F", 3)
    within_estimate(buckling, buckling.loads, np.sort(3 * waves**2 + 50 / waves**2)[:3])


def test_the_symbol_may_enter_in_any_way():
    model = ritz.Functional(over(BENDING / (1 + F) - F**2 * slope**2 / 2), held=HINGED, values={EI: 1, L: sympy.pi})
    buckling = model.buckling(F, 2)
    within_estimate(
        buckling, buckling.loads, [brentq(lambda f, n=n: f**2 * (1 + f) - n**2, 0, 9, xtol=1e-15) for n in (1, 2)]
    )


def test_buckling_after_the_load_has_strained_the_column():
    potential = over(BENDING + EA * (u(x).diff(x) + slope**2 / 2) ** 2 / 2) + F * u(L)
    buckling = ritz.Functional(potential, held=[*HINGED, u(0)], values={EI: 2e3, EA: 5e6, L: 3}).buckling(F, 2)
    within_estimate(buckling, buckling.loads, 2e3 * (math.pi / 3 * np.array([1, 2])) ** 2, 1e-9)


def test_tension_never_buckles():
    with pytest.raises(ritz.InputError, match="no positive values of F"):
        ritz.Functional(over(BENDING + F * slope**2), held=HINGED, values={EI: 1, L: 1}).buckling(F)


def elastica():
    return ritz.Functional(
        over(EI * phi(x).diff(x) ** 2 / 2 - F * (1 - sympy.cos(phi(x)))), held=phi(0), values={EI: 2, F: 0, L: 3}
    )


@pytest.mark.parametrize(("mode", "tip"), [(1, 2.5), (2, 0.8)])
def test_the_elastica_follows_its_elliptic_integral(mode, tip):
    load = 2 * ((2 * mode - 1) * ellipk(math.sin(tip / 2) ** 2) / 3) ** 2
    path = elastica().path(F, load, mode=mode)
    assert path.parameter[-1] == load
    assert abs(abs(path.states[-1](phi(L))) / tip - 1) <= path.states[-1].error < 1e-9
    assert path.bifurcations == pytest.approx(2 * (np.arange(1, 2 * mode, 2) * math.pi / 6) ** 2, rel=1e-10, abs=0)
    assert path.stable[-1] == (mode == 1)
    assert not len(path.limits)


def test_the_straight_path_turns_unstable_at_the_bifurcation():
    path = elastica().path(F, 2)
    assert (path.stable == (path.parameter < path.bifurcations[0])).all()
    assert path.bifurcations == pytest.approx([2 * (math.pi / 6) ** 2], rel=1e-11, abs=0)


def arch(rise):
    """Under q sin x on a span of π, a shallow arch keeps to a sine: q = a + a (a − h)(a − 2h) for the rise h."""
    potential = (
        over(curvature**2 / 2 - q * sympy.sin(x) * w(x))
        + over(slope**2 - 2 * rise * sympy.cos(x) * slope) ** 2 / 2 / sympy.pi
    )
    return ritz.Functional(potential, held=HINGED, values={q: 0, L: sympy.pi})


@pytest.mark.parametrize("to", [5, 1e6])
def test_an_arch_snaps_through_between_two_limit_points(to):
    path = arch(1.5).path(q, to)
    amplitudes = 1.5 + np.array([-1, 1]) * math.sqrt((1.5**2 - 1) / 3)
    assert path.limits == pytest.approx(
        amplitudes + amplitudes * (amplitudes - 1.5) * (amplitudes - 3), rel=1e-10, abs=0
    )
    crown = np.array([state(w(L / 2)) for state in path.states])
    assert (np.diff(crown) > 0).all()
    assert (path.stable == (np.abs(crown - 1.5) > amplitudes[1] - 1.5 + 1e-6)).all()
    assert path.parameter[-1] == to


def test_a_higher_arch_bifurcates_first():
    # The thrust a (2h − a) reaches the second Euler load, 4.
    amplitude = 3 - math.sqrt(5)
    path = arch(3).path(q, 20)
    assert path.bifurcations[0] == pytest.approx(amplitude + 4 * (3 - amplitude), rel=1e-9, abs=0)
    branch = arch(3).path(q, 20, mode=1)
    assert branch.parameter[-1] == 0
    assert "turned back" in branch.ending
    # On the branch the thrust stays at 4, so q = a + 4 (h − a).
    assert branch.states[-1](w(L / 2)) == pytest.approx(4, rel=1e-9, abs=0)


@pytest.mark.parametrize("crookedness", [1e-3, 1e-7])
def test_a_small_imperfection_does_not_throw_the_path_onto_another(crookedness):
    # One sine is exact: (1 − F) a − a³ = F e, whose limit has 1 − F = 3 (F e / 2)^⅔.
    potential = (
        over(curvature**2 / 2 - F * (slope**2 / 2 + crookedness * sympy.cos(x) * slope))
        - over(w(x) ** 2) ** 2 / sympy.pi / 2
    )
    path = ritz.Functional(potential, held=HINGED, values={F: 0, L: sympy.pi}).path(F, 2)
    limit = brentq(lambda f: 1 - f - 3 * (f * crookedness / 2) ** (2 / 3), 0, 1, xtol=1e-15)
    assert path.limits == pytest.approx([limit], rel=1e-10, abs=0)
    assert path.parameter[-1] == 0


def test_a_held_displacement_can_drive_the_path():
    model = ritz.Functional(
        over(BENDING) + w(L) ** 4 / 2, held=[w(0) - P, slope.subs(x, 0)], values={EI: 8, L: 2, P: 0}
    )
    tip = model.path(P, -5 / 3).states[-1](w(L))
    assert tip == pytest.approx(-1, rel=1e-11, abs=0)


def test_a_path_that_runs_to_infinity_says_so():
    model = ritz.Functional(over(BENDING - F * slope**2 / 2) - w(0.3), held=HINGED, values={EI: 1, L: 1, F: 0})
    path = model.path(F, 20)
    assert "stops short" in str(path)
    assert path.parameter[-1] == pytest.approx(math.pi**2, rel=1e-4, abs=0)


def test_the_plot_dashes_what_is_unstable():
    ax = arch(1.5).path(q, 5).plot()
    lines = {line.get_label(): line for line in ax.lines}
    unstable = lines["unstable"].get_xdata()
    assert lines["unstable"].get_linestyle() == "--"
    assert [np.nanmin(unstable), np.nanmax(unstable)] == pytest.approx(sorted(lines["limit point"].get_xdata()))


def test_a_path_may_unload_from_a_loaded_state():
    # The tip of a cantilever on a cubic spring: P = 3EI w / L³ + 2w³, which is 22 at w = 2 and 5 at w = 1.
    potential = over(BENDING) + w(L) ** 4 / 2 - P * w(L)
    path = ritz.Functional(potential, held=clamp(0), values={EI: 8, L: 2, P: 22}).path(P, 5)
    assert (np.diff(path.parameter) < 0).all()
    assert [path.states[end](w(L)) for end in (0, -1)] == pytest.approx([2, 1], rel=1e-11, abs=0)


def test_a_buckled_strut_that_changes_its_shape_turns_only_at_limit_points():
    """It passes close to a secondary bifurcation. In theory each turn is singular, so no turn may go unlisted."""
    potential = over(EI * curvature**2 / 2 + k * w(x) ** 2 / 2 + k3 * w(x) ** 4 / 4 - P * slope**2 / 2) - F * w(0.134)
    model = ritz.Functional(potential, held=HINGED, values={L: 1, EI: 1, k: 7.97, k3: 1, F: 0.002, P: 0})
    path = model.path(P, 125)
    steps = np.diff(path.parameter)
    turns = path.parameter[1:-1][steps[1:] * steps[:-1] < 0]
    assert len(turns) == 4
    assert list(turns) == list(path.limits)
    assert path.parameter[-1] == 125
    assert path.stable[-1]
    # It ends in the second mode, whose amplitude by one sine is √((4π²P − 16π⁴ − k) / ¾ k₃).
    amplitude = math.sqrt((4 * math.pi**2 * 125 - 16 * math.pi**4 - 7.97) / 0.75)
    assert path.states[-1](w(x), 0.25) == pytest.approx(amplitude, rel=0.1)


def test_a_branch_that_closes_on_itself_ends_after_one_round():
    """An even w is in equilibrium on the circle w² + (F − 2)² = 1."""
    potential = over(9 * slope**2 + ((F - 2) ** 2 - 1) * w(x) ** 2 / 2 + w(x) ** 4 / 4)
    path = ritz.Functional(potential, values={F: 0.3, L: 1.3}).path(F, 4, mode=1)
    on_branch = slice(list(path.parameter).index(path.bifurcations[0]), None)
    amplitudes = np.array([state(w(x), 0.4) for state in path.states[on_branch]])
    angles = np.unwrap(np.arctan2(amplitudes, 2 - path.parameter[on_branch]))
    assert "closed loop" in path.ending
    assert np.hypot(amplitudes, path.parameter[on_branch] - 2) == pytest.approx(1, rel=1e-9, abs=0)
    assert 2 * math.pi <= abs(angles[-1]) < 2.2 * math.pi


def test_a_periodic_shape_must_be_kept_from_shifting():
    """With stretching, one cosine is exact: P = EI n² + k / n² + a² n² L / 4, where n = 2π / L."""
    potential = over(WINKLER - P * slope**2 / 2) + over(slope**2) ** 2 / 8
    periodic = [w(0) - w(L), slope.subs(x, 0) - slope.subs(x, L)]
    ring = ritz.Functional(potential, held=periodic, values={L: 2 * sympy.pi, EI: 3, k: 2, P: 0})
    assert "hold its slope at one point" in ring.path(P, 7, mode=1).ending
    last = ring.replace(held=[*periodic, slope.subs(x, 0)]).path(P, 7, mode=1).states[-1]
    assert abs(last(w(0))) == pytest.approx(math.sqrt(2 * 2 / math.pi), rel=1e-9, abs=0)
