"""Methods and bases side by side."""

from ritz.studies.comparison.of_methods import Comparison, Row, compare

__all__ = ["Comparison", "Row", "compare"]
