"""docs/export.md."""

import numpy as np
import pytest

from tests.formats.vtk_files import read_vtu


@pytest.mark.filterwarnings("ignore:The box corrects")
def test_the_page(page, tiny_run, tiny_model):
    page.give("runs/cylinder", tiny_run)
    page.give("cylinder.h5", tiny_model)
    page.swap({"--re 110": "--re 450 --every 70"})
    page.run("cavity-rom export")
    points, arrays = read_vtu("paraview/snapshots/000010.vtu")
    expected = tiny_run.snapshot(10).at(points[:, :2])
    np.testing.assert_allclose(arrays["velocity"][:, :2], expected, atol=1e-12)
    assert "pressure" in read_vtu("prediction/mean.vtu")[1]

    page.run("operators.npz")
    start = tiny_model.coefficients[0]
    times = {"t_start": 0, "t_transient": 0, "t_end": 1e-5, "sample_every": 1e-5, "dt": 1e-5}
    step = tiny_model.predict(method="galerkin", scheme="rk4", initial=start, **times)
    np.testing.assert_allclose(page["rate"], (step.coefficients[-1] - start) / 1e-5, atol=1e-4)
