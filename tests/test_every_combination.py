"""Every feature against every call: a checked answer, or a refusal that docs/limits.md lists.

The reference is shooting: in mpmath, with a long beam for an endless one, and by scipy on nonlinear soil.
"""

import re
from functools import cache
from pathlib import Path

import numpy as np
import pytest
from matplotlib import pyplot
from problems import close, gap, values
from scipy import linalg
from shooting import shoot, shoot_on_soil

import ritz
from ritz import Beam, Hinge, PiecewiseConstant, PiecewiseLinear, PointLoad, Support
from ritz.beam import scaled
from ritz.problem import capabilities

BEAM = Beam(length=1, EI=1, k=300, width=2, mass=1, ends=("hinged", "free"))
LOADS = [PointLoad(3, 0.3), ritz.UniformLoad(1, 0.1, 0.8)]
GROUND = ritz.GroundMovement(PiecewiseLinear([0, 0.5, 1], [0, 0.01, 0.004]))
X = np.array([0, 0.15, 0.3, 0.45, 0.7, 0.9, 1])


def ramp(first, last):
    return PiecewiseLinear([0, 1], [first, last])


SMOOTH = {"a stiffness that tapers or is a function": "a tapering"}
VARYING = "an `EI` or a `k` that varies"


def named(*keywords):
    return {f"`{keyword}`": keyword for keyword in keywords}


FEATURES = {
    "plain": ({}, {}),
    "EI tapers": ({"EI": ramp(1, 2)}, SMOOTH | {VARYING: "a varying EI"}),
    "k in steps": ({"k": PiecewiseConstant([0.6], [300, 90])}, {VARYING: "a varying k"}),
    "width tapers": ({"width": ramp(1, 2)}, {"a `width` that varies": "width that varies"}),
    "shear_layer tapers": ({"shear_layer": ramp(1, 3)}, SMOOTH | named("shear_layer")),
    "axial tapers": ({"axial": ramp(4, 0)}, SMOOTH | named("axial") | {"compression": "compression"}),
    "support": ({"supports": Support(0.7)}, named("supports")),
    "spring": ({"supports": Support(0.7, 50)}, named("supports") | {"supports with springs": "supports with springs"}),
    "hinge": ({"hinges": Hinge(0.6)}, named("hinges")),
    "joint": ({"hinges": Hinge(0.6, 2)}, named("hinges") | {"hinges with springs": "hinges with springs"}),
    "GA": ({"GA": 200, "rotary_inertia": 0.002}, named("GA")),
    "shear_layer": ({"shear_layer": 2}, named("shear_layer")),
    "soil_continues": ({"shear_layer": 2, "soil_continues": True}, named("shear_layer", "soil_continues")),
    "tension": ({"axial": -4}, named("axial")),
    "compression": ({"axial": 4}, named("axial") | {"compression": "compression"}),
    "masses": ({"masses": ritz.PointMass(0.3, 0.9, 0.001)}, {}),
    "ground": ({}, named("GroundMovement")),
    "units": ({"units": "kN m"}, {}),
    "tensionless": ({"tensionless": True, "k": 3000}, {"`tensionless`": "tensionless soil"}),
    "soil": ({"soil": ritz.soil.Plastic(300, 3.5)}, {"`soil`": "soil that yields"}),
    "bending": (
        {"bending": ritz.MomentCurvature([0, 0.1, 0.25, 9], [0, 0.1, 0.15, 2])},
        {"`bending`": "a MomentCurvature"},
    ),
    "gap": ({"supports": [Support(0.4, 90, gap=0.002), Support(0.9, gap=0.1)]}, {"a support's `gap`": "gap"}),
    "semi-infinite": (None, {"an infinite or semi-infinite beam": "semi-infinite beam"}),
}
"""What each changes; and its labels in the manual's table, each with the words that a refusal must have."""


@cache
def problem(feature):
    changes = FEATURES[feature][0]
    beam = Beam.semi_infinite(EI=1, k=300, width=2, mass=1) if changes is None else BEAM.replace(**changes)
    return beam, LOADS + [GROUND] * (feature == "ground")


@cache
def reference(beam, *loads):
    if beam.tensionless:
        return shoot_on_soil(beam, loads, X, (0, np.inf), beam.k)
    if beam.soil:
        return shoot_on_soil(beam, loads, X, (-3.5, 3.5), 300)
    if beam.bending:
        return shoot_on_soil(beam, loads, X, (-np.inf, np.inf), beam.k)
    if beam.prepared.gaps:  # The first gap closes, and the second stays open.
        beam = beam.replace(supports=Support(0.4, 90, settlement=0.002))
    if beam.length > 1:
        properties = {name: getattr(beam, name) for name in ("EI", "k", "shear_layer", "soil_continues")}
        beam = Beam(length=1 + 34 / beam.characteristic, **properties)
    return shoot(beam, loads, X)[0]


