"""Series on users' energies, against Navier's sum and the built-in beam's own series."""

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
    L,
    P,
    clamp,
    curvature,
    gap,
    k,
    k3,
    kerr,
    m,
    mu,
    over,
    slope,
    v,
    w,
    x,
)

import ritz

VALUES = {EI: 3, k: 40, P: 5, L: 2, m: 7}
WAVES = np.arange(1, 9) * math.pi / 2


def hinged():
    return ritz.Functional(over(WINKLER) - P * w(0.7), held=HINGED, kinetic=over(m * w(x) ** 2 / 2), values=VALUES)


class Powers(ritz.Basis):
    def evaluate(self, s, terms, derivative):
        return np.column_stack([np.polynomial.Polynomial.basis(n).deriv(derivative)(s) for n in range(terms)])


def test_sines_give_naviers_sum_and_its_true_error():
    state = hinged().solve(terms=8)
    assert state.coefficients == pytest.approx(5 * np.sin(0.7 * WAVES) / (3 * WAVES**4 + 40), rel=1e-11, abs=0)
    assert state.basis == {w(x): ritz.Sine()}
    true = ritz.exact(ritz.Beam(length=2, EI=3, k=40, ends="hinged"), ritz.PointLoad(5, at=0.7)).moment(0.7)
    assert state.error == pytest.approx(abs(state(-EI * curvature, 0.7) / true - 1), rel=0.1)


def test_the_matrices_keep_EI_and_k_apart():
    system = hinged().galerkin(terms=8)
    assert system.stiffness_of(EI) == pytest.approx(np.diag(WAVES**4), abs=1e-9)
    assert system.stiffness_of("k") == pytest.approx(np.eye(8), abs=1e-13)
    assert system.stiffness == pytest.approx(np.diag(3 * WAVES**4 + 40), abs=1e-9)
    assert system.mass == pytest.approx(7 * np.eye(8), abs=1e-12)
    assert system.load == pytest.approx(5 * np.sin(0.7 * WAVES))
    assert system.constraints.shape == (0, 8)


@pytest.mark.parametrize(
    "basis", [ritz.Trigonometric(), ritz.Polynomials(), ritz.BeamModes(), ritz.Splines(), ritz.FiniteElements()]
)
def test_each_basis_gives_the_beams_own_plain_sum(basis):
    beam = ritz.Beam(length=5, EI=20, k=30, ends=("fixed", "free"))
    loads = [ritz.PointLoad(3, at=3.1), ritz.UniformLoad(1, 1, 2)]
    at = np.linspace(0, 5, 12)
    state = ritz.Functional.of(beam, loads).solve(terms=6, basis=basis)
    assert gap(state(w(x), at), ritz.solve(beam, loads, terms=6, basis=basis, split=False).deflection(at)) < 1e-10


def test_a_basis_that_does_not_meet_a_condition_is_constrained():
    model = ritz.Functional(over(BENDING - w(x)), held=[*clamp(0), sympy.Eq(w(L), 0.1), 2 * w(0)], values=VALUES)
    state = model.solve(terms=5, basis=Powers())
    assert state(w(1)) == pytest.approx(16 / 192 / 3 + 0.1 * 5 / 16, rel=1e-11, abs=0)
    system = model.galerkin(terms=5, basis=Powers())
    assert system.constraints.shape == (3, 5)
    assert system.constraints @ state.coefficients == pytest.approx(system.constraint_values, abs=1e-13)


def test_each_field_may_have_its_own_basis():
    state = kerr().solve(terms=30, basis={v: ritz.Polynomials()})
    assert [type(each).__name__ for each in state.basis.values()] == ["SineCubic", "Polynomials"]
    assert 1e-7 < abs(state(w(4)) / kerr().solve()(w(4)) - 1) < 1e-3


