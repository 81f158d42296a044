"""A section that cracks or yields, given by a table of its moment against its curvature."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np
from numpy.typing import ArrayLike

from ritz.errors import InputError
from ritz.inputs import checks, limits
from ritz.inputs.parts import Part
from ritz.inputs.units import LENGTH, MOMENT, Dimension, Measure
from ritz.numerics.values import Array, store
from ritz.profiles import PiecewiseConstant

_THROUGH_ORIGIN = 1e-14
"""A table passes through the origin if its moment there is below this share of its largest."""


@dataclass(frozen=True, repr=False)
class MomentCurvature(Part):
    """The bending law of a section, for `Beam(bending=...)` in place of EI. It is straight between the table's points.

    A table that starts at zero is mirrored. At its last point, either way, the section fails. The law is elastic: it
    unloads along the curve that it loaded on.

    Args:
        curvature: Curvatures that rise strictly through 0, positive where the beam sags.
        moment: The moment at each, which also rises strictly through 0.
        start: Where the table starts to hold, by default the left end.
        end: Where it stops, by default the right end.

    >>> section = ritz.MomentCurvature(curvature=[0, 0.001, 0.01], moment=[0, 100, 190])
    >>> cantilever = ritz.Beam(length=2, bending=section, k=0, ends=("fixed", "free"))
    >>> round(ritz.solve(cantilever, ritz.Couple(140, at=2)).slope(2), 9)
    0.01
    """

    curvature: Any
    moment: Any
    start: float | None = None
    end: float | None = None

    DIMENSIONS: ClassVar = {"curvature": Dimension(0, -1), "moment": MOMENT, "start": LENGTH, "end": LENGTH}

    if TYPE_CHECKING:

        def __init__(
            self, curvature: ArrayLike, moment: ArrayLike, start: Measure | None = None, end: Measure | None = None
        ) -> None: ...

    def _check(self) -> None:
        curvature = checks.row(self.curvature, "MomentCurvature curvature")
        moment = checks.row(self.moment, "MomentCurvature moment")
        extent = {
            name: checks.number(at, f"MomentCurvature {name}")
            for name, at in (("start", self.start), ("end", self.end))
            if at is not None
        }
        if len(extent) == 2 and extent["start"] >= extent["end"]:
            raise InputError(
                f"MomentCurvature must start before it ends, but has start = {self.start} and end = {self.end}."
            )
        _require_rising(curvature, moment)
        store(self, curvature=curvature, moment=moment, **extent)
        slopes = stiffnesses(self)
        limits.require(
            slopes.max() / slopes.min(),
            limits.BENDING_RANGE,
            "The ratio of the steepest stretch of a MomentCurvature to its flattest",
            "Let the flat stretch rise a little more.",
        )


def _require_rising(curvature: tuple[float, ...], moment: tuple[float, ...]) -> None:
    if len(curvature) < 2 or len(curvature) != len(moment):
        raise InputError(
            f"MomentCurvature takes two or more points, each with a moment, not {len(curvature)} curvatures and "
            f"{len(moment)} moments."
        )
    limits.require(len(curvature), limits.BENDING_POINTS, "The length of a MomentCurvature", "Thin the table.")
    for i in np.flatnonzero(np.diff(curvature) <= 0)[:1]:
        raise InputError(
            f"MomentCurvature curvature must rise strictly, but {curvature[i]:g} is followed by {curvature[i + 1]:g}."
        )
    for i in np.flatnonzero(np.diff(moment) <= 0)[:1]:
        raise InputError(
            f"MomentCurvature moment must rise strictly, but {moment[i]:g} is followed by {moment[i + 1]:g}. Where the "
            "moment is level or falls, the curvature gathers in a hinge of no length, and the deflection is not "
            "determined. End the table at its peak, leave out a dip after cracking, or let a plateau rise a little."
        )
    at_origin = abs(np.interp(0, curvature, moment))
    if not curvature[0] <= 0 < curvature[-1] or at_origin > _THROUGH_ORIGIN * max(map(abs, moment)):
        raise InputError(
            "MomentCurvature must pass through curvature = 0, moment = 0, and go on to a positive moment. Start the "
            "table with that point, and it is mirrored for negative moments."
        )


def both_ways(table: MomentCurvature) -> tuple[Array, Array]:
    """The curvatures and the moments from failure in hogging to failure in sagging, with the origin among them."""
    curvature, moment = np.array([table.curvature, table.moment])
    sagging = curvature > 0
    if curvature[0] == 0:
        return np.r_[-curvature[:0:-1], 0, curvature[1:]], np.r_[-moment[:0:-1], 0, moment[1:]]
    return np.r_[curvature[curvature < 0], 0, curvature[sagging]], np.r_[moment[curvature < 0], 0, moment[sagging]]


def stiffnesses(table: MomentCurvature) -> Array:
    """The tangent EI on each straight stretch of `both_ways`."""
    curvature, moment = both_ways(table)
    return np.asarray(np.diff(moment) / np.diff(curvature))


def placed_tables(tables: tuple[MomentCurvature, ...], length: float) -> list[tuple[float, MomentCurvature]]:
    """The tables that lie on the beam, left to right, each with its start. They must cover the beam just once."""
    rounding = checks.SNAP * length
    placed = []
    reached = 0.0
    for table in sorted(tables, key=lambda table: table.start or 0.0):
        start = max(table.start or 0.0, 0.0)
        end = length if table.end is None else min(table.end, length)
        if end - start <= rounding:
            raise InputError(f"A MomentCurvature lies off the beam, which runs from 0 to {length:g}.")
        if start < reached - rounding:
            raise InputError(
                f"The tables in bending overlap from x = {start:g} to {min(end, reached):g}. Give each its start and "
                "end."
            )
        if start > reached + rounding:
            raise _uncovered(reached, start)
        placed.append((reached, table))
        reached = end
    if reached < length - rounding:
        raise _uncovered(reached, length)
    return placed


def _uncovered(start: float, end: float) -> InputError:
    return InputError(
        f"bending has no table from x = {start:g} to {end:g}. For a stretch that stays elastic, give a "
        "MomentCurvature of two points."
    )


def initial_stiffness(placed: list[tuple[float, MomentCurvature]]) -> float | PiecewiseConstant:
    """The EI of the unloaded beam. Where sagging and hogging differ, it is the larger."""
    values = []
    for _, table in placed:
        origin = int(both_ways(table)[0].searchsorted(0.0))
        values.append(float(stiffnesses(table)[origin - 1 : origin + 1].max()))
    return values[0] if len(placed) == 1 else PiecewiseConstant([start for start, _ in placed[1:]], values)
