"""A shortcut for the lift-off of a short beam whose EI and k are constant or in steps.

On tensionless soil, a whole step of Newton's method is a linear solve with springs where the beam last pressed down.
The panels do that quickly. Anything out of the ordinary is left to `nonlinear`, against which this is tested.
"""

import numpy as np

from ritz.errors import ConvergenceError
from ritz.numerics import roots
from ritz.numerics.polynomial import Piecewise
from ritz.pieces import panels
from ritz.problem.loading import Loading
from ritz.problem.scales import SLOPE, Y
from ritz.problem.soil_law import SoilLaw
from ritz.problem.structure import Structure
from ritz.results.fields import SoilState

_STEPS = 12
_LONGEST = 12
"""In decay lengths."""
_SETTLED = 1e-8
"""An edge that is this share of a decay length off leaves its square out of balance."""
_TOLERANCE = 2e-11


def contact_by_panels(loading: Loading, contact: Piecewise | None) -> panels.Panels | None:
    beam, structure = loading.beam, Structure.of(loading)
    if not beam.tensionless or beam.hinges or loading.ground or not panels.serve(beam):
        return None
    if structure.length > _LONGEST * structure.decay_length:
        return None
    contact, moved = contact or Piecewise.constant(structure.span, 1.0), np.inf
    for _ in range(_STEPS):
        springs = structure.k * contact if callable(beam.k) else contact * beam.k
        if not springs.coefficients.any():
            return None
        try:
            fields = panels.solve(loading, panels.terms_for(1e-10), moved < 1e-4, springs)
        except ConvergenceError:
            return None
        nudged = _nudged(fields, contact) if 1e-4 < moved < 0.5 else None
        before, contact = contact, nudged or _pressing(fields.pieces(Y))
        alike = np.array_equal(before.coefficients, contact.coefficients)
        moved = np.abs(contact.edges - before.edges).max() / structure.decay_length if alike else np.inf
        if moved <= _SETTLED and not nudged:
            return _finished(fields, structure, contact, moved)
    return None


def _nudged(fields: panels.Panels, contact: Piecewise) -> Piecewise | None:
    """The same zones, with each edge moved along the tangent to where y is zero. It is quicker than a search."""
    y, slope = fields.curves(contact.edges[1:-1])[[Y, SLOPE]]
    edges = contact.edges.copy()
    edges[1:-1] -= y / np.where(slope, slope, np.nan)
    return Piecewise(edges, contact.coefficients) if (edges[1:] > edges[:-1]).all() else None


def _pressing(y: Piecewise) -> Piecewise:
    sign = roots.signs(y, 1e-12 * y.bound())
    return Piecewise(sign.edges, (sign.coefficients + 1) / 2)


def _finished(fields: panels.Panels, structure: Structure, contact: Piecewise, moved: float) -> panels.Panels | None:
    """None if round-off counts, or if contact changes at a support or a load, which needs more care."""
    peaks, breaks = fields.peaks(), np.array(fields.loading.breaks)
    fields.estimate = fields.errors() + 16 * moved**2 * peaks
    if (fields.estimate > _TOLERANCE * peaks).any() or np.abs(contact.edges[1:-1, None] - breaks).min(
        initial=np.inf
    ) < 1e-9 * structure.length:
        return None
    springs, y = structure.k * contact, fields.pieces(Y)
    fields.method += ", with lift-off"
    fields.soil_state = SoilState(SoilLaw.of(fields.loading.beam), springs * y, springs, y, contact)
    return fields
