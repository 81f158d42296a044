"""A beam and its loads as the methods see them: placed, checked, and reduced to polynomials.

May import: errors, numerics, inputs, profiles, supports, loads, soil, bending, beam, energy.
"""
