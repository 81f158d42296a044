"""Beams whose soil, section or supports are not linear. `failure.solve` is the way in, and `solver` names the parts."""
