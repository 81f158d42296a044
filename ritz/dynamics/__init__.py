"""Beams in motion.

A steady state, under loads that are harmonic or that travel, is a static problem with other coefficients. `medium` has
its equations, `waves` solves them on uniform stretches, and `steady` joins those to short pieces. A time history is a
sum of modes: `trial` and `modal` give the modes, `forcing` loads them, and `history` integrates them.

May import: any module but files and cli.
"""
