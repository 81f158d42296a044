"""Energies as papers write them: sections, discs, corners, unknown numbers, kernels, trial functions and tables."""

import csv
import io
import math

import numpy as np
import pytest
import sympy
from energies import (
    BENDING,
    EI,
    HINGED,
    WINKLER,
    F,
    G,
    L,
    P,
    clamp,
    curvature,
    gap,
    k,
    mu,
    over,
    phi,
    q,
    slope,
    u,
    v,
    w,
    x,
)
from scipy import special
from scipy.optimize import brentq
from sympy import Abs, Integral, Max, Piecewise, exp, pi

import ritz

z, y, s, r, h, n, K, nu, a, cap = sympy.symbols("z y s r h n K nu a cap")
UNIT = {EI: 1, L: 1}
INERTIA = over(w(x) ** 2 / 2)
MODULUS = 1 + 4 * (z / h + sympy.S.Half) ** n
STRAIN = u(x).diff(x) - z * curvature
DEPTH = (z, -h / 2, h / 2)


def graded_section(power, depth):
    """A, B and D of that modulus, in closed form."""
    moments = [
        1 / (power + 1),
        1 / (power + 2) - 1 / (2 * power + 2),
        1 / (power + 3) - 1 / (power + 2) + 1 / (4 * power + 4),
    ]
    return depth * (1 + 4 * moments[0]), 4 * depth**2 * moments[1], depth**3 * (1 / 12 + 4 * moments[2])


@pytest.mark.parametrize("power", [0.3, 0, 7])
@pytest.mark.parametrize(
    "energy",
    [
        Integral(MODULUS * STRAIN**2 / 2, DEPTH, (x, 0, L)),
        Integral(MODULUS * STRAIN**2 / 2, (x, 0, L), DEPTH),
        Integral(MODULUS * over(STRAIN**2), DEPTH) / 2,
        Integral(MODULUS * STRAIN**2 * 3 * y**2 / 2, (y, 0, 1), DEPTH, (x, 0, L)),
    ],
    ids=["inside", "outside", "nested", "section"],
)
def test_a_graded_beam_in_any_order_of_integration(energy, power):
    state = ritz.Functional(energy - over(3 * w(x)), held=[*HINGED, u(0)], values={h: 0.4, n: power, L: 2}).solve()
    A, B, D = graded_section(power, 0.4)
    reduced = D - B**2 / A
    assert state(w(1)) == pytest.approx(5 * 3 * 16 / 384 / reduced, rel=1e-11, abs=0)
    depths = np.linspace(-0.2, 0.2, 5)
    stresses = (1 + 4 * (depths / 0.4 + 0.5) ** power) * (depths - B / A) * 1.5 / reduced
    assert gap(state(MODULUS * STRAIN, 1, z=depths), stresses) < 1e-11
    assert state(Integral(z * MODULUS * STRAIN, DEPTH), [0.5, 1]) == pytest.approx([1.125, 1.5], rel=1e-11, abs=0)
    assert state(MODULUS * STRAIN, [[0.5], [1]], z=depths).shape == (2, 5)


@pytest.mark.parametrize(
    ("density", "stiffness"),
    [
        (
            Integral(Piecewise((1, Abs(z) < 0.49), (50, True)) * z**2, (z, -0.5, 0.5)),
            (0.98**3 + 50 * (1 - 0.98**3)) / 12,
        ),
        (Integral(z**2 * 2 * sympy.sqrt(1 - z**2), (z, -1, 1)), pi / 4),
        (Integral(z**2, (y, -sympy.sqrt(1 - z**2), sympy.sqrt(1 - z**2)), (z, -1, 1)), pi / 4),
        (Integral(exp(-3 * z), (z, 0, sympy.oo)), sympy.Rational(1, 3)),
        (Integral(z**2, (z, -(1 + x) / 2, (1 + x) / 2)), (1 + x) ** 3 / 12),
        (Integral(9 - 8 * sympy.Heaviside((1 + x) / 4 - Abs(z)), (z, -1, 1)), 18 - 4 * (1 + x)),
        (Integral(exp(x * z), (z, 1, 2)), (exp(2 * x) - exp(x)) / x),
    ],
    ids=["sandwich", "circle", "section", "depth", "taper", "core", "graded both ways"],
)
def test_sections_of_every_shape(density, stiffness):
    state = ritz.Functional(over(density * curvature**2 / 2, 0, 1) - w(1), held=clamp(0)).solve()
    assert state(w(1)) == pytest.approx(float(Integral((1 - x) ** 2 / stiffness, (x, 0, 1)).n(20)), rel=1e-11, abs=0)


