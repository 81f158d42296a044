"""`interpolated`: a table of any length as one node of an expression."""

import hashlib
import weakref
from typing import Any

import numpy as np
import sympy
from scipy.interpolate import CubicSpline, PPoly

from ritz.errors import InputError
from ritz.inputs import checks, limits
from ritz.numerics.values import Array, read_only

_IN_USE: "weakref.WeakValueDictionary[str, Record]" = weakref.WeakValueDictionary()
"""The tables by digest, which is how compiled code refers to a table."""


class Record(sympy.AtomicExpr):  # type: ignore[misc]
    """The rows of a table, with the curve through them. Equal tables are one object."""

    is_commutative = True
    is_real = True
    rows: Array
    degree: int
    digest: str
    curve: PPoly

    def __new__(cls, rows: Array, degree: int) -> "Record":
        digest = hashlib.sha256(rows.tobytes() + bytes([degree])).hexdigest()
        record: Record | None = _IN_USE.get(digest)
        if record is None:
            record = _IN_USE[digest] = sympy.AtomicExpr.__new__(cls)
            record.rows, record.degree, record.digest = read_only(rows), degree, digest
            at, values = rows.T
            slopes = np.diff(values) / np.diff(at)
            record.curve = CubicSpline(at, values) if degree == 3 else PPoly(np.array([slopes, values[:-1]]), at)
        return record

    def __reduce_ex__(self, protocol: Any) -> tuple[Any, ...]:
        return Record, (self.rows, self.degree)

    def _hashable_content(self) -> tuple[str]:
        return (self.digest,)

    def _sympystr(self, printer: Any) -> str:
        return f"<{len(self.rows)} rows>"

    def _latex(self, printer: Any) -> str:
        return rf"\text{{{len(self.rows)} rows}}"


class Interpolated(sympy.Function):  # type: ignore[misc]
    """Interpolated(record, argument, n) is the nth derivative of the record's curve, at the argument."""

    nargs = 3
    is_real = True

    @property
    def is_stepped(self) -> bool:
        """Whether it is constant from one row to the next."""
        record, _, order = self.args
        return bool(order >= record.degree)

    def fdiff(self, argindex: int = 1) -> Any:
        record, argument, order = self.args
        if self.is_stepped:
            remedy = "Give degree=3, for a cubic spline." if record.degree == 1 else "Tabulate that derivative instead."
            raise InputError(f"The model needs derivative {order + 1} of {self.func(record, argument, 0)}. {remedy}")
        return self.func(record, argument, order + 1)

    def _eval_evalf(self, precision: int) -> Any:
        record, argument, order = self.args
        return sympy.Float(look_up(record.digest, float(argument), int(order))) if argument.is_number else None

    def _sympystr(self, printer: Any) -> str:
        record, argument, order = self.args
        return f"interpolated{chr(39) * int(order)}({printer.doprint(record)}, {printer.doprint(argument)})"

    def _latex(self, printer: Any, exp: str | None = None) -> str:
        _, argument, order = self.args
        text = rf"\operatorname{{table}}{chr(39) * int(order)}\!\left({printer.doprint(argument)}\right)"
        return rf"\left({text}\right)^{{{exp}}}" if exp else text


def look_up(digest: str, at: Any, order: int) -> Any:
    curve = _IN_USE[digest].curve
    inside = np.clip(at, curve.x[0], curve.x[-1])
    return curve(inside, order) * (inside == at if order else 1.0)


def interpolated(rows: Any, at: Any, *, degree: int = 1) -> Any:
    """Recorded data as an expression for a `Functional`, such as an earthquake in t or a rail's profile at U t.

    Beyond its rows the table keeps its first and its last value.

    Args:
        rows: Pairs of (argument, value) with rising arguments, as `read_history` gives them.
        at: The expression at which the table is read. It may hold time, the coordinate and symbols, but no field.
        degree: 1 joins the rows by straight lines. 3 is a cubic spline, which has a second derivative too.

    >>> import sympy
    >>> t = sympy.Symbol("t")
    >>> float(ritz.interpolated([(0, 0), (4, 10)], 2 * t).subs(t, 1).evalf())
    5.0
    """
    table = np.array(checks.array(rows, "rows"), float, order="C")
    if table.ndim != 2 or table.shape[1] != 2 or len(table) < 2:
        raise InputError(f"rows must be two or more pairs of (argument, value), and has the shape {table.shape}.")
    limits.require(len(table), limits.FUNCTIONAL_TABLE_ROWS, "The number of rows", "Thin out the table.")
    if (falls := np.flatnonzero(np.diff(table[:, 0]) <= 0)).size:
        raise InputError(f"The arguments in rows must rise, and row {falls[0] + 2} has {table[falls[0] + 1, 0]:g}.")
    if checks.whole(degree, "degree", 3) == 2:
        raise InputError("degree must be 1 or 3.")
    if not isinstance(at, sympy.Expr):
        at = sympy.Float(checks.number(at, "at"))
    return Interpolated(Record(table, int(degree)), at, 0)
