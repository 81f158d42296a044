"""Summaries, plots, LaTeX and the calculation sheet say what is so."""

import re
from html.parser import HTMLParser

import numpy as np
import pytest
from matplotlib import pyplot
from problems import HILL, HILL_LOAD, close, unit_beam

import ritz
from ritz import Beam, PointLoad, Support


@pytest.fixture(autouse=True)
def close_figures():
    yield
    pyplot.close("all")


def texts(ax):
    return [text.get_text() for text in ax.texts]


def test_the_summary_lists_the_loads_and_what_each_support_holds():
    beam = Beam(length=10, EI=1, k=4, supports=[Support(0, rotational_stiffness=1e4), Support(5, 3, settlement=0.1)])
    summary = str(ritz.solve(beam, [PointLoad(900, 3), ritz.LinearLoad((1, 2), 4, 6)]))
    assert re.search(r"PointLoad +900 +at 3\nLinearLoad +1 to 2 +from 4 to 6", summary)
    assert "deflection rigid, rotation spring 10000" in summary
    assert "deflection spring 3, settles 0.1" in summary


def test_the_governing_reaction_is_never_elided():
    solution = ritz.solve(Beam(length=50, EI=1, k=0, supports=[Support(x, 9) for x in range(51)]), PointLoad(1, 25))
    assert f"{solution.reactions[25].force:.10g}" in str(solution)


def test_pressure_and_equilibrium():
    """The long-beam rule on a short beam loses the share D(λL/2) of the load to soil that is not there."""
    assert ritz.solve(unit_beam(2, width=4), ritz.UniformLoad(6)).pressure(0.3) == close(1.5, 1e-13)
    lost = ritz.closed_form.D(1)
    assert ritz.closed_form.as_infinite(unit_beam(2), PointLoad(1, 0.5)).equilibrium == close(
        (lost / (2 - lost), lost / (2 - lost) / 2), 1e-12
    )


def test_loads_at_one_place_are_drawn_as_their_sum_and_a_train_shares_labels():
    assert "1400" in texts(ritz.solve(unit_beam(3), [PointLoad(900, 0.3), PointLoad(500, 0.3)]).plot()[0])
    labels = texts(ritz.solve(unit_beam(30), [PointLoad(110, x) for x in np.linspace(0.1, 0.9, 60)]).plot()[0])
    counts = [int(label.split(" × ")[0]) if "×" in label else 1 for label in labels if "110" in label]
    assert (sum(counts), len(counts) < 12) == (60, True)


def test_hundreds_of_loads_are_one_comb_with_one_label():
    few, many = (ritz.solve(unit_beam(3), [PointLoad(2, x) for x in np.linspace(0, 1, n)]).plot()[0] for n in (3, 300))
    assert (len(few.lines), len(many.lines[0].get_xdata()), "300 × 2" in texts(many)) == (0, 900, True)


def test_a_beam_with_a_width_shows_pressure_and_labels_match_ticks():
    axes = ritz.solve(HILL.replace(width=2, units="lbf in"), HILL_LOAD).plot()
    assert axes[4].get_ylabel() == "pressure [lbf/in²]"
    assert axes[4].lines[1].get_ydata().max() == close(2050 * 0.0773, 1e-2)
    assert ("191220" in texts(axes[2]), axes[2].yaxis.get_major_formatter()(2e5, 0)) == (True, "200000")


def test_an_upright_pile_shows_its_layers_and_its_limit():
    pile = Beam(
        length=10, EI=1e5, soil=[ritz.soil.Plastic(1e4, 50, start=1, end=4), ritz.soil.Plastic(1e4, 90, start=4)]
    )
    axes = ritz.solve(pile, PointLoad(60, 0)).plot(vertical=True)
    assert all(ax.yaxis_inverted() for ax in axes)
    assert texts(axes[0]).count("Plastic") == 2
    assert {0, 50, 90} == set(next(line for line in axes[4].lines if line.get_label() == "limit").get_xdata())
    limit, depth = next(line for line in axes[4].lines if line.get_label() == "limit").get_data()
    assert (np.diff(depth).min() >= 0, depth[limit == 50][[0, -1]]) == (True, pytest.approx([1, 4]))
    y, p = pile.soil[0].plot(x=2).lines[0].get_data()
    assert p == pytest.approx(np.minimum(1e4 * y, 50))


def test_studies_and_solutions_stack_with_a_legend():
    ax = None
    for name, basis in (("sine", None), ("_own $N^2$", ritz.Splines())):
        study = ritz.study(HILL, HILL_LOAD, terms=[2, 4, 8], basis=basis)
        ax = study.plot(ax, field="moment", label=name)
    assert [(text.get_text(), text.get_parse_math()) for text in ax.get_legend().get_texts()] == [
        ("sine", False),
        ("_own $N^2$", True),
    ]
    assert (len(ax.lines), ax.lines[1].get_ydata().tolist()) == (2, study.errors["moment"].tolist())
    axes = ritz.solve(HILL, HILL_LOAD, terms=1).plot(ritz.solve(HILL, HILL_LOAD).plot(label="all"), label="one")
    assert [text.get_text() for text in axes[1].get_legend().get_texts()] == ["all", "one"]


def test_twelve_modes_are_told_apart():
    lines = ritz.modes(unit_beam(2, mass=1), 12).plot().lines
    assert len({(line.get_color(), line.get_linestyle()) for line in lines}) == 12


def test_latex_has_orders_and_powers_of_ten():
    latex = ritz.study(HILL, HILL_LOAD).to_latex()
    assert re.search(r"\n\$1\$ & \$1\$ & \$\d\.\d \\times 10\^\{-2\}\$", latex)
    assert re.search(r"\norder &  & \$[67]\.\d\$", latex)
    assert r"soil\_reaction" in ritz.solve(HILL, HILL_LOAD).to_latex()


