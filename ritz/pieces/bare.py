"""The bare beam of Hill's split: the beam on its supports, which takes the soil and the axial force as loads.

Where it can move as a rigid body, it rests on the reaction that the rigid motion alone would bring, as a rigid footing
does. Its load is then in balance, so the pins that hold it while it is solved carry nothing.
"""

from collections.abc import Mapping
from functools import cached_property

import numpy as np

from ritz.energy import OWN_STRAINS, Strain
from ritz.numerics.polynomial import Piecewise, weights
from ritz.numerics.values import Array
from ritz.pieces.legendre import JoinedPieces
from ritz.problem import motions
from ritz.problem.loading import Component, Loading
from ritz.problem.scales import SLOPE, THETA, Y
from ritz.problem.sections import Forcing, Sections
from ritz.problem.structure import Structure
from ritz.results.fields import select

Shape = Mapping[Strain, Array]
"""The strains of a deflected shape at the nodes, each of shape (..., pieces, nodes)."""


def strains(curves: Piecewise, edges: Array) -> dict[Strain, Array]:
    """The strains that the soil and the axial force may resist, at the nodes, from stacked fields."""
    orders = {Strain.DEFLECTION: Y, Strain.SLOPE: SLOPE, Strain.ROTATION: THETA}
    return {strain: select(curves, order).values_on(edges) for strain, order in orders.items()}


class BareStructure:
    def __init__(self, structure: Structure, edges: Array) -> None:
        self.edges = edges
        self._weighted_strains: dict[Strain, Array] = {}
        self.sections = Sections.of(structure, edges)
        self.motions = motions.rigid_motions(structure)
        self.pieces = JoinedPieces(Sections.of(structure.bare().pinned_at(_pins(structure, self.motions)), edges))
        resisted = {effect.strain for effect in structure.coefficients} - set(OWN_STRAINS)
        self.resistance = {strain: self.sections.resisting(strain) for strain in sorted(resisted)}
        self.rigid = {strain: self._rigid_strain(strain) for strain in self.resistance}

    def _rigid_strain(self, strain: Strain) -> Array:
        curves = self.motions if strain == Strain.DEFLECTION else [motion.derivative() for motion in self.motions]
        return np.reshape([curve.values_on(self.edges) for curve in curves], (len(curves), *weights(self.edges).shape))

    def _weighted(self, strain: Strain) -> Array:
        if strain not in self._weighted_strains:
            self._weighted_strains[strain] = self._rigid_strain(strain) * weights(self.edges)
        return self._weighted_strains[strain]

    def _work(self, spread: Shape) -> Array:
        """The work of distributed loads on each rigid motion: shape (motions, ...)."""
        work = [
            np.einsum("mpn,...pn->m...", self._weighted(strain), values)
            for strain, values in spread.items()
            if strain not in OWN_STRAINS
        ]
        return np.asarray(sum(work) if work else np.zeros(len(self.motions)))

    def _reaction(self, shape: Shape) -> Shape:
        return {strain: stiffness * shape[strain] for strain, stiffness in self.resistance.items()}

    def _settlement(self, work: Array) -> Array:
        """The amounts of the rigid motions whose reaction does this work on each of them."""
        return np.linalg.solve(self._rigid_stiffness, work) if len(work) else work

    @cached_property
    def _rigid_stiffness(self) -> Array:
        return self._work(self._reaction(self.rigid))

    def rigid_part(self, shape: Shape) -> Array:
        return self._settlement(self._work(self._reaction(shape)))

    def rigid_settlement(self, forcing: Forcing) -> Array:
        """The amounts of the rigid motions whose reaction balances the forcing."""
        couples = forcing.steps[:, Component.MOMENT]
        forces = -forcing.steps[:, Component.FORCE]
        at_points = [forces @ motion(self.edges) + couples @ motion.derivative()(self.edges) for motion in self.motions]
        return self._settlement(self._work(forcing.spread) + np.array(at_points))

    def with_rigid_part(self, shape: Shape, amounts: Array) -> Shape:
        missing = amounts - self.rigid_part(shape)
        return {strain: shape[strain] + np.tensordot(missing, rigid, (0, 0)) for strain, rigid in self.rigid.items()}

    def respond(self, forcing: Forcing, resting_on: Shape | None, amounts: Array) -> Piecewise:
        """The fields under `forcing` less the reaction of the shape `resting_on`, with this rigid part."""
        if resting_on is not None:
            forcing = forcing.plus({strain: -values for strain, values in self._reaction(resting_on).items()})
        response = self.pieces.respond(forcing)
        if not self.motions:
            return response.curves()
        missing = amounts - self.rigid_part({strain: response.strain(strain) for strain in self.resistance})
        return motions.moved(response.curves(), motions.combined(self.motions, missing))

    def under_loads(self, forcing: Forcing) -> Piecewise:
        """y_P, the fields of the bare beam under the loads."""
        amounts = self.rigid_settlement(forcing)
        at_rest = {strain: np.zeros(rigid.shape[1:]) for strain, rigid in self.rigid.items()}
        return self.respond(forcing, self.with_rigid_part(at_rest, amounts), amounts)

    def under_soil(self, shape: Shape) -> Piecewise:
        """y_R, the fields under the soil's reaction to the part of each shape that is not a rigid motion."""
        none = 0 * self.rigid_part(shape)
        return self.respond(Forcing.distributed(self.edges, {}), self.with_rigid_part(shape, none), none) * -1

    def under_imposed(self, loading: Loading) -> Piecewise:
        """The fields under kinks, offsets and settlements alone, which a smooth series cannot hold."""
        imposed = Forcing(loading.steps(self.edges.tolist()) * [1, 1, 0, 0], {}, 1.0)
        return self.respond(imposed, None, np.zeros(len(self.motions)))


def _pins(structure: Structure, rigid: list[Piecewise]) -> list[float]:
    """As many ends and hinges as there are rigid motions, chosen so that they hold them all."""
    if not rigid:
        return []
    from scipy import linalg

    candidates = motions.joints(structure)
    _, order = linalg.qr(np.array([motion(candidates) for motion in rigid]), mode="r", pivoting=True)
    return list(candidates[order[: len(rigid)]].tolist())
