"""The Ritz method on short pieces, with a Legendre series on each: the default wherever the panels do not serve.

Let k, T, r, EI and GA be the stiffnesses against y, y′, θ, θ′ and y′ − θ, and q, t, c, m and s the loads that do work
on them. With Gauss quadrature, the energy is stationary when, at each Gauss point,

    y′ = θ + (V + s) / GA,    θ′ = (m − M) / EI,    M′ = V − r θ + c,    Q′ = k y − q,    where V = Q − T y′ + t.

On a piece these are integrated from the state at its start, over and over. That converges like a Taylor series, since
the mesh keeps each piece short beside the wavelength. The joints then fix the states at the starts.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.polynomial import legendre

from ritz.energy import Strain
from ritz.numerics.polynomial import NODES, ORDER, TO_LEGENDRE, WEIGHTS, Piecewise
from ritz.numerics.precision import EPSILON
from ritz.numerics.values import Array
from ritz.pieces.joints import END, Chain, Scale, factorise, join
from ritz.problem.loading import DEFLECTION, FORCE, MOMENT, ROTATION, Loading
from ritz.problem.scales import SHEAR, SLOPE, THETA, M, Y
from ritz.problem.sections import Forcing, Sections, fastest_rate, mesh, rest
from ritz.problem.structure import Structure
from ritz.results.fields import PolynomialFields

_LEGENDRE_INTEGRAL = (legendre.legint(np.eye(ORDER), lbnd=-1) @ TO_LEGENDRE).T
"""values @ this is the Legendre series of their integral from t = −1, with ORDER + 1 terms."""
_INTEGRAL = _LEGENDRE_INTEGRAL @ legendre.legvander(NODES, ORDER).T
"""values @ this is the same integral at the nodes."""


class Stiffness(NamedTuple):
    """Dimensionless values at the nodes, of shape (..., pieces, nodes); None where the beam has no such effect."""

    bending_flexibility: Array
    k: Array
    tension: Array | None
    rotary: Array | None
    shear_flexibility: Array | None


class Pieces:
    """Each piece by itself, and then all of them joined. Leading axes of the sections are separate beams."""

    def __init__(self, sections: Sections) -> None:
        self.sections, self.edges = sections, sections.edges
        widths = self.edges[1:] - self.edges[:-1]
        EI = sections.resisting(Strain.CURVATURE)
        self.scale = scale = Scale(float(widths.max()), math.sqrt(EI.min()) * math.sqrt(EI.max()))
        self.half = widths[:, None] / (2 * scale.length)
        springs = {np.shape(s) for held in sections.restraints for s in held[1:3] if type(s) is not float}
        self._springs_vary = bool(springs)
        self.batch = np.broadcast_shapes(*springs, *(values.shape[:-2] for values in sections.coefficients.values()))
        tension, rotary, GA = map(sections.resisting, (Strain.SLOPE, Strain.ROTATION, Strain.SHEAR))
        self.stiffness = Stiffness(
            scale.EI / EI,
            sections.resisting(Strain.DEFLECTION) * (scale.length / scale.force),
            None if tension is None else tension / scale.moment,
            None if rotary is None else rotary / scale.moment,
            None if GA is None else scale.moment / GA,
        )

    @cached_property
    def _sweeps(self) -> int:
        """Each sweep adds at least two terms of the Taylor series, or four on springs alone."""
        radians = float((fastest_rate(self.sections) * self.half[:, 0]).max()) * 2 * self.scale.length
        step = 4 if all(values is None for values in self.stiffness[2:]) else 2
        sweeps = 2
        while sweeps < 40 and (1.3 * radians) ** (step * sweeps) > 1e-17 * math.factorial(step * sweeps):
            sweeps += 1
        return sweeps + (step == 2)

    def rates(self, start: Array, spread: Mapping[Strain, Any]) -> Array:
        """(y′, θ′, M′, Q′) of shape (4, ..., pieces, nodes), from the states `start` of shape (4, ..., pieces, 1)."""
        flexibility, k, tension, rotary, shear_flexibility = self.stiffness
        q, t, m, c, s = (spread.get(strain) for strain in Strain)
        shape = np.broadcast_shapes(start.shape[1:], (*self.batch, *k.shape[-2:]), *map(np.shape, spread.values()))
        rates = np.zeros((4, *shape))
        slope, bent, shear, pressure = rates
        # The locked-in moment is taken from the start's first, so that they cancel exactly where they are equal.
        moment_at_start = start[MOMENT] if m is None else start[MOMENT] - m

        def gained(rate: Array) -> Array:
            return (rate.reshape(-1, ORDER) @ _INTEGRAL).reshape(shape) * self.half  # type: ignore[no-any-return]

        force = start[FORCE] if t is None else start[FORCE] + t
        pushed = force
        for _ in range(self._sweeps + 1):
            rotation = start[ROTATION] + gained(bent)
            slope[...] = rotation
            if shear_flexibility is not None:
                slope += shear_flexibility * (pushed if s is None else pushed + s)
                if tension is not None:
                    slope /= 1 + shear_flexibility * tension
            np.multiply(k, start[DEFLECTION] + gained(slope), out=pressure)
            if q is not None:
                pressure -= q
            shear[...] = pushed = force + gained(pressure)
            if tension is not None:
                shear -= tension * slope
            if rotary is not None:
                shear -= rotary * rotation
            if c is not None:
                shear += c
            np.multiply(-flexibility, moment_at_start + gained(shear), out=bent)
        return rates

    @cached_property
    def unit_rates(self) -> Array:
        """The rates for a unit value of each state at the start: shape (4 rates, 4 states, ..., pieces, nodes)."""
        return self.rates(np.eye(4).reshape(4, 4, *[1] * (len(self.batch) + 2)), {})

    def end_states(self, rates: Array) -> Array:
        """What the state has gained at the start of each piece, which is nothing, and at its end: (..., pieces, 8)."""
        gains = np.zeros((*rates.shape[1:-1], 8))
        gains[..., END:] = np.moveaxis(rates @ WEIGHTS, 0, -1) * self.half
        return gains

    @cached_property
    def gains(self) -> Array:
        return np.moveaxis(self.end_states(self.unit_rates), 0, -2)

    @cached_property
    def chain(self) -> Chain:
        sections, batch = self.sections, self.batch if self._springs_vary else ()
        joints = join(self.edges.tolist(), sections.restraints, sections.hinges, self.scale, batch)
        return factorise(joints, self.gains)

    def respond(self, forcing: Forcing, refinements: int = 2) -> "Response":
        scale = self.scale
        units = scale.force / scale.length, scale.force, scale.moment, scale.force, scale.force
        spread = {strain: values / units[strain] for strain, values in forcing.spread.items()}
        if Strain.CURVATURE in spread:
            # Starting from the least locked-in moment, a beam that cannot bend comes out with no deflection at all.
            # One that turns out to bend all but freely keeps more digits from a start at zero.
            locked = float(spread[Strain.CURVATURE].flat[np.abs(spread[Strain.CURVATURE]).argmin()])
            response = self._respond(forcing, spread, locked, refinements)
            if np.abs(response.unknowns[..., MOMENT] + locked).max() >= 0.1 * abs(locked):
                return response
        return self._respond(forcing, spread, 0.0, refinements)

    def _respond(self, forcing: Forcing, spread: Mapping[Strain, Any], locked: float, refinements: int) -> "Response":
        scale, start = self.scale, np.zeros((4, 1, 1))
        start[MOMENT] = locked
        particular = self.rates(start, spread) if spread else None
        shape = np.broadcast_shapes(
            self.batch, forcing.steps.shape[:-2], () if particular is None else particular.shape[1:-2]
        )
        loaded = np.zeros((*shape, len(self.half), 8))
        if particular is not None:
            loaded += self.end_states(particular)
            loaded[..., MOMENT::END] += locked
        right = self.chain.right_side(loaded, forcing.steps / scale.state, forcing.settled)
        return Response(self, spread, particular, locked, right, self.chain.solve(right, refinements))


@dataclass(frozen=True, eq=False)
class Response:
    """The solved pieces under one forcing, made dimensionless by their scale."""

    pieces: Pieces
    spread: Mapping[Strain, Any]
    particular: Array | None
    locked_moment: float
    right: Array
    unknowns: Array
    """The state at the start of each piece, less the locked moment: shape (..., pieces, 4)."""

    @cached_property
    def rates(self) -> Array:
        """(y′, θ′, M′, Q′), of shape (4, ..., pieces, nodes)."""
        unit = self.pieces.unit_rates
        by_state = np.moveaxis(unit, (0, 1), (-2, -3)).reshape(*unit.shape[2:-1], 4, 4 * ORDER)
        summed = (self.unknowns[..., None, :] @ by_state).reshape(*self.unknowns.shape, ORDER)
        if self.particular is not None:
            summed += np.moveaxis(self.particular, 0, -2)
        return np.moveaxis(summed, -2, 0)

    def _series(self, state: int) -> Array:
        series = self.rates[state] @ _LEGENDRE_INTEGRAL[:, :ORDER] * self.pieces.half
        series[..., 0] += self.unknowns[..., state] + (self.locked_moment if state == MOMENT else 0.0)
        return series  # type: ignore[no-any-return]

    def deflection(self) -> Piecewise:
        return Piecewise.from_legendre(self.pieces.edges, self._series(DEFLECTION))

    def curves(self) -> Piecewise:
        """The stacked fields, with coefficients of shape (powers, ..., fields, pieces)."""
        pieces, state = self.pieces, self.pieces.scale.state
        sheared = pieces.stiffness.shear_flexibility is not None
        series = np.empty((*self.unknowns.shape[:-2], 4 + sheared, len(pieces.half), ORDER))
        series[..., Y, :, :] = self._series(DEFLECTION)
        series[..., M, :, :] = self._series(MOMENT) * state[MOMENT]
        series[..., THETA if sheared else SLOPE, :, :] = self._series(ROTATION) * state[ROTATION]
        if sheared:
            series[..., SLOPE, :, :] = self.rates[DEFLECTION] @ TO_LEGENDRE.T * state[ROTATION]
        series[..., SHEAR, :, :] = self.rates[MOMENT] @ TO_LEGENDRE.T * state[FORCE]
        return Piecewise.from_legendre(pieces.edges, series)

    def state(self, which: int) -> Array:
        """One of (y, θ, M, Q) at the nodes."""
        start = self.unknowns[..., which, None] + (self.locked_moment if which == MOMENT else 0.0)
        return (start + self.pieces.half * (self.rates[which] @ _INTEGRAL)) * self.pieces.scale.state[which]  # type: ignore[no-any-return]

    def at_edges(self, which: int) -> Array:
        """y or θ at the start of each piece, and at the end of the last."""
        starts = self.unknowns[..., which]
        last = starts[..., -1] + self.pieces.half[-1, 0] * (self.rates[which][..., -1, :] @ WEIGHTS)
        return np.concatenate([starts, last[..., None]], axis=-1) * self.pieces.scale.state[which]  # type: ignore[no-any-return]

    def strain(self, strain: Strain) -> Array:
        """A strain at the nodes."""
        length = self.pieces.scale.length
        if strain in (Strain.DEFLECTION, Strain.ROTATION):
            return self.state(DEFLECTION if strain == Strain.DEFLECTION else ROTATION)
        if strain == Strain.SHEAR:
            return np.asarray(self.strain(Strain.SLOPE) - self.state(ROTATION))
        return np.asarray(
            self.rates[ROTATION] / length**2 if strain == Strain.CURVATURE else self.rates[DEFLECTION] / length
        )

    def tails(self) -> Array:
        """The last two terms of each state's series, of shape (4, ..., pieces): a bound on the terms left out."""
        return np.abs(self.rates @ _LEGENDRE_INTEGRAL[:, ORDER - 1 :]).sum(axis=-1) * self.pieces.half[:, 0]  # type: ignore[no-any-return]

    def errors(self, doubt: Array | None = None) -> Array:
        """Truncation and round-off in each field, carried through the joints, for a single beam.

        `doubt`, of shape (pieces, 4), is how far the problem itself leaves open what the state gains on each piece.
        """
        pieces, (flexibility, _, tension, _, shear_flexibility) = self.pieces, self.pieces.stiffness
        sizes = np.abs(self.rates).max(axis=-1)
        for strain, values in self.spread.items():
            if strain == Strain.CURVATURE:
                sizes[ROTATION] += np.abs((values - self.locked_moment) * flexibility).max(axis=-1)
            else:
                sizes[FORCE if strain == Strain.DEFLECTION else MOMENT] += np.abs(values).max(axis=-1)
        slack = np.zeros((len(pieces.half), 8))
        slack[:, END:] = (self.tails() + 2 * EPSILON * pieces.half[:, 0] * sizes).T
        if doubt is not None:
            slack[:, END:] += doubt / pieces.scale.state
        deflection, rotation, moment, force = pieces.chain.noise(self.right, self.unknowns, slack)
        moment += 2 * EPSILON * abs(self.locked_moment)
        # The slope and the shear are rates, which a polynomial through the nodes follows less closely than a state.
        last = np.abs(self.rates[::2] @ TO_LEGENDRE[-1]).max(axis=-1)
        pulled, slope = 0.0 if tension is None else np.abs(tension).max(), rotation
        if shear_flexibility is not None:
            softening = 1.0 if tension is None else 1 / (1 + shear_flexibility * tension)
            slope = (softening * (rotation + shear_flexibility * force)).max() + last[0]
        shear = force + pulled * slope + (last[1] if pulled else 0.0)
        found = np.array([deflection, slope, moment, shear]) * pieces.scale.state
        return found if shear_flexibility is None else np.append(found, rotation / pieces.scale.length)


