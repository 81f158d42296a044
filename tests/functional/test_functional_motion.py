"""Energies in time: damped modes, flutter, harmonic response and waves, against closed forms and the built-in beam."""

import math
import pickle

import mpmath
import numpy as np
import pytest
import sympy
from energies import F, P, c, gap, k, m, v, w, x
from scipy.linalg import expm
from scipy.optimize import brentq

import ritz
from ritz import variation

t, U, eta, K = sympy.symbols("t U eta K")
z = sympy.Function("z")
W, V = w(x, t), v(x, t)
HINGED = [w(0, t), w(1, t)]
CLAMPED = [w(0, t), W.diff(x).subs(x, 0)]
WAVES = math.pi * np.arange(1, 400)


def span(density, length=1):
    return sympy.Integral(density, (x, 0, length))


BENDING = span(W.diff(x, 2) ** 2 / 2 + k * W**2 / 2)
INERTIA = span(W.diff(t) ** 2 / 2)
DAMPING = span(c * W.diff(t) ** 2 / 2 + eta * W.diff(x, 2, t) ** 2 / 2)
NONE = {k: 0, c: 0, eta: 0, F: 0}


def lowest_roots(polynomials, count):
    roots = np.array(
        [complex(root) for each in polynomials for root in mpmath.polyroots(each, extraprec=200, maxsteps=500)]
    )
    roots = roots[roots.imag >= 0]
    return roots[np.argsort(np.abs(roots))][:count]


def within_estimate(modes, true, most=1e-9):
    assert (np.abs(modes.eigenvalues - true) <= modes.error * np.abs(true)).all()
    assert (modes.error < most).all()


@pytest.mark.parametrize(
    ("values", "count"),
    [({c: 3, eta: 1e-4}, 4), ({c: 300}, 12), ({c: 0.5, k: 1e7}, 5), ({c: 40, eta: 1e-6}, 45), ({c: -2}, 2), ({}, 3)],
    ids=str,
)
def test_damped_modes_of_a_hinged_beam(values, count):
    values = NONE | values
    modes = ritz.Functional(BENDING, kinetic=INERTIA, dissipation=DAMPING, held=HINGED, values=values).modes(count)
    true = lowest_roots([[1, values[c] + values[eta] * n**4, n**4 + values[k]] for n in WAVES[:50]], count)
    within_estimate(modes, true)
    assert modes.damping_ratio == pytest.approx(-true.real / np.abs(true), abs=1e-9)
    assert modes.stable.all() == (values[c] >= 0)
    shape = modes.shapes[0]
    assert shape(W.diff(t), 0.3) == pytest.approx(true[0] * math.sin(0.3 * math.pi), rel=1e-7)


def test_critical_damping_is_two_real_eigenvalues_with_fewer_digits():
    modes = ritz.Functional(
        BENDING, kinetic=INERTIA, dissipation=DAMPING, held=HINGED, values=NONE | {c: 2 * math.pi**2}
    ).modes(2)
    within_estimate(modes, np.full(2, -(math.pi**2)), 1e-5)


def test_internal_damping_crowds_its_overdamped_eigenvalues():
    model = ritz.Functional(BENDING, kinetic=INERTIA, dissipation=DAMPING, held=HINGED, values=NONE | {eta: 0.02})
    within_estimate(model.modes(2), lowest_roots([[1, 0.02 * n**4, n**4] for n in WAVES[:2]], 2))
    with pytest.raises(ritz.ConvergenceError, match="crowd toward -50 "):
        model.modes(3)


def test_a_part_without_mass_and_the_released_spelling():
    # The beam lies on springs of 500 over a massless layer with springs, shear and dampers.
    potential = span((w(x).diff(x, 2) ** 2 + 500 * (w(x) - v(x)) ** 2 + 90 * v(x) ** 2 + 4 * v(x).diff(x) ** 2) / 2)
    model = ritz.Functional(
        potential, kinetic=span(w(x) ** 2 / 2), dissipation=span(7 * v(x) ** 2 / 2), held=[w(0), w(1), v(0), v(1)]
    )
    cubics = [np.polysub(np.polymul([1, 0, n**4 + 500], [7, 590 + 4 * n**2]), [500**2]).tolist() for n in WAVES[:20]]
    within_estimate(model.modes(6), lowest_roots(cubics, 6))


