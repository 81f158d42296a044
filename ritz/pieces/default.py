"""The converged solution of a finite beam, by whichever series suits it."""

import math

from ritz.beam import Beam, is_nonlinear
from ritz.errors import ConvergenceError
from ritz.inputs import limits
from ritz.numerics.polynomial import Piecewise
from ritz.pieces import legendre, panels
from ritz.pieces.balance import REBALANCE_ABOVE, rebalance
from ritz.pieces.legendre import JoinedPieces
from ritz.pieces.nonlinear import failure
from ritz.pieces.nonlinear.contact_by_panels import contact_by_panels
from ritz.pieces.stability import (
    buckles_in_shear,
    first_share_to_try,
    is_plainly_stable,
    negative_pivots,
    require_stable,
    require_stable_endless,
)
from ritz.problem.capabilities import is_classical
from ritz.problem.loading import Loading
from ritz.problem.motions import require_restraint
from ritz.problem.scales import scales
from ritz.problem.sections import Sections, mesh
from ritz.problem.structure import Structure
from ritz.results.fields import Fields

TOLERANCE = 1e-10
_SINGULAR_TOLERANCE = 1e-7
"""The default tolerance for a law of infinite slope, which would take ever finer meshes for more digits."""
_CRACKED_TOLERANCE = 1e-8
"""The default tolerance for a section that cracks, whose flattest stretch magnifies the round-off in the moment."""
_FEW_PIECES = 20
"""On so few pieces, negative pivots are counted more quickly than they can be ruled out."""
_CLEAR_OF_UNDERFLOW = 1e-200
"""Fields that are smaller than this need the full error estimate."""
_CLEAR_OF_ROUND_OFF = 1e-15
"""Tolerances that are smaller than this need the full error estimate."""


def tolerance(fields: Fields, beam: Beam) -> float:
    """What `solve` holds to by default. Soil that starts infinitely steep and sections that crack are allowed more."""
    if fields.soil_state and fields.soil_state.law.has_infinite_slope:
        return _SINGULAR_TOLERANCE
    return _CRACKED_TOLERANCE if beam.bending else TOLERANCE


def require_solvable(loading: Loading) -> None:
    """Refuse a beam that is too long, a mechanism, or buckled. Soil that yields is judged as it is solved."""
    beam = loading.beam
    if beam.length == math.inf:
        require_stable_endless(beam)
    elif not beam.soil:
        if callable(beam.k) and beam.prepared.samples["k"].curve.coefficients.any() and not (beam.hinges or beam.axial):
            return
        if not is_classical(beam) or not beam.k:
            require_stable(Structure.of(loading))
        else:
            limits.require(
                beam.relative_length, limits.RELATIVE_LENGTH, "λL", "Use Beam.infinite or Beam.semi_infinite."
            )


def solve(loading: Loading, tol: float = TOLERANCE, contact: Piecewise | None = None) -> Fields:
    """`contact` is a first guess at where a beam on tensionless soil bears."""
    beam = loading.beam
    if _is_ordinary(loading):
        return panels.solve(loading, panels.terms_for(tol), refine=False)
    if beam.axial and not is_nonlinear(beam):
        return _under_axial_force(loading, Structure.of(loading))
    require_solvable(loading)
    if is_nonlinear(beam):
        return contact_by_panels(loading, contact) or failure.solve(loading, contact)
    structure = Structure.of(loading)
    if panels.apply_to(beam):
        on_panels = panels.solve(loading, panels.terms_for(tol), refine=True)
        if _within(on_panels, min(tol / 5, REBALANCE_ABOVE)):
            return on_panels
        rebalance(on_panels, loading, structure)
        # A panel is described from its middle, which costs digits between supports that all but touch.
        if (on_panels.errors() <= tol / 5 * scales(on_panels.peaks(), loading, structure)).all():
            return on_panels
    return _on_pieces(loading, structure, JoinedPieces(Sections.of(structure, mesh(structure, loading.breaks))))


def _on_pieces(loading: Loading, structure: Structure, pieces: JoinedPieces) -> Fields:
    fields = legendre.solve(loading, pieces)
    if not _within(fields, REBALANCE_ABOVE):
        rebalance(fields, loading, structure)
    return fields


def _under_axial_force(loading: Loading, structure: Structure) -> Fields:
    """The pieces that are solved also tell whether the beam is stable. If they cannot, that is checked apart."""
    require_restraint(structure)
    if buckles_in_shear(structure) or first_share_to_try(structure) < 1:
        require_stable(structure)
    pieces = JoinedPieces(Sections.of(structure, mesh(structure, loading.breaks)))
    try:
        fields = _on_pieces(loading, structure, pieces)
    except ConvergenceError:
        require_stable(structure)
        raise
    if structure.is_compressed and (
        _has_buckled(structure, pieces) or not (_within(fields, REBALANCE_ABOVE) and fields.peaks().all())
    ):
        require_stable(structure)
    return fields


def _has_buckled(structure: Structure, pieces: JoinedPieces) -> bool:
    if len(pieces.half) > _FEW_PIECES and is_plainly_stable(structure):
        return False
    return bool(negative_pivots(pieces))


def _within(fields: Fields, tol: float) -> bool:
    return bool((fields.errors() <= tol * fields.peaks()).all())


def _is_ordinary(loading: Loading) -> bool:
    """A uniform beam on springs alone, neither nearly rigid nor crowded with loads."""
    beam = loading.beam
    return (
        is_classical(beam)
        and 1 <= beam.relative_length <= limits.RELATIVE_LENGTH
        and len(loading.breaks) <= panels.FEW_BREAKS
    )


def is_known_to_meet(fields: Fields, loading: Loading, tol: float) -> bool:
    """Whether the fields plainly meet `tol`: by their peaks alone, or as panels in their routine range always do."""
    if not isinstance(fields, panels.Panels) or fields.estimate is not None:
        return (
            _within(fields, tol / 2) and bool(fields.peaks().min() > _CLEAR_OF_UNDERFLOW) and tol > _CLEAR_OF_ROUND_OFF
        )
    return tol >= TOLERANCE and not loading.has_function and math.isfinite(fields.curves.coefficients.sum())
