"""What a method hands back, and the reactions, energies and errors that follow from it.

May import: errors, numerics, inputs, profiles, supports, beam, energy, problem.
"""
