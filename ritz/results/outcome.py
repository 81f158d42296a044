"""A method's fields together with their problem, and the curves and errors that follow from the two."""

import math
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ritz import profiles
from ritz.beam import Beam, profile, require_width
from ritz.energy import BENDING, FOUNDATION, SHEAR_LAYER, SHEARING, Effect, Strain
from ritz.inputs import checks
from ritz.numerics import roots
from ritz.numerics.polynomial import Piecewise, merge, subdivide
from ritz.numerics.precision import EPSILON
from ritz.numerics.values import Array
from ritz.problem.loading import Component, Loading
from ritz.problem.scales import FIELDS, SHEAR, SLOPE, STACKED, Y, scales
from ritz.problem.section_law import SectionLaw
from ritz.problem.sections import rest
from ritz.problem.stations import Jumps
from ritz.problem.structure import Structure
from ritz.results.fields import Fields
from ritz.results.functions import Extreme, Extremes, extremes_of

QUANTITIES = (*STACKED, "soil_reaction", "pressure")

_LEAST_JUMP = 1e-14
"""With digits, a step below this share of a field's peak is taken for none."""
_UNDERFLOW = 1e6
"""A sum of terms that underflow may lose so many of the smallest floats."""
_MOST_HALVINGS = 60
"""More halvings than a float has bits."""
_DIVISOR_RANGE = 1.2
"""The range of a divisor on one piece, within which the inverse is a polynomial to round-off."""


def checked_quantity(beam: Beam, field: str) -> str:
    if (name := checks.choice(field, "field", QUANTITIES)) == "pressure":
        require_width(beam)
    return name


class SoilDescription(NamedTuple):
    """In words, for a soil that is not the beam's own: what it is, what it assumes, and what a reader should know."""

    name: str
    assumption: str
    remarks: list[str]


