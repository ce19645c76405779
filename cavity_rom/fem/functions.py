"""A user's DOLFINx functions and facet tags, gathered on rank 0 of their communicator."""

from typing import Any

import basix.ufl
import numpy as np
from dolfinx import fem, mesh
from mpi4py import MPI

from cavity_rom.core import checks, limits
from cavity_rom.core.arrays import Array, Indices
from cavity_rom.core.errors import InputError
from cavity_rom.core.parallel import Comm
from cavity_rom.fem.foreign import lagrange_nodes
from cavity_rom.formats.series import FacetTags, NodalCells
from cavity_rom.problem.shapes import SHAPES


def is_function(value: object) -> bool:
    """Return whether `value` is a DOLFINx `Function`."""
    return isinstance(value, fem.Function)


def is_mesh_tags(value: object) -> bool:
    """Return whether `value` is a DOLFINx `MeshTags`."""
    return isinstance(value, mesh.MeshTags)


def same_ranks(one: Comm, other: Comm) -> bool:
    """Return whether two communicators have the same ranks in the same order."""
    return MPI.Comm.Compare(one, other) in (MPI.IDENT, MPI.CONGRUENT)


class FunctionReader:
    """Reads functions of one mesh at the Gauss–Lobatto nodes of each of its cells.

    DOLFINx interpolates each into a discontinuous space, so its own element does not matter.
    Every method is collective, and gives rank 0 all the cells and the other ranks none.
    """

    def __init__(self, velocity: Any) -> None:
        self._mesh = velocity.function_space.mesh
        self.comm = self._mesh.comm
        shapes = {shape.name: shape for shape in SHAPES.values()}
        name = self._mesh.topology.cell_type.name
        if name not in shapes or self._mesh.geometry.dim != shapes[name].dimension:
            raise InputError(
                f"The snapshots' mesh has {name} cells in {self._mesh.geometry.dim} dimensions. "
                "It needs triangles or quadrilaterals in 2-D, or tetrahedra or hexahedra in 3-D."
            )
        self._shape = shapes[name]
        self._check(velocity, "velocity", (self._shape.dimension,))
        self._degree = max(
            velocity.function_space.ufl_element().embedded_superdegree,
            self._mesh.ufl_domain().ufl_coordinate_element().embedded_superdegree,
        )
        checks.integer("The snapshots' degree", self._degree, maximum=limits.MAX_DEGREE)
        self._owned = self._mesh.topology.index_map(self._shape.dimension).size_local
        self._coordinates = self._mesh.geometry.x.copy()
        self._targets: dict[tuple[int, ...], Any] = {}

    def cells(self) -> NodalCells:
        """Return the mesh's cells."""
        dimension = self._shape.dimension
        reference = lagrange_nodes(self._shape, self._degree)
        space = self._target(()).function_space
        points = space.tabulate_dof_coordinates()[space.dofmap.list[: self._owned], :dimension]
        corners = _cell_vertices(self._mesh.topology)
        numbers = np.pad(corners, ((0, 0), (0, len(reference) - corners.shape[1])))
        return NodalCells(
            self._shape,
            self._degree,
            reference,
            _gather(self.comm, points.astype(np.float64)),
            4 * float(np.finfo(self._coordinates.dtype).eps),
            _gather(self.comm, numbers),
        )

    def velocity(self, function: Any) -> Array:
        """Return a vector function's values, (cell, local node, component)."""
        return self._values(function, "velocity", (self._shape.dimension,))

    def temperature(self, function: Any) -> Array:
        """Return a scalar function's values, (cell, local node)."""
        return self._values(function, "temperature", ())[..., 0]

    def _values(self, function: Any, role: str, value_shape: tuple[int, ...]) -> Array:
        self._check(function, role, value_shape)
        domain = function.function_space.mesh
        unmoved = domain._cpp_object is self._mesh._cpp_object and np.array_equal(
            domain.geometry.x, self._coordinates
        )
        if not self.comm.allreduce(unmoved, MPI.LAND):
            raise InputError(
                f"A snapshot's {role} is on another mesh than the first velocity, or the mesh has "
                "moved. Give functions of one fixed mesh."
            )
        target = self._target(value_shape)
        function.x.scatter_forward()  # a cell that this rank owns may have ghost nodes
        target.interpolate(function)
        values = target.x.array.reshape(-1, int(np.prod(value_shape)))
        rows = target.function_space.dofmap.list[: self._owned]
        return _gather(self.comm, values[rows].astype(np.float64))

    def _target(self, value_shape: tuple[int, ...]) -> Any:
        if value_shape not in self._targets:
            dtype = self._coordinates.dtype
            element = basix.ufl.element(
                "Lagrange",
                self._shape.name,
                self._degree,
                basix.LagrangeVariant.gll_warped,
                discontinuous=True,
                shape=value_shape or None,
                dtype=dtype,
            )
            space = fem.functionspace(self._mesh, element)
            self._targets[value_shape] = fem.Function(space, dtype=dtype)
        return self._targets[value_shape]

    @staticmethod
    def _check(function: Any, role: str, value_shape: tuple[int, ...]) -> None:
        if function.function_space.ufl_element().is_mixed:
            raise InputError(
                f"A snapshot's {role} is a function of a mixed space. Give its part, as w.sub(0)."
            )
        if tuple(function.ufl_shape) != value_shape or function.dtype.kind != "f":
            raise InputError(
                f"A snapshot's {role} must have real values of the shape {value_shape}, not "
                f"{function.dtype} values of the shape {tuple(function.ufl_shape)}."
            )


