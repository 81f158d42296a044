"""How far a beam is from its readings, as a function of log k and log EI, and where to start minimising that."""

import math
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from ritz.beam import Beam, scaled
from ritz.errors import ConvergenceError, InputError, RitzError, UnstableError
from ritz.inputs import checks
from ritz.loads import Load
from ritz.numerics import roots
from ritz.numerics.progress import Progress
from ritz.numerics.values import Array
from ritz.pieces.stability import is_stable
from ritz.problem.capabilities import require_supported
from ritz.problem.loading import Loading, Loads
from ritz.problem.readings import Readings
from ritz.problem.similarity import depends_on_ratio, imposes
from ritz.problem.stations import lengths, stations
from ritz.problem.structure import Structure
from ritz.solution import Solution
from ritz.solver import converged

BOUND = math.log(1e5)

_DECADE = math.log(10)
_ROUGHLY = 1e-6
"""The tolerance of the solves in a scan."""
_DECADES_FOR_TWO = 4.5
"""The decades of k/EI that are scanned on either side of the guess, for two unknowns.

Each unknown may be a hundred times off.
"""
_DECADES_FOR_ONE = 2.5
"""The decades of k/EI that are scanned on either side of the guess, for one unknown."""
_TIE_BREAK = 1e-9
"""A slight bias, so that a level stretch of the scan has no minimum of its own."""
_SAFE_SHARE = 0.9
"""A share of √(k EI), at which a free end buckles."""
_FATAL_SHARE = 2.1
_MANY_WAVES = 30
"""A beam of this many radians buckles below that share of √(k EI), even with fixed ends."""
_LEVEL = 1.01
"""Costs within this factor count as the same."""
_VERY_LONG = 1000
"""A beam of so many decay lengths is very long."""
_INSIDE = 0.98
"""A start stays within this share of the bound."""
_NO_FLEXIBLE_PART = 1e-9
"""A flexible part below this share of the deflection is none."""
_LARGEST_STIFFENING = 0.1
"""The factor on the flexibility where the readings would call for a negative one."""
_SMALL_SHIFT = 0.1
"""For so small a shift in the logarithm, the first-order estimate is good enough for a scan."""


@dataclass(frozen=True, eq=False)
class Misfit:
    """The unknowns are the logarithms of the factors on the first guess, which keeps them positive."""

    beam: Beam
    loads: tuple[Load, ...]
    names: list[str]
    readings: Readings
    weights: Array
    _last: dict[tuple[float, ...], Solution] = field(default_factory=dict)

    @classmethod
    def of(cls, beam: Beam, loads: Loads, x: Any, deflection: Any, unknown: Any, sigma: Any) -> "Misfit":
        require_supported("fit", beam)
        listed = unknown if isinstance(unknown, list | tuple | set) else [unknown]
        names = list(dict.fromkeys(checks.choice(name, "unknown", ("k", "EI")) for name in listed))
        x = lengths(beam, x)
        measured = lengths(beam, deflection, "deflection")
        if x.shape != measured.shape:
            raise InputError(
                f"x has the shape {x.shape}, but deflection has {measured.shape}. Give a reading at each x."
            )
        if not names or x.size < len(names):
            raise InputError(f"fit needs an unknown and a reading for each, not {len(names)} and {x.size}.")
        if not measured.any():
            raise InputError("Every reading is zero, which no finite stiffness fits.")
        if "k" in names and not beam.k:
            raise InputError("The first guess for k must be positive, not 0.")
        if sigma is not None:
            given = lengths(beam, sigma, "sigma")
            if given.shape not in ((), x.shape) or (given <= 0).any():
                raise InputError(f"sigma must be one positive number, or one for each reading, not {given.tolist()}.")
            sigma = np.broadcast_to(given, x.shape).flatten()
        weights = np.full(x.size, 1 / np.abs(measured).max()) if sigma is None else 1 / sigma
        readings = Readings(stations(beam, x.flatten()), measured.flatten(), sigma)
        return cls(beam, Loading(beam, loads).loads, names, readings, weights)

    @property
    def target(self) -> Array:
        return np.asarray(self.readings.deflection * self.weights)

    @property
    def size(self) -> float:
        return float(np.linalg.norm(self.target))

    @property
    def spare(self) -> int:
        return len(self.weights) - len(self.names)

    def solve(self, logs: Array, tol: float | None = None) -> Solution:
        """The last solution is kept, for its sensitivities and as the start of the next."""
        key = (*logs.tolist(), tol or 0.0)
        if key not in self._last:
            beam = scaled(self.beam, **dict(zip(self.names, np.exp(logs).tolist(), strict=True)))
            loading = Loading(beam, self.loads)
            if tol and beam.axial and beam.length < math.inf and _buckles(Structure.of(loading)):
                raise UnstableError  # A scan does not need the buckling load, which takes long to find.
            solution = converged(loading, tol, next(iter(self._last.values()), None))
            self._last.clear()
            self._last[key] = solution
        return self._last[key]

    def residuals(self, logs: Array, tol: float | None = None) -> Array:
        try:
            return np.asarray(self.solve(logs, tol).deflection(self.readings.x) * self.weights - self.target)
        except RitzError:  # The optimiser then shortens its step.
            return np.full(len(self.weights), np.inf)

    def jacobian(self, logs: Array, tol: float | None = None) -> Array:
        solution = self.solve(logs, tol)
        columns = []
        for name in self.names:
            value = getattr(solution.beam, name)
            derivative = solution.sensitivity("k" if name == "k" else "EI").deflection(self.readings.x)
            columns.append(derivative * (1 if callable(value) else value))
        return np.asarray(np.column_stack(columns) * self.weights[:, None])


