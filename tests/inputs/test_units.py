"""Quantities from pint, against the same problem converted by hand."""

import numpy as np
import pint
import pytest
from problems import close, gap

import ritz
from ritz import Beam, InputError, PointLoad

U, OTHER = pint.UnitRegistry(), pint.UnitRegistry()
BEAM = Beam(length=10, EI=2e4, k=3e3, width=2, mass=0.5, units="kN m")


def test_every_input_of_a_beam_is_converted():
    found = Beam(
        units="kN m",
        length=1e4 * U.mm,
        E=30 * OTHER.GPa,
        I=ritz.PiecewiseLinear([0, 1000] * U.cm, [1e5, 2e5] * U.cm**4),
        GA=900 * U.MN,
        modulus=4 * U("MN/m**3"),
        width=50 * U.cm,
        shear_layer=2e3 * U.N,
        axial=lambda x: 1e3 * x * U.N,
        mass=500 * U("kg/m"),
        rotary_inertia=20 * U("kg*m"),
        supports=ritz.Support(200 * U.cm, 5 * U("kN/mm"), 3 * U("MN*m/rad"), 2 * U.mm),
        hinges=ritz.Hinge(7e3 * U.mm, 1 * U("MN*m")),
        masses=ritz.PointMass(2 * U.tonne, 900 * U.cm, 300 * U("kg*m**2")),
    )
    expected = Beam(
        length=10, E=3e7, I=ritz.PiecewiseLinear([0, 10], [1e-3, 2e-3]), GA=9e5, modulus=4e3, width=0.5, shear_layer=2,
        axial=lambda x: x, mass=0.5, rotary_inertia=0.02, supports=ritz.Support(2, 5e3, 3e3, 0.002),
        hinges=ritz.Hinge(7, 1e3), masses=ritz.PointMass(2, 9, 0.3),
    )  # fmt: skip
    assert gap(ritz.solve(found, PointLoad(9, 5)), ritz.solve(expected, PointLoad(9, 5)), np.arange(11)) < 1e-12
    assert ritz.modes(found, 3).hertz == close(ritz.modes(expected, 3).hertz, 1e-12)


@pytest.mark.parametrize(
    ("given", "plain"),
    [
        (1.5 * PointLoad(2e3 * U.N, 300 * U.cm), PointLoad(3, 3)),
        (ritz.Couple(2e6 * U("N*mm"), 3), ritz.Couple(2, 3)),
        (ritz.Kink(1 * U.degree, 3), ritz.Kink(np.pi / 180, 3)),
        (-ritz.Offset(2 * U.mm, 3), ritz.Offset(-0.002, 3)),
        (ritz.UniformLoad(2 * U("N/mm"), end=400 * U.cm), ritz.UniformLoad(2, end=4)),
        (2 * ritz.LinearLoad([1e3, 2e3] * U("N/m"), 1, 5), ritz.LinearLoad((2, 4), 1, 5)),
        (
            ritz.DistributedLoad([(0, 0), (100 * U.cm, 2e3 * U("N/m")), (4, 0)]),
            ritz.DistributedLoad([(0, 0), (1, 2), (4, 0)]),
        ),
        (ritz.DistributedLoad(lambda x: x**2 * U("N/m")), ritz.DistributedLoad(lambda x: x**2 / 1e3)),
        (2 * ritz.GroundMovement(5 * U.mm, 400 * U.cm), ritz.GroundMovement(0.01, 4)),
        (
            ritz.Thermal(1e-5 / U.K, U.Quantity(68, "degF"), U.Quantity(32, "degF"), 50 * U.cm),
            ritz.Thermal(1e-5, 20, 0, 0.5),
        ),
    ],
)
def test_every_load_is_converted(given, plain):
    assert gap(ritz.solve(BEAM, given), ritz.solve(BEAM, plain), np.arange(11)) < 1e-12
    with pytest.raises(InputError, match='units="kN m"'):
        ritz.solve(BEAM.replace(units=None), given)


