"""Beams on elastic foundations by trigonometric series and the Rayleigh–Ritz energy method."""

from ritz import _released, closed_form
from ritz.bases import Basis, OneMinusCosine, RigidSine, Sine
from ritz.beam import Beam
from ritz.convergence import study
from ritz.errors import ConvergenceError, InputError, RitzError, UnstableError
from ritz.files.casefile import read_case
from ritz.loads import Couple, DistributedLoad, Kink, LinearLoad, Offset, PointLoad, Thermal, UniformLoad
from ritz.profiles import PiecewiseConstant, PiecewiseLinear
from ritz.solution import Solution
from ritz.solver import exact, galerkin, solve
from ritz.studies.comparison import compare
from ritz.studies.eigen import buckling, modes
from ritz.studies.fitting import fit
from ritz.studies.moving import envelope, influence
from ritz.studies.sweeps import sweep
from ritz.supports import Support

__version__ = "0.1.0"

_released.keep_old_paths()

__all__ = [
    "Basis",
    "Beam",
    "ConvergenceError",
    "Couple",
    "DistributedLoad",
    "InputError",
    "Kink",
    "LinearLoad",
    "Offset",
    "OneMinusCosine",
    "PiecewiseConstant",
    "PiecewiseLinear",
    "PointLoad",
    "RigidSine",
    "RitzError",
    "Sine",
    "Solution",
    "Support",
    "Thermal",
    "UniformLoad",
    "UnstableError",
    "buckling",
    "closed_form",
    "compare",
    "envelope",
    "exact",
    "fit",
    "galerkin",
    "influence",
    "modes",
    "read_case",
    "solve",
    "study",
    "sweep",
]
