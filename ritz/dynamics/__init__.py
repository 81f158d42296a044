"""Beams in motion.

A steady state, under loads that are harmonic or that travel, is a static problem with other coefficients. `medium` has
its equations, `waves` solves them on uniform stretches, and `steady` joins those to short pieces.

A time history is the exact static response of each instant, from `statics`, plus what the motion of some modes adds.
`system` and `trial` make the beam a discrete system, whose modes the engine finds and integrates. `history` and
`forcing` load it, `motion` holds one approximation, and `convergence` adds modes to it.

May import: analyses, bases, beam, discrete, energy, errors, inputs, loads, numerics, output, pieces,
problem, profiles, reports, results, series, supports, tabulated.
"""
