"""The Ritz method on short pieces, with a Legendre series for the curvature of each: the default for a varying beam.

On a piece, y″ = κ is the unknown series, and the state at its left end is left free. Stationary energy, with Gauss
quadrature, then says that EI (κ − κ_T) + M = 0 at each Gauss point, where M comes from statics:

    Q′ = k y − q,    M′ = Q − T y′,    T = shear_layer − axial.

The moment and the transverse force Q at the joints are the multipliers that make the beam continuous.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.polynomial import legendre

from ritz.inputs import limits
from ritz.numerics.polynomial import NODES, ORDER, TO_LEGENDRE, WEIGHTS, Piecewise, merge, subdivide
from ritz.numerics.precision import EPSILON
from ritz.numerics.values import Array
from ritz.pieces.joints import Chain, Joints, Units
from ritz.problem.loading import Loading
from ritz.problem.structure import Structure
from ritz.results.fields import ConvergedFields

WAVE = 2.2
"""The most radians that a solution may turn or decay through on one piece."""

_RESOLVED = 1e-12
_HALVINGS = 50
_LEGENDRE_INTEGRAL = (legendre.legint(np.eye(ORDER), lbnd=-1) @ TO_LEGENDRE).T
_ONCE = _LEGENDRE_INTEGRAL @ legendre.legvander(NODES, ORDER).T
"""values @ _ONCE is the integral from t = −1, at the nodes."""
_TWICE = (_ONCE @ _ONCE).T
_SANDWICH = np.einsum("ik,kj->kij", _TWICE, _TWICE).reshape(ORDER, -1)


def mesh(structure: Structure, breaks: Any = (), soil: Piecewise | None = None, tension: float = 0.0) -> Array:
    """Edges at every break, close enough for the series to converge, also with a further `soil` and `tension`."""
    curves = [structure.EI, structure.k] + ([soil] if soil else [])
    # A profile that fills its own pieces leaves no room for the deflection that multiplies it.
    edges = merge(
        [structure.breaks, breaks, *(subdivide(c.edges, 3 if len(c.coefficients) > 4 else 1) for c in curves)]
    )
    # The curvature is M/EI, so pieces are halved until 1/EI needs only part of the series.
    for _ in range(_HALVINGS):
        EI = structure.EI.on(edges).at_nodes()
        flexibility = np.abs((1 / EI) @ TO_LEGENDRE.T)
        steep = flexibility[:, -4:].max(axis=1) > _RESOLVED * flexibility[:, 0]
        if not steep.any():
            break
        edges = subdivide(edges, 1 + steep)
    EI = structure.EI.on(edges).at_nodes() if steep.any() else EI
    softest = EI.min(axis=1)
    k = sum(np.abs(curve.on(edges).coefficients).sum(axis=0) for curve in curves[1:])
    rate = np.maximum((k / softest) ** 0.25, np.sqrt((abs(structure.tension) + tension) / softest))
    counts = np.ceil(np.diff(edges) * rate / WAVE).clip(1)
    limits.require(counts.sum(), limits.PIECES, "The number of pieces that this beam needs", "Model a shorter length.")
    return subdivide(edges, counts)


class Forcing(NamedTuple):
    """Loads as the pieces see them: `steps` at the edges, and the rest at the nodes."""

    steps: Array
    intensity: Any = 0.0
    couple: Any = 0.0
    """Distributed, clockwise."""
    curvature: Any = 0.0
    settled: Any = 0.0
    """The share of the supports' settlements that applies."""

    @classmethod
    def of(cls, loading: Loading, edges: Array) -> "Forcing":
        cuts = edges.tolist()
        return cls(loading.steps(cuts), loading.intensity(cuts).at_nodes(), 0.0, loading.curvature, 1.0)

    @classmethod
    def spread(cls, edges: Array, intensity: Any = 0.0, couple: Any = 0.0, curvature: Any = 0.0) -> "Forcing":
        return cls(np.zeros((len(edges), 4)), intensity, couple, curvature)


