"""Add a closure of your own to the ROM: an eddy viscosity that grows with the last modes' size.

The case is tiny and laminar, so the figures show that the closure acts, and not that it helps.
"""

from dataclasses import dataclass

import numpy as np

import cavity_rom as cr


@dataclass(frozen=True)
class EddyViscosity:
    strength: float

    def terms(self, operators, re):
        stiffness = operators.stiffness[1:, 1:]  # row and column 0 are the lifting function's
        fine = slice(operators.modes // 2, None)

        def forcing(a):
            return -self.strength * np.linalg.norm(a[fine]) * (stiffness @ a)

        return cr.Terms(forcing=forcing)


case = cr.Case(re=500, cells=4, degree=4, dt=0.02, t_end=16, t_transient=2, sample_every=0.1)
run = cr.simulate(case, "own_closure/run")
model = cr.build(run, modes=4, indicator=None)

for stabilization in (None, cr.Leray(radius=0.05), EddyViscosity(strength=1e-3)):
    prediction = model.predict(method="galerkin", stabilization=stabilization)
    print(f"{stabilization!s:30}  H1 error of the mean: {cr.compare(prediction, run).mean_h1:.2%}")
