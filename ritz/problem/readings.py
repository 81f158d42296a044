"""Measured deflections."""

from typing import NamedTuple

from ritz.numerics.values import Array


class Readings(NamedTuple):
    x: Array
    deflection: Array
    sigma: Array | None
