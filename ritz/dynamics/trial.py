"""Trial functions for a time history of a beam, as functions on pieces: a series, or each piece's own polynomials."""

import math
from typing import Any

import numpy as np
from scipy import sparse

from ritz.analyses.free_vibration import TrialFunctions
from ritz.bases import Basis
from ritz.beam import profile
from ritz.discrete.pieces import TERMS, Pieces
from ritz.discrete.problem import Derivative
from ritz.dynamics.system import BENDING_PART, SHEAR_PART, BeamProblem
from ritz.energy import FOUNDATION, Strain
from ritz.inputs.checks import SNAP
from ritz.numerics.polynomial import ORDER, merge, subdivide
from ritz.numerics.values import Array
from ritz.problem.loading import Loading
from ritz.problem.sections import mesh
from ritz.problem.structure import Structure
from ritz.series.meshing import meshed
from ritz.series.trial import COARSE, is_built_in

RADIANS_PER_CELL = 18.0
"""The radians on a piece of the highest mode that is kept.

Its frequency is then good to 1e-4, and that of a mode a third lower to 1e-9.
"""
_FEWEST_TERMS = 4
_TERMS_PER_RADIAN = 0.56
"""A shorter cell needs only so many terms for the same accuracy."""
_LEAST_DENSITY = 0.3
"""Where the beam has little mass, waves are still taken to be this share as short as on average."""
_CLOSEST_BREAKS = 0.25
"""Breaks in the soil, the mass or a load may share a piece if they are within so many of the shortest half waves."""
_CURVATURE_TERMS = ORDER - 2
"""With so many, the deflection on a piece is a polynomial that its Gauss points hold exactly."""
_STRAIN_OF = {
    Derivative(BENDING_PART, 0): Strain.DEFLECTION,
    Derivative(BENDING_PART, 1): Strain.ROTATION,
    Derivative(BENDING_PART, 2): Strain.CURVATURE,
    Derivative(SHEAR_PART, 1): Strain.SHEAR,
}


def series(loading: Loading, basis: Basis, terms: int) -> TrialFunctions:
    """So many `terms` of a `basis` over the whole span, which are the same functions as in statics."""
    functions, fine, _ = meshed(loading, Structure.of(loading), basis, terms)
    if is_built_in(basis):
        cells = merge(group.cells(COARSE) for group in (functions.bending, functions.shearing) if group)
        breaks = np.array(loading.possible_jumps)
        rounding = SNAP * loading.beam.length
        clear = breaks.searchsorted(cells - rounding) == breaks.searchsorted(cells + rounding)
        fine = mesh(Structure.of(loading).bare(), merge([breaks, cells[clear]]))
    problem = BeamProblem(loading.beam, holds_ends=False)
    space = Pieces(problem, merge([fine, loading.possible_jumps, problem.breaks]))

    def values(derivative: Derivative, x: Array) -> Array:
        # The shear part starts from zero on each piece, and the bending part from the whole deflection.
        if derivative == Derivative(SHEAR_PART, 0):
            return np.zeros((1, len(x)))
        return functions(x, _STRAIN_OF[derivative]).T

    return TrialFunctions(space, np.ascontiguousarray(space.projection(values).T), is_series=True)


def pieces(loading: Loading, modes: int) -> TrialFunctions:
    """Polynomials on pieces that are short enough for so many modes, with an edge wherever M or Q may jump."""
    beam = loading.beam
    structure = Structure.of(loading)
    own = structure.bare().with_effect(FOUNDATION, None)
    tension: Any = structure.tension.edges if structure.tension else []
    edges = merge([own.breaks, tension, list(loading.jumps), [mass.at for mass in beam.prepared.masses]])
    is_tapered = any(len(curve.coefficients) > 1 for curve in (structure.EI, structure.GA) if curve)
    if is_tapered:  # The inverse of the stiffness must be resolved, but not the waves on the soil.
        edges = mesh(structure.bare(), edges)
    edges = with_some(edges, np.array(loading.possible_jumps), _CLOSEST_BREAKS * beam.length / modes)
    wavenumbers = _wavenumbers(loading, edges, modes)
    finer = subdivide(edges, np.diff(edges) * wavenumbers / RADIANS_PER_CELL)
    radians = np.diff(finer) * wavenumbers[edges.searchsorted(finer[:-1], "right") - 1]
    counts = np.minimum(_FEWEST_TERMS + np.ceil(_TERMS_PER_RADIAN * radians) + ORDER * is_tapered, _CURVATURE_TERMS)
    space = Pieces(BeamProblem(beam), finer)
    rigidities = [curve.values_on(finer).mean(axis=1) for curve in (structure.EI, structure.GA) if curve]
    scales = np.hstack(_unit_scales(space.halves, *rigidities)).ravel()
    # The two functions that set the start of a piece come before those of its curvature.
    is_kept = np.tile(np.arange(TERMS) < counts[:, None] + 2, len(rigidities)).ravel()
    return TrialFunctions(space, sparse.diags_array(scales, format="csc")[:, is_kept].tocsr(), is_series=False)


def _unit_scales(halves: Array, EI: Array, GA: Array | None = None) -> list[Array]:
    """For each part of the deflection, the factors that give each piece's functions an energy of about 1.

    A rigid motion of a piece has none, and is scaled as a bending of the longest piece would be.
    """
    longest = halves.max()
    of_legendre = 1 / (np.arange(TERMS) + 0.5)
    shift, turn = EI / longest**3, EI / longest / halves**2
    energies = [np.column_stack([shift, turn, np.outer(EI / halves**3, of_legendre[:-2])])]
    if GA is not None:
        energies.append(np.column_stack([shift, np.outer(GA / halves, of_legendre[:-1])]))
    return [each**-0.5 for each in energies]


def with_some(edges: Array, breaks: Array, spacing: float) -> Array:
    """The `edges`, and each of the `breaks` that is more than `spacing` past the last one that was taken.

    A soil that was linearised may have thousands of breaks. They leave three derivatives of the deflection continuous.
    """
    taken = [-math.inf]
    for at in np.setdiff1d(breaks, edges).tolist():
        if at > taken[-1] + spacing:
            taken.append(at)
    return merge([edges, taken[1:]])


def _wavenumbers(loading: Loading, edges: Array, modes: int) -> Array:
    """The wave numbers of the highest mode on each stretch.

    They go as (mass / EI)^¼, and add up to a half wave for each mode.
    """
    beam = loading.beam
    finer = merge([edges, profile(beam, "mass").edges])
    mass = np.maximum.reduceat(profile(beam, "mass").values_on(finer).max(axis=1), finer.searchsorted(edges[:-1]))
    density = (mass.clip(0) / profile(beam, "EI").values_on(edges).min(axis=1)) ** 0.25
    mean = density @ np.diff(edges) / beam.length
    relative = np.maximum(density / mean, _LEAST_DENSITY) if mean else np.ones(len(density))
    return np.asarray(relative * modes * math.pi / beam.length)
