"""Turn what a caller passes into plain numbers: checks, size limits and units.

May import: errors, numerics.
"""
