"""Limit points and imposed displacements on falling curves, against hand solutions and cubic elements."""

import numpy as np
import pytest
from finite_elements import first_peak, head_forces
from problems import close

import ritz
from ritz import Beam, GroundMovement, PointLoad, Support, UniformLoad, UnstableError
from ritz.soil import ApiClay, ApiSand, Curve, Layer, MatlockClay, Plastic


def capacity(beam, load):
    return ritz.pushover(beam, load, [0]).capacity


class Dipping(Layer):
    def reaction(self, x, y):
        return np.sign(y) * np.interp(abs(y), [0, 0.01, 0.012, 0.1, 0.5], [0, 100, 90, 130, 600])


@pytest.mark.parametrize(
    "soil",
    [
        Curve([0, 0.01, 0.012, 0.1, 0.5], [0, 100, 90, 130, 600]),
        Curve([0, 0.001, 0.01, 0.01001, 0.012, 0.5], [0, 50, 100, 99.9, 111, 600]),
        Curve([0, 0.004, 0.01, 0.011, 0.012, 0.013, 0.014], [0, 30, 100, 98, 140, 60, 900]),
        Dipping(),
    ],
)
def test_the_first_peak_is_the_capacity(soil):
    """An even load sinks a free beam evenly, so the beam's curve is the soil's."""
    beam = Beam(length=20, EI=2e6, soil=soil)
    assert capacity(beam, UniformLoad(4)) == close(25, 2e-6)
    with pytest.raises(UnstableError, match=r"limit point.* 0\.33333"):
        ritz.solve(beam, UniformLoad(300))


def test_a_shallow_dip_as_a_front_moves_down_a_pile():
    upper = Curve([0, 0.0027, 0.0035, 0.022, 0.08], [0, 120, 96, 156, 240], end=1)
    beam = Beam(length=3, EI=5.3e4, soil=[upper, Curve([0, 0.001, 0.0015], [0, 135, 86], start=1)])
    forces = head_forces(beam, np.linspace(0.002, 0.014, 161), 60)
    peak = first_peak(forces)
    assert peak < forces[-1]
    assert capacity(beam, PointLoad(1, 0)) == close(peak, 3e-4)


@pytest.mark.parametrize(
    ("beam", "reach"),
    [
        (Beam(length=30, EI=1e9, width=6, soil=ApiClay((0, 30), 0.01, 7, cyclic=True)), (0.3, 2.5)),
        (Beam(length=18, EI=1.5e6, width=0.9, soil=ApiClay(40, 0.01, 8), axial=5000), (0.05, 1)),
    ],
)
def test_a_smooth_limit_point(beam, reach):
    assert capacity(beam, PointLoad(1, 0)) == close(head_forces(beam, np.linspace(*reach, 100), 60).max(), 1e-4)


@pytest.mark.parametrize(
    ("beam", "settlement", "force"),
    [
        (Beam(length=20, EI=1.9e6, width=1, soil=ApiClay(30, 0.01, 7, cyclic=True)), 0.025, 324.573),
        (Beam(length=30, EI=1e6, width=0.812, soil=ApiClay(30, 0.015, 8, cyclic=True)), 0.1, 498.338),
    ],
)
def test_a_head_that_is_pushed_a_given_way(beam, settlement, force):
    solution = ritz.solve(beam.replace(supports=Support(0, settlement=settlement)))
    assert -solution.reactions[0].force == pytest.approx(force, abs=1e-3)
    assert force == close(head_forces(beam, np.linspace(0.2, 1, 5) * settlement)[-1], 1e-5)


def test_a_displacement_goes_past_the_peak_force():
    beam = Beam(length=10, EI=1e6, width=0.8, soil=ApiClay(30, 0.015, 8, cyclic=True))
    forces = head_forces(beam, np.linspace(0.02, 0.8, 40), 60)
    assert forces[-1] < 0.9 * forces.max()
    assert -ritz.solve(beam.replace(supports=Support(0, settlement=0.8))).reactions[0].force == close(forces[-1], 1e-4)


def test_loads_come_on_top_of_the_whole_settlement():
    """The beam is all but rigid and held level, so the spring and the soil share the load: 2000 (y − 0.02) + 5 p(y)."""
    soil = Curve([0, 0.01, 0.05, 0.06], [0, 100, 140, 20])
    beam = Beam(length=5, EI=1e13, soil=soil, supports=Support(2, 2000, np.inf, 0.02))
    assert capacity(beam, PointLoad(1, 2)) == close(760, 1e-6)
    assert ritz.solve(beam, PointLoad(620, 2)).deflection(4) == close(0.03, 1e-7)


def test_a_support_that_makes_the_beam_snap():
    """A soft spring in series with soil that falls steeply turns back at the peak, 0.01 + 500 / 2000 of its foot."""
    beam = Beam(length=5, EI=1e13, soil=Curve([0, 0.01, 0.02], [0, 100, 20]), supports=Support(2, 2000, np.inf, 0.52))
    with pytest.raises(UnstableError, match=r"snaps as its supports settle.* 0\.(5|49999)"):
        ritz.solve(beam)


@pytest.mark.parametrize("function", [ritz.PiecewiseLinear([0, 20], [0.1, 0]), lambda x: 0.1 - x / 200])
@pytest.mark.parametrize(
    "soil", [ApiSand(35, 10, 21000), ApiClay(30, 0.01, 7, cyclic=True), MatlockClay(30, 0.01, 7), Plastic(1e4, 100)]
)
def test_a_free_pile_goes_along_with_ground_that_only_tilts(soil, function):
    solution = ritz.solve(Beam(length=20, EI=1.9e6, width=0.8, soil=soil), GroundMovement(function))
    assert solution.deflection([0, 7, 19]) == close([0.1, 0.065, 0.005], 1e-11)
    assert solution.moment([3, 11]) == pytest.approx([0, 0], abs=1e-7)


def test_a_crack_that_opens():
    """Far from the ends the end force P releases P² a² / 2 EI, and a is within a few percent of (3 EI δ / P)^⅓."""
    cohesion = Curve([-1, 0, 2.85e-4, 0.28 / 57], [-4e6, 0, 1140, 0], start=30)
    solution = ritz.solve(Beam(length=100, EI=763990, ends=("hinged", "free"), soil=cohesion), GroundMovement(-1.61))
    force = -solution.reactions[0].force
    assert force == pytest.approx(48.97, abs=0.005)
    # The J-integral: the work of separation is the force times the rotation of the end.
    assert force * -solution.slope(0) == close(1140 * 0.28 / 57 / 2, 1e-9)


def test_a_pushover_that_peaks_before_a_tenth_of_the_width():
    """An even load sinks the beam evenly, so the capacity is the curve's peak, at 0.008 against a width of 1.9."""
    beam = Beam(length=18, EI=9e6, width=1.9, soil=Curve([0, 0.008, 0.013], [0, 88, 79]))
    curve = ritz.pushover(beam, UniformLoad(4)).to_dict()
    assert curve["factor"][-1] == close(0.99 * 22, 1e-6)
    assert curve["deflection"][1:] == close(curve["factor"][1:] * 0.008 / 22, 1e-9)


def test_each_step_is_logged_with_its_reason(caplog):
    with caplog.at_level("DEBUG", "ritz.pieces.nonlinear"):
        capacity(Beam(length=20, EI=2e6, soil=Curve([0, 0.01, 0.02], [0, 100, 50])), UniformLoad(4))
    for words in ("Accepted the point", "it is unstable", "The path ends", "Accepted iterate", "the energy allows it"):
        assert words in caplog.text
