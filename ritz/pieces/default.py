"""The converged solution of a finite beam, by whichever series suits it."""

import math

from ritz.beam import characteristic, complications
from ritz.inputs import limits
from ritz.pieces import contact, panels
from ritz.pieces.balance import rebalance
from ritz.pieces.legendre import LegendrePieces
from ritz.pieces.stability import require_stable
from ritz.problem.loading import Loading
from ritz.problem.structure import Structure
from ritz.results.fields import ConvergedFields, Fields

TOLERANCE = 1e-10


def require_solvable(loading: Loading) -> None:
    """Refuse a beam that is too long, a mechanism, or buckled."""
    beam = loading.beam
    if complications(beam) or not beam.k:
        structure = Structure.of(loading)
        require_stable(structure, beam.axial, beam.shear_layer)
    else:
        limits.require(
            characteristic(beam) * beam.length, limits.RELATIVE_LENGTH, "λL", "Use Beam.infinite or Beam.semi_infinite."
        )


def solve(loading: Loading, tol: float = TOLERANCE) -> Fields:
    require_solvable(loading)
    beam = loading.beam
    fields: ConvergedFields
    if complications(beam):
        structure = Structure.of(loading)
        if beam.tensionless:
            return contact.solve(loading, structure)
        fields = LegendrePieces(loading, structure)
        rebalance(fields, loading, structure)
    else:
        fields = panels.Panels(loading, panels.terms_for(tol))
        if characteristic(beam) * beam.length < 1:
            rebalance(fields, loading, Structure.of(loading))
    return fields


def surely_meets(fields: Fields, loading: Loading, tol: float) -> bool:
    """Whether the panels are in the range where they always meet `tol`, so that their estimate can wait."""
    return (
        isinstance(fields, panels.Panels)
        and tol >= TOLERANCE
        and len(loading.breaks) <= panels.FEW_BREAKS
        and fields.estimate is None
        and math.isfinite(fields.curves.coefficients.sum())
    )
