"""Hill's series. Expected values are his formulas, the closed form, or the dense path by quadrature."""

import runpy
from pathlib import Path

import mpmath
import numpy as np
import pytest
from problems import END_PAIRS, FIELDS, HILL, HILL_LOAD, SEVEN_LOADS, X, gap, true_errors, unit_beam, values

import ritz
from ritz import InputError, PointLoad

HingedPolynomials = runpy.run_path(str(Path(__file__).parents[2] / "examples/own_basis.py"))["HingedPolynomials"]
SYMMETRIC = [
    *(PointLoad(2, x) for x in (0.3, 0.7)),
    *(ritz.Kink(0.01, x) for x in (0.2, 0.8)),
    *(kind(sign * 0.02, 0.5 + sign * 0.1) for kind in (ritz.Couple, ritz.Offset) for sign in (1, -1)),
    ritz.LinearLoad((0, 3), 0.1, 0.5),
    ritz.LinearLoad((3, 0), 0.5, 0.9),
    ritz.Thermal(0.01, 1, 0, 1),
]
CASES = [(ends, SEVEN_LOADS) for ends in END_PAIRS] + [("fixed", SYMMETRIC)]


def test_hills_example_5():
    """Hill's equation 42 with one term, recomputed in high precision."""
    solution = ritz.solve(HILL, HILL_LOAD, terms=1)
    found = solution.y_P(60), solution.y_R(60), solution.deflection(60)
    assert found == pytest.approx((0.303317535545, 0.225546195656, 0.077771339889), abs=1e-12)
    assert ritz.solve(HILL, HILL_LOAD, terms=1, split=False).deflection(60) == pytest.approx(0.067839844829, abs=1e-12)
    assert ritz.solve(HILL, HILL_LOAD, terms=100).deflection(60) == pytest.approx(0.0764964168240, abs=1e-13)


@pytest.mark.parametrize(
    ("length", "force", "x", "expected"),
    [(20, 20_000, 10, 0.244296997259), (20, 20_000, 0, 0.243310655895), (200, 50_000, 100, 0.185852589739)],
)
def test_hills_examples_3_and_4_converge_to_their_recomputed_values(length, force, x, expected):
    solution = ritz.solve(HILL.replace(length=length, ends="free"), PointLoad(force, length / 2), terms=600)
    assert solution.deflection(x) == pytest.approx(expected, abs=1e-12)


@pytest.mark.parametrize(
    ("ends", "split", "orders"),
    [
        ("hinged", True, (7, 6, 5, 4)),
        ("fixed", True, (3, 3, 3, 3)),
        ("free", True, (5, 5, 5, 4)),
        *((ends, False, (3, 2, 1, np.nan)) for ends in ("hinged", "fixed", "free")),
    ],
)
def test_orders_of_convergence(ends, split, orders):
    """Coefficients fall like n⁻⁴, the split gains four powers, and the coupled terms carry a tail of their own."""
    loads = [PointLoad(1, 0.3), PointLoad(1, 0.7)] if ends == "fixed" else PointLoad(1, 0.6)
    study = ritz.study(unit_beam(3, ends), loads, split=split)
    assert [study.order[field] for field in FIELDS] == pytest.approx(orders, abs=0.3, nan_ok=True)
    assert ("shear does not converge" in str(study)) == (not split)


@pytest.mark.parametrize("split", [True, False])
@pytest.mark.parametrize(("ends", "loads"), CASES)
def test_structured_and_dense_paths_agree(ends, loads, split):
    beam = unit_beam(3, ends)
    structured = ritz.solve(beam, loads, terms=9, split=split)
    dense = ritz.solve(beam.replace(EI=ritz.PiecewiseConstant([0.5], [1, 1])), loads, terms=9, split=split)
    assert gap(structured, dense) < 1e-10
    if split:
        assert structured.y_P(X) == pytest.approx(dense.y_P(X), abs=1e-12)
        assert structured.y_P(X) - structured.y_R(X) == pytest.approx(structured.deflection(X), abs=1e-13)
    system = ritz.galerkin(beam, loads, terms=9, basis=ritz.study(beam, loads, terms=1).basis)
    assert system.stiffness @ dense.coefficients == pytest.approx(system.load, abs=1e-10)
    assert structured.coefficients == pytest.approx(dense.coefficients, abs=1e-11)


@pytest.mark.parametrize("relative_length", [1e-3, 3])
@pytest.mark.parametrize(("ends", "loads"), CASES)
def test_every_pair_of_ends_converges_and_knows_its_error(ends, loads, relative_length):
    beam = unit_beam(relative_length, ends)
    solution, x = ritz.solve(beam, loads, terms=300), np.r_[X, 0.2, 0.8]
    errors = true_errors(solution, values(ritz.exact(beam, loads), x), x)
    assert errors.max() < 1e-4
    assert (errors <= np.array(list(solution.error.values())) + 1e-14).all()


