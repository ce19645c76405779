"""Every collective operation on small cases. `python pipeline.py FOLDER` saves each rank's view."""

import sys
from pathlib import Path

import numpy as np

from cavity_rom.core.parallel import world
from cavity_rom.dns.general.stepper import GeneralStepper
from cavity_rom.fem.space import Space
from cavity_rom.offline.pod import pod
from cavity_rom.offline.projection import project
from cavity_rom.offline.residual import residual
from tests.fem.meshes import SMALL, skewed
from tests.offline.flows import euler_trajectory, theta

CASES = {"a cell or two a rank": (skewed(2), 3), "triangles": SMALL["triangles"]}


def dns(space):
    def start():
        probes = np.array([[0.0, 0.0], [0.3, 0.9], [-0.5, -0.7]])
        return GeneralStepper(space, re=100, dt=0.02, lid="uniform", scheme="bdf3", probes=probes)

    unbroken, resumed = start(), start()
    unbroken.advance(4)
    resumed.restore(unbroken.state())
    stretch = resumed.advance(4)
    assert np.array_equal(stretch.velocity, unbroken.advance(4).velocity)
    return vars(stretch) | {"pressures": resumed.state().pressures}


def offline(space):
    lift, velocities, _ = euler_trajectory(space, 4)
    found = pod(space, lambda start, stop: velocities[start:stop], 5, lift, modes=2)
    basis = np.concatenate([lift[None], found.modes])
    exact, sketch = (project(space, basis, indicator=kind) for kind in ("exact", "sketch"))
    indicators = {"exact": exact.indicator.matrix, "sketch": sketch.indicator.matrix}
    left_over = residual(space, basis, theta(found.coefficients))
    return {"lift": lift} | vars(found) | vars(exact.operators) | indicators | vars(left_over)


def results(comm):
    """Whole arrays, by name."""
    named = {}
    for case, (mesh, degree) in CASES.items():
        space = Space(mesh, degree, comm)
        owners = space.sum(np.bincount(space.owned, minlength=len(space.grid.nodes)))
        assert np.all(owners == 1)
        assert len(space.cells) <= -(-len(mesh.cells) // comm.size)
        named |= {f"{case}: {key}": value for key, value in (dns(space) | offline(space)).items()}
    return named


if __name__ == "__main__":
    np.savez(Path(sys.argv[1]) / str(world().rank), **results(world()))
