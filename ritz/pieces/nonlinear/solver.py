"""The converged solution of a beam that is not linear, or the reason why there is none.

1. Find a state near the solution. Without compression or a falling curve the energy is convex, so any start will do;
   `first_guess` and `lift_off` supply good ones. Otherwise there may be several equilibria, and `path` follows the
   stable one from zero load.
2. Converge from there by `newton`.
3. Estimate the error, from the reaction that is still out of balance and from any regularisation.

A load that the soil cannot carry is told by `capacity`, or by the end of the path.
"""

import math
from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np

from ritz.errors import ConvergenceError, UnstableError
from ritz.numerics import roots
from ritz.numerics.polynomial import Piecewise
from ritz.numerics.precision import EPSILON
from ritz.numerics.values import Array
from ritz.pieces.legendre import LegendreFields, PieceResponse, sampling_error
from ritz.pieces.nonlinear import capacity, first_guess, lift_off
from ritz.pieces.nonlinear.linear_solver import LinearSolver
from ritz.pieces.nonlinear.linearisation import Lineariser
from ritz.pieces.nonlinear.newton import ROUND_OFF, Iterate, Newton, NotConverged
from ritz.pieces.nonlinear.path import LoadPath, load_path, settlement_path
from ritz.pieces.nonlinear.problem import BeamState, NonlinearProblem
from ritz.pieces.stability import negative_pivots, require_stable
from ritz.problem.loading import Component
from ritz.problem.motions import mechanisms, moved
from ritz.problem.scales import scales
from ritz.results.fields import Fields, SoilState
from ritz.results.outcome import Outcome
from ritz.supports import Restraint

NO_CAPACITY = 1e-9
"""A load factor below this is zero but for round-off."""

_REGULARISATION = 1e-13
_REGULARISATION_WITH_GA = 1e-9
"""The first ε of a law of infinite slope, over the largest |u|. With GA, stiff springs need a far finer mesh."""
_REDUCTION = 100.0
"""The largest factor by which ε is made smaller in one round."""
_SLOWEST_ORDER = 0.45
"""The error falls at least as fast as this power of ε."""
_LEAST_REGULARISATION = 1e-20
"""The least ε, below which round-off in u takes over."""
_RESIDUAL_WITH_GA = 2e-10
"""The residual that meets the default tolerance of a law of infinite slope with GA, where each step is dear."""
_GOOD_ENOUGH = 1e-8
"""A residual that stalls above this would break the default tolerance of a law of infinite slope."""
_UNSEEN_WITH_GA = 200
"""Where ε has grown to its largest, a reduction changes nothing. The soil there gives way by less than the least ε, but
over a short length, so the shear may be off by this many times as much."""
_REGULARISATION_TOLERANCE = 7e-8
"""The error that ε may cause, which leaves room for others within the default tolerance."""
_MOST_PIECES = 15_000
"""On a finer mesh, a further reduction of ε would take many seconds."""
_RESIDUAL_OF_A_GOOD_START = 3e-3
"""The residual that is assumed of a start near the solution. It sets the first mesh and the first ε."""


def solve(problem: NonlinearProblem, contact: Piecewise | None = None) -> LegendreFields:
    """The converged fields, with no regard to whether a section has failed: see `failure` for that.

    `contact` is a first guess at where a beam on tensionless soil presses down.
    """
    if not problem.may_have_limit_point:
        if problem.is_tensionless:
            lift_off.require_contact(problem)
        newton = _newton(problem)
        return _fields(newton, _minimise(newton, contact))
    path = stable_path(problem)
    path.advance(1.0)
    return solve_on(path)


def solve_on(path: LoadPath) -> LegendreFields:
    """The converged fields under the whole loads, on a path that has been followed that far or to its end."""
    if path.points[-1].factor < 1 and path.limit <= 1:
        how = "passes a limit point" if path.ends_in_limit_point else "is past the capacity of the soil"
        raise past(path.limit, how)
    return solve_from(path.problem, path.state_near(1.0))


def solve_from(problem: NonlinearProblem, start: BeamState) -> LegendreFields:
    """The stable equilibrium that lies near `start`."""
    newton = _newton(problem)
    converged = newton.converge(start._replace(linear_solution=None), residual=_RESIDUAL_OF_A_GOOD_START)
    if problem.may_have_limit_point and negative_pivots(converged.state.linear_solution.pieces):
        raise past(1.0, "stands on a limit point")
    return _fields(newton, converged)


