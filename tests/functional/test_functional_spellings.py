"""What is written is what is solved: deltas, narrow stretches, steps, integrals of a state, and what is refused.

The expected values are the handbook formulas of a hinged beam or a cantilever, unless a test says otherwise.
"""

import math

import numpy as np
import pytest
import sympy
from energies import BENDING, EA, EI, HINGED, L, clamp, curvature, gap, over, q, slope, u, w, x
from sympy import Abs, DiracDelta, Heaviside, Max, Piecewise, Rational, SingularityFunction
from sympy.physics import units

import ritz

a, h, n = sympy.symbols("a h n")
VALUES = {EI: 3, L: 2}


def hinged(load, **values):
    return ritz.Functional(over(BENDING - load * w(x)), held=HINGED, values={**VALUES, **values}).solve()


def under_force(at, station):
    """The deflection of that beam under a unit force, for a station to the left of it."""
    return (2 - at) * station * (4 - (2 - at) ** 2 - station**2) / (6 * 3 * 2)


@pytest.mark.parametrize(
    "load",
    [
        SingularityFunction(x, a, -1),
        DiracDelta(x - a),
        DiracDelta(a - x),
        3 * DiracDelta(3 * x - 3 * a),
        x / a * DiracDelta(x - a),
        Heaviside(x - a).diff(x),
        sympy.Derivative(Heaviside(x - a), x),
        DiracDelta(x - a) + DiracDelta(x - 7),
    ],
    ids=str,
)
def test_a_delta_is_a_point_load(load):
    assert hinged(load, a=1.3)(w(0.4)) == pytest.approx(under_force(1.3, 0.4), rel=1e-11, abs=0)


@pytest.mark.parametrize(
    "load", [SingularityFunction(x, a, -2), DiracDelta(x - a, 1), -4 * DiracDelta(2 * a - 2 * x, 1)]
)
def test_the_derivative_of_a_delta_is_a_couple(load):
    # Minus the derivative of the force's deflection by its place.
    expected = 0.4 * (4 - 3 * 0.7**2 - 0.4**2) / 36
    assert hinged(load, a=1.3)(w(0.4)) == pytest.approx(expected, rel=1e-11, abs=0)


def test_a_delta_counts_whole_at_an_end_and_once_in_a_beam_of_two_integrals():
    density = BENDING - (DiracDelta(x - L) + 5 * DiracDelta(x - 0.5)) * w(x)
    model = ritz.Functional(over(density, 0, 1) + over(density, 1), held=clamp(0), values=VALUES)
    assert model.solve()(w(L)) == pytest.approx(8 / 9 + 5 * 0.25 * 5.5 / 18, rel=1e-11, abs=0)
    with pytest.raises(ritz.InputError, match="half of it"):
        model.replace(potential=over(density, 0, 0.5) + over(density, 0.5)).solve()


def test_a_delta_can_be_a_spring_a_mass_and_a_reading():
    spring = over(BENDING + 7 * DiracDelta(x - L) * w(x) ** 2 / 2)
    model = ritz.Functional(
        spring - w(L), held=clamp(0), kinetic=over(2 * DiracDelta(x - L) * w(x) ** 2 / 2), values=VALUES
    )
    assert model.modes().omega == pytest.approx([math.sqrt((9 / 8 + 7) / 2)], rel=1e-11, abs=0)
    assert model.solve()(over(DiracDelta(x - 2) * w(x))) == pytest.approx(1 / (9 / 8 + 7), rel=1e-11, abs=0)


@pytest.mark.parametrize("half", [5e-5, 1e-2])
@pytest.mark.parametrize(
    "window",
    [
        Piecewise((1, Abs(x - a) < h), (0, True)),
        Piecewise((1, (x - a) ** 2 < h**2), (0, True)),
        Piecewise((0, sympy.sqrt((x - a) ** 2) >= h), (1, True)),
        Heaviside(h - Abs(x - a)),
        (1 + sympy.sign(h**4 - (x - a) ** 4)) / 2,
        SingularityFunction(x, a - h, 0) - SingularityFunction(x, a + h, 0),
        Piecewise((1, sympy.Mod(x - a + h, 5) < 2 * h), (0, True)),
    ],
    ids=lambda each: str(each)[:40],
)
def test_a_narrow_load_in_any_spelling(window, half):
    # The deflection is a cubic in the force's place, so its mean over the window is known.
    state = hinged(window / (2 * h), a=1.3, h=half)
    expected = under_force(1.3, 0.4) - 0.4 * 0.7 * half**2 / 36
    assert abs(state(w(0.4)) / expected - 1) <= 2 * state.error < 2e-10


