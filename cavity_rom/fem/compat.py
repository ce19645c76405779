"""Every call that differs between DOLFINx 0.5 and 0.11."""

import importlib
import inspect
from pathlib import Path
from typing import Any

import numpy as np
from mpi4py import MPI

from cavity_rom.core.arrays import Array, Indices
from cavity_rom.fem import jit

# Untyped on purpose: no one version's annotations cover the calls below.
basix: Any = importlib.import_module("basix")
dolfinx: Any = importlib.import_module("dolfinx")
ffcx: Any = importlib.import_module("ffcx")
ufl: Any = importlib.import_module("ufl")
geometry: Any = importlib.import_module("dolfinx.geometry")

VERSION = tuple(int(part) for part in dolfinx.__version__.split(".")[:2])
_OPTIONS = "params" if VERSION < (0, 6) else "options"

# By default FFCx rounds table entries within 1e-6 of ±1, which high degrees notice.
_FORM_COMPILER = {"table_rtol": 1e-13, "table_atol": 1e-13}


def create_mesh(cell: str, vertices: Array, cells: Indices) -> Any:
    """A DOLFINx mesh on this process alone. The cells' vertices are in Basix's order."""
    if VERSION < (0, 6):  # FFCx refuses a Basix element as the geometry
        domain = ufl.Mesh(ufl.VectorElement("Lagrange", cell, 1))
    else:
        domain = ufl.Mesh(_lagrange(cell, 1, vector=True))
    element = "e" if "e" in inspect.signature(dolfinx.mesh.create_mesh).parameters else "domain"
    cells = np.ascontiguousarray(cells, dtype=np.int64)
    return dolfinx.mesh.create_mesh(MPI.COMM_SELF, cells, x=vertices, **{element: domain})


def function_space(mesh: Any, cell: str, degree: int, *, vector: bool = False) -> Any:
    """Continuous Lagrange elements with Gauss–Lobatto nodes."""
    element = _lagrange(cell, degree, vector=vector)
    if VERSION >= (0, 9):
        return dolfinx.fem.functionspace(mesh, element)
    create = dolfinx.fem.functionspace if VERSION >= (0, 7) else dolfinx.fem.FunctionSpace
    return jit.cached(  # these versions compile the element too
        _cache(),
        f"{element!r}{vector}{_user_options()}",
        lambda folder: create(mesh, element, **{f"jit_{_OPTIONS}": {"cache_dir": folder}}),
    )


def compile_form(form: Any) -> Any:
    """A UFL form, ready to assemble."""

    def compile_in(folder: Path) -> Any:
        # A copy, since DOLFINx writes into it.
        options = {"form_compiler": dict(_FORM_COMPILER), "jit": {"cache_dir": folder}}
        return dolfinx.fem.form(form, **{f"{to}_{_OPTIONS}": options[to] for to in options})

    return jit.cached(_cache(), f"{form.signature()}{_FORM_COMPILER}{_user_options()}", compile_in)


def cell_dofs(space: Any) -> Indices:
    """The space's nodes, (cell, local node), with the cells in the order they were given."""
    dofs = space.dofmap.list
    given = np.asarray(space.mesh.topology.original_cell_index)
    flat = dofs.array if VERSION < (0, 7) else dofs
    return flat.reshape(len(given), -1)[np.argsort(given)].astype(np.int64)


def cells_near(mesh: Any, points: Array, margin: float) -> tuple[Indices, Indices]:
    """Pairs (point, cell), by point, where the cell's bounding box holds the point."""
    in_space = np.column_stack([points, np.zeros(len(points))])
    if VERSION < (0, 7):
        tree = geometry.BoundingBoxTree(mesh, 2, padding=margin)
        hits = geometry.compute_collisions(tree, in_space)
    else:
        tree = geometry.bb_tree(mesh, 2, padding=margin)
        hits = geometry.compute_collisions_points(tree, in_space)
    given = np.asarray(mesh.topology.original_cell_index)
    return np.repeat(np.arange(len(points)), np.diff(hits.offsets)), given[hits.array]


def _lagrange(cell: str, degree: int, *, vector: bool) -> Any:
    variant = basix.LagrangeVariant.gll_warped
    if VERSION < (0, 7):
        wrapper = importlib.import_module("basix.ufl_wrapper")
        create = wrapper.create_vector_element if vector else wrapper.create_element
        return create("Lagrange", cell, degree, variant)
    create = importlib.import_module("basix.ufl").element
    return create("Lagrange", cell, degree, variant, shape=(2,) if vector else None)


def _settings(module: Any) -> dict[str, Any]:
    """Its defaults, with what the user's JSON files change."""
    return dict(module.get_parameters() if VERSION < (0, 6) else module.get_options())


def _user_options() -> str:
    """FFCx names a compiled form by these too, so they belong in the cache's key."""
    return str(sorted((_settings(ffcx) | _settings(dolfinx.jit) | {"cache_dir": None}).items()))


def _cache() -> Path:
    return Path(_settings(dolfinx.jit)["cache_dir"]) / "cavity-rom"