@dataclass(frozen=True, eq=False)
class Outcome:
    loading: Loading
    fields: Fields
    _curves: dict[str, Piecewise] = field(default_factory=dict)

    @property
    def beam(self) -> Beam:
        return self.loading.beam

    @cached_property
    def structure(self) -> Structure:
        """The structure, with the soil and the supports as they bear."""
        structure = Structure.of(self.loading)
        soil_state = self.fields.soil_state
        if self.fields.supports:
            structure = replace(structure, supports=self.fields.supports)
        return structure.with_effect(FOUNDATION, soil_state.stiffness) if soil_state else structure

    @cached_property
    def section(self) -> SectionLaw | None:
        return SectionLaw.of(self.beam) if self.beam.bending else None

    @property
    def contact(self) -> Piecewise | None:
        return self.fields.soil_state.contact if self.fields.soil_state else None

    @property
    def field_names(self) -> tuple[str, ...]:
        return STACKED if self.beam.GA else FIELDS

    @property
    def quantities(self) -> tuple[str, ...]:
        """What tables show. A beam without a width has no pressure."""
        return (*self.field_names, "soil_reaction", *(["pressure"] if self.beam.width else []))

    def order(self, name: str) -> int:
        return SLOPE if name == "rotation" and not self.beam.GA else STACKED.index(name)

    @cached_property
    def _possible_jumps(self) -> list[float]:
        soil_state = self.fields.soil_state
        places = self.loading.possible_jumps
        return sorted([*places, *soil_state.law.breaks.tolist()]) if soil_state and self.beam.soil else places

    @cached_property
    def jumps(self) -> Jumps:
        return Jumps(self.loading.beam, self._possible_jumps)

    def values(self, name: str, x: Array, left: bool) -> Array:
        """One of the quantities at the stations, in the method's own arithmetic."""
        if self.fields.digits:
            return self._values_with_digits(name, x, left)
        return self._values(name, x if self._is_continuous(name) else self.jumps.snap(x, left), left)

    def _is_continuous(self, name: str) -> bool:
        """Whether it surely has no jump, so that reading it need not look for one."""
        jumps = self.loading.jumps.values()
        if name == "deflection":
            return not any(jump[Component.DEFLECTION] for jump in jumps)
        beam = self.loading.beam
        if name != "moment" or beam.supports or beam.hinges or beam.prepared.samples:
            return False
        return not any(any(jump[: Component.FORCE]) for jump in jumps)

    def _values_with_digits(self, name: str, x: Array, left: bool) -> Array:
        """A station is moved only if this quantity jumps beside it, since any move would cost digits."""
        values = self._values(name, x, left)
        rounded = x.astype(float)
        beside = np.flatnonzero(np.abs(self.jumps.nearest(rounded, left) - rounded) <= self.jumps.distance)
        if len(beside):
            exact = self._exact_positions
            at = np.array(
                [exact.get(each, each) for each in self.jumps.nearest(rounded[beside], left).tolist()], object
            )
            on_jump = self._values(name, at, left)
            step = np.abs(on_jump - self._values(name, at, not left)).astype(float)
            jumped = step > _LEAST_JUMP * self.curve(name).bound()
            values[beside[jumped]] = on_jump[jumped]
        return values

    @cached_property
    def _exact_positions(self) -> dict[float, float]:
        """Positions that were given as more than a float, by that float."""
        tables = (getattr(getattr(self.beam, name), "x", ()) for name in self.beam.prepared.samples)
        return {float(at): at for row in (self.loading.breaks, *tables) for at in row}

    def _values(self, name: str, x: Array, left: bool) -> Array:
        beam = self.loading.beam
        fields = self.fields
        if name in STACKED:
            return fields.values(self.order(name), x, left)
        if name == "pressure":
            require_width(beam)
            return np.asarray(self._values("soil_reaction", x, left) / self.property_at("width", x, left))
        if beam.shear_layer:
            own = fields.soil_reaction(x, left)
            return self.curve(name)(x.astype(float), left) if own is None else own
        relative_deflection = fields.values(Y, x, left) - self.ground_at(x, left)
        if fields.soil_state and beam.soil:
            relative_deflection = fields.soil_state.relative_deflection(x, left)
            epsilon = np.maximum(fields.soil_state.epsilon(x), math.ulp(0))
            beyond = np.copysign(np.hypot(relative_deflection, epsilon), relative_deflection)
            return np.asarray(fields.soil_state.law.reaction_at(x, beyond, left) * (relative_deflection / beyond))
        return np.asarray(
            (self.structure.k(x, left) if fields.soil_state else self.property_at("k", x, left)) * relative_deflection
        )

    def property_at(self, name: str, x: Array, left: bool) -> Array:
        """A property of the beam at the stations, in the method's own arithmetic."""
        given = getattr(self.beam, name)
        arithmetic = self.fields.arithmetic
        if not callable(given):
            return np.full(len(x), arithmetic.number(given))
        if self.fields.digits and not profiles.is_function(given):
            return profiles.sample(given, 0.0, self.beam.length, name, arithmetic).curve(arithmetic.array(x), left)
        return profile(self.beam, name)(x.astype(float), left)

    def ground_at(self, x: Array, left: bool, derivative: bool = False) -> Array:
        if not self.loading.ground:
            return np.zeros(len(x), int)
        loading = self.fields.loading if self.fields.digits else self.loading
        movement = loading.movement(loading.breaks)
        at = np.minimum(np.maximum(loading.arithmetic.array(x), movement.edges[0]), movement.edges[-1])
        return (movement.derivative() if derivative else movement)(at, left)

    def transverse_force(self, x: Array, left: bool) -> Array:
        """Q = shear + shear_layer (y − g)′ − axial y′, from the fields that are in equilibrium."""
        fields = self.fields.balanced()
        force = fields.values(SHEAR, x, left)
        if not (self.beam.shear_layer or self.beam.axial):
            return force
        slope = fields.values(SLOPE, x, left)
        layer, axial = (self.property_at(name, x, left) for name in ("shear_layer", "axial"))
        return np.asarray(force + layer * (slope - self.ground_at(x, left, derivative=True)) - axial * slope)

    def curve(self, name: str) -> Piecewise:
        """One of the quantities as polynomial pieces in floats."""
        if name not in self._curves:
            self._curves[name] = (
                self.fields.pieces(self.order(name))
                if name in STACKED
                else self._pressure()
                if name == "pressure"
                else self.spring_reaction + self._layer_reaction()
                if self.beam.shear_layer
                else self.spring_reaction
            )
        return self._curves[name]

    def shown_curve(self, name: str) -> Piecewise:
        """The part of a curve that plots and extremes cover."""
        return self.curve(name)

    @cached_property
    def described_soil(self) -> SoilDescription | None:
        return None

    def all_extremes(self) -> dict[str, Extremes]:
        """The extremes of every quantity. Curves that share their edges are searched together, which is quicker."""
        curves = {name: self.curve(name) for name in self.quantities}
        by_name = {}
        first = curves["deflection"]
        alike = [
            name
            for name, curve in curves.items()
            if curve.coefficients.shape == first.coefficients.shape and (curve.edges == first.edges).all()
        ]
        stacked = Piecewise(first.edges, np.stack([curves[name].coefficients for name in alike], axis=1))
        values, x = (part.T.tolist() for part in roots.highest_and_lowest(stacked))
        for name, value, at in zip(alike, values, x, strict=True):
            by_name[name] = Extremes(*map(Extreme, value, at))
        return {name: by_name.get(name) or extremes_of(curve) for name, curve in curves.items()}

    @cached_property
    def relative_deflection(self) -> Piecewise:
        """y − g."""
        deflection = self.curve("deflection")
        return deflection - self.loading.movement(self.loading.breaks) if self.loading.ground else deflection

    @cached_property
    def spring_reaction(self) -> Piecewise:
        """The soil's reaction without that of a shear layer."""
        return (
            self.fields.soil_state.reaction if self.fields.soil_state else self.structure.k * self.relative_deflection
        )

    @property
    def soil_end_forces(self) -> Array:
        """What the soil beyond each end pushes back with, where it continues."""
        if not any(self.structure.soil_springs):
            return np.zeros(2)
        steps = self.loading.steps(self.loading.breaks)
        span = self.structure.span
        outside = self.relative_deflection(span) + steps[[0, -1], 0] * [-1, 1]
        return np.asarray(outside * self.structure.soil_springs)

    @cached_property
    def edges(self) -> Array:
        """Edges between which every field, load and coefficient is a polynomial."""
        curves = [self.curve(name).edges for name in self.field_names]
        return merge([*curves, self.structure.breaks, self.loading.breaks])

    def elastic_strain(self, effect: Effect, edges: Array) -> Array:
        """strain − rest at the nodes of `edges`, which include those of the fields."""

        def values(name: str) -> Array:
            return self.curve(name).on(edges).at_nodes()

        if effect == BENDING and self.section:
            return -self.section.curvature(edges, values("moment"))
        if effect == BENDING:
            return np.asarray(-values("moment") / self.structure.EI.values_on(edges))
        if effect == SHEARING:
            return np.asarray(values("slope") - values("rotation"))
        strain = values(
            {Strain.DEFLECTION: "deflection", Strain.SLOPE: "slope", Strain.ROTATION: "rotation"}[effect.strain]
        )
        rest_strain = rest(self.loading, effect, edges.tolist())
        return strain - rest_strain.at_nodes() if rest_strain else strain

    def _layer_reaction(self) -> Piecewise:
        fields = (self.curve(name).on(self.edges).at_nodes() for name in ("slope", "moment", "shear"))
        EI = self.structure.EI.values_on(self.edges)
        if self.section:  # The secant gives the curvature from the moment.
            moment = self.curve("moment").on(self.edges).at_nodes()
            np.divide(moment, self.section.curvature(self.edges, moment), EI, where=moment != 0)
        springs = self.spring_reaction.on(self.edges).at_nodes()
        return Piecewise.from_nodes(
            self.edges, layer_reaction(self.structure, self.loading, self.edges, EI, springs, *fields)
        )

    def _pressure(self) -> Piecewise:
        require_width(self.beam)
        reaction = self.curve("soil_reaction")
        if not callable(self.beam.width):
            return reaction * (1 / float(self.beam.width))
        return quotient(reaction, profile(self.beam, "width"))

    @cached_property
    def scales(self) -> Array:
        """What each field's error is divided by."""
        peaks = self.fields.converged().peaks()
        return scales(peaks, self.loading, self.structure)

    @cached_property
    def errors(self) -> Array:
        least = EPSILON * bool(self.loading.loads and not self.fields.digits)
        underflow = _UNDERFLOW * math.ulp(0) if least else 0.0
        return np.asarray((self.fields.errors() + underflow) / self.scales + least)


