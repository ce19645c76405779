"""docs/tutorial.md."""

from pathlib import Path

import matplotlib.image
import pytest

import cavity_rom as cr
from tests import tiny


@pytest.mark.also_at_full_size
def test_the_page(page):
    """The numbers shown are those of one chaotic run, so bounds stand in for them."""
    page.shrink(**tiny.SETTINGS | {"t_transient": 0, "t_end": 10})
    page.swap({"15000": "300", "16000": "320", "17000": "340", "20001, 1000": "401, 50"})
    page.swap({"modes=60": "modes=8"})
    bound = 0.1 if page.full_size else 0.02

    page.run("cr.simulate", rtol=None)
    run = page["run"]
    assert run.complete
    assert len(run.sample_times) == (1000 if page.full_size else 100)
    page.run("vorticity")
    assert matplotlib.image.imread("tutorial.png").std() > 0.1

    page.run("cr.build")
    page.run("model.ensemble", rtol=None)
    assert cr.compare(page["answers"]["constrained"], run).mean_h1 < bound
    page.run("model.predict", rtol=None)
    assert 0 < page["prediction"].error_estimate < 0.5

    page.run("cr.greedy", rtol=None)
    first, second = page["study"].anchors
    assert first == run.case.re < second
    page.run("reference =", rtol=None)
    for name in ("estimate", "model_at"):
        assert cr.compare(page["between"][name], page["reference"]).mean_h1 < bound

    page.run("cavity-rom report")
    assert "Constrained" in Path("report.html").read_text().title()
    assert list(Path("paraview").rglob("*.vtu"))
