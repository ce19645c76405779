import numpy as np
import pytest
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure

import cavity_rom as cr
from cavity_rom.fem.fields import make_grid
from cavity_rom.report import figures
from cavity_rom.workflows.meshes import read_mesh
from tests import mpi, tiny
from tests.fem.meshes import block, skewed


def velocity(x, y):
    """Of the stream function −(1 − x²)(1 − y²)(2 + x), which degree 5 holds exactly."""
    return np.stack([2 * y * (1 - x**2) * (2 + x), (1 - y**2) * (1 - 4 * x - 3 * x**2)], axis=-1)


def stress(x, y):
    return np.stack([1 + x**2, x * y, 3 + y], axis=-1)


EXACT = [
    (velocity, None, lambda x, y: np.linalg.norm(velocity(x, y), axis=-1)),
    (velocity, "u", lambda x, y: velocity(x, y)[..., 0]),
    (velocity, "v", lambda x, y: velocity(x, y)[..., 1]),
    (velocity, "vorticity", lambda x, y: -(1 - y**2) * (4 + 6 * x) - 2 * (1 - x**2) * (2 + x)),
    (stress, None, lambda x, y: (4 + x**2 + y) / 2),
    (stress, "uu", lambda x, y: 1 + x**2),
    (stress, "uv", lambda x, y: x * y),
    (stress, "vv", lambda x, y: 3 + y),
    (lambda x, y: x**3 - y, None, lambda x, y: x**3 - y),
]


@pytest.fixture(scope="module", params=[False, True], ids=["quadrilaterals", "triangles"])
def grid(request):
    return make_grid(skewed(3, triangular=request.param), 5)


def axes():
    return Figure().add_subplot()


def pixels(ax):
    """The centre of each pixel of the image, and its value."""
    (image,) = ax.images
    assert image.origin == "lower"
    values = np.asarray(image.get_array())
    ends = np.reshape(image.get_extent(), (2, 2))
    lines = [
        low + (high - low) * (np.arange(count) + 0.5) / count
        for (low, high), count in zip(ends, values.shape[::-1], strict=True)
    ]
    return *np.meshgrid(*lines), values


@pytest.mark.parametrize(("field", "quantity", "exact"), EXACT)
def test_each_pixel_and_each_row_of_data_has_the_value_at_its_place(grid, field, quantity, exact):
    ax = cr.Field(grid, field(*grid.nodes.T)).plot(axes(), quantity=quantity, streamlines=False)
    x, y, shown = pixels(ax)
    np.testing.assert_allclose(shown, exact(x, y), atol=1e-9)
    x, y, values = figures.data(ax).values()
    np.testing.assert_allclose(values, exact(x, y), atol=1e-9)


def test_streamlines_follow_the_stream_function(grid):
    (lines,) = cr.Field(grid, velocity(*grid.nodes.T)).plot(axes()).collections
    assert len(lines.levels) == 8
    for level, path in zip(lines.levels, lines.get_paths(), strict=True):
        x, y = path.vertices.T
        np.testing.assert_allclose(-(1 - x**2) * (1 - y**2) * (2 + x), level, atol=1e-3)


def test_a_field_of_zeros_has_no_streamlines_and_a_sound_scale(grid):
    ax = cr.Field(grid, 0 * grid.nodes).plot(axes())
    assert (len(ax.collections), ax.images[0].get_clim()) == (0, (0, 1))


@pytest.mark.parametrize(
    ("columns", "options", "message"),
    [
        ((2,), {"quantity": "vorticty"}, "Did you mean 'vorticity'"),
        ((3,), {"quantity": "speed"}, "one of 'tke'"),
        ((), {"streamlines": True}, "Only a velocity"),
        ((4,), {}, "cannot be drawn"),
        ((), {"limits": 1}, "limits"),
        ((), {"ax": "left"}, "Matplotlib axes"),
        ((), {"plane": "z"}, "has two dimensions"),
        ((), {"region": [[2, 3], [0, 1]]}, "holds none of the domain"),
        ((), {"region": [0, 1]}, "region"),
    ],
)
def test_bad_options_are_refused(tiny_run, columns, options, message):
    with pytest.raises(cr.InputError, match=message):
        cr.Field(tiny_run.grid, np.ones((len(tiny_run.grid.nodes), *columns))).plot(**options)