@pytest.mark.parametrize("damping", [0, 3])
def test_rigid_motions_and_repeated_eigenvalues(damping):
    modes = ritz.Functional(BENDING, kinetic=INERTIA, dissipation=DAMPING, values=NONE | {c: damping}).modes(
        5 if damping else 3
    )
    elastic = lowest_roots([[1, damping, 4.730040744862704**4]], 1)
    within_estimate(modes, np.r_[0, 0, [-3, -3][: 2 * bool(damping)], elastic])


def test_a_spinning_shaft_whirls_forward_and_backward():
    kinetic = span(((W.diff(t) - U * V) ** 2 + (V.diff(t) + U * W) ** 2) / 2)
    shaft = ritz.Functional(
        span((W.diff(x, 2) ** 2 + 2 * V.diff(x, 2) ** 2) / 2),
        kinetic=kinetic,
        held=[*HINGED, v(0, t), v(1, t)],
        values={U: 3},
    )
    quartics = [np.polyadd(np.polymul([1, 0, n**4 - 9], [1, 0, 2 * n**4 - 9]), [36, 0, 0]).tolist() for n in WAVES[:4]]
    within_estimate(shaft.modes(4), lowest_roots(quartics, 4))
    loss = shaft.stability(U, 12)
    assert (loss.kind, loss.omega) == ("divergence", 0)
    assert abs(loss.critical / math.pi**2 - 1) <= loss.error < 1e-8
    matrices = shaft.galerkin(terms=1)
    assert matrices.gyroscopic == pytest.approx(np.array([[0, -3], [3, 0]]), abs=1e-12)
    assert not matrices.damping.round(12).any()


def beck(**values):
    work = -F * W.diff(x).subs(x, 1) * variation(w(1, t))
    potential = BENDING - span(F * W.diff(x) ** 2 / 2)
    model = ritz.Functional(
        potential, kinetic=INERTIA, dissipation=DAMPING, virtual_work=work, held=CLAMPED, values=NONE
    )
    return model.replace(values=values)


def becks_load():
    """Where Beck's frequency equation has a double root."""

    def determinant(load, square):
        root = mpmath.sqrt(load**2 / 4 + square)
        a, b = mpmath.sqrt(root - load / 2), mpmath.sqrt(root + load / 2)
        return (
            load**2
            + 2 * square
            + 2 * square * mpmath.cosh(a) * mpmath.cos(b)
            + load * a * b * mpmath.sinh(a) * mpmath.sin(b)
        )

    with mpmath.workdps(30):
        load, square = mpmath.findroot(
            lambda p, q: [determinant(p, q), mpmath.diff(lambda y: determinant(p, y), q)], (20, 121)
        )
    return float(load), float(square)


@pytest.mark.parametrize(("soil", "to"), [(0, 30), (0, 1e5), (300, 21), (1e6, 40)])
def test_becks_column_flutters_at_one_load_on_any_foundation(soil, to):
    load, square = becks_load()
    loss = beck(k=soil).stability(F, to)
    assert abs(loss.critical / load - 1) <= loss.error < 1e-8
    assert loss.kind == "flutter"
    assert loss.omega == pytest.approx(math.sqrt(square + soil), rel=1e-7, abs=0)
    assert round(loss.critical, 2) == 20.05


def test_damping_moves_becks_load():
    # Plaut and Infante give 37.7 for heavy external damping, and Bolotin and Zhinzher 10.94 for slight internal
    # damping.
    assert beck(c=1e4).stability(F, 60).critical == pytest.approx(37.7, abs=0.05)
    assert beck(eta=1e-6).stability(F, 30).critical == pytest.approx(10.94, abs=0.005)


def test_a_range_without_a_loss_and_one_that_starts_unstable():
    loss = beck().stability(F, 20)
    assert (loss.critical, loss.kind, loss.omega) == (None, None, None)
    assert "lowest 12 modes were watched" in str(loss)
    with pytest.raises(ritz.UnstableError, match="At F = 25"):
        beck(F=25).stability(F, 30)
    assert not beck(F=25).modes(2).stable.all()


