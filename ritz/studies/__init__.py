"""Jobs that take many solves: sweeps, fits, moving loads, eigenvalues, formulas and comparisons.

May import: any module but files and cli.
"""
