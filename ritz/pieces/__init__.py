"""The default solvers, which cut the beam into short pieces and join them in one banded system.

May import: errors, numerics, inputs, supports, beam, energy, problem, results.
"""