@pytest.mark.parametrize(
    ("load", "variance"),
    [(Max(0, 1 - Abs(x - a) / h) / h, 1 / 6), (sympy.exp(-(((x - a) / h) ** 2)) / h / sympy.sqrt(sympy.pi), 1 / 2)],
    ids=["hat", "bell"],
)
@pytest.mark.parametrize("width", [3e-3, 2e-5])
def test_a_narrow_hat_or_bell(load, variance, width):
    expected = under_force(1.3, 0.4) - 0.4 * 0.7 * 3 * variance * width**2 / 36
    assert hinged(load, a=1.3, h=width)(w(0.4)) == pytest.approx(expected, rel=1e-10, abs=0)


def test_the_error_covers_the_rounding_of_a_very_narrow_load():
    load = Piecewise((1 / (2 * h), Abs(x - a) < h), (0, True))
    model = ritz.Functional(over(BENDING - load * w(x)), held=HINGED, values={**VALUES, a: 1.3, h: 1e-10})
    state = model.solve(tol=1e-4)
    assert 1e-9 < abs(state(w(0.4)) / under_force(1.3, 0.4) - 1) < state.error
    with pytest.raises(ritz.InputError, match="too narrow"):
        model.replace(values={h: 1e-14}).solve()


@pytest.mark.parametrize("inside", [Abs(x - 5) < 2, (x - 5) ** 2 <= 4, (x > 3) & (x < 7)], ids=str)
def test_a_moment_at_a_step_is_read_on_one_side(inside):
    stiffness = Piecewise((4, inside), (1, True))
    state = ritz.Functional(over(stiffness * curvature**2 / 2 - w(x)), held=HINGED, values={L: 10}).solve()
    for side in ("left", "right"):
        assert state(-stiffness * curvature, [3, 7], side) == pytest.approx(10.5, rel=1e-11, abs=0)


def test_integrals_of_a_state_converge_or_are_refused():
    state = hinged(1)
    deflection = x * (8 - 4 * x**2 + x**3) / 72
    narrow = state(over(Piecewise((w(x), Abs(x - 0.3) < 1e-3), (0, True))))
    assert narrow == pytest.approx(float(sympy.integrate(deflection, (x, 0.299, 0.301))), rel=1e-10, abs=0)
    for width in (3e-3, 1e-6):
        bell = sympy.exp(-(((x - 0.3) / width) ** 2))
        mean = sum(deflection.diff(x, 2 * i).subs(x, 0.3) * (width**2 / 4) ** i / math.factorial(i) for i in range(3))
        assert state(over(bell * w(x))) == pytest.approx(float(mean) * width * math.sqrt(math.pi), rel=1e-9, abs=0)
    # The slope falls all along, so this is twice the largest deflection.
    assert state(over(Abs(slope))) == pytest.approx(2 * 5 / 72, rel=1e-12, abs=0)
    assert state(over(Heaviside(w(x) - deflection.subs(x, 0.9999)))) == pytest.approx(2e-4, rel=1e-6, abs=0)
    for divergent in (1 / w(x), w(x) / (x - 1), w(x) / (x - 0.37) ** 2, 1 / slope):
        with pytest.raises(ritz.RitzError, match=r"infinite|not finite"):
            state(over(divergent))


@pytest.mark.parametrize("modulus", [sympy.E, sympy.E**2, 1 / sympy.E])
def test_sympys_constant_is_not_taken_for_a_modulus(modulus):
    with pytest.raises(ritz.InputError, match="constant E"):
        ritz.Functional(over(modulus * curvature**2 - w(x)), held=HINGED, values={"E": 2e5, L: 1})


