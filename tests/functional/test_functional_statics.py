"""Equilibria of users' energies, against closed forms, `ritz.exact` and SciPy's collocation."""

import math
import pickle

import mpmath
import numpy as np
import pytest
import sympy
from energies import (
    BENDING,
    EA,
    EI,
    GA,
    HINGED,
    WINKLER,
    F,
    G,
    L,
    P,
    c,
    clamp,
    curvature,
    gap,
    k,
    k3,
    kerr,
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
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.integrate import solve_bvp
from scipy.optimize import brentq

import ritz


def test_kerr_against_its_exponentials():
    # The state (w, w', w'', w''', v, v') obeys y' = A y, and the load makes w''' jump by P / EI.
    with mpmath.workdps(60):
        A = mpmath.zeros(6)
        A[0, 1] = A[1, 2] = A[2, 3] = A[4, 5] = 1
        A[3, 0], A[3, 4], A[5, 0], A[5, 4] = -mpmath.mpf(8) / 5, mpmath.mpf(8) / 5, -4, 5
        jump = mpmath.matrix([0, 0, 0, mpmath.mpf(600) / 50000, 0, 0])
        whole, past = mpmath.expm(A * 12), mpmath.expm(A * 8) * jump
        free = mpmath.lu_solve([[whole[i, j] for j in (1, 3, 4)] for i in (2, 3, 5)], [-past[i] for i in (2, 3, 5)])
        start = mpmath.matrix([0, free[0], 0, free[1], free[2], 0])
        true = [mpmath.expm(A * at) * start + (at >= 4) * (mpmath.expm(A * (at - 4)) * jump) for at in (1, 4, 7, 12)]
    state = kerr().solve()
    for expression, row in ((w(x), 0), (curvature, 2), (v(x), 4), (v(x).diff(x), 5)):
        assert gap(state(expression, [1, 4, 7, 12]), [float(each[row]) for each in true]) <= state.error < 1e-10
    shear = -EI * w(x).diff(x, 3)
    assert state(shear, 4, "left") - state(shear, 4) == pytest.approx(600, rel=1e-9, abs=0)


@pytest.mark.parametrize("length", [1e-1, 1e-3, 1e-6])
def test_a_strain_gradient_boundary_layer_is_within_the_estimate(length):
    # A cantilever with w'' held too: κ − ℓ² κ'' = P (L − x) / EI, with κ(0) = 0 and κ'(L) = 0.
    span, layer = 3.0, 3.0 * length
    density = BENDING + EI * mu * w(x).diff(x, 3) ** 2 / 2
    values = {EI: 7, mu: layer**2, P: 2, L: span}
    state = ritz.Functional(over(density) - P * w(L), held=[*clamp(0), curvature.subs(x, 0)], values=values).solve()
    near = layer * np.array([0, 0.3, 1, 3, 8])
    at = np.r_[near, 1.1, span - near]
    fade = math.exp(-span / layer)
    a, b = np.linalg.solve([[1, fade], [-fade, 1]], [-span, layer])
    from_start, from_end = a * np.exp(-at / layer), b * np.exp((at - span) / layer)
    assert gap(state(curvature, at), 2 / 7 * (span - at + from_start + from_end)) <= state.error < 1e-10
    assert gap(state(w(x).diff(x, 3), at), 2 / 7 * (-1 + (from_end - from_start) / layer)) <= state.error


@pytest.mark.parametrize("stiffness", [1e1, 1e6, 1e11])
def test_a_very_stiff_shear_term_does_not_lock(stiffness):
    beam = ritz.Beam(length=5, EI=30, GA=stiffness, k=200, ends=("fixed", "free"))
    loads = [ritz.PointLoad(3, at=3.7), ritz.UniformLoad(1, 1, 2)]
    state = ritz.Functional.of(beam, loads).solve()
    true = ritz.exact(beam, loads, digits=30)
    at = np.linspace(0, 5, 23)
    assert gap(state(w(x), at), true.deflection(at).astype(float)) <= state.error < 1e-10
    assert gap(state(-EI * phi(x).diff(x), at), true.moment(at).astype(float)) <= state.error


@pytest.mark.parametrize(("metre", "newton"), [(1e-9, 1e-12), (1, 1), (1e6, 1e15)])
@pytest.mark.parametrize("relative_length", [1e-2, 3, 2000])
def test_the_estimate_holds_in_any_units(metre, newton, relative_length):
    stiffness = 5 * newton * metre**2
    length = 7 * metre
    beam = ritz.Beam(length=length, EI=stiffness, k=4 * stiffness * (relative_length / length) ** 4)
    load = ritz.PointLoad(newton, at=0.3 * length)
    state = ritz.Functional.of(beam, load).solve()
    true = ritz.exact(beam, load, digits=30)
    at = np.r_[np.linspace(0, 1, 11), 0.3002, 0.301] * length
    assert gap(state(w(x), at), true.deflection(at).astype(float)) <= state.error < 1e-10
    assert gap(state(-EI * curvature, at), true.moment(at).astype(float)) <= state.error


def test_close_to_buckling_the_estimate_grows_with_the_truth():
    model = ritz.Functional(
        over(BENDING - F * slope**2 / 2 - sympy.sin(sympy.pi * x) * w(x)), held=HINGED, values={EI: 1, L: 1}
    )
    load = math.pi**2 * (1 - 1e-8)
    with pytest.raises(ritz.ConvergenceError, match="Raise tol"):
        model.replace(values={F: load}).solve()
    state = model.replace(values={F: load}).solve(tol=1e-4)
    with mpmath.workdps(40):
        true = float(1 / (mpmath.pi**4 - load * mpmath.pi**2))
    assert abs(state(w(0.5)) / true - 1) <= state.error < 1e-5


ENDS = st.sampled_from(["free", "guided", "hinged", "fixed"])
PLACES = st.integers(1, 59).map(lambda n: n / 10)


@settings(max_examples=25)
@given(st.tuples(ENDS, ENDS), PLACES, PLACES, st.sampled_from([None, 900.0]), st.sampled_from([0, 40]), st.booleans())
def test_every_linear_beam_is_solved_a_second_way(ends, support, at, shearing, layer, varies):
    beam = ritz.Beam(
        length=6,
        EI=ritz.PiecewiseLinear([0, 2.55, 6], [300, 100, 200]) if varies else 150,
        k=ritz.PiecewiseConstant([4.25], [80, 500]) if varies else 200,
        GA=shearing,
        shear_layer=layer,
        soil_continues=bool(layer),
        axial=12,
        ends=ends,
        supports=[ritz.Support(support, settlement=0.01), ritz.Support(3.33, 700, 250, -0.02)],
    )
    loads = [
        ritz.PointLoad(9, at),
        ritz.Couple(4, 1.75),
        ritz.LinearLoad((1, 3), 0.5, 4),
        ritz.Thermal(alpha=1e-5, top=30, bottom=-5, depth=0.3),
        ritz.GroundMovement([(0, 0.004), (2, 0.01), (6, -0.01)]),
    ]
    state = ritz.Functional.of(beam, loads).solve()
    stations = np.linspace(0, 6, 17)
    assert gap(state(w(x), stations), ritz.solve(beam, loads).deflection(stations)) < 1e-10


def test_points_that_almost_touch_keep_their_digits():
    beam = ritz.Beam(length=4, EI=9, k=30, supports=ritz.Support(1 + 1e-9, 1e14))
    loads = [ritz.PointLoad(2, at=1), ritz.PointLoad(5, at=3), ritz.Couple(1, at=3 + 1e-10)]
    state = ritz.Functional.of(beam, loads).solve()
    at = [0.4, 1 + 5e-10, 2, 3 + 5e-11, 3.5]
    assert (
        gap(state(-EI * curvature, at), ritz.exact(beam, loads, digits=30).moment(at).astype(float))
        <= state.error
        < 1e-10
    )


def test_periodic_ends_give_a_row_of_loads():
    held = [w(0) - w(L), sympy.Eq(slope.subs(x, 0), slope.subs(x, L))]
    state = ritz.Functional(over(WINKLER) - P * w(0.4), held=held, values={EI: 2, k: 8, P: 3, L: 1.5}).solve()
    distances = np.abs(1.1 - 0.4 - 1.5 * np.arange(-40, 41))
    assert state(w(1.1)) == pytest.approx(
        3 / 16 * np.sum(np.exp(-distances) * (np.cos(distances) + np.sin(distances))), rel=1e-11, abs=0
    )


def test_a_function_of_an_integral_stretches_the_beam():
    # Under q sin(πx) the shape stays a sine: π⁴ EI a + π⁴ EA a³ / 4 = q.
    potential = over(BENDING - q * sympy.sin(sympy.pi * x) * w(x)) + EA * over(slope**2) ** 2 / 8
    state = ritz.Functional(potential, held=HINGED, values={EI: 2, EA: 5e4, q: 700, L: 1}).solve()
    amplitude = brentq(lambda a: math.pi**4 * (2 * a + 5e4 * a**3 / 4) - 700, 0, 1, xtol=1e-16)
    assert state(w(0.3)) == pytest.approx(amplitude * math.sin(0.3 * math.pi), rel=1e-11, abs=0)
    assert state(over(slope**2)) == pytest.approx((math.pi * amplitude) ** 2 / 2, rel=1e-11, abs=0)


def test_soil_with_no_stiffness_at_rest_still_carries_a_load():
    state = ritz.Functional(over(BENDING + k3 * w(x) ** 4 / 4 - q * w(x)), values={EI: 3, k3: 2, q: 54, L: 5}).solve()
    assert state(w(x), [0, 2, 5]) == pytest.approx(3, rel=1e-11, abs=0)


def test_a_slack_cable_finds_its_sag():
    # The tension H = EA (u' + w'²/2) is constant, so w is a parabola and H³ = EA q² L² / 24.
    density = EA * (u(x).diff(x) + slope**2 / 2) ** 2 / 2 - q * w(x)
    state = ritz.Functional(over(density), held=[*HINGED, u(0), u(L)], values={EA: 4e5, q: 2, L: 30}).solve()
    assert state(w(15)) == pytest.approx(2 * 900 / 8 / (4e5 * 4 * 900 / 24) ** (1 / 3), rel=1e-10, abs=0)


def test_a_heavy_elastica_hangs_and_does_not_loop():
    state = ritz.Functional(
        over(phi(x).diff(x) ** 2 / 2 - P * sympy.sin(phi(x))), held=phi(0), values={P: 200, L: 1}
    ).solve()
    s = np.linspace(0, 1, 200)
    true = solve_bvp(
        lambda _, y: [y[1], -200 * np.cos(y[0])],
        lambda a, b: [a[0], b[1]],
        s,
        [1.5 + 0 * s, 0 * s],
        tol=1e-9,
        max_nodes=1e5,
    )
    assert gap(state(phi(x), s), true.sol(s)[0]) < 1e-9


def test_a_nonlinear_spring_and_an_imposed_displacement():
    # A cantilever's tip has the stiffness 3 EI / L³ = 3, and its base is moved by 1: 3 (y − 1) + 2 y³ = 0.
    model = ritz.Functional(
        over(BENDING) + w(L) ** 4 / 2, held=[sympy.Eq(w(0), 1), slope.subs(x, 0)], values={EI: 8, L: 2}
    )
    assert model.solve()(w(L)) == pytest.approx(
        brentq(lambda y: 3 * (y - 1) + 2 * y**3, 0, 1, xtol=1e-15), rel=1e-11, abs=0
    )


def test_a_field_may_run_past_another():
    # The shear layer goes on past the end, where it acts as a spring √(kG) tanh(√(k/G) a).
    soil = (k * v(x) ** 2 + G * v(x).diff(x) ** 2) / 2
    beam = over(BENDING + c * (w(x) - v(x)) ** 2 / 2) - P * w(4.5)
    values = {EI: 50, c: 80, k: 20, G: 45, P: 6, L: 5}
    long = ritz.Functional(beam + over(soil, 0, 7), values=values).solve()
    short = ritz.Functional(beam + over(soil) + 30 * math.tanh(4 / 3) * v(L) ** 2 / 2, values=values).solve()
    assert gap(long(w(x), [0, 3, 5]), short(w(x), [0, 3, 5])) < 1e-11


def test_a_term_that_is_switched_off_lowers_the_order():
    density = WINKLER + mu * w(x).diff(x, 3) ** 2
    state = ritz.Functional(over(density) - P * slope.subs(x, 1), values={EI: 2, k: 9, mu: 0, P: 3, L: 4}).solve()
    true = ritz.exact(ritz.Beam(length=4, EI=2, k=9), ritz.Couple(3, at=1))
    assert gap(state(-EI * curvature, [0.5, 1, 3]), true.moment([0.5, 1, 3])) < 1e-11


def test_an_energy_of_the_fourth_order():
    density = w(x).diff(x, 4) ** 2 / 2 + k * w(x) ** 2 / 2 - sympy.sin(3 * x) * w(x)
    held = [*HINGED, curvature.subs(x, 0), curvature.subs(x, L)]
    state = ritz.Functional(over(density), held=held, values={k: 500, L: sympy.pi}).solve()
    assert state(w(0.4)) == pytest.approx(math.sin(1.2) / (3**8 + 500), rel=1e-11, abs=0)


@pytest.mark.parametrize(
    "step",
    [
        sympy.Piecewise((1, x < 1.3), (4, True)),
        1 + 3 * sympy.Heaviside(x - 1.3),
        sympy.Piecewise((1, x**2 < 1.69), (4, True)),
        2.5 + 1.5 * sympy.sign(x - 1.3),
        1 + 3 * sympy.floor(x / 1.3),
    ],
)
def test_a_step_is_found_however_it_is_written(step):
    state = ritz.Functional(over(step * BENDING) - w(L), held=clamp(0), values={EI: 1, L: 2}).solve()
    assert state(w(L)) == pytest.approx((8 - 0.7**3) / 3 + 0.7**3 / 12, rel=1e-11, abs=0)


def test_a_stepped_coefficient_is_read_on_the_side_that_is_asked_for():
    step = sympy.Piecewise((1, x <= 0.3), (4, True))
    state = ritz.Functional(over(step * BENDING) - w(L), held=clamp(0), values={EI: 1, L: 2}).solve()
    for side, expected in (("left", 1.7), ("right", 1.7 / 4)):
        assert state(curvature, 0.1 + 0.2, side) == pytest.approx(expected, rel=1e-11, abs=0)
        assert state(step * curvature, 0.1 + 0.2, side) == pytest.approx(1.7, rel=1e-11, abs=0)


def test_a_value_at_a_point_may_stand_inside_an_integral():
    # Springs that hang from the tip of a bar, and so load it as well: a bar's u is linear only without them.
    inside = ritz.Functional(
        over(EA * u(x).diff(x) ** 2 / 2 + k * (u(x) - u(L)) ** 2 / 2) - P * u(L),
        held=u(0),
        values={EA: 1, k: 4, P: 3, L: 1},
    )
    assert inside.solve()(u(L)) == pytest.approx(3 * math.tanh(2) / 2, rel=1e-11, abs=0)


def test_replace_merges_values_and_a_model_pickles():
    model = kerr()
    doubled = pickle.loads(pickle.dumps(model.replace(values={"P": 1200})))
    assert doubled.solve()(w(4)) == pytest.approx(2 * model.solve()(w(4)), rel=1e-12, abs=0)
    assert doubled != model == pickle.loads(pickle.dumps(model))
    assert model.replace(held=clamp(0)).solve()(slope, 0) == pytest.approx(0, abs=1e-15)
    assert model.fields == (w(x), v(x))
    with pytest.raises(AttributeError):
        model.held = ()


def test_the_equations_are_those_of_the_textbook():
    equations = kerr().equations
    assert sympy.expand(equations.field[0].lhs - (EI * w(x).diff(x, 4) + c * (w(x) - v(x)))) == 0
    assert sympy.expand(equations.field[1].lhs - (k * v(x) - G * v(x).diff(x, 2) - c * (w(x) - v(x)))) == 0
    natural = [
        -curvature.subs(x, 0) * EI,
        -G * v(x).diff(x).subs(x, 0),
        -EI * w(x).diff(x, 3).subs(x, L),
        EI * curvature.subs(x, L),
        G * v(x).diff(x).subs(x, L),
    ]
    assert {each.lhs for each in equations.ends} == set(natural)
    assert sum(each.has(P) for each in equations.points) == 1


def test_the_equations_hold_in_the_solution():
    potential = (
        over(WINKLER + k3 * w(x) ** 4 - q * x * w(x)) + EA * over(slope**2) ** 2 + c * w(L) ** 2 - P * slope.subs(x, L)
    )
    model = ritz.Functional(
        potential, held=w(0) - 2 * w(L), values={EI: 1, k: 3, k3: 2, q: 1, EA: 4, c: 2, P: 0.5, L: 2}
    )
    state = model.solve()
    assert len(model.equations.ends) == 3
    assert np.abs(state(model.equations.field[0].lhs, [0.3, 1.7])).max() < 1e-8 < state(w(x).diff(x, 4) ** 2, 0.3)
    assert max(abs(state(each.lhs)) for each in model.equations.ends) < 1e-9


VALUES = {EI: 1, k: 4, L: 2, P: 1, GA: 5}


@pytest.mark.parametrize(
    ("potential", "held", "words"),
    [
        ("__import__('os')", [], "not the text"),
        (over(WINKLER), ["w(0)"], "not the text"),
        (over(WINKLER - q * w(x)), [], "no value for q"),
        (sympy.Integral(w(x, q) ** 2, (x, 0, 1), (q, 0, 1)), [], "strips of Lévy"),
        (over(WINKLER + w(x) * sympy.Integral(x * w(q) ** 2, (q, 0, L))), [], "must be quadratic"),
        (over(WINKLER) - curvature.subs(x, 1), [], r"does not control Subs\(Derivative\(w"),
        (over(GA * (slope - phi(x)) ** 2 + phi(x).diff(x) ** 2), clamp(0), "does not control"),
        (over(WINKLER) - w(3), [], r"w\(3\) is at 3, outside the span"),
        (over(WINKLER), [w(0), w(0) - w(L), w(2) - 1], "contradict"),
        (over(WINKLER), [w(0) ** 2], "linear in values at points"),
        (over(WINKLER), [w(x)], "linear in values at points"),
        (over(WINKLER), [v(0)], "not a field"),
        (over(WINKLER), [w(0) == 0], "only compares"),
        (over(WINKLER - w(x) / (x - 1)), [], "finite"),
        (over(WINKLER - w(x) * sympy.sqrt(x - 1)), [], "not finite"),
        (over(WINKLER - w(x) / (k - 4)), [], "not finite"),
        (over(WINKLER + sympy.Abs(w(x))), [], r"force jumps where w\(x\) passes zero"),
        (over(WINKLER + sympy.Heaviside(w(x) - 1)), [], "energy jumps"),
        (over(WINKLER + w(x) * w(L - x)), [], "moves with x"),
        (over(WINKLER) + w(x), [], "outside an integral"),
        (over(WINKLER) - sympy.DiracDelta(L - 1) * w(0), [], "outside an integral"),
        (over(WINKLER, 0, sympy.oo), [], "finite limits"),
        (over(w(x).diff(x, 5) ** 2), [], "past the limit of 4"),
        (over(sum(sympy.Function(f"f{n}")(x) ** 2 for n in range(9))), [], "past the limit of 8"),
        (k * w(0) ** 2, [], "needs an integral"),
    ],
)
def test_bad_input_is_refused_in_the_users_own_symbols(potential, held, words):
    with pytest.raises(ritz.InputError, match=words):
        ritz.Functional(potential, held=held, values=VALUES).solve()


@pytest.mark.parametrize(
    ("potential", "held", "words"),
    [
        (over(BENDING) - w(1), [w(0)], "mechanism"),
        (over(BENDING), [], "mechanism"),
        (over(BENDING - 2.5 * slope**2 / 2) - w(1), HINGED, "past buckling"),
        (over(BENDING - 2.5 * slope**2 / 2 + w(x) ** 4), HINGED, "past buckling"),
        (over(WINKLER - w(x) ** 4 - 9 * w(x)), [], "no minimum"),
        (over(BENDING + k * sympy.sqrt(1 + w(x) ** 2) - 5 * w(x)), [], "no minimum|mechanism"),
        # Just past 2 √(k EI), in waves that are far shorter than the span.
        (over(WINKLER - 4.001 * slope**2 / 2, 0, 3000), [*clamp(0), *clamp(3000)], "past buckling"),
    ],
)
def test_no_saddle_passes_for_stable(potential, held, words):
    with pytest.raises(ritz.UnstableError, match=words):
        ritz.Functional(potential, held=held, values=VALUES).solve()


@pytest.mark.parametrize("options", [{}, {"terms": 6, "basis": ritz.Polynomials()}])
def test_held_conditions_may_share_their_points(options):
    # They come to w(0) = 0.1 and w(L) = 0.2, so the beam is a tilted simple span: 5qL⁴ / 384EI at its middle.
    held = [w(0) + 3 * w(L) - 0.7, 2 * w(0) - 5 * w(L) + 0.8]
    state = ritz.Functional(over(BENDING - q * w(x)), held=held, values={EI: 70, q: 3, L: 4}).solve(**options)
    assert gap(state(w(x), [0, 2, 4]), [0.1, 0.15 + 5 * 3 * 4**4 / 384 / 70, 0.2]) < 1e-11


def test_a_tanh_law_far_into_yield_and_past_its_capacity():
    # A string, whose soil at the middle has moved 830 times its 0.001. There cosh is past any float.
    density = slope**2 / 2 + 3 * sympy.log(sympy.cosh(1000 * w(x))) / 1000 - q * w(x)
    state = ritz.Functional(over(density), held=HINGED, values={q: 4.66, L: 2}).solve()
    with mpmath.workdps(30):  # The first integral, w′²/2 = V(w) − V(middle), gives the length.
        middle = mpmath.mpf(float(state(w(1))))

        def potential(y):
            return 3 * mpmath.log(mpmath.cosh(1000 * y)) / 1000 - mpmath.mpf("4.66") * y

        stretches = [0, 0.001, 0.004, 0.02, 0.1, middle]
        half = mpmath.quad(lambda y: (2 * abs(potential(y) - potential(middle)) + 1e-40) ** -0.5, stretches)
    assert middle > 0.8
    assert float(half) == pytest.approx(1, rel=1e-10, abs=0)
    with pytest.raises(ritz.UnstableError):
        ritz.Functional(over(density), values={q: 3.03, L: 2}).solve()


@pytest.mark.parametrize("k", [40, 4e4])
@pytest.mark.parametrize("load", [ritz.Thermal(1e-3, 3, 1, 0.6), ritz.PointLoad(3, 7.3), ritz.Couple(3, 7.3)])
def test_loads_that_go_straight_into_fixed_ends(k, load):
    """Nothing moves, though a load a million times smaller beside it still does."""
    beam = ritz.Beam(length=7.3, EI=1100, k=k, ends="fixed")
    model = ritz.Functional.of(beam, load)
    assert not model.solve()(model.fields[0], [1.1, 5]).any()
    small = ritz.PointLoad(3e-6, 2)
    model = ritz.Functional.of(beam, [load, small])
    expected = ritz.exact(beam, small).deflection(2)
    assert model.solve(tol=1e-4)(model.fields[0], 2) == pytest.approx(expected, rel=1e-4, abs=0)
