"""docs/choosing.md."""

import numpy as np

import cavity_rom as cr


def test_the_page(page):
    page.run("for degree in", rtol=1e-4)
    energies = [cr.load(f"degree{degree}").sample_energy.mean() for degree in (3, 4, 6, 8)]
    changes = np.abs(np.diff(energies))
    assert np.all(changes[1:] < changes[:-1] / 2)

    page.run("convergence")
    errors = page["tried"].constrained.mean_h1
    assert errors[1:].max() < errors[0] / 2
