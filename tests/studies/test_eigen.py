"""Buckling and vibration, against the sine solution of a hinged beam and other derivations."""

import math

import numpy as np
import pytest
from problems import END_PAIRS, X, close, random_real, unit_beam
from scipy import linalg, optimize, special

import ritz
from ritz import Beam, Support
from ritz.pieces import spectrum
from ritz.pieces.shifted import ShiftedPencil
from ritz.problem.pencil import for_vibration

WAVES = np.pi * np.arange(1, 500)


@pytest.mark.parametrize("k", [0, 1e-11, 100, 4 * np.pi**4, 500, 1e5, 4e8])
def test_hinged_loads_and_frequencies(k):
    """At k = 4π⁴ one and two half waves buckle together, and at 4e8 the values cluster."""
    beam = Beam(length=1, EI=1, k=k, ends="hinged", shear_layer=3, mass=2, axial=5)
    buckling, modes = ritz.buckling(beam, 5), ritz.modes(beam, 5)
    loads = np.sort(WAVES**2 + k / WAVES**2 + 3)[:5]
    omega = np.sqrt(np.sort(WAVES**4 - 2 * WAVES**2 + k)[:5] / 2)
    assert (np.abs(buckling.loads / loads - 1) <= buckling.error).all()
    assert (np.abs(modes.omega / omega - 1) <= modes.error).all()
    assert max(*buckling.error, *modes.error) < 1e-12
    assert modes.hertz == pytest.approx(omega / 2 / np.pi)


@pytest.mark.parametrize(("k", "half_waves"), [(380, 1), (400, 2), (3600, 3)])
def test_the_buckled_shape_changes_as_k_grows(k, half_waves):
    shape = ritz.buckling(Beam(length=1, EI=1, k=k, ends="hinged")).shapes[0]
    wave = half_waves * np.pi
    assert np.abs(shape(X)) == pytest.approx(np.abs(np.sin(wave * X)), abs=1e-10)
    assert np.abs(shape.shear(X)) == pytest.approx(wave**3 * np.abs(np.cos(wave * X)), abs=1e-8)


@pytest.mark.parametrize("k", [0, 1e-10, 5000, 4e8])
def test_a_free_beam_has_two_rigid_modes(k):
    root = optimize.brentq(lambda z: math.cos(z) * math.cosh(z) - 1, 4, 5, xtol=1e-15)
    modes = ritz.modes(Beam(length=1, EI=1, k=k, mass=1), 3)
    assert modes.omega == pytest.approx(np.sqrt([k, k, k + root**4]), rel=1e-13, abs=0)
    assert modes.shapes[0](X) == pytest.approx(1)
    assert np.abs(modes.shapes[1](X)) == pytest.approx(np.abs(1 - 2 * X))


def test_a_long_free_beam_buckles_at_either_end():
    """At √(k EI), half the load of the infinite beam (Hetényi)."""
    buckling = ritz.buckling(unit_beam(60), 3)
    assert buckling.loads[:2] == pytest.approx(2 * 60**2, rel=1e-13, abs=0)
    assert buckling.loads[2] > 4 * 60**2
    assert abs(np.linalg.det([shape([0, 1]) for shape in buckling.shapes[:2]])) > 0.5


def test_separate_spans_give_a_repeated_value():
    beam = Beam(length=3, EI=1, k=0, ends="fixed", supports=[Support(x, math.inf, math.inf) for x in (1, 2)])
    assert ritz.buckling(beam, 4).loads / np.pi**2 == pytest.approx([4, 4, 4, 8.182994], rel=1e-7, abs=0)


@pytest.mark.parametrize("ends", ["free", ("guided", "hinged"), ("fixed", "free")])
def test_a_varying_beam_against_a_dense_eigenproblem(ends):
    EI, k, mass = (ritz.PiecewiseLinear([0, 1], pair) for pair in ([1, 2], [0, 900], [3, 1]))
    beam = Beam(length=1, EI=EI, k=k, mass=mass, ends=ends, axial=0.1)
    basis = ritz.bases.SineCubic(beam.ends)
    system, inertia = (ritz.galerkin(each, terms=60, basis=basis) for each in (beam, beam.replace(k=mass)))
    squares = 1 / linalg.eigvalsh(inertia.foundation, system.stiffness)[::-1][:6]
    loads = 1 / linalg.eigvalsh(-10 * system.axial, system.bending + system.foundation)[::-1][:6]
    assert ritz.modes(beam, 6).omega == pytest.approx(np.sqrt(squares), rel=1e-6, abs=0)
    assert ritz.buckling(beam, 6).loads == pytest.approx(loads, rel=1e-6, abs=0)


