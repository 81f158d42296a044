"""Hill's accelerated sine series on short panels: the default where EI and k are constant or in steps.

The beam is cut at its loads, supports and steps, and wherever λh would pass 1.5. On a panel, let y₀ be the bare beam
under the load and the end deflections and moments, bₙ its sine coefficients, H the bare hinged beam's response, and
β = k h⁴/EI. The split y = y_P − y_R, made m times over, is

    y = Σ_{j<m} (−β)ʲ Hʲ y₀ + (−β)ᵐ Σₙ bₙ sin nπξ / ((nπ)^(4m−4) ((nπ)⁴ + β)).

y₀ is a polynomial, so every Hʲ y₀ and every sine is tabulated once, and a panel costs a weighted sum.
"""

import math
from functools import cache
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from numpy.polynomial import chebyshev, legendre
from numpy.polynomial import polynomial as powers

from ritz.beam import Beam
from ritz.energy import BEYOND_WINKLER
from ritz.numerics.polynomial import ORDER, Piecewise
from ritz.numerics.precision import EPSILON
from ritz.numerics.sampling import Sampled
from ritz.numerics.values import Array
from ritz.pieces.bare import BareStructure
from ritz.pieces.joints import END, JointSystem, Scale, factorise, join
from ritz.problem.loading import Component, Loading
from ritz.problem.scales import M, Y
from ritz.problem.sections import Forcing, require_few_pieces
from ritz.problem.structure import Structure
from ritz.results.fields import Evaluator, PolynomialFields, select

PANEL = 1.5
"""The largest λh. There β = 20, well below the π⁴ at which the splits would stop gaining."""
SPLITS = 4
"""The number of splits, each of which gains four orders of convergence."""
FEW_BREAKS = 200
"""With more loads than this, round-off may add up, and the error is checked."""
_MOST_TERMS = 12
"""More sines than this would add nothing above round-off."""
_WELL_RESOLVED = 10
"""Higher sines are not held to round-off by the polynomials, and count toward the error."""
_POWERS = np.array([0, 1, 2, 3, 2, *range(4, ORDER + 4)])
"""The sources y₀ = tᵖ/p!: the four unknowns, a thermal curvature, and then the load, power by power."""
_THERMAL = 4
"""The place of the thermal curvature among the sources."""
_SOURCES = len(_POWERS)
_DEGREES = ORDER + 4
_STEPS = np.arange(-3.0, _DEGREES)
_EXPONENTS = _POWERS[:, None] - np.tile(np.arange(4), 2) + 3
"""For each source and end state, the place in `_STEPS` of the power of the half width that scales it."""
_FACTORIALS = np.array([math.factorial(n) for n in range(_DEGREES)], float)
_SIGNS = np.array([1.0, 1, -1, -1])
"""The moment and the shear are −y″ and −y‴."""
_BENDS = np.array([0, 0, 1, 1])
"""Which states are in proportion to EI, for a given shape."""
_SOURCE_SIGNS = np.r_[_SIGNS, np.ones(_SOURCES - 4)]
_GAUSS_POINTS = 64
"""The points of the quadrature for the tables' sine coefficients."""
_TAIL_TERMS = 40
"""The bound on the tail sums this many sines, which fall like n⁻¹³."""
_TAIL_MARGIN = 500
"""Half the inverse of the floor that a vanishing field is measured against."""


class _Tables(NamedTuple):
    """Term j of the series has the weight β^exponent[j] / (sign[j] + β softening[j])."""

    exponent: Array
    sign: Array
    softening: Array
    sines: Array
    """The sine coefficients bₙ, by source and n."""
    fields: Array
    """The polynomial of each term: by power of t and field, then by source and term."""
    ends: Array
    """The end states by term, then by source, end and field. An unknown has only what it gains from mid-panel."""
    tail: Array
    """By source and field: a bound on the sines that are left out or ill resolved, for β = 1."""


