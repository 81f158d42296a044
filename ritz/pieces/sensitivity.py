"""Exact derivatives of a solution by EI and by k, each from one more solve of the same beam.

Differentiating the beam's equations gives the same beam under a new load: the pressure −y for k, and the free
curvature M/EI² for EI. Lift-off points move too, but the soil carries nothing there, so they add no term.
"""

from ritz.numerics.polynomial import Piecewise
from ritz.pieces.legendre import Forcing, Pieces, mesh
from ritz.problem.loading import Loading
from ritz.problem.structure import Structure
from ritz.results.fields import Fields


def differentiate(loading: Loading, structure: Structure, fields: Fields, parameter: str) -> Piecewise:
    """The four fields' derivatives: by the value of `parameter`, or by a factor on it if it is a profile."""
    curve = fields.pieces(0 if parameter == "k" else 2)
    edges = mesh(structure, curve.edges)
    values, given = curve.on(edges).at_nodes(), getattr(loading.beam, parameter)
    per_unit = 1.0 if callable(given) else given
    if parameter == "EI":
        forcing = Forcing.spread(edges, curvature=values / structure.EI.on(edges).at_nodes() / per_unit)
    elif per_unit:
        forcing = Forcing.spread(edges, -values * structure.k.on(edges).at_nodes() / per_unit)
    else:
        forcing = Forcing.spread(edges, -values * (fields.contact.on(edges).at_nodes() if fields.contact else 1))
    return Pieces.of(structure, edges).respond(forcing).curves()
