"""The converged solution of a finite beam, by whichever series suits it."""

import math

from ritz.beam import complications
from ritz.inputs import limits
from ritz.numerics.polynomial import Piecewise
from ritz.pieces import legendre, nonlinear, panels
from ritz.pieces.balance import rebalance
from ritz.pieces.stability import require_stable, require_stable_endless
from ritz.problem.loading import Loading
from ritz.problem.scales import scales
from ritz.problem.structure import Structure
from ritz.results.fields import Fields

TOLERANCE = 1e-10
_SINGULAR_TOLERANCE = 1e-7


def tolerance(fields: Fields) -> float:
    """What `solve` holds to by default. A soil whose slope is infinite at zero is allowed more."""
    return _SINGULAR_TOLERANCE if fields.bearing and fields.bearing.ground.is_singular else TOLERANCE


def require_solvable(loading: Loading) -> None:
    """Refuse a beam that is too long, a mechanism, or buckled. Soil that yields is judged as it is solved."""
    beam = loading.beam
    if beam.length == math.inf:
        require_stable_endless(beam)
    elif not beam.soil:
        if complications(beam) or not beam.k:
            require_stable(Structure.of(loading))
        else:
            limits.require(
                beam.relative_length, limits.RELATIVE_LENGTH, "λL", "Use Beam.infinite or Beam.semi_infinite."
            )


def solve(loading: Loading, tol: float = TOLERANCE, contact: Piecewise | None = None) -> Fields:
    """`contact` is a first guess at where a beam on tensionless soil bears."""
    require_solvable(loading)
    beam = loading.beam
    if beam.tensionless or beam.soil:
        return nonlinear.solve(loading, contact)
    if _is_routine(loading):
        return panels.solve(loading, panels.terms_for(tol), refine=False)
    structure = Structure.of(loading)
    if panels.serve(beam):
        on_panels = panels.solve(loading, panels.terms_for(tol), refine=True)
        rebalance(on_panels, loading, structure)
        # A panel is described from its middle, which costs digits between supports that all but touch.
        if (on_panels.errors() <= tol / 5 * scales(on_panels.peaks(), loading, structure)).all():
            return on_panels
    fields = legendre.solve(loading, structure)
    rebalance(fields, loading, structure)
    return fields


def _is_routine(loading: Loading) -> bool:
    """A uniform beam on springs alone, neither nearly rigid nor crowded with loads."""
    beam = loading.beam
    return not complications(beam) and beam.relative_length >= 1 and len(loading.breaks) <= panels.FEW_BREAKS


def surely_meets(fields: Fields, loading: Loading, tol: float) -> bool:
    """Whether the panels are in the range where they always meet `tol`, so that their estimate can wait."""
    return (
        isinstance(fields, panels.Panels)
        and tol >= TOLERANCE
        and fields.estimate is None
        and not loading.has_function
        and math.isfinite(fields.curves.coefficients.sum())
    )
