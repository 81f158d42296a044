"""The manual and the examples run, and say what is true."""

import ast
import graphlib
import re
import runpy
import shlex
import shutil
import subprocess
import sys
from decimal import Decimal
from pathlib import Path

import pytest
from matplotlib import pyplot

import ritz
from ritz.cli import main

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", ROOT / "CONTRIBUTING.md", *sorted((ROOT / "docs").rglob("*.md"))]


@pytest.fixture(autouse=True)
def scratch_folder(tmp_path, monkeypatch):
    shutil.copytree(ROOT / "examples", tmp_path / "examples")
    monkeypatch.chdir(tmp_path)
    yield
    pyplot.close("all")


def check_python(code, names):
    """Run the code. An expression with a number for its comment must give that number, and a comparison must hold."""
    for statement in ast.parse(code).body:
        stated = re.search(r"# (-?\d+\.?(\d*))$", code.splitlines()[statement.end_lineno - 1])
        if stated:
            assert eval(ast.unparse(statement), names) == pytest.approx(
                float(stated[1]), abs=0.51 * 10 ** -len(stated[2])
            )
        elif isinstance(statement, ast.Expr) and isinstance(statement.value, ast.Compare):
            assert eval(ast.unparse(statement), names)
        else:
            exec(ast.unparse(statement), names)


NUMBER = re.compile(r"(-?\d+(?:\.\d+)?(?:e[-+]\d+)?)")
SEARCHED = {"modulus.md": 1e-4, "pipe.md": 1e-7, "which-k.md": 2e-2}
"""The relative tolerance of each page that prints what a search or a fit has found."""
TIES = {
    "tutorial.md": {"deflection  ": 3, "soil_reaction": 3},
    "pile.md": {"shear": 3},
    "footing.md": {"soil_reaction [kN/m]  min": 1, "pressure [kN/m²]      min": 1},
}
"""Rows whose minimum is reached in several places, so that round-off picks one, and which number is that place."""


def check_output(printed, shown, rel=1e-8, ties=()):
    """The words must be the same, and each number within `rel` or a unit of its last digit."""
    for true, stated in zip(printed.splitlines(), shown.splitlines(), strict=True):
        found, expected = NUMBER.split(true), NUMBER.split(stated)
        assert [words.split() for words in found[::2]] == [words.split() for words in expected[::2]]
        for place, (value, text) in enumerate(zip(map(float, found[1::2]), expected[1::2], strict=True)):
            if re.fullmatch(r"\d\.\de-\d+", text) and float(text) < 1e-10:  # Round-off, or an estimate of it.
                assert value < 1e-8, true
            elif not any(stated.startswith(row) and place == ties[row] for row in ties):
                unit = 10.0 ** Decimal(text).as_tuple().exponent if "." in text else 0
                assert value == pytest.approx(float(text), rel=rel, abs=1.01 * unit), true


@pytest.mark.parametrize(
    "wrong", ["peak 12.37 at 60 error 2.1e-15", "peak 12.34 at 61 error 2.1e-15", "peak 12.34 at 60 error 2.1e-06"]
)
def test_wrong_output_is_noticed(wrong):
    shown = "peak 12.34 at 60 error 2.1e-15"
    check_output("peak  12.35 at 60 error 7.7e-14", shown)
    with pytest.raises(AssertionError):
        check_output(wrong, shown)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: str(page.relative_to(ROOT)))
def test_a_pages_code_runs_and_prints_what_is_shown_and_its_links_lead_somewhere(page, capsys):
    text, names = page.read_text(encoding="utf-8"), {}
    for language, code, shown in re.findall(r"```(\w+)\n(.*?)```(?:\n\n```text\n(.*?)```)?", text, re.DOTALL):
        if language == "python":
            check_python(code, names)
        elif language == "toml":
            Path("case.toml").write_text(code, encoding="utf-8")
            assert main(["solve", "case.toml"]) == 0
        for command in re.findall(r"(?:^|&& )ritz (.*)", code, re.MULTILINE) if language == "sh" else ():
            assert main(shlex.split(command)) == 0
        printed = capsys.readouterr().out
        if shown or language == "python":
            check_output(printed, shown, SEARCHED.get(page.name, 1e-8), TIES.get(page.name, ()))
    for link in re.findall(r'(?:\]\(|src=")([\w./-]+)[)"#]', text):
        assert (page.parent / link).exists()


PRINTED = {
    "combined_footing": "Lift-off: contact starts",
    "hill_examples": "0.0777713398891",
    "layered_pile": "Largest moment -",
    "own_basis": "0.076496",
    "rail_buckling": "Disturbed ballast: buckles",
    "track_modulus": "Track modulus 3",
    "uncertain_soil": "95% of the peak moments",
}


@pytest.mark.parametrize("name", sorted(path.stem for path in (ROOT / "examples").glob("*.py")))
def test_every_example_runs(name, capsys):
    runpy.run_path(f"examples/{name}.py", run_name="__main__")
    assert PRINTED[name] in capsys.readouterr().out


def test_every_public_name_is_in_the_api_page():
    text = (ROOT / "docs/api.md").read_text(encoding="utf-8")
    assert [name for name in ritz.__all__ + ritz.closed_form.__all__ if not re.search(rf"`{name}\b", text)] == []


def imports(path):
    """The top-level modules of the package that a file imports."""
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.ImportFrom) and node.module.split(".")[0] == "ritz":
            yield from [node.module.split(".")[1]] if "." in node.module else (alias.name for alias in node.names)


def test_imports_run_one_way_and_as_each_folder_says():
    graph = {}
    for path in (ROOT / "ritz").rglob("*.py"):
        module = path.relative_to(ROOT / "ritz").parts[0].removesuffix(".py")
        graph.setdefault(module, set()).update(set(imports(path)) - {module, "__version__"})
    graphlib.TopologicalSorter(graph).prepare()
    for folder in (ROOT / "ritz").glob("*/__init__.py"):
        rule = re.search(r"May import: (.*?)\.", folder.read_text(encoding="utf-8"), re.S)[1]
        named, used = set(re.findall(r"\w+", rule)), graph[folder.parent.name]
        assert used - named == set(), folder.parent.name
    assert not graph["closed_form"] & {"pieces", "series"}


def test_the_top_of_the_package_is_small():
    assert len([path for path in (ROOT / "ritz").glob("*.py") if not path.name.startswith("_")]) <= 16


def test_importing_ritz_loads_numpy_only():
    code = "import sys, ritz; print({'matplotlib', 'mpmath', 'scipy', 'pint', 'sympy'} & set(sys.modules))"
    assert subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True).stdout == "set()\n"


def test_the_citation_has_this_version():
    assert f"version: {ritz.__version__}\n" in (ROOT / "CITATION.cff").read_text(encoding="utf-8")


def test_no_class_name_is_defined_twice():
    texts = [path.read_text(encoding="utf-8") for path in (ROOT / "ritz").rglob("*.py")]
    names = [name for text in texts for name in re.findall(r"^class (\w+)", text, re.MULTILINE)]
    assert sorted({name for name in names if names.count(name) > 1}) == []
