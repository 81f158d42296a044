"""Choose a closed form, and a working precision at which it does not cancel or overflow."""

import math
from functools import partial

import numpy as np

from ritz.closed_form import stepped
from ritz.closed_form.base import ClosedForm
from ritz.closed_form.constants import GeneralSolution
from ritz.closed_form.initial_parameters import SERIES_REACH, InitialParameters
from ritz.closed_form.superposition import Superposition
from ritz.errors import InputError
from ritz.inputs import checks, limits
from ritz.numerics.precision import FLOAT_DIGITS, MultiplePrecision
from ritz.problem.capabilities import is_classical, require_classical, require_supported
from ritz.problem.loading import Loading
from ritz.problem.motions import require_restraint, rigid_motions
from ritz.problem.scales import load_sizes, scales
from ritz.problem.structure import Structure
from ritz.results.fields import Fields

METHODS: dict[str, type[ClosedForm]] = {
    "superposition": Superposition,
    "initial_parameters": InitialParameters,
    "constants": GeneralSolution,
}
_SAFE_AMPLIFICATION = 30
"""Terms up to this many times the result are summed in floats."""
_SAFE_ERROR = 3e-11
"""If floats are further off than this, the method runs again in mpmath."""
_GUARD = 20
"""Digits to spare, beyond those that are known to be lost."""
_LARGEST_EXPONENT = 700
"""e to a higher power would overflow."""


def closed_form(loading: Loading, method: str | None = None, digits: int | None = None) -> Fields:
    """The caller makes sure that the beam has not buckled."""
    beam = loading.beam
    require_supported("exact", beam)
    require_restraint(Structure.of(loading))
    if method is not None:
        require_classical(beam, f'The method "{checks.choice(method, "method", METHODS)}"')
    if not is_classical(beam):
        return stepped.solve(loading, digits)
    default = "initial_parameters" if beam.relative_length <= SERIES_REACH else "superposition"
    name = default if method is None else checks.choice(method, "method", METHODS)
    if name != "superposition" and beam.length == math.inf:
        raise InputError(f'The method "{name}" needs two ends. Use "superposition" on an unbounded beam.')
    if name != "initial_parameters" and not beam.k:
        raise InputError(f'The method "{name}" needs soil, and k is 0. Use "initial_parameters".')
    fields = precisely(METHODS[name], loading, digits)
    if digits or name != default:
        fields.cheaper_equivalent = partial(closed_form, loading)
    return fields


def precisely(method: type[ClosedForm], loading: Loading, digits: int | None = None) -> ClosedForm:
    """Run `method` in floats where that loses little, and otherwise in mpmath with digits to spare."""
    beam = loading.beam
    z = beam.relative_length
    amplification = 1.0 if method is InitialParameters else _amplification(loading)
    # cosh λx grows as the solution decays. On a short beam the waves are all but alike, and the soil all but absent.
    growth = 2 * z / math.log(10) if method in (InitialParameters, GeneralSolution) and z > SERIES_REACH else 0.0
    cancellation = -8 * math.log10(z) if 0 < z < 1 else 0.0
    if not (
        digits or growth or (cancellation and method is not InitialParameters) or amplification > _SAFE_AMPLIFICATION
    ):
        fields = method(loading)
        fields.amplification = amplification
        structure = Structure.of(loading)
        peaks = fields.peaks()
        if cancellation and rigid_motions(structure):
            # Loads that balance one another leave a soft beam with nothing but their round-off to move it.
            fields.rigid_motion_size = 6 * (peaks[3] + peaks[2] / beam.length) / (beam.k * beam.length)
        if (fields.errors() <= _SAFE_ERROR * scales(peaks, loading, structure)).all():
            return fields
    if digits:
        loading.require_exact()
    lost = growth + cancellation + math.log10(amplification)
    limits.require(lost, limits.GUARD_DIGITS, "The number of digits that this method would lose", "Name no method.")
    fields = method(
        Loading(beam, loading.loads, MultiplePrecision((digits or FLOAT_DIGITS) + _GUARD + math.ceil(lost)))
    )
    fields.digits = digits
    return fields


def _amplification(loading: Loading) -> float:
    """How far the particular solutions, which grow as a load gets narrower or steeper, exceed the loads' effect."""
    force = load_sizes(loading, Structure.of(loading))[3]
    length = 1 / loading.beam.characteristic
    largest = 0.0
    ground = [patch._replace(coefficients=np.multiply(patch.coefficients, loading.beam.k)) for patch in loading.ground]
    for start, end, coefficients, _ in loading.patches + ground:
        steepness = max(2 * length / (end - start), 1.0)
        logs = [math.log(abs(c) * math.factorial(j)) + j * math.log(steepness) for j, c in enumerate(coefficients) if c]
        largest = max(largest, math.exp(min(max(logs, default=-_LARGEST_EXPONENT), _LARGEST_EXPONENT)))
    return float(max(largest * length / force, 1.0)) if force else 1.0
