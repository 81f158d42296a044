"""Which modes may disturb a periodic motion, and the shapes in which their disturbances are followed.

A coefficient with the harmonic kω can drive two modes whose frequencies add up to kω, or more weakly to a multiple of
it (Bolotin, The Dynamic Stability of Elastic Systems). So the harmonics of the matrices along the motion decide.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ritz.analyses.accuracy import FieldSizes
from ritz.analyses.backbone import CoarseSpaceError, Orbit
from ritz.analyses.balance import Balance, ModalSpace, extended
from ritz.analyses.reduced import quadratic_eigenvalues, upper_half
from ritz.discrete.problem import Values
from ritz.numerics.precision import EPSILON
from ritz.numerics.values import Array

WATCHED = 2.5
"""Modes are watched up to this multiple of the strongest harmonic, which covers its first five regions."""
_SIGNIFICANT = 1e-3
"""They are also watched up to every harmonic that has this share of the strongest."""
_STRONG_REGION = 0.01
"""A region of instability is strong if the depth of the modulation, to the power of its order, is above this."""
_DEEPEST = 0.8
"""A deeper modulation counts as this, which limits the order to 20."""
_MOST_RISE = 4.0
"""A mode's frequency is taken to rise by this factor at most. A stiffer spring would change its shape instead."""
_PROBED = 24
"""The matrices are looked at in so many modes. The lower half are tried for one that grows by itself."""
_BEYOND = 1.5
"""A mode that flutters is a mixture of those up to about this multiple of its frequency."""
_PHASES = np.arange(4) * 2 * math.pi / math.e
"""Instants of a period that are nothing special."""

Sample = tuple[Orbit, Values]


class Watched(NamedTuple):
    """Modes are watched up to the `frequency`, and up to this `multiple` of the driving one if that is more."""

    frequency: float
    multiple: float

    def at(self, omega: float) -> float:
        return max(self.frequency, self.multiple * omega)


class Disturbances(NamedTuple):
    """The `balance` has the shapes of the motion, of the `watched` modes, and of all up to the frequency `unstable`.

    That takes in the lowest mode that grows by itself, whose multipliers count but need no close watch. A mode's
    frequency varies over the cycle, so each has its `mean` and its `highest`.
    """

    watched: Watched
    unstable: float
    balance: Balance
    mean: Array
    highest: Array

    @classmethod
    def of(cls, samples: Sequence[Sample], tol: float) -> "Disturbances":
        """From some motions of one balance, among which are the fastest and the largest."""
        balance = samples[0][0].balance
        modes = balance.modes
        cycles = [_OverTheCycle(*each, tol) for each in samples]
        mean = np.min([each.mean for each in cycles], axis=0)
        least = max(mean.min(), *(max(WATCHED * each.fundamental, each.deeply_modulated()) for each in cycles))
        watched = Watched(float(least), max(each.multiple() for each in cycles))
        unstable = max(each.unstable() for each in cycles)
        is_watched = (mean <= watched.at(max(each.omega for each in cycles))) | (modes.frequencies <= unstable)
        _require_fine_enough(modes, modes.vectors[is_watched][-1], tol)
        shapes = _coupled_to(np.eye(len(is_watched))[is_watched], samples, modes.frequencies[is_watched].max(), tol)
        mixtures = extended(balance.mixtures, shapes, math.sqrt(tol) / 100, len(shapes))
        larger = Balance(modes, mixtures, balance.harmonics, balance.is_fixed)
        return cls(watched, unstable, larger, mean, np.max([each.highest for each in cycles], axis=0))


