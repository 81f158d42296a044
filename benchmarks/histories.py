"""Time histories of a user's energy, beside SciPy's `solve_ivp` on the equations of the sines."""

from functools import cache, partial

import numpy as np
import sympy
from scipy.integrate import solve_ivp

import ritz
from benchmarks.problems import Contest, Method
from benchmarks.research import TOLERANCES

EI, MASS, LOAD = 6400, 0.5, 110
VEHICLE = {"L": 8.57, "k": 2555, "c": 5.662, "U": 62.3, "M": 2.872, "K": 7964, "C": 32.95, "B": 0.002}
CUBIC_SOIL = {"L": 9.129, "k": 2906, "c": 9.55, "U": 55.99, "k3": 4.91e7}
INSTANTS, STATIONS = np.array([0.14, 0.38, 0.53, 0.81, 1.3]), np.array([0.17, 0.53, 0.78])
"""As shares of the time of one crossing, and of the span."""

x, t, L, k, c, U, M, K, C, B, k3 = sympy.symbols("x t L k c U M K C B k3")
w, z = sympy.Function("w"), sympy.Function("z")


@cache
def _model(has_vehicle: bool) -> ritz.Functional:
    def span(density: sympy.Expr) -> sympy.Expr:
        return sympy.Integral(density, (x, 0, L))

    field, wheel = w(x, t), w(U * t, t)
    squeeze = z(t) - wheel - B * sympy.sin(2 * U * t) if has_vehicle else sympy.S.Zero
    soil = k * field**2 / 2 + (0 if has_vehicle else k3 * field**4 / 4)
    return ritz.Functional(
        span(EI * field.diff(x, 2) ** 2 / 2 + soil) + K * squeeze**2 / 2 - LOAD * wheel,
        kinetic=span(MASS * field.diff(t) ** 2 / 2) + (M * z(t).diff(t) ** 2 / 2 if has_vehicle else 0),
        dissipation=span(c * field.diff(t) ** 2 / 2) + C * squeeze.diff(t) ** 2 / 2,
        held=[w(0, t), w(L, t)],
        values=VEHICLE if has_vehicle else CUBIC_SOIL,
    )


def by_ritz(case: dict, tol: float = 1e-5) -> np.ndarray:
    motion = _model(case is VEHICLE).transient(INSTANTS * case["L"] / case["U"], tol=tol)
    return motion(w(x, t), STATIONS * case["L"])


def by_solve_ivp(case: dict, setting: tuple[int, float]) -> np.ndarray:
    """The plain sum of so many sines, by DOP853 at this `rtol`. The last coordinate is the vehicle's body."""
    count, rtol = setting
    length, speed = case["L"], case["U"]
    waves = np.arange(1, count + 1) * np.pi / length
    stiffnesses, modal_mass = (EI * waves**4 + case["k"]) / MASS, MASS * length / 2
    grid = np.sin(np.outer(np.arange(1, 2 * count) * length / (2 * count), waves))

    def rates(time: float, state: np.ndarray) -> np.ndarray:
        q, body, velocities, body_rate = state[:count], state[count], state[count + 1 : -1], state[-1]
        at = speed * time
        sines, slopes = np.sin(waves * at) * (at < length), waves * np.cos(waves * at) * (at < length)
        accelerations = -stiffnesses * q - case["c"] / MASS * velocities
        if case is VEHICLE:
            rate = body_rate - sines @ velocities - speed * (slopes @ q + 2 * case["B"] * np.cos(2 * at))
            force = case["K"] * (body - sines @ q - case["B"] * np.sin(2 * at)) + case["C"] * rate
        else:
            force, deflections = 0.0, grid @ q
            accelerations -= case["k3"] / (MASS * count) * ((deflections * deflections * deflections) @ grid)
        accelerations += sines * ((LOAD + force) / modal_mass)
        return np.concatenate([state[count + 1 :], accelerations, [-force / case.get("M", 1)]])

    times = INSTANTS * length / speed
    found = solve_ivp(rates, (0, times[-1]), np.zeros(2 * count + 2), "DOP853", times, rtol=rtol, atol=rtol / 10)
    return found.y[:count].T @ np.sin(np.outer(waves, STATIONS * length))


CASES = {"a sprung vehicle on a rough rail": VEHICLE, "a force that crosses cubic soil": CUBIC_SOIL}
JOBS = {f"{name}, at the default `tol`": partial(by_ritz, case) for name, case in CASES.items()}
_SINES_AND_RTOL = ((60, 1e-5), (80, 1e-5), (100, 1e-5), (130, 1e-6), (160, 1e-6))
CONTESTS = {
    name: Contest(
        partial(by_ritz, case, 3e-7),
        (1e-5, 2e-6),
        Method("ritz", partial(by_ritz, case), TOLERANCES),
        Method("`solve_ivp` on sines", partial(by_solve_ivp, case), _SINES_AND_RTOL),
    )
    for name, case in CASES.items()
}