class GatheredTags:
    """Facet tags, by their cells. Tags know no coordinates, so those come from the snapshots."""

    def __init__(self, tags: Any) -> None:
        """Gather them. This is collective."""
        topology = tags.topology
        dimension = topology.dim
        if tags.dim != dimension - 1:
            raise InputError(
                f"facet_tags marks entities of dimension {tags.dim}, and facets have dimension "
                f"{dimension - 1}. Give the tags of the facets."
            )
        topology.create_connectivity(dimension, tags.dim)
        owned = topology.index_map(dimension).size_local
        self._facet_corners = basix.topology(basix.CellType[topology.cell_type.name])[tags.dim]
        facets = topology.connectivity(dimension, tags.dim).array
        facets = facets.reshape(-1, len(self._facet_corners))[:owned]
        numbers = np.zeros(_count(topology.index_map(tags.dim)), dtype=np.int64)
        numbers[tags.indices] = tags.values
        self._tagged = _gather(topology.comm, np.isin(facets, tags.indices))
        self._numbers = _gather(topology.comm, numbers[facets])
        self._vertices = _gather(topology.comm, _cell_vertices(topology))
        self._original = _gather(topology.comm, np.asarray(topology.original_cell_index)[:owned])

    def on(self, cells: NodalCells) -> FacetTags:
        """Return the tags on cells of Basix's node order. Rank 0 alone calls this.

        The cells are in the order of the tags' mesh, or of the file that it was read from.
        """
        corners = cells.points[:, : len(cells.shape.corners)]
        if corners.shape[:2] == self._vertices.shape:
            for ordered in (corners, corners[self._original % len(corners)]):
                vertices = np.zeros((self._vertices.max() + 1, corners.shape[2]))
                vertices[self._vertices] = ordered
                if np.abs(vertices[self._vertices] - ordered).max() <= 10 * cells.round_off.max():
                    centres = ordered[:, self._facet_corners].mean(axis=2)
                    return FacetTags(centres[self._tagged], self._numbers[self._tagged])
        raise InputError(
            "facet_tags belongs to another mesh than the snapshots, or to one whose cells are in "
            "another order. Give the tags of their mesh, or the name of its Gmsh or XDMF file."
        )


def _count(index_map: Any) -> int:
    return int(index_map.size_local + index_map.num_ghosts)


def _cell_vertices(topology: Any) -> Indices:
    """Return the global vertex numbers of this rank's own cells, (cell, Basix's corner)."""
    corners = len(basix.geometry(basix.CellType[topology.cell_type.name]))
    vertices = topology.connectivity(topology.dim, 0).array
    owned = vertices[: corners * topology.index_map(topology.dim).size_local]
    return np.asarray(topology.index_map(0).local_to_global(owned)).reshape(-1, corners)


def _gather(comm: Comm, rows: np.ndarray) -> np.ndarray:
    """Return every rank's rows in turn on rank 0, and no rows on the others."""
    parts = comm.gather(rows)
    return rows[:0] if parts is None else np.concatenate(parts)
