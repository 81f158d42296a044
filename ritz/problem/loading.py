"""Loads placed on a beam: jumps at points, a polynomial intensity between them, and a free curvature."""

import math
import reprlib
from bisect import bisect_left
from collections.abc import Iterable, Sequence
from itertools import islice
from typing import Any, NamedTuple

import numpy as np

from ritz import profiles
from ritz.beam import Beam, characteristic, require_beam
from ritz.errors import InputError
from ritz.inputs import limits
from ritz.inputs.checks import SNAP
from ritz.loads import Concentrated, DistributedLoad, LinearLoad, Load, Spread, Thermal, UniformLoad
from ritz.numerics.polynomial import Piecewise, restrict
from ritz.numerics.precision import FLOATS, Arithmetic, Number
from ritz.numerics.values import Array

REACH = 45
"""A load is felt to λx = REACH, where e^−λx is 3e-20."""

_DIRECT_SUM = 64

Loads = Load | Iterable[Load]


class Patch(NamedTuple):
    """An intensity Σ coefficients[j] tʲ, with t from −1 at `start` to 1 at `end`."""

    start: float
    end: float
    coefficients: Sequence[Number]


def as_tuple(loads: Any) -> tuple[Load, ...]:
    """One load or many, checked."""
    many = hasattr(loads, "__iter__") and not isinstance(loads, str)
    found = tuple(islice(loads, limits.LOADS + 1)) if many else (loads,)
    if len(found) > limits.LOADS:
        raise InputError(f"There are more loads than the limit of {limits.LOADS:,}. Use a DistributedLoad.")
    for load in found:
        if not isinstance(load, Load):
            raise InputError(f"loads must be ritz loads, such as PointLoad(10, at=2), not {reprlib.repr(load)}.")
    return found


