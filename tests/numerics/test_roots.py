"""Roots of polynomials that are built from their roots."""

import numpy as np
import pytest

from ritz.numerics import roots
from ritz.numerics.polynomial import Piecewise


@pytest.mark.parametrize("pieces", [1, 60])
def test_close_roots_are_each_found_on_few_pieces_and_on_many(pieces):
    t = np.array([-0.83, -0.31, 0.41, 0.413, 0.77])
    coefficients = np.polynomial.polynomial.polyfromroots(t)[:, None].repeat(pieces, axis=1)
    found = np.sort(roots.zeros(Piecewise(2.0 * np.arange(pieces + 1), coefficients)))
    expected = (2 * np.arange(pieces)[:, None] + 1 + t).ravel()
    assert np.abs(found[:, None] - expected).min(axis=0).max() < 1e-11
    assert len(found) < 2 * len(expected)  # `zeros` may add a few near misses.
