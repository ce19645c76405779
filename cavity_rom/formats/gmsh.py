"""Gmsh's .msh files, of format 4.1 and 2.2.

meshio cannot read partitioned files, parametric coordinates, incomplete cells of higher order, or
binary files whose first node is not number 1. So this follows the Gmsh manual's "MSH file format".
"""

import re
from collections import defaultdict
from dataclasses import replace

import numpy as np

from cavity_rom.core.arrays import Array, Indices
from cavity_rom.formats.elements import LINE, NO_GROUP, Block, MeshFile
from cavity_rom.formats.gmsh_sections import Sections, Stream, damaged
from cavity_rom.formats.gmsh_types import element_type, type_number
from cavity_rom.problem.mesh import Mesh
from cavity_rom.problem.shapes import SHAPES

_EntityGroups = dict[tuple[int, int], list[int]]
"""The physical groups of each curve, surface and volume, by its dimension and its tag."""


def parse(content: bytes) -> MeshFile:
    """Return the nodes, elements and physical groups in the bytes of a .msh file."""
    sections = Sections(content)
    if sections.version == "4.1":
        tags, points = _nodes_41(sections.stream("Nodes"))
        blocks = _elements_41(sections.stream("Elements"), _entity_groups(sections))
    else:
        tags, points = _nodes_22(sections)
        blocks = _elements_22(sections.stream("Elements"), sections.is_binary)
    return MeshFile(points, _with_rows_for_tags(blocks, tags), _names(sections))


def mesh_text(mesh: Mesh) -> str:
    """Return the mesh and its groups as a file of format 2.2, which reads back exactly."""
    geometry = mesh.geometry
    cell_type = type_number(mesh.shape, geometry.order)
    in_gmsh_order = mesh.shape.lattice_numbers(geometry.order, element_type(cell_type).places)
    facet_shape = SHAPES.get((mesh.dimension - 1, len(mesh.shape.facets[0])), LINE)
    blocks = [(type_number(facet_shape, 1), *group) for group in mesh.groups.items()]
    blocks.append((cell_type, 1, geometry.cells[:, in_gmsh_order]))
    elements = [
        " ".join(map(str, [kind, 2, group, group, *nodes]))
        for kind, group, rows in blocks
        for nodes in (rows + 1).tolist()
    ]
    nodes = [" ".join(map(repr, [*point, 0][:3])) for point in geometry.points.tolist()]
    lines = ["$MeshFormat", "2.2 0 8", "$EndMeshFormat"]
    if mesh.group_names:
        names = [f'{mesh.dimension - 1} {tag} "{name}"' for tag, name in mesh.group_names.items()]
        lines += ["$PhysicalNames", str(len(names)), *names, "$EndPhysicalNames"]
    for name, rows in (("Nodes", nodes), ("Elements", elements)):
        numbered = (f"{number} {row}" for number, row in enumerate(rows, start=1))
        lines += [f"${name}", str(len(rows)), *numbered, f"$End{name}"]
    return "\n".join(lines) + "\n"


def _names(sections: Sections) -> dict[tuple[int, int], str]:
    """Return the names of the physical groups, by dimension and number."""
    if "PhysicalNames" not in sections:
        return {}
    body = sections.body("PhysicalNames")
    try:
        text = body.decode()
    except UnicodeDecodeError:
        text = body.decode("cp1252", errors="replace")
    lines = (
        re.fullmatch(r'(\d)\s+-?(\d{1,18})\s+"(.+)"', row.strip()) for row in text.splitlines()
    )
    return {(int(line[1]), int(line[2])): line[3] for line in lines if line}


def _with_rows_for_tags(blocks: list[Block], tags: Indices) -> list[Block]:
    """Replace the nodes' tags, which may be any numbers in any order, by their places in `tags`."""
    order = np.argsort(tags, kind="stable")
    ascending = np.append(tags[order], np.iinfo(np.int64).max)
    renumbered = []
    for block in blocks:
        places = np.searchsorted(ascending, block.nodes)
        missing = block.nodes[(ascending[places] != block.nodes) | (places == len(tags))]
        if len(missing):
            raise damaged("Elements", f"it refers to node {missing[0]}, which is not in the file")
        if len(places):
            renumbered.append(replace(block, nodes=order[places]))
    return renumbered


def _entity_groups(sections: Sections) -> _EntityGroups:
    groups: _EntityGroups = {}
    if "Entities" in sections:
        groups |= _entities(sections.stream("Entities"), partitioned=False)
    if "PartitionedEntities" in sections:
        stream = sections.stream("PartitionedEntities")
        stream.size()  # the number of partitions
        stream.integers(2 * stream.size())  # the ghost entities
        groups |= _entities(stream, partitioned=True)
    return groups


