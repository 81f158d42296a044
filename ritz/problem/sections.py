"""A structure and its loads at the Gauss points of a mesh, which is how every quadrature reads them.

Values there have the shape (..., pieces, nodes). Leading axes are separate beams, or separate loads.
"""

from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from ritz.energy import BENDING, FOUNDATION, Effect, Strain
from ritz.inputs import limits
from ritz.numerics.polynomial import TO_LEGENDRE, Piecewise, merge, subdivide
from ritz.numerics.precision import EPSILON
from ritz.numerics.values import Array
from ritz.problem.loading import Component, Loading
from ritz.problem.structure import Structure, with_soil_springs
from ritz.supports import Hinge, Restraint

WAVE = 2.2
"""The most radians that a solution may turn or decay through on one piece."""

_RESOLVED = 1e-12
"""The last Legendre coefficients of a flexibility, as a share of its mean, on a piece that is short enough."""
_HALVINGS = 50
"""After this many halvings a piece is a few floats wide."""


@dataclass(frozen=True, eq=False)
class Sections:
    edges: Array
    coefficients: Mapping[Effect, Array]
    supports: list[Restraint]
    hinges: list[Hinge]
    soil_springs: tuple[Any, Any]

    @classmethod
    def of(cls, structure: Structure, edges: Array) -> "Sections":
        values = {effect: curve.values_on(edges) for effect, curve in structure.coefficients.items()}
        return cls(edges, values, structure.supports, structure.hinges, structure.soil_springs)

    def resisting(self, strain: Strain) -> Any:
        """The whole stiffness against one strain, or None."""
        total = None
        for effect, values in self.coefficients.items():
            if effect.strain == strain:
                signed = values if effect.sign > 0 else -values
                total = signed if total is None else total + signed
        return total

    @property
    def restraints(self) -> list[Restraint]:
        return with_soil_springs(self.supports, [self.edges[0], self.edges[-1]], self.soil_springs)

    def with_effects(self, changes: Mapping[Effect, Array]) -> "Sections":
        return Sections(self.edges, {**self.coefficients, **changes}, self.supports, self.hinges, self.soil_springs)

    def scaled(self, EI: Array, k: Array) -> "Sections":
        """A beam for each pair of factors."""
        changed = {
            effect: self.coefficients[effect] * by[:, None, None] for effect, by in ((BENDING, EI), (FOUNDATION, k))
        }
        left, right = self.soil_springs
        springs = (left * np.sqrt(k), right * np.sqrt(k)) if left or right else self.soil_springs
        return replace(self.with_effects(changed), soil_springs=springs)


class Forcing(NamedTuple):
    """Loads, whose work is that of the `steps`, of shape (..., edges, 4), plus Σ∫ spread × strain.

    So a spread on the deflection is a distributed force, one on the slope a distributed couple, and one on the
    curvature a locked-in moment.
    """

    steps: Array
    spread: Mapping[Strain, Any]
    settlement_share: float = 0.0
    """The share of the supports' settlements that applies."""
    feet: Mapping[float, float] | None = None
    """A further settlement of some supports, by their position, which applies whole."""

    @classmethod
    def of(cls, loading: Loading, sections: Sections, ground: bool = True) -> "Forcing":
        """An effect whose state of rest has moved acts as the load coefficient × rest."""
        cuts = sections.edges.tolist()
        steps = loading.steps(cuts)
        spread = {}
        if loading.patches:
            spread[Strain.DEFLECTION] = loading.intensity(cuts).at_nodes()
        for effect, values in sections.coefficients.items():
            if (ground or effect.rest != "ground") and (curve := rest(loading, effect, cuts)):
                spread[effect.strain] = spread.get(effect.strain, 0.0) + effect.sign * values * curve.at_nodes()
        if ground and loading.ground and np.any(sections.soil_springs):
            left, right = sections.soil_springs
            at_start, at_end = loading.movement(cuts)(sections.edges[[0, -1]])
            steps = steps + np.zeros((*np.shape(left), 1, 1))
            steps[..., 0, Component.FORCE] -= left * at_start
            steps[..., -1, Component.FORCE] -= right * at_end
        return cls(steps, spread, 1.0)

    @classmethod
    def distributed(cls, edges: Array, spread: Mapping[Strain, Any]) -> "Forcing":
        return cls(np.zeros((len(edges), 4)), spread)

    def plus(self, spread: Mapping[Strain, Any]) -> "Forcing":
        added = {
            strain: self.spread[strain] + more if strain in self.spread else more for strain, more in spread.items()
        }
        return Forcing(self.steps, {**self.spread, **added}, self.settlement_share, self.feet)


