"""A series on soil that lifts off or yields: Newton's method, with the dense Ritz system as its linear solver."""

from typing import Any

from ritz.bases import Basis
from ritz.energy import FOUNDATION
from ritz.numerics.polynomial import Piecewise
from ritz.pieces.nonlinear import solver as nonlinear
from ritz.pieces.nonlinear.linearisation import Linearisation, Lineariser
from ritz.pieces.nonlinear.newton import Newton
from ritz.pieces.nonlinear.problem import NonlinearProblem
from ritz.problem.scales import Y
from ritz.problem.structure import Structure
from ritz.results.fields import select
from ritz.results.outcome import Outcome
from ritz.series.dense import DenseProblem, DenseSeries
from ritz.series.meshing import Meshed, meshed

_TOLERANCE = 1e-12
"""The tolerance on the residual. A dense solve rounds more than the pieces do."""
_REGULARISATION = 1e-10
"""For a law of infinite slope. Its effect is far below the truncation error of any series."""


def solve(converged: Outcome, basis: Basis, terms: int, is_split: bool) -> DenseSeries:
    """Solve the series. It starts from the `converged` solution, which also picks the stable equilibrium."""
    loading = converged.loading
    assert converged.fields.soil_state
    trial, least_edges, _ = meshed(loading, converged.structure, basis, terms)
    problem = NonlinearProblem(loading, Structure.of(loading), converged.fields.soil_state.law, least_edges)

    def linear_solver(line: Linearisation) -> tuple[Piecewise, list[Any], DenseProblem]:
        edges, k, load = line.edges, line.k, line.k * line.u - line.p
        on_springs = problem.structure.with_effect(FOUNDATION, Piecewise.from_nodes(edges, k))
        trial.bending.cache_on(edges)
        dense = DenseProblem(loading, on_springs, Meshed(trial, edges, edges), Piecewise.from_nodes(edges, load))
        y = select(dense.plain_sum, Y)
        return y - problem.ground_movement if problem.ground_movement else y, [], dense

    regularisation = _REGULARISATION * problem.soil.has_infinite_slope
    newton = Newton(Lineariser(problem), linear_solver, regularisation, tolerance=_TOLERANCE)
    solved = newton.converge(nonlinear.state_of(converged.fields))
    state = nonlinear.soil_state(problem, solved)
    return DenseSeries(solved.state.linear_solution, is_split, converged.fields.converged, state)
