"""The baseline: cubic elements in plain numpy, with no checks and no error estimate. The beam is free at both ends."""

import numpy as np
from scipy import linalg, sparse
from scipy.sparse.linalg import eigsh

# The integrals of Hermite's cubics over one element, for the unknowns (y, h y′) at each of its ends.
CURVATURES = np.array([[12, 6, -12, 6], [6, 4, -6, 2], [-12, -6, 12, -6], [6, 2, -6, 4]])
SLOPES = np.array([[36, 3, -36, 3], [3, 4, -3, -1], [-36, -3, 36, -3], [3, -1, -3, 4]]) / 30
VALUES = np.array([[156, 22, 54, -13], [22, 4, 13, -3], [54, 13, 156, -22], [-13, -3, -22, 4]]) / 420
EVEN_LOAD = np.array([6, 1, 6, -1]) / 12


def static(length, EI, k, force, at, count=200, intensity=None, hinged=False):
    """Deflection and moment at 201 stations. `k` and `intensity` are functions, taken at the middle of each element."""
    h = length / count
    middles = h * (np.arange(count) + 0.5)
    elements = EI / h**3 * CURVATURES + (h * k(middles))[:, None, None] * VALUES
    band, load = np.zeros((4, 2 * count + 2)), np.zeros(2 * count + 2)
    for row in range(4):
        for column in range(row + 1):
            band[row - column, column : column + 2 * count : 2] += elements[:, row, column]
    load[2 * round(at / h)] += force
    if intensity:
        shares = np.outer(h * intensity(middles), EVEN_LOAD)
        load[:-2] += shares[:, :2].ravel()
        load[2:] += shares[:, 2:].ravel()
    if hinged:
        band[0, [0, -2]] *= 1e30
    moved = linalg.solveh_banded(band, load, lower=True, check_finite=False).reshape(-1, 2)
    forces = np.einsum("eij,ej->ei", elements, np.hstack([moved[:-1], moved[1:]]))
    if intensity:
        forces -= shares
    return moved[:: count // 200, 0], h * np.append(forces[:, 1], -forces[-1, 3])[:: count // 200]


def lowest(length, EI, k, wanted, mass=None, count=200):
    """Squared frequencies; or, without a mass, buckling loads."""
    h, unknowns = length / count, np.arange(0, 2 * count, 2)[:, None] + np.arange(4)
    places = unknowns.repeat(4, axis=1).ravel(), np.tile(unknowns, 4).ravel()
    stiffness, other = (
        sparse.csc_matrix((np.tile(element.ravel(), count), places))
        for element in (EI / h**3 * CURVATURES + h * k * VALUES, h * mass * VALUES if mass else SLOPES / h)
    )
    return np.sort(1 / eigsh(other, wanted, stiffness, which="LA", return_eigenvectors=False))
