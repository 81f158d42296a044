"""`digits`: values keep them, inputs keep them, and `error` tells them."""

import copy
import pickle
from fractions import Fraction

import mpmath
import pytest
from problems import HILL, HILL_LOAD, unit_beam

import ritz


@pytest.mark.parametrize("through", [copy.copy, copy.deepcopy, lambda value: pickle.loads(pickle.dumps(value))])
def test_a_copy_keeps_every_digit(through):
    found = through(ritz.exact(unit_beam(0, "hinged"), ritz.UniformLoad(1), digits=40).deflection(0.5))
    with mpmath.workdps(60):
        assert abs(found * 384 / 5 - 1) < 1e-39


@pytest.mark.parametrize("method", [ritz.exact, lambda *problem, digits: ritz.solve(*problem, terms=2, digits=digits)])
@pytest.mark.parametrize("kind", [Fraction, lambda a, b: mpmath.mpf(a) / b])
def test_exact_inputs_stay_whole(kind, method):
    """A bare cantilever: P a³ / 3EI under the load."""
    with mpmath.workdps(60):
        beam = ritz.Beam(length=kind(4, 3), E=kind(1, 7), I=kind(7, 9), k=0, ends=("fixed", "free"))
        found = method(beam, ritz.PointLoad(kind(1, 11), kind(2, 3)), digits=40).deflection(kind(2, 3))
        assert abs(found * 99 / 8 - 1) < 1e-39


def test_the_error_of_a_long_precise_series_is_its_own():
    solution, true = ritz.solve(HILL, HILL_LOAD, terms=500, digits=40), ritz.exact(HILL, HILL_LOAD, digits=40)
    with mpmath.workdps(60):
        error = abs(solution.deflection(60) / true.deflection(60) - 1)
    assert error <= solution.error["deflection"] < 10 * error < 1e-17
