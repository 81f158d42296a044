"""The equilibrium of a problem by a series, and its true error against the converged one."""

import math
from collections.abc import Sequence
from functools import cached_property

import numpy as np

from ritz.analyses.accuracy import FieldSizes
from ritz.analyses.equilibrium import StaticState, converged, refined
from ritz.bases import Basis, OneMinusCosine
from ritz.discrete.forms import Form
from ritz.discrete.pieces import Pieces
from ritz.discrete.problem import Derivative, apart
from ritz.discrete.space import Space
from ritz.errors import ConvergenceError
from ritz.functional.assembly.problem import EnergyProblem
from ritz.functional.assembly.series import Series
from ritz.inputs.checks import SNAP
from ritz.numerics.polynomial import merge, nodes
from ritz.numerics.values import Array
from ritz.tabulated.comparison import UnsuitableBasisError

TOLERANCE = 1e-10

_SYMMETRIC = 1e-7
"""A field is symmetric if it differs from its mirror image by less than this share of its peak."""
_BETWEEN_NODES = 1.05
"""A peak may be this much higher than at the nearest node."""


class Statics:
    """One problem, with its converged equilibrium kept for every series that is measured against it."""

    def __init__(self, problem: EnergyProblem, tol: float = TOLERANCE) -> None:
        self.problem = problem
        self.tol = tol
        self.notes = list[str]()

    @cached_property
    def reference(self) -> StaticState:
        return converged(self.problem, self.tol)

    @cached_property
    def reference_if_any(self) -> StaticState | None:
        """None if it does not converge, and `notes` then says why. A series still has its own solution."""
        try:
            return self.reference
        except ConvergenceError as problem:
            self.notes.append(f"There is no converged state to measure against. {problem}")
            return None

    def by_series(self, bases: Sequence[Basis], terms: int) -> StaticState:
        system = self.problem.system(Series(self.problem, bases, terms))
        # A short series is too stiff to show that the true problem is unstable, and the converged solution does.
        if reference := self.reference_if_any:
            require_symmetry(bases, reference.system.space, [reference.coefficients])
        return refined(system, system.at_rest(), math.inf)

    def errors(self, series: StaticState) -> tuple[float, float]:
        """The largest error of any field or derivative as a share of its peak, and the error in the energy norm."""
        reference = self.reference_if_any
        if reference is None:
            return math.nan, math.nan
        common, true, approximate = on_common_pieces(
            reference.system.space, reference.coefficients, series.system.space, series.coefficients
        )
        stiffness = self.problem.system(common).stiffness(true)
        energy = abs(stiffness.of(true))
        in_energy = np.sqrt(abs(stiffness.of(approximate - true)) / energy) if energy else 0.0
        return largest_error(stiffness, true, approximate) + reference.error, float(in_energy)

    def largest_error(self, series: StaticState) -> float:
        return self.errors(series)[0]

    def stations_to_compare(self, series: StaticState) -> Array:
        return stations_to_compare(self.reference.system.space, series.system.space)


def stations_to_compare(converged: Space, series: Space) -> Array:
    """The edges and nodes of both spaces, but for those at a singularity."""
    edges = merge([converged.edges, series.edges])
    x = merge([nodes(edges).ravel(), edges])
    is_regular = [converged.divisible[converged.edges[1:-1].searchsorted(x, side)] for side in ("left", "right")]
    return np.asarray(x[is_regular[0] & is_regular[1]])


def on_common_pieces(space: Space, true: Array, series: Space, approximate: Array) -> tuple[Pieces, Array, Array]:
    """Pieces on which both states are polynomials, and the coefficients of each."""
    common = Pieces(space.problem, apart(space.edges, series.edges, SNAP * space.problem.length))
    return common, common.adopt(space, true), common.adopt(series, approximate)


def largest_error(stiffness: Form, true: Array, approximate: Array) -> float:
    return _BETWEEN_NODES * FieldSizes(stiffness, true).share(approximate - true)


def require_symmetry(bases: Sequence[Basis], space: Space, states: Sequence[Array]) -> None:
    """Refuse 1 − cos for a field that is not symmetric in each of these converged states."""
    problem = space.problem
    for field in (field for field, basis in enumerate(bases) if isinstance(basis, OneMinusCosine)):
        x = space.x[space.orders[field] >= 0].ravel()
        present = np.flatnonzero(space.orders[field] >= 0)
        mirrored_x = space.edges[present[0]] + space.edges[present[-1] + 1] - x
        for state in states:
            values, mirrored = (space.evaluate(state, Derivative(field, 0), each) for each in (x, mirrored_x))
            if np.abs(values - mirrored).max() > _SYMMETRIC * np.abs(values).max():
                raise UnsuitableBasisError(
                    f"The basis OneMinusCosine has only symmetric shapes, and {problem.name_of(Derivative(field, 0))} "
                    "is not symmetric here. It would converge to a wrong answer. Leave basis out."
                )
