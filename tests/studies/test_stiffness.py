"""The stiffness at a point, against textbook matrices."""

import numpy as np
import pytest
from problems import close, unit_beam

import ritz


def test_a_long_pile_and_a_timoshenko_cantilever():
    assert ritz.stiffness(ritz.Beam(length=40, EI=1, k=64)) == close(np.array([[32, 8], [8, 4]]), 1e-12)
    cantilever = unit_beam(0, ("fixed", "free"), GA=12, supports=ritz.Support(1, 5, settlement=3))
    assert ritz.stiffness(cantilever, at=1) == close(np.array([[6 + 5, -3], [-3, 2.5]]), 1e-12)


@pytest.mark.parametrize(
    ("beam", "message"),
    [(unit_beam(3, supports=ritz.Support(0.5)), "infinite"), (unit_beam(3, hinges=ritz.Hinge(0.5)), "ambiguous")],
)
def test_refusals(beam, message):
    with pytest.raises(ritz.InputError, match=message):
        ritz.stiffness(beam, 0.5)