def starts(misfit: Misfit) -> list[Array]:
    """Up to three minima of a scan along k/EI, best first: deflections oscillate, so least squares can be trapped.

    With two unknowns the valley is narrow across the size of the deflection, so each ratio is given its best size.
    """
    both = len(misfit.names) == 2
    step = 0.5 if misfit.beam.tensionless else 0.25
    count = round((_DECADES_FOR_TWO if both else _DECADES_FOR_ONE) / step)
    direction = np.array([0.5, -0.5] if both else [1.0]) * step * _DECADE
    scanned: dict[int, tuple[float, Array]] = {}
    with Progress("Scanning", 2 * count + 1) as progress:
        for i in (*range(count + 1), *range(-1, -count - 1, -1)):
            before = scanned.get(i - int(np.sign(i)))
            if i > 2 and _has_levelled(misfit, [scanned[j][0] for j in range(i - 3, i)], i * step):
                scanned[i] = scanned[i - 1][0] * (1 + _TIE_BREAK), scanned[i - 1][1]
                continue
            logs = i * direction + (before[1].mean() if both and before and before[0] < math.inf else 0.0)
            scanned[i] = _best_size(misfit, logs) if both else (_cost(misfit.residuals(logs, _ROUGHLY)), logs)
            progress.advance()
    costs = np.array([math.inf, *(scanned[i][0] for i in sorted(scanned)), math.inf])
    minima = np.flatnonzero((costs[1:-1] <= costs[:-2]) & (costs[1:-1] <= costs[2:]) & np.isfinite(costs[1:-1]))
    best_starts = [scanned[i - count][1] for i in minima[costs[1 + minima].argsort()][:3]]
    if not (usable := [logs for logs in reversed(best_starts) if np.isfinite(misfit.residuals(logs)).all()]):
        misfit.solve(np.zeros(len(misfit.names)))
        raise ConvergenceError("No stiffness near the first guess can be solved. Start from a better guess.")
    return usable[::-1]


def _buckles(structure: Structure) -> bool:
    """Whether the beam buckles.

    That is counted only where a long beam is in doubt: between the loads of a free end and of an infinite beam.
    """
    if structure.tension is None:
        return False
    k = max(roots.least(structure.k), 0)
    if -roots.least(structure.tension) <= _SAFE_SHARE * math.sqrt(structure.least_EI * k):
        return False
    EI = structure.EI.bound()
    is_long = structure.length * (structure.k.bound() / EI) ** 0.25 > _MANY_WAVES and not set(structure.held) - set(
        structure.span
    )
    if is_long and roots.least(structure.tension * -1) > _FATAL_SHARE * math.sqrt(EI * structure.k.bound()):
        return True
    return not is_stable(structure)


def _has_levelled(misfit: Misfit, costs: list[float], decades: float) -> bool:
    """On a very long beam, stiffer soil costs ever more to solve, and in the end no reading feels it."""
    if misfit.beam.length == math.inf or not max(costs) <= _LEVEL * min(costs) < math.inf:
        return False
    return (
        misfit.beam.length / Structure.over(misfit.beam, 0.0, misfit.beam.length).decay_length * 10 ** (decades / 4)
        > _VERY_LONG
    )


def _cost(residuals: Array) -> float:
    return float(residuals @ residuals)


def _best_size(misfit: Misfit, logs: Array) -> tuple[float, Array]:
    """Stiffen EI and k alike by s, with the deflection as fixed + yielding / s. The sensitivities give the two
    parts, or more cheaply the last two solves.
    """
    exact = depends_on_ratio(misfit.beam) and not (misfit.beam.tensionless and imposes(misfit.beam, misfit.loads))
    best = math.inf, logs
    before = None
    for attempt in range(6):
        logs = logs.clip(-_INSIDE * BOUND, _INSIDE * BOUND)
        residuals = misfit.residuals(logs, _ROUGHLY)
        if not np.isfinite(residuals).all():  # It may have buckled.
            if exact or best[0] < math.inf:
                break
            logs = logs + _DECADE
            continue
        best = min(best, (_cost(residuals), logs), key=lambda trial: trial[0])
        if (exact or not attempt) and not imposes(misfit.beam, misfit.loads):
            flexible_part = residuals + misfit.target
        elif (
            before is not None
            and abs(step := logs[0] - before[0][0]) >= _SMALL_SHIFT
            and np.ptp(logs - before[0]) < _TIE_BREAK
        ):
            flexible_part = (before[1] - residuals) / math.expm1(step)
        else:
            flexible_part = -misfit.jacobian(logs, _ROUGHLY).sum(axis=1)
        if np.linalg.norm(flexible_part) <= _NO_FLEXIBLE_PART * np.linalg.norm(residuals + misfit.target):
            break
        softer = 1 - float(flexible_part @ residuals / (flexible_part @ flexible_part))
        if softer <= 0 and exact:
            break
        shift = np.clip(
            -math.log(max(softer, _LARGEST_STIFFENING) if softer <= 0 else softer),
            -_INSIDE * BOUND - logs.min(),
            _INSIDE * BOUND - logs.max(),
        )
        if exact or abs(shift) < _SMALL_SHIFT:
            return _cost(residuals + flexible_part * math.expm1(-shift)), logs + shift
        before = logs, residuals
        logs = logs + shift
    return best
