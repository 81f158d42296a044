"""Time histories, against modal sums in closed form, the harmonic steady state and travelling loads."""

import math

import numpy as np
import pytest

import ritz
from ritz import Beam, Couple, PointLoad, Support, UniformLoad

RAIL = {"EI": 6400, "k": 2e4, "mass": 0.5}
X = np.linspace(0, 8, 17)


def gap(found, expected):
    return np.abs(np.subtract(found, expected)).max() / np.abs(expected).max()


def test_the_published_rail_plain_and_split():
    # Ding, Chen and Yang (2012). The converged value is that of the travelling load's steady state.
    properties = {"EI": 6.998e9 * 2.248e-3, "mass": 711.9, "k": 8e6, "damping": 3e5}
    beam, load = Beam(length=160, ends="hinged", **properties), PointLoad(212.7e3, at=0)
    steady = ritz.travelling(Beam.infinite(**properties), load, 20)
    response = ritz.transient(beam, load, [3.9, 4], speed=20)
    assert gap(response.deflection(80), steady.deflection([2, 0])) <= response.error["deflection"] <= 1e-5
    assert gap(response.moment(80), steady.moment([2, 0])) <= response.error["moment"] < 1e-3
    plain, split = (ritz.transient(beam, load, 4, speed=20, terms=50, split=split) for split in (False, True))
    assert [plain.deflection(80), split.deflection(80)] == pytest.approx([0.00629636, 0.00754528], abs=6e-9)
    assert plain.error["deflection"] == pytest.approx(0.16, rel=0.3)


@pytest.mark.parametrize("damping", [0, 30, 2 * math.sqrt(0.5 * (6400 * (math.pi / 8) ** 4 + 2e4)), 900])
def test_a_sudden_load_against_its_modal_sum(damping):
    # On guided ends the modes are cosines. The third damping is exactly critical for one of them.
    times = np.array([0, 0.004, 0.013, 0.05])
    waves = np.arange(20_000)[:, None] * math.pi / 8
    stiffness = 6400 * waves**4 + 2e4
    spread = np.sqrt(damping**2 / 4 / 0.25 - stiffness / 0.5 + 1e-12j)
    fading = [np.exp((sign * spread - damping) * times) for sign in (1, -1)]
    growth = 1 - ((fading[0] + fading[1]) / 2 + damping * (fading[0] - fading[1]) / 2 / spread).real
    amplitudes = 50 * np.cos(waves * 2.7) * np.where(waves, 2, 1) / 8 / stiffness * growth
    response = ritz.transient(Beam(length=8, ends="guided", damping=damping, **RAIL), PointLoad(50, at=2.7), times)
    assert gap(response.deflection(X), amplitudes.T @ np.cos(waves * X)) <= response.error["deflection"] <= 1e-5
    assert gap(response.moment(X), (6400 * waves**2 * amplitudes).T @ np.cos(waves * X)) <= response.error["moment"]
    assert not response.deflection(X)[0].any()
    if not damping:
        assert response.soil_reaction(3) == pytest.approx(2e4 * response.deflection(3), rel=1e-12, abs=0)
        assert "The shear does not converge" in str(response)


BEAMS = {
    "cantilever": {"ends": ("fixed", "free")},
    "steps": {"k": ritz.PiecewiseConstant([3], [0, 5e4]), "EI": ritz.PiecewiseConstant([3 + 1e-7], [6400, 3e4])},
    "smooth": {"EI": lambda x: 6400 * np.exp(x / 5), "mass": lambda x: 0.5 + 0.03 * x, "ends": ("hinged", "guided")},
    "parts": {
        "supports": [Support(1), Support(5, 3e4, 2e3, damping=40), Support(7, 1e18)],
        "hinges": [ritz.Hinge(4), ritz.Hinge(6, 500)],
        "masses": ritz.PointMass(0.3, 8, 0.01),
    },
    "Timoshenko": {"GA": 3e5, "rotary_inertia": 0.002, "axial": 2000, "shear_layer": 500, "ends": ("free", "fixed")},
}


