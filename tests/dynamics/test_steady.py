"""Harmonic and travelling loads, against closed forms, Fourier integrals and the transfer matrix in mpmath."""

import cmath
import math
import pickle

import mpmath
import numpy as np
import pint
import pytest
from scipy.integrate import quad

import ritz
from ritz import Beam, Couple, PointLoad, Support, UniformLoad

RAIL = {"EI": 6400, "k": 4e4, "mass": 0.3}
TWO_PI = 2 * math.pi


def gap(found, expected):
    return np.abs(np.subtract(found, expected)).max() / np.abs(expected).max()


def by_transfer(
    length, at, x, hertz, EI, k, mass, damping=0, loss_factor=0, GA=None, rotary_inertia=0, shear_layer=0, axial=0
):
    """(y, M) of a fixed–free beam under a unit force, from the exponential of the first-order system."""
    with mpmath.workdps(60 + int(length * (mass * (TWO_PI * hertz) ** 2 / EI + k / EI) ** 0.25)):
        omega = 2 * mpmath.pi * hertz
        soil = k * (1 + 1j * mpmath.mpf(loss_factor)) + 1j * omega * damping - mass * omega**2
        tension, shear = mpmath.mpf(shear_layer - axial), 1 / mpmath.mpf(GA) if GA else 0
        share = 1 / (1 + shear * tension)
        A = mpmath.matrix(
            [
                [0, share, 0, share * shear],
                [0, 0, -1 / mpmath.mpf(EI), 0],
                [0, rotary_inertia * omega**2 - share * tension, 0, share],
                [soil, 0, 0, 0],
            ]
        )
        jump = mpmath.matrix([0, 0, 0, -1])
        x = list(map(float, x))
        whole, past = mpmath.expm(A * length), mpmath.expm(A * (mpmath.mpf(length) - at)) * jump
        start = mpmath.matrix([0, 0, *mpmath.lu_solve(whole[2:, 2:], -past[2:, 0])])
        states = [
            mpmath.expm(A * each) * start + int(each >= at) * (mpmath.expm(A * (mpmath.mpf(each) - at)) * jump)
            for each in x
        ]
        return np.array([[complex(state[row]) for state in states] for row in (0, 2)])


CUT_ON = math.sqrt(4e4 / 0.3) / TWO_PI


@pytest.mark.parametrize(
    ("more", "hertz"),
    [
        ({"damping": 25, "loss_factor": 0.1}, [0, 3, 900]),
        ({}, [CUT_ON, CUT_ON * (1 + 1e-9), 1500]),
        ({"shear_layer": 2 * math.sqrt(6400 * 4e4)}, [0, CUT_ON, 70]),  # The roots meet at rest.
        ({"GA": 2.5e5, "rotary_inertia": 2e-4, "axial": 3000}, [40, math.sqrt(2.5e5 / 2e-4) / TWO_PI, 9000]),
        ({"axial": 9000}, [CUT_ON * math.sqrt(1 - 9000**2 / 4 / 6400 / 4e4), 57]),  # Waves of no group velocity.
    ],
)
def test_the_error_is_within_the_estimate(more, hertz):
    x = np.linspace(0, 9, 12)
    for each in hertz:
        response = ritz.harmonic(Beam(length=9, ends=("fixed", "free"), **RAIL, **more), PointLoad(1, at=3.7), each)
        y, moment = by_transfer(9, 3.7, x, each, **RAIL, **more)
        assert gap(response.deflection(x), y) <= response.error["deflection"] < 1e-9
        assert gap(response.moment(x), moment) <= response.error["moment"] < 1e-9


