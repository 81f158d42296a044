"""Figures that the manual states in its prose, and that no other test holds."""

import math

import numpy as np
import pytest
import sympy
from scipy import special

import ritz
from ritz import Beam, PointLoad, UniformLoad


def test_matlock_and_reeses_figure_is_that_of_a_coarse_mesh():
    def by_differences(count):
        """y⁗ + x y = 0 on 0 to 10, with two further nodes past each end, and a unit shear at the head."""
        step = 10 / count
        matrix = np.zeros((count + 5, count + 5))
        for node in range(count + 1):
            matrix[node, node : node + 5] = 1, -4, 6 + node * step**5, -4, 1
        matrix[-4, 1:4] = matrix[-3, -4:-1] = 1, -2, 1
        matrix[-2, -5:] = matrix[-1, :5] = -1, 2, 0, -2, 1
        return np.linalg.solve(matrix, 2 * step**3 * np.eye(count + 5)[-1])[2]

    coarse, fine = by_differences(100), by_differences(200)
    assert coarse == pytest.approx(2.4355, abs=5e-5)
    assert fine + (fine - coarse) / 3 == pytest.approx(2.42918, abs=1e-5)


@pytest.mark.parametrize(
    ("loads", "printed", "stated"),
    [([PointLoad(20, 0), PointLoad(20, 100)], 1.239, 1.23991), (UniformLoad(3), 0.395, 0.39460)],
)
def test_vallabhan_and_das_further_loads(loads, printed, stated):
    gamma = ritz.vlasov(Beam(length=100, EI=972_000, k=5, width=1), loads, E=144, poisson=0.2, depth=25).gamma
    assert gamma == pytest.approx(printed, abs=1e-3)
    assert gamma == pytest.approx(stated, abs=5e-6)


def test_razaqpur_and_shahs_largest_deflection():
    supports = [ritz.Support(5), ritz.Support(10)]
    beam = Beam(length=15, EI=2000, k=64, ends=("fixed", "hinged"), shear_layer=800, supports=supports)
    solution = ritz.solve(beam, [PointLoad(80, 7.5), ritz.Couple(100, 2), ritz.LinearLoad((0, 18), 10, 15)])
    assert solution.extremes("deflection").max.value == pytest.approx(0.0254, abs=5e-5)


def test_a_wide_slab_has_the_moment_of_kelvins_functions():
    r, w = sympy.Symbol("r"), sympy.Function("w")
    stiffness, radial, hoop = 30e6 * 0.2**3 / 12 / (1 - 0.15**2), w(r).diff(r, 2), w(r).diff(r) / r
    density = stiffness * (radial**2 + hoop**2 + 0.3 * radial * hoop) / 2 + 5e4 * w(r) ** 2 / 2
    wheel = sympy.Integral(50 / (math.pi * 0.15**2) * w(r) * r, (r, 0, 0.15))
    slab = ritz.Functional(sympy.Integral(density * r, (r, 0, 12)) - wheel, held=w(r).diff(r).subs(r, 0))
    ratio = 0.15 / (stiffness / 5e4) ** 0.25
    exact = 50 * 1.15 / (2 * math.pi) * special.keip(ratio) / ratio
    assert slab.solve()(-stiffness * (radial + 0.15 * hoop), 0) == pytest.approx(exact, rel=1e-7)
    assert (exact, 50 * 1.15 * (0.6159 - math.log(ratio)) / (4 * math.pi)) == pytest.approx(
        (10.4925, 10.4767), abs=5e-5
    )


@pytest.mark.parametrize(("load", "power"), [(PointLoad(1, 0.6), 3), (UniformLoad(1), 4)])
def test_how_the_halves_of_the_split_outgrow_the_deflection(load, power):
    def ratio(relative_length):
        beam = Beam(length=1, EI=1, k=4 * relative_length**4, ends="hinged")
        return ritz.solve(beam, load, terms=1).y_P(0.6) / ritz.solve(beam, load).deflection(0.6)

    assert math.log10(ratio(1000) / ratio(100)) == pytest.approx(power, abs=0.01)


def test_the_sand_of_the_gallerys_pile_is_nearer_its_limit_than_the_clay():
    layers = [ritz.soil.ApiClay((20, 45), 0.01, 7, start=2, end=9), ritz.soil.ApiSand(35, 10, 21_000, start=9)]
    pile = Beam(length=20, EI=1.9e6, width=1, soil=layers)
    solution = ritz.solve(pile, PointLoad(700, 0))
    clay, sand = (
        np.abs(solution.soil_reaction(x) / layer.reaction(x, np.full(x.shape, 1e3)))
        for layer, x in zip(pile.soil, (np.linspace(2, 8.99, 200), np.linspace(9, 20, 200)), strict=True)
    )
    assert clay.max() < 0.8 < sand[0] == sand.max()


def test_the_strip_of_a_plate_with_free_edges():
    # Lévy's closed form for the first term, with x from the middle: 4 / π⁵ + A cosh πx + B πx sinh πx.
    x, w, pi, nu = sympy.Symbol("x"), sympy.Function("w"), math.pi, 0.3
    slope, curvature = w(x).diff(x), w(x).diff(x, 2)
    density = (curvature - pi**2 * w(x)) ** 2 / 2 + (1 - nu) * pi**2 * (w(x) * curvature + slope**2) - 4 / pi * w(x)
    a, cosh, sinh = pi / 2, math.cosh(pi / 2), math.sinh(pi / 2)
    edge = [[(1 - nu) * cosh, 2 * cosh + (1 - nu) * a * sinh], [(nu - 1) * sinh, (1 + nu) * sinh - (1 - nu) * a * cosh]]
    middle = 4 / pi**5 * (1 + np.linalg.solve(edge, [nu, 0])[0])
    assert ritz.Functional(sympy.Integral(density, (x, 0, 1))).solve()(w(0.5)) == pytest.approx(middle, rel=1e-9)