class Pieces:
    """Each piece by itself. `EI` and `k` are values at the nodes; leading axes of theirs are separate beams."""

    def __init__(self, structure: Structure, edges: Array, EI: Array, k: Array, tension: float) -> None:
        self.restraints, self.edges = structure.restraints, edges
        widths = np.diff(edges)
        self.units = units = Units(float(widths.max()), float(np.exp(np.log(EI).mean())))
        self.half = widths[:, None] / (2 * units.length)
        self.EI, self.k = np.broadcast_arrays(EI / units.EI, k * (units.length / units.force))
        self.tension = tension / units.moment
        matrix = ((self.k * self.half**4) @ _SANDWICH).reshape(*self.k.shape, ORDER)
        if tension:
            matrix -= (self.tension * self.half**2)[:, :, None] * _TWICE
        np.einsum("...ii->...i", matrix)[...] += self.EI
        self.flexibility = np.linalg.inv(matrix)
        unit = np.eye(4).reshape(4, *[1] * (self.k.ndim - 1), 4)
        self.gains = np.moveaxis(self.gained(self.rates(unit)), 0, -2)

    @classmethod
    def of(cls, structure: Structure, edges: Array) -> "Pieces":
        EI, k = structure.EI.on(edges).at_nodes(), structure.k.on(edges).at_nodes()
        return cls(structure, edges, EI, k, structure.tension)

    def rates(self, start: Array, intensity: Any = 0.0, couple: Any = 0.0, curvature: Any = 0.0) -> list[Array]:
        """The derivatives of the state at the nodes, given the state at the start of each piece."""

        def integral(order: int, rate: Any) -> Any:
            return start[..., order, None] + self.half * (rate @ _ONCE)

        def statics(bent: Array) -> list[Array]:
            slope = integral(1, bent)
            pressure = self.k * integral(0, slope) - intensity
            return [slope, bent, integral(3, pressure) - self.tension * slope + couple, pressure]

        straight = integral(2, statics(np.zeros(ORDER))[2])
        return statics((self.flexibility @ (self.EI * curvature - straight)[..., None])[..., 0])

    def gained(self, rates: list[Array]) -> Array:
        """What the state has gained at the start of each piece, which is nothing, and at its end."""
        gains = np.stack([rate @ WEIGHTS for rate in rates], axis=-1) * self.half
        return np.concatenate([np.zeros_like(gains), gains], axis=-1)

    @cached_property
    def chain(self) -> Chain:
        return Chain(Joints(self.edges.tolist(), self.restraints, self.units), self.gains)

    def respond(self, forcing: Forcing) -> "Response":
        units = self.units
        spread = (
            forcing.intensity * (units.length / units.force),
            forcing.couple / units.force,
            forcing.curvature * units.length**2,
        )
        loaded = self.gained(self.rates(np.zeros(4), *spread))
        right = self.chain.right_side(loaded, forcing.steps / units.state, forcing.settled)
        starts = self.chain.solve(right)
        return Response(self, spread, right, starts, self.rates(starts, *spread))


@dataclass(frozen=True, eq=False)
class Response:
    """The solved pieces under one forcing, in the units of `pieces`."""

    pieces: Pieces
    spread: tuple[Any, Any, Any]
    right: Array
    starts: Array
    rates: list[Array]

    def curves(self) -> Piecewise:
        """The four fields, with coefficients of shape (powers, ..., 4, pieces)."""
        pieces = self.pieces
        series = np.stack([rate @ _LEGENDRE_INTEGRAL[:, :ORDER] for rate in self.rates], axis=-3) * pieces.half
        series[..., 0] += np.swapaxes(self.starts, -1, -2)
        series[..., 3, :, :] -= pieces.tension * series[..., 1, :, :]
        if np.ndim(self.spread[1]):
            series[..., 3, :, :] += self.spread[1] @ TO_LEGENDRE.T
        return Piecewise.from_legendre(pieces.edges, series * pieces.units.state[:, None, None])

    def at_nodes(self, order: int) -> Array:
        """The deflection, slope or moment at the nodes."""
        values = self.starts[..., order, None] + self.pieces.half * (self.rates[order] @ _ONCE)
        return np.asarray(values * self.pieces.units.state[order])

    def tails(self) -> Array:
        """The last two terms of each field's series, of shape (..., pieces, 4): a bound on the terms left out."""
        last = [np.abs(rate @ _LEGENDRE_INTEGRAL[:, ORDER - 1 :]).sum(axis=-1) for rate in self.rates]
        return np.asarray(np.stack(last, axis=-1) * self.pieces.half)

    def errors(self) -> Array:
        """Truncation and round-off in each field, carried through the joints."""
        pieces = self.pieces
        sizes = np.stack([np.abs(rate).max(axis=-1) for rate in self.rates], axis=-1)
        sizes[:, 3] += np.abs(self.spread[0] + np.zeros_like(self.rates[3])).max(axis=-1)
        sizes[:, 1] += np.abs(self.spread[2] + np.zeros_like(self.rates[1])).max(axis=-1)
        slack = self.tails() + 2 * EPSILON * pieces.half * sizes
        noise = pieces.chain.noise(self.right, self.starts, np.hstack([np.zeros_like(slack), slack])).max(axis=0)
        noise[3] += abs(pieces.tension) * noise[1]
        return np.asarray(noise * pieces.units.state)


class LegendrePieces(ConvergedFields):
    """A beam solved piece by piece."""

    method = "a Legendre series on pieces"
    terms = ORDER

    def __init__(self, loading: Loading, structure: Structure) -> None:
        edges = mesh(structure, loading.breaks)
        response = Pieces.of(structure, edges).respond(Forcing.of(loading, edges))
        self.curves, self._errors = response.curves(), response.errors()
        self._curvature = response.rates[1] @ TO_LEGENDRE.T / response.pieces.units.length**2

    def estimate_errors(self) -> Array:
        return np.asarray(self._errors + 4 * EPSILON * self.curves.bounds())

    def coefficients(self) -> Array:
        """The Legendre coefficients of y″ on each piece."""
        return np.asarray(self._curvature)
