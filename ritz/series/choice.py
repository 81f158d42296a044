"""Which basis a series has: the one that was asked for, fitted to the beam's ends, or else Hill's for those ends."""

from collections.abc import Callable

import numpy as np

from ritz.bases import Basis, Harmonics, OneMinusCosine, Trigonometric
from ritz.beam import Beam
from ritz.errors import InputError
from ritz.numerics.polynomial import nodes
from ritz.pieces import default
from ritz.problem.capabilities import require_supported
from ritz.problem.loading import Loading
from ritz.problem.scales import M, Y
from ritz.results.outcome import Outcome
from ritz.series import admissible
from ritz.series.trial import Functions, is_built_in

_ASYMMETRY = 1e-11
"""A field that differs from its mirror image by less than this share of its peak is symmetric."""
_ASYMMETRY_PER_WAVE = 1e-14
"""Mirroring rounds x, which counts for more on a long beam."""


def fitted(basis: Basis | None, beam: Beam) -> Basis:
    """The basis for the beam's ends. By default it is complete, and so holds any load and any mode."""
    require_supported("terms", beam)
    asked = Trigonometric() if basis is None else basis
    admissible.require_basis(asked)
    for_ends = asked.for_ends(beam.ends)
    admissible.require_basis(for_ends)
    if is_built_in(for_ends) and isinstance(for_ends, Harmonics) and type(asked) is not Trigonometric:
        admissible.require_ends(Functions(for_ends, 2, beam.length), beam)
    return for_ends


def for_statics(basis: Basis | None, loading: Loading, converged: Callable[[], Outcome]) -> Basis:
    """The basis for a static series.

    Hill's 1 − cos is the default for a fixed beam whose `converged` solution is symmetric.
    """
    for_ends = fitted(basis, loading.beam)
    default.require_solvable(loading)
    is_default = basis is None or type(basis) is Trigonometric
    if is_default and loading.beam.ends == ("fixed", "fixed") and _is_symmetric(converged()):
        return OneMinusCosine()
    if isinstance(for_ends, OneMinusCosine) and not _is_symmetric(converged()):
        raise InputError(
            "The basis OneMinusCosine is symmetric about mid-span, and this beam or its loads are not "
            "symmetric. Leave basis out to get sines with end cubics."
        )
    return for_ends


def _is_symmetric(outcome: Outcome) -> bool:
    """Judged by the deflection and the moment, so that any way of writing a symmetric load passes."""
    length = outcome.beam.length
    edges = outcome.curve("deflection").edges
    x = nodes(edges)[np.diff(edges) > _ASYMMETRY * length].ravel()
    allowed = _ASYMMETRY + _ASYMMETRY_PER_WAVE * length / outcome.structure.decay_length
    if outcome.fields.soil_state:
        allowed += outcome.errors.max()
    for order in (Y, M):
        curve = outcome.fields.pieces(order)
        if not np.abs(curve(x) - curve(length - x)).max() <= allowed * outcome.scales[order]:
            return False
    return True
