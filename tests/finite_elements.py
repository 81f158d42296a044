"""An independent reference for piles in soil that yields: cubic elements, pushed at the head in small steps."""

import numpy as np
from numpy.polynomial import Polynomial, legendre
from scipy import linalg

HERMITE = [Polynomial(row) for row in ([1, 0, -3, 2], [0, 1, -2, 1], [0, 0, 3, -2], [0, 0, -1, 1])]


def head_forces(beam, deflections, elements=120):
    """The force at the head of a free pile for each deflection there, until the pile turns unstable."""
    h, (t, w) = beam.length / elements, legendre.leggauss(8)
    x, dx = (np.arange(elements)[:, None] + (t + 1) / 2) * h, w * h / 2
    N, slope, bent = (np.array([shape.deriv(n)((t + 1) / 2) for shape in HERMITE]) / h**n for n in range(3))
    elastic = beam.EI * (bent * dx) @ bent.T - beam.axial * (slope * dx) @ slope.T
    places = 2 * np.arange(elements)[:, None] + np.arange(4)

    def reaction(y):
        p = np.zeros(x.shape)
        for layer in beam.soil:
            inside = (x >= (layer.start or 0)) & (x < (layer.end or np.inf))
            p[inside] = layer.reaction(x[inside], y[inside])
        return p

    a, before, forces = np.zeros(2 * elements + 2), np.zeros(2 * elements + 2), []
    for head in deflections:
        a, before = a + (a - before) * (head - a[0]) / (a[0] - before[0] or 1), a
        a[0] = head
        for iteration in range(200):
            y = a[places] @ N
            step = 1e-7 * (np.abs(y) + 1e-6 * head)
            k = (reaction(y + step) - reaction(y - step)) / (2 * step)
            if iteration >= 6:  # A Gauss point on a steep fall throws Newton's method about.
                k = k.clip(0)
            residual = np.bincount(places.ravel(), (a[places] @ elastic + (reaction(y) * dx) @ N.T).ravel())
            local, band = elastic + np.einsum("ig,eg,jg->eij", N, k * dx, N), np.zeros((4, len(a)))
            for i in range(4):
                for j in range(i + 1):
                    band[i - j, j : j + 2 * elements : 2] += local[:, i, j]
            try:
                change = linalg.solveh_banded(band[:, 1:], residual[1:], lower=True)
            except linalg.LinAlgError:
                if iteration >= 6:
                    return np.array(forces)
                continue
            a[1:] -= change
            if np.abs(change).max() < 1e-8 * head:
                break
        forces.append(residual[0])
    return np.array(forces)


def first_peak(forces):
    falls = np.flatnonzero(forces < 0.999 * np.maximum.accumulate(forces))
    return forces[: falls[0]].max() if len(falls) else forces[-1]
