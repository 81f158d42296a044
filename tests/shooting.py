"""An independent reference for varying beams: Taylor-series shooting in mpmath, which ritz itself never uses.

It integrates y′ = θ, θ′ = κ_T − M/EI, M′ = Q − Tθ, Q′ = k y − q from the left end, carrying one column for the loads
and one for each unknown: the initial deflection and slope, and the force and moment of each restraint.
"""

import math
from itertools import pairwise

import mpmath
import numpy as np

import ritz

CONTEXT = mpmath.MPContext()
CONTEXT.dps = 70
mpf = CONTEXT.mpf
TERMS = 36
END_SPRINGS = {"free": (0, 0), "guided": (0, math.inf), "hinged": (math.inf, 0), "fixed": (math.inf, math.inf)}


def line(profile, a, b):
    """(value at a, slope) of a profile that is straight from a to b."""
    if isinstance(profile, ritz.PiecewiseLinear):
        i = int(np.searchsorted(profile.x, a, "right")) - 1
        slope = (mpf(profile.values[i + 1]) - profile.values[i]) / (mpf(profile.x[i + 1]) - profile.x[i])
        return profile.values[i] + slope * (mpf(a) - profile.x[i]), slope
    return mpf(float(profile(a)) if callable(profile) else profile), mpf(0)


def intensity(loads, length, a, b):
    total = np.array([mpf(0), mpf(0)])
    for load in loads:
        if isinstance(load, ritz.UniformLoad | ritz.LinearLoad):
            start, end = load.start or 0.0, length if load.end is None else load.end
            values = load.values if isinstance(load, ritz.LinearLoad) else [load.value] * 2
            if start <= a < end:
                total += line(ritz.PiecewiseLinear([start, end], values), a, b)
    return total


def advance(state, h, EI, k, q, tension, curvature):
    """Carry the columns of (y, θ, M, Q) over a step h."""
    loaded = np.array([1] + [0] * (state.shape[1] - 1))
    y, slope, moment, force = state
    total, bent, before = state.copy(), y * 0, y * 0
    for n in range(TERMS):
        bent = (moment + bent * (EI[1] * h)) / -EI[0]
        load = q[n] * h**n if n < 2 else 0
        rates = (
            slope,
            bent + loaded * (curvature if n == 0 else 0),
            force - slope * tension,
            y * k[0] + before * (k[1] * h) - loaded * load,
        )
        before = y
        y, slope, moment, force = (rate * (h / (n + 1)) for rate in rates)
        total += np.array([y, slope, moment, force])
    return total


def shoot(beam, loads, stations):
    """The four fields at the stations (right-hand values, left-hand at the right end), and the reactions."""
    length, tension = beam.length, mpf(beam.shear_layer) - beam.axial
    springs = {at: (*END_SPRINGS[end], 0) for at, end in zip((0.0, length), beam.ends, strict=True) if end != "free"}
    springs |= {s.at: (s.stiffness, s.rotational_stiffness, s.settlement) for s in beam.supports}
    springs = dict(sorted(springs.items()))
    curvature = sum(mpf(t.alpha) * (mpf(t.top) - t.bottom) / t.depth for t in loads if isinstance(t, ritz.Thermal))
    places = {getattr(load, name, None) for load in loads for name in ("at", "start", "end")} - {None}
    places |= {x for profile in (beam.EI, beam.k) for x in getattr(profile, "x", ())}
    places = sorted({0.0, length, *places, *springs, *map(float, stations)})
    size = 3 + 2 * len(springs)
    unit = np.array([[mpf(int(i == j)) for j in range(size)] for i in range(size)])
    state, equations, found = np.array([unit[1], unit[2], unit[0] * 0, unit[0] * 0]), [], {}

    def apply_loads(x):
        for load in loads:
            if getattr(load, "at", None) == x:
                row = [ritz.Offset, ritz.Kink, ritz.Couple, ritz.PointLoad].index(type(load))
                state[row, 0] += -load.value if row == 3 else load.value
                state[2, 0] -= tension * load.value * (row == 0)

    def apply_restraint(x):
        if x in springs:
            (stiffness, turning, settlement), column = springs[x], 3 + 2 * list(springs).index(x)
            for spring, move, reaction in (
                (stiffness, state[0] - unit[0] * settlement, unit[column]),
                (turning, -state[1], unit[column + 1]),
            ):
                equations.append(move if spring == math.inf else move * spring - reaction)
            state[3] += unit[column]
            state[2] += unit[column + 1]

    for a, b in pairwise(places):
        apply_restraint(a)
        apply_loads(a)
        found[a] = state.copy()
        x, start = mpf(a), [line(beam.EI, a, b), line(beam.k, a, b), intensity(loads, length, a, b)]
        while x < b:
            EI, k, q = ((value + slope * (x - a), slope) for value, slope in start)
            rate = (
                max((abs(k[0]) + abs(k[1]) * (b - x)) / EI[0], (tension / EI[0]) ** 2, (5 * EI[1] / EI[0]) ** 4) ** 0.25
            )
            h = min(b - x, 1.5 / rate) if rate else b - x
            state, x = advance(state, h, EI, k, q, tension, curvature), mpf(b) if h == b - x else x + h
    found[length] = state.copy()
    apply_loads(length)
    apply_restraint(length)
    matrix = np.array([*equations, state[2], state[3]])
    columns = np.abs(matrix[:, 1:]).max(axis=0)
    rows = np.abs(matrix[:, 1:] / columns).max(axis=1)
    solved = CONTEXT.lu_solve((matrix[:, 1:] / columns / rows[:, None]).tolist(), (-matrix[:, 0] / rows).tolist())
    unknowns = np.array([1, *(np.array(list(solved)) / columns)])
    fields = np.array([found[float(x)] @ unknowns for x in stations]).T
    fields[3] -= fields[1] * tension
    return fields.astype(float), unknowns[3:].reshape(-1, 2).astype(float)
