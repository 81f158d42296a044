"""Ordinary slips are accepted where their meaning is certain, and otherwise get their remedy."""

import pytest

import ritz

BEAM = 'length = 8\nends = "free"\nEI = 1e5\nk = 4e4\nunits = "kN m"\n'
LOAD = '[[loads]]\ntype = "point"\nat = 2\n'


def read(tmp_path, text):
    (tmp_path / "case.toml").write_text(text)
    return ritz.read_case(tmp_path / "case.toml")


@pytest.mark.parametrize(
    ("typed", "kN"),
    [("500 lb", 2.2241108), ("500 lbs", 2.2241108), ("50 KN", 50), ("50 kn", 50), ("2 KIPS", 8.8964432)],
)
def test_a_force_whose_meaning_is_certain(tmp_path, typed, kN):
    assert read(tmp_path, f'{BEAM}{LOAD}value = "{typed}"')[1][0].value == pytest.approx(kN)


def test_a_pound_is_still_a_mass_where_a_mass_is_wanted():
    assert ritz.Beam(length=1, EI=1, k=1, mass="1 lb/m", units="N m").mass == pytest.approx(0.45359237)


@pytest.mark.parametrize(
    ("text", "remedy"),
    [
        (f'{BEAM}{LOAD}value = "5 k"', 'Write "kip"'),
        (f'{BEAM}{LOAD}value = "5 kg"', '"kgf"'),
        (BEAM.replace("= 8", "= 8 m"), 'length = "8 m"'),
        (BEAM.replace('"free"', "free"), 'ends = "free"'),
        (BEAM.replace("= 8", "= 8,5"), "decimal point"),
        (f"{BEAM}{LOAD}value = 5 kN", 'value = "5 kN"'),
        (f"{BEAM}{LOAD}value = 5\nwidth = 2", "'width' belongs to the beam"),
        (f"{BEAM}{LOAD.replace('at', 'x')}value = 5", "Did you mean 'at'"),
        (f"{BEAM}[cases]\nD = []\n[combinations]\n1.2D+1.6L = {{D = 1}}", 'needs quotes: "1.2D\\+1.6L"'),
    ],
)
def test_a_file_gets_its_remedy(tmp_path, text, remedy):
    with pytest.raises(ritz.InputError, match=remedy):
        read(tmp_path, text)


@pytest.mark.parametrize("ends", ["fixed-free", "Fixed, free", "clamped/free"])
def test_both_ends_in_one_word(ends):
    assert ritz.Beam(length=1, EI=1, k=0, ends=ends).ends == ("fixed", "free")


def test_text_with_units_in_python():
    beam = ritz.Beam(length="400 cm", E="30 GPa", I=0.01, k=0, ends="hinged", units="KN m")
    assert pytest.approx(3e5) == beam.EI
    assert ritz.solve(beam, 2 * ritz.PointLoad("0.5 MN", at="2 m")).moment("2000 mm") == pytest.approx(1000)
    with pytest.raises(ritz.InputError, match='units="kN m"'):
        ritz.Beam(length=4, E="30 GPa", I=0.01, k=0)


@pytest.mark.parametrize(
    ("make", "meant"),
    [
        (lambda: ritz.PointLoad(5, x=2), "at"),
        (lambda: ritz.UniformLoad(q=2), "value"),
        (lambda: ritz.Beam(L=2), "length"),
    ],
)
def test_a_keyword_by_another_name(make, meant):
    with pytest.raises(ritz.InputError, match=f"Did you mean '{meant}'") as caught:
        make()
    assert isinstance(caught.value, TypeError)
