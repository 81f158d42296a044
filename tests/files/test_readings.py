"""Readings as people save them."""

import pytest
from problems import close

import ritz
from ritz.files.casefile import load_case
from ritz.files.readings import read_readings


def read(folder, text, units=None, encoding="utf-8"):
    (folder / "r.csv").write_bytes(text.encode(encoding))
    return [None if column is None else column.tolist() for column in read_readings(folder / "r.csv", units)]


@pytest.mark.parametrize(
    "text",
    [
        'x,deflection\n1,0.5\n# gauge reset, "see log\n2,0.25\n3,0.1\n',
        'x,deflection,note\n1,0.5,wet\n2,0.25,"\n3,0.1,"\n',
        'x,deflection,note\n1,0.5,"\n2,0.25,"\n3,0.1,"\n',
        'note,x,deflection\nwet,1,0.5\n",2,0.25\n",3,0.1\n',
        'x,deflection,note\n1,0.5,6" plate\n2,0.25,"open\n3,0.1,shut"\n',
        'x,deflection,note\n1,0.5,"two\nlines, here"\n2,0.25,\n3,0.1,\n',
        'note,x,deflection\n"two\nlines",1,0.5\n,2,0.25\n,3,0.1\n',
        "x,deflection,sigma\n1,0.5,\n2,0.25,\n3,0.1\n",
        "x,deflection\nm,m\n1,0.5\n2,0.25\n3,0.1\n",
        "x;deflection\n[m];[m]\n1;0,5\n1,5;\n2;0,25\n3;0,1\n",
        "# x,deflection\n1.0e+00,5.0e-01\n2.0e+00,2.5e-01\n3.0e+00,1.0e-01\n",
        "# x deflection\n1 0.5\n2 0.25\n3 0.1\n",
        '"x\n(m)","Deflection\n(m)"\n1,0.5\n2,0.25\n3,0.1\n',
        "The x and deflection of pile 3\nx [m]  deflection [m]  temp note\n1 0.5 20 all dry\n2 0.25 21 a\n3 0.1 22 b\n",
        "gauge,x,deflection,channel\n#1,1,0.5,4\n#2,2,0.25,5\n#3,3,0.1,6\n",
    ],
)
def test_every_reading_is_kept(text, tmp_path):
    assert read(tmp_path, text) == [[1, 2, 3], [0.5, 0.25, 0.1], None]


@pytest.mark.filterwarnings("ignore:.*code page")
def test_a_shift_jis_title(tmp_path):
    assert read(tmp_path, "測定表ポ\nx,deflection,sigma\n1,0.5,0.1\n", encoding="cp932") == [[1], [0.5], [0.1]]
    (tmp_path / "a.toml").write_bytes('title = "基礎の表"\nEI = 1\nk = 2'.encode("cp932"))
    assert load_case(tmp_path / "a.toml").title == "基礎の表"


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("x\tdeflection\n500\t12\n1.000\t8\n1.500\t3\n", "'1.000' is ambiguous"),
        ("x\tdeflection\n500\t0.12\n1.000\t0.08\n1.500\t0.03\n", "'1.000' is ambiguous"),
        ("x,deflection,note\n0,0.7,dry\n1,0,5\n", "line 3 is ambiguous: 0,5"),
        ("x,deflection,note\n1,5,0.5\n", "line 2 is ambiguous: 1,5"),
        ("x deflection temp\n1 0.5 20\n2 21\n", "line 3 is short of a cell"),
        ("x,deflection,sigma\n1,0.5,0.1\n2,0.4,\n", "line 3: sigma is empty"),
        ("x,deflection\nm,mm\n1,5\n", "different units"),
    ],
)
def test_what_is_ambiguous_is_refused(text, message, tmp_path):
    with pytest.raises(ritz.InputError, match=message):
        read(tmp_path, text)


def test_units_in_headers(tmp_path):
    assert read(tmp_path, "x (ft),Deflection [mm],sigma/µm\n10,5,20\n", "kN m") == [
        close([v], 1e-14) for v in (3.048, 0.005, 2e-5)
    ]
    with pytest.warns(UserWarning, match="x has no unit.*nothing is converted"):
        assert read(tmp_path, "x,Deflection [mm]\n10,5\n") == [[10], [5], None]
    with pytest.warns(UserWarning, match="x has no unit: taken to be in m"):
        assert read(tmp_path, "x,Deflection [mm]\n10,5\n", "kN m")[1] == close([0.005], 1e-14)
    with pytest.raises(ritz.InputError, match="not a length"):
        read(tmp_path, "x (m),deflection (kg)\n10,5\n", "kN m")
