"""`half_space`, and its result as a `Solution`."""

import math
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from ritz.beam import Beam
from ritz.continuum.contact import Contact, ContactProblem
from ritz.continuum.kernel import Soil
from ritz.energy import Energy
from ritz.errors import InputError
from ritz.inputs import checks, limits
from ritz.inputs.units import STRESS, Measure
from ritz.numerics import roots
from ritz.numerics.polynomial import Piecewise, integrate, merge, nodes, weights
from ritz.numerics.values import Array
from ritz.problem.capabilities import require_supported
from ritz.problem.loading import Loading, Loads, as_tuple
from ritz.problem.structure import Structure
from ritz.reports import inputs
from ritz.results.fields import PolynomialFields
from ritz.results.functions import Extremes, extremes_of
from ritz.results.outcome import Outcome, SoilDescription
from ritz.solution import Solution, require_accuracy

_END_ZONE = 0.01
"""Extremes and plots of the pressure leave out this share of the length at each end, or of ten widths if less."""
_LEAST_STEP = 1e-9
"""A step in the ground's movement below this share of the largest is round-off."""


class HalfSpaceLoading(Loading):
    """Loads among which the ground may move, since it acts through the half-space, although the beam has no k."""

    def _require_meaningful_ground(self) -> None:
        movement = self.movement(self.breaks)
        start, end = movement.at_ends()
        for at in movement.edges[1:-1][np.abs(start[1:] - end[:-1]) > _LEAST_STEP * movement.bound()][:1]:
            raise InputError(
                f"The GroundMovement jumps at x = {at:g}, which would take an infinite force in a half-space. Spread "
                "the step over a length."
            )


class HalfSpaceFields(PolynomialFields):
    """The fields of a beam on a half-space, with the contact that they come from."""

    method = "boundary elements on an elastic half-space"

    def __init__(self, contact: Contact, soil: Soil) -> None:
        self.contact = contact
        self.soil = soil
        self.curves = contact.fields
        self.estimate = contact.errors


@dataclass(frozen=True, eq=False)
class HalfSpaceOutcome(Outcome):
    """A beam on a half-space, whose soil reaction is the contact's own and not k times the deflection."""

    fields: HalfSpaceFields

    @cached_property
    def structure(self) -> Structure:
        return Structure.over(self.beam, *self.fields.curves.edges[[0, -1]].tolist()).bare()

    @cached_property
    def spring_reaction(self) -> Piecewise:
        return self.fields.contact.reaction

    @cached_property
    def scales(self) -> Array:
        return self.fields.contact.scales

    def _values(self, name: str, x: Array, left: bool) -> Array:
        if name == "pressure":
            return super()._values(name, x, left)
        edges = self.fields.curves.edges
        inside = x.clip(edges[0], edges[-1])
        if name == "soil_reaction":
            values = self.spring_reaction(inside, left)
            at_an_end = np.isin(x, self._ends) & (values != 0)
            return np.where(at_an_end, np.copysign(math.inf, values), values * (inside == x))
        values = super()._values(name, inside, left) * (inside == x)
        if name == "deflection":  # Past the cut in a beam without an end, it follows the soil.
            forces = (self.spring_reaction.at_nodes() * weights(edges)).ravel()
            for i in np.flatnonzero(inside != x):
                values[i] = self.fields.soil.settlement(np.abs(x[i] - nodes(edges).ravel())) @ forces
        return np.asarray(values)

    @property
    def _ends(self) -> list[float]:
        return [at for at, end in zip((0.0, self.beam.length), self.beam.ends, strict=True) if end]

    @property
    def _end_zone(self) -> float:
        return _END_ZONE * min(self.beam.length, 10 * self.fields.soil.width)

    def shown_curve(self, name: str) -> Piecewise:
        """Of a beam without an end, only the part near the loads. The reaction stops short of its infinite ends."""
        curve = self.curve(name)
        span = np.array([self.loading.breaks[0], self.loading.breaks[-1]])
        if name in ("soil_reaction", "pressure"):
            span += np.isin(span, self._ends) * np.array([1, -1]) * self._end_zone
        return curve.on(merge([span, curve.edges[(curve.edges > span[0]) & (curve.edges < span[1])]]))

    def all_extremes(self) -> dict[str, Extremes]:
        return {name: extremes_of(self.shown_curve(name)) for name in self.quantities}

    @cached_property
    def described_soil(self) -> SoilDescription:
        soil = self.fields.soil
        modulus = inputs.amount(soil.E, STRESS, self.beam.prepared.units)
        remarks = []
        if self._ends:
            remarks.append(
                f"The pressure is infinite at the ends, as under any edge on elastic soil. Its extremes and its plot "
                f"leave out {self._end_zone:.3g} at each."
            )
        if self.loading.ground and self._ground_kinks:
            remarks.append(
                "The pressure is also infinite where the ground's movement kinks, so no peak there means anything."
            )
        if roots.least(self.shown_curve("soil_reaction")) < -_TENSION * self.shown_curve("soil_reaction").bound():
            remarks.append(
                "The pressure turns to tension in places. Contact is assumed there: the beam does not lift off."
            )
        return SoilDescription(
            f"an elastic half-space with E = {modulus} and Poisson's ratio {soil.poisson:g}",
            "The contact is smooth and bonded. The pressure is uniform across the width, and the settlement is "
            "averaged across it.",
            remarks,
        )

    @property
    def _ground_kinks(self) -> bool:
        slope = self.loading.movement(self.loading.breaks).derivative()
        start, end = slope.at_ends()
        return bool((np.abs(start[1:] - end[:-1]) > _TENSION * slope.bound()).any())


