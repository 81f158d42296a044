"""The equilibrium of a problem by a series, and its true error against the converged one."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np

from ritz.bases import Basis, OneMinusCosine
from ritz.analyses.accuracy import Peaks
from ritz.analyses.equilibrium import Equilibrium, converged, minimise
from ritz.discrete.forms import Form
from ritz.discrete.pieces import Pieces
from ritz.functional.assembly.problem import Problem
from ritz.functional.symbolic.reading import Derivative
from ritz.functional.assembly.series import Series, UnsuitableBasisError
from ritz.discrete.space import Space
from ritz.functional.assembly.system import System
from ritz.inputs.checks import SNAP
from ritz.numerics.polynomial import merge
from ritz.numerics.values import Array

TOLERANCE = 1e-10

_SYMMETRIC = 1e-7
"""A field is symmetric if it differs from its mirror image by less than this share of its peak."""
_BETWEEN_NODES = 1.05
"""A peak may be this much higher than at the nearest node."""


class Statics:
    """One problem, with its converged equilibrium kept for every series that is measured against it."""

    def __init__(self, problem: Problem, tol: float = TOLERANCE) -> None:
        self.problem = problem
        self.tol = tol

    @cached_property
    def reference(self) -> Equilibrium:
        return converged(self.problem, self.tol)

    def by_series(self, bases: Sequence[Basis], terms: int) -> Equilibrium:
        system = System(Series(self.problem, bases, terms), self.problem.values)
        # A short series is too stiff to show that the true problem is unstable, and the converged solution does.
        require_symmetry(bases, self.reference.system.space, [self.reference.coefficients])
        return minimise(system, system.at_rest())

    def errors(self, series: Equilibrium) -> tuple[float, float]:
        """The largest error of any field or derivative as a share of its peak, and the error in the energy norm."""
        reference = self.reference
        common, true, approximate = on_common_pieces(
            reference.system.space, reference.coefficients, series.system.space, series.coefficients
        )
        stiffness = System(common, self.problem.values).stiffness(true)
        energy = abs(stiffness.of(true))
        in_energy = np.sqrt(abs(stiffness.of(approximate - true)) / energy) if energy else 0.0
        return largest_error(stiffness, true, approximate) + reference.error, float(in_energy)


def on_common_pieces(space: Space, true: Array, series: Space, approximate: Array) -> tuple[Pieces, Array, Array]:
    """Pieces on which both states are polynomials, and the coefficients of each."""
    rounding = SNAP * space.problem.length
    apart = space.edges.searchsorted(series.edges - rounding) == space.edges.searchsorted(series.edges + rounding)
    common = Pieces(space.problem, merge([space.edges, series.edges[apart]]))
    return common, common.adopt(space, true), common.adopt(series, approximate)


def largest_error(stiffness: Form, true: Array, approximate: Array) -> float:
    return _BETWEEN_NODES * Peaks(stiffness, true).share(approximate - true)


def require_symmetry(bases: Sequence[Basis], space: Space, states: Sequence[Array]) -> None:
    """Refuse 1 − cos for a field that is not symmetric in each of these converged states."""
    problem = space.problem
    x = space.x.ravel()
    for field in (field for field, basis in enumerate(bases) if isinstance(basis, OneMinusCosine)):
        for state in states:
            values = space.evaluate(state, Derivative(field, 0), x)
            mirrored = space.evaluate(state, Derivative(field, 0), problem.start + problem.end - x)
            if np.abs(values - mirrored).max() > _SYMMETRIC * np.abs(values).max():
                raise UnsuitableBasisError(
                    f"The basis OneMinusCosine has only symmetric shapes, and {problem.names.fields[field]} is not "
                    "symmetric here. It would converge to a wrong answer. Leave basis out."
                )
