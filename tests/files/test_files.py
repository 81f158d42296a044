"""Case files, readings and the command line."""

import json
import math
import os
import subprocess
import sys
from importlib import metadata
from pathlib import Path

import pytest
from problems import HILL, HILL_LOAD

import ritz
from ritz.cli import main
from ritz.files.readings import read_readings

EXAMPLES = Path(__file__).parents[2] / "examples"
TOML = (EXAMPLES / "hill.toml").read_text(encoding="utf-8").replace("Hill's", "Träger: Hill's")
JSON = """{"length": 100, "E": 3e6, "I": 422, "k": 4100, "ends": "hinged",
"loads": [{"type": "point", "value": 2e4, "at": 60}]}"""


def saved(folder, name, text, encoding="utf-8"):
    (folder / name).write_bytes(text.encode(encoding))
    return str(folder / name)


def test_format_version_1_opens_whole():
    beam, loads = ritz.read_case(Path(__file__).parents[1] / "cases/version_1.toml")
    assert beam == ritz.Beam(
        length=10,
        E=2,
        I=ritz.PiecewiseLinear([0, 10], [100, 200]),
        modulus=ritz.PiecewiseConstant([4], [0, 30]),
        width=0.5,
        ends=("fixed", "free"),
        shear_layer=2,
        axial=1,
        mass=3,
        supports=[ritz.Support(2, settlement=0.01), ritz.Support(7, 50, math.inf)],
    )
    assert loads == [
        ritz.PointLoad(1, 1),
        ritz.Couple(2, 3),
        ritz.Kink(0.01, 4),
        ritz.Offset(0.02, 5),
        ritz.UniformLoad(3),
        ritz.LinearLoad((1, 2), 6, 8),
        ritz.DistributedLoad([(1, 0), (2, 5), (4, 0)]),
        ritz.Thermal(1e-5, 20, 5, 0.3),
    ]


def test_unbounded_cases(tmp_path):
    assert ritz.read_case(saved(tmp_path, "a.json", '{"EI": 1, "k": 2}')) == (ritz.Beam.infinite(EI=1, k=2), [])
    assert ritz.read_case(saved(tmp_path, "a.toml", "EI=1\nk=2\nend='fixed'"))[0].ends == ("fixed", None)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"])
@pytest.mark.parametrize(
    ("name", "text"), [("a.TOML", TOML), ("a.Json", JSON), ("a.txt", TOML.upper()), ("a", JSON.upper())]
)
def test_case_files_as_people_save_them(tmp_path, name, text, encoding):
    assert ritz.read_case(saved(tmp_path, name, text.replace("\n", "\r\n"), encoding)) == (HILL, [HILL_LOAD])


@pytest.mark.parametrize(
    ("name", "text", "message"),
    [
        ("a.toml", TOML.replace("length", "lenght"), "'lenght'. Did you mean 'length'"),
        ("a.toml", TOML.replace("value", "valu"), "loads, entry 1: .*Did you mean 'value'"),
        ("a.toml", TOML.replace("at = 60", ""), "'at' is missing"),
        ("a.toml", TOML.replace("at = 60", "at = 160"), "loads: .*160"),
        ("a.toml", TOML.replace('"point"', '"piont"'), "Did you mean 'point'"),
        ("a.toml", TOML.replace("4100", '"__import__(1)"'), "k must be a real number"),
        ("a.toml", TOML.replace("4100", "41 00"), "not valid TOML.*line 7"),
        ("a.toml", TOML.replace("version = 1", "version = 2\nnew = 1"), "version is 2"),
        ("a.toml", TOML.replace("k = 4100", "k = 1\nK = 2"), "'k' is given twice"),
        ("a.toml", TOML.replace('ends = "hinged"', ""), "'ends' is missing"),
        ("a.toml", TOML.replace("ends", "end"), "Did you mean 'ends'"),
        ("a.toml", TOML.replace("[[loads]]", "[loads]"), "list of tables"),
        ("a.toml", "a" + ".a" * 10**5 + "=1", "nested deeper"),
        ("a.json", JSON.replace('"k"', '"k": 1, "k"'), "'k' is given twice"),
        ("a.json", JSON.replace("4100", "NaN"), "k must be a finite"),
        ("a.json", JSON[:-5], "not valid JSON.*line 2"),
        ("a.json", "[" * 10**5, "nested deeper"),
        ("a.json", "[1]", "Expected a table"),
        ("a.json", "\0\0\0\1" * 9, "not a text file"),
        ("a.json", " " * 20_000_001, "larger than"),
    ],
    ids=lambda value: value[:12].encode("unicode_escape").decode(),
)
def test_a_bad_case_names_the_file_and_the_place(tmp_path, name, text, message):
    with pytest.raises(ritz.InputError, match=f"{name}: .*{message}"):
        ritz.read_case(saved(tmp_path, name, text))