def test_a_value_that_changes_nothing_warns():
    with pytest.warns(UserWarning, match=r"no symbol ei.*Did you mean 'EI'"):
        ritz.Functional(over(BENDING), values=VALUES).replace(values={"ei": 2})


class Homemade(sympy.Function):
    pass


@pytest.mark.parametrize(
    ("factor", "words"),
    [
        (sympy.IndexedBase("A")[1], "Indexed"),
        (sympy.MatrixSymbol("print('ran')", 2, 2)[0, 0], "MatrixElement"),
        (sympy.Limit(sympy.sin(a) / a, a, 0), "Limit"),
        (units.newton, "Quantity"),
        (sympy.Derivative(w(x), (x, n)), "whole number"),
        (SingularityFunction(x, 1, n), "must be a number"),
        (Homemade(x), "Homemade"),
        (sympy.Dummy("c") + 2 * sympy.Dummy("c"), "Dummy"),
        (DiracDelta(x - 1) ** 2, "linear in each delta"),
        (DiracDelta(x**2 - 1), "linear in the coordinate"),
    ],
    ids=lambda each: each if isinstance(each, str) else "",
)
def test_what_is_not_understood_is_refused_by_name(factor, words, capsys):
    with pytest.raises(ritz.InputError, match=words):
        ritz.Functional(over(BENDING - factor * w(x)), held=HINGED, values=VALUES).solve()
    assert not capsys.readouterr().out


def test_a_long_sum_is_refused_before_it_is_written_out(monkeypatch):
    monkeypatch.setattr(sympy.Sum, "doit", None)
    with pytest.raises(ritz.InputError, match="past the limit"):
        ritz.Functional(over(BENDING) - sympy.Sum(w(n / 20_000), (n, 1, 20_000)))


@pytest.mark.parametrize("load", [1000, 10, 1e-6])
@pytest.mark.parametrize(
    "stiffness", [EA, EA * Piecewise((1, x < 0.7), (1.0, True)), EA * (sympy.sin(x) ** 2 + sympy.cos(x) ** 2)], ids=str
)
def test_a_load_beside_a_restrained_strain(load, stiffness):
    potential = over(stiffness * (u(x).diff(x) - 6e-4) ** 2 / 2 + BENDING - q * w(x))
    state = ritz.Functional(potential, held=[*HINGED, u(0), u(L)], values={EA: 2e9, EI: 2e7, L: 2, q: load}).solve()
    assert state(w(1)) == pytest.approx(5 * load * 16 / 384 / 2e7, rel=1e-11, abs=0)
    assert state(stiffness * (u(x).diff(x) - 6e-4), 0.3) == pytest.approx(-1.2e6, rel=1e-12, abs=0)


@pytest.mark.parametrize("load", [1e-8, 1e-20])
def test_a_small_load_on_a_clamped_beam_that_is_heated_on_one_side(load):
    state = ritz.Functional(
        over((curvature - 1) ** 2 / 2 - load * w(x)), held=clamp(0) + clamp(L), values={L: 1}
    ).solve()
    assert state(w(0.5)) == pytest.approx(load / 384, rel=1e-11, abs=0)


def test_a_small_load_beside_a_varying_restrained_strain_has_an_honest_error():
    model = ritz.Functional(
        over((curvature - 1 - x) ** 2 / 2 - q * w(x)), held=clamp(0) + clamp(L), values={L: 1, q: 1e-8}
    )
    state = model.solve(tol=1e-3)
    assert abs(state(w(0.5)) * 384e8 - 1) < state.error
    assert not model.replace(values={q: 0}).solve().coefficients.any()


@pytest.mark.parametrize(("root", "clamped", "tip"), [(x, 0, 1), (1 - x, 1, 0)])
def test_a_stiffness_with_a_square_root(root, clamped, tip):
    # ∫ (1 − x)² / (1 + √x) dx = 7/30.
    stiffness = 1 + sympy.sqrt(root)
    state = ritz.Functional(over(stiffness * curvature**2 / 2, 0, 1) - w(tip), held=clamp(clamped)).solve()
    assert abs(state(w(tip)) * 30 / 7 - 1) <= state.error
    at = np.array([1e-9, 0.2, 0.9, 1 - 1e-9])
    assert gap(state(stiffness * curvature, at), np.abs(tip - at)) < 1e-10


