"""A station within rounding of a jump reads the side that was asked for. The jumps are those of the sign rules."""

from fractions import Fraction

import numpy as np
import pint
import pytest
from problems import close

import ritz
from ritz import Beam, PiecewiseConstant, PointLoad
from ritz.cli import main

u = pint.UnitRegistry()
BEAM = Beam(length=8, EI=1e6, k=4e4, width=1.3, mass=0.4, units="kN m")
AT = 2.3
BESIDE = [np.nextafter(AT, 0), AT, np.nextafter(AT, 9), AT - 3e-12, AT + 3e-12]


def reads_both_sides(function, jump):
    """Every station beside the jump gives what stations well clear of it give."""
    before, after = function(AT - 1e-9), function(AT + 1e-9)
    assert after - before == close(jump, 1e-5)
    for x in BESIDE:
        assert float(function(x)) == pytest.approx(after, abs=1e-5 * abs(jump))
        assert float(function(x, "left")) == pytest.approx(before, abs=1e-5 * abs(jump))


def test_a_load_in_other_units():
    assert ritz.solve(BEAM, PointLoad(900, 2300 * u.mm)).shear(2.3) == pytest.approx(-426.5, abs=0.05)
    solution = ritz.solve(BEAM, PointLoad(900, 2 * u.ft))
    assert solution.shear(0.6096, "left") - solution.shear(0.6096) == close(900, 1e-12)


@pytest.mark.parametrize(
    "method",
    [
        ritz.solve,
        ritz.exact,
        lambda *problem: ritz.solve(*problem, terms=7),
        lambda *problem: ritz.solve(*problem, terms=7, basis=ritz.Splines()),
        lambda *problem: ritz.solve(*problem, terms=7, digits=25),
        lambda *problem: ritz.exact(*problem, digits=25),
        lambda beam, loads: ritz.solve(beam.replace(axial=300), loads),
        lambda beam, loads: ritz.solve(beam.replace(tensionless=True), loads),
        lambda beam, loads: ritz.solve(Beam.infinite(EI=1e6, k=4e4), loads),
        lambda beam, loads: ritz.sweep(beam, loads, k=3e4),
        ritz.closed_form.rigid_footing,
    ],
)
def test_a_couple_in_every_method(method):
    reads_both_sides(method(BEAM, [ritz.Couple(70, AT), PointLoad(900, 4.4)]).moment, 70)


def test_two_loads_that_differ_by_rounding_are_one_jump():
    solution = ritz.solve(BEAM, [PointLoad(500, 0.1 + 0.2), PointLoad(400, 0.3)])
    for x in (0.3, 0.1 + 0.2):
        assert solution.shear(x, "left") - solution.shear(x) == close(900, 1e-12)


def test_supports_hinges_steps_and_layers():
    load = PointLoad(900, 5.1)
    supported = ritz.solve(BEAM.replace(supports=ritz.Support(AT)), load)
    reads_both_sides(supported.shear, supported.reactions[0].force)
    jointed = ritz.solve(BEAM.replace(hinges=ritz.Hinge(AT, 3e4)), load)
    reads_both_sides(jointed.slope, -jointed.moment(AT) / 3e4)
    stepped = ritz.solve(BEAM.replace(k=PiecewiseConstant([AT], [4e4, 9e4])), load)
    reads_both_sides(stepped.soil_reaction, 5e4 * stepped.deflection(AT))
    wider = ritz.solve(BEAM.replace(width=PiecewiseConstant([AT], [2, 4])), load)
    reads_both_sides(wider.pressure, -1e4 * wider.deflection(AT))
    layered = ritz.solve(BEAM.replace(soil=ritz.soil.Plastic(4e4, 1e4, start=AT)), load)
    reads_both_sides(layered.soil_reaction, 4e4 * layered.deflection(AT))


def test_bounds_halves_shapes_and_combinations():
    series = ritz.solve(BEAM, [PointLoad(900, AT), ritz.Offset(0.003, AT)], terms=40)
    reads_both_sides(lambda x, side="right": series.bounds("shear", x, side).lower, -900)
    reads_both_sides(series.y_P, 0.003)
    shape = ritz.modes(BEAM.replace(masses=ritz.PointMass(2, AT)))
    reads_both_sides(shape.shapes[0].shear, -2 * shape.omega[0] ** 2 * shape.shapes[0](AT))
    combined = ritz.combinations(BEAM, {"a": PointLoad(900, AT)}, {"b": {"a": 1.5}})
    reads_both_sides(lambda x, side="right": combined.envelope("shear", x, side).max, -1350)


@pytest.mark.parametrize("x", BESIDE)
def test_calls_that_take_one_station(x):
    load = PointLoad(900, AT)
    true = ritz.exact(BEAM, load).shear(AT + 1e-10)
    assert ritz.formula(BEAM, load, "shear", x, terms=30)() == close(true, 1e-5)
    assert 900 * ritz.influence(BEAM, "shear", x)(AT) == close(true, 1e-8)
    assert ritz.envelope(BEAM, PointLoad(1e-6, 0), standing=load).at("shear", x).max.value == close(true, 1e-8)
    stepped = BEAM.replace(k=PiecewiseConstant([AT], [4e4, 9e4]))
    pressed = 9e4 * ritz.exact(stepped, PointLoad(1, 5)).deflection(AT)
    assert ritz.influence(stepped, "soil_reaction", x)(5) == close(pressed, 1e-9)


def test_with_digits_only_a_field_that_jumps_is_moved():
    """A hinged beam with no soil: y = P b x (L² − b² − x²) / 6 L EI left of the load, and the shear is P b / L."""
    solution = ritz.exact(Beam(length=4, EI=3, k=0, ends="hinged"), PointLoad(6, Fraction(1, 3)), digits=40)
    assert (float(solution.shear(1 / 3)), float(solution.shear(1 / 3, "left"))) == close((-0.5, 5.5), 1e-15)
    x, b = Fraction(1 / 3), Fraction(11, 3)
    found = ritz.numerics.precision.as_fraction(solution.deflection(1 / 3))
    assert abs(found / (b * x * (16 - b**2 - x**2) / 12) - 1) < 1e-38


@pytest.mark.parametrize("command", ["solve", "combinations"])
def test_the_command_gives_two_rows_on_a_jump(command, tmp_path, capsys):
    path, load = tmp_path / "case.toml", PointLoad(900, 0.1 + 0.2)
    ritz.write_case(path, BEAM, load) if command == "solve" else ritz.write_case(
        path, BEAM, {"a": load}, factors={"b": {"a": 1}}
    )
    assert main([command, str(path), "--at", "4", "0.3", "8", "--csv", "-"]) == 0
    header, *rows = (line.split(",") for line in capsys.readouterr().out.splitlines())
    shear = next(i for i, name in enumerate(header) if name.startswith("shear"))
    assert [row[0] for row in rows] == ["4.0", "0.3", "0.3", "8.0"]
    assert float(rows[1][shear]) - float(rows[2][shear]) == close(900, 1e-12)


def test_the_moment_at_a_support_that_resists_turning():
    """It jumps there without any couple among the loads. The values a nanometre to each side say which is which."""
    beam = Beam(length=8, EI=1e6, k=4e4, supports=ritz.Support(0.1 + 0.2, 5e4, 7e5))
    solution = ritz.solve(beam, PointLoad(900, 2.3))
    before, after = solution.moment([0.3 - 1e-9, 0.3 + 1e-9])
    assert abs(after - before) > 10
    assert solution.moment(0.3) == close(after, 1e-6)