def test_a_law_that_is_known_by_its_force():
    for force, settlement in (
        (sympy.tanh(s), math.atanh(0.8)),
        (sympy.Min(2 * s, s + 0.1), 0.7),
        (s + exp(-(s**2)) * s**3, None),
    ):
        state = ritz.Functional(over(BENDING + Integral(force, (s, 0, w(x))) - 0.8 * w(x)), values=UNIT).solve()
        true = settlement or brentq(sympy.lambdify(s, force - 0.8), 0, 1, xtol=1e-15)
        assert state(w(0.3)) == pytest.approx(true, rel=1e-11, abs=0)


def test_a_material_that_is_not_linear_through_the_thickness():
    # The stress is tanh ε, and the couple at the tip is that of a curvature of 2.
    couple = float(Integral(z * sympy.tanh(2 * z), (z, -1, 1)).n(20))
    energy = Integral(sympy.log(sympy.cosh(z * curvature)), (z, -1, 1), (x, 0, 1)) - couple * slope.subs(x, 1)
    assert ritz.Functional(energy, held=clamp(0)).solve()(w(1)) == pytest.approx(1, rel=1e-11, abs=0)


def disc(radius, axis=0):
    radial = r - axis
    bending = w(r).diff(r, 2) ** 2 + (w(r).diff(r) / radial) ** 2 + 2 * nu * w(r).diff(r) * w(r).diff(r, 2) / radial
    energy = Integral(2 * pi * radial * (EI * bending / 2 + k * w(r) ** 2 / 2 - q * w(r)), (r, axis, axis + radius))
    kinetic = Integral(pi * radial * w(r) ** 2, (r, axis, axis + radius))
    held = [w(r).diff(r).subs(r, axis), w(axis + radius)]
    return ritz.Functional(energy - P * w(axis), held=held, kinetic=kinetic, values={nu: 0.3, EI: 1, k: 0, q: 0, P: 0})


@pytest.mark.parametrize("axis", [0, 3])
def test_a_simply_supported_disc(axis):
    """Ansys's verification case 15 prints 0.08904 and 2970."""
    stiffness = 30e6 / 12 / 0.91
    state = disc(40, axis).replace(values={EI: stiffness, q: 1.5}).solve()
    assert state(w(axis)) == pytest.approx(5.3 / 1.3 * 1.5 * 40**4 / 64 / stiffness, rel=1e-11, abs=0)
    assert state(w(axis)) == pytest.approx(0.08904, abs=5e-6)
    stress = -6 * EI * (w(r).diff(r, 2) + nu * w(r).diff(r) / (r - axis))
    at = np.array([0, 1e-10, 1e-5, 7])
    assert state(stress, axis + at) == pytest.approx(2970 * (1 - at**2 / 1600), rel=1e-10, abs=0)


def test_a_point_load_at_the_centre_has_a_deflection_and_no_moment():
    state = disc(2).replace(values={P: 5}).solve()
    assert abs(state(w(0)) / (3.3 / 1.3 * 5 * 4 / 16 / math.pi) - 1) <= state.error
    moment = -(w(r).diff(r, 2) + nu * w(r).diff(r) / r)
    assert state(moment, [1e-4, 1]) == pytest.approx(5 * 1.3 / 4 / math.pi * np.log([2e4, 2]), rel=1e-10, abs=0)
    with pytest.raises(ritz.ConvergenceError, match="no bound at r = 0"):
        state(moment, 0)
    assert "no bound at r = 0" in str(state)
    assert state.plot().lines


