"""Whether the way between two stable equilibria is stable too.

Where curves fall, the load may peak and recover within one step of a path, and both ends then look sound. A "front"
below is a place along the beam at which the soil is just falling. Arrays have the shape (pieces, nodes).
"""

from functools import cached_property

import numpy as np

from ritz.numerics.polynomial import merge, nodes, weights
from ritz.numerics.values import Array
from ritz.pieces.nonlinear.linear_solver import LinearSolver
from ritz.pieces.nonlinear.linearisation import Linearisation, Lineariser
from ritz.pieces.nonlinear.problem import BeamState, mixed, values_on
from ritz.pieces.stability import negative_pivots
from ritz.problem.regularisation import Regularisation

_PROBES = 24
_CHECKED_PEAKS = 3
"""Places within a step at which the soil's fall is measured, and how many of the worst are checked for stability."""
_DEEPER = 3
"""A front that only moves takes about the same stiffness all the way. This many times as much is suspect."""
_ACCURACY = 1e-4
"""Of a mesh on which only stability is read, as a share of the forces."""
_LONGEST_RETRY = 0.75
"""As a share of the step that failed, so that retries come to an end."""


class PathStep:
    def __init__(self, law: Lineariser, solver: LinearSolver, first: BeamState, second: BeamState) -> None:
        self._law = law
        self._soil = law.problem.soil
        self._solver = solver
        self._first = first
        self._second = second
        self._edges = merge([first.r.edges, second.r.edges])
        self._x = nodes(self._edges)
        self._before = values_on(first.u, self._edges)
        self._after = values_on(second.u, self._edges)

    @cached_property
    def _falls(self) -> Array:
        return self._soil.falls_between(self._x, self._before, self._after)

    @property
    def passes_a_fall(self) -> bool:
        return len(self._falls) > 0

    def is_surely_stable(self) -> bool:
        """Whether the beam is stable even with each spring at its softest, so that the energy is convex throughout."""
        least = self._soil.least_tangent(self._x, self._before, self._after)
        p = self._soil.reaction(self._x, self._after)
        line = self._nonsingular(Linearisation(self._edges, np.empty(0), self._after, p, least))
        return self._is_stable(self._law.resolved(line))

    def changes_fronts(self) -> bool:
        """Whether a front is born, ends, or meets another. That is when brittle soil snaps."""
        return self._soil.fronts(self._x, self._before) != self._soil.fronts(self._x, self._after)

    def unstable_share(self, regularisation: float, every_peak: bool) -> float:
        """A share of the way at which the interpolated state is unstable, or else 1.

        The states that are tried are those at which falling soil takes most stiffness from the step.
        """
        if not self.passes_a_fall:
            return 1.0
        change = self._after - self._before
        probes = np.unique(np.r_[0, np.quantile(self._falls, np.linspace(0, 1, _PROBES), method="nearest"), 1])
        tangents = self._soil.tangent(self._x, self._before + probes[:, None, None] * change)
        lost = _lost_stiffness(tangents, change, self._edges)
        threshold = 0.0 if every_peak else _DEEPER * max(lost[0], lost[-1])
        peaks = 1 + np.flatnonzero((lost[1:-1] > lost[:-2].clip(threshold)) & (lost[1:-1] >= lost[2:]))
        for share in sorted(probes[peaks[np.argsort(-lost[peaks])[:_CHECKED_PEAKS]]].tolist()):
            between = mixed(self._first, 1 - share, self._second, share)
            force = float(np.abs(between.r.areas()).sum()) or 1.0
            line = self._law.about(between, _ACCURACY * force, Regularisation(regularisation * between.u.bound()))
            change = values_on(self._second.u - self._first.u, line.edges)
            if _lost_stiffness(line.k, change, line.edges) > threshold and not self._is_stable(self._nonsingular(line)):
                return float(min(share, _LONGEST_RETRY))
        return 1.0

    def _nonsingular(self, line: Linearisation) -> Linearisation:
        return self._law.nonsingular(line, _ACCURACY**2, keep_negative=True)

    def _is_stable(self, line: Linearisation) -> bool:
        return not negative_pivots(self._solver.assemble(line.edges, line.k)[0])


def _lost_stiffness(k: Array, change: Array, edges: Array) -> Array:
    """−∫ k δ² dx over the soil whose k is negative."""
    return np.asarray(-(k.clip(max=0) * (change**2 * weights(edges))).sum(axis=(-2, -1)))
