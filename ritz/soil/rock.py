"""Reese's curves for weak rock."""

from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np

from ritz.errors import InputError
from ritz.inputs.units import PURE, STRESS, Dimension, Measure
from ritz.numerics.values import Array
from ritz.soil.layers import SHARED_DIMENSIONS, MeasureOrPair, Pair, Standard, checked_pair, positive_pair

_FULL_DEPTH = 3.0
"""The depth, in widths, below which the rock is as strong and as stiff as it gets."""
_LARGEST_STRAIN = 0.02
"""Reese gives 0.00005 to 0.0005, so a number this large is a percentage."""


@dataclass(frozen=True, repr=False)
class WeakRock(Standard):
    """p = min(K y, ½ p_u (y / (strain D))^¼, p_u), after Reese (1997).

    With z from the top of the rock and s = min(z / D, 3), p_u = (1 − rqd / 150) strength D (1 + 1.4 s) and K = (100 +
    400 s / 3) modulus.

    Args:
        strength: The uniaxial compressive strength. It may be a pair.
        modulus: The initial modulus of the rock mass. It may be a pair.
        rqd: The rock quality designation, in percent. It may be a pair.
        strain: The curve reaches half of p_u at y = strain × D. It may be a pair.
        start: Where it starts, by default the left end of the beam.
        end: Where it ends, by default the right end.
        p_multiplier: A factor on p, as for a pile in a group. It may be a pair.
        name: A name for summaries and calculation sheets.
        unit_weight: The effective weight per volume, which bears on the layers below too.

    >>> pile = ritz.Beam(length=6, EI=3e6, width=1.2, soil=ritz.soil.WeakRock(3000, 4e5, rqd=30))
    >>> round(float(pile.soil[0].reaction(0, 1.0)), 9)
    2880.0
    """

    strength: Pair
    modulus: Pair
    rqd: Pair
    strain: Pair = 0.0005
    start: float | None = None
    end: float | None = None
    unit_weight: float = field(default=0.0, kw_only=True)

    NEEDS_WIDTH: ClassVar = True
    KIND: ClassVar = "rock"
    DIMENSIONS: ClassVar = {
        "strength": STRESS, "modulus": STRESS, "rqd": Dimension(unit="percent"), "strain": PURE, **SHARED_DIMENSIONS
    }  # fmt: skip

    if TYPE_CHECKING:

        def __init__(
            self,
            strength: MeasureOrPair,
            modulus: MeasureOrPair,
            rqd: MeasureOrPair,
            strain: MeasureOrPair = 0.0005,
            start: Measure | None = None,
            end: Measure | None = None,
            *,
            p_multiplier: MeasureOrPair = 1.0,
            name: str | None = None,
            unit_weight: Measure = 0.0,
        ) -> None: ...

    def _check(self) -> None:
        rqd = checked_pair(self.rqd, "WeakRock rqd")
        if np.max(rqd) > 100:
            raise InputError(f"WeakRock rqd is a percentage from 0 to 100, not {self.rqd}.")
        strain = positive_pair(self.strain, "WeakRock strain")
        if np.max(strain) >= _LARGEST_STRAIN:
            raise InputError(f"WeakRock strain = {np.max(strain):g} is too large. Give a strain, such as 0.0005.")
        self._store_checked(
            strength=positive_pair(self.strength, "WeakRock strength"),
            modulus=positive_pair(self.modulus, "WeakRock modulus"),
            rqd=rqd,
            strain=strain,
        )

    def _depth(self, x: Array) -> Array:
        site = self._site
        return x - (site.start if site.top_of_kind is None else site.top_of_kind)

    def _parameters(self, x: Array) -> tuple[Array, Array, Any]:
        """p_u, K, and the deflection strain × D."""
        width = self._width(x)
        widths_deep = np.minimum(self._depth(x) / width, _FULL_DEPTH)
        intact = 1 - self._along(self.rqd, x) / 150
        ultimate = intact * self._along(self.strength, x) * width * (1 + 1.4 * widths_deep)
        stiffness = (100 + 400 * widths_deep / 3) * self._along(self.modulus, x)
        return ultimate, stiffness, self._along(self.strain, x) * width

    def _branches(self, x: Array, y: Array) -> tuple[Array, Array, Array]:
        """The straight line, the quarter power and the limit, of which p is the least."""
        ultimate, stiffness, reference = self._parameters(x)
        return stiffness * np.abs(y), ultimate / 2 * np.sqrt(np.sqrt(np.abs(y) / reference)), ultimate

    def _curve(self, x: Array, y: Array) -> Array:
        line, power, ultimate = self._branches(x, y)
        return np.asarray(np.copysign(np.minimum(np.minimum(line, power), ultimate), y))

    def _slope(self, x: Array, y: Array) -> Array:
        line, power, ultimate = self._branches(x, y)
        of_power = (power < ultimate) * power / (4 * np.where(y == 0, 1.0, np.abs(y)))
        return np.where(line <= np.minimum(power, ultimate), self._parameters(x)[1], of_power)

    def _limits(self, x: Array) -> tuple[Array, Array]:
        ultimate = self._parameters(x)[0]
        return ultimate, ultimate

    def corner_functions(self, x: Array, y: Array) -> list[Array]:
        ultimate, stiffness, reference = self._parameters(x)
        line_meets_power = (ultimate / (2 * stiffness)) ** (4 / 3) / np.cbrt(reference)
        corners = [line_meets_power, 16 * reference]
        if np.any(line_meets_power > 16 * reference):  # The line then runs straight into the limit.
            corners.append(ultimate / stiffness)
        return [y - sign * corner for corner in corners for sign in (1, -1)]

    def breaks(self) -> list[float]:
        return self._zeros(lambda x: self._depth(x) - _FULL_DEPTH * self._width(x))

    def plotted_deflection(self, x: Array) -> float:
        ultimate, stiffness, reference = self._parameters(x)
        return 1.2 * float(np.max(np.maximum(16 * reference, ultimate / stiffness)))
