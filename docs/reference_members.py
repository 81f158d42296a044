"""Which members of a result are public, and how the source declares them. The reference and its tests read this."""

import ast
import inspect
import sys
from functools import cache

INTERNAL = {
    "SHOWN_ROWS", "HEADING", "COLUMN", "of", "outcome", "error_table", "table", "curve_to_compare", "heading",
    "series_values", "space", "problem", "curve", "landmarks", "liveliest",
}  # fmt: skip
"""Members of results that only the package itself uses."""


def members(kind):
    """Each public member of a result, with the class that defines it."""
    found = {}
    for owner in kind.__mro__:
        if owner.__module__.startswith("ritz."):
            for name in map(declared_name, _class_node(owner).body):
                if name and name not in INTERNAL and (name == "__call__" or not name.startswith("_")):
                    found.setdefault(name, owner)
    return found


def declared_name(node):
    return node.target.id if isinstance(node, ast.AnnAssign) else getattr(node, "name", None)


@cache
def module_nodes(module):
    return ast.parse(inspect.getsource(sys.modules[module])).body


def _class_node(kind):
    return next(node for node in module_nodes(kind.__module__) if declared_name(node) == kind.__name__)


def declarations(kind, name):
    """The nodes that declare a member: any overloads, and last the member itself."""
    for owner in kind.__mro__:
        if owner.__module__.startswith("ritz."):
            body = _class_node(owner).body
            for_type_checkers = [node for block in body if isinstance(block, ast.If) for node in block.body]
            if nodes := [node for node in body + for_type_checkers if declared_name(node) == name]:
                return nodes
    return []
