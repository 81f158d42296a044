"""The Ritz method on short pieces, with a Legendre series on each: the default wherever the panels do not apply.

Each piece is integrated for a unit value of each state at its start, and for its loads. The joints then fix the states.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from ritz.energy import Strain
from ritz.numerics.polynomial import ORDER, TO_LEGENDRE, WEIGHTS, Piecewise
from ritz.numerics.precision import EPSILON
from ritz.numerics.values import Array
from ritz.pieces.equations import INTEGRAL, LEGENDRE_INTEGRAL, PieceEquations
from ritz.pieces.joints import END, JointSystem, Scale, factorise, join
from ritz.problem.loading import Component, Loading
from ritz.problem.scales import SHEAR, SLOPE, THETA, M, Y
from ritz.problem.sections import Forcing, Sections, rest
from ritz.results.fields import PolynomialFields

_UNIT_STATES = np.eye(4)
_LAST_OF_FIVE = np.eye(5)[4, :, None, None]
_MANY_PIECES = 100
_BENDS_FREELY = 0.1
"""A beam that keeps less than this share of its locked-in moment is solved again from zero."""


def _first_to(values: Array, place: int) -> Array:
    """`np.moveaxis(values, 0, place)` for a negative place, without its checks, which cost more than the arithmetic."""
    axes = list(range(1, values.ndim))
    axes.insert(values.ndim + place, 0)
    return values.transpose(axes)


class JoinedPieces:
    """A beam's pieces, each integrated alone and then joined. Leading axes of the sections are separate beams."""

    _unit_rates: Array | None = None

    def __init__(self, sections: Sections) -> None:
        self.sections = sections
        self.edges = sections.edges
        widths = self.edges[1:] - self.edges[:-1]
        EI = sections.resisting(Strain.CURVATURE)
        self.scale = scale = Scale(float(widths.max()), math.sqrt(EI.min()) * math.sqrt(EI.max()))
        self.half = widths[:, None] / (2 * scale.length)
        springs = {np.shape(s) for held in sections.restraints for s in held[1:3] if type(s) is not float}
        self._springs_vary = bool(springs)
        shapes = {*springs, *(values.shape[:-2] for values in sections.coefficients.values())}
        self.batch: tuple[int, ...] = np.broadcast_shapes(*shapes) if len(shapes) > 1 else shapes.pop()
        tension, rotary, GA = map(sections.resisting, (Strain.SLOPE, Strain.ROTATION, Strain.SHEAR))
        self.equations = PieceEquations(
            self.half,
            scale.EI / EI,
            sections.resisting(Strain.DEFLECTION) * (scale.length / scale.force),
            None if tension is None else tension / scale.moment,
            None if rotary is None else rotary / scale.moment,
            None if GA is None else scale.moment / GA,
        )

    def _rates(self, start: Array, spread: Mapping[Strain, Any]) -> Array:
        own = (*self.batch, len(self.half), ORDER)
        shape = (*start.shape[1 : -len(own)], *own)
        loads = {np.shape(values) for values in spread.values()} - {own[-2:], shape}
        return self.equations.rates(start, spread, np.broadcast_shapes(shape, *loads) if loads else shape)

    def _under(self, start: Array, spread: Mapping[Strain, Any]) -> Array:
        """The rates under loads. One beam under one load finds its unit rates in the same pass."""
        has_many_loads = any(np.ndim(values) > 2 for values in spread.values())
        if self._unit_rates is not None or self.batch or self._repeats or has_many_loads:
            return self._rates(start, spread)
        starts = np.concatenate([_UNIT_STATES[:, :, None, None], start[:, None]], axis=1)
        both = self._rates(starts, {strain: _LAST_OF_FIVE * values for strain, values in spread.items()})
        self._unit_rates = both[:, :4]
        return both[:, 4]

    @cached_property
    def _repeats(self) -> bool:
        """Whether it is one long uniform beam, whose pieces of one width need be integrated only once."""
        is_long = len(self.half) > _MANY_PIECES and not self.batch
        return is_long and all(part is None or part.min() == part.max() for part in self.equations.parts[1:])

    @property
    def unit_rates(self) -> Array:
        """The rates for a unit value of each state at the start: shape (4 rates, 4 states, ..., pieces, nodes)."""
        if self._unit_rates is None and self._repeats:
            _, examples, kinds = np.unique(self.half[:, 0], return_index=True, return_inverse=True)
            parts: list[Any] = [None if part is None else part[examples] for part in self.equations.parts]
            few = PieceEquations(*parts)
            self._unit_rates = few.rates(_UNIT_STATES.reshape(4, 4, 1, 1), {}, (4, len(examples), ORDER))[:, :, kinds]
        if self._unit_rates is None:
            self._unit_rates = self._rates(_UNIT_STATES.reshape(4, 4, *[1] * (len(self.batch) + 2)), {})
        return self._unit_rates

    @cached_property
    def rates_by_state(self) -> Array:
        """The unit rates, of shape (..., pieces, 4 states, 4 rates × nodes)."""
        unit = self.unit_rates
        return unit.transpose(*range(2, unit.ndim - 1), 1, 0, -1).reshape(*unit.shape[2:-1], 4, 4 * ORDER)

    def end_states(self, rates: Array) -> Array:
        """What the state has gained at the start of each piece, which is nothing, and at its end: (..., pieces, 8)."""
        increments = np.zeros((*rates.shape[1:-1], 8))
        increments[..., END:] = _first_to(rates @ WEIGHTS, -1) * self.half
        return increments

    @cached_property
    def increments(self) -> Array:
        return _first_to(self.end_states(self.unit_rates), -2)

    @cached_property
    def system(self) -> JointSystem:
        sections = self.sections
        batch = self.batch if self._springs_vary else ()
        joints = join(self.edges.tolist(), sections.restraints, sections.hinges, self.scale, batch)
        return factorise(joints, self.increments)

    def respond(self, forcing: Forcing, refinements: int = 2) -> "PieceResponse":
        scale = self.scale
        units = scale.force / scale.length, scale.force, scale.moment, scale.force, scale.force
        spread = {strain: values / units[strain] for strain, values in forcing.spread.items()}
        if Strain.CURVATURE in spread:
            # Starting from the least locked-in moment, a beam that cannot bend comes out with no deflection at all.
            # One that turns out to bend all but freely keeps more digits from a start at zero.
            locked = float(spread[Strain.CURVATURE].flat[np.abs(spread[Strain.CURVATURE]).argmin()])
            response = self._respond(forcing, spread, locked, refinements)
            if np.abs(response.unknowns[..., Component.MOMENT] + locked).max() >= _BENDS_FREELY * abs(locked):
                return response
        return self._respond(forcing, spread, 0.0, refinements)

    def _respond(
        self, forcing: Forcing, spread: Mapping[Strain, Any], locked: float, refinements: int
    ) -> "PieceResponse":
        scale = self.scale
        start = np.zeros((4, 1, 1))
        start[Component.MOMENT] = locked
        particular = self._under(start, spread) if spread else None
        shapes = {self.batch, forcing.steps.shape[:-2], self.batch if particular is None else particular.shape[1:-2]}
        shape = np.broadcast_shapes(*shapes) if len(shapes) > 1 else self.batch
        loaded = np.zeros((*shape, len(self.half), 8))
        if particular is not None:
            loaded += self.end_states(particular)
            loaded[..., Component.MOMENT :: END] += locked
        right = self.system.right_side(loaded, forcing.steps / scale.state, forcing.settlement_share)
        if feet := forcing.feet:
            moved = [held._replace(settlement=feet.get(held.at, 0.0), tilt=0.0) for held in self.sections.supports]
            restraints = replace(self.sections, supports=moved).restraints
            for equation, value in join(self.edges.tolist(), restraints, [], scale).settlements:
                right[..., equation] += value
        return PieceResponse(self, spread, particular, locked, right, self.system.solve(right, refinements))