@pytest.mark.parametrize(
    ("call", "error", "message"),
    [
        (lambda: ritz.modes(unit_beam(1)), ritz.InputError, "mass"),
        (lambda: ritz.modes(unit_beam(1, mass=1, tensionless=True)), ritz.InputError, "tensionless"),
        (lambda: ritz.buckling(Beam.infinite(EI=1, k=1)), ritz.InputError, "finite beam"),
        (lambda: ritz.buckling(unit_beam(1), 0), ritz.InputError, "count"),
        (lambda: ritz.buckling(unit_beam(0, ("hinged", "free"))), ritz.UnstableError, "mechanism"),
        (lambda: ritz.modes(unit_beam(0, "guided", mass=1, axial=10)), ritz.UnstableError, r"9\.8696"),
    ],
)
def test_refusals(call, error, message):
    with pytest.raises(error, match=message):
        call()


@pytest.mark.parametrize("squared", [0.5, 1.5, 600, 4000, 15_000])
def test_the_count_of_values_below_a_trial(squared):
    """A free beam has two at k/m, and then k/m + β⁴."""
    beam = Beam(length=2, EI=16, k=1, mass=1)
    expected = (np.array([0, 0, 500.564, 3803.54, 14617.6]) + 1 < squared).sum()
    assert ShiftedPencil.up_to(for_vibration(beam), 2e4).count_below(squared) == expected


def test_a_heavy_head_puts_two_values_below_at_once():
    tower = unit_beam(0, ("free", "fixed"), masses=ritz.PointMass(2, 0, rotary_inertia=0.3))
    assert ShiftedPencil.up_to(for_vibration(tower), 1e3).count_below(1e3) == 2


def test_a_hinged_timoshenko_beam_has_both_spectra():
    """For each wave, det [[GA w² + k − mω², −GA w], [−GA w, EI w² + GA − Jω²]] = 0; and pure shear at ω² = GA / J."""
    modes = ritz.modes(Beam(length=1, EI=1, k=30, GA=40, mass=2, rotary_inertia=0.05, ends="hinged"), 8)
    pencils = [[[40 * w**2 + 30, -40 * w], [-40 * w, w**2 + 40]] for w in WAVES[:9]]
    squares = np.sort([800, *np.ravel([linalg.eigvalsh(each, np.diag([2, 0.05])) for each in pencils])])[:8]
    assert modes.omega == close(np.sqrt(squares), 1e-12)
    assert modes.shapes[int(np.argmin(np.abs(squares - 800)))].rotation(X) == pytest.approx(1)


def test_engessers_load_and_the_limit_that_GA_sets():
    beam = Beam(length=1, EI=1, k=0, GA=40, ends="hinged")
    assert ritz.buckling(beam, 3).loads == close(1 / (1 / WAVES[:3] ** 2 + 1 / 40), 1e-12)
    with pytest.raises(ritz.InputError, match="buckles in shear"):
        ritz.buckling(beam.replace(k=1e4))


def test_a_column_buckles_under_its_own_weight():
    """Greenhill: qL³/EI = (3j/2)², where j is the first zero of the Bessel function of order −⅓."""
    zero = optimize.brentq(lambda z: special.jv(-1 / 3, z), 1, 3, xtol=1e-15)
    buckling = ritz.buckling(unit_beam(0, ("free", "fixed"), axial=ritz.PiecewiseLinear([0, 1], [0, 2])))
    assert (buckling.loads[0], buckling.to_dict()["load / axial"][0]) == close((2.25 * zero**2, 1.125 * zero**2), 1e-12)
    with pytest.raises(ritz.InputError, match="nowhere in compression"):
        ritz.buckling(unit_beam(3, axial=lambda x: -1 - x))


def test_an_axial_force_that_changes_sign():
    beam = unit_beam(2, "hinged", axial=ritz.PiecewiseLinear([0, 1], [-3, 1]))
    assert ritz.buckling(beam, 2).loads == close(
        ritz.buckling(beam, 2, terms=40, basis=ritz.Polynomials()).loads, 1e-10
    )


