"""The laws of the beam itself, a section that cracks and supports with gaps, in the form that Newton's method reads.

Every law ties a stress to a strain, and gives one of them as its value for the other as its argument: the soil's
reaction for u, the curvature for the moment, and a support's force for how far its gap is overrun. A state's stresses
are in equilibrium and its strains are compatible, so only the laws can be out of balance. A step replaces each law by
a `Line`, which the linear beam takes as a stiffness and a load.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any, NamedTuple, Protocol

import numpy as np

from ritz.beam import Beam
from ritz.energy import BENDING, Strain
from ritz.numerics.polynomial import ORDER, Piecewise, nodes, weights
from ritz.numerics.values import Array
from ritz.pieces.legendre import PieceResponse
from ritz.problem.loading import Component
from ritz.problem.section_law import SectionLaw
from ritz.problem.sections import Forcing, Sections
from ritz.problem.structure import Structure
from ritz.supports import Restraint

_LEAST_JUMP = 1e-11
"""A jump in the curvature below this share of its size needs no edge."""
_FIRM = 100
"""A support of this many times EI / ℓ³ is as good as rigid, where ℓ is the decay length."""


class Pair(NamedTuple):
    """What a state has for the argument and the value of one law: as curves, or as arrays at the law's points."""

    argument: Any
    value: Any


class Line(NamedTuple):
    """A law at the points where it is read, and the line stress = `intercept` + `slope` × strain that stands for it."""

    state: Pair
    value: Array
    """What the law gives in that state."""
    slope: Array
    intercept: Array
    weights: Array
    law: Callable[[Array, Array], Array]
    """The law's value, from both members of a state."""
    least_size: float = 1.0
    """The `size` that a unit force suggests. The residual is divided by no less."""

    @property
    def size(self) -> float:
        return float(np.vdot(np.abs(self.value), self.weights))

    @property
    def unbalanced(self) -> Array:
        return np.asarray(np.abs(self.value - self.state.value) * self.weights)


class BeamLaw(Protocol):
    """What the iteration asks of a law of the beam."""

    def at_rest(self) -> Pair:
        """The state of the unloaded beam."""

    def corners(self, state: Pair) -> Array:
        """Where a mesh needs edges, so that the state and the line are smooth on each piece."""

    def line(self, state: Pair, edges: Array) -> Line:
        """The tangent about a state."""

    def softest(self, first: Pair, second: Pair, edges: Array) -> Line:
        """A line with the least slope that is met on the way between two states."""

    def stiffened(self, sections: Sections, line: Line) -> Sections:
        """The linear beam with the line's slope."""

    def loaded(self, forcing: Forcing, line: Line) -> Forcing:
        """The loads with the line's intercept."""

    def read(self, response: PieceResponse, forcing: Forcing, line: Line, is_rate: bool) -> Pair:
        """The state at the line's points, from a linear solve. A rate by the load factor has no intercept."""

    def kept(self, values: Pair, edges: Array) -> Pair:
        """Values at the line's points, in a form that can be read on another mesh."""

    def uncertainty(self, line: Line, edges: Array) -> Array:
        """What the line's lack of balance leaves open in (y, θ, M, Q) on each piece of `edges`, its own mesh."""


def _on(curve: Piecewise, edges: Array) -> Array:
    return curve(nodes(edges).ravel()).reshape(-1, ORDER)


