"""Every source gives back the fields that went into it, on the same cells."""

from importlib.util import find_spec
from pathlib import Path

import basix.ufl
import numpy as np
import pytest
from scipy.spatial import KDTree

import cavity_rom as cr
from cavity_rom.workflows.meshes import read_mesh
from tests.formats.nek_files import element_nodes, write_fields
from tests.mpi import mpirun
from tests.workflows.imports import flows
from tests.workflows.imports.writers import FORMATS, write_series

import dolfinx  # isort: skip

BEND = Path(__file__).parents[2] / "formats" / "gmsh_files" / "bend"
SAMPLES = Path(__file__).parents[4] / "shared" / "samples"
needs_samples = pytest.mark.skipif(not SAMPLES.exists(), reason="The samples are not at hand")
pytestmark = pytest.mark.filterwarnings("error::cavity_rom.CavityRomWarning")


def cubic(x, y, t):
    return t * np.array([x**3 - 3 * x * y**2, y**3 - 3 * x**2 * y])


def assert_holds(run, flow, times, tolerance=1e-10):
    np.testing.assert_allclose(run.sample_times, times)
    for values, time in zip(run.snapshots(), times, strict=True):
        np.testing.assert_allclose(values, flow(*run.grid.nodes.T, time).T, atol=tolerance)


@pytest.mark.parametrize(
    ("family", "options"),
    [
        ("Lagrange", {"lagrange_variant": basix.LagrangeVariant.equispaced}),
        ("Lagrange", {"lagrange_variant": basix.LagrangeVariant.bernstein}),
        ("DG", {"lagrange_variant": basix.LagrangeVariant.legendre}),
    ],
)
def test_part_of_a_mixed_function_of_any_variant(tmp_path, family, options):
    velocity = basix.ufl.element(family, "triangle", 3, shape=(2,), **options)
    mixed = basix.ufl.mixed_element([basix.ufl.element("Lagrange", "triangle", 2), velocity])
    w = dolfinx.fem.Function(dolfinx.fem.functionspace(flows.channel(), mixed))
    snapshots = (w.sub(1) for _ in flows.series(w.sub(1), cubic, [1, 2]))
    run = cr.import_snapshots(snapshots, tmp_path / "run", re=10, times=range(1, 3))
    assert run.case.degree == 3
    assert_holds(run, cubic, [1, 2])


def test_degree_one_in_single_precision_is_raised_to_two(tmp_path):
    domain = flows.channel(kind="quadrilateral", dtype=np.float32)
    space = dolfinx.fem.functionspace(domain, ("Lagrange", 1, (2,)))
    u = dolfinx.fem.Function(space, dtype=np.float32)
    run = cr.import_snapshots(flows.series(u, flows.strain, [1]), tmp_path / "run", re=10)
    assert run.case.degree == 2
    assert_holds(run, flows.strain, [1], 1e-5)


def curved_domain(name):
    """Half a ring as a DOLFINx mesh, and its points: the file's quarter, and its mirror image."""
    ours = read_mesh(BEND / f"{name}.msh")
    geometry = ours.geometry
    equispaced = basix.LagrangeVariant.equispaced
    element = basix.ufl.element(
        "Lagrange", ours.shape.name, geometry.order, equispaced, shape=(ours.dimension,)
    )
    places = np.rint(element.basix_element.points * geometry.order).astype(int)
    cells = np.ascontiguousarray(
        geometry.cells[:, ours.shape.lattice_numbers(geometry.order, places)]
    )
    both = np.concatenate([geometry.points, geometry.points * [-1, 1, 1][: ours.dimension]])
    _, first, shared = np.unique(both.round(6) + 0, axis=0, return_index=True, return_inverse=True)
    cells = shared.ravel()[np.concatenate([cells, cells + len(geometry.points)])]
    return dolfinx.mesh.create_mesh(flows.MPI.COMM_SELF, cells, element, both[first]), both[first]


def linear(*coordinates_and_time):
    x, y, *z, t = coordinates_and_time
    return t * np.array([x + 2 * y + sum(z), 3 * x - y, *[x - y for _ in z]])


