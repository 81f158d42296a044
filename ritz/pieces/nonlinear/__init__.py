"""Beams on soil that lifts off or yields. `solver` is the way in, and its docstring names the other parts."""