def test_a_study_of_flutter_and_its_plot():
    loss = beck().stability(F, 30)
    study = loss.study([2, 4, 8, 12], ritz.Polynomials())
    assert study.errors[1, 0] > study.errors[2, 0] > 100 * study.errors[3, 0]
    series = beck().stability(F, 30, terms=4, basis=ritz.Polynomials())
    assert series.critical == pytest.approx(study.values[1, 0], rel=1e-12)
    assert series.error == pytest.approx(abs(series.critical / becks_load()[0] - 1), rel=1e-3)
    assert loss.eigenvalues[0, :2] == pytest.approx([3.5160152685j, 22.034491565j], rel=1e-7)
    assert loss.plot().lines[-1].get_xydata()[0] == pytest.approx([loss.critical, loss.omega])
    assert pickle.loads(pickle.dumps(loss)).critical == loss.critical


def two_masses(coupling, damping=0):
    """Beside a stiff beam: two unit masses on springs of 1 + U and 3, with a circulatory force between them."""
    a, b = z(t), sympy.Function("y")(t)
    return ritz.Functional(
        1e4 * BENDING + (1 + U) * a**2 / 2 + 3 * b**2 / 2,
        kinetic=INERTIA + (a.diff(t) ** 2 + b.diff(t) ** 2) / 2,
        dissipation=damping * (a.diff(t) ** 2 + b.diff(t) ** 2) / 2 if damping else None,
        virtual_work=coupling * (a * variation(b) - b * variation(a)),
        held=HINGED,
        values={k: 0, U: 0},
    )


@pytest.mark.parametrize("coupling", [0.1, 1e-3, 1e-5])
def test_a_narrow_window_where_two_frequencies_cross(coupling):
    # The ω² meet where (U − 2)² = 4 coupling².
    assert two_masses(coupling).stability(U, 17).critical == pytest.approx(2 - 2 * coupling, rel=1e-9, abs=0)


def test_a_narrow_window_with_damping():
    # Flutter needs coupling² − (U − 2)² / 4 > c² (4 + U) / 2.
    true = brentq(lambda u: 1e-4 - (u - 2) ** 2 / 4 - 0.0057**2 * (4 + u) / 2, 1, 2, xtol=1e-15)
    assert two_masses(0.01, 0.0057).stability(U, 17).critical == pytest.approx(true, rel=1e-8, abs=0)
    assert two_masses(0.01, 0.0059).stability(U, 17).critical is None


def test_divergence_in_a_high_mode_on_stiff_soil():
    kinetic = INERTIA + span(2 * (W.diff(t) + U * W.diff(x)) ** 2 / 2)
    loss = ritz.Functional(BENDING, kinetic=kinetic, held=HINGED, values={k: 3e6, U: 0}).stability(U, 80)
    assert loss.critical == pytest.approx(math.sqrt((WAVES**2 + 3e6 / WAVES**2).min() / 2), rel=1e-9, abs=0)
    assert loss.watched > 14


def test_panel_flutter():
    # Dugundji gives 343.36 for a hinged panel without damping.
    model = ritz.Functional(
        BENDING, kinetic=INERTIA, virtual_work=-span(U * W.diff(x) * variation(W)), held=HINGED, values={k: 0, U: 0}
    )
    assert model.stability(U, 1000).critical == pytest.approx(343.36, abs=0.005)
    # Two sines give 45 π⁴ / 16.
    assert model.stability(U, 1000, terms=2).critical == pytest.approx(45 * math.pi**4 / 16, rel=1e-10, abs=0)


def test_a_nonlinear_model_is_watched_along_its_equilibria():
    # The spring's force is z − z³ and the damper's is 0.3 − z², so damping is lost at z = √0.3, before the limit point.
    def model(damper):
        potential = 1e4 * BENDING + z(t) ** 2 / 2 - z(t) ** 4 / 4 - P * z(t)
        dissipation = (damper - z(t) ** 2) * z(t).diff(t) ** 2 / 2
        return ritz.Functional(
            potential,
            kinetic=INERTIA + z(t).diff(t) ** 2 / 2,
            dissipation=dissipation,
            held=HINGED,
            values={k: 0, P: 0},
        )

    flutter, divergence = model(0.3).stability(P, 1), model(0.5).stability(P, 1)
    assert (flutter.kind, divergence.kind) == ("flutter", "divergence")
    assert [flutter.critical, divergence.critical] == pytest.approx(
        [0.7 * math.sqrt(0.3), 2 / math.sqrt(27)], rel=1e-8, abs=0
    )


