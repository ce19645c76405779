"""docs/importing.md."""

from pathlib import Path

import numpy as np

import cavity_rom as cr
from tests.formats.nek_files import element_nodes, write_fields


def test_the_page(page):
    page.run("cr.import_snapshots")
    run = page["run"]
    assert run.origin["boundaries"]["left"] == "one profile times an amplitude"

    page.run("cavity-rom import channel.pvd")
    np.testing.assert_allclose(cr.load("runs/series").snapshots(), run.snapshots(), atol=1e-12)

    nodes = element_nodes(degree=2)
    velocity = (1 - nodes[..., 1:] ** 2) * [1, 0]
    write_fields(Path("cyl0.f00001"), 1, {"X": nodes, "U": velocity})
    page.run("cavity-rom import-nek")
    np.testing.assert_allclose(cr.load("runs/nek").mean.at([[0, 0.5]]), [[0.75, 0]], atol=1e-12)
