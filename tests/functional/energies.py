"""Symbols and energies that the tests of `Functional` share."""

import numpy as np
import sympy

import ritz

x, EI, GA, EA, c, k, k3, G, P, F, q, m, mu, L = sympy.symbols("x EI GA EA c k k3 G P F q m mu L")
w, v, u, phi = (sympy.Function(name) for name in ("w", "v", "u", "phi"))
slope = w(x).diff(x)
curvature = w(x).diff(x, 2)
BENDING = EI * curvature**2 / 2
WINKLER = BENDING + k * w(x) ** 2 / 2
HINGED = [w(0), w(L)]


def over(density, start=0, end=L):
    return sympy.Integral(density, (x, start, end))


def clamp(at):
    return [w(at), slope.subs(x, at)]


def kerr():
    density = BENDING + (c * (w(x) - v(x)) ** 2 + k * v(x) ** 2 + G * v(x).diff(x) ** 2) / 2
    values = {EI: 5e4, c: 8e4, k: 2e4, G: 2e4, P: 600, L: 12}
    return ritz.Functional(over(density) - P * w(4), held=[w(0)], values=values)


def gap(found, expected):
    return np.abs(np.subtract(found, expected)).max() / np.abs(expected).max()
