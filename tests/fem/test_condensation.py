"""Nested patches, and the direct solver on meshes that have many levels of them."""

from itertools import combinations

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.sparse import coo_matrix
from scipy.sparse.csgraph import connected_components

from cavity_rom.fem.direct import multilevel
from cavity_rom.fem.direct.cells import condense_cells
from cavity_rom.fem.patches import nested_patches
from cavity_rom.fem.systems import System
from cavity_rom.fem.unknowns import Helmholtz
from cavity_rom.problem.parameters import Parameters
from tests.fem.meshes import block, skewed
from tests.fem.problems import cavity, conditions_of, on_block
from tests.fem.test_systems import OPEN, dense_solution

PROBLEMS = {
    "quadrilaterals": cavity(skewed(6), 3),
    "triangles, one alone in a corner": cavity(skewed(9, triangular=True), 2),
    "open": on_block(block(8, simplex=True, order=2, bend=0.05), 2, Parameters(1.0), **OPEN),
}


def pieces(mesh, cells):
    """The number of parts that the cells make, joined by their facets."""
    corners = [set(mesh.cells[cell]) for cell in cells]
    pairs = [
        (i, j) for i, j in combinations(range(len(cells)), 2) if len(corners[i] & corners[j]) == 2
    ]
    links = coo_matrix((np.ones(len(pairs)), np.reshape(pairs, (-1, 2)).T), (len(cells),) * 2)
    return connected_components(links, directed=False)[0]


@pytest.mark.parametrize("share", [1.0, 0.6])
@pytest.mark.parametrize("triangular", [False, True])
def test_patches_are_connected_and_follow_those_within_them(triangular, share):
    mesh = skewed(8, triangular=triangular)
    cells = np.random.default_rng(0).permutation(len(mesh.cells))[: int(share * len(mesh.cells))]
    patches = nested_patches(mesh, cells, 2)
    assert sorted(patches.order) == list(range(len(cells)))
    assert len(patches.stretches) > 5
    for start, stop in patches.stretches:
        assert pieces(mesh, cells[patches.order[start:stop]]) == 1
    for (start, stop), (later_start, later_stop) in combinations(patches.stretches, 2):
        assert stop <= later_start or later_start <= start < stop <= later_stop


def assert_solves(problem, columns, *, windy):
    flow = conditions_of(problem).flow
    space, random = flow.space, np.random.default_rng(0)
    operator = Helmholtz(1.0, 0.3, random.normal(size=flow.fixed.shape) if windy else None)
    load = space.mass @ random.normal(size=flow.fixed.shape)
    given = flow.fixed * np.roll(space.velocity.points, 1, axis=1)  # it has no net flux
    scales = np.arange(1.0, columns + 1)
    with System(flow, operator, "test") as system:
        found = system.solve(load[..., None] * scales, given=given[..., None] * scales)
    velocity, pressure = dense_solution(flow, operator, load, given)
    assert_allclose(found.field / scales, np.dstack([velocity] * columns), atol=1e-10)
    shift = found.pressure[-1] if flow.is_closed else 0
    assert_allclose((found.pressure - shift) / scales, np.outer(pressure, scales**0), atol=1e-8)


@pytest.mark.parametrize(("columns", "windy"), [(1, False), (1, True), (7, False), (7, True)])
@pytest.mark.parametrize("name", PROBLEMS)
def test_patches_leave_the_solution_as_it_is(name, columns, windy):
    assert_solves(PROBLEMS[name], columns, windy=windy)


@pytest.mark.parametrize(("limit", "value"), [("_LARGEST_FRONT", 60), ("_STORED_NUMBERS", 2000)])
def test_so_do_the_limits_that_only_a_large_mesh_meets(monkeypatch, limit, value):
    def sizes():
        flow = conditions_of(PROBLEMS["open"]).flow
        _, skeleton = condense_cells(flow, Helmholtz(1.0, 0.3))
        fixed = np.append(flow.fixed, np.zeros(flow.size - flow.fixed.size, dtype=bool))
        packs, left = multilevel.condense_patches(flow, skeleton, fixed, symmetric=True)
        return len(packs), len(left.patches)

    usual = sizes()
    monkeypatch.setattr(multilevel, limit, value)
    assert sizes() > usual
    assert_solves(PROBLEMS["open"], 1, windy=True)
