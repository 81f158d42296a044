"""Newton's method on the energy, for soil that is not linear.

At each step the law is replaced by its tangent, r = p(u₀) + k (u − u₀), on a mesh with an edge wherever u₀ crosses a
corner of the law. The linear solve leaves the beam in equilibrium with r, so p(u) − r is all that is out of balance.
Its integral is the residual, and ∫ (p − r) δ is the slope of the energy along a step δ.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from ritz.energy import FOUNDATION
from ritz.errors import ConvergenceError
from ritz.numerics.polynomial import NODES, TO_LEGENDRE, Piecewise, merge, nodes, subdivide, weights
from ritz.numerics.values import Array
from ritz.problem.ground import Ground
from ritz.problem.loading import Loading
from ritz.problem.motions import mechanisms
from ritz.problem.scales import SHEAR, load_sizes
from ritz.problem.sections import WAVE, mesh, require_few_pieces
from ritz.problem.structure import Structure

SETTLED = 2e-14
"""The residual, as a share of the forces, at which the iteration has nothing left to give."""

_STEPS = 150
_STALLED = 1e-6
_SPLITS = 30
_FADED = 70
_RIM = np.array([-1, 1]) * (1 - 1e-9)
_AT_RIM = np.polynomial.legendre.legvander(_RIM, len(NODES) - 1) @ TO_LEGENDRE

Deflect = Callable[[Array, Array, Array], tuple[Piecewise, Any]]
"""(edges, k, a further load, both at the nodes) → u = y − g, and whatever else the linear solve gave."""


class Unsettled(ConvergenceError):
    """The iteration did not find an equilibrium from where it started."""

    state: "State | None" = None
    """How far it came."""


class Linearised(NamedTuple):
    """The law about a deflection u, at the nodes of `edges`."""

    edges: Array
    corners: Array
    u: Array
    p: Array
    k: Array


class State(NamedTuple):
    """A deflection u = y − g, and the reaction r with which the beam is in equilibrium."""

    u: Piecewise
    r: Piecewise
    corners: Array
    """Where r has corners."""
    solved: Any = None
    """What the linear solve gave; None after a part of a step."""


@dataclass(frozen=True, eq=False)
class Problem:
    loading: Loading
    structure: Structure
    ground: Ground
    deflect: Deflect
    softness: Piecewise | None = None
    """The law is read at softness × u. It is constant or in steps."""
    may_fall: bool = False
    """Whether to use a negative tangent as it is."""
    sharpness: float = 0.0
    """A law of infinite slope is made straight below this share of the largest |u|."""
    cells: Any = ()
    """Further edges that the linear solve needs."""

    @cached_property
    def edges(self) -> Array:
        """What every mesh has in common."""
        no_soil = self.structure.with_effect(FOUNDATION, self.structure.k * 0)
        return mesh(
            no_soil,
            np.concatenate(
                [self.loading.breaks, self.ground.breaks, self.cells, self.softness.edges if self.softness else []]
            ),
        )

    @cached_property
    def movement(self) -> Piecewise | None:
        return self.loading.movement(self.loading.breaks) if self.loading.ground else None

    @cached_property
    def force(self) -> float:
        return float(load_sizes(self.loading, self.structure)[SHEAR])

    @cached_property
    def typical_stiffness(self) -> Piecewise:
        """The secant at the even deflection that would carry the loads, or half of what the soil can."""
        if self.ground.is_tensionless:
            return self.structure.k
        edges = subdivide(self.ground.breaks, np.diff(self.ground.breaks) * 4 / self.ground.length)
        levels = self.ground.length * 4.0 ** np.arange(-24, 1)
        x, dx = nodes(edges)[:, 1::4], np.diff(edges)
        p = np.abs(self.ground.reaction(x, np.multiply.outer(np.r_[levels, -levels], np.ones(x.shape)))).mean(axis=-1)
        p = np.maximum(p[: len(levels)], p[len(levels) :])
        carried = p @ dx
        enough = carried >= min(3 * self.force or np.inf, carried.max() / 2)
        level = int(
            np.argmax(enough & (carried > 0) & (levels >= (self.movement.bound() / 16 if self.movement else 0)))
        )
        return Piecewise(edges, p[level][None] / levels[level])

    def _softened(self, curve: Piecewise) -> Piecewise:
        return curve * self.softness if self.softness else curve

    def _soft(self, x: Array) -> Array | float:
        return self.softness(x[:, x.shape[1] // 2])[:, None] if self.softness else 1.0

    def reaction(self, x: Array, u: Array, least: float = 0.0) -> Array:
        """p, made linear below |u| = `least` so that its slope is finite."""
        if not least:
            return self.ground.reaction(x, self._soft(x) * u)
        beyond = np.copysign(np.maximum(np.abs(u), least), u)
        return np.asarray(self.ground.reaction(x, self._soft(x) * beyond) * (u / beyond))

    def start(self, springs: Piecewise | None = None) -> State:
        """The beam on linear springs."""
        k = self._softened(springs or self.typical_stiffness)
        edges = mesh(self.structure.with_effect(FOUNDATION, k), self.edges) if springs else self.wave_edges
        zero = np.zeros((len(edges) - 1, len(NODES)))
        return self.step(Linearised(edges, np.empty(0), zero, zero, k.values_on(edges)))[0]

    def step(self, law: Linearised) -> tuple[State, Array, Array]:
        """The state that the linearised law gives, and its u and r at the nodes."""
        offset = law.k * law.u - law.p
        u, solved = self.deflect(law.edges, law.k, offset)
        moved = _on(u, law.edges)
        r = law.k * moved - offset
        return State(u, Piecewise.from_nodes(law.edges, r), law.corners, solved), moved, r

    def linearise(self, state: State, accuracy: float, least: float, before: Piecewise | None) -> Linearised:
        """Pieces are cut until p is resolved on each to the force `accuracy`, and the tangent's waves are too."""
        corners = self.ground.corners(self._softened(state.u))
        if least and len(corners):  # Below `least` the law is straight.
            corners = corners[state.u.ceiling()(corners) > least]
        edges = merge([corners, state.corners, self.wave_edges])
        for splits_left in reversed(range(_SPLITS)):
            x, widths = nodes(edges), edges[1:] - edges[:-1]
            u = _on(state.u, edges)
            p, k = self._tangent(x, u, least, before)
            counts = self._waves(edges, k)
            if least and (still := self._still(edges, u, least, counts)).any():
                k[still] *= np.minimum(counts[still, None], 1e20).clip(2) ** -4.0
                p[still], counts[still] = (k * u)[still], 1
            if not self.ground.is_tensionless:
                misfit = self._misfit(edges, state.u, p, least) * widths / accuracy
                counts = np.maximum(counts.clip(max=8), np.where(misfit > 1, np.where(misfit > 1e3, 4, 2), 1))
            counts[widths < 1e-14 * self.ground.length] = 1
            if counts.max() <= 1 or not splits_left:
                break
            require_few_pieces(counts.sum())
            edges = subdivide(edges, counts)
        return Linearised(edges, corners, u, p, k)

    def _waves(self, edges: Array, k: Array) -> Array:
        """How many parts each piece needs on these springs."""
        rates = (np.abs(k) / self.structure.EI.values_on(edges)).max(axis=1) ** 0.25
        if GA := self.structure.GA:
            rates = np.maximum(rates, np.sqrt((np.abs(k) / GA.values_on(edges)).max(axis=1)))
        return np.asarray((edges[1:] - edges[:-1]) * rates / WAVE)

    def _still(self, edges: Array, u: Array, least: float, waves: Array) -> Array:
        """On a law of infinite slope a beam comes wholly to rest, a finite way from its loads.

        These are the pieces well inside such a stretch. Any springs hold them, so they are spared a fine mesh.
        """
        moving = np.abs(u).max(axis=1) > least
        if self.loading.patches:
            moving |= self.loading.intensity(self.loading.breaks).ceiling().on(edges).coefficients[0] > 0
        if self.loading.curvature or (self.movement and len(self.movement.coefficients) > 2):
            return np.zeros(len(waves), bool)
        decays = waves * WAVE
        if GA := self.structure.GA:  # The sections of a beam that is held all along still turn.
            decays = np.minimum(
                decays, np.diff(edges) * np.sqrt(GA.values_on(edges) / self.structure.EI.values_on(edges)).min(axis=1)
            )
        phase = np.r_[0, decays.cumsum()]
        disturbed = merge([phase[:-1][moving], phase[1:][moving], phase[edges.searchsorted(self.loading.breaks[1:-1])]])
        return np.asarray(disturbed.searchsorted(phase[:-1] - _FADED) == disturbed.searchsorted(phase[1:] + _FADED))

    @cached_property
    def wave_edges(self) -> Array:
        """A first guess at the edges that the soil will need."""
        return mesh(self.structure.with_effect(FOUNDATION, self._softened(self.typical_stiffness)), self.edges)

    def _tangent(self, x: Array, u: Array, least: float, before: Piecewise | None) -> tuple[Array, Array]:
        p, k = self.reaction(x, u, least), self._soft(x) * self.ground.tangent(x, self._soft(x) * u)
        if least:
            # Newton's step on a cube root overshoots, unless it starts close. Till then the secant is used.
            beyond = np.copysign(np.maximum(np.abs(u), least), u)
            secant = self.reaction(x, beyond) / beyond
            change = np.abs(u if before is None else u - _at(before, x))
            k = np.where(np.abs(u) < np.maximum(least, 2 * change), secant, k)
        return p, k

    def _misfit(self, edges: Array, u: Piecewise, p: Array, least: float) -> Array:
        """How far p is from a polynomial on each piece, beyond its round-off."""
        misfit = np.abs(p @ TO_LEGENDRE[-2:].T).sum(axis=1)
        if self.ground.has_hidden_corners:  # One may lie between the last node and the edge.
            x = (edges[1:] + edges[:-1])[:, None] / 2 + np.diff(edges)[:, None] / 2 * _RIM
            at_rim = self.reaction(np.insert(x, 1, x.mean(axis=1), axis=1), _at(u, x)[:, [0, 0, 1]], least)[:, ::2]
            misfit = np.maximum(misfit, 0.01 * np.abs(at_rim - p @ _AT_RIM.T).max(axis=1))
        return np.asarray(misfit - 1e-14 * np.abs(p).max(axis=1))

    def steadied(self, law: Linearised, residual: float) -> Linearised:
        """Soil that has yielded keeps a little stiffness, which fades with the residual, so that no step is endless."""
        k = law.k
        if not self.ground.is_tensionless:
            floor = min(residual, 1.0) * 1e-3 * np.divide(law.p, law.u, np.zeros_like(k), where=law.u != 0)
            k = np.where(k < 0, k, np.maximum(k, floor)) if self.may_fall else np.maximum(k, floor)
        if self.structure.hinges or not k.any():
            bearing = self.structure.with_effect(FOUNDATION, Piecewise(law.edges, np.abs(k).max(axis=1)[None]))
            if mechanisms(bearing):
                k = k + 1e-8 * _at(self._softened(self.typical_stiffness), nodes(law.edges))
        return law._replace(k=k)


