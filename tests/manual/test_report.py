"""docs/report.md."""

from pathlib import Path

import pytest
from PIL import Image

from tests import other_flows
from tests.report.pages import series


def test_the_page(page, tmp_path_factory, monkeypatch):
    run, model = other_flows.channel(tmp_path_factory)
    page.give("runs/cylinder", run)
    page.give("cylinder.h5", model)
    page.swap({"--movie": "--window 3:3.2 --movie"})
    monkeypatch.setattr("cavity_rom.report.page.draw_panel", lambda *panel: "")  # see tests/report
    page.run("cavity-rom report")
    assert "Mean drag" in Path("report.html").read_text()
    with Image.open("report.gif") as movie:
        assert movie.n_frames == 2
    page.run("write_picture")
    assert page["report"].results[0].tke == pytest.approx(run.tke.mean())
    assert {file.name for file in Path().glob("*.png")} == {"picture.png", "wake.png"}
    eigenvalues = series(Path("spectrum.csv"))["POD of the snapshots"][1]
    assert eigenvalues[:4] == pytest.approx(model.eigenvalues[:4])
