"""Case files and measured readings.

May import: errors, numerics, inputs, profiles, supports, loads, soil, beam, problem, output.
"""
