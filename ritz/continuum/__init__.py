"""The beam on an elastic half-space, and the choices of k that stand in for it.

`kernel` gives the soil's settlement under a pressure, and `contact` solves for the pressure with the help of
`hierarchical`. `solution` presents it, and `comparison` measures springs against it.

May import: beam, dynamics, energy, errors, inputs, loads, numerics, output, pieces, problem, reports, results,
solution, solver.
"""
