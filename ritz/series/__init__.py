"""One series over the whole span: its structured and dense systems, the split, and its bounds.

May import: errors, numerics, inputs, supports, loads, beam, energy, problem, results, closed_form,
pieces, bases, hinged, fixed, free, split.
"""
