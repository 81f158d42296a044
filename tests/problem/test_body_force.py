"""A BodyForce against the loads that it stands for, written out by hand."""

import pickle
from fractions import Fraction

import numpy as np
import pytest

import ritz
from ritz import Beam, BodyForce, DistributedLoad, PiecewiseConstant, PiecewiseLinear, PointLoad, PointMass, UniformLoad

BEAM = Beam(length=3, EI=2, k=40, width=0.7, mass=0.5, ends=("hinged", "free"))
X = np.array([0.4, 1.7, 2.6])
MASSES = {
    "uniform": ({}, [UniformLoad(2)]),
    "points": (
        {"masses": [PointMass(3, 2, 0.1), PointMass(1, 3)]},
        [UniformLoad(2), PointLoad(12, 2), PointLoad(4, 3)],
    ),
    "points alone": ({"mass": None, "masses": PointMass(3, 2)}, [PointLoad(12, 2)]),
    "steps": ({"mass": PiecewiseConstant([-1, 1, 9], [7, 1, 2, 7])}, [UniformLoad(4, 0, 1), UniformLoad(8, 1, 3)]),
    "one step": ({"mass": PiecewiseConstant([9], [1, 7])}, [UniformLoad(4)]),
    "taper": ({"mass": PiecewiseLinear([-1, 5], [1, 7])}, [ritz.LinearLoad((8, 20))]),
    "function": ({"mass": np.exp}, [DistributedLoad(lambda x: 4 * np.exp(x))]),
}
CALLS = {
    "exact": lambda *problem: ritz.exact(*problem).moment(X),
    "series": lambda *problem: ritz.solve(*problem, terms=5).moment(X),
    "formula": lambda *problem: ritz.formula(*problem, "deflection", 1, terms=2)(),
    "sweep": lambda *problem: ritz.sweep(*problem, EI=[1, 5], k=[10, 70]).moment(X),
    "fit": lambda *problem: ritz.fit(*problem, X[:1], [0.01]).k,
    "envelope": lambda beam, loads: ritz.envelope(beam, PointLoad(1, 0), standing=loads).at("moment", 1).max.value,
    "combinations": lambda beam, loads: ritz.combinations(beam, {"a": loads}, {"c": {"a": 1.35}})["c"].moment(X),
    "pushover": lambda beam, loads: ritz.pushover(beam.replace(soil=ritz.soil.Plastic(40, 30)), loads, [0.1]).capacity,
    "vlasov": lambda *problem: ritz.vlasov(*problem, E=50, poisson=0.3, depth=2).solution.moment(X),
    "half_space": lambda *problem: ritz.half_space(*problem, E=50, poisson=0.3).moment(X),
    "harmonic": lambda *problem: ritz.harmonic(*problem, 0.3).moment(X),
    "transient": lambda *problem: ritz.transient(*problem, 0.3, tol=1e-3).deflection(X),
    "strips": lambda beam, loads: ritz.solve(beam, ritz.closed_form.strips(beam, loads, 3)).moment(X),
    "Functional.of": lambda *problem: (model := ritz.Functional.of(*problem)).solve()(model.fields[0], X),
}


@pytest.mark.parametrize("kind", MASSES)
def test_it_is_mass_times_acceleration(kind):
    changes, loads = MASSES[kind]
    beam = BEAM.replace(**changes)
    assert ritz.solve(beam, 2 * BodyForce(2)).moment(X) == pytest.approx(ritz.solve(beam, loads).moment(X), rel=1e-10)


@pytest.mark.parametrize("call", CALLS)
def test_every_call_takes_it(call):
    changes, loads = MASSES["points"]
    beam = BEAM.replace(**changes)
    assert CALLS[call](beam, BodyForce(4)) == pytest.approx(CALLS[call](beam, loads), rel=1e-9, abs=0)


def test_an_endless_beam_sinks_by_its_weight_over_k():
    rail = Beam.infinite(EI=2, k=40, mass=0.5, damping=1)
    assert ritz.solve(rail, BodyForce(4)).deflection(1) == pytest.approx(0.05)
    assert ritz.travelling(rail, BodyForce(4), 1).deflection(1) == pytest.approx(0.05)


def test_it_keeps_every_digit():
    beam = Beam(length=1, EI=1, k=1, mass=Fraction(1, 3))
    assert abs(ritz.exact(beam, BodyForce(Fraction(3, 7)), digits=30).deflection(0.5) * 7 - 1) < 1e-28


def test_it_is_refused_by_name():
    for call in (
        lambda: ritz.solve(BEAM.replace(mass=None), BodyForce(4)),
        lambda: ritz.envelope(BEAM, BodyForce(4)),
        lambda: ritz.transient(BEAM, BodyForce(4), 1, speed=1),
        lambda: ritz.exact(BEAM.replace(mass=np.exp), BodyForce(4), digits=20),
        lambda: BodyForce(np.nan),
    ):
        with pytest.raises(ritz.InputError, match="BodyForce"):
            call()


def test_units_files_and_the_sheet(tmp_path):
    beam = BEAM.replace(units="kN m", mass="500 kg/m")
    solution = ritz.solve(beam, 2 * BodyForce("0.5 g", name="own weight"))
    assert solution.soil_force + solution.reactions[0].force == pytest.approx(1.5 * 9.80665)
    assert all(words in solution.to_html() for words in ("body force", "0.5 g", "mass × 9.80665 m/s²"))
    ritz.write_case(tmp_path / "case.toml", beam, BodyForce(4))
    assert 'type = "body"\nacceleration = 4.0' in (tmp_path / "case.toml").read_text()
    assert ritz.read_case(tmp_path / "case.toml") == pickle.loads(pickle.dumps((beam, [BodyForce(4)])))