def layer_reaction(
    structure: Structure,
    loading: Loading,
    edges: Array,
    EI: Array,
    springs: Array,
    slope: Array,
    moment: Array,
    shear: Array,
) -> Array:
    """−(shear_layer (y − g)′)′ at the nodes. y″ comes from y′ = θ + shear / GA and equilibrium, which keeps digits."""

    def at(curve: Piecewise | None) -> Array:
        return np.zeros(1) if curve is None else curve.on(edges).at_nodes()

    def gradient(curve: Piecewise | None) -> Array:
        return at(curve and curve.derivative())

    layer = structure.coefficients[SHEAR_LAYER]
    from_the_ground = gradient(layer * loading.movement(loading.breaks).derivative()) if loading.ground else 0.0
    curvature = float(loading.curvature) - moment / EI
    if structure.GA:
        GA = at(structure.GA)
        net = springs - at(loading.intensity(loading.breaks))
        curvature += (
            net + from_the_ground - gradient(structure.tension) * slope - gradient(structure.GA) * shear / GA
        ) / GA
        curvature /= 1 + at(structure.tension) / GA
    return np.asarray(from_the_ground - gradient(layer) * slope - at(layer) * curvature)


def quotient(curve: Piecewise, divisor: Piecewise) -> Piecewise:
    """A quotient of two curves, on pieces over which the divisor, which is positive, changes by no more than a
    fifth."""
    edges = merge([curve.edges, divisor.edges])
    for _ in range(_MOST_HALVINGS):
        values = divisor.values_on(edges)
        steep = values.max(axis=1) > _DIVISOR_RANGE * values.min(axis=1)
        if not steep.any():
            break
        edges = subdivide(edges, 1 + steep)
    return Piecewise.from_nodes(edges, curve.on(edges).at_nodes() / divisor.values_on(edges))