def test_matrices_match_hills_equation_37():
    system, n = ritz.galerkin(HILL, HILL_LOAD, terms=5), np.arange(1, 6)
    assert system.bending == pytest.approx(np.diag(np.pi**4 * HILL.EI * n**4 / (2 * 100**3)), abs=1e-6)
    assert system.foundation == pytest.approx(np.eye(5) * 4100 * 100 / 2, abs=1e-8)
    assert system.load == pytest.approx(20_000 * np.sin(0.6 * np.pi * n), abs=1e-9)


def test_fixed_ends_keep_the_coupling():
    beam, loads = unit_beam(10, "fixed"), [PointLoad(1, 0.3), PointLoad(1, 0.7)]
    solution = ritz.solve(beam, loads, terms=20_000, basis=ritz.OneMinusCosine())
    assert gap(solution, ritz.exact(beam, loads)) < 1e-10


@pytest.mark.parametrize("ends", ["hinged", "fixed", "free", ("fixed", "guided")])
def test_potential_energy_falls_toward_the_exact_one(ends):
    beam, loads = unit_beam(3, ends), SYMMETRIC
    potentials = [ritz.solve(beam, loads, terms=n, split=False).energy.potential for n in (1, 3, 9, 27, 81)]
    assert (np.diff([*potentials, ritz.exact(beam, loads).energy.potential]) < 0).all()


def test_energies_are_the_quadratic_forms():
    solution, system = ritz.solve(HILL, HILL_LOAD, terms=7, split=False), ritz.galerkin(HILL, HILL_LOAD, terms=7)
    a, energy = solution.coefficients, solution.energy
    expected = a @ system.bending @ a / 2, a @ system.foundation @ a / 2, a @ system.load, -a @ system.load / 2
    assert (energy.bending, energy.foundation, energy.work, energy.potential) == pytest.approx(
        expected, rel=1e-13, abs=0
    )


@pytest.mark.parametrize("ends", ["hinged", "free", ("fixed", "free")])
def test_reciprocity_and_superposition(ends):
    def solve(loads, split):
        return ritz.solve(unit_beam(3, ends), loads, terms=6, split=split)

    there, back = solve(PointLoad(1, 0.2), False).deflection(0.65), solve(PointLoad(1, 0.65), False).deflection(0.2)
    assert there == pytest.approx(back, rel=1e-12, abs=0)
    for split in (True, False):
        assert gap(sum(values(solve(load, split)) for load in SEVEN_LOADS), solve(SEVEN_LOADS, split)) < 1e-12


@pytest.mark.parametrize("split", [True, False])
def test_a_free_beams_soil_balances_its_load_and_moment(split):
    solution = ritz.solve(unit_beam(3), [PointLoad(5, 0.8), ritz.Couple(2, 0.3)], terms=3, split=split)
    t, weights = np.polynomial.legendre.leggauss(30)
    edges = np.array([0, 0.3, 0.8, 1])
    x, dx = edges[:-1, None] + np.diff(edges)[:, None] * (t + 1) / 2, np.diff(edges)[:, None] * weights / 2
    assert (solution.soil_reaction(x) * dx).sum() == pytest.approx(5, rel=1e-12, abs=0)
    assert (solution.soil_reaction(x) * x * dx).sum() == pytest.approx(5 * 0.8 + 2, rel=1e-12, abs=0)


def test_digits_give_the_same_truncated_series():
    """Against Hill's equation 40, summed here in mpmath."""
    before = mpmath.mp.prec
    found = ritz.solve(HILL, HILL_LOAD, terms=12, split=False, digits=50).deflection(25)
    assert mpmath.mp.prec == before
    with mpmath.workdps(70):
        pi, EI = mpmath.pi, mpmath.mpf(HILL.EI)
        terms = (
            mpmath.sin(n * pi * 3 / 5) * mpmath.sin(n * pi / 4) / (n**4 + 4100e8 / pi**4 / EI) for n in range(1, 13)
        )
        assert abs(found / (4e10 / pi**4 / EI * mpmath.fsum(terms)) - 1) < 1e-50


@pytest.mark.parametrize("split", [True, False])
@pytest.mark.parametrize(
    ("ends", "relative_length"), [("hinged", 30), ("free", 0.01), ("fixed", 3), (("guided", "hinged"), 8)]
)
def test_round_off_is_within_its_estimate(ends, relative_length, split):
    beam, loads = unit_beam(relative_length, ends), SYMMETRIC
    floats, precise, finer = (ritz.solve(beam, loads, terms=30, split=split, digits=n) for n in (None, 30, 45))
    assert (np.abs(values(floats) - values(precise)).max(axis=1) <= floats.outcome.fields.round_off()).all()
    with mpmath.workdps(60):
        assert abs(precise.moment(0.37) / finer.moment(0.37) - 1) < 1e-30


