"""What to simulate: the case and its reader, boundaries, formulas, parameters and the mesh."""