def test_statics_with_a_follower_force_is_solved_but_not_judged():
    model = beck(F=4).replace(potential=beck().potential - w(1, t))
    state = model.solve()
    # w⁗ + 4 w″ = 0, with w″ = 0 and w‴ = −1 at the tip.
    assert state(w(1, t)) == pytest.approx((math.sin(2) - 2 * math.cos(2)) / 8, rel=1e-11, abs=0)
    assert "not judged" in str(state)
    assert model.path(F, 9).states[-1](w(1, t)) == pytest.approx((math.sin(3) - 3 * math.cos(3)) / 27, rel=1e-10, abs=0)
    with pytest.raises(ritz.InputError, match="Use stability"):
        model.buckling(F)


def test_the_equations_of_a_pipe():
    kinetic = INERTIA + span(m * (W.diff(t) + U * W.diff(x)) ** 2 / 2)
    work = -m * U * (W.diff(t) + U * W.diff(x)).subs(x, 1) * variation(w(1, t))
    equations = ritz.Functional(BENDING, kinetic=kinetic, virtual_work=work, held=CLAMPED).equations
    paidoussis = W.diff(x, 4) + k * W + m * U**2 * W.diff(x, 2) + 2 * m * U * W.diff(x, t) + (1 + m) * W.diff(t, 2)
    assert sympy.expand(equations.field[0].lhs - paidoussis) == 0
    trial = sympy.Lambda((x, t), sympy.exp(2 * x + 3 * t))
    assert [sympy.simplify(each.lhs.replace(w, trial).doit() / trial(1, t)) for each in equations.ends] == [-8, 4]


@pytest.mark.parametrize("seed", range(6))
def test_harmonic_response_agrees_with_the_built_in_beam(seed):
    rng = np.random.default_rng(seed)
    beam = ritz.Beam(
        length=8,
        EI=ritz.PiecewiseLinear([0, 8], rng.uniform(2e3, 9e3, 2)),
        k=ritz.PiecewiseConstant([3], rng.uniform(1e3, 5e4, 2)),
        mass=0.3,
        damping=rng.uniform(0, 20),
        loss_factor=rng.choice([0, 0.1]),
        ends=tuple(rng.choice(["free", "hinged", "fixed"], 2)),
        supports=[ritz.Support(5, 4e4, damping=9, loss_factor=0.05), ritz.Support(6.5, settlement=1e-3)],
        masses=ritz.PointMass(0.4, 1.1, 0.02),
        **({"GA": 3e5, "rotary_inertia": 1e-3} if seed % 2 else {"hinges": ritz.Hinge(4, 900)}),
    )
    loads = [ritz.PointLoad(70, 2.2), ritz.Couple(9, 7), ritz.UniformLoad(4, 1, 5)]
    hertz, at = np.sort(rng.uniform(0, 600, 120 if seed < 3 else 3)), np.linspace(0.1, 7.9, 14)
    response, true = ritz.Functional.of(beam, loads, time=t).harmonic(hertz), ritz.harmonic(beam, loads, hertz)
    errors = np.array([gap(*rows) for rows in zip(response(W, at), true.deflection(at), strict=True)])
    assert (errors <= 3 * response.error + 3e-12).all()
    assert response.error.max() < 1e-9


