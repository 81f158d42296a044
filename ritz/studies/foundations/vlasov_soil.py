"""The springs and shear layer of an elastic stratum, after Vallabhan and Das, "Modified Vlasov model for beams on
elastic foundations".

The stratum's settlement dies out with depth z as sinh γ(1 − z/H) / sinh γ, and γ follows from the beam's own shape.
"""

import math
from dataclasses import dataclass
from typing import cast

import numpy as np

from ritz import profiles
from ritz._properties import PROFILES
from ritz.beam import Beam, profile, with_samples
from ritz.errors import ConvergenceError, InputError
from ritz.inputs import checks
from ritz.inputs.units import LENGTH, STRESS, Measure
from ritz.numerics.polynomial import integrate
from ritz.output.tables import Columns, Printable
from ritz.problem.capabilities import require_supported
from ritz.problem.loading import Loading, Loads, as_tuple
from ritz.reports.inputs import amount
from ritz.results.outcome import Outcome
from ritz.solution import Solution
from ritz.solver import solve

_STEPS = 60
"""The most steps, of which about six are usual."""
_TOLERANCE = 1e-12
"""The tolerance on γ, as a share of it."""
_LEAST_GAMMA = 1e-2
"""A smaller γ hardly changes the soil, and is found to the same absolute error."""
_LONGEST_SECANT = 20
"""The longest secant step, in plain steps."""
_NO_DEFLECTION = 1e-9
"""A deflection below this share of the size that the loads suggest is none."""


@dataclass(frozen=True, eq=False, repr=False)
class Vlasov(Printable):
    """The springs and the shear layer that stand for an elastic stratum under one beam and its loads."""

    gamma: float
    """γ, which says how fast the settlement dies out with depth."""
    solution: Solution
    """The solution of the beam on that soil."""

    @property
    def k(self) -> float:
        """The stiffness of the springs. If the beam's width varies, it is a profile and not a number."""
        return cast(float, self.solution.beam.k)

    @property
    def shear_layer(self) -> float:
        """The stiffness of the shear layer. If the beam's width varies, it is a profile and not a number."""
        return cast(float, self.solution.beam.shear_layer)

    def _report(self) -> list[str | Columns]:
        units = self.solution.beam.prepared.units
        values = [amount(getattr(self, name), PROFILES[name][0], units) for name in ("k", "shear_layer")]
        table = {"parameter": ["gamma", "k", "shear_layer"], "value": [f"{self.gamma:.10g}", *values]}
        return ["Vlasov soil", table, *self.solution._report()]  # noqa: SLF001


