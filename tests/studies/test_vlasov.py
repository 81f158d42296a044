"""Vlasov's soil, against Vallabhan and Das."""

import math

import numpy as np
import pytest
from problems import close

import ritz

BEAM = ritz.Beam(length=100, EI=972_000, k=5, width=1)


def test_vallabhan_and_das():
    """They print γ = 0.507; the further digits are from shooting."""
    found = ritz.vlasov(BEAM, ritz.PointLoad(20, 50), E=144, poisson=0.2, depth=25)
    assert (found.gamma, *found.solution.deflection([50, 0])) == close(
        (0.5061647438, 0.05661571764, -0.0008005438994), 3e-10
    )
    assert "0.5061647438" in str(found)


@pytest.mark.parametrize("depth", [0.5, 400])
def test_an_infinite_beam_meets_the_formulas(depth):
    found = ritz.vlasov(
        ritz.Beam.infinite(EI=972_000, k=1, width=2), ritz.PointLoad(20, 0), E=144, poisson=0.3, depth=depth
    )
    gamma, x = found.gamma, np.linspace(0, 3000, 300_001)
    assert found.k == close(
        2 * 144 * 0.7 * gamma * (math.sinh(2 * gamma) + 2 * gamma) / (4 * 1.3 * 0.4 * depth * math.sinh(gamma) ** 2),
        1e-11,
    )
    assert found.shear_layer == close(
        2 * 144 * depth * (math.sinh(2 * gamma) - 2 * gamma) / (8 * 1.3 * gamma * math.sinh(gamma) ** 2), 1e-11
    )
    y, slope = found.solution.deflection(x), found.solution.slope(x)
    assert (gamma / depth) ** 2 == close(0.4 / 1.4 * (slope @ slope) / (y @ y - y[0] ** 2 / 2), 1e-8)


@pytest.mark.parametrize(
    ("changes", "loads", "poisson", "message"),
    [
        ({"width": None}, (), 0.2, "width"),
        ({}, (), 0.5, "below 0.5"),
        ({}, (), 0.2, "do not press"),
        ({"tensionless": True}, (), 0.2, "tensionless"),
    ],
)
def test_refusals(changes, loads, poisson, message):
    with pytest.raises(ritz.InputError, match=message):
        ritz.vlasov(BEAM.replace(**changes), loads, E=144, poisson=poisson, depth=25)


def test_moving_ground_counts_by_what_the_beam_presses_in():
    """A free beam follows a rigid motion of the ground without force, so that motion cannot change γ."""
    beam, load = ritz.Beam(length=14, EI=3e5, k=0, width=1.7), ritz.PointLoad(400, 5)
    soil = {"E": 2e4, "poisson": 0.3, "depth": 6}
    still = ritz.vlasov(beam, load, **soil)
    moved = ritz.vlasov(beam, [load, ritz.GroundMovement(ritz.PiecewiseLinear([0, 14], [0.05, -0.02]))], **soil)
    assert moved.gamma == close(still.gamma, 1e-9)
    assert moved.solution.deflection(4) == close(still.solution.deflection(4) + 0.03, 1e-9)