def test_galerkin_and_working_print_readably():
    assert "205000" in str(ritz.galerkin(HILL, HILL_LOAD, terms=2))
    for method, name in (("superposition", "M_SY"), ("initial_parameters", "slope"), ("constants", "C4")):
        assert re.search(rf"\b{name}\b", text := str(ritz.exact(HILL, HILL_LOAD, method=method).working))
        assert "(" not in text.splitlines()[-1]


def test_a_table_at_given_stations():
    assert ritz.solve(HILL, HILL_LOAD).to_csv(x=[60]).splitlines()[1].startswith("60.0,0.07649641682")


def test_html_cells_are_escaped():
    found = ritz.combinations(unit_beam(3), {"<i>": PointLoad(1, 0.5)}, {"<b>": {"<i>": 1}})._repr_html_()
    assert ("<td>&lt;b&gt;</td>" in found, "<b>" in found, "<i>" in found) == (True, False, False)


def test_the_sheet_is_whole_self_contained_and_keeps_text_as_text(tmp_path):
    class Page(HTMLParser):
        text, tags, sources = "", (), ()

        def handle_data(self, data):
            self.text += data + " "

        def handle_starttag(self, tag, attributes):
            self.tags += (tag,)
            self.sources += tuple(value[:5] for name, value in attributes if name in ("src", "href"))

    page, solution = Page(), ritz.solve(HILL.replace(width=2, units="lbf in"), HILL_LOAD)
    solution.to_html(tmp_path / "s.html", title="<script>alert(1)</script> & $x$")
    page.feed((tmp_path / "s.html").read_text(encoding="utf-8"))
    assert ("script" not in page.tags, page.sources) == (True, ("data:",))
    for fact in (
        "<script>alert(1)</script> & $x$",
        "20000 lbf",
        "λL = 2.9",
        "191220",
        "pressure [lbf/in²]",
        "A4",
        "downward",
        "quilibrium",
        ritz.__version__,
    ):
        assert fact in page.text
    assert f"{solution.reactions[1].force:.5g}" in page.text


def test_large_slopes_are_remarked_on_without_a_warning(recwarn):
    """A rigid beam turns by 12 P e / k L³ = 1.05, and bending adds to that."""
    slip = ritz.solve(ritz.Beam(length=8, EI=30, k=40), ritz.PointLoad(900, 2))
    steepest = max(abs(extreme.value) for extreme in slip.extremes("slope"))
    combined = ritz.combinations(slip.beam, {"a": slip.loads}, {"b": {"a": 1}})
    for text in (str(slip), slip.to_html(), str(combined)):
        assert f"The slope reaches {steepest:.3g}, which is no longer small" in text
    for share, remarked in ((0.09, False), (-0.11, True)):
        assert ("no longer small" in str(ritz.solve(slip.beam, slip.loads[0] * (share / steepest)))) == remarked
    assert not recwarn.list


def test_the_same_case_gives_the_same_sheet_under_any_settings():
    import matplotlib.style

    problem = ritz.Beam(length=8, EI=3e5, k=4e4), ritz.PointLoad(900, 2)
    plain = ritz.solve(*problem).to_html()
    with matplotlib.style.context(["dark_background", {"text.usetex": True, "svg.fonttype": "none", "font.size": 30}]):
        assert ritz.solve(*problem).to_html() == plain
        assert matplotlib.rcParams["text.usetex"]


@pytest.mark.parametrize(
    ("changes", "said", "unsaid"),
    [
        ({}, ["without shear deformation", "pulls as well as it pushes"], ["shear layer", "axial force keeps", "p-y"]),
        ({"GA": 4e6}, ["with shear deformation"], ["without shear deformation"]),
        ({"tensionless": True}, ["that cannot pull"], ["pulls as well"]),
        ({"shear_layer": 900, "axial": 70}, ["stops at the ends", "axial force keeps its direction"], ["goes on past"]),
        ({"shear_layer": 900, "soil_continues": True}, ["goes on past the ends"], ["stops at"]),
        ({"soil": ritz.soil.Plastic(4e4, 900)}, ["follows its p-y curves"], ["linear springs"]),
    ],
)
def test_the_sheet_states_the_assumptions_of_its_own_model(changes, said, unsaid, monkeypatch):
    monkeypatch.setattr("ritz.reports.sheet._picture", lambda *given, **more: "")
    sheet = ritz.solve(ritz.Beam(length=8, EI=3e5, k=4e4).replace(**changes), ritz.PointLoad(900, 3)).to_html()
    assert [text for text in said + unsaid if text in sheet] == said


def test_the_summary_lists_the_zones_where_the_soil_pulls_hardest():
    solution = ritz.solve(Beam(length=40, EI=5, k=20), [PointLoad(7, 17), PointLoad(3, 30)])
    (line,) = (line for line in str(solution).splitlines() if "more zones" in line)
    x = np.linspace(0, 40, 801)
    hardest = x[solution.soil_reaction(x).argmin()]
    assert any(float(low) < hardest < float(high) for low, high in re.findall(r"([\d.]+) to ([\d.]+)", line))


def test_a_comparison_gives_each_methods_largest_error():
    beam, load, x = Beam(length=9, EI=50, k=20, ends="hinged"), PointLoad(7, 2.6), np.linspace(0, 9, 901)
    true, series = ritz.exact(beam, load).moment(x), ritz.solve(beam, load, terms=7, split=False).moment(x)
    largest = np.abs(series - true).max() / np.abs(true).max()
    assert ritz.compare(beam, load, terms=7).rows[0].errors["moment"] == pytest.approx(largest, rel=1e-3)