def vlasov(beam: Beam, loads: Loads, *, E: Measure, poisson: float, depth: Measure) -> Vlasov:
    """Solve the beam on a stratum of modulus `E` and thickness `depth`, which replaces its own soil. With its width b,

    k = b E (1 − ν) γ (sinh 2γ + 2γ) / (4 (1 + ν)(1 − 2ν) H sinh²γ),
    shear_layer = b E H (sinh 2γ − 2γ) / (8 (1 + ν) γ sinh²γ),
    (γ/H)² = (1 − 2ν) / (2 (1 − ν)) × ∫y′² / ∫y², with the soil beyond the ends in both integrals.

    Args:
        beam: The beam, which needs a `width`.
        loads: One load or several.
        E: The soil's Young's modulus.
        poisson: Its Poisson's ratio ν.
        depth: The stratum's thickness H.

    >>> beam = ritz.Beam(length=100, EI=972_000, k=0, width=1)
    >>> round(ritz.vlasov(beam, ritz.PointLoad(20, at=50), E=144, poisson=0.2, depth=25).gamma, 9)
    0.506164744
    """
    require_supported("vlasov", beam)
    if units := beam.prepared.units:
        E = units.convert(E, STRESS, "The soil's E")
        depth = units.convert(depth, LENGTH, "depth")
    E = checks.positive(E, "E")
    depth = checks.positive(depth, "depth")
    poisson = checks.non_negative(poisson, "poisson")
    if poisson >= 0.5:
        raise InputError(
            f"poisson must be below 0.5, not {poisson:g}: soil that cannot be compressed has an infinite k."
        )
    if beam.width is None:
        raise InputError("vlasov needs the beam's width. Give width.")
    given = as_tuple(loads, beam)
    width = with_samples(beam, "width")

    def on_soil(gamma: float) -> Beam:
        springs, layer = _integrals(gamma)
        k = E * (1 - poisson) * springs / ((1 + poisson) * (1 - 2 * poisson) * depth)
        shear_layer = E * depth * layer / (2 * (1 + poisson))
        continues = beam.ends[0] is not None
        return beam.replace(
            k=profiles.scaled(width, k), shear_layer=profiles.scaled(width, shear_layer), soil_continues=continues
        )

    loading = Loading(on_soil(1.0), given)
    if loading.is_infinite:
        raise InputError(
            "vlasov weighs the whole deflected shape, and this load has no end. Give it a start and an end."
        )
    gamma = 1.0
    before = None
    for _ in range(_STEPS):
        solution = solve(on_soil(gamma), loading.loads)
        residual = (
            depth * math.sqrt((1 - 2 * poisson) / (2 * (1 - poisson)) * _slope_over_deflection(solution.outcome))
            - gamma
        )
        if abs(residual) <= _TOLERANCE * max(gamma, _LEAST_GAMMA):
            return Vlasov(gamma, solution)
        # The secant method, but a plain step wherever that would go the other way or too far.
        secant_factor = (gamma - before[0]) / (before[1] - residual) if before and before[1] != residual else 1.0
        gamma, before = (
            max(gamma + residual * (secant_factor if 0 < secant_factor < _LONGEST_SECANT else 1.0), gamma / 4),
            (gamma, residual),
        )
    raise ConvergenceError(f"Vlasov's γ did not converge in {_STEPS} steps, and is near {gamma:.4g}.")


def _integrals(gamma: float) -> tuple[float, float]:
    """∫φ′² and ∫φ² over a unit depth, in forms that neither overflow nor cancel."""
    fading = math.exp(-2 * gamma)
    rest = -math.expm1(-2 * gamma)
    coth = (1 + fading) / rest
    over_sinh_squared = 4 * fading / rest**2
    if gamma > 0.5:
        excess = coth - gamma * over_sinh_squared
    else:
        excess = sum((2 * gamma) ** n / math.factorial(n) for n in range(3, 21, 2)) * over_sinh_squared / 2
    return gamma * (coth + gamma * over_sinh_squared) / 2, excess / (2 * gamma)


def _slope_over_deflection(outcome: Outcome) -> float:
    """∫ b u′² / ∫ b u² for u = y − g. Past an end, u falls as e^(−μx) with μ = √(k / shear_layer)."""
    structure = outcome.structure
    loading = outcome.loading
    width = profile(outcome.beam, "width", structure.span)
    relative_deflection = outcome.relative_deflection
    slope = outcome.curve("slope")
    if loading.ground:
        slope -= loading.movement(loading.breaks).derivative()
    slope_integral = integrate(width, slope, slope)
    deflection_integral = integrate(width, relative_deflection, relative_deflection)
    for end, spring, force in zip(structure.span, structure.soil_springs, outcome.soil_end_forces, strict=True):
        if spring:
            at = np.array([end])
            rate = structure.k(at)[0] / spring
            square = width(at)[0] * (force / spring) ** 2
            slope_integral = slope_integral + square * rate / 2
            deflection_integral = deflection_integral + square / (2 * rate)
    if deflection_integral <= integrate(width) * (_NO_DEFLECTION * outcome.scales[0]) ** 2:
        raise InputError(
            "vlasov takes γ from the deflected shape, and these loads do not press the beam into the soil."
        )
    return float(slope_integral / deflection_integral)
