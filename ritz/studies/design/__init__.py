"""What a design asks of a beam: load combinations, the capacity of its soil, and its stiffness at a point."""
