"""Imports that test_sources.py checks, made under mpirun in the current folder."""

from importlib.util import find_spec
from pathlib import Path

import pytest
from mpi4py import MPI

import cavity_rom as cr
from tests.workflows.imports import flows
from tests.workflows.imports.test_sources import cubic, linear
from tests.workflows.imports.writers import write_series

world = MPI.COMM_WORLD
domain = flows.channel(comm=world)
tags = flows.outer_tags(domain, lambda x: 7 * (x[0] == 0))
u = flows.function(domain, 3)
cr.import_snapshots(flows.series(u, cubic, [1, 2]), "functions", re=10, facet_tags=tags)
with pytest.raises(cr.InputError, match="already holds a run"):
    cr.import_snapshots(flows.series(u, cubic, [1, 2]), "functions", re=10)
with pytest.raises(cr.InputError, match="comm has other ranks"):
    cr.import_snapshots([u], "refused", re=10, comm=MPI.COMM_SELF)

for suffix in ("pvd", "bp") if find_spec("adios2") else ("pvd",):
    path = write_series(Path(f"u.{suffix}"), flows.series(u, cubic, [1, 2]))
    cr.import_snapshots(path, suffix, re=10)
path = write_series(Path("u.xdmf"), flows.series(flows.function(domain, 1), linear, [1, 2]))
cr.import_snapshots(path, "xdmf", re=10, facet_tags=tags)

group = world.Split(world.rank // 2)
u = flows.function(flows.channel(comm=group), 3)
cr.import_snapshots(flows.series(u, cubic, [1, 2]), f"alone{world.rank // 2 * 2}", re=10)
