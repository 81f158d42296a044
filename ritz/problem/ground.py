"""Soil that is not linear, as one law p(x, u) along the whole beam, where u = y − g.

Tensionless soil is the law k max(u, 0). Arrays have a row for each piece, and no piece straddles two layers.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from ritz.beam import Beam, profile
from ritz.errors import InputError
from ritz.inputs import checks
from ritz.numerics import roots
from ritz.numerics.polynomial import Piecewise, merge, nodes
from ritz.numerics.values import Array
from ritz.soil import MatlockClay
from ritz.soil.layers import Layer, Standard

_LEVELS = 2.0 ** np.arange(-50, 21)
"""Deflections, in lengths of the beam, at which a law is explored."""
_LOBATTO_POINTS = (1 + np.array([-1, -((3 / 7) ** 0.5), 0, (3 / 7) ** 0.5, 1])) / 2
_LOBATTO_WEIGHTS = np.array([9, 49, 64, 49, 9]) / 180


@dataclass(frozen=True)
class _Tensionless(Standard):
    k: Piecewise

    def _k(self, x: Array) -> Any:
        return self.k.coefficients[0, 0] if self.k.coefficients.size == 1 else self.k(x.ravel()).reshape(x.shape)

    def reaction(self, x: Array, y: Array) -> Any:
        return self._k(x) * np.maximum(y, 0)

    def tangent(self, x: Array, y: Array) -> Array:
        return np.asarray(self._k(x) * (y >= 0))

    def limits(self, x: Array) -> tuple[Array, Array]:
        return np.where(self._k(x) + 0 * x > 0, np.inf, 0.0), np.zeros(x.shape)

    def breaks(self) -> list[float]:
        return list(self.k.edges.tolist())


@dataclass(frozen=True)
class _Explored(Standard):
    """A user's layer, whose slope and limits are found numerically."""

    layer: Layer
    length: float
    stations: Array

    def reaction(self, x: Array, y: Array) -> Any:
        law = checks.vectorised_law(self.layer.reaction, f"{type(self.layer).__name__}.reaction")
        return law(*np.broadcast_arrays(x, y))

    def tangent(self, x: Array, y: Array) -> Array:
        step = 2.0**-20 * np.maximum(np.abs(y), 1e-25 * self.length)
        return np.asarray((self.reaction(x, y + step) - self.reaction(x, y - step)) / (2 * step))

    def limits(self, x: Array) -> tuple[Array, Array]:
        """A law that still grows a million lengths out is taken to have no limit."""
        found = []
        for sign in (1, -1):
            p = sign * self.reaction(x[..., None], sign * self.length * np.r_[_LEVELS[20:-1], 1e12, 1e15])
            found.append(np.where(p[..., -1] > p[..., -2] * (1 + 1e-6), np.inf, p.max(axis=-1)))
        return found[0], found[1]

    @cached_property
    def falls(self) -> bool:
        levels = self.length * 2.0 ** np.arange(-40, 4, 0.125)
        p = self.reaction(self.stations[:, None], np.r_[-levels[::-1], levels])
        return bool((np.diff(p) < -1e-12 * np.abs(p[:, 1:])).any())

    def require_passive(self) -> None:
        levels = self.length * _LEVELS[:45:4]
        p = self.reaction(self.stations[:, None], np.r_[0, levels, -levels])
        if (p * np.sign(np.r_[0, levels, -levels]) < 0).any() or np.abs(p[:, 0]).max() > 1e-12 * np.abs(p).max():
            raise InputError(
                f"{type(self.layer).__name__}.reaction must be zero at y = 0, and else have the sign of y: it is "
                "positive where the soil pushes back against a positive deflection."
            )


class Stratum(NamedTuple):
    start: float
    end: float
    law: Standard