def test_a_clamped_disc_vibrates_and_buckles_by_bessels_functions():
    model = disc(1)
    model = model.replace(
        potential=model.potential - Integral(pi * r * F * w(r).diff(r) ** 2, (r, 0, 1)),
        held=[*model.held, w(r).diff(r).subs(r, 1)],
        values={F: 0},
    )
    root = brentq(lambda b: special.j0(b) * special.i1(b) + special.j1(b) * special.i0(b), 3, 4, xtol=1e-15)
    assert model.modes().omega == pytest.approx([root**2], rel=1e-11, abs=0)
    assert model.buckling(F, 2).loads == pytest.approx(special.jn_zeros(1, 2) ** 2, rel=1e-11, abs=0)
    assert model.modes(terms=12, basis=ritz.Polynomials()).omega == pytest.approx([root**2], rel=1e-10, abs=0)
    assert model.replace(values={q: 64}).solve(basis=[(1 - r**2) ** 2])(w(0)) == pytest.approx(1, rel=1e-11, abs=0)


def test_a_disc_whose_slope_is_not_held_is_refused():
    with pytest.raises(ritz.InputError, match="infinite at its axis, r = 0"):
        disc(1).replace(held=w(1)).solve()


@pytest.mark.parametrize(
    "soil",
    [
        Max(w(x), 0) ** 2,
        w(x) ** 2 * sympy.Heaviside(w(x)),
        (w(x) + Abs(w(x))) ** 2 / 4,
        Piecewise((w(x) ** 2, w(x) > 0), (0, True)),
    ],
    ids=str,
)
def test_lift_off_agrees_with_the_built_in_beam(soil):
    true = ritz.solve(ritz.Beam(length=14, EI=2, k=9, tensionless=True), [ritz.PointLoad(5, 4), ritz.UniformLoad(0.05)])
    state = ritz.Functional(over(BENDING + 9 * soil / 2 - 0.05 * w(x)) - 5 * w(4), values={EI: 2, L: 14}).solve()
    at = np.linspace(0, 14, 57)
    assert gap(state(w(x), at), true.deflection(at)) < state.error + true.error["deflection"] < 1e-10
    assert gap(state(-EI * curvature, at), true.moment(at)) < 1e-10
    assert state(over(9 * Max(w(x), 0))) == pytest.approx(5.7, rel=1e-11, abs=0)


def bilinear():
    energy = Piecewise(
        (curvature**2 / 2, Abs(curvature) < 1), (0.1 * curvature**2 / 2 + 0.9 * Abs(curvature) - 0.45, True)
    )
    return ritz.Functional(over(energy) - P * w(L), held=clamp(0), kinetic=w(L) ** 2 / 2, values={L: 1, P: 3})


def test_a_bilinear_section():
    # The curvature is M up to M = 1 and 10 M − 9 beyond, with M = 3 (1 − x).
    state = bilinear().solve()
    at = np.r_[np.linspace(0, 1, 31), 2 / 3 + np.array([-1e-9, 1e-7])]
    assert gap(state(curvature, at), np.maximum(3 * (1 - at), 30 * (1 - at) - 9)) <= state.error < 1e-10
    assert bilinear().modes().omega == pytest.approx([(1 / 81 + 10 * 26 / 81) ** -0.5], rel=1e-10, abs=0)


def test_a_series_at_a_corner_is_the_plain_ritz_sum():
    # For w = a (x − ¼), the soil's energy is a² (¾)³ / 6.
    model = ritz.Functional(over(BENDING + Max(w(x), 0) ** 2 / 2) - w(1), held=w(0.25), values=UNIT)
    assert model.solve(basis=[x - 0.25]).coefficients == pytest.approx([3 / 0.75**2], rel=1e-12, abs=0)
    errors = bilinear().study(w(1), terms=[4, 16], basis=ritz.Polynomials()).errors
    assert errors[0] > 10 * errors[1] > 0


def test_a_gap_closes_or_stays_open():
    model = ritz.Functional(over(BENDING) + 6 * Max(w(L) - 1, 0) ** 2 / 2 - P * w(L), held=clamp(0), values=UNIT)
    assert model.sweep(lambda each: each.solve()(w(1)), {P: [1.5, 12]}).values == pytest.approx(
        [0.5, 2], rel=1e-11, abs=0
    )


