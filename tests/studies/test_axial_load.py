"""An `AxialLoad` is the beam's axial force in a form that a combination can factor."""

import numpy as np
import pytest
from problems import close, gap

import ritz
from ritz import AxialLoad, Beam, PointLoad

STRUT = Beam(length=4, EI=900, k=0, ends="hinged", mass=1, width=1)


def test_a_combination_factors_it():
    """The moment of a beam-column under a central force is P tan(u) / 2μ, with μ² = N / EI and u = μ L / 2."""
    cases = {"dead": AxialLoad(100), "wind": [PointLoad(6, 2), AxialLoad(-20)]}
    found = ritz.combinations(STRUT.replace(axial=30), cases, {"storm": {"dead": 1.35, "wind": 1.5}})["storm"]
    rate = (135 / 900) ** 0.5
    assert found.moment(2) == close(9 * np.tan(2 * rate) / (2 * rate), 1e-11)
    assert ritz.exact(found.beam, found.loads).moment(2) == close(found.moment(2), 1e-11)
    assert (found.beam.axial, found.linearised("tangent").axial) == (30, close(135, 1e-15))


@pytest.mark.parametrize("axial", [ritz.PiecewiseLinear([0, 4], [0, 80]), lambda x: 20 * x])
def test_it_adds_to_an_axial_force_that_varies(axial):
    whole = ritz.solve(STRUT.replace(axial=ritz.PiecewiseLinear([0, 4], [50, 130])), PointLoad(6, 1))
    assert gap(ritz.solve(STRUT.replace(axial=axial), [PointLoad(6, 1), AxialLoad(50)]), whole, [0, 1, 3]) < 1e-11


@pytest.mark.parametrize(
    "call",
    [
        ritz.pushover, ritz.study, ritz.compare, ritz.compare_bases, ritz.envelope, ritz.Functional.of,
        lambda beam, loads: ritz.galerkin(beam, loads, terms=3),
        lambda beam, loads: ritz.sweep(beam, loads, k=[1, 2]),
        lambda beam, loads: ritz.fit(beam, loads, [1, 2], [1, 2]),
        lambda beam, loads: ritz.formula(beam, loads, "moment", 1),
        lambda beam, loads: ritz.harmonic(beam, loads, 1),
        lambda beam, loads: ritz.transient(beam, loads, 1),
        lambda beam, loads: ritz.transient(beam, loads, 1, speed=1),
        lambda beam, loads: ritz.travelling(Beam.infinite(EI=1, k=1, mass=1), loads, 0.1),
        lambda beam, loads: ritz.half_space(beam, loads, E=1, poisson=0.3),
        lambda beam, loads: ritz.compare_foundations(beam, loads, E=1, poisson=0.3),
        lambda beam, loads: ritz.vlasov(beam, loads, E=1, poisson=0.3, depth=1),
    ],
)  # fmt: skip
def test_a_call_that_would_scale_it_or_add_it_up_refuses_it(call):
    with pytest.raises(ritz.InputError, match="AxialLoad"):
        call(STRUT.replace(k=50), [PointLoad(6, 2), AxialLoad(100)])


def test_an_envelope_takes_it_as_a_standing_load():
    found = ritz.envelope(STRUT, PointLoad(6, 0), standing=AxialLoad(100))
    assert found.at("moment", 2).max.value == close(9 * np.tan(2 / 3), 1e-9)


def test_a_capacity_says_that_it_does_not_scale_it():
    column = STRUT.replace(bending=ritz.MomentCurvature([0, 0.01], [0, 9]))
    with pytest.raises(ritz.UnstableError, match=rf"AxialLoad at its full value.* {6 / np.tan(2 / 3) / 60:.6g}"):
        ritz.solve(column, [PointLoad(60, 2), AxialLoad(100)])
