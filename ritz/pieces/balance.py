"""Fix the rigid motion of a nearly rigid beam by equilibrium, with the loads summed beyond double precision.

Soft soil magnifies any unbalanced force by 1/kL. Where the loads balance one another, their round-off alone would
move the beam more than they bend it. The moment and shear are not affected.
"""

import numpy as np

from ritz.energy import integrate
from ritz.numerics.polynomial import Piecewise
from ritz.numerics.precision import EPSILON, MultiplePrecision
from ritz.problem.loading import Loading
from ritz.problem.structure import FLOOR, Structure
from ritz.results.fields import ConvergedFields

_WORTH_IT = 2e-11


def rebalance(fields: ConvergedFields, loading: Loading, structure: Structure) -> None:
    """Where it helps, add the rigid motion r that makes ∫ k y r dx equal to the work of the loads on r."""
    motions = structure.rigid_motions()
    if not motions or loading.has_function or (structure.tension and structure.turns):
        return
    errors, length, size = fields.errors(), np.ptp(structure.span), fields.pieces(0).bound()
    bending_error = errors[2] * length**2 / structure.softest
    allowed = _WORTH_IT * np.array([size, max(fields.pieces(1).bound(), FLOOR * size / length)])
    if (errors[:2] <= allowed).all() or errors[0] <= 10 * bending_error:
        return
    precise = Loading(loading.beam, loading.loads, MultiplePrecision(60))
    load, steps = precise.intensity(precise.breaks), precise.steps(precise.breaks)
    held = structure.held
    span = load.edges[[0, -1]]
    middle = span.sum() / 2
    # The rotation is written out again, since rounding its pivot would let the pivot's reaction do work.
    turn = Piecewise(span, np.array([[middle - (held[0] if held else middle)], [middle]]) / length)
    unbalanced = []
    for motion in motions:
        exact = turn if len(motion.coefficients) > 1 else Piecewise.constant(span, middle / middle)
        work = (
            (load * exact).areas().sum()
            + steps[:, 2] @ exact.derivative()(load.edges)
            - steps[:, 3] @ exact(load.edges)
        )
        unbalanced.append(float(work) - integrate(structure.k, fields.pieces(0), motion))
    stiffness = np.array([[integrate(structure.k, first, second) for second in motions] for first in motions])
    fields.curves = structure.moved(fields.curves, np.linalg.solve(stiffness, unbalanced))
    norms = np.sqrt(stiffness.diagonal())
    remaining = bending_error + 8 * EPSILON * size * np.linalg.cond(stiffness / norms / norms[:, None])
    fields.estimate = np.array([remaining, 2 * remaining / length, *errors[2:]])