def test_a_harmonic_response_by_sines_with_its_rates_and_its_study():
    model = ritz.Functional(
        BENDING - P * w(0.3, t),
        kinetic=INERTIA,
        dissipation=DAMPING,
        held=HINGED,
        values=NONE | {c: 2, eta: 1e-3, P: 2j},
    )
    hertz = np.array([[0, 1.5], [7, 30]])
    s = 2j * math.pi * hertz[..., None]
    terms = 4j * np.sin(0.3 * WAVES) * np.sin(0.8 * WAVES) / (s**2 + s * (2 + 1e-3 * WAVES**4) + WAVES**4)
    response, series = model.harmonic(hertz), model.harmonic(hertz, terms=3)
    assert response(W, 0.8) == pytest.approx(terms.sum(axis=-1), rel=1e-6, abs=0)
    assert series(W.diff(t, 2), [0.8])[..., 0] == pytest.approx(terms[..., :3].sum(axis=-1) * s[..., 0] ** 2, rel=1e-12)
    assert (series.error > 0.01).all()
    study = response.study(W, at=0.8, terms=[3, 30])
    assert study.values[0] == pytest.approx(terms[1, 1, :3].sum(), rel=1e-12)
    assert study.errors[0] > 100 * study.errors[1] > 0
    assert response.to_dict(W, 0.8)["phase"][0] == pytest.approx(90)
    assert list(response.plot(None, W, at=0.8).lines[0].get_ydata()) == list(np.abs(response(W, 0.8)).ravel())
    with pytest.raises(ritz.InputError, match="only in harmonic"):
        model.solve()


@pytest.mark.parametrize("others", [[], np.linspace(0.1, 9, 50)], ids=["alone", "among many"])
def test_a_resonance_without_damping_is_refused(others):
    model = ritz.Functional(BENDING - w(0.3, t), kinetic=INERTIA, held=HINGED, values={k: 0})
    with pytest.raises(ritz.InputError, match="resonance without damping"):
        model.harmonic([*others, math.pi / 2])
    near = math.pi / 2 * (1 + 1e-5)
    response = model.harmonic([*others, near])
    true = (2 * np.sin(0.3 * WAVES) * np.sin(0.5 * WAVES) / (WAVES**4 - (2 * math.pi * near) ** 2)).sum()
    assert response(w(0.5, t))[-1] == pytest.approx(true, rel=1e-9, abs=0)


def test_a_plain_beam_has_folded_waves_and_no_gaps():
    waves = ritz.Functional(span(W.diff(x, 2) ** 2 / 2, 2), kinetic=span(W.diff(t) ** 2 / 2, 2)).dispersion(
        [0, 1e-3, 1, -2, math.pi], 7
    )
    true = np.sort(((waves.phases[:, None] + 2 * math.pi * np.arange(-5, 6)) / 2) ** 2)[:, :7]
    assert (np.abs(waves.omega - true) <= waves.error * true).all()
    assert waves.error.max() < 1e-9
    assert waves.gaps == []


def test_a_beam_on_rigid_supports_passes_waves_between_its_hinged_and_its_clamped_frequencies():
    model = ritz.Functional(BENDING, kinetic=INERTIA, held=w(0, t), values={k: 0})
    waves = model.dispersion([1.1], 3)
    # Mead's equation for the phase.
    beta = np.sqrt(waves.omega[0])
    cosines = (np.sinh(beta) * np.cos(beta) - np.cosh(beta) * np.sin(beta)) / (np.sinh(beta) - np.sin(beta))
    assert cosines == pytest.approx(math.cos(1.1), rel=1e-10)
    edges = [0, math.pi**2, 4.730040744862704**2, 4 * math.pi**2, 7.853204624095838**2, 9 * math.pi**2]
    assert np.ravel(waves.gaps) == pytest.approx(edges, rel=1e-10)
    assert model.replace(held=HINGED).dispersion([1.1], 3).omega == pytest.approx(waves.omega, rel=1e-10)
    assert len(waves.plot().patches) == 3
    assert waves.study([4, 16], ritz.Polynomials()).errors[:, 0] == pytest.approx([0, 0], abs=0.05)


def test_the_edge_of_a_band_may_lie_inside_the_zone():
    # Under compression, ω² = κ⁴ − 8κ² + 30 is least at κ = 2.
    waves = ritz.Functional(BENDING - span(4 * W.diff(x) ** 2), kinetic=INERTIA, values={k: 30}).dispersion(
        [0, math.pi]
    )
    assert waves.gaps == [pytest.approx((0, math.sqrt(14)), rel=1e-10)]


