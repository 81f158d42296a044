"""One result as an expression in EI and k."""

from ritz.studies.formulas.expressions import Formula, formula

__all__ = ["Formula", "formula"]
