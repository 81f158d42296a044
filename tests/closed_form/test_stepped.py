"""The closed form of beams in steps, against shooting and against formulas for endless beams."""

import math

import mpmath
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from problems import ENDS, SEVEN_LOADS, X, close, gap, random_real, true_errors, unit_beam
from shooting import shoot

import ritz
from ritz import Beam, PointLoad


@settings(max_examples=10)
@given(st.integers(0, 2**32))
def test_random_stepped_beams(seed):
    beam, loads, x = random_real(seed, steps=True)
    expected, solution, precise = shoot(beam, loads, x)[0], ritz.exact(beam, loads), ritz.exact(beam, loads, digits=25)
    assert (true_errors(solution, expected, x) <= solution.outcome.errors[:4]).all()
    assert true_errors(precise, expected, x).max() < 1e-14
    reaction = ritz.solve(beam, loads, tol=1e-6).soil_reaction(x)
    assert precise.soil_reaction(x).astype(float) == pytest.approx(reaction, abs=1e-8 * np.abs(reaction).max())


@pytest.mark.parametrize("tension", [-3, 4, 5])
def test_an_infinite_beam_in_tension_or_compression(tension):
    """y(0) = P / (2 √k √(T + 2√(k EI))), from its Fourier integral. At T = 4 the roots coincide."""
    beam = Beam.infinite(EI=1, k=4, shear_layer=max(tension, 0), axial=max(-tension, 0))
    with mpmath.workdps(60):
        found = ritz.exact(beam, PointLoad(1, 0), digits=40).deflection(0)
        assert abs(found * 4 * mpmath.sqrt(tension + 4) - 1) < 1e-39


@pytest.mark.parametrize("end", ENDS)
def test_a_semi_infinite_beam_is_a_long_one(end):
    more = {"EI": 1, "k": 324, "GA": 200, "shear_layer": 2, "axial": 9, "soil_continues": True}
    long = ritz.solve(Beam(length=25, ends=(end, "guided"), **more), SEVEN_LOADS)
    assert gap(ritz.solve(Beam.semi_infinite(end=end, **more), SEVEN_LOADS), long) < 1e-11


@pytest.mark.parametrize(
    ("beam", "critical"),
    [(Beam.infinite(EI=1, k=4), 4), (Beam.semi_infinite(EI=1, k=4), 2), (Beam.infinite(EI=1, k=4, GA=8), 3.5)],
)
def test_endless_beams_buckle(beam, critical):
    """At 2√(k EI) − k EI / GA, or at √(k EI) with a free end (Hetényi)."""
    assert ritz.solve(beam.replace(axial=0.99 * critical), PointLoad(1, 0)).deflection(0) > 0
    with pytest.raises(ritz.UnstableError, match=f"buckling load, {critical}"):
        ritz.solve(beam.replace(axial=1.01 * critical), PointLoad(1, 0))


def test_it_shares_no_numerics_with_the_series(monkeypatch):
    monkeypatch.setattr("ritz.pieces.joints._lapack", None)
    beam = unit_beam(3, GA=90, supports=ritz.Support(0.4), hinges=ritz.Hinge(0.6), shear_layer=2)
    assert gap(ritz.exact(beam, SEVEN_LOADS), shoot(beam, SEVEN_LOADS, X)[0]) < 1e-13


def test_study_and_compare_measure_against_it():
    beam = unit_beam(3, "hinged", axial=5)
    assert ritz.study(beam, PointLoad(1, 0.3), terms=[2, 4]).reference == "the closed form"
    comparison = ritz.compare(beam, PointLoad(1, 0.3))
    assert comparison["segment by segment"].errors["moment"] < 1e-14
    assert "axial" in comparison["superposition"].note


def test_compare_without_a_closed_form_and_its_times():
    beam = unit_beam(3).replace(k=lambda x: 300 * math.exp(x))
    comparison, x = ritz.compare(beam, PointLoad(1, 0.3), terms=8), np.linspace(0, 1, 2001)
    true, plain = (
        ritz.solve(beam, PointLoad(1, 0.3)).moment(x),
        ritz.solve(beam, PointLoad(1, 0.3), terms=8, split=False),
    )
    method, errors, _ = row = comparison["plain series"]
    assert (method, comparison.reference) == ("plain series", "the converged solution")
    assert errors["moment"] == close(np.abs(plain.moment(x) - true).max() / true.max(), 1e-3)
    assert row.seconds > 0
    assert math.isnan(comparison["constants"].seconds)


def test_compare_shows_no_error_below_the_rounding_of_floats():
    rows = ritz.compare(unit_beam(3), ritz.UniformLoad(1)).rows
    assert min(error for row in rows if row.errors for error in row.errors.values()) > 1e-17