@dataclass(frozen=True, eq=False)
class PieceResponse:
    """The solved pieces under one forcing, made dimensionless by their scale."""

    pieces: JoinedPieces
    spread: Mapping[Strain, Any]
    particular: Array | None
    locked_moment: float
    right: Array
    unknowns: Array
    """The state at the start of each piece, less the locked moment: shape (..., pieces, 4)."""

    @cached_property
    def rates(self) -> Array:
        """(y′, θ′, M′, Q′), of shape (4, ..., pieces, nodes)."""
        summed = self.unknowns[..., None, :] @ self.pieces.rates_by_state
        summed = summed.reshape(*self.unknowns.shape, ORDER)
        rates = summed.transpose(-2, *range(summed.ndim - 2), -1)
        if (particular := self.particular) is None:
            return rates
        return np.asarray(rates + particular.reshape(4, *[1] * (rates.ndim - particular.ndim), *particular.shape[1:]))

    def _series(self, state: int, rate: Array | None = None) -> Array:
        series = (self.rates[state] if rate is None else rate) @ LEGENDRE_INTEGRAL[:, :ORDER] * self.pieces.half
        series[..., 0] += self.unknowns[..., state] + (self.locked_moment if state == Component.MOMENT else 0.0)
        return series  # type: ignore[no-any-return]

    def deflection(self) -> Piecewise:
        slope = (self.unknowns[..., None, :] @ self.pieces.rates_by_state[..., :ORDER])[..., 0, :]
        if self.particular is not None:
            slope += self.particular[Component.DEFLECTION]
        return Piecewise.from_legendre(self.pieces.edges, self._series(Component.DEFLECTION, slope))

    def curves(self) -> Piecewise:
        """The stacked fields, with coefficients of shape (powers, ..., fields, pieces)."""
        pieces = self.pieces
        state = self.pieces.scale.state
        sheared = pieces.equations.shear_flexibility is not None
        series = np.empty((*self.unknowns.shape[:-2], 4 + sheared, len(pieces.half), ORDER))
        series[..., Y, :, :] = self._series(Component.DEFLECTION)
        series[..., M, :, :] = self._series(Component.MOMENT) * state[Component.MOMENT]
        series[..., THETA if sheared else SLOPE, :, :] = self._series(Component.ROTATION) * state[Component.ROTATION]
        if sheared:
            series[..., SLOPE, :, :] = self.rates[Component.DEFLECTION] @ TO_LEGENDRE.T * state[Component.ROTATION]
        series[..., SHEAR, :, :] = self.rates[Component.MOMENT] @ TO_LEGENDRE.T * state[Component.FORCE]
        return Piecewise.from_legendre(pieces.edges, series)

    def state(self, which: int) -> Array:
        """One of (y, θ, M, Q) at the nodes."""
        start = self.unknowns[..., which, None] + (self.locked_moment if which == Component.MOMENT else 0.0)
        return (start + self.pieces.half * (self.rates[which] @ INTEGRAL)) * self.pieces.scale.state[which]  # type: ignore[no-any-return]

    def at_edges(self, which: int) -> Array:
        """y or θ at the start of each piece, and at the end of the last."""
        starts = self.unknowns[..., which]
        last = starts[..., -1] + self.pieces.half[-1, 0] * (self.rates[which][..., -1, :] @ WEIGHTS)
        return np.concatenate([starts, last[..., None]], axis=-1) * self.pieces.scale.state[which]  # type: ignore[no-any-return]

    def jumps(self, which: int) -> Array:
        """The step in M or Q across each joint of a single beam, where both are zero beyond its ends."""
        starts = self.unknowns[:, which]
        ends = starts + self.pieces.half[:, 0] * (self.rates[which] @ WEIGHTS)
        return np.asarray((np.r_[starts, 0] - np.r_[0, ends]) * self.pieces.scale.state[which])

    def strain(self, strain: Strain) -> Array:
        """A strain at the nodes."""
        length = self.pieces.scale.length
        if strain in (Strain.DEFLECTION, Strain.ROTATION):
            return self.state(Component.DEFLECTION if strain == Strain.DEFLECTION else Component.ROTATION)
        if strain == Strain.SHEAR:
            return np.asarray(self.strain(Strain.SLOPE) - self.state(Component.ROTATION))
        return np.asarray(
            self.rates[Component.ROTATION] / length**2
            if strain == Strain.CURVATURE
            else self.rates[Component.DEFLECTION] / length
        )

    def tails(self) -> Array:
        """The last two terms of each state's series, of shape (4, ..., pieces): a bound on the terms left out."""
        return np.abs(self.rates @ LEGENDRE_INTEGRAL[:, ORDER - 1 :]).sum(axis=-1) * self.pieces.half[:, 0]  # type: ignore[no-any-return]

    def errors(self, uncertainty: Array | None = None) -> Array:
        """Truncation and round-off in each field, carried through the joints, for a single beam.

        `uncertainty`, of shape (pieces, 4), is what the problem itself leaves open in the state on each piece.
        """
        pieces = self.pieces
        equations = self.pieces.equations
        flexibility = equations.bending_flexibility
        tension = equations.tension
        shear_flexibility = equations.shear_flexibility
        sizes = np.abs(self.rates).max(axis=-1)
        for strain, values in self.spread.items():
            if strain == Strain.CURVATURE:
                sizes[Component.ROTATION] += np.abs((values - self.locked_moment) * flexibility).max(axis=-1)
            else:
                loaded = Component.FORCE if strain == Strain.DEFLECTION else Component.MOMENT
                sizes[loaded] += np.abs(values).max(axis=-1)
        of_equations = np.zeros((len(pieces.half), 8))
        of_equations[:, END:] = (self.tails() + 2 * EPSILON * pieces.half[:, 0] * sizes).T
        if uncertainty is not None:
            of_equations[:, END:] += uncertainty / pieces.scale.state
        deflection, rotation, moment, force = pieces.system.error_bound(self.right, self.unknowns, of_equations)
        moment += 2 * EPSILON * abs(self.locked_moment)
        # The slope and the shear are rates, which a polynomial through the nodes follows less closely than a state.
        last = np.abs(self.rates[::2] @ TO_LEGENDRE[-1]).max(axis=-1)
        largest_tension = 0.0 if tension is None else np.abs(tension).max()
        slope = rotation
        if shear_flexibility is not None:
            softening = 1.0 if tension is None else 1 / (1 + shear_flexibility * tension)
            slope = (softening * (rotation + shear_flexibility * force)).max() + last[0]
        shear = force + largest_tension * slope + (last[1] if largest_tension else 0.0)
        in_fields = np.array([deflection, slope, moment, shear]) * pieces.scale.state
        return in_fields if shear_flexibility is None else np.append(in_fields, rotation / pieces.scale.length)


