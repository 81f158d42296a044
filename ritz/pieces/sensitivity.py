"""Exact derivatives of a solution by EI and by k, each from one more solve of the same beam.

Differentiating the beam's equations by an effect's coefficient gives the same beam under a new load, which is
−(strain − rest) on that effect's strain. Lift-off points move too, but the soil carries nothing there.
"""

import numpy as np

from ritz.energy import FOUNDATION, POTENTIAL
from ritz.errors import InputError
from ritz.numerics.polynomial import Piecewise
from ritz.pieces.legendre import JoinedPieces
from ritz.problem.loading import Component
from ritz.problem.sections import Forcing, Sections, mesh
from ritz.results.outcome import Outcome


def differentiate(outcome: Outcome, parameter: str) -> Piecewise:
    """The stacked fields' derivatives: by the value of `parameter`, or by a factor on it if it is a profile."""
    effect = next(effect for effect in POTENTIAL if effect.coefficient == parameter)
    structure = outcome.structure
    given = getattr(outcome.beam, parameter)
    edges = mesh(structure, np.r_[outcome.curve("deflection").edges, outcome.loading.breaks])
    sections = Sections.of(structure, edges)
    per_unit = 1.0 if callable(given) else given
    if per_unit:
        change = sections.coefficients[effect] / per_unit
    elif outcome.beam.soil_continues:
        raise InputError(
            "With soil_continues the sensitivity to k is infinite at k = 0, where √(k shear_layer) starts."
        )
    else:
        change = outcome.contact.values_on(edges) if outcome.contact else np.ones(1)
    forcing = Forcing.distributed(edges, {effect.strain: -effect.sign * change * outcome.elastic_strain(effect, edges)})
    if effect == FOUNDATION and any(structure.soil_springs):  # These springs grow as √k.
        forcing.steps[[0, -1], Component.FORCE] += outcome.soil_end_forces / (2 * per_unit)
    return JoinedPieces(sections).respond(forcing).curves()
