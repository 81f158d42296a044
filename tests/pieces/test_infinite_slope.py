"""Curves that start infinitely steep, so that the soil is all but rigid over most of a pile."""

import numpy as np
import pytest
from finite_elements import HERMITE, head_forces
from numpy.polynomial import legendre
from scipy import sparse
from scipy.sparse.linalg import spsolve

import ritz
from ritz.soil import Curve, MatlockClay, StiffClay, WeakRock

LENGTH, EI, GA, WIDTH, FORCE = 24.0, 1.3e6, 4e6, 0.9, 140.0
STRENGTH, STRAIN, WEIGHT = 45.0, 0.008, 7.5


def by_complementary_energy(elements=4800):
    """The moment and shear at the nodes, from the least ∫ M²/2EI + M′²/2GA + p⁴/4c³ dx with p = M″.

    Turned round as y = (p / c)³, the curve is smooth, so this needs no regularisation. M has cubic elements. The cusps
    of p limit them: between 3,000 and 9,600 elements, M changes by 3e-6 of its peak.
    """
    h = LENGTH / elements
    t, w = legendre.leggauss(5)
    x = ((np.arange(elements)[:, None] + (t + 1) / 2) * h).ravel()
    dx = np.tile(w * h / 2, elements)
    ultimate = np.minimum(3 * STRENGTH + WEIGHT * x + 0.5 * STRENGTH * x / WIDTH, 9 * STRENGTH) * WIDTH
    c = ultimate / 2 / np.cbrt(2.5 * STRAIN * WIDTH)
    rows = np.arange(len(x)).repeat(4)
    columns = 2 * (rows // len(t)) + np.tile(np.arange(4), len(x))
    tables = (np.array([shape.deriv(n)((t + 1) / 2) for shape in HERMITE]).T / h**n for n in range(3))
    M, V, p = (sparse.csr_array((np.tile(table.ravel(), elements), (rows, columns))) for table in tables)
    elastic = M.T @ sparse.diags_array(dx / EI) @ M + V.T @ sparse.diags_array(dx / GA) @ V
    a = np.zeros(2 * elements + 2)
    a[0::2] = -FORCE * np.linspace(0, LENGTH, elements + 1) * np.exp(-np.linspace(0, LENGTH, elements + 1))
    a[1::2] = np.gradient(a[0::2])
    a[[0, 1, -2, -1]] = 0, -FORCE * h, 0, 0
    for _ in range(120):
        pressure = p @ a
        gradient = elastic @ a + p.T @ (dx * (pressure / c) ** 3)
        hessian = elastic + p.T @ sparse.diags_array(3 * dx * pressure**2 / c**3) @ p
        a[2:-2] -= spsolve(sparse.csc_array(hessian)[2:-2, 2:-2], gradient[2:-2])
    return a[0::2], a[1::2] / h


@pytest.fixture(scope="module")
def solution():
    beam = ritz.Beam(length=LENGTH, EI=EI, GA=GA, width=WIDTH, soil=MatlockClay(STRENGTH, STRAIN, WEIGHT))
    return ritz.solve(beam, ritz.PointLoad(FORCE, 0))


def test_it_agrees_with_the_least_complementary_energy(solution):
    moment, shear = by_complementary_energy()
    x = np.linspace(0, LENGTH, len(moment))
    assert solution.moment(x) == pytest.approx(moment, abs=3e-6 * np.abs(moment).max())
    assert solution.shear(x) == pytest.approx(shear, abs=1e-5 * FORCE)
    deep = (x > 14) & (x < 20)  # The soil is all but rigid, and the moment has faded a long way.
    assert solution.moment(x[deep]) == pytest.approx(moment[deep], rel=1e-3, abs=0)


def test_the_reaction_of_the_rigid_part_balances_the_shear(solution):
    """With y = 0, the equations leave M″ = M GA / EI, which is the reaction."""
    x = np.array([15.0, 17.5, 20.0])
    assert solution.soil_reaction(x) == pytest.approx(solution.moment(x) * GA / EI, rel=1e-3, abs=0)


def test_the_rigid_part_is_spared_a_fine_mesh(solution):
    """One ε for the whole pile takes 800 pieces."""
    assert 50 < len(solution.outcome.curve("moment").edges) < 550


def test_clay_that_the_load_never_reaches_changes_nothing():
    """The deflection in the rock has faded to 1e-15 of the head's before the clay begins."""
    rock = WeakRock(3900, 4.6e5, 24, end=22)
    pile = ritz.Beam(length=22, EI=4.9e6, GA=1.5e7, width=1.7, soil=rock)
    longer = pile.replace(length=30, soil=[rock, MatlockClay(66, 0.009, 7.7, start=22)])
    short, long = (ritz.solve(beam, ritz.PointLoad(60, 0)) for beam in (pile, longer))
    assert long.deflection(0.4) == pytest.approx(short.deflection(0.4), rel=1e-9, abs=0)


def test_a_falling_curve_over_clay_in_which_the_pile_is_at_rest():
    """The clay's secant there is all but infinite, and must not reach the check of stability. Against elements."""
    soil = [Curve([0, 0.0038, 0.0123], [0, 90.7, 50.6], end=21.25), StiffClay(81, 0.006, 18.3, start=21.25)]
    pile = ritz.Beam(length=40, EI=1.6e6, width=1.05, soil=soil)
    head = ritz.solve(pile, ritz.PointLoad(276, 0)).deflection(0)
    on_stiff_springs = pile.replace(soil=[soil[0], Curve([0, 1], [0, 3e7], start=21.25)])
    assert head_forces(on_stiff_springs, np.linspace(0, head, 9)[1:], 160)[-1] == pytest.approx(276, rel=1e-3)


def test_a_tolerance_out_of_reach_is_put_down_to_the_curve(solution):
    with pytest.raises(ritz.ConvergenceError, match="starts infinitely steep"):
        ritz.solve(solution.beam, solution.loads, tol=1e-11)


def test_a_residual_that_pauses_near_the_tolerance_is_not_taken_for_round_off():
    """It stays at 1e-7 for two steps on this pile. The reaction, summed by the trapezium rule, must carry the load."""
    soil = [
        WeakRock(979.3, 64406, 25.35, end=2.034),
        MatlockClay(43.976, 0.005349, 6.388, start=2.034, end=5.7238),
        ritz.soil.ApiSand(28.698, 10.239, 18129, cyclic=True, start=5.7238),
    ]
    pile = ritz.Beam(length=15.438, EI=98681, GA=765778, width=0.59135, axial=604.33, soil=soil)
    solution = ritz.solve(pile, ritz.PointLoad(125.37, 0))
    x = np.linspace(0, pile.length, 200_001)
    reaction = solution.soil_reaction(x)
    assert (reaction[1:] + reaction[:-1]) @ np.diff(x) / 2 == pytest.approx(125.37, rel=1e-4, abs=0)


def test_the_estimate_where_epsilon_has_grown_to_its_largest(monkeypatch):
    """The load barely reaches the clay. The reference keeps one small ε all along, on a mesh fifty times as fine."""
    soil = [
        WeakRock(2806, 441600, 43.5, end=15.37),
        ritz.soil.ApiClay(15.2, 0.0113, 7.7, cyclic=True, start=15.37, end=20.7),
        MatlockClay(74.8, 0.0088, 6.3, start=20.7),
    ]
    pile = ritz.Beam(length=23.5, EI=1.594e7, GA=2.407e7, width=1.757, soil=soil, ends=("guided", "free"))
    solution = ritz.solve(pile, ritz.PointLoad(129.6, 0))
    monkeypatch.setattr("ritz.pieces.nonlinear.newton.log_growth", lambda *_: None)
    reference = ritz.solve(pile, ritz.PointLoad(129.6, 0))
    x = np.linspace(0, pile.length, 4001)
    assert 0 < np.abs(solution.shear(x) - reference.shear(x)).max() / 129.6 <= solution.error["shear"]
