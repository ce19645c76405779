"""From snapshots to a model: POD, projection and Riesz representers. All of it is collective."""

import cavity_rom.fem  # noqa: F401  (it explains a missing FEniCSx before PETSc's import fails)