def test_close_to_resonance_the_estimate_grows_with_the_truth():
    beam = Beam(length=4, ends=("fixed", "free"), **RAIL)
    natural = ritz.modes(beam, 3).hertz[2]
    x = [1, 2.5, 4]
    for distance in (1e-3, 1e-7, 1e-10):
        hertz = natural * (1 + distance)
        response = ritz.harmonic(beam, PointLoad(1, at=3.7), hertz, tol=1e-3)
        assert gap(response.deflection(x), by_transfer(4, 3.7, x, hertz, **RAIL)[0]) <= response.error["deflection"]
        assert 1e-16 < response.error["deflection"] * distance < 1e-13
    with pytest.raises(ritz.ConvergenceError, match="close to a resonance"):
        ritz.harmonic(beam, PointLoad(1, at=3.7), natural * (1 + 1e-8))
    with pytest.raises(ritz.UnstableError, match=f"resonance at {natural:.7f}"[:-1]):
        ritz.harmonic(beam, PointLoad(1, at=3.7), [1, natural, 2000])


def everything(**more):
    return Beam(
        length=7, EI=lambda x: 6400 * (1 + 0.4 * np.sin(x)), k=ritz.PiecewiseLinear([0, 3, 3, 7], [2e4, 4e4, 1e4, 1e4]),
        GA=3e5, shear_layer=900, axial=500, soil_continues=True, ends=("free", "guided"), hinges=ritz.Hinge(4.4, 2e3),
        supports=[Support(1.5, settlement=1e-3), Support(6, 5e4, 700, -2e-3)], **more,
    )  # fmt: skip


ALL_LOADS = [
    PointLoad(30, 2.2), Couple(8, 5), ritz.LinearLoad((3, 9), 0.5, 6.5), ritz.DistributedLoad(np.cos, 1, 2),
    ritz.Kink(1e-3, 3.5), ritz.Offset(1e-3, 5.5), ritz.Thermal(1e-5, 20, 0, 0.2),
    ritz.GroundMovement([(0, 1e-3), (4, 3e-3), (7, -1e-3)]),
]  # fmt: skip


def test_without_damping_inertia_is_a_static_soil_that_is_softer():
    # Statics has no negative k, so the frequency is low. The ground's movement is scaled to act on the whole k.
    omega, mass = 150.0, 0.3
    beam = everything(mass=mass).replace(soil_continues=False)
    softer = beam.replace(k=ritz.PiecewiseLinear(beam.k.x, np.array(beam.k.values) - mass * omega**2))
    loads = ALL_LOADS[:-1]
    response, true = ritz.harmonic(beam, loads, omega / TWO_PI), ritz.solve(softer, loads)
    x = np.linspace(0, 7, 29)
    for name in ("deflection", "slope", "rotation", "moment", "shear"):
        assert gap(getattr(response, name)(x, "left"), getattr(true, name)(x, "left")) < 1e-10


def test_at_rest_it_is_the_static_solution():
    beam = everything(mass=0.3, damping=40)
    response, true = ritz.harmonic(beam, ALL_LOADS, 0), ritz.solve(beam, ALL_LOADS)
    x = np.linspace(0, 7, 29)
    assert gap(response.moment(x), true.moment(x)) < 1e-10
    assert gap(np.array(response.reactions), np.array(true.reactions)) < 1e-10


def test_shaking_ground_moves_a_free_beam_as_one_oscillator():
    beam = Beam(length=40, damping=30, loss_factor=0.2, width=2, **RAIL)
    hertz = np.array([[5.0, 58], [300, 2000]])
    soil = 4e4 * (1 + 0.2j) + 30j * TWO_PI * hertz
    y = 0.01 * soil / (soil - 0.3 * (TWO_PI * hertz) ** 2)
    response = ritz.harmonic(beam, ritz.GroundMovement(0.01), hertz)
    assert response.deflection([0, 13, 40]) == pytest.approx(np.stack([y] * 3, axis=-1), rel=1e-11, abs=0)
    assert response.pressure(3) == pytest.approx(soil * (y - 0.01) / 2, rel=1e-10, abs=0)


def test_a_mass_on_a_damped_spring_and_what_the_support_feels():
    beam = Beam(
        length=1,
        EI=5,
        k=0,
        ends=("guided", "guided"),
        masses=ritz.PointMass(2, at=0.3),
        supports=Support(0.3, 50, damping=3, loss_factor=0.1),
    )
    response = ritz.harmonic(beam, PointLoad(7, at=0.3), 4 / TWO_PI)
    spring = 50 * (1 + 0.1j) + 12j
    assert response.deflection(0.9) == pytest.approx(7 / (spring - 32), rel=1e-12, abs=0)
    assert response.reactions[1].force == pytest.approx(7 * spring / (spring - 32), rel=1e-12, abs=0)


