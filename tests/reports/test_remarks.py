"""What a summary, a sheet and the command line say, where a bare number would mislead."""

import json
import re

import numpy as np
import pytest
from matplotlib import pyplot
from problems import close
from test_sheets import rows

import ritz
from ritz import Beam, PointLoad, Support
from ritz.cli import main
from ritz.soil import ApiClay, ApiSand, Curve, MatlockClay, Plastic, WeakRock

PILE = Beam(length=22, EI=1.5e6, width=0.9, mass=1.6, soil=ApiSand(33, 9, 16e3))


def test_a_pushover_leads_with_a_tenth_of_the_width():
    socketed = PILE.replace(soil=[ApiSand(33, 9, 16e3, end=15), WeakRock(5000, 5e5, 50, start=15)])
    for factors in (None, [1]):
        found = ritz.pushover(socketed, PointLoad(100, 0), factors)
        first, second, third = str(found).splitlines()[:3]
        assert ritz.solve(socketed, PointLoad(100 * found.useful_factor, 0)).deflection(0) == close(0.09, 1e-7)
        assert f"a tenth of the width, 0.09, at a load factor of {found.useful_factor:.6g}" in first
        assert "the soil gives way" in second
        assert "outside small deflections" in third
    ax = ritz.pushover(socketed, PointLoad(100, 0)).plot()
    assert (ax.get_xscale(), ax.get_xlim()[1] < 0.11, ax.get_ylim()[1] < 1.3 * found.useful_factor) == ("linear", 1, 1)
    pyplot.close("all")


@pytest.mark.parametrize("ends", ["fixed head", ("Fixed-Head", "free"), ("pinned head", "free")])
def test_a_head_is_explained(ends):
    with pytest.raises(ritz.InputError, match=r'is "guided".*"fixed" end can neither'):
        PILE.replace(ends=ends)


def test_loads_that_go_straight_into_a_support():
    fixed = PILE.replace(ends=("fixed", "free"))
    loads = [PointLoad(250, 0), ritz.Couple(9, 0)]
    solution = ritz.solve(fixed, loads)
    for text in (str(solution), solution.to_html(), str(ritz.combinations(fixed, {"a": loads}, {"b": {"a": 1}}))):
        assert re.search("straight into a rigid support.*guided", text)
    assert "straight into" in str(ritz.pushover(fixed, loads))
    assert "straight into" not in str(ritz.solve(PILE.replace(ends=("hinged", "free")), loads))


def test_an_infinite_slope_that_is_cut_off():
    clay = PILE.replace(soil=MatlockClay(30, 0.01, 7))
    with pytest.raises(ritz.InputError, match="infinitely steep"):
        ritz.solve(clay).linearised("tangent")
    with pytest.warns(UserWarning, match="cut-off"):
        assert "depends on a cut-off" in str(ritz.modes(ritz.solve(clay, PointLoad(100, 0)).linearised("secant")))
    assert "cut-off" not in repr(ritz.solve(clay, ritz.UniformLoad(30)).linearised("secant"))


@pytest.mark.parametrize(
    "upper",
    [
        Plastic(1, 1, end=2, unit_weight=18),
        Curve([0, 1], [0, 1], end=2, unit_weight=18),
        WeakRock(9, 9, 9, end=2, unit_weight=18),
    ],
)
def test_any_layer_weighs_on_those_below(upper):
    """At a depth of 3 the clay has p_u = (3s + σ) D + J s z, with σ = 2 × 18 + 7."""
    clay = PILE.replace(soil=[upper, ApiClay(30, 0.01, 7, start=2)]).soil[1]
    assert clay.reaction(3, 9) == close((90 + 43) * 0.9 + 45, 1e-14)


def test_a_gap_between_layers_is_mentioned():
    pile = PILE.replace(soil=[ApiSand(33, 9, 16e3, end=4), ApiClay(30, 0.01, 7, start=4.5, end=30)])
    solution = ritz.solve(pile, PointLoad(90, 0))
    for text in (str(solution), solution.to_html(), str(ritz.pushover(pile, PointLoad(90, 0), [1]))):
        assert "no soil from x = 4 to 4.5." in text
    assert "no soil" not in str(ritz.solve(PILE, PointLoad(90, 0)))


def test_a_rail_lists_the_sleepers_under_its_wheel():
    rail = Beam(length=60, EI=6400, k=0, supports=[Support(0.6 * i, 6e4) for i in range(101)])
    solution = ritz.solve(rail, PointLoad(100, 30))
    listed = [float(line.split()[0]) for line in str(solution).splitlines() if "deflection spring" in line]
    assert {29.4, 30, 30.6} < set(listed)
    assert 24 < min(listed) < max(listed) < 36
    assert "101 supports from 0 to 60, 0.6 apart" in solution.to_html()


def test_the_best_k_says_what_it_is_best_for():
    models = ritz.compare_foundations(Beam(length=12, EI=1e6, k=0, width=1.5), PointLoad(900, 5), E=3e4, poisson=0.3)
    assert f'moment alone. In the settlement "best" is off by {models["best"].errors["deflection"]:.0%}' in str(models)


