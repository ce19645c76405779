"""The direct solver: static condensation of cells, then of patches of cells, and MUMPS."""