@pytest.mark.parametrize("hertz", [20, 400])
def test_waves_leave_an_endless_beam(hertz):
    # With β⁴ = (mass ω² − k) / EI, the outgoing solution is −(i e^{−iβx} + e^{−βx}) / (4 EI β³).
    beta = cmath.sqrt(cmath.sqrt((0.3 * (TWO_PI * hertz) ** 2 - 4e4 - 1e-30j) / 6400))
    x = np.array([0, 0.4, 3, 5000])
    true = -(1j * np.exp(-1j * beta * x) + np.exp(-beta * x)) / (4 * 6400 * beta**3)
    assert gap(ritz.harmonic(Beam.infinite(**RAIL), PointLoad(1, at=2), hertz).deflection(2 - x), true) < 1e-10
    guided = Beam.semi_infinite(end="guided", **RAIL)
    assert gap(ritz.harmonic(guided, PointLoad(0.5, at=0), hertz).deflection(x), true) < 1e-10


@pytest.mark.parametrize("more", [{"axial": 2e4}, {"GA": 2e5, "rotary_inertia": 0.02}])
def test_an_undamped_endless_beam_is_the_limit_of_a_damped_one(more):
    # Under compression one of the waves at 50 hertz runs backward: its crests move against its energy.
    loads, hertz, x = [Couple(3, at=0), UniformLoad(2, start=1)], [50, 700], [-4, 0.5, 9]
    undamped, damped = (
        ritz.harmonic(Beam.infinite(**RAIL, **more, damping=c), loads, hertz).moment(x) for c in (0, 1e-5)
    )
    assert 0 < gap(undamped, damped) < 1e-5


def test_a_long_damped_beam_is_an_endless_one():
    loads, hertz, x = [PointLoad(1, at=1), ritz.LinearLoad((0, 2), 0, 5)], [10, 60, 500], [0, 2, 7]
    properties = RAIL | {"damping": 200, "shear_layer": 3000, "soil_continues": True}
    finite = ritz.harmonic(Beam(length=4000, **properties), loads, hertz)
    assert gap(ritz.harmonic(Beam.semi_infinite(**properties), loads, hertz).shear(x), finite.shear(x)) < 1e-11


@pytest.mark.parametrize(
    ("share", "more"), [(0.7, {}), (1, {}), (1.8, {}), (1.3, {"GA": 4e5, "rotary_inertia": 0.01, "axial": 900})]
)
def test_travelling_loads_against_the_fourier_integral(share, more):
    beam = Beam.infinite(**RAIL, damping=45, **more)
    speed = share * beam.critical_speed
    bending = 6400 - more.get("rotary_inertia", 0) * speed**2

    def transform(wave, x):
        softening = 1 + bending * wave**2 / more.get("GA", math.inf)
        stiffness = (
            bending * wave**4 / softening - (0.3 * speed**2 + more.get("axial", 0)) * wave**2 + 4e4 - 45j * speed * wave
        )
        load = 5 * 2 * np.sinc(wave / np.pi) * np.exp(-2j * wave)  # 5 per length from 1 to 3.
        return (load * np.exp(1j * wave * x) / stiffness).real / np.pi

    x = [-3, 1.4, 4]
    true = [
        sum(quad(transform, start, start + 2, (each,), epsabs=1e-16)[0] for start in range(0, 1200, 2)) for each in x
    ]
    assert gap(ritz.travelling(beam, UniformLoad(5, 1, 3), speed).deflection(x), true) < 1e-7