class Loading:
    """The loads of one problem, checked against its beam.

    `jumps[x]` is the step at x in (deflection, slope, moment, transverse force). `breaks` lists the ends, the
    restraints and every place where a load acts, starts or stops. Where the beam has no end, the first or last break
    lies far enough past the loads for their effect to have died out.
    """

    def __init__(self, beam: Beam, loads: Loads, arithmetic: Arithmetic = FLOATS) -> None:
        require_beam(beam)
        self.beam, self.loads, self.arithmetic = beam, as_tuple(loads), arithmetic
        self.jumps: dict[float, list[Number]] = {}
        self.patches: list[Patch] = []
        self.curvature: Number = 0.0
        self._start = -math.inf if beam.ends[0] is None else 0.0
        self._anchors = [self._start, *(restraint.at for restraint in beam._restraints), beam.length]
        self._slack = SNAP * (beam.length if beam.length < math.inf else 1 / characteristic(beam))
        number = arithmetic.number
        for load in self.loads:
            if isinstance(load, Concentrated):
                jump = self.jumps.setdefault(self._place(load.at, load), [0.0, 0.0, 0.0, 0.0])
                jump[load._field] += load._sign * number(load.value)
                if load._field == 0 and (beam.axial or beam.shear_layer):
                    jump[2] += (beam.axial - beam.shear_layer) * load.value  # The offset is a lever arm.
            elif isinstance(load, Spread):
                self.patches += self._patches(load)
            elif isinstance(load, Thermal):
                self.curvature += number(load.alpha) * (number(load.top) - load.bottom) / load.depth
        places = {*self._anchors, *self.jumps}
        for patch in self.patches:
            places.update(patch[:2])
        self.endless = beam.length == math.inf and any(math.isinf(patch.end - patch.start) for patch in self.patches)
        self.breaks = sorted(places)
        if beam.length == math.inf:
            self._close()

    def _place(self, x: float, load: Load) -> float:
        """x, moved onto an end or support that it misses by rounding only."""
        if not self._start - self._slack <= x <= self.beam.length + self._slack:
            raise InputError(f"{load} is off the beam: x = {x} is not between {self._start} and {self.beam.length}.")
        after = bisect_left(self._anchors, x - self._slack)
        return self._anchors[after] if after < len(self._anchors) and self._anchors[after] <= x + self._slack else x

    def _patches(self, load: Spread) -> list[Patch]:
        start = self._start if load.start is None else self._place(load.start, load)
        end = self.beam.length if load.end is None else self._place(load.end, load)
        if start >= end:
            raise InputError(f"{load} has no length on the beam.")
        number = self.arithmetic.number
        if isinstance(load, UniformLoad):
            return [Patch(start, end, (number(load.value),))]
        if math.isinf(end - start):
            raise InputError(f"{load} needs a finite start and end on a beam that has no end.")
        if isinstance(load, LinearLoad):
            first, last = map(number, load.values)
            return [Patch(start, end, ((last + first) / 2, (last - first) / 2))]
        assert isinstance(load, DistributedLoad)
        found = profiles.pieces(load.function, start, end, "The DistributedLoad", self.arithmetic)
        edges = found.edges.astype(float).tolist()
        return list(map(Patch, edges[:-1], edges[1:], found.coefficients.T.tolist()))

    def _close(self) -> None:
        inner = [x for x in self.breaks if math.isfinite(x)] or [0.0]
        reach = REACH / characteristic(self.beam)
        self.breaks = [inner[0] - reach] * math.isinf(self._start) + inner + [inner[-1] + reach]
        first, last = self.breaks[0], self.breaks[-1]
        self.patches = [Patch(max(start, first), min(end, last), values) for start, end, values in self.patches]

    @property
    def has_function(self) -> bool:
        return any(isinstance(load, DistributedLoad) and profiles.is_function(load.function) for load in self.loads)

    def require_exact(self) -> None:
        """Refuse loads that are known in double precision only."""
        if self.has_function:
            raise InputError(
                "digits cannot be combined with a DistributedLoad of a function, which is sampled in double "
                "precision. Give the load as a table, or leave digits out."
            )

    def steps(self, edges: Sequence[float]) -> Array:
        """The jumps at each of `edges`, which include the breaks: shape (edges, 4)."""
        found = self.arithmetic.zeros(len(edges), 4)
        for at, jump in self.jumps.items():
            found[bisect_left(edges, at)] += jump
        return found

    def intensity(self, edges: Sequence[float]) -> Piecewise:
        """The distributed load on `edges`, which include the breaks."""
        return _total(self.patches, edges, self.arithmetic)


def _total(patches: list[Patch], edges: Sequence[float], arithmetic: Arithmetic) -> Piecewise:
    """Add patches in halves: a running sum would cancel, and adding each to every piece would be quadratic."""
    x = arithmetic.array(edges)
    if len(patches) > _DIRECT_SUM:
        first, second = (
            _total(half, sorted({at for patch in half for at in patch[:2]}), arithmetic).on(x)
            for half in (patches[: len(patches) // 2], patches[len(patches) // 2 :])
        )
        return first + second
    total = arithmetic.zeros(max([len(patch[2]) for patch in patches], default=1), len(edges) - 1)
    for start, end, values in patches:
        i, j = bisect_left(edges, start), bisect_left(edges, end)
        if len(values) == 1:
            total[0, i:j] += values[0]
        elif j == i + 1:
            total[: len(values), i] += values
        else:
            total[: len(values), i:j] += restrict(values, x[i], x[j], x[i:j], x[i + 1 : j + 1])
    return Piecewise(x, total)


def stations(beam: Beam, x: Array) -> Array:
    """The stations `x`, refused where they are off the beam by more than rounding."""
    start = -math.inf if beam.ends[0] is None else 0.0
    if x.size and (np.minimum.reduce(x) < start or np.maximum.reduce(x) > beam.length):
        slack = SNAP * (beam.length if beam.length < math.inf else 1 / characteristic(beam))
        for at in x[(x < start - slack) | (x > beam.length + slack)][:1]:
            raise InputError(f"x = {at} is off the beam, which runs from {start} to {beam.length}.")
        return np.minimum(np.maximum(x, start), beam.length)
    return x
