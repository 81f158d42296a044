"""What can be found out about a discrete system: its equilibria, their paths, and its eigenvalues.

May import: discrete, errors, inputs, numerics.
"""
