"""Reading an energy: from the SymPy that a user writes to numerical functions and their derivatives."""
