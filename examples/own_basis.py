"""A basis of your own: polynomials for hinged ends."""

import numpy as np
from numpy.polynomial import Legendre
from numpy.typing import NDArray

import ritz


class HingedPolynomials(ritz.Basis):
    """s (1 − s) Pₙ(2s − 1), with the Legendre polynomials Pₙ."""

    def evaluate(self, s: NDArray[np.float64], terms: int, derivative: int) -> NDArray[np.float64]:
        x = Legendre.identity(domain=[0, 1])
        functions = [x * (1 - x) * Legendre.basis(n, domain=[0, 1]) for n in range(terms)]
        return np.column_stack([function.deriv(derivative)(s) for function in functions])


if __name__ == "__main__":
    beam = ritz.Beam(length=100, E=3e6, I=422, k=4100, ends="hinged")
    load = ritz.PointLoad(20_000, at=60)
    print(ritz.solve(beam, load, terms=12, basis=HingedPolynomials()).deflection(60))
    print(ritz.study(beam, load, terms=[2, 4, 8, 16, 32], basis=HingedPolynomials()))