def rest(loading: Loading, effect: Effect, edges: list[float]) -> Piecewise | None:
    """The strain at which an effect stores no energy, where that is not zero."""
    if effect.rest == "thermal" and loading.curvature:
        return Piecewise.constant(np.array(edges), float(loading.curvature))
    if effect.rest == "ground" and loading.ground:
        # It is differentiated before it is cut, since a very short piece has no digits to spare for a slope.
        movement = loading.movement(loading.breaks).in_floats()
        return (movement.derivative() if effect.strain == Strain.SLOPE else movement).on(np.array(edges))
    return None


def mesh(structure: Structure, breaks: Any = ()) -> Array:
    """Edges at every break, and close enough for the Legendre series on each piece to converge."""
    curves = structure.coefficients.values()
    # A profile that fills its own pieces leaves no room for the deflection that multiplies it.
    of_high_degree = [
        subdivide(curve.edges, 1 + len(curve.coefficients) // 6) for curve in curves if len(curve.coefficients) > 5
    ]
    edges = merge([structure.breaks, breaks, *of_high_degree])
    # The equations divide by EI, by GA and by GA + T, so pieces are halved until these inverses need few terms.
    divisors = [structure.EI]
    if structure.GA:
        divisors += [structure.GA, *([structure.GA + structure.tension] if structure.tension else [])]
    for divisor in divisors:
        for _ in range(_HALVINGS if len(divisor.coefficients) > 1 else 0):
            inverse = np.abs((1 / divisor.values_on(edges)) @ TO_LEGENDRE.T)
            # Near buckling in shear, GA + T is a small difference, and carries the round-off of its parts.
            round_off = (
                64 * EPSILON * structure.GA.bound() * inverse[:, 0]
                if structure.GA and divisor is divisors[-1] and structure.tension
                else 0.0
            )
            steep = inverse[:, -4:].max(axis=1) > (_RESOLVED + round_off) * inverse[:, 0]
            if not steep.any() or len(edges) > limits.PIECES:
                break
            edges = subdivide(edges, 1 + steep)
    uniform = all(curve.coefficients.size == 1 for curve in curves)
    values = {e: c.coefficients if uniform else c.values_on(edges) for e, c in structure.coefficients.items()}
    counts = np.ceil((edges[1:] - edges[:-1]) * (fastest_rate(Sections(edges, values, [], [], (0.0, 0.0))) / WAVE))
    require_few_pieces(counts.sum())
    return subdivide(edges, counts)


def require_few_pieces(count: float) -> None:
    limits.require(count, limits.PIECES, "The number of pieces that this beam needs", "Model a shorter length.")


def fastest_rate(sections: Sections) -> Array:
    """On each piece, a bound on how many radians a solution turns or decays through per unit of length."""
    sizes: dict[Strain, Any] = defaultdict(float)
    for effect, values in sections.coefficients.items():
        sizes[effect.strain] = sizes[effect.strain] + np.abs(values)
    EI, k, tension, rotary = (sizes[s] for s in (Strain.CURVATURE, Strain.DEFLECTION, Strain.SLOPE, Strain.ROTATION))
    if (GA := sections.resisting(Strain.SHEAR)) is None:
        squared = np.maximum(np.sqrt(k / EI), (tension + rotary) / EI)
    else:
        signed = sections.resisting(Strain.SLOPE)
        left = GA if signed is None else np.minimum(np.abs(GA + signed), GA + tension * (signed > 0))
        squared = np.maximum(np.sqrt(k * (GA + rotary) / left / EI), (tension * GA / left + rotary) / EI + k / left)
    return np.asarray(np.sqrt(squared.max(axis=-1)))
