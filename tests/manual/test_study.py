"""docs/study.md."""

import pytest

import cavity_rom as cr
from tests import tiny


@pytest.mark.filterwarnings("ignore:The box corrects")
def test_the_page(page, tiny_study_folder, tiny_run):
    anchors = {"15000": "300", "20000": "400", "25000": "700"}
    for re in anchors.values():
        page.give(f"runs/re{re}", tiny_study_folder / f"re{re}")
    page.swap(anchors | {":1000": ":400 --anchors 1 --modes 3", "18000": "500", "s 80": "s 6"})
    page.run("build-study")
    assert cr.load("study.h5").anchors == [300, 400, 700]
    page.shrink(**tiny.SETTINGS | {"t_end": 3})
    page.run("cavity-rom greedy")
    assert cr.load("study").train == [300, 700]
    page.shrink()
    page.run("model_at")
    assert cr.load("re500.h5").fit.anchors == (300, 400, 700)
    assert cr.compare(page["ensemble"], tiny_run).mean_h1 < 0.01
    page.skip("cavity-rom report", because="tests/report draws a study's page, which is slow")