@dataclass(frozen=True, eq=False)
class Ground:
    strata: list[Stratum]
    length: float

    @classmethod
    def of(cls, beam: Beam) -> "Ground":
        if beam.tensionless:
            return cls([Stratum(0.0, beam.length, _Tensionless(profile(beam, "k")))], beam.length)
        strata = []
        for site, layer in sorted(beam.prepared.layers, key=lambda placed: placed[0].start):
            start, end = max(site.start, 0.0), min(site.end, beam.length)
            if start < end and not isinstance(layer, Standard):
                layer = _Explored(layer, beam.length, nodes(np.array([start, end]))[0])
                layer.require_passive()
            if start < end and isinstance(layer, Standard):
                strata.append(Stratum(start, end, layer))
        return cls(strata, beam.length)

    @cached_property
    def breaks(self) -> Array:
        inner = [at for start, end, law in self.strata for at in (start, end, *law.breaks()) if start <= at <= end]
        return merge([[0.0, self.length], inner])

    @property
    def is_tensionless(self) -> bool:
        return isinstance(self.strata[0].law, _Tensionless)

    @property
    def has_hidden_corners(self) -> bool:
        return any(isinstance(law, _Explored) for _, _, law in self.strata)

    @property
    def falls(self) -> bool:
        return any(law.falls for _, _, law in self.strata)

    @cached_property
    def is_singular(self) -> bool:
        """Whether the slope of the law grows without bound toward u = 0."""
        if not self.has_hidden_corners:
            return any(isinstance(law, MatlockClay) for _, _, law in self.strata)
        x = nodes(self.breaks)[:, ::5]
        near, nearer = (np.abs(self.reaction(x, x * 0 + u)) / u for u in self.length * np.array([1e-15, 1e-18]))
        return bool((nearer > 1.5 * near).any())

    def _rows(self, x: Array) -> Iterator[tuple[slice, Standard]]:
        middles = x[:, x.shape[1] // 2]
        for start, end, law in self.strata:
            first, last = middles.searchsorted([start, end])
            if first < last:
                yield slice(first, last), law

    def _by_layer(self, x: Array, u: Array, evaluate: Callable[[Standard, Array, Array], Array]) -> Array:
        found = np.zeros(u.shape)
        for rows, law in self._rows(x):
            found[..., rows, :] = evaluate(law, x[rows], u[..., rows, :])
        return found

    def reaction(self, x: Array, u: Array) -> Array:
        """p, for x of shape (pieces, points) in order, and u of shape (..., pieces, points)."""
        return self._by_layer(x, u, lambda law, x, u: law.reaction(x, u))

    def tangent(self, x: Array, u: Array) -> Array:
        return self._by_layer(x, u, lambda law, x, u: law.tangent(x, u))

    def limits(self, x: Array) -> Array:
        """The largest push and the largest pull, of shape (2, pieces, points)."""
        return self._by_layer(x, np.zeros((2, *x.shape)), lambda law, x, _: np.array(law.limits(x)))

    def at_stations(self, x: Array, u: Array, left: bool) -> Array:
        """p at any stations. On a boundary it is that of the layer to the right, unless `left`."""
        found, leftward = np.zeros(len(x)), np.where(left, x > 0, x >= self.length)
        for start, end, law in self.strata:
            inside = np.where(leftward, (x > start) & (x <= end), (x >= start) & (x < end))
            if inside.any():
                found[inside] = law.reaction(np.where(leftward, np.nextafter(x, -np.inf), x)[inside], u[inside])
        return found

    def corners(self, u: Piecewise) -> Array:
        """Where u, whose edges include the breaks, crosses a corner of the law."""
        if self.is_tensionless:
            return roots.zeros(u)
        x, values, found = nodes(u.edges), u.at_nodes(), [np.empty(0)]
        for rows, law in self._rows(x):
            if switches := law.switches(x[rows], values[rows]):
                edges = u.edges[rows.start : rows.stop + 1]
                found.append(roots.zeros(Piecewise.from_nodes(edges, np.array(switches))))
        return np.concatenate(found)

    def has_fallen(self, x: Array, u: Array) -> bool:
        """Whether any point has passed a peak of its curve."""
        on_the_way = np.abs(self.reaction(x, u * np.linspace(0, 1, 33)[1:, None, None]))
        return bool((np.diff(on_the_way, axis=0) < -1e-12 * on_the_way[1:]).any() or (self.tangent(x, u) < 0).any())

    def energy(self, x: Array, u: Array) -> Array:
        """∫₀ᵘ p du at each point. Stretches of u are halved until a quadrature on them has settled."""
        found = np.zeros(x.size)
        point = np.repeat(np.arange(x.size), 12)
        marks = np.r_[0, 8.0 ** np.arange(-11, 1)]
        low, high = (np.outer(u.ravel(), shares).ravel() for shares in (marks[:-1], marks[1:]))
        allowed = 1e-13 * np.abs(self.reaction(x, u) * u).max()
        for _ in range(40):
            middle, at = (low + high) / 2, x.ravel()[point]
            whole, halves = (
                self._lobatto(at, low, high),
                self._lobatto(at, low, middle) + self._lobatto(at, middle, high),
            )
            again = np.abs(whole - halves) > allowed
            found += np.bincount(point[~again], halves[~again], x.size)
            if not again.any():
                break
            point = point[again].repeat(2)
            low, high = (np.column_stack(pair)[again].ravel() for pair in ((low, middle), (middle, high)))
        return found.reshape(x.shape)

    def _lobatto(self, x: Array, low: Array, high: Array) -> Array:
        """Lobatto's five-point rule, which unlike Gauss's sees a corner close to an end."""
        u = low[:, None] + (high - low)[:, None] * _LOBATTO_POINTS
        return np.asarray(self.reaction(x[:, None] + 0 * u, u) @ _LOBATTO_WEIGHTS * (high - low))
