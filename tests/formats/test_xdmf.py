"""XDMF meshes, written here by DOLFINx and by meshio from the Gmsh files of the bend."""

from contextlib import suppress
from pathlib import Path

import meshio
import numpy as np
import pytest

from cavity_rom.core.errors import InputError
from cavity_rom.workflows.meshes import read_mesh
from tests.formats.geometry import group_points, volumes

BEND = Path(__file__).with_name("gmsh_files") / "bend"


def write_with_dolfinx(mesh, folder, *, second_file=False, encoding="HDF5"):
    """Write the mesh, with the tag 7 on the side y = 0."""
    import basix.ufl
    import dolfinx
    import ufl
    from mpi4py import MPI

    geometry = mesh.geometry
    element = basix.ufl.element(
        "Lagrange",
        mesh.shape.name,
        geometry.order,
        basix.LagrangeVariant.equispaced,
        shape=(mesh.dimension,),
    )
    places = np.rint(element.basix_element.points * geometry.order).astype(int)
    cells = geometry.cells[:, mesh.shape.lattice_numbers(geometry.order, places)]
    cells = np.ascontiguousarray(cells)
    domain = dolfinx.mesh.create_mesh(MPI.COMM_SELF, cells, x=geometry.points, e=ufl.Mesh(element))
    below = mesh.dimension - 1
    facets = dolfinx.mesh.locate_entities_boundary(domain, below, lambda x: abs(x[1]) < 1e-9)
    tags = dolfinx.mesh.meshtags(domain, below, np.sort(facets), 7)
    domain.topology.create_connectivity(below, mesh.dimension)
    options = {"encoding": getattr(dolfinx.io.XDMFFile.Encoding, encoding)}
    with dolfinx.io.XDMFFile(MPI.COMM_SELF, folder / "mesh.xdmf", "w", **options) as file:
        file.write_mesh(domain)
        if not second_file:
            file.write_meshtags(tags, domain.geometry)
    with dolfinx.io.XDMFFile(MPI.COMM_SELF, folder / "tags.xdmf", "w", **options) as file:
        file.write_meshtags(tags, domain.geometry)


def assert_same_cells(mesh, original):
    assert mesh.geometry.order == original.geometry.order
    np.testing.assert_allclose(np.sort(volumes(mesh)), np.sort(volumes(original)), rtol=1e-10)


@pytest.mark.parametrize(
    "name",
    [
        "triangle-1-all",
        "triangle-2-ghosts-41-text",
        "quadrilateral-1",
        "quadrilateral-2-incomplete",
        "tetrahedron-1",
        "tetrahedron-2-parts-41-text",
        "tetrahedron-3-incomplete",
        "hexahedron-1",
        "hexahedron-2-incomplete",
    ],
)
def test_what_dolfinx_writes(tmp_path, name):
    original = read_mesh(BEND / f"{name}.msh")
    write_with_dolfinx(original, tmp_path)
    mesh = read_mesh(tmp_path / "mesh.xdmf")
    assert_same_cells(mesh, original)
    assert list(mesh.groups) == [7]
    assert sorted(group_points(mesh, 7).tolist()) == sorted(group_points(original, 1).tolist())


@pytest.mark.parametrize("encoding", ["HDF5", "ASCII"])
def test_dolfinxs_tags_in_a_second_file(tmp_path, encoding):
    write_with_dolfinx(
        read_mesh(BEND / "quadrilateral-1.msh"), tmp_path, second_file=True, encoding=encoding
    )
    assert not read_mesh(tmp_path / "mesh.xdmf").groups
    mesh = read_mesh(tmp_path / "mesh.xdmf", tmp_path / "tags.xdmf")
    assert sorted(group_points(mesh, 7).tolist()) == [[1, 0], [2, 0]]
    with pytest.raises(InputError, match="give it as `facets`"):
        read_mesh(tmp_path / "tags.xdmf")
    with pytest.raises(InputError, match=r"facet file .*no tagged lines"):
        read_mesh(tmp_path / "mesh.xdmf", tmp_path / "mesh.xdmf")


