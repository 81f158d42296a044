"""Plots and tables."""

import csv
import io
import pickle

import matplotlib
import numpy as np
import pandas
import pytest
from matplotlib import pyplot
from problems import HILL, HILL_LOAD, SEVEN_LOADS, X, unit_beam

import ritz

BEAM = unit_beam(3, ("fixed", "free"), mass=1)
MODEL = ritz.Functional.of(BEAM, ritz.PointLoad(1, 0.7))
RESULTS = {
    "solution": lambda: ritz.solve(BEAM.replace(supports=[ritz.Support(0.5, 9, 9, 0.1)]), SEVEN_LOADS),
    "series": lambda: ritz.solve(BEAM, SEVEN_LOADS, terms=5, digits=20),
    "infinite": lambda: ritz.solve(ritz.Beam.infinite(EI=1, k=4), [ritz.UniformLoad(1), *SEVEN_LOADS]),
    "unloaded": lambda: ritz.solve(ritz.Beam.semi_infinite(EI=1, k=4)),
    "study": lambda: ritz.study(BEAM, SEVEN_LOADS, terms=[2, 4]),
    "comparison": lambda: ritz.compare(HILL, HILL_LOAD),
    "sweep": lambda: ritz.sweep(BEAM, SEVEN_LOADS, k=[10, 200]),
    "fit": lambda: ritz.fit(BEAM, SEVEN_LOADS, X, ritz.solve(BEAM, SEVEN_LOADS).deflection(X)),
    "influence": lambda: ritz.influence(BEAM, "shear", 0.5),
    "envelope": lambda: ritz.envelope(BEAM, ritz.PointLoad(1, 0)),
    "bases": lambda: ritz.compare_bases(BEAM, SEVEN_LOADS, terms=[2, 4]),
    "spectrum study": lambda: ritz.modes(BEAM, 2).study([1, 2, 4]),
    "pushover": lambda: ritz.pushover(BEAM.replace(soil=ritz.soil.Plastic(300, 9)), SEVEN_LOADS[:2], [0, 1]),
    "combinations": lambda: ritz.combinations(BEAM, {"a": SEVEN_LOADS}, {"b": {"a": 1}, "c": {"a": -2}}),
    "buckling": lambda: ritz.buckling(BEAM, 2),
    "modes": lambda: ritz.modes(BEAM, 2),
    "harmonic": lambda: ritz.harmonic(BEAM, SEVEN_LOADS, [0.5, 9]),
    "travelling": lambda: ritz.travelling(ritz.Beam.infinite(EI=1, k=4, mass=1), SEVEN_LOADS[:1], 3),
    "transient": lambda: ritz.transient(BEAM, ritz.UniformLoad(1), [0.1, 0.2]),
    "transient study": lambda: ritz.transient(BEAM, ritz.UniformLoad(1), [0.1, 0.2]).study([2, 4]),
    "half-space": lambda: ritz.half_space(BEAM.replace(width=0.2), ritz.PointLoad(1, 0.7), E=50, poisson=0.2),
    "foundations": lambda: ritz.compare_foundations(BEAM.replace(width=0.2), ritz.PointLoad(1, 0.7), E=50, poisson=0.2),
    "state": lambda: MODEL.solve(),
    "series state": lambda: MODEL.solve(terms=4),
    "own modes": lambda: MODEL.modes(2),
    "own study": lambda: MODEL.study(MODEL.fields[0], at=0.5, terms=[2, 4]),
    "own bases": lambda: MODEL.compare_bases(MODEL.fields[0], terms=[2, 4]),
    "path": lambda: MODEL.path("k", 400),
}


@pytest.fixture(autouse=True)
def close_figures():
    yield
    pyplot.close("all")


@pytest.mark.parametrize("name", RESULTS)
def test_every_result_prints_converts_pickles_and_plots(name, tmp_path):
    result, style, title = RESULTS[name](), dict(matplotlib.rcParams), r"$5 \frac{ <b>"
    frame = pandas.DataFrame(result.to_dict())
    result.to_csv(tmp_path / "table.csv")
    assert pandas.read_csv(tmp_path / "table.csv").shape == frame.shape
    assert result.to_latex().startswith(r"\begin{tabular}")
    assert "<table>" in result._repr_html_()
    assert str(pickle.loads(pickle.dumps(result))) == str(result)
    ax = np.ravel(result.plot(title=title))[0]
    ax.figure.savefig(io.BytesIO(), dpi=30)
    assert ax.get_title() == title
    assert dict(matplotlib.rcParams) == style


def test_a_solutions_plot_follows_the_signs_and_marks_what_matters():
    solution = ritz.solve(unit_beam(6, tensionless=True), ritz.PointLoad(10, 0.5))
    given = pyplot.subplots(5)[1]
    _, deflection, moment, shear, _ = axes = solution.plot(given)
    assert list(axes) == list(given)
    assert deflection.yaxis_inverted()
    assert not moment.yaxis_inverted()
    x, values = shear.lines[1].get_data()
    assert values[x == 0.5] == pytest.approx([5, -5])
    assert f"{solution.moment(0.5):.5g}" in [text.get_text() for text in moment.texts]
    assert len(deflection.patches) == 2
    with pytest.raises(ritz.InputError, match="five"):
        solution.plot(given[0])


def test_a_study_plots_plain_against_split_on_log_axes():
    ax = pyplot.subplots()[1]
    assert ritz.study(HILL, HILL_LOAD, terms=[1, 2]).plot(ax) is ax
    assert (ax.get_xscale(), ax.get_yscale()) == ("log", "log")
    assert {"moment, split", "moment, plain"} <= {line.get_label() for line in ax.lines}


def test_a_table_has_both_sides_of_each_jump_at_full_precision():
    solution = ritz.solve(unit_beam(3).replace(k=ritz.PiecewiseConstant([0.5], [10, 20])), SEVEN_LOADS)
    rows = list(csv.DictReader(io.StringIO(solution.to_csv())))
    for at, field in ((0.37, "shear"), (0.71, "moment"), (0.23, "slope"), (0.64, "deflection"), (0.5, "soil_reaction")):
        found = [float(row[field]) for row in rows if abs(float(row["x"]) - at) < 1e-9]
        assert found == [getattr(solution, field)(at, side) for side in ("left", "right")]


def test_text_stays_text_in_html_and_csv():
    assert "<b>" not in ritz.solve(unit_beam(1).replace(k=lambda x: 1))._repr_html_().replace("<lambda>", "<b>")
    assert ritz.output.tables.as_csv({"note": ["=1+1", "a,b"], "x": [-1.5, 2.0]}) == 'note,x\n\'=1+1,-1.5\n"a,b",2.0\n'
