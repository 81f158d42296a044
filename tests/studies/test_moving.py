"""Influence lines and envelopes, against a solve for each position of the loads."""

import numpy as np
import pytest
from problems import FIELDS, unit_beam

import ritz
from ritz import Beam, PointLoad, Support

BEAMS = [
    unit_beam(3, ("free", "fixed"), width=2),
    unit_beam(2, ("hinged", "free"), width=2, supports=[Support(0.4, 90, 3)], axial=3, shear_layer=1),
    unit_beam(2, "guided", width=2, supports=[Support(0.4)]).replace(EI=ritz.PiecewiseLinear([0, 1], [1, 2])),
    Beam.semi_infinite(EI=1, k=300, width=2),
]


@pytest.mark.parametrize("at", [0, 0.4, 0.75, 1])
@pytest.mark.parametrize("beam", BEAMS)
def test_influence_lines(beam, at):
    positions = [0, 0.2, 0.4, 0.75, 0.9, 1]
    solutions = [ritz.solve(beam, PointLoad(1, position)) for position in positions]
    for field in (*FIELDS, "soil_reaction", "pressure"):
        expected = [getattr(solution, field)(at) for solution in solutions]
        assert ritz.influence(beam, field, at)(positions) == pytest.approx(expected, abs=1e-12)


def test_the_largest_moment_under_two_axles_on_a_bare_span():
    """By statics, P (1 − d/2)² / 2 at d/4 from mid-span."""
    envelope = ritz.envelope(unit_beam(0, "hinged"), [PointLoad(1, 0), PointLoad(1, 0.22)])
    largest = envelope.extremes("moment").max
    assert largest.value == pytest.approx(0.89**2 / 2, rel=1e-10)
    assert abs(largest.x - 0.5) == pytest.approx(0.055, abs=1e-5)
    assert envelope.extremes("shear").max.value == pytest.approx(1.78, rel=1e-10)


@pytest.mark.parametrize("field", FIELDS)
@pytest.mark.parametrize("beam", [unit_beam(5), unit_beam(2, supports=Support(0.3, settlement=0.002))])
def test_the_envelope_bounds_every_position_and_is_attained(beam, field):
    axles = [PointLoad(2, 0), PointLoad(1, 0.17), PointLoad(3, 0.45)]

    def placed(position):
        return ritz.solve(beam, [PointLoad(a.value, a.at + position) for a in axles if 0 <= a.at + position <= 1])

    found = ritz.envelope(beam, axles).extremes(field)
    size = max(abs(found.max.value), abs(found.min.value))
    sampled = np.array([placed(position).extremes(field) for position in np.linspace(-0.45, 1, 30)])[:, :, 0]
    assert found.min.value - 1e-9 * size <= sampled.min() < sampled.max() <= found.max.value + 1e-9 * size
    for value, x, position in (found.max, found.min):
        beside = [getattr(placed(position + nudge), field)(x) for nudge in (-1e-9, 0, 1e-9)]
        near = [extreme.value for nudge in (-1e-9, 1e-9) for extreme in placed(position + nudge).extremes(field)]
        assert np.abs(np.array(beside + near) - value).min() < 1e-7 * size


def test_what_needs_superposition_refuses_lift_off():
    beam = unit_beam(3, tensionless=True)
    for call in (lambda: ritz.influence(beam, "moment", 0.5), lambda: ritz.envelope(beam, PointLoad(1, 0))):
        with pytest.raises(ritz.InputError, match="tensionless"):
            call()
    with pytest.raises(ritz.InputError, match="PointLoads"):
        ritz.envelope(unit_beam(3), ritz.Couple(1, 0))