def stable_path(problem: NonlinearProblem) -> LoadPath:
    """The path of the loads, from where the supports have settled."""
    if problem.is_tensionless:
        lift_off.require_contact(problem)
    if (problem.soil.may_lift_off or problem.gaps) and capacity.collapse(problem)[0] <= NO_CAPACITY:
        require_capacity(problem)
    of_settlements = settlement_path(problem)
    if of_settlements and of_settlements.points[-1].factor < 1:
        raise UnstableError(
            f"The beam snaps as its supports settle: it passes a limit point at {of_settlements.limit:.6g} of their "
            "settlements, where the soil's resistance falls faster than the beam can follow."
        )
    return load_path(problem, of_settlements)


def past(factor: float, how: str) -> UnstableError:
    return UnstableError(f"The load {how}: the largest load factor that can be carried is {factor:.6g}.")


def _newton(problem: NonlinearProblem) -> Newton:
    regularisation = 0.0
    if problem.soil.has_infinite_slope:
        regularisation = _REGULARISATION_WITH_GA if problem.structure.GA else _REGULARISATION
    solver = LinearSolver.suited_to(problem)
    tolerance = _RESIDUAL_WITH_GA if regularisation and problem.structure.GA else ROUND_OFF
    keep_negative = problem.may_have_limit_point
    return Newton(
        Lineariser(problem), solver, regularisation, keep_negative, tolerance=tolerance, good_enough=_GOOD_ENOUGH
    )


def _minimise(newton: Newton, contact: Piecewise | None) -> Iterate:
    """The one minimum of a convex energy; or on tensionless soil under compression, the minimum nearest to that."""
    problem = newton.law.problem
    check = partial(require_capacity, problem)
    try:
        try:
            return _from_a_good_start(newton, contact, check)
        except NotConverged:
            if not problem.gaps:
                raise
            return lift_off.converge_by_firmer_gaps(newton, check)
    except ConvergenceError:
        check()
        if problem.structure.is_compressed:
            raise UnstableError(
                "The beam buckles as it lifts off: it has no stable state under this axial force."
            ) from None
        raise


def _from_a_good_start(newton: Newton, contact: Piecewise | None, check: Callable[[], None]) -> Iterate:
    problem = newton.law.problem
    if stages := lift_off.stages_needed(problem):
        return lift_off.converge_by_stages(newton, stages, check)
    if problem.structure.is_compressed:
        relaxed = lift_off.without_axial_force(newton)
        start = lift_off.roughly(relaxed, relaxed.start(), lift_off.ROUGH, check)
        return newton.converge(start, on_suspicion=check)
    on_springs = newton.start(problem.structure.k * contact if contact else None)
    start = first_guess.improved(problem, on_springs)
    residual = 1.0 if start is on_springs else _RESIDUAL_OF_A_GOOD_START
    return newton.converge(start, residual=residual, on_suspicion=check)


def require_capacity(problem: NonlinearProblem) -> None:
    factor, _ = capacity.collapse(problem)
    if factor <= NO_CAPACITY and (problem.soil.may_lift_off or problem.gaps):
        culprit = "a support with a gap" if problem.gaps else "the soil"
        raise UnstableError(
            f"The beam lifts off or overturns, since {culprit} cannot pull: the load factor that it can carry is 0. "
            "Add its self-weight, or hold it with a support."
        )
    if factor <= 1:
        raise past(factor, "is past the capacity of the soil")


def _fields(newton: Newton, converged: Iterate) -> LegendreFields:
    problem = newton.law.problem
    further_error: Array | float = 0.0
    if newton.regularisation:
        converged, further_error = _reduce_regularisation(newton, converged)
    response: PieceResponse = converged.state.linear_solution
    fields = LegendreFields(response, _unbalanced_states(problem, response, converged))
    if problem.soil_yields or problem.is_tensionless:
        fields.soil_state = soil_state(problem, converged)
    if problem.gaps:
        fields.supports = _bearing_supports(problem, response)
    if problem.is_tensionless or problem.gaps:
        bearing = Outcome(problem.loading, fields).structure
        if mechanisms(bearing) and problem.gaps:
            raise UnstableError(
                "The beam is a mechanism: the supports whose gaps have closed do not hold it, even if its loads "
                "balance. Add a support, some soil, or a load that closes another gap."
            )
        if not problem.may_have_limit_point:
            require_stable(bearing)
    if isinstance(newton.solver, LinearSolver) and newton.solver.from_the_ground and problem.ground_movement:
        relative_sizes = fields.curves.bounds()
        fields.curves = moved(fields.curves, problem.ground_movement)
        further_error = further_error + 4 * EPSILON * np.maximum(relative_sizes, fields.curves.bounds())
    iterated = {"the soil": problem.soil_yields, "the section": problem.cracking, "the gaps": problem.gaps}
    fields.method += ", with lift-off" * problem.is_tensionless
    if any(iterated.values()):
        fields.method += ", with Newton's method for " + " and ".join(name for name, law in iterated.items() if law)
    fields.estimate = fields.errors() + further_error
    return fields


