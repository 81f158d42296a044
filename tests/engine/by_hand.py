"""A discrete system that is written without SymPy: a string, ∫ w′²/2 + spring(w, load), held at both ends of 0 to π."""

from dataclasses import dataclass

import numpy as np

from ritz.discrete.forms import Form
from ritz.discrete.problem import Derivative, Point, Problem
from ritz.discrete.system import System

W, SLOPE = Derivative(0, 0), Derivative(0, 1)


class String(Problem):
    """`force` and `tangent` take w and the load."""

    coordinate = "x"
    start, end = 0.0, np.pi
    breaks = edges = np.array([0, np.pi])
    orders = np.array([[1]])
    held_points = (Point(0.0, W, False), Point(np.pi, W, True))
    held_rows = np.eye(2)

    def __init__(self, force=lambda w, load: 0 * w, tangent=lambda w, load: 0 * w, is_linear=True, load=0.0):
        self.force, self.tangent, self.is_linear = force, tangent, is_linear
        self.values = {"load": load}
        self.value_sets = [self.values]

    def system(self, space):
        return StringSystem(space, self.values)

    def targets(self, values):
        return np.zeros(2)

    def name_of(self, derivative):
        return "w" + "′" * derivative.order


@dataclass(frozen=True, eq=False)
class StringSystem(System):
    def forces(self, state):
        space = self.space
        spring = space.problem.force(space.at_nodes(state, W), self.values["load"])
        return space.work({SLOPE: space.at_nodes(state, SLOPE), W: spring})

    def rounding_forces(self, state):
        return 1e-16 * self.forces(state)

    def stiffness(self, unknowns):
        space = self.space
        tangent = space.problem.tangent(space.at_nodes(unknowns[: space.size], W), self.values["load"])
        return Form(space, {(SLOPE, SLOPE): np.ones(1), (W, W): tangent})

    def damping(self, unknowns):
        return Form(self.space, {})

    def mass(self, unknowns):
        return Form(self.space, {(W, W): np.ones(1)})