def solve(beam, loads):
    solution = ritz.solve(beam, loads)
    assert gap(solution, reference(beam, *loads), X) < 1e-11
    assert max(solution.equilibrium) < 1e-11


def exact(beam, loads):
    assert gap(ritz.exact(beam, loads), reference(beam, *loads), X) < 1e-12


def terms(beam, loads):
    assert 0 < gap(ritz.solve(beam, loads, terms=48), reference(beam, *loads), X) < 0.03


def digits(beam, loads):
    assert gap(ritz.solve(beam, loads, terms=4, digits=20), ritz.solve(beam, loads, terms=4), X) < 1e-11


def study(beam, loads):
    true, series = reference(beam, *loads)[0, 2], ritz.solve(beam, loads, terms=3).deflection(0.3)
    peak = max(abs(each.value) for each in ritz.solve(beam, loads).extremes("deflection"))
    assert ritz.study(beam, loads, terms=3, at=0.3).errors["deflection"] == close([abs(series - true) / peak], 1e-6)


def compare_bases(beam, loads):
    (found,) = ritz.compare_bases(beam, loads, [ritz.Splines()], terms=[2, 16]).values()
    assert found.energy_error[1] < found.energy_error[0] / 2


def compare(beam, loads):
    assert 0 < ritz.compare(beam, loads, terms=4)["default solver"].errors["moment"] < 1e-11


def bounds(beam, loads):
    lower, upper = ritz.solve(beam, loads, terms=6).bounds("moment", 0.45)
    assert lower < reference(beam, *loads)[2, 3] < upper < lower + 0.01


def galerkin(beam, loads):
    system = ritz.galerkin(beam, loads, terms=5)
    allowed = linalg.null_space(system.constraints) if len(system.constraints) else np.eye(len(system.load))
    found = allowed @ np.linalg.solve(allowed.T @ system.stiffness @ allowed, allowed.T @ system.load)
    assert found == pytest.approx(ritz.solve(beam, loads, terms=5).coefficients, abs=1e-11)


def formula(beam, loads):
    true = reference(beam, *loads)[0]
    assert ritz.formula(beam, loads, "deflection", 0.3, within=2)() == pytest.approx(true[2], abs=1.1e-3 * true.max())


def buckling(beam, loads):
    """Just short of the load, the response to a force grows as the inverse of what is left."""
    critical, shape = ritz.buckling(beam).loads[0], beam.axial if callable(beam.axial) else 4.0
    near, nearer = (
        np.abs(shoot(beam.replace(axial=ritz.profiles.scaled(shape, critical / 4 * (1 - gap))), LOADS, X[1:2])[0][0, 0])
        for gap in (1e-6, 1e-8)
    )
    assert nearer == close(100 * near, 1e-2)


def modes(beam, loads):
    excess = ritz.modes(beam, 2, terms=60, basis=ritz.FiniteElements()).omega / ritz.modes(beam, 2).omega - 1
    assert -1e-11 < excess.min() <= excess.max() < 1e-3


def sensitivity(beam, loads):
    found = values(ritz.solve(beam, loads).sensitivity("k"), X) * (1 if callable(beam.k) else beam.k)
    up, down = (values(ritz.solve(scaled(beam, k=1 + step), loads), X) for step in (1e-5, -1e-5))
    assert gap(found, (up - down) / 2e-5) < 1e-7


def sweep(beam, loads):
    assert gap(values(ritz.sweep(beam, loads, k_factor=[0.8, 1, 2]), X)[:, 1], reference(beam, *loads)) < 1e-9


def fit(beam, loads):
    guess = beam if beam.soil else scaled(beam, k=3)
    assert gap(ritz.fit(guess, loads, X, reference(beam, *loads)[0]).solution, reference(beam, *loads), X) < 1e-8


def influence(beam, loads):
    assert ritz.influence(beam, "moment", 0.45)(0.3) == close(reference(beam, PointLoad(1, 0.3))[2, 3], 1e-10)


def envelope(beam, loads):
    value, _, position = ritz.envelope(beam, PointLoad(1, 0), standing=loads).at("moment", 0.45).max
    assert (value, position) == close((reference(beam, PointLoad(1, 0.45), *loads)[2, 3], 0.45), 1e-10)