def part(source, kind, order=None):
    """Return the cells of one kind with their tags, as the FEniCSx tutorial extracts them."""
    order = np.arange(len(source.points)) if order is None else order
    cells = np.argsort(order)[source.get_cells_type(kind)]
    tags = {"name_to_read": [source.get_cell_data("gmsh:physical", kind)]}
    return meshio.Mesh(source.points[order], {kind: cells}, cell_data=tags)


@pytest.mark.parametrize("data_format", ["HDF", "XML", "Binary"])
def test_meshios_two_files_with_nodes_in_another_order(tmp_path, data_format):
    path = BEND / "hexahedron-2-incomplete.msh"
    source = meshio.read(path, "gmsh")
    shuffled = np.random.default_rng(0).permutation(len(source.points))
    part(source, "hexahedron20").write(tmp_path / "mesh.xdmf", data_format=data_format)
    part(source, "quad8", shuffled).write(tmp_path / "tags.xdmf", data_format=data_format)
    mesh = read_mesh(tmp_path / "mesh.xdmf", tmp_path / "tags.xdmf")
    original = read_mesh(path)
    assert_same_cells(mesh, original)
    for number in original.groups:
        assert np.array_equal(group_points(mesh, number), group_points(original, number))


@pytest.fixture
def converted(tmp_path):
    """The file that `meshio convert` makes: points, lines and cells in one mixed topology."""
    source = meshio.read(BEND / "quadrilateral-1.msh", "gmsh")
    whole = meshio.Mesh(source.points, source.cells, cell_data=source.cell_data)
    whole.write(tmp_path / "mesh.xdmf", data_format="XML")
    return tmp_path / "mesh.xdmf"


def test_meshios_mixed_topology(converted):
    mesh = read_mesh(converted)
    assert_same_cells(mesh, read_mesh(BEND / "quadrilateral-1.msh"))
    assert sorted(group_points(mesh, 1).tolist()) == [[1, 0], [2, 0]]


def test_cell_types_in_lower_case(tmp_path):
    part(meshio.read(BEND / "tetrahedron-1.msh", "gmsh"), "tetra").write(tmp_path / "mesh.xdmf")
    text = (tmp_path / "mesh.xdmf").read_text()
    assert "Tetrahedron" in text
    (tmp_path / "mesh.xdmf").write_text(text.replace("Tetrahedron", "tetrahedron"))
    assert_same_cells(read_mesh(tmp_path / "mesh.xdmf"), read_mesh(BEND / "tetrahedron-1.msh"))


def test_missing_and_mistaken_files_are_named(tmp_path):
    source = meshio.read(BEND / "quadrilateral-1.msh", "gmsh")
    part(source, "quad").write(tmp_path / "mesh.xdmf")
    source.points += 0.1
    part(source, "line").write(tmp_path / "tags.xdmf")
    with pytest.raises(InputError, match="is no node of the mesh"):
        read_mesh(tmp_path / "mesh.xdmf", tmp_path / "tags.xdmf")
    with pytest.raises(InputError, match=r"Give the \.xdmf file"):
        read_mesh(tmp_path / "mesh.h5")
    (tmp_path / "mesh.h5").write_bytes(b"")
    with pytest.raises(InputError, match=r"mesh\.h5 cannot be read"):
        read_mesh(tmp_path / "mesh.xdmf")
    (tmp_path / "mesh.h5").unlink()
    with pytest.raises(InputError, match=r"mesh\.h5 is missing"):
        read_mesh(tmp_path / "mesh.xdmf")


@pytest.mark.filterwarnings("ignore::cavity_rom.core.errors.CavityRomWarning")
def test_damage_gives_a_sound_mesh_or_an_input_error(converted):
    text = converted.read_text()
    random = np.random.default_rng(0)
    for _ in range(100):
        place = random.integers(len(text))
        converted.write_text(text[:place] + random.choice(list('9- x"')) + text[place + 1 :])
        with suppress(InputError):
            assert volumes(read_mesh(converted)).min() > 0
