"""Loads placed on a beam: jumps at points, polynomials between them, and a free curvature."""

import math
import reprlib
from bisect import bisect_left, bisect_right
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial
from itertools import islice
from typing import Any, NamedTuple

import numpy as np

from ritz import profiles
from ritz.beam import Beam, profile, require_beam, with_samples
from ritz.errors import InputError
from ritz.inputs import limits
from ritz.loads import (
    AxialLoad,
    BodyForce,
    Concentrated,
    Couple,
    DistributedLoad,
    GroundMovement,
    LinearLoad,
    Load,
    Offset,
    PointLoad,
    Shaped,
    Spread,
    Thermal,
    UniformLoad,
)
from ritz.numerics.polynomial import Piecewise, restrict
from ritz.numerics.precision import FLOATS, Arithmetic, Number
from ritz.numerics.values import Array
from ritz.problem.stations import anchors, beam_jumps, rounding_distance
from ritz.problem.unbounded import slowest_decay
from ritz.profiles import PiecewiseConstant, Remembered
from ritz.supports import snapped

_LEAST_JUMP = 1e-12
"""A step below this share of the largest movement is round-off."""


class Component:
    """The places in a state (y, θ, M, Q), where Q is the force across the section."""

    DEFLECTION = 0
    ROTATION = 1
    MOMENT = 2
    FORCE = 3


REACH = 45
"""A load is felt to λx = REACH, where e^−λx is 3e-20."""

_DIRECT_SUM = 64
"""Up to this many patches are added one by one."""

Loads = Load | Iterable[Load]


@dataclass(frozen=True)
class StateJump(Load):
    """Any jump in the state. By reciprocity, each field at a station has one that deflects as its influence line."""

    at: float
    jump: tuple[float, ...]


@dataclass(frozen=True)
class PolynomialLoad(Load):
    """A distributed load that is already a patch on the beam."""

    patch: "Patch"


class Patch(NamedTuple):
    """Σ coefficients[j] tʲ, with t from −1 at `start` to 1 at `end`, within `misfit` of the given function."""

    start: float
    end: float
    coefficients: Sequence[Number]
    misfit: float = 0.0


def as_tuple(loads: Any, beam: Beam) -> tuple[Load, ...]:
    """One load or many, checked, and in the beam's units."""
    many = hasattr(loads, "__iter__") and not isinstance(loads, str)
    listed = list(islice(loads, limits.LOADS + 1)) if many else [loads]
    if len(listed) > limits.LOADS:
        raise InputError(f"There are more loads than the limit of {limits.LOADS:,}. Use a DistributedLoad.")
    for i, load in enumerate(listed):
        if not isinstance(load, Load):
            raise InputError(f"loads must be ritz loads, such as PointLoad(10, at=2), not {reprlib.repr(load)}.")
        if load.awaits_units or load.awaits_beam:
            units = beam.prepared.units
            listed[i] = load.in_units(units).on_beam(beam.length, units) if load.awaits_beam else load.in_units(units)
    return tuple(listed)


def as_forces(loads: Iterable[Load], beam: Beam) -> list[Load]:
    """The loads, with each `BodyForce` written out as the distributed load and the point loads that it stands for."""
    return [part for load in loads for part in (_weights(load, beam) if isinstance(load, BodyForce) else [load])]


def _weights(load: BodyForce, beam: Beam) -> list[Load]:
    masses = beam.prepared.masses
    if not (beam.mass or any(point.value for point in masses)):
        raise InputError("BodyForce needs a beam with mass. Give it a mass per length, or point masses.")
    forces: list[Load] = [PointLoad(profiles.scaled(point.value, load.acceleration), point.at) for point in masses]
    if not beam.mass:
        return forces
    mass = with_samples(beam, "mass")
    if isinstance(mass, PiecewiseConstant):  # A property's table may run past the beam, but a load's may not.
        first, last = bisect_right(mass.x, 0.0), bisect_left(mass.x, beam.length)
        mass = (
            PiecewiseConstant(mass.x[first:last], mass.values[first : last + 1]) if first < last else mass.values[first]
        )
    weight = profiles.scaled(mass, load.acceleration)
    return [DistributedLoad(weight, 0.0, beam.length) if callable(weight) else UniformLoad(weight), *forces]


