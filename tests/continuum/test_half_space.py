"""The half-space, against published check values, the Fourier integral, and the kernel integrated by SciPy."""

import math
import pickle

import numpy as np
import pytest
from scipy import special
from scipy.integrate import quad

import ritz
from ritz import Beam, Couple, PointLoad, UniformLoad

SOIL = {"E": 3e4, "poisson": 0.3}
MODULUS = 3e4 / 0.91
FOOTING = Beam(length=12, EI=1e6, k=0, width=1.5)
COLUMNS = [PointLoad(900, at=2), PointLoad(1400, at=9)]
FIELDS = ("deflection", "slope", "moment", "shear")


def test_a_rigid_square():
    solution = ritz.half_space(Beam(length=2, EI=1e16, k=0, width=2), PointLoad(7, at=1), **SOIL)
    assert solution.deflection(0.3) == pytest.approx(0.9049918 * 7 / MODULUS / 2, rel=2e-7, abs=0)


def test_an_infinite_beam():
    solution = ritz.half_space(Beam.infinite(EI=1e6, k=5, width=1.5), PointLoad(1, at=40), **SOIL)
    assert [solution.deflection(40), solution.moment(40)] == pytest.approx([8.031506e-6, 0.9195204], rel=1e-6, abs=0)
    # That deflection is right to six digits only. This one is from the Fourier integral in mpmath.
    assert solution.deflection(40) == pytest.approx(8.03151345e-6, rel=1e-8, abs=0)
    # From afar, the beam is a point load on Boussinesq's half-space.
    assert solution.deflection([1e4, -1e9]) == pytest.approx(
        1 / math.pi / MODULUS / np.array([9960, 1e9]), rel=1e-5, abs=0
    )
    assert solution.soil_force == pytest.approx(1, rel=1e-9)


@pytest.mark.parametrize("EI", [1e-1, 1e4, 1e12])
def test_an_infinite_beam_against_its_fourier_integral(EI):
    def moment(wave):
        # The kernel's transform is (4 / π E b²) ∫ (b − y) K₀(wave y) dy, across the width.
        z = 1.5 * wave
        flexibility = 4 / math.pi / MODULUS * (special.iti0k0(z)[1] / z - (1 - z * special.k1(z)) / z**2)
        return EI * wave**2 / (EI * wave**4 + 1 / flexibility) / math.pi

    length = min((EI / MODULUS) ** 0.25, (EI / MODULUS / 1.5) ** (1 / 3))
    solution = ritz.half_space(Beam.infinite(EI=EI, k=5, width=1.5), PointLoad(1, at=0), **SOIL)
    for x in length * np.array([0.3, 2]):
        true = quad(
            lambda s: moment(s / length) / length if s else 0.0,
            0,
            np.inf,
            weight="cos",
            wvar=x / length,
            epsabs=1e-10 * length,
        )[0]
        assert abs(solution.moment(x) - true) <= solution.error["moment"] * solution.moment(0)


BEAMS = {
    "footing": (FOOTING, COLUMNS),
    "flexible and long": (
        Beam(length=3000, EI=50, k=0, width=1.5),
        [UniformLoad(20), PointLoad(50, 0), Couple(9, 1800)],
    ),
    "short and wide": (Beam(length=0.02, EI=1e-4, k=0, width=30), PointLoad(1, 0.005)),
    "everything": (
        Beam(
            length=12,
            EI=lambda x: 1e5 * np.exp(x / 4),
            k=0,
            width=1.5,
            ends=("fixed", "free"),
            supports=[ritz.Support(5, settlement=0.002), ritz.Support(9, 1e5, 3e4)],
        ),
        [
            *COLUMNS,
            ritz.DistributedLoad(lambda x: 50 * np.sin(x), 1, 7),
            ritz.Thermal(1e-5, 20, 0, 0.5),
            ritz.GroundMovement([(0, 0), (7, 0.01), (12, 0)]),
        ],
    ),
}


