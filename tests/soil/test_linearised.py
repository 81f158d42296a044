"""The linear beam of a state: its secant gives the state again, and its tangent the response to a little more load."""

import pickle

import numpy as np
import pytest
from problems import close, gap, values

import ritz
from ritz import Beam, PointLoad, UniformLoad
from ritz.soil import ApiClay, ApiSand, Curve, MatlockClay, Plastic

X = np.array([0, 1.3, 4, 9, 14])
BEAMS = [
    Beam(length=14, EI=6e5, width=0.8, mass=0.9, **soil)
    for soil in (
        {"soil": [ApiSand(33, 9, 2e4, start=1, end=4), ApiClay((30, 60), 0.01, 8, start=4)]},
        {"soil": Plastic(2e4, 120, 40)},
        {"k": 3e4, "tensionless": True},
        {"soil": MatlockClay(40, 0.01, 8)},
    )
]


def loads(force):
    return [PointLoad(force, 1.3), UniformLoad(3), ritz.GroundMovement(0.004, 6, 11)]


@pytest.mark.filterwarnings("ignore:The soil's curve is infinitely steep")
@pytest.mark.parametrize(("beam", "tolerance"), list(zip(BEAMS, (1e-9, 1e-9, 1e-9, 1e-3), strict=True)))
def test_the_secant_and_the_tangent(beam, tolerance):
    solution = ritz.solve(beam, loads(300))
    secant, tangent = (pickle.loads(pickle.dumps(solution.linearised(kind))) for kind in ("secant", "tangent"))
    assert gap(ritz.solve(secant, loads(300)), solution, X) < tolerance
    more, less = (values(ritz.solve(beam, loads(300 + step)), X) for step in (0.01, -0.01))
    assert gap(ritz.solve(tangent, PointLoad(0.02, 1.3)), more - less, X) < 1e-6 + 10 * tolerance
    assert ritz.modes(tangent).omega[0] <= ritz.modes(secant).omega[0] * (1 + 1e-9)


def test_an_even_state_has_the_frequency_of_its_springs():
    beam = Beam(length=9, EI=4e5, mass=0.8, soil=Curve([0, 0.01, 0.05], [0, 60, 100]))
    solution = ritz.solve(beam, UniformLoad(80))
    assert ritz.modes(solution.linearised("tangent")).omega == close([(1000 / 0.8) ** 0.5], 1e-9)
    assert ritz.modes(solution.linearised("secant")).omega == close([(80 / 0.03 / 0.8) ** 0.5], 1e-9)


def test_what_is_refused_points_here():
    for call in (ritz.modes, ritz.buckling, ritz.stiffness):
        with pytest.raises(ritz.InputError, match="linearised"):
            call(BEAMS[1])
    fallen = ritz.solve(
        BEAMS[0].replace(soil=ApiClay(30, 0.01, 7, cyclic=True), supports=ritz.Support(0, settlement=0.2))
    )
    with pytest.raises(ritz.InputError, match="past its peak"):
        fallen.linearised("tangent")
