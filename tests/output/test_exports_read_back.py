"""Exported tables are read back, and users' text is checked to stay text."""

import csv
import io
import re
import shutil
import subprocess

import numpy as np
import pytest
import sympy

import ritz
from ritz.cli import main
from ritz.output.latex_text import expression, text
from ritz.output.tables import as_csv

BEAM = ritz.Beam(length=8, EI=6400, k=2e4, mass=0.5, damping=30, ends="hinged")
CAPTION = "k₃ = 10⁻⁶, w″ ≈ √2, x₁₂ at 50% by Hetényi"


def test_a_long_latex_table_has_every_row():
    hertz = np.arange(1.0, 96.0)
    response = ritz.harmonic(BEAM, ritz.PointLoad(3, 2), hertz)
    latex = response.to_latex(columns=["hertz", "deflection_amplitude"], caption="Receptance")
    rows = re.findall(r"^\$(.*)\$ & \$(.*)\$ \\\\$", re.sub(r" \\times 10\^\{(.*?)\}", r"e\1", latex), re.M)
    assert np.array(rows, float) == pytest.approx(np.c_[hertz, np.abs(response.deflection(2))], rel=1e-9, abs=0)


def test_the_csv_of_a_time_history_has_each_field_in_its_column():
    motion = ritz.transient(BEAM, ritz.PointLoad(3, 0), np.linspace(0, 0.1, 45), speed=70, terms=9)
    table = np.genfromtxt(io.StringIO(motion.to_csv(x=[2, 5])), delimiter=",", names=True)
    assert table["time"].tolist() == np.repeat(motion.times, 2).tolist()
    assert table["x"].tolist() == [2, 5] * 45
    for name in ("deflection", "slope", "moment", "shear"):
        assert table[name] == pytest.approx(getattr(motion, name)([2, 5]).ravel(), rel=1e-13, abs=0)


def test_the_sheet_gives_the_left_side_of_a_jump_first():
    """By statics, 12 at a quarter of a simple span leaves a shear of 9 to its left and −3 to its right."""
    page = ritz.solve(BEAM.replace(k=0), ritz.PointLoad(12, 2)).to_html()
    rows = [re.findall(r"<t[dh][^>]*>(.*?)</t[dh]>", row) for row in re.findall(r"<tr>.*?</tr>", page, re.S)]
    moments_and_shears = [row[3:5] for row in rows if row[0] == "2" and len(row) == 6]
    assert moments_and_shears == [["18", "9"], ["18", "-3"]]


def test_a_csv_header_is_no_formula():
    assert next(csv.reader([as_csv({"=A1": [1.0], "-w(x)": [-2.0], "x": [3.0]}).split()[0]])) == ["'=A1", "'-w(x)", "x"]


def test_captions_and_names_need_no_unicode():
    assert text(CAPTION) == r"k$_3$ = 10$^{-6}$, w$''$ $\approx$ $\surd$2, x$_{12}$ at 50\% by Het\'{e}nyi"
    assert expression(sympy.Symbol("λ") * sympy.Symbol("k₃")) == r"k_{3} {\lambda}"
    assert expression(sympy.Function("q%")(sympy.Symbol("x"))) == r"\operatorname{q\mbox{\char37}}{\left(x \right)}"
    ordinary = sympy.sin(sympy.Symbol("alpha_1")) * sympy.Function("w")(sympy.Symbol(r"\bar{x}")) * sympy.Symbol("EI")
    assert expression(ordinary) == sympy.latex(ordinary)


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="It needs pdflatex.")
def test_pdflatex_takes_any_caption(tmp_path):
    with pytest.warns(UserWarning, match="standard fonts lack"):
        table = ritz.solve(BEAM, ritz.PointLoad(1, 2, name="ẇ ≤ ½")).to_latex(caption=CAPTION + " Ж 梁 ą θ̇")
    names = "".join(f"${expression(sympy.Symbol(name) ** 2)}$ " for name in ("λ", "q%", "a&b", "σ₀", "P#", "a{"))
    (tmp_path / "a.tex").write_text(
        rf"\documentclass{{article}}\begin{{document}}{table}{names}\end{{document}}", "utf-8"
    )
    subprocess.run(["pdflatex", "-halt-on-error", "a.tex"], cwd=tmp_path, capture_output=True, check=True)


def test_the_command_gives_the_left_side_of_a_jump_first(tmp_path):
    """By statics, as on the sheet."""
    case, table = tmp_path / "case.toml", tmp_path / "table.csv"
    case.write_text(
        'version = 1\nlength = 8\nEI = 1\nk = 0\nends = "hinged"\nloads = [{type = "point", value = 12, at = 2}]'
    )
    assert not main(["solve", str(case), "--at", "2", "--csv", str(table)])
    assert np.genfromtxt(table, delimiter=",", names=True)["shear"] == pytest.approx([9, -3])