@dataclass(frozen=True, eq=False)
class Cracking:
    """The curvature for the moment, at the nodes. The line is an EI, and a moment that is locked in.

    The moment is the argument since it is smooth. The curvature all but jumps where a section cracks, and lines that
    are chosen by it take hundreds of steps to move that front.
    """

    section: SectionLaw
    least_size: float

    @classmethod
    def of(cls, beam: Beam, structure: Structure) -> "Cracking":
        return cls(SectionLaw.of(beam), structure.decay_length**2 / structure.EI.bound())

    def at_rest(self) -> Pair:
        zero = Piecewise.constant(self.section.breaks, 0.0)
        return Pair(zero, zero)

    def corners(self, state: Pair) -> Array:
        moment, curvature = state
        start, end = curvature.at_ends()
        jumps = np.abs(start[1:] - end[:-1]) > _LEAST_JUMP * curvature.bound()
        return np.concatenate([self.section.zones(moment).edges[1:-1], curvature.edges[1:-1][jumps]])

    def line(self, state: Pair, edges: Array) -> Line:
        section = self.section
        values = Pair(*(_on(curve, edges) for curve in state))
        stretch = section.stretches(edges, values.argument[:, ORDER // 2, None]).repeat(ORDER, axis=1)

        def law(moment: Array, _: Array) -> Array:
            return section.curvature(edges, moment)

        slope, intercept = section.slopes[stretch], section.intercepts[stretch]
        return Line(values, law(*values), slope, intercept, weights(edges), law, self.least_size)

    def softest(self, first: Pair, second: Pair, edges: Array) -> Line:
        before, after = (self.section.stretches(edges, _on(state.argument, edges)) for state in (first, second))
        least = self.section.least_slopes(before, after).min(axis=1, keepdims=True)
        return self.line(second, edges)._replace(slope=least.repeat(ORDER, axis=1))

    def stiffened(self, sections: Sections, line: Line) -> Sections:
        return sections.with_effects({BENDING: line.slope})

    def loaded(self, forcing: Forcing, line: Line) -> Forcing:
        return forcing.plus({Strain.CURVATURE: line.intercept}) if line.intercept.any() else forcing

    def read(self, response: PieceResponse, forcing: Forcing, line: Line, is_rate: bool) -> Pair:
        moment = response.state(Component.MOMENT)
        return Pair(moment, (moment if is_rate else moment - line.intercept) / line.slope)

    def kept(self, values: Pair, edges: Array) -> Pair:
        return Pair(*(Piecewise.from_nodes(edges, each) for each in values))

    def uncertainty(self, line: Line, edges: Array) -> Array:
        errors = np.zeros((len(edges) - 1, 4))
        errors[:, Component.ROTATION] = line.unbalanced.sum(axis=1)
        return errors


@dataclass(frozen=True, eq=False)
class Gaps:
    """The force R of each support with a gap, against its overrun e = y − settlement − gap.

    The law is R = max(K e, 0). It is read as R = max(R + c (e − R / K), 0), with c the lesser of K and a firm
    stiffness, which has the same solutions and holds for a rigid support too. That is the primal-dual active set
    method (Hintermüller, Ito and Kunisch, "The primal-dual active set strategy as a semismooth Newton method").
    """

    at: Array
    gaps: Array
    stiffnesses: Array
    firm: float

    @classmethod
    def of(cls, beam: Beam, structure: Structure) -> "Gaps":
        """Each gap here includes the settlement of its support, as far as that leaves it open."""
        gaps = beam.prepared.gaps
        held = [each for each in beam.prepared.restraints if each.at in gaps]
        at, widths, stiffnesses = np.array([(s.at, max(gaps[s.at] + s.settlement, 0), s.stiffness) for s in held]).T
        return cls(at, widths, stiffnesses, _FIRM * structure.EI.bound() / structure.decay_length**3)

    def at_rest(self) -> Pair:
        return Pair(-self.gaps, 0 * self.gaps)

    def corners(self, state: Pair) -> Array:
        return np.empty(0)

    def line(self, state: Pair, edges: Array) -> Line:
        K = self.stiffnesses
        c = np.minimum(K, self.firm)

        def trial(overrun: Array, force: Array) -> Array:
            return np.asarray(force * (1 - c / K) + c * overrun)

        def law(overrun: Array, force: Array) -> Array:
            return np.asarray(np.maximum(trial(overrun, force), 0))

        return Line(state, law(*state), np.where(trial(*state) >= 0, K, 0.0), 0 * self.gaps, np.ones(len(K)), law)

    def softest(self, first: Pair, second: Pair, edges: Array) -> Line:
        line = self.line(second, edges)
        return line._replace(slope=np.minimum(line.slope, self.line(first, edges).slope))

    def softened(self, factor: float) -> "Gaps":
        """Gaps whose stiffnesses are this factor times the lesser of their own and a firm one, but no higher.

        Such a law is read by its overrun alone, so each step lowers the energy, and the steps cannot go in a circle.
        """
        stiffnesses = np.minimum(self.stiffnesses, factor * np.minimum(self.stiffnesses, self.firm))
        return replace(self, stiffnesses=stiffnesses, firm=float(stiffnesses.max()))

    def with_stiffnesses(self, supports: list[Restraint], stiffnesses: Array) -> list[Restraint]:
        """All the supports, with these stiffnesses at the gaps."""
        by_place = dict(zip(self.at.tolist(), stiffnesses.tolist(), strict=True))
        return [each._replace(stiffness=by_place[each.at]) if each.at in by_place else each for each in supports]

    def stiffened(self, sections: Sections, line: Line) -> Sections:
        return replace(sections, supports=self.with_stiffnesses(sections.supports, line.slope))

    def loaded(self, forcing: Forcing, line: Line) -> Forcing:
        return forcing._replace(feet=dict(zip(self.at.tolist(), self.gaps.tolist(), strict=True)))

    def read(self, response: PieceResponse, forcing: Forcing, line: Line, is_rate: bool) -> Pair:
        sections = response.pieces.sections
        joint = sections.edges.searchsorted(self.at)
        is_last = joint == len(sections.edges) - 1
        steps = forcing.steps[joint].T
        # A support holds the left side of an offset, but at the last joint its right side.
        y = response.at_edges(Component.DEFLECTION)[joint] + np.where(is_last, 1, -1) * steps[Component.DEFLECTION]
        force = response.jumps(Component.FORCE)[joint] - steps[Component.FORCE]
        force -= y * (sections.soil_springs[0] * (joint == 0) + sections.soil_springs[1] * is_last)
        settlements = {support.at: support.settlement for support in sections.supports}
        feet = forcing.settlement_share * np.array([settlements[at] for at in self.at.tolist()])
        is_closed = line.slope > 0
        overrun = y - feet - (0.0 if is_rate else self.gaps)
        return Pair(np.where(is_closed, force / np.where(is_closed, line.slope, math.inf), overrun), force * is_closed)

    def kept(self, values: Pair, edges: Array) -> Pair:
        return values

    def uncertainty(self, line: Line, edges: Array) -> Array:
        errors = np.zeros((len(edges) - 1, 4))
        np.add.at(errors[:, Component.FORCE], edges[1:-1].searchsorted(self.at), line.unbalanced)
        return errors
