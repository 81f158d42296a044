"""Soil that yields: layers, each with a law p(x, y) for its reaction per length of beam.

y is the deflection relative to the ground. The laws are elastic: they unload along the curve that they loaded on.

May import: errors, numerics, inputs, output.
"""

from ritz.soil.clay import ApiClay, MatlockClay, StiffClay
from ritz.soil.layers import Layer
from ritz.soil.rock import WeakRock
from ritz.soil.sand import ApiSand
from ritz.soil.tables import Curve, Plastic

__all__ = ["ApiClay", "ApiSand", "Curve", "Layer", "MatlockClay", "Plastic", "StiffClay", "WeakRock"]
