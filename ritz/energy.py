"""The total potential energy. Each physical effect is declared here, once, for the series and the pieces to read.

    Π = ½∫EI (θ′ − κ_T)² + ½∫GA (y′ − θ)² + ½∫k (y − g)² + ½∫shear_layer ((y − g)′)² − ½∫axial y′² + ½Σ springs − work

θ is the rotation of the section, κ_T the free thermal curvature, and g the ground's own movement. Without GA, θ = y′.
The kinetic energy is ½ω² (∫mass y² + ∫rotary_inertia θ² + point masses).

The closed forms, `dynamics.medium` and `functional.of_beam` write their own terms, and do not read the declaration.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from enum import IntEnum
from typing import Any, Literal, NamedTuple

import numpy as np

from ritz.numerics.polynomial import nodes, weights
from ritz.numerics.progress import Progress
from ritz.numerics.values import Array
from ritz.output.tables import Columns, Printable


class Strain(IntEnum):
    """What an effect resists."""

    DEFLECTION = 0
    """y"""
    SLOPE = 1
    """y′"""
    CURVATURE = 2
    """θ′"""
    ROTATION = 3
    """θ"""
    SHEAR = 4
    """y′ − θ"""


class Effect(NamedTuple):
    """The functional sign × ½∫ coefficient (strain − rest)² dx, where `coefficient` names a property of the beam."""

    coefficient: str
    strain: Strain
    matrix: str
    """The member of `GalerkinSystem` that it adds to."""
    energy: str = ""
    """The member of `Energy` that it adds to."""
    sign: int = 1
    rest: Literal["ground", "thermal", None] = None
    """The load that moves its state of no energy."""


BENDING = Effect("EI", Strain.CURVATURE, "bending", "bending", rest="thermal")
SHEARING = Effect("GA", Strain.SHEAR, "shear", "shear")
FOUNDATION = Effect("k", Strain.DEFLECTION, "foundation", "foundation", rest="ground")
SHEAR_LAYER = Effect("shear_layer", Strain.SLOPE, "shear_layer", "foundation", rest="ground")
AXIAL = Effect("axial", Strain.SLOPE, "axial", "axial", sign=-1)

POTENTIAL = (BENDING, SHEARING, FOUNDATION, SHEAR_LAYER, AXIAL)
BEYOND_WINKLER = tuple(effect.coefficient for effect in POTENTIAL if effect not in (BENDING, FOUNDATION))
"""The properties that a beam on springs alone does not have."""
KINETIC = (Effect("mass", Strain.DEFLECTION, "mass"), Effect("rotary_inertia", Strain.ROTATION, "mass"))

OWN_STRAINS = (Strain.CURVATURE, Strain.SHEAR)
"""What the bare beam resists. Hill's split treats every other effect as a load on it."""

Shapes = Callable[[Array, Strain], Array]
"""(stations, strain) → a row for each station and a column for each trial function."""

_BLOCK = 256
"""Pieces that are integrated at once, which bounds the memory."""


def matrix(weight: Array, strain: Strain, shapes: Shapes, edges: Array) -> Array:
    """Kᵢⱼ = ∫ weight strain(φᵢ) strain(φⱼ) dx, with `weight` of shape (pieces, nodes)."""
    total = None
    for values, dx in quadrature(weight, strain, shapes, edges):
        total = np.zeros((values.shape[1],) * 2) if total is None else total
        present = np.flatnonzero(values.any(axis=0))  # Most splines and elements are zero on any one block.
        if len(present) == len(total):
            total += (values.T * dx) @ values
        else:
            total[np.ix_(present, present)] += (values[:, present].T * dx) @ values[:, present]
    return np.asarray(total)


def vector(weight: Array, strain: Strain, shapes: Shapes, edges: Array) -> Array:
    """fᵢ = ∫ weight strain(φᵢ) dx."""
    return np.asarray(sum(dx @ values for values, dx in quadrature(weight, strain, shapes, edges)))


def quadrature(weight: Array, strain: Strain, shapes: Shapes, edges: Array) -> Iterator[tuple[Array, Array]]:
    """The trial functions' strains at the Gauss points, and weight × dx there, a block of pieces at a time."""
    x = nodes(edges)
    weighted = weights(edges) * weight
    with Progress("Integrating a matrix", len(x)) as progress:
        for first in range(0, len(x), _BLOCK):
            yield shapes(x[first : first + _BLOCK].ravel(), strain), weighted[first : first + _BLOCK].ravel()
            progress.advance(_BLOCK)


@dataclass(frozen=True, eq=False, repr=False)
class GalerkinSystem(Printable):
    """stiffness · a = load, subject to constraints · a = 0, with each effect in a matrix of its own."""

    bending: Array
    """The matrix that is proportional to EI."""
    foundation: Array
    """The matrix that is proportional to k."""
    shear_layer: Array
    """The matrix of the shear layer."""
    axial: Array
    """The matrix of the axial force, which is negative under compression."""
    supports: Array
    """The matrix of every spring and flexible hinge."""
    load: Array
    """The load vector."""
    constraints: Array
    """A row for each rigid restraint that the basis does not meet by itself."""
    shear: Array
    """The matrix that is proportional to GA."""
    mass: Array
    """The mass matrix."""
    basis: Any = None
    """The `Basis` of the trial functions."""

    @property
    def stiffness(self) -> Array:
        """The sum of the matrices of every effect but the mass."""
        return np.asarray(
            sum(getattr(self, name) for name in {effect.matrix: 0 for effect in POTENTIAL}) + self.supports
        )

    def _report(self) -> list[str | Columns]:
        diagonals = {
            name: values.diagonal()
            for name, values in vars(self).items()
            if name not in ("load", "constraints", "basis") and values.any()
        }
        return [
            f"Galerkin system of the {type(self.basis).__name__} series, with {len(self.load)} unknowns and "
            f"{len(self.constraints)} constraints",
            "The diagonal of each matrix that is not zero, and the load vector:",
            {"function": np.arange(1, len(self.load) + 1), **diagonals, "load": self.load},
        ]


@dataclass(frozen=True)
class Energy:
    """potential = bending + shear + foundation + supports + axial − work."""

    bending: float
    """The strain energy of bending."""
    foundation: float
    """The energy of the soil, with the shear layer and any soil beyond the ends."""
    work: float
    """Each load times its whole displacement."""
    potential: float
    """The total potential energy."""
    supports: float
    """The energy of the springs and the flexible hinges."""
    axial: float
    """−½∫axial y′²."""
    shear: float = 0.0
    """The strain energy of shear, which is 0 without `GA`."""