@cache
def _tables(terms: int) -> _Tables:
    waves = np.pi * np.arange(1, terms + 1)
    t, weights = legendre.leggauss(_GAUSS_POINTS)
    responses = sources = np.diag(1 / _FACTORIALS)[:, _POWERS] * _SOURCE_SIGNS
    sines = powers.polyval(t, responses) * weights @ np.sin(np.outer(t + 1, waves / 2))
    fields = np.zeros((ORDER, 4, _SOURCES, SPLITS + terms))
    size = _DEGREES + 4 * SPLITS
    to_powers = np.column_stack(
        [np.pad(chebyshev.cheb2poly(row[: n + 1]), (0, size - 1 - n)) for n, row in enumerate(np.eye(size))]
    )
    shorten = to_powers[:ORDER, :ORDER] @ np.linalg.inv(to_powers)[:ORDER]
    shorten[:, :ORDER] = np.eye(ORDER)
    for split in range(SPLITS):
        for order in range(4):
            derivative = powers.polyder(responses, order)
            fields[:, order, :, split] = shorten[:, : len(derivative)] @ derivative
        responses = _hinged_response(responses)
    for order in range(4):
        values = (waves / 2) ** order * np.sin(np.outer(t + 1, waves / 2) + order * np.pi / 2)
        shapes = to_powers[:ORDER, :ORDER] @ chebyshev.chebfit(t, values, ORDER - 1)
        fields[:, order, :, SPLITS:] = shapes[:, None, :] * sines / waves ** (4 * SPLITS)
    fields[:, 2, _THERMAL, 0] = 0  # A free curvature bends the bare beam without a moment.
    fields *= _SIGNS[:, None, None]
    ends = np.tensordot(np.vander([-1.0, 1.0], ORDER, increasing=True), fields, 1).transpose(3, 2, 0, 1)
    ends[0, :4] -= np.eye(4)[:, None, :]
    exponent = np.minimum(np.arange(SPLITS + terms), SPLITS)
    softening = np.r_[np.zeros(SPLITS), waves**-4]
    beyond = np.pi * np.arange(min(terms + 1, _WELL_RESOLVED), _TAIL_TERMS)
    left_out = np.abs(powers.polyval(t, sources) * weights @ np.sin(np.outer(t + 1, beyond / 2)))
    tail = left_out / beyond ** (4 * SPLITS) @ (beyond[:, None] / 2) ** np.arange(4)
    return _Tables(
        exponent.astype(float),
        (-1.0) ** exponent,
        softening,
        sines,
        fields.reshape(4 * ORDER, -1),
        ends.reshape(SPLITS + terms, -1),
        tail,
    )


def _hinged_response(load: Array) -> Array:
    """H: solve d⁴y/dξ⁴ = load with y = y″ = 0 at both ends, for the polynomials in t = 2ξ − 1 in the columns."""
    for _ in range(2):
        load = powers.polyint(load, 2) / 4
        load[0] -= load[0::2].sum(axis=0)
        load[1] -= load[1::2].sum(axis=0)
    return load


def terms_for(tol: float) -> int:
    """The shear's tail falls like N^(3 − 4m); it is kept well below `tol` even for a field at its floor."""
    return min(max(math.ceil((_TAIL_MARGIN / tol) ** (1 / (4 * SPLITS - 3))) - 1, 1), _MOST_TERMS)


def apply_to(beam: Beam) -> bool:
    """Whether the beam has only bending and springs, each constant or in steps."""
    for name in BEYOND_WINKLER:
        if getattr(beam, name):
            return False
    stepped = (beam.prepared.samples.get(name) for name in ("EI", "k"))
    return all(not sampled or (len(sampled.curve.coefficients) == 1 and not sampled.misfit) for sampled in stepped)


class _Layout(NamedTuple):
    """The panels' edges, and columns of their β, their half widths and their EI (None if 1), both over the scale's."""

    cuts: list[float]
    scale: Scale
    beta: Array
    half: Array
    relative_EI: Array | None
    k: Array | float


def _lay_out(loading: Loading, springs: Piecewise | None) -> _Layout:
    beam = loading.beam
    samples = beam.prepared.samples | {"k": Sampled(springs)} if springs else beam.prepared.samples
    if "EI" not in samples and "k" not in samples:
        rate = beam.characteristic
        require_few_pieces(rate * beam.length / PANEL)
        cuts = _cut(loading.breaks, [rate] * len(loading.breaks))
        edges = np.array(cuts)
        scale = Scale(min(beam.length, 1 / rate) if rate else beam.length, beam.EI)
        half = (edges[1:, None] - edges[:-1, None]) / (2 * scale.length)
        return _Layout(cuts, scale, half**4 * (4 * (2 * scale.length * rate) ** 4), half, None, beam.k)

    def steps(name: str, starts: Array) -> Array:
        if name not in samples:
            return np.full(len(starts), getattr(beam, name))
        curve = samples[name].curve
        return curve.coefficients[0].take(curve.edges[1:-1].searchsorted(starts, "right"))  # type: ignore[no-any-return]

    places = set(loading.breaks).union(*(samples[name].curve.edges.tolist() for name in ("EI", "k") if name in samples))
    breaks = np.array(sorted(places))
    rates = (steps("k", breaks[:-1]) / 4) ** 0.25 / steps("EI", breaks[:-1]) ** 0.25
    require_few_pieces(rates @ (breaks[1:] - breaks[:-1]) / PANEL)
    cuts = _cut(breaks.tolist(), rates.tolist())
    edges = np.array(cuts)
    EI = steps("EI", edges[:-1])
    k = steps("k", edges[:-1])
    widths = edges[1:] - edges[:-1]
    scale = Scale(float(widths.max()), math.sqrt(EI.min()) * math.sqrt(EI.max()) if "EI" in samples else beam.EI)
    beta = (k / EI * widths**4)[:, None]
    half = widths[:, None] / (2 * scale.length)
    return _Layout(cuts, scale, beta, half, EI[:, None] / scale.EI if "EI" in samples else None, k)


def _cut(breaks: list[float], rates: list[float]) -> list[float]:
    cuts = breaks[:1]
    for (start, end), rate in zip(pairwise(breaks), rates, strict=False):
        count = math.ceil((end - start) * rate / PANEL)
        if count > 1:
            step = (end - start) / count
            cuts += [start + step * i for i in range(1, count)]
        cuts.append(end)
    return cuts


