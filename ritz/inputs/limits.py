"""Sizes past which ritz refuses at once, before it allocates."""

from ritz.errors import InputError

MAGNITUDE = 1e100
LENGTH = 1e30
RELATIVE_LENGTH = 100_000
LOADS = 100_000
PIECES = 400_000
STRUCTURED_TERMS = 1_000_000
TERMS_TIMES_LOADS = 10**9
DENSE_TERMS = 5_000
MPMATH_TERMS = 100_000
MPMATH_DENSE_TERMS = 300
FORMULA_TERMS = 300
DIGITS = 1_000
GUARD_DIGITS = 5_000
EIGENVALUES = 1_000
FUNCTIONAL_FIELDS = 8
FUNCTIONAL_ORDER = 4
FUNCTIONAL_UNKNOWNS = 300_000
FUNCTIONAL_SERIES_UNKNOWNS = 2_000
FUNCTIONAL_EIGENVALUES = 200
FUNCTIONAL_POINTS = 2_000
PAIRS = 20_000_000
RESULT_VALUES = 500_000_000
FILE_BYTES = 20_000_000
FILE_NESTING = 8


def require(size: float, limit: float, what: str, remedy: str) -> None:
    """Refuse a `size` past its `limit`, give or take rounding."""
    if not size <= limit * (1 + 1e-9):
        raise InputError(f"{what} is {size:.7g}, past the limit of {limit:,}. {remedy}")
