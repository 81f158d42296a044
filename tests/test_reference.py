"""The reference has every public name and every result, and explains each of their members and arguments."""

import ast
import inspect
import pkgutil
import re
import runpy
import sys
from pathlib import Path

import pytest

import ritz

DOCS = Path(__file__).parents[1] / "docs"
PAGES = "".join(page.read_text(encoding="utf-8") for page in sorted(DOCS.glob("reference/*.md")))
EXTENSION = runpy.run_path(str(DOCS / "reference_members.py"))
members, declarations = EXTENSION["members"], EXTENSION["declarations"]

PUBLIC = {
    f"{module.__name__}.{name}": getattr(module, name)
    for module in (ritz, ritz.soil, ritz.closed_form)
    for name in module.__all__
    if callable(getattr(module, name))
}
RESULTS = [pkgutil.resolve_name(path) for path in re.findall(r"result:: (\S+)", PAGES)]
MEMBERS = [(kind, name) for kind in RESULTS for name in members(kind)] + [
    (PUBLIC[path], name)
    for path, names in re.findall(r"autoclass:: (\S+)\n +:members: (.*)", PAGES)
    for name in names.split(", ")
]
CALLS = PUBLIC | {
    f"{kind.__name__}.{name}": getattr(kind, name) for kind, name in MEMBERS if callable(getattr(kind, name, None))
}


def test_every_public_name_has_an_entry():
    assert PUBLIC.keys() - set(re.findall(r":: ([\w.]+)", PAGES)) == set()
    assert {name for kind, name in MEMBERS if kind is ritz.Functional} >= {
        name for name, member in vars(ritz.Functional).items() if not name.startswith("_")
    }


def test_every_argument_is_explained():
    def is_explained(call):
        explained = re.findall(r"^    \**(\w+): \S", inspect.getdoc(call).partition("Args:")[2], re.MULTILINE)
        return explained == [name for name in inspect.signature(call).parameters if name != "self"]

    without_arguments = (ritz.Basis, ritz.Solution, ritz.variation)  # Abstract, a result, and with SymPy's signature.
    calls = {name: call for name, call in CALLS.items() if call not in without_arguments and "Error" not in name}
    assert [name for name, call in calls.items() if not is_explained(call)] == []


def test_every_member_is_explained():
    def is_explained(kind, name):
        node = declarations(kind, name)[-1]
        if isinstance(node, ast.FunctionDef):
            return bool(inspect.getdoc(getattr(kind, name)))
        lines = inspect.getsource(sys.modules[members(kind)[name].__module__]).splitlines()
        return lines[node.end_lineno].lstrip().startswith('"""')

    assert [f"{kind.__name__}.{name}" for kind, name in MEMBERS if not is_explained(kind, name)] == []


def test_whatever_a_call_returns_has_an_entry():
    sources = (path.read_text(encoding="utf-8") for path in Path(ritz.__file__).parent.rglob("*.py"))
    classes = {name for text in sources for name in re.findall(r"^class (\w+)", text, re.MULTILINE)}
    nodes = [declarations(kind, name)[-1] for kind, name in MEMBERS]
    types = [ast.unparse(getattr(node, "annotation", None) or node.returns) for node in nodes]
    types += [str(call.__annotations__["return"]) for call in PUBLIC.values() if inspect.isfunction(call)]
    listed = {each.__name__ for each in (*RESULTS, *PUBLIC.values())} | {"Load", "Quantity"}
    assert set(re.findall(r"\w+", " ".join(types))) & classes - listed == set()


@pytest.mark.parametrize("name", [name for name, each in PUBLIC.items() if hasattr(each, "__dataclass_fields__")])
def test_type_checkers_are_told_a_parts_true_arguments(name):
    kind = PUBLIC[name]
    for declared in declarations(kind, "__init__"):
        for argument in (*declared.args.args, *declared.args.kwonlyargs):
            argument.annotation = None
        stated = inspect.signature(
            eval(f"lambda {ast.unparse(declared.args)}: None", vars(sys.modules[kind.__module__]))
        )
        true = inspect.signature(kind.__init__)
        assert [(each.name, each.kind, each.default) for each in stated.parameters.values()] == [
            (each.name, each.kind, each.default) for each in true.parameters.values()
        ]
