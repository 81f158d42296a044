"""Buckling and vibration, against the sine solution of a hinged beam and other derivations."""

import math

import numpy as np
import pytest
from problems import X, unit_beam
from scipy import linalg, optimize

import ritz
from ritz import Beam, Support

WAVES = np.pi * np.arange(1, 500)


@pytest.mark.parametrize("k", [0, 1e-11, 100, 4 * np.pi**4, 500, 1e5, 4e8])
def test_hinged_loads_and_frequencies(k):
    """At k = 4π⁴ one and two half waves buckle together, and at 4e8 the values cluster."""
    beam = Beam(length=1, EI=1, k=k, ends="hinged", shear_layer=3, mass=2, axial=5)
    buckling, modes = ritz.buckling(beam, 5), ritz.modes(beam, 5)
    loads = np.sort(WAVES**2 + k / WAVES**2 + 3)[:5]
    omega = np.sqrt(np.sort(WAVES**4 - 2 * WAVES**2 + k)[:5] / 2)
    assert (np.abs(buckling.loads / loads - 1) <= buckling.error).all()
    assert (np.abs(modes.omega / omega - 1) <= modes.error).all()
    assert max(*buckling.error, *modes.error) < 1e-12
    assert modes.hertz == pytest.approx(omega / 2 / np.pi)


@pytest.mark.parametrize(("k", "half_waves"), [(380, 1), (400, 2), (3600, 3)])
def test_the_buckled_shape_changes_as_k_grows(k, half_waves):
    shape = ritz.buckling(Beam(length=1, EI=1, k=k, ends="hinged")).shapes[0]
    wave = half_waves * np.pi
    assert np.abs(shape(X)) == pytest.approx(np.abs(np.sin(wave * X)), abs=1e-10)
    assert np.abs(shape.shear(X)) == pytest.approx(wave**3 * np.abs(np.cos(wave * X)), abs=1e-8)


@pytest.mark.parametrize("k", [0, 1e-10, 5000, 4e8])
def test_a_free_beam_has_two_rigid_modes(k):
    root = optimize.brentq(lambda z: math.cos(z) * math.cosh(z) - 1, 4, 5, xtol=1e-15)
    modes = ritz.modes(Beam(length=1, EI=1, k=k, mass=1), 3)
    assert modes.omega == pytest.approx(np.sqrt([k, k, k + root**4]), rel=1e-13, abs=0)
    assert modes.shapes[0](X) == pytest.approx(1)
    assert np.abs(modes.shapes[1](X)) == pytest.approx(np.abs(1 - 2 * X))


def test_a_long_free_beam_buckles_at_either_end():
    """At √(k EI), half the load of the infinite beam (Hetényi)."""
    buckling = ritz.buckling(unit_beam(60), 3)
    assert buckling.loads[:2] == pytest.approx(2 * 60**2, rel=1e-13)
    assert buckling.loads[2] > 4 * 60**2
    assert abs(np.linalg.det([shape([0, 1]) for shape in buckling.shapes[:2]])) > 0.5


def test_separate_spans_give_a_repeated_value():
    beam = Beam(length=3, EI=1, k=0, ends="fixed", supports=[Support(x, math.inf, math.inf) for x in (1, 2)])
    assert ritz.buckling(beam, 4).loads / np.pi**2 == pytest.approx([4, 4, 4, 8.182994], rel=1e-7)


@pytest.mark.parametrize("ends", ["free", ("guided", "hinged"), ("fixed", "free")])
def test_a_varying_beam_against_a_dense_eigenproblem(ends):
    EI, k, mass = (ritz.PiecewiseLinear([0, 1], pair) for pair in ([1, 2], [0, 900], [3, 1]))
    beam = Beam(length=1, EI=EI, k=k, mass=mass, ends=ends, axial=0.1)
    basis = ritz.bases.SineCubic(beam.ends)
    system, inertia = (ritz.galerkin(each, terms=60, basis=basis) for each in (beam, beam.replace(k=mass)))
    squares = 1 / linalg.eigvalsh(inertia.foundation, system.stiffness)[::-1][:6]
    loads = 1 / linalg.eigvalsh(-10 * system.axial, system.bending + system.foundation)[::-1][:6]
    assert ritz.modes(beam, 6).omega == pytest.approx(np.sqrt(squares), rel=1e-6)
    assert ritz.buckling(beam, 6).loads == pytest.approx(loads, rel=1e-6)


@pytest.mark.parametrize(
    ("call", "error", "message"),
    [
        (lambda: ritz.modes(unit_beam(1)), ritz.InputError, "mass"),
        (lambda: ritz.modes(unit_beam(1, mass=1, tensionless=True)), ritz.InputError, "tensionless"),
        (lambda: ritz.buckling(Beam.infinite(EI=1, k=1)), ritz.InputError, "finite beam"),
        (lambda: ritz.buckling(unit_beam(1), 0), ritz.InputError, "count"),
        (lambda: ritz.buckling(unit_beam(0, ("hinged", "free"))), ritz.UnstableError, "mechanism"),
        (lambda: ritz.modes(unit_beam(0, "guided", mass=1, axial=10)), ritz.UnstableError, r"9\.8696"),
    ],
)
def test_refusals(call, error, message):
    with pytest.raises(error, match=message):
        call()
