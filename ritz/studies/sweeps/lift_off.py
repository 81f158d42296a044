"""A sweep along one parameter on tensionless soil, from a few solves.

While the zones of contact keep their order among the loads and supports, their edges move smoothly with the parameter.
So do the fields, on pieces that stretch with those edges. Both are interpolated in the parameter's logarithm.
"""

from collections.abc import Callable, Iterator
from functools import cache

import numpy as np

from ritz.errors import RitzError
from ritz.numerics.polynomial import TO_LEGENDRE, Piecewise, merge, nodes
from ritz.numerics.values import Array
from ritz.problem.sections import WAVE
from ritz.results.outcome import Outcome
from ritz.studies.sweeps.cells import Axis, Cell

_POINTS = 14
_WIDEST = 4.0
"""So many Chebyshev points usually reach the tolerance over this ratio of the parameter."""
_FEWEST = _POINTS + 4
"""Fewer pairs than this are solved one by one."""
_TAIL = 1e-9
"""The last two terms of a series, as a share of a field's peak. The sweep promises 1e-8."""


def cover(
    members: Array, values: Array, solve: Callable[[float], Outcome], one_by_one: Callable[[Array], Iterator[Cell]]
) -> Iterator[Cell]:
    """`values` are those of the parameter for the `members`, positive and in order."""
    solved = cache(solve)
    pending = [slice(0, len(members))]
    while pending:
        part = pending.pop()
        if part.stop - part.start < _FEWEST or values[part.start] == values[part.stop - 1]:
            yield from one_by_one(members[part])
            continue
        try:
            change = _first_change(values[part], solved)
            is_wide = values[part.stop - 1] > _WIDEST * values[part.start]
            cells = None if change or is_wide else _interpolated(members[part], values[part], solve)
        except RitzError:
            yield from one_by_one(members[part])
            continue
        if cells:
            yield from cells
        else:
            middle = part.start + (change or (part.stop - part.start) // 2)
            pending += [slice(middle, part.stop), slice(part.start, middle)]


def _stretches(outcome: Outcome) -> tuple[Array, tuple[bytes, bytes]]:
    """The edges between which the fields are smooth, and what tells their order from another."""
    assert outcome.contact
    fixed = np.array(outcome.loading.possible_jumps)
    edges = merge([fixed, outcome.contact.edges])
    return edges, (np.isin(edges, fixed).tobytes(), outcome.contact.coefficients.tobytes())


def _first_change(values: Array, solve: Callable[[float], Outcome]) -> int:
    """A place where that order is no longer the first value's, by bisection; or 0 if it is the same at the last."""
    first = _stretches(solve(values[0]))[1]
    low = 0
    high = len(values) - 1
    if _stretches(solve(values[high]))[1] == first:
        return 0
    while high - low > 1:
        middle = (low + high) // 2
        low, high = (middle, high) if _stretches(solve(values[middle]))[1] == first else (low, middle)
    return high


def _interpolated(members: Array, values: Array, solve: Callable[[float], Outcome]) -> list[Cell] | None:
    axis = Axis(float(np.log(values[0])), float(np.log(values[-1])), _POINTS)
    outcomes = [solve(value) for value in axis.values().tolist()]
    stretches, orders = zip(*map(_stretches, outcomes), strict=True)
    if len(set(orders)) > 1:
        return None
    radians = np.max(
        [np.diff(edges) / each.structure.decay_length for edges, each in zip(stretches, outcomes, strict=True)], axis=0
    )
    counts = np.ceil(2 * radians / WAVE).astype(int)
    places = np.r_[np.concatenate([i + np.arange(count) / count for i, count in enumerate(counts)]), len(counts)]
    edges = np.array([np.interp(places, np.arange(len(each)), each) for each in stretches])
    names = list(dict.fromkeys(("rotation", *outcomes[0].quantities)))
    x = [nodes(each).ravel() for each in edges]
    samples = np.array([[each.curve(name)(at) for name in names] for each, at in zip(outcomes, x, strict=True)])
    series = np.tensordot(axis.to_series(), samples, 1)
    if (np.abs(series[-2:]).max(axis=(0, 2)) > _TAIL * np.abs(samples).max(axis=2).min(axis=0)).any():
        return None
    polynomials = axis.polynomials(values).T
    moved = polynomials @ axis.to_series() @ edges
    # What does not move is kept exact, so that a station on a load reads the right side of it.
    moved = np.where(np.ptp(edges, axis=0) == 0, edges[0], moved)
    curves = Piecewise.from_nodes(places, series.reshape(_POINTS, len(names), len(places) - 1, -1))
    if _last_terms(samples.reshape(_POINTS, len(names), len(places) - 1, -1)) > _TAIL:
        return None
    coefficients = np.einsum("mj,ojfp->mfop", polynomials, curves.coefficients, optimize=True)[:, :, :, None]
    return [
        Cell(
            members[i : i + 1],
            {name: Piecewise(moved[i], own) for name, own in zip(names, coefficients[i], strict=True)},
        )
        for i in range(len(members))
    ]


def _last_terms(samples: Array) -> float:
    """The last terms of the fields' Legendre series on the pieces, as a share of their peaks."""
    peaks = np.abs(samples).max(axis=(2, 3))
    return float((np.abs(samples @ TO_LEGENDRE[-1]).max(axis=2) / np.where(peaks > 0, peaks, 1.0)).max())