def with_axial_loads(beam: Beam, loads: Sequence[Load]) -> tuple[Beam, list[Load]]:
    """The beam with every `AxialLoad` added to its axial force, and the other loads."""
    others = [load for load in loads if not isinstance(load, AxialLoad)]
    if compression := math.fsum(load.value for load in loads if isinstance(load, AxialLoad)):
        beam = beam.replace(axial=profiles.raised(with_samples(beam, "axial"), compression))
    return beam, others


class Loading:
    """The loads of one problem, checked against its beam.

    `jumps[x]` is the step in the state at x, `patches` the distributed load, and `ground` the ground's movement.
    `breaks` lists the ends, the restraints, the hinges and every place where a load acts, starts or stops. Where the
    beam has no end, the first or last break lies far enough past the loads for their effect to have died out.
    In `loads` every function comes with its samples, so that further solves do not call it again.
    """

    structure: Any = None
    """Kept here by `Structure.of`, since every step of a solve asks for it."""
    _given_beam: Beam | None = None

    @classmethod
    def with_axial(cls, beam: Beam, loads: Loads) -> "Loading":
        """A loading that takes an `AxialLoad`, as part of its `beam`. Any other refuses one, lest it be superposed."""
        require_beam(beam)
        given = as_tuple(loads, beam)
        for load in given:
            if isinstance(load, AxialLoad):
                loading = cls(*with_axial_loads(beam, given))
                loading.given, loading._given_beam = given, beam
                return loading
        return cls(beam, given)

    @property
    def given_beam(self) -> Beam:
        """The beam that the `given` loads were put on, without their `AxialLoad`."""
        return self._given_beam or self.beam

    def __init__(
        self, beam: Beam, loads: Loads, arithmetic: Arithmetic = FLOATS, breaks: list[float] | None = None
    ) -> None:
        require_beam(beam)
        self.beam = beam
        self.arithmetic = arithmetic
        self.jumps: dict[float, list[Number]] = {}
        self.patches: list[Patch] = []
        self.ground: list[Patch] = []
        self.curvature: Number = 0.0
        self.has_function = self.is_infinite = False
        self._start = -math.inf if beam.ends[0] is None else 0.0
        self._anchors = anchors(beam)
        self._rounding = rounding_distance(beam)
        self.given = as_tuple(loads, beam)
        self.loads = tuple([self._add(load) for load in self.given])
        places = {*self._anchors, *self.jumps}
        for patch in self.patches + self.ground:
            places.update(patch[:2])
        self.breaks = breaks or sorted(places)
        if beam.length == math.inf:
            self._close(extend=not breaks)
        if self.ground:
            self._require_meaningful_ground()

    def _add(self, load: Load) -> Load:
        number = self.arithmetic.number
        if isinstance(load, Concentrated):
            self._add_jump(load)
        elif isinstance(load, Spread):
            return self._add_patches(load)
        elif isinstance(load, BodyForce):
            for force in _weights(load, self.beam):
                self._add(force)
        elif isinstance(load, Thermal):
            self.curvature += number(load.alpha) * (number(load.top) - number(load.bottom)) / number(load.depth)
        elif isinstance(load, PolynomialLoad):
            self.patches.append(load.patch)
        elif isinstance(load, StateJump):
            at = self._place(load.at, load)
            self.jumps[at] = [old + new for old, new in zip(self.jumps.get(at, [0.0] * 4), load.jump, strict=True)]
        elif isinstance(load, AxialLoad):
            raise InputError(
                "This call cannot be combined with AxialLoad, which is for solve, exact and combinations. Give the "
                "force as the beam's axial, which no load factor scales."
            )
        else:
            raise InputError(f"ritz does not know the load {load!r}. Build it from the loads that ritz has.")
        return load

    def _add_jump(self, load: Concentrated) -> None:
        at = self._place(load.at, load)
        value = self.arithmetic.number(load.value)
        beam = self.beam
        if isinstance(load, Couple) and any(hinge.at == at for hinge in beam.prepared.hinges):
            raise InputError(f"{load} stands on a hinge, which is ambiguous: move it to the side that it turns.")
        jump = self.jumps.setdefault(at, [0.0, 0.0, 0.0, 0.0])
        for place, sign in enumerate(load.JUMP):
            if sign:
                jump[place] += sign * value
        if isinstance(load, Offset) and (beam.axial or beam.shear_layer):  # The offset is a lever arm.
            jump[Component.MOMENT] += (self._property("axial", at) - self._property("shear_layer", at)) * value

    def _property(self, name: str, at: float) -> Number:
        given = getattr(self.beam, name)
        if not callable(given):
            return self.arithmetic.number(given)
        if profiles.is_function(given):
            return profile(self.beam, name)(np.array([at]))[0]
        return profiles.sample(given, 0.0, self.beam.length, name, self.arithmetic).curve(self.arithmetic.array([at]))[
            0
        ]

    def _place(self, x: float, load: Load) -> float:
        """x, moved onto an end, a support or a hinge that it misses by rounding only."""
        if not self._start - self._rounding <= x <= self.beam.length + self._rounding:
            raise InputError(f"{load} is off the beam: x = {x} is not between {self._start} and {self.beam.length}.")
        return snapped(x, self._anchors, self._rounding)

    def _extent(self, load: Spread) -> tuple[float, float]:
        start = self._start if load.start is None else load.start
        end = self.beam.length if load.end is None else load.end
        if isinstance(load, GroundMovement):  # The ground may move beyond the beam too.
            start, end = (min(max(at, self._start), self.beam.length) for at in (start, end))
        start = self._place(start, load)
        end = self._place(end, load)
        if start >= end:
            raise InputError(f"{load} has no length on the beam.")
        return start, end

    def _add_patches(self, load: Spread) -> Load:
        if load.start is not None and load.start == load.end:
            self._place(load.start, load)
            return load
        start, end = self._extent(load)
        number = self.arithmetic.number
        patches = self.ground if isinstance(load, GroundMovement) else self.patches
        if isinstance(load, UniformLoad):
            patches.append(Patch(start, end, (number(load.value),)))
        elif isinstance(load, Shaped) and not callable(load.function):
            patches.append(Patch(start, end, (number(load.function),)))
        elif isinstance(load, Shaped) and isinstance(load.function, PiecewiseConstant):
            patches += self._steps_of(load, start, end)
        elif math.isinf(end - start):
            raise InputError(f"{load} needs a finite start and end on a beam that has no end.")
        elif isinstance(load, LinearLoad):
            first, last = map(number, load.values)
            patches.append(Patch(start, end, ((last + first) / 2, (last - first) / 2)))
        elif isinstance(load, Shaped):
            return self._add_sampled(load, start, end, patches)
        return load

    def _steps_of(self, load: Shaped, start: float, end: float) -> list[Patch]:
        table = load.function
        if not isinstance(load, GroundMovement):
            for at in table.x[:1] + table.x[-1:]:
                self._place(at, load)
        edges = [start, *(min(max(snapped(at, self._anchors, self._rounding), start), end) for at in table.x), end]
        return [
            Patch(edges[i], edges[i + 1], (self.arithmetic.number(value),))
            for i, value in enumerate(table.values)
            if edges[i] < edges[i + 1] and (value or math.isfinite(edges[i + 1] - edges[i]))
        ]

    def _add_sampled(self, load: Shaped, start: float, end: float, patches: list[Patch]) -> Load:
        name = f"The {type(load).__name__}"
        units = self.beam.prepared.units
        convert = partial(units.convert, dimension=load.DIMENSIONS["function"], name=name) if units else None
        curve, misfit = sampled = profiles.sample(load.function, start, end, name, self.arithmetic, convert)
        typed = {at: at for at in (*getattr(load.function, "x", ()), start, end)}  # These may be more than floats.
        edges = [typed.get(at, at) for at in curve.edges.astype(float).tolist()]
        misfits = misfit.coefficients[0].tolist() if misfit else [0.0] * (len(edges) - 1)
        patches += map(Patch, edges[:-1], edges[1:], curve.coefficients.T.tolist(), misfits)
        if not misfit:
            return load
        self.has_function = True
        return replace(load, function=Remembered(profiles.as_given(load.function), sampled)).traced(
            **load.trace._asdict()
        )

    def _close(self, extend: bool) -> None:
        self.is_infinite = any(math.isinf(patch.end - patch.start) for patch in self.patches)
        if extend:
            inner = [x for x in self.breaks if math.isfinite(x)] or [0.0]
            reach = REACH / slowest_decay(self.beam)
            self.breaks = [inner[0] - reach] * math.isinf(self._start) + inner + [inner[-1] + reach]
        first, last = self.breaks[0], self.breaks[-1]
        self.patches, self.ground = (
            [patch._replace(start=max(patch.start, first), end=min(patch.end, last)) for patch in patches]
            for patches in (self.patches, self.ground)
        )

    def _require_meaningful_ground(self) -> None:
        beam = self.beam
        if not beam.soil and not profile(beam, "k").bound() and not beam.shear_layer:
            raise InputError(
                "GroundMovement acts through the soil, and k is 0. To move a support, give its settlement."
            )
        if beam.shear_layer:
            movement = self.movement(self.breaks).in_floats()
            start, end = movement.at_ends()
            inner = movement.edges[1:-1]
            layer = profile(beam, "shear_layer", movement.edges[[0, -1]])
            torn = np.abs(start[1:] - end[:-1]) > _LEAST_JUMP * movement.bound()
            for at in inner[torn & (layer(inner) * layer(inner, True) > 0)][:1]:
                raise InputError(
                    f"The GroundMovement jumps at x = {at:g}, which would take an infinite force in a shear_layer. "
                    "Spread the step over a length, or let the movement fall to zero where it ends."
                )

    def require_exact(self) -> None:
        """Refuse a problem that is known in double precision only."""
        sampled = [f"a function for {name}" for name, samples in self.beam.prepared.samples.items() if samples.misfit]
        sampled = [name for name in sampled if not name.endswith(("mass", "inertia", "width", "damping", "factor"))]
        if self.has_function or sampled:
            culprit = sampled[0] if sampled else "a DistributedLoad, GroundMovement or BodyForce of a function"
            raise InputError(
                f"digits cannot be combined with {culprit}, which is "
                "sampled in double precision. Give it as a table, or leave digits out."
            )

    def only(self, kept: Callable[[Load], bool]) -> "Loading":
        """Some of the loads, on the same breaks."""
        return Loading(self.beam, filter(kept, self.loads), self.arithmetic, self.breaks)

    def number(self, name: str) -> Number:
        """The length or a uniform property of the beam, in this arithmetic."""
        return self.arithmetic.number(getattr(self.beam, name))

    @cached_property
    def possible_jumps(self) -> list[float]:
        """Wherever the beam or its loads may make a field jump, in order."""
        of_beam = beam_jumps(self.beam)
        return sorted({*self.breaks, *of_beam}) if of_beam else self.breaks

    @property
    def is_sampled(self) -> bool:
        """Whether a load or a property is a function, and so is known only by its samples."""
        return self.has_function or any(sampled.misfit for sampled in self.beam.prepared.samples.values())

    @property
    def imposes(self) -> bool:
        """Whether there is a kink or an offset."""
        return any(jump[Component.DEFLECTION] or jump[Component.ROTATION] for jump in self.jumps.values())

    def steps(self, edges: Sequence[float]) -> Array:
        """The jumps at each of `edges`, which include the breaks: shape (edges, 4)."""
        steps = self.arithmetic.zeros(len(edges), 4)
        for at, jump in self.jumps.items():
            steps[bisect_left(edges, at)] = self.arithmetic.array(jump) if self.arithmetic.dtype is object else jump
        return steps

    def intensity(self, edges: Sequence[float]) -> Piecewise:
        """The distributed load on `edges`, which include the breaks."""
        return _total(self.patches, edges, self.arithmetic)

    def movement(self, edges: Sequence[float]) -> Piecewise:
        """The ground's movement, as a curve on these edges."""
        return _total(self.ground, edges, self.arithmetic)

    def misfits(self, edges: Sequence[float]) -> tuple[Array, Array]:
        """On each piece, how far the intensity and the movement may be from the functions that were given."""
        first, second = (
            _total([Patch(*patch[:2], (patch.misfit,)) for patch in patches if patch.misfit], edges, FLOATS)
            for patches in (self.patches, self.ground)
        )
        return first.coefficients[0], second.coefficients[0]


def _total(patches: list[Patch], edges: Sequence[float], arithmetic: Arithmetic) -> Piecewise:
    """Add patches in halves: a running sum would cancel, and adding each to every piece would be quadratic."""
    x = arithmetic.array(edges)
    if len(patches) > _DIRECT_SUM:
        first, second = (
            _total(half, sorted({at for patch in half for at in patch[:2]}), arithmetic).on(x)
            for half in (patches[: len(patches) // 2], patches[len(patches) // 2 :])
        )
        return first + second
    total = arithmetic.zeros(max([len(patch.coefficients) for patch in patches], default=1), len(edges) - 1)
    for start, end, values, _ in patches:
        i = bisect_left(edges, start)
        j = bisect_left(edges, end)
        if len(values) == 1:
            total[0, i:j] += values[0]
        elif j == i + 1:
            total[: len(values), i] += values
        else:
            total[: len(values), i:j] += restrict(values, x[i], x[j], x[i:j], x[i + 1 : j + 1])
    return Piecewise(x, total)
