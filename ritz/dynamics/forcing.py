"""Loads that move and vary in time: where they stand at an instant, and the work that they do on the modes."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ritz.beam import Beam, profile
from ritz.energy import Strain
from ritz.errors import InputError
from ritz.inputs.checks import SNAP
from ritz.loads import BodyForce, GroundMovement, Load, PointLoad, Spread, Thermal
from ritz.numerics import roots
from ritz.numerics.nodal import interpolation, shares, weighted_sums
from ritz.numerics.polynomial import NODES, WEIGHTS, Piecewise, merge, nodes, power_sum, weights
from ritz.numerics.values import Array
from ritz.pieces import default
from ritz.problem.loading import Component, Loading, Patch
from ritz.problem.scales import load_sizes
from ritz.problem.sections import Forcing, Sections
from ritz.problem.structure import Structure
from ritz.results.outcome import Outcome

RATES = {"velocity": 1, "acceleration": 2}
"""The derivatives of the deflection by time, with their orders."""

_LEAST_JUMP = 1e-9
"""A jump in the history below this share of its largest value comes from sampling."""
_WORK = ((Strain.DEFLECTION, Component.FORCE, -1), (Strain.ROTATION, Component.MOMENT, 1))
"""The motion on which each jump in the state does work, and the sign of that work."""


def base_field(name: str) -> tuple[str, int]:
    """The field of which this one is a derivative by time, and the order of that derivative."""
    return ("deflection", RATES[name]) if name in RATES else (name, 0)


@dataclass(frozen=True, eq=False)
class MovingLoads:
    """Loads that stand at their `places` + `speed` × t, and act while they are on a beam of this `length`.

    `jumps` has the shape (orders, places, 4). Those of order 0 are jumps in the state (y, θ, M, Q), and those of order
    n stand for the nth derivative of such a load by its position. `intensity` has the places for its edges.
    """

    speed: float
    length: float
    places: Array
    jumps: Array
    intensity: Piecewise

    @classmethod
    def unit_force(cls, length: float) -> "MovingLoads":
        """A force of 1 that stands at x = t."""
        place = np.zeros(1)
        return cls(1.0, length, place, np.array([[PointLoad.JUMP]], float), Piecewise(place, np.zeros((1, 0))))

    @cached_property
    def rate(self) -> "MovingLoads":
        """The derivative of these loads by time, in which each end of a distributed load is a point load."""
        start, end = self.intensity.at_ends()
        jumps = np.concatenate([np.zeros_like(self.jumps[:1]), self.speed * self.jumps])
        jumps[0, :, Component.FORCE] = self.speed * (np.r_[start, 0] - np.r_[0, end])
        return MovingLoads(self.speed, self.length, self.places, jumps, self.intensity.derivative() * -self.speed)

    def differentiated(self, order: int) -> "MovingLoads":
        return self.rate.differentiated(order - 1) if order else self

    def is_on(self, x: Array) -> Array:
        return np.asarray((x >= -SNAP * self.length) & (x <= self.length * (1 + SNAP)))

    def crossings(self, x: Array) -> Array:
        """When each place passes each of the stations."""
        return np.asarray((x[:, None] - self.places).ravel() / self.speed)

    @cached_property
    def patches(self) -> list[Patch]:
        pieces = zip(self.places[:-1], self.places[1:], self.intensity.coefficients.T, strict=True)
        return [Patch(*piece) for piece in pieces if piece[2].any()]

    def work(self, edges: Array, strains: dict[Strain, Array], times: Array) -> Array:
        """The work on some shapes, which are given at the nodes of the `edges`: shape (times, shapes)."""
        work = np.zeros((len(times), strains[Strain.DEFLECTION].shape[1]), strains[Strain.DEFLECTION].dtype)
        for strain, component, sign in _WORK:
            sizes = sign * self.jumps[..., component]
            parts = [self._of_points(edges, times, each, order) for order, each in enumerate(sizes) if each.any()]
            if strain == Strain.DEFLECTION:
                parts += [self._of_patch(edges, times, patch) for patch in self.patches]
            if parts:
                rows, cells, values = map(np.concatenate, zip(*parts, strict=True))
                work += weighted_sums(len(times), rows, cells, values, strains[strain])
        return work

    def _of_points(self, edges: Array, times: Array, sizes: Array, order: int) -> tuple[Array, Array, Array]:
        """(time, cell, the force on each of its nodes), wherever a point load is on the beam at one of the times."""
        x = self.places + self.speed * times[:, None]
        rows, places = np.nonzero(self.is_on(x) & (sizes != 0))
        cells = edges[1:-1].searchsorted(x[rows, places] + SNAP * self.length, "right")
        return rows, cells, sizes[places, None] * shares(edges, cells, x[rows, places], order)

    def _of_patch(self, edges: Array, times: Array, patch: Patch) -> tuple[Array, Array, Array]:
        """(time, cell, the force on each of its nodes), wherever a patch is on a cell at one of the times."""
        start, end = patch.start + self.speed * times, patch.end + self.speed * times
        rows, cells = np.nonzero((start[:, None] < edges[1:]) & (end[:, None] > edges[:-1]))
        low = np.maximum(start[rows], edges[cells])
        high = np.minimum(end[rows], edges[cells + 1])
        x = low[:, None] + (high - low)[:, None] * (NODES + 1) / 2
        t = (2 * x - (start + end)[rows, None]) / (patch.end - patch.start)
        values = power_sum(np.array(patch.coefficients)[:, None, None], t) * (high - low)[:, None] * WEIGHTS / 2
        # On a cell that is wholly covered, these Gauss points are the nodes themselves.
        cut = np.flatnonzero((low > edges[cells]) | (high < edges[cells + 1]))
        values[cut] = np.einsum("pq,pqn->pn", values[cut], shares(edges, cells[cut, None], x[cut]))
        return rows, cells, values


class Excitation:
    """The loads of a time history. `standing` stay where they are, `moving` may be None, and `history` scales both."""

    def __init__(self, beam: Beam, loads: tuple[Load, ...], speed: float, history: Piecewise) -> None:
        self.beam = beam
        self.speed = speed
        self.history = history
        moving = [load for load in loads if speed and not isinstance(load, Thermal)]
        for load in moving:
            if isinstance(load, GroundMovement):
                raise InputError("In transient, GroundMovement cannot be combined with a speed. Give it a history.")
            if isinstance(load, BodyForce):
                raise InputError(
                    "In transient, BodyForce cannot be combined with a speed. Solve for it apart, statically if it is "
                    "the self-weight, and add that solution."
                )
            if isinstance(load, Spread) and None in (load.start, load.end):
                raise InputError(
                    f"{load} needs a start and an end to move with a speed. They may be infinite. For a load that "
                    "stays, such as self-weight, add its static solution."
                )
        self.standing = Loading(beam, [load for load in loads if not speed or isinstance(load, Thermal)])
        # The loads may start off the beam, so they are read on a line that is longer than their journey.
        journey = beam.length + abs(speed) * history.edges[-1]
        line = Loading(Beam.infinite(EI=journey**2, k=4 / journey**2, units=beam.units), moving)
        swept = np.array([[at, at] for at in line.jumps] + [patch[:2] for patch in line.patches]).reshape(-1, 2)
        swept += sorted((0.0, speed * history.edges[-1]))
        if moving and not ((swept[:, 0] <= beam.length * (1 + SNAP)) & (swept[:, 1] >= -SNAP * beam.length)).any():
            raise InputError(f"No load reaches the beam by t = {history.edges[-1]:g}, at a speed of {speed:g}.")
        structure = Structure.of(self.standing)
        self.load_sizes = load_sizes(self.standing, structure) + load_sizes(line, structure)
        self.moving = None
        if moving:
            places = sorted({*line.jumps, *(at for patch in line.patches for at in patch[:2])})
            jumps = line.steps(places)[None]
            self.moving = MovingLoads(speed, beam.length, np.array(places), jumps, line.intensity(places))

    @cached_property
    def static(self) -> Outcome:
        """The exact static response to the standing loads."""
        return Outcome(self.standing, default.solve(self.standing))

    @cached_property
    def starts_at_rest(self) -> bool:
        """Whether every field is zero at t = 0. A part without mass moves at once, and heat strains at once."""
        has_couples = any(jump[Component.MOMENT] for jump in self.standing.jumps.values())
        has_couples |= bool(self.moving and self.moving.jumps[..., Component.MOMENT].any())
        turns_at_once = has_couples and self.beam.GA and not self.beam.rotary_inertia
        return roots.least(profile(self.beam, "mass")) > 0 and not self.standing.curvature and not turns_at_once

    @cached_property
    def sudden_instants(self) -> Array:
        """t = 0, and each time at which the history jumps."""
        start, end = self.history.at_ends()
        is_jump = np.abs(start[1:] - end[:-1]) > _LEAST_JUMP * self.history.bound()
        return np.append(0.0, self.history.edges[1:-1][is_jump])

    def has_started(self, times: Array, order: int = 0) -> Array:
        """At which of the times a field may differ from zero. An acceleration, whose `order` is 2, may at once."""
        return np.asarray((times > 0) | (not self.starts_at_rest or order > 1))

    def factors(self, times: Array, order: int = 0) -> Array:
        """The history at the times, or its derivative of that order."""
        curve = self.history
        for _ in range(order):
            curve = curve.derivative()
        return curve(times)

    def moving_terms(self, times: Array, order: int) -> list[tuple[Array, MovingLoads]]:
        """The history × the moving loads, differentiated `order` times by Leibniz's rule: a sum of factors × loads."""
        if not self.moving:
            return []
        factors = [math.comb(order, each) * self.factors(times, order - each) for each in range(order + 1)]
        return [(factor, self.moving.differentiated(each)) for each, factor in enumerate(factors) if factor.any()]

    def breaks(self, edges: Array, last: float) -> Array:
        """The instants from 0 to `last` between which the work on functions with these edges is a polynomial."""
        instants = merge([[0.0, last], self.history.edges, self.moving.crossings(edges) if self.moving else []])
        return np.asarray(instants[(instants >= 0) & (instants <= last)])

    def standing_work(self, edges: Array, strains: dict[Strain, Array]) -> tuple[Array, Array]:
        """The work of the standing loads on shapes that are given at the nodes of the `edges`.

        With it comes that of the dashpots which moving ground drags along, per unit of the history's rate.
        """
        loading = self.standing
        finer = merge([edges, loading.possible_jumps])
        to_finer = interpolation(edges, nodes(finer).ravel())

        def work_of(values: Array, strain: Strain) -> Array:
            return np.asarray((values * weights(finer)).ravel() @ to_finer @ strains[strain])

        forcing = Forcing.of(loading, Sections.of(Structure.of(loading), finer))
        work = sum(work_of(values, strain) for strain, values in forcing.spread.items())
        for strain, component, sign in _WORK:
            work = work + sign * forcing.steps[:, component] @ interpolation(edges, finer) @ strains[strain]
        drag = profile(self.beam, "damping").values_on(finer) * loading.movement(finer.tolist()).at_nodes()
        return np.asarray(work), work_of(drag, Strain.DEFLECTION)
