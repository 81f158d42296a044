"""Springs that stand for an elastic soil."""
