"""Bases side by side."""

import pytest
from matplotlib import pyplot
from problems import HILL, HILL_LOAD

import ritz


def test_five_bases_in_one_table_and_one_plot():
    found = ritz.compare_bases(HILL, HILL_LOAD, terms=[4, 8], split=False)
    assert list(found) == ["Trigonometric", "Polynomials", "BeamModes", "Splines", "FiniteElements"]
    alone = ritz.study(HILL, HILL_LOAD, terms=[4, 8], basis=ritz.Splines(), split=False)
    assert found.to_dict()["moment"][6:8].tolist() == alone.errors["moment"].tolist()
    assert found.to_dict()["unknowns"].tolist() == [4, 8, 4, 8, 4, 8, 5, 9, 8, 16]
    ax = found.plot(field="moment")
    assert (
        [text.get_text() for text in ax.get_legend().get_texts()]
        == [line.get_label() for line in ax.lines]
        == list(found)
    )
    assert ax.lines[3].get_xydata().T.tolist() == [[5, 9], alone.errors["moment"].tolist()]
    pyplot.close("all")


def test_names():
    def names(bases):
        return list(ritz.compare_bases(HILL, HILL_LOAD, bases, terms=2))

    assert names({"mine": ritz.Sine()}) == ["mine"]
    assert names([ritz.Splines(2), ritz.Splines(4), ritz.Sine()]) == ["Splines(degree=2)", "Splines(degree=4)", "Sine"]
    for bases, message in (([ritz.Sine(), ritz.Sine()], "same name"), ([], "instance"), (["Sine"], "instance")):
        with pytest.raises(ritz.InputError, match=message):
            names(bases)