def test_point_masses_alone_and_on_a_heavy_tower():
    tower = unit_beam(0, ("fixed", "free"), masses=ritz.PointMass(2, 1, rotary_inertia=0.3))
    assert ritz.modes(tower, 2).omega ** 2 == close(linalg.eigvalsh([[12, -6], [-6, 4]], np.diag([2, 0.3])), 1e-12)
    with pytest.raises(ritz.InputError, match="only 2 modes"):
        ritz.modes(tower, 3)

    def frequency_equation(z):
        return 1 + np.cos(z) * np.cosh(z) + 2 * z * (np.cos(z) * np.sinh(z) - np.sin(z) * np.cosh(z))

    root = optimize.brentq(frequency_equation, 0.5, 1.8, xtol=1e-15)
    assert ritz.modes(tower.replace(mass=1, masses=ritz.PointMass(2, 1))).omega == close([root**2], 1e-12)
    with pytest.raises(ritz.UnstableError, match="moves no mass"):
        ritz.modes(unit_beam(0, masses=ritz.PointMass(1, 0.5)))


def test_a_massless_overhang_changes_nothing():
    beam = Beam(
        length=2, EI=1, k=0, ends=("hinged", "free"), supports=Support(1), mass=ritz.PiecewiseConstant([1], [1, 0])
    )
    assert ritz.modes(beam, 3).omega == close(WAVES[:3] ** 2, 1e-12)


def test_a_hinge_adds_a_rigid_mode():
    """The symmetric modes are those of a free half, and the antisymmetric ones those of a hinged half."""
    omega = ritz.modes(Beam(length=2, EI=1, k=9, mass=1, hinges=ritz.Hinge(1)), 5).omega
    assert omega == close(np.sqrt(9 + np.array([0, 0, 0, 3.926602312047919, 4.730040744862704]) ** 4), 1e-12)


def test_two_hundred_modes():
    modes = ritz.modes(unit_beam(3, "hinged", mass=1), 200)
    assert modes.omega == close(np.sqrt(WAVES[:200] ** 4 + 324), 1e-12)
    assert np.abs(modes.shapes[150](X)) == pytest.approx(np.abs(np.sin(WAVES[150] * X)), abs=1e-9)


@pytest.mark.parametrize("seed", range(8))
def test_the_shortcut_agrees_with_counting_alone_and_with_a_series(seed):
    beam, _, x = random_real(seed)
    beam = beam.replace(mass=1, rotary_inertia=beam.length**2 / 300, masses=ritz.PointMass(beam.length, x[4]))
    modes, counted = ritz.modes(beam, 3), spectrum.lowest(for_vibration(beam), 3, estimate=False)
    assert modes.omega**2 == close([pair.value for pair in counted], 1e-11)
    excess = ritz.modes(beam, 3, terms=48, basis=ritz.FiniteElements()).omega / modes.omega - 1
    assert -1e-11 < excess.min() <= excess.max() < 0.03


def test_ritz_frequencies_fall_toward_the_converged_ones_at_order_four():
    modes = ritz.modes(unit_beam(2, ("fixed", "free"), mass=1), 3)
    study = modes.study([4, 8, 16, 32], ritz.FiniteElements())
    true = np.sqrt(64 + np.array([1.875104068711961, 4.694091132974175, 7.854757438237613]) ** 4)
    assert (np.diff(np.vstack([study.values, true]), axis=0) < 0).all()
    assert study.errors == close(study.values / true - 1, 1e-4)
    assert study.order == pytest.approx([4, 4, 4], abs=0.15)
    assert np.isnan(modes.study([1], ritz.FiniteElements()).errors).tolist() == [[False, False, True]]


