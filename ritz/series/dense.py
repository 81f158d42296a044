"""One series over the whole span in any basis, on any beam: matrices by quadrature, and a dense solve."""

import math
from copy import copy
from dataclasses import replace

import numpy as np

from ritz import energy
from ritz.numerics.polynomial import Piecewise, merge, nodes, weights
from ritz.numerics.precision import EPSILON
from ritz.numerics.values import Array
from ritz.pieces.legendre import Forcing, Pieces, mesh
from ritz.problem.loading import Loading
from ritz.problem.structure import Structure
from ritz.results.fields import Approximation, Evaluator, Fields, PolynomialFields, select
from ritz.series.trial import DependentBasisError, Trial
from ritz.series.trigonometric import series_name


class BareBeam:
    """The beam on its supports, without soil or axial force. Shapes are (deflection, slope) at the nodes.

    If it can move as a rigid body it is held at its left end, which takes no force from a balanced load.
    """

    def __init__(self, structure: Structure, edges: Array) -> None:
        self.edges, self.motions, self.tension = edges, structure.rigid_motions(), structure.tension
        self.structure, self.k = structure, structure.k.on(edges).at_nodes()
        held = replace(structure, k=structure.k * 0, tension=0.0)
        for motion in self.motions:
            held = held.held_at_start("rotational_stiffness" if len(motion.coefficients) > 1 else "stiffness")
        self.pieces = Pieces.of(held, edges)
        rigid = [[curve.on(edges).at_nodes() for curve in (motion, motion.derivative())] for motion in self.motions]
        self.rigid: Array = np.reshape(rigid, (len(rigid), 2, *self.k.shape))
        self.resistance = self.rigid * np.array([self.k, np.full_like(self.k, self.tension)]) * weights(edges)

    def rigid_motion(self, work: Array) -> Array:
        """The rigid shape whose soil reaction does the given work on each rigid motion."""
        matrix = np.tensordot(self.resistance, self.rigid, ((1, 2, 3), (1, 2, 3)))
        return np.linalg.solve(matrix, work) if len(work) else work

    def rigid_part(self, shape: Array) -> Array:
        return self.rigid_motion(np.tensordot(self.resistance, shape, 3))

    def respond(self, forcing: Forcing, resting_on: Array, amounts: Array) -> Piecewise:
        """The fields under `forcing` less the soil reaction of the shape `resting_on`, with this rigid part."""
        loaded = forcing._replace(
            intensity=forcing.intensity - self.k * resting_on[0], couple=-self.tension * resting_on[1]
        )
        response = self.pieces.respond(loaded)
        missing = amounts - self.rigid_part(np.array([response.at_nodes(0), response.at_nodes(1)]))
        return self.structure.moved(response.curves(), missing)

    def under_loads(self, loading: Loading) -> Piecewise:
        def shapes(x: Array, derivative: int) -> Array:
            curves = [[motion, motion.derivative(), motion * 0][derivative] for motion in self.motions]
            return np.reshape([curve(x) for curve in curves], (len(curves), len(x))).T

        amounts = self.rigid_motion(energy.load_work(loading, self.structure, shapes, self.edges))
        return self.respond(Forcing.of(loading, self.edges), np.tensordot(amounts, self.rigid, 1), amounts)

    def under_soil(self, shape: Array) -> Piecewise:
        bent = shape - np.tensordot(self.rigid_part(shape), self.rigid, 1)
        return self.respond(Forcing.spread(self.edges), -bent, np.zeros(len(self.motions)))

    def under_imposed(self, loading: Loading) -> Piecewise:
        imposed = Forcing(loading.steps(self.edges.tolist()) * [1, 1, 0, 0], settled=1.0)
        return self.respond(imposed, np.zeros((2, *self.k.shape)), np.zeros(len(self.motions)))


