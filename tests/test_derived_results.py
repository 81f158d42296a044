"""What is derived after a solve, each member against a law that it must obey."""

import math

import numpy as np
import pytest
import sympy
from scipy.integrate import simpson

import ritz
from ritz import Beam, Couple, PointLoad, PointMass, Support

RAIL = {"EI": 6400, "k": 2e4, "mass": 0.5, "width": 0.7}
X = np.linspace(0, 8, 1601)


def test_the_soil_under_a_travelling_load_resists_the_velocity():
    """Ahead of the load the beam is on its way down, at −speed × slope. The work of the load goes into the damping."""
    steady = ritz.travelling(Beam.infinite(damping=90, **RAIL), PointLoad(50, 0), 120)
    x = np.linspace(-20, 20, 8001)
    velocity = -120 * steady.slope(x)
    assert steady.soil_reaction(x) == pytest.approx(2e4 * steady.deflection(x) + 90 * velocity, abs=1e-9)
    assert 0.7 * steady.pressure(x) == pytest.approx(steady.soil_reaction(x), abs=1e-12)
    assert simpson(steady.soil_reaction(x) * velocity, x=x) == pytest.approx(-50 * 120 * steady.slope(0), rel=1e-6)


def test_the_soil_in_time_accelerates_the_beam():
    """With no other load, the soil's resultant is minus ∫ mass × acceleration, whatever the ground's factor."""
    beam, ground = Beam(length=8, damping=40, **RAIL), ritz.GroundMovement([(0, 1e-3), (3, 4e-3), (8, 0)])
    motion = ritz.transient(beam, ground, [0.007, 0.02, 0.041], history=lambda t: 3 * np.sin(60 * t) ** 3)
    inertia = simpson(0.5 * motion.acceleration(X), x=X)
    assert simpson(motion.soil_reaction(X), x=X) == pytest.approx(-inertia, rel=1e-5)
    assert 0.7 * motion.pressure(X) == pytest.approx(motion.soil_reaction(X), abs=1e-12)


def test_harmonic_reactions_obey_their_springs_and_balance_the_inertia():
    held, mass = Support(3, 3e4, 2e3, damping=40), PointMass(0.3, 3, 0.05)
    beam = Beam(length=8, damping=40, ends=("fixed", "free"), supports=held, masses=mass, **RAIL)
    response = ritz.harmonic(beam, [PointLoad(20, 5), Couple(9, 2)], 150 / 2 / math.pi)
    y, rotation = response.deflection(3), response.rotation(3)
    assert response.reactions[1][1:] == pytest.approx([(3e4 + 150j * 40) * y, -2e3 * rotation], rel=1e-9)
    down = 150**2 * 0.5 * response.deflection(X) - response.soil_reaction(X)
    at, forces, moments = np.transpose(response.reactions)
    assert forces.sum() == pytest.approx(20 + simpson(down, x=X) + 150**2 * 0.3 * y, rel=1e-7)
    clockwise = 20 * 5 + 9 + simpson(down * X, x=X) + 150**2 * (0.3 * 3 * y + 0.05 * rotation)
    assert forces @ at - moments.sum() == pytest.approx(clockwise, rel=1e-7)


def test_heat_on_the_half_space_bends_the_beam_by_its_free_curvature():
    """y″ = κ − M / EI, integrated along the beam."""
    beam, curvature = Beam(length=8, EI=1e5, k=0, width=1.5), 1e-5 * 20 / 0.6
    solution = ritz.half_space(beam, ritz.Thermal(1e-5, 25, 5, 0.6), E=3e4, poisson=0.3)
    turned = simpson(curvature - solution.moment(X) / 1e5, x=X)
    assert solution.slope(8) - solution.slope(0) == pytest.approx(turned, rel=1e-5)
    assert 0.1 < turned / (8 * curvature) < 0.9


def test_a_buckled_shape_knows_the_load_that_it_buckles_under():
    """In a pinned strut the moment −EI w″ is P w."""
    x, force = sympy.symbols("x P")
    w = sympy.Function("w")
    density = 3 * w(x).diff(x, 2) ** 2 / 2 - force * w(x).diff(x) ** 2 / 2
    strut = ritz.Functional(sympy.Integral(density, (x, 0, 2)), held=[w(0), w(2)], values={force: 1})
    for n, shape in enumerate(strut.buckling(force, 2).shapes, 1):
        assert shape(force * w(x), 0.7) == pytest.approx(shape(-3 * w(x).diff(x, 2), 0.7), rel=1e-7)
        assert shape(force * w(x), 0.7) == pytest.approx(3 * (n * math.pi / 2) ** 2 * shape(w(x), 0.7), rel=1e-8)


@pytest.mark.parametrize("height", [2.0, -2.0])
def test_a_couple_at_a_piles_head_acts_as_the_force_at_a_height(height):
    """Broms's rigid pile, which turns about a depth z: H = p (2z − L), and H e = p (L² / 2 − z²)."""
    depth = -height + math.sqrt(height**2 + 10 * height + 50)
    pile = Beam(length=10, EI=1e6, soil=ritz.soil.Plastic(2e4, 90))
    capacity = ritz.pushover(pile, [PointLoad(1, 0), Couple(-height, 0)], [1]).capacity
    assert capacity == pytest.approx(90 * (2 * depth - 10), rel=1e-8)
