"""Solve for u = y − g itself.

A beam that goes along with the ground has a u far below the round-off in y, and a law of infinite slope feels that.
Seen from the ground, each step or corner in g is an offset or a kink the other way, its curvature is
locked in, and the supports' feet move.
"""

from dataclasses import replace

import numpy as np

from ritz.energy import BENDING, Strain
from ritz.numerics.polynomial import Piecewise
from ritz.problem.loading import DEFLECTION, ROTATION, Loading
from ritz.problem.sections import Forcing, Sections


def from_the_ground(loading: Loading, sections: Sections, movement: Piecewise) -> tuple[Sections, Forcing]:
    forcing, joints = Forcing.of(loading, sections, ground=False), sections.edges.searchsorted(movement.edges)
    gradient = movement.derivative()
    for state, curve in ((DEFLECTION, movement), (ROTATION, gradient)):
        start, end = curve.at_ends()
        forcing.steps[joints[:-1], state] -= start
        forcing.steps[joints[1:], state] += end
    if len(gradient.coefficients) > 1:
        locked = sections.coefficients[BENDING] * gradient.derivative().values_on(sections.edges)
        forcing = forcing.plus({Strain.CURVATURE: -locked})
    if (tension := sections.resisting(Strain.SLOPE)) is not None:
        forcing = forcing.plus({Strain.SLOPE: -tension * gradient.values_on(sections.edges)})
    supports = []
    for support in sections.supports:
        # An end acts outside the jump there, where the ground is taken to be at rest.
        at, inside = np.array([support.at]), sections.edges[0] < support.at < sections.edges[-1]
        sunk, tilted = (float(curve(at, True)[0]) * inside for curve in (movement, gradient))
        supports.append(support._replace(settlement=support.settlement - sunk, tilt=-tilted))
    return replace(sections, supports=supports), forcing