def test_a_nonlinear_sum_of_one_term_is_the_hand_calculation():
    # (EI + k) a + ¾ k3 a³ = 2 P / π, which a = 2 meets.
    model = ritz.Functional(
        over(WINKLER + k3 * w(x) ** 4 / 4) - P * w(L / 2),
        held=HINGED,
        values={EI: 1, k: 1, k3: 1, L: math.pi, P: 5 * math.pi},
    )
    assert model.solve(terms=1).coefficients == pytest.approx([2], rel=1e-12, abs=0)


@pytest.mark.parametrize(
    ("density", "held", "basis", "words"),
    [
        (WINKLER, [w(0)], ritz.Sine(), r"Sine holds w\(x\) to zero at x = 2"),
        (WINKLER, [w(0), w(L) - 1], ritz.Sine(), "Sine holds"),
        (WINKLER, [*clamp(0), *clamp(L)], ritz.OneMinusCosine(), "only symmetric"),
        (WINKLER + mu * w(x).diff(x, 3) ** 2, HINGED, ritz.FiniteElements(), "not smooth enough"),
        (WINKLER + mu * w(x).diff(x, 3) ** 2, HINGED, ritz.Splines(degree=2), "not smooth enough"),
        (WINKLER + mu * w(x).diff(x, 3) ** 2, HINGED, ritz.Sine(), r"holds Derivative\(w\(x\), \(x, 2\)\)"),
        (WINKLER, HINGED, {"y": ritz.Sine()}, "not a field"),
    ],
)
def test_a_basis_that_would_converge_to_a_wrong_answer_is_refused(density, held, basis, words):
    with pytest.raises(ritz.InputError, match=words):
        ritz.Functional(over(density) - w(0.7), held=held, values=VALUES | {mu: 0.1}).solve(terms=6, basis=basis)


def test_a_study_has_the_orders_that_theory_gives():
    # Under a point load the sine coefficients fall as n⁻⁴.
    study = hinged().study(w(x), at=0.7, terms=[8, 16, 32, 64])
    assert study.order == pytest.approx(3, abs=0.2)
    assert study.kind == "algebraic"
    assert study.values[0] == pytest.approx(
        np.sum(5 * np.sin(0.7 * WAVES) ** 2 / (3 * WAVES**4 + 40)), rel=1e-12, abs=0
    )
    # By Galerkin's orthogonality, the energy's error is the load's lost work.
    assert study.energy_error == pytest.approx(np.sqrt(1 - study.values / study.reference), rel=1e-6, abs=0)
    assert hinged().study(curvature, terms=[8, 16, 32, 64]).order == pytest.approx(1, abs=0.15)


def test_compare_bases_leaves_out_what_does_not_suit_and_says_so():
    model = ritz.Functional(
        over(WINKLER + mu * w(x).diff(x, 3) ** 2 - sympy.exp(x) * w(x)), held=HINGED, values=VALUES | {mu: 0.1}
    )
    comparison = model.compare_bases(w(x), terms=[2, 4, 6, 8, 10, 12])
    assert list(comparison) == ["Polynomials", "Splines"]
    assert comparison["Polynomials"].kind == "exponential"
    assert "FiniteElements is left out" in str(comparison)
    assert len(comparison.plot().lines) == 2


def test_ritz_values_are_upper_bounds_that_fall_as_theory_says():
    modes = hinged().modes(2, terms=4, basis=ritz.FiniteElements())
    true = np.sqrt((3 * WAVES[:2] ** 4 + 40) / 7)
    assert modes.error == pytest.approx(modes.omega / true - 1, rel=1e-6, abs=0)
    assert modes.study([8, 16, 32]).order == pytest.approx([4, 4], abs=0.1)
    column = ritz.Functional(over(BENDING - F * slope**2 / 2), held=clamp(0), values=VALUES)
    assert column.buckling(F, terms=1, basis=ritz.Polynomials()).loads == pytest.approx([3 * 3 / 4], rel=1e-12, abs=0)
