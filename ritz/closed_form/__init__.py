"""The classical closed forms and handbook rules. They share only the problem and the result type with the series.

`ritz.exact` solves a beam with them. This package offers the functions and rules that a hand calculation uses.

May import: errors, numerics, inputs, profiles, supports, loads, beam, energy, problem, results, output, solution.
"""

from ritz.closed_form.functions import E_I, E_II, F_I, F_II, A, B, C, D
from ritz.closed_form.handbook import (
    as_infinite,
    classify,
    modulus_from_plate_test,
    rigid_footing,
    strips,
    track_modulus,
)

__all__ = [
    "E_I",
    "E_II",
    "F_I",
    "F_II",
    "A",
    "B",
    "C",
    "D",
    "as_infinite",
    "classify",
    "modulus_from_plate_test",
    "rigid_footing",
    "strips",
    "track_modulus",
]
