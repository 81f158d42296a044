"""Case files and measured readings.

May import: errors, numerics, inputs, profiles, supports, loads, soil, _properties, bending, beam, problem, output.
"""
