"""The bounds enclose the converged solution, which other tests hold to shooting."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from problems import FIELDS, HILL, HILL_LOAD, close, random_real, unit_beam

import ritz

BASES = [ritz.Trigonometric(), ritz.Polynomials(), ritz.BeamModes(), ritz.Splines(), ritz.FiniteElements()]


@pytest.mark.parametrize("basis", BASES, ids=repr)
@settings(max_examples=7)
@given(st.integers(0, 2**32), st.sampled_from([1, 2, 3, 7, 20]), st.sampled_from(["left", "right"]))
def test_the_bounds_hold_on_random_beams(basis, seed, terms, side):
    beam, loads, x = random_real(seed, compressed=False)
    true, series = ritz.solve(beam, loads, tol=1e-6), ritz.solve(beam, loads, terms=terms, basis=basis)
    lower, upper = series.bounds("potential")
    assert lower <= true.energy.potential <= upper
    for order, field in enumerate(FIELDS):
        (lower, upper), value = series.bounds(field, x[::4], side), getattr(true, field)(x[::4], side)
        doubt = true.outcome.errors[order] * true.outcome.scales[order]
        assert ((lower - doubt <= value) & (value <= upper + doubt)).all()


def test_sixteen_terms_enclose_hills_moment_to_eight_digits():
    x, true = np.array([10, 37, 60, 85]), ritz.exact(HILL, HILL_LOAD)
    lower, upper = ritz.solve(HILL, HILL_LOAD, terms=16).bounds("moment", x)
    assert ((lower < true.moment(x)) & (true.moment(x) < upper)).all()
    assert (upper - lower).max() < 1e-8 * true.moment(60)


def test_the_energy_bounds_close_in_and_the_soil_follows_the_deflection():
    true = ritz.exact(HILL, HILL_LOAD)
    series = ritz.solve(HILL.replace(width=2), HILL_LOAD, terms=8)
    assert series.bounds("potential") == close((-10_000 * true.deflection(60),) * 2, 1e-6)
    assert series.bounds("pressure", 30) == close(np.multiply(series.bounds("deflection", 30), 2050), 1e-14)


@pytest.mark.parametrize(
    ("beam", "options", "message"),
    [
        (unit_beam(3, axial=1), {"terms": 4}, "compression"),
        (unit_beam(3, tensionless=True), {"terms": 4}, "tensionless"),
        (unit_beam(3), {"terms": 4, "split": False}, "split series"),
        (unit_beam(3), {}, "split series"),
    ],
)
def test_refusals(beam, options, message):
    with pytest.raises(ritz.InputError, match=message):
        ritz.solve(beam, ritz.PointLoad(1, 0.5), **options).bounds("moment", 0.5)
