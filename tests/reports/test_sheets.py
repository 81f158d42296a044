"""What a checker looks for on a calculation sheet. The expected figures are by statics."""

import html
import pickle
import re

import pytest

import ritz
from ritz.cli import main

CASE = """
length = 8
ends = "free"
EI = 1e13
k = 4e4
width = 2
tensionless = true
units = "kN m"

[cases]
dead = [{type = "point", value = "120 kip", at = "2000 mm", name = "1st <b>column</b>"}]
live = [{type = "uniform", value = 10, start = 0, end = 2}]

[combinations]
1.4D = {dead = 1.4}
"D+L" = {dead = 1, live = 1.6}
"""


def rows(page):
    cells = (re.findall(r"<t[dh][^>]*>(.*?)</t[dh]>", row) for row in re.findall(r"<tr>(.*?)</tr>", page))
    return [list(map(html.unescape, row)) for row in cells]


@pytest.fixture
def sheet(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "pad.toml").write_text(CASE)

    def run(*arguments):
        assert main([arguments[0], "pad.toml", "--html", "sheet.html", *arguments[1:]]) == 0
        return (tmp_path / "sheet.html").read_text(encoding="utf-8")

    return run


def test_a_load_can_be_traced_and_the_totals_balance(sheet):
    page = sheet("solve", "--combination", "1.4D")
    assert [
        "1st <b>column</b>",
        "dead",
        "point load",
        "at 2",
        "120 kip, at 2000 mm",
        "533.79 kN",
        "1.4",
        "747.3 kN",
    ] in rows(page)
    assert ["747.3", "747.3", "0", "747.3"] in rows(page)
    # A rigid footing bears on three times the load's distance from its edge.
    assert "The length in contact is 6 m, which is 75.0% of the beam." in page
    assert ["bearing pressure [kN/m²]", "124.55", "0", "0"] in [row[:4] for row in rows(page)]
    assert f"ritz {ritz.__version__}. Case file: pad.toml." in page
    assert "<b>" not in page
    words = re.sub(r"<img[^>]*>|<style>.*</style>", "", page, flags=re.S)
    assert not re.search(r"soil_reaction|PointLoad|[1-9]\.\d{5}|\.0*[1-9]\d{5}", words)
    assert [row[0] for row in rows(page)].count("2") == 2


def test_one_sheet_for_all_the_combinations(sheet):
    page = sheet("combinations")
    assert ["1.4D", "1.4", "0"] in rows(page)
    assert ["D+L", "1", "1.6"] in rows(page)
    assert ["bearing pressure [kN/m²]", "largest", "124.55", "0", "1.4D"] in rows(page)
    assert ["D+L", "565.79", "565.79", "0", "565.79", "5.8303"] in rows(page)
    assert page.count("<img") == 4 + 2


def test_the_governing_reactions():
    span = ritz.Beam(length=4, EI=1e6, k=0, ends=("fixed", "free"))
    cases = {"up": ritz.PointLoad(-2, at=1), "down": ritz.PointLoad(1, at=4)}
    page = ritz.combinations(span, cases, {"a": {"up": 1}, "b": {"down": 3}}).to_html()
    assert ["0", "force", "3", "b", "-2", "a"] in rows(page)
    assert ["0", "moment", "2", "a", "-12", "b"] in rows(page)


def test_a_pile_has_its_head_and_its_curves_and_stands_upright():
    pile = ritz.Beam(length=60, EI=1e4, soil=ritz.soil.Plastic(4e4, 900))
    solution = ritz.solve(pile, ritz.PointLoad(50, at=0))
    page = solution.to_html(vertical=True)
    # Still elastic, with λ = 1: y = 2 P λ / k, and the slope is −λ times that.
    assert ["0.0025", "-0.0025", "0", "-50"] in rows(page)
    assert "The p-y curves of layer 1" in page
    assert ["900"] * 5 in [row[1:] for row in rows(page)]
    assert page != solution.to_html()


def test_every_load_takes_a_name(tmp_path):
    loads = [
        ritz.PointLoad(1, 2, name="=A1"), ritz.UniformLoad(1, name="3 kN"), ritz.LinearLoad((0, 1), name="c"),
        ritz.DistributedLoad([(0, 1), (1, 2), (3, 0)], name="d"), ritz.Thermal(1e-5, 1, 0, 1, name="e"),
    ]  # fmt: skip
    beam = ritz.Beam(length=5, EI=1, k=1)
    ritz.write_case(tmp_path / "a.toml", beam, [2 * load for load in loads])
    assert [load.name for load in pickle.loads(pickle.dumps(ritz.read_case(tmp_path / "a.toml")[1]))] == [
        "=A1",
        "3 kN",
        "c",
        "d",
        "e",
    ]
    assert repr(loads[0]) == "PointLoad(value=1.0, at=2.0, name='=A1')"
    assert "3 kN" in str(ritz.solve(beam, loads))