def solve(loading: Loading, terms: int, refine: bool, springs: Piecewise | None = None) -> "Panels":
    """The series on every panel, joined into one beam, on its k or on `springs`. Arrays have a row to a panel."""
    tables = _tables(terms)
    prepared = loading.beam.prepared
    cuts, scale, beta, half, relative_EI, k = layout = _lay_out(loading, springs)
    load = loading.intensity(cuts)
    if loading.ground:
        load += loading.movement(cuts) * k
    edges = load.edges
    degrees = len(load.coefficients)
    count = _THERMAL + 1 + degrees

    # What a unit amount of each source adds to the end states: (panels, sources, 8).
    weights = beta**tables.exponent / (tables.sign + beta * tables.softening)
    to_states = (half ** _STEPS[: count + 2]).take(_EXPONENTS[:count], axis=1)
    if relative_EI is not None:
        to_states *= relative_EI[:, :, None] ** (np.tile(_BENDS, 2) - np.r_[_BENDS, 0, np.ones(degrees)][:, None])
    increments = (weights @ tables.ends[:, : 8 * count]).reshape(-1, count, 8) * to_states

    # The amounts of the sources are the state of y₀ at mid-panel, and its higher derivatives there.
    amounts = np.zeros((len(half), count))
    amounts[:, _THERMAL + 1 :] = load.coefficients.T * (scale.length / scale.force)
    if degrees > 1:
        amounts[:, _THERMAL + 1 :] *= _FACTORIALS[:degrees] / half ** np.arange(degrees)
    locked = 0.0
    if loading.curvature:
        # The softest section starts with its thermal moment locked in, so a beam that cannot bend does not.
        curvature = loading.curvature * scale.length**2
        least_EI = 1.0 if relative_EI is None else relative_EI.min()
        locked = curvature * least_EI
        amounts[:, _THERMAL] = 0.0 if relative_EI is None else curvature * (1 - least_EI / relative_EI[:, 0])
    loaded = (amounts[:, None, _THERMAL:] @ increments[:, _THERMAL:])[:, 0]
    if locked:
        loaded[:, Component.MOMENT :: END] += locked

    system = factorise(join(cuts, prepared.restraints, prepared.hinges, scale), increments[:, :4])
    right = system.right_side(loaded, loading.steps(cuts) / scale.state)
    amounts[:, :4] = unknowns = system.solve(right, int(refine))

    sources = amounts * to_states[:, :, 0]
    to_fields = to_states[:, 0, :4]
    weighted_sources = (sources[:, :, None] * weights[:, None, :]).reshape(len(half), -1)
    coefficients = (tables.fields[:, : weighted_sources.shape[1]] @ weighted_sources.T).reshape(ORDER, 4, -1)
    coefficients *= (to_fields * scale.state).T
    if locked:
        coefficients[0, M] += locked * scale.moment
    working = _Working(layout, system, right, unknowns, loaded, sources, to_fields)
    return Panels(loading, terms, Piecewise(edges, coefficients), working)


class _Working(NamedTuple):
    """What the error estimate and the coefficients are made from, if they are asked for."""

    layout: _Layout
    system: JointSystem
    right: Array
    unknowns: Array
    loaded: Array
    sources: Array
    to_fields: Array


class Panels(PolynomialFields):
    method = "the accelerated sine series on panels"
    terms: int

    def __init__(self, loading: Loading, terms: int, curves: Piecewise, working: _Working) -> None:
        self.loading = loading
        self.terms = terms
        self.curves = curves
        self._working = working

    def coefficients(self) -> Array:
        """aₙ = bₙ (nπ)⁴ / ((nπ)⁴ + β), the Ritz coefficients of sin nπξ on each panel."""
        tables = _tables(self.terms)
        sources = self._working.sources
        beta = self._working.layout.beta
        return np.asarray(sources @ tables.sines[: sources.shape[1]] / (1 + beta * tables.softening[SPLITS:]))

    def estimate_errors(self) -> Array:
        """The sines left out, round-off and the misfit of any function, carried through the joints."""
        working = self._working
        cuts, scale, beta, _, _, k = self._working.layout
        tail = np.abs(working.sources) @ _tables(self.terms).tail[: working.sources.shape[1]]
        tail *= beta**SPLITS * working.to_fields
        uncertainty = EPSILON * np.abs(working.loaded) + np.concatenate([tail, tail], axis=1)
        if self.loading.has_function:
            in_load, in_ground = self.loading.misfits(cuts)
            uncertainty[:, END + Component.FORCE] += (in_load + k * in_ground) * np.diff(cuts) / scale.force
        error_bound = working.system.error_bound(working.right, working.unknowns, uncertainty)
        return error_bound * scale.state + 4 * EPSILON * self.curves.bounds()  # type: ignore[no-any-return]

    def parts(self) -> tuple[Evaluator, Evaluator] | None:
        if self.soil_state:
            return None
        bare = BareStructure(Structure.of(self.loading), self.curves.edges)
        loaded = select(bare.under_loads(Forcing.of(self.loading, bare.sections, ground=False)), Y)
        return loaded, loaded - self.pieces(Y)