def test_layers_stations_and_other_arguments_are_converted():
    sand = ritz.soil.ApiSand(0.6 * U.rad, 1e4 * U("N/m**3"), 21 * U("MN/m**3"), end=500 * U.cm)
    clay = ritz.soil.ApiClay((0.03 * U.MPa, 40), 1 * U.percent, 7, start=5)
    first, second = BEAM.replace(soil=[sand, clay]).soil
    found = first.friction_angle, first.unit_weight, first.modulus, first.end, *second.strength, second.strain_50
    assert found == close((108 / np.pi, 10, 21000, 5, 30, 40, 0.01), 1e-14)
    solution = ritz.solve(BEAM, PointLoad(9, 5))
    assert solution.moment([4000] * U.mm).tolist() == [solution.moment(4)]
    assert type(solution.moment(400 * U.cm)) is float
    assert ritz.influence(BEAM, "moment", 400 * U.cm)(5e3 * U.mm) == close(solution.moment(4) / 9, 1e-12)
    assert ritz.sweep(BEAM, PointLoad(9, 5), k=[3] * U.MPa).moment(400 * U.cm) == close([solution.moment(4)], 1e-9)
    assert ritz.fit(
        BEAM.replace(k=50), PointLoad(9, 5), [500] * U.cm, [1e3 * solution.deflection(5)] * U.mm
    ).k == close(3e3, 1e-8)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: BEAM.replace(k=40 * U("MN/m**3")), "k = modulus × width"),
        (lambda: BEAM.replace(modulus=40 * U.MPa), "force/length³"),
        (lambda: ritz.solve(BEAM, PointLoad(5 * U.kg, 1)), "PointLoad value.*force"),
        (lambda: ritz.solve(BEAM).moment(1 * U.s), "length"),
        (lambda: Beam(length=10 * U.m, EI=1, k=1), 'units="kN m"'),
        (lambda: BEAM.replace(units="N mm"), "does not convert"),
    ],
)
def test_a_wrong_dimension_is_refused(call, message):
    with pytest.raises(InputError, match=message):
        call()


def test_tables_are_labelled_and_columns_keep_their_keys():
    solution = ritz.solve(BEAM, PointLoad(9, 5))
    header = "x [m],deflection [m],slope [rad],moment [kN m],shear [kN],soil_reaction [kN/m],pressure [kN/m²]"
    assert solution.to_csv().splitlines()[0] == header
    assert "moment" in solution.to_dict()
    assert "moment [kN m]" in str(solution)


@pytest.mark.parametrize(
    ("alpha", "top", "bottom"),
    [
        ("1.8e-5 /degC", "14 degC", "4 degC"),
        ("1.8e-5 /°C", "57.2 degF", "39.2 degF"),
        ("1e-5 1/degF", "14 degC", "4 degC"),
        ("1.8e-5 /K", "287 K", "277 K"),
        ("18 um/m/degC", "14 degC", "4 degC"),
    ],
)
def test_temperatures_in_a_case_file(alpha, top, bottom, tmp_path):
    """A fixed beam with no soil has the moment EI alpha (top − bottom) / depth."""
    (tmp_path / "case.toml").write_text(
        'units = "kN m"\nlength = 7\nends = "fixed"\nEI = 3e4\nk = 0\n'
        f'loads = [{{type = "thermal", alpha = "{alpha}", top = "{top}", bottom = "{bottom}", depth = "600 mm"}}]',
        encoding="utf-8",
    )
    assert ritz.solve(*ritz.read_case(tmp_path / "case.toml")).moment(2) == close(9, 1e-12)


@pytest.mark.parametrize("display", ["L", "H", "~P"])
def test_a_registrys_display_format_changes_nothing(display):
    own = pint.UnitRegistry()
    own.formatter.default_format = display
    alpha = own.Quantity(1.8e-5, own.degC**-1)
    load = 2 * ritz.Thermal(alpha, own.Quantity(14, "degC"), own.Quantity(4, "degC"), 600 * own.mm)
    beam = ritz.Beam(length=7, EI=3e4, k=0, ends="fixed", units="kN m")
    assert ritz.solve(beam, load).moment(2) == close(18, 1e-12)


@pytest.mark.parametrize(
    ("text", "unit", "value"),
    [
        ("kcf", "kN/m^3", 157.0874638),
        ("pcf", "kN/m^3", 0.1570874638),
        ("pci", "kN/m^3", 271.4471375),
        ("ksf", "kPa", 47.88025898),
        ("psf", "Pa", 47.88025898),
        ("klf", "kN/m", 14.59390294),
        ("plf", "N/m", 14.59390294),
        ("kips", "kN", 4.448221615),
        ("kNm", "N*m", 1e3),
        ("kNmm", "N*m", 1),
        ("MNm", "N*m", 1e6),
        ("Nm", "N*m", 1),
        ("Nmm", "N*m", 1e-3),
    ],
)
def test_each_abbreviation(text, unit, value):
    """From 1 lbf = 4.448221615 N and 1 ft = 0.3048 m."""
    assert ritz.inputs.units.read_quantity(f"3 {text}").to(unit).magnitude == close(3 * value, 1e-9)


def test_a_frequency_that_holds_an_angle_is_never_taken_for_hertz():
    beam, load = ritz.Beam.infinite(EI=6400, k=4e4, mass=0.3, units="kN m"), ritz.PointLoad(1, 0)
    nested = [[50, ritz.inputs.units.read_quantity("314 rad/s")]]
    for hertz in ("3000 rpm", "314 rad/s", "50 cycle/s", "0.3 krad/s", "50 rps", "9 deg/min", nested):
        with pytest.raises(ritz.InputError, match="holds an angle"):
            ritz.harmonic(beam, load, hertz)
    assert ritz.harmonic(beam, load, ["0.05 kHz", "3000 /min", "50 Hz"]).hertz == pytest.approx(50)
