"""Replace every law by a straight line at each point, on a mesh that suits those lines and the soil's reaction.

The mesh has an edge wherever a strain crosses a corner of its law. Pieces are cut until the reaction is a polynomial
on each, and until each is short beside the wavelength on the tangent springs. Arrays have the shape (pieces, nodes).

A law of infinite slope, such as Matlock's cube root, is regularised: it is made straight below |u| = ε, and is all but
unchanged above that. See `problem.regularisation`.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ritz.energy import BENDING, FOUNDATION
from ritz.numerics.polynomial import NODES, TO_LEGENDRE, Piecewise, merge, nodes, subdivide, weights
from ritz.numerics.values import Array
from ritz.pieces.nonlinear.laws import BeamLaw, Line, Pair
from ritz.pieces.nonlinear.problem import BeamState, NonlinearProblem, values_at, values_on
from ritz.problem.motions import mechanisms
from ritz.problem.regularisation import NONE, Regularisation
from ritz.problem.sections import WAVE, Sections, fastest_rate, require_few_pieces

_MOST_ROUNDS = 30
"""Rounds of cutting pieces that are enough to close in on a hidden corner."""
_MOST_PARTS = 8
"""The most parts into which a piece is cut in one round, since a stiff spot may be a small part of it."""
_NARROWEST = 1e-14
"""A piece shorter than this share of the beam is not cut."""
_SLIVER = 1e-11
"""A corner within this share of the length from a break gets no edge of its own."""
_LARGE_EXCESS = np.array([1, 1e2, 1e3, 1e4, 1e5, 1e6])
"""A piece gets one more part for each of these that its misfit, over the misfit allowed, is above."""
_REACTION_ROUND_OFF = 1e-14
"""A misfit below this share of p is round-off."""

_GRADING = 3.0 ** -np.arange(24)
"""Distances from a zero of u, in decay lengths, at which a law of infinite slope gets edges."""
_UNGRADED_MISFIT = 1e-2
"""The share of the force on a piece beside a zero of u that a polynomial misses."""

_RIM = np.array([-1, 1]) * (1 - 1e-9)
_AT_RIM = np.polynomial.legendre.legvander(_RIM, len(NODES) - 1) @ TO_LEGENDRE
_RIM_WEIGHT = 0.01
"""The share of a piece that lies outside its outer nodes."""

_FADED = 70
"""Radians of decay after which a disturbance, e⁻⁷⁰, is far below any ε."""

_LEAST_TANGENT = 1e-3
"""The least tangent of yielded soil at a residual of 1, as a share of the secant."""
_MECHANISM_SPRINGS = 1e-8
"""The springs that hold a mechanism during a step, as a share of the typical stiffness."""

_CLOSE = 0.1
"""Where r is within this share of p(u), the tangent is as good as the chord."""
_FLATTEST_POWER = 0.2
"""A curve that is flatter than this power of u has yielded, and keeps its tangent."""
_INVERSE_STEPS = 3
"""Newton's steps to the other end of the chord. Few are needed, since the curve is nearly straight in logarithms."""

_REGULARISED_WAVE = 6.0
"""Radians on one piece for a law of infinite slope, which is held to fewer digits than `WAVE` is meant for."""
_MOST_SOFTENING = 1e20
"""A cap on the softening of a piece at rest, which keeps its fourth power finite."""


class Linearisation(NamedTuple):
    """The soil's law as p + k (u_new − u) at the nodes of `edges`, and the `lines` of the problem's other laws."""

    edges: Array
    corners: Array
    u: Array
    p: Array
    k: Array
    epsilon: Regularisation = NONE
    lines: tuple[Line, ...] = ()


