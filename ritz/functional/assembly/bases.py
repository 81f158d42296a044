"""The basis of each field of a model: one of ours that is fitted to what is held, or the user's own expressions."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import sympy

from ritz.bases import Basis, Polynomials, Trigonometric
from ritz.discrete.problem import ABSENT, Derivative
from ritz.errors import InputError
from ritz.functional.assembly.problem import EnergyProblem
from ritz.functional.symbolic.compiling import Compiled
from ritz.functional.symbolic.names import Expression, Names, X, as_expression, shown, unknown_name
from ritz.functional.symbolic.reader import Reader
from ritz.inputs import checks, limits
from ritz.numerics.values import Array
from ritz.series import admissible
from ritz.series.cosines import Fourier
from ritz.supports import HOLDS
from ritz.tabulated.comparison import UnsuitableBasisError
from ritz.tabulated.errors import listed_terms

HIGHEST_DERIVATIVE = 3
"""The highest derivative that a `Basis` gives."""
MET = 1e-10
"""A function meets a held condition if it misses by less than this share of its own peak."""
_END_NAMES = {holds: name for name, holds in HOLDS.items()}


@dataclass(frozen=True, eq=False, repr=False)
class Expressions(Basis):
    """Trial functions that the user has written in the coordinate, for a field on this `stretch` of a problem."""

    functions: tuple[Expression, ...]
    problem: EnergyProblem
    stretch: tuple[float, float]

    @cached_property
    def _derivatives(self) -> list[Compiled]:
        reader = Reader(self.problem.names)
        plain = [reader.read(each) for each in self.functions]
        for written, each in zip(self.functions, plain, strict=True):
            if reader.table.unknowns_in(each) or each.has(reader.table.time):
                raise InputError(f"The trial function {shown(written)} may depend only on {self.problem.coordinate}.")
        return [Compiled(plain, [X])]

    def evaluate(self, s: Array, terms: int, derivative: int) -> Array:
        while len(self._derivatives) <= derivative:
            # A function that is not smooth enough is refused later, when its derivatives do not integrate back.
            slopes = (
                each.diff(X).replace(sympy.DiracDelta, lambda *_: 0) for each in self._derivatives[-1].expressions
            )
            self._derivatives.append(Compiled([sympy.sympify(each) for each in slopes], [X]))
        start, end = self.stretch
        columns = self._derivatives[derivative](self.problem.values, start + (end - start) * s)[:terms]
        return np.column_stack([np.broadcast_to(each * (end - start) ** derivative, s.shape) for each in columns])

    def __repr__(self) -> str:
        return str(list(self.functions))


def written_count(basis: Any) -> int | None:
    """The most trial functions that any field is given as expressions."""
    given = basis.values() if isinstance(basis, Mapping) else [basis]
    return max((len(each) for each in map(_as_list, given) if each is not None), default=None)


def studied_terms(terms: Any, bases: Sequence[Basis], default: Sequence[int]) -> list[int]:
    """The numbers of terms in a study. For functions that are written out, by default each number up to theirs."""
    written = [len(each.functions) for each in bases if isinstance(each, Expressions)]
    default = range(1, max(written) + 1) if written else default
    return listed_terms(default if terms is None else terms, limits.FUNCTIONAL_SERIES_UNKNOWNS)


def _as_list(basis: Any) -> list[Any] | None:
    if isinstance(basis, sympy.MatrixBase | list | tuple):
        return list(basis)
    return [basis] if isinstance(basis, sympy.Expr) else None


def chosen_bases(problem: EnergyProblem, basis: Any) -> list[Basis]:
    """A basis for each field, fitted to what is held at the ends."""
    given = _by_field(problem.names, basis) if isinstance(basis, Mapping) else [basis] * problem.field_count
    return [_fitted(problem, field, each) for field, each in enumerate(given)]


def _fitted(problem: EnergyProblem, field: int, basis: Any) -> Basis:
    stretch = stretch_of(problem, field)
    if (functions := _as_list(basis)) is not None:
        if not functions:
            raise InputError("basis needs at least one trial function, as in [x**2, x**3].")
        return Expressions(tuple(as_expression(each, "A trial function") for each in functions), problem, stretch)
    if isinstance(basis, Expressions):
        return replace(basis, problem=problem)
    if isinstance(basis, Fourier):
        _require_periodic(problem, field)
        return basis
    if basis is None:
        # A sine has no curvature at the ends, which an energy of the third order would feel as a restraint.
        basis = Trigonometric() if problem.orders[field].max() < HIGHEST_DERIVATIVE else Polynomials()
    admissible.require_basis(basis)
    left, right = (_END_NAMES[is_held(problem, field, 0, at), is_held(problem, field, 1, at)] for at in stretch)
    fitted: Basis = basis.for_ends((left, right))
    admissible.require_basis(fitted)
    return fitted


def stretch_of(problem: EnergyProblem, field: int) -> tuple[float, float]:
    """Where the energy holds a field."""
    present = np.flatnonzero(problem.orders[field] != ABSENT)
    if not len(present) or present[-1] - present[0] >= len(present):
        raise UnsuitableBasisError(
            f"A series runs over one unbroken stretch, and {problem.names.fields[field]} does not. Leave terms out."
        )
    return float(problem.edges[present[0]]), float(problem.edges[present[-1] + 1])


def basis_names(problem: EnergyProblem, bases: Sequence[Basis]) -> str:
    kinds = ["given" if isinstance(basis, Expressions) else type(basis).__name__ for basis in bases]
    if len(set(kinds)) == 1:
        return kinds[0]
    return " and ".join(f"{kind} ({field.func})" for kind, field in zip(kinds, problem.names.fields, strict=True))


def _by_field(names: Names, bases: Mapping[Any, Any]) -> list[Any]:
    known = [unknown_name(field) for field in names.fields]
    by_name = {unknown_name(key): basis for key, basis in bases.items()}
    for name in by_name.keys() - known:
        raise InputError(f"basis names {name}, which is not a field. {checks.suggestion(name, known)}")
    return [by_name.get(name) for name in known]


def is_held(problem: EnergyProblem, field: int, order: int, at: float) -> bool:
    """Whether the held conditions make this value zero."""
    return _is_implied(problem, Derivative(field, order), {at: 1.0})


def _require_periodic(problem: EnergyProblem, field: int) -> None:
    start, end = stretch_of(problem, field)
    for order in range(problem.orders[field].max()):
        if not _is_implied(problem, Derivative(field, order), {start: 1.0, end: -1.0}):
            raise UnsuitableBasisError(
                f"The basis Fourier makes {problem.name_of(Derivative(field, order))} the same at both ends, where the "
                "model does not, and would converge to a wrong answer. Hold the two equal, or choose another basis."
            )


def _is_implied(problem: EnergyProblem, derivative: Derivative, amounts_at: Mapping[float, float]) -> bool:
    """Whether the held conditions make a sum of values of one derivative zero."""
    points = problem.held_points
    wanted = [amounts_at.get(point.at, 0.0) * (point.derivative == derivative) for point in points]
    if np.count_nonzero(wanted) < len(amounts_at):
        return False
    integrals = len(problem.held_integrals)
    rows = problem.held_rows * problem.length ** -np.array(
        [point.derivative.order for point in points] + [-1] * integrals, float
    )
    wanted += [0.0] * integrals
    amounts = np.linalg.lstsq(rows.T, wanted, rcond=None)[0]
    is_implied = np.abs(amounts @ rows - wanted).max() < MET
    amounts[np.abs(amounts) < MET * np.abs(amounts).max(initial=0)] = 0
    return bool(is_implied and not any(amounts @ problem.targets(values) for values in problem.value_sets))