@pytest.mark.parametrize("name", BEAMS)
def test_a_sine_settles_into_the_harmonic_steady_state(name):
    beam = Beam(**{"length": 8, "damping": 130} | RAIL | BEAMS[name])
    loads = [
        PointLoad(20, 2.2),
        Couple(9, 4.6),
        UniformLoad(5, 3.3, 7.5),
        ritz.Thermal(1e-5, 9, 0, 0.2),
        ritz.GroundMovement([(0, 0), (5, 1e-3), (8, 0)]),
    ]
    times = np.array([3.7, 3.71, 3.723])

    def history(t):  # It starts smoothly, so that it rings no mode that the dashpots barely move.
        return np.sin(150 * t) * np.tanh((t / 0.1) ** 4)

    response = ritz.transient(beam, loads, times, history=history)
    steady = ritz.harmonic(beam, loads, 150 / 2 / math.pi)
    for field in ("deflection", "slope", "moment", "shear"):
        x = np.linspace(0, 8, 161)
        true = (np.exp(150j * times)[:, None] * getattr(steady, field)(x)).imag
        assert gap(getattr(response, field)(x), true) <= response.error[field]
    assert response.error["moment"] < 1e-2


@pytest.mark.parametrize("speed", [120, -120])
def test_moving_loads_settle_into_the_travelling_state(speed):
    properties = RAIL | {"damping": 150}
    forward = [PointLoad(50, -1), Couple(20, -2), ritz.LinearLoad((10, 30), -5, -3)]
    backward = [PointLoad(50, 51), Couple(-20, 52), ritz.LinearLoad((30, 10), 53, 55)]
    response = ritz.transient(
        Beam(length=50, ends=("hinged", "fixed"), **properties), forward if speed > 0 else backward, 0.23, speed=speed
    )
    x = np.linspace(20, 30, 12)
    true = ritz.travelling(Beam.infinite(**properties), forward, 120).deflection(x - 0.23 * 120)
    assert gap(response.deflection(x if speed > 0 else 50 - x), true) <= response.error["deflection"] + 1e-7 < 2e-5


def test_a_mass_on_a_weightless_beam_is_one_oscillator():
    # Its tip has a stiffness of 3, and a ramp over one period leaves it at rest.
    beam = Beam(length=2, EI=8, k=0, ends=("fixed", "free"), masses=ritz.PointMass(3, at=2))
    times = np.array([[1.0, 4], [7, 30]])
    response = ritz.transient(beam, PointLoad(6, at=2), times, history=[(0, 0), (2 * math.pi, 1)])
    true = np.where(times < 2 * math.pi, (times - np.sin(times)) / math.pi, 2)
    assert response.deflection(2) == pytest.approx(true, rel=1e-8, abs=0)


def test_a_dashpot_without_mass_creeps():
    beam = Beam(
        length=2, EI=8, k=0, ends=("fixed", "free"), supports=Support(2, 0, damping=6), masses=ritz.PointMass(1, at=0)
    )
    assert ritz.transient(beam, PointLoad(6, at=2), [1, 3]).deflection(2) == pytest.approx(
        2 - 2 * np.exp([-0.5, -1.5]), rel=1e-8, abs=0
    )


def test_extremes_say_where_and_when():
    response = ritz.transient(
        Beam(length=8, ends="hinged", damping=20, **RAIL), PointLoad(50, at=-1), np.linspace(0, 0.06, 13), speed=150
    )
    value, x, time = response.extremes("moment").max
    assert value == pytest.approx(response.moment(x)[np.isclose(response.times, time)][0], rel=1e-9, abs=0)
    assert x == pytest.approx(150 * time - 1)
    assert value >= response.moment(np.linspace(0, 8, 200)).max()
    assert len(response.plot(times=[0.02, 0.03]).get_legend().get_texts()) == 2
    assert response.plot(at=3).lines[-1].get_ydata() == pytest.approx(response.deflection(3))


@pytest.mark.parametrize("basis", [None, ritz.Polynomials(), ritz.FiniteElements()])
def test_the_split_beats_the_plain_sum(basis):
    beam = Beam(length=8, ends=("hinged", "fixed"), damping=20, supports=Support(5, 2e4), **RAIL)
    response = ritz.transient(beam, PointLoad(50, at=0), np.linspace(0, 0.1, 6), speed=60)
    study = response.study([8, 16, 32], basis)
    assert (study.split_errors["deflection"] < study.plain_errors["deflection"] / 2).all()
    assert study.order["deflection"] > 2
    series = ritz.transient(beam, PointLoad(50, at=0), response.times, speed=60, terms=8, basis=basis, split=False)
    x = np.linspace(0, 8, 300)
    assert gap(series.deflection(x), response.deflection(x)) == pytest.approx(
        study.plain_errors["deflection"][0], rel=0.1
    )
    assert "deflection plain" in str(study)
    assert len(study.plot().lines) == 4