def test_what_a_corner_does_not_allow_is_refused_by_name():
    unloaded = ritz.Functional(
        over(BENDING + Max(w(x), 0) ** 2 - F * slope**2), held=HINGED, kinetic=INERTIA, values={**UNIT, F: 0}
    )
    for call in (unloaded.modes, lambda: unloaded.buckling(F), lambda: unloaded.path(F, 1)):
        with pytest.raises(ritz.InputError, match="corner"):
            call()
    with pytest.raises(ritz.InputError, match="quadratic"):
        unloaded.galerkin(terms=2)
    with pytest.raises(ritz.InputError, match="jumps"):
        ritz.Functional(over(WINKLER) + Abs(w(0.5)), values={**UNIT, k: 1}).solve()
    with pytest.raises(ritz.InputError, match="jumps"):
        ritz.Functional(over(WINKLER) + Piecewise((1, w(0.5) > 1), (0, True)), values={**UNIT, k: 1}).solve()


@pytest.mark.parametrize("series", [{}, {"terms": 4, "basis": ritz.Polynomials()}])
def test_an_unknown_number_at_a_point_and_in_a_density(series):
    # A mass of 2 hangs by a spring of 6 from a cantilever whose tip has the stiffness 3.
    model = ritz.Functional(
        over(BENDING) + 3 * (cap - w(1)) ** 2 - P * cap,
        held=clamp(0),
        kinetic=cap**2,
        unknowns=[cap],
        values={**UNIT, P: 4},
    )
    assert model.solve(**series)(cap) == pytest.approx(2, rel=1e-11, abs=0)
    assert model.modes(**series).omega == pytest.approx([1], rel=1e-11, abs=0)
    assert model.path(P, 8).states[-1](cap - w(x), 0.0) == pytest.approx(4, rel=1e-11, abs=0)
    assert [each.lhs.expand() for each in model.equations.numbers] == [6 * cap - 6 * w(1) - P]
    floating = ritz.Functional(
        over(BENDING + 5 * (w(x) - cap) ** 2 / 2 - w(x)) + cap**2, unknowns=cap, values={EI: 1, L: 3}
    )
    assert floating.solve(**series)(w(x), 1) == pytest.approx(1.5 + 0.2, rel=1e-11, abs=0)


def test_unknown_numbers_that_make_no_sense_are_refused():
    with pytest.raises(ritz.UnstableError, match=r"mechanism.*cap"):
        ritz.Functional(over(BENDING) - cap, held=HINGED, unknowns=[cap], values=UNIT).solve()
    with pytest.raises(ritz.InputError, match="an unknown"):
        ritz.Functional(over(BENDING) + cap**2, unknowns=[cap], values={cap: 1})
    with pytest.raises(ritz.InputError, match="moves with"):
        ritz.Functional(over(BENDING) + w(cap) ** 2, unknowns=[cap])


@pytest.mark.parametrize("series", [{}, {"terms": 5, "basis": ritz.Polynomials()}])
def test_an_integral_can_be_held(series):
    bar = ritz.Functional(over(u(x).diff(x) ** 2 / 2) - u(L) + u(0), held=over(u(x) - x) - 1, values={L: 2})
    assert bar.solve(**series)(u(x), [0, 2]) == pytest.approx([0.5, 2.5], rel=1e-11, abs=0)


def test_a_held_integral_takes_away_a_mode():
    model = ritz.Functional(over(u(x).diff(x) ** 2 / 2), held=over(u(x)), kinetic=over(u(x) ** 2 / 2), values={L: 1})
    assert model.modes(30).omega == pytest.approx(math.pi * np.arange(1, 31), rel=1e-11, abs=0)
    assert model.modes(2, terms=2, basis=ritz.Cosine()).omega == pytest.approx([math.pi, 2 * math.pi], rel=1e-12, abs=0)