def stiffness(beam, loads):
    found, pushed = ritz.stiffness(beam, 0.3), reference(beam, PointLoad(1, 0.3))[0, 2]
    assert np.linalg.inv(found)[0, 0] == close(pushed, 1e-10)


def vlasov(beam, loads):
    solution = ritz.vlasov(beam, loads, E=100, poisson=0.3, depth=0.5).solution
    assert solution.beam.soil_continues
    if not (callable(beam.width) or beam.bending):
        assert gap(solution, reference(solution.beam, *loads), X) < 1e-10


def pushover(beam, loads):
    assert (
        gap(ritz.pushover(beam, [2 * load for load in loads], [0.5]).solutions[0], reference(beam, *loads), X) < 1e-11
    )


def combinations(beam, loads):
    found = ritz.combinations(beam, {"a": loads, "b": loads}, {"c": {"a": 1.5, "b": -0.5}})
    assert found.envelope("moment", X).max == pytest.approx(reference(beam, *loads)[2], abs=1e-11)


def functional_of(beam, loads):
    model = ritz.Functional.of(beam, loads)
    true = reference(beam, *loads)[0]
    assert model.solve()(model.fields[0], X) == pytest.approx(true, abs=1e-11 * true.max())


functional_of.__name__ = "Functional.of"


def harmonic(beam, loads):
    response = ritz.harmonic(beam, loads, 1e-9)
    assert gap(np.real([getattr(response, name)(X) for name in response.error][:4]), reference(beam, *loads)) < 1e-10


def travelling(beam, loads):
    ritz.travelling(beam, loads, 1)
    pytest.fail("Every one of these beams has an end.")


def transient(beam, loads):
    """Heavy damping brings it to rest."""
    true = reference(beam, *loads)[0]
    damped = beam if beam.soil_continues else beam.replace(damping=60)
    response = ritz.transient(damped, loads, 60, history=lambda t: np.tanh(t / 4) ** 4)
    assert response.deflection(X) == pytest.approx(true, abs=1e-5 * true.max())


def half_space(beam, loads):
    """On soil that is all but absent, the supports carry the beam alone."""
    held = beam.replace(k=0, shear_layer=0, soil_continues=False, ends="fixed") if beam.length == 1 else beam
    solution = ritz.half_space(held, loads, E=1e-9 if beam.length == 1 else 500, poisson=0.3)
    assert max(solution.equilibrium) < 1e-9
    assert beam.length > 1 or gap(solution, reference(held, *LOADS), X) < 1e-6


def write_case(beam, loads):
    ritz.write_case("case.toml", beam, loads)
    assert ritz.read_case("case.toml") == (beam, loads)


def report(beam, loads):
    solution, moment = ritz.solve(beam, loads), reference(beam, *loads)[2, 2]
    assert f"{moment:.6g}"[:-1] in str(solution)
    assert solution.plot()[2].lines[1].get_ydata().max() == close(moment, 1e-10)
    pyplot.close("all")


CALLS = [
    solve, exact, terms, digits, study, compare_bases, compare, bounds, galerkin, formula, buckling, modes, sensitivity,
    sweep, fit, influence, envelope, stiffness, vlasov, pushover, combinations, write_case, report, functional_of,
    harmonic, travelling, transient, half_space,
]  # fmt: skip
PAGE = (Path(__file__).parents[1] / "docs/limits.md").read_text(encoding="utf-8")
ROWS = [row.split("|")[1:3] for row in PAGE.split("| refused by |")[1].split("\n\n")[0].splitlines()[2:]]
REFUSED_BY = {label.strip(): calls for labels, calls in ROWS for label in labels.split(";")}


def test_the_manual_has_the_table_that_the_refusals_read():
    assert capabilities.as_markdown() in PAGE
    assert set(capabilities.REFUSED) <= {call.__name__ for call in CALLS}


@pytest.mark.parametrize("feature", FEATURES)
def test_the_quick_test_for_a_classical_beam(feature):
    beam = problem(feature)[0]
    assert capabilities.is_classical(beam) == (not capabilities.present(capabilities.NOT_CLASSICAL, beam))


@pytest.mark.parametrize("call", CALLS, ids=lambda call: call.__name__)
@pytest.mark.parametrize("feature", FEATURES)
def test_it_works_or_is_refused_as_listed(feature, call, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    labels = {"a beam with an end": "a beam with an end"} | FEATURES[feature][1]
    words = [text for label, text in labels.items() if f"`{call.__name__}`" in REFUSED_BY.get(label, "")]
    if words:
        with pytest.raises(ritz.InputError, match=rf"cannot be combined with .*\b{re.escape(words[0])}\b"):
            call(*problem(feature))
    else:
        call(*problem(feature))
