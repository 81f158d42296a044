"""The kinds of SymPy node that are understood.

Any other is refused by name, so nothing unknown reaches generated code.
"""

from typing import Any

import numpy as np
import sympy
from sympy.core.relational import Relational
from sympy.functions.elementary.piecewise import ExprCondPair
from sympy.logic.boolalg import BooleanAtom

from ritz.errors import InputError
from ritz.functional.symbolic.names import Expression, shown
from ritz.inputs.checks import SNAP
from ritz.numerics.values import Array

_CONSTANTS = (sympy.Number, sympy.NumberSymbol, BooleanAtom)
_OPERATIONS = (sympy.Add, sympy.Mul, sympy.Pow, Relational, ExprCondPair, sympy.And, sympy.Or, sympy.Not, sympy.ITE)
_FUNCTION_MODULES = ("sympy.functions.", "sympy.codegen.cfunctions", "sympy.core.mod")
_REMEDIES = {
    "Indexed": "Use a plain Symbol for each entry.",
    "MatrixElement": "Use a plain Symbol for each entry, or a Matrix of them.",
    "Limit": "Work it out first, with .doit().",
    "Quantity": "Give plain numbers in one consistent set of units.",
}


def require_understood(node: Expression) -> None:
    """Refuse a node of an unknown kind. Its arguments are looked at in their turn."""
    if node in (sympy.I, sympy.nan, sympy.zoo):
        raise InputError(f"An expression holds {node}, which is not a finite real number.")
    kind = type(node)
    is_sympys = str(kind.__module__).startswith("sympy.")
    if not (
        is_sympys and (isinstance(node, _CONSTANTS + _OPERATIONS) or kind.__module__.startswith(_FUNCTION_MODULES))
    ):
        remedies = [_REMEDIES[each.__name__] for each in kind.__mro__ if each.__name__ in _REMEDIES]
        remedy = remedies[0] if remedies else "Write it in numbers, symbols, fields and SymPy's own functions."
        raise InputError(f"ritz cannot evaluate {shown(node)}, which is of the kind {kind.__name__}. {remedy}")


class _Opaque(sympy.Function):  # type: ignore[misc]
    """A real function that SymPy leaves as it is."""

    is_real = True

    def fdiff(self, argindex: int = 1) -> Expression:
        return sympy.S.Zero

    def _eval_evalf(self, precision: int) -> None:
        return None


class Coefficient(_Opaque):
    """A number that SymPy will not multiply out. In 1e12 (w − v) + 0.37 w, that would round most of the 0.37 away."""


class Within(_Opaque):
    """Within(a, start, end) is the integral of δ(x − a) from start to end. A delta on a limit counts whole."""


def within(at: Any, start: Any, end: Any) -> Array:
    rounding = SNAP * np.abs(end - start)
    is_inside = (np.minimum(start, end) - rounding <= at) & (at <= np.maximum(start, end) + rounding)
    return np.asarray(np.sign(end - start) * is_inside)