def test_a_couple_is_the_limit_of_two_forces_and_the_soil_carries_the_load():
    beam = Beam.infinite(**RAIL, damping=45)
    pair = ritz.travelling(beam, [PointLoad(1e4, at=5e-5), PointLoad(-1e4, at=-5e-5)], 400)
    assert gap(ritz.travelling(beam, Couple(1, at=0), 400).moment([-2, 1]), pair.moment([-2, 1])) < 1e-7
    # Far behind the front of an endless load, the beam has settled by q / k.
    assert ritz.travelling(beam, UniformLoad(8, end=0), 400).soil_reaction(-1e4) == pytest.approx(8, rel=1e-12, abs=0)


def test_past_the_critical_speed_short_waves_run_ahead():
    beam = Beam.infinite(**RAIL)
    assert beam.critical_speed == pytest.approx((4 * 4e4 * 6400 / 0.09) ** 0.25, rel=1e-14, abs=0)
    speed = 1.5 * beam.critical_speed
    long, short = np.sqrt(np.sort(np.roots([6400, -0.3 * speed**2, 4e4])))
    response = ritz.travelling(beam, PointLoad(1, at=0), speed)
    size = 6400 * (short**2 - long**2)
    assert response.deflection([7, -7]) == pytest.approx(
        [-math.sin(7 * short) / short / size, math.sin(7 * long) / long / size], rel=1e-11, abs=0
    )
    assert response.extremes("deflection").max.value == pytest.approx(1 / long / size, rel=1e-9, abs=0)


@pytest.mark.parametrize("more", [{}, {"GA": 1e5, "shear_layer": 700}, {"rotary_inertia": 0.03, "axial": 4000}])
def test_the_critical_speed_is_that_of_the_slowest_free_wave(more):
    beam = Beam.infinite(**RAIL, **more)
    near, nearer = (
        ritz.travelling(beam, PointLoad(1, 0), beam.critical_speed * (1 - gap), tol=1e-4).deflection(0)
        for gap in (1e-6, 1e-8)
    )
    assert nearer == pytest.approx(10 * near, rel=1e-3)
    with pytest.raises(ritz.UnstableError, match="critical speed"):
        ritz.travelling(beam, PointLoad(1, 0), beam.critical_speed)


def test_damping_has_units_and_is_saved(tmp_path):
    units = pint.UnitRegistry()
    support = Support(1, 100, damping=2 * units("N s/mm"), loss_factor=0.1)
    beam = Beam(
        length=3,
        **RAIL,
        damping=5 * units("kPa s"),
        loss_factor=ritz.PiecewiseConstant([1], [0, 0.2]),
        supports=support,
        units="kN m",
    )
    assert (beam.damping, beam.supports[0].damping) == pytest.approx((5, 2))
    ritz.write_case(tmp_path / "case.toml", beam)
    assert ritz.read_case(tmp_path / "case.toml")[0] == beam == pickle.loads(pickle.dumps(beam))
    assert ritz.harmonic(beam, PointLoad(1, 1), 2 * units.kHz).hertz == 2000
    assert ritz.solve(beam, PointLoad(1, 1)).deflection(1) == ritz.solve(
        beam.replace(damping=None), PointLoad(1, 1)
    ).deflection(1)
    with pytest.raises(ritz.InputError, match="cycles per second"):
        ritz.harmonic(beam, PointLoad(1, 1), 2 * units("rad/s"))


@pytest.mark.parametrize(
    ("call", "kind", "words"),
    [
        (lambda: Beam(length=1, **RAIL, damping=-1), ritz.InputError, "damping must be zero or positive"),
        (lambda: Support(1, damping=2), ritz.InputError, "is rigid"),
        (lambda: ritz.harmonic(Beam(length=1, EI=1, k=1), [], 1), ritz.InputError, "with mass"),
        (lambda: ritz.harmonic(Beam(length=1, **RAIL), [], [1, -1]), ritz.InputError, "zero or positive"),
        (lambda: ritz.harmonic(Beam(length=1, **RAIL, tensionless=True), [], 1), ritz.InputError, "linearised"),
        (lambda: ritz.harmonic(Beam(length=9, **RAIL, axial=1e5), [], 1), ritz.UnstableError, "buckl"),
        (lambda: ritz.harmonic(Beam(length=9, EI=1, k=0, mass=1), PointLoad(1, 1), 0), ritz.UnstableError, None),
        (lambda: ritz.harmonic(Beam.infinite(**RAIL), PointLoad(1, 1), CUT_ON), ritz.UnstableError, "resonance"),
        (
            lambda: ritz.harmonic(Beam(length=9, **RAIL), [], np.ones(9000)).moment(np.ones(9000)),
            ritz.InputError,
            "limit",
        ),
        (lambda: ritz.travelling(Beam.infinite(**RAIL, GA=100), [], 20), ritz.InputError, "with GA"),
        (lambda: Beam(length=9, **RAIL, supports=Support(1)).critical_speed, ritz.InputError, "supports"),
    ],
)
def test_refusals(call, kind, words):
    with pytest.raises(kind, match=words):
        call()