def test_one_term_gives_the_textbook_values():
    """A sine is the exact mode. The parabola s(1 − s) gives Rayleigh's 120 and Timoshenko's 12."""
    beam = unit_beam(0, "hinged", mass=1)
    sine, parabola = ritz.modes(beam, terms=1), ritz.modes(beam, terms=1, basis=ritz.Polynomials())
    assert (sine.omega[0], parabola.omega[0], parabola.error[0]) == close(
        (np.pi**2, 120**0.5, 120**0.5 / np.pi**2 - 1), 1e-11
    )
    assert parabola.shapes[0](X) == pytest.approx(4 * X * (1 - X))
    assert ritz.buckling(beam, terms=1, basis=ritz.Polynomials()).loads == close([12], 1e-13)
    assert ritz.buckling(beam.replace(ends="fixed"), 2, terms=60).loads / np.pi**2 == close([4, 8.182994], 1e-5)
    with pytest.raises(ritz.InputError, match="only 1 of the 2"):
        ritz.modes(beam, 2, terms=1)
    with pytest.raises(ritz.InputError, match="basis needs terms"):
        ritz.modes(beam, basis=ritz.Polynomials())


@pytest.mark.parametrize("call", [ritz.modes, ritz.buckling])
@pytest.mark.parametrize(
    ("k", "basis", "kind"),
    [
        (ritz.PiecewiseLinear([0, 3], [2, 9]), ritz.Polynomials(), "exponential"),
        (ritz.PiecewiseConstant([1.2], [2, 9]), ritz.Polynomials(), "algebraic"),
        (ritz.PiecewiseLinear([0, 3], [2, 9]), ritz.Trigonometric(), "algebraic"),
        (ritz.PiecewiseLinear([0, 3], [2, 9]), ritz.Splines(degree=6), "algebraic"),
    ],
)
def test_the_kind_of_convergence(call, k, basis, kind):
    """Polynomials converge exponentially to an analytic shape, and a step in k breaks its fourth derivative."""
    study = call(ritz.Beam(length=3, EI=2, k=k, mass=0.7, ends="hinged"), 3).study(basis=basis)
    assert study.kind == [kind] * 3
    assert (str(study).split()[-1] == "exp") == (kind == "exponential")


def test_an_axial_profile_of_mixed_sign():
    """The load is the largest compression, though the tension is larger. Just short of it, shooting blows up."""
    from shooting import shoot

    def beam(compression):
        axial = ritz.PiecewiseLinear([0, 3], [compression, -2.5 * compression])
        return ritz.Beam(length=3, EI=2, k=5, ends="hinged", axial=axial)

    critical = ritz.buckling(beam(7)).loads[0]
    near, nearer = (shoot(beam(critical * (1 - gap)), [ritz.PointLoad(3, 0.6)], [0.7])[0][0, 0] for gap in (1e-5, 1e-7))
    assert nearer == close(100 * near, 1e-3)
    assert ritz.buckling(beam(7)).to_dict()["load / axial"] == close([critical / 7], 1e-12)
    assert ritz.solve(beam(0.9 * critical), ritz.PointLoad(3, 0.6)).deflection(0.7) > 0
    with pytest.raises(ritz.UnstableError, match=f"{critical:.6g}"[:-1]):
        ritz.solve(beam(1.1 * critical), ritz.PointLoad(3, 0.6))


@pytest.mark.parametrize("ends", END_PAIRS)
def test_the_closed_form_of_a_uniform_beam_agrees_with_the_general_method(ends):
    beam = ritz.Beam(length=3, EI=5, k=70, mass=2, ends=ends)
    general = ritz.modes(beam.replace(mass=ritz.PiecewiseConstant([1], [2, 2])), 5)
    assert ritz.modes(beam, 5).omega == pytest.approx(general.omega, rel=1e-12, abs=0)


def test_a_compression_that_is_plainly_safe_is_so_at_the_worst_length():
    loads = [ritz.buckling(ritz.Beam(length=length, EI=1, k=1)).loads[0] for length in np.linspace(4, 9, 21)]
    assert 0.8 < min(loads) < 0.9


@pytest.mark.parametrize("GA", [None, 9e3])
@pytest.mark.parametrize("shear_layer", [0, 700])
def test_a_beam_with_one_end_buckles_as_a_long_one_does(shear_layer, GA):
    properties = {"EI": 6400, "k": 900, "shear_layer": shear_layer, "GA": GA}
    critical = ritz.buckling(Beam(length=160, ends=("free", "fixed"), **properties)).loads[0]
    load = ritz.PointLoad(3, 0.7)
    assert ritz.solve(Beam.semi_infinite(axial=0.9999 * critical, **properties), load).deflection(0) > 0
    with pytest.raises(ritz.UnstableError):
        ritz.solve(Beam.semi_infinite(axial=1.0001 * critical, **properties), load)
