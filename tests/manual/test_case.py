"""docs/case.md."""

import numpy as np
import pytest

import cavity_rom as cr
from cavity_rom.dns.cfl import stable_cfl
from cavity_rom.problem.case_fields import FIELDS
from cavity_rom.problem.mesh import Grid, Mesh
from tests.mpi import ROOT

TEXT = (ROOT / "docs/case.md").read_text()


def test_the_page(page):
    """Poiseuille's flow pulls each plate with a stress of 4ν, over a length of 4."""
    page.run("[boundaries]")
    page.run("cavity-rom dns")
    assert cr.load("runs/channel").forces["plates"].values[-1, 0] == pytest.approx(6.4, rel=1e-3)
    page.run("cr.simulate")
    assert page["run"].forces["plates"].values[-1, 0] == pytest.approx(3.2, rel=1e-3)


def test_every_field_is_described():
    assert [name for name in FIELDS if f"`{name}`" not in TEXT] == []


@pytest.mark.parametrize(
    ("name", "axes", "corners"), [("hexahedra", 3, 8), ("triangles", 2, 3), ("tetrahedra", 3, 4)]
)
def test_the_cfl_limits_are_the_solvers(name, axes, corners):
    mesh = Mesh(np.empty((0, axes)), np.empty((0, corners), dtype=int))
    limits = [f"{stable_cfl(Grid(mesh, degree, mesh.vertices)):.2f}" for degree in (2, 4, 8)]
    assert f"{name} | {' | '.join(limits)} |" in TEXT
