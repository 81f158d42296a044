"""An independent reference for varying beams: Taylor-series shooting in mpmath, which ritz itself never uses.

It integrates y′ = θ + V/GA, θ′ = κ_T − M/EI, M′ = V, Q′ = k (y − g) − q from the left end, where
V = Q − shear_layer (y − g)′ + axial y′. It carries one column for the loads and one for each unknown: the initial
deflection and rotation, the force and moment of each restraint, and the opening of each hinge.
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


def movement(loads, a, b):
    total = np.array([mpf(0), mpf(0)])
    for load in loads:
        if isinstance(load, ritz.GroundMovement) and (load.start or 0) <= a < (
            math.inf if load.end is None else load.end
        ):
            total += line(load.function, a, b)
    return total


def advance(state, h, lines, curvature):
    """Carry the columns of (y, θ, M, Q) over a step h. Also gives (y′, V) at its start and at its end."""
    loaded = np.array([1] + [0] * (state.shape[1] - 1))
    EI, k, GA, layer, axial, q, g = ((value, slope * h) for value, slope in lines)
    tension = np.subtract(layer, axial)
    y, theta, moment, force = state
    total, rates = state.copy(), []
    bent = slope = last_pressed = last_theta = last_slope = y * 0
    for n in range(TERMS):
        driving = force + loaded * (layer[n] * g[1] / h if n < 2 else 0) - last_slope * tension[1]
        slope = theta
        if GA[0]:
            slope = (theta * GA[0] + (last_theta - last_slope) * GA[1] + driving) / (GA[0] + tension[0])
        shear, pressed = driving - slope * tension[0], y - loaded * (g[n] if n < 2 else 0)
        bent = (moment + bent * EI[1]) / -EI[0]
        pushed = pressed * k[0] + last_pressed * k[1] - loaded * (q[n] if n < 2 else 0)
        rates.append(np.array([slope, shear]))
        last_pressed, last_theta, last_slope = pressed, theta, slope
        y, theta, moment, force = (
            rate * (h / (n + 1)) for rate in (slope, bent + loaded * curvature * (n == 0), shear, pushed)
        )
        total += np.array([y, theta, moment, force])
    return total, rates[0], sum(rates)


def longest_step(lines, reach):
    EI, k, GA, layer, axial = lines[:5]
    tension = np.subtract(layer, axial)
    soil, pull = (abs(value) + abs(slope) * reach for value, slope in (k, tension))
    rates = [(soil / EI[0]) ** 0.25, (pull / EI[0]) ** 0.5, 5 * abs(EI[1]) / EI[0]]
    if GA[0]:
        left = GA[0] + tension[0]
        rates = [rate * max(GA[0] / left, 1) ** 0.5 for rate in rates]
        rates += [(soil / left) ** 0.5, 5 * abs(GA[1] + tension[1]) / left]
    return min(reach, 1.5 / max(rates)) if max(rates) else reach


def shoot(beam, loads, stations, count=4):
    """`count` of (y, y′, M, V, θ) just right of each station (but left of the end), and the reactions."""
    length, names = beam.length, ("EI", "k", "GA", "shear_layer", "axial")
    profiles = [getattr(beam, name) or 0.0 for name in names]
    springs = {at: (*END_SPRINGS[end], 0) for at, end in zip((0.0, length), beam.ends, strict=True) if end != "free"}
    springs |= {s.at: (s.stiffness, s.rotational_stiffness, s.settlement) for s in beam.supports}
    springs, hinges = dict(sorted(springs.items())), {hinge.at: hinge.rotational_stiffness for hinge in beam.hinges}
    curvature = sum(mpf(t.alpha) * (mpf(t.top) - t.bottom) / t.depth for t in loads if isinstance(t, ritz.Thermal))
    places = {getattr(load, name, None) for load in loads for name in ("at", "start", "end")} - {None}
    places |= {
        x for each in (*profiles, *(getattr(load, "function", 0) for load in loads)) for x in getattr(each, "x", ())
    }
    places = sorted(x for x in {0.0, length, *places, *springs, *hinges, *map(float, stations)} if 0 <= x <= length)
    size = 3 + 2 * len(springs) + len(hinges)
    unit = np.array([[mpf(int(i == j)) for j in range(size)] for i in range(size)])
    state, equations, found = np.array([unit[1], unit[2], unit[0] * 0, unit[0] * 0]), [], {}

    def apply_loads(x, lines):
        for load in loads:
            if getattr(load, "at", None) == x:
                row = [ritz.Offset, ritz.Kink, ritz.Couple, ritz.PointLoad].index(type(load))
                state[row, 0] += -load.value if row == 3 else load.value
                state[2, 0] -= (lines[3][0] - lines[4][0]) * load.value * (row == 0)

    def apply_restraint(x, lines):
        if beam.soil_continues and x in (0, length):
            state[3] += (state[0] - unit[0] * lines[6][0]) * CONTEXT.sqrt(max(lines[1][0] * lines[3][0], 0))
        if x in springs:
            (stiffness, turning, settlement), column = springs[x], 3 + 2 * list(springs).index(x)
            for spring, move, reaction in (
                (stiffness, state[0] - unit[0] * settlement, unit[column]),
                (turning, -state[1], unit[column + 1]),
            ):
                equations.append(move if spring == math.inf else move * spring - reaction)
            state[3] += unit[column]
            state[2] += unit[column + 1]
        if x in hinges:
            opening = unit[-1 - list(hinges).index(x)]
            equations.append(state[2] + opening * hinges[x])
            state[1] += opening

    for a, b in pairwise(places):
        x, lines = (
            mpf(a),
            [*(line(each, a, b) for each in profiles), intensity(loads, length, a, b), movement(loads, a, b)],
        )
        apply_restraint(a, lines)
        apply_loads(a, lines)
        while x < b:
            h, before = longest_step(lines, b - x), state
            state, first, last = advance(state, h, lines, curvature)
            found.setdefault(a, np.array([before[0], first[0], before[2], first[1], before[1]]))
            x, lines = mpf(b) if h == b - x else x + h, [(value + slope * h, slope) for value, slope in lines]
    found[length] = np.array([state[0], last[0], state[2], last[1], state[1]])
    apply_loads(length, lines)
    apply_restraint(length, lines)
    matrix = np.array([*equations, state[2], state[3]])
    columns = np.abs(matrix[:, 1:]).max(axis=0)
    rows = np.abs(matrix[:, 1:] / columns).max(axis=1)
    solved = CONTEXT.lu_solve((matrix[:, 1:] / columns / rows[:, None]).tolist(), (-matrix[:, 0] / rows).tolist())
    unknowns = np.array([1, *(np.array(list(solved)) / columns)])
    fields = np.array([found[float(x)] @ unknowns for x in stations]).T
    return fields[:count].astype(float), unknowns[3 : 3 + 2 * len(springs)].reshape(-1, 2).astype(float)


def shoot_on_soil(beam, loads, stations, limits, k):
    """(y, y′, M, V) of a uniform beam, hinged and then free, on springs whose reaction is held between `limits`.

    This one runs in floats, by scipy. It stops and starts again wherever the reaction meets a limit, or the moment
    a point of a mirrored table in `bending`.
    """
    from scipy import integrate, optimize

    forces = {load.at: load.value for load in loads if isinstance(load, ritz.PointLoad)}
    spread = [load for load in loads if isinstance(load, ritz.UniformLoad)]
    places = sorted({*stations, *forces, *(at for load in spread for at in (load.start, load.end))})

    levels = [sign * moment for table in beam.bending for moment in table.moment[1:-1] for sign in (1, -1)]

    def curvature(moment):
        if not beam.bending:
            return moment / beam.EI
        return np.sign(moment) * np.interp(abs(moment), beam.bending[0].moment, beam.bending[0].curvature)

    def carried(start):
        state, states = np.array([0, start[0], 0, start[1]]), {}
        for a, b in pairwise(places):
            state[3] -= forces.get(a, 0)
            states[a], q = state.copy(), sum(load.value for load in spread if load.start <= a < load.end)

            def rates(x, u, q=q):
                return u[1], -curvature(u[2]), u[3], min(max(k * u[0], limits[0]), limits[1]) - q

            def run(a, b, state, events=None):
                return integrate.solve_ivp(rates, (a, b), state, "DOP853", events=events, rtol=1e-13, atol=1e-16)

            events = [lambda x, u, limit=limit: k * u[0] - limit for limit in limits if abs(limit) < math.inf]
            events += [lambda x, u, level=level: u[2] - level for level in levels]
            for first, last in pairwise([a, *sorted(np.concatenate(run(a, b, state, events).t_events)), b]):
                state = run(first, last, state).y[:, -1] if last > first else state
        return states | {places[-1]: state}

    linear = shoot(ritz.Beam(length=beam.length, EI=beam.EI, k=k, ends=beam.ends), loads, [0])[0][[1, 3], 0]
    states = carried(optimize.root(lambda start: carried(start)[places[-1]][2:], linear, tol=1e-13).x)
    return np.array([states[x] for x in stations]).T