class LegendreFields(PolynomialFields):
    """A beam solved piece by piece."""

    method = "a Legendre series on pieces"
    terms = ORDER

    def __init__(self, response: Response, doubt: Array | None) -> None:
        self.curves = response.curves()
        self.estimate = response.errors(doubt) + 4 * EPSILON * self.curves.bounds()
        self._curvature = response.strain(Strain.CURVATURE)

    def coefficients(self) -> Array:
        """The Legendre coefficients of θ′ on each piece."""
        return np.asarray(self._curvature @ TO_LEGENDRE.T)


def solve(loading: Loading, structure: Structure) -> LegendreFields:
    sections = Sections.of(structure, mesh(structure, loading.breaks))
    response = Pieces(sections).respond(Forcing.of(loading, sections))
    return LegendreFields(response, sampling_doubt(loading, response))


def sampling_doubt(loading: Loading, response: Response) -> Array | None:
    """What the misfit of each sampled function may add to the state on each piece: shape (pieces, 4)."""
    sections, samples = response.pieces.sections, loading.beam.prepared.samples
    if not loading.has_function and not any(sampled.misfit for sampled in samples.values()):
        return None
    cuts, widths = sections.edges.tolist(), np.diff(sections.edges)
    doubt, (in_load, in_ground) = np.zeros((len(widths), 4)), loading.misfits(cuts)
    doubt[:, FORCE] = in_load
    for effect, values in sections.coefficients.items():
        stress, sampled = np.zeros(len(widths)), samples.get(effect.coefficient)
        if sampled and sampled.misfit:
            resting = rest(loading, effect, cuts)
            strain = response.strain(effect.strain) - (resting.at_nodes() if resting else 0.0)
            stress += sampled.misfit.on(sections.edges).coefficients[0] * np.abs(strain).max(axis=1)
        if effect.rest == "ground":
            stress += np.abs(values).max(axis=1) * in_ground * (2 / widths if effect.strain == Strain.SLOPE else 1)
        if effect.strain in (Strain.CURVATURE, Strain.SHEAR):
            doubt[:, ROTATION if effect.strain == Strain.CURVATURE else DEFLECTION] += stress / values.min(axis=1)
        else:
            doubt[:, FORCE if effect.strain == Strain.DEFLECTION else MOMENT] += stress
    return doubt * widths[:, None]
