"""Beams on elastic foundations by trigonometric series and the Rayleigh–Ritz energy method."""

from ritz import closed_form
from ritz.bases import Basis, OneMinusCosine, RigidSine, Sine
from ritz.beam import Beam
from ritz.casefile import read_case
from ritz.comparison import compare
from ritz.convergence import study
from ritz.eigen import buckling, modes
from ritz.errors import ConvergenceError, InputError, RitzError, UnstableError
from ritz.fitting import fit
from ritz.loads import Couple, DistributedLoad, Kink, LinearLoad, Offset, PointLoad, Thermal, UniformLoad
from ritz.moving import envelope, influence
from ritz.profiles import PiecewiseConstant, PiecewiseLinear
from ritz.solution import Solution
from ritz.solver import exact, galerkin, solve
from ritz.supports import Support
from ritz.sweeps import sweep

__version__ = "0.1.0"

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
