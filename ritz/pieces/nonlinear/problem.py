"""A beam whose soil, section or supports are not linear, with the sizes and the mesh that its iterations share."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from ritz.energy import AXIAL, FOUNDATION
from ritz.errors import UnstableError
from ritz.numerics.polynomial import Piecewise, nodes, subdivide
from ritz.numerics.values import Array
from ritz.pieces.nonlinear.laws import BeamLaw, Cracking, Gaps, Pair
from ritz.pieces.stability import buckles_in_shear
from ritz.problem.loading import Loading
from ritz.problem.motions import mechanisms, require_restraint
from ritz.problem.scales import FLOOR, SHEAR, load_sizes
from ritz.problem.sections import mesh
from ritz.problem.soil_law import SoilLaw
from ritz.problem.structure import Structure

_TRIAL_DEFLECTIONS = 4.0 ** np.arange(-24, 1)
"""The typical stiffness is the secant at one of these deflections, in lengths of the beam."""
_CONCENTRATION = 3
"""The soil near a load works about this much harder than it would under an even deflection."""
_SHARE_OF_MOVEMENT = 1 / 16
"""A beam lags about this far behind ground that moves, and on average follows a support by as little."""


class BeamState(NamedTuple):
    """A deflection u = y − g, and the soil reaction r with which the beam is in equilibrium.

    It solves the problem once r is also the reaction p(u) that the soil gives.
    """

    u: Piecewise
    r: Piecewise
    corners: Array
    """Where r has corners."""
    pairs: tuple[Pair, ...] = ()
    """The argument and the value of each of the problem's `laws`."""
    linear_solution: Any = None
    """What the linear solver gave. A state that was interpolated, or predicted, has none."""

    @property
    def force(self) -> float:
        """About ∫ |r| dx."""
        return float(np.abs(self.r.areas()).sum())


