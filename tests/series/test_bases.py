"""The five bases and a user's own, against textbook matrices and the closed form."""

import numpy as np
import pytest
from problems import END_PAIRS, HILL, HILL_LOAD, SEVEN_LOADS, close, gap, random_real, true_errors, unit_beam, values
from scipy import optimize

import ritz
from ritz import InputError, PointLoad, UniformLoad

BASES = [ritz.Trigonometric(), ritz.Polynomials(), ritz.BeamModes(), ritz.Splines(), ritz.FiniteElements()]


@pytest.mark.parametrize("basis", BASES[1:], ids=repr)
@pytest.mark.parametrize("ends", END_PAIRS)
def test_every_basis_converges_on_every_pair_of_ends(ends, basis):
    beam = unit_beam(3, ends)
    true, plain = ritz.exact(beam, SEVEN_LOADS), ritz.solve(beam, SEVEN_LOADS, terms=40, basis=basis, split=False)
    assert gap(ritz.solve(beam, SEVEN_LOADS, terms=40, basis=basis), true) < 2e-3
    assert 0 < plain.energy.potential - true.energy.potential < 0.1 * true.energy.bending


@pytest.mark.parametrize("basis", [*BASES[1:], ritz.Splines(degree=5)], ids=repr)
def test_hundreds_of_terms(basis):
    beam = unit_beam(3, ("fixed", "free"))
    assert (
        gap(ritz.solve(beam, PointLoad(1, 0.37), terms=250, basis=basis), ritz.exact(beam, PointLoad(1, 0.37))) < 1e-8
    )


@pytest.mark.parametrize("seed", range(15))
def test_the_series_on_real_beams_lowers_the_energy_and_knows_its_error(seed):
    (beam, loads, x), basis = random_real(seed), BASES[seed % 5]
    true, split = ritz.solve(beam, loads), ritz.solve(beam, loads, terms=32, basis=basis)
    excess = [
        ritz.solve(beam, loads, terms=n, basis=basis, split=False).energy.potential - true.energy.potential
        for n in (2, 32)
    ]
    assert 0 < excess[1] < excess[0] / 2
    assert (true_errors(split, values(true, x), x) <= split.outcome.errors[:4]).all()


def test_the_matrices_of_one_element():
    system = ritz.galerkin(
        ritz.Beam(length=1, EI=1, k=0, mass=420, ends=("fixed", "free")), terms=1, basis=ritz.FiniteElements()
    )
    assert system.mass == close(np.array([[156, -22], [-22, 4]]), 1e-12)
    heavy = ritz.Beam(length=1, EI=1, k=0, rotary_inertia=30, masses=ritz.PointMass(5, 1, 7), ends=("fixed", "free"))
    assert ritz.galerkin(heavy, terms=1, basis=ritz.FiniteElements()).mass == close(
        np.array([[41, -3], [-3, 11]]), 1e-12
    )


def test_beam_modes_are_the_modes():
    roots = [
        optimize.brentq(lambda z: np.cos(z) + 1 / np.cosh(z), (n + 0.3) * np.pi, (n + 0.7) * np.pi, xtol=1e-14)
        for n in range(30)
    ]
    system = ritz.galerkin(unit_beam(0, ("fixed", "free"), mass=1), terms=30, basis=ritz.BeamModes())
    assert system.bending.diagonal() / system.mass.diagonal() == close(np.power(roots, 4), 1e-11)


@pytest.mark.parametrize("basis", BASES[1:3], ids=repr)
@pytest.mark.parametrize("ends", ["free", ("fixed", "hinged"), ("guided", "free")])
@pytest.mark.parametrize("split", [True, False])
def test_digits_give_the_same_series(ends, basis, split):
    loads = SEVEN_LOADS if isinstance(basis, ritz.Polynomials) else SEVEN_LOADS[:4]  # A kink is slow with the modes.
    floats, precise = (
        ritz.solve(unit_beam(3, ends), loads, terms=7, basis=basis, split=split, digits=n) for n in (None, 30)
    )
    assert gap(floats, precise) < 1e-11