def test_a_string_with_resonators():
    model = ritz.Functional(
        span(W.diff(x) ** 2 / 2) + 2 * (z(t) - w(0.4, t)) ** 2 / 2, kinetic=INERTIA + z(t).diff(t) ** 2 / 2
    )
    omega = model.dispersion(0.9, 4).omega
    # A point of dynamic stiffness S on a string gives cos phase = cos ω + S sin ω / 2ω.
    assert np.cos(omega) + 2 * omega**2 / (omega**2 - 2) * np.sin(omega) / (2 * omega) == pytest.approx(
        math.cos(0.9), rel=1e-10
    )


@pytest.mark.parametrize(
    ("changes", "call", "words"),
    [
        ({"kinetic": span(w(x) ** 2)}, "solve", "with time as a second argument, or none"),
        ({"kinetic": span(W.diff(t) ** 4)}, "solve", "quadratic in the rates"),
        ({"potential": BENDING + span(W.diff(t) ** 2)}, "solve", "belongs in kinetic"),
        ({"virtual_work": variation(w(1, t)) ** 2}, "solve", "linear in one"),
        ({"virtual_work": variation(w(1, t)) + w(1, t)}, "solve", "linear in one"),
        ({"dissipation": span(W**2)}, "solve", "no rate"),
        ({"kinetic": span(W**2)}, "modes", "no rate"),
        ({"held": [w(0, t), w(1, t - 1)]}, "solve", "at the time t itself"),
        ({"values": {t: 1}}, "solve", "which is time"),
        ({"potential": BENDING + span(sympy.sin(t) * W**2)}, "modes", "has t in them"),
        ({"kinetic": INERTIA + w(t / 2, t).diff(t) ** 2}, "modes", "has t in them"),
        ({"potential": BENDING - sympy.sin(t) * w(0.5, t)}, "harmonic", "its amplitude"),
        ({"potential": BENDING + span(W**4)}, "harmonic", "linear model"),
        ({"dissipation": INERTIA}, "dispersion", "no dissipation"),
        ({"held": w(0, t) - w(1, t)}, "dispersion", "joins the two ends"),
    ],
)
def test_bad_input_is_refused(changes, call, words):
    with pytest.raises(ritz.InputError, match=words):
        model = ritz.Functional(BENDING, kinetic=INERTIA, held=HINGED, values={k: 1}).replace(**changes)
        getattr(model, call)(*[1] * (call != "solve"))


def test_time_in_a_load_does_not_change_the_modes():
    model = ritz.Functional(BENDING - sympy.cos(t) * w(0.2 + t, t), kinetic=INERTIA, held=HINGED, values={k: 0})
    assert model.modes().omega == pytest.approx([math.pi**2], rel=1e-11, abs=0)
    assert model.solve()(w(0.2, t)) == pytest.approx(0.2**2 * 0.8**2 / 3, rel=1e-11, abs=0)


@pytest.mark.parametrize("to", [26, 50, 100])
def test_a_short_divergence_before_gyroscopic_forces_restore_stability(to):
    kinetic = INERTIA + span((W.diff(t) + U * W.diff(x)) ** 2 / 2)
    loss = ritz.Functional(BENDING, kinetic=kinetic, held=HINGED, values={k: 1e5, U: 0}).stability(U, to)
    assert loss.critical == pytest.approx(math.sqrt((WAVES**2 + 1e5 / WAVES**2).min()), rel=1e-10, abs=0)


@pytest.mark.parametrize(
    "kinetic",
    [span(V.diff(t) ** 2 + 1e-3 * W.diff(t) ** 2), span(V.diff(t) ** 2), w(0.5, t).diff(t) ** 2],
    ids=["light", "none", "point"],
)
@pytest.mark.parametrize("work", [None, 1e-30 * V.subs(x, 1) * variation(w(0.3, t))], ids=["symmetric", "not"])
def test_a_part_with_little_or_no_mass_diverges_too(kinetic, work):
    potential = BENDING + span(V.diff(x) ** 2 / 2 - F * W.diff(x) ** 2 / 2)
    loss = ritz.Functional(
        potential, kinetic=kinetic, virtual_work=work, held=[*HINGED, v(0, t)], values=NONE
    ).stability(F, 30)
    assert abs(loss.critical / math.pi**2 - 1) <= loss.error < 1e-8


