"""Back-calculate k, or k and EI, from measured deflections."""

from ritz.studies.fitting.least_squares import Fit, fit

__all__ = ["Fit", "fit"]