@dataclass(frozen=True, eq=False)
class NonlinearProblem:
    loading: Loading
    structure: Structure
    soil: SoilLaw
    extra_edges: Any = ()

    @classmethod
    def of(cls, loading: Loading, soil: SoilLaw | None = None) -> "NonlinearProblem":
        """The problem of a loaded beam. A mechanism, or a beam that is too long, is refused before any work."""
        structure = Structure.of(loading)
        if buckles_in_shear(structure):
            raise UnstableError("The beam buckles in shear: its axial force reaches GA.")
        if gaps := loading.beam.prepared.gaps:  # A support that settles away from the beam only widens its gap.
            supports = [
                held._replace(settlement=min(held.settlement + gaps[held.at], 0.0)) if held.at in gaps else held
                for held in structure.supports
            ]
            structure = replace(structure, supports=supports)
        problem = cls(loading, structure, soil or SoilLaw.of(loading.beam))
        require_restraint(problem.on_typical_springs)
        _ = problem.typical_edges
        return problem

    def scaled(self, factor: float) -> "NonlinearProblem":
        """The same problem under its loads times a factor."""
        return self.of(Loading(self.loading.beam, [load * factor for load in self.loading.loads]), self.soil)

    def without_axial_force(self) -> "NonlinearProblem":
        return NonlinearProblem(self.loading, self.structure.with_effect(AXIAL, None), self.soil)

    @property
    def length(self) -> float:
        return self.loading.beam.length

    @property
    def is_tensionless(self) -> bool:
        return self.loading.beam.tensionless

    @property
    def soil_yields(self) -> bool:
        """Whether the soil has curves. If not, it is springs, which may be tensionless."""
        return bool(self.loading.beam.soil)

    @cached_property
    def cracking(self) -> Cracking | None:
        beam = self.loading.beam
        return Cracking.of(beam, self.on_typical_springs) if beam.bending else None

    @cached_property
    def gaps(self) -> Gaps | None:
        beam = self.loading.beam
        return Gaps.of(beam, self.on_typical_springs) if beam.prepared.gaps else None

    @cached_property
    def floats(self) -> bool:
        """Whether the beam is a mechanism until a gap has closed."""
        if not self.gaps:
            return False
        unloaded = self.with_gaps(np.where(self.gaps.gaps > 0, 0.0, self.gaps.stiffnesses))
        return bool(mechanisms(unloaded.with_effect(FOUNDATION, self.typical_stiffness)))

    @cached_property
    def laws(self) -> tuple[BeamLaw, ...]:
        """The laws beside the soil's: that of the section first, and that of the gaps last."""
        return tuple(law for law in (self.cracking, self.gaps) if law)

    @cached_property
    def on_typical_springs(self) -> Structure:
        return self.structure.with_effect(FOUNDATION, self.typical_stiffness)

    def with_gaps(self, stiffnesses: Array) -> Structure:
        """The structure with these stiffnesses at its gaps, where 0 is an open one."""
        assert self.gaps
        return replace(self.structure, supports=self.gaps.with_stiffnesses(self.structure.supports, stiffnesses))

    @property
    def may_have_limit_point(self) -> bool:
        """Whether the load may peak. If not, the energy is convex, and an equilibrium is stable and the only one."""
        return bool(self.soil_yields or self.cracking) and (self.structure.is_compressed or self.soil.falls)

    @cached_property
    def ground_movement(self) -> Piecewise | None:
        return self.loading.movement(self.loading.breaks) if self.loading.ground else None

    @cached_property
    def typical_force(self) -> float:
        """The size of the loads. Ground that moves counts by a small share of what it would put on a fixed beam."""
        force = float(load_sizes(self.loading, self.structure)[SHEAR])
        if self.ground_movement and self.soil_yields:
            pushed = self._mean_reactions(np.array([self.ground_movement.bound()]))[0]
            return max(force, FLOOR * float(pushed @ np.diff(self._coarse_edges)))
        return force

    @cached_property
    def typical_stiffness(self) -> Piecewise:
        """The secant at the even deflection that would carry the loads, or half of what the soil can."""
        if not self.soil_yields:
            return self.structure.k
        deflections = self.length * _TRIAL_DEFLECTIONS
        reactions = self._mean_reactions(deflections)
        carried = reactions @ np.diff(self._coarse_edges)
        enough = (carried > 0) & (carried >= min(_CONCENTRATION * self.typical_force or np.inf, carried.max() / 2))
        settlement = max((abs(support.settlement) for support in self.structure.supports), default=0.0)
        if imposed := max(settlement, self.ground_movement.bound() if self.ground_movement else 0.0):
            far_enough = deflections >= _SHARE_OF_MOVEMENT * imposed
            # Soil that breaks may have nothing left so far out.
            enough &= far_enough if (enough & far_enough).any() else True
        chosen = int(np.argmax(enough))
        return Piecewise(self._coarse_edges, reactions[chosen][None] / deflections[chosen])

    def secant_stiffness(self, deflection: float) -> Piecewise:
        return Piecewise(self._coarse_edges, self._mean_reactions(np.array([deflection])) / deflection)

    @cached_property
    def _coarse_edges(self) -> Array:
        """The soil's breaks, and the quarters of the beam or less."""
        return subdivide(self.soil.breaks, np.diff(self.soil.breaks) * 4 / self.length)

    def _mean_reactions(self, deflections: Array) -> Array:
        """|p| on each coarse piece, in the stronger direction: shape (deflections, pieces)."""
        x = nodes(self._coarse_edges)[:, 1::4]
        both_ways = np.multiply.outer(np.array([deflections, -deflections]), np.ones(x.shape))
        return np.asarray(np.abs(self.soil.reaction(x, both_ways)).mean(axis=-1).max(axis=0))

    @cached_property
    def least_edges(self) -> Array:
        """The edges that every mesh has in common."""
        no_soil = self.structure.with_effect(FOUNDATION, self.structure.k * 0)
        return mesh(no_soil, np.concatenate([self.loading.breaks, self.soil.breaks, self.extra_edges]))

    @cached_property
    def typical_edges(self) -> Array:
        """A first guess at the mesh that the soil will need."""
        return self.edges_for(self.typical_stiffness)

    def edges_for(self, springs: Piecewise) -> Array:
        return mesh(self.structure.with_effect(FOUNDATION, springs), self.least_edges)


def values_on(curve: Piecewise, edges: Array) -> Array:
    """A curve at the nodes of any mesh over the same beam."""
    if len(edges) == len(curve.edges) and (edges == curve.edges).all():
        return curve.at_nodes()
    return values_at(curve, nodes(edges))


def values_at(curve: Piecewise, x: Array) -> Array:
    return curve(x.ravel()).reshape(x.shape)


def mixed(first: BeamState, first_weight: float, second: BeamState, second_weight: float) -> BeamState:
    """A weighted sum of two states. The beam is linear, so that is in equilibrium too."""
    u = first.u * first_weight + second.u * second_weight
    pairs = tuple(
        Pair(*(own * first_weight + other * second_weight for own, other in zip(*both, strict=True)))
        for both in zip(first.pairs, second.pairs, strict=True)
    )
    return BeamState(u, first.r * first_weight + second.r * second_weight, np.empty(0), pairs)
