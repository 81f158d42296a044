"""The total potential energy, one functional for each effect, and the Galerkin system that it gives any basis.

Π = ½∫EI (y″ − κ_T)² + ½∫k y² + ½∫shear_layer y′² − ½∫axial y′² + ½Σ springs − work
"""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ritz.numerics.polynomial import Piecewise, merge, nodes, scattered, weights
from ritz.numerics.progress import Progress
from ritz.numerics.values import Array
from ritz.problem.loading import Loading
from ritz.problem.structure import Structure
from ritz.results.fields import Fields, select

Shapes = Callable[[Array, int], Array]
"""(stations, derivative) → a column for each trial function."""

_BLOCK = 256


class Term(NamedTuple):
    """The quadratic functional ½∫ weight (dⁿy/dxⁿ)² dx, with n = `derivative`."""

    derivative: int
    weight: Piecewise

    def matrix(self, shapes: Shapes, edges: Array) -> Array:
        """Kᵢⱼ = ∫ weight φᵢ⁽ⁿ⁾ φⱼ⁽ⁿ⁾ dx."""
        blocks = _quadrature(shapes, self.derivative, self.weight, edges)
        return np.asarray(sum((values.T * weight) @ values for values, weight in blocks))

    def vector(self, shapes: Shapes, edges: Array) -> Array:
        """fᵢ = ∫ weight φᵢ⁽ⁿ⁾ dx."""
        blocks = _quadrature(shapes, self.derivative, self.weight, edges)
        return np.asarray(sum(weight @ values for values, weight in blocks))

    def value(self, curve: Piecewise) -> float:
        """The energy, where `curve` is already the nth derivative."""
        return integrate(self.weight, curve, curve) / 2


def bending(structure: Structure) -> Term:
    """½∫ EI y″² dx."""
    return Term(2, structure.EI)


def foundation(structure: Structure) -> Term:
    """½∫ k y² dx."""
    return Term(0, structure.k)


def shear_layer(loading: Loading, structure: Structure) -> Term:
    """½∫ shear_layer y′² dx."""
    return Term(1, Piecewise.constant(structure.span, loading.beam.shear_layer))


def axial(loading: Loading, structure: Structure) -> Term:
    """−½∫ axial y′² dx: the work of the axial force as the ends draw together."""
    return Term(1, Piecewise.constant(structure.span, -loading.beam.axial))


def springs(structure: Structure) -> Iterator[tuple[float, int, float, float]]:
    """½ stiffness (y⁽ⁿ⁾(at) − rest)² for each spring, as (at, n, stiffness, rest). A rigid one is a constraint."""
    for at, stiffness, rotational_stiffness, settlement in structure.restraints:
        if stiffness:
            yield at, 0, stiffness, settlement
        if rotational_stiffness:
            yield at, 1, rotational_stiffness, 0.0


def load_work(loading: Loading, structure: Structure, shapes: Shapes, edges: Array) -> Array:
    """fᵢ = ∫ q φᵢ dx + Σ P φᵢ + Σ C φᵢ′ + ∫ EI κ_T φᵢ″ dx."""
    work = Term(0, loading.intensity(loading.breaks)).vector(shapes, edges)
    if loading.curvature:
        work += Term(2, structure.EI * loading.curvature).vector(shapes, edges)
    at, steps = np.array(loading.breaks), loading.steps(loading.breaks)
    for first in range(0, len(at), _BLOCK):
        part = slice(first, first + _BLOCK)
        work += steps[part, 2] @ shapes(at[part], 1) - steps[part, 3] @ shapes(at[part], 0)
    return work


@dataclass(frozen=True, eq=False)
class GalerkinSystem:
    """stiffness · a = load, subject to constraints · a = 0, with each effect in a matrix of its own.

    `bending` is proportional to EI and `foundation` to k. `constraints` has a row for each rigid restraint that the
    basis does not meet by itself.
    """

    bending: Array
    foundation: Array
    shear_layer: Array
    axial: Array
    supports: Array
    load: Array
    constraints: Array

    @property
    def stiffness(self) -> Array:
        return np.asarray(self.bending + self.foundation + self.shear_layer + self.axial + self.supports)


