"""The Galerkin system of any trial functions on any beam: its matrices by quadrature, and its dense solution."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from ritz import energy
from ritz.bases import Basis
from ritz.energy import KINETIC, OWN_STRAINS, POTENTIAL, GalerkinSystem, Strain
from ritz.numerics.polynomial import Piecewise, nodes
from ritz.numerics.precision import EPSILON
from ritz.numerics.values import Array
from ritz.problem.loading import Component
from ritz.problem.sections import Forcing, Sections
from ritz.problem.structure import Structure, coefficients
from ritz.series.admissible import DependentBasisError
from ritz.series.trial import Trial, blocks
from ritz.supports import HOLDS

_HELD = 1e-10
"""A function that moves a support by less than this share of its size holds it by itself."""
_DEPENDENT_CONSTRAINTS = 1e-12
"""The ratio of singular values at which two constraints are one."""
_REFINE_ABOVE = 1e-12
"""The relative round-off in the coefficients past which they are refined."""
_LEAST_RELIABLE = 1e-11
"""A smaller eigenvalue, as a share of the largest, has too few digits."""


class PointTerm(NamedTuple):
    """½ weight (row · a)²: a spring, a flexible hinge or a point mass."""

    weight: float
    row: Array


@dataclass(frozen=True, eq=False)
class RitzSystem:
    structure: Structure
    trial: Trial
    edges: Array

    @cached_property
    def sections(self) -> Sections:
        return Sections.of(self.structure, self.edges)

    @cached_property
    def size(self) -> int:
        return len(self._row(0.0, Strain.DEFLECTION))

    def _row(self, at: float, strain: Strain) -> Array:
        return np.asarray(self.trial(np.array([at]), strain)[0])

    @cached_property
    def springs(self) -> list[PointTerm]:
        """Rigid ones too, but not those at a held end, which the basis meets by itself."""
        beam = self.trial.beam
        terms = []
        by_basis = dict(zip((0.0, beam.length), (HOLDS[end] for end in beam.ends), strict=True))
        for restraint in self.structure.restraints:
            stiffnesses = restraint.stiffness, restraint.rotational_stiffness
            strains = (Strain.DEFLECTION, Strain.ROTATION)
            met = by_basis.get(restraint.at, (False, False))
            for stiffness, strain, held in zip(stiffnesses, strains, met, strict=True):
                if stiffness and not held:
                    terms.append(PointTerm(stiffness, self._row(restraint.at, strain)))
        for column, hinge in enumerate(self.structure.hinges, self.trial.first_hinge):
            terms.append(PointTerm(hinge.rotational_stiffness, (np.arange(self.size) == column) / beam.length))
        return terms

    @property
    def elastic_springs(self) -> list[PointTerm]:
        return [spring for spring in self.springs if spring.weight < math.inf]

    @cached_property
    def point_masses(self) -> list[PointTerm]:
        return [
            PointTerm(weight, self._row(mass.at, strain))
            for mass in self.trial.beam.prepared.masses
            for weight, strain in ((mass.value, Strain.DEFLECTION), (mass.rotary_inertia, Strain.ROTATION))
        ]

    def _matrix(self, weight: Array, strain: Strain) -> Array:
        return energy.matrix(weight, strain, self.trial, self.edges) if weight.any() else np.zeros((self.size,) * 2)

    def _at_points(self, terms: list[PointTerm]) -> Array:
        rows = np.reshape([term.row for term in terms], (len(terms), self.size))
        return np.asarray((rows.T * [term.weight for term in terms]) @ rows)

    @cached_property
    def matrices(self) -> dict[str, Array]:
        """Each member of the stiffness that the beam has."""
        by_member = {"supports": self._at_points(self.elastic_springs)}
        for effect, values in self.sections.coefficients.items():
            by_member[effect.matrix] = by_member.get(effect.matrix, 0) + self._matrix(
                effect.sign * values, effect.strain
            )
        return by_member

    @cached_property
    def inertia(self) -> dict[Strain, Array]:
        curves = coefficients(self.trial.beam, KINETIC, self.structure.span)
        return {effect.strain: curve.values_on(self.edges) for effect, curve in curves.items()}

    def gram(self, weights: Mapping[Strain, Array], points: list[PointTerm]) -> Array:
        return np.asarray(
            sum(self._matrix(values, strain) for strain, values in weights.items()) + self._at_points(points)
        )

    @cached_property
    def constraints(self) -> Array:
        """A row for each rigid support that some function moves."""
        rows = np.reshape([spring.row for spring in self.springs if spring.weight == math.inf], (-1, self.size or 1))
        if not len(rows) or not self.size:
            return np.zeros((0, self.size))
        x = nodes(self.edges)[:, 7]
        typical = [
            np.max([np.abs(self.trial(part, strain)).max(axis=0) for part in blocks(x, self.size)], axis=0)
            for strain in (Strain.DEFLECTION, Strain.ROTATION)
        ]
        negligible = _HELD * np.minimum(*(np.where(sizes > 0, sizes, np.inf) for sizes in typical))
        return np.asarray(rows[(np.abs(rows) > negligible).any(axis=1)])

    def load(self, forcing: Forcing, imposed: Mapping[Strain, Array]) -> Array:
        """The work of the forcing on each function, less that of the soil and axial force on the explicit piece.

        That piece is the bare beam's response to kinks, offsets and settlements, so bending and springs add nothing.
        """
        resisted = {strain: self.sections.resisting(strain) for strain in imposed if strain not in OWN_STRAINS}
        spread = forcing.plus({strain: -k * imposed[strain] for strain, k in resisted.items() if k is not None}).spread
        work = np.zeros(self.size)
        for strain, values in spread.items():
            if values.any():
                work += energy.vector(values, strain, self.trial, self.edges)
        for strain, amounts in (
            (Strain.DEFLECTION, -forcing.steps[:, Component.FORCE]),
            (Strain.ROTATION, forcing.steps[:, Component.MOMENT]),
        ):
            for part in blocks(np.flatnonzero(amounts), self.size) if amounts.any() else ():
                work += amounts[part] @ self.trial(self.edges[part], strain)
        return work

    def public(self, load: Array, basis: Basis) -> GalerkinSystem:
        members = {effect.matrix: np.zeros((self.size,) * 2) for effect in POTENTIAL} | self.matrices
        mass = self.gram(self.inertia, self.point_masses)
        return GalerkinSystem(**members, load=load, constraints=self.constraints, mass=mass, basis=basis)

    @cached_property
    def scale(self) -> Array:
        """What gives the stiffness a unit diagonal, or would without compression."""
        diagonal = sum(np.abs(matrix.diagonal()) for matrix in self.matrices.values())
        if not np.all(diagonal):  # A rigid motion without soil, which only a support or a mass holds.
            norms = energy.matrix(np.ones(1), Strain.DEFLECTION, self.trial, self.edges).diagonal()
            diagonal = np.where(diagonal, diagonal, norms * self.structure.least_EI / self.structure.length**4)
        return np.asarray(np.where(diagonal, diagonal, 1.0) ** -0.5)

    @cached_property
    def allowed(self) -> Array | None:
        """Columns that span the scaled coefficients which meet the constraints; None if there are no constraints."""
        from scipy import linalg

        rows = self.constraints * self.scale
        return (
            linalg.null_space(rows / np.linalg.norm(rows, axis=1, keepdims=True), _DEPENDENT_CONSTRAINTS)
            if len(rows)
            else None
        )

    def reduced(self, matrix: Array) -> Array:
        scaled = matrix * self.scale * self.scale[:, None]
        return np.asarray(scaled if self.allowed is None else self.allowed.T @ scaled @ self.allowed)

    def expanded(self, columns: Array) -> Array:
        return np.asarray((columns if self.allowed is None else self.allowed @ columns) * self.scale[:, None])

    @cached_property
    def stiffness(self) -> Array:
        return np.asarray(sum(self.matrices.values()))

    def dependent(self) -> DependentBasisError:
        functions = self.trial.bending
        return DependentBasisError(
            f"The basis {functions.name} with terms={functions.terms} is linearly dependent in floats on this beam. "
            "Use fewer terms."
        )

    def minimise(self, load: Array) -> Array:
        """Two columns: the coefficients, and how far round-off may have moved them."""
        from scipy import linalg

        if not len(matrix := self.reduced(self.stiffness)):
            return np.zeros((self.size, 2))
        try:
            factor = linalg.cho_factor(matrix)
        except linalg.LinAlgError:
            raise self.dependent() from None

        def solve(right: Array) -> Array:
            scaled = right * self.scale if self.allowed is None else (right * self.scale) @ self.allowed
            return self.expanded(linalg.cho_solve(factor, scaled)[:, None])[:, 0]

        solution = solve(load)
        signs = np.random.default_rng(0).choice([-1, 1], self.size)
        moved = solve(8 * EPSILON * (np.abs(self.stiffness) @ np.abs(solution) + np.abs(load)) * signs)
        # Forming the matrix squares the condition number. A residual from the strains themselves wins that back.
        if np.linalg.norm(moved / self.scale) > _REFINE_ABOVE * np.linalg.norm(solution / self.scale):
            for _ in range(3):
                moved = solve(load - self._resisted(solution))
                solution = solution + moved
            moved = 4 * moved + solve(8 * EPSILON * np.abs(load) * signs) + 4 * EPSILON * np.abs(solution) * signs
        return np.column_stack([solution, moved])

    def _terms(self, weights: Mapping[Strain, Any], points: list[PointTerm]) -> Iterator[tuple[Array, Array]]:
        """(rows, weights) such that the matrix is Σ rowsᵀ weights rows."""
        for strain, values in weights.items():
            if values is not None:
                yield from energy.quadrature(values, strain, self.trial, self.edges)
        for weight, row in points:
            yield row[None], np.array([weight])

    @property
    def potential(self) -> dict[Strain, Any]:
        return {strain: self.sections.resisting(strain) for strain in Strain}

    def _resisted(self, coefficients: Array) -> Array:
        terms = self._terms(self.potential, self.elastic_springs)
        return np.asarray(sum((weight * (rows @ coefficients)) @ rows for rows, weight in terms))

    def quadratic(self, columns: Array, weights: Mapping[Strain, Any], points: list[PointTerm]) -> Array:
        """aᵀ K a for each column a, from its strains, which keeps more digits than the matrix."""
        return np.asarray(sum(weight @ (rows @ columns) ** 2 for rows, weight in self._terms(weights, points)))

    def condition(self) -> float:
        """The condition number of the stiffness scaled to a unit diagonal.

        Supports count as constraints only if it is singular without.
        """
        if not self.size:
            return math.nan
        diagonal = self.stiffness.diagonal()
        constrained = self.allowed is not None and not (self.structure.has_soil and (diagonal > 0).all())
        with np.errstate(divide="ignore", invalid="ignore"):
            frame = (
                self.expanded(np.eye(self.allowed.shape[1]))
                if constrained and self.allowed is not None
                else np.diag(diagonal**-0.5)
            )
        if not frame.size or not np.isfinite(frame).all():
            return math.inf if frame.size else math.nan
        spectrum = np.abs(np.linalg.eigvalsh(frame.T @ self.stiffness @ frame))
        if spectrum.min() > _LEAST_RELIABLE * spectrum.max() or self.structure.is_compressed:
            return float(spectrum.max() / spectrum.min())
        # The matrix has lost its least eigenvalue to round-off, but its square root has not.
        root: Any = np.zeros((0, frame.shape[1]))
        for rows, weight in self._terms(self.potential, self.elastic_springs):
            root = np.linalg.qr(np.vstack([root, (np.sqrt(weight.clip(0))[:, None] * rows) @ frame]), mode="r")
        return float(np.linalg.cond(root) ** 2)


def plain_fields(structure: Structure, trial: Trial, edges: Array, columns: Array, curvature: Any = 0.0) -> Piecewise:
    """Σ aᵢφᵢ for each column a, of shape (powers, columns, fields, pieces), with M = −EI (θ′ − κ_T) and shear = M′."""
    x = nodes(edges)

    def summed(functions: Any, derivative: int) -> Array:
        sums = np.concatenate([functions(part, derivative) @ columns for part in blocks(x.ravel(), len(columns))])
        return sums.T.reshape(-1, *x.shape)

    EI = structure.EI.values_on(edges)
    taper = structure.EI.derivative().values_on(edges)
    bent = summed(trial.rotation, 1) - curvature
    fields = [
        summed(trial.deflection, 0),
        summed(trial.deflection, 1),
        -EI * bent,
        -EI * summed(trial.rotation, 2) - taper * bent,
    ]
    if trial.shearing:
        fields.append(summed(trial.rotation, 0))
    return Piecewise.from_nodes(edges, np.stack(fields, axis=1))