@pytest.mark.parametrize("law", [w(x) ** n / n, Abs(w(x)) ** n / n, (w(x) ** 2) ** (n / 2) / n], ids=str)
def test_a_power_law_with_its_exponent_as_a_value(law):
    state = ritz.Functional(over(BENDING + w(x) ** 2 / 2 + law - 10 * w(x)), values={**VALUES, n: 4}).solve()
    assert state(w(0.3)) == pytest.approx(2, rel=1e-11, abs=0)


def test_equations_do_not_depend_on_the_order_of_the_limits():
    forward = ritz.Functional(over(BENDING - q * w(x)) - 5 * w(L), held=clamp(0), values=VALUES)
    backward = forward.replace(potential=-over(BENDING - q * w(x), L, 0) - 5 * w(L))
    for name in ("field", "ends"):
        pairs = zip(getattr(forward.equations, name), getattr(backward.equations, name), strict=True)
        assert [sympy.expand(first.lhs - second.lhs) for first, second in pairs] == [0] * (1 if name == "field" else 2)


def test_messages_use_the_users_coordinate():
    r = sympy.Symbol("r")
    with pytest.raises(ritz.InputError, match=r"at r = 1\.31"):
        ritz.Functional(sympy.Integral(w(r).diff(r) ** 2 + w(r) / (r - 1.31) ** 2, (r, 1, 2)), held=w(1)).solve()


def test_errors_that_plunge_into_round_off_are_exponential():
    from ritz.numerics.convergence_rate import fit_rate

    assert fit_rate(np.array([8, 16, 32]), np.array([1e-3, 7e-6, 2e-13]), 2e-12).kind == "exponential"
    terms = 2 ** np.arange(3, 9)
    assert fit_rate(terms, terms**-5.0, 2e-12).kind == "algebraic"


@pytest.mark.parametrize(
    ("unit", "origin", "name"), [(1, 0, "x"), (1e3, -5, "s"), (1e-6, 40, "z"), (Rational(1, 3), 1000, "r")]
)
def test_one_energy_in_other_units_origins_and_spellings(unit, origin, name):
    """Against the built-in beam. Lengths are multiplied by the unit, and the span starts at the origin times that."""
    beam = ritz.Beam(length=4, EI=ritz.PiecewiseConstant([1.5], [9, 4]), k=30, axial=2, mass=3, ends=("fixed", "free"))
    loads = [ritz.PointLoad(7, 3.1), ritz.Couple(2, 0.8), ritz.UniformLoad(5, 1, 2.5)]
    s = sympy.Symbol(name)
    along, y = s / unit - origin, w(s) / unit
    bending = (y.diff(s, 2) * unit**2) ** 2 / 2 * (9 - 5 * Heaviside(along - 1.5))
    load = (
        7 * DiracDelta(along - 3.1)
        - 2 * DiracDelta(along - 0.8, 1)
        + Piecewise((5, Abs(along - 1.75) < 0.75), (0, True))
    )
    limits = (s, origin * unit, (origin + 4) * unit)
    F = sympy.Symbol("F")
    model = ritz.Functional(
        sympy.Integral(sympy.expand_mul(bending + 15 * y**2 - F * (y.diff(s) * unit) ** 2 / 2 - load * y), limits),
        kinetic=sympy.Integral(3 * y**2 / 2, limits),
        held=[w(limits[1]), w(s).diff(s).subs(s, limits[1])],
        values={F: 2},
    )
    at = np.linspace(0, 4, 9)
    assert gap(model.solve()(y, (at + origin) * float(unit)), ritz.solve(beam, loads).deflection(at)) < 1e-10
    assert model.modes(3).omega == pytest.approx(ritz.modes(beam, 3).omega, rel=1e-10, abs=0)
    assert model.buckling(F, 2).loads == pytest.approx(ritz.buckling(beam, 2).loads, rel=1e-10, abs=0)
