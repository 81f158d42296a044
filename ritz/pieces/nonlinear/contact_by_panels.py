"""A shortcut for the lift-off of a short beam whose EI and k are constant or in steps.

On tensionless soil, a whole step of Newton's method is a linear solve with springs where the beam last pressed down.
The panels do that quickly. Anything out of the ordinary is left to `solver`, against which this is tested.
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
"""If the contact has not converged in so many steps, the general method takes over."""
_LONGEST = 12
"""The longest beam that takes this shortcut, in decay lengths."""
_CONVERGED = 1e-8
"""An edge that is this share of a decay length off leaves its square out of balance."""
_TOLERANCE = 2e-11
"""A fifth of the default tolerance. Anything less accurate is left to the general method."""
_SERIES_TOLERANCE = 1e-10
"""The tolerance that sets the number of sines, which is the default of `solve`."""
_NEARLY_CONVERGED = 1e-4
"""Once the edges move by fewer decay lengths than this, the next solve may be the last, and is refined."""
_WITHIN_TANGENT = 0.5
"""An edge that moved by more decay lengths than this is searched for afresh."""
_ROUND_OFF = 1e-12
"""A deflection below this share of the largest has no sign."""
_ON_A_BREAK = 1e-9
"""An edge of contact within this share of the length from a break counts as being on it."""


def contact_by_panels(loading: Loading, contact: Piecewise | None) -> panels.Panels | None:
    beam = loading.beam
    structure = Structure.of(loading)
    if not beam.tensionless or beam.hinges or loading.ground or not panels.apply_to(beam):
        return None
    if beam.bending or beam.prepared.gaps or structure.length > _LONGEST * structure.decay_length:
        return None
    contact = contact or Piecewise.constant(structure.span, 1.0)
    change = np.inf
    for _ in range(_STEPS):
        springs = structure.k * contact if callable(beam.k) else contact * beam.k
        if not springs.coefficients.any():
            return None
        try:
            fields = panels.solve(loading, panels.terms_for(_SERIES_TOLERANCE), change < _NEARLY_CONVERGED, springs)
        except ConvergenceError:
            return None
        predicted = _moved_along_tangent(fields, contact) if _NEARLY_CONVERGED < change < _WITHIN_TANGENT else None
        before = contact
        contact = predicted or _contact_of(fields.pieces(Y))
        alike = np.array_equal(before.coefficients, contact.coefficients)
        change = np.abs(contact.edges - before.edges).max() / structure.decay_length if alike else np.inf
        if change <= _CONVERGED and not predicted:
            return _finished(fields, structure, contact, change)
    return None


def _moved_along_tangent(fields: panels.Panels, contact: Piecewise) -> Piecewise | None:
    """The same zones, with each edge moved along the tangent to where y is zero. It is quicker than a search."""
    y, slope = fields.curves(contact.edges[1:-1])[[Y, SLOPE]]
    edges = contact.edges.copy()
    edges[1:-1] -= y / np.where(slope, slope, np.nan)
    return Piecewise(edges, contact.coefficients) if (edges[1:] > edges[:-1]).all() else None


def _contact_of(y: Piecewise) -> Piecewise:
    sign = roots.signs(y, _ROUND_OFF * y.bound())
    return Piecewise(sign.edges, (sign.coefficients + 1) / 2)


def _finished(fields: panels.Panels, structure: Structure, contact: Piecewise, change: float) -> panels.Panels | None:
    """The fields with their soil. None if round-off counts, or if contact changes at a support or a load."""
    peaks = fields.peaks()
    breaks = np.array(fields.loading.breaks)
    fields.estimate = fields.errors() + 16 * change**2 * peaks
    clearance = np.abs(contact.edges[1:-1, None] - breaks).min(initial=np.inf)
    if (fields.estimate > _TOLERANCE * peaks).any() or clearance < _ON_A_BREAK * structure.length:
        return None
    springs = structure.k * contact
    y = fields.pieces(Y)
    fields.method += ", with lift-off"
    fields.soil_state = SoilState(SoilLaw.of(fields.loading.beam), springs * y, springs, y, contact)
    return fields
