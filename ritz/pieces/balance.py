"""Fix the rigid motion of a nearly rigid beam by equilibrium, with the loads summed beyond double precision.

Soft soil magnifies any unbalanced force by 1/kL. Where the loads balance one another, their round-off alone would
move the beam more than they bend it. The moment and shear are not affected.
"""

import numpy as np

from ritz.numerics import roots
from ritz.numerics.polynomial import Piecewise, integrate
from ritz.numerics.precision import EPSILON, MultiplePrecision
from ritz.numerics.values import Array
from ritz.problem.loading import Component, Loading
from ritz.problem.motions import combined, moved, rigid_motions
from ritz.problem.scales import FLOOR, SHEAR, SLOPE, M, Y
from ritz.problem.structure import Structure
from ritz.results.fields import PolynomialFields

REBALANCE_ABOVE = 2e-11
"""The relative error above which a beam is rebalanced. It comes near the default tolerance."""
_DIGITS = 60
"""The digits of the sum of the loads, which may cancel to the last bit of a float."""


def rebalance(fields: PolynomialFields, loading: Loading, structure: Structure) -> None:
    """Where it helps, add the rigid motion r that makes ∫ k y r dx equal to the work of the loads on r."""
    if loading.has_function or loading.ground or structure.hinges or (structure.tension and structure.turns):
        return
    errors = fields.errors()
    length = structure.length
    size = fields.pieces(Y).bound()
    if errors[Y] <= REBALANCE_ABOVE * size and errors[SLOPE] <= REBALANCE_ABOVE * max(
        fields.pieces(SLOPE).bound(), FLOOR * size / length
    ):
        return
    bending_error = errors[M] * length**2 / structure.least_EI
    if structure.GA:
        bending_error += errors[SHEAR] * length / roots.least(structure.GA)
    motions = rigid_motions(structure)
    if not motions or errors[Y] <= 10 * bending_error:
        return
    carried = [integrate(structure.k, fields.pieces(Y), motion) for motion in motions]
    stiffness = np.array([[integrate(structure.k, first, second) for second in motions] for first in motions])
    amounts = np.linalg.solve(stiffness, _precise_work(loading, structure, motions) - carried)
    fields.curves = moved(fields.curves, combined(motions, amounts))
    norms = np.sqrt(stiffness.diagonal())
    remaining = bending_error + 8 * EPSILON * size * np.linalg.cond(stiffness / norms / norms[:, None])
    errors[Y] = remaining
    errors[SLOPE::3] = 2 * remaining / length


def _precise_work(loading: Loading, structure: Structure, motions: list[Piecewise]) -> Array:
    precise = Loading(loading.beam, loading.loads, MultiplePrecision(_DIGITS))
    load = precise.intensity(precise.breaks)
    steps = precise.steps(precise.breaks)
    span = load.edges[[0, -1]]
    middle = span.sum() / 2
    # The rotation is written out again, since rounding its pivot would let the pivot's reaction do work.
    pivot = structure.held[0] if structure.held else middle
    turn = Piecewise(span, np.array([[middle - pivot], [middle]]) / structure.length)
    work = []
    for motion in motions:
        exact = turn if len(motion.coefficients) > 1 else Piecewise.constant(span, middle / middle)
        at_points = steps[:, Component.MOMENT] @ exact.derivative()(load.edges) - steps[:, Component.FORCE] @ exact(
            load.edges
        )
        work.append(float((load * exact).areas().sum() + at_points))
    return np.array(work)
