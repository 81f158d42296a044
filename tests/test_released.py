"""What each release offered still works. Each pickle, and the deflections in it, was made with a release."""

import importlib
import inspect
import pickle
from pathlib import Path

import pytest

import ritz

PATHS = {
    "bases": "Basis OneMinusCosine RigidSine Sine SineCubic",
    "beam": "Beam",
    "casefile": "read_case",
    "comparison": "compare Comparison Row",
    "convergence": "study Study",
    "eigen": "buckling modes Buckling Modes",
    "energy": "Energy GalerkinSystem",
    "errors": "ConvergenceError InputError RitzError UnstableError",
    "fitting": "fit Fit",
    "loads": "Couple DistributedLoad Kink LinearLoad Load Offset PointLoad Thermal UniformLoad",
    "moving": "envelope influence Envelope Influence Governed Governing",
    "profiles": "PiecewiseConstant PiecewiseLinear",
    "readings": "read_readings",
    "solution": "Solution Curves Equilibrium Extreme Extremes Reaction",
    "solver": "exact galerkin solve",
    "supports": "Support",
    "sweeps": "sweep Sweep Bounds",
}


@pytest.mark.parametrize("module", PATHS)
def test_import_paths(module):
    for name in PATHS[module].split():
        found = getattr(importlib.import_module(f"ritz.{module}"), name)
        assert found is getattr(getattr(ritz, module), name) is getattr(ritz, name, found)


def test_pickled_problems_load_and_solve():
    saved = pickle.loads((Path(__file__).parent / "cases/release_0_1_0.pickle").read_bytes())
    for beam, deflection in zip(saved["beams"], saved["deflections"], strict=True):
        assert ritz.solve(beam, saved["loads"]).deflection(5) == pytest.approx(deflection, rel=1e-10, abs=0)
        assert beam.replace() == beam
    assert saved["beams"][2] == ritz.Beam(length=10, EI=5, k=4)
    assert saved["loads"][0] == ritz.PointLoad(3, 3.7)


def test_pickled_layers_hinges_and_masses_load_and_solve():
    saved = pickle.loads((Path(__file__).parent / "cases/release_with_soil.pickle").read_bytes())
    for beam, deflection in zip(saved["beams"], saved["deflections"], strict=True):
        assert ritz.solve(beam, saved["loads"]).deflection(5) == pytest.approx(deflection, rel=1e-7, abs=0)
        assert beam.replace() == beam
    assert saved["beams"][0].soil[0] == ritz.soil.ApiSand(33, 9, 18000, end=2)
    assert saved["beams"][1].supports == (ritz.Support(9, 4e5, 2e4, 0.002),)


def test_help_shows_the_arguments_of_a_class():
    assert list(inspect.signature(ritz.PointLoad).parameters) == ["value", "at", "name"]
    assert {"length", "EI", "k"} < set(inspect.signature(ritz.Beam).parameters)
    assert "friction_angle" in inspect.signature(ritz.soil.ApiSand).parameters
    assert "x" in inspect.signature(ritz.PiecewiseLinear([0, 2], [3, 5])).parameters
