"""Imports and reduces snapshots of four times CAVITY_ROM_MEMORY, and prints what that took."""

import json
import os
import resource

import numpy as np
import psutil

import cavity_rom as cr
from tests.workflows.imports import flows


def snapshots(cells, size):
    """A fixed inflow and three eddies of their own frequencies, to at least `size` bytes."""
    u = flows.function(flows.channel(cells, "quadrilateral"))
    shapes = []
    for power in range(4):
        u.interpolate(lambda x, k=power: flows.curl(stream)(x[0], x[1], k))
        shapes.append(u.x.array.copy())
    for t in 0.1 * np.arange(1, size // u.x.array.nbytes + 2):
        u.x.array[:] = np.cos(np.arange(4) * t) @ shapes
        yield t, u


def stream(x, y, power):
    return x**2 * (1 - y) ** 2 * y ** (1 + power) if power else flows.poiseuille(x, y, 0)


def reduce(name, cells, size):
    run = cr.import_snapshots(snapshots(cells, size), name, re=10)
    return run, cr.build(run, modes=3)


reduce("warm-up", (4, 2), 20_000)  # loads the libraries and the compiled forms
before = psutil.Process().memory_info().rss
run, model = reduce("large", (120, 60), 4 * int(os.environ["CAVITY_ROM_MEMORY"]))
peak = 1024 * resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
last = run.snapshot(-1)
error = (model.reconstruct(model.project(last)) - last).norm("h1") / last.norm("h1")
size = len(run.sample_times) * last.values.nbytes
print(json.dumps({"snapshots": size, "memory": peak - before, "error": error}))
