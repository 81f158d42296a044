"""Buckling loads and natural frequencies, and how a series converges to them."""

from ritz.studies.eigen.eigenvalues import Buckling, Modes, buckling, modes

__all__ = ["Buckling", "Modes", "buckling", "modes"]
