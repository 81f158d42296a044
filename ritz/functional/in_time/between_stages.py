"""Forces that act only between the stages of a step, as in a brief contact or at a narrow barrier.

Such a force lies where a corner's argument, or that of a steep function, comes close to zero. Those instants are found
on the step's own polynomials, and the force is read at ever greater distances from them.
"""

from collections.abc import Callable, Sequence
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np
from numpy.polynomial import legendre

from ritz.analyses.radau import SHARES, STAGES, TO_LEGENDRE
from ritz.discrete.problem import Values
from ritz.functional.symbolic.compiling import Compiled
from ritz.functional.symbolic.energy import Differentiated
from ritz.functional.symbolic.structure import steep_parts
from ritz.numerics.values import Array

_GRID = np.linspace(-1, 1, 49)
"""Places in a step, which runs from −1 to 1, at which the arguments are first looked at."""
_TO_GRID = legendre.legvander(_GRID, STAGES - 1) @ TO_LEGENDRE
_STAGE_BEFORE = ((2 * SHARES - 1).searchsorted(_GRID) - 1).clip(0, STAGES - 2)
_AROUND = np.linspace(-1, 1, 9)
_ZOOMS = 9
"""Each narrows the instant of the closest approach fourfold."""
_DISTANCES = 3.0 ** np.arange(-13, 0)
_OFFSETS = np.r_[-_DISTANCES[::-1], _DISTANCES]
"""The forces are read at these distances from the instant of the closest approach."""
_CLOSE = 0.25
"""An argument is close to zero if it changes by this share of itself from one place of the grid to the next."""
_STEEP = 0.03
"""The argument of an exponential or the like must change by so much for the function to be steep."""
_SHOWN = 10.0
"""A misfit within this multiple of the last terms of the force's own polynomial is one that the stages show."""


class _Watched(NamedTuple):
    """A function of the fields. `least_change` is zero unless it is the argument of an exponential or the like."""

    function: Compiled
    least_change: float
    is_only_corner: bool


@lru_cache(maxsize=256)
def watched(law: Differentiated) -> list[_Watched]:
    found = [_Watched(each, 0.0, len(law.corners) == 1) for each in law.corners]
    parts = dict.fromkeys((part.args[0], part.is_Pow) for force in law.forces for part in steep_parts(force))
    known = law.expression.free_symbols
    return found + [
        _Watched(Compiled([argument], law.arguments), 0.0 if is_power else _STEEP, False)
        for argument, is_power in parts
        if argument.has(*law.symbols) and argument.free_symbols <= known
    ]


def hidden_forces(
    law: Differentiated, values_at: Callable[[Array], Values], times: Array, arguments: Sequence[Any]
) -> Array | None:
    """For each force and each place, the mean over the step of what the stages miss of it. None if they miss nothing.

    The `arguments` of the law have a row for each stage, and a column for each place.
    """
    at_stages = np.array(np.broadcast_arrays(times[:, None], *arguments))

    def evaluated(function: Compiled, inputs: Array) -> Array:
        results = function(values_at(inputs[0]), *inputs[1:])
        return np.array([np.broadcast_to(each, inputs[0].shape) for each in results])

    hidden = None
    on_grid = _TO_GRID @ at_stages
    for each in watched(law):
        signs = np.sign(evaluated(each.function, at_stages)[0])
        cells, places, is_highest = _approaches(each, evaluated(each.function, on_grid)[0], signs)
        if not len(places):
            continue
        series = TO_LEGENDRE @ at_stages[..., places]
        centres, window = _GRID[cells], _GRID[1] - _GRID[0]
        for _ in range(_ZOOMS):
            near = (centres + window * _AROUND[:, None]).clip(-1, 1)
            found = evaluated(each.function, _interpolated(series, near))[0]
            centres = near[np.where(is_highest, -found, np.abs(found)).argmin(axis=0), np.arange(len(places))]
            window /= 4
        near = (centres + _OFFSETS[:, None]).clip(-1, 1)
        shown = TO_LEGENDRE @ evaluated(law.gradient, at_stages[..., places])
        misfits = np.abs(evaluated(law.gradient, _interpolated(series, near)) - _interpolated(shown, near))
        excess = np.nan_to_num(misfits - _SHOWN * np.abs(shown[:, -2:]).max(axis=1, keepdims=True)).clip(0)
        if excess.any():
            hidden = np.zeros((len(law.forces), at_stages.shape[2])) if hidden is None else hidden
            np.add.at(hidden.T, places, (excess * np.gradient(near, axis=0)).sum(axis=1).T / 2)
    return hidden


def _approaches(each: _Watched, on_grid: Array, signs: Array) -> tuple[Array, Array, Array]:
    """The points of the grid and the places at which a function comes close to zero, or else is at its highest."""
    padded = np.vstack([on_grid[1], on_grid, on_grid[-2]])
    before, after = padded[:-2], padded[2:]
    sizes, changes = np.abs(on_grid), np.maximum(np.abs(after - on_grid), np.abs(before - on_grid))
    is_close = (sizes <= np.abs(before)) & (sizes <= np.abs(after)) & (changes > _CLOSE * sizes)
    if each.is_only_corner:  # A crossing between two stages of opposite sign is no secret to them.
        is_close &= signs[_STAGE_BEFORE] == signs[_STAGE_BEFORE + 1]
    is_highest = (on_grid >= before) & (on_grid >= after) & bool(each.least_change)
    cells, places = np.nonzero((is_close | is_highest) & (changes > each.least_change))
    return cells, places, is_highest[cells, places]


def _interpolated(series: Array, at: Array) -> Array:
    """Legendre series of shape (functions, terms, places), at instants of shape (instants, places)."""
    return np.asarray((legendre.legvander(at.T, STAGES - 1) @ series.T).T)
