"""The results that a `Beam` and a `Functional` share: errors against terms, spectra, and comparisons of bases.

They hold arrays, and know neither of the two.

May import: bases, errors, inputs, numerics, output.
"""
