"""The factor on the loads in time, from a function or a table, as polynomial pieces."""

import reprlib
from collections.abc import Callable
from typing import Any

import numpy as np

from ritz.beam import Beam
from ritz.errors import ConvergenceError, InputError
from ritz.inputs import checks
from ritz.inputs.units import TIME
from ritz.numerics.polynomial import Piecewise, merge
from ritz.numerics.precision import FLOATS
from ritz.numerics.sampling import resolve
from ritz.numerics.values import Array
from ritz.profiles import PiecewiseLinear, Tabulated

_TOLERANCE = 1e-10
_JUST_PAST = 1 + 1e-12
"""The history goes on to the last time × this, so that a jump at that time is seen as any other is."""
_EVEN_PROBES = 2**17
"""A pulse that lasts longer than the last time over this is sure to be found."""
_EARLY_PROBES = 2000
_EARLIEST = 1e-12
"""Further probes close in on t = 0, down to this share of the last time, since most pulses come first."""
_MISSED = 1e-7
"""A probe that the pieces miss by this share of the largest factor has found something new."""
_ATTEMPTS = 4
_FEWEST_SAMPLES = 10
"""Evenly spaced rows, from which a table is taken for a sampled record."""


def history_curve(beam: Beam, history: Any, times: Array) -> Piecewise:
    """The factor from t = 0 to the last of the `times`. A table keeps its last value after its last row."""
    last = float(times.max())
    end = last * _JUST_PAST or _JUST_PAST - 1
    if history is None:
        return Piecewise.constant(np.array([0.0, end]), 1.0)
    if callable(history) and not isinstance(history, Tabulated):
        function = checks.vectorised(history, "history", variable="t")
        if not last:
            return Piecewise.constant(np.array([0.0, end]), function(np.zeros(1))[0])
        return _sampled(function, times.ravel())
    table = history.in_units(None) if isinstance(history, Tabulated) else _table(beam, history)
    if isinstance(table, PiecewiseLinear):
        x, values = _from_zero(table)
        reach = 2 * max(end, abs(x[0]), abs(x[-1]))
        table = PiecewiseLinear([-reach, *x, reach], [values[0], *values, values[-1]])
    return table.pieces(0.0, end, "history", FLOATS)


def _sampled(function: Callable[[Array], Array], times: Array) -> Piecewise:
    """The function is fitted, checked at far more points than the fit looks at, and fitted again if it is missed."""
    last = float(times.max())
    even = np.linspace(0, last, _EVEN_PROBES + 1)
    probes = merge([even, np.geomspace(_EARLIEST * last, last, _EARLY_PROBES), times])[1:-1]
    values = function(probes)
    size = np.abs(values).max()
    if not size:
        raise InputError(
            f"history is zero at each of {len(probes):,} times up to t = {last:g}. If it has a pulse between them, "
            "give it as a table, or as a PiecewiseConstant."
        )
    chosen = probes[[np.abs(values).argmax()]]
    for _ in range(_ATTEMPTS):
        curve = resolve(function, 0.0, last, "history", _TOLERANCE, probes=chosen, coordinate="t").curve
        # At a jump, either side's value will do.
        misfits = np.abs(curve(probes) - values)
        suspects = np.flatnonzero(misfits > _MISSED * size)
        margin = (_JUST_PAST - 1) * last
        is_at_edge = np.diff(curve.edges.searchsorted(probes[suspects] + [[-margin], [margin]]), axis=0)[0] > 0
        if is_at_edge.all():
            return curve
        chosen = np.r_[chosen, probes[suspects[~is_at_edge]]]
    raise ConvergenceError(f"history has features too brief to be sampled, as near t = {chosen[-1]:g}. Give a table.")


def _from_zero(table: PiecewiseLinear) -> tuple[tuple[float, ...], tuple[float, ...]]:
    """The times and the factors. A sampled record whose first row comes one step after t = 0 starts from rest."""
    if table.x[0] <= 0 or not table.values[0]:
        return table.x, table.values
    if len(table.x) >= _FEWEST_SAMPLES and np.allclose(np.diff(table.x[:_FEWEST_SAMPLES]), table.x[0], 0.01, 0):
        return (0.0, *table.x), (0.0, *table.values)
    raise InputError(f"history starts at t = {table.x[0]:g} with a factor that is not zero. Give a row for t = 0.")


def _table(beam: Beam, rows: Any) -> PiecewiseLinear:
    units = beam.prepared.units
    if (
        units
        and isinstance(rows, list | tuple)
        and all(isinstance(row, list | tuple) and len(row) == 2 for row in rows)
    ):
        rows = [(units.convert(time, TIME, "A time of history"), factor) for time, factor in rows]
    table = checks.array(rows, "history") if hasattr(rows, "__len__") and not isinstance(rows, str) else np.empty(0)
    if table.ndim != 2 or table.shape[1] != 2 or len(table) < 2:
        raise InputError(
            f"history must be a function of t, or two or more rows of (t, factor), not {reprlib.repr(rows)}."
        )
    if (np.diff(table[:, 0]) < 0).any():
        raise InputError("The times of history must increase. A time that is given twice makes a jump.")
    return PiecewiseLinear(table[:, 0], table[:, 1])
