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


def _assembled(element, count):
    """In LAPACK's general band form, with three diagonals on either side."""
    band = np.zeros((7, 2 * count + 2), element.dtype)
    for row in range(4):
        for column in range(4):
            band[3 + row - column, column : column + 2 * count : 2] += element[row, column]
    return band


def receptance(length, EI, k, mass, damping, hertz, count):
    """The deflection under a unit force at mid-span, for each frequency."""
    h = length / count
    bending, values = _assembled(EI / h**3 * CURVATURES, count), _assembled(h * VALUES, count)
    load = np.eye(1, 2 * count + 2, count)[0]
    soils = k + 2j * np.pi * hertz * damping - mass * (2 * np.pi * hertz) ** 2
    return np.array(
        [linalg.solve_banded((3, 3), bending + soil * values, load, check_finite=False)[count] for soil in soils]
    )


def newmark(length, EI, k, mass, damping, force, speed, end, count, steps):
    """Mid-span of a hinged beam at each step, under a force that enters at t = 0, by the trapezoidal rule."""
    h, dt = length / count, end / steps
    values = _assembled(h * VALUES, count)
    system = (_assembled(EI / h**3 * CURVATURES, count) + (k + 2 * damping / dt + 4 * mass / dt**2) * values)[3:]
    system[0, [0, -2]] *= 1e30
    factors = linalg.cholesky_banded(system, lower=True), True
    weigh = sparse.dia_array((values, np.arange(3, -4, -1)), (2 * count + 2,) * 2).tocsr()
    y, velocity, acceleration = np.zeros((3, 2 * count + 2))
    history = np.zeros(steps + 1)
    for step in range(1, steps + 1):
        load = weigh @ (mass * (4 * y / dt**2 + 4 * velocity / dt + acceleration) + damping * (2 * y / dt + velocity))
        element = min(int(speed * step * dt / h), count - 1)
        s = speed * step * dt / h - element
        load[2 * element : 2 * element + 4] += force * np.array(
            [1 - 3 * s**2 + 2 * s**3, s * (1 - s) ** 2, s**2 * (3 - 2 * s), s**2 * (s - 1)]
        )
        change = linalg.cho_solve_banded(factors, load, check_finite=False) - y
        y, acceleration, velocity = (
            y + change,
            4 * (change / dt - velocity) / dt - acceleration,
            2 * change / dt - velocity,
        )
        history[step] = y[count]
    return history
