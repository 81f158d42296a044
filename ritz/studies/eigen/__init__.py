"""Buckling loads and natural frequencies, and how a series converges to them."""

from ritz.studies.eigen.eigenvalues import buckling, modes
from ritz.tabulated.spectrum import Buckling, Modes

__all__ = ["Buckling", "Modes", "buckling", "modes"]
