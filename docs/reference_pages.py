"""A Sphinx extension for the reference: a `result` directive, types as the source spells them, and links."""

import ast
import inspect
import pkgutil
import re
from functools import cached_property

from reference_members import declarations, declared_name, members, module_nodes
from sphinx.ext.napoleon import GoogleDocstring
from sphinx.util.docutils import SphinxDirective

_FIRST = ["__call__", "deflection", "slope", "rotation", "moment", "shear", "soil_reaction", "pressure"]
_SHARED = {"Printable.to_latex": "to_latex", "Tabular.to_csv": "to_csv"}
"""Methods that nearly every result inherits. Their arguments are explained once."""
_PLAINER = {
    "Single": "Value", "ShapeType": "Curves | State", "FieldInTime": "str", "Norm": "str", "Unknown": "str",
    "Side": "str", "FilePath": "str | PathLike", "ArrayLike | Rows": "ArrayLike",
}  # fmt: skip
"""Names in annotations that a reader need not learn."""


def _in_order(kind):
    """Its members: the fields first, and the plots and exports last."""
    fields = [name for name in _FIRST if inspect.isfunction(getattr(kind, name, None))]
    others = [name for name in members(kind) if name not in fields]
    return fields + sorted(others, key=lambda name: name.startswith(("to_", "plot")))


class Result(SphinxDirective):
    """A class that calls return, with every public member and without the arguments that build it."""

    required_arguments = 1

    def run(self):
        path = self.arguments[0]
        kind = pkgutil.resolve_name(path)
        lines = [f".. autoclass:: {path}()", ""]
        for name in _in_order(kind):
            member = inspect.getattr_static(kind, name, None)
            is_property = isinstance(member, property | cached_property)
            sort = "method" if inspect.isfunction(member) else "property" if is_property else "attribute"
            lines.append(f"   .. auto{sort}:: {name}")
        return self.parse_text_to_nodes("\n".join(lines))


def _spelled(annotation):
    text = annotation.value if isinstance(annotation, ast.Constant) and annotation.value else ast.unparse(annotation)
    for name, plainer in _PLAINER.items():
        text = re.sub(rf"\b{re.escape(name)}\b", plainer, text)
    return re.sub(r"Literal\[(.*?)\]", lambda found: "str" + " | None" * ("None" in found[1]), text)


def _returned(nodes):
    if any(ast.unparse(each) == "along_the_beam" for each in nodes[-1].decorator_list):
        return "Value"
    return " | ".join(_spelled(node.returns) for node in nodes[:-1] or nodes)


def add_types(app, what, name, item, options, lines):
    """Sphinx's own would be the annotations' values, in which `ArrayLike` alone fills three lines."""
    if shared := _SHARED.get(getattr(item, "__qualname__", "")) if ".Tabular." not in name else None:
        lines[:] = [f"{lines[0]} :py:meth:`Its arguments <.Tabular.{shared}>` are those of every table."]
        return
    if what == "function":
        nodes = [node for node in module_nodes(item.__module__) if declared_name(node) == item.__name__]
    elif what in ("class", "exception"):
        nodes = declarations(item, "__init__")
    else:
        owner, _, member = name.rpartition(".")
        nodes = declarations(pkgutil.resolve_name(owner), member)
    if what not in ("attribute", "property"):  # In those, napoleon would take the words before a colon for a type.
        lines[:] = GoogleDocstring(lines).lines()
    text = "\n".join(lines)
    fields = []
    if what in ("attribute", "property"):
        fields.append(("type", _spelled(getattr(nodes[-1], "annotation", None) or nodes[-1].returns)))
    elif nodes:
        arguments = [each for each in nodes[-1].args.args + nodes[-1].args.kwonlyargs if f":param {each.arg}:" in text]
        fields += [(f"type {each.arg}", _spelled(each.annotation)) for each in arguments]
        fields += [("rtype", _returned(nodes))] if what in ("function", "method") else []
    elif what == "class":  # A dataclass whose fields are its arguments.
        declared = [node for each in re.findall(r":param (\w+):", text) for node in declarations(item, each)]
        fields += [(f"type {declared_name(node)}", _spelled(node.annotation)) for node in declared]
    added = [f":{field}: {kind}" for field, kind in fields if kind not in ("Any", "None")]
    if explained := [i for i, line in enumerate(lines) if line.startswith(":param")]:
        end = lines.index("", explained[-1]) if "" in lines[explained[-1] :] else len(lines)
        lines[end:end] = added  # They join the list of arguments, before any example.
    else:
        lines += ["", *added, ""]


def link_public_name(app, env, node, content):
    """In a result's docstring, `solve` means `ritz.solve`, and a class is named without its module."""
    if node.get("refdomain") != "py":
        return None
    domain, target = env.get_domain("py"), node["reftarget"]
    names = [f"ritz.{target}"] + [
        name for name in domain.objects if name.endswith(f".{target}") and target[0].isupper()
    ]
    for name in names if len(target) > 2 else ():
        if name in domain.objects and (name == names[0] or domain.objects[name].objtype == "class"):
            return domain.resolve_xref(env, node["refdoc"], app.builder, "obj", name, node, content)
    return None


def setup(app):
    app.add_directive("result", Result)
    app.connect("autodoc-process-docstring", add_types)
    app.connect("missing-reference", link_public_name)
    return {"parallel_read_safe": True}