class DenseSeries(Approximation, PolynomialFields):
    """y_N = w + Σ aᵢφᵢ; split, y = y_P − y_R, where y_R is loaded by the soil and the axial force acting on y_N."""

    def __init__(
        self, loading: Loading, structure: Structure, trial: Trial, cells: tuple[Array, Array], split: bool
    ) -> None:
        self.terms, self.method, self.split = trial.terms, series_name(trial.basis, split), split
        fine, coarse = (mesh(structure, merge([edges, loading.breaks])) for edges in cells)
        beam = BareBeam(structure, fine)
        imposed = beam.under_imposed(loading)
        system = energy.assemble(loading, structure, trial, coarse, imposed)
        solved = _minimise(system, trial)
        self._coefficients = solved[:, 0]
        # The second column is how far round-off moves the first.
        sums = np.array([np.moveaxis(trial.sum(nodes(fine), order, solved), -1, 0) for order in range(4)])
        plain, shaken = (
            _fields(structure, fine, sums[:, i], curvature) for i, curvature in enumerate((loading.curvature, 0.0))
        )
        plain += imposed
        loaded = beam.under_loads(loading)
        reacted = beam.under_soil(plain.at_nodes()[:2])
        self._halves, self._split_sum = (loaded, reacted), loaded - reacted
        self.curves = self._split_sum if split else plain
        moved = beam.under_soil(sums[:2, 1]) if split else shaken
        added = loaded.bounds() + reacted.bounds() if split else plain.bounds()
        self._round_off = moved.bounds() + 16 * EPSILON * added * (1 if split else math.sqrt(len(solved)))

    def coefficients(self) -> Array:
        return np.asarray(self._coefficients)

    def parts(self) -> tuple[Evaluator, Evaluator] | None:
        return (select(self._halves[0], 0), select(self._halves[1], 0)) if self.split else None

    def balanced(self) -> Fields:
        twin = copy(self)
        twin.curves = self._split_sum
        return twin

    def summing_noise(self) -> Array:
        return np.asarray(self._round_off)


def galerkin_system(loading: Loading, structure: Structure, trial: Trial, cells: Array) -> energy.GalerkinSystem:
    edges = mesh(structure, merge([cells, loading.breaks]))
    return energy.assemble(loading, structure, trial, edges, BareBeam(structure, edges).under_imposed(loading))


def _minimise(system: energy.GalerkinSystem, trial: Trial) -> Array:
    """Two columns: the coefficients, and their change when each equation is shaken by its round-off."""
    from scipy import linalg

    stiffness, load = system.stiffness, system.load
    scale = (
        system.bending + system.foundation + system.shear_layer + system.supports + np.abs(system.axial)
    ).diagonal() ** -0.5
    stiffness, load, allowed = stiffness * scale * scale[:, None], load * scale, None
    if len(system.constraints):
        rows = system.constraints * scale
        allowed = linalg.null_space(rows / np.linalg.norm(rows, axis=1, keepdims=True), 1e-12)
        stiffness, load = allowed.T @ stiffness @ allowed, load @ allowed
    if not len(load):
        return np.zeros((len(scale), 2))
    try:
        factor = linalg.cho_factor(stiffness)
    except linalg.LinAlgError:
        raise DependentBasisError(
            f"The basis {trial.name} with terms={trial.terms} is linearly dependent in floats on this beam. Use "
            "fewer terms."
        ) from None
    found = linalg.cho_solve(factor, load)
    shake = 8 * EPSILON * (np.abs(stiffness) @ np.abs(found) + np.abs(load))
    found = np.column_stack(
        [found, linalg.cho_solve(factor, shake * np.random.default_rng(0).choice([-1, 1], len(load)))]
    )
    return np.asarray((found if allowed is None else allowed @ found) * scale[:, None])


def _fields(structure: Structure, edges: Array, derivatives: Array, curvature: float) -> Piecewise:
    """From y and its three derivatives at the nodes: M = −EI (y″ − κ_T) and V = M′."""
    EI, taper = structure.EI.on(edges).at_nodes(), structure.EI.derivative().on(edges).at_nodes()
    bent = derivatives[2] - curvature
    return Piecewise.from_nodes(edges, np.array([*derivatives[:2], -EI * bent, -EI * derivatives[3] - taper * bent]))