def test_a_bare_beam_on_two_supports():
    """Overhangs of a quarter each: wL²/32 over the supports."""
    beam = ritz.Beam(length=8, EI=1, k=0, supports=[ritz.Support(2), ritz.Support(6)])
    assert ritz.solve(beam, UniformLoad(1), terms=8).moment(2) == close(-2, 1e-12)
    assert ritz.study(beam, UniformLoad(1), terms=[2, 8]).errors["moment"].max() < 1e-12


class Hermite(ritz.Basis):
    calls = 0

    def for_ends(self, ends):
        self.ends = ends
        return self

    def evaluate(self, s, terms, derivative):
        self.calls += 1
        return ritz.FiniteElements(ends=self.ends).evaluate(s, terms, derivative)


@pytest.mark.parametrize("terms", [5, 256])
def test_a_users_basis_has_the_hook_and_is_evaluated_a_handful_of_times(terms):
    beam, own = unit_beam(3, ("fixed", "free")), Hermite()
    assert (
        gap(
            ritz.solve(beam, PointLoad(1, 0.37), terms=terms, basis=own),
            ritz.solve(beam, PointLoad(1, 0.37), terms=terms, basis=ritz.FiniteElements()),
        )
        < 1e-9
    )
    assert own.calls <= 8 or terms > 100


class Textbook(ritz.Basis):
    """cosh − cos − σ (sinh − sin), which cancels."""

    def __init__(self, count):
        self.roots = [
            optimize.brentq(lambda z: np.cos(z) - 1 / np.cosh(z), (n + 1.3) * np.pi, (n + 1.7) * np.pi, xtol=1e-15)
            for n in range(count)
        ]

    def evaluate(self, s, terms, derivative):
        beta = np.array([self.roots[n] for n in range(terms)])
        z, sigma, turn = (
            np.outer(s, beta),
            (np.cosh(beta) - np.cos(beta)) / (np.sinh(beta) - np.sin(beta)),
            derivative * np.pi / 2,
        )
        even, odd = (np.sinh(z), np.cosh(z)) if derivative % 2 else (np.cosh(z), np.sinh(z))
        return (even - np.cos(z + turn) - sigma * (odd - np.sin(z + turn))) * beta**derivative


def test_only_the_functions_asked_for_are_judged():
    beam = unit_beam(3, "fixed")
    for terms, count in ((3, 20), (2, 2)):
        found, expected = (
            ritz.solve(beam, PointLoad(1, 0.3), terms=terms, basis=basis)
            for basis in (Textbook(count), ritz.BeamModes())
        )
        assert gap(found, expected) < 1e-9
    with pytest.raises(InputError, match=r"function 1\d has a \w+ of \d"):
        ritz.solve(beam, PointLoad(1, 0.3), terms=12, basis=Textbook(20))
    with pytest.raises(InputError, match="terms=3"):
        ritz.solve(beam, PointLoad(1, 0.3), terms=3, basis=Textbook(2))


def test_the_energy_error_is_the_tail_of_the_series():
    """The sines are orthogonal in the energy, so ‖y − y_N‖² = Σ fₙ² / Kₙₙ over n > N."""
    n = np.arange(1, 200_001)
    parts = np.sin(0.6 * np.pi * n) ** 2 / (HILL.EI * (np.pi * n / 100) ** 4 + 4100)
    study = ritz.study(HILL, HILL_LOAD, terms=[2, 16, 64], split=False)
    assert study.energy_error == close([np.sqrt(parts[count:].sum() / parts.sum()) for count in (2, 16, 64)], 1e-8)
    assert (study.unknowns.tolist(), study.condition.tolist(), list(study.errors)) == (
        [2, 16, 64],
        [1, 1, 1],
        ["deflection", "slope", "moment", "shear"],
    )