def test_a_users_basis_works_split_and_plain():
    """Five polynomials hold the quartic of a bare beam under a uniform load, whose centre sinks 5/384."""
    basis = HingedPolynomials()
    bare = ritz.solve(unit_beam(0, "hinged"), ritz.UniformLoad(1), terms=5, basis=basis, split=False)
    assert bare.deflection(0.5) == pytest.approx(5 / 384, rel=1e-13, abs=0)
    beam = unit_beam(2, "hinged")
    assert gap(ritz.solve(beam, SEVEN_LOADS, terms=24, basis=basis), ritz.exact(beam, SEVEN_LOADS)) < 1e-4
    assert ritz.study(HILL, HILL_LOAD, basis=basis, terms=[4, 8, 16]).order["deflection"] > 6


class Powers(ritz.Basis):
    def __init__(self, exponents=range(100), slip=1):
        self.exponents, self.slip = exponents, slip

    def evaluate(self, s, terms, derivative):
        functions = [np.polynomial.Polynomial.basis(n) for n in self.exponents[:terms]]
        return np.column_stack([function.deriv(derivative)(s) for function in functions]) * self.slip**derivative


@pytest.mark.parametrize(
    ("ends", "basis", "message"),
    [
        ("fixed", ritz.Sine(), "Sine breaks.*slope"),
        ("free", ritz.Sine(), "Sine breaks.*allows no deflection"),
        ("hinged", ritz.RigidSine(), "RigidSine breaks"),
        ("hinged", ritz.OneMinusCosine(), "OneMinusCosine breaks"),
        ("fixed", ritz.OneMinusCosine(), "OneMinusCosine is symmetric"),
        ("hinged", Powers(), "Powers breaks"),
        ("free", Powers([0, 1, 2, 2]), "Powers is linearly dependent"),
        ("free", Powers(slip=2), "Powers, derivative 1 does not integrate"),
    ],
)
def test_an_unfit_basis_is_refused_by_name(ends, basis, message):
    with pytest.raises(InputError, match=message):
        ritz.solve(unit_beam(3, ends), PointLoad(1, 0.3), terms=4, basis=basis)


def test_digits_are_refused_where_the_input_is_only_floats():
    for beam, loads, basis, message in (
        (unit_beam(3), [], Powers(), "Powers"),
        (unit_beam(3, axial=1), [], None, "axial"),
        (unit_beam(3), ritz.DistributedLoad(np.sin), None, "DistributedLoad"),
    ):
        with pytest.raises(InputError, match=f"digits.*{message}"):
            ritz.solve(beam, loads, terms=4, basis=basis, digits=30)


def test_tol_is_never_ignored():
    assert gap(ritz.solve(HILL, HILL_LOAD, basis=ritz.Sine()), ritz.exact(HILL, HILL_LOAD), 100 * X) < 1e-10
    for options in ({"terms": 3, "tol": 1e-6}, {"split": False}, {"tol": 1e-17}):
        with pytest.raises(ritz.ConvergenceError, match="cannot be met"):
            ritz.solve(HILL, HILL_LOAD, **options)


def test_study_errors_are_the_largest_over_the_beam():
    study, x = ritz.study(HILL, HILL_LOAD, terms=[3, 10], split=False), np.linspace(0, 100, 20_001)
    true = values(ritz.exact(HILL, HILL_LOAD), x)
    for i, terms in enumerate(study.terms):
        errors = np.abs(values(ritz.solve(HILL, HILL_LOAD, terms=terms, split=False), x) - true).max(axis=1)
        sampled = errors / np.abs(true).max(axis=1)
        assert [study.errors[field][i] for field in FIELDS[:3]] == pytest.approx(sampled[:3], rel=1e-6, abs=0)


def test_terms_for_a_tolerance():
    study = ritz.study(HILL, HILL_LOAD, terms=[2, 4, 8, 16])
    for tol, field in ((1e-6, "deflection"), (1e-8, "shear")):
        needed = study.terms_for(tol, field)
        before, at = ritz.study(HILL, HILL_LOAD, terms=[needed - 1, needed]).errors[field]
        assert at <= tol < before
    with pytest.raises(ritz.ConvergenceError, match="round-off"):
        study.terms_for(1e-18)
    with pytest.raises(ritz.ConvergenceError, match="does not converge"):
        ritz.study(HILL, HILL_LOAD, split=False).terms_for(1e-3, "shear")


def test_no_order_is_fitted_to_round_off():
    study = ritz.study(HILL.replace(k=0), HILL_LOAD)
    assert np.isnan(list(study.order.values())).all()
    assert "No order is fitted" in str(study)


def test_a_default_study_stops_where_a_basis_becomes_dependent():
    study = ritz.study(unit_beam(2), PointLoad(1, 0.3), basis=Powers(range(200)))
    assert study.terms[-1] == 8
    assert "linearly dependent" in study.notes[0]
