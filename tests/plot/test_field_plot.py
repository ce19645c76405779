import numpy as np
import pytest
from matplotlib.figure import Figure

import cavity_rom as cr
from cavity_rom.fem.fields import make_grid
from cavity_rom.report import figures
from tests import tiny
from tests.fem.meshes import skewed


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


@pytest.mark.parametrize(("field", "quantity", "exact"), EXACT)
def test_each_pixel_and_each_row_of_data_has_the_value_at_its_place(grid, field, quantity, exact):
    ax = cr.Field(grid, field(*grid.nodes.T)).plot(axes(), quantity=quantity, streamlines=False)
    (image,) = ax.images
    left, right, bottom, top = image.get_extent()
    centres = (np.arange(len(image.get_array())) + 0.5) / len(image.get_array())
    x, y = np.meshgrid(left + (right - left) * centres, bottom + (top - bottom) * centres)
    assert image.origin == "lower"
    np.testing.assert_allclose(image.get_array(), exact(x, y), atol=1e-9)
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
    ],
)
def test_bad_options_are_refused(tiny_run, columns, options, message):
    with pytest.raises(cr.InputError, match=message):
        cr.Field(tiny_run.grid, np.ones((len(tiny_run.grid.nodes), *columns))).plot(**options)


def test_plotting_loads_neither_pyplot_nor_the_rest_of_the_report(tiny_run):
    script = (
        "import sys, cavity_rom as cr; assert cr.load(sys.argv[1]).mean.plot().images;"
        "print(*(m for m in sys.modules if m.startswith(('cavity_rom.report.', 'matplotlib.pyp'))))"
    )
    done = tiny.python("-c", script, tiny_run.path)
    assert done.stdout.split() == ["cavity_rom.plot.fields"], done.stderr