@dataclass(frozen=True, eq=False)
class Lineariser:
    problem: NonlinearProblem
    softening: Piecewise | None = None
    """A factor in steps, by which u is multiplied before the law is read."""
    gap_softening: float | None = None
    """A factor on the stiffness of the supports with gaps, each taken as no more than firm."""

    @cached_property
    def _laws(self) -> tuple[BeamLaw, ...]:
        laws, gaps = self.problem.laws, self.problem.gaps
        if gaps and self.gap_softening:
            return (*laws[:-1], gaps.softened(self.gap_softening))
        return laws

    @cached_property
    def typical_edges(self) -> Array:
        if self.softening is None:
            return self.problem.typical_edges
        return self.problem.edges_for(self.softened(self.problem.typical_stiffness))

    @cached_property
    def _holding_springs(self) -> Piecewise:
        """Springs that can hold any mechanism. A beam on gaps may have no soil, and then bending sets their size."""
        problem = self.problem
        if not problem.gaps:
            return problem.typical_stiffness
        least = min(problem.structure.least_EI / problem.length**4, problem.gaps.stiffnesses.min() / problem.length)
        return problem.typical_stiffness + Piecewise.constant(problem.structure.span, least)

    def softened(self, curve: Piecewise) -> Piecewise:
        return curve * self.softening if self.softening else curve

    def _softening_at(self, x: Array) -> Array | float:
        return self.softening(x[:, x.shape[1] // 2])[:, None] if self.softening else 1.0

    def reaction(self, x: Array, u: Array, epsilon: Regularisation = NONE) -> Array:
        """The soil's reaction p, regularised by `epsilon`."""
        return self.problem.soil.regularised(x, self._softening_at(x) * u, epsilon(x))

    def _reaction_and_tangent(self, x: Array, u: Array, epsilon: Regularisation) -> tuple[Array, Array]:
        softening = self._softening_at(x)
        p, k = self.problem.soil.regularised_with_tangent(x, softening * u, epsilon(x))
        return p, softening * k

    def soil_line(self, line: Linearisation, r: Array) -> Line:
        """The soil as a law like any other, in a state that has the reaction r."""

        def law(u: Array, _: Array) -> Array:
            return self.reaction(nodes(line.edges), u, line.epsilon)

        return Line(Pair(line.u, r), line.p, line.k, line.p - line.k * line.u, weights(line.edges), law)

    def _lines(self, pairs: tuple[Pair, ...], edges: Array) -> tuple[Line, ...]:
        return tuple(law.line(pair, edges) for law, pair in zip(self._laws, pairs, strict=True))

    def on_springs(self, springs: Piecewise | None = None) -> Linearisation:
        """Linear springs in place of the soil, by default the typical ones. The other laws are at rest."""
        pairs = tuple(law.at_rest() for law in self.problem.laws)
        if self.problem.floats:  # Every gap then starts closed.
            pairs = (*pairs[:-1], Pair(*0 * np.array(pairs[-1])))
        k = self.softened(springs or self.problem.typical_stiffness)
        edges = self.problem.edges_for(k) if springs else self.typical_edges
        zero = np.zeros((len(edges) - 1, len(NODES)))
        # The next mesh must keep the steps in these springs, or its nodes could miss what is out of balance beside one.
        corners = springs.edges[1:-1] if springs else np.empty(0)
        return Linearisation(edges, corners, zero, zero, k.values_on(edges), NONE, self._lines(pairs, edges))

    def about(self, state: BeamState, accuracy: float, epsilon: Regularisation, chord: bool = False) -> Linearisation:
        """The tangent, or the `chord`, on a mesh that holds the reaction on each piece to the force `accuracy`."""
        problem = self.problem
        corners = problem.soil.corners(self.softened(state.u))
        graded = np.empty(0)
        if epsilon and len(corners):
            corners = corners[state.u.ceiling()(corners) > epsilon(corners)]  # The law is straight below that.
            graded = self._graded_edges(state.u, corners, accuracy, epsilon)
        if not problem.is_tensionless or problem.cracking:
            corners = self._clear_of_breaks(corners)
        of_laws = [
            self._clear_of_breaks(law.corners(each)) for law, each in zip(problem.laws, state.pairs, strict=True)
        ]
        edges = merge([corners, graded, state.corners, *of_laws, self.typical_edges])
        wants_chord = chord and bool(epsilon)
        takes_chord = False
        for rounds_left in reversed(range(_MOST_ROUNDS)):
            x = nodes(edges)
            u = values_on(state.u, edges)
            p, k = self._reaction_and_tangent(x, u, epsilon)
            line = Linearisation(edges, corners, u, p, k, epsilon, self._lines(state.pairs, edges))
            if not takes_chord:
                line, parts = self._judged(line, state.u, accuracy)
                # The chord is costly, so it waits until the mesh is all but final.
                takes_chord = wants_chord and parts.max() <= 1
            if takes_chord:
                k = self._chord(x, u, p, k, values_on(state.r, edges), epsilon)
                line, parts = self._judged(line._replace(p=p, k=k), state.u, accuracy)
            if parts.max() <= 1 or not rounds_left:
                break
            require_few_pieces(parts.sum())
            edges = subdivide(edges, parts)
        return line

    def _judged(self, line: Linearisation, deflection: Piecewise, accuracy: float) -> tuple[Linearisation, Array]:
        """The line, with softer springs where the beam is at rest, and how many parts each piece needs."""
        edges, _, u, p, k, epsilon, _ = line
        widths = edges[1:] - edges[:-1]
        radians = self._radians(line, k)
        parts = radians / (np.where(k.min(axis=1) < 0, WAVE, _REGULARISED_WAVE) if epsilon else WAVE)
        if epsilon and radians.sum() > _FADED and (at_rest := self._at_rest(edges, u, epsilon, radians)).any():
            k = np.where(at_rest[:, None], k / parts[:, None].clip(2, _MOST_SOFTENING) ** 4, k)
            p = np.where(at_rest[:, None], k * u, p)
            parts[at_rest] = 1
        if self.problem.soil_yields:
            excess = self._misfit(edges, deflection, p, epsilon) * widths / accuracy
            parts = np.maximum(parts.clip(max=_MOST_PARTS), 1 + _LARGE_EXCESS.searchsorted(excess))
        parts[widths < _NARROWEST * self.problem.length] = 1
        return line._replace(p=p, k=k), parts

    def resolved(self, line: Linearisation) -> Linearisation:
        """Springs no stiffer than the line's, on a mesh that suits them, for a safe count of pivots."""
        radians = self._radians(line, line.k.clip(0))
        power = 2 if self.problem.structure.GA else 4
        k = np.minimum(line.k, line.k.max(axis=1, keepdims=True).clip(0) / (radians[:, None] / WAVE).clip(1) ** power)
        parts = self._radians(line, k.clip(max=0)) / WAVE
        if parts.max() <= 1:
            return line._replace(k=k)
        edges = subdivide(line.edges, parts)
        piece = line.edges[1:-1].searchsorted(edges[:-1], "right")
        k = np.where(parts[:, None] > 1, k.min(axis=1, keepdims=True), k)
        lines = line.lines
        if self.problem.cracking:
            lines = (lines[0]._replace(slope=lines[0].slope[piece]), *lines[1:])
        return Linearisation(edges, line.corners, line.u[piece], line.p[piece], k[piece], NONE, lines)

    def _clear_of_breaks(self, corners: Array) -> Array:
        """The corners that are not all but on a break. A sliver beside a support would spoil the count of pivots."""
        distance = _SLIVER * self.problem.length
        breaks = self.problem.least_edges
        return np.asarray(corners[breaks.searchsorted(corners - distance) == breaks.searchsorted(corners + distance)])

    def _chord(self, x: Array, u: Array, p: Array, tangent: Array, r: Array, epsilon: Regularisation) -> Array:
        """The slope of the line from (u, p) to the point of the curve that has the reaction r.

        On a cube root the tangent overshoots. Soft soil has the right u and stiff soil the right r, so the solution
        lies between those two points. The second is found by Newton's method in log u and log p.
        """
        far = np.abs(r - p) > _CLOSE * np.abs(p)
        if not far.any():
            return tangent
        other_u, other_p, slope = u, p, tangent
        with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
            far &= tangent * u / p > _FLATTEST_POWER
            for step in range(_INVERSE_STEPS):
                if step:
                    other_p, slope = self._reaction_and_tangent(x, other_u, epsilon)
                power = slope * other_u / other_p
                moved = np.copysign(other_u * np.abs(r / other_p) ** (1 / power), r)
                other_u = np.where(far & (power > _FLATTEST_POWER) & (np.abs(moved) < x[-1, -1]), moved, other_u)
            chord = (p - r) / (u - other_u)
        return np.where(far & (chord > 0) & (chord < np.inf), chord, tangent)

    def _graded_edges(self, u: Piecewise, corners: Array, accuracy: float, epsilon: Regularisation) -> Array:
        """Edges that close in on each zero of u, where p is a root of x. Cutting would find them, but slowly."""
        zeros = corners[np.abs(u(corners)) <= epsilon.least]
        distances = np.diff(self.typical_edges).max() * np.concatenate([-_GRADING, _GRADING])
        spacing = np.minimum(np.diff(np.r_[-np.inf, zeros]), np.diff(np.r_[zeros, np.inf]))
        x = zeros[:, None] + distances
        inside = (np.abs(distances) < np.abs(spacing)[:, None] / 2) & (x > 0) & (x < self.problem.length)
        order = x[inside].argsort()
        reach = np.broadcast_to(np.abs(distances), x.shape)[inside][order]
        x = x[inside][order]
        moved = u(x)
        force = np.abs(self.reaction(x[:, None], moved[:, None])[:, 0]) * reach
        return np.asarray(x[(_UNGRADED_MISFIT * force > accuracy) & (np.abs(moved) > epsilon(x) / 3)])

    def _radians(self, line: Linearisation, k: Array) -> Array:
        """How far a solution on these springs may turn or decay over each piece of the line's mesh."""
        structure = self.problem.structure
        edges = line.edges
        if self.problem.cracking:
            cracked = Sections.of(structure, edges).with_effects({BENDING: line.lines[0].slope, FOUNDATION: k})
            return np.asarray(np.diff(edges) * fastest_rate(cracked))
        wavenumbers = (np.abs(k) / structure.EI.values_on(edges)).max(axis=1) ** 0.25
        if structure.GA:
            wavenumbers = np.maximum(wavenumbers, np.sqrt((np.abs(k) / structure.GA.values_on(edges)).max(axis=1)))
        return np.asarray((edges[1:] - edges[:-1]) * wavenumbers)

    def _at_rest(self, edges: Array, u: Array, epsilon: Regularisation, decay: Array) -> Array:
        """Whether each piece lies well inside a stretch at rest, where any springs hold it and spare it a fine mesh.

        On a law of infinite slope a beam comes wholly to rest, a finite way from its loads.
        """
        loading = self.problem.loading
        structure = self.problem.structure
        movement = self.problem.ground_movement
        if loading.curvature or (movement and len(movement.coefficients) > 2):
            return np.zeros(len(decay), bool)
        moving = np.abs(u).max(axis=1) > epsilon.least
        if loading.patches:
            moving |= loading.intensity(loading.breaks).ceiling().on(edges).coefficients[0] > 0
        if structure.GA:  # The sections of a beam that is held all along still turn.
            turning = np.sqrt(structure.GA.values_on(edges) / structure.EI.values_on(edges)).min(axis=1)
            decay = np.minimum(decay, np.diff(edges) * turning)
        phase = np.concatenate([[0], decay.cumsum()])
        disturbed = merge([phase[:-1][moving], phase[1:][moving], phase[edges.searchsorted(loading.breaks[1:-1])]])
        return np.asarray(disturbed.searchsorted(phase[:-1] - _FADED) == disturbed.searchsorted(phase[1:] + _FADED))

    def _misfit(self, edges: Array, u: Piecewise, p: Array, epsilon: Regularisation) -> Array:
        """How far p is from a polynomial on each piece, beyond its round-off."""
        misfit = np.abs(p @ TO_LEGENDRE[-2:].T).sum(axis=1)
        if not self.problem.soil.lists_its_corners:  # One may lie between the last node and the edge.
            middles = (edges[1:] + edges[:-1])[:, None] / 2
            x = middles + np.diff(edges)[:, None] / 2 * np.array([_RIM[0], 0, _RIM[1]])
            at_rim = self.reaction(x, values_at(u, x), epsilon)[:, ::2]
            misfit = np.maximum(misfit, _RIM_WEIGHT * np.abs(at_rim - p @ _AT_RIM.T).max(axis=1))
        return np.asarray(misfit - _REACTION_ROUND_OFF * np.abs(p).max(axis=1))

    def nonsingular(self, line: Linearisation, residual: float, keep_negative: bool) -> Linearisation:
        """The line with a little stiffness in yielded soil, which fades with the residual and keeps steps finite."""
        problem = self.problem
        k = line.k
        if problem.soil_yields:
            secant = np.divide(line.p, line.u, np.zeros_like(k), where=line.u != 0)
            raised = np.maximum(k, min(residual, 1.0) * _LEAST_TANGENT * secant)
            k = np.where(k < 0, k, raised) if keep_negative else raised
        if problem.structure.hinges or not k.any():
            structure = problem.with_gaps(line.lines[-1].slope) if problem.gaps else problem.structure
            if mechanisms(structure.with_effect(FOUNDATION, Piecewise(line.edges, np.abs(k).max(axis=1)[None]))):
                k = k + _MECHANISM_SPRINGS * values_on(self.softened(self._holding_springs), line.edges)
        return line._replace(k=k)
