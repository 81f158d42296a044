"""One series over the whole span: choose its basis, and the structured or the dense path."""

import math
from functools import cached_property, partial
from typing import Any

import numpy as np

from ritz.bases import Basis, BeamModes, Harmonics, OneMinusCosine, Polynomials, Trigonometric
from ritz.beam import Beam, complications, require_finite
from ritz.closed_form.choice import closed_form
from ritz.energy import FOUNDATION, KINETIC, GalerkinSystem
from ritz.errors import InputError
from ritz.inputs import checks, limits
from ritz.inputs.checks import SNAP
from ritz.numerics import roots
from ritz.numerics.harmonics import Curve
from ritz.numerics.polynomial import Piecewise, merge, nodes, subdivide
from ritz.numerics.precision import MultiplePrecision
from ritz.numerics.values import Array
from ritz.pieces import default
from ritz.pieces.nonlinear import solver as nonlinear
from ritz.pieces.nonlinear.linearisation import Lineariser
from ritz.pieces.nonlinear.newton import Newton
from ritz.pieces.nonlinear.problem import NonlinearProblem, State
from ritz.problem.loading import Loading
from ritz.problem.scales import M, Y
from ritz.problem.sections import mesh
from ritz.problem.structure import Structure, coefficients
from ritz.results.fields import Approximation, Fields
from ritz.results.outcome import Outcome
from ritz.series import admissible, power_series, trigonometric
from ritz.series.bare_uniform import under_loads
from ritz.series.dense import DenseProblem, DenseSeries, Meshed
from ritz.series.trial import COARSE, FINE, MOST_REMEMBERED, Functions, Trial, is_built_in
from ritz.series.uniform import Method, UniformSeries, series_name

_RESOLVED_IN_FLOATS = 1e-11


def fitted(basis: Basis | None, beam: Beam) -> Basis:
    require_finite(beam, "A series with terms, basis or split")
    chosen = Trigonometric() if basis is None else basis
    admissible.require_basis(chosen)
    admissible.require_basis(found := chosen.for_ends(beam.ends))
    if is_built_in(found) and isinstance(found, Harmonics) and type(chosen) is not Trigonometric:
        admissible.require_ends(Functions(found, 2, beam.length), beam)
    return found


def meshed(loading: Loading, structure: Structure, basis: Basis, terms: int, judged: bool = True) -> Meshed:
    """A user's basis is evaluated once for each derivative, at every point that the checks and the solve will need."""
    beam = loading.beam
    trial = Trial.of(beam, basis, terms)
    inertia = [curve.edges for curve in coefficients(beam, KINETIC, structure.span).values()]
    breaks = merge([loading.breaks, structure.breaks, [mass.at for mass in beam.prepared.masses], *inertia])

    def edges_for(*cells: Array) -> Array:
        inner, slack = merge(cells), SNAP * beam.length
        return mesh(
            structure, merge([breaks, inner[breaks.searchsorted(inner - slack) == breaks.searchsorted(inner + slack)]])
        )

    if is_built_in(basis):
        groups = [group for group in (trial.bending, trial.shearing) if group]
        fine = edges_for(*(group.cells(FINE) for group in groups))
        for group in groups:
            group.remember(merge([nodes(fine).ravel(), fine]))
        small = 16 * len(fine) * terms <= MOST_REMEMBERED
        return Meshed(trial, fine, fine if small else edges_for(*(group.cells(COARSE) for group in groups)))
    functions, others = trial.bending, [trial.shearing.cells(FINE)] if trial.shearing else []
    fine = edges_for(admissible.guessed_cells(terms, beam.length), *others)
    functions.remember(merge([nodes(fine).ravel(), admissible.rims(fine).ravel(), fine]))
    admissible.require_ends(functions, beam)
    if not admissible.is_resolved(functions, fine):
        fine = edges_for(subdivide(admissible.searched_cells(functions), 2), *others)
        functions.remember(merge([nodes(fine).ravel(), fine]))
    if judged:
        admissible.require_independent(functions, fine)
    admissible.require_consistent(functions, fine)
    return Meshed(trial, fine, fine)


