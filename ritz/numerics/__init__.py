"""Polynomials, roots, precision, and fitting a function. There is no mechanics here.

May import: errors.
"""
