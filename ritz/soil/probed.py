"""A user's layer as a `Law`. Only its `reaction` is known, so all else is found by calling that."""

from contextlib import suppress
from functools import cached_property

import numpy as np

from ritz.errors import ConvergenceError, InputError
from ritz.numerics.polynomial import Piecewise, merge, nodes
from ritz.numerics.sampling import resolve
from ritz.numerics.values import Array
from ritz.soil.layers import Law, Layer, Site, Standard, checked_reaction

# Deflections are in lengths of the beam.
_SIGN_LEVELS = 2.0 ** np.arange(-50, -5, 4)
_JUMP_LEVELS = np.array([-1e-2, -1e-6, 1e-6, 1e-4, 1e-2])
_FALL_LEVELS = 2.0 ** np.arange(-40, 4, 1 / 32)
"""A fall that is narrower than these steps of 2%, and is made up for within one, is not seen."""
_PEAK_LEVELS = 2.0 ** np.arange(-30, 20)
_FAR_LEVELS = np.array([1e12, 1e15])
_NEAR_LEVELS = np.array([1e-15, 1e-18])

_DIFFERENCE_STEP = 2.0**-20
"""The step of a central difference, as a share of y. It is near the cube root of round-off."""
_STILL_GROWING = 1e-6
"""A curve that gains this share between the far levels has no limit."""
_ROUND_OFF = 1e-12
"""A change in p below this share of it is round-off."""
_LEAST_JUMP = 1e-9
"""A step along the beam below this share of the reaction is no jump."""
_TINY_DEFLECTION = 1e-25
"""The deflection that stands for zero in a difference, in lengths of the beam."""
_STILL_STEEPENING = 1.5
"""A secant that grows by this factor between the near levels has no limit."""


class ProbedLaw(Law):
    def __init__(self, layer: Layer, site: Site, length: float) -> None:
        self._name = f"{type(layer).__name__}.reaction"
        self._reaction = checked_reaction(layer, site.units)
        self._length = length
        self._span = np.array([max(site.start, 0.0), min(site.end, length)])
        self._require_sign_of_y()

    def resistance(self, x: Array, y: Array) -> Array:
        return self._reaction(*np.broadcast_arrays(x, y))

    def tangent(self, x: Array, y: Array) -> Array:
        step = _DIFFERENCE_STEP * np.maximum(np.abs(y), _TINY_DEFLECTION * self._length)
        return np.asarray((self.resistance(x, y + step) - self.resistance(x, y - step)) / (2 * step))

    def limits(self, x: Array) -> tuple[Array, Array]:
        return self._limit(x, 1), self._limit(x, -1)

    def _limit(self, x: Array, sign: int) -> Array:
        levels = np.r_[_PEAK_LEVELS, _FAR_LEVELS] if len(self._falling_levels) else _FAR_LEVELS
        p = sign * self.resistance(x[..., None], sign * self._length * levels)
        return np.where(p[..., -1] > p[..., -2] * (1 + _STILL_GROWING), np.inf, p.max(axis=-1))

    def breaks(self) -> list[float]:
        return list(self._edges.tolist())

    def falling_deflections(self, x: Array) -> Array:
        return np.multiply.outer(self._falling_levels, np.ones(x.shape))

    @cached_property
    def has_infinite_slope(self) -> bool:
        levels = self._length * _NEAR_LEVELS
        near, nearer = (np.abs(self.resistance(self._stations[:, None], levels)) / levels).T
        return bool((nearer > _STILL_STEEPENING * near).any())

    @property
    def lists_its_corners(self) -> bool:
        return False

    @cached_property
    def _edges(self) -> Array:
        """Where the reaction jumps in x, and where the limits have their corners."""
        edges = [self._span]
        if curve := self._along_the_layer(_JUMP_LEVELS):
            start, end = curve.at_ends()
            edges.append(curve.edges[1:-1][np.abs(start[1:] - end[:-1]) > _LEAST_JUMP * curve.bound()])
        if curve := self._along_the_layer(np.array([-1, 1]) * _FAR_LEVELS[-1]):
            edges.append(curve.edges)
        return merge(edges)

    def _along_the_layer(self, levels: Array) -> Piecewise | None:
        """A mixture of the reactions at these levels, as a function of x. None if it is too noisy to be fitted."""
        y = self._length * levels
        sizes = np.abs(self.resistance(nodes(self._span).T, y)).max(axis=0)
        # The weights are unequal, so that the jumps at two levels do not cancel.
        mixture = np.sqrt(np.arange(2, 2 + len(y))) * np.sign(y) / np.where(sizes > 0, sizes, sizes.max() or 1.0)
        start, end = self._span
        with suppress(ConvergenceError):
            return resolve(lambda x: self.resistance(x[:, None], y) @ mixture, start, end, self._name).curve
        return None

    @cached_property
    def _stations(self) -> Array:
        """Stations all along the layer, with at least one between each two breaks."""
        return merge([nodes(self._span)[0], (self._edges[1:] + self._edges[:-1]) / 2])

    @cached_property
    def _falling_levels(self) -> Array:
        """At each station, the y at which each falling stretch is steepest."""
        y = self._length * np.r_[-_FALL_LEVELS[::-1], _FALL_LEVELS]
        p = self.resistance(self._stations[:, None], y)
        falls = np.diff(p) < -_ROUND_OFF * np.abs(p[:, 1:])
        slopes = np.where(falls, np.diff(p) / np.diff(y), 0.0)
        steepest = np.zeros(len(y) - 1, bool)
        for row, falling in zip(slopes, falls, strict=True):
            for start, end in np.flatnonzero(np.diff(np.r_[False, falling, False])).reshape(-1, 2):
                steepest[start + row[start:end].argmin()] = True
        return np.asarray((y[1:] + y[:-1])[steepest] / 2)

    def _require_sign_of_y(self) -> None:
        y = self._length * np.r_[0, _SIGN_LEVELS, -_SIGN_LEVELS]
        p = self.resistance(self._stations[:, None], y)
        if (p * np.sign(y) < 0).any() or np.abs(p[:, 0]).max() > _ROUND_OFF * np.abs(p).max():
            raise InputError(
                f"{self._name} must be zero at y = 0, and else have the sign of y: it is positive where the soil "
                "pushes back against a positive deflection."
            )


def law_of(layer: Layer, site: Site, length: float) -> Law:
    """A built-in layer is its own law, unless a subclass has changed its reaction."""
    return layer if isinstance(layer, Standard) and layer.is_unchanged else ProbedLaw(layer, site, length)
