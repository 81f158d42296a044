"""Beams on elastic foundations by trigonometric series and the Rayleigh–Ritz energy method."""

import importlib
from typing import TYPE_CHECKING

from ritz import _released, closed_form, soil
from ritz.bases import (
    Basis,
    BeamModes,
    FiniteElements,
    OneMinusCosine,
    Polynomials,
    RigidSine,
    Sine,
    Splines,
    Trigonometric,
)
from ritz.beam import Beam
from ritz.bending import MomentCurvature
from ritz.convergence import study
from ritz.errors import ConvergenceError, InputError, RitzError, UnstableError
from ritz.loads import (
    AxialLoad,
    BodyForce,
    Couple,
    DistributedLoad,
    GroundMovement,
    Kink,
    LinearLoad,
    Offset,
    PointLoad,
    Thermal,
    UniformLoad,
)
from ritz.profiles import PiecewiseConstant, PiecewiseLinear
from ritz.solution import Solution
from ritz.solver import exact, galerkin, solve
from ritz.supports import Hinge, PointMass, Support

_LOADED_ON_USE = {
    "Functional": "functional.model",
    "interpolated": "functional.symbolic.recorded",
    "variation": "functional.symbolic.virtual",
    "Cosine": "series.cosines",
    "Fourier": "series.cosines",
    "half_space": "continuum.solution",
    "compare_foundations": "continuum.comparison",
    "harmonic": "dynamics.frequency_response",
    "travelling": "dynamics.travelling_loads",
    "transient": "dynamics.time_history",
    "write_case": "files.case_writer",
    "read_case": "files.casefile",
    "read_combinations": "files.casefile",
    "read_history": "files.records",
    "compare_bases": "studies.comparison.of_bases",
    "compare": "studies.comparison",
    "buckling": "studies.eigen",
    "modes": "studies.eigen",
    "fit": "studies.fitting",
    "formula": "studies.formulas",
    "stiffness": "studies.design.head_stiffness",
    "combinations": "studies.design.load_combinations",
    "pushover": "studies.design.load_path",
    "envelope": "studies.moving",
    "influence": "studies.moving",
    "sweep": "studies.sweeps",
    "vlasov": "studies.foundations.vlasov_soil",
}
"""A first solve needs none of these, and they would add a quarter to the time of `import ritz`."""

if TYPE_CHECKING:
    from ritz.continuum.comparison import compare_foundations
    from ritz.continuum.solution import half_space
    from ritz.dynamics.frequency_response import harmonic
    from ritz.dynamics.time_history import transient
    from ritz.dynamics.travelling_loads import travelling
    from ritz.files.case_writer import write_case
    from ritz.files.casefile import read_case, read_combinations
    from ritz.files.records import read_history
    from ritz.functional.model import Functional
    from ritz.functional.symbolic.recorded import interpolated
    from ritz.functional.symbolic.virtual import variation
    from ritz.series.cosines import Cosine, Fourier
    from ritz.studies.comparison.of_bases import compare_bases
    from ritz.studies.comparison.of_methods import compare
    from ritz.studies.design.head_stiffness import stiffness
    from ritz.studies.design.load_combinations import combinations
    from ritz.studies.design.load_path import pushover
    from ritz.studies.eigen.eigenvalues import buckling, modes
    from ritz.studies.fitting.least_squares import fit
    from ritz.studies.formulas.expressions import formula
    from ritz.studies.foundations.vlasov_soil import vlasov
    from ritz.studies.moving import envelope, influence
    from ritz.studies.sweeps.results import sweep
else:

    def __getattr__(name: str) -> object:
        if name not in _LOADED_ON_USE:
            raise AttributeError(f"module 'ritz' has no attribute {name!r}")
        globals()[name] = getattr(importlib.import_module(f"ritz.{_LOADED_ON_USE[name]}"), name)
        return globals()[name]


def __dir__() -> list[str]:
    return sorted({*globals(), *_LOADED_ON_USE})


__version__ = "0.4.0"

_released.keep_old_paths()

__all__ = [
    "AxialLoad",
    "Basis",
    "Beam",
    "BeamModes",
    "BodyForce",
    "ConvergenceError",
    "Cosine",
    "Couple",
    "DistributedLoad",
    "FiniteElements",
    "Fourier",
    "Functional",
    "GroundMovement",
    "Hinge",
    "InputError",
    "Kink",
    "LinearLoad",
    "MomentCurvature",
    "Offset",
    "OneMinusCosine",
    "PiecewiseConstant",
    "PiecewiseLinear",
    "PointLoad",
    "PointMass",
    "Polynomials",
    "RigidSine",
    "RitzError",
    "Sine",
    "Solution",
    "Splines",
    "Support",
    "Thermal",
    "Trigonometric",
    "UniformLoad",
    "UnstableError",
    "buckling",
    "closed_form",
    "combinations",
    "compare",
    "compare_bases",
    "compare_foundations",
    "envelope",
    "exact",
    "fit",
    "formula",
    "galerkin",
    "half_space",
    "harmonic",
    "influence",
    "interpolated",
    "modes",
    "pushover",
    "read_case",
    "read_combinations",
    "read_history",
    "soil",
    "solve",
    "stiffness",
    "study",
    "sweep",
    "transient",
    "travelling",
    "variation",
    "vlasov",
    "write_case",
]
