"""Influence lines and envelopes, against a solve for each position of the loads."""

import numpy as np
import pytest
from problems import FIELDS, close, random_real, unit_beam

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
    assert largest.value == pytest.approx(0.89**2 / 2, rel=1e-10, abs=0)
    assert abs(largest.x - 0.5) == pytest.approx(0.055, abs=1e-5)
    assert envelope.extremes("shear").max.value == pytest.approx(1.78, rel=1e-10, abs=0)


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


def test_axles_that_stand_exactly_on_both_ends():
    beam = Beam(length=4, EI=1, k=0, supports=[Support(1), Support(3)])
    assert ritz.envelope(beam, [PointLoad(1, 0), PointLoad(1, 4)]).at("moment", 2).min[::2] == pytest.approx((-1, 0))
    short = Beam(length=0.3, EI=1, k=0, supports=[Support(0.1), Support(0.2)])
    assert ritz.envelope(short, [PointLoad(1, 0.1), PointLoad(1, 0.4)]).at("moment", 0.15).min.value == pytest.approx(
        -0.1
    )


def test_the_shear_at_a_free_end_sees_a_load_on_it():
    beam = Beam(length=10, EI=1, k=4)
    found = ritz.envelope(beam, PointLoad(1, 0)).at("shear", [0, 10])
    assert (found.min.value[0], found.max.value[1]) == pytest.approx((-1, 1))
    assert ritz.influence(beam, "shear", 0).extremes().min == pytest.approx((-1, 0))
    assert ritz.influence(beam, "shear", 10).extremes().max == pytest.approx((1, 10))
    assert ritz.influence(beam, "shear", 10).to_dict()["shear"][-2:] == pytest.approx([0, 1])


def test_the_shear_at_the_root_of_an_overhang():
    line = ritz.influence(Beam(length=10, EI=1e4, k=0, ends=("fixed", "free"), supports=Support(2)), "shear", 2)
    assert line([1, 2, 3, 10]) == pytest.approx([0, 0, 1, 1])


@pytest.mark.parametrize("seed", [*range(7), 23])
def test_real_beams_under_axles_a_ramp_and_standing_loads(seed):
    beam, _, x = random_real(seed)
    length, field = beam.length, (*FIELDS, "rotation", "soil_reaction", "pressure")[seed % 7]
    standing, axles = (
        [PointLoad(1, x[5]), ritz.UniformLoad(1 / length)],
        [(2, 0), (1, 0.17 * length), (-0.5, 0.6 * length)],
    )
    beam = beam.replace(
        supports=[Support(each.at, each.stiffness) for each in beam.supports], GA=None if seed % 7 > 4 else beam.GA
    )

    def placed(p):
        start, end = np.clip([0.2 * length + p, 0.5 * length + p], 0, length)
        ramp = (
            [ritz.LinearLoad(10 * (0.5 * length + p - np.array([start, end])) / length**2, start, end)]
            if end - start > 1e-11 * length
            else []
        )
        return ritz.solve(
            beam, [PointLoad(value, at + p) for value, at in axles if 0 <= at + p <= length] + ramp + standing, tol=1e-6
        )

    moving = [PointLoad(*axle) for axle in axles] + [ritz.LinearLoad((3 / length, 0), 0.2 * length, 0.5 * length)]
    found = ritz.envelope(beam, moving, standing=standing).extremes(field)
    size = max(abs(found.max.value), abs(found.min.value))
    sampled = np.array([placed(p).extremes(field) for p in np.linspace(-0.6, 1, 40) * length])[:, :, 0]
    assert found.min.value - 1e-9 * size <= sampled.min() < sampled.max() <= found.max.value + 1e-9 * size
    for value, _, p in (found.max, found.min):
        near = [extreme.value for nudge in (-1e-9, 0, 1e-9) for extreme in placed(p + nudge * length).extremes(field)]
        assert np.abs(np.subtract(near, value)).min() < 1e-6 * size
    assert ritz.influence(beam, field, x[1])(x[6]) == pytest.approx(
        getattr(ritz.solve(beam, PointLoad(1, x[6])), field)(x[1]), abs=1e-9 * size
    )


@pytest.mark.parametrize(
    ("rail", "stretch"),
    [
        (Beam.infinite(EI=1, k=4), {}),
        (Beam(length=300, EI=1, k=4), {"start": 40, "end": 260}),
        (Beam(length=300, EI=1, k=ritz.PiecewiseConstant([9], [4, 4])), {"start": 100, "end": 130}),
    ],
)
def test_a_rail_far_from_its_ends(rail, stretch):
    """Hetényi: under one of two axles M = P (1 + C(d)) / 4λ, and under the middle of a patch y = q (1 − D(a)) / k."""
    found = ritz.envelope(rail, [PointLoad(4, 0), PointLoad(4, 1.5)], **stretch)
    assert found.extremes("moment").max.value == close(1 + ritz.closed_form.C(1.5), 1e-11)
    assert found.to_dict([110, 120])["moment_max"] == close([1 + ritz.closed_form.C(1.5)] * 2, 1e-11)
    largest = ritz.envelope(rail, ritz.UniformLoad(4, 0, 2), **stretch).at("deflection", [105, 125]).max
    assert largest.value == close([1 - ritz.closed_form.D(1)] * 2, 1e-11)
    assert largest.position == pytest.approx([104, 124], abs=1e-6)


