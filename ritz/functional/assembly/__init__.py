"""An energy with numbers in it, as a discrete system."""
