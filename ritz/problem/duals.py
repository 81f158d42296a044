"""Each field as a weighted sum of the state (y, θ, M, Q), and the load whose deflection is its influence line."""

import numpy as np

from ritz.beam import Beam, profile, require_width
from ritz.energy import SHEAR_LAYER
from ritz.numerics.polynomial import Piecewise
from ritz.numerics.values import Array
from ritz.problem.scales import STACKED
from ritz.problem.structure import Structure


def state_weights(beam: Beam, structure: Structure, field: str, x: Array) -> Array:
    """The weights at each station, of shape (stations, 4), where no distributed load acts."""

    def at(curve: Piecewise | None) -> Array:
        return (np.zeros(len(x)) if curve is None else curve(x))[:, None]

    def gradient(curve: Piecewise | None) -> Array:
        return at(curve and curve.derivative())

    deflection, rotation, moment, force = np.eye(4)[:, None, :] * np.ones((len(x), 1))
    tension = at(structure.tension)
    layer = structure.coefficients.get(SHEAR_LAYER)
    flexibility = 1 / at(structure.GA) if structure.GA else 0 * tension
    slope = (rotation + flexibility * force) / (1 + flexibility * tension)
    shear = (force - tension * rotation) / (1 + flexibility * tension)
    if field not in ("soil_reaction", "pressure"):
        return np.asarray((deflection, slope, moment, shear, rotation)[STACKED.index(field)])
    # y″, from y′ = θ + shear / GA and the equilibrium of the section.
    curvature = flexibility * (at(structure.k) * deflection - gradient(structure.tension) * slope)
    curvature -= moment / at(structure.EI) + gradient(structure.GA) * flexibility**2 * shear
    reaction = (
        at(structure.k) * deflection - gradient(layer) * slope - at(layer) * curvature / (1 + flexibility * tension)
    )
    if field == "pressure":
        require_width(beam)
        return np.asarray(reaction / at(profile(beam, "width", structure.span)))
    return np.asarray(reaction)


def dual_jumps(weights: Array) -> Array:
    """The jumps in the state that do work on these weights: a force on y, a couple on θ, a kink on M, a step on Q."""
    return np.asarray(weights[..., ::-1] * [1, -1, 1, -1])
