"""The factorisation, the tangent and the analyses, each by itself on a small problem with a known answer."""

import logging
import math

import numpy as np
import pytest
from by_hand import SLOPE, String, W
from scipy import sparse
from scipy.optimize import brentq, minimize_scalar

from ritz.analyses import critical
from ritz.analyses.arc import BIFURCATION, LIMIT
from ritz.analyses.continuation import Tracer
from ritz.analyses.equilibrium import converged
from ritz.analyses.free_vibration import TrialFunctions, modes_of
from ritz.analyses.spectrum import converged_values
from ritz.discrete.forms import Form
from ritz.discrete.pieces import Pieces
from ritz.discrete.problem import Point
from ritz.discrete.system import LinearSystem
from ritz.discrete.tangent import Tangent
from ritz.numerics.frontal import Factorisation
from ritz.numerics.polynomial import Piecewise

EDGES = np.pi * np.array([0, 0.1, 0.1 + 1e-9, 0.25, 0.4, 0.5, 0.55, 0.7, 0.8, 0.9, 1])


@pytest.mark.parametrize("cuts", [[0, 40], [0, 7, 8, 25, 40], list(range(41))])
def test_the_factorisation_solves_and_counts_as_dense_algebra_does(cuts):
    rng = np.random.default_rng(3)
    matrix = np.triu(np.tril(rng.standard_normal((40, 40))), -3)
    matrix[39, 2] = 0.7
    matrix += matrix.T
    factors = Factorisation(sparse.csr_array(matrix), np.array(cuts))
    right_sides = rng.standard_normal((40, 2))
    assert factors.solve(right_sides) == pytest.approx(np.linalg.solve(matrix, right_sides), rel=1e-8)
    assert factors.negatives == (np.linalg.eigvalsh(matrix) < 0).sum()


@pytest.mark.parametrize(("square", "below"), [(0.99, 0), (1.01, 1), (24.9, 4), (25.1, 5), (401, 20)])
def test_the_tangent_counts_the_frequencies_below_a_shift(square, below):
    space = Pieces(String(), EDGES)
    assert Tangent(Form(space, {(SLOPE, SLOPE): np.ones(1), (W, W): -square * np.ones(1)})).negatives == below


def test_a_spring_at_a_point_adds_no_count_of_its_own():
    # The string's own stiffness at its middle is 4 / π.
    space = Pieces(String(), EDGES)
    rows = space.rows([Point(np.pi / 2, W, False)])
    forms = [Form(space, {(SLOPE, SLOPE): np.ones(1)}, rows, np.array([[spring]])) for spring in (1e30, -1.27, -1.28)]
    assert [Tangent(form).negatives for form in forms] == [0, 0, 1]


@pytest.mark.parametrize("drift", [3.0, 2j])
def test_the_tangent_solves_a_form_that_is_neither_symmetric_nor_real(drift):
    # −w″ + drift w′ = 1.
    space = Pieces(String(), EDGES)
    form = Form(space, {(SLOPE, SLOPE): np.ones(1), (W, SLOPE): drift * np.ones(1) + 1e-3}, is_symmetric=False)
    state = Tangent(form).solve(space.work({W: np.ones(space.x.shape)}))[: space.size]
    x, c = np.array([0.3, 2.0]), drift + 1e-3
    true = (x - np.pi * np.expm1(c * x) / np.expm1(c * np.pi)) / c
    assert space.evaluate(state, W, x) == pytest.approx(true, rel=1e-9, abs=0)
    assert form.matrix() @ state == pytest.approx(form.times(state), abs=1e-6)


def test_an_equilibrium_refines_its_space_toward_a_boundary_layer():
    equilibrium = converged(String(lambda w, _: 1e6 * (w - 1), lambda w, _: 1e6 + 0 * w), 1e-10)
    x = np.array([1e-4, 3e-3, 1])
    found = equilibrium.system.space.evaluate(equilibrium.coefficients, W, x)
    assert np.abs(found + np.expm1(-1e3 * x)).max() <= equilibrium.error < 1e-10


def test_the_frequencies_of_a_string_are_whole_numbers():
    found = converged_values(String(), critical.vibration, 25).found
    assert [each.value for each in found] == pytest.approx(np.arange(1, 26) ** 2, rel=1e-12, abs=0)


def test_continuation_passes_bratus_limit_point_and_logs_its_steps(caplog):
    # −w″ = λ eʷ on a unit span has λ = θ² / (2 cosh²(θ/4)), with w(½) = 2 ln cosh(θ/4).
    def load(angle):
        return angle**2 / 2 / math.cosh(angle / 4) ** 2 / math.pi**2

    problem = String(lambda w, load: -load * np.exp(w), lambda w, load: -load * np.exp(w), is_linear=False, load=0.1)
    with caplog.at_level(logging.DEBUG, "ritz"):
        points = list(Tracer(converged(problem, 1e-10), "load", 1.0).points(lambda: [0.1, 1.1]))
    peak = -minimize_scalar(lambda angle: -load(angle), (1, 5, 9), tol=1e-12).fun
    assert [point.parameter for point in points if point.kind == LIMIT] == pytest.approx([peak], rel=1e-11, abs=0)
    last = points[-1].equilibrium
    upper = 2 * math.log(math.cosh(brentq(lambda angle: load(angle) - 0.1, 5, 50, xtol=1e-14) / 4))
    assert last.system.space.evaluate(last.coefficients, W, np.array([np.pi / 2])) == pytest.approx([upper], rel=1e-10)
    assert points[-1].negatives == 1
    assert "is taken" in caplog.text
    assert "is rejected: " in caplog.text


def test_continuation_lists_each_bifurcation_of_a_pendulum():
    problem = String(lambda w, load: -load * np.sin(w), lambda w, load: -load * np.cos(w), is_linear=False)
    points = Tracer(converged(problem, 1e-10), "load", 10.0).points(lambda: [0.0, 10.0])
    assert [point.parameter for point in points if point.kind == BIFURCATION] == pytest.approx([1, 4, 9], rel=1e-10)


def test_a_coefficient_with_breaks_inside_a_piece_is_integrated_exactly():
    space = Pieces(String(), np.pi * np.array([0, 0.4, 1]))
    curve = Piecewise(np.array([0, 0.3, 0.31, 2, np.pi]), np.array([[1.0, 50, 0, 3]]))
    integral = (space.equivalent_coefficient(curve) * space.weights * space.x**30).sum()
    assert integral == pytest.approx(np.diff(curve.edges**31) @ curve.coefficients[0] / 31, rel=1e-12, abs=0)


def test_a_damped_string_has_the_time_constants_of_its_modes():
    # With w_tt + c w_t = w_xx, the mode sin nx has s = −c/2 ± i √(n² − c²/4), and τ = −1/s.
    space = Pieces(String(), np.pi * np.array([0, 0.3, 1]))
    forms = [Form(space, {(each, each): size * np.ones(1)}) for each, size in ((SLOPE, 1), (W, 0.6), (W, 1))]
    trial = TrialFunctions(space, sparse.eye_array(space.size, format="csr"), is_series=False)
    modes = modes_of(LinearSystem(space, {}, *forms), trial, most=4)
    exact = 0.3 - 1j * np.sqrt(np.arange(4, 0, -1) ** 2 - 0.09)
    assert 1 / modes.time_constants == pytest.approx(exact, rel=1e-10, abs=0)