@pytest.mark.parametrize("basis", BASES, ids=repr)
@pytest.mark.parametrize("ends", ["free", ("fixed", "guided")])
def test_the_condition_number_is_that_of_the_scaled_stiffness(ends, basis):
    stiffness = ritz.galerkin(unit_beam(3, ends), terms=9, basis=basis).stiffness
    study, scale = ritz.study(unit_beam(3, ends), PointLoad(1, 0.3), terms=9, basis=basis), stiffness.diagonal() ** -0.5
    assert (study.condition[0], study.unknowns[0]) == close(
        (np.linalg.cond(stiffness * scale * scale[:, None]), len(scale)), 1e-6
    )


def test_a_basis_too_ill_conditioned_to_solve_with_still_has_its_condition():
    class Powers(ritz.Basis):
        def evaluate(self, s, terms, derivative):
            return np.column_stack([np.polynomial.Polynomial.basis(n).deriv(derivative)(s) for n in range(terms)])

    study = ritz.study(unit_beam(2), PointLoad(1, 0.3), terms=[4, 20], basis=Powers())
    assert np.isnan(study.errors["deflection"]).tolist() == [False, True]
    assert study.condition[1] > 1e16


def test_exponential_convergence_is_told_and_followed_past_floats():
    study = ritz.study(
        unit_beam(3, "hinged"), UniformLoad(1), terms=[4, 8, 12, 16, 20], basis=ritz.Polynomials(), digits=35
    )
    assert study.kind["deflection"] == "exponential"
    assert 1e-35 < study.errors["deflection"][-1] < 1e-20
    assert ritz.study(HILL, HILL_LOAD).kind["deflection"] == "algebraic"


def test_the_error_at_one_station():
    true, study = ritz.exact(HILL, HILL_LOAD), ritz.study(HILL, HILL_LOAD, terms=[3, 6], at=25)
    errors = [abs(ritz.solve(HILL, HILL_LOAD, terms=n).moment(25) - true.moment(25)) / true.moment(60) for n in (3, 6)]
    assert study.errors["moment"] == close(errors, 1e-8)


def test_terms_for_finds_the_fewest_where_the_error_is_not_monotone():
    options = {"basis": ritz.FiniteElements(), "split": False}
    errors = ritz.study(HILL, HILL_LOAD, terms=range(1, 33), **options).errors["moment"]
    needed = ritz.study(HILL, HILL_LOAD, terms=[4, 8, 16, 32], **options).terms_for(0.01, "moment")
    assert needed == 1 + np.argmax(errors <= 0.01)
    assert errors[needed:].max() > 0.01


@pytest.mark.parametrize("loads", [(), ritz.UniformLoad(3)])
@pytest.mark.parametrize("basis", [None, ritz.Trigonometric()])
def test_the_matrices_of_a_fixed_beam_hold_its_antisymmetric_shapes(loads, basis):
    """Its lowest buckling shape is antisymmetric. The load is the lowest root of that shape's determinant."""
    from scipy import linalg

    system = ritz.galerkin(ritz.Beam(length=1, EI=1, k=2000, axial=1, ends="fixed"), loads, terms=40, basis=basis)
    lowest = linalg.eigvalsh(system.bending + system.foundation, -system.axial)[0]
    assert lowest == pytest.approx(121.14, abs=0.02)


@pytest.mark.parametrize(("at", "name"), [(0.5, "OneMinusCosine"), (0.4, "SineCubic")])
def test_each_result_names_the_basis_that_it_chose(at, name):
    problem = ritz.Beam(length=1, EI=1, k=2000, ends="fixed"), ritz.PointLoad(3, at)
    results = [
        ritz.solve(*problem, terms=3),
        ritz.study(*problem, terms=[2, 4]),
        ritz.compare(*problem, terms=3),
        ritz.compare_bases(*problem, [ritz.Trigonometric()], terms=[2, 4]),
        ritz.formula(*problem, "moment", 0.3, terms=3),
    ]
    assert [name in str(result) for result in results] == [True] * 5
    assert "SineCubic" in str(ritz.galerkin(*problem, terms=3))