def test_becks_column_with_all_its_mass_at_the_tip():
    # The frequency passes through infinity where tan √F = √F.
    loss = beck().replace(kinetic=w(1, t).diff(t) ** 2 / 2).stability(F, 30)
    assert abs(loss.critical / 4.493409457909064**2 - 1) <= loss.error < 1e-8


def test_a_frequency_that_only_touches_zero_leads_to_no_value_past_the_range():
    half = beck().replace(virtual_work=beck().virtual_work / 2)
    assert half.stability(F, 30).critical in (pytest.approx(math.pi**2, rel=1e-5), pytest.approx(16.05, abs=0.005))


def test_eigenvalues_that_are_only_round_off_are_refused():
    # A matched dashpot leaves a bar no eigenvalue at all, and a membrane in a flow never flutters.
    string = ritz.Functional(span(W.diff(x) ** 2 / 2), kinetic=INERTIA, held=w(0, t), values={U: 0})
    with pytest.raises(ritz.ConvergenceError):
        string.replace(dissipation=w(1, t).diff(t) ** 2 / 2).modes(2)
    membrane = string.replace(held=HINGED, virtual_work=-span(U * W.diff(x) * variation(W)))
    assert membrane.stability(U, 10).critical is None


def test_bands_that_cross_have_no_gap():
    two = ritz.Functional(span(W.diff(x) ** 2 + 7 * V.diff(x) ** 2), kinetic=span(W.diff(t) ** 2 + V.diff(t) ** 2))
    assert two.dispersion(1, 4).gaps == []


def test_a_moving_string_diverges_at_the_speed_of_its_waves():
    string = ritz.Functional(
        span(W.diff(x) ** 2 / 2), kinetic=span((W.diff(t) + U * W.diff(x)) ** 2 / 2), held=HINGED, values={U: 0}
    )
    assert string.stability(U, 2).critical == pytest.approx(1, rel=1e-8, abs=0)
    with pytest.raises(ritz.UnstableError, match="past its critical speed"):
        string.replace(values={U: 1.5}).modes()


def test_a_round_shaft_stays_stable_through_its_critical_speed():
    kinetic = span(((W.diff(t) - U * V) ** 2 + (V.diff(t) + U * W) ** 2) / 2)
    shaft = ritz.Functional(
        span((W.diff(x, 2) ** 2 + V.diff(x, 2) ** 2) / 2),
        kinetic=kinetic,
        held=[*HINGED, v(0, t), v(1, t)],
        values={U: 1},
    )
    assert shaft.stability(U, 15).critical is None


@pytest.mark.parametrize("mu", [0.01, 0.04])
def test_eringens_cantilever_whose_mass_is_not_symmetric(mu):
    # w⁗ + μω² w″ = ω² w, with w″ + μω² w and its derivative zero at the tip, by its transfer matrix.
    def determinant(omega):
        system = np.array([[0, 1, 0, 0], [-mu * omega**2, 0, 1, 0], [0, 0, 0, 1], [omega**2, 0, 0, 0]])
        return np.linalg.det(expm(system)[2:, 2:])

    model = ritz.Functional(
        span(W.diff(x, 2) ** 2 / 2),
        kinetic=span(W.diff(t) ** 2 / 2),
        virtual_work=span(mu * W.diff(t, 2) * ritz.variation(W.diff(x, 2))),
        held=[w(0, t), W.diff(x).subs(x, 0)],
    )
    true = [brentq(determinant, *bracket, xtol=1e-14) for bracket in ((3, 4), (15, 23))]
    assert model.modes(2).omega == pytest.approx(true, rel=1e-9, abs=0)


def test_the_search_passes_two_real_eigenvalues_that_nearly_meet():
    # A pipe with β = 0.69, whose range must not matter.
    root = math.sqrt(0.69)
    flow = root * W.diff(t) + U * W.diff(x)
    pipe = ritz.Functional(
        span(W.diff(x, 2) ** 2 / 2),
        kinetic=span(0.31 * W.diff(t) ** 2 / 2 + flow**2 / 2),
        virtual_work=-U * flow.subs(x, 1) * variation(w(1, t)),
        held=[w(0, t), W.diff(x).subs(x, 0)],
        values={U: 0},
    )
    assert pipe.stability(U, 13).critical == pytest.approx(pipe.stability(U, 15).critical, rel=1e-9, abs=0)