class _OverTheCycle:
    """The stiffness, the damping and the mass of the lowest modes, at each phase of one motion."""

    def __init__(self, orbit: Orbit, values: Values, tol: float) -> None:
        balance, series, self.omega, _ = orbit
        modes = balance.modes
        self.lowest = modes.frequencies[:_PROBED]
        count = len(self.lowest)
        instants = modes.system.instants(modes.base, np.vstack([modes.vectors[:count], balance.vectors]))
        motion = np.pad(balance.motion(series, self.omega), ((0, 0), (0, 0), (count, 0)))
        matrices = instants.matrices(values, balance.phases / self.omega, motion)[..., :count, :count]
        # A mode with no stiffness at rest may have a great deal in the motion.
        scales = np.sqrt(matrices[0].mean(axis=0).diagonal().clip(1))
        self.matrices = matrices / np.outer(scales, scales)
        stiffness, _, mass = np.einsum("rpii->rpi", matrices)
        with np.errstate(all="ignore"):
            squares = np.nan_to_num(stiffness / mass / self.lowest**2, nan=1.0).clip(0, _MOST_RISE**2)
        squares[:, np.isinf(self.lowest)] = 1
        self.depths = np.ptp(squares, axis=0) / (squares.max(axis=0) + squares.min(axis=0) + EPSILON)
        """The amplitude of each squared frequency, as a share of its middle."""
        # The modes that are not probed are taken to vary as the last one that is.
        ratios = np.pad(np.sqrt(squares), ((0, 0), (0, len(modes.frequencies) - count)), "edge").clip(EPSILON)
        self.mean, self.highest = ratios.mean(axis=0) * modes.frequencies, ratios.max(axis=0) * modes.frequencies
        self.harmonics = self._harmonics(tol)
        sizes = np.linalg.norm(series[1:].reshape(balance.harmonics, -1), axis=1)
        of_the_motion = 1 + np.flatnonzero(sizes > _SIGNIFICANT * sizes.max())
        self.fundamental = self.omega * max(math.gcd(*self.harmonics.tolist(), *of_the_motion.tolist()), 1)
        """The frequency with which everything repeats, which is 2 Ω under a load of cos 2Ωt."""

    def _harmonics(self, tol: float) -> Array:
        """The numbers of the significant harmonics of the matrices, the strongest first."""
        # At its own frequency, each mode's inertia is as large as its stiffness, which is about 1.
        rates = np.where(np.isfinite(self.lowest), self.lowest, self.omega)
        weights = np.sqrt(np.outer(rates, rates)) ** np.arange(3)[:, None, None, None]
        sizes = np.abs(np.fft.rfft(self.matrices * weights, axis=1, norm="forward")).max(axis=(0, 2, 3))
        sizes[0] = 0
        return np.argsort(-sizes)[: (sizes > max(_SIGNIFICANT * sizes.max(), tol)).sum()]

    def multiple(self) -> float:
        """The multiple of the driving frequency up to which the harmonics of the matrices put modes at risk."""
        return float(max(WATCHED * self.harmonics[0], self.harmonics.max())) if len(self.harmonics) else WATCHED

    def deeply_modulated(self) -> float:
        """The highest frequency whose region, of the order n = 2 ω / Ω, may be strong. That falls as depthⁿ."""
        mean = self.mean[: len(self.depths)]
        is_strong = self.depths.clip(max=_DEEPEST) ** (2 * mean / self.fundamental) > _STRONG_REGION
        return float(mean[is_strong].max(initial=0))

    def unstable(self) -> float:
        """A frequency above the lowest mode that grows by itself, or zero."""
        roots = upper_half(quadratic_eigenvalues(*self.matrices.mean(axis=1))).values[: _PROBED // 2]
        return float(_BEYOND * min(np.abs(roots[roots.real > 0]), default=0.0))


def _require_fine_enough(modes: ModalSpace, shape: Array, tol: float) -> None:
    """The error of a frequency is the square of that of its shape."""
    marked = FieldSizes(modes.basis.reference, shape).truncation(shape) > math.sqrt(tol)
    if marked.any():
        raise CoarseSpaceError(marked)


def _coupled_to(mixtures: Array, samples: Sequence[Sample], frequency: float, tol: float) -> Array:
    """The mixtures, and the static responses to the forces that their vibration puts on the other modes."""
    couplings = []
    for (balance, series, omega, _), values in samples:
        motion = balance.motion(series, omega, _PHASES) @ balance.mixtures
        matrices = balance.modes.instants.matrices(values, _PHASES / omega, motion)
        couplings += [*(matrices * frequency ** np.arange(3)[:, None, None, None]).reshape(-1, *matrices.shape[2:])]
    # Matrices that are large beside the stiffness, as a heavy damping is, would not let the corrections fade.
    couplings = [each / max(np.abs(each).max(), 1) for each in couplings]
    added = mixtures
    while len(added):
        # Each round is a further order of perturbation, and an eigenvalue's error is the square of its vector's.
        candidates = np.vstack([added @ each.T for each in couplings])
        larger = extended(mixtures, candidates, math.sqrt(tol), 2 * len(added))
        new = larger[len(mixtures) :]
        _, sizes, directions = np.linalg.svd(candidates @ new.T, full_matrices=False)
        added, mixtures = sizes[:, None] / math.sqrt(len(couplings)) * directions @ new, larger
    return mixtures
