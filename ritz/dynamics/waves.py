"""The exact solutions e^{rx} of a steady state on a uniform stretch.

Two of them decay toward the right, or carry energy that way, and are measured from the stretch's start. The other two
are measured from its end. So none overflows, however long the stretch. Of each pair, the second is replaced by the
divided difference of the two, which stays independent of the first where the roots meet.
"""

from typing import Any

import numpy as np
from numpy.polynomial import polynomial

from ritz.dynamics.medium import Medium
from ritz.numerics.values import Array

_UNDAMPED = 1e-9
"""A root whose real part is below this share of it is a wave that does not decay."""


def roots(medium: Medium, omega: Any, speed: float) -> Array:
    """The four r: the two that go right, and then the two that go left. The slower of each pair is first."""
    terms = np.array(medium.characteristic(), complex)
    if medium.drift.any():
        companion = np.zeros((*terms.shape[1:], 4, 4), complex)
        companion[..., 1:, :-1] = np.eye(3)
        companion[..., -1] = np.moveaxis(-terms[:4] / terms[4], 0, -1)
        found = np.moveaxis(np.linalg.eigvals(companion), -1, 0)
    else:
        constant, _, middle, _, leading = terms
        spread = np.sqrt(middle**2 - 4 * leading * constant)
        larger = -(middle + np.where((middle.conj() * spread).real < 0, -spread, spread)) / 2
        halves = np.sqrt([larger / leading, np.divide(constant, larger, out=np.zeros_like(larger), where=larger != 0)])
        found = np.concatenate([halves, -halves])
    # A wave that does not decay goes the way in which a little damping would make it do so. With P the characteristic
    # polynomial, dr/d(damping) = (iω − v r) y / P′.
    y = medium.wave_shapes()[0]
    by_damping = (1j * omega - speed * found) * (y[0] + y[2] * found**2)
    by_damping *= polynomial.polyval(found, polynomial.polyder(terms), tensor=False).conj()
    least = _UNDAMPED * np.abs(found)
    growth = np.where(np.abs(found.real) > least, found.real, least * np.sign(by_damping.real))
    pairs = np.take_along_axis(found, growth.argsort(axis=0), axis=0).reshape(2, 2, *found.shape[1:])
    return np.take_along_axis(pairs, np.abs(pairs).argsort(axis=1), axis=1).reshape(found.shape)


def separation(roots: Array) -> Array:
    """Half the least distance between a root that goes right and one that goes left."""
    return np.asarray(np.abs(roots[:2, None] - roots[None, 2:]).min(axis=(0, 1)) / 2)


class Waves:
    """The solutions on uniform stretches. Each is scaled to the `sizes` that are typical of the four states."""

    def __init__(self, medium: Medium, roots: Array, sizes: Array) -> None:
        shapes = medium.wave_shapes()
        self.roots = roots
        self._pairs = []
        for first, second in (roots[:2], roots[2:]):
            powers = [1.0, first, first**2, first**3]
            divided = [0.0, 1.0, first + second, first**2 + first * second + second**2]
            own, difference = (_combine(shapes, each, first.shape) for each in (powers, divided))
            own_size, difference_size = (np.abs(each.T / sizes).T.max(axis=0) for each in (own, difference))
            self._pairs.append((own / own_size, difference / difference_size, own_size / difference_size))

    def states(self, from_start: Array, from_end: Array) -> Array:
        """Shape (4 solutions, 4 states, ...), at these signed distances from the two ends."""
        solutions = []
        for (own, difference, ratio), roots, distance in zip(
            self._pairs, (self.roots[:2], self.roots[2:]), (from_start, from_end), strict=True
        ):
            exponents = roots * distance
            first, second = np.exp(exponents)
            is_larger = exponents[0].real >= exponents[1].real
            gap = np.where(is_larger, 1, -1) * (exponents[1] - exponents[0])
            quotient = np.divide(np.expm1(gap), gap, out=np.ones_like(gap), where=gap != 0)
            divided = distance * np.where(is_larger, first, second) * quotient
            solutions += [own * first, difference * second + own * (ratio * divided)]
        return np.array(solutions)


def _combine(shapes: list[list[Any]], powers: list[Any], shape: tuple[int, ...]) -> Array:
    rows = [sum(term * power for term, power in zip(row, powers, strict=True)) for row in shapes]
    return np.array([np.broadcast_to(row, shape) for row in rows], complex)


def particular(medium: Medium, gradient: Medium) -> tuple[Array, Array]:
    """A state under loads that are linear in x, and its gradient: each of shape (4, ...).

    `gradient` has the loads' gradients in place of the loads. With s′ = A s + f, the two results are
    −A⁻¹ (f + A⁻¹ f′) and −A⁻¹ f′.
    """
    shape = np.broadcast_shapes(*(part.shape for part in medium))
    zero = np.zeros(shape, complex)
    loads, changes = (np.array(each.rates(zero, zero, zero, zero)) for each in (medium, gradient))
    if not (loads.any() or changes.any()):
        return loads, changes
    unloaded = medium.unloaded()
    columns = [unloaded.rates(*(zero + entry for entry in unit)) for unit in np.eye(4)]
    matrix: Array = np.moveaxis(np.array(columns), (0, 1), (-1, -2))

    def solve(right: Array) -> Array:
        return np.moveaxis(np.linalg.solve(matrix, np.moveaxis(right, 0, -1)[..., None])[..., 0], -1, 0)

    rate = solve(-changes)
    return solve(rate - loads), rate
