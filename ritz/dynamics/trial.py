"""Trial functions for a time history, each held by its values at the Gauss points of some cells."""

import math
from functools import cache
from typing import Any, NamedTuple

import numpy as np
from numpy.polynomial import legendre
from scipy import sparse

from ritz.bases import Basis
from ritz.beam import profile
from ritz.energy import Strain
from ritz.inputs.checks import SNAP
from ritz.numerics.polynomial import NODES, ORDER, TO_LEGENDRE, merge, nodes, subdivide
from ritz.numerics.values import Array
from ritz.problem.loading import Loading
from ritz.problem.sections import mesh
from ritz.problem.structure import Structure
from ritz.series.meshing import meshed
from ritz.series.trial import COARSE, is_built_in

RADIANS_PER_CELL = 18.0
"""Of the highest mode that is kept. Its frequency is then good to 1e-4, and that of a mode a third lower to 1e-9."""
_FEWEST_TERMS = 5
_TERMS_PER_RADIAN = 0.7
_LEAST_DENSITY = 0.3
"""Where the beam has little mass, waves are still taken to be this share as short as on average."""
_CURVATURE_TERMS = ORDER - 2
AT_ENDS = legendre.legvander(np.array([-1.0, 1.0]), ORDER - 1) @ TO_LEGENDRE
"""Takes the values at a cell's nodes to those at its two ends."""


class Trial(NamedTuple):
    """`tables` has a matrix for each strain, dense or sparse, with a row for each node and a column for each function.

    `is_joined` is false where each cell has functions of its own, and constraints must make the beam continuous.
    """

    edges: Array
    tables: dict[Strain, Any]
    is_joined: bool

    @property
    def size(self) -> int:
        return int(self.tables[Strain.DEFLECTION].shape[1])

    def at_ends(self, strain: Strain) -> tuple[Any, Any]:
        """Rows for the start of each cell, and rows for its end."""
        cells = sparse.eye_array(len(self.edges) - 1)
        start, end = (sparse.csr_array(sparse.kron(cells, row[None], "csr") @ self.tables[strain]) for row in AT_ENDS)
        return start, end


def series(loading: Loading, basis: Basis, terms: int) -> Trial:
    """The plain Ritz sum, with the same functions as in statics."""
    functions, fine, _ = meshed(loading, Structure.of(loading), basis, terms)
    if is_built_in(basis):
        cells = merge(group.cells(COARSE) for group in (functions.bending, functions.shearing) if group)
        breaks = np.array(loading.possible_jumps)
        rounding = SNAP * loading.beam.length
        clear = breaks.searchsorted(cells - rounding) == breaks.searchsorted(cells + rounding)
        fine = mesh(Structure.of(loading).bare(), merge([breaks, cells[clear]]))
    edges = merge([fine, loading.possible_jumps])
    same = {} if loading.beam.GA else {Strain.ROTATION: Strain.SLOPE}
    strains = [strain for strain in Strain if loading.beam.GA or strain not in (Strain.SHEAR, *same)]
    tables = {strain: functions(nodes(edges).ravel(), strain) for strain in strains}
    return Trial(edges, tables | {strain: tables[other] for strain, other in same.items()}, True)


def pieces(loading: Loading, modes: int) -> Trial:
    """Polynomials on cells that are short enough for so many modes, with an edge at every break.

    A cell's unknowns are y and θ at its start, and the Legendre coefficients of its curvature and its shear strain.
    So nothing locks, and a very short cell does no harm. Each is scaled to an energy of about 1.
    """
    beam = loading.beam
    structure = Structure.of(loading)
    edges = merge([loading.possible_jumps, structure.breaks])
    is_tapered = any(len(curve.coefficients) > 1 for curve in (structure.EI, structure.GA) if curve)
    if is_tapered:  # The inverse of the stiffness must be resolved, but not the waves on the soil.
        edges = mesh(structure.bare(), edges)
    wavenumbers = _wavenumbers(loading, edges, modes)
    finer = subdivide(edges, np.diff(edges) * wavenumbers / RADIANS_PER_CELL)
    radians = np.diff(finer) * wavenumbers[edges.searchsorted(finer[:-1], "right") - 1]
    counts = np.minimum(_FEWEST_TERMS + np.ceil(_TERMS_PER_RADIAN * radians) + ORDER * is_tapered, _CURVATURE_TERMS)
    halves = np.diff(finer) / 2
    EI = structure.EI.values_on(finer).mean(axis=1)
    GA = structure.GA.values_on(finer).mean(axis=1) if structure.GA else np.zeros(len(halves))
    cells = [_cell(*each, halves.max()) for each in zip(counts.astype(int).tolist(), halves, EI, GA, strict=True)]
    strains = [strain for strain in Strain if strain != Strain.SHEAR or beam.GA]
    blocks = {strain: [sparse.coo_array(cell[strain]) for cell in cells] for strain in strains}
    return Trial(finer, {strain: sparse.block_diag(blocks[strain], "csr") for strain in strains}, False)


def _wavenumbers(loading: Loading, edges: Array, modes: int) -> Array:
    """Of the highest mode on each stretch. They go as (mass / EI)^¼, and add up to a half wave for each mode."""
    beam = loading.beam
    mass = profile(beam, "mass").values_on(edges).max(axis=1).clip(0)
    density = (mass / profile(beam, "EI").values_on(edges).min(axis=1)) ** 0.25
    mean = density @ np.diff(edges) / beam.length
    shares = np.maximum(density / mean, _LEAST_DENSITY) if mean else np.ones(len(density))
    return np.asarray(shares * modes * math.pi / beam.length)


@cache
def _integrals() -> list[Array]:
    """The Legendre polynomials at the nodes, and their first and second integrals from t = −1."""
    series = [legendre.legint(np.eye(ORDER - 1), times, lbnd=-1) for times in range(3)]
    return [legendre.legvander(NODES, len(each) - 1) @ each for each in series]


def _cell(terms: int, half: float, EI: float, GA: float, typical_half: float) -> dict[Strain, Array]:
    plain, once, twice = _integrals()
    sheared = terms + 1 if GA else 0
    one = np.ones((ORDER, 1))
    no_shear = np.zeros((ORDER, sheared))
    rotation = np.hstack([0 * one, one, half * once[:, :terms], no_shear])
    shear = np.hstack([np.zeros((ORDER, 2 + terms)), plain[:, :sheared]])
    tables = {
        Strain.DEFLECTION: np.hstack(
            [one, half * (NODES[:, None] + 1), half**2 * twice[:, :terms], half * once[:, :sheared]]
        ),
        Strain.SLOPE: rotation + shear,
        Strain.ROTATION: rotation,
        Strain.CURVATURE: np.hstack([0 * one, 0 * one, plain[:, :terms], no_shear]),
        Strain.SHEAR: shear,
    }
    energies = np.r_[
        EI / typical_half**3,
        EI / typical_half,
        EI * half / (np.arange(terms) + 0.5),
        GA * half / (np.arange(sheared) + 0.5),
    ]
    return {strain: table / np.sqrt(energies) for strain, table in tables.items()}