class Family:
    """The series of one problem in one basis, for any number of terms."""

    def __init__(self, loading: Loading, basis: Basis | None) -> None:
        self.loading, self.basis, beam = loading, fitted(basis, loading.beam), loading.beam
        default.require_solvable(loading)
        if (basis is None or type(basis) is Trigonometric) and beam.ends == ("fixed", "fixed") and self._is_symmetric():
            self.basis = OneMinusCosine()
        elif isinstance(self.basis, OneMinusCosine) and not self._is_symmetric():
            raise InputError(
                "The basis OneMinusCosine is symmetric about mid-span, and this beam or its loads are not "
                "symmetric. Leave basis out to get sines with end cubics."
            )
        self.obstacles = complications(beam) + ["GroundMovement"] * bool(loading.ground)
        self.structured = is_built_in(self.basis) and isinstance(self.basis, Harmonics) and not self.obstacles
        self.most_terms = limits.STRUCTURED_TERMS if self.structured else limits.DENSE_TERMS

    @cached_property
    def _converged(self) -> Fields:
        return default.solve(self.loading)

    def converged(self) -> Fields:
        return self._converged

    @cached_property
    def structure(self) -> Structure:
        """With nonlinear soil as it bears in the converged solution."""
        beam = self.loading.beam
        return (
            Outcome(self.loading, self._converged).structure
            if beam.soil or beam.tensionless
            else Structure.of(self.loading)
        )

    def _is_symmetric(self) -> bool:
        """Judged by the deflection and the moment, so that any way of writing a symmetric load passes."""
        outcome, length = Outcome(self.loading, self._converged), self.loading.beam.length
        edges = outcome.curve("deflection").edges
        x = nodes(edges)[np.diff(edges) > 1e-11 * length].ravel()
        allowed = (
            1e-11
            + 1e-14 * length / outcome.structure.decay_length
            + outcome.errors.max() * bool(outcome.fields.soil_state)
        )
        curves = {order: outcome.fields.pieces(order) for order in (Y, M)}
        return all(
            np.abs(curve(x) - curve(length - x)).max() <= allowed * outcome.scales[order]
            for order, curve in curves.items()
        )

    def solve(self, terms: int, split: bool, digits: int | None = None) -> Approximation:
        terms, beam = checks.whole(terms, "terms", self.most_terms), self.loading.beam
        fields: Approximation
        if digits:
            fields = self._with_digits(terms, split, digits)
        elif self.structured:
            fields = self._uniform(self.loading, terms, split)
        elif beam.tensionless or beam.soil:
            fields = self._on_nonlinear_soil(terms, split)
        else:
            fields = DenseSeries(self.dense(terms), split)
        fields.find_converged = self.converged
        return fields

    def dense(self, terms: int, judged: bool = True) -> DenseProblem:
        terms = checks.whole(terms, "terms", limits.DENSE_TERMS)
        return DenseProblem(
            self.loading, self.structure, meshed(self.loading, self.structure, self.basis, terms, judged)
        )

    def system(self, terms: int) -> GalerkinSystem:
        problem = self.dense(terms)
        return problem.system.public(problem.load, self.basis)

    def size_and_condition(self, terms: int) -> tuple[int, float]:
        """The number of unknowns, and the condition number of the stiffness scaled to a unit diagonal."""
        beam = self.loading.beam
        if self.structured and isinstance(self.basis, Harmonics):
            condition = trigonometric.condition(self.basis, terms, beam.EI / beam.length**3, beam.k * beam.length)
            return terms + len(self.basis.polynomials()), condition
        system = self.dense(terms, judged=False).system
        return system.size, system.condition()

    @cached_property
    def _under_loads(self) -> list[Curve]:
        return under_loads(self.loading)

    def _uniform(self, loading: Loading, terms: int, split: bool) -> UniformSeries:
        basis: Any = self.basis
        method: Method = partial(trigonometric.solve if self.structured else power_series.solve, basis, terms)
        fields = UniformSeries(loading, method, series_name(basis, split), terms, split)
        if split and loading is self.loading:
            fields.under_loads = self._under_loads
        if not self.structured:
            fields.cells = Functions(basis, terms, loading.beam.length).cells(FINE)
        return fields

    def _with_digits(self, terms: int, split: bool, digits: int) -> UniformSeries:
        beam = self.loading.beam
        if self.obstacles or not (self.structured or type(self.basis) in (Polynomials, BeamModes)):
            reason = ", ".join(self.obstacles) or f"the basis {type(self.basis).__name__}"
            raise InputError(
                "digits needs a uniform beam, and a trigonometric basis, Polynomials or BeamModes. It cannot be "
                f"combined with {reason}."
            )
        self.loading.require_exact()
        most = limits.MPMATH_TERMS if self.structured else limits.MPMATH_DENSE_TERMS
        limits.require(terms, most, "terms, with digits,", "Use fewer terms, or floats.")
        # The split cancels like (λL)⁴ on a long beam; a short one has a rigid motion larger by (λL)⁻⁴.
        spare = (
            25
            + int(8 * abs(math.log10(beam.relative_length or 1)))
            + (not self.structured) * power_series.spare_digits(terms)
        )
        fields = self._uniform(Loading(beam, self.loading.loads, MultiplePrecision(digits + spare)), terms, split)
        fields.digits = digits
        fields.find_differences = partial(self._precise_differences, fields)
        return fields

    def _precise_differences(self, fields: UniformSeries) -> tuple[list[Piecewise], Array]:
        """Each field less the true one, however small that is; and how far these may be off.

        Beyond the reach of floats, a trigonometric series is measured against a far longer one, which costs O(N).
        """
        reference, peaks = fields.converged(), fields.converged().peaks()
        found = [fields.pieces(order) - reference.pieces(order) for order in range(4)]
        doubt = reference.errors() + 8e-16 * peaks
        unresolved = [
            order
            for order in range(4)
            if roots.near_peak(found[order]) <= _RESOLVED_IN_FLOATS * peaks[order] + 100 * doubt[order]
        ]
        if unresolved and self.structured:
            longer = self._uniform(
                fields.loading, max(8 * fields.terms, 64) if fields.terms <= 4000 else 3 * fields.terms, fields.split
            )
            for order in unresolved:
                found[order] = (fields.curves[order] + longer.curves[order] * -1).pieces()
        elif unresolved:
            assert fields.cells is not None and fields.digits
            truth, edges = (
                closed_form(self.loading, digits=fields.digits + 5),
                merge([fields.cells, reference.pieces(Y).edges]),
            )
            for order in unresolved:
                found[order] = Piecewise.sample(edges, partial(_difference, fields, truth, order))
        doubt[unresolved] = 10.0 ** -min(fields.digits or 0, 290) * peaks[unresolved]
        return found, doubt

    def _on_nonlinear_soil(self, terms: int, split: bool) -> DenseSeries:
        """Newton's method within the series, from the converged solution."""
        loading, soil_state = self.loading, self._converged.soil_state
        assert soil_state
        start = meshed(loading, self.structure, self.basis, terms)
        problem = NonlinearProblem(loading, Structure.of(loading), soil_state.law, start.fine)

        def deflect(edges: Array, k: Array, load: Array) -> tuple[Piecewise, DenseProblem]:
            linear = problem.structure.with_effect(FOUNDATION, Piecewise.from_nodes(edges, k))
            start.trial.bending.remember(merge([nodes(edges).ravel(), edges]))
            dense = DenseProblem(loading, linear, Meshed(start.trial, edges, edges), Piecewise.from_nodes(edges, load))
            y = Piecewise(edges, dense.sums[0].coefficients[:, Y])
            return y - problem.ground_movement if problem.ground_movement else y, dense

        newton = Newton(Lineariser(problem), deflect, 1e-10 * problem.soil.has_infinite_slope, tolerance=1e-12)
        near = State(soil_state.relative_deflection, soil_state.reaction, np.empty(0))
        converged = newton.converge(near)
        fields = DenseSeries(converged.state.linear_solution, split)
        fields.soil_state = nonlinear.soil_state(problem, converged)
        return fields


def _difference(first: Fields, second: Fields, order: int, x: Array) -> Array:
    return np.asarray(first.values(order, x) - first.arithmetic.array(second.values(order, x)))
