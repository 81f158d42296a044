"""Hill's accelerated series: the split y = y_P − y_R.

The source is Hill, "Beams on Elastic Foundations" (1955), chapter III. For a hinged beam with a load P at x = c, the
Ritz method gives his equation 40, the plain sum

    y_N = (2PL³ / π⁴EI) Σ sin(nπc/L) sin(nπx/L) / (n⁴ + kL⁴/π⁴EI).

It converges slowly, because its sines have to build the jump in the shear under the load. So take the soil away, and
let its reaction act as one more load on the beam that is left. We call that the bare beam. Then

    y_P   is the deflection of the bare beam under the loads. It is known exactly, jumps and all.
    y_R   is the deflection of the bare beam under the reaction k y_N, from EI y_R⁗ = k y_N (equation 41).
    y = y_P − y_R   (equation 42).

Only y_R is a series now. Integrating four times has divided its nth term by n⁴, so it converges four orders faster.

The same three steps hold for any ends, basis and beam. `series.bare_uniform` integrates a uniform bare beam term by
term, in floats or in mpmath, and `pieces.bare` integrates any other. The default solver takes these steps four times
over on short panels, from tables: see `pieces.panels`.
"""

from typing import Generic, NamedTuple, Protocol, Self, TypeVar


class Subtractable(Protocol):
    def __sub__(self, other: Self, /) -> Self: ...


Shape = TypeVar("Shape", bound=Subtractable)
"""A deflection, together with its slope, moment and shear."""


class BareBeam(Protocol[Shape]):
    """The beam on its ends and supports, with no soil.

    If it is free to move as a rigid body, a linear pressure balances each load on it, as under a rigid footing.
    """

    def under_loads(self) -> Shape:
        """Its deflection under the loads."""

    def under_soil_reaction(self, deflection: Shape) -> Shape:
        """Its deflection if the reaction that the soil gives to `deflection` acts on it as a downward load."""


class Split(NamedTuple, Generic[Shape]):
    y_P: Shape
    y_R: Shape
    y: Shape


def split(bare_beam: BareBeam[Shape], y_N: Shape) -> Split[Shape]:
    """Accelerate the plain Ritz sum `y_N`."""
    y_P = bare_beam.under_loads()
    y_R = bare_beam.under_soil_reaction(y_N)
    return Split(y_P, y_R, y=y_P - y_R)
