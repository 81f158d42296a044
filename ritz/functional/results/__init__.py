"""What the calls of a `Functional` give back."""