@pytest.mark.parametrize("name", BEAMS)
def test_the_soil_settles_as_the_beam_does_and_the_estimate_holds(name):
    beam, loads = BEAMS[name]
    solution = ritz.half_space(beam, loads, **SOIL)
    length, b = beam.length, beam.width
    for x in length * np.array([0.013, 0.55]):

        def settling(s, x=x):
            r = abs(s - x)
            return (
                solution.outcome.curve("soil_reaction")(s)
                * 2
                / math.pi
                / MODULUS
                / b
                * (np.arcsinh(b / r) - b / (np.hypot(r, b) + r))
            )

        edges = np.unique(
            np.r_[
                solution.outcome.curve("moment").edges,
                x + np.outer([-1, 1], length * 0.3 ** np.arange(24)).ravel().clip(-x, length - x),
                x,
            ]
        )
        points, weights = np.polynomial.legendre.leggauss(12)
        s = np.minimum(edges[:-1, None] + np.diff(edges)[:, None] * (points + 1) / 2, np.nextafter(length, 0))
        settlement = np.sum(settling(s.ravel()).reshape(s.shape) * np.diff(edges)[:, None] * weights / 2)
        ground = np.interp(x, [0, 7, 12], [0, 0.01, 0]) * (name == "everything")
        assert abs(settlement + ground - solution.deflection(x)) < 1e-6 * solution.extremes("deflection").max.value
    assert max(solution.equilibrium) < 1e-9
    rough = ritz.half_space(beam, loads, **SOIL, tol=1e-3)
    x = length * np.r_[np.linspace(0, 1, 1001), 0.1 ** np.arange(3, 13), 1 - 0.1 ** np.arange(3, 13)]
    for field in FIELDS:
        true = getattr(solution, field)(x)
        assert (
            np.abs(getattr(rough, field)(x) - true).max() / np.abs(true).max()
            <= rough.error[field] + solution.error[field]
        )


def test_the_pressure_is_infinite_at_the_ends_and_says_so():
    solution = ritz.half_space(FOOTING.replace(k=4e4, shear_layer=9), COLUMNS, **SOIL)
    assert solution.pressure([0, 12]).tolist() == [math.inf, math.inf]
    assert solution.pressure(1e-6) == pytest.approx(10 * solution.pressure(1e-4), rel=1e-3)
    assert solution.extremes("pressure").max.x == pytest.approx(0.12)
    assert "infinite at the ends" in str(solution)
    assert "Contact is assumed" not in str(solution)
    assert "Contact is assumed" in str(ritz.half_space(FOOTING, Couple(5, at=3), **SOIL))
    assert "half-space" in solution.to_html()
    assert solution.plot()[-1].lines[1].get_ydata().max() == pytest.approx(solution.pressure(0.12))
    # By Clapeyron's theorem, the potential is less half the work.
    assert solution.energy.potential == pytest.approx(-solution.energy.work / 2, rel=1e-8, abs=0)
    assert pickle.loads(pickle.dumps(solution)).moment(2) == solution.moment(2)


def test_which_k():
    models = ritz.compare_foundations(FOOTING, COLUMNS, **SOIL)
    assert models["vesic"].k == pytest.approx(0.65 * MODULUS * (3e4 * 1.5**4 / 1e6) ** (1 / 12), rel=1e-13, abs=0)
    assert models["biot"].k == pytest.approx(0.95 * MODULUS * (MODULUS * 1.5**4 / 1e6) ** 0.108, rel=1e-13, abs=0)
    rigid = ritz.half_space(FOOTING.replace(EI=1e18), PointLoad(12, at=6), **SOIL)
    assert models["rigid"].k == pytest.approx(1 / rigid.deflection(1), rel=1e-6, abs=0)
    x = np.linspace(0, 12, 2401)
    true = models.half_space.moment(x)

    def error(k):
        return np.abs(ritz.solve(FOOTING.replace(k=k), COLUMNS).moment(x) - true).max() / np.abs(true).max()

    best = models["best"]
    assert best.errors["moment"] == pytest.approx(error(best.k), rel=1e-4)
    assert error(0.99 * best.k) > error(best.k) < error(1.01 * best.k)
    assert models["pasternak"].errors["moment"] < best.errors["moment"] / 2
    assert models["pasternak"].solution.beam.soil_continues
    assert len(models.plot()[0].get_legend().get_texts()) == 6


def test_a_uniform_load_has_no_best_k():
    models = ritz.compare_foundations(
        FOOTING.replace(EI=ritz.PiecewiseConstant([3], [4e6, 1e6])), UniformLoad(80), **SOIL
    )
    assert models["best"].k is None
    assert models["vesic"].errors["moment"] == pytest.approx(1)
    assert "There is no best k" in str(models)
    assert "mean along the beam, 1.75e+06" in str(models)