_TENSION = 1e-5
"""A tension below this share of the largest reaction, or of the ground's slope, is within the error."""


class HalfSpaceSolution(Solution):
    """The beam's own soil plays no part. Its `beam` has k = 0, or if it has no end, Vesic's k to frame its plots."""

    def __reduce__(self) -> tuple[Any, ...]:
        return HalfSpaceSolution, (HalfSpaceOutcome(self.outcome.loading, self.outcome.fields),)  # type: ignore[arg-type]

    @cached_property
    def energy(self) -> Energy:
        without_soil = super().energy
        soil = integrate(self.outcome.spring_reaction, self.outcome.relative_deflection) / 2
        return replace(without_soil, foundation=soil, potential=without_soil.potential + soil)

    def sensitivity(self, parameter: Any) -> Any:
        raise InputError(
            "sensitivity cannot be combined with half_space, which has no k. Solve again with other values."
        )

    def linearised(self, kind: Any) -> Any:
        raise InputError("linearised cannot be combined with half_space. Use compare_foundations to choose a k.")


def vesic(soil: Soil, EI: float) -> float:
    """k = 0.65 E / (1 − ν²) × (E b⁴ / EI)^(1/12), as later authors quote Vesic (1961)."""
    return float(0.65 * soil.modulus * (soil.E * soil.width**4 / EI) ** (1 / 12))


def checked_soil(beam: Beam, E: Any, poisson: Any) -> Soil:
    require_supported("half_space", beam)
    if beam.width is None:
        raise InputError("half_space needs the width of the beam. Give it a width.")
    units = beam.prepared.units
    modulus = checks.positive(units.convert(E, STRESS, "E") if units else E, "E")
    ratio = checks.number(poisson, "poisson")
    if not 0 <= ratio <= 0.5:
        raise InputError(f"poisson must be from 0 to 0.5, not {ratio:g}.")
    if beam.length < math.inf:
        limits.require(
            beam.length / beam.width, limits.HALF_SPACE_SLENDERNESS, "The length over the width", "Use Beam.infinite."
        )
    return Soil(float(modulus), float(ratio), float(beam.width))


def without_soil(beam: Beam, soil: Soil) -> Beam:
    k = 0.0 if beam.length < math.inf else vesic(soil, beam.EI)
    return beam.replace(k=k, shear_layer=0.0, soil_continues=False)


def half_space(beam: Beam, loads: Loads = (), *, E: Measure, poisson: float, tol: float = 1e-6) -> Solution:
    """Solve the beam on an elastic half-space, in place of its own soil.

    The contact is smooth and bonded, the pressure is uniform across the width, and the settlement is averaged across
    it. The pressure is infinite at the ends.

    Args:
        beam: The beam, which needs one `width`.
        loads: One load or several.
        E: The soil's Young's modulus.
        poisson: Its Poisson's ratio.
        tol: The error that is allowed in each field, as a share of its peak.

    >>> beam = ritz.Beam.infinite(EI=1e6, k=1, width=1.5)
    >>> round(ritz.half_space(beam, ritz.PointLoad(1, at=0), E=3e4, poisson=0.3).moment(0), 6)
    0.91952
    """
    soil = checked_soil(beam, E, poisson)
    tol = checks.positive(tol, "tol")
    given = as_tuple(loads, beam)
    require_supported("half_space", beam, given)
    loading = HalfSpaceLoading(without_soil(beam, soil), given)
    if beam.length == math.inf and (loading.is_infinite or loading.ground or loading.curvature):
        raise InputError(
            "On a beam without an end, half_space cannot be combined with GroundMovement, Thermal, or a load that has "
            "no end, under which a half-space settles without bound."
        )
    contact = ContactProblem(loading, soil).solve(tol)
    solution = HalfSpaceSolution(HalfSpaceOutcome(loading, HalfSpaceFields(contact, soil)))
    return require_accuracy(solution, tol, "Floats cannot resolve the ends any further, so ask for a larger tol.")
