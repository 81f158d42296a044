"""One beam for whole arrays of EI and k, by interpolation between a few solves."""

from ritz.studies.sweeps.results import Bounds, Sweep, sweep

__all__ = ["Bounds", "Sweep", "sweep"]