@pytest.mark.parametrize(
    ("name", "suffix"),
    [
        ("triangle-5", None),
        ("quadrilateral-4", "pvd"),
        ("hexahedron-3", "bp"),
        pytest.param("tetrahedron-4", "pvd", marks=pytest.mark.validate),
    ],
)
def test_curved_cells_keep_their_shape(tmp_path, name, suffix):
    domain, points = curved_domain(name)
    u = flows.function(domain, int(name[-1]))
    u.interpolate(lambda x: linear(*x[: domain.geometry.dim], 1))
    given = write_series(tmp_path / f"u.{suffix}", [(1.0, u)]) if suffix else [(1.0, u)]
    run = cr.import_snapshots(given, tmp_path / "run", re=10, facet_tags=BEND / f"{name}.msh")
    assert {"in", "inner", 4} <= set(run.case.boundaries)
    ours = run.grid.mesh.geometry.points
    assert len(ours) == len(points)
    assert KDTree(points).query(ours)[0].max() < 1e-9
    assert_holds(run, linear, [1], 1e-8)


@pytest.mark.parametrize("suffix", FORMATS)
def test_each_format_with_tags_from_the_writers_mesh(tmp_path, suffix):
    domain = flows.channel(kind="quadrilateral")
    degree, flow = (3, cubic) if suffix in ("pvd", "bp") else (1, linear)
    path = write_series(
        tmp_path / f"u.{suffix}", flows.series(flows.function(domain, degree), flow)
    )
    tags = flows.outer_tags(domain, lambda x: 7 * (x[0] == 0))
    run = cr.import_snapshots(path, tmp_path / "run", re=10, facet_tags=tags)
    assert_holds(run, flow, flows.TIMES)
    mesh = run.grid.mesh
    assert mesh.curved is None
    assert mesh.vertices[mesh.groups[7]][..., 0].tolist() == [[0, 0]] * 3


def test_groups_that_overlap_stay_whole(tmp_path):
    """The group "arcs" is "inner" and 4 together."""
    domain, _ = curved_domain("triangle-5")
    snapshots = flows.series(flows.function(domain, 5), linear, [1])
    options = {"facet_tags": BEND / "triangle-5.msh", "forces": ["arcs", "inner", 4]}
    run = cr.import_snapshots(
        snapshots, tmp_path / "run", re=10, boundaries={"arcs": "measured"}, **options
    )
    assert not {"inner", "4"} & set(run.origin["boundaries"])
    parts = run.forces["inner"].values + run.forces[4].values
    np.testing.assert_allclose(run.forces["arcs"].values, parts)


def test_xdmf_gives_its_own_tags_and_a_field_by_name(tmp_path):
    domain = flows.channel()
    u, other = flows.function(domain, 1, "a"), flows.function(domain, 1, "b")
    theta = flows.function(domain, 1, "heat", scalar=True)
    u.interpolate(lambda x: linear(x[0], x[1], 1))
    theta.interpolate(lambda x: x[0])
    path = tmp_path / "u.xdmf"
    with dolfinx.io.XDMFFile(domain.comm, path, "w") as file:
        file.write_mesh(domain)
        file.write_meshtags(flows.outer_tags(domain, lambda x: 3 + (x[0] == 2)), domain.geometry)
        for field in (other, u, theta):
            file.write_function(field, 0.5)
    with pytest.raises(
        cr.InputError, match=r"vector fields are 'b', 'a'\. Name one with velocity="
    ):
        cr.import_snapshots(path, tmp_path / "run", re=10)
    given = {3: {"type": "measured", "temperature": "x"}}
    names = {"velocity": "a", "temperature": "heat"}
    run = cr.import_snapshots(path, tmp_path / "run", re=10, pr=1, boundaries=given, **names)
    assert set(run.case.boundaries) == {3, 4}
    np.testing.assert_allclose(run.mean_temperature.values, run.grid.nodes[:, 0], atol=1e-12)


