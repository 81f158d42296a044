"""Tables, formulas and plots as a paper needs them."""

import math
import re

import numpy as np
import pytest
import sympy
from matplotlib import pyplot
from problems import HILL, HILL_LOAD

import ritz


def test_the_value_against_the_number_of_terms():
    values = ritz.study(HILL, HILL_LOAD, terms=[1, 4], at=60, split=False).values
    waves = np.arange(1, 5) * math.pi / 100
    navier = np.cumsum(2 * 20_000 / 100 * np.sin(60 * waves) ** 2 / (3e6 * 422 * waves**4 + 4100))
    assert values["deflection"] == pytest.approx(navier[[0, 3]], rel=1e-13, abs=0)
    assert values.reference["deflection"] == pytest.approx(0.076496416824, rel=1e-11, abs=0)
    assert values.to_csv().splitlines()[-1].startswith("exact,0.0764964168")
    with pytest.raises(ritz.InputError, match="Give study a station"):
        _ = ritz.study(HILL, HILL_LOAD, terms=[1]).values


def test_latex_takes_digits_columns_a_caption_and_a_label():
    values = ritz.study(HILL, HILL_LOAD, terms=[1, 8], at=60).values
    text = values.to_latex(
        digits=4, columns=["terms", "moment", "deflection"], caption="50% of $x_1$ & more", label="tab:hill"
    )
    assert r"\caption{50\% of \$x\_1\$ \& more}" + "\n" + r"\label{tab:hill}" in text
    assert "terms & moment & deflection" in text
    assert r"exact & $1.912 \times 10^{5}$ & $0.07650$" in text
    assert "x & moment" in ritz.solve(HILL, HILL_LOAD).to_latex(columns=["x", "moment"])
    with pytest.raises(ritz.InputError, match="Did you mean 'moment'"):
        values.to_latex(columns=["momnet"])
    with pytest.raises(ritz.InputError, match="label is a key"):
        values.to_latex(label=r"}\input{x}")


def test_a_wide_table_is_dealt_into_narrow_ones_that_lose_nothing():
    study = ritz.study(HILL, HILL_LOAD)
    headings = [row.split(" & ") for row in re.findall(r"\\hline\n(terms.*) \\\\", study.to_latex())]
    assert len(headings) == 2
    assert [name for row in headings for name in row[1:]] == str(study).splitlines()[2].split()[1:]


def test_a_formula_goes_to_sympy_and_is_typeset():
    formula = ritz.formula(HILL, HILL_LOAD, "moment", 60, terms=3)
    assert float(formula.to_sympy().subs({"EI": 2e9, "k": 300})) == pytest.approx(
        formula(EI=2e9, k=300), rel=1e-13, abs=0
    )
    assert formula._repr_latex_().startswith("$") and "M(60) =" in formula._repr_html_()
    assert formula.to_latex(label="eq:m", digits=3).startswith("\\begin{equation}\n\\label{eq:m}")
    assert not re.search(r"\d\.\d{3}", formula.to_latex(digits=3))


def test_a_shape_has_the_coefficients_that_sum_to_it():
    beam = ritz.Beam(length=3, EI=2, k=ritz.PiecewiseConstant([1], [0, 90]), mass=1, ends="hinged")
    x = np.linspace(0, 3, 8)
    for shape in (*ritz.modes(beam, 2, terms=6).shapes, *ritz.buckling(beam, 2, terms=6).shapes):
        assert np.sin(np.outer(x, np.arange(1, 7)) * math.pi / 3) @ shape.coefficients == pytest.approx(
            shape(x), abs=1e-12
        )


def test_sympys_constants_are_numbers():
    beam = ritz.Beam(length=sympy.pi, EI=sympy.sqrt(2), k=0, ends="hinged")
    moment = ritz.solve(beam, ritz.PointLoad(4, at=sympy.pi / 2)).moment([sympy.pi / 2])
    assert moment == pytest.approx([math.pi], rel=1e-13, abs=0)
    for wrong in (sympy.I, sympy.Symbol("a"), sympy.nan):
        with pytest.raises(ritz.InputError):
            ritz.PointLoad(wrong, at=1)


def test_two_panels_in_grey_at_the_width_of_a_column():
    figure, (left, right) = pyplot.subplots(1, 2, figsize=(3.5, 2), layout="constrained")
    assert ritz.solve(HILL, HILL_LOAD).plot(left, "moment", color="k", ls="--") is left
    ritz.study(HILL, HILL_LOAD).plot(right, field="moment", label="split", color="0.4")
    figure.draw_without_rendering()
    assert {line.get_color() for line in left.lines[1:]} == {"k"}
    assert left.lines[1].get_linestyle() == "--"
    assert left.lines[1].get_ydata().max() == pytest.approx(191216.868)
    assert right.lines[0].get_color() == "0.4"
    assert not right.get_legend().get_window_extent().overlaps(left.get_window_extent())
    assert right.get_legend().get_window_extent().x1 <= figure.bbox.x1
    pyplot.close(figure)


def test_several_fields_and_a_style_that_matplotlib_does_not_know():
    solution = ritz.solve(HILL, HILL_LOAD)
    assert [ax.get_ylabel() for ax in solution.plot(fields=["slope", "shear"])] == ["slope", "shear"]
    with pytest.raises(ritz.InputError, match="colour"):
        solution.plot(fields="slope", colour="k")
    pyplot.close("all")
