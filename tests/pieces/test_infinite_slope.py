"""Matlock's clay on a pile with GA, where the soil is all but rigid over most of the length."""

import numpy as np
import pytest
from finite_elements import HERMITE
from numpy.polynomial import legendre
from scipy import sparse
from scipy.sparse.linalg import spsolve

import ritz
from ritz.soil import MatlockClay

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
