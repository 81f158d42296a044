"""Each flag of the command changes the result as it should, and awkward surroundings give one line, not a traceback."""

import csv
import io
import json
import os
import subprocess
import sys

import matplotlib.image
import numpy as np
import pytest
from problems import HILL, HILL_LOAD, close

import ritz
from ritz.cli import main


@pytest.fixture(autouse=True)
def cases(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    ritz.write_case("hill.toml", HILL.replace(mass=1), HILL_LOAD, title="$x$ <b>")
    ritz.write_case("pile.toml", ritz.Beam(length=10, EI=1e6, soil=ritz.soil.Plastic(1e4, 100)), ritz.UniformLoad(10))
    slab, factors = ritz.Beam(length=6, EI=1, k=2, units="kN m"), {"low": {"dead": 1}, "high": {"dead": 1.5}}
    ritz.write_case("slab.toml", slab, {"dead": ritz.UniformLoad(4)}, factors=factors)


@pytest.fixture
def run(capsys):
    def printed(arguments):
        assert main(arguments.split()) == 0
        text = capsys.readouterr().out
        return json.loads(text) if "--json" in arguments else text

    return printed


@pytest.mark.parametrize(
    ("flags", "deflection"),
    [
        ("", 0.0764964168240),
        ("--terms 1", 0.077771339889),
        ("--terms 1 --plain", 0.067839844829),
        ("--terms 1 --plain --basis polynomials", 20_000 * 0.24**2 / (4 * HILL.EI / 1e6 + 410_000 / 30)),
    ],
)
def test_solve(flags, deflection, run):
    """Hill's values, and the parabola s(1 − s) by hand."""
    assert run(f"solve --at 60 hill.toml --json {flags}")["table"]["deflection"] == close([deflection], 1e-10)


def test_solve_chooses_its_terms_and_prints_its_stations(run):
    assert "the plain Sine series, 64 terms" in run("solve hill.toml --plain")
    assert run("solve hill.toml --at 20 60").splitlines()[-1].split()[:2] == ["60", "0.07649641682"]
    assert run("solve hill.toml --json --basis sine --tol 1e-2")["terms"] == 4


def test_study(run):
    found = run("study --terms 1 8 hill.toml --at 60 --json")["table"]
    assert found["terms"] == [1, 8]
    assert found["deflection"][0] == close(
        (0.077771339889 - 0.076496416824) / ritz.exact(HILL, HILL_LOAD).extremes("deflection").max.value, 1e-8
    )
    assert run("study hill.toml --terms 8 --plain --json")["table"]["shear"][0] > 0.3
    assert run("study --basis FiniteElements hill.toml --terms 4 --json")["table"]["unknowns"] == [8]
    assert len(run("study hill.toml --terms 4 --basis all --json")["table"]["basis"]) == 5
    assert "3 terms" in run("compare hill.toml --terms 3")


def test_eigenvalues(run):
    assert run("buckling hill.toml --terms 1 --basis Polynomials --json")["loads"] == close(
        [12 * HILL.EI / 1e4 + 4.1e6], 1e-12
    )
    assert run("modes hill.toml --count 2 --json")["omega"][1] == close(
        (HILL.EI * (np.pi / 50) ** 4 + 4100) ** 0.5, 1e-12
    )


def test_fit_reads_sigma_and_its_unknowns(run, tmp_path):
    x = np.arange(10, 100, 10.0)
    rows = np.column_stack([x, ritz.exact(HILL.replace(EI=2e9, k=3000), HILL_LOAD).deflection(x), np.full(9, 1e-3)])
    np.savetxt("r.csv", rows, delimiter=",", header="x,deflection,sigma")
    found = run("fit --unknown k EI hill.toml r.csv --json")
    assert found["values"] == close({"k": 3000, "EI": 2e9}, 1e-7)
    assert 10 < found["stderr"]["k"] < 1000


def test_pushover_and_combinations(run, tmp_path):
    found = run("pushover --factors 1 5 pile.toml --json")
    assert (found["capacity"], *found["table"]["deflection"]) == close((10, 0.001, 0.005), 1e-9)
    largest = run("combinations slab.toml --json")["extremes"]["deflection"]["max"]
    assert (largest["value"], largest["name"]) == (close(3, 1e-12), "high")
    row = next(csv.DictReader(io.StringIO(run("combinations slab.toml --at 2 --csv -"))))
    assert (float(row["deflection_min [m]"]), row["deflection_min_by"]) == (close(2, 1e-12), "low")
    assert run("solve slab.toml --combination low --at 1 --json")["table"]["deflection"] == close([2], 1e-12)
    assert not (tmp_path / "-").exists()


@pytest.mark.parametrize(
    "command",
    [
        "solve hill.toml",
        "solve pile.toml --vertical",
        "pushover pile.toml --factors 1 2",
        "combinations slab.toml --field shear",
    ],
)
def test_a_plot_is_not_blank(command, run):
    run(f"{command} --plot p.png")
    picture = matplotlib.image.imread("p.png")[..., :3]
    assert (np.ptp(picture, axis=-1) > 0.2).mean() > 0.001
    assert (picture.shape[0] > picture.shape[1]) == (command == "solve hill.toml")


def test_the_sheet_and_a_title_that_stays_plain(run, tmp_path):
    run("solve hill.toml --html s.html --plot p.svg")
    assert "$x$ &lt;b&gt;" in (tmp_path / "s.html").read_text(encoding="utf-8")
    assert "STIX" not in (svg := (tmp_path / "p.svg").read_text(encoding="utf-8"))
    assert "Oblique" not in svg


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("solve hill.toml --csv a.xlsx", "not .xlsx"),
        ("solve hill.toml --csv locked.csv", "read-only"),
        ("solve hill.toml --csv loop.csv", "cannot be written"),
        ("solve loop.csv", "cannot be read"),
        ("solve deep.json", "nested deeper"),
        ("solve hill.toml --csv - --json", "Choose one"),
        ("solve hill.toml --basis splnes", "Did you mean 'Splines'"),
        ("solve hill.toml --vertical", "needs --plot"),
        ("solve slab.toml", "low, high"),
        ("combinations hill.toml", "no cases"),
        ("modes slab.toml", "give mass or masses"),
    ],
)
def test_one_line_for_bad_input(arguments, message, tmp_path, capsys):
    (tmp_path / "locked.csv").write_text("kept")
    (tmp_path / "locked.csv").chmod(0o444)
    os.symlink("loop.csv", "loop.csv")
    (tmp_path / "deep.json").write_text('{"title": "a\n", "k": ' + "[" * 10**5 + '"')
    assert main(arguments.split()) == 2
    assert message in capsys.readouterr().err
    assert (tmp_path / "locked.csv").read_text() == "kept"


