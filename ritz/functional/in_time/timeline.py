"""The instants at which an expression in time changes abruptly, and those between which it is smooth."""

from collections.abc import Iterable, Iterator
from functools import lru_cache

import numpy as np
import sympy

from ritz.discrete.problem import Values
from ritz.errors import InputError
from ritz.functional.symbolic.compiling import Compiled, Landmarks
from ritz.functional.symbolic.names import Expression, parameter, parameters_in
from ritz.functional.symbolic.structure import steep_parts, varying_parts
from ritz.numerics.crossings import PROBES, Function, uneven_shares
from ritz.numerics.precision import EPSILON
from ritz.numerics.sampling import resolve
from ritz.numerics.values import Array

SAME_INSTANT = 1e-9
"""Breaks closer than this share of the duration are one."""
_OFFSETS = 3.0 ** np.arange(-40, -2)
"""As shares of the duration: the distances from a landmark at which a function is looked at."""
_STEEPER = 10.0
"""A function has a narrow feature where it is so many times steeper than at the furthest of those."""
_NEGLIGIBLE = 1e-12
"""A change below this share of a function's largest is no feature."""
_ROUNDINGS = 16
"""Two instants that differ by so many times the float's precision are meant to be the same."""
_SMOOTH = 1e-7
"""A polynomial must follow a coefficient this closely for its peaks to be seen."""
_RESONANT = 4.0
"""A load resonates if it moves a mode by so many times its static response. A jump there and back gives 2."""
_FOR_A_SPECTRUM = 2**18
"""Samples, which are two for each cycle of the fastest load that the limit on steps allows."""
_MONOTONIC = (sympy.tanh, sympy.erf, sympy.erfc, sympy.atan, sympy.log)

_landmarks = lru_cache(maxsize=256)(Landmarks)