def test_an_upright_sheet():
    pile = PILE.replace(axial=2000, soil=ApiSand(33, 9, 16e3, name="Gravel <1>"), masses=ritz.PointMass(4, 0, 2.5))
    solution = ritz.solve(pile, PointLoad(250, 0))
    page = solution.to_html(title='P3 "</style>', vertical=True)
    words = re.sub(r"<img[^>]*>|<style>.*?</style>", "", page, flags=re.S)
    assert not re.search(r"left end|downward|upward|sagging|(?<!anti)clockwise", words)
    head = rows(page)[
        rows(page).index(["deflection", "slope", "bending moment", "shear force", "of which axial force × slope"]) + 1
    ]
    assert float(head[3]) - float(head[4]) == close(-250, 1e-4)
    assert f"{solution.extremes('moment').min.value:.5g}" in [row[3] for row in rows(page) if len(row) == 7]
    assert ["1, Gravel <1>", "sand (API)", "0", "22"] in [row[:4] for row in rows(page)]
    assert "rotary inertia 2.5" in page
    assert page.count("</style>") == 1
    assert '@top-left { content: "P3 ' in page


def test_functions_and_long_tables_are_tabulated():
    beam = Beam(length=10, EI=lambda x: 900 + x, k=ritz.PiecewiseLinear(np.arange(11), 40 + np.arange(11) ** 2))
    page = ritz.solve(beam, ritz.DistributedLoad(lambda x: 3 * x, 2, 7)).to_html()
    assert "lambda" not in page
    for row in (["1", "901", "7", "907"], ["1", "41", "7", "89"], ["2.5", "7.5", "5.5", "16.5"]):
        assert row in rows(page)
    assert 'class="number"' in page


CASE = """```toml
version = "1"
units = "kN m"
length\xa0= "6\xa0m"
ends = "free"
width = 2
mass = 0.5
bending = {curvature = [0, 1e-9, 1], moment = [0, 1e3, 1e12]}
soil = [{type = "Plastic", k = 800, limit = "3 tf/m", name = "fill", unit_weight = "0.05 tcf"}]
[cases]
dead = [{type = "uniform load", value = 8}]
wind = [{type = "moment", value = 6, at = 3}, {type = "axial", value = 1}]
[combinations]
service = {dead = 1}
ultimate = {dead = 1.5, wind = 1}
[groups]
SLS = ["service"]
```
"""


@pytest.fixture
def run(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "pad.toml").write_text(CASE, encoding="utf-8")

    def run(*arguments):
        status = main(arguments)
        printed = capsys.readouterr()
        return printed.err if status else json.loads(printed.out) if "--json" in arguments else printed.out

    return run


def test_groups_pass_through_files_and_sheets(run):
    """The footing is rigid, so it settles by q / k."""
    problem = ritz.read_combinations("pad.toml")
    ritz.write_case("copy.toml", *problem[:2], factors=problem[2])
    assert ritz.read_combinations("copy.toml") == problem
    found = ritz.combinations(*ritz.read_combinations("copy.toml"))
    assert found.group("SLS").extremes("deflection").max.value == close(0.01, 1e-8)
    assert found.extremes("deflection").max.name == "ultimate"
    page = found.to_html()
    assert "Governing extremes of group SLS" in page
    assert "Governing extremes of the combinations in no group" in page
    assert ["service", "0.01", "0.01"] in [row[:3] for row in rows(page)]
    assert list(run("combinations", "pad.toml", "--group", "SLS", "--json")["combinations"]) == ["service"]
    with pytest.raises(ritz.InputError, match=r"'ULS' names the unknown combination 'ultimat'. Did you mean"):
        ritz.combinations(*problem, groups={"ULS": ["ultimat"]})


def test_the_command_line_linearises(run):
    """A rigid footing on elastic soil has ω² = k / m, and the stiffnesses k L and k L³ / 12 at its middle."""
    chosen = "pad.toml", "--combination", "service"
    refusal = run("modes", *chosen)
    assert "--linearised" in refusal
    assert "solution.linearised" not in refusal + run("envelope", *chosen, "--moving", "dead")
    assert run("modes", "--linearised", *chosen, "--json")["omega"] == close([40], 1e-7)
    matrix = run("stiffness", *chosen, "--linearised", "secant", "--at", "3", "--json")["matrix"]
    assert np.diagonal(matrix) == close([4800, 14400], 1e-7)


def test_the_command_line_moves_loads(run):
    """P L / 4 + q L² / 8 on a simple span."""
    span = Beam(length=8, EI=1e4, k=0, ends="hinged", mass=1, units="kN m")
    ritz.write_case("span.toml", span, [PointLoad(10, 0), ritz.UniformLoad(1)])
    assert run("envelope", "span.toml", "--json")["extremes"]["moment"]["max"]["value"] == close(28, 1e-9)
    ritz.write_case("span.toml", span, PointLoad(10, 0))
    assert "speed of 55.5556" in run("transient", "span.toml", "--times", "0.1", "--speed", "200km/h", "--terms", "3")


def test_tons_per_square_foot():
    assert Beam(length=1, EI=1, k="1 tsf", units="lbf ft").k == close(2000, 1e-14)


@pytest.mark.parametrize("given", [[(0, 0.05), (22, 0.01)], [(0, 22), (0.05, 0.01)], np.array([(0, 0.05), (22, 0.01)])])
def test_two_rows_of_ground_movement(given):
    assert ritz.solve(PILE, 2 * ritz.GroundMovement(given)).deflection([0, 22]) == close([0.1, 0.02], 1e-9)
    with pytest.raises(ritz.InputError, match=r"two points or two columns.*kind"):
        ritz.solve(PILE.replace(length=30), ritz.GroundMovement(given))