class LegendreFields(PolynomialFields):
    """A beam solved piece by piece."""

    method = "a Legendre series on pieces"
    terms = ORDER

    def __init__(self, response: PieceResponse, uncertainty: Array | None) -> None:
        self.curves = response.curves()
        self.estimate = response.errors(uncertainty) + 4 * EPSILON * self.curves.bounds()
        self._curvature = response.rates[Component.ROTATION] / response.pieces.scale.length**2

    def coefficients(self) -> Array:
        """The Legendre coefficients of θ′ on each piece."""
        return np.asarray(self._curvature @ TO_LEGENDRE.T)


def solve(loading: Loading, pieces: JoinedPieces) -> LegendreFields:
    response = pieces.respond(Forcing.of(loading, pieces.sections), refinements=1)
    return LegendreFields(response, sampling_error(loading, response))


def sampling_error(loading: Loading, response: PieceResponse) -> Array | None:
    """What the misfit of each sampled function may add to the state on each piece: shape (pieces, 4)."""
    sections = response.pieces.sections
    samples = loading.beam.prepared.samples
    if not loading.is_sampled:
        return None
    cuts = sections.edges.tolist()
    widths = np.diff(sections.edges)
    uncertainty = np.zeros((len(widths), 4))
    in_load, in_ground = loading.misfits(cuts)
    uncertainty[:, Component.FORCE] = in_load
    for effect, values in sections.coefficients.items():
        stress = np.zeros(len(widths))
        sampled = samples.get(effect.coefficient)
        if sampled and sampled.misfit:
            rest_strain = rest(loading, effect, cuts)
            strain = response.strain(effect.strain) - (rest_strain.at_nodes() if rest_strain else 0.0)
            stress += sampled.misfit.on(sections.edges).coefficients[0] * np.abs(strain).max(axis=1)
        if effect.rest == "ground":
            stress += np.abs(values).max(axis=1) * in_ground * (2 / widths if effect.strain == Strain.SLOPE else 1)
        if effect.strain in (Strain.CURVATURE, Strain.SHEAR):
            uncertainty[:, Component.ROTATION if effect.strain == Strain.CURVATURE else Component.DEFLECTION] += (
                stress / values.min(axis=1)
            )
        else:
            uncertainty[:, Component.FORCE if effect.strain == Strain.DEFLECTION else Component.MOMENT] += stress
    return uncertainty * widths[:, None]