def _entities(stream: Stream, *, partitioned: bool) -> _EntityGroups:
    groups: _EntityGroups = {}
    for dimension, count in enumerate(stream.sizes(4).tolist()):
        for _ in range(count):
            (tag,) = stream.integers(1).tolist()
            parent_dimension = dimension
            if partitioned:
                parent_dimension, _ = stream.integers(2).tolist()
                stream.integers(stream.size())  # its partitions
            stream.reals(6 if dimension else 3)  # its bounding box
            numbers = np.abs(stream.integers(stream.size())).tolist()  # the sign is a direction
            if dimension:
                stream.integers(stream.size())  # its boundary
            # A cut between partitions carries the groups of the region that it cuts.
            groups[dimension, tag] = numbers if parent_dimension == dimension else []
    stream.finish()
    return groups


def _nodes_41(stream: Stream) -> tuple[Indices, Array]:
    tags = [np.empty(0, dtype=np.int64)]
    points = [np.empty((0, 3))]
    for _ in range(stream.sizes(4)[0]):
        dimension, _, parametric = stream.integers(3).tolist()
        count = stream.size()
        if not 0 <= dimension <= 3:
            raise damaged(stream.name, f"it has an entity of dimension {dimension}")
        width = 3 + dimension if parametric else 3
        tags.append(stream.sizes(count))
        points.append(stream.reals(count * width).reshape(count, width)[:, :3])
    stream.finish()
    return np.concatenate(tags), np.concatenate(points)


def _elements_41(stream: Stream, entity_groups: _EntityGroups) -> list[Block]:
    blocks = []
    for _ in range(stream.sizes(4)[0]):
        dimension, entity, number = stream.integers(3).tolist()
        count = stream.size()
        kind = element_type(number)
        width = 1 + len(kind.places)
        nodes = stream.sizes(count * width).reshape(count, width)[:, 1:]
        for group in set(entity_groups.get((dimension, entity), ())) or {NO_GROUP}:
            blocks.append(Block(kind, nodes, np.full(count, group)))
    stream.finish()
    return blocks


def _nodes_22(sections: Sections) -> tuple[Indices, Array]:
    parametric = "ParametricNodes" in sections
    stream = sections.stream("ParametricNodes" if parametric else "Nodes")
    count = stream.heading()
    nodes = [stream.numbered_points(0 if parametric else count)]
    for _ in range(count if parametric else 0):
        nodes.append(stream.numbered_points(1))
        dimension, _ = stream.integers(2).tolist()
        stream.reals(dimension if dimension < 3 else 0)
    stream.finish()
    tags, points = zip(*nodes, strict=True)
    return np.concatenate(tags), np.concatenate(points)


def _elements_22(stream: Stream, is_binary: bool) -> list[Block]:
    count = stream.heading()
    values = stream.integers()
    stream.finish()
    blocks = []
    for (number, tags), starts in _element_starts(values.tolist(), count, is_binary).items():
        kind = element_type(number)
        rows = values[np.array(starts)[:, None] + np.arange(tags + len(kind.places))]
        groups = np.abs(rows[:, 0]) if tags else np.zeros(len(rows), dtype=np.int64)
        blocks.append(Block(kind, rows[:, tags:], np.where(groups == 0, NO_GROUP, groups)))
    return blocks


def _element_starts(
    values: list[int], count: int, is_binary: bool
) -> dict[tuple[int, int], list[int]]:
    """Return where each element's tags begin in `values`, by its type and its number of tags.

    In text, an element is: its number, its type, its number of tags, the tags, the nodes. In
    binary, a type, a count and a number of tags head that many of: a number, the tags, the nodes.
    """
    starts: dict[tuple[int, int], list[int]] = defaultdict(list)
    position = 0
    while position + 3 <= len(values):
        first, second, tags = values[position : position + 3]
        number, repeats, skipped = (first, second, 1) if is_binary else (second, 1, 0)
        width = skipped + tags + len(element_type(number).places)
        end = position + 3 + repeats * width
        if tags < 0 or repeats < 0 or end > len(values):
            break
        if repeats:
            starts[number, tags].extend(range(position + 3 + skipped, end, width))
        position = end
    if position != len(values) or sum(map(len, starts.values())) != count:
        raise damaged("Elements", f"it does not hold the {count:,} elements that it announces")
    return starts