def test_a_temperature_of_another_degree_in_a_second_series(tmp_path):
    domain = flows.channel()
    first = write_series(tmp_path / "u.pvd", flows.series(flows.function(domain, 3), cubic))
    warm = flows.series(flows.function(domain, 1, scalar=True), lambda x, y, t: 1 + x + 2 * y)
    second = write_series(tmp_path / "warm.vtkhdf", warm)
    run = cr.import_snapshots(first, tmp_path / "run", re=10, pr=1, temperature=second)
    np.testing.assert_allclose(run.mean_temperature.values, 1 + run.grid.nodes @ [1, 2], atol=1e-12)


@pytest.mark.parametrize("suffix", FORMATS)
def test_a_series_with_any_file_cut_short_is_refused(tmp_path, suffix):
    u = flows.function(flows.channel(), 1)
    path = write_series(tmp_path / f"u.{suffix}", flows.series(u, flows.strain, [1, 2]))
    unused = ("profiling.json", "u_p0_000000.vtu")  # the latter is the mesh without a field
    for file in [
        each for each in tmp_path.rglob("*") if each.is_file() and each.name not in unused
    ]:
        content = file.read_bytes()
        for share in (0.3, 0.9):
            file.write_bytes(content[: int(share * len(content))])
            with pytest.raises(cr.InputError, match=f"Cannot import .*u.{suffix}"):
                cr.import_snapshots(path, tmp_path / "run", re=10)
            assert not (tmp_path / "run").exists()
        file.write_bytes(content)


@pytest.mark.validate
def test_on_three_ranks_each_source_gives_the_same_run(tmp_path):
    job = mpirun(3, "-m", "tests.workflows.imports.on_ranks", cwd=tmp_path)
    assert job.returncode == 0, job.stderr
    names = ["functions", "pvd", "alone0", "alone2", *(["bp"] if find_spec("adios2") else [])]
    for name in names:
        assert_holds(cr.load(tmp_path / name), cubic, [1, 2])
    assert_holds(cr.load(tmp_path / "xdmf"), linear, [1, 2])
    for name in ("functions", "xdmf"):
        mesh = cr.load(tmp_path / name).grid.mesh
        assert mesh.vertices[mesh.groups[7]][..., 0].tolist() == [[0, 0]] * 3


def test_nek5000s_curved_elements_with_temperature_in_split_files(tmp_path):
    square = element_nodes(degree=6)
    radius, angle = 2 + square[..., 0], np.pi / 4 * (1 - square[..., 1])  # left-handed
    x, y = radius * np.cos(angle), radius * np.sin(angle)
    for time in (1, 2):
        fields = {"X": np.stack([x, y], -1)} if time == 1 else {}
        fields |= {"U": np.moveaxis(linear(x, y, time), 0, -1), "T": (x - y)[..., None]}
        for part, order in enumerate([[4, 0, 8, 2], [7, 1, 3, 5, 6]]):
            path = tmp_path / f"ring{part}.f0000{time}"
            write_fields(path, time, fields, order=order, header={"step": f"{time} {part} 2"})
    run = cr.import_nek(tmp_path / "ring*.f0*", tmp_path / "run", re=10, geometry="any", pr=1)
    assert_holds(run, linear, [1, 2], 1e-9)
    np.testing.assert_allclose(run.mean_temperature.values, run.grid.nodes @ [1, -1], atol=1e-12)
    area = cr.Field(run.grid, np.ones(len(run.grid.nodes))).norm("l2") ** 2
    assert area == pytest.approx(np.pi / 4 * (3**2 - 1**2))


@needs_samples
def test_nekstabs_cylinder_is_periodic(tmp_path):
    with pytest.warns(cr.CavityRomWarning, match="'bottom', at .* is periodic.*'top'"):
        run = cr.import_nek(SAMPLES / "rstcyl0.f00001", tmp_path / "run", re=50, geometry="any")
    assert run.origin["boundaries"] == {
        "left": "fixed velocity",
        "right": "outflow",
        "bottom": "periodic",
        "top": "periodic",
        "body": "wall",
    }
    velocity = run.snapshot(0).at([[4.981598, -1.007215]])
    np.testing.assert_allclose(velocity, [[0.729709, -0.07537]], atol=1e-6)
    with pytest.raises(cr.InputError, match="periodic"):
        cr.build(run, modes=1)