@pytest.mark.parametrize("reach", [0.2, 0.004])
def test_a_two_phase_bar_has_its_closed_form(reach):
    """By Pisano and Fuschi's reduction to a differential equation, for a local share of ξ and a unit force."""
    share = 0.3
    kernel = exp(-Abs(x - s) / mu) / (2 * mu)
    nonlocal_part = Integral(kernel * u(s).diff(s), (s, 0, 1))
    energy = over(share * u(x).diff(x) ** 2 + (1 - share) * u(x).diff(x) * nonlocal_part, 0, 1) / 2
    state = ritz.Functional(energy - u(1), held=u(0), values={mu: reach}).solve()
    at = np.linspace(0, 1, 21)
    root = math.sqrt(share)
    rate = 1 / (reach * root)
    layers = np.exp(-rate * at) + np.exp(-rate * (1 - at))
    strains = 1 + (1 - share) / (share + root + (share - root) * math.exp(-rate)) * layers
    assert gap(state(u(x).diff(x), at), strains) < 1e-10
    assert state(share * u(x).diff(x) + (1 - share) * nonlocal_part, [0, 0.31]) == pytest.approx(1, rel=1e-10, abs=0)
    assert state(energy) == pytest.approx(state(u(1)) / 2, rel=1e-10, abs=0)


def test_a_kernel_on_differences_and_in_a_series():
    # ½ ∫∫ (w(x) − w(s))² is ∫ w² − (∫ w)², which for a sine of amplitude a is a² (½ − 4 / π²).
    energy = over(BENDING) + Integral(50 * (w(x) - w(s)) ** 2 / 2, (s, 0, 1), (x, 0, 1))
    model = ritz.Functional(energy, held=HINGED, kinetic=INERTIA, values=UNIT)
    assert model.galerkin(terms=1).stiffness[0] == pytest.approx(
        [math.pi**4 / 2 + 100 * (0.5 - 4 / math.pi**2)], rel=1e-12
    )
    same = model.replace(potential=over(BENDING + 50 * w(x) ** 2) - 50 * over(w(x)) ** 2)
    assert model.modes(3).omega == pytest.approx(same.modes(3).omega, rel=1e-11, abs=0)


@pytest.mark.parametrize(
    ("kernel", "words"), [(exp(-1e5 * Abs(x - s)), "limit"), (Max(0, 0.1 - Abs(x - s)), "corner only at")]
)
def test_kernels_past_the_limits_are_refused(kernel, words):
    with pytest.raises(ritz.InputError, match=words):
        ritz.Functional(
            over(BENDING) + Integral(kernel * w(x) * w(s), (s, 0, 1), (x, 0, 1)), held=HINGED, values=UNIT
        ).solve()


def test_trial_functions_as_a_textbook_gives_them():
    model = ritz.Functional(
        over(BENDING - q * w(x) - F * slope**2 / 2), held=clamp(0), values={EI: 2, L: 3, q: 5, F: 0}
    )
    assert model.solve(basis=[x**2, x**3]).coefficients == pytest.approx(
        [5 * 5 * 9 / 48, -5 * 3 / 24], rel=1e-12, abs=0
    )
    assert model.buckling(F, basis=[(x / L) ** 2]).loads == pytest.approx([3 * 2 / 9], rel=1e-12, abs=0)
    study = model.study(w(L), basis=[x**2, x**3, x**4])
    assert list(study.values) == pytest.approx(np.array([1 / 12, 1 / 8, 1 / 8]) * 5 * 81 / 2, rel=1e-12, abs=0)
    assert study.values.to_latex().count("\\\\") >= 4
    for basis, words in (
        ([x**2, 2 * x**2], "dependent"),
        ([x**2 * w(x)], "only on x"),
        ([x**2 * Abs(x - 1)], "smooth"),
        ([], "at least one"),
    ):
        with pytest.raises(ritz.InputError, match=words):
            model.solve(basis=basis)
    with pytest.raises(ritz.InputError, match="only 1 functions"):
        model.solve(basis=[x**2], terms=2)


def test_naviers_solution_of_a_shear_beam():
    potential = over(phi(x).diff(x) ** 2 / 2 + 20 * (slope - phi(x)) ** 2 / 2 - w(x))
    state = ritz.Functional(potential, held=HINGED, values={L: 1}).solve(
        terms=3, basis={w: ritz.Sine(), phi: ritz.Cosine()}
    )
    waves = np.array([1, 3]) * math.pi
    assert state(w(0.5)) == pytest.approx((4 / waves * (waves**-4 + waves**-2 / 20)) @ [1, -1], rel=1e-12, abs=0)


