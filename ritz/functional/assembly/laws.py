"""Checks on an energy that need its values: no force jumps at a corner, and the energy is finite at an axis."""

import math
from typing import TYPE_CHECKING, Any

import numpy as np
from scipy import linalg

from ritz.errors import InputError
from ritz.functional.symbolic.compiling import Compiled
from ritz.functional.symbolic.energy import Density, Differentiated, SymbolicEnergy
from ritz.functional.symbolic.names import X, shown
from ritz.numerics.crossings import zeros_and_turns
from ritz.numerics.values import Array

if TYPE_CHECKING:
    from ritz.functional.assembly.problem import EnergyProblem

_SIZES = np.geomspace(1e-15, 1e15, 241)
"""A corner is looked for where one variable has a size in this range, of either sign."""
_BESIDE = np.array([-1e-7, -1e-9, 1e-9, 1e-7])
"""A force is read at these relative distances from a corner. A jump is as large between the inner as the outer two."""
_ROUND_OFF = 1e-11
"""The round-off, as a share of a force or an energy."""
_FROM_AN_AXIS = np.array([1e-10, 1e-8, 0.3])
"""Shares of the span at which a density is read. Times the distance, it must fall toward the axis."""
_SMALL_STATE = 1e-3
"""The size of the state that is tried at an axis, as a share of the span."""


def generic(count: int) -> Array:
    """Numbers between 0.2 and 0.4 with no simple ratio."""
    return np.asarray(0.3 + 0.1 * np.sin(1.0 + np.arange(count) ** 2))


def require_continuous_forces(problem: "EnergyProblem", energy: SymbolicEnergy) -> None:
    for part in (energy, *energy.densities):
        for switch in part.corners:
            for values in problem.value_sets:
                for arguments in _sample_arguments(problem, part):
                    if what := _what_jumps(part, switch, values, arguments):
                        raise InputError(
                            f"In the {energy.label}, the {what} jumps where "
                            f"{shown(energy.table.written(switch.expressions[0]))} passes zero. A law may have a "
                            "corner, as Max(w, 0)**2 has, but its energy and its force must be continuous. Join the "
                            "branches, or round the jump, as in sqrt(w**2 + e**2)."
                        )


def _sample_arguments(problem: "EnergyProblem", part: Differentiated) -> list[Array]:
    """A state that is nothing special, and for a density a place on each stretch between its breaks."""
    if not isinstance(part, Density):
        return [generic(len(part.arguments))]
    start, end = sorted(problem.limits(part))
    ends = np.unique(np.clip([start, end, *np.real(part.landmarks.places(problem.values))], start, end))
    return [np.r_[at, generic(len(part.variables))] for at in ends[:-1] + np.diff(ends) / math.e]


def _what_jumps(part: Differentiated, switch: Compiled, values: Any, arguments: Array) -> str:
    """ "force" or "energy" if that jumps at a zero of the switch, as one of its variables runs."""
    running = next(
        n for n, each in enumerate(part.arguments) if each != X and each in switch.expressions[0].free_symbols
    )

    def along(function: Compiled, at: Array) -> Array:
        results = function(values, *arguments[:running], at, *arguments[running + 1 :])
        return np.real([np.broadcast_to(each, at.shape) for each in results])

    functions = {"force": part.gradient, "energy": part.value}
    for zero in zeros_and_turns(lambda at: along(switch, at)[0], np.r_[-_SIZES[::-1], 0, _SIZES])[0][
        : len(_SIZES) // 20
    ]:
        for what, function in functions.items():
            far_left, left, right, far_right = along(function, zero + _BESIDE * max(abs(zero), _SIZES[0])).T
            with np.errstate(invalid="ignore"):
                if (np.abs(right - left) > np.abs(far_right - far_left) / 2 + _ROUND_OFF * np.abs(left)).any():
                    return what
    return ""


def require_finite_at_axes(problem: "EnergyProblem", energy: SymbolicEnergy) -> None:
    for axis in problem.axes:
        inward = 1 if axis == problem.start else -1
        x = axis + inward * problem.length * _FROM_AN_AXIS
        taylor = _taylor_coefficients(problem, axis)
        for density in (each for each in energy.densities if axis in problem.limits(each)):
            state = [
                np.polynomial.Polynomial(taylor[field]).deriv(order)(x - axis)
                for (field, order), _ in density.variables
            ]
            nearest, near, typical = np.abs(density.value(problem.values, x, *state)[0] * (x - axis))
            if nearest > near / 2 and nearest > _ROUND_OFF * typical:
                raise InputError(
                    f"The {energy.label} is infinite at its axis, {problem.coordinate} = {axis:g}, in "
                    f"{shown(density.integral.source)}. Hold what must vanish there, such as the slope of a disc: "
                    f"{problem.names.fields[0]}.diff({problem.coordinate}).subs({problem.coordinate}, {axis:g})."
                )


def _taylor_coefficients(problem: "EnergyProblem", axis: float) -> Array:
    """Powers of the distance from an axis, for each field, that meet what is held there and are otherwise arbitrary."""
    powers = np.arange(problem.orders.max() + 2)
    sizes = np.tile(_SMALL_STATE * problem.length ** (1.0 - powers), len(problem.orders))
    reading = np.zeros((problem.held_rows.shape[1], len(sizes)))
    for column, (at, (field, order), _) in enumerate(problem.held_points):
        reading[column, field * len(powers) + order] = math.factorial(order) * (at == axis)
    is_local = ~(np.abs(problem.held_rows) @ ~reading.any(axis=1)).astype(bool)
    rows = problem.held_rows[is_local] @ reading * sizes
    amounts = generic(len(sizes))
    if len(rows):
        amounts -= linalg.lstsq(rows, rows @ amounts - problem.targets(problem.values)[is_local].real)[0]
    taylor = (amounts * (np.abs(amounts) > _ROUND_OFF) * sizes).reshape(len(problem.orders), -1)
    taylor[problem.field_count :, 1:] = 0
    return np.asarray(taylor)
