"""Jobs that take many solves: sweeps, fits, moving loads, eigenvalues, formulas and comparisons.

May import: _properties, bases, beam, closed_form, convergence, energy, errors, fixed, inputs, loads, numerics, output,
pieces, problem, profiles, reports, results, series, solution, solver, supports, tabulated.
"""
