"""A beam as a discrete system: its fields, what holds them, and its stiffness, damping and mass.

The deflection is y = b + s. The bending part b gives the rotation θ = b′. A beam with GA also has the shear part s,
whose slope is the shear strain. Since that strain has unknowns of its own, nothing locks.
"""

import math
from collections.abc import Iterable, Sequence
from itertools import product
from typing import Any

import numpy as np
from scipy import sparse

from ritz.beam import Beam, profile
from ritz.discrete.forms import Form, Pair
from ritz.discrete.pieces import Pieces
from ritz.discrete.problem import Derivative, Point, Problem, Values
from ritz.discrete.space import Space
from ritz.discrete.system import LinearSystem
from ritz.energy import KINETIC, Strain
from ritz.numerics.polynomial import Piecewise, merge
from ritz.numerics.values import Array
from ritz.problem.structure import Structure, coefficients
from ritz.supports import HOLDS

BENDING_PART, SHEAR_PART = 0, 1
_PARTS = {
    Strain.DEFLECTION: (Derivative(BENDING_PART, 0), Derivative(SHEAR_PART, 0)),
    Strain.SLOPE: (Derivative(BENDING_PART, 1), Derivative(SHEAR_PART, 1)),
    Strain.ROTATION: (Derivative(BENDING_PART, 1),),
    Strain.CURVATURE: (Derivative(BENDING_PART, 2),),
    Strain.SHEAR: (Derivative(SHEAR_PART, 1),),
}

Reading = dict[Point, float]
"""A sum of factors × values at points."""


class BeamProblem(Problem):
    """The unloaded beam. If the trial functions meet its end conditions of themselves, `holds_ends` is false."""

    def __init__(self, beam: Beam, holds_ends: bool = True) -> None:
        self.beam = beam
        self.structure = structure = Structure.over(beam, 0.0, beam.length)
        self.coordinate, self.start, self.end = "x", 0.0, beam.length
        self.values, self.value_sets = {}, []
        self.orders = np.array([[2], [1]] if beam.GA else [[2]])
        self.edges = structure.span
        placed: list[Any] = [*structure.restraints, *structure.hinges, *beam.prepared.masses]
        self.breaks = merge([self.edges, [each.at for each in placed]])
        self.jumps = [(hinge.at, Derivative(BENDING_PART, 1)) for hinge in structure.hinges]
        links = self._links(holds_ends)
        self.springs = [(reading, stiffness) for reading, stiffness in links if 0 < stiffness < math.inf]
        held = [reading for reading, stiffness in links if stiffness == math.inf]
        if beam.GA:  # Only the sum of the two parts is seen, so one of them may start anywhere.
            held.append({Point(0.0, Derivative(SHEAR_PART, 0), False): 1.0})
        self.held_points, self.held_rows = _as_matrix(held)

    def parts(self, strain: Strain) -> list[Derivative]:
        """The derivatives that add up to a strain."""
        return [part for part in _PARTS[strain] if part.field < len(self.orders)]

    def reading(self, strain: Strain, at: float, left: bool = False) -> Reading:
        return {Point(at, part, left or at == self.end): 1.0 for part in self.parts(strain)}

    def _links(self, holds_ends: bool) -> list[tuple[Reading, float]]:
        """Each motion that a support or a hinge resists, with the stiffness against it."""
        met = {} if holds_ends else dict(zip(self.edges.tolist(), (HOLDS[end] for end in self.beam.ends), strict=True))
        links = []
        for at, stiffness, rotational_stiffness, *_ in self.structure.restraints:
            deflection_is_met, rotation_is_met = met.get(at, (False, False))
            links.append((self.reading(Strain.DEFLECTION, at), 0.0 if deflection_is_met else stiffness))
            links.append((self.reading(Strain.ROTATION, at), 0.0 if rotation_is_met else rotational_stiffness))
        for hinge in self.structure.hinges:
            before = dict.fromkeys(self.reading(Strain.ROTATION, hinge.at, left=True), -1.0)
            links.append((self.reading(Strain.ROTATION, hinge.at) | before, hinge.rotational_stiffness))
        return links

    def system(self, space: Space) -> LinearSystem:
        assert isinstance(space, Pieces)
        beam = self.beam
        springs = [(effect.strain, curve * effect.sign) for effect, curve in self.structure.coefficients.items()]
        inertias = [(effect.strain, curve) for effect, curve in coefficients(beam, KINETIC, self.edges).items()]
        masses = [
            (self.reading(strain, mass.at), size)
            for mass in beam.prepared.masses
            for strain, size in ((Strain.DEFLECTION, mass.value), (Strain.ROTATION, mass.rotary_inertia))
        ]
        dashpots = [
            (self.reading(Strain.DEFLECTION, float(self.snapped(np.array(support.at)))), support.damping)
            for support in beam.supports
        ]
        return LinearSystem(
            space,
            self.values,
            self._form(space, springs, self.springs),
            self._form(space, [(Strain.DEFLECTION, profile(beam, "damping"))], dashpots),
            self._form(space, inertias, masses),
        )

    def _form(
        self, space: Pieces, spread: Iterable[tuple[Strain, Piecewise]], at_points: Iterable[tuple[Reading, float]]
    ) -> Form:
        """Σ ∫ coefficient × strain² + Σ size × reading²."""
        by_pair: dict[Pair, Array] = {}
        for strain, curve in (each for each in spread if each[1].coefficients.any()):
            coefficient = space.equivalent_coefficient(curve)
            for test, trial in product(self.parts(strain), repeat=2):
                by_pair[test, trial] = by_pair.get((test, trial), 0.0) + coefficient
        at_points = [(reading, size) for reading, size in at_points if size]
        if not at_points:
            return Form(space, by_pair)
        points, factors = _as_matrix([reading for reading, _ in at_points])
        rows = sparse.csr_array(factors) @ space.rows(points)
        return Form(space, by_pair, rows, np.diag([float(size) for _, size in at_points]))

    def targets(self, values: Values) -> Array:
        return np.zeros(len(self.held_rows))

    def name_of(self, derivative: Derivative) -> str:
        return "bs"[derivative.field] + "′" * derivative.order


def _as_matrix(readings: Sequence[Reading]) -> tuple[list[Point], Array]:
    """The points, and a row for each reading with its factor on each of them."""
    columns = {point: column for column, point in enumerate({point: None for each in readings for point in each})}
    matrix = np.zeros((len(readings), len(columns)))
    for row, reading in zip(matrix, readings, strict=True):
        row[[columns[point] for point in reading]] = list(reading.values())
    return list(columns), matrix
