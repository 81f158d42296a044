"""Trial functions for a time history, each held by its values at the Gauss points of some cells."""

import math
from functools import cache
from typing import Any, NamedTuple

import numpy as np
from numpy.polynomial import legendre
from scipy import sparse

from ritz.bases import Basis
from ritz.beam import profile
from ritz.energy import FOUNDATION, Strain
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
_FEWEST_TERMS = 4
_TERMS_PER_RADIAN = 0.56
"""A shorter cell needs only so many terms for the same accuracy."""
_LEAST_DENSITY = 0.3
"""Where the beam has little mass, waves are still taken to be this share as short as on average."""
_CLOSEST_BREAKS = 0.25
"""In half waves of the highest mode. Closer breaks in the soil, the mass or a distributed load may share a cell."""
_CURVATURE_TERMS = ORDER - 2
_BLOCK = 96
"""Sums that are taken at once."""
AT_ENDS = legendre.legvander(np.array([-1.0, 1.0]), ORDER - 1) @ TO_LEGENDRE
"""Takes the values at a cell's nodes to those at its two ends."""


class TrialFunctions(NamedTuple):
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

    def at(self, strain: Strain, x: Any) -> Any:
        """A row for each station, with that strain of every function there."""
        return interpolation(self.edges, np.array(x, float)) @ self.tables[strain]


def shares(edges: Array, cells: Array, x: Array, order: int = 0) -> Array:
    """The share of each node of the `cells` in a value at x, or in its derivative of that `order`."""
    widths = edges[cells + 1] - edges[cells]
    t = ((x - edges[cells]) - (edges[cells + 1] - x)) / widths
    values = legendre.legvander(t.clip(-1, 1), ORDER - 1 - order) @ _derivatives(order)
    return np.asarray(values * (2 / widths[..., None]) ** order if order else values)


@cache
def _derivatives(order: int) -> Array:
    return np.asarray(legendre.legder(TO_LEGENDRE, order))


def interpolation(edges: Array, x: Array, left: bool = False) -> Any:
    """The sparse matrix that takes values at the nodes to values at x."""
    cells = edges[1:-1].searchsorted(x, "left" if left else "right")
    columns = cells[:, None] * ORDER + np.arange(ORDER)
    entries = shares(edges, cells, x).ravel(), columns.ravel(), ORDER * np.arange(len(x) + 1)
    return sparse.csr_array(entries, (len(x), (len(edges) - 1) * ORDER))


def weighted_sums(count: int, rows: Array, cells: Array, weights: Array, table: Array) -> Array:
    """So many sums of the rows of a `table`, which has one for each node. Sum `rows[i]` has `weights[i]` on `cells[i]`.

    Neighbouring sums touch few cells, so blocks of them are dense products, several times quicker than a sparse one.
    """
    by_cell = table.view(float).reshape(len(table) // ORDER, ORDER, -1)
    sums = np.zeros((count, by_cell.shape[-1]))
    order = rows.argsort(kind="stable")
    for block in np.split(order, rows[order].searchsorted(np.arange(_BLOCK, count, _BLOCK))):
        if len(block):
            first, last = rows[block[[0, -1]]]
            touched, places = np.unique(cells[block], return_inverse=True)
            entries = ((rows[block] - first) * len(touched) + places)[:, None] * ORDER + np.arange(ORDER)
            dense = np.bincount(entries.ravel(), weights[block].ravel(), (last + 1 - first) * len(touched) * ORDER)
            values = by_cell[touched].reshape(len(touched) * ORDER, -1)
            np.matmul(dense.reshape(last + 1 - first, -1), values, out=sums[first : last + 1])
    return sums.view(table.dtype)


def series(loading: Loading, basis: Basis, terms: int) -> TrialFunctions:
    """So many `terms` of a `basis` over the whole span, which are the same functions as in statics."""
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
    return TrialFunctions(edges, tables | {strain: tables[other] for strain, other in same.items()}, True)


def pieces(loading: Loading, modes: int) -> TrialFunctions:
    """Polynomials on cells that are short enough for so many modes, with an edge wherever the moment or the shear may
    jump.

    A cell's unknowns are y and θ at its start, and the Legendre coefficients of its curvature and its shear strain.
    So nothing locks, and a very short cell does no harm. Each is scaled to an energy of about 1.
    """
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
    halves = np.diff(finer) / 2
    EI = structure.EI.values_on(finer).mean(axis=1)
    GA = structure.GA.values_on(finer).mean(axis=1) if structure.GA else np.zeros(len(halves))
    cells = [_cell(*each, halves.max()) for each in zip(counts.astype(int).tolist(), halves, EI, GA, strict=True)]
    strains = [strain for strain in Strain if strain != Strain.SHEAR or beam.GA]
    tables = {strain: sparse.csr_array(sparse.block_diag([cell[strain] for cell in cells])) for strain in strains}
    return TrialFunctions(finer, tables, False)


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
    """Of the highest mode on each stretch. They go as (mass / EI)^¼, and add up to a half wave for each mode."""
    beam = loading.beam
    finer = merge([edges, profile(beam, "mass").edges])
    mass = np.maximum.reduceat(profile(beam, "mass").values_on(finer).max(axis=1), finer.searchsorted(edges[:-1]))
    density = (mass.clip(0) / profile(beam, "EI").values_on(edges).min(axis=1)) ** 0.25
    mean = density @ np.diff(edges) / beam.length
    relative = np.maximum(density / mean, _LEAST_DENSITY) if mean else np.ones(len(density))
    return np.asarray(relative * modes * math.pi / beam.length)


@cache
def _integrals() -> list[Array]:
    """The Legendre polynomials at the nodes, and their first and second integrals from t = −1."""
    series = [legendre.legint(np.eye(ORDER - 1), times, lbnd=-1) for times in range(3)]
    return [legendre.legvander(NODES, len(each) - 1) @ each for each in series]


def _cell(terms: int, half: float, EI: float, GA: float, typical_half: float) -> dict[Strain, Array]:
    """Each strain of one cell's functions, with a row for each node. `half` is half of the cell's width."""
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