def _bearing_supports(problem: NonlinearProblem, response: PieceResponse) -> list[Restraint]:
    """The supports as the last solve had them. The foot of one whose gap has closed lies that much lower."""
    gaps = problem.loading.beam.prepared.gaps
    return [
        own._replace(stiffness=solved.stiffness, settlement=(own.settlement + gaps[own.at]) * bool(solved.stiffness))
        if own.at in gaps
        else own
        for own, solved in zip(problem.loading.beam.prepared.restraints, response.pieces.sections.supports, strict=True)
    ]


def _unbalanced_states(problem: NonlinearProblem, response: PieceResponse, converged: Iterate) -> Array:
    """What the residual and any sampled function leave open in the state on each piece: shape (pieces, 4)."""
    edges = response.pieces.edges
    errors = sampling_error(problem.loading, response)
    errors = np.zeros((len(edges) - 1, 4)) if errors is None else errors
    soil, *others = converged.lines
    piece = edges[1:-1].searchsorted(converged.line.edges[:-1], "right")
    errors[:, Component.FORCE] += np.bincount(piece, soil.unbalanced.sum(axis=1), len(errors))
    for law, line in zip(problem.laws, others, strict=True):
        np.add.at(errors, piece, law.uncertainty(line, converged.line.edges))
    return errors


def _reduce_regularisation(newton: Newton, converged: Iterate) -> tuple[Iterate, Array]:
    """Make ε smaller until that no longer changes the fields. Gives the last solution, and the error that ε leaves.

    The error is taken to go as a low power of ε, so it follows from the last change. It is given a margin of two.
    """
    problem = newton.law.problem
    curves = converged.state.linear_solution.curves()
    error = np.array(math.inf)
    reduction = _REDUCTION
    while newton.regularisation > _LEAST_REGULARISATION:
        newton = replace(newton, regularisation=newton.regularisation / reduction)
        try:
            converged = newton.converge(converged.state, residual=math.sqrt(newton.regularisation))
        except ConvergenceError:
            break
        before = curves
        curves = converged.state.linear_solution.curves()
        changes = roots.near_peaks(curves - before)
        sizes = scales(roots.near_peaks(curves), problem.loading, problem.on_typical_springs)
        error = 2 * changes / (reduction**_SLOWEST_ORDER - 1)
        if problem.structure.GA:
            error += _UNSEEN_WITH_GA * newton.regularisation * sizes
        relative_error = (error / sizes).max()
        if relative_error <= _REGULARISATION_TOLERANCE or len(curves.edges) > _MOST_PIECES:
            break
        # A finer ε needs a finer mesh, so the next is no smaller than need be.
        reduction = float(np.clip((relative_error / _REGULARISATION_TOLERANCE) ** (1 / _SLOWEST_ORDER), 4, _REDUCTION))
    return converged, error


def soil_state(problem: NonlinearProblem, converged: Iterate) -> SoilState:
    u = converged.state.u
    if problem.is_tensionless:
        contact = lift_off.contact_zones(problem, u)
        k = problem.structure.k * contact
        return SoilState(problem.soil, k * u, k, u, contact)
    reaction = Piecewise.from_nodes(converged.line.edges, converged.line.p)
    return SoilState(problem.soil, reaction, problem.typical_stiffness, u, None, converged.line.epsilon)


def state_of(fields: Fields) -> BeamState:
    """A solution as the start of another."""
    assert fields.soil_state
    return BeamState(fields.soil_state.relative_deflection, fields.soil_state.reaction, np.empty(0))
