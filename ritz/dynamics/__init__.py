"""Beams in motion.

A steady state, under loads that are harmonic or that travel, is a static problem with other coefficients. `medium` has
its equations, `waves` solves them on uniform stretches, and `steady` joins those to short pieces.

A time history is the exact static response of each instant, from `statics`, plus what the motion of some modes adds.
`trial` and `matrices` make the beam discrete, `history` and `forcing` load it, `motion` holds one approximation, and
`convergence` adds modes to it. Four modules know only arrays, and serve any linear system: `modal` separates its
equations, `integration` solves them in time, `truncation` estimates what the modes leave out, and `peaks` searches
between instants.

May import: bases, beam, energy, errors, inputs, loads, numerics, output, pieces, problem, profiles, reports, results,
series, supports, tabulated.
"""