@pytest.mark.parametrize(
    ("more", "load", "options", "words"),
    [
        ({"loss_factor": 0.1}, PointLoad(1, 1), {}, "loss_factor"),
        ({"supports": Support(1, 5, loss_factor=0.1)}, PointLoad(1, 1), {}, "loss_factor"),
        ({"tensionless": True}, PointLoad(1, 1), {}, "linearised"),
        ({}, PointLoad(1, -1), {}, "off the beam"),
        ({}, PointLoad(1, -9), {"speed": 2}, "No load reaches"),
        ({}, UniformLoad(1), {"speed": 2}, "needs a start and an end"),
        ({}, ritz.GroundMovement(1), {"speed": 2}, "GroundMovement cannot be combined with a speed"),
        ({}, PointLoad(1, 1), {"history": [1, 2, 3]}, "rows of"),
        ({}, PointLoad(1, 1), {"history": [(0.5, 1), (2, 1)]}, "row for t = 0"),
        ({}, PointLoad(1, 1), {"history": lambda t: math.nan}, "history"),
    ],
)
def test_refusals(more, load, options, words):
    with pytest.raises(ritz.InputError, match=words):
        ritz.transient(Beam(length=8, **RAIL, **more), load, [1], **options)


def test_a_table_is_by_default_under_the_middle_of_a_patch():
    response = ritz.transient(Beam(length=8, **RAIL), UniformLoad(30, 1.2, 3.8), [0.01, 0.02], terms=9)
    assert response.to_dict()["x"] == pytest.approx([2.5, 2.5])


@pytest.mark.parametrize(
    "times_mass", [lambda a: ritz.PiecewiseConstant([3], [0.5 * a, 1.4 * a]), lambda a: lambda x: a * (0.5 + 0.1 * x)]
)
def test_an_undamped_beam_whose_mass_varies(times_mass):
    """With k in proportion to the mass, a load in that proportion moves it as one spring: y = (1 − cos ωt) q / k."""
    times = np.array([0.004, 0.013])
    mass, k, load = map(times_mass, (1, 4e4, 60))
    response = ritz.transient(Beam(length=8, EI=6400, k=k, mass=mass), ritz.DistributedLoad(load), times)
    assert gap(response.deflection(X), 60 / 4e4 * (1 - np.cos(200 * times))[:, None]) < 1e-7


@pytest.mark.parametrize("load", [PointLoad(50, at=8), Couple(70, at=0), ritz.Thermal(1e-5, 30, 10, 0.6)])
def test_loads_that_go_straight_into_fixed_ends(load):
    """Nothing moves. Only heat leaves a moment, EI α ΔT / depth."""
    response = ritz.transient(Beam(length=8, ends="fixed", **RAIL), load, [0.01, 0.03], history=[(0, 0), (0.02, 1)])
    moment = 6400 * 1e-5 * 20 / 0.6 * isinstance(load, ritz.Thermal)
    assert np.abs(response.deflection(X)).max() < 1e-14
    assert np.abs(response.moment(3)) == pytest.approx([moment / 2, moment], abs=1e-8)


@pytest.mark.parametrize(
    "more",
    [
        {"mass": ritz.PiecewiseConstant([4.8], [0.5, 0]), "GA": 4e7, "rotary_inertia": 0.02, "damping": 150},
        {"mass": ritz.PiecewiseLinear([0, 8], [0.9, 0.3]), "GA": 3e5, "rotary_inertia": 0.01, "damping": 150},
        {"mass": 0, "masses": ritz.PointMass(0.6, 3.3), "damping": lambda x: 100 + 20 * x},
    ],
)
def test_the_estimate_where_the_damping_is_far_from_proportional(more):
    """The response to a Gaussian pulse is the Fourier sum of `harmonic`, over a period in which it dies out."""
    beam = Beam(length=8, ends=("fixed", "free"), **RAIL | more)
    loads = [UniformLoad(30, 0.5, 1.7), Couple(70, at=3.5)]
    width, period = 0.005, 1.2
    times = width * np.array([5, 6, 7, 8.5, 11])
    omega = np.arange(0, 11 / width, 2 * math.pi / period)
    spectrum = width * math.sqrt(math.pi) * np.exp(-((omega * width) ** 2) / 4) * np.where(omega, 2, 1) / period
    phases = np.exp(1j * omega * (times[:, None] - 6 * width))
    expected = ((spectrum * phases) @ ritz.harmonic(beam, loads, omega / (2 * math.pi)).deflection(X)).real
    response = ritz.transient(beam, loads, times, history=lambda t: np.exp(-((t / width - 6) ** 2)))
    assert gap(response.deflection(X), expected) <= response.error["deflection"] <= 1e-5