def test_a_ring_by_fouriers_series():
    periodic = [w(0) - w(L), slope.subs(x, 0) - slope.subs(x, L)]
    ring = ritz.Functional(
        over(WINKLER - sympy.sin(2 * x + 1) * w(x)), held=periodic, kinetic=INERTIA, values={EI: 1, k: 9, L: 2 * pi}
    )
    assert ring.solve(terms=2, basis=ritz.Fourier())(w(0)) == pytest.approx(math.sin(1) / 25, rel=1e-12, abs=0)
    assert ring.modes(5).omega ** 2 == pytest.approx([9, 10, 10, 25, 25], rel=1e-11, abs=0)
    with pytest.raises(ritz.InputError, match="same at both ends"):
        ring.replace(held=periodic[:1]).solve(terms=2, basis=ritz.Fourier())
    with pytest.raises(ritz.InputError, match="periodic"):
        ritz.solve(ritz.Beam(length=1, EI=1, k=1), ritz.PointLoad(1, 0.3), terms=4, basis=ritz.Fourier())


def test_a_crack_as_two_fields_or_as_a_jump():
    true = ritz.modes(ritz.Beam(length=1, EI=1, k=0, mass=1, ends="hinged", hinges=ritz.Hinge(0.3, 7)), 3).omega
    kink = (v(x) - w(x)).diff(x).subs(x, 0.3)
    two = ritz.Functional(
        over(curvature**2 / 2, 0, 0.3) + over(v(x).diff(x, 2) ** 2 / 2, 0.3, 1) + 7 * kink**2 / 2,
        kinetic=over(w(x) ** 2 / 2, 0, 0.3) + over(v(x) ** 2 / 2, 0.3, 1),
        held=[w(0), v(1), w(0.3) - v(0.3)],
    )
    assert two.modes(3, terms=14, basis=ritz.Polynomials()).omega == pytest.approx(true, rel=1e-11, abs=0)
    jump = over((curvature - a * sympy.DiracDelta(x - 0.3)) ** 2 / 2) + 7 * a**2 / 2
    one = ritz.Functional(jump, held=HINGED, kinetic=INERTIA, unknowns=[a], values={L: 1})
    assert one.modes(3).omega == pytest.approx(true, rel=1e-11, abs=0)


def test_the_modes_of_a_buckled_state():
    # After Nayfeh and Emam: about a buckled hinged beam, ω₁² = 2π² (F − π²) and ω₂² = 12π⁴.
    model = ritz.Functional(
        over(BENDING - F * slope**2 / 2) + over(slope**2) ** 2 / 8, held=HINGED, kinetic=INERTIA, values={**UNIT, F: 0}
    )
    modes = model.path(F, 15, mode=1).states[-1].modes(2)
    assert modes.omega**2 == pytest.approx([2 * math.pi**2 * (15 - math.pi**2), 12 * math.pi**4], rel=1e-10, abs=0)
    with pytest.raises(ritz.UnstableError):
        model.path(F, 15).states[-1].modes()
    with pytest.raises(ritz.InputError, match="not one"):
        modes.shapes[0].modes()


def pasternak():
    return ritz.Functional(over(WINKLER + G * slope**2 / 2), held=HINGED, kinetic=INERTIA, values=UNIT)


def test_a_sweep_is_the_table_that_a_paper_prints():
    table = pasternak().sweep(lambda model: model.modes().omega[0], {k: [0, 100, -900], G: [0, 25]})
    true = np.sqrt(math.pi**4 + np.array([[0], [100]]) + math.pi**2 * np.array([0, 25]))
    assert table.values[:2] == pytest.approx(true, rel=1e-11, abs=0)
    assert np.isnan(table.values[2]).all()
    assert table.notes[1].startswith("At k = -900, G = 25: The energy has no stable")
    rows = list(csv.reader(io.StringIO(table.to_csv())))
    assert rows[0] == ["k", "G = 0", "G = 25"]
    assert [float(cell) for cell in rows[2]] == [100, *table.values[1]]
    assert f"{true[1, 1]:.4f}" in table.to_latex(digits=6)
    assert [list(line.get_ydata()[:2]) for line in table.plot().lines] == table.values[:2].T.tolist()


