from dataclasses import replace

from cavity_rom.problem.mesh import Mesh
from cavity_rom.workflows.imports.groups import groups_to_infer


def test_what_a_smaller_group_leaves_of_a_larger_is_inferred_apart():
    mesh = Mesh.graded(2, 1.0)
    facets = mesh.boundary_facets
    mesh = replace(mesh, groups={1: facets, 2: facets[:2], 3: facets[2:3]}, group_names={1: "all"})
    parted, chosen = groups_to_infer(mesh, [3])
    assert chosen == [2, 4]
    assert parted.group_names[4] == "all_rest"
    assert parted.groups[4].tolist() == facets[3:].tolist()
    assert groups_to_infer(mesh, ["ALL"])[1] == []
