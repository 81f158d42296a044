"""Soil that is not linear, as one law p(x, u) along the whole beam, where u = y − g.

Tensionless soil is the law k max(u, 0), and springs under a beam that is not linear are the law k u. Arrays have a row
for each piece, and no piece straddles two layers.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from ritz.beam import Beam, profile
from ritz.numerics import roots
from ritz.numerics.polynomial import Piecewise, merge, nodes
from ritz.numerics.values import Array
from ritz.soil.layers import Law
from ritz.soil.probed import law_of

_LOBATTO_POINTS = (1 + np.array([-1, -((3 / 7) ** 0.5), 0, (3 / 7) ** 0.5, 1])) / 2
_LOBATTO_WEIGHTS = np.array([9, 49, 64, 49, 9]) / 180
_FIRST_INTERVALS = np.r_[0, 8.0 ** np.arange(-11, 1)]
"""Shares of u that close in on zero, where a law may have an infinite slope."""
_ENERGY_TOLERANCE = 1e-13
"""The tolerance on the soil's energy, as a share of the largest p u."""
_MOST_HALVINGS = 40
"""Enough halvings to close in on a corner of the curve."""


@dataclass(frozen=True)
class _Springs(Law):
    k: Piecewise
    pulls: bool

    def _k(self, x: Array) -> Any:
        return self.k.coefficients[0, 0] if self.k.coefficients.size == 1 else self.k(x.ravel()).reshape(x.shape)

    def resistance(self, x: Array, y: Array) -> Array:
        return np.asarray(self._k(x) * (y if self.pulls else np.maximum(y, 0)))

    def tangent(self, x: Array, y: Array) -> Array:
        return np.asarray(self._k(x) * ((y >= 0) | self.pulls))

    def limits(self, x: Array) -> tuple[Array, Array]:
        push = np.where(self._k(x) + 0 * x > 0, np.inf, 0.0)
        return push, push if self.pulls else np.zeros(x.shape)

    def breaks(self) -> list[float]:
        return list(self.k.edges.tolist())


class Stratum(NamedTuple):
    start: float
    end: float
    law: Law