class Settled(NamedTuple):
    state: State
    law: Linearised
    unbalanced: Array
    """∫ |p − r| over each piece of the law's mesh."""
    least: float
    """The |u| below which the law was made straight."""


def settle(
    problem: Problem,
    state: State,
    tolerance: float = SETTLED,
    steps: int = _STEPS,
    check: Callable[[], None] | None = None,
    residual: float = 1.0,
) -> Settled:
    """Iterate until the residual is below `tolerance`, or stops falling. `check` is called if that is slow to come.

    `residual` is a guess at that of `state`. A law of infinite slope is sharpened as it falls.
    """
    best, before, singular = np.inf, None, problem.ground.is_singular
    force, idle = max(problem.force, float(np.abs(state.r.areas()).sum())) or 1.0, 0
    tolerance = max(tolerance, 1e-11 * singular)
    share, moved = 1e-5 * singular, 1.0
    for count in range(steps):
        share = max(min(share, 1e-2 * residual**2), problem.sharpness)
        least = share * (state.u.bound() or problem.ground.length)
        # The mesh serves the step after this one, by when the residual, or the last step, has been squared twice.
        accuracy = min(residual, 1e-2) ** 2 / 10 if singular else min(residual, moved, 1e-2) ** 3.5 / 10
        law = problem.linearise(state, force * max(accuracy, tolerance / 10), least, before)
        r, dx = _on(state.r, law.edges), weights(law.edges)
        force = max(problem.force, float(np.vdot(np.abs(law.p), dx))) or 1.0
        last, residual = residual, float(np.vdot(np.abs(law.p - r), dx)) / force
        idle, best = 0 if residual < best / 2 else idle + 1, min(best, residual)
        stalled = (
            share == problem.sharpness
            and best < _STALLED
            and residual < 4 * best * (1 + idle // 4) ** 2
            and idle >= (2 if best < 1e3 * tolerance else 8)
        )
        resolved = problem.ground.is_tensionless or last**2 <= 10 * tolerance or tolerance > 1e-11
        if state.solved is not None and (
            (residual <= tolerance and share == problem.sharpness and (resolved or not residual)) or stalled
        ):
            return Settled(state, law, (np.abs(law.p - r) * dx).sum(axis=1), least)
        if check and (count == 12 or state.u.bound() > 1e3 * problem.ground.length):
            check()
            check = None
        before, (stepped, u, reacted) = state.u, problem.step(problem.steadied(law, residual))
        part = 1.0 if residual < 1e-9 else _line_search(problem, law, r, u, reacted, least)
        moved = float(np.abs(u - law.u).max() / (np.abs(u).max() or 1.0))
        if part == 1:
            state = stepped
        else:
            blend = Piecewise.from_nodes(law.edges, np.array([law.u + part * (u - law.u), r + part * (reacted - r)]))
            pressed, reaction = (Piecewise(law.edges, blend.coefficients[:, i]) for i in (0, 1))
            state = State(pressed, reaction, law.corners)
    failure = Unsettled(
        f"The soil's reaction did not settle in {steps} steps: {residual:.1e} of it is still out of balance. The beam "
        "may be on the point of lifting off, overturning or failing."
    )
    failure.state = state
    raise failure


def _line_search(problem: Problem, law: Linearised, r: Array, new_u: Array, new_r: Array, least: float) -> float:
    """The share of the step at which the energy has all but stopped falling."""
    x, step = nodes(law.edges), new_u - law.u
    weighted = weights(law.edges) * step

    def slope(share: float) -> float:
        return float(np.vdot(problem.reaction(x, law.u + share * step, least) - r - share * (new_r - r), weighted))

    initial = float(np.vdot(law.p - r, weighted))
    if initial >= 0 or slope(1.0) <= -initial / 2:
        return 1.0
    low, high = 0.0, 1.0
    for _ in range(40):
        share = high / 4 if not low else (low + high) / 2
        value = slope(share)
        if abs(value) <= -initial / 4:
            break
        low, high = (share, high) if value < 0 else (low, share)
    return share


def _on(curve: Piecewise, edges: Array) -> Array:
    same = len(edges) == len(curve.edges) and (edges == curve.edges).all()
    return curve.at_nodes() if same else _at(curve, nodes(edges))


def _at(curve: Piecewise, x: Array) -> Array:
    return curve(x.ravel()).reshape(x.shape)
