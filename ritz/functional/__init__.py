"""An energy of the user's own, written in SymPy. `model.Functional` is the entry.

`symbolic` reads the expressions and differentiates them. `assembly` gives them values and makes them a discrete system,
for the analyses to solve. `in_time` gives their forces in any motion. `results` has what the user gets back.

May import: analyses, bases, beam, discrete, errors, inputs, loads, numerics, output, problem, series, soil, supports,
tabulated.
"""