@dataclass(frozen=True, eq=False)
class SoilLaw:
    beam: Beam
    strata: list[Stratum]

    @classmethod
    def of(cls, beam: Beam) -> "SoilLaw":
        if not beam.soil:
            return cls(beam, [Stratum(0.0, beam.length, _Springs(profile(beam, "k"), not beam.tensionless))])
        strata = []
        for site, layer in sorted(beam.prepared.layers, key=lambda placed: placed[0].start):
            start = max(site.start, 0.0)
            end = min(site.end, beam.length)
            if start < end:
                strata.append(Stratum(start, end, law_of(layer, site, beam.length)))
        return cls(beam, strata)

    def __reduce__(self) -> tuple[Any, ...]:
        return SoilLaw.of, (self.beam,)

    @cached_property
    def breaks(self) -> Array:
        inner = [at for start, end, law in self.strata for at in (start, end, *law.breaks()) if start <= at <= end]
        return merge([[0.0, self.beam.length], inner])

    @cached_property
    def lists_its_corners(self) -> bool:
        return all(stratum.law.lists_its_corners for stratum in self.strata)

    @cached_property
    def has_infinite_slope(self) -> bool:
        return any(stratum.law.has_infinite_slope for stratum in self.strata)

    @cached_property
    def first_fall(self) -> float:
        """About the least |u| at which p drops as u grows. It is inf if p never does."""
        levels = [law.falling_deflections(np.array([start, end])) for start, end, law in self.strata]
        return float(min(np.abs(each).min(initial=np.inf) for each in levels))

    @property
    def falls(self) -> bool:
        return self.first_fall < np.inf

    @cached_property
    def may_lift_off(self) -> bool:
        """Whether it resists one way only, anywhere."""
        return self.beam.tensionless or bool(np.diff(np.sign(self.limits(nodes(self.breaks))), axis=0).any())

    def _rows(self, x: Array) -> Iterator[tuple[slice, Law]]:
        """Each law, with the rows of x that lie in its layer."""
        middles = x[:, x.shape[1] // 2]
        for start, end, law in self.strata:
            first, last = middles.searchsorted([start, end])
            if first < last:
                yield slice(first, last), law

    def _by_layer(self, x: Array, u: Array, evaluate: Callable[[Law, Array, Array], Array]) -> Array:
        values = np.zeros(u.shape)
        for rows, law in self._rows(x):
            values[..., rows, :] = evaluate(law, x[rows], u[..., rows, :])
        return values

    def reaction(self, x: Array, u: Array) -> Array:
        """p, for x of shape (pieces, points) in order, and u of shape (..., pieces, points)."""
        return self._by_layer(x, u, lambda law, x, u: law.resistance(x, u))

    def tangent(self, x: Array, u: Array) -> Array:
        return self._by_layer(x, u, lambda law, x, u: law.tangent(x, u))

    def reaction_and_tangent(self, x: Array, u: Array) -> tuple[Array, Array]:
        p, k = np.zeros((2, *u.shape))
        for rows, law in self._rows(x):
            p[..., rows, :], k[..., rows, :] = law.resistance_and_tangent(x[rows], u[..., rows, :])
        return p, k

    def regularised(self, x: Array, u: Array, epsilon: Array | float) -> Array:
        """p(b) u / b with b = √(u² + ε²), which has a finite slope at u = 0 even where p has not."""
        if isinstance(epsilon, float) and not epsilon:
            return self.reaction(x, u)
        b = np.copysign(np.hypot(u, epsilon), u)
        return np.asarray(self.reaction(x, b) * (u / b))

    def regularised_with_tangent(self, x: Array, u: Array, epsilon: Array | float) -> tuple[Array, Array]:
        if isinstance(epsilon, float) and not epsilon:
            return self.reaction_and_tangent(x, u)
        b = np.copysign(np.hypot(u, epsilon), u)
        p, tangent = self.reaction_and_tangent(x, b)
        secant = p / b
        return secant * u, secant + (tangent - secant) * (u / b) ** 2

    def limits(self, x: Array) -> Array:
        """The largest push and the largest pull, of shape (2, pieces, points)."""
        return self._by_layer(x, np.zeros((2, *x.shape)), lambda law, x, _: np.array(law.limits(x)))

    def reaction_at(self, x: Array, u: Array, left: bool) -> Array:
        """p at any stations. On a boundary it is that of the layer to the right, unless `left`."""
        p = np.zeros(len(x))
        leftward = np.where(left, x > 0, x >= self.beam.length)
        # A user's law may jump at the station itself, so it is read one float to the side.
        beside = np.nextafter(x, np.where(leftward, -np.inf, np.inf))
        for start, end, law in self.strata:
            inside = np.where(leftward, (x > start) & (x <= end), (x >= start) & (x < end))
            if inside.any():
                p[inside] = law.resistance((x if law.lists_its_corners else beside)[inside], u[inside])
        return p

    def corners(self, u: Piecewise) -> Array:
        """Where u, whose edges include the breaks, crosses a corner of the law."""
        if self.beam.tensionless:
            return roots.zeros(u)
        x = nodes(u.edges)
        values = u.at_nodes()
        crossings = [np.empty(0)]
        for rows, law in self._rows(x):
            if functions := law.corner_functions(x[rows], values[rows]):
                edges = u.edges[rows.start : rows.stop + 1]
                crossings.append(roots.zeros(Piecewise.from_nodes(edges, np.array(functions))))
        return np.concatenate(crossings)

    def falls_between(self, x: Array, before: Array, after: Array) -> Array:
        """The shares of the way from one u to another at which some point is on a falling stretch of its curve."""
        shares = [np.empty(0)]
        for rows, law in self._rows(x):
            levels = law.falling_deflections(x[rows])
            passed = (levels - before[rows]) * (levels - after[rows]) < 0
            shares.append(
                (levels - before[rows])[passed] / np.broadcast_to((after - before)[rows], passed.shape)[passed]
            )
        return np.concatenate(shares)

    def least_tangent(self, x: Array, before: Array, after: Array) -> Array:
        """The least of the tangents at two values of u, and on any falling stretch between them."""
        least = np.minimum(self.tangent(x, before), self.tangent(x, after))
        for rows, law in self._rows(x):
            for level in law.falling_deflections(x[rows]):
                passed = (level - before[rows]) * (level - after[rows]) < 0
                if passed.any():
                    least[rows] = np.where(passed, np.minimum(least[rows], law.tangent(x[rows], level)), least[rows])
        return least

    def fronts(self, x: Array, u: Array) -> list[int]:
        """For each layer and falling stretch: whether u is past it at the top, and how often it crosses it below."""
        counts = []
        for rows, law in self._rows(x):
            for level in law.falling_deflections(x[rows]):
                past = (u[rows] > level).ravel()
                counts += [int(past[0]), int((past[1:] != past[:-1]).sum())]
        return counts

    def energy(self, x: Array, u: Array) -> Array:
        """∫₀ᵘ p du at each point, by adaptive quadrature: an interval of u is halved until its halves agree with it."""
        total = np.zeros(x.size)
        point = np.repeat(np.arange(x.size), len(_FIRST_INTERVALS) - 1)
        low = np.outer(u.ravel(), _FIRST_INTERVALS[:-1]).ravel()
        high = np.outer(u.ravel(), _FIRST_INTERVALS[1:]).ravel()
        tolerance = _ENERGY_TOLERANCE * np.abs(self.reaction(x, u) * u).max()
        for _ in range(_MOST_HALVINGS):
            middle = (low + high) / 2
            at = x.ravel()[point]
            halves = self._lobatto(at, low, middle) + self._lobatto(at, middle, high)
            again = np.abs(self._lobatto(at, low, high) - halves) > tolerance
            total += np.bincount(point[~again], halves[~again], x.size)
            if not again.any():
                break
            point = point[again].repeat(2)
            low = np.column_stack([low, middle])[again].ravel()
            high = np.column_stack([middle, high])[again].ravel()
        return total.reshape(x.shape)

    def _lobatto(self, x: Array, low: Array, high: Array) -> Array:
        """Lobatto's five-point rule, which unlike Gauss's sees a corner close to an end."""
        u = low[:, None] + (high - low)[:, None] * _LOBATTO_POINTS
        return np.asarray(self.reaction(x[:, None] + 0 * u, u) @ _LOBATTO_WEIGHTS * (high - low))
