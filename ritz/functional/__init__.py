"""An energy of the user's own, written in SymPy. `model.Functional` is the entry.

`reading` and `energy` turn the expressions into numerical functions, and `problem` gives them values. A `Space` of
trial functions, from `pieces` or `series`, makes that a finite `system`. `equilibrium`, `eigenvalues` and
`continuation`, with its `corrector` and `arc`, solve it, and the remaining modules are the results.

May import: any module but files and cli.
"""