def test_a_sweep_of_dicts_and_arrays():
    def both(model):
        return {"omega": model.modes(2).omega, "k": model.values["k"]}

    table = pasternak().sweep(both, {k: [1, 2], G: [3, 4, 5], "EI": [6, 7]})
    assert table.values["omega"][1, 2, 0, 1] == pytest.approx(
        math.sqrt(96 * math.pi**4 + 2 + 20 * math.pi**2), rel=1e-11
    )
    assert table.values["k"].shape == (2, 3, 2)
    columns = table.to_dict()
    assert columns["G = 5"][columns["table"].index("omega 2, EI = 6") + 1] == table.values["omega"][1, 2, 0, 1]
    assert "omega 2, EI = 6" in table.to_latex()
    for grid, words in (({"kk": [1]}, "no symbol kk"), ({k: []}, "list"), ({k: range(400), G: range(400)}, "limit")):
        with pytest.raises(ritz.InputError, match=words):
            pasternak().sweep(both, grid)


@pytest.mark.parametrize(
    "more",
    [
        {"k": 80, "tensionless": True},
        {"k": 80, "hinges": [ritz.Hinge(2.5), ritz.Hinge(4, 30)], "ends": ("fixed", "free"), "axial": 3},
        {"k": 80, "hinges": ritz.Hinge(2.5, 12), "GA": 200, "EI": ritz.PiecewiseConstant([2.5], [20, 35])},
        {
            "soil": [
                ritz.soil.Plastic((0, 90), (0.5, 4), 1, end=3),
                ritz.soil.Plastic(60, math.inf, 0.2, start=3, p_multiplier=0.7),
            ]
        },
        {"soil": ritz.soil.Curve([0, 0.005, 0.02, 0.2], [0, 1, 2, 5], p_multiplier=(1, 2))},
        {"soil": ritz.soil.Curve([-0.001, 0.01, 0.2], [-0.2, 2, 9])},
    ],
    ids=["tensionless", "hinges", "hinge and shear", "plastic", "curve", "lopsided curve"],
)
def test_the_energy_of_a_beam_with_corners_or_hinges(more):
    beam = ritz.Beam(**{"length": 6, "EI": 20} | more)
    loads = [ritz.PointLoad(6, 2), ritz.Couple(1.5, 5), ritz.GroundMovement([(0, 0.004), (4, 0.01), (6, -0.01)])]
    at = np.linspace(0, 6, 25)
    assert gap(ritz.Functional.of(beam, loads).solve()(w(x), at), ritz.solve(beam, loads).deflection(at)) < 1e-9


@pytest.mark.parametrize("sharpness", [30, 1000])
def test_a_narrow_peak_in_a_law_is_seen(sharpness):
    # On a long bar, the first integral gives w(0)² = P² less twice the area of the peak.
    law = Integral(s + exp(-((sharpness * (s - 0.5)) ** 2)), (s, 0, w(x)))
    state = ritz.Functional(over(slope**2 / 2 + law, 0, 40) - 3 * w(0)).solve()
    assert abs(state(w(0)) / math.sqrt(9 - 2 * math.sqrt(math.pi) / sharpness) - 1) <= state.error


def test_a_load_without_bound_has_an_honest_error():
    model = ritz.Functional(over(curvature**2 / 2 - w(x) / sympy.sqrt(1 - x), 0, 1), held=clamp(0))
    state = model.solve(tol=1e-4)
    assert 1e-10 < abs(state(w(1)) * 21 / 8 - 1) < state.error


def test_thin_skins_and_a_law_that_is_the_whole_energy():
    skins = Integral(Piecewise((1e9, Abs(z) > 1 - 1e-5), (0, True)) * curvature**2 / 2, (z, -1, 1), (x, 0, 1))
    assert ritz.Functional(skins - w(1), held=clamp(0)).solve()(w(1)) == pytest.approx(1 / 6e4, rel=1e-10, abs=0)
    bar = ritz.Functional(over(Integral(s + s**3, (s, 0, slope)), 0, 1) - 2 * w(1), held=w(0))
    assert bar.solve()(w(1)) == pytest.approx(1, rel=1e-11, abs=0)