def assemble(loading: Loading, structure: Structure, shapes: Shapes, edges: Array, piece: Piecewise) -> GalerkinSystem:
    """The system for y = w + Σ aᵢφᵢ by quadrature on `edges`.

    The explicit `piece` w is the bare beam's response to kinks, offsets and settlements. It is in equilibrium with the
    bending and the springs, so only the soil and the axial force add to the load vector.
    """
    size = shapes(edges[:1], 0).shape[1]
    terms = bending(structure), foundation(structure), shear_layer(loading, structure), axial(loading, structure)
    matrices = [term.matrix(shapes, edges) if term.weight.bound() else np.zeros((size, size)) for term in terms]
    load = load_work(loading, structure, shapes, edges)
    for term in terms[1:]:
        if term.weight.bound() and piece.bound():
            load -= Term(term.derivative, term.weight * select(piece, term.derivative)).vector(shapes, edges)
    supports, constraints = np.zeros((size, size)), [np.empty((0, size))]
    typical = [np.abs(shapes(scattered(structure.span[1]), derivative)).max(axis=0) for derivative in (0, 1)]
    for at, derivative, stiffness, _ in springs(structure):
        row = shapes(np.array([at]), derivative)
        if stiffness < math.inf:
            supports += stiffness * row.T @ row
        elif (np.abs(row) > 1e-10 * typical[derivative]).any():
            constraints.append(row)
    return GalerkinSystem(*matrices, supports, load, np.concatenate(constraints))  # type: ignore[call-arg]


@dataclass(frozen=True)
class Energy:
    """potential = bending + foundation + supports + axial − work.

    `foundation` includes the shear layer. `work` is each load times its whole displacement.
    """

    bending: float
    foundation: float
    work: float
    potential: float
    supports: float
    axial: float


def energies(loading: Loading, structure: Structure, fields: Fields) -> Energy:
    """Each functional, evaluated on a solution."""
    deflection, slope, moment = (fields.pieces(order) for order in range(3))
    edges = merge([moment.edges, structure.EI.edges])
    bent = float((weights(edges) * moment.on(edges).at_nodes() ** 2 / structure.EI.on(edges).at_nodes()).sum() / 2)
    soil = foundation(structure).value(deflection) + shear_layer(loading, structure).value(slope)
    shortening = axial(loading, structure).value(slope)
    at, steps = np.array(loading.breaks), loading.steps(loading.breaks).astype(float)
    # A support holds the left side of a kink or offset, and a load on one moves with the middle of it.
    held = np.array([curve(at, True) for curve in (deflection, slope)])
    held[:, 0] -= steps[0, :2]
    moved = held + steps[:, :2].T / 2
    held[:, -1] += steps[-1, :2]
    moved[:, [0, -1]] = held[:, [0, -1]]
    work = integrate(loading.intensity(loading.breaks), deflection) + moved[1] @ steps[:, 2] - moved[0] @ steps[:, 3]
    sprung = sum(
        stiffness * (held[derivative, at.searchsorted(x)] - rest) ** 2 / 2
        for x, derivative, stiffness, rest in springs(structure)
        if stiffness < math.inf
    )
    return Energy(bent, soil, float(work), float(bent + soil + sprung + shortening - work), float(sprung), shortening)


def integrate(*factors: Piecewise) -> float:
    """∫ of a product."""
    if not all(factor.coefficients.any() for factor in factors):
        return 0.0
    factors = tuple(Piecewise(f.edges.astype(float), f.coefficients.astype(float, copy=False)) for f in factors)
    edges = merge(factor.edges for factor in factors)
    return float(np.sum(math.prod((factor.on(edges).at_nodes() for factor in factors), start=weights(edges))))


def _quadrature(shapes: Shapes, derivative: int, weight: Piecewise, edges: Array) -> Iterator[tuple[Array, Array]]:
    """Values of the trial functions at the Gauss points, and their weights, a block of pieces at a time."""
    edges = merge([edges, weight.edges])
    x, weighted = nodes(edges), weights(edges) * weight.on(edges).at_nodes()
    with Progress("Integrating a matrix", len(x)) as progress:
        for first in range(0, len(x), _BLOCK):
            yield shapes(x[first : first + _BLOCK].ravel(), derivative), weighted[first : first + _BLOCK].ravel()
            progress.advance(_BLOCK)
