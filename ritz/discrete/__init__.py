"""The discrete system: trial functions, forms on them, and their factorisations. It knows neither SymPy nor `Beam`.

A `Problem` says where the fields are and what holds them. A `Space` of trial functions makes it a finite `System`,
whose stiffness, damping and mass are `Form`s. A `Tangent` solves with a form under the space's constraints.

May import: errors, inputs, numerics.
"""