@pytest.mark.parametrize(
    "text",
    [
        "x,deflection\n1,0.5\n2.5,-1e-3",
        "Messung, März; 2\n\nX;Deflection;\r\n1;0,5;\r\n;;\r\n2,5;-1E-3;\r\n",
        "note\tdeflection [m]\tx (m)\na\t0.5\t1\n\t\t\nb\t-0.001\t2.5\n",
        '"x","deflection"\n"1","0,5"\n"2,5","-0,001"\n',
        "sep=;\nx ; deflection\n 1 ; .5 \n+2.5;-0.001",
        "x  deflection\n1  0.5\n2.5  -0.001\n",
    ],
)
@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_readings_as_people_save_them(tmp_path, text, encoding):
    x, deflection, sigma = read_readings(saved(tmp_path, "r.csv", text, encoding))
    assert (x.tolist(), deflection.tolist(), sigma) == ([1, 2.5], [0.5, -0.001], None)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("1,2\n3,4", "no header"),
        ("x,deflection\n", "no readings"),
        ("x,deflection\n1,0,5", "line 2 has more cells"),
        ("x,deflection\n,1\n", "line 2: x is empty"),
        ("x,deflection\n1,2\n1,5 mm", "line 3: deflection is '5 mm'"),
        ("x,deflection\n1,2\n#N/A,3", "line 3: x is '#N/A'"),
        ("x (m),deflection (mm)\n1,2", "different units"),
        ("x,deflection\n1,nan", "not a plain number"),
        ("x;deflection\n1,234;5", "ambiguous"),
        ("x;deflection\n1.200;0,5", "ambiguous"),
        ("x,x,deflection\n1,2,3", "two columns"),
        ("x,deflection,simga\n1,2,3", "Did you mean 'sigma'"),
    ],
)
def test_bad_readings_say_why(tmp_path, text, message):
    with pytest.raises(ritz.InputError, match=f"r.csv: .*{message}"):
        read_readings(saved(tmp_path, "r.csv", text))


@pytest.mark.parametrize(
    ("command", "fact", "expected"),
    [
        ("solve hill.toml", lambda out: out["extremes"]["moment"]["max"]["value"], pytest.approx(191_216.868290)),
        ("study hill.toml --terms 8 16 32 --plain", lambda out: out["order"]["shear"], None),
        ("compare hill.toml", lambda out: out["table"]["deflection"][2], pytest.approx(0, abs=1e-13)),
        (
            "buckling hill.toml",
            lambda out: out["loads"][0],
            pytest.approx(HILL.EI * math.pi**2 / 1e4 + 4.1e7 / math.pi**2),
        ),
        ("modes pile.toml --count 3", lambda out: len(out["hertz"]), 3),
        ("fit rail.json rail_readings.csv", lambda out: out["values"]["k"], pytest.approx(35_000, rel=0.015, abs=0)),
    ],
)
def test_every_command_with_every_output(command, fact, expected, tmp_path, capsys, monkeypatch):
    monkeypatch.chdir(EXAMPLES)
    assert main(command.split()) == 0
    summary = capsys.readouterr().out
    assert main([*command.split(), "--json", "--csv", str(tmp_path / "t.csv"), "--plot", str(tmp_path / "p.PNG")]) == 0
    output = json.loads(capsys.readouterr().out, parse_constant=pytest.fail)
    assert fact(output) == expected
    assert summary.startswith(output["title"])
    assert (tmp_path / "t.csv").read_text().splitlines()[0] == ",".join(output["table"])
    assert (tmp_path / "p.PNG").read_bytes().startswith(b"\x89PNG")


@pytest.mark.parametrize(
    ("arguments", "status", "message"),
    [
        ("solve missing.toml", 2, "missing.toml: cannot be read"),
        ("solve a.toml --csv ./a.toml", 2, "is also an input"),
        ("solve a.toml --csv link.csv", 2, "is also an input"),
        ("solve a.toml --csv p.png --plot p.png", 2, "the other output"),
        ("solve a.toml --csv old.csv --plot none/p.png", 2, "folder does not exist"),
        ("solve a.toml --csv old.csv --plot folder.png", 2, "not a regular file"),
        ("solve a.toml --csv old.csv --plot p.docx", 2, "must end in"),
        ("solve a.toml --csv old.csv --tol 1e-30", 1, "a.toml: tol"),
        ("modes a.toml --csv old.csv", 2, "a.toml: modes needs"),
    ],
)
def test_a_failure_gives_one_message_and_touches_no_file(arguments, status, message, tmp_path, capsys, monkeypatch):
    monkeypatch.chdir(tmp_path)
    os.link(saved(tmp_path, "a.toml", TOML), "link.csv")
    saved(tmp_path, "old.csv", "kept")
    os.mkdir("folder.png")
    before = {path: path.is_file() and path.read_bytes() for path in tmp_path.iterdir()}
    assert main(arguments.split()) == status
    output = capsys.readouterr()
    assert message in output.err
    assert (output.out, output.err.count("\n")) == ("", 1)
    assert {path: path.is_file() and path.read_bytes() for path in tmp_path.iterdir()} == before


def test_any_title_is_plain_text(tmp_path, capsys):
    case = saved(tmp_path, "a.json", JSON.replace("{", r'{"title": "=$\\x{$ <i> \u001b[2J \ud800 [[[[[[[[[[", ', 1))
    assert main(["solve", case, "--plot", str(tmp_path / "p.svg")]) == 0
    assert capsys.readouterr().out.startswith("=$\\x{$ <i>  [2J")
    assert "<i>" not in (tmp_path / "p.svg").read_text(encoding="utf-8")


def test_another_code_page_gives_the_same_beam_and_a_warning(tmp_path):
    with pytest.warns(UserWarning, match="code page"):
        assert ritz.read_case(saved(tmp_path, "a.toml", TOML.replace("Träger", "Балка"), "cp1251")) == (
            HILL,
            [HILL_LOAD],
        )


def test_the_versions_agree():
    found = subprocess.run([sys.executable, "-m", "ritz", "--version"], capture_output=True, text=True, check=True)
    assert found.stdout.split() == ["ritz", ritz.__version__] == ["ritz", metadata.version("ritz")]