@pytest.mark.parametrize(
    ("beam", "load", "soil", "words"),
    [
        (Beam(length=12, EI=1e6, k=0), COLUMNS, SOIL, "needs the width"),
        (FOOTING, COLUMNS, {"E": 0, "poisson": 0.3}, "E must be positive"),
        (FOOTING, COLUMNS, {"E": 1, "poisson": 0.6}, "from 0 to 0.5"),
        (FOOTING.replace(length=2e4), COLUMNS, SOIL, "limit of 10,000"),
        (FOOTING, ritz.GroundMovement(0.01, 3, 5), SOIL, "jumps at x = 3"),
        (Beam.infinite(EI=1, k=1, width=1), UniformLoad(1), SOIL, "without bound"),
    ],
)
def test_refusals(beam, load, soil, words):
    with pytest.raises(ritz.InputError, match=words):
        ritz.half_space(beam, load, **soil)


@pytest.mark.parametrize("at", [3.1, 4.7, 6.0])
def test_breaks_that_are_one_float_apart(at):
    """The piece between them is as good as absent, so the same beam with one break gives the same fields."""
    loads = [UniformLoad(100, 1, at), PointLoad(300, 9)]
    apart, together = (
        ritz.half_space(FOOTING.replace(EI=ritz.PiecewiseConstant([step], [1e6, 3e6])), loads, **SOIL)
        for step in (math.nextafter(at, 12), at)
    )
    x = np.linspace(0, 12, 25)
    assert apart.shear(x) == pytest.approx(together.shear(x), abs=1e-6 * 150)


def test_a_taper_whose_mesh_misses_a_midpoint_by_one_float():
    """The shear at the fixed end is what the soil leaves of the load."""
    taper = ritz.PiecewiseLinear([0, 906.1029019999587], [15320296.862731887, 48363859.33898255])
    beam = Beam(length=taper.x[1], EI=taper, k=0, width=43.5, ends=("fixed", "hinged"))
    solution = ritz.half_space(beam, PointLoad(7, beam.length / 10), E=1e-3, poisson=0.3, tol=1e-7)
    carried = quad(solution.soil_reaction, 0, beam.length, limit=200, epsrel=1e-6)[0]
    assert solution.shear(0) - solution.shear(beam.length) == pytest.approx(7 - carried, rel=1e-6, abs=0)


def test_the_best_shear_layer_under_an_infinite_beam():
    """The search runs in floats. Its result must be a minimum for the closed form too."""
    beam = Beam.infinite(EI=1e6, k=5, width=1.5)
    loads = [PointLoad(900, at=2), Couple(500, at=4.5)]
    true = ritz.half_space(beam, loads, **SOIL)
    best = ritz.compare_foundations(beam, loads, **SOIL)["pasternak"]
    x = np.linspace(-25, 30, 2201)

    def misfit(k, layer):
        model = ritz.exact(beam.replace(k=best.k * k, shear_layer=best.shear_layer * layer), loads)
        return np.abs(model.moment(x) - true.moment(x)).max()

    assert misfit(1, 1) < min(misfit(1.1, 1), misfit(0.9, 1), misfit(1, 1.2), misfit(1, 0.8))


@pytest.mark.parametrize("ends", ["free", "fixed"])
def test_the_hierarchical_solve_agrees_with_a_dense_one(ends, monkeypatch):
    x = np.linspace(0, 12, 49)
    beam = FOOTING.replace(EI=1e9, ends=ends, supports=ritz.Support(5, settlement=1e-3))
    loads = [*COLUMNS, UniformLoad(30, 1, 7), ritz.GroundMovement([(0, 0), (7, 0.01), (12, 0)])]
    with monkeypatch.context() as patch:
        patch.setattr("ritz.continuum.contact._MOST_DENSE", 0)
        found = ritz.half_space(beam, loads, **SOIL)
    monkeypatch.setattr("ritz.continuum.hierarchical._MOST_DENSE", math.inf)
    dense = ritz.half_space(beam, loads, **SOIL)
    for field in FIELDS:
        true = getattr(dense, field)(x)
        assert np.abs(getattr(found, field)(x) - true).max() < 1e-8 * np.abs(true).max()


def test_a_trough_of_forty_rows_lies_as_near_to_the_smooth_one_as_its_chords_do():
    def trough(x):
        return 0.02 * np.exp(-((x - 13) ** 2) / 50)

    beam, x = Beam(length=30, width=10, EI=1e7, k=0), np.linspace(0, 30, 40)
    rows, smooth = (
        ritz.half_space(beam, ritz.GroundMovement(each), E=25e6, poisson=0.3) for each in (np.c_[x, trough(x)], trough)
    )
    # A chord misses by h² g″ / 8, and this limp beam by two thirds of that on average.
    most = (30 / 39) ** 2 * 0.02 / 25 / 8
    assert most / 2 < np.abs(rows.deflection(x) - smooth.deflection(x)).max() < most
    assert max(rows.error.values()) <= 1e-6