@pytest.mark.validate
def test_plotting_loads_neither_pyplot_nor_the_report(tiny_run):
    script = (
        "import sys, cavity_rom as cr; assert cr.load(sys.argv[1]).mean.plot().images;"
        "print([m for m in sys.modules if m.startswith(('cavity_rom.report', 'matplotlib.pyp'))])"
    )
    done = tiny.python("-c", script, tiny_run.path)
    assert done.stdout.strip() == "[]", done.stderr


def test_a_channel_has_its_true_shape_and_its_cylinder_is_a_round_hole():
    grid = make_grid(read_mesh(mpi.ROOT / "meshes" / "cylinder.msh"), 2)
    field = cr.Field(grid, np.ones(len(grid.nodes)))
    whole = field.plot(axes(), colorbar=False)
    whole.apply_aspect()
    box = whole.get_window_extent()
    assert box.width / box.height == pytest.approx(2.2 / 0.41)

    ax = field.plot(axes(), region=[[0.1, 0.3], [0.1, 0.3]], limits=(0, 1), cmap="Reds")
    canvas = FigureCanvasAgg(ax.figure)
    canvas.draw()
    colours = np.asarray(canvas.buffer_rgba())[::-1].astype(int)
    around = np.exp(1j * np.linspace(0, 2 * np.pi, 97))
    for radius, is_fluid in ((0.0485, False), (0.0515, True)):
        points = 0.2 + radius * np.column_stack([around.real, around.imag])
        column, row = ax.transData.transform(points).astype(int).T
        red, green = colours[row, column, :2].T
        assert set(red > green + 50) == {is_fluid}


@pytest.fixture(scope="module")
def solid():
    """A velocity in the unit cube that degree 2 holds exactly."""
    grid = make_grid(block(2, 3), 2)
    x, y, z = grid.nodes.T
    return cr.Field(grid, np.column_stack([y * z, 3 * x + z**2, x * y - 2 * y]))


@pytest.mark.parametrize(
    ("plane", "quantity", "labels", "exact"),
    [
        (None, "w", ("x", "y", "z = 0.5"), lambda x, y: x * y - 2 * y),
        (None, "vorticity", ("x", "y", "z = 0.5"), lambda x, _: 3 - 0.5 + 0 * x),
        ({"x": 0.25}, "v", ("z", "y", "x = 0.25"), lambda z, _: 0.75 + z**2),
        ({"x": 0.25}, "vorticity", ("z", "y", "x = 0.25"), lambda z, _: 2 * z - (0.25 - 2)),
    ],
)
def test_a_slice_has_the_values_in_its_plane(solid, plane, quantity, labels, exact):
    ax = solid.plot(axes(), plane=plane, quantity=quantity)
    assert (ax.get_xlabel(), ax.get_ylabel(), ax.get_title()) == labels
    across, up, shown = pixels(ax)
    np.testing.assert_allclose(shown, exact(across, up), atol=1e-9)
    columns = figures.data(ax)
    np.testing.assert_allclose(columns[quantity], exact(*map(columns.get, labels[:2])), atol=1e-9)


@pytest.mark.parametrize(
    ("plane", "message"),
    [("w", "one of 'x'"), ({"z": 2}, "from 0 to 1"), ({"x": 0, "y": 0}, "must be an axis")],
)
def test_bad_planes_are_refused(solid, plane, message):
    with pytest.raises(cr.InputError, match=message):
        solid.plot(plane=plane)


def test_a_title_and_a_label_are_not_read_as_mathematics(tiny_run):
    text = r"$\nonsense{$ and $x"
    ax = tiny_run.pressure.plot(axes(), title=text + "$", label=text + "$")
    FigureCanvasAgg(ax.figure).draw()  # which would fail to parse them
    assert list(figures.data(ax)) == ["x", "y", text + "$"]