@pytest.mark.skipif(not os.path.exists("/dev/full"), reason="needs Linux's devices")
@pytest.mark.parametrize(
    ("rest", "status"),
    [
        ("> /dev/full", 2),
        (">&-", 2),
        ("--csv - > /dev/full", 2),
        ("--csv /dev/stdout >> log", 0),
        ("--plot p.png >> log", 0),
    ],
)
def test_awkward_standard_outputs_and_jupyters_backend(rest, status, tmp_path):
    (tmp_path / "log").write_text("kept\n")
    environment = os.environ | {
        "MPLBACKEND": "module://matplotlib_inline.backend_inline" if "plot" not in rest else "inline"
    }
    done = subprocess.run(
        f'"{sys.executable}" -m ritz solve hill.toml {rest}',
        shell=True,
        capture_output=True,
        text=True,
        env=environment,
    )
    assert (done.returncode, done.stderr.count("\n")) == (status, status // 2)
    log = (tmp_path / "log").read_text(encoding="utf-8")
    assert log.startswith("kept\nx,deflection" if "/dev/stdout" in rest else "kept\n")


def table(run, arguments):
    return run(f"{arguments} --json")["table"]


def test_harmonic_takes_a_range_of_frequencies_and_stations(run, tmp_path):
    found = table(run, "harmonic hill.toml --hertz 1:3:3 20 --at 60 70 --plot h.png --field moment")
    true = ritz.harmonic(HILL.replace(mass=1), HILL_LOAD, [1, 2, 3, 20]).moment([60, 70])
    assert found["moment_amplitude"] == close(np.abs(true).ravel(), 1e-12)
    assert (tmp_path / "h.png").exists()


def test_transient_takes_loads_that_start_off_the_beam(run, tmp_path):
    text = (tmp_path / "hill.toml").read_text().replace("at = 60.0", "at = -10.0")
    (tmp_path / "train.toml").write_text(text)
    found = table(
        run,
        "transient train.toml --times 0:0.1:3 --speed 900 --history 0 0 0.2 1 --at 40 --terms 9 --plain --plot t.png",
    )
    true = ritz.transient(
        HILL.replace(mass=1),
        ritz.PointLoad(20_000, -10),
        [0, 0.05, 0.1],
        speed=900,
        history=[(0, 0), (0.2, 1)],
        terms=9,
        split=False,
    )
    assert found["deflection"] == close(true.deflection(40), 1e-12)


def test_foundations_takes_a_modulus_with_its_unit(run):
    ritz.write_case("pad.toml", ritz.Beam(length=6, EI=1e6, k=0, width=2, units="kN m"), ritz.PointLoad(500, 2))
    found = table(run, "foundations pad.toml --E 30MPa --poisson 0 --plot f.png")
    assert found["k"][0] == close(0.65 * 3e4 * (3e4 * 16 / 1e6) ** (1 / 12), 1e-12)