def test_a_line_that_fades_slowly_widens_its_window():
    """Many soft springs carry a load far beyond the span between two of them."""
    beam = Beam(length=400, EI=1e4, k=0, supports=[Support(x, 1) for x in range(401)])
    assert ritz.envelope(beam, PointLoad(1, 0)).at("deflection", 200).max.value == close(
        ritz.solve(beam, PointLoad(1, 200)).deflection(200), 1e-11
    )


@pytest.mark.parametrize(
    ("axles", "options", "message"),
    [
        (ritz.UniformLoad(1), {}, "needs a start and an end"),
        (ritz.DistributedLoad(np.sin, 0, 1), {}, "straight"),
        (ritz.LinearLoad((0, 1), 0, 1e-5), {}, "too narrow"),
        (PointLoad(1, 0), {"start": 0.6, "end": 0.4}, "start before"),
        ([], {}, "one or more"),
    ],
)
def test_bad_envelopes(axles, options, message):
    with pytest.raises(ritz.InputError, match=message):
        ritz.envelope(unit_beam(3), axles, **options)


def test_a_train_that_repeats_itself_on_soil_that_varies():
    """The extreme is what `solve` gives at its position, and no position on a grid gives more."""
    rail = ritz.Beam(length=70, EI=6400, k=lambda x: 4e4 * (1 + 0.5 * np.sin(x / 7)), ends="hinged")
    offsets = np.array([15 * (i // 4) + (0, 1.8, 10, 11.8)[i % 4] for i in range(48)])
    forces = np.where(np.arange(48) == 30, 118.0, 110.0)
    found = ritz.envelope(rail, list(map(ritz.PointLoad, forces, offsets)), start=10, end=60).extremes("moment")
    for sign, (value, x, position) in ((1, found.max), (-1, found.min)):
        on_the_rail = [ritz.PointLoad(P, at) for P, at in zip(forces, offsets + position, strict=True) if 0 <= at <= 70]
        solution = ritz.solve(rail, on_the_rail)
        assert value == close(solution.moment(x), 1e-10)
        line, at = ritz.influence(rail, "moment", x), np.arange(-180, 70, 0.02)[:, None] + offsets
        sums = np.where((at >= 0) & (at <= 70), line(at.clip(0, 70)), 0) @ forces
        assert 0.98 * sign * value < (sign * sums).max() <= sign * value * (1 + 1e-10)
    assert found.max.x == pytest.approx(7 * 1.5 * np.pi, abs=1.5)  # The soil is softest there.


@pytest.mark.parametrize("heavy", [0, 17, 39])
def test_one_heavy_axle_governs_wherever_it_is_in_a_long_regular_train(heavy):
    beam = Beam(length=150, EI=6400, k=lambda x: 4e4 * (1 + 0.5 * np.sin(x / 7)))
    axles = [PointLoad(130 if i == heavy else 100, at=9.0 * i) for i in range(40)]
    # The axles are 9 apart and λ is about 1, so the neighbours matter by some 1e-4.
    alone = ritz.envelope(beam, PointLoad(130, at=0), start=20, end=130).extremes("moment").max
    found = ritz.envelope(beam, axles, start=20, end=130).extremes("moment").max
    assert found.value == pytest.approx(alone.value, rel=1e-3, abs=0)


def test_a_peak_just_beside_the_end_that_governs_on_the_grid():
    """One axle is about to enter, and the heavy one is near the far end. A static solve has that peak."""
    beam = Beam(
        length=43.67, EI=4.0147, k=1.412e-5, shear_layer=6.536e-3, ends=("free", "guided"), hinges=ritz.Hinge(36.04)
    )
    places = [0, 17.162, 26.403, 43.565, 52.806, 69.968, 79.209, 96.371]
    axles = [PointLoad(1.7 if i in (3, 5) else 1, at) for i, at in enumerate(places)]
    static = ritz.solve(beam, axles[1:4]).extremes("moment").max
    assert ritz.envelope(beam, axles).extremes("moment").max.value >= static.value * (1 - 1e-10)
    assert ritz.envelope(beam, axles).extremes("moment").max.value == close(static.value, 1e-9)
    assert static.x < 43.6


def test_wagons_that_are_almost_alike_are_told_apart():
    """One wagon far down the train is a micrometre shorter, and so governs. The truth is a solve at that position."""
    rail = Beam(length=150, EI=6400, k=lambda x: 4e4 * (1 + 0.5 * np.sin(x / 7)))
    offsets = [30 * i + at - 1e-6 * (i == 9 and at == 1) for i in range(14) for at in (0, 1)]
    found = ritz.envelope(rail, [PointLoad(110, at) for at in offsets]).at("deflection", 70).max
    on_the_rail = [PointLoad(110, at + found.position) for at in offsets if 0 <= at + found.position <= 150]
    assert found.value == pytest.approx(ritz.solve(rail, on_the_rail).deflection(70), rel=1e-11, abs=0)
    assert 70 - found.position == pytest.approx(270.5, abs=0.5)
