"""Beams on elastic foundations by trigonometric series and the Rayleigh–Ritz energy method."""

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
from ritz.convergence import study
from ritz.errors import ConvergenceError, InputError, RitzError, UnstableError
from ritz.files.case_writer import write_case
from ritz.files.casefile import read_case, read_combinations
from ritz.loads import (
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
from ritz.studies.basis_comparison import compare_bases
from ritz.studies.comparison import compare
from ritz.studies.eigen import buckling, modes
from ritz.studies.fitting import fit
from ritz.studies.formulas import formula
from ritz.studies.head_stiffness import stiffness
from ritz.studies.load_combinations import combinations
from ritz.studies.load_path import pushover
from ritz.studies.moving import envelope, influence
from ritz.studies.sweeps import sweep
from ritz.studies.vlasov_soil import vlasov
from ritz.supports import Hinge, PointMass, Support

__version__ = "0.1.0"

_released.keep_old_paths()

__all__ = [
    "Basis",
    "Beam",
    "BeamModes",
    "ConvergenceError",
    "Couple",
    "DistributedLoad",
    "FiniteElements",
    "GroundMovement",
    "Hinge",
    "InputError",
    "Kink",
    "LinearLoad",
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
    "envelope",
    "exact",
    "fit",
    "formula",
    "galerkin",
    "influence",
    "modes",
    "pushover",
    "read_case",
    "read_combinations",
    "soil",
    "solve",
    "stiffness",
    "study",
    "sweep",
    "vlasov",
    "write_case",
]
