"""Check a basis against a beam, and find the cells on which its functions are smooth."""

import math

import numpy as np

from ritz.bases import Basis, OneMinusCosine, RigidSine, Sine, SineCubic, Trigonometric
from ritz.beam import Beam
from ritz.energy import Term
from ritz.errors import InputError
from ritz.inputs import checks
from ritz.numerics.polynomial import Piecewise, scattered, subdivide
from ritz.numerics.sampling import resolve
from ritz.numerics.values import Array
from ritz.supports import HOLDS

_DEPENDENT = 1e-14
_ENOUGH_TO_JUDGE = 8


class DependentBasisError(InputError):
    """The functions of a basis are linearly dependent, at least in floats."""


def is_built_in(basis: Basis) -> bool:
    """A subclass does not count, since it may have changed the functions."""
    return type(basis) in (Sine, OneMinusCosine, RigidSine, SineCubic)


class Trial:
    """The first `terms` functions of a basis as functions of x."""

    def __init__(self, basis: Basis, terms: int, length: float) -> None:
        self.basis, self.terms, self.length, self.name = basis, terms, length, type(basis).__name__

    def __call__(self, x: Array, derivative: int) -> Array:
        values = checks.array(self.basis.evaluate(x / self.length, self.terms, derivative), f"{self.name}.evaluate")
        if values.ndim != 2 or len(values) != len(x) or not values.shape[1]:
            raise InputError(
                f"{self.name}.evaluate must return a row for each point and a column for each function, but for "
                f"{len(x)} points it gave the shape {values.shape}."
            )
        return values / self.length**derivative

    def sum(self, x: Array, derivative: int, coefficients: Array) -> Array:
        blocks = np.array_split(x.ravel(), math.ceil(x.size * len(coefficients) / 2e6))
        found = np.concatenate([self(block, derivative) @ coefficients for block in blocks])
        return found.reshape(*x.shape, *coefficients.shape[1:])

    def sizes(self, derivative: int) -> Array:
        return np.asarray(np.abs(self(scattered(self.length), derivative)).max(axis=0))

    def cells(self) -> tuple[Array, Array]:
        """Edges on which the functions can be interpolated, and coarser ones on which their products integrate."""
        span = np.array([0.0, self.length])
        if isinstance(self.basis, Trigonometric) and is_built_in(self.basis):
            half_waves = self.terms * self.basis._half_waves
            return subdivide(span, 1.25 * half_waves), subdivide(span, half_waves / 2.5)
        mixtures = {}
        for derivative in (0, 2, 3):
            sizes = self.sizes(derivative)
            mixtures[derivative] = np.cos(np.arange(len(sizes)) + derivative) / np.where(sizes > 0, sizes, 1)

        def mixture(x: Array) -> Array:
            return np.asarray(sum(self.sum(x, derivative, weights) for derivative, weights in mixtures.items()))

        edges = resolve(mixture, 0.0, self.length, f"The basis {self.name}", 1e-11).edges
        return subdivide(edges, 2), edges

    def require_consistent(self, cells: Array) -> None:
        """Refuse functions that are dependent, that kink, or whose derivatives are not theirs."""
        unit = Piecewise.constant(cells[[0, -1]], 1.0)
        gram = Term(0, unit).matrix(self, cells) + Term(2, unit * self.length**4).matrix(self, cells)
        norms = np.sqrt(gram.diagonal())
        spectrum = np.linalg.eigvalsh(gram / norms / norms[:, None]) if norms.all() else np.zeros(1)
        if spectrum[0] <= _DEPENDENT * spectrum[-1]:
            raise DependentBasisError(
                f"The basis {self.name} is linearly dependent with terms={self.terms}, at least in floats. Use fewer "
                "terms, or functions that are closer to orthogonal."
            )
        inner = self.length * (math.sqrt(5) - 1) / 2
        for derivative, end in ((1, self.length), (2, self.length), (1, inner), (2, inner)):
            gained = Term(derivative, Piecewise.constant(np.array([0.0, end]), 1.0)).vector(self, cells)
            expected = np.diff(self(np.array([0.0, end]), derivative - 1), axis=0)[0]
            if (np.abs(gained - expected) > 1e-8 * (self.sizes(derivative) * end + self.sizes(derivative - 1))).any():
                raise InputError(
                    f"In the basis {self.name}, derivative {derivative} does not integrate to derivative "
                    f"{derivative - 1}. Differentiate by s = x/L, and keep deflection and slope continuous."
                )


def require_ends(basis: Basis, beam: Beam, terms: int) -> None:
    """Refuse a basis that moves what an end holds, or holds what an end leaves free."""
    if not isinstance(basis, Basis):
        raise InputError(f"basis must be an instance of ritz.Basis, such as ritz.Sine(), not {basis!r}.")
    trial = Trial(basis, _ENOUGH_TO_JUDGE if is_built_in(basis) else max(terms, _ENOUGH_TO_JUDGE), beam.length)
    restraints = {restraint.at: restraint for restraint in beam._restraints}
    for derivative, quantity in enumerate(("deflection", "slope")):
        moving = np.abs(trial(np.array([0.0, beam.length]), derivative)) > 1e-10 * trial.sizes(derivative)
        for at, end, side, moves in zip(
            (0.0, beam.length), beam.ends, ("left", "right"), map(np.any, moving), strict=True
        ):
            if moves and HOLDS[end][derivative]:
                raise InputError(
                    f"The basis {trial.name} breaks the end conditions: it has a {quantity} at the {side} end, which "
                    f"is {end}. Leave basis out, or choose one that fits these ends."
                )
            if not moves and not (at in restraints and restraints[at][1 + derivative] == math.inf):
                raise InputError(
                    f"The basis {trial.name} breaks the end conditions: it allows no {quantity} at the {side} end, "
                    f"which is {end}, and would converge to a wrong answer. Choose one that fits these ends."
                )
