"""Records in time, as people have them."""

import numpy as np
import pytest

import ritz
from ritz.cli import main

ROWS = [[0, 0.0012], [0.01, -0.034], [0.02, 0.25], [0.03, -0.5], [0.04, 1.5e-5], [0.05, 0.125]]
TITLE = "PEER NGA STRONG MOTION DATABASE RECORD\nImperial Valley-02, 5/19/1940, 180\nACCELERATION IN UNITS OF G\n"
VALUES = "   .1200000E-02  -.3400000E-01   .2500000E+00  -.5000000E+00   .1500000E-04\n   .1250000E+00\n"
PEER = TITLE + "NPTS=      6, DT=   .0100 SEC\n" + VALUES


def columns(separator, header="", mark=".", margin=""):
    return header + "".join(f"{margin}{t}{separator}{value}\n".replace(".", mark) for t, value in ROWS)


def read(tmp_path, text, encoding="utf-8"):
    (tmp_path / "record").write_bytes(text.encode(encoding))
    return ritz.read_history(tmp_path / "record")


@pytest.mark.parametrize(
    "text",
    [
        PEER,
        PEER.replace("\n", "\r\n").replace("SEC", "SEC, 0 POLE @ 15 HZ"),
        PEER.replace("NPTS=      6, DT=   .0100 SEC", "    6    0.0100    NPTS, DT"),
        PEER.replace("  -", "-").replace("E-", "D-"),
        PEER.replace("E+00\n", "E+00  .0  .0\n*** End of data ***\n"),
        columns(","),
        columns(", ", "time (s), acceleration (g)\n\n"),
        columns("   ", "1940 El Centro NS\n# a comment\n% another\n6\n", margin="  "),
        columns("\t", "t\ta\ns\tg\n"),
        columns(";", "Zeit;Wert\n", ","),
        columns(" ", mark=","),
        columns(",", ",t,a\n", margin=",").replace("\n", ",,\n"),
        columns('","', margin='"').replace("\n", '"\n'),
        columns(" ", TITLE + "NPTS= 6, DT= 0.01 SEC\n"),
        columns(" ").replace("0.25", "0.25  # the peak"),
    ],
)
@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_every_form_gives_the_rows_as_they_stand(tmp_path, text, encoding):
    assert read(tmp_path, text, encoding) == pytest.approx(np.array(ROWS), rel=1e-14, abs=0)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (PEER.replace("=      6", "= 7"), "line 6: the record ends after 6 values"),
        (PEER.replace("=      6", "= 5"), "line 6: there are more values"),
        (PEER.replace("=      6", "= 99999999999"), "line 4: the number of values"),
        (PEER.replace("=      6", "= six"), "line 4: NPTS"),
        (PEER.replace(".0100", "0"), "line 4: DT"),
        (PEER.replace(".2500000E+00", "********"), "line 5: '\\*+' is not a number"),
        (TITLE + VALUES + VALUES, "line 4: .* is not a time and a value"),
        (columns(",", "t,a\n").replace("0.25", "nan"), "line 4: the value is 'nan'"),
        (columns(" ").replace("0.25", "#N/A"), "line 3: the value is '#N/A'"),
        (columns(",").replace("0.25", ""), "line 3: the value is empty"),
        (columns(",", "t,a\n").replace("0.0012", "n/a"), "line 2: the value"),
        (columns(",", "t,a\n").replace("0,0.0012", "O.0,0.0012"), "line 2: the time"),
        (columns(",", "t,a\n").replace("0,0.0012", "n/a,0.0012"), "line 2: the time"),
        (columns(",").replace("0.25", "0.25,7"), "line 3 has 3 cells"),
        (columns(",").replace("0.03,", "0.01,"), "line 4: the time goes back"),
        (columns(";").replace("0.25", "0,25"), "line 3 has '0,25'"),
        ("0,012\n0,034\n-0,25\n", "line 3: the time 0 is given a third time"),
        ("a\n0.1\n0.2\n", "line 2: '0.1' is not a time and a value"),
        ("t,x,y\n0,1,2\n1,2,3\n", "line 2: '0,1,2' is not"),
        ("0 1\n", "line 1: a record needs two or more times"),
    ],
)
def test_a_bad_record_is_refused_with_its_line(tmp_path, text, words):
    with pytest.raises(ritz.InputError, match=f"record: {words}"):
        read(tmp_path, text)


def test_the_command_takes_a_record_and_does_not_write_over_it(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    beam = ritz.Beam(length=3, EI=2e3, k=5e3, mass=0.4, ends="hinged")
    ritz.write_case("case.toml", beam, ritz.BodyForce(-9.81))
    (tmp_path / "quake.csv").write_text(PEER)
    command = ["transient", "--history", "quake.csv", "case.toml", "--times", "0.04", "--at", "1", "--csv"]
    assert main([*command, "table.csv"]) == 0
    expected = ritz.transient(beam, ritz.UniformLoad(-0.4 * 9.81), 0.04, history=ROWS).deflection(1)
    assert np.loadtxt("table.csv", delimiter=",", skiprows=1)[2] == pytest.approx(expected, rel=1e-9, abs=0)
    assert main([*command, "quake.csv"]) == 2
    assert "is also an input" in capsys.readouterr().err
