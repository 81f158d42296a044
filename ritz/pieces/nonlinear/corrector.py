"""Points on a path of equilibria, the distances between them, and the corrector that finds the next one.

Length is the root mean square of u. The corrector starts on the tangent du/dλ of the last point. It is Newton's method
with λ as a further unknown, on the plane normal to that tangent, so it has a solution even where the load has peaked.
"""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ritz.energy import FOUNDATION
from ritz.errors import ConvergenceError, UnstableError
from ritz.numerics.polynomial import Piecewise, weights
from ritz.numerics.values import Array
from ritz.pieces.nonlinear.laws import Pair
from ritz.pieces.nonlinear.linear_solver import LoadPattern
from ritz.pieces.nonlinear.linearisation import Linearisation, Lineariser
from ritz.pieces.nonlinear.newton import Newton
from ritz.pieces.nonlinear.problem import BeamState, mixed, values_on
from ritz.pieces.stability import negative_pivots, require_stable
from ritz.problem.regularisation import Regularisation


class Accuracy(NamedTuple):
    """The residual of a point, and the ε of a law of infinite slope as a share of the largest |u|."""

    residual: float
    regularisation: float


ROUGH, FINE = Accuracy(1e-4, 1e-5), Accuracy(1e-8, 1e-7)
"""The accuracy of a point on the way, and of one near a limit point."""
_EFFORT, _FIRST_EFFORT = (14, 3), (56, 56)
"""Newton's steps in all, and without progress. A shorter step is cheaper than a slow corrector, except from rest."""
_OVERLOAD = 10
"""A corrector whose moments reach this many times a section's strength is given up, before its mesh runs away."""
_LIGHT_DEFLECTION = 1e-8
"""The secant at a deflection of so many lengths of the beam is the stiffness under a light load."""


class LoadPoint(NamedTuple):
    factor: float
    state: BeamState
    rate: BeamState
    """The derivative of the state by λ."""
    is_stable: bool
    has_falling_soil: bool


@dataclass(frozen=True, eq=False)
class PathCorrector:
    law: Lineariser
    pattern: LoadPattern

    def origin(self, start: BeamState | None) -> LoadPoint:
        """The point at λ = 0. From rest the typical springs give its tangent, unless the axial force buckles them."""
        problem = self.law.problem
        if start:
            return self._point(0.0, start, self.tangent(start))
        if problem.floats:
            raise UnstableError(
                "The beam is a mechanism until its gaps close, so its axial force buckles it. Give it gaps of 0."
            )
        zero = Piecewise.constant(problem.structure.span, 0.0)
        at_rest = BeamState(zero, zero, np.empty(0), tuple(law.at_rest() for law in problem.laws))
        line = self.law.on_springs()
        origin = self._point(0.0, at_rest, line)
        if origin.is_stable:
            return origin
        light = problem.secant_stiffness(_LIGHT_DEFLECTION * problem.length) if problem.soil_yields else None
        structure = problem.with_gaps(line.lines[-1].slope) if problem.gaps else problem.structure
        require_stable(structure.with_effect(FOUNDATION, light or structure.k))
        return self._point(0.0, at_rest, self.law.on_springs(light))

    def corrected(self, last: LoadPoint, gain: float, length: float | None, accuracy: Accuracy) -> LoadPoint | None:
        """The point at this `length` along the tangent, or without one at this `gain` in λ. None if none is found."""
        cracking = self.law.problem.cracking
        direction = self._direction(last)
        along_last = np.vdot(direction, self._sampled(last.state.u))

        def solver(line: Linearisation) -> tuple[Piecewise, list[Pair], float]:
            pieces, loads = self.pattern.solver.assemble(line)
            rate, rates = self.pattern.rate(line, pieces, loads)
            fixed, pairs = self.pattern.at_zero(line, pieces)
            factor = last.factor + gain
            if length is not None:
                missing = along_last + length - np.vdot(direction, self._sampled(fixed))
                if not (speed := np.vdot(direction, self._sampled(rate))):
                    raise ConvergenceError("A support has stopped the beam short of the corrector's plane.")
                factor = float(missing / speed)
            pairs = [Pair(*np.add(pair, np.multiply(factor, each))) for pair, each in zip(pairs, rates, strict=True)]
            if cracking and (pairs[0].argument / cracking.section.limits(line.edges)[..., None]).max() > _OVERLOAD:
                raise ConvergenceError("The corrector has left the table of the section far behind.")
            return fixed + rate * factor, pairs, factor

        least_force = self.law.problem.typical_force * min(last.factor + gain, 1.0)
        most_steps, patience = _EFFORT if last.factor else _FIRST_EFFORT
        regularisation = accuracy.regularisation * self.law.problem.soil.has_infinite_slope
        newton = Newton(self.law, solver, regularisation, True, least_force, accuracy.residual, patience)
        try:
            found = newton.converge(mixed(last.state, 1.0, last.rate, gain), most_steps)
            return self._point(found.state.linear_solution, found.state, found.line)
        except ConvergenceError:
            return None

    def tangent(self, state: BeamState) -> Linearisation:
        """The law's tangent about any state, on a rough mesh."""
        epsilon = ROUGH.regularisation * self.law.problem.soil.has_infinite_slope * state.u.bound()
        line = self.law.about(state, ROUGH.residual * (state.force or 1.0), Regularisation(epsilon))
        return self.law.nonsingular(line, FINE.residual, keep_negative=True)

    def norm(self, curve: Piecewise) -> float:
        return math.sqrt(np.vdot(weights(self.law.typical_edges), self._sampled(curve) ** 2) / self.law.problem.length)

    def distance(self, first: LoadPoint, second: LoadPoint) -> float:
        """How far the second point lies along the tangent at the first."""
        return float(np.vdot(self._direction(first), self._sampled(second.state.u) - self._sampled(first.state.u)))

    def slopes(self, first: LoadPoint, second: LoadPoint) -> tuple[float, float]:
        """dλ/ds at two points, where s runs along the tangent at the first."""
        along = float(np.vdot(self._direction(first), self._sampled(second.rate.u)))
        return 1 / self.norm(first.rate.u), 1 / (along or math.inf)

    def cubic(self, first: LoadPoint, second: LoadPoint) -> np.polynomial.Polynomial:
        """Hermite's cubic for the gain in λ, as a function of the share of the way between two points."""
        gain = second.factor - first.factor
        start, end = np.multiply(self.slopes(first, second), self.distance(first, second))
        return np.polynomial.Polynomial([0, start, 3 * gain - 2 * start - end, start + end - 2 * gain])

    def _point(self, factor: float, state: BeamState, line: Linearisation) -> LoadPoint:
        line = self.law.nonsingular(line, FINE.residual, keep_negative=True)
        pieces, loads = self.pattern.solver.assemble(line)
        u, values = self.pattern.rate(line, pieces, loads)
        r = Piecewise.from_nodes(line.edges, line.k * values_on(u, line.edges))
        pairs = tuple(law.kept(each, line.edges) for law, each in zip(self.law.problem.laws, values, strict=True))
        rate = BeamState(u, r, line.corners, pairs)
        return LoadPoint(factor, state, rate, not negative_pivots(pieces), bool(line.k.min() < 0))

    def _sampled(self, curve: Piecewise) -> Array:
        return values_on(curve, self.law.typical_edges)

    def _direction(self, point: LoadPoint) -> Array:
        """The unit tangent at a point, times the weights of the mean over the beam."""
        mean = weights(self.law.typical_edges) / self.law.problem.length
        return np.asarray(mean * self._sampled(point.rate.u) / (self.norm(point.rate.u) or 1.0))
