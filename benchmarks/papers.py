"""Energies as papers write them, at rest and in motion, and the plain Galerkin scripts that a researcher would
write."""

from functools import cache
from itertools import count

import numpy as np
from numpy.polynomial import legendre
from scipy.optimize import brentq
from sympy import Function, Integral, cos, pi, sin, symbols

import ritz
from benchmarks.problems import Contest, Method, at_its_default

x, t, z, n, k, G, U, Omega = symbols("x t z n k G U Omega")
w, v, u, phi = symbols("w v u phi", cls=Function)
W, V = w(x, t), v(x, t)
HERTZ = np.linspace(1, 1200, 1000)
_EXPONENTS = count(1)


def span(density, length=1):
    return Integral(density, (x, 0, length))


@cache
def _graded():
    warp = z - 100 * z**3 / 3
    along = u(x) - z * w(x).diff(x) + warp * phi(x)
    density = (70 + 310 * (5 * z + 0.5) ** n) * (along.diff(x) ** 2 + (warp.diff(z) * phi(x)) ** 2 / 2.6) / 2
    return ritz.Functional(
        Integral(density, (z, -0.1, 0.1), (x, 0, 1)) - span(w(x)), held=[w(0), w(1), u(0)], values={n: 1}
    )


def graded():
    """With an exponent that it has not had before."""
    return _graded().replace(values={n: 0.3 + 1e-3 * next(_EXPONENTS)}).solve()(w(0.5))


@cache
def _pasternak():
    density = (w(x).diff(x, 2) ** 2 + G * w(x).diff(x) ** 2 + k * w(x) ** 2) / 2
    return ritz.Functional(span(density), kinetic=span(w(x) ** 2 / 2), held=[w(0), w(x).diff(x).subs(x, 0), w(1)])


def table():
    return _pasternak().sweep(
        lambda each: each.modes().omega[0], {k: np.linspace(0, 1000, 10), G: np.linspace(0, 25, 10)}
    )


@cache
def _pipe():
    fluid = W.diff(t) + U * W.diff(x)
    return ritz.Functional(
        span(W.diff(x, 2) ** 2 / 2),
        kinetic=span(0.7 * W.diff(t) ** 2 / 2 + 0.3 * fluid**2 / 2),
        virtual_work=-0.3 * U * fluid.subs(x, 1) * ritz.variation(w(1, t)),
        held=[w(0, t), W.diff(x).subs(x, 0)],
        values={U: 0},
    )


def flutter():
    return np.array([_pipe().stability(U, 30).critical])


def _polynomials(terms, integrations, length, at=()):
    """Legendre polynomials integrated from x = 0: their derivatives at Gauss's nodes and then `at`, and the weights."""
    nodes, weights = legendre.leggauss(terms + 4)
    series = legendre.legint(np.eye(terms), integrations, lbnd=-1, scl=length / 2)
    places = np.r_[nodes, 2 * np.array(at) / length - 1]
    tables = [legendre.legval(places, legendre.legder(series, order, scl=2 / length)).T for order in range(3)]
    return tables, np.r_[weights * length / 2, np.zeros(len(at))][:, None]


def flutter_by_galerkin(terms):
    """It scans twenty speeds, and so could step over a narrow window."""
    (y, slope, curvature), weights = _polynomials(terms, 2, 1)
    tests = np.linalg.solve((y * weights).T @ y, np.eye(terms))
    bending, flow, coriolis = (
        tests @ (a * weights).T @ b for a, b in ((curvature, curvature), (y, curvature), (y, slope))
    )

    def growth(speed):
        lower = [-bending - 0.3 * speed**2 * flow, -0.6 * speed * coriolis]
        values = np.linalg.eigvals(np.block([[0 * flow, np.eye(terms)], lower]))
        return values[np.abs(values) < 200].real.max()

    high = next(speed for speed in np.linspace(1.5, 30, 20) if growth(speed) > 0)
    return np.array([brentq(growth, high - 1.5, high, xtol=1e-11)])


@cache
def _track():
    potential = (6400 * W.diff(x, 2) ** 2 + 37800 * V.diff(x, 2) ** 2 + 1e5 * (W - V) ** 2 + 3.4e4 * V**2) / 2
    return ritz.Functional(
        span(potential, 9) - w(9, t),
        kinetic=span(0.06 * W.diff(t) ** 2 / 2 + 0.31 * V.diff(t) ** 2 / 2, 9),
        dissipation=span(33 * (W - V).diff(t) ** 2 / 2 + 48 * V.diff(t) ** 2 / 2, 9),
        held=[each.subs(x, 0) for each in (W, W.diff(x), V, V.diff(x))],
    )


def receptance():
    return _track().harmonic(HERTZ)(w(9, t))


def receptance_by_galerkin(terms):
    (y, _, curvature), weights = _polynomials(terms, 2, 9, [9])
    plain, bending = (y * weights).T @ y, (curvature * weights).T @ curvature
    between = np.array([[1, -1], [-1, 1]])
    stiffness = np.kron(np.diag([6400, 37800]), bending) + np.kron(1e5 * between + np.diag([0, 3.4e4]), plain)
    damping, mass = np.kron(33 * between + np.diag([0, 48]), plain), np.kron(np.diag([0.06, 0.31]), plain)
    load = np.r_[y[-1], 0 * y[-1]]
    return np.array([load @ np.linalg.solve(stiffness + s * damping + s**2 * mass, load) for s in 2j * np.pi * HERTZ])


@cache
def _stretching(is_driven):
    potential = span(W.diff(x, 2) ** 2 / 2) + span(W.diff(x) ** 2) ** 2 / 8
    free = ritz.Functional(potential, kinetic=span(W.diff(t) ** 2 / 2), held=[w(0, t), w(1, t)])
    if not is_driven:
        return free
    potential += span(85.36 * W**2 / 2 - 46.65 * sin(pi * x) * cos(Omega * t) * W)
    return free.replace(potential=potential, dissipation=1.173 * free.kinetic, values={Omega: 9})


JOBS = {
    "a graded Reddy beam with another exponent": graded,
    "a 10 × 10 table of a first frequency": table,
    "twenty points of a backbone": lambda: _stretching(False).backbone(w(0.5, t), np.linspace(0.15, 3, 20)),
    "a resonance curve with two folds": lambda: _stretching(True).periodic(Omega, 24),
}

CONTESTS = {
    "the flutter speed of a pipe": Contest(
        lambda: flutter_by_galerkin(18),
        (1e-9,),
        at_its_default(flutter),
        Method("Galerkin's method", flutter_by_galerkin, range(6, 18, 2)),
    ),
    "1,000 frequencies of a track of two layers": Contest(
        lambda: receptance_by_galerkin(70),
        (1e-9,),
        at_its_default(receptance),
        Method("Galerkin's method", receptance_by_galerkin, range(20, 70, 2)),
    ),
}