class Timeline:
    """From 0 to the `duration`, for expressions in the symbol `time` and in parameters that have these `values`."""

    def __init__(self, time: Expression, values: Values, duration: float) -> None:
        self.time = time
        self.values = values
        self.duration = duration
        self.samples = np.linspace(0, duration, PROBES)

    def function(self, expression: Expression) -> Function:
        compiled = _compiled(expression, self.time)
        return lambda times: np.broadcast_to(compiled(self.values, times)[0], times.shape)

    def breaks(self, expressions: Iterable[Expression]) -> Array:
        """Each jump and corner, and edges that close in on each narrow pulse."""
        found, switches = [np.empty(0)], [np.zeros(1)]
        for expression in (each for each in expressions if each.has(self.time)):
            landmarks = _landmarks(expression, self.time)
            corners, centres = landmarks(self.values, self.samples)
            switches.append(np.real(landmarks.places(self.values)) if landmarks.tables else corners)
            found += [corners, centres]
            found += [self._graded(each, switches[-1]) for each in self._steep_parts(expression)]
        instants = np.unique(np.concatenate(switches))
        gaps = np.diff(instants)
        for at in instants[1:][(gaps < SAME_INSTANT * self.duration) & (gaps > _ROUNDINGS * EPSILON * instants[1:])]:
            raise self._too_short(at)
        return np.concatenate(found)

    def amplifications(self, expressions: Iterable[Expression]) -> tuple[Array, Array]:
        """The frequencies at which any of these resonates, and its |∫ ḟ exp(−iωt) dt| / max |f| there.

        By Duhamel's integral that is the free vibration which f leaves in an undamped mode, over the static response.
        """
        largest = np.zeros(_FOR_A_SPECTRUM // 2 + 1)
        probes = np.sort(np.r_[0, uneven_shares(PROBES)]) * self.duration
        for function in map(self.function, expressions):
            values = np.nan_to_num(function(probes), posinf=0, neginf=0)
            if np.abs(np.diff(values)).sum() <= _RESONANT * np.abs(values).max():
                continue
            values = np.nan_to_num(function(np.linspace(0, self.duration, _FOR_A_SPECTRUM + 1)), posinf=0, neginf=0)
            largest = np.maximum(largest, np.abs(np.fft.rfft(np.diff(values))) / (np.abs(values).max() or 1.0))
        numbers = np.flatnonzero(largest > _RESONANT)
        return 2 * np.pi * numbers / self.duration, largest[numbers]

    def narrow_features(self, expression: Expression, width: float) -> Array:
        """The breaks that follow another within this `width`."""
        breaks = np.unique(self.breaks([expression]))
        gaps = np.diff(breaks)
        return np.asarray(breaks[1:][(gaps < width) & (gaps > SAME_INSTANT * self.duration)])

    def _steep_parts(self, expression: Expression) -> Iterator[Expression]:
        """The steep functions that depend on time alone. An exponential is split into its factors."""
        known = set(map(parameter, parameters_in([expression])))
        for part in steep_parts(expression):
            if isinstance(part, sympy.exp):
                part = sympy.exp(
                    sympy.Add(*(term for term in sympy.Add.make_args(part.exp) if term.free_symbols <= known))
                )
            if part.has(self.time) and part.free_symbols <= known:
                yield part

    def _graded(self, part: Expression, switches: Array) -> Array:
        """Edges at ever greater distances from each place where the function changes fast, as far as it does."""
        landmarks = _landmarks(part, self.time)
        if landmarks.tables:
            return np.empty(0)
        places = np.r_[0, switches, *landmarks(self.values, self.samples), self.duration]
        places = places[(places >= 0) & (places <= self.duration), None, None]
        times = places + np.array([[-1], [1]]) * np.maximum(_OFFSETS * self.duration, _ROUNDINGS * EPSILON * places)
        values = self.function(part)(times.clip(0, self.duration))
        with np.errstate(invalid="ignore"):
            changes = np.nan_to_num(np.abs(np.diff(values)), posinf=0.0)
        slopes = changes / np.diff(_OFFSETS)
        is_steep = slopes > _STEEPER * slopes[..., -2:].max(axis=-1, keepdims=True)
        is_steep &= changes > _NEGLIGIBLE * changes.max(axis=-1, keepdims=True)
        # Inside its own width a feature is smooth.
        is_steep &= np.cumsum(changes, axis=-1) > changes.sum(axis=-1, keepdims=True) / _STEEPER
        is_lost = is_steep.any(axis=-1) & ~is_steep[..., _OFFSETS[1:] > _STEEPER**2 * SAME_INSTANT].any(axis=-1)
        is_lost &= np.isfinite(values).all(axis=-1)
        if is_lost.any() and not isinstance(part, _MONOTONIC):
            raise self._too_short(places[is_lost.any(axis=1)].min())
        edges = np.r_[times[..., :-1][is_steep], times[..., 1:][is_steep]]
        return np.asarray(edges[(edges > 0) & (edges < self.duration)])

    def _too_short(self, at: float) -> InputError:
        return InputError(
            f"A pulse near the time {at:.6g} is too short beside the duration of {self.duration:g}. Lengthen it and "
            "keep its impulse, or start from the rates that it gives."
        )

    def smooth_between(self, expressions: Iterable[Expression]) -> Array:
        """Edges between which each coefficient that varies in time is nearly a polynomial."""
        found = [np.empty(0)]
        for expression in expressions:
            unknowns = expression.free_symbols - set(map(parameter, parameters_in([expression])))
            breaks = np.unique(self.breaks([expression]))
            probes = np.r_[breaks, (breaks[1:] + breaks[:-1]) / 2]
            found.append(breaks)
            for part in varying_parts(expression, unknowns, self.time):
                if not _landmarks(part, self.time).tables:
                    fit = resolve(self.function(part), 0, self.duration, "The expression", _SMOOTH, 1.0, probes, "t")
                    found.append(fit.curve.edges)
        return np.concatenate(found)


@lru_cache(maxsize=256)
def _compiled(expression: Expression, time: Expression) -> Compiled:
    return Compiled([expression], [time])
