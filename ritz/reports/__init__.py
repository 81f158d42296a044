"""A solved beam for a reader: its summary, its diagrams and the calculation sheet.

May import: errors, numerics, inputs, profiles, supports, loads, soil, _properties, beam, problem, results, output.
"""
