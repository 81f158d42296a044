"""The meshes on which the trial functions of a dense series are integrated and interpolated."""

from typing import NamedTuple

from ritz.bases import Basis
from ritz.energy import KINETIC
from ritz.inputs.checks import SNAP
from ritz.numerics.polynomial import ORDER, merge, subdivide
from ritz.numerics.values import Array
from ritz.problem.loading import Loading
from ritz.problem.sections import mesh
from ritz.problem.structure import Structure, coefficients
from ritz.series import admissible
from ritz.series.trial import COARSE, FINE, MOST_CACHED, Trial, is_built_in


class Meshed(NamedTuple):
    """Trial functions, with edges on which they can be interpolated, and edges on which their products integrate."""

    trial: Trial
    fine: Array
    coarse: Array


def meshed(
    loading: Loading, structure: Structure, basis: Basis, terms: int, require_independent: bool = True
) -> Meshed:
    """A user's basis is checked too. It is evaluated once for each derivative, at every point that will be needed."""
    beam = loading.beam
    trial = Trial.of(beam, basis, terms)
    inertia = [curve.edges for curve in coefficients(beam, KINETIC, structure.span).values()]
    breaks = merge([loading.breaks, structure.breaks, [mass.at for mass in beam.prepared.masses], *inertia])
    rounding = SNAP * beam.length

    def edges_for(*cells: Array) -> Array:
        """The breaks, and the cells' edges that do not fall on one."""
        inner = merge(cells)
        clear = breaks.searchsorted(inner - rounding) == breaks.searchsorted(inner + rounding)
        return mesh(structure, merge([breaks, inner[clear]]))

    if is_built_in(basis):
        groups = [group for group in (trial.bending, trial.shearing) if group]
        fine = edges_for(*(group.cells(FINE) for group in groups))
        for group in groups:
            group.cache_on(fine)
        if ORDER * len(fine) * terms <= MOST_CACHED:
            return Meshed(trial, fine, fine)
        return Meshed(trial, fine, edges_for(*(group.cells(COARSE) for group in groups)))

    functions = trial.bending
    shear_cells = [trial.shearing.cells(FINE)] if trial.shearing else []
    fine = edges_for(admissible.guessed_cells(terms, beam.length), *shear_cells)
    functions.cache_on(fine, admissible.rims(fine).ravel())
    admissible.require_ends(functions, beam)
    if not admissible.is_resolved(functions, fine):
        fine = edges_for(subdivide(admissible.searched_cells(functions), 2), *shear_cells)
        functions.cache_on(fine)
    if require_independent:
        admissible.require_independent(functions, fine)
    admissible.require_consistent(functions, fine)
    return Meshed(trial, fine, fine)