def test_the_plot_has_the_amplitude_and_the_phase():
    response = ritz.harmonic(Beam.infinite(**RAIL, damping=30), PointLoad(1, 0), [1000, 1, 50])
    amplitude, phase = response.plot(color="k")
    assert amplitude.lines[0].get_ydata() == pytest.approx(np.abs(response.deflection(0))[[1, 2, 0]])
    assert phase.lines[0].get_ydata()[[0, -1]] == pytest.approx([0, -135], abs=1)
    assert "deflection_amplitude" in str(response)


def test_a_mass_on_a_spring_adds_its_dynamic_stiffness_to_the_beams():
    # In parallel, the inverses of receptances add: 1/α = 1/α₀ + K − mω².
    alone, hertz = Beam(length=7, **RAIL), np.array([11.0, 83.0])
    both = alone.replace(supports=Support(2.3, 9e4), masses=ritz.PointMass(0.8, 2.3))
    bare, found = (ritz.harmonic(beam, PointLoad(5, 2.3), hertz).deflection(2.3) / 5 for beam in (alone, both))
    assert gap(1 / found, 1 / bare + 9e4 - 0.8 * (TWO_PI * hertz) ** 2) < 1e-9


@pytest.mark.parametrize("at", [0, 7])
@pytest.mark.parametrize("imposed", [ritz.Kink, ritz.Offset])
def test_a_deformation_imposed_at_an_end_gives_the_reactions_of_one_just_inside(imposed, at):
    beam = Beam(length=7, supports=Support(at, 9e4, 3e4), masses=ritz.PointMass(0.8, at, 0.2), **RAIL)
    on, inside = (ritz.harmonic(beam, imposed(0.003, x), 31).reactions[0] for x in (at, at + 1e-7 * (3.5 - at)))
    assert on.force == pytest.approx(inside.force, rel=1e-4, abs=0)
    assert on.moment == pytest.approx(inside.moment, rel=1e-4, abs=0)


@pytest.mark.parametrize("GA", [4, 4.1, 7])
def test_a_damped_timoshenko_beam_at_its_cut_off_frequency(GA):
    """There EI θ″ = −GA y′, so y obeys GA y″ = (soil − GA² / EI) y − q, like a string, with y(0) = P / (2 GA rate)."""
    beam, omega = Beam.infinite(EI=1.5, GA=GA, rotary_inertia=1, k=3, mass=0.7, damping=1), math.sqrt(GA)
    rate = np.sqrt((3 + 1j * omega - 0.7 * GA - GA**2 / 1.5) / GA)
    hertz = omega / (2 * math.pi) * np.array([0.5, 1, 1 + 1e-9])
    response = ritz.harmonic(beam, PointLoad(5, 0), hertz)
    assert abs(response.deflection(0)[1] * 2 * GA * rate / 5 - 1) <= response.error["deflection"] < 1e-4
    assert response.deflection(0)[0] == pytest.approx(ritz.harmonic(beam, PointLoad(5, 0), hertz[0]).deflection(0))
    with pytest.raises(ritz.ConvergenceError, match="cut-off"):
        ritz.harmonic(beam, PointLoad(5, 0), hertz, tol=1e-9)
    with pytest.raises(ritz.UnstableError, match="no damping of the soil"):
        ritz.harmonic(beam, ritz.Couple(5, 0), hertz)
